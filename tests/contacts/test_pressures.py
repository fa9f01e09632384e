"""Formation pressures. All but Volve's are simulated here."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import special, stats

import archie_bayes as ab
from archie_bayes.contacts import pressure_model
from archie_bayes.contacts.pressure_fit import fit_tests
from archie_bayes.contacts.pressure_model import sample_system
from benchmarks import pressures as benchmark

P, Z = "pressure (bar)", "tvdss (m)"


def well(top=2000, base=2150, goc=2040, fwl=2100, count=24, name="A", offset=0.0, seed=0):
    depth = np.linspace(top, base, count)
    gas, oil = np.minimum(depth, goc) - goc, np.clip(depth, goc, fwl) - fwl
    head = 0.2 * gas + 0.75 * oil + 1.05 * np.maximum(depth - fwl, 0)
    pressure = 220 + 0.0981 * head + np.random.default_rng(seed).normal(offset, 0.03, count)
    return pd.DataFrame({"well": name, Z: depth, P: pressure})


def medians(fit):
    return {name: np.median(draws) for name, draws in fit.draws.items()}


def messages(fit):
    return {notice.code: notice.message for notice in fit.notices}


TRUTH = {
    "gas_oil_contact": approx(2040, abs=2),
    "free_water_level": approx(2100, abs=3),
    "gas_density": approx(0.2, abs=0.04),
    "oil_density": approx(0.75, abs=0.03),
    "water_density": approx(1.05, abs=0.03),
}


@pytest.mark.parametrize(
    ("settings", "names"),
    [
        ({}, list(TRUTH)),
        ({"top": 2045}, ["free_water_level", "oil_density", "water_density"]),
        ({"base": 2095}, ["gas_oil_contact", "gas_density", "oil_density"]),
        ({"goc": 2100}, ["free_water_level", "gas_density", "water_density"]),
        ({"top": 2105}, ["water_density"]),
        ({"top": 2045, "base": 2095}, ["oil_density"]),
        ({"base": 2035}, ["gas_density"]),
    ],
)
def test_gives_only_what_the_tests_determine(settings, names):
    assert medians(ab.fit_pressures(well(**settings))) == {name: TRUTH[name] for name in names}


def test_bad_tests_and_wrong_labels_are_named_and_overruled():
    table = well().assign(fluid="")
    table.loc[[3, 12, 23], P] += [1.2, 0.6, 40]
    table.loc[[1, 9, 20], "fluid"] = ["gas", "oil", "oil"]
    fit = ab.fit_pressures(table)
    assert medians(fit) == TRUTH
    assert fit.tests.index[fit.tests["outlier"] > 0.5].tolist() == [3, 12, 23]
    assert "2130.4 m (oil, not water)" in messages(fit)["fluid_labels"]


@pytest.mark.slow
def test_lost_seals_on_the_muds_gradient_are_no_pressure_system():
    table = well(count=30)
    table.loc[[2, 3, 4, 15, 16], P] = table[Z] * 0.0981 * 1.2
    assert medians(ab.fit_pressures(table)) == TRUTH


@pytest.mark.slow
def test_the_scatter_of_a_strain_gauge_seldom_passes_for_a_step():
    table, levels = well(1950, 2200, count=30), []
    for scatter in np.random.default_rng(1).normal(0, 0.2, (6, 30)):
        found = medians(ab.fit_pressures(table.assign(**{P: table[P] + scatter})))
        levels += [found["free_water_level"]] if "free_water_level" in found else []
    assert len(levels) >= 4
    assert levels == approx([2100] * len(levels), abs=15)


@pytest.mark.parametrize("step", [-15, -2, 4])
def test_a_step_between_sands_gives_no_contact(step):
    table = well(top=2045)
    table.loc[table[Z] > 2110, P] += step
    fit = ab.fit_pressures(table)
    assert "free_water_level" not in fit.draws
    assert "in A at 2113 to 2150 m" in messages(fit)["pressure_steps"]


@pytest.mark.slow
def test_a_depleted_well_is_named_and_gives_no_contact():
    a, b = well(), well(name="B", offset=0.4, seed=1)
    depleted = well(name="C", fwl=2070, offset=-12, count=30, seed=2)
    fit = ab.fit_pressures(pd.concat([a, b, depleted]))
    assert medians(fit) == TRUTH
    assert "in C at 2000 to 2150 m" in messages(fit)["pressure_steps"]
    assert "free_water_level" not in ab.fit_pressures(pd.concat([a, depleted])).draws


def test_gauge_offsets_widen_a_level_found_between_wells():
    fit = ab.fit_pressures(pd.concat([well(2045, 2075), well(2125, 2160, name="B")]))
    by_offsets = 0.3 * np.sqrt(2) / (0.0981 * 0.3)
    assert fit.draws["free_water_level"].std() == approx(by_offsets, rel=0.25)
    assert "contact_between_wells" in messages(fit)


def test_a_file_in_field_units_on_measured_depth(tmp_path):
    table = well()
    field = {"MD (ft)": (table[Z] + 25) / 0.3048, "Formation pressure (psia)": table[P] * 14.5038}
    pd.DataFrame(field).to_csv(path := tmp_path / "rft.csv", index=False)
    fit = ab.fit_pressures({"file": path, "datum": 25})
    assert medians(fit) == TRUTH
    assert "taken as vertical" in messages(fit)["pressure_depths"]


def test_refusals():
    with pytest.raises(ab.InputError, match="Check the units"):
        ab.fit_pressures(well().assign(**{P: lambda table: table[P] * 100}))
    with pytest.raises(ab.InputError, match="of the 2 tests"):
        ab.fit_pressures(well(count=2))
    with pytest.raises(ab.InputError, match="Did you mean 'units'"):
        ab.fit_pressures(well(), unit={})


def test_volve_is_depleted_oil(shared):
    fit = ab.fit_pressures(shared / "pressures" / "volve.csv")
    assert medians(fit) == {"oil_density": approx(0.76, abs=0.06)}
    assert all(name in messages(fit)["pressure_steps"] for name in ("F-1 B", "F-1 C"))


def test_the_plot_is_redrawn_from_stored_evidence(tmp_path):
    table = well().rename(columns={Z: "tvdss", P: "pressure"})
    fit_tests(table, 1, "Sand").evidence.to_netcdf(tmp_path / "pressures.nc")
    excess = ab.plot_pressures(xr.load_dataset(tmp_path / "pressures.nc")).axes[1]
    points = {line.get_label(): line.get_xdata() for line in excess.lines}
    assert points["Water"] == approx(0, abs=0.1)
    assert points["Gas"][0] == approx(0.0981 * (0.3 * 60 + 0.85 * 40), abs=0.3)


def test_the_closed_form_is_the_marginal_likelihood():
    table = pd.concat([well(count=8), well(count=7, seed=1)])
    run, shares = np.repeat([0, 1], [8, 7]), np.tile(pressure_model.SHARES, (15, 1))
    tests = pressure_model.Tests(
        table[Z].to_numpy(), table[P].to_numpy(), run, np.full(15, -1), shares
    )
    system, variance = pressure_model.System(tests, (0, 1, 2)), np.full(15, 0.05**2)
    fit = system.solve(np.array([[2038.0, 2104]]), 0.0, variance, 1.7)
    columns, in_run = fit.columns[0], np.eye(2)[run]
    design = np.c_[columns[:, 2:-1], in_run, in_run * columns[:, 1:2]]
    prior = design * np.r_[system.prior[1], 0.09, 0.09, 1.7, 1.7] @ design.T
    mean, covariance = design[:, :4] @ system.prior[0], prior + np.diag(variance)
    normal = stats.multivariate_normal(mean, covariance)
    assert fit.log_likelihood[0] == approx(normal.logpdf(tests.pressure), abs=1e-4)
    errors = variance * np.linalg.solve(covariance, tests.pressure - mean)
    assert system.errors(fit, fit.change)[0][0] == approx(errors, abs=1e-6)
    fitted = variance - variance**2 * np.diag(np.linalg.inv(covariance))
    assert system.fitted_variance(fit) == approx(fitted, rel=1e-4)


@pytest.mark.slow
def test_the_sampler_draws_from_the_pymc_model():
    """Stein's identities: under the model, a score has mean 0 and covariance -1 with its draw."""
    table = pd.concat([well(count=12), well(count=11, name="B", offset=0.3, seed=1)])
    table.iloc[5, 2] += 0.8
    fit = ab.fit_pressures(table.assign(fluid=["gas"] * 4 + ["oil"] * 4 + [""] * 15))
    system, rng = fit._systems[0], np.random.default_rng(1)
    drawn = sample_system(system, np.array([2040.0, 2100]), np.ones(23, bool), 0.03, rng)
    shifts = drawn.runs[..., 1]
    shift_variance = stats.invgamma(2.5, scale=1 + (shifts**2).sum(axis=1) / 2).rvs(
        random_state=rng
    )
    values = {
        "density": drawn.coefficients[:, :3],
        "intercept": drawn.coefficients[:, 3],
        "contacts_interval__": special.logit((drawn.contacts - 2000) / 150),
        "offset": drawn.runs[..., 0],
        "shift_variance_log__": np.log(shift_variance),
        "depth_shift": shifts,
        "noise_variance_log__": np.log(drawn.noise**2),
    }
    stated = fit.pymc_model()
    assert [variable.name for variable in stated.value_vars] == list(values)
    score = stated.compile_dlogp(mode="FAST_COMPILE")
    points = np.column_stack(list(values.values()))[::6]
    scores = [score({k: v[row] for k, v in values.items()}) for row in range(0, len(shifts), 6)]
    root = np.linalg.cholesky(np.cov(points.T))
    white, scores = np.linalg.solve(root, (points - points.mean(axis=0)).T).T, scores @ root
    assert scores.mean(axis=0) == approx(0, abs=0.25)
    assert (white * scores).mean(axis=0) == approx(-1, abs=0.3)


@pytest.mark.slow
def test_eighty_percent_means_eighty():
    found = pd.DataFrame([row for seed in range(60) for row in benchmark.one_survey(seed)])
    level = found[found["quantity"] == "free_water_level"]
    assert level["given"].mean() > 0.9
    assert level["inside_80"].mean() == approx(0.8, abs=0.15)


@pytest.mark.slow
def test_another_seed_gives_the_same_systems_and_contacts():
    table = pd.concat([well(), well(name="B", offset=0.4, seed=1), well(name="C", offset=-12)])
    first, second = (ab.fit_pressures(table, seed=seed) for seed in (1, 2))
    assert first.tests["system"].equals(second.tests["system"])
    assert medians(second) == {
        name: approx(np.median(draws), abs=0.15 * draws.std())
        for name, draws in first.draws.items()
    }
    (check,) = first.diagnostics
    assert check.converged and check.rhat_max < 1.01 and check.ess_min > 400


def test_a_failed_check_retries_and_then_is_critical(monkeypatch):
    checks = []
    monkeypatch.setattr(pressure_model, "KEPT", pressure_model.RESIDUAL_DRAWS)
    monkeypatch.setattr(
        pressure_model, "rhat_and_ess", lambda draws: checks.append(1) or (1.2, 30.0)
    )
    fit = ab.fit_pressures(well(top=2045))
    assert len(checks) == 3 and not fit.diagnostics[0].converged
    assert [notice.severity for notice in fit.notices if notice.code == "not_converged"] == [
        "critical"
    ]


def test_many_wells_join_one_system_and_depleted_ones_stay_apart():
    oil = [well(2045, 2095, count=6, name=f"O{k}", seed=k) for k in range(6)]
    water = [well(2105, 2150, count=6, name=f"W{k}", seed=k + 9) for k in range(3)]
    depleted = [well(2045, 2095, count=6, name=f"D{k}", offset=-5.0 * k) for k in range(1, 5)]
    fit = ab.fit_pressures(pd.concat(oil + water + depleted))
    systems = fit.tests.groupby("well")["system"].max()
    assert (systems.filter(regex="[OW]") == 0).all() and systems.nunique() == 5
    assert medians(fit)["free_water_level"] == approx(2100, abs=3)


@pytest.mark.parametrize("table", [well(count=5001), well(count=301).assign(well=range(301))])
def test_too_many_tests_or_runs_are_refused(table):
    with pytest.raises(ab.InputError, match="limits are 5,000 tests and 300 runs"):
        ab.fit_pressures(table)
