"""The curves by which to check a well: its logs as read, the operator's, the cutoffs and flags."""

import numpy as np
import pandas as pd

from archie_bayes.common.units import FOOT
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.core_bands import nearest_rows
from archie_bayes.wells.well import WellResult
from archie_bayes.wells.zone_samples import WellLogs

FLAG = "flag_"
"""With a kind of suspect rock after it, this names the curve that is 1 in such rock."""
AS_READ = dict.fromkeys(["gr", "rhob", "dphi", "nphi", "rv"], 1.0)
AS_READ |= dict.fromkeys(["caliper", "bit_size"], FOOT / 12)
"""Each is divided by the size of its usual unit, which for the hole is the inch."""


def review_curves(settings: Settings, source: WellLogs, result: WellResult) -> pd.DataFrame:
    """Return further curves for the rows of a well's computed ones. No result depends on them."""
    table, zones = source.table, result.curves["zone"].to_numpy()
    depth = result.curves["depth"].to_numpy() * settings.unit.length.size
    rows = nearest_rows(table["depth"].to_numpy(), depth)
    logged = table.drop(columns=["dphi"] * ("rhob" in table), errors="ignore").iloc[rows]
    curves = {k: logged[k].to_numpy() / size for k, size in AS_READ.items() if k in logged}
    types = np.array([*settings.rock_types, None])[source.types[rows]]
    rock = list(zip(zones, types, strict=True))
    for name in ("porosity", "vsh", "sw", "permeability"):
        # The operator's porosity or Vsh may be the study's, unchanged and so shown already.
        computed = result.curves.get(name, np.nan)
        if name in logged and not np.allclose(logged[name], computed, 0, 1e-4, equal_nan=True):
            curves[f"operator_{name}"] = logged[name].to_numpy()
        stated = {key: settings.cutoff(name, *key) for key in set(rock)}
        medians = {key: cutoff[1].median for key, cutoff in stated.items() if cutoff}
        curves[f"{name}_cutoff"] = np.array([medians.get(key, np.nan) for key in rock])
    if "total_porosity" in result.curves:  # The cutoff then applies to the sand, which is clean.
        curves["vsh_cutoff"][result.curves["total_porosity"].notna()] = np.nan
    for zone in result.zones.values():
        for doubted in zone.doubted:
            name = FLAG + doubted.suspect.kind
            curves[name] = np.maximum(curves.get(name, 0.0), np.isin(rows, doubted.rows))
    return pd.DataFrame(curves, dtype=float).dropna(axis=1, how="all").round(6)


def neutron_matrix(settings: Settings, table: pd.DataFrame) -> str:
    """Name the rock that the neutron log is scaled for, if there is a density log to go with it."""
    if "nphi" not in table or not ("rhob" in table or "dphi" in table):
        return ""
    stated = settings.porosity and settings.porosity.neutron_matrix
    return stated or table.attrs.get("matrix", {}).get("nphi") or "not stated"
