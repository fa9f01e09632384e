"""The model of a water-bearing interval: a line with outliers, in NumPy and as PyMC models.

Samples repeat each other, so their log likelihood is a Potential with a `weight` below 1.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.sampling.densities import normal

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable

LEAST_SAMPLES = 20
MOST_SAMPLES = 400
LEAST_POROSITY = 0.05
# In ln Rt, as (mean, sd): hydrocarbon or cement lies above the wet line, and shale below it.
RESISTIVE, CONDUCTIVE = (1.2, 0.9), (-0.6, 0.5)
LEAST_VARIANCE = 1e-6


def wet_interval(well: pd.DataFrame, top: float, base: float, curves: list[str]) -> pd.DataFrame:
    """Return the interval's samples that have these curves and enough porosity."""
    for curve in curves:
        if curve not in well:
            raise InputError(f"The log has no {curve} curve. Name it under `curves`, or --curve.")
    if not top < base:
        raise InputError(f"The interval's top, {top:g} m, must lie above its base, {base:g} m.")
    inside = well[well["depth"].between(top, base)].dropna(subset=curves)
    return inside[(inside["porosity"] >= LEAST_POROSITY) & (inside["rt"] > 0)]


def require_samples(samples: pd.DataFrame, well: pd.DataFrame, top: float, base: float) -> None:
    """Refuse an interval with too few usable samples for a fit."""
    if len(samples) < LEAST_SAMPLES:
        raise InputError(
            f"Only {len(samples)} usable samples lie between {top:g} and {base:g} m, and the fit "
            f"needs {LEAST_SAMPLES}. The log runs from {well['depth'].min():g} to "
            f"{well['depth'].max():g} m. Choose a longer interval of porous, water-bearing rock."
        )


def independent_samples(residual: Floats) -> float:
    """Return how many independent samples a correlated series is worth, outliers apart."""
    from arviz_stats.base import array_stats

    ordinary = residual[_is_ordinary(residual)]
    if np.ptp(ordinary) < 1e-9:
        return float(len(residual))
    worth = array_stats.ess(ordinary[None], chain_axis=0, draw_axis=1, method="mean", relative=True)
    return float(np.clip(np.nan_to_num(worth, nan=1.0) * len(residual), 4, len(residual)))


def worth_for_slope(x: Floats, residual: Floats) -> float:
    """Return the samples' worth for a slope, where errors repeat only as far as x does too."""
    from arviz_stats.base import array_stats

    ordinary = _is_ordinary(residual)
    if min(np.ptp(residual[ordinary]), np.ptp(x[ordinary])) < 1e-9:
        return float(len(residual))
    of_x, of_residual = (array_stats.autocorr(series[ordinary]) for series in (x, residual))
    lags = slice(1, int(np.argmax(of_residual <= 0)))
    return len(residual) / max(1 + 2 * float(of_x[lags] @ of_residual[lags]), 1.0)


def robust_sd(values: Floats) -> float:
    """Return a standard deviation from the median absolute deviation."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _is_ordinary(values: Floats) -> Flags:
    return np.abs(values - np.median(values)) <= 3 * robust_sd(values)


def thinned(count: int, independent: float) -> tuple[Indices, float]:
    """Return which samples the sampler sees, and the weight that makes them worth `independent`."""
    kept = np.unique(np.linspace(0, count - 1, min(count, MOST_SAMPLES)).astype(int))
    return kept, min(independent / len(kept), 1.0)


def chance_of_wet(draws: dict[str, Floats], logged: Floats, ln_rt: Floats) -> Floats:
    """Return each sample's chance of being on the line, given draws of `pickett_model`."""
    drawn, centre = {name: values[::20, None] for name, values in draws.items()}, logged.mean()
    m, real = drawn["m"], drawn["real_share"]
    resistive, conductive = drawn["resistive"], drawn["conductive"]
    # Regression calibration: Rt is fitted against the true porosity that each reading suggests.
    porosity = centre + real * (logged - centre)
    ln_variance = real * (drawn["porosity_noise"] / porosity) ** 2
    residual = ln_rt - np.log(drawn["ro"]) - m * (np.log(centre / porosity) + ln_variance / 2)
    variance = drawn["scatter"] ** 2 + m**2 * ln_variance + LEAST_VARIANCE
    wet = either = np.log1p(-resistive - conductive) + normal(residual**2, variance)
    for share, (mean, spread) in ((resistive, RESISTIVE), (conductive, CONDUCTIVE)):
        outlier = np.log(share) + normal((residual - mean) ** 2, variance + spread**2)
        either = np.logaddexp(either, outlier)
    return np.exp(wet - either).mean(axis=0)


def densest_line(x: Floats, y: Floats, slopes: Floats) -> tuple[float, float]:
    """Return the slope and intercept whose narrowest band holds half of the points."""
    residuals = np.sort(y - slopes[:, None] * x, axis=1)
    middle = len(x) // 2
    widths = residuals[:, middle:] - residuals[:, : len(x) - middle]
    best, start = np.unravel_index(widths.argmin(), widths.shape)
    return float(slopes[best]), float(residuals[best, start : start + middle + 1].mean())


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
    kinds = ((0.0, 0.0), RESISTIVE, CONDUCTIVE)
    density = 1e-300
    for share, (mean, sd) in zip(shares, kinds, strict=True):
        spread = 2 * (variance + (sd**2 + LEAST_VARIANCE))
        density += share * pt.exp(-pt.sqr(residual - mean) / spread) / pt.sqrt(np.pi * spread)
    pm.Potential("samples", weight * pt.log(density).sum())
