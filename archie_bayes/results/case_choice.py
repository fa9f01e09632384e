"""The low, best and high cases: a typical realisation near each of P90, P50 and P10."""

import numpy as np
import pandas as pd

from archie_bayes.common.statistics import Stat
from archie_bayes.volumes.products import IN_PLACE

CASES = {"low": "p90", "best": "p50", "high": "p10"}
NEAR = 0.005
"""A candidate's volume is within this share of the percentile."""


def chosen_cases(table: pd.DataFrame) -> dict[str, Stat]:
    """From the realisations. The typical one has its inputs nearest to their regression on the
    volume, so that no extreme input is offset by another."""
    fluids = [name for name in ("stoiip", "giip") if f"total.{name}" in table]
    quantity = "oil_equivalent" if fluids[1:] else fluids[0]
    volume = table[f"total.{quantity}"].to_numpy()
    names = [name for name in table if name.rpartition(".")[2] not in {*IN_PLACE, "realisation"}]
    inputs = table[names].select_dtypes("number").dropna(axis=1).to_numpy(float)
    inputs = inputs[:, np.ptp(inputs, axis=0) > 1e-5 * np.abs(inputs).max(axis=0)]
    scores, along = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0), volume - volume.mean()
    unusual = np.sum((scores - np.outer(along, along @ scores) / (along @ along or 1)) ** 2, axis=1)
    found = {}
    for case, percentile in CASES.items():
        off = np.abs(volume - (target := np.quantile(volume, 1 - int(percentile[1:]) / 100)))
        near = np.flatnonzero(off <= max(NEAR * target, off.min()))
        row = table.iloc[[near[unusual[near].argmin()]]].dropna(axis=1).to_dict("records")[0]
        found[case] = {
            "realisation": row.pop("realisation"),
            "quantity": quantity,
            "percentile": percentile,
            "volume": row[f"total.{quantity}"],
            "values": row,
        }
    return found
