"""One simulated surface and one outline, as different programs export them."""

import struct

import numpy as np
import pytest
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading import identify, inspect_file
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.reading.maps.grid_formats import as_irap_binary
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface

ROW, COLUMN = np.mgrid[:7, :9]
X, Y = 500000.0 + 100 * COLUMN, 6000000.0 + 100 * ROW
Z = 2000 + 2.5 * (COLUMN - 3) ** 2 + 1.25 * (ROW - 2) ** 2  # no mirror image of itself


def points(pattern, z=Z):
    nodes = zip(X.flat, Y.flat, z.flat, ROW.flat, COLUMN.flat, strict=True)
    return "".join(
        pattern.format(x=x, y=y, z=z, i=2010 + row, j=700 + column, n=n, a=np.sin(n)) + "\n"
        for n, (x, y, z, row, column) in enumerate(nodes, 1)
    )


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def zmap(comment, limits):
    header = f"! {comment}\n@GRID FILE, GRID, 7\n20, 1E+30, , 7, 1\n7, 9, {limits}\n0, 0, 0\n@\n"
    return header + lines(Z[::-1].T)


EDGES, NODES = "499950, 500850, 5999950, 6000650", "500000, 500800, 6000000, 6000600"
ESRI = "ncols 9\nnrows 7\nxllcorner 499950\nyllcorner 5999950\ncellsize 100\nNODATA_value -9999\n"
IESX = "PROFILE Alpha TYPE 1  4 3d_ci7m.ifdf     m  {}\nSNAPPING PARAMETERS 5     0 1\n"
IESX_ROW = "{x:16.8E}{y:16.8E}  1 14{z:9.2f}{j:10.2f}{j:10.2f}{j:5d} 3.4028235E+38 I{i:7d} survey"
SURFACES = {
    "OpendTect": '# "X"\t"Y"\t"Inline"\t"Crossline"\t"Z"\n# - - - - -\n'
    + points("{x}\t{y}\t{i}\t{j}\t{z}"),
    "OpendTect, numbered": "# 1: Inline\n# 2: Crossline\n# 3: X\n# 4: Y\n# 5: Amp\n# 6: Z\n# - -\n"
    + points("{i}\t{j}\t{x}\t{y}\t{a}\t{z}"),
    "one name to a line": '# Alpha\n# "Y"\n# "X"\n# "Amp"\n# "Z"\n# - - -\n'
    + points("{y} {x} {a} {z}"),
    "named in a comment": "# Columns: Z, X, Y\n# Made up\n" + points("{z},{x},{y}"),
    "EarthVision": "# Field: 1 x\n# Field: 2 y\n# Field: 3 z meters\n# Field: 4 column\n"
    "# Field: 5 row\n# End:\n" + points("{x} {y} {z} {j} {i}"),
    "Petrel points": "VERSION 1\nBEGIN HEADER\nX\nY\nZ\nFLOAT,TWT\nSTRING,Horizon\nEND HEADER\n"
    + points('{x} {y} -{z} 1800 "Top Alpha"'),
    "Charisma": points("INLINE :  {i} XLINE :  {j}  {x}  {y}  {z}"),
    "IESX": IESX.format("m") + points(IESX_ROW) + "EOD\n",
    "Kingdom": points("{x},{y},{i}.00,{j},{z}"),
    "Kingdom, headed": "X,Y,Line,Trace,Top Alpha\n" + points("{x},{y},{i},{j},{z}"),
    "lines first": "# Top Alpha, depth\n" + points("{i},{j},{x},{y},{z}"),
    "title and footer": "Horizon Alpha\nSurvey: 3D of 2009\n"
    + points("{i} {j} {x} {y} {z}")
    + "Number of points: 63\nEND\n",
    "a sentence above": "# x and y\n" + points("{x} {y} {z}"),
    "fewer names than columns": "# Y X Z\n" + points("{y} {x} {z} {a}"),
    "numbered": points("{n} {x} {y} {z}"),
    "named": points("Alpha {x} {y} {z}"),
    "formation": "X,Y,Depth,Formation\n" + points("{x},{y},{z},Alpha"),
    "attributes": "No,X,Y,Z,Amplitude,Interpreter\n" + points("{n},{x},{y},{z},{a},AB"),
    "ZMAP+ by GDAL": zmap("Created by GDAL.", EDGES),
    "ZMAP+ by GDAL, as points": zmap("Created by GDAL.", NODES),
    "Esri": ESRI + lines(Z[::-1]),
    "Esri, decimal commas": ESRI + lines(Z[::-1]).replace(".", ","),
    "Esri, centres": "NCOLS 9\nNROWS 7\nXLLCENTER 500000\nYLLCENTER 6000000\nDX 100\nDY 100\n"
    + lines(Z[::-1]),
    "Surfer": "DSAA\n9 7\n500000 500800\n6000000 6000600\n2000 2110\n" + lines(Z),
    "Surfer 6": struct.pack("<4s2h6d", b"DSBB", 9, 7, 5e5, 500800, 6e6, 6000600, 2000, 2110)
    + Z.astype("<f4").tobytes(),
    "Surfer 7": struct.pack("<4s2i4s3i", b"DSRB", 4, 1, b"GRID", 72, 7, 9)
    + struct.pack("<8d4si", 5e5, 6e6, 100, 100, 2000, 2110, 0, 1.70141e38, b"DATA", 8 * 63)
    + Z.astype("<f8").tobytes(),
}


@pytest.mark.parametrize("form", SURFACES)
def test_every_export_gives_the_same_surface(write, form):
    path = write(SURFACES[form])
    surface = read_surface(path, depth_unit="m")
    assert [*surface.frame.origin, *surface.frame.step] == approx([5e5, 6e6, 100, 100], abs=1e-3)
    assert surface.values == approx(Z)
    assert identify(path) == "surface"


@pytest.mark.parametrize("form", ["OpendTect", "Kingdom", "ZMAP+ by GDAL"])
def test_a_surface_that_was_read_otherwise_is_warned_of(write, told, form):
    assert told(read_surface(write(SURFACES[form]), depth_unit="m"))


def test_a_column_may_be_named_by_its_number(write, told):
    path = write(points("{x} {y} {a} {z}"))
    assert "--column z=3" in told(read_surface(path, depth_unit="m"))
    surface = read_surface(path, columns={"z": "4"}, depth_unit="m")
    assert (surface.values, told(surface)) == (approx(Z), "")


@pytest.mark.parametrize("form", ["Esri", "Surfer", "Surfer 6", "Surfer 7"])
def test_a_raster_that_is_cut_short_is_refused(write, form):
    for kept in (20, -20):
        with pytest.raises(InputError, match=r"cut short|header"):
            read_surface(write(SURFACES[form][:kept]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X,Y,Z (ms)\n" + points("{x},{y},{z}"), "time"),
        ('# "X" "Y" "Inline" "Crossline" "TWT"\n' + points("{x} {y} {i} {j} {z}"), "time"),
        (IESX.format("ms") + points(IESX_ROW), "time"),
        ("# 1: Inline\n# 2: Crossline\n# 3: Z\n" + points("{i} {j} {z}"), "x or y"),
    ],
)
def test_a_horizon_in_time_or_without_coordinates_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_surface(write(text))


@pytest.mark.parametrize(
    ("header", "null"), [("", -32768), ("", 32767), ("", -8888), ("# Null_value: 1234\n", 1234)]
)
def test_nulls_are_no_depths(write, told, header, null):
    z = np.where(ROW + COLUMN < 2, null, Z)
    surface = read_surface(write(header + points("{x} {y} {z}", z)))
    assert surface.values == approx(np.where(z == null, np.nan, Z), nan_ok=True)
    assert f"--null {null}" in told(surface)


def test_an_unknown_far_value_is_warned_of(write, told):
    path = write(points("{x} {y} {z}", np.where(ROW + COLUMN < 2, 7777, Z)))
    assert "--null 7777" in told(read_surface(path))


def test_one_of_several_horizons_is_selected(write):
    path = write("X,Y,Z,Horizon\n" + points("{x},{y},{z},A") + points("{x},{y},{z},B", Z + 30))
    with pytest.raises(InputError, match='--select "Horizon=A"'):
        read_surface(path)
    assert inspect_file(path, select={"Horizon": "B"})["columns"]["z"]["min"] == 2030


def test_written_binary_irap_reads_back(write):
    frame = Frame((431000.25, 6471000.0), (12.5, 25), (2, 4), 33.0)
    values = np.array([[1, 2, np.nan, 4], [5, 6, 7, 8.125]])
    back = read_surface(write(as_irap_binary(Surface(frame, values))))
    assert (back.frame, back.values) == (frame, approx(values, nan_ok=True))


def corners(pattern, before=""):
    """Two rings that do not repeat their first point, of 0.24 and 0.04 km²."""
    text = ""
    for ring, (west, wide, high) in enumerate([(500100, 600, 400), (502000, 200, 200)]):
        text += before
        for k, (x, y) in enumerate([(0, 0), (wide, 0), (wide, high), (0, high)], 1):
            text += pattern.format(x=west + x, y=6000100 + y, r=ring, k=k, name="AB"[ring]) + "\n"
    return text


OUTLINES = {
    "xtgeo": "X_UTME,Y_UTMN,Z_TVDSS,POLY_ID,NAME\n" + corners("{x},{y},2040,{r},Alpha"),
    "one number, two names": "X,Y,POLY_ID,NAME\n" + corners("{x},{y},0,{name}"),
    "point numbers": "Point,Easting,Northing\n" + corners("{k},{x},{y}"),
    "point numbers, no header": corners("{k} {x} {y}"),
    "ring and point, no header": corners("{r} {k} {x} {y} 2040"),
    "names, no header": corners("{name},{x},{y}"),
    "names and depths": "Name,X,Y,Depth\n" + corners("{name},{x},{y},2040"),
    "Surfer": corners("{x},{y}", before="4,1\n"),
}


@pytest.mark.parametrize("form", OUTLINES)
def test_every_export_gives_the_same_outline(write, form):
    path = write(OUTLINES[form])
    assert (read_polygons(path).shape.area, identify(path)) == (approx(0.28e6), "polygons")


def test_one_of_several_outlines_is_selected(write, told):
    path = write(OUTLINES["one number, two names"])
    assert '--select "NAME=A"' in told(read_polygons(path))
    outline = read_polygons(path, select={"name": "A"})
    assert (outline.shape.area, told(outline)) == (approx(0.24e6), "")


def test_maps_in_a_workbook_are_recognised(workbook):
    rows = np.c_[X.ravel(), Y.ravel(), Z.ravel()].tolist()
    assert inspect_file(workbook(Top=[["X", "Y", "Z"], *rows]))["rows"] == 63


def test_a_bad_cell_in_a_horizon_is_named(write):
    text = SURFACES["formation"].replace("2027.5", "about 2027.5", 1)
    with pytest.raises(InputError, match="row 2, column 'Depth'"):
        inspect_file(write(text))


def test_a_horizon_of_long_lines_is_recognised(write):
    nodes = ((row, column) for row in range(4) for column in range(2000))
    text = "".join(f"{r} {c} {5e5 + 25 * c} {6e6 + 25 * r} {2000 + c / 7}\n" for r, c in nodes)
    assert identify(write(text)) == "surface"


def test_columns_under_unknown_headers_may_be_named_by_number(write):
    path = write("a1,b1,c1\n" + points("{z},{x},{y}"))
    assert read_surface(path, columns={"z": "1", "x": "2", "y": "3"}).values == approx(Z)
