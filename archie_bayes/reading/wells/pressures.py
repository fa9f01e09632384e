"""Formation pressures from wireline and while-drilling testers (RFT, MDT)."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables.depth_units import DepthUnit
from archie_bayes.reading.tables.named_columns import MAPPED, Options, Table, fill_down, find_table
from archie_bayes.reading.tables.raw_rows import frame_grid, read_grids
from archie_bayes.reading.tables.selection import Select, select_rows
from archie_bayes.reading.vocabulary.aliases import SURVEY, WELL_HEADS, Field, Vocabulary, combined
from archie_bayes.reading.vocabulary.units import unit_fix, words
from archie_bayes.reading.wells.depth_tables import complete_rows, keep_one_well

DEPTHS = ("tvdss", "tvd", "depth")
USUAL_GRADIENT = (0.02, 0.25)
"""Pressure over depth, in bar/m: from a depleted reservoir to the weight of the rock."""
_OF_FORMATION = combined(
    "formation form fm pore reservoir res rft mdt final finalbuildup buildup finalshutin shutin",
    "pressure press pres p",
)
PRESSURES: Vocabulary = {
    "well": SURVEY["well"],
    "run": Field("text", "run runno runnumber runid", minor=True),
    "date": Field("text", "date testdate surveydate rundate", minor=True),
    "depth": Field("length", f"{SURVEY['depth'].aliases} testdepth probedepth"),
    "tvd": SURVEY["tvd"],
    "tvdss": Field("length", f"{SURVEY['tvdss'].aliases} subsea ssdepth depthss elevation"),
    "datum": Field("length", WELL_HEADS["datum"].aliases, minor=True),
    "pressure": Field(
        "pressure",
        f"{_OF_FORMATION} presform pressform pform pfm fpress fpres пластовоедавление рпл "
        "| pressure press pres давление presión presion pressão trykk "
        "| quartzpressure gaugepressure | p pf fp",
        qualified=True,
    ),
    "mobility": Field(
        "mobility",
        "mobility mob mobl presmobl drawdownmobility ddmobility ddmob подвижность movilidad",
        qualified=True,
        minor=True,
    ),
    "fluid": Field("text", "fluid fluidtype formationfluid phase флюид fluido", minor=True),
    "status": Field(
        "text",
        "status teststatus result testresult testtype | quality | remark remarks comment comments",
        minor=True,
    ),
}
_FLUIDS = {
    "gas": "gas g condensate gass газ gás",
    "oil": "oil o olje нефть petróleo óleo aceite",
    "water": "water w wat wtr brine aquifer vann вода agua água",
}
_NOT_OF_FORMATION = re.compile(
    r"(?i)mud|hyd|before|after|annul|drawdown|flowing|grad|excess|confining|qual"
)
_FAILED = re.compile(
    r"(?i)(?<!not )(?<!no )\b((lost|no)[ _-]seal|seal[ _-](fail|lost)|super[ -]?charg|invalid"
    r"|tight\b|dry([ _]test|$))"
)


def lacks_pressures(found: Collection[str]) -> str | None:
    missing = "pressure" if "pressure" not in found else "tvdss"
    if "pressure" in found and any(plain in found for plain in DEPTHS):
        return None
    return (
        f"no column was recognised as {missing}. Formation pressures need pressure, and tvdss, "
        f"tvd or depth. Name it with `columns` (--column {missing}=HEADER)."
    )


def read_pressures(
    source: FilePath | pd.DataFrame,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: DepthUnit = None,
    well: str | None = None,
    datum: float | None = None,
) -> pd.DataFrame:
    """One row for each test: `well`, `run`, `pressure` (bar), `fluid` and `mobility` (mD/cP).

    Its depths are those of `tvdss`, `tvd` and `depth` (along the hole) that the file has, with
    `datum` where that is known, all in metres. `fluid` is "gas", "oil", "water" or "". Tests that
    the file marks as failed are left out. `well` picks one well from a table of several.
    """
    if isinstance(source, pd.DataFrame):
        record, grids = Record("DataFrame"), [frame_grid(source)]
    else:
        record, data = Record.open(source)
        grids = read_grids(data, record, sheet, encoding)
    options = Options(columns, units, decimal, depth_unit)
    table = find_table(grids, PRESSURES, options, record, lacks_pressures)
    found = table.candidates["pressure"]
    others = {column for column, name in enumerate(table.names) if _NOT_OF_FORMATION.search(name)}
    found[:] = [each for each in found if each[1].rank == MAPPED or each[0] not in others]
    if not found:
        raise record.error(str(lacks_pressures(())))
    table.choose()
    for plain in {"well", "run", "date"} & table.chosen.keys():
        table.cells[table.chosen[plain][0]] = list(_filled(table, plain))
    select_rows(table, select)
    if well is not None:
        keep_one_well(table, well)
    remarks = zip(table.labels("status"), table.labels("fluid"), strict=True)
    if (failed := np.array([any(map(_FAILED.search, each)) for each in remarks])).any():
        record.note(f"dropped {name_rows(table.rows[failed])}: marked as failed or supercharged.")
        table.keep(~failed)
    values = _depths_and_pressures(table)
    # A well's own survey can still place a test that has only a measured depth.
    placed = max(values.keys() & set(DEPTHS), key=lambda p: (np.isfinite(values[p]).sum(), p))
    mobility = table.if_readable("mobility", lambda p: table.converted(p, table.unit(p)))
    values["mobility"] = np.full(len(table.rows), np.nan) if mobility is None else mobility
    if datum is not None:
        values["datum"] = np.full(len(table.rows), float(datum))
    elif "datum" in table:
        values["datum"] = table.depths("datum", DEPTHS)
    runs = zip(table.labels("run"), table.labels("date"), strict=True)
    frame = pd.DataFrame({"well": table.wells, **values, "fluid": _fluids(table)})
    # A time of day would make a run of each test.
    frame.insert(1, "run", [re.sub(r"[ T]\d+:\d.*", "", " ".join(run)).strip() for run in runs])
    _, rows = complete_rows(values, (placed, "pressure"), table)
    return record.attach(frame[np.isin(table.rows, rows)].drop_duplicates(ignore_index=True))


def _filled(table: Table, plain: str) -> list[str]:
    """A blank is "as above", within one well."""
    labels = pd.Series(table.labels(plain))
    wells = np.array(fill_down(table.labels("well")))
    filled = labels.mask(labels == "").groupby(wells).ffill().fillna("")
    return list(wells.tolist() if plain == "well" else filled)


def _depths_and_pressures(table: Table) -> dict[str, Floats]:
    record, source, unit = table.record, table.source("pressure"), table.unit("pressure")
    depths = [plain for plain in DEPTHS if plain in table]
    warned = len(record.notices)
    values = {plain: table.depths(plain, depths) for plain in depths}
    if (
        unit
        and unit.name == "psi"
        and any("as metres" in each.message for each in record.notices[warned:])
    ):
        raise record.error(
            f"'{table.source(depths[0])}' states no unit, and beside psi it may be in feet or "
            f"metres. Add the unit to the header or {unit_fix(depths[0], 'ft')}."
        )
    pressure = table.converted("pressure", unit)
    pressure = np.where(pressure > 0, pressure, np.nan)
    for plain, depth in values.items():
        steps = pd.Series(np.diff(pressure) * np.diff(depth))
        if np.sum(depth < 0) > np.sum(depth > 0) and (steps < 0).sum() >= (steps > 0).sum():
            record.note(f"'{table.source(plain)}' is negative downward: its sign was changed.")
            values[plain] = -depth
    if unit is None:
        gradient = (pd.Series(pressure) / np.abs(values[depths[-1]])).dropna()
        if len(gradient) and not USUAL_GRADIENT[0] < gradient.median() < USUAL_GRADIENT[1]:
            raise record.error(
                f"'{source}' states no unit, and is unlikely to be in bar at these depths. Add "
                f"the unit to the header or {unit_fix('pressure', 'psi')}."
            )
        record.warn(
            "unit_assumed",
            f"'{source}' states no unit and was read as bar. If it is not, "
            f"{unit_fix('pressure', 'psi')}.",
        )
    return values | {"pressure": pressure}


def _fluids(table: Table) -> list[str]:
    labels, fluids = table.labels("fluid"), []
    for text in labels:
        named = [name for name, said in _FLUIDS.items() if set(words(text)) & set(said.split())]
        fluids.append(named[0] if len(named) == 1 else "")
    if unknown := [text for text, fluid in zip(labels, fluids, strict=True) if text and not fluid]:
        table.record.note(f"not gas, oil or water, and read as no label: {listing(unknown)}.")
    return fluids
