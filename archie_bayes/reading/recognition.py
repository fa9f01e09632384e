"""Every kind of table with its reader, which kind a file holds, and what is made of it."""

import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import notice_entries, stored_notices
from archie_bayes.common.record import Record
from archie_bayes.reading.core import capillary, routine_core, special_core
from archie_bayes.reading.core.special_core import NUMBERS, READINGS
from archie_bayes.reading.files import FilePath, decode, decode_text, open_file
from archie_bayes.reading.logs import table_log
from archie_bayes.reading.logs.dlis import is_dlis
from archie_bayes.reading.logs.las import curve_names, is_las
from archie_bayes.reading.logs.merging import read_log
from archie_bayes.reading.maps.grid_formats import binary_reader, text_reader
from archie_bayes.reading.maps.points import Points, table_points, text_points
from archie_bayes.reading.maps.polygons import has_features, read_polygons
from archie_bayes.reading.maps.surfaces import find_lattice, read_surface
from archie_bayes.reading.tables.header_search import nearest_pair
from archie_bayes.reading.tables.kind import Rating, TableKind, preview
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, is_workbook, read_grids, text_grid
from archie_bayes.reading.tables.selection import SeveralWellsError
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import DEPTH, LOG, POINTS, WELL
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.wells import depth_tables, facies, pressures, surveys, tops

READERS: dict[TableKind, Callable[..., pd.DataFrame]] = {
    special_core.KIND: special_core.read_core,
    table_log.KIND: read_log,
    surveys.KIND: surveys.read_survey,
    tops.KIND: tops.read_tops,
    facies.KIND: facies.read_facies,
    capillary.KIND: capillary.read_capillary,
    routine_core.KIND: routine_core.read_routine_core,
    depth_tables.CORE_SW: depth_tables.read_core_sw,
    depth_tables.AREA_DEPTH: depth_tables.read_area_depth,
    pressures.KIND: pressures.read_pressures,
    depth_tables.WELL_HEADS: depth_tables.read_well_heads,
}
SAMPLE_BYTES = 100_000
_OF_WELLS = {"well": WELL, "depth": DEPTH, "inclination": LOG["inclination"]}

_BY_KIND: dict[str, Callable[..., Any]] = {kind.name: read for kind, read in READERS.items()}
_BY_KIND |= {"surface": read_surface, "polygons": read_polygons}
_LISTED = {"facies": ("facies", "facies"), "tops": ("zones", "zone")}  # a key, and its column
_FACTS = ("well", "uwi", "ambiguous", "mnemonics", "unknown_curves")


class UnknownKindError(InputError):
    """A file that was opened, and is of no known kind."""


def identify(path: FilePath) -> str | None:
    """Return the kind of data in a file, judged by its content, or None. It never raises."""
    try:
        return kind_of(path)
    except InputError:
        return None


def kind_of(path: FilePath, options: Options | None = None) -> str:
    """Return the name of a kind of table, or "surface" or "polygons"."""
    options = options or Options()
    record, data = open_file(path)
    if is_dlis(data):
        return "log"
    if binary_reader(data):
        return "surface"
    columns = options.columns if isinstance(options.columns, Mapping) else {}
    point_columns = {role: name for role, name in columns.items() if role in POINTS}
    of_points, encoding = Options(columns=point_columns, decimal=options.decimal), options.encoding
    try:
        if is_workbook(data):
            grids = read_grids(data, record, options.sheet)
        elif is_las(text := decode_text(data, encoding, record)):
            return _las_kind(curve_names(text, record))
        elif text_reader(text):
            return "surface"
        else:
            start = text if len(text) < 200_000 else text[: text.rfind("\n", 0, 200_000)]
            grids = [text_grid(start if start.count('"') % 2 == 0 else text, record)]
    except InputError:
        if mapped := map_kind(data, encoding, of_points):
            return mapped
        raise
    sheets = [_previews(grid, columns) for grid in grids]
    # A workbook is of the first kind that any of its sheets is.
    order = [*(kind.name for kind in READERS), ""]
    match, name = min(map(_best_match, sheets), key=lambda best: order.index(best[1]))
    # A horizon with its name on every row has a zone and a depth, as tops have.
    if not match or (match, name) == (Rating.POSSIBLE, "tops"):
        if is_workbook(data):
            with suppress(InputError):
                points = table_points(grids, of_points, record.blank(), strict=False)
                name = _points_kind(points) or name
        else:
            name = map_kind(data, encoding, of_points) or name
    if not name:
        advice = _nearest([*chain(*sheets[:10])])
        raise UnknownKindError(f"{record.name}: the kind of this table is unknown. {advice}")
    return name


def _previews(grid: Grid, columns: Mapping[str, str]) -> list[tuple[TableKind, Table]]:
    return [(kind, table) for kind in READERS if (table := preview(grid, kind, columns))]


def _best_match(tables: list[tuple[TableKind, Table]]) -> tuple[Rating, str]:
    """Return the kind that suits best, and of several the one that explains most columns."""
    scores = [
        (kind.match(table), len({column for column, _ in table.chosen.values()}), kind.name)
        for kind, table in tables
        if not kind.missing(table.chosen)
    ]
    match, _, name = max(scores, key=lambda score: score[:2], default=(Rating.NONE, 0, ""))
    return match, name if match else ""


def _nearest(tables: list[tuple[TableKind, Table]]) -> str:
    """Name the kind that explains most of the columns, and what it lacks."""
    best, advice = (-99, 0), "It has no header row. Add a row that names the columns."
    for kind, table in tables:
        lacking, unread = kind.missing(table.chosen), [table.names[c] for c in table.unread()]
        near = nearest_pair(unread, {role: kind.vocabulary[role] for role in chain(*lacking)})
        for role in (names[0] for names in lacking if not near):
            quantity = kind.vocabulary[role].quantity
            if quantity != "text" and (fitting := table.unread(quantity)):
                near = table.names[fitting[0]], role
        explained = len(table.chosen) + bool(near)
        score = (explained + bool(near) - len(lacking) if explained and lacking else -9, explained)
        if score > best:
            best, advice = score, f"Its columns are: {listing(filter(None, table.names), 20)}. "
            if explained and lacking:
                lacks = " and ".join(f"a column for {' or '.join(names)}" for names in lacking)
                hint = f" '{near[0]}' is nearest to {near[1]}." if near else ""
                advice += (
                    f"The nearest kind is {kind.title}, but it lacks {lacks}.{hint} If it has one, "
                    f"set `columns` (--column {near[1] if near else lacking[0][0]}=HEADER)."
                )
            else:
                advice += "Name them with `columns` (--column NAME=HEADER)."
    return advice


def _las_kind(mnemonics: list[str]) -> str:
    """Tell a log from the survey or the tops that a LAS file may hold instead."""
    curves = {meaning.role for name in mnemonics for meaning in meanings([name], LOG)}
    if not mnemonics or curves - {"depth", "tvd", "tvdss", "inclination", "azimuth"}:
        return "log"
    tables = _previews(Grid([[*mnemonics], [0.0] * len(mnemonics)], [1, 2]), {})
    read = {kind.name: table.chosen for kind, table in tables if not kind.missing(table.chosen)}
    if "survey" in read and ("inclination" in curves or len(read["survey"]) == len(mnemonics)):
        return "survey"
    return "tops" if "tops" in read and "depth" not in curves else "log"


def map_kind(
    data: bytes, encoding: str | None = None, options: Options | None = None
) -> str | None:
    """Tell a map from the start of its file. A table of wells or of stations is none."""
    if binary_reader(data):
        return "surface"
    # A surface shows itself in three lines of nodes, and a seismic horizon's are long.
    kind = _kind_of_start(data, SAMPLE_BYTES, encoding, options or Options())
    if kind != "surface" and len(data) > SAMPLE_BYTES:
        return _kind_of_start(data, 20 * SAMPLE_BYTES, encoding, options or Options())
    return kind


def _kind_of_start(data: bytes, size: int, encoding: str | None, options: Options) -> str | None:
    try:
        cut = data.rfind(b"\n", 0, size) // 4 * 4 if len(data) > size else len(data)
        text = decode(data[:cut], "", encoding)[0]
        text = text[: text.rfind("\n") + 1] or text if cut < len(data) else text
        if has_features(text):
            return "polygons" if re.search(r'(?i)polygon|linestring|"rings"', text) else None
        if text_reader(text):
            return "surface"
        if text.lstrip().startswith("~") or "\n~" in text:
            return None
        # A map in time is still a map, and its reader says what is wrong with it.
        points = text_points(text, replace(options, units={"z": "m"}), Record(), strict=False)
    except InputError:
        return None
    return _points_kind(points)


def _points_kind(points: Points) -> str | None:
    x, y = points.columns["x"], points.columns["y"]
    x, y = x[known := (np.abs(x) < 1e10) & (np.abs(y) < 1e10)], y[known]
    if len(x) < 3 or any(meanings([name], _OF_WELLS) for name in points.other_columns):
        return None
    if "z" in points.columns and len(x) >= 9 and (lattice := find_lattice(x, y)):
        frame, *lines = lattice
        # The points of a box drawn along grid lines lie on a lattice too, but few to a line.
        per_line = max(np.median(np.unique(line, return_counts=True)[1]) for line in lines)
        if min(frame.shape) >= 3 and per_line >= 3:
            return "surface"
    closed = ((x[2:] == x[0]) & (y[2:] == y[0])).any()
    projected = min(np.median(np.abs(x)), np.median(np.abs(y))) > 10_000
    labels = chain(*map(set, points.labels.values()))
    names = [name for name in labels if not name.isdecimal()]
    is_list_of_places = len(names) > len(x) / 3 or any(
        len(set(cells) - {""}) > len(cells) / 3 and name not in points.headers.values()
        for name, cells in points.other_columns.items()
    )
    return "polygons" if closed or (projected and not is_list_of_places) else None


def inspect_file(path: FilePath, **options: Any) -> dict[str, Any]:
    """Say what a reader makes of a file: `kind`, `rows`, `columns`, `notes` and `warnings`.

    The options are those of the readers. One that does not apply to this kind of file is named
    in a warning.
    """
    options = {key: value for key, value in options.items() if value not in (None, {}, [], ())}
    accepted = {kind: [*inspect.signature(read).parameters][1:] for kind, read in _BY_KIND.items()}
    known = {name for names in accepted.values() for name in names}
    for name in sorted(options.keys() - known):
        raise InputError(f"'{name}' is not an option. {suggestion(name, sorted(known))}")
    kind = _kind(path, options)
    if kind == "log" and "columns" in options:
        options["curves"] = {**options.pop("columns"), **options.get("curves", {})}
    record = Record(name=Path(path).name)
    frame = _read(kind, path, {k: v for k, v in options.items() if k in accepted[kind]}, record)
    attrs, frame.attrs = frame.attrs, {}
    record.notices[:0] = stored_notices(attrs)
    for name in sorted(options.keys() - accepted[kind]):
        record.warn("option_unused", f"`{name}` does not apply to a {kind} file, and was ignored.")
    names = [*NUMBERS, *READINGS] if kind == "core" else list(frame.select_dtypes("number"))
    columns = {}
    for name in (name for name in names if name in frame and frame[name].notna().any()):
        sizes = {key: float(frame[name].agg(key)) for key in ("min", "max", "mean")}
        source = attrs["sources"].get(name, "computed")
        columns[name] = {"source": source, "count": int(frame[name].count()), **sizes}
    result: dict[str, Any] = {"kind": kind, "rows": len(frame), "columns": columns}
    if "plug" in frame or kind == "routine_core":
        plugs = frame.filter(["well", "plug"]).drop_duplicates() if "plug" in frame else frame
        result["plugs"] = len(plugs)
    if kind in _LISTED:
        key, column = _LISTED[kind]
        result[key] = list(dict.fromkeys(frame[column]))
    result |= {key: attrs[key] for key in _FACTS if key in attrs}
    return {**result, "notes": attrs["notes"], **notice_entries(record.notices)}


def _kind(path: FilePath, options: dict[str, Any]) -> str:
    """Tell the kind by the content, unless an option belongs to one kind of file."""
    implied = "core" if "rw" in options else None
    try:
        telling = options.keys() & {"sheet", "encoding", "columns", "decimal"}
        kind = kind_of(path, Options(**{key: options[key] for key in telling}))
    except UnknownKindError:
        if options.keys() & {"curves", "nulls"}:
            return "log"
        if implied is None:
            raise
        return implied
    if "curves" in options:
        return "log"
    return implied if implied and kind not in ("log", "capillary") else kind


def _read(kind: str, path: FilePath, options: dict[str, Any], record: Record) -> pd.DataFrame:
    if kind in ("surface", "polygons"):
        return _map_table(path, kind, **options)
    try:
        return _BY_KIND[kind](path, **options)
    except SeveralWellsError as error:
        if "well" in options:
            raise
        record.warn(
            "other_well",
            f"the table holds several wells ({listing(error.wells)}). Only the first is shown "
            "here; a study takes each well's own rows.",
        )
        return _BY_KIND[kind](path, **options, well=error.wells[0])


def _map_table(path: FilePath, kind: str, **options: Any) -> pd.DataFrame:
    """List a surface's defined nodes or an outline's corners, with the record as `attrs`."""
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
