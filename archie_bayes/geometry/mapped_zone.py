"""A zone on its maps: its rock in every realisation, and the variance that a well would remove."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.common.progress import track
from archie_bayes.geometry.cells import Cells, MeanMaps, slice_edges
from archie_bayes.geometry.depth_error import SurfacePoints, TiedFields, distances, spherical
from archie_bayes.geometry.map_files import Blocks
from archie_bayes.geometry.rock_sum import MapWindow, Tally, sum_rock
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.study.assumptions import whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.kernel_inputs import LAYERS

UNREACHED_SDS = 5.0


class Compartment(NamedTuple):
    """A zone's or segment's place on the map. `cover` is its share of each node's cell.

    `seeds` are (row, column) of the wells' paths, given only where no boundary closes it.
    """

    cover: Singles
    seeds: Indices | None = None


@dataclass(frozen=True, eq=False)
class MappedZone:
    """A zone's `top` and `thickness`, tied to the picks, and NaN where a map is undefined.

    With a stated `thickness` in place of a base, this one is 0. The loadings are those of
    `depth_error`.
    """

    name: str
    frame: Frame
    top: Floats
    thickness: Floats
    fields: TiedFields
    top_loading: Floats
    base_loading: Floats
    parts: dict[str, Compartment]

    def means_in(self, cells: Mapping[str, Cells]) -> dict[str, MeanMaps]:
        """Return the mean maps of each of this zone's compartments."""
        return {name: means for name in self.parts if (means := cells[name].means)}

    def mean_maps(self, cells: Mapping[str, Cells]) -> Singles:
        """Add up the compartments' mean maps, which are those of `rock_sum.Tally`."""
        total = np.zeros((4, *self.frame.shape), np.float32)
        for means in self.means_in(cells).values():
            total[:, means.window[0], means.window[1]] += means.maps
        return total

    def oil(
        self, compartment: str, contact: float, upper_contact: float, thickness: float
    ) -> Floats:
        """Return a compartment's metres of rock between the contacts at each node."""
        counted = self.joined(compartment, self.trapped(compartment, contact, thickness))
        metres = self.between(contact, upper_contact, thickness)
        return metres * counted * self.parts[compartment].cover

    def between(self, contact: float, upper_contact: float, thickness: float) -> Floats:
        """Return the metres between the contacts at each node, in any compartment or closure."""
        held = np.minimum(self.thickness + thickness, contact - self.top)
        return np.nan_to_num(np.maximum(held - np.maximum(upper_contact - self.top, 0), 0))

    def trapped(self, compartment: str, contact: float, thickness: float) -> Flags:
        """Flag the compartment's nodes that have rock above the contact."""
        return (self.between(contact, -np.inf, thickness) > 0) & (self.parts[compartment].cover > 0)

    def joined(self, compartment: str, nodes: Flags) -> Flags:
        """Flag those of these nodes that join the seeds, or all where a boundary closes them."""
        from scipy.ndimage import label

        if (seeds := self.parts[compartment].seeds) is None:
            return nodes
        bodies = label(nodes)[0]
        return nodes & np.isin(bodies, bodies[tuple(seeds.T)])

    def errors(self, drawn: list[Singles], varying: Flags) -> tuple[Singles, Singles]:
        """Return the errors of the top and the thickness, from the fields whose source varies."""
        shape = (self.fields.batch if drawn else 1, *self.fields.lattice.shape)
        top, thickness = np.zeros((2, *shape), np.float32)
        for k, values in enumerate(drawn):
            if varying[int(self.fields.error.fields[k].source == "thickness")]:
                above, below = self.top_loading[k], self.base_loading[k]
                for total, sign in ((top, above), (thickness, below - above)):
                    if sign:
                        total += np.float32(sign) * values
        return top, thickness

    def realisation(self, seed: int, draw: int) -> "MappedZone":
        """Return the zone with the errors that this realisation of the study has."""
        batch, within = divmod(draw, self.fields.batch)
        drawn = self.fields.draw(seed, batch)
        top, thickness = (
            Surface(self.fields.lattice, error[within if drawn else 0].astype(float)).on(self.frame)
            for error in self.errors(drawn, np.ones(2, bool))
        )
        return replace(self, top=self.top + top, thickness=self.thickness + thickness)

    def window(self, compartment: str, deepest: float) -> tuple[slice, slice]:
        """Return the rows and columns that some realisation may put above the contact."""
        fields, places = self.fields.error.fields, self.fields.lattice.nodes()
        sd = np.hypot.reduce([0, *(self.top_loading * [f.sd_at(*places).max() for f in fields])])
        live = (self.parts[compartment].cover > 0) & (self.top < deepest + UNREACHED_SDS * sd)
        if not live.any():
            return slice(0, 1), slice(0, 1)
        rows, columns = np.flatnonzero(live.any(axis=1)), np.flatnonzero(live.any(axis=0))
        return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)

    def nodes(self, compartment: str, window: tuple[slice, slice]) -> MapWindow:
        """Cut out a compartment's window, in the form that `sum_rock` takes."""
        cover, seeds = self.parts[compartment]
        wells = np.zeros(self.frame.shape, bool)
        if seeds is not None:
            wells[tuple(seeds.T)] = True
        first = self.fields.nodes.index(*self.frame.place(window[1].start, window[0].start))
        top, thickness, cover = (
            np.ascontiguousarray(np.nan_to_num(values[window]), np.float32)
            for values in (self.top, self.thickness, cover)
        )
        return MapWindow(
            top,
            thickness,
            cover,
            offset=(round(float(first[1])), round(float(first[0]))),
            stride=self.fields.stride,
            connected=seeds is not None,
            seeds=np.flatnonzero(wells[window]),
            edge=np.flatnonzero(self._edge[window]),
        )

    @cached_property
    def _edge(self) -> Flags:
        """The nodes beside an undefined one, or beside none."""
        known = np.pad(~np.isnan(self.top + self.thickness), 1)
        return ~(known[2:, 1:-1] & known[:-2, 1:-1] & known[1:-1, 2:] & known[1:-1, :-2])


SAMPLED_NODES = 600
"""The least number that divide a realisation's volume by layer and height."""
NODES_TO_SAMPLE = 1_000_000
"""Shared among the distinct geometries, so that a few of them use every node."""
STRANDS = 4
"""Of batches, each summed by one thread. Fixed, so that the maps do not depend on the threads."""
NODES_AT_ONCE = 500_000
"""Parts are summed together until they have this many. Beyond it, the sums outweigh the draws."""
NO_CONTACT = -1e6


class Geometries(NamedTuple):
    """The contacts, thickness and map draws of each column of an ensemble, in metres.

    `depth_draw` and `thickness_draw` number the draw of each error, or are -1 for its mean. Where
    both vary they are the same.
    """

    contact: Floats
    upper_contact: Floats
    thickness: Floats
    depth_draw: Indices
    thickness_draw: Indices
    draws: int
    seed: int

    @classmethod
    def of(cls, ensemble: Ensemble, compartment: str) -> "Geometries":
        """Collect a zone's or segment's inputs from the ensemble."""
        settings, size = ensemble.settings, ensemble.settings.unit.length.size

        def metres(key: str, absent: float) -> Floats:
            drawn = ensemble.zone_input(compartment, key)
            return np.full(ensemble.size, absent) if drawn is None else drawn * size

        draw = np.concatenate([np.arange(case.size) for case in ensemble.cases])
        return cls(
            contact=metres("contact", 0.0),
            upper_contact=metres("upper_contact", NO_CONTACT),
            thickness=metres("thickness", 0.0),
            depth_draw=np.where(ensemble.active("depth"), draw, -1),
            thickness_draw=np.where(ensemble.active("thickness"), draw, -1),
            draws=settings.draws,
            seed=settings.seed,
        )

    def at(self, column: int) -> tuple[float, float, float]:
        """Return the contact, the upper contact and the thickness in one column."""
        return self.contact[column], self.upper_contact[column], self.thickness[column]


class CompartmentSum:
    """One compartment's sums, as they grow batch by batch. Columns of one geometry share a sum."""

    def __init__(
        self, zone: MappedZone, compartment: str, geometries: Geometries, slices: int
    ) -> None:
        self.zone, self.name, self.geometries = zone, compartment, geometries
        varied = {error.source for error in zone.fields.error.fields}
        depth = np.where("depth" in varied, geometries.depth_draw, -1)
        thick = np.where("thickness" in varied, geometries.thickness_draw, -1)
        keys = np.c_[np.maximum(depth, thick), depth >= 0, thick >= 0, np.transpose(geometries[:3])]
        distinct, column_of = np.unique(keys, axis=0, return_inverse=True)
        self.column_of, draw = column_of.ravel(), distinct[:, 0].astype(np.intp)
        self.in_study = np.bincount(self.column_of[: geometries.draws], minlength=len(draw))
        phase = np.where(draw < 0, np.arange(len(draw)), draw)
        self.inputs = np.c_[distinct[:, 3:], self.in_study, phase]
        self.batches, self.varying = draw // zone.fields.batch, distinct[:, 1:3].astype(bool)
        self.within = np.maximum(draw, 0) % zone.fields.batch

        self.contacts = np.quantile(geometries.contact[: geometries.draws], [0.1, 0.5, 0.9])
        self.window = zone.window(whole_column(compartment), geometries.contact.max())
        self.nodes = nodes = zone.nodes(whole_column(compartment), self.window)
        crest = nodes.top[nodes.cover > 0].min(initial=np.inf)
        self.heights = slice_edges(max(float(self.contacts[-1] - crest), 1.0), slices)
        self.volume = np.zeros((len(draw), LAYERS, slices), np.float32)
        self.spilled = np.zeros(len(draw), bool)
        self.maps = np.zeros((STRANDS, len(Tally._fields), *nodes.top.shape), np.float32)

    def add(self, batch: int, drawn: list[Singles], strand: int) -> None:
        """Sum the geometries that use this batch of the errors' draws."""
        rows, tally = np.flatnonzero(self.batches == batch), Tally(*self.maps[strand])
        samples = max(SAMPLED_NODES, NODES_TO_SAMPLE // len(self.volume))
        for which in np.unique(self.varying[rows], axis=0):
            at = rows[(self.varying[rows] == which).all(axis=1)]
            volumes, spills = self.volume[at], self.spilled[at]
            given = *self.zone.errors(drawn, which), self.within[at], self.inputs[at]
            sum_rock(self.nodes, *given, self.heights, samples, tally, volumes, spills)
            self.volume[at], self.spilled[at] = volumes, spills

    def finish(self) -> Cells:
        """Return the cells of every column, with the study's mean maps."""
        geometries, draws = self.geometries, self.geometries.draws
        means = MeanMaps(
            self.window,
            self.maps.sum(axis=0) / np.float32(draws),
            float(self.in_study @ self.spilled / draws),
            self.contacts,
            float(np.median(geometries.upper_contact[:draws])),
            float(np.median(geometries.thickness[:draws])),
        )
        volume = self.volume * np.float32(self.zone.frame.cell_area)
        return Cells(volume[self.column_of], self.heights, means)


def cells_of(parts: Iterable[CompartmentSum], threads: int | None = 1) -> dict[str, Cells]:
    """Sum the compartments' rock. Those of one stack share each draw of its errors."""
    cells: dict[str, Cells] = {}
    for group in _sharing_draws(parts):
        cells |= _together(group, threads)
        group.clear()
    return cells


def _sharing_draws(parts: Iterable[CompartmentSum]) -> Iterator[list[CompartmentSum]]:
    group: list[CompartmentSum] = []
    for compartment in parts:
        if group and compartment.zone.fields is not group[0].zone.fields:
            yield group
            group = []
        group.append(compartment)
        if sum(member.nodes.top.size for member in group) >= NODES_AT_ONCE:
            yield group
            group = []
    if group:
        yield group


def _together(parts: list[CompartmentSum], threads: int | None) -> dict[str, Cells]:
    fields, seed = parts[0].zone.fields, parts[0].geometries.seed
    batches = np.unique(np.concatenate([compartment.batches for compartment in parts]))

    def add_up(strand: int) -> None:
        for batch in batches[strand::STRANDS]:
            drawn = fields.draw(seed, batch) if batch >= 0 else []
            for compartment in parts:
                compartment.add(batch, drawn, strand)

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        list(track(pool.map(add_up, range(STRANDS)), "Summing the maps", STRANDS))
    return {compartment.name: compartment.finish() for compartment in parts}


LEAST_CHANCE = 0.1
"""Of oil, at a place where a new well is considered."""


def rock_variance_removed(
    zone: MappedZone, means: Singles, places: Floats, pick_sd: float
) -> Floats:
    """Return, for each place, the share of the GRV's variance that a well there would remove.

    The volume is taken as linear in the errors of the top and the base, with the slopes that
    `mean_maps` gives in `means`. A well picks both, so this is kriging with two more readings.
    """
    error, slopes = zone.fields.error, means[2:]
    if not (error.fields and slopes.any()):
        return np.zeros(len(places))
    blocks = Blocks.of(zone.frame, slopes)
    loading = blocks.sums.T @ np.array([zone.top_loading, zone.base_loading])
    strengths = error.scales(SurfacePoints(blocks.places, loading)).T

    def with_volume(sites: SurfacePoints) -> Floats:
        apart = distances(sites.places, blocks.places)
        pairs = zip(error.fields, error.scales(sites).T, strengths, strict=True)
        return np.sum([scale * (spherical(apart, f.range) @ s) for f, scale, s in pairs], axis=0)

    at_picks = with_volume(error.picks)
    told = error.precision @ at_picks
    by_field = zip(error.fields, strengths, strict=True)
    free = sum(s @ blocks.correlation(f.range) @ s for f, s in by_field)
    picked = [SurfacePoints.on(zone.top_loading, places)]
    if (zone.base_loading != zone.top_loading).any():
        picked.append(SurfacePoints.on(zone.base_loading, places))
    tied = [with_volume(sites) - error.covariance(sites, error.picks) @ told for sites in picked]
    shared = np.transpose(tied)
    among = np.transpose([[error.tied_covariance(a, b) for a in picked] for b in picked])
    among += np.eye(len(picked)) * max(pick_sd, 0.01) ** 2
    removed = np.sum(shared * np.linalg.solve(among, shared[..., None])[..., 0], axis=1)
    return np.clip(removed / max(free - at_picks @ told, removed.max(), 1e-30), 0, 1)
