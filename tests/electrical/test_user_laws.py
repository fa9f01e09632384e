import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import archie_bayes as ab
from archie_bayes.electrical import pymc_models
from archie_bayes.electrical.fitting import prepare
from archie_bayes.electrical.plug_data import gather
from archie_bayes.electrical.response_model import ResponseModel
from archie_bayes.physics.laws import INDEX
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study import user_laws
from archie_bayes.wells.law_model import Constants
from tests.support import holds, lognormal, normal, uniform_log, well_entry

LAWS = """
import numpy as np
import archie_bayes as ab

@ab.law("resistivity_index", n={"dist": "lognormal", "low": 1.3, "high": 3.0},
        floor={"dist": "uniform", "min": 0.0, "max": 0.15})
def oil_wet(sw, n, floor):
    return np.power((sw - floor) / (1 - floor), -n)
"""
TRUE_N = {"A": 1.8, "B": 2.2}
CERTAIN = {"water": {"rw": 0.05}, "errors": {"scale": 0}, "draws": 400}


@pytest.fixture(autouse=True)
def only_the_shipped_laws():
    before = dict(user_laws.REGISTERED)
    yield
    user_laws.REGISTERED.clear()
    user_laws.REGISTERED.update(before)


def index(sw, zone):
    return ((sw - 0.1) / 0.9) ** -TRUE_N[zone]


def oil_wet_plugs():
    rng, sw, tables = np.random.default_rng(1), np.geomspace(0.85, 0.16, 7), []
    for plug, zone in enumerate("AB" * 6):
        read = index(sw, zone) ** rng.normal(1, 0.02) * rng.lognormal(0, 0.015, sw.size)
        own = {"plug": plug, "zone": zone, "m": rng.normal(2, 0.02)}
        tables.append(pd.DataFrame(own | {"sw": sw, "resistivity_index": read}))
    return pd.concat(tables)


@pytest.fixture(scope="module")
def grouped():
    """Every test of it runs after its function has gone."""
    exec(LAWS, {})
    fit = ab.fit(oil_wet_plugs(), "oil_wet", group_by="zone")
    del user_laws.REGISTERED["oil_wet"]
    return fit


@pytest.mark.slow
def test_a_users_law_is_recovered_in_each_group(grouped):
    assert grouped.converged
    assert not any(grouped.summary()["misfit"].values())
    for zone, n in TRUE_N.items():
        assert holds(grouped.draws(zone)["n"], n, 0.995)
        assert grouped.draws(zone)["floor"].median() == approx(0.1, abs=0.005)
        assert grouped.draws("uncored")["n"].std() > 3 * grouped.draws(zone)["n"].std()


def test_the_samplers_variables_give_groups_the_stated_prior():
    """It takes the groups' mean and contrasts, in place of the field's value and each group's."""
    exec(LAWS, {})
    table, model = prepare(ab.read_core(oil_wet_plugs()), "oil_wet", "zone")
    plugs = gather(table, INDEX, model)
    data, form = pymc_models.sampling_data(plugs, model, None), ResponseModel.of(model, plugs).form
    data["I counted"] *= 0
    built = pymc_models.model_to_sample(data, model.model_dump_json(), 2, (INDEX, True))
    names = [
        name.format(k)
        for k in ("n", "floor")
        for name in ("{}", "I_{}_in_group", "{}_group_scatter")
    ]
    outputs = [built.logp(), *built.replace_rvs_by_values([built[name] for name in names])]
    evaluate = built.compile_fn(
        outputs, inputs=built.value_vars, on_unused_input="ignore", mode="FAST_COMPILE"
    )
    rng, start, gaps = np.random.default_rng(1), built.initial_point(), []
    spreads = ("scatter_log__", "noise_log__", "outlier_odds_log__")
    for _ in range(4):
        moved = {
            k: v + rng.normal(0, 0.3, v.shape) * (not k.endswith(spreads)) for k, v in start.items()
        }
        logp, n, n_groups, n_sd, floor, floor_groups, floor_sd = evaluate(moved)
        field = form.coordinates({"n": n, "floor": floor})
        stated = stats.norm(np.log(1.3 * 3) / 2, np.log(3 / 1.3) / 2.5631).logpdf(np.log(n))
        stated += np.log(floor * (0.15 - floor))  # A uniform prior, on the scale of its logit.
        stated += stats.norm(field["n"], n_sd).logpdf(n_groups).sum()
        stated += stats.norm(field["floor"], floor_sd).logpdf(floor_groups).sum()
        gaps.append(logp - stated)
    assert np.ptp(gaps) < 1e-3


@pytest.mark.parametrize("equation", EQUATIONS)
@pytest.mark.slow
def test_it_gives_back_sw_in_every_equation(grouped, equation):
    clay = {"swb": 0.1, "rwb": 0.03, "b": 4.0, "qv": 0.3, "vsh": 0.1, "rsh": 4.0}
    terms = {name: clay[name] for name in EQUATIONS[equation].terms}
    same_index = np.log(index(0.2, "B")) / -np.log(0.2)
    rt = ab.resistivity(0.2, 0.2, 0.05, equation, n=same_index, **terms)
    settings = CERTAIN | {"shale": {"rsh": 4, "b": 4, "qv": 0.3}, "equation": equation}
    settings["water"] = {"rw": 0.05, "rwb": 0.03}
    log = uniform_log(rt=float(rt), swb=0.1)
    if EQUATIONS[equation].laminar:  # The log then sees the sand's pores and a tight shale.
        settings["shale"]["porosity"], log["porosity"] = 0, 0.2 * (1 - clay["vsh"])
    found = ab.propagate(log, grouped, name="W", tops={"B": (1000, 1020)}, **settings)
    assert found["sw_q50"].median() == approx(0.2, abs=0.006)


@pytest.mark.slow
def test_workers_need_no_code_and_uncored_groups_differ(grouped):
    draws = pickle.loads(pickle.dumps(Constants.of_all(grouped)))[0].index
    one, two = (draws.for_group("new", np.random.default_rng(k)).value(1.2) for k in (1, 2))
    assert one.std() == approx(draws.new_group.value(1.2).std())
    # They share the field's error, and each has its own scatter about the field.
    shared = draws.field.value(1.2).var() / one.var()
    assert np.corrcoef(one, two)[0, 1] == approx(shared, abs=0.15)


@pytest.mark.slow
def test_it_is_compared_and_plotted(grouped):
    ranking = ab.compare([ab.fit(oil_wet_plugs(), group_by="zone"), grouped])
    assert ranking.table("resistivity_index")["clearly_worse"].to_dict() == {
        "oil_wet": False,
        "archie": True,
    }
    assert "Oil_wet" in str(ab.plot_resistivity_index(ranking).axes[0].get_legend().texts)
    assert [ax.get_xlabel() for ax in ab.plot_prior_posterior(grouped).axes] == ["m", "n", "floor"]


@pytest.mark.slow
def test_from_a_file_of_laws_to_volumes_and_a_report_without_it(tmp_path, cli):
    (tmp_path / "laws.py").write_text(LAWS)
    oil_wet_plugs().to_csv(tmp_path / "plugs.csv", index=False)
    log = well_entry(tmp_path, log=uniform_log(rt=0.05 * 25 * index(0.25, "A")))["files"][0]
    (tmp_path / "study.toml").write_text(
        '[core]\nfiles = ["plugs.csv"]\nmodels = ["oil_wet"]\ngroup_by = "zone"\n'
        f'[water]\nrw = 0.05\n[[wells]]\nname = "W"\nfiles = [{json.dumps(log)}]\n'
        '[zones.All]\narea = 2\nbo = 1.25\ngroup = "A"\n'
    )
    run = ["run", tmp_path / "study.toml", "--draws", 500, "--out", tmp_path / "out"]
    refused = cli(*run)
    assert refused.code == 2
    assert "--laws" in refused.err
    assert cli(*run, "--laws", tmp_path / "laws.py").code == 0
    oil = json.loads((tmp_path / "out" / "summary.json").read_text())["zones"]["All"]["stoiip"]
    assert oil["p90"] < 4.8e6 < oil["p10"]

    del user_laws.REGISTERED["oil_wet"]
    (tmp_path / "out" / "report.html").unlink()
    assert cli("report", tmp_path / "out").code == 0
    assert "floor" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_changed_function_is_another_model():
    power = [1.0]

    @ab.law("formation_factor", m=lognormal(1.5, 2.5))
    def mine(porosity, m):
        return porosity ** -(m * power[0])

    before = ab.load_model("mine")
    assert ab.load_model("mine") == before
    power[0] = 1.01
    assert ab.load_model("mine").model_dump() != before.model_dump()
    with pytest.raises(ab.InputError, match="not defined as it was"):
        ab.fit(oil_wet_plugs(), before)


@pytest.mark.parametrize(
    ("name", "values", "factor"),
    [
        ("shell", {"m0": 1.87, "c": 0.019}, 0.1**-2.06),
        ("percolation", {"m": 2, "threshold": 0.02}, (0.98 / 0.08) ** 2),
    ],
)
def test_the_shipped_laws(name, values, factor):
    draws = pd.DataFrame(values | {"n": 2}, index=range(3))
    log = uniform_log(porosity=0.1, rt=0.05 * factor * 16)
    assert ab.propagate(log, draws, name="W", **CERTAIN)["sw_q50"].median() == approx(0.25, 2e-3)


def test_rock_below_a_threshold_holds_no_oil():
    draws = pd.DataFrame({"m": 2, "threshold": 0.03, "n": 2}, index=range(3))
    found = ab.propagate(uniform_log(porosity=0.02, rt=1e4), draws, name="W", **CERTAIN)
    assert found["hc_column"].max() == approx(0, abs=1e-6)


def test_a_model_file_restates_a_laws_priors(tmp_path):
    (tmp_path / "mine.toml").write_text('[formation_factor]\nlaw = "shell"\nc = 0.019')
    assert "c ~ 0.019" in str(ab.load_model(tmp_path / "mine.toml"))


def rising(porosity, m):
    return porosity**m


def humped(sw, m):
    return sw**-m * np.exp(-1 / (4 * sw))


def negative(porosity, m):
    return -(porosity**-m)


def branching(porosity, m):
    return porosity**-m if porosity > 0.1 else 100


def of_sw(sw, m):
    return sw**-m


def two(porosity, m, c):
    return c * porosity**-m


def archie(porosity, m):
    return porosity**-m


@pytest.mark.parametrize(
    ("function", "more", "cause"),
    [
        (rising, {}, "Law rising gives a formation factor below 1"),
        (negative, {}, "no positive value"),
        (branching, {}, "np.where"),
        (of_sw, {}, "first argument must be porosity"),
        (two, {}, "'c' has no prior"),
        (two, {"c": 1, "d": 1}, "'d' has a prior but is no argument"),
        (two, {"c": {"dist": "gauss"}}, "prior on c: unknown distribution"),
        (archie, {}, "another name"),
    ],
)
def test_a_faulty_law(function, more, cause):
    with pytest.raises(ab.InputError, match=cause):
        ab.law("formation_factor", m=lognormal(1.5, 2.5), **more)(function)


def test_a_law_for_i_must_be_monotonic():
    with pytest.raises(ab.InputError, match=r"Law humped is not monotonic.* 0.12"):
        ab.law("resistivity_index", m=lognormal(1.5, 2.5))(humped)


def test_two_laws_cannot_share_a_name_for_a_parameter():
    ab.law("resistivity_index", m=normal(2, 0.2))(of_sw)
    with pytest.raises(ab.InputError, match="both laws have a parameter 'm'"):
        ab.load_model("of_sw")


@pytest.mark.parametrize(
    ("text", "cause"), [("x = 1", "defines no law"), ("\n1/0", "line 2: Zero")]
)
def test_a_faulty_file_of_laws(tmp_path, text, cause):
    (tmp_path / "laws.py").write_text(text)
    with pytest.raises(ab.InputError, match=cause):
        user_laws.load_laws([tmp_path / "laws.py"])
