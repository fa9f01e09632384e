"""The share of each zone's or segment's HCPV that lies in a licence, or above a depth.

Each is the sum over the map again, on the same draws, with another cover or another cut. A licence
has the rock that each realisation puts there. Only the study's own realisations are summed, and the
other columns get 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.statistics import share_of
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.properties import properties_in
from archie_bayes.geometry.area_depth import cells_from_contours
from archie_bayes.geometry.cells import SLICES, Cells
from archie_bayes.geometry.maps.licences import Boundaries
from archie_bayes.geometry.maps.mapped_zone import MappedZone
from archie_bayes.geometry.maps.realisations import Geometries, PartSum, cells_of
from archie_bayes.settings.assumptions import GAS_CAP, OIL_LEG, whole_column
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.settings.statement import OUTSIDE
from archie_bayes.settings.statement_conflicts import split_by_boundaries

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


def licence_shares(
    field: FittedField, ensemble: Ensemble, boundaries: Boundaries, threads: int | None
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


def lowest_known(field: FittedField, ensemble: Ensemble) -> dict[str, LowestKnown]:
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


def shares_above(field: FittedField, known: dict[str, LowestKnown], threads: int | None) -> Shares:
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
    field: FittedField, covers: Covers, threads: int | None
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


def _licence_sums(field: FittedField, covers: Covers) -> Iterator[PartSum]:
    maps = {p: zone.mapped for zone in field.geometry.maps.values() for p in zone.mapped.parts}
    for (column, name), share in covers.items():
        own = maps[column].parts[column]
        cover = own.cover * (share + np.float32(TRACE * (own.seeds is not None)))
        mapped = replace(maps[column], parts={column: own._replace(cover=cover)})
        for part in _summed_parts(field, column):
            yield _sum(field, mapped, part, _label(part, name))


def _summed_parts(field: FittedField, column: str) -> list[str]:
    return [part for part in (column, column + OIL_LEG) if part in field.parts]


def _with_gas_caps(cells: dict[str, Cells]) -> dict[str, Cells]:
    capped = {whole_column(part): oil for part, oil in cells.items() if part.endswith(OIL_LEG)}
    return cells | {name + GAS_CAP: cells[name].without(oil) for name, oil in capped.items()}


def _label(part: str, licence: str) -> str:
    return repr((part, licence))


def _sum(
    field: FittedField, mapped: MappedZone, part: str, label: str, below: float = -np.inf
) -> PartSum:
    drawn = Geometries.of(field.ensemble, part)
    columns = {k: v[: drawn.draws] for k, v in drawn._asdict().items() if np.ndim(v)}
    columns["upper_contact"] = np.maximum(columns["upper_contact"], below)
    found = PartSum(mapped, whole_column(part), drawn._replace(**columns), SLICES)
    found.part, found.heights = label, field.parts[part].cells.heights
    return found
