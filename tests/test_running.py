import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.examples.simulated_field import simulate_field
from archie_bayes.results.swap import reserved
from benchmarks.water_legs import water_leg
from tests.support import DATA, exact_study, factor_plugs, holds, uniform_log, well_entry

# Gross, N/G, porosity, Sw and column from a separate calculation, and the operator's Sw.
VOLVE = {
    "15/9-19 A": ([88.41, 0.949, 0.1991, 0.2176, 13.07], 0.203),
    "15/9-19 SR": ([18.25, 0.949, 0.2181, 0.1767, 3.11], 0.166),
    "15/9-F-12": ([91.24, 0.815, 0.2304, 0.1527, 14.53], 0.154),
    "15/9-F-4": ([102.28, 0.939, 0.2308, 0.2327, 17.03], 0.227),
}


def test_volve_with_fixed_constants(shared):
    wells = ab.run(shared / "volve" / "fixed.toml").summary()["wells"]
    for name, (expected, _) in VOLVE.items():
        zone = wells[name]["zones"]["Hugin"]
        found = [zone[k]["q50"] for k in ("gross", "net_to_gross", "porosity", "sw", "hc_column")]
        assert found == approx(expected, rel=0.01)


def test_volve_holds_the_operators_sw(shared):
    summary = ab.run(shared / "volve" / "study.toml").summary()
    for name, (_, operator) in VOLVE.items():
        sw = summary["wells"][name]["zones"]["Hugin"]["sw"]
        assert sw["q10"] < operator < sw["q90"]
    oil = summary["total"]["stoiip"]
    assert oil["p90"] < 2.12e6 * 11.9 / 1.415 < oil["p10"]


def test_the_demo_finds_its_truth(demo):
    truth, summary = json.loads((DATA / "simulated" / "truth.json").read_text()), demo.summary()
    assert demo.converged
    assert holds(demo.realisations["total.stoiip"], truth["stoiip"], 0.8)
    assert summary["models"][0]["name"] == "tsallis"
    assert [plug["plug"] for plug in summary["models"][0]["bad_plugs"]] == [truth["mistyped_plug"]]
    assert set(summary["by_model"]) == {"archie", "winsauer", "tsallis"}
    assert "extrapolation" in " ".join(demo.warnings)


def test_the_bundled_field_is_what_the_simulator_makes(tmp_path):
    simulate_field(tmp_path)
    for name in ("plugs.csv", "tops.csv"):
        pd.testing.assert_frame_equal(
            *(pd.read_csv(d / name) for d in (tmp_path, DATA / "simulated"))
        )
    made, kept = (ab.read_log(d / "wells" / "SIM-3.las") for d in (tmp_path, DATA / "simulated"))
    pd.testing.assert_frame_equal(made, kept, atol=0.002)


def test_models_enter_by_weight_and_extrapolation_is_measured(tmp_path):
    plugs = factor_plugs(6, n=2.0).assign(porosity=np.linspace(0.18, 0.25, 6))
    plugs.assign(formation_factor=plugs["porosity"] ** -2 * [1, 1.1, 0.9, 1, 1.05, 0.95]).to_csv(
        tmp_path / "plugs.csv", index=False
    )
    porosity = np.repeat([0.1, 0.2], 40)
    wells = [well_entry(tmp_path, log=uniform_log(porosity=porosity, rt=0.8 / porosity**2))]
    core = {"files": tmp_path / "plugs.csv", "models": ["archie", "winsauer"]}
    result = ab.run(exact_study(tmp_path, core=core, parameters={}, wells=wells, draws=2000))
    weights = {model["name"]: model["weight"] for model in result.summary()["models"]}
    drawn = result.realisations["model"]
    assert {name: (drawn == name).mean() for name in weights} == approx(weights, abs=0.04)
    assert result.summary()["extrapolation"]["share"] == approx(1 / 3, abs=0.02)


@pytest.mark.parametrize("use", ["alone", "joint", "check"])
def test_three_uses_of_a_pickett_plot(tmp_path, use):
    wet, m = water_leg(3)
    pay = uniform_log(rt=0.05 * 0.2**-m * 16)
    factor_plugs(30, m).to_csv(tmp_path / "plugs.csv", index=False)
    study = exact_study(
        tmp_path,
        wells=[well_entry(tmp_path, "Pay", pay), well_entry(tmp_path, "Wet", wet)],
        pickett={"well": "Wet", "interval": [0, 75], "use": use},
        parameters={"n": 2},
        water={"rw": 0.2} if use == "check" else {},
        core=None if use == "alone" else {"files": tmp_path / "plugs.csv", "models": "archie"},
    )
    summary = ab.run(study).summary()
    sw = summary["wells"]["Pay"]["zones"]["All"]["sw"]["q50"]
    assert sw == approx(0.5 if use == "check" else 0.25, rel=0.05)
    assert ("core_check" in summary["pickett"][0]) == (use != "alone")


def test_dual_water_from_the_trend_of_rwa(tmp_path):
    rng = np.random.default_rng(1)
    vsh, sw = rng.uniform(0, 0.8, 400), np.repeat([0.6, 1.0], 200)
    rt = ab.resistivity(sw, 0.2, 0.3, "dual_water", swb=vsh * 0.12 / 0.2, rwb=0.08)
    log = uniform_log(thickness=100, vsh=vsh, rt=rt * rng.lognormal(0, 0.03, 400))
    study = exact_study(
        tmp_path,
        wells=[well_entry(tmp_path, log=log, zones={"All": [1000, 1050]})],
        rwa={"well": "A", "interval": [1050, 1100]},
        equation="dual_water",
        water={},
        shale={"porosity": 0.12},
    )
    summary = ab.run(study, out=tmp_path / "out").summary()
    assert summary["wells"]["A"]["zones"]["All"]["sw"]["q50"] == approx(0.6, abs=0.005)
    assert summary["rwa"]["parameters"]["rwb"]["q50"] == approx(0.08, rel=0.03)
    assert "Rwa against clayiness" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_waxman_smits_from_plugs_to_logs(tmp_path):
    plugs = factor_plugs(12, scatter=0.005, rw=0.2, n=2.0)
    plugs["qv"] = 0.012 / plugs["porosity"] ** 2 * np.resize([1.02, 0.98], 12)
    plugs["formation_factor"] /= 1 + 0.2 * ab.waxman_smits_b(25, 0.2) * plugs["qv"]
    plugs.to_csv(tmp_path / "plugs.csv", index=False)
    rt = ab.resistivity(0.3, 0.2, 0.05, "waxman_smits", b=ab.waxman_smits_b(80, 0.05), qv=0.3)
    study = exact_study(
        tmp_path,
        core={"files": tmp_path / "plugs.csv", "models": "waxman_smits"},
        parameters={"n": 2},
        wells=[well_entry(tmp_path, log=uniform_log(rt=rt))],
        water={"rw": 0.05, "rw_temperature": 80},
        temperature={"value": 80},
    )
    zone = ab.run(study).summary()["wells"]["A"]["zones"]["All"]
    assert (zone["equation"], zone["sw"]["q50"]) == ("waxman_smits", approx(0.3, abs=0.01))


def test_a_rerun_reuses_the_fit_without_pymc(demo):
    script = (
        "import sys, json, archie_bayes as ab; "
        f"total = ab.run({str(DATA / 'simulated' / 'study.toml')!r}).summary()['total']; "
        "print(json.dumps([total, 'pymc' in sys.modules or 'nutpie' in sys.modules]))"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout) == [demo.summary()["total"], False]
    assert ran.stderr == ""


@pytest.mark.parametrize(
    ("keys", "pay"),
    [
        ({}, 15),
        ({"zones": {"All": {"contact": 1004}}}, 4),
        ({"zones": {"All": {"contact": 900}}}, 0),
        ({"cutoffs": {"vsh": 0.5, "sw": 0.2}}, 0),
    ],
)
def test_net_rock_does_not_depend_on_the_fluid(tmp_path, keys, pay):
    log = uniform_log()
    log.loc[log["depth"] > 1015, "vsh"] = 0.9
    stated = {"zones": {}, "cutoffs": {"vsh": 0.5}, "wells": [well_entry(tmp_path, log=log)]}
    zone = ab.run(exact_study(tmp_path, **stated | keys)).summary()["wells"]["A"]["zones"]["All"]
    found = [zone[k]["q50"] for k in ("net_rock", "net_rock_to_gross", "net_pay", "net_to_gross")]
    assert found == approx([15, 0.75, pay, pay / 20], abs=1e-3)


def test_a_second_run_is_told_of_the_first(tmp_path):
    study, out = exact_study(tmp_path), tmp_path / "out"
    with reserved(out), ThreadPoolExecutor() as pool:
        assert "Another run is writing" in str(pool.submit(ab.run, study, out=out).exception())
    ab.run(study, out=out)
    assert [path.name for path in tmp_path.glob("*out*")] == ["out"]
