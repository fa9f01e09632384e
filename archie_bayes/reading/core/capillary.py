"""Capillary pressure on plugs: one row for each reading of a drainage curve."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.reading.core.capillary_layouts import CAPILLARY, as_long, system_named
from archie_bayes.reading.core.column_values import refuse_long_table
from archie_bayes.reading.core.conditions import warn_of_mixed_kinds
from archie_bayes.reading.files.record import name_rows
from archie_bayes.reading.tables.cell_values import label
from archie_bayes.reading.tables.column_search import MAPPED
from archie_bayes.reading.tables.fractions import bulk_fractions, group_rows, per_pore_volume
from archie_bayes.reading.tables.kind import Match, Source, TableKind, read_table
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary.headers import is_of_bulk_volume
from archie_bayes.reading.vocabulary.units import PERCENT, unit_fix

MOST_PERMEABILITY = 1e6
_VOLUMES = {"ml", "cc", "cm3", "mm3"}
SLACK = 0.05
"""How far a saturation may stray beyond 0 to 1, or rise with pressure, by error of measurement."""


def _match(table: Table) -> Match:
    # A bare "Pressure" may be the confining stress of any test on plugs.
    is_named = any(m.rank == MAPPED or m.rank % 5 == 0 for _, m in table.candidates["pc"])
    return Match.CERTAIN if is_named or "permeability" in table else Match.NONE


_ADVICE = "With one plug to a column, add a row that starts with 'Permeability (mD)'."
_NEEDS = ("pc", "sw non_wetting")
KIND = TableKind("capillary", "capillary pressure", CAPILLARY, _NEEDS, _match, _ADVICE, as_long)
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
    pc, plugs = pc[kept], {str(k): v for k, v in group_rows(names[kept].tolist()).items()}
    rock = _rock(table, plugs)
    sw = _water_saturation(table, pc, plugs, rock["porosity"].reindex(names[kept]).to_numpy())
    curves = _drainage(table, pc, sw, {name: plugs[name] for name in rock.index})
    rows = np.concatenate(list(curves.values()))
    owners = np.repeat(list(curves), [len(each) for each in curves.values()])
    frame = pd.DataFrame({"plug": owners, "pc": pc[rows], "sw": sw[rows]})
    return table.record.attach(frame.join(rock, on="plug"))


def _settle_columns(table: Table, system: str | None) -> None:
    refuse_long_table(table)
    columns = table.candidates
    saturations = [(p, *item) for p in ("sw", "non_wetting") for item in columns.get(p, [])]
    indirect = [
        (plain, column)
        for plain, column, meaning in saturations
        if meaning.rank != MAPPED
        and (is_of_bulk_volume(table.names[column]) or _VOLUMES.intersection(meaning.rest))
    ]
    for plain, column in indirect if len(indirect) < len(saturations) else ():
        table.forget(plain, column)
    if "sw" in columns and "non_wetting" in columns:
        del columns["sw" if columns["non_wetting"][0][1].rank == MAPPED else "non_wetting"]
    systems = {column: system_named(table.names[column]) for column, _ in columns["pc"]}
    for wanted in (system, None):
        if system and wanted in systems.values():
            columns["pc"] = [item for item in columns["pc"] if systems[item[0]] == wanted]
            break
    for plain in {"porosity", "sw", "non_wetting", "pc"} & columns.keys():
        _keep_finest_copy(table, plain)
    table.choose(("depth",))
    stated = systems[table.chosen["pc"][0]]
    if system and stated not in (None, system):
        table.record.warn(
            "capillary_system",
            f"'{table.source('pc')}' names the system {stated}, and `system` is {system}, which "
            "was used. If that is wrong, so is every height.",
        )


def _keep_finest_copy(table: Table, plain: str) -> None:
    """Keep the finer copy of a quantity that is given twice, as in percent and as a fraction."""
    copies = table.candidates[plain]
    if len(copies) < 2 or not all(meaning.unit for _, meaning in copies):
        return
    values = [m.unit.scale * table.parse(column).values for column, m in copies if m.unit]
    if all(np.allclose(values[0], other, 0.01, 0.006, equal_nan=True) for other in values):
        table.candidates[plain] = [copies[np.argmax([len(np.unique(each)) for each in values])]]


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
        rock, names = list(zip(*marks, strict=True)), []
        for row in range(len(rock)):
            same = row > 0 and rock[row] == rock[row - 1]
            names.append(names[-1] if same else f"at row {table.rows[row]}")
        table.record.note(
            f"there are no plug names. The rows were read as {len(set(names))} plug(s), with a "
            "new one wherever depth, porosity or permeability changes."
        )
    wells = fill_down(table.labels("well"))
    if len(set(zip(wells, names, strict=True))) > len(set(names)):
        names = [f"{well} {name}" for well, name in zip(wells, names, strict=True)]
    return np.array([name or "unnamed" for name in names])


def _shares_of_pores(
    table: Table, plain: str, plugs: dict[str, Indices], porosity: Floats
) -> Floats:
    record, source = table.record, table.source(plain)
    if not _VOLUMES.isdisjoint(table.chosen[plain][1].rest):
        raise record.error(f"'{source}' is a volume. Divide it by the plug's pore volume.")
    titles = [line for line in table.above if re.search(r"(?i)satur.*(%|percent|fraction)", line)]
    if any(map(is_of_bulk_volume, [source, *titles])) and not re.search(r"(?i)pore|pv", source):
        return per_pore_volume(table, plain, bulk_fractions(table, plain), porosity)
    values, signed, *_ = table.numbers(plain)
    percent = np.full(len(values), (values > 1.5).any())
    if given := table.given_unit(plain):
        percent[:] = given == PERCENT
    elif percent.any():
        record.note(f"'{source}' was read as percent.")
        # A curve runs towards a saturation of 1, so one that stops at 1% is in fractions.
        for rows in plugs.values():
            percent[rows] = not 0.25 < np.nan_to_num(values[rows]).max() <= 1 + SLACK
        if not percent.all():
            where = name_rows(table.rows[~percent])
            record.warn("units_mixed", f"'{source}' was read as fractions in {where}.")
    return np.where(percent | signed, values / 100, values)


def _water_saturation(
    table: Table, pc: Floats, plugs: dict[str, Indices], porosity: Floats
) -> Floats:
    plain = "sw" if "sw" in table else "non_wetting"
    record, source = table.record, table.source(plain)
    values = _shares_of_pores(table, plain, plugs, porosity)
    impossible = (values < -SLACK) | (values > 1 + SLACK)
    if impossible.any():
        problem = f"'{source}' is no saturation in {name_rows(table.rows[impossible])}"
        if impossible.mean() > 0.1:
            raise record.error(f"{problem}. Correct the file, or {unit_fix(plain, '%')}.")
        record.warn("impossible_values", f"{problem}, which were left out.")
    values = np.where(impossible, np.nan, np.clip(values, 0, 1))

    rises = sum(_direction(pc[rows], values[rows]) for rows in plugs.values())
    if rises > 0 and plain == "sw" and source.lower().startswith("sat"):
        said = f"'{source}' rises with pressure, so it was read as mercury, oil or gas."
        record.warn("values_converted", said)
        return 1 - values
    if rises * (1 if plain == "sw" else -1) > 0:
        other = "non_wetting" if plain == "sw" else "sw"
        raise record.error(
            f"'{source}' {'rises' if rises > 0 else 'falls'} with pressure, which {plain} cannot "
            f'do in drainage. For the other fluid, set `columns` (--column {other}="{source}").'
        )
    return values if plain == "sw" else 1 - values


def _direction(pc: Floats, values: Floats) -> float:
    known = ~np.isnan(pc * values)
    ordered = values[known][np.argsort(pc[known])]
    return float(np.sign(ordered[-1] - ordered[0])) if known.any() else 0.0


def _rock(table: Table, plugs: dict[str, Indices]) -> pd.DataFrame:
    """Return porosity and permeability, for the plugs that have a permeability."""
    record, column = table.record, table.chosen["permeability"][0]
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


def _of_each(table: Table, plain: str, values: Floats, plugs: dict[str, Indices]) -> Floats:
    per_plug = []
    for name, rows in plugs.items():
        written = values[rows][~np.isnan(values[rows])]
        if written.size and np.ptp(written) > 0.02 * np.abs(written).max():
            raise table.record.error(
                f"plug {name} has more than one {plain} ({written.min():g} to {written.max():g}) "
                f"in {name_rows(table.rows[rows])}. Name different plugs apart, or keep one test "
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
    for names, message in (
        (cycled, "go on to falling or negative pressures. Only the first drainage was kept"),
        (short, "have fewer than two pressures above 0, and were left out"),
        (
            ragged,
            "do not follow one falling curve of Sw. All readings were kept: correct them, or "
            "keep one test with `select` (--select COLUMN=VALUE)",
        ),
    ):
        if names:
            table.record.warn(
                "capillary_curves", f"{len(names)} plug(s) ({listing(names, 5)}) {message}."
            )
    return curves
