"""The coordinates in which each law, and the groups' scatter about the field, are sampled.

The published parameters trade off almost exactly (ln a against m, m against m'). The sampler
moves instead in `level`, the logarithm of the apparent exponent y/u at the centre of the data,
`shape`, how that exponent tilts there, and `turn`, how the tilt changes. The data inform these
nearly independently. Priors stay on the quantities of the model file, through the Jacobian.

Groups scatter normally about the field. For them, centred coordinates fail with few plugs and
non-centred ones with many. Measuring each value from its approximate conditional posterior works at
both ends. That takes each group's rough `estimate` and its `error`, which shape the coordinates and
never the posterior.
"""

from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.physics.laws import Law, law_value

COORDINATES = {
    "archie": ("level",),
    "winsauer": ("level", "shape"),
    "tsallis": ("level", "shape", "turn"),
}
LAWS = tuple(COORDINATES)
ARCHIE, WINSAUER, TSALLIS = range(len(LAWS))


def to_law(law: str, at: dict[str, Floats], pivot: float) -> Law:
    """Return the law that has these coordinates, which are measured at u = `pivot`."""
    level, shape, turn = at["level"], at.get("shape", 0.0), at.get("turn", 0.0)
    return Law(*law_parts(LAWS.index(law), level, shape, turn, pivot))


def law_parts(
    law: int, level: Values, shape: Values, turn: Values, pivot: float
) -> tuple[Values, ...]:
    """Return the fields of the `Law` that has these coordinates."""
    apparent = np.exp(level)
    if law == ARCHIE:
        return apparent, apparent, 1.0, 0.0
    if law == WINSAUER:
        slope = apparent * np.exp(shape)
        return slope, slope, 1.0, (apparent - slope) * pivot
    root = root_of_ratio(shape, turn)[0]
    ratio, crossover = root * root, pivot * root * np.exp(-turn)
    slope = apparent * (crossover + pivot) / (crossover + ratio * pivot)
    return slope, slope * ratio, crossover, 0.0


def prior_quantities(
    law: int, level: Values, shape: Values, turn: Values, pivot: float, reference: float
) -> tuple[Values, ...]:
    """Return the logarithms of the three quantities with priors, and the log Jacobian to them."""
    if law == ARCHIE:
        return level, 0.0, 0.0, 0.0
    slope, far_slope, crossover, intercept = law_parts(law, level, shape, turn, pivot)
    if law == WINSAUER:
        return level + shape, intercept, 0.0, level
    exponent = law_value(reference, slope, far_slope, crossover, 0.0) / reference
    jacobian = root_of_ratio(shape, turn)[1]
    return np.log(exponent), np.log(far_slope / slope), np.log(crossover), np.log(jacobian)


def root_of_ratio(shape: Values, turn: Values) -> tuple[Values, Values]:
    """Return √(m' / m), and the slope of its logarithm by the shape.

    That logarithm is shape + arcsinh(sinh(shape) cosh(turn)), which makes tanh(shape) equal to
    d ln(y/u) / d ln(u) at the pivot, whatever the turn.
    """
    rise, stretch = np.exp(shape), np.exp(turn)
    stretch = (stretch + 1 / stretch) / 2
    sine, cosine = (rise - 1 / rise) / 2 * stretch, (rise + 1 / rise) / 2 * stretch
    hypotenuse = np.sqrt(1 + sine * sine)
    return rise * (sine + hypotenuse), 1 + cosine / hypotenuse


def scatter_and_noise(
    total: Values, split: Values, size: float, scatter: Floats, noise: Floats
) -> tuple[Values, ...]:
    """Return the scores of the two spreads, and the share of a reading's variance that is noise.

    Plugs with one reading each fix only scatter² size² + noise², where size is their typical
    ln F or ln I. Thousands of them make that a thin, bent ridge, so the sampler moves along and
    across it. `scatter` and `noise` are columns of `prior_rows`. The Jacobian is 1.
    """
    odds = np.exp(2 * (noise[3] + noise[4] * split - scatter[3])) / size**2
    score = total - np.log1p(odds) / (2 * scatter[4])
    return score, split + score * scatter[4] / noise[4], odds / (1 + odds)


def level_in_scatters(score: Any, scatter_score: Any, power: float) -> tuple[Any, Any]:
    """Return the level's variable, scaled with the scatter between plugs, and the log Jacobian.

    One plug fixes the level only to within a scatter that is itself unknown. That is a funnel,
    where NUTS diverges. Many plugs fix the scatter, and `power` is then near 0.
    """
    return score * np.exp(power * scatter_score), power * scatter_score


def from_law(law: str, curve: Law, pivot: float) -> dict[str, Floats]:
    """Return a law's coordinates. They are not finite where F at the pivot is below 1."""
    apparent = curve.value(pivot) / pivot
    at = {"level": np.log(np.where(apparent > 0, apparent, np.nan))}
    if law == "winsauer":
        at["shape"] = np.log(curve.slope) - at["level"]
    if law == "tsallis":
        at["shape"] = np.arctanh(curve.local_exponent(pivot) / apparent - 1)
        at["turn"] = np.log(np.sqrt(curve.far_slope / curve.slope) * pivot / curve.crossover)
    return at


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
