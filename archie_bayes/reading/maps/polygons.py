"""An outline, with its holes and its several parts."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.maps import grid_formats
from archie_bayes.reading.maps.points import (
    END_OF_PART,
    Points,
    given_units,
    header_units,
    table_points,
    text_points,
)
from archie_bayes.reading.tables.named_columns import Options
from archie_bayes.reading.tables.raw_rows import is_workbook, read_grids
from archie_bayes.reading.tables.selection import Select, refuse_selection
from archie_bayes.reading.vocabulary.units import METRE, given_unit

MAX_RINGS = 5_000
_ANY_Z = {"z": "m"}
"""An outline has no use for z, so it may have been drawn on a map in time."""
SLIGHT_LOOP = 0.01
"""A line may cross itself, as digitised ones do, if the loops hold this share of its area."""


@dataclass(frozen=True, eq=False)
class Outline:
    """`shape` is in metres."""

    shape: BaseGeometry
    attrs: dict[str, Any]

    def rings(self) -> list[Floats]:
        return [
            shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(self.shape))
        ]


def read_polygons(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    xy_unit: str | None = None,
) -> Outline:
    """The area inside the polygons of an XYZ, IRAP, ZMAP+, Surfer or GeoJSON file.

    A ring inside another is a hole. Coordinates are in the unit that `units` gives for "xy", or
    the header's, or `xy_unit`, or metres.
    """
    record, data = Record.open(path)
    given, options, stated = given_units(units, record), Options(columns, _ANY_Z, decimal), {}
    if grid_formats.binary_reader(data):
        raise record.error("this is a grid, not an outline.")
    if is_workbook(data):
        points = table_points(read_grids(data, record, sheet), options, record, select)
        groups, stated = [_rings(points, record)], points.units
    elif is_json(text := record.decode(data, encoding)):
        refuse_selection(select, record)
        groups = _geojson(text, record)
    elif grid_formats.text_reader(text):
        raise record.error("this is a grid, not an outline.")
    else:
        points = text_points(text, options, record, select)
        groups, stated = (
            [_rings(points, record)],
            header_units(text, {"z": METRE}, record) | points.units,
        )
    count = sum(map(len, groups))
    if not 0 < count <= MAX_RINGS:
        raise record.error(f"it holds {count:,} polygons. An outline needs 1 to {MAX_RINGS:,}.")
    unit = (stated | given).get("xy") or given_unit(xy_unit or "m", "length", "xy", record)
    shape = shapely.union_all([_nested([_filled(r, record) for r in rings]) for rings in groups])
    shape = shapely.transform(shape, lambda places: places * unit.scale)
    record.note(f"{count} ring(s) enclose {shape.area / 1e6:.4g} km², with x and y in {unit.name}.")
    return Outline(shape, record.attrs() | {"name": record.name, "xy_unit": unit.name})


def is_json(text: str) -> bool:
    return text[:1000].lstrip().startswith("{")


def _rings(points: Points, record: Record) -> list[Floats]:
    """A ring ends at a row of 999, where the part's name changes, or back at its first point."""
    places = np.c_[points.columns["x"], points.columns["y"]]
    marker = np.isin(np.abs(places), (END_OF_PART, 999.25, 9999)) & (places == places[:, ::-1])
    marker = (marker | ~(np.abs(places) < 1e10)).any(axis=1)
    starts = np.flatnonzero(marker[:-1] | _label_changes(points)) + 1
    if advice := points.several_names():
        record.warn("several_shapes", f"all its polygons were used. {advice}")
    rings: list[Floats] = []
    for run in np.split(np.arange(len(places)), starts):
        left = run[~marker[run]]
        while len(left) and len(rings) <= MAX_RINGS:
            away = (places[left] != places[left[0]]).any(axis=1)
            back = np.flatnonzero(~away & (np.cumsum(away) >= 2))
            if len(back):
                rings.append(places[left[: back[0] + 1]])
                left = left[back[0] :]
                moved = np.flatnonzero((places[left] != places[left[0]]).any(axis=1))
                left = left[moved[0] :] if len(moved) else left[:0]
            else:
                rings += _open_rings(places[left], points.rows[left], record)
                break
    return rings


def _label_changes(points: Points) -> Flags:
    """Between each row and the next: whether a ring's name changes, or the numbering restarts."""
    changes = np.zeros(len(points.rows) - 1, dtype=bool)
    for plain, names in points.labels.items():
        pairs = pairwise(name.casefold().rstrip(".") for name in names)
        renamed = np.array([bool(new) and new != old for old, new in pairs], dtype=bool)
        if plain != "point" and renamed.sum() < len(names) / 3:
            changes |= renamed
        elif all(name.isdecimal() for name in names):
            steps = np.diff(np.array(names, dtype=float))
            # A ring that closes may give its first number again.
            restarts = (steps < 0) & np.r_[steps[1:] > 0, False]
            changes |= restarts & (np.mean(steps == 1) > 0.5)
    return changes


def _open_rings(places: Floats, rows: np.ndarray, record: Record) -> list[Floats]:
    pieces = np.split(places, np.flatnonzero(np.diff(rows) > 1) + 1)
    if len(pieces) > 1 and min(map(len, pieces)) >= 3:
        record.warn(
            "several_shapes",
            f"by the breaks between its rows, it was read as {len(pieces)} rings. If they are one, "
            "remove the breaks. To confirm, end each ring with its first point.",
        )
    else:
        pieces = [places]
    for piece in pieces:
        sides = np.hypot(*np.diff(piece, axis=0, append=piece[:1]).T)
        if len(piece) > 8 and sides[-1] > 3 * sides[:-1].max():
            record.warn(
                "file_cut_short",
                f"a ring ends {sides[-1]:.4g} from its start, far more than any side, and was "
                "closed by a straight line. Is the file cut short?",
            )
    return pieces


def _filled(ring: Floats, record: Record) -> BaseGeometry:
    where = f"the ring that starts at ({ring[0, 0]:.10g}, {ring[0, 1]:.10g})"
    if len(np.unique(ring, axis=0)) < 3 or not shapely.multipoints(ring).convex_hull.area:
        raise record.error(f"{where} encloses nothing. A ring needs three corners or more.")
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    # Mending takes minutes for thousands of points in no order, whose line is far too long.
    if polygon.length < 30 * polygon.convex_hull.length:
        pieces = shapely.get_parts(shapely.get_parts(shapely.make_valid(polygon)))
        areas = shapely.area(pieces)
        mended = shapely.union_all(pieces[areas > 0])
        if mended.area and abs(polygon.area / mended.area - 1) < 2 * SLIGHT_LOOP:
            record.note(f"{where} touches or slightly crosses itself.")
            return mended
    raise record.error(
        f"{where} crosses itself. List the points in order around the outline, and end each ring "
        "with its first point."
    )


def _nested(rings: list[BaseGeometry]) -> BaseGeometry:
    """From the largest down: a ring inside the area so far is cut out, and any other is added."""
    shape: BaseGeometry = shapely.Polygon()
    distinct = {shapely.normalize(ring).wkb: ring for ring in rings}.values()
    for ring in sorted(distinct, key=lambda each: -each.area):
        is_hole = shape.intersection(ring).area > 0.999 * ring.area
        shape = shape.difference(ring) if is_hole else shape.union(ring)
    return shape


def _geojson(text: str, record: Record) -> list[list[Floats]]:
    try:
        groups = [
            [np.array([p[:2] for p in ring], float) for ring in rings]
            for rings in _walk(json.loads(text))
        ]
    except json.JSONDecodeError as error:
        raise record.error(
            f"line {error.lineno} is not valid JSON. Is the file cut short?"
        ) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        groups = [[np.empty(0)]]
    for ring in (ring for rings in groups for ring in rings):
        if ring.shape[1:] != (2,) or not (np.abs(ring) < 1e10).all():
            raise record.error(
                "its coordinates are not those of GeoJSON polygons. Export it again."
            )
    record.note("read as GeoJSON.")
    return groups


def _walk(node: dict[str, Any]) -> Iterator[list[list[list[float]]]]:
    """Each polygon's rings. A closed line counts as a ring."""
    kind = node.get("type")
    if kind == "Polygon":
        yield node["coordinates"]
    elif kind == "MultiPolygon":
        yield from node["coordinates"]
    elif kind in ("LineString", "MultiLineString"):
        lines = [node["coordinates"]] if kind == "LineString" else node["coordinates"]
        yield [line for line in lines if line and line[0] == line[-1]]
    for child in [*node.get("features", []), *node.get("geometries", []), node.get("geometry")]:
        yield from _walk(child) if child else ()
