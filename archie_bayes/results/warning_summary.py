"""A study's warnings, one line for each kind, with those that can move the volume first."""

import re
from collections.abc import Iterable

from archie_bayes.common.errors import listing

SUBJECT = re.compile(
    r"(?:Well .+?(?=: | has no )|Zone (?P<zone>.+?)(?=: | has )|(?P<file>[^:]+\.\w{2,5})(?=: ))"
)
PARTICULARS = re.compile(r"'[^']*'|\b[A-Z][A-Z\d_:]{2,}\b|[-+]?\d[\d.,]*")
GRAVE = re.compile("NOT |Skipped")
MINOR = re.compile(
    "not UTF-8|was not used|may be cut short|gives little weight|no core Sw lies|were kept apart"
    "|predictive accuracy|Pickett interval lies|has one well"
)
"""What was dealt with, or what the range already allows for."""


def ranked(warnings: Iterable[tuple[str, str]]) -> list[str]:
    """From pairs of a well, or "", and a warning. Between equals, the order given holds."""
    kinds: dict[str, dict[str, str]] = {}
    for well, warning in warnings:
        subject = SUBJECT.match(warning)
        kind, name = warning, well
        if subject and not GRAVE.search(warning):
            # Which wells a zone's warning names is its content, and must not be merged away.
            rest = warning[subject.end() :]
            kind = rest if subject["zone"] else PARTICULARS.sub("", rest)
            name = well or subject["zone"] or subject["file"] or subject[0].removeprefix("Well ")
        kinds.setdefault(kind, {}).setdefault(warning, name)
    lines = [_one_line(found) for found in kinds.values()]
    return sorted(lines, key=lambda line: -1 if GRAVE.match(line) else bool(MINOR.search(line)))


def _one_line(found: dict[str, str]) -> str:
    """The case with the largest share stands for the others."""
    worst = max(found, key=lambda text: max(map(int, re.findall(r"(\d+)%", text)), default=0))
    if others := [name for name in found.values() if name != found[worst]]:
        return f"{worst} Likewise in {listing(others, 20)}."
    return worst if len(found) == 1 else f"{worst} Likewise {len(found) - 1} more times there."
