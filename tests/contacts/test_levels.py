import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import EXACT, exact_study, well_entry
from tests.volumes import cone


def run(folder, rock, zone=cone.ZONE, tops=cone.CREST, noise=0.0, **keys):
    wells = [well_entry(folder, f"W{top}", cone.log(rock, top, noise), datum=0) for top in tops]
    return ab.run(exact_study(folder, wells=wells, zones={"All": zone}) | keys)


def oil(result, zone="All"):
    return result.summary()["zones"][zone]["stoiip"]["p50"]


@pytest.mark.parametrize("rock", [cone.uniform, cone.better_above, cone.better_below])
def test_layers_count_by_where_the_fields_rock_is(tmp_path, rock):
    result = run(tmp_path, rock)
    assert oil(result) == approx(cone.true_oil(rock), rel=0.002)
    assert not result.warnings
    row = result.realisations.iloc[0]
    chain = row["All.grv"] * row["All.net_to_gross"] * row["All.porosity"] * (1 - row["All.sw"])
    assert chain == approx(row["All.stoiip"])


def test_a_base_with_contours_of_its_own(tmp_path):
    base = ((np.maximum(cone.DEPTHS - 2050, 0) / 30) ** 2).tolist()
    zone = {"area_depth": cone.AREA_DEPTH | {"base_area": base}, "contact": 2060, "bo": 1}
    assert oil(run(tmp_path, cone.better_above, zone)) == approx(
        cone.true_oil(cone.better_above), rel=0.005
    )


def test_an_oil_rim_takes_nothing_from_the_gas(tmp_path):
    result = run(tmp_path, cone.gas_over_oil, cone.ZONE | {"upper_contact": 2035})
    assert oil(result) == approx(cone.true_oil(cone.gas_over_oil, 2035), rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("split_at_the_contact", [True, False])
def test_a_gas_cap_tells_its_rim_of_the_upper_layers(tmp_path, split_at_the_contact):
    def rock(share, depth):
        porosity = cone.better_above(share, depth)[0]
        return porosity, np.where(depth < 2035, 0.02, 0.05) / porosity

    def zones(top):
        if split_at_the_contact:
            return {"Gas": [top, 2035], "Rim": [2035, top + 50]}
        return {"Gas": [top, top + 50], "Rim": [top, top + 50]}

    wells = [
        well_entry(tmp_path, f"W{t}", cone.log(rock, t), datum=0, zones=zones(t))
        for t in cone.CREST
    ]
    gas, rim = cone.ZONE | {"contact": 2035}, cone.ZONE | {"upper_contact": 2035}
    result = ab.run(exact_study(tmp_path, wells=wells, zones={"Gas": gas, "Rim": rim}, draws=2000))
    assert oil(result, "Rim") == approx(cone.true_oil(rock, 2035), rel=0.01)
    assert oil(result, "Gas") == approx(cone.true_oil(rock) - cone.true_oil(rock, 2035), rel=0.01)
    assert "no well logged between the contacts" in " ".join(result.warnings)


def test_a_well_below_the_contact_tells_of_porosity(tmp_path):
    def rock(share, depth):
        return np.where(depth.min() > 2060, 0.1, 0.2) + 0 * share, 0.25 + 0 * share

    found = run(tmp_path, rock, tops=(2001, 2070), errors={"scale": 0, "well_sampling": False})
    assert found.realisations["All.porosity"].to_numpy() == approx(0.15, rel=0.002)


def test_the_steps_give_what_a_study_gives():
    settings = {"zones": {"All": cone.ZONE}, "errors": {"scale": 0}}
    logs = {f"W{top}": cone.log(cone.better_below, top) for top in cone.CREST}
    wells = [
        ab.propagate(log, name=name, draws=50, **EXACT | settings) for name, log in logs.items()
    ]
    total = ab.volumetrics(wells, **settings)["total_stoiip"]
    assert float(total.median()) == approx(cone.true_oil(cone.better_below), rel=0.002)


@pytest.mark.parametrize("geometry", [{"area": 4}, {"grv": 8e7}])
def test_crestal_wells_and_a_rising_sw_are_named(tmp_path, geometry):
    text = " ".join(
        run(tmp_path, cone.transition, geometry | {"contact": 2060, "bo": 1}, noise=0.1).warnings
    )
    assert "crestal wells" in text and "Sw rises towards the contact" in text
    spread = run(
        tmp_path, cone.better_above, geometry | {"contact": 2060, "bo": 1}, (2001, 2025, 2045), 0.1
    )
    assert not [w for w in spread.warnings if "crestal" in w or "rises" in w]
