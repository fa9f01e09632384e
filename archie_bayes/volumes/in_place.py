"""The sum over the cells: each product in place and recoverable, inside each realisation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.field.fitting import Field
from archie_bayes.study.assumptions import IN_SEGMENT, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import REST

Volumes = dict[str, Floats]
"""By quantity, in each realisation."""
IN_PLACE = {
    "stoiip": ("stoiip",),
    "recoverable": ("stoiip",),
    "giip": ("giip",),
    "recoverable_gas": ("giip",),
    **{
        prefix + name: (name,)
        for name in ("solution_gas", "condensate", "oil_equivalent")
        for prefix in ("", "recoverable_")
    },
    "remaining": ("stoiip",),
    "remaining_gas": ("giip", "solution_gas"),
    "remaining_condensate": ("condensate",),
    "remaining_oil_equivalent": ("oil_equivalent",),
}
"""Every quantity, with the volumes in place that it comes from."""
MAIN = ("stoiip", "recoverable", "giip", "recoverable_gas")
RECOVERABLE = {
    "stoiip": "recoverable",
    "giip": "recoverable_gas",
    "solution_gas": "recoverable_solution_gas",
    "condensate": "recoverable_condensate",
}
REMAINING = {"oil": "remaining", "gas": "remaining_gas", "condensate": "remaining_condensate"}
GASES = ("giip", "solution_gas")


def added(parts: Iterable[Mapping[str, Floats]]) -> Volumes:
    """Add volumes by quantity, wherever all that hold the product give that quantity of it."""
    parts, summed = list(parts), {}
    for quantity, sources in IN_PLACE.items():
        holding = [compartment for compartment in parts if compartment.keys() & sources]
        if holding and all(quantity in compartment for compartment in holding):
            summed[quantity] = np.sum([compartment[quantity] for compartment in holding], axis=0)
    return summed


def with_oil_equivalent(volumes: Volumes, gas_per_oil: float) -> Volumes:
    """Add the oil equivalent in place, and recoverable and remaining where every product has it."""
    held = [name for name in RECOVERABLE if name in volumes]
    stages = {
        "": held,
        "recoverable_": [RECOVERABLE[name] for name in held],
        "remaining_": [name for name in REMAINING.values() if {*IN_PLACE[name]} & {*held}],
    }
    extended = {name: volume for name, volume in volumes.items() if "oil_equivalent" not in name}
    for prefix, names in stages.items():
        if all(name in volumes for name in names):
            terms = [volumes[k] / (gas_per_oil if IN_PLACE[k][0] in GASES else 1) for k in names]
            extended[f"{prefix}oil_equivalent"] = np.sum(terms, axis=0)
    return {name: extended[name] for name in IN_PLACE if name in extended}


def success(ensemble: Ensemble, name: str) -> Floats | None:
    """Return 1 in the columns where a zone's or segment's own chance comes up, and 0 elsewhere.

    A column that holds sources at their medians gets the chance itself, and so the expected volume.
    It is None where no chance is stated.
    """
    from scipy.special import ndtri

    chance = ensemble.settings.chances(name).get(name)
    if chance is None:
        return None
    succeeds = ensemble.scores(f"{name}.chance", "chance") < ndtri(chance)
    return np.where(ensemble.fully_random, succeeds, chance)


def counted_in(ensemble: Ensemble, compartment: str) -> Floats:
    """Return 1 in the columns whose totals count a part: it and its zone both succeed."""
    weights = [success(ensemble, name) for name in ensemble.settings.chances(compartment)]
    return np.prod([np.ones(ensemble.size), *(w for w in weights if w is not None)], axis=0)


FLUIDS = {"bo": ("stoiip", "gor", "solution_gas"), "bg": ("giip", "cgr", "condensate")}
"""By formation volume factor: the volume in place, and the ratio that gives its other product."""


class Chain(NamedTuple):
    """The volumes from GRV to HCPV, in each realisation."""

    grv: Floats
    net_volume: Floats
    pore_volume: Floats
    hc_pore_volume: Floats


@dataclass(frozen=True)
class ZoneVolumes:
    """Arrays over all the ensemble's columns, in the study's units, on success.

    A zone's volumes count each of its segments where that segment's own chance comes up.
    """

    volumes: dict[str, Floats]
    """By the quantities of `IN_PLACE`."""
    chain: Chain
    part: str | None = None
    """The zone or segment that was summed. None for a zone that is the sum of its `segments`."""
    segments: dict[str, "ZoneVolumes"] = field(default_factory=dict)
    success: Floats | None = None
    """The weight that its own chance gives it in each column, if it has one."""

    @property
    def parts(self) -> list["ZoneVolumes"]:
        """List its segments, or else itself."""
        return list(self.segments.values()) or [self]

    def counted(self, within: Floats | None = None) -> "ZoneVolumes":
        """Return what its whole counts of it, which is 0 on failure. `within` is its zone's."""
        weights = [weight for weight in (within, self.success) if weight is not None]
        weight = np.prod(weights, axis=0) if weights else None
        segments = {name: segment.counted(weight) for name, segment in self.segments.items()}
        if weight is None:
            return replace(self, segments=segments)
        volumes = {quantity: volume * weight for quantity, volume in self.volumes.items()}
        chain = Chain(*(volume * weight for volume in self.chain))
        return ZoneVolumes(volumes, chain, self.part, segments)


def zone_volumes(fitted: Field, ensemble: Ensemble) -> dict[str, ZoneVolumes]:
    """Return each zone's volumes. `ensemble` may differ from the field's in Bo, Bg or recovery."""
    return by_zone(ensemble, part_volumes(fitted, ensemble))


def part_volumes(fitted: Field, ensemble: Ensemble) -> dict[str, ZoneVolumes]:
    """Return the volumes of each compartment: a zone or segment with one fluid."""
    settings = ensemble.settings
    parts = (p for zone in settings.zones for p in settings.volume_parts(zone) if p in fitted.parts)
    return {name: _at_surface(ensemble, name, Chain(*fitted.parts[name].totals)) for name in parts}


def by_zone(ensemble: Ensemble, volumes: Mapping[str, ZoneVolumes]) -> dict[str, ZoneVolumes]:
    """Add the compartments' `volumes` into their zones'."""
    settings, zones = ensemble.settings, {}
    for zone in (name for name, stated in settings.zones.items() if stated.has_volume):
        parts = {compartment: volumes[compartment] for compartment in settings.volume_parts(zone)}
        whole = parts[zone] if list(parts) == [zone] else _together(ensemble, zone, parts)
        zones[zone] = replace(whole, success=success(ensemble, zone))
    return zones


def totals(zones: Iterable[ZoneVolumes]) -> dict[str, Floats]:
    """Add zones or segments, each in the realisations in which it holds hydrocarbon."""
    return added(zone.counted().volumes for zone in zones)


def _at_surface(ensemble: Ensemble, compartment: str, chain: Chain) -> ZoneVolumes:
    unit, key = ensemble.settings.unit, "bo" if ensemble.settings.zone(compartment).bo else "bg"
    surface, (in_place, ratio, product) = unit.oil if key == "bo" else unit.gas, FLUIDS[key]
    factor, recovery = (ensemble.zone_input(compartment, name) for name in (key, "recovery"))
    assert factor is not None, "a zone with a volume has bo or bg"
    volumes = {in_place: chain.hc_pore_volume / factor / surface.size}
    if (per_volume := ensemble.zone_input(compartment, ratio)) is not None:
        volumes[product] = volumes[in_place] * per_volume
    if recovery is not None:
        volumes |= {RECOVERABLE[name]: volume * recovery for name, volume in volumes.items()}
    return ZoneVolumes(volumes, Chain(*(volume / unit.rock.size for volume in chain)), compartment)


def _together(ensemble: Ensemble, zone: str, parts: dict[str, ZoneVolumes]) -> ZoneVolumes:
    parts = {
        name: replace(compartment, success=success(ensemble, column) if column != zone else None)
        for name, compartment in parts.items()
        for column in [whole_column(name)]
    }
    segments = {
        name.removeprefix(zone).removeprefix(IN_SEGMENT).strip() or REST: compartment
        for name, compartment in parts.items()
        if name != zone or compartment.chain.grv.any()
    }
    chain = Chain(*np.sum([compartment.counted().chain for compartment in parts.values()], axis=0))
    return ZoneVolumes(totals(segments.values()), chain, segments=segments)
