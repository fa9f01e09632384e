"""The record of what was read and of each decision made on the way."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, Severity, notice_entries, stored_notices
from archie_bayes.reading.files.text import FilePath, decode, read_bytes


@dataclass
class Record:
    """Messages about one file. Each starts with the file's name."""

    name: str
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    @classmethod
    def open(cls, path: FilePath) -> tuple["Record", bytes]:
        """A new record that holds the file's checksum, and the file's content."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
        data = read_bytes(path)
        record = cls(Path(path).name, files={os.fspath(path): hashlib.sha256(data).hexdigest()})
        if not data:
            raise record.error("the file is empty.")
        return record, data

    def decode(self, data: bytes, encoding: str | None) -> str:
        text, codec = decode(data, self.name, encoding)
        if not encoding and codec in ("cp1251", "cp1252", "latin-1"):
            self.warn(
                "encoding",
                f"the text is not UTF-8 and was read as {codec}. If names look wrong, set "
                "`encoding` (--encoding).",
                "info",
            )
        elif codec != "utf-8":
            self.note(f"the text was read as {codec}.")
        return text

    def note(self, message: str) -> None:
        self.notes.append(f"{self.name}: {message}")

    def warn(self, code: str, message: str, severity: Severity = "warning") -> None:
        self.notices.append(Notice(code, f"{self.name}: {message}", self.name, severity))

    def tell(self, code: str, message: str, *, warn: bool) -> None:
        """A warning, or else only a note."""
        if warn:
            self.warn(code, message)
        else:
            self.note(message)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def blank(self) -> "Record":
        """An empty record under the same name, for work that may be thrown away."""
        return replace(self, notes=[], notices=[], files={}, sources={})

    def absorb(self, attrs: "Record | dict[Any, Any]") -> None:
        """Add another record, or the `attrs` of a table that was read before."""
        other = attrs.attrs() if isinstance(attrs, Record) else attrs
        self.notes += other.get("notes", [])
        self.notices += stored_notices(other)
        self.files.update(other.get("files", {}))
        for plain, source in other.get("sources", {}).items():
            self.sources.setdefault(plain, source)

    def attrs(self) -> dict[Any, Any]:
        return {
            "notes": list(dict.fromkeys(self.notes)),
            **notice_entries(self.notices),
            "files": dict(self.files),
            "sources": dict(self.sources),
        }

    def attach(self, frame: pd.DataFrame, **more: Any) -> pd.DataFrame:
        frame.attrs = self.attrs() | more
        return frame


def name_rows(numbers: Iterable[int]) -> str:
    """Row numbers, with runs shortened.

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
