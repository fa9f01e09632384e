"""Coverage of the hydrocarbon column in simulated wells of gas sand and of laminated sand.

The logs are made forward, with the tool's default errors. The neutron has the full excavation
formula of Segesman and Liu, where the tool has a straight line.
"""

from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks.fields import LN_RT_ERROR, POROSITY_ERROR, STEP, VSH_ERROR, wander
from benchmarks.running import count_argument, gather, show

SAMPLES = 200
RW, RSH, SHALE_POROSITY, GAS_DENSITY = 0.05, 1.5, 0.15, 0.22


def gas_logs(porosity: Any, sw: Any, left: float, vsh: Any = 0.0) -> dict[str, Any]:
    """Return density and neutron in quartz sand, with shale of 2.45 g/cm³ and 0.35."""
    gas = left * (1 - sw)
    hydrogen = 1 - gas + gas * 0.44
    excavation = (2 * porosity**2 * hydrogen + 0.04 * porosity) * (1 - hydrogen)
    fluid = porosity * (1 - gas + gas * GAS_DENSITY)
    return {
        "rhob": 2.65 * (1 - porosity - vsh) + 2.45 * vsh + fluid,
        "nphi": porosity * hydrogen - excavation + 0.35 * vsh,
    }


def laminated_logs(porosity: Any, sand_rt: Any, vsh: Any, rsh: float = RSH) -> dict[str, Any]:
    return {
        "porosity": (1 - vsh) * porosity + vsh * SHALE_POROSITY,
        "vsh": vsh,
        "rt": 1 / ((1 - vsh) / sand_rt + vsh / rsh),
        "rv": (1 - vsh) * sand_rt + vsh * rsh,
    }


def _normal(mean: float, sd: float) -> dict[str, Any]:
    return {"dist": "normal", "mean": mean, "sd": sd}


def case(seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)

    def error(sizes: tuple[float, float, float]) -> Any:
        return np.hypot(*sizes[:2]) * rng.normal() + sizes[2] * wander(rng, SAMPLES, 2.0)

    porosity = np.clip(0.26 + 0.025 * wander(rng, SAMPLES, 3.0), 0.15, 0.35)
    sw = np.minimum(0.055 / porosity * np.exp(0.2 * wander(rng, SAMPLES, 3.0)), 1)
    m = rng.normal(2, 0.05) * (1 + 0.047 * wander(rng, SAMPLES, 2.0))
    n = rng.normal(2, 0.1) * (1 + 0.071 * wander(rng, SAMPLES, 2.0))
    sand_rt = rng.normal(RW, 0.004) * porosity**-m * sw**-n
    depth = {"depth": 2000 + STEP * np.arange(SAMPLES)}
    stated = {"parameters": {"m": _normal(2, 0.05), "n": _normal(2, 0.1)}}
    stated |= {"water": {"rw": _normal(RW, 0.004)}}

    gas, misread = gas_logs(porosity, sw, rng.uniform(0.2, 1)), error(POROSITY_ERROR)
    gas = {"rhob": gas["rhob"] - 1.65 * misread, "nphi": gas["nphi"] + misread}
    gas["rt"] = sand_rt * np.exp(error(LN_RT_ERROR))
    as_released = {"method": "density", "matrix_density": 2.65}
    corrected = as_released | {"hydrocarbon_density": GAS_DENSITY}
    both = corrected | {"method": ["density", "density_neutron"]}

    vsh = np.clip(0.5 + 0.08 * wander(rng, SAMPLES, 2.0), 0.1, 0.8)
    beds = laminated_logs(porosity, sand_rt, vsh, rng.normal(RSH, 0.1))
    beds["porosity"] += error(POROSITY_ERROR)
    beds["vsh"] = vsh + error(VSH_ERROR)
    tool = LN_RT_ERROR[1] * rng.normal()
    beds |= {k: beds[k] * np.exp(tool + error((0, 0, LN_RT_ERROR[2]))) for k in ("rt", "rv")}
    shale = {"rsh": _normal(RSH, 0.1), "porosity": SHALE_POROSITY}
    laminated = {"equation": "laminated", "shale": shale}

    rows, oil = [], porosity * (1 - sw) * STEP
    for name, logs, keys, truth in (
        ("gas, uncorrected", gas, {"porosity": as_released}, oil),
        ("gas, by density", gas, {"porosity": corrected}, oil),
        ("gas, by two methods", gas, {"porosity": both}, oil),
        ("laminated, with Rv", beds, laminated, oil * (1 - vsh)),
        ("laminated, Rh alone", beds | {"rv": np.nan}, laminated, oil * (1 - vsh)),
    ):
        log = pd.DataFrame(depth | logs)
        result = ab.propagate(log, name="A", seed=seed, draws=400, **stated, **keys)
        low, middle, high = np.quantile(result["hc_column"], [0.1, 0.5, 0.9]) / truth.sum()
        rows.append({"case": name, "P50": middle, "width": high - low, "held": low <= 1 <= high})
    return rows


if __name__ == "__main__":
    show(gather(case, range(count_argument(__doc__, 200))).groupby("case", sort=False).mean())
