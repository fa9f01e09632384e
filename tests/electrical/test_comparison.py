import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit, logsumexp
from scipy.stats import beta

import archie_bayes as ab
from archie_bayes.electrical import model_checks
from archie_bayes.electrical.comparison import model_weights, models_for
from archie_bayes.electrical.model_checks import assess
from benchmarks.fields import Field, Nature
from tests.support import DATA, factor_plugs, holds


@pytest.mark.slow
def test_six_plugs_cannot_tell_the_models_apart():
    core = ab.read_core(DATA / "lecture" / "homework.csv")
    ranking = ab.compare(ab.fit(core, name) for name in models_for(core))
    assert set(ranking.weights) == {"archie", "winsauer", "tsallis"}
    assert "cannot tell the models apart" in ranking.verdict
    assert sum(ranking.weights.values()) == approx(1)
    assert "<table" in ranking._repr_html_()


@pytest.mark.slow
def test_a_bend_in_one_law_is_found_in_that_law_alone():
    plugs = Field(1, Nature(bent=True)).plugs(12)
    fits = [ab.fit(plugs, name) for name in ("archie", "archie+tsallis", "winsauer+tsallis")]
    ranking = ab.compare(fits)
    by_index = ranking.table("resistivity_index")
    assert by_index["clearly_worse"].to_dict() == {"tsallis": False, "archie": True}
    assert not ranking.table("formation_factor")["clearly_worse"].any()
    assert ranking.weights["archie"] < 0.05
    assert "does not fit I well" in " ".join(ab.compare(fits[:1]).warnings)


def test_psis_agrees_with_exact_refits():
    fit = ab.fit(factor_plugs(10))
    found = assess(fit)["halves"]["formation_factor"]["loo"]["elpd"]
    for plug in (int(np.argmin(found)), int(np.argmax(found))):
        exact, converged = model_checks.refit_without(fit, fit._plug_data[0], [plug])
        assert converged
        assert found[plug] == approx(logsumexp(exact) - np.log(exact.size), abs=0.15)


@pytest.mark.slow
def test_plugs_of_different_groups_share_a_refit():
    plugs = factor_plugs(30).assign(zone=[f"Z{k % 10}" for k in range(30)])
    fit = ab.fit(plugs, group_by="zone")
    plug_data, loo = fit._plug_data[0], assess(fit)["halves"]["formation_factor"]["loo"]
    folds = model_checks._folds(plug_data, list(range(30)))
    assert sorted(plug for fold in folds for plug in fold) == list(range(30))
    assert all(len(set(plug_data.group[fold])) == len(fold) <= 3 for fold in folds)
    together, _ = model_checks.refit_without(fit, plug_data, folds[0])
    elpd = logsumexp(together, axis=1) - np.log(together.shape[1])
    assert elpd == approx(np.take(loo["elpd"], folds[0]), abs=0.25)


@pytest.mark.slow
def test_like_laws_get_like_weights_under_any_seed():
    plugs = factor_plugs(8).assign(
        m=lambda t: -np.log(t["formation_factor"]) / np.log(t["porosity"])
    )
    plugs = plugs[["plug", "m"]]  # With no porosity, the laws predict alike.
    for seed in (1, 2):
        weights = ab.compare(
            ab.fit(plugs, law, seed=seed) for law in ("archie", "winsauer")
        ).weights
        assert weights["archie"] == approx(0.5, abs=0.05)


def test_a_high_pareto_k_is_refitted(monkeypatch):
    monkeypatch.setattr(model_checks, "MAX_PARETO_K", -9)
    monkeypatch.setattr(model_checks, "MAX_REFITS", 2)
    ranking = ab.compare([ab.fit(factor_plugs(5))])
    assert len(ranking._summary["models"][0]["checks"]["formation_factor"]["refitted"]) == 2
    assert "unreliable for 3 plugs" in " ".join(ranking.warnings)


def test_a_refit_that_does_not_converge_leaves_its_plug_unreliable(monkeypatch):
    monkeypatch.setattr(model_checks, "MAX_PARETO_K", -9)
    monkeypatch.setattr(model_checks, "rhat_and_ess", lambda _: (1.2, 900))
    assert "unreliable for 2 plugs" in " ".join(ab.compare([ab.fit(factor_plugs(2))]).warnings)


def test_weights_are_the_chance_of_being_best_when_plugs_disagree_strongly():
    """The bootstrap's share of the first 11 plugs in 20 is Beta(11, 9)."""
    elpd = np.array([[0, -50.0]] * 11 + [[-50.0, 0]] * 9)
    assert model_weights(elpd)[0] == approx(beta(11, 9).sf(0.5), abs=0.025)


@pytest.mark.parametrize("lead", [0, 0.1, 1, 20])
def test_weights_follow_a_lead_that_every_plug_shares(lead):
    elpd = np.random.default_rng(0).normal(size=(12, 1)) + np.array([lead / 12, 0])
    assert model_weights(elpd) == approx(expit([lead, -lead]))


@pytest.mark.parametrize("given", ["archie", ["archie"], [None], {"a": 1}, 3, pd.DataFrame([1])])
def test_only_fits_are_compared(given):
    with pytest.raises(ab.InputError, match="takes a list of fits"):
        ab.compare(given)


def test_the_data_move_only_what_they_inform():
    influence = assess(ab.fit(factor_plugs(30, m=2.8)))["prior_influence"]
    assert influence["m"]["narrowing"] > 0.95
    assert influence["m"]["shift"] == approx((2.8 - 2.01) / (1.65 / 2.563), abs=0.15)
    assert influence["m"]["sensitivity"] < 0.05 < influence["m_bend_scatter"]["sensitivity"]
    assert abs(influence["n"]["narrowing"]) < 0.1


def test_fits_to_different_plugs_are_not_compared():
    with pytest.raises(ab.InputError, match="different core"):
        ab.compare([ab.fit(factor_plugs(6, seed=seed)) for seed in (1, 2)])


def test_quoted_exponents_inform_only_archies_law():
    assert models_for(ab.read_core(pd.DataFrame({"plug": [1, 2], "m": [1.9, 2]}))) == ["archie"]


@pytest.mark.slow
def test_real_carbonates_by_stage(shared, tmp_path):
    core = ab.read_core(shared / "core" / "carbonate_plugs.csv")
    fits = {name: ab.fit(core, name, group_by="stage") for name in models_for(core)}
    ranking = ab.compare(fits.values())
    plain = ranking._summary["comparison"]["least_squares"]["groups"]["before"]
    assert plain == approx({"m": 1.839, "a_free": 0.589, "m_free": 2.111}, abs=6e-4)
    assert all(fit.converged for fit in fits.values())
    # Two of the 15 plugs have m above 2.02. Least squares on the other 13 gives 1.809.
    assert any("'11.2', '12'" in each for each in fits["archie"].warnings)
    assert holds(fits["archie"].draws("before")["m"], 1.809, 0.8)
    (tmp_path / "trusting.toml").write_text("bad_plug_share = 0")
    trusting = ab.fit(core, tmp_path / "trusting.toml", group_by="stage")
    assert holds(trusting.draws("before")["m"], 1.839, 0.8)
    assert holds(fits["winsauer"].draws("before")["m"], 2.111, 0.9)
    assert holds(fits["winsauer"].draws("before")["a"], 0.589, 0.9)
