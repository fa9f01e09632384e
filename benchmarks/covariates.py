"""Oil at three wells where m follows permeability and n follows porosity, from 20 tight plugs.

The fields are simulated. Each is fitted with and without the covariates, and the two are averaged
as a study does. A third as many fields again have no such effect.
"""

from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks import coverage, fields
from benchmarks.fields import Field, wander
from benchmarks.running import count_argument, gather, show

COVARIATES = {"m": ["permeability"], "n": ["porosity"]}
PLUGS, WELLS = 20, 3
PLUG_SHORTFALL, PLUG_SPREAD = 0.04, 0.045
"""The plugs' mean porosity lies so far below the field's, which is about one sd of the rock."""
LOG_ERROR = 0.2
"""Of the permeability log, in decades."""


class RockField(Field):
    """m falls by 2 to 6% for a decade of permeability. n rises by 10 to 25% for 0.1 of porosity."""

    def __init__(self, seed: int, effect: float) -> None:
        super().__init__(seed)
        rng = np.random.default_rng([seed, 4])
        self.m_slope, self.n_slope = effect * rng.uniform([-0.06, 1.0], [-0.02, 2.5])

    def ratios(self, porosity: Any, log_k: Any) -> tuple[Any, Any]:
        """Return m and n as shares of the field's."""
        return np.exp(self.m_slope * (log_k - 2)), np.exp(self.n_slope * (porosity - self.porosity))

    def log_k(self, porosity: Any, scores: np.ndarray) -> Any:
        return 2 + 14 * (porosity - self.porosity) + 0.5 * scores

    def plugs(self, count: int) -> pd.DataFrame:
        rng, sw = np.random.default_rng([self.seed, 5]), np.geomspace(0.85, 0.3, 6)
        porosity = rng.normal(self.porosity - PLUG_SHORTFALL, PLUG_SPREAD, count).clip(0.05, 0.36)
        log_k = self.log_k(porosity, rng.standard_normal(count))
        m_ratio, n_ratio = self.ratios(porosity, log_k)
        m = self.m * m_ratio * rng.normal(1, self.m_scatter, count)
        n = self.n * n_ratio * rng.normal(1, self.n_scatter, count)
        plugs = {
            "plug": [f"P{k}" for k in range(count)],
            "porosity": rng.normal(porosity, 0.002),
            "permeability": 10**log_k,
            "formation_factor": porosity**-m * rng.lognormal(0, 0.01, count),
        }
        index = sw ** -n[:, None] * rng.lognormal(0, 0.02, (count, len(sw)))
        rows = pd.DataFrame(plugs).loc[np.arange(count).repeat(len(sw))]
        return rows.assign(sw=np.tile(sw, count), resistivity_index=index.ravel())

    def well(self, well: int) -> pd.DataFrame:
        rng, log = np.random.default_rng([self.seed, 6, well]), super().well(well)
        porosity = log["true_porosity"]
        log_k = self.log_k(porosity, wander(rng, len(log), 2.0))
        m_ratio, n_ratio = self.ratios(porosity, log_k)
        ln_factor = -np.log(porosity) * self.m * self.transfer["m"]
        ln_index = self.ln_index(log["true_sw"]) * self.transfer["n"]
        return log.assign(
            rt=log["rt"] * np.exp(ln_factor * (m_ratio - 1) + ln_index * (n_ratio - 1)),
            permeability=10 ** (log_k + LOG_ERROR * wander(rng, len(log), 2.0)),
        )


def one_field(seed: int, effect: float = 1.0) -> list[dict[str, Any]]:
    field = RockField(seed, effect)
    plugs, wells = field.plugs(PLUGS), [field.well(k) for k in range(WELLS)]
    ignored, followed = (ab.fit(plugs, covariates=asked, seed=seed) for asked in (None, COVARIATES))
    ranking = ab.compare([ignored, followed])
    settings = {
        "water": {"rw": coverage.WATER},
        "cutoffs": {"porosity": fields.POROSITY_CUTOFF, "vsh": fields.VSH_CUTOFF},
        "seed": seed,
        "draws": coverage.DRAWS,
    }
    logs, rows = ["depth", "rt", "porosity", "vsh", "permeability"], []
    shared = {
        "weight": ranking.weights[followed.name],
        "warned": any(notice.code == "covariate_unused" for notice in ignored.notices),
        "converged": ignored.converged and followed.converged,
    }
    for label, laws in {"averaged": ranking, "ignored": ignored}.items():
        results = [
            ab.propagate(well[logs], laws, name=f"W{k}", **settings) for k, well in enumerate(wells)
        ]
        scores = coverage.score_oil(results, coverage.mean_column(wells))
        rows.append({"effect": effect, "covariates": label} | scores | shared)
    return rows


def with_no_effect(seed: int) -> list[dict[str, Any]]:
    return one_field(seed, effect=0.0)


if __name__ == "__main__":
    count = count_argument(__doc__, 300)
    table = pd.concat([gather(one_field, range(count)), gather(with_no_effect, range(count // 3))])
    show(table.groupby(["effect", "covariates"]).mean())
