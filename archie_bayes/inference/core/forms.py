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
    """Archie's, Winsauer's or the crossover law. Its state is the fields of a `Law`."""

    response: Response
    settings: LawPriors
    pivot: float

    @property
    def priors(self) -> dict[str, Distribution]:
        """The priors of the stated quantities, the exponent first."""
        settings, name = self.settings, self.response.exponent
        priors = {name: getattr(settings, name)}
        if settings.law == "tsallis":
            return {
                f"{name}_apparent": priors[name],
                **{f"{name}_{key}": getattr(settings, key) for key in ("ratio", "crossover")},
            }
        return priors | {
            key: getattr(settings, key) for key in ["a"] * (settings.law == "winsauer")
        }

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
        return Law.of(
            named[response.exponent], a=named["a"] if law == "winsauer" else 1.0
        )._asdict()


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


def form_of(response: Response, settings: LawPriors, pivot: float) -> Form:
    """Return the form of the law that these settings name."""
    return (
        UserForm(response, settings) if settings.source else BuiltInForm(response, settings, pivot)
    )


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
