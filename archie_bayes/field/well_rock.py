"""The wells' sums in a group of zones, as the observations of the rock model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import share_of
from archie_bayes.contacts.height_function import Height
from archie_bayes.field.covariance import Layers
from archie_bayes.field.rock_model import Property
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.kernel_inputs import LAYERS
from archie_bayes.wells.outcome import Wells, ZoneSummary, ZoneSums
from archie_bayes.wells.rock_types import NO_TYPE

SUMS = COUNT, THICKNESS, GROSS, NET, PORE, WATER, PORE_IN_COLUMN = range(7)
"""The first two are of the wells that measure the zone's thickness."""
PROPERTIES = {
    "thickness": (THICKNESS, COUNT),
    "net_to_gross": (NET, GROSS),
    "porosity": (PORE, NET),
    "sw": (WATER, PORE),
}
"""Each is the ratio of two sums, and their product in this order is the water."""
SHARE = "share of "
"""With a rock type's name, the property that is its share of the pores that have a type."""
VARIANCE_SHARES = np.array([1.25, 0.5, 0.35, 0.15])
"""How the prior divides the stated scatter among them. With the first, quality has the share of
the column's variance that the two defaults give it."""
SHARE_SCATTER = 0.5
"""The prior mean of a share's sd between wells, as a share of the most that it could be."""
LOOSEST_PACKING = 1 - np.pi / 6
"""The porosity of spheres in cubic packing. Only wells that come near it can show a higher one."""
WETTEST = 0.8
"""Above this, a change of Sw is no longer a small change of the hydrocarbon."""


@dataclass(frozen=True, eq=False)
class WellRock:
    """Zones with one kind of geometry. With a shape each has `LAYERS` layers, whose sums take in
    the rock on both sides of the contacts. Otherwise it is one layer, between the contacts."""

    wells: Wells
    zones: list[str]
    heights: Mapping[str, Height]
    """Of the zones' parts."""

    @property
    def settings(self) -> Settings:
        """The study's settings."""
        return self.wells.ensemble.settings

    @cached_property
    def layered(self) -> bool:
        """True where the zones have maps or area-depth tables."""
        return bool(self.settings.zone(self.zones[0]).shape)

    @cached_property
    def by_column(self) -> bool:
        """True where the zones have `area`, so that the wells give the thickness."""
        return self.settings.zone(self.zones[0]).area is not None

    @cached_property
    def names(self) -> list[str]:
        """The wells that have any of the zones."""
        summaries = self.wells.summaries.items()
        return [well for well, summary in summaries if summary.zones.keys() & self.zones]

    def drilled(self, zone: str) -> dict[str, ZoneSummary]:
        """Return the zone's summary in each well that has it."""
        summaries = self.wells.summaries.items()
        return {well: summary.zones[zone] for well, summary in summaries if zone in summary.zones}

    def layers_of(self, zone: str) -> Indices:
        """Return a zone's layers, counted through the whole group."""
        count = LAYERS if self.layered else 1
        return self.zones.index(zone) * count + np.arange(count)

    def sums(self, well: str) -> Floats:
        """Return a well's sums by (`SUMS`, layer, realisation), in metres.

        On a map they are for a layer one metre thick.
        """
        by_zone, ensemble = self.wells.sums(well), self.wells.ensemble
        count = LAYERS if self.layered else 1
        sums = np.zeros((len(SUMS), len(self.zones), count, ensemble.size))
        for k, zone in enumerate(self.zones):
            if not self.layered:
                sums[:, k, 0] = self._column(by_zone[zone]) if zone in by_zone else 0
                sums[:GROSS, k] *= (
                    well not in self.not_crossing[zone] or well in self.stand_ins[zone]
                )
                continue
            for name in self.settings.same_rock(zone):
                if name in by_zone and (layers := by_zone[name].layers):
                    sums[GROSS, k] += layers.thickness[:, None]
                    sums[NET:PORE_IN_COLUMN, k] += layers.net, layers.pore, layers.water
                    sums[PORE_IN_COLUMN, k] += layers.pore_in_column * (name == zone)
            # A map gives the thickness, so a thick well then counts for no more than a thin one.
            if self.settings.zone(zone).top_surface and sums[GROSS, k].any():
                sums[:, k] /= sums[GROSS, k].max()
        return sums.reshape(len(SUMS), -1, ensemble.size)

    def _column(self, sums: ZoneSums) -> Floats | float:
        """Return the `SUMS` of a zone with no layers.

        With `area`, a well counts in all realisations or in none. If it came and went with the
        contact, its thin column would make a deeper contact hold less.
        """
        above = sums.above_contact
        if np.mean(above[self.wells.ensemble.study] > 0) < (0.5 if self.by_column else 1e-9):
            return 0.0
        water = sums.pore - sums.hydrocarbon
        return np.array([np.ones_like(above), above, above, sums.net, sums.pore, water, sums.pore])

    @cached_property
    def not_crossing(self) -> dict[str, list[str]]:
        """The wells that give only a least thickness, by zone with `area`.

        One that reaches the contact, or is already thicker than the others' mean, is left out.
        """
        ensemble, short = self.wells.ensemble, {zone: list[str]() for zone in self.zones}
        for zone in self.zones if self.by_column else ():
            drilled = self.drilled(zone)
            usual = np.mean([entry.gross for entry in drilled.values() if entry.crossed] or np.inf)
            drawn, size = ensemble.zone_input(zone, "contact"), self.settings.unit.length.size
            contact = np.inf if drawn is None else drawn[ensemble.centre] * size
            short[zone] = [
                well
                for well, entry in drilled.items()
                if not entry.crossed and entry.gross < min(usual, contact - entry.top_tvdss)
            ]
        return short

    @cached_property
    def stand_ins(self) -> dict[str, list[str]]:
        """By zone in which no well measures the thickness, the steep wells that end inside it."""
        stand_ins = {zone: list[str]() for zone in self.zones}
        for zone, short in self.not_crossing.items():
            drilled = self.drilled(zone)
            others = (self.wells.sums(well)[zone] for well in drilled if well not in short)
            if short and not any(np.any(self._column(sums)) for sums in others):
                stand_ins[zone] = [well for well in short if drilled[well].steep]
        return stand_ins

    @cached_property
    def means(self) -> Floats:
        """The mean sums over the study's realisations, by (`SUMS`, well, layer)."""
        study = self.wells.ensemble.study
        return np.stack([self.sums(well)[..., study].mean(axis=2) for well in self.names], axis=1)

    def logged(self, zone: str) -> list[str]:
        """Return the wells that inform the zone."""
        has = self.means[GROSS][:, self.layers_of(zone)].any(axis=1)
        return [well for well, informs in zip(self.names, has, strict=True) if informs]

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """The wells' blocks of net rock.

        Each has the `row` of its well and the `slot` of its layer in `means`, its `pore` volume on
        their scale, and the `function`'s mean Sw.
        """
        rows, tables = {well: k for k, well in enumerate(self.names)}, []
        for zone in self.zones:
            for height in (self.heights[compartment] for compartment in self.settings.parts(zone)):
                blocks = height.blocks
                function = [
                    height.at_blocks(blocks.iloc[start : start + 2000]).mean(axis=0)
                    for start in range(0, len(blocks), 2000)
                ]
                row, layers = blocks["well"].map(rows).astype(int), self.layers_of(zone)
                sw = np.concatenate([np.zeros(0), *function])
                tables.append(blocks.assign(row=row, slot=layers[blocks["layer"]], function=sw))
        blocks = pd.concat(tables, ignore_index=True)
        blocks["sw"] = blocks["sw"].mask(blocks["swept"], blocks["function"])
        share = blocks["thickness"] / blocks.groupby(["row", "slot"])["thickness"].transform("sum")
        net = share * self.means[NET][blocks["row"], blocks["slot"]]
        return blocks.assign(pore=net * blocks["porosity"])

    def by_layer(self, values: "pd.Series[float] | float") -> Floats:
        """Sum the blocks' pore volume times `values`, by (well, layer)."""
        sums, blocks = np.zeros(self.means.shape[1:]), self.blocks
        np.add.at(sums, (blocks["row"], blocks["slot"]), (blocks["pore"] * values).to_numpy(float))
        return sums

    @cached_property
    def ratios(self) -> dict[str, tuple[Floats, Floats]]:
        """Each property's two sums, by (well, layer).

        With layers, "sw" is the logged water over the height function's, between the contacts.
        """
        ratios = {name: (self.means[k], self.means[j]) for name, (k, j) in PROPERTIES.items()}
        if self.layered:
            logged, function = (
                self.blocks["in_column"] * self.blocks[k] for k in ("sw", "function")
            )
            ratios["sw"] = self.by_layer(logged), self.by_layer(function)
        for k, name in enumerate(self.settings.rock_types):
            ratios[SHARE + name] = self.type_pores[k], self.type_pores[:NO_TYPE].sum(axis=0)
        return ratios

    def properties(self, grv: Floats, pooled: Callable[[Floats], Floats]) -> list[Property]:
        """Return the rock model's observations.

        `grv` is each layer's in the field, and `pooled` averages the wells that share a place.
        """
        sums, errors = [pooled(by_well) for by_well in self.means], self.settings.errors
        ratios = {name: (pooled(a), pooled(b)) for name, (a, b) in self.ratios.items()}
        pore = pooled(self.by_layer(self.blocks["in_column"])) if self.layered else sums[PORE]
        sw = min(ratios["sw"][0].sum() / max(pore.sum(), 1e-30), WETTEST)
        gross, net, pores = (sums[k].sum(axis=0) for k in (GROSS, NET, PORE))
        share = grv * share_of(pores, gross) + 1e-12 * grv
        share /= max(share.sum(), 1e-300)

        mixed = 4 * share @ np.maximum(share_of(net, gross) * (1 - share_of(net, gross)), 0)
        variances = VARIANCE_SHARES * [self.by_column, mixed, 1, 1]
        stated = errors.sd("column_scatter" if self.by_column else "quality_scatter")
        priors = dict(zip(PROPERTIES, stated * np.sqrt(variances / variances.sum()), strict=True))
        of_porosity = errors.sd("porosity_well") * net.sum() / max(pores.sum(), 1e-30)
        # Archie's Sw is about as 1 / (porosity √Rt).
        of_sw = np.hypot(of_porosity, errors.sd("rt_well") / 2) * sw / (1 - sw)
        # A layer's pores may lie below the contact, lack facies, or fall between the log's samples.
        unlogged = sums[PORE] > 0
        fraction = {"fraction": True, "ceiling": 1}
        patchy = fraction | {"patchy": self.layered}
        most_sw = share_of(pore, ratios["sw"][1]).max() or 1
        traits: dict[str, dict[str, Any]] = {
            "thickness": {},
            "net_to_gross": patchy,
            "porosity": {"log_error": of_porosity} | _porosity_bounds(*ratios["porosity"]),
            "sw": {"log_error": of_sw, "unlogged": unlogged}
            | ({"ceiling": most_sw} if self.layered else fraction),
        }
        properties = []
        for name in list(PROPERTIES)[not self.by_column :]:
            layers = self._layers(by_body=name != "sw")
            observed = Property(name, *ratios[name], layers, share, priors[name], **traits[name])
            effect = share_of(share, observed.mean) * (-sw / (1 - sw) if name == "sw" else 1)
            properties.append(replace(observed, effect=effect))
        # A share's scatter is that of the share itself, whatever it does to the hydrocarbon.
        for k, name in enumerate(SHARE + name for name in self.settings.rock_types):
            if k != self.main_type and (sizes := np.sum(ratios[name], axis=(1, 2))).all():
                mean, layers = sizes[0] / sizes[1], self._layers(by_body=True)
                prior = errors.scale * SHARE_SCATTER * np.sqrt(mean * (1 - mean))
                bounded: dict[str, Any] = patchy | {"unlogged": unlogged}
                properties.append(Property(name, *ratios[name], layers, share, prior, **bounded))
        return properties

    @cached_property
    def type_pores(self) -> Floats:
        """The pore volume by (rock type, well, layer), with the rock of no type last."""
        types = [*range(len(self.settings.rock_types)), NO_TYPE]
        if self.layered:
            return np.array([self.by_layer(self.blocks["rock_type"] == k) for k in types])
        pores, study = np.zeros((len(types), *self.means.shape[1:])), self.wells.ensemble.study
        for row, well in enumerate(self.names):
            for zone, sums in self.wells.sums(well).items():
                if zone in self.zones and sums.types is not None:
                    pores[:, row, self.zones.index(zone)] = sums.types[:, 1, study].mean(axis=1)
        return pores * (self.means[PORE] > 0)

    @property
    def main_type(self) -> int:
        """The commonest rock type, whose share is what the others leave."""
        return int(self.type_pores[:NO_TYPE].sum(axis=(1, 2)).argmax())

    def body_extents(self, zone: str) -> Iterator[tuple[str, float, float]]:
        """Yield each well that has the zone's body of rock, with that body's top and thickness."""
        for well in self.names:
            zones = self.wells.summaries[well].zones
            if body := [zones[name] for name in self.settings.same_rock(zone) if name in zones]:
                top = min(member.top_tvdss for member in body)
                yield well, top, max(member.top_tvdss + member.gross for member in body) - top

    def _layers(self, by_body: bool) -> Layers:
        """The zones, stacked by depth. A gas cap and its rim share their rock."""
        owners = [self.settings.same_rock(zone)[0] if by_body else zone for zone in self.zones]
        extents = {
            k: np.mean([extent for _, *extent in self.body_extents(k)], axis=0) for k in owners
        }
        order, count = sorted(extents, key=lambda k: extents[k][0]), LAYERS if self.layered else 1
        tops = np.cumsum([0, *(extents[k][1] for k in order)])
        positions = [order.index(k) for k in owners]
        edges = np.array([np.linspace(tops[k], tops[k + 1], count + 1) for k in positions])
        return Layers(np.repeat(positions, count), edges[:, :-1].ravel(), edges[:, 1:].ravel())


def _porosity_bounds(pore: Floats, net: Floats) -> dict[str, float]:
    """Keep net rock between half the wells' least porosity and twice their greatest."""
    if not (logged := share_of(pore, net)[net > 1e-9]).any():
        return {"ceiling": 1}
    most = np.clip(LOOSEST_PACKING, 1.2 * logged.max(), 2 * logged.max())
    return {"floor": logged.min() / 2, "ceiling": min(most, 1)}
