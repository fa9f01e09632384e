"""The calibration to routine core, in the report."""

from functools import partial
from typing import Any

from archie_bayes.reporting.sections.parts import Drawing, Shown, cells
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import MISSING, Cell, fixed, percent, with_range

ERRORS = {
    "porosity_field": "Porosity: the field's offset",
    "porosity_well": "Porosity: sd between wells",
    "porosity_noise": "Porosity: sd along depth",
    "correlation_length": "Correlation length ({length})",
    "plug_scatter": "Plugs' own scatter (in no volume)",
    "stress_factor": "Stress factor",
    "matrix_density": "Matrix density (g/cm³)",
}
CONSTANTS = {"m": "m, at the plugs", "n": "n, at the plugs", "rw": "Rw, at the plugs (Ω·m)"}
CHECKED = {"porosity": "Porosity", "permeability": "log10 permeability", "sw": "Sw"}
ORIGINS = {"matched": "Matched", "stated": "Stated", "unmatched": "No clear match"}
RANGE = "Median, with the 10th to 90th percentile in brackets."
Entry = dict[str, Any]


def tables(result: ResultData) -> dict[str, Shown]:
    if not (found := result._summary.get("calibration")):
        return {}
    length = result._summary["unit_labels"]["length"]
    shown = {
        "calibration_errors": _errors(found, length),
        "calibration_check": _check(found),
        "calibration_shifts": _shifts(found, length),
        "calibration_permeability": _permeability(found),
    }
    return {name: each for name, each in shown.items() if len(each.table)}


def figures(result: ResultData) -> list[Drawing]:
    if not (found := result._summary.get("calibration")):
        return []
    # The tables are also printed in the terminal, which should not wait for Matplotlib.
    from archie_bayes.reporting.plots import calibration as plots

    wanted = [
        (found["wells"], plots.plot_core_against_log, "Plugs against the calibrated porosity log"),
        (found["permeability"], plots.plot_permeability, "Permeability against plug porosity"),
        (found["sw"], plots.plot_core_sw, "Core Sw against the log's, in the pay"),
    ]
    return [
        Drawing(partial(plot, result._only(["calibration"], "calibration")), caption)
        for has, plot, caption in wanted
        if has
    ]


def _errors(found: Entry, length: str) -> Shown:
    rows = []
    for name, label in ERRORS.items():
        if stat := found["errors"].get(name):
            usual = MISSING if stat["default"] is None else f"{stat['default']:.3g}"
            usual = f"0 ± {usual}" if name == "porosity_field" else usual
            usual = Cell(usual, value=stat["default"])
            rows.append((label.format(length=length), usual, with_range(stat)))
    if (sw := found["sw"]) and sw["used"]:
        for name, both in sw["constants"].items():
            rows.append((CONSTANTS[name], with_range(both["before"]), with_range(both["after"])))
        rows.append(
            (
                "Plugs' own error in Sw",
                Cell(f"{sw['default_error']:g}", value=sw["default_error"]),
                fixed(sw["plug_error"], 3),
            )
        )
    return Shown(
        "Errors calibrated to routine core",
        cells(rows, columns=["Error", "Default", "From the core"]),
        f"{RANGE} An offset is added to the log.",
    )


def _check(found: Entry) -> Shown:
    def change(scores: Entry, key: str) -> str:
        values = {when: scores[when][key] for when in ("before", "after") if scores[when]}
        texts = (percent(v) if key == "coverage" else fixed(v, 3) for v in values.values())
        return Cell(" → ".join(texts), **values)

    rows = [
        (
            CHECKED[name],
            f"Each {by}",
            scores["plugs"],
            *(change(scores, k) for k in scores["after"]),
        )
        for name, each in found["check"].items()
        for by, scores in each.items()
        if scores
    ]
    return Shown(
        "Cross-validation on core left out",
        cells(rows, columns=["Plugs'", "Left out", "Plugs", "Bias", "RMSE", "In 80% band"]),
        "Before → after calibration. Bias is log minus plug. The band before is the rock's, and "
        "the band after is a plug's.",
    )


def _shifts(found: Entry, length: str) -> Shown:
    rows = []
    for well, cores in found["shifts"].items():
        own = found["wells"].get(well)
        offset = with_range(own["porosity_offset"]) if own else MISSING
        for core, stat in cores.items():
            shift = (
                Cell("0", q10=0, q50=0, q90=0)
                if stat["origin"] == "unmatched"
                else with_range(stat)
            )
            rows.append((well, core, shift, ORIGINS[stat["origin"]], offset))
    columns = ["Well", "Core", f"Shift ({length})", "How", "The well's porosity offset"]
    return Shown("Cores", cells(rows, columns=columns), "A shift is added to a core's depths.")


def _permeability(found: Entry) -> Shown:
    keys = ("intercept", "per_porosity", "per_vsh", "scatter")
    rows = [
        (zone, own["plugs"], *(with_range(own[key]) if own[key] else MISSING for key in keys))
        for zone, own in (found["permeability"] or {"zones": {}})["zones"].items()
    ]
    return Shown(
        "Permeability: log10 mD = a + b porosity + c Vsh",
        cells(rows, columns=["Zone", "Plugs", "a", "b", "c", "Scatter (decades)"]),
        f"{RANGE} Porosity is at reservoir stress, and permeability as the laboratory read it.",
    )
