"""Vertical wells that end inside a zone of 30 m, whose top 12 m are the more porous."""

import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from tests.geometry.mapped_cone import X0, Y0, cone, cone_rock, surface
from tests.support import EXACT, uniform_log, well_entry

TD, NOT_REACHED, BASE = ("TD", ""), ("Z Base", "NR"), ("Z Base", "")
OIL_PER_PORE = 0.75 / 1.25


def run(folder, zone, ends, lower_porosity=0.1):
    """`ends` are each well's last pick, and the metres of the zone above it."""
    rows, wells = ["Well,Surface,MD (m),Qlf"], []
    for k, ((pick, flag), drilled) in enumerate(ends):
        place = [X0 + 200 * np.cos(2 * k), Y0 + 200 * np.sin(2 * k)]
        log = uniform_log(2010, drilled)
        log["porosity"] = np.where(log["depth"] < 2022, 0.2, lower_porosity)
        log["rt"] *= (0.2 / log["porosity"]) ** 2
        wells.append(well_entry(folder, f"W{k}", log, datum=0, location=place))
        rows += [f"W{k},Z Top,2010,", f"W{k},{pick},{2010 + drilled},{flag}"]
    (folder / "tops.csv").write_text("\n".join(rows))
    keys = {"draws": 20, "tops": str(folder / "tops.csv"), "wells": wells}
    result = ab.run(EXACT | keys | {"zones": {"Z": zone | {"bo": 1.25}}})
    return result.summary()["total"]["stoiip"]["mean"], {notice.code for notice in result.notices}


@pytest.mark.parametrize("end", [TD, ("Total depth", ""), NOT_REACHED, ("Shale Top", "NR")])
def test_with_an_area_it_does_not_give_the_thickness(tmp_path, end):
    oil, codes = run(tmp_path, {"area": 2}, [(BASE, 30), (end, 12)], lower_porosity=0.2)
    assert oil == approx(2e6 * 30 * 0.2 * OIL_PER_PORE, rel=1e-3)
    assert "zone_not_crossed" in codes and "least_thickness" not in codes


def test_if_all_end_early_the_thickness_is_a_least_one(tmp_path):
    oil, codes = run(tmp_path, {"area": 2}, [(TD, 12), (NOT_REACHED, 12)])
    assert oil == approx(2e6 * 12 * 0.2 * OIL_PER_PORE, rel=1e-3)
    assert "least_thickness" in codes


def test_one_that_ends_below_the_contact_gives_the_column(tmp_path):
    oil, codes = run(tmp_path, {"area": 2, "contact": 2020}, [(TD, 4), (TD, 12)])
    assert oil == approx(2e6 * 10 * 0.2 * OIL_PER_PORE, rel=1e-3)
    assert "least_thickness" not in codes


@pytest.mark.parametrize("geometry", ["area_depth", "map"])
def test_it_informs_only_the_layers_that_it_reaches(tmp_path, geometry):
    depth = np.arange(2000, 2081, 10.0)
    table = {"depth": depth.tolist(), "area": (np.pi * (0.02 * (depth - 2000)) ** 2).tolist()}
    zone = {"area_depth": table, "thickness": 30}
    if geometry == "map":
        zone = {
            "top_surface": surface(tmp_path, "top.xyz"),
            "base_surface": surface(tmp_path, "base.xyz", lambda x, y: cone(x, y) + 30),
            "depth_error": {"sd": 0},
            "thickness_error": {"sd": 1},
        }
    oil, _ = run(tmp_path, zone | {"contact": 2060}, [(BASE, 30), (TD, 12), (TD, 24)])
    pores = 0.1 * (cone_rock(2060) + cone_rock(2060, thickness=12))
    assert oil == approx(pores * OIL_PER_PORE, rel=0.01)
