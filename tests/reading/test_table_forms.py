"""The same three plugs, as laboratories and spreadsheets lay them out."""

import pytest

from archie_bayes.common.errors import InputError
from archie_bayes.reading import read_core
from archie_bayes.reading.core import column_values
from archie_bayes.reading.tables import raw_rows

ROWS = "A,0.2,25\nB,0.1,100.5\nC,0.25,16\n"
PERCENT = "A,20,25\nB,10,100.5\nC,25,16\n"
CLEAN = "plug,porosity,formation_factor\n" + ROWS

FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'plug,phi,FF\nA,"0,2",25\nB,"0,1","100,5"\nC,"0,25",16\n',
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Formation factor report\nWell:,A-1,Depth:,1500\n\n" + CLEAN,
    "title right above": "Porosity and formation factor,,\n" + CLEAN,
    "comments": "# from the laboratory, 2020\n" + CLEAN + "# end, 3 plugs\n",
    "two rows": "Sample,Helium,Formation\nno.,porosity,factor\n" + ROWS,
    "group header": ",Ambient,\nPlug,Porosity,FF\n" + ROWS,
    "units row": "Plug,Porosity,FF\n-,%,-\n" + PERCENT,
    "two rows and units": "Plug,Helium,Formation\n,porosity,factor\n,(%),\n" + PERCENT,
    "blank rows and columns": ",plug,,phi,F,\n,,,,,\n,A,,0.2,25,\n\n,B,,0.1,100.5,\n,C,,0.25,16,\n",
    "average and notes": CLEAN + "Average,0.183,47.2\nStd. dev.,0.1,9\n\nAt 25 C, 800 psi\n",
    "unlabelled average": CLEAN + ",0.1833,47.17\n",
    "other averages": CLEAN + "Geomean,0.17,34\nAverage_all,0.183,47.2\n",
    "average in a later column": "well,zone,plug,phi,F\n"
    + "".join(f"W,Z,{row}\n" for row in ROWS.split())
    + "W,Average,,0.2,40\n",
    "average as a description": "facies,plug,phi,F\n"
    + "".join(f"average sand,{row}\n" for row in ROWS.split()),
    "metres in the units row": "Plug,Porosity,FF,Height\n,%,,m\n" + PERCENT.replace("\n", ",2\n"),
    "depth ranges": "plug,phi,F,depth\n" + ROWS.replace("\n", ",1500-1501\n"),
    "header again": CLEAN.replace("B,", "plug,porosity,formation_factor\nB,"),
    "missing values": "plug,phi,F\nX,n/a,-\n" + ROWS + "Y,0.3,#N/A\nZ,0.3,-999.25\n",
    "aliases": "SAMPLE,POR,FRF\n" + ROWS,
    "symbols": "Plug ID,φ [%],F = Ro/Rw\n" + PERCENT,
    "name and symbol": 'Plug,"Porosity, φ (p.u.)","Formation factor, F"\n' + PERCENT,
    "conditions": "Plug,Porosity @ 800 psi (%),FF (800 psi)\n" + PERCENT,
    "percent signs": "plug,phi,F\nA,20%,25\nB,10 %,100.5\nC,25.0%,16\n",
    "Russian": "Образец;Пористость, %;Параметр пористости\nA;20;25\nB;10;100,5\nC;25;16\n",
    "look-alikes": "N,plug,phi,F,Porosity error,log F,V (cm3)\n"
    "1,A,0.2,25,0.01,1.4,9\n2,B,0.1,100.5,0.01,2,9\n3,C,0.25,16,0.02,1.2,9\n",
}


def assert_three_plugs(core):
    assert core["plug"].tolist() == ["A", "B", "C"]
    assert core["porosity"].tolist() == pytest.approx([0.2, 0.1, 0.25])
    assert core["formation_factor"].tolist() == pytest.approx([25, 100.5, 16])
    assert core[["m", "n"]].isna().all(axis=None)
    assert not any("readings behind" in note for note in core.attrs["notes"])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_plugs(write, form):
    assert_three_plugs(read_core(write(FORMS[form])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1251"])
def test_encodings(write, encoding):
    assert_three_plugs(read_core(write(FORMS["Russian"], encoding=encoding)))


def test_skipped_rows_are_named_and_kept_rows_know_their_place(write, told):
    core = read_core(write("Title\n\n" + CLEAN + "D,0.3,\nMean,0.2,47\n"))
    assert core["row"].tolist() == [4, 5, 6]
    for phrase in ("skipped row 1", "dropped row 7", "skipped row 8"):
        assert f"table.csv: {phrase}" in told(core, "notes")


def test_columns_and_units_can_be_given(write):
    path = write("Navn,X (frac),Y\n" + PERCENT)
    columns = {"plug": "navn", "porosity": "X", "formation_factor": "Y"}
    core = read_core(path, columns=columns, units={"porosity": "%"})
    assert_three_plugs(core)
    assert core.attrs["sources"]["porosity"] == "X (frac)"
    assert not core.attrs["warnings"]


def test_a_comma_that_may_mark_thousands_needs_the_option(write):
    path = write("plug;F\nA;1,250\nB;2,500\n")
    with pytest.raises(InputError, match=r"row 2.*'1,250'.*--decimal"):
        read_core(path)
    assert read_core(path, decimal=",")["formation_factor"].tolist() == [1.25, 2.5]
    assert read_core(path, decimal=".")["formation_factor"].tolist() == [1250, 2500]


def test_between_semicolons_a_point_may_mark_thousands_too(write):
    path = write("plug;F\nA;1.250\n")
    with pytest.raises(InputError, match=r"'1\.250'.*--decimal"):
        read_core(path)
    assert read_core(path, decimal=",")["formation_factor"].tolist() == [1250]
    assert read_core(write("phi;F\n0.9;1.250\n"))["formation_factor"].tolist() == [1.25]


@pytest.mark.parametrize("header", ["Depth (m),F\nm,", "depth_m,F\nm,", "Depth (m) [m],F"])
def test_metres_stated_twice_are_no_millimetres(write, header):
    assert read_core(write(f"{header}\n2400,25\n"))["depth"].tolist() == [2400]


def test_an_average_of_plugs_without_names_is_no_plug(write, told):
    core = read_core(write("phi,F\n0.2,25\n0.1,100.5\n0.25,16\n0.1833,47.17\n"))
    assert core["formation_factor"].tolist() == [25, 100.5, 16]
    assert "skipped row 5" in told(core)


def test_thousands_follow_the_other_numbers(write, told):
    core = read_core(write("depth;phi;F\n1.536,5;0,02;2.500\n1 537,5;0,03;1.100\n"))
    assert core["depth"].tolist() == [1536.5, 1537.5]
    assert core["formation_factor"].tolist() == [2500, 1100]
    assert "read as thousands" in told(core)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "empty"),
        ("phi,F\n", {}, "no rows of data"),
        ("0.2,25\n0.1,100\n", {}, "no header row"),
        ("plug,phi,perm\nA,0.2,100\n", {}, "no electrical data"),
        ("plug,phi,F\nA,0.2,\n", {}, "no values under 'F'"),
        ("plug,phi,F\nA,0,2,25\n", {}, "row 2 has 4 cells"),
        ("plug,phi,F\nA,0.2,2x5\nB,0.1,99\n", {}, "row 2, column 'F': '2x5' is not a number"),
        ('plug,phi,F\nA,0.2,25\n"B,0.1,99\nC,0.1,99\n', {}, "row 3 has an unmatched quotation"),
        ("phi,FF amb,FF stress\n0.2,25,28\n", {}, "several columns could be formation_factor"),
        ("phi,F,F\n0.2,25,28\n", {}, "2 columns are headed 'F'"),
        (CLEAN + "\nplug,Sw,RI\nA,0.5,4\n", {}, "row 6 starts a second table"),
        (CLEAN, {"columns": {"porosty": "x"}}, "Did you mean 'porosity'"),
        (CLEAN, {"columns": {"porosity": "PHI"}}, "no column 'PHI'"),
        (CLEAN, {"units": {"porosity": "kg"}}, "not a unit"),
        (CLEAN, {"decimal": ","}, "written with the other mark"),
        (b"PK\x03\x04 damaged", {}, "not a readable workbook"),
    ],
)
def test_refusals_name_the_file_and_the_cause(write, text, options, cause):
    with pytest.raises(InputError, match=rf"table\.csv: .*{cause}"):
        read_core(write(text), **options)


def test_the_only_usable_sheet_is_chosen(workbook, told):
    rows = [["Report"], [], [None, "Plug", "Por", "FF"], [None, None, "%"]]
    rows += [[None, "A", 20, 25], [None, "B", "10", "100,5"], [None, "C", 25, 16]]
    core = read_core(workbook(Cover=[["Laboratory"]], Data=rows))
    assert_three_plugs(core)
    assert core["row"].tolist() == [5, 6, 7]
    assert "sheet 'Data'" in told(core, "notes")


def test_an_excel_97_workbook(xls):
    rows = [["Plug", "φ (%)", "FF"], ["A", 20, 25], ["B", 10, 100.5], ["C", 25, 16]]
    assert_three_plugs(read_core(xls(rows), sheet="Data"))


def test_several_usable_sheets_need_a_choice(workbook):
    path = workbook(Ambient=[["plug", "m"], [7, 1.8]], Stress=[["plug", "m"], [7, 1.9]])
    with pytest.raises(InputError, match=r"'Ambient', 'Stress'.*--sheet"):
        read_core(path)
    assert read_core(path, sheet="stress")[["plug", "m"]].to_numpy().tolist() == [["7", 1.9]]
    with pytest.raises(InputError, match="Did you mean 'Stress'"):
        read_core(path, sheet="Stres")


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "TABLE_COLUMNS", "TABLE_CELLS", "CORE_ROWS"])
def test_limits_on_text(write, monkeypatch, limit):
    monkeypatch.setattr(column_values if limit == "CORE_ROWS" else raw_rows, f"MOST_{limit}", 2)
    with pytest.raises(InputError, match="limit"):
        read_core(write(CLEAN))


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "TABLE_CELLS"])
def test_limits_on_workbooks(workbook, monkeypatch, limit):
    monkeypatch.setattr(raw_rows, f"MOST_{limit}", 50)
    with pytest.raises(InputError, match="limit"):
        read_core(workbook(Data=[["m"], [2], [None] * 27 + ["far away"]]))
