"""The one door to PyMC and nutpie. A density is compiled once per process, then given new data."""

import inspect
import logging
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.library_caches import redirect_unwritable_caches
from archie_bayes.common.notices import Notice
from archie_bayes.common.progress import waiting
from archie_bayes.common.randomness import stream
from archie_bayes.settings.toml_file import Section

if TYPE_CHECKING:
    import pymc as pm
    from nutpie.sample import CompiledModel

redirect_unwritable_caches()

_COMPILED: dict[Hashable, tuple["CompiledModel", list[str]]] = {}
CHAINS = 4
MAX_RHAT = 1.01
MIN_ESS = 400
# Each retry takes smaller steps and keeps every k-th draw of a chain k times as long.
ATTEMPTS = ((0.85, 1), (0.95, 2), (0.99, 6), (0.998, 12))
UNTUNED_ACCEPTANCE = (0.95, 0.99, 0.998, 0.9995)
# nutpie's statistics under the names that ArviZ looks for.
STATS = {
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


class SamplerSettings(Section):
    draws: int = Field(ge=10, le=20_000)
    tune: int = Field(ge=10, le=20_000)
    retries: int = Field(ge=0, le=3)


class Target(NamedTuple):
    """A log density over `size` unbounded variables, and the data that it reads."""

    module: str
    """The folder whose `compiled_posterior` holds it: named, since only a new fit needs it."""
    size: int
    tables: list[ArrayLike]


class Convergence(NamedTuple):
    rhat_max: float
    ess_min: float
    divergences: int

    @property
    def converged(self) -> bool:
        return self.rhat_max <= MAX_RHAT and self.ess_min >= MIN_ESS and not self.divergences

    def complaint(self, subject: str) -> list[Notice]:
        if self.converged:
            return []
        return [
            Notice(
                "not_converged",
                f"NOT CONVERGED: {subject} has R-hat {self.rhat_max:.3f} (limit {MAX_RHAT}), "
                f"effective sample size {self.ess_min:.0f} (least {MIN_ESS}) and "
                f"{self.divergences} divergences. Do not use its numbers. Check the data for "
                "errors or for two rock types (`group_by`), try a simpler model, or raise `draws` "
                "and `retries` under [sampler] in a model file.",
                severity="critical",
            )
        ]


class Chains(NamedTuple):
    """Arrays whose last two axes are (chain, draw)."""

    draws: dict[str, Floats]
    diverging: Flags
    convergence: Convergence
    stats: dict[str, Floats] = {}


def sample(
    target: Target, seed: int, draws: int, tune: int, accept: float = 0.85
) -> tuple[Floats, Flags]:
    """The variables and the divergences, with (chain, draw) as the last axes."""
    drawn, diverging, _ = _run(_for_nutpie(target), seed, draws, tune, accept)
    return drawn["free"], diverging


def sample_until_converged(
    target: Target,
    name_draws: Callable[[Floats], dict[str, Floats]],
    seed: int,
    settings: SamplerSettings,
    unwatched: str | None = None,
) -> Chains:
    """Draws whose names start with `unwatched` are left out of the diagnostics."""
    return _until_converged(
        _for_nutpie(target), lambda drawn: name_draws(drawn["free"]), seed, settings, unwatched
    )


def sample_model(
    build: Callable[..., "pm.Model"],
    data: dict[str, Floats | Indices],
    sizes: tuple[Hashable, ...],
    seed: int,
    settings: SamplerSettings,
    *,
    untuned: bool = False,
    correlated: bool = False,
) -> Chains:
    """Sample `build(data, *sizes)`, an ordinary PyMC model that holds `data` as `pm.Data`.

    It is compiled once in a process for each `sizes`, so those must settle the shape of every free
    variable and Deterministic. The data may have any length.

    `untuned` is for a model whose variables may have any scale and shape. Its chains start from
    draws of the prior, take smaller steps, and are lengthened only if they mix slowly.
    `correlated` has the sampler learn how the variables trade off, and not only their scales.
    """
    with quiet():
        if (build, sizes) not in _COMPILED:
            model = build(data, *sizes)
            names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
            _COMPILED[build, sizes] = compile_model(model, from_prior=untuned), names
        compiled, names = _COMPILED[build, sizes]
        for name, values in data.items():
            with suppress(KeyError):  # The model does not use it.
                compiled = compiled.with_data(**{name: values})
    return _until_converged(
        compiled,
        lambda drawn: {k: drawn[k] for k in names},
        seed,
        settings,
        None,
        untuned,
        correlated,
    )


def compile_model(model: "pm.Model", from_prior: bool = False) -> "CompiledModel":
    import nutpie
    import pytensor

    # nutpie compiles through Numba, so a C compiler is never needed.
    with waiting("Compiling a PyMC model"), quiet(), pytensor.config.change_flags(cxx=""):
        if from_prior:
            return nutpie.compile_pymc_model(
                model, default_initialization_strategy="prior", jitter_rvs=set()
            )
        return nutpie.compile_pymc_model(model)


def _until_converged(
    compiled: "CompiledModel",
    name_draws: Callable[[dict[str, Floats]], dict[str, Floats]],
    seed: int,
    settings: SamplerSettings,
    unwatched: str | None = None,
    untuned: bool = False,
    correlated: bool = False,
) -> Chains:
    thin, mixed = 1, True
    for attempt, (accept, longer) in enumerate(ATTEMPTS[: settings.retries + 1]):
        accept = UNTUNED_ACCEPTANCE[attempt] if untuned else accept
        thin = thin if untuned and mixed else longer
        length, tune = settings.draws * thin, settings.tune * min(thin, 3)
        drawn, diverging, stats = _run(compiled, seed + attempt, length, tune, accept, correlated)
        draws = name_draws({name: values[..., ::thin] for name, values in drawn.items()})
        watched = {k: v for k, v in draws.items() if not (unwatched and k.startswith(unwatched))}
        convergence = diagnose(watched, int(diverging.sum()))
        mixed = convergence._replace(divergences=0).converged
        if convergence.converged:
            break
    stats = {name: values[:, ::thin] for name, values in stats.items()}
    return Chains(draws, diverging.reshape(CHAINS, -1, thin).max(axis=-1), convergence, stats)


def _run(
    compiled: "CompiledModel",
    seed: int,
    draws: int,
    tune: int,
    accept: float,
    correlated: bool = False,
) -> tuple[dict[str, Floats], Flags, dict[str, Floats]]:
    with quiet():
        import nutpie

        low_rank: dict[str, Any] = {"low_rank_modified_mass_matrix": True}
        if "adaptation" in inspect.signature(nutpie.sample).parameters:  # Its later name.
            low_rank = {"adaptation": "low_rank"}
        # The blocking call would swallow Ctrl-C and return half a trace.
        running = nutpie.sample(
            compiled,
            draws=draws,
            tune=tune,
            chains=CHAINS,
            seed=int(stream(seed, "sampler").integers(2**62)),
            target_accept=accept,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
            **(low_rank if correlated else {}),
        )
        try:
            trace = running.wait()
        except KeyboardInterrupt:
            running.cancel()
            raise
    drawn = {
        str(name): np.moveaxis(values.to_numpy(), (0, 1), (-2, -1))
        for name, values in trace["posterior"].data_vars.items()
    }
    stats = trace["sample_stats"]
    named = {name: stats[key].to_numpy() for key, name in STATS.items()}
    return drawn, stats["diverging"].to_numpy().astype(bool), named


def diagnose(draws: dict[str, Floats], divergences: int) -> Convergence:
    from arviz_stats.base import array_stats

    stacked = np.concatenate([v.reshape(-1, *v.shape[-2:]) for v in draws.values()])
    # A fixed quantity is the same in every chain, unlike one whose chains are stuck.
    varies = np.ptp(stacked, axis=(1, 2)) != 0
    stacked = stacked[varies] if varies.any() else stacked
    with np.errstate(all="ignore"):
        rhat = array_stats.rhat(stacked, chain_axis=-2, draw_axis=-1)
        ess = array_stats.ess(stacked, chain_axis=-2, draw_axis=-1, method="bulk")
    # A chain that never moved has no diagnostics, and must not pass for a good one.
    worst = float(np.nan_to_num(rhat, nan=99.0, posinf=99.0).max())
    return Convergence(worst, float(np.nan_to_num(ess, nan=0.0).min()), divergences)


def pack(tables: list[ArrayLike]) -> Floats:
    """Tables as one vector, after its length and each table's offset, rows and columns."""
    arrays = [np.atleast_2d(np.asarray(table, float)) for table in tables]
    offsets = 3 * len(arrays) + np.cumsum([0, *(array.size for array in arrays[:-1])])
    header = [(offset, *array.shape) for offset, array in zip(offsets, arrays, strict=True)]
    packed = np.concatenate([np.ravel(header), *(array.ravel() for array in arrays)])
    return np.r_[len(packed), packed]


def _for_nutpie(target: Target) -> "CompiledModel":
    """What nutpie makes of a PyMC model, made here from a density that is compiled already.

    Its public ways in cost 10 s of compiling in each process, or a call to Python at each step.
    This class is not public, so pyproject.toml allows only the versions that are tested.
    """
    with quiet():
        from nutpie.compile_pymc import CompiledPyMCModel

    from archie_bayes.inference.sampling.compiled_tools import copy_draw

    with waiting("Compiling, once after an install"):
        module = import_module(f"archie_bayes.inference.{target.module}.compiled_posterior")
    size = target.size
    parts: dict[str, Any] = dict.fromkeys(each.name for each in fields(CompiledPyMCModel)) | {
        "dims": {},
        "compiled_logp_func": module.log_density,
        "compiled_expand_func": copy_draw,
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        "user_data": pack(target.tables),
        "n_expanded": size,
        "shape_info": (["free"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"free": (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(**parts)


def import_arviz() -> None:
    """ArviZ before 1 stamps a file on its first import of the day, through a fixed temporary name.

    Of two processes that start together one may lose that file. It then finds the other's stamp.
    """
    try:
        import_module("arviz")
    except FileNotFoundError:
        import_module("arviz")


@contextmanager
def quiet() -> Iterator[None]:
    """Use PyMC, nutpie or ArviZ without their notices, which our users cannot act on."""
    previous = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import_arviz()
            yield
    finally:
        logging.disable(previous)
