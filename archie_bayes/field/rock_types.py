"""The rock types' shares of the pore volume, and how each one's rock differs in a realisation."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.field.rock import DrawnRock
from archie_bayes.field.well_rock import SHARE, WellRock
from archie_bayes.propagation.rock_types import NO_TYPE


class TypeRock(NamedTuple):
    """`share` is of the pore volume, by (column, layer, slice or node). The rest is by column: the
    wells' `porosity` and `sw`, and how far the realisation moves that Sw beyond all the rock's."""

    share: Singles
    porosity: Floats
    sw: Floats
    sw_factor: Floats


class TypeMix(NamedTuple):
    """`types` are those that the wells have, with the rock of no facies under `NO_TYPE`.

    `porosity_change` is what the change in shares, from the wells', does to the porosity.
    """

    types: dict[int, TypeRock]
    porosity_change: Singles

    @classmethod
    def in_cells(cls, drawn: DrawnRock) -> "TypeMix":
        """Return the mix in a region's cells, with each realisation's cutoffs and log errors."""
        wells, layout, count = drawn.rock.wells, drawn.rock.layout, len(drawn.rows)
        zone = layout.parts[drawn.region.part]
        if not has_types(wells, zone):
            return cls.untyped(count)
        sums = np.zeros((len(wells.type_pores), 3, wells.wells.ensemble.size))
        weights = drawn.weights @ drawn.region.layer_grv
        for well, weight in zip(wells.names, weights / weights.sum(), strict=True):
            zones = wells.wells.sums(well)
            for by_type in (zones[k].types for k in wells.settings.same_rock(zone) if k in zones):
                sums += 0 if by_type is None else weight * by_type
        at_wells = np.sum(wells.type_pores[..., wells.layers_of(zone)] * drawn.weights, axis=1)
        shares = {k: v[drawn.rows] for k, v in drawn.simulated.items() if k.startswith(SHARE)}
        return cls.of(wells, shares, at_wells[..., None], sums[..., :count])

    @classmethod
    def untyped(cls, columns: int) -> "TypeMix":
        whole, ones = np.ones((1, 1, 1), np.float32), np.ones(columns)
        return cls({NO_TYPE: TypeRock(whole, ones, ones, ones)}, whole)

    @classmethod
    def of(
        cls, wells: WellRock, simulated: Mapping[str, np.ndarray], pores: Floats, sums: Floats
    ) -> "TypeMix":
        """Return the mix that has these `simulated` shares, by (column, layer, slice or node).

        `pores` are the wells' there, by (type, layer, slice or node), and `sums` are their net
        rock, pores and water, by (type, sum, column).
        """
        present = pores.any(axis=(1, 2))
        at_wells = np.where(pores.any(axis=0), pores, pores.sum(axis=1, keepdims=True)) + 1e-30
        at_wells = (at_wells / at_wells.sum(axis=0))[:, None].astype(np.float32)
        stated = [simulated.get(SHARE + name, 0) for name in wells.settings.rock_types]
        shares = np.array(np.broadcast_arrays(*stated, at_wells[NO_TYPE]), np.float32)
        typed = shares[:NO_TYPE]
        typed[wells.main_type] = np.maximum(1 - typed.sum(axis=0), 0)
        typed[:] = (typed + 1e-9) * present[:NO_TYPE, None, None, None]
        typed *= (1 - shares[NO_TYPE]) / typed.sum(axis=0)

        # A type that only the water leg has is taken to be like the rest.
        net, pore, water = (sums + 1e-9 * sums.sum(axis=0) + 1e-30).swapaxes(0, 1)
        porosity, sw, study = pore / net, water / pore, wells.wells.ensemble.study

        def moved(values: Floats) -> Floats:
            return values / np.median(values[:, study], axis=1, keepdims=True)

        per_pore = (1 / porosity)[..., None, None].astype(np.float32)
        change = np.sum(at_wells * per_pore, axis=0) / np.sum(shares * per_pore, axis=0)
        # A realisation's cutoffs take more of one type than of another.
        kept = np.clip(moved(pore / pore.sum(axis=0)), 0.1, 10).astype(np.float32)
        shares = shares * kept[..., None, None]
        shares /= shares.sum(axis=0)
        factors = moved(sw / share_of(water.sum(axis=0), pore.sum(axis=0)))
        types = {
            k: TypeRock(shares[k], porosity[k], sw[k], factors[k])
            for k in (*range(len(stated)), NO_TYPE)
            if present[k]
        }
        return cls(types, change)


def has_types(wells: WellRock, zone: str) -> bool:
    """Whether any well has facies of a rock type in the zone."""
    stated = wells.settings.rock_types
    return bool(stated and wells.type_pores[:NO_TYPE, :, wells.layers_of(zone)].any())
