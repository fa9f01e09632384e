"""The choice of a table's rows: data and not remarks, then by `select`, well and needed values."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from statistics import median_high

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    parse_numbers,
    starts_as_number,
)
from archie_bayes.reading.tables.header_search import Header, header_at
from archie_bayes.reading.tables.options import Select
from archie_bayes.reading.tables.raw_rows import SPACES, Grid
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import CONDITIONS, Vocabulary
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.names import (
    plainly_different,
    well_key,
)

_AVERAGE = "averages?|avg|(geo)?means?|median|среднее|mittelwert|moyenne|promedio|gjennomsnitt"
_TOTAL = rf"{_AVERAGE}|(grand |sub)?totals?|sum|итого|summe"
_STATISTIC = r"count|min|max|minimum|maximum|ave|variance|st(d|andard)?[. ]*dev(iation)?|std|sd"
_ONLY_TOTAL = re.compile(rf"({_TOTAL})[.: ]*", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"(.*[\W_])?({_AVERAGE})([\W_].*)?|({_TOTAL}|{_STATISTIC})[.: ]*(values?)?", re.IGNORECASE
)


def data_rows(
    grid: Grid,
    header: Header,
    numeric: Collection[int],
    labels: Mapping[int, str],
    vocabulary: Vocabulary,
    record: Record,
) -> list[int]:
    """Return the rows under the header that are data, given the columns of numbers and names."""
    width = len(header.parts)
    kept: list[int] = []
    skipped: dict[str, list[int]] = {}
    for index in range(header.stop, len(grid.rows)):
        row, number = grid.rows[index], grid.numbers[index]
        first, kind = next(cell for cell in row if cell != ""), ""
        if _is_summary(row, first, labels):
            kind = "a summary such as an average"
        elif isinstance(first, str) and re.match(r"#(?!\s?\d+$|N/A|[A-Z/0]+[!?])", first):
            kind = "a comment"
        elif any(column < len(row) and is_number(row[column]) for column in numeric):
            _check_width(row, number, width, grid.delimiter, record)
        elif row in grid.rows[header.start : header.stop]:
            kind = "the header again"
        elif sum(cell != "" for cell in row) == 1 and row.index(first) not in labels:
            kind = "text without values"
        elif _starts_table(grid, index, vocabulary):
            raise record.error(
                f"row {number} starts a second table with other columns. Put each table in a "
                "file or on a sheet of its own."
            )
        if kind:
            skipped.setdefault(kind, []).append(number)
        else:
            kept.append(index)
    has_data = any(not _is_footnote(grid.rows[index], numeric) for index in kept)
    while has_data and _is_footnote(grid.rows[kept[-1]], numeric):
        skipped.setdefault("text without values", []).append(grid.numbers[kept.pop()])
    _warn_of_short_rows(grid, kept, record)
    if header.start:
        record.note(f"skipped {name_rows(grid.numbers[: header.start])} above the header.")
    for kind, numbers in skipped.items():
        record.note(f"skipped {name_rows(numbers)}: {kind}.")
    return kept


def _starts_table(grid: Grid, index: int, vocabulary: Vocabulary) -> bool:
    has_numbers_below = any(map(is_number, chain(*grid.rows[index + 1 : index + 4])))
    return has_numbers_below and header_at(grid, index, index + 1, vocabulary, {}).score >= 1.8


def without_footer(
    grid: Grid, header: Header, depth: int, path: Collection[int], record: Record
) -> Grid:
    """Cut a survey below its last station. Reports go on with tools, casings and targets."""

    def cell(row: list[Cell], column: int) -> Cell:
        return row[column] if column < len(row) else ""

    def pattern(row: list[Cell]) -> list[bool]:
        return [is_number(cell(row, column)) for column in path]

    last, last_depth, interrupted, remarks = None, 0.0, False, set()
    for index in range(header.stop, len(grid.rows)):
        row = grid.rows[index]
        written = label(cell(row, depth))
        if row in grid.rows[header.start : header.stop]:
            interrupted = False
        elif re.fullmatch(r"-999+(\.\d*)?", "".join(map(label, row))):
            remarks.add(index)  # the end of a well's stations
        elif not starts_as_number(written):
            texts = [c for c in row if not is_missing(c) and not is_number(c)]
            if last is not None and len(texts) > 1 and not any(pattern(row)):
                interrupted = True
                remarks.add(index)
        else:
            here = parse_numbers([written], None, "").values[0]
            if last is not None and interrupted:
                goes_on = pattern(row) == pattern(grid.rows[last]) and here > last_depth
                other_well = row[:depth] != grid.rows[last][:depth] and all(pattern(row))
                if not goes_on and not (other_well and all(row[:depth]) and here < 200):
                    break
            last, last_depth, interrupted = index, here, False
    if last is None:
        return grid
    kept = [index for index in range(last + 1) if index not in remarks]
    if skipped := set(grid.numbers) - {grid.numbers[index] for index in kept}:
        record.note(f"skipped {name_rows(skipped)}: remarks, or below the last station.")
    return replace(grid, rows=[grid.rows[k] for k in kept], numbers=[grid.numbers[k] for k in kept])


def _is_summary(row: list[Cell], first: Cell, labels: Mapping[int, str]) -> bool:
    named = {role: row[c] for c, role in labels.items() if c < len(row) and row[c] != ""}

    def says(pattern: re.Pattern[str], cell: Cell) -> bool:
        is_text = isinstance(cell, str) and not cell[:1].isdigit()
        return is_text and bool(pattern.fullmatch(str(cell)[:80]))

    if says(_SUMMARY, named.get("plug", "")):
        return True
    unnamed = "plug" in labels.values() and "plug" not in named
    if unnamed and any(says(_ONLY_TOTAL, cell) for cell in row):
        return True
    # A row with its own plug or zone may be of "average sand" or in the zone "SD".
    pattern = _ONLY_TOTAL if named.keys() & {"plug", "zone"} else _SUMMARY
    return any(says(pattern, cell) for cell in (first, *named.values()))


def _is_footnote(row: list[Cell], numeric: Collection[int]) -> bool:
    """Text under the table, as against a last row whose numbers are all mistyped."""
    cells = [row[column] for column in numeric if column < len(row)]
    mistyped = sum(label(cell)[:1].isdigit() for cell in cells)
    return not any(map(is_number, cells)) and mistyped < 2


def _warn_of_short_rows(grid: Grid, kept: list[int], record: Record) -> None:
    """A lost separator moves the values after it under the wrong headers."""
    widths = [len(grid.rows[index]) for index in kept]
    usual = median_high(widths) if widths else 0
    short = [grid.numbers[i] for i, width in zip(kept, widths, strict=True) if width < usual]
    if short:
        record.warn(
            "short_rows",
            f"in {name_rows(short)} there are fewer cells than in the other rows, and the last "
            "columns were read as empty. Check that no value has slipped to the left.",
        )


def _check_width(
    row: list[Cell], number: int, width: int, delimiter: str | None, record: Record
) -> None:
    """Refuse a row whose values may have slipped under the wrong headers."""
    if delimiter == SPACES and len(row) != width:
        fix = "Separate the columns by commas or tabs."
    elif delimiter and any(cell != "" for cell in row[width:]):
        fix = "Name every column, and put quotation marks around a cell that holds the separator."
        if delimiter == ",":
            fix += " With decimal commas, separate the columns by semicolons."
    else:
        return
    raise record.error(f"row {number} has {len(row)} cells and the header has {width}. {fix}")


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
