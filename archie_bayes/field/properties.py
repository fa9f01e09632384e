"""What the field step gives: the rock and its fluid in every cell."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.field.cell_saturation import hydrocarbon_saturation, swept_error
from archie_bayes.field.rock import DrawnRock, ratio
from archie_bayes.field.rock_types import TypeMix
from archie_bayes.geometry.cells import Cells
from archie_bayes.propagation.rock_types import NO_TYPE


@dataclass(frozen=True)
class Properties:
    """One compartment's rock. Each fraction is by (realisation of the study, layer, slice)."""

    cells: Cells
    net_to_gross: Singles
    porosity: Singles
    """Of the net rock."""
    hydrocarbon_saturation: Singles
    """1 - Sw, and 0 in rock that fails the Sw cutoff."""
    totals: Floats
    """The GRV, net volume, pore volume and HCPV in m³, in every column of the ensemble."""
    well_sampling: Floats
    """In every column, the field's hydrocarbon over the wells'. The fractions include it."""
    types: dict[int, Floats]
    """Each rock type's net volume, pore volume and HCPV, by realisation of the study."""
    rock_draws: Indices
    """The draw of the rock model that each column takes."""

    def type_shares(self) -> dict[int, Floats]:
        """Return each type's shares of those three. Rock with no facies is shared as the rest."""
        whole = np.sum(list(self.types.values()), axis=0)
        return {k: share_of(volumes, whole) for k, volumes in self.types.items()}

    def volumes(self, cells: Cells | None = None) -> Iterator[np.ndarray]:
        """Yield the GRV, net volume, pore volume and HCPV in m³ of each cell, or of other cells."""
        yield (volume := (cells or self.cells).grv[: len(self.porosity)])
        for fraction in (self.net_to_gross, self.porosity, self.hydrocarbon_saturation):
            yield (volume := volume * fraction)


def properties_in(drawn: DrawnRock, cells: Mapping[str, Cells]) -> dict[str, Properties]:
    """Return a region's rock in each of these sets of cells, such as its oil leg and gas cap."""
    rock, study, mix = drawn.rock, drawn.rock.ensemble.study, TypeMix.in_cells(drawn)
    net_to_gross, porosity = drawn.drawn("net_to_gross"), np.minimum(drawn.drawn("porosity"), 1)
    if rock.wells.layered:
        filled, by_type = np.zeros(porosity.shape, np.float32), {}
        for k, saturation in hydrocarbon_saturation(drawn, mix):
            filled += mix.types[k].share * saturation
            by_type[k] = saturation[study].copy()
        filled = np.minimum(filled, 1)
        # To first order, since the function was not evaluated at the kriged rock.
        expected = 1 - np.minimum((1 - filled) / np.maximum(drawn.change("sw"), 1e-9), 1)
    else:
        filled = np.clip(1 - drawn.drawn("sw") - swept_error(drawn)[:, None, None], 0, 1)
        expected = 1 - drawn.expected("sw")
        by_type = {k: 1 - each.sw[study, None, None] for k, each in mix.types.items()}
    at_wells = expected * drawn.expected("net_to_gross") * drawn.expected("porosity")
    if "thickness" in drawn.simulated:
        at_wells = at_wells / np.maximum(drawn.change("thickness"), 1e-9)

    per_pore = {k: v.share[study] / v.porosity[study, None, None] for k, v in mix.types.items()}
    fractions = net_to_gross[study].copy(), porosity[study].copy(), filled[study].copy()
    compartments = {}
    for name, own in cells.items():
        net = (grv := own.grv[drawn.columns]) * net_to_gross
        pore = net * porosity
        totals = np.array([_total(volume) for volume in (grv, net, pore, pore * filled)])
        types = {}
        for k in sorted(mix.types.keys() - {NO_TYPE}):
            pores = pore[study] * mix.types[k].share[study]
            net_share = per_pore[k] / sum(per_pore.values())
            volumes = net[study] * net_share, pores, pores * by_type[k]
            types[k] = np.array([_total(volume) for volume in volumes])
        sampling = ratio(totals[-1], _total(grv * at_wells))
        sampling += sampling == 0
        compartments[name] = Properties(own, *fractions, totals, sampling, types, drawn.rows)
    return compartments


def _total(volume: np.ndarray) -> Floats:
    return volume.sum(axis=(1, 2), dtype=float)
