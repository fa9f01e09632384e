"""The `select` option: keep the rows where a column has a value."""

from collections.abc import Mapping, Sequence

import numpy as np

from archie_bayes.common.arrays import Flags
from archie_bayes.common.errors import listing, suggestion
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    parse_numbers,
)
from archie_bayes.reading.tables.header_search import same_header
from archie_bayes.reading.tables.named_columns import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import CONDITIONS
from archie_bayes.reading.vocabulary.headers import meanings

Select = Mapping[str, object] | None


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
        table.record.note(f"`select` {key} = {wanted} kept {kept.sum()} of {len(kept)} rows.")
    if not kept.any():
        raise table.record.error("no row meets all of `select` (--select) at once.")
    if not kept.all():
        table.keep(kept)
    return kept


def fill_group_names(table: Table) -> None:
    """A well or a core that is named only on its first row must outlast that row."""
    for plain in {"well", "core"} & table.chosen.keys():
        table.cells[table.chosen[plain][0]] = list(fill_down(table.labels(plain)))


def column_to_select_by(table: Table, key: str) -> int | None:
    """By its header or by its plain name."""
    found = [column for column, name in enumerate(table.names) if name == key]
    found = found or ([table.chosen[key][0]] if key in table else [])
    found = found or [c for c, p in enumerate(table.header.parts) if same_header(p, str(key))]
    found = found or condition_columns(table, key)
    if len(found) > 1:
        names = listing(repr(table.names[column]) for column in found)
        raise table.record.error(f"'{key}' in `select` (--select) could be any of {names}.")
    return found[0] if found else None


def condition_columns(table: Table, plain: str) -> list[int]:
    """The columns that say how a plug was cut or tested. A capillary pressure is no stress."""
    measured = {
        column
        for name, found in table.candidates.items()
        for column, _ in found
        if table.vocabulary[name].quantity != "text"
    }
    return [
        column
        for column, parts in enumerate(table.header.parts)
        if column not in measured
        and any(meaning.plain == plain for meaning in meanings(parts, CONDITIONS))
    ]


def refuse_selection(select: Select, record: Record) -> None:
    if select:
        raise record.error("`select` (--select) chooses rows of a table, and this file is none.")


def selected(
    cells: list[Cell], wanted: object, column: str, decimal: str | None, record: Record
) -> Flags:
    """The rows that hold one of the wanted values. Letter case and 800 against 800.0 are alike."""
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
    return mask
