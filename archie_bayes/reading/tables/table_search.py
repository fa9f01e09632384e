"""Finding a table of one kind in a file: its sheet, its header, its rows and its columns."""

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables.cell_values import Cell, label
from archie_bayes.reading.tables.column_checks import (
    apply_stated_reference,
    drop_constant_depths,
    warn_of_unread_units,
)
from archie_bayes.reading.tables.column_search import (
    candidate_columns,
    nearest_header,
    unfilled,
    with_values,
)
from archie_bayes.reading.tables.header_search import Header, data_rows, find_header, without_footer
from archie_bayes.reading.tables.kind import TableKind
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, frame_grid, read_grids
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.units import check_names

Source: TypeAlias = FilePath | pd.DataFrame
PREVIEW_ROWS = 2000


def read_table(
    source: Source,
    kind: TableKind,
    options: Options,
    settle: Callable[[Table], None] = Table.choose,
) -> Table:
    """Read the selected rows of a table. `settle` chooses among its candidate columns."""
    if isinstance(source, pd.DataFrame):
        record, grids = Record("DataFrame"), [frame_grid(source)]
    else:
        record, data = Record.open(source)
        grids = read_grids(data, record, options.sheet, options.encoding)
    table = find_table(grids, kind, options, record)
    settle(table)
    if problem := kind.lacks(table.chosen):
        raise record.error(problem)
    select_rows(table, options.select)
    warn_of_unread_units(table)
    if unread := table.unread():
        record.note(f"not read: {listing((repr(table.names[c]) for c in unread), 30)}.")
    return table


def find_table(grids: list[Grid], kind: TableKind, options: Options, record: Record) -> Table:
    """Return the one usable table among some sheets, with its columns not yet chosen."""
    check_names(options.columns, kind.vocabulary, "columns", record)
    numeric = [plain for plain, field in kind.vocabulary.items() if field.quantity != "text"]
    check_names(options.units, numeric, "units", record)
    if options.decimal not in (None, ".", ","):
        raise record.error(f"`decimal` (--decimal) must be '.' or ',', not '{options.decimal}'.")
    usable: list[Table] = []
    problems = []
    for grid in grids:
        try:
            usable.append(_table_in(grid, kind, options, record.blank()))
        except InputError as error:
            if len(grids) == 1:
                raise
            problems.append(f"Sheet '{grid.sheet}'{str(error).removeprefix(record.name)}")
    if not usable:
        raise record.error("no sheet can be used. " + " ".join(problems[:6]))
    if len(usable) > 1:
        sheets = listing((repr(table.grid.sheet) for table in usable), 30)
        raise record.error(
            f"several sheets could be used: {sheets}. Choose with `sheet` (--sheet)."
        )
    table, sheet = usable[0], usable[0].grid.sheet
    if sheet is not None:
        record.note(f"read sheet '{sheet}'.")
    if table.grid.hidden:
        record.warn(
            "hidden_sheet", f"sheet '{sheet}' was read, and is hidden. Check that it is current."
        )
    if problems:
        others = listing(repr(other.sheet) for other in grids if other.sheet != sheet)
        record.note(f"left out the sheets that cannot be used: {others}.")
    record.absorb(table.record)
    table.record = record
    return table


def preview(grid: Grid, kind: TableKind, given: Mapping[str, str]) -> Table | None:
    """Return the first rows as a kind would read them, unchecked, or None without a header."""
    columns = {plain: str(name) for plain, name in given.items() if plain in kind.vocabulary}
    grid = kind.reshape(grid, columns) or grid
    if not (header := find_header(grid, kind.vocabulary, columns)):
        return None
    record, rows = Record(""), range(header.stop, len(grid.rows))[:PREVIEW_ROWS]
    table = Table(record, kind.vocabulary, Options(), grid, header, *_cells(grid, header, [*rows]))
    table.candidates = candidate_columns(header, kind.vocabulary, columns, None)
    table.chosen = {plain: rivals[0] for plain, rivals in table.candidates.items()}
    return table


def _table_in(grid: Grid, kind: TableKind, options: Options, record: Record) -> Table:
    vocabulary = kind.vocabulary
    mapped = {plain: str(name) for plain, name in (options.columns or {}).items()}
    grid = kind.reshape(grid, mapped) or grid
    header = find_header(grid, vocabulary, mapped)
    if header is None:
        raise record.error("there is no header row. Add a row that names the columns.")
    named = candidate_columns(header, vocabulary, mapped, record)
    if problem := kind.lacks(named):
        columns = f"The columns are: {listing(filter(None, header.names), 30)}."
        raise record.error(f"{problem}{nearest_header(header, vocabulary, named)} {columns}")

    text = {plain for plain in named if vocabulary[plain].quantity == "text"}
    numeric = {column for plain in named.keys() - text for column, _ in named[plain]}
    naming = ("well", "uwi", "zone" if "top" in vocabulary else "plug")
    labels = {column: plain for plain in naming for column, _ in named.get(plain, [])}
    if kind.name == "survey":
        path = [c for plain in ("inclination", "tvd", "tvdss") for c, _ in named.get(plain, [])]
        grid = without_footer(grid, header, named["depth"][0][0], path, record)
    if not (kept := data_rows(grid, header, sorted(numeric), labels, vocabulary, record)):
        raise record.error("there are no rows of data under the header.")
    table = Table(record, vocabulary, options, grid, header, *_cells(grid, header, kept))
    table.candidates = with_values(named, table.cells, text, numeric)
    if problem := kind.lacks(table.candidates):
        raise record.error(f"{unfilled(named, table.candidates, header, table.cells)} So {problem}")
    if header.stop - header.start > 1:
        record.note(f"the header spans {name_rows(grid.numbers[header.start : header.stop])}.")
    table.above = [" ".join(map(label, row)).strip() for row in grid.rows[: header.start]]
    # A column that says one thing throughout, such as "Depth unit", is as good as a title.
    for column in table.unread():
        if len(texts := set(table.cells[column]) - {""}) == 1:
            table.above.append(f"{table.names[column]}: {label(texts.pop())}")
    if kind.depths_vary:
        drop_constant_depths(table, kind)
    apply_stated_reference(table, kind)
    return table


def _cells(grid: Grid, header: Header, kept: list[int]) -> tuple[list[list[Cell]], np.ndarray]:
    """Return some rows' cells by column, and the rows' numbers in the file."""
    width = len(header.parts)
    by_column = zip_longest(*(grid.rows[index][:width] for index in kept), fillvalue="")
    cells: list[list[Cell]] = [list(column) for column in by_column]
    cells += [[""] * len(kept) for _ in range(width - len(cells))]
    return cells, np.array([grid.numbers[index] for index in kept], dtype=np.int64)
