"""The volumes in the report: how much, why that range, and the chain from GRV."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from archie_bayes.common.sections import SHORT, Drawing, Figures, Item, ReportSection
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.common.stored import ResultData, Stored, stored
from archie_bayes.common.tables import (
    MISSING,
    Cell,
    ResultTable,
    Rounded,
    as_percent,
    magnitude,
    percent,
)
from archie_bayes.electrical.summary import ElectricalSummary, StoredComparison
from archie_bayes.volumes import plots
from archie_bayes.volumes.cases import CASE_CELLS
from archie_bayes.volumes.statement_page import cases_table
from archie_bayes.volumes.summary import (
    ARITHMETIC,
    CHAIN,
    FORMATION_VOLUME_FACTORS,
    MAIN_CASES,
    PROBABILISTIC,
    QUANTITIES,
    ByQuantity,
    StoredDataValue,
    StoredZone,
    VolumeCases,
    VolumeSummary,
    case_label,
)
from archie_bayes.wells.summary import WellsSummary

MOST_DRIVERS = 8
RISKED_NOTE = (
    "A risked volume is 0 in the realisations where its chance fails, and is what its zone and the "
    "totals count. Every other figure of such a zone or segment, and its maps, are on success."
)
SUMS_NOTE = (
    "The probabilistic total adds the zones inside each realisation. The arithmetic sum adds "
    "their cases, as if all zones were low, or high, together."
)


class VolumeRow(NamedTuple):
    """One quantity in one scope, such as a zone, a licence or the total."""

    scope: str
    quantity: str
    volume: VolumeCases


def volumes_section(result: ResultData) -> ReportSection:
    """Show how much there is: the exceedance curve, the zones and the cases."""
    summary = stored(result, VolumeSummary)
    if not (quantity := summary.main_quantity):
        return ReportSection()
    rows = list(_by_zone(summary))
    by_zone = _table("Volumes by zone, with their Monte Carlo error", summary, rows)
    main = [row for row in rows if row.quantity == quantity] + _discovered(summary)
    title = f"{QUANTITIES[quantity].title} ({summary.shown_unit(quantity).label})"
    note = SUMS_NOTE * any(row.scope == ARITHMETIC for row in main)
    note = f"{note} {RISKED_NOTE * summary.has_chance}".strip()
    beside = _table(title, summary, main, note).without("Volume", "Unit", "Monte Carlo error")
    curve = Drawing(partial(plots.plot_exceedance, result), "Exceedance curve", SHORT)
    cases = cases_table(summary) if summary.cases else None
    items = [Figures([curve], beside), cases, replace(by_zone, folded=True)]
    rows += [*_by_model(summary), *_for_the_statement(summary)]
    records = (_record(row, summary.label(row.quantity)) for row in rows)
    title = "Every volume: by zone, in total, by model and by licence"
    saved = {"volumes": ResultTable.of_records(title, records, EXCEEDANCE_NOTE)}
    return ReportSection("", items, [by_zone], saved | _saved_cases(result, summary))


def drivers_section(result: ResultData) -> ReportSection:
    """Show why the range is as wide as it is, and what would narrow it."""
    summary = stored(result, VolumeSummary)
    if not (quantity := summary.main_quantity):
        return ReportSection()
    largest, rest = driver_table(summary, MOST_DRIVERS), driver_table(summary).data[MOST_DRIVERS:]
    smaller = ResultTable("The smaller drivers", rest, formats=largest.formats, folded=True)
    options = [
        (f"{row.option}, with {row.assumes}" if row.assumes else row.option, row.narrowing)
        for row in summary.value_of_data[quantity]
        if round(row.narrowing, 3) and not row.measurement
    ]
    columns = ("With", ("P90 to P10 narrows by about", "{:.1%}".format))
    value = ResultTable.of("Value of more data", columns, options)
    core = _core_to_buy(summary.value_of_data[quantity])
    by_model = _table("Volumes under each model", summary, _by_model(summary))
    tornado = partial(plots.plot_tornado, result, most=MOST_DRIVERS)
    caption = "The largest drivers, with their share of the variance"
    items: list[Item] = [
        Figures([Drawing(tornado, caption, SHORT)] if largest else [], value),
        core,
        textbook_sentence(summary),
        *_sentences_on_the_laws(result, summary),
        replace(by_model, folded=True),
        smaller,
    ]
    note = "low is the P90 case and high the P10 case, each as a change from the median."
    saved = {
        "drivers": _by_quantity("What drives the range of each volume", summary.drivers, note),
        "value_of_data": _by_quantity("How more data would narrow it", summary.value_of_data),
    }
    return ReportSection("", items, [by_model, largest, value, core], saved)


def chain_section(result: ResultData) -> ReportSection:
    """Show each zone's and segment's way from GRV through pore volume to the volume in place."""
    summary = stored(result, VolumeSummary)
    zones = {name: zone for name, zone in summary.on_success() if zone.chain}
    if not zones:
        return ReportSection()
    size, word = magnitude(max(zone.chain["pore_volume"].mean for zone in zones.values()))
    unit = word + summary.unit.rock.label
    links = [VolumeRow(k, *link) for k, zone in zones.items() for link in zone.chain.items()]
    means = ResultTable.of(
        "From GRV to the volume in place",
        (
            *("Of", "GRV", "× N/G", "× Porosity", "= Pore volume", "× (1 − Sw)", "= HCPV"),
            *("÷ Bo or Bg", "= In place"),
        ),
        [(name, *_chain_of_means(summary, zone, size)) for name, zone in zones.items()],
        "Means, since those multiply and percentiles do not. GRV, pore volume and HCPV are in "
        f"{unit}. {_net_to_gross_note(stored(result, WellsSummary), zones)}",
    )
    ranges = ResultTable.of(
        f"Ranges of GRV, pore volume and HCPV ({unit})",
        ("Of", "Volume", *map(case_label, MAIN_CASES)),
        [(name, CHAIN[link], *volume.rounded(size)) for name, link, volume in links],
        EXCEEDANCE_NOTE,
        folded=True,
    )
    records = (_record(link, summary.unit.rock.label) for link in links)
    saved = ResultTable.of_records("GRV, net rock, pore volume and HCPV by zone", records)
    return ReportSection("", [means, ranges], [means], {"rock_volumes": saved})


def rock_types_section(result: ResultData) -> ReportSection:
    """Show each rock type's volumes, and the totals with and without laws by type."""
    summary = stored(result, VolumeSummary)
    titles = [f"{QUANTITIES[k].title} ({summary.shown_unit(k).label})" for k in summary.in_place]

    def in_place(volumes: ByQuantity) -> Iterator[Cell | None]:
        for quantity in summary.in_place:
            if quantity in volumes:
                low, middle, high = volumes[quantity].rounded(summary.shown_unit(quantity).size)
                text = f"{middle} ({low} to {high})"
                yield Cell(text, p90=low.value, p50=middle.value, p10=high.value)
            else:
                yield None

    rows: list[tuple[object, ...]] = [
        (name, kind, *in_place(rock.volumes), rock.net_to_gross, rock.porosity, rock.sw)
        for name, zone in summary.zones.items()
        for kind, rock in zone.rock_types.items()
    ]
    columns = ("Zone", "Rock type", *titles, "Net rock / GRV", "Porosity", "Sw")
    note = "P50, with P90 to P10 for a volume and the 80% range for a property."
    tables = {"rock_types": ResultTable.of("Volumes by rock type", columns, rows, note)}
    if summary.rock_types and (laws := summary.rock_types.comparison):
        totals = {"By rock type (used)": laws.with_types, "One for all types": laws.without_types}
        tables["rock_types_compared"] = ResultTable.of(
            "With and without the rock types",
            ("Laws for F and I", *titles),
            [(name, *in_place(volumes)) for name, volumes in totals.items()],
            f"{laws.verdict} The types change the leave-one-out score (elpd) by "
            f"{laws.elpd_diff:+.1f} ± {laws.diff_se or 0:.1f}.",
        )
    return ReportSection.of("Rock types", [], tables)


def totals_first(summary: VolumeSummary) -> ResultTable:
    """Tabulate each quantity's total, and then the main quantity by zone if there are several."""
    totals = [VolumeRow("Total", *total) for total in summary.total.items()] + _discovered(summary)
    zones = [
        row
        for row in _by_zone(summary)
        if row.quantity == summary.main_quantity and row.scope not in (PROBABILISTIC, ARITHMETIC)
    ]
    rows = totals + zones if len(zones) > 1 else totals
    return _table("Volumes", summary, rows).without("Monte Carlo error")


def driver_table(summary: VolumeSummary, most: int | None = None) -> ResultTable:
    """Tabulate the sources of the main volume's range, the largest first."""
    drivers = summary.drivers[summary.main_quantity][:most]
    changes = ((case_label(case), "{:+.1%}".format) for case in ("p90", "p10"))
    return ResultTable.of(
        f"What drives the range of {QUANTITIES[summary.main_quantity].title.lower()}",
        ("Source", ("Share of variance", as_percent), *changes),
        [(driver.label, driver.share, driver.low, driver.high) for driver in drivers],
        "Each source varies alone, with the rest at their medians.",
    )


def textbook_sentence(summary: VolumeSummary) -> str:
    """Say where the main volume would fall with Archie's textbook constants."""
    case, total = summary.textbook[summary.main_quantity], summary.total[summary.main_quantity]
    unit = summary.shown_unit(summary.main_quantity)
    value = Rounded(case.value / unit.size, (total.p10 - total.p90) / unit.size)
    risked = ", each volume times its chance" * summary.has_chance
    return (
        f"The textbook case (a = 1, m = n = 2, all else at its median{risked}) gives {value} "
        f"{unit.label}, which falls at P{case.exceedance:.0f}."
    )


def _core_to_buy(options: Sequence[StoredDataValue]) -> ResultTable:
    rows: dict[str, dict[str, object]] = {}
    for row in (row for row in options if row.measurement):
        labels = {"Measure": row.option.partition(" of ")[2], "On plugs": row.assumes}
        cells = rows.setdefault(str(row.measurement), dict(labels))
        cells[f"{row.plugs} plugs"] = percent(row.narrowing)
    note = (
        "About how much P90 to P10 would narrow, on average. Plugs cannot narrow an exponent that "
        "is stated as certain, or as more certain than they could make it."
    )
    return ResultTable.of_records("Which core to buy", rows.values(), note)


def _sentences_on_the_laws(result: ResultData, summary: VolumeSummary) -> Iterator[str]:
    if len(stored(result, ElectricalSummary).models) > 1:
        averaged = " The volumes average them by weight." * bool(summary.by_model)
        yield f"Models: {StoredComparison.of(result).verdict}{averaged}"
    if summary.extrapolation and (share := summary.extrapolation.share) is not None:
        where = "at a porosity or Sw beyond the range of the core"
        yield f"{percent(share)} of the hydrocarbon lies {where}."
    elif summary.extrapolation:
        yield (
            "The core gives exponents but no measured range of porosity or Sw, so extrapolation "
            "beyond it could not be checked."
        )


def _rows(scopes: Mapping[str, ByQuantity], quantities: Iterable[str]) -> list[VolumeRow]:
    return [
        VolumeRow(scope, quantity, volumes[quantity])
        for quantity in quantities
        for scope, volumes in scopes.items()
        if quantity in volumes
    ]


def _by_zone(summary: VolumeSummary) -> Iterator[VolumeRow]:
    """List the volumes a quantity at a time. One that a single zone holds has no total."""
    scopes = {}
    for name, zone in summary.zones_and_segments():
        if zone.chance is None:
            scopes[name] = zone.volumes
        else:
            scopes[f"{name}, on success"] = zone.volumes
            scopes[f"{name}, risked at {100 * zone.chance:.3g}%"] = zone.risked
    totals = {PROBABILISTIC: summary.total, ARITHMETIC: summary.total_arithmetic}
    for quantity in QUANTITIES:
        holding = sum(quantity in zone.volumes for zone in summary.zones.values())
        yield from _rows(scopes | totals if holding > 1 else scopes, [quantity])


def _by_model(summary: VolumeSummary) -> list[VolumeRow]:
    scopes = {f"Total under {model}": total for model, total in summary.by_model.items()}
    return _rows(scopes, summary.total)


def _discovered(summary: VolumeSummary) -> list[VolumeRow]:
    return _rows({"Discovered only": summary.discovered}, [summary.main_quantity])


def _for_the_statement(summary: VolumeSummary) -> list[VolumeRow]:
    scopes = {
        **{f"Licence {name}": volumes for name, volumes in summary.licences.items()},
        "Company share": summary.share,
        "Discovered": summary.discovered,
        "Company share, discovered": summary.discovered_share,
        **{f"{k}, to the lowest known": zone.to_lowest_known for k, zone in summary.on_success()},
        "Total, to the lowest known": summary.to_lowest_known,
    }
    return _rows(scopes, QUANTITIES)


def _table(
    title: str, summary: VolumeSummary, rows: Sequence[VolumeRow], note: str = EXCEEDANCE_NOTE
) -> ResultTable:
    cases, lines = list(rows[0].volume.cases) if rows else [], []
    for scope, quantity, volume in rows:
        # An arithmetic sum is rounded as the probabilistic total beside it is.
        alike = volume if volume.mc_error else summary.total[quantity]
        unit = summary.shown_unit(quantity)
        spread = (alike.p10 - alike.p90) / unit.size
        values = (Rounded(v / unit.size, spread) for v in (*volume.cases.values(), volume.mean))
        errors = (str(Rounded(v / unit.size, spread / 10)) for v in volume.mc_error.values())
        name = QUANTITIES[quantity].title
        lines.append((name, scope, unit.label, *values, " / ".join(errors) or None))
    columns = ("Volume", "Of", "Unit", *map(case_label, [*cases, "mean"]), "Monte Carlo error")
    return ResultTable.of(title, columns, lines, note)


def _record(row: VolumeRow, unit: str) -> dict[str, object]:
    errors = {f"{k.upper()} Monte Carlo error": v for k, v in row.volume.mc_error.items()}
    labels = {"scope": row.scope, "quantity": row.quantity, "unit": unit}
    return {**labels, **row.volume.columns(), **errors}


def _by_quantity(title: str, lists: Mapping[str, Sequence[Stored]], note: str = "") -> ResultTable:
    records = (
        {"quantity": quantity}
        | {k: ", ".join(map(str, v)) if isinstance(v, list) else v for k, v in row if v is not None}
        for quantity, rows in lists.items()
        for row in rows
    )
    return ResultTable.of_records(title, records, note)


def _saved_cases(result: ResultData, summary: VolumeSummary) -> dict[str, ResultTable]:
    if not summary.cases:
        return {}
    by_case = {k: {"realisation": v.realisation, **v.values} for k, v in summary.cases.items()}
    values = pd.DataFrame(by_case).reset_index(names="name")
    cells = result.evidence[CASE_CELLS].to_dataframe()
    cells = cells[["case", *cells.columns.drop("case")]]
    return {
        "cases": ResultTable("Every input and volume of the low, best and high cases", values),
        "case_cells": ResultTable("The rock of those cases, by layer and height", cells),
    }


def _chain_of_means(summary: VolumeSummary, zone: StoredZone, size: float) -> tuple[object, ...]:
    rock, net, pores, filled = (volume.mean for volume in zone.chain.values())
    held = {k: zone.volumes[k].mean for k in FORMATION_VOLUME_FACTORS if k in zone.volumes}
    shown = ((mean, summary.shown_unit(quantity)) for quantity, mean in held.items())
    in_place = " and ".join(f"{Rounded(mean / unit.size)} {unit.label}" for mean, unit in shown)
    surface = [mean * QUANTITIES[k].unit(summary.unit).size for k, mean in held.items()]
    factor = _ratio(filled * summary.unit.rock.size, surface[0]) if len(held) == 1 else MISSING
    return (
        *(Rounded(rock / size), _ratio(net, rock), _ratio(pores, net), Rounded(pores / size)),
        *(_ratio(filled, pores), Rounded(filled / size), factor, in_place),
    )


def _net_to_gross_note(summary: WellsSummary, zones: dict[str, StoredZone]) -> str:
    clauses = []
    for name, zone in zones.items():
        logged = [well.zones[name] for well in summary.wells.values() if name in well.zones]
        if gross := sum(well.gross.mean or 0 for well in logged):
            pay = sum((well.gross.mean or 0) * (well.net_to_gross.mean or 0) for well in logged)
            field = _ratio(zone.chain["net_volume"].mean, zone.chain["grv"].mean)
            clauses.append(f"{name}, {pay / gross:.2f} in the wells and {field} here")
    return (
        "This N/G is of the rock between the contacts, with each layer and well weighted by where "
        "that rock lies. A well's is its net pay over the whole zone, water leg included: "
        f"{'; '.join(clauses[:6])}."
    )


def _ratio(numerator: float, denominator: float) -> str:
    return f"{numerator / denominator:#.3g}" if denominator else MISSING
