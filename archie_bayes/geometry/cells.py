"""The table of cells that every geometry gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.statistics import share_of

SLICES = 12


@dataclass(frozen=True)
class MeanMaps:
    """Means over the study's realisations. `maps` are those of `rock_sum.Tally`, in `window`."""

    window: tuple[slice, slice]
    maps: Singles
    spilled: float
    contacts: Floats
    """The 10th, 50th and 90th percentiles."""
    upper_contact: float
    thickness: float


@dataclass(frozen=True)
class Cells:
    """The GRV between the contacts of a zone or segment, in m³, by (realisation, layer, slice).

    Layers are equal shares of the zone's local thickness, from the top down. Slices are of height
    above each realisation's own contact, between `heights`, in metres. These rise from 0, and
    the last slice takes in whatever lies higher. `area` and `grv` have one layer and one slice.
    """

    grv: NDArray[np.floating]
    heights: Floats
    means: MeanMaps | None = None
    """Where the geometry is a map."""

    @classmethod
    def single(cls, grv: Floats) -> "Cells":
        return cls(grv[:, None, None], np.array([0.0, np.inf]))

    @property
    def total(self) -> Floats:
        return self.grv.sum(axis=(1, 2), dtype=float)

    def without(self, part: "Cells") -> "Cells":
        """The totals subtract exactly, although the two may be divided by different samples."""
        rest, total = np.maximum(self.grv - part.grv, 0), np.maximum(self.total - part.total, 0)
        rest *= share_of(total, rest.sum(axis=(1, 2), dtype=float))[:, None, None]
        return Cells(rest, self.heights)


def slice_edges(tallest: float, slices: int) -> Floats:
    """Thin near the contact, where Sw changes fastest."""
    return tallest * (np.arange(slices + 1) / slices) ** 2
