"""Simulated sand of porosity 0.2 and Sw 0.25, with a stretch of something else in it."""

import numpy as np
import pytest
from pytest import approx

from tests.support import uniform_log
from tests.wells.test_propagate import ZONE, first, propagate

FLUSHED = {"matrix_density": 2.65, "hydrocarbon_left": 0}
DENSITY = {"porosity": FLUSHED, "tops": ZONE}


def sand_with(**lower_quarter):
    log = uniform_log(rhob=2.32, nphi=0.2, caliper=0.216, bit_size=0.216).drop(columns="porosity")
    for name, value in lower_quarter.items():
        log.loc[60:, name] = value
    return log


@pytest.mark.parametrize(
    ("curves", "kind", "column"),
    [
        ({"rhob": 2.05, "nphi": -0.03, "rt": 1000}, "salt", 2.25),
        ({"rhob": 2.05, "nphi": np.nan, "dt": 67, "rt": 1000}, "salt", 2.25),
        ({"rhob": 1.4, "nphi": 0.6, "rt": 200}, "coal", 2.25),
        ({"coal_flag": 1}, "coal", 2.25),
        ({"rhob": 1.9, "caliper": 0.4}, "washout", 3.0),
        ({"rhob": 1.9, "drho": 0.3}, "washout", 3.0),
    ],
)
def test_false_pay_is_left_out_and_named_unless_kept(curves, kind, column):
    result = propagate(sand_with(**curves), **DENSITY)
    kept = propagate(sand_with(**curves), **DENSITY, cutoffs={"keep": [kind]})
    as_logged = first(kept, "hc_column") - 2.25
    assert first(result, "hc_column") == approx(column, rel=1e-4)
    (warning,) = result.attrs["warnings"]
    assert "5.0 m" in warning and f'keep = ["{kind}"]' in warning
    assert f"{as_logged / (as_logged + column):.0%} of the hydrocarbon" in warning
    assert as_logged > 0.7 and not kept.attrs["warnings"]


def test_a_zone_of_salt_holds_nothing():
    result = propagate(uniform_log(rhob=2.05, nphi=-0.03, rt=1000.0), **DENSITY)
    assert first(result, "hc_column") == 0 and "salt" in result.attrs["warnings"][0]


def test_salt_that_no_second_curve_confirms_is_named():
    result = propagate(sand_with(rhob=2.05, rt=1000).drop(columns="nphi"), **DENSITY)
    assert "may be salt" in result.attrs["warnings"][0]


@pytest.mark.parametrize(
    "curves", [{"rhob": 2.05, "nphi": 0.08, "rt": 400}, {"rhob": 1.75, "nphi": 0.55, "rt": 2}]
)
def test_gas_sand_and_diatomite_are_rock(curves):
    assert not propagate(sand_with(**curves), **DENSITY).attrs["warnings"]


@pytest.mark.parametrize(("curve", "value"), [("rt", 500.0), ("porosity", 0.35), ("gr", 0.0)])
def test_a_curve_held_at_one_value_is_a_gap(curve, value):
    jitter = np.random.default_rng(1).normal(1, 0.002, (3, 80))
    log = uniform_log(rt=20 * jitter[0], porosity=0.2 * jitter[1], gr=30 * jitter[2])
    log.loc[50:, curve] = value
    result = propagate(log, shale={"gr_clean": 20, "gr_shale": 120}, cutoffs={"vsh": 0.5})
    assert first(result, "hc_column") == approx(3.0, rel=0.005)
    assert "7.5 m of it has" in result.attrs["warnings"][0]


def test_tight_rock_clipped_at_no_porosity_is_no_gap():
    porosity = np.r_[np.random.default_rng(1).normal(0.2, 0.001, 40), np.zeros(40)]
    result = propagate(uniform_log(porosity=porosity))
    assert first(result, "hc_column") == approx(1.5, rel=0.005) and not result.attrs["warnings"]


@pytest.mark.parametrize("missing", [["rt"], ["porosity"], ["rt", "porosity"], ["vsh"]])
def test_a_gap_in_beds_of_sand_and_shale_is_filled_from_like_rock(missing):
    sand = np.arange(400) // 10 % 2 == 0
    beds = {"rt": (20, 3), "porosity": (0.2, 0.12), "vsh": (0.1, 0.9)}
    log = uniform_log(thickness=100, **{k: np.where(sand, *pair) for k, pair in beds.items()})
    log.loc[100:259, missing] = np.nan
    result = propagate(log, cutoffs={"vsh": 0.5})
    assert first(result, "hc_column") == approx(50 * 0.15, rel=1e-4)


def test_a_gap_above_the_contact_is_not_filled_from_the_water_leg():
    log = uniform_log(rt=np.repeat([20, np.nan, 1.25, 1.25], 20))
    result = propagate(log, tops=ZONE, zones={"Z": {"contact": 1010}})
    assert first(result, "hc_column") == approx(1.5, rel=1e-4)
