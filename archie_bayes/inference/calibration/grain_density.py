"""The matrix density, given the grain densities of plugs. One number, so a grid serves."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution
from archie_bayes.settings.assumptions import limits_of

SHARED_ERROR = 0.008
"""g/cm³ by which all cleaned, dried plugs may differ from the matrix that a log sees."""
BETWEEN_CORES = 0.01
STATED_ERROR = 0.012
"""The doubt about a matrix density that is stated as one number."""
CONFLICT = 3.0
DRAWS = 2001


def matrix_density(plugs: pd.DataFrame, stated: Distribution) -> tuple[Floats, bool]:
    """Evenly spread draws, and whether the plugs conflict with what was stated.

    In a conflict the plugs alone are used. `plugs` has `well`, `core` and `grain_density`.
    """
    from scipy.special import ndtri

    density = plugs["grain_density"]
    # A nodule of pyrite is rock too, but one plug should not represent much of it.
    density = density.clip(density.median() - 0.2, density.median() + 0.2)
    cores = density.groupby([plugs["well"], plugs["core"]]).agg(["mean", "size"])
    between = (3 * BETWEEN_CORES**2 + cores["mean"].var(ddof=0) * len(cores)) / (2 + len(cores))
    weights = 1 / (between + density.var(ddof=0) / cores["size"])
    mean = np.average(cores["mean"], weights=weights)
    sd = np.sqrt(1 / weights.sum() + SHARED_ERROR**2)

    shares = (np.arange(DRAWS) + 0.5) / DRAWS
    prior = stated.at_score(ndtri(shares), *limits_of("matrix_density"))
    prior = prior + STATED_ERROR * ndtri(shares) * stated.is_fixed
    if abs(mean - prior.mean()) > CONFLICT * np.hypot(sd, prior.std()):
        return np.asarray(mean + sd * ndtri(shares)), True
    away = ((prior - mean) / sd) ** 2
    weight = np.exp(-0.5 * (away - away.min()))
    return np.interp(shares, (np.cumsum(weight) - weight / 2) / weight.sum(), prior), False
