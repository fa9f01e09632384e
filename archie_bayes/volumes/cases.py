"""The low, best and high cases: a typical realisation near each of P90, P50 and P10."""

from collections.abc import Container
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import Stat, share_of
from archie_bayes.field.fitting import Field
from archie_bayes.field.property_maps import realisation_maps
from archie_bayes.field.summary import PSI_PER_BAR
from archie_bayes.geometry.mapped_zone import Geometries
from archie_bayes.physics.capillary import pressure_at_height
from archie_bayes.study.assumptions import whole_column
from archie_bayes.volumes.in_place import IN_PLACE

CASE_CELLS, CASE_MAPS = "cells of the cases", "cases in "
"""The names of the stored Datasets. The second is followed by a zone."""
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


def case_data(field: Field, cases: dict[str, Stat]) -> dict[str, xr.Dataset]:
    """Return the cells and the maps of the chosen cases, as Datasets by name."""
    compartments = [p for zone in field.rocks for p in field.ensemble.settings.volume_parts(zone)]
    failed = {k: {*map(whole_column, case.get("failed", ()))} for k, case in cases.items()}
    tables = []
    for (name, case), compartment in product(cases.items(), compartments):
        table = _cells(field, compartment, case["realisation"]).assign(case=name)
        tables.append(table.head(0) if whole_column(compartment) in failed[name] else table)
    cells = pd.concat(tables, ignore_index=True).astype({"case": "O", "zone": "O"})
    datasets, dims = {CASE_CELLS: cells.to_xarray()}, ("case", "row", "column")
    for zone in field.geometry.maps:
        maps = [_maps(field, zone, case["realisation"], failed[k]) for k, case in cases.items()]
        stacked = {k: (dims, np.array([entry[k] for entry in maps], "f4")) for k in maps[0]}
        datasets[CASE_MAPS + zone] = xr.Dataset(stacked)
    return datasets


def _cells(field: Field, compartment: str, column: int) -> pd.DataFrame:
    """Tabulate each layer's rock, and its Sw at the middle of each slice above the contact."""
    rock, unit = field.parts[compartment], field.ensemble.settings.unit
    grv, net, pores, held = (values[column].astype(float) for values in rock.volumes())
    layer, band = np.indices(grv.shape)
    middles = (rock.cells.heights[1:] + rock.cells.heights[:-1]) / 2 / unit.length.size
    table = {
        "layer": layer + 1,
        "height": np.where(np.isfinite(middles), middles, np.nan)[band],
        "grv": grv / unit.rock.size,
        "net_to_gross": share_of(net, grv),
        "porosity": share_of(pores, net),
        "sw": 1 - share_of(held, pores),
    }
    if height := field.heights.get(whole_column(compartment)):
        level, in_psi = height.level[column], field.ensemble.settings.units == "field"
        as_oil = level - height.cap.as_oil(level - table["height"] * unit.length.size)
        bar = pressure_at_height(as_oil, height.density_difference.median)
        table |= {"pc_psi": bar * PSI_PER_BAR} if in_psi else {"pc_bar": bar}
    return pd.DataFrame({"zone": compartment} | {k: values[grv > 0] for k, values in table.items()})


def _maps(field: Field, zone: str, column: int, failed: set[str]) -> dict[str, Floats]:
    """Return one realisation's depths and rock. Compartments that `failed` hold nothing."""
    mapped = field.geometry.maps[zone].mapped.realisation(field.ensemble.settings.seed, column)
    sums, base = np.zeros((4, *mapped.frame.shape)), np.full(mapped.frame.shape, np.nan)
    for compartment, area in mapped.parts.items():
        added = Geometries.of(field.ensemble, compartment).thickness[column]
        thickness = np.maximum(mapped.thickness + added, 0)
        base = np.where((area.cover > 0) | np.isnan(base), mapped.top + thickness, base)
        if compartment not in failed:
            cells = field.parts[compartment]
            sums += realisation_maps(field.rocks[zone], mapped, compartment, cells, column)
    size, inside = field.ensemble.settings.unit.length.size, sums[0] > 0
    lengths = {"top": mapped.top, "base": base, "gross_pay": sums[0], "hc_column": sums[3]}
    net, porosity, saturation = np.where(inside, share_of(sums[1:], sums[:-1]), np.nan)
    fractions = {"net_to_gross": net, "porosity": porosity, "sw": 1 - saturation}
    return {name: values / size for name, values in lengths.items()} | fractions
