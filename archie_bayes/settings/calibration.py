"""The study file's keys on routine core."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.settings.toml_file import Section

STRESS_LIMITS = (0.5, 1.05)
USUAL_STRESS_FACTOR = Distribution.parse({"dist": "lognormal", "low": 0.93, "high": 0.99})
USUAL_MAX_SHIFT_METRES = 6.0
Measurement = Literal["porosity", "permeability", "sw"]
Shift = Literal["auto"] | float


def _one_shift(raw: object) -> Shift:
    if raw == "auto":
        return "auto"
    if isinstance(raw, bool) or not isinstance(raw, int | float) or not math.isfinite(raw):
        raise ValueError(
            f'{raw!r} is no shift. Write "auto", a number to add to the depths, or one for each '
            "core, as in { 1 = 1.6, 3 = 0.6 }"
        )
    return float(raw)


def _by_core(raw: dict[object, object], prefix: str = "") -> Iterator[tuple[str, Shift]]:
    """TOML reads the bare key 1.0 as a table 1 that holds 0."""
    for core, each in raw.items():
        if isinstance(each, dict) and each:
            yield from _by_core(each, f"{prefix}{core}.")
        else:
            yield f"{prefix}{core}", _one_shift(each)


def core_named(name: str, cores: list[str]) -> str | None:
    """The core of that name, or else the only one of that number.

    >>> core_named("1", ["1.0", "2.0"]), core_named("1.1", ["1.10", "1.1"])
    ('1.0', '1.1')
    """
    if name in cores:
        return name
    same = [core for core in cores if _number(core) == _number(name)]
    return same[0] if len(same) == 1 else None


def _number(name: str) -> float:
    try:
        return float(name.replace(",", ".").replace("_", "?"))  # float("1_2") would be 12.
    except ValueError:
        return math.nan


def _shifts(raw: object) -> Shift | list[Shift] | dict[str, Shift]:
    if isinstance(raw, dict):
        return dict(_by_core(raw))
    return [_one_shift(each) for each in raw] if isinstance(raw, list) else _one_shift(raw)


def as_routine_core(raw: object) -> object:
    """A name stands for its file, and `true` for the log's own core curves."""
    if isinstance(raw, bool):
        return {} if raw else None
    return {"file": raw} if isinstance(raw, str) else raw


class CorePlacing(Section):
    """A well's `routine_core`, apart from the options of reading a table."""

    file: str | None = None
    """The table of plugs. Default: the log's own core curves."""
    shift: Annotated[object, PlainValidator(_shifts)] = "auto"
    """Added to the plugs' depths: `"auto"`, a number, a list from the top core down, or a table
    such as `{ 1 = 1.6, 3 = "auto" }`. Unit: m or ft."""


class Calibration(Section):
    stress_factor: Uncertain = USUAL_STRESS_FACTOR
    """Reservoir over laboratory porosity. Write 1 for plugs measured under stress."""
    use: Annotated[
        list[Measurement] | None,
        BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw),
    ] = None
    """What to calibrate on. Porosity includes grain density. Default: all that the tables have."""
    max_shift: float | None = Field(None, gt=0, le=100, strict=True)
    """How far to look for a core's depth match. Unit: m or ft. Default: 6 m."""

    @model_validator(mode="after")
    def _believable_stress(self) -> Self:
        if self.stress_factor.share_outside(*STRESS_LIMITS) > 0.25:
            raise ValueError(
                f"stress_factor is {self.stress_factor}. It is reservoir porosity over laboratory "
                f"porosity, from {STRESS_LIMITS[0]} to {STRESS_LIMITS[1]}: write 0.96, not 4 or 96"
            )
        return self

    def uses(self, measurement: Measurement) -> bool:
        return self.use is None or measurement in self.use
