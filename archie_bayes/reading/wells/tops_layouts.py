"""The columns of a tops table, and its wide layouts rewritten as one pick to a row."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from archie_bayes.reading.tables.cell_values import Cell, is_missing, parse_numbers
from archie_bayes.reading.tables.header_search import find_header
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.aliases import Field, minor
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.zone_names import rank_in, split_side
from archie_bayes.reading.wells.intervals import ENDS

TOPS = {
    "well": Field("text", aliases.WELL.aliases.removesuffix("| uwi welluwi")),
    "uwi": minor("text", "uwi uniquewellidentifier uniquewellid | api apinumber apino apinum"),
    "zone": aliases.PICK_NAME,
    **ENDS,
    "tvd": replace(aliases.TVD, minor=True, sides=("", "top")),
    "tvdss": replace(aliases.TVDSS, aliases="| z elevation", minor=True, sides=("", "top")),
    **aliases.PLACE,
    "datum": replace(aliases.DATUM, aliases=f"{aliases.DATUM.aliases} elevation", minor=True),
    "type": minor("text", "type picktype markertype topbase tipo тип | level rank lsulevel"),
    "flag": minor("text", "qlf qualifier flag | quality"),
    "entry": minor("ratio", "obs obsno observation observationnumber occurrence"),
    "facies": minor("text", f"{aliases.FACIES_NAMES} | lithology litho lith"),
}
_UNIT = re.compile(r"(?i)(.*?)(?:[ _]md)?( ?[(\[].*)?")
_NO_PICK = re.compile(r"(?i)tvd|(?<![a-z])(gl|net|gross|pay|year|rate|water depth)(?![a-z])")
SHALLOWEST_PICK = 100
"""Smaller numbers under a bare name are more likely a well's properties than its tops."""


def one_pick_to_a_row(grid: Grid, mapped: Mapping[str, str]) -> Grid | None:
    """Rewrite a table of wells against surfaces, either way round. Return None for any other."""
    if "top" in mapped or not (header := find_header(grid, TOPS, mapped)):
        return None
    known = [{meaning.plain for meaning in meanings(parts, TOPS)} for parts in header.parts]
    wells = [column for column, plains in enumerate(known) if plains & {"well", "uwi"}]
    zones = [column for column, plains in enumerate(known) if "zone" in plains]
    if bool(wells) == bool(zones) or any(plains & {"top", "tvd"} for plains in known):
        return None
    rows = [[*row, *[""] * (len(known) - len(row))] for row in grid.rows[header.stop :]]
    free = [c for c, name in enumerate(header.names) if name and not known[c]]
    split = {c: _UNIT.fullmatch(header.names[c]) for c in free}
    names = {c: match for c, match in split.items() if match and not _NO_PICK.search(match[0])}
    picks = [c for c in names if split_side(names[c][1])[0] != names[c][1] or rank_in(names[c][1])]
    if zones or len(picks) < 2:
        numbers = {c: parse_numbers([row[c] for row in rows], None, "").values for c in names}
        picks = [c for c in names if np.isfinite(numbers[c]).any()]
        if len(picks) < 2:
            return None
        depths = np.array([numbers[c] for c in picks], ndmin=2)
        steps = np.diff(depths, axis=1 if zones else 0)
        is_downward = (steps > 0).sum() > 4 * (steps < 0).sum()
        depths = depths[np.isfinite(depths)]
        if (depths < SHALLOWEST_PICK).any() or not (
            is_downward or depths.std() < depths.mean() / 5
        ):
            return None
    if len(units := {names[column][2] or "" for column in picks}) > 1:
        return None
    keys = wells or zones[:1]
    titles: list[Cell] = [header.names[column] for column in keys]
    titles += ["Surface" if wells else "Well", f"MD{units.pop()}"]
    long = replace(grid, rows=[*grid.rows[: header.start], titles])
    long.numbers = grid.numbers[: header.start + 1]
    for row, number in zip(rows, grid.numbers[header.stop :], strict=True):
        for column in (column for column in picks if not is_missing(row[column])):
            long.rows.append([*(row[key] for key in keys), names[column][1], row[column]])
            long.numbers.append(number)
    return long
