"""The depth maps in the report."""

from functools import partial

import numpy as np
import xarray as xr

from archie_bayes.common.sections import HALF_WIDTH, WIDE, Drawing, ReportSection
from archie_bayes.common.stored import ResultData, StoredSummary, datasets, stored
from archie_bayes.common.tables import ResultTable, as_percent, decimals
from archie_bayes.geometry import plots

MAP_DATA = "map of "
"""With a zone's name after it, this names the stored Dataset of its maps."""


def maps_section(result: ResultData) -> ReportSection:
    """Show each mapped zone, with the maps' errors, the wells' weights and the picks."""
    zones, length = datasets(result, MAP_DATA), stored(result, StoredSummary).unit.length.label
    maps = list(zones.values())
    drawings = [drawing for zone, data in zones.items() for drawing in _drawings(zone, data)]
    tables = {
        "map_errors": _errors(maps, length),
        "map_well_weights": _well_weights(maps),
        "map_picks": _picks(maps, length),
    }
    return ReportSection.of("Maps", drawings, tables, unfolded_tables=0)


def _drawings(zone: str, data: xr.Dataset) -> list[Drawing]:
    fluid, size = data.attrs["fluid"], plots.map_size(data, HALF_WIDTH[0])
    rock = data.drop_vars("new_well")  # Only that changes with Bo, so the rest stays cached.
    depth = "the top, tied to the picks. Circles are logged wells, and crosses other picks"
    to_scale = {
        depth: partial(plots.plot_depth, rock),
        f"the chance of {fluid}": partial(plots.plot_chance, rock),
        f"the mean thickness of rock that holds {fluid}": partial(plots.plot_thickness, rock),
    }
    if data.sizes["candidate"]:
        caption = "how much a new well's picks and logs would narrow the range"
        to_scale[caption] = partial(plots.plot_new_well, data)
    wide = {"a section through the wells, with 80% envelopes": partial(plots.plot_section, rock)}
    if data["pick_misfit"].notnull().any():
        wide["each pick's misfit to the map as it was given"] = partial(plots.plot_misfits, rock)
    drawings = [
        Drawing(plot, f"{zone}: {caption}", size, margins=plots.MARGINS)
        for caption, plot in to_scale.items()
    ] + [Drawing(plot, f"{zone}: {caption}", WIDE) for caption, plot in wide.items()]
    if "porosity" in data:
        caption = f"{zone}: the kriged rock, and below it the sd of what a new well would find"
        size = (WIDE[0], min(1.25 * size[1] + 0.3, 7))
        drawings.append(Drawing(partial(plots.plot_properties, rock), caption, size, panels=True))
    return drawings


def _rows(data: xr.Dataset, *names: str) -> zip:
    return zip(*(data[name].to_numpy().tolist() for name in names), strict=True)


def _errors(maps: list[xr.Dataset], length: str) -> ResultTable:
    names = ("error_name", "error_sd", "error_range", "error_is_default")
    rows = dict.fromkeys(
        (name, "a map" if np.isnan(sd) else sd, reach, "default" if is_default else "stated")
        for data in maps
        for name, sd, reach, is_default in _rows(data, *names)
    )
    return ResultTable.of(
        "Errors of the maps",
        ("Error", (f"sd ({length})", decimals(1)), (f"Range ({length})", decimals(0)), "Origin"),
        rows,
        "Each is a Gaussian field with a spherical covariance, tied to the picks. Maps are "
        "usually tied already, so small misfits say nothing of the error between wells.",
    )


def _well_weights(maps: list[xr.Dataset]) -> ResultTable:
    names = ("well_name", "well_part", "well_place", "well_weight")
    rows = [
        (well, compartment, x, y, weight)
        for data in maps
        for well, compartment, (x, y), weight in _rows(data, *names)
    ]
    columns = ("Well", "Lies in", ("x", decimals(0)), ("y", decimals(0)), ("Weight", as_percent))
    note = "By block kriging over the rock between the contacts."
    return ResultTable.of("Weights of the wells", columns, rows, note)


def _picks(maps: list[xr.Dataset], length: str) -> ResultTable:
    names = ("pick_well", "pick_which", "pick_tvdss", "pick_misfit", "pick_left_out")
    rows = [
        (well, f"{data.attrs['zone']} {which}", depth, misfit, f"no: {why}" if why else "yes")
        for data in maps
        for well, which, depth, misfit, why in _rows(data, *names)
    ]
    lengths = ((f"{title} ({length})", decimals(1)) for title in ("Below sea level", "Misfit"))
    note = "A positive misfit is a pick below the map as it was given."
    return ResultTable.of("Picks against the maps", ("Well", "Pick", *lengths, "Tie"), rows, note)
