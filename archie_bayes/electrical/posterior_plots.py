"""The posterior of one fit, and its diagnostics."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common import plotting as style
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.model_checks import assess
from archie_bayes.electrical.summary import parameter_label
from archie_bayes.physics.laws import FACTOR, RESPONSES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_GROUPS = 25


def plot_prior_posterior(fit: Fit, fig: Figure | None = None) -> Figure:
    """Each parameter of the laws, before and after the data.

    Parameters
    ----------
    fit : Fit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_prior_posterior(ab.fit("data/simulated/plugs.csv"))  # doctest: +SKIP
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
    """Each chain's ranks among all draws. Chains that have mixed lie flat, inside the band.

    Parameters
    ----------
    fit : Fit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_convergence(ab.fit("data/simulated/plugs.csv"))  # doctest: +SKIP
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
    """Two parameters together: by default a against m, or m and n where a is 1.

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
    >>> ab.plot_joint(ab.fit("data/simulated/plugs.csv"), "m", "n")  # doctest: +SKIP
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
    """m and n by group, as median and 80% interval, beside the prediction for an uncored group.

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
    >>> ab.plot_groups(ab.fit(core, group_by="zone"))  # doctest: +SKIP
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
    """Each plug's standardised residual. About 80% should lie in the band, with no pattern.

    Parameters
    ----------
    fit : Fit
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_predictive_check(ab.fit("data/simulated/plugs.csv"))  # doctest: +SKIP
    """
    ax, assessed = style.axes_for(ax), assess(fit)["halves"]
    ax.axhspan(-Z90, Z90, color=style.GREY, alpha=0.2, linewidth=0)
    for plug_data, marker, colour in zip(
        fit._plug_data, "os", (style.BLUE, style.ORANGE), strict=True
    ):
        if plug_data.plugs:
            response = plug_data.response
            ax.plot(
                np.exp(-plug_data.per_plug(plug_data.measured_u)),
                np.clip(assessed[response.name]["checks"]["residuals"], -5, 5),
                marker,
                color=colour,
                ms=4,
                label=f"{response.symbol}, at the plug's {response.axis.replace('sw', 'mean Sw')}",
                rasterized=len(plug_data.plugs) > style.MANY_POINTS,
            )
    ax.set(xlabel="Porosity or Sw", ylabel="Residual (sd, cut at ±5)", ylim=(-5.3, 5.3))
    style.legend(ax)
    return style.figure_of(ax)


def _label(name: str) -> str:
    return style.label(parameter_label(name))


def _panels(fit: Fit, fig: Figure | None) -> tuple[Figure, dict[str, Axes]]:
    names = _main_names(fit)
    fig = style.figure_for(fig, (max(1.7 * len(names), 6.0), 2.2))
    return fig, dict(zip(names, map(style.tidy, fig.subplots(1, len(names))), strict=True))


def _main_names(fit: Fit) -> list[str]:
    """Return the laws' own parameters, unless they are fixed."""
    names = [name for response in RESPONSES for name in fit.model.published(response)] + [
        "b_factor"
    ]
    return [name for name in names if name in fit._posterior and np.ptp(fit._posterior[name])] or [
        "m_scatter"
    ]
