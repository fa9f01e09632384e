from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.sampling import tempering
from tests.contacts.test_levels import oil, run
from tests.support import exact_study, lognormal, well_entry
from tests.volumes import cone

PRIOR = {"dist": "uniform", "min": 2050, "max": 2090}
ZONE = {k: v for k, v in cone.ZONE.items() if k != "contact"} | {"free_water_level": PRIOR}
TRUTH = cone.true_oil(cone.transition)


def level(result):
    return result.summary()["zones"]["All"]["free_water_level"]


def test_a_plain_contact_follows_the_rise(tmp_path):
    result = run(tmp_path, cone.transition)
    assert oil(result) == approx(TRUTH, rel=0.04)
    assert result.summary()["saturation_height"]["All"]["exponent"]["q50"] == approx(0.5, abs=0.05)


@pytest.mark.slow
def test_the_rise_alone_finds_the_level(tmp_path):
    result = run(tmp_path, cone.transition, ZONE, noise=0.05)
    assert oil(result) == approx(TRUTH, rel=0.04) and result.converged
    low, high = level(result)["q10"], level(result)["q90"]
    assert low < 2060 < high < low + 32 / 8  # An eighth of the prior's range.
    assert level(result)["q50"] == approx(2060, abs=0.5)
    assert result.summary()["saturation_height"]["All"]["b"]["q50"] == approx(-0.5, abs=0.04)
    curves = result.curves["W2005"]
    assert (curves["sw_height"] - curves["sw_q50"]).abs().mean() < 0.015
    assert "free_water_level" in [row["source"] for row in result.summary()["drivers"]["stoiip"]]

    result.save(tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "tables" / "saturation_height.csv").query("height > 5")
    expected = 0.25 * table["height"] ** -0.5 / table["porosity"]
    assert table["sw_middle"].to_numpy() == approx(expected, rel=0.06)
    assert (table["sw_low"] >= table["sw_high"]).all()


def test_the_function_moves_with_rw(tmp_path):
    water = {"rw": lognormal(0.05 / 1.3, 0.05 * 1.3)}
    zone = ZONE | {"free_water_level": 2060}
    result = run(
        tmp_path, cone.transition, zone, water=water, errors={"scale": 0, "well_sampling": False}
    )

    def true_oil(rw):
        def rock(share, depth):
            porosity, sw = cone.transition(share, depth)
            return porosity, np.minimum(sw * np.sqrt(rw / 0.05), 1)

        return cone.true_oil(rock)

    # The function's own uncertainty scatters single realisations about the line.
    drawn, grid = result.realisations, np.geomspace(0.02, 0.12, 9)
    expected = np.interp(drawn["All.rw"], grid, [true_oil(rw) for rw in grid])
    assert np.polyfit(expected, drawn["All.stoiip"], 1)[0] == approx(1, abs=0.15)
    assert np.mean(drawn["All.stoiip"] / expected) == approx(1, abs=0.02)


@pytest.mark.slow
def test_where_the_logs_cannot_tell_the_level_is_its_prior(tmp_path):
    zone = {"grv": 1e7, "bo": 1, "free_water_level": {"dist": "uniform", "min": 2300, "max": 2350}}
    result = run(tmp_path, cone.uniform, zone, noise=0.1, draws=2000)
    assert [level(result)[k] for k in ("q10", "q50", "q90")] == approx([2305, 2325, 2345], abs=1.5)
    assert "stays at its prior" in " ".join(result.warnings) and result.converged


@pytest.mark.parametrize(
    ("wet", "named"), [((2030, 2100), "cannot share"), ((2010, 2025), "swept")]
)
def test_a_well_with_water_above_the_oil_is_named_and_left_out(tmp_path, wet, named):
    logs = {f"W{top}": cone.log(cone.transition, top, 0.05) for top in (*cone.CREST, 2003)}
    odd = logs["W2003"]
    odd.loc[odd["depth"].between(*wet), "rt"] = 0.05 / odd["porosity"] ** 2
    wells = [well_entry(tmp_path, name, log, datum=0) for name, log in logs.items()]
    result = ab.run(exact_study(tmp_path, wells=wells, zones={"All": ZONE}))
    assert [w for w in result.warnings if named in w and w.startswith("Zone All: 'W2003'")]
    assert oil(result) == approx(TRUTH, rel=0.05)


def test_a_prior_that_the_oil_rules_out_is_refused(tmp_path):
    zone = ZONE | {"free_water_level": {"dist": "uniform", "min": 2020, "max": 2030}}
    with pytest.raises(
        ab.InputError, match=r"free_water_level: well W20.. has hydrocarbon down to 205"
    ):
        run(tmp_path, cone.transition, zone)


@pytest.mark.parametrize(("rw", "conflict"), [(0.05, False), (0.0125, True)])
@pytest.mark.slow
def test_capillary_plugs_check_the_logs(tmp_path, rw, conflict):
    rng, pc = np.random.default_rng(1), np.geomspace(0.02, 8, 12)
    porosity = rng.uniform(0.16, 0.24, 15)
    height = pc * 26 / 72 / (0.0981 * 0.3)
    sw = 0.25 * height**-0.5 / porosity[:, None] * rng.lognormal(0, 0.03, (15, 1))
    plugs = {"plug": np.arange(15), "porosity": porosity, "permeability (mD)": 1e5 * porosity**5}
    table = pd.DataFrame(plugs).loc[np.arange(15).repeat(12)]
    table.assign(**{"pc (bar)": np.tile(pc, 15), "sw": sw.clip(0, 1).ravel()}).to_csv(
        tmp_path / "pc.csv", index=False
    )
    section = {
        "capillary": {"file": str(tmp_path / "pc.csv"), "system": "air_brine"},
        "density_difference": 0.3,
        "use": "core",
    }
    zone = ZONE | {"free_water_level": 2060}
    result = run(tmp_path, cone.transition, zone, saturation_height=section, water={"rw": rw})
    check = result.summary()["saturation_height"]["All"]["core_against_logs"]
    assert oil(result) == approx(TRUTH, rel=0.06)
    assert check["conflict"] == conflict == ("They conflict" in " ".join(result.warnings))


def test_a_sharp_contact_that_three_wells_log_at_different_depths(tmp_path):
    wells = [
        well_entry(tmp_path, f"W{top}", cone.log(cone.uniform, top, 0.05), datum=error)
        for top, error in ((2020, 0.9), (2030, -1.3), (2040, 0.4))
    ]
    result = ab.run(exact_study(tmp_path, wells=wells, zones={"All": ZONE}, draws=1000))
    assert oil(result) == approx(cone.true_oil(cone.uniform), rel=0.02) and result.converged
    assert level(result)["sd"] == approx(3**-0.5, rel=0.06)
    check, rock = result.summary()["diagnostics"]
    assert (rock["method"], rock["rhat_max"]) == ("exact", None)
    assert check["fit"] == "Sw against height in 'All'" and check["ess_min"] >= 400


def test_a_height_fit_that_fails_its_check_is_critical(tmp_path, monkeypatch):
    monkeypatch.setattr(tempering, "agreement", lambda draws: (1.3, 25.0))
    monkeypatch.setattr(tempering, "sample", partial(tempering.sample, attempts=(1, 1)))
    result = run(tmp_path, cone.transition)
    assert [check["converged"] for check in result.summary()["diagnostics"]] == [False, True]
    first = result.notices[0]
    assert (first.code, first.severity, result.converged) == ("not_converged", "critical", False)


@pytest.mark.slow
def test_costa_s_plugs_disagree_with_its_logs_and_the_table_holds_the_volume(shared):
    """The shape, m, n and Rw are placeholders."""

    def area(depth):
        return 20000 * (np.maximum(depth - 7780, 0) / 800) ** 1.3

    keys = {"routine_core": True, "datum": 0, "curves": {"porosity": "PHIE"}}
    files = [path for path in sorted((shared / "costa").glob("*.las")) if path.stem != "HW-5"]
    plugs = {"file": str(shared / "capillary" / "costa_plugs.csv"), "system": "oil_brine"}
    depth = np.arange(7780, 8801, 20.0)
    zone = {"area_depth": {"depth": depth.tolist(), "area": area(depth).tolist()}, "bo": 1}
    zone |= {"thickness": 200, "free_water_level": {"dist": "uniform", "min": 8540, "max": 8700}}
    result = ab.run(
        {
            "units": "field",
            "draws": 1000,
            "parameters": {"m": 2, "n": 2},
            "water": {"rw": 0.016},
            "cutoffs": {"porosity": 0.06},
            "wells": [keys | {"name": path.stem, "files": path} for path in files],
            "saturation_height": {"capillary": plugs},
            "zones": {"All": zone},
        }
    )
    assert "plugs_conflict_with_logs" in [notice.code for notice in result.notices]
    contact = level(result)["q50"]
    height = np.arange(0.25, contact - 7780, 0.5)
    rock = area(contact - height) - area(contact - height - 200)
    sw = sum(
        rows["pore_share"].iloc[0] * np.interp(height, rows["height"], rows["sw_middle"])
        for _, rows in result.tables()["saturation_height"].groupby("rock_class")
    )
    expected = 1 - result.realisations["All.sw"].median()
    assert np.average(1 - sw, weights=rock) == approx(expected, rel=0.02)
