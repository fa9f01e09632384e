"""The statement of volumes: the report's first page, and a sheet of the workbook."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from archie_bayes.common.statistics import EXCEEDANCE_NOTE, describe
from archie_bayes.common.stored import Percentiles, ResultData, StoredDetails, stored
from archie_bayes.common.tables import MISSING, ResultTable, Rounded, as_range, magnitude, percent
from archie_bayes.study.assumptions import IN_SEGMENT, whole_column
from archie_bayes.volumes.cases import recoverable_quantity
from archie_bayes.volumes.in_place import RECOVERABLE, REMAINING
from archie_bayes.volumes.summary import (
    QUANTITIES,
    ByQuantity,
    StoredStatement,
    VolumeSummary,
)

PERCENTILES = ("P90", "P50", "P10")
INPUTS_NOTE = "Medians, with 80% ranges."
MOST_DRIVERS = 4
NOT_RESERVES = (
    "Recoverable and remaining volumes are technically recoverable. To be reserves under PRMS they "
    "also need a commercial project, with a development plan, approvals and a market."
)
PRODUCTS = {
    "Oil": ("stoiip", "recoverable", "remaining"),
    "Condensate": ("condensate", "recoverable_condensate", "remaining_condensate"),
    "Free gas": ("giip", "recoverable_gas", None),
    "Solution gas": ("solution_gas", "recoverable_solution_gas", None),
    "Gas": (None, None, "remaining_gas"),
    "Oil equivalent": ("oil_equivalent", "recoverable_oil_equivalent", "remaining_oil_equivalent"),
}
STAGES = ("in place", "recoverable", "remaining")
CONTACTS = {
    "upper_contact": "Upper contact",
    "gas_oil_contact": "Gas-oil contact",
    "contact": "Contact",
    "free_water_level": "Free-water level",
}
SAME_DEPTH = {"contact": "free_water_level", "upper_contact": "gas_oil_contact"}
FLUID_INPUTS = {
    "bo": ("Bo", "stoiip", {"metric": " m³/Sm³", "field": " RB/STB"}),
    "gor": ("GOR", "stoiip", {"metric": " Sm³/Sm³", "field": " scf/STB"}),
    "bg": ("Bg", "giip", {"metric": " m³/Sm³", "field": " ft³/scf"}),
    "cgr": ("CGR", "giip", {"metric": " Sm³/Sm³", "field": " STB/scf"}),
}
"""Each one's label, the volume that it goes with, and its unit."""
FACTORS = {
    "grv": "GRV",
    "net_to_gross": "× N/G",
    "porosity": "× Porosity",
    "sw": "× (1 − Sw)",
    "bo": "÷ Bo",
    "bg": "÷ Bg",
    "stoiip": "= Oil in place",
    "giip": "= Gas in place",
}


def statement_tables(result: ResultData) -> dict[str, ResultTable]:
    """Return the statement's tables in the page's order, and none for a study with no statement."""
    summary = stored(result, VolumeSummary)
    if not (stated := summary.statement):
        return {}
    details, whole = StoredDetails.of(result), ", with the undiscovered" * bool(summary.discovered)
    gross = f"{_production_note(summary, stated)} {_equivalent_note(summary, stated)}".strip()
    drilled = "The zones and segments in which a well has logged pay, and with no chance below 1."
    share, has_discovery = "By working interest.", any(v.mean for v in summary.discovered.values())
    discovered = {
        "discovered": (summary.discovered, "Discovered, gross (100%)", drilled),
        "discovered_share": (summary.discovered_share, "Discovered, company share", share),
    }
    scopes = (discovered if has_discovery else {}) | {
        "gross": (summary.total, f"Gross (100%){whole}", gross),
        "share": (summary.share, f"Company share{whole}", share),
    }
    tables = {
        "facts": _facts(summary, stated, details),
        **{name: _products(summary, *scope) for name, scope in scopes.items()},
        "undiscovered": _undiscovered(summary, has_discovery),
        "licences": _licences(summary, stated, f"Gross by licence{whole}"),
        "lowest_known": _lowest_known(summary),
        "basis": _basis(summary, details, result.realisations),
        "fluids": _fluids(summary, result.realisations),
        "drivers": _drivers(summary, stated),
        "notices": _notices(result),
    }
    return {name: table for name, table in tables.items() if table}


def cases_table(summary: VolumeSummary) -> ResultTable:
    """Give the cases' totals, and each zone's or segment's factors, which multiply out."""
    cases, best, unit = summary.cases.values(), summary.cases["best"], summary.unit
    names = best.values
    totals = [best.quantity, *filter(None, [recoverable_quantity(best.quantity, names)])]
    units = {"grv": unit.rock, "stoiip": unit.oil, "giip": unit.gas}
    units |= dict.fromkeys(CONTACTS, unit.length)

    def across(column: str) -> list[float]:
        return [case.values[column] for case in cases]

    rows: list[tuple[object, ...]] = []
    for quantity in totals:
        title = f"{QUANTITIES[quantity].title} ({summary.label(quantity)})"
        rows.append(("Total", title, *map(Rounded, across(f"total.{quantity}"))))
    prefixes = (k.rpartition(".")[0] for k in names if k.endswith((".bo", ".bg")))
    for prefix in (prefix for prefix in prefixes if prefix not in summary.empty_remainders):
        if (success := f"{prefix}.success") in names:
            holds = ("yes" if value else "no" for value in across(success))
            rows.append((_named(prefix), "Holds hydrocarbon", *holds))
        keys = [key for key in (*CONTACTS, *FACTORS) if f"{prefix}.{key}" in names]
        for key in (key for key in keys if SAME_DEPTH.get(key) not in keys):
            title = (CONTACTS | FACTORS)[key] + (f" ({units[key].label})" if key in units else "")
            values = (1 - value if key == "sw" else value for value in across(f"{prefix}.{key}"))
            rows.append((_named(prefix), title, *map(Rounded, values)))
    misses = [
        abs(case.values[f"total.{quantity}"] / target - 1)
        for case in cases
        for quantity in totals
        if (target := summary.total[quantity].cases[case.percentile])
    ]
    headings = (f"{k.title()} ({case.percentile.upper()})" for k, case in summary.cases.items())
    note = (
        f"Each is one typical realisation. No total is more than {max(misses, default=0):.1%} from "
        "its percentile. tables/cases.csv has all the inputs and volumes."
    )
    return ResultTable.of("Low, best and high cases", ("Of", "", *headings), rows, note)


def _named(prefix: str) -> str:
    return _without_leg_as_segment(prefix.replace(IN_SEGMENT, ", segment "))


def _without_leg_as_segment(name: str) -> str:
    """Write "Upper (gas cap)", since a gas cap or an oil leg is no segment to the user."""
    return name.replace(", segment (", " (")


def _facts(summary: VolumeSummary, stated: StoredStatement, details: StoredDetails) -> ResultTable:
    facts = {
        "Field": summary.name,
        "Effective date": stated.effective_date or "not stated",
        "Author": stated.author or "not stated",
        "Release": f"archie-bayes {details.release}",
        "Inputs' SHA-256": details.inputs_checksum()[:16],
    }
    note = f"{NOT_RESERVES} {EXCEEDANCE_NOTE}"
    return ResultTable.of("Statement of volumes", facts, [facts.values()], note)


def _has_several_products(volumes: ByQuantity) -> bool:
    return len(volumes.keys() & RECOVERABLE.keys()) > 1


def _products(summary: VolumeSummary, volumes: ByQuantity, title: str, note: str) -> ResultTable:
    rows = [
        (f"{product} {stage}", unit.label, *volumes[quantity].rounded(unit.size))
        for k, stage in enumerate(STAGES)
        for product, names in PRODUCTS.items()
        if (quantity := names[k]) and quantity in volumes
        if _has_several_products(volumes) or product != "Oil equivalent"
        for unit in [summary.shown_unit(quantity)]
    ]
    return ResultTable.of(title, ("Volume", "Unit", *PERCENTILES), rows, note)


def _equivalent_note(summary: VolumeSummary, stated: StoredStatement) -> str:
    gas = f"{stated.gas_per_oil_equivalent:,.0f} {summary.unit.gas.label}"
    note = f"Oil equivalent counts {gas} of gas as 1 {summary.label('oil_equivalent')}."
    return note if _has_several_products(summary.total) else ""


def _production_note(summary: VolumeSummary, stated: StoredStatement) -> str:
    amounts = []
    for product, amount in stated.produced.items():
        if amount:
            (size, word), unit = magnitude(amount), summary.label(REMAINING[product])
            amounts.append(f"{amount / size:.4g} {word}{unit} of {product}")
    if not amounts:
        return ""
    note, before = f"Produced: {' and '.join(amounts)}.", stated.without_production
    if not (lost := summary.draws - stated.realisations_kept):
        return f"{note} Every realisation recovers that much."
    quantity = next(k for k in (*RECOVERABLE.values(), *summary.in_place) if k in before)
    name, size = QUANTITIES[quantity].title.lower(), summary.shown_unit(quantity).size
    was, now = (" / ".join(map(str, v[quantity].rounded(size))) for v in (before, summary.total))
    effect = f"moves the {name} from {was} to {now}"
    if was == now:
        effect = f"leaves the {name} at {now}"
    return f"{note} That rules out {percent(lost / summary.draws)} of realisations, and {effect}."


def _in_place_table(
    summary: VolumeSummary,
    title: str,
    headings: tuple[str, str],
    scopes: Sequence[tuple[str, str, ByQuantity]],
    note: str = "",
) -> ResultTable:
    """Tabulate the volumes in place. `scopes` are each row's first two cells and volumes."""
    units = {quantity: summary.shown_unit(quantity) for quantity in summary.in_place}
    fluids = {k: f"{QUANTITIES[k].fluid} ({unit.label})" for k, unit in units.items()}
    if len(units) == 1:
        [(quantity, unit)] = units.items()
        fluids, note = {}, f"{QUANTITIES[quantity].title}, in {unit.label}. {note}".strip()
    rows = [
        (first, second, fluids.get(quantity), *volumes[quantity].rounded(unit.size))
        for first, second, volumes in scopes
        for quantity, unit in units.items()
        if quantity in volumes
    ]
    return ResultTable.of(title, (*headings, "In place", *PERCENTILES), rows, note)


def _undiscovered(summary: VolumeSummary, has_discovery: bool) -> ResultTable:
    scopes = []
    for name, zone in summary.zones_and_segments():
        if reason := zone.undiscovered:
            chance = "not stated" if zone.chance is None else f"{100 * zone.chance:.3g}%"
            scopes.append((f"{_without_leg_as_segment(name)}: {reason}", chance, zone.volumes))
    note = (
        "PRMS would not count these as discovered. The totals count each by its chance, and in "
        "full if none is stated."
    ) + " Nothing is discovered." * (not has_discovery)
    return _in_place_table(summary, "Undiscovered, on success", ("Of", "Chance"), scopes, note)


def _licences(summary: VolumeSummary, stated: StoredStatement, title: str) -> ResultTable:
    held = {k: f"{100 * v:.5g}%" for k, v in stated.working_interests.items() if v is not None}
    scopes = [(k, held.get(k, MISSING), volumes) for k, volumes in summary.licences.items()]
    note = "Percentiles do not add up."
    return _in_place_table(summary, title, ("Licence", "Interest"), scopes, note)


def _lowest_known(summary: VolumeSummary) -> ResultTable:
    scopes = []
    for name, zone in summary.on_success():
        if zone.to_lowest_known and not zone.segments:
            known, where = zone.lowest_known, "not set: counted in full"
            if known and known.depth is None:
                where = "no well shows any"
            elif known:
                where = f"{known.depth:,.0f} ({known.well or 'stated'})"
            scopes.append((_without_leg_as_segment(name), where, zone.to_lowest_known))
    if scopes[1:]:
        scopes.insert(0, ("Total", "", summary.to_lowest_known))
    headings = ("Of", f"TVDSS ({summary.unit.length.label})")
    return _in_place_table(summary, "Down to the lowest known hydrocarbon", headings, scopes)


def _basis(summary: VolumeSummary, details: StoredDetails, drawn: pd.DataFrame) -> ResultTable:
    cutoffs = [
        f"{row.name.replace('cutoffs.', '').removeprefix('zones.')} {row.value}"
        for row in details.assumptions
        if "cutoffs." in row.name and row.origin == "stated"
    ]
    rows = [("Cutoffs", "; ".join(cutoffs) or "none")]
    for key, label in CONTACTS.items():
        columns = {
            whole_column(_named(prefix)): values
            for prefix, values in _columns(drawn, key).items()
            if f"{prefix}.{SAME_DEPTH.get(key)}" not in drawn
        }
        rows += _input_rows(label, columns, f" {summary.unit.length.label} TVDSS")
    return ResultTable.of("Contacts and cutoffs", ("Input", "Value"), rows, INPUTS_NOTE)


def _fluids(summary: VolumeSummary, drawn: pd.DataFrame) -> ResultTable:
    rows: list[tuple[str, str]] = []
    for key, (label, volume, unit) in FLUID_INPUTS.items():
        used = {_named(k): v for k, v in _columns(drawn, key).items() if f"{k}.{volume}" in drawn}
        rows += _input_rows(label, used, unit[str(summary.units)])
    recovery = {_named(prefix): values for prefix, values in _columns(drawn, "recovery").items()}
    rows += _input_rows("Recovery factor", recovery, "")
    return ResultTable.of("Fluids and recovery", ("Input", "Value"), rows, INPUTS_NOTE)


def _columns(drawn: pd.DataFrame, key: str) -> dict[str, pd.Series]:
    """Return an input's draws, by the zone or segment that their column's name starts with."""
    return {k.removesuffix(f".{key}"): drawn[k] for k in drawn if k.endswith(f".{key}")}


def _input_rows(label: str, drawn: dict[str, pd.Series], unit: str) -> Iterator[tuple[str, str]]:
    """Give one row for each value of an input, with the zones and segments that have it."""
    by_value = defaultdict(list)
    for name, values in drawn.items():
        by_value[f"{as_range(Percentiles(**describe(values)))}{unit}"].append(name)
    return ((f"{label}: {'; '.join(names)}", value) for value, names in by_value.items())


def _drivers(summary: VolumeSummary, stated: StoredStatement) -> ResultTable:
    first = summary.in_place[0]
    quantity = RECOVERABLE[first] if RECOVERABLE[first] in summary.total else first
    shares = [(driver.label, driver.share) for driver in summary.drivers[quantity]]
    if len(rest := shares[MOST_DRIVERS:]) > 1:
        shares[MOST_DRIVERS:] = [(f"The other {len(rest)}", sum(share for _, share in rest))]
    title = f"Main drivers of the {QUANTITIES[quantity].title.lower()}"
    ruled_out = stated.realisations_kept < summary.draws
    note = "Before production ruled out any realisation." if ruled_out else ""
    return ResultTable.of(title, ("Source", ("Share of variance", percent)), shares, note)


def _notices(result: ResultData) -> ResultTable:
    standing = [notice.message.replace("`", "") for notice in result.notices if not notice.accepted]
    accepted = len(result.notices) - len(standing)
    note = f"The full report also lists {accepted} that the study file accepts." * bool(accepted)
    return ResultTable.of("Open notices", ["Notice"], zip(standing or ["None."]), note)
