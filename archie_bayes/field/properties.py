"""What the field step gives: the rock and its fluid in every cell."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import share_of
from archie_bayes.geometry.cells import Cells


class TypeWeights(NamedTuple):
    """In proportion to a rock type's share of each cell's net volume, pore volume and HCPV."""

    net: NDArray[np.floating]
    pore: NDArray[np.floating]
    hydrocarbon: NDArray[np.floating]


@dataclass(frozen=True)
class Properties:
    """Of one zone or segment. Each fraction broadcasts against `cells.grv`."""

    cells: Cells
    net_to_gross: Floats
    porosity: Floats
    """Of the net rock."""
    hydrocarbon_saturation: NDArray[np.floating]
    """1 - Sw, and 0 in rock that fails the Sw cutoff."""
    well_sampling: Floats
    """In each realisation, the field's hydrocarbon over the wells'. The fractions include it."""
    types: dict[int, TypeWeights] = field(default_factory=dict)
    """In the study's own realisations."""

    def type_shares(self) -> dict[int, Floats]:
        """By (net volume or pore volume or HCPV, realisation). Rock with no facies is shared out
        as the rest is."""
        found = np.zeros((len(self.types), 3, 0))
        if self.types:
            study = slice(len(next(iter(self.types.values())).net))
            _, net, pore, _ = (volume[study] for volume in self.volumes())
            found = np.array(
                [
                    [
                        np.sum(v * w, axis=(1, 2))
                        for v, w in zip((net, pore, pore), own, strict=True)
                    ]
                    for own in self.types.values()
                ]
            )
        return {
            k: share_of(own, found.sum(axis=0)) for k, own in zip(self.types, found, strict=True)
        }

    @property
    def totals(self) -> Floats:
        """The GRV, net volume, pore volume and HCPV in m³, in every column of the ensemble."""
        return np.array([volume.sum(axis=(1, 2), dtype=float) for volume in self.volumes()])

    def volumes(self) -> Iterator[NDArray[np.floating]]:
        """Each cell's GRV, net volume, pore volume and HCPV in turn, in m³."""
        yield (volume := self.cells.grv)
        for fraction in (self.net_to_gross, self.porosity, self.hydrocarbon_saturation):
            yield (volume := volume * fraction)
