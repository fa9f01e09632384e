"""Simulated wells in which rock that is excluded, or is coal, would mislead a fit."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import EXACT, exact_study, uniform_log, well_entry

RW, BULK_WATER = 0.05, 0.05
PICKETT = {"well": "A", "interval": [1020, 1060], "porosity_noise": 0.001}


def study_of(folder, how, spans, vsh=0.0, well=(), **keys):
    """Pay from 1000 to 1020 m over a water leg, with Rt six times too high in the `spans`."""
    porosity = 0.25 + 0.03 * np.sin(np.arange(240))
    log = uniform_log(thickness=60, porosity=porosity, vsh=vsh)
    sw = np.where(log["depth"] < 1020, BULK_WATER / porosity, 1)
    bad = np.any([log["depth"].between(*span) for span in spans], axis=0)
    log["rt"] = RW / (porosity * sw) ** 2 * np.random.default_rng(0).lognormal(0, 0.01, 240)
    log.loc[bad, "rt"] *= 6
    pay = pd.DataFrame({"depth (m)": log["depth"], "sw": sw})[:80]
    pay.assign(sw=pay["sw"].mask(bad[:80], 0.7)).to_csv(folder / "sw.csv", index=False)
    well = {"zones": {"All": [1000, 1020]}, **dict(well)}
    if how == "exclude":
        well["exclude"] = spans
    else:
        log[how] = bad.astype(int)
    return exact_study(folder, wells=[well_entry(folder, log=log, **well)], water={}, **keys)


def bulk_water(study):
    curves = ab.run(study).curves["A"]
    return (curves["porosity"] * curves["sw_q50"]).mean()


@pytest.mark.parametrize("how", ["exclude", "coal_flag"])
@pytest.mark.parametrize("n_from", ["bulk_water", "core_sw"])
def test_a_pickett_fit_and_its_n_leave_it_out(tmp_path, how, n_from):
    pickett, well = PICKETT | {"n_from": n_from}, {"core_sw": str(tmp_path / "sw.csv")}
    if n_from == "bulk_water":
        pickett |= {"bulk_water": BULK_WATER, "pay_interval": [1000, 1020]}
    spans = [[1002, 1006], [1010, 1014], [1034, 1060]]
    study = study_of(tmp_path, how, spans, well=well, pickett=pickett, parameters={})
    assert bulk_water(study) == approx(BULK_WATER, rel=0.02)


def test_a_kind_that_is_kept_is_fitted(tmp_path):
    keys = {"pickett": PICKETT, "cutoffs": {"keep": ["coal"]}}
    laws = ab.fit_laws(ab.read_study(study_of(tmp_path, "coal_flag", [[1055, 1060]], **keys)))
    assert len(laws.log_fits["pickett 1"].samples) == 160


def test_an_rwa_trend_leaves_it_out(tmp_path):
    keys = {"rwa": {"well": "A", "interval": [1020, 1060]}, "shale": {"porosity": 0.2}}
    vsh = 0.2 + 0.2 * np.sin(np.arange(240) / 3)
    study = study_of(tmp_path, "exclude", [[1034, 1060]], vsh, equation="dual_water", **keys)
    fit = ab.fit_laws(ab.read_study(study)).log_fits["rwa"]
    assert fit.draws["rw"].median() == approx(RW, rel=0.03)


def test_the_mixture_of_rock_types_leaves_it_out():
    """The coal is logged as the second type, and is as porous as the first."""
    counts = [20, 20, 20, 180]
    facies, coal = np.repeat([1, np.nan, 2, 2], counts), np.repeat([0, 0, 0, 1], counts)
    porosity, m = np.repeat([0.3, 0.3, 0.1, 0.3], counts), np.repeat([2, 2, 3, 3], counts)
    curves = {"porosity": porosity, "rt": RW * porosity**-m * 16, "facies": facies}
    log = uniform_log(thickness=60, coal_flag=coal, **curves)
    types = {"sand": {"facies": [1]}, "vuggy": {"facies": [2], "parameters": {"m": 3}}}
    well = ab.propagate(log, name="W", draws=200, **EXACT, rock_types=types)
    assert well["sw_q90"][20:40].to_numpy() == approx(0.25, abs=1e-3)


def test_it_does_not_hide_that_a_gap_is_tighter_than_any_logged_rock():
    counts, wiggle = [40, 20, 20], 0.01 * np.sin(np.arange(80))
    true = np.repeat([0.2, 0.1, 0.05], counts) + wiggle
    log = uniform_log(porosity=true, rhob=2.65 - 1.65 * true, rt=RW * 16 / true**2)
    log["salt_flag"] = np.repeat([0, 0, 1], counts)
    log.loc[40:59, "porosity"] = np.nan
    well = ab.propagate(log, name="W", draws=200, **EXACT)
    assert well["hc_column"].median().item() == approx(0.75 * 0.25 * true[:60].sum(), rel=0.01)
