"""The sum over the cells: volumes in place and recoverable, inside each realisation."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.properties import Properties
from archie_bayes.settings.assumptions import IN_SEGMENT
from archie_bayes.settings.ensemble import Ensemble

FLUIDS = {"bo": ("stoiip", "recoverable"), "bg": ("giip", "recoverable_gas")}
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
    """By the quantities of `FLUIDS`."""
    chain: Chain
    part: str | None = None
    """The zone or segment that was summed. None for a zone that is the sum of its `segments`."""
    segments: dict[str, "ZoneVolumes"] = field(default_factory=dict)


def sum_cells(rock: Properties) -> Chain:
    """In m³."""
    return Chain(*(volume.sum(axis=(1, 2), dtype=float) for volume in rock.volumes()))


def zone_volumes(fitted: FittedField, ensemble: Ensemble) -> dict[str, ZoneVolumes]:
    """By zone. `ensemble` is the field's, perhaps with another Bo, Bg or recovery factor."""
    zones, settings = {}, ensemble.settings
    for zone in (name for name, stated in settings.zones.items() if stated.has_volume):
        parts = {
            part: _at_surface(ensemble, part, sum_cells(fitted.parts[part]))
            for part in settings.volume_parts(zone)
        }
        zones[zone] = parts[zone] if list(parts) == [zone] else _together(zone, parts)
    return zones


def totals(zones: Iterable[ZoneVolumes]) -> dict[str, Floats]:
    """A recoverable total exists only if every zone with that fluid has a recovery factor."""
    zones, summed = list(zones), {}
    for in_place, recoverable in FLUIDS.values():
        holding = [zone.volumes for zone in zones if in_place in zone.volumes]
        for quantity in (in_place, recoverable):
            if holding and all(quantity in volumes for volumes in holding):
                summed[quantity] = np.sum([volumes[quantity] for volumes in holding], axis=0)
    return summed


def _at_surface(ensemble: Ensemble, part: str, chain: Chain) -> ZoneVolumes:
    unit, key = ensemble.settings.unit, "bo" if ensemble.settings.zone(part).bo else "bg"
    surface, (in_place, recoverable) = unit.oil if key == "bo" else unit.gas, FLUIDS[key]
    factor, recovery = (ensemble.zone_input(part, each) for each in (key, "recovery"))
    assert factor is not None, "a zone with a volume has bo or bg"
    volumes = {in_place: chain.hc_pore_volume / factor / surface.size}
    if recovery is not None:
        volumes[recoverable] = volumes[in_place] * recovery
    return ZoneVolumes(volumes, Chain(*(each / unit.rock.size for each in chain)), part)


def _together(zone: str, parts: dict[str, ZoneVolumes]) -> ZoneVolumes:
    segments = {
        name.removeprefix(zone).removeprefix(IN_SEGMENT).strip() or REST: part
        for name, part in parts.items()
        if name != zone or part.chain.grv.any()
    }
    chain = Chain(*np.sum([part.chain for part in parts.values()], axis=0))
    return ZoneVolumes(totals(segments.values()), chain, segments=segments)
