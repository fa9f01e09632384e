"""Does only the seed move a volume by more than `mc_error` says? Ten seeds of each study.

The sharp contact and the transition zone are a simulated cone, whose three flank wells each log the
contact with a depth error. Give the study file that `archie-bayes example volve` writes to add it.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks.running import gather, show

CASES = ("p90", "p50", "p10")
CREST, LEVEL, THICKNESS, POROSITY, RW = 2000, 2060, 50, 0.2, 0.05
DEPTH_ERRORS = {2020: 0.9, 2030: -1.3, 2040: 0.4}
"""By the depth at which each well enters the zone."""
CONES = {
    "sharp contact": lambda height: np.where(height > 0, 0.25, 1),
    "transition zone": lambda height: np.minimum(1.25 * np.maximum(height, 1e-9) ** -0.5, 1),
}


def area(depth: np.ndarray) -> np.ndarray:
    """Return the cone's area in km²."""
    return (np.maximum(depth - CREST, 0) / 30) ** 2


def true_oil(name: str) -> float:
    depth = np.arange(CREST + 0.005, LEVEL, 0.01)
    rock = 1e6 * (area(depth) - area(depth - THICKNESS)) * 0.01
    return float(rock @ (POROSITY * (1 - CONES[name](LEVEL - depth))))


def cone_study(name: str, folder: Path) -> dict[str, Any]:
    wells, contours = [], np.arange(CREST, 2101, 2.0)
    for top, error in DEPTH_ERRORS.items():
        depth = np.arange(top + 0.125, top + THICKNESS, 0.25)
        rt = RW / (POROSITY * CONES[name](LEVEL - depth)) ** 2
        rt *= np.random.default_rng(top).lognormal(0, 0.05, len(rt))
        log = pd.DataFrame({"depth (m)": depth, "rt": rt, "porosity": POROSITY})
        log.to_csv(folder / f"{top}.csv", index=False)
        wells.append({"name": f"W{top}", "files": folder / f"{top}.csv", "datum": error})
    zone = {
        "area_depth": {"depth": contours.tolist(), "area": area(contours).tolist()},
        "thickness": THICKNESS,
        "free_water_level": {"dist": "uniform", "min": 2050, "max": 2090},
        "bo": 1,
    }
    return {
        "parameters": {"m": 2, "n": 2},
        "water": {"rw": RW},
        "cutoffs": {"keep": ["held"]},
        "wells": wells,
        "zones": {"All": zone},
    }


def one_run(name: str, study: Any, draws: int | None, seed: int) -> list[dict[str, Any]]:
    result = ab.run(study, seed=seed, draws=draws, threads=1)
    oil = result.summary()["total"]["stoiip"]
    labels = {"study": name, "seed": seed, "converged": result.converged}
    return [labels | {"case": k, "value": oil[k], "mc_error": oil["mc_error"][k]} for k in CASES]


def scatter(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the sd between seeds and the root mean square of `mc_error`, in percent."""
    by_case = runs.assign(square=runs["mc_error"] ** 2).groupby(["study", "case"], sort=False)
    sd, error, mean = (
        by_case["value"].std(),
        by_case["square"].mean() ** 0.5,
        by_case["value"].mean(),
    )
    columns = {"sd": 100 * sd / mean, "mc_error": 100 * error / mean, "ratio": sd / error}
    return pd.DataFrame(columns | {"converged": by_case["converged"].mean()})


def main(volve: Path | None, seeds: int, draws: int | None, scratch: Path) -> None:
    studies: dict[str, Any] = {}
    for name in CONES:
        (scratch / name).mkdir()
        studies[name] = cone_study(name, scratch / name)
    studies["demo"] = ab.write_example("simulated", scratch / "demo")
    for name, study in (studies | ({"Volve": volve} if volve else {})).items():
        runs = gather(partial(one_run, name, study, draws), range(1, seeds + 1))
        show(scatter(runs))
        if name in CONES:
            ratios = runs.query("case == 'p50'")["value"] / true_oil(name)
            print(f"P50 is {ratios.min():.3f} to {ratios.max():.3f} of the truth.\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("volve", type=Path, nargs="?")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--draws", type=int, help="in place of each study's 4,000")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(given.volve, given.seeds, given.draws, Path(folder))
