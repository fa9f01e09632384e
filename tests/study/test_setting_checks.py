"""Names, dates and settings that would otherwise crash, mislead or be silently misread."""

from datetime import date

import pytest
from pytest import approx

import archie_bayes as ab
from tests.geometry import mapped_cone
from tests.support import EXACT, exact_study, uniform_log, well_entry
from tests.volumes import cone

GAS = {"area": 2, "bg": 0.005}


def with_zones(folder, *names, **keys):
    tops = {name: [1000 + 5 * k, 1005 + 5 * k] for k, name in enumerate(names)}
    wells = [well_entry(folder, zones=tops)]
    return exact_study(folder, wells=wells, **{"zones": dict.fromkeys(names, GAS)} | keys)


@pytest.mark.parametrize("name", ["Sand (gas cap)", "Sand (oil leg)", "A.segments.B", "A.segments"])
def test_a_zone_named_like_a_part_of_another_is_refused(tmp_path, name):
    for keys in ({}, {"zones": {}}):
        with pytest.raises(ab.InputError, match="Rename it"):
            ab.read_study(with_zones(tmp_path, name, **keys))
    with pytest.raises(ab.InputError, match="Rename it"):
        ab.propagate(uniform_log(), name="A", tops={name: (1000, 1020)}, **EXACT)


@pytest.mark.parametrize(
    ("names", "keys"),
    [
        (["total", "Other"], {}),
        (["share"], {"licences": {"L": {"share": 1, "working_interest": 0.5}}}),
        (["licences.L"], {"licences": {"L": {"share": 1}}}),
        (["shared"], {"shared": {"bg": 0.004}}),
        (["A"], {"licences": {"(outside)": {"share": 1}}}),
    ],
)
def test_a_name_that_the_results_use_is_refused(tmp_path, names, keys):
    with pytest.raises(ab.InputError, match=r"the name of|keep that name"):
        ab.read_study(with_zones(tmp_path, *names, **keys))


def test_names_that_collide_with_nothing_are_kept(tmp_path):
    names = ["Sand gas cap", "(gas cap) north", "share", "Total"]
    zones = ab.run(with_zones(tmp_path, *names)).summary()["zones"]
    assert [zones[name]["giip"]["p50"] for name in names] == approx([3e8] * 4, rel=1e-4)


@pytest.mark.parametrize(
    "names", [["West (gas cap)"], ["(oil leg)"], ["(rest)"], [" "], ["A", "A "], ["A.segments.B"]]
)
def test_a_segment_named_like_a_generated_one_is_refused(tmp_path, names):
    segment = {"boundary": mapped_cone.box(tmp_path, "box.txt", 0, 1900)}
    with pytest.raises(ab.InputError, match=r"zones\.Z\.segments.*Rename it"):
        ab.read_study(mapped_cone.study(tmp_path, segments=dict.fromkeys(names, segment)))


def test_an_effective_date_is_a_date(tmp_path):
    def read(value):
        study = ab.read_study(exact_study(tmp_path, statement={"effective_date": value}))
        return study.study.statement.effective_date

    assert read("2026-12-31") == read(date(2026, 12, 31)) == date(2026, 12, 31)
    for number in (0, 0.0, "0", 86400, 20261231, False):
        with pytest.raises(ab.InputError, match=r"effective_date.*is no date"):
            read(number)


@pytest.mark.parametrize(("units", "written"), [("metric", 281e-6), ("field", 50e-6)])
def test_the_hint_on_cgr_is_in_the_studys_units(tmp_path, units, written):
    with pytest.raises(ab.InputError, match="50 STB/MMscf") as refused:
        ab.read_study(exact_study(tmp_path, units=units, zones={"All": GAS | {"cgr": 50}}))
    assert float(str(refused.value).rpartition(" as ")[2].rstrip(".")) == written


@pytest.mark.parametrize(
    ("porosity", "shale"),
    [
        ({"method": "density", "matrix_density": 2.65}, {"density": 2.45}),
        ({"method": "wyllie", "matrix_dt": 55.5}, {"dt": 82}),
        ({"method": "neutron", "neutron_shift": 0}, {"neutron_porosity": 0.3}),
    ],
)
def test_every_shale_correction_of_porosity_is_warned_of(tmp_path, porosity, shale):
    log = uniform_log(rhob=2.3, dt=85.0, nphi=0.22).drop(columns="porosity")
    keys = {"equation": "waxman_smits", "porosity": porosity, "shale": shale | {"qv": 0.3, "b": 4}}
    study = ab.read_study(exact_study(tmp_path, wells=[well_entry(tmp_path, log=log)], **keys))
    [notice] = (each for each in study.notices if each.code == "effective_porosity")
    assert f"Remove shale.{next(iter(shale))}." in notice.message


@pytest.mark.parametrize(
    ("zone", "well", "used"),
    [
        (cone.ZONE, {}, True),
        ({"area": 2, "bo": 1, "free_water_level": 1100}, {}, True),
        ({"area": 2, "bo": 1, "contact": 1100}, {"swept": [[1000, 1005]]}, True),
        ({"area": 2, "bo": 1, "contact": 1100}, {}, False),
    ],
)
def test_saturation_height_is_called_unused_only_where_it_is(tmp_path, zone, well, used):
    keys = {"saturation_height": {"density_difference": 0.1}, "zones": {"All": zone}}
    study = ab.read_study(exact_study(tmp_path, wells=[well_entry(tmp_path, **well)], **keys))
    assert ("setting_unused" in {notice.code for notice in study.notices}) != used
