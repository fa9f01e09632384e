import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import normal, uniform_log
from tests.wells.test_propagate import first, propagate

GAMMA = {"gr_clean": 20, "gr_shale": 120}
RAYMER_DT = 1 / (0.8**2 / 55.5 + 0.2 / 189)


def raw(attrs=None, **curves):
    log = uniform_log(**curves).drop(columns=["porosity", "vsh"])
    log.attrs = attrs or {}
    return log


def on(curve, matrix):
    return {"matrix": {curve: matrix}}


@pytest.mark.parametrize(
    ("log", "section", "expected", "doubt"),
    [
        (raw(dphi=0.3), {}, 0.3, None),
        (raw(dphi=0.3, nphi=0.34), {"method": "density_neutron"}, 0.32, None),
        (raw(dphi=0.3), {"matrix_density": 2.71}, 0.3, "does not state its matrix"),
        (raw(on("dphi", "limestone"), dphi=0.39 / 1.71), {"matrix_density": 2.65}, 0.2, None),
        (raw(dt=82.2), {"method": "wyllie", "matrix_dt": 55.5}, 0.2, None),
        (raw(dt=RAYMER_DT), {"method": "raymer_hunt_gardner", "matrix_dt": 55.5}, 0.2, None),
        (
            raw(rhob=2.71 - 0.28 * 1.71, nphi=0.04),
            {"method": "density_neutron_rms", "matrix_density": 2.71},
            0.2,
            None,
        ),
        (
            raw(on("nphi", "limestone"), nphi=0.16),
            {"method": "neutron", "matrix_density": 2.65},
            0.2,
            "rule of thumb",
        ),
        (raw(nphi=0.17), {"method": "neutron", "neutron_shift": 0.03}, 0.2, None),
        (raw(nphi=0.2), {"method": "neutron", "matrix_density": 2.87}, 0.2, "neutron_matrix"),
        (
            raw(on("nphi", "limestone"), rhob=2.739, nphi=0.14, nphi_dolomite=0.07),
            {"method": "density_neutron", "matrix_density": 2.87},
            0.07,
            None,
        ),
    ],
)
def test_porosity_by_hand(log, section, expected, doubt):
    result = propagate(log, porosity=section)
    assert (first(result, "porosity"), first(result, "zone_porosity")) == approx(
        [expected] * 2, abs=1e-4
    )
    warnings = [text for text in result.attrs["warnings"] if "hydrocarbon_density" not in text]
    assert [doubt in warning for warning in warnings] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("method", "published"),
    [
        ("larionov_tertiary", 0.083 * (2 ** (3.7 * 0.5) - 1)),
        ("larionov_older", 0.33 * (2 ** (2 * 0.5) - 1)),
        ("stieber", 0.5 / (3 - 2 * 0.5)),
    ],
)
def test_shale_volume_by_each_method(method, published):
    section = {"method": "wyllie", "matrix_dt": 55.5}
    result = propagate(
        raw(dt=95.55, gr=70.0), porosity=section, shale=GAMMA | {"method": method, "dt": 82.2}
    )
    assert first(result, "vsh") == approx(published, abs=0.004)
    assert first(result, "zone_porosity") == approx(0.3 - 0.2 * first(result, "vsh"), abs=1e-5)


def test_the_constants_may_be_uncertain():
    section = {"method": "wyllie", "matrix_dt": normal(55.5, 1)}
    porosity = propagate(raw(dt=82.2), porosity=section, draws=4000)["zone_porosity"]
    assert float(porosity.std()) == approx(0.8 / 133.5, rel=0.05)
    shale = GAMMA | {"method": "stieber", "curvature": normal(3, 0.3)}
    result = propagate(uniform_log(gr=70.0), shale=shale, cutoffs={"vsh": 0.25}, draws=4000)
    assert np.mean(result["net_to_gross"]) == approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("log", "section"), [(raw(rhob=2.3), {}), (raw(dt=80.0), {"method": "wyllie"})]
)
def test_a_matrix_is_never_guessed(log, section):
    with pytest.raises(ab.InputError, match="needs matrix_d"):
        propagate(log, porosity=section)
