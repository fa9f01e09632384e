"""A study's depth maps: tied to the wells and checked before any sampling, then summed."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing, some
from archie_bayes.propagation.log_model import Place
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.maps import PROPERTY_RANGE_METRES
from archie_bayes.study import map_wells
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.geometry.maps.files import MapReader, under
from archie_bayes.geometry.maps.stack import Stack, ZoneOnMap, stacks
from archie_bayes.geometry.maps.wells import WellPath
from archie_bayes.geometry.maps.closures import closure_doubts
from archie_bayes.geometry.maps.realisations import NO_CONTACT, Geometries, PartSum, rock_of
from archie_bayes.field.well_weights import Blocks, WellKriging, WellWeights
from archie_bayes.geometry.cells import SLICES, Rock


@dataclass
class FieldMaps:
    """In metres. `xy_size` is that of the unit of the maps' own coordinates."""

    xy_unit: str = "m"
    xy_size: float = 1.0
    zones: dict[str, ZoneOnMap] = field(default_factory=dict)
    weights: dict[str, WellWeights] = field(default_factory=dict)
    threads: int | None = None
    outside: dict[str, list[str]] = field(default_factory=dict)
    """By zone, the dry wells on closures of their own. They tell of its rock, not its fluids."""
    _doubts: list[str] = field(default_factory=list)

    @property
    def places(self) -> dict[tuple[str, str], Place]:
        return {(w, name): p for name, zone in self.zones.items() for w, p in zone.places.items()}

    def leave_out_dry_closures(self, ensemble: Ensemble, dry: dict[str, set[str]]) -> None:
        """`dry` has the wells that show no hydrocarbon, by zone or segment."""
        for name, zone in self.zones.items():
            mapped, wet = zone.mapped, zone.nodes.keys() & dry.get(name, set())
            if not wet or wet == zone.nodes.keys() or mapped.parts[name].seeds is None:
                continue
            contact, _, added = (each[ensemble.centre] for each in _geometries(name, ensemble)[:3])
            zone.seed_with(zone.nodes.keys() - wet)
            trapped = mapped.trapped(name, contact, added)
            apart = trapped & ~mapped.joined(name, trapped)
            if wells := sorted(well for well in wet if apart[tuple(zone.nodes[well].T)].any()):
                self.outside[name] = wells
                self._doubts.append(
                    f"Zone {name}: the logs show no hydrocarbon in {some(wells)}, on a closure "
                    "apart from the other wells'. That closure is left out."
                )

    def weigh_wells(self, ensemble: Ensemble) -> None:
        """By the oil on the tied maps, at a low, a middle and a high contact."""
        settings = ensemble.settings
        for name, zone in self.zones.items():
            mapped, oil = zone.mapped, np.zeros(zone.mapped.frame.shape)
            for part, (_, seeds) in mapped.parts.items():
                contacts, *others = (
                    each[ensemble.study] for each in _geometries(part, ensemble)[:3]
                )
                upper, added = np.median(others, axis=1)
                cases = np.unique(np.quantile(contacts, [0.15, 0.5, 0.85]))
                oil += (
                    own := np.mean([mapped.oil(part, each, upper, added) for each in cases], axis=0)
                )
                # Segments may take all of a zone's rock, and leave none to the zone itself.
                is_rest = part == name and len(mapped.parts) > 1
                if not own.any() and (
                    not is_rest or part in {p.part for p in zone.places.values()}
                ):
                    where = "inside its boundary" if seeds is None else "that joins a logged well"
                    self._doubts.append(
                        f"Zone {part}: the map has no rock above the contact {where}. Check the "
                        "contact, which is vertical and below sea level, and the boundaries."
                    )
            if zone.wells:
                oil = oil if oil.any() else np.sum([p.cover for p in mapped.parts.values()], axis=0)
                stated = settings.zones[name].property_range
                reach = stated * settings.unit.length.size if stated else PROPERTY_RANGE_METRES
                zone.kriging = WellKriging(zone.wells, Blocks.of(mapped.frame, oil[None]), reach)
                self.weights[name] = zone.kriging.weights()

    def rock(self, ensemble: Ensemble, by_height: Container[str]) -> dict[str, Rock]:
        """By zone or segment."""
        sums = (
            PartSum(zone.mapped, part, _geometries(part, ensemble), slices)
            for zone in self.zones.values()
            for part in zone.mapped.parts
            for slices in [SLICES if part in by_height else 1]
        )
        return rock_of(sums, self.threads)

    def warnings(self) -> list[str]:
        """Those that the sums give. The rest are in the study's record."""
        return self._doubts + [
            f"Zone {part}: {doubt}"
            for zone in self.zones.values()
            for part in zone.mapped.summed
            for doubt in closure_doubts(zone.mapped, part)
        ]


def load_maps(
    loaded: LoadedStudy, tables: dict[str, pd.DataFrame], skip_unreadable: bool = False
) -> FieldMaps:
    """`tables` are the logs that have been read already."""
    names = [name for name, zone in loaded.study.zones.items() if zone.top_surface]
    if not names:
        return FieldMaps()
    with under(loaded.source):
        reader = MapReader(loaded)
        files = [reader.zone(name) for name in names]
        table = map_wells.table_picks(loaded, reader)
        paths = dict(_paths(loaded, reader, names, table, tables, skip_unreadable))
        maps = FieldMaps(reader.xy_unit, reader.xy_size)
        for zones in stacks(files):
            maps.zones |= Stack(loaded, reader, paths, zones).tied(table)
    loaded.record.warnings += reader.unit_doubts()
    return maps


def _paths(
    loaded: LoadedStudy,
    reader: MapReader,
    zones: list[str],
    picks: pd.DataFrame,
    tables: dict[str, pd.DataFrame],
    skip_unreadable: bool,
) -> Iterator[tuple[str, WellPath]]:
    settings, unplaced = loaded.study.settings(), []
    for name, task in sorted(loaded.wells.items()):
        own, needed = picks[picks["well"] == name], bool(set(zones) & set(task.zone_names))
        try:
            if not needed and not own[["x", "y", "tvdss"]].isna().any(axis=None):
                continue
            log = tables[name] if name in tables else task.read(settings)
        except InputError:
            if skip_unreadable:
                continue
            raise
        if path := map_wells.well_path(loaded, reader, name, log, own):
            yield name, path
        elif needed:
            unplaced.append(name)
    if unplaced:
        raise InputError(
            f"wells: nothing places {listing(unplaced)} on the maps. Give each its head as "
            "location = [x, y], or a survey with eastings and northings."
        )


def _geometries(part: str, ensemble: Ensemble) -> Geometries:
    settings = ensemble.settings

    def metres(key: str, absent: float) -> Floats:
        drawn = ensemble.zone_input(part, key)
        return (
            np.full(ensemble.size, absent) if drawn is None else drawn * settings.unit.length.size
        )

    draw = np.concatenate([np.arange(case.size) for case in ensemble.cases])
    return Geometries(
        contact=metres("contact", 0.0),
        upper_contact=metres("upper_contact", NO_CONTACT),
        thickness=metres("thickness", 0.0),
        depth_draw=np.where(ensemble.active("depth"), draw, -1),
        thickness_draw=np.where(ensemble.active("thickness"), draw, -1),
        draws=settings.draws,
        seed=settings.seed,
    )
