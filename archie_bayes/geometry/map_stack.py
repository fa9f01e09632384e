"""Zones that share surfaces: their errors, their ties to the picks, and their wells' places."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.geometry import map_wells
from archie_bayes.geometry.depth_error import DepthError, ErrorField, SurfacePoints, TiedFields
from archie_bayes.geometry.map_files import (
    Gridded,
    MapReader,
    ZoneFiles,
    frame_around,
    on_grid,
    under,
)
from archie_bayes.geometry.map_wells import WellPath, leave_out, usable
from archie_bayes.geometry.mapped_zone import Compartment, MappedZone
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.study import subject_keys as defaults
from archie_bayes.study.loading import Study
from archie_bayes.study.subject_keys import MapError, SurfaceFile
from archie_bayes.wells.log_model import Place
from archie_bayes.wells.well import stated_thickness

MAX_PICKS = 5_000
MOST_IN_DRAWS = 2_000
"""Every pick ties the map. The error about that tied map is conditioned on so many of them."""


class Passage(NamedTuple):
    """The zone or segment that a hole is in from each of its `entries`, in metres along it.

    It is "" outside every outline.
    """

    entries: list[float]
    parts: list[str]

    def at(self, depth: Floats) -> np.ndarray:
        """Return the part at each depth."""
        return np.array(self.parts)[np.searchsorted(self.entries[1:], depth)]


@dataclass(frozen=True)
class ZoneOnMap:
    """A tied zone with its wells and picks, which have their `misfit` too.

    `wells` is where each logged well is midway through the zone, and `nodes` the (row, column) that
    it passes.
    """

    files: ZoneFiles
    mapped: MappedZone
    picks: pd.DataFrame
    pick_sd: float
    default_errors: set[str]
    places: dict[str, Place] = field(default_factory=dict)
    wells: dict[str, Floats] = field(default_factory=dict)
    nodes: dict[str, Indices] = field(default_factory=dict)
    passages: dict[str, Passage] = field(default_factory=dict)

    def seeded_with(self, wells: Iterable[str]) -> "ZoneOnMap":
        """Return the zone counting only what joins these wells, unless a boundary closes it."""
        name, parts = self.files.name, self.mapped.parts
        if self.files.outlines[name] is not None or name not in parts:
            return self
        seeds = np.vstack([np.empty((0, 2), int), *(self.nodes[well] for well in wells)])
        seeded = parts | {name: parts[name]._replace(seeds=seeds)}
        return replace(self, mapped=replace(self.mapped, parts=seeded))


def stacks(zones: list[ZoneFiles]) -> Iterator[list[ZoneFiles]]:
    """Group the zones that share surfaces. Each after the first shares one with an earlier one."""
    left = sorted(zones, key=lambda zone: any(zone.top is other.base for other in zones))
    while left:
        stack = [left.pop(0)]
        for known in stack:
            joined = [z for z in left if set(z.surfaces.values()) & set(known.surfaces.values())]
            stack += joined
            left = [zone for zone in left if zone not in joined]
        yield stack


@dataclass
class Stack:
    """Zones whose errors are drawn together."""

    loaded: Study
    reader: MapReader
    paths: dict[str, WellPath]
    zones: list[ZoneFiles]
    default_errors: set[str] = field(default_factory=set)
    fields: list[ErrorField] = field(default_factory=list)
    signs: dict[Surface, dict[int, float]] = field(default_factory=dict)
    """For each surface, the fields that move it."""

    def tied(self, table: pd.DataFrame) -> dict[str, ZoneOnMap]:
        """Grid the zones and tie them to the wells' own picks and the tops `table`'s."""
        study, record, zones, tied = self.loaded.study, self.loaded.record, self.zones, {}
        picks = {zone.name: self._picks(zone, table) for zone in zones}
        surfaces = [surface for zone in zones for surface in zone.surfaces.values()]
        lattice = min((other.frame for other in surfaces), key=lambda frame: frame.cell_area)
        grids = {}
        for zone in zones:
            keys = study.zones[zone.name]
            self._check_depths(zone, picks[zone.name])
            grids[zone.name] = on_grid(zone, lattice, keys.has_contact, bool(keys.undefined_nodes))
            record.notices += grids[zone.name].notices
            self._add_fields(zone, grids[zone.name])
        self._leave_out_distant(picks, np.vstack([grid.sample() for grid in grids.values()]))
        error = self._error(picks)
        frames = [grid.frame for grid in grids.values()]
        corners = [
            frame.place([0, frame.shape[1] - 1], [0, frame.shape[0] - 1]) for frame in frames
        ]
        fields = TiedFields(
            error.thinned(MOST_IN_DRAWS), frame_around(lattice, *np.hstack(corners))
        )
        for zone in zones:
            grid, above = grids[zone.name], self._loading(zone.top)
            below = self._loading(zone.base or zone.top)
            top = grid.top + error.tie_on(grid.frame, above)
            thickness = grid.thickness + error.tie_on(grid.frame, below - above)
            parts = {compartment: Compartment(share) for compartment, share in grid.covers.items()}
            mapped = MappedZone(zone.name, grid.frame, top, thickness, fields, above, below, parts)
            pick_sd = self._pick_sd(zone.name)
            on_map = ZoneOnMap(zone, mapped, picks[zone.name], pick_sd, self.default_errors)
            self._place_wells(on_map)
            tied[zone.name] = on_map.seeded_with(on_map.nodes)
        return tied

    def _warn(self, code: str, message: str, subject: str, **details: Any) -> None:
        self.loaded.record.notices.append(Notice(code, message, subject, **details))

    def _spans(self, zone: str) -> dict[str, tuple[float, float]]:
        """Return the zone's interval along the hole, for each well that logs it."""
        wells = [well for well in self.paths if zone in (self.loaded.wells[well].tops or {})]
        return {w: span for w in wells if (span := map_wells.well_span(self.loaded, w, zone))}

    def _picks(self, zone: ZoneFiles, table: pd.DataFrame) -> pd.DataFrame:
        spans = self._spans(zone.name)
        ends = {well: self.paths[well].at(np.array(span)) for well, span in spans.items()}
        map_wells.check_on_map(self.loaded, self.reader, zone, {w: at[0] for w, at in ends.items()})
        picks = map_wells.zone_picks(self.loaded, zone, table, self.paths).assign(misfit=np.nan)
        for which, surface in zone.surfaces.items():
            rows = picks["which"] == which
            map_wells.settle_sign(surface, usable(picks[rows]), self.loaded.record.notes)
            picks.loc[rows, "misfit"] = picks["tvdss"] - surface.at(picks["x"], picks["y"])
        for well, span in spans.items():
            if self.loaded.wells[well].well.ends_in(*span) or self._stops_short(zone, well, span):
                at_end = abs(picks["md"] - span[1]) < map_wells.SAME_PICK
                leave_out(picks, at_end & (picks["well"] == well), "not reached, by the maps")
        leave_out(picks, picks["misfit"].isna(), "off the map")
        unlogged = picks.loc[~picks["well"].isin(list(self.paths)), "left_out"]
        if (unlogged == "off the map").any() and not (unlogged == "").any():
            self._warn(
                "picks_off_map",
                f"Zone {zone.name}: no pick of a well without logs lies on the map. Check the "
                "coordinates in the tops table.",
                zone.name,
            )
        return picks

    def _stops_short(self, zone: ZoneFiles, well: str, span: tuple[float, float]) -> bool:
        x, y, _ = self.paths[well].at(np.array(span)).T
        top, stated = zone.top.at(x, y), stated_thickness(self.loaded.study, zone.name)
        thickness = float((zone.base.at(x, y) - top)[1]) if zone.base else stated
        path, ends = self.paths[well], self.loaded.wells[well].well.ends_in(*span)
        return thickness > 0 and map_wells.stops_short(path, span, top, thickness, ends)

    def _check_depths(self, zone: ZoneFiles, picks: pd.DataFrame) -> None:
        keys, size = self.loaded.study.zones[zone.name], self.loaded.study.unit.length.size
        errors = filter(None, (keys.depth_error, keys.thickness_error))
        sd = size * sum(error.sd for error in errors if isinstance(error.sd, float))
        for which, surface in zone.surfaces.items():
            with under(f"zones.{zone.name}.{which}_surface"):
                ties = usable(picks[picks["which"] == which])
                map_wells.require_depth_map(self.loaded, surface, ties, sd)

    def _add_fields(self, zone: ZoneFiles, grid: Gridded) -> None:
        """The first zone's top has the depth field. Each new surface adds a thickness field."""
        keys, cover = self.loaded.study.zones[zone.name], grid.cover
        depth = abs(np.average(np.nan_to_num(grid.top), weights=cover))
        thickness = abs(np.average(np.nan_to_num(grid.thickness), weights=cover))
        first = self.zones[0].name
        if not self.signs:
            usual = defaults.DEPTH_SD_SHARE * depth, defaults.DEPTH_RANGE_METRES
            self.signs[zone.top] = self._field(zone.name, "depth", keys.depth_error, usual, grid)
        elif keys.depth_error not in (None, self.loaded.study.zones[first].depth_error):
            self._warn(
                "setting_unused",
                f"Zone {zone.name}: its depth_error is not used. It shares a surface, and so "
                f"takes its depth from zone {first} and the thicknesses between them.",
                zone.name,
            )
        if zone.base and not (zone.base in self.signs and zone.top in self.signs):
            usual = defaults.THICKNESS_SD_SHARE * thickness, defaults.THICKNESS_RANGE_METRES
            added = self._field(zone.name, "thickness", keys.thickness_error, usual, grid)
            if zone.top in self.signs:
                self.signs[zone.base] = self.signs[zone.top] | added
            else:
                self.signs[zone.top] = self.signs[zone.base] | dict.fromkeys(added, -1.0)

    def _field(
        self,
        zone: str,
        source: str,
        stated: MapError | None,
        usual: tuple[float, float],
        grid: Gridded,
    ) -> dict[int, float]:
        study, stated = self.loaded.study, stated or MapError()
        unit, name = study.unit.length, f"{zone}.{source}_error"
        reach = stated.range * unit.size if stated.range else usual[1]
        sd: float | Surface = study.errors.scale * float(usual[0])
        if isinstance(stated.sd, SurfaceFile):
            sd = self.reader.sd_map(f"zones.{name}.sd", stated.sd, grid)
        elif stated.sd is not None:
            sd = stated.sd * unit.size
        if not sd:
            return {}
        if stated.sd is None and isinstance(sd, float):
            self.default_errors.add(name)
            self._warn(
                "default_map_error",
                f"Zone {zone}: no {source}_error is stated, so the default is used: an sd of "
                f"{sd / unit.size:.3g} {unit.label} with a range of {reach / unit.size:.0f} "
                f"{unit.label}. It is a judgement, so state your own.",
                zone,
            )
        if reach < 2 * max(grid.frame.step):
            self._warn(
                "map_error_range",
                f"Zone {zone}: the range of {source}_error, {reach / unit.size:g} {unit.label}, is "
                "under two steps of the grid, so that error averages out. Check its unit.",
                zone,
            )
        self.fields.append(ErrorField(name, source, sd, reach))
        return {len(self.fields) - 1: 1.0}

    def _loading(self, surface: Surface) -> Floats:
        return np.array([self.signs[surface].get(k, 0.0) for k in range(len(self.fields))])

    def _pick_sd(self, zone: str) -> float:
        stated, unit = self.loaded.study.zones[zone].pick_error, self.loaded.study.unit.length
        return defaults.PICK_SD_METRES if stated is None else stated * unit.size

    def _leave_out_distant(self, picks: dict[str, pd.DataFrame], rock: Floats) -> None:
        from scipy.spatial import KDTree

        reach, tree = max((error.range for error in self.fields), default=np.inf), KDTree(rock)
        spacing = tree.query(rock, k=[min(2, len(rock))])[0].max()
        for table in picks.values():
            sound = usable(table)
            distant = tree.query(sound[["x", "y"]].to_numpy(float))[0] > reach + spacing
            table.loc[sound.index[distant], "left_out"] = "beyond the range of the errors"

    def _error(self, picks: dict[str, pd.DataFrame]) -> DepthError:
        zones, surfaces, sound = self.zones, list(self.signs), []
        for zone in zones:
            table = usable(picks[zone.name])
            number = table["which"].map({w: surfaces.index(s) for w, s in zone.surfaces.items()})
            sound.append(table.assign(surface=number, sd=self._pick_sd(zone.name)))
        listed, same = pd.concat(sound), ["surface", "x", "y", "tvdss"]
        ties = listed.drop_duplicates(same)
        if len(ties) > MAX_PICKS:
            raise InputError(
                f"zones.{zones[0].name}: its maps have {len(ties):,} picks, and the limit is "
                f"{MAX_PICKS:,}. Thin the tops table, or crop the maps."
            )
        loadings = np.array([self._loading(surface) for surface in surfaces])
        places = ties[["x", "y"]].to_numpy(float)
        sites = SurfacePoints(places, loadings[ties["surface"].to_numpy(int)])
        error = DepthError(tuple(self.fields), sites, *ties[["misfit", "sd"]].to_numpy(float).T)
        if (outlying := map_wells.outlying(ties, error)).any():
            self.loaded.record.notices += map_wells.outlier_notices(self.loaded, ties[outlying])
            # Zones that share a surface each list its picks.
            marked = listed.reset_index().merge(ties.loc[outlying, same])
            for name, row in marked[["zone", "index"]].to_numpy():
                picks[name].loc[row, "left_out"] = map_wells.OUTLYING
            ties, error = ties[~outlying], error.of_picks(~outlying)
        self.loaded.record.notices += map_wells.misfit_notices(self.loaded, ties, error)
        return error

    def _place_wells(self, zone: ZoneOnMap) -> None:
        mapped, name = zone.mapped, zone.files.name
        added = stated_thickness(self.loaded.study, name)
        top = Surface(mapped.frame, mapped.top)
        thickness = Surface(mapped.frame, mapped.thickness + added)
        for well, span in self._spans(name).items():
            depth, points = self.paths[well].through(*span)
            x, y, tvdss = points.T
            zone.wells[well] = points[len(points) // 2, :2]
            compartment = self._part_of(zone, well, x, y)
            local, below = thickness.at(x, y), tvdss - top.at(x, y)
            known = local > 0
            place = Place(compartment, float(local[known].mean()) if known.any() else 0.0)
            climbs = np.maximum(-np.diff(tvdss), 0).sum() > 0.005 * (tvdss[-1] - tvdss[0])
            if (climbs or self._stops_short(zone.files, well, span)) and known.any():
                # The hole enters at the top, wherever an untied map has that.
                layer = np.clip((below[known] - below[known][0]) / local[known], 0, 1)
                place = place._replace(depth=depth[known], layer=layer)
            zone.places[well] = place
            nodes = np.rint(mapped.frame.index(x, y)[::-1]).astype(int).T
            on_map = ((nodes >= 0) & (nodes < mapped.frame.shape)).all(axis=1)
            zone.nodes[well] = np.unique(nodes[on_map], axis=0)
            parts = np.full(len(depth), "", object)
            parts[on_map] = _parts_at(zone, compartment, points[on_map, :2], nodes[on_map])
            enters = np.r_[True, parts[1:] != parts[:-1]]
            zone.passages[well] = Passage(depth[enters].tolist(), parts[enters].tolist())
        boundary, places = zone.files.outlines[name], list(zone.wells.values())
        if boundary and places and not shapely.contains_xy(boundary, places).any():
            self._warn(
                "no_well_in_boundary",
                f"Zone {name}: no logged well lies inside its boundary. Check the outline.",
                name,
            )

    def _part_of(self, zone: ZoneOnMap, well: str, x: Floats, y: Floats) -> str:
        """Return the zone or segment whose fluids the well has."""
        name, segments = zone.files.name, zone.files.segments
        within = {k: shapely.contains_xy(shape, x, y).mean() for k, shape in segments.items()}
        within[name] = 1 - sum(within.values())
        compartment = max(within, key=within.__getitem__)
        if compartment not in zone.mapped.parts:
            path = shapely.multipoints(np.c_[x, y])
            compartment = min(segments, key=lambda segment: segments[segment].distance(path))
            self._warn(
                "well_outside_segments",
                f"Well {well}, zone {name}: it lies in no segment, and the zone has no contact "
                f"of its own, so it is given the fluids of the nearest, {compartment}.",
                well,
                zone=name,
            )
        elif within[compartment] < 0.9:
            self._warn(
                "well_crosses_segments",
                f"Well {well}, zone {name}: it crosses a segment's boundary, and all of it is "
                f"given the fluids of {compartment}, where {within[compartment]:.0%} of it lies.",
                well,
                zone=name,
            )
        return compartment


def _parts_at(zone: ZoneOnMap, nearest: str, places: Floats, nodes: Indices) -> np.ndarray:
    """Return the zone or segment at each place, or "" where that has no rock at the node."""
    name, compartments = zone.files.name, zone.mapped.parts
    parts = np.full(len(places), name if name in compartments else nearest, object)
    for segment, shape in reversed(zone.files.segments.items()):
        parts[shapely.contains_xy(shape, places)] = segment
    for part, compartment in compartments.items():
        parts[(parts == part) & (compartment.cover[tuple(nodes.T)] == 0)] = ""
    return parts
