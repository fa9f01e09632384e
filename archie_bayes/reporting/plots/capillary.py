"""The plugs' capillary curves with the fit, and the check on plugs left out."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.reporting.plots import style

MOST_CURVES = 25


def plot_capillary(fit: CapillaryFit, fig: Figure | None = None) -> Figure:
    """The plugs in up to three classes of permeability, each with the 80% band for a new plug.

    Parameters
    ----------
    fit : CapillaryFit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_capillary(ab.fit_capillary("pc.csv", "air_brine"))  # doctest: +SKIP
    """
    evidence, plugs = fit.evidence(), fit.plugs.sort_values("permeability")
    owner, pc, sw = (evidence[name].to_numpy() for name in ("owner", "pc", "sw"))
    classes = np.array_split(plugs.index.to_numpy(), min(3, len(plugs) // 3) or 1)
    fig, pressures = style.figure_for(fig, (10.0, 4.0)), np.geomspace(*fit.pc_range, 50)
    axes = fig.subplots(1, len(classes), sharey=True, squeeze=False)[0]
    for ax, members in zip(map(style.tidy, axes), classes, strict=True):
        shown = members[:: -(-len(members) // MOST_CURVES)]
        lines = np.hstack([[[*sw[owner == k], np.nan], [*pc[owner == k], np.nan]] for k in shown])
        marker = "." if lines.shape[1] < 16 * len(shown) else ""
        ax.plot(*lines, color=style.GREY, linewidth=0.7, marker=marker, ms=4, label="Plugs")
        rock = plugs.loc[members, ["porosity", "permeability"]].to_numpy()
        rock = rock[np.linspace(0, len(rock) - 1, 5).round().astype(int)]
        drawn = fit.predict(pressures, rock[:, :1], rock[:, 1:], draws=400).to_numpy()
        low, middle, high = np.quantile(drawn.reshape(-1, len(pressures)), [0.1, 0.5, 0.9], axis=0)
        ax.fill_betweenx(pressures, low, high, color=style.SKY, alpha=0.4, lw=0, label="80% band")
        ax.plot(middle, pressures, color=style.BLUE, linewidth=2, label="Median")
        span = " to ".join(dict.fromkeys(f"{float(f'{k:.3g}'):g}" for k in rock[[0, -1], 1]))
        ax.set(yscale="log", xlim=(0, 1.02), xlabel="Sw")
        ax.set_title(f"{span} mD ({len(members)} plug{'s' * (len(members) > 1)})", size="medium")
    axes[0].set_ylabel("Laboratory Pc (bar)")
    style.plain_log_ticks(axes[0].yaxis)
    style.legend(axes[-1])
    return fig


def plot_left_out(fit: CapillaryFit, ax: Axes | None = None) -> Figure:
    """Each reading against its forecast from the other plugs."""
    ax, evidence = style.axes_for(ax), fit.evidence()
    sw, middle = evidence["sw"].to_numpy(), evidence["left_out"].to_numpy()[1]
    inside, many = fit.inside_band(), len(sw) > style.MANY_POINTS
    for chosen, marker, colour, name in (
        (inside, ".", style.BLUE, "Inside its 80% band"),
        (~inside, "x", style.RED, "Outside"),
    ):
        points = middle[chosen], sw[chosen]
        ax.plot(*points, marker, color=colour, ms=2 if many else 5, label=name, rasterized=many)
    ax.plot([0, 1], [0, 1], color=style.INK, linewidth=0.8)
    ax.set(xlabel="Leave-one-out prediction of Sw", ylabel="Sw measured")
    style.legend(ax, "lower right")
    return style.figure_of(ax)
