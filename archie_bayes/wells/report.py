"""The wells' zones in the report."""

from collections.abc import Iterator

import pandas as pd

from archie_bayes.common.sections import ReportSection
from archie_bayes.common.stored import Percentiles, ResultData, stored
from archie_bayes.common.tables import RANGE_NOTE, ResultTable, as_percent, decimals
from archie_bayes.wells.summary import StoredCoreSw, StoredPlugs, StoredWellZone, WellsSummary

NET_NOTE = (
    "Net pay is the net rock above any contact that passes any Sw cutoff. Porosity and Sw are "
    "those of the net pay."
)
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
    return ResultTable.of(
        "Sw against core", columns, rows, "The band leaves out the core's own error."
    )


def _zone_rows(zones: list[WellZone], length: str) -> Iterator[dict[str, object]]:
    units = dict.fromkeys(["gross", "net_rock", "net_pay", "hc_column"], length)
    units["kh"] = f"mD·{length}"
    for well, name, zone in zones:
        for quantity, stat in zone:
            if isinstance(stat, Percentiles):
                row = {"well": well, "zone": name, "quantity": quantity}
                yield {**row, "unit": units.get(quantity, "fraction"), **stat.columns()}
