"""The data behind a mapped zone's plots and map files."""

from collections.abc import Mapping

import numpy as np
import shapely
import xarray as xr

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.units import StudyUnit
from archie_bayes.geometry.cells import Cells
from archie_bayes.geometry.depth_error import SurfacePoints
from archie_bayes.geometry.map_files import Blocks
from archie_bayes.geometry.map_stack import ZoneOnMap
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.study.assumptions import Settings

SECTION_POINTS, SECTION_WELLS = 400, 7


def map_data(
    settings: Settings,
    zone: ZoneOnMap,
    cells: Mapping[str, Cells],
    xy_unit: StudyUnit,
    weights: Mapping[str, float] | None = None,
) -> xr.Dataset:
    """Return a zone's maps, wells, picks and section. By default the wells weigh alike.

    Lengths are in the study's unit, and places in `xy_unit`.
    """
    mapped, unit, xy = zone.mapped, settings.unit.length, xy_unit.size
    frame, means = mapped.frame.scaled(1 / xy), mapped.mean_maps(cells)
    chance, oil = np.where(np.isnan(mapped.top), np.nan, means[:2])
    covers = np.array([compartment.cover for compartment in mapped.parts.values()])
    owner = np.where(covers.any(axis=0), covers.argmax(axis=0), -1).astype(np.int16)
    summed = list(mapped.means_in(cells).values())
    added = np.array([mean.thickness for mean in summed])[np.maximum(owner, 0)]
    base = mapped.top + np.maximum(mapped.thickness + added, 0)
    lengths = {"top": mapped.top, "base": base, "oil_thickness": oil}
    grids = {key: values / unit.size for key, values in lengths.items()}
    grids["chance_of_oil"] = np.minimum(chance, 1)

    weights = {well: weights.get(well, 0.0) if weights else 1.0 for well in zone.wells}
    squares = sum(weight * weight for weight in weights.values())
    shapes = np.array([shape for shape in zone.files.outlines.values() if shape], object)
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes)))
    outline = np.vstack([np.empty((0, 2)), *(np.vstack([r, [np.nan] * 2]) for r in rings)])
    data = {key: (("row", "column"), values.astype(np.float32)) for key, values in grids.items()}
    return xr.Dataset(
        {
            **data,
            "node_part": (("row", "column"), owner),
            "part_name": ("part", np.array(list(mapped.parts), str)),
            "contact": (("part", "case"), np.array([s.contacts for s in summed]) / unit.size),
            "upper_contact": ("part", [mean.upper_contact / unit.size for mean in summed]),
            "outline": (("corner", "axis"), outline / xy),
            **_wells_and_picks(zone, weights, unit.size, xy),
            **_errors(zone, unit.size),
            "new_well": (("candidate", "figure"), np.empty((0, 3))),
            **_section(zone, means[1], base, owner, weights, unit.size, xy),
        },
        attrs={
            "zone": mapped.name,
            "origin": list(frame.origin),
            "step": list(frame.step),
            "rotation": frame.rotation,
            "xy_unit": xy_unit.label,
            "length_unit": unit.label,
            "fluid": settings.zone(next(iter(mapped.parts))).fluid,
            "effective_wells": sum(weights.values()) ** 2 / (squares or 1),
            "pick_sd": zone.pick_sd / unit.size,
        },
    )


def with_new_wells(data: xr.Dataset, places: Floats) -> xr.Dataset:
    """Add the candidate wells to a zone's maps: rows of x, y and the narrowing each would bring."""
    return data.drop_vars("new_well").assign(new_well=(("candidate", "figure"), places))


def _wells_and_picks(
    zone: ZoneOnMap, weights: Mapping[str, float], size: float, xy: float
) -> dict[str, tuple]:
    picks, labels, depths = zone.picks, ("well", "which", "left_out"), ("tvdss", "misfit")
    return {
        "well_name": ("well", np.array(list(zone.wells), str)),
        "well_place": (("well", "axis"), np.reshape(list(zone.wells.values()), (-1, 2)) / xy),
        "well_weight": ("well", list(weights.values())),
        "well_part": ("well", np.array([zone.places[well].part for well in zone.wells], str)),
        **{f"pick_{key}": ("pick", picks[key].to_numpy(str)) for key in labels},
        "pick_place": (("pick", "axis"), picks[["x", "y"]].to_numpy(float) / xy),
        **{f"pick_{key}": ("pick", picks[key].to_numpy(float) / size) for key in depths},
    }


def _errors(zone: ZoneOnMap, size: float) -> dict[str, tuple]:
    """Describe the error fields that move the zone's top or base. An sd that is a map is NaN."""
    mapped = zone.mapped
    loaded = zip(mapped.fields.error.fields, mapped.top_loading, mapped.base_loading, strict=True)
    errors = [error for error, *signs in loaded if any(signs)]
    sd = [np.nan if isinstance(error.sd, Surface) else error.sd / size for error in errors]
    return {
        "error_name": ("error", np.array([error.name for error in errors], str)),
        "error_sd": ("error", sd),
        "error_range": ("error", [error.range / size for error in errors]),
        "error_is_default": ("error", [int(error.name in zone.default_errors) for error in errors]),
    }


def _section(
    zone: ZoneOnMap,
    oil: Singles,
    base: Floats,
    owner: np.ndarray,
    weights: Mapping[str, float],
    size: float,
    xy: float,
) -> dict[str, tuple]:
    """Cut a section along the oil's long axis, bent through the weightiest wells' top picks."""
    mapped = zone.mapped
    blocks = Blocks.of(mapped.frame, (oil if oil.any() else 1.0 * (owner >= 0))[None])
    centre = np.average(blocks.places, axis=0, weights=blocks.sums[0])
    spread = (blocks.places - centre).T * blocks.sums[0] @ (blocks.places - centre)
    axis = np.linalg.eigh(spread)[1][:, -1]
    axis *= np.sign(axis[0]) or 1

    tops = zone.picks[(zone.picks["which"] == "top") & zone.picks["misfit"].notna()]
    entries = tops.drop_duplicates("well").set_index("well")[["x", "y"]]
    wells = sorted(weights.keys() & set(entries.index), key=lambda w: (-weights[w], w))
    wells = sorted(wells[:SECTION_WELLS], key=lambda well: entries.loc[well] @ axis)
    bends = entries.loc[wells].to_numpy(float)
    along = (np.vstack([blocks.places, bends]) - centre) @ axis
    margin = 0.1 * np.ptp(along) + blocks.side
    first, last = centre + np.outer([along.min() - margin, along.max() + margin], axis)
    corners = np.vstack([first, bends, last])
    reached = np.r_[0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
    distance = np.union1d(np.linspace(0, reached[-1], SECTION_POINTS), reached)
    places = np.transpose([np.interp(distance, reached, coordinate) for coordinate in corners.T])

    column, row = np.rint(mapped.frame.index(*places.T)).astype(int)
    compartment = owner[row.clip(0, owner.shape[0] - 1), column.clip(0, owner.shape[1] - 1)]
    section = {
        "section_distance": ("station", distance / size),
        "section_place": (("station", "axis"), places / xy),
        "section_part": ("station", compartment),
        "bend_well": ("bend", np.array(wells, str)),
        "bend_distance": ("bend", reached[1:-1] / size),
    }
    surfaces = {"top": (mapped.top, mapped.top_loading), "base": (base, mapped.base_loading)}
    for key, (values, loading) in surfaces.items():
        sites = SurfacePoints.on(loading, places)
        sd = np.sqrt(np.maximum(mapped.fields.error.tied_covariance(sites, sites), 0))
        section[f"section_{key}"] = ("station", Surface(mapped.frame, values).at(*places.T) / size)
        section[f"section_{key}_sd"] = "station", sd / size
    return section
