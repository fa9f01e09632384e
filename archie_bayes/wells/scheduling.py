"""Work through the wells, in this process or on a Dask cluster, keeping each finished one on disk.

Outcomes always come in the order of the wells' names, so sums never depend on who finished first.
"""

import contextlib
import hashlib
import json
import zipfile
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.results.folder import checksum
from archie_bayes.inputs.well_files import Outcome, WellTask, work_on_well

CONNECT_SECONDS = 10
Submit = Callable[[WellTask], Callable[[], Outcome | str]]


@dataclass(frozen=True)
class Checkpoints:
    """A well's file is named by a hash of all that its outcome depends on."""

    folder: Path
    study_key: str

    def path(self, task: WellTask) -> Path:
        files = [checksum(path) if path.is_file() else None for path in task.paths]
        key = [self.study_key, task.entry.model_dump(), task.tops, task.may_skip, files]
        return self.folder / f"{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32]}.npz"


def outcomes(
    tasks: list[WellTask], checkpoints: Checkpoints, submit: Submit, ahead: int
) -> Iterator[tuple[WellTask, Path, Outcome | str]]:
    """At most `ahead` wells are under way, which keeps memory flat however many there are."""
    waiting: deque[tuple[WellTask, Path, Any]] = deque()

    def finish() -> tuple[WellTask, Path, Outcome | str]:
        task, path, collect = waiting.popleft()
        if collect is None:
            with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
                return task, path, Outcome.load(path)
        outcome = (collect or submit(task))()
        if isinstance(outcome, Outcome):
            outcome.save(path)
        return task, path, outcome

    for task in sorted(tasks, key=lambda task: task.entry.name):
        path = checkpoints.path(task)
        waiting.append((task, path, None if path.exists() else submit(task)))
        if len(waiting) >= ahead:
            yield finish()
    while waiting:
        yield finish()


def in_process(
    log_model: LogModel, threads: int | None, tables: dict[str, pd.DataFrame]
) -> Submit:
    return lambda task: (
        lambda: work_on_well(log_model, task, threads, tables.get(task.entry.name))
    )


def connect(scheduler: str) -> Any:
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


def on_cluster(log_model: LogModel, client: Any) -> tuple[Submit, int]:
    """Also returns how many wells to keep under way."""
    try:
        client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
    except TimeoutError:
        raise InputError(
            "The Dask cluster has no workers. Start some with `dask worker`."
        ) from None
    # A task, unlike scattered data, is sent again if the worker that held it dies.
    shared = client.submit(_unwrap, _Opaque(log_model), pure=False)

    def submit(task: WellTask) -> Callable[[], Outcome | str]:
        return client.submit(_work, shared, _Opaque(task), pure=False, retries=2).result

    return submit, max(16, 4 * sum(client.nthreads().values()))


class _Opaque:
    """Dask searches dataclasses for its own keys and rebuilds them. This it passes as it is."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque) -> Any:
    return wrapped.value


def _work(log_model: LogModel, task: _Opaque) -> Outcome | str:
    return work_on_well(log_model, task.value, threads=1)
