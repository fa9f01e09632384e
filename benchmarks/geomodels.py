"""Public 3D reservoir models as fields to drill, with their true oil.

Nothing here is imported from archie_bayes. The models are Equinor's Reek and Drogon, and TNO's
Brugge, as arrays of `top`, `thickness`, `porosity` and `log10_k` on a regular map.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

MODELS, CUTOFF, STEP, RW = ("reek", "drogon", "brugge"), 0.08, 0.25, 0.05
WEST, SOUTH = 431000.0, 6471000.0
SQUARE = [(0, -1), (1, -1), (1, 1), (0, 1)]


def leverett(height: np.ndarray, porosity: np.ndarray, k: np.ndarray) -> np.ndarray:
    return 0.05 + 0.95 * np.maximum(1, height * np.sqrt(k / porosity / 2000)) ** -0.55


def thomeer(height: np.ndarray, porosity: np.ndarray, k: np.ndarray) -> np.ndarray:
    """Another form, with another dependence on the rock."""
    decades = np.log10(np.maximum(height / (12 * k**-0.4), 1 + 1e-9))
    return 1 - np.exp(-np.clip(0.5 - porosity, 0.1, 1) / decades)


FORMS = {"leverett": leverett, "thomeer": thomeer}


@dataclass(frozen=True)
class Geomodel:
    step: np.ndarray
    top: np.ndarray
    thickness: np.ndarray
    porosity: np.ndarray
    k: np.ndarray
    facies: np.ndarray
    contact: float
    form: str

    def sw(self, depth: np.ndarray, porosity: np.ndarray, k: np.ndarray) -> np.ndarray:
        return FORMS[self.form](self.contact - depth, np.maximum(porosity, 1e-3), k)

    @cached_property
    def oil_by_node(self) -> np.ndarray:
        """In m³, at eight heights in the part of each cell above the contact."""
        tops = self.top[..., None] + np.cumsum(self.thickness, axis=2) - self.thickness
        above = np.clip(self.contact - tops, 0, self.thickness) * (self.porosity > CUTOFF)
        depths = (tops + above * (j + 0.5) / 8 for j in range(8))
        sw = sum(self.sw(depth, self.porosity, self.k) for depth in depths) / 8
        return np.sum(above * self.porosity * (1 - sw), axis=2) * self.step.prod()

    @property
    def true_oil(self) -> float:
        return float(self.oil_by_node.sum())

    def one_side(self, seed: int, count: int, crestal: bool) -> tuple[np.ndarray, np.ndarray]:
        """A quarter to a half of the closure, beyond a random line: its corners in metres from the
        first node, and its share of each node's cell."""
        rng = np.random.default_rng([seed, count, crestal, 1])
        turn = rng.uniform(0, 2 * np.pi)
        normal, along = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        beyond = np.moveaxis(np.indices(self.top.shape), 0, -1) * self.step @ normal
        line = np.quantile(beyond[self.top < self.contact], rng.uniform(0.5, 0.75))
        in_cell = (np.indices((9, 9)).reshape(2, -1).T - 4) / 9 * self.step @ normal
        far = 2 * np.max(self.step * self.top.shape)
        corners = [(line + a * far) * normal + b * far * along for a, b in SQUARE]
        return np.array(corners), np.mean(beyond[..., None] + in_cell > line, axis=2)

    def drill(self, seed: int, count: int, crestal: bool, allowed: object = True) -> np.ndarray:
        """Nodes: anywhere 10 m above the contact, or in the shallowest 30% of the closure."""
        crest = np.quantile(self.top[(self.top < self.contact) & allowed], 0.3)
        nodes = np.argwhere((self.top < (crest if crestal else self.contact - 10)) & allowed)
        return np.random.default_rng([seed, count, crestal]).choice(nodes, count, replace=False)

    def log(self, node: np.ndarray) -> pd.DataFrame:
        """Exact, from the top to the base."""
        at = tuple(node)
        bases = self.top[at] + np.cumsum(self.thickness[at])
        count = int((bases[-1] - self.top[at]) / STEP)
        depth = self.top[at] + (np.arange(count) + 0.5) * (bases[-1] - self.top[at]) / count
        cell = np.searchsorted(bases, depth)
        porosity = np.maximum(self.porosity[at][cell], 1e-3)
        sw = self.sw(depth, porosity, self.k[at][cell])
        return pd.DataFrame(
            {"depth": depth, "porosity": porosity, "sw": sw, "rt": RW / (porosity * sw) ** 2}
        ).assign(facies=self.facies[at][cell])

    def baseline(self, logs: list[pd.DataFrame]) -> np.ndarray:
        """P90, P50 and P10. Each well's rock is laid over the whole map, with one fitted function.

        The range is Student's t about their mean, with a scatter of 20% counted as three wells.
        """

        def sw(p: np.ndarray, height: np.ndarray, porosity: np.ndarray) -> np.ndarray:
            scaled = np.maximum(1, height * np.exp(p[1] + p[2] * (porosity - 0.2)))
            return p[0] + (1 - p[0]) * scaled ** -p[3]

        net = pd.concat(logs).query("porosity > @CUTOFF and depth < @self.contact")
        height, porosity, logged = self.contact - net["depth"].values, *net.values.T[1:3]
        start, sd = np.array([0.1, 0.0, 15.0, 0.6]), np.array([0.1, 2.0, 15.0, 0.4])
        fitted = optimize.least_squares(
            lambda p: np.r_[(sw(p, height, porosity) - logged) / 0.2, (p - start) / sd],
            start,
            bounds=([0, -9, -50, 0.05], [0.9, 9, 90, 5]),
        ).x
        top, gross = (v[self.top < self.contact] for v in (self.top, self.thickness.sum(axis=2)))
        volumes = []
        for log in logs:
            porosity = log["porosity"].to_numpy()[::2]
            depth = top[:, None] + gross[:, None] * (np.arange(len(porosity)) + 0.5) / len(porosity)
            oil = porosity * (porosity > CUTOFF) * (1 - sw(fitted, self.contact - depth, porosity))
            volumes.append(oil.mean(axis=1) @ gross * self.step.prod())
        count, mean = len(volumes), np.mean(volumes)
        variance = (count * np.var(volumes) + 3 * (0.2 * mean) ** 2) / (count + 2)
        return mean + stats.t.ppf([0.1, 0.5, 0.9], count + 2) * np.sqrt(variance / count)


@cache
def load(folder: Path, name: str, form: str = "leverett") -> Geomodel:
    with np.load(folder / f"{name}.npz") as stored:
        step, top, thickness, porosity, log10_k, facies, contact = (
            stored[key].astype(float)
            for key in ("step", "top", "thickness", "porosity", "log10_k", "facies", "contact")
        )
    return Geomodel(step, top, thickness, porosity, 10**log10_k, facies, float(contact), form)


def score(cases: np.ndarray, truth: float) -> dict[str, float]:
    """Of P90, P50 and P10. The score is the width plus ten times the miss: lower is better."""
    low, middle, high = np.divide(cases, truth)
    return {
        "inside_80": low <= 1 <= high,
        "below_p90": low > 1,
        "bias": middle - 1,
        "width": high - low,
        "score": high - low + 10 * max(low - 1, 1 - high, 0),
    }
