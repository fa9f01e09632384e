"""Each well's deepest oil and shallowest water, and their conflicts with a contact or level."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import StudyUnit
from archie_bayes.contacts.height_blocks import no_blocks, samples_of, well_blocks
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.assumptions import IN_SEGMENT, Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.outcome import Wells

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
        """Return the same depths without these wells'."""
        return Fluids(*({k: v for k, v in depths.items() if k not in wells} for depths in self))

    def clashes(self) -> dict[str, list[str]]:
        """Return, for each well with water, the wells whose oil lies below that water."""
        deeper = {
            wet: [well for well, depth in self.oil.items() if depth > top + TOLERANCE]
            for wet, top in self.water.items()
        }
        return {wet: wells for wet, wells in deeper.items() if wells}


def fluids_in(blocks: pd.DataFrame) -> Fluids:
    """Find each well's deepest oil, and its shallowest water in good rock."""
    blocks = blocks[~blocks["swept"]]
    oily = blocks["sw"] < OIL_SW
    usual = blocks.loc[oily if oily.any() else ~oily, "porosity"].median()
    good, fluids = blocks["porosity"] >= GOOD_ROCK * usual, Fluids({}, {})
    for well, logged in blocks.groupby("well"):
        if (oil := in_runs(logged, oily[logged.index].to_numpy(), LEAST_OIL)).any():
            fluids.oil[str(well)] = float(logged["depth"][oil].max())
        logged = logged[good[logged.index] | oily[logged.index]]
        if (water := in_runs(logged, (logged["sw"] > WATER_SW).to_numpy(), LEAST_WATER)).any():
            fluids.water[str(well)] = float(logged["depth"][water].min())
    return fluids


def in_runs(blocks: pd.DataFrame, chosen: Flags, least: float) -> Flags:
    """Flag those of one well's chosen blocks that lie in a run of at least this thickness."""
    if not chosen.any():
        return chosen
    run = np.cumsum(~chosen)
    return chosen & (np.bincount(run, chosen * blocks["thickness"].to_numpy())[run] >= least - 0.05)


def odd_wells(fluids: Fluids, deepest_level: float) -> list[str]:
    """Return the fewest wells without which the rest can share one level.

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


@dataclass(frozen=True)
class FluidColumn:
    """What the wells of one zone or segment show. Some of the `wells` may have no net rock."""

    wells: list[str]
    blocks: pd.DataFrame
    fluids: Fluids

    def without(self, well: str) -> "FluidColumn":
        """Return what the other wells show."""
        blocks = self.blocks[self.blocks["well"] != well]
        return FluidColumn([name for name in self.wells if name != well], blocks, fluids_in(blocks))

    @property
    def dry(self) -> set[str]:
        """The wells that show water, or no net rock, and no hydrocarbon."""
        barren = set(self.wells) - set(self.blocks["well"])
        return {*self.fluids.water, *barren} - self.fluids.oil.keys()


def read_columns(ensemble: Ensemble, wells: Wells, geometry: Geometry) -> dict[str, FluidColumn]:
    """Cut the wells' logs into blocks, for each zone or segment that has a contact."""
    settings = ensemble.settings
    parts = [p for z in settings.zones for p in settings.parts(z) if settings.zone(p).has_contact]
    by_well: dict[str, dict[str, pd.DataFrame]] = {compartment: {} for compartment in parts}
    for name, summary in wells.summaries.items():
        entered = {geometry.part_of(name, zone): zone for zone in summary.zones}
        curves = wells.curves(name) if entered.keys() & by_well.keys() else pd.DataFrame()
        for compartment in entered.keys() & by_well.keys():
            rows = curves[curves["zone"].isin(settings.same_rock(entered[compartment]))]
            samples = samples_of(rows, settings.unit.length.size)
            cuts = median_contacts(ensemble, compartment)
            by_well[compartment][name] = well_blocks(name, samples, cuts)
    columns = {}
    for compartment, logged in by_well.items():
        blocks = pd.concat([no_blocks(), *logged.values()], ignore_index=True)
        columns[compartment] = FluidColumn(list(logged), blocks, fluids_in(blocks))
    return columns


def contact_name(settings: Settings, compartment: str, key: str = "contact") -> str:
    """Return the name under which a contact is drawn, or "" if the study does not state it."""
    return (settings.zone_input(compartment, key) or [""])[0]


def median_contacts(ensemble: Ensemble, compartment: str) -> list[float]:
    """Return the upper and the lower contact in metres, at their medians."""
    size = ensemble.settings.unit.length.size
    drawn = (ensemble.zone_input(compartment, key) for key in ("upper_contact", "contact"))
    return [-np.inf if depth is None else float(depth[ensemble.centre]) * size for depth in drawn]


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
