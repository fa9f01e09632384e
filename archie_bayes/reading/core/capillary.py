"""Capillary pressure on plugs, in any layout: one row for each reading of a drainage curve."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.reading.core.column_values import refuse_long_table
from archie_bayes.reading.core.conditions import warn_of_mixed_kinds
from archie_bayes.reading.files import HEADER_SEARCH_ROWS
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    starts_as_number,
)
from archie_bayes.reading.tables.fractions import bulk_fractions, group_rows, per_pore_volume
from archie_bayes.reading.tables.header_search import MAPPED
from archie_bayes.reading.tables.kind import Rating, Source, TableKind, read_table
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.aliases import CORE, Vocabulary, combined, qualified
from archie_bayes.reading.vocabulary.headers import is_of_bulk_volume, meanings
from archie_bayes.reading.vocabulary.units import PERCENT, parse_unit, unit_fix, words

_SYSTEMS = {
    "mercury": "hg mercury airhg hgair airmercury mercuryair micp",
    "air_brine": "ab gb gw aw airbrine gasbrine airwater gaswater",
    "oil_brine": "ob ow oilbrine oilwater",
}
_IN_SYSTEM = " ".join(_SYSTEMS.values())
_INTRUDED = (
    f"shg {combined('hg mercury', 'sat saturation intrusion', bare=True)} intrusion "
    f"{combined('nonwetting nonwettingphase', 'sat saturation')}"
)
CAPILLARY: Vocabulary = {
    "plug": CORE["plug"],
    "well": CORE["well"],
    "depth": CORE["depth"],
    "porosity": CORE["porosity"],
    "permeability": qualified(
        "permeability",
        "permeability perm k проницаемость кпр permeabilidad permeabilidade | kl kinf kklink "
        "klinkenberg klinkenbergpermeability | kair ka kg kgas kh ckh ckha cperm airpermeability "
        "gaspermeability airperm gasperm permeabilitytoair horizontalpermeability",
    ),
    "pc": qualified(
        "pressure",
        "pc pcap capillarypressure cappressure cappres pclab labpc капиллярноедавление рк "
        "presióncapilar presioncapilar pressãocapilar pressaocapilar injectionpressure "
        f"pcow pcgw pcaw pchg {combined(_IN_SYSTEM, 'pc pressure capillarypressure')} "
        "mercuryinjectionpressure hginjectionpressure | pressure давление presión pressão",
    ),
    "sw": qualified(
        "fraction",
        f"{combined('water brine wetting wettingphase', 'sat saturation')} "
        f"{combined('equiv equivalent pseudo', 'sw brinesat brinesaturation watersaturation')} "
        f"pseudowettingsaturation swet 1shg {CORE['sw'].aliases} sat",
    ),
    "non_wetting": qualified(
        "fraction",
        f"nonwetting shg snw {combined('hg mercury nonwetting nonwettingphase', 'sat saturation')} "
        f"{combined('sat saturation', 'hg mercury')} {combined('cum cumul cumulative', _INTRUDED)} "
        f"{combined('bv bulkvolume pv porevolume', 'occ occupied hg')} hgbv hgpv "
        f"| so sg {combined('oil gas air', 'sat saturation')}",
    ),
}
_PLUG_PROPERTIES = ("plug", "well", "depth", "porosity", "permeability")
_SATURATIONS = ("sw", "non_wetting")
UNNAMED = "Saturation"
MOST_PERMEABILITY = 1e6
_VOLUMES = {"ml", "cc", "cm3", "mm3"}
SLACK = 0.05
"""How far a saturation may stray beyond 0 to 1, or rise with pressure, by error of measurement."""


def system_named(header: str) -> str | None:
    """Return the fluids that a header of pressure names.

    >>> system_named("O/B Pc (psia)"), system_named("Pc (bar)")
    ('oil_brine', None)
    """
    parts = words(header)
    runs = {*parts, *map("".join, pairwise(parts))}
    runs |= {run.removeprefix("pc") for run in runs}
    return next((name for name, marks in _SYSTEMS.items() if runs & set(marks.split())), None)


def _as_long(grid: Grid, mapped: Mapping[str, str]) -> Grid | None:
    """Rewrite one plug to a column, a pair of columns or a row. Return None for other layouts."""
    return _from_columns(grid, mapped.get("pc")) or _from_rows(grid)


def _role(cell: Cell) -> str | None:
    if not isinstance(cell, str) or not cell or is_number(cell):
        return None
    return next((meaning.role for meaning in meanings([cell], CAPILLARY)), None)


def _saturation_header(cells: list[Cell]) -> str:
    """Return what the texts above the readings call them."""
    return next((label(cell) for cell in reversed(cells) if _role(cell) in _SATURATIONS), UNNAMED)


def _from_columns(grid: Grid, pressure: str | None) -> Grid | None:
    for start, row in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        axes = [c for c, cell in enumerate(row) if _role(cell) == "pc" or cell == pressure]
        if axes and "permeability" not in map(_role, row):
            width = max(map(len, grid.rows))
            rows = [[*cells, *[""] * (width - len(cells))] for cells in grid.rows]
            if long := _unfolded(replace(grid, rows=rows), start, axes):
                return long
    return None


def _unfolded(grid: Grid, start: int, axes: list[int]) -> Grid | None:
    """`start` is the row that heads the pressures, and `axes` are their columns."""
    rows, header = grid.rows, grid.rows[start]
    properties: dict[str, tuple[int, int]] = {}
    for index, row in enumerate(rows):
        for column, cell in enumerate(row[: axes[0] + 1]):
            if (role := _role(cell)) in _PLUG_PROPERTIES and index != start:
                properties.setdefault(str(role), (index, column))
    described = {index for index, _ in properties.values()}
    body = [
        index
        for index in range(start + 1, len(rows))
        if index not in described and any(starts_as_number(rows[index][c]) for c in axes)
    ]
    if "permeability" not in properties or not body:
        return None
    if len(described) < len(properties):
        return None  # they head columns, so each plug has a row
    filled = [c for c in range(len(header)) if any(is_number(rows[i][c]) for i in body)]
    below = rows[start + 1] if start + 1 not in {*described, *body} else [""] * len(header)
    kinds = {c: _role(header[c]) or _role(below[c]) for c in filled if c not in axes}
    best = next((kind for kind in _SATURATIONS if kind in kinds.values()), None)
    columns = [c for c, kind in kinds.items() if kind == best and (best or c > axes[0])]
    if len(columns) == 1 < len(axes):
        return None  # one plug, with its pressures in several systems
    if not columns or len(axes) not in (1, len(columns)):
        return None

    def value(role: str, column: int, axis: int) -> Cell:
        index, named_at = properties[role]
        places = [column, axis] if len(axes) > 1 else [column]
        places += range(named_at + 1, len(header)) if len(columns) == 1 else []
        cells = (rows[index][c] for c in places if c > named_at)
        return next((cell for cell in cells if cell != ""), "")

    def pressures(axis: int) -> str:
        unit = label(below[axis]).strip("()[]")
        return label(header[axis]) + f" ({unit})" * bool(parse_unit(unit, "pressure"))

    if len({m.unit for axis in axes for m in meanings([pressures(axis)], CAPILLARY)}) > 1:
        return None
    above = [cell for row in rows[: start + 1] for cell in row]
    saturation = _saturation_header([*above, below[columns[0]], header[columns[0]]])
    known = [role for role in properties if role != "plug"]
    titles = [rows[properties[role][0]][properties[role][1]] for role in known]
    long = replace(grid, rows=[], numbers=[])
    long.add(["plug", *titles, pressures(axes[0]), saturation], grid.numbers[start])
    taken: set[str] = set()
    for column, axis in zip(columns, axes * len(columns), strict=False):
        if "plug" in properties:
            name = label(value("plug", column, axis))
        else:
            name = _name_above(rows[: start + 1], described, column, axis, len(columns))
        if not name or name in taken:
            name = f"{name} (column {column + 1})".strip()
        taken.add(name)
        rock = [value(role, column, axis) for role in known]
        for index in body:
            if not is_missing(rows[index][column]):
                long.add([name, *rock, rows[index][axis], rows[index][column]], grid.numbers[index])
    return long


def _name_above(
    rows: list[list[Cell]], described: set[int], column: int, axis: int, plugs: int
) -> str:
    """Return a plug's name, from the nearest row that has a different text for each plug."""
    for index in reversed(range(len(rows))):
        row = rows[index]
        name = row[column] if row[column] != "" else row[axis]
        if index not in described and name != "" and row.count(name) == 1 and plugs > 1:
            return label(name)
    return ""


def _from_rows(grid: Grid) -> Grid | None:
    """One plug to a row, under a header whose last cells are pressures."""
    for start, row in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        steps = {c: step for c, cell in enumerate(row) if (step := _step(cell))}
        earlier = grid.rows[max(start - 2, 0) : start]
        names = [
            label(cells[-1]) if _role(cells[-1]) else " ".join(label(c) for c in cells if c != "")
            for cells in zip_longest(*earlier[-1:], row, fillvalue="")
        ]
        roles = {column: _role(name) for column, name in enumerate(names) if column not in steps}
        known = [column for column, role in roles.items() if role in _PLUG_PROPERTIES]
        if len(steps) < 3 or "permeability" not in roles.values():
            continue
        if any(is_number(cell) for c, cell in enumerate(row) if c in known):
            return None
        above = [cell for line in (*earlier, row) for cell in line]
        units = {unit for _, unit in steps.values()}
        title = next((label(cell) for cell in above if _role(cell) == "pc"), None)
        if len(units) > 1 or not (title or all(units)):
            return None
        pressure = f"Pc ({units.pop()})" if all(units) else str(title)
        header: list[Cell] = [*(names[c] for c in known), pressure, _saturation_header(above)]
        long = replace(grid, rows=[header], numbers=[grid.numbers[start]])
        for cells, number in zip(grid.rows[start + 1 :], grid.numbers[start + 1 :], strict=True):
            for column, (pc, _) in steps.items():
                if column < len(cells) and not is_missing(cells[column]):
                    rock = [cells[c] if c < len(cells) else "" for c in known]
                    long.add([*rock, pc, cells[column]], number)
        return long
    return None


def _step(cell: Cell) -> tuple[Cell, str] | None:
    """The pressure and unit in a header such as 5, "5 psi" or "Sw at 5 psi"."""
    if is_number(cell):
        return cell, ""
    match = re.fullmatch(r"(?i)(?:sw\D{0,8})?(\d[\d.,]*)[ _]?(\w+)\)?", label(cell))
    return (match[1], match[2]) if match and parse_unit(match[2], "pressure") else None


def _match(table: Table) -> Rating:
    # A bare "Pressure" may be the confining stress of any test on plugs.
    is_named = any(m.rank == MAPPED or m.rank % 5 == 0 for _, m in table.candidates["pc"])
    return Rating.CERTAIN if is_named or "permeability" in table else Rating.NONE


_ADVICE = "With one plug to a column, add a row that starts with 'Permeability (mD)'."
_NEEDS = ("pc", "sw non_wetting")
KIND = TableKind("capillary", "capillary pressure", CAPILLARY, _NEEDS, _match, _ADVICE, _as_long)
_WITH_ROCK = replace(KIND, needs=(*KIND.needs, "permeability"))


@takes_options
def read_capillary(source: Source, *, system: str | None = None, **options: Any) -> pd.DataFrame:
    """Read `plug`, `pc` (bar), `sw`, `porosity` and `permeability` (mD), by plug and rising pc.

    `system` chooses among pressures that are given for several pairs of fluids.
    """
    select = options.pop("select", None)  # it needs the plugs' names, which may have to be made
    settle = partial(_settle_columns, system=system)
    table = read_table(source, _WITH_ROCK, Options(**options), settle)
    pc = _pressures(table, isinstance(source, pd.DataFrame))
    names = _plug_names(table)
    kept = select_rows(table, select, names.tolist())
    warn_of_mixed_kinds(table)
    pc, plugs = pc[kept], group_rows(names[kept].tolist())
    rock = _rock(table, plugs)
    sw = _water_saturation(table, pc, plugs, rock["porosity"].reindex(names[kept]).to_numpy())
    curves = _drainage(table, pc, sw, {name: plugs[name] for name in rock.index})
    rows = np.concatenate(list(curves.values()))
    owners = np.repeat(list(curves), [len(curve) for curve in curves.values()])
    frame = pd.DataFrame({"plug": owners, "pc": pc[rows], "sw": sw[rows]})
    return table.record.attach(frame.join(rock, on="plug"))


def _settle_columns(table: Table, system: str | None) -> None:
    refuse_long_table(table)
    columns = table.candidates
    saturations = [(role, *item) for role in _SATURATIONS for item in columns.get(role, [])]
    indirect = [
        (role, column)
        for role, column, meaning in saturations
        if meaning.rank != MAPPED
        and (is_of_bulk_volume(table.names[column]) or _VOLUMES.intersection(meaning.rest))
    ]
    for role, column in indirect if len(indirect) < len(saturations) else ():
        table.forget(role, column)
    if "sw" in columns and "non_wetting" in columns:
        del columns["sw" if columns["non_wetting"][0][1].rank == MAPPED else "non_wetting"]
    systems = {column: system_named(table.names[column]) for column, _ in columns["pc"]}
    for wanted in (system, None):
        if system and wanted in systems.values():
            columns["pc"] = [item for item in columns["pc"] if systems[item[0]] == wanted]
            break
    for role in {"porosity", "sw", "non_wetting", "pc"} & columns.keys():
        _keep_finest_copy(table, role)
    table.choose(("depth",))
    stated = systems[table.column("pc")]
    if system and stated not in (None, system):
        table.record.warn(
            "capillary_system",
            f"'{table.source('pc')}' names the system {stated}, and `system` is {system}, which "
            "was used. If that is wrong, so is every height.",
        )


def _keep_finest_copy(table: Table, role: str) -> None:
    """Keep the finer copy of a quantity that is given twice, as in percent and as a fraction."""
    copies = table.candidates[role]
    if len(copies) < 2 or not all(meaning.unit for _, meaning in copies):
        return
    values = [m.unit.scale * table.parse(column).values for column, m in copies if m.unit]
    if all(np.allclose(values[0], other, 0.01, 0.006, equal_nan=True) for other in values):
        table.candidates[role] = [copies[np.argmax([len(np.unique(copy)) for copy in values])]]


def _pressures(table: Table, in_memory: bool) -> Floats:
    unit = table.unit("pc")
    if unit is None:
        table.record.tell(
            "unit_assumed",
            f"'{table.source('pc')}' states no unit and was read as bar. If it is not, "
            f"{unit_fix('pc', 'psi')}.",
            warn=not (in_memory and table.source("pc") == "pc"),
        )
    return table.converted("pc", unit and unit._replace(offset=0))  # a difference has no gauge


def _plug_names(table: Table) -> NDArray[np.str_]:
    if "plug" in table:
        names = fill_down(table.labels("plug"))
    else:
        marks = [fill_down(table.labels(k)) for k in ("depth", "porosity", "permeability")]
        rock = pairwise([None, *zip(*marks, strict=True)])
        starts = zip(table.rows, (above != here for above, here in rock), strict=True)
        names = fill_down([f"at row {row}" if is_new else "" for row, is_new in starts])
        table.record.note(
            f"there are no plug names. The rows were read as {len(set(names))} plug(s), with a "
            "new one wherever depth, porosity or permeability changes."
        )
    wells = fill_down(table.labels("well"))
    if len(set(zip(wells, names, strict=True))) > len(set(names)):
        names = [f"{well} {name}" for well, name in zip(wells, names, strict=True)]
    return np.array([name or "unnamed" for name in names])


def _shares_of_pores(
    table: Table, role: str, plugs: dict[str, Indices], porosity: Floats
) -> Floats:
    record, source = table.record, table.source(role)
    if not _VOLUMES.isdisjoint(table.chosen[role][1].rest):
        raise record.error(f"'{source}' is a volume. Divide it by the plug's pore volume.")
    titles = [line for line in table.above if re.search(r"(?i)satur.*(%|percent|fraction)", line)]
    if any(map(is_of_bulk_volume, [source, *titles])) and not re.search(r"(?i)pore|pv", source):
        return per_pore_volume(table, role, bulk_fractions(table, role), porosity)
    values, signed, *_ = table.numbers(role)
    percent = np.full(len(values), (values > 1.5).any())
    if given := table.given_unit(role):
        percent[:] = given == PERCENT
    elif percent.any():
        record.note(f"'{source}' was read as percent.")
        # A curve runs towards a saturation of 1, so one that stops at 1% is in fractions.
        for rows in plugs.values():
            percent[rows] = not 0.25 < np.nan_to_num(values[rows]).max() <= 1 + SLACK
        if not percent.all():
            where = table.where(~percent)
            record.warn("units_mixed", f"'{source}' was read as fractions in {where}.")
    return np.where(percent | signed, values / 100, values)


def _water_saturation(
    table: Table, pc: Floats, plugs: dict[str, Indices], porosity: Floats
) -> Floats:
    role = "sw" if "sw" in table else "non_wetting"
    record, source = table.record, table.source(role)
    values = _shares_of_pores(table, role, plugs, porosity)
    impossible = (values < -SLACK) | (values > 1 + SLACK)
    if impossible.any():
        problem = f"'{source}' is no saturation in {table.where(impossible)}"
        if impossible.mean() > 0.1:
            raise record.error(f"{problem}. Correct the file, or {unit_fix(role, '%')}.")
        record.warn("impossible_values", f"{problem}, which were left out.")
    values = np.where(impossible, np.nan, np.clip(values, 0, 1))

    rises = sum(_direction(pc[rows], values[rows]) for rows in plugs.values())
    if rises > 0 and role == "sw" and source.lower().startswith("sat"):
        said = f"'{source}' rises with pressure, so it was read as mercury, oil or gas."
        record.warn("values_converted", said)
        return 1 - values
    if rises * (1 if role == "sw" else -1) > 0:
        other = "non_wetting" if role == "sw" else "sw"
        raise record.error(
            f"'{source}' {'rises' if rises > 0 else 'falls'} with pressure, which {role} cannot "
            f'do in drainage. For the other fluid, set `columns` (--column {other}="{source}").'
        )
    return values if role == "sw" else 1 - values


def _direction(pc: Floats, values: Floats) -> float:
    known = ~np.isnan(pc * values)
    ordered = values[known][np.argsort(pc[known])]
    return float(np.sign(ordered[-1] - ordered[0])) if known.any() else 0.0


def _rock(table: Table, plugs: dict[str, Indices]) -> pd.DataFrame:
    """Return porosity and permeability, for the plugs that have a permeability."""
    record, column = table.record, table.column("permeability")
    table.cells[column] = [0.0 if label(c).startswith("<") else c for c in table.cells[column]]
    permeability = _of_each(table, "permeability", table.values("permeability"), plugs)
    rock = pd.DataFrame({"porosity": np.nan, "permeability": permeability}, index=list(plugs))
    if "porosity" in table:
        rock["porosity"] = _porosity(table, plugs, permeability)
    usable = (permeability > 0) & (permeability < MOST_PERMEABILITY)
    if not usable.any():
        raise record.error(f"no plug has a usable permeability in '{table.names[column]}'.")
    if not usable.all():
        record.warn(
            "rows_dropped",
            f"{(~usable).sum()} plug(s) were left out, as their permeability is 0, missing, "
            f"impossible or only a limit ({listing(rock.index[~usable], 8)}).",
        )
    rock = rock[usable]
    if (lacking := rock["porosity"].isna()).all():
        record.note("there is no porosity, so the curves depend on permeability alone.")
    elif lacking.any():
        record.warn(
            "porosity_missing",
            f"{lacking.sum()} plug(s) have no usable porosity, and take the median of the others "
            f"({listing(rock.index[lacking], 8)}).",
        )
    return rock


def _porosity(table: Table, plugs: dict[str, Indices], permeability: Floats) -> Floats:
    values, signed, *_ = table.numbers("porosity")
    values = _of_each(table, "porosity", values, plugs)
    known = values[values > 0]
    high = np.mean(known >= 1) if known.size else 0.0
    percent = high >= 0.5 or signed.any() or (table.unit("porosity") == PERCENT and high > 0)
    if given := table.given_unit("porosity"):
        percent = given == PERCENT
    if percent:
        table.record.note(f"'{table.source('porosity')}' was read as percent.")
        # Rock that flows has more pores than this: the value is a fraction among percent.
        values = np.where((values < 0.5) & (permeability > 1), np.nan, values / 100)
    return np.where((values > 0) & (values < 1), values, np.nan)


def _of_each(table: Table, role: str, values: Floats, plugs: dict[str, Indices]) -> Floats:
    per_plug = []
    for name, rows in plugs.items():
        written = values[rows][~np.isnan(values[rows])]
        if written.size and np.ptp(written) > 0.02 * np.abs(written).max():
            raise table.record.error(
                f"plug {name} has more than one {role} ({written.min():g} to {written.max():g}) "
                f"in {table.where(rows)}. Name different plugs apart, or keep one test "
                "with `select` (--select COLUMN=VALUE)."
            )
        per_plug.append(written[0] if written.size else np.nan)
    return np.array(per_plug)


def _drainage(
    table: Table, pc: Floats, sw: Floats, plugs: dict[str, Indices]
) -> dict[str, Indices]:
    """Return each plug's rows of first drainage, by rising pressure and without Pc = 0."""
    curves, cycled, ragged, short = {}, [], [], []
    for name, every in plugs.items():
        rows = every[(pc[every] > 0) & ~np.isnan(sw[every])]
        falls = np.flatnonzero(np.diff(pc[rows]) < 0)
        turns = falls.size and falls[0] >= 2 and pc[rows[falls[0]]] >= 0.9 * pc[rows].max()
        if turns or (pc[every] < 0).any():
            rows = rows[: falls[0] + 1] if turns else rows
            cycled.append(name)
        rows = rows[np.lexsort((-sw[rows], pc[rows]))]
        if len(set(pc[rows])) < 2:
            short.append(name)
            continue
        repeats = (np.diff(pc[rows]) == 0) & (np.diff(sw[rows]) < -SLACK)
        if (sw[rows] - np.minimum.accumulate(sw[rows])).max() > SLACK or repeats.mean() > 0.2:
            ragged.append(name)
        curves[name] = rows
    if not curves:
        raise table.record.error("no plug has saturations at two or more pressures above 0.")
    problems = {
        "go on to falling or negative pressures. Only the first drainage was kept": cycled,
        "have fewer than two pressures above 0, and were left out": short,
        "do not follow one falling curve of Sw. All readings were kept: correct them, or "
        "keep one test with `select` (--select COLUMN=VALUE)": ragged,
    }
    for problem, names in problems.items():
        if names:
            said = f"{len(names)} plug(s) ({listing(names, 5)}) {problem}."
            table.record.warn("capillary_curves", said)
    return curves
