"""The field's contacts, and its N/G, porosity and Sw, from the wells and the geometry."""

from dataclasses import dataclass
from typing import TypeVar

from archie_bayes.common.errors import InputError
from archie_bayes.field.corrections import cell_properties, mean_thickness, well_samples
from archie_bayes.field.heights import Height
from archie_bayes.field.properties import Properties
from archie_bayes.field.saturation_height import fit_heights
from archie_bayes.field.well_weights import WellKriging, kriging_of
from archie_bayes.field.zone_warnings import one_well_doubts, zone_doubts
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.inputs.record import Record
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import Wells

W = TypeVar("W", bound=Wells)


@dataclass(frozen=True, eq=False, repr=False)
class FittedField:
    """`ensemble` holds the posteriors of the free-water levels."""

    ensemble: Ensemble
    geometry: BuiltGeometry
    """Without the closures that only dry wells reach."""
    parts: dict[str, Properties]
    """By zone or segment, for those with a volume."""
    heights: dict[str, Height]
    capillary: CapillaryFit | None
    kriging: dict[str, WellKriging]
    """By mapped zone."""
    well_counts: dict[str, int]
    """By zone with a volume, the wells above its contact."""
    record: Record
    warnings: list[str]

    @property
    def cells(self) -> dict[str, Cells]:
        return {part: each.cells for part, each in self.parts.items()}


def fit_field(
    loaded: LoadedStudy, wells: W, geometry: BuiltGeometry, threads: int | None = None
) -> tuple[FittedField, W]:
    """Also returns the wells under the fitted contacts."""
    loaded, settings = loaded.for_step(), loaded.study.settings()
    fits = fit_heights(loaded, wells.ensemble.with_settings(settings), wells, geometry)
    ensemble = fits.ensemble
    geometry = geometry.without_dry_closures(ensemble, fits.dry)
    kriging = dict(kriging_of(geometry, ensemble))
    wells = wells.under(ensemble)
    samples = well_samples(wells, kriging, geometry.outside)

    heights: dict[str, Height] = {}
    for part in (part for part in fits.fits if not settings.zone(part).has_volume):
        heights |= fits.of_parts(ensemble, [part], None)
    sampling, thickness = {}, {}
    for zone, sample in samples.items():
        if not (sample.wells or sample.below_contact):
            raise InputError(f"zones.{zone}: no usable well has logs in this zone. Check its tops.")
        heights |= (own := fits.of_parts(ensemble, settings.parts(zone), sample.levels))
        ratios = {w: r for each in own.values() for w, r in each.logged_over_expected.items()}
        sampling[zone] = sample.sampling_factor(ratios if own else None)
        thickness[zone] = mean_thickness(sample) * sampling[zone]

    cells = geometry.cells(ensemble, fits.fits, thickness, threads)
    parts, warnings = {}, list(geometry.doubts(ensemble, cells))
    for zone, sample in samples.items():
        names = settings.parts(zone)
        for part in names:
            parts[part] = cell_properties(
                sample, cells[part], heights.get(part), sampling[zone], warnings
            )
        warnings += [w for part in names if part in heights for w in heights[part].warnings]
        warnings += zone_doubts(sample, cells[names[0]])
    loaded.record.warnings += fits.warnings
    field = FittedField(
        ensemble=ensemble,
        geometry=geometry,
        parts=parts,
        heights=heights,
        capillary=fits.capillary,
        kriging=kriging,
        well_counts={zone: len(sample.wells) for zone, sample in samples.items()},
        record=loaded.record,
        warnings=list(dict.fromkeys([*warnings, *one_well_doubts(samples)])),
    )
    return field, wells
