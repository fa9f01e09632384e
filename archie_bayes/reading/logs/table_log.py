"""A log that is saved as a table."""

from itertools import chain

import numpy as np

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.record import Record
from archie_bayes.reading.logs.curves import HeaderItem, RawCurve, RawLog, described_rank
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import is_number
from archie_bayes.reading.tables.header_search import same_header
from archie_bayes.reading.tables.kind import Rating, TableKind, find_table, names_plugs
from archie_bayes.reading.tables.options import LogOptions, Options
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import LOG, ROCK_CURVES, WELL
from archie_bayes.reading.vocabulary.headers import PARTIAL, meanings
from archie_bayes.reading.vocabulary.names import well_key
from archie_bayes.reading.vocabulary.units import METRE

_DEPTHS = {"depth", "tvd", "tvdss"}


def _match(table: Table) -> Rating:
    unread = [RawCurve(table.names[column], "", np.empty(0), "", {}) for column in table.unread()]
    described = {role for role in ROCK_CURVES for curve in unread if described_rank(curve, role)}
    curves = described | (table.chosen.keys() & ROCK_CURVES)
    if names_plugs(table):
        return Rating.LIKELY if curves & {"gr", "nphi", "rt"} else Rating.NONE
    if curves & {"gr", "nphi"}:
        return Rating.CERTAIN
    return Rating.LIKELY if curves & {"rt", "rhob", "vsh"} else Rating(bool(curves))


KIND = TableKind("log", "a log", LOG | {"well": WELL}, ("depth tvd tvdss",), _match)


def table_log(grids: list[Grid], options: LogOptions, record: Record) -> RawLog:
    """Return every column of numbers as a curve, with the standard names that it could have."""
    # Other files of the well may hold the curves that the user named.
    texts = {cell for grid in grids for cell in chain(*grid.rows[:50]) if isinstance(cell, str)}
    named = options.curves.items()
    mapped = {p: name for p, name in named if any(same_header([t], str(name)) for t in texts)}
    table = find_table(grids, KIND, Options(columns=mapped, decimal=options.decimal), record)
    well = ""
    if "well" in table.candidates:
        table.chosen["well"] = table.candidates["well"][0]
    select_rows(table, options.select)
    if "well" in table:
        wells = {well_key(name): name for name in set(table.labels("well")) if name}
        if len(wells) > 1:
            raise record.error(
                f"the table holds several wells ({listing(sorted(wells.values()))}). Choose one "
                "with `select` (--select well=NAME), or give each a file of its own."
            )
        well = next(iter(wells.values()), "")
    known = {c for role, rivals in table.candidates.items() for c, _ in rivals if role != "well"}
    depths = {c: {role: m.rank} for role in _DEPTHS for c, m in table.candidates.get(role, [])}
    curves = []
    for column, name in enumerate(table.names):
        has_numbers = any(map(is_number, table.cells[column]))
        if not name or not (has_numbers or column in known):
            continue
        readings = meanings(table.header.parts[column], LOG)
        table.record = record.blank()
        try:
            parsed = table.checked(column, strict=column in depths and not has_numbers)
        except InputError:
            if column in known and not all(LOG[meaning.role].minor for meaning in readings):
                raise
            continue
        ranks = depths.get(column) or {meaning.role: meaning.rank for meaning in readings}
        # What was not understood under the name is its unit, known or not.
        unknown = next((" ".join(m.rest) for m in readings if m.rank >= PARTIAL), "")
        unit = "%" if parsed.percent.any() else unknown
        curves.append(RawCurve(name, unit, parsed.values, "", ranks, table.record))
    unit_above = preamble.depth_unit(table.above)
    header = {}
    if datum := preamble.datum(table.above, unit_above or METRE):
        header["EREF"] = HeaderItem("EREF", "m", str(datum), "")
    if preamble.starts_at_sea_level(table.above, "depths?|md|log"):
        header["LMF"] = HeaderItem("LMF", "", "MSL", "")
    well = well or preamble.well_name(table.above)
    return RawLog(record, curves, well, [], unit_above.name if unit_above else "", header)
