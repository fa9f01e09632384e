import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import archie_bayes as ab
from archie_bayes.reading.maps.surfaces import read_surface
from tests.geometry.mapped_cone import FT, SLOPE, X0, Y0, box, cone, cone_rock, study, surface, well
from tests.support import normal, uniform_log, well_entry


def zone_of(study, name="Z"):
    return ab.run(study).summary()["zones"][name]


def spread(stat):
    return stat["p10"] - stat["p90"]


def test_a_cone_on_two_grids_one_rotated_and_negative(tmp_path):
    top = surface(tmp_path, "t.xyz", lambda x, y: -cone(x, y), turn=25)
    base = surface(tmp_path, "b.xyz", lambda x, y: cone(x, y) + 30, step=50)
    result = ab.run(study(tmp_path, top_surface=top, base_surface=base))
    zone = result.summary()["zones"]["Z"]
    assert zone["grv"]["p50"] == approx(cone_rock(2060), rel=0.005)
    assert zone["stoiip"]["p50"] == approx(cone_rock(2060) * 0.15 / 1.25, rel=0.005)
    assert result.warnings == []


@pytest.mark.slow
def test_field_units(tmp_path):
    top = surface(tmp_path, "t.xyz", lambda x, y: cone(x, y) / FT)
    wells = [well(tmp_path, zones={"Z": [2010 / FT, 2040 / FT]})]
    zone = {"contact": 2060 / FT, "thickness": 30 / FT}
    stated = study(
        tmp_path, wells, {"units": "field"}, top_surface={"file": top, "units": {"xy": "m"}}, **zone
    )
    assert zone_of(stated)["grv"]["p50"] == approx(cone_rock(2060) / 1233.48, rel=0.005)
    unstated = study(tmp_path, wells, {"units": "field"}, top_surface=top, **zone)
    assert any("10.8 times" in each for each in ab.run(unstated).warnings)


def test_segments_have_their_own_fluids(tmp_path):
    segments = {"West": {"boundary": box(tmp_path, "w.txt", -1900, 0), "contact": 2040, "bo": 1.5}}
    zone = zone_of(
        study(tmp_path, boundary=box(tmp_path, "all.txt", -1900, 1900), segments=segments)
    )
    assert zone["segments"]["West"]["stoiip"]["p50"] == approx(cone_rock(2040) / 2 * 0.1, rel=0.01)
    assert zone["grv"]["p50"] == approx((cone_rock(2040) + cone_rock(2060)) / 2, rel=0.005)


def test_a_wet_well_outside_every_segment_does_not_dilute_their_oil(tmp_path):
    segments = {"West": {"boundary": box(tmp_path, "w.txt", -1900, 0), "contact": 2060}}
    wet = {"location": [X0 + 1600, Y0], "datum": 0, "zones": {"Z": [2080, 2110]}}
    wells = [
        well(tmp_path, east=-200),
        well_entry(tmp_path, "B", uniform_log(2075, 40, rt=1.25), **wet),
    ]
    zone = zone_of(study(tmp_path, wells, contact=None, segments=segments))
    assert zone["stoiip"]["p50"] == approx(cone_rock(2060) / 2 * 0.15 / 1.25, rel=0.005)


@pytest.mark.slow
def test_a_second_dome_counts_only_with_a_boundary_and_a_spill_is_named(tmp_path):
    top = surface(
        tmp_path, "t.xyz", lambda x, y: np.minimum(cone(x, y), cone(x - 1300, y - 1300) + 10)
    )
    alone = ab.run(study(tmp_path, top_surface=top, contact=2035))
    both = zone_of(
        study(tmp_path, top_surface=top, contact=2035, boundary=box(tmp_path, "b", -1900, 1900))
    )
    assert alone.summary()["zones"]["Z"]["grv"]["p50"] == approx(cone_rock(2035), rel=0.005)
    assert both["grv"]["p50"] == approx(cone_rock(2035) + cone_rock(2025), rel=0.005)
    assert not alone.warnings
    assert "spills off" in " ".join(ab.run(study(tmp_path, top_surface=top)).warnings)


@pytest.mark.slow
def test_picks_without_logs_tie_the_map_unless_they_are_faulted(tmp_path):
    around = [(X0 + r * np.cos(a), Y0 + r * np.sin(a)) for r in (500, 1000) for a in range(6)]
    rows = [(f"P{k}", "Z", cone(*at) + 8, cone(*at) + 8, *at, "") for k, at in enumerate(around)]
    rows.append(("F", "Z", 2090, 2090, X0, Y0 + 700, "FP"))
    columns = ["well", "zone", "top (m)", "tvdss (m)", "x", "y", "flag"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "tops.csv", index=False)
    error, wells = {"sd": 10, "range": 5000}, [well(tmp_path, deeper=8)]
    free = zone_of(study(tmp_path, wells, depth_error=error))["grv"]
    tied = zone_of(study(tmp_path, wells, {"tops": str(tmp_path / "tops.csv")}, depth_error=error))[
        "grv"
    ]
    assert tied["p50"] == approx(cone_rock(2052), rel=0.03)
    assert spread(tied) < spread(free) / 3


@pytest.mark.slow
def test_stacked_zones_share_the_draw_of_their_common_surface(tmp_path):
    top, middle, base = (
        surface(tmp_path, f"{k}.xyz", lambda x, y, k=k: cone(x, y) + k) for k in (0, 15, 30)
    )
    common = {"contact": 2200, "bo": 1.25, "boundary": box(tmp_path, "b", -900, 900, 900)}
    zones = {
        "Lower": {"top_surface": middle, "base_surface": base, "contact": 2045},
        "Upper": {"top_surface": top, "base_surface": middle, "thickness_error": {"sd": 3}},
    }
    wells = [well(tmp_path, zones={"Upper": [2010, 2025], "Lower": [2025, 2040]})]
    drawn = ab.run(
        study(tmp_path, wells) | {"zones": {k: common | v for k, v in zones.items()}}
    ).realisations
    # A thicker upper zone pushes the lower one down through its contact.
    assert drawn["Upper.grv"].corr(drawn["Lower.grv"]) < -0.7


def test_a_horizontal_well_informs_its_own_layer(tmp_path):
    """It runs down the flank in the upper half, which is richer than the vertical well's."""
    md = np.arange(2000.0, 2500.5, 0.5)
    east = 100 + (md - 2000) * 0.998
    below_top = np.minimum((md - 2000) * 0.028, 14)
    tvd = 2005 + SLOPE * (east - 100) + below_top
    pd.DataFrame({"md (m)": md, "tvd (m)": tvd, "x": X0 - east, "y": Y0}).to_csv(
        tmp_path / "s.csv", index=False
    )
    log = pd.DataFrame({"depth": md, "porosity": 0.3, "rt": 0.05 / (0.3 * 0.25) ** 2, "vsh": 0.1})
    level = well_entry(
        tmp_path, "H", log, survey=str(tmp_path / "s.csv"), datum=0, zones={"Z": [2000, 2500]}
    )
    wells, exact = (
        [well(tmp_path, east=350), level],
        {"errors": {"scale": 0, "well_sampling": False}},
    )
    zone = zone_of(
        study(tmp_path, wells, exact, contact=2300, boundary=box(tmp_path, "b", -900, 900, 900))
    )
    # Each well has half the weight: porosity is 0.25 in the upper half, and 0.2 in the lower.
    assert zone["stoiip"]["p50"] == approx(1800**2 * 30 * 0.225 * 0.75 / 1.25, rel=0.01)


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapped")
    base = surface(folder, "base.xyz", lambda x, y: cone(x, y) + 30)
    wells = [well(folder, f"W{k}", -500 + 30 * k) for k in range(3)]
    stated = study(folder, wells, {"errors": {}}, base_surface=base, contact=normal(2060, 3))
    ab.run(stated, out=folder / "out")
    return folder / "out"


def test_defaults_are_named_and_geometry_is_split(uncertain):
    summary = ab.load_results(uncertain).summary()
    assert "depth_error is stated" in " ".join(summary["warnings"])
    assert {"depth", "thickness", "contact"} <= {d["source"] for d in summary["drivers"]["stoiip"]}
    (option,) = (r["option"] for r in summary["value_of_data"]["stoiip"] if "well" in r["option"])
    assert float(option.partition("(")[2].partition(",")[0]) > X0  # away from the pad
    assert "a section through the wells" in (uncertain / "report.html").read_text(encoding="utf-8")


def test_the_written_maps_add_up_to_the_rock(uncertain):
    maps = xr.load_dataset(uncertain / "maps" / "Z.nc", engine="h5netcdf")
    irap = read_surface(uncertain / "maps" / "Z_oil_thickness.irap", is_depth=False)
    binary = read_surface(uncertain / "maps" / "Z_oil_thickness.gri", is_depth=False)
    assert binary.values == approx(irap.values, abs=1e-3, nan_ok=True)
    grv = ab.load_results(uncertain).summary()["zones"]["Z"]["grv"]["mean"]
    assert [float(maps["oil_thickness"].sum()) * 40**2, np.nansum(irap.values) * 40**2] == approx(
        [grv] * 2, rel=1e-3
    )
    assert maps["chance_of_oil"].sel(x=[X0, X0 + 2000], y=Y0).values == approx([1, 0], abs=0.01)


def holed(x, y):
    return np.where(np.hypot(x - X0 + 600, y - Y0) < 300, np.nan, cone(x, y))


BAD = {
    "swapped": lambda f: study(f, [well(f, location=[Y0, X0])]),
    "degrees": lambda f: study(f, [well(f, location=[1.88, 58.44])]),
    "one coordinate system": lambda f: study(f, [well(f, location=[X0 + 3e5, Y0])]),
    "nothing places A": lambda f: study(f, [well(f, location=None)]),
    "not in time": lambda f: study(f, top_surface=surface(f, "t", lambda x, y: 0.85 * cone(x, y))),
    'z = "ft"': lambda f: study(f, top_surface=surface(f, "t", lambda x, y: cone(x, y) / FT)),
    "as in degrees": lambda f: study(f, top_surface=surface(f, "t", step=400, scale=2.5e-5)),
    "undefined over 2": lambda f: study(
        f, top_surface=surface(f, "t", holed), boundary=box(f, "b", -1900, 1900)
    ),
    "boundary: .*b lies at": lambda f: study(f, boundary=box(f, "b", 9000, 9900)),
    "above top_surface": lambda f: study(
        f, base_surface=surface(f, "b", lambda x, y: cone(x, y) - 20)
    ),
    "not of depth": lambda f: study(f, depth_error={"sd": surface(f, "sd")}),
    "below contact": lambda f: study(f, upper_contact=2070),
    "overlap": lambda f: study(f, segments={k: {"boundary": box(f, k, -900, 900)} for k in "NS"}),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_maps_get_one_clear_message(tmp_path, message):
    with pytest.raises(ab.InputError, match=message):
        ab.run(BAD[message](tmp_path))


@pytest.mark.parametrize(
    ("form", "contact", "rock"),
    [("irap", 3025, 149.6), ("zmap", 3120, 172.5), ("xyz", 3200, 184.9)],
)
def test_volve_rock_volumes(shared, tmp_path, form, contact, rock):
    maps = shared / "volve" / "maps"
    entry = {"location": [435000, 6478500], "datum": 0, "zones": {"Z": [2859, 2929.7]}}
    files = {
        "top_surface": f"hugin_top.{form}",
        "base_surface": "hugin_base.gri",
        "boundary": "outline.csv",
    }
    wells = [well_entry(tmp_path, log=uniform_log(2850, 90), **entry)]
    result = ab.run(
        study(tmp_path, wells, contact=contact, **{k: maps / v for k, v in files.items()})
    )
    assert result.summary()["zones"]["Z"]["grv"]["p50"] == approx(rock * 1e6, rel=0.01)
    assert "base lies above the top" in " ".join(result.warnings)
