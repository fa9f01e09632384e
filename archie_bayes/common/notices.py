"""Warnings as data."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Severity: TypeAlias = Literal["critical", "warning", "info"]


@dataclass(frozen=True)
class Notice:
    """A doubt about an input or a result.

    Parameters
    ----------
    code : str
        The kind of doubt. The manual lists the codes.
    message : str
        Where it is, how much is at stake, and what to do.
    subject : str
        The well, zone or file, or "" for the whole study.
    severity : {"critical", "warning", "info"}
        Critical: do not use the numbers. Info: it was dealt with, or the range allows for it.
    volume_share : float or None
        The share of the volume at stake, as a fraction, where that is known.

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

    def __str__(self) -> str:
        return self.message


def as_notices(messages: Iterable[str]) -> tuple[Notice, ...]:
    """For warnings that have no code of their own."""
    return tuple(Notice("general", message) for message in dict.fromkeys(messages))
