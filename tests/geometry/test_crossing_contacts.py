import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import exact_study, well_entry
from tests.volumes import cone


@pytest.mark.parametrize(("deepest", "share"), [(2070, 1 / 3), (2059, 0)])
def test_a_gas_oil_contact_that_may_lie_in_the_water_is_warned_of(tmp_path, deepest, share):
    cap = {"gas_oil_contact": {"dist": "uniform", "min": 2040, "max": deepest}, "bg": 0.005}
    wells = [well_entry(tmp_path, log=cone.log(cone.uniform, 2005))]
    result = ab.run(exact_study(tmp_path, draws=1000, wells=wells, zones={"All": cone.ZONE | cap}))
    without_oil = (result.realisations["total.stoiip"] == 0).mean()
    warned = [each.message for each in result.notices if each.code == "contacts_cross"]
    assert without_oil == approx(share, abs=0.04)
    assert [f"in {100 * without_oil:.2g}% " in each for each in warned] == [True] * bool(share)
