import pytest
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading import identify, inspect_file
from archie_bayes.reading.wells.pressures import read_pressures

REPORT = """\
Well,Date,MD (ft),TVDSS (ft),Pressure mud (psia),Pressure (psia),Mobility (mD/cP),Fluid,Remarks
A-1,2020-03-01 10:15,8100,-8000,4500,3625.9,120,Dry gas,good
,2020-03-01 10:40,8150,-8050,4530,4529.0,,,Lost seal
,,8200,-8100,4560,3640.4,0.4,OIL,
B-2,,8300,-8200,4610,3683.9,35,oil/water,not supercharged
,,8350,-8250,4640,-999.25,,,
"""


@pytest.fixture
def written(tmp_path):
    def written(text):
        (path := tmp_path / "rft.csv").write_text(text, encoding="utf-8")
        return path

    return written


def test_a_service_report(written):
    table = read_pressures(path := written(REPORT))
    assert table["pressure"].tolist() == approx([250, 251, 254], abs=0.01)
    assert table["tvdss"].tolist() == approx([2438.4, 2468.88, 2499.36])
    assert table["well"].tolist() == ["A-1", "A-1", "B-2"]
    assert table["run"].tolist() == ["2020-03-01", "2020-03-01", ""]
    assert table["fluid"].tolist() == ["gas", "oil", ""]
    assert table["mobility"].tolist() == [120, 0.4, 35]
    assert not table.attrs["warnings"]
    assert len(read_pressures(path, well="B-2")) == 1
    assert inspect_file(path)["kind"] == "pressures"


@pytest.mark.parametrize(("unit", "value"), [("bar", 250), ("kPa", 25000), ("MPa", 25)])
def test_units(written, unit, value):
    path = written(f"tvdss (m),Formation pressure ({unit})\n2400,{value}\n")
    assert read_pressures(path)["pressure"].tolist() == approx([250])
    assert identify(path) == "pressures"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tvdss (m),pressure\n2400,3600\n", "unlikely to be in bar"),
        ("tvdss (m),pressure\n2400,25\n", "unlikely to be in bar"),
        ("tvdss,pressure (psi)\n8000,3600\n", "feet or metres"),
        ("tvdss (m),pressure hydrostatic (bar)\n2400,300\n", "recognised as pressure"),
    ],
)
def test_doubtful_tables_are_refused(written, text, cause):
    with pytest.raises(InputError, match=cause):
        read_pressures(written(text))


def test_plugs_under_pressure_are_still_core(written):
    text = "Plug,Depth (m),Pressure (psi),Porosity (%),Perm (mD)\n1,2400,800,20,100\n"
    assert identify(written(text)) == "routine_core"
