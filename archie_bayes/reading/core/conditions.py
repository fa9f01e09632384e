"""Rows of a core table that differ in kind: by orientation, by stress, or as repeats."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from archie_bayes.common.arrays import Flags
from archie_bayes.common.errors import listing
from archie_bayes.reading.tables.cell_values import Cell, is_missing, label
from archie_bayes.reading.tables.fractions import group_rows
from archie_bayes.reading.tables.selection import condition_columns
from archie_bayes.reading.tables.table import Table

_VERTICAL = re.compile(r"(?i)k?v(er(t(i[ck]ale?)?)?)?\.?( plug)?|perp\w*\.?|⊥|верт\w*\.?")
_HORIZONTAL = re.compile(r"(?i)k?h(or(i?z(ontale?)?)?)?\.?\d?( plug)?|par(allel)?\.?|∥|гориз\w*\.?")
_VERTICAL_NAME = re.compile(r"(?i).*\d[ _-]*\(?v(ert(ical)?)?\)?|v[ _-]?\d.*")
_REPEAT_MARK = re.compile(r"(?i)(?<=\d)[ _-]*\(?(r|rpt|rep|repeat|rerun|dup|duplicate)\)?$")
_UNSTRESSED = re.compile(r"(?i)amb|atm|room|unconf|unstress|lab|surface|$")
_BEFORE = "Release 1.1 used them all."


def continue_plugs(table: Table) -> None:
    """Repeat a plug's name and depth, which are often on the first of its stresses only."""
    marks = [table.column(role) for role in ("plug", "depth", "base") if role in table]
    for column in condition_columns(table, "stress"):
        stated = [row for row in range(1, len(table.rows)) if table.cells[column][row] != ""]
        blank = [row for row in stated if all(table.cells[mark][row] == "" for mark in marks)]
        for other in [*marks, *_orientation_column(table)]:
            cells = table.cells[other]
            for row in blank:
                cells[row] = cells[row] or cells[row - 1]


def keep_one_kind(table: Table, measurements: Sequence[str]) -> dict[str, str]:
    """Keep horizontal plugs at one stress, each once. Return the stress chosen, as a `select`."""
    _keep_horizontal(table)
    chosen = _keep_one_stress(table)
    _drop_repeats(table, [role for role in measurements if role in table])
    return chosen


def warn_of_mixed_kinds(table: Table) -> None:
    """Warn of special core at several orientations or stresses, as none is the usual one."""
    for column in {*_orientation_column(table), *condition_columns(table, "stress")}:
        kinds = _kinds(table.cells[column])
        # A stress of each plug's own is that of its depth, and so is one condition.
        if column not in table.selected_by and 1 < len(kinds) <= len(table.rows) / 2:
            _warn_of_kinds(table, column, "rows", "choose one or several")


def _warn_of_kinds(table: Table, column: int, subject: str, aim: str) -> None:
    kinds = _kinds(table.cells[column])
    table.record.warn(
        "mixed_conditions",
        f"the {subject} differ in '{table.names[column]}' ({listing(kinds, 5)}), and all were "
        f"kept. To {aim}, {_fix(table, column, kinds[0])}.",
    )


def _keep_horizontal(table: Table) -> None:
    if not (columns := _orientation_column(table)) and "plug" not in table:
        return
    column, pattern = (columns[0], _VERTICAL) if columns else (table.column("plug"), _VERTICAL_NAME)
    if column in table.selected_by:
        return
    header, names = table.names[column], [label(cell) for cell in table.cells[column]]
    vertical = np.array([bool(pattern.fullmatch(name)) for name in names])
    if columns and vertical.all():
        table.record.warn(
            "vertical_plugs",
            f"by '{header}' every plug is vertical, so permeability may be too low. To confirm, "
            f"{_fix(table, column, names[0])}.",
        )
    elif vertical.any() and not vertical.all():
        table.record.warn(
            "vertical_plugs",
            f"{vertical.sum()} row(s) are of vertical plugs, by '{header}', and were left out. "
            f"{_BEFORE} To confirm or change that, "
            f"{_fix(table, column, names[int(np.argmin(vertical))])}.",
        )
        table.keep(~vertical)
    elif columns and len(kinds := _kinds(names)) > 1 and not all(map(_HORIZONTAL.fullmatch, kinds)):
        _warn_of_kinds(table, column, "plugs", "keep the horizontal ones")


def _orientation_column(table: Table) -> list[int]:
    """Find the orientation by its values, as it may be headed Type or H/V, or by its header."""
    taken = {column for column, _ in table.chosen.values()}
    for column, cells in enumerate(table.cells):
        kinds = [] if column in taken else _kinds(cells)
        vertical = sum(bool(_VERTICAL.fullmatch(kind)) for kind in kinds)
        horizontal = sum(bool(_HORIZONTAL.fullmatch(kind)) for kind in kinds)
        if vertical and (vertical == len(kinds) or (horizontal and len(kinds) <= 5)):
            return [column]
    return [c for c in condition_columns(table, "orientation") if _kinds(table.cells[c])][:1]


def _keep_one_stress(table: Table) -> dict[str, str]:
    """Keep the stress of most plugs, and then the lowest: the calibration corrects for stress."""
    plugs = list(group_rows(_plug_keys(table)).values())
    for column in condition_columns(table, "stress"):
        names = [label(cell) for cell in table.cells[column]]
        if column in table.selected_by or len(set(names)) < 2:
            continue
        header, sizes = table.names[column], _stress_sizes(table, column)
        counts = Counter(name for rows in plugs for name in {names[row] for row in rows})
        if counts.total() == len(plugs):
            if 1 < len(_kinds(names)) <= len(plugs) / 2:
                _warn_of_kinds(table, column, "plugs", "choose one or several")
            continue
        ordered = sorted(_kinds(names), key=sizes.__getitem__)
        best = min(counts, key=lambda name: (-counts[name], sizes[name]))
        kept, which = np.array(names) == best, f"{best or 'a blank'} was used"
        if counts[best] < len(plugs) / 2:
            kept[:], which = False, "each plug's lowest was used"
            kept[[min(rows, key=lambda row: sizes[names[row]]) for rows in plugs]] = True
        table.record.warn(
            "condition_chosen",
            f"plugs were measured at several values of '{header}' "
            f"({listing(ordered, 6)}), and {which}: "
            f"{kept.sum()} of {len(kept)} rows. {_BEFORE} To confirm or change that, "
            f"{_fix(table, column, best)}, and set calibration.stress_factor to suit.",
        )
        table.keep(kept)
        return {header: best} if counts[best] >= len(plugs) / 2 else {}
    return {}


def _stress_sizes(table: Table, column: int) -> dict[str, float]:
    """Rank the stresses: "ambient" first, then numbers such as "800 psi", then other words."""
    sizes = {}
    for name in {label(cell) for cell in table.cells[column]}:
        number = re.search(r"\d+(\.\d+)?", re.sub(r"[, ](?=\d{3})", "", name))
        sizes[name] = float(number[0]) if number else 0.0 if _UNSTRESSED.match(name) else np.inf
    return sizes


def _drop_repeats(table: Table, measurements: Sequence[str]) -> None:
    """Only a measurement that a plug has twice: porosity and Sw may have a row each."""
    columns = [table.column(role) for role in measurements]
    repeated: Flags = np.zeros(len(table.rows), dtype=bool)
    for rows in group_rows(_plug_keys(table)).values():
        seen: dict[int, Cell] = {}
        for row in rows if len(rows) > 1 else ():
            cells = {column: table.cells[column][row] for column in columns}
            measured = {column: cell for column, cell in cells.items() if not is_missing(cell)}
            repeated[row] = any(seen.get(c, cell) != cell for c, cell in measured.items())
            seen = seen if repeated[row] else seen | measured
    marks = condition_columns(table, "repeat")
    asked = [*marks, *condition_columns(table, "stress"), *_orientation_column(table)]
    selected = (table.cells[column] for column in table.selected_by.intersection(asked))
    if not repeated.any() or any(len(_kinds(cells)) > 1 for cells in selected):
        return
    where = table.where(repeated)
    if "plug" in table or marks:
        table.record.warn(
            "repeated_plugs",
            f"{where}: a plug is measured again, and only its first measurement was used. "
            f"{_BEFORE} To use others, set `select` (--select COLUMN=VALUE); if they are "
            "different plugs, name them apart.",
        )
        table.keep(~repeated)
    elif repeated.mean() > 0.2:
        table.record.warn(
            "repeated_plugs",
            f"{where} repeat a depth, and count as plugs of their own. If they are further "
            "measurements of one plug, keep one with `select` (--select COLUMN=VALUE).",
        )


def _plug_keys(table: Table) -> list[Hashable]:
    """Plug numbers start again in each core, so a plug is its name and its depth."""
    names = [_REPEAT_MARK.sub("", name) for name in table.labels("plug")]
    depths = table.parse(table.column("depth")).values.tolist()
    return [
        row if np.isnan(depth) else (name, depth)
        for row, (name, depth) in enumerate(zip(names, depths, strict=True))
    ]


def _kinds(cells: Sequence[Cell]) -> list[str]:
    return [label(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)]


def _fix(table: Table, column: int, example: str) -> str:
    return f'set `select` (--select "{table.names[column]}={example}")'
