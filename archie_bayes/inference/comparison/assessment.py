"""The slower diagnostics of a fit, worked out when first needed and then kept with it."""

import hashlib

import numpy as np

from archie_bayes.common.randomness import stream
from archie_bayes.inference.comparison.leave_one_out import leave_one_out
from archie_bayes.inference.comparison.predictive_checks import predictive_checks
from archie_bayes.inference.comparison.prior_influence import prior_influence
from archie_bayes.inference.core.at_draws import AtDraws
from archie_bayes.inference.core.fitted import Fit, Json


def assess(fit: Fit) -> Json:
    """`halves` holds each informed half's predictive accuracy and checks."""
    if "assessment" not in fit._record:
        draws = {
            str(name): np.moveaxis(values.to_numpy(), (0, 1), (-2, -1))
            for name, values in fit._tree["posterior"].data_vars.items()
        }
        halves = {}
        for evidence in filter(lambda each: each.plugs, fit._evidence):
            terms = AtDraws.of(evidence, fit.model, draws).terms()
            halves[evidence.half.name] = {
                "loo": leave_one_out(fit, evidence, terms),
                "checks": predictive_checks(evidence, terms, stream(fit._record["seed"], "checks")),
            }
        fit._record["assessment"] = {"halves": halves, "prior_influence": prior_influence(fit)}
    return fit._record["assessment"]


def data_fingerprint(fit: Fit) -> str:
    """Equal for fits to the same readings, however they are grouped."""
    points = [
        sorted(zip(np.take(e.plugs, e.plug).tolist(), e.y.tolist(), strict=True)) if e.plugs else []
        for e in fit._evidence
    ]
    return hashlib.sha256(repr(points).encode()).hexdigest()
