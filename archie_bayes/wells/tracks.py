"""A well's log tracks: as a figure, and as data for the report's script."""

from __future__ import annotations

import base64
import json
import math
import zlib
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.common.tables import as_range
from archie_bayes.wells.intervals import sample_edges
from archie_bayes.wells.summary import StoredWell, WellsSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Point = tuple[float, float]
Bed = tuple[float, float, str, str]
"""Its top, base, facies and colour."""
BED_COLOURS = (
    "#f5d98b",
    "#a9d7f2",
    "#c3c6cc",
    "#9fd8c3",
    "#e6bcd3",
    "#f0b184",
    "#b9b3e6",
    "#d9e8a3",
)
MOST_PRINTED = 12
MOST_SAMPLES, LEAST_SAMPLES = 2500, 50
SAMPLE_BUDGET = 200_000
"""For all wells together, which keeps a basin's report to a few megabytes."""
ALWAYS = ("depth", "vsh", "rt", "porosity", "sw_q10", "sw_q50", "sw_q90", "p_pay")
BANDS = [f"{name}_q{k}" for name in ("porosity", "plug_porosity", "plug_sw") for k in (10, 90)]
FORMATS = {
    **dict.fromkeys([*ALWAYS, *BANDS, "sw_height"], ".3f"),
    **dict.fromkeys(["depth", "tvdss", "p_pay"], ".2f"),
    **dict.fromkeys(["rt", "permeability_q10", "permeability_q50", "permeability_q90"], ".3g"),
}


def broken_at_gaps(curves: pd.DataFrame) -> pd.DataFrame:
    """With an empty row wherever rows are missing, so that no line is drawn across a gap."""
    if len(curves) < 2:
        return curves
    upper, lower = sample_edges(curves["depth"].to_numpy())
    blanks = pd.DataFrame({"depth": lower[:-1][upper[1:] - lower[:-1] > 1e-4]})
    if blanks.empty:
        return curves
    return pd.concat([curves, blanks]).sort_values("depth", ignore_index=True)


def resistivity_limits(curves: pd.DataFrame) -> tuple[float, float]:
    """The usual 0.2 to 2000, widened by decades if the log needs it."""
    rt = curves["rt"].to_numpy(float)
    rt = np.maximum(rt[np.isfinite(rt)], 1e-3)
    low, high = np.log10(np.quantile(rt, [0.01, 0.99]) / 2) if rt.size else (0, 0)
    return 2 * 10.0 ** min(np.floor(low), -1), 2 * 10.0 ** max(np.ceil(high), 3)


def permeability_limits(curves: pd.DataFrame, plugs: list[Point]) -> tuple[float, float]:
    """Whole decades: 0.01 to 10,000 mD, unless the rock goes beyond them."""
    values = np.array([*curves.get("permeability_q50", []), *(k for _, k in plugs), 0.01, 1e4])
    decades = np.log10(values[values > 0])
    return 10.0 ** max(np.floor(decades.min()), -4), 10.0 ** min(np.ceil(decades.max()), 5)


def plug_points(well: StoredWell) -> dict[str, list[Point]]:
    """(depth, value) by quantity, from a well's entry in the summary."""
    points: dict[str, list[Point]] = {}
    for core in filter(None, (well.routine_core, well.core_sw)):
        for name in ("porosity", "permeability", "sw"):
            pairs = zip(core.depth, getattr(core, name), strict=False)
            if found := [(z, value) for z, value in pairs if z is not None and value is not None]:
                points.setdefault(name, []).extend(found)
    return points


def facies_beds(curves: pd.DataFrame, summary: WellsSummary, well: str) -> list[Bed]:
    """Coloured by rock type, or by facies in a study that has no types."""
    if "facies" not in curves or len(curves) < 2:
        return []
    names = {code: name for name, code in summary.wells[well].facies.items()}
    every = sorted({name for own in summary.wells.values() for name in own.facies})
    upper, lower = sample_edges(curves["depth"].to_numpy())
    starts = (curves["facies"].diff() != 0).to_numpy() | np.r_[True, upper[1:] > lower[:-1] + 1e-4]
    beds, first = [], np.flatnonzero(starts)
    for top, base in zip(first, [*first[1:] - 1, -1], strict=True):
        if name := names.get(curves["facies"].iloc[top]):
            k = curves["rock_type"].iloc[top] - 1 if "rock_type" in curves else every.index(name)
            colour = "#ffffff" if np.isnan(k) else BED_COLOURS[int(k) % len(BED_COLOURS)]
            beds.append((round(float(upper[top]), 2), round(float(lower[base]), 2), name, colour))
    return beds


def packed_tracks(result: ResultData) -> list[dict[str, str]]:
    """Every well for the report's script, cored ones first. A basin's wells are thinned."""
    summary = stored(result, WellsSummary)
    wells = summary.wells
    names = sorted(wells, key=lambda name: not plug_points(wells[name]))
    share = int(np.clip(SAMPLE_BUDGET // max(len(names), 1), LEAST_SAMPLES, MOST_SAMPLES))
    tracks = []
    for k, name in enumerate(names):
        data = _track_data(
            result.curves[name], summary, name, MOST_SAMPLES if k < MOST_PRINTED else share
        )
        text = json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
        tracks.append({"name": name, "packed": base64.b64encode(zlib.compress(text, 4)).decode()})
    return tracks


def _track_data(
    curves: pd.DataFrame, summary: WellsSummary, well: str, most: int
) -> dict[str, object]:
    found = summary.wells[well]
    stride = -(-len(curves) // most) or 1
    shown, plugs = broken_at_gaps(curves.iloc[::stride]), plug_points(found)
    unit, beds = (summary.unit.length.label, facies_beds(curves.iloc[::stride], summary, well))
    drawn = {
        name: [_short(value, form) for value in shown[name].tolist()]
        for name, form in FORMATS.items()
        if name in shown and (name in ALWAYS or shown[name].notna().any())
    }
    legend = {
        "Blue bands hold 80% for the rock.": True,
        "Pale bands hold 80% for a plug.": any(name.startswith("plug_") for name in drawn),
        "Dots are plugs.": plugs,
        "Facies are coloured by rock type.": beds and "rock_type" in curves,
        "The dashed Sw is the height function.": "sw_height" in drawn,
        f"One sample in {stride} is drawn; {found.curves} has them all.": stride > 1,
    }
    columns = (f"{k} {as_range(zone.hc_column)}" for k, zone in found.zones.items())
    return {
        "note": " ".join(text for text, applies in legend.items() if applies)
        + f" Hydrocarbon column ({unit}): {'; '.join(columns)}.",
        "unit": unit,
        "rtLimits": resistivity_limits(curves),
        "permeabilityLimits": permeability_limits(curves, plugs.get("permeability", [])),
        "zones": [[name, zone.top, zone.base] for name, zone in found.zones.items()],
        "plugs": {
            name: [[round(z, 2), _short(v, ".3g")] for z, v in each[:: -(-len(each) // most)]]
            for name, each in plugs.items()
        },
        "curves": drawn,
    } | ({"beds": beds} if beds else {})


def _short(value: float, form: str) -> float | None:
    return float(format(value, form)) if math.isfinite(value) else None


def plot_logs(result: ResultData, well: str, fig: Figure | None = None) -> Figure:
    """A well's tracks: shale, resistivity, porosity, Sw with its 80% band, and chance of pay.

    Facies, permeability, plugs and the height function's Sw (dashed) are drawn where known.

    Parameters
    ----------
    result : Result
    well : str
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_logs(ab.load_results("results"), "SIM-1")  # doctest: +SKIP
    """
    if well not in result.curves:
        raise InputError(f"The results have no well '{well}'. {suggestion(well, result.curves)}")
    summary = stored(result, WellsSummary)
    curves, found = broken_at_gaps(result.curves[well]), summary.wells[well]
    fig, depth = style.figure_for(fig, (9.0 + 2 * ("facies" in curves), 7.0)), curves["depth"]
    plugs = plug_points(found)
    has_flow = "permeability" in plugs or curves.filter(["permeability_q50"]).notna().any(axis=None)
    beds = facies_beds(result.curves[well], summary, well)
    widths = [2, *[3] * bool(beds), 3, 2, *[3] * bool(has_flow), 4, 1.5]
    tracks = fig.subplots(1, len(widths), sharey=True, width_ratios=widths)
    shale, rt, porosity, *flow, sw, pay = np.delete(tracks, [1] if beds else [])
    if beds:
        _facies_track(tracks[1], beds, depth.max() - depth.min())
    for name, ax in zip(("porosity", "sw", "permeability"), (porosity, sw, *flow), strict=False):
        for band, colour, alpha in ((f"plug_{name}", style.ORANGE, 0.2), (name, style.SKY, 0.6)):
            if f"{band}_q10" in curves:
                low, high = curves[f"{band}_q10"], curves[f"{band}_q90"]
                ax.fill_betweenx(depth, low, high, color=colour, alpha=alpha, lw=0)
        if name in plugs:
            at, values = zip(*plugs[name], strict=True)
            ax.plot(values, at, "o", color=style.ORANGE, mec="k", mew=0.5, ms=3, zorder=3)
    for ax in flow:
        if "permeability_q50" in curves:
            ax.plot(curves["permeability_q50"], depth, color=style.PURPLE, linewidth=0.8)
        limits = permeability_limits(curves, plugs.get("permeability", []))
        ax.set(xscale="log", xlim=limits, xlabel="Permeability (mD)")
    shale.fill_betweenx(depth, 0, curves["vsh"], color=style.GREY, linewidth=0)
    shale.set(xlim=(0, 1), xlabel="Vsh", ylim=(depth.max(), depth.min()))
    shale.set_ylabel(f"Depth along hole ({summary.unit.length.label})")
    rt.plot(curves["rt"], depth, color=style.RED, linewidth=0.8)
    rt.set(xscale="log", xlim=resistivity_limits(curves), xlabel="Rt (Ω·m)")
    style.plain_log_ticks(rt.xaxis)
    porosity.plot(curves["porosity"], depth, color=style.INK, linewidth=0.8)
    porosity.set(xlim=(max(0.4, curves["porosity"].max()), 0), xlabel="Porosity")
    sw.plot(curves["sw_q50"], depth, color=style.BLUE, linewidth=0.8)
    if "sw_height" in curves:
        sw.plot(curves["sw_height"], depth, "--", color=style.INK, linewidth=0.8)
    sw.set(xlim=(1, 0), xlabel="Sw, with 80% band")
    pay.fill_betweenx(depth, 0, curves["p_pay"], color=style.GREEN, linewidth=0)
    pay.set(xlim=(0, 1), xlabel="P(pay)")
    for ax in tracks:
        ax.xaxis.set(ticks_position="top", label_position="top")
        style.grid(ax)
        for zone in found.zones.values():
            ax.axhline(zone.top, color=style.INK, linewidth=0.8)
    for name, zone in found.zones.items():
        pay.text(1.1, max(zone.top, depth.min()), style.label(name), va="top")
    fig.suptitle(style.label(well))
    return fig


def _facies_track(ax: Axes, beds: list[Bed], span: float) -> None:
    for top, base, name, colour in beds:
        ax.axhspan(top, base, facecolor=colour, edgecolor="white", linewidth=0.4, zorder=2)
        if base - top > span / 50:
            ax.text(0.03, (top + base) / 2, style.label(name), va="center", size=7, clip_on=True)
    ax.set(xlim=(0, 1), xticks=[], xlabel="Facies")
