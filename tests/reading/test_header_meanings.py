"""Headers, titles and values that settle what a column is. All the data are made up."""

import json

import numpy as np
import pytest
from pytest import approx

from archie_bayes import InputError, read_core, read_log, read_well
from archie_bayes.reading import identify, inspect_file, read_tops
from archie_bayes.reading.maps.polygons import read_polygons
from archie_bayes.reading.wells.facies import read_facies
from archie_bayes.reading.wells.pressures import read_pressures


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def codes(frame, severity="warning"):
    return [notice["code"] for notice in frame.attrs["notices"] if notice["severity"] == severity]


# Tops and facies

TOPS, BASES, BEDS = [2030, 2040, 2050, 2064], [2034, 2042, 2056, 2067], ["Sand", "Mud"] * 2
ENDS = [
    "MD_top (m),MD_bottom (m)",
    "Top (m),Bot (m)",
    "Depth from (m),Depth to (m)",
    "Start MD (m),End MD (m)",
    "TopDepth_m,BtmDepth_m",
    "TOPMDRKB (m),BOTMDRKB (m)",
    "Depth to top (m),Depth to base (m)",
    "Upper depth [m],Lower depth [m]",
    "Top (m MD),Base (m MD)",
    "Formation top (mRKB),Formation base (mRKB)",
    "Top of interval (m),Bottom of interval (m)",
    "Measured depth top m,Measured depth base m",
    "Depth (m),\nFrom,To",
]


@pytest.mark.parametrize("ends", ENDS)
def test_a_base_is_read_in_any_order_and_spelling(write, ends):
    first, _, below = ends.partition("\n")
    for name, labels, read in (("Zone", "ABCD", read_tops), ("Facies", BEDS, read_facies)):
        path = write(table(f"{name},{first}" + f"\n,{below}" * bool(below), labels, TOPS, BASES))
        frame = read(path)
        assert (frame["top"].tolist(), frame["base"].tolist(), codes(frame)) == (TOPS, BASES, [])
        assert identify(path) == {"Zone": "tops", "Facies": "facies"}[name]


@pytest.mark.parametrize(
    ("header", "values"),
    [("Unterkante", BASES), ("Dicke (m)", [4, 2, 6, 3]), ("Base TVDSS (m)", [1, 2, 3, 4])],
)
def test_an_unread_column_that_could_end_the_intervals_is_named(write, told, header, values):
    for name, labels, read in (("Zone", "ABCD", read_tops), ("Facies", BEDS, read_facies)):
        path = write(table(f"{name},Top (m),{header}", labels, TOPS, values))
        assert f'--column base="{header}"' in told(read(path))


def test_other_numbers_beside_tops_raise_no_warning(write):
    header = "Zone,Top (m),TWT (ms),Dip,KB (m),Age"
    columns = [2100, 2105, 2112, 2120], [3, 4, 2, 3], [30] * 4, [150, 155, 160, 170]
    assert not codes(read_tops(write(table(header, "ABCD", TOPS, *columns))))


def test_a_thickness_gives_the_other_end(write):
    for header, depths in (("Top (m)", TOPS), ("Base (m)", BASES)):
        path = write(table(f"{header},Thickness,Facies", depths, [4, 2, 6, 3], BEDS))
        assert read_facies(path)[["top", "base"]].to_numpy().T.tolist() == [TOPS, BASES]
    zones = read_tops(write(table("Zone,Top (m),Thickness (m)", "ABCD", TOPS, [4, 2, 6, 3])))
    assert (zones["base"].tolist(), codes(zones)) == (BASES, ["column_choice"])


def test_with_bases_alone_the_first_bed_is_cut(write):
    beds = read_facies(write(table("Bottom depth (m),Lithology", BASES, BEDS)))
    assert beds.to_numpy().tolist() == [
        [2034, 2042, "Mud"],
        [2042, 2056, "Sand"],
        [2056, 2067, "Mud"],
    ]


def test_beds_that_name_their_zone_are_facies_and_give_whole_zones(write):
    path = write(table("Zone,Top (m),Base (m),Facies", "AAAB", TOPS, BASES, BEDS))
    assert (identify(path), len(read_facies(path))) == ("facies", 4)
    assert read_tops(path)[["top", "base"]].to_numpy().tolist() == [[2030, 2056], [2064, 2067]]


@pytest.mark.parametrize(
    "text",
    [
        "Well,Alder,Birch,Cedar\nW-1,2030,2062,2075\nW-2,2110,2139,2158\n",
        "Well,Alder,Birch,Cedar\n,m,m,m\nW-1,2030,2062,2075\nW-2,2110,2139,2158\n",
        "Well,KB,Alder MD,Birch MD,Cedar MD\nW-1,30,2030,2062,2075\nW-2,31,2110,2139,2158\n",
        "Well,Alder,Birch,Cedar,TD\nW-1,2030,2062,2075,2200\nW-2,2110,2139,2158,2300\n",
        "Formation,W-1,W-2\nAlder,2030,2110\nBirch,2062,2139\nCedar,2075,2158\n",
    ],
)
def test_wide_tops_with_bare_names(write, text):
    tops = read_tops(path := write(text))
    assert identify(path) == "tops"
    assert tops["zone"].tolist() == ["Alder", "Birch", "Cedar"] * 2
    assert tops["top"].tolist() == [2030, 2062, 2075, 2110, 2139, 2158]


def test_a_summary_by_well_is_no_tops(write):
    assert identify(write("Well,Net,Gross,Oil\nA,120,150,900\nB,130,180,800\n")) is None


@pytest.mark.parametrize("units", [",(m),(m),(m)", ",m,m,m", "-,[m],[m],[m]"])
def test_tops_over_a_row_of_units(write, units):
    path = write(f"Marker,MDRT,TVDRT,TVDSS\n{units}\nAlder,2030,2026,1996\nBirch,2062,2057,2027\n")
    assert identify(path) == "tops"
    assert read_tops(path)[["top", "tvdss"]].to_numpy().tolist() == [[2030, 1996], [2062, 2027]]


def test_tops_that_the_title_calls_vertical_are_warned_of(write):
    tops = read_tops(write("All depths in m TVDSS\nZone,Top\nA,2030\nB,2062\n"))
    assert codes(tops) == ["depth_reference"]


def test_a_rig_height_is_no_depth_of_a_pick(write):
    assert "tvdss" not in read_tops(write("Zone,MD (m),Elevation (m)\nA,2030,30\nB,2062,30\n"))


@pytest.mark.parametrize(
    "rows",
    [
        [(2030, 1), (2042, 2), (2051, 1), (2063, 2), (2072, 2)],
        [(2030, 1), (2042, 1), (2042, 2), (2051, 2), (2051, 1), (2063, 1), (2063, 2), (2072, 2)],
        [(2030, 1), (2031, 1), (2042, 2), (2051, 1), (2052.5, 1), (2063, 2), (2072, 2)],
    ],
)
def test_a_blocked_code_holds_down_to_the_next_row(las, rows):
    logs = las("DEPT.M RT.OHMM", [(depth, 20) for depth in np.arange(2030.25, 2072, 0.5)])
    log = read_well([logs, las("DEPT.M FACIES.", rows, "facies.las")])
    assert [(log["facies"] == code).sum() / 2 for code in (1, 2)] == [24, 18]


# Pressures

DEPTHS = [2004, 2010, 2016, 2022, 2028, 2034]
BAR = [205.9, 206.3, 206.8, 207.2, 207.7, 208.1]


@pytest.mark.parametrize(
    ("header", "plain"),
    [
        ("Depth (m TVDSS)", "tvdss"),
        ("Depth mTVDss", "tvdss"),
        ("TVD (m MSL)", "tvdss"),
        ("Depth below mean sea level (m)", "tvdss"),
        ("Probe TVD-SS [m]", "tvdss"),
        ("Sub-sea depth (m)", "tvdss"),
        ("Depth (m TVD RKB)", "tvd"),
        ("True vertical depth from KB (m)", "tvd"),
        ("Probe MD (m)", "depth"),
        ("Tool depth (mMDRT)", "depth"),
        ("-- TVDMSL\nDepth (m)", "tvdss"),
        ("Wren-1 RFT 1998 (depths are TVD SS)\nDepth (m)", "tvdss"),
        ("Depths below sea level\nTVD (m)", "tvdss"),
        ("Depth type: TVD\nDepth (m)", "tvd"),
        ("OWC at 2050 m TVDSS\nDepth (m)", "depth"),
        ("Gradients are against TVDSS\nMD (m)", "depth"),
    ],
)
def test_the_reference_of_a_test_depth(write, header, plain):
    tests = read_pressures(path := write(table(f"{header},Pressure (bar)", DEPTHS, BAR)))
    assert {"depth", "tvd", "tvdss"} & set(tests) == {plain}
    assert (tests[plain].tolist(), identify(path)) == (DEPTHS, "pressures")


@pytest.mark.parametrize(
    ("title", "header", "per_bar", "less"),
    [
        ("", "Pressure (kPaa)", 100, 0),
        ("", "Pressure (psia)", 14.50377, 0),
        ("", "Quartz gauge pressure (psi)", 14.50377, 0),
        ("", "Final formation pressure (bar abs)", 1, 0),
        ("", "Pressure (psig)", 14.50377, 14.696),
        ("", "PRES_PSIG", 14.50377, 14.696),
        ("", "Pressure [bar(g)]", 1, 1.01325),
        ("", "Pressure (kPa gauge)", 100, 101.325),
        ("", "Gauge pressure (MPa)", 0.1, 0.101325),
        ("Pressures in psig\n", "Pressure", 14.50377, 14.696),
        ("All pressures are gauge\n", "Pressure (bar)", 1, 1.01325),
    ],
)
def test_pressures_are_made_absolute(write, title, header, per_bar, less):
    written = [f"{bar * per_bar - less:.5f}" for bar in BAR]
    tests = read_pressures(write(table(f"{title}TVDSS (m),{header}", DEPTHS, written)))
    assert (tests["pressure"].tolist(), codes(tests)) == (approx(BAR, abs=1e-3), [])


@pytest.mark.parametrize(
    ("header", "good", "bad", "warned"),
    [
        ("Outcome", "Good", "Supercharged", []),
        ("Test type,Remarks", "Pretest,Good", "Pretest,Supercharged", []),
        ("Pretest result", "OK", "Lost seal", []),
        ("Quality", "non-supercharged", "SC", []),
        ("Status", "Good", "Not good", []),
        ("Result", "Successful", "Unsuccessful", []),
        ("Status", "Valid test", "No test", []),
        ("Supercharged?", "N", "Y", []),
        ("Valid", "1", "0", []),
        ("Engineer's view", "fine", "seal failure", ["rows_dropped"]),
    ],
)
def test_a_failed_test_is_dropped_whichever_column_says_so(write, header, good, bad, warned):
    marks = [good, bad, good, good, bad, good]
    tests = read_pressures(write(table(f"TVDSS (m),Pressure (bar),{header}", DEPTHS, BAR, marks)))
    assert (tests["tvdss"].tolist(), codes(tests)) == ([2004, 2016, 2022, 2034], warned)


@pytest.mark.parametrize(
    ("header", "labels", "option"),
    [("Bewertung", ["gut", "schlecht"], "status"), ("Medium", ["Oil", "Water"], "fluid")],
)
def test_unread_labels_of_tests_are_named(write, told, header, labels, option):
    path = write(table(f"TVDSS (m),Pressure (bar),{header}", DEPTHS, BAR, labels * 3))
    assert f'--column {option}="{header}"' in told(read_pressures(path))


def test_a_status_that_is_not_understood_is_warned_of(write):
    path = write(table("TVDSS (m),Pressure (bar),Status", DEPTHS, BAR, "GSGSGG"))
    assert codes(read_pressures(path)) == ["doubtful_values"]
    assert not codes(read_pressures(path, select={"status": "G"}))


def test_wells_that_follow_each_other_under_their_names(write):
    block = table("PRESSURE DEPTH\nBAR METRES", BAR, DEPTHS).replace(",", " ")
    path = write(f"-- TVDMSL\nWELLNAME 'A'\n{block}WELLNAME 'B'\n{block}")
    assert read_pressures(path, well="B")["tvdss"].tolist() == DEPTHS


def test_a_label_names_a_fluid_only_in_its_plain_sense(write):
    labels = ["Light oil", "Water-based mud filtrate", "No oil", "OBM", "Gas-free", "Fm water"]
    tests = read_pressures(write(table("TVDSS (m),Pressure (bar),Fluid", DEPTHS, BAR, labels)))
    assert tests["fluid"].tolist() == ["oil", "", "", "", "", "water"]


@pytest.mark.parametrize(
    ("title", "header", "value", "datum", "warned"),
    [
        ("", "Elevation (m)", 30, 30, []),
        ("", "Datum (m)", 30, 30, []),
        ("", "RT (m)", 30, 30, []),
        ("", "RT elevation (m)", 30, 30, []),
        ("KB: 30 m\n", "Gauge no", 7, 30, []),
        ("", "Datum (m)", 2050, None, ["depth_reference"]),
        ("", "Datum (m)", -2020, None, ["depth_reference"]),
        ("Datum: 2050 m\n", "Gauge no", 7, None, ["depth_reference"]),
        ("", "KB (m)", 2050, 2050, ["depth_reference"]),
    ],
)
def test_values_tell_a_rig_height_from_a_depth(write, title, header, value, datum, warned):
    path = write(table(f"{title}TVD (m),Pressure (bar),{header}", DEPTHS, BAR, [value] * 6))
    tests = read_pressures(path)
    assert (tests.get("datum", [None])[0], codes(tests)) == (datum, warned)
    assert "tvdss" not in tests and identify(path) == "pressures"


def test_an_elevation_that_varies_is_the_tests_own(write):
    tests = read_pressures(write(table("Elevation (m),Pressure (bar)", -np.array(DEPTHS), BAR)))
    assert tests["tvdss"].tolist() == DEPTHS and "datum" not in tests


def test_depths_and_pressures_test_each_other(write):
    with pytest.raises(InputError, match="one value in each well"):
        read_pressures(write(table("TVDSS (m),Pressure (bar)", [30] * 6, BAR)))
    in_psi = write(table("TVDSS (m),Pressure (bar)", DEPTHS, np.array(BAR) * 14.5))
    assert codes(read_pressures(in_psi)) == ["doubtful_values"]


# Electrical core

POROSITY = np.array([0.1, 0.2, 0.25])
HOT_RO = 0.2 * (77 + 6.77) / (180 + 6.77) / POROSITY**2  # Arps, in Fahrenheit


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("Porosity,Rw at 77 F (ohm.m),Ro at 180 F (ohm.m)", []),
        ("Porosity,Rw@25°C,Ro@82.2°C", []),
        ("Porosity,Rw (ohm-m @ 77 degF),Ro (180°F)", []),
        ("Porosity,RW_77F,RO_180F", []),
        ("Porosity,Rw at 77 F,Ro,Test temperature (F)", [180]),
        ("Porosity,Rw,Ro,Brine temp (C),Temperature (C)", [25, 82.2]),
        ("Rw measured at 77 F\nPlugs tested at 180 F\nPorosity,Rw,Ro", []),
    ],
)
def test_rw_is_brought_to_the_temperature_of_the_rock(write, header, more):
    columns = ([value] * 3 for value in more)
    core = read_core(write(table(header, POROSITY, [0.2] * 3, HOT_RO, *columns)))
    assert core["formation_factor"].tolist() == approx([100, 25, 16], rel=2e-3)
    assert core["temperature"].tolist() == approx([82.2] * 3, abs=0.1)
    assert codes(core) == ["values_converted"]


@pytest.mark.parametrize(
    "header",
    [
        "Cw (S/m),Co (S/m)",
        "CW mS/cm,C0 mS/cm",
        "Brine conductivity (mho/m),Core conductivity (mho/m)",
    ],
)
def test_conductivities_give_the_formation_factor(write, header):
    path = write(table(f"Porosity,{header}", POROSITY, [5] * 3, 5 * POROSITY**2))
    assert identify(path) == "core"
    assert read_core(path)["formation_factor"].tolist() == approx([100, 25, 16])


def test_a_conductivity_needs_its_unit(write):
    with pytest.raises(InputError, match="is a conductivity, and states no unit"):
        read_core(write("Porosity,Cw,Co\n0.2,5,0.2\n"))
    assert read_core(write("Porosity,FF,CT\n0.2,25,1800\n"))["CT"].tolist() == [1800]


def test_words_in_another_order_or_after_a_method(write):
    core = read_core(write('Ambient helium porosity (%),"Factor, formation",Ro/Rt\n20,25,0.5\n'))
    assert core[["porosity", "formation_factor"]].to_numpy().tolist() == [[0.2, 25]]


# Curves


def described(write, *curves, value=20):
    lines = ["~V", "VERS. 2.0 :", "~C", "DEPT.M :", *curves, "~A"]
    rows = [" ".join(map(str, [depth, *value + np.arange(len(curves))])) for depth in (1, 2)]
    return write("\n".join(lines + rows) + "\n", "log.las")


@pytest.mark.parametrize(
    ("curves", "chosen"),
    [
        (["ATRT.OHMM : Array true resistivity"], "ATRT"),
        (["LL3.OHMM :"], "LL3"),
        (["P16H.OHMM :", "A40H.OHMM :", "P40H.OHMM :", "P28H.OHMM :"], "P40H"),
        (["Z1.OHMM : Phase resistivity, 22 in", "Z2.OHMM : Phase resistivity, 34 in"], "Z2"),
        (["Z1.OHMM : Shallow laterolog", "Z2.OHM-M : Deep laterolog resistivity"], "Z2"),
        (["Z1.OHMM : Deep resistivity", "ILD.OHMM :"], "ILD"),
        (["RT_HRLT.OHMM :", "RXOZ.OHMM :"], "RT_HRLT"),
        (["MSFL.OHMM :", "RW.OHMM :", "Z.OHMM : Mud resistivity"], None),
        (["Z1.M : Depth of deep resistivity"], None),
    ],
)
def test_a_resistivity_is_known_by_its_unit_and_description(write, curves, chosen):
    log = read_log(described(write, *curves))
    assert log.attrs["sources"].get("rt") == chosen
    assert codes(log) == ([] if chosen else ["curve_unusable"])


@pytest.mark.parametrize(
    ("curve", "value", "plain"),
    [
        ("ZZ.G/C3 : Compensated bulk density", 2.3, "rhob"),
        ("ZZ.G/C3 : Bulk density correction", 2.3, None),
        ("ZZ.G/C3 : Apparent matrix density", 2.7, None),
        ("ZZ.GAPI : Gamma ray", 60, "gr"),
        ("ZZ.PU : Thermal neutron porosity", 20, "nphi"),
        ("ZZ.US/F : Delta-T compressional", 80, "dt"),
        ("ZZ.US/F : Delta-T shear", 140, None),
    ],
)
def test_other_curves_are_known_so_and_the_rest_are_listed(write, curve, value, plain):
    result = inspect_file(described(write, curve, value=value))
    assert set(result["columns"]) == {"depth", plain} - {None}
    assert len(result["unknown_curves"]) == (plain is None)


@pytest.mark.parametrize(
    "curves", [("RV.OHMM :", "RH.OHMM :"), ("Z.OHMM : Vertical resistivity", "RH54.OHMM :")]
)
def test_a_vertical_resistivity_is_never_rt(write, curves):
    log = read_log(described(write, *curves))
    assert (log["rv"][0], log["rt"][0], codes(log)) == (20, 21, [])
    assert "rt" not in read_log(described(write, curves[0]))


def test_a_unit_alone_gives_a_curve_with_a_warning(write):
    assert codes(read_log(described(write, "ZZ.OHMM :"))) == ["curve_inferred"]
    log = read_log(path := write("Depth (m),Deep laterolog (ohm.m)\n1,20\n2,21\n"))
    assert (log["rt"].tolist(), identify(path)) == ([20, 21], "log")


# Outlines


def box(west, east, south=0, north=1000):
    corners = [(east, south), (west, south), (west, north), (east, north), (east, south)]
    return [[400_000 + x, 5_200_000 + y] for x, y in corners]


def wkt(ring):
    return f"POLYGON (({', '.join(f'{x} {y}' for x, y in ring)}))"


LICENCES = {"Heron": box(0, 1000), "Plover": box(1500, 3000)}


def licence_files(key):
    corners = [(name, *corner) for name, ring in LICENCES.items() for corner in ring[:4]]
    yield table(f"{key},X (m),Y (m)", *zip(*corners, strict=True))
    yield table(f"WKT,{key}", [f'"{wkt(ring)}"' for ring in LICENCES.values()], LICENCES)
    features = [
        {"properties": {key: name}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in LICENCES.items()
    ]
    yield json.dumps({"type": "FeatureCollection", "features": features})
    esri = [{"attributes": {key: n}, "geometry": {"rings": [r]}} for n, r in LICENCES.items()]
    yield json.dumps({"features": esri})


@pytest.mark.parametrize("key", ["name", "Licence", "Konzession"])
def test_named_rings_are_kept_apart_and_can_be_selected(write, told, key):
    for path in map(write, licence_files(key)):
        both, heron = read_polygons(path), read_polygons(path, select={key: "Heron"})
        assert (identify(path), both.shape.area, heron.shape.area) == ("polygons", 2.5e6, 1e6)
        assert "Heron, Plover" in told(both) and not told(heron)


def test_numbered_rings_under_an_unknown_header(write):
    corners = [(*corner, k) for k, ring in enumerate(LICENCES.values()) for corner in ring[:4]]
    assert read_polygons(write(table("X,Y,Tract", *zip(*corners, strict=True)))).shape.area == 2.5e6


def test_a_hole_across_the_edge_is_cut_out(write):
    rings = [box(0, 2000, 0, 2000), box(1100, 2100, 500, 1500)]
    for document in ({"type": "Polygon", "coordinates": rings}, {"rings": rings}):
        outline = read_polygons(write(json.dumps(document)))
        assert (outline.shape.area, codes(outline)) == (3.1e6, ["several_shapes"])


def test_bare_wkt(write):
    assert read_polygons(write(f"SRID=23031;{wkt(box(0, 1500))}")).shape.area == 1.5e6


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"\0\0\x27\x0a" + bytes(96), "shapefile"), (b'<?xml version="1.0"?>\n<kml>', "KML")],
)
def test_a_gis_format_that_is_not_read_is_named(write, start, name):
    with pytest.raises(InputError, match=f"{name}.*Export the outline as GeoJSON"):
        inspect_file(write(start))


# What a file says beside its headers


@pytest.mark.parametrize(
    ("header", "values"), [("Unterkante (ft)", np.divide(BASES, 0.3048)), ("Dicke", [10, 2, 6, 3])]
)
def test_an_unread_end_in_another_unit_or_in_none_is_named(write, told, header, values):
    path = write(table(f"Zone,Top (m),{header}", "ABCD", TOPS, values))
    assert f'--column base="{header}"' in told(read_tops(path))


@pytest.mark.parametrize("header", ["Unit", "UOM", "Depth unit"])
def test_a_column_of_units_gives_the_unit(write, header):
    path = write(table(f"Zone,Top,Base,{header}", "ABCD", TOPS, BASES, ["ft"] * 4))
    assert read_tops(path, depth_unit="m")["top"].tolist() == approx(np.multiply(TOPS, 0.3048))


@pytest.mark.parametrize(
    ("header", "texts"),
    [("Unit", ["bar", "psi"]), ("Pressure type", ["gauge", "abs"]), ("Reference", ["MD", "TVDSS"])],
)
def test_rows_in_different_units_or_references_are_warned_of(write, header, texts):
    path = write(table(f"Depth (m),Pressure (bar),{header}", DEPTHS, BAR, texts * 3))
    assert "units_mixed" in codes(read_pressures(path))


@pytest.mark.parametrize(
    ("title", "header", "per_bar", "more"),
    [
        ("Pressure reference: gauge\n", "Pressure (bar)", 1, ""),
        ("", "Pressure type,Pressure (bar)", 1, "Gauge,"),
        ("", "Pressure (bar rel)", 1, ""),
        ("", "Pressure (kg/cm2g)", 1 / 0.980665, ""),
    ],
)
def test_other_ways_to_say_gauge(write, title, header, per_bar, more):
    gauge = [f"{more}{(bar - 1.01325) * per_bar}" for bar in BAR]
    tests = read_pressures(write(table(f"{title}TVDSS (m),{header}", DEPTHS, gauge)))
    assert (tests["pressure"].tolist(), codes(tests)) == (approx(BAR), [])


@pytest.mark.parametrize(
    ("title", "header", "read_as", "warned"),
    [
        ("", "Depth (m b.s.l.)", "tvdss", False),
        ("", "Depth (mbsl)", "tvdss", False),
        ("Subsea depths\n", "Depth (m)", "tvdss", True),
        ("Depths are true vertical\n", "Depth (m)", "tvd", True),
        ("", "TVD (m below mudline)", "tvd", True),
        ("Datum: mean sea level\n", "TVD (m)", "tvd", True),
    ],
)
def test_another_zero_of_depth_is_read_or_named(write, title, header, read_as, warned):
    tests = read_pressures(write(table(f"{title}{header},Pressure (bar)", DEPTHS, BAR)))
    assert (tests[read_as].tolist(), codes(tests)) == (DEPTHS, ["depth_reference"] * warned)


@pytest.mark.parametrize(
    ("header", "good", "bad", "kept"),
    [
        ("Keep", "1", "0", 4),
        ("Exclude", "", "x", 4),
        ("Flag", "0", "1", 6),
        ("Quality", "1", "4", 6),
        ("Remarks", "", "still building", 6),
    ],
)
def test_a_mark_on_some_tests_drops_them_or_is_warned_of(write, header, good, bad, kept):
    marks = [good, bad, good] * 2
    tests = read_pressures(write(table(f"TVDSS (m),Pressure (bar),{header}", DEPTHS, BAR, marks)))
    assert (len(tests), bool(codes(tests))) == (kept, kept == 6)


def test_temperatures_that_cannot_be_applied_are_warned_of(write):
    path = write("Porosity,Ro,Rw at 25 C,Oven (C)\n0.1,9.2,0.2,80\n0.2,2.3,0.2,80\n")
    assert codes(read_core(path)) == ["column_unread"]
    factor = read_core(path, columns={"temperature": "Oven (C)"})["formation_factor"]
    assert factor.tolist() == approx([100, 25], rel=0.01)
    path = write("Rw = 0.2 ohm.m at 25 C\nPorosity,Ro at 80 C\n0.1,9.2\n0.2,2.3\n")
    assert codes(read_core(path, rw=0.2)) == ["mixed_conditions"]


@pytest.mark.parametrize(
    ("curve", "value", "name"),
    [
        ("RT.OHMM : Flushed zone resistivity", 5, "rt"),
        ("DEN.G/C3 : Grain density", 2.65, "rhob"),
        ("POR.V/V : Neutron porosity", 0.3, "porosity"),
    ],
)
def test_a_description_that_contradicts_the_mnemonic_is_told(write, told, curve, value, name):
    path = described(write, curve, value=value)
    assert f"described as '{curve.partition(': ')[2]}'" in told(read_log(path))
    assert not codes(read_log(path, curves={name: curve.partition(".")[0]}))


@pytest.mark.parametrize(
    ("curve", "value", "name"),
    [
        ("TVD.M : True vertical depth sub sea", 1970, "tvdss"),
        ("TVD.MSS :", 1970, "tvdss"),
        ("DVER.M : True vertical depth", 2000, "tvd"),
        ("RHOB_EDIT.G/CC :", 2.3, "rhob"),
    ],
)
def test_a_depth_or_an_edited_copy_is_taken_with_a_warning(write, curve, value, name):
    log = read_log(described(write, curve, value=value))
    assert (list(log), log[name][0], codes(log)) == (["depth", name], value, ["curve_inferred"])


def test_an_inclination_from_the_horizontal_is_warned_of(write):
    path = write("MD (m),Inclination,Azimuth\n0,90,0\n1000,80,0\n")
    assert "from the horizontal" in inspect_file(path)["warnings"][0]


@pytest.mark.parametrize(
    "marks", ["ABCDABCD", "12341234", ["Heron", *[""] * 3, "Plover", *[""] * 3]]
)
def test_rings_are_kept_apart_by_any_column_that_marks_them(write, marks):
    x = np.add(400_000, [0, 1000, 1000, 0, 2000, 3500, 3500, 2000])
    y = np.add(5_200_000, [0, 0, 1000, 1000] * 2)
    assert read_polygons(write(table("Mark,X,Y", marks, x, y))).shape.area == approx(2.5e6)


def test_a_row_of_bare_metres_heads_no_cementation_exponent(write):
    heads = table("Well,X,Y,KB\n,,,m", "ABC", [1e5, 2e5, 4e5], [5e6, 6e6, 8e6], [12, 14, 15])
    assert inspect_file(write(heads))["columns"]["datum"]["max"] == 15


@pytest.mark.parametrize(
    ("text", "read", "told"),
    [
        (table("Zone,Top (m),MD_bottom (m)", "ABCD", TOPS, BASES), read_tops, ["column_choice"]),
        (table("Zone,Top (m),Base (m)", "ABCD", TOPS, BASES), read_tops, []),
        (table("Zone,Top (m),Bot (m)", "ABC", TOPS[:3], TOPS[1:]), read_tops, []),
        (table("TVDSS (m),Pressure (barg)", DEPTHS, BAR), read_pressures, ["values_converted"]),
    ],
)
def test_what_release_1_2_read_otherwise_gets_a_notice(write, text, read, told):
    assert codes(read(write(text)), "info") == told
