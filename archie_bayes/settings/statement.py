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


LowestKnown = Annotated[float | Literal["auto"], BeforeValidator(_depth_or_auto)]


class Produced(Section):
    oil: Volume | None = None
    gas: Volume | None = None
    condensate: Volume | None = None


class Statement(Section):
    effective_date: date | None = None
    author: str | None = None
    produced: Produced | None = None
    gas_per_oil_equivalent: Annotated[float, Field(ge=500, le=20_000, strict=True)] | None = None


class Licence(Section):
    boundary: Boundary | None = None
    share: Fraction | None = None
    working_interest: Fraction | None = None

    @model_validator(mode="after")
    def _has_an_extent(self) -> Self:
        if self.boundary is None and self.share is None:
            raise ValueError("give its `boundary`, or its `share` of the field")
        return self
