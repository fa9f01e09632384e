"""Notices on settings that can be used, but perhaps not as their author meant."""

from collections.abc import Iterator
from itertools import combinations
from math import isclose
from operator import attrgetter

from archie_bayes.common.distributions import Distribution
from archie_bayes.common.notices import Notice
from archie_bayes.physics.saturation import EQUATIONS, equations_with
from archie_bayes.study.assumptions import (
    Settings,
    limits_of,
)
from archie_bayes.study.setting_checks import (
    SHALE_READINGS,
    Provided,
    equation_of,
    range_text,
    stated_law,
    uncertain_inputs,
)

NEGLIGIBLE_TAIL = 1e-4
USED_BY = {
    **{f"shale.{term}": equations_with(term) for term in ("rsh", "qv", "b")},
    "shale.porosity": (*equations_with("swb"), "laminated"),
    "shale.rsh_vertical": ("laminated",),
    "water.rwb": equations_with("rwb"),
}


def setting_notices(settings: Settings, zones: list[str], provided: Provided) -> list[Notice]:
    """Return notices on settings that can be used, but perhaps not as their author meant."""
    notices = [*_truncations(settings), *_overlaps(settings), *_rims(settings)]
    parts = [settings.zone(name) for zone in settings.zones for name in settings.parts(zone)]
    uses_height = any(keys.shape or keys.free_water_level for keys in parts) or provided.swept
    if settings.saturation_height.model_fields_set and not uses_height:
        need = "a zone with area_depth, a map or a free_water_level"
        notices.append(_unused("saturation_height", "[saturation_height]", need))
    for zone in zones:
        notices += _law_notices(settings, zone, provided)
    if zones:
        equations = {equation_of(settings, zone, provided.clay_corrected) for zone in zones}
        notices += _clay_notices(settings, equations, provided)
    for zone in zones:
        notices += _rock_notices(settings, zone, provided)
    return list(dict.fromkeys(notices))


def _unused(key: str, setting: str, need: str) -> Notice:
    return Notice("setting_unused", f"{setting} was not used: it needs {need}.", key, "info")


def _truncations(settings: Settings) -> Iterator[Notice]:
    for key, limit_key, stated in uncertain_inputs(settings):
        low, high = limits_of(limit_key)
        if (share := stated.share_outside(low, high)) > NEGLIGIBLE_TAIL:
            yield Notice(
                "distribution_truncated",
                f"{key} = {stated} was truncated: it must be {range_text(low, high)}, and "
                f"{100 * share:.2g}% of it is not. The rest was scaled up, which shifts its "
                "mean. A lognormal or triangular distribution avoids this.",
                key,
            )


def _overlaps(settings: Settings) -> Iterator[Notice]:
    mapped = {
        name: (zone.shape, zone.boundary, zone.segments)
        for name, zone in settings.zones.items()
        if zone.shape and not zone.upper_contact
    }
    for first, second in combinations(mapped, 2):
        if mapped[first] == mapped[second]:
            yield Notice(
                "zones_share_rock",
                f"Zones {first} and {second} have the same top, so they count the same rock "
                "twice. Give each its own top, or give an oil rim the gas's base as "
                "upper_contact.",
                second,
            )


def _rims(settings: Settings) -> Iterator[Notice]:
    """An oil rim must begin where its gas cap ends, in every realisation."""
    linked = [set(correlation.between) for correlation in settings.correlations]
    for zone in settings.zones:
        others = (other for other in settings.same_rock(zone) if other != zone)
        above = (compartment for other in others for compartment in settings.parts(other))
        caps = [drawn for name in above if (drawn := settings.zone_input(name, "contact"))]
        for compartment in settings.parts(zone) if caps else ():
            if not (drawn := settings.zone_input(compartment, "upper_contact")):
                continue
            name, upper = drawn
            other, cap = min(caps, key=lambda c: (c[0] != name, abs(c[1].median - upper.median)))
            together = other == name or {name, other} in linked
            if not isclose(cap.median, upper.median, abs_tol=0.5):
                outcome = "counted twice" if cap.median > upper.median else "left out"
                yield Notice(
                    "contacts_mismatch",
                    f"Zone {compartment}: upper_contact is {upper.median:g} and {other} is "
                    f"{cap.median:g}, so the rock between them is {outcome}. Give both one "
                    "depth, under [shared].",
                    compartment,
                )
            elif not (together or (upper.is_fixed and cap.is_fixed)):
                yield Notice(
                    "contacts_mismatch",
                    f"Zone {compartment}: upper_contact and {other} are drawn apart, so the "
                    "two zones overlap in some realisations and leave a gap in others. State "
                    "that contact once, under [shared].",
                    compartment,
                )


def _clay_notices(settings: Settings, equations: set[str], provided: Provided) -> Iterator[Notice]:
    for key, users in USED_BY.items():
        if attrgetter(key)(settings) and equations.isdisjoint(users):
            yield _unused(key, key, f'a shaly-sand equation, as equation = "{users[0]}"')
    if provided.rwb and equations.isdisjoint(equations_with("rwb")):
        yield _unused("rwa", "The Rwb from [rwa]", 'equation = "dual_water"')


def _rock_notices(settings: Settings, zone: str, provided: Provided) -> Iterator[Notice]:
    equation, shale = equation_of(settings, zone, provided.clay_corrected), settings.shale_in(zone)
    keys = " and ".join(f"shale.{key}" for key in SHALE_READINGS if getattr(shale, key))
    if keys and EQUATIONS[equation].total_porosity:
        yield Notice(
            "effective_porosity",
            f"The {equation} equation takes total porosity, but with {keys} the porosity is "
            f"effective, which understates the hydrocarbon. Remove {keys}.",
        )
    porosity, compartments = settings.porosity_in(zone), map(settings.zone, settings.parts(zone))
    if porosity and porosity.hydrocarbon_density and any(c.gas_oil_contact for c in compartments):
        yield Notice(
            "hydrocarbon_in_porosity",
            f"Zone {zone} has a gas cap, and one hydrocarbon_density corrects both its gas and its "
            "oil, so one of them has the wrong porosity. Make the oil rim a zone of its own, with "
            "an upper_contact, and give each zone its own hydrocarbon_density.",
            zone=zone,
        )


def _law_notices(settings: Settings, zone: str, provided: Provided) -> Iterator[Notice]:
    equation = equation_of(settings, zone, provided.clay_corrected)
    stated = {exponent: stated_law(settings, zone, exponent) for exponent in ("m", "n")}
    if provided.core and not all(stated.values()):
        if equation != "archie" and not provided.clay_corrected:
            yield Notice(
                "clay_counted_twice",
                f"The {equation} equation is used with exponents fitted to plugs as they were. "
                "If those plugs are shaly, their clay is counted twice and the oil overstated. "
                "Fit clean plugs only, or plugs with Qv under the waxman_smits model.",
            )
        if equation == "archie" and provided.clay_corrected:
            yield Notice(
                "clay_free_exponents",
                f"Zone {zone} uses Archie's equation with the clay-free exponents m* and n*. "
                "That is right only where the rock is clean.",
                zone,
            )
    if law := stated["m"]:
        key, table = law
        if all(isinstance(v, Distribution) and not v.is_fixed for v in (table.a, table.m)):
            yield Notice(
                "a_and_m_independent",
                f"{key}: a and m are drawn independently. Values fitted together trade off, so "
                "this overstates the range. Fit the plugs under [core], or fix one of the two.",
                key,
            )
