"""The errors and notices on where the contacts lie: against each other, the maps and the tables."""

from collections.abc import Iterator, Mapping

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.geometry.cells import Cells, MeanMaps
from archie_bayes.geometry.map_stack import ZoneOnMap
from archie_bayes.geometry.mapped_zone import Geometries, MappedZone
from archie_bayes.study.assumptions import OIL_LEG, whole_column
from archie_bayes.study.ensemble import Ensemble

NOTABLE_SHARE = 0.02
NOTABLE_SPILL = 0.005
WIDEST_GAP = 500.0
"""In metres. Undefined nodes up to this wide are taken for a fault's gap."""


def contact_notices(
    ensemble: Ensemble, maps: Mapping[str, ZoneOnMap], cells: Mapping[str, Cells]
) -> Iterator[Notice]:
    """Yield the notices that depend on the contacts, for every zone and segment in `cells`."""
    for zone in maps.values():
        yield from _no_rock_notices(ensemble, zone)
    for zone in maps.values():
        for compartment, means in zone.mapped.means_in(cells).items():
            yield from _closure_notices(zone.mapped, compartment, means)
    for compartment in cells:
        if compartment == whole_column(compartment):
            yield from _contact_notices(ensemble, compartment)
    for compartment in cells:
        if compartment.endswith(OIL_LEG) and (crossed := _crossed_share(ensemble, compartment)):
            yield Notice(
                "contacts_cross",
                f"Zone {whole_column(compartment)}: gas_oil_contact lies below the contact "
                f"with water in {100 * crossed:.2g}% of the realisations, which hold gas and "
                "no oil. If oil has been found, narrow the two so that they do not overlap.",
                whole_column(compartment),
            )


def dry_closure_notices(outside: Mapping[str, list[str]]) -> Iterator[Notice]:
    """Name the dry wells whose closures were left out. `outside` has them by zone."""
    for name, wells in outside.items():
        yield Notice(
            "dry_closure",
            f"Zone {name}: the logs show no hydrocarbon in {some(wells)}, on a closure "
            "apart from the other wells'. That closure is left out.",
            name,
        )


def _no_rock_notices(ensemble: Ensemble, zone: ZoneOnMap) -> Iterator[Notice]:
    mapped, study = zone.mapped, ensemble.study
    drilled = {place.part for place in zone.places.values()}
    for compartment, area in mapped.parts.items():
        # Segments may take all of a zone's rock, and leave none to the zone itself.
        if compartment == mapped.name and len(mapped.parts) > 1 and compartment not in drilled:
            continue
        drawn = Geometries.of(ensemble, compartment)
        upper, added = np.median([drawn.upper_contact[study], drawn.thickness[study]], axis=1)
        contacts = np.unique(np.quantile(drawn.contact[study], [0.15, 0.5, 0.85]))
        if not any(mapped.oil(compartment, contact, upper, added).any() for contact in contacts):
            where = "inside its boundary" if area.seeds is None else "that joins a logged well"
            yield Notice(
                "no_rock_above_contact",
                f"Zone {compartment}: the map has no rock above the contact {where}. Check the "
                "contact, which is vertical and below sea level, and the boundaries.",
                compartment,
            )


def _closure_notices(zone: MappedZone, compartment: str, summed: MeanMaps) -> Iterator[Notice]:
    """Warn of a closure that spills, is unproved, or lies beyond a gap in the map."""
    if zone.parts[compartment].seeds is not None:
        yield from _apart_notices(zone, compartment, summed)
    if (spilled := summed.spilled) >= NOTABLE_SPILL:
        yield Notice(
            "closure_spills",
            f"Zone {compartment}: in {100 * spilled:.3g}% of the realisations the closure spills "
            "off the map or into a gap in it, whose edge then sets the volume. Give a `boundary`, "
            "or check the contact.",
            compartment,
        )


def _apart_notices(zone: MappedZone, compartment: str, summed: MeanMaps) -> Iterator[Notice]:
    """Warn of rock above the contact that lies apart from the wells' closure."""
    from scipy.ndimage import distance_transform_edt

    contact, cover = float(summed.contacts[1]), zone.parts[compartment].cover
    rock = zone.between(contact, summed.upper_contact, summed.thickness) * cover
    trapped = zone.trapped(compartment, contact, summed.thickness)
    joined = zone.joined(compartment, trapped)
    counted, apart = rock[joined].sum(), trapped & ~joined
    if not (counted and apart.any()):
        return

    mean: Floats = summed.maps[1].astype(float)
    if (share := mean[apart[summed.window]].sum() / max(mean.sum(), 1e-9)) > NOTABLE_SHARE:
        yield Notice(
            "unproved_closure",
            f"Zone {compartment}: {share:.0%} of the mean GRV lies in a closure that no well "
            "has proved. It joins the wells' only in some realisations, and so raises the high "
            "case. Give a `boundary` to count it always, or never.",
            compartment,
            volume_share=float(share),
        )
    near = distance_transform_edt(~trapped, sampling=zone.frame.step[::-1]) <= WIDEST_GAP / 2
    beyond = apart & zone.joined(compartment, trapped | (near & np.isnan(zone.top)))
    if (share := rock[beyond].sum() / counted) > NOTABLE_SHARE:
        yield Notice(
            "rock_beyond_gap",
            f"Zone {compartment}: a gap in the map, as at a fault, separates the wells from "
            f"{share:.0%} more rock above the contact, which is left out. Give a `boundary` to "
            "count it.",
            compartment,
            volume_share=min(float(share), 1.0),
        )


def _crossed_share(ensemble: Ensemble, compartment: str) -> float:
    upper, lower = (ensemble.zone_input(compartment, key) for key in ("upper_contact", "contact"))
    if upper is None or lower is None or not ensemble.settings.zone(compartment).shape:
        return 0.0
    return float(np.mean((upper > lower)[ensemble.study]))


def _spilled_share(ensemble: Ensemble, compartment: str) -> tuple[float, str]:
    """Return the share of realisations with a contact below the last contour, and its name."""
    table = ensemble.settings.zone(compartment).area_depth
    contact = ensemble.zone_input(compartment, "contact")
    if table is None or contact is None:
        return 0.0, ""
    deepest = f"{table.depth[-1]:g} {ensemble.settings.unit.length.label}"
    share = float(np.mean(contact[ensemble.study] > table.depth[-1] + 1e-6))
    return share, f"the last contour of area_depth ({deepest})"


def require_order_of_contacts(ensemble: Ensemble, compartment: str) -> None:
    """Refuse contacts that mostly cross each other, or lie below the last contour."""
    if _crossed_share(ensemble, compartment) > 0.5:
        key = "gas_oil_contact" if compartment.endswith(OIL_LEG) else "upper_contact"
        column = whole_column(compartment)
        raise InputError(f"zones.{column}.{key}: it lies below contact. Swap them.")
    spilled, contour = _spilled_share(ensemble, compartment)
    if spilled > 0.5:
        raise InputError(f"zones.{compartment}.contact: it lies below {contour}. Extend the table.")


def _contact_notices(ensemble: Ensemble, compartment: str) -> Iterator[Notice]:
    if crossed := _crossed_share(ensemble, compartment):
        yield Notice(
            "contacts_cross",
            f"Zone {compartment}: upper_contact lies below contact in {100 * crossed:.2g}% of the "
            "realisations, which have no volume.",
            compartment,
            volume_share=float(crossed),
        )
    spilled, contour = _spilled_share(ensemble, compartment)
    if spilled:
        yield Notice(
            "closure_spills",
            f"Zone {compartment}: the contact lies below {contour} in {100 * spilled:.2g}% of the "
            "realisations, and was truncated there as if at the spill point. Extend the table "
            "if the structure closes deeper.",
            compartment,
        )
