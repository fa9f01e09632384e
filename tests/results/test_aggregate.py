import json

import numpy as np
import pandas as pd
import pytest

import archie_bayes as ab
from tests.support import exact_study, normal

OIL = 4.8e6
SD, Z90 = OIL / 10, 1.28155


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    base = exact_study(tmp_path_factory.mktemp("fields"), draws=2000)

    def field(name, zone=None, **keys):
        zones = {"All": {"area": normal(2, 0.2), "bo": 1.25} | (zone or {})}
        return ab.run(base | {"name": name, "zones": zones} | keys)

    return field


@pytest.fixture(scope="module")
def twins(field):
    return field("North"), field("South")


def width(stat):
    return stat["p10"] - stat["p90"]


@pytest.mark.parametrize("correlation", [0, 0.5, 1, -0.5])
def test_two_like_fields_with_one_seed(twins, correlation):
    assert np.array_equal(*(each.realisations["total.stoiip"] for each in twins))
    found = ab.aggregate(twins, correlation=correlation).summary()
    one = twins[0].summary()["total"]["stoiip"]
    factor = np.sqrt(2 + 4 * np.sin(np.pi * correlation / 6))
    assert width(found["total"]["stoiip"]) == pytest.approx(factor * width(one), rel=0.04)
    assert width(found["total"]["stoiip"]) == pytest.approx(factor * 2 * Z90 * SD, rel=0.05)
    assert found["total"]["stoiip"]["mean"] == pytest.approx(2 * one["mean"])
    assert found["total_arithmetic"]["stoiip"]["p90"] == pytest.approx(2 * one["p90"])


def test_units_are_converted_and_partial_sums_left_out(field):
    metric = field("A", {"area": 2, "gor": 100}, draws=10)
    zone = {"area": 2e6 / 4046.8564, "recovery": 0.5}
    imperial = field("B", zone, units="field", draws=20)
    found = ab.aggregate([metric, imperial])
    medians = {name: each["p50"] for name, each in found.summary()["total"].items()}
    wanted = {"stoiip": 2 * OIL, "solution_gas": 100 * OIL, "oil_equivalent": 2.1 * OIL}
    assert medians == pytest.approx(wanted, rel=1e-4)
    assert [each.code for each in found.notices] == ["not_in_every_field", "missing_ratio"]
    in_barrels = ab.aggregate([metric, imperial], units="field").summary()["total"]
    assert in_barrels["oil_equivalent"]["p50"] == pytest.approx(2.1 * OIL * 6.28981, rel=1e-4)
    assert in_barrels["solution_gas"]["p50"] == pytest.approx(100 * OIL * 35.3147, rel=1e-4)


@pytest.mark.parametrize(("ratio", "fluid"), [("gor", {}), ("cgr", {"bo": None, "bg": 0.005})])
def test_a_field_without_the_ratio_that_another_has_is_named(field, ratio, fluid):
    heron = field("Heron", fluid | {ratio: 1e-3}, draws=10)
    [notice] = ab.aggregate([heron, field("Plover", fluid, draws=10)]).notices
    assert notice.code == "missing_ratio" and "Heron" not in notice.message
    assert "Plover" in notice.message and f"`{ratio}`" in notice.message
    assert not ab.aggregate([heron, field("Plover", fluid | {ratio: 0}, draws=10)]).notices


@pytest.mark.parametrize("one_seed", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_mc_error_is_the_scatter_between_seeds(twins, one_seed):
    """Ten lognormal fields, whose realisations are drawn here."""

    def redrawn(number, seed):
        volume = np.random.default_rng([seed, number * (not one_seed)]).lognormal(15, 0.4, 1000)
        summary = twins[0].summary() | {"name": f"F{number}"}
        summary["total"] = {"stoiip": summary["total"]["stoiip"]}
        drawn = pd.DataFrame({"total.stoiip": (1 + number / 10) * volume})
        return ab.Result(summary, twins[0].details, realisations=drawn)

    sums = [ab.aggregate([redrawn(k, seed) for k in range(10)], seed=seed) for seed in range(25)]
    stats = [each.summary()["total"]["stoiip"] for each in sums]
    for case in ("p90", "p50", "p10"):
        scatter = np.std([each[case] for each in stats], ddof=1)
        assert 1 / 1.5 < scatter / np.mean([each["mc_error"][case] for each in stats]) < 1.5


def test_refusals(twins, field):
    with pytest.raises(ab.InputError, match="counted twice"):
        ab.aggregate([twins[0], field("North", seed=2, draws=10)])
    with pytest.raises(ab.InputError, match="at least two"):
        ab.aggregate(twins[0])
    with pytest.raises(ab.InputError, match="at most 500 fields"):
        ab.aggregate(f"absent {k}" for k in range(501))
    with pytest.raises(ab.InputError, match="give -1 to 1"):
        ab.aggregate(twins, correlation=50)


def test_the_command(twins, cli, tmp_path):
    north, south, out = (tmp_path / name for name in ("north", "south", "sum"))
    twins[0].save(north)
    twins[1].save(south)
    for _ in range(2):
        assert "Total (arithmetic sum)" in cli("aggregate", north, south, "--out", out).out
    saved = json.loads((out / "summary.json").read_text())
    assert saved["total"] == ab.aggregate(twins).summary()["total"]
    assert "counted twice" in cli("aggregate", north, north).err
    assert "a sum of fields" in cli("aggregate", north, out).err
    assert cli("aggregate", north, south, "--out", north).code == 2
    assert ab.load_results(north).summary() == twins[0].summary()
