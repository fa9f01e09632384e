"""Checksums: of a file, of data in memory, and of the code that cached work was done by."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel

from archie_bayes.common.reads import UNREADABLE, Checksums

LIBRARIES = (
    "arviz-stats dlisio h5netcdf lasio matplotlib numba numpy nutpie pandas pydantic pymc "
    "python-calamine scipy shapely xarray"
)


class UnknownContentError(TypeError):
    """`digest` cannot see all that a value holds."""


@cache
def fingerprint() -> str:
    """Changes with our source and with the libraries that produce the numbers."""
    source = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest([source, sys.version, [version(name) for name in LIBRARIES.split()]])


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def current_checksums(paths: Iterable[str]) -> Checksums:
    """Return what `recording_reads` would note if these files were read now."""
    checksums = dict.fromkeys(paths, UNREADABLE)
    for path in checksums:
        with suppress(OSError, ValueError):
            if Path(path).is_file():
                checksums[path] = checksum(Path(path))
    return checksums


def digest(value: object) -> str:
    """Hash plain data, arrays, tables, Datasets, and dataclasses of those. Their order counts.

    A dataclass's field with `compare=False` is a memo of the others, and is left out.
    """
    found = hashlib.sha256()
    for part in _parts(value):
        found.update(len(part).to_bytes(8))
        found.update(part)
    return found.hexdigest()[:40]


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, str | int | float | np.generic | Path | None) or value is pd.NA:
        yield repr(value).encode()
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype} {value.shape}".encode(), value.tobytes())
    else:
        members = _members(value)
        yield f"{type(value).__name__} {len(members)}".encode()
        for member in members:
            yield from _parts(member)


def _members(value: object) -> list[object]:
    match value:
        case list() | tuple():
            return list(value)
        case frozenset() | set():
            return list[object](sorted(map(digest, value)))
        case dict():
            return [*value.keys(), *value.values()]
        case np.ndarray():
            return [value.shape, *value.flat]
        case pd.Series():
            return [value.name, value.index.to_numpy(), value.to_numpy()]
        case pd.DataFrame():
            # Pandas copies the attributes for each column that is taken.
            bare = pd.DataFrame(value)
            columns = [(name, column.to_numpy()) for name, column in bare.items()]
            return [value.attrs, value.index.to_numpy(), *columns]
        case xr.Variable():
            return [value.dims, value.attrs, value.to_numpy()]
        case xr.Dataset():
            return [value.attrs, list(value.coords), dict(value.variables)]
        case xr.DataTree():
            return [(node.path, node.to_dataset()) for node in value.subtree]
        case BaseModel():
            return [value.model_dump(mode="json", exclude_unset=unset) for unset in (False, True)]
        case partial():
            return [value.func, value.args, value.keywords]
        case FunctionType() if "<" not in value.__qualname__ and _is_ours(value):
            return [value.__module__, value.__qualname__]
    if is_dataclass(value):
        return [getattr(value, each.name) for each in fields(value) if each.compare]
    raise UnknownContentError(type(value).__name__)


def _is_ours(function: FunctionType) -> bool:
    """Then `fingerprint` covers its code."""
    return function.__module__.startswith("archie_bayes.")
