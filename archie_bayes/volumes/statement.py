"""The volumes by licence, by working interest, as discovered, and down to the lowest known."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.field.fitting import FittedField
from archie_bayes.geometry.maps.licences import Boundaries
from archie_bayes.settings.assumptions import whole_column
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
    discovered: Volumes
    discovered_share: Volumes
    """The total and the company's share, without the zones and segments that are undiscovered."""


def portions(
    field: FittedField,
    ensemble: Ensemble,
    parts: Parts,
    undiscovered: Collection[str],
    boundaries: Boundaries,
    threads: int | None,
) -> Portions:
    """Licences share the production. All of it comes off the discovered volume, and off the
    volume down to the lowest known hydrocarbon."""
    settings = ensemble.settings
    licence_shares = shares.licence_shares(field, ensemble, boundaries, threads)
    licences, share = _by_licence(ensemble, parts, licence_shares)
    above, discovered, discovered_share = {}, Volumes(), Volumes()
    if known := shares.lowest_known(field, ensemble):
        scaled = _scaled(parts, shares.shares_above(field, known, threads))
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
