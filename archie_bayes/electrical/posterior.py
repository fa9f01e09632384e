"""Sample the posterior of the laws given core plugs, by the compiled density or through PyMC."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.randomness import stream
from archie_bayes.electrical import coordinates
from archie_bayes.electrical.coordinates import LOOSE_SCATTER, pool
from archie_bayes.electrical.likelihood import likelihood_data
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import Named, PlugData
from archie_bayes.electrical.response_model import LOG_PRIOR, ResponseModel, check_unchanged
from archie_bayes.physics.laws import RESPONSES, Response
from archie_bayes.sampling.densities import prior_rows
from archie_bayes.sampling.sampler import (
    CHAINS,
    CheckedDraws,
    CompiledTarget,
    Problem,
    SamplerSettings,
    by_importance,
    by_nuts,
    for_nutpie,
    joined_runs,
    quiet,
    run_nuts,
    until_converged,
)

STEP = {"level": 0.1, "shape": 0.1, "turn": 1.0}


@dataclass(frozen=True)
class ResponsePosterior(ResponseModel):
    """The model of F or I with its plugs, and the unbounded variables that NUTS moves in."""

    plug_data: PlugData
    left_out: tuple[int, ...] = ()
    guide: Floats | None = None
    """From `guided`. Without it, a grouped fit is the pilot run, and hardly pools its groups."""

    @classmethod
    def given(cls, model: Model, plug_data: PlugData, left_out: tuple[int, ...] = ()) -> Self:
        """Return the posterior given these readings, less those of the plugs `left_out`."""
        return cls(model, plug_data.response, plug_data.pivot, plug_data, left_out)

    @property
    def coordinate_names(self) -> tuple[str, ...]:
        """The coordinates of the law, which are the first variables."""
        return coordinates.COORDINATES[self.settings.law]

    @property
    def size(self) -> int:
        """The count of variables: the coordinates, the spreads, the groups and the slopes."""
        return len(self.priors) + len(self.pooled) * len(self.plug_data.groups)

    @cached_property
    def positive(self) -> dict[str, Distribution]:
        """The priors of all but the slopes."""
        return {name: prior for name, prior in self.priors.items() if name not in self.slopes}

    @cached_property
    def start(self) -> float:
        """The level at which the chains start: ln of the plugs' median apparent exponent."""
        y, u = map(self.plug_data.per_plug, (self.plug_data.y, self.plug_data.u))
        return float(np.log(max(np.median(y / u), 0.2)))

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
        plug_data, first = self.plug_data, len(self.coordinate_names)
        if plug_data.counts.mean() > 1.25 or self.rows[4, first : first + 2].min() < 0.3:
            return 0.0
        return float(np.exp(self.start) * plug_data.pivot)

    @cached_property
    def funnel_power(self) -> float:
        """The power for `level_in_scatters`. Pooled groups have coordinates of their own."""
        width = self.rows[4, len(self.coordinate_names)]
        return 0.0 if self.pooled else float(width / np.sqrt(len(self.plug_data.plugs)))

    def tables(self) -> list[ArrayLike]:
        """Return the tables that the compiled density reads."""
        plug_data, law = self.plug_data, coordinates.LAWS.index(self.settings.law)
        settings = [law, len(self.coordinate_names), len(self.pooled), self.pivot]
        settings += [self.response.reference_u, self.start, self.ridge_size]
        settings += [len(self.spreads), self.funnel_power, *STEP.values()]
        readings, plugs = likelihood_data(plug_data, self.model.bad_plug_share)
        counted = ~np.isin(np.arange(len(plug_data.plugs)), self.left_out)
        data = np.vstack([*readings, *plug_data.scores.values()]), np.vstack([*plugs, counted])
        slopes = np.reshape([prior.location_and_scale for prior in self.slopes.values()], (-1, 2))
        return [settings, self.rows, self.estimates, *data, slopes.T]

    def unpack(self, free: Floats) -> tuple[Named, Named]:
        """Return the field's coordinates, spreads and slopes, and the groups' coordinates.

        `free` has the axes (variable, chain, draw).
        """
        names, free = self.coordinate_names, free.copy()
        free[0] = coordinates.level_in_scatters(free[0], free[len(names)], self.funnel_power)[0]
        if size := self.ridge_size:
            pair = slice(len(names), len(names) + 2)
            total, split, scatter, noise = *free[pair], *self.rows.T[pair]
            free[pair] = coordinates.scatter_and_noise(total, split, size, scatter, noise)[:2]
        field = {name: STEP[name] * free[k] + self.start * (k == 0) for k, name in enumerate(names)}
        for k, name in list(enumerate(self.positive))[len(names) :]:
            field[name] = from_prior_scale(free[k], self.rows[:, k])
        groups, first_slope = {}, self.size - len(self.slopes)
        for k, (name, prior) in enumerate(self.slopes.items(), first_slope):
            field[name] = prior.location_and_scale[0] + prior.location_and_scale[1] * free[k]
        for k, name in enumerate(self.pooled):
            scores = np.split(free[len(self.positive) : first_slope], len(self.pooled))[k]
            guide = self.estimates[2 * k : 2 * k + 2, :, None, None]
            field[name], groups[name] = pool(free[k], scores, field[self.pooled[name]], *guide)
        return field, groups

    def stated(self, free: Floats) -> tuple[Named, Named]:
        """Return the quantities that have priors, and the groups' coordinates."""
        field, groups = self.unpack(free)
        return field | self.form.stated(self.form.state_at(field)), groups

    def guided(self, seed: int) -> "ResponsePosterior":
        """Learn each group's own estimate from a short run that hardly pools them."""
        if not self.pooled:
            return self
        drawn = run_nuts(for_nutpie(joint_target([self])), seed, draws=150, tune=200)[0]
        field, groups = self.unpack(drawn["free"])
        guide = []
        for name in self.pooled:
            precision = 1 / groups[name].var(axis=(1, 2))
            unpooled = np.maximum(precision - 1 / LOOSE_SCATTER**2, 1.0)
            shift = groups[name].mean(axis=(1, 2)) - field[name].mean()
            shift *= np.minimum(precision / unpooled, 3)
            guide += [field[name].mean() + shift, unpooled**-0.5]
        return replace(self, guide=np.array(guide))


def joint_target(posteriors: list[ResponsePosterior]) -> CompiledTarget:
    """Return the density to sample: F or I alone, or both when they share the clay's B."""
    clay = posteriors[0].model.clay
    tables: list[ArrayLike] = [prior_rows([clay.b_factor] if clay else []), len(posteriors)]
    tables += [table for posterior in posteriors for table in posterior.tables()]
    return CompiledTarget(sum(posterior.size for posterior in posteriors) + bool(clay), tables)


def from_prior_scale(free: Floats, prior: Floats) -> Floats:
    """Return a positive quantity, which is sampled in the centre and width of its prior."""
    return np.exp(prior[3] + prior[4] * free)


Engine = Literal["auto", "compiled", "pymc"]


def sample_posterior(
    plug_data: list[PlugData],
    model: Model,
    engine: Engine,
    seed: int,
    settings: SamplerSettings,
    left_out: dict[Response, tuple[int, ...]] | None = None,
) -> CheckedDraws:
    """Return checked draws of the model, perhaps without the `left_out` plugs.

    F and I are independent unless they share the clay's B, so each has its own run.
    """
    posteriors = [
        ResponsePosterior.given(model, readings, (left_out or {}).get(readings.response, ()))
        for readings in plug_data
    ]
    for posterior in posteriors:
        check_unchanged(posterior.settings)
    informed = [posterior for posterior in posteriors if posterior.plug_data.plugs]
    sampled: list[CheckedDraws] = []
    for run in [informed] if model.clay else [[posterior] for posterior in informed]:
        if all(prior.is_certain for prior in _priors(run)) and not run[0].pooled:
            continue
        if engine == "compiled" and not _compiles(run):
            raise InputError(
                f"Model {model.name}: the compiled engine takes the built-in laws, with normal or "
                'lognormal priors. Use engine="auto".'
            )
        given = run, stream(seed, *(posterior.response.name for posterior in run)), settings
        chains = _by_pymc(*given, by_importance) if tries_importance(model, engine) else None
        if chains is None and _compiles(run) and engine != "pymc":
            chains = _by_compiled_density(*given)
        chains = chains or _by_pymc(*given, partial(by_nuts, untuned=True))
        assert chains
        sampled.append(chains)
    if not sampled:
        raise InputError(f"Model {model.name} fixes all that these plugs inform: nothing to fit.")
    draws = (whole := joined_runs(sampled)).draws
    for posterior in posteriors:
        if f"{posterior.response.exponent}_scatter" not in draws:
            rng = stream(seed, "uninformed", posterior.response.name)
            draws |= posterior.prior_draws(len(plug_data[0].groups), (CHAINS, settings.draws), rng)
    if model.clay and not model.clay.b_factor.is_certain:
        draws[LOG_PRIOR + "b_factor"] = model.clay.b_factor.log_density(draws["b_factor"], 0.0)
    return whole._replace(draws=draws)


def tries_importance(model: Model, engine: Engine) -> bool:
    """Say whether F or I needs PyMC. Both then try importance sampling first."""
    return engine == "auto" and not _compiles([ResponseModel(model, k, 1.0) for k in RESPONSES])


def _priors(run: Sequence[ResponseModel]) -> list[Distribution]:
    shared = [clay.b_factor] if (clay := run[0].model.clay) else []
    return [prior for response in run for prior in response.priors.values()] + shared


def _compiles(run: Sequence[ResponseModel]) -> bool:
    """Say whether the compiled density covers these laws and priors."""
    smooth = all(p.family in ("normal", "lognormal") and not p.is_certain for p in _priors(run))
    normal = all(p.family == "normal" for response in run for p in response.slopes.values())
    return smooth and normal and not any(response.settings.source for response in run)


def _by_compiled_density(
    run: list[ResponsePosterior], rng: np.random.Generator, settings: SamplerSettings
) -> CheckedDraws:
    seed = int(rng.integers(2**62))
    run = [posterior.guided(seed) for posterior in run]
    target = joint_target(run)

    def name_draws(drawn: Named) -> Named:
        free, named = drawn["free"], Named()
        for posterior in run:
            named |= posterior.name_draws(*posterior.stated(free), rng)
            free = free[posterior.size :]
        if run[0].model.clay:
            named["b_factor"] = from_prior_scale(free[0], np.asarray(target.tables[0]))
        return named

    return until_converged(for_nutpie(target), name_draws, seed, settings, LOG_PRIOR)


def _by_pymc(
    run: list[ResponsePosterior],
    rng: np.random.Generator,
    settings: SamplerSettings,
    sampler: Callable[[Problem, int, SamplerSettings], CheckedDraws | None],
) -> CheckedDraws | None:
    with quiet():
        from archie_bayes.electrical.pymc_models import in_group, model_to_sample, sampling_data

    data: dict[str, Floats | Indices] = {}
    for posterior in run:
        _check_start(posterior)
        data |= sampling_data(posterior.plug_data, posterior.model, posterior.left_out)
    layouts = [(posterior.response, posterior.plug_data.has_curves) for posterior in run]
    sizes = (run[0].model.model_dump_json(), len(run[0].plug_data.groups), *layouts)
    seed = int(rng.integers(2**62))
    if not (chains := sampler(Problem(model_to_sample, data, sizes), seed, settings)):
        return None
    named = {name: values for name, values in chains.draws.items() if name == "b_factor"}
    for posterior in run:
        groups = {k: chains.draws[in_group(posterior.response, k)] for k in posterior.pooled}
        named |= posterior.name_draws({k: chains.draws[k] for k in posterior.priors}, groups, rng)
    return chains._replace(draws=named)


def _check_start(posterior: ResponsePosterior) -> None:
    """The chains start from draws of the prior, and some of those must reach every plug."""
    rng, form, plug_data = stream(0, "start"), posterior.form, posterior.plug_data
    scores = {name: rng.standard_normal(200) for name in form.priors}
    drawn = {k: prior.at_score(scores[k], posterior.least(k)) for k, prior in form.priors.items()}
    lacking = ~np.isfinite(form.curve(form.state(drawn), plug_data.u[:, None]))
    if np.mean(lacking.any(axis=0)) > 0.95:
        worst = plug_data.plug[lacking.mean(axis=1) == lacking.mean(axis=1).max()]
        raise InputError(
            f"Law {form.settings.law} has no positive value at plug "
            f"{some([plug_data.plugs[k] for k in worst])} for nearly all of its priors' range. "
            "Change the priors, or leave the plug out."
        )
