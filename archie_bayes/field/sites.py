"""Where the wells are, and the blocks in which the field's rock is simulated."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.field.covariance import NUGGET_RANGE, Sites, Space, Targets
from archie_bayes.field.well_rock import GROSS, WellRock
from archie_bayes.geometry.building import Geometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.geometry.mapped_zone import Geometries
from archie_bayes.study.assumptions import IN_SEGMENT, Settings
from archie_bayes.study.subject_keys import PROPERTY_RANGE_METRES
from archie_bayes.wells.kernel_inputs import LAYERS

HALVINGS = 3
"""Of the field in each direction, into blocks: 64 on a map, and 8 rings of an area-depth table."""
SITES_IN_BLOCK = 8
MOST_NODES, RINGS = 3000, 40
"""That stand for a compartment's map, and for an area-depth table."""
APART = 1e7
"""Metres that are put between segments, so that nothing joins them."""


class Nodes(NamedTuple):
    """Places that stand for some rock: their `grv` by (layer, slice, node), and the `area` of each,
    which counts for less where the pay is thin."""

    sites: Sites
    grv: Floats
    area: Floats


class Region(NamedTuple):
    """A zone or segment, or its rock in a licence, with its `grv` by (layer, slice, block)."""

    part: str
    grv: Floats

    @property
    def weights(self) -> Floats:
        """Each block's share of a cell. A cell that is empty at the median contact takes its
        layer's shares, or else the region's."""
        by_layer = self.grv.sum(axis=1, keepdims=True)
        grv = self.grv + 1e-5 * by_layer + 1e-10 * by_layer.sum(axis=0) + 1e-30
        return grv / grv.sum(axis=2, keepdims=True)

    @property
    def layer_grv(self) -> Floats:
        """The GRV of each layer, which is nowhere quite 0."""
        return self.grv.sum(axis=(1, 2)) + 1e-9

    @property
    def layer_weights(self) -> Floats:
        """Each block's share of a layer, by (layer, block)."""
        return Region(self.part, self.grv.sum(axis=1, keepdims=True)).weights[:, 0]


@dataclass(frozen=True, eq=False)
class Layout:
    """The wells and the rock of a group of zones, in the rock model's coordinates."""

    rock: WellRock
    geometry: Geometry
    cells: Mapping[str, Cells]

    @cached_property
    def parts(self) -> dict[str, str]:
        """Each zone or segment, with its zone."""
        return {name: zone for zone in self.rock.zones for name in self.rock.settings.parts(zone)}

    @property
    def mapped(self) -> bool:
        """True where the zones have maps, and so the wells have places."""
        return self.rock.zones[0] in self.geometry.maps

    @property
    def stated_range(self) -> float:
        """The geometric mean of the zones' `property_range`, in metres."""
        return property_range(self.rock.settings, self.rock.zones)

    def layers_of(self, compartment: str) -> Indices:
        """Return the rock model's layers that a zone or segment has."""
        return self.rock.layers_of(self.parts[compartment])

    @cached_property
    def pads(self) -> Indices:
        """The observation that each well is part of."""
        wells = self._wells
        places = np.c_[wells.place, APART * wells.segment] if self.mapped else self._stated_places
        return pad_numbers(places, self.stated_range)

    @cached_property
    def shares_in_pad(self) -> Floats:
        """Each well's share of its pad by (well, layer), among those that logged the layer."""
        logged = (self.rock.means[GROSS] > 0) + 1e-12
        return logged / self._pad_sums(logged)[self.pads]

    def pooled(self, by_well: Floats) -> Floats:
        """Average an array by (well, layer) over each pad."""
        return self._pad_sums(by_well * self.shares_in_pad)

    @cached_property
    def wells(self) -> Sites:
        """The sites of the pads."""
        members = np.equal.outer(np.arange(self.pads.max() + 1), self.pads)
        return self._wells.averaged(members / members.sum(axis=1, keepdims=True))

    @cached_property
    def blocks(self) -> Targets:
        """Blocks of about equal area, each in one segment. All the zones share them."""
        nodes = [self._nodes(compartment) for compartment in self.parts]
        sites = Sites.joined([zone_nodes.sites for zone_nodes in nodes])
        area = np.concatenate([zone_nodes.area for zone_nodes in nodes])
        if not (axes := self._coordinates(sites).shape[1]):
            return Targets(sites.take(slice(1)))
        segments, blocks = np.unique(sites.segment, axis=0, return_inverse=True)[1].ravel(), []
        for segment in range(segments.max() + 1):
            rows = np.flatnonzero(segments == segment)
            share = np.log2(area[rows].sum() / area.sum())
            count = SITES_IN_BLOCK << max(round(HALVINGS * axes + share), 0)
            even = (np.arange(4 * count) + 0.5) / (4 * count) * area[rows].sum()
            rows = rows[np.searchsorted(np.cumsum(area[rows]), even)]
            rows = rows[_by_halves(self._coordinates(sites)[rows])]
            blocks.append(Targets(sites.take(rows), 4).centres)
        return Targets(Sites.joined(blocks), SITES_IN_BLOCK)

    @cached_property
    def regions(self) -> dict[str, Region]:
        """The whole of each zone or segment."""
        return {compartment: self.region(compartment) for compartment in self.parts}

    def region(self, compartment: str, share: Singles | None = None) -> Region:
        """Return the rock of a zone or segment, or the given `share` of each node of its map."""
        from scipy.spatial import KDTree

        nodes, centres = self._nodes(compartment, share), self.blocks.centres
        points = [np.c_[self._coordinates(k), APART * k.segment] for k in (centres, nodes.sites)]
        nearest = KDTree(points[0]).query(points[1])[1] if points[0].size else [0]
        return Region(compartment, nodes.grv @ np.eye(len(centres))[nearest])

    @cached_property
    def grv(self) -> Floats:
        """All the zones' rock, by (layer, block)."""
        grv = np.zeros((self.rock.means.shape[2], len(self.blocks)))
        for compartment, region in self.regions.items():
            grv[self.layers_of(compartment)] += region.layer_grv[:, None] * region.layer_weights
        return grv

    @cached_property
    def space(self) -> Space:
        """The scales of the trends, weighted by the field's GRV."""
        weights = np.repeat(self.grv.sum(axis=0), self.blocks.points)
        return Space.of(self.blocks.sites, weights, NUGGET_RANGE * self.stated_range)

    def at_nodes(
        self, zone: str, row: Indices, column: Indices, compartment: str | None = None
    ) -> Sites:
        """Return nodes of a zone's map as sites, in `compartment` or else in their own segments."""
        mapped = self.geometry.maps[zone].mapped
        places = np.transpose(mapped.frame.place(column, row))
        depth = np.nan_to_num(mapped.top[row, column] - self._crests[zone])
        segments = self._segments(places, [compartment] if compartment else [])
        return Sites(places, depth[:, None], segments)

    def mean_pay(self, compartment: str) -> Floats:
        """Return the map of the rock between the contacts, as a mean over the realisations."""
        means = self.cells[compartment].means
        assert means, "only a zone with maps is asked"
        pay = np.zeros(self.geometry.maps[self.parts[compartment]].mapped.frame.shape)
        pay[means.window] = means.maps[1]
        return pay

    def layer_heights(self, compartment: str, row: Indices, column: Indices) -> Floats:
        """Return the layers' edges by (edge, node), as heights above the median contact.

        They are cut at the contacts. A node with pay only in some realisations gets a thin column.
        """
        mapped = self.geometry.maps[self.parts[compartment]].mapped
        contact, upper, added = self._median_geometry(compartment)
        top, thickness = (np.nan_to_num(v[row, column]) for v in (mapped.top, mapped.thickness))
        thickness = np.maximum(thickness + added, 1e-3)
        least = np.clip(self.mean_pay(compartment)[row, column], 1e-4, thickness)
        floor, roof = np.maximum(contact, top + least), np.minimum(upper, top + thickness - least)
        return edge_heights(top, thickness, floor, np.minimum(roof, floor - least))

    def _median_geometry(self, compartment: str) -> tuple[float, float, float]:
        ensemble = self.rock.wells.ensemble
        return Geometries.of(ensemble, compartment).at(ensemble.centre)

    def _pad_sums(self, by_well: Floats) -> Floats:
        sums = np.zeros((self.pads.max() + 1, by_well.shape[1]))
        np.add.at(sums, self.pads, by_well)
        return sums

    def _coordinates(self, sites: Sites) -> Floats:
        return sites.place if self.mapped else sites.depth

    @cached_property
    def _wells(self) -> Sites:
        """A well's place and depth are its means over its zones."""
        points: dict[str, list[Floats]] = {well: [] for well in self.rock.names}
        parts: dict[str, list[str]] = {well: [] for well in self.rock.names}
        for zone in self.rock.zones:
            for well, top, _ in self.rock.body_extents(zone):
                body = (k for k in self.rock.settings.same_rock(zone) if self.mapped)
                placed = [k for k in body if well in self.geometry.maps[k].wells]
                place = self.geometry.maps[placed[0]].wells[well] if placed else np.zeros(0)
                depth = [top - self._crests[zone]] if self.rock.layered else []
                points[well].append(np.r_[place, depth])
                parts[well] += [self.geometry.part_of(well, k) for k in placed]
        means = np.array([np.mean(by_zone, axis=0) for by_zone in points.values()])
        places, depths = np.hsplit(means, [2 * self.mapped])
        segments = [self._segments(places[[k]], named) for k, named in enumerate(parts.values())]
        return Sites(places, depths, np.vstack(segments))

    @property
    def _stated_places(self) -> Floats:
        """The places of wells without maps, in metres, or NaN. Degrees are of no use here."""
        places = np.full((len(self.rock.names), 2), np.nan)
        for row, well in enumerate(self.rock.names):
            zones = self.rock.wells.summaries[well].zones
            drilled = (zones[name] for name in self.rock.zones if name in zones)
            if known := [zone.place for zone in drilled if zone.place]:
                places[row] = np.mean(known, axis=0)
        stated = np.abs(np.nan_to_num(places)) / self.rock.settings.unit.length.size
        return places if stated.max() > 360 else places * np.nan

    def _nodes(self, compartment: str, share: Singles | None = None) -> Nodes:
        if self.mapped:
            return self._on_map(compartment, share)
        return self._in_rings(compartment) if self.rock.layered else self._whole(compartment)

    def _on_map(self, compartment: str, share: Singles | None) -> Nodes:
        zone = self.parts[compartment]
        mapped, pay = self.geometry.maps[zone].mapped, self.mean_pay(compartment)
        share = np.ones(pay.shape, np.float32) if share is None else share
        if not (pay := pay * share).any():
            pay = 1e-9 * (mapped.parts[compartment].cover * share + 1e-9)
        row, column, stride = spread_nodes(pay > 0, MOST_NODES)
        heights = self.layer_heights(compartment, row, column)
        metres = _in_slices(heights, self.cells[compartment].heights)
        area = pay[row, column] * stride**2 * mapped.frame.cell_area / metres.sum(axis=(0, 1))
        thickness = np.minimum(pay[row, column] / np.median(pay[row, column]), 1)
        sites = self.at_nodes(zone, row, column, compartment)
        return Nodes(sites, metres * area, stride**2 * mapped.frame.cell_area * thickness)

    def _in_rings(self, zone: str) -> Nodes:
        table, unit = self.rock.settings.zone(zone).area_depth, self.rock.settings.unit
        assert table
        contact, upper, thickness = self._median_geometry(zone)
        thickness = thickness or float(np.mean([h for *_, h in self.rock.body_extents(zone)]))
        depth = np.multiply(table.depth, unit.length.size)
        contours = np.linspace(depth[0], np.clip(contact, depth[0] + 1e-3, depth[-1]), RINGS + 1)
        enclosed = np.interp(contours, depth, np.sqrt(table.area)) ** 2 * unit.area.size
        tops = np.r_[depth[0], (contours[1:] + contours[:-1]) / 2]
        area = np.diff(enclosed, prepend=0)
        metres = _in_slices(edge_heights(tops, thickness, contact, upper), self.cells[zone].heights)
        nothing = np.zeros((RINGS + 1, 0))
        sites = Sites(nothing, (tops - depth[0])[:, None], nothing)
        return Nodes(sites, metres * area, area + 1e-9)

    def _whole(self, zone: str) -> Nodes:
        ensemble, key = self.rock.wells.ensemble, "area" if self.rock.by_column else "grv"
        size = np.asarray(ensemble.zone_input(zone, key))[ensemble.centre]
        gross = self.rock.means[GROSS][:, self.rock.layers_of(zone)]
        size *= gross.sum() / max(np.count_nonzero(gross), 1) if self.rock.by_column else 1
        return Nodes(Sites(*np.zeros((3, 1, 0))), np.full((1, 1, 1), size), np.ones(1))

    @cached_property
    def _crests(self) -> dict[str, float]:
        crests, settings = {}, self.rock.settings
        for zone in self.rock.zones:
            if table := settings.zone(zone).area_depth:
                crests[zone] = table.depth[0] * settings.unit.length.size
            elif self.mapped:
                mapped = self.geometry.maps[zone].mapped
                inside = np.any([area.cover for area in mapped.parts.values()], axis=0)
                crests[zone] = float(np.nanmin(mapped.top[inside]))
        return crests

    @cached_property
    def _divisions(self) -> dict[tuple[str, ...], tuple[Floats, Indices]]:
        """Places on each set of segments' map, with the segment that each lies in.

        A segment of one name is the same fault block in every zone.
        """
        divisions = {}
        for zone in self.rock.zones:
            if len(parts := sorted(self.rock.settings.parts(zone), key=_segment_name)) > 1:
                mapped = self.geometry.maps[zone].mapped
                covers = np.array([mapped.parts[compartment].cover for compartment in parts])
                row, column, _ = spread_nodes(covers.max(axis=0) > 0, 4 * MOST_NODES)
                places = np.transpose(mapped.frame.place(column, row))
                segment = covers[:, row, column].argmax(axis=0)
                divisions[tuple(map(_segment_name, parts))] = places, segment
        return divisions

    def _segments(self, places: Floats, parts: list[str]) -> Floats:
        """Places are in these `parts`, and otherwise in the nearest segment of each division."""
        from scipy.spatial import KDTree

        columns = [np.zeros((len(places), 0))]
        for names, (known, segment) in self._divisions.items():
            stated = [
                names.index(_segment_name(compartment))
                for compartment in parts
                if {*map(_segment_name, self.rock.settings.parts(self.parts[compartment]))}
                == {*names}
            ]
            at = stated[:1] * len(places) or segment[KDTree(known).query(places)[1]]
            columns.append(np.eye(len(names))[at] / np.sqrt(len(self._divisions)))
        return np.hstack(columns)


def property_range(settings: Settings, zones: list[str]) -> float:
    """Return the geometric mean of the zones' `property_range`, in metres."""
    stated = [zone.property_range for zone in map(settings.zone, zones) if zone.property_range]
    size = settings.unit.length.size
    return float(np.exp(np.log(stated).mean()) * size) if stated else PROPERTY_RANGE_METRES


def pad_numbers(places: Floats, stated_range: float) -> Indices:
    """Number the wells so that those within half the nugget's range of each other share a number.

    They see the same rock, and so make one observation. A well with no place is by itself.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    pads = np.arange(len(places))
    if len(placed := np.flatnonzero(np.isfinite(places).all(axis=1))) > 1:
        tree = linkage(places[placed], "complete")
        pads[placed] = -fcluster(tree, NUGGET_RANGE * stated_range / 2, "distance")
    return np.unique(pads, return_inverse=True)[1]


def pads_on_maps(settings: Settings, geometry: Geometry) -> dict[str, dict[str, str]]:
    """Name each well's pad by one of its wells, in each mapped zone or segment."""
    pads = {}
    for zone, on_map in geometry.maps.items():
        for compartment in settings.parts(zone):
            wells = sorted(k for k in on_map.wells if geometry.part_of(k, zone) == compartment)
            places = np.reshape([on_map.wells[well] for well in wells], (-1, 2))
            numbers = pad_numbers(places, property_range(settings, [zone]))
            first = np.unique(numbers, return_index=True)[1]
            pads[compartment] = {
                well: wells[first[k]] for well, k in zip(wells, numbers, strict=True)
            }
    return pads


def edge_heights(
    top: Floats, thickness: Floats | float, contact: Floats | float, upper: Floats | float
) -> Floats:
    """Return the layers' edges by (edge, node), as heights above the contact, cut at both."""
    edges = top + np.linspace(0, 1, LAYERS + 1)[:, None] * thickness
    return np.clip(contact - edges, 0, np.maximum(np.subtract(contact, upper), 0))


def spread_nodes(chosen: np.ndarray, most: int) -> tuple[Indices, Indices, int]:
    """Return the rows and columns of about so many of the chosen nodes, and their stride."""
    row, column = np.nonzero(chosen)
    stride = int(np.ceil(np.sqrt(len(row) / most)))
    kept = (row % stride == row[0] % stride) & (column % stride == column[0] % stride)
    return row[kept], column[kept], stride


def _in_slices(heights: Floats, edges: Floats) -> Floats:
    """Return the metres by (layer, slice, node). The last slice takes in whatever lies higher."""
    edges = np.r_[edges[:-1], np.inf][:, None]
    return np.diff(np.clip(edges, heights[1:, None], heights[:-1, None]), axis=1)


def _by_halves(points: Floats) -> Indices:
    """Order 2ⁿ points as the leaves of a k-d tree, so that each run of 2ᵏ is a compact block."""
    order = np.arange(len(points))[None]
    while order.shape[1] > 1:
        groups = points[order]
        longest = groups.std(axis=1).argmax(axis=1)
        along = np.take_along_axis(groups, longest[:, None, None], axis=2)[..., 0]
        order = np.take_along_axis(order, along.argsort(axis=1, kind="stable"), axis=1)
        order = order.reshape(2 * len(order), -1)
    return order.ravel()


def _segment_name(compartment: str) -> str:
    return compartment.partition(IN_SEGMENT)[2]
