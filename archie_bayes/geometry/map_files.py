"""A zone's surfaces and outlines: read, checked against each other, and put on one grid."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.common.units import FOOT
from archie_bayes.geometry.depth_error import distances, spherical
from archie_bayes.reading.maps.grid import MAX_NODES, Frame, Surface
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.vocabulary.units import given_unit
from archie_bayes.study.assumptions import IN_SEGMENT
from archie_bayes.study.loading import Study
from archie_bayes.study.subject_keys import MapFile, SurfaceFile

POINTS_IN_CELL, SKIP = 89, 55
"""A Fibonacci lattice, which samples a cut cell evenly in every direction."""
ROUNDING = 1e-6
"""What shares of a cell that add up to the whole may leave of it, in single precision."""
BLOCKS_ACROSS = 28
MEAN_DISTANCE_IN_SQUARE = 0.52


def frame_around(lattice: Frame, x: Floats, y: Floats) -> Frame:
    """Return the least part of the lattice, which may be extended, that takes in these points."""
    column, row = lattice.index(x, y)
    left, below = (int(np.floor(indices.min() + 1e-6)) for indices in (column, row))
    right, above = (int(np.ceil(indices.max() - 1e-6)) for indices in (column, row))
    return lattice.part(left, below, (above - below + 1, right - left + 1))


def cover(frame: Frame, shape: BaseGeometry) -> Singles:
    """Return the share of each node's cell that lies inside the shape."""
    shapely.prepare(shape)
    shares = shapely.contains_xy(shape, *frame.nodes()).astype(np.float32)
    if shape.is_empty:
        return shares
    line = shapely.get_coordinates(shapely.segmentize(shape, min(frame.step) / 4))
    cut = np.unique(np.rint(frame.index(*line.T)).astype(int), axis=1)
    column, row = cut[:, ((cut >= 0) & (cut < np.array(frame.shape)[::-1, None])).all(axis=0)]
    lattice = np.outer([1, SKIP], np.arange(POINTS_IN_CELL)) % POINTS_IN_CELL
    along, across = (lattice + 0.5) / POINTS_IN_CELL - 0.5
    points = frame.place(column[:, None] + along, row[:, None] + across)
    # A point on the outline counts half, so that shapes which share a line fill its cells.
    inside = [test(shape, *points) for test in (shapely.contains_xy, shapely.intersects_xy)]
    shares[row, column] = np.mean(inside, axis=(0, 2))
    return shares


class Blocks(NamedTuple):
    """Maps summed over squares of nodes: `sums` by (map, block). Empty blocks are left out."""

    places: Floats
    sums: Floats
    side: float

    @classmethod
    def of(cls, frame: Frame, maps: np.ndarray) -> "Blocks":
        """Sum maps over squares, of which about `BLOCKS_ACROSS` lie across the nodes in use."""
        row, column = np.nonzero(maps.any(axis=0))
        values = maps[:, row, column]
        size = max(int(np.ceil(np.sqrt(len(row)) / BLOCKS_ACROSS)), 1)
        block = np.unique(row // size * frame.shape[1] + column // size, return_inverse=True)[1]
        weight = np.abs(values).sum(axis=0)
        centre = np.array([np.bincount(block, weight * index) for index in (column, row)])
        places = np.transpose(frame.place(*centre / np.bincount(block, weight)))
        sums = np.array([np.bincount(block, layer) for layer in values], float)
        return cls(places, sums, size * frame.cell_area**0.5)

    def correlation(self, reach: float) -> Floats:
        """Return the spherical correlation between the blocks, for this range."""
        apart = distances(self.places, self.places)
        return spherical(np.maximum(apart, MEAN_DISTANCE_IN_SQUARE * self.side), reach)


SLIGHT_SHARE = 0.01
"""Of an outline's area: less than this may be undefined, or overlap another segment."""
MARGIN = 0.12
"""Of an outline's size, kept around it for the plots."""


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put the study's key before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def refuse_overlaps(table: str, outlines: dict[str, BaseGeometry]) -> None:
    """Refuse outlines that share any notable area. `table` is the study's key that holds them."""
    for (first, a), (second, b) in combinations(outlines.items(), 2):
        if (shared := a.intersection(b).area / min(a.area, b.area)) > SLIGHT_SHARE:
            raise InputError(
                f"{table}.{first} and {table}.{second} overlap, by {shared:.0%} of the smaller, so "
                "rock would be counted twice. Trim one boundary."
            )


@dataclass
class ZoneFiles:
    """A zone's surfaces and outlines. The zone's own outline is None if it has no boundary."""

    name: str
    top: Surface
    base: Surface | None
    outlines: dict[str, BaseGeometry | None]

    @property
    def surfaces(self) -> dict[str, Surface]:
        """The top, and the base if there is one, under those names."""
        return {"top": self.top} | ({"base": self.base} if self.base else {})

    @property
    def segments(self) -> dict[str, BaseGeometry]:
        """The outlines of the zone's segments."""
        return {name: shape for name, shape in self.outlines.items() if shape and name != self.name}


@dataclass
class MapReader:
    """Reads each file once, so zones that name one surface get the same object."""

    loaded: Study
    xy_unit: str = ""
    """All coordinates of a study share it: that of its first top surface."""
    xy_stated: bool = False
    _surfaces: dict[object, Surface] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for zone in self.loaded.study.zones.values():
            for source in (zone.top_surface, zone.base_surface):
                units = (source and source.units) or {}
                self.xy_unit = self.xy_unit or units.get("xy") or units.get("x") or ""
        self.xy_stated = bool(self.xy_unit)

    @property
    def xy_size(self) -> float:
        """The size in metres of the coordinates' unit."""
        return given_unit(self.xy_unit, "length", "xy", Record()).scale

    def unit_notices(self) -> Iterator[Notice]:
        """Warn of an assumed unit of coordinates, where feet are in use at all."""
        used = {self.xy_unit, *(surface.attrs["z_unit"] for surface in self._surfaces.values())}
        if self.xy_stated or used == {"m"}:
            return
        other, fault = ("ft", "large") if self.xy_unit == "m" else ("m", "small")
        like = "as the maps' depths are" if other == "ft" else "as UTM's are"
        yield Notice(
            "xy_unit_assumed",
            f"The maps' coordinates were taken as {self.xy_unit}, like the study's depths. If "
            f"they are in {other}, {like}, the volumes are 10.8 times too {fault}. Say which: "
            f'top_surface = {{ file = "...", units = {{ xy = "{other}" }} }}.',
        )

    def zone(self, name: str) -> ZoneFiles:
        """Read a zone's surfaces and outlines, and check its segments against each other."""
        zone, key = self.loaded.study.zones[name], f"zones.{name}"
        assert zone.top_surface
        top = self.surface(f"{key}.top_surface", zone.top_surface)
        base = self.surface(f"{key}.base_surface", zone.base_surface) if zone.base_surface else None
        if base is top:
            raise InputError(f"{key}.base_surface: it is the same map as top_surface.")
        whole = zone.boundary and self.outline(f"{key}.boundary", zone.boundary, top)
        segments = {}
        for label, segment in zone.segments.items():
            compartment = name + IN_SEGMENT + label
            segments[compartment] = self.outline(
                f"zones.{compartment}.boundary", segment.boundary, top
            )
        refuse_overlaps("zones", segments)
        for compartment, shape in segments.items() if whole else ():
            outside = 1 - (shared := shape.intersection(whole).area) / shape.area
            if whole and shared < SLIGHT_SHARE * min(shape.area, whole.area):
                raise InputError(
                    f"zones.{compartment}.boundary: it lies outside the zone's own boundary."
                )
            if outside > SLIGHT_SHARE:
                note = f"{outside:.0%} of it is outside the zone's boundary, and left out."
                self.loaded.record.notes.append(f"Zone {compartment}: {note}")
        return ZoneFiles(name, top, base, {name: whole, **segments})

    def surface(self, key: str, source: SurfaceFile, is_depth: bool = True) -> Surface:
        """Read a surface in metres, or return the one already read from the same content."""
        options = source.model_dump(exclude={"file"}, exclude_none=True)
        path, record = self.loaded.record.folder / source.file, self.loaded.record
        asked = (path, str(options), is_depth)
        if asked in self._surfaces:
            return self._surfaces[asked]
        with under(key):
            length = self.loaded.study.unit.length.label
            surface = read_surface(
                path, **options, depth_unit=length, xy_unit=self.xy_unit, is_depth=is_depth
            )
            record.add(surface.attrs)
            if not self._surfaces:
                self.xy_unit = surface.attrs["xy_unit"]
                self.xy_stated |= "xy" in surface.attrs["stated"]
            places = np.abs(surface.rim()).max() / self.xy_size
            if places <= 360 and max(surface.frame.step) / self.xy_size < 0.2:
                raise InputError(
                    f"{source.file} has coordinates up to {places:.4g} and steps under 0.2, as in "
                    "degrees. Export it in a projection, such as UTM."
                )
        # A copy under another name is still the same surface.
        selection = source.sheet, str((source.columns, source.select))
        content = (*surface.attrs["files"].values(), surface.attrs["z_unit"], selection, is_depth)
        self._surfaces[asked] = self._surfaces.setdefault(content, surface)
        return self._surfaces[asked]

    def sd_map(self, key: str, source: SurfaceFile, zone: "Gridded") -> Surface:
        """Read a map of an error's sd, and fill its undefined nodes from the nearest."""
        from scipy.ndimage import distance_transform_edt

        surface = self.surface(key, source, is_depth=False)
        if np.nanmin(surface.values) < 0:
            raise InputError(f"{key}: {source.file} has negative values, and an sd has none.")
        in_zone = surface.at(*zone.sample().T)
        if (lacking := np.isnan(in_zone).mean()) > 5 * SLIGHT_SHARE:
            raise InputError(
                f"{key}: {source.file} is undefined over {lacking:.0%} of the zone. Extend it."
            )
        if np.nanmedian(in_zone) > max(np.nanmedian(zone.top) / 2, 100):
            raise InputError(
                f"{key}: the values of {source.file} are over half of the zone's depth. Give a map "
                "of the error's standard deviation, not of depth."
            )
        undefined = np.isnan(surface.values)
        nearest = distance_transform_edt(undefined, return_distances=False, return_indices=True)
        return replace(surface, values=surface.values[tuple(nearest)])

    def outline(self, key: str, source: MapFile, *tops: Surface) -> BaseGeometry:
        """Read an outline in metres, and refuse one that lies off all these `tops`."""
        with under(key):
            options = source.model_dump(exclude={"file"}, exclude_none=True)
            path = self.loaded.record.folder / source.file
            outline = read_polygons(path, **options, xy_unit=self.xy_unit)
            self.loaded.record.add(outline.attrs)
            mapped = shapely.multipoints(np.hstack([top.rim() for top in tops]).T).convex_hull
            if not mapped.intersects(outline.shape):
                x, y = shapely.get_coordinates(outline.shape.representative_point())[0]
                raise InputError(f"{source.file} {self.off_the_map(tops[0], x, y)[0]}")
        return outline.shape

    def off_the_map(self, surface: Surface, x: float, y: float) -> tuple[str, bool]:
        """Return a sentence on where a point is, and whether some slip would explain it."""
        rim = np.divide(surface.rim(), self.xy_size)
        (west, south), (east, north) = rim.min(axis=1), rim.max(axis=1)
        at = f"({x / self.xy_size:.10g}, {y / self.xy_size:.10g})"
        said = (
            f"lies at {at}, off {surface.attrs['name']}, which is defined from x = {west:.0f} to "
            f"{east:.0f} and y = {south:.0f} to {north:.0f}."
        )
        if max(abs(x), abs(y)) / self.xy_size <= 360 < max(abs(west), abs(south)):
            return f"{said} Those look like degrees: give them in the map's projection.", True
        if np.isfinite(surface.at(y, x)) and abs(x - y) > 10_000:
            return f"{said} With x and y swapped it would lie on it.", True
        for factor, unit in ((FOOT, "feet"), (1 / FOOT, "metres")):
            if np.isfinite(surface.at(x * factor, y * factor)) and np.hypot(x, y) > 50_000:
                slip = f"It would lie on it if these were {unit} and the map's were not."
                return f"{said} {slip}", True
        return f"{said} Check that both use one coordinate system.", False


@dataclass
class Gridded:
    """A zone before its ties. Where it has a stated thickness, this one is 0."""

    frame: Frame
    top: Floats
    thickness: Floats
    covers: dict[str, Singles]
    notices: list[Notice]

    @property
    def cover(self) -> Singles:
        """The share of each node's cell that lies in any compartment."""
        return np.sum(list(self.covers.values()), axis=0)

    def sample(self) -> Floats:
        """Return some places spread evenly over the zone."""
        row, column = np.nonzero(self.cover)
        every = slice(None, None, 1 + len(row) // 5000)
        return np.transpose(self.frame.place(column[every], row[every]))


def on_grid(files: ZoneFiles, lattice: Frame, own_rock: bool, gaps_are_empty: bool) -> Gridded:
    """Put a zone's surfaces and outlines on the lattice.

    `own_rock` is false for a zone that counts only its segments.
    """
    name, whole = files.name, files.outlines[files.name]
    shapes = {k: v.intersection(whole) if whole else v for k, v in files.segments.items()}
    corners = [shapely.get_coordinates(outline) for outline in (*shapes.values(), whole) if outline]
    corners += [np.transpose(files.top.rim())] * (own_rock and whole is None)
    points, is_whole_map = np.vstack(corners), own_rock and whole is None
    reach = 0 if is_whole_map else MARGIN * np.ptp(points, axis=0).max() + max(lattice.step)
    around = np.vstack([points + way for way in product((reach, -reach), repeat=2)])
    frame = frame_around(lattice, *around.T)
    if frame.shape[0] * frame.shape[1] > MAX_NODES:
        raise InputError(
            f"zones.{name}: on its finest grid it would span {frame.shape[1]} × {frame.shape[0]} "
            f"nodes, and the limit is {MAX_NODES:,}. Coarsen that grid, or narrow the boundary."
        )
    top = files.top.on(frame)
    thickness = files.base.on(frame) - top if files.base else 0 * top
    defined = ~np.isnan(thickness)

    covers, taken = {}, np.zeros(frame.shape, np.float32)
    for compartment, shape in shapes.items():
        covers[compartment] = np.minimum(cover(frame, shape), 1 - taken)
        taken += covers[compartment]
    if own_rock:
        left = (cover(frame, whole) if whole else 1) - taken
        covers = {name: np.where(left > ROUNDING, left, 0), **covers}
    notices = []
    for compartment, share in covers.items():
        lacking = share[~defined].sum() / max(share.sum(), 1e-9)
        if files.outlines[compartment] is not None and lacking > 1e-4 and not gaps_are_empty:
            in_top = bool(np.isnan(top[share > 0]).any())
            notices.append(_undefined(files, compartment, float(lacking), in_top))
        share[~defined] = 0
    gridded = Gridded(frame, np.where(defined, top, np.nan), thickness, covers, notices)
    if not gridded.cover.any():
        raise InputError(
            f"zones.{name}: no node of the zone has both a top and a base. Check that its maps use "
            "one coordinate system."
        )
    if files.base:
        _clear_crossings(files, gridded)
    return gridded


def _undefined(files: ZoneFiles, compartment: str, share: float, in_top: bool) -> Notice:
    """Return the warning that a map is undefined inside a boundary, or refuse it if much is."""
    file = (files.top if in_top or not files.base else files.base).attrs["name"]
    finding = f"{file} is undefined over {100 * share:.2g}% of the area inside the boundary"
    if share > SLIGHT_SHARE:
        raise InputError(
            f"zones.{compartment}.boundary: {finding}. Extend the map or trim the boundary. If "
            'those nodes hold no rock, as in fault gaps, set undefined_nodes = "no_rock".'
        )
    message = f"Zone {compartment}: {finding}, which counts as no rock."
    return Notice("map_undefined", message, compartment)


def _clear_crossings(files: ZoneFiles, gridded: Gridded) -> None:
    inside = gridded.cover >= min(0.5, gridded.cover.max())
    crossed = inside & (gridded.thickness < -0.005)
    if (share := crossed.sum() / inside.sum()) > 0.5:
        raise InputError(
            f"zones.{files.name}.base_surface: it lies above top_surface at {share:.0%} of the "
            "nodes. Check that the two are not swapped, and that both are depths in one unit."
        )
    if share:
        message = (
            f"Zone {files.name}: the base lies above the top at {crossed.sum():,} nodes "
            f"({100 * share:.2g}% of the area), which hold no rock."
        )
        gridded.notices.append(Notice("surfaces_cross", message, files.name))
    # Where the maps say that the zone is absent, no error of thickness brings it back.
    for shares in gridded.covers.values():
        shares[~(gridded.thickness > 0)] = 0
