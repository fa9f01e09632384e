"""A simulated mapped cone whose rock a test chooses, with its oil by direct summation."""

import numpy as np
import pandas as pd

from tests.geometry.mapped_cone import X0, Y0, cone, surface
from tests.support import EXACT, well_entry

CONTACT, THICKNESS = 2060, 30
LOG_ERRORS = "porosity_field porosity_well porosity_noise rt_well rt_noise vsh_field vsh_noise"
PLACES = [(100, 50), (-350, 200), (300, -420), (-200, -560), (620, 300), (-700, -100)]


def sw_of(porosity, depth, exponent=0.4):
    return np.minimum(0.1 * np.maximum(CONTACT - depth, 1e-9) ** -exponent / porosity, 1)


def beds(seed, mean=0.2):
    """A well's porosity by its share of the way down: a level of its own, and five beds."""
    rng = np.random.default_rng(seed)
    values = mean * rng.lognormal(0, 0.08) * rng.lognormal(0, 0.12, 5)
    return lambda share: values[(share * 5).astype(int)]


def well(folder, name, place, porosity, zones=("Z",), exponent=0.4, noise=0.03):
    top, share = float(cone(X0 + place[0], Y0 + place[1])), (np.arange(120) + 0.5) / 120
    depth, pores = top + THICKNESS * share, porosity(share) + 0 * share
    rt = 0.05 / (pores * sw_of(pores, depth, exponent)) ** 2
    rt *= np.random.default_rng(sum(map(ord, name))).lognormal(0, noise, len(rt))
    edges = np.linspace(top, top + THICKNESS, len(zones) + 1).tolist()
    return well_entry(
        folder,
        name,
        pd.DataFrame({"depth": depth, "rt": rt, "porosity": pores}),
        location=[X0 + place[0], Y0 + place[1]],
        datum=0,
        zones={zone: edges[k : k + 2] for k, zone in enumerate(zones)},
    )


def study(folder, wells, zones=("Z",), draws=1000, **keys):
    """The maps and logs are exact, and the scatter between wells has its default."""
    depths = np.linspace(0, THICKNESS, len(zones) + 1)
    maps = [surface(folder, f"{z}.xyz", lambda x, y, z=z: cone(x, y) + z, 80) for z in depths]
    exact = {"depth_error": {"sd": 0}, "thickness_error": {"sd": 0}, "bo": 1}
    keys = keys if "free_water_level" in keys else {"contact": CONTACT} | keys
    return EXACT | {
        "draws": draws,
        "parameters": EXACT["parameters"] | {"m_scatter": 0, "n_scatter": 0},
        "errors": dict.fromkeys(LOG_ERRORS.split(), 0),
        "wells": wells,
        "zones": {
            zone: exact | keys | {"top_surface": maps[k], "base_surface": maps[k + 1]}
            for k, zone in enumerate(zones)
        },
    }


def true_oil(porosity, exponent=0.4):
    """`porosity` is a function of the distance east, and of the depth of the top."""
    east, north, share = np.meshgrid(
        *[np.arange(-1195, 1200, 10.0)] * 2, np.arange(60) / 60 + 1 / 120
    )
    top = cone(X0 + east, Y0 + north)
    pores = porosity(east, top)
    return (
        np.sum(pores * (1 - sw_of(pores, top + THICKNESS * share, exponent))) * 100 * THICKNESS / 60
    )
