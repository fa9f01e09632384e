"""Small tables against depth: core saturations, area against depth, and well heads."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.record import name_rows
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import is_number, label
from archie_bayes.reading.tables.fractions import read_sw
from archie_bayes.reading.tables.kind import (
    Rating,
    TableKind,
    averages_zones,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.tables.selection import complete_rows, keep_one_well
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.aliases import PLACE, Column, minor
from archie_bayes.reading.vocabulary.units import given_unit, unit_fix, words

LONGEST_SAMPLE = 3.0
"""Metres. No piece of whole core is longer."""


def _match_core_sw(table: Table) -> Rating:
    is_alone = rock_curves(table) <= {"sw"} and "porosity" not in table.mentions(aliases.CORE)
    return Rating.LIKELY if is_alone and not averages_zones(table) else Rating.NONE


def _match_well_heads(table: Table) -> Rating:
    wells = table.labels("well")
    is_list = len(set(wells)) > len(wells) / 2 or table.is_mapped("well")
    is_placed = "datum" in table or {"x", "y"} <= table.chosen.keys()
    return Rating.POSSIBLE if is_list and is_placed and not rock_curves(table) else Rating.NONE


# Whole core is listed from a top to a base.
SAMPLE_ENDS = {
    "depth": replace(aliases.SAMPLE_DEPTH, sides=("", "top")),
    "base": replace(aliases.BASE, minor=True),
}
CORE_SAMPLE_SW = aliases.qualified("fraction", f"coresw deanstarksw {aliases.CORE['sw'].aliases}")
_CORE_SW = {"well": aliases.WELL, **SAMPLE_ENDS, "sw": CORE_SAMPLE_SW}
CORE_SW = TableKind("core_sw", "core Sw", _CORE_SW, ("depth", "sw"), _match_core_sw, per_well=True)
_AREAS = {
    "depth": Column("length", "| contour", references=("tvdss", "tvd", "")),
    "area": Column("area", "area toparea areatop площадь área"),
    "base_area": Column("area", "basearea areabase bottomarea", fallback="`thickness` is used"),
}
AREA_DEPTH = TableKind("area_depth", "area against depth", _AREAS, ("depth", "area"))
_HEADS = {
    "well": Column("text", f"{aliases.WELL.aliases} api name"),
    "x": minor("length", f"surfacex wellheadx xsurface surfaceeasting {PLACE['x'].aliases}"),
    "y": minor("length", f"surfacey wellheady ysurface surfacenorthing {PLACE['y'].aliases}"),
    "datum": aliases.DATUM,
}
WELL_HEADS = TableKind("well_heads", "well heads", _HEADS, ("well",), _match_well_heads)


@takes_options
def read_core_sw(path: FilePath, *, well: str | None = None, **options: Any) -> pd.DataFrame:
    """Read water saturations measured on core, such as Dean-Stark: `depth` and `sw`."""
    table = read_table(path, CORE_SW, Options(**options))
    keep_one_well(table, well)
    sw = read_sw(table, [""] * len(table.rows), None)
    if (wrong := (sw < 0) | (sw > 1.1)).any():
        where = table.where(wrong)
        table.record.warn("impossible_values", f"Sw is impossible in {where} and was left out.")
    if (over := (sw > 1) & ~wrong).any():
        table.record.note(f"Sw just above 1 in {table.where(over)} was read as 1.")
    values = {"depth": sample_depths(table), "sw": np.where(wrong, np.nan, np.minimum(sw, 1))}
    values, _ = complete_rows(values, ("depth", "sw"), table)
    frame = pd.DataFrame(values).sort_values("depth", kind="stable", ignore_index=True)
    return table.record.attach(frame)


@takes_options
def read_area_depth(
    path: FilePath, *, area_unit: str | None = None, **options: Any
) -> pd.DataFrame:
    """Read the area inside each contour, in m²: `depth`, `area` and, if there, `base_area`."""
    table = read_table(path, AREA_DEPTH, Options(**options))
    record = table.record
    values = {"depth": table.depths("depth")}
    areas = [role for role in ("area", "base_area") if role in table]
    for role in areas:
        unit = table.unit(role) or next(filter(None, map(table.unit, areas)), None)
        if unit is None and area_unit is None:
            raise record.error(
                f"'{table.source(role)}' states no unit. Add it to the header, as in "
                f"'area (km2)', or {unit_fix(role, 'km2')}."
            )
        if unit is None:
            unit = given_unit(area_unit, "area", "`area_unit`", record)
            record.note(f"'{table.source(role)}' states no unit and was read as {unit.name}.")
        values[role] = table.converted(role, unit)
    values, rows = complete_rows(values, ("depth", "area"), table, warn=True)
    depth, area = values["depth"], values["area"]
    if (depth <= 0).all() and area[depth.argmin()] > area[depth.argmax()]:
        record.note("depth is negative downward, and its sign was changed.")
        values["depth"] = -depth
    order = np.argsort(values["depth"], kind="stable")
    values, rows = ({role: column[order] for role, column in values.items()}, rows[order])
    if len(rows) < 2:
        raise record.error("the table needs at least two contours.")
    if "base_area" in values:
        # Above its crest the base surface encloses nothing, and tables leave that blank.
        base = values["base_area"]
        base[np.cumsum(~np.isnan(base)) == 0] = 0.0
    problems = {"a depth is repeated": np.r_[False, np.diff(values["depth"]) == 0]}
    for role in areas:
        column = values[role]
        problems[f"{role} is missing or negative"] = ~(column >= 0)
        problems[f"{role} shrinks with depth"] = np.r_[False, np.diff(column) < 0]
    problems["base_area exceeds area"] = values.get("base_area", 0) > values["area"]
    for problem, wrong in problems.items():
        if wrong.any():
            raise record.error(
                f"in {name_rows(rows[wrong])} {problem}. Each row must give the whole area inside "
                "one contour."
            )
    return record.attach(pd.DataFrame(values))


@takes_options
def read_well_heads(path: FilePath, **options: Any) -> pd.DataFrame:
    """Read one row for each `well`: its `x` and `y` as written, and its `datum` in metres."""
    table = read_table(path, WELL_HEADS, Options(**options))
    values = {role: table.numbers(role).values for role in ("x", "y") if role in table}
    values |= {"datum": table.depths("datum")} if "datum" in table else {}
    heads = pd.DataFrame({"well": table.wells, **values}).drop_duplicates()
    if len(twice := heads["well"][heads["well"].duplicated()]):
        raise table.record.error(f"{listing(twice)} has several well heads. Keep one row a well.")
    return table.record.attach(heads)


def with_well_column(grid: Grid, _: Mapping[str, str]) -> Grid:
    """Join tables that follow each other, each under a line with its well's name."""
    names = [
        "" if is_number(row[0]) else preamble.well_name([" ".join(map(label, row))])
        for row in grid.rows
    ]
    stations = [row for row in grid.rows if len(row) > 1 and all(map(is_number, row))]
    if len(set(names) - {""}) < 2 or not stations:
        return grid
    joined, started = replace(grid, rows=[], numbers=[]), False
    wells = fill_down(names)
    for row, number, name, well in zip(grid.rows, grid.numbers, names, wells, strict=True):
        is_station = len(row) > 1 and is_number(row[0])
        started |= is_station
        if is_station or not started:
            is_full = len(row) == len(stations[0]) and not name
            joined.add([*row, well if is_station else "Well"] if is_full else row, number)
    return joined


def sample_depths(table: Table) -> Floats:
    """Return depths in metres. A sample that is listed with its top and its base lies midway."""
    top, source = table.depths("depth", ["base"]), table.source("depth")
    stated = table.chosen["depth"][1].depth
    if "base" not in table or not ((stated and stated.side) or table.is_mapped("base")):
        return top
    length = table.depths("base", ["depth"]) - top
    if (wrong := length < 0).any():
        raise table.record.error(
            f"in {table.where(wrong)} '{table.source('base')}' lies above '{source}'. "
            "Correct the file."
        )
    length = np.nan_to_num(length)
    # Only these headers were read before, as the depth itself.
    moved = "".join(words(source)).startswith(("topdepth", "depthtop", "sampletop"))
    table.record.tell(
        "sample_intervals",
        f"each sample was placed midway between '{source}' and '{table.source('base')}', up to "
        f"{length.max() / 2:.2g} m below its top. To confirm, set `columns` "
        f'(--column base="{table.source("base")}").',
        warn=moved and not table.is_mapped("base"),
    )
    if np.median(length) > LONGEST_SAMPLE:
        table.record.warn(
            "sample_intervals",
            f"the samples are about {np.median(length):.3g} m long. If they are averages over "
            "zones or whole cores, they cannot be matched to the logs: give the plugs.",
        )
    return top + length / 2
