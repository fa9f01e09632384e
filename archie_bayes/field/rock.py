"""The rock model of a group of zones, fitted, and its properties in each realisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import lateral_prior
from archie_bayes.field.kriging import Departures, Kriged, krige
from archie_bayes.field.rock_model import RockModel, fit_rock
from archie_bayes.field.sites import Layout
from archie_bayes.field.well_rock import PORE, PROPERTIES, SUMS, WATER, WellRock
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.settings.ensemble import ranks

BORROWED = 1e-7
"""The share of its zone's sums that a layer takes, which matters only where it has none."""


@dataclass(frozen=True, eq=False)
class FieldRock:
    wells: WellRock
    layout: Layout
    kriged: Kriged

    @classmethod
    def fit(cls, wells: WellRock, geometry: BuiltGeometry) -> "FieldRock":
        layout, settings = Layout(wells, geometry), wells.settings
        properties = wells.properties(
            np.bincount(layout.targets.layer, layout.target_grv).astype(float)
        )
        prior = lateral_prior(layout.wells, layout.stated_range, settings.errors.well_sampling)
        rng = stream(settings.seed, "rock model")
        model = fit_rock(layout.wells, layout.space, properties, prior, rng)
        return cls(wells, layout, krige(model, layout.targets))

    @property
    def model(self) -> RockModel:
        return self.kriged.model

    def well_weights(self, zone: str) -> dict[str, float]:
        """Each well's share in the zone's mean."""
        mine = np.isin(self.kriged.layer, self.wells.layers_of(zone))
        weights = self.kriged.weights @ (self.layout.target_grv * mine)
        return dict(zip(self.wells.names, (weights / weights.sum()).tolist(), strict=True))

    def realisations(self) -> "DrawnRock":
        at_wells, log_shift, any_rock = self._at_wells()
        kriged, ensemble, expected, drawn = self.kriged, self.wells.wells.ensemble, {}, {}
        departures = self._departures() if ensemble.settings.errors.well_sampling else {}
        for name, each in self.model.properties.items():
            weighted, value = kriged.weighted[name], kriged.value[name]
            own = at_wells.get(name, np.tile(weighted, (ensemble.size, 1)))
            # The realisation's own log errors, about the kriged mean.
            own = (
                np.clip(own + value - weighted, 0, 1)
                if each.fraction
                else own * _ratio(value, weighted)
            )
            expected[name] = drawn[name] = own
            if name in departures:
                drawn[name] = departures[name].applied(own, value, each.fraction)
        return DrawnRock(self, at_wells, expected, drawn, log_shift, any_rock)

    def _at_wells(self) -> tuple[dict[str, Floats], Floats, Floats]:
        """By (realisation, target): each property's weighted mean over the wells, the change in
        ln Sw from the blocks' own, and the gross thickness. Memory does not grow with the wells."""
        rock, layer, size = self.wells, self.kriged.layer, self.wells.wells.ensemble.size
        sums, water = np.zeros((len(SUMS), len(layer), size)), np.zeros((len(layer), size))
        if rock.layered:
            # Layers that lie between the contacts show best how a realisation moves Sw there.
            pore = rock.by_layer(1.0)
            tells = pore * share_of(rock.by_layer(rock.blocks["in_column"]), pore) ** 8
            logged = share_of(rock.by_layer(rock.blocks["sw"]), pore)
        for row, well in enumerate(rock.names):
            own, weights = rock.sums(well), self.kriged.weights[row, :, None]
            sums += weights * own[:, layer]
            if rock.layered:
                # Where a realisation's cutoffs leave little of a layer, it shows no change.
                there = own[PORE] > 0.2 * rock.means[PORE, row, :, None]
                sw = np.where(there, share_of(own[WATER], own[PORE]), logged[row, :, None])
                water += weights * (tells[row, :, None] * sw)[layer]
        gross = sums[1].T.copy()
        sums += BORROWED * (self._by_part(sums) + self._by_part(sums).mean(axis=2, keepdims=True))
        ratios = {name: share_of(sums[k + 1], sums[k]).T for k, name in enumerate(PROPERTIES)}
        if not rock.layered:
            return ratios, np.zeros((size, len(layer))), gross
        del ratios["sw"]
        usual = np.sum(self.kriged.weights * (tells * logged)[:, layer], axis=0)[:, None]
        water, usual = (each + 0.01 * self._by_part(each) for each in (water, usual))
        return ratios, np.log(np.maximum(_ratio(water, usual), 1e-3)).T, gross

    def _by_part(self, values: Floats) -> Floats:
        """The mean over each target's own part, of an array by (..., target, realisation)."""
        split = values.reshape(*values.shape[:-2], len(self.layout.parts), -1, values.shape[-1])
        return np.broadcast_to(split.mean(axis=-2, keepdims=True), split.shape).reshape(
            values.shape
        )

    def _departures(self) -> dict[str, Departures]:
        """In every column of the ensemble, and none where the wells are held at their mean."""
        ensemble, layout = self.wells.wells.ensemble, self.layout
        count, active = ensemble.settings.draws, ensemble.active("wells")
        drawn = self.kriged.draw(count, stream(ensemble.settings.seed, "rock", *self.wells.zones))
        effect = np.zeros((count, len(self.kriged.layer)))
        for name, each in drawn.items():
            effect += each.total * self.target_effects[name] * (name in PROPERTIES)

        def ranked(name: str, targets: Indices) -> Indices:
            order = np.argsort(effect[:, targets].sum(axis=1), kind="stable")
            return order[ranks(ensemble.scores(name, "wells"), count)]

        every = np.arange(effect.shape[1])
        in_turn = np.concatenate([np.arange(case.size) for case in ensemble.cases])
        usual = np.where(ensemble.fully_random, in_turn, ranked(f"{self.wells.zones} wells", every))
        rows = np.tile(usual[:, None], len(every))
        stated = {name for each in ensemble.settings.correlations for name in each.between}
        for zone in (zone for zone in self.wells.zones if f"{zone}.wells" in stated):
            own = np.flatnonzero(np.isin(layout.targets.layer, self.wells.layers_of(zone)))
            rows[:, own] = ranked(f"{zone}.wells", own)[:, None]
        return {
            name: Departures(*(values[rows, every] * active[:, None] for values in each))
            for name, each in drawn.items()
        }

    @cached_property
    def target_effects(self) -> dict[str, Floats]:
        """The relative change in all the zones' hydrocarbon, for a unit change in each target."""
        grv, layer = self.layout.target_grv, self.kriged.layer
        share = grv / np.bincount(layer, grv)[layer]
        return {name: each.effect[layer] * share for name, each in self.model.properties.items()}


@dataclass(frozen=True, eq=False)
class DrawnRock:
    """Each array is by (realisation, target), and each dict by property.

    `at_wells` is the wells' weighted mean, `expected` the kriged one, and `drawn` adds its error.
    """

    rock: FieldRock
    at_wells: dict[str, Floats]
    expected: dict[str, Floats]
    drawn: dict[str, Floats]
    log_shift: Floats
    gross: Floats

    def change(self, name: str, part: str) -> Floats:
        """Drawn over expected."""
        rows = self.rock.layout.rows_of(part)
        return _ratio(self.drawn[name][:, rows], self.expected[name][:, rows])


def _ratio(after: Floats, before: Floats) -> Floats:
    return np.where(before > 0, after / np.where(before > 0, before, 1), 1.0)
