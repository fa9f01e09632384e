import pytest

from archie_bayes.physics.laws import plug_resistivity


def test_a_plug_of_unit_area_and_length_has_its_resistance_as_resistivity():
    assert plug_resistivity(6, 2, diameter=1.1283792, length=1) == pytest.approx(3)


def test_arrays_broadcast_and_area_goes_with_the_square_of_the_diameter():
    # 1000 ohm x 5.0671e-4 m2 / 0.0381 m
    result = plug_resistivity([10, 10], 0.01, [0.0254, 0.0508], 0.0381)
    assert result == pytest.approx([13.2994, 53.1976], rel=1e-5)
