"""Zones and segments that may hold nothing, and those that no well has discovered."""

import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.common.stored import stored
from archie_bayes.volumes.statement_page import cases_table, statement_tables
from archie_bayes.volumes.summary import VolumeSummary
from tests.geometry.mapped_cone import X0, Y0, box, cone_rock, study, well
from tests.support import exact_study, normal, uniform_log, well_entry
from tests.volumes.test_statement import OIL_PER_ROCK, east_of, fitted

WEST = east_of(300) * OIL_PER_ROCK
EAST = cone_rock(2060) * OIL_PER_ROCK - WEST


def codes(result):
    return {notice.code: notice for notice in result.notices}


def blocks(folder, wells=None, keys=None, **zone):
    """The cone in two fault blocks, with a well in the east."""
    segments = {
        "East": {"boundary": box(folder, "east.txt", -300, 1900)},
        "West": {"boundary": box(folder, "west.txt", -1900, -300)},
    }
    zone = {"segments": segments, "depth_error": {"sd": 0}, "recovery": 0.5} | zone
    return study(folder, wells, {"draws": 200, "statement": {}} | (keys or {}), **zone)


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """Repeats only the last step, with these chances and keys."""
    folder = tmp_path_factory.mktemp("chance")
    licence = {"boundary": box(folder, "licence.txt", -1900, 0), "working_interest": 0.5}
    read, field = fitted(blocks(folder, keys={"licences": {"L": licence}}, lowest_known=2045))

    def rerun(west=None, zone=None, **keys):
        changes = {"segments": {"West": {"chance": west}}} if west is not None else {}
        changes |= {} if zone is None else {"chance": zone}
        return ab.estimate_volumes(read.with_changes(zones={"Z": changes}, **keys), field)

    return rerun


def test_an_undrilled_segment_with_no_chance_is_warned_of_and_shown_apart(rerun):
    result = rerun()
    summary, notice = result.summary(), codes(result)["undiscovered"]
    assert notice.subject == "Z.segments.West"
    assert notice.volume_share == approx(WEST / (EAST + WEST), rel=0.02)
    assert summary["total"]["stoiip"]["p90"] == approx(EAST + WEST, rel=0.01)
    assert summary["discovered"]["stoiip"]["p50"] == approx(EAST, rel=0.01)
    half = (EAST + WEST) / 2
    assert summary["discovered_share"]["stoiip"]["p50"] == approx((half - WEST) / 2, rel=0.01)
    table = statement_tables(result)["undiscovered"].text()
    assert table[["Of", "Chance"]].to_numpy().tolist() == [
        ["Z, segment West: undrilled", "not stated"]
    ]


def test_totals_count_a_segment_by_its_chance(rerun):
    result = rerun(0.3)
    summary, drawn = result.summary(), result.realisations
    west, total = summary["zones"]["Z"]["segments"]["West"], summary["total"]["stoiip"]
    assert not {"undiscovered", "chance_despite_pay"} & codes(result).keys()
    assert (west["chance"], drawn["Z.segments.West.success"].mean()) == (0.3, 0.3)
    assert (west["stoiip"]["p90"], west["risked"]["stoiip"]["p50"]) == (approx(WEST, rel=0.01), 0)
    wanted = [EAST, EAST + WEST, EAST + 0.3 * WEST]
    assert [total["p50"], total["p10"], total["mean"]] == approx(wanted, rel=0.01)
    assert summary["total_arithmetic"]["stoiip"]["mean"] == approx(total["mean"])
    assert summary["zones"]["Z"]["hc_pore_volume"]["mean"] == approx(1.25 * total["mean"])
    in_licence = (EAST + WEST) / 2 - 0.7 * WEST
    assert summary["share"]["stoiip"]["mean"] == approx(in_licence / 2, rel=0.01)
    above = (cone_rock(2045) - 0.7 * east_of(300, 45)) * OIL_PER_ROCK
    assert summary["to_lowest_known"]["stoiip"]["mean"] == approx(above, rel=0.01)
    driver = summary["drivers"]["stoiip"][0]
    assert (driver["source"], driver["share"]) == ("chance", approx(1, abs=0.01))
    well_there = {
        "option": "an exploration well in Z, segment West",
        "narrowing": approx(1, abs=0.05),
    }
    assert summary["value_of_data"]["stoiip"][-1] == well_there
    failed = [case["failed"] for case in summary["cases"].values()]
    assert failed == [["Z.segments.West"], ["Z.segments.West"], []]
    scopes = set(result.tables()["volumes"]["scope"])
    assert {"Z, segment West, on success", "Z, segment West, risked at 30%"} <= scopes


def test_a_segment_needs_its_zone_to_succeed(rerun):
    result = rerun(west=0.5, zone=0.4)
    drawn, zone = result.realisations, result.summary()["zones"]["Z"]
    both = drawn["Z.segments.West.success"].mean()
    assert zone["segments"]["West"]["chance"] == 0.2 == approx(both, abs=0.05)
    assert (drawn["Z.segments.West.success"] <= drawn["Z.success"]).all()
    assert zone["stoiip"]["mean"] == approx(EAST + WEST / 2, rel=0.01)
    assert zone["risked"]["stoiip"] == result.summary()["total"]["stoiip"]
    assert zone["risked"]["stoiip"]["mean"] == approx(0.4 * EAST + both * WEST, rel=0.01)
    for whole, quantity in (("total", "stoiip"), ("Z", "recoverable"), ("Z", "grv")):
        parts = drawn.filter(regex=rf"^Z\.segments\.[^.]+\.{quantity}$").sum(axis=1)
        assert np.allclose(parts, drawn[f"{whole}.{quantity}"])
    assert codes(result)["chance_despite_pay"].subject == "Z"


def test_production_comes_only_from_what_is_certain(rerun):
    remaining = rerun(0.3, statement={"produced": {"oil": 1e6}}).summary()
    west = remaining["zones"]["Z"]["segments"]["West"]
    assert west["remaining"] == west["recoverable"]
    wanted = (EAST + 0.3 * WEST) / 2 - 1e6
    assert remaining["total"]["remaining"]["mean"] == approx(wanted, rel=0.01)
    assert remaining["discovered"]["remaining"]["mean"] == approx(EAST / 2 - 1e6, rel=0.01)
    with pytest.raises(ab.InputError, match="only 0 of 200"):
        rerun(0.3, statement={"produced": {"oil": (EAST + WEST / 2) / 2}})
    with pytest.raises(ab.InputError, match="no `chance` below 1"):
        rerun(zone=0.5, statement={"produced": {"oil": 1}})


@pytest.mark.parametrize("chance", [None, 1])
def test_production_comes_only_from_what_is_discovered(rerun, chance):
    summary = rerun(chance, statement={"produced": {"oil": 1e6}}).summary()
    segments = summary["zones"]["Z"]["segments"]
    assert segments["West"]["remaining"]["mean"] == approx(WEST / 2, rel=0.01)
    assert segments["East"]["remaining"]["mean"] == approx(EAST / 2 - 1e6, rel=0.01)
    drilled = (EAST - WEST) / 2 * (1 / 2 - 1e6 / EAST)
    assert summary["licences"]["L"]["remaining"]["mean"] == approx(WEST / 2 + drilled, rel=0.01)
    assert summary["share"]["remaining"]["mean"] == approx(
        summary["discovered_share"]["remaining"]["mean"] + WEST / 4, rel=0.01
    )
    with pytest.raises(ab.InputError, match=r"only 0 of 200.*undiscovered Z\.segments\.West"):
        rerun(chance, statement={"produced": {"oil": (EAST + WEST / 2) / 2}})


@pytest.mark.parametrize("own", [True, False])
def test_rock_with_no_logged_pay_may_still_have_produced(tmp_path, own):
    """Sw is 0.8, so each zone recovers 1e6 × 0.2 × 0.2 / 1.25 / 2 = 16,000 Sm³."""
    tops = {"A": [1000, 1010], "B": [1010, 1020]}
    wells = [well_entry(tmp_path, log=uniform_log(rt=0.05 / 0.16**2), zones=tops)]
    zone, produced = {"grv": 1e6, "bo": 1.25, "recovery": 0.5}, {"produced": {"oil": 6000}}
    zones, statement = {"A": zone | (produced if own else {}), "B": zone}, {} if own else produced
    summary = ab.run(exact_study(tmp_path, wells=wells, zones=zones, statement=statement)).summary()
    left = [zone["remaining"]["mean"] for zone in summary["zones"].values()]
    assert left == approx([10_000, 16_000] if own else [13_000, 13_000], rel=1e-3)
    assert summary["discovered"]["remaining"]["mean"] == approx(10_000 * own, rel=1e-3)


@pytest.mark.parametrize(("rt_in_west", "wanted"), [(20, EAST + WEST), (1.25, EAST)])
def test_a_well_discovers_each_segment_in_which_it_logs_pay(tmp_path, rt_in_west, wanted):
    """It runs west from the crest, and its last 100 m of 400 lie in the western block."""
    log = uniform_log(2000, 400, 1.0)
    log["rt"] = np.where(log["depth"] > 2300, rt_in_west, 20)
    survey = tmp_path / "survey.csv"
    survey.write_text("MD (m),INC,AZI\n0,0,270\n1999,0,270\n2000,86,270\n2400,86,270\n")
    keys = {"zones": {"Z": [2000, 2400]}, "datum": 0, "location": [X0, Y0], "survey": str(survey)}
    crossing = well_entry(tmp_path, "H", log, **keys)
    summary = ab.run(blocks(tmp_path, [well(tmp_path), crossing], {"draws": 20})).summary()
    zone = summary["zones"]["Z"]
    assert zone["segments"]["West"].get("undiscovered") == ("no pay" if wanted == EAST else None)
    rock = sum(
        part["grv"]["p50"] for part in zone["segments"].values() if "undiscovered" not in part
    )
    assert rock * OIL_PER_ROCK == approx(wanted, rel=0.01)


def test_diff_puts_a_new_chance_in_a_step_of_its_own(rerun):
    change = ab.diff(rerun(), rerun(0.3)).summary()
    assert change["changed_inputs"] == {"zones.Z.segments.West.chance": {"old": None, "new": 0.3}}
    steps = change["steps"]["stoiip"]
    assert steps.pop("chance") == approx(change["total"]["stoiip"]["change"])
    assert change["total"]["stoiip"]["change"] == approx(-0.7 * WEST, rel=0.01)
    assert list(steps.values()) == approx([0] * 5, abs=1e-3)


def test_a_segment_whose_well_found_water_is_not_discovered(tmp_path):
    wet = well(tmp_path, "Dry", east=-600)
    wet["files"] = well_entry(tmp_path, log=uniform_log(2025, 80, rt=1.4))["files"]
    result = ab.run(blocks(tmp_path, [well(tmp_path), wet], {"draws": 20}))
    assert "'Dry' logged no pay" in codes(result)["undiscovered"].message
    assert result.summary()["zones"]["Z"]["segments"]["West"]["undiscovered"] == "no pay"


@pytest.mark.parametrize("line", [-320, -307])
def test_outlines_that_tile_the_field_leave_nothing_over(tmp_path, line):
    """The first line runs along the map's nodes."""
    sides = {"East": (line, 1900), "West": (-1900, line)}
    segments = {k: {"boundary": box(tmp_path, f"{k}.txt", *side)} for k, side in sides.items()}
    halves = {"E": (0, 1900), "W": (-1900, 0)}
    licences = {k: {"boundary": box(tmp_path, f"{k}.txt", *side)} for k, side in halves.items()}
    keys = {"draws": 20, "licences": licences}
    result = ab.run(blocks(tmp_path, keys=keys, segments=segments, gas_oil_contact=2025, bg=0.005))
    summary, half = result.summary(), (cone_rock(2060) - cone_rock(2025)) * OIL_PER_ROCK / 2
    oil = {name: licence["stoiip"]["mean"] for name, licence in summary["licences"].items()}
    assert oil == {"E": approx(half, rel=0.01), "W": approx(half, rel=0.01), "(outside)": 0}
    assert summary["zones"]["Z"]["segments"]["(oil leg)"]["grv"]["mean"] == 0
    assert "Z, segment (oil leg)" not in set(result.tables()["volumes"]["scope"])
    assert "Z (oil leg)" not in set(cases_table(stored(result, VolumeSummary)).text()["Of"])


def test_a_gas_cap_fails_with_its_oil(tmp_path):
    keys = blocks(tmp_path, keys={"draws": 40}, gas_oil_contact=2025, bg=0.005)
    keys["zones"]["Z"]["segments"]["West"]["chance"] = 0.5
    drawn = ab.run(keys).realisations
    gas, oil = (drawn[f"Z.segments.West {k}"] > 0 for k in ("(gas cap).giip", "(oil leg).stoiip"))
    assert gas.equals(oil) and gas.mean() == 0.5


@pytest.mark.parametrize("chance", [0, 0.3])
def test_a_prospect_whose_p50_is_zero_is_reported(tmp_path, chance):
    zones = {"All": {"area": normal(2, 0.2), "bo": 1.25, "chance": chance}}
    result = ab.run(exact_study(tmp_path, zones=zones, statement={}), out=tmp_path / "out")
    summary = ab.load_results(tmp_path / "out").summary()
    assert summary["total"]["stoiip"]["p50"] == 0
    assert summary["total"]["stoiip"]["mean"] == approx(chance * 4.8e6, rel=0.05)
    assert summary["zones"]["All"]["stoiip"]["p50"] == approx(4.8e6, rel=0.03)
    assert "zero_volume" not in codes(result)
    assert "on success" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("chance", [30, -0.1, "0.3", True, normal(0.3, 0.1)])
def test_a_chance_is_one_fraction(tmp_path, chance):
    zones = {"All": {"area": 2, "bo": 1.25, "chance": chance}}
    with pytest.raises(ab.InputError, match=r"zones\.All\.chance.*0\.3 for 30%"):
        ab.read_study(exact_study(tmp_path, zones=zones))
