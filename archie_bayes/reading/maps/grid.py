"""A regular grid of values, perhaps rotated."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats
from archie_bayes.common.record import Record

MAX_NODES = 16_000_000


@dataclass(frozen=True)
class Frame:
    """Where the nodes are. Columns run along the grid's own x axis, and rows along its y axis.

    `origin` is the first node, and `rotation` turns the grid about it, in degrees anticlockwise.

    >>> [round(float(at)) for at in Frame((100, 200), (10, 20), (5, 5), 90).place(1, 2)]
    [60, 210]
    """

    origin: tuple[float, float]
    step: tuple[float, float]
    shape: tuple[int, int]
    """Rows, then columns."""
    rotation: float = 0.0

    def place(self, column: ArrayLike, row: ArrayLike) -> tuple[Floats, Floats]:
        """Return the x and y of a column and a row, which may have fractions."""
        along, across = np.multiply(column, self.step[0]), np.multiply(row, self.step[1])
        cos, sin = self._turn
        return (
            self.origin[0] + along * cos - across * sin,
            self.origin[1] + along * sin + across * cos,
        )

    def index(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return the column and the row at x and y, with their fractions."""
        east, north = np.subtract(x, self.origin[0]), np.subtract(y, self.origin[1])
        cos, sin = self._turn
        return (east * cos + north * sin) / self.step[0], (north * cos - east * sin) / self.step[1]

    def nodes(self) -> tuple[Floats, Floats]:
        """Return the x and y of every node, by (row, column)."""
        return self.place(np.arange(self.shape[1]), np.arange(self.shape[0])[:, None])

    def part(self, column: int, row: int, shape: tuple[int, int]) -> Self:
        """Return the same lattice, from another first node."""
        x, y = self.place(column, row)
        return replace(self, origin=(float(x), float(y)), shape=shape)

    def scaled(self, factor: float) -> Self:
        """Return the frame with its coordinates multiplied, as for a change of unit."""
        (x, y), (dx, dy) = self.origin, self.step
        return replace(self, origin=(x * factor, y * factor), step=(dx * factor, dy * factor))

    @property
    def cell_area(self) -> float:
        """Return the area that one node stands for."""
        return self.step[0] * self.step[1]

    @property
    def _turn(self) -> tuple[float, float]:
        angle = np.radians(self.rotation)
        return float(np.cos(angle)), float(np.sin(angle))


@dataclass(frozen=True, eq=False)
class Surface:
    """`values` are by (row, column), with NaN where the map is undefined."""

    frame: Frame
    values: Floats
    attrs: dict[str, Any] = field(default_factory=dict)

    def at(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Interpolate between the defined nodes. Each reaches half a cell, and beyond is NaN."""
        column, row = np.broadcast_arrays(*self.frame.index(x, y))
        rows, columns = self.frame.shape
        inside = np.abs(column - (columns - 1) / 2) <= columns / 2
        inside &= np.abs(row - (rows - 1) / 2) <= rows / 2
        column = np.clip(np.where(inside, column, 0), 0, columns - 1)
        row = np.clip(np.where(inside, row, 0), 0, rows - 1)
        left, below = column.astype(np.intp), row.astype(np.intp)
        total, weight = np.zeros((2, *column.shape))
        for up, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
            share = np.abs(1 - right - (column - left)) * np.abs(1 - up - (row - below))
            node = np.minimum(below + up, rows - 1), np.minimum(left + right, columns - 1)
            corner = self.values[node]
            total += share * np.nan_to_num(corner)
            weight += share * ~np.isnan(corner)
        nearest = self.values[np.rint(row).astype(int), np.rint(column).astype(int)]
        return np.where(inside & ~np.isnan(nearest), total / np.maximum(weight, 1e-12), np.nan)

    def on(self, frame: Frame) -> Floats:
        """Return the values at another grid's nodes."""
        values, columns = np.empty(frame.shape), np.arange(frame.shape[1])
        # In strips, since interpolation needs a dozen arrays of the size of its result.
        for rows in np.array_split(np.arange(frame.shape[0]), 1 + values.size // 100_000):
            values[rows] = self.at(*frame.place(columns, rows[:, None]))
        return values

    def rim(self) -> tuple[Floats, Floats]:
        """Return the x and y of each row's first and last defined node."""
        defined = ~np.isnan(self.values)
        rows = np.flatnonzero(defined.any(axis=1))
        first = defined[rows].argmax(axis=1)
        last = defined.shape[1] - 1 - defined[rows, ::-1].argmax(axis=1)
        return self.frame.place(np.r_[first, last], np.r_[rows, rows])


def checked_shape(rows: float, columns: float, record: Record) -> tuple[int, int]:
    """Return the shape that a header claims, or refuse it before anything of that size is made."""
    size = f"{columns:.12g} × {rows:.12g} nodes"
    if not (rows >= 2 and columns >= 2 and rows % 1 == columns % 1 == 0):
        raise record.error(f"the header gives {size}, which is no grid. Export the map again.")
    if rows * columns > MAX_NODES:
        raise record.error(
            f"the grid would have {size}, and the limit is {MAX_NODES:,}. Crop or coarsen the map."
        )
    return int(rows), int(columns)
