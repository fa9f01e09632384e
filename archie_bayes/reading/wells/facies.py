"""Facies, as a table of intervals along the hole or as a log's curve of codes."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.reading.files.record import name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables.depth_units import DepthUnit
from archie_bayes.reading.tables.named_columns import (
    NULLS,
    Options,
    Table,
    fill_down,
    requires,
)
from archie_bayes.reading.tables.selection import Select
from archie_bayes.reading.vocabulary.aliases import FACIES_NAMES, SURVEY, TOPS, Field, Vocabulary
from archie_bayes.reading.wells.depth_tables import complete_rows, keep_one_well, open_table

NAMED_FACIES: Vocabulary = {
    "well": Field("text", f"commonwellname {SURVEY['well'].aliases} welluwi"),
    "top": TOPS["top"],
    "base": TOPS["base"],
    "facies": Field("text", f"faciesname | {FACIES_NAMES} | lithoclass lithology litho lith"),
    "scheme": Field("text", "scheme faciesscheme lithocrvtype curvetype", minor=True),
}
FACIES = NAMED_FACIES | {"facies": Field("text", f"{NAMED_FACIES['facies'].aliases} | name | code")}
ROUNDING = 0.02
"""Metres by which neighbouring intervals may overlap."""


def facies_name(value: object) -> str:
    """As text, and "" for none.

    >>> facies_name(3.0), facies_name("3.0"), facies_name(" Tidal  bar"), facies_name(-999.25)
    ('3', '3', 'Tidal bar', '')
    """
    text = " ".join(str("" if value is None else value).split())
    try:
        number = float(text)
    except ValueError:
        return text
    return "" if number in NULLS or np.isnan(number) else f"{number:.12g}"


def read_facies(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: DepthUnit = None,
    well: str | None = None,
    wanted: Collection[str] = (),
) -> pd.DataFrame:
    """One row for each interval: `top` and `base` along the hole in metres, and its `facies`.

    With no column for the base, each interval ends at the next. Of several schemes, the one that
    has the `wanted` facies is taken.
    """
    options = Options(columns, units, decimal, depth_unit)
    table = open_table(path, FACIES, options, sheet, encoding, requires("top", "facies"), select)
    keep_one_well(table, well)
    _keep_one_scheme(table, {facies_name(each).casefold() for each in wanted})
    values = {end: table.depths(end, ("top", "base")) for end in ("top", "base") if end in table}
    names = pd.Series([facies_name(each) for each in table.labels("facies")], table.rows)
    values, rows = complete_rows(values, list(values), table)
    frame = pd.DataFrame(values, rows).assign(facies=names).sort_values("top", kind="stable")
    if "base" not in frame:
        table.record.note("there is no base, so each facies ends at the next, and the last is cut.")
        frame.insert(1, "base", frame["top"].shift(-1).fillna(frame["top"]))
    if (upturned := frame["base"] < frame["top"]).any():
        raise table.record.error(
            f"in {name_rows(frame.index[upturned])} the base lies above the top. Give depths along "
            "the hole, positive downward."
        )
    frame = frame[(frame["facies"] != "") & (frame["base"] > frame["top"])].drop_duplicates()
    if frame.empty:
        raise table.record.error("no row has a facies and a thickness. Check the columns.")
    if (overlaps := frame["top"] < frame["base"].cummax().shift() - ROUNDING).any():
        raise table.record.error(
            f"the interval in {name_rows(frame.index[overlaps])} overlaps another. If the table "
            "holds two schemes, choose one with `select` (--select). If not, correct the depths."
        )
    return table.record.attach(frame.reset_index(drop=True))


def _keep_one_scheme(table: Table, wanted: set[str]) -> None:
    schemes = np.array(fill_down(table.labels("scheme")))
    if len(found := list(dict.fromkeys(schemes.tolist()))) < 2:
        return
    known = np.array([facies_name(each).casefold() in wanted for each in table.labels("facies")])
    fitting = list(dict.fromkeys(schemes[known].tolist()))
    held = f"the table holds the schemes {listing(map(repr, found))}"
    fix = f'select = {{ scheme = "{(fitting or found)[0]}" }}'
    if wanted and len(fitting) != 1:
        count = "several have" if fitting else "none has"
        raise table.record.error(f"{held}, and {count} the rock types' facies. Choose, as {fix}.")
    if fitting:
        table.record.note(f"{held}. '{fitting[0]}' has the rock types' facies, and was used.")
    else:
        table.record.warn(
            "several_schemes", f"{held}, and only the first was read. To choose, set {fix}."
        )
    table.keep(schemes == (fitting or found)[0])


def with_facies(log: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """The log with the name of the `facies` at each depth, and with the table's record."""
    depth, (top, base) = log["depth"].to_numpy(), intervals[["top", "base"]].to_numpy().T
    row = np.searchsorted(top, depth, "right") - 1
    inside = (row >= 0) & (depth <= base[row])
    found = log.assign(facies=np.where(inside, intervals["facies"].to_numpy(object)[row], ""))
    found.attrs = log.attrs | {
        **{key: log.attrs[key] + intervals.attrs[key] for key in ("notes", "warnings", "notices")},
        "files": log.attrs["files"] | intervals.attrs["files"],
    }
    return found


def facies_of(log: pd.DataFrame) -> "pd.Categorical":
    """By name at each depth, and missing where there is none."""
    codes, values = pd.factorize(log["facies"] if "facies" in log else np.full(len(log), np.nan))
    named = pd.Categorical([*(facies_name(each) or None for each in values), None])
    return named[codes]
