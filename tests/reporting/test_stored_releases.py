"""What release 1.1 stored opens whole: maps, routine core and a free-water level."""

import json
import shutil

import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import ROOT


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "fixtures" / "release_1_1", tmp_path / "stored")


def test_the_results_open_whole(stored, tmp_path, cli):
    result = ab.load_results(stored / "results")
    written = json.loads((stored / "results" / "summary.json").read_text(encoding="utf-8"))
    assert result.summary() == written and result.warnings == written["warnings"]
    assert [notice.message for notice in result.notices] == written["warnings"]
    assert result.realisations["total.stoiip"].median() == approx(written["total"]["stoiip"]["p50"])
    assert {"calibration", "map of Upper", "height Upper"} == result.evidence.keys()
    assert {"sw_height", "permeability_q50"} <= set(result.curves["SIM-1"])
    assert ab.plot_saturation_height(result, "Upper").axes

    result.save(tmp_path / "again")
    before, after = (
        {path.relative_to(folder) for path in folder.rglob("*")}
        for folder in (stored / "results", tmp_path / "again")
    )
    assert before <= after
    assert cli("report", stored / "results").code == 0
    assert cli("diff", stored / "results", tmp_path / "again").code == 0


@pytest.mark.slow
def test_the_study_runs_and_keeps_every_field(stored):
    def fields(value, prefix=""):
        items = value.items() if isinstance(value, dict) else ()
        return {prefix} | {name for k, v in items for name in fields(v, f"{prefix}/{k}")}

    old, new = ab.load_results(stored / "results"), ab.run(stored / "study.toml")
    assert fields(old.summary()) <= fields(new.summary())
    assert set(old.realisations) <= set(new.realisations)
    was, now = (each.summary()["total"]["stoiip"] for each in (old, new))
    assert was["p90"] < now["p50"] < was["p10"]
    assert ab.diff(old, new).summary()
