"""Which files a block of work read, and what they held at that moment."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

Checksums: TypeAlias = dict[str, str]
"""By path, the SHA-256 of a file's content, or else UNREADABLE or CHANGING."""
UNREADABLE, CHANGING = "unreadable", "changed between two reads"
_RECORDING: ContextVar[tuple[Checksums, ...]] = ContextVar("recording", default=())


@contextmanager
def recording_reads() -> Iterator[Checksums]:
    """Collect the checksum of every file that is read inside the block."""
    read: Checksums = {}
    token = _RECORDING.set((*_RECORDING.get(), read))
    try:
        yield read
    finally:
        _RECORDING.reset(token)


def note_read(path: str | os.PathLike[str], content: bytes | None) -> None:
    """Tell `recording_reads` what a file held. None means that it could not be read."""
    if _RECORDING.get():
        sha256 = UNREADABLE if content is None else hashlib.sha256(content).hexdigest()
        note_checksums({str(Path(path)): sha256})


def note_checksums(checksums: Mapping[str, str]) -> None:
    """Tell `recording_reads` of the files behind work that was done earlier or elsewhere."""
    for read in _RECORDING.get():
        for path, sha256 in checksums.items():
            read[path] = sha256 if read.get(path, sha256) == sha256 else CHANGING
