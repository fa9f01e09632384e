"""Fits kept on disk by a hash of their data, model and seed, so that a rerun skips the sampler."""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from platformdirs import user_cache_path

from archie_bayes.common.fingerprint import fingerprint
from archie_bayes.common.locks import claim, clear_abandoned

T = TypeVar("T")
MAX_BYTES = 500_000_000


def cached_dataset(key: list[object], compute: Callable[[], xr.Dataset]) -> xr.Dataset:
    """`key` may hold arrays and DataFrames. The attributes must be numbers or text."""
    return cached(
        key,
        compute,
        lambda dataset, path: dataset.to_netcdf(path, engine="h5netcdf"),
        lambda path: xr.load_dataset(path, engine="h5netcdf"),
    )


def cached(
    key: list[object],
    compute: Callable[[], T],
    save: Callable[[T, Path], None],
    load: Callable[[Path], T],
) -> T:
    chosen = os.environ.get("ARCHIE_BAYES_CACHE")
    folder = (Path(chosen) if chosen else user_cache_path("archie-bayes")) / "fits"
    digest = hashlib.sha256(json.dumps([key, fingerprint()], default=_whole).encode())
    path = folder / f"{digest.hexdigest()[:40]}.fit"
    # A cache that is damaged, full or read-only costs time, and nothing else.
    with contextlib.suppress(OSError, ValueError, KeyError):
        clear_abandoned(folder.glob("tmp*"))
        if path.is_file():
            return load(path)
    value = compute()
    with contextlib.suppress(OSError, RuntimeError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="tmp", dir=folder) as scratch, claim(Path(scratch)):
            save(value, Path(scratch, "fit"))
            Path(scratch, "fit").replace(path)
        _prune(folder)
    return value


def _prune(folder: Path) -> None:
    total = 0
    for path in sorted(folder.glob("*.fit"), key=lambda path: -path.stat().st_mtime):
        total += path.stat().st_size
        if total > MAX_BYTES:
            path.unlink()


def _whole(value: object) -> object:
    """The `repr` of an array or a table leaves most of it out."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.to_csv()
    return value.tolist() if isinstance(value, np.ndarray) else repr(value)
