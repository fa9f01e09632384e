"""A draft's guesses: endpoints from a look at the logs, the zones, their maps and contacts."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError, listing
from archie_bayes.physics.rock import (
    MATRIX_DENSITY,
    density_porosity,
    gamma_ray_index,
    neutron_shift,
    wyllie_porosity,
)
from archie_bayes.reading import read_well
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.tables.options import LogsBeside, LogSpan
from archie_bayes.reading.vocabulary.names import side_of, uwi_key, well_key, zone_key
from archie_bayes.reading.vocabulary.units import FOOT, METRE, words
from archie_bayes.reading.wells.tops import TopsTable, open_tops
from archie_bayes.study.draft_files import FolderContents, FoundWell, owner_of
from archie_bayes.wells.well import LEAST_LOGGED_SHARE, WHOLE_LOG, Tops

POROSITY_CUTOFF, VSH_CUTOFF, SW_CUTOFF = 0.08, 0.5, 0.6
USUAL_RW = (0.02, 0.2)
LEAST_SHALE_CONTRAST = 60.0
"""API. Without it, the least clean part of a clean rock would pass for shale."""
SHALE_REACH = 50.0
"""Metres above and below the zones, within which their shale is looked for."""
PHOTOELECTRIC = {"sandstone": (1.4, 2.6), "limestone": (4.2, 5.8)}
"""Barns per electron. Between them dolomite, clay and mixtures read alike."""
GAS_CROSSOVER = 0.06
"""Density less neutron porosity, on one matrix. Oil and errors of the logs give less."""
METHODS = {"porosity": "", "rhob": "density", "dphi": "density", "dt": "wyllie", "nphi": "neutron"}
KEPT = ("depth", "tvdss", "rt", "vsh", "gr", "core_grain_density", "pef", *METHODS)


@dataclass(eq=False)
class QuickLook:
    """A well's logs, evaluated with textbook constants for the draft's guesses."""

    well: FoundWell
    log: pd.DataFrame
    offered: set[str]
    ties: dict[str, list[str]]
    """Equally good curves, of which the first was taken."""
    spans: tuple[tuple[float, float], ...] = ((-np.inf, np.inf),)
    """The top and base of each drafted zone, once those are chosen."""

    @classmethod
    def at(cls, well: FoundWell, depth_unit: str) -> "QuickLook":
        """Read a well's logs, taking the first of any equally good curves."""

        def read(curves: dict[str, str]) -> pd.DataFrame:
            survey, name = well.tables.get("survey"), well.name
            return read_well(
                well.files, curves=curves, need=(), survey=survey, name=name, depth_unit=depth_unit
            )

        log = read({})
        tied = log.attrs["ambiguous"]
        source = next((curve for curve in METHODS if curve in log or curve in tied), None)
        if "rt" not in log and "rt" not in tied:
            raise InputError("its well has no resistivity")
        if source is None:
            raise InputError("its well has no porosity, density, sonic or neutron")
        used = ["rt", source, "vsh"]
        used += ["nphi"] * (METHODS[source] == "density") + ["gr"] * ("vsh" not in log)
        # Effective porosity goes with Archie's equation.
        ties = {
            c: sorted(tied[c], key=lambda name: "PHIE" not in name.upper())
            for c in used
            if c in tied
        }
        log = read({curve: names[0] for curve, names in ties.items()}) if ties else log
        return cls(well, log[[curve for curve in KEPT if curve in log]], set(log), ties)

    @property
    def source(self) -> str:
        """Name the curve that gives porosity."""
        return next(curve for curve in METHODS if curve in self.log)

    @property
    def methods(self) -> tuple[str, ...]:
        """Return the porosity methods that the curves allow, or none for a porosity curve."""
        if self.source == "porosity":
            return ()
        if METHODS[self.source] != "density" or "nphi" not in self.log:
            return (METHODS[self.source],)
        # A neutron that misses much of the zones would turn logged rock into gaps.
        neutron = self.log["nphi"][self.logged & self.near_zones(0)]
        return ("density", "density_neutron") if neutron.notna().mean() > 0.9 else ("density",)

    @property
    def is_vertical(self) -> bool:
        """Say whether the well is taken as vertical, for want of a survey."""
        return self.log.attrs["survey_end"] is None

    @cached_property
    def depth(self) -> Floats:
        """Return the depths along the hole, in metres."""
        return self.log["depth"].to_numpy()

    @cached_property
    def porosity(self) -> Floats:
        """Return the porosity, as if the rock were water-bearing sandstone."""
        values = self.log[self.source].to_numpy()
        if self.source == "rhob":
            return np.asarray(density_porosity(values, 2.65, 1.0))
        return np.asarray(wyllie_porosity(values, 55.5, 189.0)) if self.source == "dt" else values

    @cached_property
    def logged(self) -> Flags:
        """Mark the samples that have both a porosity and a resistivity."""
        return np.isfinite(self.porosity + self.log["rt"].to_numpy())

    @cached_property
    def gamma_ray_ends(self) -> tuple[float, float] | None:
        """Return the gamma ray of the zones' clean rock and of the shale in or beside them."""
        gr = self.log.reindex(columns=["gr"])["gr"][self.logged]
        near = gr[self.near_zones(SHALE_REACH)[self.logged]]
        cleanest, shale = near.quantile([0.05, 0.95]).round()
        if np.isnan(shale):
            return None
        clean = float(np.round(gr[self.near_zones(0)[self.logged]].quantile(0.05)))
        # Chalk beside the zones is cleaner than their sand, but zones of shale show no clean rock.
        if not clean - cleanest < VSH_CUTOFF * max(shale - cleanest, LEAST_SHALE_CONTRAST):
            clean = cleanest
        return clean, max(shale, clean + LEAST_SHALE_CONTRAST)

    @cached_property
    def vsh(self) -> Floats:
        """Return the Vsh curve, or else the gamma-ray index, or else zeros."""
        if "vsh" in self.log:
            return self.log["vsh"].to_numpy()
        if self.gamma_ray_ends:
            return np.asarray(gamma_ray_index(self.log["gr"].to_numpy(), *self.gamma_ray_ends))
        return np.zeros(len(self.log))

    @cached_property
    def net(self) -> Flags:
        """Mark the zones' samples that pass the drafted cutoffs on porosity and Vsh."""
        return (self.porosity > POROSITY_CUTOFF) & (self.vsh < VSH_CUTOFF) & self.near_zones(0)

    @cached_property
    def apparent_rw(self) -> Floats:
        """Return Rt × porosity² in net rock, and NaN elsewhere."""
        return np.where(self.net, self.log["rt"].to_numpy() * self.porosity**2, np.nan)

    def sw(self, rw: float) -> Floats:
        """Return Sw in net rock, with m = n = 2."""
        return np.sqrt(rw / self.apparent_rw)

    def inside(self, span: tuple[float, float]) -> Flags:
        """Mark the samples between a top and a base."""
        return (self.depth >= span[0]) & (self.depth <= span[1])

    def near_zones(self, reach: float) -> Flags:
        """Mark the samples in the zones, or within so many metres of them."""
        near = [self.inside((top - reach, base + reach)) for top, base in self.spans]
        return np.asarray(np.any(near, axis=0))

    def coverage(self, span: tuple[float, float]) -> float:
        """Return the share of an interval that is logged."""
        steps = np.gradient(self.depth) if len(self.depth) > 1 else np.zeros(1)
        steps = np.minimum(steps, 3 * np.median(steps))
        return float(steps[self.logged & self.inside(span)].sum() / (span[1] - span[0]))

    def column(self, span: tuple[float, float], rw: float) -> float:
        """Return an interval's metres of hydrocarbon along the hole, with m = n = 2."""
        sw = self.sw(rw)
        pay = self.inside(span) & (sw < SW_CUTOFF)
        if not pay.any():
            return 0.0
        return float((self.porosity * (1 - sw))[pay].sum() * np.median(np.diff(self.depth)))


def shows_gas(looks: list[QuickLook], rw: float, matrix: float) -> bool:
    """Say whether density and neutron cross over in the pay of every well that has both."""
    crossovers = []
    for look in (look for look in looks if "density_neutron" in look.methods):
        log, pay = look.log, look.sw(rw) < SW_CUTOFF
        scale = log.attrs["matrix"].get("nphi", "limestone")
        neutron = log["nphi"] + neutron_shift(MATRIX_DENSITY[scale], matrix)
        density = density_porosity(log["rhob"], matrix, 1) if "rhob" in log else look.porosity
        crossovers.append((density - neutron)[pay].median())
    return bool(pd.Series(crossovers, dtype=float).min() > GAS_CROSSOVER)


def rw_range(looks: list[QuickLook]) -> tuple[float, float, float | None]:
    """Return a P90 and P10 for Rw, and the least apparent Rw of clean, porous rock."""
    lows = []
    for look in looks:
        good = look.apparent_rw[(look.porosity > 0.12) & (look.vsh < 0.25)]
        if np.isfinite(good).sum() >= 30:
            # The middle of the lowest cluster: its very lowest values are only noise.
            lows.append(np.median(good[good < 3 * np.nanpercentile(good, 10)]))
    least = float(f"{min(lows):.2g}") if lows else None
    if least is None or not 0.008 < least < USUAL_RW[1] / 2:
        return *USUAL_RW, least
    # At 20% porosity, an m that is 0.4 from 2 moves it by a factor of 2.
    return float(f"{least / 2:.2g}"), float(f"{least * 2:.2g}"), least


def matrix_density(looks: list[QuickLook]) -> tuple[float | None, str]:
    """Return the grain density of the zones' net rock, or None if nothing shows it, and why."""

    def typical(curve: str) -> float:
        medians = [look.log[curve][look.net].median() for look in looks if curve in look.log]
        return float(pd.Series(medians, dtype=float).median())

    if 2.55 < (grains := typical("core_grain_density")) < 2.95:
        return round(grains, 2), "from the core"
    for rock, (low, high) in PHOTOELECTRIC.items():
        if low < typical("pef") < high:
            return MATRIX_DENSITY[rock], f"{rock}, by PEF"
    return None, "the rock is unknown. Sandstone is 2.65, limestone 2.71 and dolomite 2.87"


NOTABLE_PAY = 0.1
"""A zone is drafted if it shows this share of the hydrocarbon of the best one."""


@dataclass
class WellZones:
    """One well's zones in a draft, and where they came from."""

    tops: Tops
    written: str | None = None
    """Why the draft must spell them out, if it must."""
    is_guess: bool = False
    by_uwi: bool = False
    datum: float | None = None
    open_ended: set[str] = field(default_factory=set)


@dataclass
class Zoning:
    """The draft's tops table, each well's zones, and which zones are evaluated."""

    table: Path | None
    wells: dict[str, WellZones]
    chosen: list[str]
    left_out: list[str]

    def spans(self, look: QuickLook) -> Tops:
        """Return the top and base of each chosen zone that a well has, in the well's order."""
        tops = self.wells[look.well.name].tops
        return {zone: span for zone, span in tops.items() if zone in self.chosen}


def zoning(contents: FolderContents, looks: list[QuickLook], unit: str, rw: float) -> Zoning:
    """Give each well its zones from the folder's tops, and choose the zones to evaluate."""
    tables = _tables(contents, looks, unit)
    naming_wells = (path for path, (_, names) in tables.items() if "" not in names.values())
    main = next(iter(tables) if len(looks) == 1 else naming_wells, None)
    wells: dict[str, WellZones] = {}
    for path, (table, names) in sorted(tables.items(), key=lambda item: item[0] != main):
        takers = [look for look in looks if look.well.name in names.keys() - wells.keys()]
        for look in takers:
            zones = wells[look.well.name] = _zones_of(look, table, names[look.well.name])
            zones.written = zones.written or (None if path == main else f"from {path.name}")
        if takers:
            also = "facies and " if path in contents.of("facies") else ""
            contents.account[path] = f"{also}tops of {listing((t.well.name for t in takers), 3)}"
        else:
            _leave_tops(contents, path, "tops of no well that lacks them")
    for look in looks:
        if look.well.name not in wells:
            depth = look.depth[look.logged] if look.logged.sum() > 1 else look.depth
            whole = {WHOLE_LOG: (depth[0], depth[-1])}
            why = "the whole log; give tops along the hole"
            wells[look.well.name] = WellZones(whole, why, is_guess=True)
        if look.well.datum is not None:
            wells[look.well.name].datum = look.well.datum
    return Zoning(main, wells, *_choose(looks, wells, rw))


def _tables(
    contents: FolderContents, looks: list[QuickLook], unit: str
) -> dict[Path, tuple[TopsTable, dict[str, str]]]:
    """Each table with its name for each well, and first the one that has most of them."""
    by_key = {well_key(look.well.name): look for look in looks}
    by_uwi = {uwi_key(look.well.uwi): look for look in looks if look.well.uwi}
    tables = {}
    # A table of facies may name each bed's zone, and then serves the wells that have no tops.
    for path in contents.of("tops") + contents.of("facies"):
        owners = [well.name for well in owner_of(path, "", [look.well for look in looks])]

        def look_of(well: str, owners: list[str] = owners) -> QuickLook | None:
            well = well or next(iter(owners), "")
            return by_key.get(well_key(well)) or by_uwi.get(uwi_key(well))

        try:
            table = open_tops(path, depth_unit=LogsBeside(lambda well: _span(look_of(well)), unit))
        except InputError as error:
            _leave_tops(contents, path, error)
            continue
        names = {look.well.name: well for well in table.picks if (look := look_of(well))}
        names |= {
            by_uwi[u].well.name: well for u, well in table.wells_by_uwi.items() if u in by_uwi
        }
        if names:
            tables[path] = table, names
        else:
            named = listing(table.picks, 3)
            _leave_tops(contents, path, f"tops of no well that has logs here ({named})")
    of_facies = contents.of("facies")
    return dict(sorted(tables.items(), key=lambda item: (item[0] in of_facies, -len(item[1][1]))))


def _leave_tops(contents: FolderContents, path: Path, why: object) -> None:
    if path not in contents.of("facies"):
        contents.leave(path, why)


def _span(look: QuickLook | None) -> LogSpan | None:
    if look is None:
        return None
    unit, top, base = look.log.attrs["span"]
    return LogSpan(FOOT if unit == "ft" else METRE, top, base)


def _zones_of(look: QuickLook, table: TopsTable, name: str) -> WellZones:
    zones = WellZones({}, by_uwi=bool(name) and well_key(name) != well_key(look.well.name))
    datums = [pick.datum for pick in table.picks[name] if np.isfinite(pick.datum)]
    if datums and np.ptp(datums) < 1:
        zones.datum = float(np.median(datums))
    last: Tops = {}
    for interval in table.intervals[name]:
        if interval.zone not in table.main_zones or interval.is_absent:
            continue
        if interval.zone in zones.tops and not interval.top.entry > 0:
            zones.written, zones.is_guess = "the first passage through each zone", True
        elif interval.base:
            zones.tops.setdefault(interval.zone, interval.span)
        elif interval.zone not in zones.tops:
            zones.open_ended.add(interval.zone)
            if look.logged.any() and (end := look.depth[look.logged][-1]) > interval.span[0]:
                last = {interval.zone: (interval.span[0], end)}
    if last and not any(look.coverage(span) >= LEAST_LOGGED_SHARE for span in zones.tops.values()):
        zones.tops, zones.open_ended = last, set()
        zones.written, zones.is_guess = "no base is picked, so this is the end of the log", True
    return zones


def _choose(
    looks: list[QuickLook], wells: dict[str, WellZones], rw: float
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


OIL_SW, WATER_SW = 0.35, 0.75
LEAST_SAMPLES = 10
CONTACT_REACH = 50.0
NO_DEPTH_MAP = {"twt", "time", "thickness", "isochore", "isopach", "sd", "error", "velocity"}
NO_OUTLINE = {"fault", "faults", "contour", "contours", "licence", "license", "block"}


def zone_files(contents: FolderContents, zones: list[str], unit: str) -> dict[str, dict[str, Path]]:
    """Return the keys and files of the maps and outline of each zone that has them."""
    depths = {}
    for path in contents.of("surface"):
        try:
            if NO_DEPTH_MAP.intersection(words(path.stem)):
                raise InputError("by its name, this map is not of depth")
            depths[path] = float(np.nanmedian(read_surface(path, depth_unit=unit).values))
            contents.leave(path, "a surface of no drafted zone; name it as a zone's top_surface")
        except InputError as error:
            contents.leave(path, error)
    outlines = []
    for path in contents.of("polygons"):
        contents.leave(path, "polygons; name them as the `boundary` of a zone that has a map")
        if NO_OUTLINE.isdisjoint(words(path.stem)):
            with suppress(InputError):
                outlines += [path] * bool(read_polygons(path).rings())
    for path in contents.of("area_depth"):
        contents.leave(path, "areas against depth; name them as a zone's area_depth")

    files: dict[str, dict[str, Path]] = {}
    for zone in zones:
        surfaces = sorted(
            _of_zone(list(depths), zone, zones), key=lambda path: round(depths[path], 1)
        )
        tops = [path for path in surfaces if "base" not in map(side_of, words(path.stem))]
        if not tops:
            continue
        files[zone] = {"top_surface": tops[0]}
        bases = [path for path in surfaces if depths[path] > depths[tops[0]] + 0.5]
        if bases := [path for path in bases if path not in tops] or bases:
            files[zone]["base_surface"] = bases[0]
        if len(fitting := _of_zone(outlines, zone, zones) or outlines) == 1:
            files[zone]["boundary"] = fitting[0]
        for path in surfaces:
            contents.leave(path, f"another surface of {zone}")
    for zone, keys in files.items():
        for key, path in keys.items():
            contents.account[path] = f"{key.replace('_', ' ')} of {zone}"
    return files


def _of_zone(paths: list[Path], zone: str, zones: list[str]) -> list[Path]:
    """The files whose names have most of this zone's words, and more than of any other's."""

    def shared(path: Path, name: str) -> int:
        return len(set(zone_key(name)) & set(words(path.stem)))

    named = [
        path
        for path in paths
        if shared(path, zone) > max((shared(path, z) for z in zones if z != zone), default=0)
    ]
    return named or (paths if len(zones) == 1 and len(paths) <= 2 else [])


def contact_range(
    looks: list[QuickLook], zoned: Zoning, zone: str, rw: float
) -> tuple[float, float]:
    """Return the depths below sea level between which hydrocarbon gives way to water."""
    depths, votes = [], []
    for look in looks:
        if span := zoned.wells[look.well.name].tops.get(zone):
            depth = look.log["tvdss"].to_numpy()
            if look.log.attrs["datum"] is None:
                depth = depth - (zoned.wells[look.well.name].datum or 0.0)
            inside, sw = look.inside(span), look.sw(rw)
            depths += depth[inside].tolist()
            votes += (1 * (sw < OIL_SW) - (sw > WATER_SW))[inside].tolist()
    if not depths:
        return 0.0, CONTACT_REACH
    order = np.argsort(depths)
    depth, vote = np.array(depths)[order], np.array(votes)[order]
    low = float(depth[np.cumsum(vote).argmax()])
    water = depth[(depth > low) & (vote < 0)]
    high = water[LEAST_SAMPLES // 2] if len(water) >= LEAST_SAMPLES else low + CONTACT_REACH
    return low, max(float(high), low + 5)


def thickness(looks: list[QuickLook], zoned: Zoning, zone: str) -> float:
    """Return a zone's mean vertical thickness in the wells, in metres."""
    in_wells = [
        np.ptp(np.interp(span, look.depth, look.log["tvdss"]))
        for look in looks
        if (span := zoned.wells[look.well.name].tops.get(zone))
    ]
    return float(np.mean(in_wells or [0.0]))
