"""Rock types, on logs whose answers can be worked by hand and on a simulated field."""

import numpy as np
import pandas as pd
import pytest

import archie_bayes as ab
from benchmarks.rock_types import FIELDS
from tests.support import EXACT, exact_study, factor_plugs, uniform_log, well_entry

TYPES = {
    "Sand": {"facies": ["bar", 1]},
    "Vuggy": {"facies": [2], "parameters": {"m": 2.6}},
    "Mud": {"facies": ["Marsh", 3], "net": False},
}
# Over 2 km² and with Bo 1.25: 10 m of sand at Sw 0.25, and 5 m of vuggy rock at Sw 0.5.
SAND, VUGGY = 1.6e6 * 10 * 0.2 * 0.75, 1.6e6 * 5 * 0.1 * 0.5


def bedded(top=1000.0):
    facies = np.tile(np.repeat([1, 2, 1, 3], 4), 5)
    rt = np.where(facies == 2, 0.05 / 0.1**2.6 / 0.5**2, 20.0)
    return uniform_log(top, facies=facies, rt=rt, porosity=np.where(facies == 2, 0.1, 0.2))


def typed_study(folder, log=None, entry=None, **keys):
    wells = [well_entry(folder, log=bedded() if log is None else log, **(entry or {}))]
    return exact_study(folder, **{"rock_types": TYPES, "wells": wells} | keys)


def oil(result, rock_type=None):
    zone = next(iter(result.summary()["zones"].values()))
    return (zone["rock_types"][rock_type] if rock_type else zone)["stoiip"]["p50"]


def test_each_type_has_its_own_law_and_volume(tmp_path):
    result = ab.run(typed_study(tmp_path))
    assert [oil(result, k) for k in (None, *TYPES)] == pytest.approx(
        [SAND + VUGGY, SAND, VUGGY, 0], rel=2e-3
    )
    vuggy = result.summary()["zones"]["All"]["rock_types"]["Vuggy"]
    found = [vuggy[key]["q50"] for key in ("net_to_gross", "porosity", "sw")]
    assert found == pytest.approx([0.25, 0.1, 0.5], rel=2e-3)
    curves = result.curves["A"]
    assert curves.groupby("rock_type")["sw_q50"].mean().tolist() == pytest.approx(
        [0.25, 0.5, np.nan], abs=1e-3, nan_ok=True
    )


def test_each_type_has_its_products_given_the_production(tmp_path):
    recovery = {"dist": "uniform", "min": 0.2, "max": 0.6}
    zone = {"area": 2, "bo": 1.25, "gor": 100, "recovery": recovery, "produced": {"oil": 1.1e6}}
    found = ab.run(typed_study(tmp_path, zones={"All": zone})).summary()["zones"]["All"]
    sand = found["rock_types"]["Sand"]
    assert sand["solution_gas"]["p50"] == pytest.approx(100 * SAND, rel=2e-3)
    assert sand["recoverable"]["p90"] > 1.1e6 * SAND / (SAND + VUGGY)


def test_a_types_cutoff_comes_before_the_studys(tmp_path):
    assert oil(ab.run(typed_study(tmp_path, cutoffs={"porosity": 0.15}))) == pytest.approx(SAND)
    types = TYPES | {"Vuggy": TYPES["Vuggy"] | {"cutoffs": {"porosity": 0.05}}}
    study = typed_study(tmp_path, cutoffs={"porosity": 0.15}, rock_types=types)
    assert oil(ab.run(study)) == pytest.approx(SAND + VUGGY, rel=1e-3)


def test_without_types_facies_are_only_shown(tmp_path):
    shown = ab.run(typed_study(tmp_path, rock_types={}))
    plain = ab.run(typed_study(tmp_path, bedded().drop(columns="facies"), rock_types={}))
    assert shown.realisations.equals(plain.realisations)
    assert set(shown.curves["A"]) - set(plain.curves["A"]) == {"facies"}
    assert "rock_types" not in shown.summary() | shown.summary()["zones"]["All"]


def test_a_table_of_facies_is_drafted_used_and_recorded(tmp_path, cli):
    (tmp_path / "A_facies.csv").write_text(
        "top (m),base (m),facies\n1000,1005,MARSH\n1005,1020,Bar"
    )
    study = typed_study(tmp_path, uniform_log(), {"facies": tmp_path / "A_facies.csv"})
    result = ab.run(study)
    assert oil(result) == pytest.approx(4.8e6 * 0.75)
    assert any("A_facies.csv" in name for name in result.details["provenance"]["inputs"])
    assert any("has the rock type Vuggy" in each for each in result.warnings)
    assert cli("init", tmp_path).code == 0
    assert 'facies = "A_facies.csv"' in (tmp_path / "study.toml").read_text()


def test_rock_with_no_facies_is_a_mixture_given_its_porosity(tmp_path):
    """Porosity tells the vuggy rock. Nothing tells sand from mud, which is a third of the rest."""
    study = typed_study(tmp_path, draws=2000)
    study["wells"].append(well_entry(tmp_path, "B", bedded().drop(columns="facies")))
    result = ab.run(study)
    column = result.summary()["wells"]["B"]["zones"]["All"]["hc_column"]
    assert column["mean"] * 1.6e6 == pytest.approx(SAND + VUGGY, rel=0.02)
    assert column["q90"] - column["q10"] > 0.3
    assert any("Well B" in each and "no facies" in each for each in result.warnings)
    types = result.summary()["zones"]["All"]["rock_types"].values()
    total = result.summary()["total"]["stoiip"]["mean"]
    assert sum(each["stoiip"]["mean"] for each in types) == pytest.approx(total)


@pytest.mark.slow
def test_a_swept_interval_is_restored_under_each_types_law(tmp_path):
    flooded, zone = bedded(), {"area": 2, "bo": 1.25, "free_water_level": 1200}
    flooded.loc[flooded["depth"] > 1016, "rt"] /= 4
    study = typed_study(
        tmp_path, flooded, {"swept": [[1016, 1020]], "datum": 0}, zones={"All": zone}
    )
    curves = ab.run(study).curves["A"].query("depth > 1016")
    found = curves.groupby("rock_type")["sw_q50"].mean()
    assert found[[1, 2]].tolist() == pytest.approx([0.25, 0.5], abs=0.02)


def test_plugs_take_their_type_from_a_column_or_from_their_depth(tmp_path):
    plugs = factor_plugs(
        4, well="A", depth=[1000.5, 1001.5, 1001.5, 900], rock_type=["", "", "Bar", ""]
    )
    plugs.rename(columns={"depth": "depth (m)"}).to_csv(tmp_path / "core.csv", index=False)
    study = ab.read_study(typed_study(tmp_path, core={"files": tmp_path / "core.csv"}))
    assert study.to_fit[0][0]["group"].tolist() == ["Sand", "Vuggy", "Sand", "no rock type"]
    plugs.assign(rock_type="Snad").to_csv(tmp_path / "core.csv", index=False)
    with pytest.raises(ab.InputError, match=r"'Snad' is no rock type.*Sand"):
        ab.read_study(typed_study(tmp_path, core={"files": tmp_path / "core.csv"}))


def test_each_type_has_its_own_permeability_trend(tmp_path):
    log, rng = bedded(), np.random.default_rng(0)
    log["porosity"] = rng.uniform(0.15, 0.25, len(log))
    ln_k = np.log(np.where(log["facies"] == 2, 3, 300)) + rng.normal(0, 0.2, len(log))
    plugs = pd.DataFrame({"depth (m)": log["depth"], "permeability (mD)": np.exp(ln_k)})
    plugs.to_csv(tmp_path / "plugs.csv", index=False)
    entry = {"routine_core": {"file": tmp_path / "plugs.csv", "shift": 0}}
    result = ab.run(typed_study(tmp_path, log, entry, cutoffs={"permeability": 30}))
    found = result.curves["A"].groupby("rock_type")["permeability_q50"].median()
    assert found[[1, 2]].tolist() == pytest.approx([300, 3], rel=0.2)
    assert oil(result, "Vuggy") < 0.01 * oil(result, "Sand")


def test_a_water_leg_gives_rw_under_its_own_types_law(tmp_path):
    porosity = np.random.default_rng(0).uniform(0.1, 0.3, 80)
    facies = np.where(np.arange(80) < 60, 2, 1)
    rt = 0.05 / porosity ** np.where(facies == 2, 2.6, 2)
    study = typed_study(tmp_path, pickett={"well": "W", "interval": [1100, 1120]})
    wet = uniform_log(1100, porosity=porosity, facies=facies, rt=rt)
    study["wells"].append(well_entry(tmp_path, "W", wet, zones={}))
    study["rock_types"] = TYPES | {"Sand": TYPES["Sand"] | {"parameters": {"m": 2}}}
    assert oil(ab.run(study | {"water": {}})) == pytest.approx(SAND + VUGGY, rel=0.02)


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ({"A": {"facies": [1]}, "B": {"facies": ["1"]}}, "is in A too"),
        ({"A": {"facies": [1], "net": False}}, "every type has net = false"),
        ({"A": {"facies": [1], "net": False, "parameters": {"m": 2}}}, "have no use"),
        ({"A": {"facies": [1], "cutoffs": {"max_porosity": 0.4}}}, "max_porosity go under"),
        ({"A": {"facies": ["Bra"]}}, "The wells' facies are 1, 2, 3"),
    ],
)
def test_types_that_cannot_be_used_are_refused(tmp_path, types, message):
    with pytest.raises(ab.InputError, match=message):
        ab.run(typed_study(tmp_path, rock_types=types))


def test_propagate_takes_types_and_volumetrics_refuses_them():
    well = ab.propagate(bedded(), name="A", draws=50, rock_types=TYPES, **EXACT)
    assert float(well["hc_column"].median()) * 1.6e6 == pytest.approx(SAND + VUGGY, rel=1e-3)
    with pytest.raises(ab.InputError, match="takes no rock types"):
        ab.volumetrics([well], zones={"All": {"area": 2, "bo": 1.25}})


@pytest.mark.slow
def test_types_fitted_to_plugs_give_each_ones_oil_and_height_function(tmp_path):
    field = FIELDS["unlike"]
    result = ab.run(field.study(tmp_path, seed=0, wells=16), out=tmp_path / "out")
    summary = result.summary()
    for own, truth in zip(
        summary["zones"]["Z"]["rock_types"].values(), field.true_oil, strict=True
    ):
        low, middle, high = (own["stoiip"][case] for case in ("p90", "p50", "p10"))
        assert abs(middle - truth) < high - low < 0.5 * truth
    assert "clearly predict the plugs better" in summary["rock_types"]["comparison"]["verdict"]
    table = pd.read_csv(next((tmp_path / "out").rglob("saturation_height.csv")))
    for k, (_, own) in enumerate(table[table["height"].between(15, 70)].groupby("rock_type")):
        truth = field.sw(k, own["porosity"], 2080 - own["height"])
        assert np.abs(own["sw_middle"] - truth).mean() < 0.04
    assert "Volumes by rock type" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_a_gas_cap_and_wells_with_no_facies_keep_the_types_volumes(tmp_path):
    field = FIELDS["unlike"]
    study = field.study(tmp_path, seed=0, wells=8) | {
        "core": None,
        "parameters": {"m": 1.8, "n": 2},
    }
    study["rock_types"] = study["rock_types"] | {"Vuggy": TYPES["Vuggy"]}
    known = ab.run(study).summary()["total"]["stoiip"]["p50"]
    for well in study["wells"][:2]:
        pd.read_csv(well["files"]).drop(columns="facies").to_csv(well["files"], index=False)
    assert oil(ab.run(study)) == pytest.approx(known, rel=0.04)

    study["zones"]["Z"] |= {"gas_oil_contact": 2040, "bg": 0.005}
    zone = ab.run(study).summary()["zones"]["Z"]
    sand, vuggy = (
        {key: own[key]["mean"] / zone[key]["mean"] for key in ("stoiip", "giip")}
        for own in zone["rock_types"].values()
    )
    assert [sand[key] + vuggy[key] for key in sand] == pytest.approx([1, 1], rel=1e-4)
    # The vuggy rock has the taller transition zone, which lies in the oil leg.
    assert vuggy["stoiip"] < vuggy["giip"]
