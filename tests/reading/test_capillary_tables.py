import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading import identify
from archie_bayes.reading.core.capillary import read_capillary

PSI = 0.0689476
LAYOUTS = {
    "long": "plug,porosity,k (mD),Pc (psi),Sw\nA,0.2,100,0,1\nA,0.2,100,1,0.9\nA,0.2,100,5,0.5\n"
    "A,0.2,100,20,0.2\nB,0.1,2,1,1\nB,0.1,2,5,0.8\nB,0.1,2,20,0.4",
    "written once": "Sample;Porosity (%);Permeability (D);Capillary pressure (psig);Sw (%)\n"
    "A;20;0,1;1;90\n;;;5;50\n;;;20;20\nB;10;0,002;20;40\n;;;5;80\n;;;1;100",
    "mercury, with extrusion": "plug,phi,perm,Injection pressure (psia),Hg saturation (%)\n"
    "A,20,100,1,10\nA,20,100,5,50\nA,20,100,20,80\nA,20,100,5,70\n"
    "B,10,2,1,0\nB,10,2,5,20\nB,10,2,20,60",
    "columns": "Pc (psi),A,B\nPorosity,0.2,0.1\nPermeability (mD),100,2\n"
    "1,0.9,1\n5,0.5,0.8\n20,0.2,0.4",
    "columns under a block": "Sample,A,B\nPorosity (%),20,10\nKair (mD),100,2\n"
    "Pc (psi),SHg (%),SHg (%)\n1,10,0\n5,50,20\n20,80,60",
    "columns over a block": "Pc (psi),A,B\n1,10,0\n5,50,20\n20,80,60\nphi,20,10\nk,100,2",
    "pairs": "Plug,A,,B\nPorosity,0.2,,0.1\nPermeability,100,,2\nPc,Sw,Pc,Sw\n"
    "psi,frac,psi,frac\n1,0.9,1,1\n5,0.5,5,0.8\n20,0.2,20,0.4",
    "rows": ",,,Capillary pressure (psi),,\nSample,Porosity,Permeability,1,5,20\n"
    "A,20,100,90,50,20\nB,10,2,100,80,40",
    "rows with units": "Sample,Porosity,Permeability,Sw at 1 psi,Sw at 5 psi,Sw at 20 psi\n"
    "A,20,100,90,50,20\nB,10,2,100,80,40",
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "pc.csv").write_text(text + "\n", encoding="utf-8")
        return read_capillary(tmp_path / "pc.csv", **options)

    return read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_plugs(read, layout, tmp_path):
    table = read(LAYOUTS[layout])
    assert "".join(table["plug"]) == "AAABBB"
    assert table["pc"].tolist() == approx([PSI, 5 * PSI, 20 * PSI] * 2, rel=1e-5)
    assert table["sw"].tolist() == approx([0.9, 0.5, 0.2, 1, 0.8, 0.4])
    rock = table[["porosity", "permeability"]].to_numpy()[[0, -1]]
    assert rock == approx(np.array([[0.2, 100], [0.1, 2]]))
    assert identify(tmp_path / "pc.csv") == "capillary"


@pytest.mark.parametrize(
    "text",
    [
        "plug,porosity,permeability,sw\nA,0.2,100,0.3\nB,0.1,2,0.5",
        "plug,Pressure (psi),sw,RI\nA,800,0.5,4\nA,800,0.3,11",
    ],
)
def test_other_core_tables_are_not_capillary(write, text):
    assert identify(write(text)) != "capillary"


def test_one_plug_under_its_own_heading(read):
    table = read("Sample,7\nPermeability (mD),30\nPc (bar),Radius (um),Sw\n1,0.9,0.7\n2,0.4,0.5")
    assert table[["plug", "sw", "permeability"]].to_numpy().tolist() == [
        ["7", 0.7, 30],
        ["7", 0.5, 30],
    ]


def test_the_system_chooses_among_pressures(read):
    text = "plug,k,Hg pressure (bar),A/B Pc (bar),Sw\nA,9,5,1,0.8\nA,9,10,2,0.5"
    assert read(text, system="air_brine")["pc"].tolist() == [1, 2]
    assert read(text, system="mercury")["pc"].tolist() == [5, 10]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("0.1,2,", "0.1,0,", "1 plug(s) were left out"),
        ("0.1,2,", "0.1,<0.01,", "1 plug(s) were left out"),
        ("B,0.1,", "B,,", "no usable porosity"),
        ("Pc (psi)", "Pc", "read as bar"),
        ("Pc (psi)", "Hg pressure (psi)", "names the system mercury"),
        ("5,0.5", "5,0.1", "one falling curve"),
    ],
)
def test_doubts_are_named(read, old, new, warning):
    (found,) = read(LAYOUTS["long"].replace(old, new), system="air_brine").attrs["warnings"]
    assert warning in found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("plug,pc,sw\nA,1,0.5\nA,2,0.3", "recognised as permeability"),
        ("plug,k,pc,sw\nA,5,1,0.2\nA,5,2,0.6", "rises with pressure"),
        ("plug,k,pc,sw\nA,5,1,0.6\nA,50,2,0.2", "more than one permeability"),
        ("plug,k,pc,sw\nA,5,0,1\nA,5,2,0.2", "two or more pressures"),
        ("plug,k,pc,sw\nA,5,1,600\nA,5,2,200", "no saturation"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_select_and_a_table_that_was_read_before(read):
    table = read(LAYOUTS["long"], select={"plug": "B"})
    assert table["sw"].tolist() == [1, 0.8, 0.4]
    pd.testing.assert_frame_equal(read_capillary(table), table)


def test_real_plugs(shared):
    costa = read_capillary(shared / "capillary" / "costa_plugs.csv", system="oil_brine")
    raw = pd.read_csv(shared / "capillary" / "costa_plugs.csv").query("`K mD` > 0")
    assert (costa["plug"].nunique(), len(costa)) == (102, (raw["O/B Pc (psia)"] > 0).sum())
    assert costa["porosity"].min() == approx(raw["Phi (%)"].min() / 100)
    assert len(costa.attrs["warnings"]) == 1


@pytest.mark.parametrize("layout", ["long", "columns", "rows"])
def test_a_hidden_sheet_is_named_in_any_layout(layout, tmp_path, told):
    with xlsxwriter.Workbook(tmp_path / "pc.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Capillary pressure")
        old = book.add_worksheet("Old")
        for number, line in enumerate(LAYOUTS[layout].split("\n")):
            old.write_row(number, 0, line.split(","))
        old.hide()
    assert "'Old' was read, and is hidden" in told(read_capillary(tmp_path / "pc.xlsx"))
