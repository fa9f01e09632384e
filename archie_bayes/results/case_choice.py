"""The low, best and high cases: a typical realisation near each of P90, P50 and P10."""

from collections.abc import Container

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import Stat
from archie_bayes.volumes.products import IN_PLACE

CASES = {"low": "p90", "best": "p50", "high": "p10"}
NEAR_IN_PLACE, NEAR_RECOVERABLE = 0.005, 0.03
"""A candidate's volumes are within these shares of their percentiles."""
NEAR_IN_RANGE = 0.05
"""And within this share of P90 to P10, so that a narrow range keeps its cases in order."""
FURTHEST_RECOVERABLE = 0.05
"""Where no realisation is that near in both, the nearest within this share is taken."""


def chosen_cases(table: pd.DataFrame) -> dict[str, Stat]:
    """Choose each case from the realisations that lie near its percentile, in place and
    recoverable. Of those, the most typical is taken."""
    fluids = [name for name in ("stoiip", "giip") if f"total.{name}" in table]
    quantity = "oil_equivalent" if fluids[1:] else fluids[0]
    volume = table[f"total.{quantity}"].to_numpy()
    recoverable = table[f"total.{recoverable_quantity(quantity, table) or quantity}"].to_numpy()
    unusual, cases = _distance_from_typical(table, volume), {}
    for case, percentile in CASES.items():
        rows = _candidates(volume, recoverable, 1 - int(percentile[1:]) / 100)
        row = table.iloc[[rows[unusual[rows].argmin()]]].dropna(axis=1).to_dict("records")[0]
        cases[case] = {
            "realisation": row.pop("realisation"),
            "quantity": quantity,
            "percentile": percentile,
            "volume": row[f"total.{quantity}"],
            "values": row,
        }
    return cases


def recoverable_quantity(in_place: str, columns: Container[str]) -> str | None:
    """Name the recoverable total that the cases follow: that of the quantity in place, or else of
    the only fluid that has a recovery factor."""
    names = (f"recoverable_{in_place}", "recoverable", "recoverable_gas")
    return next((name for name in names if f"total.{name}" in columns), None)


def _candidates(in_place: Floats, recoverable: Floats, level: float) -> Indices:
    """Return the realisations that lie near this quantile of both volumes, or else the nearest."""
    target = np.quantile(recoverable, level)
    miss = np.abs(recoverable - target)
    rows = np.flatnonzero(miss <= max(FURTHEST_RECOVERABLE * target, miss.min()))
    distance = np.maximum(
        _in_tolerances(in_place, level, NEAR_IN_PLACE),
        _in_tolerances(recoverable, level, NEAR_RECOVERABLE),
    )[rows]
    return rows[distance <= max(1, distance.min())]


def _in_tolerances(volume: Floats, level: float, share: float) -> Floats:
    """Return each volume's distance from the quantile, where 1 is the most that counts as near."""
    low, high, target = np.quantile(volume, [0.1, 0.9, level])
    # Rounding alone must not tell apart the realisations of a volume that is certain.
    tolerance = max(min(share * target, NEAR_IN_RANGE * (high - low)), 1e-5 * volume.max())
    return np.abs(volume - target) / (tolerance or 1)


def _distance_from_typical(table: pd.DataFrame, volume: Floats) -> Floats:
    """Return how far each realisation's inputs lie from their regression on the volume. It is
    large where one extreme input is offset by another."""
    names = [name for name in table if name.rpartition(".")[2] not in {*IN_PLACE, "realisation"}]
    inputs = table[names].select_dtypes("number").dropna(axis=1).to_numpy(float)
    inputs = inputs[:, np.ptp(inputs, axis=0) > 1e-5 * np.abs(inputs).max(axis=0)]
    scores, along = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0), volume - volume.mean()
    return np.sum((scores - np.outer(along, along @ scores) / (along @ along or 1)) ** 2, axis=1)
