"""The simulated rock in each zone, segment or licence, with every realisation's log errors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import lateral_prior
from archie_bayes.field.rock_model import RockModel, fit_rock
from archie_bayes.field.simulation import Fields, RockFields
from archie_bayes.field.sites import Layout, Region
from archie_bayes.field.well_rock import GROSS, PORE, PROPERTIES, WATER, WellRock
from archie_bayes.geometry.building import Geometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.study.ensemble import Ensemble, ranks

BORROWED = 1e-7
"""The share of its zone's sums that a layer takes, which matters only where it has none."""


@dataclass(frozen=True, eq=False)
class FieldRock:
    """The rock of a group of zones: what the wells show, where it lies, and its realisations."""

    wells: WellRock
    layout: Layout
    fields: RockFields

    @classmethod
    def fit(cls, wells: WellRock, geometry: Geometry, cells: Mapping[str, Cells]) -> "FieldRock":
        """Fit the rock model to the wells, in the rock that the `cells` describe."""
        layout, ensemble = Layout(wells, geometry, cells), wells.wells.ensemble
        properties = wells.properties(layout.grv.sum(axis=1), layout.pooled)
        learn = wells.settings.errors.well_sampling
        prior = lateral_prior(layout.wells, layout.stated_range, learn)
        model = fit_rock(layout.wells, layout.space, properties, prior)
        fields = RockFields(model, layout.blocks, layout.grv, ensemble, f"rock {wells.zones}")
        return cls(wells, layout, fields)

    @property
    def model(self) -> RockModel:
        """The posterior of the covariances."""
        return self.fields.model

    @property
    def ensemble(self) -> Ensemble:
        """The study's realisations."""
        return self.wells.wells.ensemble

    def layer_weights(self, region: Region) -> Floats:
        """Return each well's weight in the region by (well, layer): 0 if it lacks the zone."""
        layout, layers = self.layout, self.layout.layers_of(region.part)
        by_pad = self.fields.kriged.weights @ region.layer_weights.T
        weights = by_pad[layout.pads] * layout.shares_in_pad[:, layers]
        weights *= np.isin(self.wells.names, self.wells.logged(layout.parts[region.part]))[:, None]
        return weights / weights.sum(axis=0)

    def well_weights(self, zone: str) -> dict[str, float]:
        """Return each well's share in the zone's mean."""
        regions = [self.layout.regions[name] for name in self.wells.settings.parts(zone)]
        by_region = [self.layer_weights(region) @ region.layer_grv for region in regions]
        weights = np.sum(by_region, axis=0)
        return dict(zip(self.wells.names, (weights / weights.sum()).tolist(), strict=True))

    def realisations(self, regions: list[Region], columns: int) -> Iterator["DrawnRock"]:
        """Yield each region's rock in the ensemble's first `columns`, from one simulation."""
        weights = [self.layer_weights(region) for region in regions]
        simulated, effects = self._simulated(regions)
        at_wells = self._at_wells(regions, weights, columns)
        for k, region in enumerate(regions):
            rows = self._rows(self.layout.parts[region.part], effects)[:columns]
            yield DrawnRock(self, region, rows, weights[k], simulated[k], at_wells[k])

    def _simulated(self, regions: list[Region]) -> tuple[list[Fields], Floats]:
        """Return each region's properties by (draw, layer, slice), with the kriged mean as the last
        draw, and the linear effect of each draw on the hydrocarbon by (layer, draw)."""
        draws, fields = self.ensemble.settings.draws, self.fields
        weights = [region.weights.swapaxes(1, 2).astype(np.float32) for region in regions]
        shapes = [(draws + 1, *region.grv.shape[:2]) for region in regions]
        simulated = [{name: np.empty(shape, "f4") for name in fields.effects} for shape in shapes]
        effects = np.zeros((len(fields.grv), draws + 1))
        means = {name: mean[:, None].astype("f4") for name, mean in fields.kriged.mean.items()}
        for rows, values in chain([(np.array([draws]), means)], fields.batches()):
            effects[:, rows] = sum(
                (values[name] @ effect[..., None].astype("f4"))[..., 0]
                for name, effect in fields.effects.items()
            )
            for region, shares, cells in zip(regions, weights, simulated, strict=True):
                layers = self.layout.layers_of(region.part)
                for name, mean in _cell_means({k: v[layers] for k, v in values.items()}, shares):
                    cells[name][rows] = mean.swapaxes(0, 1)
        return simulated, effects[:, :draws]

    def _rows(self, zone: str, effects: Floats) -> Indices:
        """Return the draw that each column takes. Under a stated correlation, the zone's draws are
        handed out by rank, as they are where the wells vary alone."""
        ensemble, draws = self.ensemble, self.ensemble.settings.draws

        def ranked(name: str, layers: Indices | slice) -> Indices:
            order = np.argsort(effects[layers].sum(axis=0), kind="stable")
            return order[ranks(ensemble.scores(name, "wells"), draws)]

        correlations = ensemble.settings.correlations
        if any(f"{zone}.wells" in correlation.between for correlation in correlations):
            rows = ranked(f"{zone}.wells", self.wells.layers_of(zone))
        else:
            in_turn = np.concatenate([np.arange(case.size) for case in ensemble.cases])
            alone = ranked(f"{self.wells.zones} wells", slice(None))
            rows = np.where(ensemble.fully_random, in_turn, alone)
        return np.where(ensemble.active("wells"), rows, draws)

    def _at_wells(
        self, regions: list[Region], weights: list[Floats], columns: int
    ) -> list["WellMeans"]:
        """Read the wells once for all the regions. Memory does not grow with the wells."""
        rock, weight = self.wells, np.hstack(weights)
        layer = np.concatenate([self.layout.layers_of(region.part) for region in regions])
        sums, water = np.zeros((WATER + 1, len(layer), columns)), np.zeros((len(layer), columns))
        tells = logged = np.zeros(rock.means.shape[1:])
        if rock.layered:
            # Layers that lie between the contacts show best how a realisation moves Sw there.
            pore = rock.by_layer(1.0)
            tells = pore * share_of(rock.by_layer(rock.blocks["in_column"]), pore) ** 8
            logged = share_of(rock.by_layer(rock.blocks["sw"]), pore)
        for row, well in enumerate(rock.names):
            drawn = rock.sums(well)[: WATER + 1, :, :columns]
            sums += weight[row, :, None] * drawn[:, layer]
            if rock.layered:
                # Where a realisation's cutoffs leave little of a layer, it shows no change.
                there = drawn[PORE] > 0.2 * rock.means[PORE, row, :, None]
                sw = np.where(there, share_of(drawn[WATER], drawn[PORE]), logged[row, :, None])
                water += weight[row, :, None] * (tells[row, :, None] * sw)[layer]
        means = np.sum(weight * rock.means[: WATER + 1, :, layer], axis=1)[..., None]
        usual = np.sum(weight * (tells * logged)[:, layer], axis=0)[:, None]
        by_region = (np.split(v, len(regions), axis=-2) for v in (sums, means, water, usual))
        return [WellMeans.of(rock.layered, *arrays) for arrays in zip(*by_region, strict=True)]


@dataclass(frozen=True)
class WellMeans:
    """The wells' weighted means in a region, which carry each realisation's log errors to it.

    `drawn` has each ratio by (column, layer), and `usual` the same of the mean sums. `log_shift`
    is the change in ln Sw from that of the blocks, and `gross` is the gross thickness.
    """

    drawn: dict[str, Floats]
    usual: dict[str, Floats]
    log_shift: Floats
    gross: Floats

    @classmethod
    def of(
        cls, layered: bool, sums: Floats, means: Floats, water: Floats, usual: Floats
    ) -> "WellMeans":
        """Form the ratios from the wells' weighted sums."""

        def ratios(sums: Floats) -> dict[str, Floats]:
            of_zone = sums.mean(axis=1, keepdims=True)
            sums = sums + BORROWED * (of_zone + of_zone.mean(axis=2, keepdims=True))
            names = [name for name in PROPERTIES if not (layered and name == "sw")]
            return {name: share_of(*sums[list(PROPERTIES[name])]).T for name in names}

        water, usual = (values + 0.01 * values.mean(axis=0) for values in (water, usual))
        log_shift = np.log(np.maximum(ratio(water, usual), 1e-3)).T
        return cls(ratios(sums), ratios(means), log_shift, sums[GROSS].T.copy())


@dataclass(frozen=True, eq=False)
class DrawnRock:
    """One region's rock. Each column of the ensemble takes one of the `rows` of `simulated`.

    `weights` are by (well, layer). Values are by (column, layer, slice).
    """

    rock: FieldRock
    region: Region
    rows: Indices
    weights: Floats
    simulated: Fields
    at_wells: WellMeans

    @property
    def columns(self) -> slice:
        """The columns of the ensemble that were drawn."""
        return slice(len(self.rows))

    @cached_property
    def layer_pores(self) -> Floats:
        """The kriged pore volume by (layer, slice), which is nowhere quite 0."""
        net, porosity = (self.simulated[name][-1] for name in ("net_to_gross", "porosity"))
        return (self.region.grv.sum(axis=2) + 1e-9) * (net * porosity + 1e-9)

    def drawn(self, name: str) -> Singles:
        """Return a property, with each realisation's own rock and its own log errors."""
        return self._with_log_errors(name, self.simulated[name][self.rows])

    def expected(self, name: str) -> Singles:
        """Return a property with the kriged rock, and each realisation's own log errors."""
        return self._with_log_errors(name, self.simulated[name][-1:])

    def change(self, name: str) -> Singles:
        """Return a property's simulated value over its kriged one."""
        return ratio(self.simulated[name], self.simulated[name][-1]).astype("f4")[self.rows]

    def _with_log_errors(self, name: str, values: Singles) -> Singles:
        """A fraction that rises closes a share of its distance from 1, and so stays below it."""
        if name not in self.at_wells.drawn:
            return values
        drawn, usual = self.at_wells.drawn[name][..., None], self.at_wells.usual[name][..., None]
        rises = (drawn > usual) & self.rock.model.properties[name].fraction
        slope = np.where(rises, ratio(1 - drawn, 1 - usual), ratio(drawn, usual)).astype("f4")
        return values * slope + rises * (1 - slope)


def ratio(after: Floats | Singles, before: Floats | Singles) -> Floats:
    """Return `after` over `before`, and 1 where there was nothing before."""
    return np.where(before > 0, after / np.where(before > 0, before, 1), 1.0)


def _cell_means(values: Fields, weights: Singles) -> Iterator[tuple[str, Singles]]:
    """Average over the blocks: N/G by GRV, porosity by net volume, and the rest by pore volume."""
    net = values["net_to_gross"] + np.float32(1e-6)
    pore = net * (values["porosity"] + np.float32(1e-6))
    for name, value in values.items():
        if name in ("thickness", "net_to_gross"):
            yield name, value @ weights
        else:
            whole = net if name == "porosity" else pore
            yield name, (whole * value) @ weights / (whole @ weights)
