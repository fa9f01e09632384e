"""A law of any shape, as a table. It needs no code to read, so results and workers can hold it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices, Singles, Values
from archie_bayes.physics.laws import Law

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
    """y at the knots, as (curve, knot), never falling."""
    rows: Indices
    scale: Floats

    @classmethod
    def of(cls, y: ArrayLike) -> "TabulatedLaw":
        """Tabulate y, as (draw, knot). Where tight or dry rock has no value, it does not conduct.

        >>> float(TabulatedLaw.of([2 * KNOTS]).value(1.25)[0].round(5))
        2.5
        """
        y = np.asarray(y, dtype=float)
        beyond = np.where(np.isnan(y[:, MIDDLE:]), INSULATING, y[:, MIDDLE:])
        beyond = np.maximum.accumulate(np.clip(beyond, -INSULATING, INSULATING), axis=1)
        before = np.where(np.isfinite(y[:, :MIDDLE]), y[:, :MIDDLE], np.inf)
        before = np.minimum.accumulate(np.c_[before, beyond[:, :1]][:, ::-1], axis=1)[:, :0:-1]
        return cls(np.c_[before, beyond].astype(np.float32), np.arange(len(y)), np.ones(len(y)))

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
        mine = np.flatnonzero(index == k)
        table = tabulated(law.take(mine))
        rows[mine], scale[mine] = table.rows + sum(len(earlier) for earlier in curves), table.scale
        curves.append(table.curves)
    return TabulatedLaw(np.concatenate(curves), rows, scale)
