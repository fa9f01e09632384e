"""The study file's keys on evaluating logs: laws, water, porosity, shale, cutoffs and errors."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictInt,
    model_validator,
)

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.errors import suggestion
from archie_bayes.physics.laws import FACTOR, INDEX, Response
from archie_bayes.study.toml_file import Number, Section, one_or_list
from archie_bayes.study.user_laws import StatedCurve, StatedLaw, stated_exponent

Spread = Annotated[float, Field(ge=0, le=1, strict=True)]


Exponent = Distribution | StatedCurve | StatedLaw
_AS_DATA = PlainSerializer(lambda value: value and value.as_data())


def _exponent_of(response: Response) -> PlainValidator:
    return PlainValidator(lambda raw: None if raw is None else stated_exponent(raw, response))


class Parameters(Section):
    a: Uncertain | None = None
    """The tortuosity factor. State it together with `m`. Default: 1."""
    m: Annotated[Exponent | None, _exponent_of(FACTOR), _AS_DATA] = None
    """The cementation exponent. It may also be a curve of each well's logs, `{ curve = "MVAR" }`,
    or a named law, `{ law = "shell", m0 = 1.87, c = 0.019 }`."""
    m_prime: Uncertain | None = None
    """The crossover law's exponent for F in tight rock. It needs `m` and `ln_bf`."""
    ln_bf: Uncertain | None = None
    """The crossover law's ln B for F. It has the sign of m − m′."""
    n: Annotated[Exponent | None, _exponent_of(INDEX), _AS_DATA] = None
    """The saturation exponent. Like `m`, it may be a curve or a named law."""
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
            has_a = exponent == "m" and self.a and self.a.as_data() != 1
            if isinstance(first, StatedCurve | StatedLaw) and (second or third or has_a):
                raise ValueError(f"{first} is the whole law. Remove a, {prime} and {ln_b}")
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
        """Return an error's standard deviation, multiplied by `scale`."""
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
    keep: list[Literal["salt", "coal", "washout", "held", "mineral"]] | None = None
    """Kinds of false pay to count as logged."""


class RockType(Section):
    """Facies that share their laws. What it does not state is its zone's."""

    facies: Annotated[list[str | StrictInt], one_or_list(str, int), Field(min_length=1)]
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
ShaleMethod = Literal["linear", "larionov_tertiary", "larionov_older", "stieber", "neutron_density"]


def _one_or_several(choices: Any) -> BeforeValidator:
    def checked(raw: object) -> object:
        names, known = raw if isinstance(raw, list) else [raw], get_args(choices)
        for name in names:
            if name not in known:
                raise ValueError(f"{name!r} is no method. {suggestion(str(name), known)}")
        if not names or len(set(names)) < len(names):
            raise ValueError("list one method or more, each once")
        return raw

    return BeforeValidator(checked)


def as_methods(stated: str | Sequence[str] | None) -> tuple[str, ...]:
    """Return the methods of a key that holds one, a list or none."""
    return (stated,) if isinstance(stated, str) else tuple(stated or ())


PorosityMethods = Annotated[PorosityMethod | list[PorosityMethod], _one_or_several(PorosityMethod)]
ShaleMethods = Annotated[ShaleMethod | list[ShaleMethod], _one_or_several(ShaleMethod)]


class Porosity(Section):
    method: PorosityMethods = "density"
    """`density_neutron` is the mean of the two, and `density_neutron_rms` their root mean square,
    for gas. `wyllie` and `raymer_hunt_gardner` use the sonic. From a list each realisation takes
    one, by weights from routine core, or else equally."""
    matrix_density: Uncertain | None = None
    """Optional in a well with density porosity and no density: that curve is then moved to this
    matrix from the one that its file states. Unit: g/cm³."""
    fluid_density: Uncertain = Distribution.parse(1.0)
    """Of the mud's filtrate, or of all that the density tool sees. Unit: g/cm³."""
    hydrocarbon_density: Uncertain | None = None
    """In the reservoir. With it, density and neutron are corrected for the hydrocarbon near the
    hole: about 0.6 to 0.85 for oil, and 0.1 to 0.3 for gas. Unit: g/cm³."""
    hydrocarbon_left: Uncertain | None = None
    """The share of the hydrocarbon that the mud left near the hole. Unit: fraction. Default:
    uniform from 0.2 to 1."""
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
    method: ShaleMethods | None = None
    """Vsh from the gamma-ray index I: I itself; Larionov's (2^(cI) − 1) / (2^c − 1), with c = 3.7
    (tertiary) or 2 (older); or Stieber's I / (c − (c − 1) I), with c = 3. `neutron_density`
    takes it from those logs' separation, and needs `density` and `neutron_porosity`. From a list
    each realisation takes one. Default: `"linear"`."""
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
    """The shale's total porosity, for laminated sand or dual water. Unit: fraction."""
    rsh: Uncertain | None = None
    """The shale's resistivity, for Simandoux, Indonesia and laminated sand. Unit: ohm·m."""
    rsh_vertical: Uncertain | None = None
    """The `rv` curve in shale, for laminated sand. Unit: ohm·m. Default: `rsh`."""
    qv: Uncertain | None = None
    """For Waxman-Smits, in a well with no `qv` curve. Unit: meq/cm³."""
    b: Uncertain | None = None
    """For Waxman-Smits. Unit: (S/m)/(meq/cm³). Default: Juhasz's, from `[temperature]`."""


class ZonePorosity(Porosity):
    """The keys of [porosity], with no defaults: what a zone does not state is the study's."""

    method: PorosityMethods | None = None  # type: ignore[assignment]
    """As in `[porosity]`."""
    fluid_density: Uncertain | None = None  # type: ignore[assignment]
    """As in `[porosity]`. Unit: g/cm³."""
