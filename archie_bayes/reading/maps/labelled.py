"""Maps as xarray and Shapely objects."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from shapely.geometry.base import BaseGeometry

from archie_bayes.reading.files import FilePath
from archie_bayes.reading.maps import polygons, surfaces
from archie_bayes.reading.tables.options import Options, Select, takes_options


@takes_options
def read_surface(
    path: FilePath, *, nulls: Sequence[float] | None = None, **options: Any
) -> xr.DataArray:
    """Read a depth map, in any format that a study's `top_surface` takes.

    Parameters
    ----------
    path : str or Path
        A grid, or a table of points.
    units : dict, optional
        The units of "z" and "xy". Otherwise they are the header's, or metres.
    depth_unit : str, optional
        The unit of a file that states none, in place of metres.
    sheet, columns, select, nulls, encoding, decimal : optional
        As for any file of a study.

    Returns
    -------
    xarray.DataArray
        Depth in metres, positive downward, and NaN where the map is undefined. It lies along `y`
        and `x`, in metres. A rotated grid lies along `row` and `column`, with `x` and `y` as
        two-dimensional coordinates. `attrs` hold the `notes` and `warnings`.

    Examples
    --------
    >>> import tempfile, archie_bayes as ab
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     maps = ab.write_example("simulated", folder).parent / "maps"
    ...     ab.read_surface(maps / "upper_top.irap").dims
    ('y', 'x')
    """
    surface = surfaces.read_surface(path, nulls=nulls, **options)
    attrs = {"units": "m"} | {key: surface.attrs[key] for key in ("notes", "warnings")}
    x, y = surface.frame.nodes()
    if not surface.frame.rotation:
        return xr.DataArray(surface.values, {"y": y[:, 0], "x": x[0]}, ("y", "x"), "depth", attrs)
    dims = "row", "column"
    return xr.DataArray(surface.values, {"x": (dims, x), "y": (dims, y)}, dims, "depth", attrs)


def read_outline(
    path: FilePath,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> BaseGeometry:
    """Read an outline, in any format that a study's `boundary` takes.

    Parameters
    ----------
    path : str or Path
        One or more closed lines. A ring inside another is a hole.
    units : dict, optional
        The unit of "xy". Otherwise it is the header's, or metres.
    sheet, columns, select, encoding, decimal : optional
        As for any file of a study.

    Returns
    -------
    shapely.Polygon or shapely.MultiPolygon
        In metres. It cannot carry the reader's warnings, so they are Python warnings.

    Examples
    --------
    >>> import pathlib, tempfile, archie_bayes as ab
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "outline.csv")
    ...     _ = path.write_text("x,y\\n0,0\\n2000,0\\n2000,1000\\n0,1000\\n0,0\\n")
    ...     ab.read_outline(path).area
    2000000.0
    """
    options = Options(sheet, columns, select, units, encoding, decimal)
    outline = polygons.read_polygons(path, **vars(options))
    for message in outline.attrs["warnings"]:
        warnings.warn(message, stacklevel=2)
    return outline.shape
