"""The height function's RMSE against log Sw in each well, when fitted to the other wells alone."""

import argparse

import numpy as np
import pandas as pd

import archie_bayes as ab
from archie_bayes.common.units import UNITS
from archie_bayes.inference.height.blocks import well_blocks
from archie_bayes.inference.height.water_level import fit_level, typical_sw
from archie_bayes.propagation.kernel.inputs import LAYERS
from benchmarks.running import show


def left_out(result: ab.Result, zone: str) -> pd.DataFrame:
    """Sample by sample, in net rock above the level."""
    unit, rows = UNITS[result.summary()["units"]].length, {}
    prior = (
        np.sort(np.resize(result.evidence[f"height {zone}"]["prior"].to_numpy(), 3980)) * unit.size
    )
    curves = {well: table[table["zone"] == zone] for well, table in result.curves.items()}
    blocks = {well: well_blocks(well, table, unit.size) for well, table in curves.items()}
    for well, table in curves.items():
        others = pd.concat(
            [each for name, each in blocks.items() if name != well], ignore_index=True
        )
        fit = fit_level(others, prior, LAYERS, 1, unit)
        assert fit.draws is not None
        net = table.dropna(subset=["level", "sw_q50"])
        net = net.assign(depth=net["tvdss"] * unit.size, level=net["level"].astype(int) - 1)
        level = float(fit.draws["free_water_level"].median())
        error = (typical_sw(net, fit.draws) - net["sw_q50"])[net["depth"] < level]
        rows[well] = {
            "rmse": np.sqrt((error**2).mean()),
            "bias": error.mean(),
            "level": level / unit.size,
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", help="the folder of a study with a free_water_level")
    parser.add_argument("zone")
    given = parser.parse_args()
    show(left_out(ab.load_results(given.results), given.zone))
