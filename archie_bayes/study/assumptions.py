"""A study's assumptions: their limits, and which of them holds for a zone, segment or rock type."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    Field,
)

from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.randomness import DEFAULT_SEED, MAX_SEED
from archie_bayes.common.units import UNITS, Units
from archie_bayes.physics.saturation import Equation
from archie_bayes.study.log_keys import (
    Cutoffs,
    Errors,
    Parameters,
    Porosity,
    RockType,
    Shale,
    Temperature,
    Water,
)
from archie_bayes.study.subject_keys import (
    GAS_PER_OIL_EQUIVALENT,
    Licence,
    SaturationHeight,
    Statement,
)
from archie_bayes.study.toml_file import Section
from archie_bayes.study.user_laws import StatedCurve, StatedLaw
from archie_bayes.study.zone_keys import (
    Zone,
)

S = TypeVar("S", bound=Section)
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
    **dict.fromkeys(["rw", "rwb", "rsh", "rsh_vertical"], RESISTIVITY),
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
    **dict.fromkeys(["neutron_porosity", "hydrocarbon_left"], FRACTION),
    "hydrocarbon_density": (0.01, 1.1),
    "a": (1e-3, 100.0),
    "times": (0.2, 5.0),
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
    def stated_exponents(self) -> list[StatedCurve | StatedLaw]:
        """Return the curves and named laws that stand for m or n anywhere in the study."""
        tables = [zone.parameters for zone in self.zones.values()]
        tables += [rock_type.parameters for rock_type in self.rock_types.values()]
        values = (getattr(table, key, None) for table in (self.parameters, *tables) for key in "mn")
        return [value for value in values if isinstance(value, StatedCurve | StatedLaw)]

    @property
    def has_statement(self) -> bool:
        """Say whether the study uses any of the statement's keys."""
        zones = [self.zone(compartment) for name in self.zones for compartment in self.parts(name)]
        by_zone = (z.gor or z.cgr or z.produced or z.lowest_known is not None for z in zones)
        return bool(self.statement or self.licences or any(by_zone))

    @property
    def gas_per_oil(self) -> float:
        """Return the volume of gas that counts as one unit of oil equivalent."""
        stated = self.statement and self.statement.gas_per_oil_equivalent
        return stated or GAS_PER_OIL_EQUIVALENT[self.units]

    @property
    def unit(self) -> Units:
        """Return the study's system of units."""
        return UNITS[self.units]

    @property
    def correlation_metres(self) -> float:
        """Return the correlation length of the logs' errors, in metres."""
        stated = self.errors.correlation_length
        return stated * self.unit.length.size if stated else DEFAULT_CORRELATION_METRES

    def zone(self, name: str) -> Zone:
        """Return the keys of a zone, or of a compartment that `parts` or `volume_parts` names."""
        if (whole := whole_column(name)) != name:
            both = self.zone(whole)
            oil = {"bg": None, "gas_recovery": None}
            gas = {"bo": None, "recovery": both.gas_recovery, "gas_recovery": None}
            return both.model_copy(update=oil if name.endswith(OIL_LEG) else gas)
        zone, inside, segment = name.partition(IN_SEGMENT)
        return self.zones[zone].within(segment) if inside else self.zones.get(name, Zone())

    def porosity_in(self, zone: str) -> Porosity | None:
        """Return [porosity], with any of the zone's own keys in place of the study's."""
        stated = self.zone(zone).porosity
        return _overridden(self.porosity or Porosity(), stated) if stated else self.porosity

    def shale_in(self, zone: str) -> Shale:
        """Return [shale], with any of the zone's own keys in place of the study's."""
        stated = self.zone(zone).shale
        return _overridden(self.shale, stated) if stated else self.shale

    def rock_input(self, key: str, zone: str) -> tuple[str, Any]:
        """Return the name that a key like "shale.rsh" is drawn under in a zone, and its value."""
        section, name = key.split(".")
        if stated := getattr(getattr(self.zone(zone), section), name, None):
            return f"zones.{zone}.{key}", stated
        return key, getattr(getattr(self, section) or Porosity(), name)

    def cutoff(
        self, name: str, zone: str, rock_type: str | None = None
    ) -> tuple[str, Distribution] | None:
        """Return a cutoff's key and value: the rock type's, else the zone's, else the study's."""
        stated = self.table_stating("cutoffs", name, zone, rock_type)
        return (f"{stated[0]}.{name}", getattr(stated[1], name)) if stated else None

    def table_stating(
        self, section: str, key: str, zone: str, rock_type: str | None
    ) -> tuple[str, Any] | None:
        """Name and return the first table with this key: a rock type's, a zone's or the study's."""
        owners = {
            f"rock_types.{rock_type}.": rock_type and self.rock_types[rock_type],
            f"zones.{zone}.": self.zone(zone),
            "": self,
        }
        for prefix, owner in owners.items():
            if getattr(table := getattr(owner, section, None), key, None):
                return prefix + section, table
        return None

    def parts(self, name: str) -> list[str]:
        """Name a zone's segments, after the zone itself if it has a contact of its own."""
        zone = self.zone(name)
        itself = [name] * (zone.has_contact or not zone.segments)
        return itself + [f"{name}{IN_SEGMENT}{segment}" for segment in zone.segments]

    def volume_parts(self, name: str) -> list[str]:
        """Name a zone's compartments: its `parts`, with any oil leg and gas cap apart."""
        return [
            column + ending
            for column in self.parts(name)
            for ending in ((OIL_LEG, GAS_CAP) if self.zone(column).gas_oil_contact else ("",))
        ]

    def chances(self, compartment: str) -> dict[str, float]:
        """Return the chances that a compartment depends on: its zone's, then its segment's."""
        column = whole_column(compartment)
        name, _, segment = column.partition(IN_SEGMENT)
        zone = self.zones[name]
        stated = {name: zone.chance} | ({column: zone.segments[segment].chance} if segment else {})
        return {owner: chance for owner, chance in stated.items() if chance is not None}

    def chance(self, compartment: str) -> float:
        """Return the share of the realisations in which the totals count a zone or segment."""
        return math.prod(self.chances(compartment).values())

    def same_rock(self, name: str) -> list[str]:
        """List the zones of one body of rock with this one, as a gas cap and its oil rim are."""
        shape = self.zone(name).shape
        alike = [other for other, zone in self.zones.items() if shape and zone.shape == shape]
        return alike if any(self.zones[other].upper_contact for other in alike) else [name]

    def zone_input(self, zone: str, key: str) -> tuple[str, Distribution] | None:
        """Return the name under which a zone's input is drawn, and its distribution."""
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
        in_segment = segment and getattr(self.zones[whole].segments[segment], key, None)
        return None if stated is None else (f"{zone if in_segment else whole}.{key}", stated)


def _overridden(section: S, stated: Section) -> S:
    return section.model_copy(update={key: value for key, value in stated if value is not None})


def whole_column(compartment: str) -> str:
    """Return the zone or segment that an oil leg or a gas cap belongs to."""
    return compartment.removesuffix(OIL_LEG).removesuffix(GAS_CAP)


def leaves(
    section: BaseModel, prefix: str = "", unset: bool = False
) -> Iterator[tuple[str, Any, bool]]:
    """Yield each setting that has a value: its dotted key, the value, and if it was stated.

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
    """Return the least and the greatest possible value of a key, which may be dotted."""
    return LIMITS.get(key.rpartition(".")[2], (-math.inf, math.inf))
