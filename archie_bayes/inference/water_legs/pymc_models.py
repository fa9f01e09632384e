"""The fits to a water-bearing interval as PyMC models.

Samples repeat each other, so their log likelihood is a Potential with a `weight` below 1.
"""

from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.inference.water_legs import wet_line

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable


def pickett_model(data: dict[str, Floats]) -> "pm.Model":
    """Build the model of ln Rt against logged porosity. `ro` is Ro at the porosity `centre`."""
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        given = {name: pm.Data(name, values) for name, values in data.items()}
        centre, variance = given["centre"], given["logged_variance"]

        def lognormal(name: str, prior: str) -> "TensorVariable":
            return pm.LogNormal(name, given[prior][0], given[prior][1])

        scatter, m = lognormal("scatter", "scatter_prior"), lognormal("m", "m_prior")
        ro = pm.LogNormal("ro", given["rough_ln_ro"], 1)
        pm.Deterministic("a_rw", ro * centre**m)
        # The log's variance is split between noise and rock, so noise can never exceed it.
        unbounded = lognormal("unbounded_noise", "noise_prior")
        total = variance * pt.exp(pm.Flat("ln_variance_ratio", initval=0.0))
        logged = pm.logp(pm.Normal.dist(0, pt.sqrt(total)), pt.sqrt(variance))
        pm.Potential("logged_porosity", given["independent_porosities"] * logged)
        limit = (1 + (unbounded**2 / (0.8 * total)) ** 4) ** (1 / 8)
        noise = pm.Deterministic("porosity_noise", unbounded / limit)

        real = pm.Deterministic("real_share", 1 - noise**2 / total)
        porosity = centre + real * (given["logged"] - centre)
        ln_variance = real * noise**2 / pt.sqr(porosity)
        line = pt.log(ro) + m * (pt.log(centre / porosity) + ln_variance / 2)
        _observe(given["ln_rt"] - line, scatter**2 + m**2 * ln_variance, given["weight"])
    return model


def rwa_model(data: dict[str, Floats]) -> "pm.Model":
    """Build the model of ln Rwa against clayiness. `rwa` is Rwa at the clayiness `centre`."""
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        given = {name: pm.Data(name, values) for name, values in data.items()}
        scatter = pm.LogNormal("scatter", np.log(0.12), 0.7)
        at_centre = pm.LogNormal("rwa", given["rough_ln_rwa"], 1)
        # The two waters are within a factor of about 7 of each other in four cases out of five.
        contrast = pm.LogNormal("contrast", 0, 1.5)
        rw = pm.Deterministic("rw", at_centre * (1 + given["centre"] * (contrast - 1)))
        rwb = pm.Deterministic("rwb", rw / contrast)
        trend = -pt.log((1 - given["clayiness"]) / rw + given["clayiness"] / rwb)
        _observe(given["ln_rwa"] - trend, scatter**2, given["weight"])
    return model


def _observe(
    residual: "TensorVariable", variance: "TensorVariable", weight: "TensorVariable"
) -> None:
    """Add the mixture of wet samples and two kinds of outlier, each below 40% and likely 5%."""
    import pymc as pm
    import pytensor.tensor as pt

    resistive, conductive = (
        pm.Deterministic(kind, 0.4 * pt.sigmoid(pm.Normal(f"{kind}_score", 0, 1.5) - 2))
        for kind in ("resistive", "conductive")
    )
    shares = (1 - resistive - conductive, resistive, conductive)
    kinds = ((0.0, 0.0), wet_line.RESISTIVE, wet_line.CONDUCTIVE)
    density = 1e-300
    for share, (mean, sd) in zip(shares, kinds, strict=True):
        spread = 2 * (variance + (sd**2 + wet_line.LEAST_VARIANCE))
        density += share * pt.exp(-pt.sqr(residual - mean) / spread) / pt.sqrt(np.pi * spread)
    pm.Potential("samples", weight * pt.log(density).sum())
