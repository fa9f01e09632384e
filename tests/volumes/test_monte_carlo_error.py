"""`mc_error` against the scatter between seeds, where the ensemble is the only thing at work."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from archie_bayes.common.distributions import Distribution
from archie_bayes.common.randomness import BATCHES
from archie_bayes.common.statistics import describe, describe_volume
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble

CASES = ("p90", "p50", "p10")


def four_inputs(ensemble, rng):
    return sum(ensemble.scores(name, "geometry") for name in "abcd")


def slow_chain(ensemble, rng):
    return ensemble.pick("m", "m", lfilter([0.44], [1, -0.9], rng.standard_normal(4100))[100:])


def few_replicated_draws(ensemble, rng):
    stated = Distribution.parse({"dist": "normal", "mean": 0, "sd": 5})
    known = ensemble.with_posterior("contact", rng.standard_normal((BATCHES, 15)))
    return known.draw("contact", stated, "contact")


def scatter_and_error(quantity, draws):
    """Of each case, over 150 seeds."""
    stats = []
    for seed in range(150):
        ensemble = Ensemble.of(Settings.model_construct(seed=seed, draws=draws), [])
        stats.append(describe_volume(quantity(ensemble, np.random.default_rng(seed))[:draws]))
    errors = [[stat["mc_error"][case] for case in CASES] for stat in stats]
    scatter = np.std([[stat[case] for case in CASES] for stat in stats], axis=0)
    return scatter, np.sqrt(np.mean(np.square(errors), axis=0))


@pytest.mark.parametrize("quantity", [four_inputs, slow_chain, few_replicated_draws])
def test_the_error_is_the_scatter_between_seeds(quantity):
    scatter, error = scatter_and_error(quantity, 4000)
    assert error == approx(scatter, rel=0.2)


def test_stratified_inputs_beat_independent_ones_and_four_times_the_draws_halve_the_error():
    few, many = (scatter_and_error(four_inputs, draws)[1] for draws in (1000, 4000))
    assert many == approx(few / 2, rel=0.15)
    assert many[1] < 0.7 * 1.2533 * 2 / np.sqrt(4000)


def test_independent_draws_have_the_textbook_error_and_quantiles_have_none():
    draws = np.random.default_rng(0).standard_normal((50, 2000))
    errors = [describe(row)["mc_error"]["q50"] for row in draws]
    assert np.mean(errors) == approx(1.2533 / np.sqrt(2000), rel=0.1)
    assert describe(np.sort(draws[0]))["mc_error"]["q50"] == 0
