"""Conflicts between the fluids that the logs show and a contact or free-water level."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import StudyUnit
from archie_bayes.contacts.fluids import TOLERANCE, WATER_SW, Fluids, fluids_in
from archie_bayes.study.assumptions import IN_SEGMENT, Settings

LONGEST_WET_FRINGE = 30.0
"""Metres that the level may lie below the shallowest water in good rock."""


def swept_advice(blocks: pd.DataFrame, unit: StudyUnit) -> str:
    """Write the advice on marking these blocks as swept, with the line to paste."""
    top, base = np.floor(blocks["md"].min() / unit.size), np.ceil(blocks["md"].max() / unit.size)
    return (
        "Porous rock of low permeability reads the same, and never held hydrocarbon. If it is "
        f"swept or perched water, give the well swept = [[{top:.0f}, {base:.0f}]]."
    )


def clash_notices(
    compartment: str, blocks: pd.DataFrame, odd: list[str], left_out: bool, unit: StudyUnit
) -> Iterator[Notice]:
    """Explain why the `odd` wells do not fit one level: swept rock, or another compartment."""
    clashes = (fluids := fluids_in(blocks)).clashes()
    swept = [well for well in odd if well in clashes.get(well, ())]
    done = "Left out of the height function" if left_out else "Its water counts against the volume"
    for well in swept:
        above_oil = blocks[(blocks["well"] == well) & (blocks["depth"] < fluids.oil[well])]
        wet = above_oil[(above_oil["sw"] > WATER_SW) & (above_oil["depth"] >= fluids.water[well])]
        yield Notice(
            "possibly_swept",
            f"Zone {compartment}: {some([well])} may be swept by production: good rock holds water "
            f"from {fluids.water[well] / unit.size:.0f} {unit.label} TVDSS, above the well's own "
            f"hydrocarbon. {done}. {swept_advice(wet, unit)}",
            compartment,
        )
    if apart := [well for well in odd if well not in swept]:
        wet = next(w for w, others in clashes.items() if {w, *others} & set(apart))
        oily = max(clashes[wet], key=fluids.oil.__getitem__)
        yield Notice(
            "levels_differ",
            f"Zone {compartment}: {some(apart)} cannot share one free-water level with the other "
            f"wells: '{wet}' has water at {fluids.water[wet] / unit.size:.0f} {unit.label}, and "
            f"'{oily}' hydrocarbon at {fluids.oil[oily] / unit.size:.0f}. {done}. Look for a "
            "sealing fault, rock swept by production, or a wrong datum.",
            compartment,
        )


def check_level(
    compartment: str, fluids: Fluids, prior: Floats, unit: StudyUnit
) -> Iterator[Notice]:
    """Refuse a prior of the level that the logs rule out, or warn if it is a single depth.

    `prior` is equally likely depths in metres.
    """
    deepest_oil, fixed = max(fluids.oil.values(), default=-np.inf), not np.ptp(prior)
    water = [depth for depth in fluids.water.values() if depth > deepest_oil - TOLERANCE]
    allowed = prior >= deepest_oil - 2 - TOLERANCE * fixed
    allowed &= prior <= min(water, default=np.inf) + LONGEST_WET_FRINGE
    if allowed.mean() >= 0.005:
        return
    shallow = deepest_oil > np.median(prior)
    fluid, depths = ("hydrocarbon down", fluids.oil) if shallow else ("water up", fluids.water)
    well = (max if shallow else min)(depths, key=depths.__getitem__)
    reason = (
        f"well {well} has {fluid} to {depths[well] / unit.size:.0f} {unit.label} below sea level, "
        f"which a free-water level near {np.median(prior) / unit.size:.0f} does not allow. Check "
        "the level, the well's datum and survey, and Rw."
    )
    if not fixed:
        raise InputError(f"zones.{compartment}.free_water_level: {reason}")
    yield Notice("level_contradicted", f"Zone {compartment}: {reason}", compartment)


def check_contact(settings: Settings, compartment: str, fluids: Fluids) -> Iterator[Notice]:
    """Warn where the logs rule out nine tenths of a stated contact's range."""
    stated, unit = settings.zone_input(compartment, "contact"), settings.unit.length
    assert stated
    high, low = stated[1].at_score(np.array([-Z90, Z90])) * unit.size
    deeper = {well: depth for well, depth in fluids.oil.items() if depth > low + TOLERANCE}
    if deeper and not _lies_on_a_rim(settings, compartment, stated[1].median):
        yield Notice(
            "hydrocarbon_below_contact",
            f"Zone {compartment}: the logs show hydrocarbon below the contact in "
            f"{some(list(deeper))}, down to {max(deeper.values()) / unit.size:.0f} {unit.label} "
            "below sea level. It is not counted. Unless it is residual, or an oil rim, check the "
            "contact and the datums.",
            compartment,
        )
    # Water above a well's own hydrocarbon says nothing of the contact.
    legs = {w: top for w, top in fluids.water.items() if top > fluids.oil.get(w, -np.inf)}
    wet = {well: top for well, top in legs.items() if top < high - TOLERANCE}
    if wet and fluids.oil and settings.zone(compartment).shape:
        yield Notice(
            "water_above_contact",
            f"Zone {compartment}: good rock holds water above the contact in {some(list(wet))}, up "
            f"to {min(wet.values()) / unit.size:.0f} {unit.label} below sea level. It is taken for "
            "a transition zone. Check the contact and the datums, and look for a sealing fault or "
            "swept rock.",
            compartment,
        )


def _lies_on_a_rim(settings: Settings, compartment: str, contact: float) -> bool:
    """Tell whether the study has another zone for the hydrocarbon below this contact."""
    zone = compartment.partition(IN_SEGMENT)[0]
    return any(
        other in settings.same_rock(zone) or abs(rim[1].median - contact) < TOLERANCE
        for other in settings.zones.keys() - {zone}
        if (rim := settings.zone_input(other, "upper_contact"))
    )
