"""Pictures of what the steps of a study hold, before there are results."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from archie_bayes.common.arrays import Floats
from archie_bayes.reporting.plots import style


def plot_tops(tops: Mapping[str, Mapping[str, tuple[float, float]]], unit: str) -> Figure:
    """Each well's zones along the hole. `tops` are by well and zone."""
    ax, zones = style.axes_for(None), dict.fromkeys(z for own in tops.values() for z in own)
    for zone, (colour, _) in zip(zones, style.line_styles(), strict=False):
        rows = [(k, *own[zone]) for k, own in enumerate(tops.values()) if zone in own]
        at, top, base = np.transpose(rows)
        ax.bar(at, base - top, 0.5, top, color=colour, edgecolor="w", label=style.label(zone))
    ax.set_xticks(range(len(tops)), [style.label(well) for well in tops])
    ax.set_ylabel(f"Depth along hole ({unit})")
    ax.use_sticky_edges = False
    ax.margins(y=0.05)
    ax.invert_yaxis()
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return style.figure_of(ax)


def plot_draws(draws: Floats, label: str) -> Figure:
    ax = style.axes_for(None)
    # Draws that differ only by rounding cannot be cut into bins.
    ax.hist(draws.astype(np.float32).astype(float), 30, color=style.BLUE)
    ax.set(xlabel=label, ylabel="Realisations")
    return style.figure_of(ax)


def plot_layers(layers: xr.Dataset, title: str) -> Figure:
    """The median and 80% band of each fraction, which lies along `draw` and `layer`."""
    fig = style.figure_for(None, (7.5, 3.6))
    axes, edges = fig.subplots(1, 3, sharey=True), np.arange(layers.sizes["layer"] + 1) + 0.5
    labels = {"net_to_gross": "N/G", "porosity": "Porosity", "sw": "Sw"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        low, middle, high = (
            layers[name].to_pandas().quantile([0.1, 0.5, 0.9]).to_numpy().repeat(2, 1)
        )
        steps = edges.repeat(2)[1:-1]
        style.tidy(ax).fill_betweenx(steps, low, high, color=style.SKY, alpha=0.6, linewidth=0)
        ax.plot(middle, steps, color=style.BLUE)
        ax.set(xlabel=label, xlim=(0, 0.4 if name == "porosity" else 1.02), ylim=edges[[-1, 0]])
    axes[0].set(ylabel="Layer", yticks=layers["layer"])
    fig.suptitle(style.label(title))
    return fig
