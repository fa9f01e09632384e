"""The study file's keys on routine core, capillary pressure, maps and the statement of volumes."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    field_validator,
    model_validator,
)

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.study.toml_file import Section, one_or_list, text_as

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
    for core, shift in raw.items():
        if isinstance(shift, dict) and shift:
            yield from _by_core(shift, f"{prefix}{core}.")
        else:
            yield f"{prefix}{core}", _one_shift(shift)


def core_named(name: str, cores: list[str]) -> str | None:
    """Return the core of that name, or else the only one of that number.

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
    return [_one_shift(shift) for shift in raw] if isinstance(raw, list) else _one_shift(raw)


def as_routine_core(raw: object) -> object:
    """Expand a file's name, or `true` for the log's own core curves, to a table of keys."""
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
    use: Annotated[list[Measurement] | None, one_or_list(str)] = None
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
        """Say whether the logs are calibrated on this measurement."""
        return self.use is None or measurement in self.use


class CapillaryTest(Section):
    system: Literal["air_brine", "oil_brine", "mercury"]
    """The laboratory's fluids, or those converted to: σ cos θ is 72, 42 and 367 mN/m."""
    closure: bool | float = False
    """What entered below this pressure only filled the plug's surface. With `true`, each plug's is
    where the line through Sw = 0.8 and 0.6, against log Pc, reaches 1. Unit: bar."""
    stress: float = Field(1.0, ge=0.5, le=1, strict=True)
    """Reservoir over laboratory porosity, f. Pc is divided by √f, and porosity and 1 − Sw are
    multiplied by f. Permeability stays as given."""

    @field_validator("closure", mode="plain")
    @classmethod
    def _switch_or_pressure(cls, raw: object) -> bool | float:
        if isinstance(raw, bool) or (isinstance(raw, int | float) and 0 < raw < 1e4):
            return raw
        raise ValueError(f"{raw!r} should be true, false or a pressure in bar")


class Capillary(CapillaryTest):
    file: str
    """The table of pressures and saturations."""
    sheet: str | None = None
    columns: dict[str, str] | None = None
    select: dict[str, object] | None = None
    units: dict[str, str] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


DEPTH_SD_SHARE, DEPTH_RANGE_METRES = 0.005, 2000.0
"""The default depth error: its sd as a share of the top's mean depth, and its range."""
THICKNESS_SD_SHARE, THICKNESS_RANGE_METRES = 0.1, 1000.0
PICK_SD_METRES = 1.0
PROPERTY_RANGE_METRES = 2000.0

Length = Annotated[float, Field(ge=0, le=1e4, strict=True)]
Range = Annotated[float, Field(ge=1, le=1e7, strict=True)]


class MapFile(Section):
    file: str
    units: dict[str, str] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    columns: dict[str, str | int] | None = None
    select: dict[str, object] | None = None


class SurfaceFile(MapFile):
    nulls: list[float] | None = None


Boundary = Annotated[MapFile, text_as("file")]
SurfaceMap = Annotated[SurfaceFile, text_as("file")]

_LengthOrMap = Annotated[
    Annotated[Length, Tag("number")] | Annotated[SurfaceMap, Tag("map")],
    Discriminator(lambda raw: "map" if isinstance(raw, str | dict | MapFile) else "number"),
]


class MapError(Section):
    """A Gaussian field with a spherical covariance."""

    sd: _LengthOrMap | None = None
    """The sd, or a map of it. 0 leaves the map as it is, untied. Unit: m or ft."""
    range: Range | None = None
    """The distance beyond which errors are independent. Unit: m or ft."""


class MapKeys(Section):
    """The keys of a zone whose rock comes from maps."""

    top_surface: SurfaceMap | None = None
    """A geometry: the depth map of the top. It needs a contact, and a base or `thickness`."""
    base_surface: SurfaceMap | None = None
    """The depth map of the base. If the two grids differ, the finer is used."""
    boundary: Boundary | None = None
    """Only rock inside this outline counts. Default: the rock that joins the wells' hydrocarbon."""
    depth_error: MapError | None = None
    """Moves top and base together. Default: sd 0.5% of the mean depth, range 2,000 m."""
    thickness_error: MapError | None = None
    """Moves `base_surface` alone. Default: sd 10% of the mean thickness, range 1,000 m."""
    pick_error: Length | None = None
    """The sd of a pick's own depth. Unit: m or ft. Default: 1 m."""
    property_range: Range | None = None
    """The prior distance at which wells' rock is independent. Unit: m or ft. Default: 2,000 m."""
    undefined_nodes: Literal["no_rock"] | None = None
    """Accepts gaps in the map inside the boundary, as at faults. Otherwise over 1% is refused."""

    def check_map_keys(self, has_thickness: bool, has_contact: bool) -> None:
        """Raise a ValueError if the keys on maps do not go together."""
        if self.top_surface is None:
            for key in MapKeys.model_fields:
                if getattr(self, key) is not None:
                    raise ValueError(f"`{key}` goes with top_surface")
        elif has_thickness == (self.base_surface is not None):
            raise ValueError("top_surface needs either a base_surface or the zone's `thickness`")
        elif self.thickness_error and has_thickness:
            raise ValueError(
                "thickness_error goes with base_surface. Give `thickness` a distribution instead"
            )
        elif not has_contact:
            raise ValueError("top_surface needs a fluid `contact` or a free_water_level")


GAS_PER_OIL_EQUIVALENT = {"metric": 1000.0, "field": 6000.0}
OUTSIDE = "(outside)"
"""What lies in no licence."""

Volume = Annotated[float, Field(ge=0, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]


def _depth_or_auto(raw: object) -> object:
    if raw == "auto":
        return raw
    if isinstance(raw, int | float) and not isinstance(raw, bool) and abs(raw) < 1e5:
        return float(raw)
    raise ValueError(f'{raw!r} is no depth. Write one number, below sea level, or "auto"')


def _not_a_number(raw: object) -> object:
    """Pydantic would take a number, even one in quotes, as seconds since 1970."""
    try:
        float(raw)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return raw
    raise ValueError(f"{raw!r} is no date. Write year, month and day, as 2026-12-31")


LowestKnown = Annotated[float | Literal["auto"], BeforeValidator(_depth_or_auto)]


class Produced(Section):
    oil: Volume | None = None
    """Oil produced. Unit: Sm³ or STB."""
    gas: Volume | None = None
    """Free and solution gas produced. Unit: Sm³ or scf."""
    condensate: Volume | None = None
    """Condensate produced. Unit: Sm³ or STB."""


class Statement(Section):
    effective_date: Annotated[date, BeforeValidator(_not_a_number)] | None = None
    """The date to which production is counted."""
    author: str | None = None
    """Who makes the statement."""
    produced: Produced | None = None
    """The whole field's production to the effective date."""
    gas_per_oil_equivalent: Annotated[float, Field(ge=500, le=20_000, strict=True)] | None = None
    """Gas per unit of oil. Unit: Sm³/Sm³ or scf/boe. Default: 1000 or 6000."""


class Licence(Section):
    boundary: Boundary | None = None
    """An outline that splits the mapped zones. If one licence has one, all must."""
    share: Fraction | None = None
    """Its fraction of the zones that no boundary splits."""
    working_interest: Fraction | None = None
    """The company's fraction of the licence. Without it, the company has none."""

    @model_validator(mode="after")
    def _has_an_extent(self) -> Self:
        if self.boundary is None and self.share is None:
            raise ValueError("give its `boundary`, or its `share` of the field")
        return self


class SaturationHeight(Section):
    capillary: Capillary | None = None
    """Capillary pressure on plugs, as the function's prior."""
    density_difference: Uncertain | None = None
    """Water minus hydrocarbon. Unit: g/cm³. Default: from formation pressures, or else 0.2 to 0.45
    for oil and 0.7 to 0.95 for gas."""
    gas_density_difference: Uncertain | None = None
    """Water minus the gas of a gas cap. Unit: g/cm³. Default: as for gas above."""
    reservoir_tension: Uncertain | None = None
    """σ cos θ. Unit: mN/m. Default: 26 for oil and 50 for gas, within a factor of 1.6."""
    use: Literal["logs", "core", "both"] | None = None
    """What the function is fitted to. Default: whatever there is."""

    @model_validator(mode="after")
    def _core_needs_plugs(self) -> Self:
        if self.use in ("core", "both") and not self.capillary:
            raise ValueError(f'use = "{self.use}" needs a `capillary` table')
        return self
