"""Somewhere for ArviZ and PyTensor to write. Each fails on import in an unwritable home."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def redirect_unwritable_caches() -> None:
    """To temporary folders, for the life of this process."""
    if not _can_write(user_cache_path("arviz", "arviz")):
        os.environ["XDG_CACHE_HOME"] = _temporary_folder()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not _can_write(Path.home() / ".pytensor"):
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={_temporary_folder()},{flags}".rstrip(",")


def _can_write(folder: Path) -> bool:
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="archie-bayes-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
