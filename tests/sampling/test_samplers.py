"""Importance sampling against exact answers, and what follows when a check fails."""

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytest
from pytest import approx
from scipy import stats

import archie_bayes as ab
from archie_bayes.common.diagnostics import IMPORTANCE, NUTS
from archie_bayes.common.progress import showing_progress
from archie_bayes.sampling import sampler
from archie_bayes.sampling.importance import importance_sample
from tests.support import DATA, factor_plugs

SETTINGS = sampler.SamplerSettings(draws=1000, tune=300, retries=1)
SHARES = np.array([0.1, 0.5, 0.9])


def conjugate(data):
    with pm.Model() as model:
        pm.Poisson("counts", pm.Gamma("rate", 2, 1), observed=pm.Data("seen", data["seen"]))
        pm.Beta("share", 2, 5)
        pm.Normal("wide", [1000, -0.001], [300, 0.0001])
    return model


def counted(count):
    return sampler.Problem(conjugate, {"seen": np.random.default_rng(1).poisson(40, count)})


@pytest.mark.parametrize("count", [200, 3])
def test_a_conjugate_posterior_far_from_its_prior(count):
    chains = sampler.sample_model(problem := counted(count), 1, SETTINGS)
    assert (chains.diagnostic.method, chains.diagnostic.converged) == (IMPORTANCE, True)
    draws, total = chains.draws, problem.data["seen"].sum()
    for values, exact in [
        (draws["rate"], stats.gamma(2 + total, scale=1 / (1 + count))),
        (draws["share"], stats.beta(2, 5)),
        (draws["wide"][0], stats.norm(1000, 300)),
        (draws["wide"][1], stats.norm(-0.001, 0.0001)),
    ]:
        assert values.shape == (4, 1000)
        assert exact.cdf(np.quantile(values, SHARES)) == approx(SHARES, abs=0.03)


def sampled(density, size):
    rng = np.random.default_rng(0)
    return importance_sample(density, rng.normal(0, 3, (30, size)), (4, 1000), rng)


def test_two_modes_get_their_shares():
    def density(points):
        modes = [stats.norm(at, 0.5).logpdf(points).sum(axis=1) for at in (-2, 2)]
        return np.logaddexp(modes[0] + np.log(0.3), modes[1] + np.log(0.7))

    assert np.mean(sampled(density, 2).points[..., 0] > 0) == approx(0.7, abs=0.03)


def test_tails_that_the_proposal_misses_are_detected():
    assert sampled(lambda points: stats.t(0.3).logpdf(points).sum(axis=1), 3) is None


def test_a_density_with_no_value_is_left_to_nuts():
    assert sampled(lambda points: np.full(len(points), np.nan), 3) is None


@pytest.mark.slow
def test_nuts_takes_over_and_says_so_when_piped(monkeypatch, capsys):
    monkeypatch.setattr(sampler, "importance_sample", lambda *_: None)
    with showing_progress():
        chains = sampler.sample_model(counted(200), 1, SETTINGS)
    assert (chains.diagnostic.method, chains.diagnostic.converged) == (NUTS, True)
    assert chains.draws["rate"].mean() == approx(40, abs=1.5)
    assert "Compiling a PyMC model" in capsys.readouterr().err


def test_a_model_is_compiled_without_fast_math(monkeypatch):
    """With it, one seed gives other draws on the first run after an install than on later ones."""
    monkeypatch.setattr(nutpie, "compile_pymc_model", lambda _: pytensor.config.numba__fastmath)
    assert sampler.compile_model(pm.Model()) is False


def test_threads_reach_nutpie_and_change_no_draw(monkeypatch):
    cores, sample, free = [], nutpie.sample, ab.fit(factor_plugs(8))

    def watched(*args, **options):
        cores.append(options["cores"])
        return sample(*args, **options)

    monkeypatch.setattr(nutpie, "sample", watched)
    with sampler.sampler_threads(1):
        assert ab.fit(factor_plugs(8)).draws().equals(free.draws())
    assert set(cores) == {1}


@pytest.mark.slow
def test_a_law_that_cannot_be_fitted_is_dropped(cli, tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text(
        '[formation_factor]\nlaw = "percolation"\n'
        'threshold = { dist = "uniform", min = 0.3, max = 0.4 }'
    )
    plugs, out = DATA / "lecture" / "homework.csv", tmp_path / "out"
    assert cli("compare", plugs, "--model", "archie", "--model", mine, "--out", out).code == 0
    result = ab.load_results(out)
    assert list(result.fits) == ["archie"]
    assert [n.subject for n in result.notices if n.code == "law_not_fitted"] == ["mine"]
    alone = cli("fit", plugs, "--model", mine, "--out", out)
    assert alone.code == 2
    assert "no positive value" in alone.err
