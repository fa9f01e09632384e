"""The depth maps in the report."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.reporting.sections.parts import HALF_WIDTH, WIDE, Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.maps import zone_maps
from archie_bayes.results.numbers import MISSING, fixed, percent


def tables(result: ResultData) -> dict[str, Shown]:
    zones = zone_maps(result)
    if not zones:
        return {}
    unit = next(iter(zones.values())).attrs["length_unit"]
    errors, wells, picks = (
        pd.concat([rows(data, unit) for data in zones.values()], ignore_index=True)
        for rows in (_errors, _wells, _picks)
    )
    shown = {
        "map_errors": Shown(
            "Errors of the maps",
            errors.drop_duplicates(),
            "Each is a Gaussian field with a spherical covariance, tied to the picks. Maps are "
            "usually tied already, so small misfits say nothing of the error between wells.",
        ),
        "map_well_weights": Shown(
            "Weights of the wells",
            wells,
            "By block kriging over the rock between the contacts.",
        ),
        "map_picks": Shown(
            "Picks against the maps",
            picks,
            "A positive misfit is a pick below the map as it was given.",
        ),
    }
    return {name: each for name, each in shown.items() if len(each.table)}


def figures(result: ResultData) -> list[Drawing]:
    zones, drawings = zone_maps(result), list[Drawing]()
    if not zones:
        return drawings
    # The tables are also printed in the terminal, which should not wait for Matplotlib.
    from archie_bayes.reporting.plots import maps

    for zone, data in zones.items():
        fluid, to_scale = data.attrs["fluid"], maps.map_size(data, HALF_WIDTH[0])
        rock = data.drop_vars("new_well")  # Only this part changes with Bo.
        wanted = [
            (
                maps.plot_depth,
                "the top, tied to the picks. Circles are logged wells, and crosses other picks",
                to_scale,
            ),
            (maps.plot_chance, f"the chance of {fluid}", to_scale),
            (maps.plot_thickness, f"the mean thickness of rock that holds {fluid}", to_scale),
            (
                maps.plot_new_well,
                "how much a new well's picks and logs would narrow the range",
                to_scale,
            ),
            (maps.plot_section, "a section through the wells, with 80% envelopes", WIDE),
            (maps.plot_misfits, "each pick's misfit to the map as it was given", WIDE),
        ]
        absent = {
            maps.plot_new_well: not data.sizes["candidate"],
            maps.plot_misfits: not data["pick_misfit"].notnull().any(),
        }
        drawings += [
            Drawing(
                partial(plot, data if plot is maps.plot_new_well else rock),
                f"{zone}: {caption}",
                size,
                margins=None if size == WIDE else maps.MARGINS,
            )
            for plot, caption, size in wanted
            if not absent.get(plot)
        ]
        if "porosity" in data:
            caption = f"{zone}: the kriged rock, and below it the sd of what a new well would find"
            size = (WIDE[0], min(1.25 * to_scale[1] + 0.3, 7))
            drawings.append(
                Drawing(partial(maps.plot_properties, rock), caption, size, panels=True)
            )
    return drawings


def _errors(data: xr.Dataset, unit: str) -> pd.DataFrame:
    return cells(
        {
            "Error": data["error_name"],
            f"sd ({unit})": [
                "a map" if np.isnan(sd) else fixed(sd, 1) for sd in data["error_sd"].values
            ],
            f"Range ({unit})": [fixed(each, 0) for each in data["error_range"].values],
            "Origin": np.where(data["error_is_default"], "default", "stated"),
        }
    )


def _wells(data: xr.Dataset, _: str) -> pd.DataFrame:
    x, y = ([fixed(each, 0) for each in axis] for axis in data["well_place"].values.T)
    weights = [percent(each) for each in data["well_weight"].values]
    return cells(
        {"Well": data["well_name"], "Lies in": data["well_part"], "x": x, "y": y, "Weight": weights}
    )


def _picks(data: xr.Dataset, unit: str) -> pd.DataFrame:
    depth, misfit = (
        [MISSING if np.isnan(each) else fixed(each, 1) for each in data[f"pick_{key}"].values]
        for key in ("tvdss", "misfit")
    )
    return cells(
        {
            "Well": data["pick_well"],
            "Pick": [f"{data.attrs['zone']} {which}" for which in data["pick_which"].values],
            f"Below sea level ({unit})": depth,
            f"Misfit ({unit})": misfit,
            "Tie": [f"no: {why}" if why else "yes" for why in data["pick_left_out"].values],
        }
    )
