"""Importance sampling against exact answers, and against NUTS on the porosity model."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

from archie_bayes.inference.calibration import porosity
from archie_bayes.inference.sampling import importance, sampler
from archie_bayes.settings.calibration import USUAL_STRESS_FACTOR
from benchmarks.fields import wander

PRIORS = porosity.Priors(0.006, 0.006, 0.012, 2.0, USUAL_STRESS_FACTOR)
SHARES = np.array([0.1, 0.5, 0.9])
CASES = {
    "few plugs": (1, 12, 0.0),
    "one well": (1, 170, 0.02),
    "core and log conflict": (1, 170, 0.07),
    "many wells": (12, 100, 0.02),
}


def simulated(wells, count, offset):
    rng, depth, tables = np.random.default_rng(0), 1000 + 0.15 * np.arange(2 * count), []
    for well in range(wells):
        rock = 0.22 + 0.035 * wander(rng, len(depth), 2.0)
        log = rock - rng.normal(offset, 0.006) + 0.008 * wander(rng, len(depth), 2.0)
        plugs = (rock + 0.01 * rng.standard_t(4, len(depth))) / 0.96
        columns = {"depth": depth, "vertical": depth, "porosity": plugs, "log": log}
        tables.append(pd.DataFrame(columns).assign(well=f"W{well}")[::2])
    return porosity.model_data(pd.concat(tables), PRIORS)


def test_a_conjugate_posterior_far_from_its_prior():
    counts = np.random.default_rng(1).poisson(40, 200)

    def build():
        with pm.Model() as model:
            pm.Poisson("counts", pm.Gamma("rate", 2, 1), observed=counts)
            pm.Beta("share", 2, 5)
        return model

    found = importance.importance_sample(build, 2000, seed=1)
    assert found.reliable
    exact = {"rate": stats.gamma(2 + counts.sum(), scale=1 / 201), "share": stats.beta(2, 5)}
    for name, distribution in exact.items():
        assert distribution.cdf(np.quantile(found.draws[name], SHARES)) == pytest.approx(
            SHARES, abs=0.03
        )


def test_tails_that_the_proposal_misses_are_detected():
    def build():
        with pm.Model() as model:
            for name in "abc":
                pm.StudentT(name, nu=0.3)
        return model

    assert not importance.importance_sample(build, 2000, seed=1).reliable


def test_the_calibration_compiles_nothing_and_repeats(monkeypatch):
    monkeypatch.delattr(porosity, "sample_model")
    (first, convergence), (again, _) = (
        porosity.posterior(simulated(1, 170, 0.02), 1) for _ in "12"
    )
    assert convergence.converged
    np.testing.assert_equal(first, again)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_importance_sampling_agrees_with_nuts(case):
    data, settings = simulated(*case), sampler.SamplerSettings(draws=4000, tune=1000, retries=2)
    found = importance.importance_sample(lambda: porosity.porosity_model(data), 2000, seed=1)
    chains = sampler.sample_model(porosity.porosity_model, data, (), 1, settings)
    assert found.reliable
    assert found.draws.keys() == chains.draws.keys()
    for name, draws in found.draws.items():
        below = np.mean(chains.draws[name].reshape(-1, 1) < np.quantile(draws, SHARES), axis=0)
        assert below == pytest.approx(SHARES, abs=0.04), name


@pytest.mark.slow
def test_nuts_takes_over_where_the_weights_fail(monkeypatch):
    monkeypatch.setattr(importance, "MAX_PARETO_K", -np.inf)
    draws, convergence = porosity.posterior(simulated(1, 170, 0.02), 1)
    assert convergence.converged
    assert convergence.rhat_max != 1
    assert np.median(draws["porosity_noise"]) == pytest.approx(0.008, rel=0.35)
