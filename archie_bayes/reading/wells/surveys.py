"""Deviation surveys."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.record import name_rows
from archie_bayes.physics.trajectory import minimum_curvature, offsets
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.kind import (
    Rating,
    TableKind,
    names_each_row,
    names_plugs,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.selection import complete_rows, keep_one_well
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.aliases import Column, minor
from archie_bayes.reading.vocabulary.names import plainly_different
from archie_bayes.reading.vocabulary.units import FOOT, METRE, Unit, unit_fix
from archie_bayes.reading.wells.depth_tables import with_well_column

_DEPTHS = ("depth", "tvd", "tvdss")


def _match(table: Table) -> Rating:
    if rock_curves(table):
        return Rating.NONE
    is_other = names_each_row(table) or names_plugs(table)
    return Rating.LIKELY if "inclination" in table and not is_other else Rating.POSSIBLE


KIND = TableKind(
    "survey",
    "a survey",
    {
        "well": aliases.WELL,
        "depth": aliases.DEPTH,
        "inclination": Column("angle", f"{aliases.INCLINATION} drift угол | angle"),
        # Maps are on grid north. No choice among azimuths moves a vertical depth.
        "azimuth": Column(
            "angle",
            "azimgn azimuthgn azimuthgrid azimgrid azigrid gridazimuth gridazi "
            f"| {aliases.AZIMUTH} | azimtn trueazimuth direction",
            qualified=True,
            minor=True,
            fallback="the hole keeps one bearing",
        ),
        "tvd": aliases.TVD,
        "tvdss": replace(aliases.TVDSS, aliases="| z"),
        **aliases.PLACE,
        "east": minor(
            "length", "dx xoffset offsetx eastoffset ewoffset ew eastwest localeast | east"
        ),
        "north": minor(
            "length", "dy yoffset offsety northoffset nsoffset ns northsouth localnorth | north"
        ),
    },
    ("depth", "inclination tvd tvdss"),
    _match,
    "A survey needs a vertical depth, or inclination and azimuth.",
    with_well_column,
    depths_vary=True,
    per_well=True,
)


@takes_options
def read_survey(
    path: FilePath, *, well: str | None = None, datum: float | None = None, **options: Any
) -> pd.DataFrame:
    """Read survey stations: `depth` along the hole and `tvd`, with the angles if the file has them.

    Without a vertical depth in the file, `tvd` comes from inclination and azimuth by minimum
    curvature. `well` picks one well from a table of several. `datum`, in metres, is needed only
    to turn a depth below sea level into `tvd`.

    `east` and `north` are metres from the well head, if the file has offsets or azimuths. `x` and
    `y` are its map coordinates, unconverted. `attrs` has the `well` and `datum` that it states,
    and `is_checkshots`.
    """
    table = read_table(path, KIND, Options(**options))
    keep_one_well(table, well)
    record = table.record
    values = {role: table.depths(role, _DEPTHS) for role in _DEPTHS if role in table}
    named = table.wells[0] or preamble.well_name(table.above)
    if well and not table.wells[0] and plainly_different(named, well):
        record.warn("other_well", f"the survey is of well '{named}', and was used for '{well}'.")
    depth_unit = table.depth_unit(_DEPTHS)
    stated_datum = preamble.datum(table.above, depth_unit)
    datum = stated_datum if datum is None else datum
    if "inclination" in table:
        values["inclination"] = table.values("inclination")
    values |= table.readable(["azimuth"], table.values) | table.readable("xy")
    values |= table.readable(["east", "north"], lambda role: _read_offset(table, role))
    has_bearing = "azimuth" in values
    if _are_offsets(values, table):
        for role, source in (("east", "x"), ("north", "y")):
            values.setdefault(role, _read_offset(table, source))
            del values[source]
    if "inclination" in values:
        _complete_angles(values, table)
    basis = next(role for role in ("tvd", "inclination", "tvdss") if role in values)
    if basis == "tvd" and "inclination" in values and np.isnan(values["tvd"]).any():
        basis = "inclination"  # often only the tie-in has a vertical depth
    values, rows = complete_rows(values, ("depth", basis), table)
    values, rows = _in_order(values, rows, basis, table)
    if "inclination" in values and np.isnan(values["inclination"]).any():
        record.note("some stations have no inclination, so only the vertical depths were used.")
        del values["inclination"], values["azimuth"]
    if "tvdss" in values and np.nansum(np.diff(values["tvdss"])) < 0:
        record.note(f"'{table.source('tvdss')}' is negative downward, and its sign was changed.")
        values["tvdss"] = -values["tvdss"]

    if basis == "inclination":
        values["tvd"] = _from_angles(values, datum, table)
    elif basis == "tvdss":
        if datum is None and values["depth"][0] == 0:
            datum = -float(values["tvdss"][0])
        values["tvd"] = values["tvdss"] + (datum or 0.0)
        record.note(f"tvd is the depth below sea level plus a `datum` of {datum or 0:g} m.")
    elif (values["tvd"] <= 0).all() and values["tvd"][-1] < values["tvd"][0]:
        record.note(f"'{table.source('tvd')}' is negative downward, and its sign was changed.")
        values["tvd"] = -values["tvd"]
    _check_path(values, rows, table)
    _check_offsets(values, table, depth_unit)
    _add_offsets(values, has_bearing)
    frame = pd.DataFrame({"depth": values["depth"], "tvd": values["tvd"], **values})
    timed = any(re.match(r"(?i)twt|owt|(one|two).way", name) for name in table.names)
    return record.attach(frame, well=named, datum=stated_datum, is_checkshots=timed)


def vertical_depth(stations: pd.DataFrame, at: Floats) -> Floats:
    """Return the vertical depth anywhere, along arcs between stations whose angles are known."""
    depth, tvd = stations["depth"].to_numpy(), stations["tvd"].to_numpy()
    if "inclination" in stations:
        angles = stations["inclination"].to_numpy(), stations["azimuth"].to_numpy()
        misfit = tvd - minimum_curvature(depth, *angles)
        if not _disagree(depth, misfit):
            return minimum_curvature(depth, *angles, at=at) + np.interp(at, depth, misfit)
    return extend(depth, tvd, at)


def horizontal_place(stations: pd.DataFrame, at: Floats) -> dict[str, Floats]:
    """Return `x` and `y` if the survey has them, or else `east` and `north`, or else nothing."""
    depth = stations["depth"].to_numpy()
    names = ("x", "y") if "x" in stations else ("east", "north") if "east" in stations else ()
    return {name: extend(depth, stations[name].to_numpy(), at, steepest=4) for name in names}


def _are_offsets(values: dict[str, Floats], table: Table) -> bool:
    """Contractors head offsets "Easting" too, and those start at the well head."""
    if not {"x", "y"} <= values.keys() or "ing" not in table.source("x").lower():
        return False
    distance = np.nan_to_num(np.hypot(values["x"], values["y"]), nan=np.inf)
    return bool(distance.min() < 50)


def _read_offset(table: Table, role: str) -> Floats:
    unit = table.unit(role) or _offset_unit(table)
    return table.converted(role, unit) if unit else table.depths(role, _DEPTHS)


def _offset_unit(table: Table) -> Unit | None:
    """Offsets may be in the unit of the map, and not in that of the depths."""
    return (
        _header_unit(table, "east", "north")
        or preamble.column_unit(table.above, {"dx", "dy", "offset", "offsets"})
        or preamble.column_unit(table.above, {"x", "xy", "horizontal"})
    )


def _header_unit(table: Table, *roles: str) -> Unit | None:
    return next(filter(None, (table.chosen[role][1].unit for role in roles if role in table)), None)


def _check_offsets(values: dict[str, Floats], table: Table, depth_unit: Unit) -> None:
    """The depths say how far the hole moves sideways, which tells feet from metres."""
    if not {"east", "north"} <= values.keys() or "east" in (table.options.units or {}):
        return
    sideways = np.sqrt(np.maximum(np.diff(values["depth"]) ** 2 - np.diff(values["tvd"]) ** 2, 0))
    moved = np.hypot(np.diff(values["east"]), np.diff(values["north"]))
    # Where the hole is near vertical, the rounding of the depths hides the movement.
    slanted = (sideways > 0.1 * np.diff(values["depth"])) & (moved > 0)
    ratio = np.median(moved[slanted] / sideways[slanted]) if slanted.any() else 1.0
    stated = _offset_unit(table)
    unit = stated or depth_unit
    other = FOOT if unit == METRE else METRE
    fix = "To confirm or change that, set `units` (--unit east=UNIT --unit north=UNIT)."
    in_own_header = _header_unit(table, "east", "x")
    if abs(ratio * other.scale / unit.scale - 1) < 0.1:
        if not (stated or in_own_header):
            values |= {role: values[role] * other.scale / unit.scale for role in ("east", "north")}
        table.record.warn(
            "unit_overruled",
            f"the offsets fit the depths only in {other.name}, and were read as "
            f"{(unit if stated or in_own_header else other).name}. {fix}",
        )
    elif unit != depth_unit and not in_own_header:
        table.record.warn(
            "unit_from_heading",
            f"the offsets were read as {unit.name}, as the header says. Release 1.1 read them as "
            f"{depth_unit.name}, like the depths. {fix}",
        )


def _add_offsets(values: dict[str, Floats], has_bearing: bool) -> None:
    depth = values["depth"]
    for pair in (("x", "y"), ("east", "north")):
        columns = [values.pop(role) for role in pair if role in values]
        known = np.isfinite(np.sum(columns, axis=0)) if len(columns) == 2 else np.zeros(0, bool)
        if known.sum() > 1:
            for role, column in zip(pair, columns, strict=True):
                values[role] = extend(depth[known], column[known], depth, steepest=4)
    reach = np.sqrt(max(depth[0] ** 2 - values["tvd"][0] ** 2, 0))
    if "east" in values:
        if reach < 0.05 * depth[0] + 1:  # offsets are often from the centre of the platform
            values |= {role: values[role] - values[role][0] for role in ("east", "north")}
    elif has_bearing and "inclination" in values:
        values["east"], values["north"] = offsets(depth, values["inclination"], values["azimuth"])


def _disagree(depth: Floats, misfit: Floats) -> bool:
    return bool(np.ptp(misfit) > 1 + 0.005 * np.ptp(depth))


def _complete_angles(values: dict[str, Floats], table: Table) -> None:
    inclination = values["inclination"]
    if (wrong := (inclination < 0) | (inclination > 180)).any():
        raise table.record.error(
            f"the inclination in {table.where(wrong)} is not between 0 and 180 degrees."
        )
    azimuth = values.get("azimuth", np.full(len(inclination), np.nan))
    if (wrong := np.abs(azimuth) > 720).any():
        raise table.record.error(f"the azimuth in {table.where(wrong)} is no angle.")
    if np.isnan(azimuth).any():
        table.record.note("where the azimuth is missing, the hole keeps its bearing.")
    values["azimuth"] = held_bearing(azimuth)


def held_bearing(azimuth: Floats) -> Floats:
    """Fill missing azimuths with the last known one."""
    return pd.Series(azimuth).ffill().bfill().fillna(0).to_numpy()


def _in_order(
    values: dict[str, Floats], rows: np.ndarray, basis: str, table: Table
) -> tuple[dict[str, Floats], np.ndarray]:
    depth = values["depth"]
    steps = np.diff(depth)
    if (steps < 0).any():
        said = "the stations are not in order of depth, and were sorted."
        table.record.tell("depths_unsorted", said, warn=(steps > 0).any())
    order = np.argsort(depth, kind="stable")
    repeat = np.r_[False, np.diff(depth[order]) == 0]
    if (clash := repeat & np.r_[False, np.abs(np.diff(values[basis][order])) > 0.5]).any():
        raise table.record.error(
            f"{name_rows(rows[order][clash])}: a depth is repeated with another {basis}. Keep one "
            "survey of one well in the file."
        )
    if repeat.any():
        table.record.note(f"dropped {name_rows(rows[order][repeat])}: a repeated station.")
    order = order[~repeat]
    if len(order) < 2:
        raise table.record.error("a survey needs at least two stations.")
    return {role: column[order] for role, column in values.items()}, rows[order]


def _from_angles(values: dict[str, Floats], datum: float | None, table: Table) -> Floats:
    depth, inclination = values["depth"], values["inclination"]
    drop = minimum_curvature(depth, inclination, values["azimuth"])
    table.record.note("vertical depth was computed from the angles by minimum curvature.")
    for role, shift in (("tvd", 0.0), ("tvdss", datum)):
        known = np.flatnonzero(~np.isnan(values.get(role, np.array([]))))
        if len(known) and shift is not None:
            return drop - drop[known[0]] + values[role][known[0]] + shift
    if depth[0] == 0 and inclination[0] > 60:
        said = f"the hole starts {inclination[0]:.0f}° from vertical, as no well does."
        table.record.warn("doubtful_values", f"{said} Is the angle measured from the horizontal?")
    if depth[0] > 0 and inclination[0] > 5:
        table.record.warn(
            "survey_starts_deep",
            f"the survey starts at {depth[0]:.1f} m, already {inclination[0]:.0f}° from vertical. "
            "The hole above was taken as vertical: thicknesses hold, but vertical depths may be "
            "too deep. Add the first station's tvd.",
        )
    return drop + depth[0]


def _check_path(values: dict[str, Floats], rows: np.ndarray, table: Table) -> None:
    depth, tvd = values["depth"], values["tvd"]
    if (steep := np.abs(np.diff(tvd)) > 1.02 * np.diff(depth) + 0.5).any():
        raise table.record.error(
            f"in {name_rows(rows[1:][steep])} vertical depth changes by more than depth along the "
            f"hole. Correct the file or {unit_fix('tvd', 'ft')}."
        )
    if "inclination" in values:
        misfit = tvd - minimum_curvature(depth, values["inclination"], values["azimuth"])
        if _disagree(depth, misfit):
            table.record.warn(
                "tvd_conflict",
                f"the stated vertical depth, which was used, differs by {np.ptp(misfit):.0f} m "
                "from what the angles give. Check the units of both.",
            )


def extend(depth: Floats, vertical: Floats, onto: Floats, steepest: float = 1) -> Floats:
    """Interpolate a coordinate along the hole, and run straight on beyond the ends."""
    result = np.interp(onto, depth, vertical)
    first, last = 1.0, 1.0
    if len(depth) > 1:
        # Over some metres, since the rounding of two close samples would swamp their slope.
        near = min(max(int(np.searchsorted(depth, depth[0] + 5)), 1), len(depth) - 1)
        far = max(min(int(np.searchsorted(depth, depth[-1] - 5, "right")) - 1, len(depth) - 2), 0)
        first = (vertical[near] - vertical[0]) / (depth[near] - depth[0])
        last = (vertical[-1] - vertical[far]) / (depth[-1] - depth[far])
    result += np.minimum(onto - depth[0], 0) * np.clip(first, -steepest, steepest)
    return result + np.maximum(onto - depth[-1], 0) * np.clip(last, -steepest, steepest)
