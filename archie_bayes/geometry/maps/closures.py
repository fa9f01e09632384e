"""With no boundary, the wells' hydrocarbon picks the closures. This names the rock in doubt."""

from collections.abc import Iterator

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.notices import Notice
from archie_bayes.geometry.cells import MeanMaps
from archie_bayes.geometry.maps.mapped_zone import MappedZone

NOTABLE_SHARE = 0.02
NOTABLE_SPILL = 0.005
WIDEST_GAP = 500.0
"""In metres. Undefined nodes up to this wide are taken for a fault's gap."""


def closure_doubts(zone: MappedZone, part: str, summed: MeanMaps) -> Iterator[Notice]:
    if zone.parts[part].seeds is not None:
        yield from _of_other_closures(zone, part, summed)
    if (spilled := summed.spilled) >= NOTABLE_SPILL:
        yield (
            Notice(
                "closure_spills",
                f"Zone {part}: in {100 * spilled:.3g}% of the realisations the closure spills off "
                "the map or into a gap in it, whose edge then sets the volume. Give a `boundary`, "
                "or check the contact.",
                part,
            )
        )


def _of_other_closures(zone: MappedZone, part: str, summed: MeanMaps) -> Iterator[Notice]:
    from scipy.ndimage import distance_transform_edt

    contact = float(summed.contacts[1])
    rock = zone.between(contact, summed.upper_contact, summed.thickness) * zone.parts[part].cover
    trapped = zone.trapped(part, contact, summed.thickness)
    joined = zone.joined(part, trapped)
    counted, apart = rock[joined].sum(), trapped & ~joined
    if not (counted and apart.any()):
        return

    mean: Floats = summed.maps[1].astype(float)
    if (share := mean[apart[summed.window]].sum() / max(mean.sum(), 1e-9)) > NOTABLE_SHARE:
        yield (
            Notice(
                "unproved_closure",
                f"Zone {part}: {share:.0%} of the mean GRV lies in a closure that no well "
                "has proved. It joins the wells' only in some realisations, and so raises the high "
                "case. Give a `boundary` to count it always, or never.",
                part,
                volume_share=float(share),
            )
        )
    near = distance_transform_edt(~trapped, sampling=zone.frame.step[::-1]) <= WIDEST_GAP / 2
    beyond = apart & zone.joined(part, trapped | (near & np.isnan(zone.top)))
    if (share := rock[beyond].sum() / counted) > NOTABLE_SHARE:
        yield (
            Notice(
                "rock_beyond_gap",
                f"Zone {part}: a gap in the map, as at a fault, separates the wells from "
                f"{share:.0%} more rock above the contact, which is left out. Give a `boundary` to "
                "count it.",
                part,
                volume_share=min(float(share), 1.0),
            )
        )
