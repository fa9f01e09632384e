"""The statement of volumes: the report's first page, and the workbook's first sheet."""

from collections.abc import Iterator

import pandas as pd

from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat, describe
from archie_bayes.reporting.sections.parts import Shown, cells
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
from archie_bayes.results.tables import zones_and_segments
from archie_bayes.settings.assumptions import IN_SEGMENT, whole_column
from archie_bayes.volumes.products import RECOVERABLE, REMAINING

PERCENTILES = ("p90", "p50", "p10")
MOST_ROWS, MOST_DRIVERS, MOST_NOTICES = 8, 4, 5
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
    found = {
        "facts": _facts(result),
        "gross": _products(summary, "total", "Gross (100%)", _production_note(summary)),
        "share": _products(summary, "share", "Company share", "By working interest."),
        "licences": _licences(summary).head(MOST_ROWS),
        "lowest_known": _lowest_known(summary).head(MOST_ROWS),
        "basis": _basis(result).head(MOST_ROWS),
        "drivers": _drivers(summary),
        "notices": _notices(result),
    }
    return {name: shown for name, shown in found.items() if len(shown.table)}


def volume_row(summary: Stat, quantity: str, stat: Stat) -> dict[str, Cell]:
    size = volume_unit(summary, quantity)[0]
    spread = (stat["p10"] - stat["p90"]) / size
    values = {case.upper(): stat[case] / size for case in PERCENTILES}
    return {case: Cell(rounded(value, spread), value=value) for case, value in values.items()}


def cases_table(summary: Stat) -> Shown:
    """The factors of each zone or segment, to enough figures that they multiply out."""
    cases, rows = summary["cases"], []
    names, labels = cases["best"]["values"], summary["unit_labels"]
    for part in (k.rpartition(".")[0] for k in names if k.endswith((".bo", ".bg"))):
        own = [key for key in (*CONTACTS, *FACTORS) if f"{part}.{key}" in names]
        for key in (key for key in own if SAME_DEPTH.get(key) not in own):
            unit = {"grv": labels["rock"], "stoiip": labels["oil"], "giip": labels["gas"]}.get(key)
            unit = labels["length"] if key in CONTACTS else unit
            row = {"Of": _named(part), "": (CONTACTS | FACTORS)[key] + f" ({unit})" * bool(unit)}
            for case, each in cases.items():
                value = each["values"][f"{part}.{key}"]
                heading = f"{case.title()} ({each['percentile'].upper()})"
                row[heading] = rounded(1 - value if key == "sw" else value, 0)
            rows.append(row)
    note = "Each is one typical realisation. tables/cases.csv has all of its inputs and volumes."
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


def _licences(summary: Stat) -> Shown:
    interests = summary["statement"]["working_interests"]
    scopes = [
        ({"Licence": name, "Interest": MISSING if held is None else f"{100 * held:.5g}%"}, volumes)
        for name, volumes in summary.get("licences", {}).items()
        for held in [interests.get(name)]
    ]
    return _in_place_table(summary, "Gross by licence", scopes, "Percentiles do not add up.")


def _lowest_known(summary: Stat) -> Shown:
    scopes, depth = [], f"TVDSS ({summary['unit_labels']['length']})"
    for name, part in zones_and_segments(summary):
        if "to_lowest_known" in part and not part.get("segments"):
            known, where = part.get("lowest_known"), "not set: counted in full"
            if known and known["depth"] is None:
                where = "no well shows any"
            elif known:
                where = f"{known['depth']:,.0f} ({known['well'] or 'stated'})"
            scopes.append(
                ({"Of": name.replace(", segment (", " ("), depth: where}, part["to_lowest_known"])
            )
    if scopes[1:]:
        scopes.insert(0, ({"Of": "Total", depth: ""}, summary["to_lowest_known"]))
    return _in_place_table(summary, "Down to the lowest known hydrocarbon", scopes, "")


def _basis(result: ResultData) -> Shown:
    length, drawn = result._summary["unit_labels"]["length"], result.realisations

    def stated() -> Iterator[tuple[str, str]]:
        cutoffs = [
            f"{row['name'].replace('cutoffs.', '').removeprefix('zones.')} {row['value']}"
            for row in result.details["assumptions"]
            if "cutoffs." in row["name"] and row["origin"] == "stated"
        ]
        yield "Cutoffs", "; ".join(cutoffs) or "none"
        for keys in (CONTACTS, {"recovery": "Recovery factor"}):
            for part, _, key in (column.rpartition(".") for column in drawn):
                if key in keys and f"{part}.{SAME_DEPTH.get(key)}" not in drawn:
                    name = whole_column(_named(part)) if key in CONTACTS else _named(part)
                    value = with_range(describe(drawn[f"{part}.{key}"]))
                    yield f"{keys[key]}, {name}", value + f" {length} TVDSS" * (key in CONTACTS)

    table = cells(list(dict.fromkeys(stated())), ["Input", "Value"])
    return Shown("Contacts and cutoffs", table, "Medians, with 80% ranges.")


def _drivers(summary: Stat) -> Shown:
    first = _in_place(summary)[0]
    quantity = RECOVERABLE[first] if RECOVERABLE[first] in summary["total"] else first
    rows = [
        {"Source": row["label"], "Share of variance": str(percent(row["share"]))}
        for row in summary["drivers"][quantity][:MOST_DRIVERS]
    ]
    lost = summary["statement"]["realisations_kept"] < summary["draws"]
    note = "Before production ruled out any realisation." * lost
    return Shown(f"Main drivers of the {QUANTITIES[quantity][0].lower()}", cells(rows), note)


def _notices(result: ResultData) -> Shown:
    standing = [each for each in result.notices if each.severity != "info" and not each.accepted]
    found = [each.message.replace("`", "") for each in standing]
    table = pd.DataFrame({"Notice": found[:MOST_NOTICES] or ["None."]})
    more = len(found) - MOST_NOTICES
    return Shown("Open notices", table, f"{more} more are in the full report." * (more > 0))
