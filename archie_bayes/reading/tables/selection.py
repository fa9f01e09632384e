"""The choice of a table's rows: by `select`, by well, and by having the needed values."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.record import Record
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    parse_numbers,
)
from archie_bayes.reading.tables.options import Select
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import CONDITIONS
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.names import (
    plainly_different,
    well_key,
)


class SeveralWellsError(InputError):
    """A table of several wells, of which none was chosen."""

    wells: list[str]


def select_rows(table: Table, select: Select, plugs: Sequence[str] = ()) -> Flags:
    """Drop the other rows, and say which were kept. Within a plug, a blank is "as above"."""
    if select is not None and not isinstance(select, Mapping):
        raise table.record.error("`select` must map a column to a value, as in cycle=drainage.")
    kept = np.ones(len(table.rows), dtype=bool)
    for key, wanted in (select or {}).items():
        fill_group_names(table)
        column = column_to_select_by(table, key)
        if column is None:
            raise table.record.error(
                f"there is no column '{key}' to `select` (--select) by. "
                + suggestion(str(key), filter(None, table.names))
            )
        cells = list(table.cells[column])
        for row in range(1, len(plugs)):
            if cells[row] == "" and plugs[row] == plugs[row - 1]:
                cells[row] = cells[row - 1]
        kept &= selected(cells, wanted, key, table.options.decimal, table.record)
        table.selected_by.add(column)
    if not kept.any():
        raise table.record.error("no row meets all of `select` (--select) at once.")
    if not kept.all():
        table.keep(kept)
    return kept


def fill_group_names(table: Table) -> None:
    """Repeat the name of a well or a core, so that it outlasts the row that has it."""
    for role in {"well", "core"} & table.chosen.keys():
        table.cells[table.column(role)] = list(fill_down(table.labels(role)))


def column_to_select_by(table: Table, key: str) -> int | None:
    """Find a column by its header or by its standard name."""
    columns = table.header.columns_named(key) or ([table.column(key)] if key in table else [])
    columns = columns or table.header.columns_like(str(key)) or condition_columns(table, key)
    if len(columns) > 1:
        names = listing(repr(table.names[column]) for column in columns)
        raise table.record.error(f"'{key}' in `select` (--select) could be any of {names}.")
    return columns[0] if columns else None


def condition_columns(table: Table, role: str) -> list[int]:
    """Return the columns that say how a plug was cut or tested. Pc is no stress."""
    measured = table.numeric_columns()
    named = ({m.role for m in meanings(parts, CONDITIONS)} for parts in table.header.parts)
    return [c for c, names in enumerate(named) if role in names and c not in measured]


def refuse_selection(select: Select, record: Record) -> None:
    """Refuse the `select` option, for a file that is no table."""
    if select:
        raise record.error("`select` (--select) chooses rows of a table, and this file is none.")


def selected(
    cells: list[Cell], wanted: object, column: str, decimal: str | None, record: Record
) -> Flags:
    """Mark the rows that hold a wanted value, in any letter case. 800 is the same as 800.0."""
    choices = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
    texts = np.array([label(cell).casefold() for cell in cells], dtype=object)
    numbers = parse_numbers(cells, decimal).values
    mask = np.zeros(len(cells), dtype=bool)
    absent = []
    for choice in choices:
        text = label(str(choice).strip())
        hits = texts == text.casefold()
        if not hits.any() and is_number(text):
            hits = numbers == parse_numbers([text], ".").values[0]
        if not hits.any():
            absent.append(repr(text))
        mask |= hits
    present = listing((label(cell) for cell in cells if not is_missing(cell)), 20)
    problem = f"no row has {column} = {listing(absent)} (`select`, --select). It holds: {present}."
    if not mask.any():
        raise record.error(problem)
    if absent:
        record.warn("selection_unmatched", problem)
    record.note(f"`select` {column} = {wanted} kept {mask.sum()} of {len(mask)} rows.")
    return mask


def keep_one_well(table: Table, well: str | None) -> None:
    """Keep the rows of one well, which must be named if the table has several."""
    wells = table.wells
    names = list(dict.fromkeys(filter(None, wells)))
    if len(names) <= 1:
        if names and well and plainly_different(names[0], well):
            table.record.warn(
                "other_well", f"the table is of well '{names[0]}', and was used for '{well}'."
            )
        return
    match = next((name for name in names if well and well_key(name) == well_key(well)), None)
    if match is None:
        wanted = f", and none is '{well}'" if well else ""
        error = SeveralWellsError(
            f"{table.record.name}: the table holds several wells ({listing(names)}){wanted}. Name "
            "the well as the table does, or give it a file of its own."
        )
        error.wells = names
        raise error
    table.record.note(f"kept the rows of well '{match}' for '{well}'.")
    table.keep(np.array([name == match for name in wells]))


def complete_rows(
    values: dict[str, Floats], needed: Collection[str], table: Table, warn: bool = False
) -> tuple[dict[str, Floats], Indices]:
    """Return the rows that have all the needed values, and their numbers in the file."""
    complete = np.all([np.abs(values[role]) < 1e15 for role in needed], axis=0)
    if not complete.any():
        raise table.record.error(f"no row has both {' and '.join(needed)}.")
    if not complete.all():
        dropped = f"dropped {table.where(~complete)}: no {' or '.join(needed)}."
        table.record.tell("rows_dropped", dropped, warn=warn)
    return {role: column[complete] for role, column in values.items()}, table.rows[complete]
