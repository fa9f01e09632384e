"""Products, what remains, licences, the lowest known hydrocarbon and the three cases."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import archie_bayes as ab
from archie_bayes.volumes.statement_page import statement_tables
from tests.geometry.mapped_cone import SLOPE, X0, Y0, box, cone, cone_rock, study, surface, well
from tests.support import exact_study, normal, uniform_log, well_entry

OIL_PER_ROCK = 0.2 * 0.75 / 1.25
BARRELS, CUBIC_FEET = 7758.367, 43_560
"""In an acre-foot."""


def uniform(low, high):
    return {"dist": "uniform", "min": low, "max": high}


def medians(volumes):
    return {name: each["p50"] for name, each in volumes.items()}


def two_zones(folder, units="metric", oil=None, gas=None, **keys):
    """Each has a GRV of a million, and 0.15 of it is hydrocarbon."""
    top = 1000 / (0.3048 if units == "field" else 1)
    tops = {"Gas": [top, top + 5], "Oil": [top + 5, top + 10]}
    zones = {
        "Oil": {"grv": 1e6, "bo": 1.25, "gor": 100, "recovery": 0.5} | (oil or {}),
        "Gas": {"grv": 1e6, "bg": 0.005, "cgr": 1e-4, "recovery": 0.8} | (gas or {}),
    }
    wells = [well_entry(folder, zones=tops)]
    return exact_study(folder, units=units, zones=zones, wells=wells, **keys)


@pytest.mark.parametrize(
    ("units", "liquid", "gaseous", "equivalent"),
    [("metric", 1, 1, 1000), ("field", BARRELS, CUBIC_FEET, 6000)],
)
def test_products_and_what_remains_by_hand(tmp_path, units, liquid, gaseous, equivalent):
    produced = {"oil": 1e4, "gas": 2e6, "condensate": 100}
    found = ab.run(two_zones(tmp_path, units, statement={"produced": produced})).summary()
    oil, gas = 150_000 * liquid / 1.25, 150_000 * gaseous / 0.005
    recovered = 0.5 * oil + 0.8e-4 * gas + (50 * oil + 0.8 * gas) / equivalent
    assert medians(found["total"]) == pytest.approx(
        {
            "stoiip": oil,
            "giip": gas,
            "solution_gas": 100 * oil,
            "condensate": 1e-4 * gas,
            "oil_equivalent": oil + 1e-4 * gas + (100 * oil + gas) / equivalent,
            "recoverable": 0.5 * oil,
            "recoverable_gas": 0.8 * gas,
            "recoverable_solution_gas": 50 * oil,
            "recoverable_condensate": 0.8e-4 * gas,
            "recoverable_oil_equivalent": recovered,
            "remaining": 0.5 * oil - 1e4,
            "remaining_gas": 50 * oil + 0.8 * gas - 2e6,
            "remaining_condensate": 0.8e-4 * gas - 100,
            "remaining_oil_equivalent": recovered - 1e4 - 100 - 2e6 / equivalent,
        },
        rel=1e-4,
    )


def test_a_zone_has_its_own_production_and_the_others_share_the_rest(tmp_path):
    keys = {"oil": {"produced": {"gas": 1e6}}, "statement": {"produced": {"gas": 5e6}}}
    found = ab.run(two_zones(tmp_path, **keys)).summary()
    assert found["zones"]["Oil"]["remaining_gas"]["p50"] == pytest.approx(6e6 - 1e6, rel=1e-4)
    assert found["zones"]["Gas"]["remaining_gas"]["p50"] == pytest.approx(24e6 - 4e6, rel=1e-4)
    assert not {"remaining", "remaining_oil_equivalent"} & found["total"].keys()


def test_gor_may_be_correlated_with_bo(tmp_path):
    linked = [{"between": ["Oil.bo", "Oil.gor"], "value": 0.9}]
    oil = {"bo": uniform(1.2, 1.4), "gor": uniform(80, 120)}
    drawn = ab.run(two_zones(tmp_path, oil=oil, correlations=linked)).realisations
    assert stats.spearmanr(drawn["Oil.bo"], drawn["Oil.gor"])[0] == pytest.approx(0.9, abs=0.04)
    assert np.allclose(drawn["total.solution_gas"], drawn["Oil.stoiip"] * drawn["Oil.gor"])


def test_production_rules_out_the_realisations_that_recover_less(tmp_path):
    zones = {"All": {"area": 2, "bo": 1.25, "recovery": uniform(0.25, 0.5)}}
    base = exact_study(tmp_path, zones=zones, draws=2000)

    def after(oil):
        return ab.run(base | {"statement": {"produced": {"oil": oil}}})

    # Recovery is uniform from 1.2 to 2.4 million, and then from 1.6.
    found = (result := after(1.6e6)).summary()
    for case, share in (("p90", 0.1), ("p50", 0.5), ("p10", 0.9)):
        left = found["total"]["remaining"][case]
        assert left == pytest.approx(0.8e6 * share, abs=3e4)
        assert found["total"]["recoverable"][case] == pytest.approx(left + 1.6e6)
    before = found["statement"]["without_production"]["recoverable"]
    assert before["p90"] == pytest.approx(1.32e6, rel=0.02)
    assert len(result.realisations) == found["statement"]["realisations_kept"]
    assert "realisations recover" not in str(result.warnings)
    assert "realisations recover as much" in str(after(2.3e6).warnings)
    with pytest.raises(ab.InputError, match="only 0 of 2000"):
        after(3e6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gas": {"cgr": 50}}, "in Sm³/Sm³: write 50 STB/MMscf"),
        ({"gas": {"gor": 100}}, "goes with `bo`"),
        ({"units": "field", "oil": {"gor": 0.6}}, "Mscf/STB"),
        ({"oil": {"lowest_known": "auto"}}, "needs area_depth or a map"),
        ({"oil": {"lowest_known": "deep"}}, "is no depth"),
        ({"oil": {"recovery": None, "produced": {"oil": 1}}}, "needs a recovery factor"),
        ({"gas": {"produced": {"oil": 1}}}, "no zone can have given"),
        ({"oil": {"produced": {"oil": 2}}, "statement": {"produced": {"oil": 1}}}, "less than"),
        ({"licences": {"A": {"share": 0.6}, "B": {"share": 0.6}}}, "overlap"),
        ({"licences": {"A": {"share": 1, "working_interest": 59.6}}}, "working_interest"),
        ({"licences": {"A": {"working_interest": 0.5}}}, "give its `boundary`"),
    ],
)
def test_faults(tmp_path, keys, message):
    with pytest.raises(ab.InputError, match=message):
        ab.read_study(two_zones(tmp_path, **keys))


def test_a_study_that_uses_none_of_it_shows_none(tmp_path):
    result = ab.run(exact_study(tmp_path))
    assert list(result.summary()["total"]) == ["stoiip", "recoverable"]
    assert not {"statement", "licences", "share", "cases"} & {*result.summary(), *result.tables()}


def test_licences_by_share(tmp_path):
    licences = {"A": {"share": 0.5, "working_interest": 0.4}, "B": {"share": 0.3}}
    statement = {"produced": {"oil": 4e5}}
    found = ab.run(exact_study(tmp_path, licences=licences, statement=statement)).summary()
    left = {name: each["remaining"]["p50"] for name, each in found["licences"].items()}
    assert left == pytest.approx({"A": 1e6, "B": 0.6e6, "(outside)": 0.4e6}, rel=1e-4)
    assert found["share"]["stoiip"]["p50"] == pytest.approx(0.96e6, rel=1e-4)


def fitted(keys):
    read = ab.read_study(keys)
    logs = ab.evaluate_logs(read, ab.fit_laws(read))
    return read, ab.fit_field(read, logs, ab.build_geometry(read))


def east_of(line, column=60):
    x, y = np.meshgrid(*[np.arange(-1299, 1300, 2.0)] * 2)
    return 4 * np.clip(column - SLOPE * np.hypot(x, y), 0, 30)[x > line].sum()


def test_a_licence_line_splits_a_cone_as_integration_does(tmp_path):
    read, field = fitted(study(tmp_path, depth_error={"sd": 0}, keys={"draws": 20}))
    # The only well lies in neither, so their rock joins it across the line.
    licences = {
        "East": {"boundary": box(tmp_path, "east.txt", 310, 1900), "working_interest": 0.25},
        "West": {"boundary": box(tmp_path, "west.txt", -1900, -550)},
    }
    found = ab.estimate_volumes(read.with_changes(licences=licences), field).summary()
    rock = {k: each["stoiip"]["p50"] / OIL_PER_ROCK for k, each in found["licences"].items()}
    east, west = east_of(310), east_of(550)
    wanted = {"East": east, "West": west, "(outside)": cone_rock(2060) - east - west}
    assert rock == pytest.approx(wanted, rel=0.01)
    assert found["share"]["stoiip"]["p50"] == pytest.approx(east * OIL_PER_ROCK / 4, rel=0.01)
    licences["West"] = {"boundary": box(tmp_path, "wide.txt", -1900, 600)}
    with pytest.raises(ab.InputError, match=r"licences\.East and licences\.West overlap"):
        ab.estimate_volumes(read.with_changes(licences=licences), field)


def test_a_licence_along_a_fault_takes_that_segment_whole(tmp_path):
    east = box(tmp_path, "east.txt", 110, 1900)
    keys = {"draws": 20, "licences": {"L": {"boundary": east}}}
    drawn = ab.run(study(tmp_path, segments={"E": {"boundary": east}}, keys=keys)).realisations
    assert np.allclose(drawn["licences.L.stoiip"], drawn["Z.segments.E.stoiip"], rtol=1e-5)


def test_the_licence_with_the_better_wells_has_more(tmp_path):
    def graded(east, north):
        entry = well(tmp_path, f"{east} {north}", east, north)
        log = uniform_log(entry["zones"]["Z"][0] - 5, 80, porosity=(p := 0.2 + east / 1e4))
        log["rt"] = 0.8 / p**2
        return entry | {"files": well_entry(tmp_path, log=log)["files"]}

    wells = [graded(east, north) for east in (-500, -200, 200, 500) for north in (-200, 200)]
    keys = {"draws": 20, "licences": {"East": {"boundary": box(tmp_path, "e.txt", 0, 1900)}}}
    drawn = ab.run(study(tmp_path, wells, keys, depth_error={"sd": 0})).realisations
    # The east's centroid is about 390 m out, where the porosity is a fifth above the mean.
    share = (drawn["licences.East.stoiip"] / drawn["total.stoiip"]).mean()
    assert share == pytest.approx(0.6, abs=0.03)


@pytest.mark.parametrize("on_map", [True, False])
@pytest.mark.parametrize(("stated", "depth", "name"), [(2045, 2045, None), ("auto", 2039.5, "A")])
def test_the_volume_down_to_the_lowest_known(tmp_path, on_map, stated, depth, name):
    keys = study(tmp_path, depth_error={"sd": 0}, keys={"draws": 20})
    if not on_map:
        contours = {"depth": [2000, 2100], "area": [0, np.pi * 4]}
        keys["zones"]["Z"] = {"area_depth": contours, "thickness": 30, "contact": 2060, "bo": 1.25}
    keys["zones"]["Z"] |= {"lowest_known": stated, "recovery": 0.5, "produced": {"oil": 1e5}}
    found = ab.run(keys).summary()
    assert found["zones"]["Z"]["lowest_known"] == {"depth": pytest.approx(depth), "well": name}
    above = medians(found["to_lowest_known"])
    assert above["stoiip"] == pytest.approx(cone_rock(depth) * OIL_PER_ROCK, rel=0.01)
    assert above["remaining"] == pytest.approx(above["stoiip"] / 2 - 1e5)
    assert found["total"]["stoiip"]["p50"] == pytest.approx(cone_rock(2060) * OIL_PER_ROCK, 0.01)


@pytest.mark.slow
def test_a_gas_cap_and_its_oil_are_split_apart(tmp_path):
    cap = {"gas_oil_contact": 2025, "bg": 0.005, "gas_recovery": 0.8, "recovery": 0.5}
    keys = {"draws": 20, "licences": {"L": {"boundary": box(tmp_path, "e.txt", 310, 1900)}}}
    keys["statement"] = {"produced": {"gas": 1e7}}
    zone = cap | {"gor": 100, "cgr": 1e-4, "lowest_known": 2020, "depth_error": {"sd": 0}}
    zone["top_surface"] = surface(tmp_path, "fine.xyz", step=20)  # The licence's gas is 190 m wide.
    (result := ab.run(study(tmp_path, keys=keys, **zone))).save(tmp_path / "out")
    found, gas_per_rock = result.summary(), 0.15 / 0.005
    total, own = medians(found["total"]), medians(found["licences"]["L"])
    assert own["giip"] == pytest.approx(east_of(310, 25) * gas_per_rock, rel=0.01)
    assert own["stoiip"] == pytest.approx((east_of(310) - east_of(310, 25)) * OIL_PER_ROCK, 0.01)
    assert total["condensate"] == pytest.approx(1e-4 * total["giip"])
    assert total["remaining_gas"] == pytest.approx(0.8 * total["giip"] + 50 * total["stoiip"] - 1e7)
    above = medians(found["to_lowest_known"])
    assert above["giip"] == pytest.approx(cone_rock(2020) * gas_per_rock, rel=0.01)
    assert above["stoiip"] == pytest.approx(0, abs=1e-3 * total["stoiip"])
    cells = result.tables()["case_cells"].query("case == 'best'")
    assert cells["grv"].sum() == pytest.approx(cone_rock(2060), rel=0.01)


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    """The same field with no statement, and saved with one."""
    folder = tmp_path_factory.mktemp("statement")
    base = surface(folder, "base.xyz", lambda x, y: cone(x, y) + 30)
    zone = {"contact": normal(2060, 3), "bo": uniform(1.2, 1.3), "recovery": uniform(0.3, 0.5)}
    read, field = fitted(
        study(folder, base_surface=base, keys={"draws": 600, "errors": {}}, **zone)
    )
    changed = read.with_changes(
        zones={"Z": {"gor": 100, "lowest_known": "auto"}},
        licences={"L": {"boundary": box(folder, "l.txt", 310, 1900), "working_interest": 0.5}},
        statement={"author": "A. N. Author", "effective_date": "2026-12-31"},
    )
    ab.estimate_volumes(changed, field).save(folder / "results")
    return ab.estimate_volumes(read, field), folder / "results"


def test_licences_add_up_to_the_unchanged_total(uncertain):
    plain, drawn = uncertain[0].realisations, ab.load_results(uncertain[1]).realisations
    assert np.array_equal(drawn["total.stoiip"], plain["total.stoiip"])
    for quantity in ("stoiip", "recoverable", "solution_gas"):
        parts = drawn[f"licences.L.{quantity}"] + drawn[f"licences.(outside).{quantity}"]
        assert np.allclose(parts, drawn[f"total.{quantity}"], rtol=1e-12)
    assert (drawn["licences.L.stoiip"] / drawn["total.stoiip"]).std() > 0.01


@pytest.mark.parametrize(("case", "percentile"), [("low", "p90"), ("best", "p50"), ("high", "p10")])
def test_each_case_multiplies_out(uncertain, case, percentile):
    folder = uncertain[1]
    wanted = {k: v[percentile] for k, v in ab.load_results(folder).summary()["total"].items()}
    own = pd.read_csv(folder / "tables" / "cases.csv", index_col="name")[case]
    oil = own["Z.grv"] * own["Z.net_to_gross"] * own["Z.porosity"] * (1 - own["Z.sw"]) / own["Z.bo"]
    assert oil == pytest.approx(own["total.stoiip"])
    # Few of 600 realisations lie near both percentiles. The next test has the default number.
    for quantity in ("stoiip", "recoverable"):
        assert own[f"total.{quantity}"] == pytest.approx(wanted[quantity], rel=0.05)
    cells = pd.read_csv(folder / "tables" / "case_cells.csv").query("case == @case")
    held = cells.eval("grv * net_to_gross * porosity * (1 - sw)").sum()
    assert held / own["Z.bo"] == pytest.approx(oil, rel=1e-5)

    maps = {p.stem[2:]: ab.read_surface(p) for p in (folder / "cases" / case).glob("Z_[tb]*")}
    near = np.hypot(maps["top"].x - X0, maps["top"].y - Y0) < 1900
    pay = (np.minimum(maps["base"], own["Z.contact"]) - maps["top"]).clip(0).where(near)
    assert float(pay.sum()) * 40**2 == pytest.approx(own["Z.grv"], rel=0.005)
    grids = (
        ab.load_results(folder)
        .evidence["cases in Z"]
        .isel(case=["low", "best", "high"].index(case))
    )
    column = grids["gross_pay"] * grids["net_to_gross"] * grids["porosity"] * (1 - grids["sw"])
    assert float(column.sum()) * 40**2 / own["Z.bo"] == pytest.approx(oil, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("area", "recovery"), [(0.08, 0.1), (0.4, 0.03), (0.002, 0.1)])
def test_each_case_is_near_its_percentile_in_both_volumes(tmp_path, area, recovery, seed):
    zones = {"All": {"area": normal(2, 2 * area), "bo": 1.25, "recovery": normal(0.5, recovery)}}
    keys = exact_study(tmp_path, zones=zones, draws=4000, seed=seed, statement={})
    summary = ab.run(keys).summary()
    for quantity, tolerance in (("stoiip", 0.02), ("recoverable", 0.05)):
        cases = [case["values"][f"total.{quantity}"] for case in summary["cases"].values()]
        wanted = [summary["total"][quantity][case] for case in ("p90", "p50", "p10")]
        assert cases == pytest.approx(wanted, rel=tolerance)
        assert cases == sorted(cases)


def test_the_statement_leaves_out_no_warning_licence_or_input(tmp_path):
    names = [f"Z{k}" for k in range(10)]
    tops = {name: [1000 + 2 * k, 1002 + 2 * k] for k, name in enumerate(names)}
    # Each recovery factor reaches below 0, which gives each zone a warning of its own.
    zones = {
        name: {"area": 1, "bo": 1.1 + k / 100, "gor": 100, "recovery": normal(0.2 + k / 100, 0.15)}
        for k, name in enumerate(names)
    }
    zones["Z0"] = {"area": 1, "bg": 0.005, "cgr": 1e-4, "recovery": 0.8}
    licences = {f"Block {k}": {"share": 0.1} for k in range(10)}
    wells = [well_entry(tmp_path, zones=tops)]
    result = ab.run(
        exact_study(tmp_path, zones=zones, wells=wells, licences=licences, draws=50, errors={})
    )
    tables = {name: shown.text() for name, shown in statement_tables(result).items()}
    assert {notice.severity for notice in result.notices} == {"warning", "info"}
    assert len(tables["notices"]) == len(result.notices) > 9
    assert set(tables["licences"]["Licence"]) == {*licences, "(outside)"}
    fluids = dict(tables["fluids"].to_numpy().tolist())
    assert fluids["Bo: Z9"] == "1.190 m³/Sm³"
    assert fluids[f"GOR: {'; '.join(names[1:])}"] == "100.0 Sm³/Sm³"
    assert (fluids["Bg: Z0"], fluids["CGR: Z0"]) == ("0.005000 m³/Sm³", "0.0001000 Sm³/Sm³")
    assert sum(label.startswith("Recovery factor") for label in fluids) == 10


def test_the_page_and_the_first_sheet_state_the_same(uncertain):
    folder = uncertain[1]
    found = ab.load_results(folder).summary()
    page = (folder / "report.html").read_text("utf-8").partition('id="statement"')[2]
    page = page.partition("</section>")[0]
    sheet = pd.read_excel(folder / "tables.xlsx", header=None, engine="openpyxl")
    for text in ("A. N. Author", "2026-12-31", "technically recoverable", "PRMS", "Open notices"):
        assert text in page
        assert text in str(sheet.to_numpy().tolist())
    rows = sheet[sheet[0] == "Oil recoverable"]
    assert set(rows[1]) == {"million Sm³"}
    printed = re.findall(r"Oil recoverable(?:\s*</td><td>([^<]*)){3}", page)
    for shown, text, scope in zip(rows[3], printed, ("total", "share"), strict=True):
        assert shown == pytest.approx(found[scope]["recoverable"]["p50"] / 1e6)
        assert float(text) == round(shown, len(text.strip().partition(".")[2]))
