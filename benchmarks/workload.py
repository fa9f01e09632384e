"""A simulated well of any length with the full error model, for timing and checking the kernel."""

from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.curves import Well
from archie_bayes.wells.intervals import cells_in_zone, sample_edges
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.well import open_well
from archie_bayes.wells.zone_samples import prepare
from benchmarks.fields import STEP, wander


def _normal(mean: float, sd: float) -> dict[str, Any]:
    return {"dist": "normal", "mean": mean, "sd": sd}


SETTINGS: dict[str, Any] = {
    "parameters": {"m": _normal(1.9, 0.05), "n": _normal(2.2, 0.1)},
    "water": {"rw": _normal(0.12, 0.01), "rwb": _normal(0.07, 0.005), "rw_temperature": 20},
    "temperature": {"value": 80, "depth": 2000, "gradient": 0.03},
    "cutoffs": {"porosity": _normal(0.1, 0.005), "vsh": 0.5},
    "shale": {"porosity": _normal(0.1, 0.01), "rsh": _normal(3, 0.3), "qv": _normal(0.2, 0.02)},
}
CROSSOVER = SETTINGS["parameters"] | {"m_prime": 2.6, "ln_bf": -1.5, "n_prime": 1.4, "ln_bi": 1.2}


def simulated_log(samples: int, seed: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    vsh = 1 / (1 + np.exp(1.8 - 1.2 * wander(rng, samples, 2.5)))
    porosity = np.clip((0.22 + 0.04 * wander(rng, samples, 3)) * (1 - 0.6 * vsh), 0.02, 0.38)
    sw = np.minimum(0.06 / porosity * np.exp(0.3 * wander(rng, samples, 3)), 1)
    curves = {"rt": 0.05 * porosity**-1.9 * sw**-2.2, "porosity": porosity, "vsh": vsh}
    return pd.DataFrame({"depth": 2000 + STEP * np.arange(samples)} | curves)


def kernel_inputs(samples: int, draws: int, **settings: Any) -> tuple[Any, ...]:
    """The leading arguments of `kernel.sweep`."""
    log_model = LogModel.of(Settings.model_validate(SETTINGS | {"draws": draws} | settings), [])
    log = simulated_log(samples)
    depth = log["depth"].to_numpy()
    cells = cells_in_zone(depth, depth, sample_edges(depth), depth[0], depth[-1])
    prepared = prepare(
        log_model, open_well(log_model, Well("A"), log, None).in_zone("All"), "All", cells
    )
    return prepared.samples, prepared.model.drawn, prepared.noise, prepared.model.equation
