"""Sw against height above the free-water level, and that level before and after the logs."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.reporting.plots import style
from archie_bayes.results.data import ResultData

MARKERS = "os^Dv<"
COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.RED, style.GREY)
MOST_NAMED = 12
CURVES = {"logs": ("Fitted", style.INK, "-"), "core": ("Plugs alone", style.RED, "--")}


def plot_saturation_height(result: ResultData, zone: str, ax: Axes | None = None) -> Figure:
    """The wells' Sw, and the 80% band of the zone's mean Sw at each height.

    Parameters
    ----------
    result : Result
    zone : str
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_saturation_height(result, "Lower")  # doctest: +SKIP
    """
    if f"height {zone}" not in result.evidence:
        raise InputError(
            f"The results have no height model for '{zone}'. "
            + suggestion(zone, result._summary.get("saturation_height", {}))
        )
    found, ax = result.evidence[f"height {zone}"], style.axes_for(ax)
    wells = found["block_well"].to_numpy()
    names = list(dict.fromkeys(wells))
    series = (
        {name: wells == name for name in names}
        if len(names) <= MOST_NAMED
        else {"Wells": wells != ""}
    )
    for k, (name, chosen) in enumerate(series.items()):
        points = found["block_sw"][chosen], found["block_height"][chosen]
        marker, colour = MARKERS[k % len(MARKERS)], COLOURS[k % len(COLOURS)]
        ax.plot(*points, marker, color=colour, ms=3.5, mew=0, alpha=0.85, label=style.label(name))
    for source, (name, colour, dashes) in CURVES.items():
        if f"sw_{source}" in found:
            wet, middle, dry = found[f"sw_{source}"]
            ax.fill_betweenx(
                found["height"], dry, wet, color=colour, alpha=0.18, linewidth=0, zorder=3
            )
            ax.plot(middle, found["height"], color=colour, linestyle=dashes, label=name, zorder=4)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    length = result._summary["unit_labels"]["length"]
    ax.set(xlim=(0, 1.02), xlabel="Sw", ylabel=f"Height above the free-water level ({length})")
    style.legend(ax)
    return style.figure_of(ax)


def plot_free_water_level(result: ResultData, zone: str, ax: Axes | None = None) -> Figure:
    """The chance that the level lies below each depth, before and after the logs."""
    found, ax = result.evidence[f"height {zone}"], style.axes_for(ax)
    summary = result._summary["saturation_height"][zone]
    ax.plot(1 - found["share"], found["prior"], "--", color=style.GREY, label="Prior")
    ax.plot(
        1 - found["share"], found["posterior"], color=style.BLUE, linewidth=2, label="Posterior"
    )
    for key, pick, colour in (
        ("deepest_hydrocarbon", max, style.GREEN),
        ("shallowest_water", min, style.SKY),
    ):
        depths = {k: v for k, v in summary[key].items() if k not in summary["wells_left_out"]}
        if depths:
            well = pick(depths, key=depths.__getitem__)
            name = style.label(f"{key.replace('_', ' ').capitalize()}: {well}")
            ax.axhline(depths[well], color=colour, linestyle=":", linewidth=2, label=name)
    length = result._summary["unit_labels"]["length"]
    ax.set(xlabel="Chance of a deeper free-water level", ylabel=f"Depth below sea level ({length})")
    ax.invert_yaxis()
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax, "best")
    return style.figure_of(ax)
