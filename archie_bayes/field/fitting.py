"""The field's contacts, and its N/G, porosity and Sw, from the wells and the geometry."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.field.height import Height
from archie_bayes.field.height_checks import height_notices
from archie_bayes.field.height_fitting import HeightFitting, read_columns
from archie_bayes.field.pressures import Pressures
from archie_bayes.field.properties import Properties, properties_in
from archie_bayes.field.reported_function import reported_function
from archie_bayes.field.rock import FieldRock
from archie_bayes.field.well_rock import WellRock
from archie_bayes.field.zone_checks import notices_below_contact, require_wells, zone_notices
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.inference.capillary.fitting import fit_section
from archie_bayes.inference.pressures.fitted import PressureFit
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.swept import OriginalSw
from archie_bayes.settings.assumptions import Settings, whole_column
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import Wells

W = TypeVar("W", bound=Wells)
GEOMETRIES = ("top_surface", "area_depth", "area", "grv")


@dataclass(frozen=True, eq=False, repr=False)
class FittedField:
    """`ensemble` holds the posteriors of the free-water levels."""

    ensemble: Ensemble
    geometry: BuiltGeometry
    """Without the closures that only dry wells reach."""
    parts: dict[str, Properties]
    """By zone or segment, for those with a volume. One with a gas-oil contact is also there as
    each of its `volume_parts`."""
    heights: dict[str, Height]
    """By zone or segment, for those with a shape or a free-water level."""
    rocks: dict[str, FieldRock]
    """By zone with a volume. Zones with one kind of geometry share one."""
    rock_classes: dict[str, pd.DataFrame]
    """By zone or segment with a shape, the rock in which its function holds its volume."""
    capillary: CapillaryFit | None
    pressures: dict[str, PressureFit]
    diagnostics: list[Diagnostic]
    """The check of each fit that this step made."""
    record: Record
    doubts: list[Notice]

    @property
    def cells(self) -> dict[str, Cells]:
        return {part: each.cells for part, each in self.parts.items()}

    @property
    def warnings(self) -> list[str]:
        return [each.message for each in self.doubts]


def fit_field(
    loaded: LoadedStudy, wells: W, geometry: BuiltGeometry, threads: int | None = None
) -> tuple[FittedField, W]:
    """Also returns the wells under the fitted contacts."""
    loaded, settings = loaded.for_step(), loaded.study.settings()
    pressures = Pressures.of(loaded, wells.ensemble.with_settings(settings), wells, geometry)
    stated = pressures.ensemble
    columns = read_columns(stated, wells, geometry)
    dry = {part: column.dry for part, column in columns.items()}
    capillary = _capillary(loaded) if columns else None
    outside = geometry.without_dry_closures(stated, dry).outside
    fits = HeightFitting(stated, wells, columns, outside, capillary, pressures)
    try:
        fits.run()
    except InputError as error:
        raise InputError(f"{loaded.source}: {error}") from None
    ensemble, heights = pressures.with_joint_contacts(fits.ensemble), fits.heights
    geometry = geometry.without_dry_closures(ensemble, dry)
    wells = wells.under(ensemble, _original_sw(ensemble, heights))

    # A zone with `area` is a metre thick here, until the rock model gives its thickness.
    cells = geometry.cells(ensemble, dict.fromkeys(settings.zones, np.ones(ensemble.size)), threads)
    rocks, parts, reported, rock_classes, of_zones = {}, {}, dict(heights), {}, []
    for zones in _by_geometry(settings):
        require_wells(observed := WellRock(wells, zones, heights))
        rocks |= dict.fromkeys(zones, rock := FieldRock.fit(observed, geometry, cells))
        for drawn in rock.realisations(list(rock.layout.regions.values()), ensemble.size):
            part = drawn.region.part
            if observed.by_column:
                cells[part] = replace(cells[part], grv=cells[part].grv * drawn.drawn("thickness"))
            parts |= properties_in(
                drawn, {k: v for k, v in cells.items() if whole_column(k) == part}
            )
            if observed.layered:
                reported[part], rock_classes[part] = reported_function(drawn, parts[part])
            else:
                of_zones += notices_below_contact(drawn, cells[part])
        of_zones += [notice for zone in zones for notice in zone_notices(rock, zone, cells)]
    heights = reported

    doubts = [*pressures.notices, *fits.notices, *geometry.doubts(ensemble, cells)]
    doubts += [
        each for own in heights.values() for each in height_notices(ensemble, own, capillary)
    ]
    doubts += of_zones
    used = (k for k in heights if settings.zone(k).shape or settings.zone(k).free_water_level)
    fitted = capillary, *pressures.fits.values(), fits
    field = FittedField(
        ensemble=ensemble,
        geometry=geometry,
        parts={part: parts[part] for part in cells},
        heights={part: heights[part] for part in used},
        rocks=rocks,
        rock_classes=rock_classes,
        capillary=capillary,
        pressures=pressures.fits,
        diagnostics=[check for fit in fitted if fit for check in fit.diagnostics],
        record=loaded.record,
        doubts=list(dict.fromkeys(doubts)),
    )
    return field, wells


def _capillary(loaded: LoadedStudy) -> CapillaryFit | None:
    if not (section := loaded.study.saturation_height.capillary):
        return None
    fit = fit_section(section, loaded.record.folder, loaded.study.seed)
    loaded.record.add(fit.reading)
    loaded.record.notices += fit.notices
    return fit


def _original_sw(ensemble: Ensemble, heights: dict[str, Height]) -> dict[str, OriginalSw]:
    swept = [(each, each.blocks[each.blocks["swept"]]) for each in heights.values()]
    tables = [own.assign(sw=each.median_sw(ensemble, own)) for each, own in swept if len(own)]
    by_well = pd.concat(tables).sort_values("md").groupby("well") if tables else ()
    keys = ("md", "sw", "rock_type")
    return {well: OriginalSw(*(own[key].to_numpy() for key in keys)) for well, own in by_well}


def _by_geometry(settings: Settings) -> Iterator[list[str]]:
    for key in GEOMETRIES:
        if zones := sorted(
            k for k, zone in settings.zones.items() if getattr(zone, key) is not None
        ):
            yield zones
