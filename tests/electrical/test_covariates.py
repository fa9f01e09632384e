"""Fits in which m and n follow the rock. The plugs are simulated unless they are Volve's."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from pytensor.compile.mode import Mode
from pytest import approx

import archie_bayes as ab
from archie_bayes.electrical.covariates import numeric_columns
from archie_bayes.electrical.fitted import load_fit, save_fit
from archie_bayes.electrical.fitting import prepare
from archie_bayes.electrical.likelihood import Spreads
from archie_bayes.electrical.plug_data import gather
from archie_bayes.electrical.residuals import Residuals, unused_covariates
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.sampling import sampler
from tests.support import ROCK_COVARIATES, holds, rock_plugs, uniform_log


@pytest.fixture(scope="module")
def fit():
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(sampler, "compile_model")
        return ab.fit(rock_plugs(), covariates=ROCK_COVARIATES)


@pytest.fixture(scope="module")
def plain():
    return ab.fit(rock_plugs())


def changes(fit):
    return {slope["exponent"]: slope["change"]["q50"] for slope in fit.summary()["covariates"]}


def test_slopes_come_back_in_a_users_terms(fit):
    assert fit.converged
    assert fit.name == "archie, m on permeability, n on porosity"
    assert changes(fit) == approx({"m": -0.05 * 2, "n": 0.2 * 2}, rel=0.15)
    assert holds(fit.draws["n_slope_porosity"], 2 * rock_plugs()["porosity"].std(ddof=0))
    assert "n_slope_porosity" in fit.draws
    assert "for a decade of permeability" in repr(fit)
    assert fit.draws()["n_scatter"].median() < 0.04
    assert not fit.warnings


def test_a_saved_fit_keeps_its_covariates(fit, tmp_path):
    save_fit(fit, tmp_path / "fit.nc")
    assert load_fit(tmp_path / "fit.nc").summary() == fit.summary()


def test_the_ranking_prefers_them_and_the_plain_fit_asks_for_them(fit, plain):
    ranking = ab.compare([plain, fit])
    assert ranking.weights[fit.name] > 0.99
    assert ranking.table("resistivity_index").index[0] == "archie with porosity"
    assert not ranking.warnings
    line = 'covariates = { m = ["permeability"], n = ["porosity"] }'
    assert line in " ".join(plain.warnings)
    assert line in " ".join(ab.compare([plain]).warnings)


def test_a_users_law_with_groups_and_a_model_file(tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[formation_factor]\nlaw = "shell"\nc = 0.001\ncovariates = ["K (D)"]'
    )
    plugs = rock_plugs().drop(columns=["sw", "resistivity_index"]).drop_duplicates()
    plugs["K (D)"] = plugs.pop("permeability") / 1000
    fit = ab.fit(plugs.assign(zone=["A", "B"] * 15), tmp_path / "mine.toml", group_by="zone")
    assert fit.converged
    assert changes(fit) == approx({"m": -0.1}, rel=0.2)
    assert fit.summary()["covariates"][0]["range"][1] == approx(plugs["K (D)"].max() * 1000)


def test_plugs_without_a_value_stay_in_the_fit():
    plugs = rock_plugs().drop(columns=["sw", "resistivity_index"]).drop_duplicates()
    plugs.iloc[:4, plugs.columns.get_loc("permeability")] = [0, np.nan, np.nan, np.nan]
    fit = ab.fit(plugs, covariates={"m": "permeability"})
    assert fit.summary()["plugs"]["formation_factor"] == 30
    assert changes(fit) == approx({"m": -0.1}, rel=0.25)
    assert "4 of the 30 plugs of F have no permeability above 0" in " ".join(fit.warnings)


def test_columns_lose_their_units_and_join_across_tables():
    first = pd.DataFrame({"plug": [1, 2], "m": 2, "Perm (mD)": [10, 20], "Vugs/total (%)": [5, 8]})
    second = pd.DataFrame({"plug": [3, 4], "n": 2, "k (D)": [1, 2], "note": ["a", "b"]})
    numbers = numeric_columns(ab.read_core([first, second]))
    assert set(numbers) == {"permeability", "vugs_total"}
    assert numbers["permeability"].tolist() == [10, 20, 1000, 2000]
    assert numbers["vugs_total"].dropna().tolist() == approx([0.05, 0.08])


@pytest.mark.parametrize("null", [-999.25, -9999, np.float32(-999.99)])
def test_a_null_is_no_value_of_a_covariate(null):
    plugs = rock_plugs().drop(columns=["sw", "resistivity_index"]).drop_duplicates()
    plugs["Vugs (%)"] = 5 * np.log10(plugs.pop("permeability"))
    plugs.iloc[:3, -1] = null
    fit = ab.fit(plugs, covariates={"m": "vugs"})
    assert changes(fit) == approx({"m": -0.2}, rel=0.25)
    assert "3 of the 30 plugs of F have no vugs" in " ".join(fit.warnings)
    assert 'm = ["vugs"]' in " ".join(ab.fit(plugs).warnings)


def test_each_table_s_vsh_is_judged_by_its_values(tmp_path):
    for name, vsh in (("a", [0.5, 12, 48]), ("b", [0.005, 0.12, 0.48])):
        plugs = {"plug": [f"{name}{k}" for k in range(3)], "m": 2, "Vsh": vsh, "Max Pc": 50}
        pd.DataFrame(plugs).to_csv(tmp_path / f"{name}.csv", index=False)
    numbers = numeric_columns(ab.read_core([tmp_path / "a.csv", tmp_path / "b.csv"]))
    assert numbers["vsh"].tolist() == approx([0.005, 0.12, 0.48] * 2)
    assert (numbers["max_pc"] == 50).all()


@pytest.mark.parametrize(
    ("covariates", "cause"),
    [
        ({"m": ["porosity"]}, "the law's own shape"),
        ({"n": ["porsity"]}, "Did you mean 'porosity'"),
        ({"n": ["sw"]}, "an electrical reading"),
        ({"n": ["facies"]}, "group_by"),
        ({"n": ["stress"]}, "values that differ"),
        ({"a": ["porosity"]}, "unknown key"),
        (["porosity"], "covariates"),
    ],
)
def test_faulty_covariates(covariates, cause):
    with pytest.raises(ab.InputError, match=cause):
        ab.fit(rock_plugs().assign(facies="sand", stress=30), covariates=covariates)


def test_the_pymc_model_has_the_slopes_and_a_bare_table_of_them_is_refused(fit):
    model = ab.pymc_model(rock_plugs(), covariates=ROCK_COVARIATES)
    assert pm.draw(model["m_slope_permeability"], 500, 1, mode=Mode("py", None)).std() == approx(
        0.1, rel=0.15
    )
    with pytest.raises(ab.InputError, match="m_slope_permeability, which means nothing"):
        ab.propagate(uniform_log(), fit.draws(), name="W", water={"rw": 0.05})


@pytest.mark.slow
def test_the_command_line_ranks_with_and_without(cli, tmp_path):
    rock_plugs(10).iloc[:, :4].drop_duplicates().to_csv(path := tmp_path / "plugs.csv", index=False)
    for command, count in (("fit", 1), ("compare", 2)):
        options = ("--model", "archie", "--covariate", "m=permeability", "--out", tmp_path / "out")
        assert cli(command, path, *options).code == 0
        fits = ab.load_results(tmp_path / "out").fits
        assert len(fits) == count
        assert "archie, m on permeability" in fits


@pytest.mark.slow
def test_false_alarms_are_few():
    alarms = 0
    for seed in range(200):
        plugs = rock_plugs(12, seed, effect=0)
        plugs["amott"] = np.random.default_rng(seed).uniform(size=12).repeat(6)
        table, model = prepare(ab.read_core(plugs), "archie", None)
        responses = [gather(table, response, model) for response in RESPONSES]
        spreads = Spreads(0.02, 0.01, 0.01)
        residuals = [Residuals.of(data, 2 * data.u, spreads, 0.0, 0.02) for data in responses]
        alarms += bool(unused_covariates(residuals, table))
    assert alarms <= 6
