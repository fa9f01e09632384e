import json
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.reading.maps.grid_formats import as_irap_text
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.maps.surfaces import read_surface
from archie_bayes.reading.recognition import map_kind

seeded = settings(
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
WEST, SOUTH = 431000.0, 6471000.0


def plane(x, y):
    return 2000 + 0.03 * (x - WEST) - 0.05 * (y - SOUTH)


def nodes(columns, rows, dx, dy, turn):
    along = np.arange(columns) * dx + 1j * np.arange(rows)[:, None] * dy
    places = WEST + 1j * SOUTH + along * np.exp(1j * np.radians(turn))
    return places.real, places.imag


def written(form, columns=5, rows=4, dx=50.0, dy=25.0, turn=0.0, scale=1.0):
    """A tilted plane whose second node is undefined, laid out as each format describes."""
    x, y = nodes(columns, rows, dx, dy, turn)
    z = plane(x, y) * scale
    z[0, 1] = np.nan
    east, north = WEST + (columns - 1) * dx, SOUTH + (rows - 1) * dy

    def listed(values, null):
        return "\n".join(" ".join(f"{v:.4f}".replace("nan", null) for v in row) for row in values)

    if form == "binary":
        records = [
            struct.pack(">2i6f", -996, rows, WEST, east, SOUTH, north, dx, dy),
            struct.pack(">i3f", columns, turn, WEST, SOUTH),
            bytes(28),
            *(row.astype(">f4").tobytes() for row in np.nan_to_num(z, nan=1e30)),
        ]
        return b"".join(struct.pack(f">i{len(r)}si", len(r), r, len(r)) for r in records)
    text = {
        "irap": f"-996 {rows} {dx} {dy}\n{WEST} {east} {SOUTH} {north}\n"
        f"{columns} {turn} {WEST} {SOUTH}\n0 0 0 0 0 0 0\n{listed(z, '9999900.0')}",
        "zmap": f"! made up\n@top HEADER, GRID, {rows}\n15, 0.1E+31, , 4, 1\n"
        f"{rows}, {columns}, {WEST}, {east}, {SOUTH}, {north}\n0., 0., 0.\n@\n"
        + listed(z[::-1].T, "0.1E+31"),
        "cps3": f'FSASCI 0 1 "Computed" 0 1E30 0\nFSATTR 0 0\n'
        f"FSLIMI {WEST} {east} {SOUTH} {north} 0 1\n"
        f"FSNROW {rows} {columns}\nFSXINC {dx} {dy}\n->MSMODL: top\n{listed(z[::-1].T, '1E30')}",
        "xyz": "\n".join(
            f"{a:.2f} {b:.2f} {c:.4f}"
            for a, b, c in zip(x.flat, y.flat, z.flat, strict=True)
            if c == c
        ),
    }
    text["csv"] = "Easting;Northing;Depth\n" + text["xyz"].replace(" ", ";").replace(".", ",")
    return (text[form] + "\n").encode()


FORMS = ["irap", "binary", "zmap", "cps3", "xyz", "csv"]


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "map.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("form", FORMS)
@seeded
@given(
    st.integers(4, 12),
    st.integers(4, 12),
    st.sampled_from([12.5, 50.0, 33.3]),
    st.sampled_from([25.0, 100.0]),
    st.integers(-180, 359),
    st.sampled_from([1, -1]),
)
def test_every_node_is_where_its_format_puts_it(file, form, columns, rows, dx, dy, turn, sign):
    turn = 0 if form in ("zmap", "cps3") else turn
    content = written(form, columns, rows, dx, dy, turn, sign)
    x, y = nodes(columns, rows, dx, dy, turn)
    expected = plane(x, y)
    expected[0, 1] = np.nan
    surface = read_surface(file(content), depth_unit="m")
    assert surface.at(x, y) == approx(expected, abs=0.01, nan_ok=True)
    assert surface.frame.cell_area == approx(dx * dy, rel=1e-3)
    assert map_kind(content) == "surface"


@pytest.mark.parametrize("form", FORMS)
@seeded
@given(st.data())
def test_a_damaged_surface_is_read_or_refused(file, form, data):
    content = written(form)
    at = data.draw(st.integers(0, len(content)))
    junk = data.draw(
        st.sampled_from([b"", b"-", b"e99", b"\n", b"@", b",", b"nan", b"\xff\x7f", b"0"])
    )
    content = content[:at] + junk + content[at + data.draw(st.sampled_from([0, 1, 4, 30, 9999])) :]
    map_kind(content)
    try:
        assert np.isfinite(read_surface(file(content)).values).any()
    except InputError as error:
        assert str(error).startswith("map.dat")


@pytest.mark.parametrize("form", FORMS[:5])
def test_a_file_that_is_cut_short_is_refused(file, form):
    for lost in (9,) if form == "xyz" else (9, 40):
        with pytest.raises(InputError, match="cut short"):
            read_surface(file(written(form)[:-lost]))


def test_a_header_beyond_the_limit_allocates_nothing(file):
    path = file(written("irap").replace(b"-996 4", b"-996 90000000"))
    tracemalloc.start()
    with pytest.raises(InputError, match="the limit is 16,000,000"):
        read_surface(path)
    assert tracemalloc.get_traced_memory()[1] < 1e6
    tracemalloc.stop()


def test_units_come_from_the_user_then_the_header_then_the_study(file):
    in_feet = written("xyz", scale=1 / 0.3048)
    stated = read_surface(file(in_feet), units={"z": "ft"}, depth_unit="m")
    headed = read_surface(file(b"# Z_units: feet\n" + in_feet), depth_unit="m")
    assert [stated.at(WEST, SOUTH), headed.at(WEST, SOUTH)] == approx([2000, 2000])
    assert read_surface(file(in_feet), depth_unit="ft").frame.step == approx((15.24, 7.62))
    for header in (b"# Z_units: ms\n", b"x y TWT\n"):
        with pytest.raises(InputError, match="time"):
            read_surface(file(header + in_feet))


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        (b"XY units: US survey feet", "ft"),
        (b"X/Y unit = international foot", "ft"),
        (b"Coordinate reference system: NAD27 / Texas South Central (ftUS)", "ft"),
        (b"Projection: UTM 31N, depths (ft)", "m"),
    ],
)
def test_a_header_gives_the_unit_of_the_coordinates(file, line, unit):
    assert read_surface(file(b"# " + line + b"\n" + written("xyz"))).attrs["xy_unit"] == unit


def test_zmap_fields_may_touch(file):
    header = "@a, GRID, 2\n8, -999.000, , 2, 1\n2, 2, 0, 10, 0, 10\n0, 0, 0\n@\n+ Grid data\n"
    surface = read_surface(file(header + "-2001.50-2002.50\n-999.000-2004.50\n"))
    assert surface.values.ravel() == approx([2002.5, 2004.5, 2001.5, np.nan], nan_ok=True)


@pytest.mark.parametrize("null", ["-999.25", "0", "1e30", "-99999"])
def test_a_null_in_xyz_is_no_depth(file, null):
    surface = read_surface(file(written("xyz") + f"{WEST + 50} {SOUTH} {null}\n".encode()))
    assert np.isnan(surface.values).sum() == 1


def test_scattered_points_are_refused(file):
    points = np.random.default_rng(1).uniform(0, 1000, (200, 3))
    with pytest.raises(InputError, match="regular grid"):
        read_surface(file("\n".join(" ".join(map(str, row)) for row in points)))


def test_written_irap_reads_back(file):
    frame = Frame((WEST + 0.25, SOUTH), (12.5, 25), (2, 4), 33.0)
    values = np.array([[1, 2, np.nan, 4], [5, 6, 7, 8.125]])
    back = read_surface(file(as_irap_text(Surface(frame, values))))
    assert back.frame == frame
    assert back.values == approx(values, nan_ok=True)


@pytest.mark.parametrize("name", ["top.irap", "top.zmap", "top.xyz", "base.gri"])
def test_volve_maps(shared, name):
    surface = read_surface(shared / "volve" / "maps" / f"hugin_{name}")
    assert surface.at(435000, 6478500) == approx(2929.66 if "base" in name else 2858.98, abs=0.01)


def square(west, south, side):
    corners = [(0, 0), (side, 0), (side, side), (0, side), (0, 0)]
    return [(WEST + west + x, SOUTH + south + y) for x, y in corners]


RINGS = [square(0, 0, 1000), square(100, 100, 200), square(2000, 0, 500)]
ZMAP_LINES = (
    "! outline\n@FREE POINT , DATA, 80, 1\nX (EASTING) , 1, 1, 1, 1, 20,, 1.0E+30,,, 4, 0\n"
    "Y (NORTHING) , 2, 2, 1, 21, 40,, 1.0E+30,,, 4, 0\n"
    "SEG I.D. , 3, 35, 1, 41, 50,, 1.0E+30,,, 0, 0\n@\n"
)


def rows(pattern, end="", stop=None):
    return "".join(
        "".join(pattern.format(x=x, y=y, part=part) + "\n" for x, y in ring[:stop]) + end
        for part, ring in enumerate(RINGS)
    )


OUTLINES = {
    "closed rings": rows("{x} {y}"),
    "irap": rows("{x} {y} 0.0", "999.000 999.000 999.000\n", -1),
    "zmap": ZMAP_LINES + rows("{x} {y} {part}", stop=-1),
    "csv": "POLY_ID,X_UTME,Y_UTMN,Z_TVDSS\n" + rows("{part},{x},{y},0", stop=-1),
    "blank lines": rows("{x},{y}", "\n", -1),
    "geojson": json.dumps(
        {
            "type": "Feature",
            "geometry": {"type": "MultiPolygon", "coordinates": [RINGS[:2], RINGS[2:]]},
        }
    ),
}


@pytest.mark.parametrize("form", OUTLINES)
def test_an_outline_with_a_hole_and_two_parts(file, form):
    assert read_polygons(file(OUTLINES[form])).shape.area == approx(1000**2 - 200**2 + 500**2)
    assert map_kind(OUTLINES[form].encode()) == "polygons"


@pytest.mark.parametrize("form", OUTLINES)
@seeded
@given(st.data())
def test_a_damaged_outline_is_read_or_refused(file, form, data):
    text = OUTLINES[form]
    at = data.draw(st.integers(0, len(text)))
    junk = data.draw(st.sampled_from(["", "-", "e99", "\n", "@", ",", "nan", "[", "]", "0"]))
    text = text[:at] + junk + text[at + data.draw(st.sampled_from([0, 1, 4, 30, 9999])) :]
    map_kind(text.encode())
    try:
        assert read_polygons(file(text)).shape.area > 0
    except InputError as error:
        assert str(error).startswith("map.dat")


def test_points_out_of_order_are_refused(file):
    with pytest.raises(InputError, match="crosses itself"):
        read_polygons(file("0 0\n10 10\n10 0\n0 10\n"))


@pytest.mark.parametrize(
    "table",
    [
        "well,x,y\nA,431000,6471000\nB,432000,6471000\nC,432000,6472000\n",
        "md,x,y,z\n0,431000,6471000,0\n10,431001,6471000,9\n20,431003,6471002,18\n",
        "0 0 0\n100 1 45\n200 3 47\n",
    ],
)
def test_other_tables_are_no_maps(table):
    assert map_kind(table.encode()) is None
