"""What a study's logs show of its fluids: each well's deepest oil and shallowest water."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags
from archie_bayes.contacts.height_blocks import no_blocks, samples_of, well_blocks
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.outcome import Wells

OIL_SW, WATER_SW = 0.6, 0.85
LEAST_OIL, LEAST_WATER = 2.0, 3.0
"""Metres of it on end. Less may be noise."""
GOOD_ROCK = 0.85
"""Of the porosity that holds the oil. Poorer rock may be wet well above the level."""
TOLERANCE = 5.0
"""Metres by which water may lie above another well's oil, from its rock and its depth error."""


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
