"""A simulated cone as a depth map, with wells, whose rock volume has a closed form."""

import numpy as np

from tests.support import EXACT, uniform_log, well_entry

X0, Y0, SLOPE = 431000.0, 6471000.0, 0.05
FT = 0.3048


def cone(x, y):
    return 2000 + SLOPE * np.hypot(x - X0, y - Y0)


def cone_rock(contact, thickness=30, crest=2000):
    heights = np.maximum([contact - crest, contact - crest - thickness], 0)
    return np.pi * (heights[0] ** 3 - heights[1] ** 3) / SLOPE**2 / 3


def surface(folder, name, depth=cone, step=40.0, turn=0.0, reach=2000, scale=1.0):
    along = np.arange(-reach, reach + 1, step)
    places = (X0 + 1j * Y0 + (along + 1j * along[:, None]) * np.exp(1j * np.radians(turn))).ravel()
    rows = np.c_[places.real * scale, places.imag * scale, depth(places.real, places.imag)]
    np.savetxt(folder / name, rows[np.isfinite(rows[:, 2])], "%.3f")
    return str(folder / name)


def box(folder, name, west, east, reach=1900):
    corners = [(west, -reach), (east, -reach), (east, reach), (west, reach)]
    np.savetxt(folder / name, np.add(corners, (X0, Y0)), "%.1f")
    return str(folder / name)


def well(folder, name="A", east=200.0, north=0.0, deeper=0.0, **keys):
    top = float(cone(X0 + east, Y0 + north)) + deeper
    entry = {"location": [X0 + east, Y0 + north], "datum": 0, "zones": {"Z": [top, top + 30]}}
    return well_entry(folder, name, uniform_log(top - 5, 80), **entry | keys)


def study(folder, wells=None, keys=None, **zone):
    if "top_surface" not in zone:
        zone["top_surface"] = surface(folder, "top.xyz")
    zone = (
        {"contact": 2060, "bo": 1.25} | ({} if "base_surface" in zone else {"thickness": 30}) | zone
    )
    return (
        EXACT
        | {"draws": 300, "zones": {"Z": zone}, "wells": wells or [well(folder)]}
        | (keys or {})
    )
