import json

import pytest

from archie_bayes.common.errors import InputError
from archie_bayes.reading import identify, inspect_file


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("phi,FF\n0.2,25\n", "core"),
        ("sample,depth,phi,bulk density,resistivity\nA,1,0.2,2.3,5\n", "core"),
        ("depth,Sw,Rt\n1,1,2\n1,0.5,8\n", "core"),
        ("depth,Sw,Rt\n1,1,2\n2,0.5,8\n", "log"),
        ("DEPTH,GR,RT,RW,M,N,RO\n1,50,2,0.1,2,2,1\n", "log"),
        ("DEPTH,PHIF,VSH,SW\n1,0.2,0.1,0.3\n", "log"),
        ("~V\n~C\nDEPT.M :\n~A\n1\n", "log"),
        ("MD,Inc,Azi,N,E\n0,0,0,0,0\n", "survey"),
        ("MD,TVD\n0,0\n", "survey"),
        ("Well,Surface,MD,TVD\nA,Hugin,10,9\n", "tops"),
        ("depth,Sw\n1,0.2\n", "core_sw"),
        ("Sample,Depth,Porosity,Sw\n1,10,20,30\n", "routine_core"),
        ("depth,porosity,permeability\n1,20,5\n1.3,21,8\n", "routine_core"),
        ("plug,Pc (psi),Sw,k (mD)\nA,1,0.9,5\nA,5,0.4,5\n", "capillary"),
        ("x,y\n0,0\n0,9\n9,9\n0,0\n", "polygons"),
        ("".join(f"{x} {y} 2000\n" for x in (0, 5, 10) for y in (0, 5, 10)), "surface"),
        ("~V\n~C\nDEPT.M :\nINC.DEG :\nAZI.DEG :\n~A\n1 0 0\n", "survey"),
        ("~V\n~C\nDEPT.M :\nINC.DEG :\nGR.API :\n~A\n1 0 0\n", "log"),
        ("Pozos;Formaciones;Tope (pies)\nA;B;10\n", "tops"),
        ("Глубина, м;ГК;БК\n1;5;10\n", "log"),
        ("Amostras,Porosidade,Fator de formação\n1,20,30\n", "core"),
        ("depth,area\n1,0\n", "area_depth"),
        ("Dear colleague,\nthe files follow.\n", None),
        (b"\x00\x01\x02\x00\x00", None),
        ("", None),
    ],
)
def test_files_are_known_by_their_content(write, text, kind):
    assert identify(write(text)) == kind


def test_what_cannot_be_opened_has_no_kind(tmp_path):
    assert identify(tmp_path) is None
    assert identify(tmp_path / "absent") is None


def test_inspecting_core(write):
    result = inspect_file(write("PHI (%),Ro\n20,2.5\n10,10\n"), rw=0.1, sheet=None, curves={})
    assert (result["kind"], result["rows"]) == ("core", 2)
    assert list(result["columns"]) == ["porosity", "formation_factor", "rw", "ro"]
    expected = {"source": "PHI (%)", "count": 2, "min": 0.1, "max": 0.2, "mean": 0.15}
    assert result["columns"]["porosity"] == pytest.approx(expected)
    json.dumps(result, allow_nan=False)


def test_options_that_do_not_apply_are_named(las):
    path = las("DEPT.M X.OHMM", [[1, 4]])
    result = inspect_file(path, curves={"rt": "X"}, rw=0.1)
    assert result["columns"]["rt"]["source"] == "X"
    assert "`rw` does not apply" in result["warnings"][0]
    with pytest.raises(InputError, match="Did you mean 'sheet'"):
        inspect_file(path, shet="A")


def test_a_survey_of_several_wells_shows_the_first(write):
    result = inspect_file(write("Well,MD (m),TVD\nA,0,0\nA,10,9\nB,0,0\nB,20,20\n"))
    assert result["columns"]["tvd"]["max"] == 9
    assert "several wells (A, B)" in result["warnings"][0]


def test_an_unknown_table_is_called_unknown(write):
    with pytest.raises(InputError) as refusal:
        inspect_file(write("Sample,Porosity,Formaton factr\n1,20,30\n"))
    for part in (
        "is unknown",
        "'Formaton factr' is nearest to formation_factor",
        "is electrical core",
    ):
        assert part in str(refusal.value)


def test_a_missing_column_is_told_the_nearest_header(write):
    (warning,) = inspect_file(write("plug,Porosty,FF\nA,0.2,25\n"))["warnings"]
    assert warning.endswith("The nearest header to porosity is 'Porosty'.")


@pytest.mark.parametrize(
    ("text", "nearest"),
    [
        (
            "Sample,Porosity,Permeability\n1,20,30\n",
            "routine core, but it lacks a column for depth",
        ),
        ("MD,Azimuth,Zenith\n0,0,0\n", "a survey, but it lacks a column for inclination"),
        ("Well,Surface,Where\nA,Hugin,10\n", "tops, but it lacks a column for top"),
        ("Plug,Pc (psi),Perm,Wet\nA,1,5,0.9\n", "capillary pressure, but it lacks a column for sw"),
        ("item,price\nrig,5\n", "Its columns are: item, price. Name them"),
    ],
)
def test_an_unknown_table_is_told_the_nearest_kind(write, text, nearest):
    with pytest.raises(InputError, match=nearest):
        inspect_file(write(text))


@pytest.mark.parametrize(
    ("kind", "header", "rows"),
    [
        ("log", "Depth (m),RT", ["1,5", "2,6"]),
        ("survey", "MD (m),TVD", ["0,0", "10,9"]),
        ("tops", "Zone,Top (m),Base", ["A,1,2", "B,2,3"]),
        ("core_sw", "Depth (m),Sw", ["1,0.2", "2,0.3"]),
        ("area_depth", "Depth (m),Area (km2)", ["1,0", "2,3"]),
        ("well_heads", "Well,X,Y", ["A,1,2", "B,3,4", "C,5,6"]),
    ],
)
def test_select_and_columns_work_on_every_kind_of_table(write, kind, header, rows):
    first, rest = header.split(",", 1)
    plain = {"tops": "zone", "well_heads": "well"}.get(kind, "depth")
    odd = "Odd (m)" if "(m)" in first else "Odd"
    lines = [f"{odd},{rest},Version", *(f"{row},new" for row in rows), f"{rows[0]},old"]
    path = write("\n".join(lines) + "\n")
    found = inspect_file(path, columns={plain: odd}, select={"version": "new"})
    assert (found["kind"], found["rows"], found["warnings"]) == (kind, len(rows), [])
