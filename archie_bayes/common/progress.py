"""Progress on standard error, for work at a terminal or in a notebook that takes a while."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

T = TypeVar("T")
QUIET_SECONDS = 1.0
_display: "Progress | None" = None
_piped = False


@contextmanager
def showing_progress(show: bool = True) -> Iterator[None]:
    """Show a line for each `waiting` and `track` inside the block."""
    global _display, _piped
    if _display is not None or not show:
        yield
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        before, _piped = _piped, True
        try:
            yield
        finally:
            _piped = before
        return
    columns = (progress.SpinnerColumn(), "{task.description}", progress.BarColumn())
    times = (progress.TaskProgressColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, *times, console=console, transient=True) as _display:
        try:
            yield
        finally:
            _display = None


def announce(message: str) -> None:
    """Say that a long wait begins, where progress is wanted but standard error is no terminal."""
    if _piped:
        print(message, file=sys.stderr, flush=True)


@contextmanager
def waiting(description: str, total: int | None = None) -> Iterator["TaskID | None"]:
    """Show a line of progress during the block, once it has lasted a second."""
    if (display := _display) is None:
        yield None
        return
    task = display.add_task(description, total=total, visible=False)
    timer = threading.Timer(QUIET_SECONDS, display.update, [task], {"visible": True})
    timer.start()
    try:
        yield task
    finally:
        timer.cancel()
        timer.join()
        display.remove_task(task)


def track(items: Iterable[T], description: str, total: int) -> Iterator[T]:
    """Yield the items, and advance a line of progress after each."""
    display = _display
    with waiting(description, total) as task:
        for item in items:
            yield item
            if display is not None and task is not None:
                display.advance(task)
