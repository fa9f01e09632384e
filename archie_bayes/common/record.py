"""Which files were read, what they held at that moment, and each decision made on the way."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, Severity, notice_entries, stored_notices

if TYPE_CHECKING:
    import pandas as pd
Checksums: TypeAlias = dict[str, str]
"""By path, the SHA-256 of a file's content, or else UNREADABLE or CHANGING."""
UNREADABLE, CHANGING = "unreadable", "changed between two reads"
_RECORDING: ContextVar[tuple[Checksums, ...]] = ContextVar("recording", default=())


@dataclass
class Record:
    """The notes, notices and files' checksums of one reader or of one step of a study."""

    folder: Path = Path()
    """The study's folder, if there is a study. Its files are named relative to it."""
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    """The header or mnemonic that each standard name was read from."""
    name: str = ""
    """The file that is being read, with which each new message starts."""

    @classmethod
    def joined(cls, first: "Record", *others: "Record") -> "Record":
        """Return a new record with the notes, notices and files of all of these."""
        whole = cls(first.folder)
        for record in (first, *others):
            whole.notes += record.notes
            whole.notices += record.notices
            whole.files |= record.files
        return whole

    def note(self, message: str) -> None:
        """Record a decision that needs no attention."""
        self.notes.append(f"{self.name}: {message}")

    def warn(self, code: str, message: str, severity: Severity = "warning") -> None:
        """Record something that the user must look at."""
        self.notices.append(Notice(code, f"{self.name}: {message}", self.name, severity))

    def tell(self, code: str, message: str, *, warn: object) -> None:
        """Record a warning if `warn`, and otherwise a note."""
        if warn:
            self.warn(code, message)
        else:
            self.note(message)

    def error(self, message: str) -> InputError:
        """Return an error that names the file, for the caller to raise."""
        return InputError(f"{self.name}: {message}")

    def blank(self) -> "Record":
        """Return an empty record under the same name, for work that may be thrown away."""
        return Record(self.folder, name=self.name)

    def add(self, attrs: "Record | Mapping[Any, Any]") -> None:
        """Take in another record, or the `attrs` of what a reader returned."""
        other = attrs.attrs() if isinstance(attrs, Record) else attrs
        self.notices += stored_notices(other)
        self.add_files(other.get("files", {}), other.get("notes", []))
        for name, source in other.get("sources", {}).items():
            self.sources.setdefault(name, source)

    def add_files(self, checksums: Mapping[str, str], notes: Iterable[str]) -> None:
        """Take in some files' checksums, by path, and the notes on reading them."""
        self.notes += notes
        for name, sha256 in checksums.items():
            if self.folder.is_absolute() and Path(name).is_relative_to(self.folder):
                name = Path(name).relative_to(self.folder).as_posix()
            self.files[name] = sha256

    def attrs(self) -> dict[Any, Any]:
        """Return the record as plain data, which is what a reader's table has as `attrs`."""
        return {
            "notes": list(dict.fromkeys(self.notes)),
            **notice_entries(self.notices),
            "files": dict(self.files),
            "sources": dict(self.sources),
        }

    def attach(self, frame: "pd.DataFrame", **more: Any) -> "pd.DataFrame":
        """Return the table, with this record and any further entries as its `attrs`."""
        frame.attrs = self.attrs() | more
        return frame


def name_rows(numbers: Iterable[int]) -> str:
    """Return row numbers as text, with runs shortened.

    >>> name_rows([2, 3, 4, 9]), name_rows([5])
    ('rows 2-4, 9', 'row 5')
    """
    ordered = sorted({int(number) for number in numbers})
    runs: list[list[int]] = []
    for number in ordered:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = (str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return f"{'row' if len(ordered) == 1 else 'rows'} {listing(spans, 30)}"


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
