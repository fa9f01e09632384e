"""The posterior of each property's mean over each layer of a zone or segment."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.field.covariance import Lateral, Sites
from archie_bayes.field.rock_model import CHOICES, Property, RockModel, kriging_weights

LEAST_WEIGHT = 0.01
"""Of an equal share. A well that others screen may be the only one with net rock in a layer."""


class Targets(NamedTuple):
    """Each is a mean over the `sites`, with `weights` by (target, site), in one of the layers."""

    sites: Sites
    weights: Floats
    layer: Indices


class Departures(NamedTuple):
    """From the kriged value, by (draw, target): a change of mean, and a normal error."""

    shift: Floats
    sd: Floats
    score: Floats

    @property
    def total(self) -> Floats:
        return self.shift + self.sd * self.score

    def applied(self, value: Floats, usual: Floats, fraction: bool) -> Floats:
        """A fraction keeps its mean and stays within 0 and 1. Other values stay positive."""
        from scipy.special import ndtr, ndtri

        if not fraction:
            return value * np.exp(np.clip(self.total / np.maximum(usual, 1e-12), -3, 3))
        mean = np.clip(value + self.shift, 0, 1)
        probit = ndtri(np.clip(mean, 1e-9, 1 - 1e-9))
        sd = np.minimum(self.sd * np.sqrt(2 * np.pi) * np.exp(probit**2 / 2), 5)
        return np.where(self.sd > 0, ndtr(probit * np.hypot(1, sd) + sd * self.score), mean)


@dataclass(frozen=True)
class Kriged:
    """By property and target.

    `weights`, by (well, target), are the kriging weights with none negative. They carry the logs'
    errors to the field, and give `weighted`. `value` is the posterior mean, which a trend may put
    beyond the wells. `shift` is by (choice, target), and the `errors` of kriging are by lateral
    covariance.
    """

    model: RockModel
    layer: Indices
    weights: Floats
    weighted: dict[str, Floats]
    value: dict[str, Floats]
    shift: dict[str, Floats]
    errors: dict[str, dict[Lateral, Floats]]

    def covariance(self, name: str, choice: int) -> Floats:
        """Of the targets' departures, for a scatter of 1."""
        model, errors = self.model, self.errors[name]
        vertical = model.scatter[name].vertical[choice][np.ix_(self.layer, self.layer)]
        of_totals = model.properties[name].loading ** 2 * errors[model.laterals[choice]]
        return of_totals + vertical * errors[model.contrast_laterals[choice]]

    def draw(self, count: int, rng: np.random.Generator) -> dict[str, Departures]:
        """Of the properties that vary."""
        model, layer, found = self.model, self.layer, {}
        choice = rng.permutation(count) % CHOICES
        normals = rng.standard_normal((len(model.scatter), count, len(layer)))
        normals = np.tensordot(_root(model.correlation), normals, 1)
        for (name, scatter), normal in zip(model.scatter.items(), normals, strict=True):
            each, (sd, error) = model.properties[name], np.empty((2, count, len(layer)))
            size = scatter.at(choice, rng.random(count))[:, None] * each.unit[layer]
            for k in range(CHOICES):
                covariance = self.covariance(name, k)
                sd[choice == k] = np.sqrt(np.maximum(np.diag(covariance), 0))
                error[choice == k] = normal[choice == k] @ _root(covariance)
            unseen = _unseen_sd(each)[layer]
            error = size * error + unseen * rng.standard_normal((count, len(each.mean)))[:, layer]
            sd = np.hypot(size * sd, unseen)
            found[name] = Departures(self.shift[name][choice], sd, error / np.maximum(sd, 1e-30))
        return found


def krige(model: RockModel, targets: Targets) -> Kriged:
    """The first property says which wells have logged each layer."""
    space, layer, counts = model.space, targets.layer, Counter(model.laterals)
    first = next(iter(model.properties.values()))
    mean_weights = np.zeros((len(model.wells), len(layer)))
    sums: dict[str, dict[Lateral, Floats]] = {name: {} for name in model.properties}
    errors: dict[str, dict[Lateral, Floats]] = {name: {} for name in model.properties}
    for lateral in dict.fromkeys([*model.laterals, *model.contrast_laterals]):
        among, precision = space.covariance(lateral, model.wells), model.precision(lateral)
        across = space.covariance(lateral, model.wells, targets.sites) @ targets.weights.T
        own = space.between_means(lateral, targets.sites, targets.weights)
        for name, each in model.properties.items():
            weights = weights_by_layer(precision, across, each.seen, layer)
            told = weights.T @ across
            errors[name][lateral] = weights.T @ among @ weights - told - told.T + own
            contrasts = each.contrasts * each.unit if name in model.scatter else 0 * each.part
            sums[name][lateral] = np.sum(
                weights * np.array([each.part, each.whole, contrasts])[..., layer], 1
            )
            if each is first:
                mean_weights += weights * counts[lateral] / CHOICES
    positive = np.maximum(mean_weights, LEAST_WEIGHT / len(model.wells))
    positive /= positive.sum(axis=0)
    weighted, value, shift = {}, {}, {}
    for name, each in model.properties.items():
        part, whole, seen = (
            np.sum(positive * v[:, layer], axis=0) for v in (each.part, each.whole, each.seen)
        )
        ratio = np.divide(part, whole, out=each.mean[layer], where=seen > 0)
        per_well = np.divide(seen, whole, out=np.zeros_like(ratio), where=seen > 0)
        pairs = zip(model.laterals, model.contrast_laterals, strict=True)
        # All of a layer is kriged as the totals are, and then its contrasts are kriged again.
        totals, contrasts = np.transpose(
            [[sums[name][k] for k in pair] for pair in pairs], (1, 2, 0, 3)
        )
        excess = (totals[0] - ratio * totals[1]) * per_well + contrasts[2] - totals[2]
        mean = excess.mean(axis=0)
        weighted[name], shift[name] = ratio, excess - mean
        value[name] = np.clip(ratio + mean, *((0, 1) if each.fraction else (ratio / 3, 3 * ratio)))
    return Kriged(model, layer, positive, weighted, value, shift, errors)


def weights_by_layer(precision: Floats, across: Floats, seen: Flags, layer: Indices) -> Floats:
    """Layers that the same wells have seen are solved together."""
    patterns, which = np.unique(seen.T, axis=0, return_inverse=True)
    weights, which = np.empty_like(across), which.ravel()[layer]
    for k in np.unique(which):
        weights[:, which == k] = kriging_weights(precision, across[:, which == k], patterns[k])
    return weights


def _unseen_sd(each: Property) -> Floats:
    """A layer that no well has may differ as its zone's other layers do."""
    seen, zone = each.seen.any(axis=0), each.layers.zone
    others = (each.mean[seen & (zone == own)] for own in zone)
    return np.array([means.std() if means.size else 0.0 for means in others]) * ~seen


def _root(covariance: Floats) -> Floats:
    """The symmetric one, so that like scores move like layers of two properties."""
    sizes, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(sizes, 0)) @ axes.T
