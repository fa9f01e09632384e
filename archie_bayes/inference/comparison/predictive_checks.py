"""Posterior predictive checks: do the plugs look like plugs that the model would produce?"""

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.inference.core.evidence import PlugData
from archie_bayes.inference.core.fitted import Json
from archie_bayes.inference.core.likelihood import PlugTerms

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
        strengths = [
            np.abs((pattern[:, None] * sound * scores).sum(0)) for scores in (real, replicated)
        ]
        return float(np.mean(strengths[1] >= strengths[0]))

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


def misfits(checks: Json, axis: str) -> list[str]:
    """Return, in words, the patterns that chance hardly explains."""
    return [text.format(axis=axis) for key, text in MEANING.items() if checks.get(key, 1) < EXTREME]
