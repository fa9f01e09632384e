"""Locks on scratch folders, which tell a live run's from those that a killed one left."""

import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

DAY = 86_400


@contextmanager
def claim(folder: Path, wait: bool = False) -> Iterator[bool | None]:
    """Lock a folder until the block or the process ends. None where the system has no locks."""
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            claimed: bool | None = True
        except BlockingIOError:
            claimed = False
        except (ImportError, OSError):
            claimed = None
        yield claimed


def clear_abandoned(folders: Iterable[Path]) -> None:
    """Remove what killed runs had half written. It holds nothing that is not also elsewhere."""
    for folder in folders:
        with suppress(OSError), claim(folder) as claimed:
            age = time.time() - folder.stat().st_mtime
            # A live run locks its folder before it writes there.
            dead = claimed and (age > 60 or any(folder.iterdir()))
            if dead or (claimed is None and age > DAY):
                shutil.rmtree(folder, ignore_errors=True)
