"""Maps of N/G, porosity and hydrocarbon: the mean of the realisations, or one of them.

The rock model is evaluated at a sample of the nodes, and interpolated to the rest.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.statistics import share_of
from archie_bayes.contacts.height_blocks import class_means
from archie_bayes.field import cell_properties
from archie_bayes.field.cell_properties import CLASSES, Properties, TypeMix, has_types
from archie_bayes.field.covariance import Targets
from archie_bayes.field.field_rock import FieldRock, ratio
from archie_bayes.field.kriging import Kriged, krige
from archie_bayes.field.predictions import kriging_sd
from archie_bayes.field.rock_model import CHOICES
from archie_bayes.field.sites import edge_heights, spread_nodes
from archie_bayes.field.well_rock import NET, PORE
from archie_bayes.geometry.mapped_zone import Geometries, MappedZone
from archie_bayes.wells.kernel_inputs import LAYERS

MAP_NODES, MAP_CHOICES = 8000, range(0, CHOICES, 8)
MAP_NAMES = [k + end for k in ("net_to_gross", "porosity", "hc_column") for end in ("", "_sd")]
GAUSS_POINTS = 0.5 + np.array([-1, 1]) / np.sqrt(12)
"""Sw is averaged over each layer's pay at these shares of its thickness."""


@dataclass(frozen=True, eq=False)
class MapSample:
    """The sampled nodes of a zone or segment, which are spread over those `inside`."""

    rock: FieldRock
    part: str
    inside: Flags

    @cached_property
    def nodes(self) -> tuple[Indices, Indices]:
        """The rows and columns of the sampled nodes."""
        return spread_nodes(self.inside, MAP_NODES)[:2]

    @cached_property
    def targets(self) -> Targets:
        """The sampled nodes as kriging targets."""
        layout = self.rock.layout
        return Targets(layout.at_nodes(layout.parts[self.part], *self.nodes, self.part))

    @property
    def layers(self) -> Indices:
        """The rock model's layers that the compartment has."""
        return self.rock.layout.layers_of(self.part)

    @cached_property
    def kriged(self) -> Kriged:
        """The kriged properties at the sampled nodes."""
        return krige(self.rock.model, self.targets, MAP_CHOICES, self.layers)

    def at_every_node(self, values: Floats) -> Floats:
        """Interpolate values by (map, sampled node) to the nodes `inside`."""
        from scipy.ndimage import distance_transform_edt, map_coordinates

        stride = spread_nodes(self.inside, MAP_NODES)[2]
        origin = np.min(self.nodes, axis=1, keepdims=True)
        sampled = tuple((self.nodes - origin) // stride)
        grids = np.full((len(values), *np.max(sampled, axis=1) + 1), np.nan)
        grids[:, *sampled] = values
        nearest = distance_transform_edt(np.isnan(grids[0]), None, False, True)
        wanted = (np.nonzero(self.inside) - origin) / stride
        filled = grids[:, *nearest]
        return np.array([map_coordinates(grid, wanted, order=1, mode="nearest") for grid in filled])

    def in_pay(self, values: Mapping[str, Floats], heights: Floats, column: int) -> Floats:
        """Return the N/G, porosity and 1 − Sw of the rock between the contacts, by sampled node.

        `values` are the properties by (layer, node), and `heights` the layers' edges. Sw is from
        the function of this `column` of the ensemble.
        """
        gross = -np.diff(heights, axis=0) + 1e-12
        net = gross * (values["net_to_gross"] + 1e-9)
        pore = net * (values["porosity"] + 1e-9)
        held = pore * self._saturation(values, heights, column)
        sums = np.sum([gross, net, pore, held], axis=1)
        return np.minimum(sums[1:] / sums[:-1], 1)

    def _blended(self, sums: Floats) -> Floats:
        """Weight sums by (..., well, layer) to (..., layer, node).

        A layer that the wells lack takes their other layers, and a node the other wells.
        """
        layout = self.rock.layout
        sums = sums + 1e-3 * sums.mean(axis=-1, keepdims=True)
        by_layer = np.swapaxes(sums * layout.shares_in_pad[:, self.layers], -1, -2)
        return by_layer @ self.kriged.weights[layout.pads]

    def _saturation(self, values: Mapping[str, Floats], heights: Floats, column: int) -> Floats:
        """Each node has the rock classes, types and scale of the wells around it."""
        rock, wells, zone = self.rock, self.rock.wells, self.rock.layout.parts[self.part]
        height, blocks = wells.heights[self.part], cell_properties.zone_blocks(rock, self.part)
        blocks, count = blocks.assign(weight=blocks["pore"]), len(wells.names) * LAYERS
        group = (blocks["row"] * LAYERS + blocks["layer"]).to_numpy()
        row = height.rows(rock.ensemble)[[column]]
        scale = ratio(values["sw"], self.kriged.mean["sw"])
        if height.from_logs:
            logged, function = (sums_by_well[:, self.layers] for sums_by_well in wells.ratios["sw"])
            ratios = ratio(logged, function).ravel()
            scales = cell_properties.matching_scales(rock, self.part, blocks, group, ratios, row)
            matched = self._blended(scales.reshape(-1, LAYERS) * function)
            to_logs = ratio(matched, self._blended(logged))
            scale = np.where(values["sw"] > 0, values["sw"], 1) * to_logs
        mix = TypeMix.untyped(1)
        if has_types(wells, zone):
            by_type, pores = blocks["rock_type"] % len(wells.type_pores), blocks["pore"]
            net_pores_water = pores / blocks["porosity"], pores, pores
            totals = [np.bincount(by_type, sums, len(wells.type_pores)) for sums in net_pores_water]
            simulated = {name: sums_by_well[None] for name, sums_by_well in values.items()}
            nearby = self._blended(wells.type_pores[..., self.layers])
            mix = TypeMix.of(wells, simulated, nearby, np.array(totals, float).T[..., None])
        usual = share_of(*self._blended(wells.means[[PORE, NET]][..., self.layers]))
        porosity = ratio(values["porosity"], usual).astype("f4")[None]
        better = cell_properties.quality_change(height, porosity, mix)[:, :, None]
        level = height.level[column]
        above = heights[1:] - np.multiply.outer(GAUSS_POINTS, np.diff(heights, axis=0))
        above = (level - height.cap.as_oil(level - above))[None, :, :, None].astype("f4")
        saturation = np.zeros(scale.shape)
        for k, rock_type in mix.types.items():
            alike = (blocks["rock_type"] == k).to_numpy()
            classes = class_means(blocks[alike], "quality", group[alike], count, CLASSES).T
            pores = np.bincount(group[alike], blocks["pore"][alike], count).astype(float)
            by_well = np.nan_to_num([*classes * pores, pores]).reshape(CLASSES + 1, -1, LAYERS)
            sums = self._blended(by_well)
            quality = share_of(sums[:-1], sums[-1]).swapaxes(0, 1).astype("f4") + better
            cutoff = cell_properties.sw_cutoff(rock.ensemble, zone, k)[[column]]
            given = above, quality, scale[:, None].astype("f4"), cutoff
            curve = height.curve_of(k).take(row, 3)
            saturation += (rock_type.share * cell_properties.filled(curve, *given))[0]
        return saturation


def mean_maps(rock: FieldRock, zone: str, parts: Mapping[str, Properties]) -> dict[str, Floats]:
    """Return the zone's N/G, porosity and hydrocarbon column (m), each with its kriging sd.

    The column adds up to the mean HCPV. What the mean rock lacks of that is put where the wells
    leave most doubt. Its sd is to first order, and leaves out the errors of depth and contact.
    """
    frame, centre = rock.layout.geometry.maps[zone].mapped.frame, rock.ensemble.centre
    sums, gross = np.zeros((len(MAP_NAMES), *frame.shape)), np.zeros(frame.shape)
    for compartment in rock.wells.settings.parts(zone):
        if not (inside := (pay := rock.layout.mean_pay(compartment)) > 0).any():
            continue
        sample = MapSample(rock, compartment, inside)
        mean, heights = sample.kriged.mean, rock.layout.layer_heights(compartment, *sample.nodes)
        in_pay, net = sample.in_pay(mean, heights, centre), mean["net_to_gross"] + 1e-9
        whole = {k: np.average(mean[k], axis=0, weights=net) for k in ("porosity", "sw")}
        whole["net_to_gross"] = mean["net_to_gross"].mean(axis=0)
        sd, unknown_share = _kriging_sds(sample, zone)
        relative = {name: share_of(sd[name], whole[name]) for name in sd}
        relative["sw"] *= -share_of(1 - in_pay[2], in_pay[2])
        spread = np.minimum(rock.model.sd_of_sum(relative), 1)
        maps = [values[name] for name in ("net_to_gross", "porosity") for values in (whole, sd)]
        *maps, held, spread, unknown_share = sample.at_every_node(
            np.array([*maps, in_pay.prod(axis=0), spread, unknown_share])
        )
        wanted = parts[compartment].totals[-1, rock.ensemble.study].mean() / frame.cell_area
        column = _adding_up(held * pay[inside], unknown_share, wanted)
        sums[:, inside] += [*(values * pay[inside] for values in maps), column, column * spread]
        gross += pay
    if not gross.any():
        return {}
    sums[:-2] = share_of(sums[:-2], gross)
    return dict(zip(MAP_NAMES, np.where(gross > 0, sums, np.nan), strict=True))


def realisation_maps(
    rock: FieldRock, mapped: MappedZone, compartment: str, cells: Properties, column: int
) -> Floats:
    """Return one realisation's gross, net, pore and hydrocarbon thickness in a zone or segment.

    `mapped` has its depths. Each map is scaled to add up to the realisation's volume, which is how
    its log errors enter.
    """
    contact, upper, added = Geometries.of(rock.ensemble, compartment).at(column)
    sums = np.zeros((4, *mapped.frame.shape))
    sums[0] = mapped.oil(compartment, contact, upper, added)
    if not (inside := sums[0] > 0).any():
        return sums
    sample = MapSample(rock, compartment, inside)
    top, thickness = mapped.top[sample.nodes], mapped.thickness[sample.nodes] + added
    values = rock.fields.at_sites(int(cells.rock_draws[column]), sample.targets, sample.layers)
    in_pay = sample.in_pay(values, edge_heights(top, thickness, contact, upper), column)
    for k, fractions in enumerate(sample.at_every_node(in_pay)):
        wanted, before = cells.totals[k + 1, column] / mapped.frame.cell_area, sums[k, inside]
        for _ in range(20):
            fractions = np.minimum(fractions * wanted / (fractions @ before or 1), 1)
        sums[k + 1, inside] = before * fractions
    return sums


def _adding_up(column: Floats, unknown_share: Floats, total: float) -> Floats:
    """Scale a map to its total, by a factor that is 1 where there is no `unknown_share`."""
    for _ in range(5):
        step = (total - column.sum()) / max(column @ unknown_share, 1e-30)
        column = column * np.exp(np.clip(step, -0.5, 0.5) * unknown_share)
    return column * total / max(column.sum(), 1e-30)


def _kriging_sds(sample: MapSample, zone: str) -> tuple[dict[str, Floats], Floats]:
    """Return each property's sd over the whole zone, and the least for a sill of 1, up to 1."""
    sds, unit_sds = {}, []
    for name in ("net_to_gross", "porosity", "sw"):
        sd, unknown_share = kriging_sd(sample.rock, zone, name, sample.targets)
        sds[name] = np.hypot(sd, sample.kriged.shift[name].mean(axis=1).std(axis=0))
        unit_sds.append(unknown_share)
    return sds, np.min(unit_sds, axis=0).clip(0, 1)
