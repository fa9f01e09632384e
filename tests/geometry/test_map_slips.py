"""Maps, contacts and wells that disagree: the volume is right, or the cause is named."""

import numpy as np
import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.common.notices import messages
from archie_bayes.geometry.building import build_geometry
from archie_bayes.study.log_keys import Water
from archie_bayes.study.study_file import StudyFile
from archie_bayes.study.zone_keys import Zone
from tests.geometry.mapped_cone import FT, X0, Y0, box, cone, cone_rock, study, surface, well
from tests.support import normal, uniform_log, well_entry


def flank_well(folder, name, east, water_from, top=None):
    top = float(cone(X0 + east, Y0)) if top is None else top
    log = uniform_log(top - 5, 40)
    log["rt"] = np.where(log["depth"] < water_from, 20, 1.25)
    entry = {"location": [X0 + east, Y0], "datum": 0, "zones": {"Z": [top, top + 30]}}
    return well_entry(folder, name, log, **entry)


def twin_domes(folder):
    """Crests at 2000 and 2010 m, and a saddle at 2045."""
    return surface(
        folder, "twin", lambda x, y: np.minimum(cone(x, y), cone(x - 1600, y) + 10), reach=2800
    )


def with_rim(folder, gas, upper, **keys):
    """One well at the crest logs the cap's levels, and one on the flank the rim's."""
    wells = [
        well(folder, name, east, zones=dict.fromkeys(["Gas", "Oil"], (top, top + 30)))
        for name, east, top in [("A", 0, 2000), ("B", 400, 2020)]
    ]
    stated = study(folder, wells, keys)
    zone = stated["zones"]["Z"]
    cap = zone | {"contact": gas, "bo": None, "bg": 0.005}
    return stated | {"zones": {"Gas": cap, "Oil": zone | {"upper_contact": upper}}}


def in_feet(folder, **units):
    top = surface(folder, "feet", lambda x, y: cone(x, y) / FT, scale=1 / FT)
    wells = [well(folder, location=[(X0 + 200) / FT, Y0 / FT])]
    return study(folder, wells, top_surface={"file": top, "units": units})


def faulted(x, y):
    return np.where(abs(x - X0 + 400) < 50, np.nan, cone(x, y))


def three_wells(folder, *deeper):
    return [well(folder, f"W{k}", east, deeper=deeper[k]) for k, east in enumerate((-300, 0, 300))]


SLIPS = {
    "10.8 times too large": lambda f: in_feet(f, z="ft"),
    "below the contact in 'B', down to 2070": lambda f: study(
        f, [well(f), flank_well(f, "B", 900, 2070)]
    ),
    "water above the contact in 'B', up to 2048": lambda f: study(
        f, [well(f), flank_well(f, "B", 700, 2047.4)]
    ),
    "`thickness` is 98.4 m, but the wells average 30": lambda f: study(f, thickness=30 / FT),
    "is counted twice": lambda f: with_rim(f, 2030, 2020),
    "is left out. Give both": lambda f: with_rim(f, 2020, 2030),
    "drawn apart": lambda f: with_rim(f, normal(2025, 2), normal(2025, 2)),
    "a gap in the map": lambda f: study(f, top_surface=surface(f, "t", faulted)),
    "closure that no well has proved": lambda f: study(
        f, top_surface=twin_domes(f), contact=normal(2043, 3)
    ),
    "as a whole lie 25 m above": lambda f: study(
        f, three_wells(f, -25, -25, -25), depth_error={"sd": 10, "range": 500}
    ),
    "do not tie the map: W1 top (-200 m).": lambda f: study(
        f, three_wells(f, 0, -200, 0), depth_error={"sd": 10}
    ),
    "averages out": lambda f: study(f, depth_error={"sd": 10, "range": 30}),
}
SOUND = {
    "stated feet": lambda f: in_feet(f, z="ft", xy="ft"),
    "a contact that a well sees": lambda f: study(f, [well(f), flank_well(f, "B", 900, 2060)]),
    "a contact whose range takes in a well's": lambda f: study(
        f, [well(f), flank_well(f, "B", 900, 2070)], contact=normal(2060, 8)
    ),
    "segments that tile the zone": lambda f: study(
        f,
        boundary=box(f, "all", -1900, 1900),
        segments={
            "West": {"boundary": box(f, "west", -1900, 0), "contact": 2050, "chance": 1},
            "East": {"boundary": box(f, "east", 0, 1900)},
        },
    ),
    "a rim under its cap": lambda f: with_rim(f, 2012, 2012),
    "a shared contact": lambda f: with_rim(f, "goc", "goc", shared={"goc": normal(2012, 0.5)}),
    "a fault inside a boundary": lambda f: study(
        f,
        top_surface=surface(f, "t", faulted),
        boundary=box(f, "b", -1900, 1900),
        undefined_nodes="no_rock",
    ),
    "misfits within the error": lambda f: study(
        f, three_wells(f, -12, -14, -11), depth_error={"sd": 10}
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("cause", SLIPS)
def test_the_cause_is_named(tmp_path, cause):
    assert cause in " ".join(ab.run(SLIPS[cause](tmp_path)).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("case", SOUND)
def test_sound_inputs_get_no_warning(tmp_path, case):
    assert ab.run(SOUND[case](tmp_path)).warnings == []


@pytest.mark.parametrize(("water_from", "domes"), [(0, [2000]), (2040, [2000, 2010])])
def test_only_a_well_with_oil_proves_a_second_closure(tmp_path, water_from, domes):
    wells = [well(tmp_path), flank_well(tmp_path, "B", 1600, water_from, top=2010)]
    result = ab.run(study(tmp_path, wells, top_surface=twin_domes(tmp_path), contact=2040))
    rock = sum(cone_rock(2040, crest=crest) for crest in domes)
    assert result.summary()["total"]["stoiip"]["p50"] == approx(rock * 0.15 / 1.25, rel=0.01)
    assert ("That closure is left out" in " ".join(result.warnings)) == (len(domes) == 1)


def mapped(stated):
    loaded = ab.read_study(stated)
    geometry = build_geometry(loaded)
    return geometry.maps["Z"], " ".join(messages(loaded.record.notices + geometry.record.notices))


def with_base(folder, wells, **keys):
    base = surface(folder, "base", lambda x, y: cone(x, y) + 30)
    errors = {"depth_error": {"sd": 10}, "thickness_error": {"sd": 3}}
    return study(folder, wells, keys, base_surface=base, **errors)


@pytest.mark.parametrize("listed", ["", "A,Top Z,2300,FP\nA,Base Z,2310,FP\n"])
def test_a_zone_ended_early_moves_no_horizon(tmp_path, listed):
    rows = f"A,Top Z,2010,\nA,Base Z,2040,\n{listed}"
    (tmp_path / "tops.csv").write_text(f"Well,Zone,MD (m),Flag\n{rows}")
    wells = [well(tmp_path, zones={"Z": [2010, 2033]})]
    zone, told = mapped(with_base(tmp_path, wells, tops=tmp_path / "tops.csv"))
    assert np.nanmax(abs(zone.mapped.thickness - 30)) < 0.01
    assert "base at 2033 m along the hole, and the tops table at 2040" in told


@pytest.mark.parametrize(("end", "thickness"), [("OWC", 30), ("Lower Z", 27)])
def test_a_stated_end_ties_the_base_only_if_it_is_a_horizon(tmp_path, end, thickness):
    (tmp_path / "tops.csv").write_text(f"Zone,MD (m)\nTop Z,2010\n{end},2037\nBase Z,2040\n")
    stated = with_base(tmp_path, [well(tmp_path, zones=None)], tops=tmp_path / "tops.csv")
    stated["zones"]["Z"]["ends_at"] = end
    zone, told = mapped(stated)
    assert (np.nanmin(zone.mapped.thickness), told) == (approx(thickness, abs=0.6), "")


@pytest.mark.parametrize(
    ("span", "left_out"), [((2050, 2080), ["top", "base"]), ((2000, 2055), ["base"])]
)
def test_outlying_picks_leave_the_maps_as_they_are(tmp_path, span, left_out):
    wells = three_wells(tmp_path, 0, span[0] - 2000, 0)
    wells[1]["zones"] = {"Z": span}
    zone, told = mapped(with_base(tmp_path, wells))
    assert np.nanmax(abs(zone.mapped.top - cone(*zone.mapped.frame.nodes()))) < 0.1
    assert np.nanmax(abs(zone.mapped.thickness - 30)) < 0.1
    assert zone.picks.query("left_out != ''")["which"].tolist() == left_out
    assert "do not tie the map: W1" in told


def test_a_lone_well_still_ties_the_map(tmp_path):
    zone, told = mapped(study(tmp_path, [well(tmp_path, deeper=30)], depth_error={"sd": 7.4}))
    assert np.nanmax(zone.mapped.top - cone(*zone.mapped.frame.nodes())) == approx(30, abs=1)
    assert "still pull the map" in told


@pytest.mark.slow
def test_the_order_of_the_wells_changes_no_number(tmp_path):
    wells = three_wells(tmp_path, 3, -2, 1)
    first, second = (ab.run(with_base(tmp_path, each)) for each in (wells, wells[::-1]))
    assert first.realisations.equals(second.realisations)


def test_the_defaults_of_a_map_are_among_the_assumptions(tmp_path):
    table = ab.run(study(tmp_path, depth_error={"sd": 10})).tables()["assumptions"]
    rows = table.set_index("name")[["value", "origin"]].T.to_dict("list")
    assert rows["zones.Z.pick_error"] == ["1", "default"]
    assert rows["zones.Z.depth_error.range"] == ["2000", "default"]
    assert rows["zones.Z.depth_error.sd"] == ["10", "stated"]
    assert rows["wells.A.datum"] == ["0.0", "stated"]
    for prefix, section in (("", StudyFile), ("zones.Z.", Zone), ("water.", Water)):
        for key in section.model_fields.keys() - {"format", "name"}:
            assert any(f"{name}.".startswith(f"{prefix}{key}.") for name in rows), key
