"""The options that every reader takes, and the unit of depths that state none."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.record import Record
from archie_bayes.reading.vocabulary.units import FOOT, METRE, Unit, given_unit, unit_fix

_WELLS_ASKED = 12
_DEEPEST_WELL = 13_000
_MISSES, _MAY_FIT, _FITS = range(3)
Select = Mapping[str, object] | None
Reader = TypeVar("Reader", bound=Callable[..., Any])


class LogSpan(NamedTuple):
    """The depths that a well's logs cover."""

    unit: Unit  # of the log's file
    top: float  # metres
    base: float


@dataclass(frozen=True)
class LogsBeside:
    """Given as a reader's `depth_unit`, it lets the logs settle a unit that the table omits."""

    span_of: Callable[[str], LogSpan | None]  # by the table's name for a well, which may be ""
    study_unit: str | None = None

    def scales(
        self,
        depth: Floats,
        wells: Sequence[str],
        is_survey: bool,
        names: tuple[str, str],
        record: Record,
    ) -> Floats:
        """Return metres per unit, for each row. `names` are the header and its standard name."""
        rows: dict[str, list[int]] = {}
        for row in np.flatnonzero(~np.isnan(depth)).tolist():
            rows.setdefault(wells[row], []).append(row)
        spans = self._spans(list(rows))
        stated = self.study_unit
        study = given_unit(stated, "length", "`depth_unit`", record) if stated else None
        said = f"'{names[0]}' states no unit"
        fix = f"If that is wrong, {unit_fix(names[1], 'UNIT')}."
        if not spans:
            unit = study or METRE
            record.warn(
                "depth_unit", f"{said}, and was read as {unit.name} with no log to check it. {fix}"
            )
            return np.full(len(depth), unit.scale)

        grade = _grade_survey if is_survey else _grade_overlap
        grades = {
            unit: {well: grade(depth[rows[well]] * unit.scale, spans[well]) for well in spans}
            for unit in (METRE, FOOT)
        }
        fit = {unit: float(np.mean(list(grades[unit].values()))) for unit in grades}
        logged = {span.unit for span in spans.values()}
        usual = next(iter(logged)) if len(logged) == 1 else study or METRE
        other = FOOT if usual == METRE else METRE
        unit = other if fit[other] > fit[usual] + (len(logged) == 1) else usual
        rival = FOOT if unit == METRE else METRE
        reason = "as the logs are" if logged == {unit} else "by where its depths meet the logs"
        backed = {*logged, study or usual}
        if len(logged) == 1 and unit != usual and unit != study:
            settled = False
        else:
            settled = fit[unit] > fit[rival] or (backed == {unit} and fit[unit] == fit[rival])
        record.tell(
            "depth_unit", f"{said}, and was read as {unit.name}, {reason}. {fix}", warn=not settled
        )

        scales = np.full(len(depth), unit.scale)
        apart = [
            well
            for well, span in spans.items()
            if span.unit == rival and (grades[unit][well], grades[rival][well]) == (_MISSES, _FITS)
        ]
        for well in apart:
            scales[rows[well]] = rival.scale
        if apart:
            record.warn(
                "depth_unit",
                f"{listing(apart)}: read as {rival.name}, as only so do they meet their logs.",
            )
        return scales

    def _spans(self, wells: list[str]) -> dict[str, LogSpan]:
        """A few wells settle the unit of the table, unless their logs differ in unit."""
        spans: dict[str, LogSpan] = {}
        for well in wells:
            if span := self.span_of(well):
                spans[well] = span._replace(unit=FOOT if span.unit == FOOT else METRE)
                if len(spans) == _WELLS_ASKED and len({s.unit for s in spans.values()}) == 1:
                    break
        return spans


DepthUnit = str | LogsBeside | None


def assumed_depth_unit(depth_unit: object, source: str, role: str, record: Record) -> Unit:
    """Return the unit for a depth that states none."""
    if depth_unit is None:
        record.warn(
            "unit_assumed",
            f"'{source}' states no unit and was read as metres. If it is in feet, "
            f"{unit_fix(role, 'ft')}.",
        )
        return METRE
    unit = given_unit(depth_unit, "length", "`depth_unit`", record)
    record.note(f"'{source}' states no unit and was read as {unit.name}.")
    return unit


def unit_by_step(depth: Floats) -> tuple[Unit | None, bool]:
    """Return the unit that a log's sampling suggests, and whether it leaves no doubt.

    >>> unit_by_step(np.arange(9) * 0.1524)[0].name, unit_by_step(np.arange(9) * 0.5)[0].name
    ('m', 'ft')
    """
    steps = np.abs(np.diff(depth[np.isfinite(depth)]))
    if not len(steps):
        return None, False
    usual = np.median(steps)
    step = steps[np.abs(steps - usual) <= 0.1 * usual].mean() if len(steps) % 2 else usual
    if np.isclose(step, [0.0254, 0.0508, 0.0762, 0.1524, 0.3048], rtol=0.005).any():
        return METRE, True  # whole inches
    if np.isclose(step, [0.05, 0.1, 0.125, 0.15, 0.2], rtol=0.005).any():
        return METRE, False
    return (FOOT if np.isclose(step, 0.5, rtol=0.005) else None), False


def _grade_overlap(depth: Floats, log: LogSpan) -> int:
    return _FITS if depth.min() <= log.base and depth.max() >= log.top else _MISSES


def _grade_survey(depth: Floats, log: LogSpan) -> int:
    """A survey ends near the bottom of the logs, and has a station to about every stand of pipe."""
    reach = depth.max() / max(log.base, 1)
    sparse = len(depth) >= 5 and np.median(np.abs(np.diff(depth))) > 60
    if reach < 0.5 or depth.max() > _DEEPEST_WELL or (reach > 3 and sparse):
        return _MISSES
    return _FITS if 0.9 <= reach <= 1.5 else _MAY_FIT


@dataclass
class Options:
    """What the user said about a file."""

    sheet: str | None = None
    columns: Mapping[str, str] | None = None
    select: Select = None
    units: Mapping[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    depth_unit: DepthUnit = None


@dataclass
class LogOptions:
    """What the user said about a log, whose columns are `curves`."""

    curves: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    nulls: Sequence[float] | float | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    depth_unit: str | None = None
    select: Select = None


def takes_options(reader: Reader) -> Reader:
    """Show a reader's `**options` by name in its signature, for `help` and for checks of names."""
    signature = inspect.signature(reader)
    source, *keywords, _ = signature.parameters.values()
    options = inspect.signature(Options).parameters.values()
    named = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
    reader.__signature__ = signature.replace(parameters=[source, *named, *keywords])  # type: ignore[attr-defined]
    return reader
