"""Results as plain text for the terminal, and as HTML for Jupyter."""

from collections.abc import Sequence
from html import escape

from archie_bayes.common.notices import Notice
from archie_bayes.reporting import display
from archie_bayes.reporting.inspection import aligned
from archie_bayes.reporting.sections.parts import Shown
from archie_bayes.results.data import ResultData

MOST_ROWS = 40
BRIEF_ROWS, BRIEF_DRIVERS = 10, 5
IN_REPORT_ONLY = (
    *("influence", "checks", "formation_factor", "resistivity_index", "spreadsheet"),
    *("left_out", "main_volumes", "chain_ranges", "all_drivers"),
)
"""A study leaves these to its report, with all but the first table of each section."""


def result_text(result: ResultData) -> str:
    parts = [result.details["title"], *map(table_text, _chosen(result))]
    return "\n\n".join(parts + _closing(result))


def brief_text(result: ResultData) -> str:
    """A study's volumes and top drivers, or its wells' zones if it has no volume."""
    tables = display.shown_tables(result, MOST_ROWS)
    volumes = display.totals_first(result._summary)
    chosen = [(volumes if len(volumes.table) else tables["zones"]).head(BRIEF_ROWS)]
    if drivers := tables.get("drivers"):
        chosen.append(Shown(drivers.title, drivers.table.head(BRIEF_DRIVERS)))
    return "\n\n".join([result.details["title"], *map(table_text, chosen)])


def warning_lines(notices: Sequence[Notice], most: int | None = None) -> list[str]:
    """With `most`, the accepted ones and those that do not fit are only counted."""
    shown = [each for each in notices if most is None or not each.accepted]
    accepted = len(notices) - len(shown)
    if most is not None and len(shown) + bool(accepted) > most:
        shown = shown[: most - 1]
    lines = [
        f"{'Accepted' if each.accepted else 'Warning'}: {each} [{each.code}]" for each in shown
    ]
    counts = {"more": len(notices) - len(shown) - accepted, "accepted": accepted}
    if rest := " and ".join(f"{count} {kind}" for kind, count in counts.items() if count):
        lines.append(f"Warning: {rest} not shown. See the report, or add --verbose.")
    return lines


def result_html(result: ResultData) -> str:
    page = table_html(result.details["title"], _chosen(result), _closing(result))
    return page + "".join(f"<p><b>Warning:</b> {escape(w)}</p>" for w in result.warnings)


def table_text(shown: Shown) -> str:
    rows = [list(map(str, row)) for row in (shown.table.columns, *shown.table.to_numpy())]
    return "\n  ".join([shown.title, *aligned(rows), *[shown.note] * bool(shown.note)])


def table_html(heading: str, tables: list[Shown], sentences: list[str]) -> str:
    parts = [f"<h3>{escape(heading)}</h3>"]
    for title, table, note in tables:
        parts += [f"<p><b>{escape(title)}</b></p>", table.to_html(index=False)]
        parts += [f"<p><small>{escape(note)}</small></p>"] * bool(note)
    return "".join(parts + [f"<p>{escape(sentence)}</p>" for sentence in sentences])


def _chosen(result: ResultData) -> list[Shown]:
    study = "wells" in result._summary
    tables = display.shown_tables(result, MOST_ROWS)
    chosen = [(k, v) for k, v in tables.items() if not (study and k in IN_REPORT_ONLY)]
    evidence = [
        shown.head(MOST_ROWS)
        for section in display.section_tables(result).values()
        for shown in list(section.values())[: 1 if study else None]
    ]
    place = next((k for k, (name, _) in enumerate(chosen) if name == "zones"), len(chosen))
    ordered = [shown for _, shown in chosen]
    return ordered[:place] + evidence + ordered[place:]


def _closing(result: ResultData) -> list[str]:
    quantity, comparison = display.main_quantity(result._summary), result.details["comparison"]
    sentences = [display.textbook_sentence(result._summary, quantity)] if quantity else []
    return sentences + ([f"Verdict: {comparison['verdict']}"] if comparison else [])
