import pytest
from numpy import nan
from numpy.testing import assert_allclose

from archie_bayes.common.errors import InputError
from archie_bayes.reading import read_area_depth, read_core_sw, read_survey, read_tops


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("MD (m RKB),TVD (m RKB)\n100,100\n300,200\n", {}),
        ("MD;Incl;Azim\nm;deg;deg\n300;60,0;10\n100;60,0;10\n100;60,0;10\n", {}),
        ("MD (m),Inc (rad)\n100,1.0471976\n300,1.0471976\n", {}),
        ("MD (ft),TVD\n328.084,328.084\n984.252,656.168\n", {}),
        ("MD,TVD\n328.084,328.084\n984.252,656.168\n", {"depth_unit": "ft"}),
        ("MD (m),TVDSS (m)\n100,-75\n300,-175\n", {"datum": 25}),
        ("MD (m),TVD (m MSL)\n100,75\n300,175\n", {"datum": 25}),
        ("MD (m),Inc,Azi,TVD\n100,60,0,100\n300,60,0,\n", {}),
        ("Well,MD,TVD\nA-1,5,5\nB-1,100,100\nB-1,300,200\n", {"well": "b_1"}),
    ],
)
def test_surveys(write, text, options):
    survey = read_survey(write(text), **options)
    assert_allclose(survey[["depth", "tvd"]], [[100, 100], [300, 200]], rtol=1e-6)


def test_angles_that_contradict_the_vertical_depth_warn(write, told):
    assert "differs by 100 m" in told(read_survey(write("MD (m),Inc,TVD\n0,60,0\n200,60,200\n")))


def test_tops_end_at_the_next_top_in_their_own_well(write, told):
    text = "Well,Surface,MD (ft)\nA-1,Lower,2000\nB-1,Upper,1500\nA_1,Upper,1000\n"
    tops = read_tops(write(text))
    assert tops["well"].tolist() == ["A-1", "A-1", "B-1"]
    assert tops["zone"].tolist() == ["Upper", "Lower", "Upper"]
    assert_allclose(tops[["top", "base"]], [[304.8, 609.6], [609.6, nan], [457.2, nan]])
    assert "'A_1' was taken to be 'A-1'" in told(tops, "notes")


def test_tops_and_surveys_from_sheets_and_in_other_encodings(workbook, write):
    path = workbook(
        Picks=[["Zone", "Top (m)"], ["Юра", 10]],
        LogModel=[["MD (m)", "TVD"], [0, 0], [10, 10]],
        Final=[["MD (m)", "TVD"], [0, 0], [10, 9]],
    )
    assert read_survey(path, sheet="Final")["tvd"].tolist() == [0, 9]
    for source in (path, write("Zone\tTop (m)\nЮра\t10\n", encoding="utf-16")):
        assert read_tops(source)[["zone", "top"]].to_numpy().tolist() == [["Юра", 10]]


def test_each_zone_inside_another_is_named(write, told):
    tops = read_tops(write("Zone,Top (m),Base\nA,0,100\nB,10,20\nC,30,40\n"))
    assert "A and B, A and C" in told(tops)


def test_a_zone_may_be_named_like_a_statistic(write):
    tops = read_tops(write("Zone,Top (m)\nSD,10\nMean Sand,20\nTotal,30\n"))
    assert tops["zone"].tolist() == ["SD", "Mean Sand"]


def test_a_vertical_depth_is_no_base(write):
    tops = read_tops(write("Zone,Top (m MD),Base (m TVD)\nA,10,18\nB,20,27\n"))
    assert_allclose(tops["base"], [20, nan])


def test_tops_with_bases_and_an_overlap(write, told):
    tops = read_tops(write("Formation;Top (m);Base\nA;10;25,5\nB;20;\nC;30;40\n"))
    assert tops["well"].tolist() == [""] * 3
    assert_allclose(tops["base"], [25.5, 30, 40])
    assert "zones overlap: A and B" in told(tops)


def test_top_may_head_the_names_and_names_may_be_numbers(write):
    assert read_tops(write("Top,Depth (m)\nHugin,10\n"))["zone"].tolist() == ["Hugin"]
    assert read_tops(write("Zone,Top (m)\n1,10\n2,20\n"))["zone"].tolist() == ["1", "2"]


def test_core_saturations(write, told):
    table = read_core_sw(write("Depth (ft),So (%),Sw (%)\n2000,60,11\n1000,50,36.4\n1500,,\n"))
    assert_allclose(table, [[304.8, 0.364], [609.6, 0.11]])
    assert "row 4" in told(table, "notes")


@pytest.mark.parametrize(
    ("header", "options", "square_metres"),
    [
        ("Area (km²)", {}, 1e6),
        ("area_ha", {"area_unit": "km2"}, 1e4),
        ("Area [acres]", {}, 4046.856),
        ("Area (m2)", {}, 1),
        ("Area", {"area_unit": "acre"}, 4046.856),
    ],
)
def test_area_against_depth(write, header, options, square_metres):
    path = write(f"TVDSS (m),{header},Base area\n-2100,3,1\n-2000,0,\n")
    expected = [[2000, 0, 0], [2100, 3 * square_metres, square_metres]]
    assert_allclose(read_area_depth(path, **options), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_survey, "MD,North\n0,0\n", "needs a vertical depth"),
        (read_survey, "MD,TVD\n0,0\n100,328\n", "changes by more"),
        (read_survey, "MD,Inc\n0,0\n100,200\n", "between 0 and 180"),
        (read_survey, "MD,TVD\n0,0\n9,9\n9,5\n", "repeated"),
        (read_survey, "Well,MD,TVD\nA,0,0\nB,9,9\n", "several wells"),
        (read_survey, "MD (m),TVD\nft,ft\n0,0\n9,9\n", "two units, m and ft"),
        (read_survey, "MD,TVD\n0 m,0\n9 m,9\n", "a unit belongs in the header"),
        (read_core_sw, "Depth,Oil\n(m),saturation\n1,0.7\n", "recognised as sw"),
        (read_tops, "Zone,Top,Base\nA,20,10\n", "row 2 the top"),
        (read_tops, "Zone,Top (m TVDSS)\nA,20\n", "--column top="),
        (read_area_depth, "depth,area\n1,0\n2,3\n", "states no unit"),
        (read_area_depth, "depth,area (1000 m2)\n1,0\n2,3\n", "multiplier"),
        (read_area_depth, "depth,area (10^6 m2)\n1,0\n2,3\n", "multiplier"),
        (read_area_depth, "depth,area (ha)\n1,5\n2,3\n", "row 3 area shrinks"),
        (read_area_depth, "depth,area (ha),base area\n1,1,0\n2,3,4\n", "exceeds"),
    ],
)
def test_refusals(write, reader, text, cause):
    with pytest.raises(InputError, match=cause):
        reader(write(text))
