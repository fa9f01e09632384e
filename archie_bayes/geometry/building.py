"""A study's geometry, whichever way each zone states it, and its cells in any ensemble."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.geometry.area_depth import cells_from_contours
from archie_bayes.geometry.cells import SLICES, Cells
from archie_bayes.geometry.maps import wells as map_wells
from archie_bayes.geometry.maps.closures import closure_doubts
from archie_bayes.geometry.maps.files import MapReader, under
from archie_bayes.geometry.maps.realisations import Geometries, PartSum, cells_of
from archie_bayes.geometry.maps.stack import Stack, ZoneOnMap, stacks
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.log_model import Place
from archie_bayes.settings.assumptions import GAS_CAP, OIL_LEG, whole_column
from archie_bayes.settings.ensemble import Ensemble


@dataclass(frozen=True, eq=False, repr=False)
class BuiltGeometry:
    """The depth maps, tied to the wells, in metres. The other geometries are in the settings.

    `xy_size` is the size of the unit of the maps' own coordinates.
    """

    record: Record
    maps: dict[str, ZoneOnMap] = field(default_factory=dict)
    xy_unit: str = "m"
    xy_size: float = 1.0
    outside: dict[str, list[str]] = field(default_factory=dict)
    """By zone, the dry wells on closures of their own. They tell of its rock, not its fluids."""

    @property
    def places(self) -> dict[tuple[str, str], Place]:
        """By well and zone."""
        return {(w, name): p for name, zone in self.maps.items() for w, p in zone.places.items()}

    def part_of(self, well: str, zone: str) -> str:
        """The zone, or the segment of it, whose fluids the well has."""
        place = self.maps[zone].places.get(well) if zone in self.maps else None
        return place.part if place else zone

    def cells(
        self,
        ensemble: Ensemble,
        thickness: Mapping[str, Floats],
        threads: int | None = None,
    ) -> dict[str, Cells]:
        """By zone or segment.

        A zone with `area` takes its `thickness` from the wells: metres, in each realisation.
        """
        settings = ensemble.settings
        zones = settings.zones.items()
        parts = [part for name, zone in zones for part in settings.parts(name) * zone.has_volume]
        found = self._between_contacts(ensemble, parts, thickness, threads)
        capped = [part + OIL_LEG for part in parts if settings.zone(part).gas_oil_contact]
        for part, oil in self._between_contacts(ensemble, capped, thickness, threads).items():
            # The rest is gas. Its heights too are then above the water, and it needs no well.
            column = whole_column(part)
            found |= {part: oil, column + GAS_CAP: found[column].without(oil)}
        return found

    def _between_contacts(
        self,
        ensemble: Ensemble,
        parts: list[str],
        thickness: Mapping[str, Floats],
        threads: int | None,
    ) -> dict[str, Cells]:
        unit, names = ensemble.settings.unit, {whole_column(part): part for part in parts}
        for part in parts:
            _require_order_of_contacts(ensemble, part)
        sums = (
            PartSum(zone.mapped, part, Geometries.of(ensemble, names[part]), SLICES)
            for zone in self.maps.values()
            for part in zone.mapped.parts
            if part in names
        )
        found = {names[part]: cells for part, cells in cells_of(sums, threads).items()}
        for part in (part for part in parts if part not in found):
            if (area := ensemble.zone_input(part, "area")) is not None:
                found[part] = Cells.single(area * unit.area.size * thickness[part])
            elif (grv := ensemble.zone_input(part, "grv")) is not None:
                found[part] = Cells.single(grv * unit.rock.size)
            else:
                found[part] = cells_from_contours(ensemble, part, SLICES)
        return {part: found[part] for part in parts}

    def without_dry_closures(
        self, ensemble: Ensemble, dry: Mapping[str, set[str]]
    ) -> "BuiltGeometry":
        """`dry` has the wells that show no hydrocarbon, by zone or segment."""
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
        """By part, metres between the contacts on the tied maps, averaged over three contacts."""
        mapped, study, found = self.maps[zone].mapped, ensemble.study, {}
        for part in mapped.parts:
            drawn = Geometries.of(ensemble, part)
            upper, added = np.median([drawn.upper_contact[study], drawn.thickness[study]], axis=1)
            cases = np.unique(np.quantile(drawn.contact[study], [0.15, 0.5, 0.85]))
            found[part] = np.mean([mapped.oil(part, each, upper, added) for each in cases], axis=0)
        return found

    def doubts(self, ensemble: Ensemble, cells: Mapping[str, Cells]) -> Iterator[Notice]:
        """Those that depend on the contacts. The rest are in `record`."""
        for name, wells in self.outside.items():
            yield (
                Notice(
                    "dry_closure",
                    f"Zone {name}: the logs show no hydrocarbon in {some(wells)}, on a closure "
                    "apart from the other wells'. That closure is left out.",
                    name,
                )
            )
        for name, zone in self.maps.items():
            for part, pay in self.gross_pay(ensemble, name).items():
                # Segments may take all of a zone's rock, and leave none to the zone itself.
                is_rest = part == name and len(zone.mapped.parts) > 1
                if pay.any() or (is_rest and part not in {p.part for p in zone.places.values()}):
                    continue
                bounded = zone.mapped.parts[part].seeds is None
                where = "inside its boundary" if bounded else "that joins a logged well"
                yield (
                    Notice(
                        "no_rock_above_contact",
                        f"Zone {part}: the map has no rock above the contact {where}. Check the "
                        "contact, which is vertical and below sea level, and the boundaries.",
                        part,
                    )
                )
        for zone in self.maps.values():
            for part, means in zone.mapped.means_in(cells).items():
                yield from closure_doubts(zone.mapped, part, means)
        for part in (part for part in cells if part == whole_column(part)):
            yield from _contact_doubts(ensemble, part)
        for part in (part for part in cells if part.endswith(OIL_LEG)):
            if crossed := _crossed_share(ensemble, part):
                yield Notice(
                    "contacts_cross",
                    f"Zone {whole_column(part)}: gas_oil_contact lies below the contact with water "
                    f"in {100 * crossed:.2g}% of the realisations, which hold gas and no oil. If "
                    "oil has been found, narrow the two so that they do not overlap.",
                    whole_column(part),
                )


def build_geometry(loaded: LoadedStudy) -> BuiltGeometry:
    loaded = loaded.for_step()
    names = [name for name, zone in loaded.study.zones.items() if zone.top_surface]
    if not names:
        return BuiltGeometry(loaded.record)
    maps: dict[str, ZoneOnMap] = {}
    with under(loaded.source):
        reader = MapReader(loaded)
        files = [reader.zone(name) for name in names]
        table = map_wells.table_picks(loaded, reader)
        paths = dict(map_wells.well_paths(loaded, reader, names, table))
        for zones in stacks(files):
            maps |= Stack(loaded, reader, paths, zones).tied(table)
    loaded.record.notices += reader.unit_doubts()
    return BuiltGeometry(loaded.record, maps, reader.xy_unit, reader.xy_size)


def _crossed_share(ensemble: Ensemble, part: str) -> float:
    upper, lower = (ensemble.zone_input(part, key) for key in ("upper_contact", "contact"))
    if upper is None or lower is None or not ensemble.settings.zone(part).shape:
        return 0.0
    return float(np.mean((upper > lower)[ensemble.study]))


def _spilled_share(ensemble: Ensemble, part: str) -> tuple[float, str]:
    """Of the realisations whose contact lies below the last contour, and that contour."""
    table, contact = ensemble.settings.zone(part).area_depth, ensemble.zone_input(part, "contact")
    if table is None or contact is None:
        return 0.0, ""
    deepest = f"{table.depth[-1]:g} {ensemble.settings.unit.length.label}"
    share = float(np.mean(contact[ensemble.study] > table.depth[-1] + 1e-6))
    return share, f"the last contour of area_depth ({deepest})"


def _require_order_of_contacts(ensemble: Ensemble, part: str) -> None:
    if _crossed_share(ensemble, part) > 0.5:
        key = "gas_oil_contact" if part.endswith(OIL_LEG) else "upper_contact"
        raise InputError(f"zones.{whole_column(part)}.{key}: it lies below contact. Swap them.")
    spilled, contour = _spilled_share(ensemble, part)
    if spilled > 0.5:
        raise InputError(f"zones.{part}.contact: it lies below {contour}. Extend the table.")


def _contact_doubts(ensemble: Ensemble, part: str) -> Iterator[Notice]:
    if crossed := _crossed_share(ensemble, part):
        yield (
            Notice(
                "contacts_cross",
                f"Zone {part}: upper_contact lies below contact in {100 * crossed:.2g}% of the "
                "realisations, which have no volume.",
                part,
                volume_share=float(crossed),
            )
        )
    spilled, contour = _spilled_share(ensemble, part)
    if spilled:
        yield (
            Notice(
                "closure_spills",
                f"Zone {part}: the contact lies below {contour} in {100 * spilled:.2g}% of the "
                "realisations, and was truncated there as if at the spill point. Extend the table "
                "if the structure closes deeper.",
                part,
            )
        )
