"""Which rows of a core table belong to which plug."""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.tables.table import Table, fill_down


def fill_names(table: Table) -> None:
    """Repeat what is written only on a plug's, a well's or a zone's first row."""
    for plain in ("well", "zone"):
        names = table.labels(plain)
        written = [name for name in names if name]
        # Where a name is ever repeated, a blank means unknown and not "as above".
        if written and len(written) < len(names) and len(set(written)) == len(written):
            table.cells[table.chosen[plain][0]] = list(fill_down(names))
            table.record.note(f"a blank {plain} takes the name above it.")
    if "plug" not in table:
        return
    names = table.labels("plug")
    continued = _continued_rows(table, names)
    if not continued:
        return
    table.record.note(f"{name_rows(table.rows[continued])}: the plug is the one named above.")
    measured = {
        c for plain, (c, _) in table.chosen.items() if plain not in ("plug", "well", "zone")
    }
    for column, cells in enumerate(table.cells):
        is_plug = column == table.chosen["plug"][0]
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


def invent_names(
    names: list[str],
    wells: list[str],
    values: Mapping[str, Floats],
    rows: NDArray[np.int64],
    stem: str,
    record: Record,
) -> list[str]:
    """Names for the rows that have none: one for each row, or for each series of saturations."""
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
            named[row] = f"{stem} row {rows[row]}"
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


def is_invented(name: str) -> bool:
    return bool(re.search(r". row \d+$", name))


def _restarts(first: float, last: float, current: float) -> bool:
    """Whether Sw jumps back most of the way to where its series began."""
    travelled = last - first
    return bool(abs(travelled) > 0.05 and (last - current) / travelled > 0.5)
