"""The sum over level and height: the wells' rock, weighted by where the field's is."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.propagation.kernel.inputs import LEVELS
from archie_bayes.field.height_function import CHUNK, HeightFunction
from archie_bayes.field.level_sample import LevelRock
from archie_bayes.geometry.cells import Rock

CLASSES, STEPS = 4, 3
"""Classes of porosity in each level, and heights in each slice, at which Sw is worked out."""


class Chain(NamedTuple):
    """From rock to hydrocarbon in the reservoir: m³ in each realisation."""

    grv: Floats
    net_volume: Floats
    pore_volume: Floats
    hc_pore_volume: Floats


def sum_by_level(rock: Rock, wells: LevelRock, saturation: Floats) -> Chain:
    """`saturation` is the hydrocarbon's, by (realisation, level) or (realisation, level, slice)."""
    net = rock.volume * wells.net_to_gross[..., None]
    pore = net * wells.porosity[..., None]
    each = (rock.volume, net, pore, pore * np.atleast_3d(saturation))
    return Chain(*(volume.sum(axis=(1, 2), dtype=float) for volume in each))


def saturation_by_height(
    function: HeightFunction, rock: Rock, wells: LevelRock, blocks: pd.DataFrame, sw_cutoff: Floats
) -> Floats:
    """The poorer rock of a level is wet to a greater height, so each class is worked out alone."""
    relative = blocks["porosity"] / blocks.groupby("level")["porosity"].transform("mean")
    ordered = np.sort(relative).repeat(CLASSES).reshape(CLASSES, len(relative))
    classes = ordered.mean(axis=1) if len(relative) else np.ones(CLASSES)
    steps = (np.arange(STEPS) + 0.5) / STEPS
    height = rock.heights[:-1, None] + np.diff(rock.heights)[:, None] * steps
    found = np.empty(rock.volume.shape, np.float32)
    for start in range(0, len(found), CHUNK):
        at = slice(start, start + CHUNK)
        porosity = np.maximum(wells.porosity[at, :, None, None], 1e-6) * classes[:, None]
        sw = function.sw(
            at, np.arange(LEVELS)[:, None, None], porosity, height.reshape(1, 1, 1, -1)
        )
        filled = (1 - sw) * (sw < sw_cutoff[at, None, None, None].astype(sw.dtype))
        by_height = (classes / classes.sum()).astype(sw.dtype) @ filled
        found[at] = sum(by_height[..., step::STEPS] for step in range(STEPS)) / STEPS
    return found.astype(float)
