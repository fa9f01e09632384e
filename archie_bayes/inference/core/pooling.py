"""Groups scattered normally about the field, in coordinates that sample well.

Centred coordinates fail with few plugs and non-centred ones with many. Measuring each value from
its approximate conditional posterior works at both ends. That takes each group's rough `estimate`
and its `error`, which shape the coordinates and never the posterior.
"""

import numpy as np

from archie_bayes.common.arrays import Floats

LOOSE_SCATTER = 0.3


def pool(
    field_score: Floats, group_scores: Floats, scatter: Floats, estimate: Floats, error: Floats
) -> tuple[Floats, Floats]:
    """Return the field's value, and the groups' values along the first axis."""
    weight = 1 / (scatter**2 + error**2)
    pull = (weight * estimate).sum(axis=0)
    field = field_value(field_score, weight.sum(axis=0), pull, estimate.mean(axis=0))[0]
    return field, group_value(group_scores, scatter, field, estimate, error)[0]


def field_value(
    score: Floats, weights: Floats, pull: Floats, mean: Floats
) -> tuple[Floats, Floats]:
    """Return the field's value at a score, and the sd that the score is in."""
    variance = 1 / (weights + 1 / LOOSE_SCATTER**2)
    sd = np.sqrt(variance)
    return (pull + mean / LOOSE_SCATTER**2) * variance + sd * score, sd


def group_value(
    score: Floats, scatter: Floats, field: Floats, estimate: Floats, error: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return a group's value, its score's log density, and the trust in the group's estimate."""
    variance = scatter * scatter
    trust = variance / (variance + error * error)
    deviation = trust * (estimate - field) + error * np.sqrt(trust) * score
    density = -0.5 * (deviation * deviation / variance + np.log(variance + error * error))
    return field + deviation, density, trust
