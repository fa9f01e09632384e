"""Swept intervals: the Rt that their rock would have had at its original Sw."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.propagation.kernel.inputs import Realisations, Samples
from archie_bayes.propagation.kernel.noise import noise_along
from archie_bayes.propagation.kernel.sweep import sweep

RESISTIVITIES = np.geomspace(0.05, 2e4, 40)


class OriginalSw(NamedTuple):
    """Of a well's swept rock, at each `depth` along the hole in metres."""

    depth: Floats
    sw: Floats
    rock_type: Indices

    def at(self, depth: Floats, rock_type: int) -> Floats:
        """From the rock of the same type, if there is any."""
        alike = self.rock_type == rock_type
        alike |= not alike.any()
        return np.interp(depth, self.depth[alike], self.sw[alike])


def rt_for(sw: Floats, samples: Samples, drawn: Realisations, equation: str, centre: int) -> Floats:
    """At median inputs, by any equation. The realisations then move it as they move logged rock."""
    count, typical = len(RESISTIVITIES), Realisations(*(v[centre : centre + 1] for v in drawn))
    trials = Samples(*(np.repeat(values, count) for values in samples))
    trials.rt[:], trials.layer[:] = np.tile(RESISTIVITIES, len(sw)), -1
    noise = noise_along(np.zeros(len(trials.rt)), 1.0, 1, 0)
    found = sweep(trials, typical, noise, equation, 1, np.array([0.5]), threads=1).sw
    # Where several give Sw = 1, the highest of them is the wet rock's own.
    falling = -np.log(np.maximum(found.reshape(-1, count), 1e-9))
    pairs = zip(-np.log(np.clip(sw, 1e-3, 1)), falling, strict=True)
    return np.exp([np.interp(wanted, row, np.log(RESISTIVITIES)) for wanted, row in pairs])
