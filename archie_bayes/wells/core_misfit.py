"""The misfit of routine plugs to a log: their scatter, their averages, and its likelihood.

A plug's scatter widens its own band, and never a zone's sum. For the likelihood of porosity, a
well's misfits are averaged by the metre, which a log resolves. One average of those carries the
offset. The others, the contrasts, are the eigenvectors of the noise, which hardly change with its
length. So the likelihood has one near-normal term for each, although single plugs have heavy tails.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Values
from archie_bayes.common.distributions import Z90

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class LinearModel:
    """A normal linear model: values = design @ coefficients + error, with priors about 0.

    `weights` are precisions. Its posterior is exact, and so is leaving some plugs out of it.
    """

    design: Floats
    values: Floats
    weights: Floats
    prior_sd: Floats

    def posterior(self, without: Flags | None = None) -> tuple[Floats, Floats]:
        """Return the coefficients' mean and covariance, given all rows but those in `without`."""
        precision, pull = self._all
        if without is not None:
            own_precision, own_pull = self._evidence(without)
            precision, pull = precision - own_precision, pull - own_pull
        covariance = np.linalg.inv(precision + np.diag(self.prior_sd**-2.0)).astype(float)
        return covariance @ pull, covariance

    def pymc_model(self) -> "pm.Model":
        """Build the same model in PyMC."""
        import pymc as pm

        with pm.Model() as model:
            coefficients = pm.Normal("coefficients", 0, self.prior_sd)
            trend = pm.math.dot(self.design, coefficients)
            pm.Normal("values", trend, self.weights**-0.5, observed=self.values)
        return model

    @cached_property
    def _all(self) -> tuple[Floats, Floats]:
        return self._evidence(np.ones(len(self.values), bool))

    def _evidence(self, rows: Flags) -> tuple[Floats, Floats]:
        weighted = self.design[rows].T * self.weights[rows]
        return weighted @ self.design[rows], weighted @ self.values[rows]


def predicted(design: Floats, mean: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return the mean and sd of each row's trend."""
    return design @ mean, np.sqrt(np.einsum("ij,ij->i", design @ covariance, design))


RESOLUTION = 0.6
"""Metres."""
KNEES = (np.inf, 0.08, 0.04, 0.028, 0.02, 0.014, 0.01, 0.007, 0.005)


class PlugScatter(NamedTuple):
    """The 10th, 50th and 90th percentiles in even rock, and the roughness that adds as much."""

    percentiles: Floats
    knee: float

    @classmethod
    def of(cls, residual: Floats, rough: Floats, knee: float | None = None) -> "PlugScatter":
        """Fit the percentiles of the residuals, whose scale is √(1 + (roughness / knee)²)."""
        away = np.abs(residual - np.median(residual)) + 1e-9

        def laplace_cost(knee: float) -> float:
            scale = np.hypot(1, rough / knee)
            return float(np.log(np.mean(away / scale)) + np.mean(np.log(scale)))

        knee = knee or min(KNEES, key=laplace_cost)
        scaled = residual / np.hypot(1, rough / knee)
        # These plotting positions hold a new plug at the stated rate, however few the old ones.
        return cls(np.quantile(scaled, [0.1, 0.5, 0.9], method="weibull"), knee)

    def band(self, trend: Floats, trend_sd: Values, rough: Floats, size: Values = 1.0) -> Floats:
        """Return a plug's band by (percentile, depth). `size` multiplies the scatter."""
        low, middle, high = self.percentiles[:, None] * np.hypot(1, rough / self.knee) * size
        below, above = (np.hypot(side - middle, Z90 * trend_sd) for side in (low, high))
        return np.asarray(trend + middle + np.array([-below, 0 * below, above]))


def roughness(depth: Floats, porosity: Floats) -> Floats:
    """Return the sd of the log's porosity within its resolution, about each sample."""
    known = np.isfinite(porosity)
    values = np.where(known, porosity, 0.0)
    sums = np.cumsum(np.pad([known, values, values**2], ((0, 0), (1, 0))), axis=1)
    first = np.searchsorted(depth, depth - RESOLUTION)
    last = np.searchsorted(depth, depth + RESOLUTION, "right")
    count, total, squares = sums[:, last] - sums[:, first]
    count = np.maximum(count, 1)
    return np.asarray(np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0)))


USUAL_NOISE, USUAL_SCATTER = 0.012, 0.02
LN_LENGTH_REACH, DEGREE = 3.0, 4
BLOCK_METRES, MOST_BLOCKS = 1.0, 400
WILDEST = 4.0
"""Robust standard deviations beyond which a plug is taken to be wrong, and is drawn in."""


class Averages(NamedTuple):
    """Element 0 is the well's mean, and the rest are contrasts.

    Each has a variance of noise² exp(`ln_noise` @ powers of ln(length / usual length)) +
    scatter² `scatter_share`.
    """

    values: Floats
    ln_noise: Floats
    scatter_share: Floats


def averages(depth: Floats, vertical: Floats, misfit: Floats, usual_length: float) -> Averages:
    """Reduce one well's misfits to their mean and to contrasts that are nearly independent."""
    from scipy.linalg import null_space

    values, counts, correlation_at = _blocks(depth, vertical, misfit)
    correlation, root = correlation_at(usual_length), np.sqrt(counts)
    level = root[:, None] * null_space(root[None])
    waves = level @ np.linalg.eigh(level.T @ correlation @ level)[1]
    weights = np.c_[_mean_weights(correlation, counts, USUAL_NOISE, USUAL_SCATTER)[0], waves]
    ln_lengths = LN_LENGTH_REACH * np.cos(np.linspace(0, np.pi, DEGREE + 3))
    shares = [
        np.einsum("ij,ij->j", weights, correlation_at(length) @ weights)
        for length in usual_length * np.exp(ln_lengths)
    ]
    ln_shares = np.log(np.maximum(shares, 1e-9))
    ln_noise = np.polynomial.polynomial.polyfit(ln_lengths, ln_shares, DEGREE)
    return Averages(values @ weights, ln_noise.T.astype(float), (1 / counts) @ weights**2)


def mean_misfit(
    depth: Floats, vertical: Floats, misfit: Floats, noise: float, length: float, scatter: float
) -> tuple[float, float]:
    """Return the best estimate of the offset from these plugs alone, and its variance."""
    values, counts, correlation_at = _blocks(depth, vertical, misfit)
    weights, variance = _mean_weights(correlation_at(length), counts, noise, scatter)
    return float(values @ weights), variance


def drawn_in(misfit: Floats) -> Floats:
    """Winsorise the misfits, at `WILDEST` robust standard deviations from their median."""
    middle = np.median(misfit)
    reach = WILDEST * max(1.4826 * float(np.median(np.abs(misfit - middle))), USUAL_SCATTER)
    return np.clip(misfit, middle - reach, middle + reach)


def _blocks(
    depth: Floats, vertical: Floats, misfit: Floats
) -> tuple[Floats, Floats, Callable[[float], Floats]]:
    """Return each block's mean and count, and the noise's correlation between them for a length."""
    size = BLOCK_METRES
    while len(np.unique(depth // size)) > MOST_BLOCKS:
        size *= 1.25
    block = np.unique(depth // size, return_inverse=True)[1]
    counts = np.bincount(block).astype(float)
    values, at = (np.bincount(block, column) / counts for column in (drawn_in(misfit), vertical))
    # Two points, one sd each side of its middle, stand for a block's plugs.
    spread = np.sqrt(np.bincount(block, (vertical - at[block]) ** 2) / counts)
    points = np.array([at - spread, at + spread])
    distance = np.abs(points[:, None, :, None] - points[None, :, None, :])
    return values, counts, lambda length: np.exp(-distance / length).mean(axis=(0, 1))


def _mean_weights(
    correlation: Floats, counts: Floats, noise: float, scatter: float
) -> tuple[Floats, float]:
    covariance = noise**2 * correlation + np.diag(scatter**2 / counts)
    weights = np.linalg.solve(covariance, np.ones(len(counts)))
    return weights / weights.sum(), float(1 / weights.sum())


PLUG_ERROR = 0.03
SHARED_ERROR, CORE_ERROR = 0.02, 0.01
"""The parts of a plug's error that all plugs share, and that one core's share."""
OWN_ERROR = float(np.sqrt(PLUG_ERROR**2 - SHARED_ERROR**2 - CORE_ERROR**2))
CONFLICT = 2.58
"""Standard deviations, which chance exceeds once in a hundred."""
LEAST_KEPT = 0.04
"""The effective share of the candidates that must remain."""


class Misfits(NamedTuple):
    """Core minus log, as (core, candidate), and the variance of each core's own error."""

    values: Floats
    variance: Floats

    def of(self, cores: Flags) -> "Misfits":
        """Return the misfits of the chosen cores."""
        return Misfits(self.values[cores], self.variance[cores])

    def gap(self) -> tuple[float, float]:
        """Return the mean misfit, and the sd that the errors of core and logs together allow it."""
        precision = 1 / self.variance
        mean = precision @ self.values / precision.sum()
        variance = mean.var() + 1 / precision.sum() + SHARED_ERROR**2
        return float(mean.mean()), float(np.sqrt(variance))

    def conflicts(self) -> bool:
        """Tell whether core Sw and the logs differ by more than their errors allow."""
        gap, sd = self.gap()
        return abs(gap) > CONFLICT * sd

    def weights(self) -> Floats:
        """Weigh each candidate by the likelihood of core Sw: misfit ~ N(shared error, variance).

        Where many cores would leave too few candidates, their own errors are widened.
        """
        for widening in 1.5 ** np.arange(25):
            precision = 1 / (widening * self.variance)
            shared = (precision @ self.values) ** 2 / (precision.sum() + SHARED_ERROR**-2)
            ln_weight = -0.5 * (precision @ self.values**2 - shared)
            weight = np.exp(ln_weight - ln_weight.max())
            weight /= weight.sum()
            if 1 / np.sum(weight**2) >= LEAST_KEPT * len(weight):
                break
        return np.asarray(weight)


def plug_band(rock: Floats, error: float) -> Floats:
    """Widen the rock's band of Sw, by (percentile, depth), by a plug's own error."""
    below, above = np.hypot(rock[[0, 2]] - rock[1], Z90 * error)
    return np.clip([rock[1] - below, rock[1], rock[1] + above], 0, 1)


def plug_error(rock: Floats, measured: Floats) -> float:
    """Return the least error, from a laboratory's own up, at which the band holds 80% of plugs."""
    if not len(measured):
        return PLUG_ERROR
    reach = np.where(measured < rock[1], rock[0], rock[2]) - rock[1]
    needed = np.sqrt(np.maximum((measured - rock[1]) ** 2 - reach**2, 0)) / Z90
    return max(float(np.quantile(needed, 0.8, method="weibull")), PLUG_ERROR)
