"""Importance sampling against NUTS on the porosity model."""

import numpy as np
import pandas as pd
import pytest

from archie_bayes.sampling import sampler
from archie_bayes.study.subject_keys import USUAL_STRESS_FACTOR
from archie_bayes.wells import core_porosity
from benchmarks.fields import wander

PRIORS = core_porosity.Priors(0.006, 0.006, 0.012, 2.0, USUAL_STRESS_FACTOR)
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
    return core_porosity.model_data(pd.concat(tables), PRIORS)


def problem(*case):
    return sampler.Problem(core_porosity.porosity_model, simulated(*case))


def test_the_calibration_compiles_nothing_and_repeats():
    first, _, again = (
        sampler.by_importance(problem(*CASES[case]), 1, core_porosity.SAMPLER)
        for case in ("one well", "few plugs", "one well")
    )
    assert first.diagnostic.converged
    np.testing.assert_equal(first.draws, again.draws)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_importance_sampling_agrees_with_nuts(case):
    weighted = sampler.by_importance(problem(*case), 1, core_porosity.SAMPLER)
    settings = sampler.SamplerSettings(draws=4000, tune=1000, retries=2)
    chains = sampler.by_nuts(problem(*case), 1, settings)
    assert weighted.draws.keys() == chains.draws.keys()
    for name, draws in weighted.draws.items():
        below = np.mean(chains.draws[name].reshape(-1, 1) < np.quantile(draws, SHARES), axis=0)
        assert below == pytest.approx(SHARES, abs=0.04), name
