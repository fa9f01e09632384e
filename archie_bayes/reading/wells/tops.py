"""Tops tables in any layout: as zones along each hole, and as picks for tying maps."""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import Cell, is_missing, parse_numbers
from archie_bayes.reading.tables.fractions import group_rows
from archie_bayes.reading.tables.header_search import find_header
from archie_bayes.reading.tables.kind import (
    Rating,
    TableKind,
    names_each_row,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.tables.table import Table, warn_of_near_zones
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.aliases import Column, minor
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.names import Rank, is_named_after, rank_in, split_side, uwi_key
from archie_bayes.reading.vocabulary.units import Unit
from archie_bayes.reading.wells.picks import ENDS, Interval, Pick, table_picks, well_intervals

TOPS = {
    "well": Column("text", aliases.WELL.aliases.removesuffix("| uwi welluwi")),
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
PICK_COLUMNS = ["well", "surface", "zone", "which", "md", "tvdss", "x", "y", "flag", "sound"]


def _one_pick_to_a_row(grid: Grid, mapped: Mapping[str, str]) -> Grid | None:
    """Rewrite a table of wells against surfaces, either way round. Return None for any other."""
    if "top" in mapped or not (header := find_header(grid, TOPS, mapped)):
        return None
    known = [{meaning.role for meaning in meanings(parts, TOPS)} for parts in header.parts]
    wells = [column for column, standard in enumerate(known) if standard & {"well", "uwi"}]
    zones = [column for column, standard in enumerate(known) if "zone" in standard]
    if bool(wells) == bool(zones) or any(standard & {"top", "tvd"} for standard in known):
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
        is_alike = depths.std() < depths.mean() / 5
        if (depths < SHALLOWEST_PICK).any() or not (is_downward or is_alike):
            return None
    if len(units := {names[column][2] or "" for column in picks}) > 1:
        return None
    keys = wells or zones[:1]
    titles: list[Cell] = [header.names[column] for column in keys]
    titles += ["Surface" if wells else "Well", f"MD{units.pop()}"]
    long = replace(grid, rows=grid.rows[: header.start], numbers=grid.numbers[: header.start])
    long.add(titles, grid.numbers[header.start])
    for row, number in zip(rows, grid.numbers[header.stop :], strict=True):
        for column in (column for column in picks if not is_missing(row[column])):
            long.add([*(row[key] for key in keys), names[column][1], row[column]], number)
    return long


def _match(table: Table) -> Rating:
    is_listed = names_each_row(table) and not rock_curves(table)
    return Rating.LIKELY if is_listed else Rating.POSSIBLE


KIND = TableKind(
    "tops", "tops", TOPS, ("zone", "top"), _match, reshape=_one_pick_to_a_row, depths_vary=True
)


@dataclass
class TopsTable:
    """The picks of every well in a table, and the zones that they bound."""

    record: Record
    picks: dict[str, list[Pick]]  # by well
    markers: dict[str, list[Pick]]  # contacts, faults and the like, by well
    wells_by_uwi: dict[str, str]
    stated_unit: Unit | None

    @cached_property
    def intervals(self) -> dict[str, list[Interval]]:
        """Return each well's zones, from the top down."""
        return {well: well_intervals(picks) for well, picks in self.picks.items()}

    @cached_property
    def zones(self) -> list[str]:
        """Return the name of every zone, in order of first appearance."""
        return list(dict.fromkeys(interval.zone for interval in chain(*self.intervals.values())))

    @cached_property
    def main_zones(self) -> list[str]:
        """Return the zones that do not overlap: formations, and not their groups or members."""
        nested = set()
        for intervals in self.intervals.values():
            present = [interval for interval in intervals if not interval.is_absent]
            for k, upper in enumerate(present):
                for lower in present[k + 1 :]:
                    if lower.span[0] >= upper.span[1]:
                        break
                    outer, inner = (lower, upper) if lower.holds(upper) else (upper, lower)
                    if outer.holds(inner) and outer.zone != inner.zone:
                        is_group = outer.top.rank == Rank.GROUP or outer.span == inner.span
                        nested.add(outer.zone if is_group else inner.zone)
        return [zone for zone in self.zones if zone not in nested]

    def below(self, top: Pick) -> list[Pick]:
        """Return every deeper pick of the well, markers too, from the top down."""
        picks = (*self.picks[top.well], *self.markers.get(top.well, ()))
        return sorted((p for p in picks if p.md > top.md), key=lambda p: (p.md, p.order))

    def hole_ends(self, well: str) -> tuple[float, ...]:
        """Return the depths of the well's picks that mark where the hole ends, and no horizon."""
        picks = (*self.picks[well], *self.markers.get(well, ()))
        return tuple(pick.md for pick in picks if pick.ends_hole and not np.isnan(pick.md))

    def incomplete_rows(self, well: str) -> Iterator[str]:
        """Yield a message for each kind of row of this well that lacks a depth or a name."""
        picks = self.picks[well]
        if rows := [pick.row for pick in picks if np.isnan(pick.md) and not pick.fault]:
            yield f"dropped {name_rows(rows)}: no top."
        if rows := [pick.row for pick in picks if not pick.surface and not np.isnan(pick.md)]:
            yield f"{name_rows(rows)}: a top without a name only ends a zone."

    def pick_table(self) -> pd.DataFrame:
        """Return one row for each top and base of a zone, as `read_picks` does."""
        rows = []
        for well, picks in self.picks.items():
            sides = [(pick, pick.zone, pick.which) for pick in picks if pick.zone]
            for top, base in self.intervals[well]:
                # The end of the hole is no horizon, and a base pick is listed already.
                if base and base.zone and (base.zone != top.zone or base.order == top.order):
                    sides.append((base, top.zone, "base"))
            rows += [
                (well, p.surface, zone, which, p.md, p.tvdss, p.x, p.y, p.flag, not p.fault)
                for p, zone, which in sorted(sides, key=lambda side: side[0].md)
            ]
        return pd.DataFrame(rows, columns=PICK_COLUMNS)


def open_tops(path: FilePath, *, named: Container[str] = (), **options: Any) -> TopsTable:
    """Read a tops table. `named` are names that the caller knows to be zones."""
    table = read_table(path, KIND, Options(**options))
    picks, markers = map(_by_well, table_picks(table, named))
    uwis = zip(table.labels("uwi"), table.wells, strict=True)
    unit = table.unit("top") or preamble.depth_unit(table.above)
    by_uwi = {uwi_key(uwi): well for uwi, well in uwis if uwi}
    tops = TopsTable(table.record, picks, markers, by_uwi, unit)
    if not tops.zones:
        raise table.record.error("no row has both a zone and its top.")
    warn_of_near_zones(tops.zones, table.record)
    if any(not i.base or i.base.which == "top" for i in chain(*tops.intervals.values())):
        table.record.note("a zone without a base ends at the next top of its rank in its well.")
    return tops


def _by_well(picks: list[Pick]) -> dict[str, list[Pick]]:
    wells = group_rows(pick.well for pick in picks)
    return {well: [picks[row] for row in rows] for well, rows in wells.items()}


@takes_options
def read_tops(path: FilePath, **options: Any) -> pd.DataFrame:
    """Read zones along the hole: `well`, `zone`, `top` and `base`, by well and then by depth.

    A zone ends at its own base, else at the next top that is not one of its members, else at NaN.
    Where the table has them, the top's `tvdss`, `x`, `y` and `flag` follow.
    """
    tops = open_tops(path, **options)
    record, rows = tops.record, []
    for well, intervals in tops.intervals.items():
        for message in tops.incomplete_rows(well):
            record.warn("picks_doubtful", message)
        if pairs := [f"{a.zone} and {b.zone}" for a, b in _overlaps(intervals)]:
            where = f" in {well}" if well else ""
            record.warn("zones_overlap", f"zones overlap{where}: {listing(pairs)}.")
        for interval in intervals:
            top = interval.top
            rows.append((well, top.zone, *interval.span, top.tvdss, top.x, top.y, top.flag or None))
    frame = pd.DataFrame(rows, columns=["well", "zone", "top", "base", "tvdss", "x", "y", "flag"])
    empty = [name for name in frame.columns[4:] if frame[name].isna().all()]
    return record.attach(frame.drop(columns=empty))


@takes_options
def read_picks(path: FilePath, **options: Any) -> pd.DataFrame:
    """Read one row for each top and base of a zone. `which` says which of the two it is.

    `md` and `tvdss` are in metres and positive downward, and `x` and `y` as the file has them.
    A pick that is also the base of the zone above has a row for each zone. `sound` is false where
    the `flag` says that the pick is faulted or was not reached.
    """
    tops = open_tops(path, **options)
    return tops.record.attach(tops.pick_table())


def _overlaps(intervals: list[Interval]) -> Iterator[tuple[Interval, Interval]]:
    """Yield each zone that starts inside an earlier one, and is not known to be part of it."""
    deepest = None
    for interval in (interval for interval in intervals if not interval.is_absent):
        top, base = interval.span
        if deepest and (deepest.span[1] > top + 1e-6 or deepest.span[0] == top):
            declared = deepest.top.rank or deepest.has_base_pick
            nested = deepest.holds(interval) or interval.holds(deepest) or np.isnan(base)
            declared = declared or is_named_after(interval.zone, deepest.zone)
            if not (declared and (nested or deepest.top.rank == Rank.GROUP)):
                yield deepest, interval
        if deepest is None or not base < deepest.span[1]:
            deepest = interval
