"""What the fits to a water-bearing interval share: outliers, and samples that repeat each other."""

from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.errors import InputError
from archie_bayes.inference.densities import add_probabilities, normal
from archie_bayes.physics.laws import Floats

LEAST_SAMPLES = 20
MOST_SAMPLES = 400
LEAST_POROSITY = 0.05
# In ln Rt, as (mean, sd): hydrocarbon or cement lies above the wet line, and shale below it.
RESISTIVE, CONDUCTIVE = (1.2, 0.9), (-0.6, 0.5)
CONTAMINATION_SHAPES = {"resistive": (), "conductive": ()}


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

    deviation = residual - np.median(residual)
    ordinary = deviation[np.abs(deviation) <= 3 * 1.4826 * np.median(np.abs(deviation))]
    if np.ptp(ordinary) < 1e-9:
        return float(len(residual))
    worth = array_stats.ess(ordinary[None], chain_axis=0, draw_axis=1, method="mean", relative=True)
    return float(np.clip(np.nan_to_num(worth, nan=1.0) * len(residual), 4, len(residual)))


def thinned(count: int, independent: float) -> tuple[Any, float]:
    """Which samples the sampler sees, and the weight that makes them worth `independent`."""
    kept = np.unique(np.linspace(0, count - 1, min(count, MOST_SAMPLES)).astype(int))
    return kept, min(independent / len(kept), 1.0)


def wet_or_not(xp: Any, free: dict[str, Any], residual: Any, variance: Any) -> tuple[Any, Any, Any]:
    """Each sample's log density as wet rock and as anything, and the prior on the shares."""
    # Each kind of outlier takes at most 40% of the samples, and more likely about 5%.
    resistive, conductive = (0.4 / (1 + xp.exp(2 - free[name])) for name in CONTAMINATION_SHAPES)
    wet = xp.log1p(-resistive - conductive) + normal(xp, residual**2, variance)
    either = wet
    for share, (mean, spread) in ((resistive, RESISTIVE), (conductive, CONDUCTIVE)):
        outlier = xp.log(share) + normal(xp, (residual - mean) ** 2, variance + spread**2)
        either = add_probabilities(xp, either, outlier)
    return wet, either, -0.5 * (free["resistive"] ** 2 + free["conductive"] ** 2) / 1.5**2


def densest_line(x: Floats, y: Floats, slopes: Floats) -> tuple[float, float]:
    """The slope and intercept whose narrowest band holds half of the points: a robust start."""
    residuals = np.sort(y - slopes[:, None] * x, axis=1)
    half = len(x) // 2
    widths = residuals[:, half:] - residuals[:, : len(x) - half]
    best, start = np.unravel_index(widths.argmin(), widths.shape)
    return float(slopes[best]), float(residuals[best, start : start + half + 1].mean())
