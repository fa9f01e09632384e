"""Work through the wells, in this process or on a Dask cluster, keeping each finished one on disk.

Outcomes always come in the order of the wells' names, so sums never depend on who finished first.
"""

import contextlib
import hashlib
import json
import shutil
import tempfile
import weakref
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.fingerprint import checksum
from archie_bayes.common.progress import track
from archie_bayes.inputs.well_files import WellTask
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.wells.interface import WellSummary
from archie_bayes.wells.outcome import Outcome, stored_summary, work_on_well

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
T = TypeVar("T")
Collect = Callable[[], Outcome | str]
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

    def run(
        self, model: LogModel, tasks: list[WellTask], tables: Mapping[str, pd.DataFrame], key: str
    ) -> Iterator[Finished]:
        """`tables` are logs that have been read, and `key` is all that the wells share."""

        def here(task: WellTask) -> Collect:
            return partial(work_on_well, model, task, self.threads, tables.get(task.entry.name))

        with _connect(self.scheduler) if self.scheduler else contextlib.nullcontext() as client:
            submit, ahead = _on_cluster(model, client) if client else (here, 1)
            self.folder.mkdir(parents=True, exist_ok=True)
            finished = self._finished(tasks, key, submit, ahead)
            yield from track(finished, "Wells", len(tasks))

    def _finished(
        self, tasks: list[WellTask], key: str, submit: Submit, ahead: int
    ) -> Iterator[Finished]:
        """At most `ahead` wells are under way, which keeps memory flat however many there are."""
        waiting: deque[tuple[WellTask, Path, Collect | None]] = deque()

        def finish() -> Finished:
            task, path, collect = waiting.popleft()
            damaged = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile
            if collect is None:
                with contextlib.suppress(*damaged):
                    return task.entry.name, path, stored_summary(path)
            outcome = (collect or submit(task))()
            if isinstance(outcome, str):
                return task.entry.name, path, outcome
            outcome.save(path)
            return task.entry.name, path, outcome.summary

        for task in sorted(tasks, key=lambda task: task.entry.name):
            path = self._path(task, key)
            waiting.append((task, path, None if path.exists() else submit(task)))
            if len(waiting) >= ahead:
                yield finish()
        while waiting:
            yield finish()

    def _path(self, task: WellTask, shared: str) -> Path:
        """Named by a hash of all that the well's outcome depends on."""
        files = [checksum(path) if path.is_file() else None for path in task.paths]
        key = [shared, task.entry.model_dump(), task.tops, task.may_skip, files]
        return self.folder / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32]}.npz"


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
    """Also returns how many wells to keep under way."""
    try:
        client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            "The Dask cluster has no workers. Start some with `dask worker`."
        ) from None
    # A task, unlike scattered data, is sent again if the worker that held it dies.
    shared = client.submit(_unwrap, _Opaque(log_model), pure=False)

    def submit(task: WellTask) -> Collect:
        return client.submit(_work, shared, _Opaque(task), pure=False, retries=2).result

    return submit, max(16, 4 * sum(client.nthreads().values()))


class _Opaque(Generic[T]):
    """Dask searches dataclasses for its own keys and rebuilds them. This it passes as it is."""

    def __init__(self, value: T) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque[T]) -> T:
    return wrapped.value


def _work(log_model: LogModel, task: _Opaque[WellTask]) -> Outcome | str:
    return work_on_well(log_model, task.value, threads=1)
