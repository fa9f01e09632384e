"""All of a study's wells, calibrated and carried to Sw. Their curves and sums stay on disk."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.common.stored import ResultData
from archie_bayes.electrical.study_laws import Laws
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import WELLS_READ_AHEAD, Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.study.toml_file import refuse
from archie_bayes.wells.calibration import CoreCalibration, calibrate
from archie_bayes.wells.intervals import OriginalSw
from archie_bayes.wells.log_model import LogModel, Place
from archie_bayes.wells.outcome import (
    WellSummary,
    stored_curves,
    stored_sums,
)
from archie_bayes.wells.rock_types import BY_TYPE, TypeMixture, facies_legend, typed_samples
from archie_bayes.wells.summary import well_entry
from archie_bayes.wells.tracks import plot_logs
from archie_bayes.wells.well import open_well
from archie_bayes.wells.workers import DAMAGED, Workers
from archie_bayes.wells.zone import ZoneSums

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


def with_mixture(loaded: Study, log_model: LogModel) -> LogModel:
    """Fit the rock types' mixture to the first wells that have facies, for rock that has none."""
    names, by_well, facies = list(loaded.study.rock_types), list[pd.DataFrame](), list[str]()
    for well, task in loaded.wells.items():
        if not names or len(by_well) == WELLS_READ_AHEAD:
            break
        try:
            source = open_well(log_model, task.well, loaded.log(well), task.tops)
        except InputError:
            continue  # It is reported, or skipped, with the other wells.
        facies += facies_legend(source.table)
        left_out = source.no_reservoir(log_model.settings)
        typed = typed_samples(source.table, source.types, source.read(), left_out, task.tops or {})
        by_well += [typed] * bool(len(typed))
    if not names:
        return log_model
    held = f"The wells' facies are {listing(facies, 30)}." if facies else "Give the wells `facies`."
    if not by_well:
        raise InputError(
            f"{loaded.source}: rock_types: no zone of any well has a facies that they list. {held}"
        )
    samples = pd.concat(by_well, ignore_index=True)
    absent = [name for k, name in enumerate(names) if k not in samples[BY_TYPE].to_numpy()]
    if absent and len(by_well) < WELLS_READ_AHEAD:
        message = f"No zone of any well has the rock type {listing(absent)}, so it has no volume."
        loaded.record.notices.append(Notice("rock_type_absent", f"{message} {held}"))
    return replace(log_model, mixture=TypeMixture.fit(samples, len(names)))


@dataclass(frozen=True, eq=False, repr=False)
class Logs(StepOutcome):
    """Each well's Sw and sums, at the stated contacts. `evaluate_logs` makes them.

    `curves(well)` is a DataFrame in the study's units, and `sums(well)` gives each zone's sums in
    metres. Both are read from disk when asked for.

    Attributes
    ----------
    calibration
        The calibration to routine core: `table()`, `summary` as in summary.json, and
        `pymc_model(of)` for "porosity" or "permeability".
    skipped : dict
        The cause, for each well that could not be used.
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> study = ab.read_study(ab.one_well_study())
    >>> curves = ab.evaluate_logs(study, ab.fit_laws(study)).curves("A")
    >>> round(float(curves["sw_q50"].median()), 2)
    0.25
    """

    caption = "Medians by well and zone, at the stated contacts"
    public = ("calibration", "curves", "skipped", "sums")
    study: Study
    laws: Laws
    calibration: CoreCalibration
    log_model: LogModel
    workers: Workers
    summaries: dict[str, WellSummary] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    """The cause, for each well that could not be used."""

    @property
    def ensemble(self) -> Ensemble:
        """The realisations that the wells were run in."""
        return self.log_model.ensemble

    @property
    def record(self) -> Record:
        """What reading the files decided. The wells' own warnings are in their summaries."""
        record = Record.joined(self.study.record)
        for well in self.summaries.values():
            record.add_files(well.files, well.notes)
        return record

    def sums(self, well: str) -> dict[str, ZoneSums]:
        """Read one well's sums from disk, by zone."""
        return self._stored(stored_sums, well)

    def curves(self, well: str) -> pd.DataFrame:
        """Read one well's curves from disk, in the study's units."""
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
        """Run again the wells that new contacts or restored swept rock would change."""
        known, settings = self.ensemble.posteriors, ensemble.settings
        new = {
            name
            for name in known.keys() | ensemble.posteriors.keys()
            if not np.array_equal(known.get(name, []), ensemble.posteriors.get(name, []))
        }

        def contacts(well: str) -> Iterator[str]:
            for zone in self.summaries[well].zones:
                for key in ("contact", "upper_contact"):
                    if stated := settings.zone_input(self.log_model.place(well, zone).part, key):
                        yield stated[0]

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

    def table(self) -> pd.DataFrame:
        """Return the medians of each well's zones. Lengths are vertical, in the study's unit."""
        rows = {
            (well, name): {key: stat["q50"] for key, stat in zone.statistics.items()}
            for well, summary in self.summaries.items()
            for name, zone in summary.zones.items()
        }
        return pd.DataFrame(rows, dtype=float).T.rename_axis(["well", "zone"])

    def plot(self, well: str | None = None) -> "Figure":
        """Plot a well's tracks, by default the first well's."""
        well = chosen(well, self.summaries, "well")
        summary = {"units": self.ensemble.settings.units, "wells": {well: self.entry(well)}}
        return plot_logs(ResultData(summary, {}, curves={well: self.curves(well)}), well)

    def _notices(self) -> Iterable[Notice]:
        of_wells = (notice for well in self.summaries.values() for notice in well.notices)
        first = [*self.skipped_notices(), *self.record.notices]
        return [*first, *of_wells, *self.calibration.notices]

    def entry(self, well: str) -> dict[str, object]:
        """Return a well's entry in summary.json."""
        size = self.ensemble.settings.unit.length.size
        return well_entry(well, self.summaries[well], self.calibration, size)

    def skipped_notices(self) -> Iterator[Notice]:
        """Warn of the wells that could not be read."""
        if self.skipped:
            yield Notice(
                "wells_skipped",
                f"Skipped as unreadable, and in no result: {', '.join(self.skipped)}. "
                "`skipped_wells` in summary.json gives each cause.",
                severity="critical",
            )


def evaluate_logs(
    loaded: Study, laws: Laws, places: dict[tuple[str, str], Place], workers: Workers
) -> Logs:
    """Calibrate the logs and run every well, at the stated contacts or their priors."""
    loaded = loaded.for_step()
    core = calibrate(loaded, replace(laws.log_model(loaded.study.settings()), places=places))
    logs = Logs(loaded, laws, core, with_mixture(loaded, core.log_model), workers, keys=loaded.keys)
    logs = logs._with_wells([name for name, task in loaded.wells.items() if task.zone_names])
    if not logs.summaries:
        raise refuse(f"{loaded.source}, with no usable well,", logs.skipped.values())
    return logs
