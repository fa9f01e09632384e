"""How well gaps in the logs are filled, in simulated beds of sand, shale and tight rock.

Oil lies on water, and no contact is stated. A stretch of 5 to 30 m of the 100 m loses some curves.
The truth is the column of the same well with no gap, and the range is that of the gap alone.
"""

import numpy as np
import pandas as pd

import archie_bayes as ab
from archie_bayes.study.log_keys import Errors
from benchmarks.running import count_argument, show

MISSING = ["gr", "rhob", "nphi", "rhob nphi", "rt", "rt gr", "rt rhob nphi", "rt rhob nphi gr"]
ALONG_LOGS = [name for name in Errors.model_fields if name.endswith(("field", "well", "noise"))]
SETTINGS = {
    "parameters": {"m": 2, "n": 2, "m_scatter": 0.0, "n_scatter": 0.0},
    "water": {"rw": 0.05},
    "porosity": {"method": "density_neutron", "matrix_density": 2.65},
    "shale": {"gr_clean": 20, "gr_shale": 120},
    "cutoffs": {"vsh": 0.5, "porosity": 0.08, "sw": 0.6},
    "errors": dict.fromkeys(ALONG_LOGS, 0.0),
    "tops": {"Z": (2000, 2100)},
    "draws": 200,
}


def simulated_well(rng: np.random.Generator) -> pd.DataFrame:
    depth = np.arange(2000.125, 2100, 0.25)
    bed = np.searchsorted(2000 + rng.exponential(2.5, 100).cumsum(), depth)
    rock = rng.choice(3, 101, p=[0.6, 0.25, 0.15])[bed]
    porosity = np.choose(rock, [rng.uniform(0.14, 0.28, 101)[bed], 0.1, 0.02])
    height = np.maximum(rng.uniform(2050, 2080) - depth, 1e-6)
    sw = np.where(rock == 0, np.minimum(0.08 / porosity * height**-0.25, 1), 1)
    noise = rng.normal(size=(4, len(depth)))
    curves = {
        "rt": 0.05 / (porosity * sw) ** 2 * np.exp(0.05 * noise[0]),
        "rhob": 2.65 - 1.65 * porosity + 0.015 * noise[1],
        "nphi": porosity + 0.2 * (rock == 1) + 0.01 * noise[2],
        "gr": np.choose(rock, [30, 105, 25]) + 5 * noise[3],
    }
    return pd.DataFrame({"depth": depth} | curves)


def one_well(seed: int) -> list[dict[str, float | str]]:
    rng = np.random.default_rng([seed, 11])
    log, length = simulated_well(rng), rng.uniform(5, 30)
    top = rng.uniform(2000, 2100 - length)
    truth, rows = float(ab.propagate(log, name="A", **SETTINGS)["hc_column"].mean()), []
    for curves in MISSING:
        gapped = log.copy()
        gapped.loc[log["depth"].between(top, top + length), curves.split()] = np.nan
        column = ab.propagate(gapped, name="A", seed=seed, **SETTINGS)["hc_column"]
        low, middle, high = np.quantile(column, [0.1, 0.5, 0.9]) / truth - 1
        row: dict[str, float | str] = {"missing": curves, "bias": middle, "error": abs(middle)}
        rows.append(row | {"width": high - low, "inside_80": float(low - 1e-3 < 0 < high + 1e-3)})
    return rows


if __name__ == "__main__":
    results = [row for seed in range(count_argument(__doc__, 200)) for row in one_well(seed)]
    show(pd.DataFrame(results).groupby("missing", sort=False).mean())
