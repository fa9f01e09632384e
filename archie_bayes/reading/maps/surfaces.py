"""A map of depth, from any of its formats."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.files import FilePath, decode_text, open_file
from archie_bayes.reading.maps import grid_formats
from archie_bayes.reading.maps.grid import Frame, Surface, checked_shape
from archie_bayes.reading.maps.grid_formats import check_last_value
from archie_bayes.reading.maps.points import (
    Points,
    given_units,
    header_nulls,
    header_units,
    table_points,
    text_points,
)
from archie_bayes.reading.tables.options import Options, assumed_depth_unit, takes_options
from archie_bayes.reading.tables.raw_rows import is_workbook, read_grids
from archie_bayes.reading.tables.selection import refuse_selection
from archie_bayes.reading.vocabulary.units import given_unit

BEYOND_ANY_DEPTH = 99_998.0
USUAL_NULLS = (999.0, 999.25, 999.99, 9999.0, 9999.25, 9999.99)
INTEGER_NULLS = (32767.0, 32768.0, 65535.0)
"""The limits of 16 bits, in which rasters are often stored."""


@takes_options
def read_surface(
    path: FilePath,
    *,
    nulls: Sequence[float] | None = None,
    xy_unit: str | None = None,
    is_depth: bool = True,
    **options: Any,
) -> Surface:
    """Read a grid of any known format or a list of points, in metres and positive downward.

    `units` may name "z" and "xy". Otherwise they are the header's, or else `depth_unit` and
    `xy_unit`, which defaults to it. `attrs` has the record of the reading, the two units' names
    as `z_unit` and `xy_unit`, and in `stated` those of "z" and "xy" that were not assumed.
    """
    record, data = open_file(path)
    reading = Options(**options)
    given, select, stated = given_units(reading.units, record), reading.select, {}
    nulls, stated_nulls = list(nulls or ()), []
    if binary_reader := grid_formats.binary_reader(data):
        refuse_selection(select, record)
        surface = binary_reader(data, record)
    elif is_workbook(data):
        points = table_points(read_grids(data, record, reading.sheet), reading, record)
        surface, stated = _from_points(points, record), points.units
    else:
        text = decode_text(data, reading.encoding, record)
        stated = header_units(text, given, record)
        stated_nulls = [null for null in header_nulls(text) if null not in nulls]
        if reader := grid_formats.text_reader(text):
            refuse_selection(select, record)
            surface = reader(text, record)
        else:
            points = text_points(text, reading, record)
            surface, stated = _from_points(points, record), stated | points.units
            check_last_value(text, points.columns["z"], record)
    stated |= given

    for null in stated_nulls:
        unusual = abs(null) < BEYOND_ANY_DEPTH and abs(null) not in USUAL_NULLS
        if unusual and (count := (surface.values == null).sum()):
            record.warn(
                "null_assumed",
                f"{count:,} node(s) hold {null:g}, the header's null, and were read as undefined. "
                f"To confirm, set `nulls` (--null {null:g}).",
            )
    values = _without_nulls(surface.values, nulls + stated_nulls, is_depth, record)
    if is_depth and np.nanmedian(values) < 0:
        record.note("the values are negative downward, and their sign was changed.")
        values = -values
    z = stated.get("z") or assumed_depth_unit(reading.depth_unit, "z", "z", record)
    xy_text = xy_unit or reading.depth_unit or "m"
    xy = stated.get("xy") or given_unit(xy_text, "length", "xy", record)
    (rows, across), (dx, dy) = surface.frame.shape, surface.frame.step
    turned = f", turned by {surface.frame.rotation:.4g}°" if surface.frame.rotation else ""
    record.note(f"{across} × {rows} nodes, {dx:.6g} by {dy:.6g} {xy.name} apart{turned}.")
    units = {"z_unit": z.name, "xy_unit": xy.name, "stated": sorted(stated)}
    attrs = record.attrs() | {"name": record.name, **units}
    return Surface(surface.frame.scaled(xy.scale), np.ascontiguousarray(values * z.scale), attrs)


def _without_nulls(
    values: Floats, nulls: Sequence[float], is_depth: bool, record: Record
) -> Floats:
    values = np.where((np.abs(values) < BEYOND_ANY_DEPTH) & ~np.isin(values, nulls), values, np.nan)
    if np.isnan(values).all():
        raise record.error("no node of the map has a value. Export it again.")
    for extreme_of in (np.nanmin, np.nanmax):
        while _marks_no_value(extreme := float(extreme_of(values)), values, is_depth, record):
            values[values == extreme] = np.nan
    return values


def _marks_no_value(extreme: float, values: Floats, is_depth: bool, record: Record) -> bool:
    """Far from all the rest, a usual null does, and so does a value of the other sign."""
    rest = values[(values != extreme) & ~np.isnan(values)]
    gap = np.abs(rest - extreme).min() if len(rest) else 0.0
    if not len(rest) or gap <= max(50, np.ptp(rest) / 4):
        return False
    if round(abs(extreme), 2) in USUAL_NULLS or (is_depth and extreme in (0, -1)):
        record.note(f"{extreme:g} was taken to mark undefined nodes.")
        return True
    said = f"{(values == extreme).sum():,} node(s) hold {extreme:g}, far from all the others"
    fix = f"set `nulls` (--null {extreme:g})"
    stands_out = is_depth and gap > max(500, 2 * np.ptp(rest)) and np.ptp(rest) > 0
    if abs(extreme) in INTEGER_NULLS or (stands_out and extreme * np.median(rest) < 0):
        record.warn("null_assumed", f"{said}, and were read as undefined. To confirm, {fix}.")
        return True
    if stands_out:
        record.warn(
            "null_assumed", f"{said}, and were read as depths. If they are undefined, {fix}."
        )
    return False


def _from_points(points: Points, record: Record) -> Surface:
    if "z" not in points.columns:
        raise record.error(
            "this is no grid of a known format, and as a list of points it has no z. If it is an "
            "outline, give it as `boundary`; if z has another name, set `columns`."
        )
    x, y, z = (points.columns[role] for role in "xyz")
    if np.isnan(z[-1]) and not np.isnan(z[:-1]).any():
        raise record.error(f"row {points.rows[-1]}, the last, has no z. Is the file cut short?")
    placed = (np.abs(x) < 1e10) & (np.abs(y) < 1e10)
    lattice = find_lattice(x[placed], y[placed])
    if lattice is None:
        raise record.error(
            "the points do not lie on a regular grid. Grid them in a mapping package, and export "
            "that. If this is an outline, give it as `boundary`."
        )
    frame, column, row = lattice
    values = np.full(checked_shape(*frame.shape, record), np.nan)
    values[row, column] = z = z[placed]
    if (clash := np.abs(values[row, column] - z) > 1e-3).any():
        raise record.error(
            f"the node in {name_rows(points.rows[placed][clash][:5])} comes again with another "
            f"value. {points.several_names() or 'Keep one surface in the file.'}"
        )
    if advice := points.several_names():
        record.warn("several_shapes", f"all rows were read as one surface. {advice}")
    record.note("read as XYZ.")
    return Surface(frame, values)


def find_lattice(x: Floats, y: Floats) -> tuple[Frame, Indices, Indices] | None:
    """Return the grid that the points lie on, with their columns and rows. Nodes may be missing."""
    from scipy.spatial import KDTree

    if len(x) < 4:
        return None
    places = np.c_[x - x[0], y - y[0]]
    distinct = np.unique(places[:, 0] + 1j * places[:, 1])
    if len(distinct) < 4:
        return None
    sample = distinct[:: 1 + len(distinct) // 20_000]
    tree = KDTree(np.c_[distinct.real, distinct.imag], balanced_tree=False)
    links = distinct[tree.query(np.c_[sample.real, sample.imag], k=[2])[1][:, 0]] - sample
    spacing = float(np.median(np.abs(links)))
    if spacing < 1e-9:
        return None
    links = links[np.abs(np.abs(links) - spacing) <= 0.1 * spacing]
    # The fourth power gives the four directions of a grid's axes one angle.
    angle = float(np.angle(np.sum((links / spacing) ** 4)) / 4)
    turned = (places[:, 0] + 1j * places[:, 1]) * np.exp(-1j * angle)
    column, row = _lines(turned.real, spacing), _lines(turned.imag, spacing)
    if not (column.any() and row.any()):
        return None
    # Coordinates are rounded, so the steps come from all the points together.
    design = np.c_[np.ones(len(x)), column, row]
    first, along, across = np.linalg.lstsq(design, places, rcond=None)[0]
    frame = Frame(
        (round(float(x[0] + first[0]), 6), round(float(y[0] + first[1]), 6)),
        (round(float(np.hypot(*along)), 9), round(float(np.hypot(*across)), 9)),
        (int(row.max()) + 1, int(column.max()) + 1),
        round(float(np.degrees(np.arctan2(along[1], along[0]))), 7) % 360,
    )
    at_x, at_y = frame.place(column, row)
    return (frame, column, row) if np.hypot(at_x - x, at_y - y).max() < 0.15 * spacing else None


def _lines(along: Floats, spacing: float) -> Indices:
    """The number of the grid line that each coordinate lies on."""
    order = np.argsort(along)
    line = np.r_[0, np.cumsum(np.diff(along[order]) > 0.3 * spacing)]
    gaps = np.diff(np.bincount(line, along[order]) / np.bincount(line))
    steps = np.rint(gaps / np.quantile(gaps, 0.25, method="lower")) if len(gaps) else gaps
    numbers = np.empty(len(along), np.intp)
    numbers[order] = np.r_[0, np.cumsum(np.minimum(steps, 1e9))][line]
    return numbers
