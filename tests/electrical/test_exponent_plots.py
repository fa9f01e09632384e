"""The plots by which to judge a covariate, and to choose between laws."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import archie_bayes as ab
from archie_bayes.electrical.plots import plot_apparent_exponent
from archie_bayes.physics.laws import FACTOR
from archie_bayes.wells.report import well_figures
from tests.support import ROCK_COVARIATES, exact_study, factor_plugs, rock_exponents, rock_plugs


@pytest.mark.parametrize("covariates", [ROCK_COVARIATES, None], ids=["used", "ignored"])
def test_each_plug_is_drawn_at_its_own_exponent(covariates):
    core = rock_plugs()
    plugs = core.drop_duplicates("plug").sort_values("permeability")
    of_m, of_n = ab.plot_covariates(ab.fit(core, covariates=covariates), Figure()).axes
    assert (of_m.get_xscale(), of_m.get_ylabel(), of_n.get_xlabel()) == ("log", "m", "Porosity")
    trend, points = (line.get_xydata() for line in of_m.lines)
    measured = -np.log(plugs["formation_factor"]) / np.log(plugs["porosity"])
    assert points[points[:, 0].argsort(), 1] == approx(measured.to_numpy(), abs=0.01)
    truth = rock_exponents(np.full(len(trend), 0.2), trend[:, 0], 1.0)[0]
    if covariates:
        assert trend[:, 1] == approx(truth, abs=0.05)
    else:
        assert np.ptp(trend[:, 1]) == 0


def test_a_fit_with_nothing_to_draw_says_so():
    with pytest.raises(ab.InputError, match="no covariates"):
        ab.plot_covariates(ab.fit(factor_plugs(12)), Figure())


def test_the_apparent_exponent_reaches_the_pay_beyond_the_plugs():
    fit = ab.fit(factor_plugs(30, m=2.15, a=0.62, scatter=0.005), "winsauer")
    pay = pd.Series(1.0 * (np.arange(100) == 38), np.arange(0.005, 1, 0.01))
    [ax] = plot_apparent_exponent([fit], FACTOR, pay, Figure().subplots()).axes
    porosity, apparent = ax.lines[0].get_data()
    assert porosity.max() > 0.385
    assert apparent == approx(2.15 - np.log(0.62) / np.log(porosity), abs=0.03)


@pytest.mark.slow
def test_a_study_shows_its_slopes_and_where_its_hydrocarbon_lies(tmp_path):
    rock_plugs().to_csv(tmp_path / "plugs.csv", index=False)
    core = {"files": [str(tmp_path / "plugs.csv")], "models": ["archie"]}
    study = exact_study(tmp_path, core=core | {"covariates": {"n": ["porosity"]}}, parameters={})
    result = ab.run(study, out=tmp_path / "out")
    [slope] = result.tables()["covariates"].to_dict("records")
    true_change = np.diff(rock_exponents(np.array([0.15, 0.25]), np.full(2, 100), 1.0)[1])[0]
    assert (slope["Exponent"], slope["For"]) == ("n", "0.1 of porosity")
    assert slope["Changes by q50"] == approx(true_change, rel=0.15)
    assert "How m and n follow the rock" in repr(result)
    assert "exponent against the rock" in (tmp_path / "out" / "report.html").read_text("utf-8")
    origins = result.tables()["assumptions"].set_index("name")["origin"]
    assert set(origins.filter(like="covariate_slope")) == {"default"}
    # 20 m of rock with a porosity of 0.2.
    pay, sw = well_figures(result).pay["porosity"], result.curves["A"]["sw_q50"].mean()
    assert (pay.idxmax(), pay.sum()) == approx((0.2, 20 * 0.2 * (1 - sw)), rel=0.03)
