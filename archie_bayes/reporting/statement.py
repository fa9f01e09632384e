"""The statement of volumes: the report's first page, and the workbook's first sheet."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat, describe
from archie_bayes.reporting.sections.parts import Shown, cells
from archie_bayes.results.case_choice import recoverable_quantity
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import (
    MISSING,
    QUANTITIES,
    Cell,
    magnitude,
    percent,
    rounded,
    unit_label,
    volume_unit,
    with_range,
)
from archie_bayes.results.provenance import inputs_checksum
from archie_bayes.results.tables import on_success, zones_and_segments
from archie_bayes.settings.assumptions import IN_SEGMENT, whole_column
from archie_bayes.volumes.products import RECOVERABLE, REMAINING

PERCENTILES = ("p90", "p50", "p10")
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


def statement_tables(result: ResultData) -> dict[str, Shown]:
    """In the page's order. Empty for a study with no statement."""
    summary = result._summary
    if "statement" not in summary:
        return {}
    whole = ", with the undiscovered" * ("discovered" in summary)
    tables = {
        "facts": _facts(result),
        **_discovered(summary),
        "gross": _products(summary, "total", f"Gross (100%){whole}", _production_note(summary)),
        "share": _products(summary, "share", f"Company share{whole}", "By working interest."),
        "undiscovered": _undiscovered(summary),
        "licences": _licences(summary, f"Gross by licence{whole}"),
        "lowest_known": _lowest_known(summary),
        "basis": _basis(result),
        "fluids": _fluids(result),
        "drivers": _drivers(summary),
        "notices": _notices(result),
    }
    return {name: shown for name, shown in tables.items() if len(shown.table)}


def volume_row(summary: Stat, quantity: str, stat: Stat) -> dict[str, Cell]:
    size = volume_unit(summary, quantity)[0]
    spread = (stat["p10"] - stat["p90"]) / size
    values = {case.upper(): stat[case] / size for case in PERCENTILES}
    return {case: Cell(rounded(value, spread), value=value) for case, value in values.items()}


def cases_table(summary: Stat) -> Shown:
    """Give the cases' totals, and each zone's or segment's factors, which multiply out."""
    cases = {f"{k.title()} ({v['percentile'].upper()})": v for k, v in summary["cases"].items()}
    best, labels = summary["cases"]["best"], summary["unit_labels"]
    names = best["values"]
    totals = [best["quantity"], *filter(None, [recoverable_quantity(best["quantity"], names)])]
    rows = [
        {"Of": "Total", "": f"{QUANTITIES[quantity][0]} ({unit_label(summary, quantity)})"}
        | {k: rounded(case["values"][f"total.{quantity}"], 0) for k, case in cases.items()}
        for quantity in totals
    ]
    for part in (k.rpartition(".")[0] for k in names if k.endswith((".bo", ".bg"))):
        if (success := f"{part}.success") in names:
            holds = {k: "yes" if case["values"][success] else "no" for k, case in cases.items()}
            rows.append({"Of": _named(part), "": "Holds hydrocarbon"} | holds)
        own = [key for key in (*CONTACTS, *FACTORS) if f"{part}.{key}" in names]
        for key in (key for key in own if SAME_DEPTH.get(key) not in own):
            unit = {"grv": labels["rock"], "stoiip": labels["oil"], "giip": labels["gas"]}.get(key)
            unit = labels["length"] if key in CONTACTS else unit
            row = {"Of": _named(part), "": (CONTACTS | FACTORS)[key] + f" ({unit})" * bool(unit)}
            for heading, case in cases.items():
                value = case["values"][f"{part}.{key}"]
                row[heading] = rounded(1 - value if key == "sw" else value, 0)
            rows.append(row)
    misses = [
        abs(case["values"][f"total.{quantity}"] / target - 1)
        for case in cases.values()
        for quantity in totals
        if (target := summary["total"][quantity][case["percentile"]])
    ]
    note = (
        f"Each is one typical realisation. No total is more than {max(misses, default=0):.1%} from "
        "its percentile. tables/cases.csv has all the inputs and volumes."
    )
    return Shown("Low, best and high cases", cells(rows), note)


def _named(part: str) -> str:
    return part.replace(f"{IN_SEGMENT}(", " (").replace(IN_SEGMENT, ", segment ")


def _in_place(summary: Stat) -> list[str]:
    return [quantity for quantity in ("stoiip", "giip") if quantity in summary["total"]]


def _facts(result: ResultData) -> Shown:
    stated = result._summary["statement"]
    facts = {
        "Field": result._summary["name"],
        "Effective date": stated["effective_date"] or "not stated",
        "Author": stated["author"] or "not stated",
        "Release": f"archie-bayes {result.details['provenance']['versions']['archie-bayes']}",
        "Inputs' SHA-256": inputs_checksum(result)[:16],
    }
    return Shown("Statement of volumes", cells([facts]), f"{NOT_RESERVES} {EXCEEDANCE_NOTE}")


def _products(summary: Stat, scope: str, title: str, note: str) -> Shown:
    volumes = summary.get(scope, {})
    several = len(volumes.keys() & RECOVERABLE.keys()) > 1
    rows = [
        {"Volume": f"{product} {stage}", "Unit": volume_unit(summary, quantity)[1]}
        | volume_row(summary, quantity, volumes[quantity])
        for k, stage in enumerate(STAGES)
        for product, names in PRODUCTS.items()
        if (quantity := names[k]) in volumes and quantity
        if several or product != "Oil equivalent"
    ]
    if several and scope == "total":
        ratio, gas = summary["statement"]["gas_per_oil_equivalent"], summary["unit_labels"]["gas"]
        oil = unit_label(summary, "oil_equivalent")
        note += f" Oil equivalent counts {ratio:,.0f} {gas} of gas as 1 {oil}."
    return Shown(title, cells(rows), note.strip())


def _discovered(summary: Stat) -> dict[str, Shown]:
    if not _has_discovery(summary):
        return {}
    note = "The zones and segments in which a well has logged pay, and with no chance below 1."
    return {
        "discovered": _products(summary, "discovered", "Discovered, gross (100%)", note),
        "discovered_share": _products(
            summary, "discovered_share", "Discovered, company share", "By working interest."
        ),
    }


def _has_discovery(summary: Stat) -> bool:
    """Tell whether a study that has something undiscovered also has something discovered."""
    return any(stat["mean"] for stat in summary.get("discovered", {}).values())


def _undiscovered(summary: Stat) -> Shown:
    scopes = [
        ({"Of": f"{_plain(name)}: {part['undiscovered']}", "Chance": chance}, part)
        for name, part in zones_and_segments(summary)
        if "undiscovered" in part
        for chance in [f"{100 * part['chance']:.3g}%" if "chance" in part else "not stated"]
    ]
    note = (
        "PRMS would not count these as discovered. The totals count each by its chance, and in "
        "full if none is stated."
    ) + " Nothing is discovered." * (not _has_discovery(summary))
    return _in_place_table(summary, "Undiscovered, on success", scopes, note)


def _plain(name: str) -> str:
    return name.replace(", segment (", " (")


def _production_note(summary: Stat) -> str:
    stated, amounts = summary["statement"], []
    for product, amount in stated["produced"].items():
        if amount:
            (size, word), unit = magnitude(amount), unit_label(summary, REMAINING[product])
            amounts.append(f"{amount / size:.4g} {word}{unit} of {product}")
    if not amounts:
        return ""
    note, lost = (
        f"Produced: {' and '.join(amounts)}.",
        summary["draws"] - stated["realisations_kept"],
    )
    if not lost:
        return f"{note} Every realisation recovers that much."
    before = stated["without_production"]
    quantity = next(
        (name for name in RECOVERABLE.values() if name in before), _in_place(summary)[0]
    )
    was, now = (
        " / ".join(volume_row(summary, quantity, each[quantity]).values())
        for each in (before, summary["total"])
    )
    name = QUANTITIES[quantity][0].lower()
    effect = (
        f"leaves the {name} at {now}" if was == now else f"moves the {name} from {was} to {now}"
    )
    return (
        f"{note} That rules out {percent(lost / summary['draws'])} of realisations, and {effect}."
    )


def _in_place_table(summary: Stat, title: str, scopes: list[tuple[Stat, Stat]], note: str) -> Shown:
    """`scopes` are the first cells of a row, and its volumes."""
    quantities = _in_place(summary)
    names = {k: f"{QUANTITIES[k][1]} ({volume_unit(summary, k)[1]})" for k in quantities}
    rows = [
        labels
        | ({"In place": names[quantity]} if quantities[1:] else {})
        | volume_row(summary, quantity, volumes[quantity])
        for labels, volumes in scopes
        for quantity in quantities
        if quantity in volumes
    ]
    only = f"{QUANTITIES[quantities[0]][0]}, in {volume_unit(summary, quantities[0])[1]}."
    return Shown(title, cells(rows), note if quantities[1:] else f"{only} {note}".strip())


def _licences(summary: Stat, title: str) -> Shown:
    interests = summary["statement"]["working_interests"]
    scopes = [
        ({"Licence": name, "Interest": MISSING if held is None else f"{100 * held:.5g}%"}, volumes)
        for name, volumes in summary.get("licences", {}).items()
        for held in [interests.get(name)]
    ]
    return _in_place_table(summary, title, scopes, "Percentiles do not add up.")


def _lowest_known(summary: Stat) -> Shown:
    scopes, depth = [], f"TVDSS ({summary['unit_labels']['length']})"
    for name, part in on_success(summary):
        if "to_lowest_known" in part and not part.get("segments"):
            known, where = part.get("lowest_known"), "not set: counted in full"
            if known and known["depth"] is None:
                where = "no well shows any"
            elif known:
                where = f"{known['depth']:,.0f} ({known['well'] or 'stated'})"
            scopes.append(({"Of": _plain(name), depth: where}, part["to_lowest_known"]))
    if scopes[1:]:
        scopes.insert(0, ({"Of": "Total", depth: ""}, summary["to_lowest_known"]))
    return _in_place_table(summary, "Down to the lowest known hydrocarbon", scopes, "")


def _basis(result: ResultData) -> Shown:
    unit, drawn = f" {result._summary['unit_labels']['length']} TVDSS", result.realisations
    cutoffs = [
        f"{row['name'].replace('cutoffs.', '').removeprefix('zones.')} {row['value']}"
        for row in result.details["assumptions"]
        if "cutoffs." in row["name"] and row["origin"] == "stated"
    ]
    rows = [("Cutoffs", "; ".join(cutoffs) or "none")]
    for key, label in CONTACTS.items():
        columns = {
            whole_column(_named(part)): drawn[f"{part}.{key}"]
            for part in _parts_with(drawn, key)
            if f"{part}.{SAME_DEPTH.get(key)}" not in drawn
        }
        rows += _input_rows(label, columns, unit)
    note = "Medians, with 80% ranges."
    return Shown("Contacts and cutoffs", cells(rows, ["Input", "Value"]), note)


def _fluids(result: ResultData) -> Shown:
    units, drawn, rows = result._summary["units"], result.realisations, list[tuple[str, str]]()
    for key, (label, volume, unit) in FLUID_INPUTS.items():
        parts = (part for part in _parts_with(drawn, key) if f"{part}.{volume}" in drawn)
        rows += _input_rows(label, {_named(k): drawn[f"{k}.{key}"] for k in parts}, unit[units])
    recovery = {_named(part): drawn[f"{part}.recovery"] for part in _parts_with(drawn, "recovery")}
    rows += _input_rows("Recovery factor", recovery, "")
    note = "Medians, with 80% ranges."
    return Shown("Fluids and recovery", cells(rows, ["Input", "Value"]), note)


def _parts_with(drawn: pd.DataFrame, key: str) -> list[str]:
    return [column.removesuffix(f".{key}") for column in drawn if column.endswith(f".{key}")]


def _input_rows(label: str, drawn: dict[str, pd.Series], unit: str) -> Iterator[tuple[str, str]]:
    """Give one row for each value of an input, with the zones and segments that have it."""
    by_value = defaultdict(list)
    for name, values in drawn.items():
        by_value[with_range(describe(values)) + unit].append(name)
    return ((f"{label}: {'; '.join(names)}", value) for value, names in by_value.items())


def _drivers(summary: Stat) -> Shown:
    first = _in_place(summary)[0]
    quantity = RECOVERABLE[first] if RECOVERABLE[first] in summary["total"] else first
    shares = [(row["label"], row["share"]) for row in summary["drivers"][quantity]]
    if len(rest := shares[MOST_DRIVERS:]) > 1:
        shares[MOST_DRIVERS:] = [(f"The other {len(rest)}", sum(share for _, share in rest))]
    rows = [{"Source": label, "Share of variance": str(percent(share))} for label, share in shares]
    lost = summary["statement"]["realisations_kept"] < summary["draws"]
    note = "Before production ruled out any realisation." * lost
    return Shown(f"Main drivers of the {QUANTITIES[quantity][0].lower()}", cells(rows), note)


def _notices(result: ResultData) -> Shown:
    standing = [each.message.replace("`", "") for each in result.notices if not each.accepted]
    accepted = len(result.notices) - len(standing)
    note = f"The full report also lists {accepted} that the study file accepts." * bool(accepted)
    return Shown("Open notices", pd.DataFrame({"Notice": standing or ["None."]}), note)
