"""Which zones a draft evaluates, and from which table each well takes them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from archie_bayes.common.errors import InputError, listing
from archie_bayes.drafting.folder_contents import Found, owner_of
from archie_bayes.drafting.quick_look import Look
from archie_bayes.propagation.well import LEAST_LOGGED_SHARE, WHOLE_LOG, Tops
from archie_bayes.reading.tables.options import LogsBeside, LogSpan
from archie_bayes.reading.vocabulary.names import uwi_key, well_key
from archie_bayes.reading.vocabulary.units import FOOT, METRE
from archie_bayes.reading.wells.tops import TopsTable, open_tops

NOTABLE_PAY = 0.1
"""A zone is drafted if it shows this share of the hydrocarbon of the best one."""


@dataclass
class WellZones:
    tops: Tops
    written: str | None = None
    """Why the draft must spell them out, if it must."""
    is_guess: bool = False
    by_uwi: bool = False
    datum: float | None = None
    open_ended: set[str] = field(default_factory=set)


@dataclass
class Zoning:
    table: Path | None
    wells: dict[str, WellZones]
    chosen: list[str]
    left_out: list[str]


def zoning(found: Found, looks: list[Look], unit: str, rw: float) -> Zoning:
    tables = _tables(found, looks, unit)
    main = next(
        (
            path
            for path, (_, names) in tables.items()
            if "" not in names.values() or len(looks) == 1
        ),
        None,
    )
    wells: dict[str, WellZones] = {}
    for path, (table, names) in sorted(tables.items(), key=lambda item: item[0] != main):
        takers = [look for look in looks if look.well.name in names.keys() - wells.keys()]
        for look in takers:
            zones = wells[look.well.name] = _zones_of(look, table, names[look.well.name])
            zones.written = zones.written or (None if path == main else f"from {path.name}")
        if takers:
            also = "facies and " if path in found.of("facies") else ""
            found.account[path] = f"{also}tops of {listing((t.well.name for t in takers), 3)}"
        else:
            _leave_tops(found, path, "tops of no well that lacks them")
    for look in looks:
        if look.well.name not in wells:
            depth = look.depth[look.logged] if look.logged.sum() > 1 else look.depth
            whole = {WHOLE_LOG: (depth[0], depth[-1])}
            wells[look.well.name] = WellZones(
                whole, "the whole log; give tops along the hole", True
            )
        if look.well.datum is not None:
            wells[look.well.name].datum = look.well.datum
    return Zoning(main, wells, *_choose(looks, wells, rw))


def _tables(
    found: Found, looks: list[Look], unit: str
) -> dict[Path, tuple[TopsTable, dict[str, str]]]:
    """Each table with its name for each well, and first the one that has most of them."""
    by_key = {well_key(look.well.name): look for look in looks}
    by_uwi = {uwi_key(look.well.uwi): look for look in looks if look.well.uwi}
    tables = {}
    # A table of facies may name each bed's zone, and then serves the wells that have no tops.
    for path in found.of("tops") + found.of("facies"):
        owners = [well.name for well in owner_of(path, "", [look.well for look in looks])]

        def look_of(well: str, owners: list[str] = owners) -> Look | None:
            well = well or next(iter(owners), "")
            return by_key.get(well_key(well)) or by_uwi.get(uwi_key(well))

        try:
            table = open_tops(path, depth_unit=LogsBeside(lambda well: _span(look_of(well)), unit))
        except InputError as error:
            _leave_tops(found, path, error)
            continue
        names = {look.well.name: well for well in table.picks if (look := look_of(well))}
        names |= {
            by_uwi[u].well.name: well for u, well in table.wells_by_uwi.items() if u in by_uwi
        }
        if names:
            tables[path] = table, names
        else:
            _leave_tops(
                found, path, f"tops of no well that has logs here ({listing(table.picks, 3)})"
            )
    of_facies = found.of("facies")
    return dict(sorted(tables.items(), key=lambda item: (item[0] in of_facies, -len(item[1][1]))))


def _leave_tops(found: Found, path: Path, why: object) -> None:
    if path not in found.of("facies"):
        found.leave(path, why)


def _span(look: Look | None) -> LogSpan | None:
    if look is None:
        return None
    unit, top, base = look.log.attrs["span"]
    return LogSpan(FOOT if unit == "ft" else METRE, top, base)


def _zones_of(look: Look, table: TopsTable, name: str) -> WellZones:
    zones = WellZones({}, by_uwi=bool(name) and well_key(name) != well_key(look.well.name))
    datums = [pick.datum for pick in table.picks[name] if np.isfinite(pick.datum)]
    if datums and np.ptp(datums) < 1:
        zones.datum = float(np.median(datums))
    last: Tops = {}
    for each in table.intervals[name]:
        if each.zone not in table.main_zones or each.is_absent:
            continue
        if each.zone in zones.tops and not each.top.entry > 0:
            zones.written, zones.is_guess = "the first passage through each zone", True
        elif each.base:
            zones.tops.setdefault(each.zone, each.span)
        elif each.zone not in zones.tops:
            zones.open_ended.add(each.zone)
            if look.logged.any() and (end := look.depth[look.logged][-1]) > each.span[0]:
                last = {each.zone: (each.span[0], end)}
    if last and not any(look.coverage(span) >= LEAST_LOGGED_SHARE for span in zones.tops.values()):
        zones.tops, zones.open_ended = last, set()
        zones.written, zones.is_guess = "no base is picked, so this is the end of the log", True
    return zones


def _choose(
    looks: list[Look], wells: dict[str, WellZones], rw: float
) -> tuple[list[str], list[str]]:
    """Every zone if the logs cover all. Otherwise those that show hydrocarbon, and the others."""
    columns: dict[str, float] = {}
    every, covered = [], True
    for look in looks:
        for zone, span in wells[look.well.name].tops.items():
            every.append(zone)
            if look.coverage(span) >= LEAST_LOGGED_SHARE:
                columns[zone] = columns.get(zone, 0) + look.column(span, rw)
            else:
                covered = False
    every = list(dict.fromkeys(every))
    if covered or not columns:
        return every, []
    chosen = [zone for zone in columns if columns[zone] >= NOTABLE_PAY * max(columns.values())]
    chosen += [WHOLE_LOG] * (WHOLE_LOG in columns and WHOLE_LOG not in chosen)
    return chosen, [zone for zone in every if zone not in chosen]
