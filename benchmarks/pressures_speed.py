"""The CPU time of `fit_pressures` on 5 and on 50 simulated wells, each with 15 tests.

Undepleted wells share one column of oil on water. Depleted ones each lie up to 40 bar below it.
"""

from time import process_time

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks.running import count_argument, show


def wells(count: int, depletion: float, seed: int) -> pd.DataFrame:
    rng, parts = np.random.default_rng([seed, count]), []
    for well in range(count):
        depth = 2000 + 10 * (np.arange(15) + rng.random(15))
        pressure = 220 + 0.0981 * np.where(depth < 2080, 0.75, 1.05) * (depth - 2080)
        pressure += rng.normal(rng.normal(0, 0.3) - rng.uniform(0, depletion), 0.04, 15)
        pressure += (rng.random(15) < 0.1) * rng.exponential(1.5, 15)
        columns = {"tvdss (m)": depth + rng.normal(), "pressure (bar)": pressure}
        parts.append(pd.DataFrame({"well": f"SIM-{well + 1}"} | columns))
    return pd.concat(parts, ignore_index=True)


def seconds(table: pd.DataFrame) -> float:
    start = process_time()
    ab.fit_pressures(table)
    return process_time() - start


if __name__ == "__main__":
    seeds = range(count_argument(__doc__, 3))
    seconds(wells(2, 0, 0))  # The imports.
    times = {
        count: {
            name: np.mean([seconds(wells(count, depletion, seed)) for seed in seeds])
            for name, depletion in (("undepleted", 0), ("depleted", 40))
        }
        for count in (5, 50)
    }
    show(pd.DataFrame(times).assign(ratio=lambda table: table[50] / table[5]))
