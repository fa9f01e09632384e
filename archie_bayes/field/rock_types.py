"""The rock types' shares of each layer, and how each one's rock differs, in each realisation."""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import share_of
from archie_bayes.field.rock import DrawnRock
from archie_bayes.field.well_rock import SHARE
from archie_bayes.propagation.rock_types import NO_TYPE


class TypeRock(NamedTuple):
    """`share` is of the pore volume, by (realisation, layer). The rest is by realisation: the
    wells' `porosity` and `sw`, and how far the realisation moves that Sw beyond all the rock's."""

    share: Floats
    porosity: Floats
    sw: Floats
    sw_factor: Floats


class TypeMix(NamedTuple):
    """`types` are those that the wells have, with the rock of no facies under `NO_TYPE`.

    `porosity_change` is what the change in shares, from the wells', does to each layer's porosity.
    """

    types: dict[int, TypeRock]
    porosity_change: Floats

    @classmethod
    def of(cls, drawn: DrawnRock, part: str) -> "TypeMix":
        rock, rows = drawn.rock, drawn.rock.layout.rows_of(part)
        wells, zone, names = rock.wells, rock.layout.parts[part], rock.wells.settings.rock_types
        ones = np.ones((wells.wells.ensemble.size, rows.stop - rows.start))
        pores = wells.type_pores[..., wells.layers_of(zone)] if names else np.zeros((1, 1, 1))
        if not pores[:NO_TYPE].any():
            return cls({NO_TYPE: TypeRock(ones, *[ones[:, 0]] * 3)}, ones)
        present = pores.sum(axis=(1, 2)) > 0
        at_wells = np.sum(pores * rock.kriged.weights[:, rows], axis=1)
        at_wells = np.where(at_wells.any(axis=0), at_wells, at_wells.sum(axis=1, keepdims=True))
        at_wells = (at_wells / at_wells.sum(axis=0))[:, None]

        shares = np.array([drawn.drawn.get(SHARE + k, 0 * drawn.gross)[:, rows] for k in names])
        shares[wells.main_type] = np.maximum(1 - shares.sum(axis=0), 0)
        shares = (shares + 1e-9) * present[:NO_TYPE, None, None]
        shares *= (1 - at_wells[NO_TYPE]) / shares.sum(axis=0)
        shares = np.r_[shares, [at_wells[NO_TYPE] * ones]]

        sums, study = np.zeros((len(pores), 3, len(ones))), wells.wells.ensemble.study
        for well, weight in rock.well_weights(zone).items():
            found = wells.wells.sums(well)
            for own in (found[k].types for k in wells.settings.same_rock(zone) if k in found):
                sums += 0 if own is None else weight * own
        # A type that only the water leg has is taken to be like the rest.
        sums += 1e-9 * sums.sum(axis=0) + 1e-30
        net, pore, water = sums.swapaxes(0, 1)
        porosity, sw = pore / net, water / pore

        def moved(values: Floats) -> Floats:
            return values / np.median(values[:, study], axis=1, keepdims=True)

        bulk = [np.sum(each / porosity[..., None], axis=0) for each in (at_wells, shares)]
        # A realisation's cutoffs take more of one type than of another.
        shares *= np.clip(moved(pore / pore.sum(axis=0)), 0.1, 10)[..., None]
        shares /= shares.sum(axis=0)
        factors = moved(sw / share_of(water.sum(axis=0), pore.sum(axis=0)))
        types = {
            k: TypeRock(shares[k], porosity[k], sw[k], factors[k])
            for k in (*range(len(names)), NO_TYPE)
            if present[k]
        }
        return cls(types, bulk[0] / bulk[1])
