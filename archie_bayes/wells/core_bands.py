"""The curves that routine core adds: bands for the rock's porosity, and for a plug."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Z90
from archie_bayes.wells.core_misfit import plug_band, predicted, roughness
from archie_bayes.wells.curves import Well
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.permeability import PermeabilityFit
from archie_bayes.wells.porosity_and_shale import PorosityModel
from archie_bayes.wells.zone_samples import WellLogs

LEVELS = ("q10", "q50", "q90")
READ_DRAWS, READ_ROWS = 1000, 500
MOST_PERMEABILITY = 1e5


def with_core_bands(log_model: LogModel, source: WellLogs, curves: pd.DataFrame) -> pd.DataFrame:
    """Add the calibration's bands to a well's curves, which are in the study's units."""
    if not (calibrated := log_model.calibrated):
        return curves
    ensemble, well, depth = log_model.ensemble, source.well, source.table["depth"].to_numpy()
    rows = nearest_rows(depth, curves["depth"].to_numpy() * log_model.settings.unit.length.size)
    settings, prior = log_model.settings, ensemble.prior()

    def uncalibrated(well: Well) -> PorosityModel:
        return PorosityModel.of(prior, well, calibrated.best_method(settings, well))

    logged = source.read(uncalibrated)["porosity"]
    rough = roughness(depth, logged)[rows]
    bands = {"porosity": porosity_band(log_model, source, rows)}
    for zone, at in curves.groupby("zone").indices.items():
        if fit := calibrated.fit_for(ensemble, source.in_zone(str(zone)).well):
            offset, sd = fit.plug_offsets.get(well.name, fit.plug_offsets[""])
            at_stress = fit.scatter.band(logged[rows[at]] + offset, sd, rough[at])
            band = bands.setdefault("plug_porosity", np.full((3, len(rows)), np.nan))
            band[:, at] = np.clip(at_stress / fit.priors.usual_stress, 0, 1)
    if calibrated.permeability:
        body = {zone: log_model.settings.same_rock(zone)[0] for zone in set(curves["zone"])}
        types = np.array([*log_model.settings.rock_types, None])[source.types[rows]]
        trends = map(calibrated.permeability.terms.group, curves["zone"].map(body), types)
        rock = curves.assign(zone=list(trends))
        if "total_porosity" in rock:  # The sand between laminae is clean.
            rock["vsh"] *= rock["total_porosity"].isna()
        bands["permeability"] = _permeability(calibrated.permeability, well.name, rock, rough)
    rock_sw = curves[[f"sw_{level}" for level in LEVELS]].to_numpy().T
    bands["plug_sw"] = plug_band(rock_sw, calibrated.sw_error)
    added = {
        f"{name}_{level}": values.round(6)
        for name, band in bands.items()
        for level, values in zip(LEVELS, band, strict=True)
        if level != "q50" or not name.startswith("plug")
    }
    return curves.assign(**added)


def nearest_rows(depth: Floats, at: Floats) -> Indices:
    """Return the row of the log that lies nearest to each depth in `at`."""
    return np.searchsorted((depth[1:] + depth[:-1]) / 2, at)


def porosity_band(log_model: LogModel, source: WellLogs, rows: Indices) -> Floats:
    """Return the band of the rock's porosity at the log's resolution, by (percentile, row)."""
    columns, sd = slice(0, min(log_model.settings.draws, READ_DRAWS)), np.empty(len(rows))
    for zone, inside in pd.Series(rows).groupby(source.zone_by_row[rows]).indices.items():
        in_zone = source.in_zone(str(zone))
        noise = np.median(in_zone.rock.terms["porosity_noise"])
        for at in np.array_split(inside, 1 + len(inside) // READ_ROWS):
            logs = {name: log.to_numpy()[rows[at], None] for name, log in in_zone.logs.items()}
            sd[at] = np.hypot(in_zone.rock.read(logs, columns)["porosity"].std(axis=1), noise)
    reach = Z90 * sd * np.array([[-1], [0], [1]])
    return np.asarray(np.clip(source.read()["porosity"][rows] + reach, 0, 1))


def _permeability(fit: PermeabilityFit, well: str, curves: pd.DataFrame, rough: Floats) -> Floats:
    rock = fit.terms.centred(curves["porosity"].to_numpy(), curves["vsh"].to_numpy())
    band = np.full((3, len(curves)), np.nan)
    for zone, rows in curves.groupby("zone").indices.items():
        drawn = fit.draws @ fit.terms.weights(str(zone), well).T
        trend, sd = predicted(rock[rows], drawn.mean(axis=0), np.cov(drawn.T))
        sd = np.hypot(sd, fit.well_sd * (well not in fit.terms.wells))
        size = float(np.median(fit.scatter[str(zone)]))
        band[:, rows] = fit.about_log.band(trend, sd, rough[rows], size)
    return np.minimum(np.exp(band), MOST_PERMEABILITY)
