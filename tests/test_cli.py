import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.study.well_files import typed_depth_size
from benchmarks.water_legs import water_leg
from tests.support import DATA, factor_plugs, uniform_log, well_entry

HOMEWORK = DATA / "lecture" / "homework.csv"


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_demo(cli, tmp_path, demo):
    ran = cli("demo", "--out", tmp_path / "out")
    assert ran.code == 0
    assert "P90 is the low case" in ran.out
    assert "Warning" not in ran.out and len((ran.out + ran.err).splitlines()) <= 40
    assert all(line.startswith("Warning: ") for line in ran.err.splitlines())
    assert summary(tmp_path / "out") == demo.summary()


def test_run_is_brief_unless_verbose(cli, tmp_path):
    uniform_log().to_csv(tmp_path / "a.csv", index=False)
    zones = {f"Z{k}": [1000 + k / 2, 1000.5 + k / 2] for k in range(16)}
    lines = ["draws = 200", 'accept = ["one_well"]', "water.rw = 0.05"]
    lines += ["parameters = { m = 2, n = 2 }"]
    for k, zone in enumerate(zones):
        wide = f'{{ dist = "normal", mean = {k + 1}e6, sd = 9e6 }}'
        lines += [f"zones.{zone} = {{ grv = {wide}, bo = 1.2 }}"]
    lines += ["[[wells]]", 'name = "A"', 'files = "a.csv"']
    lines += [f"zones.{zone} = {span}" for zone, span in zones.items()]
    (tmp_path / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    brief, whole = (cli("run", tmp_path / "study.toml", *more) for more in ([], ["--verbose"]))
    assert (brief.code, len((brief.out + brief.err).splitlines())) == (0, 40)
    assert "Total" in brief.out and "What drives" in brief.out and "Z15" not in brief.out
    assert "more and 1 accepted not shown" in brief.err
    assert "Z15" in whole.out and whole.err.count("[distribution_truncated]") == 16


def test_fit_then_compare_into_one_folder(cli, tmp_path):
    assert cli("fit", HOMEWORK, "--out", tmp_path).code == 0
    written = summary(tmp_path)
    assert set(written) == {"format", "models", "diagnostics", "warnings", "notices"}
    assert written["models"][0]["parameters"]["m"]["q50"] == approx(1.951, abs=0.01)
    ran = cli("compare", HOMEWORK, "--out", tmp_path)
    assert len(summary(tmp_path)["models"]) == 3
    for text in ("cannot tell the models apart", "1.939", "Humble"):
        assert text in ran.out


@pytest.mark.slow
def test_pickett_against_core(cli, tmp_path):
    logs, m = water_leg(3)
    factor_plugs(30, m).to_csv(tmp_path / "plugs.csv", index=False)
    options = [
        "--top",
        0,
        "--base",
        75,
        "--core",
        tmp_path / "plugs.csv",
        "--out",
        tmp_path / "out",
    ]
    assert cli("pickett", *well_entry(tmp_path, log=logs)["files"], *options).code == 0
    check = summary(tmp_path / "out")["pickett"][0]["core_check"]
    assert (check["conflict"], check["rw"]["q50"]) == (False, approx(0.05, rel=0.08))
    assert cli("report", tmp_path / "out").code == 0


def test_pickett_takes_the_logs_own_unit(cli, tmp_path):
    logs = water_leg(3)[0].assign(depth=lambda log: 0.25 + 0.5 * np.arange(len(log)))
    logs.rename(columns={"depth": "depth (ft)"}).to_csv(tmp_path / "log.csv", index=False)
    ran = cli(
        "pickett", tmp_path / "log.csv", "--top", 20, "--base", 120, "--out", tmp_path / "out"
    )
    assert (ran.code, "taken in ft" in ran.err) == (0, True)
    feet = ab.load_results(tmp_path / "out").log_fits["pickett 1"].samples["depth"] / 0.3048
    assert (feet.min(), feet.max()) == approx((20, 120), abs=0.3)


@pytest.mark.parametrize(
    ("unit", "typed", "size", "warned"),
    [
        ("m", (5000, 5010, None), 1, False),
        ("m", (16400, 16430, "ft"), 0.3048, False),
        ("ft", (5000, 5010, None), 0.3048, False),
        ("ft", (1524, 1527, None), 1, True),
        ("ft", (1524, 1527, "m"), 1, False),
    ],
)
def test_the_unit_of_typed_depths(tmp_path, unit, typed, size, warned):
    log = uniform_log(5000).rename(columns={"depth": f"depth ({unit})"})
    log.to_csv(tmp_path / "log.csv", index=False)
    taken, notices = typed_depth_size(ab.read_well(tmp_path / "log.csv"), *typed)
    assert (taken, bool(notices)) == (size, warned)


def test_any_fit_that_did_not_converge_gives_exit_code_3(cli, tmp_path, monkeypatch):
    """Here the notice alone tells of it, as it does for the fits that a Result does not hold."""
    failed = ab.Notice("not_converged", "The pressures did not converge.", severity="critical")
    monkeypatch.setattr(ab.Study, "guess_notices", lambda _: [failed])
    uniform_log().to_csv(tmp_path / "a.csv", index=False)
    lines = ["draws = 20", "water.rw = 0.05", "parameters = { m = 2, n = 2 }"]
    lines += ["zones.All = { area = 1, bo = 1.2 }", 'wells = [{ name = "A", files = "a.csv" }]']
    for name in "XY":
        (tmp_path / "study.toml").write_text("\n".join([f'name = "{name}"', *lines]))
        assert cli("run", tmp_path / "study.toml", "--out", tmp_path / name).code == 3
    assert cli("aggregate", tmp_path / "X", tmp_path / "Y").code == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", HOMEWORK, "--model", "tsalis"], "Did you mean 'tsallis'"),
        (["fit", HOMEWORK, "--group-by", "facies"], "no column 'facies'"),
        (["fit", HOMEWORK, "--model", "waxman_smits"], "has no qv"),
        (["fit", HOMEWORK, "--column", "porosity"], "NAME=VALUE"),
        (["run", HOMEWORK], "not valid TOML"),
        (["run", DATA / "simulated" / "study.toml", "--draws", 10**9], "200000"),
    ],
)
def test_bad_input_is_one_message(cli, tmp_path, arguments, cause):
    ran = cli(*arguments, "--out", tmp_path / "out")
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (2, "", 1)
    assert cause in ran.err
    assert not (tmp_path / "out").exists()


def test_inspect_loads_nothing_heavy():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "archie_bayes",
        "inspect",
        "--json",
        HOMEWORK,
    ]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout)["columns"]["porosity"]["max"] == approx(0.22)
    loaded = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert not loaded & {"pymc", "numba", "matplotlib", "xarray", "scipy"}
