"""Buy the plugs that a study advises, and refit: does its range narrow as forecast?

The fields and their plugs are simulated. Each row is the mean over fields, for ten plugs.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from benchmarks import dome_coverage, fields
from benchmarks.coverage import WATER
from benchmarks.domes import Dome
from benchmarks.fields import Field
from benchmarks.running import count_argument, gather, show

PLUGS, DRAWS = 10, 2000
F, INDEX = "formation_factor", "resistivity_index"
STARTS: dict[str, dict[str, Any]] = {
    "15 plugs of F": {F: 15},
    "4 plugs of each": {F: 4, INDEX: 4},
    "stated exponents": {},
    "8 tight, wet plugs; three laws": {F: 8, INDEX: 8, "tight": True},
}
STATED = {
    "m": {"dist": "normal", "mean": 2, "sd": 0.17},
    "n": {"dist": "normal", "mean": 2.1, "sd": 0.23},
}
LEVELS = ("known level", "inferred level")


def electrical_plugs(
    field: Field, measurement: str, count: int, porosity: list[float], driest: float
) -> pd.DataFrame:
    rng = np.random.default_rng([field.seed, count, len(measurement)])
    plugs = pd.DataFrame({"plug": [f"{measurement} {count} {k}" for k in range(count)]})
    pores = rng.uniform(*porosity, count)
    plugs["porosity"] = rng.normal(pores, 0.002)
    if measurement == F:
        ln_factor = -np.log(pores) * field.m * rng.normal(1, field.m_scatter, count)
        return plugs.assign(formation_factor=rng.lognormal(ln_factor, 0.01))
    plugs["stretch"] = rng.normal(1, field.n_scatter, count)
    table = plugs.merge(pd.DataFrame({"sw": np.geomspace(0.85, driest, 6)}), how="cross")
    ln_index = table.pop("stretch") * field.ln_index(table["sw"])
    return table.assign(resistivity_index=rng.lognormal(ln_index, 0.02))


def capillary_plugs(dome: Dome, porosity: list[float]) -> pd.DataFrame:
    """The reservoir's tension and density difference are drawn from the documented defaults."""
    rng = np.random.default_rng([dome.seed, 10])
    bar_per_metre = 0.0981 * rng.lognormal(np.log(0.3), 0.32) * 72 / rng.lognormal(np.log(26), 0.37)
    pores, pc = rng.uniform(*porosity, (PLUGS, 1)), np.geomspace(0.02, 15, 12)
    least = 0.6 * dome.water_at_30 * dome.wetness.mean() / pores + rng.normal(0, 0.04, pores.shape)
    entry = 2.0 * (0.2 / pores) ** 2 * rng.lognormal(0, 0.4, pores.shape) * bar_per_metre
    exponent = 2 * dome.exponent * rng.lognormal(0, 0.2, pores.shape)
    sw = least + (1 - least) * np.minimum(entry / pc, 1) ** exponent
    plugs = {
        "plug": range(PLUGS),
        "porosity": pores[:, 0],
        "permeability (mD)": 3e5 * pores[:, 0] ** 5,
    }
    table = pd.DataFrame(plugs).merge(pd.DataFrame({"pc (bar)": pc}), how="cross")
    return table.assign(sw=rng.normal(sw, 0.01).clip(0.01, 1).ravel())


def width_and_advice(study: dict[str, Any]) -> tuple[float, dict[str, dict[str, Any]]]:
    summary = ab.run(study | {"draws": DRAWS}, threads=1).summary()
    oil, rows = summary["total"]["stoiip"], summary["value_of_data"]["stoiip"]
    advice = {row["measurement"]: row for row in rows if row.get("plugs") == PLUGS}
    return (oil["p10"] - oil["p90"]) / oil["p50"], advice


def buy_electrical(seed: int, start: str, folder: Path) -> list[dict[str, Any]]:
    field, given, wells = Field(seed), STARTS[start], []
    for k in range(4):
        log = field.well(k)[["depth", "rt", "porosity", "vsh"]].rename(
            columns={"depth": "depth (m)"}
        )
        log.to_csv(folder / f"{k}.csv", index=False)
        wells.append({"name": f"W{k}", "files": folder / f"{k}.csv"})

    def study(plugs: list[pd.DataFrame]) -> dict[str, Any]:
        keys: dict[str, Any] = {
            "seed": seed,
            "wells": wells,
            "water": {"rw": WATER},
            "cutoffs": {"porosity": fields.POROSITY_CUTOFF, "vsh": fields.VSH_CUTOFF},
            "errors": {"well_sampling": False},
            "zones": {"All": {"area": 2, "bo": 1}},
        }
        table = pd.concat(plugs) if plugs else pd.DataFrame()
        if plugs:
            table.to_csv(folder / "plugs.csv", index=False)
            laws = ["archie", "winsauer", "tsallis"] if "tight" in given else ["archie"]
            keys["core"] = {"files": folder / "plugs.csv", "models": laws}
        stated = {
            k: STATED[k] for k, of in (("m", F), ("n", INDEX)) if not given and of not in table
        }
        return keys | {"parameters": stated}

    porosity, driest = ([0.05, 0.11], 0.6) if "tight" in given else ([0.12, 0.28], 0.35)
    first = [
        electrical_plugs(field, k, given[k], porosity, driest) for k in (F, INDEX) if k in given
    ]
    (before, advice), rows = width_and_advice(study(first)), []
    for measurement in (F, INDEX):
        row = advice[measurement]
        bought = electrical_plugs(field, measurement, PLUGS, row["porosity"], advice[INDEX]["sw"])
        result = 1 - width_and_advice(study([*first, bought]))[0] / before
        rows.append(
            {"start": start, "bought": measurement, "forecast": row["narrowing"], "result": result}
        )
    return rows


def buy_capillary(seed: int, start: str, folder: Path) -> list[dict[str, Any]]:
    study = dome_coverage.study(dome := Dome(seed, "brooks_corey"), folder)
    if start == LEVELS[0]:
        study["zones"]["All"]["free_water_level"] = dome.level
    before, advice = width_and_advice(study)
    row = advice["capillary"]
    capillary_plugs(dome, row["porosity"]).to_csv(folder / "pc.csv", index=False)
    section = {"capillary": {"file": folder / "pc.csv", "system": "air_brine"}}
    result = 1 - width_and_advice(study | {"saturation_height": section})[0] / before
    return [{"start": start, "bought": "capillary", "forecast": row["narrowing"], "result": result}]


def one_field(seed: int, starts: tuple[str, ...] = (*STARTS, *LEVELS)) -> list[dict[str, Any]]:
    rows = []
    for start in starts:
        with tempfile.TemporaryDirectory() as folder:
            rows += (buy_electrical if start in STARTS else buy_capillary)(
                seed, start, Path(folder)
            )
    return rows


if __name__ == "__main__":
    by_case = gather(one_field, range(count_argument(__doc__, 20))).groupby(["start", "bought"])
    show(by_case.mean().assign(error=by_case["result"].sem()))
