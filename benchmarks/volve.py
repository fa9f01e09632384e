"""The real Volve field beside its operator's figures: oil in place, the level, and each well's Sw.

Give the study file that `archie-bayes example volve` writes. A table of the core saturations of
15/9-19 A on log depth adds the band's check against them, which is fair only without routine core.
"""

import argparse
import contextlib
import tomllib
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import archie_bayes as ab
from archie_bayes.common.stored import datasets
from archie_bayes.geometry import plots as maps
from archie_bayes.geometry.report import MAP_DATA
from benchmarks.height_left_out import left_out
from benchmarks.running import show

CORED_WELL, ZONE = "15/9-19 A", "Hugin"
OPERATORS_OIL, OPERATORS_LEVELS, OPERATORS_RMSE = 21.97e6, (3120, 3200), 0.077


def against_the_operator(result: ab.Result, study: ab.Study, logs: ab.Logs) -> None:
    summary, drawn = result.summary(), result.realisations
    zone = summary["zones"][ZONE]
    volumes = pd.DataFrame({key: zone[key] for key in ("grv", "pore_volume", "stoiip")})
    show(volumes.loc[["p90", "p50", "p10"]].T.astype(float) / 1e6)
    exceeded = (drawn["total.stoiip"] > OPERATORS_OIL).mean()
    print(f"The operator's {OPERATORS_OIL / 1e6} million Sm³ falls at P{100 * exceeded:.0f}.\n")
    show(pd.DataFrame(summary["drivers"]["stoiip"]).set_index("label")[["share"]])
    if level := zone.get("free_water_level"):
        print("Free-water level: {q50:.0f} m ({q10:.0f} to {q90:.0f}).".format(**level))
        for depth in OPERATORS_LEVELS:
            deeper = (drawn[f"{ZONE}.free_water_level"] > depth).mean()
            print(f"It lies below the operator's {depth} m in {deeper:.0%} of the realisations.")
        print(f"\nThe height function's RMSE in Sw. The operator's is {OPERATORS_RMSE}.")
        fitted = pd.Series(summary["saturation_height"][ZONE]["rmse"], name="fitted, by block")
        show(pd.concat([fitted, left_out(study, logs, ZONE).add_prefix("left out: ")], axis=1))


def draw_for_the_readme(result: ab.Result, path: Path) -> None:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    axes = figure.subplot_mosaic("ab;cc", height_ratios=[3, 2], width_ratios=[6, 5])
    data = datasets(result, MAP_DATA)[ZONE]
    maps.plot_thickness(data, axes["a"])
    ab.plot_exceedance(result, ax=axes["b"])
    maps.plot_section(data, axes["c"])
    figure.savefig(path, dpi=90)


def main(path: Path, core_sw: Path | None, picture: Path | None) -> None:
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    if core_sw:
        cored = next(well for well in study["wells"] if well["name"] == CORED_WELL)
        cored |= {"core_sw": core_sw.resolve(), "routine_core": False}
    with contextlib.chdir(path.parent):
        read = ab.read_study(study)
        logs = ab.evaluate_logs(read, ab.fit_laws(read))
        result = ab.estimate_volumes(read, ab.fit_field(read, logs, ab.build_geometry(read)))
    if picture:
        draw_for_the_readme(result, picture)
    against_the_operator(result, read, logs)
    if core_sw:
        show(result.tables()["core_sw"].set_index("well"))
    rows = {}
    for name, well in result.summary()["wells"].items():
        sw, column = (well["zones"][ZONE][key] for key in ("sw", "hc_column"))
        if not column["q50"]:
            continue
        rows[name] = {f"sw_{level}": sw[level] for level in ("q10", "q50", "q90")}
        # Gross is fixed, so the column varies as N/G · porosity · (1 - Sw) does.
        rows[name] |= {"p90/p50": column["q10"] / column["q50"]}
        rows[name] |= {"p10/p50": column["q90"] / column["q50"]}
    show(pd.DataFrame(rows).T)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("core_sw", type=Path, nargs="?")
    parser.add_argument("--picture", type=Path, help="where to write the README's picture")
    given = parser.parse_args()
    main(given.study.resolve(), given.core_sw, given.picture)
