"""Summaries of draws, in the two conventions that the results use."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats
from archie_bayes.common.randomness import batch_numbers

EXCEEDANCE_NOTE = "P90 is the low case: a 90% chance of at least that much. P10 is the high case."
Stat = dict[str, Any]


def describe(draws: ArrayLike, extra: Iterable[float] = ()) -> Stat:
    """Return the mean, sd and plain percentiles, with `mc_error` for each percentile.

    Give the draws in the order in which they were made, since `mc_error` compares their batches.
    Those in which the quantity is undefined (the Sw of no net rock) are left out.
    """
    levels = {f"q{level:g}": level / 100 for level in sorted({10, 50, 90, *extra})}
    values = np.asarray(draws, dtype=float).ravel()
    values = values[np.isfinite(values)]
    if not values.size:
        return {"mean": None, "sd": None, **dict.fromkeys(levels), "mc_error": None}
    return {"mean": float(values.mean()), "sd": float(values.std()), **_percentiles(values, levels)}


def describe_volume(draws: Floats, extra: Iterable[float] = ()) -> Stat:
    """Return the mean and the exceedance cases, p90 the low one, each with its `mc_error`."""
    cases = sorted({10, 50, 90, *extra}, reverse=True)
    levels = {f"p{case:g}": 1 - case / 100 for case in cases}
    return {"mean": float(draws.mean()), **_percentiles(draws, levels)}


def _percentiles(values: Floats, levels: dict[str, float]) -> Stat:
    """Return the percentiles, with their standard errors by Woodruff's method.

    The batches give the error of the share of draws below a percentile, and the quantile function
    turns that into an error of the percentile.
    """
    shares, count = np.array(list(levels.values())), values.size
    ordered, batch = np.sort(values), batch_numbers(count)
    sizes = np.bincount(batch)
    percentiles = np.interp(shares * (count - 1), np.arange(count), ordered)
    below = np.array([np.bincount(batch, values < value) for value in percentiles]) / sizes
    # Stratified batches may agree exactly, while the percentile still lies between two draws.
    variance = below.var(axis=1) / max(len(sizes) - 1, 1) + 1 / (2 * count**2)
    if np.array_equal(values, ordered):  # These are a distribution's quantiles, and no draws.
        variance[:] = 0
    bounds = np.clip(shares + np.outer([-2, 2], np.sqrt(variance)), 0, 1)
    low, high = np.interp(bounds * (count - 1), np.arange(count), ordered)
    return {
        **dict(zip(levels, percentiles.tolist(), strict=True)),
        "mc_error": dict(zip(levels, ((high - low) / 4).tolist(), strict=True)),
    }


def share_of(part: Floats, whole: Floats) -> Floats:
    """Divide a part by its whole, with 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
