"""Errors that are correlated along depth.

Independent normal values sit on knots in vertical depth, and each sample blends its two
neighbours with unit variance. The knots depend on the correlation length alone, so a log's
sampling step cannot change how the errors average out.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.randomness import stream
from archie_bayes.propagation.kernel.inputs import LANES

# NumPy's integers, since Numba compiles a function again for each plain one.
POROSITY, VSH, RT, FACTOR, INDEX, CLAY, PERMEABILITY = np.arange(7)
STREAMS = 6
"""Those that every study has. Permeability's is drawn apart, so that it moves none of them."""
# At this spacing a long average has the variance that exp(-distance / length) would give it.
KNOT_SPACING = np.pi**2 / 8
POOL = 2**20


class Noise(NamedTuple):
    """Realisation d of a stream at a knot is pool[starts[knot, stream] + d].

    Reading windows of one pool costs far less than drawing afresh at every knot. The windows
    start at different places, so no two values within a realisation are the same draw.
    """

    pool: Singles
    starts: Indices
    knot: Indices
    upper_weight: Singles
    lower_weight: Singles


def noise_along(tvd: Floats, length: float, columns: int, seed: int, *names: str) -> Noise:
    position = tvd / (KNOT_SPACING * length)
    above = np.floor(position)
    knots = np.unique(np.concatenate([above, above + 1]))
    count = STREAMS * len(knots)
    windows = POOL * (1 + count // POOL)
    starts = stream(seed, "noise", *names).choice(windows, count, replace=False)
    apart = stream(seed, "permeability noise", *names).choice(windows, len(knots), replace=False)
    angle = (position - above) * np.pi / 2
    return Noise(
        pool=_pool(seed, windows + columns + LANES),
        starts=np.c_[starts.reshape(-1, STREAMS), apart],
        knot=np.searchsorted(knots, above),
        upper_weight=np.cos(angle).astype(np.float32),
        lower_weight=np.sin(angle).astype(np.float32),
    )


@lru_cache(maxsize=2)
def _pool(seed: int, size: int) -> Singles:
    return stream(seed, "pool").standard_normal(size, dtype=np.float32)
