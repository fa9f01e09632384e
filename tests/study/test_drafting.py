import shutil
import tomllib

import pytest
from pytest import approx

import archie_bayes as ab
from archie_bayes.common.notices import messages
from archie_bayes.study.draft import draft_study
from tests.support import DATA, without_logs


@pytest.mark.slow
def test_from_a_folder_to_a_result(tmp_path, cli):
    shutil.copytree(DATA / "simulated", tmp_path / "field", ignore=shutil.ignore_patterns("*.toml"))
    assert cli("init", tmp_path / "field").code == 0
    result = ab.run(tmp_path / "field" / "study.toml", draws=100)
    gross = result.summary()["wells"]["SIM-3"]["zones"]["Upper"]["gross"]["q50"]
    assert gross == approx(25.74, abs=0.01)
    assert "only guesses" in result.warnings[0]


def test_an_existing_study_is_left_alone(tmp_path, cli):
    study = ab.write_example("simulated", tmp_path)
    before = study.read_bytes()
    ran = cli("init", tmp_path)
    assert (study.read_bytes(), "left alone" in ran.err) == (before, True)
    assert len(tomllib.loads(ran.out)["wells"]) == 4


def test_an_empty_folder_is_refused(tmp_path, cli):
    ran = cli("init", tmp_path)
    assert (ran.code, "holds no log" in ran.err) == (2, True)


@pytest.mark.slow
def test_the_volve_folder(shared, tmp_path, cli):
    assert cli("init", shared / "volve", "--out", tmp_path / "study.toml").code == 0
    loaded = ab.read_study(tmp_path / "study.toml")
    tops = {name: task.tops for name, task in loaded.wells.items()}
    assert (len(tops), tops["15/9-F-12"]) == (5, {"Hugin Fm. VOLVE": (3126.0, 3280.34)})
    datums = [task.read(loaded.study.settings()).attrs["datum"] for task in loaded.wells.values()]
    assert datums == approx([25, 25, 25, 54.9, 54.9])
    assert (len(loaded.core), messages(loaded.record.notices)) == (24, [])


def las(path, curves, rows, header="WELL. A-1 :", unit="M"):
    names = "".join(f"{curve} :\n" for curve in f"DEPT.{unit} {curves}".split())
    data = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"~V\nVERS. 2.0 :\n~W\n{header}\n~C\n{names}~A\n{data}")


def pay(path, top, base, **options):
    las(path, "RT.OHMM PHIE.V/V", [(d, 20, 0.2) for d in range(top, base + 1, 5)], **options)


def drafted(folder):
    """The draft's settings, its zones in metres by well, and its text."""
    text = draft_study(folder, folder)
    (folder / "study.toml").write_text(text)
    loaded = ab.read_study(folder / "study.toml")
    return loaded.study, {name: task.tops for name, task in loaded.wells.items()}, text


def test_logs_in_feet_settle_the_study_and_its_bare_tops(tmp_path):
    pay(tmp_path / "a.las", 900, 4000, unit="FT")
    (tmp_path / "tops.csv").write_text("Well,Formation,Top\nA-1,Pay,1000\nA-1,Seal,1100\n")
    study, zones, _ = drafted(tmp_path)
    assert (study.units, zones) == ("field", {"A-1": {"Pay": approx((304.8, 335.28))}})
    assert "wells.survey (taken as vertical: A-1)" in study.guesses


def test_a_half_foot_step_suggests_feet(tmp_path):
    rows = "".join(f"{7000 + k / 2},20,0.2\n" for k in range(21))
    (tmp_path / "a.csv").write_text(f"DEPTH,RT,PHIE\n{rows}")
    study, _, _ = drafted(tmp_path)
    assert (study.units, "units" in study.guesses) == ("field", True)


def test_every_file_has_a_line(tmp_path):
    pay(tmp_path / "a.las", 2000, 2100)
    pay(tmp_path / "b.las", 2000, 2100, header="WELL. B-1 :")
    files = {
        "trace.dev": "# WELL NAME: A-1\nMD(m) INCL\n0 60\n2200 60\n",
        "other.dev": "# WELL NAME: C-1\nMD(m) INCL\n0 60\n2200 60\n",
        "B-1 tops.csv": "Zone,Top (m),Base\nSand,2010,2050\n",
        "B-1 plugs.csv": "Sample,Depth (m),Porosity (%)\n1,2011,20\n",
        "pc.csv": "plug,Pc (psi),Sw,k (mD)\nA,1,0.9,5\nA,5,0.4,5\n",
        "costs.csv": "item,price\nrig,5\n",
        "report.pdf": "",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    study, zones, text = drafted(tmp_path)
    lines = dict(line[2:].split(": ", 1) for line in text.splitlines()[-len(files) - 2 :])
    assert set(lines) == {*files, "a.las", "b.las"}
    assert {name for name in lines if "NOT USED" in lines[name]} == {"other.dev", "costs.csv"}
    assert (lines["trace.dev"], zones["B-1"]) == ("survey of A-1", {"Sand": (2010, 2050)})
    assert study.wells[1].routine_core.file == "B-1 plugs.csv"


def test_two_wells_of_one_name_find_their_tops_by_uwi(tmp_path):
    pay(tmp_path / "a.las", 1000, 1050, header="WELL. SMITH 1 :\nUWI. 15-001-00001 :")
    pay(tmp_path / "b.las", 1050, 1100, header="WELL. SMITH 1 :\nUWI. 15-187-00002 :")
    rows = "15001000010000,Z,1000,1050\n15187000020000,Z,1050,1100\n"
    (tmp_path / "tops.csv").write_text(f"UWI,Zone,Top,Base\n{rows}")
    assert drafted(tmp_path)[1] == {
        "SMITH 1 (15-001-00001)": {"Z": (1000, 1050)},
        "SMITH 1 (15-187-00002)": {"Z": (1050, 1100)},
    }


def test_each_well_gets_the_porosity_that_its_curves_allow(tmp_path):
    suites = {
        "A": ("DPHI.V/V NPHI.V/V", "0.18 0.22"),
        "B": ("RHOB.G/CC PEF.B/E", "2.32 1.9"),
        "C": ("DT.US/F", "82.2"),
        "D": ("PHIT.V/V PHIE.V/V", "0.25 0.2"),
    }
    for name, (curves, values) in suites.items():
        rows = [(400 + k, 30, values) for k in range(11)]
        las(tmp_path / f"{name}.las", f"ILD.OHMM {curves}", rows, f"WELL. {name} :")
    drafted(tmp_path)
    # These logs were made with no hydrocarbon near the hole, which the draft would correct for.
    study = tmp_path / "study.toml"
    study.write_text(
        study.read_text(encoding="utf-8").replace(
            "hydrocarbon_density =", "# hydrocarbon_density ="
        ),
        encoding="utf-8",
    )
    for name, well in ab.run(study, draws=200).summary()["wells"].items():
        expected = 0.19 if name == "A" else 0.2  # A draws between its two methods, 0.18 and 0.2.
        assert well["zones"]["All"]["porosity"]["q50"] == approx(expected, abs=0.006)


def test_zones_without_logs_are_left_out_by_name(tmp_path):
    pay(tmp_path / "a.las", 2000, 2100)
    (tmp_path / "tops.csv").write_text("Zone,MD (m)\nChalk,500\nShale,1500\nSand,2000\nTD,2100\n")
    _, zones, text = drafted(tmp_path)
    assert (zones, "pay: Chalk, Shale" in text) == ({"A-1": {"Sand": (2000, 2100)}}, True)


def test_maps_outline_and_well_heads(tmp_path):
    pay(tmp_path / "a.las", 2000, 2100)
    nodes = [(x, y) for x in range(50_000, 51_001, 100) for y in range(70_000, 71_001, 100)]
    files = {
        "heads.csv": "Well,Easting,Northing,KB (m)\nA-1,50500,70500,30\n",
        "tops.csv": "Zone,Top,Base\nSand,2000,2100\n",
        "sand_top.xyz": "".join(f"{x} {y} 1970\n" for x, y in nodes),
        "sand_base.xyz": "".join(f"{x} {y} 2070\n" for x, y in nodes),
        "outline.csv": "x,y\n50100,70100\n50900,70100\n50900,70900\n50100,70100\n",
        "pc.csv": "plug,Pc (psi),Sw,k (mD)\nA,1,0.9,5\nA,5,0.4,5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    draft = tomllib.loads(draft_study(tmp_path, tmp_path))
    well, zone = draft["wells"][0], draft["zones"]["Sand"]
    assert (well["location"], well["datum"]) == ([50500, 70500], 30)
    maps = [zone[key] for key in ("top_surface", "base_surface", "boundary")]
    assert maps == ["sand_top.xyz", "sand_base.xyz", "outline.csv"]
    assert zone["free_water_level"]["min"] == 2070
    assert draft["saturation_height"]["capillary"]["file"] == "pc.csv"


SLANTED = "MD (m),Inclination,Azimuth\n0,0,90\n1000,0,90\n1200,40,90\n2100,40,90\n"


@pytest.mark.parametrize(
    ("name", "rival"),
    [
        (
            "short.csv",
            "MD (m),TVD,X,Y\n" + "".join(f"{d},{d},5e5,6e6\n" for d in range(0, 900, 90)),
        ),
        ("shots.csv", "MD (m),TVD,X,Y,TWT\n0,0,5e5,6e6,0\n2200,2200,5e5,6e6,1800\n"),
        ("A-1 plan.csv", "MD (m),TVD,X,Y\n0,0,5e5,6e6\n2200,2200,5e5,6e6\n"),
    ],
)
def test_the_survey_that_reaches_the_log_is_taken(tmp_path, name, rival):
    pay(tmp_path / "a.las", 2000, 2100)
    (tmp_path / "survey.csv").write_text(SLANTED)
    assert not any("survey" in guess for guess in drafted(tmp_path)[0].guesses)
    (tmp_path / name).write_text(rival)
    study = drafted(tmp_path)[0]
    assert study.wells[0].survey.file == "survey.csv"
    assert any(guess.startswith(f"wells.survey (A-1: {name} differs") for guess in study.guesses)


def test_a_survey_that_falls_short_is_a_guess(tmp_path):
    pay(tmp_path / "a.las", 2500, 2600)
    (tmp_path / "survey.csv").write_text(SLANTED)
    guess = "wells.survey (A-1: survey.csv ends 500 m above the end of the log)"
    assert guess in drafted(tmp_path)[0].guesses


@pytest.mark.parametrize(
    ("header", "mud"), [("Sw", "water"), ("Porosity,Sw", "water"), ("Porosity", None)]
)
def test_the_mud_is_a_guess_where_there_is_core_sw(tmp_path, header, mud):
    pay(tmp_path / "a.las", 2000, 2100)
    values = ",0.2" * len(header.split(","))
    (tmp_path / "core.csv").write_text(f"Plug,Depth (m),{header}\n1,2010{values}\n")
    study = drafted(tmp_path)[0]
    assert (study.wells[0].mud, "wells.mud" in study.guesses) == (mud, bool(mud))


def test_the_stress_of_routine_core_is_a_guess(tmp_path):
    pay(tmp_path / "a.las", 2000, 2100)
    rows = "1,2010,800,20\n1,2010,3000,19\n"
    (tmp_path / "core.csv").write_text(f"Plug,Depth (m),Stress (psi),Porosity\n{rows}")
    study = drafted(tmp_path)[0]
    assert study.wells[0].routine_core.select == {"Stress (psi)": "800"}
    assert any(guess.startswith("wells.routine_core") for guess in study.guesses)


def test_a_study_selects_rows_of_each_of_its_tables(tmp_path, monkeypatch):
    tables = {
        "log": "Depth (m),RT,Use\n2000,5,new\n2100,5,new\n2200,5,old\n",
        "survey": "MD (m),TVD,Use\n0,0,new\n3000,1500,new\n3000,3000,old\n",
        "tops": "Zone,Top (m),Base,Use\nZ,2010,2050,new\nZ,2020,2060,old\n",
        "sw": "Depth (m),Sw,Use\n2010,0.2,new\n2011,0.9,old\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    log, survey, tops, sw = ({"file": name, "select": {"Use": "new"}} for name in tables)
    well = {"name": "A", "files": log, "survey": survey, "core_sw": sw}
    laws = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}}
    loaded = without_logs({"tops": tops, "wells": [well], **laws})
    task, settings = loaded.wells["A"], loaded.study.settings()
    table = task.read(settings)
    assert (task.tops, table["tvd"].tolist()) == ({"Z": (2010, 2050)}, [1000, 1050])
    assert task.read_core_sw(settings, table)["sw"].tolist() == [0.2]


SAND = [(2030 + k / 2, 20, 0.2) for k in range(91)]


def test_a_well_that_is_left_out_is_a_guess_and_its_curves_are_listed(tmp_path, cli):
    las(tmp_path / "a.las", "ATRT.OHMM PHIE.V/V", SAND)
    las(tmp_path / "b.las", "XQ7.MV PHIE.V/V", SAND, "WELL. B-2 :")
    las(tmp_path / "c.las", "RT.OHMM PHIE.V/V", [], "WELL. C-3 :")
    text = draft_study(tmp_path, tmp_path)
    study = tomllib.loads(text)
    assert [well["curves"]["rt"] for well in study["wells"]] == ["ATRT"]
    assert "wells (B-2 is left out: its well has no resistivity)" in study["guesses"]
    assert any(guess.startswith("wells (c.las is left out") for guess in study["guesses"])
    assert "Curves of B-2 that are not known: XQ7 (MV)" in text
    assert "Curves not known: XQ7 (MV)" in cli("inspect", tmp_path / "b.las").out


def test_beds_of_facies_give_their_zones_whole(tmp_path):
    las(tmp_path / "a.las", "RT.OHMM PHIE.V/V", SAND)
    beds = [
        "Alder,2030,2036,Sand",
        "Alder,2036,2060,Mud",
        "Birch,2060,2064,Mud",
        "Birch,2064,2075,Sand",
    ]
    rows = ["Well,Zone,Top (m),Base (m),Facies", *(f"A-1,{bed}" for bed in beds)]
    (tmp_path / "beds.csv").write_text("\n".join(rows))
    (tmp_path / "study.toml").write_text(draft_study(tmp_path, tmp_path))
    task = ab.read_study(tmp_path / "study.toml").wells["A-1"]
    assert task.tops == {"Alder": (2030, 2060), "Birch": (2060, 2075)}
    assert task.entry.facies.file == "beds.csv"


def beds_under_chalk(folder, in_zone=35, curves="", values=""):
    """Chalk to 1990 m and shale to 2000 m. The zone Sand, to 2040 m, lies on more shale."""
    beds = [(1500, 1990, 8), (1990, 2000, 115), (2000, 2040, in_zone), (2040, 2080, 115)]
    rows = [(depth, 20, 2.32, gr, values) for top, base, gr in beds for depth in range(top, base)]
    las(folder / "a.las", f"RT.OHMM RHOB.G/CC GR.API {curves}", rows)
    (folder / "tops.csv").write_text("Zone,Top (m),Base (m)\nSand,2000,2039\n")
    return drafted(folder)[0]


@pytest.mark.parametrize(("in_zone", "clean"), [(35, 35), (110, 8)])
def test_gamma_ray_endpoints_come_from_around_the_zones(tmp_path, in_zone, clean):
    well = beds_under_chalk(tmp_path, in_zone).wells[0]
    assert (well.gr_clean.median, well.gr_shale.median) == (clean, 115)


@pytest.mark.parametrize(
    ("pef", "held"), [(1.9, [2.65]), (5.0, [2.71]), (3.3, [2.65, 2.71]), (None, [2.65, 2.71])]
)
def test_the_matrix_is_as_wide_as_the_rock_is_unknown(tmp_path, pef, held):
    study = beds_under_chalk(tmp_path, curves="PEF.B/E" if pef else "", values=pef or "")
    shares = {rock: study.porosity.matrix_density.share_below(rock) for rock in (2.65, 2.71)}
    assert [rock for rock, share in shares.items() if 0.1 < share < 0.9] == held
    assert {"porosity.matrix_density", "porosity.fluid_density"} <= set(study.guesses)


@pytest.mark.parametrize(
    ("neutron", "methods", "is_gas"),
    [(0.16, 2, False), (0.06, 2, True), (-999.25, 1, False)],
)
def test_the_methods_and_the_hydrocarbon_follow_the_curves(tmp_path, neutron, methods, is_gas):
    """A sand of 0.2 with oil or water reads 0.16 on the neutron's limestone scale."""
    study = beds_under_chalk(tmp_path, curves="NPHI.V/V", values=neutron)
    stated = tomllib.loads((tmp_path / "study.toml").read_text())["porosity"]["method"]
    assert stated == (["density", "density_neutron"] if methods == 2 else "density")
    assert (study.porosity.hydrocarbon_density.median < 0.4) == is_gas
    assert "porosity.hydrocarbon_density" in study.guesses
