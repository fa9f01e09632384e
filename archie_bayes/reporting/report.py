"""The report: one HTML file that needs no network."""

from functools import partial

from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat
from archie_bayes.reporting import display
from archie_bayes.reporting.page import pictures, render
from archie_bayes.reporting.plots import core, logs, posterior, volumes
from archie_bayes.reporting.sections.parts import Drawing
from archie_bayes.reporting.statement import cases_table, statement_tables
from archie_bayes.reporting.tracks import MOST_PRINTED, packed_tracks
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import QUANTITIES, rounded, volume_unit
from archie_bayes.volumes.products import MAIN

MOST_ROWS = 90
MOST_WATER_LEGS = 12
SHORT, STRIP = (5.6, 3.2), (11.2, 2.0)
LIMITS = {
    "most_listed": 250,
    "most_printed": MOST_PRINTED,
    # Beyond these, the rest is folded away.
    "most_warnings": 5,
    "most_unfolded": 16,
    "most_pictures": 4,
}


def report_html(result: ResultData) -> str:
    summary, quantity = result._summary, display.main_quantity(result._summary)
    drawings = _volume_drawings(result) | _core_drawings(result) | _log_drawings(result)
    drawings |= {name: section.figures(result) for name, section in display.SECTIONS.items()}
    sections = display.section_tables(result)
    tables = {k: v.head(MOST_ROWS) for found in sections.values() for k, v in found.items()}
    if statement := statement_tables(result):
        tables["cases"] = cases_table(summary)
    if summary.get("diagnostics"):
        tables["diagnostics"] = display.diagnostics_table(summary)
    return render(
        "report.html",
        title=result.details["title"],
        summary=summary,
        details=result.details,
        converged=result.converged,
        notices=[each for each in result.notices if not each.accepted],
        accepted=[each for each in result.notices if each.accepted],
        headlines=[_headline(summary, each) for each in MAIN if each in summary.get("total", {})],
        convention=EXCEEDANCE_NOTE,
        textbook=quantity and display.textbook_sentence(summary, quantity),
        tables=tables | display.shown_tables(result, MOST_ROWS),
        statement=statement,
        sections=sections,
        pictures={place: pictures(each) for place, each in drawings.items()},
        tracks=packed_tracks(result),
        **LIMITS,
    )


def _headline(summary: Stat, quantity: str) -> dict[str, str]:
    total, (size, unit) = summary["total"][quantity], volume_unit(summary, quantity)
    spread = (total["p10"] - total["p90"]) / size
    cases = {case: rounded(total[case] / size, spread) for case in ("p90", "p50", "p10")}
    return {"name": QUANTITIES[quantity][0], "unit": unit, **cases}


def _volume_drawings(result: ResultData) -> dict[str, list[Drawing]]:
    if not (quantity := display.main_quantity(result._summary)):
        return {}
    tornado = partial(volumes.plot_tornado, result, most=display.MOST_DRIVERS)
    return {
        "exceedance": [
            Drawing(partial(volumes.plot_exceedance, result), "Exceedance curve", SHORT)
        ],
        "drivers": [
            Drawing(tornado, "The largest drivers, with their share of the variance", SHORT)
        ]
        * bool(result._summary["drivers"][quantity]),
    }


def _core_drawings(result: ResultData) -> dict[str, list[Drawing]]:
    fits = list(result.fits.values())
    if not fits:
        return {}
    best = fits[0]
    with_a = next((fit for fit in fits if "a" in fit._posterior), best)
    band = "Bands hold 80% of the mean curve; single plugs scatter further."
    laws = [
        Drawing(partial(core.plot_formation_factor, fits), f"F against porosity. {band}"),
        Drawing(partial(core.plot_resistivity_index, fits), f"I against Sw. {band}"),
    ]
    for k, evidence in enumerate(best._plug_data):
        if evidence.plugs and not evidence.located.any():
            caption = (
                f"Each plug's {evidence.response.exponent}. The band holds 80% for their mean."
            )
            laws[k] = Drawing(partial(core.plot_exponents, best, evidence), caption, SHORT)
    groups = []
    if best.groups:
        size = (5.6, 1.2 + 0.25 * min(len(best.groups), posterior.MOST_GROUPS))
        caption = f"Exponents by {best.model.group_by}: medians and 80% intervals"
        groups.append(Drawing(partial(posterior.plot_groups, best), caption, size, panels=True))
    diagnostics = [
        Drawing(
            partial(posterior.plot_joint, with_a), "The joint posterior: each point is one draw"
        ),
        Drawing(
            partial(posterior.plot_predictive_check, best),
            f"Residuals under {best.name}: about 80% belong in the band, with no pattern",
        ),
    ]
    for fit in fits:
        for plot, caption in (
            (posterior.plot_prior_posterior, f"Prior against posterior: {fit.name}"),
            (posterior.plot_convergence, f"Convergence of {fit.name}: four chains, flat if mixed"),
        ):
            if fit is best or not fit.converged:
                diagnostics.append(Drawing(partial(plot, fit), caption, STRIP, panels=True))
    return {"laws": laws, "groups": groups, "diagnostics": diagnostics}


def _log_drawings(result: ResultData) -> dict[str, list[Drawing]]:
    plots = {
        "pickett": (logs.plot_pickett, "Pickett plot"),
        "rwa": (logs.plot_rwa, "Rwa against clayiness"),
    }
    drawings = []
    for fit in list(result.log_fits.values())[:MOST_WATER_LEGS]:
        plot, title = plots[fit._summary["kind"]]
        drawings.append(
            Drawing(partial(plot, fit), f"{title}, {fit._summary['well']}, with 80% bands")
        )
    return {"water": drawings}
