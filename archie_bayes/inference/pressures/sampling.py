"""A Gibbs sampler for one pressure system, with the contacts moved by Metropolis steps."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.diagnostics import Diagnostic, rhat_and_ess
from archie_bayes.inference.pressures.model import (
    NOISE_PRIOR,
    OUTLIER_MEAN,
    OUTLIER_SD,
    SHIFT_PRIOR,
    System,
    log_normal,
)

CHAINS, WARM_UP, KEPT = 16, 50, 250
THINNING = (1, 4, 16)
"""The sweeps for each kept draw, at the first try and at each retry."""
RESIDUAL_DRAWS = 25
"""In each chain. Every test's error in every draw would take too much memory."""


class Draws(NamedTuple):
    """A system's posterior. The first four start with the draw, and the next two with the test."""

    contacts: Floats
    coefficients: Floats  # the densities, and the intercept
    runs: Floats  # (draw, run, offset or depth shift)
    noise: Floats
    outlier: Floats  # the chance of being one
    residual: Floats  # the median
    diagnostic: Diagnostic


class _State(NamedTuple):
    """One sweep of all the chains."""

    contacts: Floats
    coefficients: Floats
    runs: Floats
    noise: Floats
    outlier: Floats
    error: Floats


def sample_system(
    system: System,
    start: Floats,
    good: Flags,
    noise: float,
    rng: np.random.Generator,
    gives_contacts: bool = True,
) -> Draws:
    """Run independent chains, and run them for longer while their check fails.

    They start scattered about the contacts and the noise that the search found, from its `good`
    tests. The check covers the line and the noise, and the contacts if they are to be used.
    """
    sweeps = islice(_sweeps(system, start, good, noise, rng), WARM_UP, None)
    for thinning in THINNING:
        kept, errors, outlier = [], [], np.zeros(len(good))
        for k, state in enumerate(islice(sweeps, 0, KEPT * thinning, thinning)):
            kept.append(state[:4])
            outlier += state.outlier.mean(axis=0) / KEPT
            if k % (KEPT // RESIDUAL_DRAWS) == 0:
                errors.append(state.error)
        contacts, line, runs, sd = (np.array(values) for values in zip(*kept, strict=True))
        checked = [line.T, sd.T, *[contacts.T] * gives_contacts]
        check = Diagnostic.checked("pressures", "Gibbs", *rhat_and_ess(checked))
        if check.converged:
            break
    contacts, line, runs, sd = map(np.concatenate, (contacts, line, runs, sd))
    return Draws(contacts, line, runs, sd, outlier, np.median(errors, axis=(0, 1)), check)


def _sweeps(
    system: System, start: Floats, good: Flags, noise: float, rng: np.random.Generator
) -> Iterator[_State]:
    """Yield the chains' states without end. They share only the proposals, fixed after warm-up."""
    tests, (top, base) = system.tests, system.span
    contacts = np.sort(np.clip(start + 2 * rng.normal(size=(CHAINS, len(start))), top, base))
    kind = np.tile(np.where(good, 0, len(OUTLIER_SD)), (CHAINS, 1))
    variance, shift_variance = rng.lognormal(size=(2, CHAINS, 1))
    variance *= noise**2
    biases, variances = np.r_[0, OUTLIER_MEAN], np.r_[0, OUTLIER_SD**2]
    centre, scale, visited = start, np.full(len(start), 2.0), []
    for sweep in count():
        given = biases[kind], np.where(kind, variances[kind], variance), shift_variance
        now = system.solve(contacts, *given)
        for k in range(len(start)):
            moved = contacts.copy()
            moved[:, k], correction = _proposal(contacts[:, k], centre[k], scale[k], rng)
            new = system.solve(moved, *given)
            taken = (moved[:, 0] <= moved[:, -1]) & (top < moved[:, k]) & (moved[:, k] < base)
            taken &= new.evidence - now.evidence + correction > -rng.exponential(size=CHAINS)
            for old, proposed in zip((contacts, *now), (moved, *new), strict=True):
                old[taken] = proposed[taken]
        if sweep < WARM_UP:
            visited.append(contacts.copy())
            recent = np.concatenate(visited[sweep // 3 :])
            centre, scale = recent.mean(axis=0), 0.05 + recent.std(axis=0)

        root = np.linalg.cholesky(now.precision).swapaxes(1, 2)
        change = now.change + np.linalg.solve(root, rng.normal(size=(*root.shape[:2], 1)))[..., 0]
        root = np.linalg.cholesky(now.run_covariance)
        departure = (root @ rng.normal(size=(*root.shape[:3], 1)))[..., 0]
        error, runs = system.errors(now, change, departure)
        error += biases[kind]

        as_good = np.log(tests.shares[:, 0]) + log_normal(error, variance)
        odds = np.dstack([as_good, tests.as_outliers(error)])
        ladder = np.exp(odds - odds.max(axis=2, keepdims=True)).cumsum(axis=2)
        kind = (ladder < ladder[..., -1:] * rng.random((*error.shape, 1))).sum(axis=2)
        variance = _variance(NOISE_PRIOR, error, kind == 0, rng)
        shift_variance = _variance(SHIFT_PRIOR, runs[..., 1], np.ones(system.runs, bool), rng)
        line, outlier = system.prior[0] + change, 1 - ladder[..., 0] / ladder[..., -1]
        yield _State(contacts.copy(), line, runs, np.sqrt(variance[:, 0]), outlier, error)


def _proposal(
    now: Floats, centre: float, scale: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return a contact for each chain, and the log of its Hastings ratio.

    Most are independent draws from a Student t about the posterior. The rest are random steps,
    which bring a chain back from a tail.
    """
    step, walks = rng.standard_t(3, CHAINS), rng.random(CHAINS) < 0.25
    ratio = 2 * (np.log1p(step**2 / 3) - np.log1p(((now - centre) / scale) ** 2 / 3))
    return np.where(walks, now + 2 * scale * step, centre + scale * step), ratio * ~walks


def _variance(
    prior: tuple[float, float], values: Floats, counted: Flags, rng: np.random.Generator
) -> Floats:
    gamma = rng.gamma(prior[0] + counted.sum(axis=-1) / 2, size=CHAINS)
    return ((prior[1] + (values**2 * counted).sum(axis=1) / 2) / gamma)[:, None]
