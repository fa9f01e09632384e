"""The wells' zones in the report."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.sections import WIDE, Drawing, ReportSection
from archie_bayes.common.stored import Percentiles, ResultData, stored
from archie_bayes.common.tables import RANGE_NOTE, ResultTable, as_percent, decimals
from archie_bayes.physics.rock import MATRIX_DENSITY, neutron_shift
from archie_bayes.wells.outcome import FLAG
from archie_bayes.wells.summary import StoredCoreSw, StoredPlugs, StoredWellZone, WellsSummary
from archie_bayes.wells.tracks import (
    CROSSPLOTS_ABREAST,
    TRACKS_SIZE,
    WellTracks,
    plot_density_neutron,
    plot_tracks,
    plug_points,
)

NET_NOTE = (
    "Net pay is the net rock above any contact that passes any Sw cutoff. Porosity and Sw are "
    "those of the net pay."
)
CROSSPLOT_CAPTION = (
    "Density against neutron by zone. Crosses are flagged rock. A neutron with no stated matrix is "
    "drawn as limestone, whereas a porosity computed from it assumes the rock's matrix: state "
    "porosity.neutron_matrix to settle both. The lines, dotted at each 0.1 of porosity, are "
    "approximate"
)
MOST_PRINTED, MOST_CROSSPLOTS, MOST_CROSSPLOTTED = 12, 9, 30_000
MOST_SAMPLES, LEAST_SAMPLES = 2500, 50
SAMPLE_BUDGET = 120_000
"""For all wells together, which keeps a basin's report to a few megabytes."""
PAY_BINS = 100
TRACKS_MARGINS = (0.9, 0.1, 0.9, 0.65)
LEFT_OUT_COLUMNS = ["well", "zone", "kind", "thickness"]
WellZone = tuple[str, str, StoredWellZone]


def wells_section(result: ResultData) -> ReportSection:
    """Show each well's zones, the rock that was left out, and Sw against core."""
    summary = stored(result, WellsSummary)
    wells, length = summary.wells.items(), summary.unit.length.label
    zones = [(well, name, zone) for well, entry in wells for name, zone in entry.zones.items()]
    checks = {well: entry.core_sw for well, entry in wells if entry.core_sw}
    left_out = [
        (well, name, kind, thickness)
        for well, name, zone in zones
        for kind, thickness in zone.left_out.items()
        if thickness
    ]
    title, columns = "Rock that was left out", ("Well", "Zone", "Kind")
    rows = [(well, zone, kind.replace("_", " "), size) for well, zone, kind, size in left_out]
    thickness = (f"Thickness ({length})", decimals(1))
    left_out_table = ResultTable.of(title, (*columns, thickness), rows, folded=True)
    zone_table, core_sw = _zones(zones, length), _core_sw(checks)
    scores = (
        {"well": well} | check.model_dump(exclude={*StoredPlugs.model_fields}, exclude_unset=True)
        for well, check in checks.items()
    )
    saved = {
        "zones": ResultTable.of_records("Each zone in each well", _zone_rows(zones, length)),
        "core_sw": ResultTable.of_records(core_sw.title, scores),
        "left_out": ResultTable(title, pd.DataFrame(left_out, None, LEFT_OUT_COLUMNS)),
    }
    return ReportSection("", [zone_table, left_out_table, core_sw], [zone_table, core_sw], saved)


class WellFigures(NamedTuple):
    """Every well's name and packed tracks for the screen, the first few for paper, and the
    crossplot of them all. `pay` is their hydrocarbon in even bins of "porosity" and of "sw"."""

    packed: list[tuple[str, str]]
    printed: list[Drawing]
    crossplot: list[Drawing]
    pay: dict[str, pd.Series]


def well_figures(result: ResultData) -> WellFigures:
    """Read each well's curves once, cored wells first. A basin's wells are thinned."""
    summary = stored(result, WellsSummary)
    names = sorted(summary.wells, key=lambda name: not plug_points(summary.wells[name]))
    share = int(np.clip(SAMPLE_BUDGET // max(len(names), 1), LEAST_SAMPLES, MOST_SAMPLES))
    figures, samples = WellFigures([], [], [], {}), []
    for place, name in enumerate(names):
        curves, is_printed = result.curves[name], place < MOST_PRINTED
        tracks = WellTracks.of(name, curves, summary, MOST_SAMPLES if is_printed else share)
        figures.packed.append((name, tracks.packed()))
        if is_printed:
            plot, caption = partial(plot_tracks, tracks), f"Log tracks of {name}. {tracks.note}"
            drawing = Drawing(plot, caption, TRACKS_SIZE, True, TRACKS_MARGINS, raster=True)
            figures.printed.append(drawing)
        for axis, column in _hydrocarbon_histograms(curves).items():
            figures.pay[axis] = figures.pay.get(axis, 0) + column
        if (matrix := summary.wells[name].neutron_matrix) and "rhob" in curves:
            samples.append(_crossplot_samples(curves, matrix, MOST_CROSSPLOTTED // len(names) + 1))
    if samples and len(table := pd.concat(samples, ignore_index=True)):
        zones = table["zone"].unique()[:MOST_CROSSPLOTS]
        plot = partial(plot_density_neutron, table[table["zone"].isin(zones)])
        size = (min(1.8 + 3.8 * len(zones), WIDE[0]), 3.5 * -(-len(zones) // CROSSPLOTS_ABREAST))
        figures.crossplot.append(Drawing(plot, CROSSPLOT_CAPTION, size, panels=True))
    return figures


def _hydrocarbon_histograms(curves: pd.DataFrame) -> dict[str, pd.Series]:
    """Return a well's hydrocarbon along the hole, in bins of its porosity and of its median Sw."""
    porosity, sw, edges = curves["porosity"], curves["sw_q50"], np.linspace(0, 1, PAY_BINS + 1)
    held = (curves["p_pay"] * porosity * (1 - sw) * curves["depth"].diff().median()).fillna(0)
    return {
        axis: pd.Series(np.histogram(values, edges, weights=held)[0], (edges[1:] + edges[:-1]) / 2)
        for axis, values in (("porosity", porosity), ("sw", sw))
    }


def _crossplot_samples(curves: pd.DataFrame, matrix: str, most: int) -> pd.DataFrame:
    """Take a well's density and neutron, with the neutron moved to a limestone scale."""
    limestone, curves = MATRIX_DENSITY["limestone"], curves.dropna(subset=["rhob", "nphi"])
    curves = curves.iloc[:: 1 + len(curves) // most]
    return curves[["zone", "rhob"]].assign(
        nphi=curves["nphi"] + neutron_shift(MATRIX_DENSITY.get(matrix, limestone), limestone),
        vsh=curves["vsh"].fillna(0),
        flagged=curves.filter(regex=f"^{FLAG}").gt(0).any(axis=1),
    )


def _zones(zones: list[WellZone], length: str) -> ResultTable:
    columns = (
        *("Well", "Zone", f"Gross ({length})", (f"Gap ({length})", decimals(1))),
        *("Net rock / gross", "Net pay / gross", "Porosity", "Sw"),
        *(f"HC column ({length})", f"kh (mD·{length})"),
    )
    predicted = ["predicted" in zone.constants.values() for _, _, zone in zones]
    rows = [
        (
            *(well, name + " *" * starred, zone.gross, zone.gap),
            *(zone.net_rock_to_gross, zone.net_to_gross, zone.porosity, zone.sw),
            *(zone.hc_column, zone.kh),
        )
        for (well, name, zone), starred in zip(zones, predicted, strict=True)
    ]
    note = f"{RANGE_NOTE} Thicknesses are vertical. {NET_NOTE}"
    note += " * No core: constants predicted." * any(predicted)
    return ResultTable.of("Zones", columns, rows, note)


def _core_sw(checks: dict[str, StoredCoreSw]) -> ResultTable:
    columns = (
        *("Well", "Plugs", ("Bias (log − core)", decimals(3)), ("RMSE", decimals(3))),
        *(("Inside the 80% band", as_percent), "Note"),
    )
    note = "Fitted to this core: not independent"
    rows = [
        (well, check.plugs, check.bias, check.rmse, check.coverage, note if check.fitted else None)
        for well, check in checks.items()
    ]
    footnote = "The band leaves out the core's own error."
    return ResultTable.of("Sw against core", columns, rows, footnote)


def _zone_rows(zones: list[WellZone], length: str) -> Iterator[dict[str, object]]:
    units = dict.fromkeys(["gross", "net_rock", "net_pay", "hc_column"], length)
    units["kh"] = f"mD·{length}"
    for well, name, zone in zones:
        for quantity, stat in zone:
            if isinstance(stat, Percentiles):
                row = {"well": well, "zone": name, "quantity": quantity}
                yield {**row, "unit": units.get(quantity, "fraction"), **stat.columns()}
