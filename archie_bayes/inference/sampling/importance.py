"""A small PyMC model's posterior by adaptive importance sampling, with nothing compiled.

The model's own density runs in PyTensor's Python mode, on many points at once. A multivariate t is
moved to the weighted mean and covariance of its draws until it covers the posterior. Pareto
smoothing (Vehtari et al., PSIS) then says whether the final weights can be trusted.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.randomness import stream
from archie_bayes.inference.sampling.sampler import MIN_ESS, quiet

if TYPE_CHECKING:
    import pymc as pm

MAX_PARETO_K = 0.7
FREEDOM = 5
ROUNDS, ROUND_DRAWS, ROUND_ESS = 16, 600, 100
PROPOSALS_PER_DRAW = 8


class Resampled(NamedTuple):
    """The free variables and the Deterministics, by name."""

    draws: dict[str, Floats]
    pareto_k: float
    ess: float

    @property
    def reliable(self) -> bool:
        return self.pareto_k <= MAX_PARETO_K and self.ess >= MIN_ESS


def importance_sample(build: Callable[[], "pm.Model"], count: int, seed: int) -> Resampled:
    """For a model of a few scalar variables, none of them much wider than 1 once transformed."""
    from arviz_stats.base import array_stats
    from scipy.stats import multivariate_t

    rng = stream(seed, "importance sampling")
    with quiet():
        from archie_bayes.inference.sampling.python_density import PythonDensity

        density = PythonDensity(build())
    mean, covariance = density.start, np.eye(len(density.start))

    def propose(count: int) -> tuple[Floats, Floats, Floats]:
        proposal = multivariate_t(mean, covariance, FREEDOM, seed=rng)
        points = proposal.rvs(count).reshape(count, -1)
        log_density, values = density(points)
        ratio = np.where(np.isfinite(log_density), log_density - proposal.logpdf(points), -1e300)
        return points, ratio - ratio.max(), values

    for _ in range(ROUNDS):
        points, log_ratio, _ = propose(ROUND_DRAWS)
        weights = _tempered(log_ratio)
        mean, covariance = weights @ points, np.atleast_2d(np.cov(points.T, aweights=weights))
    _, log_ratio, values = propose(PROPOSALS_PER_DRAW * count)
    with np.errstate(all="ignore"):
        log_weights, pareto_k = array_stats.psislw(-log_ratio)  # It takes a log likelihood.
    weights = np.exp(log_weights)
    draws = values[:, resample(weights, count, rng)]
    return Resampled(dict(zip(density.names, draws, strict=True)), float(pareto_k), _ess(weights))


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Systematically, which repeats the fewest candidates."""
    found = np.searchsorted(np.cumsum(weights), (np.arange(count) + rng.random()) / count)
    return rng.permutation(np.minimum(found, len(weights) - 1))


def _tempered(log_ratio: Floats) -> Floats:
    """Weights that sum to 1, flattened until enough of them count to give a covariance."""
    power = 1.0
    while _ess(weights := np.exp(power * log_ratio)) < ROUND_ESS:
        power *= 0.8
    return weights / weights.sum()


def _ess(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))
