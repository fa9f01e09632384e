"""Tops tables: as zones along each hole, and as picks for tying maps."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.depth_units import DepthUnit
from archie_bayes.reading.tables.named_columns import Options, requires, warn_of_near_zones
from archie_bayes.reading.tables.selection import Select
from archie_bayes.reading.vocabulary.aliases import TOPS
from archie_bayes.reading.vocabulary.units import Unit
from archie_bayes.reading.vocabulary.well_names import uwi_key
from archie_bayes.reading.vocabulary.zone_names import Rank, is_named_after
from archie_bayes.reading.wells.depth_tables import open_table
from archie_bayes.reading.wells.picks import Interval, Pick, table_picks, well_intervals

PICK_COLUMNS = ["well", "surface", "zone", "which", "md", "tvdss", "x", "y", "flag", "sound"]


@dataclass
class TopsTable:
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
        return list(dict.fromkeys(each.zone for found in self.intervals.values() for each in found))

    @cached_property
    def main_zones(self) -> list[str]:
        """Zones that do not overlap: formations, and neither their groups nor their members."""
        nested = set()
        for found in self.intervals.values():
            present = [each for each in found if not each.is_absent]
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
        """Every deeper pick of the well, markers too, from the top down."""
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
            found = self.intervals[well]
            sides = [(pick, pick.zone, pick.which) for pick in picks if pick.zone]
            for each in found:
                # The end of the hole is no horizon, and a base pick is listed already.
                if (
                    (base := each.base)
                    and base.zone
                    and (base.zone != each.zone or base.order == each.top.order)
                ):
                    sides.append((base, each.zone, "base"))
            rows += [
                (well, p.surface, zone, which, p.md, p.tvdss, p.x, p.y, p.flag, not p.fault)
                for p, zone, which in sorted(sides, key=lambda side: side[0].md)
            ]
        return pd.DataFrame(rows, columns=PICK_COLUMNS)


def open_tops(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: DepthUnit = None,
    named: Container[str] = (),
) -> TopsTable:
    """`named` are names that the caller knows to be zones."""
    options = Options(columns, units, decimal, depth_unit)
    table = open_table(path, TOPS, options, sheet, encoding, requires("zone", "top"), select)
    picks, markers = map(_by_well, table_picks(table, named))
    uwis = zip(table.labels("uwi"), table.wells, strict=True)
    unit = table.unit("top") or preamble.depth_unit(table.above)
    by_uwi = {uwi_key(uwi): well for uwi, well in uwis if uwi}
    tops = TopsTable(table.record, picks, markers, by_uwi, unit)
    if not tops.zones:
        raise table.record.error("no row has both a zone and its top.")
    warn_of_near_zones(tops.zones, table.record)
    if any(
        each.base is None or each.base.which == "top" for f in tops.intervals.values() for each in f
    ):
        table.record.note("a zone without a base ends at the next top of its rank in its well.")
    return tops


def _by_well(picks: list[Pick]) -> dict[str, list[Pick]]:
    grouped: dict[str, list[Pick]] = {}
    for pick in picks:
        grouped.setdefault(pick.well, []).append(pick)
    return grouped


def read_tops(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: DepthUnit = None,
) -> pd.DataFrame:
    """Zones along the hole: `well`, `zone`, `top` and `base`, by well and then by depth.

    A zone ends at its own base, else at the next top that is not one of its members, else at NaN.
    Where the table has them, the top's `tvdss`, `x`, `y` and `flag` follow.
    """
    tops = open_tops(
        path,
        sheet=sheet,
        columns=columns,
        select=select,
        units=units,
        encoding=encoding,
        decimal=decimal,
        depth_unit=depth_unit,
    )
    record, rows = tops.record, []
    for well, found in tops.intervals.items():
        for doubt in tops.doubts(well):
            record.warn("picks_doubtful", doubt)
        if pairs := [f"{a.zone} and {b.zone}" for a, b in _overlaps(found)]:
            record.warn(
                "zones_overlap", f"zones overlap{f' in {well}' if well else ''}: {listing(pairs)}."
            )
        rows += [
            (
                well,
                each.zone,
                *each.span,
                each.top.tvdss,
                each.top.x,
                each.top.y,
                each.top.flag or None,
            )
            for each in found
        ]
    frame = pd.DataFrame(rows, columns=["well", "zone", "top", "base", "tvdss", "x", "y", "flag"])
    empty = [name for name in frame.columns[4:] if frame[name].isna().all()]
    return record.attach(frame.drop(columns=empty))


def read_picks(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: DepthUnit = None,
) -> pd.DataFrame:
    """One row for each top and base of a zone, in every well. `which` says which of the two.

    `md` and `tvdss` are in metres and positive downward, and `x` and `y` as the file has them.
    A pick that is also the base of the zone above has a row for each zone. `sound` is false where
    the `flag` says that the pick is faulted or was not reached.
    """
    tops = open_tops(
        path,
        sheet=sheet,
        columns=columns,
        select=select,
        units=units,
        encoding=encoding,
        decimal=decimal,
        depth_unit=depth_unit,
    )
    return tops.record.attach(tops.pick_table())


def _overlaps(found: list[Interval]) -> Iterator[tuple[Interval, Interval]]:
    """Each zone that starts inside an earlier one, unless names or picks say that it is a part."""
    deepest = None
    for each in (each for each in found if not each.is_absent):
        top, base = each.span
        if deepest and (deepest.span[1] > top + 1e-6 or deepest.span[0] == top):
            declared = (
                deepest.top.rank or deepest.has_base_pick or is_named_after(each.zone, deepest.zone)
            )
            if not (
                declared
                and (
                    deepest.holds(each)
                    or each.holds(deepest)
                    or deepest.top.rank == Rank.GROUP
                    or np.isnan(base)
                )
            ):
                yield deepest, each
        if deepest is None or not base < deepest.span[1]:
            deepest = each
