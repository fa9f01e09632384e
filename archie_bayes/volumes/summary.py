"""The volumes in summary.json and realisations.csv: their types, and how they are written."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import model_validator

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import Stat, describe, describe_volume, share_of
from archie_bayes.common.stored import Percentiles, Stored, StoredSummary
from archie_bayes.common.tables import Rounded, magnitude
from archie_bayes.common.units import StudyUnit, Units
from archie_bayes.electrical.study_laws import WITHOUT_TYPES, Laws
from archie_bayes.electrical.summary import StoredModel
from archie_bayes.field.fitting import Field
from archie_bayes.study.assumptions import GAS_CAP, IN_SEGMENT, OIL_LEG, whole_column
from archie_bayes.study.ensemble import VOLUMETRIC, Ensemble
from archie_bayes.study.setting_checks import productions
from archie_bayes.study.subject_keys import Statement
from archie_bayes.volumes.drivers import Driver, textbook_case, variance_shares
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.volumes.in_place import Volumes, ZoneVolumes, counted_in, totals

NET_CHAIN = ("net_volume", "pore_volume", "hc_pore_volume")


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


REMAINDERS = {OIL_LEG.strip(), GAS_CAP.strip()}
"""The names, among a zone's segments, of the rock that lies in none of them."""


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
    drivers: dict[str, list[Driver]] = {}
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
    def in_place(self) -> list[str]:
        """Those of "stoiip" and "giip" that the study has."""
        return [quantity for quantity in FORMATION_VOLUME_FACTORS if quantity in self.total]

    @property
    def has_chance(self) -> bool:
        """True if any zone or segment states a chance."""
        return any(zone.chance is not None for _, zone in self.zones_and_segments())

    @property
    def empty_remainders(self) -> set[str]:
        """The parts, as "ZONE.segments.(oil leg)", to which their zone's segments leave no rock."""
        return {
            name + IN_SEGMENT + k
            for name, zone in self.zones.items()
            if zone.segments.keys() - REMAINDERS
            for k in zone.segments.keys() & REMAINDERS
            if "grv" in (chain := zone.segments[k].chain) and not chain["grv"].mean
        }

    def zones_and_segments(self) -> Iterator[tuple[str, StoredZone]]:
        """List each zone and then its segments, with their names for people."""
        empty = self.empty_remainders
        for name, zone in self.zones.items():
            yield name, zone
            for k, segment in zone.segments.items():
                if name + IN_SEGMENT + k not in empty:
                    yield f"{name}, segment {k}", segment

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


def volume_entries(estimate: Estimate, field: Field) -> dict[str, object]:
    """Return the entries of summary.json for the volumes, which `VolumeSummary` reads."""
    ensemble, total, portions = estimate.ensemble, estimate.total, estimate.portions
    above = portions.to_lowest_known
    zones = {}
    for name, zone in estimate.zones.items():
        zones[name] = _zone(estimate, name, zone, zone.counted(), above.get(name))
        on_success = replace(zone, success=None).counted()
        if by_type := _by_rock_type(field, on_success, estimate.kept):
            zones[name]["rock_types"] = by_type
    models = {k: estimate.possible_in(at) for k, at in ensemble.columns("model").items()}
    counted = [zone.get("risked", zone) for zone in zones.values()]
    drivers = {
        quantity: variance_shares(ensemble, volume, quantity, estimate.by_chance.get(quantity))
        for quantity, volume in _before_production(total).items()
    }
    return {
        "zones": zones,
        "total": _described(estimate, total),
        "total_arithmetic": {quantity: arithmetic_sum(counted, quantity) for quantity in total},
        "by_model": {k: _described(estimate, total, at) for k, at in models.items() if len(at)},
        "drivers": {quantity: list(map(dict, rows)) for quantity, rows in drivers.items()},
        "value_of_data": estimate.value_of_data,
        "textbook": {k: textbook_case(ensemble, v, estimate.kept) for k, v in total.items()},
        "extrapolation": estimate.extrapolation,
        **{name: _described(estimate, volumes) for name, volumes in _portions(estimate).items()},
        **(_statement_entries(estimate) if ensemble.settings.has_statement else {}),
    }


def realisations(estimate: Estimate, field: Field) -> pd.DataFrame:
    """Tabulate the realisations. Those that production rules out are left out.

    GRV and volumes are 0 where a zone or segment fails, so that parts add up in every row.
    """
    ensemble, laws, portions = estimate.ensemble, estimate.log_model.laws, estimate.portions
    if not estimate.zones:
        return pd.DataFrame()
    columns: dict[str, np.ndarray] = {}
    if laws.constants:
        columns["model"] = np.array([member.name for member in laws.constants])[laws.model_index()]
    for name, zone in estimate.zones.items():
        columns |= {f"{name}.{k}": v for k, v in estimate.log_model.field_constants(name).items()}
        counted = _by_prefix(name, zone.counted())
        for prefix, rock in _by_prefix(name, zone).items():
            figures = _inputs(ensemble, field, rock) | _averages(rock) | rock.volumes
            if ensemble.settings.chances(owner := rock.part or name):
                on_success = {f"on_success.{key}": figures[key] for key in ("grv", *rock.volumes)}
                figures |= {"grv": counted[prefix].chain.grv} | counted[prefix].volumes
                figures |= {"success": counted_in(ensemble, owner)} | on_success
            columns |= {f"{prefix}.{key}": values for key, values in figures.items()}
    licences = {f"licences.{name}": volumes for name, volumes in portions.licences.items()}
    for prefix, volumes in ({"total": estimate.total} | licences | _portions(estimate)).items():
        columns |= {f"{prefix}.{key}": values for key, values in volumes.items()}
    kept = estimate.kept
    return pd.DataFrame({"realisation": kept} | {k: values[kept] for k, values in columns.items()})


def failed_parts(estimate: Estimate, realisation: int) -> list[str]:
    """List the zones and segments that hold no hydrocarbon in a realisation."""
    ensemble = estimate.ensemble
    names = [name for zone in estimate.zones for name in ensemble.settings.volume_parts(zone)]
    return [name for name in names if not counted_in(ensemble, name)[realisation]]


def _before_production(volumes: Volumes) -> Volumes:
    return {k: volume for k, volume in volumes.items() if not k.startswith("remaining")}


def _by_prefix(name: str, zone: ZoneVolumes) -> dict[str, ZoneVolumes]:
    return {name: zone} | {name + IN_SEGMENT + k: segment for k, segment in zone.segments.items()}


def _portions(estimate: Estimate) -> dict[str, Volumes]:
    portions = estimate.portions
    scopes = {
        "share": portions.share,
        "to_lowest_known": totals(portions.to_lowest_known.values()),
        "discovered": portions.discovered,
        "discovered_share": portions.discovered_share,
    }
    return {name: volumes for name, volumes in scopes.items() if volumes}


def _statement_entries(estimate: Estimate) -> dict[str, object]:
    settings, study = estimate.ensemble.settings, estimate.ensemble.study
    stated, produced = settings.statement or Statement(), Counter[str]()
    for production in productions(settings):
        produced.update({production.product: production.amount})
    statement = stated.model_dump(mode="json") | {
        "gas_per_oil_equivalent": settings.gas_per_oil,
        "produced": dict(produced),
        "working_interests": {k: v.working_interest for k, v in settings.licences.items()},
        "realisations_kept": len(estimate.kept),
    }
    if produced:
        before = _before_production(estimate.total)
        statement["without_production"] = _described(estimate, before, study)
    licences = {k: _described(estimate, v) for k, v in estimate.portions.licences.items()}
    return {"statement": statement, **({"licences": licences} if licences else {})}


def _inputs(ensemble: Ensemble, field: Field, zone: ZoneVolumes) -> dict[str, Floats]:
    if zone.part is None:
        return {}
    drawn = {key: ensemble.zone_input(zone.part, key) for key in VOLUMETRIC}
    inputs = {key: values for key, values in drawn.items() if values is not None}
    unit, sampling = ensemble.settings.unit, field.parts[zone.part].well_sampling
    in_wells = zone.chain.hc_pore_volume / sampling
    if "area" in inputs:
        column = share_of(in_wells * unit.rock.size, inputs["area"] * unit.area.size)
        inputs["hc_column"] = column / unit.length.size
    else:
        inputs["hc_fraction"] = share_of(in_wells, zone.chain.grv)
    return inputs | {"well_sampling": sampling}


def _averages(zone: ZoneVolumes) -> dict[str, Floats]:
    chain = zone.chain
    return {
        "grv": chain.grv,
        "net_to_gross": share_of(chain.net_volume, chain.grv),
        "porosity": share_of(chain.pore_volume, chain.net_volume),
        "sw": 1 - share_of(chain.hc_pore_volume, chain.pore_volume),
    }


def _zone(
    estimate: Estimate,
    name: str,
    zone: ZoneVolumes,
    counted: ZoneVolumes,
    above: ZoneVolumes | None,
) -> Stat:
    """Describe a zone or segment on success. `counted` is the same as the totals count it, and
    `above` the same down to the lowest known hydrocarbon."""
    ensemble = estimate.ensemble
    entry: Stat = _described(estimate, zone.volumes | zone.chain._asdict())
    if ensemble.settings.chances(name):
        entry["chance"] = ensemble.settings.chance(name)
        entry["risked"] = _described(estimate, counted.volumes)
    if zone.part and (reason := estimate.undiscovered.get(whole_column(name))):
        entry["undiscovered"] = reason
    for key in ("free_water_level", "gas_oil_contact"):
        if (depth := ensemble.zone_input(name, key)) is not None:
            entry[key] = describe(depth[estimate.kept], ensemble.settings.percentiles)
    if above:
        entry["to_lowest_known"] = _described(estimate, above.volumes)
    known = estimate.portions.lowest_known.get(whole_column(name))
    if known and (zone.part or not ensemble.settings.zone(name).segments):
        entry["lowest_known"] = known._asdict()
    for k, segment in zone.segments.items():
        alike = counted.segments[k], above and above.segments[k]
        entry.setdefault("segments", {})[k] = _zone(estimate, str(segment.part), segment, *alike)
    return entry


def _described(
    estimate: Estimate, volumes: Volumes, columns: Indices | slice | None = None
) -> dict[str, Stat]:
    at = estimate.kept if columns is None else columns
    extra = estimate.ensemble.settings.percentiles
    return {name: describe_volume(values[at], extra) for name, values in volumes.items()}


def arithmetic_sum(entries: list[Stat], quantity: str) -> dict[str, float]:
    """Add each case across zones or fields, as if they were all low, or all high, together."""
    stats = [entry[quantity] for entry in entries if quantity in entry]
    return {case: sum(stat[case] for stat in stats) for case in stats[0] if case != "mc_error"}


def _by_rock_type(field: Field, zone: ZoneVolumes, kept: Indices) -> dict[str, dict[str, Stat]]:
    """Describe each rock type of a zone. `net_to_gross` is its net rock over all the zone's GRV."""
    settings = field.ensemble.settings
    by_type: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(1)))
    for compartment in zone.parts:
        for k, drawn in field.parts[str(compartment.part)].type_shares().items():
            sums, shares = by_type[list(settings.rock_types)[k]], drawn[:, kept]
            for key, volume in _before_production(compartment.volumes).items():
                if key in zone.volumes:
                    sums[key] = sums[key] + volume[kept] * shares[-1]
            for key, share in zip(NET_CHAIN, shares, strict=True):
                sums[key] = sums[key] + getattr(compartment.chain, key)[kept] * share
    entries, grv = {}, zone.chain.grv[kept]
    for name in settings.rock_types if by_type else ():
        volumes = by_type.get(name) or dict.fromkeys(next(iter(by_type.values())), 0 * grv)
        net, pore, held = (volumes[key] for key in NET_CHAIN)
        with np.errstate(invalid="ignore", divide="ignore"):
            porosity, sw = pore / net, 1 - held / pore
        fractions = {"net_to_gross": share_of(net, grv), "porosity": porosity, "sw": sw}
        entries[name] = {k: describe_volume(v, settings.percentiles) for k, v in volumes.items()}
        entries[name] |= {key: describe(values) for key, values in fractions.items()}
    return entries


def types_summary(laws: Laws, estimate: Estimate) -> dict[str, object]:
    """Return `rock_types` of summary.json, with the leave-one-out comparison of laws by type."""
    ensemble, names = estimate.ensemble, list(estimate.ensemble.settings.rock_types)
    if not laws.type_comparison:
        return {"names": names, "comparison": None}
    models = map(StoredModel.model_validate, laws.type_comparison.summary()["models"])
    rows = {bool(model.groups): model for model in models}
    typed, pooled = rows[True], rows[False]
    verdict = "The plugs cannot tell laws by rock type from one law for all types."
    if pooled.clearly_worse:
        verdict = "Laws by rock type clearly predict the plugs better than one law for all."
    elif typed.clearly_worse:
        verdict = "One law for all rock types clearly predicts the plugs better."
    totals, untyped = estimate.total.items(), ensemble.columns("model").get(WITHOUT_TYPES)
    comparison = {
        "verdict": verdict,
        "elpd_diff": typed.elpd - pooled.elpd,
        "diff_se": typed.diff_se or pooled.diff_se,
        "with_types": {k: describe_volume(volume[ensemble.study]) for k, volume in totals},
        "without_types": {k: describe_volume(volume[untyped]) for k, volume in totals},
    }
    return {"names": names, "comparison": comparison}
