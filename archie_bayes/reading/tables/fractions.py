"""Percent or fraction in a laboratory's table, judged by the values as well as the header."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.headers import is_of_bulk_volume
from archie_bayes.reading.vocabulary.units import FRACTION, PERCENT, Unit, unit_fix

Key = TypeVar("Key", bound=Hashable)
# The largest value that is believed as a fraction without a second look.
_CEILING = {"porosity": 0.6, "sw": 1.1}
_TIGHT_PERCENT = 3.0
_SHORTEST_RUN = 3


def group_rows(keys: Iterable[Key]) -> dict[Key, Indices]:
    """Return the positions of each key, in order of first appearance."""
    groups: dict[Key, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return {key: np.array(indices) for key, indices in groups.items()}


def read_fractions(table: Table, role: str, wells: list[str]) -> Floats:
    """Return a column as fractions. Each well is judged alone, and a stray value is left out."""
    values, signed, *_ = table.numbers(role)
    record, source, stated = table.record, table.source(role), table.unit(role)
    if stated and table.given_unit(role):
        record.note(f"'{source}' was read as {stated.name}, as `units` says.")
        return np.where(signed, values / 100, stated.convert(values))

    percent, stray, doubtful = signed.copy(), np.zeros_like(signed), np.zeros_like(signed)
    judged = (values > 0) & ~signed
    for rows in group_rows(wells).values():
        if len(rows := rows[judged[rows]]):
            percent[rows], stray[rows], doubtful[rows] = _judge(values[rows], role, stated)
    as_percent, as_fraction = percent & judged & ~stray, ~percent & judged & ~stray
    fix = f"If that is wrong, correct the file or {unit_fix(role, '%')} to % or fraction."
    if as_percent.any() and as_fraction.any():
        names = listing(well for well, chosen in zip(wells, as_percent, strict=True) if chosen)
        record.warn(
            "units_mixed",
            f"'{source}' mixes units. It was read as percent in {table.where(as_percent)}"
            f"{f' ({names})' if names else ''} and as fractions elsewhere. {fix}",
        )
    elif stated == FRACTION and as_percent.any():
        said = f"'{source}' says fraction but holds percent, and was read as percent."
        record.warn("unit_overruled", f"{said} {fix}")
    elif stated == PERCENT and as_fraction.any():
        said = f"'{source}' says percent but holds fractions, and was read as such."
        record.warn("unit_overruled", f"{said} {fix}")
    elif percent.any():
        record.note(f"'{source}' was read as percent.")
    for odd, code, fate in (
        (stray, "impossible_values", "does not fit the unit of the other rows and was left out"),
        (doubtful, "doubtful_values", "was read in the unit of the other rows, and is extreme"),
    ):
        if odd.any():
            where = f"{table.where(odd)} ({listing(f'{v:g}' for v in values[odd])})"
            record.warn(code, f"'{source}' in {where} {fate}. Check it in the file.")
    return np.where(stray, np.nan, np.where(percent, values / 100, values))


def per_pore_volume(table: Table, role: str, values: Floats, porosity: Floats | None) -> Floats:
    """Convert a saturation from fractions of the bulk volume to fractions of the pores."""
    said = f"'{table.source(role)}' is a share of the bulk volume"
    if porosity is None or np.isnan(porosity).all():
        raise table.record.error(
            f"{said}, and no porosity was read. Give it as a share of the pore volume."
        )
    table.record.warn(
        "values_converted", f"{said}, and was divided by porosity. Release 1.1 did not divide it."
    )
    if (lacking := ~(porosity > 0) & ~np.isnan(values)).any():
        table.record.warn(
            "porosity_missing",
            f"{said}, and was left out in {table.where(lacking)}: no porosity.",
        )
    return values / np.where(porosity > 0, porosity, np.nan)


def read_sw(table: Table, wells: list[str], porosity: Floats | None) -> Floats:
    """Return water saturation as a fraction of the pores."""
    if not is_of_bulk_volume(table.source("sw")):
        return read_fractions(table, "sw", wells)
    return per_pore_volume(table, "sw", bulk_fractions(table, "sw"), porosity)


def bulk_fractions(table: Table, role: str) -> Floats:
    """Return shares of the bulk volume as fractions. Any value above a porosity's is percent."""
    values, signed, *_ = table.numbers(role)
    unit = table.given_unit(role) or table.chosen[role][1].unit
    percent = unit == PERCENT or (values > _CEILING["porosity"]).any()
    return np.where(percent | signed, values / 100, values)


def _judge(values: Floats, role: str, stated: Unit | None) -> tuple[Flags, Flags, Flags]:
    """Mark one well's values that are percent, that fit no unit, and that are only doubtful."""
    high = values > _CEILING[role]
    none = np.zeros_like(high)
    if not high.any() or (values.max() < 1 and stated != PERCENT):
        return none, none, high  # diatomite and sediment can pass the ceiling
    if high.all():
        return high, none, none
    share = high.mean()
    # Tight rock in percent runs smoothly down through the range of fractions.
    tight = role == "porosity" and np.percentile(values[high], 25) < _TIGHT_PERCENT
    if tight and (share > 0.5 or (stated == PERCENT and share >= 0.2)):
        return ~none, none, ~high & (stated != PERCENT)
    mostly_percent = share > 0.5 or (share == 0.5 and stated == PERCENT)
    odd = high != mostly_percent
    run = np.cumsum(np.r_[True, odd[1:] != odd[:-1]])
    # Several in a row are a batch in the other unit; one alone is a slip of the finger.
    return high, odd & (np.bincount(run)[run] < _SHORTEST_RUN), none
