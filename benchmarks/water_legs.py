"""Does the Pickett interval hold the true m? Simulated water legs with a noisy porosity log."""

from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks.coverage import score
from benchmarks.fields import STEP, wander
from benchmarks.running import count_argument, gather, show

SAMPLES = 500


def water_leg(seed: int, oily_share: float = 0.0) -> tuple[pd.DataFrame, float]:
    """The logs, and the true m. The fit is not told the size of the porosity noise."""
    rng = np.random.default_rng([seed, 5])
    m, noise = rng.uniform(1.6, 2.4), rng.uniform(0.008, 0.02)
    porosity = np.clip(0.2 + 0.04 * wander(rng, SAMPLES, 1.5), 0.06, 0.36)
    rt = 0.05 * porosity**-m * np.exp(0.1 * wander(rng, SAMPLES, 0.5))
    oily = int(oily_share * SAMPLES)
    rt[:oily] *= rng.uniform(0.3, 0.8, oily) ** -2
    logged = porosity + noise * wander(rng, SAMPLES, 0.5)
    return pd.DataFrame({"depth": STEP * np.arange(SAMPLES), "rt": rt, "porosity": logged}), m


def one_leg(seed: int) -> list[dict[str, Any]]:
    rows = []
    for oily_share in (0.0, 0.15):
        logs, m = water_leg(seed, oily_share)
        fit = ab.fit_pickett(logs, 0, STEP * SAMPLES, seed=seed)
        plain = fit.summary()["least_squares"]["m"] / m - 1
        row = {"oily": oily_share, "least_squares_bias": plain} | score(fit.draws["m"], m)
        rows.append(row | {"a_rw_inside_80": score(fit.draws["a_rw"], 0.05)["inside_80"]})
    return rows


if __name__ == "__main__":
    show(gather(one_leg, range(count_argument(__doc__, 200))).groupby("oily").mean())
