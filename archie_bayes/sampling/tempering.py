"""Many short Markov chains in independent replicates, started by tempering.

It needs no gradient and compiles nothing. Sequential Monte Carlo brings each replicate from the
prior to the posterior. The chains then run in rounds until the replicates agree and have stopped
moving, and their first third is dropped. The replicates share only the proposals, which are fitted
to earlier rounds.
"""

from typing import NamedTuple, Protocol

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.diagnostics import Diagnostic

METHOD = "tempered MCMC"
CHAINS, BATCHES_PER_REPLICATE = 64, 4
"""In each replicate. A batch has chains of its own."""
KEPT = 0.5
"""The effective share of the chains that each step of temperature leaves."""
MOST_STEPS, MOST_SWEEPS, LEAST_MOVED = 200, 4, 0.3
"""After a step, the chains sweep until their correlation with where they were has fallen so far."""
SWEEPS, LEAST_ROUNDS, ATTEMPTS = 4, 3, (15, 30, 80)
"""Sweeps in a round, the fewest rounds, and the most in each attempt."""
MOST_ARCHIVED, MOST_JOINT = 4000, 40
"""Points to which the proposals are fitted, and parameters that they can move at once."""
POINTS_PER_COMPONENT, FREEDOM, ACCEPTANCE = 600, 10, 0.3
JUMPS = 0.25
"""The share of proposals that ignore where their chain is, and so can reach another mode."""


class Particles(NamedTuple):
    """`points` are by (chain, parameter), and `fits` are what the target's likelihood needs."""

    points: Floats
    fits: Floats

    def replaced(self, accepted: Flags, new: "Particles") -> "Particles":
        """Return the chains, with those that are `accepted` moved to their `new` state."""
        pairs = zip(new, self, strict=True)
        return Particles(*(np.where(accepted[:, None], moved, old) for moved, old in pairs))


class TemperedTarget(Protocol):
    """A posterior, and a path to it from the prior as `progress` goes from 0 to 1.

    The first `shared` parameters bear on all the data. The rest are local: each bears on a part.
    """

    shared: int

    def draw_prior(self, count: int, rng: np.random.Generator) -> Floats: ...

    def log_prior(self, points: Floats) -> Floats: ...

    def evaluate(self, points: Floats) -> Particles: ...

    def log_likelihood(self, fits: Floats, progress: float) -> Floats: ...

    def features(self, points: Floats) -> Floats:
        """Return functions of the shared parameters, which the local ones follow linearly."""

    def move_locals(
        self, chains: Particles, steps: Floats, progress: float, rng: np.random.Generator
    ) -> Particles:
        """Move the local parameters, for which these are symmetric steps of a fitting size."""


class Sample(NamedTuple):
    """`points` are by (replicate, draw, parameter), chain after chain."""

    points: Floats
    diagnostic: Diagnostic


def sample(
    target: TemperedTarget,
    replicates: int,
    rng: np.random.Generator,
    attempts: tuple[int, ...] = ATTEMPTS,
) -> Sample:
    """Run until the check passes on the shared parameters, or the last attempt ends.

    Each attempt starts from the prior, since a replicate that holds too much of a minor mode may
    never leave it.
    """
    for most_rounds in attempts:
        drawn = _attempt(Kernel(target, rng), replicates, most_rounds)
        if drawn.diagnostic.converged:
            break
    return drawn


def _attempt(kernel: "Kernel", replicates: int, most_rounds: int) -> Sample:
    target, chains = kernel.target, _tempered(kernel, replicates)
    states, levels = [chains.points], [target.log_likelihood(chains.fits, 1.0)]
    for rounds in range(1, most_rounds + 1):
        kernel.fit(states[len(states) // 2 :])
        for _ in range(SWEEPS):
            chains = kernel.sweep(chains, 1.0)
            states.append(chains.points)
            levels.append(target.log_likelihood(chains.fits, 1.0))
        settled = states[len(states) // 3 :: 1 + len(states) // 50]
        draws = np.stack(settled, axis=1).reshape(replicates, -1, chains.points.shape[1])
        diagnostic = Diagnostic.checked("", METHOD, *agreement(draws[..., : target.shared]))
        if diagnostic.converged and rounds >= LEAST_ROUNDS and not _rising(levels):
            break
    return Sample(draws, diagnostic)


def _rising(log_likelihoods: list[Floats]) -> bool:
    """Tell whether the chains' likelihood still rises through the kept sweeps (Geweke's test).

    Tempering may miss a narrow mode in every replicate. They then agree while they all move to it.
    """
    kept = np.array(log_likelihoods[len(log_likelihoods) // 3 :])
    early, late = (half.mean(axis=0) for half in np.array_split(kept, 2))
    return bool(np.mean(late - early) > 2 * np.std(late - early) / np.sqrt(len(late)))


def agreement(draws: Floats) -> tuple[float, float]:
    """Return the largest nested R-hat and the least effective sample size.

    `draws` are by (replicate, draw, parameter). R-hat compares the replicates' means, and the
    effective sample size comes from those of their batches.
    """
    size, within = draws.shape[2], draws.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    between = draws.mean(axis=1).var(axis=0, ddof=1)
    of_batches = draws.reshape(len(draws) * BATCHES_PER_REPLICATE, -1, size).mean(axis=1)
    ess = len(of_batches) * (within + between) / of_batches.var(axis=0, ddof=1)
    return float(np.sqrt(1 + np.max(between / within))), float(ess.min())


def _tempered(kernel: "Kernel", replicates: int) -> Particles:
    """Bring the chains from the prior to the posterior, resampling within each replicate."""
    target, rng, progress = kernel.target, kernel.rng, 0.0
    chains = target.evaluate(target.draw_prior(replicates * CHAINS, rng))
    for _ in range(MOST_STEPS):
        progress, weights = _next_step(target, chains.fits, progress)
        mass = np.cumsum(weights, axis=1)
        shares = (np.arange(CHAINS) + rng.random((replicates, 1))) / CHAINS * mass[:, -1:]
        kept = np.sum(shares[..., None] > mass[:, None], axis=2)
        kept = (kept + CHAINS * np.arange(replicates)[:, None]).ravel()
        chains = Particles(chains.points[kept], chains.fits[kept])
        start = chains.points[:, : target.shared]
        kernel.fit([chains.points])
        for _ in range(MOST_SWEEPS):
            chains = kernel.sweep(chains, progress)
            now = chains.points[:, : target.shared]
            if np.all(np.var(now - start, axis=0) > 2 * LEAST_MOVED * np.var(now, axis=0)):
                break
        if progress == 1:
            break
    return chains


def _next_step(target: TemperedTarget, fits: Floats, progress: float) -> tuple[float, Floats]:
    """Return how far the path can go at once, and the weights by (replicate, chain)."""
    before, step = target.log_likelihood(fits, progress), min(1 - progress, 2 * progress + 0.01)
    while True:
        reached = 1.0 if step >= 1 - progress else progress + step
        gain = (target.log_likelihood(fits, reached) - before).reshape(-1, CHAINS)
        weights = np.exp(gain - gain.max(axis=1, keepdims=True))
        effective = np.mean(weights.sum(axis=1) ** 2 / np.sum(weights**2, axis=1))
        if effective >= KEPT * CHAINS or step < 1e-9:
            return reached, weights
        step *= 0.75


class Kernel:
    """Metropolis moves whose proposals are fitted to earlier points.

    One moves the shared parameters, and carries the local ones along by their regression on them.
    Another moves all at once, if they are few. The target then moves the local ones alone.
    """

    def __init__(self, target: TemperedTarget, rng: np.random.Generator) -> None:
        self.target, self.rng, self.reach = target, rng, np.ones(2)

    def fit(self, states: list[Floats]) -> None:
        archive, shared = self.rng.permutation(np.concatenate(states)), self.target.shared
        archive = archive[:MOST_ARCHIVED]
        local, features = (
            values - values.mean(axis=0)
            for values in (archive[:, shared:], self.target.features(archive))
        )
        slopes = np.linalg.lstsq(features, local)[0]
        self.residuals = local - features @ slopes
        # A slope that explains little is mostly noise, which many parameters would add up.
        self.slopes = slopes * (1 - self.residuals.var(axis=0) / (local.var(axis=0) + 1e-300))
        self.mixtures = [Mixture(archive[:, :shared])]
        joint = shared < archive.shape[1] <= MOST_JOINT
        self.mixtures.append(Mixture(archive) if joint else self.mixtures[0])

    def sweep(self, chains: Particles, progress: float) -> Particles:
        target, rng, count = self.target, self.rng, len(chains.points)
        for k in (0, 1, 0, 1):
            mixture, points = self.mixtures[k], chains.points.copy()
            reach = np.minimum(self.reach[k] * rng.lognormal(0, 0.6, (count, 1)), 1)
            reach[jumps := rng.random(count) < JUMPS] = 1
            points[:, : mixture.size], odds = mixture.step(points[:, : mixture.size], reach, rng)
            if mixture.size < points.shape[1]:
                change = target.features(points) - target.features(chains.points)
                points[:, target.shared :] += change @ self.slopes
            new = target.evaluate(points)
            for sign, state in ((1, new), (-1, chains)):
                odds += sign * target.log_prior(state.points)
                odds += sign * target.log_likelihood(state.fits, progress)
            accepted = np.log(rng.random(count)) < odds
            chains = chains.replaced(accepted, new)
            self.reach[k] = min(self.reach[k] * np.exp(accepted[~jumps].mean() - ACCEPTANCE), 2)
        if not self.residuals.size:
            return chains
        first, second = self.residuals[rng.integers(len(self.residuals), size=(2, count))]
        return target.move_locals(chains, first - second, progress, rng)


class Mixture:
    """Student's t components, fitted to points by a few steps of expectation-maximisation."""

    def __init__(self, points: Floats) -> None:
        count, self.size = max(len(points) // POINTS_PER_COMPONENT, 1), points.shape[1]
        overall = np.cov(points.T)
        overall += np.diag(1e-9 * np.diag(overall) + 1e-24)
        along = np.argsort(np.argsort(points @ np.linalg.eigh(overall)[1][:, -1]))
        belongs = np.eye(count)[along * count // len(points)].T
        for _ in range(5 if count > 1 else 1):
            mass = belongs.sum(axis=1) + 1e-9
            self.weights, self.means = mass / mass.sum(), belongs @ points / mass[:, None]
            apart = points - self.means[:, None]
            squares = (apart * belongs[..., None]).mT @ apart + overall
            self.roots = np.linalg.cholesky(squares / (mass + 1)[:, None, None])
            self.inverses = np.linalg.inv(self.roots)
            belongs = self._at(points)[1]

    def step(
        self, points: Floats, reach: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Take a Crank-Nicolson step within each point's component, which keeps the mixture.

        A `reach` of 1 draws afresh from the mixture. Also return the log of the Hastings ratio.
        """
        (before, belongs, distance), every = self._at(points), np.arange(len(points))
        near = reach[:, 0] < 1
        shares = np.where(near, belongs, self.weights[:, None])
        chosen = np.sum(rng.random(len(points)) > np.cumsum(shares, axis=0)[:-1], axis=0)
        variance = FREEDOM + near * distance[chosen, every]
        variance /= rng.chisquare(FREEDOM + near * self.size)
        noise = (rng.standard_normal(points.shape) @ self.roots.mT)[chosen, every]
        moved = self.means[chosen] + np.sqrt(1 - reach**2) * (points - self.means[chosen])
        moved += reach * np.sqrt(variance)[:, None] * noise
        return moved, before - self._at(moved)[0]

    def _at(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log density, and by (component, point) its share and the squared distance."""
        scores = (points - self.means[:, None]) @ self.inverses.mT
        scale = np.log(self.weights) + np.log(np.einsum("kii->ki", self.inverses)).sum(axis=1)
        distance = np.einsum("kij,kij->ki", scores, scores)
        terms = scale[:, None] - (FREEDOM + self.size) / 2 * np.log(1 + distance / FREEDOM)
        shares = np.exp(terms - terms.max(axis=0))
        return terms.max(axis=0) + np.log(shares.sum(axis=0)), shares / shares.sum(axis=0), distance
