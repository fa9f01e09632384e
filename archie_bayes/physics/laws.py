"""Laws for the formation factor F and the resistivity index I.

Each law gives y = ln F from u = -ln(porosity), or y = ln I from u = -ln(Sw). Archie's and
Winsauer's are the crossover law with equal slopes, so one pair of functions serves them all.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices, Values


@dataclass(frozen=True)
class Response:
    """What a law describes: F against porosity, or I against Sw. It holds the names of each."""

    name: str
    symbol: str
    exponent: str
    ln_b: str
    axis: str
    reference: float
    """The porosity or Sw at which priors, and exponents given without a curve, apply."""

    @property
    def reference_u(self) -> float:
        """Return -ln of the reference porosity or Sw."""
        return -float(np.log(self.reference))

    def __reduce__(self) -> str:
        """Pickle it by name, since the code tells the two apart by `is`."""
        return "FACTOR" if self == FACTOR else "INDEX"


FACTOR = Response("formation_factor", "F", "m", "ln_bf", "porosity", 0.2)
INDEX = Response("resistivity_index", "I", "n", "ln_bi", "sw", 0.3)
RESPONSES = (FACTOR, INDEX)


def law_value(
    u: Values, slope: Values, far_slope: Values, crossover: Values, intercept: Values = 0.0
) -> Values:
    """Return y = intercept + u (slope u_c + far_slope u) / (u_c + u), with u_c the crossover.

    This is Eq. 12 of Tsallis et al. (1992), rearranged to stay regular at equal slopes. It uses
    arithmetic alone, so the sampler and the propagation can compile it as it is.
    """
    return intercept + u * (slope * crossover + far_slope * u) / (crossover + u)


def law_slope(u: Values, slope: Values, far_slope: Values, crossover: Values) -> Values:
    """Return the local exponent dy/du."""
    nearness = crossover / (crossover + u)
    return far_slope + (slope - far_slope) * nearness * nearness


class Law(NamedTuple):
    """One law, or many: each field is a number or an array of draws."""

    slope: Values
    far_slope: Values
    crossover: Values = 1.0
    intercept: Values = 0.0

    @classmethod
    def of(
        cls,
        exponent: ArrayLike,
        exponent_prime: ArrayLike | None = None,
        ln_b: ArrayLike | None = None,
        a: ArrayLike = 1.0,
    ) -> "Law":
        """Build it from the published parameters: m, m', ln B and a, or n, n' and ln B."""
        slope = np.asarray(exponent, dtype=float)
        if exponent_prime is None and ln_b is None:
            return cls(slope, slope, 1.0, np.log(a))
        if exponent_prime is None or ln_b is None:
            raise ValueError("the crossover law needs both the second exponent and ln B")
        far_slope = np.asarray(exponent_prime, dtype=float)
        straight = slope == far_slope
        crossover = np.where(straight, 1.0, ln_b / np.where(straight, 1.0, slope - far_slope))
        if np.any(crossover <= 0):
            raise ValueError("ln B must have the sign of the first exponent minus the second")
        return cls(slope, far_slope, crossover, np.log(a))

    def value(self, u: Values) -> Values:
        """Return ln F or ln I at u."""
        return law_value(u, *self)

    def local_exponent(self, u: Values) -> Values:
        """Return the slope of ln F or ln I against u."""
        return law_slope(u, self.slope, self.far_slope, self.crossover)

    def inverse(self, y: ArrayLike) -> Floats:
        """Return the u at which the law gives y, and 0 for a y below its intercept."""
        y = np.maximum(np.asarray(y, dtype=float) - self.intercept, 0.0)
        b = self.slope * self.crossover - y
        larger = np.abs(b) + np.sqrt(b * b + 4 * self.far_slope * y * self.crossover)
        # Of the quadratic's two equal forms, take the one that does not cancel.
        return np.where(b > 0, 2 * y * self.crossover / larger, larger / (2 * self.far_slope))

    def take(self, index: int | slice | Indices) -> "Law":
        """Index every field alike."""
        return Law(*(field[index] for field in np.broadcast_arrays(*self)))

    def scaled(self, factor: Values) -> "Law":
        """Return the law for `factor` times y."""
        slope, far_slope, crossover, intercept = self
        return Law(slope * factor, far_slope * factor, crossover, intercept * factor)


def formation_factor(
    porosity: ArrayLike,
    *,
    a: ArrayLike = 1.0,
    m: ArrayLike = 2.0,
    m_prime: ArrayLike | None = None,
    ln_bf: ArrayLike | None = None,
) -> Floats:
    """F = a / porosity^m, or the crossover law when m_prime and ln_bf are given.

    Parameters
    ----------
    porosity : array_like
        A fraction.
    a, m : array_like
        The tortuosity factor and the cementation exponent.
    m_prime, ln_bf : array_like, optional
        The exponent at low porosity, and the log of the crossover's constant (Tsallis et al. 1992).

    Returns
    -------
    ndarray
        F = Ro / Rw.

    Examples
    --------
    >>> round(float(formation_factor(0.2, a=0.62, m=2.15)), 2)
    19.73
    """
    return np.exp(Law.of(m, m_prime, ln_bf, a).value(-np.log(porosity)))


def porosity_from_formation_factor(
    factor: ArrayLike,
    *,
    a: ArrayLike = 1.0,
    m: ArrayLike = 2.0,
    m_prime: ArrayLike | None = None,
    ln_bf: ArrayLike | None = None,
) -> Floats:
    """The inverse of `formation_factor`.

    Parameters
    ----------
    factor : array_like
        F = Ro / Rw.
    a, m, m_prime, ln_bf
        As in `formation_factor`.

    Returns
    -------
    ndarray
        Porosity, as a fraction.

    Examples
    --------
    >>> round(float(porosity_from_formation_factor(25)), 3)
    0.2
    """
    return np.exp(-Law.of(m, m_prime, ln_bf, a).inverse(np.log(factor)))


def resistivity_index(
    sw: ArrayLike,
    *,
    n: ArrayLike = 2.0,
    n_prime: ArrayLike | None = None,
    ln_bi: ArrayLike | None = None,
) -> Floats:
    """I = 1 / Sw^n, or the crossover law when n_prime and ln_bi are given.

    Parameters
    ----------
    sw : array_like
        A fraction.
    n : array_like
        The saturation exponent.
    n_prime, ln_bi : array_like, optional
        The exponent at low Sw, and the log of the crossover's constant (Tsallis et al. 1992).

    Returns
    -------
    ndarray
        I = Rt / Ro.

    Examples
    --------
    >>> round(float(resistivity_index(0.5, n=1.9, n_prime=4.6, ln_bi=-6)), 3)
    5.824
    """
    return np.exp(Law.of(n, n_prime, ln_bi).value(-np.log(sw)))


def sw_from_resistivity_index(
    index: ArrayLike,
    *,
    n: ArrayLike = 2.0,
    n_prime: ArrayLike | None = None,
    ln_bi: ArrayLike | None = None,
) -> Floats:
    """The inverse of `resistivity_index`.

    Parameters
    ----------
    index : array_like
        I = Rt / Ro.
    n, n_prime, ln_bi
        As in `resistivity_index`.

    Returns
    -------
    ndarray
        Sw, as a fraction. An index below 1 gives 1.

    Examples
    --------
    >>> round(float(sw_from_resistivity_index(4)), 3)
    0.5
    """
    return np.exp(-Law.of(n, n_prime, ln_bi).inverse(np.log(index)))
