"""How a kind of table is declared and told from the others, and `read_table`, which finds one."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise, product, zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.files import FilePath, open_file
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import Cell, label
from archie_bayes.reading.tables.header_search import (
    MAPPED,
    Header,
    candidate_columns,
    find_header,
    nearest_of,
    unfilled,
    with_values,
)
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, frame_grid, read_grids
from archie_bayes.reading.tables.selection import data_rows, select_rows, without_footer
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import (
    CORE,
    ELECTRICAL,
    LOG,
    PICK_NAME,
    ROCK_CURVES,
    Vocabulary,
)
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.units import check_names, parse_unit

Source: TypeAlias = FilePath | pd.DataFrame
PREVIEW_ROWS = 2000
_DESCRIBING = re.compile(r"(?i)unit|uom|ref|type|datum|basis")
_REFERENCE = re.compile(r"(?i)md|tvd\W?(ss|msl|r?kb)?|gauge|abs(olute)?")


class Rating(IntEnum):
    """How well a table that has the needed columns suits a kind."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    CERTAIN = 3


@dataclass(frozen=True, eq=False)
class TableKind:
    """A kind of table: its columns, those that it needs, and how it is told from the others."""

    name: str
    title: str
    vocabulary: Vocabulary
    needs: tuple[str, ...]  # each is a choice of standard names
    match: Callable[[Table], Rating] = lambda table: Rating.LIKELY
    advice: str = ""  # told where a needed column is missing
    reshape: Callable[[Grid, Mapping[str, str]], Grid | None] = lambda grid, columns: None
    """Rewrites another layout with one measurement to a row, given the user's `columns`."""
    depths_vary: bool = False  # whether a well's rows cannot all lie at one depth
    per_well: bool = False  # whether a study names the table under a well

    def missing(self, present: Collection[str]) -> list[list[str]]:
        """Return the needs that these standard names leave unmet."""
        return [names for names in map(str.split, self.needs) if set(names).isdisjoint(present)]

    def lacks(self, present: Collection[str]) -> str | None:
        """Say why these standard names are not enough, if they are not."""
        if not (missing := self.missing(present)):
            return None
        option = "`curves` (--curve" if self.name == "log" else "`columns` (--column"
        *others, last = (name for names in missing for name in names)
        return (
            f"no column was recognised as {', '.join(others)}{' or ' * bool(others)}{last}. "
            f"Name it with {option} {missing[0][0]}=HEADER). {self.advice}"
        ).strip()


def read_table(
    source: Source,
    kind: TableKind,
    options: Options,
    settle: Callable[[Table], None] = Table.choose,
) -> Table:
    """Read the selected rows of a table. `settle` chooses among its candidate columns."""
    if isinstance(source, pd.DataFrame):
        record, grids = Record(name="DataFrame"), [frame_grid(source)]
    else:
        record, data = open_file(source)
        grids = read_grids(data, record, options.sheet, options.encoding)
    table = find_table(grids, kind, options, record)
    settle(table)
    if problem := kind.lacks(table.chosen):
        raise record.error(problem)
    select_rows(table, options.select)
    _warn_of_unread(table)
    if unread := table.unread():
        record.note(f"not read: {listing((repr(table.names[c]) for c in unread), 30)}.")
    return table


def find_table(grids: list[Grid], kind: TableKind, options: Options, record: Record) -> Table:
    """Return the one usable table among some sheets, with its columns not yet chosen."""
    check_names(options.columns, kind.vocabulary, "columns", record)
    numeric = [role for role, field in kind.vocabulary.items() if field.quantity != "text"]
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
    record.add(table.record)
    table.record = record
    return table


def preview(grid: Grid, kind: TableKind, given: Mapping[str, str]) -> Table | None:
    """Return the first rows as a kind would read them, unchecked, or None without a header."""
    columns = {role: str(name) for role, name in given.items() if role in kind.vocabulary}
    grid = kind.reshape(grid, columns) or grid
    if not (header := find_header(grid, kind.vocabulary, columns)):
        return None
    record, rows = Record(), range(header.stop, len(grid.rows))[:PREVIEW_ROWS]
    table = Table(record, kind.vocabulary, Options(), grid, header, *_cells(grid, header, [*rows]))
    table.candidates = candidate_columns(header, kind.vocabulary, columns, None)
    table.chosen = {role: rivals[0] for role, rivals in table.candidates.items()}
    return table


def _table_in(grid: Grid, kind: TableKind, options: Options, record: Record) -> Table:
    vocabulary = kind.vocabulary
    mapped = {role: str(name) for role, name in (options.columns or {}).items()}
    grid = kind.reshape(grid, mapped) or grid
    header = find_header(grid, vocabulary, mapped)
    if header is None:
        raise record.error("there is no header row. Add a row that names the columns.")
    named = candidate_columns(header, vocabulary, mapped, record)
    if problem := kind.lacks(named):
        columns = f"The columns are: {listing(filter(None, header.names), 30)}."
        taken = {column for rivals in named.values() for column, _ in rivals}
        absent = (role for role in vocabulary if role not in named)
        missing = {role: vocabulary[role] for role in absent if not vocabulary[role].minor}
        hint = nearest_of([name for c, name in enumerate(header.names) if c not in taken], missing)
        raise record.error(f"{problem}{hint} {columns}")

    text = [role for role in named if vocabulary[role].quantity == "text"]
    numeric = {column for role in named.keys() - text for column, _ in named[role]}
    naming = ("well", "uwi", "zone" if "top" in vocabulary else "plug")
    labels = {column: role for role in naming for column, _ in named.get(role, [])}
    if kind.name == "survey":
        path = [c for role in ("inclination", "tvd", "tvdss") for c, _ in named.get(role, [])]
        grid = without_footer(grid, header, named["depth"][0][0], path, record)
    if not (kept := data_rows(grid, header, sorted(numeric), labels, vocabulary, record)):
        raise record.error("there are no rows of data under the header.")
    table = Table(record, vocabulary, options, grid, header, *_cells(grid, header, kept))
    table.candidates = with_values(named, table.cells, text, numeric)
    for role, column in product(text, _describing_columns(table)):
        table.forget(role, column)  # "Unit" may head a stratigraphic unit, or feet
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
        _drop_constant_depths(table, kind)
    _apply_stated_reference(table, kind)
    return table


def _cells(grid: Grid, header: Header, kept: list[int]) -> tuple[list[list[Cell]], np.ndarray]:
    """Return some rows' cells by column, and the rows' numbers in the file."""
    width = len(header.parts)
    by_column = zip_longest(*(grid.rows[index][:width] for index in kept), fillvalue="")
    cells: list[list[Cell]] = [list(column) for column in by_column]
    cells += [[""] * len(kept) for _ in range(width - len(cells))]
    return cells, np.array([grid.numbers[index] for index in kept], dtype=np.int64)


def _drop_constant_depths(table: Table, kind: TableKind) -> None:
    """Read no column as a depth if it has one value in each well, as a rig's height has."""
    naming = table.candidates.get("well")
    wells = fill_down([str(cell) for cell in table.cells[naming[0][0]]]) if naming else None
    for role in ("depth", "tvd", "tvdss"):
        for column, meaning in table.candidates.get(role, []):
            depths = pd.Series(table.parse(column).values)
            by_well = depths.groupby(pd.Series(wells or [""] * len(depths)))
            # Two tests may share a depth. "Elevation", which has two senses, gets no such doubt.
            repeats = by_well.count().max() > (2 if meaning.depth else 1)
            if by_well.nunique().max() > 1 or not repeats or meaning.rank == MAPPED:
                table.forget("datum", column)
                continue
            table.forget(role, column)
            if any(column == other for other, _ in table.candidates.get("datum", [])):
                continue
            said = f"'{table.names[column]}' has one value in each well, so it is not {role}"
            if problem := kind.lacks(table.candidates):
                raise table.record.error(f"{said}, and {problem}")
            table.record.warn("column_unread", f"{said}. To read it so, set `columns`.")


def _apply_stated_reference(table: Table, kind: TableKind) -> None:
    """Give a depth the reference that the title states, where its own header leaves that open."""
    columns, stated = table.candidates, preamble.depth_reference(table.above)
    if "tvd" in columns and preamble.starts_at_sea_level(table.above, "tvd"):
        stated = "tvdss"
    role = next((role for role in ("tvd", "depth", "top") if role in columns), "")
    column, meaning = columns[role][0] if role else (0, None)
    if not (meaning and meaning.depth) or meaning.depth.reference == "md":
        return
    if not stated and "tvdss" not in columns and preamble.starts_at_sea_level(table.above, ""):
        table.record.warn(
            "depth_reference",
            f"the table's datum is sea level, but '{table.names[column]}' was taken to start at "
            "the rig. To confirm or change that, set `columns`.",
        )
    if not stated or stated in columns:
        return
    said = f"a line above the table says that '{table.names[column]}'"
    said += " starts at sea level" if stated == "tvdss" else " is vertical"
    if stated in kind.vocabulary and not kind.missing({*columns, stated} - {role}):
        columns[stated] = columns.pop(role)
        said += f", so it was read as {stated}"
    elif "inclination" not in columns:
        said += ", but it was read as depth along the hole, which is needed here"
    else:
        return
    table.record.warn("depth_reference", f"{said}. To confirm or change that, set `columns`.")


def _describing_columns(table: Table) -> dict[int, list[str]]:
    """Return the columns that give each row's unit or reference, with their distinct texts."""

    def describes(text: str) -> object:
        is_unit = parse_unit(text, "length") or parse_unit(text, "pressure")
        return is_unit or _REFERENCE.fullmatch(text)

    headed = (column for column, name in enumerate(table.names) if _DESCRIBING.search(name))
    texts = {c: sorted({label(cell).lower() for cell in table.cells[c]} - {""}) for c in headed}
    return {column: said for column, said in texts.items() if said and all(map(describes, said))}


def _warn_of_unread(table: Table) -> None:
    """Warn of rows in different units, and of a fallback beside an unread column in its unit."""
    for column, texts in _describing_columns(table).items():
        if len(texts) > 1 and column in table.unread():
            table.record.warn(
                "units_mixed",
                f"the rows differ in '{table.names[column]}' ({listing(texts, 5)}), which was not "
                "read. Convert them all to one, and state it in the header.",
            )
    for role, field in table.vocabulary.items():
        if field.fallback and role not in table:
            table.warn_of_unread(table.unread(field.quantity), role, field.fallback)


def rock_curves(table: Table) -> set[str]:
    """Return the logged properties of rock that the header names."""
    return table.mentions(LOG) & ROCK_CURVES


def is_electrical(table: Table) -> bool:
    """Say whether the header names an electrical measurement on core."""
    return not table.mentions(CORE).isdisjoint(ELECTRICAL.split())


def names_plugs(table: Table) -> bool:
    """Say whether the table has a column of plugs' names."""
    return "plug" in table.mentions(CORE)


def names_each_row(table: Table) -> bool:
    """Say whether each row has a zone of its own, as in tops. Stations and beds share theirs."""
    columns = zip(table.cells, table.header.parts, strict=True)
    named = [(m.rank, cells) for cells, parts in columns for m in meanings(parts, {"": PICK_NAME})]
    names = min(named, key=lambda item: item[0], default=(0, []))[1]
    changes = sum(above != below for above, below in pairwise(names))
    share = 1 if "facies" in table else 0.8
    return len(names) > 1 and all(names) and changes >= share * (len(names) - 1)


def averages_zones(table: Table) -> bool:
    """Say whether the rows are zones from a top to a base, and no samples."""
    has_depth = table.mentions(LOG) & {"depth", "tvd", "tvdss"}
    return "zone" in table.mentions(CORE) and not (has_depth or names_plugs(table))


def is_evenly_spaced(table: Table) -> bool:
    """Say whether the depths have one step, as a log's have and plugs' seldom have."""
    steps = np.abs(np.diff(table.parse(table.column("depth")).values))
    steps = steps[~np.isnan(steps)]
    return len(steps) < 2 or bool(np.isclose(steps, np.median(steps), rtol=0.1).mean() > 0.98)
