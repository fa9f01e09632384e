"""Numba's disk cache, keyed by the source.

Numba notices a change only in the file that defines a function, so after an upgrade it would go on
running formulas that were compiled in from other files.
"""

import ast
import contextlib
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from archie_bayes.common.locks import claim
from archie_bayes.common.progress import waiting

PACKAGE = Path(__file__).resolve().parents[1]
Decorator = Callable[[Callable[..., Any]], Any]


def cached(compiler: Callable[..., Decorator], *signature: object, **options: object) -> Decorator:
    """Apply `numba.njit` or `numba.cfunc`, with a cache wherever one can be written."""

    def decorate(function: Callable[..., Any]) -> Any:
        folder, usual = _folder(function.__module__), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or usual)
        try:
            return compiler(*signature, cache=folder is not None, **options)(function)
        finally:
            numba.config.CACHE_DIR = usual

    return decorate


def compiled_once(dispatcher: Any) -> Any:
    """Make a process wait for another that is compiling this function, and load its result."""
    module, compile_now = dispatcher.py_func.__module__, dispatcher.compile

    def compile_in_turn(signature: object) -> object:
        folder = _folder(module)
        turn = claim(folder, wait=True) if folder else contextlib.nullcontext()
        with waiting("Compiling, once after an install"), turn:
            return compile_now(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher


def awaits_compiling(module: str, function: str) -> bool:
    """Say whether the function has a cache, with nothing in it yet."""
    folder = _folder(module)
    return folder is not None and not any(folder.rglob(f"*.{function}-*.nbi"))


def source_key(module: str) -> str:
    """Hash a module, with every one of ours that it imports, however indirectly."""
    files, unread = {}, [module]
    while unread:
        path = PACKAGE.parent.joinpath(*unread.pop().split(".")).with_suffix(".py")
        if path not in files and path.is_file():
            files[path], imported = _source(path)
            unread += imported
    return hashlib.sha256(b"".join(files[path] for path in sorted(files))).hexdigest()[:16]


@cache
def _source(path: Path) -> tuple[bytes, list[str]]:
    source, names = path.read_bytes(), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(PACKAGE.name):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    return source, names


@cache
def _folder(module: str) -> Path | None:
    stated = os.environ.get("NUMBA_CACHE_DIR")
    homes = [PACKAGE / "__pycache__", user_cache_path("archie-bayes")]
    for home in [Path(stated), *homes] if stated else homes:
        folder = home / "compiled" / module / source_key(module)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            # Other installs may be using what a shared folder holds.
            for stale in folder.parent.iterdir() if home == homes[0] else ():
                if stale != folder:
                    shutil.rmtree(stale, ignore_errors=True)
            return folder
    return None
