"""What covariates cost in CPU time, and what they do on Volve.

For Volve, give the example's study file and the folder that holds plug_m.csv and plug_n.csv.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import archie_bayes as ab
from benchmarks.covariates import COVARIATES, RockField
from benchmarks.timing import report
from benchmarks.workload import SETTINGS, simulated_log


def least_cpu_seconds(*works: Callable[[], object]) -> list[float]:
    """Time each in turn, seven times."""
    least = [float("inf")] * len(works)
    for k, work in [*enumerate(works)] * 7:
        start = time.process_time()
        work()
        least[k] = min(least[k], time.process_time() - start)
    return least


def costs() -> None:
    plugs = ab.read_core(RockField(1, effect=1.0).plugs(20))
    fits = [partial(ab.fit, plugs, covariates=asked) for asked in (COVARIATES, None)]
    report("A fit with covariates, beside none", *least_cpu_seconds(*fits))
    log = simulated_log(10_000)
    log["permeability"] = 10 ** (14 * log["porosity"] - 1)
    settings = {key: SETTINGS[key] for key in ("water", "temperature", "cutoffs")}
    wells = [partial(ab.propagate, log, fit(), name="A", **settings) for fit in fits]
    report("Propagation with covariates, beside none", *least_cpu_seconds(*wells))


def on_volve(study: Path, folder: Path) -> None:
    """Print each ranking, and the P90, P50 and P10 of oil under each model and by weight."""
    files = [str((folder / name).resolve()) for name in ("plug_m.csv", "plug_n.csv")]
    for exponent, names in COVARIATES.items():
        core = {"files": files, "models": "archie", "covariates": {exponent: names}}
        summary = ab.run(ab.read_study(study, draws=2000).with_changes(core=core)).summary()
        for model in summary["models"]:
            print(
                {k: model.get(k) for k in ("name", "elpd_diff", "diff_se", "weight", "covariates")}
            )
        for name, volumes in {**summary["by_model"], "By weight": summary["total"]}.items():
            oil = [round(volumes["stoiip"][case] / 1e6, 2) for case in ("p90", "p50", "p10")]
            print(name, oil, flush=True)


if __name__ == "__main__":
    costs()
    if sys.argv[1:]:
        on_volve(*map(Path, sys.argv[1:]))
