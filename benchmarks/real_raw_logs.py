"""Real wells from their raw logs alone, with the settings that `init` drafts.

Porosity is scored against core that the draft does not see. Volve's oil is set beside that from
the operator's curves. Give the folder that holds `volve/` and `costa/`, and the study file that
`archie-bayes example volve` writes.
"""

import argparse
import contextlib
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import archie_bayes as ab
from archie_bayes.reading.core.routine_core import read_routine_core
from archie_bayes.study.draft import draft_study
from benchmarks.running import show

RAW = ["depth", "rt", "gr", "rhob", "nphi", "dt", "pef", "caliper", "bit_size", "drho"]
HEADERS = {"depth": "depth (m)", "caliper": "caliper (m)", "bit_size": "bit_size (m)"}
STRESS = 0.96
"""Porosity in the reservoir, as a share of that at ambient stress."""
LONGEST_GAP, SHORTEST_CORE = 1.5, 2.0
VOLVE_CORES = {
    "19-A/15-9-19-A.las": "19-A/routine_core.csv",
    "19-BT2/15-9-19-BT2.las": "19-BT2/15-9-19-BT2_RCA.xls",
}


def cored_wells(shared: Path) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame]]:
    """Yield each well's name, its raw curves and its plugs."""
    for logs, core in VOLVE_CORES.items():
        plugs = read_routine_core(shared / "volve" / core)
        yield logs.split("/")[0], ab.read_log(shared / "volve" / logs).filter(RAW), plugs
    for path in sorted((shared / "costa").glob("*.las")):
        log = ab.read_log(path)
        yield path.stem, log.filter(RAW), log[["depth"]].assign(porosity=log["core_porosity"])


def drafted(logs: dict[str, pd.DataFrame], tops: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Save raw logs and one zone's tops in a folder, and return the study drafted from it."""
    for name, log in logs.items():
        log.rename(columns=HEADERS).to_csv(folder / f"{name}.csv", index=False)
    rows = [(name, "Zone", *span) for name, span in tops.items()]
    table = pd.DataFrame(rows, columns=["well", "zone", "top (m)", "base (m)"])
    table.to_csv(folder / "tops.csv", index=False)
    return tomllib.loads(draft_study(folder, folder))


def against_core(name: str, log: pd.DataFrame, plugs: pd.DataFrame) -> dict[str, Any]:
    logged = log.dropna(subset=["rt", "rhob"])["depth"]
    plugs = plugs.dropna(subset="porosity").sort_values("depth")
    plugs = plugs[plugs["depth"].between(logged.min(), logged.max())]
    runs = plugs.groupby((plugs["depth"].diff() > LONGEST_GAP).cumsum())["depth"]
    cores = {
        f"Core {k}": (depth.min(), depth.max())
        for k, depth in runs
        if np.ptp(depth) > SHORTEST_CORE
    }
    with tempfile.TemporaryDirectory() as folder:
        span = plugs["depth"].min(), plugs["depth"].max()
        draft = drafted({name: log}, {name: span}, Path(folder))
    keys = {key: draft[key] for key in ("porosity", "parameters", "water")}
    well = ab.propagate(log, name=name, tops=cores, seed=1, **keys)

    net = well["gross"] * well["net_to_gross"]
    mean = (net * well["zone_porosity"]).sum("zone") / net.sum("zone")
    low, middle, high = mean.quantile([0.1, 0.5, 0.9]).to_numpy()
    samples = well[["porosity", "p_net"]].to_dataframe()
    samples["core"] = STRESS * np.interp(samples.index, plugs["depth"], plugs["porosity"])
    flagged = samples["p_net"] == 0
    samples = samples[~flagged]
    by_metre = samples.groupby(np.floor(samples.index)).mean()
    return {
        "well": name,
        "core": samples["core"].mean(),
        "bias": middle - samples["core"].mean(),
        "half_width": (high - low) / 2,
        "held": low <= samples["core"].mean() <= high,
        "rmse": np.sqrt(((by_metre["porosity"] - by_metre["core"]) ** 2).mean()),
        "flagged": flagged.mean(),
    }


def volve_oil(path: Path, scratch: Path) -> pd.DataFrame:
    """Return Volve's figures with no routine core, from the operator's curves and from raw logs."""
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    for well in study["wells"]:
        well["routine_core"] = False
    with contextlib.chdir(path.parent):
        summaries = {"operator's curves": ab.run(study).summary()}
        names = {well["name"]: f"W{k}" for k, well in enumerate(study["wells"])}
        logs = {names[w["name"]]: ab.read_well(w["files"]).filter(RAW) for w in study["wells"]}
        zones = {k: w["zones"]["Hugin"] for k, w in summaries["operator's curves"]["wells"].items()}
        tops = {names[name]: (zone["top"], zone["base"]) for name, zone in zones.items()}
        draft = drafted(logs, tops, scratch)
        for well in study["wells"]:
            guessed = next(w for w in draft["wells"] if w["name"] == names[well["name"]])
            well |= {key: guessed[key] for key in ("gr_clean", "gr_shale")}
            well["files"] = scratch / guessed["files"][0]
        sections = {key: draft[key] for key in ("porosity", "shale")}
        summaries["raw logs"] = ab.run(study | sections).summary()
    figures = {
        source: {case: summary["total"]["stoiip"][case] / 1e6 for case in ("p90", "p50", "p10")}
        | {
            f"{name}: {key}": well["zones"]["Hugin"][key]["q50"]
            for key in ("porosity", "net_to_gross", "hc_column")
            for name, well in summary["wells"].items()
        }
        for source, summary in summaries.items()
    }
    return pd.DataFrame(figures).astype(float)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("volve", type=Path, nargs="?")
    given = parser.parse_args()
    scores = pd.DataFrame([against_core(*well) for well in cored_wells(given.folder)])
    show(scores.set_index("well"))
    show(scores.drop(columns="well").mean().to_frame("mean").T)
    if given.volve:
        with tempfile.TemporaryDirectory() as name:
            show(volve_oil(given.volve.resolve(), Path(name)))
