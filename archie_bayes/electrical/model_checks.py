"""Checks of a core fit: leave-one-plug-out, posterior predictive checks and prior sensitivity."""

import hashlib

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.cache import cached
from archie_bayes.common.diagnostics import MAX_PARETO_K, MAX_RHAT, Diagnostic, rhat_and_ess
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.electrical.fitted import Fit, Json
from archie_bayes.electrical.likelihood import PlugTerms
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.electrical.posterior import sample_posterior, tries_importance
from archie_bayes.electrical.response_model import AtDraws
from archie_bayes.physics.laws import Response
from archie_bayes.sampling.sampler import chains_last

MAX_REFITS = 20
LONG_DRAWS, LONG_PLUGS = 6000, 30
"""The length of each chain of the longer run. On more plugs it is shorter in proportion."""
IMPOSSIBLE = -50.0
"""The log density of a plug where a law has no value, as beyond a threshold."""


def leave_one_out(fit: Fit, plug_data: PlugData, terms: PlugTerms) -> Json:
    """Return each plug's log predictive density for F or I, had it been left out."""
    from scipy.special import logsumexp

    elpd, pareto_k = _psis(terms.either)
    doubtful = [int(k) for k in np.argsort(-pareto_k) if pareto_k[k] > MAX_PARETO_K]
    refitted: list[int] = []
    for fold in _folds(plug_data, doubtful):
        exact, converged = refit_without(fit, plug_data, fold)
        elpd[fold] = logsumexp(exact, axis=1) - np.log(exact.shape[1])
        refitted += fold * converged
    return {
        "plugs": plug_data.plugs,
        "elpd": elpd.tolist(),
        "pareto_k": pareto_k.tolist(),
        "refitted": [plug_data.plugs[k] for k in doubtful if k in refitted],
        "unreliable": [plug_data.plugs[k] for k in doubtful if k not in refitted],
    }


def _folds(plug_data: PlugData, doubtful: list[int]) -> list[list[int]]:
    """Sort plugs into sets that one refit leaves out together, since each refits every group.

    Plugs of different groups say little of each other. As in ten-fold cross-validation, a set holds
    at most a tenth of the plugs.
    """
    folds: list[list[int]] = []

    def groups(plugs: list[int]) -> set[int]:
        return set(plug_data.group[np.isin(plug_data.plug, plugs)].tolist())

    for plug in doubtful:
        roomy = (fold for fold in folds if len(fold) < len(plug_data.plugs) // 10)
        if fold := next((fold for fold in roomy if not groups(fold) & groups([plug])), None):
            fold.append(plug)
        elif len(folds) < MAX_REFITS:
            folds.append([plug])
    return folds


def precise_elpd(fit: Fit, plug_data: PlugData, loo: Json) -> list[float]:
    """Estimate `loo["elpd"]` again from a longer run, for a model whose weight is in doubt.

    On a dozen plugs, the fit's own draws leave an error of 0.1 in elpd and of 0.03 in a weight.
    On hundreds, the bootstrap of the plugs drowns that error.
    """
    model, seed, engine = fit.model, fit._record["seed"], fit._record.get("engine", "auto")
    draws = min(LONG_DRAWS, LONG_DRAWS * LONG_PLUGS // len(plug_data.plugs))
    if draws <= model.sampler.draws or model.n_at_least_m:
        return loo["elpd"]

    def from_long_run() -> Floats:
        pointwise, check = _resampled(fit, plug_data, draws)
        elpd, pareto_k = _psis(pointwise)
        mixed = (check.rhat_max or 1) <= MAX_RHAT
        return np.where(mixed & (pareto_k <= MAX_PARETO_K), elpd, np.nan)

    # Models that share this response share the run, so that its error cancels between them.
    shared = model if model.clay else [response_settings(model, plug_data.response), model.sampler]
    key = [fit._plugs, plug_data.response.name, shared, seed, engine]
    try:
        elpd = cached(["leave one out", *key, tries_importance(model, engine)], from_long_run)
    except InputError:  # A user's law is no longer defined, or this response has nothing to fit.
        return loo["elpd"]
    return np.where(np.isnan(elpd), loo["elpd"], elpd).tolist()


def response_settings(model: Model, response: Response) -> str:
    """Return, as JSON, all of a model that bears on F or on I."""
    shared = {response.name, "group_by", "clay", "bad_plug_share", "porosity_error"}
    return model.model_dump_json(include=shared)


def _psis(pointwise: Floats) -> tuple[Floats, Floats]:
    """Return each plug's elpd and Pareto k, from its log likelihood at each draw."""
    from arviz_stats.base import array_stats
    from scipy.special import logsumexp

    elpd, pareto_k = np.empty((2, len(pointwise)))
    for plug, row in enumerate(pointwise):
        with np.errstate(all="ignore"):
            try:
                log_weights, pareto_k[plug] = array_stats.psislw(row.astype(float))
            except ValueError:  # A flat tail: the weights are bounded and need no smoothing.
                log_weights, pareto_k[plug] = -row - logsumexp(-row), 0.0
        elpd[plug] = logsumexp(row + log_weights)
    return elpd, np.nan_to_num(pareto_k, nan=9.0, posinf=9.0, neginf=0.0)


def refit_without(fit: Fit, plug_data: PlugData, plugs: list[int]) -> tuple[Floats, bool]:
    """Return the plugs' log likelihood, as (plug, draw), under a fit that never saw them.

    Also say whether it converged. Only that log likelihood is used, so only it is checked.
    """
    for draws in (fit.model.sampler.draws, 4 * fit.model.sampler.draws):
        pointwise, check = _resampled(fit, plug_data, draws, tuple(plugs))
        log_likelihood = np.nan_to_num(pointwise[plugs], nan=IMPOSSIBLE)
        figures = rhat_and_ess([log_likelihood.reshape(len(plugs), -1, draws)])
        if converged := Diagnostic.checked("", check.method, *figures).converged:
            break
    return log_likelihood, converged


def _resampled(
    fit: Fit, plug_data: PlugData, draws: int, left_out: tuple[int, ...] = ()
) -> tuple[Floats, Diagnostic]:
    """Sample F or I once more, and return every plug's log likelihood at each draw."""
    model, seed, engine = fit.model, fit._record["seed"], fit._record.get("engine", "auto")
    settings = model.sampler.model_copy(update={"draws": draws, "retries": 0})
    run = fit._plug_data if model.clay else [plug_data]
    chains = sample_posterior(run, model, engine, seed, settings, {plug_data.response: left_out})
    with np.errstate(invalid="ignore"):
        return AtDraws.of(plug_data, model, chains.draws).terms().either, chains.diagnostic


EXTREME = 0.01
MEANING = {
    "p_trend": "the residuals tilt with {axis}",
    "p_curve": "the residuals curve with {axis}",
    "p_bend": "the plugs' own curves all bend away from the law",
}


def predictive_checks(plug_data: PlugData, terms: PlugTerms, rng: np.random.Generator) -> Json:
    """Return the plugs' residuals, and the chance that new plugs show as strong a pattern."""
    every = slice(None, None, max(1, terms.sound.shape[1] // 1000))
    terms = PlugTerms(*(values[:, every] for values in terms))
    sound = np.exp(terms.sound - terms.either)
    checks: Json = {
        "residuals": np.median(terms.exponent_score, axis=1).tolist(),
        "inside_80": float(np.mean(np.abs(terms.exponent_score) < Z90)),
    }

    def p_value(pattern: Floats, real: Floats, replicated: Floats) -> float:
        seen, drawn = (np.abs((pattern[:, None] * sound * z).sum(0)) for z in (real, replicated))
        return float(np.mean(drawn >= seen))

    position = plug_data.per_plug(plug_data.u) - plug_data.pivot
    if np.unique(position.round(6)).size >= 4:
        patterns = np.linalg.qr(np.vander(position, 3, increasing=True))[0]
        replicated = rng.standard_normal(sound.shape)
        checks["p_trend"] = p_value(patterns[:, 1], terms.exponent_score, replicated)
        checks["p_curve"] = p_value(patterns[:, 2], terms.exponent_score, replicated)
    bends = np.abs(terms.bend_score).max(axis=1) > 1e-4
    if bends.any():
        # Signs, because a bend that all plugs share also inflates the fitted scatter of bends.
        replicated = np.sign(rng.standard_normal(sound.shape))
        checks["p_bend"] = p_value(bends.astype(float), np.sign(terms.bend_score), replicated)
    return checks


def misfits(checks: Json, response: Response) -> list[str]:
    """Return, in words, the patterns that chance hardly explains."""
    axis = response.axis.replace("sw", "Sw")
    return [text.format(axis=axis) for key, text in MEANING.items() if checks.get(key, 1) < EXTREME]


POWER = 1.01


def prior_influence(fit: Fit) -> dict[str, dict[str, float | None]]:
    """Return three measures of the prior's part in each parameter.

    shift        of the median, in prior standard deviations
    narrowing    1 - posterior width / prior width, of the 80% ranges
    sensitivity  to power-scaling the prior (Kallioinen et al.); above 0.05 the prior matters
    """
    from arviz_stats.base import array_stats

    priors, model, influence = fit._tree["log_prior"].data_vars, fit.model, {}
    weights = {}
    for response in (plug_data.response for plug_data in fit._informed):
        if names := [name for name in priors if model.response_of(str(name)) is response]:
            log_prior = np.sum([priors[name].to_numpy() for name in names], axis=0)
            scaled = [np.exp((p - 1) * (log_prior - log_prior.mean())) for p in (1 / POWER, POWER)]
            weights[response] = [values / values.sum() for values in scaled]

    for name, prior in fit._tree["prior"].data_vars.items():
        posterior = fit._tree["posterior"][str(name)].to_numpy()
        before, after = (np.quantile(values, [0.1, 0.5, 0.9]) for values in (prior, posterior))
        owner, width, sensitivity = model.response_of(str(name)), before[2] - before[0], None
        if width < 1e-12:
            continue
        if owner in weights and name != "b_factor":
            lower, upper = weights[owner]
            with np.errstate(all="ignore"):
                value = array_stats.power_scale_sense(posterior, lower, upper, 1 / POWER, POWER)
            sensitivity = float(value) if np.isfinite(value) else None
        influence[str(name)] = {
            "shift": float((after[1] - before[1]) / (width / (2 * Z90))),
            "narrowing": float(1 - (after[2] - after[0]) / width),
            "sensitivity": sensitivity,
        }
    return influence


def assess(fit: Fit) -> Json:
    """Return a fit's leave-one-out accuracy and checks, computing them on the first call.

    Under the stored key `halves` are those of each response that has plugs.
    """
    if "assessment" not in fit._record:
        draws, responses = chains_last(fit._tree.children["posterior"]), {}
        for plug_data in fit._informed:
            terms = AtDraws.of(plug_data, fit.model, draws).terms()
            checks = predictive_checks(plug_data, terms, stream(fit._record["seed"], "checks"))
            loo = leave_one_out(fit, plug_data, terms)
            responses[plug_data.response.name] = {"loo": loo, "checks": checks}
        fit._record["assessment"] = {"halves": responses, "prior_influence": prior_influence(fit)}
    return fit._record["assessment"]


def data_fingerprint(fit: Fit) -> str:
    """Return a hash that is equal for fits to the same readings, however they are grouped."""
    points = [
        sorted(zip(np.take(e.plugs, e.plug).tolist(), e.y.tolist(), strict=True)) if e.plugs else []
        for e in fit._plug_data
    ]
    return hashlib.sha256(repr(points).encode()).hexdigest()
