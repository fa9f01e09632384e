"""What the steps found, gathered into a study's results. summary.json is built here."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import get_args

import pandas as pd
import xarray as xr

from archie_bayes.common.cache import cached, origin
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice, Severity, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.common.stored import FORMAT, Curves, ResultData
from archie_bayes.contacts.summary import CAPILLARY_DATA, HEIGHT_DATA, PRESSURE_DATA
from archie_bayes.field.fitting import Field
from archie_bayes.field.report import ROCK_DATA
from archie_bayes.field.summary import (
    height_data,
    height_summary,
    rock_data,
    rock_map_data,
    with_height_curve,
)
from archie_bayes.geometry.map_data import with_new_wells
from archie_bayes.geometry.report import MAP_DATA
from archie_bayes.results import provenance
from archie_bayes.results.file_formats import file_stems
from archie_bayes.study.loading import Study
from archie_bayes.study.study_file import StudyFile
from archie_bayes.volumes.cases import case_data, chosen_cases
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.volumes.summary import failed_parts, realisations, types_summary, volume_entries
from archie_bayes.wells.evaluation import Logs

UNIT_KINDS = ("length", "area", "rock", "oil", "gas")


def gathered(loaded: Study, logs: Logs, field: Field, estimate: Estimate) -> ResultData:
    """Gather what the steps found into a study's results. `logs` are under the fitted contacts."""
    study, geometry = loaded.study, field.geometry
    laws, core, comparison = logs.laws, logs.calibration, logs.laws.comparison
    record = Record.joined(
        *(step.record for step in (loaded, geometry, laws, logs, field, estimate))
    )
    checks = [*laws.diagnostics, *core.diagnostics, *field.diagnostics]
    notices = [*loaded.guess_notices(), *logs.skipped_notices(), *record.notices]
    # The volumes restate this notice of the laws, with its effect.
    restated = {notice.code for notice in estimate.notices} & {"covariate_unused"}
    notices += [*estimate.notices, *core.notices]
    notices += [notice for notice in laws.fit_notices if notice.code not in restated]
    ranking = comparison.summary() if comparison else {"models": [], "comparison": None}
    log_fits = [fit.summary() for fit in laws.log_fits.values()]
    summary: dict[str, object] = {
        "format": FORMAT,
        "name": study.name,
        "units": study.units,
        "unit_labels": {kind: getattr(study.unit, kind).label for kind in UNIT_KINDS},
        "convention": EXCEEDANCE_NOTE,
        "guesses": study.guesses,
        "seed": study.seed,
        "draws": study.draws,
        "models": ranking["models"],
        "pickett": [entry for entry in log_fits if entry["kind"] == "pickett"],
        "rwa": next((entry for entry in log_fits if entry["kind"] == "rwa"), None),
        "wells": {
            name: {"curves": f"wells/{stem}.csv", **logs.entry(name)}
            for name, stem in file_stems(logs.summaries).items()
        },
        "skipped_wells": logs.skipped,
        **volume_entries(estimate, field),
        "diagnostics": provenance.diagnostic_entries(checks),
        **notice_entries(_ranked(notices, study)),
    }
    of_field, heights = cached(["evidence", origin(field)], lambda: _field_data(field))
    datasets, pressures = core.evidence | of_field, {}
    for name, places in estimate.new_wells.items():
        if name in geometry.maps:
            datasets[MAP_DATA + name] = with_new_wells(datasets[MAP_DATA + name], places)
    if study.rock_types:
        summary["rock_types"] = types_summary(laws, estimate)
    if core.summary:
        summary["calibration"] = core.summary
    if heights:
        summary["saturation_height"] = heights
    # Zones with one contact share a fit, which is given under the first of them.
    first_zones = {fit: compartment for compartment, fit in reversed(field.pressures.items())}
    for fit, compartment in first_zones.items():
        pressures[compartment], datasets[PRESSURE_DATA + compartment] = fit.summary(), fit.evidence
    summary |= {"pressures": pressures} if pressures else {}
    if field.capillary:
        summary["capillary"] = field.capillary.summary()
        datasets[CAPILLARY_DATA] = field.capillary.evidence()
    drawn = realisations(estimate, field)
    if study.has_statement:
        summary["cases"] = chosen = {
            name: case | {"failed": failed_parts(estimate, case["realisation"])}
            for name, case in chosen_cases(drawn).items()
        }
        datasets |= case_data(field, chosen)

    def curves_of(well: str) -> pd.DataFrame:
        return with_height_curve(well, logs.curves(well), field)

    result = ResultData(
        summary,
        {},
        fits=dict(zip(comparison.weights, comparison.fits, strict=True)) if comparison else {},
        log_fits=dict(laws.log_fits),
        realisations=drawn,
        curves=Curves(logs.summaries, curves_of),
        evidence=datasets,
    )
    result.details = {
        "title": study.name,
        "comparison": ranking["comparison"],
        "assumptions": provenance.study_assumptions(study, estimate.log_model, geometry, result)
        + provenance.fitted_assumptions(result),
        "wells": [well.model_dump(mode="json", exclude_defaults=True) for well in study.wells],
        "decisions": list(dict.fromkeys(record.notes)),
        "provenance": provenance.origin_of_results(study.seed, record.files),
    }
    return result


def _field_data(field: Field) -> tuple[dict[str, xr.Dataset], dict[str, object]]:
    """Return the field's Datasets by name, and `saturation_height` of summary.json."""
    ensemble, geometry, heights = field.ensemble, field.geometry, field.heights
    datasets = {MAP_DATA + name: rock_map_data(field, name) for name in geometry.maps}
    for zone, rock in field.rocks.items():
        if len(rock.wells.logged(zone)) > 1:
            datasets[ROCK_DATA + zone] = rock_data(rock, zone)
    datasets |= {HEIGHT_DATA + k: height_data(field, k) for k in heights}
    return datasets, {name: height_summary(ensemble, height) for name, height in heights.items()}


def _ranked(notices: Iterable[Notice], study: StudyFile) -> list[Notice]:
    """Merge like notices, and put first those that can move the study's volume most."""
    cores = filter(None, (well.routine_core for well in study.wells))
    of_wells = {well.name for well in study.wells}
    of_wells |= {PurePath(core.file).name for core in cores if core.file}
    kinds: dict[tuple[object, ...], list[Notice]] = {}
    # A log that two steps read is named once, under its well, which comes later.
    for notice in {given.message: given for given in notices}.values():
        accepted, subject = _is_accepted(notice, study), notice.subject
        # Only wells come in hundreds. What is said of a zone or a file must not be merged away.
        merges = subject in of_wells and notice.severity != "critical"
        content = "" if merges else notice.message.replace(subject, "", 1)
        kind = (notice.code, notice.severity, accepted, content)
        kinds.setdefault(kind, []).append(replace(notice, accepted=accepted))
    return sorted(map(_merged, kinds.values()), key=_rank)


def _is_accepted(notice: Notice, study: StudyFile) -> bool:
    return notice.severity != "critical" and any(
        rule.code == notice.code
        and (not rule.subject or rule.subject in (notice.subject, notice.zone))
        for rule in study.accept
    )


def _rank(notice: Notice) -> tuple[bool, int, float]:
    share = -1 if notice.volume_share is None else notice.volume_share
    return notice.accepted, get_args(Severity).index(notice.severity), -share


def _merged(alike: list[Notice]) -> Notice:
    """Let the notice with the largest share stand for the others, and add up their shares."""
    worst = min(alike, key=_rank)
    if len(alike) == 1:
        return worst
    others = [notice.subject for notice in alike if notice.subject != worst.subject]
    where = f"in {listing(others, 20)}" if others else f"{len(alike) - 1} more times there"
    shares = [notice.volume_share for notice in alike if notice.volume_share is not None]
    share = min(sum(shares), 1.0) if shares else None
    return replace(worst, message=f"{worst} Likewise {where}.", volume_share=share)
