"""Fits kept on disk by a hash of their data, model and seed, so that a rerun skips the sampler."""

import contextlib
import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from platformdirs import user_cache_path

from archie_bayes.fingerprint import fingerprint
from archie_bayes.inference.assessment import assess
from archie_bayes.inference.fitted import Fit, load_fit, save_fit
from archie_bayes.inference.fitting import fit_table
from archie_bayes.inference.model import Model
from archie_bayes.inference.pickett import LogFit

T = TypeVar("T")
MAX_BYTES = 500_000_000


def cached_fit(table: pd.DataFrame, model: Model, seed: int) -> Fit:
    def fit_and_assess() -> Fit:
        fit = fit_table(table, model, seed)
        assess(fit)
        return fit

    key = [table.to_csv(index=False), table.attrs, model.model_dump(), seed]
    return _cached(key, fit_and_assess, save_fit, load_fit)


def cached_log_fit(fit: Callable[..., LogFit], well: pd.DataFrame, *args: Any, **kw: Any) -> LogFit:
    key = [fit.__name__, well.to_csv(index=False), args, kw]
    return _cached(key, lambda: fit(well, *args, **kw), _save_log_fit, _load_log_fit)


def _cached(
    key: list[Any],
    compute: Callable[[], T],
    save: Callable[[T, Path], None],
    load: Callable[[Path], T],
) -> T:
    chosen = os.environ.get("ARCHIE_BAYES_CACHE")
    folder = (Path(chosen) if chosen else user_cache_path("archie-bayes")) / "fits"
    digest = hashlib.sha256(json.dumps([key, fingerprint()], default=repr).encode())
    path = folder / f"{digest.hexdigest()[:40]}.fit"
    # A cache that is damaged, full or read-only costs time, and nothing else.
    with contextlib.suppress(OSError, ValueError, KeyError):
        if path.is_file():
            return load(path)
    value = compute()
    with contextlib.suppress(OSError, RuntimeError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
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


def _save_log_fit(fit: LogFit, path: Path) -> None:
    parts = [fit.draws.to_dict("split"), fit.samples.to_dict("split"), fit._summary]
    path.write_text(json.dumps(parts), encoding="utf-8")


def _load_log_fit(path: Path) -> LogFit:
    draws, samples, summary = json.loads(path.read_text(encoding="utf-8"))
    return LogFit(pd.DataFrame(**draws), pd.DataFrame(**samples), summary)
