"""The compiled density against the PyMC model, and its gradient against differences."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode
from pytest import approx

import archie_bayes as ab
from archie_bayes.electrical import compiled_posterior as core
from archie_bayes.electrical import coordinates
from archie_bayes.electrical.fitting import prepare
from archie_bayes.electrical.plug_data import gather
from archie_bayes.electrical.posterior import ResponsePosterior, from_prior_scale, joint_target
from archie_bayes.electrical.pymc_models import in_group, whole_model
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.sampling.sampler import pack
from tests.support import DATA


def check(tables, size, plain):
    data, rng, gaps = pack(tables), np.random.default_rng(1), []

    def compiled(free):
        gradient, value = np.full(size, np.nan), np.empty(1)
        pointers = map(np.ctypeslib.as_ctypes, (free.copy(), gradient, value, data))
        assert core.log_density.ctypes(size, *pointers) == 0
        return value[0], gradient

    for free in rng.normal(0, 0.8, (3, size)):
        value, gradient = compiled(free)
        gaps.append(value - plain(free))
        slopes = [
            (compiled(free + h)[0] - compiled(free - h)[0]) / 2e-5 for h in 1e-5 * np.eye(size)
        ]
        assert gradient == approx(slopes, rel=1e-5, abs=1e-5)
    assert gaps == approx([gaps[0]] * 3, abs=2e-4)


def awkward_plugs():
    """Curves of one to eight readings, in two brines, and one plug that lies in two zones."""
    plugs = pd.read_csv(DATA / "simulated" / "plugs.csv")
    plugs = plugs[plugs.groupby("plug").cumcount() <= pd.factorize(plugs["plug"])[0]]
    again = plugs.iloc[[0, -1]].assign(zone="Third", rw=0.6)
    again["formation_factor"] *= 0.9
    return pd.concat([plugs.assign(rw=0.2), again]).assign(
        qv=0.4, vugs=lambda rows: rows["porosity"].rank() % 7
    )


COVARIATES = """
formation_factor = { law = "winsauer", covariates = ["vugs"] }
[resistivity_index]
law = "tsallis"
covariates = ["vugs", "porosity"]
covariate_slope = { dist = "normal", mean = 0.02, sd = 0.05 }"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "group_by"),
    [
        *product(["archie", "winsauer", "tsallis", "waxman_smits"], [None, "zone"]),
        ("bad_plug_share = 0.02", "zone"),
        ("bad_plug_share = 0", None),
        (COVARIATES, None),
        (COVARIATES + "\n[clay]", "zone"),
    ],
)
def test_the_compiled_core_is_the_pymc_model(name, group_by, tmp_path):
    if "=" in name:
        (tmp_path / "mine.toml").write_text(name)
        name = tmp_path / "mine.toml"
    table, model = prepare(ab.read_core(awkward_plugs()), name, group_by)
    plug_data = [gather(table, response, model) for response in RESPONSES]
    size = (4, len(plug_data[0].groups))
    guide = np.random.default_rng(2).uniform([[0.5], [0.02], [-0.2], [0.05]], 0.8, size)
    responses = [
        replace(ResponsePosterior.given(model, each), guide=guide if group_by else None)
        for each in plug_data
    ]
    target, built = joint_target(responses), remove_value_transforms(whole_model(model, plug_data))
    logp = built.compile_logp(mode=Mode("py", None))

    def point(free):
        named = {}
        if model.clay:
            named["b_factor"] = from_prior_scale(free[-1], target.tables[0][:, 0])
        for response in responses:
            stated, groups = response.stated(free[:, None, None])
            field = response.scattered(stated, dict.fromkeys(groups, 0))
            for key, values in groups.items():
                score = (values - field[key]) / stated[response.pooled[key]]
                named[in_group(response.response, key)] = values.ravel()
                named[f"{response.response.symbol}_{key}_score"] = score.ravel()
            named |= {key: stated[key].item() for key in response.priors}
            free = free[response.size :]
        return {rv.name: np.asarray(named.get(rv.name, 0.0)) for rv in built.free_RVs}

    def plain(free):
        def flat(free):
            return np.hstack([v for k, v in point(free).items() if "_new_" not in k])

        slopes = [(flat(free + h) - flat(free - h)) / 2e-5 for h in 1e-5 * np.eye(len(free))]
        return logp(point(free)) + np.linalg.slogdet(slopes)[1]

    check(target.tables, target.size, plain)


@pytest.mark.parametrize("law", ["winsauer", "tsallis"])
def test_coordinates_invert_and_have_the_stated_jacobian(law):
    names, pivot = coordinates.COORDINATES[law], 1.4
    at = np.array([0.7, -0.3, 0.9])[: len(names)]

    def quantities(point):
        level, shape, turn = [*point, 0.0][:3]
        code = coordinates.LAWS.index(law)
        return np.array(coordinates.prior_quantities(code, level, shape, turn, pivot, 1.6))

    slopes = [
        (quantities(at + h) - quantities(at - h))[: len(at)] / 2e-6 for h in 1e-6 * np.eye(len(at))
    ]
    moved = np.linalg.slogdet(slopes)[1] - quantities(at)[3]
    assert moved == approx(np.log(pivot if law == "winsauer" else 2), abs=1e-6)  # A constant.
    curve = coordinates.to_law(law, dict(zip(names, at, strict=True)), pivot)
    assert list(coordinates.from_law(law, curve, pivot).values()) == approx(at)
