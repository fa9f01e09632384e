"""Formation pressures from wireline and while-drilling testers (RFT, MDT)."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import listing
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import is_missing, label
from archie_bayes.reading.tables.header_search import MAPPED
from archie_bayes.reading.tables.kind import (
    Rating,
    Source,
    TableKind,
    is_electrical,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.selection import complete_rows, fill_group_names, keep_one_well
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary import aliases, units
from archie_bayes.reading.vocabulary.aliases import Column, Vocabulary, minor
from archie_bayes.reading.vocabulary.units import Unit
from archie_bayes.reading.wells.depth_tables import with_well_column

DEPTHS = ("tvdss", "tvd", "depth")
USUAL_GRADIENT = (0.02, 0.25)
"""Pressure over depth, in bar/m: from a depleted reservoir to the weight of the rock."""
_OF_FORMATION = aliases.combined(
    "formation form fm pore reservoir res rft mdt final finalbuildup buildup finalshutin shutin",
    "pressure press pres p",
)
PRESSURES: Vocabulary = {
    "well": aliases.WELL,
    "run": minor("text", "run runno runnumber runid"),
    "date": minor("text", "date testdate surveydate rundate"),
    "depth": aliases.DEPTH,
    "tvd": aliases.TVD,
    "tvdss": replace(aliases.TVDSS, aliases="| z elevation elev"),
    "datum": minor("length", f"{aliases.DATUM.aliases} | elevation elev"),
    "pressure": aliases.qualified(
        "pressure",
        f"{_OF_FORMATION} presform pressform pform pfm fpress fpres пластовоедавление рпл "
        "| pressure press pres давление presión presion pressão trykk "
        "| quartzpressure gaugepressure | p pf fp",
    ),
    "mobility": Column(
        "mobility",
        "mobility mob mobl presmobl drawdownmobility ddmobility ddmob подвижность movilidad",
        qualified=True,
        minor=True,
    ),
    "fluid": minor("text", "fluid fluidtype formationfluid phase флюид fluido"),
    "status": minor(
        "text",
        aliases.combined("test pretest", "status result outcome type")
        + " status result outcome validity "
        "| quality testquality qualityflag qc | remark remarks comment comments note notes",
    ),
}
_NOT_OF_FORMATION = re.compile(
    r"(?i)mud|hyd|before|after|annul|drawdown|flowing|grad|excess|confining|qual|datum"
)
_GAUGE = re.compile(
    r"(?i)\b(psi|bar|[km]pa|cm2) ?\(?g\b|^gauge pres|\b(are|is|in) gauge|[(,] ?gauge\b"
    r"|(ref|type|basis|unit).*: ?gauge$"
)
_FLUIDS = {
    "gas": "gas g condensate gass газ gás",
    "oil": "oil o olje нефть petróleo óleo aceite",
    "water": "water w wat wtr brine aquifer vann вода agua água",
}
_FLUID_OF = {word: fluid for fluid, spellings in _FLUIDS.items() for word in spellings.split()}
# Any other word may change the sense, as in "no oil" and "water-based mud".
_SAME_FLUID = re.compile(
    r"\d+|api|dry|wet|rich|lean|light|heavy|black|volatile|live|crude|fresh|salt|saline|free(?= )"
    r"|formation|fm|reservoir|sampled?|leg|zone|cap|column|gradient|bearing|probable|likely"
)
_FAILED = re.compile(
    r"(?<!not )(?<!no )(?<!non )\b((lost|no) ?seal|seal (lost|leak)|super ?charg|invalid|fail"
    r"|reject|discard|abort|plugged|un(stable|success|usable)|tight\b|dry( test|$)"
    r"|^(bad|s ?c|ls|ns)$|no (good|test|flow|build ?up)"
    r"|not (valid|stab|good|ok|use|usable|success|accept))"
)
_DOUBTED = re.compile(
    r"(?<!not )\b(poor|questionable|suspect|doubtful|uncertain|unreliable|leak|building)"
)
_LEFT_OUT = re.compile(rf"{_FAILED.pattern}|^(exclude|omit|ignore)")
_GRADED = re.compile("flag|rating|grade|rank|class|code|confidence")
_PASSED = re.compile(
    r"(is )?(valid|used?|usable|good|ok|keep|stable|accept(ed)?|included?)( test| flag)?"
)
_GOOD = re.compile(
    r"good|\bok|valid|pass|succes|normal|stab|fair|excel|accept|test|sampl|no[nt] super|^g?$"
)
_NO_STATUS = re.compile(r"zone|formation|fm|reservoir|unit|layer|tool|probe|gauge|time|field|lith")
_EARLIER_STATUS = re.compile("(test ?)?(status|result|type)|quality|remarks?|comments?")
_YES, _NO = {"y", "yes", "true", "1", "x"}, {"n", "no", "false", "0"}


def _match(table: Table) -> Rating:
    """Tell tests from plugs that have a confining pressure, and from logs that have a curve."""
    if "mobility" in table:
        return Rating.CERTAIN
    of_rock = is_electrical(table) or rock_curves(table)
    is_other = of_rock or table.mentions(aliases.LOG) & {"inclination", "permeability"}
    return Rating.NONE if is_other else Rating.LIKELY


KIND = TableKind(
    "pressures",
    "formation pressures",
    PRESSURES,
    ("pressure", "tvdss tvd depth"),
    _match,
    reshape=with_well_column,
    depths_vary=True,
    per_well=True,
)


@takes_options
def read_pressures(
    source: Source, *, well: str | None = None, datum: float | None = None, **options: Any
) -> pd.DataFrame:
    """Read one row for each test: `well`, `run`, `pressure` (bara), `fluid` and `mobility`.

    Its depths are those of `tvdss`, `tvd` and `depth` (along the hole) that the file has, with
    `datum` where that is known, all in metres. `fluid` is "gas", "oil", "water" or "". Tests that
    the file marks as failed are left out. `well` picks one well from a table of several.
    """
    table = read_table(source, KIND, Options(**options), _settle_columns)
    if well is not None:
        keep_one_well(table, well)
    table.keep(~_failed_tests(table))
    values = _depths_and_pressures(table)
    # A well's own survey can still place a test that has only a measured depth.
    placed = max(values.keys() & set(DEPTHS), key=lambda k: (np.isfinite(values[k]).sum(), k))
    values["mobility"] = np.full(len(table.rows), np.nan)
    values |= table.readable(["mobility"], table.values)
    if datum is not None:
        values["datum"] = np.full(len(table.rows), float(datum))
    elif (heights := _rig_heights(table, values)) is not None:
        values["datum"] = heights
    runs = zip(table.labels("run"), table.labels("date"), strict=True)
    frame = pd.DataFrame({"well": table.wells, **values, "fluid": _fluids(table)})
    # A time of day would make a run of each test.
    frame.insert(1, "run", [re.sub(r"[ T]\d+:\d.*", "", " ".join(run)).strip() for run in runs])
    _, rows = complete_rows(values, (placed, "pressure"), table)
    frame = frame[np.isin(table.rows, rows)].drop_duplicates(ignore_index=True)
    return table.record.attach(frame)


def _settle_columns(table: Table) -> None:
    for column, meaning in table.candidates["pressure"]:
        if meaning.rank != MAPPED and _NOT_OF_FORMATION.search(table.names[column]):
            table.forget("pressure", column)
    table.choose()
    fill_group_names(table)
    for role in {"run", "date"} & table.chosen.keys():  # A blank is as above, within one well.
        labels = pd.Series(table.labels(role))
        by_well = labels.mask(labels == "").groupby(np.array(table.labels("well")))
        table.cells[table.column(role)] = list(by_well.ffill().fillna(""))


def _depths_and_pressures(table: Table) -> dict[str, Floats]:
    record, source, unit = table.record, table.source("pressure"), _pressure_unit(table)
    depths = [role for role in DEPTHS if role in table]
    warned = len(record.notices)
    values = {role: table.depths(role, depths) for role in depths}
    assumed = any("as metres" in notice.message for notice in record.notices[warned:])
    if assumed and unit and unit.name.startswith("psi"):
        raise record.error(
            f"'{table.source(depths[0])}' states no unit, and beside psi it may be in feet or "
            f"metres. Add the unit to the header or {units.unit_fix(depths[0], 'ft')}."
        )
    if unit and unit.offset:
        said = f"'{source}' is gauge pressure, and one atmosphere was added."
        record.warn("values_converted", f"{said} Release 1.2 added none.", "info")
    pressure = table.converted("pressure", unit)
    pressure = np.where(table.numbers("pressure").values > 0, pressure, np.nan)
    for role, depth in values.items():
        steps = pd.Series(np.diff(pressure) * np.diff(depth))
        if np.sum(depth < 0) > np.sum(depth > 0) and (steps < 0).sum() >= (steps > 0).sum():
            record.note(f"'{table.source(role)}' is negative downward: its sign was changed.")
            values[role] = -depth
    if (values.get("tvd", np.nan) > values.get("depth", np.nan) + np.ones(len(pressure))).any():
        record.warn("tvd_conflict", f"'{table.source('tvd')}' exceeds the depth along the hole.")
    gradient = (pd.Series(pressure) / np.abs(values[depths[-1]])).dropna()
    unusual = len(gradient) and not USUAL_GRADIENT[0] < gradient.median() < USUAL_GRADIENT[1]
    fix = units.unit_fix("pressure", "psi")
    if unit is None and unusual:
        raise record.error(
            f"'{source}' states no unit, and is unlikely to be in bar at these depths. Add the "
            f"unit to the header or {fix}."
        )
    if unit is None:
        record.warn(
            "unit_assumed", f"'{source}' states no unit and was read as bar. If not, {fix}."
        )
    elif unusual:
        record.warn(
            "doubtful_values",
            f"'{source}' over '{table.source(depths[-1])}' is {gradient.median():.2g} bar/m, which "
            "few reservoirs have. Check both columns and their units.",
        )
    return values | {"pressure": pressure}


def _pressure_unit(table: Table) -> Unit | None:
    """Return the unit by the header, else by the title. Either may say that it is gauge."""
    about = re.compile(r"(?i)pressures|unit|psig|barg|gauge$")
    quoted = re.compile(r"\d ?(psi|bar|[kM]Pa)")
    titles = [line for line in table.above if about.search(line) and not quoted.search(line)]
    in_titles = {units.split_unit(units.words(line), "pressure")[0] for line in titles} - {None}
    unit = table.unit("pressure") or (in_titles.pop() if len(in_titles) == 1 else None)
    source = table.source("pressure")
    if table.given_unit("pressure") or re.search(r"(?i)(psi|bar|pa) ?\(?a\b|abs", source):
        return unit
    is_gauge = any(map(_GAUGE.search, [source, *titles]))
    return units.GAUGE.get(unit, unit) if unit and is_gauge else unit


def _rig_heights(table: Table, values: dict[str, Floats]) -> Floats | None:
    """Return the height of each test's zero of depth, from a column or from the title."""
    depth = np.abs(next(values[role] for role in DEPTHS[::-1] if role in values))
    if "datum" in table:
        heights, source = table.depths("datum", DEPTHS), f"'{table.source('datum')}'"
    elif height := preamble.datum(table.above, table.depth_unit(DEPTHS)):
        heights, source = np.full(len(depth), height), "the datum above the table"
    else:
        return None
    # A report's datum is as often the depth to which its pressures are corrected.
    is_deep = (np.abs(heights) > depth / 2).any()
    if not is_deep or "tvdss" in values:
        return None if is_deep else heights
    is_rig = "datum" in table and (table.is_mapped("datum") or "datum" not in source.lower())
    table.record.warn(
        "depth_reference",
        f"{source} is {np.nanmax(np.abs(heights)):.0f} m, near the depth of the tests, and was "
        f"{'' if is_rig else 'not '}read as the rig's height. To settle that, set `datum`.",
    )
    return heights if is_rig else None


def _failed_tests(table: Table) -> Flags:
    """Mark the tests that any column of text, or any flag such as "Valid", says have failed."""
    known = [c for role in ("status", "fluid") for c, _ in table.candidates.get(role, [])]
    results = [column for column, meaning in table.candidates.get("status", []) if meaning.rank < 2]
    failed, unclear = np.zeros(len(table.rows), bool), []
    for column in known + table.unread():
        name, header = table.names[column], " ".join(units.words(table.names[column]))
        texts = [" ".join(units.words(label(cell))) for cell in table.cells[column]]
        marks = _YES if _LEFT_OUT.search(header) else _NO if _PASSED.fullmatch(header) else set()
        if column not in known and not marks and _NO_STATUS.match(header):
            continue
        marked = np.array([text in marks or bool(_FAILED.search(text)) for text in texts])
        failed |= marked
        if marked.any():
            said = f"dropped {table.where(marked)}: '{name}' marks them as failed."
            if name == table.record.sources.get("status") and _EARLIER_STATUS.fullmatch(header):
                table.record.note(said)
            else:
                is_meant = column in known or marks
                table.record.warn("rows_dropped", said, "info" if is_meant else "warning")
        elif column not in known and not marks and 1 < len(set(texts)) <= len(texts) / 2:
            is_code = _GRADED.search(header) or set(texts) <= {"0", "1"}
            unclear += [column] * bool(is_code or table.parse(column).unreadable)
        # A column of results, unlike one of remarks, has no label that means nothing.
        is_result = column in results and "type" not in header and not marks and len({*texts}) > 1
        is_result = is_result and column not in table.selected_by
        odd = [_DOUBTED.search(text) or (is_result and not _GOOD.search(text)) for text in texts]
        if (doubted := np.array(odd, bool) & ~marked).any():
            table.record.warn(
                "doubtful_values",
                f"'{name}' may doubt the tests in {table.where(doubted)}, which were "
                "kept. To leave them out, set `select` (--select).",
            )
    for column in unclear:
        names = {_fluid(label(cell)) for cell in table.cells[column] if not is_missing(cell)}
        if "" not in names and "fluid" not in table:
            table.warn_of_unread([column], "fluid", "the fluids are inferred")
        elif "status" not in table:
            table.warn_of_unread([column], "status", "no test was left out by it")
    return failed


def _fluids(table: Table) -> list[str]:
    """Return each test's fluid: "gas", "oil", "water" or ""."""
    labels = table.labels("fluid")
    if unknown := [text for text in labels if text and not _fluid(text)]:
        table.record.note(f"not gas, oil or water, and read as no label: {listing(unknown)}.")
    return list(map(_fluid, labels))


def _fluid(text: str) -> str:
    said = re.sub(rf"\b({_SAME_FLUID.pattern})\b", "", " ".join(units.words(text))).split()
    named = {_FLUID_OF.get(word, "") for word in said}
    return named.pop() if len(named) == 1 else ""
