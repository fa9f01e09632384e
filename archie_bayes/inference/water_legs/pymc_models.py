"""The fits to a water-bearing interval as PyMC models. Importing this loads PyMC.

Samples repeat each other, so their log likelihood is a Potential with a weight below 1. A test
holds `compiled_posterior` to these models.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from archie_bayes.common.arrays import Floats
from archie_bayes.inference.water_legs import wet_line


def pickett_model(settings: Floats, samples: Floats) -> pm.Model:
    """`samples` are rows of logged porosity and ln Rt."""
    weight, centre, _, start, variance, worth = settings[:6]
    m_prior, noise_prior, scatter_prior = settings[6:].reshape(3, -1)
    with pm.Model() as model:
        shares = _outlier_shares()
        scatter = pm.LogNormal("scatter", *scatter_prior[3:])
        m = (
            pm.LogNormal("m", *m_prior[:2])
            if m_prior[2]
            else pm.TruncatedNormal("m", *m_prior[:2], lower=0)
        )
        ro = pm.LogNormal("ro", start, 1)
        pm.Deterministic("a_rw", ro * centre**m)
        # The log's variance is split between noise and rock, so noise can never exceed it.
        unbounded = pm.LogNormal("unbounded_noise", *noise_prior[3:])
        total = pt.exp(pm.Flat("ln_log_variance", initval=np.log(variance)))
        spread = pm.Normal.dist(0, pt.sqrt(total))
        pm.Potential("logged_porosity", worth * pm.logp(spread, np.sqrt(variance)))
        limit = (1 + (unbounded**2 / (0.8 * total)) ** 4) ** (1 / 8)
        noise = pm.Deterministic("porosity_noise", unbounded / limit)

        real = 1 - noise**2 / total
        porosity = centre + real * (samples[0] - centre)
        ln_variance = real * (noise / porosity) ** 2
        line = pt.log(ro) + m * (pt.log(centre / porosity) + ln_variance / 2)
        _observe(samples[1] - line, scatter**2 + m**2 * ln_variance, shares, weight)
    return model


def rwa_model(settings: Floats, samples: Floats) -> pm.Model:
    """`samples` are rows of clayiness and ln Rwa."""
    weight, centre, start, _ = settings
    with pm.Model() as model:
        shares = _outlier_shares()
        scatter = pm.LogNormal("scatter", np.log(0.12), 0.7)
        at_centre, contrast = pm.LogNormal("rwa", start, 1), pm.LogNormal("contrast", 0, 1.5)
        rw = pm.Deterministic("rw", at_centre * (1 + centre * (contrast - 1)))
        rwb = pm.Deterministic("rwb", rw / contrast)
        trend = -pt.log((1 - samples[0]) / rw + samples[0] / rwb)
        _observe(samples[1] - trend, scatter**2, shares, weight)
    return model


def _outlier_shares() -> list[TensorVariable]:
    return [
        pm.Deterministic(kind, 0.4 * pt.sigmoid(pm.Normal(f"{kind}_score", 0, 1.5) - 2))
        for kind in ("resistive", "conductive")
    ]


def _observe(
    residual: TensorVariable, variance: TensorVariable, shares: list[TensorVariable], weight: float
) -> None:
    kinds = ((0.0, 0.0), wet_line.RESISTIVE, wet_line.CONDUCTIVE)
    terms = [
        pt.log(share)
        + pm.logp(pm.Normal.dist(at, pt.sqrt(variance + sd**2 + wet_line.LEAST_VARIANCE)), residual)
        for share, (at, sd) in zip([1 - shares[0] - shares[1], *shares], kinds, strict=True)
    ]
    pm.Potential("samples", weight * pt.logsumexp(pt.stack(terms), axis=0).sum())
