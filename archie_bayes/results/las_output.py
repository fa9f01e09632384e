"""A well's computed curves as LAS 2.0."""

from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.results.safe_text import for_las_header

CURVES = {
    "rt": ("ohm.m", "True resistivity"),
    "porosity": ("v/v", "Porosity at median inputs"),
    "vsh": ("v/v", "Shale volume at median inputs"),
    "rw": ("ohm.m", "Rw at formation temperature and median inputs"),
    "p_pay": ("v/v", "Probability of pay"),
    "p_net": ("v/v", "Probability of net rock"),
    "filled": ("", "1 where a missing curve was filled from like rock"),
    "p_no_root": ("v/v", "Share of realisations in which no Sw fits Rt"),
    "p_two_roots": ("v/v", "Share of realisations in which two Sw fit Rt"),
    "swb": ("v/v", "Bound water as a share of pore volume"),
    "swe": ("v/v", "Effective Sw at the median total Sw"),
    "rwe": ("ohm.m", "Equivalent water resistivity"),
    "implied_a": ("", "Rwe / Rw"),
    "level": ("", "Layer of net rock, from 1 at the top"),
    "swept": ("", "1 where Sw is the original one, from the saturation-height function"),
    "sw_height": ("v/v", "Sw by the saturation-height function"),
    "facies": ("", "Facies, by the numbers in summary.json"),
    "rock_type": ("", "Rock type, from 1 in the study's order"),
    "m2": ("", "Single exponent of bulk volume water"),
}


def write_las(
    path: Path, well: str, curves: pd.DataFrame, depth_unit: str, uwi: str | None = None
) -> None:
    import lasio

    las = lasio.LASFile()
    depth, step = _regular(curves["depth"].to_numpy())
    las.well["WELL"].value = for_las_header(well)
    las.well["UWI"].value = for_las_header(uwi or "")
    las.well["NULL"].value = -999.25
    las.append_curve("DEPT", depth, unit=depth_unit, descr="Depth along hole")
    known = CURVES | {"tvdss": (depth_unit, "Vertical depth below sea level")}
    for name in curves.columns.drop(["depth", "zone"]):
        unit, meaning = known.get(name) or _percentile(name)
        las.append_curve(name.upper().replace(".", "_"), curves[name].to_numpy(), unit, meaning)
    # A byte-order mark lets readers recognise a name that is not ASCII.
    with path.open("w", encoding="ascii" if f"{well}{uwi}".isascii() else "utf-8-sig") as file:
        las.write(file, version=2.0, fmt="%.6f", STEP=step)


def _percentile(name: str) -> tuple[str, str]:
    curve, _, level = name.rpartition("_q")
    unit = "mD" if "permeability" in name else "v/v"
    meaning = (curve or name).replace("_", " ").capitalize().replace(" sw", " Sw")
    return unit, f"{meaning}, percentile {level}" if curve else meaning


def _regular(depth: Floats) -> tuple[Floats, float]:
    """Evenly spaced depths and their step if only rounding made them uneven, or else step 0."""
    if len(depth) < 2:
        return depth, 0
    even, step = np.linspace(depth[0], depth[-1], len(depth), retstep=True)
    return (even, round(float(step), 6)) if np.abs(depth - even).max() < 0.1 * step else (depth, 0)
