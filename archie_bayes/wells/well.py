"""A whole well: its zones checked against its logs, then each carried to saturation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, messages, stored_notices
from archie_bayes.common.units import FOOT
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.curves import Well, kernel_logs, scale_notices
from archie_bayes.wells.exponents import in_units_of_plugs
from archie_bayes.wells.intervals import (
    SampleExtents,
    cells_in_zone,
    cells_of_horizontal_well,
    crosses,
    cut_into_layers,
    sample_edges,
    vertical_depth,
)
from archie_bayes.wells.log_checks import (
    laminae_misfit,
    looks_laminated,
    off_depth,
    uncorrected_hydrocarbon,
)
from archie_bayes.wells.log_model import NO_PERMEABILITY_MODEL, LogModel, Place
from archie_bayes.wells.rock_types import type_curves, types_in, untyped_notices
from archie_bayes.wells.zone import ZoneResult, evaluate
from archie_bayes.wells.zone_samples import Doubted, WellLogs, prepare, with_bulk_fluids

WHOLE_LOG = "All"
LEAST_LOGGED_SHARE = 0.25
NOTABLE_GAP = 0.005
NOTABLE_WATER = 0.1
Tops = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class WellResult:
    """`curves` are in the study's units; `zones` in metres."""

    zones: dict[str, ZoneResult]
    tops: Tops
    curves: pd.DataFrame
    notices: list[Notice]


def open_well(log_model: LogModel, well: Well, table: pd.DataFrame, tops: Tops | None) -> WellLogs:
    """Check a well's table, and pair it with the kernel's logs and their porosity model.

    With no `tops` the whole log is one zone. An empty table of them leaves the logs as they are.
    """
    depth = table["depth"].to_numpy(float) if "depth" in table else np.empty(0)
    if len(depth) < 2 or not np.all(np.diff(depth) > 0):
        raise InputError(
            f"Well {well.name}: the log needs a `depth` that rises over two or more samples. "
            "`read_well` puts a log in that form."
        )
    if "tvdss" not in table:
        table = table.assign(tvdss=table.get("tvd", table["depth"]))
    if table["tvdss"].isna().any():
        table = table[table["tvdss"].notna()]
    table = in_units_of_plugs(table.reset_index(drop=True), log_model.laws.constants)
    settings, depth = log_model.settings, table["depth"].to_numpy(float)
    tops = {WHOLE_LOG: (-np.inf, np.inf)} if tops is None else tops
    types = types_in(settings, table)
    names = zones_at(settings, tops, depth, table["tvdss"].to_numpy())

    def as_read(well: Well) -> WellLogs:
        logs = kernel_logs(table, well, settings)
        return WellLogs(well, table, logs, log_model.rock(well), types, names)

    well = replace(well, porosity_curve=table.attrs.get("sources", {}).get("porosity", ""))
    source = as_read(well)
    if source.logs["porosity_log"].median() > 1 and not well.methods(settings):
        raise InputError(f"Well {well.name}: porosity must be a fraction. Divide it by 100.")
    zones = {}
    for zone, (top, base) in tops.items():
        if (in_zone := well.in_zone(settings, zone)) != well:
            zones[zone] = as_read(in_zone)
        if in_zone.corrects_hydrocarbon(settings):
            first, last = np.searchsorted(depth, [top, base])
            rows = np.arange(max(first - 1, 0), min(last + 1, len(depth)))
            zones[zone] = with_bulk_fluids(log_model, zones.get(zone, source), zone, rows)
    return replace(source, zones=zones)


def zones_at(settings: Settings, tops: Tops, depth: Floats, vertical: Floats) -> np.ndarray:
    """Return the zone at each depth, or "". The contacts part a gas cap from its oil rim."""
    names = np.full(len(depth), "", object)
    for zone, (top, base) in tops.items():
        upper, lower = (
            stated[1].median * settings.unit.length.size if stated else absent
            for key, absent in (("upper_contact", -np.inf), ("contact", np.inf))
            for stated in [settings.zone_input(zone, key)]
        )
        ours = (names == "") | ((upper <= vertical) & (vertical <= lower))
        names[(top <= depth) & (depth <= base) & ours] = zone
    return names


def check_well(
    settings: Settings, well: Well, table: pd.DataFrame, tops: Tops | None, may_skip: bool
) -> None:
    """Raise now what needs no fit to be found: a missing curve, or a zone off the log."""
    for in_zone in [well, *(well.in_zone(settings, zone) for zone in tops or ())]:
        kernel_logs(table, in_zone, settings)
    unit, first, last = settings.unit.length, table["depth"].iloc[0], table["depth"].iloc[-1]
    outside = [zone for zone, (top, base) in (tops or {}).items() if top > last or base < first]
    if outside and not may_skip:
        raise InputError(
            f"Well {well.name}: zone {' and '.join(outside)} lies outside the logged interval, "
            f"{first / unit.size:g} to {last / unit.size:g} {unit.label}. Correct its top and "
            f"base, which are along the hole and in {unit.label}."
            + _other_unit((tops or {})[outside[0]], first, last)
        )


def propagate_well(
    log_model: LogModel,
    source: WellLogs,
    tops: Tops | None,
    *,
    may_skip: bool = False,
    threads: int | None = None,
) -> WellResult:
    """Carry each zone of a well to Sw and sums, and gather the warnings on them.

    `tops` are along the hole, in metres. With `may_skip`, an unlogged zone is left out.
    """
    name, unit = source.well.name, log_model.settings.unit.length
    depth, vertical = (source.table[column].to_numpy(float) for column in ("depth", "tvdss"))
    edges = sample_edges(depth)
    settings, zones = log_model.settings, {}
    tops = tops or _whole_log(source, edges)
    if errors := top_errors(tops, settings):
        raise InputError(f"Well {name}: {errors[0]}")
    tops = dict(sorted(tops.items(), key=lambda item: item[1]))
    if log_model.cuts_by_permeability and not log_model.has_transform:
        raise InputError(f"Well {name}: {NO_PERMEABILITY_MODEL}")
    notices, of_curves = list[Notice](), source.table.attrs.get("curve_notices", {})
    for well in (source.in_zone(zone).well for zone in tops):
        notices += [notice.in_well(name) for notice in scale_notices(source.table, well, settings)]
        for curve in well.sources(settings, source.table).values():
            notices += stored_notices(of_curves.get(curve, {}))
    notices = [*dict.fromkeys(notices), *off_depth(settings, source, tops)]
    for zone, (top, base) in tops.items():
        span = f"{top / unit.size:g} to {base / unit.size:g} {unit.label}"
        where = f"Well {name}, zone {zone} ({span})"
        upper, lower = vertical_depth(np.array([top, base]), depth, vertical).tolist()
        cells = cells_in_zone(depth, vertical, edges, top, base)
        extent: tuple[float, float] | None = upper, lower
        place = log_model.place(name, zone)
        if place.layer is not None or not _descends(cells, lower - upper):
            cells, extent = _horizontal_well(where, cells, depth, vertical, place), None
        elif settings.zone(place.part).has_contact or settings.zone(zone).shape:
            body = [tops[other] for other in settings.same_rock(zone) if other in tops]
            whole = np.array([np.min(body), np.max(body)])
            ends = vertical_depth(whole, depth, vertical)
            if source.well.ends_in(*whole) or not crosses(source.table, *whole):
                thickness = place.thickness or stated_thickness(settings, zone)
                ends[1] = max(ends[1], ends[0] + thickness)
            cells = cut_into_layers(cells, *ends)
        in_zone = source.in_zone(zone)
        prepared = prepare(log_model, in_zone, zone, cells, extent)
        gross = lower - upper if extent else np.sum(cells.base - cells.top)
        share = prepared.logged / gross
        if share < LEAST_LOGGED_SHARE or not prepared.any_complete:
            cause = (
                f"{where}: the logs cover {share:.0%} of it, and {LEAST_LOGGED_SHARE:.0%} is "
                f"needed. They run from {depth[0] / unit.size:g} to {depth[-1] / unit.size:g} "
                f"{unit.label}, and every curve in use must have values."
            )
            cause += _other_unit((top, base), depth[0], depth[-1])
            inputs = prepared.model.exponent_inputs
            faults = [*inputs.unusable_curves(in_zone.curve, cells.rows, LEAST_LOGGED_SHARE)]
            if not may_skip:
                fixes = faults or ["Correct the top and base, or leave the zone out."]
                raise InputError(" ".join([cause, *fixes]))
            message = " ".join([cause, *faults, "The zone was left out of this well."])
            notices.append(Notice("zone_not_logged", message, name, zone=zone))
            continue
        zones[zone] = result = evaluate(log_model, in_zone, zone, prepared, extent, threads)
        of_zone = [
            *_zone_notices(settings, in_zone, zone, result, base),
            *uncorrected_hydrocarbon(log_model, in_zone, zone, result),
            *looks_laminated(settings, in_zone, zone, result),
            *laminae_misfit(settings, in_zone, zone, result),
            *result.notices,
            *untyped_notices(settings, source.table.filter(["facies"]).iloc[cells.rows]),
        ]
        notices += [
            replace(notice, message=f"{where}: {notice}", subject=name, zone=zone)
            for notice in of_zone
        ]
    if not zones:
        raise InputError(" ".join(messages(notices)))
    kept = {zone: tops[zone] for zone in zones}
    curves = _curves(settings, source, zones, kept)
    # A water leg may lie outside the zones, and so may the rock that is excluded from it.
    has_leg = any(leg.well.name == name for leg in log_model.water_legs)
    excludable = source.table["depth"] / unit.size if has_leg else curves["depth"]
    for kind, intervals, in_use in (
        ("swept", source.well.swept, curves["depth"]),
        ("excluded", source.well.excluded, excludable),
    ):
        for interval in (span for span in intervals if not in_use.between(*span).any()):
            raise InputError(
                f"Well {name}: the {kind} interval {list(interval)} lies in none of its zones. "
                f"Give [top, base], along the hole and in {unit.label}."
            )
    return WellResult(zones, kept, curves, notices)


def _zone_notices(
    settings: Settings, source: WellLogs, zone: str, result: ZoneResult, base: float
) -> Iterator[Notice]:
    unit, stated, attrs = settings.unit.length, settings.zone(zone), source.table.attrs
    invalid = sum(rock.thickness for rock in result.doubted if rock.suspect.invalid_logs)
    if result.gap - invalid > NOTABLE_GAP * result.gross:
        yield Notice(
            "log_gaps",
            f"gaps in the logs cover {result.gap / unit.size:.1f} {unit.label} "
            f"({result.gap / result.gross:.0%}) of it, vertically. The missing curves are "
            "taken from logged rock that is like it, with added uncertainty.",
            volume_share=float(result.gap / result.gross),
        )
    column, depth = result.oil["all"], source.table["depth"].to_numpy()
    for doubted in result.doubted:
        is_thick = doubted.thickness > NOTABLE_WATER * result.gross
        matters = is_thick or doubted.column > NOTABLE_GAP * column
        if matters and doubted.suspect.kind != "excluded":
            yield _false_pay(doubted, column, depth, unit.size, unit.label)
    if base > (attrs.get("survey_end") or np.inf) + 1:
        message = "the survey ends above its base, and was continued straight."
        yield Notice("survey_ends_early", message)
    if stated.grv and not stated.has_contact and result.wet_share > NOTABLE_WATER:
        yield Notice(
            "water_dilutes_grv",
            f"{result.wet_share:.0%} of it is good rock that holds water, and that dilutes the "
            "zone's grv. If grv is only the rock above the contact, give the `contact`.",
            volume_share=float(result.wet_share),
        )
    curve, well = source.well.porosity_curve, source.well
    logged_as_effective = well.has_effective_porosity(settings) and not well.methods(settings)
    if logged_as_effective and EQUATIONS[result.equation].total_porosity:
        yield Notice(
            "effective_porosity",
            f"the {result.equation} equation takes total porosity, and {curve} looks effective.",
        )


def _false_pay(doubted: Doubted, column: float, depth: Floats, size: float, label: str) -> Notice:
    suspect, held = doubted.suspect, doubted.column
    # A new interval starts after more than a metre of other rock.
    at = depth[doubted.rows]
    beds = np.split(at / size, np.flatnonzero(np.diff(at) > 1) + 1)
    spans = listing([f"{bed[0]:.0f} to {bed[-1]:.0f}" for bed in beds], 4)
    what = f"{doubted.thickness / size:.1f} {label} of it {suspect.looks} (from {spans} {label})"
    overrule = f'keep = ["{suspect.kind}"] under [cutoffs]'
    if suspect.invalid_logs == ():
        share = float(min(held / max(column, 1e-12), 1))
        return Notice(
            "false_pay_counted",
            f"{what}, and holds {share:.0%} of the hydrocarbon. "
            f"It was counted as logged. Take it out of the zone, or accept it with {overrule}.",
            volume_share=share,
        )
    share = float(held / max(held + column, 1e-12))
    done = "was treated as a gap" if suspect.invalid_logs else "was left out of the net rock"
    return Notice(
        "false_pay_removed",
        f"{what}, and {done}. As logged, it would hold {share:.0%} of "
        f"the hydrocarbon. To count it so, set {overrule}.",
        volume_share=share,
    )


def _whole_log(source: WellLogs, edges: tuple[Floats, Floats]) -> Tops:
    logged = np.flatnonzero(source.logs[["rt", "porosity_log"]].notna().all(axis=1))
    if not logged.size:
        raise InputError(
            f"Well {source.well.name}: resistivity and porosity share no depth. Check the depth "
            "units of its files."
        )
    return {WHOLE_LOG: (float(edges[0][logged[0]]), float(edges[1][logged[-1]]))}


def top_errors(tops: Tops, settings: Settings) -> list[str]:
    """Return an error for each zone that is upside down, or overlaps another."""
    inverted = [
        f"zone {zone} has its top at or below its base. Give [top, base], along the hole."
        for zone, (top, base) in tops.items()
        if not top < base
    ]
    ordered = sorted(tops, key=tops.__getitem__)
    return inverted or [
        f"zones {upper} and {lower} overlap, so rock would be counted twice. Correct their depths, "
        "or, for an oil rim under gas, give it an upper_contact."
        for upper, lower in combinations(ordered, 2)
        if tops[upper][1] > tops[lower][0] + 1e-6 and lower not in settings.same_rock(upper)
    ]


def _descends(cells: SampleExtents, gross: float) -> bool:
    return gross > 0 and np.maximum(cells.top - cells.base, 0).sum() <= 0.01 * gross


def stated_thickness(settings: Settings, zone: str) -> float:
    """Return the zone's usual thickness in metres, or 0 where only wells or maps give it."""
    table, size = settings.zone(zone).area_depth, settings.unit.length.size
    if table and table.base_area:
        volume = float(np.trapezoid(np.subtract(table.area, table.base_area), table.depth))
        return volume * (size / table.area[-1])
    stated = settings.zone_input(zone, "thickness")
    return stated[1].median * size if stated else 0.0


def _horizontal_well(
    where: str, cells: SampleExtents, depth: Floats, vertical: Floats, place: Place
) -> SampleExtents:
    if place.depth is None or place.layer is None or not (place.thickness > 0 and len(cells.rows)):
        raise InputError(
            f"{where}: the hole is horizontal or climbs here, so it does not measure the zone's "
            "thickness. End the zone where the hole stops descending, give the zone its maps, or "
            "check the survey."
        )
    share = np.interp(depth[cells.rows], place.depth, place.layer)
    return cells_of_horizontal_well(cells.rows, vertical, share, place.thickness)


def _other_unit(interval: tuple[float, float], first: float, last: float) -> str:
    """Return a sentence if a zone that misses the log would meet it in the other unit of depth."""
    middle = sum(interval) / 2
    for factor, taken, meant in ((FOOT, "metres", "feet"), (1 / FOOT, "feet", "metres")):
        if first <= middle * factor <= last and not first <= middle <= last:
            return f" It misses the log by a factor of 3.28: {meant} may have been read as {taken}."
    return ""


def _curves(
    settings: Settings, source: WellLogs, zones: dict[str, ZoneResult], tops: Tops
) -> pd.DataFrame:
    table, size = source.table, settings.unit.length.size
    read = source.read()
    places = {"depth": table["depth"] / size, "tvdss": table["tvdss"] / size, "zone": ""}
    rock = {"rt": table["rt"], "porosity": read["porosity"], "vsh": read["vsh"]}
    logs = pd.DataFrame(places | rock | type_curves(settings, table))
    if source.well.swept:
        logs["swept"] = source.well.is_swept(logs["depth"]).astype(float)
    parts = []
    for zone, (top, base) in tops.items():
        inside = logs[table["depth"].between(top, base)].assign(zone=zone)
        computed = zones[zone].curves
        inside["porosity"] = computed["porosity"].reindex(inside.index).fillna(inside["porosity"])
        parts.append(inside.join(computed.drop(columns=["porosity", "vsh"])))
    # A sample in two zones is shown in the one where it is likelier net, else in the lower one.
    curves = pd.concat(parts).sort_values("p_net", kind="stable", na_position="first")
    if not curves["filled"].any():
        del curves["filled"]
    return curves[~curves.index.duplicated(keep="last")].sort_index(ignore_index=True).round(6)
