"""Sample the posterior of the laws given core plugs, by the compiled density or through PyMC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.randomness import stream
from archie_bayes.electrical import coordinates
from archie_bayes.electrical.coordinates import LOOSE_SCATTER, pool
from archie_bayes.electrical.likelihood import likelihood_data
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import Named, PlugData
from archie_bayes.electrical.response_model import (
    LOG_PRIOR,
    ResponseModel,
    UserForm,
    check_unchanged,
)
from archie_bayes.physics.laws import RESPONSES, Response
from archie_bayes.sampling.densities import prior_rows
from archie_bayes.sampling.sampler import (
    CHAINS,
    Chains,
    Problem,
    SamplerSettings,
    Target,
    by_importance,
    by_nuts,
    quiet,
    sample,
    sample_until_converged,
)

STEP = {"level": 0.1, "shape": 0.1, "turn": 1.0}


@dataclass(frozen=True)
class ResponsePosterior:
    """The posterior of F or I, in the unbounded variables that NUTS moves in."""

    plug_data: PlugData
    model: Model
    left_out: tuple[int, ...] = ()
    guide: Floats | None = None
    """From `guided`. Without it, a grouped fit is the pilot run, and hardly pools its groups."""

    @property
    def law(self) -> str:
        """The name of the law."""
        return self.model.law_priors(self.plug_data.response).law

    @cached_property
    def response_model(self) -> ResponseModel:
        """The priors and pooling."""
        return ResponseModel.of(self.model, self.plug_data)

    @property
    def pooled(self) -> dict[str, str]:
        """The coordinates that differ between groups, and the name of each one's scatter."""
        return self.response_model.pooled

    @property
    def size(self) -> int:
        """The count of variables: the coordinates, the spreads, the groups and the slopes."""
        return len(self.response_model.priors) + len(self.pooled) * len(self.plug_data.groups)

    @cached_property
    def positive(self) -> dict[str, Distribution]:
        """The priors of all but the slopes."""
        return {
            k: prior
            for k, prior in self.response_model.priors.items()
            if k not in self.response_model.slopes
        }

    @cached_property
    def slope_rows(self) -> Floats:
        """The means and the standard deviations of the slopes' priors."""
        return np.reshape(
            [p.location_and_scale for p in self.response_model.slopes.values()], (-1, 2)
        ).T

    @cached_property
    def start(self) -> float:
        """The level at which the chains start: ln of the plugs' median apparent exponent."""
        apparent = self.plug_data.per_plug(self.plug_data.y) / self.plug_data.per_plug(
            self.plug_data.u
        )
        return float(np.log(max(np.median(apparent), 0.2)))

    @cached_property
    def rows(self) -> Floats:
        """The priors as data."""
        rows, centre = prior_rows(list(self.positive.values())), np.log(LOOSE_SCATTER)
        if self.guide is None and self.pooled:
            rows[:, -len(self.pooled) :] = np.c_[[centre, 0.01, 1.0, centre, 0.01]]
        return rows

    @cached_property
    def estimates(self) -> Floats:
        """Rows of each group's estimate and error, for one pooled coordinate after the other."""
        if self.guide is not None:
            return self.guide
        guess = [self.start, STEP["level"], 0.0, STEP["shape"]]
        return np.tile(np.c_[guess], len(self.plug_data.groups))

    @cached_property
    def ridge_size(self) -> float:
        """The size for `scatter_and_noise`, or 0 where readings or priors tell the two apart."""
        plug_data, first = self.plug_data, len(coordinates.COORDINATES[self.law])
        if plug_data.counts.mean() > 1.25 or self.rows[4, first : first + 2].min() < 0.3:
            return 0.0
        return float(np.exp(self.start) * plug_data.pivot)

    @cached_property
    def funnel_power(self) -> float:
        """The power for `level_in_scatters`. Pooled groups have coordinates of their own."""
        width = self.rows[4, len(coordinates.COORDINATES[self.law])]
        return 0.0 if self.pooled else float(width / np.sqrt(len(self.plug_data.plugs)))

    def tables(self) -> list[ArrayLike]:
        """Return the tables that the compiled density reads."""
        plug_data, count = self.plug_data, len(coordinates.COORDINATES[self.law])
        settings = [coordinates.LAWS.index(self.law), count, len(self.pooled), plug_data.pivot]
        settings += [plug_data.response.reference_u, self.start, self.ridge_size]
        settings += [len(self.response_model.spread_names), self.funnel_power, *STEP.values()]
        readings, plugs = likelihood_data(plug_data, self.model.bad_plug_share)
        counted = ~np.isin(np.arange(len(plug_data.plugs)), self.left_out)
        data = np.vstack([*readings, *plug_data.scores.values()]), np.vstack([*plugs, counted])
        return [settings, self.rows, self.estimates, *data, self.slope_rows]

    def unpack(self, free: Floats) -> tuple[Named, Named]:
        """Return the field's coordinates, spreads and slopes, and the groups' coordinates.

        `free` has the axes (variable, chain, draw).
        """
        names = coordinates.COORDINATES[self.law]
        free = free.copy()
        free[0] = coordinates.level_in_scatters(free[0], free[len(names)], self.funnel_power)[0]
        if self.ridge_size:
            pair = slice(len(names), len(names) + 2)
            total, split, scatter, noise = *free[pair], *self.rows.T[pair]
            free[pair] = coordinates.scatter_and_noise(
                total, split, self.ridge_size, scatter, noise
            )[:2]
        field = {name: STEP[name] * free[k] + self.start * (k == 0) for k, name in enumerate(names)}
        for k, name in list(enumerate(self.positive))[len(names) :]:
            field[name] = from_prior_scale(free[k], self.rows[:, k])
        groups = {}
        first_slope = self.size - len(self.response_model.slopes)
        for k, name in enumerate(self.response_model.slopes):
            field[name] = self.slope_rows[0, k] + self.slope_rows[1, k] * free[first_slope + k]
        scores = free[len(self.positive) : first_slope]
        for k, name in enumerate(self.pooled):
            group_scores = np.split(scores, len(self.pooled))[k]
            guide = self.estimates[2 * k : 2 * k + 2, :, None, None]
            field[name], groups[name] = pool(
                free[k], group_scores, field[self.pooled[name]], *guide
            )
        return field, groups

    def stated(self, free: Floats) -> tuple[Named, Named]:
        """Return the quantities that have priors, and the groups' coordinates."""
        (field, groups), form = self.unpack(free), self.response_model.form
        return field | form.stated(form.state_at(field)), groups

    def guided(self, seed: int) -> "ResponsePosterior":
        """Learn each group's own estimate from a short run that hardly pools them."""
        if not self.pooled:
            return self
        field, groups = self.unpack(sample(joint_target([self]), seed, draws=150, tune=200)[0])
        guide = []
        for name in self.pooled:
            precision = 1 / groups[name].var(axis=(1, 2))
            unpooled = np.maximum(precision - 1 / LOOSE_SCATTER**2, 1.0)
            shift = groups[name].mean(axis=(1, 2)) - field[name].mean()
            guide += [
                field[name].mean() + shift * np.minimum(precision / unpooled, 3),
                unpooled**-0.5,
            ]
        return replace(self, guide=np.array(guide))


def joint_target(posteriors: list[ResponsePosterior]) -> Target:
    """Return the density to sample: F or I alone, or both when they share the clay's B."""
    clay = posteriors[0].model.clay
    tables: list[ArrayLike] = [prior_rows([clay.b_factor] if clay else []), len(posteriors)]
    tables += [table for posterior in posteriors for table in posterior.tables()]
    return Target(sum(posterior.size for posterior in posteriors) + bool(clay), tables)


def from_prior_scale(free: Floats, prior: Floats) -> Floats:
    """Return a positive quantity, which is sampled in the centre and width of its prior."""
    return np.exp(prior[3] + prior[4] * free)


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
        from archie_bayes.electrical import pymc_models

    data: dict[str, Floats | Indices] = {}
    for readings in plug_data:
        data |= pymc_models.sampling_data(readings, model, left_out.get(readings.response, ()))
    layouts = [(readings.response, bool(np.any(readings.counts > 1))) for readings in plug_data]
    sizes = (model.model_dump_json(), len(plug_data[0].groups), *layouts)
    seed = int(rng.integers(2**62))
    if not (chains := sampler(Problem(pymc_models.model_to_sample, data, sizes), seed, settings)):
        return None
    named = {name: values for name, values in chains.draws.items() if name == "b_factor"}
    for response in responses:
        stated = {name: chains.draws[name] for name in response.priors}
        groups = {
            name: chains.draws[pymc_models.in_group(response.response, name)]
            for name in response.pooled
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
