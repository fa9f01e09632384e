import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.electrical import water_leg_model
from benchmarks.fields import STEP, wander
from benchmarks.water_legs import water_leg
from tests.support import factor_plugs, holds, uniform_log


@pytest.fixture(scope="module")
def leg():
    logs, m = water_leg(1, oily_share=0.15)
    return ab.fit_pickett(logs, 0, 75), m


def test_hydrocarbon_in_the_interval_is_set_aside(leg):
    fit, m = leg
    assert fit.summary()["converged"]
    assert holds(fit.draws["m"], m)
    assert holds(fit.draws["a_rw"], 0.05)
    assert fit.samples["p_wet"][:70].mean() < 0.3
    assert fit.samples["p_wet"][80:].mean() > 0.9


def test_finer_sampling_is_not_more_evidence():
    logs = water_leg(2)[0]
    depth = np.linspace(0, logs["depth"].max(), 4 * len(logs))
    fine = pd.DataFrame({name: np.interp(depth, logs["depth"], logs[name]) for name in logs})
    coarse, dense = (ab.fit_pickett(each, 0, 75).draws["ro"].std() for each in (logs, fine))
    assert dense == approx(coarse, rel=0.25)


def test_what_correlated_samples_are_worth():
    rng, count = np.random.default_rng(1), 50_000
    x, residual = wander(rng, count, 1.5), wander(rng, count, 0.5)
    # With a correlation of r between neighbours, each sample is worth (1 - r) / (1 + r).
    alone, together = np.exp(-STEP / 0.5), np.exp(-STEP / 0.5 - STEP / 1.5)
    worth = (
        water_leg_model.independent_samples(residual),
        water_leg_model.worth_for_slope(x, residual),
    )
    assert worth == approx([count * (1 - r) / (1 + r) for r in (alone, together)], rel=0.1)


def test_n_from_known_saturations(leg):
    fit, m = leg
    porosity = np.linspace(0.15, 0.28, 80)
    sw = 0.04 / porosity
    pay = uniform_log(porosity=porosity, rt=0.05 * porosity**-m * sw**-2.4)
    from_bulk = ab.n_from_bulk_water(fit, pay, 1000, 1020, 0.04).draws["n"]
    from_core = ab.n_from_core_sw(fit, pay, pay.assign(sw=sw)[::5]).draws["n"]
    assert (from_bulk.median(), from_core.median()) == approx((2.4, 2.4), abs=0.06)


def test_core_against_logs(leg):
    fit, m = leg
    agreeing = ab.check_against_core(fit, ab.fit(factor_plugs(30, m)))
    assert not agreeing["conflict"]
    assert agreeing["rw"]["q50"] == approx(0.05, rel=0.08)
    differing = ab.check_against_core(fit, ab.fit(factor_plugs(30, m + 1.5)))
    assert differing["conflict"]
    assert differing["interval_95"][0] < -1.5 < differing["interval_95"][1]


@pytest.mark.parametrize(
    ("log", "cause"),
    [(uniform_log(), "hardly varies"), (uniform_log(top=0), "Only 0 usable samples")],
)
def test_an_interval_with_no_slope_is_refused(log, cause):
    with pytest.raises(ab.InputError, match=cause):
        ab.fit_pickett(log, 1000, 1020)


def test_both_waters_from_the_trend_of_rwa():
    rng = np.random.default_rng(1)
    clay, sw = rng.uniform(0, 0.7, 200), np.repeat([0.4, 1.0], [20, 180])
    rt = 25 / ((1 - clay) / 0.3 + clay / 0.08) / sw**2 * rng.lognormal(0, 0.05, 200)
    fit = ab.fit_rwa_trend(uniform_log(step=0.1, rt=rt, vsh=clay), 1000, 1020)
    assert holds(fit.draws["rw"], 0.3)
    assert holds(fit.draws["rwb"], 0.08)
    assert fit.samples["quick_sw"][:20].mean() == approx(0.4, abs=0.02)


def test_the_qv_trend():
    plugs = factor_plugs(30)
    plugs["qv"] = 0.01 * plugs["porosity"] ** -2 * np.random.default_rng(1).lognormal(0, 0.2, 30)
    draws = ab.fit_qv_trend(ab.read_core(plugs))
    for name, truth in {"intercept": np.log(0.01), "slope": -2, "scatter": 0.2}.items():
        assert holds(draws[name], truth)


def test_a_real_noisy_water_leg(shared):
    fit = ab.fit_pickett(ab.read_well(shared / "volve/19-BT2/15-9-19-BT2.las"), 4035.8, 4178.59)
    summary = fit.summary()
    assert summary["converged"]
    assert summary["independent_samples"] < summary["samples"] / 5
    assert summary["least_squares"]["m"] < fit.draws["m"].median()
    assert holds(fit.draws["m"], 1.7)  # What the well's plugs give.
