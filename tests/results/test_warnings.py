import ast
import json
from pathlib import Path

import numpy as np
import pytest

import archie_bayes as ab
from archie_bayes.common.notices import CODES, TOPICS
from tests.support import exact_study, lognormal, uniform_log, well_entry


def gapped(rows):
    index = np.arange(80)
    return uniform_log(rt=np.where((index > 20) & (index <= 20 + rows), np.nan, 20))


def test_seventeen_wells_with_one_fault_give_one_line(tmp_path):
    wells = [well_entry(tmp_path, f"W-{k}", gapped(k + 4)) for k in range(17)]
    result = ab.run(exact_study(tmp_path, wells=wells))
    (notice,) = result.notices
    assert (notice.code, notice.subject, result.warnings) == ("log_gaps", "W-16", [notice.message])
    assert notice.message.startswith("Well W-16,")
    assert all(f"W-{k}" in notice.message for k in range(17))
    assert notice.volume_share == pytest.approx(12 / 80, rel=0.03)
    assert all(well["warnings"] for well in result.summary()["wells"].values())


def test_a_share_of_one_well_or_zone_is_scaled_to_the_study(tmp_path):
    depth = uniform_log()["depth"]
    halves = {"Small": [depth[0], depth[40]], "Large": [depth[40], depth[79]]}
    wells = [
        well_entry(tmp_path, "A", gapped(10), zones=halves),
        well_entry(tmp_path, "B", zones=halves),
    ]
    zones = {"Small": {"grv": 1e6, "bo": 1.2}, "Large": {"grv": 9e6, "bo": 1.2}}
    result = ab.run(exact_study(tmp_path, wells=wells, zones=zones))
    (gap,) = (each for each in result.notices if each.code == "log_gaps")
    # A quarter of one well in two, in a tenth of the field.
    assert (gap.subject, gap.zone) == ("A", "Small") and "(25%)" in gap.message
    assert gap.volume_share == pytest.approx(0.25 / 2 / 10, rel=0.03)


def test_the_order_and_what_a_study_accepts(tmp_path):
    wells = [well_entry(tmp_path, name, gapped(8)) for name in "AB"]
    study = exact_study(tmp_path, wells=wells, guesses=["water.rw"], shale={"rsh": 2.0})
    study["accept"] = ["guesses", {"code": "log_gaps", "subject": "B"}]
    result = ab.run(study, out=tmp_path / "out")
    assert [(each.code, each.subject, each.accepted) for each in result.notices] == [
        ("guesses", "", False),
        ("log_gaps", "A", False),
        ("setting_unused", "shale.rsh", False),
        ("log_gaps", "B", True),
    ]
    assert ab.load_results(tmp_path / "out").notices == result.notices
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "3 warnings" in page and "Well B," in page.partition("1 accepted")[2]


def test_an_unknown_code_gets_a_hint(tmp_path):
    with pytest.raises(ab.InputError, match=r"accept.*Did you mean 'log_gaps'"):
        ab.read_study(exact_study(tmp_path, accept=["log_gap"]))


def test_a_readers_notices_are_plain_data(tmp_path):
    (tmp_path / "core.csv").write_text("porosity,F\n0.1,100\n0.2,25\n0.25,broken\n")
    attrs = json.loads(json.dumps(ab.read_core(tmp_path / "core.csv").attrs))
    assert attrs["warnings"] == [each["message"] for each in attrs["notices"]]
    assert ("text_in_numbers", "core.csv") in {(n["code"], n["subject"]) for n in attrs["notices"]}


def test_every_code_raised_is_listed():
    raised = set()
    for path in Path(ab.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Call(
                    ast.Name("Notice") | ast.Attribute(attr="warn" | "tell"),
                    [ast.Constant(code), *_],
                ):
                    raised.add(code)
                case ast.Assign([ast.Name("advice")], ast.Dict(keys)) if path.stem == "doubts":
                    raised |= {key.value for key in keys}
    assert raised - CODES.keys() == set()
    assert len(raised) > 100 and len(CODES) == sum(map(len, TOPICS.values()))


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        (
            {"water": {"rw": lognormal(0.02, 0.2)}, "cutoffs": {"sw": 0.6}},
            "range of Rw is wide, a factor of",
        ),
        ({"errors": {}}, "Set an sw cutoff"),
    ],
)
def test_oil_in_wet_rock_is_put_down_to_a_cause_that_holds(tmp_path, keys, advice):
    wells = [well_entry(tmp_path, log=uniform_log(rt=1.25))]
    result = ab.run(exact_study(tmp_path, wells=wells, zones={}) | keys)
    assert [w for w in result.warnings if "cannot tell from water" in w and advice in w]


def test_a_zone_in_the_other_unit_of_depth_is_told_so(tmp_path):
    wells = [well_entry(tmp_path, zones={"All": [3290, 3330]})]
    with pytest.raises(ab.InputError, match=r"factor of 3\.28: feet may have been read as metres"):
        ab.run(exact_study(tmp_path, wells=wells))
