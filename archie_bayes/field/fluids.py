"""What the wells' net rock shows of the fluids, and where that contradicts a stated contact."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import Unit
from archie_bayes.settings.assumptions import IN_SEGMENT, Settings

OIL_SW, WATER_SW = 0.6, 0.85
LEAST_OIL, LEAST_WATER = 2.0, 3.0
"""Metres of it on end. Less may be noise."""
GOOD_ROCK = 0.85
"""Of the porosity that holds the oil. Poorer rock may be wet well above the level."""
TOLERANCE = 5.0
"""Metres by which water may lie above another well's oil, from its rock and its depth error."""
LONGEST_WET_FRINGE = 30.0
"""Metres that the level may lie below the shallowest water in good rock."""


class Fluids(NamedTuple):
    """The vertical depths of each well's deepest oil and shallowest water, where it has any."""

    oil: dict[str, float]
    water: dict[str, float]

    def without(self, wells: list[str]) -> "Fluids":
        return Fluids(*({k: v for k, v in each.items() if k not in wells} for each in self))

    def clashes(self) -> dict[str, list[str]]:
        """For each well, those whose oil lies below its water."""
        found = {
            wet: [well for well, depth in self.oil.items() if depth > top + TOLERANCE]
            for wet, top in self.water.items()
        }
        return {wet: wells for wet, wells in found.items() if wells}


def fluids_in(blocks: pd.DataFrame) -> Fluids:
    blocks = blocks[~blocks["swept"]]
    oily = blocks["sw"] < OIL_SW
    usual = blocks.loc[oily if oily.any() else ~oily, "porosity"].median()
    good, fluids = blocks["porosity"] >= GOOD_ROCK * usual, Fluids({}, {})
    for well, own in blocks.groupby("well"):
        if (oil := in_runs(own, oily[own.index].to_numpy(), LEAST_OIL)).any():
            fluids.oil[str(well)] = float(own["depth"][oil].max())
        own = own[good[own.index] | oily[own.index]]
        if (water := in_runs(own, (own["sw"] > WATER_SW).to_numpy(), LEAST_WATER)).any():
            fluids.water[str(well)] = float(own["depth"][water].min())
    return fluids


def in_runs(blocks: pd.DataFrame, chosen: Flags, least: float) -> Flags:
    """Those of one well's chosen blocks that lie in a run of at least this thickness."""
    if not chosen.any():
        return chosen
    run = np.cumsum(~chosen)
    return chosen & (np.bincount(run, chosen * blocks["thickness"].to_numpy())[run] >= least - 0.05)


def odd_wells(fluids: Fluids, deepest_level: float) -> list[str]:
    """The fewest wells without which the rest can share one level.

    Between equals, the well with the water goes, unless the other's oil lies below any level that
    the prior allows.
    """
    odd: list[str] = []
    while clashes := fluids.without(odd).clashes():
        counts = dict.fromkeys([*fluids.oil, *fluids.water], 0.0)
        for wet, others in clashes.items():
            counts[wet] += len(others) + 0.25 + 1e6 * (wet in others)
            for well in others:
                counts[well] += 1 + 0.5 * (fluids.oil[well] > deepest_level + TOLERANCE)
        odd.append(max(counts, key=counts.__getitem__))
    return odd


def swept_advice(blocks: pd.DataFrame, unit: Unit) -> str:
    top, base = np.floor(blocks["md"].min() / unit.size), np.ceil(blocks["md"].max() / unit.size)
    return (
        "Porous rock of low permeability reads the same, and never held hydrocarbon. If it is "
        f"swept or perched water, give the well swept = [[{top:.0f}, {base:.0f}]]."
    )


def clash_notices(
    part: str, blocks: pd.DataFrame, odd: list[str], left_out: bool, unit: Unit
) -> Iterator[Notice]:
    clashes = (fluids := fluids_in(blocks)).clashes()
    swept = [well for well in odd if well in clashes.get(well, ())]
    done = "Left out of the height function" if left_out else "Its water counts against the volume"
    for well in swept:
        own = blocks[(blocks["well"] == well) & (blocks["depth"] < fluids.oil[well])]
        wet = own[(own["sw"] > WATER_SW) & (own["depth"] >= fluids.water[well])]
        yield Notice(
            "possibly_swept",
            f"Zone {part}: {some([well])} may be swept by production: good rock holds water from "
            f"{fluids.water[well] / unit.size:.0f} {unit.label} TVDSS, above the well's own "
            f"hydrocarbon. {done}. {swept_advice(wet, unit)}",
            part,
        )
    if apart := [well for well in odd if well not in swept]:
        wet = next(w for w, others in clashes.items() if {w, *others} & set(apart))
        oily = max(clashes[wet], key=fluids.oil.__getitem__)
        yield Notice(
            "levels_differ",
            f"Zone {part}: {some(apart)} cannot share one free-water level with the other wells: "
            f"'{wet}' has water at {fluids.water[wet] / unit.size:.0f} {unit.label}, and '{oily}' "
            f"hydrocarbon at {fluids.oil[oily] / unit.size:.0f}. {done}. Look for a sealing fault, "
            "rock swept by production, or a wrong datum.",
            part,
        )


def check_level(part: str, fluids: Fluids, prior: Floats, unit: Unit) -> Iterator[Notice]:
    """`prior` is equally likely depths in metres. One that the logs rule out is refused, unless
    it is a single depth."""
    deepest_oil, fixed = max(fluids.oil.values(), default=-np.inf), not np.ptp(prior)
    water = [depth for depth in fluids.water.values() if depth > deepest_oil - TOLERANCE]
    allowed = prior >= deepest_oil - 2 - TOLERANCE * fixed
    allowed &= prior <= min(water, default=np.inf) + LONGEST_WET_FRINGE
    if allowed.mean() >= 0.005:
        return
    shallow = deepest_oil > np.median(prior)
    fluid, depths = ("hydrocarbon down", fluids.oil) if shallow else ("water up", fluids.water)
    well = (max if shallow else min)(depths, key=depths.__getitem__)
    found = (
        f"well {well} has {fluid} to {depths[well] / unit.size:.0f} {unit.label} below sea level, "
        f"which a free-water level near {np.median(prior) / unit.size:.0f} does not allow. Check "
        "the level, the well's datum and survey, and Rw."
    )
    if not fixed:
        raise InputError(f"zones.{part}.free_water_level: {found}")
    yield Notice("level_contradicted", f"Zone {part}: {found}", part)


def check_contact(settings: Settings, part: str, fluids: Fluids) -> Iterator[Notice]:
    """Where the logs rule out nine tenths of a stated contact's range."""
    stated, unit = settings.zone_input(part, "contact"), settings.unit.length
    assert stated
    high, low = stated[1].at_score(np.array([-Z90, Z90])) * unit.size
    deeper = {well: depth for well, depth in fluids.oil.items() if depth > low + TOLERANCE}
    if deeper and not _lies_on_a_rim(settings, part, stated[1].median):
        yield Notice(
            "hydrocarbon_below_contact",
            f"Zone {part}: the logs show hydrocarbon below the contact in {some(list(deeper))}, "
            f"down to {max(deeper.values()) / unit.size:.0f} {unit.label} below sea level. It is "
            "not counted. Unless it is residual, or an oil rim, check the contact and the datums.",
            part,
        )
    # Water above a well's own hydrocarbon says nothing of the contact.
    legs = {w: top for w, top in fluids.water.items() if top > fluids.oil.get(w, -np.inf)}
    wet = {well: top for well, top in legs.items() if top < high - TOLERANCE}
    if wet and fluids.oil and settings.zone(part).shape:
        yield Notice(
            "water_above_contact",
            f"Zone {part}: good rock holds water above the contact in {some(list(wet))}, up to "
            f"{min(wet.values()) / unit.size:.0f} {unit.label} below sea level. It is taken for a "
            "transition zone. Check the contact and the datums, and look for a sealing fault or "
            "swept rock.",
            part,
        )


def _lies_on_a_rim(settings: Settings, part: str, contact: float) -> bool:
    """Whether the study has another zone for the hydrocarbon below this contact."""
    zone = part.partition(IN_SEGMENT)[0]
    return any(
        other in settings.same_rock(zone) or abs(rim[1].median - contact) < TOLERANCE
        for other in settings.zones.keys() - {zone}
        if (rim := settings.zone_input(other, "upper_contact"))
    )
