"""Licences, maps, segments and the simulator's table, on domes whose rock differs by place."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import archie_bayes as ab
from tests.field import dome
from tests.geometry.mapped_cone import X0, Y0, box, cone, cone_rock
from tests.support import EXACT, uniform_log, well_entry

pytestmark = pytest.mark.slow

EIGHT = [(east, north) for east in (400, -400) for north in (-480, -160, 160, 480)]
HALF = cone_rock(dome.CONTACT) / 2


def sides(folder):
    limits = {"West": (-1900, 0), "East": (0, 1900)}
    return {name: {"boundary": box(folder, name, *side)} for name, side in limits.items()}


def flat_well(folder, name, place, sw, **curves):
    """Its Sw is the same at every height."""
    top = float(cone(X0 + place[0], Y0 + place[1]))
    log = uniform_log(top, dome.THICKNESS, **curves)
    rng = np.random.default_rng(sum(map(ord, name)))
    log["rt"] = 0.05 / (0.2 * np.where(log["depth"] < dome.CONTACT, sw, 1)) ** 2
    log["rt"] *= rng.lognormal(0, 0.02, len(log))
    zones = {"Z": [top, top + dome.THICKNESS]}
    return well_entry(
        folder, name, log, location=[X0 + place[0], Y0 + place[1]], datum=0, zones=zones
    )


def east_and_west(folder, types):
    wells = [
        flat_well(folder, f"W{k}", p, 0.15 if p[0] > 0 else 0.6, facies=1 + (p[0] < 0))
        for k, p in enumerate(EIGHT)
    ]
    rock_types = {"Good": {"facies": 1}, "Poor": {"facies": 2}} if types else {}
    return dome.study(folder, wells, draws=400) | {"rock_types": rock_types}


@pytest.fixture(scope="module", params=["by Sw", "by rock type"])
def divided(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("divided")
    study = east_and_west(folder, request.param == "by rock type")
    return ab.run(study | {"licences": sides(folder)}, out=folder / "out"), folder / "out"


def test_each_licence_has_the_oil_of_its_own_rock(divided):
    """Eight wells cannot place a step between their rows, so each side is drawn to the other."""
    summary = divided[0].summary()
    east, west = (summary["licences"][name]["stoiip"]["p50"] for name in ("East", "West"))
    assert east == approx(HALF * 0.2 * 0.85, rel=0.12)
    if "rock_types" not in summary["zones"]["Z"]:
        assert west == approx(HALF * 0.2 * 0.4, rel=0.12)
        return
    # A share cannot pass 1, so the best that a smooth field can do is a ramp from row to row.
    x, y = np.meshgrid(np.arange(-1495, 0, 10), np.arange(-1495, 1500, 10))
    pay = np.clip(dome.CONTACT - cone(X0 + x, Y0 + y), 0, dome.THICKNESS)
    good = np.average(np.clip(0.5 + x / 800, 0, 1), weights=pay)
    assert west == approx(HALF * 0.2 * (0.4 + 0.45 * good), rel=0.04)


def test_the_map_has_the_wells_columns(divided):
    maps = xr.load_dataset(divided[1] / "maps" / "Z.nc", engine="h5netcdf")
    for k, (east, north) in enumerate(EIGHT):
        logged = divided[0].summary()["wells"][f"W{k}"]["zones"]["Z"]["hc_column"]["q50"]
        mapped = maps["hc_column"].sel(x=X0 + east, y=Y0 + north)
        assert float(mapped) == approx(logged, rel=0.05)


def test_the_cases_have_the_wetter_side_too(divided):
    for case in ("low", "best", "high"):
        sw = ab.read_surface(divided[1] / "cases" / case / "Z_sw.irap")
        assert sw.sel(x=[X0 + 400, X0 - 400], y=Y0 + 160).values == approx([0.15, 0.6], abs=0.06)


def table_volume(folder, case="best"):
    """The case's pores, with the Sw of the simulator's table."""
    cells = pd.read_csv(folder / "tables" / "case_cells.csv").query("case == @case")
    table = pd.read_csv(folder / "tables" / "saturation_height.csv")
    pores = cells["grv"] * cells["net_to_gross"] * cells["porosity"]
    return sum(
        rock["pore_share"].iloc[0]
        * pores
        @ (1 - np.interp(cells["height"], rock["height"], rock["sw_middle"]))
        for _, rock in table.groupby("rock_class")
    )


def test_the_simulators_table_gives_the_volume(divided):
    assert table_volume(divided[1]) == approx(divided[0].summary()["cases"]["best"]["volume"], 0.02)


def test_the_printed_function_gives_the_volume_and_true_heights_in_a_gas_cap(tmp_path):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], dome.beds(k)) for k in range(4)]
    study = dome.study(tmp_path, wells, draws=400, gas_oil_contact=2030, bg=0.005, gor=100)
    result = ab.run(study, out=tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "tables" / "saturation_height.csv")
    assert table["height"].max() == approx(60, abs=1)
    gradient = table.query("rock_class == 1").pipe(lambda t: t["pc"].diff() / t["height"].diff())
    assert gradient.iloc[-1] > 2 * gradient.iloc[1]
    values = result.summary()["cases"]["best"]["values"]
    held = values["total.stoiip"] + values["total.giip"] * 0.005
    assert table_volume(tmp_path / "out") == approx(held, rel=0.02)

    printed = result.summary()["saturation_height"]["Z"]
    least, entry, exponent, knee, *slopes = (
        printed[key]["q50"]
        for key in (
            *("irreducible_sw", "entry_height", "exponent", "knee"),
            *("entry_slope", "entry_curvature", "irreducible_slope"),
        )
    )
    oil = table.query("10 < height < 30")
    quality = 3 * np.log(oil["porosity"] / printed["reference_porosity"])
    entry *= np.exp(slopes[0] * quality + slopes[1] * quality**2)
    least *= np.exp(slopes[2] * quality)
    sw = least + (1 - least) * (1 + (oil["height"] / entry) ** knee) ** (-exponent / knee)
    assert sw.to_numpy() == approx(oil["sw_middle"].to_numpy(), rel=0.05)


def test_a_small_licence_has_a_wider_range_and_changes_no_total(tmp_path):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], dome.beds(k)) for k in range(4)]
    study = dome.study(tmp_path, wells, draws=400)
    small = {"Small": {"boundary": box(tmp_path, "small", -900, -700, 200)}}
    whole, split = (ab.run(study | {"licences": each}).realisations for each in ({}, small))
    assert split["total.stoiip"].to_numpy() == approx(whole["total.stoiip"].to_numpy())
    spreads = [split[k].std() / split[k].mean() for k in ("licences.Small.stoiip", "total.stoiip")]
    assert spreads[0] > 1.5 * spreads[1]


def test_an_undrilled_segment_has_possible_rock(tmp_path):
    wells = [
        dome.well(tmp_path, f"W{k}", dome.PLACES[k], lambda share, p=porosity: p)
        for k, porosity in ((1, 0.2), (3, 0.215), (5, 0.23))
    ]
    study = dome.study(tmp_path, wells, draws=2000, segments=sides(tmp_path))
    porosity = ab.run(study).realisations["Z.segments.East.porosity"]
    assert porosity.median() == approx(0.215, abs=0.015)
    assert 0.16 < porosity.quantile(0.1) < 0.2 and 0.23 < porosity.quantile(0.9) < 0.27
    assert porosity.between(0.1, 0.46).all()


def area_study(wells, **keys):
    zones = {"Z": {"area": 2, "bo": 1}}
    return EXACT | {"errors": {}, "draws": 2000, "zones": zones, "wells": wells} | keys


@pytest.mark.parametrize("scatter", [0.3, 0.5])
def test_one_well_and_an_area_average_that_wells_column(tmp_path, scatter):
    log = uniform_log().assign(porosity=lambda log: np.where(log.index % 16 < 4, 0.05, 0.2))
    wells = [well_entry(tmp_path, log=log, zones={"Z": [1000, 1020]})]
    study = area_study(wells, errors={"column_scatter": scatter}, cutoffs={"porosity": 0.1})
    summary = ab.run(study).summary()
    column = summary["wells"]["A"]["zones"]["Z"]["hc_column"]["mean"]
    assert summary["total"]["stoiip"]["mean"] == approx(2e6 * column, rel=0.02)


def horizontal_well(folder):
    """It lands 4.8 m into a zone of 20 m."""
    log = uniform_log(1000, 600, 1.0)
    log["tvd (m)"] = 1000 + 4.8 * (log["depth"] - 1000) / 600
    return well_entry(folder, "H", log, zones={"Z": [1000, 1600]})


def test_a_horizontal_well_tells_of_the_rock_and_not_of_the_thickness(tmp_path):
    vertical = [well_entry(tmp_path, name, zones={"Z": [1000, 1020]}) for name in "AB"]
    result = ab.run(area_study([*vertical, horizontal_well(tmp_path)]))
    assert result.summary()["total"]["stoiip"]["p50"] == approx(2e6 * 3, rel=0.05)
    assert "zone_not_crossed" in {notice.code for notice in result.notices}
    with pytest.raises(ab.InputError, match="no well crosses the zone"):
        ab.run(area_study([horizontal_well(tmp_path)]))


def test_a_horizontal_well_informs_only_the_layers_that_it_reaches(tmp_path):
    """The top 6 m are twice as porous as the rest, and the horizontal well stays in them."""
    log = uniform_log().assign(porosity=lambda log: np.where(log["depth"] < 1006, 0.2, 0.1))
    log["rt"] *= (0.2 / log["porosity"]) ** 2
    vertical = well_entry(tmp_path, "A", log, zones={"Z": [1000, 1020]}, datum=0)
    table = {"depth": [1000, 1001, 1100], "area": [0, 1, 1]}
    zones = {"Z": {"area_depth": table, "thickness": 20, "contact": 1090, "bo": 1}}
    wells = [vertical, horizontal_well(tmp_path) | {"datum": 0}]
    porosity = ab.run(EXACT | {"zones": zones, "wells": wells}).realisations["Z.porosity"]
    assert porosity.mean() == approx(0.13, rel=0.01)


@pytest.mark.parametrize("geometry", ["map", "area"])
def test_twins_keep_the_range(tmp_path, geometry):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], dome.beds(k)) for k in range(4)]
    twins = [dome.well(tmp_path, f"T{k}", (105 + 5 * k, 50), dome.beds(0)) for k in range(5)]
    studies = [dome.study(tmp_path, each) for each in (wells, wells + twins)]
    if geometry == "area":
        studies = [study | {"zones": {"Z": {"area": 2, "bo": 1}}} for study in studies]
    before, after = (ab.run(study).summary()["total"]["stoiip"] for study in studies)
    assert after["p50"] == approx(before["p50"], rel=0.01)
    assert after["p10"] - after["p90"] == approx(before["p10"] - before["p90"], rel=0.15)


def test_a_well_left_out_shows_its_own_logged_mean(tmp_path):
    def thin_net(share):
        return np.where(share < 0.1, 0.12, 0.04)

    rocks = [dome.beds(0, 0.25), dome.beds(1, 0.25), thin_net]
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], rock) for k, rock in enumerate(rocks)]
    study = dome.study(tmp_path, wells, draws=100) | {"cutoffs": {"porosity": 0.08}}
    rock = ab.run(study).evidence["rock of Z"]
    assert float(rock["logged"].sel(property="porosity", well="W2")) == approx(0.12, abs=1e-3)


def test_one_sand_cut_into_thirty_zones_keeps_its_volume(tmp_path):
    zones = [f"Z{k:02}" for k in range(30)]
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], lambda _: 0.2, zones) for k in range(4)]
    total = ab.run(dome.study(tmp_path, wells, zones, draws=200)).summary()["total"]["stoiip"]
    assert total["p50"] == approx(dome.true_oil(lambda east, top: 0.2 + 0 * east), rel=0.02)


def test_a_segment_may_be_drawn_far_beyond_its_zone(tmp_path):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], lambda _: 0.2) for k in range(2)]
    segments = {"East": {"boundary": box(tmp_path, "east", 0, 40_000, 40_000)}}
    whole = box(tmp_path, "whole", -1500, 1500, 1500)
    study = dome.study(tmp_path, wells, draws=20, boundary=whole, segments=segments)
    assert ab.run(study).realisations["Z.segments.East.grv"].mean() == approx(HALF, rel=0.01)
