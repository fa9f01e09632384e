"""Facies, as a table of intervals along the hole or as a log's curve of codes."""

from collections.abc import Collection
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.common.record import name_rows
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.tables.kind import (
    Rating,
    TableKind,
    names_each_row,
    names_plugs,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.selection import complete_rows, keep_one_well
from archie_bayes.reading.tables.table import NULLS, Table, fill_down
from archie_bayes.reading.vocabulary.aliases import (
    CORE,
    FACIES_NAMES,
    WELL,
    Column,
    combined,
    minor,
)
from archie_bayes.reading.wells.picks import ENDS, interval_ends

_LITHOLOGY = combined("lithology litho lith facies", "class code name type description")
_FACIES = f"faciesname | {FACIES_NAMES} | lithoclass lithology litho lith | {_LITHOLOGY}"
ROUNDING = 0.02
"""Metres by which neighbouring intervals may overlap."""


def _match(table: Table) -> Rating:
    """Tell beds from zones that each have a lithology, and from logs and plugs that have one."""
    is_named = table.mentions({"facies": Column("text", _FACIES)})
    of_zones = "zone" in table.mentions(CORE) and names_each_row(table)
    of_samples = rock_curves(table) or names_plugs(table)
    of_beds = table.is_mapped("facies") or (is_named and not (of_zones or of_samples))
    return Rating.LIKELY if of_beds else Rating.NONE


FACIES = {
    "well": Column("text", f"commonwellname | {WELL.aliases}"),
    **ENDS,
    "facies": Column("text", f"{_FACIES} | name | code"),
    "scheme": minor("text", "scheme faciesscheme lithocrvtype curvetype"),
}
KIND = TableKind("facies", "facies", FACIES, ("top base", "facies"), _match, per_well=True)


def facies_name(value: object) -> str:
    """Return a facies as text, and "" for none.

    >>> facies_name(3.0), facies_name("3.0"), facies_name(" Tidal  bar"), facies_name(-999.25)
    ('3', '3', 'Tidal bar', '')
    """
    text = " ".join(str("" if value is None else value).split())
    try:
        number = float(text)
    except ValueError:
        return text
    return "" if number in NULLS or np.isnan(number) else f"{number:.12g}"


@takes_options
def read_facies(
    path: FilePath, *, well: str | None = None, wanted: Collection[str] = (), **options: Any
) -> pd.DataFrame:
    """Read one row for each interval: `top` and `base` along the hole in metres, and its `facies`.

    With one depth and no thickness, each interval reaches to the next row's. Of several schemes,
    the one that has the `wanted` facies is taken.
    """
    table = read_table(path, KIND, Options(**options))
    keep_one_well(table, well)
    _keep_one_scheme(table, {facies_name(name).casefold() for name in wanted})
    ends = dict(zip(("top", "base"), interval_ends(table), strict=True))
    given = [end for end in ends if end in table or "thickness" in table]
    first: dict[str, str] = {}  # "SAND" and "Sand." are the "Sand" above them
    written = map(facies_name, table.labels("facies"))
    spelt = [first.setdefault(normalize("NFKC", n).casefold().rstrip("."), n) for n in written]
    names = pd.Series(spelt, table.rows)
    ends, rows = complete_rows(ends, given, table, warn=True)
    frame = pd.DataFrame(ends, rows).assign(facies=names).sort_values(given[0], kind="stable")
    if given == ["top"]:
        table.record.note("there is no base, so each facies ends at the next, and the last is cut.")
        frame["base"] = frame["top"].shift(-1)
    elif given == ["base"]:
        table.record.note("there is no top, so each facies starts at the last. The first is cut.")
        frame["top"] = frame["base"].shift()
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
    if len(present := list(dict.fromkeys(schemes.tolist()))) < 2:
        return
    known = np.array([facies_name(name).casefold() in wanted for name in table.labels("facies")])
    fitting = list(dict.fromkeys(schemes[known].tolist()))
    held = f"the table holds the schemes {listing(map(repr, present))}"
    fix = f'select = {{ scheme = "{(fitting or present)[0]}" }}'
    if wanted and len(fitting) != 1:
        count = "several have" if fitting else "none has"
        raise table.record.error(f"{held}, and {count} the rock types' facies. Choose, as {fix}.")
    if fitting:
        table.record.note(f"{held}. '{fitting[0]}' has the rock types' facies, and was used.")
    else:
        table.record.warn(
            "several_schemes", f"{held}, and only the first was read. To choose, set {fix}."
        )
    table.keep(schemes == (fitting or present)[0])


def with_facies(log: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """Return the log with the name of the `facies` at each depth, and with the table's record."""
    depth, (top, base) = log["depth"].to_numpy(), intervals[["top", "base"]].to_numpy().T
    row = np.searchsorted(top, depth, "right") - 1
    inside = (row >= 0) & (depth <= base[row])
    joined = log.assign(facies=np.where(inside, intervals["facies"].to_numpy(object)[row], ""))
    joined.attrs = log.attrs | {
        **{key: log.attrs[key] + intervals.attrs[key] for key in ("notes", "warnings", "notices")},
        "files": log.attrs["files"] | intervals.attrs["files"],
    }
    return joined


def facies_of(log: pd.DataFrame) -> "pd.Categorical":
    """Return a log's facies by name at each depth, missing where there is none."""
    codes, values = pd.factorize(log["facies"] if "facies" in log else np.full(len(log), np.nan))
    named = pd.Categorical([*(facies_name(code) or None for code in values), None])
    return named[codes]
