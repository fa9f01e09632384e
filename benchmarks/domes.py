"""Simulated domes with layers, a transition zone and crestal wells, and their true oil.

Nothing here is imported from archie_bayes. The log errors are those of `fields`, and the field's
rock varies from place to place by about the documented default.
"""

import numpy as np
import pandas as pd

from benchmarks import fields
from benchmarks.fields import STEP, wander

CREST, PLACES = 2000.0, 200
LEVEL_PRIOR = (2050.0, 2110.0)
M, N = (1.9, 0.05), (2.1, 0.08)
SCATTER = {"m": 0.04, "n": 0.06}
CUTOFF, DEPTH_ERROR = 0.08, 1.0
FORMS = ("cuddy", "brooks_corey", "sharp")


class Dome:
    """`form` is "cuddy"; "brooks_corey", which has an entry height and irreducible water; or
    "sharp", which has no transition zone."""

    def __init__(self, seed: int, form: str = "cuddy") -> None:
        self.seed, self.form, rng = seed, form, np.random.default_rng([seed, 7])
        self.level, self.thickness = rng.uniform(*LEVEL_PRIOR), rng.uniform(30, 70)
        self.power = rng.uniform(1, 2)  # Of area against depth: from a paraboloid to a cone.
        self.edges = np.sort(rng.uniform(0.15, 0.85, 2))
        self.porosity, self.wetness = rng.uniform(0.13, 0.27, 3), rng.lognormal(0, 0.15, 3)
        self.exponent, self.water_at_30 = rng.uniform(0.25, 0.6), rng.uniform(0.03, 0.06)
        self.scatter = rng.uniform(0.08, 0.2)
        self.m, self.n = rng.normal(*M), rng.normal(*N)
        self.rw = fields.RW * rng.lognormal(0, fields.RW_SPREAD)
        self.porosity_offset = rng.normal(0, fields.POROSITY_ERROR[0])

    def area(self, depth: np.ndarray) -> np.ndarray:
        """In km²."""
        return 4 * (np.maximum(depth - CREST, 0) / 60) ** self.power

    def rock(self, place: int, top: float) -> pd.DataFrame:
        rng, count = np.random.default_rng([self.seed, 8, place]), int(self.thickness / STEP)
        share = (np.arange(count) + 0.5) / count
        layer, depth = np.searchsorted(self.edges, share), top + share * count * STEP
        porosity = self.porosity[layer] * rng.lognormal(0, self.scatter)
        porosity = np.clip(porosity + 0.025 * wander(rng, count, 2.5), 0.03, 0.42)
        water = self.water_at_30 * self.wetness[layer] * rng.lognormal(0, 0.05)
        water = water * np.exp(0.1 * wander(rng, count, 2.0))
        height = np.maximum(self.level - depth, 1e-6)
        if self.form == "cuddy":
            sw = water * (height / 30) ** -self.exponent / porosity
        elif self.form == "sharp":
            sw = water / porosity
        else:
            least, entry = 0.6 * water / porosity, 2.0 * (0.2 / porosity) ** 2
            sw = least + (1 - least) * np.minimum(entry / height, 1) ** (2 * self.exponent)
        sw = np.where(depth < self.level, np.minimum(sw, 1), 1)
        return pd.DataFrame({"depth": depth, "porosity": porosity, "sw": sw})

    def true_oil(self) -> float:
        """In m³, from places that no well has drilled, spread evenly over the oil's area."""
        shares = (np.arange(PLACES) + 0.5) / PLACES
        tops = CREST + (self.level - CREST) * shares ** (1 / self.power)
        rocks = (self.rock(1000 + k, top) for k, top in enumerate(tops))
        columns = [np.sum(r.porosity * (1 - r.sw) * (r.porosity > CUTOFF)) * STEP for r in rocks]
        return float(1e6 * self.area(np.array(self.level)) * np.mean(columns))

    def well(self, well: int, flank: bool = False) -> tuple[pd.DataFrame, float]:
        """Its logs, and its datum as surveyed. It enters within 20 m of the crest, or on the
        flank, where it crosses the level."""
        rng = np.random.default_rng([self.seed, 9, well])
        share = rng.random()
        on_flank = max(self.level - (0.25 + 0.5 * share) * self.thickness, CREST)
        rock = self.rock(well, on_flank if flank else CREST + 20 * share)

        def along(sd: float) -> np.ndarray:
            return sd * wander(rng, len(rock), 2.0)

        def error(sds: tuple[float, float, float]) -> np.ndarray:
            return rng.normal(0, sds[1]) + along(sds[2])

        ln_factor = -np.log(rock["porosity"]) * self.m * (1 + along(SCATTER["m"]))
        ln_index = -np.log(rock["sw"]) * self.n * (1 + along(SCATTER["n"]))
        logs = {
            "depth (m)": rock["depth"],
            "rt": self.rw * np.exp(ln_factor + ln_index + error(fields.LN_RT_ERROR)),
            "porosity": (
                rock["porosity"] + self.porosity_offset + error(fields.POROSITY_ERROR)
            ).clip(0.001),
        }
        return pd.DataFrame(logs), rng.normal(0, DEPTH_ERROR)
