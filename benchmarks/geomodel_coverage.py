"""Does 80% mean 80% on geology that others made? Public geomodels, drilled and run as studies.

Maps, logs, m and n are exact, so the range is that of the step from wells to field. The count is of
draws for each model, number of wells and way of drilling. Each of those studies has a licence.
An undrilled segment gets as many, and the other cases two thirds or a third as many.
"""

import argparse
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import geomodels
from benchmarks.geomodels import SOUTH, WEST, Geomodel
from benchmarks.maps_coverage import LOG_ERRORS
from benchmarks.running import gather, realisations, show

WELLS, LEVEL_PRIOR_WIDTH = (3, 6, 20), 60.0
PLAIN, LEVEL, OTHER_FORM = "a plain contact", "a free_water_level prior", "Thomeer's form"
LICENCE, SEGMENT = "a random licence", "an undrilled segment"
TYPES, WITH_FACIES = "facies as rock types", ("reek", "drogon")


def write_irap(path: Path, values: np.ndarray, step: np.ndarray) -> str:
    (columns, rows), (east, north) = (
        values.shape,
        (WEST, SOUTH) + step * np.subtract(values.shape, 1),
    )
    header = [-996, rows, *step, WEST, east, SOUTH, north, columns, 0, WEST, SOUTH, *[0] * 7]
    path.write_text(" ".join(map(str, header + values.T.round(3).ravel().tolist())) + "\n")
    return str(path)


def study(model: Geomodel, nodes: np.ndarray, folder: Path, seed: int, case: str) -> dict:
    base, wells = model.top + model.thickness.sum(axis=2), []
    for number, node in enumerate(nodes):
        log = model.log(node).drop(columns="sw").rename(columns={"depth": "depth (m)"})
        log.to_csv(folder / f"{number}.csv", index=False)
        wells.append(
            {
                "name": f"W{number:02}",
                "files": folder / f"{number}.csv",
                "datum": 0,
                "location": ((WEST, SOUTH) + node * model.step).tolist(),
                "zones": {"Sand": [float(each[tuple(node)]) for each in (model.top, base)]},
            }
        )
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * model.top.shape - 0.5
    np.savetxt(folder / "outline.txt", (WEST, SOUTH) + corners * model.step, "%.2f")
    zone = {
        "top_surface": write_irap(folder / "top.irap", model.top, model.step),
        "base_surface": write_irap(folder / "base.irap", base, model.step),
        "boundary": str(folder / "outline.txt"),
        "depth_error": {"sd": 0},
        "thickness_error": {"sd": 0},
        "bo": 1,
    }
    top = model.contact - np.random.default_rng([seed, *nodes[0]]).uniform(0, LEVEL_PRIOR_WIDTH)
    prior = {"dist": "uniform", "min": top, "max": top + LEVEL_PRIOR_WIDTH}
    return {
        "seed": seed,
        "draws": 300,
        "parameters": {"m": 2, "n": 2, "m_scatter": 0, "n_scatter": 0},
        "water": {"rw": geomodels.RW},
        "errors": dict.fromkeys(LOG_ERRORS.split(), 0),
        "rock_types": {
            f"{k:g}": {"facies": int(k)} for k in np.unique(model.facies) if case == TYPES
        },
        # A thick cell logs as one value, which would pass for a stuck tool.
        "cutoffs": {"porosity": geomodels.CUTOFF, "keep": ["held"]},
        "zones": {
            "Sand": zone
            | ({"free_water_level": prior} if case == LEVEL else {"contact": model.contact})
        },
        "wells": wells,
    }


def one_study(models: Path, task: tuple[str, str, int, bool, int]) -> list[dict]:
    case, name, count, crestal, seed = task
    model = geomodels.load(models, name, "thomeer" if case == OTHER_FORM else "leverett")
    corners, share = model.one_side(seed, count, crestal)
    nodes = model.drill(seed, count, crestal, share == 0 if case == SEGMENT else True)
    with tempfile.TemporaryDirectory() as folder:
        stated = study(model, nodes, Path(folder), seed, case)
        np.savetxt(side := Path(folder, "side.txt"), np.add(corners, (WEST, SOUTH)), "%.2f")
        if case == SEGMENT:
            stated["zones"]["Sand"]["segments"] = {"Side": {"boundary": str(side)}}
        elif case == PLAIN:
            stated["licences"] = {"Side": {"boundary": str(side)}}
        drawn, warnings = realisations(stated)
    labels = {"case": case, "model": name, "wells": count, "crestal": crestal, "seed": seed}
    labels["method"] = "archie-bayes"

    def scored(column: str, truth: float) -> dict:
        return labels | geomodels.score(np.quantile(drawn[column], [0.1, 0.5, 0.9]), truth)

    in_side = float(np.sum(model.oil_by_node * share))
    if case == SEGMENT:
        return [scored("Sand.segments.Side.stoiip", in_side)]
    rows = [scored("Sand.stoiip", model.true_oil)]
    rows[0]["called_swept"] = any("swept" in each for each in warnings)
    if case == LEVEL:
        shallower = np.mean(drawn["Sand.free_water_level"] < model.contact)
        return [rows[0] | {"level_inside": abs(shallower - 0.5) <= 0.4}]
    if "licences" in stated:
        rows.append(scored("licences.Side.stoiip", in_side) | {"case": LICENCE})
    baseline = model.baseline([model.log(node) for node in nodes])
    return [*rows, labels | {"method": "baseline"} | geomodels.score(baseline, model.true_oil)]


def tasks(count: int, types: bool = False) -> list[tuple[str, str, int, bool, int]]:
    cases = {PLAIN: count, SEGMENT: count, LEVEL: -(-2 * count // 3), OTHER_FORM: count // 3}
    models = WITH_FACIES if types else geomodels.MODELS
    return [
        (case, *each)
        for case, draws in ({PLAIN: count, TYPES: count} if types else cases).items()
        for each in product(models, WELLS, (False, True), range(draws))
    ]


def effect_of_types(table: pd.DataFrame) -> pd.DataFrame:
    """With the types less without them, on the same wells."""
    ours = table[(table["method"] == "archie-bayes") & (table["case"] != LICENCE)].drop(
        columns="method"
    )
    ours = ours.set_index(["case", "model", "wells", "crestal", "seed"]).sort_index()
    change = ours.loc[TYPES] - ours.loc[PLAIN]
    both = pd.concat([change, change.rename(lambda _: "all", level="model")])
    return both.groupby("model").agg(["mean", "sem"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of reek.npz, drogon.npz and brugge.npz")
    parser.add_argument("count", nargs="?", type=int, default=17)
    parser.add_argument("--types", action="store_true", help=f"with and without {TYPES}")
    given = parser.parse_args()
    table = gather(partial(one_study, given.folder), tasks(given.count, given.types))
    figures = list(table.columns[6:])
    table = table.astype(dict.fromkeys(figures, float))
    show(table.groupby(["case", "method"], sort=False)[figures].mean())
    for key in ("model", "wells", "crestal"):
        show(table[table["case"] == PLAIN].groupby([key, "method"])[figures[:5]].mean())
    if given.types:
        show(effect_of_types(table))
