"""The numbers of a core table, in standard units and without the impossible ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.physics.water import rw_at_temperature
from archie_bayes.reading.files import MOST_CORE_ROWS
from archie_bayes.reading.tables.cell_values import is_number
from archie_bayes.reading.tables.fractions import read_fractions, read_sw
from archie_bayes.reading.tables.header_search import MAPPED
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import ELECTRICAL
from archie_bayes.reading.vocabulary.headers import stated_temperature
from archie_bayes.reading.vocabulary.units import METRE, MILLIMETRE, OHM_METRE, Unit, unit_fix

_READINGS = ("voltage", "current", "resistance", "formation_factor", "resistivity_index")
_RESISTIVITIES = ("ro", "rt", "resistivity", "rw")
POSSIBLE = {
    **dict.fromkeys(_READINGS + _RESISTIVITIES, (1e-12, 1e12)),
    **dict.fromkeys(("m", "n"), (0.1, 20.0)),
    **dict.fromkeys(("temperature", "rw_temperature"), (-30.0, 500.0)),
    "porosity": (1e-6, 0.999),
    "sw": (1e-6, 1.0),
    "diameter": (0.002, 0.5),
    "length": (0.002, 2.0),
    "qv": (0.0, 100.0),
}
_DISPENSABLE = ("depth", "temperature", "rw_temperature")
# What a line above the table gives the temperature of.
_SUBJECTS = {"rw": r"(?i)\b([rc]w|brine)\b", "ro": r"(?i)\b([rc][o0]\b|test|plugs|measured|temp)"}


def refuse_long_table(table: Table) -> None:
    """Refuse a table with more rows than any study of core has."""
    if (count := len(table.rows)) > MOST_CORE_ROWS:
        limit = f"the limit for core is {MOST_CORE_ROWS:,}"
        raise table.record.error(f"the table has {count:,} rows and {limit}. Is this a log?")


def settle_columns(table: Table) -> None:
    """Choose the columns of electrical core. It can do without a depth such as "1500-1501"."""
    refuse_long_table(table)
    _settle_symbols(table)
    for role in _DISPENSABLE:
        for column, meaning in table.candidates.get(role, []):
            if meaning.rank != MAPPED and not any(map(is_number, table.cells[column])):
                said = f"'{table.names[column]}' holds no plain numbers"
                table.record.warn("text_in_numbers", f"{said}, and was not read as {role}.")
                table.forget(role, column)
    table.choose(_DISPENSABLE)


def _settle_symbols(table: Table) -> None:
    """Tell I the index from I the current, and n the exponent from N the row number."""
    columns = table.candidates
    currents = dict(columns.get("current", []))
    for column in currents.keys() & dict(columns.get("resistivity_index", [])):
        other_current = len(columns["current"]) > 1
        other_index = len(columns["resistivity_index"]) > 1
        is_current = "current" in (table.options.units or {}) or (other_index and not other_current)
        if "voltage" in columns and not (is_current or other_current):
            raise table.record.error(
                f"'{table.names[column]}' may be the current or the resistivity index. Say which "
                "with `columns` (--column current=I or --column resistivity_index=I)."
            )
        table.forget("resistivity_index" if is_current else "current", column)
    for column, meaning in list(columns.get("n", [])):
        values = table.parse(column).values
        values = values[~np.isnan(values)]
        counts = len(values) > 2 and (np.diff(values) == 1).all()
        if meaning.rank != MAPPED and (values % 1 == 0).all() and (counts or (values > 20).any()):
            table.record.note(f"'{table.names[column]}' counts rows, and was not read as n.")
            table.forget("n", column)
    _settle_conductivities(table)
    # Without readings, a plug's size is one more column to keep, and its unit does not matter.
    readings = "resistance" in columns or {"voltage", "current"} <= columns.keys()
    if not (readings and {"diameter", "length"} <= columns.keys()):
        columns.pop("diameter", None)
        columns.pop("length", None)


def _settle_conductivities(table: Table) -> None:
    """Read Co, Ct and Cw only in a unit of conductivity, and only in place of a resistivity."""
    for role in ("ro", "rt", "rw"):
        for column, meaning in table.candidates.get(role, []):
            unit, name = table.given_unit(role) or meaning.unit, table.names[column]
            if meaning.rank == MAPPED or not re.match(r"(?i)[cσ][o0tw](?![a-z])|.*conduct", name):
                continue
            if len(table.candidates[role]) > 1 or not (unit and unit.reciprocal):
                table.forget(role, column)
                if table.candidates.keys().isdisjoint(ELECTRICAL.split()):
                    raise table.record.error(
                        f"'{name}' is a conductivity, and states no unit. Add it to each header, "
                        f"as in 'Co (S/m)', or {unit_fix(role, 'S/m')}."
                    )


def read_values(table: Table) -> dict[str, Floats]:
    """Return the numbers under each standard name, in standard units and at one temperature."""
    values = {}
    for role in table.chosen:
        if role == "porosity":
            values[role] = read_fractions(table, role, table.labels("well"))
        elif role != "sw" and (role in POSSIBLE or role == "depth"):
            values[role] = table.converted(role, _unit(table, role))
    if "sw" in table:
        porosity, plugs = values.get("porosity"), np.array(table.labels("plug"))
        if porosity is not None and "plug" in table:
            porosity = pd.Series(porosity).groupby(plugs).ffill().to_numpy()
        values["sw"] = read_sw(table, table.labels("well"), porosity)
    for role in ("m", "n"):
        if role in values and (negative := values[role] < 0).any():
            values[role] = np.abs(values[role])
            table.record.warn(
                "values_converted",
                f"{role} is negative in {table.where(negative)}. It was taken for the "
                "slope of the log-log plot, and its sign was changed.",
            )
    if "sw" in values and (over := (values["sw"] > 1) & (values["sw"] <= 1.02)).any():
        values["sw"][over] = 1.0
        table.record.note(f"Sw just above 1 in {table.where(over)} was read as 1.")
    for role in filter(POSSIBLE.__contains__, values):
        _drop_impossible(table, role, values[role])
    _at_one_temperature(table, values)
    return values


def _at_one_temperature(table: Table, values: dict[str, Floats]) -> None:
    """Bring every resistivity to the temperature of the saturated rock, by Arps."""
    headers = {role: table.source(role) for role in _RESISTIVITIES if role in table}
    stated: dict[str, Any] = {}
    for line in table.above:
        for clause in re.split(r"[;,] | and ", line):
            subjects = (role for role, pattern in _SUBJECTS.items() if re.search(pattern, clause))
            if subject := next(subjects, None):
                stated[subject] = stated_temperature(clause) or stated.get(subject)
    for role in [*headers, "formation_factor"]:
        if role in table and (in_header := stated_temperature(table.source(role))):
            stated[role] = in_header
    if "rw_temperature" in values:
        stated["rw"] = pd.Series(values.pop("rw_temperature")).ffill().to_numpy()
    of_rock = ("ro", "resistivity", "rt", "formation_factor")
    rock = next(filter(None, map(stated.get, of_rock)), None)
    if rock is None and "temperature" in values:
        rock = pd.Series(values["temperature"]).ffill().to_numpy()
    unread = table.unread("temperature")
    brine = stated.get("rw")
    unknown = (rock is None) + (brine is None)
    if "rw" in table and 0 < unknown <= len(unread):
        lacking = "temperature" if rock is None else "rw_temperature"
        table.warn_of_unread(unread, lacking, "Rw is taken to be at the rock's temperature")
    if rock is None:
        heated = [name for name in headers.values() if re.search("(?i)reservoir|situ|temp", name)]
        if heated and brine is not None:
            said = f"'{heated[0]}' may be at another temperature than Rw, and states none."
            table.record.warn("mixed_conditions", f"{said} Add it to the header, as 'at 80 C'.")
        return
    if "rw" not in table and brine is not None and np.any(brine != rock):
        said = "the table gives Rw at another temperature than the rock's"
        said += ", and `rw` is not converted."
        table.record.tell("mixed_conditions", said, warn="formation_factor" not in table)
    for role in (role for role in headers if stated.get(role) is not None):
        if (differs := np.abs(stated[role] - rock) > 0.5 + np.zeros(len(table.rows))).any():
            converted = rw_at_temperature(values[role], stated[role], rock)
            values[role] = np.where(differs, converted, values[role])
            values.setdefault("temperature", np.full(len(table.rows), rock))
            table.record.warn(
                "values_converted",
                f"'{headers[role]}' was measured at {np.nanmedian(stated[role]):.0f} °C, and was "
                f"brought to the rock's {np.nanmedian(rock):.0f} °C by Arps.",
            )


def _unit(table: Table, role: str) -> Unit | None:
    if unit := table.unit(role):
        return unit
    record, source = table.record, table.source(role)
    values = table.parse(table.column(role)).values
    typical = np.median(values[values > 0]) if (values > 0).any() else 0.0
    if role in _RESISTIVITIES:
        stated = {table.unit(other) for other in _RESISTIVITIES if other in table}
        if others := sorted(unit.name for unit in stated if unit and unit != OHM_METRE):
            raise record.error(
                f"'{source}' states no unit, and another resistivity is in {others[0]}. Add the "
                f"unit to the header or {unit_fix(role, 'ohm.m')}."
            )
        record.note(f"'{source}' states no unit and was read as ohm.m.")
    elif role in ("diameter", "length"):
        # A plug 2.5 wide may be in centimetres or inches; 0.025 and 25 leave no doubt.
        if 0.3 <= typical <= 16:
            raise record.error(
                f"'{source}' states no unit. Add it to the header, as in '{source} (cm)', or "
                f"{unit_fix(role, 'cm')}."
            )
        unit = METRE if typical < 0.3 else MILLIMETRE
        record.note(f"'{source}' states no unit and, by its size, was read as {unit.name}.")
    elif role in ("voltage", "current") and "diameter" in table:
        if typical >= {"voltage": 100, "current": 0.5}[role]:
            raise record.error(
                f"'{source}' states no unit and is too large for {role} in a plug. Add the unit "
                f"to the header or {unit_fix(role, 'mV' if role == 'voltage' else 'mA')}."
            )
        record.note(f"'{source}' was read as {'volts' if role == 'voltage' else 'amperes'}.")
    elif role == "depth":
        record.note(f"'{source}' states no unit and was read as metres.")
    elif role.endswith("temperature"):
        said = f"'{source}' was read as °C. If it is in °F, {unit_fix(role, 'degF')}."
        record.tell("unit_assumed", said, warn=typical > 50)
    return unit


def _drop_impossible(table: Table, role: str, values: Floats) -> None:
    low, high = POSSIBLE[role]
    impossible = (values < low) | (values > high)
    if not impossible.any():
        return
    cells = table.cells[table.column(role)]
    problem = (
        f"'{table.source(role)}' is impossible as {role} in {table.where(impossible)} "
        f"({listing((cells[row] for row in np.flatnonzero(impossible)), 5)})"
    )
    # Zeros stand for "not measured" in many sheets, and say nothing against the unit.
    if (impossible & (values != 0)).sum() > max(1, (~np.isnan(values)).sum() / 2):
        raise table.record.error(
            f"{problem}. Correct the file, or set `units` (--unit {role}=UNIT) or `columns` "
            f"(--column {role}=HEADER)."
        )
    table.record.warn("impossible_values", f"{problem} and was left out.")
    values[impossible] = np.nan
