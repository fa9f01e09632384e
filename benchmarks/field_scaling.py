"""Time and peak memory of a mapped study with ten times the wells, and ten times the picks.

The field is a simulated dome on 300 × 300 nodes. Each run is a new process.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.geomodel_coverage import write_irap
from benchmarks.geomodels import SOUTH, WEST
from benchmarks.timing import peak_mib, report

NODES, STEP, THICKNESS = 300, 25.0, 40.0


def top_at(places: np.ndarray) -> np.ndarray:
    return 2000 + 1.2e-5 * np.sum((places - STEP * NODES / 2) ** 2, axis=-1)


def study(folder: Path, wells: int, picks: int) -> dict:
    rng, entries = np.random.default_rng(1), []
    places = rng.uniform(0.15, 0.85, (wells + picks, 2)) * STEP * NODES
    for k, place in enumerate(places[:wells]):
        depth = top_at(place) + np.arange(0.1, THICKNESS, 0.2)
        porosity = np.repeat(rng.normal(0.2, 0.04, 20), 10) + rng.normal(0, 0.005, 200)
        sw = np.minimum(0.15 * np.maximum(2110 - depth, 1e-9) ** -0.4 / porosity, 1)
        rt = 0.05 / (porosity * sw) ** 2 * rng.lognormal(0, 0.1, 200)
        log = pd.DataFrame({"depth (m)": depth, "rt": rt, "porosity": porosity})
        log.to_csv(folder / f"{k}.csv", index=False)
        entry = {"name": f"W{k}", "files": str(folder / f"{k}.csv"), "datum": 0}
        span = [float(top_at(place)), float(top_at(place)) + THICKNESS]
        entries.append(
            entry | {"location": np.add(place, (WEST, SOUTH)).tolist(), "zones": {"Z": span}}
        )
    nodes = STEP * np.moveaxis(np.indices((NODES, NODES)), 0, -1)
    zone = {
        "top_surface": write_irap(folder / "top.irap", top_at(nodes), np.full(2, STEP)),
        "thickness": THICKNESS,
        "depth_error": {"sd": 10, "range": 1500},
        "free_water_level": {"dist": "uniform", "min": 2090, "max": 2130},
        "bo": 1.3,
    }
    found = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}, "cutoffs": {"porosity": 0.15}}
    if picks:
        (x, y), depth = (places[wells:] + np.array([WEST, SOUTH])).T, top_at(places[wells:])
        depth = depth + rng.normal(0, 1, picks)
        names = [f"P{k}" for k in range(picks)]
        table = {"well": names, "zone": "Z", "top (m)": depth, "tvdss (m)": depth, "x": x, "y": y}
        pd.DataFrame(table).to_csv(folder / "tops.csv", index=False)
        found["tops"] = str(folder / "tops.csv")
    return found | {"wells": entries, "zones": {"Z": zone}}


def seconds(wells: int, picks: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "study.txt")
        path.write_text(repr(study(Path(name), wells, picks)), encoding="utf-8")
        start = time.perf_counter()
        read = f"ast.literal_eval(open({str(path)!r}).read())"
        peak = peak_mib(f"import ast, archie_bayes as ab; ab.run({read})")
    took = time.perf_counter() - start
    print(f"{wells} wells, {picks} more picks: {took:.0f} s, {peak:.0f} MiB")
    return took


if __name__ == "__main__":
    report("ten times the wells", seconds(300, 0), seconds(30, 0))
    report("ten times the picks", seconds(4, 4996), seconds(4, 496))
