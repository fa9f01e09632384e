"""Ordinary kriging of the rock's properties, from the wells to blocks or to nodes of a map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.field.covariance import Lateral, Targets
from archie_bayes.field.rock_model import RockModel

LEAST_WEIGHT = 0.01
"""Of an equal share. A well that others screen may be the only one with net rock in a layer."""


@dataclass(frozen=True, eq=False)
class KrigingSystem:
    """The kriging equations under one lateral covariance. `seen` flags are by (well, layer)."""

    model: RockModel
    lateral: Lateral
    targets: Targets

    @cached_property
    def among(self) -> Floats:
        """The covariance between the wells."""
        return self.model.space.covariance(self.lateral, self.model.wells)

    @cached_property
    def across(self) -> Floats:
        """The covariance by (well, target)."""
        return self.model.space.with_targets(self.lateral, self.model.wells, self.targets)

    @cached_property
    def precision(self) -> Floats:
        """The inverse of `among`, bordered so that the weights sum to 1."""
        bordered = np.pad(self.among, (0, 1), constant_values=1)
        bordered[-1, -1] = 0
        return np.asarray(np.linalg.inv(bordered), float)

    def weights(self, seen: Flags | None = None) -> Floats:
        """Return the weights by (well, target) of the wells that are `seen`, or of them all."""
        return self._solve(_bordered(self.across, 1), seen)[:-1]

    def weights_by_layer(self, seen: Flags) -> Floats:
        """Return the weights by (layer, well, target)."""
        weights = np.empty((seen.shape[1], *self.across.shape))
        for wells, layers in _patterns(seen):
            weights[layers] = self.weights(wells)
        return weights

    def estimate(self, values: Floats, seen: Flags) -> Floats:
        """Krige `values` by (well, layer) to (layer, target), by dual kriging."""
        dual = np.empty((len(values) + 1, values.shape[1]))
        for wells, layers in _patterns(seen):
            dual[:, layers] = self._solve(_bordered(values[:, layers], 0), wells)
        return dual[:-1].T @ self.across + dual[-1][:, None]

    def error_variance(self, weights: Floats, prior: Floats) -> Floats:
        """Return the kriging variance by (..., target), given the targets' `prior` variance."""
        told = np.sum(weights * (self.among @ weights - 2 * self.across), axis=-2)
        return np.maximum(prior + told, 0)

    def _solve(self, right: Floats, seen: Flags | None) -> Floats:
        """Solve the kriging equations for the wells that are `seen`, or for all if none is."""
        solution, precision = self.precision @ right, self.precision
        if seen is not None and seen.any() and (out := np.flatnonzero(~seen)).size:
            step = np.linalg.solve(precision[np.ix_(out, out)], solution[out])
            solution -= precision[:, out] @ step
        return solution


@dataclass(frozen=True)
class Kriged:
    """Each property's posterior `mean` by (layer, target), and its `shift` from that by choice.

    `weights`, by (well, target), are the mean kriging weights with none negative.
    """

    weights: Floats
    mean: dict[str, Floats]
    shift: dict[str, Floats]


def krige(
    model: RockModel,
    targets: Targets,
    choices: Sequence[int],
    layers: Indices | slice = slice(None),
) -> Kriged:
    """Krige each property's two sums, so that the kriged rock holds the kriged volumes.

    A ratio is that of the wells' sums under positive weights, plus the kriged excess over it, by
    which a trend may go beyond the wells. All of a layer is kriged as the totals are, and then its
    contrasts are kriged again under their own covariance.
    """
    typical = model.typical_laterals().items()
    by_lateral = [share * KrigingSystem(model, k, targets).weights() for k, share in typical]
    weights = np.maximum(np.sum(by_lateral, axis=0), LEAST_WEIGHT / len(model.wells))
    weights /= weights.sum(axis=0)
    means, shifts = {}, {}
    for name, observed in model.completed.items():
        numerator, denominator, present = (
            sums_by_well[:, layers].T @ weights
            for sums_by_well in (observed.numerator, observed.denominator, observed.in_zone)
        )
        mean, usual = observed.mean[layers, None], observed.usual_denominator[layers, None]
        ratio = np.where(denominator > 0, numerator / np.maximum(denominator, 1e-300), mean)
        denominator = np.maximum(denominator / np.maximum(present, 1e-30), usual)
        values = np.tile(ratio, (len(choices), 1, 1))
        if scatter := model.scatter.get(name):
            columns = observed.numerator, observed.denominator, observed.contrasts * observed.unit
            known = np.hstack([sums_by_well[:, layers] for sums_by_well in columns])
            seen = np.tile(observed.in_zone[:, layers], len(columns))
            pairs = [(scatter.laterals[k], scatter.contrast_laterals[k]) for k in choices]
            sums = {
                lateral: np.split(KrigingSystem(model, lateral, targets).estimate(known, seen), 3)
                for lateral in {lateral for pair in pairs for lateral in pair}
            }
            for value, (first, second) in zip(values, pairs, strict=True):
                value += (sums[first][0] - ratio * sums[first][1]) / np.maximum(denominator, 1e-30)
                value += sums[second][2] - sums[first][2]
        low, high = (0, 1) if observed.fraction else (ratio / 3, 3 * ratio)
        values = np.clip(values, low, high).clip(observed.floor, observed.ceiling)
        means[name] = values.mean(axis=0)
        shifts[name] = (values - means[name]).astype(np.float32)
    return Kriged(weights, means, shifts)


def _bordered(values: Floats, last: float) -> Floats:
    return np.vstack([values, np.full(values.shape[1], last)])


def _patterns(seen: Flags) -> Iterator[tuple[Flags, list[int]]]:
    """Yield each set of wells, with the layers that just those wells have."""
    layers: dict[bytes, list[int]] = {}
    for layer, wells in enumerate(seen.T):
        layers.setdefault(wells.tobytes(), []).append(layer)
    return ((seen[:, alike[0]], alike) for alike in layers.values())
