"""How often the 80% band holds the readings of real plugs that the fit never saw.

The plugs are dealt into folds, and each fold is predicted by a fresh fit to the others.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.contacts.capillary_fit import fit_capillary
from archie_bayes.reading.core.capillary import read_capillary

SHARED = Path(__file__).resolve().parents[2] / "shared" / "capillary"
SETS = {"hugin_porous_plate.csv": ("air_brine", 17), "costa_plugs.csv": ("oil_brine", 10)}


def held_out(table: pd.DataFrame, system: str, folds: int) -> pd.DataFrame:
    fold, parts = pd.factorize(table["plug"])[0] % folds, []
    for k in np.unique(fold):
        fit, unseen = fit_capillary(table[fold != k], system), table[fold == k]
        rock = unseen["pc"], unseen["porosity"], unseen["permeability"]
        low, middle, high = np.quantile(fit.predict(*rock), [0.1, 0.5, 0.9], axis=0)
        mean = fit.mean_sw(*rock, draws=40).mean(axis=0)
        parts.append(unseen.assign(low=low, middle=middle, high=high, mean=mean))
    return pd.concat(parts)


def scores(found: pd.DataFrame) -> dict[str, float]:
    inside = found["sw"].between(found["low"], found["high"])
    return {
        "plugs": found["plug"].nunique(),
        "readings": len(found),
        "inside": inside.mean(),
        "inside, Sw 0.03 to 0.97": inside[found["sw"].between(0.03, 0.97)].mean(),
        "width": (found["high"] - found["low"]).mean(),
        "RMSE": np.sqrt(((found["middle"] - found["sw"]) ** 2).mean()),
        "bias of the mean": (found["mean"] - found["sw"]).mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=SHARED)
    folder = parser.parse_args().folder
    rows = {
        name: scores(held_out(read_capillary(folder / name), system, folds))
        for name, (system, folds) in SETS.items()
    }
    print(pd.DataFrame(rows).round(3).to_string())
