import tomllib

import numpy as np
import pytest

from archie_bayes.common.errors import InputError
from archie_bayes.reading import identify, inspect_file, read_core, read_log, read_picks, read_well

# Rows, the shallowest depth in metres, and rt there.
READ = {
    "autodepthindex_FT": (101, 0, None),
    "mnemonic_duplicate2": (3, 1669.75, None),
    "sample_rev": (11, 1660, 105.6),
    "v1.2_wrapped": (5, 909.5, 12.7016),
}
REFUSED = {"blank_line": "no data", "header_only": "no data", "sample_2.0_based": "by time"}


def test_every_las_sample_is_read_or_refused_with_its_cause(shared):
    paths = sorted((shared / "las").glob("*.las"))
    assert paths
    for path in paths:
        if path.stem in REFUSED:
            with pytest.raises(InputError, match=REFUSED[path.stem]):
                read_log(path)
            continue
        log = read_log(path)
        first = log.iloc[0]
        expected = READ.get(path.stem, (3, 1669.75, 105.6))
        assert (len(log), first["depth"], first.get("rt")) == expected, path.name
        if "rhob" in log and path.stem != "v1.2_wrapped":
            assert np.allclose(log["rhob"].dropna(), 2.55), path.name
        if path.stem not in READ:
            assert np.allclose(log["nphi"], 0.45), path.name


@pytest.mark.slow
def test_the_carbonate_workbook_agrees_with_its_extract(shared):
    book = shared / "core/carbonate_workbook.xlsx"
    options = {"select": {"stage": "before"}}
    plugs = read_core(shared / "core/carbonate_plugs.csv", **options)
    sheet = read_core(book, sheet="measurements_long", rw=0.32, **options)
    assert identify(book) == "core"
    assert sheet["plug"].tolist() == plugs["plug"].tolist()
    for core in (plugs, sheet):
        u = -np.log(core["porosity"])
        assert u @ np.log(core["formation_factor"]) / (u @ u) == pytest.approx(1.839, abs=5e-4)


def test_routine_core_has_no_electrical_data(shared):
    path = shared / "volve/19-BT2/15-9-19-BT2_RCA.xls"
    with pytest.raises(InputError, match="no electrical data"):
        read_core(path)
    assert inspect_file(path)["kind"] == "routine_core"


def test_the_operators_picks(shared):
    picks = read_picks(shared / "volve/maps/Well_picks_Volve_v1.dat")
    hugin = picks[picks["zone"] == "Hugin Fm. VOLVE"].set_index(["well", "which"]).sort_index()
    top = hugin.loc[("NO 15/9-19 A", "top"), ["md", "tvdss", "x", "y"]]
    assert top.to_numpy().ravel().tolist() == [3821.5, 3012.99, 436188.3, 6478714.3]
    assert not hugin.loc["NO 15/9-F-1 C", "sound"].any()


def test_a_well_is_placed_where_the_operator_picked_it(shared):
    log = shared / "volve/19-A/15-9-19-A.las"
    mapped = read_well(log, survey=shared / "volve/maps/surveys.csv")
    by_angles = read_well(log, survey=shared / "volve/19-A/survey.csv")
    row = (mapped["depth"] - 3821.5).abs().idxmin()
    picked = [436188.3, 6478714.3]
    assert mapped.loc[row, ["x", "y"]].tolist() == pytest.approx(picked, abs=3)
    head = [437506.858, 6477887.468]
    assert (by_angles.loc[row, ["east", "north"]] + head).tolist() == pytest.approx(picked, abs=3)


def test_volve_plugs(shared):
    core = read_core([shared / "volve/plug_m.csv", shared / "volve/plug_n.csv"])
    assert core[["m", "n"]].mean().tolist() == pytest.approx([1.820, 2.338], abs=1e-3)
    assert not core.attrs["warnings"]


def test_volve_wells_have_their_vertical_thickness(shared):
    folder = shared / "volve"
    wells = tomllib.loads((folder / "fixed.toml").read_text(encoding="utf-8"))["wells"]
    for well, gross in zip(wells, [88.41, 18.25, 91.24, 102.28], strict=True):
        files = [folder / name for name in well["files"]]
        log = read_well(files, need=("rt", "porosity", "vsh"), survey=folder / well["survey"])
        zone = well["zones"]["Hugin"]
        assert np.ptp(np.interp(zone, log["depth"], log["tvd"])) == pytest.approx(gross, rel=2e-3)
        assert log[log["depth"].between(*zone)][["rt", "porosity", "vsh"]].notna().all(axis=None)
        assert not log.attrs["warnings"]
