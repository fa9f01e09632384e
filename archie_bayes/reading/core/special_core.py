"""Core tables: one row for each electrical measurement on a plug."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.core.capillary import CAPILLARY
from archie_bayes.reading.core.column_values import POSSIBLE, read_values, settle_columns
from archie_bayes.reading.core.conditions import warn_of_mixed_kinds
from archie_bayes.reading.core.electrical import (
    Measurements,
    derive,
    drop_unlabelled_average,
    usable_rows,
    warn_of_doubtful_values,
    warn_of_shared_plugs,
)
from archie_bayes.reading.tables.cell_values import Cell, is_missing, label
from archie_bayes.reading.tables.fractions import group_rows
from archie_bayes.reading.tables.kind import Rating, Source, TableKind, read_table, rock_curves
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import frame_grid
from archie_bayes.reading.tables.selection import column_to_select_by, selected
from archie_bayes.reading.tables.table import Table, fill_down, respell_wells, warn_of_near_zones
from archie_bayes.reading.vocabulary.aliases import CORE, ELECTRICAL, LOG, Column

LABELS = ("plug", "well", "zone", "file")
_RATIOS = ("formation_factor", "sw", "resistivity_index", "m", "n")
NUMBERS = ("depth", "porosity", *_RATIOS, "rw", "qv", "temperature")
READINGS = ("ro", "rt", "voltage", "current", "resistance", "diameter", "length")


_BY_PC = {"pc": Column("pressure", CAPILLARY["pc"].aliases.split("|")[0], True), "sw": CORE["sw"]}


def _match(table: Table) -> Rating:
    """Tell plugs from a log, which may have Rt, Rw, m and n too."""
    names = table.chosen.keys()
    depths = table.labels("depth") if "depth" in table else []
    # A desaturation series stays at one depth, and a log never does.
    is_series = "sw" in table and 0 < len(set(depths)) <= len(depths) / 2
    is_core_only = names & {"formation_factor", "resistivity_index", "ro", "voltage", "resistance"}
    is_log = rock_curves(table) & {"gr", "nphi"} and "plug" not in table
    # N and E head a survey's offsets too, and plugs on a porous plate have a capillary pressure.
    if table.mentions(LOG) & {"inclination"} or {"pc", "sw"} <= table.mentions(_BY_PC) or is_log:
        return Rating.POSSIBLE
    if is_core_only or is_series or "plug" in table:
        return Rating.CERTAIN
    is_logged = names & {"rt", "resistivity"} or rock_curves(table) & {"rhob", "vsh"}
    return Rating.LIKELY if {"resistivity", "rw"} <= names or not is_logged else Rating.POSSIBLE


_ADVICE = "The table has no electrical data: look for the special core analysis, not the routine."
KIND = TableKind("core", "electrical core", CORE, (ELECTRICAL,), _match, _ADVICE)


@dataclass
class _Selection:
    """The `select` option, and the columns that it has met in the tables so far."""

    wanted: Mapping[str, object]
    unmet: set[str]
    seen: list[str]

    def rows(
        self, key: str, cells: list[Cell] | None, decimal: str | None, record: Record
    ) -> Flags | None:
        """Mark the rows that one key keeps, or warn that this table lacks its column."""
        if cells is None:
            message = f"there is no column '{key}' to select by, so all rows were kept."
            record.warn("selection_unmatched", message)
            return None
        self.unmet.discard(key)
        return selected(cells, self.wanted[key], key, decimal, record)


def read_core(
    source: Source | Sequence[Source],
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    rw: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read electrical measurements on core plugs.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
    columns, units : dict, optional
        From a standard name to a header, and to a unit.
    select : dict, optional
        Keeps the rows where a column has a value.
    rw : float, optional
        The laboratory's brine, in ohm-metres.
    sheet, encoding, decimal : str, optional

    Returns
    -------
    DataFrame
        Always with `plug`, `well`, `zone`, `file`, `row`, `depth`, `porosity`, `formation_factor`,
        `sw`, `resistivity_index`, `m`, `n`, `rw`, `qv` and `temperature`, in metres, fractions,
        ohm-metres, meq/cm³ and °C. Other columns keep their headers.

    Examples
    --------
    >>> core = read_core(pd.DataFrame({"PHI (%)": [20, 10], "Ro": [2.5, 10]}), rw=0.1)
    >>> core[["porosity", "formation_factor"]].to_numpy().tolist()
    [[0.2, 25.0], [0.1, 100.0]]
    """
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No core table was given.")
    if rw is not None and not (isinstance(rw, Real) and 0 < rw < math.inf):
        raise InputError(f"`rw` (--rw) must be a positive number of ohm-metres, not {rw!r}.")
    if select is not None and not isinstance(select, Mapping):
        raise InputError("`select` must map a column to a value, as in stage=before.")
    selection = _Selection(select or {}, set(select or {}), [])
    options = Options(sheet, columns, None, units, encoding, decimal)
    whole = Record(name="core")
    frames: list[pd.DataFrame] = []
    names: list[str] = []
    wells: list[str] = []
    for item in sources:
        is_read = isinstance(item, pd.DataFrame) and {*LABELS, "row", *NUMBERS} <= set(item.columns)
        table = None if is_read else read_table(item, KIND, options, settle_columns)
        record = table.record if table else Record(name="DataFrame")
        if set(record.files.values()) & set(whole.files.values()):
            raise record.error("the same table is given twice, so its plugs would count twice.")
        names.append(record.name)
        count = names.count(record.name)
        stem = record.name if count == 1 else f"{record.name} ({count})"
        if table is None:
            frame = _read_again(item, selection, record)
            frame["well"] = respell_wells(frame["well"].tolist(), record, wells)
            if not set(record.files.values()) & set(whole.files.values()):
                _keep_invented_names_apart(frame, frames)
        else:
            stem += f" {table.grid.sheet}" if table.grid.sheet else ""
            frame = _plug_rows(table, selection, rw, stem, wells)
        frames.append(frame)
        wells += frame["well"].unique().tolist()
        whole.add(record)
    for column in sorted(selection.unmet, key=str):
        raise InputError(
            f"{listing(names)}: there is no column '{column}' to `select` (--select) by. "
            + suggestion(str(column), selection.seen)
        )
    warn_of_shared_plugs(frames, whole)
    return whole.attach(pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0])


def _plug_rows(
    table: Table, selection: _Selection, rw: float | None, stem: str, earlier_wells: list[str]
) -> pd.DataFrame:
    record = table.record
    drop_unlabelled_average(table)
    _fill_names(table)
    _select(table, selection)
    warn_of_near_zones(table.labels("zone"), record)
    values = read_values(table)
    wells = respell_wells(table.labels("well"), record, earlier_wells)
    plugs = _invent_names(table, wells, values, stem)
    groups = group_rows(zip(wells, plugs, strict=True)).values()
    others = _other_columns(table)
    by_plug = {f"{wells[rows[0]]} {plugs[rows[0]]}".strip(): rows for rows in groups}
    other_cells = {name: table.cells[column] for name, column in others.items()}
    data = Measurements(values, by_plug, other_cells, table.rows, record)
    earlier = len(record.notices)
    derive(data, rw)
    if not {"mixed_conditions", "repeated_plugs"} & {n.code for n in record.notices[earlier:]}:
        warn_of_mixed_kinds(table)
    usable = usable_rows(data)
    warn_of_doubtful_values(data)

    def texts(names: list[str]) -> list[str]:
        return list(compress(names, usable))

    result: dict[str, Any] = {"plug": texts(plugs), "well": texts(wells)}
    result |= {"zone": texts(table.labels("zone")), "file": record.name, "row": table.rows[usable]}
    result |= {role: data[role][usable] for role in NUMBERS}
    result |= {role: data[role][usable] for role in READINGS if data.has(role).any()}
    for name, column in others.items():
        parsed = table.parse(column)
        if parsed.unreadable or parsed.undecided:
            result[name] = texts([label(cell) for cell in table.cells[column]])
        else:
            numbers = parsed.values[usable]
            whole = (np.abs(numbers) < 1e15).all() and (numbers % 1 == 0).all()
            result[name] = numbers.astype(np.int64) if whole else numbers
    return pd.DataFrame(result)


def _other_columns(table: Table) -> dict[str, int]:
    """Return the columns without a standard name, under headers that clash with nothing."""
    used = {column for column, _ in table.chosen.values()}
    taken = {*LABELS, "row", *NUMBERS, *READINGS}
    others = {}
    for column, header in enumerate(table.names):
        if column in used or (not header and all(map(is_missing, table.cells[column]))):
            continue
        name = header if header and header not in taken else f"{header} (column {column + 1})"
        taken.add(name)
        others[name.strip()] = column
    return others


def _select(table: Table, selection: _Selection) -> None:
    selection.seen += filter(None, table.names)
    for key in selection.wanted:
        column = column_to_select_by(table, key)
        if column is not None:
            table.selected_by.add(column)
        cells = None if column is None else table.cells[column]
        if (kept := selection.rows(key, cells, table.options.decimal, table.record)) is not None:
            table.keep(kept)


def _keep_invented_names_apart(frame: pd.DataFrame, earlier: list[pd.DataFrame]) -> None:
    """Two files of one name, read one at a time, have both invented "plugs.csv row 2"."""
    taken = {plug for other in earlier for plug in other["plug"].tolist()}
    frame["plug"] = [
        f"{plug} ({len(earlier) + 1})" if plug in taken and _is_invented(plug) else plug
        for plug in frame["plug"].tolist()
    ]


def _cells(frame: pd.DataFrame, column: object) -> list[Cell]:
    return [cell for (cell,) in frame_grid(frame[[column]]).rows[1:]]


def _read_again(frame: pd.DataFrame, selection: _Selection, record: Record) -> pd.DataFrame:
    """Check a table that `read_core` made, as it may have been edited since."""
    record.add(frame.attrs)
    frame = frame.reset_index(drop=True)
    frame.attrs = {}
    if frame.empty or not frame.columns.is_unique:
        raise record.error("the table has no rows, or has two columns of one name.")
    for role in LABELS:
        frame[role] = list(map(label, _cells(frame, role)))
    for role in NUMBERS:
        values = pd.to_numeric(frame[role], errors="coerce").astype(float)
        low, high = POSSIBLE.get(role, (-1e12, 1e12))
        wrong = frame[role].notna() & ~values.between(low, high)
        if wrong.any():
            raise record.error(
                f"{role} is impossible in {name_rows(np.flatnonzero(wrong) + 1)} "
                f"({listing(frame[role][wrong], 5)}). A table from `read_core` holds fractions, "
                "metres and ohm-metres."
            )
        frame[role] = values
    selection.seen += map(str, frame.columns)
    by_header = {header: role for role, header in record.sources.items()}
    for key in selection.wanted:
        column = key if key in frame else by_header.get(key)
        cells = _cells(frame, column) if column in frame else None
        if (kept := selection.rows(key, cells, None, record)) is not None:
            frame = frame[kept].reset_index(drop=True)
    return frame


def _fill_names(table: Table) -> None:
    """Repeat what is written only on a plug's, a well's or a zone's first row."""
    for role in ("well", "zone"):
        names = table.labels(role)
        written = [name for name in names if name]
        # Where a name is ever repeated, a blank means unknown and not "as above".
        if written and len(written) < len(names) and len(set(written)) == len(written):
            table.cells[table.column(role)] = list(fill_down(names))
            table.record.note(f"a blank {role} takes the name above it.")
    if "plug" not in table:
        return
    names = table.labels("plug")
    continued = _continued_rows(table, names)
    if not continued:
        return
    table.record.note(f"{table.where(continued)}: the plug is the one named above.")
    measured = {c for role, (c, _) in table.chosen.items() if role not in ("plug", "well", "zone")}
    for column, cells in enumerate(table.cells):
        is_plug = column == table.column("plug")
        if is_plug or (column not in measured and all(cells[row] == "" for row in continued)):
            for row in continued:
                cells[row] = cells[row - 1]


def _continued_rows(table: Table, names: list[str]) -> list[int]:
    """Nameless rows that carry on the plug above, and do not show themselves to be another."""
    marks = [table.labels("well")]
    if "depth" in table:
        marks.append(table.labels("depth"))
    elif "porosity" in table and ("sw" in table or names.count("") < len(names) / 2):
        marks.append(table.labels("porosity"))
    continued, first = [], None
    for row, name in enumerate(names):
        if name:
            first = row
        elif first is not None and all(mark[row] in ("", mark[first]) for mark in marks):
            continued.append(row)
        else:
            first = None
    return continued


def _invent_names(
    table: Table, wells: list[str], values: dict[str, Floats], stem: str
) -> list[str]:
    """Name the rows that have no plug name: each row, or each series of saturations."""
    record, names = table.record, table.labels("plug")
    if all(names):
        return names
    blank = np.full(len(names), np.nan)
    sw = values.get("sw", blank)
    readings = ("resistivity_index", "rt", "resistivity", "voltage", "resistance")
    in_series = ~np.isnan(sw) & np.any([~np.isnan(values.get(k, blank)) for k in readings], axis=0)
    marks = np.column_stack([values.get(key, blank) for key in ("depth", "porosity", "ro")])
    named = list(names)
    series: list[int] = []
    first_marks = marks[0]
    for row in range(len(names)):
        if names[row]:
            series = []
            continue
        same = bool(series) and in_series[row] and wells[row] == wells[series[0]]
        if same:
            known = ~np.isnan(marks[row]) & ~np.isnan(first_marks)
            same = bool((marks[row] == first_marks)[known].all())
            if same and not known.any():
                same = not _restarts(sw[series[0]], sw[series[-1]], sw[row])
        if same:
            series.append(row)
            named[row] = named[series[0]]
        else:
            series, first_marks = [row] if in_series[row] else [], marks[row]
            named[row] = f"{stem} row {table.rows[row]}"
    invented = [new for new, old in zip(named, names, strict=True) if not old]
    count = len(set(invented))
    if count == len(invented):
        record.note(f"{count} rows have no plug name, so each is a plug of its own.")
    else:
        record.tell(
            "plugs_unnamed",
            f"{len(invented)} rows have no plug name and were read as {count} plug(s): a new one "
            "starts where depth, porosity or Ro changes or where Sw starts again. Add a `plug` "
            "column if that is wrong.",
            warn=count != 1,
        )
    return named


def _is_invented(name: str) -> bool:
    """Say whether `_invent_names` made this name."""
    return bool(re.search(r". row \d+$", name))


def _restarts(first: float, last: float, current: float) -> bool:
    """Say whether Sw jumps back most of the way to where its series began."""
    travelled = last - first
    return bool(abs(travelled) > 0.05 and (last - current) / travelled > 0.5)
