"""The forecast value of new plugs, against closed forms and against plugs that are then bought."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from benchmarks import buying_core
from tests.support import exact_study, factor_plugs, normal, uniform_log, well_entry

ZONE = {"area": 2, "bo": 1}


def advice(result, plugs=10):
    rows = result.summary()["value_of_data"]["stoiip"]
    return {row["measurement"]: row for row in rows if row.get("plugs") == plugs}


def test_plugs_replace_a_stated_exponent_and_leave_a_fixed_one(tmp_path):
    parameters = {"m": normal(2, 0.1), "m_scatter": 0.06, "n": 2}
    wells = [well_entry(tmp_path, log=uniform_log(thickness=2000, step=2))]
    study = exact_study(tmp_path, wells=wells, zones={"All": ZONE}, parameters=parameters)
    result = ab.run(study | {"draws": 2000})
    factor, index = advice(result).values()
    # Ten plugs give m an sd of 0.12 / √10, in place of 0.1.
    assert factor["narrowing"] == approx(1 - 0.12 / np.sqrt(10) / 0.1, abs=0.03)
    assert (factor["porosity"], factor["zones"]) == ([0.2, 0.2], ["All"])
    assert (index["narrowing"], index["sw"]) == (0, approx(0.25, abs=0.01))
    result.save(tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "tables" / "value_of_data.csv")
    assert table.query("plugs == 20")["measurement"].tolist() == list(advice(result))
    assert "Which core to buy" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_with_plugs_of_f_alone_the_gain_is_in_n(tmp_path):
    factor_plugs(15).to_csv(tmp_path / "plugs.csv", index=False)
    core = {"files": str(tmp_path / "plugs.csv"), "models": "archie"}
    study = exact_study(tmp_path, core=core, parameters={}, zones={"All": ZONE}, draws=1000)
    result = ab.run(study)
    factor, index = (row["narrowing"] for row in advice(result).values())
    both = result.summary()["value_of_data"]["stoiip"][0]
    assert factor < 0.03 and 0.6 < index == approx(both["narrowing"], abs=0.01)
    assert both["option"] == "10 more plugs" and both["assumes"].startswith("F and I")


def test_the_zone_to_sample_is_the_one_in_doubt(tmp_path):
    log = uniform_log(porosity=np.repeat([0.25, 0.15], 20), thickness=20, step=0.5)
    wells = [well_entry(tmp_path, log=log, zones={"Upper": [1000, 1010], "Lower": [1010, 1020]})]
    zones = {
        name: ZONE | {"parameters": {"m": normal(2, sd), "n": 2}}
        for name, sd in (("Upper", 0.02), ("Lower", 0.15))
    }
    row = advice(ab.run(exact_study(tmp_path, wells=wells, zones=zones)))["formation_factor"]
    assert (row["zones"], row["porosity"]) == (["Lower"], [0.15, 0.15])


@pytest.mark.slow
def test_bought_plugs_narrow_the_range_as_forecast():
    rows = [row for seed in range(4) for row in buying_core.one_field(seed, ("15 plugs of F",))]
    means = pd.DataFrame(rows).groupby("bought")[["forecast", "result"]].mean()
    assert means["forecast"].to_numpy() == approx(means["result"].to_numpy(), rel=1 / 3, abs=0.05)
