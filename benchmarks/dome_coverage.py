"""Coverage of oil in place and of the free-water level, on simulated domes with four wells.

A third of the domes have each form of Sw against height, and every well has a depth error. From
none to three of a dome's wells lie on the flank and cross the level. The rest are crestal.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import archie_bayes as ab
from benchmarks import domes, fields
from benchmarks.coverage import WATER, score
from benchmarks.domes import Dome
from benchmarks.running import count_argument, gather, show

WELLS = 4


def study(dome: Dome, folder: Path, on_flank: int = 0, count: int = WELLS) -> dict[str, Any]:
    wells = []
    for k in range(count):
        logs, datum = dome.well(k, flank=k < on_flank)
        logs.to_csv(folder / f"{k}.csv", index=False)
        wells.append({"name": f"W{k}", "files": str(folder / f"{k}.csv"), "datum": datum})
    depth, (shallowest, deepest) = np.arange(domes.CREST, 2121, 2.0), domes.LEVEL_PRIOR
    zone = {
        "area_depth": {"depth": depth.tolist(), "area": dome.area(depth).tolist()},
        "thickness": int(dome.thickness / fields.STEP) * fields.STEP,
        "free_water_level": {"dist": "uniform", "min": shallowest, "max": deepest},
        "bo": 1,
    }
    laws = {
        k: {"dist": "normal", "mean": v[0], "sd": v[1]} for k, v in (("m", domes.M), ("n", domes.N))
    }
    return {
        "seed": dome.seed,
        "draws": 300,
        "parameters": laws | {f"{k}_scatter": v for k, v in domes.SCATTER.items()},
        "water": {"rw": WATER},
        "cutoffs": {"porosity": domes.CUTOFF},
        "wells": wells,
        "zones": {"All": zone},
    }


def one_dome(seed: int) -> list[dict[str, Any]]:
    dome, on_flank = Dome(seed, domes.FORMS[seed % len(domes.FORMS)]), seed % WELLS
    case = {"form": dome.form, "on_flank": on_flank}
    with tempfile.TemporaryDirectory() as folder:
        try:
            result = ab.run(study(dome, Path(folder), on_flank), threads=1)
        except ab.InputError as error:
            print(f"Dome {seed} was refused, and counts as a miss: {error}", file=sys.stderr)
            return [case | {"of": name, "inside_80": 0.0} for name in ("oil", "level")]
    drawn, case["converged"] = result.realisations, result.converged
    level = score(drawn["All.free_water_level"], dome.level)
    level |= {key: level[key] * dome.level for key in ("width", "bias")}
    oil = score(drawn["total.stoiip"], dome.true_oil())
    return [case | {"of": "oil"} | oil, case | {"of": "level"} | level]


if __name__ == "__main__":
    table = gather(one_dome, range(count_argument(__doc__, 300))).astype({"converged": float})
    figures = list(table.columns.drop(["form", "on_flank", "of"]))
    print("Width and bias are shares of the truth for oil, and metres for the level.")
    for keys in (["of"], ["of", "form"], ["of", "on_flank"]):
        show(table.groupby(keys)[figures].mean())
