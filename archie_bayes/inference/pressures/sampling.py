"""A Gibbs sampler for one pressure system, with the contacts moved by Metropolis steps."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.inference.pressures.model import (
    NOISE_PRIOR,
    OUTLIER_MEAN,
    OUTLIER_SD,
    SHIFT_PRIOR,
    System,
    log_normal,
)

CHAINS, WARM_UP, KEPT = 20, 40, 100


class Draws(NamedTuple):
    """Each starts with the draw."""

    contacts: Floats
    coefficients: Floats
    noise: Floats
    good: Flags
    error: Floats


def sample_system(
    system: System, start: Floats, good: Flags, noise: float, rng: np.random.Generator
) -> Draws:
    """The chains move together, from the contacts, good tests and noise that the search found."""
    tests, (top, base), runs = system.tests, system.span, system.runs.shape[1]
    contacts, steps = np.tile(start, (CHAINS, 1)), np.ones(len(start))
    kind = np.tile(np.where(good, 0, len(OUTLIER_SD)), (CHAINS, 1))
    variance, spread = np.full((CHAINS, 1), noise**2), np.tile(system.prior[1], (CHAINS, 1))
    biases, variances, kept = np.r_[0, OUTLIER_MEAN], np.r_[0, OUTLIER_SD**2], []
    for sweep in range(WARM_UP + KEPT):
        given = biases[kind], np.where(kind, variances[kind], variance), spread
        now = system.solve(contacts, *given)
        for k, step in enumerate(steps):
            moved = contacts.copy()
            moved[:, k] += step * rng.standard_t(3, CHAINS)
            new = system.solve(moved, *given)
            taken = (moved[:, 0] <= moved[:, -1]) & (top < moved[:, k]) & (moved[:, k] < base)
            taken &= new.evidence - now.evidence > -rng.exponential(size=CHAINS)
            for old, proposed in zip((contacts, *now), (moved, *new), strict=True):
                old[taken] = proposed[taken]
        if sweep < WARM_UP:
            steps = 0.1 + 2 * contacts.std(axis=0)
        root = np.linalg.cholesky(now.precision).swapaxes(1, 2)
        drawn = now.mean + np.linalg.solve(root, rng.normal(size=(*now.mean.shape, 1)))[..., 0]
        error = tests.pressure - (now.design @ drawn[..., None])[..., 0]
        as_good = np.log(tests.shares[:, 0]) + log_normal(error, variance)
        odds = np.dstack([as_good, tests.as_outliers(error)])
        ladder = np.exp(odds - odds.max(axis=2, keepdims=True)).cumsum(axis=2)
        kind = (ladder < ladder[..., -1:] * rng.random((*error.shape, 1))).sum(axis=2)
        variance = _variance(NOISE_PRIOR, error, kind == 0, rng)
        if runs:
            spread[:, -runs:] = _variance(SHIFT_PRIOR, drawn[:, -runs:], np.ones(runs, bool), rng)
        kept.append(Draws(contacts.copy(), drawn, np.sqrt(variance[:, 0]), kind == 0, error))
    return Draws._make(map(np.concatenate, zip(*kept[WARM_UP:], strict=True)))


def _variance(
    prior: tuple[float, float], values: Floats, counted: Flags, rng: np.random.Generator
) -> Floats:
    gamma = rng.gamma(prior[0] + counted.sum(axis=-1) / 2, size=CHAINS)
    return ((prior[1] + (values**2 * counted).sum(axis=1) / 2) / gamma)[:, None]
