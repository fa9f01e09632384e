"""Simulated pressures beside a log that has oil down to 2060 m."""

import numpy as np
import pandas as pd
import pytest

import archie_bayes as ab
from tests.support import exact_study, uniform_log, well_entry


@pytest.mark.slow
@pytest.mark.parametrize(("level", "warned"), [(2030, True), (2061, False)])
def test_pressures_that_the_logs_contradict_name_the_well(tmp_path, level, warned):
    depth = np.arange(2004.0, 2100, 6)
    bar = 200 + 0.0981 * np.where(depth < level, 0.75, 1.05) * (depth - level)
    pd.DataFrame({"tvdss (m)": depth, "pressure (bar)": bar}).to_csv(
        tmp_path / "rft.csv", index=False
    )
    log = uniform_log(2000, 100, 0.5, rt=np.repeat([20, 1.25], [120, 80]))
    wells = [well_entry(tmp_path, "Wren", log, datum=0, pressures=str(tmp_path / "rft.csv"))]
    zone = {
        "area": 2,
        "bo": 1.25,
        "free_water_level": {"dist": "uniform", "min": 2010, "max": 2095},
    }
    result = ab.run(exact_study(tmp_path, wells=wells, zones={"All": zone}))
    named = [text for text in result.warnings if "well Wren has hydrocarbon down" in text]
    assert len(named) == warned and all("formation pressures" in text for text in named)
