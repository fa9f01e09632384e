"""The tops and bases of intervals along a hole, from a table of picks or of beds."""

import math
import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.record import name_rows
from archie_bayes.reading.tables.fractions import group_rows
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import BASE, TOP, Column, Vocabulary, combined
from archie_bayes.reading.vocabulary.headers import header_words, parse_depth
from archie_bayes.reading.vocabulary.names import (
    Rank,
    Side,
    is_end_of_hole,
    is_marker,
    is_named_after,
    match_zone,
    rank_in,
    side_of,
    split_side,
    zone_key,
)
from archie_bayes.reading.vocabulary.units import parse_unit, words

_THICKNESS = "thickness thick thk thickn espesor espessura мощность толщина"
ENDS: Vocabulary = {
    "top": TOP,
    "base": BASE,
    "thickness": Column(
        "length",
        f"{_THICKNESS} {combined('md bed gross interval', 'thickness length')} | gross h",
        minor=True,
    ),
}
_EARLIER_BASES = re.compile(
    "((lsu)?(base|bottom)(md|depth)?|(md|depth)base|to|topb|подошва|fondo|hasta)(m|ft)?"
)
THICKNESS_ROUNDING = 0.11
"""Metres by which a top plus a rounded thickness may miss the next top."""
# Flags under which a pick is not where the horizon is.
UNSOUND = {"fp": "faulted", "faulted": "faulted", "faultedpick": "faulted"}
_ABSENT = {"fo": "faulted out", "faultedout": "faulted out", "nr": "not reached"}
_ABSENT |= {"notreached": "not reached", "ndr": "not reached", "absent": "absent"}
UNSOUND |= _ABSENT
_NO_HORIZON = {"fault", "other", "contact", "fluidcontact", "casing", "marker", "perforation"}


def interval_ends(table: Table, by_thickness: bool = True) -> tuple[Floats, Floats]:
    """Return each row's top and base in metres, with NaN for an end that the table lacks."""
    blank = np.full(len(table.rows), np.nan)
    top, base = (table.depths(end, ENDS) if end in table else blank for end in ("top", "base"))
    if "top" in table and "base" in table:
        is_new = not _EARLIER_BASES.fullmatch("".join(header_words(table.source("base"))[0]))
        is_new = is_new and not table.is_mapped("base")
        if is_new and np.setdiff1d(base, top).size > len({*table.wells}):
            said = f"'{table.source('base')}' ends each interval. Release 1.2 took the next top."
            table.record.warn("column_choice", said, "info")
        return top, base
    known, other, down = (top, "base", 1) if "top" in table else (base, "top", -1)
    # The distance to the next row's depth, which is the thickness unless the table gives one.
    room = pd.Series(down * known).sort_values().groupby(pd.Series(table.wells)).diff(-1)
    room = -room.sort_index().to_numpy()
    if "thickness" not in table or not by_thickness:
        room = known / 2 if np.isnan(room).all() else room  # each well has a single row
        fitting = [c for c in range(len(table.cells)) if _may_end(table, c, known, down * room)]
        table.warn_of_unread(fitting, other, "each interval reaches to the next row along the hole")
        return top, base
    thickness = table.depths("thickness", ENDS)
    thickness = np.where(np.abs(thickness - room) <= THICKNESS_ROUNDING, room, thickness)
    table.record.tell(
        "column_choice",
        f"each {other} comes from '{table.source('thickness')}', taken along the hole. If that is "
        f"a vertical or a net thickness, give a column for the {other}.",
        warn="zone" in table and bool((np.abs(thickness - room) > 0).any()),
    )
    return (top, top + thickness) if down > 0 else (base - thickness, base)


def _may_end(table: Table, column: int, known: Floats, room: Floats) -> bool:
    """Say whether an unread column looks like the intervals' other ends, or their thicknesses."""
    is_thickness = "thickness" in table and table.column("thickness") == column
    if not (is_thickness or column in table.unread()):
        return False
    name, bracketed = header_words(table.names[column])
    if (depth := parse_depth(name, bracketed)) and depth.side == "base" and "top" in table:
        return True
    written = table.parse(table.column("top" if "top" in table else "base")).values
    unit = parse_unit(" ".join(bracketed), "length")
    with np.errstate(all="ignore"):
        values = table.parse(column).values * (unit.scale if unit else known / written)
        is_length = is_thickness or unit or np.isclose(values, np.abs(room)).any()
        lengths = [values - known] + [values * np.sign(room)] * bool(is_length and np.ptp(values))
        shares = [length / room for length in lengths]
    shares = [share[np.isfinite(share)] for share in shares]
    return any((s > 0).all() and (s < 0.99).any() and (s < 1.01).mean() > 0.5 for s in shares)


@dataclass(frozen=True)
class Pick:
    """One top, base or marker in one well, with depths in metres."""

    order: int
    row: int  # in the file, where several picks may share one
    well: str
    surface: str  # as written
    zone: str  # empty where the pick only ends a zone
    which: Side
    rank: Rank
    md: float
    base: float = math.nan  # where the row has one
    tvdss: float = math.nan
    datum: float = math.nan
    x: float = math.nan
    y: float = math.nan
    flag: str = ""
    entry: float = math.nan  # which passage of the hole through the zone this is

    @property
    def fault(self) -> str | None:
        """Return why the pick is not where its horizon is, such as "faulted", or None."""
        return UNSOUND.get("".join(words(self.flag)))

    @property
    def ends_hole(self) -> bool:
        """Say whether the pick is the total depth, or stands for a horizon that was not reached."""
        return self.fault == "not reached" or (is_end_of_hole(self.surface) and not self.zone)


class Interval(NamedTuple):
    """One passage of a well through a zone. It has no base if nothing is picked below it."""

    top: Pick
    base: Pick | None

    @property
    def zone(self) -> str:
        """Return the zone's name, as the table has it."""
        return self.top.zone

    @property
    def span(self) -> tuple[float, float]:
        """Return the top and base along the hole, with NaN for no base."""
        return self.top.md, self.base.md if self.base else math.nan

    @property
    def is_absent(self) -> bool:
        """Say whether the zone is faulted out, not reached or of no thickness here."""
        return self.top.fault in _ABSENT.values() or self.span[0] == self.span[1]

    @property
    def has_base_pick(self) -> bool:
        """Say whether a row of its own marks the base."""
        return bool(self.base and self.base.which == "base" and self.base.order != self.top.order)

    def holds(self, other: "Interval") -> bool:
        """Say whether another interval lies within this one. Of two alike, the earlier holds."""
        (top, base), (inner_top, inner_base) = self.span, other.span
        if self.span == other.span:
            return self.top.order < other.top.order
        return top <= inner_top < base and not inner_base > base + 1e-6


def table_picks(table: Table, named: Container[str] = ()) -> tuple[list[Pick], list[Pick]]:
    """Return the horizons and the markers, each in the order of the file.

    A row whose name is among `named` opens a zone, even if it reads as a base or a marker.
    """
    record, wells, surfaces = table.record, table.wells, table.labels("zone")
    has_sides = any(split_side(surface)[0] != surface for surface in surfaces)
    md, base = interval_ends(table, by_thickness=not has_sides)
    if (wrong := (base < md) | (md < 0)).any():
        raise record.error(
            f"in {table.where(wrong)} the top is negative or below the base. Both must "
            "be depths along the hole, positive downward."
        )
    more: dict[str, Any] = {"md": md, "base": base, **table.readable(("x", "y", "entry"))}
    vertical = table.readable(("tvd", "tvdss"), lambda role: table.depths(role, ["top"]))
    if "tvdss" in vertical:
        more["tvdss"] = _downward(vertical["tvdss"], md, wells)
        more["datum"] = np.abs(vertical.get("tvd", np.nan)) - more["tvdss"]
    types, flags = ["".join(words(text)) for text in table.labels("type")], table.labels("flag")
    typed = not _NO_HORIZON.issuperset(types)
    picks, markers = list[Pick](), list[Pick]()
    times = Counter(row[:2] for row in set(zip(wells, surfaces, map(str, md), strict=True)))
    for k, surface in enumerate(surfaces):
        has_base = not np.isnan(base[k])
        bounds_none = is_marker(surface) and not has_base
        bounds_none |= typed and types[k] in _NO_HORIZON
        zone, side = (surface, "top") if has_base else split_side(surface)
        which = side_of(types[k]) or ("top" if side == "top" else "base")
        if surface in named and times[wells[k], surface] == 1:
            bounds_none = False
            if side == "base":
                zone, which = surface, "top"
        zone = "" if is_end_of_hole(surface) and surface not in named else zone
        rank = rank_in(types[k]) or rank_in(zone)
        place: Any = {key: float(values[k]) for key, values in more.items()}
        row = int(table.rows[k])
        pick = Pick(k, row, wells[k], surface, zone, which, rank, flag=flags[k], **place)
        (markers if bounds_none else picks).append(pick)
    if markers:
        rows = name_rows([pick.row for pick in markers])
        record.note(f"left out {rows}: a contact, fault or marker bounds no zone.")
    return _bases_matched(_beds_joined(picks, "facies" in table)), markers


def _beds_joined(picks: list[Pick], are_beds: bool) -> list[Pick]:
    """Make one pick of a zone's successive rows, if they touch or are beds of facies."""
    joined: list[Pick] = []
    for pick in picks:
        last = joined[-1] if joined else None
        is_same = last and (last.well, last.surface) == (pick.well, pick.surface)
        if last and is_same and last.md < pick.md and (are_beds or last.base == pick.md):
            joined[-1] = replace(last, base=pick.base)
        else:
            joined.append(pick)
    return joined


def _downward(tvdss: Floats, md: Floats, wells: list[str]) -> Floats:
    trend = sum(
        np.nansum(np.sign(np.diff(md[rows]) * np.diff(tvdss[rows])))
        for rows in group_rows(wells).values()
    )
    return -tvdss if (trend or np.nansum(np.sign(tvdss))) < 0 else tvdss


def _bases_matched(picks: list[Pick]) -> list[Pick]:
    """Give a base its top's spelling. One that has no top, as Base Cretaceous, is a horizon."""
    zones = list(dict.fromkeys(pick.zone for pick in picks if pick.which == "top"))
    bases = {pick.zone for pick in picks if pick.which == "base"}
    owner = {name: match_zone(name, zones) for name in bases}
    for k, pick in enumerate(picks):
        if pick.which == "base":
            zone = owner[pick.zone]
            picks[k] = replace(pick, zone=zone or pick.surface, which="base" if zone else "top")
    return picks


def well_intervals(picks: list[Pick]) -> list[Interval]:
    """Return one well's zones from the top down. Members and groups lie within one another."""
    placed = [pick for pick in picks if not math.isnan(pick.md)]
    downward = all(a.md <= b.md for a, b in pairwise(placed))
    distinct = {(p.zone, p.which, p.md, str(p.base)): p for p in reversed(placed)}
    ordered = sorted(distinct.values(), key=lambda pick: (pick.md, pick.order))
    return [
        Interval(top, _own_base(top, ordered[k + 1 :]) or _next_horizon(top, ordered, downward))
        for k, top in enumerate(ordered)
        if top.which == "top" and top.zone
    ]


def _own_base(top: Pick, below: list[Pick]) -> Pick | None:
    if not math.isnan(top.base):
        return Pick(top.order, top.row, top.well, top.surface, top.zone, "base", top.rank, top.base)
    for pick in below:
        if pick.zone == top.zone and (pick.md > top.md or not pick.entry < top.entry):
            return pick if pick.which == "base" else None
    return None


def _next_horizon(top: Pick, ordered: list[Pick], listed_downward: bool) -> Pick | None:
    # A zone that starts together with one named after it is a parent, whatever its rank.
    level = (pick.zone for pick in ordered if pick.md == top.md)
    is_parent = top.rank or any(is_named_after(zone, top.zone) for zone in level)
    for pick in ordered:
        if pick.md < top.md or pick is top:
            continue
        if is_parent and (pick.rank > top.rank > 0 or is_named_after(pick.zone, top.zone)):
            continue
        if pick.md > top.md:
            return pick
        is_other = zone_key(pick.zone) != zone_key(top.zone)
        peers = pick.which == "top" and pick.rank == top.rank and is_other
        gone = top.flag.upper() in ("ER", "ERODED") and pick.flag != top.flag
        if peers and (gone or (top.rank and listed_downward and pick.order > top.order)):
            return pick  # pinched out
    return None
