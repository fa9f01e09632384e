"""The wells' sums in a group of zones, as the observations of the rock model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import Layers
from archie_bayes.field.height import Height
from archie_bayes.field.rock_model import Property
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.propagation.rock_types import NO_TYPE
from archie_bayes.settings.assumptions import Settings
from archie_bayes.wells.interface import Wells, ZoneSums

SUMS = COUNT, GROSS, NET, PORE, WATER = range(5)
"""Each property is one of these over the one before it."""
PROPERTIES = ("thickness", "net_to_gross", "porosity", "sw")
SHARE = "share of "
"""With a rock type's name, the property that is its share of the pores that have a type."""
VARIANCE_SHARES = np.array([1.25, 0.5, 0.35, 0.15])
"""How the prior divides the stated scatter among them. With the first, quality has the share of
the column's variance that the two defaults give it."""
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
        return self.wells.ensemble.settings

    @cached_property
    def layered(self) -> bool:
        return bool(self.settings.zone(self.zones[0]).shape)

    @cached_property
    def by_column(self) -> bool:
        return self.settings.zone(self.zones[0]).area is not None

    @cached_property
    def names(self) -> list[str]:
        return [w for w, own in self.wells.summaries.items() if own.zones.keys() & set(self.zones)]

    def layers_of(self, zone: str) -> Indices:
        count = LAYERS if self.layered else 1
        return self.zones.index(zone) * count + np.arange(count)

    def sums(self, well: str) -> Floats:
        """By (`SUMS`, layer, realisation), in metres. On a map, for a layer one metre thick."""
        own, ensemble = self.wells.sums(well), self.wells.ensemble
        found = np.zeros(
            (len(SUMS), len(self.zones), len(self.layers_of(self.zones[0])), ensemble.size)
        )
        for k, zone in enumerate(self.zones):
            if not self.layered:
                found[:, k, 0] = self._column(own[zone]) if zone in own else 0
                continue
            body = (own[each].layers for each in self.settings.same_rock(zone) if each in own)
            for layers in filter(None, body):
                found[GROSS, k] += layers.thickness[:, None]
                found[NET:, k] += layers.net, layers.pore, layers.water
            # A map gives the thickness, so a thick well then counts for no more than a thin one.
            if self.settings.zone(zone).top_surface and found[GROSS, k].any():
                found[:, k] /= found[GROSS, k].max()
        return found.reshape(len(SUMS), -1, ensemble.size)

    def _column(self, sums: ZoneSums) -> Floats | float:
        """With `area`, a well counts in all realisations or in none. If it came and went with the
        contact, its thin column would make a deeper contact hold less."""
        above = sums.above_contact
        if np.mean(above[self.wells.ensemble.study] > 0) < (0.5 if self.by_column else 1e-9):
            return 0.0
        return np.array(
            [np.ones_like(above), above, sums.net, sums.pore, sums.pore - sums.hydrocarbon]
        )

    @cached_property
    def means(self) -> Floats:
        """By (`SUMS`, well, layer), over the study's realisations."""
        study = self.wells.ensemble.study
        return np.stack([self.sums(well)[..., study].mean(axis=2) for well in self.names], axis=1)

    def logged(self, zone: str) -> list[str]:
        """The wells that inform the zone."""
        has = self.means[GROSS][:, self.layers_of(zone)].any(axis=1)
        return [well for well, own in zip(self.names, has, strict=True) if own]

    @cached_property
    def blocks(self) -> pd.DataFrame:
        """With the `row` of each one's well and the `slot` of its layer in `means`, its `pore`
        volume on their scale, and the `function`'s mean Sw."""
        rows, tables = {well: k for k, well in enumerate(self.names)}, []
        for zone in self.zones:
            for height in (self.heights[part] for part in self.settings.parts(zone)):
                own = height.blocks
                function = [
                    height.at_blocks(own.iloc[start : start + 2000]).mean(axis=0)
                    for start in range(0, len(own), 2000)
                ]
                tables.append(
                    own.assign(
                        row=own["well"].map(rows).astype(int),
                        slot=self.layers_of(zone)[own["layer"]],
                        function=np.concatenate([np.zeros(0), *function]),
                    )
                )
        blocks = pd.concat(tables, ignore_index=True)
        blocks["sw"] = blocks["sw"].mask(blocks["swept"], blocks["function"])
        share = blocks["thickness"] / blocks.groupby(["row", "slot"])["thickness"].transform("sum")
        net = share * self.means[NET][blocks["row"], blocks["slot"]]
        return blocks.assign(pore=net * blocks["porosity"])

    def by_layer(self, values: "pd.Series[float] | float") -> Floats:
        """The blocks' pore volume times `values`, summed by (well, layer)."""
        found, blocks = np.zeros(self.means.shape[1:]), self.blocks
        np.add.at(found, (blocks["row"], blocks["slot"]), (blocks["pore"] * values).to_numpy(float))
        return found

    def properties(self, grv: Floats) -> list[Property]:
        """`grv` is each layer's in the field. With layers, "sw" is a ratio to the function."""
        sums, errors = list(self.means), self.settings.errors
        parts, wholes = sums[1:], sums[:-1]
        pore = sums[PORE]
        if self.layered:
            column = self.blocks["in_column"]
            parts[-1], wholes[-1] = (
                self.by_layer(column * self.blocks[k]) for k in ("sw", "function")
            )
            pore = self.by_layer(column)
        sw = min(parts[-1].sum() / max(pore.sum(), 1e-30), WETTEST)
        gross, net, pores = (each.sum(axis=0) for each in sums[GROSS:WATER])
        share = grv * share_of(pores, gross) + 1e-12 * grv
        share /= max(share.sum(), 1e-300)

        mixed = 4 * share @ np.maximum(share_of(net, gross) * (1 - share_of(net, gross)), 0)
        variances = VARIANCE_SHARES * [self.by_column, mixed, 1, 1]
        stated = errors.sd("column_scatter" if self.by_column else "quality_scatter")
        priors = stated * np.sqrt(variances / variances.sum())
        of_porosity = errors.sd("porosity_well") * net.sum() / max(pores.sum(), 1e-30)
        # Archie's Sw is about as 1 / (porosity √Rt).
        log_errors = (
            0,
            0,
            of_porosity,
            np.hypot(of_porosity, errors.sd("rt_well") / 2) * sw / (1 - sw),
        )
        found = []
        for k, name in list(enumerate(PROPERTIES))[not self.by_column :]:
            is_sw, layers = name == "sw", self._layers(by_body=name != "sw")
            own = Property(name, parts[k], wholes[k], layers, share, 0.0)
            effect = share_of(share, own.mean) * (-sw / (1 - sw) if is_sw else 1)
            fraction = name == "net_to_gross" or (is_sw and not self.layered)
            found.append(
                Property(
                    name, parts[k], wholes[k], layers, effect, priors[k], log_errors[k], fraction
                )
            )
        return found + list(self._type_shares(share) if self.settings.rock_types else ())

    @cached_property
    def type_pores(self) -> Floats:
        """By (rock type, well, layer), with the rock of no type last."""
        types = [*range(len(self.settings.rock_types)), NO_TYPE]
        if self.layered:
            return np.array([self.by_layer(self.blocks["rock_type"] == k) for k in types])
        found, study = np.zeros((len(types), *self.means.shape[1:])), self.wells.ensemble.study
        for row, well in enumerate(self.names):
            for zone, own in self.wells.sums(well).items():
                if zone in self.zones and own.types is not None:
                    found[:, row, self.zones.index(zone)] = own.types[:, 1, study].mean(axis=1)
        return found * (self.means[PORE] > 0)

    @property
    def main_type(self) -> int:
        """It has what the others leave."""
        return int(self.type_pores[:NO_TYPE].sum(axis=(1, 2)).argmax())

    def _type_shares(self, by_layer: Floats) -> Iterator[Property]:
        """Their scatter is that of the share itself, whatever it does to the hydrocarbon."""
        typed, layers = self.type_pores[:NO_TYPE].sum(axis=0), self._layers(by_body=True)
        for k, name in enumerate(self.settings.rock_types):
            if k != self.main_type and (own := self.type_pores[k]).any():
                mean = own.sum() / typed.sum()
                prior = self.settings.errors.sd("quality_scatter") * np.sqrt(mean * (1 - mean))
                yield Property(SHARE + name, own, typed, layers, by_layer, prior, fraction=True)

    def body_extents(self, zone: str) -> Iterator[tuple[str, float, float]]:
        """Each well that has the zone's body of rock, with that body's top and its thickness."""
        for well in self.names:
            own = self.wells.summaries[well].zones
            if body := [own[each] for each in self.settings.same_rock(zone) if each in own]:
                top = min(each.top_tvdss for each in body)
                yield well, top, max(each.top_tvdss + each.gross for each in body) - top

    def _layers(self, by_body: bool) -> Layers:
        """The zones, stacked by depth. A gas cap and its rim share their rock."""
        owners = [self.settings.same_rock(zone)[0] if by_body else zone for zone in self.zones]
        extents = {k: np.mean([own for _, *own in self.body_extents(k)], axis=0) for k in owners}
        order, count = (
            sorted(extents, key=lambda k: extents[k][0]),
            len(self.layers_of(self.zones[0])),
        )
        tops = np.cumsum([0, *(extents[k][1] for k in order)])
        edges = np.array(
            [np.linspace(tops[k], tops[k + 1], count + 1) for k in map(order.index, owners)]
        )
        zone = np.repeat([order.index(k) for k in owners], count)
        return Layers(zone, edges[:, :-1].ravel(), edges[:, 1:].ravel())
