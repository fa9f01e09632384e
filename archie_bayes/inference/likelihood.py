"""The likelihood of one plug, with that plug's own exponent and bend integrated out.

A plug's residuals split into three independent parts: along the law itself (its own exponent,
normal), along a bend of the law (heavy-tailed), and the rest (noise, heavy-tailed because each
plug has its own level of it). A bad plug has the same parts, far wider.
"""

from typing import Any, NamedTuple

import numpy as np

from archie_bayes.inference.densities import add_probabilities, normal, student, student_constant
from archie_bayes.inference.evidence import FACTOR, Evidence
from archie_bayes.physics.laws import Law

ROUNDING = 0.002
"""The least noise in ln F or ln I: tables carry about three figures."""
BAD_SCATTER = 0.4
BAD_NOISE = 0.3
LEAST_PLUGS_TO_SPOT_A_BAD_ONE = 3
ONE_DIMENSION = student_constant(1)


class PlugTerms(NamedTuple):
    """For each plug: the log density as a sound and as a bad plug, and standardised residuals."""

    sound: Any
    bad: Any
    exponent_score: Any
    bend_score: Any


def likelihood_data(evidence: Evidence, bad_plug_share: float) -> dict[str, Any]:
    offset = evidence.measured_u - evidence.per_plug(evidence.measured_u)[evidence.plug]
    bends = evidence.per_plug(offset**2) > 1e-8
    rest = evidence.counts - 1 - bends
    if len(evidence.plugs) < LEAST_PLUGS_TO_SPOT_A_BAD_ONE:
        bad_plug_share = 0.0
    is_factor = evidence.half is FACTOR
    return {
        "u": evidence.u,
        "y": evidence.y,
        "offset": offset * bends[evidence.plug],
        "clay_measured": evidence.clay * (1.0 if is_factor else np.exp(evidence.u)),
        "clay_saturated": evidence.clay * (not is_factor),
        "plug": evidence.plug,
        "group": evidence.group,
        "porosity_variance": evidence.per_plug(evidence.u_error / evidence.u) ** 2,
        "bends": bends.astype(float),
        "rest": rest,
        "rest_constant": np.array([student_constant(k) for k in rest]),
        "log_sound": np.log1p(-bad_plug_share),
        "log_bad": np.log(max(bad_plug_share, 1e-300)),
    }


def plug_terms(
    xp: Any, data: dict[str, Any], predicted: Any, spreads: tuple[Any, Any, Any], b_factor: Any
) -> PlugTerms:
    """`predicted` is the law at each point; `spreads` are scatter, noise and bend scatter."""
    scatter, noise, bend_scatter = spreads
    residual = data["y"] - predicted
    if b_factor is not None:
        residual = (
            residual
            + xp.log1p(b_factor * data["clay_measured"])
            - xp.log1p(b_factor * data["clay_saturated"])
        )

    def total(values: Any) -> Any:
        if xp is np:
            return np.add.reduceat(values, np.flatnonzero(np.diff(data["plug"], prepend=-1)))
        return xp.inc_subtensor(xp.zeros_like(data["rest"])[data["plug"]], values)

    bend = predicted * data["offset"]
    size = total(predicted**2) + 1e-12
    along, overlap = total(predicted * residual), total(predicted * bend)
    bend_size = total(bend**2) - overlap**2 / size + 1e-12
    across = total(bend * residual) - overlap * along / size
    along_square, across_square = along**2 / size, across**2 / bend_size
    rest_square = total(residual**2) - along_square - across_square

    noise_variance = noise**2 + ROUNDING**2
    along_variance = (scatter**2 + data["porosity_variance"]) * size + noise_variance
    across_variance = bend_scatter**2 * bend_size + noise_variance

    def shape(extra: float) -> Any:
        bent = student(xp, across_square, across_variance + extra, 1, ONE_DIMENSION)
        rest = student(xp, rest_square, noise_variance + extra, data["rest"], data["rest_constant"])
        return data["bends"] * bent + rest

    wild = student(xp, along_square, along_variance + BAD_SCATTER**2 * size, 1, ONE_DIMENSION)
    return PlugTerms(
        sound=data["log_sound"] + normal(xp, along_square, along_variance) + shape(0.0),
        bad=data["log_bad"] + wild + shape(BAD_NOISE**2),
        exponent_score=along / xp.sqrt(size * along_variance),
        bend_score=across / xp.sqrt(bend_size * across_variance),
    )


def log_likelihood(xp: Any, terms: PlugTerms) -> Any:
    return add_probabilities(xp, terms.sound, terms.bad)


def terms_at_draws(
    evidence: Evidence,
    bad_plug_share: float,
    laws: Law,
    spreads: tuple[Any, Any, Any],
    b_factor: Any,
) -> PlugTerms:
    """As arrays of (plug, draw), from laws of (group, draw). A block of draws at a time."""
    data = {
        name: values[:, None] if np.ndim(values) and values.dtype == float else values
        for name, values in likelihood_data(evidence, bad_plug_share).items()
    }
    count = len(spreads[0])
    result = np.empty((len(PlugTerms._fields), len(evidence.plugs), count), np.float32)
    step = max(16, 30_000 // len(evidence.y))
    for start in range(0, count, step):
        block = slice(start, start + step)
        rows = evidence.group if len(evidence.groups) > 1 else slice(None)
        predicted = laws.take((rows, block)).value(data["u"])
        scatter, noise, bend_scatter = (spread[block] for spread in spreads)
        factor = None if b_factor is None else b_factor[block]
        result[:, :, block] = plug_terms(
            np, data, predicted, (scatter, noise, bend_scatter), factor
        )
    return PlugTerms(*result)
