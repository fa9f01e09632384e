"""The model of one response (F or I) apart from its data: priors, pooling and published names."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.distributions import Distribution
from archie_bayes.inference.core.covariates import slope_name
from archie_bayes.inference.core.evidence import Named, PlugData
from archie_bayes.inference.core.forms import Form, apparent, form_of
from archie_bayes.inference.core.model_file import USUAL_SLOPE, Model
from archie_bayes.physics.laws import Response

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

    @cached_property
    def form(self) -> Form:
        """The law, in the terms that sampling needs."""
        return form_of(self.response, self.model.law_priors(self.response), self.pivot)

    @cached_property
    def pooled(self) -> dict[str, str]:
        """The coordinates that differ between groups, and the name of each one's scatter."""
        return {k: name for k, (name, _) in self.form.pooled.items() if self.model.group_by}

    @property
    def spread_names(self) -> list[str]:
        """The names of the plugs' spreads among the draws, such as m_scatter."""
        return [
            f"{self.response.exponent}_{name}"
            for name in self.model.law_priors(self.response).spreads
        ]

    @cached_property
    def priors(self) -> dict[str, Distribution]:
        """The priors of the law, the plugs' spreads, the groups' scatters and the slopes."""
        spreads = self.model.law_priors(self.response).spreads.values()
        pooling = dict(self.form.pooled[name] for name in self.pooled)
        spread_priors = dict(zip(self.spread_names, spreads, strict=True))
        return self.form.priors | spread_priors | pooling | self.slopes

    @cached_property
    def slopes(self) -> dict[str, Distribution]:
        """The prior of each covariate's slope."""
        settings = self.form.settings
        prior = settings.covariate_slope or USUAL_SLOPE
        return {slope_name(self.response, name): prior for name in settings.covariates}

    def least(self, name: str) -> float:
        """Return where a prior is cut off. Slopes and a user's parameters may be negative."""
        return -np.inf if name in (*self.form.settings.parameters, *self.slopes) else 0.0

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
        for suffix, coordinates in (
            {GROUP: groups, NEW_GROUP: new_group}.items() if self.pooled else ()
        ):
            named |= {
                k + suffix: v for k, v in form.published(self.state_of(stated, coordinates)).items()
            }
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
