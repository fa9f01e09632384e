"""The curves that routine core adds: bands for the rock's porosity, and for a plug."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Z90
from archie_bayes.wells.core_misfit import plug_band, predicted, roughness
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
    logged = PorosityModel.of(ensemble.prior(), well).read(source.logs)["porosity"].to_numpy()
    rough = roughness(depth, logged)[rows]

    noise = np.broadcast_to(calibrated.porosity_noise(ensemble, well), ensemble.size)
    bands = {"porosity": porosity_band(log_model, source, rows, float(np.median(noise)))}
    if fit := calibrated.fit_for(ensemble, well):
        offset, sd = fit.plug_offsets.get(well.name, fit.plug_offsets[""])
        at_stress = fit.scatter.band(logged[rows] + offset, sd, rough)
        bands["plug_porosity"] = np.clip(at_stress / fit.priors.usual_stress, 0, 1)
    if calibrated.permeability:
        body = {zone: log_model.settings.same_rock(zone)[0] for zone in set(curves["zone"])}
        types = np.array([*log_model.settings.rock_types, None])[source.types[rows]]
        trends = map(calibrated.permeability.terms.group, curves["zone"].map(body), types)
        rock = curves.assign(zone=list(trends))
        bands["permeability"] = _permeability(calibrated.permeability, well.name, rock, rough)
    rock_sw = curves[[f"sw_{level}" for level in LEVELS]].to_numpy().T
    bands["plug_sw"] = plug_band(rock_sw, calibrated.sw_error)
    return curves.assign(
        **{
            f"{name}_{level}": values.round(6)
            for name, band in bands.items()
            for level, values in zip(LEVELS, band, strict=True)
            if level != "q50" or not name.startswith("plug")
        }
    )


def nearest_rows(depth: Floats, at: Floats) -> Indices:
    """Return the row of the log that lies nearest to each depth in `at`."""
    return np.searchsorted((depth[1:] + depth[:-1]) / 2, at)


def porosity_band(log_model: LogModel, source: WellLogs, rows: Indices, noise: float) -> Floats:
    """Return the band of the rock's porosity at the log's resolution, by (percentile, row)."""
    columns, sd = slice(0, min(log_model.settings.draws, READ_DRAWS)), np.empty(len(rows))
    logs = {name: values.to_numpy()[rows] for name, values in source.logs.items()}
    for start in range(0, len(rows), READ_ROWS):
        some = {name: values[start : start + READ_ROWS, None] for name, values in logs.items()}
        sd[start : start + READ_ROWS] = source.rock.read(some, columns)["porosity"].std(axis=1)
    reach = Z90 * np.hypot(sd, noise) * np.array([[-1], [0], [1]])
    return np.asarray(np.clip(source.rock.read(logs)["porosity"] + reach, 0, 1))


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
