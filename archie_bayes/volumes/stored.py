"""The volumes as summary.json holds them, with their names and the units to show them in."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import model_validator

from archie_bayes.common.stored import Percentiles, Stored, StoredSummary
from archie_bayes.common.tables import Rounded, magnitude
from archie_bayes.common.units import StudyUnit, Units


class Quantity(NamedTuple):
    """A volume's name for people, and whether it is measured as "oil" or as "gas"."""

    title: str
    fluid: str

    def unit(self, units: Units) -> StudyUnit:
        """Return the unit that it is measured in."""
        unit = units.oil if self.fluid == "oil" else units.gas
        is_equivalent = "equivalent" in self.title
        return StudyUnit(unit.label.replace("STB", "boe"), unit.size) if is_equivalent else unit


QUANTITIES = {
    "stoiip": Quantity("Oil in place", "oil"),
    "recoverable": Quantity("Recoverable oil", "oil"),
    "giip": Quantity("Gas in place", "gas"),
    "recoverable_gas": Quantity("Recoverable gas", "gas"),
    "solution_gas": Quantity("Solution gas in place", "gas"),
    "recoverable_solution_gas": Quantity("Recoverable solution gas", "gas"),
    "condensate": Quantity("Condensate in place", "oil"),
    "recoverable_condensate": Quantity("Recoverable condensate", "oil"),
    "oil_equivalent": Quantity("Oil equivalent in place", "oil"),
    "recoverable_oil_equivalent": Quantity("Recoverable oil equivalent", "oil"),
    "remaining": Quantity("Remaining oil", "oil"),
    "remaining_gas": Quantity("Remaining gas", "gas"),
    "remaining_condensate": Quantity("Remaining condensate", "oil"),
    "remaining_oil_equivalent": Quantity("Remaining oil equivalent", "oil"),
}
CHAIN = {
    "grv": "GRV",
    "net_volume": "Net rock volume",
    "pore_volume": "Pore volume",
    "hc_pore_volume": "HCPV",
}
FORMATION_VOLUME_FACTORS = {"stoiip": "bo", "giip": "bg"}
PROBABILISTIC, ARITHMETIC = "Total (probabilistic)", "Total (arithmetic sum)"
MAIN_CASES = ("p90", "p50", "p10")


class VolumeCases(Stored, extra="allow"):
    """A volume's mean and exceedance cases. An arithmetic sum has no `mc_error`."""

    mean: float
    p90: float
    p50: float
    p10: float
    mc_error: dict[str, float] = {}

    @property
    def cases(self) -> dict[str, float]:
        """Every case from low to high, with any further ones that the study asks for."""
        names = sorted((key for key, _ in self if key[0] == "p"), key=lambda key: -float(key[1:]))
        return {name: getattr(self, name) for name in names}

    def rounded(self, size: float) -> list[Rounded]:
        """Return P90, P50 and P10 in a unit of this size, rounded by their spread."""
        spread = (self.p10 - self.p90) / size
        return [Rounded(case / size, spread) for case in (self.p90, self.p50, self.p10)]

    def columns(self) -> dict[str, float]:
        """Return the mean and the cases as one row of a saved table."""
        return {case_label(k): value for k, value in ({"mean": self.mean} | self.cases).items()}


ByQuantity = dict[str, VolumeCases]


class StoredVolumes(Stored):
    """An entry whose keys include quantities, and the links of the chain from GRV."""

    volumes: ByQuantity
    chain: ByQuantity

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, entry: dict[str, Any]) -> dict[str, Any]:
        volumes, chain = ({k: entry[k] for k in keys if k in entry} for keys in (QUANTITIES, CHAIN))
        return entry | {"volumes": volumes, "chain": chain}


class StoredRockType(StoredVolumes):
    """One rock type in a zone. `net_to_gross` is its net rock over all the zone's GRV."""

    net_to_gross: Percentiles
    porosity: Percentiles
    sw: Percentiles


class StoredLowestKnown(Stored):
    """The lowest known hydrocarbon. A stated one has no well."""

    depth: float | None
    well: str | None


class StoredZone(StoredVolumes):
    """A zone or segment, on success. With a `chance`, `risked` is what the totals count."""

    chance: float | None = None
    risked: ByQuantity = {}
    undiscovered: str = ""
    """The reason, if it is."""
    to_lowest_known: ByQuantity = {}
    lowest_known: StoredLowestKnown | None = None
    segments: dict[str, "StoredZone"] = {}
    rock_types: dict[str, StoredRockType] = {}


class StoredDriver(Stored):
    """A source's share of the variance, and its P90 and P10 as changes from the median."""

    source: str
    label: str
    share: float
    low: float
    high: float


class StoredDataValue(Stored, extra="allow"):
    """How much some further data would narrow P90 to P10."""

    option: str
    narrowing: float
    assumes: str | None = None
    measurement: str | None = None
    plugs: int | None = None


class StoredTextbookCase(Stored):
    """The volume with a = 1 and m = n = 2, and the chance in per cent of exceeding it."""

    value: float
    exceedance: float


class StoredExtrapolation(Stored):
    """The share of the hydrocarbon beyond the range of the core, if the core has one."""

    share: float | None


class StoredStatement(Stored):
    """The study's [statement], and what its production did to the realisations."""

    effective_date: str | None
    author: str | None
    produced: dict[str, float]
    gas_per_oil_equivalent: float
    working_interests: dict[str, float | None]
    realisations_kept: int
    without_production: ByQuantity = {}


class StoredCase(Stored):
    """The low, best or high case. `values` is its row of the realisations."""

    realisation: int
    quantity: str
    percentile: str
    values: dict[str, Any]


class StoredTypeComparison(Stored):
    """Laws by rock type against one law for all types."""

    verdict: str
    elpd_diff: float
    diff_se: float | None
    with_types: ByQuantity
    without_types: ByQuantity


class StoredRockTypes(Stored):
    """The study's rock types. Only plugs that were fitted by type give a comparison."""

    comparison: StoredTypeComparison | None = None


class VolumeSummary(StoredSummary):
    """The entries of summary.json for the volumes, which are in the study's units."""

    zones: dict[str, StoredZone] = {}
    total: ByQuantity = {}
    total_arithmetic: ByQuantity = {}
    by_model: dict[str, ByQuantity] = {}
    licences: dict[str, ByQuantity] = {}
    share: ByQuantity = {}
    discovered: ByQuantity = {}
    discovered_share: ByQuantity = {}
    to_lowest_known: ByQuantity = {}
    drivers: dict[str, list[StoredDriver]] = {}
    value_of_data: dict[str, list[StoredDataValue]] = {}
    textbook: dict[str, StoredTextbookCase] = {}
    extrapolation: StoredExtrapolation | None = None
    statement: StoredStatement | None = None
    cases: dict[str, StoredCase] = {}
    rock_types: StoredRockTypes | None = None

    @property
    def main_quantity(self) -> str:
        """The first total, which the report leads with. It is empty if there are no volumes."""
        return next(iter(self.total), "")

    @property
    def has_chance(self) -> bool:
        """True if any zone or segment states a chance."""
        return any(zone.chance is not None for _, zone in self.zones_and_segments())

    def zones_and_segments(self) -> Iterator[tuple[str, StoredZone]]:
        """List each zone and then its segments, with their names for people."""
        for name, zone in self.zones.items():
            yield name, zone
            yield from ((f"{name}, segment {k}", segment) for k, segment in zone.segments.items())

    def on_success(self) -> Iterator[tuple[str, StoredZone]]:
        """List the zones and segments, named as on success where they have a chance."""
        for name, zone in self.zones_and_segments():
            yield name if zone.chance is None else f"{name}, on success", zone

    def label(self, quantity: str) -> str:
        """Return the name of the unit that a quantity is stored in."""
        return QUANTITIES[quantity].unit(self.unit).label

    def factor_to(self, units: Units, quantity: str) -> float:
        """Return the factor that converts a quantity to another system of units."""
        return QUANTITIES[quantity].unit(self.unit).size / QUANTITIES[quantity].unit(units).size

    def shown_unit(self, quantity: str) -> StudyUnit:
        """Return the multiple of its stored unit in which a quantity is shown throughout."""
        typical = {name: total.p50 or total.mean for name, total in self.total.items()}
        return shown_unit(quantity, typical, self.unit)


def shown_unit(quantity: str, typical: Mapping[str, float], units: Units) -> StudyUnit:
    """Return one multiple for all of a fluid's volumes, such as 1e6 for "million Sm³"."""
    size, word = magnitude(typical[leading_quantity(quantity, typical)])
    return StudyUnit(word + QUANTITIES[quantity].unit(units).label, size)


def leading_quantity(quantity: str, present: Mapping[str, object]) -> str:
    """Return the first volume present that is measured in the same unit as a quantity."""
    fluid = QUANTITIES[quantity].fluid
    return next(k for k, other in QUANTITIES.items() if other.fluid == fluid and k in present)


def case_label(case: str) -> str:
    """Name a case for people, saying which of P90 and P10 is the low one."""
    return {"p90": "P90 (low)", "p10": "P10 (high)", "mean": "Mean"}.get(case, case.upper())
