"""The sum over the cells: volumes in place and recoverable, inside each realisation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.properties import Properties
from archie_bayes.settings.assumptions import IN_SEGMENT, Settings
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.volumes.products import RECOVERABLE, added

FLUIDS = {"bo": ("stoiip", "gor", "solution_gas"), "bg": ("giip", "cgr", "condensate")}
"""By formation volume factor: the volume in place, and the ratio that gives its other product."""
REST = "(rest)"
"""What a zone's segments leave of it."""


class Chain(NamedTuple):
    """From GRV to HCPV, in each realisation."""

    grv: Floats
    net_volume: Floats
    pore_volume: Floats
    hc_pore_volume: Floats


@dataclass(frozen=True)
class ZoneVolumes:
    """Arrays over all the ensemble's columns, in the study's units."""

    volumes: dict[str, Floats]
    """By the quantities of `products.IN_PLACE`."""
    chain: Chain
    part: str | None = None
    """The zone or segment that was summed. None for a zone that is the sum of its `segments`."""
    segments: dict[str, "ZoneVolumes"] = field(default_factory=dict)


def sum_cells(rock: Properties) -> Chain:
    """In m³."""
    return Chain(*(volume.sum(axis=(1, 2), dtype=float) for volume in rock.volumes()))


def zone_volumes(fitted: FittedField, ensemble: Ensemble) -> dict[str, ZoneVolumes]:
    """By zone. `ensemble` is the field's, perhaps with another Bo, Bg or recovery factor."""
    return by_zone(ensemble.settings, part_volumes(fitted, ensemble))


def part_volumes(fitted: FittedField, ensemble: Ensemble) -> dict[str, ZoneVolumes]:
    """By zone or segment, each with one fluid."""
    settings = ensemble.settings
    parts = (p for zone in settings.zones for p in settings.volume_parts(zone) if p in fitted.parts)
    return {part: _at_surface(ensemble, part, sum_cells(fitted.parts[part])) for part in parts}


def by_zone(settings: Settings, volumes: Mapping[str, ZoneVolumes]) -> dict[str, ZoneVolumes]:
    """From the `volumes` of the zones' parts."""
    zones = {}
    for zone in (name for name, stated in settings.zones.items() if stated.has_volume):
        parts = {part: volumes[part] for part in settings.volume_parts(zone)}
        zones[zone] = parts[zone] if list(parts) == [zone] else _together(zone, parts)
    return zones


def totals(zones: Iterable[ZoneVolumes]) -> dict[str, Floats]:
    return added(zone.volumes for zone in zones)


def _at_surface(ensemble: Ensemble, part: str, chain: Chain) -> ZoneVolumes:
    unit, key = ensemble.settings.unit, "bo" if ensemble.settings.zone(part).bo else "bg"
    surface, (in_place, ratio, product) = unit.oil if key == "bo" else unit.gas, FLUIDS[key]
    factor, recovery = (ensemble.zone_input(part, each) for each in (key, "recovery"))
    assert factor is not None, "a zone with a volume has bo or bg"
    volumes = {in_place: chain.hc_pore_volume / factor / surface.size}
    if (per_volume := ensemble.zone_input(part, ratio)) is not None:
        volumes[product] = volumes[in_place] * per_volume
    if recovery is not None:
        volumes |= {RECOVERABLE[name]: each * recovery for name, each in volumes.items()}
    return ZoneVolumes(volumes, Chain(*(each / unit.rock.size for each in chain)), part)


def _together(zone: str, parts: dict[str, ZoneVolumes]) -> ZoneVolumes:
    segments = {
        name.removeprefix(zone).removeprefix(IN_SEGMENT).strip() or REST: part
        for name, part in parts.items()
        if name != zone or part.chain.grv.any()
    }
    chain = Chain(*np.sum([part.chain for part in parts.values()], axis=0))
    return ZoneVolumes(totals(segments.values()), chain, segments=segments)
