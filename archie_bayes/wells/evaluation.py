"""All of a study's wells: calibrated to routine core, carried to Sw, and summed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from archie_bayes.calibration.routine_core import RoutineCore, calibrate
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.record import Record
from archie_bayes.electrical.laws import FittedLaws
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.log_model import LogModel, Place
from archie_bayes.propagation.swept import OriginalSw
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.toml_file import refuse
from archie_bayes.wells.interface import WellSummary, ZoneSums
from archie_bayes.wells.mixture import with_mixture
from archie_bayes.wells.outcome import stored_curves, stored_sums
from archie_bayes.wells.scheduling import DAMAGED, Workers

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class EvaluatedLogs:
    """A study's `Wells`. Their sums and curves stay on disk, in the files of `paths`."""

    study: LoadedStudy
    laws: FittedLaws
    calibration: RoutineCore
    log_model: LogModel
    workers: Workers
    summaries: dict[str, WellSummary]
    paths: dict[str, Path]
    skipped: dict[str, str]
    """The cause, for each well that could not be used."""

    @property
    def ensemble(self) -> Ensemble:
        return self.log_model.ensemble

    @property
    def record(self) -> Record:
        """The wells' own warnings are in their summaries."""
        record = Record.joined(self.study.record)
        for well in self.summaries.values():
            record.add_files(well.files, well.notes)
        return record

    def sums(self, well: str) -> dict[str, ZoneSums]:
        return self._stored(stored_sums, well)

    def curves(self, well: str) -> pd.DataFrame:
        return self._stored(stored_curves, well)

    def _stored(self, read: Callable[[Path, list[str]], T], well: str) -> T:
        if well not in self.paths:
            raise InputError(f"No well '{well}' was evaluated. {suggestion(well, self.paths)}")
        path, zones = self.paths[well], list(self.summaries[well].zones)
        try:
            return read(path, zones)
        except DAMAGED:
            raise InputError(
                f"Well {well}: its stored curves, {path}, are gone or damaged. Call evaluate_logs "
                "again, and keep its `checkpoints` folder while the Logs are in use."
            ) from None

    def under(self, ensemble: Ensemble, original_sw: dict[str, OriginalSw]) -> Self:
        """Only the wells that this changes are run again."""
        known, settings = self.ensemble.posteriors, ensemble.settings
        new = {
            name
            for name in known.keys() | ensemble.posteriors.keys()
            if not np.array_equal(known.get(name, []), ensemble.posteriors.get(name, []))
        }

        def contacts(well: str) -> Iterator[str]:
            for zone in self.summaries[well].zones:
                for key in ("contact", "upper_contact"):
                    if found := settings.zone_input(self.log_model.place(well, zone).part, key):
                        yield found[0]

        model = replace(self.log_model.with_ensemble(ensemble), original_sw=original_sw)
        changed = [w for w in self.summaries if w in original_sw or new & set(contacts(w))]
        return replace(self, log_model=model)._with_wells(changed)

    def _with_wells(self, names: list[str]) -> Self:
        if not names:
            return self
        summaries, paths, skipped = dict(self.summaries), dict(self.paths), dict(self.skipped)
        tasks = [self.study.wells[name] for name in names]
        finished = self.workers.run(self.log_model, tasks, self.study.tables)
        for well, path, summary in finished:
            if isinstance(summary, WellSummary):
                self._require_unchanged(well, summary)
                summaries[well], paths[well] = summary, path
            elif self.study.skip_unreadable and well not in summaries:
                skipped[well] = summary
            else:
                raise InputError(f"{summary} To go on without such wells, add --skip-unreadable.")
        return replace(self, summaries=summaries, paths=paths, skipped=skipped)

    def _require_unchanged(self, well: str, again: WellSummary) -> None:
        if again.files != self.summaries.get(well, again).files:
            raise InputError(
                f"Well {well}: its files have changed since its logs were evaluated. Read the "
                "study again, and repeat the steps."
            )


def evaluate_logs(
    loaded: LoadedStudy, laws: FittedLaws, places: dict[tuple[str, str], Place], workers: Workers
) -> EvaluatedLogs:
    """At the stated contacts, with a free-water level at its prior."""
    loaded = loaded.for_step()
    core = calibrate(loaded, replace(laws.log_model(loaded.study.settings()), places=places))
    logs = EvaluatedLogs(
        loaded, laws, core, with_mixture(loaded, core.log_model), workers, {}, {}, {}
    )
    logs = logs._with_wells([name for name, task in loaded.wells.items() if task.zone_names])
    if not logs.summaries:
        raise refuse(f"{loaded.source}, with no usable well,", logs.skipped.values())
    return logs
