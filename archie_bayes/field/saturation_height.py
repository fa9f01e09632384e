"""A study's height models: a first look at the wells, the fits, and what the results keep."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import describe
from archie_bayes.field.height_function import (
    CHUNK,
    POROSITIES,
    HeightFunction,
    pressure_gradient,
)
from archie_bayes.field.heights import Height, HeightFits, is_informed, prior_of
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.inference.capillary.fitting import fit_section
from archie_bayes.inference.height.blocks import well_blocks
from archie_bayes.inference.height.cuddy import MOST_WELLS
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import Wells

ROCK_CLASSES = 4
PSI_PER_BAR = 14.5038
SHARES = np.linspace(0.005, 0.995, 199)


def fit_heights(
    loaded: LoadedStudy, ensemble: Ensemble, wells: Wells, geometry: BuiltGeometry
) -> HeightFits:
    settings = ensemble.settings
    parts = [p for z in settings.zones for p in settings.parts(z) if settings.zone(p).has_contact]
    with_level = [part for part in parts if settings.zone(part).free_water_level]
    heights = HeightFits(ensemble)
    if with_level and (section := settings.saturation_height.capillary):
        heights.capillary = fit_section(section, loaded.record.folder, settings.seed)
        loaded.record.add(heights.capillary.reading)
        heights.warnings += heights.capillary.warnings

    # A plain contact is only checked, on a sample of the wells, unless they pick a map's closures.
    unbounded = [p for p in parts if settings.zone(p).top_surface and not settings.zone(p).boundary]
    of_all = {*with_level, *unbounded}
    blocks: dict[str, dict[str, pd.DataFrame]] = {part: {} for part in parts}
    for name in wells.summaries:
        own = {geometry.part_of(name, zone): zone for zone in loaded.wells[name].zone_names}
        wanted = [p for p in own if p in of_all or (p in parts and len(blocks[p]) < MOST_WELLS)]
        median = wells.median_curves(name) if wanted else pd.DataFrame()
        for part in wanted:
            curves = median[median["zone"].isin(settings.same_rock(own[part]))]
            blocks[part][name] = well_blocks(name, curves, settings.unit.length.size)
    nothing = well_blocks("", pd.DataFrame({"tvdss": []}), 1.0)
    for part, found in blocks.items():
        try:
            heights.add(part, pd.concat([*found.values()] or [nothing], ignore_index=True), found)
        except InputError as error:
            raise InputError(f"{loaded.source}: {error}") from None
    return heights


def with_height_curve(
    well: str, curves: pd.DataFrame, log_model: LogModel, functions: dict[str, Height]
) -> pd.DataFrame:
    """Adds `sw_height`, the function's median in net rock."""
    settings = log_model.settings
    for zone, rows in curves.dropna(subset="level").groupby("zone") if "level" in curves else ():
        height = functions.get(log_model.place(well, str(zone)).part)
        if height and height.function:
            depth, level = rows["tvdss"] * settings.unit.length.size, rows["level"].astype(int) - 1
            samples = rows.assign(depth=depth, level=level)
            curves.loc[rows.index, "sw_height"] = height.median_sw(samples, settings.draws).round(6)
    return curves


def height_summary(ensemble: Ensemble, part: str, height: Height) -> dict[str, Any]:
    """An entry of `saturation_height` in summary.json."""
    fit, size, study = height.fit, ensemble.settings.unit.length.size, ensemble.study
    found: dict[str, Any] = {
        "free_water_level": describe(height.level[study] / size),
        "prior": describe(prior_of(ensemble, part)),
        "informed": is_informed(ensemble, part),
        "deepest_hydrocarbon": {well: depth / size for well, depth in fit.fluids.oil.items()},
        "shallowest_water": {well: depth / size for well, depth in fit.fluids.water.items()},
        "wells_left_out": fit.left_out,
    }
    if not height.function:
        return found
    found["core_share"] = float(height.function.core_share[study].mean())
    if logs := height.function.logs:
        a = np.exp(np.log(logs.a[study]).mean(axis=1)) * size ** logs.b[study]
        found |= {"a": describe(a), "b": describe(logs.b[study])}
    blocks = fit.blocks[fit.blocks["depth"] < np.median(height.level)]
    square = (blocks["sw"] - height.median_sw(blocks, ensemble.settings.draws)) ** 2
    found["rmse"] = np.sqrt(square.groupby(blocks["well"]).mean()).to_dict()
    if both := height.agreement:
        with np.errstate(all="ignore"):
            found["core_against_logs"] = {
                "logs_sw": describe(both.logs),
                "core_sw": describe(both.core),
                "difference": describe(both.logs - both.core),
                "n_factor": describe(np.log(both.logs) / np.log(both.core)),
                "conflict": both.conflict,
            }
    return found


def height_evidence(ensemble: Ensemble, part: str, height: Height) -> xr.Dataset:
    """For the plots, and the table for a simulator. Lengths are in the study's unit."""
    settings, blocks = ensemble.settings, height.fit.blocks
    size, level = settings.unit.length.size, height.level[ensemble.study]
    found = xr.Dataset(
        {
            "prior": ("share", np.quantile(prior_of(ensemble, part), SHARES)),
            "posterior": ("share", np.quantile(level, SHARES) / size),
            "block_height": ("block", (np.median(level) - blocks["depth"].to_numpy(float)) / size),
            "block_sw": ("block", blocks["sw"].to_numpy(float)),
            "block_well": ("block", blocks["well"].to_numpy(object).astype(str).astype(object)),
        },
        {"share": SHARES},
        {
            "part": part,
            "converged": int(not height.fit.draws or height.fit.draws.attrs["converged"]),
        },
    )
    if not height.function or blocks.empty:
        return found

    columns = slice(0, min(settings.draws, CHUNK))
    tallest = 1.5 * max(np.median(level) - blocks["depth"].min(), 1.0)
    heights = np.r_[0, np.geomspace(tallest / 500, tallest, 39)]
    rank = blocks["porosity"].rank(method="first") - 1
    classes = [own for _, own in blocks.groupby(rank * ROCK_CLASSES // len(blocks))]

    def cases(own: pd.DataFrame, function: HeightFunction) -> Floats:
        own = own.iloc[:: 1 + len(own) // 40]
        porosity, levels = own["porosity"].to_numpy(), own["level"].to_numpy()
        sw = function.sw(columns, levels[:, None], porosity[None, :, None], heights[None, None])
        return np.quantile(np.average(sw, axis=1, weights=porosity), [0.9, 0.5, 0.1], axis=0)

    porosities = [own["porosity"].mean() for own in classes]
    bar = np.median(pressure_gradient(ensemble, height.fluid)[ensemble.study]) * heights
    field_units = settings.units == "field"
    found = found.assign_coords(
        height=heights / size, case=np.array(["low", "middle", "high"], object)
    )
    found["sw"] = ("rock_class", "case", "height"), [cases(own, height.function) for own in classes]
    found["porosity"] = "rock_class", porosities
    found["pc"] = (
        "height",
        bar * (PSI_PER_BAR if field_units else 1),
        {"unit": "psi" if field_units else "bar"},
    )
    if core := height.function.core:
        found["permeability"] = "rock_class", np.exp(np.interp(porosities, POROSITIES, core.ln_k))
    roads = {"logs": height.function.logs, "core": height.function.core}
    for road in (road for road, present in roads.items() if present):
        found[f"sw_{road}"] = (
            ("case", "height"),
            cases(blocks, height.function.only(road == "core")),
        )
    return found
