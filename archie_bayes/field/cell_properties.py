"""The rock and its fluid in every cell: rock types, and Sw from the height function.

    HCPV = Σ over cells of GRV × N/G × porosity × Σ over types and classes of share × (1 − Sw)

The function is scaled layer by layer and place by place, to match the logs. A simulator takes one
function, so `reported_function` scales each realisation's once, until it holds the same HCPV.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.contacts.height_blocks import class_means, table_members
from archie_bayes.contacts.height_function import Height
from archie_bayes.contacts.height_model import HeightCurve
from archie_bayes.field.field_rock import DrawnRock, FieldRock, ratio
from archie_bayes.field.well_rock import LOOSEST_PACKING, PORE, SHARE, WellRock
from archie_bayes.geometry.cells import Cells
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import net_types
from archie_bayes.wells.kernel_inputs import LAYERS
from archie_bayes.wells.rock_types import NO_TYPE


class TypeRock(NamedTuple):
    """One rock type in a region.

    `share` is of the pore volume, by (column, layer, slice or node). The rest is by column: the
    wells' `porosity` and `sw`, and how far the realisation moves that Sw beyond all the rock's.
    """

    share: Singles
    porosity: Floats
    sw: Floats
    sw_factor: Floats


class TypeMix(NamedTuple):
    """The rock types that a region's wells have, with the rock of no facies under `NO_TYPE`.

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
        """Return the mix of a zone with no facies, which is all one type."""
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
        present = pores.sum(axis=(1, 2)) > 0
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
    """Tell whether any well has facies of a rock type in the zone."""
    stated = wells.settings.rock_types
    return bool(stated and wells.type_pores[:NO_TYPE, :, wells.layers_of(zone)].any())


CLASSES = 6
"""Of rock quality in a layer, each with an equal share of its pores."""
CHUNK, MOST_BLOCKS, STRATA = 250, 1000, 16
SHRINKAGE = 0.05
"""Of a layer's usual water. A layer with much less than that in the wells keeps its ratio."""


def hydrocarbon_saturation(drawn: DrawnRock, mix: TypeMix) -> Iterator[tuple[int, Singles]]:
    """Yield each rock type's 1 − Sw, by (column, layer, slice)."""
    rock, compartment, columns = drawn.rock, drawn.region.part, drawn.columns
    height, ensemble = rock.wells.heights[compartment], rock.ensemble
    blocks = weighted_blocks(drawn)
    rows, change = height.rows(ensemble)[columns], drawn.change("sw")
    scale = np.ones((len(rows), 1, 1), np.float32)
    if height.from_logs:
        kriged, shift = drawn.simulated["sw"][-1], drawn.at_wells.log_shift
        by_layer = np.average(kriged, axis=1, weights=drawn.layer_pores)
        fitted, row = np.unique(rows, return_inverse=True)
        layer = blocks["layer"].to_numpy()
        scales = matching_scales(rock, compartment, blocks, layer, by_layer, fitted)
        # Capillary plugs narrow the part of the logs' error that all the layers share.
        shared = np.zeros(ensemble.size)
        shared[columns] = np.average(shift, axis=1, weights=drawn.layer_pores.sum(axis=1))
        narrowed = np.asarray(height.with_log_shift(shared).log_shift) - shared
        errors = scales[row] * np.exp(shift + narrowed[columns, None])
        scale = ratio(kriged, by_layer[:, None]).astype("f4") * errors[..., None].astype("f4")
    # The function is of porosity at median inputs, so only a change in the rock moves along it.
    porosity = ratio(drawn.simulated["porosity"], drawn.at_wells.usual["porosity"][..., None])
    better = quality_change(height, porosity.astype("f4")[drawn.rows], mix)
    edges, study = rock.layout.cells[compartment].heights, ensemble.study
    spread = np.quantile(change[study], (np.arange(STRATA) + 0.5) / STRATA, axis=0).astype("f4")
    for k, rock_type in mix.types.items():
        alike = blocks[blocks["rock_type"] == k]
        classes = class_means(alike, "quality", alike["layer"].to_numpy(), LAYERS, CLASSES)
        whole = class_means(alike, "quality", np.zeros(len(alike), np.intp), 1, CLASSES)
        classes = np.nan_to_num(np.where(np.isnan(classes), whole, classes)).astype("f4")
        factor = rock_type.sw_factor.astype("f4")[:, None, None] if height.from_logs else 1
        cutoff = sw_cutoff(ensemble, rock.layout.parts[compartment], k)[columns]
        curve, saturation = height.curve_of(k), np.empty(change.shape, np.float32)
        above = slice_heights(height, edges, cutoff)
        median = HeightCurve(*(np.median(values).astype("f4") for values in curve))
        usual = np.median(scale[study], axis=0) * spread
        middle = above[0, above.shape[1] // 2]
        centred = _centring(median, middle, classes, usual, drawn.layer_pores)
        scaled = scale * factor * change * centred
        for start in range(0, len(rows), CHUNK):
            at = slice(start, start + CHUNK)
            quality = classes[:, :, None] + better[at, :, None]
            given = above[at] if len(above) > 1 else above, quality, scaled[at, :, None], cutoff[at]
            saturation[at] = filled(curve.take(rows[at], 3), *given)
        yield k, saturation


def _centring(
    curve: HeightCurve, heights: Singles, quality: Singles, scales: Singles, pores: Floats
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
    curve: HeightCurve, heights: Singles, quality: Singles, scale: Singles | None, cutoff: Floats
) -> Singles:
    """Return the mean 1 − Sw over steps and classes, with none where Sw fails the `cutoff`.

    The arrays broadcast to (column, layer, class, site), and `heights` has steps after its columns.
    """
    limit, total = cutoff[:, None, None, None].astype(np.float32), np.zeros(1, np.float32)
    for above in heights.swapaxes(0, 1):
        sw = curve.sw(above, quality, scale)
        hydrocarbon = 1 - sw if np.isinf(limit).all() else (1 - sw) * (sw < limit)
        total = total + hydrocarbon.mean(axis=2)
    return total / heights.shape[1]


def zone_blocks(rock: FieldRock, compartment: str) -> pd.DataFrame:
    """Return the blocks of the part's whole zone, with their `quality` on its function's scale."""
    blocks = rock.wells.blocks[rock.wells.blocks["slot"].isin(rock.layout.layers_of(compartment))]
    return blocks.assign(quality=rock.wells.heights[compartment].quality.at(blocks))


def weighted_blocks(drawn: DrawnRock) -> pd.DataFrame:
    """Return a zone's blocks, each with a `weight`: its pore volume times its well's weight."""
    blocks = zone_blocks(drawn.rock, drawn.region.part)
    return blocks.assign(weight=blocks["pore"] * drawn.weights[blocks["row"], blocks["layer"]])


def matching_scales(
    rock: FieldRock,
    compartment: str,
    blocks: pd.DataFrame,
    group: Indices,
    ratios: Floats,
    draws: Indices,
) -> Floats:
    """Return by (posterior draw, group) the function's scale at which blocks hold the right water.

    That is `ratios` times what the function's mean gives them, as the rock model's "sw" is defined.
    """
    from scipy.sparse import csr_array

    heights, ratios = rock.wells.heights, np.where(ratios > 0, ratios, 1)
    # A zone's segments of one fluid share their draws, and each block has its own segment's level.
    alike = [k for k in blocks["part"].unique() if heights[k].draws is heights[compartment].draws]
    blocks = blocks.assign(group=group)[blocks["in_column"] & blocks["part"].isin(alike)]
    blocks = blocks.iloc[:: 1 + len(blocks) * len(draws) // (MOST_BLOCKS * 2000)]
    pieces, expected = [], np.zeros(len(ratios))
    for (name, k), alike_blocks in blocks.groupby(["part", "rock_type"]):
        height, groups = heights[str(name)], alike_blocks["group"].to_numpy()
        count, weights = len(alike_blocks), alike_blocks["weight"]
        sums = csr_array((weights, (np.arange(count), groups)), (count, len(ratios)))
        given = height.above_level(alike_blocks, draws), alike_blocks["quality"].to_numpy("f4")
        pieces.append((height.curve_of(k).take(draws), given, groups, sums))
        expected += alike_blocks["function"].to_numpy() @ sums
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
    wells, ensemble, compartment = drawn.rock.wells, drawn.rock.ensemble, drawn.region.part
    height, weights = wells.heights.get(compartment), drawn.weights[:, 0]
    if height is None or (swept := height.blocks.query("swept")).empty:
        return np.zeros(len(drawn.rows))
    pores = weights @ wells.means[PORE][:, drawn.rock.layout.layers_of(compartment)[0]]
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
    cutoffs = [ensemble.draw(*cutoff, "cutoffs") if cutoff else none for cutoff in stated]
    return np.max(cutoffs, axis=0)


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
    most = np.float32(max(rock.model.properties["porosity"].ceiling, LOOSEST_PACKING))
    net_to_gross, porosity = drawn.drawn("net_to_gross"), np.minimum(drawn.drawn("porosity"), most)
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
        by_type = {k: 1 - type_rock.sw[study, None, None] for k, type_rock in mix.types.items()}
    at_wells = expected * drawn.expected("net_to_gross") * drawn.expected("porosity")
    if "thickness" in drawn.simulated:
        at_wells = at_wells / np.maximum(drawn.change("thickness"), 1e-9)

    per_pore = {k: v.share[study] / v.porosity[study, None, None] for k, v in mix.types.items()}
    fractions = net_to_gross[study].copy(), porosity[study].copy(), filled[study].copy()
    compartments = {}
    for name, leg in cells.items():
        net = (grv := leg.grv[drawn.columns]) * net_to_gross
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
        compartments[name] = Properties(leg, *fractions, totals, sampling, types, drawn.rows)
    return compartments


def _total(volume: np.ndarray) -> Floats:
    return volume.sum(axis=(1, 2), dtype=float)


WIDEST_LN_SCALE, BISECTIONS = 4.0, 11


def reported_function(drawn: DrawnRock, rock: Properties) -> tuple[Height, pd.DataFrame]:
    """Return the scaled function, and the members of the rock classes in which it holds."""
    compartment, ensemble = drawn.region.part, drawn.rock.ensemble
    height, study = drawn.rock.wells.heights[compartment], ensemble.study
    *_, pores, held = rock.volumes()
    if (blocks := weighted_blocks(drawn)).empty:
        return height, pd.DataFrame()
    in_layer = blocks.groupby("layer")["weight"].transform("sum").to_numpy()
    share = share_of(blocks["weight"].to_numpy(), in_layer)
    net = share * drawn.layer_pores.sum(axis=1)[blocks["layer"]] / blocks["porosity"]
    type_shares = {k: float(shares[1].mean()) for k, shares in rock.type_shares().items()}
    members = table_members(blocks.assign(weight=net), type_shares)

    rows, pores, held = height.rows(ensemble)[study], pores.sum(axis=1), held.sum(axis=(1, 2))
    by_type = []
    for k, alike in members.groupby("rock_type"):
        cutoff = sw_cutoff(ensemble, drawn.rock.layout.parts[compartment], k)[study]
        quality = alike["quality"].to_numpy("f4")[:, None, None]
        given = slice_heights(height, rock.cells.heights, cutoff), quality, None, cutoff
        curve = HeightCurve(*(values[rows] for values in height.curve_of(k)))
        by_type.append((curve, given, alike["pore_share"].to_numpy("f4")))
    ln_scale, step = np.zeros(len(rows)), WIDEST_LN_SCALE
    for _ in range(BISECTIONS):
        saturation = sum(
            shares @ filled(curve.scaled(np.exp(ln_scale)).take(slice(None), 3), *given)
            for curve, given, shares in by_type
        )
        step /= 2
        ln_scale += step * np.sign(np.sum(saturation * pores, axis=1) - held)
    shift = np.average(drawn.at_wells.log_shift, axis=1, weights=drawn.layer_pores.sum(axis=1))
    log_error = height.with_log_shift(shift).log_shift
    return replace(height, log_shift=ln_scale, log_error=log_error), members
