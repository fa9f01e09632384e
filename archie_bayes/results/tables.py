"""The results as tables of full-precision numbers, for CSV files and the workbook."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from archie_bayes.results.cases import case_tables
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import QUANTITIES, Cell, case_label, unit_label

ZONE_QUANTITIES = (
    *("gross", "net_to_gross", "porosity", "sw", "hc_column", "kh"),
    *("net_rock", "net_pay", "net_rock_to_gross"),
)
CHAIN = {
    "grv": "GRV",
    "net_volume": "Net rock volume",
    "pore_volume": "Pore volume",
    "hc_pore_volume": "HCPV",
}
PROBABILISTIC, ARITHMETIC = "Total (probabilistic)", "Total (arithmetic sum)"
NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
NUMBER_OR_RANGE = re.compile(
    rf"(?P<number>{NUMBER})|(?P<q50>{NUMBER}) \(q10 (?P<q10>{NUMBER}), q90 (?P<q90>{NUMBER})\)"
)
Row = dict[str, Any]


def result_tables(result: ResultData) -> dict[str, pd.DataFrame]:
    summary = result._summary
    ranking = ("name", "weight", "elpd", "elpd_se", "elpd_diff", "diff_se", "clearly_worse")
    checks = ("rhat_max", "ess_min", "divergences", "converged", "p_n_below_m")
    rows = {
        "volumes": list(_volume_rows(summary)),
        "rock_volumes": list(_rock_rows(summary)),
        "zones": list(_zone_rows(summary)),
        "models": [{k: model[k] for k in ranking + checks} for model in summary["models"]],
        "diagnostics": summary.get("diagnostics", []),
        "parameters": list(_parameter_rows(result)),
        "drivers": _by_quantity(summary.get("drivers", {})),
        "value_of_data": _by_quantity(summary.get("value_of_data", {})),
        "core_sw": [
            {"well": name} | {k: v for k, v in well["core_sw"].items() if k not in ("depth", "sw")}
            for name, well in summary.get("wells", {}).items()
            if "core_sw" in well
        ],
        "left_out": left_out_rows(summary),
        "assumptions": [
            row | _numbers_in(row["value"])
            for row in (*result.details["assumptions"], *_well_assumptions(result))
        ],
        "warnings": [{"warning": warning} for warning in result.warnings],
    }
    tables = {name: pd.DataFrame(found) for name, found in rows.items() if found} | case_tables(
        result
    )
    functions = [
        _height_table(data, summary["unit_labels"]["length"])
        for name, data in result.evidence.items()
        if name.startswith("height ") and "sw" in data
    ]
    return tables | (
        {"saturation_height": pd.concat(functions, ignore_index=True)} if functions else {}
    )


def with_numbers(shown: pd.DataFrame) -> pd.DataFrame:
    """A table of the report, followed by a column for each number behind its text."""
    rows = [
        {
            f"{column} {suffix}": number
            for column, cell in zip(shown.columns, row, strict=True)
            if isinstance(cell, Cell)
            for suffix, number in cell.numbers.items()
        }
        for row in shown.to_numpy()
    ]
    text = shown.map(lambda cell: str(cell) if isinstance(cell, Cell) else cell).infer_objects()
    return pd.concat([text, pd.DataFrame(rows, shown.index, dtype=float)], axis=1)


def _numbers_in(text: str) -> Row:
    """Results folders hold each assumption as text."""
    found = NUMBER_OR_RANGE.fullmatch(text)
    return {k: float((found and found[k]) or "nan") for k in ("number", "q10", "q50", "q90")}


def zones_and_segments(summary: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, zone in summary.get("zones", {}).items():
        yield name, zone
        for segment, part in (zone.get("segments") or {}).items():
            yield f"{name}, segment {segment}", part


def as_counted(name: str, part: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Label a zone's or segment's figures: on success and as risked, if it has a chance."""
    if "chance" not in part:
        return {name: part}
    risked = f"{name}, risked at {100 * part['chance']:.3g}%"
    return {f"{name}, on success": part, risked: part["risked"]}


def volume_scopes(summary: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Each volume as (scope, quantity, cases), a quantity at a time. One zone has no total."""
    zones = summary.get("zones", {})
    for quantity in QUANTITIES:
        holding = [zone for zone in zones.values() if quantity in zone]
        for name, part in zones_and_segments(summary):
            if quantity in part:
                yield from ((k, quantity, v[quantity]) for k, v in as_counted(name, part).items())
        if len(holding) > 1 and quantity in summary["total"]:
            yield PROBABILISTIC, quantity, summary["total"][quantity]
            yield ARITHMETIC, quantity, summary["total_arithmetic"][quantity]


def model_scopes(summary: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    by_model = summary.get("by_model", {})
    for quantity in summary["total"] if by_model else ():
        yield from ((f"Total under {k}", quantity, each[quantity]) for k, each in by_model.items())


def statement_scopes(summary: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    scopes = {f"Licence {name}": each for name, each in summary.get("licences", {}).items()}
    scopes["Company share"] = summary.get("share", {})
    scopes["Discovered"] = summary.get("discovered", {})
    scopes["Company share, discovered"] = summary.get("discovered_share", {})
    for name, part in (*on_success(summary), ("Total", summary)):
        scopes[f"{name}, to the lowest known"] = part.get("to_lowest_known", {})
    for quantity in QUANTITIES:
        yield from ((k, quantity, each[quantity]) for k, each in scopes.items() if quantity in each)


def on_success(summary: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """List the zones and segments, labelled as on success where they have a chance."""
    return (next(iter(as_counted(*each).items())) for each in zones_and_segments(summary))


def _volume_rows(summary: dict[str, Any]) -> Iterator[Row]:
    for scope, quantity, stat in (
        *volume_scopes(summary),
        *model_scopes(summary),
        *statement_scopes(summary),
    ):
        unit = unit_label(summary, quantity)
        yield {"scope": scope, "quantity": quantity, "unit": unit} | _cases(stat)


def _rock_rows(summary: dict[str, Any]) -> Iterator[Row]:
    for scope, part in on_success(summary):
        for key in filter(part.get, CHAIN):
            row = {"scope": scope, "quantity": key, "unit": summary["unit_labels"]["rock"]}
            yield row | _cases(part[key])


def _cases(stat: dict[str, Any]) -> Row:
    errors = {f"{k.upper()} Monte Carlo error": v for k, v in stat.get("mc_error", {}).items()}
    return {case_label(k): v for k, v in stat.items() if k != "mc_error"} | errors


def _zone_rows(summary: dict[str, Any]) -> Iterator[Row]:
    for well, found in summary.get("wells", {}).items():
        for zone, stats in found["zones"].items():
            length = summary["unit_labels"]["length"]
            units = dict.fromkeys(["gross", "net_rock", "net_pay", "hc_column"], length)
            units["kh"] = f"mD·{length}"
            for key in filter(stats.get, ZONE_QUANTITIES):
                row = {"well": well, "zone": zone, "quantity": key}
                yield row | {"unit": units.get(key, "fraction")} | _flat(stats[key])


def _height_table(data: xr.Dataset, length: str) -> pd.DataFrame:
    """For a simulator. The low case has the least hydrocarbon, and so the highest Sw."""
    cases = data["sw"].to_dataset("case").rename({k: f"sw_{k}" for k in data["case"].to_numpy()})
    rock = [
        name for name in ("rock_type", "porosity", "permeability", "pore_share") if name in data
    ]
    table = (
        xr.merge([data[[*rock, "pc"]], cases]).to_dataframe(["rock_class", "height"]).reset_index()
    )
    table = table.assign(zone=data.attrs["part"], rock_class=table["rock_class"] + 1)
    table = table[["zone", "rock_class", *rock, "height", "pc", *cases.data_vars]]
    return table.assign(height_unit=length, pc_unit=data["pc"].attrs["unit"])


def left_out_rows(summary: dict[str, Any]) -> list[Row]:
    """The rock that was not counted as reservoir, such as coal or washouts."""
    return [
        {"well": well, "zone": zone, "kind": kind, "thickness": thickness}
        for well, found in summary.get("wells", {}).items()
        for zone, stats in found["zones"].items()
        for kind, thickness in (stats.get("left_out") or {}).items()
        if thickness
    ]


def _well_assumptions(result: ResultData) -> Iterator[Row]:
    for well in result.details.get("wells", ()):
        for key, value in ((k, v) for k, v in well.items() if k != "name"):
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield {"name": f"wells.{well['name']}.{key}", "value": text, "origin": "stated"}


def _parameter_rows(result: ResultData) -> Iterator[Row]:
    for model in result._summary["models"]:
        for name, stat in model["parameters"].items():
            row = {"model": model["name"], "group": "", "parameter": name}
            yield row | _flat(stat) | model["prior_influence"].get(name, {})
        for group, stats in groups_of(model).items():
            for name, stat in stats.items():
                yield {"model": model["name"], "group": group, "parameter": name} | _flat(stat)
    for label, fit in result.log_fits.items():
        for name, stat in fit.summary()["parameters"].items():
            yield {"model": label, "group": "", "parameter": name} | _flat(stat)


def groups_of(model: dict[str, Any]) -> dict[str, Any]:
    if "groups" not in model:
        return {}
    return model["groups"] | {"(a group with no core)": model["new_group"]}


def _flat(stat: dict[str, Any]) -> Row:
    errors = {f"{key}_mc_error": error for key, error in (stat["mc_error"] or {}).items()}
    return {key: value for key, value in stat.items() if key != "mc_error"} | errors


def _by_quantity(lists: dict[str, list[Row]]) -> list[Row]:
    return [{"quantity": quantity} | row for quantity, rows in lists.items() for row in rows]
