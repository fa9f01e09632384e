import numpy as np
import pandas as pd
import pytest
from scipy import stats

from archie_bayes.common.distributions import Distribution
from archie_bayes.wells import core_misfit
from archie_bayes.wells.core_misfit import LinearModel, Misfits, PlugScatter
from archie_bayes.wells.core_plugs import match_core
from archie_bayes.wells.core_porosity import matrix_density
from archie_bayes.wells.permeability import fit_permeability
from benchmarks.fields import wander
from tests.support import holds, normal

DEPTH = 1000 + 0.15 * np.arange(400)


def test_a_shift_is_found_despite_wild_plugs_and_a_gap_in_the_log():
    rng = np.random.default_rng(0)
    rock = 0.2 + 0.04 * wander(rng, 400, 2.0)
    log, plugs = rock + 0.012 * wander(rng, 400, 2.0), rock + 0.012 * rng.standard_t(2, 400)
    log[150:156] = np.nan
    match = match_core(DEPTH[100:220:2] - 2.3, plugs[100:220:2], DEPTH, log, 6.0)
    assert match.clear
    assert match.quantile(0.05) < 2.3 < match.quantile(0.95) < 2.7


def test_unrelated_plugs_and_even_logs_seldom_match():
    rng, matched = np.random.default_rng(1), 0
    for _ in range(20):
        log, plugs = (0.2 + 0.04 * wander(rng, 400, 2.0) for _ in range(2))
        matched += match_core(DEPTH[100:220:2], plugs[100:220:2], DEPTH, log, 6.0).clear
    assert matched <= 2
    assert not match_core(DEPTH[100:220:2], plugs[100:220:2], DEPTH, 0 * log + 0.2, 6.0).clear


@pytest.mark.parametrize("length", [0.8, 2.0, 6.0])
def test_the_averages_have_the_variances_that_the_model_gives_them(length):
    rng, depth = np.random.default_rng(2), DEPTH[:120:2]
    covariance = 0.012**2 * np.exp(-np.abs(depth - depth[:, None]) / length) + 0.01**2 * np.eye(60)
    misfits = rng.multivariate_normal(np.zeros(60), covariance, 300)
    found = [core_misfit.averages(depth, depth, misfit + 0.03, 2.0) for misfit in misfits]
    values, first = np.array([each.values for each in found]), found[0]
    noise = np.exp(first.ln_noise @ np.log(length / 2) ** np.arange(5))
    values[:, 0] -= 0.03
    scores = values / np.sqrt(0.012**2 * noise + 0.01**2 * first.scatter_share)
    np.testing.assert_allclose(np.sqrt(np.mean(scores**2, axis=0)), 1, atol=0.13)
    assert np.abs(np.corrcoef(scores.T) - np.eye(len(noise))).max() < 0.25


def test_leaving_rows_out_is_fitting_without_them():
    rng = np.random.default_rng(3)
    design, values, out = rng.normal(size=(30, 3)), rng.normal(size=30), np.arange(30) < 10
    mean = LinearModel(design, values, np.ones(30), np.full(3, 1e6)).posterior(without=out)[0]
    np.testing.assert_allclose(mean, np.linalg.lstsq(design[10:], values[10:])[0])


def test_a_plug_s_band_holds_in_even_rock_and_in_rough():
    rng = np.random.default_rng(4)
    rough = rng.choice([0.0, 0.04], 8000)
    residual = (rng.gamma(2, 0.01, 8000) - 0.017) * np.hypot(1, rough / 0.014)
    low, _, high = PlugScatter.of(residual[:4000], rough[:4000]).band(0, 0, rough[4000:])
    inside = pd.Series((low < residual[4000:]) & (residual[4000:] < high))
    np.testing.assert_allclose(inside.groupby(rough[4000:]).mean(), 0.8, atol=0.03)


def test_permeability_is_recovered_by_zone_with_a_third_below_the_limit():
    rng, count = np.random.default_rng(5), 600
    porosity, vsh = rng.uniform(0.03, 0.28, count), rng.uniform(0, 0.4, count)
    upper = np.arange(count) < 300
    k = np.exp(np.where(upper, -8 + 45 * porosity, -6 + 30 * porosity) - 4 * vsh)
    k *= rng.lognormal(0, np.where(upper, 0.7, 1.2))
    plugs = pd.DataFrame({"well": "A", "zone": np.where(upper, "U", "L"), "vsh": vsh}).assign(
        depth=0.3 * np.arange(count),
        own_porosity=porosity,
        porosity_here=porosity + rng.normal(0, 0.03, count),
        roughness=0.0,
        permeability=np.maximum(k, 0.03),
        below_limit=k < 0.03,
    )
    assert plugs["below_limit"].mean() > 0.3
    fit = fit_permeability(plugs, ["U", "L", "Uncored"], seed=1)[0]
    for zone, slope, scatter in (("U", 45, 0.7), ("L", 30, 1.2)):
        _, per_porosity, per_vsh = fit.terms.weights(zone, "A") @ fit.draws.T
        assert holds(per_porosity, slope, 0.99)
        assert holds(per_vsh, -4, 0.99)
        assert np.median(fit.scatter[zone]) == pytest.approx(scatter, rel=0.12)
    assert (fit.terms.weights("Uncored", "A") @ fit.draws.T)[0].std() > 1


def test_grain_density_narrows_the_matrix_or_overrules_it():
    density = np.random.default_rng(6).normal(2.68, 0.02, 200)
    plugs = pd.DataFrame({"well": "A", "core": np.arange(200) // 50, "grain_density": density})
    draws, conflict = matrix_density(plugs, Distribution.parse(normal(2.65, 0.05)))
    assert not conflict
    assert draws.mean() == pytest.approx(2.68, abs=0.004)
    assert 0.007 < draws.std() < 0.012
    draws, conflict = matrix_density(plugs, Distribution.parse(2.87))
    assert conflict
    assert draws.mean() == pytest.approx(2.68, abs=0.004)


def test_the_error_that_plugs_share_never_averages_out():
    log_error = 0.04 * stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    misfits = Misfits(np.tile(0.03 - log_error, (50, 1)), np.full(50, 1e-6))
    weights = misfits.weights()
    mean = weights @ log_error
    assert mean == pytest.approx(0.03 * 0.04**2 / (0.04**2 + 0.02**2), rel=0.01)
    assert weights @ (log_error - mean) ** 2 == pytest.approx(1 / (0.04**-2 + 0.02**-2), rel=0.02)
