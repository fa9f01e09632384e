"""Conditional simulation of the rock: every property, in each layer of each block of the field.

A realisation is the kriged mean plus a kriging error. That error is a free draw of the Gaussian
model, less the kriging of that draw's own values at the wells. It acts on a scale that keeps the
property possible and keeps its mean:

    between a floor f and f + c   f + c Φ((a + ρ z) / √(1 − ρ²))
                                  a = Φ⁻¹((mean − f) / c),  ρ = sd / (c φ(a))
    any other property            mean exp(s z − s² / 2),      s² = ln(1 + (sd / mean)²)

where z is the error over its sd. A patchy property varies so much between blocks that one such
step would lose part of the error in a layer's mean. That part is applied first, and then the rest.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import JITTER, Lateral, Targets, lateral_prior
from archie_bayes.field.kriging import Kriged, KrigingSystem, krige
from archie_bayes.field.rock_model import CHOICES, Property, RockModel, fit_rock
from archie_bayes.field.sites import Layout, Region
from archie_bayes.field.well_rock import GROSS, PORE, PROPERTIES, WATER, WellRock
from archie_bayes.geometry.building import Geometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.study.ensemble import Ensemble, ranks

VALUES_AT_ONCE = 2_000_000
MOST_RHO = {False: 0.5**0.5, True: 0.99}
"""Beyond the first, values gather at both 0 and the ceiling, as only a patchy property does."""
Fields = dict[str, Singles]
"""By property, its values by (layer, realisation, block)."""


class RealisationBatch(NamedTuple):
    """Realisations that share a choice of covariances, and the `piece` of them that these are."""

    choice: int
    piece: int
    draws: Indices


class Conditioning(NamedTuple):
    """One lateral covariance: the `root` of the wells' and the blocks' joint covariance, and one
    property's kriging `weights` by (layer, well, block). `moments` are each block's error variance
    and that error's covariance with its layer's mean error, by (moment, layer, block)."""

    root: Singles
    weights: Singles
    moments: Floats


class Term(NamedTuple):
    """The totals or the contrasts of one property. `vertical` is the root of their covariance
    between layers, in the property's own unit, for a scatter of 1."""

    lateral: Lateral
    conditioning: Conditioning
    vertical: Singles

    def free(self, noise: Singles) -> Singles:
        """Draw it by (layer, realisation, well or block), from white noise of the same axes."""
        drawn = noise.reshape(-1, noise.shape[2]) @ self.conditioning.root.T
        return (self.vertical @ drawn.reshape(len(noise), -1)).reshape(-1, *noise.shape[1:])

    def error(self, noise: Singles) -> Singles:
        """Return the kriging error by (layer, realisation, block)."""
        weights, free = self.conditioning.weights, self.free(noise)
        return free[..., weights.shape[1] :] - free[..., : weights.shape[1]] @ weights

    def gradient(self, effect: Floats) -> Floats:
        """Return how the errors' sum by `effect` changes with each value of the noise."""
        by_well = np.sum(self.conditioning.weights * effect[:, None], axis=2)
        return self.vertical.T @ np.hstack([-by_well, effect]) @ self.conditioning.root

    @property
    def moments(self) -> Floats:
        """The conditioning's two moments, in the property's own unit."""
        return np.sum(self.vertical**2, axis=1)[:, None] * self.conditioning.moments


class BatchNoise(NamedTuple):
    """A batch's random numbers. Each property has its `terms`, with the white `noise` of each,
    a `scatter` by realisation, and the `offset` of unseen layers by (layer, realisation)."""

    terms: dict[str, list[Term]]
    noise: dict[str, list[Singles]]
    scatter: dict[str, Singles]
    offset: dict[str, Singles]


@dataclass(frozen=True, eq=False)
class RockFields:
    """The study's realisations of the rock. They are drawn again when asked for, and not stored.

    `grv` is by (layer, block), and `name` names the random streams.
    """

    model: RockModel
    blocks: Targets
    grv: Floats
    ensemble: Ensemble
    name: str

    @cached_property
    def kriged(self) -> Kriged:
        """The kriged mean of each property in the blocks."""
        return krige(self.model, self.blocks, range(CHOICES))

    @cached_property
    def shares(self) -> Floats:
        """Each block's share of its layer, by (layer, block)."""
        return self.grv / self.grv.sum(axis=1, keepdims=True)

    @cached_property
    def effects(self) -> dict[str, Floats]:
        """The relative change in the hydrocarbon for a unit change in each (layer, block)."""
        return {
            name: observed.effect[:, None] * self.shares * (name in PROPERTIES)
            for name, observed in self.model.properties.items()
        }

    def batches(self) -> Iterator[tuple[Indices, Fields]]:
        """Yield some of the realisations at a time, by their numbers, with every property."""
        terms = self._term_maker()
        for batch in self._batches:
            draws, fields = self._draws(batch, terms), {}
            gains: dict[str, Singles] = {}
            for name, observed in self.model.properties.items():
                values = (self.kriged.mean[name] + self.kriged.shift[name][batch.choice])[:, None]
                steps, squares = self._errors(name, draws), np.zeros(1, np.float32)
                for step, (sd, error) in enumerate(steps, 1):
                    score = error / np.maximum(sd, 1e-20)
                    # A ratio is weighted by the properties before it, and keeps its mean so.
                    for earlier, gain in gains.items() if step == len(steps) else ():
                        score -= np.float32(self._correlation(name, earlier)) * gain
                    values, gain = on_its_scale(values, sd, score, observed)
                    squares = squares + gain**2
                if steps and name in PROPERTIES and name != "sw":
                    gains[name] = np.sqrt(squares)
                shape = len(values), len(batch.draws), values.shape[2]
                fields[name] = np.broadcast_to(values.astype(np.float32, copy=False), shape)
            yield batch.draws, fields

    def _errors(self, name: str, draws: BatchNoise) -> list[tuple[Singles, Singles]]:
        """Return the steps of a property's kriging error: each one's sd, and its values."""
        if name not in draws.terms:
            return []
        scatter, unseen = draws.scatter[name][:, None], self._unseen[name][:, None, None]
        pairs = zip(draws.terms[name], draws.noise[name], strict=True)
        error = scatter * sum(term.error(noise) for term, noise in pairs)
        error += draws.offset[name][..., None]
        moments = np.sum([term.moments for term in draws.terms[name]], axis=0).astype(np.float32)
        variance, with_mean = scatter**2 * moments[:, :, None] + unseen**2
        if not self.model.properties[name].patchy:
            return [(np.sqrt(variance), error)]
        shares = self.shares[..., None].astype(np.float32)
        slope = with_mean / np.maximum(with_mean @ shares, 1e-20)
        shared, explained = slope * (error @ shares), np.clip(slope * with_mean, 0, variance)
        return [(np.sqrt(explained), shared), (np.sqrt(variance - explained), error - shared)]

    def at_sites(self, draw: int, targets: Targets, layers: Indices) -> dict[str, Floats]:
        """Return one realisation by (layer, site): its mean there, given its blocks and wells."""
        from scipy.linalg import cho_solve

        batch = next(candidate for candidate in self._batches if draw in candidate.draws)
        draws, at = self._draws(batch, self._term_maker()), batch.draws == draw
        model, sites, space = self.model, targets.sites, self.model.space
        values = krige(model, targets, [batch.choice], layers).mean
        blocks = Targets(self.blocks.sites, self.blocks.points)  # With the sites for its wells.
        for name, terms in draws.terms.items():
            observed, error = model.properties[name], draws.offset[name][layers][:, at]
            variance = np.zeros(values[name].shape)
            for term, noise in zip(terms, draws.noise[name], strict=True):
                free = draws.scatter[name][at] * term.free(noise[:, at])[layers, 0].astype(float)
                dual = cho_solve((term.conditioning.root.astype(float), True), free.T).T
                system = KrigingSystem(model, term.lateral, targets)
                with_blocks = space.with_targets(term.lateral, sites, blocks).T
                error = error + dual @ np.vstack([system.across, with_blocks])
                error -= system.estimate(free[:, : len(model.wells)].T, observed.seen[:, layers])
                # The error varies as a block's does, but less beside a well.
                left = system.error_variance(system.weights(), space.variance(term.lateral, sites))
                of_blocks = term.conditioning.moments[0, layers].mean(axis=1, keepdims=True)
                variance += np.sum(term.vertical[layers] ** 2, 1)[:, None] * left.clip(0, of_blocks)
            sd = np.sqrt(draws.scatter[name][at] ** 2 * variance) + 1e-6
            sd = np.hypot(sd, self._unseen[name][layers, None])
            values[name] = on_its_scale(values[name], sd, error / sd, observed)[0].astype(float)
        return values

    @cached_property
    def _scores(self) -> dict[str, Floats]:
        names = ("covariance", "total", *self.model.scatter)
        study = self.ensemble.study
        return {k: self.ensemble.scores(f"{self.name} {k}", "wells")[study] for k in names}

    @cached_property
    def _batches(self) -> list[RealisationBatch]:
        choices = ranks(self._scores["covariance"], CHOICES)
        values = len(self.grv) * (len(self.model.wells) + len(self.blocks))
        batches = []
        for choice in np.unique(choices).tolist():
            draws = np.flatnonzero(choices == choice)
            count = min(1 + len(draws) * values // VALUES_AT_ONCE, len(draws))
            pieces = np.array_split(draws, count)
            batches += [RealisationBatch(choice, k, piece) for k, piece in enumerate(pieces)]
        return batches

    @cached_property
    def _unseen(self) -> dict[str, Singles]:
        return {name: _unseen_sd(self.model.properties[name]) for name in self.model.scatter}

    def _correlation(self, first: str, second: str) -> float:
        names = list(self.model.scatter)
        return float(self.model.correlation[names.index(first), names.index(second)])

    def _draws(
        self, batch: RealisationBatch, terms_of: Callable[[int], dict[str, list[Term]]]
    ) -> BatchNoise:
        """The noise that moves the total most is one named score, which the ensemble stratifies."""
        from scipy.special import ndtr

        if not (self.ensemble.settings.errors.well_sampling and self.model.scatter):
            return BatchNoise({}, {}, {}, {})
        rng = stream(self.ensemble.settings.seed, self.name, f"{batch.choice} {batch.piece}")
        terms, count, layers = terms_of(batch.choice), len(batch.draws), len(self.grv)
        mixing = _root(self.model.correlation).astype(np.float32)
        gradients = [
            np.sqrt(self.model.scatter[name].mean_square[batch.choice])
            * np.vstack([term.gradient(self.effects[name]) for term in pair])
            for name, pair in terms.items()
        ]
        direction = np.tensordot(mixing, gradients, 1)
        direction = (direction / (np.linalg.norm(direction) or 1)).astype(np.float32)
        noise = rng.standard_normal((count, *direction.shape), np.float32)
        step = self._scores["total"][batch.draws] - np.tensordot(noise, direction, 3)
        noise += np.multiply.outer(step.astype(np.float32), direction)
        mixed = np.tensordot(mixing, noise.transpose(1, 2, 0, 3), 1)
        draws = BatchNoise(terms, {}, {}, {})
        for name, values in zip(terms, mixed, strict=True):
            shares = ndtr(self._scores[name][batch.draws])
            draws.noise[name] = [values[:1], values[1:]]
            draws.scatter[name] = self.model.scatter[name].at(batch.choice, shares).astype("f4")
            offset = rng.standard_normal((layers, count), np.float32)
            draws.offset[name] = self._unseen[name][:, None] * offset
        return draws

    def _term_maker(self) -> Callable[[int], dict[str, list[Term]]]:
        """Return the terms of a choice, from caches that last only as long as one pass."""
        model = self.model
        conditioning = lru_cache(24)(self._conditioning)

        @lru_cache(32)
        def contrast_root(name: str, vertical: int) -> Floats:
            return _root(model.properties[name].vertical.covariance(vertical))

        def terms_of(choice: int) -> dict[str, list[Term]]:
            terms = {}
            for name, scatter in model.scatter.items():
                laterals = scatter.laterals[choice], scatter.contrast_laterals[choice]
                unit = (observed := model.properties[name]).unit[:, None]
                contrasts = contrast_root(name, int(scatter.vertical[choice]))
                roots = np.full((1, 1), observed.loading), contrasts
                terms[name] = [
                    Term(lateral, conditioning(lateral, name), (unit * root).astype(np.float32))
                    for lateral, root in zip(laterals, roots, strict=True)
                ]
            return terms

        return terms_of

    def _conditioning(self, lateral: Lateral, name: str) -> Conditioning:
        system = KrigingSystem(self.model, lateral, self.blocks)
        prior = self.model.space.with_targets(lateral, None, self.blocks)
        joint = np.block([[system.among, system.across], [system.across.T, prior]])
        root = np.linalg.cholesky(joint + JITTER * np.eye(len(joint))).astype(np.float32)
        weights = system.weights_by_layer(self.model.properties[name].seen)
        variance = system.error_variance(weights, np.diag(prior))
        # The layer's mean error is these multiples of the wells' and the blocks' free values.
        multiples = np.hstack([-(weights @ self.shares[..., None])[..., 0], self.shares])
        at_wells, at_blocks = np.hsplit(multiples @ joint, [len(system.among)])
        with_mean = at_blocks - (at_wells[:, None] @ weights)[:, 0]
        return Conditioning(root, weights.astype(np.float32), np.array([variance, with_mean]))


def on_its_scale(
    mean: Floats | Singles, sd: Singles | np.float32, score: Singles, observed: Property
) -> tuple[Singles, Singles]:
    """Return values with this mean that stay possible, and their relative change with the score."""
    from scipy.special import ndtr, ndtri

    if np.isinf(span := observed.ceiling - observed.floor):
        spread = np.sqrt(np.log1p((sd / np.maximum(mean, 1e-6).astype(np.float32)) ** 2))
        return mean.astype(np.float32) * np.exp(spread * (score - spread / 2)), spread
    probit = ndtri(np.clip((mean - np.float64(observed.floor)) / span, 1e-9, 1 - 1e-9))
    slope = span * np.exp(-(probit**2) / 2) / np.sqrt(2 * np.pi)
    rho = np.minimum(sd / slope.astype(np.float32), np.float32(MOST_RHO[observed.patchy]))
    values = ndtr((probit.astype(np.float32) + rho * score) / np.sqrt(1 - rho**2))
    gain = rho * share_of(slope, mean).clip(0, 3).astype(np.float32)
    return np.float32(observed.floor) + np.float32(span) * values, gain


def _unseen_sd(observed: Property) -> Singles:
    """A layer that no well has may differ as its zone's other layers do."""
    seen, zone = observed.seen.any(axis=0), observed.layers.zone
    others = (observed.mean[seen & (zone == layer_zone)] for layer_zone in zone)
    return np.array([means.std() if means.size else 0 for means in others], np.float32) * ~seen


def _root(covariance: Floats) -> Floats:
    """Return the symmetric root, so that like scores move like layers of two properties."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T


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
