"""What reading a study's files decided and doubted."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from archie_bayes.common.notices import Notice, stored_notices


@dataclass
class Record:
    """One step's notes and warnings, and the checksums of the files that it read."""

    folder: Path
    notes: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def joined(cls, first: "Record", *others: "Record") -> "Record":
        whole = cls(first.folder)
        for each in (first, *others):
            whole.notes += each.notes
            whole.notices += each.notices
            whole.files |= each.files
        return whole

    def add(self, attrs: Mapping[Hashable, Any] | Mapping[str, Any]) -> None:
        """Take in the `attrs` of what a reader returned."""
        self.notices += stored_notices(attrs)
        self.add_files(attrs.get("files", {}), attrs.get("notes", []))

    def add_files(self, checksums: Mapping[str, str], notes: Iterable[str]) -> None:
        self.notes += notes
        for name, digest in checksums.items():
            path = Path(name)
            within = path.is_relative_to(self.folder)
            self.files[(path.relative_to(self.folder) if within else path).as_posix()] = digest
