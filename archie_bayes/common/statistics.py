"""Summaries of draws, in the two conventions that the results use."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats

EXCEEDANCE_NOTE = "P90 is the low case: a 90% chance of at least that much. P10 is the high case."
Stat = dict[str, Any]


def describe(draws: ArrayLike, extra: Iterable[float] = ()) -> Stat:
    """Mean, sd and plain percentiles, with `mc_error` for each percentile.

    Draws in which the quantity is undefined (the Sw of no net rock) are left out.
    """
    levels = {f"q{level:g}": level / 100 for level in sorted({10, 50, 90, *extra})}
    values = np.asarray(draws, dtype=float).ravel()
    values = values[np.isfinite(values)]
    if not values.size:
        return {"mean": None, "sd": None, **dict.fromkeys(levels), "mc_error": None}
    return {"mean": float(values.mean()), "sd": float(values.std()), **_percentiles(values, levels)}


def describe_volume(draws: Floats, extra: Iterable[float] = ()) -> Stat:
    """Mean and exceedance cases, p90 the low one, with `mc_error` for each case."""
    cases = sorted({10, 50, 90, *extra}, reverse=True)
    levels = {f"p{case:g}": 1 - case / 100 for case in cases}
    return {"mean": float(draws.mean()), **_percentiles(draws, levels)}


def _percentiles(values: Floats, levels: dict[str, float]) -> Stat:
    # The rank of a sample percentile is binomial, which gives its error for any distribution.
    shares = np.array(list(levels.values()))
    slack = 2 * np.sqrt(shares * (1 - shares) / values.size)
    wanted = np.clip([shares, shares - slack, shares + slack], 0, 1) * (values.size - 1)
    found, below, above = np.interp(wanted, np.arange(values.size), np.sort(values))
    return {
        **dict(zip(levels, found.tolist(), strict=True)),
        "mc_error": dict(zip(levels, ((above - below) / 4).tolist(), strict=True)),
    }


def share_of(part: Floats, whole: Floats) -> Floats:
    """0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)
