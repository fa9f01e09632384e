import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from tests.geometry import mapped_cone
from tests.support import (
    EXACT,
    exact_study,
    factor_plugs,
    lognormal,
    normal,
    uniform_log,
    well_entry,
)

CONE = {"depth": [1000, 1050, 1100], "area": [0, 1, 4]}
TWO_ZONES = {"A": [1000, 1010], "B": [1010, 1020]}


@pytest.fixture
def run(tmp_path):
    return lambda **keys: ab.run(exact_study(tmp_path, **keys))


def oil(result, case="p50"):
    return result.summary()["total"]["stoiip"][case]


def test_a_cone_and_a_slab():
    assert ab.gross_rock_volume(**CONE, contact=[990, 1075, 1100]) == approx([0, 56.25, 400 / 3])
    shell = ab.gross_rock_volume(**CONE, contact=1075, thickness=25)
    assert shell == approx(56.25 - 50 / 3)
    assert ab.gross_rock_volume(**CONE, contact=1100, base_area=[0, 0, 3]) == approx(400 / 3 - 50)
    slab = ab.gross_rock_volume([0, 100], [2, 2], [10, 80], thickness=30)
    assert slab == approx([20, 60])


@pytest.mark.parametrize(
    ("zone", "quantity", "expected"),
    [
        ({"area": 2, "bo": 1.25, "recovery": 0.5}, "recoverable", 2.4e6),
        ({"grv": 1e7, "bo": 1.5}, "stoiip", 1e6),
        ({"area": 2, "bg": 0.004}, "giip", 1.5e9),
        ({"area_depth": CONE, "thickness": 25, "contact": 1075, "bo": 1}, "stoiip", 5.9375e6),
        ({"area": 2, "contact": 1010, "bo": 1}, "stoiip", 3e6),
    ],
)
def test_volumes_by_hand(run, zone, quantity, expected):
    assert run(zones={"All": zone}).summary()["total"][quantity]["p50"] == approx(
        expected, rel=1e-5
    )


def test_field_units(run, tmp_path):
    well = well_entry(tmp_path, zones={"Z": [3290, 3330]})
    heat = {"water": {"rw": 0.1, "rw_temperature": 68}, "temperature": {"value": 142.7}}
    result = run(units="field", wells=[well], zones={"Z": {"area": 640, "bo": 1.2}}, **heat)
    assert oil(result) == approx(7758.37 * 640 * 40 * 0.15 / 1.2, rel=1e-5)
    assert result.summary()["wells"]["A"]["zones"]["Z"]["gross"]["q50"] == approx(40)
    assert result.curves["A"]["depth"].between(3290, 3330).all()
    gas = run(units="field", zones={"All": {"grv": 1000, "bg": 0.005}}).summary()["total"]["giip"]
    assert gas["p50"] == approx(43_560 * 1000 * 0.15 / 0.005, rel=1e-5)


@pytest.mark.parametrize("bg", [0.005 * 178.1, 0.005 / 5.615, 1 / 0.005])
def test_bg_in_other_units_is_refused(run, bg):
    with pytest.raises(ab.InputError, match="ft³/scf"):
        run(units="field", zones={"All": {"grv": 1000, "bg": bg}})


def test_p90_is_the_low_case_and_carries_its_error(run):
    zones = {"All": {"area": normal(2, 0.2), "bo": 1}}
    stat = run(zones=zones, draws=10_000, percentiles=[99]).summary()["total"]["stoiip"]
    for case, score in (("p99", -2.326), ("p90", -1.2816), ("p10", 1.2816)):
        assert stat[case] == approx(6e6 + 6e5 * score, abs=3 * stat["mc_error"][case])
    # One stratified input leaves far less than the error of independent draws.
    assert 0 < stat["mc_error"]["p50"] < 0.1 * 1.2533 * 6e5 / 100


@pytest.mark.parametrize(
    ("keys", "area", "sd"),
    [
        ({}, normal(2, 0.2), np.sqrt(2)),
        ({"shared": {"closure": normal(2, 0.2)}}, "closure", 2),
        (
            {"correlations": [{"between": ["A.area", "B.area"], "value": -0.5}]},
            normal(2, 0.2),
            0.982,
        ),
    ],
)
def test_zones_add_inside_each_realisation(run, tmp_path, keys, area, sd):
    zones = {name: {"area": area, "bo": 1} for name in TWO_ZONES}
    result = run(wells=[well_entry(tmp_path, zones=TWO_ZONES)], zones=zones, draws=4000, **keys)
    table = result.realisations
    assert table["total.stoiip"].to_numpy() == approx(table["A.stoiip"] + table["B.stoiip"])
    assert table["total.stoiip"].std() == approx(3e5 * sd, rel=0.04)
    summed = result.summary()["total_arithmetic"]["stoiip"]["p90"]
    assert summed == approx(6e6 - 2 * 1.2816 * 3e5, rel=0.01)


def test_a_truncated_input_is_reported(run):
    result = run(zones={"All": {"area": normal(1, 1), "bo": 1}})
    assert "truncated" in " ".join(result.warnings)
    assert "16%" in " ".join(result.warnings)
    assert result.realisations["All.area"].min() > 0


def test_wells_are_a_sample_of_the_field():
    def spread(count, errors):
        logs = [uniform_log(thickness=20 + 5 * (-1) ** k) for k in range(count)]
        wells = [ab.propagate(log, name=f"W{k}", **EXACT) for k, log in enumerate(logs)]
        total = ab.volumetrics(wells, zones={"All": {"area": 1, "bo": 1}}, errors=errors)
        return float(np.log(total["total_stoiip"]).std())

    assert spread(1, {}) > 0.3
    assert spread(16, {}) == approx(0.25 / 4, rel=0.2)
    assert spread(16, {"well_sampling": False}) == approx(0, abs=1e-6)


def test_variance_shares_have_their_closed_form(run):
    zone = {"area": normal(2, 0.2), "bo": 1, "recovery": normal(0.4, 0.02)}
    drivers = run(zones={"All": zone}, draws=1000).summary()["drivers"]["recoverable"]
    assert {row["source"]: row["share"] for row in drivers} == approx(
        {"geometry": 0.8, "recovery": 0.2}, abs=0.005
    )
    assert (drivers[0]["low"], drivers[0]["high"]) == approx((-0.128, 0.128), abs=0.002)


def test_the_textbook_case_and_its_percentile(run):
    summary = run(parameters={"m": normal(1.95, 0.05), "n": 2}, draws=4000).summary()
    assert summary["textbook"]["stoiip"] == approx({"value": 4.8e6, "exceedance": 84.1}, rel=0.02)


def test_the_promised_narrowing_comes_true(run, tmp_path):
    def with_plugs(count):
        table = factor_plugs(20, scatter=0.06)
        table = table.loc[np.resize(table.index, count)].assign(plug=range(count))
        table.to_csv(tmp_path / "plugs.csv", index=False)
        core = {"files": str(tmp_path / "plugs.csv"), "models": "archie"}
        logs = [well_entry(tmp_path, log=uniform_log(thickness=2000, step=2))]
        return run(core=core, parameters={"n": 2}, wells=logs, draws=4000)

    now, later = with_plugs(20), with_plugs(60)
    promised = {row["option"]: row["narrowing"] for row in now.summary()["value_of_data"]["stoiip"]}
    ranges = [oil(result, "p10") - oil(result, "p90") for result in (now, later)]
    assert 1 - ranges[1] / ranges[0] == approx(promised["40 more plugs"], abs=0.06)


def test_a_water_sample_is_worth_what_rw_costs(run):
    spread = np.exp(1.2816 * 0.2)
    summary = run(water={"rw": lognormal(0.05 / spread, 0.05 * spread)}, draws=1000).summary()
    left = 1 / np.sqrt(1 / 0.2**2 + 1 / 0.05**2)
    assert summary["value_of_data"]["stoiip"][-1]["narrowing"] == approx(1 - left / 0.2, abs=0.01)


@pytest.mark.parametrize("correlation", [0.01, 0.8, -0.4])
def test_a_well_is_worth_what_it_tells_of_correlated_inputs_too(run, correlation):
    def narrowing(**keys):
        zones = {"All": {"area": normal(2, 0.1), "bo": 1}}
        errors = {"scale": 0.1, "column_scatter": 0.5}
        summary = run(zones=zones, errors=errors, draws=500, **keys).summary()
        options = {row["option"]: row["narrowing"] for row in summary["value_of_data"]["stoiip"]}
        return options, {row["source"]: row["share"] for row in summary["drivers"]["stoiip"]}

    before, shares = narrowing()
    after, _ = narrowing(
        correlations=[{"between": ["All.wells", "All.area"], "value": correlation}]
    )
    # For a sum of normal terms. A second well halves the variance that the wells explain.
    rho = 2 * np.sin(np.pi * correlation / 6)
    wells, area = np.sqrt([shares["wells"], shares["geometry"]])
    removed = (wells + rho * area) ** 2 / 2 / (1 + 2 * rho * wells * area)
    assert after.keys() == before.keys()
    assert after["one more well"] == approx(1 - np.sqrt(1 - removed), rel=0.1)


def test_a_weak_correlation_leaves_the_best_place_for_a_well(tmp_path):
    def options(*between):
        keys = {"errors": {}, "draws": 100}
        keys["correlations"] = [{"between": pair, "value": 0.01} for pair in between]
        top = mapped_cone.surface(tmp_path, "top.xyz", step=100)
        zone = {"top_surface": top, "thickness": normal(30, 2), "depth_error": {"sd": 1}}
        summary = ab.run(mapped_cone.study(tmp_path, keys=keys, **zone)).summary()
        rows = summary["value_of_data"]["stoiip"]
        return {row["option"]: row["narrowing"] for row in rows if "measurement" not in row}

    before, after = options(), options(["Z.wells", "Z.thickness"])
    assert [name.partition(" at ")[0] for name in after] == ["a water sample", "a new well"]
    assert list(after.values()) == approx(list(before.values()), rel=0.1)


@pytest.mark.parametrize(("contact", "cause"), [(1200, "Extend the table"), (1000.0, "no well")])
def test_a_contact_that_cannot_be_used(run, tmp_path, contact, cause):
    wells = [well_entry(tmp_path, log=uniform_log(top=1060))]
    zone = {"area_depth": CONE, "thickness": 25, "contact": contact + 20, "bo": 1}
    with pytest.raises(ab.InputError, match=cause):
        run(wells=wells, zones={"All": zone})
