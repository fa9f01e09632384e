"""The height function in every cell: over each layer's range of rock, at each slice's height."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.field.height import Height
from archie_bayes.field.rock import DrawnRock, FieldRock
from archie_bayes.field.rock_types import TypeMix
from archie_bayes.field.saturation_model import Curve
from archie_bayes.field.well_rock import PORE
from archie_bayes.geometry.cells import Cells
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.propagation.rock_types import NO_TYPE
from archie_bayes.settings.conflicts import net_types
from archie_bayes.settings.ensemble import Ensemble

CLASSES = 6
"""Of rock quality in a layer, each with an equal share of its pores. Sw is not linear in it."""
CHUNK, MOST_BLOCKS = 500, 3000
SHRINKAGE = 0.05
"""Of a layer's usual water. A layer with much less than that in the wells keeps the function's."""


def hydrocarbon_saturation(
    drawn: DrawnRock, height: Height, cells: Cells, mix: TypeMix
) -> Iterator[tuple[int, Singles]]:
    """Of each rock type, by (realisation, layer, slice). `height` must have its `log_shift`."""
    rock, part = drawn.rock, height.part
    ensemble, targets = rock.wells.wells.ensemble, rock.layout.rows_of(part)
    rows, blocks = height.rows(ensemble), _weighted_blocks(rock, part)
    scale = drawn.change("sw", part)
    if height.from_logs:
        assert height.log_shift is not None
        own = drawn.log_shift[:, targets] - mean_log_shift(drawn, part)[:, None]
        scale = scale * np.exp(own + height.log_shift[:, None]) * layer_scales(rock, part)[rows]
    # The function is of porosity at median inputs, so only a change in the rock moves along it.
    porosity = share_of(drawn.drawn["porosity"], drawn.at_wells["porosity"])[:, targets]
    better = height.quality.slope * np.log(np.maximum(porosity / mix.porosity_change, 1e-3))
    for k, each in mix.types.items():
        alike = blocks[blocks["rock_type"] == k]
        classes = np.array([_classes(alike, layer) for layer in range(LAYERS)])
        own = scale * each.sw_factor[:, None] if height.from_logs else scale
        cutoff = _sw_cutoff(ensemble, rock.layout.parts[part], k)
        curve = Curve(*(values[rows] for values in height.curve_of(k)))
        yield k, _filled(curve, height, cells, classes + better[..., None], own, cutoff)


def _filled(
    curve: Curve, height: Height, cells: Cells, quality: Floats, scale: Floats, cutoff: Floats
) -> Singles:
    """All is by realisation, and `quality` by (realisation, layer, class)."""
    steps = 1 if np.isinf(cutoff).all() else 3
    heights = (
        cells.heights[:-1, None] + np.outer(np.diff(cells.heights), np.arange(steps) + 0.5) / steps
    )
    level, found = height.level[:, None, None, None], np.empty(cells.grv.shape, np.float32)
    for start in range(0, len(found), CHUNK):
        at, above = slice(start, start + CHUNK), heights.ravel()
        if height.cap.stretch != 1:
            above = level[at] - height.cap.as_oil(level[at] - above)
        given = above, quality[at, ..., None], scale[at, :, None, None]
        sw = curve.take(at, 3).sw(*(np.asarray(each, "f4") for each in given))
        filled = (1 - sw) * (sw < cutoff[at, None, None, None].astype(np.float32))
        found[at] = filled.mean(axis=2).reshape(len(sw), LAYERS, -1, steps).mean(axis=3)
    return found


def swept_error(rock: FieldRock, part: str, height: Height | None) -> Floats:
    """With no shape, the wells' own Sw is used, and their swept rock has the function's median.
    This is what each realisation's function would add. Like a gap's, it counts as sampling."""
    wells, ensemble = rock.wells, rock.wells.wells.ensemble
    if height is None or (swept := height.blocks.query("swept")).empty:
        return np.zeros(ensemble.size)
    weights = rock.kriged.weights[:, rock.layout.rows_of(part)][:, 0]
    pores = weights @ wells.means[PORE][:, wells.layers_of(rock.layout.parts[part])[0]]
    weight = swept["well"].map(dict(zip(wells.names, weights, strict=True)))
    sw, above = height.at_blocks(swept), swept["depth"].to_numpy() < height.fitted_levels[:, None]
    wetter = (sw - np.median(sw, axis=0)) * above
    water = wetter @ (weight * swept["thickness"] * swept["porosity"]).to_numpy()
    return water[height.rows(ensemble, "wells")] * ensemble.active("wells") / max(pores, 1e-30)


def mean_log_shift(drawn: DrawnRock, part: str) -> Floats:
    rows = drawn.rock.layout.rows_of(part)
    weights = np.abs(drawn.rock.target_effects["sw"][rows]) + 1e-30
    return drawn.log_shift[:, rows] @ weights / weights.sum()


def layer_scales(rock: FieldRock, part: str) -> Floats:
    """By (posterior draw, layer): the scale at which the function holds the kriged water.

    The rock model's "sw" is a ratio to the function's mean, and this carries it to each draw.
    """
    blocks, heights = _weighted_blocks(rock, part).query("in_column"), rock.wells.heights
    blocks = blocks.iloc[:: 1 + len(blocks) // MOST_BLOCKS]
    # A zone's segments of one fluid share their draws, and each block has its own segment's level.
    alike = [k for k in blocks["part"].unique() if heights[k].draws is heights[part].draws]
    by_part = [(heights[k], blocks[blocks["part"] == k]) for k in alike]
    groups = [
        (height, own, np.eye(LAYERS)[own["layer"]] * own[["weight"]].values)
        for height, own in by_part
    ]
    expected = np.zeros(LAYERS) + sum(own["function"].to_numpy() @ by for _, own, by in groups)
    wanted = expected * rock.kriged.value["sw"][rock.layout.rows_of(part)]
    scale, slack = np.ones((len(heights[part].fitted_levels), LAYERS)), SHRINKAGE * expected.mean()
    for _ in range(3 if slack else 0):
        held = sum(
            height.at_blocks(own, scale[:, own["layer"]].astype(np.float32)) @ by
            for height, own, by in groups
        )
        scale = np.clip(scale * (wanted + slack) / (held + slack * scale), 0.2, 5)
    return scale


def _weighted_blocks(rock: FieldRock, part: str) -> pd.DataFrame:
    """Of the part's whole zone, each with its pore volume times its well's kriging weight."""
    blocks, height = rock.wells.blocks, rock.wells.heights[part]
    blocks = blocks[blocks["slot"].isin(rock.wells.layers_of(rock.layout.parts[part]))]
    weights = rock.kriged.weights[:, rock.layout.rows_of(part)][blocks["row"], blocks["layer"]]
    return blocks.assign(weight=blocks["pore"] * weights, quality=height.quality.at(blocks))


def _classes(blocks: pd.DataFrame, layer: int) -> Floats:
    own = blocks[(blocks["layer"] == layer) & (blocks["weight"] > 0)]
    weight, quality = (
        (own if len(own) else blocks).sort_values("quality")[["weight", "quality"]].values.T
    )
    if not weight.any():
        return np.zeros(CLASSES)
    below, summed = (
        np.r_[0, np.cumsum(each)] / weight.sum() for each in (weight, weight * quality)
    )
    return np.diff(np.interp(np.linspace(0, 1, CLASSES + 1), below, summed)) * CLASSES


def _sw_cutoff(ensemble: Ensemble, zone: str, rock_type: int) -> Floats:
    """Rock with no facies has the mildest of the types'."""
    settings = ensemble.settings
    names = net_types(settings) if rock_type == NO_TYPE else [list(settings.rock_types)[rock_type]]
    stated, none = (settings.cutoff("sw", zone, k) for k in names), np.full(ensemble.size, np.inf)
    return np.max([ensemble.draw(*each, "cutoffs") if each else none for each in stated], axis=0)
