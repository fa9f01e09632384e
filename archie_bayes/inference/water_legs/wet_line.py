"""The model of a water-bearing interval: a line, outliers, and samples that repeat each other."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.inference.sampling.densities import log_prior, normal

LEAST_SAMPLES = 20
MOST_SAMPLES = 400
LEAST_POROSITY = 0.05
# In ln Rt, as (mean, sd): hydrocarbon or cement lies above the wet line, and shale below it.
RESISTIVE, CONDUCTIVE = (1.2, 0.9), (-0.6, 0.5)
LEAST_VARIANCE = 1e-6
PICKETT_VARIABLES, RWA_VARIABLES = 7, 5


def wet_interval(well: pd.DataFrame, top: float, base: float, curves: list[str]) -> pd.DataFrame:
    """The interval's samples that have these curves and enough porosity to mean something."""
    for curve in curves:
        if curve not in well:
            raise InputError(f"The log has no {curve} curve. Name it under `curves`, or --curve.")
    if not top < base:
        raise InputError(f"The interval's top, {top:g} m, must lie above its base, {base:g} m.")
    inside = well[well["depth"].between(top, base)].dropna(subset=curves)
    return inside[(inside["porosity"] >= LEAST_POROSITY) & (inside["rt"] > 0)]


def require_samples(samples: pd.DataFrame, well: pd.DataFrame, top: float, base: float) -> None:
    if len(samples) < LEAST_SAMPLES:
        raise InputError(
            f"Only {len(samples)} usable samples lie between {top:g} and {base:g} m, and the fit "
            f"needs {LEAST_SAMPLES}. The log runs from {well['depth'].min():g} to "
            f"{well['depth'].max():g} m. Choose a longer interval of porous, water-bearing rock."
        )


def independent_samples(residual: Floats) -> float:
    """How many independent samples a correlated series is worth, judged without its outliers."""
    from arviz_stats.base import array_stats

    ordinary = residual[_is_ordinary(residual)]
    if np.ptp(ordinary) < 1e-9:
        return float(len(residual))
    worth = array_stats.ess(ordinary[None], chain_axis=0, draw_axis=1, method="mean", relative=True)
    return float(np.clip(np.nan_to_num(worth, nan=1.0) * len(residual), 4, len(residual)))


def worth_for_slope(x: Floats, residual: Floats) -> float:
    """As `independent_samples`, but for a slope, where errors repeat only as far as x does too."""
    from arviz_stats.base import array_stats

    ordinary = _is_ordinary(residual)
    if min(np.ptp(residual[ordinary]), np.ptp(x[ordinary])) < 1e-9:
        return float(len(residual))
    of_x, of_residual = (array_stats.autocorr(series[ordinary]) for series in (x, residual))
    lags = slice(1, int(np.argmax(of_residual <= 0)))
    return len(residual) / max(1 + 2 * float(of_x[lags] @ of_residual[lags]), 1.0)


def robust_sd(values: Floats) -> float:
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _is_ordinary(values: Floats) -> Flags:
    return np.abs(values - np.median(values)) <= 3 * robust_sd(values)


def thinned(count: int, independent: float) -> tuple[Indices, float]:
    """Which samples the sampler sees, and the weight that makes them worth `independent`."""
    kept = np.unique(np.linspace(0, count - 1, min(count, MOST_SAMPLES)).astype(int))
    return kept, min(independent / len(kept), 1.0)


def chance_of_wet(
    residual: Floats, variance: Floats, resistive: Floats, conductive: Floats
) -> Floats:
    """That a sample belongs to the line, given the shares of the two kinds of outlier."""
    wet = either = np.log1p(-resistive - conductive) + normal(residual**2, variance)
    for share, (mean, spread) in ((resistive, RESISTIVE), (conductive, CONDUCTIVE)):
        outlier = np.log(share) + normal((residual - mean) ** 2, variance + spread**2)
        either = np.logaddexp(either, outlier)
    return np.exp(wet - either)


def outlier_shares(free: NDArray[np.inexact]) -> tuple[Floats, Floats, Floats]:
    """From the first two variables, with their log prior. Each is below 40%, and likely 5%."""
    prior = -0.5 * (free[0] * free[0] + free[1] * free[1]) / 1.5**2
    return 0.4 / (1 + np.exp(2 - free[0])), 0.4 / (1 + np.exp(2 - free[1])), prior


def pickett_parameters(free: NDArray[np.inexact], settings: Floats) -> tuple[Floats, ...]:
    """The two shares, scatter, m, ln Ro at the centre, porosity noise, the share of the porosity
    log's variance that is real, and the log prior. The sampler compiles this.
    """
    slope, at_centre, variance, worth = settings[2], settings[3], settings[4], settings[5]
    m_prior, noise_prior, scatter_prior = settings[6:11], settings[11:16], settings[16:21]
    resistive, conductive, prior = outlier_shares(free)
    ln_m, shift = slope + 0.1 * free[3], 0.05 * free[4]
    # The log's variance is split between noise and rock, so noise can never exceed it.
    total = variance * np.exp(0.1 * free[6])
    wanted = np.exp(noise_prior[3] + noise_prior[4] * free[5])
    noise = wanted * np.exp(-np.log(1 + np.exp(4 * np.log(wanted * wanted / (0.8 * total)))) / 8)
    scatter = np.exp(scatter_prior[3] + scatter_prior[4] * free[2])
    prior += worth * normal(variance, total) + log_prior(ln_m, m_prior[0], m_prior[1], m_prior[2])
    prior -= 0.5 * (free[2] * free[2] + free[5] * free[5] + shift * shift)
    real = 1 - noise * noise / total
    return resistive, conductive, scatter, np.exp(ln_m), at_centre + shift, noise, real, prior


def rwa_parameters(free: NDArray[np.inexact], settings: Floats) -> tuple[Floats, ...]:
    """The two shares, scatter, Rw, Rwb and the log prior. The sampler compiles this."""
    resistive, conductive, prior = outlier_shares(free)
    shift, ln_contrast = 0.05 * free[3], settings[3] + 0.2 * free[4]
    contrast = np.exp(ln_contrast)
    rw = np.exp(settings[2] + shift) * (1 + settings[1] * (contrast - 1))
    # The two waters are within a factor of about 7 of each other in four cases out of five.
    prior -= 0.5 * (ln_contrast * ln_contrast / 1.5**2 + free[2] * free[2] + shift * shift)
    return resistive, conductive, 0.12 * np.exp(0.7 * free[2]), rw, rw / contrast, prior


def densest_line(x: Floats, y: Floats, slopes: Floats) -> tuple[float, float]:
    """The slope and intercept whose narrowest band holds half of the points: a robust start."""
    residuals = np.sort(y - slopes[:, None] * x, axis=1)
    half = len(x) // 2
    widths = residuals[:, half:] - residuals[:, : len(x) - half]
    best, start = np.unravel_index(widths.argmin(), widths.shape)
    return float(slopes[best]), float(residuals[best, start : start + half + 1].mean())
