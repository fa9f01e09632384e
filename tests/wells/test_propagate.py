import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import archie_bayes as ab
from archie_bayes.study.log_keys import Errors
from archie_bayes.wells.core_saturation import check_core_sw
from benchmarks.workload import SETTINGS, simulated_log
from tests.physics.test_saturation import CLAY
from tests.support import EXACT, factor_plugs, normal, uniform_log

SPREADS = [name for name in Errors.model_fields if name.endswith(("field", "well", "noise"))]
ZONE = {"Z": (1000, 1020)}


def propagate(log=None, fit=None, name="A", **settings):
    log = uniform_log() if log is None else log
    return ab.propagate(log, fit, name=name, **(EXACT | {"draws": 10} | settings))


def only(**errors):
    """These errors and no others."""
    return {
        "errors": dict.fromkeys(SPREADS, 0.0) | errors,
        "parameters": {"m": 2, "n": 2, "m_scatter": 0.0, "n_scatter": 0.0},
        "draws": 4000,
    }


def first(result, name):
    return float(result[name].to_numpy().ravel()[0])


def test_averages_by_hand():
    porosity, sw = np.repeat([0.3, 0.1, 0.05, 0.2], 20), np.repeat([0.2, 0.5, 0.3, 0.9], 20)
    log = uniform_log(porosity=porosity, rt=0.05 / (porosity * sw) ** 2)
    result = propagate(log, cutoffs={"porosity": 0.08, "sw": 0.7})
    found = [
        first(result, k) for k in ("gross", "net_to_gross", "zone_porosity", "zone_sw", "hc_column")
    ]
    assert found == approx([20, 0.5, 0.2, 0.11 / 0.4, 5 * 0.29], rel=1e-5)
    assert result["sw_q50"].to_numpy() == approx(sw, abs=1e-5)
    assert result["p_pay"].to_numpy() == approx(np.repeat([1, 1, 0, 0], 20))


def test_thickness_is_vertical_and_a_top_may_cut_a_sample():
    log = uniform_log()
    result = propagate(log.assign(tvdss=log["depth"] / 2), tops={"Z": (1002.1, 1012.1)})
    assert (first(result, "gross"), first(result, "hc_column")) == approx((5, 0.75), rel=1e-5)


@pytest.mark.parametrize("equation", CLAY)
def test_each_equation_gives_its_reference_value(equation):
    result = propagate(
        uniform_log(rt=CLAY[equation][1], vsh=0.2),
        zones={"All": {"equation": equation}},
        water={"rw": 0.05, "rwb": 0.02},
        shale={"rsh": 4, "b": 4, "qv": 0.3, "porosity": 0.15},
    )
    assert first(result, "zone_sw") == approx(0.3, abs=1e-4)


def test_ransoms_curves():
    result = propagate(
        uniform_log(porosity=0.22, swb=0.09 / 0.22),
        equation="dual_water",
        water={"rw": 0.3, "rwb": 0.08},
        parameters={"m": 2.17, "n": 2.92},
    )
    found = [first(result, name) for name in ("sw_q50", "swe", "rwe", "implied_a", "m2")]
    assert found == approx([0.48479, 0.12811, 0.090345, 0.30115, 2.41262], abs=1e-4)


def test_porosity_and_shale_from_raw_logs():
    log = uniform_log(rhob=2.32, nphi=0.3, gr=45.0).drop(columns=["porosity", "vsh"])
    shale = {"gr_clean": 20, "gr_shale": 120}
    result = propagate(log, porosity={"matrix_density": 2.65}, shale=shale)
    assert (first(result, "porosity"), first(result, "vsh")) == approx((0.2, 0.25))
    both = {"matrix_density": 2.65, "method": "density_neutron"}
    result = propagate(
        log, porosity=both, shale=shale | {"density": 2.485, "neutron_porosity": 0.3}
    )
    assert first(result, "zone_porosity") == approx(0.25 - 0.25 * 0.2, rel=1e-5)


def test_rw_follows_temperature_down_the_hole():
    heat = {"value": 61.5, "depth": 1000.125, "gradient": 0.1}
    result = propagate(water={"rw": 0.1, "rw_temperature": 20}, temperature=heat)
    assert result["rw"].to_numpy()[[0, -1]] == approx([0.05, 4.15 / (83 + 1.975)], abs=2e-6)
    salty = propagate(water={"salinity": 10_000}, temperature={"value": (75 - 32) / 1.8})
    assert first(salty, "rw") == approx(0.56437, abs=2e-5)


def test_each_error_has_its_reach():
    def porosity(name, **errors):
        log = uniform_log(thickness=200)
        return propagate(log, name=name, **only(**errors))["zone_porosity"].to_numpy()[0]

    assert porosity("A", porosity_field=0.01) == approx(porosity("B", porosity_field=0.01))
    wells = [porosity(name, porosity_well=0.01) for name in "AB"]
    assert wells[0].std() == approx(0.01, rel=0.04)
    assert abs(np.corrcoef(wells)[0, 1]) < 0.05
    for length in (1, 4):  # The mean of a long exponentially correlated series.
        spread = porosity("A", porosity_noise=0.01, correlation_length=length).std()
        assert spread == approx(0.01 * np.sqrt(2 * length / 200), rel=0.06)


def test_the_band_at_one_depth_has_its_closed_form():
    result = propagate(**only(rt_well=0.12, rt_noise=0.16))
    for name, score in (("sw_q10", -1.2816), ("sw_q90", 1.2816)):
        assert result[name].to_numpy() == approx(0.25 * np.exp(score * 0.1), rel=0.012)


def test_half_the_step_leaves_the_range_unchanged():
    log = simulated_log(400)
    halves = pd.concat([log.assign(depth=log["depth"] + shift) for shift in (-0.0375, 0.0375)])
    columns = [
        ab.propagate(each, name="A", **SETTINGS)["hc_column"].quantile([0.1, 0.5, 0.9]).to_numpy()
        for each in (log, halves.sort_values("depth"))
    ]
    assert columns[0] == approx(columns[1], rel=0.001)


def test_noise_at_a_cutoff_does_not_eat_the_net():
    rng = np.random.default_rng(1)
    true = rng.normal(0.125, 0.025, 40_000)
    log = uniform_log(thickness=10_000, porosity=true + rng.normal(0, 0.012, true.size))
    result = propagate(
        log, cutoffs={"porosity": 0.1}, **only(porosity_noise=0.012) | {"draws": 100}
    )
    # N/G with noise added k times: once in the log, twice in a realisation, never in the truth.
    one, two, three = (stats.norm.cdf(0.025 / np.sqrt(0.025**2 + k * 0.012**2)) for k in (1, 2, 3))
    assert float(result["p_net"].mean()) == approx(two, abs=0.004)
    assert float(result["net_to_gross"].mean()) == approx(two * (two / three) ** 2, abs=0.004)
    assert one < float(result["net_to_gross"].mean()) < np.mean(true > 0.1)


@pytest.mark.parametrize("missing_as", ["nulls", "absent rows"])
def test_a_gap_is_neither_water_nor_pay(missing_as):
    log = uniform_log()
    gap = log["depth"].between(1005, 1010)
    result = propagate(
        log[~gap] if missing_as == "absent rows" else log.assign(rt=log["rt"].mask(gap))
    )
    assert first(result, "hc_column") == approx(3.0, rel=1e-5)
    assert int(result["sw_q50"].notnull().sum()) == 60
    assert "5.0 m (25%)" in " ".join(result.attrs["warnings"])


def test_shale_with_no_porosity_is_no_gap():
    log = uniform_log(vsh=np.repeat([0.1, 0.9], 40), porosity=np.repeat([0.2, np.nan], 40))
    assert first(propagate(log, tops=ZONE, cutoffs={"vsh": 0.5}), "net_to_gross") == approx(0.5)


def test_rock_below_the_contact_is_never_pay():
    result = propagate(tops=ZONE, zones={"Z": {"contact": 1005.1}})
    assert first(result, "hc_column") == approx(0.15 * 5.1, rel=1e-4)
    assert result["p_pay"].sel(depth=slice(1005.3, None)).max() == 0


def test_each_zone_uses_its_own_constants_and_an_uncored_one_is_wider():
    plugs = [factor_plugs(20, m, seed=k, zone=f"Z{k}", n=2.0) for k, m in enumerate((1.8, 2.2))]
    fit = ab.fit(pd.concat(plugs), group_by="zone")
    tops = {"Z0": (1000, 1006), "Z1": (1006, 1012), "New": (1012, 1020)}
    sw = propagate(fit=fit, tops=tops, parameters={}, draws=2000)["zone_sw"]
    assert sw.median("draw")[:2].to_numpy() == approx(0.25 * 0.2 ** np.array([0.1, -0.1]), rel=0.04)
    assert sw.sel(zone="New").std() > 3 * sw.sel(zone="Z1").std()


@pytest.mark.parametrize(
    ("log", "settings", "cause"),
    [
        (uniform_log(), {"tops": {"Z": (1100, 1120)}}, "zone Z .* cover 0%"),
        (uniform_log(), {"tops": ZONE | {"Y": (1015, 1019)}}, "Z and Y overlap"),
        (uniform_log(tvdss=900.0), {}, "horizontal or climbs"),
        (uniform_log(porosity=20.0), {}, "fraction"),
        (uniform_log().drop(columns="vsh"), {"cutoffs": {"vsh": 0.4}}, "no vsh curve"),
        (uniform_log(), {"cutoffs": {"porosity": 10}}, "not a percentage"),
        (uniform_log(), {"water": {"rw": 0.1, "rw_temperature": 20}}, r"no \[temperature\]"),
        (
            uniform_log(),
            {"equation": "dual_water", "parameters": {"a": normal(0.8, 0.1), "m": 2, "n": 2}},
            "count that twice",
        ),
    ],
)
def test_refusals(log, settings, cause):
    with pytest.raises(ab.InputError, match=cause):
        propagate(log, **settings)


def test_core_saturations_by_hand():
    curves = pd.DataFrame({"depth": [1.0, 2, 3], "sw_q10": 0.2, "sw_q50": 0.3, "sw_q90": 0.4})
    found = check_core_sw(curves, pd.DataFrame({"depth": [1.1, 2.9, 9], "sw": [0.3, 0.5, 0.3]}))
    assert (found["plugs"], found["unmatched"], found["coverage"]) == (2, 1, 0.5)
    assert (found["bias"], found["rmse"]) == approx((-0.1, np.sqrt(0.02)))
