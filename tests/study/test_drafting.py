import shutil
import tomllib

from pytest import approx

import archie_bayes as ab
from tests.study.test_running import VOLVE
from tests.support import DATA


def test_from_a_folder_to_a_result(tmp_path, cli):
    shutil.copytree(DATA / "simulated", tmp_path / "field", ignore=shutil.ignore_patterns("*.toml"))
    assert cli("init", tmp_path / "field").code == 0
    result = ab.run(tmp_path / "field" / "study.toml", draws=100)
    gross = result.summary()["wells"]["SIM-3"]["zones"]["Upper"]["gross"]["q50"]
    assert gross == approx(25.74, abs=0.01)
    assert "only guesses" in result.warnings[0]


def test_an_existing_study_is_left_alone(tmp_path, cli):
    study = ab.write_example("simulated", tmp_path)
    before = study.read_bytes()
    ran = cli("init", tmp_path)
    assert (study.read_bytes(), "left alone" in ran.err) == (before, True)
    assert len(tomllib.loads(ran.out)["wells"]) == 4


def test_an_empty_folder_is_refused(tmp_path, cli):
    ran = cli("init", tmp_path)
    assert (ran.code, "holds no log" in ran.err) == (2, True)


def test_the_volve_folder(shared, tmp_path, cli):
    assert cli("init", shared / "volve", "--out", tmp_path / "study.toml").code == 0
    summary = ab.run(tmp_path / "study.toml", draws=100).summary()
    assert len(summary["wells"]) == len(VOLVE) + 1
    assert summary["models"][0]["parameters"]["n"]["q50"] == approx(2.34, abs=0.03)
