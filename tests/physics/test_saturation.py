import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import archie_bayes as ab

CLAY = {
    "archie": ({}, 13.888889),
    "waxman_smits": ({"b": 4, "qv": 0.3}, 11.574074),
    "dual_water": ({"swb": 0.15, "rwb": 0.02}, 7.936508),
    "simandoux": ({"vsh": 0.2, "rsh": 4}, 11.494253),
    "modified_simandoux": ({"vsh": 0.2, "rsh": 4}, 9.523810),
    "indonesia": ({"vsh": 0.2, "rsh": 4}, 10.851547),
}
AMOUNTS = ("qv", "swb", "vsh")
RANSOM = {"rwb": 0.08, "swb": 0.09 / 0.22, "m": 2.17}
rock = {
    "sw": st.floats(0.02, 1),
    "porosity": st.floats(0.02, 0.45),
    "rw": st.floats(0.02, 3),
    "m": st.floats(1.2, 4),
    "n": st.floats(1.2, 5),
}


@pytest.mark.parametrize("equation", CLAY)
def test_reference_values(equation):
    clay, rt = CLAY[equation]
    assert ab.resistivity(0.3, 0.2, 0.05, equation, **clay) == approx(rt, abs=1e-6)
    assert ab.water_saturation(rt, 0.2, 0.05, equation, **clay) == approx(0.3, abs=1e-6)


@pytest.mark.parametrize("equation", CLAY)
@given(**rock, amount=st.floats(0, 0.8), far=st.floats(1.1, 5))
def test_sw_round_trips(equation, sw, porosity, rw, m, n, amount, far):
    assume(equation != "dual_water" or sw >= amount)
    terms = {key: amount if key in AMOUNTS else value for key, value in CLAY[equation][0].items()}
    terms |= {"m": m, "n": n, "n_prime": far, "ln_bi": 1.3 * (n - far)}
    rt = ab.resistivity(sw, porosity, rw, equation, **terms)
    assert ab.water_saturation(rt, porosity, rw, equation, **terms) == approx(sw, rel=1e-6)


@pytest.mark.parametrize("equation", CLAY)
@given(**rock)
def test_no_clay_gives_archie(equation, sw, porosity, rw, m, n):
    clean = {key: 0 if key in AMOUNTS else value for key, value in CLAY[equation][0].items()}
    rt = ab.resistivity(sw, porosity, rw, equation, m=m, n=n, **clean)
    assert rt == approx(rw / porosity**m / sw**n)


def test_ransoms_figure_4():
    solved = ab.dual_water(20, 0.22, 0.30, n=2.92, **RANSOM)
    assert solved.floor == approx(0.4091, abs=5e-5)
    found = [solved.swt, solved.swe, solved.rwe, solved.a, solved.m2]
    assert found == approx([0.48479, 0.12811, 0.090345, 0.30115, 2.41262], abs=6e-6)
    assert ab.n_from_saturation(0.48479, 20, 0.22, 0.30, **RANSOM) == approx(2.92, abs=1e-4)
    assert ab.n_bounds(20, 0.22, 0.30, irreducible_sw=0.48479, **RANSOM) == approx(
        (2.17, 2.92), abs=1e-4
    )


def test_swt_rests_on_its_floor():
    solved = ab.dual_water(2000, 0.22, 0.30, n=2.92, **RANSOM)
    assert (solved.swt, solved.swe, solved.roots) == approx((0.09 / 0.22, 0, 0), abs=1e-6)


def test_an_exponent_below_one_has_two_roots_or_none():
    # With n = 0.5 and X = 0.2 Cw, Rt / Ro = √Sw / (Sw + 0.2), which peaks at Sw = 0.2.
    terms = {"n": 0.5, "b": 4, "qv": 1.0}
    two = ab.solve_saturation(1.25 * np.sqrt(0.5) / 0.7, 0.2, 0.05, "waxman_smits", **terms)
    none = ab.solve_saturation(2.0, 0.2, 0.05, "waxman_smits", **terms)
    assert tuple(two) == approx((0.5, 2))
    assert tuple(none) == approx((0.2, 0), abs=1e-5)


def test_a_free_a_with_rwe_is_refused():
    with pytest.raises(ab.InputError, match="twice"):
        ab.resistivity(0.5, 0.2, 0.05, "dual_water", a=0.8, swb=0.1, rwb=0.02)


def test_water_by_hand():
    assert ab.rw_at_temperature(0.1, 20, 61.5) == approx(0.05)
    assert ab.rw_from_salinity(10_000, (75 - 32) / 1.8) == approx(0.0123 + 3647.5 / 6606.934)
    assert ab.waxman_smits_b(100, 1.0) == approx(17.161 / 5.23)


def test_laminated_sand_by_hand():
    """Sand of 0.28 at Sw = 0.2 has 15.944 ohm·m, and half of the rock is shale of 1.5."""
    shale = {"vsh": 0.5, "rsh": 1.5}
    assert ab.resistivity(0.2, 0.28, 0.05, "laminated", **shale) == approx(2.74203, abs=1e-5)
    sw, roots = ab.solve_saturation([2.74203, 3.1, 0.5], 0.28, 0.05, "laminated", **shale)
    assert sw == approx([0.2, 0, 1], abs=2e-4)
    assert roots.tolist() == [1, 0, 1]
