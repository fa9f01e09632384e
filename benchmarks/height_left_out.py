"""The height function's RMSE against log Sw in each well, when fitted to the other wells alone.

Leaving out the well with the deepest oil also takes away what is known of the free-water level,
and `rmse` then measures that. `rmse_given_level` is of the function: it too is fitted without the
well, but the level's prior is what all the wells give, that one included.
"""

import argparse

import numpy as np
import pandas as pd

import archie_bayes as ab
from archie_bayes.contacts.fluids import FluidColumn, read_columns
from archie_bayes.contacts.height_blocks import samples_of
from archie_bayes.contacts.height_fitting import HeightFitting
from archie_bayes.contacts.pressure_contacts import Pressures
from archie_bayes.study.ensemble import Ensemble
from benchmarks.running import show


def left_out(study: ab.Study, logs: ab.Logs, zone: str) -> pd.DataFrame:
    """Sample by sample, in the net rock of each well that holds hydrocarbon."""
    geometry, size, rows = ab.build_geometry(study), logs.ensemble.settings.unit.length.size, {}
    column = read_columns(logs.ensemble, logs, geometry)[zone]

    def fitted(ensemble: Ensemble, wells: FluidColumn) -> HeightFitting:
        fits = HeightFitting(ensemble, logs, {zone: wells}, {}, None, Pressures(ensemble))
        fits.run()
        return fits

    priors = logs.ensemble, fitted(logs.ensemble, column).ensemble
    for well in column.fluids.oil:
        fits, curves = [fitted(each, column.without(well)) for each in priors], logs.curves(well)
        net = samples_of(curves[curves["zone"] == zone], size)
        net = net[~net["swept"]]
        error, given = (k.heights[zone].median_sw(k.ensemble, net) - net["sw"] for k in fits)
        level = fits[0].heights[zone].level[logs.ensemble.study] / size
        rows[well] = {
            "rmse": np.sqrt((error**2).mean()),
            "bias": error.mean(),
            **{f"level_q{q}": np.percentile(level, q) for q in (10, 50, 90)},
            "deepest_oil": column.fluids.oil[well] / size,
            "rmse_given_level": np.sqrt((given**2).mean()),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help="a study file with a free_water_level")
    parser.add_argument("zone")
    given = parser.parse_args()
    read = ab.read_study(given.study)
    show(left_out(read, ab.evaluate_logs(read, ab.fit_laws(read)), given.zone))
