"""An outline with its holes and parts, from points or from GeoJSON, Esri JSON or WKT."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.record import Record
from archie_bayes.reading.files import FilePath, decode_text, open_file
from archie_bayes.reading.maps import grid_formats
from archie_bayes.reading.maps.points import (
    END_OF_PART,
    Points,
    choice_of,
    given_units,
    header_units,
    table_points,
    text_points,
)
from archie_bayes.reading.tables.header_search import Header, candidate_columns
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.raw_rows import Grid, is_workbook, read_grids, text_grid
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import POINTS
from archie_bayes.reading.vocabulary.units import METRE, given_unit

MAX_RINGS = 5_000
_ANY_Z = {"z": "m"}
"""An outline has no use for z, so it may have been drawn on a map in time."""
SLIGHT_LOOP = 0.01
"""A line may cross itself, as digitised ones do, if the loops hold this share of its area."""
Feature = tuple[dict[str, Any], list[list[Floats]]]  # its properties, and each polygon's rings
_WKT = re.compile(r"(?i)(?:MULTI)?(?:POLYGON|LINESTRING) ?[ZM]* ?\((?:[-+.,()\s\d]|(?<=\d)e)*\)")
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


@dataclass(frozen=True, eq=False)
class Outline:
    """`shape` is in metres."""

    shape: BaseGeometry
    attrs: dict[str, Any]

    def rings(self) -> list[Floats]:
        """Return the corners of every ring, holes included, each as (corner, x y)."""
        rings = shapely.get_rings(shapely.get_parts(self.shape))
        return [shapely.get_coordinates(ring) for ring in rings]


@takes_options
def read_polygons(path: FilePath, *, xy_unit: str | None = None, **options: Any) -> Outline:
    """Read the area inside the polygons of an XYZ, IRAP, ZMAP+, Surfer, JSON or WKT file.

    A ring inside another is a hole. Coordinates are in the unit that `units` gives for "xy", or
    the header's, or `xy_unit`, or metres.
    """
    record, data = open_file(path)
    reading, stated, are_features = Options(**options), {}, False
    given, reading.units = given_units(reading.units, record), _ANY_Z
    if grid_formats.binary_reader(data):
        raise record.error("this is a grid, not an outline.")
    if is_workbook(data):
        points = table_points(read_grids(data, record, reading.sheet), reading, record)
        groups, stated = [_rings(points, record)], points.units
    elif are_features := has_features(text := decode_text(data, reading.encoding, record)):
        groups = _feature_rings(text, reading, record)
    elif grid_formats.text_reader(text):
        raise record.error("this is a grid, not an outline.")
    else:
        points = text_points(text, reading, record)
        stated = header_units(text, {"z": METRE}, record) | points.units
        groups = [_rings(points, record)]
    count = sum(map(len, groups))
    if not 0 < count <= MAX_RINGS:
        raise record.error(f"it holds {count:,} polygons. An outline needs 1 to {MAX_RINGS:,}.")
    unit = (stated | given).get("xy") or given_unit(xy_unit or "m", "length", "xy", record)
    shape = shapely.union_all([_nested(rings, are_features, record) for rings in groups])
    shape = shapely.transform(shape, lambda places: places * unit.scale)
    record.note(f"{count} ring(s) enclose {shape.area / 1e6:.4g} km², with x and y in {unit.name}.")
    return Outline(shape, record.attrs() | {"name": record.name, "xy_unit": unit.name})


def _rings(points: Points, record: Record) -> list[Floats]:
    """Split points into rings: at a row of 999, at a new name, or back at the first point."""
    places = np.c_[points.columns["x"], points.columns["y"]]
    marker = np.isin(np.abs(places), (END_OF_PART, 999.25, 9999)) & (places == places[:, ::-1])
    marker = (marker | ~(np.abs(places) < 1e10)).any(axis=1)
    is_one_ring = (places[0] == places[-1]).all() and not marker.any()
    for header, names in {} if "name" in points.labels else points.other_columns.items():
        # A column that no alias names may still name the rings, each over three rows or more.
        runs = [len(list(run)) for _, run in groupby(fill_down(names))]
        if len(runs) > 1 and min(runs) >= 3 and not is_one_ring:
            points.labels["name"], points.headers["name"] = names, header
            break
        # Or it may letter or number their corners, from the same first mark.
        firsts = np.cumsum(np.array(names) == names[0])
        are_distinct = len(set(zip(firsts, names, strict=True))) == len(names)
        if are_distinct and min(np.bincount(firsts)[1:]) >= 3:
            points.labels["part"] = [*map(str, firsts)]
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
    """Mark the rows after which a ring's name changes, or the numbering restarts."""
    changes = np.zeros(len(points.rows) - 1, dtype=bool)
    for role, names in points.labels.items():
        pairs = pairwise(name.casefold().rstrip(".") for name in names)
        renamed = np.array([bool(new) and new != old for old, new in pairs], dtype=bool)
        if role != "point" and renamed.sum() < len(names) / 3:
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


def _nested(rings: list[Floats], has_holes: bool, record: Record) -> BaseGeometry:
    """Join rings from the largest down. One inside the area so far is cut out, and others added.

    `has_holes` says that the rings are one polygon's, so that one across its edge is a hole too.
    """
    shape: BaseGeometry = shapely.Polygon()
    filled = (_filled(ring, record) for ring in rings)
    distinct = {shapely.normalize(ring).wkb: ring for ring in filled}.values()
    for ring in sorted(distinct, key=lambda ring: -ring.area):
        inside = shape.intersection(ring).area / ring.area
        if crosses := SLIGHT_LOOP < inside <= 0.999:
            record.warn(
                "several_shapes",
                f"a ring near ({ring.centroid.x:.0f}, {ring.centroid.y:.0f}) crosses the edge of "
                f"another, and was {'cut out as a hole' if has_holes else 'added to it'}.",
            )
        is_hole = has_holes if crosses else inside > 0.999
        shape = shape.difference(ring) if is_hole else shape.union(ring)
    return shape


def has_features(text: str) -> bool:
    """Say whether a text is JSON, or holds WKT shapes."""
    return text[:1000].lstrip().startswith("{") or bool(_WKT.search(text))


def _feature_rings(text: str, options: Options, record: Record) -> list[list[Floats]]:
    """Return the rings of each selected polygon. Properties are the columns of a table."""
    features = [feature for feature in _features(text, record) if any(feature[1])]
    keys = list(dict.fromkeys(key for properties, _ in features for key in properties))
    cells: Any = [[str(p[k]) if p.get(k) is not None else "" for p, _ in features] for k in keys]
    header, rows = Header(0, 0, [[key] for key in keys], 0), np.arange(len(features))
    table = Table(record, POINTS, options, Grid([], []), header, cells, rows)
    mapped = {role: name for role, name in (options.columns or {}).items() if role == "name"}
    table.candidates = candidate_columns(header, {"name": POINTS["name"]}, mapped, record)
    table.choose()
    if features:
        select_rows(table, options.select)
    # With no column of names, any text that differs between the features may name them.
    naming = [table.column("name")] if "name" in table else table.unread()
    for column in sorted(naming, key=lambda column: not table.parse(column).unreadable):
        names = list(dict.fromkeys(map(str, table.cells[column])))
        if len(names) > 1 and not table.selected_by:
            advice = choice_of(names, keys[column])
            record.warn("several_shapes", f"all its polygons were used. {advice}")
            break
    return [rings for row in table.rows for rings in features[row][1]]


def _features(text: str, record: Record) -> list[Feature]:
    try:
        if text.lstrip().startswith("{"):
            return list(_json_features(json.loads(text)))
        # A table may have a column of WKT, so each shape is put aside while the rest is split.
        shapes = [json.loads(shapely.to_geojson(shapely.from_wkt(w))) for w in _WKT.findall(text)]
        names, *rows = text_grid(_WKT.sub("WKT", text), record).rows
        properties = [dict(zip(map(str, names), row, strict=False)) for row in rows]
        properties = properties if len(rows) == len(shapes) else [{}] * len(shapes)
        return list(zip(properties, (list(_polygons(shape)) for shape in shapes), strict=True))
    except json.JSONDecodeError as error:
        problem = f"line {error.lineno} is not valid JSON. Is the file cut short?"
    except (*_DAMAGE, shapely.errors.ShapelyError):
        problem = "its coordinates are not those of GeoJSON or WKT polygons. Export it again."
    raise record.error(problem)


def _json_features(document: dict[str, Any]) -> Iterator[Feature]:
    for feature in document.get("features", [document]):
        properties = feature.get("properties") or feature.get("attributes") or {}
        yield dict(properties), list(_polygons(feature))


def _polygons(node: dict[str, Any]) -> Iterator[list[Floats]]:
    """Yield each polygon's rings. A closed line counts as a ring."""
    kind, lines = str(node.get("type")), node.get("coordinates", [])
    polygons = {"Polygon": [lines], "MultiPolygon": lines}.get(kind, [node.get("rings", [])])
    if kind.endswith("LineString"):
        lines = [lines] if kind == "LineString" else lines
        polygons = [[line for line in lines if line and line[0] == line[-1]]]
    for polygon in filter(None, polygons):
        rings = [np.array([point[:2] for point in ring], float) for ring in polygon]
        if any(ring.shape[1:] != (2,) or not (np.abs(ring) < 1e10).all() for ring in rings):
            raise ValueError(kind)
        yield rings
    for child in filter(None, [*node.get("geometries", []), node.get("geometry")]):
        yield from _polygons(child)
