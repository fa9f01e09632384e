"""Routine core at Volve and COSTA: the shifts found, and the check on core left out.

Takes the folder that holds `volve/` and `costa/`.
"""

import sys
import tomllib
from pathlib import Path

import pandas as pd

import archie_bayes as ab
from benchmarks.running import show


def volve_study(shared: Path) -> dict:
    """Both cored wells, from the driller's depths. Well 19 A's core 5 lies below the Hugin."""
    folder = shared / "volve"
    study = tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))
    study["core"]["files"] = [folder / name for name in study["core"]["files"]]
    for well in study["wells"]:
        well["files"] = [folder / name for name in well["files"]]
        well["survey"] = folder / well["survey"]
    oil_well, table = study["wells"][0], folder / "19-A/routine_core.csv"
    oil_well["routine_core"] = {"file": table, "columns": {"depth": "OrigDepth"}}
    oil_well["mud"] = "oil"
    oil_well["zones"]["Below"] = [3919.59, 3970]
    wet_well = {
        "name": "15/9-19 BT2",
        "files": folder / "19-BT2/15-9-19-BT2.las",
        "curves": oil_well["curves"],
        "survey": folder / "19-BT2/survey.csv",
        "zones": {"Hugin": [4035.8, 4178.59]},
        "routine_core": folder / "19-BT2/15-9-19-BT2_RCA.xls",
    }
    return study | {"wells": [*study["wells"], wet_well]}


def costa_study(shared: Path) -> dict:
    """m, n and Rw are placeholders: these cores have no Sw."""
    files = sorted((shared / "costa").glob("*.las"))
    return {
        "units": "field",
        "parameters": {"m": 2, "n": 2},
        "water": {"rw": 0.02},
        "wells": [{"name": path.stem, "files": path, "routine_core": True} for path in files],
    }


def checks(calibration: dict) -> pd.DataFrame:
    rows = [
        {"of": name, "left out": by, "plugs": found["plugs"], "when": when} | found[when]
        for name, each in calibration["check"].items()
        for by, found in each.items()
        for when in ("before", "after")
        if found and found[when]
    ]
    return pd.DataFrame(rows)


if __name__ == "__main__":
    for make in (volve_study, costa_study):
        calibration = ab.run(make(Path(sys.argv[1]))).summary()["calibration"]
        shifts = {(w, c): s for w, own in calibration["shifts"].items() for c, s in own.items()}
        show(pd.DataFrame(shifts).T[["q10", "q50", "q90", "origin"]].infer_objects())
        show(pd.DataFrame(calibration["errors"]).T[["default", "q10", "q50", "q90"]].astype(float))
        show(checks(calibration))
