"""Intervals along a well: the thickness that each sample stands for, and swept rock."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.wells.kernel_inputs import LAYERS

HORIZONTAL = np.cos(np.radians(80))
GAP_STEPS = 1.9
"""A step this many times the usual one means that rows are missing."""


class SampleExtents(NamedTuple):
    """The rows that overlap a zone, and the vertical extent of each within it."""

    rows: Indices
    top: Floats
    base: Floats
    layer: Indices | None = None


def sample_edges(depth: Floats) -> tuple[Floats, Floats]:
    """Return each sample's top and base: halfway to its neighbours, but never into a gap."""
    steps = np.diff(depth)
    windows = sliding_window_view(np.pad(steps, 5, constant_values=np.median(steps)), 5)
    medians = np.median(windows, axis=1)
    usual = np.maximum(medians[: len(steps)], medians[6:])
    reach = np.where(steps > GAP_STEPS * usual, usual, steps) / 2
    return depth - np.r_[reach[0], reach], depth + np.r_[reach, reach[-1]]


def vertical_depth(at: Floats, depth: Floats, vertical: Floats) -> Floats:
    """Return the vertical depth at these depths. Beyond the log, the hole runs straight on."""
    first = (vertical[1] - vertical[0]) / (depth[1] - depth[0])
    last = (vertical[-1] - vertical[-2]) / (depth[-1] - depth[-2])
    beyond = first * np.minimum(at - depth[0], 0) + last * np.maximum(at - depth[-1], 0)
    return np.interp(at, depth, vertical) + beyond


def crosses(log: pd.DataFrame, top: float, base: float) -> bool:
    """Tell whether the hole crosses the zone steeply enough to measure its thickness."""
    depth, vertical = (log[column].to_numpy(float) for column in ("depth", "tvdss"))
    tenth = (base - top) / 10
    entry, late, end = vertical_depth(np.array([top, base - tenth, base]), depth, vertical)
    goes_deeper = vertical[depth > base].max(initial=end) > end + (end - entry) / 10
    return bool(end - late > HORIZONTAL * tenth or goes_deeper)


def cells_in_zone(
    depth: Floats, vertical: Floats, edges: tuple[Floats, Floats], top: float, base: float
) -> SampleExtents:
    """Return the samples between a top and a base along the hole, with their vertical extents."""
    upper, lower = (np.clip(edge, top, base) for edge in edges)
    rows = np.flatnonzero(lower > upper)
    tops, bases = (vertical_depth(edge[rows], depth, vertical) for edge in (upper, lower))
    return SampleExtents(rows, tops, bases)


def cut_into_layers(cells: SampleExtents, top: float, base: float) -> SampleExtents:
    """Cut the samples at the layers' boundaries, between a vertical `top` and `base`."""
    step, upper, lower = (base - top) / LAYERS, *np.sort([cells.top, cells.base], axis=0)
    first, last = (
        np.clip((edge - top) // step, 0, LAYERS - 1).astype(int)
        for edge in (upper + 1e-7, lower - 1e-7)
    )
    counts = np.maximum(last - first, 0) + 1
    cell = np.repeat(np.arange(len(counts)), counts)
    layer = first[cell] + np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
    return SampleExtents(
        cells.rows[cell],
        np.where(layer == first[cell], upper[cell], top + layer * step),
        np.where(layer >= last[cell], lower[cell], top + (layer + 1) * step),
        layer,
    )


def cells_of_horizontal_well(
    rows: Indices, vertical: Floats, share: Floats, thickness: float
) -> SampleExtents:
    """Share each layer's thickness among its samples, where a hole runs along a zone.

    `share` is how far each row lies from the zone's top to its base.
    """
    layer = np.clip(share * LAYERS, 0, LAYERS - 1).astype(int)
    reach = thickness / LAYERS / np.bincount(layer)[layer] / 2
    return SampleExtents(rows, vertical[rows] - reach, vertical[rows] + reach, layer)


class OriginalSw(NamedTuple):
    """The Sw that a well's swept rock had, at each `depth` along the hole in metres."""

    depth: Floats
    sw: Floats
    rock_type: Indices

    def at(self, depth: Floats, rock_type: int) -> Floats:
        """Interpolate the Sw at these depths, from rock of the same type if there is any."""
        alike = self.rock_type == rock_type
        alike |= not alike.any()
        return np.interp(depth, self.depth[alike], self.sw[alike])
