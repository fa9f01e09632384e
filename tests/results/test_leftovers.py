import lasio
import numpy as np
import pandas as pd

from archie_bayes.results.file_formats import write_las
from archie_bayes.results.swap import beside, replacing


def test_a_run_clears_what_a_killed_one_left_and_nothing_else(tmp_path):
    out = tmp_path / "results"
    killed, checkpoints = beside(out, "new-0123abcd"), beside(out, "wells")
    for folder in (killed, checkpoints):
        folder.mkdir()
        (folder / "part").write_text("1")
    with replacing(tmp_path / "other") as live:
        (live / "part").write_text("1")
        with replacing(out):
            pass
        assert (killed.exists(), checkpoints.exists(), live.exists()) == (False, True, True)


def test_the_las_keeps_the_uwi_and_a_step_that_rounding_hid(tmp_path):
    depth = (3000 + 0.1524 * np.arange(500)).round(2)
    for rows, step in ((depth, 0.1524), (np.delete(depth, 200), 0)):
        curves = pd.DataFrame({"depth": rows, "zone": "A", "rt": 5.0})
        write_las(tmp_path / "a.las", "A-1", curves, "m", uwi="15-001-00001")
        header = lasio.read(tmp_path / "a.las").well
        assert (header["UWI"].value, round(header["STEP"].value, 4)) == ("15-001-00001", step)
