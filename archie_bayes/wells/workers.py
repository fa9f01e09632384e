"""Running many wells, in this process or on a Dask cluster. Each finished well is kept on disk.

Outcomes always come in the order of the wells' names, so sums never depend on who finished first.
"""

import contextlib
import shutil
import tempfile
import uuid
import weakref
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Self, TypeVar

import pandas as pd

from archie_bayes.common.cache import Key
from archie_bayes.common.errors import InputError
from archie_bayes.common.progress import track
from archie_bayes.common.record import CHANGING, Checksums, note_checksums, recording_reads
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.outcome import Outcome, WellSummary, stored_summary, work_on_well

if TYPE_CHECKING:
    from distributed import Client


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
