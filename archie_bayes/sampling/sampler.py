"""Sample a PyMC model or a compiled density. Each is built once in a process, then given data."""

import atexit
import logging
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from platformdirs import user_cache_path
from pydantic import Field

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.diagnostics import NUTS, Diagnostic, rhat_and_ess
from archie_bayes.common.errors import InputError
from archie_bayes.common.progress import announce, waiting
from archie_bayes.common.randomness import stream
from archie_bayes.sampling.importance import importance_sample
from archie_bayes.study.toml_file import Section

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from nutpie.sample import CompiledModel

    from archie_bayes.sampling.pytensor_tools import PythonDensity


def redirect_unwritable_caches() -> None:
    """Point ArviZ's and PyTensor's caches at temporary folders if they cannot be written."""
    if not _can_write(user_cache_path("arviz", "arviz")):
        os.environ["XDG_CACHE_HOME"] = _temporary_folder()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not _can_write(Path.home() / ".pytensor"):
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={_temporary_folder()},{flags}".rstrip(",")


def _can_write(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    return os.access(nearest, os.W_OK | os.X_OK) and nearest.is_dir()


def _temporary_folder() -> str:
    folder = tempfile.mkdtemp(prefix="archie-bayes-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


redirect_unwritable_caches()

_COMPILED: dict[Hashable, tuple["CompiledModel", list[str]]] = {}
_UNCOMPILED: dict[Hashable, "PythonDensity"] = {}
_THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
CHAINS = 4
ACCEPTANCE = (0.85, 0.95, 0.99, 0.998, 0.9995)
"""After divergences, a retry aims at the next of these, and so takes smaller steps."""
THINNING = (1, 3, 9, 18)
"""After slow mixing, a retry keeps every k-th draw of a chain that is k times as long."""
STATS: dict[str, tuple[str, Callable[..., Floats]]] = {
    "energy": ("energy", np.sum),
    "lp": ("logp", np.sum),
    "n_steps": ("n_steps", np.sum),
    "tree_depth": ("depth", np.max),
    "step_size": ("step_size", np.min),
    "acceptance_rate": ("mean_tree_accept", np.min),
}
"""By the name that ArviZ looks for: nutpie's name, and how independent runs' values are joined."""


class SamplerSettings(Section):
    """A model file's [sampler]: each chain's length, its tuning, and the retries allowed."""

    draws: int = Field(ge=10, le=20_000)
    tune: int = Field(ge=10, le=20_000)
    retries: int = Field(ge=0, le=3)


class CompiledTarget(NamedTuple):
    """The core's compiled density over `size` unbounded variables, and the data that it reads."""

    size: int
    tables: list[ArrayLike]


class Problem(NamedTuple):
    """`build(data, *sizes)` is an ordinary PyMC model that holds all of `data` as `pm.Data`.

    It is built once in a process for each `sizes`, so those must settle the shape of every free
    variable and Deterministic. The data may have any length.
    """

    build: Callable[..., "pm.Model"]
    data: dict[str, Floats | Indices]
    sizes: tuple[Hashable, ...] = ()


class CheckedDraws(NamedTuple):
    """Arrays whose last two axes are (chain, draw)."""

    draws: dict[str, Floats]
    diverging: Flags
    diagnostic: Diagnostic
    """The caller names its fit."""
    stats: dict[str, Floats] = {}


@contextmanager
def sampler_threads(threads: int | None) -> Iterator[None]:
    """Have NUTS run at most so many chains at once in the block. The draws do not depend on it."""
    token = _THREADS.set(threads)
    try:
        yield
    finally:
        _THREADS.reset(token)


def joined_runs(runs: list[CheckedDraws]) -> CheckedDraws:
    """Join runs on independent parts of a model. Their product is a chain of the whole."""
    checks = [run.diagnostic for run in runs]

    def worst(figure: str, join: Callable[..., Any]) -> Any:
        values = [value for check in checks if (value := getattr(check, figure)) is not None]
        return join(values) if values else None

    method = " and ".join(dict.fromkeys(check.method for check in checks))
    figures = worst("rhat_max", max), worst("ess_min", min), worst("divergences", sum)
    diagnostic = Diagnostic.checked("", method, *figures, worst("pareto_k", max))
    stats = {
        name: join(parts, axis=0)
        for name, (_, join) in STATS.items()
        if (parts := [run.stats[name] for run in runs if name in run.stats])
    }
    draws = {name: values for run in runs for name, values in run.draws.items()}
    return CheckedDraws(draws, np.any([run.diverging for run in runs], axis=0), diagnostic, stats)


def sample_model(problem: Problem, seed: int, settings: SamplerSettings) -> CheckedDraws:
    """Sample by importance sampling, which compiles nothing, or by NUTS where its check fails."""
    return by_importance(problem, seed, settings) or by_nuts(problem, seed, settings)


def by_importance(problem: Problem, seed: int, settings: SamplerSettings) -> CheckedDraws | None:
    """Return replicates in the place of chains, or None if the weights cannot be trusted."""
    (build, data, sizes), rng = problem, stream(seed, "importance sampling")
    with _without_c_compiler():
        from archie_bayes.sampling.pytensor_tools import PythonDensity

        if (build, sizes) not in _UNCOMPILED:
            _UNCOMPILED[build, sizes] = PythonDensity(build(data, *sizes))
        density = _UNCOMPILED[build, sizes]
        density.set_data(data)
        drawn = importance_sample(density, density.prior(rng), (CHAINS, settings.draws), rng)
    if drawn is None:
        return None
    diverging = np.zeros(drawn.log_density.shape, bool)
    stats = {"lp": drawn.log_density}
    return CheckedDraws(density.named(drawn.points), diverging, drawn.diagnostic, stats)


def by_nuts(
    problem: Problem, seed: int, settings: SamplerSettings, *, untuned: bool = False
) -> CheckedDraws:
    """Compile the model, and sample it until it converges or the retries run out.

    `untuned` is for a model whose variables may have any scale and shape. Its chains start from
    draws of the prior, and take smaller steps.
    """
    build, data, sizes = problem
    with _without_c_compiler():
        if (build, sizes) not in _COMPILED:
            model = build(data, *sizes)
            names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
            _COMPILED[build, sizes] = compile_model(model, from_prior=untuned), names
        compiled, names = _COMPILED[build, sizes]
        for name, values in data.items():
            with suppress(KeyError):  # The model does not use it.
                compiled = compiled.with_data(**{name: values})
    return until_converged(
        compiled, lambda drawn: {k: drawn[k] for k in names}, seed, settings, None, untuned
    )


@contextmanager
def _without_c_compiler() -> Iterator[None]:
    """nutpie compiles through Numba, and nothing else needs compiling.

    With fast math, a graph rounds differently once its parts come from PyTensor's cache, and NUTS
    then gives other draws for the same seed.
    """
    with quiet():
        import pytensor

        with pytensor.config.change_flags(cxx="", numba__fastmath=False):
            yield


def compile_model(model: "pm.Model", from_prior: bool = False) -> "CompiledModel":
    """Compile a PyMC model for nutpie."""
    import nutpie

    announce("Compiling a PyMC model for NUTS, which can take a minute or two.")
    start: dict[str, Any] = {"default_initialization_strategy": "prior", "jitter_rvs": set()}
    with waiting("Compiling a PyMC model"), _without_c_compiler():
        return nutpie.compile_pymc_model(model, **start if from_prior else {})


def until_converged(
    compiled: "CompiledModel",
    name_draws: Callable[[dict[str, Floats]], dict[str, Floats]],
    seed: int,
    settings: SamplerSettings,
    unwatched: str | None = None,
    untuned: bool = False,
) -> CheckedDraws:
    """Run NUTS until it converges or the retries run out.

    Draws whose names start with `unwatched` are left out of the check.
    """
    smaller_steps, longer_chains = int(untuned), 0
    for attempt in range(settings.retries + 1):
        accept, thin = ACCEPTANCE[smaller_steps], THINNING[longer_chains]
        length, tune = settings.draws * thin, settings.tune * min(thin, 3)
        drawn, diverging, stats = run_nuts(compiled, seed + attempt, length, tune, accept)
        draws = name_draws({name: values[..., ::thin] for name, values in drawn.items()})
        watched = [v for k, v in draws.items() if not (unwatched and k.startswith(unwatched))]
        rhat, ess = rhat_and_ess(watched)
        diagnostic = Diagnostic.checked("", NUTS, rhat, ess, int(diverging.sum()))
        if diagnostic.converged:
            break
        smaller_steps += bool(diverging.any())
        longer_chains += not Diagnostic.checked("", NUTS, rhat, ess).converged
    stats = {name: values[:, ::thin] for name, values in stats.items()}
    return CheckedDraws(draws, diverging.reshape(CHAINS, -1, thin).max(axis=-1), diagnostic, stats)


def run_nuts(
    compiled: "CompiledModel", seed: int, draws: int, tune: int, accept: float = ACCEPTANCE[0]
) -> tuple[dict[str, Floats], Flags, dict[str, Floats]]:
    """Run NUTS once, unchecked. Return the variables, the divergences and the statistics."""
    with quiet():
        import nutpie

        # The blocking call would swallow Ctrl-C and return half a trace.
        running = nutpie.sample(
            compiled,
            draws=draws,
            tune=tune,
            chains=CHAINS,
            cores=_THREADS.get(),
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
        except RuntimeError as error:
            cause = str(error).splitlines()[0].rstrip(".")
            raise InputError(
                f"The sampler stopped ({cause}). Check that the priors allow the data."
            ) from error
    stats = trace["sample_stats"]
    named = {name: stats[key].to_numpy() for name, (key, _) in STATS.items()}
    return chains_last(trace["posterior"]), stats["diverging"].to_numpy().astype(bool), named


def chains_last(posterior: "xr.Dataset | xr.DataTree") -> dict[str, Floats]:
    """Return a posterior group's variables as arrays whose last axes are (chain, draw)."""
    variables = posterior.data_vars.items()
    return {str(name): np.moveaxis(v.to_numpy(), (0, 1), (-2, -1)) for name, v in variables}


def pack(tables: list[ArrayLike]) -> Floats:
    """Join tables into one vector, after its length and each one's offset, rows and columns."""
    arrays = [np.atleast_2d(np.asarray(table, float)) for table in tables]
    offsets = 3 * len(arrays) + np.cumsum([0, *(array.size for array in arrays[:-1])])
    header = [(offset, *array.shape) for offset, array in zip(offsets, arrays, strict=True)]
    packed = np.concatenate([np.ravel(header), *(array.ravel() for array in arrays)])
    return np.r_[len(packed), packed]


def for_nutpie(target: CompiledTarget) -> "CompiledModel":
    """Wrap a density that is compiled already as nutpie's model, with the one variable "free".

    Its public ways in cost 10 s of compiling in each process, or a call to Python at each step.
    This class is not public, so pyproject.toml allows only the versions that are tested.
    """
    with quiet():
        from nutpie.compile_pymc import CompiledPyMCModel

    with waiting("Compiling, once after an install"):
        module = import_module("archie_bayes.electrical.compiled_posterior")
    size = target.size
    parts: dict[str, Any] = dict.fromkeys(field.name for field in fields(CompiledPyMCModel)) | {
        "dims": {},
        "compiled_logp_func": module.log_density,
        "compiled_expand_func": module.copy_draw,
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
    """Import ArviZ, even while another process does.

    Before version 1 it stamps a file on its first import of the day, through a fixed temporary
    name. Of two processes one may lose that file, and then finds the other's stamp.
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
