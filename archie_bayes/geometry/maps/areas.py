"""The grid that a zone is summed on, and how much of each cell lies inside an outline."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.geometry.maps.depth_error import distances, spherical
from archie_bayes.reading.maps.grid import Frame

POINTS_IN_CELL, SKIP = 89, 55
"""A Fibonacci lattice, which samples a cut cell evenly in every direction."""
BLOCKS_ACROSS = 28
MEAN_DISTANCE_IN_SQUARE = 0.52


def frame_around(lattice: Frame, x: Floats, y: Floats) -> Frame:
    """The least part of the lattice, which may be extended, that takes in these points."""
    column, row = lattice.index(x, y)
    left, below = (int(np.floor(each.min() + 1e-6)) for each in (column, row))
    right, above = (int(np.ceil(each.max() - 1e-6)) for each in (column, row))
    return lattice.part(left, below, (above - below + 1, right - left + 1))


def cover(frame: Frame, shape: BaseGeometry) -> Singles:
    """The share of each node's cell inside the shape."""
    shapely.prepare(shape)
    shares = shapely.contains_xy(shape, *frame.nodes()).astype(np.float32)
    if shape.is_empty:
        return shares
    line = shapely.get_coordinates(shapely.segmentize(shape, min(frame.step) / 4))
    cut = np.unique(np.rint(frame.index(*line.T)).astype(int), axis=1)
    column, row = cut[:, ((cut >= 0) & (cut < np.array(frame.shape)[::-1, None])).all(axis=0)]
    along, across = (
        np.outer([1, SKIP], np.arange(POINTS_IN_CELL)) % POINTS_IN_CELL + 0.5
    ) / POINTS_IN_CELL - 0.5
    points = frame.place(column[:, None] + along, row[:, None] + across)
    shares[row, column] = shapely.contains_xy(shape, *points).mean(axis=1)
    return shares


class Blocks(NamedTuple):
    """Maps summed over squares of nodes: `sums` by (map, block). Empty blocks are left out."""

    places: Floats
    sums: Floats
    side: float

    @classmethod
    def of(cls, frame: Frame, maps: np.ndarray, across: int = BLOCKS_ACROSS) -> "Blocks":
        row, column = np.nonzero(maps.any(axis=0))
        values = maps[:, row, column]
        size = max(int(np.ceil(np.sqrt(len(row)) / across)), 1)
        block = np.unique(row // size * frame.shape[1] + column // size, return_inverse=True)[1]
        weight = np.abs(values).sum(axis=0)
        centre = [
            np.bincount(block, weight * v) / np.bincount(block, weight) for v in (column, row)
        ]
        sums = np.array([np.bincount(block, each) for each in values], float)
        return cls(np.transpose(frame.place(*centre)), sums, size * frame.cell_area**0.5)

    def correlation(self, reach: float) -> Floats:
        apart = distances(self.places, self.places)
        return spherical(np.maximum(apart, MEAN_DISTANCE_IN_SQUARE * self.side), reach)
