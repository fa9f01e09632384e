"""The calibration to routine core in the report: its stored figures, tables and plots."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.distributions import Z90
from archie_bayes.common.sections import Drawing, ReportSection
from archie_bayes.common.stored import Percentiles, ResultData, Stored, StoredSummary, stored
from archie_bayes.common.tables import (
    MISSING,
    RANGE_NOTE,
    Cell,
    ResultTable,
    as_percent,
    decimals,
    fixed,
    percent,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
MOST_NAMED = 8


class StoredError(Percentiles):
    """An error of the logs as the core gives it, with its size by default."""

    default: float | None


class StoredShift(Percentiles):
    """A core's shift in depth. `origin` is a key of ORIGINS."""

    origin: str


class StoredCoredWell(Stored):
    """A well whose porosity log was calibrated."""

    porosity_offset: Percentiles


class StoredTransform(Stored):
    """A zone's log10 k = intercept + per_porosity × porosity + per_vsh × Vsh."""

    plugs: int
    intercept: Percentiles
    per_porosity: Percentiles
    per_vsh: Percentiles | None
    scatter: Percentiles


class StoredPermeability(Stored):
    """The permeability transforms, by zone."""

    zones: dict[str, StoredTransform]
    stress_factor: float


class StoredUpdate(Stored):
    """m, n or Rw without and with the Sw of the plugs."""

    before: Percentiles
    after: Percentiles


class StoredSwCalibration(Stored):
    """The calibration to the Sw of the plugs."""

    used: bool
    plug_error: float
    default_error: float
    constants: dict[str, StoredUpdate]


class StoredCrossValidation(Stored):
    """The bias, RMSE and coverage of plugs that were left out, in that order."""

    plugs: int
    before: dict[str, float] | None
    after: dict[str, float]


class StoredMethod(Stored):
    """The weight of one porosity method in a list: a zone's own, or with None the study's."""

    zone: str | None
    method: str
    weight: float


class StoredCalibration(Stored):
    """`shifts` are by well and core, and `check` by measurement and by what was left out."""

    shifts: dict[str, dict[str, StoredShift]]
    errors: dict[str, StoredError]
    wells: dict[str, StoredCoredWell]
    permeability: StoredPermeability | None
    sw: StoredSwCalibration | None
    check: dict[str, dict[str, StoredCrossValidation | None]]
    methods: list[StoredMethod] = []


class CalibrationSummary(StoredSummary):
    """The entry of summary.json for routine core."""

    calibration: StoredCalibration | None = None


def calibration_section(result: ResultData) -> ReportSection:
    """Show the errors, depth shifts and permeability that routine core gave."""
    summary = stored(result, CalibrationSummary)
    if not (calibration := summary.calibration):
        return ReportSection()
    plugs, drawings = result.evidence["calibration"].to_dataframe().query("used == 1"), []
    if calibration.wells:
        plot = partial(plot_core_against_log, plugs, calibration)
        drawings.append(Drawing(plot, "Plugs against the calibrated porosity log"))
    if calibration.permeability:
        plot = partial(plot_permeability, plugs, calibration.permeability)
        drawings.append(Drawing(plot, "Permeability against plug porosity"))
    if calibration.sw:
        caption = "Core Sw against the log's, in the pay"
        drawings.append(Drawing(partial(plot_core_sw, plugs), caption))
    tables = {
        "calibration_errors": _errors(calibration, summary.unit.length.label),
        "calibration_methods": _methods(calibration.methods),
        "calibration_check": _cross_validation(calibration),
        "calibration_shifts": _shifts(calibration, summary.unit.length.label),
        "calibration_permeability": _transforms(calibration.permeability),
    }
    return ReportSection.of("Routine core", drawings, tables)


def _errors(calibration: StoredCalibration, length: str) -> ResultTable:
    rows: list[tuple[object, ...]] = []
    for name, label in ERRORS.items():
        if error := calibration.errors.get(name):
            usual = MISSING if error.default is None else f"{error.default:.3g}"
            usual = f"0 ± {usual}" if name == "porosity_field" else usual
            rows.append((label.format(length=length), Cell(usual, value=error.default), error))
    if (sw := calibration.sw) and sw.used:
        rows += [(CONSTANTS[k], update.before, update.after) for k, update in sw.constants.items()]
        default = Cell(f"{sw.default_error:g}", value=sw.default_error)
        rows.append(("Plugs' own error in Sw", default, sw.plug_error))
    columns = ("Error", "Default", ("From the core", decimals(3)))
    note = f"{RANGE_NOTE} An offset is added to the log."
    return ResultTable.of("Errors calibrated to routine core", columns, rows, note)


def _methods(methods: list[StoredMethod]) -> ResultTable:
    rows = [(entry.zone or "Whole study", entry.method, entry.weight) for entry in methods]
    columns = ("Zone", "Method", ("Weight", as_percent))
    note = "Each realisation draws one method, by how probable it makes the plugs."
    return ResultTable.of("Porosity methods", columns, rows, note)


def _cross_validation(calibration: StoredCalibration) -> ResultTable:
    def change(check: StoredCrossValidation, score: str) -> Cell:
        sides = {"before": check.before, "after": check.after}
        values = {when: scores[score] for when, scores in sides.items() if scores}
        texts = (percent(v) if score == "coverage" else fixed(v, 3) for v in values.values())
        return Cell(" → ".join(texts), **values)

    rows = [
        (CHECKED[name], f"Each {by}", check.plugs, *(change(check, score) for score in check.after))
        for name, checks in calibration.check.items()
        for by, check in checks.items()
        if check
    ]
    columns = ("Plugs'", "Left out", "Plugs", "Bias", "RMSE", "In 80% band")
    note = (
        "Before → after calibration. Bias is log minus plug. The band before is the rock's, and "
        "the band after is a plug's."
    )
    return ResultTable.of("Cross-validation on core left out", columns, rows, note)


def _shifts(calibration: StoredCalibration, length: str) -> ResultTable:
    offsets = {name: well.porosity_offset for name, well in calibration.wells.items()}
    rows = [
        (
            *(well, core, Cell("0", q10=0, q50=0, q90=0) if shift.origin == "unmatched" else shift),
            *(ORIGINS[shift.origin], offsets.get(well, MISSING)),
        )
        for well, cores in calibration.shifts.items()
        for core, shift in cores.items()
    ]
    columns = ("Well", "Core", f"Shift ({length})", "How", "The well's porosity offset")
    return ResultTable.of("Cores", columns, rows, "A shift is added to a core's depths.")


def _transforms(permeability: StoredPermeability | None) -> ResultTable:
    rows = [
        (zone, fit.plugs, fit.intercept, fit.per_porosity, fit.per_vsh or MISSING, fit.scatter)
        for zone, fit in (permeability.zones.items() if permeability else ())
    ]
    return ResultTable.of(
        "Permeability: log10 mD = a + b porosity + c Vsh",
        ("Zone", "Plugs", "a", "b", "c", "Scatter (decades)"),
        rows,
        f"{RANGE_NOTE} Porosity is at reservoir stress, and permeability as the laboratory "
        "read it.",
    )


def plot_core_against_log(
    plugs: pd.DataFrame, calibration: StoredCalibration, ax: Axes | None = None
) -> Figure:
    """Draw plug porosity at reservoir stress against the shifted and calibrated log."""
    plugs = plugs[plugs["well"].isin(list(calibration.wells))].dropna(subset="porosity")
    ax = style.axes_for(ax)
    plugs = plugs.assign(stressed=plugs["porosity"] * calibration.errors["stress_factor"].q50)
    _against(ax, plugs, "porosity_here", "stressed")
    ax.set(xlabel="Log porosity, calibrated", ylabel="Plug porosity, at reservoir stress")
    return style.figure_of(ax)


def plot_core_sw(plugs: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """Draw core Sw against the log's median, for the plugs above the mobile water."""
    plugs, ax = plugs.dropna(subset="log_sw"), style.axes_for(ax)
    _against(ax, plugs, "log_sw", "sw")
    ax.set(xlabel="Log Sw", ylabel="Core Sw")
    return style.figure_of(ax)


def plot_permeability(
    plugs: pd.DataFrame, permeability: StoredPermeability, ax: Axes | None = None
) -> Figure:
    """Draw each zone's plugs, and its trend at their mean Vsh with the scatter's 80% band."""
    plugs, ax = plugs.dropna(subset="permeability"), style.axes_for(ax)
    stress = permeability.stress_factor
    plugs = plugs.assign(at=(plugs["porosity"] * stress).fillna(plugs["porosity_here"]))
    for zone, in_zone, look in _groups(plugs, "zone"):
        measured = in_zone[in_zone["below_limit"] == 0]
        ax.plot(measured["at"], measured["permeability"], **look)
        if fitted := permeability.zones.get(zone):
            terms = fitted.intercept, fitted.per_porosity, fitted.per_vsh, fitted.scatter
            a, b, c, scatter = ((term and term.q50) or 0.0 for term in terms)
            ends = in_zone["at"].quantile([0.01, 0.99]).to_numpy()
            trend = a + b * ends + c * np.nan_to_num(in_zone["vsh"].mean())
            low, high = 10 ** (trend + Z90 * scatter * np.array([[-1], [1]]))
            ax.fill_between(ends, low, high, color=look["color"], alpha=0.15, linewidth=0)
            ax.plot(ends, 10**trend, color=look["color"], linewidth=2, zorder=3)
    if len(below := plugs[plugs["below_limit"] == 1]):
        ax.plot(below["at"], below["permeability"], "1", color=style.INK, label="Below the limit")
    ax.set(yscale="log", xlabel="Plug porosity, at reservoir stress", ylabel="Permeability (mD)")
    style.plain_log_ticks(ax.yaxis)
    style.legend(ax)
    return style.figure_of(ax)


def _against(ax: Axes, plugs: pd.DataFrame, x: str, y: str) -> None:
    for _, in_well, look in _groups(plugs, "well"):
        ax.plot(in_well[x], in_well[y], **look)
    most = 1.05 * plugs[[x, y]].max().max()
    ax.plot([0, most], [0, most], color=style.INK, linewidth=0.8)
    ax.set(xlim=(0, most), ylim=(0, most))
    style.legend(ax)


def _groups(plugs: pd.DataFrame, by: str) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """List each group with the look of its points. Only the first few are named in the legend."""
    many, looks = len(plugs) > style.MANY_POINTS, style.point_styles()
    for position, (name, group) in enumerate(plugs.groupby(by)):
        colour, marker = next(looks)
        label = style.label(str(name) or "No zone") if position < MOST_NAMED else None
        look = {"color": colour, "marker": marker, "label": label, "linestyle": "", "mew": 0}
        yield str(name), group, look | {"ms": 3 if many else 4, "alpha": 0.6, "rasterized": many}
