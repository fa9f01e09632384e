"""Effective samples per second on a refit, beside PyMC's own sampler on the plain model."""

import logging
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import archie_bayes as ab
from benchmarks.fields import Field
from benchmarks.timing import best_time, report

WATCHED = ("m", "n", "m_scatter", "n_scatter")


def plain_pymc(plugs: pd.DataFrame, seed: int) -> Any:
    """Archie's law with an exponent for each plug, and the default priors."""
    import pymc as pm

    once = plugs.drop_duplicates("plug")
    with pm.Model():
        for name, table, axis, value, centres in (
            ("m", once, "porosity", "formation_factor", (2.0, 0.047, 0.014)),
            ("n", plugs, "sw", "resistivity_index", (2.1, 0.07, 0.028)),
        ):
            exponent = pm.LogNormal(name, np.log(centres[0]), 0.35)
            scatter = pm.LogNormal(f"{name}_scatter", np.log(centres[1]), 0.85)
            noise = pm.LogNormal(f"{name}_noise", np.log(centres[2]), 0.9)
            own = pm.Normal(f"{name}_plug", exponent, exponent * scatter, shape=len(once))
            line = -own[pd.factorize(table["plug"])[0]] * np.log(table[axis].to_numpy())
            pm.StudentT(value, nu=4, mu=line, sigma=noise, observed=np.log(table[value].to_numpy()))
        options = {"progressbar": False, "compute_convergence_checks": False, "random_seed": seed}
        return pm.sample(chains=4, cores=2, nuts_sampler="pymc", **options)


def seconds_per_thousand(fit: Any) -> float:
    """For the worst watched parameter: the median of three new data sets, after a first fit."""
    costs = []
    for seed in range(4):
        plugs, start = Field(seed).plugs(12), time.perf_counter()
        posterior = fit(plugs, seed)["posterior"]
        seconds = time.perf_counter() - start
        costs.append(
            1000 * seconds / min(array_stats.ess(posterior[k].to_numpy()) for k in WATCHED)
        )
    return float(np.median(costs[1:]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.ERROR)
    ours = seconds_per_thousand(lambda plugs, seed: ab.fit(plugs, seed=seed).idata)
    report(
        "1,000 effective samples: pm.sample, beside ours", seconds_per_thousand(plain_pymc), ours
    )
    times = [best_time(partial(ab.fit, Field(1).plugs(count)), 2) for count in (500, 50)]
    report("ten times the plugs (500, beside 50)", *times)
