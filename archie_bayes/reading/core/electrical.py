"""Formation factor and resistivity index from what the laboratory measured, and their checks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.common.record import Record, name_rows
from archie_bayes.physics.laws import plug_resistivity
from archie_bayes.reading.tables.cell_values import Cell, label
from archie_bayes.reading.tables.fractions import group_rows
from archie_bayes.reading.tables.header_search import nearest_of
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import CORE

_SATURATED = 0.9995
_OF_APPARATUS = ("rw", "diameter", "length", "current")  # often written once for a whole table
_KINDS = {"F or m": ["formation_factor", "m"], "I or n": ["resistivity_index", "n"]}


@dataclass
class Measurements:
    """A core table's numbers by standard name, with NaN throughout for a column that is absent."""

    values: dict[str, Floats]
    plugs: dict[str, Indices]
    others: Mapping[str, list[Cell]]  # the columns that have no standard name
    rows: Indices
    record: Record

    def __getitem__(self, role: str) -> Floats:
        if role not in self.values:
            self.values[role] = np.full(len(self.rows), np.nan)
        return self.values[role]

    def has(self, role: str) -> Flags:
        """Mark the rows that have a value under this standard name."""
        return ~np.isnan(self[role])

    def repeated_plugs(self) -> list[tuple[str, Indices]]:
        """Return the name and rows of each plug that has several rows."""
        return [(name, rows) for name, rows in self.plugs.items() if len(rows) > 1]

    def conditions(self, rows: Indices) -> list[str]:
        """Return the other columns that tell these rows apart, those with fewest values first."""
        values = {name: {cells[row] for row in rows} - {""} for name, cells in self.others.items()}
        names = [name for name in values if len(values[name]) == len(rows)]
        return sorted(names, key=self._variety.__getitem__)

    def __post_init__(self) -> None:
        self._variety = {name: len(set(cells)) for name, cells in self.others.items()}


def derive(data: Measurements, rw: float | None) -> None:
    """Fill in `formation_factor` and `resistivity_index`, and leave each fact on one row only."""
    _spread(data)
    if rw is not None:
        if data.has("rw").any():
            said = f"the table has its own rw, so `rw` = {rw:g} only fills its blanks."
            data.record.warn("option_unused", said)
        else:
            data.record.note(f"the brine is {rw:g} ohm.m, as `rw` says.")
        data["rw"][~data.has("rw")] = rw
    with np.errstate(all="ignore"):
        _derive_ratios(data)
    for role in ("formation_factor", "m", "n"):
        _drop_repeats(data, role)
    _prefer_readings(data, "m", data.has("formation_factor") & data.has("porosity"))
    _prefer_readings(data, "n", data.has("resistivity_index") & (data["sw"] < _SATURATED))


def _spread(data: Measurements) -> None:
    """Repeat a plug's properties over its rows."""
    for role in ("depth", "porosity", "qv", "temperature", "ro", *_OF_APPARATUS):
        values, known = data[role], data.has(role)
        if known.all() or not known.any():
            continue
        for _, rows in data.repeated_plugs():
            written = values[rows[known[rows]]]
            if len(set(written)) == 1:
                values[rows] = written[0]
            elif len(written):
                # One value at the head of each series of saturations.
                above = values[rows[np.maximum.accumulate(np.arange(len(rows)) * known[rows])]]
                values[rows] = np.where(data.has("sw")[rows], above, values[rows])
        if role in _OF_APPARATUS and known[0] and known.sum() == 1:
            values[:] = values[0]
        if (filled := ~known & ~np.isnan(values)).any():
            data.record.note(f"{role} was repeated onto {name_rows(data.rows[filled])}.")


def _derive_ratios(data: Measurements) -> None:
    sw, record = data["sw"], data.record
    resistance = _first(data["resistance"], data["voltage"] / data["current"])
    from_readings = plug_resistivity(resistance, 1.0, data["diameter"], data["length"])
    if not np.isnan(from_readings).all():
        record.note("resistivity was computed from the readings and the size of the plug.")
    bare = _first(data["resistivity"], from_readings)
    rt = _first(data["rt"], bare)
    saturated = sw >= _SATURATED

    # A reading without Sw is Ro, unless it is a point of a series whose Sw was lost.
    is_ro = ~np.isnan(bare) & np.isnan(sw) & ~data.has("ro")
    for _, rows in data.repeated_plugs() if data.has("sw").any() else []:
        series = rows[~np.isnan(sw[rows] * rt[rows])]
        if len(series):
            is_ro[rows] &= (not saturated[series].any()) & (bare[rows] <= rt[series].min())
    if is_ro.any():
        record.note("a resistivity without Sw was read as Ro, the plug full of brine.")
    ro = _first(data["ro"], np.where(saturated | is_ro, rt, np.nan))
    given_f = data["formation_factor"].copy()
    _merge(data, "formation_factor", ro / data["rw"], "Ro / Rw")

    # The plug's size, and a steady current, cancel in the ratio of two readings.
    index = np.where(np.isnan(sw), np.nan, rt / data["ro"])
    steady_voltage = data["voltage"] if not data.has("current").any() else resistance
    for reading in (rt, resistance, steady_voltage):
        wanted = ~np.isnan(reading * sw) & np.isnan(index)
        if wanted.any():
            anchors = (saturated | is_ro) & ~np.isnan(reading)
            index = np.where(wanted, reading / _baseline(data, reading, anchors), index)
    if (~np.isnan(rt * sw) & np.isnan(index)).any():
        implied_ro = given_f * data["rw"]
        baseline = _baseline(data, implied_ro, ~np.isnan(implied_ro))
        index = _first(index, np.where(np.isnan(sw), np.nan, rt / baseline))
    _merge(data, "resistivity_index", index, "Rt / Ro")

    data.values["ro"], data.values["rt"] = ro, np.where(np.isnan(sw), data["rt"], rt)
    for role in ("ro", "rt"):
        origin = (record.sources.get(key) for key in ("rt", "resistivity", "resistance", "voltage"))
        if data.has(role).any():
            record.sources.setdefault(role, next(filter(None, origin), role))


def _baseline(data: Measurements, reading: Floats, anchors: Flags) -> Floats:
    """Return, for each row, the reading of its own series at Sw = 1."""
    baseline = np.full(len(reading), np.nan)
    for name, rows in data.plugs.items():
        saturated = rows[anchors[rows]]
        if len(set(reading[saturated])) == 1:
            baseline[rows] = reading[saturated[0]]
        elif len(saturated) == len(rows):
            baseline[rows] = reading[rows]
        elif len(saturated):
            baseline[rows] = reading[_own_anchors(data, name, rows, saturated)]
    return baseline


def _own_anchors(data: Measurements, name: str, rows: Indices, anchors: Indices) -> Indices:
    """Return which of a plug's several saturated readings each row goes with."""
    columns: list[Any] = [data.others[column] for column in data.conditions(anchors)]
    for cells in [*columns, data["rw"], data["temperature"], data["porosity"]]:
        anchor_of = {cells[row]: row for row in anchors}
        if len(anchor_of) == len(anchors) and all(cells[row] in anchor_of for row in rows):
            return np.array([anchor_of[cells[row]] for row in rows])
    if np.diff(np.searchsorted(rows, anchors)).min() > 1:
        if anchors[0] == rows[0]:
            return anchors[np.searchsorted(anchors, rows, side="right") - 1]
        if anchors[-1] == rows[-1]:
            return anchors[np.searchsorted(anchors, rows)]
    raise data.record.error(
        f"plug {name} has different readings at Sw = 1 in {name_rows(data.rows[anchors])}, so its "
        "Ro is unclear. Keep one series with `select` (--select COLUMN=VALUE), or add a column ro."
    )


def _merge(data: Measurements, role: str, computed: Floats, formula: str) -> None:
    """Use computed values for the plugs that state none, and compare them where both exist."""
    stated = data[role]
    differs = np.abs(computed / stated - 1) > 0.05
    if differs.any():
        data.record.warn(
            "values_disagree",
            f"{role} differs from {formula} by over 5% in {name_rows(data.rows[differs])}. The "
            "stated value was used: check the units of the resistivities.",
        )
    computed = np.where(np.isfinite(computed) & np.isnan(stated), computed, np.nan)
    if role == "formation_factor":
        for _, rows in data.repeated_plugs():
            # The stated F is the same fact as Ro / Rw on the plug's other rows, only rounded.
            for value in set(stated[rows][~np.isnan(stated[rows])]):
                computed[rows[np.abs(computed[rows] / value - 1) <= 0.05]] = np.nan
    if not np.isnan(computed).all():
        data.values[role] = _first(stated, computed)
        data.record.note(f"{role} was computed as {formula}.")
        data.record.sources.setdefault(role, formula)


def _drop_repeats(data: Measurements, role: str) -> None:
    values, known = data[role], data.has(role)
    repeats: list[int] = []
    several: dict[str, Indices] = {}
    for name, rows in data.repeated_plugs():
        rows = rows[known[rows]]
        brine = np.nan_to_num(data["rw"][rows])
        same = group_rows(zip(values[rows], brine, strict=True)).values()
        repeats += [row for group in same for row in rows[group[1:]]]
        distinct = rows[[group[0] for group in same]]
        if len(distinct) > 1:
            several[name] = distinct
    if repeats:
        values[repeats] = np.nan
        data.record.note(f"{role} is repeated over a plug's rows, and counts once.")
    if not several:
        return
    rows = next(iter(several.values()))
    plugs = f"{len(several)} plug(s) have more than one {role} ({listing(several, 5)})"
    if conditions := data.conditions(rows):
        column = conditions[0]
        example = label(data.others[column][rows[0]])
        data.record.warn(
            "mixed_conditions",
            f"{plugs}, differing in '{column}'. All were kept. To fit one condition, set `select` "
            f'(--select "{column}={example}").',
        )
    elif len(set(np.nan_to_num(data["rw"][rows]))) == len(rows):
        data.record.note(f"{plugs}, one for each brine.")
    else:
        data.record.warn(
            "repeated_plugs",
            f"{plugs}. All were kept. If they are different plugs, name them apart; if they are "
            "different conditions, keep one with `select` (--select COLUMN=VALUE).",
        )


def _prefer_readings(data: Measurements, exponent: str, measured: Flags) -> None:
    """An exponent that was fitted to a plug's own readings is no further evidence."""
    stated = data.has(exponent)
    if not (stated.any() and measured.any()):
        return
    both = [rows for rows in data.plugs.values() if measured[rows].any() and stated[rows].any()]
    if both:
        data[exponent][np.concatenate(both)] = np.nan
        data.record.note(
            f"{len(both)} plug(s) have both {exponent} and the readings behind it. The readings "
            "were used, so that no plug counts twice."
        )


def _first(preferred: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(preferred), fallback, preferred)


def drop_unlabelled_average(table: Table) -> None:
    """Drop a last row that has no name and holds the means of the columns."""
    names = table.labels("plug")
    if len(names) < 4 or names[-1]:
        return
    matches, varied = [], 0
    for role in ("porosity", "formation_factor", "m", "n", "ro", "resistivity"):
        if role in table:
            values = table.parse(table.column(role)).values
            above = values[:-1][~np.isnan(values[:-1])]
            if len(above) and not np.isnan(values[-1]):
                matches.append(np.isclose(values[-1], above.mean(), rtol=0.005))
                varied += np.ptp(above) > 0.05 * abs(above.mean())
    # Where other rows lack a name too, one column alone could match by chance.
    if matches and all(matches) and (all(names[:-1]) or varied > 1):
        table.record.warn(
            "rows_dropped", f"skipped row {table.rows[-1]}: it has no name and holds the averages."
        )
        table.keep(table.rows != table.rows[-1])


def usable_rows(data: Measurements) -> Flags:
    """Mark the rows that can be fitted, and say what each of the others lacks."""
    has = data.has
    paired = has("sw") & has("resistivity_index")
    usable = paired | has("formation_factor") | has("m") | has("n")
    no_f = np.ones_like(usable)
    for rows in data.plugs.values():
        no_f[rows] = not (~np.isnan(data["formation_factor"][rows])).any()
    raw = has("voltage") | has("resistance")
    resistive = has("resistivity_index") | has("rt") | has("resistivity")
    causes = [
        (
            has("ro") & ~has("rw") & no_f,
            "Ro but no brine resistivity, so no formation factor. Add a column rw or set `rw` "
            "(--rw) in ohm-metres",
        ),
        (
            resistive & ~has("sw") & ~usable & ~(has("ro") & no_f),
            "a resistivity or an index but no Sw. Add a column sw or, if the plugs are full of "
            f"brine, set `columns` (--column ro=HEADER){_nearest(data, 'sw')}",
        ),
        (
            (has("rt") | raw) & has("sw") & ~paired,
            "no Ro to divide by. Add the plug's row at Sw = 1, or a column ro",
        ),
        (
            raw & ~has("sw") & ~has("ro") & ~usable,
            "a voltage that gives no resistivity without current, diameter and length",
        ),
    ]
    met = [(rows, f"{name_rows(data.rows[rows])}: {text}.") for rows, text in causes if rows.any()]
    if not usable.any():
        reasons = " ".join(text for _, text in met)
        raise data.record.error(f"no row holds a usable electrical measurement. {reasons}".strip())
    for affected, text in met:
        data.record.tell("rows_dropped", text, warn=not usable[affected].all())
    if not usable.all():
        data.record.note(f"dropped {name_rows(data.rows[~usable])}: no usable measurement.")
    data["resistivity_index"][~paired] = np.nan
    data["sw"][~paired] = np.nan
    return usable


def _nearest(data: Measurements, role: str) -> str:
    hint = "" if data.has(role).any() else nearest_of(list(data.others), {role: CORE[role]})
    return f".{hint[:-1]}" if hint else ""


def warn_of_doubtful_values(data: Measurements) -> None:
    """Warn of values that no rock has, which suggest a wrong column or unit."""
    factor, index, sw = data["formation_factor"], data["resistivity_index"], data["sw"]
    with np.errstate(all="ignore"):
        implied_m = -np.log(factor) / np.log(data["porosity"])
    checks = [
        (
            data.has("formation_factor") & ~data.has("porosity"),
            "the formation factor has no porosity, so it says nothing about m. If a column "
            "holds porosity, name it with `columns` (--column porosity=HEADER)"
            f"{_nearest(data, 'porosity')}.",
        ),
        (
            implied_m < 1,
            "the formation factor implies m below 1, which no rock has. If the column holds Ro, "
            "set `columns` (--column ro=HEADER) and `rw` (--rw); otherwise check the units.",
        ),
        (
            implied_m > 5,
            "the formation factor implies m above 5. Check the porosity, the units of the "
            "resistivities, and that the plugs were full of brine.",
        ),
        (data["m"] < 1, "m is below 1, which no rock has."),
        ((index < 0.95) & (sw < 0.95), "the resistivity index is below 1. Is it Ro / Rt?"),
        (
            (np.abs(index - 1) > 0.1) & (sw == 1),
            "the resistivity index is not 1 at Sw = 1. If the column holds Rt, set `columns` "
            "(--column rt=HEADER).",
        ),
    ]
    for rows, text in checks:
        if rows.any():
            data.record.warn("doubtful_values", f"in {name_rows(data.rows[rows])} {text}")


def warn_of_shared_plugs(frames: list[pd.DataFrame], record: Record) -> None:
    """Warn where two files measure one thing under one plug name, which may be two plugs."""
    first_seen: dict[tuple[str, str, str], int] = {}
    shared: dict[tuple[int, int, str], list[str]] = {}
    for number, frame in enumerate(frames if len(frames) > 1 else []):
        for kind, names in _KINDS.items():
            measured = frame[frame[names].notna().any(axis=1)]
            for well, plug in zip(measured["well"], measured["plug"], strict=True):
                earlier = first_seen.setdefault((well, plug, kind), number)
                if earlier != number:
                    shared.setdefault((earlier, number, kind), []).append(plug)
    for (earlier, later, kind), plugs in shared.items():
        first, second = (frames[number]["file"].iloc[0] for number in (earlier, later))
        replace(record, name=second).warn(
            "repeated_plugs",
            f"{first} also gives {kind} for plugs {listing(plugs, 5)}, which are taken to be the "
            "same plugs. If they are not, add a `well` column or rename them.",
        )
