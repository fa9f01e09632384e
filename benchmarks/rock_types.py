"""Simulated fields of two interbedded rock types, run with the types and without.

The types have an m of 1.8 and 2.6 and unlike capillary curves, or else do not differ. Their shares
vary between wells, m and n are fitted to plugs, and the logs are exact. The truth is a direct sum.
The fields whose types do not differ are there for the width alone, so a tenth as many are run.
"""

import tempfile
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import archie_bayes as ab
from benchmarks.geomodels import score
from benchmarks.maps_coverage import LOG_ERRORS
from benchmarks.running import count_argument, gather, realisations, show
from benchmarks.timing import best_time, report
from benchmarks.workload import SETTINGS, simulated_log

CREST, CONTACT, THICKNESS, STEP, RW = 2000.0, 2080.0, 30.0, 0.25, 0.05
KM2_PER_METRE = 0.05
M_SCATTER, N_SCATTER, BEDS = 0.03, 0.04, 15
TYPES = {"Sand": {"facies": [1]}, "Vuggy": {"facies": [2]}}


@dataclass(frozen=True)
class Field:
    """Arrays are by type. A well's beds are vuggy with a chance that varies about `vuggy`."""

    m: np.ndarray
    porosity: np.ndarray
    entry: np.ndarray
    irreducible: np.ndarray
    vuggy: float = 0.4
    n: float = 2.0

    def beds(self, rng: np.random.Generator, wells: int) -> tuple[np.ndarray, np.ndarray]:
        """Each one's type and porosity, by (well, bed)."""
        level = 0.4 * rng.standard_normal((wells, 1))
        kind = (
            ndtr((level + rng.standard_normal((wells, BEDS))) / np.hypot(1, 0.4)) < self.vuggy
        ) * 1
        quality = rng.lognormal(0, 0.05, (wells, 1)) * rng.lognormal(0, 0.12, (wells, BEDS))
        return kind, self.porosity[kind] * quality

    def sw(self, kind: np.ndarray, porosity: np.ndarray, depth: np.ndarray) -> np.ndarray:
        entry = self.entry[kind] * (self.porosity[kind] / porosity) ** 2
        least = self.irreducible[kind]
        return least + (1 - least) * np.maximum((CONTACT - depth) / entry, 1) ** -0.7

    @cached_property
    def true_oil(self) -> np.ndarray:
        """By type, in m³. The area grows evenly with the depth of the top."""
        count = 20_000
        rng = np.random.default_rng(0)
        kind, porosity = self.beds(rng, count)
        top = CREST + (CONTACT - CREST) * (np.arange(count)[:, None] + 0.5) / count
        depth = top + THICKNESS * (np.arange(BEDS) + rng.random((count, BEDS))) / BEDS
        oil = np.bincount(kind.ravel(), (porosity * (1 - self.sw(kind, porosity, depth))).ravel())
        return oil / kind.size * THICKNESS * (CONTACT - CREST) * KM2_PER_METRE * 1e6

    def log(self, rng: np.random.Generator, top: float) -> pd.DataFrame:
        depth = np.arange(top + STEP / 2, top + THICKNESS, STEP)
        bed = ((depth - top) / THICKNESS * BEDS).astype(int)
        kind, porosity = (each[0, bed] for each in self.beds(rng, 1))
        m = self.m[kind] * rng.normal(1, M_SCATTER, BEDS)[bed]
        n = self.n * rng.normal(1, N_SCATTER, BEDS)[bed]
        rt = RW / porosity**m / self.sw(kind, porosity, depth) ** n
        return pd.DataFrame(
            {"depth (m)": depth, "rt": rt, "porosity": porosity, "facies": kind + 1}
        )

    def plugs(self, rng: np.random.Generator, count: int = 24) -> pd.DataFrame:
        kind = np.arange(count) % 2
        porosity = self.porosity[kind] * rng.lognormal(0, 0.15, count)
        return pd.DataFrame(
            {
                "plug": [f"P{k}" for k in range(count)],
                "rock_type": np.array(list(TYPES))[kind],
                "porosity": porosity,
                "formation_factor": porosity ** -(self.m[kind] * rng.normal(1, M_SCATTER, count)),
                "n": self.n * rng.normal(1, N_SCATTER, count),
            }
        )

    def study(self, folder: Path, seed: int, wells: int = 6) -> dict:
        rng, entries = np.random.default_rng(seed), []
        for k, top in enumerate(rng.uniform(CREST, CONTACT - 15, wells).round(1).tolist()):
            self.log(rng, top).to_csv(path := folder / f"{k}.csv", index=False)
            zones = {"Z": [top, top + THICKNESS]}
            entries.append({"name": f"W{k}", "files": path, "datum": 0, "zones": zones})
        self.plugs(rng).to_csv(folder / "plugs.csv", index=False)
        depths = np.linspace(CREST, CONTACT + 10, 46)
        areas = {"depth": depths.tolist(), "area": (KM2_PER_METRE * (depths - CREST)).tolist()}
        return {
            "seed": seed,
            "draws": 300,
            "core": {"files": folder / "plugs.csv", "models": "archie"},
            "water": {"rw": RW},
            "errors": dict.fromkeys([*LOG_ERRORS.split(), "m_transfer", "n_transfer"], 0),
            "rock_types": TYPES,
            "zones": {
                "Z": {"area_depth": areas, "thickness": THICKNESS, "contact": CONTACT, "bo": 1}
            },
            "wells": entries,
        }


FIELDS = {
    "unlike": Field(*np.array([[1.8, 2.6], [0.22, 0.18], [0.8, 4.0], [0.08, 0.2]])),
    "alike": Field(*np.array([[2.0, 2.0], [0.2, 0.2], [1.5, 1.5], [0.12, 0.12]])),
}


def one_field(name: str, seed: int) -> list[dict]:
    rows, field = [], FIELDS[name]
    with tempfile.TemporaryDirectory() as folder:
        study = field.study(Path(folder), seed)
        for types in (TYPES, {}):
            oil = realisations(study | {"rock_types": types})[0]["Z.stoiip"]
            found = score(np.quantile(oil, [0.1, 0.5, 0.9]), field.true_oil.sum())
            rows.append({"stated": bool(types)} | found)
    return rows


def speed() -> None:
    log = simulated_log(10_000)
    log["facies"] = np.arange(len(log)) // 20 % 4
    types = {f"T{k}": {"facies": [k], "parameters": {"m": 1.8 + k / 4}} for k in range(4)}
    one = partial(ab.propagate, log, name="A", draws=4000, **SETTINGS)
    report(
        "four rock types, beside one",
        best_time(partial(one, rock_types=types), 5),
        best_time(one, 5),
    )


if __name__ == "__main__":
    count = count_argument(__doc__, 500)
    for name, fields in (("unlike", count), ("alike", max(count // 10, 2))):
        print(f"{fields} fields of {name} types")
        table = gather(partial(one_field, name), range(fields)).astype(float)
        show(table.groupby("stated", sort=False).agg(["mean", "sem"]))
    speed()
