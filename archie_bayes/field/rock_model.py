"""The rock between the wells: a Gaussian model of each well's properties, layer by layer.

A property's departure from its layers' means, in one well, is that well's total plus contrasts
between its layers. Their covariances are

    scatter² × lateral(well, well')
    scatter² × contrast_lateral(well, well') × vertical(layer, layer')

The beds of `vertical` make both, so the contrasts tell of the scatter. Given these the posterior is
kriging, so they are put on a grid. Each property has its own, since Sw may have a trend that
porosity lacks. `rock_model` states the same model in PyMC, and a test holds the two together.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.randomness import stream
from archie_bayes.field.covariance import (
    JITTER,
    Lateral,
    Layers,
    Sites,
    Space,
    Targets,
    Vertical,
    vertical_prior,
)
from archie_bayes.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm

SCATTERS = np.geomspace(1e-4, 3, 46)
"""The sd between wells of the hydrocarbon that one property causes, as a share of the mean."""
SCATTER_SHAPE = 2.0
"""Of its gamma prior: the least whole number whose density vanishes at zero."""
ROUNDING = 3e-3
"""An sd in each layer of each well, so that layers which are exactly alike have a density."""
CHOICES = 64
"""Evenly spread draws of the covariances. They are the same under every seed."""
TYPICAL = 8


@dataclass(frozen=True)
class Property:
    """A ratio of two sums, by (well, layer): N/G is net over gross, and porosity pores over net.

    `effect` is the relative change in the hydrocarbon for a unit change in each layer's ratio.
    `prior` is the mean of the scatter's prior, and `log_error` the scatter that the logs' own
    errors cause. A `fraction` varies least near 0 and 1, and any other ratio by its size. Values
    lie between the `floor` and the `ceiling`. A `patchy` one may well be 0 or 1 throughout a block.
    `unlogged` marks rock that is there, but in which the well did not measure it.
    """

    name: str
    numerator: Floats
    denominator: Floats
    layers: Layers
    effect: Floats
    prior: float
    log_error: float = 0.0
    fraction: bool = False
    floor: float = 0.0
    ceiling: float = np.inf
    patchy: bool = False
    unlogged: Flags | bool = False

    @cached_property
    def seen(self) -> Flags:
        """Flags by (well, layer), true where the well measures the ratio."""
        return self.denominator > 1e-9

    @cached_property
    def in_zone(self) -> Flags:
        """Flags by (well, layer), true where the well has any layer of that layer's zone."""
        return self.seen @ np.equal.outer(self.layers.zone, self.layers.zone)

    @cached_property
    def usual_denominator(self) -> Floats:
        """Each layer's mean denominator in the wells that have it, or else its zone's."""
        return self._layer_sums(self.denominator) / np.maximum(self._layer_sums(self.seen), 1)

    @cached_property
    def mean(self) -> Floats:
        """Each layer's ratio of sums over the wells. A layer that no well has takes its zone's."""
        numerator, denominator = map(self._layer_sums, (self.numerator, self.denominator))
        return numerator / np.maximum(denominator, 1e-30)

    def _layer_sums(self, by_well: np.ndarray) -> Floats:
        """Sum over the wells. A layer that no well has takes the sum of its whole zone."""
        sums, same_zone = by_well.sum(axis=0), np.equal.outer(self.layers.zone, self.layers.zone)
        return np.where(self.seen.any(axis=0), sums, same_zone @ sums)

    @cached_property
    def unit(self) -> Floats:
        """The unit of a layer's departures: √(mean (1 − mean)) for a fraction, else the mean."""
        variance = self.mean * (1 - self.mean) if self.fraction else self.mean**2
        return np.sqrt(np.where(variance > 1e-6, variance, 0))

    @cached_property
    def departures(self) -> Floats:
        """The departures from the layers' means, by (well, layer).

            (numerator − mean × denominator) / (unit × usual denominator)

        A well counts by its denominator, so that their mean is that of the ratio of sums.
        """
        usual = self.unit * self.usual_denominator
        excess = self.numerator - self.mean * self.denominator
        return np.divide(excess, usual, out=np.zeros_like(excess), where=usual > 0)

    @cached_property
    def informative(self) -> Flags:
        """Flags by layer, true where two or more wells measure a ratio that can vary."""
        return (self.seen.sum(axis=0) > 1) & (self.unit > 0)

    @cached_property
    def shares(self) -> Floats:
        """The relative change in the hydrocarbon for a unit departure in each layer."""
        return np.abs(self.effect) * self.unit

    @property
    def loading(self) -> float:
        """Every layer's departure in a well whose total is 1."""
        return float(1 / self.shares.sum())

    @cached_property
    def totals(self) -> Floats:
        """Each well's relative departure in hydrocarbon, from the layers that it has."""
        share_seen = self.seen @ self.shares * self.loading
        return self.departures @ self.shares / np.maximum(share_seen, 1e-30)

    @cached_property
    def contrasts(self) -> Floats:
        """The departures that are left once each well's total is taken out."""
        return (self.departures - self.loading * self.totals[:, None]) * self.seen

    @cached_property
    def vertical(self) -> Vertical:
        """The prior on the contrasts' covariance between layers."""
        prior = vertical_prior(self.layers, self.shares)
        less_total = np.eye(len(self.shares)) - self.loading * self.shares
        return prior._replace(components=less_total @ prior.components @ less_total.T)

    @property
    def varies(self) -> bool:
        """True if it moves the hydrocarbon, and either the prior or the wells give it a scatter."""
        observed = np.abs(self.departures).max(initial=0) > ROUNDING / 10
        return bool(self.shares.any() and (self.prior or observed))

    def scatter_masses(self) -> Floats:
        """Return the prior masses of `SCATTERS`, which with no `prior` are log-uniform."""
        from scipy.special import softmax

        scaled = SCATTER_SHAPE * SCATTERS / (self.prior or 1)
        return softmax((SCATTER_SHAPE * np.log(scaled) - scaled) * bool(self.prior)) + 1e-300

    def segment_log_prior(self, sills: Floats) -> Floats:
        """Return by (sill, scatter) the log chance that segments differ by so much.

        Their sd is at most a draw from the scatter's prior, doubled. Wells that are much alike may
        then lie in unlike segments, but an undrilled segment is not ten times as varied as they.
        """
        scaled = np.outer(np.sqrt(sills), SCATTERS) / (self.prior or np.inf)
        return np.log1p(scaled) - scaled

    def log_densities(self, laterals: list[tuple[Floats, float]]) -> tuple[Floats, Floats]:
        """Return the marginal log likelihood of the totals and of the contrasts, on the grid.

        The first is by (lateral, scatter), and the second by (lateral, vertical, scatter):

            totals ~ N(μ, τ² K)        contrasts ~ N(μ, τ² K′ ⊗ V)

        The layers' means μ have a flat prior. This is exact where every well has every layer.
        Otherwise a missing value counts as the mean, with no degree of freedom.
        """
        from scipy.linalg import null_space

        vertical, variance = self.vertical, SCATTERS**2 + self.log_error**2 + ROUNDING**2
        volumes = np.array([[term] for _, term in laterals]) / max(len(self.numerator) - 1, 1)
        freedom = max(np.count_nonzero(self.seen @ self.shares) - 1, 0)
        squares = np.array([[self.totals @ term @ self.totals] for term, _ in laterals])
        of_totals = -(squares / variance + freedom * (np.log(variance) + volumes)) / 2

        of_contrasts = np.zeros((len(laterals), len(vertical.masses), len(SCATTERS)))
        if (used := self.informative).sum() > 1:
            others, basis = self.seen[:, used].sum(axis=0) - 1, null_space(self.shares[None, used])
            values = self.contrasts[:, used] * np.sqrt(others.mean() / others) @ basis
            components = basis.T @ vertical.components[:, used][..., used] @ basis
            # Of two ways to the same sums of squares, one is quick with few wells, one with many.
            few = len(values) < len(basis)
            forms = np.array([term if few else values.T @ term @ values for term, _ in laterals])
            for k, shares in enumerate(vertical.shares):
                sizes, axes = np.linalg.eigh(np.tensordot(shares, components, 1))
                variances = np.outer(np.maximum(sizes, 0), variance) + ROUNDING**2
                vectors = values @ axes if few else axes
                along = np.sum(forms @ vectors * vectors, axis=1)
                volume = np.log(variances).sum(axis=0) + len(sizes) * volumes
                of_contrasts[:, k] = -(along @ (1 / variances) + others.mean() * volume) / 2
        return of_totals, of_contrasts

    def completed(self, covariance: Floats) -> "Property":
        """Fill the `unlogged` layers of a well's zones with their mean, given its other layers.

        `covariance` is between the layers of one well. The layers' means are fitted with it, by
        generalised least squares, since the wells that have a layer may be unlike the rest.
        """
        missing = self.unlogged & self.in_zone & ~self.seen
        if not missing.any():
            return self
        covariance = covariance + ROUNDING * np.diag(np.diag(covariance) + JITTER)
        patterns, pattern_of = np.unique(self.seen, axis=0, return_inverse=True)
        groups = [(seen, pattern_of.ravel() == k) for k, seen in enumerate(patterns)]
        information, pull = np.diag(JITTER / np.diag(covariance)), np.zeros(len(covariance))
        for seen, wells in groups:
            precision = np.linalg.inv(covariance[np.ix_(seen, seen)])
            information[np.ix_(seen, seen)] += wells.sum() * precision
            pull[seen] += precision @ self.departures[np.ix_(wells, seen)].sum(axis=0)
        means = np.linalg.solve(information, pull)
        departures = np.empty_like(self.numerator)
        for seen, wells in groups:
            excess = self.departures[np.ix_(wells, seen)] - means[seen]
            gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen])
            departures[wells] = means + excess @ gain
        values = np.clip(self.mean + self.unit * departures, self.floor, self.ceiling)
        return replace(
            self,
            numerator=np.where(missing, values * self.usual_denominator, self.numerator),
            denominator=np.where(missing, self.usual_denominator, self.denominator),
        )


@dataclass(frozen=True)
class Scatter:
    """A property's posterior, as `CHOICES` draws: the totals' `laterals`, those of the contrasts,
    the number of the `vertical` covariance, and given these the `masses` of `SCATTERS`."""

    laterals: list[Lateral]
    contrast_laterals: list[Lateral]
    vertical: Indices
    masses: Floats

    def at(self, choice: int, shares: Floats) -> Floats:
        """Return the scatter at these quantiles."""
        below = np.cumsum(self.masses[choice]) - self.masses[choice] / 2
        return np.exp(np.interp(shares, below, np.log(SCATTERS)))

    @property
    def mean_square(self) -> Floats:
        """The posterior mean of the squared scatter, by choice."""
        return self.masses @ SCATTERS**2


@dataclass(frozen=True)
class RockModel:
    """The wells' `properties`, and the posterior `scatter` of those that vary."""

    wells: Sites
    space: Space
    properties: dict[str, Property]
    prior: dict[Lateral, float]
    scatter: dict[str, Scatter]

    def typical_laterals(self, *names: str) -> dict[Lateral, float]:
        """Return a few of the totals' covariances with their shares, to weigh wells or draw a map.

        They are spread over the posteriors of these properties, or of all, or else over the prior.
        """
        varying = self.scatter.keys() & (names or self.scatter)
        masses = Counter(k for name in varying for k in self.scatter[name].laterals) or self.prior
        laterals = sorted(masses, key=lambda lateral: lateral[::-1])
        below = np.cumsum([masses[lateral] for lateral in laterals])
        chosen = np.searchsorted(below, (np.arange(TYPICAL) + 0.5) / TYPICAL * below[-1])
        return {laterals[k]: count / TYPICAL for k, count in Counter(chosen.tolist()).items()}

    @cached_property
    def correlation(self) -> Floats:
        """The correlation between the properties that vary, from their departures by layer."""
        values = np.array([self.properties[name].departures.ravel() for name in self.scatter])
        squares = values @ values.T if len(values) else np.zeros((0, 0))
        size = np.sqrt(np.diag(squares)) + 1e-30
        # One more well, with no correlation, keeps that of two wells away from ±1.
        trust = 1 - 1 / len(self.wells)
        correlation = trust * squares / np.outer(size, size)
        np.fill_diagonal(correlation, 1)
        return correlation

    def sd_of_sum(self, sds: dict[str, Floats]) -> Floats:
        """Return the sd of a sum of properties' errors, from each one's signed sd."""
        nothing = 0 * next(iter(sds.values()))
        terms = np.reshape([sds.get(name, nothing) for name in self.scatter], (-1, len(nothing)))
        return np.sqrt(np.maximum(np.sum(self.correlation @ terms * terms, axis=0), 0))

    @cached_property
    def completed(self) -> dict[str, Property]:
        """The properties, with the wells' unlogged layers filled."""
        completed = dict(self.properties)
        for name, scatter in self.scatter.items():
            vertical = (stated := self.properties[name]).vertical
            shares = vertical.shares[scatter.vertical].mean(axis=0)
            contrasts = np.tensordot(shares, vertical.components, 1)
            completed[name] = stated.completed(stated.loading**2 + contrasts)
        return completed


def fit_rock(
    wells: Sites, space: Space, properties: list[Property], prior: dict[Lateral, float]
) -> RockModel:
    """Compute the posterior of the covariances on their grid, and draw `CHOICES` from it."""
    from scipy.special import logsumexp, softmax

    rng = stream(0, "rock model")
    laterals, varying = list(prior), [observed for observed in properties if observed.varies]
    densities: list[list[tuple[Floats, Floats]]] = []
    # In batches, since each lateral covariance has a matrix of wells by wells.
    for start in range(0, len(laterals), step := 1 + 10**7 // len(wells) ** 2):
        batch = [about_the_mean(space.covariance(k, wells)) for k in laterals[start : start + step]]
        densities.append([observed.log_densities(batch) for observed in varying])
    ln_masses, scatter = np.log(list(prior.values()))[:, None], {}
    for observed, batches in zip(varying, zip(*densities, strict=True), strict=True):
        totals, contrasts = (np.concatenate(pieces) for pieces in zip(*batches, strict=True))
        ln_prior = ln_masses + observed.segment_log_prior(np.array([k.segment for k in laterals]))
        totals += ln_prior + np.log(observed.scatter_masses())
        contrasts += ln_prior[:, None] + np.log(observed.vertical.masses)[:, None]
        by_lateral = logsumexp(contrasts, axis=1)
        first = _draw(softmax(logsumexp(totals + logsumexp(by_lateral, axis=0), axis=1))[None], rng)
        second = _draw(softmax(logsumexp(totals[first, None] + by_lateral, axis=2), axis=1), rng)
        given = totals[first, None] + contrasts[second]
        vertical = _draw(softmax(logsumexp(given, axis=2), axis=1), rng)
        masses = softmax(given[np.arange(CHOICES), vertical], axis=1)
        of_totals, of_contrasts = ([laterals[k] for k in chosen] for chosen in (first, second))
        scatter[observed.name] = Scatter(of_totals, of_contrasts, vertical, masses)
    by_name = {observed.name: observed for observed in properties}
    return RockModel(wells, space, by_name, prior, scatter)


def about_the_mean(covariance: Floats) -> tuple[Floats, float]:
    """Return the precision of departures from an unknown mean, and its term of the log density."""
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=0)
    volume = np.linalg.slogdet(covariance)[1] + np.log(sums.sum())
    return inverse - np.outer(sums, sums) / sums.sum(), float(volume)


def _draw(masses: Floats, rng: np.random.Generator) -> Indices:
    """Draw one index for each choice, at evenly spread quantiles."""
    shares = (rng.permutation(CHOICES)[:, None] + 0.5) / CHOICES
    return np.minimum((np.cumsum(masses, axis=1) < shares).sum(axis=1), masses.shape[1] - 1)


def rock_model(fitted: RockModel, blocks: Targets) -> "pm.Model":
    """Return the rock between wells as a PyMC model.

    For each property that varies, `NAME_field` is its mean over each layer of each block, and
    `NAME_wells` is what the wells show. Both are departures, in the property's `unit`.
    """
    with quiet():
        import pymc as pm
        import pytensor.tensor as pt

    space, wells, joint = fitted.space, fitted.wells, []
    for choice in fitted.prior:
        across, among = (space.with_targets(choice, first, blocks) for first in (wells, None))
        joint.append(np.block([[among, across.T], [across, space.covariance(choice, wells)]]))
    with pm.Model() as model:
        masses, sills = list(fitted.prior.values()), [choice.segment for choice in fitted.prior]
        for name in fitted.scatter:
            observed, terms = fitted.properties[name], ("lateral", "contrast_lateral")
            choices = pt.stack([pm.Categorical(f"{name}_{term}", masses) for term in terms])
            lateral, of_contrasts = (pt.as_tensor(np.array(joint))[choices[k]] for k in (0, 1))
            well, logged = np.nonzero(observed.seen & observed.informative)
            in_layer, block = np.indices((len(observed.mean), len(blocks))).reshape(2, -1)
            site, layer = np.r_[block, len(blocks) + well], np.r_[in_layer, logged]
            count = len(block)

            mean = pm.Normal(f"{name}_layer_mean", 0, 1e3, shape=len(observed.mean))[layer]
            components, shares, chances = observed.vertical
            chosen = pt.as_tensor(shares)[pm.Categorical(f"{name}_vertical", chances)]
            vertical = pt.tensordot(chosen, components, 1)
            if observed.prior:
                rate = SCATTER_SHAPE / observed.prior
                scatter = pm.Gamma(f"{name}_scatter", SCATTER_SHAPE, rate)
                offsets = pt.sqrt(pt.as_tensor(np.array(sills))[choices]) * scatter / observed.prior
                pm.Potential(f"{name}_segment_limit", pt.sum(pt.log1p(offsets) - offsets))
            else:
                scatter = pt.exp(pm.Uniform(f"{name}_ln_scatter", *np.log(SCATTERS[[0, -1]])))

            # The wells' own log errors are in their scatter, and the realisations carry them.
            variance = scatter**2 + observed.log_error**2 + ROUNDING**2
            rounding = ROUNDING**2 * (np.eye(len(observed.mean)) - _onto(observed.shares))
            contrasts = (variance * vertical + rounding)[layer][:, layer]
            covariance = variance * observed.loading**2 * lateral[site][:, site]
            covariance += of_contrasts[site][:, site] * contrasts + 1e-12 * np.eye(len(site))
            among, across = covariance[count:, count:], covariance[:count, count:]
            shown = pm.MvNormal(
                f"{name}_wells", mean[count:], among, observed=observed.departures[well, logged]
            )
            gain = pt.linalg.solve(among, across.T).T
            pm.MvNormal(
                f"{name}_field",
                mean[:count] + gain @ (shown - mean[count:]),
                (covariance[:count, :count] - gain @ across.T) * scatter**2 / variance,
            )
    return model


def _onto(vector: Floats) -> Floats:
    return np.outer(vector, vector) / (vector @ vector)
