"""Warnings on settings that can be used, but perhaps not as their author meant."""

from collections.abc import Iterator
from itertools import combinations
from math import isclose

from archie_bayes.common.notices import Notice
from archie_bayes.settings.assumptions import Settings, limits_of
from archie_bayes.settings.conflicts import (
    Provided,
    equation_of,
    range_text,
    stated_law,
    uncertain_inputs,
)

NEGLIGIBLE_TAIL = 1e-4
ON_TOTAL_POROSITY = ("dual_water", "waxman_smits")
USED_BY = {
    "shale.rsh": ("simandoux", "modified_simandoux", "indonesia"),
    "shale.qv": ("waxman_smits",),
    "shale.b": ("waxman_smits",),
    "shale.porosity": ("dual_water",),
    "water.rwb": ("dual_water",),
}


def cautions(settings: Settings, zones: list[str], provided: Provided) -> list[Notice]:
    found = [*_truncations(settings), *_overlaps(settings), *_rims(settings)]
    parts = [settings.zone(part) for zone in settings.zones for part in settings.parts(zone)]
    uses_height = any(p.shape or p.free_water_level for p in parts) or provided.swept
    if settings.saturation_height.model_fields_set and not uses_height:
        found.append(
            Notice(
                "setting_unused",
                "[saturation_height] was not used: it needs a zone with area_depth, a map or a "
                "free_water_level.",
                "saturation_height",
                "info",
            )
        )
    for zone in zones:
        found += _law_cautions(settings, zone, provided)
    if zones:
        equations = {equation_of(settings, zone, provided.clay_corrected) for zone in zones}
        found += _clay_cautions(settings, equations, provided)
    return list(dict.fromkeys(found))


def _truncations(settings: Settings) -> Iterator[Notice]:
    for key, limit_key, stated in uncertain_inputs(settings):
        low, high = limits_of(limit_key)
        if (share := stated.share_outside(low, high)) > NEGLIGIBLE_TAIL:
            yield (
                Notice(
                    "distribution_truncated",
                    f"{key} = {stated} was truncated: it must be {range_text(low, high)}, and "
                    f"{100 * share:.2g}% of it is not. The rest was scaled up, which shifts its "
                    "mean. A lognormal or triangular distribution avoids this.",
                    key,
                )
            )


def _overlaps(settings: Settings) -> Iterator[Notice]:
    mapped = {
        k: z.shape and (z.shape, z.boundary, z.segments)
        for k, z in settings.zones.items()
        if not z.upper_contact
    }
    for first, second in combinations(mapped, 2):
        if mapped[first] and mapped[first] == mapped[second]:
            yield (
                Notice(
                    "zones_share_rock",
                    f"Zones {first} and {second} have the same top, so they count the same rock "
                    "twice. Give each its own top, or give an oil rim the gas's base as "
                    "upper_contact.",
                    second,
                )
            )


def _rims(settings: Settings) -> Iterator[Notice]:
    """An oil rim must begin where its gas cap ends, in every realisation."""
    linked = [set(each.between) for each in settings.correlations]
    for zone in settings.zones:
        above = [p for z in settings.same_rock(zone) if z != zone for p in settings.parts(z)]
        caps = [found for part in above if (found := settings.zone_input(part, "contact"))]
        for part in settings.parts(zone) if caps else ():
            if not (found := settings.zone_input(part, "upper_contact")):
                continue
            name, upper = found
            other, cap = min(caps, key=lambda c: (c[0] != name, abs(c[1].median - upper.median)))
            together = other == name or {name, other} in linked
            if not isclose(cap.median, upper.median, abs_tol=0.5):
                fault = "counted twice" if cap.median > upper.median else "left out"
                yield (
                    Notice(
                        "contacts_mismatch",
                        f"Zone {part}: upper_contact is {upper.median:g} and {other} is "
                        f"{cap.median:g}, so the rock between them is {fault}. Give both one "
                        "depth, under [shared].",
                        part,
                    )
                )
            elif not (together or (upper.is_fixed and cap.is_fixed)):
                yield (
                    Notice(
                        "contacts_mismatch",
                        f"Zone {part}: upper_contact and {other} are drawn apart, so the two zones "
                        "overlap in some realisations and leave a gap in others. State that "
                        "contact once, under [shared].",
                        part,
                    )
                )


def _clay_cautions(settings: Settings, equations: set[str], provided: Provided) -> Iterator[Notice]:
    for key, users in USED_BY.items():
        section, name = key.split(".")
        if getattr(getattr(settings, section), name) and not equations & set(users):
            yield Notice(
                "setting_unused",
                f'{key} was not used: it needs a shaly-sand equation, as equation = "{users[0]}".',
                key,
                "info",
            )
    if provided.rwb and "dual_water" not in equations:
        yield Notice(
            "setting_unused",
            'The Rwb from [rwa] was not used: it needs equation = "dual_water".',
            "rwa",
            "info",
        )
    in_shale = [k for k in ("density", "neutron_porosity", "dt") if getattr(settings.shale, k)]
    keys = " and ".join(f"shale.{key}" for key in in_shale)
    for equation in sorted(equations & set(ON_TOTAL_POROSITY)) if keys else ():
        yield Notice(
            "effective_porosity",
            f"The {equation} equation takes total porosity, but with {keys} the porosity is "
            f"effective, which understates the hydrocarbon. Remove {keys}.",
        )


def _law_cautions(settings: Settings, zone: str, provided: Provided) -> Iterator[Notice]:
    equation = equation_of(settings, zone, provided.clay_corrected)
    stated = {exponent: stated_law(settings, zone, exponent) for exponent in ("m", "n")}
    if provided.core and not all(stated.values()):
        if equation != "archie" and not provided.clay_corrected:
            yield (
                Notice(
                    "clay_counted_twice",
                    f"The {equation} equation is used with exponents fitted to plugs as they were. "
                    "If those plugs are shaly, their clay is counted twice and the oil overstated. "
                    "Fit clean plugs only, or plugs with Qv under the waxman_smits model.",
                )
            )
        if equation == "archie" and provided.clay_corrected:
            yield (
                Notice(
                    "clay_free_exponents",
                    f"Zone {zone} uses Archie's equation with the clay-free exponents m* and n*. "
                    "That is right only where the rock is clean.",
                    zone,
                )
            )
    if found := stated["m"]:
        key, table = found
        if table.a and table.m and not (table.a.is_fixed or table.m.is_fixed):
            yield (
                Notice(
                    "a_and_m_independent",
                    f"{key}: a and m are drawn independently. Values fitted together trade off, so "
                    "this overstates the range. Fit the plugs under [core], or fix one of the two.",
                    key,
                )
            )
