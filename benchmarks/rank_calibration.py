"""Simulation-based calibration: with truth drawn from the prior, its posterior rank is uniform.

The plugs are simulated from the manual's statement of the model, by code of this file's own.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import archie_bayes as ab
from benchmarks.running import count_argument, gather, show

MODELS = ("archie", "winsauer", "tsallis", "waxman_smits", "archie by zone")
PLUGS, ZONES, BRINES = 9, "ABC", np.array([0.05, 0.2, 0.8])
SW = np.geomspace(0.8, 0.25, 6)
REFERENCE = {"m": -np.log(0.2), "n": -np.log(0.3)}


def draw_truth(rng: np.random.Generator, model: Any) -> dict[str, float]:
    """Under the names that a fit reports."""

    def draw(prior: Any) -> float:
        low, high = np.log([prior.as_data()[end] for end in ("low", "high")])
        return rng.lognormal((low + high) / 2, (high - low) / (2 * stats.norm.ppf(0.9)))

    truth = {"b_factor": draw(model.clay.b_factor)} if model.clay else {}
    for name, half in (("m", model.formation_factor), ("n", model.resistivity_index)):
        truth[name] = draw(getattr(half, name))
        for spread in ("scatter", "noise", "bend_scatter", "outlier_odds", "group_scatter"):
            truth[f"{name}_{spread}"] = draw(getattr(half, spread))
        if half.law == "winsauer":
            truth["a"] = draw(half.a)
        if half.law == "tsallis":
            ratio, crossover, u = draw(half.ratio), draw(half.crossover), REFERENCE[name]
            truth[name] *= (crossover + u) / (crossover + ratio * u)
            truth[f"{name}_prime"] = ratio * truth[name]
            truth["ln_bf" if name == "m" else "ln_bi"] = crossover * (1 - ratio) * truth[name]
    return truth


def law(truth: dict[str, float], name: str, u: np.ndarray) -> np.ndarray:
    if f"{name}_prime" not in truth:
        return truth[name] * u + (np.log(truth.get("a", 1)) if name == "m" else 0)
    near, far = truth[name], truth[f"{name}_prime"]
    crossover = truth["ln_bf" if name == "m" else "ln_bi"] / (near - far)
    return u * (near * crossover + far * u) / (crossover + u)


def readings(
    rng: np.random.Generator, truth: dict[str, float], name: str, u: np.ndarray, scale: float
) -> np.ndarray:
    """One plug's ln F or ln I: the law, its own exponent, its own bends, and noise."""
    curve, bad = scale * law(truth, name, u), rng.random() < 0.02
    far = bad or rng.random() > 1 / (1 + truth[f"{name}_outlier_odds"])
    bends = min(len(set(u)) - 1, 3)
    basis, sizes = np.linalg.qr(u[:, None] ** np.arange(1, bends + 2), mode="complete")
    size, noise = basis[:, 0] @ curve, truth[f"{name}_noise"] ** 2 + 0.002**2
    own = np.sqrt((truth[f"{name}_scatter"] ** 2 + far * 0.4**2) * size**2 + noise)
    own *= rng.standard_t(4) if far else rng.standard_normal()
    parts = rng.normal(0, np.sqrt((noise + bad * 0.3**2) * 4 / rng.chisquare(4)), len(u))
    parts[: bends + 1] = basis.T[: bends + 1] @ curve * (1 + own / size)
    if bends:
        bend = (truth[f"{name}_bend_scatter"] * size * sizes[1, 1] / sizes[0, 0]) ** 2 / bends
        variance = (bend + noise + bad * 0.3**2) * 4 / rng.chisquare(4)
        parts[1 : bends + 1] += rng.normal(0, np.sqrt(variance), bends)
    return basis @ parts


def simulate(rng: np.random.Generator, truth: dict[str, float], grouped: bool) -> pd.DataFrame:
    scales = {k: rng.lognormal(0, grouped * truth[f"{k}_group_scatter"], 3) for k in "mn"}
    rw = BRINES if "b_factor" in truth else BRINES[:1]
    juhasz = (-1.28 + 0.225 * 25 - 0.0004059 * 25**2) / (1 + rw**1.23 * (0.045 * 25 - 0.27))
    tables = []
    for plug in range(PLUGS):
        porosity, qv = rng.uniform(0.07, 0.3), rng.uniform(0.05, 0.8)
        clay = truth.get("b_factor", 0) * rw * juhasz * qv
        u = np.full(len(rw), -np.log(porosity))
        factor = np.exp(readings(rng, truth, "m", u, scales["m"][plug % 3])) / (1 + clay)
        index = np.exp(readings(rng, truth, "n", -np.log(SW), scales["n"][plug % 3]))
        index *= (1 + clay[0]) / (1 + clay[0] / SW)
        own = {"plug": f"P{plug}", "zone": ZONES[plug % 3], "qv": qv}
        own["porosity"] = rng.normal(porosity, 0.002)
        tables.append(pd.DataFrame(own | {"rw": rw, "formation_factor": factor}))
        tables.append(pd.DataFrame(own | {"rw": rw[0], "sw": SW, "resistivity_index": index}))
    return pd.concat(tables, ignore_index=True)


def one_trial(seed: int, models: tuple[str, ...] = MODELS) -> list[dict[str, Any]]:
    rows = []
    for label in models:
        name, _, group_by = label.partition(" by ")
        rng = np.random.default_rng([seed, MODELS.index(label)])
        truth = draw_truth(rng, ab.load_model(name))
        try:
            fit = ab.fit(simulate(rng, truth, bool(group_by)), name, group_by=group_by, seed=seed)
        except ab.InputError:  # Such as F below 1. Choosing by the data alone biases no rank.
            continue
        draws = fit.draws()
        rows += [
            {"model": label, "parameter": key, "rank": (draws[key] < value).mean(), "seed": seed}
            | {"converged": fit.converged}
            for key, value in truth.items()
            if key in draws
        ]
    return rows


def uniformity(table: pd.DataFrame) -> pd.DataFrame:
    """Kolmogorov-Smirnov p for each model and parameter."""
    ranks = table.groupby(["model", "parameter"], sort=False)["rank"]
    return ranks.agg(
        trials="size",
        inside_80=lambda rank: rank.between(0.1, 0.9).mean(),
        p_uniform=lambda rank: stats.kstest(rank, "uniform").pvalue,
    )


if __name__ == "__main__":
    ranks = gather(one_trial, range(count_argument(__doc__, 200)))
    show(uniformity(ranks))
    show(ranks.groupby("model", sort=False)[["converged"]].mean())
