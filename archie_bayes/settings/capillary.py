"""A study's table of capillary pressure, and the corrections to make to it."""

from typing import Literal

from pydantic import Field, field_validator

from archie_bayes.settings.toml_file import Section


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
