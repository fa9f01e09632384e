"""The saturation-height model: Sw against height and rock quality, and the logs' misfit to it.

    Sw = Swirr + (1 − Swirr) (1 + (h / entry)^knee)^(−exponent / knee)
    ln Sw logged = ln Sw + well effect + layer effect + noise

With a sharp knee this is Brooks and Corey's curve. ln Swirr and ln entry follow rock quality. The
noise is autoregressive along the hole. The effects and the noise's size are integrated out in
closed form, and the choices of bed length and of the effects' sizes are summed over.

`saturation_model` states the same model in PyMC, and `height_posterior` samples it.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm
    from scipy.sparse import csr_array

PARAMETERS = {
    "ln_entry": (0.0, 1.8),
    "entry_slope": (-1.0, 0.6),
    "entry_curvature": (0.0, 0.1),
    "ln_exponent": (np.log(0.6), 0.6),
    "ln_sharpness": (np.log(3.0), 1.0),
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
"""The scale of the half-normal prior on the scatter of ln entry and ln Swirr between the zones or
rock types that share a function."""
DEPTH_ERROR = 1.0
"""The sd, in metres, of one well's vertical depth."""
LEAST_SW, LEAST_HEIGHT = 0.01, 1e-20
LEAST_MISFIT = 1e-4
"""In ln Sw. It keeps the density finite on a log with no noise."""
SCORES = np.linspace(-5, 5, 401)
UNSAMPLED = Diagnostic("", EXACT)
"""With no logs to fit, the draws are the prior's."""


class HeightCurve(NamedTuple):
    """The function's parameters, in arrays that broadcast against heights and qualities."""

    ln_entry: Floats
    entry_slope: Floats
    entry_curvature: Floats
    ln_exponent: Floats
    ln_sharpness: Floats
    ln_irreducible: Floats
    irreducible_slope: Floats

    @property
    def knee(self) -> Floats:
        """Above 1, as van Genuchten has it. At 1 the curve is a sharp one with a deeper level, and
        no log could tell the two apart."""
        return 1 + np.exp(self.ln_sharpness)

    def sw(self, height: Floats, quality: Floats, scale: Floats | None = None) -> Floats:
        """Return Sw at these heights. `scale` multiplies it high in the column only."""
        exponent, knee = np.exp(self.ln_exponent), self.knee
        ln_entry = self.ln_entry + (self.entry_slope + self.entry_curvature * quality) * quality
        least = np.minimum(np.exp(self.ln_irreducible + self.irreducible_slope * quality), 0.999)
        if scale is not None:
            scaled = np.minimum(scale * least, 0.999)
            ln_entry = ln_entry + np.log(scale * (1 - least) / (1 - scaled)) / exponent
            least = scaled
        above = np.log(np.maximum(height, LEAST_HEIGHT)) - ln_entry
        # log1p and expm1 would take most of the time, and Sw needs no such precision near 1.
        rounded = np.log(1 + np.exp(np.maximum(-knee * np.abs(above), -30))) / knee
        drained = 1 - np.exp(np.maximum(-exponent * (np.maximum(above, 0) + rounded), -30))
        return 1 - (1 - least) * drained * (height > 0)

    def block_sw(
        self, height: Floats, thickness: Floats, quality: Floats, scale: Floats | None = None
    ) -> Floats:
        """Return the mean Sw of blocks, which hold only water in any part below the level."""
        above = np.clip(height / thickness + 0.5, 0, 1)
        return 1 - above * (1 - self.sw(np.maximum(height, above * thickness / 2), quality, scale))

    def scaled(self, scale: Floats) -> "HeightCurve":
        """Return the curve with that `scale` in its parameters, exactly so in rock of quality 0."""
        least = np.minimum(np.exp(self.ln_irreducible), 0.999)
        gain = scale * (1 - least) / (1 - np.minimum(scale * least, 0.999))
        return self._replace(
            ln_entry=self.ln_entry + np.log(gain) / np.exp(self.ln_exponent),
            ln_irreducible=self.ln_irreducible + np.log(scale),
        )

    def take(self, rows: Indices | slice, axes: int = 1) -> "HeightCurve":
        """Return these draws in single precision, with so many more axes."""
        return HeightCurve(*(values[rows].astype("f4").reshape(-1, *[1] * axes) for values in self))


class CurvePrior(NamedTuple):
    """A normal prior, in which the parameters are `mean` + `root` × scores."""

    mean: Floats
    root: Floats
    from_plugs: bool = False

    @classmethod
    def default(cls) -> "CurvePrior":
        """Return the prior of a study with no capillary plugs."""
        mean, sd = np.transpose(list(PARAMETERS.values()))
        return cls(mean, np.diag(sd))

    def curve(self, scores: Floats) -> HeightCurve:
        """Return the curves at these normal scores, which are by (draw, parameter)."""
        values = self.mean + scores @ self.root.T
        if not self.from_plugs:
            values[:, 0] -= SHARP_SLOPE * np.maximum(SHARP_BELOW - scores[:, 0], 0)
        return HeightCurve(*values.T)


class PointLayout(NamedTuple):
    """The place of each parameter in a sampler's point. Some slices may be empty.

    The zones' effects and the depth errors are in their own units. The rest are normal scores.
    """

    curve: slice
    water: slice
    shift: slice
    levels: slice
    depth_errors: slice
    zone_scatter: slice
    zones: slice


@dataclass(frozen=True)
class LoggedSw:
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
    thickness: Floats | None = None
    """Of each block. The default is a metre."""
    log_noise: float = 0.0
    """The sd of ln Sw that the stated noise of Rt gives."""

    @property
    def least_misfit(self) -> float:
        """The floor on the misfit's sd. With none, a curve that happened to pass through a few
        smooth blocks would take the whole posterior, and only some seeds would find it."""
        return max(self.log_noise, LEAST_MISFIT)

    @property
    def shift_sd(self) -> float:
        """Only plugs can tell that error from the function's own scale."""
        return self.log_error * self.prior.from_plugs

    @cached_property
    def free(self) -> Indices:
        """The numbers of the levels that are inferred."""
        return np.flatnonzero(np.ptp(self.levels, axis=1))

    @cached_property
    def ln_sw(self) -> Floats:
        """The observations: ln Sw of each block, with a floor."""
        return np.log(np.maximum(self.sw, LEAST_SW))

    @cached_property
    def spacing(self) -> Floats:
        """Each block's distance from the one above in its well, and infinite for the first."""
        follows = np.diff(self.well, prepend=-1) == 0
        return np.where(follows, np.maximum(np.diff(self.depth, prepend=0), 0.5), np.inf)

    @cached_property
    def inferred(self) -> Flags:
        """True in the blocks whose level is inferred. Elsewhere nothing is inferred from depth, so
        the misfit takes up the well's depth error, and the blocks end at the contact."""
        return np.isin(self.level, self.free)

    @cached_property
    def extent(self) -> Floats:
        """The thickness over which the level may cut each block."""
        return np.where(self.inferred, 1.0 if self.thickness is None else self.thickness, 1e-6)

    @cached_property
    def columns(self) -> PointLayout:
        """The layout of a point of this posterior."""
        shared, wells = self.zones > 1, (self.well.max(initial=-1) + 1) * bool(self.free.size)
        sizes = [len(PARAMETERS), 1, self.shift_sd > 0, len(self.free)]
        ends = np.cumsum([0, *sizes, wells, shared, 2 * self.zones * shared]).tolist()
        return PointLayout(*(slice(start, end) for start, end in pairwise(ends)))

    def levels_at(self, points: Floats) -> Floats:
        """Return the depths by (point, level)."""
        levels = np.tile(self.levels[:, len(SCORES) // 2], (len(points), 1))
        for k, scores in zip(self.free, points[:, self.columns.levels].T, strict=True):
            levels[:, k] = np.interp(scores, SCORES, self.levels[k])
        return levels

    def only(self, rows: Indices) -> "LoggedSw":
        """Return the same problem with only these blocks."""
        keys = ("depth", "quality", "sw", "well", "layer", "zone", "level")
        kept = {key: getattr(self, key)[rows] for key in keys}
        return replace(self, **kept, thickness=self.extent[rows])


@dataclass(frozen=True)
class SaturationDraws:
    """Draws of the function, the levels (draw, level) in metres, and the logs' errors.

    `by_zone` is (draw, zone, entry or Swirr). `shift` is ln Sw as logged at median inputs, less the
    true one. `depth_errors` is (draw, well): the true depth less the logged one. It has no wells
    where no level is inferred.
    """

    common: HeightCurve
    by_zone: Floats
    levels: Floats
    water: Floats
    shift: Floats
    depth_errors: Floats
    diagnostic: Diagnostic = UNSAMPLED

    @classmethod
    def at(cls, readings: LoggedSw, points: Floats) -> "SaturationDraws":
        """Turn points, laid out as `LoggedSw.columns` says, into named draws."""
        curve, water, shift, _, errors, _, zones = (points[:, at] for at in readings.columns)
        zones = zones if zones.size else np.zeros((len(points), 2))
        return cls(
            readings.prior.curve(curve),
            zones.reshape(len(points), -1, 2),
            readings.levels_at(points),
            WATER_READING[0] + np.hypot(WATER_READING[1], readings.log_error) * water[:, 0],
            readings.shift_sd * shift.sum(axis=1),
            errors,
        )

    def curve(self, zone: int) -> HeightCurve:
        """Return a zone's function, as the logs read it."""
        return self.common._replace(
            ln_entry=self.common.ln_entry + self.by_zone[:, zone, 0],
            ln_irreducible=self.common.ln_irreducible + self.by_zone[:, zone, 1],
        ).scaled(np.exp(self.shift))

    def expected(self, readings: LoggedSw) -> Floats:
        """Return ln Sw as logged, by (block, draw)."""
        curve, quality = self.common.take(slice(None), 0), readings.quality.astype("f4")[:, None]
        if readings.zones > 1:
            entry, irreducible = np.ascontiguousarray(self.by_zone.T, np.float32)
            curve = curve._replace(
                ln_entry=(curve.ln_entry + entry)[readings.zone],
                ln_irreducible=(curve.ln_irreducible + irreducible)[readings.zone],
            )
        scale = np.exp(self.shift, dtype=np.float32) if readings.shift_sd else None
        usual = readings.levels[:, len(SCORES) // 2]
        height = (usual[readings.level] - readings.depth).astype("f4")[:, None]
        if readings.free.size:
            deeper = np.ascontiguousarray((self.levels - usual).T, np.float32)[readings.level]
            errors = np.ascontiguousarray(self.depth_errors.T, np.float32)[readings.well]
            height = height + deeper - errors * readings.inferred[:, None]
            sw = curve.block_sw(height, readings.extent.astype("f4")[:, None], quality, scale)
        else:
            sw = curve.sw(height, quality, scale)
        sw = np.maximum(sw, LEAST_SW)
        return np.log(sw) + self.water.astype(np.float32) * np.square(sw * sw) ** 2


def zone_scatter(scores: Floats) -> Floats:
    """Return the half-normal scatter between zones at these normal scores."""
    from scipy.special import erfinv, ndtr

    return np.asarray(ZONE_SD * np.sqrt(2) * erfinv(ndtr(np.clip(scores, -8, 7))))


BED_LENGTHS = (1.0, 4.0, 16.0)
"""Metres over which the misfit may be correlated along a well."""
WELL_EFFECTS, LAYER_EFFECTS = (0.3, 1.5), (0.3, 1.0, 3.0)
"""In units of the noise's sd."""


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
    """One draw, for each point, of all that `LogMisfit` integrates out, by (block, draw).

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


class LogMisfit:
    """The likelihood of misfits in ln Sw, which are given by (block, draw)."""

    def __init__(self, readings: LoggedSw) -> None:
        from scipy.sparse import diags_array, hstack

        by_well, by_layer = _indicators(readings.well), _indicators(readings.layer)
        self.design, wells = hstack([by_well, by_layer], format="csr"), by_well.shape[1]
        self.least_misfit = readings.least_misfit
        self.memory = np.exp(-readings.spacing[:, None] / np.array(BED_LENGTHS))
        self.shape = len(BED_LENGTHS), len(WELL_EFFECTS), len(LAYER_EFFECTS)
        self.whiten, self.summing, volumes = [], [], []
        self.effects: list[list[Effects]] = []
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
        return np.maximum(np.vstack(squares), 0) + len(misfit) * self.least_misfit**2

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


def saturation_model(readings: LoggedSw) -> "pm.Model":
    """Return Sw against height as a PyMC model. `logged` is ln Sw, and depths are in metres."""
    with quiet():
        import pymc as pm
        import pytensor.tensor as pt

    well, layer = (np.unique(v, return_inverse=True)[1] for v in (readings.well, readings.layer))
    prior, quality, free = readings.prior, readings.quality, readings.free
    with pm.Model() as model:
        scores = pm.Normal("curve_score", shape=len(prior.mean))
        values = prior.mean + pt.dot(prior.root, scores)
        if not prior.from_plugs:
            sharp = SHARP_SLOPE * pt.maximum(SHARP_BELOW - scores[0], 0)
            values = pt.inc_subtensor(values[0], -sharp)
        p = HeightCurve(*(pm.Deterministic(name, values[k]) for k, name in enumerate(PARAMETERS)))
        ln_entry = p.ln_entry + p.entry_slope * quality + p.entry_curvature * quality**2
        ln_least = p.ln_irreducible + p.irreducible_slope * quality
        if readings.zones > 1:
            scatter = pm.HalfNormal("zone_scatter", ZONE_SD)
            zone_effect = pm.Normal("zone_effect", 0, scatter, shape=(readings.zones, 2))
            ln_entry = ln_entry + zone_effect[readings.zone, 0]
            ln_least = ln_least + zone_effect[readings.zone, 1]
        exponent, knee = pt.exp(p.ln_exponent), pm.Deterministic("knee", 1 + pt.exp(p.ln_sharpness))
        least = pt.minimum(pt.exp(ln_least), 0.999)
        if readings.shift_sd:
            scale = pt.exp(pm.Normal("log_shift", 0, readings.shift_sd))
            scaled = pt.minimum(scale * least, 0.999)
            ln_entry = ln_entry + pt.log(scale * (1 - least) / (1 - scaled)) / exponent
            least = scaled

        levels = pt.as_tensor(readings.levels[:, len(SCORES) // 2])
        depth = readings.depth
        if free.size:
            step = SCORES[1] - SCORES[0]
            place = (pm.Normal("level_score", shape=len(free)) - SCORES[0]) / step
            at = pt.clip(pt.floor(place), 0, len(SCORES) - 2).astype("int32")
            low, high = (pt.as_tensor(readings.levels)[free, at + k] for k in (0, 1))
            inferred = pm.Deterministic("free_water_level", low + (place - at) * (high - low))
            levels = pt.set_subtensor(levels[free], inferred)
            error = pm.Normal("depth_error", 0, DEPTH_ERROR, shape=len(set(well)))
            depth = depth + error[well] * readings.inferred
        # An inferred level may cut a block, which holds only water below it.
        height = levels[readings.level] - depth
        share = pt.clip(height / readings.extent + 0.5, 0, 1)
        height = pt.maximum(height, share * readings.extent / 2)
        above = pt.log(pt.maximum(height, LEAST_HEIGHT)) - ln_entry
        drained = (1 - pt.exp(-exponent * pt.softplus(knee * above) / knee)) * share
        sw = pt.maximum(1 - (1 - least) * drained, LEAST_SW)

        def one_of(name: str, choices: tuple[float, ...]) -> "pt.TensorVariable":
            chosen = pm.DiscreteUniform(f"{name}_choice", 0, len(choices) - 1)
            return pm.Deterministic(name, pt.as_tensor(np.array(choices))[chosen])

        usual, sd = WATER_READING
        water = pm.Normal("ln_sw_in_water", usual, np.hypot(sd, readings.log_error))
        size = pt.exp(pm.Uniform("ln_misfit", np.log(1e-4), 2))
        pm.Potential("least_misfit", -len(well) / 2 * (readings.least_misfit / size) ** 2)
        well_sd = size * one_of("well_scatter", WELL_EFFECTS)
        layer_sd = size * one_of("layer_scatter", LAYER_EFFECTS)
        effects = pm.Normal("well_effect", 0, well_sd, shape=len(set(well)))[well]
        effects += pm.Normal("layer_effect", 0, layer_sd, shape=len(set(layer)))[layer]
        expected = pt.log(sw) + water * sw**8 + effects

        memory = pt.exp(-readings.spacing / one_of("bed_length", BED_LENGTHS))
        carried = memory * pt.roll(readings.ln_sw - expected, 1)
        sigma = size * pt.sqrt(1 - memory**2)
        pm.Normal("logged", expected + carried, sigma, observed=readings.ln_sw)
    return model
