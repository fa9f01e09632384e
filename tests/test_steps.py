import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from pytest import approx

import archie_bayes as ab
from archie_bayes.wells import workers
from tests.geometry import mapped_cone
from tests.support import EXACT, exact_study, lognormal, normal, well_entry
from tests.volumes import cone

LEVEL = {"dist": "uniform", "min": 2050, "max": 2075}


def steps(study):
    laws, geometry = ab.fit_laws(study), ab.build_geometry(study)
    logs = ab.evaluate_logs(study, laws)
    return laws, logs, geometry, ab.fit_field(study, logs, geometry)


def study_with(geometry, folder):
    fluid = {"bo": "oil", "recovery": 0.4}
    keys = {"shared": {"oil": normal(1.3, 0.02)}, "errors": {}, "draws": 100}
    if geometry == "map":
        return mapped_cone.study(folder, keys=keys, **fluid)
    zone = {
        "area": {"area": lognormal(1, 2)},
        "grv": {"grv": lognormal(1e7, 2e7)},
        "area_depth": cone.ZONE,
    }[geometry]
    wells = [well_entry(folder, log=cone.log(cone.uniform, 2005))]
    return EXACT | keys | {"wells": wells, "zones": {"All": zone | fluid}}


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["area", "grv", "area_depth", "map"])
def test_the_last_step_alone_gives_what_a_fresh_run_does(tmp_path, geometry, uncached_steps):
    stated = study_with(geometry, tmp_path)
    study = ab.read_study(stated)
    *_, field = found = steps(study)
    assert ab.estimate_volumes(study, field).summary() == ab.run(stated).summary()

    [zone] = stated["zones"]
    edited = study.with_changes(shared={"oil": 1.5}, zones={zone: {"recovery": normal(0.3, 0.02)}})
    again = ab.estimate_volumes(edited, field)
    stated["shared"]["oil"], stated["zones"][zone]["recovery"] = 1.5, normal(0.3, 0.02)
    fresh = ab.run(stated)
    assert again.summary() == fresh.summary() == ab.run(edited).summary()
    assert again.realisations.equals(fresh.realisations)

    for step in (study, *found):
        assert all(notice.message in repr(step) for notice in step.notices)
        assert "<table" in step._repr_html_()
        with pytest.raises(dataclasses.FrozenInstanceError):
            step.keys = None
    for step in (study, *found[1:], again):
        assert step.plot().axes
    pyplot.close("all")


@pytest.mark.parametrize(
    ("changes", "repeated"),
    [
        ({"name": "Other"}, ""),
        ({"zones": {"All": {"bo": None, "bg": 0.005}}}, "field"),
        ({"errors": {"column_scatter": 0.1}}, "field"),
        ({"zones": {"All": {"area": 3}}}, "geometry field"),
        ({"cutoffs": {"porosity": normal(0.19, 0.01)}}, "logs field"),
        ({"zones": {"All": {"contact": 2030}}}, "logs geometry field"),
        ({"zones": {"All": {"area": None, "grv": 1e7}}}, "logs geometry field"),
        ({"water": {"rw": 0.06}}, "laws logs field"),
        ({"seed": 2}, "laws logs geometry field"),
    ],
)
def test_a_change_repeats_only_the_steps_that_depend_on_it(
    tmp_path, changes, repeated, uncached_steps
):
    study = ab.read_study(study_with("area", tmp_path))
    old = dict(zip(["laws", "logs", "geometry", "field"], steps(study), strict=True))
    study = study.with_changes(**changes)
    new = dict(zip(old, steps(study), strict=True))
    uses = {
        "laws": lambda laws: uses["logs"](ab.evaluate_logs(study, laws)),
        "logs": lambda logs: uses["field"](ab.fit_field(study, logs, new["geometry"])),
        "geometry": lambda geometry: uses["field"](ab.fit_field(study, new["logs"], geometry)),
        "field": lambda field: ab.estimate_volumes(study, field).summary(),
    }
    for name, use in uses.items():
        if name in repeated:
            with pytest.raises(ab.InputError, match=rf"Call \w+_{name} again"):
                use(old[name])
        else:
            assert use(old[name]) == uses["field"](new["field"])


def test_a_file_that_has_changed_is_another_study(tmp_path):
    stated = exact_study(tmp_path)
    field = steps(ab.read_study(stated))[-1]
    log = Path(stated["wells"][0]["files"][0])
    log.write_text(log.read_text().replace("20.0", "30.0"))
    with pytest.raises(ab.InputError, match=r"wells\.A"):
        ab.estimate_volumes(ab.read_study(stated), field)
    with pytest.raises(ab.InputError, match="read_study"):
        ab.fit_laws(stated)


def test_the_steps_show_what_can_be_worked_by_hand(tmp_path):
    _, logs, geometry, field = steps(ab.read_study(mapped_cone.study(tmp_path)))
    assert logs.sums("A")["Z"].layers.pore[:, 0] == approx(np.full(10, 3 * 0.2), rel=1e-4)
    assert logs.curves("A")["sw_q50"].median() == approx(0.25, abs=0.003)
    assert geometry.table().loc["Z", "p50"] == approx(mapped_cone.cone_rock(2060), rel=0.01)
    assert field.table().loc["Z"].tolist() == approx([1, 0.2, 0.25], abs=0.003)


def test_a_posterior_reruns_only_the_wells_that_it_bears_on(tmp_path, monkeypatch):
    wells = [well_entry(tmp_path, name, zones={name: [1000, 1020]}) for name in "AB"]
    zones = {"A": {"free_water_level": normal(1010, 3)}, "B": {"contact": 1015}}
    study = ab.read_study(exact_study(tmp_path, wells=wells, zones=zones))
    logs, worked, work = ab.evaluate_logs(study, ab.fit_laws(study)), [], workers.work_on_well
    monkeypatch.setattr(
        workers, "work_on_well", lambda *given: worked.append(given[1]) or work(*given)
    )
    moved = logs.under(logs.ensemble.with_posterior("A.free_water_level", np.array([1004.0])), {})
    assert [task.entry.name for task in worked] == ["A"]
    assert moved.sums("A")["A"].hydrocarbon == approx(4 * 0.15, rel=1e-4)
    assert logs.sums("A")["A"].hydrocarbon[logs.ensemble.centre] == approx(10 * 0.15, rel=1e-4)


def test_propagate_and_volumetrics_take_maps_and_segments(tmp_path):
    east = {"boundary": mapped_cone.box(tmp_path, "east.txt", 0, 1900), "contact": 2050}
    stated = mapped_cone.study(tmp_path, segments={"East": east})
    expected, [entry] = ab.run(stated).realisations["total.stoiip"], stated.pop("wells")
    log, tops = ab.read_well(entry["files"]), entry["zones"]
    well = ab.propagate(log, name="A", tops=tops, location=entry["location"], **stated)
    well.to_netcdf(tmp_path / "well.nc", engine="h5netcdf")
    saved = xr.load_dataset(tmp_path / "well.nc", engine="h5netcdf")
    assert ab.volumetrics([saved], **stated)["total_stoiip"].to_numpy() == approx(expected, 1e-4)
    with pytest.raises(ab.InputError, match="location"):
        ab.propagate(log, name="A", tops=tops, **stated)
    with pytest.raises(ab.InputError, match="without the maps"):
        ab.volumetrics([ab.propagate(log, name="A", tops=tops, draws=300, **EXACT)], **stated)


def test_volumetrics_cuts_an_area_at_the_fitted_level(tmp_path):
    stated = EXACT | {
        "draws": 200,
        "zones": {"All": {"area": 1, "free_water_level": LEVEL, "bo": 1}},
    }
    entry = well_entry(tmp_path, log=cone.log(cone.transition, 2030, noise=0.03))
    expected = ab.run(stated | {"wells": [entry]}).realisations["total.stoiip"]
    well = pickle.loads(
        pickle.dumps(ab.propagate(ab.read_well(entry["files"]), name="A", **stated))
    )
    assert ab.volumetrics([well], **stated)["total_stoiip"].to_numpy() == approx(expected, rel=0.01)
    with pytest.raises(ab.InputError, match="saved Dataset"):
        ab.volumetrics([well.drop_encoding()], **stated)


@pytest.mark.parametrize("turn", [0, 30])
def test_a_surface_has_its_depth_at_its_coordinates(tmp_path, turn):
    top = ab.read_surface(mapped_cone.surface(tmp_path, "top.xyz", step=200, turn=turn))
    assert float(abs(top - mapped_cone.cone(top["x"], top["y"])).max()) < 0.01
    assert ab.read_outline(mapped_cone.box(tmp_path, "box.txt", 0, 1000)).area == approx(3.8e6)
