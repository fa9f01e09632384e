"""Where a zone's rock lies. Any geometry gives this, and the sum over levels takes it."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Singles

SLICES = 12
"""Where Sw depends on height. Otherwise one will do."""


class Rock(NamedTuple):
    """The rock between the contacts, in m³, by (realisation, level, slice).

    Levels are equal shares of the zone's local thickness, from the top down. Slices are of height
    above each realisation's own contact, between `heights`, in metres. These rise from 0, and
    the last slice takes in whatever lies higher.
    """

    volume: Singles
    heights: Floats


def slice_edges(tallest: float, slices: int) -> Floats:
    """Thin near the contact, where Sw changes fastest."""
    return tallest * (np.arange(slices + 1) / slices) ** 2
