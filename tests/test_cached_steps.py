"""A cached run equals a fresh one, whichever key or file has changed.

A step is reused only if the study differs in keys that `UNUSED` lists for it. So each step is run
with all of those keys changed, and every other key is shown to change the step's checksum.
"""

import json
import shutil
import tomllib
from dataclasses import replace
from typing import get_args

import pydantic
import pytest

import archie_bayes as ab
from archie_bayes import cached_steps
from archie_bayes.common import cache
from archie_bayes.common.cache import checksum
from archie_bayes.common.distributions import Distribution
from archie_bayes.study.step import UNUSED, StudyKeys
from archie_bayes.study.study_file import StudyFile
from tests.support import DATA, ROOT, exact_study, normal, uniform_log, well_entry

STEPS = ["build_geometry", "fit_laws", "evaluate_logs", "fit_field", "estimate_volumes"]
GAS = {"gas_oil_contact": 2385, "bg": 0.005}
OF_FLUIDS = {"bo": normal(1.5, 0.02), "bg": 0.004, "gor": 90, "cgr": 1e-4, "lowest_known": "auto"}
OF_FLUIDS |= {"recovery": 0.31, "gas_recovery": 0.7}
AFTER_FIELD = {
    "name": "Another name",
    "guesses": ["zones.Upper.bo"],
    "accept": ["few_plugs"],
    "statement": {"author": "A. N. Other", "produced": {"oil": 2e5}},
    "licences": {"A": {"boundary": "east.csv", "share": 0.4, "working_interest": 0.5}},
    "zones": {
        "Upper": OF_FLUIDS
        | {"produced": {"oil": 1e5}, "chance": 1.0}
        | {"segments": {"East": OF_FLUIDS | {"bo": 1.4, "chance": 0.5}}},
    },
}
AFTER_LOGS = {
    "saturation_height": {"density_difference": 0.2},
    "errors": {"column_scatter": 0.4, "quality_scatter": 0.3, "well_sampling": False},
    "zones": {"Upper": {"property_range": 700}},
}
OTHER_FLUID = {"zones": {"Lower": {"bo": None, "bg": 0.004}}}
OTHER_SIZES = {"zones": {"Middle": {"area": normal(3, 0.1)}, "Lower": {"grv": 9e7}}}
OF_WELLS = {
    "percentiles": [5, 50, 95],
    "cutoffs": {"vsh": 0.35},
    "calibration": {"stress_factor": 0.97},
    "rock_types": {"Sand": {"cutoffs": {"vsh": 0.3}}},
    "zones": {"Lower": {"cutoffs": {"porosity": 0.12}}},
}
OF_GEOMETRY = {
    "correlations": [{"between": ["Upper.bo", "Middle.area"], "value": 0.5}],
    "zones": {
        "Upper": {
            "top_surface": "maps/middle_top.irap",
            "base_surface": "maps/lower_base.irap",
            "boundary": "all.csv",
            "depth_error": {"sd": 4},
            "thickness_error": {"sd": 1},
            "pick_error": 3,
            "undefined_nodes": "no_rock",
            "free_water_level": None,
            "contact": 2470,
            "gas_oil_contact": 2410,
            "segments": {"East": {"boundary": "all.csv", "contact": 2465, "chance": 1.0}},
        },
        "Lower": {
            "grv": None,
            "area_depth": {"depth": [2400, 2500], "area": [0, 9]},
            "thickness": 30,
            "contact": 2460,
            "upper_contact": 2410,
        },
    },
}
OF_LAWS = {
    "core": {"models": ["winsauer"]},
    "pickett": {"max_vsh": 0.25},
    "rwa": {"well": "SIM-4", "interval": [2496, 2535]},
    "equation": "indonesia",
    "parameters": {"n": 2.1},
    "water": {"rw": 0.12},
    "temperature": {"value": 80},
    "porosity": {"matrix_density": 2.66},
    "shale": {"rsh": 3, "porosity": 0.1},
    "zones": {
        "Middle": {"equation": "archie", "group": "Upper", "rw": 0.1, "parameters": {"m": 2}},
        "Lower": {"porosity": {"matrix_density": 2.67}, "shale": {"gr_clean": 22}},
    },
}
UNREAD = {
    "fit_field": [AFTER_FIELD],
    "evaluate_logs": [AFTER_FIELD, AFTER_LOGS, OTHER_FLUID, OTHER_SIZES],
    "build_geometry": [AFTER_FIELD, AFTER_LOGS, OTHER_FLUID, OF_WELLS, OF_LAWS],
    "fit_laws": [AFTER_FIELD, AFTER_LOGS, OTHER_FLUID, OTHER_SIZES, OF_WELLS, OF_GEOMETRY],
}


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    """The simulated field, with each kind of geometry, a segment, a gas cap and a rock type."""
    folder = shutil.copytree(DATA / "simulated", tmp_path_factory.mktemp("field") / "field")
    for name, west in {"east": 500_300, "all": 498_900}.items():
        corners = [(west, 6499e3), (501e3, 6499e3), (501e3, 6501e3), (west, 6501e3)]
        (folder / f"{name}.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in corners))
    (folder / "facies.csv").write_text("top (m),base (m),facies\n0,9000,sand\n")
    study = tomllib.loads((folder / "study.toml").read_text())
    study["core"]["models"] = ["archie"]
    study |= {"draws": 100, "rock_types": {"Sand": {"facies": ["sand"]}}}
    study["wells"] = [well | {"facies": "facies.csv"} for well in study["wells"]]
    study["zones"]["Upper"] |= GAS | {"segments": {"East": {"boundary": "east.csv"}}}
    study["zones"]["Middle"] = {"area": 4, "bo": 1.3, "recovery": 0.2, "free_water_level": "level"}
    study["zones"]["Lower"] = {"grv": 5e7, "bo": 1.3, "recovery": 0.3}
    return folder, study


@pytest.fixture
def study(field, monkeypatch):
    monkeypatch.chdir(field[0])
    return ab.read_study(field[1])


@pytest.fixture
def computed(monkeypatch):
    """The steps that were not taken from the cache."""
    steps = []

    def recording(key, compute, *rest):
        return cache.cached_entry(key, lambda: (steps.append(key[0]), compute())[1], *rest)

    monkeypatch.setattr(cached_steps, "cached_entry", recording)
    return steps


def edited(study, edits):
    stated = study.stated
    for changes in edits:
        stated = stated.with_changes(changes)
    return ab.read_study(stated.raw)


def leaves(model, key=()):
    """Of the schema. A name that the user chooses is *."""
    for name, each in model.model_fields.items():
        yield from _under(each.annotation, (*key, name))


def _under(kind, key):
    if isinstance(kind, type) and issubclass(kind, pydantic.BaseModel):
        yield from [key] if kind is Distribution else leaves(kind, key)
    elif inner := get_args(kind):
        many = getattr(kind, "__origin__", None) in (dict, list)
        for each in inner[-1:] if many else inner:
            yield from _under(each, (*key, "*") if many else key)
    else:
        yield key


def matches(key, pattern):
    pairs = zip(key, pattern, strict=False)
    return len(key) >= len(pattern) and all(a == b or "*" in (a, b) for a, b in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("step", UNREAD)
def test_a_step_is_reused_and_right_when_all_that_it_does_not_read_changes(
    study, computed, step, monkeypatch
):
    ab.run(study)
    other = edited(study, UNREAD[step])
    changed = {key for key, _ in study.keys.values.items() ^ other.keys.values.items()}
    # Most patterns are also listed under segments, which lack those keys.
    schema = {*leaves(StudyFile), ("zones", "*", "fluid"), ("zones", "*", "geometry")}
    patterns = [p.split(".") for p in UNUSED[step]]
    possible = [p for p in patterns if any(matches(key, p) for key in schema)]
    if step == "fit_laws":  # It reads nothing under `segments`, which is a pattern of its own.
        possible = [p for p in possible if p[2:3] != ["segments"] or len(p) == 3]
    assert [p for p in possible if not any(matches(key, p) for key in changed)] == []

    computed.clear()
    reused = ab.run(other)
    assert step not in computed
    computed.clear()
    monkeypatch.setattr(cache, "_load", lambda *_: cache.UNKNOWN)
    fresh = ab.run(edited(study, UNREAD[step]))
    assert sorted(computed) == sorted(STEPS)
    assert reused.summary() == fresh.summary()
    assert reused.details == fresh.details
    assert reused.realisations.equals(fresh.realisations)
    assert all(reused.curves[well].equals(fresh.curves[well]) for well in fresh.curves)
    assert list(reused.evidence) == list(fresh.evidence)
    assert all(reused.evidence[name].identical(each) for name, each in fresh.evidence.items())


def test_every_key_is_in_the_checksums():
    """They are of the whole dump, so no field may be left out of that."""
    models, unseen = set(), [StudyFile]
    while unseen:
        kind = unseen.pop()
        unseen += get_args(kind)
        if isinstance(kind, type) and issubclass(kind, pydantic.BaseModel) and kind not in models:
            models.add(kind)
            unseen += [each.annotation for each in kind.model_fields.values()]
    assert len(models) > 25
    assert not [name for m in models for name, each in m.model_fields.items() if each.exclude]


def test_any_other_key_and_any_file_makes_the_step_run_again(study, field):
    stated, models = study.study.model_dump(mode="json"), [model for _, model in study.to_fit]
    for step, unused in UNUSED.items():
        before = study.keys.read_by(step)
        for key, value in study.keys.values.items():
            keys = replace(study.keys, values=study.keys.values | {key: f"{value} changed"})
            listed = any(matches(key, pattern.split(".")) for pattern in unused)
            assert (keys.read_by(step) == before) == listed, (step, key)
    named = [path for path in field[0].rglob("*.*") if path.name in json.dumps(stated)]
    assert len(named) == 14
    for path in named:
        content = path.read_bytes()
        path.write_bytes(content + b"\n")
        keys = StudyKeys.of(study.study, models, field[0], {})
        path.write_bytes(content)
        assert keys.read_by("fit_field") != study.keys.read_by("fit_field"), path.name


@pytest.mark.slow
def test_the_folder_is_the_same_as_from_an_empty_cache(study, computed, tmp_path, monkeypatch):
    ab.run(study, out=tmp_path / "first")
    computed.clear()
    ab.run(edited(study, [AFTER_FIELD]), out=tmp_path / "reused")
    assert set(computed) <= {"estimate_volumes"}
    monkeypatch.setattr(cache, "_load", lambda *_: cache.UNKNOWN)
    ab.run(edited(study, [AFTER_FIELD]), out=tmp_path / "fresh")
    reused, fresh = (
        json.loads((tmp_path / name / "manifest.json").read_text())["files"]
        for name in ("reused", "fresh")
    )
    del reused["tables.xlsx"], fresh["tables.xlsx"]  # A workbook holds the time of its writing.
    assert reused == fresh


def test_order_names_and_stated_defaults_count(tmp_path, computed):
    zones = {name: {"area": 2, "bo": 1.25} for name in "XY"}
    well = well_entry(tmp_path, zones={"X": [1000, 1010], "Y": [1010, 1020]})
    study, copy = exact_study(tmp_path, zones=zones, wells=[well]), tmp_path / "copy.csv"
    shutil.copyfile(well["files"][0], copy)
    ab.run(study)
    for change in (
        {},
        {"zones": dict(reversed(zones.items()))},
        {"wells": [well | {"files": [str(copy)]}]},
        {"equation": "archie"},
    ):
        computed.clear()
        ab.run(study | change)
        assert ("evaluate_logs" in computed) == bool(change)


@pytest.mark.slow
def test_no_step_keeps_a_file_of_any_kind_under_another_content(field, study, tmp_path):
    """The results list the checksums that each step read, so a stale step shows in them."""

    def inputs(study):
        logs = ab.evaluate_logs(study, ab.fit_laws(study), checkpoints=tmp_path)
        result = ab.estimate_volumes(study, ab.fit_field(study, logs, ab.build_geometry(study)))
        return result.details["provenance"]["inputs"]

    as_written = inputs(study)
    assert {"plugs.csv", "core_sw.csv", "surveys.csv", "SIM-1_routine_core.csv"} < set(as_written)
    for name in as_written:
        before, content = ab.read_study(field[1], seed=2), (field[0] / name).read_bytes()
        try:
            (field[0] / name).write_bytes(content + b"\n")
            inputs(before)
            changed = {name: checksum(field[0] / name)}
            assert inputs(ab.read_study(field[1], seed=2)) == as_written | changed
        finally:
            (field[0] / name).write_bytes(content)
        assert inputs(ab.read_study(field[1], seed=2)) == as_written


@pytest.mark.slow
def test_a_second_run_computes_no_step(computed):
    """It fails if a step's outcome cannot be pickled, or a key cannot be hashed."""
    study = ROOT / "tests" / "fixtures" / "release_1_2" / "study.toml"
    ab.run(study)
    computed.clear()
    ab.run(study)
    assert computed == []


def test_a_changed_copy_of_a_step_is_not_taken_for_the_original(tmp_path):
    wells = [
        well_entry(tmp_path, name, uniform_log(thickness=h))
        for name, h in zip("AB", (20, 10), strict=True)
    ]
    study = ab.read_study(exact_study(tmp_path, wells=wells))
    logs, geometry = ab.evaluate_logs(study, ab.fit_laws(study)), ab.build_geometry(study)
    alone = replace(logs, summaries={"A": logs.summaries["A"]})
    results = [ab.estimate_volumes(study, ab.fit_field(study, k, geometry)) for k in (logs, alone)]
    oil = [each.summary()["total"]["stoiip"]["p50"] for each in results]
    assert oil[0] < 4e6 < oil[1] == pytest.approx(4.8e6, rel=1e-4)
