"""A study's geometry, however each zone states it: its cells, its closures and its licences."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from shapely.geometry.base import BaseGeometry

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.geometry import map_wells
from archie_bayes.geometry.cells import SLICES, Cells, MeanMaps, cells_from_contours
from archie_bayes.geometry.map_data import map_data
from archie_bayes.geometry.map_files import MapReader, cover, refuse_overlaps, under
from archie_bayes.geometry.map_stack import Stack, ZoneOnMap, stacks
from archie_bayes.geometry.mapped_zone import CompartmentSum, Geometries, MappedZone, cells_of
from archie_bayes.geometry.plots import plot_depth, plot_draws
from archie_bayes.study.assumptions import GAS_CAP, OIL_LEG, Settings, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.study.subject_keys import OUTSIDE
from archie_bayes.wells.log_model import Place

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTABLE_SHARE = 0.02
NOTABLE_SPILL = 0.005
WIDEST_GAP = 500.0
"""In metres. Undefined nodes up to this wide are taken for a fault's gap."""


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
    xy_unit: str = "m"
    xy_size: float = 1.0
    outside: dict[str, list[str]] = field(default_factory=dict)
    """By zone, the dry wells on closures of their own. They tell of its rock, not its fluids."""

    @property
    def places(self) -> dict[tuple[str, str], Place]:
        """What the maps say of each well, by well and zone."""
        return {(w, name): p for name, zone in self.maps.items() for w, p in zone.places.items()}

    def part_of(self, well: str, zone: str) -> str:
        """Return the zone, or the segment of it, whose fluids the well has."""
        place = self.maps[zone].places.get(well) if zone in self.maps else None
        return place.part if place else zone

    def cells(
        self, ensemble: Ensemble, thickness: Mapping[str, Floats], threads: int | None = None
    ) -> dict[str, Cells]:
        """Return the rock between the contacts, by zone or segment.

        A zone with `area` takes its `thickness` from the wells: metres, in each realisation.
        """
        settings = ensemble.settings
        zones = settings.zones.items()
        parts = [
            compartment
            for name, zone in zones
            for compartment in settings.parts(name) * zone.has_volume
        ]
        cells = self._between_contacts(ensemble, parts, thickness, threads)
        capped = [
            compartment + OIL_LEG
            for compartment in parts
            if settings.zone(compartment).gas_oil_contact
        ]
        for compartment, oil in self._between_contacts(
            ensemble, capped, thickness, threads
        ).items():
            # The rest is gas. Its heights too are then above the water, and it needs no well.
            column = whole_column(compartment)
            cells |= {compartment: oil, column + GAS_CAP: cells[column].without(oil)}
        return cells

    def _between_contacts(
        self,
        ensemble: Ensemble,
        parts: list[str],
        thickness: Mapping[str, Floats],
        threads: int | None,
    ) -> dict[str, Cells]:
        unit = ensemble.settings.unit
        names = {whole_column(compartment): compartment for compartment in parts}
        for compartment in parts:
            _require_order_of_contacts(ensemble, compartment)
        sums = (
            CompartmentSum(
                zone.mapped, compartment, Geometries.of(ensemble, names[compartment]), SLICES
            )
            for zone in self.maps.values()
            for compartment in zone.mapped.parts
            if compartment in names
        )
        by_name = {
            names[compartment]: cells for compartment, cells in cells_of(sums, threads).items()
        }
        for compartment in (compartment for compartment in parts if compartment not in by_name):
            if (area := ensemble.zone_input(compartment, "area")) is not None:
                by_name[compartment] = Cells.single(area * unit.area.size * thickness[compartment])
            elif (grv := ensemble.zone_input(compartment, "grv")) is not None:
                by_name[compartment] = Cells.single(grv * unit.rock.size)
            else:
                by_name[compartment] = cells_from_contours(ensemble, compartment, SLICES)
        return {compartment: by_name[compartment] for compartment in parts}

    def without_dry_closures(self, ensemble: Ensemble, dry: Mapping[str, set[str]]) -> "Geometry":
        """Leave out the closures that only dry wells reach. `dry` is by zone or segment."""
        maps, outside = dict(self.maps), {}
        for name, zone in self.maps.items():
            wet = zone.nodes.keys() & dry.get(name, set())
            if not wet or wet == zone.nodes.keys() or zone.mapped.parts[name].seeds is None:
                continue
            drawn, centre = Geometries.of(ensemble, name), ensemble.centre
            maps[name] = zone.seeded_with(zone.nodes.keys() - wet)
            trapped = zone.mapped.trapped(name, drawn.contact[centre], drawn.thickness[centre])
            apart = trapped & ~maps[name].mapped.joined(name, trapped)
            if wells := sorted(well for well in wet if apart[tuple(zone.nodes[well].T)].any()):
                outside[name] = wells
        return replace(self, maps=maps, outside=outside)

    def gross_pay(self, ensemble: Ensemble, zone: str) -> dict[str, Floats]:
        """Map each compartment's metres between the contacts, averaged over three contacts."""
        mapped, study, pay = self.maps[zone].mapped, ensemble.study, {}
        for compartment in mapped.parts:
            drawn = Geometries.of(ensemble, compartment)
            upper, added = np.median([drawn.upper_contact[study], drawn.thickness[study]], axis=1)
            cases = np.unique(np.quantile(drawn.contact[study], [0.15, 0.5, 0.85]))
            pay[compartment] = np.mean(
                [mapped.oil(compartment, contact, upper, added) for contact in cases], axis=0
            )
        return pay

    def contact_notices(self, ensemble: Ensemble, cells: Mapping[str, Cells]) -> Iterator[Notice]:
        """Yield the notices that depend on the contacts. The rest are in `record`."""
        for name, wells in self.outside.items():
            yield Notice(
                "dry_closure",
                f"Zone {name}: the logs show no hydrocarbon in {some(wells)}, on a closure "
                "apart from the other wells'. That closure is left out.",
                name,
            )
        for name, zone in self.maps.items():
            for compartment, pay in self.gross_pay(ensemble, name).items():
                # Segments may take all of a zone's rock, and leave none to the zone itself.
                is_rest = compartment == name and len(zone.mapped.parts) > 1
                if pay.any() or (
                    is_rest and compartment not in {p.part for p in zone.places.values()}
                ):
                    continue
                bounded = zone.mapped.parts[compartment].seeds is None
                where = "inside its boundary" if bounded else "that joins a logged well"
                yield Notice(
                    "no_rock_above_contact",
                    f"Zone {compartment}: the map has no rock above the contact {where}. Check the "
                    "contact, which is vertical and below sea level, and the boundaries.",
                    compartment,
                )
        for zone in self.maps.values():
            for compartment, means in zone.mapped.means_in(cells).items():
                yield from closure_notices(zone.mapped, compartment, means)
        for compartment in (
            compartment for compartment in cells if compartment == whole_column(compartment)
        ):
            yield from _contact_notices(ensemble, compartment)
        for compartment in (compartment for compartment in cells if compartment.endswith(OIL_LEG)):
            if crossed := _crossed_share(ensemble, compartment):
                yield Notice(
                    "contacts_cross",
                    f"Zone {whole_column(compartment)}: gas_oil_contact lies below the contact "
                    f"with water in {100 * crossed:.2g}% of the realisations, which hold gas and "
                    "no oil. If oil has been found, narrow the two so that they do not overlap.",
                    whole_column(compartment),
                )

    def grv(self, zone: str | None = None) -> xr.DataArray:
        """The cells of a zone or segment along `draw`, `layer` and `slice`, in the study's unit.

        Layers count from the top, and slices from the contact upward.
        """
        unit, cells = self.settings.unit.rock, self._cells[chosen(zone, self._cells, "zone")]
        grv = cells.grv[: self.settings.draws] / unit.size
        return xr.DataArray(grv, dims=("draw", "layer", "slice"), attrs={"units": unit.label})

    def table(self) -> pd.DataFrame:
        """The P90, P50 and P10 of each zone's or segment's GRV, in the study's unit."""
        cases = {
            compartment: np.quantile(
                self.grv(compartment).sum(["layer", "slice"], skipna=False), [0.1, 0.5, 0.9]
            )
            for compartment in self._cells
        }
        return pd.DataFrame(cases, ["p90", "p50", "p10"], dtype=float).T

    def plot(self, zone: str | None = None) -> "Figure":
        """A zone's top with its contact. With no map, the draws of its GRV or area."""
        zones = [name for name, stated in self.settings.zones.items() if stated.has_volume]
        zone, unit = chosen(zone, zones, "zone with a volume"), self.settings.unit
        if zone in self.maps:
            return plot_depth(map_data(self.settings, zone, self.maps[zone], self._cells, self.xy))
        if (area := Ensemble.of(self.settings, []).zone_input(zone, "area")) is not None:
            return plot_draws(area[: self.settings.draws], f"Area ({unit.area.label})")
        return plot_draws(self.grv(zone).to_numpy().sum(axis=(1, 2)), f"GRV ({unit.rock.label})")

    @cached_property
    def _cells(self) -> dict[str, Cells]:
        ensemble, zones = Ensemble.of(self.settings, []), self.settings.zones
        return self.cells(ensemble, dict.fromkeys(zones, np.full(ensemble.size, np.nan)))

    def _notices(self) -> Iterable[Notice]:
        return self.record.notices

    @property
    def xy(self) -> tuple[str, float]:
        """The unit of the maps' own coordinates, and its size in metres."""
        return self.xy_unit, self.xy_size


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
    return Geometry(settings, loaded.record, maps, reader.xy_unit, reader.xy_size, keys=loaded.keys)


def closure_notices(zone: MappedZone, compartment: str, summed: MeanMaps) -> Iterator[Notice]:
    """Warn of a closure that spills, is unproved, or lies beyond a gap in the map."""
    if zone.parts[compartment].seeds is not None:
        yield from _other_closure_notices(zone, compartment, summed)
    if (spilled := summed.spilled) >= NOTABLE_SPILL:
        yield Notice(
            "closure_spills",
            f"Zone {compartment}: in {100 * spilled:.3g}% of the realisations the closure spills "
            "off the map or into a gap in it, whose edge then sets the volume. Give a `boundary`, "
            "or check the contact.",
            compartment,
        )


def _other_closure_notices(
    zone: MappedZone, compartment: str, summed: MeanMaps
) -> Iterator[Notice]:
    from scipy.ndimage import distance_transform_edt

    contact = float(summed.contacts[1])
    rock = (
        zone.between(contact, summed.upper_contact, summed.thickness)
        * zone.parts[compartment].cover
    )
    trapped = zone.trapped(compartment, contact, summed.thickness)
    joined = zone.joined(compartment, trapped)
    counted, apart = rock[joined].sum(), trapped & ~joined
    if not (counted and apart.any()):
        return

    mean: Floats = summed.maps[1].astype(float)
    if (share := mean[apart[summed.window]].sum() / max(mean.sum(), 1e-9)) > NOTABLE_SHARE:
        yield Notice(
            "unproved_closure",
            f"Zone {compartment}: {share:.0%} of the mean GRV lies in a closure that no well "
            "has proved. It joins the wells' only in some realisations, and so raises the high "
            "case. Give a `boundary` to count it always, or never.",
            compartment,
            volume_share=float(share),
        )
    near = distance_transform_edt(~trapped, sampling=zone.frame.step[::-1]) <= WIDEST_GAP / 2
    beyond = apart & zone.joined(compartment, trapped | (near & np.isnan(zone.top)))
    if (share := rock[beyond].sum() / counted) > NOTABLE_SHARE:
        yield Notice(
            "rock_beyond_gap",
            f"Zone {compartment}: a gap in the map, as at a fault, separates the wells from "
            f"{share:.0%} more rock above the contact, which is left out. Give a `boundary` to "
            "count it.",
            compartment,
            volume_share=min(float(share), 1.0),
        )


def _crossed_share(ensemble: Ensemble, compartment: str) -> float:
    upper, lower = (ensemble.zone_input(compartment, key) for key in ("upper_contact", "contact"))
    if upper is None or lower is None or not ensemble.settings.zone(compartment).shape:
        return 0.0
    return float(np.mean((upper > lower)[ensemble.study]))


def _spilled_share(ensemble: Ensemble, compartment: str) -> tuple[float, str]:
    """Return the share of realisations with a contact below the last contour, and its name."""
    table = ensemble.settings.zone(compartment).area_depth
    contact = ensemble.zone_input(compartment, "contact")
    if table is None or contact is None:
        return 0.0, ""
    deepest = f"{table.depth[-1]:g} {ensemble.settings.unit.length.label}"
    share = float(np.mean(contact[ensemble.study] > table.depth[-1] + 1e-6))
    return share, f"the last contour of area_depth ({deepest})"


def _require_order_of_contacts(ensemble: Ensemble, compartment: str) -> None:
    if _crossed_share(ensemble, compartment) > 0.5:
        key = "gas_oil_contact" if compartment.endswith(OIL_LEG) else "upper_contact"
        raise InputError(
            f"zones.{whole_column(compartment)}.{key}: it lies below contact. Swap them."
        )
    spilled, contour = _spilled_share(ensemble, compartment)
    if spilled > 0.5:
        raise InputError(f"zones.{compartment}.contact: it lies below {contour}. Extend the table.")


def _contact_notices(ensemble: Ensemble, compartment: str) -> Iterator[Notice]:
    if crossed := _crossed_share(ensemble, compartment):
        yield Notice(
            "contacts_cross",
            f"Zone {compartment}: upper_contact lies below contact in {100 * crossed:.2g}% of the "
            "realisations, which have no volume.",
            compartment,
            volume_share=float(crossed),
        )
    spilled, contour = _spilled_share(ensemble, compartment)
    if spilled:
        yield Notice(
            "closure_spills",
            f"Zone {compartment}: the contact lies below {contour} in {100 * spilled:.2g}% of the "
            "realisations, and was truncated there as if at the spill point. Extend the table "
            "if the structure closes deeper.",
            compartment,
        )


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
        return shares | {OUTSIDE: left * (left > 1e-6)}


def read_boundaries(loaded: Study, geometry: Geometry) -> Boundaries:
    """Read the licences' outlines, and refuse any that overlap."""
    loaded, shapes = loaded.for_step(), {}
    reader = MapReader(loaded, geometry.xy_unit)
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
