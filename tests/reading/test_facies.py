import numpy as np
import pandas as pd
import pytest

import archie_bayes as ab
from archie_bayes.reading import inspect_file
from archie_bayes.reading.wells.facies import read_facies, with_facies

TWO_SCHEMES = """Scheme,Top (m),Base (m),Facies
genetic,1000,1010,Bar
genetic,1010,1020,Marsh
lithology,1000,1015,SST
lithology,1015,1020,CLST
"""


@pytest.fixture
def table(tmp_path):
    def written(text, name="facies.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


def test_intervals_are_sorted_and_put_in_metres(table):
    path = table("Top (ft);Base (ft);Facies\n3010;3020;3.0\n3000;3010;Tidal  bar\n3020;3030;\n")
    found = read_facies(path)
    assert found["facies"].tolist() == ["Tidal bar", "3"]
    assert found["base"].tolist() == pytest.approx([3010 * 0.3048, 3020 * 0.3048])
    assert inspect_file(path)["facies"] == ["Tidal bar", "3"]


def test_a_depth_between_intervals_has_no_facies(table):
    intervals = read_facies(table("top (m),base (m),name\n10,11,A\n11,12,B\n14,15,A\n"))
    log = pd.DataFrame({"depth": [9.0, 10, 11, 13, 14.5, 16]})
    log.attrs = {"notes": [], "warnings": [], "notices": [], "files": {}}
    assert with_facies(log, intervals)["facies"].tolist() == ["", "A", "B", "", "A", ""]


def test_two_schemes_are_never_merged(table):
    path = table(TWO_SCHEMES)
    assert read_facies(path, wanted=["sst"])["facies"].tolist() == ["SST", "CLST"]
    assert read_facies(path, select={"scheme": "lithology"})["facies"].tolist() == ["SST", "CLST"]
    first = read_facies(path)
    assert first["facies"].tolist() == ["Bar", "Marsh"]
    assert "only the first was read" in str(first.attrs["warnings"][0])
    with pytest.raises(ab.InputError, match="several have the rock types' facies"):
        read_facies(path, wanted=["SST", "Bar"])
    with pytest.raises(ab.InputError, match="overlaps another"):
        read_facies(table(TWO_SCHEMES.replace("Scheme", "Author")))


def test_a_row_of_units_does_not_hide_the_kind(table):
    path = table("Top,Base,Facies\nm,m,\n1000,1010,Bar\n1010,1020,Marsh\n")
    assert inspect_file(path)["kind"] == "facies"


def test_tops_with_a_lithology_are_still_tops(table):
    path = table("well,zone,top (m),lithology\nA,Upper,1000,sand\nA,Lower,1020,shale\n")
    assert inspect_file(path)["kind"] == "tops"


def test_a_curve_of_codes_is_never_interpolated(table):
    logs = table("depth (m),rt\n" + "".join(f"{10 + k / 4},5\n" for k in range(13)), "logs.csv")
    codes = table("depth (m),gr,facies\n10,50,1\n11,50,1\n12,50,5\n13,50,5\n")
    assert set(ab.read_well([logs, codes])["facies"]) == {1, 5}


def test_a_log_with_a_column_of_names_is_a_log_and_a_table_of_facies(table):
    path = table("depth (m),rt,porosity,facies\n10,5,0.2,Bar\n11,6,0.2,Marsh\n12,7,0.2,Bar\n")
    log = ab.read_well(path)
    assert (log["rt"].tolist(), log.attrs["warnings"]) == ([5, 6, 7], [])
    assert read_facies(path).to_numpy().tolist() == [[10, 11, "Bar"], [11, 12, "Marsh"]]


def test_the_operators_table_gives_its_genetic_facies(shared):
    path = shared / "facies" / "15_9-19_A_Facies.xlsx"
    found = read_facies(path, well="15/9-19 A", wanted=["F-TIDAL BAR"])
    assert (len(found), found.attrs["warnings"]) == (15, [])
    assert found.iloc[0].tolist() == [3821.6223, 3829.7642, "F-TIDAL BAR"]
    assert np.all(np.diff(found["top"]) > 0)
    assert inspect_file(shared / "facies" / "15_9-F-4_Facies.xlsx")["kind"] == "facies"
