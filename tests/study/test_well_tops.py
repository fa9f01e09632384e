import pytest
from pytest import approx

from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import messages
from tests.study.test_drafting import pay
from tests.support import without_logs

NESTED = "Surface,MD (m)\nAlpha Fm. Top,2010\nAlpha 2 Top,2020\nAlpha Fm. Base,2090\n"


@pytest.fixture
def load(tmp_path):
    def load(tops, zones=(), logs=((2000, 2100, "M"),), **more):
        (tmp_path / "tops.csv").write_text(tops)
        wells = [{"name": f"A-{k + 1}", "files": tmp_path / f"{k}.las"} for k in range(len(logs))]
        for well, (top, base, unit) in zip(wells, logs, strict=True):
            pay(well["files"], top, base, unit=unit)
        zones = zones if isinstance(zones, dict) else {zone: {} for zone in zones}
        study = {"tops": tmp_path / "tops.csv", "wells": wells, "zones": zones}
        return without_logs(study | {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}} | more)

    return load


@pytest.mark.parametrize("name", ["Alpha Fm. Top", "Alpha Fm.", "Alpha"])
def test_a_zone_runs_to_its_base_under_any_of_its_names(load, name):
    loaded = load(NESTED, [name])
    assert loaded.wells["A-1"].tops == {name: (2010, 2090)}
    assert loaded.tops.picks()[["well", "zone", "md"]].to_numpy().tolist() == [
        ["A-1", name, 2010],
        ["A-1", name, 2090],
    ]


def picks(rows):
    return "Zone,Top (m),Base (m),Type\n" + rows.replace("|", "\n")


@pytest.mark.parametrize(
    ("zone", "rows", "inside", "end"),
    [
        (
            "Hugin Fm",
            "Hugin Fm,2000|Lower Hugin,2030|Sleipner Fm,2080",
            "Lower Hugin",
            "Sleipner Fm",
        ),
        ("A Fm", "A Fm,2000|Ness Mbr,2030|B Fm,2080", "Ness Mbr", "B Fm"),
        ("A", "A,2000|OWC,2030|B,2080", "OWC", "B"),
        ("A", "A,2000,,Horizon|M1,2030,,Marker|B,2080,,Horizon", "M1", "B"),
        ("Top Sand", "Top Sand,2000|Shale,2030|Base Sand,2080", "Shale", "Base Sand"),
    ],
)
def test_a_pick_that_is_passed_over_is_named_until_the_end_is_stated(load, zone, rows, inside, end):
    loaded = load(picks(rows), [zone])
    (warning,) = messages(loaded.record.notices)
    assert loaded.wells["A-1"].tops == {zone: (2000, 2080)}
    for pick, base in ((inside, 2030), (end, 2080)):
        assert f'ends_at = "{pick}"' in warning
        loaded = load(picks(rows), {zone: {"ends_at": pick}})
        assert (loaded.wells["A-1"].tops, messages(loaded.record.notices)) == (
            {zone: (2000, base)},
            [],
        )


def test_wells_may_end_a_zone_at_different_picks(load):
    rows = "A-1,Z,2000|A-1,OWC,2030|A-1,Y,2080|A-2,Z,2000|A-2,ODT,2040|A-2,Y,2080"
    tops, logs = "Well,Zone,Top (m)\n" + rows.replace("|", "\n"), [(2000, 2100, "M")] * 2
    (warning,) = messages(load(tops, {"Z": {"ends_at": "OWC"}}, logs).record.notices)
    assert warning.startswith("Well A-2") and 'ends_at = ["OWC", "ODT"]' in warning
    wells = load(tops, {"Z": {"ends_at": ["OWC", "ODT"]}}, logs).wells
    assert [each.tops["Z"][1] for each in wells.values()] == [2030, 2040]
    with pytest.raises(InputError, match=r"no pick 'OWCC'\. Did you mean 'OWC'"):
        load(tops, {"Z": {"ends_at": "OWCC"}}, logs)


SANDS = "Top Sand,2000|Middle Sand,2030|Bottom Sand,2080|Shale,2100"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (SANDS, {"Bottom Sand": (2080, 2100)}),
        (SANDS, {"Top Sand": (2000, 2030), "Bottom Sand": (2080, 2100)}),
        ("A,2000,2020,Formation|Pay,2030,2050,Other", {"Pay": (2030, 2050)}),
        ("A,2000|Fault zone,2030|B,2050", {"A": (2000, 2030), "Fault zone": (2030, 2050)}),
        ("Top Sand,2000|Sand,2030|B,2050", {"Top Sand": (2000, 2030), "Sand": (2030, 2050)}),
        ("A Fm,2000|A 1,2030|A 2,2050|B Fm,2080", {"A Fm": (2000, 2030), "A 1": (2030, 2050)}),
        ("Sand,2000|OWC,2030", {"Sand": (2000, 2030)}),
        ("Hugin Fm,2000|Lower Hugin,2030", {"Hugin Fm": (2000, 2030)}),
    ],
)
def test_a_zone_named_as_its_row_is_found(load, rows, expected):
    assert load(picks(rows), list(expected)).wells["A-1"].tops == expected


def test_members_are_not_counted_twice(load):
    assert load(NESTED).wells["A-1"].tops == {"Alpha Fm.": (2010, 2090)}
    both = load(NESTED, ["Alpha Fm. Top", "Alpha 2 Top"]).wells["A-1"].tops
    assert list(both.values()) == [(2010, 2020), (2020, 2090)]


def test_flags_and_repeated_passages_are_named_for_the_studys_wells_only(load):
    rows = "A-1,Z,1,,2010|A-1,Y,1,FP,2030|A-1,Z,2,,2050|A-1,Y,2,,2070|B,Z,1,FP,5|B,Y,1,,"
    loaded = load("Well,Surface,Obs#,Qlf,MD (m)\n" + rows.replace("|", "\n"), ["Z"])
    assert loaded.wells["A-1"].tops == {"Z": (2010, 2030)}
    first, second = messages(loaded.record.notices)
    assert "more than once" in first
    assert "base is flagged as faulted" in second


def test_an_unknown_zone_is_told_the_nearest(load):
    with pytest.raises(InputError, match="Did you mean 'Alpha Fm"):
        load(NESTED, ["Alpah Fm."])


@pytest.mark.parametrize(
    ("log", "top", "metres", "warns"),
    [
        ((900, 4000, "FT"), 1000, 304.8, True),
        ((6000, 7000, "FT"), 6500, 1981.2, False),
        ((6000, 7000, "FT"), 2000, 2000, False),
        ((2000, 2200, "M"), 6600, 2011.68, True),
        ((100, 4000, "M"), 3000, 3000, False),
    ],
)
def test_bare_tops_in_a_metric_study(load, log, top, metres, warns):
    loaded = load(f"Zone,Top\nPay,{top}\nSeal,{top + 100}\n", logs=[log])
    assert (loaded.wells["A-1"].tops["Pay"][0], bool(messages(loaded.record.notices))) == (
        approx(metres),
        warns,
    )


def test_bare_tops_follow_each_wells_own_logs(load):
    tops = "Well,Zone,Top,Base\nA-1,Z,2000,2100\nA-2,Z,6500,6600\n"
    loaded = load(tops, logs=[(2000, 2100, "M"), (6400, 6700, "FT")])
    assert [task.tops["Z"][0] for task in loaded.wells.values()] == approx([2000, 1981.2])


@pytest.mark.parametrize(
    ("zones", "stated", "groups"),
    [
        (("Upper Fm.", "lower"), {}, {"Upper", "Lower"}),
        (("Upper", ""), {}, {""}),
        (("Upper", "Lower"), {"group_by": False}, {""}),
        (("North", "South"), {}, {""}),
    ],
)
def test_core_that_names_the_zones_is_grouped_by_them(load, tmp_path, zones, stated, groups):
    rows = "".join(f"{k},{zones[k % 2]},2,2\n" for k in range(6))
    (tmp_path / "core.csv").write_text(f"plug,zone,m,n\n{rows}")
    core = {"files": tmp_path / "core.csv", **stated}
    loaded = load("Zone,Top (m),Base\nUpper,2000,2050\nLower,2050,2100\n", core=core)
    assert set(loaded.to_fit[0][0]["group"]) == groups


def test_a_wells_files_take_their_own_options(tmp_path):
    pay(tmp_path / "a.las", 2000, 2100, unit="")
    (tmp_path / "s.csv").write_text("Along,Tilt\n0,60\n7000,60\n")
    survey = {"columns": {"depth": "Along", "inclination": "Tilt"}, "units": {"depth": "ft"}}
    well = {
        "name": "A-1",
        "files": [{"file": tmp_path / "a.las", "units": {"depth": "m"}}],
        "survey": {"file": tmp_path / "s.csv", **survey},
    }
    study = {"wells": [well], "parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}}
    loaded = without_logs(study)
    log = loaded.wells["A-1"].read(loaded.study.settings())
    assert log["tvd"].iloc[-1] - log["tvd"].iloc[0] == approx(50)
    assert not any("no unit" in warning for warning in log.attrs["warnings"])
