"""One simulated sand with one contact, whole and cut into 3 and 30 zones: the time and the oil."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks import seeds
from benchmarks.running import show

SAND = "transition zone"


def cut(study: dict[str, Any], count: int) -> dict[str, Any]:
    """Return the cone's study with its sand in so many zones, which share the level."""
    whole, thickness = study["zones"]["All"], seeds.THICKNESS / count
    tops = {f"Z{k:02}": k * thickness for k in range(count)}
    depths, areas = (whole["area_depth"][key] for key in ("depth", "area"))
    zones = {
        name: whole
        | {"area_depth": {"depth": np.add(depths, top).tolist(), "area": areas}}
        | {"thickness": thickness, "free_water_level": "level"}
        for name, top in tops.items()
    }
    wells = [
        well | {"zones": {k: [entry + top, entry + top + thickness] for k, top in tops.items()}}
        for well, entry in zip(study["wells"], seeds.DEPTH_ERRORS, strict=True)
    ]
    return study | {"shared": {"level": whole["free_water_level"]}, "zones": zones, "wells": wells}


if __name__ == "__main__":
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        study = seeds.cone_study(SAND, Path(folder)) | {"draws": 1000}
        for count in (1, 3, 30):  # The first also loads the compiled code.
            start = time.process_time()
            result = ab.run(cut(study, count), threads=1)
            seconds, oil = time.process_time() - start, result.summary()["total"]["stoiip"]
            rows[count] = {k: oil[k] / seeds.true_oil(SAND) for k in seeds.CASES}
            rows[count] |= {"CPU seconds": seconds, "converged": float(result.converged)}
    print("Oil is a share of the truth.")
    show(pd.DataFrame(rows).T.rename_axis("zones"))
