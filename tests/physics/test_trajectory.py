import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archie_bayes.physics.trajectory import minimum_curvature


def test_a_straight_hole_drops_by_the_cosine():
    assert minimum_curvature([0, 100, 300], [60] * 3, [45] * 3) == pytest.approx([0, 50, 150])


def test_points_between_stations_lie_on_the_circle():
    radius, angles = 500, np.radians([0, 10, 33, 60])
    drop = minimum_curvature([0, radius * np.pi / 3], [0, 60], [20, 20], at=radius * angles)
    assert drop == pytest.approx(radius * np.sin(angles))


def test_a_turning_hole_agrees_with_the_ratio_factor_formula():
    first, second, turn = np.radians([15, 25, 25])
    dogleg = np.arccos(np.cos(second - first) - np.sin(first) * np.sin(second) * (1 - np.cos(turn)))
    expected = 50 * (np.cos(first) + np.cos(second)) * 2 / dogleg * np.tan(dogleg / 2)
    assert minimum_curvature([3500, 3600], [15, 25], [20, 45])[1] == pytest.approx(expected)


def test_the_hole_runs_straight_on_beyond_both_ends():
    drop = minimum_curvature([100, 200], [0, 60], [0, 0], at=[50, 200, 300])
    assert drop[0] == pytest.approx(-50)
    assert drop[2] - drop[1] == pytest.approx(50)


@given(st.lists(st.tuples(st.floats(0.1, 300), st.floats(0, 85), st.floats(0, 360)), min_size=1))
def test_a_hole_never_drops_by_more_than_its_length(stations):
    spans, inclination, azimuth = np.transpose(stations)
    drops = np.diff(minimum_curvature(np.cumsum(spans), inclination, azimuth))
    assert ((drops > 0) & (drops <= spans[1:] + 1e-6)).all()
