"""Checks between a study's settings, which give an error where they conflict."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from math import isclose
from typing import NamedTuple

import numpy as np

from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import suggestion
from archie_bayes.physics.saturation import A_WITH_DUAL_WATER, EQUATIONS
from archie_bayes.study.assumptions import (
    FRACTION,
    GAS_CAP,
    IN_SEGMENT,
    OIL_LEG,
    Settings,
    leaves,
    limits_of,
    whole_column,
)
from archie_bayes.study.ensemble import VOLUMETRIC, correlation_matrix, volumetric_inputs
from archie_bayes.study.log_keys import Parameters, Shale, as_methods
from archie_bayes.study.subject_keys import OUTSIDE, Produced
from archie_bayes.study.zone_keys import Zone

REST = "(rest)"
"""What a zone's segments leave of it."""


def name_errors(settings: Settings, zones: Iterable[str] = ()) -> Iterator[str]:
    """Check the study's zones, segments and licences, and the further `zones` of its wells.

    Check these first: `Settings.zone` takes such a name for that of a segment or a gas cap.
    """
    taken = _taken_by_results(settings)
    for zone in dict.fromkeys([*settings.zones, *zones]):
        if cause := _generated(zone):
            yield f"zone '{zone}': {cause} Rename it, in the wells' tops too."
        elif zone in taken and zone in settings.zones and settings.zones[zone].has_volume:
            yield f"zone '{zone}': that is the name of {taken[zone]}. Rename it, in the tops too."
    for zone, stated in settings.zones.items():
        seen = {"", REST}
        for segment in stated.segments:
            cause = _generated(segment)
            if segment.strip() in seen:
                cause = f"it needs a name unlike the other segments', and unlike '{REST}'."
            if cause:
                yield f"zones.{zone}.segments: '{segment}': {cause} Rename it."
            seen.add(segment.strip())
    if OUTSIDE in settings.licences:
        yield f"licences.{OUTSIDE}: the results keep that name for what lies in no licence."


def _generated(name: str) -> str:
    for ending in (OIL_LEG, GAS_CAP):
        if f" {name.rstrip()}".endswith(ending):
            return (
                f"the results keep the ending '{ending.strip()}' for the parts that a "
                f"gas_oil_contact makes. '{ending.strip(' ()')}' without brackets would serve."
            )
    if IN_SEGMENT in f"{name}.":
        return f"'{IN_SEGMENT.rstrip('.')}' joins a zone's name to a segment's in the results."
    return ""


def _taken_by_results(settings: Settings) -> dict[str, str]:
    """Return the names whose columns in realisations.csv a zone of that name would share."""
    zones, licences = settings.zones.values(), settings.licences
    taken = {f"licences.{name}": "a licence's results" for name in [*licences, OUTSIDE]}
    if sum(zone.has_volume for zone in zones) > 1:
        taken["total"] = "the sum of the zones"
    if any(licence.working_interest is not None for licence in licences.values()):
        taken["share"] = "the company's share"
    parts = [keys for zone in zones for keys in (zone, *zone.segments.values())]
    if any(keys.lowest_known is not None for keys in parts):
        taken["to_lowest_known"] = "the volume down to the lowest known hydrocarbon"
    if settings.shared.keys() & VOLUMETRIC.keys():
        taken["shared"] = "the inputs under [shared]"
    return taken


LEAST_FIELD_GOR = 5.0
"""In scf/STB. Less than this is a value in Mscf/STB."""
HOLDERS = {"oil": "`bo`", "gas": "`bg` or `gor`", "condensate": "`cgr`"}


class Production(NamedTuple):
    """So much of a product has come from these zones or segments together."""

    key: str
    product: str
    amount: float
    parts: list[str]


def productions(settings: Settings, discovered: Container[str] = ()) -> Iterator[Production]:
    """Yield each stated production, with the compartments that it came from.

    The zones that state none of their own share what is left of the field's. A compartment with a
    chance below 1 has produced nothing, and nor has one that is not `discovered`, unless none that
    could have given the product is.
    """
    for stated in _stated_productions(settings):
        certain = [name for name in stated.parts if settings.chance(name) == 1]
        producers = [name for name in certain if whole_column(name) in discovered] or certain
        yield stated._replace(parts=producers)
        if untouched := [name for name in stated.parts if name not in producers]:
            yield stated._replace(amount=0.0, parts=untouched)


def _stated_productions(settings: Settings) -> Iterator[Production]:
    for product in Produced.model_fields:
        others, stated = list[str](), list[float]()
        for name, zone in settings.zones.items():
            parts = [p for p in settings.volume_parts(name) if _holds(settings.zone(p), product)]
            if (amount := getattr(zone.produced, product, None)) is None:
                others += parts
            else:
                stated.append(amount)
                yield Production(f"zones.{name}.produced.{product}", product, amount, parts)
        whole = getattr(settings.statement and settings.statement.produced, product, None)
        if whole is not None or stated:
            left = 0.0 if whole is None or isclose(whole, sum(stated)) else whole - sum(stated)
            if left or others:
                yield Production(f"statement.produced.{product}", product, left, others)


def split_by_boundaries(settings: Settings, zone: str) -> bool:
    """Say whether the licences' outlines divide a zone, and not their stated shares."""
    bounded = any(licence.boundary for licence in settings.licences.values())
    return bounded and settings.zone(zone).top_surface is not None


def _statement_errors(settings: Settings) -> Iterator[str]:
    """Yield the errors in the keys on ratios, production and licences."""
    if settings.has_statement and not any(zone.has_volume for zone in settings.zones.values()):
        yield "zones: a statement needs a zone with a volume."
        return
    yield from _zone_errors(settings)
    yield from _production_errors(settings)
    yield from _licence_errors(settings)


def _holds(zone: Zone, product: str) -> bool:
    keys = {
        "oil": zone.bo,
        "gas": zone.bg or (zone.bo and zone.gor),
        "condensate": zone.bg and zone.cgr,
    }
    return zone.has_volume and bool(keys[product])


def _zone_errors(settings: Settings) -> Iterator[str]:
    for name, zone in settings.zones.items():
        parts = {compartment: settings.zone(compartment) for compartment in settings.parts(name)}
        for ratio, factor, other in (("gor", "bo", "cgr"), ("cgr", "bg", "gor")):
            given = [keys for keys in parts.values() if getattr(keys, ratio)]
            if given and not any(getattr(keys, factor) for keys in given):
                yield f"zones.{name}.{ratio}: it goes with `{factor}`. Did you mean `{other}`?"
        for compartment in parts if settings.units == "field" else ():
            gor = settings.zone_input(compartment, "gor")
            if gor and 0 < gor[1].median < LEAST_FIELD_GOR:
                yield f"zones.{gor[0]}: it is in scf/STB. Multiply Mscf/STB by 1000."
        if zone.lowest_known is not None and not zone.shape:
            yield f"zones.{name}.lowest_known: it needs area_depth or a map, to give rock by depth."


def _production_errors(settings: Settings) -> Iterator[str]:
    for key, product, amount, parts in productions(settings):
        lacking = [compartment for compartment in parts if not settings.zone(compartment).recovery]
        if amount < 0:
            yield f"{key}: it is the whole field's, yet less than the zones' own together."
        elif amount and not parts:
            yield (
                f"{key}: no zone can have given {amount:g} of it. That needs a zone with "
                f"{HOLDERS[product]} and no `chance` below 1, and the zones' own production must "
                "add up to the field's."
            )
        elif amount and lacking:
            name = "gas_recovery" if lacking[0].endswith(GAS_CAP) else "recovery"
            where = f"zones.{whole_column(lacking[0])}.{name}"
            yield f"{key}: what remains needs a recovery factor. Give {where}."


def _licence_errors(settings: Settings) -> Iterator[str]:
    if (total := sum(keys.share or 0 for keys in settings.licences.values())) > 1 + 1e-9:
        yield f"licences: their shares add up to {total:g}, so they overlap. The most is 1."
    for zone in (name for name, keys in settings.zones.items() if keys.has_volume):
        by_map = split_by_boundaries(settings, zone)
        for name, licence in settings.licences.items():
            if by_map and not licence.boundary:
                yield f"licences.{name}.boundary: missing. If one licence has a boundary, all must."
            elif not by_map and licence.share is None:
                yield f"licences.{name}.share: missing. Zone {zone} has no map for a boundary."


HOTTEST_LAND = 50.0
HINTS = {
    FRACTION: " Write a fraction, not a percentage.",
    limits_of("bg"): " Bg is a plain ratio, m³/Sm³ or ft³/scf. Divide RB/Mscf by 178.1.",
    limits_of("bo"): " Bo is reservoir over surface volume: the inverse of a shrinkage factor.",
    limits_of("b"): " B is in (S/m)/(meq/cm³): multiply mho·cm²/meq by 100.",
    limits_of("salinity"): " It is in ppm.",
    limits_of("density_difference"): " It is in g/cm³.",
    **{limits_of(key): " It is in µs/ft." for key in ("matrix_dt", "fluid_dt", "dt")},
}
CGR_HINTS = {
    "metric": " In a metric study CGR is in Sm³/Sm³: write 50 STB/MMscf, or 281 Sm³ per million "
    "Sm³, as 281e-6.",
    "field": " In field units CGR is in STB/scf: write 50 STB/MMscf as 50e-6.",
}


@dataclass(frozen=True)
class Provided:
    """What fits supply, so that the settings need not."""

    m: bool = False
    n: bool = False
    rw: bool = False
    rwb: bool = False
    free_a: bool = False
    clay_corrected: bool = False
    core: bool = False
    swept: bool = False
    """Whether a well has swept rock, whose Sw the saturation-height function supplies."""


def equation_of(settings: Settings, zone: str, clay_corrected: bool) -> str:
    """Return a zone's saturation equation: its own, the study's, or the core model's."""
    default = "waxman_smits" if clay_corrected else "archie"
    return settings.zone(zone).equation or settings.equation or default


def stated_law(
    settings: Settings, zone: str, exponent: str, rock_type: str | None = None
) -> tuple[str, Parameters] | None:
    """Return the key and table that state an exponent for a zone, or a rock type in it."""
    return settings.table_stating("parameters", exponent, zone, rock_type)


def setting_errors(settings: Settings, zones: list[str], provided: Provided) -> list[str]:
    """Return every conflict between the settings, given what the fits provide."""
    if reserved := list(name_errors(settings, zones)):
        return reserved
    errors = [*_water_errors(settings, zones, provided), *volume_errors(settings)]
    for zone in zones:
        errors += _law_errors(settings, zone, provided)
    return [*errors, *_rock_errors(settings), *_type_errors(settings)]


def net_types(settings: Settings) -> list[str | None]:
    """Return the rock types that need laws. A study with none has the one type None."""
    return [name for name, rock in settings.rock_types.items() if rock.net] or [None]


def _type_errors(settings: Settings) -> Iterator[str]:
    owners: dict[str, str] = {}
    for name, rock in settings.rock_types.items():
        if not name.strip():
            yield "rock_types: a type needs a name."
        for facies in rock.facies:
            if (other := owners.setdefault(" ".join(str(facies).casefold().split()), name)) != name:
                yield f"rock_types.{name}.facies: {facies!r} is in {other} too. Keep it in one."
    if settings.rock_types and net_types(settings) == [None]:
        yield "rock_types: every type has net = false. Add a type for the reservoir's facies."


def _rock_errors(settings: Settings) -> Iterator[str]:
    for zone in ["", *(name for name, z in settings.zones.items() if z.porosity or z.shale)]:
        shale, porosity = settings.shale_in(zone), settings.porosity_in(zone)
        methods = as_methods(porosity.method if porosity else None)
        of_vsh = as_methods(shale.method)
        where = f"zones.{zone}.shale" if zone else "shale"
        # A zone need not use all that the study states.
        stated_here = settings.zones[zone].shale or Shale() if zone else shale
        used = {key for method in methods for key in shale_readings(method)}
        stated = {key for key in used if getattr(shale, key)}
        if stated and stated != used:
            yield f"{where}: a shale correction needs both {' and '.join(sorted(used))}."
        if "neutron_density" in of_vsh:
            used |= {"density", "neutron_porosity"}
            if not (shale.density and shale.neutron_porosity and porosity):
                yield (
                    f"{where}.method: neutron_density needs the shale's density and "
                    "neutron_porosity, and the matrix under [porosity]."
                )
        used |= {"dt"} if methods else set()  # A well's own method may use it.
        if unused := [k for k in SHALE_READINGS if getattr(stated_here, k) and k not in used]:
            yield (
                f"{where}: {' and '.join(unused)} would correct a porosity computed under "
                "[porosity], and that method does not use them. Remove them, or change the method."
            )
        if stated_here.curvature and set(of_vsh) <= {"linear", "neutron_density"}:
            yield f"{where}.curvature: it needs Larionov's or Stieber's `method`."


SHALE_READINGS = ("density", "neutron_porosity", "dt")


def shale_readings(method: str) -> list[str]:
    """Return the keys of [shale] that make this method's porosity effective."""
    logs = {"density": "density" in method, "neutron_porosity": "neutron" in method}
    return [key for key, used in logs.items() if used] or ["dt"]


def volume_errors(settings: Settings) -> list[str]:
    """Return the errors in the zones' names, shared inputs, ranges and correlations."""
    errors = list(name_errors(settings)) or list(_sharing_errors(settings))
    if errors:
        return errors
    hints = HINTS | {limits_of("cgr"): CGR_HINTS[settings.units]}
    for key, limit_key, stated in uncertain_inputs(settings):
        low, high = limits_of(limit_key)
        if stated.share_outside(low, high) >= 0.5:
            hint = hints.get((low, high), "")
            errors.append(f"{key}: {stated} must be {range_text(low, high)}.{hint}")
    return [*errors, *_correlation_errors(settings), *_statement_errors(settings)]


def uncertain_inputs(settings: Settings) -> Iterator[tuple[str, str, Distribution]]:
    """Yield each distribution's key, the key whose limits it has, and the distribution."""
    for key, value, _ in leaves(settings):
        if isinstance(value, Distribution) and not key.startswith("shared."):
            yield key, key, value
    for name, (_, key) in volumetric_inputs(settings).items():
        if name.removeprefix("shared.") in settings.shared:
            yield name, key, settings.shared[name.removeprefix("shared.")]


def range_text(low: float, high: float) -> str:
    """Return limits in words, as "between 0 and 1"."""
    return f"between {low:g} and {high:g}" if np.isfinite(high) else f"at least {low:g}"


def _water_errors(settings: Settings, zones: list[str], provided: Provided) -> Iterator[str]:
    water, temperature = settings.water, settings.temperature
    zone_rw = [settings.zone(zone).rw is not None for zone in zones]
    if water.rw and water.salinity:
        yield "water: give rw or salinity, not both."
    if not (water.rw or water.salinity or provided.rw or (zones and all(zone_rw))):
        yield "water: missing. Give rw or salinity under [water], or fit it with [pickett]."
    if water.salinity and not temperature:
        yield "water.salinity: Rw from salinity needs the formation's [temperature]."
    if water.rw_temperature is not None and not temperature:
        yield (
            "water.rw_temperature: there is no [temperature] to correct Rw to. Add that section, "
            "or remove rw_temperature if rw is already at formation temperature."
        )
    if temperature and water.rw_temperature is None and (water.rw or water.rwb or any(zone_rw)):
        yield (
            "water.rw_temperature: missing. With [temperature], say at what temperature the "
            "water's resistivity holds."
        )
    if water.rw_temperature is not None and settings.unit.celsius(water.rw_temperature) < 0:
        yield f"water.rw_temperature: {water.rw_temperature:g} is below freezing. Check `units`."
    if temperature and temperature.value:
        celsius = settings.unit.celsius(temperature.value.median)
        if celsius < -5:
            yield f"temperature.value: {temperature.value} is below freezing. Check `units`."
        if celsius > HOTTEST_LAND and (temperature.depth or 0) < 0:
            yield (
                f"temperature.depth: {temperature.value} at {temperature.depth:g} is too hot for a "
                "point above sea level. Depths are positive below it."
            )


def _law_errors(settings: Settings, zone: str, provided: Provided) -> Iterator[str]:
    for exponent in ("m", "n"):
        lacking = [k for k in net_types(settings) if not stated_law(settings, zone, exponent, k)]
        if lacking and not getattr(provided, exponent):
            whose = f" for rock type {lacking[0]}" if lacking[0] else ""
            fix = "State it, or fit it to plugs under [core]."
            yield f"parameters.{exponent}: missing{whose}. {fix}"
    equation, shale = equation_of(settings, zone, provided.clay_corrected), settings.shale_in(zone)
    terms = EQUATIONS[equation].terms
    if "rwb" in terms:
        laws = [stated_law(settings, zone, "m", rock) for rock in net_types(settings)]
        if any((s[1].a and s[1].a.as_data() != 1) if s else provided.free_a for s in laws):
            yield f"equation: {A_WITH_DUAL_WATER}. Leave out a, and the winsauer model."
        if not (settings.water.rwb or provided.rwb):
            yield f"water.rwb: missing. The {equation} equation needs it, or an [rwa] section."
    if "b" in terms and not (shale.b or settings.temperature):
        yield "shale.b: missing. Waxman-Smits needs it, or a [temperature] to work it out from."
    if "rsh" in terms and not shale.rsh:
        yield f"shale.rsh: missing. The {equation} equation needs the shale's resistivity."
    if EQUATIONS[equation].laminar and not shale.porosity:
        yield f"shale.porosity: missing. The {equation} equation needs the shale's total porosity."


def _sharing_errors(settings: Settings) -> Iterator[str]:
    roles: dict[str, str] = {}
    for name in (compartment for zone in settings.zones for compartment in settings.parts(zone)):
        for key in VOLUMETRIC:
            shared = getattr(settings.zone(name), key, None)
            if not isinstance(shared, str):
                continue
            # A gas cap's contact is its oil rim's upper one.
            role = key.removeprefix("upper_").replace("free_water_level", "contact")
            if shared not in settings.shared:
                yield (
                    f"zones.{name}.{key}: '{shared}' is not under [shared]. A number takes no "
                    f"quotes. {suggestion(shared, settings.shared) if settings.shared else ''}"
                ).strip()
            elif roles.setdefault(shared, role) != role:
                yield f"shared.{shared}: it is used both as {roles[shared]} and as {key}. Split it."


def _correlation_errors(settings: Settings) -> list[str]:
    known, pairs, errors = volumetric_inputs(settings), set(), []
    for position, correlation in enumerate(settings.correlations, 1):
        key, pair = f"correlations[{position}]", frozenset(correlation.between)
        for name in sorted(pair - set(known)):
            errors.append(f"{key}: no input is named '{name}'. {suggestion(name, known)}")
        if len(pair) < 2 or pair in pairs:
            errors.append(f"{key}: name two different inputs, and each pair once.")
        pairs.add(pair)
    if pairs and not errors and np.linalg.eigvalsh(correlation_matrix(settings)[1]).min() < -1e-9:
        errors.append(
            "correlations: these values cannot all hold at once (a pair left out counts as 0). "
            "Weaken them, or state the missing pairs."
        )
    return errors
