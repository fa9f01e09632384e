"""Swept intervals, gas caps and formation pressures, on the simulated cones."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.contacts.pressure_contacts import CONTACTS
from tests.contacts.test_levels import oil
from tests.field import dome
from tests.support import exact_study, holds, normal, well_entry
from tests.volumes import cone

TRUTH = cone.true_oil(cone.transition)
PRIOR = {"dist": "uniform", "min": 2040, "max": 2120}


def flooded(folder, zone=cone.ZONE, **keys):
    logs = {f"W{top}": cone.log(cone.transition, top, 0.03) for top in cone.CREST}
    wet = logs["W2005"]
    wet.loc[wet["depth"].between(2020, 2040), "rt"] = 0.05 / (0.8 * wet["porosity"]) ** 2
    wells = [
        well_entry(folder, name, log, datum=0, **keys if name == "W2005" else {})
        for name, log in logs.items()
    ]
    return ab.run(exact_study(folder, wells=wells, zones={"All": zone}))


@pytest.mark.slow
def test_a_swept_interval_is_named_and_then_takes_the_functions_sw(tmp_path):
    unmarked = flooded(tmp_path)
    (line,) = re.findall(r"swept = \[\[(\d+), (\d+)\]\]", " ".join(unmarked.warnings))
    assert [int(each) for each in line] == approx([2020, 2040], abs=1)

    marked = flooded(tmp_path, swept=[[2020, 2040]])
    assert oil(marked) == approx(TRUTH, rel=0.02) and not marked.warnings
    assert oil(unmarked) < 0.98 * oil(marked)
    curves = marked.curves["W2005"].query("swept == 1")
    truth = cone.transition((curves["depth"] - 2005) / 50, curves["depth"])[1]
    assert len(curves) == 80 and curves["sw_q50"].to_numpy() == approx(truth, abs=0.01)
    marked.save(tmp_path / "out")


def test_a_swept_interval_counts_in_a_column_and_needs_a_contact(tmp_path):
    zone = {"area": 1, "bo": 1}
    rock = [
        cone.transition((d - top) / 50, d)
        for top in cone.CREST
        for d in [top + np.arange(0.05, 50, 0.1)]
    ]
    column = np.mean([0.1 * np.sum(porosity * (1 - sw)) for porosity, sw in rock])
    result = flooded(tmp_path, zone | {"contact": 2060}, swept=[[2020, 2040]])
    assert oil(result) == approx(1e6 * column, rel=0.01)
    with pytest.raises(ab.InputError, match=r"swept.*contact"):
        flooded(tmp_path, zone, swept=[[2020, 2040]])
    with pytest.raises(ab.InputError, match=r"swept.*none of its zones"):
        flooded(tmp_path, swept=[[6630, 6690]])


def test_a_column_has_the_functions_error_where_it_is_swept(tmp_path):
    """The logs that are left end 30 m above the contact, so they cannot show the rise of Sw."""
    log = cone.log(cone.transition, 2009, 0.03)
    porosity, sw = cone.transition((log["depth"] - 2009) / 50, log["depth"])
    wells = [well_entry(tmp_path, "A", log, datum=0, swept=[[2030, 2059]])]
    zone = {"area": 1, "bo": 1, "contact": 2060}
    drawn = ab.run(exact_study(tmp_path, wells=wells, zones={"All": zone})).realisations
    assert holds(drawn["total.stoiip"], 1e6 * 0.25 * np.sum(porosity * (1 - sw)))
    assert 0.002 < drawn["total.stoiip"].std() / drawn["total.stoiip"].mean() < 0.1


def capped(share, depth):
    """Above 2035 m, pressure rises with height 0.8 / 0.3 times as fast."""
    return cone.transition(share, np.where(depth < 2035, 2035 - (2035 - depth) * 0.8 / 0.3, depth))


@pytest.mark.slow
def test_a_gas_cap_and_its_rim_in_one_zone(tmp_path):
    wells = [well_entry(tmp_path, f"W{t}", cone.log(capped, t, 0.03), datum=0) for t in cone.CREST]
    zone = cone.ZONE | {"gas_oil_contact": normal(2035, 2), "bg": 0.005, "recovery": 0.3}
    densities = {"density_difference": 0.3, "gas_density_difference": 0.8}
    stated = exact_study(tmp_path, wells=wells, zones={"All": zone}, saturation_height=densities)
    result = ab.run(stated, draws=1000, out=tmp_path / "out")
    found, rim = result.summary()["zones"]["All"], cone.true_oil(capped, 2035)
    assert found["stoiip"]["p50"] == approx(rim, rel=0.02)
    assert found["giip"]["p50"] == approx((cone.true_oil(capped) - rim) / 0.005, rel=0.03)
    assert found["gas_oil_contact"]["sd"] == approx(2, rel=0.1)
    assert "recoverable" in found and "recoverable_gas" not in found
    assert result.realisations["total.stoiip"].corr(result.realisations["total.giip"]) < -0.8
    assert ab.diff(result, result).summary()


def test_a_mapped_gas_cap_counts_although_only_flank_wells_reach_the_zone(tmp_path):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], lambda share: 0.2) for k in (3, 4)]
    stated = dome.study(tmp_path, wells, draws=100, gas_oil_contact=2020, bg=0.005)
    drawn = ab.run(stated).realisations
    assert drawn["Z.segments.(gas cap).grv"].median() == approx(
        np.pi * 20**3 / 0.05**2 / 3, rel=0.02
    )
    with pytest.raises(ab.InputError, match="both bo and bg"):
        ab.run(dome.study(tmp_path, wells, gas_oil_contact=2020))


@pytest.mark.slow
def test_pressures_give_the_level_that_the_logs_cannot(tmp_path):
    rng, wells = np.random.default_rng(0), []
    for top in (2001, 2085):
        depth = top + np.arange(2.0, 50, 4)
        bar = 200 + 0.0981 * np.where(depth < 2072, 0.7, 1.05) * (depth - 2072)
        table = pd.DataFrame({"depth (m)": depth, "pressure (bar)": rng.normal(bar, 0.02)})
        table.to_csv(tmp_path / f"rft{top}.csv", index=False)
        log = cone.log(cone.uniform, top, 0.1)
        pressures = str(tmp_path / f"rft{top}.csv")
        wells.append(well_entry(tmp_path, f"W{top}", log, datum=0, pressures=pressures))
    zone = cone.ZONE | {"contact": None, "free_water_level": PRIOR}
    study = exact_study(tmp_path, wells=wells, zones={"All": zone})
    result = ab.run(study, out=tmp_path / "out")
    alone = ab.run(study | {"wells": [well | {"pressures": None} for well in wells]})
    with_them, without = (
        each.summary()["zones"]["All"]["free_water_level"] for each in (result, alone)
    )
    assert with_them["q10"] < 2072 < with_them["q90"] and with_them["sd"] < without["sd"]
    assert result.summary()["pressures"]["All"]["oil_density"]["q50"] == approx(0.7, abs=0.02)
    assert any("rft2001" in name for name in result.details["provenance"]["inputs"])
    high = zone | {"free_water_level": {"dist": "uniform", "min": 2200, "max": 2220}}
    with pytest.raises(ab.InputError, match="the pressures put it at 20"):
        ab.run(study | {"zones": {"All": high}})


@pytest.mark.slow
def test_contacts_from_pressures_share_the_error_of_the_oil_line(tmp_path):
    """Three close tests leave the oil line free to tilt. That moves both contacts the same way,
    since one lies above those tests and the other below."""
    rng, log = np.random.default_rng(0), cone.log(cone.uniform, 2001)
    depth = np.r_[2002:2014:1.5, 2024, 2026, 2028, 2039:2051:1.5]
    column = np.interp(depth, [2000, 2016, 2036, 2060], np.cumsum([0, 3.2, 14, 25.2]))
    fluid = np.array(["gas", "oil", "water"])[np.digitize(depth, [2016, 2036])]
    table = {"depth (m)": depth, "pressure (bar)": rng.normal(200 + 0.0981 * column, 0.01)}
    pd.DataFrame(table | {"fluid": fluid}).to_csv(rft := tmp_path / "rft.csv", index=False)
    log["porosity"] = np.where(log["depth"] < 2025, 0.2, 0.001)  # So the logs show no level.
    wells = [well_entry(tmp_path, "A", log, datum=0, pressures=str(rft))]
    wide = {"dist": "uniform", "min": 2005, "max": 2050}
    zone = cone.ZONE | {"contact": None, "gas_oil_contact": wide, "bg": 0.005}
    alone = pd.DataFrame(dict(ab.fit_pressures(rft, seed=1).draws))
    for shallowest in (2005, 2037):
        zones = {"All": zone | {"free_water_level": wide | {"min": shallowest}}}
        drawn = ab.run(exact_study(tmp_path, wells=wells, zones=zones), draws=1000).realisations
        level, contact = (drawn[f"All.segments.(oil leg).{key}"] for key in CONTACTS)
        allowed = alone.query(f"free_water_level > {shallowest}")
        assert contact.mean() == approx(allowed["gas_oil_contact"].mean(), abs=0.2)
        assert (level - contact).std() == approx(
            (allowed["free_water_level"] - allowed["gas_oil_contact"]).std(), rel=0.2
        )
