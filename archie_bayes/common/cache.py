"""Checksums of files, data and code, and work kept on disk under them so that a rerun skips it.

There is one scheme of names, for steps, fits, figures and the wells' checkpoints alike. A name
hashes the code, the caller's key, and every file that the work read, as it read it (`Key`).

An entry is a folder with a pickle, and the files that it names. A cache that is damaged, full or
read-only costs time, and nothing else.
"""

import copyreg
import hashlib
import json
import os
import pickle
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, MappingProxyType
from typing import IO, Generic, ParamSpec, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from platformdirs import user_cache_path
from pydantic import BaseModel

from archie_bayes.common.locks import claim, clear_abandoned
from archie_bayes.common.record import (
    CHANGING,
    UNREADABLE,
    Checksums,
    note_checksums,
    recording_reads,
)

LIBRARIES = (
    "arviz-stats dlisio h5netcdf lasio matplotlib numba numpy nutpie pandas pydantic pymc "
    "python-calamine scipy shapely xarray"
)
P = ParamSpec("P")
T = TypeVar("T")
MAX_BYTES = 2_000_000_000
VALUE, CHECKS = "value", "checks"
UNKNOWN = object()
"""In a key, this turns the cache off."""
_unpruned = MAX_BYTES


@dataclass(frozen=True)
class Key:
    """All that a piece of work depends on, apart from the files that it reads.

    Which files those are is known only once it has run, so their paths are then kept in `folder`.
    """

    folder: Path
    sha256: str

    @classmethod
    def of(cls, folder: Path, content: object) -> Self | None:
        """Return None where the content cannot be seen whole, and so cannot name the work."""
        try:
            return cls(folder, digest([fingerprint(), content]))
        except UnknownContentError:
            return None

    def name(self, reads: Checksums) -> str:
        """Return the name of the work, given the checksums of the files that it read."""
        return digest([self.sha256, sorted(reads.items())])

    def expected_reads(self) -> Checksums:
        """Return the present checksums of the files that this work read when it last ran."""
        try:
            paths = json.loads(self._index.read_bytes())
            with suppress(OSError):
                os.utime(self._index)
            return current_checksums(paths)
        except (OSError, ValueError, TypeError):
            return {}

    def remember(self, reads: Checksums) -> None:
        """Keep the paths for `expected_reads`. A wrong or torn list only names no entry."""
        if reads:
            self._index.write_text(json.dumps(list(reads)), encoding="utf-8")

    @property
    def _index(self) -> Path:
        return self.folder / f"{self.sha256}.json"


@dataclass(frozen=True)
class Entry(Generic[T]):
    """A value, the name that stands for it in other keys (or UNKNOWN), and the files behind it."""

    value: T
    name: object
    reads: Checksums


def cached_entry(
    content: list[object],
    compute: Callable[[], T],
    given: Sequence[object] = (),
    files: Path | None = None,
) -> Entry[T]:
    """Load or compute a value, which must follow from `content` and the files that it reads.

    The objects that are `given` are not stored: the value gets the caller's own. The files that it
    names in the folder `files` are stored with it, and put back there.
    """
    chosen = os.environ.get("ARCHIE_BAYES_CACHE")
    folder = (Path(chosen) if chosen else user_cache_path("archie-bayes")) / "work"
    if key := Key.of(folder, content):
        reads = key.expected_reads()
        with suppress(Exception):  # Unpickling can raise anything.
            stored = _load(folder / key.name(reads), given, files)
            if stored is not UNKNOWN:
                note_checksums(reads)
                return Entry(stored, key.name(reads), reads)  # type: ignore[arg-type]
    with recording_reads() as reads:
        value = compute()
    if key is None or CHANGING in reads.values():
        return Entry(value, UNKNOWN, reads)
    with suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
        _store(value, folder / key.name(reads), given, files)
        key.remember(reads)
    return Entry(value, key.name(reads), reads)


def cached(content: list[object], compute: Callable[[], T]) -> T:
    """Return the value of `cached_entry`."""
    return cached_entry(content, compute).value


def cached_call(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """Call one of our functions, or load what it returned for the same arguments and files."""
    call = partial(function, *args, **kwargs)
    return cached([call], call)


def write_cached(path: Path, write: Callable[[T, Path], object], value: T) -> None:
    """Write a file in a slow format, or copy what was written for the same value."""

    def content() -> bytes:
        write(value, path)
        return path.read_bytes()

    path.write_bytes(cached([write, value], content))


def origin(value: object) -> object:
    """Return the name that stands for a step's outcome in a key. A copy's is UNKNOWN."""
    return getattr(value, "_origin", UNKNOWN)


def _read_only(mapping: dict[object, object]) -> MappingProxyType[object, object]:
    return MappingProxyType(mapping)


# A fit may hold its draws in a read-only mapping, which Python cannot otherwise pickle or copy.
copyreg.pickle(MappingProxyType, lambda proxy: (_read_only, (dict(proxy),)))


class _Pickler(pickle.Pickler):
    def __init__(self, file: IO[bytes], given: Sequence[object], files: Path | None) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.given = {id(value): k for k, value in enumerate(given) if value is not None}
        self.files, self.named = files, set[Path]()

    def persistent_id(self, value: object) -> int | str | None:
        if id(value) in self.given:
            return self.given[id(value)]
        if isinstance(value, Path) and value.parent == self.files:
            self.named.add(value)
            return value.name
        return None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: IO[bytes], given: Sequence[object], files: Path | None) -> None:
        super().__init__(file)
        self.given, self.files = given, files

    def persistent_load(self, name: int | str) -> object:
        return self.given[name] if isinstance(name, int) else Path(self.files or "", name)


def _load(entry: Path, given: Sequence[object], files: Path | None) -> object:
    checks = json.loads((entry / CHECKS).read_bytes())
    if any(_check(entry / name) != check for name, check in checks.items()):
        return UNKNOWN
    for name in checks.keys() - {VALUE}:
        assert files
        files.mkdir(parents=True, exist_ok=True)
        _link(entry / name, files / name)
    with suppress(OSError):
        os.utime(entry)
    with (entry / VALUE).open("rb") as file:
        return _Unpickler(file, given, files).load()


def _store(value: object, entry: Path, given: Sequence[object], files: Path | None) -> None:
    global _unpruned
    entry.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="tmp", dir=entry.parent) as name, claim(Path(name)):
        (draft := Path(name, "entry")).mkdir()
        with (draft / VALUE).open("wb") as file:
            (pickler := _Pickler(file, given, files)).dump(value)
        size = sum(path.stat().st_size for path in (draft / VALUE, *pickler.named))
        if size > MAX_BYTES / 2:
            return
        for path in pickler.named:
            _link(path, draft / path.name)
        checks = {path.name: _check(path) for path in draft.iterdir()}
        (draft / CHECKS).write_text(json.dumps(checks), encoding="utf-8")
        shutil.rmtree(entry, ignore_errors=True)
        draft.replace(entry)
    # Pruning reads every entry's size, so it waits until there is something to gain.
    _unpruned += size
    if _unpruned > MAX_BYTES / 20:
        _unpruned = 0
        _prune(entry.parent)


def _prune(folder: Path) -> None:
    """Remove the entries that were used longest ago, down to `MAX_BYTES`."""
    clear_abandoned(folder.glob("tmp*"))
    entries = (path for path in folder.iterdir() if not path.name.startswith("tmp"))
    total = 0
    for entry in sorted(entries, key=lambda path: -path.stat().st_mtime):
        is_index = entry.is_file()
        total += sum(path.stat().st_size for path in ([entry] if is_index else entry.iterdir()))
        if total > MAX_BYTES and is_index:
            entry.unlink(missing_ok=True)
        elif total > MAX_BYTES:
            shutil.rmtree(entry, ignore_errors=True)


def _link(source: Path, target: Path) -> None:
    """Files are replaced and never changed in place, so two names can share one."""
    if target.exists() and target.samefile(source):
        return
    draft = target.with_suffix(".part")
    draft.unlink(missing_ok=True)
    try:
        draft.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, draft)
    draft.replace(target)


def _check(path: Path) -> int:
    check = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            check = zlib.crc32(block, check)
    return check


class UnknownContentError(TypeError):
    """`digest` cannot see all that a value holds."""


@cache
def fingerprint() -> str:
    """Hash our source, and the versions of the libraries that produce the numbers."""
    source = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest([source, sys.version, [version(name) for name in LIBRARIES.split()]])


def checksum(path: Path) -> str:
    """Return the SHA-256 of a file's content."""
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
    sha256 = hashlib.sha256()
    for chunk in _parts(value):
        sha256.update(len(chunk).to_bytes(8))
        sha256.update(chunk)
    return sha256.hexdigest()[:40]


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
        return [getattr(value, member.name) for member in fields(value) if member.compare]
    raise UnknownContentError(type(value).__name__)


def _is_ours(function: FunctionType) -> bool:
    """Say whether `fingerprint` covers a function's code."""
    return function.__module__.startswith("archie_bayes.")
