"""What the steps found, gathered into a study's results. summary.json is built here."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from archie_bayes.common.cache import cached, origin
from archie_bayes.common.notices import Notice, messages, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.field.fitting import FittedField
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.results import cases, provenance, rock_evidence
from archie_bayes.results.case_choice import chosen_cases
from archie_bayes.results.data import FORMAT, Curves, ResultData
from archie_bayes.results.height_evidence import height_evidence, height_summary, with_height_curve
from archie_bayes.results.map_evidence import map_evidence, with_new_wells
from archie_bayes.results.maps import EVIDENCE
from archie_bayes.results.ranked_notices import ranked
from archie_bayes.results.rock_types import types_summary
from archie_bayes.results.safe_text import file_stems
from archie_bayes.results.volume_summary import failed_parts, realisations, volume_entries
from archie_bayes.settings.assumptions import Settings
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.wells.evaluation import EvaluatedLogs
from archie_bayes.wells.interface import ZoneSummary


def gathered(
    loaded: LoadedStudy, logs: EvaluatedLogs, field: FittedField, estimate: Estimate
) -> ResultData:
    """`logs` are under the field's contacts."""
    study, geometry = loaded.study, field.geometry
    laws, core, comparison = logs.laws, logs.calibration, logs.laws.comparison
    record = Record.joined(
        loaded.record, geometry.record, laws.record, logs.record, field.record, estimate.record
    )
    notices = [*study_warnings(loaded), *skipped_warnings(logs), *record.notices]
    notices += [*estimate.notices, *core.notices, *laws.doubts]
    log_fits = [fit.summary() for fit in laws.log_fits.values()]
    summary: dict[str, object] = {
        "format": FORMAT,
        "name": study.name,
        "units": study.units,
        "unit_labels": unit_labels(study),
        "convention": EXCEEDANCE_NOTE,
        "guesses": study.guesses,
        "seed": study.seed,
        "draws": study.draws,
        "models": comparison._summary["models"] if comparison else [],
        "pickett": [each for each in log_fits if each["kind"] == "pickett"],
        "rwa": next((each for each in log_fits if each["kind"] == "rwa"), None),
        "wells": {
            name: {"curves": f"wells/{stem}.csv", **well_entry(logs, name)}
            for name, stem in file_stems(logs.summaries).items()
        },
        "skipped_wells": logs.skipped,
        **volume_entries(estimate, field),
        "diagnostics": provenance.diagnostic_entries(
            [*laws.diagnostics, *core.diagnostics, *field.diagnostics]
        ),
        **notice_entries(ranked(notices, study)),
    }
    of_field, heights = cached(["evidence", origin(field)], lambda: _field_evidence(field))
    evidence, pressures = core.evidence | of_field, {}
    for name, places in estimate.new_wells.items():
        if name in geometry.maps:
            evidence[EVIDENCE + name] = with_new_wells(evidence[EVIDENCE + name], places)
    if study.rock_types:
        summary["rock_types"] = types_summary(laws, estimate)
    if core.summary:
        summary["calibration"] = core.summary
    if heights:
        summary["saturation_height"] = heights
    # Zones with one contact share a fit, which is given under the first of them.
    for fit, part in {fit: part for part, fit in reversed(field.pressures.items())}.items():
        pressures[part], evidence[f"pressures {part}"] = fit.summary(), fit.evidence
    summary |= {"pressures": pressures} if pressures else {}
    if field.capillary:
        summary["capillary"] = field.capillary.summary()
        evidence["capillary"] = field.capillary.evidence()
    drawn = realisations(estimate, field)
    if study.has_statement:
        summary["cases"] = chosen = {
            name: case | {"failed": failed_parts(estimate, case["realisation"])}
            for name, case in chosen_cases(drawn).items()
        }
        evidence |= cases.case_evidence(field, chosen)

    def curves_of(well: str) -> pd.DataFrame:
        return with_height_curve(well, logs.curves(well), field)

    result = ResultData(
        summary,
        {},
        fits=dict(zip(comparison.weights, comparison.fits, strict=True)) if comparison else {},
        log_fits=dict(laws.log_fits),
        realisations=drawn,
        curves=Curves(logs.summaries, curves_of),
        evidence=evidence,
    )
    result.details = {
        "title": study.name,
        "comparison": comparison._summary["comparison"] if comparison else None,
        "assumptions": provenance.study_assumptions(study, estimate.log_model, geometry, result)
        + provenance.fitted_assumptions(result)
        + core.assumptions,
        "wells": [well.model_dump(mode="json", exclude_defaults=True) for well in study.wells],
        "decisions": list(dict.fromkeys(record.notes)),
        "provenance": provenance.origin_of_results(study.seed, record.files),
    }
    return result


def _field_evidence(field: FittedField) -> tuple[dict[str, xr.Dataset], dict[str, object]]:
    """Also returns `saturation_height` in summary.json."""
    ensemble, geometry, heights = field.ensemble, field.geometry, field.heights
    evidence = {
        EVIDENCE + name: map_evidence(ensemble.settings, geometry, name, field.cells, field)
        for name in geometry.maps
    }
    for zone, rock in field.rocks.items():
        if len(rock.wells.logged(zone)) > 1:
            evidence[rock_evidence.EVIDENCE + zone] = rock_evidence.rock_evidence(rock, zone)
    evidence |= {f"height {k}": height_evidence(field, k) for k in heights}
    return evidence, {part: height_summary(ensemble, each) for part, each in heights.items()}


def unit_labels(settings: Settings) -> dict[str, str]:
    kinds = ("length", "area", "rock", "oil", "gas")
    return {kind: getattr(settings.unit, kind).label for kind in kinds}


def well_entry(logs: EvaluatedLogs, name: str) -> dict[str, object]:
    well, core, size = logs.summaries[name], logs.calibration, logs.study.study.unit.length.size
    entry: dict[str, object] = {"zones": {k: _zone(zone, size) for k, zone in well.zones.items()}}
    if well.uwi:
        entry["uwi"] = well.uwi
    if well.facies:
        entry["facies"] = well.facies
    if well.core_sw:
        entry["core_sw"] = well.core_sw | {"fitted": name in core.fitted_sw}
    entry["warnings"] = messages(well.notices)
    if name in core.plugs:
        entry["routine_core"] = core.plugs[name]
    return entry


def _zone(zone: ZoneSummary, size: float) -> dict[str, object]:
    left_out = {kind: thickness / size for kind, thickness in zone.left_out.items()}
    return {
        **zone.statistics,
        "top": round(zone.top / size, 6),
        "base": round(zone.base / size, 6),
        "gap": zone.gap / size,
        "equation": zone.equation,
        "constants": zone.origins,
        **({"left_out": left_out} if left_out else {}),
    }


def study_warnings(loaded: LoadedStudy) -> Iterator[Notice]:
    if loaded.study.guesses:
        yield (
            Notice(
                "guesses",
                f"NOT YOUR FIELD'S NUMBERS YET: {', '.join(loaded.study.guesses)} in the study "
                "file are only guesses. Replace each, then take it off the `guesses` list.",
                severity="critical",
            )
        )


def skipped_warnings(logs: EvaluatedLogs) -> Iterator[Notice]:
    if logs.skipped:
        yield (
            Notice(
                "wells_skipped",
                f"Skipped as unreadable, and in no result: {', '.join(logs.skipped)}. "
                "`skipped_wells` in summary.json gives each cause.",
                severity="critical",
            )
        )
