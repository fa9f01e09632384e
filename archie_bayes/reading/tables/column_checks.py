"""Tests of a table's columns against their values, the title and the columns left unread."""

import pandas as pd

from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.column_search import MAPPED
from archie_bayes.reading.tables.kind import TableKind
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.headers import header_words
from archie_bayes.reading.vocabulary.units import parse_unit


def drop_constant_depths(table: Table, kind: TableKind) -> None:
    """Read no column as a depth if it has one value in each well, as a rig's height has."""
    naming = table.candidates.get("well")
    wells = fill_down([str(cell) for cell in table.cells[naming[0][0]]]) if naming else None
    for plain in table.candidates.keys() & {"depth", "tvd", "tvdss"}:
        for column, meaning in table.candidates[plain]:
            depths = pd.Series(table.parse(column).values)
            by_well = depths.groupby(pd.Series(wells or [""] * len(depths)))
            # Two tests may share a depth. "Elevation", which has two senses, gets no such doubt.
            repeats = by_well.count().max() > (2 if meaning.depth else 1)
            if by_well.nunique().max() > 1 or not repeats or meaning.rank == MAPPED:
                table.forget("datum", column)
                continue
            table.forget(plain, column)
            if any(column == other for other, _ in table.candidates.get("datum", [])):
                continue
            said = f"'{table.names[column]}' has one value in each well, so it is not {plain}"
            if problem := kind.lacks(table.candidates):
                raise table.record.error(f"{said}, and {problem}")
            table.record.warn("column_unread", f"{said}. To read it so, set `columns`.")


def apply_stated_reference(table: Table, kind: TableKind) -> None:
    """Give a depth the reference that the title states, where its own header leaves that open."""
    columns, stated = table.candidates, preamble.depth_reference(table.above)
    if "tvd" in columns and preamble.starts_at_sea_level(table.above, "tvd"):
        stated = "tvdss"
    if not stated or stated in columns:
        return
    plain = next((plain for plain in ("tvd", "depth", "top") if plain in columns), "")
    column, meaning = columns[plain][0] if plain else (0, None)
    if not (meaning and meaning.depth) or meaning.depth.reference == "md":
        return
    said = f"a line above the table says that '{table.names[column]}'"
    said += " starts at sea level" if stated == "tvdss" else " is vertical"
    if stated in kind.vocabulary and not kind.missing({*columns, stated} - {plain}):
        columns[stated] = columns.pop(plain)
        said += f", so it was read as {stated}"
    elif "inclination" not in columns:
        said += ", but it was read as depth along the hole, which is needed here"
    else:
        return
    table.record.warn("depth_reference", f"{said}. To confirm or change that, set `columns`.")


def warn_of_unread_units(table: Table) -> None:
    """Warn where a missing column has a fallback, and an unread column is in its unit."""
    for plain, field in table.vocabulary.items():
        if field.fallback and plain not in table:
            brackets = {c: " ".join(header_words(table.names[c])[1]) for c in table.unread()}
            fitting = [c for c, text in brackets.items() if parse_unit(text, field.quantity)]
            table.warn_of_unread(fitting, plain, field.fallback)
