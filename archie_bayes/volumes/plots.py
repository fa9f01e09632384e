"""The distribution of a volume, what drives it, and the steps from one mean to another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common import plotting as style
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.common.tables import Rounded, percent, signed
from archie_bayes.volumes.summary import MAIN_CASES, QUANTITIES, VolumeSummary, case_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_exceedance(
    result: ResultData, quantity: str | None = None, ax: Axes | None = None
) -> Figure:
    """Plot the chance of at least each total volume, in the study's units.

    Parameters
    ----------
    result : Result
    quantity : str, optional
        A key of the summary's `total`, by default the first.
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> result = ab.run(ab.one_well_study())
    >>> figure = ab.plot_exceedance(result)
    """
    summary = stored(result, VolumeSummary)
    quantity, ax = _quantity(summary, quantity), style.axes_for(ax)
    unit, chance = summary.shown_unit(quantity), np.linspace(0.005, 0.995, 199)
    volume = np.quantile(result.realisations[f"total.{quantity}"], 1 - chance) / unit.size
    ax.plot(volume, chance, color=style.BLUE, linewidth=2)
    for case, shown in zip(MAIN_CASES, summary.total[quantity].rounded(unit.size), strict=True):
        point, text = (shown.value or 0, int(case[1:]) / 100), f"{case_label(case)}: {shown}"
        ax.plot(*point, "o", color=style.BLUE, mec="white", ms=8)
        ax.annotate(text, point, xytext=(9, 3), textcoords="offset points")
    textbook = summary.textbook[quantity]
    point = (textbook.value / unit.size, textbook.exceedance / 100)
    ax.plot(*point, "D", color=style.ORANGE, mec="k", mew=0.5, label="Textbook case (m = n = 2)")
    ax.set_xlabel(f"{QUANTITIES[quantity].title} ({unit.label})")
    ax.set(ylabel="Chance of at least this much", ylim=(-0.02, 1.02))
    style.percent_ticks(ax.yaxis)
    style.legend(ax)
    return style.figure_of(ax)


def plot_tornado(
    result: ResultData, quantity: str | None = None, ax: Axes | None = None, most: int = 12
) -> Figure:
    """Plot each source's P90 (low) to P10 (high) as it varies alone, and its share of variance.

    Parameters
    ----------
    result : Result
    quantity : str, optional
        A key of the summary's `total`, by default the first.
    ax : Axes, optional
    most : int
        The number of sources shown.

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> result = ab.run(ab.one_well_study() | {"errors": {}})
    >>> figure = ab.plot_tornado(result)
    """
    summary = stored(result, VolumeSummary)
    quantity, ax = _quantity(summary, quantity), style.axes_for(ax)
    if quantity not in summary.drivers:
        raise InputError(f"'{quantity}' has the drivers of the recoverable volume. Plot those.")
    rows = summary.drivers[quantity][:most][::-1]
    places = np.arange(len(rows))
    ax.barh(places, [row.low for row in rows], 0.65, color=style.ORANGE, label="P90 (low)")
    ax.barh(places, [row.high for row in rows], 0.65, color=style.BLUE, label="P10 (high)")
    ax.set_yticks(places, [f"{row.label} ({percent(row.share)})" for row in rows])
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_xlabel(f"Change in {QUANTITIES[quantity].title.lower()}")
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:+.3g}%" if share else "0")
    ax.locator_params(axis="x", nbins=5)
    ax.grid(False, axis="y")
    style.legend(ax)
    return style.figure_of(ax)


def plot_waterfall(
    start: float, steps: dict[str, float], name: str, spread: float, ax: Axes | None = None
) -> Figure:
    """Draw the steps from one mean volume to another. `spread` sets the rounding."""
    ax, sizes = style.axes_for(ax), np.array(list(steps.values()))
    levels, places = start + np.r_[0, np.cumsum(sizes)], np.arange(len(steps) + 2)
    colours = [style.GREY, *np.where(sizes < 0, style.ORANGE, style.BLUE), style.GREY]
    ax.bar(places, [start, *sizes, levels[-1]], 0.6, bottom=[0, *levels[:-1], 0], color=colours)
    ax.hlines(levels, places[:-1] - 0.3, places[1:] + 0.3, color=style.INK, linewidth=0.7)
    old, new = (str(Rounded(level, spread)) for level in levels[[0, -1]])
    texts = [old, *(signed(size, spread) for size in sizes), new]
    tops = np.maximum(np.r_[levels, levels[-1]], np.r_[start, levels])
    for place, top, text in zip(places, tops, texts, strict=True):
        ax.annotate(text, (place, top), xytext=(0, 3), textcoords="offset points", ha="center")
    ax.set_xticks(places, ["Old", *(step.replace(" + ", "\n+ ") for step in steps), "New"])
    ax.set(ylabel=name, ylim=(min(levels.min(), 0), 1.1 * levels.max() or 1))
    ax.grid(False, axis="x")
    return style.figure_of(ax)


def _quantity(summary: VolumeSummary, quantity: str | None) -> str:
    if not summary.total:
        raise InputError("These results have no volumes. Give the study a [zones] section.")
    if quantity and quantity not in summary.total:
        raise InputError(f"No total of '{quantity}'. {suggestion(quantity, summary.total)}")
    return quantity or summary.main_quantity
