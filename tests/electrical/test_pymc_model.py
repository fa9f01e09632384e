"""The model through PyMC's and ArviZ's own calls, whichever versions are installed."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from pytensor.compile.mode import Mode
from pytest import approx
from scipy.stats import kstest

import archie_bayes as ab
from archie_bayes.common.distributions import Distribution
from archie_bayes.electrical import fit_tree, pymc_models
from archie_bayes.electrical.fitted import save_fit
from tests.support import factor_plugs, index_plugs, lognormal, normal, uniform_log

PYTHON = Mode("py", None)
SETTINGS = {"name": "W", "water": {"rw": 0.05}, "errors": {"scale": 0}, "draws": 1000}
PRIORS = [
    lognormal(1.5, 2.5),
    normal(0.5, 1),
    {"dist": "uniform", "min": 1, "max": 3},
    {"dist": "triangular", "min": 1, "mode": 1.5, "max": 3},
    {"dist": "pert", "min": 1, "mode": 1.5, "max": 3},
]


@pytest.fixture(scope="module")
def plugs():
    return pd.concat([factor_plugs(15), index_plugs(8).iloc[:-3]])


@pytest.fixture(scope="module")
def fit(plugs):
    return ab.fit(plugs)


@pytest.mark.slow
def test_pymc_alone_reproduces_the_fit(plugs, fit):
    with ab.pymc_model(plugs):
        pm.Deterministic("n_over_m", pm.modelcontext(None)["n"] / pm.modelcontext(None)["m"])
        sampled = pm.sample(nuts_sampler="nutpie", chains=4, random_seed=1, progressbar=False)
    for name, draws in fit.draws().items():
        found = sampled["posterior"][name].to_numpy()
        assert np.median(found) == approx(draws.median(), abs=0.15 * draws.std()), name
    ours, theirs = (ab.propagate(uniform_log(), each, **SETTINGS) for each in (fit, sampled))
    for curve in ("sw_q10", "sw_q50", "sw_q90"):
        assert theirs[curve].mean() == approx(float(ours[curve].mean()), abs=0.002)


@pytest.mark.parametrize("name", ["tsallis", "percolation"])
def test_a_grouped_model_predicts_and_has_the_names_of_a_fit(plugs, name):
    zoned = plugs.assign(zone=np.where(plugs["plug"].str[-1] < "4", "A", "B"))
    model, options = (
        ab.pymc_model(zoned, name, group_by="zone"),
        {"compile_kwargs": {"mode": PYTHON}},
    )
    prior = pm.sample_prior_predictive(20, model, random_seed=1, **options)
    assert prior["prior"]["m_by_group"].sel(group="A").shape == (1, 20)
    assert prior["prior_predictive"]["ln_I"].shape == (1, 20, 8, 8)
    assert {"m", "n", "m_apparent", "n_scatter", "n_new_group"} <= set(model.named_vars)
    assert "ln_F" in pm.model_to_graphviz(model).source

    draws = prior["prior"].to_dataset() if isinstance(prior, xr.DataTree) else prior["prior"]
    found = ab.propagate(uniform_log(), draws, tops={"A": (1000, 1020)}, **SETTINGS)
    other = ab.propagate(uniform_log(), draws, tops={"B": (1000, 1020)}, **SETTINGS)
    assert not found["zone_sw"].equals(other["zone_sw"])


def test_new_plugs_scatter_as_the_real_ones_do(plugs, fit):
    model, posterior = ab.pymc_model(plugs), fit.idata["posterior"].to_dataset().thin(draw=20)
    options = {"random_seed": 1, "progressbar": False, "compile_kwargs": {"mode": PYTHON}}
    by_pymc = pm.sample_posterior_predictive(posterior, model, **options)["posterior_predictive"]
    driest = by_pymc["ln_I"][..., 0, -1], fit.idata["posterior_predictive"]["ln_I"][..., 7]
    for drawn in driest:
        low, middle, high = np.quantile(drawn, [0.16, 0.5, 0.84]) / -np.log(0.2)
        assert middle == approx(fit.draws()["n"].median(), abs=0.03)
        assert (high - low) / 2 / middle == approx(fit.draws()["n_scatter"].median(), rel=0.3)


@pytest.mark.parametrize("stated", PRIORS, ids=lambda stated: stated["dist"])
def test_each_prior_is_the_same_in_pymc(stated):
    prior, shares = Distribution.parse(stated), np.array([0.1, 0.5, 0.9])
    with pm.Model() as model:
        pymc_models._prior("x", prior)
    drawn = pm.draw(model["x"], 2000, random_seed=1, mode=PYTHON)
    points = prior.at_score(np.array([-1.2816, 0, 1.2816]), low=0)
    assert np.mean(drawn[:, None] < points, axis=0) == approx(shares, abs=0.035)
    grid = np.linspace(points[0], points[2], 500)
    assert np.trapezoid(np.exp(prior.log_density(grid, 0)), grid) == approx(0.8, abs=1e-3)


@pytest.mark.slow
def test_bounded_and_fixed_priors_are_fitted(tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[formation_factor]\nlaw = "winsauer"\na = 0.62\nnoise = 0.01\nbend_scatter = 0\n'
        'm = { dist = "pert", min = 1.5, mode = 2, max = 3 }\n'
        'scatter = { dist = "uniform", min = 0, max = 0.2 }'
    )
    plugs = factor_plugs(20, m=2.15, a=0.62)
    fit = ab.fit(plugs, tmp_path / "mine.toml")
    assert fit.converged
    assert set(fit.draws()["a"].round(9)) == {0.62}
    assert fit.draws()["m"].mean() == approx(2.15, abs=0.04)
    again = ab.fit(factor_plugs(9, m=2.6, a=0.62), tmp_path / "mine.toml")  # Compiled already.
    assert again.draws()["m"].mean() == approx(2.6, abs=0.08)
    assert "a" not in ab.compare([fit])._summary["models"][0]["prior_influence"]
    assert len(ab.plot_prior_posterior(fit).axes) == 2
    with pytest.raises(ab.InputError, match="compiled engine takes"):
        ab.fit(plugs, tmp_path / "mine.toml", engine="compiled")


@pytest.fixture(scope="module")
def rival(plugs):
    return ab.fit(plugs, "winsauer")


def loo_pit(data):
    if hasattr(az, "plot_ppc_dist"):
        return az.loo_pit(data, var_names="plugs")["plugs"].to_numpy()
    return np.asarray(az.loo_pit(data, y="plugs"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["idata", "to_arviz", "file"])
def test_arviz_takes_a_fit_and_its_file(fit, rival, tmp_path, way):
    save_fit(fit, tmp_path / "fit.nc")
    ways = {"idata": fit.idata, "to_arviz": fit.to_arviz()}
    data = ways[way] if way in ways else az.from_netcdf(tmp_path / "fit.nc")
    assert float(az.summary(data).loc["m", "mean"]) == approx(fit.draws()["m"].mean(), abs=0.01)
    loo = az.loo(data)
    elpd = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert elpd == approx(ab.compare([fit]).table()["elpd"]["archie"], abs=1)
    assert set(az.compare({"a": data, "w": rival.idata}).index) == {"a", "w"}
    assert loo_pit(data).shape == data["log_likelihood"]["plugs"].shape[2:]
    assert {"m", "n_scatter"} <= set(data["log_prior"].data_vars)
    az.plot_trace(data, var_names=["m"])
    az.plot_energy(data)
    if hasattr(az, "plot_ppc_dist"):
        az.plot_ppc_dist(data, num_samples=5)
        az.plot_ppc_dist(data, group="prior_predictive", num_samples=5)
    else:
        az.plot_ppc(data, num_pp_samples=5)
        az.plot_ppc(data, group="prior", num_pp_samples=5)
    plt.close("all")


def test_idata_is_still_a_tree(fit, tmp_path):
    assert isinstance(fit.idata, xr.DataTree)
    assert "/posterior" in fit.idata.groups
    assert fit.idata["posterior/m"].equals(fit.idata.posterior.ds["m"])
    fit.idata.isel(draw=slice(10), missing_dims="ignore").to_netcdf(tmp_path / "part.nc")
    assert xr.open_datatree(tmp_path / "part.nc")["posterior"].sizes["draw"] == 10


def test_predictions_keep_every_draw_and_their_pit_is_uniform(monkeypatch):
    monkeypatch.setattr(fit_tree, "MOST_READINGS", 40)
    data = ab.fit(factor_plugs(100, m=2.4)).to_arviz()
    for group in ("posterior_predictive", "prior_predictive"):
        assert data[group]["plugs"].shape == data["log_likelihood"]["plugs"].shape
        assert data[group]["ln_F"].shape == (4, 1000, *data["observed_data"]["ln_F"].shape)
    assert kstest(loo_pit(data), "uniform").pvalue > 0.05
    assert float(data["observed_data"]["plugs"].mean()) == approx(2.4, abs=0.03)
    # The prior of m runs from 1.35 to 3, and plugs scatter a little about m.
    prior = np.quantile(data["prior_predictive"]["plugs"], [0.1, 0.9])
    assert prior == approx([1.35, 3], rel=0.1)


def test_propagate_takes_draws_in_any_container(fit):
    expected = ab.propagate(uniform_log(), fit, **SETTINGS)["zone_sw"]
    posterior = fit.idata["posterior"]
    stacked = posterior.to_dataset().stack(sample=("chain", "draw"))
    for draws in (
        fit.to_arviz(),
        fit.idata,
        posterior,
        posterior.to_dataset(),
        stacked,
        fit.draws(),
    ):
        xr.testing.assert_allclose(
            ab.propagate(uniform_log(), draws, **SETTINGS)["zone_sw"], expected
        )


def test_plain_draws_give_archies_answer():
    draws = pd.DataFrame({"a": [0.64, 0.64], "m": 2, "n": 2, "note": "any"})
    found = ab.propagate(uniform_log(), draws, **SETTINGS)["sw_q90"]
    assert found.mean() == approx(0.2, abs=1e-3)
    stated = ab.propagate(uniform_log(), draws[["m"]], **SETTINGS | {"parameters": {"n": 2}})
    assert stated["sw_q50"].mean() == approx(0.25, abs=1e-3)


@pytest.mark.parametrize(
    ("draws", "cause"),
    [
        ({"x": [1]}, "neither m nor n"),
        ({"m": [2]}, "hold no n"),
        ({"m": [2, np.nan], "n": [2, 2]}, "1 of the 2 draws of m"),
        ({"m": [2], "n": [2], "n_prime": [1]}, "lack ln_bi"),
        ({"m": [2], "n": [2], "n_prime": [1], "ln_bi": [-1]}, "sign"),
        ({"m": [2], "n": [2], "k": [1], "m_apparent": [2.2]}, "no known law"),
    ],
)
def test_faulty_draws(draws, cause):
    with pytest.raises(ab.InputError, match=cause):
        ab.propagate(uniform_log(), pd.DataFrame(draws), **SETTINGS)
