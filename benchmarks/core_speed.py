"""Calibrating ten wells in a new process, beside `python -c "import pymc"`.

PyTensor's and Numba's caches are warm, and the cache of fits is empty. The time runs from the logs
on disk to the calibrated model and its checks, with the imports.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fields import STEP, wander
from benchmarks.timing import best_time, report

WELLS, PLUGS_IN_A_CORE = 10, 50
CALIBRATE = """
import json, sys
from archie_bayes.wells.log_model import LogModel
from archie_bayes.study.loading import checked_study
from archie_bayes.study.loading import stated_study
from archie_bayes.wells.calibration import calibrate
loaded = checked_study(stated_study(json.loads(sys.argv[1]), {}), False)
found = calibrate(loaded, LogModel.of(loaded.study.settings(), [])).summary
assert found["converged"] and len(found["wells"]) == 10 and found["sw"]["used"]
"""


def study(folder: Path, plugs: int) -> dict:
    """Every plug has porosity and permeability, and every fourth has Sw."""
    rng, count, wells = np.random.default_rng(0), plugs // WELLS, []
    for number in range(WELLS):
        size, rows = 2 * count + 100, slice(50, -50, 2)
        depth, rock = 2000 + STEP * np.arange(size), 0.22 + 0.03 * wander(rng, size, 2.0)
        logged = rock + rng.normal(0, 0.006) + 0.012 * wander(rng, size, 2.0)
        log = pd.DataFrame({"depth (m)": depth, "rt": 0.8 / rock**2, "porosity": logged})
        core, porosity = np.arange(count) // PLUGS_IN_A_CORE, rng.normal(rock[rows] / 0.96, 0.015)
        table = {
            "core": core + 1,
            "depth (m)": depth[rows] + rng.normal(0, 1, core[-1] + 1)[core],
            "porosity": porosity,
            "permeability": 10 ** rng.normal(12 * porosity - 1, 0.4),
            "sw": np.where(np.arange(count) % 4, np.nan, rng.normal(0.25, 0.03, count)),
        }
        paths = [str(folder / f"{kind}{plugs}-{number}.csv") for kind in ("log", "core")]
        log.to_csv(paths[0], index=False)
        pd.DataFrame(table).to_csv(paths[1], index=False)
        wells.append({"name": f"W{number}", "files": paths[0], "routine_core": paths[1]})
    rw = {"dist": "lognormal", "low": 0.04, "high": 0.06}
    return {"parameters": {"m": 2, "n": 2}, "water": {"rw": rw}, "wells": wells}


def python(*arguments: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"ARCHIE_BAYES_CACHE": cache}
        subprocess.run([sys.executable, "-c", *arguments], check=True, env=environment)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        few, many = (json.dumps(study(Path(scratch), plugs)) for plugs in (2000, 20_000))
        seconds = best_time(lambda: python(CALIBRATE, few))
        report("2,000 plugs, beside the import", seconds, best_time(lambda: python("import pymc")))
        report("20,000 plugs, beside 2,000", best_time(lambda: python(CALIBRATE, many), 1), seconds)
