"""A study's notices: like ones merged, and those that can move the volume most first."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import get_args

from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice, Severity
from archie_bayes.settings.study_file import Study


def ranked(notices: Iterable[Notice], study: Study) -> list[Notice]:
    """Their shares are of the study's volume. Between equals, the order given holds."""
    of_wells = {well.name for well in study.wells} | {
        PurePath(well.routine_core.file).name
        for well in study.wells
        if well.routine_core and well.routine_core.file
    }
    kinds: dict[tuple[object, ...], list[Notice]] = {}
    # A log that two steps read is named once, under its well, which comes later.
    for notice in {each.message: each for each in notices}.values():
        accepted, subject = _is_accepted(notice, study), notice.subject
        # Only wells come in hundreds. What is said of a zone or a file must not be merged away.
        merges = subject in of_wells and notice.severity != "critical"
        content = "" if merges else notice.message.replace(subject, "", 1)
        kind = (notice.code, notice.severity, accepted, content)
        kinds.setdefault(kind, []).append(replace(notice, accepted=accepted))
    return sorted(map(_merged, kinds.values()), key=_rank)


def _is_accepted(notice: Notice, study: Study) -> bool:
    return notice.severity != "critical" and any(
        each.code == notice.code
        and (not each.subject or each.subject in (notice.subject, notice.zone))
        for each in study.accept
    )


def _rank(notice: Notice) -> tuple[bool, int, float]:
    share = -1 if notice.volume_share is None else notice.volume_share
    return notice.accepted, get_args(Severity).index(notice.severity), -share


def _merged(alike: list[Notice]) -> Notice:
    """The one with the largest share stands for the others, and their shares add up."""
    worst = min(alike, key=_rank)
    if len(alike) == 1:
        return worst
    others = [each.subject for each in alike if each.subject != worst.subject]
    where = f"in {listing(others, 20)}" if others else f"{len(alike) - 1} more times there"
    shares = [each.volume_share for each in alike if each.volume_share is not None]
    share = min(sum(shares), 1.0) if shares else None
    return replace(worst, message=f"{worst} Likewise {where}.", volume_share=share)
