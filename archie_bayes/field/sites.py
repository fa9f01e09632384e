"""Where the wells are, and where each layer of each zone or segment has its rock."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import share_of
from archie_bayes.field.covariance import Sites, Space
from archie_bayes.field.kriging import Targets
from archie_bayes.field.well_rock import GROSS, WellRock
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.maps.areas import Blocks
from archie_bayes.geometry.maps.realisations import Geometries
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.settings.maps import PROPERTY_RANGE_METRES

BLOCKS, RINGS = 1200, 40
"""That stand for all the maps of a study, and for an area-depth table."""


@dataclass(frozen=True)
class Spread:
    """A part's sites, with their `grv` by (layer, site), and the `side` of a block in metres."""

    sites: Sites
    grv: Floats
    side: float = 0.0


@dataclass(frozen=True, eq=False)
class Layout:
    rock: WellRock
    geometry: BuiltGeometry

    @cached_property
    def parts(self) -> dict[str, str]:
        """Each zone or segment, with its zone."""
        return {part: zone for zone in self.rock.zones for part in self.rock.settings.parts(zone)}

    @property
    def mapped(self) -> bool:
        return self.rock.zones[0] in self.geometry.maps

    @property
    def stated_range(self) -> float:
        """The geometric mean of the zones' `property_range`, in metres."""
        settings = self.rock.settings
        stated = [each for zone in self.rock.zones if (each := settings.zone(zone).property_range)]
        size = settings.unit.length.size
        return float(np.exp(np.log(stated).mean()) * size) if stated else PROPERTY_RANGE_METRES

    def rows_of(self, part: str) -> slice:
        """Of the `targets`."""
        count = len(self.rock.layers_of(self.parts[part]))
        return slice(start := list(self.parts).index(part) * count, start + count)

    @cached_property
    def wells(self) -> Sites:
        """A well's place and depth are its means over its zones."""
        found: dict[str, list[Floats]] = {well: [] for well in self.rock.names}
        segments = dict.fromkeys(found, np.zeros(len(self._segments)))
        for zone in self.rock.zones:
            for well, top, _ in self.rock.body_extents(zone):
                body = (k for k in self.rock.settings.same_rock(zone) if self.mapped)
                placed = [k for k in body if well in self.geometry.maps[k].wells]
                place = self.geometry.maps[placed[0]].wells[well] if placed else np.zeros(0)
                depth = [top - self._crest(zone)] if self.rock.layered else []
                found[well].append(np.r_[place, depth])
                if placed and not segments[well].any():
                    segments[well] = self._segment(self.geometry.part_of(well, placed[0]))
        means = np.array([np.mean(own, axis=0) for own in found.values()])
        places, depths = np.hsplit(means, [2 * self.mapped])
        return Sites(places, depths, np.array(list(segments.values())))

    @cached_property
    def targets(self) -> Targets:
        from scipy.linalg import block_diag

        spreads = list(self._spreads.values())
        # A layer with no rock between the median contacts may have some in other realisations.
        weights = [each.grv + 1e-9 * each.grv.sum(axis=0) + 1e-30 for each in spreads]
        return Targets(
            Sites.joined([each.sites for each in spreads]),
            block_diag(*(each / each.sum(axis=1, keepdims=True) for each in weights)),
            np.concatenate([self.rock.layers_of(zone) for zone in self.parts.values()]),
        )

    @cached_property
    def target_grv(self) -> Floats:
        return np.concatenate([each.grv.sum(axis=1) for each in self._spreads.values()]) + 1e-9

    @property
    def space(self) -> Space:
        side = float(np.median([each.side for each in self._spreads.values()]))
        return Space.of(self.targets.sites, self.target_grv @ self.targets.weights, side)

    def at(self, zone: str, places: Floats) -> Sites:
        """Places on a zone's map."""
        mapped = self.geometry.maps[zone].mapped
        top = Surface(mapped.frame, mapped.top).at(*places.T) - self._crest(zone)
        column, row = np.rint(mapped.frame.index(*places.T)).astype(int)
        node = row.clip(0, mapped.frame.shape[0] - 1), column.clip(0, mapped.frame.shape[1] - 1)
        owner = np.argmax([part.cover[node] for part in mapped.parts.values()], axis=0)
        segments = np.array([self._segment(part) for part in mapped.parts])[owner]
        return Sites(places, np.nan_to_num(top, nan=self.space.mean_depth[0])[:, None], segments)

    def layer_pay(self, part: str) -> tuple[Floats, Floats]:
        """Metres of each layer between the contacts, and the depth of their middle, on the map."""
        zone, ensemble = self.parts[part], self.rock.wells.ensemble
        mapped, drawn = self.geometry.maps[zone].mapped, Geometries.of(ensemble, part)
        pay, cover = self._pay[part], mapped.parts[part].cover
        top, thickness = (np.nan_to_num(v) for v in (mapped.top, mapped.thickness))
        thickness = thickness + drawn.thickness[ensemble.centre]
        start = np.maximum(top, drawn.upper_contact[ensemble.centre])
        end = start + share_of(pay, cover.astype(float))
        edges = np.clip(top + np.linspace(0, 1, LAYERS + 1)[:, None, None] * thickness, start, end)
        return np.maximum(np.diff(edges, axis=0), 0) * cover, (edges[1:] + edges[:-1]) / 2

    @cached_property
    def _pay(self) -> dict[str, Floats]:
        ensemble = self.rock.wells.ensemble
        by_zone = (self.geometry.gross_pay(ensemble, zone) for zone in self.rock.zones)
        return {part: pay for own in by_zone for part, pay in own.items()}

    @cached_property
    def _spreads(self) -> dict[str, Spread]:
        spread = (
            self._on_map if self.mapped else self._in_rings if self.rock.layered else self._whole
        )
        return {part: spread(part) for part in self.parts}

    def _on_map(self, part: str) -> Spread:
        zone = self.parts[part]
        mapped, pay = self.geometry.maps[zone].mapped, self.layer_pay(part)[0]
        if not pay.any():
            pay += 1e-9 * ~np.isnan(mapped.top)
        depth = np.nan_to_num(mapped.top - self._crest(zone)) * pay.sum(axis=0)
        across = int(np.clip(np.sqrt(BLOCKS / len(self.parts)), 4, 20))
        blocks = Blocks.of(mapped.frame, np.array([*pay, depth]), across)
        grv, segments = blocks.sums[:-1], np.tile(self._segment(part), (len(blocks.places), 1))
        sites = Sites(blocks.places, (blocks.sums[-1] / grv.sum(axis=0))[:, None], segments)
        return Spread(sites, grv * mapped.frame.cell_area, blocks.side)

    def _in_rings(self, zone: str) -> Spread:
        ensemble, unit = self.rock.wells.ensemble, self.rock.settings.unit
        table, drawn = self.rock.settings.zone(zone).area_depth, Geometries.of(ensemble, zone)
        assert table
        contact, upper, thickness = (each[ensemble.centre] for each in drawn[:3])
        thickness = thickness or np.mean([own for *_, own in self.rock.body_extents(zone)])
        depth = np.multiply(table.depth, unit.length.size)
        contours = np.linspace(depth[0], np.clip(contact, depth[0] + 1e-3, depth[-1]), RINGS + 1)
        area = np.diff(np.r_[0, np.interp(contours, depth, np.sqrt(table.area)) ** 2])
        edges = contours + np.linspace(0, 1, LAYERS + 1)[:, None] * thickness
        grv = np.diff(np.clip(edges, min(upper, contact), contact), axis=0) * area * unit.area.size
        nothing = np.zeros((RINGS + 1, 0))
        return Spread(Sites(nothing, (contours - depth[0])[:, None], nothing), grv)

    def _whole(self, zone: str) -> Spread:
        ensemble, key = self.rock.wells.ensemble, "area" if self.rock.by_column else "grv"
        size = np.asarray(ensemble.zone_input(zone, key))[ensemble.centre]
        gross = self.rock.means[GROSS][:, self.rock.layers_of(zone)]
        size *= gross.sum() / max(np.count_nonzero(gross), 1) if self.rock.by_column else 1
        return Spread(Sites(*np.zeros((3, 1, 0))), np.array([[size]]))

    def _crest(self, zone: str) -> float:
        return self._crests[zone]

    @cached_property
    def _crests(self) -> dict[str, float]:
        found, settings = {}, self.rock.settings
        for zone in self.rock.zones:
            if table := settings.zone(zone).area_depth:
                found[zone] = table.depth[0] * settings.unit.length.size
            elif self.mapped:
                mapped = self.geometry.maps[zone].mapped
                inside = np.any([part.cover for part in mapped.parts.values()], axis=0)
                found[zone] = float(np.nanmin(mapped.top[inside]))
        return found

    @cached_property
    def _segments(self) -> list[str]:
        """A segment of one name is the same fault block in every zone."""
        split = (
            part for part, zone in self.parts.items() if self.rock.settings.zone(zone).segments
        )
        return sorted({part.partition(IN_SEGMENT)[2] for part in split})

    def _segment(self, part: str) -> Floats:
        zone, _, name = part.partition(IN_SEGMENT)
        split = bool(self.rock.settings.zone(zone).segments)
        return np.array([float(split and name == each) for each in self._segments])
