"""What must hold in any study. It is checked on the exported files, with no code of the product.

`make test` takes the fields listed here, and `make test-properties` adds random ones.
"""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import archie_bayes as ab
from tests.properties.random_studies import (
    CONTACT,
    EXAMPLES,
    SAND,
    SHALE_POROSITY,
    X0,
    Y0,
    Field,
    Form,
    Well,
    for_all,
    top_at,
    true_rock,
    write_study,
)

UNLIKE_WELLS = (
    Well((0, 0), 0.2, 0.25, 2),
    Well((600, 360), 0.27, 0.15, 0),
    Well((300, -360), 0.14, 0.45, 6),
)
PLAIN_MAP = Field("map", UNLIKE_WELLS, layered=True, transition=True, licence_line=130)
BUSY_MAP = replace(
    PLAIN_MAP, units="field", fluid="gas cap", rock_types=True, faulted=True, segment_chance=0.3
)
TWO_AREAS = Field("area", UNLIKE_WELLS, sands=2, rock_types=True, uncertain_geometry=True)
RISKED_AREAS = replace(TWO_AREAS, fluid="gas", licence_line=130, zone_chance=0.3)

CHAIN = ("grv", "net_to_gross", "porosity", "sw")
FACTORS = {"stoiip": "bo", "giip": "bg"}
STANDARD_ERRORS = 4
DISCRETISATION = 0.01
"""What the layers, slices and samples may add to the Monte Carlo error, as a share."""

any_field = for_all(BUSY_MAP, RISKED_AREAS)


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def parts_of(summary):
    """Return each undivided zone or segment by its prefix in realisations.csv."""
    return {
        prefix: part
        for name, zone in summary["zones"].items()
        for prefix, part in (
            {f"{name}.segments.{k}": v for k, v in zone.get("segments", {}).items()} or {name: zone}
        ).items()
    }


def part_name(prefix):
    """Return the name that the tables give a part: "Z (oil leg)" for "Z.segments.(oil leg)"."""
    return prefix.replace(".segments.(rest)", "").replace(".segments.(", " (")


def hcpv(values, prefixes):
    """Multiply out the factors of these parts, in the study's unit of rock."""
    factors = ([values[f"{prefix}.{key}"] for key in CHAIN] for prefix in prefixes)
    return sum(grv * net * porosity * (1 - sw) for grv, net, porosity, sw in factors)


class Grid:
    """An unrotated IRAP classic text file."""

    def __init__(self, path):
        numbers = np.array(path.read_text("ascii").split(), float)
        self.step, self.origin = numbers[2:4], numbers[[4, 6]]
        values = numbers[19:].reshape(int(numbers[1]), int(numbers[8]))
        self.values = np.where(values > 9e6, np.nan, values)

    def at(self, well):
        column, row = np.rint((np.add(well.place, (X0, Y0)) - self.origin) / self.step).astype(int)
        return self.values[row, column]

    def volume(self, field, factor=1):
        """Return the volume of a map of thickness, in the study's unit of rock."""
        metres = np.nansum(self.values * factor) * field.size["length"]
        return metres * self.step.prod() / field.size["rock"]


@any_field
def test_parts_add_up_in_every_realisation(folder_of, field):
    summary, drawn = (
        summary_in(folder_of(field)),
        pd.read_csv(folder_of(field) / "realisations.csv"),
    )
    licences = [f"licences.{name}" for name in summary.get("licences", ())]
    wholes = [("total", list(summary["zones"])), ("total", licences)]
    wholes += [
        (name, [f"{name}.segments.{segment}" for segment in zone.get("segments", ())])
        for name, zone in summary["zones"].items()
    ]
    for (whole, parts), quantity in product(wholes, [*summary["total"], "grv"]):
        if parts and f"{whole}.{quantity}" in drawn:
            added = drawn.filter([f"{part}.{quantity}" for part in parts]).sum(axis=1)
            assert np.allclose(added, drawn[f"{whole}.{quantity}"], rtol=1e-6), (whole, quantity)
    for quantity, stat in summary["total"].items():
        total = drawn[f"total.{quantity}"]
        assert total.quantile([0.1, 0.5, 0.9]).tolist() == approx(
            [stat[p] for p in ("p90", "p50", "p10")]
        )
        assert summary["total_arithmetic"][quantity]["mean"] == approx(total.mean())
        for portion in drawn.columns.intersection(
            [f"{k}.{quantity}" for k in (*licences, "to_lowest_known", "discovered")]
        ):
            assert drawn[portion].between(0, total * (1 + 1e-6)).all(), portion
        if licences:
            assert np.allclose(drawn[f"share.{quantity}"], drawn[f"licences.L.{quantity}"] / 2)
    for zone in summary["zones"].values() if field.rock_types else ():
        for quantity in zone.keys() & {*FACTORS, "pore_volume"}:
            by_type = [volumes[quantity]["mean"] for volumes in zone["rock_types"].values()]
            assert sum(by_type) == approx(zone[quantity]["mean"], rel=1e-4), quantity


@any_field
def test_every_realisation_is_possible_and_multiplies_out(folder_of, field):
    drawn = pd.read_csv(folder_of(field) / "realisations.csv")
    assert np.isfinite(drawn.select_dtypes("number")).all(axis=None)
    for name, values in drawn.filter(regex=r"\.(net_to_gross|porosity|sw|recovery)$").items():
        assert values.between(0, 1 + 1e-6).all(), name
    for prefix, part in parts_of(summary_in(folder_of(field))).items():
        # No rock is more porous than spheres in their loosest packing.
        assert drawn[f"{prefix}.porosity"].max() < 0.476, prefix
        (quantity,) = part.keys() & FACTORS.keys()
        reservoir = hcpv(drawn, [prefix]) * field.size["rock"]
        surface = reservoir / drawn[f"{prefix}.{FACTORS[quantity]}"] / field.size[quantity]
        assert np.allclose(surface, drawn[f"{prefix}.{quantity}"], rtol=1e-5), prefix


@any_field
def test_the_cases_cells_and_maps_give_their_volumes(folder_of, field):
    folder = folder_of(field)
    summary, cells = summary_in(folder), pd.read_csv(folder / "tables" / "case_cells.csv")
    assert cells[list(CHAIN[1:])].stack().between(0, 1 + 1e-6).all()
    cells["hcpv"] = cells.eval("grv * net_to_gross * porosity * (1 - sw)")
    for name, case in summary["cases"].items():
        for prefix in parts_of(summary):
            rows = cells[(cells["case"] == name) & (cells["zone"] == part_name(prefix))]
            assert rows["hcpv"].sum() == approx(hcpv(case["values"], [prefix]), rel=1e-4), prefix
        for zone in summary["zones"] if field.geometry == "map" else ():
            maps = {
                key: Grid(folder / "cases" / name / f"{zone}_{key}.irap")
                for key in ("gross_pay", "hc_column", *CHAIN[1:])
            }
            net, porosity, sw = (maps[key].values for key in CHAIN[1:])
            fractions = np.array([net, porosity, sw])  # All NaN in a zone that failed.
            assert not np.any((fractions < 0) | (fractions > 1))
            wanted = approx(hcpv(case["values"], [zone]), rel=DISCRETISATION)
            assert maps["hc_column"].volume(field) == wanted, (name, zone)
            assert maps["gross_pay"].volume(field, net * porosity * (1 - sw)) == wanted, (
                name,
                zone,
            )


@any_field
def test_the_mean_map_gives_the_mean_volume_on_success(folder_of, field):
    if field.geometry != "map":
        return
    folder = folder_of(field)
    for name, zone in summary_in(folder)["zones"].items():
        parts = zone.get("segments", {name: zone}).values()
        wanted = sum(part["hc_pore_volume"]["mean"] for part in parts)
        column = Grid(folder / "maps" / f"{name}_hc_column.irap")
        assert column.volume(field) == approx(wanted, rel=DISCRETISATION), name


@any_field
def test_the_simulators_table_gives_the_volume(folder_of, field):
    if not field.has_shape:
        return
    folder = folder_of(field)
    drawn, tables = pd.read_csv(folder / "realisations.csv"), folder / "tables"
    cells, table = (pd.read_csv(tables / f"{k}.csv") for k in ("case_cells", "saturation_height"))
    cells["pores"] = cells.eval("grv * net_to_gross * porosity")
    reported, summed = 0, 0
    for prefix in parts_of(summary_in(folder)):
        rows = cells[cells["zone"] == part_name(prefix)]
        if rows["pores"].sum():
            column = part_name(prefix).removesuffix(" (oil leg)").removesuffix(" (gas cap)")
            sw = sum(
                rock["pore_share"].iloc[0]
                * np.interp(rows["height"], rock["height"], rock["sw_middle"])
                for _, rock in table[table["zone"] == column].groupby("rock_class")
            )
            summed += rows["pores"] @ (1 - sw)
            reported += rows["pores"].sum() * (1 - drawn[f"{prefix}.sw"].median())
    assert summed == approx(reported, rel=0.02)


@any_field
def test_maps_honour_their_wells(folder_of, field):
    if field.geometry != "map":
        return
    length, maps = field.size["length"], folder_of(field) / "maps"
    for well, k in product(field.wells, range(field.sands)):
        below_top = k * SAND + np.arange(0.005, SAND, 0.01)
        porosity, sw, _ = true_rock(field, well, below_top)
        net = porosity > SHALE_POROSITY
        at_well = {
            key: Grid(maps / f"Z{k}_{key}.irap").at(well)
            for key in ("top", "base", "hc_column", "net_to_gross", "porosity")
        }
        top = top_at(well) + k * SAND
        assert [at_well["top"] * length, at_well["base"] * length] == approx(
            [top, top + SAND], abs=0.5
        )
        logged = {"hc_column": np.sum(porosity * (1 - sw)) * 0.01 / length}
        # The maps' fractions are of the rock above the contact.
        above = top_at(well) + below_top < CONTACT
        logged |= {"net_to_gross": net[above].mean(), "porosity": porosity[net & above].mean()}
        assert {key: at_well[key] for key in logged} == approx(logged, rel=0.1), (well, k)


def in_cubic_metres(result, field):
    """Return each percentile of the totals and the licence in place, with its Monte Carlo error."""
    summary = result.summary()
    scopes = {"total": summary["total"]} | summary.get("licences", {})
    return {
        (scope, quantity, case): np.multiply([stat[case], error], field.size[quantity])
        for scope, volumes in scopes.items()
        for quantity in volumes.keys() & FACTORS.keys()
        for stat in [volumes[quantity]]
        for case, error in stat["mc_error"].items()
    }


def assert_same_answer(results_of, field, form, units=None):
    other = replace(field, units=units or field.units)
    before = in_cubic_metres(results_of(field), field)
    after = in_cubic_metres(results_of(other, form), other)
    assert before.keys() == after.keys()
    for key, (volume, error) in before.items():
        allowed = STANDARD_ERRORS * np.hypot(error, after[key][1]) + DISCRETISATION * volume
        assert after[key][0] == approx(volume, abs=allowed), key


def other_units(field):
    return "field" if field.units == "metric" else "metric"


CHANGES = {
    "order of wells": Form(reverse_wells=True),
    "names": Form(rename=True),
    "log step": Form(log_step=0.5),
    "cut in two": Form(cuts=2),
    "cut in five": Form(cuts=5),
}


@pytest.mark.skipif(not EXAMPLES, reason="make test-properties makes each change by itself")
class TestEachChange:
    @pytest.mark.parametrize("change", CHANGES)
    @for_all()
    def test_the_form_of_a_study_does_not_matter(self, results_of, change, field):
        assert_same_answer(results_of, field.certain(), CHANGES[change])

    @for_all()
    def test_units_do_not_matter(self, results_of, field):
        assert_same_answer(results_of, field, Form(), other_units(field))

    @for_all()
    def test_a_twin_well_does_not_matter(self, results_of, field):
        if field.geometry == "map":
            assert_same_answer(results_of, field.certain(), Form(twin=True))


@pytest.mark.slow
def test_zones_that_vary_together_keep_the_range_of_the_whole(results_of):
    rock = ((0.27, 0.25, 2), (0.14, 0.45, 6), (0.2, 0.25, 0), (0.27, 0.25, 6))
    wells = tuple(Well((300 * k, 0), *values) for k, values in enumerate(rock))
    field = Field("area", wells, layered=True, rock_types=True, uncertain_geometry=True)
    assert_same_answer(results_of, field, Form(cuts=5))


@pytest.mark.slow
def test_a_twin_does_not_sway_the_height_function(results_of):
    wells = (Well((0, -360), 0.2, 0.15), Well((300, 360), 0.27, 0.45))
    assert_same_answer(results_of, Field("map", wells, faulted=True), Form(twin=True))


@pytest.mark.slow
def test_the_seed_does_not_choose_the_height_function_of_a_smooth_log(tmp_path):
    well = Well((0, -360), 0.14, 0.45, 6)
    field = Field("area_depth", (well,), layered=True, rock_types=True, transition=True)
    study = write_study(tmp_path, field, Form()) | {"draws": 2000}
    oil = [ab.run(study, seed=seed).summary()["total"]["stoiip"] for seed in range(1, 7)]
    stated = np.mean([stat["mc_error"]["p50"] for stat in oil])
    assert np.std([stat["p50"] for stat in oil], ddof=1) < 2 * stated


@pytest.mark.slow
@pytest.mark.parametrize("field", [PLAIN_MAP, TWO_AREAS], ids=["map", "area"])
def test_all_the_changes_together_do_not_matter(results_of, field):
    # Only a map gives the wells places, and so can tell a twin from a new well.
    form = Form(reverse_wells=True, rename=True, log_step=0.5, twin=field.geometry == "map", cuts=2)
    assert_same_answer(results_of, field, form, other_units(field))
