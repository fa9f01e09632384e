"""Values moved from one set of depths to another, and never across a gap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from archie_bayes.common.arrays import Flags, Floats

_GAP_RATIO = 1.5
_SAME_DEPTH = 0.002  # metres: the rounding of depths in files, and of feet against metres


def gaps(depth: Floats) -> Flags:
    """Mark the steps that are over 1.5 times the steps on both sides of them."""
    steps = np.diff(depth)
    if len(steps) < 2 or steps.max() <= _GAP_RATIO * steps.min():
        return np.zeros(len(steps), dtype=bool)
    medians = np.median(sliding_window_view(np.pad(steps, 5, mode="reflect"), 5), axis=1)
    # Each side is judged alone, so that a change of sampling rate is no gap.
    usual = np.maximum(medians[: len(steps)], medians[6:])
    if len(steps) < 6:
        usual = np.minimum(usual, np.median(steps) if len(steps) > 2 else steps.min())
    return steps > _GAP_RATIO * usual


def resample(depth: Floats, values: Floats, onto: Floats) -> Floats:
    """Return the values at other depths, interpolated only between neighbouring valid samples."""
    if depth is onto or np.array_equal(depth, onto):
        return values.copy()
    below = np.minimum(np.searchsorted(depth, onto), len(depth) - 1)
    above = np.maximum(below - 1, 0)
    result = np.interp(onto, depth, values, left=np.nan, right=np.nan)
    result[np.r_[False, gaps(depth)][below]] = np.nan
    nearest = np.where(onto - depth[above] < depth[below] - onto, above, below)
    same = np.abs(onto - depth[nearest]) <= _SAME_DEPTH
    result[same] = values[nearest[same]]
    return result


def place(depth: Floats, values: Floats, onto: Floats) -> Floats:
    """Put each of some sparse values at the nearest depth. Those that meet there are averaged."""
    reach = np.median(np.diff(onto)) if len(onto) > 1 else _SAME_DEPTH
    rows = np.searchsorted((onto[1:] + onto[:-1]) / 2, depth)
    kept = ~np.isnan(values) & (np.abs(onto[rows] - depth) <= reach)
    counts = np.bincount(rows[kept], minlength=len(onto))
    return np.bincount(rows[kept], values[kept], len(onto)) / np.where(counts, counts, np.nan)
