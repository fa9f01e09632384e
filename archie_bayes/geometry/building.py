"""A study's geometry, however each zone states it: its cells, its closures and its licences."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.common.units import UNITS, StudyUnit
from archie_bayes.geometry import map_wells
from archie_bayes.geometry.cells import SLICES, Cells, cells_from_contours, with_gas_caps
from archie_bayes.geometry.checks import require_order_of_contacts
from archie_bayes.geometry.map_data import map_data
from archie_bayes.geometry.map_files import ROUNDING, MapReader, cover, refuse_overlaps, under
from archie_bayes.geometry.map_stack import Passage, Stack, ZoneOnMap, stacks
from archie_bayes.geometry.mapped_zone import CompartmentSum, Geometries, MappedZone, cells_of
from archie_bayes.geometry.plots import plot_depth, plot_draws
from archie_bayes.study.assumptions import OIL_LEG, Settings, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.study.subject_keys import OUTSIDE
from archie_bayes.wells.log_model import Place

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Geometry(StepOutcome):
    """Where each zone's rock is, with its maps tied to the wells. `build_geometry` makes it.

    What it shows is at the stated contacts, with a free-water level at its prior. A zone with
    `area` takes its thickness from the wells, so its GRV is NaN here.

    Attributes
    ----------
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> study = ab.read_study(ab.one_well_study())
    >>> float(ab.build_geometry(study).grv("Sand").mean())
    40000000.0
    """

    caption = "GRV at the stated contacts, in the study's unit"
    public = ("grv",)
    settings: Settings
    record: Record
    maps: dict[str, ZoneOnMap] = field(default_factory=dict)
    xy_unit: StudyUnit = UNITS["metric"].length
    """The unit of the maps' own coordinates."""
    outside: dict[str, list[str]] = field(default_factory=dict)
    """By zone, the dry wells on closures of their own. They tell of its rock, not its fluids."""

    @property
    def places(self) -> dict[tuple[str, str], Place]:
        """What the maps say of each well, by well and zone."""
        return {(w, name): p for name, zone in self.maps.items() for w, p in zone.places.items()}

    @property
    def mapped_parts(self) -> dict[str, MappedZone]:
        """The maps of each zone or segment that has them."""
        return {name: zone.mapped for zone in self.maps.values() for name in zone.mapped.parts}

    def part_of(self, well: str, zone: str) -> str:
        """Return the zone, or the segment of it, whose fluids the well has."""
        place = self.maps[zone].places.get(well) if zone in self.maps else None
        return place.part if place else zone

    def passage(self, well: str, zone: str) -> Passage:
        """Return the parts of a zone that a well passes through."""
        if zone not in self.maps:
            return Passage([0.0], [zone])
        return self.maps[zone].passages.get(well, Passage([0.0], [""]))

    def cells(
        self, ensemble: Ensemble, thickness: Mapping[str, Floats], threads: int | None = None
    ) -> dict[str, Cells]:
        """Return the rock between the contacts, by zone or segment.

        A zone with `area` takes its `thickness` from the wells: metres, in each realisation.
        """
        settings, unit = ensemble.settings, ensemble.settings.unit
        zones = [name for name, zone in settings.zones.items() if zone.has_volume]
        columns = [name for zone in zones for name in settings.parts(zone)]
        legs = [name + OIL_LEG for name in columns if settings.zone(name).gas_oil_contact]
        for name in columns + legs:
            require_order_of_contacts(ensemble, name)
        sums = (
            CompartmentSum(mapped, name, Geometries.of(ensemble, name), SLICES)
            for column, mapped in self.mapped_parts.items()
            for name in columns + legs
            if whole_column(name) == column
        )
        on_maps, cells = cells_of(sums, threads), {}
        for name in columns + legs:
            if name in on_maps:
                cells[name] = on_maps[name]
            elif (area := ensemble.zone_input(name, "area")) is not None:
                cells[name] = Cells.single(area * unit.area.size * thickness[name])
            elif (grv := ensemble.zone_input(name, "grv")) is not None:
                cells[name] = Cells.single(grv * unit.rock.size)
            else:
                cells[name] = cells_from_contours(ensemble, name)
        return with_gas_caps(cells)

    def without_dry_closures(self, ensemble: Ensemble, dry: Mapping[str, set[str]]) -> "Geometry":
        """Leave out the closures that only dry wells reach. `dry` is by zone or segment."""
        maps, outside = dict(self.maps), {}
        for name, zone in self.maps.items():
            wet = zone.nodes.keys() & dry.get(name, set())
            if not wet or wet == zone.nodes.keys() or zone.mapped.parts[name].seeds is None:
                continue
            contact, _, thickness = Geometries.of(ensemble, name).at(ensemble.centre)
            maps[name] = zone.seeded_with(zone.nodes.keys() - wet)
            trapped = zone.mapped.trapped(name, contact, thickness)
            apart = trapped & ~maps[name].mapped.joined(name, trapped)
            if wells := sorted(well for well in wet if apart[tuple(zone.nodes[well].T)].any()):
                outside[name] = wells
        return replace(self, maps=maps, outside=outside)

    def grv(self, zone: str | None = None) -> xr.DataArray:
        """Return a zone's or segment's cells by `draw`, `layer` and `slice`, in the study's unit.

        Layers count from the top, and slices from the contact upward.
        """
        unit, cells = self.settings.unit.rock, self._cells[chosen(zone, self._cells, "zone")]
        grv = cells.grv[: self.settings.draws] / unit.size
        return xr.DataArray(grv, dims=("draw", "layer", "slice"), attrs={"units": unit.label})

    def table(self) -> pd.DataFrame:
        """Return the P90, P50 and P10 of each zone's or segment's GRV, in the study's unit."""
        totals = {k: self.grv(k).sum(["layer", "slice"], skipna=False) for k in self._cells}
        cases = {name: np.quantile(total, [0.1, 0.5, 0.9]) for name, total in totals.items()}
        return pd.DataFrame(cases, ["p90", "p50", "p10"], dtype=float).T

    def plot(self, zone: str | None = None) -> "Figure":
        """Map a zone's top with its contact. With no map, plot the draws of its GRV or area."""
        zones = [name for name, stated in self.settings.zones.items() if stated.has_volume]
        zone, unit = chosen(zone, zones, "zone with a volume"), self.settings.unit
        if zone in self.maps:
            return plot_depth(map_data(self.settings, self.maps[zone], self._cells, self.xy_unit))
        if (area := Ensemble.of(self.settings, []).zone_input(zone, "area")) is not None:
            return plot_draws(area[: self.settings.draws], f"Area ({unit.area.label})")
        return plot_draws(self.grv(zone).to_numpy().sum(axis=(1, 2)), f"GRV ({unit.rock.label})")

    @cached_property
    def _cells(self) -> dict[str, Cells]:
        ensemble, zones = Ensemble.of(self.settings, []), self.settings.zones
        return self.cells(ensemble, dict.fromkeys(zones, np.full(ensemble.size, np.nan)))

    def _notices(self) -> Iterable[Notice]:
        return self.record.notices


def build_geometry(loaded: Study) -> Geometry:
    """Read a study's maps and outlines, and tie each stack of zones to its picks."""
    loaded, settings = loaded.for_step(), loaded.study.settings()
    names = [name for name, zone in loaded.study.zones.items() if zone.top_surface]
    if not names:
        return Geometry(settings, loaded.record, keys=loaded.keys)
    maps: dict[str, ZoneOnMap] = {}
    with under(loaded.source):
        reader = MapReader(loaded)
        files = [reader.zone(name) for name in names]
        table = map_wells.table_picks(loaded, reader)
        paths = dict(map_wells.well_paths(loaded, reader, names, table))
        for zones in stacks(files):
            maps |= Stack(loaded, reader, paths, zones).tied(table)
    loaded.record.notices += reader.unit_notices()
    xy_unit = StudyUnit(reader.xy_unit, reader.xy_size)
    return Geometry(settings, loaded.record, maps, xy_unit, keys=loaded.keys)


@dataclass(frozen=True)
class Boundaries:
    """The licences' outlines in metres. It is empty where the study has no map."""

    shapes: dict[str, BaseGeometry]
    record: Record

    def shares(self, zone: ZoneOnMap, compartment: str) -> dict[str, Singles]:
        """Map the share of a compartment's rock that lies in each licence, and `OUTSIDE` them."""
        frame, extent = zone.mapped.frame, _extent(zone, compartment)
        whole, shares = cover(frame, extent), {}
        left = (whole > 0).astype(np.float32)
        for name, shape in self.shapes.items():
            # An intersection may include the lines along which the two only touch.
            inside = cover(frame, shape.intersection(extent).buffer(0))
            shares[name] = np.minimum(inside / np.maximum(whole, 1e-6), left)
            left -= shares[name]
        return shares | {OUTSIDE: left * (left > ROUNDING)}


def read_boundaries(loaded: Study, geometry: Geometry) -> Boundaries:
    """Read the licences' outlines, and refuse any that overlap."""
    loaded, shapes = loaded.for_step(), {}
    reader = MapReader(loaded, geometry.xy_unit.label)
    tops = [zone.files.top for zone in geometry.maps.values()]
    with under(loaded.source):
        for name, licence in loaded.study.licences.items():
            if licence.boundary and tops:
                shapes[name] = reader.outline(f"licences.{name}.boundary", licence.boundary, *tops)
        refuse_overlaps("licences", shapes)
    return Boundaries(shapes, loaded.record)


def _extent(zone: ZoneOnMap, compartment: str) -> BaseGeometry:
    frame, outlines = zone.mapped.frame, dict(zone.files.outlines)
    rows, columns = frame.shape
    corners = frame.place(np.array([-1, columns, columns, -1]), np.array([-1, -1, rows, rows]))
    whole = outlines.pop(zone.files.name) or shapely.Polygon(np.transpose(corners))
    if segment := outlines.get(compartment):
        return segment.intersection(whole).buffer(0)
    return whole.difference(shapely.union_all(list(outlines.values())))
