"""The height function in every cell: over each layer's range of rock, at each slice's height."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.field.height import Height
from archie_bayes.field.quality_classes import class_means
from archie_bayes.field.rock import DrawnRock, FieldRock, ratio
from archie_bayes.field.rock_types import TypeMix
from archie_bayes.field.saturation_model import Curve
from archie_bayes.field.well_rock import PORE
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.propagation.rock_types import NO_TYPE
from archie_bayes.settings.conflicts import net_types
from archie_bayes.settings.ensemble import Ensemble

CLASSES = 6
"""Of rock quality in a layer, each with an equal share of its pores."""
CHUNK, MOST_BLOCKS, STRATA = 250, 1000, 16
SHRINKAGE = 0.05
"""Of a layer's usual water. A layer with much less than that in the wells keeps its ratio."""


def hydrocarbon_saturation(drawn: DrawnRock, mix: TypeMix) -> Iterator[tuple[int, Singles]]:
    """Yield each rock type's 1 − Sw, by (column, layer, slice)."""
    rock, part, columns = drawn.rock, drawn.region.part, drawn.columns
    height, ensemble, blocks = rock.wells.heights[part], rock.ensemble, weighted_blocks(drawn)
    rows, change = height.rows(ensemble)[columns], drawn.change("sw")
    scale = np.ones((len(rows), 1, 1), np.float32)
    if height.from_logs:
        kriged, shift = drawn.simulated["sw"][-1], drawn.at_wells.log_shift
        by_layer = np.average(kriged, axis=1, weights=drawn.layer_pores)
        fitted, row = np.unique(rows, return_inverse=True)
        scales = matching_scales(rock, part, blocks, blocks["layer"].to_numpy(), by_layer, fitted)
        # Capillary plugs narrow the part of the logs' error that all the layers share.
        shared = np.zeros(ensemble.size)
        shared[columns] = np.average(shift, axis=1, weights=drawn.layer_pores.sum(axis=1))
        narrowed = np.asarray(height.with_log_shift(shared).log_shift) - shared
        errors = scales[row] * np.exp(shift + narrowed[columns, None])
        scale = ratio(kriged, by_layer[:, None]).astype("f4") * errors[..., None].astype("f4")
    # The function is of porosity at median inputs, so only a change in the rock moves along it.
    porosity = ratio(drawn.simulated["porosity"], drawn.at_wells.usual["porosity"][..., None])
    better = quality_change(height, porosity.astype("f4")[drawn.rows], mix)
    edges, study = rock.layout.cells[part].heights, ensemble.study
    spread = np.quantile(change[study], (np.arange(STRATA) + 0.5) / STRATA, axis=0).astype("f4")
    for k, rock_type in mix.types.items():
        alike = blocks[blocks["rock_type"] == k]
        classes = class_means(alike, "quality", alike["layer"].to_numpy(), LAYERS, CLASSES)
        whole = class_means(alike, "quality", np.zeros(len(alike), np.intp), 1, CLASSES)
        classes = np.nan_to_num(np.where(np.isnan(classes), whole, classes)).astype("f4")
        factor = rock_type.sw_factor.astype("f4")[:, None, None] if height.from_logs else 1
        cutoff = sw_cutoff(ensemble, rock.layout.parts[part], k)[columns]
        curve, saturation = height.curve_of(k), np.empty(change.shape, np.float32)
        above = slice_heights(height, edges, cutoff)
        median = Curve(*(np.median(values).astype("f4") for values in curve))
        usual = np.median(scale[study], axis=0) * spread
        centred = _centring(
            median, above[0, above.shape[1] // 2], classes, usual, drawn.layer_pores
        )
        scaled = scale * factor * change * centred
        for start in range(0, len(rows), CHUNK):
            at = slice(start, start + CHUNK)
            quality = classes[:, :, None] + better[at, :, None]
            given = above[at] if len(above) > 1 else above, quality, scaled[at, :, None], cutoff[at]
            saturation[at] = filled(curve.take(rows[at], 3), *given)
        yield k, saturation


def _centring(
    curve: Curve, heights: Singles, quality: Singles, scales: Singles, pores: Floats
) -> Singles:
    """Return each layer's factor on its `scales` at which their spread leaves its mean water as is.

    Sw cannot rise above 1, so doubt about the scale would otherwise add hydrocarbon. `scales` are
    by (quantile, layer, slice), and `quality` by (layer, class).
    """

    def water(scale: Singles) -> Floats:
        sw = curve.sw(heights, quality[..., None], scale[:, :, None]).mean(axis=(0, 2))
        return np.sum(sw * pores, axis=1, keepdims=True)

    wanted, factor = water(scales.mean(axis=0, keepdims=True)), np.ones((LAYERS, 1), np.float32)
    for _ in range(8):
        factor *= ratio(wanted, water(scales * factor))
    return factor


def quality_change(height: Height, porosity_ratio: Singles, mix: TypeMix) -> Singles:
    """Return the change in rock quality where porosity is this multiple of the wells'."""
    within_types = np.maximum(porosity_ratio / mix.porosity_change, 1e-3)
    return np.float32(height.quality.slope) * np.log(within_types)


def slice_heights(height: Height, edges: Floats, cutoff: Floats) -> Singles:
    """Return heights in the oil by (column, step, 1, 1, slice): three steps under an Sw cutoff."""
    steps = 1 if np.isinf(cutoff).all() else 3
    above = (edges[:-1] + np.outer(np.arange(steps) + 0.5, np.diff(edges)) / steps)[None]
    if height.cap.stretch != 1:
        level = height.level[: len(cutoff), None, None]
        above = level - height.cap.as_oil(level - above)
    return above[:, :, None, None].astype(np.float32)


def filled(
    curve: Curve, heights: Singles, quality: Singles, scale: Singles | None, cutoff: Floats
) -> Singles:
    """Return the mean 1 − Sw over steps and classes, with none where Sw fails the `cutoff`.

    The arrays broadcast to (column, layer, class, site), and `heights` has steps after its columns.
    """
    limit, total = cutoff[:, None, None, None].astype(np.float32), np.zeros(1, np.float32)
    for above in heights.swapaxes(0, 1):
        sw = curve.sw(above, quality, scale)
        total = total + np.mean(
            1 - sw if np.isinf(limit).all() else (1 - sw) * (sw < limit), axis=2
        )
    return total / heights.shape[1]


def zone_blocks(rock: FieldRock, part: str) -> pd.DataFrame:
    """Return the blocks of the part's whole zone, with their `quality` on its function's scale."""
    blocks = rock.wells.blocks[rock.wells.blocks["slot"].isin(rock.layout.layers_of(part))]
    return blocks.assign(quality=rock.wells.heights[part].quality.at(blocks))


def weighted_blocks(drawn: DrawnRock) -> pd.DataFrame:
    """Return the same with a `weight`: each one's pore volume times its well's in the region."""
    blocks = zone_blocks(drawn.rock, drawn.region.part)
    return blocks.assign(weight=blocks["pore"] * drawn.weights[blocks["row"], blocks["layer"]])


def matching_scales(
    rock: FieldRock, part: str, blocks: pd.DataFrame, group: Indices, ratios: Floats, draws: Indices
) -> Floats:
    """Return by (posterior draw, group) the function's scale at which blocks hold the right water.

    That is `ratios` times what the function's mean gives them, as the rock model's "sw" is defined.
    """
    from scipy.sparse import csr_array

    heights, ratios = rock.wells.heights, np.where(ratios > 0, ratios, 1)
    # A zone's segments of one fluid share their draws, and each block has its own segment's level.
    alike = [k for k in blocks["part"].unique() if heights[k].draws is heights[part].draws]
    blocks = blocks.assign(group=group)[blocks["in_column"] & blocks["part"].isin(alike)]
    blocks = blocks.iloc[:: 1 + len(blocks) * len(draws) // (MOST_BLOCKS * 2000)]
    pieces, expected = [], np.zeros(len(ratios))
    for (name, k), own in blocks.groupby(["part", "rock_type"]):
        height, groups = heights[str(name)], own["group"].to_numpy()
        sums = csr_array((own["weight"], (np.arange(len(own)), groups)), (len(own), len(ratios)))
        given = height.above_level(own, draws), own["quality"].to_numpy("f4")
        pieces.append((height.curve_of(k).take(draws), given, groups, sums))
        expected += own["function"].to_numpy() @ sums
    scale = np.tile(ratios, (len(draws), 1))
    slack = SHRINKAGE * expected.sum() / max(np.count_nonzero(expected), 1)
    for _ in range(3 if slack else 0):
        held = sum(
            curve.sw(*given, scale[:, groups].astype("f4")) @ sums
            for curve, given, groups, sums in pieces
        )
        scale = np.clip(scale * ratios * (expected + slack) / (held + slack * scale), 0.05, 20)
    return scale


def swept_error(drawn: DrawnRock) -> Floats:
    """Return what each realisation's function would add to the Sw of swept rock, with no shape.

    The wells' own Sw is used there, and their swept rock has the function's median. Like a gap's,
    this error counts as sampling.
    """
    wells, ensemble, part = drawn.rock.wells, drawn.rock.ensemble, drawn.region.part
    height, weights = wells.heights.get(part), drawn.weights[:, 0]
    if height is None or (swept := height.blocks.query("swept")).empty:
        return np.zeros(len(drawn.rows))
    pores = weights @ wells.means[PORE][:, drawn.rock.layout.layers_of(part)[0]]
    weight = swept["well"].map(dict(zip(wells.names, weights, strict=True)))
    sw, above = height.at_blocks(swept), swept["depth"].to_numpy() < height.fitted_levels[:, None]
    wetter = (sw - np.median(sw, axis=0)) * above
    water = wetter @ (weight * swept["thickness"] * swept["porosity"]).to_numpy()
    error = water[height.rows(ensemble, "wells")] * ensemble.active("wells") / max(pores, 1e-30)
    return error[drawn.columns]


def sw_cutoff(ensemble: Ensemble, zone: str, rock_type: int) -> Floats:
    """Return the Sw cutoff in every column. Rock with no facies has the mildest of the types'."""
    settings = ensemble.settings
    names = net_types(settings) if rock_type == NO_TYPE else [list(settings.rock_types)[rock_type]]
    stated, none = (settings.cutoff("sw", zone, k) for k in names), np.full(ensemble.size, np.inf)
    return np.max([ensemble.draw(*each, "cutoffs") if each else none for each in stated], axis=0)
