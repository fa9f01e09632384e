"""The fitted field in the results: its height functions and its rock, as they are stored."""

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.contacts.height_blocks import samples_of, table_members
from archie_bayes.contacts.height_checks import Agreement
from archie_bayes.contacts.height_fitting import prior_of
from archie_bayes.contacts.height_function import Height
from archie_bayes.contacts.height_model import HeightCurve
from archie_bayes.field.field_rock import FieldRock
from archie_bayes.field.fitting import Field
from archie_bayes.field.predictions import leave_one_out, zone_variance
from archie_bayes.field.property_maps import mean_maps
from archie_bayes.geometry.map_data import map_data
from archie_bayes.physics.capillary import pressure_at_height
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.rock_types import NO_TYPE

MOST_DRAWS, MOST_BLOCKS = 1000, 4000
PSI_PER_BAR = 14.5038
SHARES = np.linspace(0.005, 0.995, 199)


def with_height_curve(well: str, curves: pd.DataFrame, field: Field) -> pd.DataFrame:
    """Add `sw_height` to a well's curves: the height function's median Sw in net rock."""
    for zone, rows in curves.groupby("zone") if "level" in curves else ():
        if height := field.heights.get(field.geometry.part_of(well, str(zone))):
            samples = samples_of(rows, field.ensemble.settings.unit.length.size)
            sw = height.median_sw(field.ensemble, samples.assign(well=well))
            curves.loc[samples.index, "sw_height"] = sw.round(6)
    return curves


def height_summary(ensemble: Ensemble, height: Height) -> dict[str, object]:
    """Return a zone's or segment's entry of `saturation_height` in summary.json."""
    size, study, column = ensemble.settings.unit.length.size, ensemble.study, height.column
    curve = height.in_realisations(ensemble, ensemble.settings.draws)
    square = (column["sw"] - height.median_sw(ensemble, column)) ** 2
    unexplained = np.var(height.draws.shift) / (height.readings.shift_sd**2 or np.inf)
    ln_k, by_type = height.quality.ln_k, {}
    slopes = {k: describe(v) for k, v in curve._asdict().items() if not k.startswith("ln_")}
    entry: dict[str, object] = {
        "free_water_level": describe(height.level[study] / size),
        "prior": describe(prior_of(ensemble.settings, height.part)),
        "informed": height.informed,
        "level_without": {well: depth / size for well, depth in height.level_without.items()},
        "deepest_hydrocarbon": {well: depth / size for well, depth in height.fluids.oil.items()},
        "shallowest_water": {well: depth / size for well, depth in height.fluids.water.items()},
        "wells_left_out": height.left_out,
        "core_share": max(1 - unexplained, 0) * bool(unexplained) if height.from_logs else 1.0,
        "reference_porosity": height.quality.porosity,
        "reference_permeability": None if ln_k is None else np.exp(ln_k),
        **_end_points(curve, size),
        "exponent": describe(np.exp(curve.ln_exponent)),
        "knee": describe(curve.knee),
        **slopes,
        **_power_law(height, curve, size),
        "rmse": np.sqrt(square.groupby(column["well"]).mean()).to_dict(),
    }
    for k in sorted(height.by_type.keys() - {NO_TYPE}):
        of_type = height.in_realisations(ensemble, len(curve.ln_entry), rock_type=k)
        by_type[list(ensemble.settings.rock_types)[k]] = _end_points(of_type, size)
    entry |= {"rock_types": by_type} if by_type else {}
    if both := Agreement.of(ensemble, height):
        with np.errstate(all="ignore"):
            entry["core_against_logs"] = {
                "logs_sw": describe(both.logs),
                "core_sw": describe(both.core),
                "difference": describe(both.logs - both.core),
                "n_factor": describe(np.log(both.logs) / np.log(both.core)),
                "conflict": both.conflict,
            }
    return entry


def _end_points(curve: HeightCurve, size: float) -> dict[str, Stat]:
    return {
        "entry_height": describe(np.exp(curve.ln_entry) / size),
        "irreducible_sw": describe(np.minimum(np.exp(curve.ln_irreducible), 1)),
    }


def _power_law(height: Height, curve: HeightCurve, size: float) -> dict[str, object]:
    """Fit Cuddy's a and b, in porosity × Sw = a h^b, to the function."""
    tallest = height.tallest if len(height.blocks) else 50.0
    heights = np.linspace(0.1, 1, 10) * tallest
    water = height.quality.porosity * curve.sw(heights, np.zeros(1))
    b, ln_a = np.polyfit(np.log(heights / size), np.log(np.maximum(water.T, 1e-9)), 1)
    return {"a": describe(np.exp(ln_a)), "b": describe(b)}


def height_data(field: Field, compartment: str) -> xr.Dataset:
    """Return a height function for its plots and for a simulator's table, in the study's unit."""
    ensemble, height = field.ensemble, field.heights[compartment]
    settings, blocks = ensemble.settings, height.blocks[height.blocks["used"]]
    size, level = settings.unit.length.size, height.level[ensemble.study]
    shown = blocks[blocks["depth"] < level.max() + 0.2 * height.tallest]
    shown = shown.iloc[:: 1 + len(shown) // MOST_BLOCKS]
    data = xr.Dataset(
        {
            "prior": ("share", np.quantile(prior_of(settings, height.part), SHARES)),
            "posterior": ("share", np.quantile(level, SHARES) / size),
            "block_height": ("block", (np.median(level) - shown["depth"].to_numpy(float)) / size),
            "block_sw": ("block", shown["sw"].to_numpy(float)),
            "block_well": ("block", shown["well"].to_numpy(object).astype(str).astype(object)),
        },
        {"share": SHARES},
        {"part": height.part},
    )
    members, middle = field.rock_classes.get(compartment, pd.DataFrame()), float(np.median(level))
    tallest = max([1.0, *middle - blocks["depth"]])
    if len(members):
        tallest = max(tallest, field.parts[compartment].cells.heights[-1])
    elif len(blocks):
        members = table_members(blocks.assign(weight=blocks["thickness"]), {})
    else:
        return data

    heights = np.r_[0, np.geomspace(tallest / 500, tallest, 39)]
    if 0 < (cap := middle - height.cap.contact) < tallest:
        heights[np.clip(np.abs(heights - cap).argmin(), 1, len(heights) - 2)] = cap
    in_oil = middle - height.cap.as_oil(middle - heights)
    count = min(settings.draws, MOST_DRAWS)
    functions = {k: height.in_realisations(ensemble, count, 2, k) for k in {*members["rock_type"]}}

    def cases(rock: pd.DataFrame, function: HeightCurve | None = None) -> Floats:
        water = sum(
            alike["pore_share"].to_numpy()
            @ (function or functions[k]).sw(in_oil, alike[["quality"]].to_numpy())
            for k, alike in rock.groupby("rock_type")
        )
        return np.quantile(water / rock["pore_share"].sum(), [0.9, 0.5, 0.1], axis=0)

    by_class = members.groupby("rock_class")
    means, bar = by_class.mean(), pressure_at_height(in_oil, height.density_difference.median)
    unit, per_bar = ("psi", PSI_PER_BAR) if settings.units == "field" else ("bar", 1.0)
    data.coords.update({"height": heights / size, "case": np.array(["low", "middle", "high"], "O")})
    data["sw"] = ("rock_class", "case", "height"), [cases(rock) for _, rock in by_class]
    data["porosity"] = "rock_class", means["porosity"].to_numpy()
    data["pore_share"] = "rock_class", by_class["pore_share"].sum().to_numpy()
    if (types := means["rock_type"].to_numpy(int))[0] != NO_TYPE:
        data["rock_type"] = "rock_class", np.array(list(settings.rock_types), object)[types]
    data["pc"] = "height", bar * per_bar, {"unit": unit}
    if height.quality.ln_k is not None:
        data["permeability"] = "rock_class", np.exp(means["ln_k"].to_numpy())
    elif height.plugs:
        ln_k = np.polyval(height.plugs.ln_k, means["porosity"].to_numpy())
        data["permeability"] = "rock_class", np.exp(ln_k)
    if height.from_logs:
        data["sw_logs"] = ("case", "height"), cases(members)
    if plugs := height.plugs:
        scores = np.random.default_rng(0).standard_normal((MOST_DRAWS, len(plugs.prior.mean)))
        of_plugs = plugs.prior.curve(scores).take(slice(None), 2)
        data["sw_core"] = ("case", "height"), cases(members, of_plugs)
    return data


def rock_data(rock: FieldRock, zone: str) -> xr.Dataset:
    """Return each well's rock beside its prediction from the other wells.

    With layers, "sw" is a ratio to the height function. Thickness is in the study's unit.
    """
    names, length = list(rock.model.properties), rock.wells.settings.unit.length
    unit = np.array([[length.size if name == "thickness" else 1] for name in names])
    logged, predicted, sd = np.swapaxes([leave_one_out(rock, zone, name) for name in names], 0, 1)
    scatter = np.sqrt([np.mean(list(zone_variance(rock, zone, name).values())) for name in names])
    dims = ("property", "well")
    data = xr.Dataset(
        {
            "logged": (dims, logged / unit),
            "predicted": (dims, predicted / unit),
            "predicted_sd": (dims, sd / unit),
            "scatter": ("property", scatter / unit[:, 0]),
        },
        {"property": np.array(names, object), "well": np.array(rock.wells.names, object)},
        {"zone": zone, "layered": int(rock.wells.layered), "length_unit": length.label},
    )
    return data.sel(well=rock.wells.logged(zone))


def rock_map_data(field: Field, zone: str) -> xr.Dataset:
    """Return a mapped zone's depth maps, with those of its N/G, porosity and hydrocarbon column."""
    settings, geometry, rock = field.ensemble.settings, field.geometry, field.rocks[zone]
    size, weights = settings.unit.length.size, rock.well_weights(zone)
    data = map_data(settings, geometry.maps[zone], field.cells, geometry.xy_unit, weights)
    for name, values in mean_maps(rock, zone, field.parts).items():
        data[name] = ("row", "column"), (values / (size if "column" in name else 1)).astype("f4")
    return data.assign_attrs(property_range=rock.layout.stated_range / size)
