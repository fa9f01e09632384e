"""The results as rounded tables for people, shared by the terminal, Jupyter and the report."""

from typing import Any

import pandas as pd

from archie_bayes.common.diagnostics import MAX_PARETO_K, MAX_RHAT, MIN_ESS
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.reporting.sections import (
    calibration,
    capillary,
    chain,
    height,
    maps,
    pressures,
    rock,
    rock_types,
)
from archie_bayes.reporting.sections.parts import Shown
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import (
    MISSING,
    QUANTITIES,
    case_label,
    fixed,
    parameter_label,
    percent,
    rounded,
    volume_unit,
    with_range,
)
from archie_bayes.results.tables import (
    ARITHMETIC,
    PROBABILISTIC,
    groups_of,
    left_out_rows,
    model_scopes,
    volume_scopes,
    zones_and_segments,
)

RANGE_NOTE = "Median, with the 10th to 90th percentile in brackets."
MAIN_PARAMETERS = ("a", "m", "m_prime", "ln_bf", "n", "n_prime", "ln_bi", "b_factor")
SCATTERS = ("m_scatter", "n_scatter")
MOST_DRIVERS = 8
RISKED_NOTE = (
    "A risked volume is 0 in the realisations where its chance fails, and is what its zone and the "
    "totals count. Every other figure of such a zone or segment, and its maps, are on success."
)
NET_SHARES = {"net_rock_to_gross": "Net rock / gross", "net_to_gross": "Net pay / gross"}
NET_NOTE = (
    "Net pay is the net rock above any contact that passes any Sw cutoff. Porosity and Sw are "
    "those of the net pay."
)
SECTIONS = {
    "rock_types": rock_types,
    "rock": rock,
    "height": height,
    "pressures": pressures,
    "maps": maps,
    "calibration": calibration,
    "capillary": capillary,
}
"""Each has `tables` and `figures`, which are empty where its evidence is absent."""
HALF_TITLES = {"formation_factor": "F against porosity", "resistivity_index": "I against Sw"}


def shown_tables(result: ResultData, most_rows: int) -> dict[str, Shown]:
    """Those that have rows, each cut to `most_rows`."""
    summary, comparison = result._summary, result.details["comparison"] or {}
    found = {
        "models": _ranking("Models, best first", summary["models"]),
        **{
            half: _ranking(f"Laws for {title}", comparison[half])
            for half, title in HALF_TITLES.items()
            if len(comparison.get(half, ())) > 1
        },
        "parameters": _parameters(summary),
        "groups": _groups(summary),
        "spreadsheet": _spreadsheet(comparison),
        "influence": _influence(summary),
        "checks": _checks(summary),
        "log_fits": _log_fits(result),
        "zones": _zones(summary, most_rows),
        "left_out": _left_out(summary),
        "core_sw": _core_sw(summary),
        **chain.tables(result),
        "volumes": _volumes(
            "Volumes by zone, with their Monte Carlo error", summary, list(volume_scopes(summary))
        ),
        "main_volumes": _main_volumes(summary),
        "by_model": _volumes("Volumes under each model", summary, list(model_scopes(summary))),
        **_drivers(summary),
    }
    return {name: shown.head(most_rows) for name, shown in found.items() if len(shown.table)}


def diagnostics_table(summary: dict[str, Any]) -> Shown:
    """List every fit with its check. Results of releases up to 1.2 have no such list."""
    rows = [
        {
            "Fit": check["fit"][:1].upper() + check["fit"][1:],
            "Method": check["method"],
            "Converged": "yes" if check["converged"] else "NO",
            "R-hat": fixed(check["rhat_max"], 3),
            "ESS": fixed(check["ess_min"], 0),
            "Divergences": fixed(check["divergences"], 0),
            "Pareto k": fixed(check["pareto_k"]),
        }
        for check in summary.get("diagnostics", ())
    ]
    note = (
        f"A sampler passes with R-hat up to {MAX_RHAT}, an effective sample size (ESS) of at least "
        f"{MIN_ESS}, and Pareto k up to {MAX_PARETO_K}. An exact method has nothing to check."
    )
    return _shown("Convergence of every fit", rows, note)


def section_tables(result: ResultData) -> dict[str, dict[str, Shown]]:
    return {
        name: {key: shown for key, shown in section.tables(result).items() if len(shown.table)}
        for name, section in SECTIONS.items()
    }


def main_quantity(summary: dict[str, Any]) -> str | None:
    return next(iter(summary.get("total", {})), None)


def has_chance(summary: dict[str, Any]) -> bool:
    """Tell whether any zone or segment states a chance."""
    return any("chance" in part for _, part in zones_and_segments(summary))


def textbook_sentence(summary: dict[str, Any], quantity: str) -> str:
    case, total = summary["textbook"][quantity], summary["total"][quantity]
    size, unit = volume_unit(summary, quantity)
    value = rounded(case["value"] / size, (total["p10"] - total["p90"]) / size)
    risked = ", each volume times its chance" * has_chance(summary)
    return (
        f"The textbook case (a = 1, m = n = 2, all else at its median{risked}) gives {value} "
        f"{unit}, which falls at P{case['exceedance']:.0f}."
    )


def _shown(title: str, rows: list[dict[str, Any]], note: str = "") -> Shown:
    return Shown(title, pd.DataFrame(rows).fillna(MISSING), note)


def _volumes(title: str, summary: dict[str, Any], scopes: list[Any]) -> Shown:
    rows = []
    for scope, quantity, stat in scopes:
        size, unit = volume_unit(summary, quantity)
        alike = stat if "mc_error" in stat else summary["total"][quantity]
        spread, errors = (alike["p10"] - alike["p90"]) / size, stat.get("mc_error")
        cases = [case for case in stat if case.startswith("p")]
        row = {"Volume": QUANTITIES[quantity][0], "Of": scope, "Unit": unit}
        row |= {case_label(case): rounded(stat[case] / size, spread) for case in [*cases, "mean"]}
        if errors:
            texts = (rounded(errors[case] / size, spread / 10) for case in cases)
            row["Monte Carlo error"] = " / ".join(texts)
        rows.append(row)
    return _shown(title, rows, EXCEEDANCE_NOTE)


def totals_first(summary: dict[str, Any]) -> Shown:
    """Each quantity's total, and then the main quantity by zone if there are several."""
    totals = [("Total", quantity, stat) for quantity, stat in summary.get("total", {}).items()]
    totals += [
        ("Discovered only", k, v)
        for k, v in summary.get("discovered", {}).items()
        if k == main_quantity(summary)
    ]
    zones = [
        scope
        for scope in volume_scopes(summary)
        if scope[1] == main_quantity(summary) and scope[0] not in (PROBABILISTIC, ARITHMETIC)
    ]
    shown = _volumes("Volumes", summary, totals + zones * (len(zones) > 1))
    return shown._replace(table=shown.table.drop(columns="Monte Carlo error", errors="ignore"))


def _main_volumes(summary: dict[str, Any]) -> Shown:
    """The quantity that the exceedance curve shows."""
    if not (quantity := main_quantity(summary)):
        return _shown("", [])
    scopes = [scope for scope in volume_scopes(summary) if scope[1] == quantity]
    if "discovered" in summary:
        scopes.append(("Discovered only", quantity, summary["discovered"][quantity]))
    title = f"{QUANTITIES[quantity][0]} ({volume_unit(summary, quantity)[1]})"
    table = _volumes(title, summary, scopes).table
    note = (
        "The probabilistic total adds the zones inside each realisation. The arithmetic sum adds "
        "their cases, as if all zones were low, or high, together."
    ) * any(scope[0] == ARITHMETIC for scope in scopes)
    note = f"{note} {RISKED_NOTE * has_chance(summary)}".strip()
    return Shown(title, table.drop(columns=["Volume", "Unit", "Monte Carlo error"]), note)


def _left_out(summary: dict[str, Any]) -> Shown:
    rows = [
        {
            "Well": row["well"],
            "Zone": row["zone"],
            "Kind": row["kind"].replace("_", " "),
            f"Thickness ({summary['unit_labels']['length']})": fixed(row["thickness"], 1),
        }
        for row in left_out_rows(summary)
    ]
    return _shown("Rock that was left out", rows)


def _zones(summary: dict[str, Any], most: int) -> Shown:
    rows: list[dict[str, Any]] = []
    for well, found in list(summary.get("wells", {}).items())[: most + 1]:
        length = summary["unit_labels"]["length"]
        for zone, stats in found["zones"].items():
            rows.append(
                {
                    "Well": well,
                    "Zone": zone + " *" * ("predicted" in stats["constants"].values()),
                    f"Gross ({length})": with_range(stats["gross"]),
                    f"Gap ({length})": fixed(stats["gap"], 1),
                    **{
                        label: with_range(stats[key])
                        for key, label in NET_SHARES.items()
                        if key in stats
                    },
                    "Porosity": with_range(stats["porosity"]),
                    "Sw": with_range(stats["sw"]),
                    f"HC column ({length})": with_range(stats["hc_column"]),
                }
                | ({f"kh (mD·{length})": with_range(stats["kh"])} if stats.get("kh") else {})
            )
    predicted = " * No core: constants predicted." * any(r["Zone"].endswith(" *") for r in rows)
    return _shown("Zones", rows, f"{RANGE_NOTE} Thicknesses are vertical. {NET_NOTE}{predicted}")


def _core_sw(summary: dict[str, Any]) -> Shown:
    rows = [
        {
            "Well": name,
            "Plugs": check["plugs"],
            "Bias (log − core)": fixed(check["bias"], 3),
            "RMSE": fixed(check["rmse"], 3),
            "Inside the 80% band": percent(check["coverage"]),
        }
        | ({"Note": "Fitted to this core: not independent"} if check.get("fitted") else {})
        for name, well in summary.get("wells", {}).items()
        if (check := well.get("core_sw"))
    ]
    return _shown("Sw against core", rows, "The band leaves out the core's own error.")


def _ranking(title: str, models: list[dict[str, Any]]) -> Shown:
    rows = []
    for model in models:
        row = {"Model": model["name"], "Weight": percent(model["weight"])}
        row["elpd"] = f"{fixed(model['elpd'], 1)} ± {fixed(model['elpd_se'], 1)}"
        if model is not models[0]:
            row["Behind the best"] = (
                f"{fixed(-model['elpd_diff'], 1)} ± {fixed(model['diff_se'], 1)}"
            )
        elif len(models) > 1:
            row["Behind the best"] = MISSING
        if "rhat_max" in model:
            row |= {
                "R-hat": fixed(model["rhat_max"], 3),
                "ESS": model["ess_min"],
                "Divergences": model["divergences"],
                "Converged": "yes" if model["converged"] else "NO",
                "P(n < m)": percent(model["p_n_below_m"]),
            }
        rows.append(row)
    return _shown(title, rows, "elpd is leave-one-plug-out predictive accuracy: higher is better.")


def _law_parameters(models: list[dict[str, Any]]) -> list[str]:
    """With those of users' laws."""
    own = (name for model in models for name in model.get("law_parameters", ()))
    return list(dict.fromkeys([*MAIN_PARAMETERS, *own]))


def _parameters(summary: dict[str, Any]) -> Shown:
    models = summary["models"]
    rows = [
        {"Parameter": parameter_label(name)}
        | {m["name"]: with_range(m["parameters"][name]) for m in models if name in m["parameters"]}
        for name in (*_law_parameters(models), "m_apparent", "n_apparent", *SCATTERS)
        if any(name in model["parameters"] for model in models)
    ]
    table = pd.DataFrame(rows, columns=["Parameter", *(model["name"] for model in models)])
    note = f"{RANGE_NOTE} A scatter is the sd between plugs, as a share of the exponent."
    return Shown("Parameters", table.fillna(MISSING), note)


def _groups(summary: dict[str, Any]) -> Shown:
    """The exponents that the plot of groups shows. The saved table has every parameter."""
    rows = []
    for group, stats in groups_of(next(iter(summary["models"]), {})).items():
        names = (f"{k}_apparent" if f"{k}_apparent" in stats else k for k in "mn")
        cells = {parameter_label(k): with_range(stats[k]) for k in names if k in stats}
        rows.append({"Group": group} | cells)
    return _shown("Exponents by group, in the best model", rows, RANGE_NOTE)


def _spreadsheet(comparison: dict[str, Any]) -> Shown:
    if not comparison:
        return _shown("", [])
    pooled, rows = comparison["least_squares"], list[Any]()
    parts = {"": pooled} | {f", {name}": each for name, each in pooled.get("groups", {}).items()}
    for label, lines in parts.items():
        rows.append((f"Least squares, a = 1{label}", 1.0, lines.get("m"), lines.get("n")))
        if "m_free" in lines:
            rows.append((f"Least squares, a free{label}", lines["a_free"], lines["m_free"], None))
    rows += [(f"Textbook: {k}", *(c[p] for p in "amn")) for k, c in comparison["textbook"].items()]
    table = [
        {"Method": name} | {key: fixed(value, 3) for key, value in zip("amn", values, strict=True)}
        for name, *values in rows
    ]
    return _shown("For checking against a spreadsheet", table)


def _influence(summary: dict[str, Any]) -> Shown:
    rows = [
        {
            "Model": model["name"],
            "Parameter": parameter_label(name),
            "Moved (prior sd)": f"{found['shift']:+.1f}",
            "Narrowed by": percent(max(found["narrowing"], 0)),
            "Prior sensitivity": fixed(found["sensitivity"]),
        }
        for model in summary["models"]
        for name, found in model["prior_influence"].items()
        if name in (*_law_parameters([model]), *SCATTERS)
    ]
    note = "Above a sensitivity of 0.05, another reasonable prior would move the result."
    return _shown("Prior against posterior", rows, note)


def _checks(summary: dict[str, Any]) -> Shown:
    rows = [
        {
            "Model": model["name"],
            "Law": HALF_TITLES[half],
            "Plugs inside 80%": percent(check["inside_80"]),
            **{f"p ({k})": fixed(check.get(f"p_{k}")) for k in ("trend", "curve", "bend")},
            "Largest Pareto k": fixed(check["pareto_k_max"]),
            "Exact refits": len(check["refitted"]),
        }
        for model in summary["models"]
        for half, check in model["checks"].items()
    ]
    note = "A p below 0.01 means a pattern in the residuals that the model would rarely produce."
    return _shown("Posterior predictive checks", rows, note)


def _log_fits(result: ResultData) -> Shown:
    names = {"m": "m", "a_rw": "a·Rw (Ω·m)", "n": "n", "rw": "Rw (Ω·m)", "rwb": "Rwb (Ω·m)"}
    rows, statements = [], []
    for fit in result.log_fits.values():
        found = fit.summary()
        row = {
            "Fit": f"{found['kind'].title()}, {found['well']}",
            "Interval": f"{found['top']:g} to {found['base']:g}",
            "Samples (independent)": f"{found['samples']} ({found['independent_samples']})",
        }
        row |= {names[k]: with_range(v) for k, v in found["parameters"].items() if k in names}
        if "least_squares" in found:
            row["Least-squares m"] = fixed(found["least_squares"]["m"])
        if check := found.get("core_check"):
            row["Rw with the core's F (Ω·m)"] = with_range(check["rw"])
            statements.append(check["statement"])
        rows.append(row)
    return _shown("Water-bearing intervals", rows, " ".join([RANGE_NOTE, *statements]))


def _drivers(summary: dict[str, Any]) -> dict[str, Shown]:
    if not (quantity := main_quantity(summary)):
        return {}
    name = QUANTITIES[quantity][0].lower()
    drivers = [
        {
            "Source": row["label"],
            "Share of variance": percent(row["share"]),
            "P90 (low)": f"{row['low']:+.1%}",
            "P10 (high)": f"{row['high']:+.1%}",
        }
        for row in summary["drivers"][quantity]
    ]
    options = [
        {"With": row["option"], "P90 to P10 narrows by about": f"{row['narrowing']:.1%}"}
        for row in summary["value_of_data"][quantity]
        if round(row["narrowing"], 3)
    ]
    note = "Each source varies alone, with the rest at their medians."
    return {
        "drivers": _shown(f"What drives the range of {name}", drivers[:MOST_DRIVERS], note),
        "all_drivers": _shown("The smaller drivers", drivers[MOST_DRIVERS:]),
        "value_of_data": _shown("Value of more data", options),
    }
