"""Routine plugs against the logs, and permeability against porosity."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError
from archie_bayes.reporting.plots import style
from archie_bayes.results.data import ResultData

COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.RED, style.GREY)
MARKERS = "os^Dv"
MOST_NAMED = 8


def plot_core_against_log(result: ResultData, ax: Axes | None = None) -> Figure:
    """Plug porosity at reservoir stress, against the log after its shift and calibration."""
    plugs, found = _plugs(result, "porosity", "wells")
    plugs, ax = plugs[plugs["well"].isin(list(found["wells"]))], style.axes_for(ax)
    plugs = plugs.assign(stressed=plugs["porosity"] * found["errors"]["stress_factor"]["q50"])
    _against(ax, plugs, "porosity_here", "stressed")
    ax.set(xlabel="Log porosity, calibrated", ylabel="Plug porosity, at reservoir stress")
    return style.figure_of(ax)


def plot_core_sw(result: ResultData, ax: Axes | None = None) -> Figure:
    """Core Sw against the log's median, for the plugs above the mobile water."""
    plugs, ax = _plugs(result, "log_sw", "sw")[0], style.axes_for(ax)
    _against(ax, plugs, "log_sw", "sw")
    ax.set(xlabel="Log Sw", ylabel="Core Sw")
    return style.figure_of(ax)


def plot_permeability(result: ResultData, ax: Axes | None = None) -> Figure:
    """Each zone's plugs, and its trend at their mean Vsh with the 80% band of the scatter."""
    (plugs, found), ax = _plugs(result, "permeability", "permeability"), style.axes_for(ax)
    stress = found["permeability"]["stress_factor"]
    plugs = plugs.assign(at=(plugs["porosity"] * stress).fillna(plugs["porosity_here"]))
    zones = found["permeability"]["zones"]
    for zone, own, look in _groups(plugs, "zone"):
        measured = own[own["below_limit"] == 0]
        ax.plot(measured["at"], measured["permeability"], **look)
        if fitted := zones.get(zone):
            a, b, c, scatter = (
                fitted[key]["q50"] if fitted[key] else 0.0
                for key in ("intercept", "per_porosity", "per_vsh", "scatter")
            )
            ends = own["at"].quantile([0.01, 0.99]).to_numpy()
            trend = a + b * ends + c * np.nan_to_num(own["vsh"].mean())
            low, high = 10 ** (trend + Z90 * scatter * np.array([[-1], [1]]))
            ax.fill_between(ends, low, high, color=look["color"], alpha=0.15, linewidth=0)
            ax.plot(ends, 10**trend, color=look["color"], linewidth=2, zorder=3)
    if len(below := plugs[plugs["below_limit"] == 1]):
        ax.plot(below["at"], below["permeability"], "1", color=style.INK, label="Below the limit")
    ax.set(yscale="log", xlabel="Plug porosity, at reservoir stress", ylabel="Permeability (mD)")
    style.plain_log_ticks(ax.yaxis)
    style.legend(ax, "lower right")
    return style.figure_of(ax)


def _plugs(result: ResultData, column: str, part: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    found = result._summary.get("calibration")
    if not found or not found[part]:
        raise InputError("These results have no routine core for this plot.")
    plugs = result.evidence["calibration"].to_dataframe()
    return plugs[(plugs["used"] == 1) & plugs[column].notna()], found


def _against(ax: Axes, plugs: pd.DataFrame, x: str, y: str) -> None:
    for _, own, look in _groups(plugs, "well"):
        ax.plot(own[x], own[y], **look)
    most = 1.05 * plugs[[x, y]].max().max()
    ax.plot([0, most], [0, most], color=style.INK, linewidth=0.8)
    ax.set(xlim=(0, most), ylim=(0, most))
    style.legend(ax, "lower right")


def _groups(plugs: pd.DataFrame, by: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each group with the look of its points. Only the first few are named in the legend."""
    many, looks = len(plugs) > style.MANY_POINTS, zip(cycle(COLOURS), cycle(MARKERS))
    for position, (name, own) in enumerate(plugs.groupby(by)):
        colour, marker = next(looks)
        label = style.label(str(name) or "No zone") if position < MOST_NAMED else None
        look = {"color": colour, "marker": marker, "label": label, "linestyle": "", "mew": 0}
        yield str(name), own, look | {"ms": 3 if many else 4, "alpha": 0.6, "rasterized": many}
