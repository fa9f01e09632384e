"""Domes with a known answer, on which a mean of the wells goes wrong."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import archie_bayes as ab
from tests.field import dome
from tests.geometry.mapped_cone import X0, Y0, box

PRIOR = {"dist": "uniform", "min": 2050, "max": 2090}


def halves(folder):
    sides = {"West": (-1900, 0), "East": (0, 1900)}
    return {name: {"boundary": box(folder, name, *side)} for name, side in sides.items()}


def total(study):
    return ab.run(study).summary()["total"]["stoiip"]


def width(stat):
    return (stat["p10"] - stat["p90"]) / stat["p50"]


def wells_with_beds(folder, count=4, **keys):
    return [
        dome.well(folder, f"W{k}", place, dome.beds(k), **keys)
        for k, place in enumerate(dome.PLACES[:count])
    ]


@pytest.fixture(scope="module")
def two_blocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blocks")
    wells = [
        dome.well(folder, f"W{k}", place, lambda share, p=place: 0.14 if p[0] < 0 else 0.28)
        for k, place in enumerate(dome.PLACES)
    ]
    ab.run(dome.study(folder, wells, segments=halves(folder), draws=300), out=folder / "out")
    return folder / "out"


@pytest.mark.slow
def test_each_segment_has_its_own_rock(two_blocks):
    segments = ab.load_results(two_blocks).summary()["zones"]["Z"]["segments"]
    for name, porosity in (("West", 0.14), ("East", 0.28)):
        truth = dome.true_oil(lambda east, top, p=porosity: p + 0 * east) / 2
        assert segments[name]["stoiip"]["p50"] == approx(truth, rel=0.05)


def test_the_maps_of_the_rock_follow_the_wells_and_add_up(two_blocks):
    maps = xr.load_dataset(two_blocks / "maps" / "Z.nc", engine="h5netcdf")
    assert maps["porosity"].sel(x=[X0 - 480, X0 + 480], y=Y0).values == approx(
        [0.14, 0.28], abs=0.01
    )
    held = ab.load_results(two_blocks).summary()["zones"]["Z"]["hc_pore_volume"]["mean"]
    assert float(maps["hc_column"].sum()) * 80**2 == approx(held, rel=1e-3)
    near, far = maps["porosity_sd"].sel(y=Y0 + 80, x=[X0 + 160, X0 + 1120])
    assert near < far
    assert (two_blocks / "maps" / "Z_net_to_gross_sd.irap").is_file()
    wells = pd.read_csv(two_blocks / "tables" / "rock_left_out.csv").query("Property == 'Porosity'")
    assert wells["Predicted"].to_numpy() == approx(wells["Logged"], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("contact", [{"contact": 2060}, {"free_water_level": PRIOR}])
def test_an_undrilled_segment_gets_the_fields_rock_and_a_wider_range(tmp_path, contact):
    wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], dome.beds(k)) for k in (1, 3, 5)]
    segments = {name: own | contact for name, own in halves(tmp_path).items()}
    result = ab.run(dome.study(tmp_path, wells, segments=segments, contact=None))
    drawn, found = result.realisations, result.summary()["zones"]["Z"]["segments"]
    west, east = (drawn[f"Z.segments.{name}.porosity"] for name in ("West", "East"))
    means = [dome.beds(k)(np.arange(5) / 5).mean() for k in (1, 3, 5)]
    assert min(means) < east.median() < max(means) and east.std() > 1.3 * west.std()
    if "free_water_level" in contact:
        assert found["West"]["free_water_level"]["q50"] == approx(2060, abs=1.5)
        assert found["East"]["free_water_level"]["q50"] == approx(2070, abs=2)
    result.save(tmp_path / "out")


def test_a_weak_transition_zone_counts_under_a_plain_contact(tmp_path):
    crest = [(20, 10), (-60, 40), (50, -90)]
    wells = [
        dome.well(tmp_path, f"W{k}", place, lambda share: 0.2, exponent=0.2, noise=0.05)
        for k, place in enumerate(crest)
    ]
    truth = dome.true_oil(lambda east, top: 0.2 + 0 * east, exponent=0.2)
    assert total(dome.study(tmp_path, wells))["p50"] == approx(truth, rel=0.06)


@pytest.mark.slow
def test_twins_on_one_pad_change_little(tmp_path):
    wells = wells_with_beds(tmp_path)
    twins = [dome.well(tmp_path, f"T{k}", (105 + 5 * k, 50), dome.beds(0)) for k in range(5)]
    before, after = (
        total(dome.study(tmp_path, own, free_water_level=PRIOR)) for own in (wells, wells + twins)
    )
    assert after["p50"] == approx(before["p50"], rel=0.03)


@pytest.mark.slow
def test_cutting_a_zone_in_three_changes_little(tmp_path):
    def middle_and_width(zones):
        # One run's width moves by 5% with the seed.
        study = dome.study(tmp_path, wells_with_beds(tmp_path, zones=zones), zones, 2000)
        runs = [total(study | {"seed": seed}) for seed in (1, 2, 3)]
        return np.mean([(each["p50"], width(each)) for each in runs], axis=0)

    middles, widths = middle_and_width(("A", "B", "C")) / middle_and_width(("Z",))
    assert middles == approx(1, abs=0.02)
    assert widths == approx(1, abs=0.15)


@pytest.mark.slow
def test_a_stated_correlation_overrules_the_wells(tmp_path):
    study = dome.study(tmp_path, wells_with_beds(tmp_path, zones="AB"), "AB", draws=4000)
    tie = [{"between": ["A.wells", "B.wells"], "value": -0.6}]
    learned, stated = (ab.run(study | {"correlations": own}).realisations for own in ([], tie))
    assert learned["A.porosity"].corr(learned["B.porosity"]) > 0.2
    assert stated["A.stoiip"].corr(stated["B.stoiip"], "spearman") == approx(-0.6, abs=0.12)


def test_porosity_that_falls_with_depth_is_followed_down_the_flank(tmp_path):
    def porosity(east, top):
        return 0.28 - 0.002 * (top - 2000)

    places = [(r * np.cos(2.4 * k), r * np.sin(2.4 * k)) for k, r in enumerate(range(40, 640, 60))]
    wells = [
        dome.well(tmp_path, f"W{k}", p, lambda share, p=p: porosity(0, 2000 + 0.05 * np.hypot(*p)))
        for k, p in enumerate(places)
    ]
    # The wells' mean porosity would give 18% too much.
    assert total(dome.study(tmp_path, wells))["p50"] == approx(dome.true_oil(porosity), rel=0.04)


@pytest.mark.slow
def test_channels_get_a_wider_range_than_sheets_and_net_stays_within_gross(tmp_path):
    def channels(seed):
        sand = np.random.default_rng(seed).random(5) < 0.7
        return lambda share: np.where(sand[(share * 5).astype(int)], 0.22, 0.04)

    def sheets(seed):
        values = np.random.default_rng(seed).normal([0.22, 0.04, 0.22, 0.2, 0.18], 0.003)
        return lambda share: values[(share * 5).astype(int)]

    widths = []
    for rock in (sheets, channels):
        wells = [dome.well(tmp_path, f"W{k}", dome.PLACES[k], rock(k)) for k in range(4)]
        result = ab.run(dome.study(tmp_path, wells) | {"cutoffs": {"porosity": 0.1}})
        widths.append(width(result.summary()["total"]["stoiip"]))
    assert widths[1] > 4 * widths[0]
    net_to_gross, porosity = (result.realisations[f"Z.{k}"] for k in ("net_to_gross", "porosity"))
    assert net_to_gross.max() <= 1 and net_to_gross.std() > 0.05 > 10 * porosity.std()


def test_a_level_that_rests_on_one_well_says_so(tmp_path):
    wells = [
        dome.well(tmp_path, name, (east, 0), lambda share: 0.2, exponent=0.02, noise=0.1)
        for name, east in (("Crest", 20), ("Near", -80), ("Flank", 800))
    ]
    prior = {"dist": "uniform", "min": 2040, "max": 2140}
    result = ab.run(dome.study(tmp_path, wells, draws=300, free_water_level=prior))
    found = result.summary()["saturation_height"]["Z"]
    assert found["free_water_level"]["q50"] == approx(2060, abs=3)
    assert found["level_without"]["Flank"] > 2070
    assert "rests on well Flank" in " ".join(result.warnings)
