"""The real Volve wells: the band against Dean-Stark plugs, and each well's range.

Give a Volve study file, and a table of the core saturations of 15/9-19 A on log depth.
"""

import argparse
import contextlib
import tomllib
from pathlib import Path

import pandas as pd

import archie_bayes as ab
from benchmarks.running import show

CORED_WELL, ZONE = "15/9-19 A", "Hugin"


def main(path: Path, core_sw: Path) -> None:
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    next(well for well in study["wells"] if well["name"] == CORED_WELL)["core_sw"] = core_sw
    with contextlib.chdir(path.parent):
        result = ab.run(study)
    show(result.tables()["core_sw"].set_index("well"))
    rows = {}
    for name, well in result.summary()["wells"].items():
        sw, column = (well["zones"][ZONE][key] for key in ("sw", "hc_column"))
        rows[name] = {f"sw_{level}": sw[level] for level in ("q10", "q50", "q90")}
        # Gross is fixed, so the column varies as N/G · porosity · (1 - Sw) does.
        rows[name] |= {"p90/p50": column["q10"] / column["q50"]}
        rows[name] |= {"p10/p50": column["q90"] / column["q50"]}
    show(pd.DataFrame(rows).T)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("core_sw", type=Path)
    given = parser.parse_args()
    main(given.study.resolve(), given.core_sw.resolve())
