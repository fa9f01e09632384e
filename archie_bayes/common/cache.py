"""Work kept on disk by a checksum of what it depends on, so that a rerun skips it.

An entry is a folder with a pickle, and the files that it names. A cache that is damaged, full or
read-only costs time, and nothing else.
"""

import contextlib
import json
import os
import pickle
import shutil
import tempfile
import weakref
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import IO, ParamSpec, TypeVar

from platformdirs import user_cache_path

from archie_bayes.common.fingerprint import UnknownContentError, checksum, digest, fingerprint
from archie_bayes.common.locks import claim, clear_abandoned

P = ParamSpec("P")
T = TypeVar("T")
MAX_BYTES = 2_000_000_000
VALUE, CHECKS = "value", "checks"
UNKNOWN = object()
"""In a key, this turns the cache off."""
_ORIGINS: dict[int, object] = {}
_unpruned = MAX_BYTES


def cached(
    key: list[object],
    compute: Callable[[], T],
    given: Sequence[object] = (),
    files: Path | None = None,
    still_valid: Callable[[], bool] = lambda: True,
) -> T:
    """What `compute` returns, which must follow from `key` alone.

    The objects that are `given` are not stored: the value gets the caller's own. The files that it
    names in the folder `files` are stored with it, and put back there.
    """
    try:
        name = digest([fingerprint(), key])
    except UnknownContentError:
        return compute()
    chosen = os.environ.get("ARCHIE_BAYES_CACHE")
    entry = (Path(chosen) if chosen else user_cache_path("archie-bayes")) / "work" / name
    try:
        value = _load(entry, given, files)
    except Exception:  # Unpickling can raise anything.
        value = UNKNOWN
    if value is UNKNOWN:
        value = compute()
        if not still_valid():
            return value
        with contextlib.suppress(OSError, pickle.PicklingError, AttributeError, TypeError):
            _store(value, entry, given, files)
    set_origin(value, name)
    return value  # type: ignore[return-value]


def cached_call(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    call = partial(function, *args, **kwargs)
    return cached([call], call)


def cached_reading(key: list[object], paths: Sequence[Path], read: Callable[[], T]) -> T:
    """`key` has all that `read` depends on, apart from the content of these files."""

    def contents() -> list[object]:
        try:
            return [*paths, *map(checksum, paths)]
        except (OSError, ValueError):  # The reader will say why.
            return [UNKNOWN]

    before = contents()
    return cached([key, before], read, still_valid=lambda: contents() == before)


def write_cached(path: Path, write: Callable[[T, Path], object], value: T) -> None:
    """For a format that is slow to write."""

    def content() -> bytes:
        write(value, path)
        return path.read_bytes()

    path.write_bytes(cached([write, value], content))


def origin(value: object) -> object:
    """Stands in a key for what `cached` returned. A changed copy of that is UNKNOWN."""
    return _ORIGINS.get(id(value), UNKNOWN)


def set_origin(value: object, name: object) -> None:
    with contextlib.suppress(TypeError):  # Plain data take no weak reference.
        weakref.finalize(value, _ORIGINS.pop, id(value), None)
        _ORIGINS[id(value)] = name


class _Pickler(pickle.Pickler):
    def __init__(self, file: IO[bytes], given: Sequence[object], files: Path | None) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.given = {id(each): k for k, each in enumerate(given) if each is not None}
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
    with contextlib.suppress(OSError):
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
    """What was used last stays."""
    clear_abandoned(folder.glob("tmp*"))
    entries = (path for path in folder.iterdir() if not path.name.startswith("tmp"))
    total = 0
    for entry in sorted(entries, key=lambda path: -path.stat().st_mtime):
        total += sum(path.stat().st_size for path in entry.iterdir())
        if total > MAX_BYTES:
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
