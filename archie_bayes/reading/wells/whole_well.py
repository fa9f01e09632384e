"""A well's log files and survey as one table."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import stored_notices
from archie_bayes.common.record import Record
from archie_bayes.physics.trajectory import minimum_curvature, offsets
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.logs import header_facts
from archie_bayes.reading.logs.curves import rank_of
from archie_bayes.reading.logs.depth_index import LogRun, open_together, span_of
from archie_bayes.reading.logs.merging import merge, other_curve
from archie_bayes.reading.tables.options import LogOptions, LogsBeside, LogSpan
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.reading.vocabulary.names import different_uwis, plainly_different
from archie_bayes.reading.vocabulary.units import FOOT, METRE, check_names
from archie_bayes.reading.wells import surveys
from archie_bayes.reading.wells.surveys import extend

Source = FilePath | Mapping[str, Any]
"""A path, or a mapping with the path as `file` and reading options for that file alone."""


def read_well(
    files: Source | Sequence[Source],
    *,
    curves: Mapping[str, str] | None = None,
    need: Collection[str] = ("rt",),
    survey: Source | None = None,
    datum: float | None = None,
    units: Mapping[str, str] | None = None,
    nulls: Sequence[float] | float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: str | None = None,
    sheet: str | None = None,
    name: str | None = None,
    other_curves: Collection[str] = (),
) -> pd.DataFrame:
    """Read a well's logs, merged onto the depths of the file that gives `rt`.

    Parameters
    ----------
    files : path or a list of them
        Any file may be given as `{"file": path, ...}`, with reading options of its own.
    need : collection of str
        These curves, and those in `curves`, must be there and unambiguous.
    survey : path, optional
        Without it, vertical depth comes from a curve of vertical depth or inclination, or else the
        well is vertical.
    datum : float, optional
        The height of the depth reference above sea level in metres, by default the files'.
    name : str, optional
        Picks the well out of a survey table that holds several.
    other_curves : collection of str
        Curves with no standard name to keep if they are there, such as one of m or of a covariate.
        `curves` may give the mnemonic of each. Percent becomes a fraction.
    curves, units, nulls, encoding, decimal, depth_unit, sheet
        As in `read_log`.

    Returns
    -------
    DataFrame
        As from `read_log`, with `tvd` and `tvdss` in metres. A survey adds `x` and `y` in its own
        map coordinates, or else `east` and `north` in metres from the well head.
        `attrs["survey_end"]` is the depth below which the path is extrapolated, or None.
        `attrs["span"]` is the logs' depth unit and extent, and `attrs["fractions"]` names the
        `other_curves` whose unit was percent or a fraction.

    Examples
    --------
    >>> from archie_bayes.common.bundled import bundled_folder
    >>> "tvdss" in read_well(bundled_folder("data") / "simulated/wells/SIM-1.las")
    True
    """
    if datum is not None and not (isinstance(datum, Real) and math.isfinite(datum)):
        raise InputError(f"`datum` must be a number of metres, not {datum!r}.")
    need = [need] if isinstance(need, str) else need
    names = [other_curves] if isinstance(other_curves, str) else other_curves
    others = {name: curves.get(name) if isinstance(curves, Mapping) else None for name in names}
    if isinstance(curves, Mapping):
        curves = {role: curves[role] for role in curves if role in LOG or role not in others}
    options = LogOptions(curves or {}, units or {}, nulls, sheet, encoding, decimal, depth_unit)
    runs = open_logs(files, options)
    options.curves = {k: v for run in runs for k, v in run.options.curves.items() if k != "depth"}
    check_names(dict.fromkeys(need), LOG, "need", runs[0].record)
    on_vertical_depth = _check_same_well(runs)
    merged = merge(runs, options, [role for role in need if role not in ("tvd", "tvdss")])
    columns, record, span = merged.columns, merged.record, span_of(runs)
    depth = columns["depth"]
    stated = [header_facts.datum(run.raw, run.unit) for run in runs]
    known = next((height for height in [datum, *stated] if height is not None), None)
    from_sea_level = not datum and _starts_at_sea_level(runs, stated, datum == 0, record)

    stations, sea_level = None, _difference(columns.get("tvd"), columns.get("tvdss"))
    if survey is not None and on_vertical_depth:
        raise record.error("the log is already on vertical depth, so leave out `survey`.")
    if survey is None and not on_vertical_depth and not {"tvd", "tvdss"} & columns.keys():
        survey = next((min(run.record.files) for run in runs if run.raw.has_survey), None)
    if survey is not None:
        path, survey_options = _split(survey)
        common: dict[str, Any] = {"encoding": encoding, "decimal": decimal}
        common["datum"] = None if from_sea_level else known
        common["well"] = name or merged.attrs["well"] or None
        common["depth_unit"] = LogsBeside(lambda _: span, depth_unit)
        stations = surveys.read_survey(path, **common | survey_options)
        if from_sea_level:
            stations = _from_sea_level(stations, record)
        else:
            stated.insert(0, stations.attrs["datum"])
        record.add({**stations.attrs, "sources": {}})
        record.sources["tvd"] = Path(path).name
        tvd, end = surveys.vertical_depth(stations, depth), float(stations["depth"].iloc[-1])
        _compare_survey(stations, tvd, columns, record)
        sea_level = _difference(tvd, columns.get("tvdss"))
        if sea_level is None and "tvdss" in stations:
            record.sources.setdefault("tvdss", Path(path).name)
            sea_level = _difference(stations["tvd"].to_numpy(), stations["tvdss"].to_numpy())
        columns |= surveys.horizontal_place(stations, depth)
    elif "tvd" in columns or "tvdss" in columns:
        role = "tvd" if "tvd" in columns else "tvdss"
        tvd, end = _from_curve(depth, columns[role], record.sources[role], record)
        if role == "tvdss":
            sea_level = known
            tvd = tvd + (sea_level or 0.0)
            if sea_level is None:
                record.note("there is no `datum`, so tvd is the same as tvdss.")
    elif tied := next(filter(None, map(merged.attrs["ambiguous"].get, ("tvd", "tvdss"))), None):
        raise record.error(
            f"several curves could be the vertical depth: {', '.join(tied)}. Choose one with "
            "`curves` (--curve tvd=NAME), or give a `survey`."
        )
    elif "inclination" in columns and not on_vertical_depth:
        record.notices += stored_notices(merged.attrs["curve_notices"].get("inclination", {}))
        tvd, end = _from_inclination(columns, record)
    else:
        tvd, end = depth.copy(), None
        record.note("there is no survey and no vertical-depth curve, so the well is vertical.")

    in_header = 0.0 if from_sea_level else next(filter(None, stated), None)
    datum = _settle_datum(datum, sea_level, in_header, record)
    columns["tvd"], columns["tvdss"] = tvd, tvd - (datum or 0.0)
    fractions = []
    for other, mnemonic in others.items():
        if other not in columns:
            curve, is_fraction = other_curve(runs, other, mnemonic, depth, record)
            columns |= curve
            fractions += [other] * is_fraction
    extent = (span.unit.name, float(span.top), float(span.base))
    attrs = merged.attrs | {
        "survey_end": end,
        "datum": datum,
        "span": extent,
        "fractions": fractions,
    }
    return record.attach(pd.DataFrame(columns), **attrs)


def open_logs(files: Source | Sequence[Source], options: LogOptions) -> list[LogRun]:
    """Open a well's log files, each with the common options and any of its own."""
    sources = [files] if isinstance(files, str | os.PathLike | Mapping) else list(files)
    if not sources:
        raise InputError("A well needs at least one log file.")
    opened = []
    for path, of_file in map(_split, sources):
        record = Record(name=Path(path).name if of_file else "")
        check_names(of_file, [*vars(options), "columns"], "files", record)
        if of_file:
            named = {**of_file.pop("columns", {}), **of_file.get("curves", {})}
            of_file["curves"] = {**options.curves, **named}
        if "units" in of_file:
            of_file["units"] = {**options.units, **of_file["units"]}
        opened.append((path, replace(options, **of_file)))
    return open_together(opened)


def beside_well(log: pd.DataFrame, study_unit: str | None) -> LogsBeside:
    """Return the `depth_unit` for another table of a well that `read_well` has read."""
    unit, top, base = log.attrs["span"]
    return LogsBeside(lambda _: LogSpan(FOOT if unit == "ft" else METRE, top, base), study_unit)


def _split(source: Source) -> tuple[FilePath, dict[str, Any]]:
    if not isinstance(source, Mapping):
        return source, {}
    if "file" not in source:
        raise InputError("A file that is given with its options needs its path, as `file`.")
    return source["file"], {key: value for key, value in source.items() if key != "file"}


def _starts_at_sea_level(
    runs: list[LogRun], stated: list[float | None], confirmed: bool, record: Record
) -> bool:
    first = next((run for run in runs if header_facts.starts_at_sea_level(run.raw)), None)
    if first is None:
        return False
    for run, height in zip(runs, stated, strict=True):
        if height and not confirmed:
            raise first.record.error(
                f"its depths start at sea level, and those of {run.record.name} start "
                f"{height:.1f} m above it. Export both from one reference, or set `datum` if they "
                "do share one."
            )
    rig = header_facts.elevation(first.raw, first.unit)
    if rig and not confirmed:
        replace(record, name=first.record.name).warn(
            "depth_reference",
            "the header says that depths start at sea level, so the datum is 0, and not the "
            f"{rig:.1f} m that earlier releases took. Zones and core must be on the same depths. "
            "To confirm or change that, set `datum`.",
        )
    return True


def _from_sea_level(stations: pd.DataFrame, record: Record) -> pd.DataFrame:
    """A survey from the rig, put on the depths of a log that starts at sea level."""
    tvd = stations["tvd"].to_numpy()
    tvdss = stations["tvdss"].to_numpy() if "tvdss" in stations else None
    rig = _difference(tvd, tvdss) or stations.attrs["datum"] or 0.0
    if abs(rig) < 0.01:
        return stations
    record.warn(
        "depth_reference",
        f"the log starts at sea level and the survey {rig:.1f} m above it, so the survey was moved "
        "onto the log's depths. If both start at the rig, set `datum`.",
    )
    return stations.assign(depth=stations["depth"] - rig, tvd=tvd - rig)


def _settle_datum(
    given: float | None, implied: float | None, stated: float | None, record: Record
) -> float | None:
    """Return the user's datum, else the difference of tvd and tvdss, else a header's."""
    in_files = stated if implied is None else implied
    if given is not None:
        if in_files is not None and abs(given - in_files) > 1:
            said = f"`datum` is {given:g} m and was used, but the files imply {in_files:.1f} m."
            record.warn("datum_conflict", said)
        return given
    if in_files is not None:
        origin = "a header" if implied is None else "the difference of tvd and tvdss"
        record.note(f"the datum is {in_files:.2f} m, from {origin}.")
        record.sources.setdefault("tvdss", "the header's datum")
    return in_files


def _from_inclination(columns: dict[str, Floats], record: Record) -> tuple[Floats, float]:
    depth, source = columns["depth"], record.sources["inclination"]
    known = ~np.isnan(columns["inclination"])
    along, tilt = depth[known], columns["inclination"][known]
    bearing = surveys.held_bearing(columns.get("azimuth", 0 * depth)[known])
    drop = minimum_curvature(along, tilt, bearing, at=depth)
    record.sources["tvd"] = source
    record.note(f"vertical depth was computed from {source} by minimum curvature.")
    if tilt[0] > 5:
        record.warn(
            "survey_starts_deep",
            f"{source} starts {tilt[0]:.0f}° from vertical, and the hole above was taken as "
            "vertical. Thicknesses hold, but vertical depths may be too deep. Give a `survey`.",
        )
    if "azimuth" in columns and len(along) > 1:
        for role, offset in zip(("east", "north"), offsets(along, tilt, bearing), strict=True):
            columns[role] = extend(along, offset, depth)
    return depth[0] + drop - drop[0], float(along[-1])


def _check_same_well(runs: list[LogRun]) -> bool:
    """Compare the files' headers, and say whether the logs are indexed by vertical depth."""
    for first, second in combinations(runs, 2):
        a, b = first.raw.well, second.raw.well
        uwis = header_facts.uwi(first.raw), header_facts.uwi(second.raw)
        if different_uwis(*uwis):
            second.record.warn(
                "other_well",
                f"the header has the UWI {uwis[1]}, but {first.record.name} has {uwis[0]}. They "
                "were merged, and look like two wells: give each an entry of its own.",
            )
        elif plainly_different(a, b):
            second.record.warn(
                "other_well",
                f"the header names the well '{b}', but {first.record.name} names '{a}'. Check "
                "that the files belong together.",
            )
        elif a and b and a != b:
            second.record.note(f"the well '{b}' was taken to be '{a}' of {first.record.name}.")
    vertical = [r for r in runs if {rank_of(r.index, "tvd"), rank_of(r.index, "tvdss")} != {None}]
    if vertical and len(vertical) < len(runs):
        raise vertical[0].record.error(
            "this log is on vertical depth and another is on depth along the hole, so they "
            "cannot be merged. Export both against measured depth."
        )
    return bool(vertical)


def _difference(tvd: Floats | None, tvdss: Floats | None) -> float | None:
    if tvd is None or tvdss is None or np.isnan(tvd - tvdss).all():
        return None
    return float(np.nanmedian(tvd - tvdss))


def _from_curve(depth: Floats, curve: Floats, source: str, record: Record) -> tuple[Floats, float]:
    known = ~np.isnan(curve)
    along, down = depth[known], curve[known]
    is_too_steep = np.abs(np.diff(down)).sum() > 1.05 * np.ptp(along) + 0.1
    if is_too_steep or (np.ptp(down) == 0 and np.ptp(along) > 1):
        raise record.error(
            f"{source} cannot be vertical depth: it is constant, or changes faster than depth "
            "along the hole. Set its unit with `units` (--unit tvd=ft), or give a `survey`."
        )
    record.note(f"vertical depth comes from {source}.")
    if not known.all():
        record.note(f"{source} lacks {(~known).sum()} sample(s), where the path runs straight on.")
    return extend(along, down, depth), float(along[-1])


def _compare_survey(
    stations: pd.DataFrame, tvd: Floats, columns: dict[str, Floats], record: Record
) -> None:
    depth = columns["depth"]
    first, last = stations["depth"].iloc[[0, -1]]
    if depth[-1] > last:
        record.tell(
            "survey_ends_early",
            f"the survey ends at {last:.1f} m, and below it the hole is taken to run straight on.",
            warn=depth[0] > last,
        )
    if depth[0] < first and abs(stations["tvd"].iloc[0] - first) > 1:
        record.warn(
            "survey_starts_deep",
            f"the survey starts at {first:.1f} m; above it the hole is taken as straight.",
        )
    if "tvd" in columns and (worst := np.nanmax(np.abs(columns["tvd"] - tvd))) > 5:
        record.warn(
            "tvd_conflict",
            f"the log's own tvd differs by up to {worst:.0f} m from the survey's, used here.",
        )
