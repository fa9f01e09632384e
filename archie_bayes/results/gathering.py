"""The wells' outcomes and the study's fits, gathered into its `Result`."""

from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.inference.comparison.ranking import Comparison
from archie_bayes.reporting.result import Result
from archie_bayes.results.data import FORMAT, Curves
from archie_bayes.results.safe_text import file_stems
from archie_bayes.settings.toml_file import refuse
from archie_bayes.study import provenance
from archie_bayes.study.field import Field
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.calibration.routine_core import RoutineCore
from archie_bayes.field.saturation_height import (
    height_evidence,
    height_summary,
    with_height_curve,
)
from archie_bayes.results.warning_summary import ranked
from archie_bayes.electrical.water_legs import WaterLegs
from archie_bayes.inputs.well_files import Outcome


class _Paths(dict[str, Path]):
    """Where each well's outcome is. Unlike a plain dict, its end can trigger a clean-up."""


class Gathered:
    def __init__(
        self,
        loaded: LoadedStudy,
        legs: WaterLegs,
        core: RoutineCore,
        field: Field,
        skip_unreadable: bool,
    ) -> None:
        self.loaded, self.legs, self.skip_unreadable = loaded, legs, skip_unreadable
        self.core, self.field, self.paths = core, field, _Paths()
        self.wells: dict[str, Any] = {}
        self.skipped: dict[str, str] = {}

    def add(self, well: str, path: Path, outcome: Outcome | str) -> None:
        if isinstance(outcome, str):
            if not self.skip_unreadable:
                raise InputError(f"{outcome} To go on without such wells, add --skip-unreadable.")
            self.skipped[well] = outcome
            return
        self.field.add(well, outcome)
        self.paths[well] = path
        self.wells[well] = outcome.record["summary"] | {"warnings": outcome.record["warnings"]}
        if check := self.wells[well].get("core_sw"):
            check["fitted"] = well in self.core.fitted_sw
        if well in self.core.plugs:
            self.wells[well]["routine_core"] = self.core.plugs[well]
        self.loaded.record.add({key: outcome.record[key] for key in ("notes", "files")})

    def result(self, comparison: Comparison | None) -> Result:
        if not self.wells:
            raise refuse(f"{self.loaded.source}, with no usable well,", self.skipped.values())
        study, record, legs, paths = self.loaded.study, self.loaded.record, self.legs, self.paths
        volumes, realisations, field_warnings = self.field.finish()
        stems = file_stems(self.wells)
        log_fits = [fit.summary() for fit in legs.fits.values()]
        log_model, heights, functions = (
            self.field.log_model,
            self.field.heights,
            self.field.functions,
        )
        first = [
            *self._guesses_warning(),
            *self._skipped_warning(),
            *record.warnings,
            *heights.warnings,
        ]
        last = [
            *field_warnings,
            *self.core.warnings,
            *legs.warnings,
            *(comparison.warnings if comparison else []),
        ]
        of_wells = [(name, w) for name, well in self.wells.items() for w in well["warnings"]]
        warnings = ranked([*(("", w) for w in first), *of_wells, *(("", w) for w in last)])
        summary: dict[str, Any] = {
            "format": FORMAT,
            "name": study.name,
            "units": study.units,
            "unit_labels": {
                kind: getattr(study.unit, kind).label
                for kind in ("length", "area", "rock", "oil", "gas")
            },
            "convention": EXCEEDANCE_NOTE,
            "guesses": study.guesses,
            "seed": study.seed,
            "draws": study.draws,
            "models": comparison._summary["models"] if comparison else [],
            "pickett": [each for each in log_fits if each["kind"] == "pickett"],
            "rwa": next((each for each in log_fits if each["kind"] == "rwa"), None),
            "wells": {
                name: {"curves": f"wells/{stems[name]}.csv", **well}
                for name, well in self.wells.items()
            },
            "skipped_wells": self.skipped,
            **volumes,
            "warnings": warnings,
        }
        evidence = self.core.evidence | self.field.map_results.evidence()
        if self.core.summary:
            summary["calibration"] = self.core.summary
        for part, height in functions.items():
            found = height_summary(log_model.ensemble, part, height)
            summary.setdefault("saturation_height", {})[part] = found
            evidence[f"height {part}"] = height_evidence(log_model.ensemble, part, height)
        if heights.capillary:
            summary["capillary"] = heights.capillary.summary()
            evidence["capillary"] = heights.capillary.evidence()

        def curves_of(well: str) -> pd.DataFrame:
            curves = Outcome.load(paths[well], sums=False).curves
            return with_height_curve(well, curves, log_model, functions)

        result = Result(
            summary,
            {},
            fits=dict(zip(comparison.weights, comparison.fits, strict=True)) if comparison else {},
            log_fits=legs.fits,
            realisations=realisations,
            curves=Curves(paths, curves_of),
            evidence=evidence,
        )
        result.details = {
            "title": study.name,
            "comparison": comparison._summary["comparison"] if comparison else None,
            "assumptions": provenance.study_assumptions(study, log_model, self.field.maps, result)
            + provenance.fitted_assumptions(result)
            + self.core.assumptions,
            "wells": [well.model_dump(mode="json", exclude_defaults=True) for well in study.wells],
            "decisions": list(dict.fromkeys(record.notes)),
            "provenance": provenance.origin_of_results(study.seed, record.files),
        }
        return result

    def _guesses_warning(self) -> list[str]:
        if not self.loaded.study.guesses:
            return []
        return [
            f"NOT YOUR FIELD'S NUMBERS YET: {', '.join(self.loaded.study.guesses)} in the study "
            "file are only guesses. Replace each, then take it off the `guesses` list."
        ]

    def _skipped_warning(self) -> list[str]:
        if not self.skipped:
            return []
        return [
            f"Skipped as unreadable, and in no result: {', '.join(self.skipped)}. "
            "`skipped_wells` in summary.json gives each cause."
        ]
