"""All of a study's wells, calibrated and carried to Sw in this process or on a Dask cluster.

Each finished well is kept on disk. Outcomes always come in the order of the wells' names, so sums
never depend on who finished first.
"""

import contextlib
import shutil
import tempfile
import uuid
import weakref
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from archie_bayes.common.cache import Key
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.progress import track
from archie_bayes.common.record import CHANGING, Checksums, Record, note_checksums, recording_reads
from archie_bayes.common.stored import ResultData
from archie_bayes.electrical.study_laws import Laws
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import WELLS_READ_AHEAD, Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.study.toml_file import refuse
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.calibration import CoreCalibration, calibrate
from archie_bayes.wells.intervals import OriginalSw
from archie_bayes.wells.log_model import LogModel, Place
from archie_bayes.wells.outcome import (
    Outcome,
    WellSummary,
    stored_curves,
    stored_summary,
    stored_sums,
    work_on_well,
)
from archie_bayes.wells.rock_types import BY_TYPE, TypeMixture, facies_legend, typed_samples
from archie_bayes.wells.summary import well_entry
from archie_bayes.wells.tracks import plot_logs
from archie_bayes.wells.well import open_well
from archie_bayes.wells.zone import ZoneSums

if TYPE_CHECKING:
    from distributed import Client
    from matplotlib.figure import Figure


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
        typed = typed_samples(source.table, source.types, source.read(), task.tops or {})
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


CONNECT_SECONDS = 10
DAMAGED = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
"""What reading a well's file may raise."""
T = TypeVar("T")
Worked = tuple[Outcome | str, Checksums]
Collect = Callable[[], Worked]
Submit = Callable[[WellTask], Collect]
Finished = tuple[str, Path, WellSummary | str]
"""A well's name and file, and its summary or the reason why it cannot be used."""


@dataclass(frozen=True, eq=False)
class Workers:
    """Who runs the wells, and where their files go."""

    scheduler: str | None = None
    threads: int | None = None
    checkpoints: Path | None = None

    @cached_property
    def folder(self) -> Path:
        """A temporary one lasts as long as this object."""
        if self.checkpoints:
            return self.checkpoints
        folder = Path(tempfile.mkdtemp())
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return folder

    def __deepcopy__(self, memo: object) -> Self:
        """A copy of the Logs shares this object, and so keeps the temporary folder alive."""
        return self

    def run(
        self, model: LogModel, tasks: list[WellTask], tables: Mapping[str, pd.DataFrame]
    ) -> Iterator[Finished]:
        """Yield each well once it is finished. `tables` are the logs that have been read."""
        shared = Key.of(self.folder, model)

        def here(task: WellTask) -> Collect:
            return partial(_work, model, task, self.threads, tables.get(task.entry.name))

        def key_of(task: WellTask) -> Key | None:
            # A cluster's workers read the logs for themselves.
            table = None if self.scheduler else tables.get(task.entry.name)
            return shared and Key.of(self.folder, [shared.sha256, task, table])

        with _connect(self.scheduler) if self.scheduler else contextlib.nullcontext() as client:
            submit, ahead = _on_cluster(model, client) if client else (here, 1)
            self.folder.mkdir(parents=True, exist_ok=True)
            finished = self._finished(tasks, key_of, submit, ahead)
            yield from track(finished, "Wells", len(tasks))

    def _finished(
        self,
        tasks: list[WellTask],
        key_of: Callable[[WellTask], Key | None],
        submit: Submit,
        ahead: int,
    ) -> Iterator[Finished]:
        """Yield the wells in order, with at most `ahead` under way so that memory stays flat."""
        waiting: deque[Callable[[], Finished]] = deque()
        for task in sorted(tasks, key=lambda task: task.entry.name):
            well, key = task.entry.name, key_of(task)
            resume = self._checkpoint(well, key) if key else None
            waiting.append(resume or partial(self._save, well, key, submit(task)))
            if len(waiting) >= ahead:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()

    def _checkpoint(self, well: str, key: Key) -> Callable[[], Finished] | None:
        """Find a sound outcome of the same work on the same files."""
        reads = key.expected_reads()
        path = self.folder / f"{key.name(reads)}.npz"
        try:
            summary = stored_summary(path)
        except DAMAGED:
            return None
        note_checksums(reads)
        return lambda: (well, path, summary)

    def _save(self, well: str, key: Key | None, collect: Collect) -> Finished:
        outcome, reads = collect()
        note_checksums(reads)
        if isinstance(outcome, str):
            return well, self.folder, outcome
        name = uuid.uuid4().hex
        if key and CHANGING not in reads.values():
            key.remember(reads)
            name = key.name(reads)
        outcome.save(path := self.folder / f"{name}.npz")
        return well, path, outcome.summary


def _work(
    log_model: LogModel, task: WellTask, threads: int | None, table: pd.DataFrame | None
) -> Worked:
    with recording_reads() as reads:
        return work_on_well(log_model, task, threads, table), reads


def _connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install the cluster extra: pip install '.[cluster]' in the "
            "archie-bayes folder."
        ) from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "or leave out --scheduler."
        ) from None


def _on_cluster(log_model: LogModel, client: "Client") -> tuple[Submit, int]:
    """Return the way to submit a well to the cluster, and how many to keep under way."""
    try:
        client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
    except TimeoutError:
        message = "The Dask cluster has no workers. Start some with `dask worker`."
        raise InputError(message) from None
    # A task, unlike scattered data, is sent again if the worker that held it dies.
    shared = client.submit(_unwrap, _Opaque(log_model), pure=False)

    def submit(task: WellTask) -> Collect:
        return client.submit(_work_on_cluster, shared, _Opaque(task), pure=False, retries=2).result

    return submit, max(16, 4 * sum(client.nthreads().values()))


class _Opaque(Generic[T]):
    """Dask searches dataclasses for its own keys and rebuilds them. This it passes as it is."""

    def __init__(self, value: T) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque[T]) -> T:
    return wrapped.value


def _work_on_cluster(log_model: LogModel, task: _Opaque[WellTask]) -> Worked:
    return _work(log_model, task.value, 1, None)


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
