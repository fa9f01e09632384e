"""Plots of log data: the tracks, the Pickett plot, and Rwa against clayiness."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.inference.water_legs.pickett import LogFit
from archie_bayes.physics.dual_water import equivalent_rw
from archie_bayes.reporting.plots import style
from archie_bayes.reporting.tracks import (
    Bed,
    broken_at_gaps,
    facies_beds,
    permeability_limits,
    plug_points,
    resistivity_limits,
)
from archie_bayes.results.data import ResultData

SW_LINES = (1.0, 0.5, 0.25)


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
    curves, found = broken_at_gaps(result.curves[well]), result._summary["wells"][well]
    fig, depth = style.figure_for(fig, (9.0 + 2 * ("facies" in curves), 7.0)), curves["depth"]
    plugs = plug_points(found)
    has_flow = "permeability" in plugs or curves.filter(["permeability_q50"]).notna().any(axis=None)
    beds = facies_beds(result.curves[well], result._summary, well)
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
    shale.set_ylabel(f"Depth along hole ({result._summary['unit_labels']['length']})")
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
        for zone in found["zones"].values():
            ax.axhline(zone["top"], color=style.INK, linewidth=0.8)
    for name, zone in found["zones"].items():
        pay.text(1.1, max(zone["top"], depth.min()), style.label(name), va="top")
    fig.suptitle(style.label(well))
    return fig


def _facies_track(ax: Axes, beds: list[Bed], span: float) -> None:
    for top, base, name, colour in beds:
        ax.axhspan(top, base, facecolor=colour, edgecolor="white", linewidth=0.4, zorder=2)
        if base - top > span / 50:
            ax.text(0.03, (top + base) / 2, style.label(name), va="center", size=7, clip_on=True)
    ax.set(xlim=(0, 1), xticks=[], xlabel="Facies")


def plot_pickett(fit: LogFit, ax: Axes | None = None) -> Figure:
    """Porosity against Rt, with lines of Sw and their 80% bands. Without a fitted n, n is 2.

    Parameters
    ----------
    fit : LogFit
        From `fit_pickett`.
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_pickett(result.log_fits["pickett 1"])  # doctest: +SKIP
    """
    ax, samples, draws = style.axes_for(ax), fit.samples, fit.draws.iloc[::4]
    many, wet = len(samples) > style.MANY_POINTS, samples["p_wet"] > 0.5
    for chosen, marker, colour, name in (
        (wet, ".", style.INK, "Wet"),
        (~wet, "x", style.RED, "Off the line"),
    ):
        if chosen.any():
            points = samples.loc[chosen, "rt"], samples.loc[chosen, "porosity"]
            ax.plot(*points, marker, color=colour, ms=3, alpha=0.5, label=name, rasterized=many)
    porosity = np.geomspace(0.6 * samples["porosity"].min(), 1.5 * samples["porosity"].max(), 30)
    ro = draws["a_rw"].to_numpy() / porosity[:, None] ** draws["m"].to_numpy()
    n = draws["n"].to_numpy() if "n" in draws else 2.0
    for sw, (colour, dashes) in zip(SW_LINES, style.line_styles(), strict=False):
        low, middle, high = np.quantile(ro / sw**n, [0.1, 0.5, 0.9], axis=1)
        name = f"Sw = {sw:g}" + " (if n = 2)" * (sw < 1 and "n" not in draws)
        ax.fill_betweenx(porosity, low, high, color=colour, alpha=0.2, linewidth=0)
        ax.plot(middle, porosity, color=colour, linestyle=dashes, label=name)
    plain = fit._summary["least_squares"]
    ax.plot(
        plain["a_rw"] / porosity ** plain["m"],
        porosity,
        color=style.GREY,
        lw=0.9,
        label="Least squares",
    )
    ax.set(xscale="log", yscale="log", xlabel="Rt (Ω·m)", ylabel="Porosity", ylim=porosity[[0, -1]])
    style.plain_log_ticks(ax.xaxis)
    style.plain_log_ticks(ax.yaxis)
    style.legend(ax)
    return style.figure_of(ax)


def plot_rwa(fit: LogFit, ax: Axes | None = None) -> Figure:
    """Rwa against clayiness, with the wet trend from Rw at 0 to Rwb at 1 and its 80% band.

    Parameters
    ----------
    fit : LogFit
        From `fit_rwa_trend`.
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_rwa(ab.fit_rwa_trend(well, 2496, 2535))  # doctest: +SKIP
    """
    ax, samples, draws = style.axes_for(ax), fit.samples, fit.draws.iloc[::4]
    clay = np.linspace(0, 1, 40)
    trend = equivalent_rw(1.0, draws["rw"].to_numpy(), draws["rwb"].to_numpy(), clay[:, None])
    low, middle, high = np.quantile(trend, [0.1, 0.5, 0.9], axis=1)
    many = len(samples) > style.MANY_POINTS
    ax.plot(
        samples["clayiness"], samples["rwa"], ".", color=style.INK, ms=3, alpha=0.5, rasterized=many
    )
    ax.fill_between(clay, low, high, color=style.BLUE, alpha=0.2, linewidth=0)
    ax.plot(
        clay, middle, color=style.BLUE, label=f"Wet trend: Rw {middle[0]:.3g}, Rwb {middle[-1]:.3g}"
    )
    ax.set(yscale="log", xlim=(0, 1), xlabel="Clayiness", ylabel="Rwa (Ω·m)")
    style.plain_log_ticks(ax.yaxis)
    style.legend(ax)
    return style.figure_of(ax)
