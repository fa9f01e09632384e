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

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import JITTER, Lateral, Targets
from archie_bayes.field.kriging import Kriged, KrigingSystem, krige
from archie_bayes.field.rock_model import CHOICES, Property, RockModel
from archie_bayes.field.well_rock import PROPERTIES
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
