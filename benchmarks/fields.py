"""Simulated fields with known truth, made forward from Sw to Rt.

Nothing here is imported from archie_bayes, so that a fault there cannot cancel itself. The sizes
of the log errors are the documented defaults, typed in again.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

STEP = 0.15
RW, RW_SPREAD = 0.05, 0.08
POROSITY_CUTOFF, VSH_CUTOFF = 0.10, 0.5
TRANSFER = {"m": 0.025, "n": 0.04}
# Standard deviations across the field, in one well, and along depth.
POROSITY_ERROR = (0.006, 0.006, 0.012)
VSH_ERROR = (0.03, 0.02, 0.03)
LN_RT_ERROR = (0.0, 0.05, 0.05)


@dataclass(frozen=True)
class Nature:
    """How a field departs from the tool's assumptions. The defaults keep to them."""

    bent: bool = False
    bad_plug_share: float = 0.0
    bad_plug_size: float = 1.0
    """At 1, a bad plug's F is 2 to 10 times too high and its n 1.4 to 2 times. Below 0, too low."""
    correlation_length: float = 2.0
    micropores: float = 0.0
    """The share of the conductivity in pores that stay wet, which flattens I in dry rock."""
    stranded_water: float = 0.0
    """The Sw that does not conduct, as in oil-wet rock, which steepens it."""
    dry_plugs: bool = False
    """The laboratory went on to the Sw of the driest pay."""


class Field:
    """One zone. Each well's table holds the logs, and the truth as `true_*`."""

    def __init__(self, seed: int, nature: Nature | None = None) -> None:
        self.seed, self.nature = seed, nature or Nature()
        rng = np.random.default_rng([seed, 0])
        self.m, self.n = rng.uniform(1.7, 2.3), rng.uniform(1.7, 2.5)
        self.m_scatter, self.n_scatter = rng.uniform(0.02, 0.06), rng.uniform(0.04, 0.10)
        self.porosity, self.bulk_water = rng.uniform(0.15, 0.26), rng.uniform(0.03, 0.06)
        self.thickness, self.thickness_scatter = rng.uniform(20, 50), rng.uniform(0.1, 0.4)
        self.rw = RW * rng.lognormal(0, RW_SPREAD)
        self.transfer = {name: rng.normal(1, sd) for name, sd in TRANSFER.items()}
        self.porosity_offset = rng.normal(0, POROSITY_ERROR[0])
        self.vsh_offset = rng.normal(0, VSH_ERROR[0])

    def ln_index(self, sw: np.ndarray) -> np.ndarray:
        """The bent law falls from 1.35 n in wet rock to 0.5 n in dry rock."""
        micro, stranded = self.nature.micropores, self.nature.stranded_water
        if micro:
            return -np.log((1 - micro) * sw ** (self.n + 0.3) + micro * sw**0.3)
        u = -np.log((sw - stranded) / (1 - stranded))
        return self.n * u * ((1.35 * 1.5 + 0.5 * u) / (1.5 + u) if self.nature.bent else 1)

    def plugs(self, count: int) -> pd.DataFrame:
        """Each has F, and I at six saturations down to 0.3 to 0.45, or at twelve if dry."""
        rng, rows = np.random.default_rng([self.seed, 1, count]), []
        for plug in range(count):
            porosity = float(np.clip(rng.normal(self.porosity, 0.04), 0.06, 0.36))
            ln_factor = -np.log(porosity) * self.m * rng.normal(1, self.m_scatter)
            stretch = rng.normal(1, self.n_scatter)
            if rng.random() < self.nature.bad_plug_share:
                ln_factor += rng.uniform(0.7, 2.3) * self.nature.bad_plug_size
                stretch *= rng.uniform(1.4, 2) ** self.nature.bad_plug_size
            factor, measured = np.exp(rng.normal(ln_factor, 0.01)), rng.normal(porosity, 0.002)
            sw = np.geomspace(0.85, rng.uniform(0.3, 0.45), 6)
            if self.nature.dry_plugs:
                sw = self._above_stranded(np.linspace(0.92, rng.uniform(0.07, 0.1), 12))
            index = np.exp(rng.normal(stretch * self.ln_index(sw), 0.02))
            rows += [(f"P{plug}", measured, factor, *pair) for pair in zip(sw, index, strict=True)]
        columns = ["plug", "porosity", "formation_factor", "sw", "resistivity_index"]
        return pd.DataFrame(rows, columns=columns)

    def rock(self, well: int) -> pd.DataFrame:
        rng = np.random.default_rng([self.seed, 2, well])
        count = max(int(self.thickness * rng.lognormal(0, self.thickness_scatter) / STEP), 20)
        vsh = 1 / (1 + np.exp(2.0 - 1.2 * wander(rng, count, 2.5)))
        sand = self.porosity + rng.normal(0, 0.01) + 0.035 * wander(rng, count, 3.0)
        porosity = np.clip(sand * (1.1 - 0.6 * vsh), 0.03, 0.38)
        sw = np.minimum(self.bulk_water / porosity * np.exp(0.25 * wander(rng, count, 3.0)), 1)
        sw = self._above_stranded(sw)
        net = (porosity > POROSITY_CUTOFF) & (vsh < VSH_CUTOFF)
        return pd.DataFrame(
            {
                "depth": 2000 + STEP * np.arange(count),
                "true_vsh": vsh,
                "true_porosity": porosity,
                "true_sw": sw,
                "true_pore": STEP * net * porosity,
                "true_column": STEP * net * porosity * (1 - sw),
            }
        )

    def well(self, well: int) -> pd.DataFrame:
        rng, rock = np.random.default_rng([self.seed, 3, well]), self.rock(well)

        def along(sd: float) -> np.ndarray:
            return sd * wander(rng, len(rock), self.nature.correlation_length)

        def error(sds: tuple[float, float, float]) -> np.ndarray:
            return rng.normal(0, sds[1]) + along(sds[2])

        ln_factor = -np.log(rock["true_porosity"]) * self.m * self.transfer["m"]
        ln_index = self.ln_index(rock["true_sw"]) * self.transfer["n"]
        ln_rt = ln_factor * (1 + along(self.m_scatter)) + ln_index * (1 + along(self.n_scatter))
        porosity = rock["true_porosity"] + self.porosity_offset + error(POROSITY_ERROR)
        return rock.assign(
            rt=self.rw * np.exp(ln_rt + error(LN_RT_ERROR)),
            porosity=porosity.clip(0, 1),
            vsh=(rock["true_vsh"] + self.vsh_offset + error(VSH_ERROR)).clip(0, 1),
        )

    def _above_stranded(self, sw: np.ndarray) -> np.ndarray:
        return sw + self.nature.stranded_water * (1 - sw)

    def mean_column(self) -> float:
        """Of the whole field, from 100 places that no well has drilled."""
        return float(np.mean([self.rock(1000 + k)["true_column"].sum() for k in range(100)]))


def wander(rng: np.random.Generator, count: int, length: float) -> np.ndarray:
    """Unit variance, with a correlation of exp(-distance / length)."""
    memory, shocks = np.exp(-STEP / length), rng.standard_normal(count)
    shocks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1.0], [1.0, -memory], shocks)
