"""The plugs with the laws fitted to them, and the water legs with their lines."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common import plotting as style
from archie_bayes.electrical.comparison import Comparison
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.electrical.residuals import NOTABLE_MISFIT
from archie_bayes.electrical.water_legs import LogFit
from archie_bayes.physics.dual_water import equivalent_rw
from archie_bayes.physics.laws import FACTOR, INDEX, RESPONSES, Law, Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fits = Fit | Comparison | Iterable[Fit]
SW_LINES = (1.0, 0.5, 0.25)
MOST_ABOVE = 4.0


def plot_formation_factor(fits: Fits, ax: Axes | None = None) -> Figure:
    """F against porosity: the plugs, and each law with the 80% band of its mean curve.

    Parameters
    ----------
    fits : Fit or Comparison
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_formation_factor(ab.fit("data/simulated/plugs.csv"))  # doctest: +SKIP
    """
    return _plot_law(fits, FACTOR, style.axes_for(ax), "Porosity", "Formation factor F")


def plot_resistivity_index(fits: Fits, ax: Axes | None = None) -> Figure:
    """I against Sw: the plugs, and each law with the 80% band of its mean curve.

    Parameters
    ----------
    fits : Fit or Comparison
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_resistivity_index(ab.fit("data/simulated/plugs.csv"))  # doctest: +SKIP
    """
    return _plot_law(fits, INDEX, style.axes_for(ax), "Water saturation Sw", "Resistivity index I")


def plot_exponents(fit: Fit, plug_data: PlugData, ax: Axes) -> Figure:
    """Draw the m or n of plugs that give only that, and so have no place on a plot of F or I."""
    response, exponents = plug_data.response, plug_data.per_plug(plug_data.y / plug_data.measured_u)
    order, at = np.argsort(exponents), np.full((1, 1), response.reference_u)
    low, middle, high = np.quantile(fit._law(response).value(at) / at, [0.1, 0.5, 0.9])
    ax.axvspan(low, high, color=style.BLUE, alpha=0.18, linewidth=0)
    ax.axvline(middle, color=style.BLUE, label=style.label(f"Fitted, {fit.name}"))
    ax.axvline(2, color=style.GREY, linewidth=0.8, label="Textbook")
    shares = (np.arange(len(exponents)) + 0.5) / len(exponents)
    ax.plot(exponents[order], shares, "o", color=style.INK, ms=4, label="Plugs")
    ax.set(xlabel=response.exponent, ylabel="Cumulative share of the plugs", ylim=(0, 1))
    style.legend(ax)
    return style.figure_of(ax)


def _plot_law(given: Fits, response: Response, ax: Axes, x_label: str, y_label: str) -> Figure:
    given = given.fits if isinstance(given, Comparison) else given
    fits = [given] if isinstance(given, Fit) else list(given)
    plug_data = fits[0]._plug_data[RESPONSES.index(response)]
    low, high = plug_data.covered or (response.reference, response.reference)
    span = (min(0.6 * low, 0.1), min(1.6 * high, 1.0) if response is FACTOR else 1.0)
    x = np.geomspace(*span, 60)
    ax.set(xscale="log", yscale="log", xlabel=x_label, ylabel=y_label, xlim=span)

    distinct = {
        (str(fit.model.law_priors(response)), bool(fit.model.clay)): fit for fit in fits[::-1]
    }
    laws = [fit.model.law_priors(response).law for fit in distinct.values()]
    ordered = [fit for fit in fits if fit in distinct.values()]
    for fit, (colour, dashes) in zip(ordered, style.line_styles(), strict=False):
        kind, law = (
            fit.model.law_priors(response).law,
            fit._law(response).take(slice(None, None, 4)),
        )
        band = np.quantile(law.value(-np.log(x)[:, None]), [0.1, 0.5, 0.9], 1)
        # A law with a threshold would otherwise run off to infinity and flatten the plot.
        top = max(plug_data.y.max(initial=0), -2 * np.log(span[0])) + MOST_ABOVE
        lower, middle, upper = np.exp(np.minimum(band, top))
        middle[band[1] > top] = np.nan
        name = kind[0].upper() + kind[1:] if laws.count(kind) == 1 else fit.name
        name += " (clay taken out)" * bool(fit.model.clay) + " (prior)" * (not plug_data.plugs)
        ax.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
        ax.plot(x, middle, color=colour, linestyle=dashes, label=style.label(name))
        misfit = fit._misfits[response].get("")
        if fit is fits[0] and misfit and misfit.size > NOTABLE_MISFIT:
            shared = middle ** misfit.ratio(-np.log(x))
            ax.plot(x, shared, color=style.RED, linewidth=1, label="The plugs' shared curve")
        if kind == "tsallis" and isinstance(law, Law):
            at = float(np.exp(-np.median(law.crossover)))
            if span[0] < at < span[1]:
                height = np.exp(np.interp(np.log(at), np.log(x), np.log(middle)))
                ax.plot(at, height, "*", color=colour, mec="k", ms=13, label="Crossover", zorder=5)
    ax.plot(x, x**-2, color=style.GREY, linewidth=0.8, label=f"Textbook, {response.exponent} = 2")
    _plot_plugs(ax, fits[0], plug_data)
    style.plain_log_ticks(ax.xaxis)
    style.plain_log_ticks(ax.yaxis)
    style.legend(ax)
    return style.figure_of(ax)


def _plot_plugs(ax: Axes, fit: Fit, plug_data: PlugData) -> None:
    x, y, response = np.exp(-plug_data.measured_u), np.exp(plug_data.y), plug_data.response
    by_group = 1 < len(plug_data.groups) <= len(style.MARKERS)
    series = [(name, plug_data.group == k) for k, name in enumerate(plug_data.groups) if by_group]
    for k, (name, chosen) in enumerate(series or [("Plugs", plug_data.group >= 0)]):
        if not plug_data.located[chosen].all():
            name += f" ({response.exponent} only, drawn at {response.reference:g})"
        if chosen.any():
            ax.plot(
                x[chosen],
                y[chosen],
                style.MARKERS[k],
                color=style.INK,
                mfc="white" if k % 2 else style.INK,
                ms=4,
                label=style.label(name),
                rasterized=len(x) > style.MANY_POINTS,
            )
    bad = [
        outlier["plug"] for outlier in fit._record["bad_plugs"] if outlier["law"] == response.name
    ]
    if bad:
        flagged = np.isin(np.take(plug_data.plugs, plug_data.plug), bad)
        name = f"Outlier: {', '.join(bad)}" if len(bad) < 4 else f"{len(bad)} outliers"
        ax.plot(x[flagged], y[flagged], "x", color=style.RED, ms=10, label=style.label(name))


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
    line = fit.summary()["least_squares"]
    ro = line["a_rw"] / porosity ** line["m"]
    ax.plot(ro, porosity, color=style.GREY, lw=0.9, label="Least squares")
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
