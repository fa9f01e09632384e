"""The one door to PyMC and nutpie. A density is compiled once per process, then given new data."""

import logging
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from archie_bayes.inference.model import SamplerSettings
from archie_bayes.physics.laws import Floats
from archie_bayes.randomness import stream

CHAINS = 4
MAX_RHAT = 1.01
MIN_ESS = 400
# Each retry takes smaller steps and keeps every k-th draw of a chain k times as long.
ATTEMPTS = ((0.85, 1), (0.95, 2), (0.99, 6), (0.998, 12))

_compiled: dict[Hashable, Any] = {}


@dataclass(frozen=True)
class Target:
    """`density(xp, free, data)` is a log density over unbounded variables of these shapes.

    Targets with equal keys differ only in their data.
    """

    key: Hashable
    density: Callable[[Any, dict[str, Any], dict[str, Any]], Any]
    shapes: dict[str, tuple[int, ...]]
    data: dict[str, Any]


class Convergence(NamedTuple):
    rhat_max: float
    ess_min: float
    divergences: int

    @property
    def converged(self) -> bool:
        return self.rhat_max <= MAX_RHAT and self.ess_min >= MIN_ESS and not self.divergences

    def complaint(self, subject: str) -> list[str]:
        if self.converged:
            return []
        return [
            f"NOT CONVERGED: {subject} has R-hat {self.rhat_max:.3f} (limit {MAX_RHAT}), effective "
            f"sample size {self.ess_min:.0f} (least {MIN_ESS}) and {self.divergences} divergences. "
            "Do not use its numbers. Check the data for errors, try a simpler model, or raise "
            "`draws` and `retries` under [sampler] in a model file."
        ]


class Chains(NamedTuple):
    """Arrays whose last two axes are (chain, draw)."""

    draws: dict[str, Floats]
    diverging: Any
    convergence: Convergence


def sample(
    target: Target, seed: int, draws: int, tune: int, accept: float = 0.85
) -> tuple[dict[str, Floats], Any]:
    """The free variables and the divergences, with (chain, draw) as the last axes."""
    with _quiet():
        import nutpie

        if target.key not in _compiled:
            _compiled[target.key] = _compile(target)
        compiled = _compiled[target.key]
        used = {name: value for name, value in target.data.items() if name in compiled.shared_data}
        # The blocking call would swallow Ctrl-C and return half a trace.
        running = nutpie.sample(
            compiled.with_data(**used),
            draws=draws,
            tune=tune,
            chains=CHAINS,
            seed=int(stream(seed, "sampler").integers(2**62)),
            target_accept=accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
    free = {
        name: np.moveaxis(trace["posterior"][name].to_numpy(), (0, 1), (-2, -1))
        for name in target.shapes
    }
    return free, trace["sample_stats"]["diverging"].to_numpy().astype(bool)


def sample_until_converged(
    target: Target,
    name_draws: Callable[[dict[str, Floats]], dict[str, Floats]],
    seed: int,
    settings: SamplerSettings,
) -> Chains:
    for attempt, (accept, thin) in enumerate(ATTEMPTS[: settings.retries + 1]):
        tune = settings.tune * min(thin, 3)
        free, diverging = sample(target, seed + attempt, settings.draws * thin, tune, accept)
        draws = name_draws({name: values[..., ::thin] for name, values in free.items()})
        convergence = diagnose(draws, int(diverging.sum()))
        if convergence.converged:
            break
    return Chains(draws, diverging.reshape(CHAINS, -1, thin).any(axis=-1), convergence)


def diagnose(draws: dict[str, Floats], divergences: int) -> Convergence:
    from arviz_stats.base import array_stats

    stacked = np.concatenate([v.reshape(-1, *v.shape[-2:]) for v in draws.values()])
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(stacked, chain_axis=-2, draw_axis=-1)
        ess = array_stats.ess(stacked, chain_axis=-2, draw_axis=-1, method="bulk")
    # A chain that never moved has no diagnostics, and must not pass for a good one.
    worst = float(np.nan_to_num(rhat, nan=99.0, posinf=99.0).max())
    return Convergence(worst, float(np.nan_to_num(ess, nan=0.0).min()), divergences)


def _compile(target: Target) -> Any:
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    # nutpie compiles through Numba, so a C compiler is never needed.
    with pytensor.config.change_flags(cxx=""), pm.Model() as model:
        data = {name: pm.Data(name, np.asarray(value)) for name, value in target.data.items()}
        free = {name: pm.Flat(name, shape=shape) for name, shape in target.shapes.items()}
        pm.Potential("density", target.density(pt, free, data))
        return nutpie.compile_pymc_model(model)


@contextmanager
def _quiet() -> Iterator[None]:
    """The libraries' notices on compilers and upgrades are nothing that our users can act on."""
    previous = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(previous)
