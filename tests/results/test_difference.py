import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.common.statistics import describe_volume
from archie_bayes.common.stored import ResultData
from archie_bayes.common.units import ACRE, BARREL, FOOT
from archie_bayes.results.difference import diff
from tests.support import ROOT, exact_study, lognormal, uniform_log, well_entry

STORED = ROOT / "tests" / "fixtures" / "format_1" / "results"
ROCK = {"grv": 1e7, "net_to_gross": 0.8, "porosity": 0.2, "sw": 0.25, "bo": 1.2}  # 1e6 Sm³
NONE = dict.fromkeys(["rock", "net_to_gross", "porosity", "sw", "fvf"], 0)


def by_hand(units="metric", **zones):
    """Results with these columns. A name such as A__North is a segment."""
    size = 1 if units == "metric" else ACRE * FOOT / BARREL
    columns, summary = {}, {}
    for name, changed in zones.items():
        own, (zone, _, segment) = ROCK | changed, name.partition("__")
        pores = own["grv"] * own["net_to_gross"] * own["porosity"]
        own["stoiip"] = np.nan_to_num(np.ones(200) * size * pores * (1 - own["sw"]) / own["bo"])
        if segment:
            columns |= {f"{zone}.segments.{segment}.{k}": v for k, v in own.items()}
            columns[f"{zone}.stoiip"] = columns.get(f"{zone}.stoiip", 0) + own["stoiip"]
            parts = summary.setdefault(zone, {"segments": {}})["segments"]
            parts[segment] = {"stoiip": describe_volume(own["stoiip"])}
        else:
            columns |= {f"{zone}.{k}": v for k, v in own.items()}
        summary.setdefault(zone, {})["stoiip"] = describe_volume(columns[f"{zone}.stoiip"])
    columns["total.stoiip"] = sum(columns[f"{zone}.stoiip"] for zone in summary)
    total = {"stoiip": describe_volume(columns["total.stoiip"])}
    return ResultData(
        {"units": units, "zones": summary, "total": total}, {}, realisations=pd.DataFrame(columns)
    )


def steps(old, new):
    return diff(old, new).summary()["steps"]["stoiip"]


def test_two_changes_share_their_product_evenly():
    old, new = by_hand(A={}), by_hand(A={"grv": 2e7, "porosity": 0.3})
    assert steps(old, new) == approx(NONE | {"rock": 1.25e6, "porosity": 0.75e6}, abs=1e-3)


def test_correlated_changes_add_up_and_reverse():
    z = np.random.default_rng(0).normal(size=200)
    old = by_hand(A={"grv": 1e7 * np.exp(0.3 * z), "sw": 0.3 - 0.04 * z}, B={})
    new = by_hand(A={"porosity": 0.2 + 0.02 * z, "bo": 1.3 + 0.05 * z}, B={"net_to_gross": 0.5})
    change = (new.realisations["total.stoiip"] - old.realisations["total.stoiip"]).mean()
    assert sum(steps(old, new).values()) == approx(change)
    assert steps(new, old) == approx({k: -v for k, v in steps(old, new).items()})


def test_zones_that_come_go_or_lose_their_net_rock():
    dry = {"net_to_gross": 0.0, "porosity": np.nan, "sw": np.nan}
    old, new = by_hand(A={}, B={}), by_hand(A=dry, C={"grv": 3e7})
    assert steps(old, new) == approx(NONE | {"rock": 2e6, "net_to_gross": -1e6})
    assert "Zone B has oil only in the old results" in repr(diff(old, new))


def test_segments():
    old = by_hand(A__North={}, A__South={"porosity": 0.1})
    assert steps(old, by_hand(A__North={"grv": 2e7}, A__South={"porosity": 0.1})) == approx(
        NONE | {"rock": 1e6}, abs=1e-3
    )
    whole = by_hand(A={"grv": 2e7, "porosity": 0.15, "bo": 1.5})
    assert steps(old, whole) == approx(NONE | {"fvf": -3e5}, abs=1e-3)


def test_units_are_no_change():
    found = diff(by_hand(A={}), by_hand("field", A={"grv": 1e7 / ACRE / FOOT, "bo": 1.5})).summary()
    assert found["total"]["stoiip"]["old"]["p50"] == approx(1e6 / BARREL)
    assert found["steps"]["stoiip"] == approx(NONE | {"fvf": -2e5 / BARREL}, abs=1e-3)


def uncertain(folder, bo=1.25, **keys):
    zones = {"All": {"area": lognormal(1.5, 2.5), "bo": bo}}
    return exact_study(folder, errors={}, zones=zones, **keys)


def test_bo_alone_is_wholly_bo(tmp_path):
    study = uncertain(tmp_path)
    old, new = ab.run(study), ab.run(uncertain(tmp_path, 1.5, wells=study["wells"]))
    found = diff(old, new).summary()
    mean = old.summary()["total"]["stoiip"]["mean"]
    assert found["changed_inputs"] == {"zones.All.bo": {"old": 1.25, "new": 1.5}}
    assert found["steps"]["stoiip"].pop("fvf") == approx(-mean / 6)
    assert max(map(abs, found["steps"]["stoiip"].values())) < 1e-9 * mean
    assert not found["total"]["stoiip"]["within_mc_error"]
    assert "That is within Monte Carlo error" in repr(diff(old, ab.run(study, seed=2)))


def test_an_edited_log_is_named(tmp_path):
    study = exact_study(tmp_path, wells=[well_entry(tmp_path)])
    old, path = ab.run(study), study["wells"][0]["files"][0]
    uniform_log(rt=5.0).rename(columns={"depth": "depth (m)"}).to_csv(path, index=False)
    found = diff(old, ab.run(study)).summary()
    assert [name.endswith("well0.csv") for name in found["changed_files"]] == [True]
    moved = {k: v for k, v in found["steps"]["stoiip"].items() if abs(v) > 10}
    assert [(k.endswith("sw"), v) for k, v in moved.items()] == [(True, approx(-1.6e6, rel=1e-3))]


def test_a_folder_of_the_first_release(tmp_path, visit):
    new = ab.run(
        exact_study(
            tmp_path,
            zones={"Main": {"area": 3, "bo": 1.25}},
            wells=[well_entry(tmp_path, zones={"Main": [1000, 1020]})],
        )
    )
    change = diff(STORED, new)
    found = change.summary()
    assert found["merged_steps"] == [["net_to_gross", "porosity", "sw"]]
    assert sum(found["steps"]["stoiip"].values()) == approx(7.2e6 - 5537393.1, rel=1e-4)
    assert found["steps"]["stoiip"]["fvf"] == approx(0, abs=1e-3)
    assert "N/G + Porosity + Sw" in repr(change)
    assert "No input or file changed" in repr(diff(STORED, STORED))

    page = visit(change.save(tmp_path / "out"), 390, 844)
    assert "zones.Main.area" in page.inner_text("body")
    assert page.locator("img").count() == 1
    assert json.loads((tmp_path / "out" / "diff.json").read_text(encoding="utf-8")) == found


def test_the_same_study_under_this_release_has_no_changed_inputs():
    found = diff(STORED, ab.run(STORED.parent / "study.toml")).summary()
    assert (found["changed_inputs"], found["changed_files"]) == ({}, {})


def test_saving_harms_nothing(tmp_path):
    folder, change = shutil.copytree(STORED, tmp_path / "results"), diff(STORED, STORED)
    change.save(folder)
    assert ab.load_results(folder).summary()["draws"] == 100
    (folder / "diff.html").write_text("mine")
    with pytest.raises(ab.InputError, match="not ours"):
        change.save(folder)
    with pytest.raises(ab.InputError, match="not an archie-bayes results folder"):
        diff(tmp_path, STORED)


def test_a_renamed_zone_is_compared_with_itself(tmp_path):
    def run(name, span, bo):
        wells = [well_entry(tmp_path, zones={name: span})]
        return ab.run(exact_study(tmp_path, wells=wells, zones={name: {"area": 2, "bo": bo}}))

    old = run("Sand", [1000, 1010], 1.25)
    found = diff(old, run("Hugin Fm.", [1000, 1010], 1.5)).summary()
    assert found["steps"]["stoiip"] == approx(NONE | {"fvf": 3e6 / 1.5 - 3e6 / 1.25}, abs=50)
    assert list(found["zones"]) == ["Hugin Fm."]
    changed = found["changed_inputs"].keys() - {"wells.A.files"}
    assert changed == {"zones.Sand", "zones.Hugin Fm..bo"}
    assert list(diff(old, run("Deeper", [1010, 1020], 1.25)).summary()["zones"]) == [
        "Sand",
        "Deeper",
    ]
