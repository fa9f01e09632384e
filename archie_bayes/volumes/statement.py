"""The statement of volumes: by licence and interest, to the lowest known, and after production.

The share of a zone's or segment's HCPV in a licence, or above a depth, is the sum over the map
again, on the same draws, with another cover or another cut. A licence has the rock that each
realisation puts there. Only the study's own realisations are summed, and the other columns get 0.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Singles
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import share_of
from archie_bayes.field.cell_properties import properties_in
from archie_bayes.field.fitting import Field
from archie_bayes.geometry.building import Boundaries
from archie_bayes.geometry.cells import SLICES, cells_from_contours, with_gas_caps
from archie_bayes.geometry.mapped_zone import CompartmentSum, Geometries, MappedZone, cells_of
from archie_bayes.study.assumptions import OIL_LEG, Settings, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import Production, productions, split_by_boundaries
from archie_bayes.study.subject_keys import OUTSIDE
from archie_bayes.volumes.checks import Discovery
from archie_bayes.volumes.in_place import (
    FLUIDS,
    IN_PLACE,
    RECOVERABLE,
    REMAINING,
    Volumes,
    ZoneVolumes,
    added,
    by_zone,
    totals,
    with_oil_equivalent,
)

TRACE = 1e-12
"""A cover that holds no volume, but still joins the rock on either side of it."""
Shares = dict[str, Floats]
"""By zone or segment, in each realisation."""
Covers = dict[tuple[str, str], Singles]
"""By zone or segment and licence, the share of its rock at each node."""


class LowestKnown(NamedTuple):
    """`depth` is in the study's unit, and None where no well shows hydrocarbon."""

    depth: float | None
    well: str | None = None


def shares_by_licence(
    field: Field, ensemble: Ensemble, boundaries: Boundaries, threads: int | None
) -> dict[str, Shares]:
    """Return each licence's share of the HCPV, and that `OUTSIDE`. They add up to 1."""
    settings = ensemble.settings
    if not settings.licences:
        return {}
    stated = {name: licence.share or 0.0 for name, licence in settings.licences.items()}
    stated[OUTSIDE] = max(round(1 - sum(stated.values()), 12), 0.0)
    shares = {
        name: {compartment: np.full(ensemble.size, share) for compartment in field.parts}
        for name, share in stated.items()
    }
    zones = [zone for zone in field.geometry.maps if split_by_boundaries(settings, zone)]
    covers = {
        (column, name): share
        for zone in zones
        for column, outlined in field.geometry.maps[zone].mapped.parts.items()
        for name, share in boundaries.shares(field.geometry.maps[zone], column).items()
        if (outlined.cover * share).any()
    }
    held = _hcpv_by_licence(field, covers, threads)
    for compartment in chain.from_iterable(map(settings.volume_parts, zones)):
        by_licence = np.zeros((len(stated), ensemble.size))
        for name, volume in zip(stated, by_licence, strict=True):
            volume[ensemble.study] = held.get((compartment, name), 0)
        for name, volume in zip(stated, by_licence, strict=True):
            shares[name][compartment] = share_of(volume, by_licence.sum(axis=0))
    return shares


def lowest_known(field: Field, ensemble: Ensemble) -> dict[str, LowestKnown]:
    """Return the lowest known hydrocarbon of each zone or segment that asks for it."""
    settings, depths = ensemble.settings, {}
    for compartment in dict.fromkeys(map(whole_column, field.parts)):
        if (stated := settings.zone(compartment).lowest_known) == "auto":
            height = field.heights[compartment]
            seen = height.fluids.without(height.left_out).oil
            well = max(seen, key=seen.__getitem__, default=None)
            depth = None if well is None else seen[well] / settings.unit.length.size
            depths[compartment] = LowestKnown(depth, well)
        elif stated is not None:
            depths[compartment] = LowestKnown(float(stated))
    return depths


def shares_above(field: Field, known: dict[str, LowestKnown], threads: int | None) -> Shares:
    """Return the share of the HCPV above the lowest known hydrocarbon.

    The rock below it is what is summed, so that Sw keeps its height above the contact.
    """
    ensemble, sums, below = field.ensemble, [], {}
    maps, size = field.geometry.mapped_parts, ensemble.settings.unit.length.size
    depths = {column: depth for column, (depth, _) in known.items() if depth is not None}
    for column, depth in depths.items():
        for compartment in _summed_parts(field, column):
            if column in maps:
                sums.append(_sum(field, maps[column], compartment, compartment, depth * size))
            else:
                below[compartment] = cells_from_contours(ensemble, compartment, depth)
    shares = {p: np.full(ensemble.size, float(whole_column(p) not in known)) for p in field.parts}
    for compartment, cells in with_gas_caps(below | cells_of(sums, threads)).items():
        rock = field.parts[compartment]
        *_, held = rock.volumes(cells)
        share = share_of(held.sum(axis=(1, 2), dtype=float), rock.totals[-1, ensemble.study])
        shares[compartment][ensemble.study] = np.maximum(1 - share, 0)
    return shares


def _hcpv_by_licence(
    field: Field, covers: Covers, threads: int | None
) -> dict[tuple[str, str], Floats]:
    """Return the HCPV in each of the study's realisations, by compartment and licence."""
    if not covers:
        return {}
    summed, held = cells_of(_licence_sums(field, covers), threads), {}
    rock = field.rocks[next(iter(field.geometry.maps))]  # All the mapped zones share it.
    regions = [rock.layout.region(column, share) for (column, _), share in covers.items()]
    drawn = rock.realisations(regions, field.ensemble.settings.draws)
    for (column, name), licence_rock in zip(covers, drawn, strict=True):
        cells = {k: summed[_label(k, name)] for k in _summed_parts(field, column)}
        for compartment, properties in properties_in(licence_rock, with_gas_caps(cells)).items():
            held[compartment, name] = properties.totals[-1]
    return held


def _licence_sums(field: Field, covers: Covers) -> Iterator[CompartmentSum]:
    maps = field.geometry.mapped_parts
    for (column, name), share in covers.items():
        outlined = maps[column].parts[column]
        cover = outlined.cover * (share + np.float32(TRACE * (outlined.seeds is not None)))
        mapped = replace(maps[column], parts={column: outlined._replace(cover=cover)})
        for compartment in _summed_parts(field, column):
            yield _sum(field, mapped, compartment, _label(compartment, name))


def _summed_parts(field: Field, column: str) -> list[str]:
    return [compartment for compartment in (column, column + OIL_LEG) if compartment in field.parts]


def _label(compartment: str, licence: str) -> str:
    return repr((compartment, licence))


def _sum(
    field: Field, mapped: MappedZone, compartment: str, label: str, below: float = -np.inf
) -> CompartmentSum:
    drawn = Geometries.of(field.ensemble, compartment)
    columns = {k: v[: drawn.draws] for k, v in drawn._asdict().items() if np.ndim(v)}
    columns["upper_contact"] = np.maximum(columns["upper_contact"], below)
    summed = CompartmentSum(mapped, compartment, drawn._replace(**columns), SLICES)
    summed.name, summed.heights = label, field.parts[compartment].cells.heights
    return summed


LEAST_REALISATIONS = 10
FEW_SURVIVORS = 0.25
Parts = Mapping[str, ZoneVolumes]


def with_remaining(
    settings: Settings, parts: Parts, discovery: Discovery
) -> dict[str, ZoneVolumes]:
    """Add what remains after production. Compartments that share one give up the same share."""
    volumes = {name: dict(compartment.volumes) for name, compartment in parts.items()}
    for production in productions(settings, discovery.discovered):
        recoverables = _recoverable(production, parts)
        whole = np.sum(list(recoverables.values()), axis=0)
        for name, recoverable in recoverables.items():
            left = share_of(np.maximum(whole - production.amount, 0), whole)
            volumes[name][REMAINING[production.product]] = recoverable * left
    if settings.has_statement:
        volumes = {k: with_oil_equivalent(v, settings.gas_per_oil) for k, v in volumes.items()}
    return {name: replace(parts[name], volumes=volumes[name]) for name in parts}


def possible(ensemble: Ensemble, parts: Parts, discovery: Discovery) -> tuple[Flags, list[Notice]]:
    """Flag the columns that recover at least what has been produced, and warn if they are few."""
    allowed = {}
    for production in productions(ensemble.settings, discovery.discovered):
        if production.amount:
            recoverable = np.sum(list(_recoverable(production, parts).values()), axis=0)
            allowed[production.key] = recoverable >= production.amount
    if not allowed:
        return np.ones(ensemble.size, bool), []
    flags, draws = np.all(list(allowed.values()), axis=0), ensemble.settings.draws
    key = min(allowed, key=lambda key: allowed[key][ensemble.study].sum())
    count = int(flags[ensemble.study].sum())
    cause = (
        f"{key}: only {count} of {draws} realisations recover as much as has been produced. Check "
        f"its unit, the recovery factor{', the GOR' * key.endswith('gas')} and the volume in place"
    )
    if discovery.undiscovered:
        cause += f", which leaves out the undiscovered {listing(list(discovery.undiscovered), 6)}"
    if count < LEAST_REALISATIONS:
        raise InputError(f"{cause}.")
    text = f"{cause}. If they stand, raise `draws`: the range rests on these few."
    return flags, [Notice("few_realisations", text)] * (count < FEW_SURVIVORS * draws)


def _recoverable(production: Production, parts: Parts) -> dict[str, Floats]:
    """Return each compartment's recoverable volume. Its gas is either free or in solution."""
    names = [RECOVERABLE[source] for source in IN_PLACE[REMAINING[production.product]]]
    return {
        p: parts[p].volumes[k] for p in production.parts for k in names if k in parts[p].volumes
    }


@dataclass(frozen=True)
class Portions:
    """The portions of the total volume. Each is empty in a study that does not ask for it."""

    licences: dict[str, Volumes]
    share: Volumes
    """The company's, by working interest."""
    lowest_known: dict[str, LowestKnown]
    """By zone or segment."""
    to_lowest_known: dict[str, ZoneVolumes]
    """By zone."""
    discovered: Volumes
    discovered_share: Volumes
    """The total and the company's share, without the zones and segments that are undiscovered."""


def portions(
    field: Field,
    ensemble: Ensemble,
    parts: Parts,
    discovery: Discovery,
    boundaries: Boundaries,
    threads: int | None,
) -> Portions:
    """Split the volumes by licence, by discovery and at the lowest known hydrocarbon.

    Licences share the production. All of it comes off the discovered volume, and off the volume
    down to the lowest known hydrocarbon.
    """
    settings = ensemble.settings
    licence_shares = shares_by_licence(field, ensemble, boundaries, threads)
    licences, share = _by_licence(ensemble, parts, licence_shares)
    above, discovered, discovered_share = {}, Volumes(), Volumes()
    if known := lowest_known(field, ensemble):
        scaled = _scaled(parts, shares_above(field, known, threads))
        above = by_zone(ensemble, with_remaining(settings, scaled, discovery))
    if undiscovered := discovery.undiscovered:
        scaled = _scaled(parts, {k: float(whole_column(k) not in undiscovered) for k in parts})
        scaled = with_remaining(settings, scaled, discovery)
        discovered = totals(by_zone(ensemble, scaled).values())
        _, discovered_share = _by_licence(ensemble, scaled, licence_shares)
    return Portions(licences, share, known, above, discovered, discovered_share)


def missing_ratios(parts: Parts) -> Iterator[Notice]:
    """Warn where only some of the compartments give a GOR or CGR."""
    for in_place, ratio, product in FLUIDS.values():
        holding = [k for k, p in parts.items() if in_place in p.volumes and p.chain.grv.any()]
        lacking = [name for name in holding if product not in parts[name].volumes]
        if 0 < len(lacking) < len(holding):
            yield Notice(
                "missing_ratio",
                f"The {product.replace('_', ' ')} leaves out {listing(lacking, 6)}, with no "
                f"`{ratio}`. Give it there too, as 0 if there is none.",
            )


def _by_licence(
    ensemble: Ensemble, parts: Parts, licence_shares: dict[str, Shares]
) -> tuple[dict[str, Volumes], Volumes]:
    """Return each licence's volumes, and the company's share of them all."""
    licences = {
        name: totals(by_zone(ensemble, _scaled(parts, by_part)).values())
        for name, by_part in licence_shares.items()
    }
    share = added(
        {quantity: volume * interest for quantity, volume in licences[name].items()}
        for name, licence in ensemble.settings.licences.items()
        if (interest := licence.working_interest) is not None
    )
    return licences, share


def _scaled(parts: Parts, by_part: Mapping[str, Floats | float]) -> dict[str, ZoneVolumes]:
    return {
        name: replace(whole, volumes={k: v * by_part[name] for k, v in whole.volumes.items()})
        for name, whole in parts.items()
    }
