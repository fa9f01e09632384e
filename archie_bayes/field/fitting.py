"""The field's contacts, and its N/G, porosity and Sw, from the wells and the geometry."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import share_of
from archie_bayes.field.cell_saturation import hydrocarbon_saturation, mean_log_shift, swept_error
from archie_bayes.field.height import Height
from archie_bayes.field.height_checks import height_notices
from archie_bayes.field.height_fitting import HeightFitting, read_columns
from archie_bayes.field.pressures import Pressures
from archie_bayes.field.properties import Properties, TypeWeights
from archie_bayes.field.rock import DrawnRock, FieldRock
from archie_bayes.field.rock_types import TypeMix
from archie_bayes.field.well_rock import PROPERTIES, WellRock
from archie_bayes.field.zone_checks import require_wells, zone_notices
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.inference.capillary.fitted import CapillaryFit
from archie_bayes.inference.capillary.fitting import fit_section
from archie_bayes.inference.pressures.fitted import PressureFit
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.inputs.record import Record
from archie_bayes.propagation.rock_types import NO_TYPE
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
    capillary: CapillaryFit | None
    pressures: dict[str, PressureFit]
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

    drawn: dict[str, DrawnRock] = {}
    for zones in _by_geometry(settings):
        require_wells(observed := WellRock(wells, zones, heights))
        group = FieldRock.fit(observed, geometry).realisations()
        drawn |= dict.fromkeys(group.rock.layout.parts, group)
    thickness = {
        part: own.drawn["thickness"][:, own.rock.layout.rows_of(part).start]
        for part, own in drawn.items()
        if own.rock.wells.by_column
    }
    for part, own in drawn.items():
        if own.rock.wells.layered:
            heights[part] = heights[part].with_log_shift(mean_log_shift(own, part))
    cells = geometry.cells(ensemble, thickness, threads)
    parts = {part: _properties(drawn[part], part, cells[part], heights.get(part)) for part in drawn}
    parts = {part: replace(parts[whole_column(part)], cells=own) for part, own in cells.items()}

    doubts = [*pressures.notices, *fits.notices, *geometry.doubts(ensemble, cells)]
    doubts += [
        each for own in heights.values() for each in height_notices(ensemble, own, capillary)
    ]
    zone_rocks = {own.rock.layout.parts[part]: own for part, own in drawn.items()}
    doubts += [each for zone, own in zone_rocks.items() for each in zone_notices(own, zone, cells)]
    used = (k for k in heights if settings.zone(k).shape or settings.zone(k).free_water_level)
    field = FittedField(
        ensemble=ensemble,
        geometry=geometry,
        parts=parts,
        heights={part: heights[part] for part in used},
        rocks={zone: own.rock for zone, own in zone_rocks.items()},
        capillary=capillary,
        pressures=pressures.fits,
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


def _properties(rock: DrawnRock, part: str, cells: Cells, height: Height | None) -> Properties:
    rows = rock.rock.layout.rows_of(part)
    net_to_gross, porosity, sw = (
        rock.drawn[name][:, rows, None] for name in ("net_to_gross", "porosity", "sw")
    )
    mix, study = TypeMix.of(rock, part), rock.rock.wells.wells.ensemble.study
    filled: np.ndarray
    by_type: dict[int, np.ndarray]
    if rock.rock.wells.layered:
        assert height
        filled, by_type = np.zeros(cells.grv.shape, np.float32), {}
        for k, own in hydrocarbon_saturation(rock, height, cells, mix):
            filled += mix.types[k].share[..., None] * own
            by_type[k] = own[study].copy()
        # To first order, since the function was not evaluated at the expected rock.
        usual = share_of(np.sum(cells.grv * (1 - filled), axis=2), np.sum(cells.grv, axis=2))
        expected = 1 - np.minimum(usual / rock.change("sw", part), 1)
        changes = share_of(1 - usual, expected)
    else:
        filled = np.clip(1 - sw - swept_error(rock.rock, part, height)[:, None, None], 0, 1)
        changes = share_of(filled[..., 0], 1 - rock.expected["sw"][:, rows])
        by_type = {k: 1 - own.sw[study, None, None] for k, own in mix.types.items()}
    for name in rock.drawn.keys() & set(PROPERTIES) - {"sw"}:
        changes = changes * rock.change(name, part)
    held = np.sum(cells.grv * net_to_gross * porosity * filled, axis=2)
    sampling = share_of(held.sum(axis=1), share_of(held, changes).sum(axis=1))
    bulk = {k: own.share[study] / own.porosity[study, None] for k, own in mix.types.items()}
    types = {}
    for k in sorted(mix.types.keys() - {NO_TYPE}):
        net, pore = bulk[k] / sum(bulk.values()), mix.types[k].share[study, :, None]
        types[k] = TypeWeights(net[..., None], pore, (pore * by_type[k]).astype(np.float32))
    return Properties(
        cells, net_to_gross, np.minimum(porosity, 1), filled, sampling + (sampling == 0), types
    )
