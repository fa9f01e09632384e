"""Sample the posterior of the core: by the compiled density, or through the PyMC model."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.randomness import stream
from archie_bayes.inference.core.evidence import Named, PlugData
from archie_bayes.inference.core.forms import UserForm, check_unchanged
from archie_bayes.inference.core.half_model import LOG_PRIOR, ResponseModel
from archie_bayes.inference.core.model_file import Model
from archie_bayes.inference.core.posterior import ResponsePosterior, from_prior_scale, joint_target
from archie_bayes.inference.sampling.sampler import (
    CHAINS,
    Chains,
    Problem,
    SamplerSettings,
    by_importance,
    by_nuts,
    quiet,
    sample_until_converged,
)
from archie_bayes.physics.laws import RESPONSES, Response

Engine = Literal["auto", "compiled", "pymc"]
LeftOut = dict[Response, tuple[int, ...]]
# F and I are sampled apart, and the product of their chains is a chain of the whole model.
JOINED: dict[str, Callable[..., Floats]] = {
    "energy": np.sum,
    "lp": np.sum,
    "n_steps": np.sum,
    "tree_depth": np.max,
    "step_size": np.min,
    "acceptance_rate": np.min,
}


def sample_posterior(
    plug_data: list[PlugData],
    model: Model,
    engine: Engine,
    seed: int,
    settings: SamplerSettings,
    left_out: LeftOut | None = None,
) -> Chains:
    """Return checked draws of the model, perhaps without the `left_out` plugs.

    F and I are independent unless they share the clay's B, so each has its own run.
    """
    responses = [ResponseModel.of(model, readings) for readings in plug_data]
    for response in responses:
        check_unchanged(response.form.settings)
    pairs = [
        (response, readings)
        for response, readings in zip(responses, plug_data, strict=True)
        if readings.plugs
    ]
    sampled: list[Chains] = []
    draws: Named = {}
    weigh = tries_importance(model, engine)
    for run in [pairs] if model.clay else [[pair] for pair in pairs]:
        informed, data = [response for response, _ in run], [readings for _, readings in run]
        if all(prior.is_certain for prior in _priors(informed)) and not informed[0].pooled:
            continue
        compiles = _compiles(informed)
        if engine == "compiled" and not compiles:
            raise InputError(
                f"Model {model.name}: the compiled engine takes the built-in laws, with normal or "
                'lognormal priors. Use engine="auto".'
            )
        given = (
            data,
            model,
            left_out or {},
            stream(seed, *(e.response.name for e in data)),
            settings,
        )
        chains = _by_pymc(*given, by_importance) if weigh else None
        if chains is None and compiles and engine != "pymc":
            chains = _by_compiled_density(*given)
        chains = chains or _by_pymc(*given, partial(by_nuts, untuned=True))
        assert chains
        sampled.append(chains)
        draws |= chains.draws
    if not sampled:
        raise InputError(f"Model {model.name} fixes all that these plugs inform: nothing to fit.")
    for response, readings in zip(responses, plug_data, strict=True):
        if response.spread_names[0] not in draws:
            rng = stream(seed, "uninformed", response.response.name)
            draws |= response.prior_draws(len(readings.groups), (CHAINS, settings.draws), rng)
    if model.clay and not model.clay.b_factor.is_certain:
        draws[LOG_PRIOR + "b_factor"] = model.clay.b_factor.log_density(draws["b_factor"], 0.0)
    stats = {
        name: join(parts, axis=0)
        for name, join in JOINED.items()
        if (parts := [chains.stats[name] for chains in sampled if name in chains.stats])
    }
    diverging = np.any([chains.diverging for chains in sampled], axis=0)
    return Chains(draws, diverging, _worst([chains.diagnostic for chains in sampled]), stats)


def tries_importance(model: Model, engine: Engine) -> bool:
    """Say whether F or I needs PyMC. Both then try importance sampling first."""
    return engine == "auto" and not _compiles(
        [ResponseModel(model, response, 1.0) for response in RESPONSES]
    )


def _priors(responses: list[ResponseModel]) -> list[Distribution]:
    clay = responses[0].model.clay
    return [p for response in responses for p in response.priors.values()] + (
        [clay.b_factor] if clay else []
    )


def _compiles(responses: list[ResponseModel]) -> bool:
    """Say whether the compiled density covers these laws and priors."""
    smooth = all(
        p.family in ("normal", "lognormal") and not p.is_certain for p in _priors(responses)
    )
    normal = all(p.family == "normal" for r in responses for p in r.slopes.values())
    return smooth and normal and not any(isinstance(r.form, UserForm) for r in responses)


def _worst(runs: list[Diagnostic]) -> Diagnostic:
    """Join the checks of independent runs into that of the whole model."""

    def joined(figure: str, join: Callable[..., Any]) -> Any:
        values = [value for run in runs if (value := getattr(run, figure)) is not None]
        return join(values) if values else None

    method = " and ".join(dict.fromkeys(run.method for run in runs))
    figures = {"rhat_max": max, "ess_min": min, "divergences": sum, "pareto_k": max}
    return Diagnostic.checked("", method, *(joined(*pair) for pair in figures.items()))


def _by_compiled_density(
    plug_data: list[PlugData],
    model: Model,
    left_out: LeftOut,
    rng: np.random.Generator,
    settings: SamplerSettings,
) -> Chains:
    seed = int(rng.integers(2**62))
    posteriors = [
        ResponsePosterior(readings, model, left_out.get(readings.response, ())).guided(seed)
        for readings in plug_data
    ]
    target = joint_target(posteriors)

    def name_draws(free: Floats) -> Named:
        named: Named = {}
        for posterior in posteriors:
            named |= posterior.response_model.name_draws(*posterior.stated(free), rng)
            free = free[posterior.size :]
        if model.clay:
            named["b_factor"] = from_prior_scale(free[0], np.asarray(target.tables[0]))
        return named

    return sample_until_converged(target, name_draws, seed, settings, LOG_PRIOR)


def _by_pymc(
    plug_data: list[PlugData],
    model: Model,
    left_out: LeftOut,
    rng: np.random.Generator,
    settings: SamplerSettings,
    sampler: Callable[[Problem, int, SamplerSettings], Chains | None],
) -> Chains | None:
    responses = [ResponseModel.of(model, readings) for readings in plug_data]
    for response, readings in zip(responses, plug_data, strict=True):
        _check_start(response, readings)

    with quiet():
        from archie_bayes.inference.core import graph

    data: dict[str, Floats | Indices] = {}
    for readings in plug_data:
        data |= graph.sampling_data(readings, model, left_out.get(readings.response, ()))
    layouts = [(readings.response, bool(np.any(readings.counts > 1))) for readings in plug_data]
    sizes = (model.model_dump_json(), len(plug_data[0].groups), *layouts)
    seed = int(rng.integers(2**62))
    if not (chains := sampler(Problem(graph.model_to_sample, data, sizes), seed, settings)):
        return None
    named = {name: values for name, values in chains.draws.items() if name == "b_factor"}
    for response in responses:
        stated = {name: chains.draws[name] for name in response.priors}
        groups = {
            name: chains.draws[graph.in_group(response.response, name)] for name in response.pooled
        }
        named |= response.name_draws(stated, groups, rng)
    return chains._replace(draws=named)


def _check_start(response: ResponseModel, plug_data: PlugData) -> None:
    """The chains start from draws of the prior, and some of those must reach every plug."""
    rng, form = stream(0, "start"), response.form
    drawn = {
        k: p.at_score(rng.standard_normal(200), response.least(k)) for k, p in form.priors.items()
    }
    lacking = ~np.isfinite(form.curve(form.state(drawn), plug_data.u[:, None]))
    if np.mean(lacking.any(axis=0)) > 0.95:
        worst = plug_data.plug[lacking.mean(axis=1) == lacking.mean(axis=1).max()]
        raise InputError(
            f"Law {form.settings.law} has no positive value at plug "
            f"{some([plug_data.plugs[k] for k in worst])} for nearly all of its priors' range. "
            "Change the priors, or leave the plug out."
        )
