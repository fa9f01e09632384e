"""The convergence check of one fit, in the same form for every method of sampling."""

from dataclasses import dataclass

MAX_RHAT, MIN_ESS, MAX_PARETO_K = 1.01, 400, 0.7
EXACT = "exact"
"""The method of a fit that a closed form or a grid computes, with no sampling."""


@dataclass(frozen=True)
class Diagnostic:
    """One entry of `diagnostics` in summary.json. What does not apply to the method is None."""

    fit: str
    method: str
    converged: bool = True
    rhat_max: float | None = None
    ess_min: float | None = None
    divergences: int | None = None
    pareto_k: float | None = None
