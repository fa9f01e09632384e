"""Simulated wells whose logs read 0.02 too low, with Sw = 0.25 by m = n = 2 and Rw = 0.05."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytensor.compile.mode import Mode
from scipy.stats import linregress, norm

import archie_bayes as ab
from archie_bayes.wells.calibration import calibrate
from archie_bayes.wells.calibration_report import calibration_section
from archie_bayes.wells.log_model import LogModel, WaterLeg
from benchmarks import real_core
from benchmarks.fields import wander
from tests.support import ROOT, lognormal, normal, well_entry

pytestmark = pytest.mark.slow

SHIFTS = {"1": 1.5, "2": -0.8}
FOOT = 0.3048


def rock(seed=0):
    rng = np.random.default_rng(seed)
    porosity = np.clip(0.22 + 0.035 * wander(rng, 400, 2.0), 0.1, 0.35)
    logged = porosity - 0.02 + 0.008 * wander(rng, 400, 2.0)
    depth, rt = 1000 + 0.15 * np.arange(400), 0.05 / (porosity * 0.25) ** 2
    return pd.DataFrame({"depth": depth, "rt": rt, "porosity": logged}), porosity


def plugs(seed=0):
    (log, porosity), rng, rows = rock(seed), np.random.default_rng([seed, 1]), slice(30, 370, 2)
    core = np.repeat(list(SHIFTS), 85)
    measured = porosity[rows] + 0.01 * rng.standard_t(4, 170)
    return pd.DataFrame(
        {
            "core": core,
            "depth (m)": log["depth"].to_numpy()[rows] - [SHIFTS[name] for name in core],
            "porosity": measured,
            "permeability": 10 ** (-1 + 12 * measured + rng.normal(0, 0.4, 170)),
            "sw": rng.normal(0.25, 0.02, 170),
        }
    )


def study(folder, table=None, shift="auto", use=None, **keys):
    (plugs() if table is None else table).to_csv(folder / "rca.csv", index=False)
    core = {"file": str(folder / "rca.csv"), "shift": shift}
    return {
        "draws": 1000,
        "parameters": {"m": normal(2, 0.1), "n": normal(2.2, 0.15), "m_scatter": 0, "n_scatter": 0},
        "water": {"rw": lognormal(0.04, 0.07)},
        "calibration": {"stress_factor": 1} | ({} if use is None else {"use": use}),
        "errors": {"well_sampling": False},
        "zones": {"All": {"area": 1, "bo": 1}},
        "wells": [
            well_entry(folder, "A", rock(0)[0], routine_core=core),
            well_entry(folder, "B", rock(1)[0]),
        ],
    } | keys


def zone(result, well, key):
    return result.summary()["wells"][well]["zones"]["All"][key]


def says(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cored")


@pytest.fixture(scope="module")
def calibrated(folder):
    ab.run(study(folder), out=folder / "results")
    return ab.load_results(folder / "results")


def test_shifts_and_errors_are_recovered(calibrated):
    found = calibrated.summary()["calibration"]
    for core, shift in SHIFTS.items():
        assert found["shifts"]["A"][core]["q50"] == pytest.approx(shift, abs=0.1)
    assert found["wells"]["A"]["porosity_offset"]["q50"] == pytest.approx(0.02, abs=0.005)
    assert found["errors"]["porosity_noise"]["q50"] == pytest.approx(0.008, rel=0.35)
    assert found["permeability"]["zones"]["All"]["per_porosity"]["q50"] == pytest.approx(12, abs=2)
    assert calibrated.converged
    for name in ("porosity", "permeability"):
        assert 0.7 <= found["check"][name]["core"]["after"]["coverage"] <= 0.9
    assert found["check"]["porosity"]["core"]["before"]["bias"] == pytest.approx(-0.02, abs=0.005)


def test_an_uncored_well_gains_and_keeps_its_own_error(calibrated):
    cored, bare = zone(calibrated, "A", "porosity"), zone(calibrated, "B", "porosity")
    assert cored["q50"] == pytest.approx(rock(0)[1].mean(), abs=0.003)
    assert 0.005 < bare["q50"] - rock(1)[0]["porosity"].mean() < 0.02
    assert bare["sd"] > max(2 * cored["sd"], 0.006)


def test_the_plugs_scatter_widens_their_band_and_not_the_rock_s(calibrated):
    curves = calibrated.curves["A"]
    for name in ("porosity", "sw"):
        plug = curves[f"plug_{name}_q90"] - curves[f"plug_{name}_q10"]
        assert plug.mean() > 1.1 * (curves[f"{name}_q90"] - curves[f"{name}_q10"]).mean()
    assert pd.Series(rock(0)[1]).between(curves.porosity_q10, curves.porosity_q90).mean() > 0.7
    truth = 10 ** (-1 + 12 * rock(0)[1])
    assert np.median(curves["permeability_q50"] / truth) == pytest.approx(1, abs=0.2)


def test_core_sw_ties_m_n_and_rw_together(calibrated, tmp_path):
    free = ab.run(study(tmp_path, use=["porosity"]))
    before, after = zone(free, "A", "sw"), zone(calibrated, "A", "sw")
    assert before["q50"] > 0.28
    assert after["q50"] == pytest.approx(0.25, abs=0.015)
    assert 0.015 < after["sd"] < 0.5 * before["sd"]
    drawn = calibrated.realisations.filter(regex="apparent|rw")
    assert (drawn.corr().to_numpy()[np.triu_indices(3, 1)] < -0.15).all()
    summary = calibrated.summary()
    sources = [row["source"] for row in summary["drivers"]["stoiip"]]
    assert "core_sw" in sources
    assert "rw" not in sources
    options = {row["option"]: row["narrowing"] for row in summary["value_of_data"]["stoiip"]}
    assert 0 < options["coring another well"] < 0.6


def test_core_sw_from_water_based_mud_is_named_and_not_used(tmp_path):
    result = ab.run(study(tmp_path, plugs().assign(sw=0.6)))
    assert says(result, "core Sw and the logs conflict")
    assert zone(result, "A", "sw") == zone(ab.run(study(tmp_path, use=["porosity"])), "A", "sw")


def test_the_stress_factor_never_averages_out(calibrated, tmp_path):
    unstressed = plugs().assign(porosity=lambda table: table["porosity"] / 0.9)
    stress = {"stress_factor": {"dist": "uniform", "min": 0.87, "max": 0.93}, "use": "porosity"}
    result = ab.run(study(tmp_path, unstressed, calibration=stress))
    found = zone(result, "A", "porosity")
    assert found["q50"] == pytest.approx(rock(0)[1].mean(), abs=0.005)
    assert found["sd"] > np.hypot(zone(calibrated, "A", "porosity")["sd"], 0.003)
    assert "stress" in [row["source"] for row in result.summary()["drivers"]["stoiip"]]


def test_a_permeability_cutoff_and_kh_count_the_scatter(tmp_path):
    """Over several wells, since the noise in 60 m of log moves one well's kh by 6% either way."""
    net, kh = [], []
    for seed in range(4):
        table, (log, porosity) = plugs(seed), rock(seed)
        use = ["porosity", "permeability"]
        stated = study(tmp_path, table, cutoffs={"permeability": 15}, use=use)
        stated["wells"][0]["files"] = well_entry(tmp_path, "A", log)["files"]
        result = ab.run(stated)
        line = linregress(table["porosity"], np.log10(table["permeability"]))
        log_k = line.intercept + line.slope * porosity
        sd = np.log10(table["permeability"]).std() * np.sqrt(1 - line.rvalue**2)
        above = (log_k - np.log10(15)) / sd
        k = 10 ** (log_k + sd**2 * np.log(10) / 2) * norm.cdf(above + sd * np.log(10))
        assert np.mean(above > 0) > norm.cdf(above).mean() + 0.04
        net.append(zone(result, "A", "net_to_gross")["mean"] - norm.cdf(above).mean())
        kh.append(zone(result, "A", "kh")["mean"] / (0.15 * k.sum()))
    assert np.mean(net) == pytest.approx(0, abs=0.012)
    assert np.mean(kh) == pytest.approx(1, rel=0.08)


@pytest.mark.parametrize(("curve", "noise"), [("porosity", 0.025), ("vsh", 0.08)])
def test_log_noise_does_not_bias_kh(tmp_path, curve, noise):
    """Read as it stands, this porosity log would add 38% to kh."""
    rng, count = np.random.default_rng(0), 20_000
    true = pd.DataFrame({"depth": 1000 + 0.15 * np.arange(count), "rt": 20.0})
    true["porosity"] = 0.22 + 0.03 * wander(rng, count, 1.0)
    true["vsh"] = 0.45 + 0.08 * wander(rng, count, 1.0)
    k = 10 ** (14 * true["porosity"] - 4 * true["vsh"] + rng.normal(0, 0.3, count))
    table = pd.DataFrame({"depth (m)": true["depth"], "porosity": true["porosity"], "k": k})
    log = true.assign(**{curve: (true[curve] + noise * wander(rng, count, 1.0)).clip(0, 1)})
    errors = dict.fromkeys(["porosity_field", "porosity_well", "porosity_noise"], 0)
    errors |= dict.fromkeys(["vsh_field", "vsh_well", "vsh_noise"], 0) | {f"{curve}_noise": noise}
    stated = study(tmp_path, table[::5], 0, "permeability", errors=errors, draws=200)
    stated["wells"] = [stated["wells"][0] | {"files": well_entry(tmp_path, "A", log)["files"]}]
    assert zone(ab.run(stated), "A", "kh")["mean"] == pytest.approx(0.15 * k.sum(), rel=0.08)


def test_core_sets_the_level_of_a_density_log_with_a_doubtful_matrix(tmp_path):
    stated = study(tmp_path, plugs().assign(grain_density=2.68), use=["porosity"])
    for entry, seed in zip(stated["wells"], (0, 1), strict=True):
        log = rock(seed)[0].assign(rhob=lambda log: 2.68 - 1.68 * (log["porosity"] + 0.02))
        entry["files"] = well_entry(tmp_path, log=log.drop(columns="porosity"))["files"]
    result = ab.run(stated | {"porosity": {"matrix_density": normal(2.65, 0.04)}})
    matrix = result.summary()["calibration"]["errors"]["matrix_density"]
    assert matrix["q50"] == pytest.approx(2.68, abs=0.005)
    for well, seed in (("A", 0), ("B", 1)):
        assert zone(result, well, "porosity")["q50"] == pytest.approx(
            rock(seed)[1].mean(), abs=0.005
        )
    assert zone(result, "A", "porosity")["sd"] < 0.005


def test_stated_shifts_are_in_the_study_s_unit(calibrated, tmp_path):
    shift = {core: value / FOOT for core, value in SHIFTS.items()}
    result = ab.run(study(tmp_path, shift=shift, units="field"))
    summary = result.summary()
    assert summary["calibration"]["shifts"]["A"]["1"]["q50"] == pytest.approx(1.5 / FOOT)
    assert summary["wells"]["A"]["routine_core"]["depth"][0] == pytest.approx(1004.5 / FOOT)
    found, metric = (zone(each, "A", "porosity")["q50"] for each in (result, calibrated))
    assert found == pytest.approx(metric, abs=0.001)
    assert "stated `shift`" not in " ".join(result.warnings)


def test_a_stated_shift_with_the_wrong_sign_is_named(tmp_path):
    result = ab.run(study(tmp_path, shift=SHIFTS | {"1": -1.5}))
    assert "matches core 1 at +1.5, not -1.5." in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda table: table.iloc[::34], "10 usable plugs are needed"),
        (lambda table: table.assign(porosity=table["porosity"].to_numpy()[::-1]), "left out"),
        (lambda table: table.assign(porosity=table["porosity"] + 0.12), "too far"),
        (lambda table: table.assign(porosity=table["porosity"] / 100), "Well A: "),
    ],
)
def test_unfit_core_calibrates_nothing(tmp_path, change, warning):
    stated = study(tmp_path, change(plugs()))
    result = ab.run(stated)
    del stated["wells"][0]["routine_core"], stated["calibration"]
    assert says(result, warning)
    assert result.summary()["total"] == ab.run(stated).summary()["total"]


def test_zones_that_need_different_offsets_are_named(tmp_path):
    table = plugs().assign(porosity=lambda table: table["porosity"] + 0.04 * (table.index >= 85))
    stated = study(tmp_path, table, zones={})
    stated["wells"][0]["zones"] = {"Upper": [1000, 1030], "Lower": [1030, 1059]}
    result = ab.run(stated)
    assert says(result, "higher in zone Lower than in Upper")
    assert says(result, "Zone All has under 10 plugs of permeability")


def test_a_water_leg_takes_the_calibrated_porosity(tmp_path):
    loaded = ab.read_study(study(tmp_path, use=["porosity"]))
    model = calibrate(loaded, LogModel.of(loaded.study.settings(), [])).log_model
    logs = {"porosity_log": 0.2, "neutron_log": 0.0, "shale_log": 0.0, "temperature_log": 0.0}
    wet = pd.DataFrame({"ro": [0.05 / 0.22**2]})
    leg = WaterLeg("leg", loaded.wells["A"].well, "All", logs, 0.2, wet)
    ln_rw = pickle.loads(pickle.dumps(model)).ln_water("All", leg)[model.ensemble.centre]
    assert np.exp(ln_rw) == pytest.approx(0.05, rel=0.04)

    # Core Sw chooses among a leg's draws, and the case at median inputs must follow it.
    wet = pd.DataFrame({"ro": wet["ro"][0] * np.linspace(0.5, 2, 1000)})
    lowest = np.argsort(model.ensemble.prior(10_000).pick("leg", "rw", wet["ro"])[:10_000])[:1000]
    model = model.with_ensemble(replace(model.ensemble, kept=lowest))
    ln_rw = model.ln_water("All", replace(leg, draws=wet))
    assert ln_rw[model.ensemble.centre] == pytest.approx(np.median(ln_rw[:1000]), abs=0.05)


def test_a_log_made_from_its_plugs_is_no_match_for_them(tmp_path):
    log = rock()[0].assign(core_porosity=lambda log: log["porosity"].where(log.index % 2 == 0))
    stated = study(tmp_path) | {"wells": [well_entry(tmp_path, "A", log, routine_core=True)]}
    assert says(ab.run(stated), "seems to be made from them")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"table": plugs().assign(**{"depth (m)": lambda t: t["depth (m)"] / FOOT})}, "if in ft"),
        ({"table": plugs().assign(**{"depth (m)": lambda t: t["depth (m)"] + 500})}, "miss the"),
        ({"shift": {"3": 1.0}}, "names core '3'"),
        ({"shift": [1.0]}, "one for each"),
        ({"shift": "yes"}, "is no shift"),
        ({"calibration": {"stress_factor": 96}}, "write 0.96"),
        ({"use": [], "cutoffs": {"permeability": 1}}, "needs permeability fitted to plugs"),
    ],
)
def test_bad_input_is_refused(tmp_path, keys, message):
    with pytest.raises(ab.InputError, match=message):
        ab.run(study(tmp_path, **keys))


def test_a_rerun_gives_the_same_numbers_without_pymc(calibrated, folder):
    code = (
        "import json, sys, archie_bayes as ab; total = ab.run(json.load(sys.stdin)).summary()"
        "['total']; print(json.dumps([total, 'pymc' in sys.modules]))"
    )
    stated, command = json.dumps(study(folder)), [sys.executable, "-c", code]
    ran = subprocess.run(
        command, input=stated, capture_output=True, text=True, check=True, cwd=ROOT
    )
    assert json.loads(ran.stdout) == [calibrated.summary()["total"], False]


def test_the_report_is_drawn_from_the_saved_results(calibrated):
    errors = calibrated.tables()["calibration_errors"].set_index("Error")
    assert errors.loc["Porosity: sd along depth", "Default"] == "0.012"
    drawings = calibration_section(calibrated).items[0].drawings
    drawn = [drawing.plot(ax=Figure().subplots()) for drawing in drawings]
    assert [len(figure.axes[0].lines[0].get_xdata()) for figure in drawn] == [170] * 3


def test_volve_s_shifts_and_bands(shared):
    stated = real_core.volve_study(shared) | {"draws": 500}
    stated["parameters"] = {"m": normal(1.82, 0.05), "n": normal(2.34, 0.11)}
    del stated["core"], stated["wells"][1:4]
    found = ab.run(stated).summary()["calibration"]
    for core, operator in (("1", 1.6), ("3", 0.6), ("5", -0.2)):
        assert found["shifts"]["15/9-19 A"][core]["q50"] == pytest.approx(operator, abs=0.35)
    assert real_core.checks(found).query("when == 'after'")["coverage"].between(0.7, 0.9).all()


def test_costa_s_bands(shared):
    found = ab.run(real_core.costa_study(shared) | {"draws": 100}).summary()["calibration"]
    assert real_core.checks(found).query("when == 'after'")["coverage"].between(0.7, 0.9).all()
    assert "HW-24" not in found["wells"]


def test_the_calibration_offers_its_models(tmp_path):
    read = ab.read_study(study(tmp_path))
    calibration = ab.evaluate_logs(read, ab.fit_laws(read)).calibration
    assert {"porosity_field", "misfit"} <= set(calibration.pymc_model("porosity").named_vars)
    # A normal posterior's draws lie below its peak by half a chi-square, one for each coefficient.
    draws = calibration.log_model.calibrated.permeability.draws
    logp = calibration.pymc_model("permeability").compile_logp(mode=Mode("py", None))
    peak = logp({"coefficients": draws.mean(axis=0)})
    below = [peak - logp({"coefficients": each}) for each in draws[:200]]
    assert np.mean(below) == pytest.approx(draws.shape[1] / 2, abs=0.4)
    with pytest.raises(ab.InputError, match="No model of 'sw'"):
        calibration.pymc_model("sw")
