"""Log densities. They use NumPy's functions alone, so that the sampler can compile them too."""

import math
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Floats, Values

if TYPE_CHECKING:
    from archie_bayes.common.distributions import Distribution

HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
TAIL_FREEDOM = 4.0


def normal(square: Values, variance: Values) -> Floats:
    """Return the normal log density of a deviation whose square is given."""
    return -0.5 * (square / variance + np.log(variance)) - HALF_LOG_TWO_PI


def student(square: Values, variance: Values, dimensions: Values, constant: Values) -> Floats:
    """Return Student's log density of deviations that share one unknown scale.

    `square` is their sum of squares, and `constant` is `student_constant(dimensions)`.
    """
    tail = np.log1p(square / (TAIL_FREEDOM * variance))
    return constant - 0.5 * (dimensions * np.log(variance) + (TAIL_FREEDOM + dimensions) * tail)


def student_constant(dimensions: float) -> float:
    """Return the log normalising constant of Student's t in so many dimensions."""
    return (
        math.lgamma((TAIL_FREEDOM + dimensions) / 2)
        - math.lgamma(TAIL_FREEDOM / 2)
        - dimensions / 2 * math.log(TAIL_FREEDOM * math.pi)
    )


def prior_rows(priors: list["Distribution"]) -> Floats:
    """Return priors as data, so that one compiled model serves any of them.

    The rows are location, scale, 1 for a lognormal, and the centre and width in logarithms.
    """
    rows = []
    for prior in priors:
        location, scale = prior.location_and_scale
        logarithmic = prior.family == "lognormal"
        width = scale if logarithmic else min(scale / location, 1.0)
        rows.append([location, scale, float(logarithmic), math.log(prior.median), width])
    return np.array(rows).T


def log_prior(logarithm: Values, location: float, scale: float, logarithmic: float) -> Values:
    """Return the log density of ln x, for a normal or lognormal x > 0, up to a constant."""
    score = ((logarithm if logarithmic else np.exp(logarithm)) - location) / scale
    return (1 - logarithmic) * logarithm - 0.5 * score * score
