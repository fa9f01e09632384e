"""What releases 1.1 and 1.2 stored opens whole, and their studies still run."""

import json
import shutil

import pytest
from pytest import approx

import archie_bayes as ab
from tests.support import ROOT

IN_1_1 = {"calibration", "map of Upper", "height Upper"}
IN_1_2 = IN_1_1 | {"height Lower", "rock of Upper", "rock of Lower", "pressures Lower"}
EVIDENCE = {"release_1_1": IN_1_1, "release_1_2": IN_1_2 | {"cases in Upper", "cells of the cases"}}


@pytest.fixture(params=EVIDENCE)
def stored(request, tmp_path):
    return shutil.copytree(ROOT / "tests" / "fixtures" / request.param, tmp_path / request.param)


def test_the_results_open_whole(stored, tmp_path, cli):
    result = ab.load_results(stored / "results")
    written = json.loads((stored / "results" / "summary.json").read_text(encoding="utf-8"))
    assert result.summary() == written and result.warnings == written["warnings"]
    assert [notice.message for notice in result.notices] == written["warnings"]
    assert result.realisations["total.stoiip"].median() == approx(written["total"]["stoiip"]["p50"])
    assert EVIDENCE[stored.name] == result.evidence.keys()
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


@pytest.mark.parametrize("stored", ["release_1_2"], indirect=True)
def test_the_statement_licences_types_and_fit_are_read_back(stored):
    result = ab.load_results(stored / "results")
    summary, drawn, tables = result.summary(), result.realisations, result.tables()
    assert summary["statement"]["effective_date"] == "2026-06-30"
    assert {"West", "East"} <= summary["licences"].keys()
    by_licence = drawn.filter(regex=r"(West|East|\(outside\))\.stoiip$")
    assert by_licence.sum(axis=1).to_numpy() == approx(drawn["total.stoiip"], rel=1e-4)
    assert summary["zones"]["Upper"]["rock_types"].keys() == {"Channel", "Overbank"}
    assert {path.stem for path in (stored / "results" / "tables").iterdir()} <= tables.keys()
    # The plugs were simulated with m = 1.82.
    assert float(result.fits["archie"].draws()["m"].mean()) == approx(1.82, abs=0.1)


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
