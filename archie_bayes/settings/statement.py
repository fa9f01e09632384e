"""The study file's keys on the statement of volumes. Volumes are in the study's units."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from archie_bayes.settings.maps import Boundary
from archie_bayes.settings.toml_file import Section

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
