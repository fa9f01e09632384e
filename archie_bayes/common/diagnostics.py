"""The convergence check of one fit, in the same form for every method of sampling."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.notices import Notice

MAX_RHAT, MIN_ESS, MAX_PARETO_K = 1.01, 400, 0.7
EXACT = "exact"
"""The method of a fit that a closed form or a grid computes, with no sampling."""
NUTS, IMPORTANCE = "NUTS", "importance sampling"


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

    @classmethod
    def checked(
        cls,
        fit: str,
        method: str,
        rhat_max: float | None = None,
        ess_min: float | None = None,
        divergences: int | None = None,
        pareto_k: float | None = None,
    ) -> "Diagnostic":
        """Judge a sampler's figures against the limits.

        >>> Diagnostic.checked("Pickett fit", NUTS, rhat_max=1.2, ess_min=900).converged
        False
        """
        converged = (
            (rhat_max is None or rhat_max <= MAX_RHAT)
            and (ess_min is None or ess_min >= MIN_ESS)
            and (pareto_k is None or pareto_k <= MAX_PARETO_K)
            and not divergences
        )
        return cls(fit, method, bool(converged), rhat_max, ess_min, divergences, pareto_k)

    def named(self, fit: str) -> "Diagnostic":
        """Return the same check under another name."""
        return replace(self, fit=fit)

    def notices(self, advice: str, subject: str = "") -> list[Notice]:
        """Return the critical `not_converged` notice of a failed check, and none otherwise.

        >>> failed = Diagnostic.checked("Pickett fit", IMPORTANCE, pareto_k=0.9)
        >>> print(*failed.notices("Narrow it."))
        NOT CONVERGED: Pickett fit has Pareto k 0.90 (limit 0.7). Do not use its numbers. Narrow it.
        """
        if self.converged:
            return []
        figures = [
            (self.rhat_max, f"R-hat {{:.3f}} (limit {MAX_RHAT})"),
            (self.ess_min, f"effective sample size {{:.0f}} (least {MIN_ESS})"),
            (self.divergences, "{} divergences"),
            (self.pareto_k, f"Pareto k {{:.2f}} (limit {MAX_PARETO_K})"),
        ]
        stated = ", ".join(text.format(value) for value, text in figures if value is not None)
        message = f"NOT CONVERGED: {self.fit} has {stated}. Do not use its numbers. {advice}"
        return [Notice("not_converged", message, subject, "critical")]


def rhat_and_ess(draws: Iterable[Floats]) -> tuple[float, float]:
    """Return the largest R-hat and the least bulk ESS of arrays that end in (chain, draw)."""
    from arviz_stats.base import array_stats

    stacked = np.concatenate([values.reshape(-1, *values.shape[-2:]) for values in draws])
    # A fixed quantity is the same in every chain, unlike one whose chains are stuck.
    varies = np.ptp(stacked, axis=(1, 2)) != 0
    stacked = stacked[varies] if varies.any() else stacked
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(stacked, chain_axis=-2, draw_axis=-1)
        ess = array_stats.ess(stacked, chain_axis=-2, draw_axis=-1, method="bulk")
    # A chain that never moved has no diagnostics, and must not pass for a good one.
    worst = float(np.nan_to_num(rhat, nan=99.0, posinf=99.0).max())
    return worst, float(np.nan_to_num(ess, nan=0.0).min())
