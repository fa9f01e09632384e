import numpy as np
import pandas as pd
import pytest

from archie_bayes import InputError
from archie_bayes.reading.core.routine_core import read_routine_core, routine_core_in_log


def read(tmp_path, text, **options):
    (tmp_path / "rca.csv").write_text(text, encoding="utf-8")
    return read_routine_core(tmp_path / "rca.csv", **options)


def test_a_laboratory_workbook_gives_horizontal_klinkenberg_values(shared):
    plugs = read_routine_core(shared / "volve/19-BT2/15-9-19-BT2_RCA.xls")
    assert plugs.groupby("core").size().to_dict() == {"1": 26, "2": 35, "3": 36, "4": 35}
    first = plugs.loc[0, ["depth", "porosity", "permeability", "grain_density"]]
    assert first.tolist() == pytest.approx([4037.25, 0.214, 4300, 2.65])


def test_volve_s_table_is_read_on_either_depth(shared):
    path = shared / "volve/19-A/routine_core.csv"
    logged = read_routine_core(path, depth_unit="m")
    drilled = read_routine_core(path, depth_unit="m", columns={"depth": "OrigDepth"})
    assert (logged.loc[0, "depth"], drilled.loc[0, "depth"]) == (3838.6, 3837.0)
    assert logged.loc[0, ["porosity", "permeability"]].tolist() == [0.17, 11.5]
    assert logged["sw"].count() == 37
    assert not logged.attrs["warnings"]


def test_marks_on_permeability(tmp_path):
    rows = ["100,2,<0.01", "101,20,>5000", "102,15,840*", "103,3,0", "104,12,0.5", "105,9,NMP"]
    plugs = read(tmp_path, "\n".join(["Depth (ft),Porosity (%),Kair (mD)", *rows]))
    np.testing.assert_allclose(plugs["permeability"], [0.01, 5000, np.nan, 0.01, 0.5, np.nan])
    assert plugs["below_limit"].tolist() == [True, False, False, True, False, False]
    assert plugs.loc[0, "depth"] == pytest.approx(30.48)
    assert "row 4" in plugs.attrs["warnings"][0]


def test_units_and_percent_under_a_header_that_says_fraction(tmp_path):
    text = "depth (m);porosity (v/v);k (D);grain density\n10;21,5;1,2;2650\n11;18;<0,001;2660\n"
    plugs = read(tmp_path, text)
    found = plugs[["porosity", "permeability", "grain_density"]].to_numpy()
    np.testing.assert_allclose(found, [[0.215, 1200, 2.65], [0.18, 1, 2.66]])
    assert "holds percent" in plugs.attrs["warnings"][0]


def test_plugs_piled_at_the_least_permeability_are_below_the_limit(tmp_path):
    rows = [f"{100 + row},{max(0.01, 10.0 ** (row - 8))}" for row in range(12)]
    plugs = read(tmp_path, "\n".join(["depth (m),permeability", *rows]))
    assert plugs["below_limit"].tolist() == [True] * 7 + [False] * 5


def test_unnumbered_cores_end_at_gaps(tmp_path):
    plugs = read(tmp_path, "depth (m),porosity\n10,0.2\n11,0.21\n30,0.1\n")
    assert plugs["core"].tolist() == ["1", "1", "2"]


def test_a_table_without_measurements_says_what_is_needed(tmp_path):
    with pytest.raises(InputError, match="porosity, permeability, sw or grain_density"):
        read(tmp_path, "depth (m),colour\n10,3\n")


def test_values_interpolated_between_plugs_are_no_plugs():
    depth = 1000 + 0.1524 * np.arange(121)
    measured = np.random.default_rng(0).uniform(0.1, 0.3, 41)
    log = pd.DataFrame({"depth": depth, "core_porosity": np.interp(depth, depth[::3], measured)})
    np.testing.assert_allclose(routine_core_in_log(log, "A")["porosity"], measured)
    with pytest.raises(InputError, match="no core curve"):
        routine_core_in_log(log[["depth"]], "A")


def test_warnings_come_in_one_order_in_every_run(tmp_path):
    """Python orders a set of names anew in each process."""
    text = "Depth (m),Porosity (%),Perm (mD),Sw (%),Grain density\n1000,20,100,30,2.65\n"
    text += "1000.3,75,9e9,130,9.65\n1000.7,22,120,35,2.65\n"
    headers = [warning.split("'")[1] for warning in read(tmp_path, text).attrs["warnings"]]
    assert headers == ["Grain density", "Perm (mD)", "Porosity (%)", "Sw (%)"]
