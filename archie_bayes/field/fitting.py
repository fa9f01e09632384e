"""Fit the field's contacts, N/G, porosity and Sw to the wells and the geometry."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.contacts.capillary_fit import CapillaryFit, fit_section
from archie_bayes.contacts.fluids import read_columns
from archie_bayes.contacts.height_checks import height_notices
from archie_bayes.contacts.height_fitting import HeightFitting
from archie_bayes.contacts.height_function import Height
from archie_bayes.contacts.height_model import saturation_model
from archie_bayes.contacts.pressure_contacts import Pressures
from archie_bayes.contacts.pressure_fit import PressureFit
from archie_bayes.field.cell_properties import Properties, properties_in, reported_function
from archie_bayes.field.checks import notices_below_contact, require_wells, zone_notices
from archie_bayes.field.field_rock import FieldRock
from archie_bayes.field.report import plot_layers
from archie_bayes.field.rock_model import rock_model
from archie_bayes.field.sites import pads_on_maps
from archie_bayes.field.well_rock import WellRock
from archie_bayes.geometry.building import Geometry
from archie_bayes.geometry.cells import Cells
from archie_bayes.geometry.checks import contact_notices, dry_closure_notices
from archie_bayes.study.assumptions import Settings, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.wells.evaluation import Logs
from archie_bayes.wells.intervals import OriginalSw
from archie_bayes.wells.outcome import Wells

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.figure import Figure


GEOMETRIES = ("top_surface", "area_depth", "area", "grv")


@dataclass(frozen=True, eq=False, repr=False)
class Field(StepOutcome):
    """The rock between the wells, Sw against height, and the contacts. `fit_field` makes it.

    Attributes
    ----------
    logs : Logs
        The wells under the fitted free-water levels.
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> study = ab.read_study(ab.one_well_study())
    >>> logs = ab.evaluate_logs(study, ab.fit_laws(study))
    >>> field = ab.fit_field(study, logs, ab.build_geometry(study))
    >>> round(float(field.layers("Sand")["sw"].mean()), 2)
    0.25
    """

    caption = "Medians by zone, between the contacts"
    public = ("layers", "logs", "pymc_model")
    logs: Logs
    ensemble: Ensemble
    geometry: Geometry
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
    fit_notices: list[Notice]

    @property
    def cells(self) -> dict[str, Cells]:
        """The GRV of each compartment's cells."""
        return {compartment: rock.cells for compartment, rock in self.parts.items()}

    @property
    def warnings(self) -> list[str]:
        """The messages of the fits' notices."""
        return [notice.message for notice in self.fit_notices]

    def layers(self, zone: str | None = None) -> xr.Dataset:
        """Return the N/G, porosity and Sw of a zone or segment, along `draw` and `layer`."""
        return self._averages(chosen(zone, self.parts, "zone"), "slice")

    def table(self) -> pd.DataFrame:
        """Return the medians of each zone's or segment's N/G, porosity and Sw."""
        averages = {name: self._averages(name, ["layer", "slice"]) for name in self.parts}
        return pd.DataFrame({k: draws.to_pandas().median() for k, draws in averages.items()}).T

    def plot(self, zone: str | None = None) -> "Figure":
        """Plot N/G, porosity and Sw by layer, with their 80% bands."""
        zone = chosen(zone, self.parts, "zone with a volume")
        return plot_layers(self.layers(zone), zone)

    def pymc_model(self, of: Literal["rock", "saturation"], zone: str | None = None) -> "pm.Model":
        """Build the PyMC model that was fitted, which other zones may share.

        Parameters
        ----------
        of : {"rock", "saturation"}
            The rock between the wells, or Sw against height with the free-water level.
        zone : str, optional
            By default, the first.

        Returns
        -------
        pymc.Model
            Its depths are in metres.
        """
        if chosen(of, ("rock", "saturation"), "model of") == "rock":
            rock = self.rocks[chosen(zone, self.rocks, "zone with a volume")]
            return rock_model(rock.model, rock.layout.blocks)
        compartment = chosen(zone, self.heights, "height function for")
        return saturation_model(self.heights[compartment].readings)

    def _averages(self, compartment: str, over: str | list[str]) -> xr.Dataset:
        dims, volumes = ("draw", "layer", "slice"), self.parts[compartment].volumes()
        grv, net, pore, hydrocarbon = (
            xr.DataArray(volume[self.ensemble.study], dims=dims)
            .assign_coords(layer=np.arange(volume.shape[1]) + 1)
            .sum(over)
            for volume in volumes
        )
        shares = {"net_to_gross": net / grv, "porosity": pore / net, "sw": 1 - hydrocarbon / pore}
        return xr.Dataset(shares)

    def _notices(self) -> Iterable[Notice]:
        return [*self.record.notices, *self.fit_notices]


def fit_field(loaded: Study, wells: Wells, geometry: Geometry, threads: int | None = None) -> Field:
    """Fit the contacts, the height functions and the rock model, and fill every cell."""
    loaded, settings = loaded.for_step(), loaded.study.settings()
    pressures = Pressures.of(loaded, wells.ensemble.with_settings(settings), wells, geometry)
    stated = pressures.ensemble
    columns = read_columns(stated, wells, geometry)
    dry = {compartment: column.dry for compartment, column in columns.items()}
    capillary = _capillary(loaded) if columns else None
    outside = geometry.without_dry_closures(stated, dry).outside
    pads = pads_on_maps(settings, geometry)
    fits = HeightFitting(stated, wells, columns, outside, capillary, pressures, pads)
    try:
        fits.run()
    except InputError as error:
        raise InputError(f"{loaded.source}: {error}") from None
    ensemble, heights = pressures.with_joint_contacts(fits.ensemble), fits.heights
    geometry = geometry.without_dry_closures(ensemble, dry)
    wells = wells.under(ensemble, _original_sw(ensemble, heights))

    # A zone with `area` is a metre thick here, until the rock model gives its thickness.
    cells = geometry.cells(ensemble, dict.fromkeys(settings.zones, np.ones(ensemble.size)), threads)
    rocks, parts, zone_checks = dict[str, FieldRock](), dict[str, Properties](), list[Notice]()
    reported, rock_classes = dict(heights), {}
    fitted = filter(None, [capillary, *pressures.fits.values(), fits])
    diagnostics = [check for fit in fitted for check in fit.diagnostics]
    for zones in _by_geometry(settings):
        require_wells(observed := WellRock(wells, zones, heights))
        rocks |= dict.fromkeys(zones, rock := FieldRock.fit(observed, geometry, cells))
        diagnostics.append(Diagnostic(f"Rock between wells in {some(zones)}", EXACT))
        for drawn in rock.realisations(list(rock.layout.regions.values()), ensemble.size):
            name = drawn.region.part
            if observed.by_column:
                cells[name] = replace(cells[name], grv=cells[name].grv * drawn.drawn("thickness"))
            with_legs = {k: v for k, v in cells.items() if whole_column(k) == name}
            parts |= properties_in(drawn, with_legs)
            if observed.layered:
                reported[name], rock_classes[name] = reported_function(drawn, parts[name])
            else:
                zone_checks += notices_below_contact(drawn, cells[name])
        zone_checks += [notice for zone in zones for notice in zone_notices(rock, zone, cells)]

    notices = [*pressures.notices, *fits.notices, *dry_closure_notices(geometry.outside)]
    notices += contact_notices(ensemble, geometry.maps, cells)
    for height in reported.values():
        notices += height_notices(ensemble, height, capillary)
    used = (k for k in reported if settings.zone(k).shape or settings.zone(k).free_water_level)
    return Field(
        keys=loaded.keys,
        logs=cast(Logs, wells),  # Only `volumetrics` gives other wells, and it returns no Field.
        ensemble=ensemble,
        geometry=geometry,
        parts={compartment: parts[compartment] for compartment in cells},
        heights={compartment: reported[compartment] for compartment in used},
        rocks=rocks,
        rock_classes=rock_classes,
        capillary=capillary,
        pressures=pressures.fits,
        diagnostics=diagnostics,
        record=loaded.record,
        fit_notices=list(dict.fromkeys(notices + zone_checks)),
    )


def _capillary(loaded: Study) -> CapillaryFit | None:
    if not (section := loaded.study.saturation_height.capillary):
        return None
    fit = fit_section(section, loaded.record.folder, loaded.study.seed)
    loaded.record.add(fit.reading)
    loaded.record.notices += fit.notices
    return fit


def _original_sw(ensemble: Ensemble, heights: dict[str, Height]) -> dict[str, OriginalSw]:
    tables = [
        swept.assign(sw=height.median_sw(ensemble, swept))
        for height in heights.values()
        if len(swept := height.blocks[height.blocks["swept"]])
    ]
    by_well = pd.concat(tables).sort_values("md").groupby("well") if tables else ()
    keys = ("md", "sw", "rock_type")
    return {well: OriginalSw(*(blocks[key].to_numpy() for key in keys)) for well, blocks in by_well}


def _by_geometry(settings: Settings) -> Iterator[list[str]]:
    """Yield the zones of each kind of geometry, which share one rock model."""
    for key in GEOMETRIES:
        if zones := [k for k, zone in settings.zones.items() if getattr(zone, key) is not None]:
            yield sorted(zones)
