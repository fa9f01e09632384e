"""The density of the logs' misfit to the saturation-height function.

The misfit is an effect of the well, an effect of the layer, and noise that is autoregressive along
the hole. The effects and the noise's size are integrated out in closed form, and the choices of
bed length and of the effects' sizes are summed over.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.field.saturation_model import Readings

if TYPE_CHECKING:
    from scipy.sparse import csr_array

BED_LENGTHS = (1.0, 4.0, 16.0)
"""Metres over which the misfit may be correlated along a well."""
WELL_EFFECTS, LAYER_EFFECTS = (0.3, 1.5), (0.3, 1.0, 3.0)
"""In units of the noise's sd."""
LEAST_MISFIT = 1e-4
"""In ln Sw. It keeps the density finite on a log with no noise."""


class Effects(NamedTuple):
    """The effects' precision, for one bed length and one size of the wells' effects.

    It is diagonal among wells. Once they are eliminated, `basis` makes it diagonal among layers,
    where `layer_precision` is by (size of the layers' effects, layer).
    """

    well_precision: Floats
    wells_per_layer: Floats
    basis: Floats
    layer_precision: Floats

    def split(self, sums: Floats) -> tuple[Floats, Floats]:
        """Turn sums by (well or layer, draw) into independent ones for wells and for layers."""
        wells, layers = np.split(sums, [len(self.well_precision)])
        return wells, self.basis.T @ (layers - self.wells_per_layer.T @ wells)


class Noise(NamedTuple):
    """One draw, for each point, of all that `Misfit` integrates out. Arrays are by (block, draw).

    Given it, the log likelihood is a sum over blocks.
    """

    effects: Floats
    memory: Floats
    precision: Floats

    def gains(self, misfit: Floats, change: Floats) -> Floats:
        """Return what this change of the misfit adds to each block's term."""
        noise, change = misfit - self.effects, change.copy()
        noise[1:] -= self.memory[1:] * noise[:-1]
        change[1:] -= self.memory[1:] * change[:-1]
        return -self.precision * change * (noise + change / 2)


class Misfit:
    """The likelihood of misfits in ln Sw, which are given by (block, draw)."""

    def __init__(self, readings: Readings) -> None:
        from scipy.sparse import diags_array, hstack

        by_well, by_layer = _indicators(readings.well), _indicators(readings.layer)
        self.design, wells = hstack([by_well, by_layer], format="csr"), by_well.shape[1]
        self.memory = np.exp(-readings.spacing[:, None] / np.array(BED_LENGTHS))
        self.shape = len(BED_LENGTHS), len(WELL_EFFECTS), len(LAYER_EFFECTS)
        self.whiten, self.summing, self.effects, volumes = [], [], [], []
        for memory in self.memory.T:
            fresh = np.sqrt(1 - memory**2)
            whiten = diags_array([1 / fresh, -(memory / fresh)[1:]], offsets=[0, -1], format="csr")
            design = whiten @ self.design
            squares = (design.T @ design).tocsr()
            across, among = squares[:wells, wells:].toarray(), squares[wells:, wells:].toarray()
            self.whiten.append(whiten)
            self.summing.append(design.T.tocsr())
            self.effects.append([])
            for well_size in WELL_EFFECTS:
                of_wells = squares.diagonal()[:wells, None] + well_size**-2
                values, basis = np.linalg.eigh(among - across.T @ (across / of_wells))
                of_layers = values + np.array(LAYER_EFFECTS)[:, None] ** -2.0
                self.effects[-1].append(Effects(of_wells, across / of_wells, basis, of_layers))
                volume = np.log(fresh**2).sum() + np.log(of_wells * well_size**2).sum()
                volumes.append(volume + np.log(of_layers.T * np.square(LAYER_EFFECTS)).sum(axis=0))
        self.volumes = np.concatenate(volumes)[:, None] / 2

    def squares(self, misfit: Floats) -> Floats:
        """Return the sum of squares by (choice of bed length and sizes of effects, draw)."""
        misfit, squares = misfit.astype(float), []
        for whiten, summing, choices in zip(self.whiten, self.summing, self.effects, strict=True):
            white = whiten @ misfit
            total, sums = np.einsum("ij,ij->j", white, white), summing @ white
            for effects in choices:
                wells, layers = effects.split(sums)
                left = total - (1 / effects.well_precision.T) @ wells**2
                squares.append(left - (1 / effects.layer_precision) @ layers**2)
        return np.maximum(np.vstack(squares), 0) + len(misfit) * LEAST_MISFIT**2

    def log_densities(self, squares: Floats) -> Floats:
        """Return the log likelihood by (choice, draw), of the first choices if given only those."""
        return -len(self.memory) / 2 * np.log(squares) - self.volumes[: len(squares)]

    def draw_noise(
        self, misfit: Floats, squares: Floats, power: float, rng: np.random.Generator
    ) -> Noise:
        """Draw from the conditional posterior, with each choice's likelihood raised to `power`."""
        (blocks, count), odds = misfit.shape, power * self.log_densities(squares)
        choice = np.argmax(odds + rng.gumbel(size=odds.shape), axis=0)
        precision = rng.gamma(power * blocks / 2, size=count) + 1e-20
        precision *= 2 / squares[choice, np.arange(count)]
        length, well_size, layer_size = np.unravel_index(choice, self.shape)
        drawn = rng.standard_normal((self.design.shape[1], count)) / np.sqrt(precision)
        for j, k in np.unique(np.c_[length, well_size], axis=0):
            at, effects = np.flatnonzero((length == j) & (well_size == k)), self.effects[j][k]
            wells, layers = effects.split(self.summing[j] @ (self.whiten[j] @ misfit[:, at]))
            of_wells, of_layers = effects.well_precision, effects.layer_precision[layer_size[at]].T
            layers = effects.basis @ (layers / of_layers + drawn[len(wells) :, at] / of_layers**0.5)
            wells = wells / of_wells + drawn[: len(wells), at] / of_wells**0.5
            drawn[:, at] = np.r_[wells - effects.wells_per_layer @ layers, layers]
        memory = self.memory[:, length]
        arrays = self.design @ drawn, memory, precision / (1 - memory**2)
        return Noise(*(values.astype(np.float32) for values in arrays))


def _indicators(labels: Indices) -> "csr_array":
    from scipy.sparse import csr_array

    column = np.unique(labels, return_inverse=True)[1]
    return csr_array((np.ones(len(labels)), (np.arange(len(labels)), column)))
