"""Small simulated inputs whose answers can be worked by hand."""

from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.study.loading import checked_study, stated_study

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT / "data"
# With these, `uniform_log` has Sw = 0.25 and a column of 0.15 for each metre.
EXACT = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}, "errors": {"scale": 0}}


def uniform_log(top=1000.0, thickness=20.0, step=0.25, **curves):
    depth = np.arange(top + step / 2, top + thickness, step)
    return pd.DataFrame({"depth": depth, "rt": 20.0, "porosity": 0.2, "vsh": 0.1} | curves)


def well_entry(folder, name="A", log=None, **keys):
    """Writes the log, and returns its [[wells]] entry."""
    path = folder / f"well{len(list(folder.glob('well*.csv')))}.csv"
    log = uniform_log() if log is None else log
    log.rename(columns={"depth": "depth (m)"}).to_csv(path, index=False)
    return {"name": name, "files": [str(path)]} | keys


def exact_study(folder, **keys):
    """One uniform well over 2 km², which holds 2e6 × 3 / 1.25 = 4.8 million Sm³."""
    study = (
        EXACT | {"draws": 200, "zones": {"All": {"area": 2, "bo": 1.25, "recovery": 0.5}}} | keys
    )
    return study if "wells" in study else study | {"wells": [well_entry(folder)]}


def without_logs(study):
    """Read and check a study as `read_study` does, but leave its logs unread."""
    return checked_study(stated_study(study, {}), skip_unreadable=False)


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def lognormal(low, high):
    return {"dist": "lognormal", "low": low, "high": high}


def factor_plugs(count, m=2.0, a=1.0, scatter=0.03, seed=0, **columns):
    rng = np.random.default_rng(seed)
    porosity = rng.uniform(0.08, 0.3, count)
    factor = a * porosity ** -(m * rng.normal(1, scatter, count))
    names = [f"P{seed}-{k}" for k in range(count)]
    return pd.DataFrame({"plug": names, "porosity": porosity, "formation_factor": factor} | columns)


def index_plugs(count, ln_index=lambda u: 2 * u, scatter=0.05, points=8, seed=0):
    rng, sw = np.random.default_rng(seed), np.geomspace(0.9, 0.2, points)
    ln_i = ln_index(-np.log(sw)) * rng.normal(1, scatter, (count, 1))
    return pd.DataFrame(
        {
            "plug": np.repeat([f"P{seed}-{k}" for k in range(count)], points),
            "sw": np.tile(sw, count),
            "resistivity_index": np.exp(rng.normal(ln_i, 0.02)).ravel(),
        }
    )


ROCK_COVARIATES = {"m": ["permeability"], "n": ["porosity"]}


def rock_exponents(porosity, permeability, effect=1.0):
    """m falls by 5% for a decade of permeability, and n rises by 20% for 0.1 of porosity."""
    m = 2 * np.exp(-0.05 * effect * np.log10(permeability / 100))
    return m, 2 * np.exp(2 * effect * (porosity - 0.2))


def rock_plugs(count=30, seed=0, effect=1.0):
    """Plugs that follow `rock_exponents`, with F and six readings of I on each."""
    rng, sw = np.random.default_rng(seed), np.geomspace(0.9, 0.2, 6)
    porosity = rng.permutation(np.linspace(0.1, 0.3, count))
    permeability = 10 ** rng.normal(2 + 8 * (porosity - 0.2), 0.8)
    m, n = rock_exponents(porosity, permeability, effect) * rng.normal(1, 0.02, (2, count))
    plugs = {"plug": [f"P{k}" for k in range(count)], "porosity": porosity}
    plugs |= {"permeability": permeability, "formation_factor": porosity**-m}
    index = sw ** -n[:, None] * rng.lognormal(0, 0.01, (count, 6))
    rows = pd.DataFrame(plugs).loc[np.arange(count).repeat(6)]
    return rows.assign(sw=np.tile(sw, count), resistivity_index=index.ravel())


def holds(draws, truth, share=0.98):
    low, high = np.quantile(draws, [(1 - share) / 2, (1 + share) / 2])
    return low <= truth <= high
