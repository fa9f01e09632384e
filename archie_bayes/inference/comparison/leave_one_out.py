"""Leave-one-plug-out predictive accuracy: PSIS, with exact refits where PSIS is unreliable."""

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import MAX_PARETO_K
from archie_bayes.inference.core.at_draws import AtDraws
from archie_bayes.inference.core.engines import sample_posterior
from archie_bayes.inference.core.evidence import Evidence
from archie_bayes.inference.core.fitted import Fit, Json
from archie_bayes.inference.core.likelihood import PlugTerms

MAX_REFITS = 20
IMPOSSIBLE = -50.0
"""The log density of a plug where a law has no value, as beyond a threshold."""


def leave_one_out(fit: Fit, evidence: Evidence, terms: PlugTerms) -> Json:
    """Each plug's log predictive density under one half of the model, had it been left out."""
    from arviz_stats.base import array_stats
    from scipy.special import logsumexp

    pointwise = terms.either
    elpd, pareto_k = np.empty((2, len(pointwise)))
    for plug, row in enumerate(pointwise):
        with np.errstate(all="ignore"):
            try:
                log_weights, pareto_k[plug] = array_stats.psislw(row.astype(float))
            except ValueError:  # A flat tail: the weights are bounded and need no smoothing.
                log_weights, pareto_k[plug] = -row - logsumexp(-row), 0.0
        elpd[plug] = logsumexp(row + log_weights)
    pareto_k = np.nan_to_num(pareto_k, nan=9.0, posinf=9.0, neginf=0.0)

    doubtful = [int(k) for k in np.argsort(-pareto_k) if pareto_k[k] > MAX_PARETO_K]
    for plug in doubtful[:MAX_REFITS]:
        exact = refit_without(fit, evidence, plug)
        elpd[plug] = logsumexp(exact) - np.log(exact.size)
    return {
        "plugs": evidence.plugs,
        "elpd": elpd.tolist(),
        "pareto_k": pareto_k.tolist(),
        "refitted": [evidence.plugs[k] for k in doubtful[:MAX_REFITS]],
        "unreliable": [evidence.plugs[k] for k in doubtful[MAX_REFITS:]],
    }


def refit_without(fit: Fit, evidence: Evidence, plug: int) -> Floats:
    """The plug's log likelihood at each draw of a fit that never saw it."""
    model, seed, engine = fit.model, fit._record["seed"], fit._record.get("engine", "auto")
    settings = model.sampler.model_copy(update={"retries": min(model.sampler.retries, 1)})
    halves = fit._evidence if model.clay else [evidence]
    chains = sample_posterior(halves, model, engine, seed, settings, {evidence.half: plug})
    with np.errstate(invalid="ignore"):
        found = AtDraws.of(evidence, model, chains.draws).terms().either[plug]
    return np.nan_to_num(found, nan=IMPOSSIBLE)
