"""A zone on its maps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.geometry.cells import Cells, MeanMaps
from archie_bayes.geometry.maps.random_fields import TiedFields
from archie_bayes.geometry.maps.rock_sum import Nodes
from archie_bayes.reading.maps.grid import Frame, Surface

UNREACHED_SDS = 5.0


class Part(NamedTuple):
    """`cover` is the share of each node's cell in the part. `seeds` are (row, column) of the
    wells' paths, given only where no boundary closes the part."""

    cover: Singles
    seeds: Indices | None = None


@dataclass(frozen=True, eq=False)
class MappedZone:
    """`top` and `thickness` are tied to the picks, and NaN where a map is undefined.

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
    parts: dict[str, Part]

    def means_in(self, cells: Mapping[str, Cells]) -> dict[str, MeanMaps]:
        """Of this zone's parts."""
        return {part: means for part in self.parts if (means := cells[part].means)}

    def mean_maps(self, cells: Mapping[str, Cells]) -> Singles:
        """Those of `rock_sum.Tally`, over all the parts."""
        total = np.zeros((4, *self.frame.shape), np.float32)
        for each in self.means_in(cells).values():
            total[:, each.window[0], each.window[1]] += each.maps
        return total

    def oil(self, part: str, contact: float, upper_contact: float, thickness: float) -> Floats:
        """Metres of rock between the contacts at each node, on the tied maps."""
        counted = self.joined(part, self.trapped(part, contact, thickness))
        return self.between(contact, upper_contact, thickness) * counted * self.parts[part].cover

    def between(self, contact: float, upper_contact: float, thickness: float) -> Floats:
        """The same, in any part and any closure."""
        held = np.minimum(self.thickness + thickness, contact - self.top)
        return np.nan_to_num(np.maximum(held - np.maximum(upper_contact - self.top, 0), 0))

    def trapped(self, part: str, contact: float, thickness: float) -> Flags:
        """The part's nodes that have rock above the contact."""
        return (self.between(contact, -np.inf, thickness) > 0) & (self.parts[part].cover > 0)

    def joined(self, part: str, nodes: Flags) -> Flags:
        """Those of these nodes that join the part's seeds, or all where a boundary closes it."""
        from scipy.ndimage import label

        if (seeds := self.parts[part].seeds) is None:
            return nodes
        bodies = label(nodes)[0]
        return nodes & np.isin(bodies, bodies[tuple(seeds.T)])

    def errors(self, drawn: list[Singles], varying: Flags) -> tuple[Singles, Singles]:
        """Of the top and of the thickness, from the fields whose source varies."""
        shape = (self.fields.batch if drawn else 1, *self.fields.lattice.shape)
        top, thickness = np.zeros((2, *shape), np.float32)
        for k, each in enumerate(drawn):
            if varying[int(self.fields.error.fields[k].source == "thickness")]:
                above, below = self.top_loading[k], self.base_loading[k]
                for total, sign in ((top, above), (thickness, below - above)):
                    if sign:
                        total += np.float32(sign) * each
        return top, thickness

    def realisation(self, seed: int, draw: int) -> "MappedZone":
        """With the errors that this realisation of the study has."""
        batch, within = divmod(draw, self.fields.batch)
        drawn = self.fields.draw(seed, batch)
        top, thickness = (
            Surface(self.fields.lattice, each[within if drawn else 0].astype(float)).on(self.frame)
            for each in self.errors(drawn, np.ones(2, bool))
        )
        return replace(self, top=self.top + top, thickness=self.thickness + thickness)

    def window(self, part: str, deepest: float) -> tuple[slice, slice]:
        """The nodes that some realisation may put above the contact."""
        fields, places = self.fields.error.fields, self.fields.lattice.nodes()
        sd = np.hypot.reduce([0, *(self.top_loading * [f.sd_at(*places).max() for f in fields])])
        live = (self.parts[part].cover > 0) & (self.top < deepest + UNREACHED_SDS * sd)
        if not live.any():
            return slice(0, 1), slice(0, 1)
        rows, columns = np.flatnonzero(live.any(axis=1)), np.flatnonzero(live.any(axis=0))
        return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)

    def nodes(self, part: str, window: tuple[slice, slice]) -> Nodes:
        cover, seeds = self.parts[part]
        wells = np.zeros(self.frame.shape, bool)
        if seeds is not None:
            wells[tuple(seeds.T)] = True
        first = self.fields.nodes.index(*self.frame.place(window[1].start, window[0].start))
        top, thickness, cover = (
            np.ascontiguousarray(np.nan_to_num(each[window]), np.float32)
            for each in (self.top, self.thickness, cover)
        )
        return Nodes(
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
