"""Warnings as data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict

Severity: TypeAlias = Literal["critical", "warning", "info"]


@dataclass(frozen=True)
class Notice:
    """A warning about an input or a result.

    Parameters
    ----------
    code : str
        The kind of warning. docs/reference/notices.md lists the codes.
    message : str
        Where it is, how much is at stake, and what to do.
    subject : str
        The well, zone or file, or "" for the whole study.
    severity : {"critical", "warning", "info"}
        Critical: do not use the numbers. Info: it was dealt with, or the range allows for it.
    volume_share : float or None
        The share of the volume at stake, as a fraction, where that is known. In a `Result` it is
        a share of the study's HCPV. In an earlier step it is a share of the zone or of the well.
    zone : str
        The zone, where the subject is a well and the warning concerns one of its zones.
    accepted : bool
        Whether the study lists it under `accept`.

    Examples
    --------
    >>> print(Notice("one_well", "Zone Sand has one well.", subject="Sand", severity="info"))
    Zone Sand has one well.
    """

    code: str
    message: str
    subject: str = ""
    severity: Severity = "warning"
    volume_share: float | None = None
    zone: str = ""
    accepted: bool = False

    def __str__(self) -> str:
        return self.message

    def in_well(self, well: str) -> "Notice":
        """The same, for a message that does not yet name its well."""
        return replace(self, message=f"Well {well}: {self.message}", subject=well)


def messages(notices: Iterable[Notice]) -> list[str]:
    return [notice.message for notice in notices]


class Entries(TypedDict):
    warnings: list[str]
    notices: list[dict[str, object]]


def notice_entries(notices: Iterable[Notice]) -> Entries:
    """As plain data, for JSON and for a table's `attrs`."""
    distinct = dict.fromkeys(notices)
    return {"warnings": messages(distinct), "notices": [asdict(each) for each in distinct]}


def stored_notices(entries: Mapping[Any, Any]) -> list[Notice]:
    """The reverse of `notice_entries`. Releases 1.0 and 1.1 stored only the messages."""
    coded = {each["message"]: Notice(**each) for each in entries.get("notices", ())}
    return [coded.get(text) or Notice("uncoded", text) for text in entries.get("warnings", ())]
