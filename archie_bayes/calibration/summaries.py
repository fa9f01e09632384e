"""What a calibration reports: its entry in summary.json, and its plugs."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.inference.calibration.permeability import PermeabilityFit
from archie_bayes.inference.calibration.porosity import PorosityFit
from archie_bayes.inference.calibration.saturation import PLUG_ERROR
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.propagation.core_sw_update import SwUpdate
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.rock_types import commonest_type
from archie_bayes.propagation.zone_samples import WellLogs
from archie_bayes.settings.assumptions import Settings

Entry = dict[str, Any]
"""Plain data, bound for JSON."""
MEASURED = ("porosity", "permeability", "sw")


class Summary(TypedDict):
    """summary.json's `calibration`. `shifts` are by well and core."""

    shifts: dict[str, dict[str, Stat]]
    errors: dict[str, Stat]
    wells: dict[str, Entry]
    permeability: Entry | None
    sw: Entry | None
    check: dict[str, Entry]
    converged: bool


def errors(fit: PorosityFit, settings: Settings) -> Entry:
    """`porosity_field` is an offset, whose `default` is its sd. The other errors are sizes."""
    priors, size = fit.priors, settings.unit.length.size
    draws = fit.draws.assign(correlation_length=fit.draws["correlation_length"] / size)
    defaults = {
        "porosity_field": priors.field,
        "porosity_well": priors.well,
        "porosity_noise": priors.noise,
        "correlation_length": priors.length / size,
        "plug_scatter": None,
        "stress_factor": priors.usual_stress,
    }
    return {name: describe(draws[name]) | {"default": usual} for name, usual in defaults.items()}


def wells(fit: PorosityFit, plugs: pd.DataFrame) -> Entry:
    counts = plugs["well"].value_counts()
    return {
        well: {"plugs": int(counts[well]), "porosity_offset": describe(offset)}
        for well, offset in fit.well_offsets.items()
    }


def permeability(fit: PermeabilityFit, plugs: pd.DataFrame, zones: list[str]) -> Entry:
    """log10 k = intercept + per_porosity × porosity + per_vsh × Vsh, with scatters in decades."""
    found, terms, decade = {}, fit.terms, np.log(10)
    trend = terms.design(plugs, "porosity_here") @ fit.draws.mean(axis=0)
    for zone in zones:
        own = (plugs["zone"] == zone).to_numpy()
        fitted = np.exp(trend[own] + np.median(fit.scatter[zone]) ** 2 / 2).sum()
        level, per_porosity, per_vsh = terms.weights(zone, "") @ fit.draws.T / decade
        intercept = level - per_porosity * terms.porosity - per_vsh * (terms.vsh or 0.0)
        found[zone] = {
            "plugs": int(own.sum()),
            "mean_over_plugs": float(fitted / plugs["permeability"][own].sum())
            if own.any()
            else None,
            "intercept": describe(intercept),
            "per_porosity": describe(per_porosity),
            "per_vsh": None if terms.vsh is None else describe(per_vsh),
            "scatter": describe(fit.scatter[zone] / decade),
        }
    return {"plugs": len(plugs), "between_wells": float(fit.well_sd / decade), "zones": found}


def saturation(
    update: SwUpdate, before: LogModel, after: LogModel, sources: Mapping[str, WellLogs]
) -> Entry:
    """m, n and Rw are those at the middle of the plugs, in the zone of a well that has most."""
    plugs = max((p for _, p in update.plugs.groupby(["well", "zone"])), key=len)
    source, zone = sources[plugs["well"].iloc[0]], plugs["zone"].iloc[0]

    def constants(model: LogModel) -> dict[str, Floats]:
        leg, name = model.water_leg(source.well.name), source.well.name
        found, rock_type = {}, commonest_type(model.settings, plugs["rock_type"].to_numpy())
        for half, column in zip(RESPONSES, ("porosity_here", "sw"), strict=True):
            law = model.law(half, zone, name, rock_type).law
            u = -np.log(np.clip(plugs[column].median(), 0.01, 0.9))
            found[half.exponent] = law.value(u) / u
        logs = source.logs.iloc[plugs["row"].to_numpy()].median().to_dict()
        arps = model.rock(source.well).read(logs, slice(None))["arps"]
        found["rw"] = np.exp(model.ln_water(zone, leg)) / arps
        return {name: values[model.ensemble.study] for name, values in found.items()}

    old, new = constants(before), constants(after)
    return {
        "plugs": int(update.plugs["used"].sum()),
        "used": update.kept is not None,
        "plug_error": update.error,
        "default_error": PLUG_ERROR,
        "wells": {
            well: {"core_less_log": gap, "sd": sd, "conflict": well in update.conflicts}
            for well, (gap, sd) in update.gaps.items()
        },
        "constants": {k: {"before": describe(old[k]), "after": describe(new[k])} for k in old},
    }


def plugs_by_well(plugs: pd.DataFrame, settings: Settings) -> dict[str, Entry]:
    """Shifted, in the study's unit of depth, and otherwise as the laboratory gave them."""
    table = plugs[list(MEASURED)].assign(
        depth=(plugs["depth"] / settings.unit.length.size).round(4)
    )
    table = table.astype(object).where(table.notna(), None)
    return {str(well): own.to_dict("list") for well, own in table.groupby(plugs["well"])}


def evidence(plugs: pd.DataFrame, summary: Summary, settings: Settings) -> xr.Dataset:
    """`log` is the porosity log before calibration, and `porosity_here` after it."""
    numbers = plugs.reindex(columns=[*MEASURED, "log", "porosity_here", "vsh", "log_sw"])
    columns = {name: values.to_numpy(float) for name, values in numbers.items()}
    columns |= {name: plugs[name].to_numpy(str) for name in ("well", "core", "zone")}
    if "trend" in plugs:
        columns["zone"] = plugs["trend"].fillna(plugs["zone"]).to_numpy(str)
    columns |= {name: plugs[name].to_numpy(np.int8) for name in ("used", "below_limit")}
    columns["depth"] = plugs["depth"].to_numpy() / settings.unit.length.size
    return xr.Dataset(
        {name: ("plug", values) for name, values in columns.items()},
        attrs={"converged": int(summary["converged"])},
    )
