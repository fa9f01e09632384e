"""The compiled density's view of F or I: its variables, and the data that it reads."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution
from archie_bayes.inference.core import coordinates
from archie_bayes.inference.core.evidence import Named, PlugData
from archie_bayes.inference.core.half_model import ResponseModel
from archie_bayes.inference.core.likelihood import likelihood_data
from archie_bayes.inference.core.model_file import Model
from archie_bayes.inference.core.pooling import LOOSE_SCATTER, pool
from archie_bayes.inference.sampling.densities import prior_rows
from archie_bayes.inference.sampling.sampler import Target, sample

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
