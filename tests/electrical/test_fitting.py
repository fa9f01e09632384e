import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

import archie_bayes as ab
from archie_bayes.sampling import sampler
from tests.physics.test_laws import TSALLIS
from tests.support import DATA, ROOT, factor_plugs, holds, index_plugs


def model_file(tmp_path, text):
    (tmp_path / "mine.toml").write_text(text)
    return tmp_path / "mine.toml"


def test_the_lectures_least_squares():
    pairs = pd.read_csv(DATA / "lecture" / "formation_factor.csv")
    for table, expected in ((pairs, (3.050, 0.184)), (pairs.replace(27, 26), (3.038, 0.186))):
        line = ab.least_squares(table)
        assert (line["m_free"], line["a_free"]) == approx(expected, abs=6e-4)
    homework = ab.read_core(DATA / "lecture" / "homework.csv")
    factors = [28.37, 25.89, 34.76, 19.33, 37.95, 42.74]
    assert homework["formation_factor"].tolist() == approx(factors, abs=0.006)
    line = ab.least_squares(homework)
    assert (line["m_free"], line["a_free"]) == approx((1.939, 1.021), abs=6e-4)


def test_one_plug_of_voltages():
    core = ab.read_core(DATA / "lecture" / "desaturation.csv")
    assert core["formation_factor"].dropna().tolist() == approx([8.63], abs=0.005)
    assert ab.least_squares(core)["n"] == approx(2.051, abs=6e-4)
    fit = ab.fit(core)
    assert fit.draws()["n"].median() == approx(2.051, abs=0.03)
    assert fit.draws()["n"].std() > 0.1
    assert "scatter between plugs comes from the prior" in " ".join(fit.warnings)
    assert "m is at its prior" in " ".join(fit.warnings)
    assert fit.draws()["m"].quantile([0.1, 0.9]).tolist() == approx([1.35, 3.0], rel=0.04)


@pytest.mark.parametrize(("published", "index"), TSALLIS.values(), ids=TSALLIS)
def test_each_published_crossover_comes_back(published, index):
    n, far, ln_b = published
    crossover = ln_b / (n - far)
    plugs = index_plugs(12, lambda u: u * (n * crossover + far * u) / (crossover + u), scatter=0.03)
    fit = ab.fit(plugs, "tsallis")
    assert fit.summary()["divergences"] == 0
    assert fit.summary()["rhat_max"] <= 1.01
    law = {name: fit.draws()[name] for name in ("n", "n_prime", "ln_bi")}
    for sw, truth in zip((0.8, 0.5, 0.2), index, strict=True):
        ln_index = np.log(ab.resistivity_index(sw, **law))
        assert holds(ln_index, np.log(truth))
        assert np.median(ln_index) == approx(np.log(truth), rel=0.03)


def test_a_and_m_are_recovered_and_trade_off():
    draws = ab.fit(factor_plugs(40, m=2.15, a=0.62), "winsauer").draws()
    assert holds(draws["m"], 2.15)
    assert holds(draws["a"], 0.62)
    assert draws["m"].corr(np.log(draws["a"])) < -0.95


def test_a_carbonates_exponent_is_within_reach():
    plugs = factor_plugs(8, m=4.0)
    assert ab.fit(plugs).draws()["m"].mean() == approx(ab.least_squares(plugs)["m"], rel=0.01)


def test_the_plug_is_the_unit_of_evidence():
    plugs = index_plugs(12, points=50)
    by_plug = plugs.groupby("plug").apply(lambda rows: ab.least_squares(rows)["n"])
    assert ab.fit(plugs).draws()["n"].std() == approx(by_plug.sem(), rel=0.3)


def test_the_point_at_full_saturation_is_no_evidence():
    plugs = index_plugs(4)
    wet = plugs.drop_duplicates("plug").assign(sw=1.0, resistivity_index=1.0)
    assert ab.fit(pd.concat([wet, plugs])).draws().equals(ab.fit(plugs).draws())


def test_quoted_exponents():
    n = norm.ppf((np.arange(30) + 0.5) / 30, 2.3, 0.2)  # With no outlier by chance.
    draws = ab.fit(pd.DataFrame({"plug": range(30), "n": n})).draws()
    assert draws["n"].mean() == approx(n.mean(), abs=0.02)
    assert draws["n"].std() == approx(n.std(ddof=1) / np.sqrt(30), rel=0.2)


def test_a_bad_plug_is_named_and_does_not_pull():
    plugs = factor_plugs(12)
    clean = ab.fit(plugs.drop(4)).draws()["m"]
    plugs.loc[4, "formation_factor"] *= 10
    fit = ab.fit(plugs)
    assert [each["plug"] for each in fit.summary()["bad_plugs"]] == ["P0-4"]
    assert "'P0-4'" in " ".join(fit.warnings)
    assert fit.draws()["m"].mean() == approx(clean.mean(), abs=0.004)


@pytest.mark.parametrize("stretch", [0.55, 1.6, 3.0])
def test_smooth_curves_with_a_wrong_exponent_are_named_and_do_not_pull(stretch):
    plugs = index_plugs(18, scatter=0.05)
    bad = plugs["plug"].isin(plugs["plug"].unique()[:3])
    clean = ab.least_squares(plugs[~bad])["n"]
    plugs.loc[bad, "resistivity_index"] **= stretch
    fit = ab.fit(plugs)
    assert fit.converged
    assert {each["plug"] for each in fit.summary()["bad_plugs"]} == set(plugs["plug"][bad])
    assert fit.draws()["n"].median() == approx(clean, rel=0.01)


@pytest.mark.parametrize("bad", [0, 40])
def test_the_share_of_outliers_is_learned(bad):
    plugs = factor_plugs(200)
    plugs.loc[plugs.index[:bad], "formation_factor"] *= np.geomspace(3, 10, bad)
    odds = ab.fit(plugs).draws()["m_outlier_odds"].median()
    assert odds == approx(bad / (200 - bad), abs=0.05 if bad else 0.02)


def test_a_stated_share_of_bad_plugs_is_the_whole_share(tmp_path):
    plugs = factor_plugs(12)
    plugs.loc[4, "formation_factor"] *= 10
    trusting = ab.fit(plugs, model_file(tmp_path, "bad_plug_share = 0"))
    assert "m_outlier_odds" not in trusting.draws()
    assert not trusting.summary()["bad_plugs"]
    own = -np.log(plugs["formation_factor"]) / np.log(plugs["porosity"])
    assert trusting.draws()["m"].mean() == approx(own.mean(), rel=0.02)


@pytest.mark.slow
def test_error_in_plug_porosity_does_not_flatten_the_slope(tmp_path):
    plugs = factor_plugs(600, scatter=0.01)
    plugs["porosity"] += np.random.default_rng(5).normal(0, 0.015, 600)
    text = 'porosity_error = 0.015\n[formation_factor]\nlaw = "winsauer"'
    m = ab.fit(plugs, model_file(tmp_path, text)).draws()["m"].mean()
    assert ab.least_squares(plugs)["m_free"] < 1.9
    assert m == approx(2.0, abs=0.05)


@pytest.mark.parametrize(
    ("model", "each"),
    [("archie", 3), ("tsallis", 3), pytest.param("archie", 1000, marks=pytest.mark.slow)],
)
def test_two_groups_sample_cleanly(model, each):
    truth = {"A": 1.8, "B": 2.2}
    groups = [factor_plugs(each, m, seed=k, zone=z) for k, (z, m) in enumerate(truth.items())]
    fit = ab.fit(pd.concat(groups), model, group_by="zone")
    name = "m" if model == "archie" else "m_apparent"
    assert fit.converged
    for zone, m in truth.items():
        assert holds(fit.draws(zone)[name], m, 0.998)
        assert fit.draws("uncored")[name].std() > 2 * fit.draws(zone)[name].std()


def test_a_column_to_group_by_that_the_table_lacks_is_called_missing():
    with pytest.raises(ab.InputError, match=r"no column 'zone'.* 'zome'"):
        ab.fit(factor_plugs(4, zome="A"), group_by="zone")


def test_waxman_smits_takes_the_clay_out():
    rng, rows = np.random.default_rng(2), []
    for plug, (porosity, qv) in enumerate(rng.uniform([0.1, 0.1], [0.3, 1.0], (10, 2))):
        clean, own = (
            porosity ** -rng.normal(2.1, 0.03),
            {"plug": plug, "porosity": porosity, "qv": qv},
        )
        clay = {rw: 1.15 * rw * ab.waxman_smits_b(25, rw) * qv for rw in (0.05, 0.3, 1.0)}
        for rw, share in clay.items():
            factor = clean / (1 + share) * rng.lognormal(0, 0.01)
            rows.append(own | {"rw": rw, "formation_factor": factor})
        n = rng.normal(2.2, 0.05)
        for sw in (0.8, 0.6, 0.4, 0.3):
            index = sw**-n * (1 + clay[0.3]) / (1 + clay[0.3] / sw) * rng.lognormal(0, 0.01)
            rows.append(own | {"rw": 0.3, "sw": sw, "resistivity_index": index})
    draws = ab.fit(pd.DataFrame(rows), "waxman_smits").draws()
    for name, truth in {"m": 2.1, "n": 2.2, "b_factor": 1.15}.items():
        assert holds(draws[name], truth)
    assert draws["b_factor"].std() < 0.03
    assert ab.least_squares(pd.DataFrame(rows))["m"] < 1.9


def test_ransoms_rule_is_reported_and_optional(tmp_path):
    core = pd.DataFrame({"plug": range(5), "m": [1.9, 2, 2.1, 2, 2], "n": [2.2, 1.8, 2, 1.9, 2.1]})
    assert ab.fit(core).summary()["p_n_below_m"] == approx(0.5, abs=0.08)
    ruled = ab.fit(core, model_file(tmp_path, "n_at_least_m = true"))
    assert (ruled.draws()["n"] >= ruled.draws()["m"]).all()
    assert ruled.converged
    with pytest.raises(ab.InputError, match="contradict"):
        ab.fit(core.assign(n=core["n"] - 0.7), tmp_path / "mine.toml")


def test_an_edited_copy_of_a_model_file(tmp_path):
    text = (ROOT / "models" / "archie.toml").read_text(encoding="utf-8")
    sure = text.replace('"lognormal", low = 1.35, high = 3.0', '"normal", mean = 2.05, sd = 0.001')
    fit = ab.fit(factor_plugs(6), model_file(tmp_path, sure))
    assert fit.name == "mine"
    assert fit.draws()["m"].mean() == approx(2.05, abs=0.001)
    assert "normal(mean 2.05" in str(fit.model)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("porosity_eror = 0", "Did you mean 'porosity_error'"),
        ("[formation_factor]\nm = -2", "is positive"),
        ('[resistivity_index]\nlaw = "winsauer"', "no law 'winsauer' for the resistivity index"),
        ('[formation_factor]\na = { dist = "normal", mean = 1, sd = 1 }', "has no 'a'"),
        ("format = 2", "format"),
    ],
)
def test_a_faulty_model_file(tmp_path, text, cause):
    with pytest.raises(ab.InputError, match=cause):
        ab.load_model(model_file(tmp_path, text))


def test_one_seed_one_answer_and_no_graph_is_compiled(monkeypatch):
    monkeypatch.delattr(sampler, "compile_model")
    first = ab.fit(factor_plugs(7), seed=3)
    assert first.draws().equals(ab.fit(factor_plugs(7), seed=3).draws())
    assert not first.draws().equals(ab.fit(factor_plugs(19), seed=4).draws())


def test_failure_to_converge_is_loud(tmp_path, cli):
    brief = model_file(tmp_path, "[sampler]\ndraws = 20\ntune = 10\nretries = 0")
    ran = cli("fit", DATA / "lecture" / "homework.csv", "--model", brief, "--out", tmp_path / "out")
    assert ran.code == 3
    assert "NOT CONVERGED" in ran.err
    assert "did not converge" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
