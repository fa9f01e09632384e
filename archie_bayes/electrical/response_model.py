"""The model of one response (F or I): its law, priors and pooling, and its likelihood at draws.

A law has three descriptions: the quantities that have priors (`stated`), the `state` from which its
curve is worked out, and the `coordinates` in which groups scatter normally about the field.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles, Values
from archie_bayes.common.distributions import Z90, Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.electrical import coordinates, likelihood
from archie_bayes.electrical.covariates import slope_name
from archie_bayes.electrical.likelihood import PlugInputs, PlugTerms, ReadingInputs, Spreads
from archie_bayes.electrical.model_file import LAW_PRIORS, USUAL_SLOPE, LawPriors, Model
from archie_bayes.electrical.plug_data import Named, PlugData
from archie_bayes.physics.laws import Law, Response
from archie_bayes.study.user_laws import REGISTERED, UserLaw

EXPONENT_SPAN = 0.8
"""The 80% range of ln m under Archie's prior, for which `group_scatter` is stated."""


@dataclass(frozen=True)
class BuiltInForm:
    """Archie's, Winsauer's or the crossover law. Its state is the fields of a `Law`."""

    response: Response
    settings: LawPriors
    pivot: float

    @property
    def priors(self) -> dict[str, Distribution]:
        """The priors of the stated quantities, the exponent first."""
        settings, name = self.settings, self.response.exponent
        keys = names = [name, *LAW_PRIORS[settings.law]]
        if settings.law == "tsallis":
            names = [f"{name}_apparent", f"{name}_ratio", f"{name}_crossover"]
        return {stated: getattr(settings, key) for stated, key in zip(names, keys, strict=True)}

    @property
    def pooled(self) -> dict[str, tuple[str, Distribution]]:
        """The name and prior of the scatter of each coordinate that differs between groups."""
        settings, name = self.settings, self.response.exponent
        pooled = {"level": (f"{name}_group_scatter", settings.group_scatter)}
        if settings.law != "archie" and settings.group_shape_scatter:
            pooled["shape"] = (f"{name}_group_shape_scatter", settings.group_shape_scatter)
        return pooled

    def state(self, stated: Named) -> Named:
        """Return the state that the stated quantities give."""
        exponent, *shape = (stated[name] for name in self.priors)
        if self.settings.law != "tsallis":
            return Law(exponent, exponent, 1.0, np.log(shape[0]) if shape else 0.0)._asdict()
        (ratio, crossover), u = shape, self.response.reference_u
        slope = exponent * (crossover + u) / (crossover + ratio * u)
        return Law(slope, slope * ratio, crossover)._asdict()

    def stated(self, state: Named) -> Named:
        """Return the stated quantities that a state gives."""
        values = [state["slope"], np.exp(state["intercept"])]
        if self.settings.law == "tsallis":
            ratio = state["far_slope"] / state["slope"]
            values = [apparent(self, state), ratio, state["crossover"]]
        return dict(zip(self.priors, values, strict=False))

    def coordinates(self, state: Named) -> Named:
        """Return the coordinates of a state."""
        return coordinates.from_law(self.settings.law, Law(**state), self.pivot)

    def state_at(self, at: Named) -> Named:
        """Return the state at these coordinates."""
        return coordinates.to_law(self.settings.law, at, self.pivot)._asdict()

    def curve(self, state: Named, u: Values) -> Floats:
        """Return ln F or ln I at u."""
        if self.settings.law == "tsallis":
            return Law(**state).value(u)  # type: ignore[return-value]
        return state["slope"] * u + state["intercept"]

    def published(self, state: Named) -> Named:
        """Return the parameters under the names that the literature gives them."""
        response, named = self.response, {self.response.exponent: state["slope"]}
        if self.settings.law == "winsauer":
            named["a"] = np.exp(state["intercept"])
        if self.settings.law == "tsallis":
            named[f"{response.exponent}_prime"] = state["far_slope"]
            named[response.ln_b] = state["crossover"] * (state["slope"] - state["far_slope"])
            named[f"{response.exponent}_apparent"] = apparent(self, state)
            named[f"crossover_{response.axis}"] = np.exp(-state["crossover"])
        return named

    def restored(self, named: Mapping[str, Floats]) -> Named:
        """Return the state that the published parameters give."""
        response, law = self.response, self.settings.law
        if law == "tsallis":
            bend = named[f"{response.exponent}_prime"], named[response.ln_b]
            return Law.of(named[response.exponent], *bend)._asdict()
        a = named["a"] if law == "winsauer" else 1.0
        return Law.of(named[response.exponent], a=a)._asdict()


@dataclass(frozen=True)
class UserForm:
    """A law that is a function. Its state is the function's parameters.

    Each differs between groups, by as large a share of its prior as Archie's m does.
    """

    response: Response
    settings: LawPriors

    @property
    def law(self) -> UserLaw:
        """The function, as it is registered now."""
        return REGISTERED[self.settings.law]

    @property
    def priors(self) -> dict[str, Distribution]:
        """The priors of the function's parameters."""
        return self.settings.parameters

    @property
    def pooled(self) -> dict[str, tuple[str, Distribution]]:
        """The name and prior of the scatter between groups of each parameter that is not fixed."""
        return {
            name: (f"{name}_group_scatter", self.settings.group_scatter)
            for name, prior in self.priors.items()
            if not prior.is_certain
        }

    def state(self, stated: Mapping[str, Floats]) -> Named:
        """Pick the function's parameters out of the draws."""
        return {name: stated[name] for name in self.priors}

    stated = restored = state

    def coordinates(self, state: Named) -> Named:
        """Return the parameters on unbounded scales, in units of their priors' widths."""
        priors = {name: self.priors[name] for name in self.pooled}
        return state | {k: _unbounded(p, state[k]) / _unit(p) for k, p in priors.items()}

    def state_at(self, at: Named) -> Named:
        """Return the parameters at these coordinates."""
        priors = {name: self.priors[name] for name in self.pooled}
        return at | {k: _bounded(p, at[k] * _unit(p)) for k, p in priors.items()}

    def log_prior(self, name: str, value: Floats) -> Floats:
        """Return the log density of a parameter's coordinate, up to a constant."""
        prior = self.priors[name]
        if prior.family in ("normal", "lognormal"):
            location, scale = prior.location_and_scale
            return -0.5 * ((_unbounded(prior, value) - location) / scale) ** 2
        ends = dict(prior.stated)
        return prior.log_density(value) + np.log((value - ends["min"]) * (ends["max"] - value))

    def curve(self, state: Named, u: Values) -> Floats:
        """Return ln F or ln I at u."""
        return self.law.curve(state, u)

    def published(self, state: Named) -> Named:
        """Return the parameters, with the apparent exponent."""
        return state | {f"{self.response.exponent}_apparent": apparent(self, state)}


Form = BuiltInForm | UserForm


def check_unchanged(settings: LawPriors) -> None:
    """Refuse a model whose function has changed or gone since the model was loaded."""
    law = REGISTERED.get(settings.law)
    if settings.source and not (
        law
        and law.priors.keys() == settings.parameters.keys()
        and law.source(settings.parameters) == settings.source
    ):
        raise InputError(
            f"Law {settings.law} is not defined as it was when this model was loaded. Define it, "
            "and give the model by name or load it again."
        )


def apparent(form: Form, state: Named) -> Floats:
    """Return the exponent that gives the same F or I at the reference porosity or Sw."""
    return form.curve(state, form.response.reference_u) / form.response.reference_u


def _unbounded(prior: Distribution, value: Floats) -> Floats:
    if prior.family in ("normal", "lognormal"):
        return np.log(value) if prior.family == "lognormal" else value
    ends = dict(prior.stated)
    return np.log((value - ends["min"]) / (ends["max"] - value))


def _bounded(prior: Distribution, value: Floats) -> Floats:
    if prior.family in ("normal", "lognormal"):
        return np.exp(value) if prior.family == "lognormal" else value
    ends = dict(prior.stated)
    return ends["min"] + (ends["max"] - ends["min"]) / (1 + np.exp(-value))


def _unit(prior: Distribution) -> float:
    return float(np.ptp(_unbounded(prior, prior.at_score(np.array([-Z90, Z90]))))) / EXPONENT_SPAN


GROUP, NEW_GROUP = "_by_group", "_new_group"
LOG_PRIOR = "log prior of "


@dataclass(frozen=True)
class ResponseModel:
    """The priors and pooling of the law for F or for I.

    Each coordinate of a group's law is N(the field's coordinate, a group scatter).
    """

    model: Model
    response: Response
    pivot: float
    """The u at the centre of the data, where groups' levels and shapes are measured."""

    @classmethod
    def of(cls, model: Model, plug_data: PlugData) -> "ResponseModel":
        """Return the model for these readings, pivoted at their centre."""
        return cls(model, plug_data.response, plug_data.pivot)

    @property
    def settings(self) -> LawPriors:
        """The law's name and priors, as in its model file."""
        return self.model.law_priors(self.response)

    @cached_property
    def form(self) -> Form:
        """The law, in the terms that sampling needs."""
        if self.settings.source:
            return UserForm(self.response, self.settings)
        return BuiltInForm(self.response, self.settings, self.pivot)

    @cached_property
    def pooled(self) -> dict[str, str]:
        """The coordinates that differ between groups, and the name of each one's scatter."""
        return {k: name for k, (name, _) in self.form.pooled.items() if self.model.group_by}

    @cached_property
    def spreads(self) -> dict[str, Distribution]:
        """The priors of the plugs' `Spreads`, under their names in the draws, such as m_scatter."""
        return {f"{self.response.exponent}_{k}": v for k, v in self.settings.spreads.items()}

    @cached_property
    def slopes(self) -> dict[str, Distribution]:
        """The prior of each covariate's slope."""
        prior = self.settings.covariate_slope or USUAL_SLOPE
        return {slope_name(self.response, name): prior for name in self.settings.covariates}

    @cached_property
    def priors(self) -> dict[str, Distribution]:
        """The priors of the law, the plugs' spreads, the groups' scatters and the slopes."""
        pooling = dict(self.form.pooled[name] for name in self.pooled)
        return self.form.priors | self.spreads | pooling | self.slopes

    def least(self, name: str) -> float:
        """Return where a prior is cut off. Slopes and a user's parameters may be negative."""
        return -np.inf if name in (*self.settings.parameters, *self.slopes) else 0.0

    def scattered(self, stated: Named, scores: Named) -> Named:
        """Return the coordinates of groups that lie so many scatters from the field."""
        at = self.form.coordinates(self.form.state(stated))
        return {k: at[k] + stated[scatter] * scores[k] for k, scatter in self.pooled.items()}

    def state_of(self, stated: Named, groups: Named) -> Named:
        """Return the law of the groups that have these coordinates, each array in their shape."""
        state = self.form.state_at(self.form.coordinates(self.form.state(stated)) | groups)
        zero = 0 * next(iter(groups.values()))
        return {name: values + zero for name, values in state.items()}

    def published(self, stated: Named, groups: Named, new_group: Named) -> Named:
        """Return all that a posterior holds of this response, given the groups' coordinates."""
        form = self.form
        named = form.published(form.state(stated))
        for suffix, sampled in {GROUP: groups, NEW_GROUP: new_group}.items() if self.pooled else ():
            parameters = form.published(self.state_of(stated, sampled))
            named |= {name + suffix: values for name, values in parameters.items()}
        return named | {name: stated[name] for name in self.priors if name not in form.priors}

    def name_draws(self, stated: Named, groups: Named, rng: np.random.Generator) -> Named:
        """Return `published` with a new group drawn, and each prior's log density."""
        shape = next(iter(stated.values())).shape
        new_group = self.scattered(stated, {k: rng.standard_normal(shape) for k in self.pooled})
        return self.published(stated, groups, new_group) | {
            LOG_PRIOR + name: prior.log_density(stated[name], self.least(name))
            for name, prior in self.priors.items()
            if not prior.is_certain
        }

    def prior_draws(self, groups: int, shape: tuple[int, int], rng: np.random.Generator) -> Named:
        """Return named draws of the prior, in `shape` (chain, draw), where the law has a value."""
        drawn = {
            name: prior.at_score(rng.standard_normal(2 * np.prod(shape)), low=self.least(name))
            for name, prior in self.priors.items()
        }
        state = self.form.state(drawn)
        parts = [apparent(self.form, state), *self.form.coordinates(state).values()]
        possible = np.resize(np.flatnonzero(np.isfinite(parts).all(axis=0)), shape)
        stated = {name: values[possible] for name, values in drawn.items()}
        scores = {name: rng.standard_normal((groups, *shape)) for name in self.pooled}
        return self.name_draws(stated, self.scattered(stated, scores), rng)


def with_covariates(law: Floats, slopes: Mapping[str, Values], scores: Named) -> Floats:
    """Return g(u) exp(β · z), for the law g(u). Both mappings are by the name of the slope."""
    return law * np.exp(sum(z * slopes[name] for name, z in scores.items())) if scores else law


def apparent_exponent(named: Named, exponent: str, level: str = "") -> Floats:
    """Return m or n at the reference porosity or Sw. `level` is a suffix for the groups."""
    name = f"{exponent}_apparent" if f"{exponent}_apparent" in named else exponent
    return named.get(name + level, named[name])


BLOCK = 30_000


class _Block(NamedTuple):
    plugs: Indices
    readings: Indices
    draws: slice
    law: Floats
    clay: Values
    data: tuple[ReadingInputs, PlugInputs, Spreads]


class AtDraws(NamedTuple):
    """The plugs of F or I with many draws of their model, ready for the likelihood."""

    plug_data: PlugData
    bad_plug_share: float
    law: Callable[[Indices, slice], Floats]
    """y at some readings, for a block of draws along a new last axis."""
    spreads: Floats
    """Rows of `Spreads`."""
    b_factor: Floats | None

    @classmethod
    def of(cls, plug_data: PlugData, model: Model, draws: Named) -> "AtDraws":
        """Build it from published draws, whose last axes are (chain, draw)."""
        response_model = ResponseModel.of(model, plug_data)
        flat = {name: values.reshape(*values.shape[:-2], -1) for name, values in draws.items()}
        by_group = {name: np.atleast_2d(flat.get(name + GROUP, flat[name])) for name in flat}
        state = response_model.form.restored(by_group)
        fields = np.broadcast_arrays(*state.values())

        def law(readings: Indices, block: slice) -> Floats:
            rows = plug_data.group[readings] if len(fields[0]) > 1 else 0
            law_state = {k: values[rows, block] for k, values in zip(state, fields, strict=True)}
            scores = {name: z[readings, None] for name, z in plug_data.scores.items()}
            slopes = {name: flat[name][block] for name in scores}
            curve = response_model.form.curve(law_state, plug_data.u[readings, None])
            return with_covariates(curve, slopes, scores)

        spreads = np.array([flat[name] for name in response_model.spreads])
        return cls(plug_data, model.bad_plug_share, law, spreads, flat.get("b_factor"))

    def terms(self) -> PlugTerms:
        """Return each plug's terms of the likelihood, as arrays of (plug, draw)."""
        shape = (len(PlugTerms._fields), len(self.plug_data.plugs), self.spreads.shape[1])
        result = np.empty(shape, np.float32)
        for block in self._blocks():
            y = block.data[0].y + block.clay
            terms = likelihood.plug_terms(y, block.law, *block.data, curves=len(y) > 1)
            result[:, block.plugs, block.draws] = terms
        return PlugTerms(*result)

    def new_plugs(self, kept: Indices, rng: np.random.Generator) -> tuple[Singles, Singles]:
        """Draw new plugs that are read at the same points.

        Return the `kept` readings as (reading, draw), and each plug's sum of all its readings.
        """
        row, count = np.full(len(self.plug_data.y), -1), self.spreads.shape[1]
        row[kept] = np.arange(len(kept))
        readings = np.empty((len(kept), count), np.float32)
        sums = np.empty((len(self.plug_data.plugs), count), np.float32)
        for block in self._blocks():
            y = likelihood.new_readings(block.law, *block.data, rng) - block.clay
            rows = row[block.readings]
            readings[rows[rows >= 0], block.draws] = y[rows >= 0]
            sums[block.plugs, block.draws] = y.sum(axis=0)
        return readings, sums

    def _blocks(self) -> Iterator[_Block]:
        """Plugs with the same number of readings go together, so nothing is padded."""
        counts, b_factor = self.plug_data.counts, self.b_factor
        data = likelihood.likelihood_data(self.plug_data, self.bad_plug_share)
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            by_reading, by_plug, source = likelihood.as_grid(*data, chosen)
            grid = ReadingInputs(*(column[..., None] for column in by_reading))
            plugs = PlugInputs(*(column[..., None] for column in by_plug))
            step = max(16, BLOCK // source.size)
            for start in range(0, self.spreads.shape[1], step):
                draws = slice(start, start + step)
                clay = 0.0 if b_factor is None else likelihood.clay_effect(grid, b_factor[draws])
                spreads = Spreads(*self.spreads[:, draws])
                law = self.law(source, draws)
                yield _Block(chosen, source, draws, law, clay, (grid, plugs, spreads))
