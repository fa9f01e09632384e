"""The study file's keys on a zone: its geometry, its fluids and its segments."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.physics.saturation import Equation
from archie_bayes.study.log_keys import Cutoffs, Parameters, Shale, ZonePorosity
from archie_bayes.study.subject_keys import (
    Boundary,
    LowestKnown,
    MapKeys,
    Produced,
)
from archie_bayes.study.toml_file import Number, Section, one_or_list

ZoneInput = Annotated[
    Distribution | str,
    PlainValidator(lambda raw: raw if isinstance(raw, str) else Distribution.parse(raw)),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.as_data()),
]


class AreaDepth(Section):
    """Areas enclosed by the contours of the zone's top, and perhaps of its base."""

    depth: list[Number] = Field(min_length=2)
    """Of each contour, below sea level, from the crest down. Unit: m or ft."""
    area: list[Number]
    """The whole area inside each contour of the top. Unit: km² or acres."""
    base_area: list[Number] | None = None
    """The same for the base, in place of the zone's `thickness`. Unit: km² or acres."""

    @model_validator(mode="after")
    def _widens_downward(self) -> Self:
        if np.any(np.diff(self.depth) <= 0):
            raise ValueError("depths must increase: they are vertical, positive below sea level")
        for areas in (self.area, self.area if self.base_area is None else self.base_area):
            if len(areas) != len(self.depth):
                raise ValueError("give one area for each depth")
            if np.any(np.diff(np.r_[0.0, areas]) < 0):
                raise ValueError("each contour must enclose at least the area of the one above")
        if self.base_area and np.any(np.greater(self.base_area, self.area)):
            raise ValueError("base_area cannot exceed area at the same depth")
        return self


def _one_fraction(raw: Any) -> object:
    is_number = isinstance(raw, int | float) and not isinstance(raw, bool)
    if raw is None or (is_number and 0 <= raw <= 1):
        return raw
    raise ValueError(f"{raw!r} is no chance. Write one number from 0 to 1, as 0.3 for 30%")


class FluidKeys(Section):
    contact: ZoneInput | None = None
    """The contact with water, below sea level. Rock below it is never pay. Unit: m or ft."""
    free_water_level: ZoneInput | None = None
    """In place of `contact`: a prior, which logs and pressures narrow. Unit: m or ft."""
    upper_contact: ZoneInput | None = None
    """The top of an oil rim that is a zone of its own. Unit: m or ft."""
    bo: ZoneInput | None = None
    """The oil's formation volume factor. Unit: m³/Sm³ or RB/STB."""
    bg: ZoneInput | None = None
    """The gas's formation volume factor. Unit: m³/Sm³ or ft³/scf."""
    recovery: ZoneInput | None = None
    """The recovery factor. With a gas cap, it is the oil's. Unit: fraction."""
    gor: ZoneInput | None = None
    """The solution gas-oil ratio. Unit: Sm³/Sm³ or scf/STB."""
    cgr: ZoneInput | None = None
    """The condensate-gas ratio: 50 STB/MMscf is `281e-6` in a metric study, and `50e-6` in field
    units. Unit: Sm³/Sm³ or STB/scf."""
    lowest_known: LowestKnown | None = None
    """Also give the volume down to this depth. It needs a map or `area_depth`. Unit: m or ft."""
    gas_oil_contact: ZoneInput | None = None
    """Makes a gas cap. It needs `bo`, `bg`, and a map or `area_depth`. Unit: m or ft."""
    gas_recovery: ZoneInput | None = None
    """The gas cap's recovery factor. Unit: fraction."""
    chance: Annotated[float | None, BeforeValidator(_one_fraction)] = None
    """That it holds hydrocarbon at all. A segment's is its chance if its zone does hold some.
    Totals count it in that share of the realisations. Unit: fraction."""

    @property
    def fluid(self) -> str:
        """Name the fluid that meets the water: "oil" or "gas"."""
        return "gas" if self.bg and not self.bo else "oil"

    @property
    def has_contact(self) -> bool:
        """Say whether a contact or a free-water level is stated."""
        return bool(self.contact or self.free_water_level)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.contact and self.free_water_level:
            raise ValueError("give `contact` or `free_water_level`, not both")
        return self


class Segment(FluidKeys):
    """A fault block. What it does not state is its zone's."""

    boundary: Boundary
    """The segment's outline."""


class Zone(FluidKeys, MapKeys):
    area: ZoneInput | None = None
    """A geometry: the area that the wells' mean hydrocarbon column covers. Unit: km² or acres."""
    grv: ZoneInput | None = None
    """A geometry: the gross rock volume. Unit: m³ or acre-ft."""
    area_depth: AreaDepth | None = None
    """A geometry: area against depth, as a file or as lists. It needs a contact."""
    thickness: ZoneInput | None = None
    """Gross and vertical, for a map or `area_depth` that has no base. Unit: m or ft."""
    ends_at: Annotated[list[str], one_or_list(str)] = []
    """The pick in `tops` that ends it. Of several, each well takes the first below its top."""
    segments: dict[str, Segment] = {}
    """Fault blocks of a mapped zone. A zone with no contact of its own counts only these."""
    equation: Equation | None = None
    """Its own saturation equation."""
    group: str | None = None
    """The group of plugs whose laws it takes, where that has another name than the zone."""
    produced: Produced | None = None
    """Its own production to the effective date."""
    rw: Uncertain | None = None
    """Its own Rw, at `water.rw_temperature`. It comes before a water leg's. Unit: ohm·m."""
    parameters: Parameters | None = None
    """Its own stated law."""
    cutoffs: Cutoffs | None = None
    """Its own cutoffs, which come before the study's."""
    porosity: ZonePorosity | None = None
    """Its own keys of `[porosity]`. A well's `porosity_method` still comes first."""
    shale: Shale | None = None
    """Its own keys of `[shale]`, which come before a well's and the study's."""

    @property
    def has_volume(self) -> bool:
        """Say whether the zone has any geometry."""
        return any(key is not None for key in (self.area, self.grv, self.shape))

    @property
    def shape(self) -> object:
        """Return the area-depth table or map that gives the rock by layer and height, if any."""
        return self.area_depth or self.top_surface

    def within(self, segment: str) -> "Zone":
        """Return the zone's keys as they hold in a segment, whose own come first."""
        keys = self.segments[segment]
        stated = {key: value for key, value in keys if value is not None}
        capped = keys.gas_oil_contact or self.gas_oil_contact
        for rivals in (("contact", "free_water_level"), () if capped else ("bo", "bg")):
            stated = dict.fromkeys(rivals if stated.keys() & rivals else ()) | stated
        return self.model_copy(update=stated | {"segments": {}})

    def _check_fluids(self) -> None:
        if not self.gas_oil_contact:
            if (self.bo and self.bg) or (self.has_volume and not (self.bo or self.bg)):
                raise ValueError(
                    "a volume needs either bo (oil) or bg (gas). Both go with a gas_oil_contact"
                )
            if self.gas_recovery:
                raise ValueError("gas_recovery goes with gas_oil_contact. Give `recovery` instead")
        elif not (self.shape and self.bo and self.bg) or self.upper_contact:
            raise ValueError(
                "gas_oil_contact needs area_depth or a map, both bo and bg, and no upper_contact"
            )

    @model_validator(mode="after")
    def _one_geometry_and_one_fluid(self) -> Self:
        if sum(bool(key) for key in (self.area, self.grv, self.area_depth, self.top_surface)) > 1:
            raise ValueError("give only one of area, grv, area_depth and top_surface")
        if self.segments and not self.top_surface:
            raise ValueError("segments go with top_surface")
        parts: list[Zone] = [self] * (self.has_contact or not self.segments)
        parts += [self.within(name) for name in self.segments]
        self.check_map_keys(bool(self.thickness), all(keys.has_contact for keys in parts))
        for compartment in parts:
            compartment._check_fluids()
        if not self.has_volume and (self.bo or self.bg or self.recovery or self.chance is not None):
            raise ValueError("a volume needs one of area, grv, area_depth and top_surface")
        if self.area_depth and not self.has_contact:
            raise ValueError("area_depth needs a fluid `contact` or a `free_water_level`")
        if self.area_depth and bool(self.thickness) == bool(self.area_depth.base_area):
            raise ValueError("area_depth needs either the zone's `thickness` or a base_area column")
        if self.thickness and not self.shape:
            raise ValueError(
                "`thickness` goes with area_depth or a map; with `area` the wells give it"
            )
        if self.upper_contact and (self.area or self.grv or not parts[0].has_contact):
            raise ValueError("upper_contact goes with a `contact`, and with area_depth or a map")
        return self
