"""Plots of the laws with their plugs, of the water legs, and of a posterior with its checks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError
from archie_bayes.electrical.comparison import Comparison
from archie_bayes.electrical.covariates import Covariate, slope_name
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.model_checks import assess
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.electrical.residuals import NOTABLE_MISFIT
from archie_bayes.electrical.summary import parameter_label
from archie_bayes.electrical.water_legs import LogFit
from archie_bayes.physics.dual_water import equivalent_rw
from archie_bayes.physics.laws import FACTOR, INDEX, RESPONSES, Law, Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fits = Fit | Comparison | Iterable[Fit]
SW_LINES = (1.0, 0.5, 0.25)
MOST_ABOVE, MOST_EXPONENT = 4.0, 10.0
EVERY_FOURTH = slice(None, None, 4)
COVARIATES_ABREAST = 3
AXIS_TITLES = {"porosity": "Porosity", "sw": "Sw", "permeability": "Permeability (mD)"}
MOST_GROUPS = 25


def plot_formation_factor(fits: Fits, ax: Axes | None = None) -> Figure:
    """Plot F against porosity: the plugs, and each law with the 80% band of its mean curve.

    Parameters
    ----------
    fits : Fit or Comparison
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_formation_factor(fit)
    """
    return _plot_law(fits, FACTOR, style.axes_for(ax), "Porosity", "Formation factor F")


def plot_resistivity_index(fits: Fits, ax: Axes | None = None) -> Figure:
    """Plot I against Sw: the plugs, and each law with the 80% band of its mean curve.

    Parameters
    ----------
    fits : Fit or Comparison
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_resistivity_index(fit)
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
    return style.with_legend(ax)


def plot_covariates(fits: Fits, fig: Figure | None = None) -> Figure:
    """Plot each plug's m or n against each covariate, with the 80% band of the fitted trend.

    The plugs' groups, the law's shape and the other covariates are taken out. A column that the
    fit ignored is drawn too, if it explains the residuals.

    Parameters
    ----------
    fits : Fit or Comparison
        Of several, the best that has covariates is drawn.
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv", covariates={"n": ["porosity"]})
    >>> figure = ab.plot_covariates(fit)
    """
    fit, panels = covariate_panels(fits)
    if not panels:
        raise InputError(
            "This fit has no covariates, and no column of its plugs explains its residuals. Fit it "
            'with covariates, such as {"m": ["permeability"]}.'
        )
    rows, columns = -(-len(panels) // COVARIATES_ABREAST), min(len(panels), COVARIATES_ABREAST)
    fig = style.figure_for(fig, (5.0 * columns, 3.9 * rows))
    for k, (response, covariate) in enumerate(panels, 1):
        _plot_covariate(style.tidy(fig.add_subplot(rows, columns, k)), fit, response, covariate)
    return fig


def covariate_panels(given: Fits) -> tuple[Fit, list[tuple[Response, Covariate]]]:
    """Return the fit that `plot_covariates` draws, and the exponent and column of each panel."""
    fits = _listed(given)
    fit = next((fit for fit in fits if any(data.covariates for data in fit._plug_data)), fits[0])
    used = [(data.response, column) for data in fit._plug_data for column in data.covariates]
    ignored = [(response, trend.covariate) for response, trend in fit._trends.items()]
    return fit, sorted(used + ignored, key=lambda panel: panel[0].exponent)


def _plot_covariate(ax: Axes, fit: Fit, response: Response, covariate: Covariate) -> None:
    slope, residuals = fit._posterior.get(slope_name(response, covariate.name)), fit._residuals
    x = (np.geomspace if covariate.logarithmic else np.linspace)(*covariate.covered, 40)

    def band(scores: np.ndarray) -> np.ndarray:
        change = np.exp(np.outer(scores, 0 if slope is None else slope[EVERY_FOURTH]))
        return np.quantile(fit._exponent(response)[EVERY_FOURTH] * change, [0.1, 0.5, 0.9], axis=1)

    name = "Fitted without it" if slope is None else "Fitted"
    style.band(ax, x, band(covariate.score(x)), style.BLUE, name)
    plug_data, law = residuals[response].plug_data, residuals[response].law
    departure = plug_data.per_plug(law * residuals[response].residual) / plug_data.per_plug(law**2)
    style.points(ax, covariate.values, band(covariate.plug_scores)[1] * (1 + departure), "Plugs")
    ax.set_xlabel(style.label(AXIS_TITLES.get(covariate.name, covariate.name)))
    ax.set_ylabel(response.exponent)
    if covariate.logarithmic:
        ax.set_xscale("log")
        style.plain_log_ticks(ax.xaxis)
    style.legend(ax)


def plot_apparent_exponent(
    fits: list[Fit], response: Response, pay: pd.Series | None, ax: Axes | None = None
) -> Figure:
    """Draw each law's apparent m or n, which is ln F / -ln porosity or ln I / -ln Sw.

    `pay` is the wells' hydrocarbon in even bins of porosity or Sw, by the bins' middles.
    """
    ax, plug_data = style.axes_for(ax), fits[0]._plug_data[RESPONSES.index(response)]
    ends = [*(plug_data.covered or (0.5 * response.reference, 1.5 * response.reference))]
    if plug_data.covered:
        ax.axvspan(*ends, color=style.GREY, alpha=0.15, linewidth=0, label="Range of the plugs")
    if pay is not None and pay.any():
        middles, edges = pay.index.to_numpy(), np.linspace(0, 1, len(pay) + 1)
        ends += [*middles[np.searchsorted(pay.cumsum() / pay.sum(), [0.02, 0.98])]]
        look: Any = {"color": style.GREEN, "alpha": 0.35, "transform": ax.get_xaxis_transform()}
        ax.stairs(0.2 * pay / pay.max(), edges, fill=True, label="The wells' hydrocarbon", **look)
    x, shown = np.linspace(0.85 * min(ends), min(1.1 * max(ends), 0.97), 80), []
    laws, u = _distinct_laws(fits, response), -np.log(x)[:, None]
    for (name, fit), (colour, dashes) in zip(laws.items(), style.line_styles(), strict=False):
        # Below a law's threshold the exponent is infinite.
        draws = np.minimum(fit._law(response).take(EVERY_FOURTH).value(u) / u, MOST_EXPONENT)
        low, middle, high = np.quantile(draws, [0.1, 0.5, 0.9], axis=1)
        style.band(ax, x, (low, middle, high), colour, name, dashes)
        shown += [*np.quantile([low, high], [0, 0.98])]
    room = max(np.ptp(shown), 0.2)
    ax.set(xlim=x[[0, -1]], ylim=(min(shown) - 0.4 * room, max(shown) + 0.1 * room))
    ax.set(xlabel=AXIS_TITLES[response.axis], ylabel=f"Apparent {response.exponent}")
    return style.with_legend(ax)


def _listed(given: Fits) -> list[Fit]:
    given = given.fits if isinstance(given, Comparison) else given
    return [given] if isinstance(given, Fit) else list(given)


def _distinct_laws(fits: list[Fit], response: Response) -> dict[str, Fit]:
    """Return the best fit of each law for F or for I, by its name in a legend."""
    distinct: dict[tuple[str, bool], Fit] = {}
    for fit in fits:
        distinct.setdefault((str(fit.model.law_priors(response)), bool(fit.model.clay)), fit)
    titles = [fit.model.law_priors(response).title for fit in distinct.values()]
    laws: dict[str, Fit] = {}
    for title, fit in zip(titles, distinct.values(), strict=True):
        name = title[0].upper() + title[1:] if titles.count(title) == 1 else fit.name
        name += " (clay taken out)" * bool(fit.model.clay)
        name += " (prior)" * (not fit._plug_data[RESPONSES.index(response)].plugs)
        laws[f"{name} ({len(laws) + 1})" if name in laws else name] = fit
    return laws


def _plot_law(given: Fits, response: Response, ax: Axes, x_label: str, y_label: str) -> Figure:
    fits = _listed(given)
    plug_data = fits[0]._plug_data[RESPONSES.index(response)]
    low, high = plug_data.covered or (response.reference, response.reference)
    span = (min(0.6 * low, 0.1), min(1.6 * high, 1.0) if response is FACTOR else 1.0)
    x = np.geomspace(*span, 60)
    ax.set(xscale="log", yscale="log", xlabel=x_label, ylabel=y_label, xlim=span)

    laws = _distinct_laws(fits, response)
    for (name, fit), (colour, dashes) in zip(laws.items(), style.line_styles(), strict=False):
        kind, law = fit.model.law_priors(response).law, fit._law(response).take(EVERY_FOURTH)
        band = np.quantile(law.value(-np.log(x)[:, None]), [0.1, 0.5, 0.9], 1)
        # A law with a threshold would otherwise run off to infinity and flatten the plot.
        top = max(plug_data.y.max(initial=0), -2 * np.log(span[0])) + MOST_ABOVE
        lower, middle, upper = np.exp(np.minimum(band, top))
        middle[band[1] > top] = np.nan
        style.band(ax, x, (lower, middle, upper), colour, name, dashes)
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
    return style.with_legend(ax)


def _plot_plugs(ax: Axes, fit: Fit, plug_data: PlugData) -> None:
    x, y, response = np.exp(-plug_data.measured_u), np.exp(plug_data.y), plug_data.response
    by_group = 1 < len(plug_data.groups) <= len(style.MARKERS)
    series = [(name, plug_data.group == k) for k, name in enumerate(plug_data.groups) if by_group]
    for k, (name, chosen) in enumerate(series or [("Plugs", plug_data.group >= 0)]):
        if not plug_data.located[chosen].all():
            name += f" ({response.exponent} only, drawn at {response.reference:g})"
        if chosen.any():
            face = "white" if k % 2 else style.INK
            style.points(ax, x[chosen], y[chosen], name, style.MARKERS[k], mfc=face)
    if bad := [plug["plug"] for plug in fit._record["bad_plugs"] if plug["law"] == response.name]:
        flagged = np.isin(np.take(plug_data.plugs, plug_data.plug), bad)
        name = f"Outlier: {', '.join(bad)}" if len(bad) < 4 else f"{len(bad)} outliers"
        ax.plot(x[flagged], y[flagged], "x", color=style.RED, ms=10, label=style.label(name))


def plot_pickett(fit: LogFit, ax: Axes | None = None) -> Figure:
    """Plot porosity against Rt, with lines of Sw and their 80% bands. Without a fitted n, n is 2.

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
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> figure = ab.plot_pickett(ab.fit_pickett(well, 2015, 2040))
    """
    ax, samples, draws = style.axes_for(ax), fit.samples, fit.draws.iloc[::4]
    wet = samples["p_wet"] > 0.5
    series = (wet, ".", style.INK, "Wet"), (~wet, "x", style.RED, "Off the line")
    for chosen, marker, colour, name in series:
        if chosen.any():
            points = samples.loc[chosen, "rt"], samples.loc[chosen, "porosity"]
            style.points(ax, *points, name, marker, color=colour, ms=3, alpha=0.5)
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
    return style.with_legend(ax)


def plot_rwa(fit: LogFit, ax: Axes | None = None) -> Figure:
    """Plot Rwa against clayiness, with the wet trend from Rw at 0 to Rwb at 1 and its 80% band.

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
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> figure = ab.plot_rwa(ab.fit_rwa_trend(well, 2015, 2040))
    """
    ax, samples, draws = style.axes_for(ax), fit.samples, fit.draws.iloc[::4]
    clay = np.linspace(0, 1, 40)
    trend = equivalent_rw(1.0, draws["rw"].to_numpy(), draws["rwb"].to_numpy(), clay[:, None])
    low, middle, high = np.quantile(trend, [0.1, 0.5, 0.9], axis=1)
    style.points(ax, samples["clayiness"], samples["rwa"], "Samples", ".", ms=3, alpha=0.5)
    name = f"Wet trend: Rw {middle[0]:.3g}, Rwb {middle[-1]:.3g}"
    style.band(ax, clay, (low, middle, high), style.BLUE, name)
    ax.set(yscale="log", xlim=(0, 1), xlabel="Clayiness", ylabel="Rwa (Ω·m)")
    style.plain_log_ticks(ax.yaxis)
    return style.with_legend(ax)


def plot_prior_posterior(fit: Fit, fig: Figure | None = None) -> Figure:
    """Plot each parameter of the laws, before and after the data.

    Parameters
    ----------
    fit : Fit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_prior_posterior(fit)
    """
    fig, panels = _panels(fit, fig)
    for name, ax in panels.items():
        prior, posterior = (fit._tree[k][name].to_numpy().ravel() for k in ("prior", "posterior"))
        ends = np.r_[np.quantile(prior, [0.08, 0.92]), np.quantile(posterior, [0.01, 0.99])]
        limits = (ends.min(), ends.max())
        occupied = (max(limits[0], posterior.min()), min(limits[1], posterior.max()))
        for label, values, span, colour in (
            ("Prior", prior, limits, style.GREY),
            ("Posterior", posterior, occupied, style.BLUE),
        ):
            counts, edges = np.histogram(values, 24, span)
            density = counts / len(values) / np.diff(edges)
            ax.stairs(density, edges, fill=True, color=colour, alpha=0.6, label=label)
        ax.set(xlabel=_label(name), yticks=[])
        ax.locator_params(axis="x", nbins=4)
        ax.spines["left"].set_visible(False)
    style.legend_beside(ax)
    return fig


def plot_convergence(fit: Fit, fig: Figure | None = None) -> Figure:
    """Plot each chain's ranks among all draws. Chains that have mixed lie flat, inside the band.

    Parameters
    ----------
    fit : Fit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_convergence(fit)
    """
    fig, panels = _panels(fit, fig)
    bins = 10
    for name, ax in panels.items():
        draws = fit._tree["posterior"][name].to_numpy()
        ranks = draws.ravel().argsort().argsort().reshape(draws.shape) / draws.size
        slack = 2 * np.sqrt(bins * draws.shape[0] / max(fit._record["convergence"][1], 1))
        ax.axhspan(1 - slack, 1 + slack, color=style.GREY, alpha=0.2, linewidth=0)
        for chain, (colour, dashes) in zip(ranks, style.line_styles(), strict=False):
            density, edges = np.histogram(chain, bins, (0, 1), density=True)
            ax.plot(edges[:-1] + 0.5 / bins, density, color=colour, linestyle=dashes, linewidth=1)
        ax.set(xlabel=f"Rank of {_label(name)}", xticks=[], yticks=[0, 1, 2], ylim=(0, 2))
    return fig


def plot_joint(
    fit: Fit, x: str | None = None, y: str | None = None, ax: Axes | None = None
) -> Figure:
    """Plot two parameters together: by default a against m, or m and n where a is 1.

    Parameters
    ----------
    fit : Fit
    x, y : str, optional
        Names of parameters.
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_joint(fit, "m", "n")
    """
    draws, ax = fit.draws(), style.axes_for(ax)
    of_law = [*fit.model.law_priors(FACTOR).parameters]
    m, n = (name if name in draws else f"{name}_apparent" for name in "mn")
    usual = of_law if len(of_law) > 1 else [m, "a" if "a" in draws else n]
    x, y = x or usual[0], y or usual[1]
    shown = draws.iloc[:: max(1, len(draws) // style.MANY_POINTS)].head(style.MANY_POINTS)
    ax.plot(shown[x], shown[y], ".", color=style.BLUE, alpha=0.35, ms=4, mew=0)
    correlation = draws[x].corr(np.log(draws[y]) if y == "a" and not of_law else draws[y])
    ax.set(xlabel=_label(x), ylabel=_label(y))
    if y == "a" and x == "m" and not of_law:
        ax.plot(2.0, 1.0, "s", color=style.ORANGE, mec="k", label="Archie")
        ax.plot(2.15, 0.62, "^", color=style.GREEN, mec="k", label="Humble")
        ax.set_yscale("log")
        style.plain_log_ticks(ax.yaxis)
        style.legend_beside(ax)
    ax.set_title(style.label(f"{fit.name}: correlation {correlation:+.2f}"), fontsize="medium")
    return style.figure_of(ax)


def plot_groups(fit: Fit, fig: Figure | None = None) -> Figure:
    """Plot m and n by group, as median and 80% interval, beside those of an uncored group.

    Parameters
    ----------
    fit : Fit
        Made with `group_by`.
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> figure = ab.plot_groups(ab.fit("data/simulated/plugs.csv", group_by="zone"))
    """
    if not fit.groups:
        raise InputError("This fit has no groups. Fit it with group_by.")
    groups = fit.groups[:MOST_GROUPS]
    fig = style.figure_for(fig, (7.0, 1.6 + 0.3 * len(groups)))
    for exponent, ax in zip("mn", fig.subplots(1, 2, sharey=True), strict=True):
        name = f"{exponent}_apparent" if f"{exponent}_apparent" in fit._posterior else exponent
        for row, group in enumerate([*groups, ""]):
            low, middle, high = np.quantile(fit._named(group)[name], [0.1, 0.5, 0.9])
            colour, marker = (style.BLUE, "o") if group else (style.ORANGE, "s")
            ax.plot([low, high], [-row, -row], color=colour)
            ax.plot(middle, -row, marker, color=colour)
        names = [*map(style.label, groups), "No core"]
        style.tidy(ax).set(xlabel=_label(name), ylim=(-len(groups) - 0.5, 0.5))
        ax.set_yticks(-np.arange(len(names)), names)
    return fig


def plot_predictive_check(fit: Fit, ax: Axes | None = None) -> Figure:
    """Plot each plug's standardised residual. About 80% should lie in the band, with no pattern.

    Parameters
    ----------
    fit : Fit
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> figure = ab.plot_predictive_check(fit)
    """
    ax, assessed = style.axes_for(ax), assess(fit)["halves"]
    ax.axhspan(-Z90, Z90, color=style.GREY, alpha=0.2, linewidth=0)
    for plug_data in fit._informed:
        response = plug_data.response
        marker, colour = ("o", style.BLUE) if response is FACTOR else ("s", style.ORANGE)
        place = np.exp(-plug_data.per_plug(plug_data.measured_u))
        residuals = np.clip(assessed[response.name]["checks"]["residuals"], -5, 5)
        name = f"{response.symbol}, at the plug's {response.axis.replace('sw', 'mean Sw')}"
        style.points(ax, place, residuals, name, marker, color=colour)
    ax.set(xlabel="Porosity or Sw", ylabel="Residual (sd, cut at ±5)", ylim=(-5.3, 5.3))
    return style.with_legend(ax)


def _label(name: str) -> str:
    return style.label(parameter_label(name))


def _panels(fit: Fit, fig: Figure | None) -> tuple[Figure, dict[str, Axes]]:
    """Return a figure with one panel for each of the laws' own parameters that is not fixed."""
    names = [*fit.model.published(FACTOR), *fit.model.published(INDEX), "b_factor"]
    names = [name for name in names if np.ptp(fit._posterior.get(name, 0))] or ["m_scatter"]
    fig = style.figure_for(fig, (max(1.7 * len(names), 6.0), 2.2))
    return fig, dict(zip(names, map(style.tidy, fig.subplots(1, len(names))), strict=True))
