"""Results for a fit, a comparison or a Pickett plot on its own, without a study."""

from pathlib import Path

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.fingerprint import checksum
from archie_bayes.common.notices import Notice, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.inference.comparison.ranking import compare, models_for
from archie_bayes.inference.core.fitting import AskedCovariates, fit_models, with_and_without
from archie_bayes.inference.core.model_file import is_model_file
from archie_bayes.inference.water_legs.pickett import fit_pickett
from archie_bayes.inference.water_legs.pickett_uses import (
    check_against_core,
    n_from_bulk_water,
    n_from_core_sw,
)
from archie_bayes.reporting.result import Result
from archie_bayes.results import provenance
from archie_bayes.results.data import FORMAT
from archie_bayes.settings.assumptions import Errors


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
    summary = {"format": FORMAT, "models": comparison._summary["models"]}
    result = Result(
        {**summary, **notice_entries([*dropped, *comparison.notices])},
        {
            "title": f"Core fit: {', '.join(dict.fromkeys(core['file']))}",
            "comparison": comparison._summary["comparison"],
        },
        fits=dict(zip(comparison.weights, comparison.fits, strict=True)),
    )
    return _audited(result, record, seed)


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
    """Depths are in metres. n comes from `pay` with `bulk_water`, or else from `core_sw`."""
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
    fit._summary |= {"kind": "pickett", "well": name, "use": "check" if core else "alone"}
    notices = [*record.notices, *fit.notices]
    result = Result(
        {"format": FORMAT, "models": []}, {"comparison": None}, log_fits={"pickett 1": fit}
    )
    if core:
        best, transfer = next(iter(core.fits.values())), Errors().m_transfer
        check = check_against_core(fit, best, transfer_error=transfer, seed=seed)
        fit._summary["core_check"] = check
        notices += core.notices
        if check["conflict"]:
            notices.append(Notice("pickett_conflicts_with_core", check["statement"], name))
        result._summary["models"], result.fits = core._summary["models"], core.fits
        result.details["comparison"] = core.details["comparison"]
        record.notes += core.details["decisions"]
        record.files |= core.details["provenance"]["inputs"]
    result._summary |= {"pickett": [fit.summary()], **notice_entries(notices)}
    result.details["title"] = f"Pickett plot: {name}"
    return _audited(result, record, seed)


def _audited(result: Result, record: Record, seed: int) -> Result:
    checks = [check for fit in result.fits.values() for check in fit.diagnostics]
    checks += [check for fit in result.log_fits.values() for check in fit.diagnostics]
    result._summary["diagnostics"] = provenance.diagnostic_entries(checks)
    result.details |= {
        "assumptions": provenance.fitted_assumptions(result),
        "decisions": record.notes,
        "provenance": provenance.origin_of_results(seed, record.files),
    }
    return result
