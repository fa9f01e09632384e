"""Gaps in the logs. All but the COSTA well are simulated: sand of porosity 0.2, with Sw 0.25."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.contacts.height_blocks import samples_of
from tests.support import uniform_log
from tests.wells.test_propagate import first, only, propagate

RAW = {
    "porosity": {"method": "density_neutron", "matrix_density": 2.65},
    "shale": {"gr_clean": 20, "gr_shale": 120},
    "cutoffs": {"vsh": 0.5, "sw": 0.6},
    "tops": {"Z": (1000, 1060)},
}
GAPS = {"pay": (1004, 1012), "shale": (1018, 1024), "water": (1042, 1060)}


def oil_shale_water():
    """Oil to 1035, with shale from 1016 to 1026: a column of 25 × 0.15 m."""
    log = uniform_log(thickness=60).drop(columns=["porosity", "vsh"])
    shale, noise = (
        log["depth"].between(1016, 1026),
        np.random.default_rng(1).normal(1, 0.002, (4, 240)),
    )
    return log.assign(
        rt=np.select([shale, log["depth"] > 1035], [2.0, 1.25], 20.0) * noise[0],
        rhob=2.65 - np.where(shale, 0.15, 0.33) * noise[1],
        nphi=np.where(shale, 0.35, 0.2) * noise[2],
        gr=np.where(shale, 110, 30) * noise[3],
    )


@pytest.mark.parametrize("place", GAPS)
@pytest.mark.parametrize(
    "missing", ["gr", "rt", "rhob", "nphi", "rhob nphi", "rt gr", "rhob nphi gr", "rt rhob nphi"]
)
def test_only_the_missing_curves_are_filled(missing, place):
    log = oil_shale_water()
    gap = log["depth"].between(*GAPS[place])
    log.loc[gap, missing.split()] = np.nan
    result = propagate(log, **RAW)
    assert first(result, "hc_column") == approx(3.75, rel=0.005)
    assert result["p_pay"].to_numpy()[gap] == approx(float(place == "pay"))


def test_a_gap_in_feet():
    log = oil_shale_water()
    log.loc[log["depth"] > 1042, "rt"] = np.nan
    result = propagate(log, units="field", **RAW | {"tops": {"Z": (1000 / 0.3048, 1060 / 0.3048)}})
    assert first(result, "hc_column") == approx(3.75 / 0.3048, rel=0.005)


@pytest.mark.parametrize("missing_as", ["nulls", "absent rows"])
def test_rock_with_no_curve_in_a_water_leg_holds_water(missing_as):
    log = oil_shale_water()
    gap = log["depth"] > 1045
    log.loc[gap, ["rt", "rhob", "nphi", "gr"]] = np.nan
    result = propagate(log if missing_as == "nulls" else log[~gap], **RAW)
    assert first(result, "hc_column") == approx(3.75, rel=0.005)
    assert result["p_pay"].sel(depth=slice(1036, None)).to_numpy() == approx(0)


def test_rock_with_no_curve_shows_its_credit():
    log = uniform_log(vsh=np.tile([0.1, 0.1, 0.1, 0.9], 20))
    log.loc[20:39, ["rt", "porosity", "vsh"]] = np.nan
    result = propagate(log, cutoffs={"vsh": 0.5})
    assert result["p_pay"][20:40].to_numpy() == approx(0.75)
    assert result["filled"].to_numpy() == approx(log["rt"].isna().to_numpy(float))


@pytest.mark.parametrize(
    ("curve", "sand", "tight"), [("core_porosity", 0.2, 0.01), ("rhob", 2.32, 2.63), ("dt", 82, 57)]
)
def test_tight_rock_with_no_porosity_is_known_by_another_curve(curve, sand, tight):
    is_tight = np.arange(80) >= 60
    values = np.where(is_tight, tight, sand) * np.random.default_rng(1).normal(1, 0.002, 80)
    log = uniform_log(porosity=np.where(is_tight, np.nan, 0.2), **{curve: values})
    assert first(propagate(log), "hc_column") == approx(2.25, rel=0.005)


def test_facies_chooses_the_donor():
    poor = np.arange(80) // 10 % 2 == 1
    log = uniform_log(porosity=np.where(poor, 0.1, 0.2), facies=np.where(poor, 2, 1))
    log.loc[20:49, "porosity"] = np.nan
    assert first(propagate(log), "hc_column") == approx(10 * 0.15 + 10 * 0.05, rel=1e-4)


def test_curves_held_together_are_all_replaced():
    jitter = np.random.default_rng(1).normal(1, 0.002, (2, 80))
    log = uniform_log(rt=20 * jitter[0], porosity=0.2 * jitter[1])
    log.loc[50:, ["rt", "porosity"]] = 500.0, 0.35
    assert first(propagate(log), "hc_column") == approx(3.0, rel=0.005)


def test_a_filled_gap_widens_the_range():
    porosity = np.repeat(np.random.default_rng(1).uniform(0.1, 0.3, 10), 8)
    log = uniform_log(porosity=porosity)
    whole = propagate(log, **only())["hc_column"]
    log.loc[24:47, "porosity"] = np.nan
    low, high = np.quantile(propagate(log, **only())["hc_column"], [0.02, 0.98])
    assert float(whole.std()) == approx(0, abs=1e-5)
    assert low < float(whole.mean()) < high and high - low > 0.3


def test_filled_samples_are_no_evidence_on_the_height_function():
    log = oil_shale_water()
    log.loc[log["depth"].between(1004, 1012), "gr"] = np.nan
    log.loc[log["depth"] > 1042, "rt"] = np.nan
    curves = propagate(log, zones={"Z": {"contact": 1035}}, **RAW).drop_dims(
        ["zone", "draw", "each_level", "sum"]
    )
    samples = samples_of(curves.to_dataframe().reset_index(), 1.0)
    assert samples["thickness"].sum() == approx(60 - 10 - 8 - 18)
    assert curves["sw_q50"].sel(depth=slice(1004, 1012)).to_numpy() == approx(0.25, abs=0.01)
    assert curves["sw_q50"].sel(depth=slice(1042, None)).isnull().all()


def test_the_tight_rock_of_a_real_carbonate_is_no_pay(shared):
    log = ab.read_well(shared / "costa" / "HW-3.las")
    result = propagate(log, cutoffs={"porosity": 0.08, "sw": 0.6})
    curves = pd.DataFrame({"depth": result["depth"], "p_pay": result["p_pay"]})
    tight = pd.merge_asof(curves, log, on="depth", direction="nearest")
    tight = tight[tight["porosity"].isna() & (tight["core_porosity"] < 0.03)]
    assert len(tight) > 50 and tight["p_pay"].notna().all()
    assert tight["p_pay"].mean() < 0.03
