"""How far one more well would narrow the range of a volume, wherever it is drilled."""

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.cache import cached, origin
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.predictions import variance_removed
from archie_bayes.geometry.maps.new_well import LEAST_CHANCE, rock_variance_removed
from archie_bayes.reading.maps.grid import Frame
from archie_bayes.volumes.drivers import Variances, single_sources

MOST_CANDIDATES = 1000


def new_well_narrowing(
    field: FittedField, volumes: dict[str, Floats], variances: Variances
) -> Floats | None:
    """Rows of x and y, in the maps' own coordinates, and the narrowing of P90 to P10.

    `volumes` are each zone's, of one quantity. None where no place on a map would narrow it.
    """
    ensemble, zones = field.ensemble, [name for name in volumes if name in field.geometry.maps]
    places, gains = cached(["new well", origin(field), zones], lambda: _gains(field, zones))
    if not (variances.total and len(places)):
        return None
    removed = np.zeros(len(places))
    for name, shares in gains.items():
        for source, at in single_sources(ensemble).items():
            # Zones that err together give the total more variance than the sum of their own.
            if source in shares and (own := volumes[name][at].var()):
                apart = sum(volume[at].var() for volume in volumes.values())
                removed += shares[source] * own / apart * variances.removable[source]
    narrowing = variances.narrowing(removed)
    return np.c_[places / field.geometry.xy_size, narrowing] if narrowing.any() else None


def _gains(field: FittedField, names: list[str]) -> tuple[Floats, dict[str, dict[str, Floats]]]:
    """The places, and by zone and source the share of its variance that a well there removes."""
    zones = {name: field.geometry.maps[name] for name in names}
    means = {name: zone.mapped.mean_maps(field.cells) for name, zone in zones.items()}
    candidates = (_candidates(zones[name].mapped.frame, each[0]) for name, each in means.items())
    places = np.vstack([np.empty((0, 2)), *candidates])
    places, gains = places[:: 1 + len(places) // MOST_CANDIDATES], {}
    for name, zone in zones.items() if len(places) else ():
        gains[name] = dict.fromkeys(
            (each.source for each in zone.mapped.fields.error.fields),
            rock_variance_removed(zone.mapped, means[name], places, zone.pick_sd),
        )
        gains[name]["wells"] = variance_removed(field.rocks[name], name, places)
    return places, gains


def _candidates(frame: Frame, chance: Singles) -> Floats:
    likely = chance >= LEAST_CHANCE
    step = max(int(np.ceil(np.sqrt(likely.sum() / MOST_CANDIDATES))), 1)
    row, column = np.nonzero(likely[::step, ::step])
    return np.transpose(frame.place(column * step, row * step))
