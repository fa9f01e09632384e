"""`mud` and `shift`, on a simulated well with Sw = 0.25 whose core Sw holds 0.06 of filtrate."""

import tomllib

import numpy as np
import pytest

import archie_bayes as ab
from tests.support import well_entry
from tests.wells.test_calibrated_study import plugs, rock, says, study, zone

UNSTATED, NOT_INDEPENDENT = "the mud is not stated", "is not independent"


def flushed(folder, use=("sw",), **keys):
    table = plugs().assign(sw=lambda table: table["sw"] + 0.06)
    table[["depth (m)", "sw"]].to_csv(folder / "sw.csv", index=False)
    stated, (log, porosity) = study(folder, table, use=list(use), draws=300), rock()
    stated["parameters"]["n"]["mean"] = 2
    keys |= {"routine_core": stated["wells"][0]["routine_core"], "core_sw": str(folder / "sw.csv")}
    return stated | {"wells": [well_entry(folder, "A", log.assign(porosity=porosity), **keys)]}


def test_core_sw_is_fitted_unless_the_mud_is_water_based(tmp_path):
    oil, water, unstated = (ab.run(flushed(tmp_path, mud=mud)) for mud in ("oil", "water", None))
    assert zone(water, "A", "sw") == zone(ab.run(flushed(tmp_path, use=())), "A", "sw")
    assert zone(water, "A", "sw")["q50"] == pytest.approx(0.25, abs=0.02)
    assert zone(oil, "A", "sw")["q50"] > 0.285
    assert zone(unstated, "A", "sw") == zone(oil, "A", "sw")
    assert [says(each, UNSTATED) for each in (oil, water, unstated)] == [False, False, True]
    assert np.mean(water.summary()["wells"]["A"]["routine_core"]["sw"]) > 0.3
    for result, fitted in ((oil, True), (water, False)):
        assert result.tables()["core_sw"]["fitted"].tolist() == [fitted]
        assert says(result, NOT_INDEPENDENT) == fitted
        assert ("Fitted to this core" in repr(result)) == fitted


def test_core_from_water_based_mud_cannot_give_n(tmp_path):
    pickett = {"well": "A", "interval": [1000, 1020], "n_from": "core_sw"}
    with pytest.raises(ab.InputError, match="cored with water-based mud"):
        ab.run(flushed(tmp_path, mud="water") | {"pickett": pickett})


@pytest.mark.parametrize(
    ("names", "written"),
    [
        (["1.0", "2.0"], "{ 1 = 1.5, 2 = -0.8 }"),
        (["1.0", "2.0"], "{ 1.0 = 1.5, 2.0 = -0.8 }"),
        (["1", "2"], '{ "1.0" = 1.5, 02 = -0.8 }'),
        (["01", "02"], "{ 1 = 1.5, 2 = -0.8 }"),
        (["1.1", "1.10"], "{ 1.10 = -0.8, 1.1 = 1.5 }"),
    ],
)
def test_a_shift_finds_its_core_however_the_number_is_written(tmp_path, names, written):
    table, shift = plugs().assign(core=np.repeat(names, 85)), tomllib.loads(f"s = {written}")["s"]
    found = ab.run(study(tmp_path, table, shift, use=[], draws=100)).summary()["calibration"]
    stated = [(each["origin"], each["q50"]) for each in found["shifts"]["A"].values()]
    assert stated == [("stated", 1.5), ("stated", -0.8)]


def test_two_shifts_for_one_core_are_refused(tmp_path):
    with pytest.raises(ab.InputError, match="core '1' twice"):
        ab.run(study(tmp_path, shift={"1": 1.5, "1.0": 1.0}))
