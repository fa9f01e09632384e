"""The height function's RMSE against log Sw in each well, when fitted to the other wells alone."""

import argparse

import numpy as np
import pandas as pd

import archie_bayes as ab
from archie_bayes.field.blocks import samples_of
from archie_bayes.field.height_fitting import HeightFitting, read_columns
from archie_bayes.field.pressures import Pressures
from benchmarks.running import show


def left_out(study: ab.Study, logs: ab.Logs, zone: str) -> pd.DataFrame:
    """Sample by sample, in the net rock of each well that holds hydrocarbon."""
    geometry, size, rows = ab.build_geometry(study), logs.ensemble.settings.unit.length.size, {}
    column = read_columns(logs.ensemble, logs, geometry)[zone]
    for well in column.fluids.oil:
        fits = HeightFitting(
            logs.ensemble, logs, {zone: column.without(well)}, {}, None, Pressures(logs.ensemble)
        )
        fits.run()
        height, curves = fits.heights[zone], logs.curves(well)
        net = samples_of(curves[curves["zone"] == zone], size)
        net = net[~net["swept"]]
        error = height.median_sw(fits.ensemble, net) - net["sw"]
        rows[well] = {
            "rmse": np.sqrt((error**2).mean()),
            "bias": error.mean(),
            "level": np.median(height.level) / size,
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help="a study file with a free_water_level")
    parser.add_argument("zone")
    given = parser.parse_args()
    read = ab.read_study(given.study)
    show(left_out(read, ab.evaluate_logs(read, ab.fit_laws(read)), given.zone))
