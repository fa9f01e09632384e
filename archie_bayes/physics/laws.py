"""The formation factor F and the resistivity index I: their laws, as formulas and as tables.

Each law gives y = ln F from u = -ln(porosity), or y = ln I from u = -ln(Sw). Archie's and
Winsauer's are the crossover law with equal slopes, so one pair of functions serves them all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archie_bayes.common.arrays import Floats, Indices, Singles, Values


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
    """Return F = a / porosity^m, or the crossover law when m_prime and ln_bf are given.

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
    """Return the porosity that gives this F: the inverse of `formation_factor`.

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
    """Return I = 1 / Sw^n, or the crossover law when n_prime and ln_bi are given.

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
    """Return the Sw that gives this I: the inverse of `resistivity_index`.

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


KNOT_STEP, INTERVALS = 0.05, 128
KNOTS: Floats = np.arange(INTERVALS + 1, dtype=float) * KNOT_STEP
"""Of u. They reach a porosity or Sw of 0.002, and the last interval's line runs on from there."""
MIDDLE = 24
INSULATING = 30.0
"""The ln F or ln I of rock that does not conduct, as below a percolation threshold."""


@dataclass(frozen=True)
class TabulatedLaw:
    """Draws of a law, with the methods of `Law`. Draw k is `scale[k] * curves[rows[k]]`."""

    curves: Singles
    """y at the knots, as (curve, knot). Only a rising table has an inverse."""
    rows: Indices
    scale: Floats

    @classmethod
    def of(cls, y: ArrayLike, rising: bool = True) -> "TabulatedLaw":
        """Tabulate y, as (draw, knot). Where tight or dry rock has no value, it does not conduct.

        Sw needs I to rise with u, so that table is held level where it would turn. F need not.

        >>> float(TabulatedLaw.of([2 * KNOTS]).value(1.25)[0].round(5))
        2.5
        """
        y = np.asarray(y, dtype=float)
        beyond = np.where(np.isnan(y[:, MIDDLE:]), INSULATING, y[:, MIDDLE:])
        beyond = np.maximum.accumulate(np.clip(beyond, -INSULATING, INSULATING), axis=1)
        before = np.where(np.isfinite(y[:, :MIDDLE]), y[:, :MIDDLE], np.inf)
        before = np.minimum.accumulate(np.c_[before, beyond[:, :1]][:, ::-1], axis=1)[:, :0:-1]
        curves = np.where(rising | ~(np.abs(y) < INSULATING), np.c_[before, beyond], y)
        return cls(curves.astype(np.float32), np.arange(len(y)), np.ones(len(y)))

    def value(self, u: Values) -> Floats:
        """Return ln F or ln I at u, by linear interpolation."""
        knot, start, rise = self._interval(u)
        return self.scale * (start + rise * (u / KNOT_STEP - knot))

    def local_exponent(self, u: Values) -> Floats:
        """Return the slope of ln F or ln I against u."""
        return (self.value(u + KNOT_STEP) - self.value(u - KNOT_STEP)) / (2 * KNOT_STEP)

    def inverse(self, y: ArrayLike) -> Floats:
        """Return the u at which the law gives y, and 0 for a y below its value there."""
        wanted = np.asarray(y) / self.scale
        knot, step = np.zeros(wanted.shape, np.intp), INTERVALS
        while step := step // 2:
            knot += step * (self.curves[self.rows, knot + step] < wanted)
        _, start, rise = self._interval((knot + 0.5) * KNOT_STEP)
        return np.maximum(KNOT_STEP * (knot + (wanted - start) / np.maximum(rise, 1e-6)), 0.0)

    def take(self, index: int | slice | Indices) -> "TabulatedLaw":
        """Return the chosen draws."""
        return replace(self, rows=self.rows[index], scale=self.scale[index])

    def scaled(self, factor: Values) -> "TabulatedLaw":
        """Return the law for `factor` times y."""
        return replace(self, scale=self.scale * factor)

    def _interval(self, u: Values) -> tuple[Indices, Floats, Floats]:
        knot = np.clip(np.nan_to_num(u) / KNOT_STEP, 0, INTERVALS - 1).astype(np.intp)
        start = self.curves[self.rows, knot].astype(float)
        return knot, start, self.curves[self.rows, knot + 1] - start


Curve = Law | TabulatedLaw


def tabulated(law: Curve) -> TabulatedLaw:
    """Return a law as a table, which it may already be."""
    if isinstance(law, TabulatedLaw):
        return law
    return TabulatedLaw.of(np.transpose(law.value(KNOTS[:, None])))


def choose(index: Indices, laws: Sequence[Curve]) -> Curve:
    """Return draw k of `laws[index[k]]` for each k, as a table only if it has to be."""
    used, index = np.unique(index, return_inverse=True)
    laws, draws = [laws[k] for k in used], np.arange(len(index))
    if len(formulas := [law for law in laws if isinstance(law, Law)]) == len(laws):
        parts = np.array([np.broadcast_arrays(*law, draws)[:-1] for law in formulas])
        return Law(*parts[index, :, draws].T)
    curves: list[Singles] = []
    rows, scale = np.empty(len(index), np.intp), np.empty(len(index))
    for k, law in enumerate(laws):
        chosen = np.flatnonzero(index == k)
        table = tabulated(law.take(chosen))
        rows[chosen], scale[chosen] = table.rows + sum(map(len, curves)), table.scale
        curves.append(table.curves)
    return TabulatedLaw(np.concatenate(curves), rows, scale)


def plug_resistivity(
    voltage: ArrayLike, current: ArrayLike, diameter: ArrayLike, length: ArrayLike
) -> NDArray[np.float64]:
    """Return the resistivity of a cylinder, R = (V / I) π d² / (4 L).

    Parameters
    ----------
    voltage, current, diameter, length : array_like
        In volts, amperes and metres.

    Returns
    -------
    ndarray
        In ohm-metres.

    Examples
    --------
    >>> round(float(plug_resistivity(voltage=10, current=0.01, diameter=0.02, length=0.05)), 3)
    6.283
    """
    area = np.pi * np.asarray(diameter, dtype=float) ** 2 / 4
    resistance = np.asarray(voltage, dtype=float) / np.asarray(current, dtype=float)
    return resistance * area / np.asarray(length, dtype=float)
