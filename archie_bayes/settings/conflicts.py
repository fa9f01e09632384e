"""Faults that lie between settings, and inputs that reach impossible values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import suggestion
from archie_bayes.physics.saturation import A_WITH_DUAL_WATER
from archie_bayes.settings.assumptions import FRACTION, Parameters, Settings, leaves, limits_of
from archie_bayes.settings.ensemble import VOLUMETRIC, correlation_matrix, volumetric_inputs
from archie_bayes.settings.reserved_names import name_faults
from archie_bayes.settings.statement_conflicts import statement_faults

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
    default = "waxman_smits" if clay_corrected else "archie"
    return settings.zone(zone).equation or settings.equation or default


def stated_law(
    settings: Settings, zone: str, exponent: str, rock_type: str | None = None
) -> tuple[str, Parameters] | None:
    """The table that states this exponent for a zone, or a rock type in it, with its key."""
    own = settings.rock_types[rock_type].parameters if rock_type else None
    tables = {
        f"rock_types.{rock_type}.parameters": own,
        f"zones.{zone}.parameters": settings.zone(zone).parameters,
        "parameters": settings.parameters,
    }
    return next(((k, t) for k, t in tables.items() if t and getattr(t, exponent)), None)


def faults(settings: Settings, zones: list[str], provided: Provided) -> list[str]:
    if reserved := list(name_faults(settings, zones)):
        return reserved
    found = [*_water_faults(settings, zones, provided), *volume_faults(settings)]
    for zone in zones:
        found += _law_faults(settings, zone, provided)
    return [*found, *_rock_faults(settings), *_type_faults(settings)]


def net_types(settings: Settings) -> list[str | None]:
    """The rock types that need laws. A study with none has the one type None."""
    return [name for name, each in settings.rock_types.items() if each.net] or [None]


def _type_faults(settings: Settings) -> Iterator[str]:
    owners: dict[str, str] = {}
    for name, each in settings.rock_types.items():
        if not name.strip():
            yield "rock_types: a type needs a name."
        for facies in each.facies:
            if (other := owners.setdefault(" ".join(str(facies).casefold().split()), name)) != name:
                yield f"rock_types.{name}.facies: {facies!r} is in {other} too. Keep it in one."
    if settings.rock_types and net_types(settings) == [None]:
        yield "rock_types: every type has net = false. Add a type for the reservoir's facies."


def _rock_faults(settings: Settings) -> Iterator[str]:
    shale, method = settings.shale, settings.porosity.method if settings.porosity else ""
    if method.startswith("density_neutron") and bool(shale.density) != bool(shale.neutron_porosity):
        yield "shale: a shale correction needs both density and neutron_porosity."
    readings = {"density": "density" in method, "neutron_porosity": "neutron" in method}
    unused = [key for key, used in readings.items() if getattr(shale, key) and not used]
    if unused := unused + ["dt"] * bool(shale.dt and not method):
        yield (
            f"shale: {' and '.join(unused)} would correct a porosity computed under [porosity], "
            "and that method does not use them. Remove them, or change the method."
        )
    if shale.curvature and shale.method in (None, "linear"):
        yield "shale.curvature: it needs Larionov's or Stieber's `method`."


def volume_faults(settings: Settings) -> list[str]:
    found = list(name_faults(settings)) or list(_sharing_faults(settings))
    if found:
        return found
    hints = HINTS | {limits_of("cgr"): CGR_HINTS[settings.units]}
    for key, limit_key, stated in uncertain_inputs(settings):
        low, high = limits_of(limit_key)
        if stated.share_outside(low, high) >= 0.5:
            hint = hints.get((low, high), "")
            found.append(f"{key}: {stated} must be {range_text(low, high)}.{hint}")
    return [*found, *_correlation_faults(settings), *statement_faults(settings)]


def uncertain_inputs(settings: Settings) -> Iterator[tuple[str, str, Distribution]]:
    for key, value, _ in leaves(settings):
        if isinstance(value, Distribution) and not key.startswith("shared."):
            yield key, key, value
    for name, (_, key) in volumetric_inputs(settings).items():
        if name.removeprefix("shared.") in settings.shared:
            yield name, key, settings.shared[name.removeprefix("shared.")]


def range_text(low: float, high: float) -> str:
    return f"between {low:g} and {high:g}" if np.isfinite(high) else f"at least {low:g}"


def _water_faults(settings: Settings, zones: list[str], provided: Provided) -> Iterator[str]:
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


def _law_faults(settings: Settings, zone: str, provided: Provided) -> Iterator[str]:
    for exponent in ("m", "n"):
        lacking = [k for k in net_types(settings) if not stated_law(settings, zone, exponent, k)]
        if lacking and not getattr(provided, exponent):
            whose = f" for rock type {lacking[0]}" if lacking[0] else ""
            fix = "State it, or fit it to plugs under [core]."
            yield f"parameters.{exponent}: missing{whose}. {fix}"
    equation, shale = equation_of(settings, zone, provided.clay_corrected), settings.shale
    if equation == "dual_water":
        laws = [stated_law(settings, zone, "m", each) for each in net_types(settings)]
        if any((s[1].a and s[1].a.as_data() != 1) if s else provided.free_a for s in laws):
            yield f"equation: {A_WITH_DUAL_WATER}. Leave out a, and the winsauer model."
        if not (settings.water.rwb or provided.rwb):
            yield "water.rwb: missing. The dual_water equation needs it, or an [rwa] section."
    if equation == "waxman_smits" and not (shale.b or settings.temperature):
        yield "shale.b: missing. Waxman-Smits needs it, or a [temperature] to work it out from."
    if equation in ("simandoux", "modified_simandoux", "indonesia") and not shale.rsh:
        yield f"shale.rsh: missing. The {equation} equation needs the shale's resistivity."


def _sharing_faults(settings: Settings) -> Iterator[str]:
    roles: dict[str, str] = {}
    for name in (part for zone in settings.zones for part in settings.parts(zone)):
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


def _correlation_faults(settings: Settings) -> Iterator[str]:
    known, pairs, sound = volumetric_inputs(settings), set(), True
    for position, correlation in enumerate(settings.correlations, 1):
        pair = frozenset(correlation.between)
        for name in sorted(pair - set(known)):
            sound = False
            yield f"correlations[{position}]: no input is named '{name}'. {suggestion(name, known)}"
        if len(pair) < 2 or pair in pairs:
            sound = False
            yield f"correlations[{position}]: name two different inputs, and each pair once."
        pairs.add(pair)
    if sound and pairs and np.linalg.eigvalsh(correlation_matrix(settings)[1]).min() < -1e-9:
        yield (
            "correlations: these values cannot all hold at once (a pair left out counts as 0). "
            "Weaken them, or state the missing pairs."
        )
