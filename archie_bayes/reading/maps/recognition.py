"""Tell a surface or an outline by its content, and describe it."""

import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.files.text import FilePath, decode
from archie_bayes.reading.maps import grid_formats
from archie_bayes.reading.maps.features import has_features
from archie_bayes.reading.maps.points import Points, text_points
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import find_lattice, read_surface
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.vocabulary.aliases import DEPTH, LOG, WELL
from archie_bayes.reading.vocabulary.headers import meanings

MapKind = Literal["surface", "polygons"]
SAMPLE_BYTES = 100_000
_OF_WELLS = {"well": WELL, "depth": DEPTH, "inclination": LOG["inclination"]}


def map_kind(
    data: bytes, encoding: str | None = None, options: Options | None = None
) -> MapKind | None:
    """Tell a map from the start of its file. A table of wells or of stations is none."""
    if grid_formats.binary_reader(data):
        return "surface"
    # A surface shows itself in three lines of nodes, and a seismic horizon's are long.
    kind = _kind_of_start(data, SAMPLE_BYTES, encoding, options or Options())
    if kind != "surface" and len(data) > SAMPLE_BYTES:
        return _kind_of_start(data, 20 * SAMPLE_BYTES, encoding, options or Options())
    return kind


def _kind_of_start(
    data: bytes, size: int, encoding: str | None, options: Options
) -> MapKind | None:
    try:
        cut = data.rfind(b"\n", 0, size) // 4 * 4 if len(data) > size else len(data)
        text = decode(data[:cut], "", encoding)[0]
        text = text[: text.rfind("\n") + 1] or text if cut < len(data) else text
        if has_features(text):
            return "polygons" if re.search(r'(?i)polygon|linestring|"rings"', text) else None
        if grid_formats.text_reader(text):
            return "surface"
        if text.lstrip().startswith("~") or "\n~" in text:
            return None
        # A map in time is still a map, and its reader says what is wrong with it.
        points = text_points(text, replace(options, units={"z": "m"}), Record(""), strict=False)
    except InputError:
        return None
    return points_kind(points)


def points_kind(points: Points) -> MapKind | None:
    x, y = points.columns["x"], points.columns["y"]
    x, y = x[known := (np.abs(x) < 1e10) & (np.abs(y) < 1e10)], y[known]
    if len(x) < 3 or any(meanings([name], _OF_WELLS) for name in points.other_columns):
        return None
    if "z" in points.columns and len(x) >= 9 and (found := find_lattice(x, y)):
        rows, columns = found[0].shape
        # The points of a box drawn along grid lines lie on a lattice too, but few to a line.
        per_line = max(np.median(np.unique(each, return_counts=True)[1]) for each in found[1:])
        if min(rows, columns) >= 3 and per_line >= 3:
            return "surface"
    closed = ((x[2:] == x[0]) & (y[2:] == y[0])).any()
    projected = min(np.median(np.abs(x)), np.median(np.abs(y))) > 10_000
    names = [name for each in points.labels.values() for name in set(each) if not name.isdecimal()]
    is_list_of_places = len(names) > len(x) / 3 or any(
        len(set(cells)) > len(cells) / 3 and name not in points.headers.values()
        for name, cells in points.other_columns.items()
    )
    return "polygons" if closed or (projected and not is_list_of_places) else None


def map_table(path: FilePath, kind: str, **options: Any) -> pd.DataFrame:
    """A surface's defined nodes, or an outline's corners, with the reader's record as `attrs`."""
    if kind == "polygons":
        outline = read_polygons(path, **options)
        table, attrs = pd.DataFrame(np.vstack(outline.rings()), columns=["x", "y"]), outline.attrs
    else:
        surface = read_surface(path, **options)
        row, column = np.nonzero(~np.isnan(surface.values))
        x, y = surface.frame.place(column, row)
        table = pd.DataFrame({"x": x, "y": y, "z": surface.values[row, column]})
        attrs = surface.attrs
    table.attrs = attrs | {"sources": {name: name for name in table} | attrs["sources"]}
    return table
