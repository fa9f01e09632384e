"""Fit one model to core plugs."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags
from archie_bayes.common.cache import cached
from archie_bayes.common.diagnostics import Diagnostic, rhat_and_ess
from archie_bayes.common.errors import InputError, some, suggestion
from archie_bayes.common.notices import Notice, notice_entries, stored_notices
from archie_bayes.common.progress import track
from archie_bayes.common.randomness import DEFAULT_SEED
from archie_bayes.electrical.covariates import covariate_names, require_variation
from archie_bayes.electrical.fit_tree import as_tree
from archie_bayes.electrical.fitted import BadPlug, Fit, FitRecord
from archie_bayes.electrical.model_checks import assess
from archie_bayes.electrical.model_file import USUAL_SLOPE, Model, load_model
from archie_bayes.electrical.plug_data import (
    Core,
    Named,
    PlugData,
    gather,
    plug_table,
    unused_labels,
)
from archie_bayes.electrical.posterior import Engine, sample_posterior
from archie_bayes.electrical.residuals import label_warnings
from archie_bayes.electrical.response_model import (
    GROUP,
    LOG_PRIOR,
    NEW_GROUP,
    AtDraws,
    apparent_exponent,
    check_unchanged,
)
from archie_bayes.physics.laws import FACTOR, RESPONSES
from archie_bayes.reading import read_core
from archie_bayes.sampling.sampler import CHAINS, CheckedDraws, quiet
from archie_bayes.study.study_file import Covariates
from archie_bayes.study.toml_file import refuse, validate

if TYPE_CHECKING:
    import pymc as pm

LEAST_SUPPORT_FOR_RULE = 0.02
MAX_PLUGS = 20_000
FEW_PLUGS = 4
AskedCovariates = Mapping[str, Sequence[str]]
ADVICE = (
    "Check the data for errors or for two rock types (`group_by`), try a simpler model, or raise "
    "`draws` and `retries` under [sampler] in a model file."
)


def fit(
    core: Core,
    model: str | Path | Model = "archie",
    *,
    group_by: str | None = None,
    covariates: AskedCovariates | None = None,
    seed: int = DEFAULT_SEED,
    engine: Engine = "auto",
) -> Fit:
    """Fit laws for F and I to special core.

    Parameters
    ----------
    core : DataFrame, path, or a list of them
        As `read_core` takes or returns it.
    model : str, path or Model
        A built-in name, a TOML file, or two laws as "winsauer+tsallis".
    group_by : str, optional
        A column whose values get their own constants, partly pooled.
    covariates : dict, optional
        Numeric columns that an exponent follows: `{"m": ["permeability"], "n": ["porosity"]}`.
        Each gets a slope, such as `n_slope_porosity`, in ln n for one sd among the plugs.
    seed : int
    engine : {"auto", "pymc"}
        "pymc" compiles the graph of `pymc_model` and samples it by NUTS. "auto" uses a compiled
        copy of its density wherever there is one, and otherwise tries importance sampling first.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import archie_bayes as ab
    >>> ab.fit("data/simulated/plugs.csv", "archie", group_by="zone").converged
    True
    """
    if engine not in get_args(Engine):
        raise InputError(f"Unknown engine '{engine}'. {suggestion(str(engine), get_args(Engine))}")
    table, model = prepare(read_core(core), model, group_by, covariates)
    return fit_table(table, model, seed, engine)


def pymc_model(
    core: Core,
    model: str | Path | Model = "archie",
    *,
    group_by: str | None = None,
    covariates: AskedCovariates | None = None,
) -> "pm.Model":
    """Return the PyMC model that `fit` samples, given the same arguments.

    Its variables have the names of a fit's. `ln_F` and `ln_I` are observed, with a row of readings
    for each plug, and so one log likelihood for each plug.

    Parameters
    ----------
    core, model, group_by, covariates
        As in `fit`.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import archie_bayes as ab
    >>> "m" in ab.pymc_model("data/simulated/plugs.csv").named_vars
    True
    """
    table, model = prepare(read_core(core), model, group_by, covariates)
    with quiet():
        from archie_bayes.electrical.pymc_models import whole_model

    return whole_model(model, [gather(table, response, model) for response in RESPONSES])


def prepare(
    core: pd.DataFrame,
    model: str | Path | Model,
    group_by: str | None,
    covariates: AskedCovariates | None = None,
) -> tuple[pd.DataFrame, Model]:
    """Return the table and the model to fit, after refusing all that can be before sampling."""
    model = _with_covariates(load_model(model), core, covariates or {})
    if group_by:
        model = model.model_copy(update={"group_by": group_by})
    table = plug_table(core, model.group_by)
    table.attrs = {}
    count = 0
    for response in RESPONSES:
        check_unchanged(model.law_priors(response))
        plug_data = gather(table, response, model)
        count = max(count, len(plug_data.plugs))
        for covariate in plug_data.covariates:
            require_variation(covariate, response)
    files = ", ".join(dict.fromkeys(core["file"]))
    if not count:
        raise InputError(
            f"{files}: nothing to fit. A fit needs F with porosity, I with an Sw below 1, "
            "or each plug's m or n. `archie-bayes inspect` shows what was read."
        )
    if count > MAX_PLUGS:
        raise InputError(f"{files}: {count} plugs, and a fit takes {MAX_PLUGS}. Use `select`.")
    # As text, because pandas copies a table's attributes at every step.
    table.attrs = {
        "reading": json.dumps(notice_entries(stored_notices(core.attrs))),
        "labels": json.dumps(unused_labels(core, table)),
    }
    return table, model


def with_and_without(
    core: pd.DataFrame,
    models: Iterable[str | Model],
    group_by: str | None,
    covariates: AskedCovariates | None,
) -> list[tuple[pd.DataFrame, Model]]:
    """Prepare each model as it is, and again with the covariates if they add to it."""
    variants = [None, *filter(None, [covariates])]
    jobs = [prepare(core, model, group_by, asked) for asked in variants for model in models]
    return [job for k, job in enumerate(jobs) if all(job[1] != other for _, other in jobs[:k])]


def _with_covariates(model: Model, core: pd.DataFrame, covariates: AskedCovariates) -> Model:
    """Add covariates to those of the model's file, and to its name."""
    asked, errors = validate(Covariates, covariates)  # type: ignore[arg-type]
    if asked is None:
        raise refuse('covariates, as in {"n": ["porosity"]}', errors)
    names = [model.name]
    for response in RESPONSES:
        law = model.law_priors(response)
        if headers := [*law.covariates, *(getattr(asked, response.exponent) or ())]:
            before, after = (covariate_names(core, response, k) for k in (law.covariates, headers))
            slope = law.covariate_slope or USUAL_SLOPE
            model = model.with_law(response, covariates=after, covariate_slope=slope)
            if added := after[len(before) :]:
                names.append(f"{response.exponent} on {' and '.join(added)}")
    return model.model_copy(update={"name": ", ".join(names)})


def cached_fit(table: pd.DataFrame, model: Model, seed: int) -> Fit:
    """Return a fit with its leave-one-out checks, from the cache if it is there."""

    def fit_and_assess() -> Fit:
        fit = fit_table(table, model, seed)
        assess(fit)
        return fit

    return cached(["core", table, model, seed], fit_and_assess)


def fit_models(jobs: list[tuple[pd.DataFrame, Model]], seed: int) -> tuple[list[Fit], list[Notice]]:
    """Fit each model to its table. One that cannot be fitted is dropped, unless none is left."""
    fits, errors = [], {}
    for table, model in track(jobs, "Fitting the core", len(jobs)):
        try:
            fits.append(cached_fit(table, model, seed))
        except InputError as error:
            errors[model.name] = str(error)
    if not fits:
        raise InputError("\n".join(dict.fromkeys(errors.values())))
    return fits, [
        Notice("law_not_fitted", f"Model {name} could not be fitted and has no weight. {why}", name)
        for name, why in errors.items()
    ]


def fit_table(table: pd.DataFrame, model: Model, seed: int, engine: Engine = "auto") -> Fit:
    """Fit a model to a table from `prepare`, and note what is doubtful in the result."""
    plug_data = [gather(table, response, model) for response in RESPONSES]
    chains = sample_posterior(plug_data, model, engine, seed, model.sampler)
    p_n_below_m = float(np.mean(_breaks_rule(chains.draws, "")))
    if model.n_at_least_m:
        chains = _keep_to_rule(plug_data, model, chains, engine, seed)

    plugs = pd.Index(sorted({plug for readings in plug_data for plug in readings.plugs}))
    pointwise = np.zeros((len(plugs), chains.diverging.size), np.float32)
    bad_plugs: list[BadPlug] = []
    for readings in filter(lambda readings: readings.plugs, plug_data):
        terms = AtDraws.of(readings, model, chains.draws).terms()
        either, law = terms.either, readings.response.name
        pointwise[plugs.get_indexer(readings.plugs)] += either
        chance = np.exp(terms.bad - either).mean(axis=1)
        bad_plugs += [
            {"plug": readings.plugs[k], "law": law, "probability": float(chance[k])}
            for k in np.flatnonzero(chance > 0.5)
        ]

    by_plug = pd.DataFrame(pointwise, plugs, copy=False)
    tree = as_tree(table, plug_data, model, chains, by_plug, seed)
    check = chains.diagnostic
    record: FitRecord = {
        "model": model.model_dump(),
        "seed": seed,
        "engine": engine,
        "convergence": (check.rhat_max or 1.0, check.ess_min or 0.0, check.divergences or 0),
        "method": check.method,
        "pareto_k": check.pareto_k,
        "bad_plugs": bad_plugs,
        "p_n_below_m": p_n_below_m,
        "warnings": [],
    }
    fit = Fit(tree, record)
    fit._plug_data = plug_data
    labels = pd.DataFrame(json.loads(table.attrs.get("labels", "{}")))
    notices = [
        *fit.diagnostics[0].notices(ADVICE),
        *stored_notices(json.loads(table.attrs.get("reading", "{}"))),
        *(notice for readings in plug_data for notice in _data_warnings(readings, model)),
        *_bad_plug_warnings(bad_plugs),
        *label_warnings(list(fit._residuals.values()), labels, bool(fit.groups)),
    ]
    entries = notice_entries(notices)
    record["warnings"], record["notices"] = entries["warnings"], entries["notices"]
    if any(model.law_priors(response).source for response in RESPONSES):
        assess(fit)  # The function may be gone or changed by the time that this is asked for.
    return fit


def _breaks_rule(draws: Named, suffix: str) -> Flags:
    m, n = np.broadcast_arrays(*(apparent_exponent(draws, name, suffix) for name in "mn"))
    return (n < m).reshape(-1, *m.shape[-2:]).max(axis=0)


def _keep_to_rule(
    plug_data: list[PlugData], model: Model, chains: CheckedDraws, engine: Engine, seed: int
) -> CheckedDraws:
    """Truncating the prior to n ≥ m truncates the posterior, so keep the draws that obey."""
    suffixes = ("", GROUP, NEW_GROUP) if model.group_by else ("",)

    def obeying(draws: Named) -> Flags:
        return ~np.any([_breaks_rule(draws, suffix) for suffix in suffixes], axis=0)

    support, wanted = float(obeying(chains.draws).mean()), model.sampler.draws
    if support < LEAST_SUPPORT_FOR_RULE:
        raise InputError(
            f"Model {model.name}: n_at_least_m is set, but the plugs contradict that rule: n ≥ m "
            f"has a posterior probability of {support:.1%}. Remove the rule, or check the plugs."
        )
    length = int(1.5 * wanted / support)
    while obeying(chains.draws).sum(axis=1).min() < wanted:
        longer = model.sampler.model_copy(update={"draws": length})
        chains = sample_posterior(plug_data, model, engine, seed, longer)
        length *= 2
    kept = np.array([np.flatnonzero(row)[:wanted] for row in obeying(chains.draws)])
    chain = np.arange(CHAINS)[:, None]
    draws = {name: values[..., chain, kept] for name, values in chains.draws.items()}
    rhat, ess = rhat_and_ess(v for name, v in draws.items() if not name.startswith(LOG_PRIOR))
    whole = chains.diagnostic
    diagnostic = Diagnostic.checked("", whole.method, rhat, ess, whole.divergences, whole.pareto_k)
    stats = {name: values[chain, kept] for name, values in chains.stats.items()}
    return CheckedDraws(draws, chains.diverging[chain, kept], diagnostic, stats)


def _data_warnings(plug_data: PlugData, model: Model) -> Iterator[Notice]:
    response, count = plug_data.response, len(plug_data.plugs)
    law, symbol, exponent = model.law_priors(response).law, response.symbol, response.exponent
    if count < FEW_PLUGS:
        message = {
            0: f"The core has no data on {symbol}, so {exponent} is at its prior.",
            1: f"Only one plug informs {exponent}, so the scatter between plugs comes from the "
            "prior, and the range on it is an assumption.",
        }
        few = f"Only {count} plugs inform {exponent}: their scatter rests mostly on the prior."
        yield Notice("few_plugs", message.get(count, few))
    if not count:
        return
    if law != "archie" and not plug_data.shows_shape:
        axis = "porosities" if response is FACTOR else "saturations"
        yield Notice(
            "law_shape_from_prior",
            f"The core gives {symbol} at fewer than three {axis}, so the shape of the {law} law "
            "comes from its prior.",
        )
    for covariate in plug_data.covariates:
        if blank := count - len(covariate.measured):
            yield Notice(
                "covariate_blank",
                f"{blank} of the {count} plugs of {symbol} have no {covariate.name}"
                f"{' above 0' * covariate.logarithmic}, and count as having the others' mean.",
                severity="info",
            )
    if empty := [g for k, g in enumerate(plug_data.groups) if k not in plug_data.group]:
        yield Notice(
            "group_without_core",
            f"No plug informs {exponent} in {some(empty)}: it is predicted from the other groups, "
            "with a wider range.",
        )


def _bad_plug_warnings(bad_plugs: list[BadPlug]) -> Iterator[Notice]:
    for response in RESPONSES:
        if plugs := [bad["plug"] for bad in bad_plugs if bad["law"] == response.name]:
            yield Notice(
                "outlying_plugs",
                f"The fit gives little weight to plug{'s' * bool(plugs[1:])} {some(plugs)}, far "
                f"from the others in {response.symbol}. Check the laboratory's figures; if they "
                "are right, this outlier is another rock type, which `group_by` can fit.",
                severity="info",
            )
