"""Every subject's section: its place in the report, in the terminal's text and in Jupyter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import NamedTuple

import pandas as pd

from archie_bayes.common.notices import Notice
from archie_bayes.common.sections import ReportSection
from archie_bayes.common.stored import ResultData, StoredDetails, stored
from archie_bayes.common.tables import ResultTable, tables_html
from archie_bayes.contacts.report import capillary_section, height_section, pressures_section
from archie_bayes.electrical.report import laws_section, water_legs_section
from archie_bayes.electrical.summary import StoredComparison
from archie_bayes.field.report import rock_section
from archie_bayes.geometry.report import maps_section
from archie_bayes.results.provenance import assumptions_section, convergence_section
from archie_bayes.volumes import report as volumes
from archie_bayes.volumes.report import driver_table, textbook_sentence, totals_first
from archie_bayes.volumes.summary import VolumeSummary
from archie_bayes.wells.calibration_report import calibration_section
from archie_bayes.wells.report import wells_section

MOST_ROWS = 40
BRIEF_ROWS, BRIEF_DRIVERS = 10, 5
PRINTED_ORDER = ("core", "wells", "where", "answer", "range")
"""A terminal shows its last lines, so the answer comes late there."""


class Chapter(NamedTuple):
    """One of the questions that the report answers."""

    anchor: str
    heading: str
    sections: list[ReportSection]


def chapters(result: ResultData, pay: Mapping[str, pd.Series] | None = None) -> list[Chapter]:
    """Return the report's chapters, in order. A section is empty where it does not apply.

    Only a page needs `pay`, for which every well's curves must be read.
    """
    has_volumes = bool(stored(result, VolumeSummary).total)
    where = (
        *(volumes.chain_section, maps_section, volumes.rock_types_section),
        *(rock_section, pressures_section, height_section),
    )
    wells = [wells_section(result), water_legs_section(result, has_volumes)]
    core = [
        laws_section(result, has_volumes, pay or {}),
        calibration_section(result),
        capillary_section(result),
    ]
    return [
        Chapter("answer", "How much", [volumes.volumes_section(result)]),
        Chapter("range", "Why that range", [volumes.drivers_section(result)]),
        Chapter("where", "Where", [section(result) for section in where]),
        Chapter("wells", "The wells", wells),
        Chapter("core", "The core", core),
        Chapter("fits", "The fits", [convergence_section(result)]),
        Chapter("audit", "The assumptions", [assumptions_section(result)]),
    ]


def result_text(result: ResultData) -> str:
    """Write every section's printed tables as text."""
    title = StoredDetails.of(result).title
    return "\n\n".join([title, *map(str, _printed(result)), *_closing(result)])


def result_html(result: ResultData) -> str:
    """Write every section's printed tables as HTML, with the warnings below them."""
    page = tables_html(StoredDetails.of(result).title, _printed(result), _closing(result))
    return page + "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in result.warnings)


def brief_text(result: ResultData) -> str:
    """Write a study's volumes and top drivers, or its wells' zones if it has no volume."""
    if (summary := stored(result, VolumeSummary)).total:
        tables = [totals_first(summary), replace(driver_table(summary, BRIEF_DRIVERS), note="")]
    else:
        tables = [wells_section(result).printed[0]]
    texts = (str(table.head(BRIEF_ROWS)) for table in tables if table)
    return "\n\n".join([StoredDetails.of(result).title, *texts])


def warning_lines(notices: Sequence[Notice], most: int | None = None) -> list[str]:
    """Write a line for each notice. With `most`, accepted and surplus ones are only counted."""
    shown = [notice for notice in notices if most is None or not notice.accepted]
    accepted = len(notices) - len(shown)
    if most is not None and len(shown) + bool(accepted) > most:
        shown = shown[: most - 1]
    lines = [
        f"{'Accepted' if notice.accepted else 'Warning'}: {notice} [{notice.code}]"
        for notice in shown
    ]
    counts = {"more": len(notices) - len(shown) - accepted, "accepted": accepted}
    if rest := " and ".join(f"{count} {kind}" for kind, count in counts.items() if count):
        lines.append(f"Warning: {rest} not shown. See the report, or add --verbose.")
    return lines


def _printed(result: ResultData) -> list[ResultTable]:
    by_anchor = {chapter.anchor: chapter.sections for chapter in chapters(result)}
    sections = (section for anchor in PRINTED_ORDER for section in by_anchor[anchor])
    return [table.head(MOST_ROWS) for section in sections for table in section.printed if table]


def _closing(result: ResultData) -> list[str]:
    summary, verdict = stored(result, VolumeSummary), StoredComparison.of(result).verdict
    sentences = [textbook_sentence(summary)] if summary.total else []
    return sentences + ([f"Verdict: {verdict}"] if verdict else [])
