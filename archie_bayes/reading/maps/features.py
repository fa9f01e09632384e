"""Outlines that are saved as features with properties: GeoJSON, Esri JSON and WKT."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.maps.points import choice_of
from archie_bayes.reading.tables.column_search import candidate_columns
from archie_bayes.reading.tables.header_search import Header
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, text_grid
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import POINTS

Feature = tuple[dict[str, Any], list[list[Floats]]]  # its properties, and each polygon's rings
_WKT = re.compile(r"(?i)(?:MULTI)?(?:POLYGON|LINESTRING) ?[ZM]* ?\((?:[-+.,()\s\d]|(?<=\d)e)*\)")
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError)


def has_features(text: str) -> bool:
    return text[:1000].lstrip().startswith("{") or bool(_WKT.search(text))


def feature_rings(text: str, options: Options, record: Record) -> list[list[Floats]]:
    """Return the rings of each selected polygon. Properties are the columns of a table."""
    features = [feature for feature in _features(text, record) if any(feature[1])]
    keys = list(dict.fromkeys(key for properties, _ in features for key in properties))
    cells: Any = [[str(p[k]) if p.get(k) is not None else "" for p, _ in features] for k in keys]
    header, rows = Header(0, 0, [[key] for key in keys], 0), np.arange(len(features))
    table = Table(record, POINTS, options, Grid([], []), header, cells, rows)
    mapped = {plain: name for plain, name in (options.columns or {}).items() if plain == "name"}
    table.candidates = candidate_columns(header, {"name": POINTS["name"]}, mapped, record)
    table.choose()
    if features:
        select_rows(table, options.select)
    # With no column of names, any text that differs between the features may name them.
    naming = [table.chosen["name"][0]] if "name" in table else table.unread()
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
        return [(p, list(_polygons(shape))) for p, shape in zip(properties, shapes, strict=True)]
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
