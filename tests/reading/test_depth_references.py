"""Where depths start and which unit each column has, as the header states them."""

import pytest
from pytest import approx

from archie_bayes import InputError
from archie_bayes.reading import read_log, read_survey, read_well


def log(parameters, depth="DEPT.M :", start="M"):
    curves = f"~C\n{depth}\nRT.OHMM :\n~A\n1000 5\n1001 6\n"
    return f"~V\nVERS. 2.0 :\n~W\nSTRT.{start} 1000 :\n~P\nEKB.M 30 :\n{parameters}\n{curves}"


@pytest.mark.parametrize(
    "text",
    [
        log("LMF. MSL :"),
        log("LMF. :\nDMF. Mean Sea Level :"),
        log("LMF. PDAT :\nPDAT. M.S.L. :"),
        log("", "DEPT.M : Depth below mean sea level"),
        log("", "DEPT.mSS :"),
        "# KB elevation: 30 m\n# Depth reference: MSL\nDepth (m),RT\n1000,5\n1001,6\n",
    ],
)
def test_a_log_measured_from_sea_level(write, told, text):
    well = read_well(write(text))
    assert (well["tvdss"][0], well.attrs["datum"]) == (1000, 0)
    assert "not the 30.0 m" in told(well)
    assert told(read_well(write(text), datum=0)) == ""
    assert read_well(write(text), datum=30)["tvdss"][0] == 970


def test_a_permanent_datum_at_sea_level_is_not_the_zero_of_the_log(write):
    assert read_well(write(log("PDAT. MSL :\nLMF. KB :")))["tvdss"][0] == 970


@pytest.mark.parametrize(
    "survey",
    ["# KB: 30 m\nMD (m),TVD\n0,0\n30,30\n2030,1030\n", "MD (m),TVDSS\n0,-30\n30,0\n2030,1000\n"],
)
def test_a_survey_from_the_rig_serves_a_log_from_sea_level(write, survey):
    well = read_well(write(log("LMF. MSL :"), "a.las"), survey=write(survey))
    assert well["tvdss"][0] == approx(500)


def test_logs_from_two_references_are_not_merged(write):
    with pytest.raises(InputError, match="one reference"):
        read_well(
            [write(log("LMF. MSL :"), "a.las"), write(log("").replace("RT.", "GR."), "b.las")]
        )


def test_strt_gives_the_unit_that_the_curve_garbles(write):
    assert read_log(write(log("", "DEPT.XX :", "FT")))["depth"][0] == approx(304.8)
    with pytest.raises(InputError, match="not a known length"):
        read_log(write(log("", "DEPT.XX :", "YY")))


@pytest.mark.parametrize(
    "header",
    [
        "# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n"
        "MD TVD DX DY",
        "# Unit in X and Y direction: m\n# Unit in depth: ft\nMD TVD DX DY",
        "# MD in feet, offsets in metres\nMD TVD DX DY",
        "MD(ft) TVD DX(m) DY",
        "MD(ft) TVD DX DY",
    ],
)
def test_offsets_in_another_unit_than_the_depths(write, header):
    stations = read_survey(write(f"{header}\n0 0 0 0\n1300 1200 91.44 121.92\n"))
    assert stations[["tvd", "east", "north"]].iloc[-1].tolist() == approx([365.76, 91.44, 121.92])


def test_a_line_gives_each_depth_its_own_unit(write):
    stations = read_survey(write("# MD in ft, TVD in m\nMD,TVD\n0,0\n1000,300\n"))
    assert stations.iloc[-1].tolist() == approx([304.8, 300])


def test_vertical_depth_that_is_said_to_start_at_sea_level(write):
    survey = write("TVD Reference: Mean Sea Level\nMD (m),TVD\n0,-30\n2000,1970\n")
    assert read_well(write(log(""), "a.las"), survey=survey)["tvdss"][0] == approx(970)


def trace(well, end):
    return (
        f"WELLNAME: '{well}'\n#   X   Y   TVDMSL   MDRKB\n5e5 6e6 -30 0\n5e5 6e6 {end} 2000\n-999\n"
    )


def test_traces_with_a_name_above_and_a_null_below(write):
    alone = read_survey(write(trace("A-1", 1970)), depth_unit="m")
    assert (alone.attrs["well"], alone["tvd"].tolist()) == ("A-1", [0, 2000])
    both = write(trace("A-1", 1970) + trace("A-2", 1800))
    assert read_survey(both, well="A-2", depth_unit="m")["tvdss"].tolist() == [-30, 1800]
