"""Sequential Monte Carlo for a few parameters with standard normal priors.

It needs no gradient and compiles nothing, and it follows the ridges and second modes that an
entry height and a free-water level make together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats

KEPT = 0.5
"""The effective share of the particles that each step of temperature leaves."""
MOVES, LAST_MOVES, MOST_SWEEPS, MOST_STEPS = 1.5, 4.0, 40, 100
"""Accepted moves for each particle, after each step and after the last."""


class Particles(NamedTuple):
    """`scores` are by (particle, parameter)."""

    scores: Floats
    converged: bool


def sample(
    log_likelihood: Callable[[Floats], Floats], shape: tuple[int, int], rng: np.random.Generator
) -> Particles:
    """`shape` is the number of particles, and of parameters."""
    scores, (count, size) = rng.standard_normal(shape), shape
    fit, heat, reach = log_likelihood(scores), 0.0, 1 / np.sqrt(size)
    for _ in range(MOST_STEPS):
        step = _longest_step(fit, 1 - heat)
        heat = min(heat + step, 1.0)
        mass = np.cumsum(np.exp(step * (fit - fit.max())))
        kept = np.searchsorted(mass, (np.arange(count) + rng.random()) / count * mass[-1])
        scores, fit, moved = scores[kept], fit[kept], 0.0
        for sweep in range(MOST_SWEEPS):
            proposed, odds = _propose(scores, reach, sweep, rng)
            new = log_likelihood(proposed)
            odds += heat * (new - fit) + np.sum(scores**2 - proposed**2, axis=1) / 2
            accepted = np.log(rng.random(count)) < odds
            scores[accepted], fit[accepted] = proposed[accepted], new[accepted]
            moved += accepted.mean()
            reach *= np.exp(accepted.mean() - 0.25) if sweep % 3 else 1
            if moved >= (LAST_MOVES if heat == 1 else MOVES):
                break
        if heat == 1:
            break
    return Particles(scores, heat == 1 and moved >= MOVES)


def _longest_step(fit: Floats, left: float) -> float:
    steps = left * np.geomspace(1, 1e-8, 120)
    weights = np.exp(np.outer(steps, fit - fit.max()))
    enough = weights.sum(axis=1) ** 2 >= KEPT * len(fit) * np.sum(weights**2, axis=1)
    return float(steps[enough.argmax() if enough.any() else -1])


def _propose(
    scores: Floats, reach: float, sweep: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """With the log of the Hastings ratio. One sweep in three draws afresh from a fitted normal."""
    if sweep % 3:
        first, second = (scores[rng.permutation(len(scores))] for _ in range(2))
        length = reach * rng.lognormal(0, 0.7, (len(scores), 1))
        return scores + length * (first - second), np.zeros(len(scores))
    mean, fresh = scores.mean(axis=0), rng.standard_normal(scores.shape)
    root = np.linalg.cholesky(np.cov(scores.T) + 1e-14 * np.eye(scores.shape[1]))
    now = np.linalg.solve(root, (scores - mean).T).T
    return mean + fresh @ root.T, np.sum(fresh**2 - now**2, axis=1) / 2
