"""The table of cells that every geometry gives, and rock volume from an area-depth table."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.study.assumptions import GAS_CAP, OIL_LEG, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.kernel_inputs import LAYERS

SLICES = 12


@dataclass(frozen=True)
class MeanMaps:
    """Means over the study's realisations. `maps` are those of `rock_sum.Tally`, in `window`."""

    window: tuple[slice, slice]
    maps: Singles
    spilled: float
    contacts: Floats
    """The 10th, 50th and 90th percentiles."""
    upper_contact: float
    thickness: float


@dataclass(frozen=True)
class Cells:
    """The GRV between the contacts of a zone or segment, in m³, by (realisation, layer, slice).

    Layers are equal shares of the zone's local thickness, from the top down. Slices are of height
    above each realisation's own contact, between `heights`, in metres. These rise from 0, and
    the last slice takes in whatever lies higher. `area` and `grv` have one layer and one slice.
    """

    grv: NDArray[np.floating]
    heights: Floats
    means: MeanMaps | None = None
    """Where the geometry is a map."""

    @classmethod
    def single(cls, grv: Floats) -> "Cells":
        """Make one cell of each realisation's GRV, for a zone with no shape."""
        return cls(grv[:, None, None], np.array([0.0, np.inf]))

    @property
    def total(self) -> Floats:
        """The GRV of each realisation."""
        return self.grv.sum(axis=(1, 2), dtype=float)

    def without(self, removed: "Cells") -> "Cells":
        """Subtract some of the rock. The totals are exact, however each was divided into cells."""
        rest = np.maximum(self.grv - removed.grv, 0)
        total = np.maximum(self.total - removed.total, 0)
        rest *= share_of(total, rest.sum(axis=(1, 2), dtype=float))[:, None, None]
        return Cells(rest, self.heights)


def with_gas_caps(cells: Mapping[str, Cells]) -> dict[str, Cells]:
    """Add a gas cap after each oil leg: the rest of its column, with heights above the water."""
    extended = {}
    for name, rock in cells.items():
        extended[name], column = rock, whole_column(name)
        if name.endswith(OIL_LEG):
            extended[column + GAS_CAP] = cells[column].without(rock)
    return extended


def slice_edges(tallest: float, slices: int) -> Floats:
    """Return the heights between slices, which are thin near the contact, where Sw changes most."""
    return tallest * (np.arange(slices + 1) / slices) ** 2


def gross_rock_volume(
    depth: ArrayLike,
    area: ArrayLike,
    contact: ArrayLike,
    *,
    thickness: ArrayLike | None = None,
    base_area: ArrayLike | None = None,
) -> Floats:
    """Return the volume of rock between a zone's top and base that lies above the contact.

    Between contours the shape is a frustum, which is exact for a cone and for a slab.

    Parameters
    ----------
    depth, area : array_like
        The top's contours, and the area that each encloses.
    contact : array_like
        One below the last contour is taken to be at it.
    thickness, base_area : array_like, optional
        The base is `thickness` below the top, or has contours of its own.

    Returns
    -------
    ndarray
        GRV, in the unit of area times the unit of depth.

    Examples
    --------
    >>> float(gross_rock_volume([0, 30], [0, 9], contact=30))
    90.0
    """
    depths = np.asarray(depth, dtype=float)
    level = np.minimum(contact, depths[-1])
    volume = _enclosed(depths, area, level)
    if base_area is not None:
        return volume - _enclosed(depths, base_area, level)
    if thickness is not None:
        return volume - _enclosed(depths, area, level - np.asarray(thickness))
    return volume


def _enclosed(depth: Floats, area: ArrayLike, level: Floats) -> Floats:
    def frustum(height: Floats, upper: Floats, lower: Floats) -> Floats:
        return height * (upper**2 + upper * lower + lower**2) / 3

    size, level = np.sqrt(area), np.maximum(level, depth[0])
    down_to_contour = np.r_[0, np.cumsum(frustum(np.diff(depth), size[:-1], size[1:]))]
    above = np.searchsorted(depth, level, side="right") - 1
    rest = frustum(level - depth[above], size[above], np.interp(level, depth, size))
    return down_to_contour[above] + rest


def cells_from_contours(ensemble: Ensemble, zone: str, below: float = -np.inf) -> Cells:
    """Divide an area-depth table into cells, counting only the rock `below` a depth.

    Each layer's top has the shape of the zone's, lower down.
    """
    table, unit = ensemble.settings.zone(zone).area_depth, ensemble.settings.unit
    keys = "contact", "upper_contact", "thickness"
    contact, upper, thickness = (ensemble.zone_input(zone, key) for key in keys)
    assert table is not None and contact is not None
    depth = np.asarray(table.depth, float)
    heights = slice_edges(max(contact.max() - depth[0], 1e-6), SLICES)
    # Most realisations repeat another's geometry, or hold it at its median.
    given = [contact, depth[0] if upper is None else upper, 0.0 if thickness is None else thickness]
    inputs = np.column_stack(np.broadcast_arrays(*given))
    distinct, geometry = np.unique(inputs, axis=0, return_inverse=True)
    lower, highest, thick = distinct.T[..., None]
    highest = np.maximum(highest, below)
    cuts = np.minimum(np.maximum(lower - heights, np.minimum(highest, lower)), depth[-1])
    enclosed = []
    for share in np.linspace(0, 1, LAYERS + 1):
        if table.base_area is None:
            enclosed.append(_enclosed(depth, table.area, cuts - share * thick))
        else:
            enclosed.append(_enclosed_between(depth, table.area, table.base_area, share, cuts))
    volume = np.diff(np.diff(enclosed, axis=0), axis=2).swapaxes(0, 1)
    grv = volume.astype(np.float32) * np.float32(unit.area.size * unit.length.size)
    return Cells(grv[geometry.ravel()], heights * unit.length.size)


def _enclosed_between(
    depth: Floats, top: ArrayLike, base: ArrayLike, share: float, level: Floats
) -> Floats:
    """Return the volume under a surface this share of the way from top to a concentric base."""
    if share in (0, 1):
        return _enclosed(depth, base if share else top, level)
    size = np.linspace(0, np.sqrt(np.max(top)), 401)
    ring, middle = np.diff(size**2), (size[1:] + size[:-1]) / 2
    surfaces = []
    for area in (top, base):
        radius = np.sqrt(area)
        first = max(int(np.argmax(radius > 0)) - 1, 0)
        # Beyond its last contour, a surface goes on down as it was, out of any contact's reach.
        slope = (depth[-1] - depth[first]) / max(radius[-1] - radius[first], 0.05 * size[-1])
        beyond = slope * np.maximum(middle - radius[-1], 0)
        surfaces.append(np.interp(middle, radius[first:], depth[first:]) + beyond)
    between = surfaces[0] + share * (surfaces[1] - surfaces[0])
    grid = np.linspace(depth[0], depth[-1], 400)
    volume = np.interp(level, grid, np.maximum(grid[:, None] - between, 0) @ ring)
    return np.clip(volume, _enclosed(depth, base, level), _enclosed(depth, top, level))
