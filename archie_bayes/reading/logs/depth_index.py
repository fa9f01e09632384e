"""Log files of any format, brought onto increasing depths in metres with NaN for nulls."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import listing, suggestion
from archie_bayes.common.record import Record
from archie_bayes.reading.files import FilePath, decode_text, open_file
from archie_bayes.reading.logs.curves import RawCurve, RawLog, rank_of
from archie_bayes.reading.logs.dlis import is_dlis, read_dlis
from archie_bayes.reading.logs.las import is_las, read_las
from archie_bayes.reading.logs.table_log import KIND, table_log
from archie_bayes.reading.tables.header_search import same_header
from archie_bayes.reading.tables.options import LogOptions, LogsBeside, LogSpan, unit_by_step
from archie_bayes.reading.tables.raw_rows import is_workbook, read_grids, text_grid
from archie_bayes.reading.tables.selection import refuse_selection
from archie_bayes.reading.tables.table import NULLS
from archie_bayes.reading.vocabulary import units
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.reading.vocabulary.headers import stated_unit, unit_problem
from archie_bayes.reading.vocabulary.units import Unit

_USUAL_NULLS = (*NULLS, 999.25, 9999.0, 9999.25, 9999.99, 99999.0)
_TIME_UNITS = {"s", "sec", "ms", "min", "h", "hr", "d", "seconds"}
_TIME_NAMES = {"time", "etim", "date", "datetime", "twt", "owt"}


@dataclass
class LogRun:
    """The curves that share one set of depths: a file, or one frame of a DLIS file."""

    raw: RawLog
    index: RawCurve
    unit: Unit
    depth: Floats
    order: Indices  # the file's rows by increasing depth
    starts: Indices  # where each distinct depth starts in `order`
    extra_nulls: list[float]
    options: LogOptions
    unit_is_stated: bool

    @property
    def record(self) -> Record:
        """Return the record of reading the run's file."""
        return self.raw.record

    def values(self, curve: RawCurve, record: Record, role: str = "") -> Floats:
        """Return a curve by depth. Of several rows at one depth, the first with a value counts."""
        is_depth = role in ("tvd", "tvdss")
        values = _without_nulls(curve, self.raw.nulls, self.extra_nulls, is_depth, record)
        values = values[self.order]
        if len(self.starts) == len(values):
            return values
        if role == "facies":  # a blocked curve has a row for each side of a boundary
            return values[np.r_[self.starts[1:], len(values)] - 1]
        position = np.where(np.isnan(values), len(values), np.arange(len(values)))
        first = np.r_[values, np.nan][np.minimum.reduceat(position, self.starts)]
        differs = np.fmax.reduceat(values, self.starts) > np.fmin.reduceat(values, self.starts)
        if differs.any():
            record.warn(
                "repeated_depths",
                f"{curve.name} has different values at {differs.sum()} repeated depth(s), from "
                f"{self.depth[differs][0]:.2f} m. The first in the file was kept.",
            )
        return first


def open_together(files: Sequence[tuple[FilePath, LogOptions]]) -> list[LogRun]:
    """Open the runs of one well. Those that state their depth unit settle it for the others."""
    logs = [(log, options) for path, options in files for log in _open(path, options)]
    indexed = [(log, _index_curve(log, opts.curves.get("depth")), opts) for log, opts in logs]
    runs = [
        _run(log, index, unit, options, True)
        if (unit := _depth_unit(log, index, options))
        else None
        for log, index, options in indexed
    ]
    stated = [run for run in runs if run]
    return [
        run or _run(log, index, _likely_unit(log, index, options, stated), options, False)
        for run, (log, index, options) in zip(runs, indexed, strict=True)
    ]


def span_of(runs: Sequence[LogRun]) -> LogSpan:
    """Return the depths that these runs cover together, and the unit of their files."""
    unit = next((run.unit for run in runs if run.unit_is_stated), runs[0].unit)
    return LogSpan(unit, min(run.depth[0] for run in runs), max(run.depth[-1] for run in runs))


def _open(path: FilePath, options: LogOptions) -> list[RawLog]:
    record, data = open_file(path)
    units.check_names(options.curves, LOG, "curves", record)
    units.check_names(options.units, LOG, "units", record)
    if is_workbook(data):
        return [table_log(read_grids(data, record, options.sheet), options, record)]
    if not is_dlis(data) and not is_las(text := decode_text(data, options.encoding, record)):
        return [table_log([text_grid(text, record)], options, record)]
    refuse_selection(options.select, record)
    return read_dlis(path, record) if is_dlis(data) else [read_las(text, record)]


def is_named(curve: RawCurve, wanted: str) -> bool:
    """Say whether the user's text names this curve, in any letter case."""
    if wanted.strip().casefold() in (curve.name.casefold(), curve.mnemonic.casefold()):
        return True
    return curve.ranks is not None and same_header([curve.mnemonic], wanted)


def unit_of(curve: RawCurve, role: str, record: Record) -> tuple[Unit | None, str]:
    """Return the unit that a curve states, and its text if it states one that is unknown."""
    if curve.ranks is not None:
        unit, rest = stated_unit(curve.mnemonic, LOG[role])
        if problem := unit_problem(unit, rest, LOG[role]):
            raise record.error(
                f"'{curve.name}' {problem}. Correct the file or {units.unit_fix(role, 'UNIT')}."
            )
        unit = unit or units.parse_unit(curve.unit, LOG[role].quantity)
        return unit, "" if unit else " ".join(rest) or curve.unit
    unit = units.parse_unit(curve.unit, LOG[role].quantity)
    return unit, "" if unit or units.states_no_unit(curve.unit) else curve.unit


def _run(log: RawLog, index: RawCurve, unit: Unit, options: LogOptions, stated: bool) -> LogRun:
    record = log.record
    if index.remarks:
        record.add(index.remarks)
    record.sources.setdefault("depth", index.name)
    if unit != units.METRE:
        record.note(f"depth ({index.name}) was converted from {unit.name}.")
    extra = _extra_nulls(options.nulls, record)
    depth = unit.convert(_without_nulls(index, log.nulls, extra, True, record))
    order = np.flatnonzero(np.abs(depth) < 1e6)
    if not len(order):
        raise record.error(f"{index.name} holds no depths.")
    if len(order) < len(depth):
        record.warn("rows_dropped", f"dropped {len(depth) - len(order)} row(s) without a depth.")
    if np.median(depth[order]) < 0:
        raise record.error(
            f"{index.name} is negative. Depth must be along the hole and positive downward."
        )
    steps = np.diff(depth[order])
    if (steps < 0).sum() > (steps > 0).sum():
        record.note("the log runs upward, and was turned over.")
        steps = -steps
    if (steps < 0).any():
        record.warn(
            "depths_unsorted",
            f"depth turns back {(steps < 0).sum()} time(s), first at "
            f"{depth[order][1:][steps < 0][0]:.2f} m. The rows were sorted: check for a mistyped "
            "depth or a repeated section.",
        )
    order = order[np.argsort(depth[order], kind="stable")]
    starts = np.flatnonzero(np.r_[True, np.diff(depth[order]) > 0])
    if len(starts) < len(order):
        record.note(f"{len(order) - len(starts)} row(s) repeat a depth, and were merged.")
    depth = depth[order][starts]
    if depth[-1] > 16_000:
        record.warn(
            "depth_unit",
            f"the log reaches {depth[-1]:,.0f} m, deeper than any well. If the unit is not "
            f"{unit.name}, {units.unit_fix('depth', 'ft')}.",
        )
    return LogRun(log, index, unit, depth, order, starts, extra, options, stated)


def _index_curve(log: RawLog, wanted: str | None) -> RawCurve:
    if not log.curves:
        raise log.record.error("no column holds numbers.")
    first = log.curves[0]
    if wanted is not None:
        for curve in log.curves:
            if is_named(curve, str(wanted)):
                return curve
        if all(rank_of(curve, "depth") is None for curve in log.curves):
            hint = suggestion(str(wanted), [curve.name for curve in log.curves])
            raise log.record.error(f"there is no curve '{wanted}' for depth. {hint}")
    in_time = "".join(units.words(first.unit or log.index_unit)) in _TIME_UNITS
    if first.ranks is None and (in_time or first.mnemonic.lower() in _TIME_NAMES):
        raise log.record.error(
            f"the log is indexed by time ({first.name}), not by depth. Export it against depth."
        )
    depths = [curve for curve in log.curves if rank_of(curve, "depth") is not None]
    if first.ranks is None:
        return depths[0] if depths else first
    # A header that names something else's depth, as a sensor's, is no rival.
    depths = [curve for curve in depths if (rank_of(curve, "depth") or 0) < 8] or depths
    if any(not np.array_equal(c.values, depths[0].values, equal_nan=True) for c in depths):
        raise log.record.error(
            f"several columns could be depth: {listing(curve.name for curve in depths)}. Choose "
            "one with `curves` (--curve depth=HEADER)."
        )
    vertical = [c for role in ("tvd", "tvdss") for c in log.curves if role in (c.ranks or {})]
    if not depths + vertical:
        raise log.record.error(str(KIND.lacks(())))
    return (depths + vertical)[0]


def _depth_unit(log: RawLog, index: RawCurve, options: LogOptions) -> Unit | None:
    record = log.record
    if "depth" in options.units:
        return units.given_unit(options.units["depth"], "length", "depth in `units`", record)
    unit, unknown = unit_of(index, "depth", record)
    # A column's own unit outranks a line above the table.
    applies = not unit if index.ranks else index is log.curves[0]
    in_header = units.parse_unit(log.index_unit, "length") if applies else None
    if unknown and in_header:
        record.note(f"the unit '{unknown}' of {index.name} is unknown, so the header's was used.")
    elif unknown:
        raise record.error(
            f"the unit '{unknown}' of {index.name} is not a known length. If this is depth, "
            f"{units.unit_fix('depth', 'm')}."
        )
    if unit and in_header and unit != in_header:
        raise record.error(
            f"depth is in {unit.name} by the curve {index.name} and in {in_header.name} by STRT. "
            f"Correct the file or {units.unit_fix('depth', unit.name)}."
        )
    named = index.ranks is not None or rank_of(index, "depth") is not None
    if not (unit or in_header or named or "depth" in options.curves):
        raise record.error(
            f"the first curve, {index.name}, does not look like depth. Name the depth curve "
            "with `curves` (--curve depth=NAME)."
        )
    return unit or in_header


def _likely_unit(log: RawLog, index: RawCurve, options: LogOptions, beside: list[LogRun]) -> Unit:
    record = log.record
    depth = _without_nulls(index, log.nulls, [], True, record.blank())
    by_step, certain = unit_by_step(depth)
    if beside and not certain and not np.isnan(depth).all():
        logs = LogsBeside(lambda _: span_of(beside), options.depth_unit)
        scale = logs.scales(depth, [""] * len(depth), False, (index.name, "depth"), record)[0]
        return units.METRE if scale == 1 else units.FOOT
    given = options.depth_unit and units.given_unit(
        options.depth_unit, "length", "`depth_unit`", record
    )
    unit = units.METRE if certain else given or units.METRE
    name = "metres" if unit == units.METRE else unit.name
    said = f"'{index.name}' states no unit and was read as {name}"
    if by_step == unit and (unit == given or (certain and not given)):
        record.note(f"{said}, which its step bears out.")
    elif given and len(depth) < 3:  # it has no step, nor any thickness to get wrong
        record.note(f"{said}.")
    elif certain:
        fix = units.unit_fix("depth", "m")
        record.warn("depth_unit", f"{said}, as its step is in whole inches. To confirm, {fix}.")
    else:
        if by_step and by_step != unit:
            said += f", although its step is usual in {by_step.name}"
        fix = units.unit_fix("depth", "ft" if unit == units.METRE else "m")
        record.warn("depth_unit", f"{said}. To confirm or change that, {fix}.")
    return unit


def _extra_nulls(nulls: object, record: Record) -> list[float]:
    given = [] if nulls is None else [nulls] if isinstance(nulls, Real | str) else nulls
    try:
        return [float(null) for null in given]  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise record.error(f"`nulls` must be numbers, not {nulls!r}.") from None


def _without_nulls(
    curve: RawCurve, stated: list[float], extra: list[float], is_depth: bool, record: Record
) -> Floats:
    values = np.where(np.abs(curve.values) < 1e29, curve.values, np.nan)
    known = np.array([*stated, *extra, *_USUAL_NULLS])
    # DLIS stores single precision, in which -999.99 is not quite -999.99.
    with np.errstate(over="ignore"):
        null = np.isin(values, np.r_[known, known.astype(np.float32)])
    if is_depth and null.any() and len(values) > 1:
        null &= ~_in_sequence(values, null)
    unstated = values[null & ~np.isin(values, stated)]
    if len(unstated):
        record.tell(
            "null_assumed",
            f"{len(unstated)} sample(s) of {curve.name} hold "
            f"{listing(f'{value:g}' for value in np.unique(unstated))}, which was read as null.",
            warn=bool(((unstated > 0) & ~np.isin(unstated, extra)).any()),
        )
    values[null] = np.nan
    return values


def _in_sequence(depth: Floats, suspect: Flags) -> Flags:
    """Mark samples that lie where their neighbours lead, as 999.25 between 999 and 999.5."""
    rows = np.flatnonzero(~suspect & ~np.isnan(depth))
    if len(rows) < 2:
        return depth >= 0
    step = np.median(np.abs(np.diff(depth[rows]) / np.diff(rows)))
    everywhere = np.arange(len(depth))
    expected = np.interp(everywhere, rows, depth[rows])
    beyond = np.abs(everywhere - np.clip(everywhere, rows[0], rows[-1]))
    after = np.clip(np.searchsorted(rows, everywhere), 1, len(rows) - 1)
    with np.errstate(all="ignore"):
        between = (depth - depth[rows[after - 1]]) * (depth[rows[after]] - depth) > 0
    return between | (np.abs(depth - expected) <= step * (2 + beyond))
