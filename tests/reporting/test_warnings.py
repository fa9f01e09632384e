import numpy as np
import pytest

import archie_bayes as ab
from archie_bayes.results.warning_summary import ranked
from tests.support import exact_study, lognormal, uniform_log, well_entry


def test_seventeen_wells_with_one_fault_give_one_line(tmp_path):
    def gapped(rows):
        return uniform_log(
            rt=np.where((np.arange(80) > 20) & (np.arange(80) <= 20 + rows), np.nan, 20)
        )

    wells = [well_entry(tmp_path, f"W-{k}", gapped(k + 4)) for k in range(17)]
    result = ab.run(exact_study(tmp_path, wells=wells))
    (warning,) = result.warnings
    assert warning.startswith("Well W-16,") and all(f"W-{k}" in warning for k in range(17))
    assert all(well["warnings"] for well in result.summary()["wells"].values())


def test_what_can_move_the_volume_comes_first():
    minor, moving, grave = (
        "a.csv: the text is not UTF-8.",
        "Zone A: its P50 is zero.",
        "NOT CONVERGED: x",
    )
    assert ranked(("", each) for each in (minor, moving, grave)) == [grave, moving, minor]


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
