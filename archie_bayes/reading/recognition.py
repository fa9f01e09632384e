"""What kind of data a file holds, judged by its content."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise, product
from typing import Literal, NamedTuple, get_args

import numpy as np

from archie_bayes.common.errors import InputError, listing
from archie_bayes.reading.core.capillary import is_capillary
from archie_bayes.reading.core.capillary_layouts import CAPILLARY
from archie_bayes.reading.core.routine_core import ROUTINE_CORE, is_routine_core
from archie_bayes.reading.core.special_core import lacks_electrical_data
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.logs.dlis import is_dlis
from archie_bayes.reading.logs.las import curve_names, is_las
from archie_bayes.reading.maps.grid_formats import binary_reader, text_reader
from archie_bayes.reading.maps.points import table_points
from archie_bayes.reading.maps.recognition import map_kind, points_kind
from archie_bayes.reading.tables.cell_values import Cell, parse_numbers
from archie_bayes.reading.tables.column_search import nearest_pair
from archie_bayes.reading.tables.header_search import find_header
from archie_bayes.reading.tables.named_columns import Options
from archie_bayes.reading.tables.raw_rows import Grid, is_workbook, read_grids, text_grid
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.wells.facies import NAMED_FACIES
from archie_bayes.reading.wells.picks import one_pick_to_a_row
from archie_bayes.reading.wells.pressures import PRESSURES, lacks_pressures
from archie_bayes.reading.wells.surveys import lacks_path

Kind = Literal[
    "core",
    "log",
    "survey",
    "tops",
    "facies",
    "capillary",
    "routine_core",
    "core_sw",
    "area_depth",
    "pressures",
    "well_heads",
    "surface",
    "polygons",
]


class _Needs(NamedTuple):
    name: str
    vocabulary: aliases.Vocabulary
    columns: list[str]  # each is a choice of plain names


_MAIN_CURVES = {plain: entry for plain, entry in aliases.LOG.items() if not entry.minor}
_NEEDS = [
    _Needs("electrical core", aliases.CORE, ["formation_factor resistivity_index resistivity m n"]),
    _Needs("a log", _MAIN_CURVES, ["depth", "rt porosity gr rhob"]),
    _Needs("routine core", ROUTINE_CORE, ["depth", "porosity permeability"]),
    _Needs("a survey", aliases.SURVEY, ["depth", "inclination tvd tvdss"]),
    _Needs("tops", aliases.TOPS, ["zone", "top"]),
    _Needs("capillary pressure", CAPILLARY, ["pc", "sw non_wetting", "permeability"]),
    _Needs("core Sw", aliases.CORE_SW, ["depth", "sw"]),
    _Needs("area against depth", aliases.AREA_DEPTH, ["depth", "area"]),
    _Needs("a surface or an outline", aliases.POINTS, ["x", "y"]),
    _Needs("well heads", aliases.WELL_HEADS, ["well", "x datum", "y datum"]),
]
_CORE_ONLY = {"formation_factor", "resistivity_index", "ro", "voltage", "resistance"}
_DEPTHS = {"depth", "tvd", "tvdss"}


class UnknownKindError(InputError):
    """A file that was opened, and is of no known kind."""


def identify(path: FilePath) -> Kind | None:
    """The kind of data in a file, judged by its content, or None. Never raises."""
    try:
        return kind_of(path)
    except InputError:
        return None


def kind_of(
    path: FilePath,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> Kind:
    record, data = Record.open(path)
    if is_dlis(data):
        return "log"
    if binary_reader(data):
        return "surface"
    columns = columns if isinstance(columns, Mapping) else {}
    of_points = Options({p: c for p, c in columns.items() if p in aliases.POINTS}, None, decimal)
    try:
        if is_workbook(data):
            grids = read_grids(data, record, sheet)
        elif is_las(text := record.decode(data, encoding)):
            return _las_kind(curve_names(text, record))
        elif text_reader(text):
            return "surface"
        else:
            start = text if len(text) < 200_000 else text[: text.rfind("\n", 0, 200_000)]
            grids = [text_grid(start if start.count('"') % 2 == 0 else text, record)]
    except InputError:
        if mapped := map_kind(data, encoding, of_points):
            return mapped
        raise
    kinds = {_table_kind(grid, columns) for grid in grids}
    kind: Kind | None = next((kind for kind in get_args(Kind) if kind in kinds), None)
    # A horizon with its name on every row has a zone and a depth, as tops have.
    if kind is None or (kind == "tops" and not any(map(_names_each_row, grids))):
        if is_workbook(data):
            with suppress(InputError):
                kind = (
                    points_kind(table_points(grids, of_points, record.blank(), strict=False))
                    or kind
                )
        else:
            kind = map_kind(data, encoding, of_points) or kind
    if kind is None:
        raise UnknownKindError(
            f"{record.name}: the kind of this table is unknown. {_nearest(grids)}"
        )
    return kind


def _nearest(grids: list[Grid]) -> str:
    """The kind that explains most of the columns, and what it lacks."""
    best, advice = (-np.inf, 0), "It has no header row. Add a row that names the columns."
    for grid, needs in product(grids[:10], _NEEDS):
        header = find_header(grid, needs.vocabulary, {})
        if header is None:
            continue
        found = [{m.plain for m in meanings(parts, needs.vocabulary)} for parts in header.parts]
        known = set().union(*found)
        lacking = [choice.split() for choice in needs.columns if known.isdisjoint(choice.split())]
        unread = [name for name, plain in zip(header.names, found, strict=True) if not plain]
        near = nearest_pair(unread, {p: needs.vocabulary[p] for each in lacking for p in each})
        explained = sum(map(bool, found)) + bool(near)
        score = (explained + bool(near) - len(lacking) if explained and lacking else -9, explained)
        if score > best:
            best = score
            advice = f"Its columns are: {listing(filter(None, header.names), 20)}. "
            if explained and lacking:
                lacks = " and ".join(f"a column for {' or '.join(each)}" for each in lacking)
                hint = f" '{near[0]}' is nearest to {near[1]}." if near else ""
                advice += (
                    f"The nearest kind is {needs.name}, but it lacks {lacks}.{hint} If it has one, "
                    f"set `columns` (--column {near[1] if near else lacking[0][0]}=HEADER)."
                )
            else:
                advice += "Name them with `columns` (--column NAME=HEADER)."
    return advice


def _las_kind(mnemonics: list[str]) -> Kind:
    def found(vocabulary: aliases.Vocabulary) -> list[str]:
        return [m.plain for name in mnemonics for m in meanings([name], vocabulary)[:1]]

    survey = found(aliases.SURVEY)
    if set(found(aliases.LOG)) - {*_DEPTHS, "inclination", "azimuth"}:
        return "log"
    if not lacks_path(survey) and ("inclination" in survey or len(survey) == len(mnemonics)):
        return "survey"
    return (
        "tops" if {"zone", "top"} <= set(found(aliases.TOPS)) and "depth" not in survey else "log"
    )


def _table_kind(grid: Grid, mapped: Mapping[str, str]) -> Kind | None:
    def found(vocabulary: aliases.Vocabulary) -> set[str]:
        own = {plain: str(name) for plain, name in mapped.items() if plain in vocabulary}
        header = find_header(grid, vocabulary, own)
        columns = header.parts if header else []
        return {m.plain for parts in columns for m in meanings(parts, vocabulary)} | set(own)

    if one_pick_to_a_row(grid):
        return "tops"
    if is_capillary(grid, mapped):
        return "capillary"
    core, log, survey = found(aliases.CORE), found(aliases.LOG), found(aliases.SURVEY)
    of_core = bool(log.intersection(aliases.CORE_CURVES))
    log = {plain for plain in log if plain in ("dphi", "dt") or not aliases.LOG[plain].minor}
    curves = log - {"depth", "tvd", "tvdss", "temperature"}
    on_depth = bool(log & {"depth", "tvd", "tvdss"})
    electrical = not lacks_electrical_data(core)
    # Plugs have a confining pressure, and logs may have a pressure curve.
    of_rock = curves or electrical or is_routine_core(found(ROUTINE_CORE))
    # A unit, "m", under the depths of intervals is no cementation exponent.
    beds = found(NAMED_FACIES)
    of_plugs = core & {"plug", *_CORE_ONLY} or (electrical and "base" not in beds)
    others = curves or of_plugs or "zone" in core or is_routine_core(found(ROUTINE_CORE))
    is_other = not (lacks_path(survey) and lacks_pressures(found(PRESSURES)))
    if {"facies", "top"} <= beds and not others and ("base" in beds or not is_other):
        return "facies"
    is_tested = "mobility" in (tested := found(PRESSURES))
    if not lacks_pressures(tested) and (is_tested or not (of_rock or "inclination" in survey)):
        return "pressures"
    if (
        {"depth", "inclination"} <= survey
        and not curves
        and not _names_each_row(grid)
        and "plug" not in core
    ):
        return "survey"
    if on_depth and log & {"gr", "nphi"} and not ("plug" in core and core & _CORE_ONLY):
        return "log"
    if core & _CORE_ONLY or (electrical and "plug" in core):
        return "core"
    routine = found(ROUTINE_CORE)
    # Zones from a top to a base, with their average porosity, are no samples.
    of_zones = not on_depth and "zone" in core and not routine & {"plug", "core"}
    if is_routine_core(routine) and not (electrical or of_zones or log & {"rt", "vsh"}):
        named = of_core or routine & {"plug", "core", "grain_density"}
        if named or (
            "rhob" not in log and ("permeability" in routine or not _is_evenly_spaced(grid))
        ):
            return "routine_core"
    if on_depth and log & {"rhob", "vsh"} and "plug" not in core:
        return "log"
    if on_depth and "rt" in log and not ("resistivity" in core and "rw" in core):
        # A desaturation series stays at one depth; a log never does.
        return "core" if "sw" in core and _repeats_depth(grid) else "log"
    if electrical:
        return "core"
    if {"depth", "area"} <= found(aliases.AREA_DEPTH):
        return "area_depth"
    if {"zone", "top"} <= found(aliases.TOPS) and not curves:
        return "tops"
    if not lacks_path(survey) and not curves:
        return "survey"
    if curves == {"sw"} and "depth" in routine and not (of_zones or "porosity" in core):
        return "core_sw"
    heads = found(aliases.WELL_HEADS)
    if "well" in heads and ("datum" in heads or {"x", "y"} <= heads) and not curves:
        wells = _column(grid, "well", aliases.WELL_HEADS)
        return "well_heads" if "well" in mapped or len(set(wells)) > len(wells) / 2 else None
    # Porosity against depth is a computed log, unless it is a list of plugs.
    return "log" if on_depth and curves and "plug" not in core else None


def _column(
    grid: Grid, plain: str = "depth", vocabulary: aliases.Vocabulary = aliases.LOG
) -> list[Cell]:
    header = find_header(grid, vocabulary, {})
    for column, parts in enumerate(header.parts if header else []):
        if header and any(m.plain == plain for m in meanings(parts, vocabulary)):
            return [row[column] for row in grid.rows[header.stop :] if column < len(row)]
    return []


def _names_each_row(grid: Grid) -> bool:
    """As tops do. A survey may name a formation, but only at some stations or at many in a row."""
    names = _column(grid, "zone", aliases.TOPS)
    return (
        len(names) > 1
        and all(names)
        and sum(a != b for a, b in pairwise(names)) >= 0.8 * (len(names) - 1)
    )


def _repeats_depth(grid: Grid) -> bool:
    depths = _column(grid)
    return bool(depths) and len(set(depths)) <= len(depths) / 2


def _is_evenly_spaced(grid: Grid) -> bool:
    """As a log is, and plugs seldom are."""
    steps = np.abs(np.diff(parse_numbers(_column(grid), None, "").values))
    steps = steps[~np.isnan(steps)]
    return len(steps) < 2 or bool(np.isclose(steps, np.median(steps), rtol=0.1).mean() > 0.98)
