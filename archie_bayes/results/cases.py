"""The cells and maps of the low, best and high cases."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import Stat, share_of
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.property_maps import realisation_maps
from archie_bayes.geometry.maps.realisations import Geometries
from archie_bayes.physics.capillary import pressure_at_height
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.reading.maps.grid_formats import as_irap_text
from archie_bayes.results.case_choice import CASES
from archie_bayes.results.data import ResultData
from archie_bayes.results.height_evidence import PSI_PER_BAR
from archie_bayes.results.maps import frame_of, zone_maps
from archie_bayes.results.safe_text import file_stems
from archie_bayes.settings.assumptions import whole_column

CELLS, MAPS = "cells of the cases", "cases in "


def case_evidence(field: FittedField, cases: dict[str, Stat]) -> dict[str, xr.Dataset]:
    columns = {case: each["realisation"] for case, each in cases.items()}
    parts = [p for zone in field.rocks for p in field.ensemble.settings.volume_parts(zone)]
    failed = {k: {*map(whole_column, case.get("failed", ()))} for k, case in cases.items()}
    cells = [
        _cells(field, part, column).assign(case=case)[
            : 0 if whole_column(part) in failed[case] else None
        ]
        for case, column in columns.items()
        for part in parts
    ]
    found = {
        CELLS: pd.concat(cells, ignore_index=True).astype({"case": "O", "zone": "O"}).to_xarray()
    }
    for zone in field.geometry.maps:
        maps = [_maps(field, zone, case["realisation"], failed[k]) for k, case in cases.items()]
        stacked = {name: np.array([each[name] for each in maps], "f4") for name in maps[0]}
        found[MAPS + zone] = xr.Dataset(
            {k: (("case", "row", "column"), v) for k, v in stacked.items()}
        )
    return found


def case_tables(result: ResultData) -> dict[str, pd.DataFrame]:
    if not (cases := result._summary.get("cases")):
        return {}
    values = {k: {"realisation": v["realisation"], **v["values"]} for k, v in cases.items()}
    cells = result.evidence[CELLS].to_dataframe()
    cells = cells[["case", *cells.columns.drop("case")]]
    return {"cases": pd.DataFrame(values).reset_index(names="name"), "case_cells": cells}


def save_case_maps(result: ResultData, folder: Path) -> None:
    zones = zone_maps(result)
    for zone, stem in file_stems(zones).items():
        for name, maps in result.evidence.get(MAPS + zone, xr.Dataset()).items():
            for case, values in zip(CASES, maps.to_numpy().astype(float), strict=True):
                path = folder / "cases" / case / f"{stem}_{name}.irap"
                path.parent.mkdir(parents=True, exist_ok=True)
                text = as_irap_text(Surface(frame_of(zones[zone]), values))
                path.write_text(text, encoding="ascii", newline="")


def _cells(field: FittedField, part: str, column: int) -> pd.DataFrame:
    """Each layer's rock, and its Sw at the middle `height` of each slice above the contact."""
    rock, unit = field.parts[part], field.ensemble.settings.unit
    grv, net, pores, held = (each[column].astype(float) for each in rock.volumes())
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
    if height := field.heights.get(whole_column(part)):
        level, in_psi = height.level[column], field.ensemble.settings.units == "field"
        as_oil = level - height.cap.as_oil(level - table["height"] * unit.length.size)
        bar = pressure_at_height(as_oil, height.density_difference.median)
        table |= {"pc_psi": bar * PSI_PER_BAR} if in_psi else {"pc_bar": bar}
    return pd.DataFrame({"zone": part} | {name: each[grv > 0] for name, each in table.items()})


def _maps(field: FittedField, zone: str, column: int, failed: set[str]) -> dict[str, Floats]:
    """Return one realisation's depths and rock. Compartments that `failed` hold nothing."""
    mapped = field.geometry.maps[zone].mapped.realisation(field.ensemble.settings.seed, column)
    sums, base = np.zeros((4, *mapped.frame.shape)), np.full(mapped.frame.shape, np.nan)
    for part, own in mapped.parts.items():
        added = Geometries.of(field.ensemble, part).thickness[column]
        thickness = np.maximum(mapped.thickness + added, 0)
        base = np.where((own.cover > 0) | np.isnan(base), mapped.top + thickness, base)
        if part not in failed:
            sums += realisation_maps(field.rocks[zone], mapped, part, field.parts[part], column)
    size, inside = field.ensemble.settings.unit.length.size, sums[0] > 0
    lengths = {"top": mapped.top, "base": base, "gross_pay": sums[0], "hc_column": sums[3]}
    net, porosity, saturation = np.where(inside, share_of(sums[1:], sums[:-1]), np.nan)
    fractions = {"net_to_gross": net, "porosity": porosity, "sw": 1 - saturation}
    return {name: each / size for name, each in lengths.items()} | fractions
