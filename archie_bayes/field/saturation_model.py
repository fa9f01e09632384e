"""Sw against height and rock quality, fitted to the logs together with the free-water levels.

    Sw = Swirr + (1 − Swirr) (1 + (h / entry)^knee)^(−exponent / knee)

With a sharp knee this is Brooks and Corey's curve. ln Swirr and ln entry follow rock quality.
`pymc_models.saturation_model` states the same model.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.field import tempering

if TYPE_CHECKING:
    from scipy.sparse import csr_array

PARAMETERS = {
    "ln_entry": (0.0, 1.8),
    "entry_slope": (-1.0, 0.6),
    "entry_curvature": (0.0, 0.1),
    "ln_exponent": (np.log(0.6), 0.6),
    "ln_knee": (np.log(4.0), 0.8),
    "ln_irreducible": (np.log(0.08), 1.0),
    "irreducible_slope": (-1 / 3, 0.2),
}
"""The mean and sd of each normal prior. Heights are in metres. The slope of Swirr is about that
of constant bulk water, and the entry height's is Leverett's."""
SHARP_BELOW, SHARP_SLOPE = -1.5, 100.0
"""Below this score the entry height falls away: the chance of a contact with no transition zone."""
WATER_READING = (-0.03, 0.06)
"""The mean and sd of ln Sw as logs read it in water."""
ZONE_SD = 0.5
"""Of a zone's or a rock type's own ln entry and ln Swirr, where several share a function."""
BED_LENGTHS = (1.0, 4.0, 16.0)
"""Metres over which the misfit may be correlated along a well."""
WELL_EFFECTS, LAYER_EFFECTS = (0.3, 1.5), (0.3, 1.0, 3.0)
"""In units of the misfit's sd."""
PARTICLES, ROUGH_PARTICLES = 500, 150
DEPTH_ERROR = 1.0
"""The sd, in metres, of one well's vertical depth."""
LEAST_MISFIT, LEAST_SW, LEAST_HEIGHT = 1e-4, 0.01, 1e-20
SCORES = np.linspace(-5, 5, 401)


class Curve(NamedTuple):
    """The function's parameters, in arrays that broadcast against heights and qualities."""

    ln_entry: Floats
    entry_slope: Floats
    entry_curvature: Floats
    ln_exponent: Floats
    ln_knee: Floats
    ln_irreducible: Floats
    irreducible_slope: Floats

    def sw(self, height: Floats, quality: Floats, scale: Floats | None = None) -> Floats:
        """`scale` multiplies Sw high in the column, and leaves it 1 at the free-water level."""
        exponent, knee = np.exp(self.ln_exponent), np.exp(self.ln_knee)
        ln_entry = self.ln_entry + (self.entry_slope + self.entry_curvature * quality) * quality
        least = np.minimum(np.exp(self.ln_irreducible + self.irreducible_slope * quality), 0.999)
        if scale is not None:
            scaled = np.minimum(scale * least, 0.999)
            ln_entry = ln_entry + np.log(scale * (1 - least) / (1 - scaled)) / exponent
            least = scaled
        above = np.log(np.maximum(height, LEAST_HEIGHT)) - ln_entry
        rounded = np.log1p(np.exp(-knee * np.minimum(np.abs(above), 30 / knee))) / knee
        drained = -np.expm1(-exponent * np.minimum(np.maximum(above, 0) + rounded, 30 / exponent))
        return 1 - (1 - least) * drained * (height > 0)

    def scaled(self, scale: Floats) -> "Curve":
        """With that `scale` in its parameters. It is exact in rock of quality 0."""
        least = np.minimum(np.exp(self.ln_irreducible), 0.999)
        gain = scale * (1 - least) / (1 - np.minimum(scale * least, 0.999))
        return self._replace(
            ln_entry=self.ln_entry + np.log(gain) / np.exp(self.ln_exponent),
            ln_irreducible=self.ln_irreducible + np.log(scale),
        )

    def take(self, rows: Indices | slice, axes: int = 1) -> "Curve":
        """In single precision, with so many more axes."""
        return Curve(*(each[rows].astype("f4").reshape(-1, *[1] * axes) for each in self))


class CurvePrior(NamedTuple):
    """Normal: the parameters are `mean` + `root` × scores."""

    mean: Floats
    root: Floats
    from_plugs: bool = False

    @classmethod
    def default(cls) -> "CurvePrior":
        mean, sd = np.transpose(list(PARAMETERS.values()))
        return cls(mean, np.diag(sd))

    def curve(self, scores: Floats) -> Curve:
        values = self.mean + scores @ self.root.T
        if not self.from_plugs:
            values[:, 0] -= SHARP_SLOPE * np.maximum(SHARP_BELOW - scores[:, 0], 0)
        return Curve(*values.T)


@dataclass(frozen=True)
class Readings:
    """Blocks of net rock, sorted by well and depth. The indices count from 0.

    `levels` has, for each free-water level or contact, its prior's depth at each of `SCORES`.
    With rock types, `zone` counts each type of each zone.
    `log_error` is the sd of the error in ln Sw that all logs share, from m, n and Rw.
    """

    depth: Floats
    quality: Floats
    sw: Floats
    well: Indices
    layer: Indices
    zone: Indices
    level: Indices
    levels: Floats
    zones: int = 1
    prior: CurvePrior = field(default_factory=CurvePrior.default)
    log_error: float = 0.0

    @property
    def shift_sd(self) -> float:
        """Only plugs can tell that error from the function's own scale."""
        return self.log_error * self.prior.from_plugs

    @cached_property
    def free(self) -> Indices:
        return np.flatnonzero(np.ptp(self.levels, axis=1))

    @cached_property
    def ln_sw(self) -> Floats:
        return np.log(np.maximum(self.sw, LEAST_SW))

    @cached_property
    def spacing(self) -> Floats:
        """From the block above, in the same well."""
        follows = np.diff(self.well, prepend=-1) == 0
        return np.where(follows, np.maximum(np.diff(self.depth, prepend=0), 0.5), np.inf)

    @cached_property
    def splits(self) -> Indices:
        """Where the scores of the curve, water, shift, levels and zones end."""
        own = 2 * self.zones * (self.zones > 1)
        return np.cumsum([len(PARAMETERS), 1, self.shift_sd > 0, len(self.free), own])

    def only(self, rows: Indices) -> "Readings":
        keys = ("depth", "quality", "sw", "well", "layer", "zone", "level")
        return replace(self, **{key: getattr(self, key)[rows] for key in keys})


@dataclass(frozen=True)
class SaturationDraws:
    """By draw. `levels` is (draw, level) in metres, and `by_zone` (draw, zone, entry or Swirr).

    `shift` is ln Sw as logged at median inputs, less the true one.
    """

    common: Curve
    by_zone: Floats
    levels: Floats
    water: Floats
    shift: Floats
    converged: bool = True

    @classmethod
    def at(cls, readings: Readings, scores: Floats) -> "SaturationDraws":
        curve, water, shift, free, zones = np.split(scores, readings.splits[:-1], axis=1)
        levels = np.tile(readings.levels[:, len(SCORES) // 2], (len(scores), 1))
        for k, own in zip(readings.free, free.T, strict=True):
            levels[:, k] = np.interp(own, SCORES, readings.levels[k])
        zones = zones if zones.size else np.zeros((len(scores), 2))
        return cls(
            readings.prior.curve(curve),
            ZONE_SD * zones.reshape(len(scores), -1, 2),
            levels,
            WATER_READING[0] + np.hypot(WATER_READING[1], readings.log_error) * water[:, 0],
            readings.shift_sd * shift.sum(axis=1),
        )

    def curve(self, zone: int) -> Curve:
        """As the logs read it."""
        return self.common._replace(
            ln_entry=self.common.ln_entry + self.by_zone[:, zone, 0],
            ln_irreducible=self.common.ln_irreducible + self.by_zone[:, zone, 1],
        ).scaled(np.exp(self.shift))

    def expected(self, readings: Readings, raised: float = 0.0) -> Floats:
        """ln Sw as logged, by (draw, block), with every block `raised` by so many metres."""
        curve, own = self.common.take(slice(None)), self.by_zone.astype(np.float32)
        if readings.zones > 1:
            curve = curve._replace(
                ln_entry=curve.ln_entry + own[:, readings.zone, 0],
                ln_irreducible=curve.ln_irreducible + own[:, readings.zone, 1],
            )
        levels = self.levels[: None if readings.free.size else 1, readings.level]
        height = (levels - readings.depth + raised).astype("f4")
        scale = np.exp(self.shift[:, None], dtype=np.float32) if readings.shift_sd else None
        sw = np.maximum(curve.sw(height, readings.quality.astype("f4"), scale), LEAST_SW)
        return np.log(sw) + self.water[:, None].astype(np.float32) * np.square(sw * sw) ** 2


class Misfit:
    """The density of the misfits, with their size and the effects of wells and layers integrated
    out. Along a well they are autoregressive.

    `strength` scales the effects in each block, and `slopes` is what a well's depth error does to
    it, in units of the misfits' size.
    """

    def __init__(
        self,
        readings: Readings,
        strength: Floats | float = 1.0,
        slopes: Floats | float = 0.0,
    ) -> None:
        from scipy.linalg import solve_triangular
        from scipy.sparse import csr_array, diags_array, hstack, vstack

        # With the layers last, the Cholesky factor and its inverse stay sparse.
        columns = [_indicators(readings.well, slopes)] * bool(np.any(slopes))
        columns += [_indicators(labels, strength) for labels in (readings.well, readings.layer)]
        counts, self.terms, volumes = [each.shape[1] for each in columns], [], []
        for length in BED_LENGTHS:
            memory = np.exp(-readings.spacing / length)
            fresh = np.sqrt(1 - memory**2)
            whiten = diags_array([1 / fresh, -(memory / fresh)[1:]], offsets=[0, -1], format="csr")
            design = whiten @ hstack(columns)
            squares, inverses = (design.T @ design).toarray(), []
            for sizes in product(WELL_EFFECTS, LAYER_EFFECTS):
                sd = np.repeat([1, *sizes][-len(counts) :], counts)
                root = np.linalg.cholesky(squares * np.outer(sd, sd) + np.eye(len(sd)))
                inverses.append(csr_array(solve_triangular(root, np.diag(sd), lower=True)))
                volumes.append(np.log(fresh).sum() + np.log(np.diag(root)).sum())
            self.terms.append((whiten, design.T.tocsr(), vstack(inverses)))
        self.volumes = np.array(volumes)[:, None]

    def squares(self, misfit: Floats) -> Floats:
        """The mean square, by (choice of bed length and sizes of effects, draw)."""
        found, across = [], np.ascontiguousarray(misfit.T, float)
        for whiten, design, inverses in self.terms:
            white = whiten @ across
            explained = (inverses @ (design @ white)).reshape(-1, design.shape[0], len(misfit))
            total = np.einsum("ij,ij->j", white, white)
            found.append(total - np.einsum("kij,kij->kj", explained, explained))
        return np.maximum(np.vstack(found), 0) / misfit.shape[1] + LEAST_MISFIT**2

    def log_densities(self, misfit: Floats) -> Floats:
        return -misfit.shape[1] / 2 * np.log(self.squares(misfit)) - self.volumes


def fit_saturation(
    readings: Readings, rng: np.random.Generator, particles: int = PARTICLES
) -> SaturationDraws:
    """The wells' depth errors enter linearly, so a rough fit finds the slopes that they act on.

    Where the contacts are stated, nothing is inferred from depth, and the misfits take them up.
    """
    if not len(readings.sw):
        scores = rng.standard_normal((particles, readings.splits[-1]))
        return SaturationDraws.at(readings, scores)
    misfit = Misfit(readings)
    if readings.free.size:
        rough = _sampled(readings, misfit, ROUGH_PARTICLES, rng)
        expected = rough.expected(readings)
        likeliest = misfit.log_densities(readings.ln_sw - expected).mean(axis=1).argmax()
        size = np.sqrt(np.median(misfit.squares(readings.ln_sw - expected)[likeliest]))
        higher, lower = (rough.expected(readings, way * DEPTH_ERROR) for way in (1, -1))
        # In water, Sw is 1 in every well and layer.
        strength = 1 - np.minimum(np.exp(8 * expected).mean(axis=0), 1)
        misfit = Misfit(readings, strength, np.mean(higher - lower, axis=0) / 2 / size)
    return _sampled(readings, misfit, particles, rng)


def _sampled(
    readings: Readings, misfit: Misfit, particles: int, rng: np.random.Generator
) -> SaturationDraws:
    def log_likelihood(scores: Floats) -> Floats:
        expected = SaturationDraws.at(readings, scores).expected(readings)
        each = misfit.log_densities(readings.ln_sw - expected)
        return each.max(axis=0) + np.log(np.exp(each - each.max(axis=0)).sum(axis=0))

    found = tempering.sample(log_likelihood, (particles, int(readings.splits[-1])), rng)
    return replace(SaturationDraws.at(readings, found.scores), converged=found.converged)


def _indicators(labels: Indices, values: Floats | float) -> "csr_array":
    from scipy.sparse import csr_array

    column = np.unique(labels, return_inverse=True)[1]
    return csr_array((values * np.ones(len(labels)), (np.arange(len(labels)), column)))
