"""Small tables against depth: core saturations, area against depth, and well heads."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import is_number, label
from archie_bayes.reading.tables.depth_units import DepthUnit
from archie_bayes.reading.tables.fractions import read_sw
from archie_bayes.reading.tables.named_columns import (
    MAPPED,
    Options,
    Table,
    fill_down,
    find_table,
    requires,
)
from archie_bayes.reading.tables.raw_rows import Grid, read_grids
from archie_bayes.reading.tables.selection import Select, select_rows
from archie_bayes.reading.vocabulary.aliases import (
    AREA_DEPTH,
    CORE_SW,
    SAMPLE_TOPS,
    SURVEY,
    TOPS,
    WELL_HEADS,
    Vocabulary,
)
from archie_bayes.reading.vocabulary.units import given_unit, unit_fix, words
from archie_bayes.reading.vocabulary.well_names import plainly_different, well_key
from archie_bayes.reading.wells.picks import one_pick_to_a_row

LONGEST_SAMPLE = 3.0
"""Metres. No piece of whole core is longer."""


class SeveralWellsError(InputError):
    """A table of several wells, of which none was chosen."""

    wells: list[str]


def read_core_sw(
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
) -> pd.DataFrame:
    """Water saturations measured on core, such as Dean-Stark: `depth` and `sw`."""
    options = Options(columns, units, decimal, depth_unit)
    table = open_table(path, CORE_SW, options, sheet, encoding, requires("depth", "sw"), select)
    keep_one_well(table, well)
    sw = read_sw(table, [""] * len(table.rows), None)
    if (wrong := (sw < 0) | (sw > 1.1)).any():
        table.record.warn(
            "impossible_values",
            f"Sw is impossible in {name_rows(table.rows[wrong])} and was left out.",
        )
    if (over := (sw > 1) & ~wrong).any():
        table.record.note(f"Sw just above 1 in {name_rows(table.rows[over])} was read as 1.")
    values = {"depth": sample_depths(table), "sw": np.where(wrong, np.nan, np.minimum(sw, 1))}
    values, _ = complete_rows(values, ("depth", "sw"), table)
    frame = pd.DataFrame(values).sort_values("depth", kind="stable", ignore_index=True)
    return table.record.attach(frame)


def read_area_depth(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: str | None = None,
    area_unit: str | None = None,
) -> pd.DataFrame:
    """The area inside each contour, in m²: `depth`, `area` and, if there, `base_area`."""
    options = Options(columns, units, decimal, depth_unit)
    table = open_table(
        path, AREA_DEPTH, options, sheet, encoding, requires("depth", "area"), select
    )
    record = table.record
    values = {"depth": table.depths("depth")}
    areas = [plain for plain in ("area", "base_area") if plain in table]
    for plain in areas:
        unit = table.unit(plain) or next(filter(None, map(table.unit, areas)), None)
        if unit is None and area_unit is None:
            raise record.error(
                f"'{table.source(plain)}' states no unit. Add it to the header, as in "
                f"'area (km2)', or {unit_fix(plain, 'km2')}."
            )
        if unit is None:
            unit = given_unit(area_unit, "area", "`area_unit`", record)
            record.note(f"'{table.source(plain)}' states no unit and was read as {unit.name}.")
        values[plain] = table.converted(plain, unit)
    values, rows = complete_rows(values, ("depth", "area"), table)
    depth, area = values["depth"], values["area"]
    if (depth <= 0).all() and area[depth.argmin()] > area[depth.argmax()]:
        record.note("depth is negative downward, and its sign was changed.")
        values["depth"] = -depth
    order = np.argsort(values["depth"], kind="stable")
    values, rows = {plain: column[order] for plain, column in values.items()}, rows[order]
    if len(rows) < 2:
        raise record.error("the table needs at least two contours.")
    if "base_area" in values:
        # Above its crest the base surface encloses nothing, and tables leave that blank.
        base = values["base_area"]
        base[np.cumsum(~np.isnan(base)) == 0] = 0.0
    problems = {"a depth is repeated": np.r_[False, np.diff(values["depth"]) == 0]}
    for plain in areas:
        column = values[plain]
        problems[f"{plain} is missing or negative"] = ~(column >= 0)
        problems[f"{plain} shrinks with depth"] = np.r_[False, np.diff(column) < 0]
    problems["base_area exceeds area"] = values.get("base_area", 0) > values["area"]
    for problem, wrong in problems.items():
        if wrong.any():
            raise record.error(
                f"in {name_rows(rows[wrong])} {problem}. Each row must give the whole area inside "
                "one contour."
            )
    return record.attach(pd.DataFrame(values))


def read_well_heads(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: str | None = None,
) -> pd.DataFrame:
    """One row for each `well`: its `x` and `y` as written, and its `datum` in metres."""
    options = Options(columns, units, decimal, depth_unit)
    table = open_table(path, WELL_HEADS, options, sheet, encoding, requires("well"), select)
    values = {plain: table.numbers(plain).values for plain in ("x", "y") if plain in table}
    values |= {"datum": table.depths("datum")} if "datum" in table else {}
    heads = pd.DataFrame({"well": table.wells, **values}).drop_duplicates()
    if len(twice := heads["well"][heads["well"].duplicated()]):
        raise table.record.error(f"{listing(twice)} has several well heads. Keep one row a well.")
    return table.record.attach(heads)


def open_table(
    path: FilePath,
    vocabulary: Vocabulary,
    options: Options,
    sheet: str | None,
    encoding: str | None,
    lacks: Callable[[Collection[str]], str | None],
    select: Select = None,
) -> Table:
    record, data = Record.open(path)
    grids = read_grids(data, record, sheet, encoding)
    if vocabulary is TOPS:
        grids = [one_pick_to_a_row(grid) or grid for grid in grids]
    if vocabulary is SURVEY:
        grids = [_with_well_column(grid) for grid in grids]
    table = find_table(grids, vocabulary, options, record, lacks)
    table.choose()
    select_rows(table, select)
    return table


def _with_well_column(grid: Grid) -> Grid:
    """One table from surveys that follow each other, each under a line with its well's name."""
    names = [
        "" if is_number(row[0]) else preamble.well_name([" ".join(map(label, row))])
        for row in grid.rows
    ]
    stations = [row for row in grid.rows if len(row) > 1 and all(map(is_number, row))]
    if len(set(names) - {""}) < 2 or not stations:
        return grid
    rows, numbers, started = [], [], False
    for row, number, well in zip(grid.rows, grid.numbers, fill_down(names), strict=True):
        is_station = len(row) > 1 and is_number(row[0])
        started |= is_station
        if is_station or not started:
            full = len(row) == len(stations[0])
            rows.append([*row, well if is_station else "Well"] if full else row)
            numbers.append(number)
    return replace(grid, rows=rows, numbers=numbers)


def sample_depths(table: Table) -> Floats:
    """In metres. A sample that is listed with its top and its base lies midway."""
    top, source = table.depths("depth", ["base"]), table.source("depth")
    mapped = {p for p, (_, meaning) in table.chosen.items() if meaning.rank == MAPPED}
    is_top = "depth" not in mapped and "".join(words(source)).startswith(tuple(SAMPLE_TOPS.split()))
    if "base" not in table or not (is_top or "base" in mapped):
        return top
    length = table.depths("base", ["depth"]) - top
    if (wrong := length < 0).any():
        raise table.record.error(
            f"in {name_rows(table.rows[wrong])} '{table.source('base')}' lies above '{source}'. "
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
        warn=moved and "base" not in mapped,
    )
    if np.median(length) > LONGEST_SAMPLE:
        table.record.warn(
            "sample_intervals",
            f"the samples are about {np.median(length):.3g} m long. If they are averages over "
            "zones or whole cores, they cannot be matched to the logs: give the plugs.",
        )
    return top + length / 2


def keep_one_well(table: Table, well: str | None) -> None:
    wells = table.wells
    names = list(dict.fromkeys(filter(None, wells)))
    if len(names) <= 1:
        if names and well and plainly_different(names[0], well):
            table.record.warn(
                "other_well", f"the table is of well '{names[0]}', and was used for '{well}'."
            )
        return
    match = next((name for name in names if well and well_key(name) == well_key(well)), None)
    if match is None:
        wanted = f", and none is '{well}'" if well else ""
        error = SeveralWellsError(
            f"{table.record.name}: the table holds several wells ({listing(names)}){wanted}. Name "
            "the well as the table does, or give it a file of its own."
        )
        error.wells = names
        raise error
    table.record.note(f"kept the rows of well '{match}' for '{well}'.")
    table.keep(np.array([name == match for name in wells]))


def complete_rows(
    values: dict[str, Floats], needed: Collection[str], table: Table
) -> tuple[dict[str, Floats], NDArray[np.int64]]:
    """The rows that have all the needed values, and their numbers in the file."""
    complete = np.all([np.abs(values[plain]) < 1e15 for plain in needed], axis=0)
    if not complete.any():
        raise table.record.error(f"no row has both {' and '.join(needed)}.")
    if not complete.all():
        table.record.note(f"dropped {name_rows(table.rows[~complete])}: no {' or '.join(needed)}.")
    return {plain: column[complete] for plain, column in values.items()}, table.rows[complete]
