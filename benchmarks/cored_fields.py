"""Simulated fields with biased logs and routine core. Nothing is imported from archie_bayes."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import fields
from benchmarks.fields import Field

Z90 = 1.2815516
AREA, BO = 2.0, 1.25
CORE_METRES = 14.0


class CoredField:
    """The logs' errors across the field and in each well are `bias` times the defaults."""

    def __init__(self, seed: int, bias: float = 2.0) -> None:
        self.field, self.seed = Field(seed), seed
        rng = np.random.default_rng([seed, 10])
        # The field's logs hold the default errors already.
        self.more = np.sqrt(bias**2 - 1)
        self.porosity_bias = self.more * rng.normal(0, fields.POROSITY_ERROR[0])
        self.vsh_bias = self.more * rng.normal(0, fields.VSH_ERROR[0])
        self.stress = np.exp(rng.normal(np.log(0.93 * 0.99) / 2, np.log(0.99 / 0.93) / 2 / Z90))
        self.sw_bias = rng.normal(0, 0.02)

    def well(self, number: int) -> pd.DataFrame:
        rng, well = np.random.default_rng([self.seed, 11, number]), self.field.well(number)
        errors = (fields.POROSITY_ERROR, fields.VSH_ERROR, fields.LN_RT_ERROR)
        porosity, vsh, ln_rt = (self.more * rng.normal(0, error[1]) for error in errors)
        porosity = self.porosity_bias + porosity
        return well.assign(
            porosity=(well["porosity"] + porosity).clip(0, 1),
            vsh=(well["vsh"] + self.vsh_bias + vsh).clip(0, 1),
            rt=well["rt"] * np.exp(ln_rt),
        )

    def plugs(self, number: int) -> pd.DataFrame:
        """Every 0.3 m of the middle four fifths, on the driller's depth; Sw on every third."""
        rng, rock = np.random.default_rng([self.seed, 12, number]), self.field.rock(number)
        rock = rock.iloc[len(rock) // 10 : -len(rock) // 10 : 2]
        count, cores = len(rock), max(round(np.ptp(rock["depth"]) / CORE_METRES), 1)
        core = np.arange(count) * cores // count
        shift = rng.normal(0, 1.2, cores)[core]
        porosity = (rock["true_porosity"] + 0.015 * rng.standard_t(4, count)).clip(0.005, 0.5)
        log_k = -1 + 15 * porosity - 3 * rock["true_vsh"] + rng.normal(0, 0.4, count)
        sw = rock["true_sw"] + self.sw_bias + rng.normal(0, 0.022, count)
        return pd.DataFrame(
            {
                "core": core + 1,
                "depth (m)": rock["depth"] - shift,
                "porosity": porosity / self.stress,
                "permeability (mD)": 10**log_k,
                "sw": sw.clip(0.01, 1).where(np.arange(count) % 3 == 0),
                "true_error": shift,
            }
        )

    def study(self, folder: Path, wells: int, cored: int) -> dict:
        """m, n and Rw are stated, with the doubt that the field was drawn with."""
        field, entries = self.field, []
        for number in range(wells):
            entry = {"name": f"W{number}", "files": folder / f"W{number}.csv"}
            log = self.well(number)[["depth", "rt", "porosity", "vsh"]]
            log.rename(columns={"depth": "depth (m)"}).to_csv(entry["files"], index=False)
            if number < cored:
                entry |= {"routine_core": folder / f"core{number}.csv", "mud": "oil"}
                self.plugs(number).to_csv(entry["routine_core"], index=False)
            entries.append(entry)
        parameters = {"m_scatter": field.m_scatter, "n_scatter": field.n_scatter}
        for name, value in (("m", field.m), ("n", field.n)):
            parameters[name] = {
                "dist": "normal",
                "mean": value,
                "sd": value * fields.TRANSFER[name],
            }
        low, high = fields.RW * np.exp(np.array([-Z90, Z90]) * fields.RW_SPREAD)
        return {
            "seed": self.seed,
            "draws": 1000,
            "parameters": parameters,
            "water": {"rw": {"dist": "lognormal", "low": low, "high": high}},
            "cutoffs": {"porosity": fields.POROSITY_CUTOFF, "vsh": fields.VSH_CUTOFF},
            "errors": {"well_sampling": False},
            "zones": {"All": {"area": AREA, "bo": BO}},
            "wells": entries,
        }

    def oil(self, wells: int) -> float:
        columns = [self.field.rock(number)["true_column"].sum() for number in range(wells)]
        return float(AREA * 1e6 * np.mean(columns) / BO)
