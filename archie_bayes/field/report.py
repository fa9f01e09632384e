"""The rock between the wells in the report, and its plots."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from archie_bayes.common import plotting as style
from archie_bayes.common.distributions import Z90
from archie_bayes.common.sections import Drawing, ReportSection
from archie_bayes.common.stored import ResultData, datasets
from archie_bayes.common.tables import ResultTable, decimals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROCK_DATA = "rock of "
"""With a zone's name after it, this names the stored Dataset of its leave-one-out check."""
MOST_DRAWN, MOST_NAMES = 6, 20


def rock_section(result: ResultData) -> ReportSection:
    """Show the scatter between wells, and each well against what the others predict for it."""
    zones, scatter_rows, well_rows = datasets(result, ROCK_DATA), [], []
    for zone, data in zones.items():
        for name in data["property"].to_numpy():
            wells = data.sel(property=name).dropna("well", subset=["predicted"])
            label, count = _property_label(data, name), wells.sizes["well"]
            figures = wells.to_dataframe()[["logged", "predicted", "predicted_sd"]]
            logged, predicted, sd = figures.to_numpy().T
            inside = int(np.sum(np.abs(logged - predicted) - Z90 * sd <= 1e-9))
            if count:
                mean, scatter = float(logged.mean()), float(wells["scatter"])
                scatter_rows.append((zone, label, mean, scatter, count, inside))
            well_rows += [(zone, label, *row) for row in figures.itertuples()]
    means = ((title, decimals(3)) for title in ("Mean of the wells", "sd between wells"))
    scatter_table = ResultTable.of(
        "Scatter between wells",
        ("Zone", "Property", *means, "Wells", "In their band"),
        scatter_rows,
        "Each well's 80% band is predicted from the other wells, so most should lie in theirs.",
    )
    values = ((title, decimals(3)) for title in ("Logged", "Predicted", "sd"))
    well_table = ResultTable.of(
        "Each well, predicted from the others", ("Zone", "Property", "Well", *values), well_rows
    )
    caption = "each well against its leave-one-out prediction, with the 80% band"
    drawings = [
        Drawing(partial(plot_leave_one_out, data), f"{zone}: {caption}", (11.2, 2.8), panels=True)
        for zone, data in list(zones.items())[:MOST_DRAWN]
    ]
    tables = {"rock": scatter_table, "rock_left_out": well_table}
    return ReportSection.of("Rock between the wells", drawings, tables, unfolded_tables=1)


def plot_leave_one_out(data: xr.Dataset, fig: Figure | None = None) -> Figure:
    """Draw each well on the 80% band that the others predict, which should hold four in five."""
    fig, place = style.figure_for(fig, (10, 3.2)), np.arange(data.sizes["well"])
    names = data["property"].values
    for ax, name in zip(fig.subplots(1, len(names)), names, strict=True):
        wells = data.sel(property=name)
        logged, mean, reach = wells["logged"], wells["predicted"], Z90 * wells["predicted_sd"]
        low, high = np.clip([mean - reach, mean + reach], 0, 1 if name == "net_to_gross" else None)
        width = min(7, 120 / len(place))
        style.tidy(ax).vlines(place, low, high, style.SKY, lw=width, label="Predicted")
        ax.plot(place, mean, "_", color=style.BLUE)
        ax.plot(place, logged, "o", color=style.INK, ms=4, label="Logged")
        label = style.label(_property_label(data, name)).replace("÷ ", "÷\n")
        ax.set(ylabel=label, xlim=(-0.6, len(place) - 0.4))
        ax.ticklabel_format(axis="y", useOffset=False)
        if len(place) <= MOST_NAMES:
            style.name_ticks(ax, data["well"].values)
        else:
            ax.set_xlabel("Wells, in the order of their names")
    style.legend_beside(ax)
    return fig


def plot_layers(layers: xr.Dataset, title: str) -> Figure:
    """Draw the median and 80% band of N/G, porosity and Sw, which lie along `draw` and `layer`."""
    fig = style.figure_for(None, (7.5, 3.6))
    axes, edges = fig.subplots(1, 3, sharey=True), np.arange(layers.sizes["layer"] + 1) + 0.5
    labels = {"net_to_gross": "N/G", "porosity": "Porosity", "sw": "Sw"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        band = layers[name].to_pandas().quantile([0.1, 0.5, 0.9])
        low, middle, high = band.to_numpy().repeat(2, 1)
        steps = edges.repeat(2)[1:-1]
        style.tidy(ax).fill_betweenx(steps, low, high, color=style.SKY, alpha=0.6, linewidth=0)
        ax.plot(middle, steps, color=style.BLUE)
        ax.set(xlabel=label, xlim=(0, 0.4 if name == "porosity" else 1.02), ylim=edges[[-1, 0]])
    axes[0].set(ylabel="Layer", yticks=layers["layer"])
    fig.suptitle(style.label(title))
    return fig


def _property_label(data: xr.Dataset, name: str) -> str:
    return {
        "thickness": f"Gross thickness ({data.attrs['length_unit']})",
        "net_to_gross": "N/G",
        "porosity": "Porosity",
        "sw": "Logged Sw ÷ Sw from the height function" if data.attrs["layered"] else "Sw",
    }.get(name, f"Pores: {name}")
