"""How far the data moved each parameter from its prior, and how much that prior still matters."""

import numpy as np

from archie_bayes.common.distributions import Z90
from archie_bayes.inference.core.fitted import Fit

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
    for plug_data in filter(lambda values: values.plugs, fit._plug_data):
        response = plug_data.response
        if log_priors := [
            v.to_numpy() for k, v in priors.items() if model.response_of(str(k)) is response
        ]:
            log_prior = np.sum(log_priors, axis=0)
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
