"""Each law in the coordinates that it is sampled in.

The published parameters trade off almost exactly (ln a against m, m against m'). The sampler
moves instead in `level`, the logarithm of the apparent exponent y/u at the centre of the data,
`shape`, how that exponent tilts there, and `turn`, how the tilt changes. The data inform these
nearly independently. Priors stay on the quantities of the model file, through the Jacobian.
"""

from typing import Any

import numpy as np

from archie_bayes.inference.evidence import Half
from archie_bayes.physics.laws import Floats, Law

COORDINATES = {
    "archie": ("level",),
    "winsauer": ("level", "shape"),
    "tsallis": ("level", "shape", "turn"),
}


def to_law(xp: Any, law: str, at: dict[str, Any], pivot: Any) -> Law:
    apparent = xp.exp(at["level"])
    if law == "archie":
        return Law(apparent, apparent)
    if law == "winsauer":
        slope = apparent * xp.exp(at["shape"])
        return Law(slope, slope, 1.0, (apparent - slope) * pivot)
    half_log_ratio = _half_log_ratio(xp, at)
    ratio, crossover = xp.exp(2 * half_log_ratio), pivot * xp.exp(half_log_ratio - at["turn"])
    slope = apparent * (crossover + pivot) / (crossover + ratio * pivot)
    return Law(slope, slope * ratio, crossover)


def prior_quantities(
    xp: Any, law: str, at: dict[str, Any], pivot: Any, reference: Any
) -> tuple[list[Any], Any]:
    """Logarithms of the exponent and the law's own priors, and the log Jacobian to them."""
    if law == "archie":
        return [at["level"]], 0.0
    curve = to_law(xp, law, at, pivot)
    if law == "winsauer":
        return [at["level"] + at["shape"], curve.intercept], at["level"]
    stretch = xp.cosh(at["turn"])
    slope = 1 + xp.cosh(at["shape"]) * stretch / xp.sqrt(1 + (xp.sinh(at["shape"]) * stretch) ** 2)
    exponent = xp.log(curve.value(reference) / reference)
    return [exponent, 2 * _half_log_ratio(xp, at), xp.log(curve.crossover)], xp.log(slope)


def from_law(law: str, curve: Law, pivot: float) -> dict[str, Floats]:
    """The inverse of `to_law`. Not finite where F at the pivot is below 1."""
    apparent = curve.value(pivot) / pivot
    at = {"level": np.log(np.where(apparent > 0, apparent, np.nan))}
    if law == "winsauer":
        at["shape"] = np.log(curve.slope) - at["level"]
    if law == "tsallis":
        at["shape"] = np.arctanh(curve.local_exponent(pivot) / apparent - 1)
        at["turn"] = np.log(np.sqrt(curve.far_slope / curve.slope) * pivot / curve.crossover)
    return at


def law_from_priors(drawn: dict[str, Floats], reference: float) -> Law:
    """From draws of the quantities that a model file gives priors for."""
    unit = Law(1.0, drawn.get("ratio", 1.0), drawn.get("crossover", 1.0))
    slope = drawn["exponent"] * reference / unit.value(reference)
    return Law(slope, slope * unit.far_slope, unit.crossover, np.log(drawn.get("a", 1.0)))


def published(law: str, curve: Law, half: Half) -> dict[str, Floats]:
    """The parameters under the names that the literature gives them."""
    named = {half.exponent: curve.slope}
    if law == "winsauer":
        named["a"] = np.exp(curve.intercept)
    if law == "tsallis":
        named[f"{half.exponent}_prime"] = curve.far_slope
        named[half.ln_b] = curve.crossover * (curve.slope - curve.far_slope)
        named[f"{half.exponent}_apparent"] = curve.value(half.reference_u) / half.reference_u
        named[f"crossover_{half.axis}"] = np.exp(-curve.crossover)
    return named


def from_published(named: dict[str, Any], half: Half) -> Law:
    a = named.get("a", 1.0) if half.exponent == "m" else 1.0
    return Law.of(
        named[half.exponent], named.get(f"{half.exponent}_prime"), named.get(half.ln_b), a
    )


def _half_log_ratio(xp: Any, at: dict[str, Any]) -> Any:
    # Chosen so that tanh(shape) is d ln(y/u) / d ln(u) at the pivot, whatever the turn.
    return at["shape"] + xp.arcsinh(xp.sinh(at["shape"]) * xp.cosh(at["turn"]))
