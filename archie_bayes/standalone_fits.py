"""Results for a core fit, a comparison, a Pickett plot or a capillary fit, without a study."""

from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.cache import checksum
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.common.stored import FORMAT
from archie_bayes.contacts.capillary_fit import CapillaryFit
from archie_bayes.electrical.comparison import compare, models_for
from archie_bayes.electrical.fitted import Json
from archie_bayes.electrical.fitting import AskedCovariates, fit_models, with_and_without
from archie_bayes.electrical.model_file import is_model_file
from archie_bayes.electrical.water_legs import (
    check_against_core,
    fit_pickett,
    n_from_bulk_water,
    n_from_core_sw,
)
from archie_bayes.reading import read_core
from archie_bayes.results.provenance import (
    diagnostic_entries,
    fitted_assumptions,
    origin_of_results,
)
from archie_bayes.results.result import Result
from archie_bayes.study.log_keys import Errors


def core_result(
    files: list[Path],
    options: dict[str, Any],
    models: list[str] | None,
    group_by: str | None,
    seed: int,
    covariates: AskedCovariates | None = None,
    ranked: bool = True,
) -> Result:
    """Read core with these options, and fit the models, or else every one that it can inform.

    If `ranked`, each is fitted both with and without the covariates.
    """
    core = read_core(files, **options)
    jobs = with_and_without(core, models or models_for(core), group_by, covariates)
    fits, dropped = fit_models(jobs if ranked else jobs[-1:], seed)
    comparison = compare(fits)
    record = Record(Path.cwd())
    record.add(core.attrs)
    record.files |= {name: checksum(Path(name)) for name in models or () if is_model_file(name)}
    ranking, notices = comparison.summary(), notice_entries([*dropped, *comparison.notices])
    summary = {"format": FORMAT, "models": ranking["models"], **notices}
    title = f"Core fit: {', '.join(dict.fromkeys(core['file']))}"
    details = {"title": title, "comparison": ranking["comparison"]}
    by_name = dict(zip(comparison.weights, comparison.fits, strict=True))
    return _audited(Result(summary, details, by_name), record, seed)


def pickett_result(
    well: pd.DataFrame,
    interval: tuple[float, float],
    options: dict[str, float],
    *,
    core: Result | None,
    pay: tuple[float, float] | None,
    bulk_water: float | None,
    core_sw: pd.DataFrame | None,
    seed: int,
) -> Result:
    """Fit a water leg, and wrap it as a Result.

    Depths are in metres. n comes from `pay` with `bulk_water`, or else from `core_sw`.
    """
    if (pay is None) != (bulk_water is None) or (pay and core_sw is not None):
        raise InputError("For n, give either --pay with --bulk-water, or --core-sw.")
    record = Record(Path.cwd())
    record.add(well.attrs)
    files = ", ".join(Path(name).name for name in well.attrs["files"])
    try:
        logs = well.filter(["depth", "rt", "porosity", "vsh"])
        fit = fit_pickett(logs, *interval, **options, seed=seed)
        if pay and bulk_water is not None:
            fit = n_from_bulk_water(fit, well, *pay, bulk_water, seed=seed)
        elif core_sw is not None:
            record.add(core_sw.attrs)
            fit = n_from_core_sw(fit, well, core_sw, seed=seed)
    except InputError as error:
        raise InputError(f"{files}: {error}") from None

    name = well.attrs.get("well") or files
    fit = fit._labelled(kind="pickett", well=name, use="check" if core else "alone")
    notices = [*record.notices, *fit.notices]
    if core:
        best, transfer = next(iter(core.fits.values())), Errors().m_transfer
        check = check_against_core(fit, best, transfer_error=transfer, seed=seed)
        fit = fit._labelled(core_check=check)
        notices += core.notices
        if check["conflict"]:
            notices.append(Notice("pickett_conflicts_with_core", check["statement"], name))
        record.notes += core.details["decisions"]
        record.files |= core.details["provenance"]["inputs"]
    models = core.summary()["models"] if core else []
    summary = {"format": FORMAT, "models": models, "pickett": [fit.summary()]}
    details = {"comparison": core and core.details["comparison"], "title": f"Pickett plot: {name}"}
    fits = core.fits if core else {}
    result = Result({**summary, **notice_entries(notices)}, details, fits, {"pickett 1": fit})
    return _audited(result, record, seed)


def _audited(result: Result, record: Record, seed: int) -> Result:
    """Add the fits' checks and assumptions to a result, and where it came from."""
    fits = *result.fits.values(), *result.log_fits.values()
    checks = [check for fit in fits for check in fit.diagnostics]
    result._summary["diagnostics"] = diagnostic_entries(checks)
    result.details |= {"assumptions": fitted_assumptions(result), **_origin(record, seed)}
    return result


def _origin(record: Record, seed: int) -> Json:
    return {"decisions": record.notes, "provenance": origin_of_results(seed, record.files)}


DEFAULTS = {"closure": False, "stress": 1.0}


def closure_option(text: str | None) -> bool | float:
    """Parse the command line's `--closure`."""
    if text is None or text == "auto":
        return text == "auto"
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--closure takes auto or a pressure in bar, not '{text}'.") from None


def capillary_result(fit: CapillaryFit, name: str, seed: int) -> Result:
    """Wrap a capillary fit as a Result, which can be saved with its report."""
    record = Record(Path.cwd())
    record.add(fit.reading)
    assumptions = []
    for key, value in fit.test.items():
        origin = "default" if DEFAULTS.get(key) == value else "stated"
        assumptions.append({"name": key, "value": str(value).lower(), "origin": origin})
    summary = {"format": FORMAT, "models": [], "capillary": fit.summary()}
    summary |= {"diagnostics": diagnostic_entries(fit.diagnostics), **notice_entries(fit.notices)}
    details: Json = {"title": f"Capillary pressure: {name}", "comparison": None}
    details |= {"assumptions": assumptions, **_origin(record, seed)}
    return Result(summary, details, evidence={"capillary": fit.evidence()})
