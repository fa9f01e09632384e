import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import archie_bayes as ab
from archie_bayes.contacts import capillary_fit
from archie_bayes.contacts.capillary_fit import CapillaryFit, fit_capillary, fit_section
from archie_bayes.contacts.capillary_model import (
    TAIL,
    PlugCurves,
    model_data,
    plug_log_likelihood,
    scatter_root,
)
from archie_bayes.standalone_fits import capillary_result
from archie_bayes.study.subject_keys import Capillary

pytestmark = pytest.mark.slow

PC = np.geomspace(0.05, 12, 9)


def simulated(count, seed=0, form="brooks_corey", pc=PC, permeability=None):
    """Plugs whose entry pressure does not follow J, so that Leverett's form is wrong."""
    rng = np.random.default_rng(seed)
    k = np.exp(rng.normal(4, 1.6, (count, 1))) if permeability is None else permeability
    k = np.broadcast_to(k, (count, 1))
    entry = 0.2 * (k / 50) ** -0.25 * np.exp(rng.normal(0, 0.25, k.shape))
    shape = np.exp(rng.normal(0, 0.15, k.shape))
    if form == "thomeer":
        decades = np.log10(np.maximum(pc / entry / 5, 1 + 1e-9))
        sw = 1 - 0.95 * np.exp(-0.5 * shape / decades)
    else:
        left = 0.2 - 0.03 * np.log(k / 50) + rng.normal(0, 0.02, k.shape)
        sw = left + (1 - left) * np.minimum(entry / pc, 1) ** (0.8 * shape)
    return pd.DataFrame(
        {
            "plug": np.repeat([f"P{n}" for n in range(count)], len(pc)),
            "pc": np.tile(pc, count),
            "sw": np.clip(sw + rng.normal(0, 0.008, sw.shape), 0, 1).ravel(),
            "porosity": np.repeat(rng.uniform(0.15, 0.28, count), len(pc)),
            "permeability": np.repeat(k, len(pc)),
        }
    )


@pytest.fixture(scope="module")
def fit():
    return fit_capillary(simulated(30), system="air_brine", seed=1)


def test_the_density_is_a_students_t():
    rng = np.random.default_rng(0)
    own, roots, ln_k = rng.normal(size=(4, 3)), 9 * rng.normal(size=(4, 3, 3)), rng.normal(size=4)
    trend, root = rng.normal(size=(2, 3)), scatter_root(np.array([0.4, 0.2, 0.1]), own[0])
    data = model_data(PlugCurves(own, roots, None), np.zeros((3, 4)), ln_k)
    wanted = [
        stats.multivariate_t(
            r @ (trend[0] + x * trend[1]), r @ root @ root.T @ r.T + np.eye(3), TAIL
        ).logpdf(r @ y)
        for y, r, x in zip(own, roots, ln_k, strict=True)
    ]
    assert np.ptp(plug_log_likelihood(data, trend[None], root[None])[0] - wanted) < 1e-8
    assert np.sqrt(np.diag(root @ root.T)) == approx([0.4, 0.2, 0.1])


def test_the_true_form_wins_and_its_parameters_are_found(fit):
    summary = json.loads(json.dumps(fit.summary(), allow_nan=False))
    best, ln_k = summary["forms"][0], np.log(summary["reference"]["permeability"] / 50)
    assert (best["name"], fit.converged, fit.warnings) == ("brooks_corey", True, [])
    assert best["weight"] > 0.9
    truth = {
        "entry": 0.2 * np.exp(-0.25 * ln_k),
        "lambda": 0.8,
        "swirr": 0.2 - 0.03 * ln_k,
        "pressure_slope": -0.25,
    }
    for name, value in truth.items():
        assert best["parameters"][name]["q50"] == approx(
            value, abs=3 * best["parameters"][name]["sd"]
        )


def test_the_band_holds_new_plugs(fit):
    new = simulated(200, seed=5)
    sw = fit.predict(pc=new["pc"], porosity=new["porosity"], permeability=new["permeability"])
    assert sw.dims == ("draw", "point")
    assert 0.7 < new["sw"].between(*sw.quantile([0.1, 0.9], "draw").to_numpy()).mean() < 0.9


def test_the_mean_of_much_rock(fit):
    truth = simulated(4000, seed=6, permeability=20.0).groupby("pc")["sw"].mean()
    # Both take every draw of the posterior, so that they do not differ by the choice of draws.
    mean = fit.mean_sw(PC, 0.2, 20, draws=2000)
    plugs = fit.predict(PC, 0.2, 20, draws=8000).to_numpy()
    assert (np.abs(mean.mean(axis=0) - truth) < 3 * mean.std(axis=0) + 0.005).all()
    assert mean.mean(axis=0) == approx(plugs.mean(axis=0), abs=0.006)
    assert mean[:, 4].std() < plugs[:, 4].std() / 3


def test_curves_fall_from_one_for_any_rock(fit):
    for permeability in (0, 50, 1e5):
        sw = fit.predict([-1, 0, *np.geomspace(1e-3, 1e4, 30)], 0.2, permeability).to_numpy()
        assert (sw[:, :2] == 1).all()
        assert (np.diff(sw) <= 1e-12).all()
        assert sw.min() >= 0


def test_the_plug_is_the_unit_of_evidence(fit):
    dense = fit_capillary(simulated(30, pc=np.geomspace(0.05, 12, 60)), "air_brine")
    assert dense.mean_sw(1, 0.2, 50).std() == approx(fit.mean_sw(1, 0.2, 50).std(), rel=0.3)


def test_mercury_brings_thomeers_form():
    table = simulated(15, form="thomeer", pc=np.geomspace(0.2, 2000, 25))
    assert fit_capillary(table, "mercury").weights["thomeer"] > 0.5


def test_one_plug_in_the_wrong_unit_is_no_confident_fit(fit):
    lone = fit_capillary(simulated(1).eval("pc = pc * 100").drop(columns="porosity"), "air_brine")
    assert ["Leverett J" in lone.warnings[0], "priors" in lone.warnings[1]] == [True, True]
    k = lone.plugs["permeability"][0]
    assert lone.mean_sw(100, None, k).std() > 3 * fit.mean_sw(1, 0.2, k).std()


def test_a_studys_fit_is_corrected_and_cached(tmp_path, monkeypatch):
    table = simulated(8)
    table.loc[table["plug"] == "P7", "sw"] = [1] * 8 + [0.9]
    table.rename(columns={"pc": "pc (bar)"}).to_csv(tmp_path / "pc.csv", index=False)
    section = Capillary(file="pc.csv", system="air_brine", stress=0.81)
    first = fit_section(section, tmp_path, 1)
    assert "outside the band of the others (P7)" in first.warnings[0]
    assert first.pc_range == approx((0.05 / 0.9, 12 / 0.9))
    assert first.plugs["porosity"][0] == approx(0.81 * table["porosity"][0])
    monkeypatch.setattr(capillary_fit, "_fit", None)
    assert (fit_section(section, tmp_path, 1).predict(1, 0.2, 9) == first.predict(1, 0.2, 9)).all()


def test_results_open_again(fit, tmp_path):
    capillary_result(fit, "simulated", 1).save(tmp_path / "out")
    loaded = ab.load_results(tmp_path / "out")
    assert CapillaryFit(loaded.evidence["capillary"]).summary() == loaded.summary()["capillary"]
    assert "Brooks-Corey" in repr(loaded)
    assert (tmp_path / "out" / "report.html").read_text(encoding="utf-8").count("<img") == 2


def test_the_pymc_model_has_named_variables(fit):
    names = {variable.name for variable in fit.pymc_model("leverett").free_RVs}
    assert names == {"intercept", "slope", "ln_scatter", "lean"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"system": "gas"}, "air_brine"),
        ({"system": "mercury", "stress": 95}, "stress"),
        ({"system": "mercury", "closure": 10}, "more than half drained"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ab.InputError, match=message):
        fit_capillary(simulated(3), **options)


def test_real_plugs_left_out(shared):
    fit = fit_capillary(shared / "capillary" / "hugin_porous_plate.csv", "air_brine")
    assert 0.7 <= fit.summary()["left_out"]["coverage"] <= 0.9
