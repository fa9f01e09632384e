"""Results for a core fit, a comparison, a Pickett plot or a capillary fit, without a study."""

from pathlib import Path

import pandas as pd

from archie_bayes.common.cache import checksum
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.common.stored import FORMAT
from archie_bayes.contacts.capillary_fit import CapillaryFit
from archie_bayes.electrical.comparison import compare, models_for
from archie_bayes.electrical.fitted import Fit, Json
from archie_bayes.electrical.fitting import AskedCovariates, fit_models, with_and_without
from archie_bayes.electrical.model_file import is_model_file
from archie_bayes.electrical.water_legs import (
    LogFit,
    check_against_core,
    fit_pickett,
    n_from_bulk_water,
    n_from_core_sw,
)
from archie_bayes.results import provenance
from archie_bayes.results.provenance import diagnostic_entries, origin_of_results
from archie_bayes.results.result import Result
from archie_bayes.study.log_keys import Errors


def core_result(
    core: pd.DataFrame,
    models: list[str],
    group_by: str | None,
    seed: int,
    covariates: AskedCovariates | None = None,
    ranked: bool = True,
) -> Result:
    """Fit the models, or else every built-in one that the data can inform.

    If `ranked`, each is fitted both with and without the covariates.
    """
    jobs = with_and_without(core, models or models_for(core), group_by, covariates)
    jobs = jobs if ranked else jobs[-1:]
    fits, dropped = fit_models(jobs, seed)
    comparison = compare(fits)
    record = Record(Path.cwd())
    record.add(core.attrs)
    record.files |= {name: checksum(Path(name)) for name in models if is_model_file(name)}
    ranking = comparison.summary()
    summary = {
        "format": FORMAT,
        "models": ranking["models"],
        **notice_entries([*dropped, *comparison.notices]),
    }
    title = f"Core fit: {', '.join(dict.fromkeys(core['file']))}"
    details = {"title": title, "comparison": ranking["comparison"]}
    by_name = dict(zip(comparison.weights, comparison.fits, strict=True))
    return _audited(summary, details, by_name, {}, record, seed)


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
        fit = fit_pickett(
            well.filter(["depth", "rt", "porosity", "vsh"]), *interval, **options, seed=seed
        )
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
    models, comparison = (
        (core.summary()["models"], core.details["comparison"]) if core else ([], None)
    )
    summary = {
        "format": FORMAT,
        "models": models,
        "pickett": [fit.summary()],
        **notice_entries(notices),
    }
    details = {"comparison": comparison, "title": f"Pickett plot: {name}"}
    return _audited(summary, details, core.fits if core else {}, {"pickett 1": fit}, record, seed)


def _audited(
    summary: Json,
    details: Json,
    fits: dict[str, Fit],
    log_fits: dict[str, LogFit],
    record: Record,
    seed: int,
) -> Result:
    checks = [check for fit in fits.values() for check in fit.diagnostics]
    checks += [check for fit in log_fits.values() for check in fit.diagnostics]
    summary = summary | {"diagnostics": provenance.diagnostic_entries(checks)}
    result = Result(summary, details, fits, log_fits)
    result.details |= {
        "assumptions": provenance.fitted_assumptions(result),
        "decisions": record.notes,
        "provenance": provenance.origin_of_results(seed, record.files),
    }
    return result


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
    assumptions = [
        {
            "name": key,
            "value": str(value).lower(),
            "origin": "default" if DEFAULTS.get(key) == value else "stated",
        }
        for key, value in fit.test.items()
    ]
    return Result(
        {
            "format": FORMAT,
            "models": [],
            "capillary": fit.summary(),
            "diagnostics": diagnostic_entries(fit.diagnostics),
            **notice_entries(fit.notices),
        },
        {
            "title": f"Capillary pressure: {name}",
            "comparison": None,
            "assumptions": assumptions,
            "decisions": record.notes,
            "provenance": origin_of_results(seed, record.files),
        },
        evidence={"capillary": fit.evidence()},
    )
