"""Core Sw as evidence on everything that the log's Sw is computed from.

A core's mean Sw is compared with the log's in each of many candidate realisations, which are then
kept by their likelihood. So m, n, Rw and the logs' calibration move together, under any law and
any equation.
"""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.distributions import Z90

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
        return Misfits(self.values[cores], self.variance[cores])

    def gap(self) -> tuple[float, float]:
        """The mean misfit, and the sd that the errors of core and logs together allow it."""
        precision = 1 / self.variance
        mean = precision @ self.values / precision.sum()
        variance = mean.var() + 1 / precision.sum() + SHARED_ERROR**2
        return float(mean.mean()), float(np.sqrt(variance))

    def conflicts(self) -> bool:
        gap, sd = self.gap()
        return abs(gap) > CONFLICT * sd

    def weights(self) -> Floats:
        """Where many cores would leave too few candidates, their own errors are widened."""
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
    """From the rock's (percentile, depth), with a plug's own error as an sd."""
    below, above = np.hypot(rock[[0, 2]] - rock[1], Z90 * error)
    return np.clip([rock[1] - below, rock[1], rock[1] + above], 0, 1)


def plug_error(rock: Floats, measured: Floats) -> float:
    """The least error, from a laboratory's own upward, at which the band holds 80% of plugs."""
    if not len(measured):
        return PLUG_ERROR
    reach = np.where(measured < rock[1], rock[0], rock[2]) - rock[1]
    needed = np.sqrt(np.maximum((measured - rock[1]) ** 2 - reach**2, 0)) / Z90
    return max(float(np.quantile(needed, 0.8, method="weibull")), PLUG_ERROR)
