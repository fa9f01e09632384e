"""Sample one form, and score its leave-one-out prediction of each plug."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.diagnostics import MAX_PARETO_K, Diagnostic
from archie_bayes.common.randomness import stream
from archie_bayes.inference.capillary.forms import Form
from archie_bayes.inference.capillary.model import (
    capillary_model,
    model_data,
    plug_log_likelihood,
    scatter_root,
)
from archie_bayes.inference.capillary.plug_curves import PlugCurves, Readings, pooled_misfit
from archie_bayes.inference.capillary.population import Population
from archie_bayes.inference.sampling import sampler

SAMPLER = sampler.SamplerSettings(draws=500, tune=400, retries=2)
REFIT = sampler.SamplerSettings(draws=100, tune=200, retries=0)
MAX_REFITS = 6
FORECASTS = 400
BLUR = 0.02
"""In Sw: the width of the kernel that makes a density of the forecasts."""


class LeftOut(NamedTuple):
    """For each plug: the mean log density of its readings, and forecasts (draw, reading)."""

    elpd: Floats
    forecasts: list[Floats]


@dataclass(frozen=True)
class Problem:
    form: Form
    plugs: list[Readings]
    curves: PlugCurves
    porosity: Floats
    permeability: Floats
    tension: float

    @property
    def centre(self) -> float:
        return float(np.log(self.permeability).mean())

    def data(self, without: int | None = None) -> dict[str, Floats]:
        seen = np.arange(len(self.plugs)) != without
        roots = self.curves.root_precision * seen[:, None, None]
        return model_data(
            self.curves._replace(root_precision=roots),
            self.form.expected(self.porosity, self.permeability, self.tension),
            (np.log(self.permeability) - self.centre) * (not self.form.by_j),
        )

    def sample(self, seed: int, without: int | None = None) -> tuple[Population, Diagnostic]:
        settings = SAMPLER if without is None else REFIT
        problem = sampler.Problem(capillary_model, {**self.data(without)})
        chains = sampler.sample_model(problem, seed, settings)
        draws = {name: values.reshape(3, -1).T for name, values in chains.draws.items()}
        trend = np.stack([draws["intercept"], draws["slope"] * (not self.form.by_j)], axis=1)
        roots = np.array(list(map(scatter_root, np.exp(draws["ln_scatter"]), draws["lean"])))
        misfit = pooled_misfit(self.curves.misfit)
        population = Population(self.form, self.tension, self.centre, trend, roots, misfit)
        return population, chains.diagnostic.named(fit_name(self.form))


def fit_name(form: Form) -> str:
    """Return the name of this form's fit in the table of diagnostics."""
    return f"{form.title} fit to capillary plugs"


def leave_plugs_out(problem: Problem, population: Population, seed: int) -> LeftOut:
    """By Pareto-smoothed importance sampling, with refits where that is least reliable.

    The forms have different coordinates, so they are scored on what they share: the Sw that was
    read. A plug's score is the mean over its readings, so that each plug has one vote.
    """
    from arviz_stats.base import array_stats

    pointwise = plug_log_likelihood(problem.data(), population.trend, population.root)
    with np.errstate(all="ignore"):
        log_weights, pareto_k = array_stats.psislw(pointwise.T)
    worst = np.argsort(-pareto_k)[:MAX_REFITS]
    elpd, forecasts = np.empty(len(problem.plugs)), []
    for k, plug in enumerate(problem.plugs):
        if k in worst and pareto_k[k] > MAX_PARETO_K:
            unseen = problem.sample(seed, without=k)[0]
        else:
            unseen = population.at(spread_by_weight(np.exp(log_weights[k]), FORECASTS))
        unseen = replace(unseen, misfit=pooled_misfit(np.delete(problem.curves.misfit, k, axis=0)))
        # Every form gets the same random numbers, so that they do not decide the ranking.
        rng = stream(seed, "capillary", "left out", str(k))
        sw = unseen.new_plugs(plug.pc, problem.porosity[[k]], problem.permeability[[k]], rng)
        kernel = np.exp(-0.5 * ((sw - plug.sw) / BLUR) ** 2) / (BLUR * np.sqrt(2 * np.pi))
        elpd[k] = np.log(kernel.mean(axis=0) + 1 / len(sw)).mean()
        forecasts.append(sw)
    return LeftOut(elpd, forecasts)


def spread_by_weight(weights: Floats, count: int) -> Indices:
    """`count` positions, each as often as its weight says."""
    edges = np.cumsum(weights) / weights.sum()
    return np.searchsorted(edges, (np.arange(count) + 0.5) / count)
