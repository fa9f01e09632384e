"""How a file was understood."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import notice_entries, stored_notices
from archie_bayes.common.record import Record
from archie_bayes.reading.core.special_core import NUMBERS, READINGS
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.recognition import READERS, UnknownKindError, kind_of
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.selection import SeveralWellsError

_READERS: dict[str, Callable[..., Any]] = {kind.name: read for kind, read in READERS.items()}
_READERS |= {"surface": read_surface, "polygons": read_polygons}
_LISTED = {"facies": ("facies", "facies"), "tops": ("zones", "zone")}  # a key, and its column
_FACTS = ("well", "uwi", "ambiguous", "mnemonics", "unknown_curves")


def inspect_file(path: FilePath, **options: Any) -> dict[str, Any]:
    """Say what a reader makes of a file: `kind`, `rows`, `columns`, `notes` and `warnings`.

    The options are those of the readers. One that does not apply to this kind of file is named
    in a warning.
    """
    options = {key: value for key, value in options.items() if value not in (None, {}, [], ())}
    accepted = {kind: [*inspect.signature(read).parameters][1:] for kind, read in _READERS.items()}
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
        return _READERS[kind](path, **options)
    except SeveralWellsError as error:
        if "well" in options:
            raise
        record.warn(
            "other_well",
            f"the table holds several wells ({listing(error.wells)}). Only the first is shown "
            "here; a study takes each well's own rows.",
        )
        return _READERS[kind](path, **options, well=error.wells[0])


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
