"""What inference needs of a law, built in or a user's. It runs on arrays and on traced tensors.

A law has three descriptions: the quantities that have priors (`stated`), the `state` from which its
curve is worked out, and the `coordinates` in which groups scatter normally about the field.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.distributions import Z90, Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.inference.core import coordinates
from archie_bayes.inference.core.evidence import Named
from archie_bayes.inference.core.model_file import LawPriors
from archie_bayes.inference.core.user_laws import REGISTERED, UserLaw
from archie_bayes.physics.laws import Law, Response

EXPONENT_SPAN = 0.8
"""The 80% range of ln m under Archie's prior, for which `group_scatter` is stated."""


@dataclass(frozen=True)
class BuiltInForm:
    response: Response
    settings: LawPriors
    pivot: float

    @property
    def priors(self) -> dict[str, Distribution]:
        """Of the stated quantities, the exponent first."""
        own, name = self.settings, self.response.exponent
        priors = {name: getattr(own, name)}
        if own.law == "tsallis":
            return {
                f"{name}_apparent": priors[name],
                **{f"{name}_{key}": getattr(own, key) for key in ("ratio", "crossover")},
            }
        return priors | {key: getattr(own, key) for key in ["a"] * (own.law == "winsauer")}

    @property
    def pooled(self) -> dict[str, tuple[str, Distribution]]:
        """For each coordinate that differs between groups, the name and prior of its scatter."""
        own, name = self.settings, self.response.exponent
        pooled = {"level": (f"{name}_group_scatter", own.group_scatter)}
        if own.law != "archie" and own.group_shape_scatter:
            pooled["shape"] = (f"{name}_group_shape_scatter", own.group_shape_scatter)
        return pooled

    def state(self, stated: Named) -> Named:
        exponent, *own = (stated[name] for name in self.priors)
        if self.settings.law != "tsallis":
            return Law(exponent, exponent, 1.0, np.log(own[0]) if own else 0.0)._asdict()
        (ratio, crossover), u = own, self.response.reference_u
        slope = exponent * (crossover + u) / (crossover + ratio * u)
        return Law(slope, slope * ratio, crossover)._asdict()

    def stated(self, state: Named) -> Named:
        values = [state["slope"], np.exp(state["intercept"])]
        if self.settings.law == "tsallis":
            ratio = state["far_slope"] / state["slope"]
            values = [apparent(self, state), ratio, state["crossover"]]
        return dict(zip(self.priors, values, strict=False))

    def coordinates(self, state: Named) -> Named:
        return coordinates.from_law(self.settings.law, Law(**state), self.pivot)

    def state_at(self, at: Named) -> Named:
        return coordinates.to_law(self.settings.law, at, self.pivot)._asdict()

    def curve(self, state: Named, u: Values) -> Floats:
        if self.settings.law == "tsallis":
            return Law(**state).value(u)  # type: ignore[return-value]
        return state["slope"] * u + state["intercept"]

    def published(self, state: Named) -> Named:
        """The parameters under the names that the literature gives them."""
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
        """The state, from the published parameters."""
        response, law = self.response, self.settings.law
        if law == "tsallis":
            bend = named[f"{response.exponent}_prime"], named[response.ln_b]
            return Law.of(named[response.exponent], *bend)._asdict()
        return Law.of(
            named[response.exponent], a=named["a"] if law == "winsauer" else 1.0
        )._asdict()


@dataclass(frozen=True)
class UserForm:
    """Every parameter differs between groups, by as large a share of its prior as Archie's m."""

    response: Response
    settings: LawPriors

    @property
    def law(self) -> UserLaw:
        return REGISTERED[self.settings.law]

    @property
    def priors(self) -> dict[str, Distribution]:
        return self.settings.parameters

    @property
    def pooled(self) -> dict[str, tuple[str, Distribution]]:
        return {
            name: (f"{name}_group_scatter", self.settings.group_scatter)
            for name, prior in self.priors.items()
            if not prior.is_certain
        }

    def state(self, stated: Mapping[str, Floats]) -> Named:
        return {name: stated[name] for name in self.priors}

    stated = restored = state

    def coordinates(self, state: Named) -> Named:
        priors = {name: self.priors[name] for name in self.pooled}
        return state | {k: _unbounded(p, state[k]) / _unit(p) for k, p in priors.items()}

    def state_at(self, at: Named) -> Named:
        priors = {name: self.priors[name] for name in self.pooled}
        return at | {k: _bounded(p, at[k] * _unit(p)) for k, p in priors.items()}

    def log_prior(self, name: str, value: Floats) -> Floats:
        """The density of a parameter's coordinate, up to a constant."""
        prior = self.priors[name]
        if prior.family in ("normal", "lognormal"):
            location, scale = prior.location_and_scale
            return -0.5 * ((_unbounded(prior, value) - location) / scale) ** 2
        ends = dict(prior.stated)
        return prior.log_density(value) + np.log((value - ends["min"]) * (ends["max"] - value))

    def curve(self, state: Named, u: Values) -> Floats:
        return self.law.curve(state, u)

    def published(self, state: Named) -> Named:
        return state | {f"{self.response.exponent}_apparent": apparent(self, state)}


Form = BuiltInForm | UserForm


def form_of(response: Response, settings: LawPriors, pivot: float) -> Form:
    return (
        UserForm(response, settings) if settings.source else BuiltInForm(response, settings, pivot)
    )


def check_unchanged(settings: LawPriors) -> None:
    """A model names its function, and may outlive it."""
    found = REGISTERED.get(settings.law)
    if settings.source and not (
        found
        and found.priors.keys() == settings.parameters.keys()
        and found.source(settings.parameters) == settings.source
    ):
        raise InputError(
            f"Law {settings.law} is not defined as it was when this model was loaded. Define it, "
            "and give the model by name or load it again."
        )


def apparent(form: Form, state: Named) -> Floats:
    """The exponent that gives the same F or I at the reference porosity or Sw."""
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
