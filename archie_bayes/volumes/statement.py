"""The volumes by licence, by working interest, and down to the lowest known hydrocarbon."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.field.fitting import FittedField
from archie_bayes.geometry.maps.licences import Boundaries
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.volumes import shares
from archie_bayes.volumes.in_place import FLUIDS, ZoneVolumes, by_zone, totals
from archie_bayes.volumes.production import Parts, with_remaining
from archie_bayes.volumes.products import Volumes, added
from archie_bayes.volumes.shares import LowestKnown, Shares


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


def portions(
    field: FittedField,
    ensemble: Ensemble,
    parts: Parts,
    boundaries: Boundaries,
    threads: int | None,
) -> Portions:
    """Licences share the production, but all of it comes off the volume to the lowest known."""
    settings = ensemble.settings
    licences = {
        name: totals(by_zone(settings, _scaled(parts, each)).values())
        for name, each in shares.licence_shares(field, ensemble, boundaries, threads).items()
    }
    share = added(
        {quantity: volume * each.working_interest for quantity, volume in licences[name].items()}
        for name, each in settings.licences.items()
        if each.working_interest is not None
    )
    above = {}
    if known := shares.lowest_known(field, ensemble):
        scaled = _scaled(parts, shares.shares_above(field, known, threads))
        above = by_zone(settings, with_remaining(settings, scaled))
    return Portions(licences, share, known, above)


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


def _scaled(parts: Parts, by_part: Shares) -> dict[str, ZoneVolumes]:
    return {
        name: replace(part, volumes={k: v * by_part[name] for k, v in part.volumes.items()})
        for name, part in parts.items()
    }
