"""Studies that could give a plausible wrong number: each is put right, warned of or refused."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from benchmarks.water_legs import water_leg
from tests.support import EXACT, exact_study, factor_plugs, normal, uniform_log, well_entry

CONE = {"depth": [950, 1000, 1050], "area": [0, 1, 4]}
MAPPED = {"area_depth": CONE, "thickness": 20, "contact": 1050, "bo": 1}
HALF_WET = uniform_log(rt=np.repeat([20, 1.25], 40))


@pytest.fixture
def run(tmp_path):
    def run(*logs, **keys):
        wells = [well_entry(tmp_path, f"W{k}", log, datum=0) for k, log in enumerate(logs)]
        return ab.run(exact_study(tmp_path, **keys, **({"wells": wells} if wells else {})))

    return run


def oil(result):
    return result.summary()["total"]["stoiip"]["p50"]


def test_a_sound_study_has_no_warning(run):
    assert run(uniform_log(), zones={"All": MAPPED}).warnings == []


def test_a_deeper_contact_never_holds_less(run):
    contact = {"dist": "uniform", "min": 1010, "max": 1025}
    zones = {"All": {"area": 1, "bo": 1, "contact": contact}}
    table = run(uniform_log(), uniform_log(top=1015), zones=zones).realisations
    level = table["All.contact"]
    columns = 0.15 * ((level - 1000).clip(upper=20) + (level - 1015).clip(lower=0))
    assert table["All.hc_column"].to_numpy() == approx(columns / 2, rel=1e-3)


def test_a_well_below_the_contact_is_left_out_by_name(run):
    zones = {"All": {"area": 1, "bo": 1, "contact": 1020}}
    result = run(uniform_log(), uniform_log(top=1030), zones=zones)
    assert oil(result) == approx(3e6, rel=1e-4)
    assert "hydrocarbon below the contact in 'W1'" in result.warnings[0]
    assert "leaves out 'W1'" in result.warnings[1]


def test_an_oil_rim_lies_between_two_contacts(run, tmp_path):
    well = well_entry(tmp_path, zones={"Gas": [1000, 1010], "Oil": [1010, 1020]}, datum=0)
    gas = MAPPED | {"contact": "goc", "bo": None, "bg": 0.005}
    keys = {"wells": [well], "shared": {"goc": 1010}}
    assert "same rock twice" in run(zones={"Gas": gas, "Oil": MAPPED}, **keys).warnings[0]

    def shell(height):
        return 1e6 * (height**3 - (height - 20) ** 3) / 3 / 50**2

    result = run(zones={"Gas": gas, "Oil": MAPPED | {"upper_contact": "goc"}}, **keys)
    pores = result.summary()["zones"]["Oil"]["pore_volume"]["p50"]
    assert pores == approx(0.2 * (shell(100) - shell(60)), rel=1e-4)
    # Ten metres of log, far above the contact, do not rule out a transition zone. So the high case
    # is the closed form, and how far the others lie below it has no closed form.
    assert result.summary()["total"]["stoiip"]["p10"] == approx(0.75 * pores, rel=1e-3)
    assert oil(result) == approx(0.75 * pores, rel=0.03)
    # The one well has its upper layers in gas and its lower ones in oil.
    assert ["layers that no well logged" in each for each in result.warnings] == [True, True]


def test_coal_is_noticed_and_can_be_cut_out(run):
    log = uniform_log(porosity=np.repeat([0.2, 0.7], [60, 20]))
    assert "coal" in run(log).warnings[0]
    cut = run(log, cutoffs={"max_porosity": 0.4})
    assert oil(cut) == approx(0.75 * 4.8e6, rel=1e-4)
    assert cut.warnings == []


@pytest.mark.parametrize(
    ("logs", "keys", "warning"),
    [
        ([uniform_log(), uniform_log(rt=1.25)], {}, "'W1', which lowers the wells' mean by 50%"),
        ([HALF_WET], {"zones": {"All": {"grv": 1e7, "bo": 1}}}, "50% of it is good rock"),
        ([], {"water": {"rw": 5}}, "P50 is zero"),
        ([], {"shale": {"rsh": 3}}, "shale.rsh was not used"),
        ([], {"zones": {"All": MAPPED | {"thickness": 66}}}, "the wells average 20"),
        (
            [],
            {"zones": {"All": MAPPED | {"area_depth": {"depth": [1000, 1050], "area": [1, 4]}}}},
            "Add the crest",
        ),
        (
            [uniform_log(swb=0.1).rename(columns={"porosity": "PHIE"})],
            {"equation": "dual_water", "water": {"rw": 0.05, "rwb": 0.03}},
            "PHIE looks effective",
        ),
        (
            [uniform_log(rhob=2.3)],
            {
                "equation": "waxman_smits",
                "porosity": {"matrix_density": 2.65},
                "shale": {"density": 2.4, "qv": 0.2, "b": 4},
            },
            "with shale.density the porosity is effective",
        ),
    ],
)
def test_a_doubtful_study_is_warned_of(run, logs, keys, warning):
    assert warning in " ".join(run(*logs, **keys).warnings)


def test_independent_zones_are_pointed_out(run, tmp_path):
    well = well_entry(tmp_path, zones={"A": [1000, 1010], "B": [1010, 1020]})
    zones = {name: {"area": normal(2, 0.5), "bo": 1} for name in "AB"}
    assert "as independent" in run(wells=[well], zones=zones, draws=2000).warnings[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"zones": {"All": {"area": 1, "bo": 0.8}}}, "shrinkage"),
        ({"zones": {"All": {"area": 1, "bo": 1, "contact": -1020}}}, "positive below"),
        ({"zones": {"All": MAPPED | {"contact": 1010, "upper_contact": 1030}}}, "Swap"),
        ({"equation": "waxman_smits", "shale": {"qv": 0.2, "b": 0.04}}, "multiply"),
        ({"water": {"salinity": 130}, "temperature": {"value": 90}}, "ppm"),
        (
            {
                "units": "field",
                "water": {"rw": 0.1, "rw_temperature": 20},
                "temperature": {"value": 200},
            },
            "below freezing",
        ),
        (
            {
                "water": {"rw": 0.1, "rw_temperature": 20},
                "temperature": {"value": 90, "depth": -1000, "gradient": 0.03},
            },
            "too hot",
        ),
    ],
)
def test_a_slip_of_unit_or_sign_is_refused(run, keys, cause):
    with pytest.raises(ab.InputError, match=cause):
        run(**keys)


def test_volumetrics_refuses_what_it_cannot_apply():
    zones = {"All": {"area": 1, "bo": 1, "cutoffs": {"porosity": 0.1}}}
    with pytest.raises(ab.InputError, match="acts on the logs"):
        ab.volumetrics([ab.propagate(uniform_log(), name="A", **EXACT)], zones=zones)
    well = ab.propagate(uniform_log(), name="A", zones=zones, **EXACT)
    assert ab.volumetrics([well], zones=zones, **EXACT)["total_stoiip"].mean() == approx(3e6)


class TestWithAWaterLeg:
    wet, m = water_leg(3)
    pay = uniform_log(rt=0.05 * 0.2**-m * 16)

    def sw_and_warnings(self, run, **keys):
        keys = {"pickett": {"well": "W1", "interval": [0, 75]}, "water": {}} | keys
        result = run(self.pay, self.wet, **keys)
        return result.summary()["wells"]["W0"]["zones"]["All"]["sw"], " ".join(result.warnings)

    def test_its_m_replaces_the_studys_but_not_a_zones(self, run):
        sw, warnings = self.sw_and_warnings(run)
        assert sw["q50"] == approx(0.25, rel=0.05)
        assert "in place of [parameters]" in warnings
        own = self.sw_and_warnings(run, zones={"All": {"parameters": {"m": self.m + 0.5}}})[0]
        assert own["q50"] == approx(0.25 * 0.2**-0.25, rel=0.2)

    def test_its_clay_may_count_twice(self, run):
        assert "twice" in self.sw_and_warnings(run, equation="simandoux", shale={"rsh": 3})[1]

    def test_in_an_uncored_group_it_informs_its_own_m(self, run, tmp_path):
        shifts = {"All": 0, "B": 0.5, "C": -0.4}
        plugs = [factor_plugs(10, self.m + shifts[k], seed=len(k), zone=k) for k in shifts]
        pd.concat(plugs).assign(plug=range(30)).to_csv(tmp_path / "plugs.csv", index=False)
        core = {"files": tmp_path / "plugs.csv", "models": "archie", "group_by": "zone"}
        sw = self.sw_and_warnings(run, core=core, parameters={"n": 2}, draws=2000)[0]
        assert sw["q50"] == approx(0.25, rel=0.1)
        # The groups' own scatter, 0.4 in m, would give a ratio above 2.
        assert sw["q90"] / sw["q10"] < 1.6
