"""What the field step gives: the rock and its fluid in every cell."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats
from archie_bayes.geometry.cells import Cells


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

    def volumes(self) -> Iterator[NDArray[np.floating]]:
        """Each cell's GRV, net volume, pore volume and HCPV in turn, in m³."""
        yield (volume := self.cells.grv)
        for fraction in (self.net_to_gross, self.porosity, self.hydrocarbon_saturation):
            yield (volume := volume * fraction)
