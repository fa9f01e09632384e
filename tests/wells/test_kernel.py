from typing import get_args

import numpy as np
import pytest
from pytest import approx

from archie_bayes.physics.laws import KNOTS, TabulatedLaw
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.log_keys import PorosityMethod, ShaleMethod
from archie_bayes.wells import kernel_equations
from archie_bayes.wells.curves import Well
from archie_bayes.wells.kernel import CODES, sweep
from archie_bayes.wells.kernel_inputs import FROM_PERMEABILITY, FROM_POROSITY, NO_LIMIT
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.well import open_well, propagate_well
from benchmarks.workload import CROSSOVER, kernel_inputs
from tests.support import EXACT, normal, uniform_log
from tests.wells.reference import reference

SHARES = np.array([0.1, 0.5, 0.9])
LAWS = {
    "archie": {},
    "crossover": {"parameters": CROSSOVER},
    "exponent below 1": {"parameters": CROSSOVER | {"n": 2.71, "n_prime": 0.66, "ln_bi": 2.37}},
    "thresholds": {},
    "flattening": {},
    "covariates": {},
}
TABLES = {
    "thresholds": {
        "m_table": lambda x, k: ((x - 0.1 * k) / (1 - 0.1 * k)) ** -1.7,
        "n_table": lambda x, k: ((x - 0.2 * k) / (1 - 0.2 * k)) ** -1.9,
    },
    "flattening": {"n_table": lambda x, k: 1 / ((1 - 0.05 * k) * x**2.4 + 0.05 * k * x**0.3)},
}


def with_tables(drawn, functions):
    strength = np.random.default_rng(1).uniform(0.2, 1, (len(drawn.m), 1))
    for name, function in functions.items():
        with np.errstate(all="ignore"):
            table = TabulatedLaw.of(np.log(function(np.exp(-KNOTS), strength)))
        scale = getattr(drawn, name[0]) / 2
        drawn = drawn._replace(**{name: table.curves, name[0]: scale, f"{name[0]}_prime": scale})
    return drawn


def with_covariates(samples, drawn):
    """m follows the permeability transform and a log with blanks, and n follows porosity."""
    rng, size = np.random.default_rng(2), len(drawn.m)
    log = np.where(np.arange(len(samples.rt)) % 9, rng.normal(size=len(samples.rt)), NO_LIMIT)
    sources = [(0, FROM_PERMEABILITY, 4, 0.5), (1, FROM_POROSITY, 0.18, 30), (0, 0, 0, 1)]
    terms = [
        (*source, -1, 1.5, *rng.normal(0.03, [[0.02], [0.05], [1]], (3, size)))
        for source in sources
    ]
    fields = np.transpose([np.broadcast_to(field, size) for term in terms for field in term])
    drawn.k_per_porosity[:], drawn.k_per_vsh[:], drawn.k_scatter[:] = 25, -3, 1
    return samples._replace(covariates=np.float32(log[:, None])), drawn._replace(
        covariates=np.float32(fields)
    )


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_kernel_matches_plain_numpy(equation, law):
    zones = {"All": {"contact": normal(2018, 2)}}
    samples, drawn, *rest = kernel_inputs(140, 300, equation=equation, zones=zones, **LAWS[law])
    if law == "covariates":
        samples, drawn = with_covariates(samples, drawn)
    inputs = (samples, with_tables(drawn, TABLES.get(law, {})), *rest)
    fast, (sw, sums) = sweep(*inputs, 300, SHARES), reference(*inputs)
    assert np.abs(fast.sw - np.quantile(sw[:, :300], SHARES, axis=1).T).max() < 0.001
    for found, expected in zip((fast.net, fast.pore, fast.hydrocarbon), sums, strict=True):
        assert np.quantile(found, SHARES) == approx(np.quantile(expected, SHARES), rel=0.001)
        assert np.mean(np.isclose(found, expected, rtol=0.001)) > 0.99


def test_the_kernel_reads_every_method_as_numpy_does():
    rng = np.random.default_rng(0)
    curves = {"rhob": (2.1, 2.5), "nphi": (0.1, 0.3), "dt": (70, 100), "gr": (20, 100)}
    log = uniform_log(**{name: rng.uniform(*ends, 80) for name, ends in curves.items()})
    porosity = {"method": list(get_args(PorosityMethod)), "hydrocarbon_density": normal(0.5, 0.1)}
    porosity |= {"matrix_density": normal(2.66, 0.02), "matrix_dt": normal(55, 1)}
    shale = {"method": list(get_args(ShaleMethod)), "gr_clean": normal(20, 3), "gr_shale": 120}
    shale |= {"density": 2.45, "neutron_porosity": 0.4, "dt": 90}
    stated = EXACT | {"draws": 200, "porosity": porosity, "shale": shale}
    stated["cutoffs"] = {"keep": ["mineral"]}
    model = LogModel.of(Settings.model_validate(stated), [])
    source = open_well(model, Well("A"), log, None).in_zone("All")
    logs = {name: values.to_numpy()[:, None] for name, values in source.logs.items()}
    expected = 0.25 * source.rock.read(logs, slice(0, 200))["porosity"].sum(axis=0)
    result = propagate_well(model, open_well(model, Well("A"), log, None), None).zones["All"]
    assert result.pore[:200] == approx(expected, rel=1e-3)


def test_an_equation_with_no_branch_falls_through_to_none(monkeypatch):
    monkeypatch.setitem(CODES, "unwritten", len(CODES))
    with pytest.raises(NotImplementedError, match="unwritten"):
        sweep(*kernel_inputs(10, 10)[:3], "unwritten", 10, SHARES)


def test_threads_change_nothing():
    inputs = kernel_inputs(700, 100)
    one, three = (sweep(*inputs, 100, SHARES, threads) for threads in (1, 3))
    assert np.array_equal(one.hydrocarbon, three.hydrocarbon)
    assert np.array_equal(one.sw, three.sw)


def test_fast_log_and_exp():
    x = np.geomspace(1e-12, 1e12, 500).astype(np.float32)
    assert [kernel_equations.log(value) for value in x] == approx(np.log(x), abs=3e-6)
    assert [kernel_equations.exp(value) for value in np.log(x)] == approx(x, rel=5e-6)
