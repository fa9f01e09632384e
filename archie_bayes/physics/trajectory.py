"""Vertical depth along a deviated hole."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archie_bayes.common.arrays import Floats


def minimum_curvature(
    depth: ArrayLike, inclination: ArrayLike, azimuth: ArrayLike, at: ArrayLike | None = None
) -> NDArray[np.float64]:
    """Return the vertical depth below the first station, with a circular arc between stations.

    Over one arc, Δz = Δdepth (cos i₁ + cos i₂) tan(β / 2) / β, where β is the dogleg angle.
    `depth` is along the hole and increasing, and the angles are in degrees. The result is given
    at the stations, or at the depths `at`. Beyond either end the hole runs straight on.

    A quarter circle of radius 100 drops by its radius:

    >>> minimum_curvature([0, 50 * np.pi], [0, 90], [0, 0]).round(6).tolist()
    [0.0, 100.0]
    """
    stations = np.asarray(depth, dtype=float)
    tilt, bearing = np.radians(inclination), np.radians(azimuth)
    down = np.cos(tilt)
    targets = stations if at is None else np.asarray(at, dtype=float)
    if len(stations) == 1:
        return (targets - stations[0]) * down[0]

    direction = np.stack([np.sin(tilt) * np.cos(bearing), np.sin(tilt) * np.sin(bearing), down])
    chord = np.linalg.norm(np.diff(direction), axis=0)
    # The floor turns the straight hole's 0/0 into its limit.
    dogleg = np.clip(2 * np.arcsin(np.minimum(chord / 2, 1)), 1e-9, np.pi - 1e-9)
    span = np.diff(stations)

    def drop(arc: NDArray[np.intp], share: NDArray[np.float64]) -> NDArray[np.float64]:
        angle = dogleg[arc]
        half_angle = angle * share / 2
        weighted = down[arc] * np.sin(angle - half_angle) + down[arc + 1] * np.sin(half_angle)
        return span[arc] * 2 * np.sin(half_angle) * weighted / (angle * np.sin(angle))

    at_stations = np.r_[0, np.cumsum(drop(np.arange(len(span)), np.ones(len(span))))]
    inside = np.clip(targets, stations[0], stations[-1])
    arc = np.minimum(np.searchsorted(stations, inside, side="right") - 1, len(span) - 1)
    straight_on = (targets - inside) * np.where(targets < inside, down[0], down[-1])
    return at_stations[arc] + drop(arc, (inside - stations[arc]) / span[arc]) + straight_on


def offsets(depth: Floats, inclination: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """Return the distances east and north of the first station, by minimum curvature."""
    tilt, bearing = np.radians(inclination), np.radians(azimuth)
    east, north, down = np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing), np.cos(tilt)

    def along(axis: Floats, across: Floats) -> Floats:
        # The same arcs, seen with this axis pointing down.
        return minimum_curvature(
            depth, np.degrees(np.arccos(axis)), np.degrees(np.arctan2(across, down))
        )

    return along(east, north), along(north, east)
