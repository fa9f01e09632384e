"""What an auditor needs to rerun a study: every assumption, and where the results came from."""

import json
import math
import platform
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from fnmatch import fnmatchcase
from importlib.metadata import version
from typing import get_args

from pydantic import BaseModel

from archie_bayes.common.diagnostics import MAX_PARETO_K, MAX_RHAT, MIN_ESS, Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.sections import ReportSection
from archie_bayes.common.stored import (
    Percentiles,
    ResultData,
    StoredAssumption,
    StoredDetails,
    StoredSummary,
    stored,
)
from archie_bayes.common.tables import ResultTable, as_percent, decimals
from archie_bayes.contacts.height_prior import DENSITY_DIFFERENCE, TENSION_FACTOR
from archie_bayes.electrical.fitted import Json
from archie_bayes.electrical.model_file import USUAL_SLOPE, Model, load_model
from archie_bayes.electrical.summary import ElectricalSummary, stored_log_fits
from archie_bayes.geometry.building import Geometry
from archie_bayes.physics.capillary import RESERVOIR_TENSION
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.study.assumptions import leaves
from archie_bayes.study.ensemble import TIED_BY_CORE_SW
from archie_bayes.study.log_keys import as_methods
from archie_bayes.study.study_file import StudyFile
from archie_bayes.study.subject_keys import (
    PROPERTY_RANGE_METRES,
    USUAL_MAX_SHIFT_METRES,
    Calibration,
    Measurement,
)
from archie_bayes.volumes.summary import QUANTITIES, VolumeSummary
from archie_bayes.wells.calibration_report import CalibrationSummary
from archie_bayes.wells.law_model import usual_scatter
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.porosity_and_shale import HYDROCARBON_LEFT, SHALE_FORMS, WATER_DT
from archie_bayes.wells.summary import WellsSummary

NOT_SET = "not set"
LEVELS = ("q10", "q50", "q90")
FIGURES = {"rhat_max": float, "ess_min": float, "divergences": int, "pareto_k": float}
LIBRARIES = "archie-bayes pymc nutpie pytensor arviz-stats numpy numba scipy pandas xarray"
KEYS = {
    "transfer": "errors.?_transfer",
    "rock_scatter": "parameters.?_scatter",
    "core_fit": "parameters parameters.*",
    "rw": "water.* temperature.* zones.*.rw",
    "porosity": "errors.porosity_* porosity.* zones.*.porosity.*",
    "rt": "errors.rt_*",
    "shale": "errors.vsh_* errors.b_field shale.* zones.*.shale.* wells.gr_clean",
    "cutoffs": "cutoffs cutoffs.* *.cutoffs.*",
    "wells": "errors.column_scatter errors.quality_scatter zones.*.property_range",
    "stress": "calibration.stress_factor",
    "height": "saturation_height.*density_difference saturation_height.reservoir_tension",
    "depth": "zones.*.depth_error.* zones.*.pick_error",
    "thickness": "zones.*.thickness_error.* zones.*.thickness",
    "free_water_level": "zones.*.free_water_level",
    "contact": "zones.*contact",
    "geometry": "zones zones.*.area zones.*.grv zones.*.thickness zones.*contact",
    "bo": "zones.*.bo zones.*.bg",
    "recovery": "zones.*recovery",
}
"""By source of uncertainty, the patterns of the study keys that it takes."""
MOST_NAMED = 12


def origin_of_results(seed: int, files: dict[str, str]) -> Json:
    """Return `provenance` of details.json: the seed, the checksums and the versions."""
    versions = {name: version(name) for name in LIBRARIES.split()}
    return {
        "seed": seed,
        "inputs": dict(sorted(files.items())),
        "versions": {"python": platform.python_version(), **versions},
    }


def diagnostic_entries(checks: Iterable[Diagnostic]) -> list[Json]:
    """Return `diagnostics` of summary.json, with a fit that several zones share listed once."""
    entries = [asdict(check) for check in dict.fromkeys(checks)]
    for entry in entries:
        for key, kind in FIGURES.items():
            # JSON has no infinity, which is the Pareto k of a sampler that has failed outright.
            known = entry[key] is not None and math.isfinite(entry[key])
            entry[key] = kind(entry[key]) if known else None
    return entries


def convergence_section(result: ResultData) -> ReportSection:
    """Show every fit with its check. Results of releases up to 1.2 have no such list."""
    checks = stored(result, StoredSummary).diagnostics
    figures = {"R-hat": 3, "ESS": 0, "Divergences": 0, "Pareto k": 2}
    rows = []
    for check in checks:
        name, passed = check.fit[:1].upper() + check.fit[1:], "yes" if check.converged else "NO"
        rows.append((name, check.method, passed, *(getattr(check, key) for key in FIGURES)))
    table = ResultTable.of(
        "Convergence of every fit",
        ("Fit", "Method", "Converged", *((k, decimals(count)) for k, count in figures.items())),
        rows,
        f"A sampler passes with R-hat up to {MAX_RHAT}, an effective sample size (ESS) of at least "
        f"{MIN_ESS}, and Pareto k up to {MAX_PARETO_K}. An exact method has nothing to check.",
    )
    saved = ResultTable.of_records(table.title, map(asdict, checks))
    return ReportSection("", [table], saved={"diagnostics": saved})


def assumptions_section(result: ResultData) -> ReportSection:
    """Rank the defaults, and save the assumptions and warnings, which the template lists."""
    details, fitted = StoredDetails.of(result), _fitted_values(result)
    of_wells = (
        StoredAssumption(name=f"wells.{well['name']}.{key}", value=text, origin="stated")
        for well in details.wells or ()
        for key, value in well.items()
        if key != "name"
        for text in [value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)]
    )
    rows = []
    for row in (*details.assumptions, *of_wells):
        stat = fitted.get(row.name) if row.origin in ("fitted", "prior") else None
        levels = {k: float(f"{getattr(stat, k):.4g}") if stat else math.nan for k in LEVELS}
        rows.append(dict(row) | {"number": math.nan if row.number is None else row.number} | levels)
    warnings = ({"warning": warning} for warning in result.warnings)
    title = "Every input and fitted value, with its origin"
    saved = {
        "assumptions": ResultTable.of_records(title, rows),
        "warnings": ResultTable.of_records("The warnings, the gravest first", warnings),
    }
    return ReportSection("", [ranked_defaults(result)], saved=saved)


def fitted_assumptions(result: ResultData) -> list[dict[str, str]]:
    """Return a row for each fitted value, and for each setting of the models of the core."""
    values, rows = _fitted_values(result), []
    for model in stored(result, ElectricalSummary).models:
        spec = result.fits[model.name].model
        for key in model.parameters:
            name, informed = f"{model.name}: {key}", model.plugs[spec.response_of(key).name]
            rows.append(_row(name, _range(values.pop(name)), "fitted" if informed else "prior"))
        rows += _model_rows(model.name, spec)
    return rows + [_row(name, _range(stat), "fitted") for name, stat in values.items()]


def _fitted_values(result: ResultData) -> dict[str, Percentiles]:
    """Return the values that were fitted to core, water legs and routine core, by row name."""
    fits: dict[str, Mapping[str, Percentiles]] = {
        **{model.name: model.parameters for model in stored(result, ElectricalSummary).models},
        **{name: fit.parameters for name, fit in stored_log_fits(result).items()},
    }
    if calibration := stored(result, CalibrationSummary).calibration:
        fits["routine core"] = calibration.errors | {
            f"shift of {well}, core {core}": shift
            for well, cores in calibration.shifts.items()
            for core, shift in cores.items()
            if shift.origin == "matched"
        }
    return {f"{fit}: {key}": stat for fit, stats in fits.items() for key, stat in stats.items()}


def _range(stat: Percentiles) -> str:
    return f"{stat.q50:.4g} (q10 {stat.q10:.4g}, q90 {stat.q90:.4g})"


def study_assumptions(
    study: StudyFile, log_model: LogModel, geometry: Geometry, result: ResultData
) -> list[dict[str, str]]:
    """Return a row for every setting. One with no value shows what the run took in its place.

    Of the wells, only defaults are listed: the results keep their entries as they were stated.
    """
    if study.calibration is None and any(well.routine_core for well in study.wells):
        study = study.model_copy(update={"calibration": Calibration()})
    taken = dict(_defaults(study, log_model, result)) | dict(_map_defaults(study, geometry))
    rows = []
    for key, value, stated in leaves(study, unset=True):
        if key in ("wells", "format", "name"):
            continue
        if value is not None:
            rows.append(_row(key, _text(value) or "none", "stated" if stated else "default"))
        elif filled := [name for name in taken if f"{name}.".startswith(f"{key}.")]:
            rows += [_row(name, _text(taken[name]), "default") for name in filled]
        else:
            rows.append(_row(key, "", NOT_SET))
    for position, pickett in enumerate(study.pickett, 1):
        if pickett.use is None:
            rows.append(_row(f"pickett[{position}].use", study.use_of(pickett), "default"))
    for well in study.wells:
        for key, value, stated in leaves(well, f"wells.{well.name}."):
            if not stated:
                rows.append(_row(key, _text(value), "default"))
    return rows


def _defaults(
    study: StudyFile, log_model: LogModel, result: ResultData
) -> Iterator[tuple[str, object]]:
    """List the values of the settings whose default depends on the rest of the study."""
    size = study.unit.length.size
    yield "equation", log_model.equation("")
    yield "errors.correlation_length", f"{study.correlation_metres / size:.3g}"
    origins = {
        pair
        for well in stored(result, WellsSummary).wells.values()
        for zone in well.zones.values()
        for pair in zone.constants.items()
    }
    for exponent, usual in usual_scatter().items():
        if {(exponent, "stated"), (exponent, "logs")} & origins:
            yield f"parameters.{exponent}_scatter", f"{usual * study.errors.scale:.3g}"
    if study.core:
        yield "core.models", sorted(result.fits)
        yield "core.group_by", next(iter(result.fits.values())).model.group_by or False
    if study.calibration:
        yield "calibration.use", get_args(Measurement)
        yield "calibration.max_shift", f"{USUAL_MAX_SHIFT_METRES / size:.3g}"
    if any(well.gr_clean for well in study.wells) or study.shale.gr_clean:
        yield "shale.method", "linear"
    if curved := [SHALE_FORMS[m][1] for m in as_methods(study.shale.method) if m in SHALE_FORMS]:
        yield "shale.curvature", curved if curved[1:] else curved[0]
    if any(s and s.hydrocarbon_density for s in map(study.porosity_in, ["", *study.zones])):
        yield "porosity.hydrocarbon_left", HYDROCARBON_LEFT
    if study.porosity and study.porosity.matrix_dt:
        yield "porosity.fluid_dt", WATER_DT
    yield from _height_defaults(study)


def _height_defaults(study: StudyFile) -> Iterator[tuple[str, object]]:
    compartments = [study.zone(name) for zone in study.zones for name in study.parts(zone)]
    fluids = sorted({keys.fluid for keys in compartments if keys.free_water_level or keys.shape})
    if not fluids:
        return

    def by_fluid(ranges: Mapping[str, tuple[float, float]]) -> list[str]:
        return [
            f"{fluid}: lognormal (q10 {ranges[fluid][0]:.3g}, q90 {ranges[fluid][1]:.3g})"
            for fluid in fluids
        ]

    has_plugs = study.saturation_height.capillary is not None
    yield "saturation_height.use", "both" if has_plugs else "logs"
    yield "saturation_height.density_difference", by_fluid(DENSITY_DIFFERENCE)
    if any(compartment.gas_oil_contact for compartment in compartments):
        low, high = DENSITY_DIFFERENCE["gas"]
        yield "saturation_height.gas_density_difference", f"lognormal (q10 {low}, q90 {high})"
    if has_plugs:
        ranges = {k: (v / TENSION_FACTOR, v * TENSION_FACTOR) for k, v in RESERVOIR_TENSION.items()}
        yield "saturation_height.reservoir_tension", by_fluid(ranges)


def _map_defaults(study: StudyFile, geometry: Geometry) -> Iterator[tuple[str, object]]:
    size = study.unit.length.size
    for name, zone in geometry.maps.items():
        yield f"zones.{name}.pick_error", f"{zone.pick_sd / size:.3g}"
        yield f"zones.{name}.property_range", f"{PROPERTY_RANGE_METRES / size:.0f}"
        for error in zone.mapped.fields.error.fields:
            if isinstance(error.sd, float):
                yield f"zones.{error.name}.sd", f"{error.sd / size:.3g}"
            yield f"zones.{error.name}.range", f"{error.range / size:.0f}"


def _model_rows(name: str, model: Model) -> list[dict[str, str]]:
    priors = [model.law_priors(response) for response in RESPONSES]
    laws = "+".join("archie" if response.source else response.law for response in priors)
    usual = {key: value for key, value, _ in leaves(load_model(laws))}
    usual |= {k: v for k, v, _ in leaves(load_model("waxman_smits")) if k.startswith("clay.")}
    usual |= {f"{response.name}.covariate_slope": USUAL_SLOPE for response in RESPONSES}
    rows = []
    for key, value, _ in leaves(model):
        if key not in ("format", "name"):
            kind = "prior on " if isinstance(value, Distribution) else ""
            origin = "default" if usual.get(key) == value else "stated"
            rows.append(_row(f"{name}: {kind}{key}", _text(value), origin))
    return rows


def _row(name: str, value: str, origin: str) -> dict[str, str]:
    return {"name": name, "value": value, "origin": origin}


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(_text(item) for item in value)
    if isinstance(value, BaseModel):
        return "{" + "; ".join(f"{key} = {_text(item)}" for key, item, _ in leaves(value)) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def ranked_defaults(result: ResultData) -> ResultTable | None:
    """Tabulate the main volume's drivers that take a guess or a default, the largest first."""
    summary = stored(result, VolumeSummary)
    if not (quantity := summary.main_quantity):
        return None
    # Sources that core Sw ties vary together, so they are one driver.
    drivers = {
        source: driver
        for driver in summary.drivers[quantity]
        for name in driver.source.split("+")
        for source in (TIED_BY_CORE_SW | {"core_fit"} if name == "core_sw" else [name])
    }

    def driver_of(key: str) -> str:
        takers = (k for k, keys in KEYS.items() if any(fnmatchcase(key, p) for p in keys.split()))
        return next((drivers[source].source for source in takers if source in drivers), "")

    guesses, defaults = defaultdict(list), defaultdict(list)
    for guess in summary.guesses:
        guesses[driver_of(guess.partition(" and ")[0])].append(guess)
    for row in StoredDetails.of(result).assumptions:
        if row.origin == "default" and row.value not in ("true", "false"):
            defaults[driver_of(row.name)].append(f"{row.name} = {row.value}")
    rows: list[tuple[object, ...]] = [
        (driver.label, driver.share, _listed(guesses[key]), _listed(defaults[key]))
        for driver in summary.drivers[quantity]
        if guesses[key := driver.source] or defaults[key]
    ]
    if guesses[""]:
        rows.insert(0, ("Not in the range", None, _listed(guesses[""]), None))
    return ResultTable.of(
        f"Defaults and guesses that drive the range of {QUANTITIES[quantity].title.lower()}",
        ("Source", ("Share of variance", as_percent), "Guesses", "Defaults"),
        rows,
        "The share is the whole source's, with what was stated or fitted for it. A value with no "
        "range of its own adds no variance, and still moves the volume if it is wrong.",
    )


def _listed(items: list[str]) -> str | None:
    more = [f"and {len(items) - MOST_NAMED} more"] if len(items) > MOST_NAMED else []
    return "; ".join(items[:MOST_NAMED] + more) or None
