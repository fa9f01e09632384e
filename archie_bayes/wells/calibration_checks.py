"""What a calibration reports, and whether to believe it: conflicts, and core left out in turn.

When a core or a well is left out, the offsets, the trends and the plugs' scatter are fitted again
without it. The sizes of the errors, which only weigh one core against another, stay as they were.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Flags, Floats, Values
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.study_file import WellEntry
from archie_bayes.wells import core_misfit, core_saturation
from archie_bayes.wells.core_bands import porosity_band
from archie_bayes.wells.core_misfit import PLUG_ERROR, LinearModel, PlugScatter, drawn_in, predicted
from archie_bayes.wells.core_plugs import LEAST_PLUGS
from archie_bayes.wells.core_porosity import TIGHT, PorosityFit, as_linear, informative, misfit_of
from archie_bayes.wells.core_saturation import BAND_DRAWS, SwUpdate, band_of
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.permeability import PermeabilityFit
from archie_bayes.wells.rock_types import commonest_type
from archie_bayes.wells.zone_samples import WellLogs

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
    methods: NotRequired[list[Entry]]
    """The weight of each porosity method in a list."""


def errors(fit: PorosityFit, settings: Settings) -> Entry:
    """Summarise the porosity log's fitted errors, each with its default.

    `porosity_field` is an offset, whose `default` is its sd. The other errors are sizes.
    """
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
    """Summarise each cored well's porosity offset, with its count of plugs."""
    counts = plugs["well"].value_counts()
    return {
        well: {"plugs": int(counts[well]), "porosity_offset": describe(offset)}
        for well, offset in fit.well_offsets.items()
    }


def permeability(fit: PermeabilityFit, plugs: pd.DataFrame, zones: list[str]) -> Entry:
    """Summarise each zone's trend of permeability, with its scatter in decades.

    log10 k = intercept + per_porosity × porosity + per_vsh × Vsh
    """
    trends, terms, decade = {}, fit.terms, np.log(10)
    trend = terms.design(plugs, "porosity_here") @ fit.draws.mean(axis=0)
    for zone in zones:
        in_zone = (plugs["zone"] == zone).to_numpy()
        fitted = np.exp(trend[in_zone] + np.median(fit.scatter[zone]) ** 2 / 2).sum()
        level, per_porosity, per_vsh = terms.weights(zone, "") @ fit.draws.T / decade
        intercept = level - per_porosity * terms.porosity - per_vsh * (terms.vsh or 0.0)
        measured = plugs["permeability"][in_zone]
        trends[zone] = {
            "plugs": len(measured),
            "mean_over_plugs": float(fitted / measured.sum()) if len(measured) else None,
            "intercept": describe(intercept),
            "per_porosity": describe(per_porosity),
            "per_vsh": None if terms.vsh is None else describe(per_vsh),
            "scatter": describe(fit.scatter[zone] / decade),
        }
    return {"plugs": len(plugs), "between_wells": float(fit.well_sd / decade), "zones": trends}


def saturation(
    update: SwUpdate, before: LogModel, after: LogModel, sources: Mapping[str, WellLogs]
) -> Entry:
    """Summarise what core Sw did to m, n and Rw, at the middle of the best-cored zone's plugs."""
    plugs = max((p for _, p in update.plugs.groupby(["well", "zone"])), key=len)
    source, zone = sources[plugs["well"].iloc[0]], plugs["zone"].iloc[0]

    def constants(model: LogModel) -> dict[str, Floats]:
        leg, name = model.water_leg(source.well.name), source.well.name
        by_name: dict[str, Any] = {}
        rock_type = commonest_type(model.settings, plugs["rock_type"].to_numpy())
        for response, column in zip(RESPONSES, ("porosity_here", "sw"), strict=True):
            drawn = model.law(response, zone, name, rock_type)
            u = -np.log(np.clip(plugs[column].median(), 0.01, 0.9))
            by_name |= {} if drawn.curve else {response.exponent: drawn.law.value(u) / u}
        logs = source.logs.iloc[plugs["row"].to_numpy()].median().to_dict()
        arps = model.rock(source.well).read(logs, slice(None))["arps"]
        by_name["rw"] = np.exp(model.ln_water(zone, leg)) / arps
        return {name: values[model.ensemble.study] for name, values in by_name.items()}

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
    """Return each well's plugs as measured, at their shifted depths in the study's unit."""
    depth = (plugs["depth"] / settings.unit.length.size).round(4)
    table = plugs[list(MEASURED)].assign(depth=depth)
    table = table.astype(object).where(table.notna(), None)
    return {str(well): rows.to_dict("list") for well, rows in table.groupby(plugs["well"])}


def plot_data(plugs: pd.DataFrame, summary: Summary, settings: Settings) -> xr.Dataset:
    """Return the plugs for plotting, with `log` before calibration and `porosity_here` after."""
    numbers = plugs.reindex(columns=[*MEASURED, "log", "porosity_here", "vsh", "log_sw"])
    columns = {name: values.to_numpy(float) for name, values in numbers.items()}
    columns |= {name: plugs[name].to_numpy(str) for name in ("well", "core", "zone")}
    if "trend" in plugs:
        columns["zone"] = plugs["trend"].fillna(plugs["zone"]).to_numpy(str)
    columns |= {name: plugs[name].to_numpy(np.int8) for name in ("used", "below_limit")}
    columns["depth"] = plugs["depth"].to_numpy() / settings.unit.length.size
    variables = {name: ("plug", values) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"converged": int(summary["converged"])})


LEAST_LEFT = 5
Scores = dict[str, float]


def left_out_in_turn(plugs: pd.DataFrame, by: str) -> Iterator[Flags]:
    """Yield the plugs of each "core" or "well" in turn, while enough others remain to fit."""
    label = plugs.groupby(["well", "core"] if by == "core" else "well").ngroup().to_numpy()
    for group in np.unique(label):
        if np.sum(label != group) >= LEAST_LEFT:
            yield label == group


def bands_left_out(
    plugs: pd.DataFrame,
    by: str,
    linear: LinearModel,
    design: Floats,
    values: Floats,
    size: Values = 1.0,
) -> Floats:
    """Predict each plug with its core or well left out, by (percentile, plug), or as NaN."""
    bands, size = np.full((3, len(plugs)), np.nan), np.broadcast_to(size, len(plugs))
    rough = plugs["roughness"].to_numpy(float)
    knee = PlugScatter.of((values - design @ linear.posterior()[0]) / size, rough).knee
    for out in left_out_in_turn(plugs, by):
        mean, covariance = linear.posterior(without=out)
        scatter = PlugScatter.of(((values - design @ mean) / size)[~out], rough[~out], knee)
        trend, sd = predicted(design[out], mean, covariance)
        bands[:, out] = scatter.band(trend, sd, rough[out], size[out])
    return bands


def scores(band: Floats, measured: Floats) -> Scores:
    """Return a band's bias (its middle less the plug), RMSE and coverage."""
    error = band[1] - measured
    return {
        "bias": float(error.mean()),
        "rmse": float(np.sqrt(np.mean(error**2))),
        "coverage": float(np.mean((band[0] <= measured) & (measured <= band[2]))),
    }


def compared(before: Floats | None, after: Floats, measured: Floats) -> dict[str, object] | None:
    """Score the bands before and after calibration, on the plugs that could be left out."""
    seen = np.isfinite(after[1])
    if not seen.any():
        return None
    return {
        "plugs": int(seen.sum()),
        "before": None if before is None else scores(before[:, seen], measured[seen]),
        "after": scores(after[:, seen], measured[seen]),
    }


BY = ("core", "well")
COPIED = 0.004
"""No log follows plugs as closely as this."""
ABSURD_OFFSET = 0.08
CONFLICT = 3.0
NOTABLE_TREND = 0.02
BED_METRES = 2.0
PLUGS_FOR_A_MEAN = 50


def mismatch(plugs: pd.DataFrame, stress: float) -> str | None:
    """Return the reason, if any, why a well's plugs cannot be of the rock that its log reads."""
    plug, log = plugs.dropna(subset="porosity")[["porosity", "log"]].mean()
    unlike = not 0.2 * log < plug < 5 * log and max(plug, log) > TIGHT
    if not (unlike or abs(stress * plug - log) > ABSURD_OFFSET):
        return None
    return (
        f"its plugs average {plug:.3f} in porosity and its log {log:.3f}, which is too far for a "
        "calibration. Its routine core was not used. Check the units, the well and the curve."
    )


def objection(plugs: pd.DataFrame) -> str | None:
    """Return the reason, if any, why a well's plugs cannot calibrate its porosity."""
    useful, outcome = len(informative(plugs)), "Its porosity was not calibrated on them."
    if useful < LEAST_PLUGS:
        return f"only {useful} plugs have porosity and lie in porous rock. {outcome}"
    if np.sqrt(np.mean((plugs["porosity"] - plugs["log"]) ** 2)) < COPIED:
        return f"its porosity log equals its plugs, so it seems to be made from them. {outcome}"
    return None


def porosity_notices(fit: PorosityFit, plugs: pd.DataFrame) -> Iterator[Notice]:
    """Warn where one offset cannot reconcile a well's plugs with its porosity log."""
    for well, well_plugs in informative(plugs).groupby("well"):
        offset, (_, sd) = fit.well_offsets[str(well)].mean(), fit.plug_offsets[str(well)]
        stress = fit.draws["stress_factor"].std() * well_plugs["porosity"].mean()
        if abs(offset) > CONFLICT * np.linalg.norm([fit.priors.field, fit.priors.well, sd, stress]):
            yield Notice(
                "core_porosity_conflict",
                f"Well {well}: core and log conflict: the plugs add {offset:+.3f} to its "
                "porosity, far beyond the stated errors. The plugs were used. Check the "
                "matrix, the stress factor, and that both are total porosity.",
                str(well),
            )
        misfit = drawn_in(misfit_of(well_plugs, fit.priors))
        # The mean of the two shares neither's error with their difference, as either alone would.
        porosity = (well_plugs["porosity"] + well_plugs["log"]) / 2
        beds = well_plugs[["zone", "vsh"]].assign(misfit=misfit, porosity=porosity)
        beds = beds.groupby(["zone", well_plugs["depth"] // BED_METRES]).mean()
        zones = beds.groupby("zone")["misfit"].agg(["mean", "sem", "size"]).query("size >= 4")
        if len(zones) > 1:
            ends = zones.sort_values("mean").iloc[[0, -1]]
            if (apart := np.ptp(ends["mean"])) > max(NOTABLE_TREND, 4 * np.hypot(*ends["sem"])):
                yield Notice(
                    "core_offset_by_zone",
                    f"Well {well}: core minus log is {apart:.3f} higher in zone "
                    f"{ends.index[1]} than in {ends.index[0]}, and one offset serves both. "
                    "Study them apart.",
                    str(well),
                )
                continue
        for name, label in (("vsh", "Vsh"), ("porosity", "porosity")):
            if change := _trend(beds[[name, "misfit"]].dropna().to_numpy()):
                yield Notice(
                    "core_offset_trend",
                    f"Well {well}: core minus log changes by {change:+.3f} from low to high "
                    f"{label}, and one offset cannot correct that. Check the endpoints, and "
                    "that both are total porosity.",
                    str(well),
                )
                break


def _trend(beds: Floats) -> float:
    """Return the change in the second column over the first's middle 80%, or 0 if unclear."""
    if len(beds) < 8 or np.ptp(beds, axis=0).min() < 1e-6:
        return 0.0
    (slope, _), covariance = np.polyfit(beds[:, 0], beds[:, 1], 1, cov=True)
    change = float(slope * np.ptp(np.quantile(beds[:, 0], [0.1, 0.9])))
    return change if abs(change) > NOTABLE_TREND and slope**2 > 25 * covariance[0, 0] else 0.0


def permeability_notices(summary: Entry) -> Iterator[Notice]:
    """Warn of zones whose permeability trend fits badly, or rests on few plugs."""
    for zone, trend in summary["zones"].items():
        ratio = trend["mean_over_plugs"]
        if trend["plugs"] >= PLUGS_FOR_A_MEAN and not 0.5 < ratio < 2:
            yield Notice(
                "permeability_misfit",
                f"Zone {zone}: where it is cored, the fitted permeability averages {ratio:.2g} "
                "times the plugs'. One lognormal trend fits it badly, so kh is as far off.",
                zone,
            )
    if bare := [zone for zone, trend in summary["zones"].items() if trend["plugs"] < LEAST_PLUGS]:
        yield Notice(
            "few_permeabilities",
            f"Zone {listing(bare)} has under {LEAST_PLUGS} plugs of permeability, and takes "
            "its trend from the other plugs, with a wide range.",
            listing(bare),
        )


def sw_notices(update: SwUpdate) -> Iterator[Notice]:
    """Warn of each well whose core Sw conflicts with its logs."""
    for well in update.conflicts:
        gap, sd = update.gaps[well]
        yield Notice(
            "core_sw_conflict",
            f"Well {well}: core Sw and the logs conflict: core minus log is {gap:+.2f}, where "
            f"their errors allow ±{sd:.2f}. Core Sw was not used. It is evidence only if cut "
            'with oil-based mud. If it was, check Rw, m and n; if not, state mud = "water".',
            well,
        )


def fitted_sw_notices(wells: list[WellEntry]) -> Iterator[Notice]:
    """Warn where fitted core Sw has no stated mud, or also serves as a check."""
    if unstated := [well.name for well in wells if well.mud is None]:
        yield Notice(
            "mud_not_stated",
            f"Well {listing(unstated)}: core Sw was fitted, and the mud is not stated. That is "
            "valid only for core cut with oil-based mud: water-based filtrate raises core Sw, "
            'and the logs\' Sw would follow it. Under [[wells]], state mud = "oil", or mud = '
            '"water" to leave core Sw out of the fit.',
            listing(unstated),
        )
    if checked := [well.name for well in wells if well.core_sw]:
        yield Notice(
            "check_not_independent",
            f"Well {listing(checked)}: the check against `core_sw` is not independent, since "
            "this well's core Sw was also fitted. For an independent check, run without that "
            'fit: leave "sw" out of calibration.use, and take n from elsewhere.',
            listing(checked),
        )


def porosity_check(
    fit: PorosityFit, plugs: pd.DataFrame, before: LogModel, sources: Mapping[str, WellLogs]
) -> Entry:
    """Score the plugs' unstressed porosity with each core, and each well, left out.

    Before calibration, a plug had only the rock's band.
    """
    plugs, stress = _in_parts(plugs), fit.priors.usual_stress
    linear, rock = as_linear(plugs, fit.priors, fit.draws), np.empty((3, len(plugs)))
    rows = plugs["row"].to_numpy()
    for well, at in plugs.groupby("well").indices.items():
        rock[:, at] = porosity_band(before, sources[str(well)], rows[at])
    misfit, log, checks = misfit_of(plugs, fit.priors), plugs["log"].to_numpy(), {}
    for by in BY:
        after = log + bands_left_out(plugs, by, linear, linear.design, misfit)
        checks[by] = compared(rock / stress, after / stress, plugs["porosity"].to_numpy())
    return checks


def permeability_check(fit: PermeabilityFit, linear: LinearModel, plugs: pd.DataFrame) -> Entry:
    """Score the plugs' permeability, in decades, with each core and well left out."""
    plugs, design = _in_parts(plugs), fit.terms.design(plugs, "porosity_here")
    size = plugs["zone"].map({k: np.median(v) for k, v in fit.scatter.items()}).to_numpy(float)
    measured, checks = np.where(plugs["below_limit"], np.nan, linear.values / np.log(10)), {}
    for by in BY:
        after = bands_left_out(plugs, by, linear, design, linear.values, size) / np.log(10)
        checks[by] = compared(None, after + 0 * measured, measured)
    return checks


def sw_check(update: SwUpdate, before: LogModel, sources: Mapping[str, WellLogs]) -> Entry:
    """Score the plugs' Sw with each core, and each well, left out."""
    plugs, checks = update.plugs, {}
    rock = pd.DataFrame(np.nan, plugs.index, range(3))
    model = before.with_ensemble(before.ensemble.prior(BAND_DRAWS))
    for core in core_saturation.cored_pay(model, sources, plugs):
        rock.loc[core.plugs.index] = core.band(np.arange(BAND_DRAWS)).T
    for by in BY:
        after = np.full((3, len(plugs)), np.nan)
        for out in left_out_in_turn(plugs, by):
            error = core_saturation.own_error(plugs[~out])
            after[:, out] = core_misfit.plug_band(band_of(plugs[out], by), error)
        after[:, rock[0].isna()] = np.nan
        checks[by] = compared(rock.to_numpy().T, after, plugs["sw"].to_numpy())
    return checks


def _in_parts(plugs: pd.DataFrame) -> pd.DataFrame:
    """Cut a study's only core into thirds, so that each can be left out."""
    if plugs.groupby(["well", "core"]).ngroups > 1:
        return plugs
    return plugs.assign(core=(3 * np.arange(len(plugs)) // len(plugs)).astype(str))
