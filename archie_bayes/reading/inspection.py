"""How a file was understood."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice, notice_entries, stored_notices
from archie_bayes.reading.core.capillary import read_capillary
from archie_bayes.reading.core.routine_core import read_routine_core
from archie_bayes.reading.core.special_core import (
    NUMBERS,
    READINGS,
    read_core,
)
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.logs.one_file import read_log
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.recognition import map_table
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.recognition import Kind, UnknownKindError, kind_of
from archie_bayes.reading.wells.depth_tables import (
    SeveralWellsError,
    read_area_depth,
    read_core_sw,
    read_well_heads,
)
from archie_bayes.reading.wells.facies import read_facies
from archie_bayes.reading.wells.pressures import read_pressures
from archie_bayes.reading.wells.surveys import read_survey
from archie_bayes.reading.wells.tops import read_tops

_READERS: dict[Kind, Callable[..., Any]] = {
    "core": read_core,
    "log": read_log,
    "survey": read_survey,
    "tops": read_tops,
    "facies": read_facies,
    "core_sw": read_core_sw,
    "area_depth": read_area_depth,
    "routine_core": read_routine_core,
    "capillary": read_capillary,
    "pressures": read_pressures,
    "well_heads": read_well_heads,
    "surface": read_surface,
    "polygons": read_polygons,
}


def inspect_file(path: FilePath, **options: Any) -> dict[str, Any]:
    """What a reader makes of a file: `kind`, `rows`, `columns`, `notes` and `warnings`.

    The options are those of the readers. One that does not apply to this kind of file is named
    in a warning.
    """
    options = {key: value for key, value in options.items() if value not in (None, {}, [], ())}
    accepted = {
        kind: list(inspect.signature(reader).parameters)[1:] for kind, reader in _READERS.items()
    }
    known = {name for names in accepted.values() for name in names}
    for name in options.keys() - known:
        raise InputError(f"'{name}' is not an option. {suggestion(name, sorted(known))}")
    kind = _kind(path, options)
    if kind == "log" and "columns" in options:
        options["curves"] = {**options.pop("columns"), **options.get("curves", {})}
    frame = _read(kind, path, {k: v for k, v in options.items() if k in accepted[kind]})
    attrs, frame.attrs = frame.attrs, {}
    ignored = [
        Notice(
            "option_unused",
            f"{Path(path).name}: `{name}` does not apply to a {kind} file, and was ignored.",
            Path(path).name,
        )
        for name in options
        if name not in accepted[kind]
    ]
    names = [*NUMBERS, *READINGS] if kind == "core" else list(frame.select_dtypes("number"))
    columns = {
        name: {
            "source": attrs["sources"].get(name, "computed"),
            "count": len(values),
            "min": float(values.min()),
            "max": float(values.max()),
            "mean": float(values.mean()),
        }
        for name in names
        if name in frame and len(values := frame[name].dropna())
    }
    result: dict[str, Any] = {"kind": kind, "rows": len(frame), "columns": columns}
    if kind == "core":
        result["plugs"] = len(frame[["well", "plug"]].drop_duplicates())
    if kind == "routine_core":
        result["plugs"] = len(frame)
    if kind == "capillary":
        result["plugs"] = frame["plug"].nunique()
    if kind == "facies":
        result["facies"] = list(dict.fromkeys(frame["facies"]))
    if kind == "tops":
        result["zones"] = list(dict.fromkeys(frame["zone"]))
    result |= {key: attrs[key] for key in ("well", "uwi", "ambiguous", "mnemonics") if key in attrs}
    return {**result, "notes": attrs["notes"], **notice_entries(stored_notices(attrs) + ignored)}


def _kind(path: FilePath, options: dict[str, Any]) -> Kind:
    """By the content, unless an option belongs to one kind of file."""
    implied: Kind | None = "core" if "rw" in options else None
    try:
        kind = kind_of(
            path, *(options.get(key) for key in ("sheet", "encoding", "columns", "decimal"))
        )
    except UnknownKindError:
        if options.keys() & {"curves", "nulls"}:
            return "log"
        if implied is None:
            raise
        return implied
    if "curves" in options:
        return "log"
    return implied if implied and kind not in ("log", "capillary") else kind


def _read(kind: Kind, path: FilePath, options: dict[str, Any]) -> pd.DataFrame:
    if kind in ("surface", "polygons"):
        return map_table(path, kind, **options)
    try:
        return _READERS[kind](path, **options)
    except SeveralWellsError as error:
        if "well" in options:
            raise
        frame = _READERS[kind](path, **options, well=error.wells[0])
        several = Notice(
            "other_well",
            f"{Path(path).name}: the table holds several wells ({listing(error.wells)}). Only the "
            "first is shown here; a study takes each well's own rows.",
            Path(path).name,
        )
        frame.attrs |= notice_entries([*stored_notices(frame.attrs), several])
        return frame
