"""The rock of mapped zones and segments, in every column of the ensemble."""

import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles
from archie_bayes.common.progress import track
from archie_bayes.geometry.cells import Cells, MeanMaps, slice_edges
from archie_bayes.geometry.maps.mapped_zone import MappedZone
from archie_bayes.geometry.maps.rock_sum import Tally, sum_rock
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.settings.ensemble import Ensemble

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
    """For each column of an ensemble, in metres. The study's own come first.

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
    def of(cls, ensemble: Ensemble, part: str) -> "Geometries":
        settings = ensemble.settings

        def metres(key: str, absent: float) -> Floats:
            drawn = ensemble.zone_input(part, key)
            return (
                np.full(ensemble.size, absent)
                if drawn is None
                else drawn * settings.unit.length.size
            )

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


class PartSum:
    """One part's sums, as they grow batch by batch. Columns with one geometry share a sum."""

    def __init__(self, zone: MappedZone, part: str, geometries: Geometries, slices: int) -> None:
        self.zone, self.part, self.geometries = zone, part, geometries
        varied = {each.source for each in zone.fields.error.fields}
        depth, thick = (
            draw if source in varied else np.full_like(draw, -1)
            for source, draw in zip(("depth", "thickness"), geometries[3:5], strict=True)
        )
        keys = np.c_[np.maximum(depth, thick), depth >= 0, thick >= 0, np.transpose(geometries[:3])]
        distinct, column_of = np.unique(keys, axis=0, return_inverse=True)
        self.column_of, draw = column_of.ravel(), distinct[:, 0].astype(np.intp)
        self.in_study = np.bincount(self.column_of[: geometries.draws], minlength=len(draw))
        phase = np.where(draw < 0, np.arange(len(draw)), draw)
        self.inputs = np.c_[distinct[:, 3:], self.in_study, phase]
        self.batches, self.varying = draw // zone.fields.batch, distinct[:, 1:3].astype(bool)
        self.within = np.maximum(draw, 0) % zone.fields.batch

        self.contacts = np.quantile(geometries.contact[: geometries.draws], [0.1, 0.5, 0.9])
        self.window = zone.window(part, geometries.contact.max())
        self.nodes = nodes = zone.nodes(part, self.window)
        crest = nodes.top[nodes.cover > 0].min(initial=np.inf)
        self.heights = slice_edges(max(float(self.contacts[-1] - crest), 1.0), slices)
        self.volume = np.zeros((len(draw), LAYERS, slices), np.float32)
        self.spilled = np.zeros(len(draw), bool)
        self.maps = np.zeros((STRANDS, len(Tally._fields), *nodes.top.shape), np.float32)

    def add(self, batch: int, drawn: list[Singles], strand: int) -> None:
        rows, tally = np.flatnonzero(self.batches == batch), Tally(*self.maps[strand])
        samples = max(SAMPLED_NODES, NODES_TO_SAMPLE // len(self.volume))
        for which in np.unique(self.varying[rows], axis=0):
            at = rows[(self.varying[rows] == which).all(axis=1)]
            found, spills = self.volume[at], self.spilled[at]
            given = *self.zone.errors(drawn, which), self.within[at], self.inputs[at]
            sum_rock(self.nodes, *given, self.heights, samples, tally, found, spills)
            self.volume[at], self.spilled[at] = found, spills

    def finish(self) -> Cells:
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


def cells_of(parts: Iterable[PartSum], threads: int | None = 1) -> dict[str, Cells]:
    """The zones and segments of a stack have one draw of its errors, so it is made once for all."""
    found: dict[str, Cells] = {}
    for group in _sharing_draws(parts):
        found |= _together(group, threads)
        group.clear()
    return found


def _sharing_draws(parts: Iterable[PartSum]) -> Iterator[list[PartSum]]:
    group: list[PartSum] = []
    for part in parts:
        if group and part.zone.fields is not group[0].zone.fields:
            yield group
            group = []
        group.append(part)
        if sum(each.nodes.top.size for each in group) >= NODES_AT_ONCE:
            yield group
            group = []
    if group:
        yield group


def _together(parts: list[PartSum], threads: int | None) -> dict[str, Cells]:
    fields, seed = parts[0].zone.fields, parts[0].geometries.seed
    batches = np.unique(np.concatenate([part.batches for part in parts]))

    def add_up(strand: int) -> None:
        for batch in batches[strand::STRANDS]:
            drawn = fields.draw(seed, batch) if batch >= 0 else []
            for part in parts:
                part.add(batch, drawn, strand)

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        list(track(pool.map(add_up, range(STRANDS)), "Summing the maps", STRANDS))
    return {part.part: part.finish() for part in parts}
