"""The posterior of the saturation-height function, the levels and the wells' depth errors."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.randomness import BATCHES
from archie_bayes.contacts.height_model import (
    DEPTH_ERROR,
    PARAMETERS,
    SCORES,
    LoggedSw,
    LogMisfit,
    SaturationDraws,
    zone_scatter,
)
from archie_bayes.sampling import tempering
from archie_bayes.sampling.tempering import Particles

if TYPE_CHECKING:
    from scipy.sparse import csr_array

REPLICATES, DRAWS_PER_BATCH = BATCHES // tempering.BATCHES_PER_REPLICATE, 100
ROUGH_REPLICATES, ROUGH_ROUNDS = 3, (1,)
ZONE_PARAMETERS = [list(PARAMETERS).index(name) for name in ("ln_entry", "ln_irreducible")]


class Family(NamedTuple):
    """The wells' depth errors, or the zones' effects: each member bears on its own blocks alone.

    `columns` are by (member, parameter), and `member` by block. The noise links a block to the one
    above, so members that adjoin cannot be judged together. Each of the `turns` is a set that can:
    a flag by member, and the matrix that adds the blocks' terms of the likelihood by member.
    """

    columns: Indices
    member: Indices
    turns: list[tuple[Flags, "csr_array"]]

    @classmethod
    def of(cls, readings: LoggedSw, at: slice, member: Indices, size: int) -> "Family":
        """Describe the parameters `at` these columns, of which each member has `size`."""
        from scipy.sparse import csr_array

        columns = np.arange(at.start, at.stop).reshape(-1, size)
        above = np.where(np.isfinite(readings.spacing), np.roll(member, 1), member)
        turn, turns = np.full(len(columns), -1), []
        for k in range(len(columns)):
            taken = {*turn[above[member == k]], *turn[member[above == k]]}
            turn[k] = min(set(range(len(taken) + 1)) - taken)
        for moves in np.unique(turn)[:, None] == turn:
            mover = np.where(moves[member], member, above)
            entries = moves[mover], (mover, np.arange(len(member)))
            turns.append((moves, csr_array(entries, (len(columns), len(member)), float)))
        return cls(columns, member, turns)


class HeightPosterior:
    """The target of `tempering`.

    Its points are laid out as `LoggedSw.columns` says, but are sheared towards what the logs know.
    Their curve holds the zones' mean effect too, and their Swirr the rest of the water high in the
    column. Both shears have a Jacobian of 1, and `parameters` undoes them.
    """

    def __init__(self, readings: LoggedSw) -> None:
        self.readings, self.misfit, self.columns = readings, LogMisfit(readings), readings.columns
        self.shared, self.families = self.columns.levels.stop, []
        if readings.free.size:
            self.families.append(Family.of(readings, self.columns.depth_errors, readings.well, 1))
        if readings.zones > 1:
            self.families.append(Family.of(readings, self.columns.zones, readings.zone, 2))
        self.scores_per_effect = np.linalg.inv(readings.prior.root).T[ZONE_PARAMETERS]
        heights = readings.levels[readings.level, len(SCORES) // 2] - readings.depth
        high = heights >= np.quantile(heights, 0.75)
        self.high_block = np.median([heights[high], readings.quality[high], readings.sw[high]], 1)

    def parameters(self, points: Floats) -> Floats:
        """Undo the shears, to give the model's own parameters."""
        return self._with_mean_effect(self._with_capillary_water(points, -1), -1)

    def draw_prior(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw sheared points from the prior."""
        return self._points(draw_prior(self.readings, count, rng))

    def log_prior(self, points: Floats) -> Floats:
        """Return each point's log prior density, up to a constant."""
        scales = _prior_scales(self.readings, points)
        return np.asarray(-np.sum((self.parameters(points) / scales) ** 2 / 2 + np.log(scales), 1))

    def evaluate(self, points: Floats) -> Particles:
        """Pair the points with their sums of squares under each choice of the misfit."""
        return Particles(points, self.misfit.squares(self._misfits(self.parameters(points))).T)

    def log_likelihood(self, fits: Floats, progress: float) -> Floats:
        """Return the log likelihood, tempered as `_powers` says."""
        by_choice, (of_first, of_all) = self.misfit.log_densities(fits.T), _powers(progress)
        most = by_choice.max(axis=0)
        mixed = of_all * most + np.log(np.exp(of_all * (by_choice - most)).sum(axis=0))
        return np.asarray(of_first * by_choice[0] + mixed)

    def features(self, points: Floats) -> Floats:
        """Return the shared parameters, with the levels in metres."""
        return np.c_[points[:, : self.columns.levels.start], self.readings.levels_at(points)]

    def move_locals(
        self, chains: Particles, steps: Floats, progress: float, rng: np.random.Generator
    ) -> Particles:
        """Draw the misfit's effects and size, so that the likelihood is a sum over blocks.

        One evaluation then judges a step of every well, and another a step of every zone.
        """
        values, count, squares = self.parameters(chains.points), len(steps), chains.fits.T
        misfits, scales = self._misfits(values), _prior_scales(self.readings, values)
        powers = zip((squares[:1], squares), _powers(progress), strict=True)
        noises = [self.misfit.draw_noise(misfits, of, power, rng) for of, power in powers if power]
        for columns, member, turns in self.families:
            proposed, length = values.copy(), rng.lognormal(-0.5, 0.8, (count, len(columns), 1))
            proposed[:, columns] += length * steps[:, columns - self.shared]
            change = self._misfits(proposed) - misfits
            prior = np.sum(((values**2 - proposed**2) / scales**2)[:, columns], axis=2).T / 2
            for moves, summing in turns:
                gains = sum(noise.gains(misfits, change * moves[member, None]) for noise in noises)
                odds = prior + summing @ gains
                accepted = moves[:, None] & (np.log(rng.random(odds.shape)) < odds)
                misfits = misfits + accepted[member] * change
                values[:, columns] += accepted.T[..., None] * (proposed - values)[:, columns]
        values = self._move_levels(values, rng)
        moved = Particles(self._points(values), self.misfit.squares(misfits).T)
        return self._move_zone_scatter(moved, progress, rng) if self.readings.zones > 1 else moved

    def _move_levels(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Move each level together with its wells' depths, which no log can tell."""
        readings, count = self.readings, len(values)
        for column, level in enumerate(readings.free, self.columns.levels.start):
            wells = np.unique(readings.well[readings.level == level])
            if np.isin(readings.well[readings.inferred & (readings.level != level)], wells).any():
                continue
            moved = [column, *self.columns.depth_errors.start + wells]
            scales = np.r_[1, [DEPTH_ERROR] * len(wells)]
            metres = np.ptp(np.interp([-0.5, 0.5], SCORES, readings.levels[level]))
            length = 2.4 / np.hypot(1, metres * np.sqrt(len(wells)) / DEPTH_ERROR)
            for _ in range(3):
                now = values[:, moved]
                score = now[:, :1] + length * rng.standard_t(3, (count, 1))
                depths = np.interp([now[:, :1], score], SCORES, readings.levels[level])
                new = np.c_[score, now[:, 1:] + depths[1] - depths[0]]
                odds = np.sum((now**2 - new**2) / scales**2, axis=1) / 2
                values[:, moved] = np.where((np.log(rng.random(count)) < odds)[:, None], new, now)
        return values

    def _move_zone_scatter(
        self, chains: Particles, progress: float, rng: np.random.Generator
    ) -> Particles:
        """Move the scatter with the zones' effects held, and then with them scaled by it.

        The first suits zones that differ, and the second zones that are alike. It also draws their
        mean afresh.
        """
        points = chains.points
        at, zones, count = self.columns.zone_scatter, self.readings.zones, len(points)
        proposed = points.copy()
        proposed[:, at] += rng.normal(0, zones**-0.5, (count, 1))
        odds = self.log_prior(proposed) - self.log_prior(points)
        points = np.where((np.log(rng.random(count)) < odds)[:, None], proposed, points)

        scores = (points[:, self.columns.zones] / zone_scatter(points[:, at])).reshape(count, -1, 2)
        scores += rng.normal(0, zones**-0.5, (count, 1, 2)) - scores.mean(axis=1, keepdims=True)
        proposed = points.copy()
        proposed[:, at] += rng.normal(0, 0.5, (count, 1)) * rng.lognormal(0, 0.8, (count, 1))
        proposed[:, self.columns.zones] = scores.reshape(count, -1) * zone_scatter(proposed[:, at])
        new, (before, after) = self.evaluate(proposed), map(self.parameters, (points, proposed))
        odds = self.log_likelihood(new.fits, progress) - self.log_likelihood(chains.fits, progress)
        odds += np.sum((before**2 - after**2)[:, : at.stop], axis=1) / 2
        return Particles(points, chains.fits).replaced(np.log(rng.random(count)) < odds, new)

    def _points(self, parameters: Floats) -> Floats:
        return self._with_capillary_water(self._with_mean_effect(parameters, 1), 1)

    def _with_capillary_water(self, points: Floats, sign: int) -> Floats:
        """Move ln Swirr by the share of a high block's Sw that the rest of the curve explains."""
        points, (height, quality, sw) = points.copy(), self.high_block
        curve = self.readings.prior.curve(points[:, self.columns.curve])
        above_swirr = curve._replace(ln_irreducible=np.full(1, -np.inf)).sw(height, quality)
        share = np.minimum(above_swirr * (1 - sw) / (sw * (1 - above_swirr) + 1e-12), 1)
        points[:, self.columns.curve] += sign * np.outer(share, self.scores_per_effect[1])
        return points

    def _with_mean_effect(self, points: Floats, sign: int) -> Floats:
        points, effects = points.copy(), points[:, self.columns.zones].reshape(len(points), -1, 2)
        mean = effects.sum(axis=1) / self.readings.zones
        points[:, self.columns.curve] += sign * mean @ self.scores_per_effect
        return points

    def _misfits(self, parameters: Floats) -> Floats:
        expected = SaturationDraws.at(self.readings, parameters).expected(self.readings)
        return np.asarray(self.readings.ln_sw[:, None] - expected)


def fit_saturation(readings: LoggedSw, rng: np.random.Generator) -> SaturationDraws:
    """Sample the posterior. Each batch of the draws comes from chains of its own."""
    if not len(readings.sw):
        return SaturationDraws.at(readings, draw_prior(readings, BATCHES * DRAWS_PER_BATCH, rng))
    target = HeightPosterior(readings)
    points, diagnostic = tempering.sample(target, REPLICATES, rng)
    points = points.reshape(BATCHES, -1, points.shape[2])
    # Evenly spaced in the order of the level, these few keep most of the chains' precision.
    order = np.argsort(points[..., readings.columns.levels].sum(axis=2), axis=1, kind="stable")
    places = (np.arange(DRAWS_PER_BATCH) + rng.random((BATCHES, 1))) / DRAWS_PER_BATCH
    rows = np.take_along_axis(order, (places * order.shape[1]).astype(int), axis=1)
    kept = np.concatenate(points[np.arange(BATCHES)[:, None], rng.permuted(rows, axis=1)])
    return replace(SaturationDraws.at(readings, target.parameters(kept)), diagnostic=diagnostic)


def rough_levels(readings: LoggedSw, rng: np.random.Generator) -> Floats:
    """Return the median of each level from a short run, which nothing but a notice uses."""
    points = tempering.sample(HeightPosterior(readings), ROUGH_REPLICATES, rng, ROUGH_ROUNDS).points
    return np.median(readings.levels_at(np.concatenate(points)), axis=0)


def draw_prior(readings: LoggedSw, count: int, rng: np.random.Generator) -> Floats:
    """Draw the model's own parameters from their prior, by (draw, parameter)."""
    scores = rng.standard_normal((count, readings.columns.zones.stop))
    return scores * _prior_scales(readings, scores)


def _powers(progress: float) -> tuple[float, float]:
    """Return the powers of the likelihood under the misfit's first choice, and under all of them.

    Long beds and large effects can take up a sharp contact's whole step. The likelihood is then
    flat until every well's level is within a metre, and no chain would find that. The first choice
    has neither, and rises all the way there. So it leads early in the path, and is gone at the end.
    """
    return progress * (1 - progress) ** 2, progress**3


def _prior_scales(readings: LoggedSw, points: Floats) -> Floats:
    """Return the sd of each parameter's normal prior, given the zones' scatter."""
    scales, columns = np.ones_like(points), readings.columns
    scales[:, columns.depth_errors] = DEPTH_ERROR
    if readings.zones > 1:
        scales[:, columns.zones] = zone_scatter(points[:, columns.zone_scatter])
    return scales
