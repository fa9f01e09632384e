import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx

import archie_bayes as ab
from archie_bayes.physics.laws import Law

# n, n' and ln B from Tsallis et al. (1992), and I at Sw = 0.8, 0.5 and 0.2 by their Eq. 12.
TSALLIS = {
    "water-wet": ((1.90, 4.60, -6.00), (1.6144, 5.8237, 132.05)),
    "oil-wet": ((10.75, 2.75, 7.50), (7.8114, 163.08, 9559.5)),
    "textured": ((2.71, 0.66, 2.37), (1.7001, 3.8413, 11.490)),
    "smooth": ((2.98, 0.35, 10.11), (1.8828, 5.9720, 34.707)),
}
slopes = st.floats(0.2, 12)


def test_the_lectures_porosity():
    assert approx(29.14, abs=0.005) == 20.4 / 0.7
    assert ab.porosity_from_formation_factor(20.4 / 0.7) == approx(0.185, abs=5e-4)


def test_the_lectures_resistivity():
    assert ab.resistivity(0.567, 0.23, 7.5, a=1.09, m=2, n=2) == approx(480.7, abs=0.05)


@pytest.mark.parametrize(("parameters", "index"), TSALLIS.values(), ids=TSALLIS)
def test_the_four_published_crossovers(parameters, index):
    law = dict(zip(("n", "n_prime", "ln_bi"), parameters, strict=True))
    assert ab.resistivity_index([0.8, 0.5, 0.2], **law) == approx(index, rel=5e-5)
    assert ab.sw_from_resistivity_index(index, **law) == approx([0.8, 0.5, 0.2], rel=5e-5)


@given(slopes, slopes, st.floats(0.01, 100), st.floats(0, 9))
@example(2.0, 2.0, 1.0, 1.5)
@example(2.0, 2.0 + 1e-13, 1.0, 1e-9)
def test_the_inverse_round_trips(slope, far_slope, crossover, u):
    law = Law(slope, far_slope, crossover)
    assert law.inverse(law.value(u)) == approx(u, rel=1e-9, abs=1e-300)


@given(slopes, st.floats(-10, 10), st.floats(0.01, 0.99))
def test_equal_exponents_give_archies_law(m, ln_b, porosity):
    assert ab.formation_factor(porosity, m=m, m_prime=m, ln_bf=ln_b) == approx(porosity**-m)


def test_the_local_exponent_is_the_slope():
    law, u = Law(2.7, 0.7, 1.2), np.array([0.1, 1.0, 4.0])
    assert law.local_exponent(u) == approx((law.value(u + 1e-6) - law.value(u - 1e-6)) / 2e-6)


def test_a_law_with_no_crossover_is_refused():
    with pytest.raises(ValueError, match="sign"):
        ab.resistivity_index(0.5, n=2, n_prime=1, ln_bi=-1)
