"""m and n that follow the rock, from simulated plugs and logs to Sw and volumes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import (
    EXACT,
    ROCK_COVARIATES,
    exact_study,
    normal,
    rock_exponents,
    rock_plugs,
    uniform_log,
    well_entry,
)

RW, SW = 0.05, 0.4
SETTINGS = {"name": "W", "water": {"rw": RW}, "errors": {"scale": 0}, "draws": 1000}


def log_of(porosity=0.28, permeability=2000.0, sw=SW, **options):
    """Rock that is better than the average plug."""
    m, n = rock_exponents(porosity, permeability)
    rt = RW * porosity**-m * sw**-n
    return uniform_log(rt=rt, porosity=porosity, permeability=permeability, **options)


def zone_sw(log, fit=None, **settings):
    sw = ab.propagate(log, fit, **SETTINGS | settings)["zone_sw"]
    return np.quantile(sw, [0.1, 0.5, 0.9])


def width(quantiles):
    return np.log(quantiles[2] / quantiles[0])


def core_study(folder, log, plugs=None, core=(), **keys):
    (rock_plugs() if plugs is None else plugs).to_csv(folder / "plugs.csv", index=False)
    core = {"files": str(folder / "plugs.csv"), "models": "archie", **dict(core)}
    keys = {"wells": [well_entry(folder, log=log)]} | keys
    return exact_study(folder, parameters={}, core=core, **keys)


def codes(result):
    return {notice.code: notice for notice in result.notices}


@pytest.fixture(scope="module")
def fit():
    return ab.fit(rock_plugs(), covariates=ROCK_COVARIATES)


def test_sw_and_the_curves_follow_the_rock(fit):
    upper, lower = log_of(0.13, 8.0, thickness=10), log_of(top=1010, thickness=10)
    for given in (fit, fit.idata):
        well = ab.propagate(pd.concat([upper, lower]), given, **SETTINGS)
        assert well["sw_q50"].to_numpy() == approx(SW, abs=0.015)
    for row, rock in ((0, (0.13, 8.0)), (-1, (0.28, 2000.0))):
        assert [well["m"][row], well["n"][row]] == approx(rock_exponents(*rock), rel=0.015)
    assert not well["beyond_plugs"].any()


def test_beyond_the_plugs_the_exponent_is_held_and_the_range_widens(fit):
    edge, beyond = (ab.propagate(log_of(phi), fit, **SETTINGS) for phi in (0.3, 0.36))
    assert beyond["n"].to_numpy() == approx(edge["n"].to_numpy(), rel=1e-4)
    assert beyond["beyond_plugs"].all()
    low, _, high = quantiles = zone_sw(log_of(0.36), fit)
    assert low < SW < high
    assert width(quantiles) > 3 * width(zone_sw(log_of(0.3), fit))


def test_a_missing_covariate_leaves_the_range_that_the_plugs_show():
    plugs = rock_plugs().drop(columns=["sw", "resistivity_index"]).drop_duplicates()
    fits = [ab.fit(plugs, covariates=asked) for asked in (None, {"m": ["permeability"]})]
    log = log_of(0.2, 100.0).drop(columns="permeability")
    ignored, missing = (ab.propagate(log, fit, **SETTINGS, parameters={"n": 2}) for fit in fits)
    assert missing["zone_sw"].median() == approx(float(ignored["zone_sw"].median()), rel=0.01)
    assert missing["zone_sw"].std() == approx(float(ignored["zone_sw"].std()), rel=0.15)
    bands = [float((well["sw_q90"] - well["sw_q10"]).mean()) for well in (ignored, missing)]
    assert bands[1] == approx(bands[0], rel=0.15)
    assert "100% of it has no permeability" in " ".join(missing.attrs["warnings"])


def test_a_blank_stretch_of_a_log_is_wider_and_named(fit):
    log = log_of(0.2, 100.0)
    log.loc[:19, "permeability"] = np.nan
    well = ab.propagate(log, fit, **SETTINGS)
    band = (well["sw_q90"] - well["sw_q10"]).to_numpy()
    assert band[:20].min() > 1.5 * band[20:].max()
    assert "25% of it has no permeability" in " ".join(well.attrs["warnings"])


@pytest.mark.slow
def test_a_study_warns_with_the_effect_and_the_line_then_removes_the_bias(tmp_path):
    truth = 2e6 * 20 * 0.28 * (1 - SW) / 1.25
    ignored = ab.run(core_study(tmp_path, log_of()))
    followed = ab.run(core_study(tmp_path, log_of(), core={"covariates": ROCK_COVARIATES}))
    before, after = (r.summary()["total"]["stoiip"]["p50"] for r in (ignored, followed))
    assert after == approx(truth, rel=0.02)
    (warning,) = [w for w in ignored.warnings if "Among the plugs" in w]
    assert 'covariates = { m = ["permeability"], n = ["porosity"] }' in warning
    assert f"oil in place by {after / before - 1:+.1%}"[:-3] in warning
    assert (
        "0.280 where the hydrocarbon lies, and 0.200" in codes(ignored)["plugs_unlike_pay"].message
    )
    assert not codes(followed).keys() & {"covariate_unused", "plugs_unlike_pay"}
    assert list(followed.fits) == ["archie, m on permeability, n on porosity", "archie"]
    assert "core.covariates.n" in str(ab.diff(ignored, followed))


@pytest.mark.slow
def test_any_log_serves_under_a_name_of_its_own_and_in_percent(tmp_path):
    plugs = rock_plugs().assign(vugs=lambda rows: np.log10(rows["permeability"]) / 20)
    log = log_of().assign(**{"PHIV (%)": 5 * np.log10(2000)}).drop(columns="permeability")
    core = {"covariates": {"m": "vugs", "n": "porosity"}}
    study = core_study(tmp_path, log, plugs.drop(columns="permeability"), core)
    study["wells"][0]["curves"] = {"vugs": "PHIV (%)"}
    curves = ab.run(study).curves["A"]
    assert curves["sw_q50"].to_numpy() == approx(SW, abs=0.015)


def study_with_vugs(folder, header, plug_unit, curve, log_unit):
    """m follows a fraction of 0 to 0.25, which the plugs and the log each give in some unit."""
    plugs, name = rock_plugs(), header.split()[0].lower()
    plugs[header] = np.log10(plugs.pop("permeability")) / 20 / plug_unit
    log = log_of().drop(columns=["permeability", "vsh"])
    log[curve] = np.log10(2000) / 20 / log_unit
    return core_study(folder, log, plugs, {"covariates": {"m": name, "n": "porosity"}})


@pytest.mark.parametrize(
    "units",
    [
        ("Vsh", 0.01, "vsh", 1),
        ("Vugs (p.u.)", 0.01, "VUGS (PU)", 0.01),
        ("vugs", 0.01, "VUGS (%)", 0.01),
        ("vugs", 0.01, "VUGS (v/v)", 1),
        ("vugs", 0.01, "VUGS", 0.01),
        ("vugs", 1, "VUGS (%)", 0.01),
    ],
)
def test_plugs_and_a_log_in_percent_meet(tmp_path, units):
    result = ab.run(study_with_vugs(tmp_path, *units))
    assert result.curves["A"]["sw_q50"].to_numpy() == approx(SW, abs=0.015)
    assert "covariate_scale" not in codes(result)


@pytest.mark.parametrize("units", [("vugs", 0.01, "VUGS", 1), ("vugs", 1, "VUGS", 0.01)])
def test_a_log_of_no_unit_on_another_scale_than_the_plugs_is_named(tmp_path, units):
    result = ab.run(study_with_vugs(tmp_path, *units))
    assert "its vugs runs from" in codes(result)["covariate_scale"].message


def test_permeability_comes_from_the_transform_with_its_scatter(tmp_path):
    rng = np.random.default_rng(0)
    porosity = np.repeat(rng.uniform(0.2, 0.29, 40), 4)
    permeability = 10 ** (2.6 + 8 * (porosity - 0.2) + rng.normal(0, 0.4, 160))
    log = log_of(porosity, permeability, thickness=40)
    routine = log[["depth", "porosity", "permeability"]].rename(columns={"depth": "depth (m)"})
    routine.to_csv(tmp_path / "routine.csv", index=False)
    core = {"file": str(tmp_path / "routine.csv"), "shift": 0}
    wells = [well_entry(tmp_path, log=log.drop(columns="permeability"), routine_core=core)]
    keys = {"wells": wells, "calibration": {"stress_factor": 1}, "errors": {}}
    result = ab.run(core_study(tmp_path, log, core={"covariates": ROCK_COVARIATES}, **keys))
    curves = result.curves["A"]
    assert curves["m"].mean() == approx(rock_exponents(porosity, permeability)[0].mean(), rel=0.01)
    assert curves["sw_q50"].mean() == approx(SW, abs=0.015)
    assert "covariate_missing" not in codes(result)


def test_a_water_leg_gives_rw_under_its_own_m(tmp_path):
    """The leg is tight, so its m is well above the plugs' mean."""
    porosity = 0.14 + 0.02 * np.sin(np.arange(80))
    wet = log_of(porosity, 3.0, sw=1.0, top=1020)
    wet["rt"] *= np.random.default_rng(0).lognormal(0, 0.02, 80)
    pickett = {"well": "A", "interval": [1020, 1040], "porosity_noise": 0.001}
    core = {"covariates": ROCK_COVARIATES}
    study = core_study(
        tmp_path, pd.concat([log_of(porosity + 0.12), wet]), core=core, pickett=pickett, water={}
    )
    study["wells"][0]["zones"] = {"All": [1000, 1020]}
    assert ab.run(study).curves["A"]["rw"].median() == approx(RW, rel=0.06)


def variable_m(**options):
    m = np.linspace(1.7, 3.2, 80)
    return uniform_log(rt=RW * 0.2**-m * 16, MVAR=m, **options)


def test_a_stated_curve_gives_exact_sw_through_a_file_and_a_gap(tmp_path):
    log = variable_m()
    log.loc[30:33, "MVAR"] = 0
    parameters = {"m": {"curve": "mvar"}, "n": 2}
    study = exact_study(tmp_path, parameters=parameters, wells=[well_entry(tmp_path, log=log)])
    result = ab.run(study, out=tmp_path / "out")
    curves = result.curves["A"].dropna(subset="sw_q50").query("filled == 0")
    assert curves["sw_q50"].to_numpy() == approx(0.25, abs=1e-3)
    assert curves["m"].to_numpy() == approx(log["MVAR"][curves.index], abs=1e-4)
    assert result.summary()["total"]["stoiip"]["p50"] == approx(4.8e6, rel=0.01)
    assert "log_gaps" in codes(result)
    assert "the curve mvar" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("stated", [{"curve": "MVAR"}, {"law": "shell", "m0": 1.6, "c": 0.1}])
def test_a_water_leg_gives_rw_under_a_stated_m_and_leaves_it(tmp_path, stated):
    porosity = np.repeat([0.28, 0.14], 80) + 0.02 * np.sin(np.arange(160))
    m, sw = 1.6 + 0.1 / porosity, np.repeat([SW, 1], 80)
    rt = RW * porosity**-m / sw**2 * np.random.default_rng(0).lognormal(0, 0.01, 160)
    log = uniform_log(thickness=40, porosity=porosity, rt=rt, MVAR=m)
    pickett = {"well": "A", "interval": [1020, 1040], "porosity_noise": 0.001}
    wells = [well_entry(tmp_path, log=log, zones={"All": [1000, 1020]})]
    keys = {"wells": wells, "water": {}, "parameters": {"m": stated, "n": 2}}
    result = ab.run(exact_study(tmp_path, pickett=pickett, **keys))
    assert result.curves["A"]["m"].to_numpy() == approx(m[:80], rel=1e-3)
    assert result.curves["A"]["sw_q50"].mean() == approx(SW, abs=0.01)
    assert "setting_unused" not in codes(result)
    pickett |= {"n_from": "bulk_water", "bulk_water": 0.11, "pay_interval": [1000, 1020]}
    with pytest.raises(ab.InputError, match="gives m as a curve or a law"):
        ab.run(exact_study(tmp_path, pickett=pickett, **keys))


def test_a_curve_may_be_uncertain_as_a_whole():
    log = uniform_log(NVAR=2.0)
    curve = zone_sw(log, parameters={"m": 2, "n": {"curve": "NVAR", "times": normal(1, 0.05)}})
    assert curve == approx(zone_sw(log, parameters={"m": 2, "n": normal(2, 0.1)}), abs=0.002)


def test_rock_types_mix_a_curve_with_a_number(tmp_path):
    log = variable_m(facies=np.tile([1, 1, 2, np.nan], 20))
    log.loc[log["facies"] == 2, "rt"] = 20.0
    types = {
        "vuggy": {"facies": [1], "parameters": {"m": {"curve": "MVAR"}}},
        "sand": {"facies": [2]},
    }
    well = ab.propagate(log, **SETTINGS | EXACT, rock_types=types)
    assert well["sw_q50"][log["facies"].notna().to_numpy()].to_numpy() == approx(0.25, abs=1e-3)
    untyped = log["facies"].isna().to_numpy()
    m = well["m"].to_numpy()[untyped]
    assert (np.isclose(m, log["MVAR"][untyped], atol=1e-4) | np.isclose(m, 2)).all()
    assert [well["sw_q10"][-1], well["sw_q90"][-1]] == approx(
        [np.sqrt(1.25 / log["rt"].iloc[-1]), 0.25], abs=1e-3
    )


def test_a_stated_law_needs_no_plugs_and_f_may_turn():
    @ab.law("formation_factor", m0=1.2, rise=12.76)
    def oomoldic(porosity, m0, rise):
        return porosity ** -(m0 + rise * porosity)

    porosity = np.linspace(0.03, 0.4, 80)
    laws = [
        ({"law": "shell", "m0": 1.87, "c": 0.019}, 1.87 + 0.019 / porosity),
        ({"law": "oomoldic", "m0": 1.2, "rise": 12.76}, 1.2 + 12.76 * porosity),
    ]
    for stated, m in laws:
        log = uniform_log(porosity=porosity, rt=RW * porosity**-m * 16)
        well = ab.propagate(log, **SETTINGS, parameters={"m": stated, "n": 2})
        assert well["sw_q50"].to_numpy() == approx(0.25, abs=1e-3)
        assert well["m"].to_numpy() == approx(m, rel=1e-3)
    shell = {"law": "shell", "m0": normal(2, 0.1), "c": 0}
    same = zone_sw(uniform_log(), parameters={"m": normal(2, 0.1), "n": 2})
    assert zone_sw(uniform_log(), parameters={"m": shell, "n": 2}) == approx(same, abs=0.002)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"m": {"curve": "MVAR"}}, "no curve 'MVAR'"),
        ({"m": {"curve": "vsh"}}, "cover 0%.*'vsh', which .* for m, is blank or outside 0.4 to 10"),
        ({"m": {"curve": 2}}, "curve = "),
        ({"m": {"curve": "M", "times": 95}}, "near 1"),
        ({"m": {"curve": "M"}, "a": 0.8}, "Remove a"),
        ({"m": {"law": "shel"}}, "Did you mean 'shell'"),
        ({"m": {"law": "shell", "m0": 2}}, "takes m0, c"),
        ({"n": {"law": "shell"}}, "no law 'shell' for I"),
    ],
)
def test_a_faulty_curve_or_law(parameters, cause):
    with pytest.raises(ab.InputError, match=cause):
        zone_sw(uniform_log(), parameters=EXACT["parameters"] | parameters)
