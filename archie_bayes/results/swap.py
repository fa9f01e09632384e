"""Replace a results folder whole or not at all, and never touch a file that is not ours."""

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from archie_bayes.common.errors import InputError
from archie_bayes.common.locks import claim, clear_abandoned

MANIFEST = "manifest.json"
PRODUCT = "archie-bayes"
_RESERVED: ContextVar[tuple[Path, ...]] = ContextVar("reserved", default=())


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Read a results folder's manifest, or return None for a folder that is not ours."""
    _recover(folder)
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    ours = isinstance(manifest, dict) and manifest.get("product") == PRODUCT
    return manifest if ours and isinstance(manifest.get("files"), dict) else None


def check_destination(folder: Path) -> None:
    """Refuse now what would be refused after the work is done."""
    resolved = folder.resolve()
    if resolved.exists() and not resolved.is_dir():
        raise InputError(f"{folder} is a file. Choose another folder for the results.")
    if Path.cwd().resolve().is_relative_to(resolved):
        raise InputError(
            f"{folder} is, or holds, the current folder, and results replace their folder whole. "
            "Name a folder inside it, such as --out results."
        )
    if read_manifest(resolved) is None and resolved.is_dir() and any(resolved.iterdir()):
        previous = beside(resolved, "previous")
        left = f" An interrupted run left its earlier content in {previous}."
        raise InputError(
            f"{folder} holds files that are not archie-bayes results, so it was left alone. "
            f"Choose a new or empty folder.{left if previous.is_dir() else ''}"
        )
    parent = next(ancestor for ancestor in resolved.parents if ancestor.exists())
    if not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(f"{folder} cannot be created in {parent}. Choose another folder.")


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Check a destination, and keep other runs from it until the block or the process ends."""
    target = folder.resolve()
    with ExitStack() as stack:
        if target.name and target not in _RESERVED.get():
            lock = beside(target, "lock")
            with suppress(OSError):  # The check says why nothing can be written there.
                lock.mkdir(parents=True, exist_ok=True)
            if stack.enter_context(claim(lock)) is False:
                raise InputError(
                    f"Another run is writing to {folder}. Wait for it to end, or choose another "
                    "folder."
                )
            stack.callback(shutil.rmtree, lock, ignore_errors=True)
            stack.callback(_RESERVED.reset, _RESERVED.set((*_RESERVED.get(), target)))
        check_destination(folder)
        yield


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Give a new folder to fill, which takes the place of `folder` only if the block succeeds."""
    with reserved(folder):
        target = folder.resolve()
        staging = _scratch(target)
        clear_abandoned(target.parent.glob(f".*.archie-bayes-new-{'[0-9a-f]' * 8}"))
        try:
            staging.mkdir(parents=True)
            with claim(staging):
                yield staging
                _keep_users_files(target, staging)
                _keep_users_files(beside(target, "previous"), staging, unless_there=True)
                _swap(target, staging)
        except OSError as error:
            fix = "Close any of its files that are open, see that no other run writes there"
            if error.errno == errno.ENOSPC:
                fix = "Free some space"
            raise InputError(
                f"Could not write {folder}: {error.strerror or error}. Earlier results are intact. "
                f"{fix}, and run again."
            ) from None
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def replace_text(path: Path, text: str) -> Path:
    """Replace one text file whole or not at all, and return its path."""
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def beside(folder: Path, purpose: str) -> Path:
    """Name a hidden sibling of a folder: on the same disk, so that renaming it is a single step."""
    return folder.with_name(f".{folder.name}.archie-bayes-{purpose}")


def _keep_users_files(old: Path, new: Path, unless_there: bool = False) -> None:
    """Copy what `old` holds that is not ours. `unless_there` passes over what `new` has too."""
    ours = {MANIFEST, *(read_manifest(old) or {}).get("files", ())}
    for path in sorted(old.rglob("*")) if old.is_dir() else ():
        relative = path.relative_to(old)
        if relative.as_posix() in ours or (unless_there and os.path.lexists(new / relative)):
            continue
        if path.is_dir() and not path.is_symlink():
            (new / relative).mkdir(exist_ok=True)
        elif (new / relative).exists():
            raise InputError(f"{path} is not ours, and a result has that name. Move it away.")
        else:
            shutil.copy2(path, new / relative, follow_symlinks=False)


def _swap(target: Path, staging: Path) -> None:
    previous = beside(target, "previous")
    _discard(previous, target)
    try:
        if target.exists():
            target.rename(previous)
        staging.rename(target)
    finally:
        _recover(target)
    with suppress(OSError):
        _discard(previous, target)


def _discard(folder: Path, target: Path) -> None:
    """Rename it first, so that a kill leaves no half of it to be taken for the user's files."""
    if folder.exists():
        shutil.rmtree(folder.rename(_scratch(target)), ignore_errors=True)


def _scratch(target: Path) -> Path:
    """Return a name that the next run clears away, if this one is killed."""
    return beside(target, f"new-{uuid.uuid4().hex[:8]}")


def _recover(folder: Path) -> None:
    """Undo a swap that stopped between its two renames, though the folder be made again."""
    if folder.name and (previous := beside(folder, "previous")).is_dir():
        with suppress(OSError):
            folder.rmdir()  # Only an empty one can be removed so.
        if not folder.exists():
            previous.rename(folder)
