"""The laws and the water legs in the report."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from archie_bayes.common.sections import SHORT, WIDE, Drawing, Figures, Fold, ReportSection
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.common.tables import MISSING, RANGE_NOTE, ResultTable, as_percent, decimals, fixed
from archie_bayes.electrical import plots
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.summary import (
    ElectricalSummary,
    StoredComparison,
    StoredModel,
    StoredRank,
    parameter_label,
    stored_log_fits,
)
from archie_bayes.physics.laws import RESPONSES

MAIN_PARAMETERS = ("a", "m", "m_prime", "ln_bf", "n", "n_prime", "ln_bi", "b_factor")
SCATTERS = ("m_scatter", "n_scatter")
LAW_TITLES = {"formation_factor": "F against porosity", "resistivity_index": "I against Sw"}
CHECKS = ("rhat_max", "ess_min", "divergences", "converged", "p_n_below_m")
WATER_LEG_PARAMETERS = {
    "m": "m",
    "a_rw": "a·Rw (Ω·m)",
    "n": "n",
    "rw": "Rw (Ω·m)",
    "rwb": "Rwb (Ω·m)",
}
MOST_WATER_LEGS = 12
STRIP = (11.2, 2.0)


def laws_section(
    result: ResultData, has_volumes: bool, pay: Mapping[str, pd.Series]
) -> ReportSection:
    """Show the fits to core. With volumes, the verdict on the models stands beside those.

    `pay` is the wells' hydrocarbon by "porosity" and by "sw", where that has been read.
    """
    summary, comparison = stored(result, ElectricalSummary), StoredComparison.of(result)
    models, fits = summary.models, list(result.fits.values())
    saved = {
        "models": ResultTable.of_records(
            "The models of the core, best first",
            (model.model_dump(include={*StoredRank.model_fields, *CHECKS}) for model in models),
        ),
        "parameters": ResultTable.of_records(
            "Every parameter of the fits to core and water legs", _parameter_rows(result, models)
        ),
    }
    if not models:
        return ReportSection(saved=saved)
    rankings = [_ranking("Models, best first", models)] + [
        _ranking(f"Laws for {title}", laws)
        for law, title in LAW_TITLES.items()
        if len(laws := getattr(comparison, law)) > 1
    ]
    parameters, groups, best = _parameters(models), _groups(models[0]), models[0]
    saved["covariates"] = slopes = _slopes(models)
    checks = [_checks(models), _influence(models), _spreadsheet(comparison)]
    convergence = (
        f"R-hat is {fixed(best.rhat_max, 3)}, with an ESS of {best.ess_min} and "
        f"{best.divergences} divergences."
    )
    items = [
        None if has_volumes else comparison.verdict,
        Figures(_law_drawings(fits) + _exponent_drawings(fits, pay)),
        slopes,
        parameters,
        Figures(_group_drawings(fits[0]), groups),
        Fold("The ranking of the models", rankings, not result.curves) if models[1:] else None,
        Fold(
            "Checks on the fits",
            [Figures(_check_drawings(fits)), None if models[1:] else convergence, *checks],
            not result.converged,
        ),
    ]
    in_study = [rankings[0], parameters, slopes, groups]
    printed = in_study if summary.units else [*rankings, *in_study[1:], *checks[::-1]]
    return ReportSection("Electrical laws", items, printed, saved)


def water_legs_section(result: ResultData, has_volumes: bool) -> ReportSection:
    """Show the Pickett and Rwa fits, which are folded away if there are volumes."""
    kinds = {
        "pickett": (plots.plot_pickett, "Pickett plot"),
        "rwa": (plots.plot_rwa, "Rwa against clayiness"),
    }
    drawings, rows, notes = [], [], [RANGE_NOTE]
    for name, fit in stored_log_fits(result).items():
        (plot, title), check = kinds[fit.kind], fit.core_check
        caption = f"{title}, {fit.well}, with 80% bands"
        drawings.append(Drawing(partial(plot, result.log_fits[name]), caption))
        labels = f"{fit.kind.title()}, {fit.well}", f"{fit.top:g} to {fit.base:g}"
        samples = f"{fit.samples} ({fit.independent_samples})"
        parameters = map(fit.parameters.get, WATER_LEG_PARAMETERS)
        rows.append((*labels, samples, *parameters, fit.least_squares.m, check and check.rw))
        notes += [check.statement] if check else []
    columns = ("Fit", "Interval", "Samples (independent)", *WATER_LEG_PARAMETERS.values())
    checks = (("Least-squares m", decimals(2)), "Rw with the core's F (Ω·m)")
    table = ResultTable.of("Water-bearing intervals", columns + checks, rows, " ".join(notes))
    fold = Fold("Water-bearing rock", [Figures(drawings[:MOST_WATER_LEGS]), table], not has_volumes)
    return ReportSection("", [fold] if rows else [], [table])


def _ranking(title: str, ranks: Sequence[StoredRank]) -> ResultTable:
    columns = ("Model", ("Weight", as_percent), "elpd", "Behind the best", ("R-hat", decimals(3)))
    checks = ("ESS", "Divergences", "Converged", ("P(n < m)", as_percent))
    rows = [
        (
            rank.name,
            rank.weight,
            f"{fixed(rank.elpd, 1)} ± {fixed(rank.elpd_se, 1)}",
            f"{fixed(-rank.elpd_diff, 1)} ± {fixed(rank.diff_se, 1)}" if place else None,
            *(_sampler_checks(rank) if isinstance(rank, StoredModel) else [None] * 5),
        )
        for place, rank in enumerate(ranks)
    ]
    note = "elpd is leave-one-plug-out predictive accuracy: higher is better."
    return ResultTable.of(title, columns + checks, rows, note)


def _sampler_checks(model: StoredModel) -> tuple[object, ...]:
    converged = "yes" if model.converged else "NO"
    return model.rhat_max, model.ess_min, model.divergences, converged, model.p_n_below_m


def _parameters(models: list[StoredModel]) -> ResultTable:
    of_laws = (name for model in models for name in model.law_parameters)
    names = dict.fromkeys([*MAIN_PARAMETERS, *of_laws, "m_apparent", "n_apparent", *SCATTERS])
    rows = [
        (parameter_label(name), *(model.parameters.get(name) for model in models))
        for name in names
        if any(name in model.parameters for model in models)
    ]
    note = f"{RANGE_NOTE} A scatter is the sd between plugs, as a share of the exponent."
    return ResultTable.of("Parameters", ["Parameter", *(m.name for m in models)], rows, note)


def _slopes(models: list[StoredModel]) -> ResultTable:
    span = "{:.3g} to {:.3g}".format
    rows = [
        (model.name, slope.exponent, slope.change, slope.per, span(*slope.range))
        for model in models
        for slope in model.covariates
    ]
    columns = ("Model", "Exponent", "Changes by", "For", "Range of the plugs")
    return ResultTable.of("How m and n follow the rock", columns, rows, RANGE_NOTE)


def _groups(model: StoredModel) -> ResultTable:
    """Tabulate the exponents that the plot of groups shows. The saved table has every parameter."""
    names = [f"{k}_apparent" if f"{k}_apparent" in model.new_group else k for k in "mn"]
    rows = [(group, *map(stats.get, names)) for group, stats in model.every_group.items()]
    columns = ["Group", *map(parameter_label, names)]
    return ResultTable.of("Exponents by group, in the best model", columns, rows, RANGE_NOTE)


def _spreadsheet(comparison: StoredComparison) -> ResultTable:
    pooled, rows = comparison.least_squares, list[tuple[object, ...]]()
    scopes = {"": pooled} | {f", {k}": v for k, v in pooled.groups.items()} if pooled else {}
    for scope, lines in scopes.items():
        rows.append((f"Least squares, a = 1{scope}", 1.0, lines.m or MISSING, lines.n))
        if lines.m_free is not None:
            rows.append((f"Least squares, a free{scope}", lines.a_free, lines.m_free, None))
    rows += [
        (f"Textbook: {name}", law.a, law.m, law.n) for name, law in comparison.textbook.items()
    ]
    columns = ("Method", *((name, decimals(3)) for name in "amn"))
    return ResultTable.of("For checking against a spreadsheet", columns, rows)


def _influence(models: list[StoredModel]) -> ResultTable:
    columns = (
        *("Model", "Parameter", ("Moved (prior sd)", "{:+.1f}".format)),
        *(("Narrowed by", as_percent), ("Prior sensitivity", decimals(2))),
    )
    rows = [
        (model.name, parameter_label(name), moved.shift, max(moved.narrowing, 0), moved.sensitivity)
        for model in models
        for name, moved in model.prior_influence.items()
        if name in (*MAIN_PARAMETERS, *model.law_parameters, *SCATTERS)
    ]
    note = "Above a sensitivity of 0.05, another reasonable prior would move the result."
    return ResultTable.of("Prior against posterior", columns, rows, note)


def _checks(models: list[StoredModel]) -> ResultTable:
    figures = ("p (trend)", "p (curve)", "p (bend)", "Largest Pareto k")
    columns = (
        *("Model", "Law", ("Plugs inside 80%", as_percent)),
        *((title, decimals(2)) for title in figures),
        "Exact refits",
    )
    rows = [
        (
            *(model.name, LAW_TITLES[law], check.inside_80),
            *(check.p_trend, check.p_curve, check.p_bend, check.pareto_k_max, len(check.refitted)),
        )
        for model in models
        for law, check in model.checks.items()
    ]
    note = "A p below 0.01 means a pattern in the residuals that the model would rarely produce."
    return ResultTable.of("Posterior predictive checks", columns, rows, note)


def _parameter_rows(result: ResultData, models: list[StoredModel]) -> Iterator[dict[str, object]]:
    scopes = [
        (model.name, group, parameters, {} if group else model.prior_influence)
        for model in models
        for group, parameters in ({"": model.parameters} | model.every_group).items()
    ]
    scopes += [(name, "", fit.parameters, {}) for name, fit in stored_log_fits(result).items()]
    for model, group, parameters, influence in scopes:
        for name, stat in parameters.items():
            row = {"model": model, "group": group, "parameter": name}
            yield row | stat.columns() | dict(influence.get(name, ()))


def _law_drawings(fits: list[Fit]) -> list[Drawing]:
    band = "Bands hold 80% of the mean curve; single plugs scatter further."
    drawings = [
        Drawing(partial(plots.plot_formation_factor, fits), f"F against porosity. {band}"),
        Drawing(partial(plots.plot_resistivity_index, fits), f"I against Sw. {band}"),
    ]
    for k, plug_data in enumerate(fits[0]._plug_data):
        if plug_data.plugs and not plug_data.located.any():
            exponent = plug_data.response.exponent
            caption = f"Each plug's {exponent}. The band holds 80% for their mean."
            drawings[k] = Drawing(partial(plots.plot_exponents, fits[0], plug_data), caption, SHORT)
    return drawings


def _exponent_drawings(fits: list[Fit], pay: Mapping[str, pd.Series]) -> list[Drawing]:
    """Return each law's apparent exponents, and the plugs' exponents against any covariates."""
    (fit, panels), drawings = plots.covariate_panels(fits), []
    at_mean = ", at the plugs' mean covariates" * any(data.covariates for data in fit._plug_data)
    for response in RESPONSES:
        plot = partial(plots.plot_apparent_exponent, fits, response, pay.get(response.axis))
        caption = f"Each law's apparent {response.exponent}{at_mean}, with its 80% band"
        drawings.append(Drawing(plot, caption))
    if panels:
        rows = -(-len(panels) // plots.COVARIATES_ABREAST)
        size = (WIDE[0] if panels[1:] else SHORT[0], 3.4 * rows)
        caption = f"Each plug's exponent against the rock, under {fit.name}, with the 80% band"
        drawings.append(Drawing(partial(plots.plot_covariates, fit), caption, size, panels=True))
    return drawings


def _group_drawings(fit: Fit) -> list[Drawing]:
    size = (5.6, 1.2 + 0.25 * min(len(fit.groups), plots.MOST_GROUPS))
    caption = f"Exponents by {fit.model.group_by}: medians and 80% intervals"
    plot = partial(plots.plot_groups, fit)
    return [Drawing(plot, caption, size, panels=True)] if fit.groups else []


def _check_drawings(fits: list[Fit]) -> list[Drawing]:
    best = fits[0]
    with_a = next((fit for fit in fits if "a" in fit._posterior), best)
    joint = "The joint posterior: each point is one draw"
    residuals = f"Residuals under {best.name}: about 80% belong in the band, with no pattern"
    drawings = [
        Drawing(partial(plots.plot_joint, with_a), joint),
        Drawing(partial(plots.plot_predictive_check, best), residuals),
    ]
    for fit in (fit for fit in fits if fit is best or not fit.converged):
        for plot, caption in (
            (plots.plot_prior_posterior, f"Prior against posterior: {fit.name}"),
            (plots.plot_convergence, f"Convergence of {fit.name}: four chains, flat if mixed"),
        ):
            drawings.append(Drawing(partial(plot, fit), caption, STRIP, panels=True))
    return drawings
