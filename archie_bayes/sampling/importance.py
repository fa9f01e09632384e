"""A small model's posterior by adaptive importance sampling, which needs no gradient.

The proposal is a mixture of multivariate t distributions that start from different draws of the
prior. Each round refits it to its own weighted draws, as in population Monte Carlo. Independent
replicates are then drawn from it, and Pareto smoothing (Vehtari et al., PSIS) says whether their
weights can be trusted.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.diagnostics import IMPORTANCE, Diagnostic, rhat_and_ess

FREEDOM, COMPONENTS = 5, 4
ROUNDS, ROUND_DRAWS, ROUND_ESS = 30, 1000, 150
SETTLED_ROUNDS = 3
"""Rounds whose weights needed no tempering, after which the proposal is tried."""
MOST_VARIABLES = 30
ESS_PER_DRAW, MOST_PROPOSALS_PER_DRAW = 2, 10
LEAST_DRAWS = 500
"""In a replicate. With fewer, R-hat would exceed its limit by chance."""
Density = Callable[[Floats], Floats]
"""From (point, variable) to the log density, which may be NaN where it has no value."""


class Replicates(NamedTuple):
    """Equally weighted draws, as (replicate, draw, variable), and their log density."""

    points: Floats
    log_density: Floats
    diagnostic: Diagnostic


class Proposal(NamedTuple):
    """A mixture of multivariate t distributions. `roots` are their scales' Cholesky factors."""

    shares: Floats
    means: Floats
    roots: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Return independent points, as (point, variable)."""
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        tails = np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (count, 1)))
        points = tails * rng.standard_normal((count, self.means.shape[1]))
        for k, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[chosen == k] = mean + points[chosen == k] @ root.T
        return points

    def log_terms(self, points: Floats) -> Floats:
        """Return each component's term of the density, up to a constant, as (component, point)."""
        scores = (points - self.means[:, None]) @ np.linalg.inv(self.roots).swapaxes(1, 2)
        power = (FREEDOM + points.shape[1]) / 2
        height = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return np.asarray(height[:, None] - power * np.log1p((scores**2).sum(axis=2) / FREEDOM))

    def log_density(self, points: Floats) -> Floats:
        """Return the log density, up to a constant."""
        return np.asarray(np.logaddexp.reduce(self.log_terms(points)))

    def refitted(self, points: Floats, weights: Floats) -> "Proposal":
        """Take one step of expectation-maximisation.

        Each component is shrunk towards the whole, by as many points as a covariance has entries.
        """
        size, terms = points.shape[1], self.log_terms(points)
        counts = np.exp(terms - np.logaddexp.reduce(terms)) * weights * _ess(weights)
        counts += weights * size * (size + 1) / 2
        covariances = [np.atleast_2d(np.cov(points.T, aweights=row)) for row in counts]
        totals = counts.sum(axis=1)
        means = counts @ points / totals[:, None]
        return Proposal(totals / totals.sum(), means, np.linalg.cholesky(covariances).astype(float))


def importance_sample(
    density: Density, prior: Floats, shape: tuple[int, int], rng: np.random.Generator
) -> Replicates | None:
    """Return `shape` (replicate, draw) of the posterior, or None if the weights fail twice.

    `prior` holds a few dozen draws of the prior, as (draw, variable).
    """
    if prior.shape[1] > MOST_VARIABLES:
        return None
    spread = np.ptp(np.quantile(prior, [0.16, 0.84], axis=0), axis=0) / 2
    roots = np.tile(np.diag(np.where(spread > 0, spread, 1.0)), (COMPONENTS, 1, 1))
    proposal = Proposal(np.full(COMPONENTS, 1 / COMPONENTS), prior[:COMPONENTS], roots)
    settled = 0
    for _ in range(ROUNDS):
        points = proposal.draw(ROUND_DRAWS, rng)
        log_ratio = _log_ratio(density(points), proposal, points)
        if np.isfinite(log_ratio).sum() <= 2 * prior.shape[1]:
            return None
        weights, power = _tempered(log_ratio)
        proposal = proposal.refitted(points, weights)
        settled += power == 1
        if power == 1 and settled % SETTLED_ROUNDS == 0:
            per_draw = min(ESS_PER_DRAW * ROUND_DRAWS / _ess(weights), MOST_PROPOSALS_PER_DRAW)
            if replicates := _replicates(density, proposal, shape, per_draw, rng):
                return replicates
            if settled > SETTLED_ROUNDS:
                break
    return None


def _resampled(weights: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Resample systematically, which repeats the fewest candidates and keeps their order."""
    edges = np.cumsum(weights / weights.sum())
    chosen = np.searchsorted(edges, (np.arange(count) + rng.random()) / count)
    return np.asarray(np.minimum(chosen, len(weights) - 1))


def _replicates(
    density: Density,
    proposal: Proposal,
    shape: tuple[int, int],
    per_draw: float,
    rng: np.random.Generator,
) -> Replicates | None:
    from arviz_stats.base import array_stats

    count, length = shape[0], max(shape[1], LEAST_DRAWS)
    points = proposal.draw(count * int(per_draw * length), rng)
    log_density = density(points)
    log_ratio = np.maximum(_log_ratio(log_density, proposal, points), -1e300)
    with np.errstate(all="ignore"):
        log_weights, pareto_k = array_stats.psislw(-log_ratio)  # It takes a log likelihood.
    weights = np.exp(log_weights)
    replicates = np.split(np.arange(len(points)), count)
    kept = np.array([rows[_resampled(weights[rows], length, rng)] for rows in replicates])
    rhat, bulk = rhat_and_ess([np.moveaxis(points[kept], -1, 0)])
    ess, pareto_k = min(_ess(weights), bulk), float(pareto_k)
    if not Diagnostic.checked("", IMPORTANCE, rhat, ess, None, pareto_k).converged:
        return None
    kept = kept[:, : shape[1]]
    diagnostic = Diagnostic.checked("", IMPORTANCE, rhat, min(ess, kept.size), None, pareto_k)
    return Replicates(points[kept], log_density[kept], diagnostic)


def _log_ratio(log_density: Floats, proposal: Proposal, points: Floats) -> Floats:
    ratio = np.where(np.isfinite(log_density), log_density - proposal.log_density(points), -np.inf)
    return np.asarray(ratio - np.nan_to_num(ratio.max()))


def _tempered(log_ratio: Floats) -> tuple[Floats, float]:
    """Flatten the weights until enough of them count to give a covariance. Also give the power."""
    power, least = 1.0, min(ROUND_ESS, np.isfinite(log_ratio).sum() / 2)
    while _ess(weights := np.exp(power * log_ratio)) < least:
        power *= 0.8
    return weights / weights.sum(), power


def _ess(weights: Floats) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))
