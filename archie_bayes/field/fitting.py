"""Fit the field's contacts, N/G, porosity and Sw to the wells and geometry, and check each zone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, cast

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.common.statistics import share_of
from archie_bayes.contacts.capillary_fit import CapillaryFit, fit_section
from archie_bayes.contacts.fluids import Pressures
from archie_bayes.contacts.height_fitting import HeightFitting, height_notices, read_columns
from archie_bayes.contacts.height_function import Height
from archie_bayes.contacts.pressure_fit import PressureFit
from archie_bayes.field import pymc_models
from archie_bayes.field.cell_properties import Properties, properties_in, reported_function
from archie_bayes.field.report import plot_layers
from archie_bayes.field.simulation import DrawnRock, FieldRock
from archie_bayes.field.well_rock import COUNT, GROSS, PORE, PORE_IN_COLUMN, WATER, WellRock
from archie_bayes.geometry.building import Geometry
from archie_bayes.geometry.cells import Cells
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

NOTABLE_SHARE, NOTABLE_UNSEEN = 0.02, 0.2
NEARLY_EMPTY = 0.15
"""Of what a good well of the zone holds."""
MOST_THICKNESS_RATIO = 2.5
CREST = 0.5
"""The upper share of the height from the highest well's top down to the contact."""


def require_wells(rock: WellRock) -> None:
    """Refuse a zone whose wells tell nothing of its rock above the contact, or of its thickness."""
    for zone in rock.zones:
        if not any(zone in summary.zones for summary in rock.wells.summaries.values()):
            raise InputError(f"zones.{zone}: no usable well has logs in this zone. Check its tops.")
    for zone in rock.zones:
        heights = [
            rock.heights[compartment] for compartment in rock.settings.parts(zone) if rock.layered
        ]
        # A free-water level has a function even so: its prior's, or that of other zones.
        stated = heights and not any(rock.settings.zone(h.part).free_water_level for h in heights)
        tops = [
            well.zones[zone].top_tvdss
            for well in rock.wells.summaries.values()
            if zone in well.zones
        ]
        if not rock.logged(zone) or (
            stated and min(tops) >= max(np.median(h.level) for h in heights)
        ):
            raise _nothing_above_contact(zone)
        if {*rock.logged(zone)} <= {*rock.not_crossing[zone]}:
            raise InputError(
                f"zones.{zone}.area: no well crosses the zone, so nothing tells its thickness. The "
                f"hole is horizontal where the zone ends in {some(rock.logged(zone))}. Add a well "
                "that reaches the base, or give `grv`, which is the area times the thickness."
            )


def zone_notices(fitted: FieldRock, zone: str, cells: Mapping[str, Cells]) -> Iterator[Notice]:
    """Yield the notices on how well the zone's wells stand for its rock."""
    rock, errors = fitted.wells, fitted.wells.settings.errors
    if rock.layered:
        yield from _unseen_layer_notices(fitted, zone)
        yield from _missing_crest_notices(rock, zone, cells)
        yield from _thickness_notices(rock, zone)
    if short := rock.not_crossing[zone]:
        yield Notice(
            "zone_not_crossed",
            f"Zone {zone}: the hole is horizontal where the zone ends in {some(short)}, so it "
            "tells of the rock that it saw, and not of the thickness.",
            zone,
            "info",
        )
    yield from _empty_well_notices(rock, zone)
    if errors.well_sampling and errors.scale and len(rock.logged(zone)) == 1:
        yield Notice(
            "one_well",
            f"Zone {zone} has one well, so the scatter between wells is an assumption: "
            f"errors.{'column' if rock.by_column else 'quality'}_scatter.",
            zone,
            "info",
        )


def _unseen_layer_notices(rock: FieldRock, zone: str) -> Iterator[Notice]:
    layers, kriged = rock.wells.layers_of(zone), rock.fields.kriged.mean
    pore = np.sum(rock.layout.grv * kriged["net_to_gross"] * kriged["porosity"], axis=1)[layers]
    # A layer that is thinner than the log's step may have no block of its own.
    logged = rock.wells.means[PORE_IN_COLUMN].sum(axis=0) > rock.wells.means[PORE].max(axis=0) / 2
    unseen = ~(rock.model.properties["sw"].seen.any(axis=0) | logged)[layers]
    if (share := float(pore[unseen].sum() / max(pore.sum(), 1e-30))) > NOTABLE_UNSEEN:
        yield Notice(
            "layers_not_logged",
            f"Zone {zone}: {share:.0%} of the pore volume lies in layers that no well logged "
            "between the contacts. Their Sw is the height function's alone. Capillary plugs of "
            "that rock would check it.",
            zone,
            volume_share=share,
        )


def notices_below_contact(drawn: DrawnRock, cells: Cells) -> Iterator[Notice]:
    """Yield the notices on a zone with no shape whose wells lie below its contact, or far above."""
    rock, study, zone = drawn.rock.wells, drawn.rock.ensemble.study, drawn.region.part
    below = [w for w, _, _ in rock.body_extents(zone) if w not in rock.logged(zone)]
    if below and rock.by_column:
        yield Notice(
            "well_below_contact",
            f"Zone {zone}: the mean column leaves out {some(below)}, wholly below the contact. "
            "`area` must then be the area above the contact.",
            zone,
        )
    unseen = (drawn.at_wells.gross[:, 0] <= 0) & (cells.total > 0)
    if (share := 0.0 if rock.by_column else float(unseen[study].mean())) > 0.5:
        raise _nothing_above_contact(zone)
    if share:
        yield Notice(
            "well_below_contact",
            f"Zone {zone}: no well lies above the contact in {100 * share:.2g}% of the "
            "realisations. Those take their rock properties from the others. Check the contact.",
            zone,
            volume_share=share,
        )
    if not below:
        yield from _crestal_well_notices(rock, zone)


def _empty_well_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    if rock.layered and rock.settings.zone(zone).free_water_level:
        return
    layers = rock.layers_of(zone)
    weight, held = (
        rock.means[COUNT if rock.by_column else GROSS],
        rock.means[PORE] - rock.means[WATER],
    )
    if rock.layered:
        column = rock.blocks["in_column"]
        weight = weight * share_of(rock.by_layer(column), rock.by_layer(1.0))
        held = rock.by_layer(column * (1 - rock.blocks["sw"]))
    weight, held = (sums[:, layers].sum(axis=1) for sums in (weight, held))
    if not (counted := weight > 0).any():
        return
    value = share_of(held, weight)
    empty = counted & (value < NEARLY_EMPTY * np.quantile(value[counted], 0.75, method="higher"))
    if not empty.any():
        return
    lowered = float(1 - held.sum() / weight.sum() / (held[~empty].sum() / weight[~empty].sum()))
    if lowered > NOTABLE_SHARE:
        yield Notice(
            "empty_well",
            f"Zone {zone}: there is almost no hydrocarbon in "
            f"{some(np.array(rock.names)[empty].tolist())}, which lowers the wells' mean by "
            f"{lowered:.0%}. That is right only if the zone's "
            f"{'area' if rock.by_column else 'rock volume'} takes in such rock. If it does not, "
            "take the zone out of such wells, or give a `contact` above them.",
            zone,
            volume_share=lowered,
        )


def _crestal_well_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    ensemble, unit = rock.wells.ensemble, rock.settings.unit.length
    if (drawn := ensemble.zone_input(zone, "contact")) is None:
        return
    tops, gross = np.transpose([extent for _, *extent in rock.body_extents(zone)])
    contact = float(np.median(drawn[ensemble.study])) * unit.size
    # Thin rock high above its contact has little of its volume near the water.
    if np.ptp(tops) / CREST < contact - tops.min() < 5 * gross.mean():
        yield Notice(
            "crestal_wells",
            f"Zone {zone}: `{'area' if rock.by_column else 'grv'}` is multiplied by crestal wells: "
            f"all enter {(contact - tops.max()) / unit.size:.0f} {unit.label} or more above the "
            "contact. On a dome most rock lies lower, and in the upper layers, so the volume may "
            "be far off. Give area_depth or a map.",
            zone,
        )


def _missing_crest_notices(
    rock: WellRock, zone: str, cells: Mapping[str, Cells]
) -> Iterator[Notice]:
    table, unit = rock.settings.zone(zone).area_depth, rock.settings.unit
    if table is None:
        return
    first, second = np.sqrt(table.area[:2])
    if 0 < first < second:
        height = first / (second - first) * (table.depth[1] - table.depth[0])
        attic = table.area[0] * height / 3 * unit.area.size * unit.length.size
        grv = float(np.median(cells[zone].total[rock.wells.ensemble.study]))
        if attic > NOTABLE_SHARE * grv:
            yield Notice(
                "crest_missing",
                f"Zone {zone}: area_depth starts at {table.area[0]:g} {unit.area.label}, so any "
                f"rock above {table.depth[0]:g} {unit.length.label} is left out. Add the crest, "
                "with area 0.",
                zone,
                volume_share=min(float(attic / max(grv, 1e-30)), 1.0),
            )


def _thickness_notices(rock: WellRock, zone: str) -> Iterator[Notice]:
    thickness, unit = rock.settings.zone_input(zone, "thickness"), rock.settings.unit.length
    if not (thickness and (stated := thickness[1].median)):
        return
    logged = np.mean([gross for *_, gross in rock.body_extents(zone)]) / unit.size
    if max(stated / logged, logged / stated) > MOST_THICKNESS_RATIO:
        yield Notice(
            "thickness_contradicted",
            f"Zone {zone}: `thickness` is {stated:.3g} {unit.label}, but the wells average "
            f"{logged:.3g}. Check its unit, and their tops.",
            zone,
        )


def _nothing_above_contact(zone: str) -> InputError:
    return InputError(
        f"zones.{zone}.contact: no well has logged rock above it, so nothing tells what that rock "
        "holds. Check the contact (vertical, positive below sea level) and each well's datum."
    )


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
        averages = {
            compartment: self._averages(compartment, ["layer", "slice"])
            for compartment in self.parts
        }
        return pd.DataFrame(
            {compartment: draws.to_pandas().median() for compartment, draws in averages.items()}
        ).T

    def plot(self, zone: str | None = None) -> "Figure":
        """Plot N/G, porosity and Sw by layer, with their 80% bands."""
        zone = chosen(zone, self.parts, "zone with a volume")
        return plot_layers(self.layers(zone), zone)

    def pymc_model(self, of: Literal["rock", "saturation"], zone: str | None = None) -> "pm.Model":
        """The model that was fitted, which other zones may share.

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
            return pymc_models.rock_model(rock.model, rock.layout.blocks)
        compartment = chosen(zone, self.heights, "height function for")
        return pymc_models.saturation_model(self.heights[compartment].readings)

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
    rocks, parts, zone_checks = dict[str, FieldRock](), dict[str, Properties](), list[Notice]()
    reported, rock_classes = dict(heights), {}
    for zones in _by_geometry(settings):
        require_wells(observed := WellRock(wells, zones, heights))
        rocks |= dict.fromkeys(zones, rock := FieldRock.fit(observed, geometry, cells))
        for drawn in rock.realisations(list(rock.layout.regions.values()), ensemble.size):
            compartment = drawn.region.part
            if observed.by_column:
                cells[compartment] = replace(
                    cells[compartment], grv=cells[compartment].grv * drawn.drawn("thickness")
                )
            parts |= properties_in(
                drawn, {k: v for k, v in cells.items() if whole_column(k) == compartment}
            )
            if observed.layered:
                reported[compartment], rock_classes[compartment] = reported_function(
                    drawn, parts[compartment]
                )
            else:
                zone_checks += notices_below_contact(drawn, cells[compartment])
        zone_checks += [notice for zone in zones for notice in zone_notices(rock, zone, cells)]
    heights = reported

    notices = [*pressures.notices, *fits.notices, *geometry.contact_notices(ensemble, cells)]
    for height in heights.values():
        notices += height_notices(ensemble, height, capillary)
    notices += zone_checks
    used = (k for k in heights if settings.zone(k).shape or settings.zone(k).free_water_level)
    groups = (some(zones) for zones in _by_geometry(settings))
    exact = [Diagnostic(f"Rock between wells in {zones}", EXACT) for zones in groups]
    fitted = capillary, *pressures.fits.values(), fits
    return Field(
        keys=loaded.keys,
        logs=cast(Logs, wells),  # Only `volumetrics` gives other wells, and it returns no Field.
        ensemble=ensemble,
        geometry=geometry,
        parts={compartment: parts[compartment] for compartment in cells},
        heights={compartment: heights[compartment] for compartment in used},
        rocks=rocks,
        rock_classes=rock_classes,
        capillary=capillary,
        pressures=pressures.fits,
        diagnostics=[*(check for fit in fitted if fit for check in fit.diagnostics), *exact],
        record=loaded.record,
        fit_notices=list(dict.fromkeys(notices)),
    )


def _capillary(loaded: Study) -> CapillaryFit | None:
    if not (section := loaded.study.saturation_height.capillary):
        return None
    fit = fit_section(section, loaded.record.folder, loaded.study.seed)
    loaded.record.add(fit.reading)
    loaded.record.notices += fit.notices
    return fit


def _original_sw(ensemble: Ensemble, heights: dict[str, Height]) -> dict[str, OriginalSw]:
    swept = [(height, height.blocks[height.blocks["swept"]]) for height in heights.values()]
    tables = [
        blocks.assign(sw=height.median_sw(ensemble, blocks))
        for height, blocks in swept
        if len(blocks)
    ]
    by_well = pd.concat(tables).sort_values("md").groupby("well") if tables else ()
    keys = ("md", "sw", "rock_type")
    return {well: OriginalSw(*(blocks[key].to_numpy() for key in keys)) for well, blocks in by_well}


def _by_geometry(settings: Settings) -> Iterator[list[str]]:
    for key in GEOMETRIES:
        if zones := sorted(
            k for k, zone in settings.zones.items() if getattr(zone, key) is not None
        ):
            yield zones
