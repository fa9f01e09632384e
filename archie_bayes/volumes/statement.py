"""The statement of volumes: by licence and interest, to the lowest known, and after production.

The share of each zone's or segment's HCPV that lies in a licence, or above a depth.

Each is the sum over the map again, on the same draws, with another cover or another cut. A licence
has the rock that each realisation puts there. Only the study's own realisations are summed, and the
other columns get 0.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Singles
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import share_of
from archie_bayes.field.cell_properties import properties_in
from archie_bayes.field.fitting import Field
from archie_bayes.geometry.building import Boundaries
from archie_bayes.geometry.cells import SLICES, Cells, cells_from_contours
from archie_bayes.geometry.mapped_zone import Geometries, MappedZone, PartSum, cells_of
from archie_bayes.study.assumptions import GAS_CAP, OIL_LEG, Settings, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import Production, productions, split_by_boundaries
from archie_bayes.study.subject_keys import OUTSIDE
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
    """By licence and `OUTSIDE`. They add up to 1 wherever there is hydrocarbon."""
    settings = ensemble.settings
    if not settings.licences:
        return {}
    stated = {name: licence.share or 0.0 for name, licence in settings.licences.items()}
    stated[OUTSIDE] = max(round(1 - sum(stated.values()), 12), 0.0)
    shares = {
        name: {part: np.full(ensemble.size, share) for part in field.parts}
        for name, share in stated.items()
    }
    zones = [zone for zone in field.geometry.maps if split_by_boundaries(settings, zone)]
    covers = {
        (column, name): share
        for zone in zones
        for column, own in field.geometry.maps[zone].mapped.parts.items()
        for name, share in boundaries.shares(field.geometry.maps[zone], column).items()
        if (own.cover * share).any()
    }
    held = _hcpv_by_licence(field, covers, threads)
    for part in (part for zone in zones for part in settings.volume_parts(zone)):
        by_licence = np.zeros((len(stated), ensemble.size))
        by_licence[:, ensemble.study] = [
            held.get((part, name), np.zeros(settings.draws)) for name in stated
        ]
        for name, volume in zip(stated, by_licence, strict=True):
            shares[name][part] = share_of(volume, by_licence.sum(axis=0))
    return shares


def lowest_known(field: Field, ensemble: Ensemble) -> dict[str, LowestKnown]:
    """For the zones and segments that ask for it."""
    settings, found = ensemble.settings, {}
    for part in (part for part in field.parts if part == whole_column(part)):
        if (stated := settings.zone(part).lowest_known) == "auto":
            height = field.heights[part]
            seen = height.fluids.without(height.left_out).oil
            well = max(seen, key=seen.__getitem__, default=None)
            depth = None if well is None else seen[well] / settings.unit.length.size
            found[part] = LowestKnown(depth, well)
        elif stated is not None:
            found[part] = LowestKnown(float(stated))
    return found


def shares_above(field: Field, known: dict[str, LowestKnown], threads: int | None) -> Shares:
    """The rock below the depth is what is summed, so that Sw keeps its height above the contact."""
    ensemble, sums, below = field.ensemble, [], {}
    maps = {p: zone.mapped for zone in field.geometry.maps.values() for p in zone.mapped.parts}
    for column, depth in ((k, each.depth) for k, each in known.items() if each.depth is not None):
        for part in _summed_parts(field, column):
            if column in maps:
                metres = depth * ensemble.settings.unit.length.size
                sums.append(_sum(field, maps[column], part, part, metres))
            else:
                below[part] = cells_from_contours(ensemble, part, SLICES, depth)
    shares = {p: np.full(ensemble.size, float(whole_column(p) not in known)) for p in field.parts}
    for part, cells in _with_gas_caps(below | cells_of(sums, threads)).items():
        rock = field.parts[part]
        *_, held = rock.volumes(cells)
        share = share_of(held.sum(axis=(1, 2), dtype=float), rock.totals[-1, ensemble.study])
        shares[part][ensemble.study] = np.maximum(1 - share, 0)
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
    for (column, name), own in zip(covers, drawn, strict=True):
        cells = {part: summed[_label(part, name)] for part in _summed_parts(field, column)}
        for part, properties in properties_in(own, _with_gas_caps(cells)).items():
            held[part, name] = properties.totals[-1]
    return held


def _licence_sums(field: Field, covers: Covers) -> Iterator[PartSum]:
    maps = {p: zone.mapped for zone in field.geometry.maps.values() for p in zone.mapped.parts}
    for (column, name), share in covers.items():
        own = maps[column].parts[column]
        cover = own.cover * (share + np.float32(TRACE * (own.seeds is not None)))
        mapped = replace(maps[column], parts={column: own._replace(cover=cover)})
        for part in _summed_parts(field, column):
            yield _sum(field, mapped, part, _label(part, name))


def _summed_parts(field: Field, column: str) -> list[str]:
    return [part for part in (column, column + OIL_LEG) if part in field.parts]


def _with_gas_caps(cells: dict[str, Cells]) -> dict[str, Cells]:
    capped = {whole_column(part): oil for part, oil in cells.items() if part.endswith(OIL_LEG)}
    return cells | {name + GAS_CAP: cells[name].without(oil) for name, oil in capped.items()}


def _label(part: str, licence: str) -> str:
    return repr((part, licence))


def _sum(
    field: Field, mapped: MappedZone, part: str, label: str, below: float = -np.inf
) -> PartSum:
    drawn = Geometries.of(field.ensemble, part)
    columns = {k: v[: drawn.draws] for k, v in drawn._asdict().items() if np.ndim(v)}
    columns["upper_contact"] = np.maximum(columns["upper_contact"], below)
    found = PartSum(mapped, whole_column(part), drawn._replace(**columns), SLICES)
    found.part, found.heights = label, field.parts[part].cells.heights
    return found


LEAST_REALISATIONS = 10
FEW_SURVIVORS = 0.25
Parts = Mapping[str, ZoneVolumes]


def with_remaining(settings: Settings, parts: Parts) -> dict[str, ZoneVolumes]:
    """Parts that share a production have each given the same share of their recoverable volume."""
    volumes = {name: dict(part.volumes) for name, part in parts.items()}
    for each in productions(settings):
        own = _recoverable(each, parts)
        whole = np.sum(list(own.values()), axis=0)
        for name, recoverable in own.items():
            left = share_of(np.maximum(whole - each.amount, 0), whole)
            volumes[name][REMAINING[each.product]] = recoverable * left
    if settings.has_statement:
        volumes = {k: with_oil_equivalent(v, settings.gas_per_oil) for k, v in volumes.items()}
    return {name: replace(part, volumes=volumes[name]) for name, part in parts.items()}


def possible(ensemble: Ensemble, parts: Parts) -> tuple[Flags, list[Notice]]:
    """True in the columns that recover at least what has been produced."""
    allowed = dict(_allowed(ensemble.settings, parts))
    if not allowed:
        return np.ones(ensemble.size, bool), []
    flags, draws = np.all(list(allowed.values()), axis=0), ensemble.settings.draws
    key = min(allowed, key=lambda key: allowed[key][ensemble.study].sum())
    count = int(flags[ensemble.study].sum())
    found = (
        f"{key}: only {count} of {draws} realisations recover as much as has been produced. Check "
        f"its unit, the recovery factor{', the GOR' * key.endswith('gas')} and the volume in place"
    )
    if count < LEAST_REALISATIONS:
        raise InputError(f"{found}.")
    text = f"{found}. If they stand, raise `draws`: the range rests on these few."
    return flags, [Notice("few_realisations", text)] * (count < FEW_SURVIVORS * draws)


def _allowed(settings: Settings, parts: Parts) -> Iterator[tuple[str, Flags]]:
    for each in (each for each in productions(settings) if each.amount):
        yield each.key, np.sum(list(_recoverable(each, parts).values()), axis=0) >= each.amount


def _recoverable(production: Production, parts: Parts) -> dict[str, Floats]:
    """By part. One part's gas is either free or in solution."""
    names = [RECOVERABLE[source] for source in IN_PLACE[REMAINING[production.product]]]
    return {
        p: parts[p].volumes[k] for p in production.parts for k in names if k in parts[p].volumes
    }


@dataclass(frozen=True)
class Portions:
    """Each is empty in a study that does not ask for it."""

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
    undiscovered: Collection[str],
    boundaries: Boundaries,
    threads: int | None,
) -> Portions:
    """Licences share the production. All of it comes off the discovered volume, and off the
    volume down to the lowest known hydrocarbon."""
    settings = ensemble.settings
    licence_shares = shares_by_licence(field, ensemble, boundaries, threads)
    licences, share = _by_licence(ensemble, parts, licence_shares)
    above, discovered, discovered_share = {}, Volumes(), Volumes()
    if known := lowest_known(field, ensemble):
        scaled = _scaled(parts, shares_above(field, known, threads))
        above = by_zone(ensemble, with_remaining(settings, scaled))
    if undiscovered:
        scaled = _scaled(parts, {k: float(whole_column(k) not in undiscovered) for k in parts})
        scaled = with_remaining(settings, scaled)
        discovered = totals(by_zone(ensemble, scaled).values())
        _, discovered_share = _by_licence(ensemble, scaled, licence_shares)
    return Portions(licences, share, known, above, discovered, discovered_share)


def missing_ratios(parts: Parts) -> Iterator[Notice]:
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
        name: replace(part, volumes={k: v * by_part[name] for k, v in part.volumes.items()})
        for name, part in parts.items()
    }
