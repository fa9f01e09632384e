"""Log densities written once, for the sampler's symbols and for NumPy's arrays.

`xp` is the array library in use: `pytensor.tensor` or `numpy`.
"""

import math
from typing import Any

import numpy as np

from archie_bayes.distributions import Distribution
from archie_bayes.physics.laws import Floats

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
TAIL_FREEDOM = 4.0


def normal(xp: Any, square: Any, variance: Any) -> Any:
    """Of a deviation whose square is given."""
    return -0.5 * (square / variance + xp.log(variance)) - HALF_LOG_TWO_PI


def student(xp: Any, square: Any, variance: Any, dimensions: Any, constant: Any) -> Any:
    """Of deviations that share one unknown scale. `constant` is `student_constant(dimensions)`."""
    tail = xp.log1p(square / (TAIL_FREEDOM * variance))
    return constant - 0.5 * (dimensions * xp.log(variance) + (TAIL_FREEDOM + dimensions) * tail)


def student_constant(dimensions: float) -> float:
    return (
        math.lgamma((TAIL_FREEDOM + dimensions) / 2)
        - math.lgamma(TAIL_FREEDOM / 2)
        - dimensions / 2 * math.log(TAIL_FREEDOM * math.pi)
    )


def prior_rows(priors: list[Distribution]) -> Floats:
    """Priors as data, so that one compiled model serves any of them.

    The rows are location, scale, 1 for a lognormal, and the centre and width in logarithms.
    """
    rows = []
    for prior in priors:
        location, scale = prior.location_and_scale
        logarithmic = prior.family == "lognormal"
        width = scale if logarithmic else min(scale / location, 1.0)
        rows.append([location, scale, float(logarithmic), math.log(prior.median), width])
    return np.array(rows).T


def log_prior(xp: Any, logarithms: Any, rows: Any) -> Any:
    """Of the logarithms of positive quantities, each lognormal or normal, up to a constant."""
    location, scale, logarithmic = rows[0], rows[1], rows[2]
    value = logarithmic * logarithms + (1 - logarithmic) * xp.exp(logarithms)
    return (-0.5 * ((value - location) / scale) ** 2 + (1 - logarithmic) * logarithms).sum(axis=0)


def add_probabilities(xp: Any, first: Any, second: Any) -> Any:
    """ln(exp(first) + exp(second))."""
    if xp is np:
        return np.logaddexp(first, second)
    return first + xp.softplus(second - first)
