"""How much of the rock volume's variance one more well would remove, wherever it is drilled.

The volume is taken as linear in the errors of the top and the base, with the slopes that the
realisations had on average. A well picks both, so this is kriging with two more readings.
"""

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.geometry.maps.areas import Blocks
from archie_bayes.geometry.maps.depth_error import Sites, distances, spherical
from archie_bayes.geometry.maps.mapped_zone import MappedZone

LEAST_CHANCE = 0.1
"""Of oil, at a place where a new well is considered."""


def rock_variance_removed(
    zone: MappedZone, means: Singles, places: Floats, pick_sd: float
) -> Floats:
    """As a share of the variance that the maps' errors give the zone's rock, from `mean_maps`."""
    error, slopes = zone.fields.error, means[2:]
    if not (error.fields and slopes.any()):
        return np.zeros(len(places))
    blocks = Blocks.of(zone.frame, slopes)
    loading = blocks.sums.T @ np.array([zone.top_loading, zone.base_loading])
    strengths = error.scales(Sites(blocks.places, loading)).T

    def with_volume(sites: Sites) -> Floats:
        apart = distances(sites.places, blocks.places)
        pairs = zip(error.fields, error.scales(sites).T, strengths, strict=True)
        return np.sum([own * (spherical(apart, f.range) @ s) for f, own, s in pairs], axis=0)

    at_picks = with_volume(error.picks)
    told = error.precision @ at_picks
    free = sum(
        s @ blocks.correlation(f.range) @ s for f, s in zip(error.fields, strengths, strict=True)
    )
    picked = [Sites.on(zone.top_loading, places)]
    if (zone.base_loading != zone.top_loading).any():
        picked.append(Sites.on(zone.base_loading, places))
    shared = np.transpose(
        [with_volume(s) - error.covariance(s, error.picks) @ told for s in picked]
    )
    among = np.transpose([[error.tied_covariance(a, b) for a in picked] for b in picked])
    among += np.eye(len(picked)) * max(pick_sd, 0.01) ** 2
    removed = np.sum(shared * np.linalg.solve(among, shared[..., None])[..., 0], axis=1)
    return np.clip(removed / max(free - at_picks @ told, removed.max(), 1e-30), 0, 1)
