"""Each well against what the other wells predict for it."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from archie_bayes.common.distributions import Z90
from archie_bayes.reporting.plots import style
from archie_bayes.results.rock_evidence import property_label

MOST_NAMES = 20


def plot_leave_one_out(data: xr.Dataset, fig: Figure | None = None) -> Figure:
    """Bars are 80% bands, so about four wells in five belong inside theirs."""
    fig, place = style.figure_for(fig, (10, 3.2)), np.arange(data.sizes["well"])
    for ax, name in zip(
        fig.subplots(1, data.sizes["property"]), data["property"].values, strict=True
    ):
        own = data.sel(property=name)
        logged, mean, reach = own["logged"], own["predicted"], Z90 * own["predicted_sd"]
        band = np.clip([mean - reach, mean + reach], 0, 1 if name == "net_to_gross" else None)
        style.tidy(ax).vlines(
            place, band[0], band[1], style.SKY, lw=min(7, 120 / len(place)), label="Predicted"
        )
        ax.plot(place, mean, "_", color=style.BLUE)
        ax.plot(place, logged, "o", color=style.INK, ms=4, label="Logged")
        ax.set(ylabel=style.label(property_label(data, name)), xlim=(-0.6, len(place) - 0.4))
        ax.ticklabel_format(axis="y", useOffset=False)
        if len(place) <= MOST_NAMES:
            names = [style.label(str(well)) for well in data["well"].values]
            ax.set_xticks(place, names, rotation=45, ha="right", fontsize="x-small")
        else:
            ax.set_xlabel("Wells, in the order of their names")
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return fig
