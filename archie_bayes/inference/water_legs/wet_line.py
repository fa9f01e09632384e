"""The model of a water-bearing interval: a line, outliers, and samples that repeat each other."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.inference.sampling.densities import normal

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


def chance_of_wet(
    residual: Floats, variance: Floats, resistive: Floats, conductive: Floats
) -> Floats:
    """Return the chance that each sample belongs to the line, and to neither kind of outlier."""
    wet = either = np.log1p(-resistive - conductive) + normal(residual**2, variance)
    for share, (mean, spread) in ((resistive, RESISTIVE), (conductive, CONDUCTIVE)):
        outlier = np.log(share) + normal((residual - mean) ** 2, variance + spread**2)
        either = np.logaddexp(either, outlier)
    return np.exp(wet - either)


def densest_line(x: Floats, y: Floats, slopes: Floats) -> tuple[float, float]:
    """Return the slope and intercept whose narrowest band holds half of the points."""
    residuals = np.sort(y - slopes[:, None] * x, axis=1)
    half = len(x) // 2
    widths = residuals[:, half:] - residuals[:, : len(x) - half]
    best, start = np.unravel_index(widths.argmin(), widths.shape)
    return float(slopes[best]), float(residuals[best, start : start + half + 1].mean())
