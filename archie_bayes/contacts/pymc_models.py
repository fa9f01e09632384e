"""Sw against height as a PyMC model, to read or to sample. A test holds the fast form to it."""

from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.contacts import height_model
from archie_bayes.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm


def saturation_model(readings: height_model.LoggedSw) -> "pm.Model":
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
            sharp = height_model.SHARP_SLOPE * pt.maximum(height_model.SHARP_BELOW - scores[0], 0)
            values = pt.inc_subtensor(values[0], -sharp)
        p = height_model.HeightCurve(
            *(pm.Deterministic(name, values[k]) for k, name in enumerate(height_model.PARAMETERS))
        )
        ln_entry = p.ln_entry + p.entry_slope * quality + p.entry_curvature * quality**2
        ln_least = p.ln_irreducible + p.irreducible_slope * quality
        if readings.zones > 1:
            scatter = pm.HalfNormal("zone_scatter", height_model.ZONE_SD)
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

        levels = pt.as_tensor(readings.levels[:, len(height_model.SCORES) // 2])
        depth = readings.depth
        if free.size:
            step = height_model.SCORES[1] - height_model.SCORES[0]
            place = (pm.Normal("level_score", shape=len(free)) - height_model.SCORES[0]) / step
            at = pt.clip(pt.floor(place), 0, len(height_model.SCORES) - 2).astype("int32")
            low, high = (pt.as_tensor(readings.levels)[free, at + k] for k in (0, 1))
            inferred = pm.Deterministic("free_water_level", low + (place - at) * (high - low))
            levels = pt.set_subtensor(levels[free], inferred)
            error = pm.Normal("depth_error", 0, height_model.DEPTH_ERROR, shape=len(set(well)))
            depth = depth + error[well] * readings.inferred
        # An inferred level may cut a block, which holds only water below it.
        height = levels[readings.level] - depth
        share = pt.clip(height / readings.extent + 0.5, 0, 1)
        height = pt.maximum(height, share * readings.extent / 2)
        above = pt.log(pt.maximum(height, height_model.LEAST_HEIGHT)) - ln_entry
        drained = (1 - pt.exp(-exponent * pt.softplus(knee * above) / knee)) * share
        sw = pt.maximum(1 - (1 - least) * drained, height_model.LEAST_SW)

        def one_of(name: str, choices: tuple[float, ...]) -> "pt.TensorVariable":
            chosen = pm.DiscreteUniform(f"{name}_choice", 0, len(choices) - 1)
            return pm.Deterministic(name, pt.as_tensor(np.array(choices))[chosen])

        usual, sd = height_model.WATER_READING
        water = pm.Normal("ln_sw_in_water", usual, np.hypot(sd, readings.log_error))
        size = pt.exp(pm.Uniform("ln_misfit", np.log(1e-4), 2))
        pm.Potential("least_misfit", -len(well) / 2 * (height_model.LEAST_MISFIT / size) ** 2)
        well_sd = size * one_of("well_scatter", height_model.WELL_EFFECTS)
        layer_sd = size * one_of("layer_scatter", height_model.LAYER_EFFECTS)
        effects = pm.Normal("well_effect", 0, well_sd, shape=len(set(well)))[well]
        effects += pm.Normal("layer_effect", 0, layer_sd, shape=len(set(layer)))[layer]
        expected = pt.log(sw) + water * sw**8 + effects

        memory = pt.exp(-readings.spacing / one_of("bed_length", height_model.BED_LENGTHS))
        carried = memory * pt.roll(readings.ln_sw - expected, 1)
        sigma = size * pt.sqrt(1 - memory**2)
        pm.Normal("logged", expected + carried, sigma, observed=readings.ln_sw)
    return model
