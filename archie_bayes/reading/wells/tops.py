"""Tops tables: as zones along each hole, and as picks for tying maps."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables import preamble, traits
from archie_bayes.reading.tables.kind import Match, TableKind
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.table import Table, warn_of_near_zones
from archie_bayes.reading.tables.table_search import read_table
from archie_bayes.reading.vocabulary.units import Unit
from archie_bayes.reading.vocabulary.well_names import uwi_key
from archie_bayes.reading.vocabulary.zone_names import Rank, is_named_after
from archie_bayes.reading.wells.picks import Interval, Pick, table_picks, well_intervals
from archie_bayes.reading.wells.tops_layouts import TOPS, one_pick_to_a_row

PICK_COLUMNS = ["well", "surface", "zone", "which", "md", "tvdss", "x", "y", "flag", "sound"]


def _match(table: Table) -> Match:
    is_listed = traits.names_each_row(table) and not traits.rock_curves(table)
    return Match.LIKELY if is_listed else Match.POSSIBLE


KIND = TableKind(
    "tops", "tops", TOPS, ("zone", "top"), _match, reshape=one_pick_to_a_row, depths_vary=True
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
        return {well: well_intervals(picks) for well, picks in self.picks.items()}

    @cached_property
    def zones(self) -> list[str]:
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

    def doubts(self, well: str) -> Iterator[str]:
        picks = self.picks[well]
        if rows := [pick.row for pick in picks if np.isnan(pick.md) and not pick.fault]:
            yield f"dropped {name_rows(rows)}: no top."
        if rows := [pick.row for pick in picks if not pick.surface and not np.isnan(pick.md)]:
            yield f"{name_rows(rows)}: a top without a name only ends a zone."

    def pick_table(self) -> pd.DataFrame:
        rows = []
        for well, picks in self.picks.items():
            intervals = self.intervals[well]
            sides = [(pick, pick.zone, pick.which) for pick in picks if pick.zone]
            for interval in intervals:
                # The end of the hole is no horizon, and a base pick is listed already.
                top, base = interval
                if base and base.zone and (base.zone != top.zone or base.order == top.order):
                    sides.append((base, interval.zone, "base"))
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
    grouped: dict[str, list[Pick]] = {}
    for pick in picks:
        grouped.setdefault(pick.well, []).append(pick)
    return grouped


@takes_options
def read_tops(path: FilePath, **options: Any) -> pd.DataFrame:
    """Read zones along the hole: `well`, `zone`, `top` and `base`, by well and then by depth.

    A zone ends at its own base, else at the next top that is not one of its members, else at NaN.
    Where the table has them, the top's `tvdss`, `x`, `y` and `flag` follow.
    """
    tops = open_tops(path, **options)
    record, rows = tops.record, []
    for well, intervals in tops.intervals.items():
        for doubt in tops.doubts(well):
            record.warn("picks_doubtful", doubt)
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
