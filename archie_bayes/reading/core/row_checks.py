"""Rows of a core table that cannot be used, and values that deserve a second look."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from archie_bayes.common.errors import listing
from archie_bayes.reading.core.electrical import Measurements
from archie_bayes.reading.files.record import Record, name_rows
from archie_bayes.reading.tables.column_search import nearest_of
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import CORE

_KINDS = {"F or m": ["formation_factor", "m"], "I or n": ["resistivity_index", "n"]}


def drop_unlabelled_average(table: Table) -> None:
    """A last row with no name that holds the means of the columns is no plug."""
    names = table.labels("plug")
    if len(names) < 4 or names[-1]:
        return
    matches, varied = [], 0
    for plain in ("porosity", "formation_factor", "m", "n", "ro", "resistivity"):
        if plain in table:
            values = table.parse(table.chosen[plain][0]).values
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


def usable_rows(data: Measurements) -> NDArray[np.bool_]:
    """Mark the rows that can be fitted, and say what each of the others lacks."""
    has = data.has
    paired = has("sw") & has("resistivity_index")
    usable = paired | has("formation_factor") | has("m") | has("n")
    no_f = np.ones_like(usable)
    for rows in data.plugs.values():
        no_f[rows] = not (~np.isnan(data["formation_factor"][rows])).any()
    raw = has("voltage") | has("resistance")
    causes = [
        (
            has("ro") & ~has("rw") & no_f,
            "Ro but no brine resistivity, so no formation factor. Add a column rw or set `rw` "
            "(--rw) in ohm-metres",
        ),
        (
            (has("resistivity_index") | has("rt") | has("resistivity"))
            & ~has("sw")
            & ~usable
            & ~(has("ro") & no_f),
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


def _nearest(data: Measurements, plain: str) -> str:
    hint = "" if data.has(plain).any() else nearest_of(list(data.others), {plain: CORE[plain]})
    return f".{hint[:-1]}" if hint else ""


def warn_of_doubtful_values(data: Measurements) -> None:
    factor, index, sw = data["formation_factor"], data["resistivity_index"], data["sw"]
    with np.errstate(all="ignore"):
        implied_m = -np.log(factor) / np.log(data["porosity"])
    doubts = [
        (
            data.has("formation_factor") & ~data.has("porosity"),
            "the formation factor has no porosity, so it says nothing about m. If a column "
            "holds porosity, name it with `columns` (--column porosity=HEADER)"
            + _nearest(data, "porosity"),
        ),
        (
            implied_m < 1,
            "the formation factor implies m below 1, which no rock has. If the column holds Ro, "
            "set `columns` (--column ro=HEADER) and `rw` (--rw); otherwise check the units",
        ),
        (
            implied_m > 5,
            "the formation factor implies m above 5. Check the porosity, the units of the "
            "resistivities, and that the plugs were full of brine",
        ),
        (data["m"] < 1, "m is below 1, which no rock has"),
        ((index < 0.95) & (sw < 0.95), "the resistivity index is below 1. Is it Ro / Rt?"),
        (
            (np.abs(index - 1) > 0.1) & (sw == 1),
            "the resistivity index is not 1 at Sw = 1. If the column holds Rt, set `columns` "
            "(--column rt=HEADER)",
        ),
    ]
    for rows, text in doubts:
        if rows.any():
            end = "" if text.endswith("?") else "."
            data.record.warn("doubtful_values", f"in {name_rows(data.rows[rows])} {text}{end}")


def warn_of_shared_plugs(frames: list[pd.DataFrame], record: Record) -> None:
    """Two files that measure the same thing under one plug name may mean two plugs."""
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
