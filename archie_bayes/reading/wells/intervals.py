"""The tops and bases of intervals along a hole, for tables of zones and of facies."""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import BASE, TOP, Field, Vocabulary, combined
from archie_bayes.reading.vocabulary.headers import header_words, parse_depth
from archie_bayes.reading.vocabulary.units import parse_unit

_THICKNESS = "thickness thick thk thickn espesor espessura мощность толщина"
ENDS: Vocabulary = {
    "top": TOP,
    "base": BASE,
    "thickness": Field(
        "length",
        f"{_THICKNESS} {combined('md bed gross interval', 'thickness length')}",
        minor=True,
    ),
}
ROUNDING = 0.11
"""Metres by which a top plus a rounded thickness may miss the next top."""


def interval_ends(table: Table, by_thickness: bool = True) -> tuple[Floats, Floats]:
    """Return each row's top and base in metres, with NaN for an end that the table lacks."""
    blank = np.full(len(table.rows), np.nan)
    top, base = (table.depths(end, ENDS) if end in table else blank for end in ("top", "base"))
    if "top" in table and "base" in table:
        return top, base
    known, other, down = (top, "base", 1) if "top" in table else (base, "top", -1)
    # The distance to the next row's depth, which is the thickness unless the table gives one.
    room = pd.Series(down * known).sort_values().groupby(pd.Series(table.wells)).diff(-1)
    room = -room.sort_index().to_numpy()
    if "thickness" not in table or not by_thickness:
        room = known / 2 if np.isnan(room).all() else room  # each well has a single row
        fitting = [c for c in range(len(table.cells)) if _may_end(table, c, known, down * room)]
        table.warn_of_unread(fitting, other, "each interval reaches to the next row along the hole")
        return top, base
    thickness = table.depths("thickness", ENDS)
    thickness = np.where(np.abs(thickness - room) <= ROUNDING, room, thickness)
    table.record.tell(
        "column_choice",
        f"each {other} comes from '{table.source('thickness')}', taken along the hole. If that is "
        f"a vertical or a net thickness, give a column for the {other}.",
        warn="zone" in table and bool((np.abs(thickness - room) > 0).any()),
    )
    return (top, top + thickness) if down > 0 else (base - thickness, base)


def _may_end(table: Table, column: int, known: Floats, room: Floats) -> bool:
    """Say whether an unread column looks like the intervals' other ends, or their thicknesses."""
    is_thickness = "thickness" in table and table.chosen["thickness"][0] == column
    if not (is_thickness or column in table.unread()):
        return False
    name, bracketed = header_words(table.names[column])
    if (depth := parse_depth(name, bracketed)) and depth.side == "base" and "top" in table:
        return True
    written = table.parse(table.chosen["top" if "top" in table else "base"][0]).values
    values = table.parse(column).values
    is_length = is_thickness or parse_unit(" ".join(bracketed), "length")
    lengths = [values - written] + [values * np.sign(room)] * bool(is_length and np.ptp(values))
    with np.errstate(all="ignore"):
        shares = [length * known / written / room for length in lengths]
    shares = [share[np.isfinite(share)] for share in shares]
    return any((s > 0).all() and (s < 0.99).any() and (s < 1.01).mean() > 0.5 for s in shares)
