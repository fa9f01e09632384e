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
    """Return a fit's leave-one-out accuracy and checks, computing them on the first call.

    Under the stored key `halves` are those of each response that has plugs.
    """
    if "assessment" not in fit._record:
        draws = {
            str(name): np.moveaxis(values.to_numpy(), (0, 1), (-2, -1))
            for name, values in fit._tree["posterior"].data_vars.items()
        }
        responses = {}
        for plug_data in filter(lambda readings: readings.plugs, fit._plug_data):
            terms = AtDraws.of(plug_data, fit.model, draws).terms()
            responses[plug_data.response.name] = {
                "loo": leave_one_out(fit, plug_data, terms),
                "checks": predictive_checks(
                    plug_data, terms, stream(fit._record["seed"], "checks")
                ),
            }
        fit._record["assessment"] = {"halves": responses, "prior_influence": prior_influence(fit)}
    return fit._record["assessment"]


def data_fingerprint(fit: Fit) -> str:
    """Return a hash that is equal for fits to the same readings, however they are grouped."""
    points = [
        sorted(zip(np.take(e.plugs, e.plug).tolist(), e.y.tolist(), strict=True)) if e.plugs else []
        for e in fit._plug_data
    ]
    return hashlib.sha256(repr(points).encode()).hexdigest()
