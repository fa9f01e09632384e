"""Neither a file saved between two steps nor an object edited in place leaves a wrong volume."""

import copy
import pickle
import shutil
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import BaseModel
from pytest import approx

import archie_bayes as ab
from archie_bayes.wells import workers
from tests.geometry import mapped_cone
from tests.support import ROOT, exact_study, well_entry

# `exact_study` has Sw = 0.25 at Rt = 20, and so Sw = 0.5 at Rt = 5.
AT_RT_20, AT_RT_5 = approx(4.8e6, rel=1e-4), approx(3.2e6, rel=1e-4)


def oil(result):
    return result.summary()["total"]["stoiip"]["p50"]


def codes(result):
    return {notice.code for notice in result.notices}


def by_steps(study, checkpoints):
    logs = ab.evaluate_logs(study, ab.fit_laws(study), checkpoints=checkpoints)
    return ab.estimate_volumes(study, ab.fit_field(study, logs, ab.build_geometry(study)))


def rewrite(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


@pytest.mark.parametrize("read_ahead", [True, False])
def test_a_log_saved_after_the_study_was_read(tmp_path, read_ahead):
    stated, kept = exact_study(tmp_path), tmp_path / "checkpoints"
    [log], options = stated["wells"][0]["files"], {"skip_unreadable": not read_ahead}
    study = ab.read_study(stated, **options)
    rewrite(log, ",20.0,", ",5.00,")
    result = by_steps(study, kept)
    assert oil(result) == (AT_RT_20 if read_ahead else AT_RT_5)
    assert ("input_changed" in codes(result)) != read_ahead

    assert oil(by_steps(ab.read_study(stated, **options), kept)) == AT_RT_5
    assert oil(ab.run(stated, **options)) == AT_RT_5
    rewrite(log, ",5.00,", ",20.0,")
    result = by_steps(ab.read_study(stated, **options), kept)
    assert oil(result) == AT_RT_20 and "input_changed" not in codes(result)


def test_a_log_saved_during_a_run_that_is_then_interrupted(tmp_path, monkeypatch):
    stated = exact_study(tmp_path, wells=[well_entry(tmp_path, name) for name in "ABC"])
    work = workers.work_on_well

    def saving_then_stopping(model, task, *more):
        if task.entry.name == "A":
            for well in stated["wells"]:
                rewrite(well["files"][0], ",20.0,", ",5.00,")
        if task.entry.name == "C":
            raise KeyboardInterrupt
        return work(model, task, *more)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(workers, "work_on_well", saving_then_stopping)
        ab.run(stated, out=tmp_path / "out")
    logs = by_steps(ab.read_study(stated), tmp_path / ".out.archie-bayes-wells").summary()["wells"]
    assert [well["zones"]["All"]["sw"]["q50"] for well in logs.values()] == approx([0.5] * 3, 1e-4)


EDITS = {
    "top.xyz": None,
    "box.txt": ("432900.0", "431500.0"),
    "licence.txt": ("432900.0", "431500.0"),
    "tops.csv": ("2040", "2030"),
    "facies.csv": ("2020", "2030"),
    "survey.csv": ("2100,20", "2100,40"),
    "rft.csv": ("2030,", "2031,"),
}


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.slow] * (k != "box.txt")) for k in EDITS]
)
def test_a_file_of_any_kind_saved_between_steps(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("tops.csv").write_text("well,zone,top (m),base (m)\nA,Z,2010,2040\n")
    Path("facies.csv").write_text("top (m),base (m),facies\n2000,2020,mud\n2020,2100,sand\n")
    Path("survey.csv").write_text("md (m),inclination,azimuth\n0,0,0\n1990,0,0\n2100,20,0\n")
    tests = "".join(f"{z},{200 + 0.07 * (z - 2060):.2f}\n" for z in range(2015, 2040, 5))
    Path("rft.csv").write_text("tvdss (m),pressure (bar)\n" + tests)
    well = mapped_cone.well(tmp_path, facies="facies.csv", survey="survey.csv", pressures="rft.csv")
    del well["zones"]
    keys = {
        "draws": 20,
        "tops": "tops.csv",
        "rock_types": {"Sand": {"facies": "sand"}, "Mud": {"facies": "mud", "net": False}},
        "licences": {"L": {"boundary": mapped_cone.box(tmp_path, "licence.txt", 0, 1900)}},
    }
    top = mapped_cone.surface(tmp_path, "top.xyz", step=200)
    box = mapped_cone.box(tmp_path, "box.txt", -1900, 1900)
    stated = mapped_cone.study(tmp_path, [well], keys, top_surface=top, boundary=box)

    def outcome(cache):
        monkeypatch.setenv("ARCHIE_BAYES_CACHE", str(tmp_path / cache))
        return by_steps(ab.read_study(stated), tmp_path / f"{cache} wells").summary()

    before, study, content = outcome("first"), ab.read_study(stated), Path(name).read_text()
    if name == "top.xyz":
        mapped_cone.surface(tmp_path, name, lambda x, y: mapped_cone.cone(x + 100, y), step=200)
    else:
        rewrite(name, *EDITS[name])
    after = outcome("second")
    assert after != before

    monkeypatch.setenv("ARCHIE_BAYES_CACHE", str(tmp_path / "shared"))
    mixed = by_steps(study, tmp_path / "shared wells")
    assert mixed.summary() == before or "input_changed" in codes(mixed)
    assert outcome("shared") == after
    Path(name).write_text(content)
    assert outcome("shared") == before


def test_a_log_edited_in_the_study_is_not_used_and_says_so(tmp_path):
    study = ab.read_study(stated := exact_study(tmp_path))
    assert "edit_unused" not in codes(ab.run(study, seed=2))
    study.tables["A"]["rt"] /= 4
    for result in (ab.run(study), by_steps(study, None)):
        assert oil(result) == AT_RT_20 and "edit_unused" in codes(result)
    result = ab.run(stated)
    assert oil(result) == AT_RT_20 and "edit_unused" not in codes(result)


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_edited_copy_is_used_and_never_cached(tmp_path, copied):
    study = copied(ab.read_study(stated := exact_study(tmp_path)))
    study.tables["A"]["rt"] /= 4
    assert oil(by_steps(study, tmp_path / "kept")) == AT_RT_5
    assert oil(by_steps(ab.read_study(stated), tmp_path / "kept")) == AT_RT_20


def spoil(value, seen):
    """Halve every array and table that can be reached, and empty every dict and list."""
    if id(value) in seen:
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        with suppress(ValueError):  # It is read-only.
            value /= 2
    elif isinstance(value, pd.DataFrame):
        value.loc[:, value.select_dtypes(float).columns] /= 2
    elif isinstance(value, xr.DataTree):
        spoil([node.to_dataset() for node in value.subtree], seen)
    elif isinstance(value, xr.Dataset):
        spoil([each.data for each in value.data_vars.values()], seen)
    elif isinstance(value, dict | list | tuple):
        for member in list(value.values() if isinstance(value, dict) else value):
            spoil(member, seen)
        if not isinstance(value, tuple):
            value.clear()
    elif isinstance(value, BaseModel):
        spoil([member for _, member in value], seen)
    elif is_dataclass(value) and type(value).__module__.startswith("archie_bayes"):
        spoil([getattr(value, each.name) for each in fields(value)], seen)


@pytest.mark.slow
def test_no_edit_of_any_step_reaches_a_later_one_or_the_cache(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "release_1_2", tmp_path / "study")
    expected = ab.run(folder / "study.toml")

    def spoiled(step):
        spoil(step, {})
        return step

    # Under another name no step is cached yet, though the fits within them are.
    path = shutil.copyfile(folder / "study.toml", folder / "again.toml")
    study = spoiled(ab.read_study(path))
    assert not study.tables
    logs = spoiled(ab.evaluate_logs(study, spoiled(ab.fit_laws(study))))
    field = spoiled(ab.fit_field(study, logs, spoiled(ab.build_geometry(study))))
    spoiled(ab.estimate_volumes(study, field))
    spoiled(ab.run(study))
    for result in (ab.estimate_volumes(study, field), ab.run(path)):
        assert result.realisations.equals(expected.realisations)
        assert all(each.equals(result.evidence[k]) for k, each in expected.evidence.items())
        assert result.summary()["models"] == expected.summary()["models"]
        assert result.fits["archie"].draws().equals(expected.fits["archie"].draws())
    assert result.summary() == expected.summary()


@pytest.mark.parametrize("damage", [Path.unlink, Path.touch, lambda path: path.write_text("text")])
def test_logs_whose_stored_curves_are_gone_say_so(tmp_path, damage):
    study = ab.read_study(exact_study(tmp_path))
    laws, geometry = ab.fit_laws(study), ab.build_geometry(study)
    logs = ab.evaluate_logs(study, laws, checkpoints=tmp_path / "kept")
    logs.paths["A"].unlink()
    with suppress(FileNotFoundError):
        damage(logs.paths["A"])
    for use in (logs.curves, logs.sums, logs.plot, lambda _: ab.fit_field(study, logs, geometry)):
        with pytest.raises(ab.InputError, match=r"Well A: its stored curves.*evaluate_logs again"):
            use("A")
    again = ab.evaluate_logs(study, laws, checkpoints=tmp_path / "kept")
    assert oil(ab.estimate_volumes(study, ab.fit_field(study, again, geometry))) == AT_RT_20
