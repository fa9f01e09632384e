import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.electrical.fitting import prepare
from archie_bayes.electrical.likelihood import Spreads
from archie_bayes.electrical.plug_data import gather, unused_labels
from archie_bayes.electrical.residuals import Residuals, label_warnings
from archie_bayes.physics.laws import INDEX
from tests.support import factor_plugs, index_plugs, uniform_log

CURVES = {
    "microporous": lambda sw: -np.log(0.94 * sw**2.4 + 0.06 * sw**0.3),
    "oil-wet": lambda sw: -2 * np.log((sw - 0.1) / 0.9),
}


def band(fit, ln_index):
    log = uniform_log(rt=0.05 * 25 * np.exp(ln_index))
    settings = {"parameters": {"m": 2}, "water": {"rw": 0.05}, "errors": {"scale": 0}}
    found = ab.propagate(log, fit, name="W", draws=1000, **settings)
    return [float(found[f"sw_q{level}"].mean()) for level in (10, 50, 90)]


def plugs_on(curve, points):
    """Down to Sw = 0.13."""
    plugs = index_plugs(12, lambda u: curve(np.exp(-1.27 * u)), scatter=0.02, points=points)
    return plugs.assign(sw=plugs["sw"] ** 1.27)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "points"), [("archie", 8), ("tsallis", 8), ("tsallis", 30)])
@pytest.mark.parametrize("name", CURVES)
def test_sw_follows_a_curve_that_no_law_has(name, model, points):
    fit = ab.fit(plugs_on(CURVES[name], points), model)
    assert fit.converged
    if model == "tsallis":
        assert (fit.draws()["n_prime"] < fit.draws()["n"]).mean() == (name == "microporous")
    for sw in (0.6, 0.3, 0.16):
        low, middle, high = band(fit, CURVES[name](sw))
        assert low < sw < high
        assert middle == approx(sw, abs=0.012)


def test_a_shared_misfit_widens_sw():
    widths = []
    for curve in (CURVES["microporous"], lambda sw: -1.95 * np.log(sw)):
        fit = ab.fit(plugs_on(curve, 8))
        low, _, high = band(fit, curve(0.3))
        widths.append(high - low)
        assert ("does not fit I well" in " ".join(fit.warnings)) == (len(widths) == 1)
    assert widths[0] > 2 * widths[1]


def test_the_shared_bend_case(shared):
    fit = ab.fit(shared / "cases" / "shared-bend" / "plugs.csv", "tsallis")
    low, middle, high = band(fit, np.log(10.63))
    assert low < 0.3 < high
    assert middle == approx(0.3, abs=0.01)


def test_a_trend_in_f_that_archies_law_misses_is_followed():
    fit = ab.fit(factor_plugs(80, m=1.3, a=3, scatter=0.02))
    log = uniform_log(porosity=0.1, rt=0.05 * 3 * 0.1**-1.3 * 16)
    found = ab.propagate(log, fit, name="W", parameters={"n": 2}, water={"rw": 0.05})
    assert found["zone_sw"].median() == approx(0.25, abs=0.01)


def two_kinds(column, labels):
    responses = [
        factor_plugs(6, m, seed=k).assign(**{column: labels[k]}) for k, m in enumerate((1.8, 2.2))
    ]
    return pd.concat(responses).assign(bench=list("xyz") * 4)


@pytest.mark.parametrize(("column", "labels"), [("zone", "AB"), ("well", "AB"), ("Facies", (1, 2))])
def test_an_unused_column_that_explains_the_residuals_is_named(column, labels):
    (warning,) = [w for w in ab.fit(two_kinds(column, labels)).warnings if "explains" in w]
    assert f"'{column.lower()}' explains" in warning.lower()
    assert "bench" not in warning


def test_a_column_in_use_is_not():
    assert "explains" not in " ".join(ab.fit(two_kinds("zone", "AB"), group_by="zone").warnings)


@pytest.mark.slow
def test_false_alarms_are_few():
    alarms = 0
    for seed in range(60):
        rng, plugs = np.random.default_rng(seed), index_plugs(10, seed=seed)
        labels = {name: rng.choice(list("abc"), 10).repeat(8) for name in ("zone", "facies")}
        core = ab.read_core(plugs.assign(**labels))
        table, model = prepare(core, "archie", None)
        plug_data = gather(table, INDEX, model)
        residuals = Residuals.of(plug_data, 2 * plug_data.u, Spreads(0.05, 0.02, 0.01), 0.0, 0.02)
        alarms += len(label_warnings([residuals], pd.DataFrame(unused_labels(core, table)), False))
        alarms += residuals.misfit(0) is not None
    assert alarms <= 3
