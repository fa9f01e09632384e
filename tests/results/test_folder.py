import errno
import hashlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import lasio
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import archie_bayes as ab
from archie_bayes.results import report
from archie_bayes.results.file_formats import for_spreadsheet
from tests.support import DATA, ROOT, exact_study, factor_plugs, well_entry


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def saved(tmp_path):
    result = ab.run(exact_study(tmp_path))
    result.save(tmp_path / "out")
    return result, tmp_path / "out"


def test_results_load_back_whole(demo, tmp_path):
    fresh = ab.run(DATA / "simulated" / "study.toml")
    assert (demo.summary(), demo.details) == (fresh.summary(), fresh.details)
    pd.testing.assert_frame_equal(demo.realisations, fresh.realisations)
    pd.testing.assert_frame_equal(demo.curves["SIM-2"], fresh.curves["SIM-2"], check_dtype=False)
    pd.testing.assert_frame_equal(
        demo.log_fits["pickett 1"].draws, fresh.log_fits["pickett 1"].draws
    )
    assert demo.fits["tsallis"].draws("Lower").equals(fresh.fits["tsallis"].draws("Lower"))
    provenance = demo.details["provenance"]
    digest = hashlib.sha256((DATA / "simulated" / "plugs.csv").read_bytes()).hexdigest()
    assert (provenance["inputs"]["plugs.csv"], provenance["seed"]) == (digest, 1)
    assert "pymc" in provenance["versions"]


def test_other_programs_open_the_files(demo, demo_folder):
    import arviz_stats

    with xr.open_datatree(demo_folder / "posterior" / "archie.nc") as tree:
        assert arviz_stats.rhat(tree.load())["m"] < 1.01
    las = lasio.read(demo_folder / "wells" / "SIM-1.las")
    assert [las.curves[name].unit for name in ("DEPT", "RT", "SW_Q50")] == ["m", "ohm.m", "v/v"]
    assert las["SW_Q50"] == approx(demo.curves["SIM-1"]["sw_q50"].to_numpy())
    book = pd.read_excel(demo_folder / "tables.xlsx", sheet_name=None, engine="openpyxl")
    assert book["volumes"]["P90 (low)"][0] == approx(
        demo.summary()["zones"]["Upper"]["stoiip"]["p90"]
    )


def test_format_1_still_opens(tmp_path, cli):
    stored = shutil.copytree(ROOT / "tests" / "fixtures" / "format_1", tmp_path / "stored")
    result = ab.load_results(stored / "results")
    written = json.loads((stored / "results" / "summary.json").read_text())
    assert result.summary() == written
    fitted = result.fits["small"].summary()["parameters"]["m"]["q50"]
    assert fitted == approx(written["models"][0]["parameters"]["m"]["q50"])
    assert result.realisations["total.stoiip"].median() == approx(written["total"]["stoiip"]["p50"])
    assert len(result.curves["A"]) == 40
    assert len(result.log_fits["pickett 1"].samples) == 60
    assert cli("report", stored / "results").code == 0
    again = ab.run(stored / "study.toml").summary()
    assert again["total"]["stoiip"]["p50"] == approx(written["total"]["stoiip"]["p50"], rel=0.15)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_earlier_results(saved, monkeypatch, fault):
    result, folder = saved
    before = contents(folder.parent)

    def fail(_):
        raise fault

    monkeypatch.setattr(report, "report_html", fail)
    with pytest.raises((ab.InputError, KeyboardInterrupt)):
        result.save(folder)
    assert contents(folder.parent) == before


def killed_while_saving(folder, renames):
    script = f"""
import os, pathlib
from archie_bayes.results.swap import replacing
rename, left = pathlib.Path.rename, [{renames}]
def dying(self, target):
    left[0] -= 1
    return rename(self, target) if left[0] >= 0 else os._exit(9)
pathlib.Path.rename = dying
with replacing(pathlib.Path({str(folder)!r})) as new:
    (new / "summary.json").write_text("half")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9


@pytest.mark.parametrize("renames", [0, 1])
def test_a_kill_leaves_earlier_results(saved, renames):
    _, folder = saved
    before = contents(folder)
    killed_while_saving(folder, renames)
    assert ab.load_results(folder).summary()["format"] == 1
    assert contents(folder) == before


@pytest.mark.parametrize("again", ["empty", "with other results", "with a file"])
def test_users_files_outlast_a_kill_though_the_folder_is_made_again(saved, tmp_path, again):
    result, folder = saved
    other = shutil.copytree(folder, tmp_path / "other")
    (folder / "notes.txt").write_text("mine")
    killed_while_saving(folder, 1)
    other.rename(folder) if again == "with other results" else folder.mkdir()
    if again == "with a file":
        (folder / "new.txt").touch()
        with pytest.raises(ab.InputError, match="left its earlier content in"):
            result.save(folder)
        (folder / "new.txt").unlink()
    result.save(folder)
    assert (folder / "notes.txt").read_text() == "mine"
    assert not list(tmp_path.glob(".out*"))


def test_only_our_own_files_are_replaced(saved, tmp_path):
    result, folder = saved
    (folder / "notes.txt").write_text("mine")
    result.save(folder)
    assert (folder / "notes.txt").read_text() == "mine"
    (tmp_path / "theirs").mkdir()
    (tmp_path / "theirs" / "summary.json").write_text("{}")
    with pytest.raises(ab.InputError, match="left alone"):
        result.save(tmp_path / "theirs")
    assert contents(tmp_path / "theirs") == {Path("summary.json"): b"{}"}


def test_changed_or_newer_results_are_refused(saved):
    _, folder = saved
    (folder / "summary.json").write_text("{}")
    with pytest.raises(ab.InputError, match="has changed"):
        ab.load_results(folder)
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(ab.InputError, match="Upgrade"):
        ab.load_results(folder)


def test_a_negative_number_is_no_formula():
    cells = for_spreadsheet(pd.DataFrame({"cell": ["-25.0", "-1e-05", "-1+A1", "-"]}))["cell"]
    assert list(cells) == ["-25.0", "-1e-05", "'-1+A1", "'-"]


def test_users_text_stays_text(tmp_path):
    zone = "=1+1 $\\frac{$ </script><b>/.."
    names = ["../../evil", "a/b", "A_b", "=cmd()", "x\n~A: $_$ <img src=x>", "Скв. 1"]
    plugs = [factor_plugs(3, seed=k, zone=each, n=2.0) for k, each in enumerate([zone, "a/b"])]
    pd.concat(plugs).to_csv(tmp_path / "plugs.csv", index=False)
    study = exact_study(
        tmp_path,
        name="<script>alert(1)</script>",
        core={"files": tmp_path / "plugs.csv", "models": "archie", "group_by": "zone"},
        wells=[well_entry(tmp_path, name, zones={zone: [1000, 1020]}) for name in names],
        zones={zone: {"area": 1, "bo": 1}},
    )
    folder = tmp_path / "deep" / "out"
    ab.run(study, out=folder)
    result, page = ab.load_results(folder), (folder / "report.html").read_text(encoding="utf-8")
    assert len(list((folder / "wells").glob("*.las"))) == len(names)
    assert [path.name for path in folder.parent.iterdir()] == ["out"]
    assert not any(text in page for text in ("<script>alert", "<img src=x", "</script><b>"))
    assert result.fits["archie"].groups == sorted([zone, "a/b"])
    assert f"{zone}.stoiip" in result.realisations
    for name, well in result.summary()["wells"].items():
        assert set(result.curves[name]["zone"]) == {zone}
        assert len(lasio.read((folder / well["curves"]).with_suffix(".las")).index) == 80
    for path in folder.rglob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).fillna("").to_numpy().ravel()
        assert not any(cell.startswith("=") for cell in cells)
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


@pytest.mark.slow
def test_every_number_in_a_saved_table_has_a_column_of_numbers(tmp_path):
    stored = ab.load_results(ROOT / "tests" / "fixtures" / "release_1_1" / "results")
    stored.save(tmp_path / "out")
    for path in (ROOT / "tests" / "fixtures" / "release_1_1" / "results" / "tables").iterdir():
        old, new = pd.read_csv(path), pd.read_csv(tmp_path / "out" / "tables" / path.name)
        assert list(new)[: old.shape[1]] == list(old)
        for column in old.columns.difference(old.select_dtypes("number").columns):
            numbers = new.select_dtypes("number").filter(regex=f"^{re.escape(column)} ")
            figures = old[column].str.match(r"[-<]?\d+[.%]", na=False)
            if column not in ("value", "warning"):
                assert numbers[: len(old)][figures].notna().any(axis=1).all(), (path.name, column)
    (level,) = (each["free_water_level"] for each in stored.summary()["saturation_height"].values())
    assert stored.tables()["height"]["Level (m) q10"].tolist() == [level["q10"]]
    fitted = stored.tables()["assumptions"].query("origin == 'fitted'")
    assert (fitted["q10"] <= fitted["q90"]).all()
