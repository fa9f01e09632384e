"""The stated inputs of propagation and volumes: the study file's sections, in its own units."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.randomness import DEFAULT_SEED, MAX_SEED
from archie_bayes.common.units import UNITS, Units
from archie_bayes.physics.saturation import Equation
from archie_bayes.study.subject_keys import (
    GAS_PER_OIL_EQUIVALENT,
    Boundary,
    Capillary,
    Licence,
    LowestKnown,
    MapKeys,
    Produced,
    Statement,
)
from archie_bayes.study.toml_file import Section

MAX_DRAWS = 200_000
IN_SEGMENT = ".segments."
OIL_LEG, GAS_CAP = " (oil leg)", " (gas cap)"
"""A zone or segment with a gas-oil contact has a volume under each of these endings."""
DEFAULT_CORRELATION_METRES = 2.0
FRACTION, POSITIVE, EXPONENT = (0.0, 1.0), (0.0, math.inf), (0.1, 20.0)
RESISTIVITY = (1e-3, 1e3)
# What is physically possible, by key. A distribution that reaches further is cut, and reported.
LIMITS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(["m", "n", "m_prime", "n_prime"], EXPONENT),
    **dict.fromkeys(["rw", "rwb", "rsh"], RESISTIVITY),
    **dict.fromkeys(["porosity", "vsh", "sw", "recovery", "gas_recovery"], FRACTION),
    **dict.fromkeys(["area", "grv", "thickness", "qv", "gr_clean", "gr_shale"], POSITIVE),
    **dict.fromkeys(["matrix_density", "density"], (1.5, 6.0)),
    "fluid_density": (0.0, 1.45),
    "matrix_dt": (35.0, 80.0),
    "fluid_dt": (140.0, 1000.0),
    "dt": (50.0, 190.0),
    "neutron_shift": (-0.15, 0.15),
    "curvature": (0.5, 10.0),
    **dict.fromkeys(["density_difference", "gas_density_difference"], (0.005, 1.3)),
    "reservoir_tension": (0.1, 100.0),
    "permeability": (1e-9, 1e5),
    "neutron_porosity": FRACTION,
    "a": (1e-3, 100.0),
    "b": (0.3, 60.0),
    "salinity": (400.0, 400_000.0),
    "value": (-10.0, 700.0),
    "gradient": (-0.05, 0.3),
    "bo": (0.95, 10.0),
    # Holds any reservoir's gas, and keeps out most values in RB/Mscf or RB/scf.
    "bg": (0.0015, 0.3),
    "gor": (0.0, 30_000.0),
    "cgr": (0.0, 0.005),
}
Spread = Annotated[float, Field(ge=0, le=1, strict=True)]
Number = Annotated[float, Field(strict=True)]
ZoneInput = Annotated[
    Distribution | str,
    PlainValidator(lambda raw: raw if isinstance(raw, str) else Distribution.parse(raw)),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.as_data()),
]


class Parameters(Section):
    a: Uncertain | None = None
    """The tortuosity factor. State it together with `m`. Default: 1."""
    m: Uncertain | None = None
    """The cementation exponent."""
    m_prime: Uncertain | None = None
    """The crossover law's exponent for F in tight rock. It needs `m` and `ln_bf`."""
    ln_bf: Uncertain | None = None
    """The crossover law's ln B for F. It has the sign of m − m′."""
    n: Uncertain | None = None
    """The saturation exponent."""
    n_prime: Uncertain | None = None
    """The crossover law's exponent for I at low Sw. It needs `n` and `ln_bi`."""
    ln_bi: Uncertain | None = None
    """The crossover law's ln B for I. It has the sign of n − n′."""
    m_scatter: Spread | None = None
    """The rock's sd about a stated m, as a share of it. Default: 0.047 × `errors.scale`."""
    n_scatter: Spread | None = None
    """The rock's sd about a stated n, as a share of it. Default: 0.071 × `errors.scale`."""

    @model_validator(mode="after")
    def _whole_laws(self) -> Self:
        for exponent, prime, ln_b in (("m", "m_prime", "ln_bf"), ("n", "n_prime", "ln_bi")):
            first, second, third = (getattr(self, key) for key in (exponent, prime, ln_b))
            if (second or third) and not (first and second and third):
                raise ValueError(f"the crossover law needs all of {exponent}, {prime} and {ln_b}")
        if self.a and not self.m and self.a.as_data() != 1:
            raise ValueError("a trades off against m, so state both or neither")
        return self


class Errors(Section):
    """The defaults are judgements for modern logs in sandstone, and were fitted to no data."""

    scale: float = Field(1.0, ge=0, le=10, strict=True)
    """Multiplies these errors and the maps' defaults, but no distribution or fitted scatter."""
    m_transfer: Spread = 0.025
    """From core to reservoir, as a share of a fitted m: plugs are small, cleaned and seldom at
    reservoir stress. The default is 0.05 in m, or 8% in F at 20% porosity."""
    n_transfer: Spread = 0.04
    """The same for n, since cleaning changes wettability. Raise it for oil-wet rock."""
    porosity_field: Spread = 0.006
    """In all wells, as from 0.012 g/cm³ of matrix density. Unused if the matrix is uncertain."""
    porosity_well: Spread = 0.006
    """In one well, as from 0.01 g/cm³ in a density tool's calibration."""
    porosity_noise: Spread = 0.012
    """Along depth, as from 0.02 g/cm³ of hole condition and changes of mineral."""
    rt_well: Spread = 0.05
    """In one well, as a share of Rt: calibration, and the corrections for mud and invasion."""
    rt_noise: Spread = 0.05
    """Along depth, as a share of Rt: shoulder beds and uneven invasion."""
    vsh_field: Spread = 0.03
    """In all wells, as from 3 API in 100 in the endpoints. Unused if an endpoint is uncertain."""
    vsh_well: Spread = 0.02
    """In one well, as from 2 API of tool and mud."""
    vsh_noise: Spread = 0.03
    """Along depth, as from 3 API of counting statistics and radioactive sand."""
    b_field: Spread = 0.15
    """As a share of Juhasz's B, which is an empirical fit. Unused if B is stated or fitted."""
    correlation_length: float | None = Field(None, ge=0.01, le=1e5, strict=True)
    """Of the errors along depth: about one bed. Unit: m or ft. Default: 2 m."""
    column_scatter: Spread = 0.3
    """The prior scatter between wells of the hydrocarbon column, as a share, with `area`."""
    quality_scatter: Spread = 0.2
    """The same for N/G × porosity × (1 − Sw), with any other geometry."""
    well_sampling: bool = True
    """`false` takes the wells' kriged mean for the zone's, with no error and no trend."""

    def sd(self, name: str) -> float:
        return self.scale * getattr(self, name)


class Water(Section):
    rw: Uncertain | None = None
    """At `rw_temperature`, or else at formation temperature. Unit: ohm·m."""
    rw_temperature: Number | None = Field(None, gt=-5, lt=700)
    """At which `rw`, `rwb` and a zone's `rw` hold. It needs `[temperature]`. Unit: °C or °F."""
    salinity: Uncertain | None = None
    """NaCl, in place of `rw` (Bateman-Konen). It needs `[temperature]`. Unit: ppm."""
    rwb: Uncertain | None = None
    """The bound water's resistivity, for the dual-water equation. Unit: ohm·m."""


class Temperature(Section):
    value: Uncertain | None = None
    """The temperature at `depth`. Unit: °C or °F."""
    depth: Number | None = None
    """Vertically below sea level. Unit: m or ft."""
    gradient: Uncertain | None = None
    """The rise with vertical depth. Unit: °C/m or °F/ft."""
    from_curve: bool = False
    """`true` takes each well's temperature curve, in place of `value`."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.from_curve == (self.value is not None):
            raise ValueError("give either `value` or `from_curve = true`")
        if self.gradient and self.depth is None:
            raise ValueError("a gradient needs the `depth` at which `value` holds")
        return self


class Cutoffs(Section):
    porosity: Uncertain | None = None
    """Net rock lies above this. Unit: fraction."""
    vsh: Uncertain | None = None
    """Net rock lies below this. Unit: fraction."""
    sw: Uncertain | None = None
    """Net pay lies below this. Unit: fraction."""
    permeability: Uncertain | None = None
    """Net rock lies above this. It needs routine core. Unit: mD."""
    max_porosity: Number | None = Field(None, gt=0, le=1)
    """Samples that read above this are not net. Unit: fraction."""
    keep: list[Literal["salt", "coal", "washout", "held"]] | None = None
    """Kinds of false pay to count as logged."""


class RockType(Section):
    """Facies that share their laws. What it does not state is its zone's."""

    facies: Annotated[
        list[str | Annotated[int, Field(strict=True)]],
        BeforeValidator(lambda raw: [raw] if isinstance(raw, str | int) else raw),
        Field(min_length=1),
    ]
    """The names, in any letter case, or the codes of its facies."""
    parameters: Parameters | None = None
    """Its stated law. An exponent left out is its zone's, or is fitted to the type's plugs."""
    cutoffs: Cutoffs | None = None
    """Its cutoffs, which come before the zone's and the study's. Not `keep` or `max_porosity`."""
    net: bool = True
    """`false` for rock that never counts."""

    @model_validator(mode="after")
    def _all_is_used(self) -> Self:
        if not self.net and (self.parameters or self.cutoffs):
            raise ValueError("with net = false, parameters and cutoffs have no use")
        if self.cutoffs and (self.cutoffs.keep is not None or self.cutoffs.max_porosity):
            raise ValueError("keep and max_porosity go under [cutoffs], or a zone's")
        for exponent in ("m", "n"):
            scatter = getattr(self.parameters, f"{exponent}_scatter", None)
            if scatter is not None and not getattr(self.parameters, exponent):
                raise ValueError(f"{exponent}_scatter goes with a stated {exponent}")
        return self


PorosityMethod = Literal[
    "density", "neutron", "density_neutron", "density_neutron_rms", "wyllie", "raymer_hunt_gardner"
]


class Porosity(Section):
    method: PorosityMethod = "density"
    """`density_neutron` is the mean of the two, and `density_neutron_rms` their root mean square,
    for gas. `wyllie` and `raymer_hunt_gardner` use the sonic."""
    matrix_density: Uncertain | None = None
    """Optional in a well with density porosity and no density: that curve is then moved to this
    matrix from the one that its file states. Unit: g/cm³."""
    fluid_density: Uncertain = Distribution.parse(1.0)
    """Of the fluid that the density tool sees. Unit: g/cm³."""
    neutron_matrix: Literal["sandstone", "limestone", "dolomite"] | None = None
    """The neutron log's scale, where its file states none."""
    neutron_shift: Uncertain | None = None
    """Added to the neutron log for this rock. Without it, the file's curve for the rock's matrix is
    used, or else a rule of thumb from limestone, with a warning: +0.04 for sandstone and
    −0.06 for dolomite. Unit: fraction."""
    matrix_dt: Uncertain | None = None
    """The matrix's sonic slowness. Unit: µs/ft."""
    fluid_dt: Uncertain | None = None
    """The fluid's sonic slowness. Unit: µs/ft. Default: 189."""


class Shale(Section):
    method: Literal["linear", "larionov_tertiary", "larionov_older", "stieber"] | None = None
    """Vsh from the gamma-ray index I: I itself; Larionov's (2^(cI) − 1) / (2^c − 1), with c = 3.7
    (tertiary) or 2 (older); or Stieber's I / (c − (c − 1) I), with c = 3. Default: `"linear"`."""
    curvature: Uncertain | None = None
    """Replaces c in Larionov's or Stieber's form."""
    gr_clean: Uncertain | None = None
    """The gamma ray of clean rock. Unit: API."""
    gr_shale: Uncertain | None = None
    """The gamma ray of shale. Unit: API."""
    density: Uncertain | None = None
    """The density log in shale. With it, the computed porosity is effective. Unit: g/cm³."""
    neutron_porosity: Uncertain | None = None
    """The neutron log in shale, on the rock's matrix, to the same end. Unit: fraction."""
    dt: Uncertain | None = None
    """The sonic log in shale, to the same end. Unit: µs/ft."""
    porosity: Uncertain | None = None
    """The shale's total porosity, for dual water in a well with no `swb` curve. Unit: fraction."""
    rsh: Uncertain | None = None
    """The shale's resistivity, for Simandoux and Indonesia. Unit: ohm·m."""
    qv: Uncertain | None = None
    """For Waxman-Smits, in a well with no `qv` curve. Unit: meq/cm³."""
    b: Uncertain | None = None
    """For Waxman-Smits. Unit: (S/m)/(meq/cm³). Default: Juhasz's, from `[temperature]`."""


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


def _one_fraction(raw: object) -> object:
    if raw is None or (
        isinstance(raw, int | float) and not isinstance(raw, bool) and 0 <= raw <= 1
    ):
        return raw
    raise ValueError(f"{raw!r} is no chance. Write one number from 0 to 1, as 0.3 for 30%")


class Fluids(Section):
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
        """The one that meets the water."""
        return "gas" if self.bg and not self.bo else "oil"

    @property
    def has_contact(self) -> bool:
        return bool(self.contact or self.free_water_level)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.contact and self.free_water_level:
            raise ValueError("give `contact` or `free_water_level`, not both")
        return self


class Segment(Fluids):
    """A fault block. What it does not state is its zone's."""

    boundary: Boundary
    """The segment's outline."""


class Zone(Fluids, MapKeys):
    area: ZoneInput | None = None
    """A geometry: the area that the wells' mean hydrocarbon column covers. Unit: km² or acres."""
    grv: ZoneInput | None = None
    """A geometry: the gross rock volume. Unit: m³ or acre-ft."""
    area_depth: AreaDepth | None = None
    """A geometry: area against depth, as a file or as lists. It needs a contact."""
    thickness: ZoneInput | None = None
    """Gross and vertical, for a map or `area_depth` that has no base. Unit: m or ft."""
    ends_at: Annotated[
        list[str], BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw)
    ] = []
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

    @property
    def has_volume(self) -> bool:
        return any(key is not None for key in (self.area, self.grv, self.shape))

    @property
    def shape(self) -> object:
        """What gives the rock by layer and height, if anything does."""
        return self.area_depth or self.top_surface

    def within(self, segment: str) -> "Zone":
        own = self.segments[segment]
        stated = {key: value for key, value in own if value is not None}
        capped = own.gas_oil_contact or self.gas_oil_contact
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
        self.check_map_keys(bool(self.thickness), all(part.has_contact for part in parts))
        for part in parts:
            part._check_fluids()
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


class Correlation(Section):
    between: tuple[str, str]
    """Two of `ZONE.KEY`, `shared.NAME` and `ZONE.wells`, the error from having few wells."""
    value: float = Field(ge=-1, le=1, strict=True)
    """Their rank correlation."""


class Settings(Section):
    units: Literal["metric", "field"] = "metric"
    """Of this file and of the results. Data files carry their own."""
    seed: int = Field(DEFAULT_SEED, ge=0, le=MAX_SEED, strict=True)
    """The same seed gives the same numbers."""
    draws: int = Field(4000, ge=10, le=MAX_DRAWS, strict=True)
    """The number of realisations."""
    percentiles: list[Annotated[float, Field(gt=0, lt=100)]] = Field([], max_length=30)
    """Further ones to report: `[1, 99]` adds P99 and P1, and q1 and q99."""
    equation: Equation | None = None
    """The saturation equation. Default: `"archie"`, or `"waxman_smits"` with that core model."""
    parameters: Parameters = Parameters()
    """A stated law for F or I, in place of a fitted one."""
    errors: Errors = Errors()
    """The sizes of the errors, as standard deviations."""
    water: Water = Water()
    """The formation water. A zone's own `rw` comes first, then a water leg's, then this."""
    temperature: Temperature | None = None
    """The formation's temperature, to which Arps' rule corrects Rw at each depth."""
    cutoffs: Cutoffs = Cutoffs()
    """What counts as net rock and net pay. Each is optional."""
    porosity: Porosity | None = None
    """How to compute porosity from logs. A well that names a `porosity` curve keeps it."""
    shale: Shale = Shale()
    """How to compute Vsh, and the shale's properties. A well that names a `vsh` curve keeps it."""
    zones: dict[str, Zone] = {}
    """Each zone's geometry and fluids. If any is named, only these are taken from `tops`."""
    rock_types: dict[str, RockType] = {}
    """Groups of facies that have their own laws."""
    saturation_height: SaturationHeight = SaturationHeight()
    """The saturation-height function."""
    shared: dict[str, Uncertain] = {}
    """Named inputs. Zones that give the name as a value, as in `bo = "oil"`, share one draw."""
    correlations: list[Correlation] = []
    """Rank correlations between the zones' inputs."""
    statement: Statement | None = None
    """The heading of the statement of volumes, and the field's production."""
    licences: dict[str, Licence] = {}
    """The licences that divide the field."""

    @property
    def has_statement(self) -> bool:
        """Whether the study uses any of the statement's keys."""
        zones = [self.zone(part) for name in self.zones for part in self.parts(name)]
        own = (z.gor or z.cgr or z.produced or z.lowest_known is not None for z in zones)
        return bool(self.statement or self.licences or any(own))

    @property
    def gas_per_oil(self) -> float:
        stated = self.statement and self.statement.gas_per_oil_equivalent
        return stated or GAS_PER_OIL_EQUIVALENT[self.units]

    @property
    def unit(self) -> Units:
        return UNITS[self.units]

    @property
    def correlation_metres(self) -> float:
        stated = self.errors.correlation_length
        return stated * self.unit.length.size if stated else DEFAULT_CORRELATION_METRES

    def zone(self, name: str) -> Zone:
        """A zone, or a segment under the name that `parts` or `volume_parts` gives it."""
        if (whole := whole_column(name)) != name:
            both = self.zone(whole)
            oil = {"bg": None, "gas_recovery": None}
            gas = {"bo": None, "recovery": both.gas_recovery, "gas_recovery": None}
            return both.model_copy(update=oil if name.endswith(OIL_LEG) else gas)
        zone, inside, segment = name.partition(IN_SEGMENT)
        return self.zones[zone].within(segment) if inside else self.zones.get(name, Zone())

    def cutoff(
        self, name: str, zone: str, rock_type: str | None = None
    ) -> tuple[str, Distribution] | None:
        """With its key. A rock type's comes first, then the zone's, then the study's."""
        tables = {
            f"rock_types.{rock_type}.": rock_type and self.rock_types[rock_type].cutoffs,
            f"zones.{zone}.": self.zone(zone).cutoffs,
            "": self.cutoffs,
        }
        stated = ((f"{key}cutoffs.{name}", getattr(own, name, None)) for key, own in tables.items())
        return next(((key, value) for key, value in stated if value), None)

    def parts(self, name: str) -> list[str]:
        """A zone's segments, after the zone itself unless they leave it no fluids of its own."""
        zone = self.zone(name)
        own = [name] * (zone.has_contact or not zone.segments)
        return own + [f"{name}{IN_SEGMENT}{segment}" for segment in zone.segments]

    def volume_parts(self, name: str) -> list[str]:
        """The same, each with one fluid."""
        return [
            part + ending
            for part in self.parts(name)
            for ending in ((OIL_LEG, GAS_CAP) if self.zone(part).gas_oil_contact else ("",))
        ]

    def chances(self, part: str) -> dict[str, float]:
        """Return the stated chances that a part depends on: its zone's, and then its segment's."""
        column = whole_column(part)
        name, _, segment = column.partition(IN_SEGMENT)
        zone = self.zones[name]
        stated = {name: zone.chance} | ({column: zone.segments[segment].chance} if segment else {})
        return {owner: chance for owner, chance in stated.items() if chance is not None}

    def chance(self, part: str) -> float:
        """Return the share of the realisations in which the totals count a zone or segment."""
        return math.prod(self.chances(part).values())

    def same_rock(self, name: str) -> list[str]:
        """A gas cap and its oil rim are zones of one body of rock. This lists the zone's body."""
        shape = self.zone(name).shape
        alike = [other for other, zone in self.zones.items() if shape and zone.shape == shape]
        return alike if any(self.zones[other].upper_contact for other in alike) else [name]

    def zone_input(self, zone: str, key: str) -> tuple[str, Distribution] | None:
        """The name under which an input is drawn, and its distribution."""
        if key == "contact" and self.zone(zone).free_water_level:
            key = "free_water_level"
        if key == "upper_contact" and zone.endswith(OIL_LEG):
            key = "gas_oil_contact"
        stated = getattr(self.zone(zone), key)
        if isinstance(stated, str):
            return f"shared.{stated}", self.shared[stated]
        key = "gas_recovery" if key == "recovery" and zone.endswith(GAS_CAP) else key
        zone = whole_column(zone)
        whole, _, segment = zone.partition(IN_SEGMENT)
        own = segment and getattr(self.zones[whole].segments[segment], key, None)
        return None if stated is None else (f"{zone if own else whole}.{key}", stated)


def whole_column(part: str) -> str:
    return part.removesuffix(OIL_LEG).removesuffix(GAS_CAP)


def leaves(
    section: BaseModel, prefix: str = "", unset: bool = False
) -> Iterator[tuple[str, Any, bool]]:
    """Every setting that has a value: its dotted key, the value, and whether it was stated.

    With `unset`, the other settings come too, with None.
    """
    for name, value in section:
        children = value if isinstance(value, dict) else {}
        stated = name in section.model_fields_set
        if isinstance(value, BaseModel):
            yield from leaves(value, f"{prefix}{name}.", unset)
        elif children and all(isinstance(child, BaseModel) for child in children.values()):
            for key, child in children.items():
                yield from leaves(child, f"{prefix}{name}.{key}.", unset)
        elif children:
            yield from ((f"{prefix}{name}.{key}", child, True) for key, child in children.items())
        elif value is not None and value != {} and (value != [] or (unset and stated)):
            yield f"{prefix}{name}", value, stated
        elif unset:
            yield f"{prefix}{name}", None, False


def limits_of(key: str) -> tuple[float, float]:
    return LIMITS.get(key.rpartition(".")[2], (-math.inf, math.inf))
