"""Porosity and pay from raw logs, in simulated rock whose logs are made forward."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from benchmarks.fields import wander
from benchmarks.raw_logs import gas_logs, laminated_logs
from tests.support import exact_study, normal, uniform_log, well_entry
from tests.wells.test_porosity_suites import GAMMA, RAYMER_DT, raw
from tests.wells.test_propagate import first, propagate

SAND = {"matrix_density": 2.65, "neutron_matrix": "sandstone"}
GAS = SAND | {"hydrocarbon_density": 0.22}
LAMINATED = {"equation": "laminated", "shale": {"rsh": 1.5, "porosity": 0.15}}


def says(result, text):
    return any(text in warning for warning in result.attrs["warnings"])


def gas_sand(left=0.6, **curves):
    """Porosity 0.25 and Sw 0.2 over 20 m: a column of 4 m."""
    return raw(**gas_logs(0.25, 0.2, left) | curves)


def thin_beds(sw=0.2, **curves):
    """Half shale, and sand of 0.28 over 20 m: a column of 2.24 m at Sw = 0.2."""
    return uniform_log(**laminated_logs(0.28, 0.05 / (0.28 * sw) ** 2, 0.5) | curves)


def test_gas_inflates_density_porosity_and_is_warned_of():
    result = propagate(gas_sand(), porosity=SAND, zones={"All": {"area": 1, "bg": 0.005}})
    assert first(result, "hc_column") == approx(4 * 1.284, rel=0.002)
    assert says(result, "about 1.29 if it is gas. State hydrocarbon_density")
    assert not says(propagate(raw(rhob=2.2375, rt=0.8), porosity=SAND), "hydrocarbon_density")


@pytest.mark.parametrize("left", [0.2, 0.6, 1.0])
@pytest.mark.parametrize(("method", "error"), [("density", 0.001), ("density_neutron", 0.025)])
def test_the_correction_recovers_a_gas_sand(method, error, left):
    section = GAS | {"method": method, "hydrocarbon_left": left}
    result = propagate(gas_sand(left), porosity=section)
    assert first(result, "hc_column") == approx(4, rel=error)
    assert first(result, "porosity") == approx(first(result, "zone_porosity"), abs=1e-4)
    assert not result.attrs["warnings"]


def test_the_correction_holds_where_m_is_not_n_and_spares_water():
    sw = np.repeat([0.2, 1.0], 40)
    log = raw(rt=0.05 * 0.25**-1.7 * sw**-2.5, **gas_logs(0.25, sw, 0.6))
    section = GAS | {"hydrocarbon_left": 0.6}
    result = propagate(log, porosity=section, parameters={"m": 1.7, "n": 2.5})
    assert result["porosity"].to_numpy() == approx(0.25, abs=2e-4)
    assert first(result, "hc_column") == approx(2, rel=0.002)


def test_the_share_left_by_the_mud_is_in_the_range():
    column = propagate(gas_sand(), porosity=GAS, draws=2000)["hc_column"]
    expected = 4 * (1 + 0.6 * 0.78 / 1.65) / (1 + np.array([0.92, 0.6, 0.28]) * 0.78 / 1.65)
    assert np.quantile(column, [0.1, 0.5, 0.9]) == approx(expected, rel=0.003)


def test_a_gap_in_corrected_logs_is_filled():
    log = gas_sand(gr=30.0)
    log.loc[10:19, "rhob"] = log.loc[40:49, "rt"] = np.nan
    result = propagate(log, porosity=GAS | {"hydrocarbon_left": 0.6})
    assert first(result, "hc_column") == approx(4, rel=0.002)


def test_each_realisation_takes_one_method_in_every_well():
    methods = ["density", "neutron", "wyllie", "raymer_hunt_gardner", "density_neutron_rms"]
    log, section = raw(rhob=2.65 - 1.65 * 0.28, nphi=0.12, dt=RAYMER_DT), {"matrix_dt": 55.5}
    section |= SAND | {"method": methods}
    one, two = (propagate(log, name=name, porosity=section, draws=400) for name in "AB")
    drawn = one["zone_porosity"].to_numpy().ravel()
    for porosity in (0.28, 0.12, (RAYMER_DT - 55.5) / 133.5, 0.2, np.hypot(0.28, 0.12) / 2**0.5):
        assert np.mean(np.abs(drawn - porosity) < 1e-4) == approx(0.2, abs=0.02)
    assert np.array_equal(one["zone_porosity"], two["zone_porosity"])


@pytest.mark.parametrize("left", [0.0, 0.6])
def test_vsh_from_neutron_and_density(left):
    shale = {"method": "neutron_density", "density": 2.45, "neutron_porosity": 0.35}
    log = raw(rt=0.05 / 0.04**2, **gas_logs(0.2, 0.2, left, vsh=0.3))
    result = propagate(log, porosity=GAS | {"hydrocarbon_left": left}, shale=shale)
    assert first(result, "vsh") == approx(0.3, abs=0.02 * left + 1e-4)
    assert first(result, "zone_porosity") == approx(0.2, abs=0.002)


def test_a_list_of_shale_methods_is_drawn():
    shale = GAMMA | {"method": ["linear", "larionov_older", "stieber"]}  # 0.5, 0.33 and 0.25
    for cutoff, share in ((0.3, 1 / 3), (0.4, 2 / 3)):
        result = propagate(uniform_log(gr=70.0), shale=shale, cutoffs={"vsh": cutoff}, draws=600)
        assert float(result["net_to_gross"].mean()) == approx(share, abs=0.02)


def test_a_zone_has_its_own_keys():
    matrix, gr = np.repeat([2.65, 2.71], 40), np.repeat([30.0, 80.0], 40)
    chalk = {"porosity": {"matrix_density": 2.71}, "shale": {"gr_clean": 80}}
    result = propagate(
        raw(rhob=0.8 * matrix + 0.2 * 1.1, gr=gr),
        tops={"Sand": (1000, 1010), "Chalk": (1010, 1020)},
        porosity=SAND | {"fluid_density": 1.1},
        shale=GAMMA,
        cutoffs={"vsh": 0.5},
        zones={"Chalk": chalk},
    )
    assert result["porosity"].to_numpy() == approx(0.2, abs=1e-5)
    assert result["vsh"].to_numpy() == approx(np.repeat([0.1, 0], 40))
    assert result["hc_column"].to_numpy() == approx(1.5, rel=1e-4)


def test_a_density_porosity_has_one_scale_through_zones_of_unlike_matrix():
    density = 0.8 * np.repeat([2.65, 2.71], 40) + 0.2
    result = propagate(
        raw(dphi=(2.65 - density) / 1.65),
        tops={"Sand": (1000, 1010), "Chalk": (1010, 1020)},
        porosity=SAND,
        zones={"Chalk": {"porosity": {"matrix_density": 2.71}}},
    )
    assert result["porosity"].to_numpy() == approx(0.2, abs=1e-5)


def test_a_zones_method_that_a_well_overrules_is_named(tmp_path):
    well = well_entry(tmp_path, log=raw(rhob=2.32, nphi=0.2), porosity_method="neutron")
    zone = {"area": 1, "bo": 1, "porosity": {"method": "density"}}
    well["zones"] = {"Z": [1000, 1020]}
    result = ab.run(exact_study(tmp_path, wells=[well], porosity=SAND, zones={"Z": zone}))
    assert any("zones.Z.porosity.method is not used" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"porosity": SAND | {"method": ["density", "neutrom"]}}, "'neutrom' is no method"),
        ({"porosity": SAND | {"method": ["density", "density"]}}, "each once"),
        ({"porosity": SAND | {"method": ["density", "wyllie"], "matrix_dt": 55}}, "no dt curve"),
        ({"porosity": SAND, "shale": {"method": "neutron_density"}}, "needs the shale's density"),
        ({"porosity": SAND, "equation": "laminated", "shale": {"rsh": 2}}, "shale.porosity"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ab.InputError, match=message):
        propagate(gas_sand(), **keys)


def test_basalt_is_named_and_is_no_pay_but_shale_and_dolomite_pass():
    beds = {"rhob": [2.2375, 2.72, 2.45, 2.6], "nphi": [0.25, 0.3, 0.4, 0.22]}
    beds |= {"gr": [25, 25, 110, 15], "rt": [20, 60, 0.5, 1]}
    log = raw(**{name: np.repeat(values, 20) * 1.0 for name, values in beds.items()})
    keys = {"porosity": SAND | {"method": "density_neutron"}}
    result = propagate(log, **keys)
    assert says(result, "5.0 m of it has logs that no reservoir rock would give")
    assert says(result, "from 1005 to 1010 m")
    assert first(result, "hc_column") == approx(1, rel=1e-3)
    assert first(propagate(log, cutoffs={"keep": ["mineral"]}, **keys), "hc_column") > 1.4


@pytest.mark.parametrize("curves", [{}, {"gr": np.repeat([25, np.nan], 40)}])
def test_basalt_is_found_where_there_is_no_gamma_ray(curves):
    beds = {"rhob": [2.2375, 2.72], "nphi": [0.25, 0.3], "rt": [20.0, 60.0]}
    log = raw(**{name: np.repeat(values, 40) for name, values in beds.items()}, **curves)
    result = propagate(log, porosity=SAND | {"method": "density_neutron"})
    assert first(result, "hc_column") == approx(2, rel=1e-3)


def test_an_excluded_interval_is_no_reservoir_in_feet_too(tmp_path):
    well = well_entry(tmp_path, exclude=[[1005 / 0.3048, 1010 / 0.3048]])
    zone = ab.run(exact_study(tmp_path, wells=[well], units="field")).summary()["wells"]["A"]
    assert zone["zones"]["All"]["net_to_gross"]["q50"] == approx(0.75)
    with pytest.raises(ab.InputError, match=r"excluded interval .* lies in none"):
        ab.run(exact_study(tmp_path, wells=[well]))


@pytest.mark.parametrize("with_rv", [True, False])
@pytest.mark.parametrize("sw", [0.2, 1.0])
def test_laminated_sand_by_hand(with_rv, sw):
    log = thin_beds(sw) if with_rv else thin_beds(sw).drop(columns="rv")
    result = propagate(log, cutoffs={"porosity": 0.25, "vsh": 0.4}, **LAMINATED)
    names = ("net_to_gross", "zone_porosity", "zone_sw", "porosity", "total_porosity", "hc_column")
    expected = [0.5, 0.28, sw, 0.28, 0.215, 2.8 * (1 - sw)]
    assert [first(result, name) for name in names] == approx(expected, abs=2e-4)


def test_rh_alone_gives_a_wider_range_than_rv():
    keys = LAMINATED | {"errors": {}, "draws": 2000}
    with_rv, without = (
        np.quantile(propagate(log, **keys)["hc_column"], [0.1, 0.9])
        for log in (thin_beds(), thin_beds(rv=np.nan))
    )
    assert without[0] < with_rv[0] < 2.24 < with_rv[1] < without[1]


def test_anisotropic_shale_gives_wet_sand_no_oil():
    log = thin_beds(1.0, rv=0.5 * 0.05 / 0.28**2 + 0.5 * 4.5)
    shale = LAMINATED["shale"] | {"rsh_vertical": 4.5}
    assert first(propagate(log, equation="laminated", shale=shale), "hc_column") < 1e-3


def test_anisotropic_shale_that_is_not_stated_is_named():
    anisotropic = thin_beds(1.0, rv=0.5 * 0.05 / 0.28**2 + 0.5 * 4.5)
    assert says(propagate(anisotropic, **LAMINATED), "as shale.rsh_vertical")
    for sw in (0.2, 1.0):
        assert not says(propagate(thin_beds(sw), **LAMINATED), "rsh_vertical")


def test_an_effective_porosity_does_not_lose_the_shales_pores_twice():
    log = pd.concat([thin_beds(porosity=0.14), uniform_log(top=1020, porosity=0.0, vsh=1.0)])
    keys = LAMINATED | {"tops": {"Z": (1000, 1020)}}
    assert says(propagate(log, **keys), "reads 0.00 in the nearest shale")
    log.attrs["sources"] = {"porosity": "PHIE"}
    result = propagate(log, **keys)
    assert first(result, "hc_column") == approx(2.24, rel=1e-3)
    assert not says(result, "nearest shale")


def test_the_neutron_in_laminae_needs_its_reading_in_shale():
    logs = {"rhob": 0.5 * (2.65 - 1.65 * 0.28) + 0.5 * 2.4, "nphi": 0.5 * 0.28 + 0.5 * 0.35}
    log = thin_beds(**logs).drop(columns="porosity")
    keys = LAMINATED | {"porosity": SAND | {"method": "density_neutron"}}
    with pytest.raises(ab.InputError, match="State density and neutron_porosity under"):
        propagate(log, **keys)
    keys["shale"] = keys["shale"] | {"density": 2.4, "neutron_porosity": 0.35}
    assert first(propagate(log, **keys), "hc_column") == approx(2.24, rel=1e-3)


def test_laminated_sand_reaches_the_fields_volume(tmp_path):
    table = {"depth": [990, 1100], "area": [2, 2]}
    zone = {"area_depth": table, "thickness": 20, "contact": 1100, "bo": 1.25}
    keys = LAMINATED | {"errors": {"scale": 0, "well_sampling": False}, "zones": {"All": zone}}
    study = exact_study(tmp_path, wells=[well_entry(tmp_path, log=thin_beds(), datum=0)], **keys)
    oil = ab.run(study).summary()["total"]["stoiip"]["p50"]
    assert oil == approx(2e6 * 2.24 / 1.25, rel=0.02)


def test_thin_beds_that_are_cut_off_are_suggested():
    shale = uniform_log(top=1020, porosity=0.15, vsh=1.0, rt=1.5)

    def suggested(log):
        log = pd.concat([log, shale], ignore_index=True)
        return says(propagate(log, tops={"Z": (1000, 1020)}, cutoffs={"vsh": 0.4}), "about 2.2 m")

    assert suggested(thin_beds())
    assert suggested(thin_beds().drop(columns="rv"))
    assert not suggested(thin_beds(1.0))


def test_the_edges_of_shale_beds_in_a_wet_well_are_not_taken_for_laminae():
    log = uniform_log(thickness=20, porosity=0.28, vsh=0.0, rt=0.05 / 0.28**2)
    log.loc[log.index % 20 < 4, ["porosity", "vsh", "rt"]] = 0.15, 1.0, 1.5
    log.loc[log.index % 20 == 4, ["porosity", "vsh", "rt"]] = 0.215, 0.5, 2.5
    assert not says(propagate(log, cutoffs={"vsh": 0.4, "sw": 0.6}), "laminae")


def test_curves_that_others_tie_together_are_on_depth():
    """The porosity holds an echo of the neutron's beds, 3 m away, and the density has both."""
    rng = np.random.default_rng(0)
    beds = wander(rng, 2000, 0.5)
    echo = np.roll(beds, 12)
    curves = {"porosity": 0.2 + 0.03 * echo, "nphi": 0.2 + 0.03 * beds}
    log = uniform_log(thickness=500, **curves)
    assert says(propagate(log), "off depth")
    assert not says(propagate(log.assign(rhob=2.32 - 0.03 * (beds + echo))), "off depth")


@pytest.mark.parametrize("shift", [0, 12])
def test_curves_off_depth_are_named(shift):
    rng = np.random.default_rng(0)
    porosity = 0.2 + 0.04 * wander(rng, 400, 1.0)
    log = uniform_log(thickness=100, porosity=np.roll(porosity, shift), rt=0.8 / porosity**2)
    warnings = propagate(log).attrs["warnings"]
    assert ["with +3.0 m added" in warning for warning in warnings] == [True] * bool(shift)


def test_the_neutron_is_off_depth_in_one_real_well(shared):
    section = {"matrix_density": 2.71, "method": "density_neutron"}
    off = [
        path.stem
        for path in sorted((shared / "costa").glob("*.las"))
        if says(propagate(ab.read_well(path), porosity=section), "off depth")
    ]
    assert off == ["HW-3"]


@pytest.mark.slow
def test_core_chooses_the_method_and_calibrates_a_zone_apart(tmp_path):
    rng = np.random.default_rng(0)
    porosity = 0.22 + 0.04 * wander(rng, 400, 1.0)
    matrix = np.repeat([2.65, 2.71], 200)
    logs = gas_logs(porosity, 0.25, 0.6) | {"rt": 0.8 / porosity**2}
    logs["rhob"] += (matrix - 2.65) * (1 - porosity) + 0.01 * wander(rng, 400, 1.0)
    logs["nphi"] += 0.06 * wander(rng, 400, 1.0)
    log = uniform_log(thickness=100, **logs).drop(columns=["porosity", "vsh"])
    plugs = {"depth (m)": log["depth"], "porosity": porosity + rng.normal(0, 0.01, 400)}
    pd.DataFrame(plugs).to_csv(tmp_path / "plugs.csv", index=False)
    core = {"file": str(tmp_path / "plugs.csv"), "shift": 0.0}
    tops = {"Sand": [1000, 1050], "Chalk": [1050, 1100]}
    study = exact_study(
        tmp_path,
        wells=[well_entry(tmp_path, log=log, routine_core=core, zones=tops)],
        porosity=GAS | {"method": ["density_neutron", "density"]},
        zones={"Sand": {}, "Chalk": {"porosity": {"matrix_density": normal(2.68, 0.03)}}},
        calibration={"stress_factor": 1},
        errors={},
    )
    summary = ab.run(study, out=tmp_path / "out").summary()
    assert "Porosity methods" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    weights = [m["weight"] for m in summary["calibration"]["methods"] if m["method"] == "density"]
    assert weights == approx([1, 1], abs=0.01)
    for zone, truth in zip(tops, porosity.reshape(2, -1).mean(axis=1), strict=True):
        fitted = summary["wells"]["A"]["zones"][zone]["porosity"]
        assert fitted["q50"] == approx(truth, abs=0.004)
        assert fitted["q90"] - fitted["q10"] < 0.015


@pytest.mark.slow
@pytest.mark.parametrize(("cored", "warned"), [(slice(10, 190), False), (slice(210, 390), True)])
def test_core_corrects_for_gas_only_if_it_lies_in_the_gas(tmp_path, cored, warned):
    rng = np.random.default_rng(0)
    porosity, sw = 0.22 + 0.03 * wander(rng, 400, 1.0), np.repeat([0.2, 1.0], 200)
    log = raw(thickness=100, rt=0.05 / (porosity * sw) ** 2, **gas_logs(porosity, sw, 0.6))
    plugs = pd.DataFrame({"depth (m)": log["depth"], "porosity": rng.normal(porosity, 0.01)})
    plugs[cored].to_csv(tmp_path / "rca.csv", index=False)
    core = {"file": str(tmp_path / "rca.csv"), "shift": 0}
    keys = {"porosity": SAND, "zones": {"All": {"area": 1, "bg": 0.005}}, "errors": {}}
    keys |= {"cutoffs": {"sw": 0.6}, "calibration": {"stress_factor": 1}}
    well = well_entry(tmp_path, log=log, routine_core=core)
    notices = ab.run(exact_study(tmp_path, wells=[well], **keys)).notices
    assert ("hydrocarbon_in_porosity" in [notice.code for notice in notices]) == warned
