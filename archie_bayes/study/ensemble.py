"""The realisations of a study, and the draws of every named input across them.

Each array has one column per realisation. The study's own realisations come first. After them come
cases that answer "what if": everything at its median, the textbook constants, each model alone,
and each source of uncertainty varied alone. One pass over the logs then serves them all.

The realisations are consecutive, independent batches. Each is a Latin hypercube, and takes its own
stretch of every posterior's draws, so that the batches' scatter is the whole Monte Carlo error.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.randomness import (
    batch_numbers,
    rows_by_batch,
    spread_over,
    stratified,
    stream,
)
from archie_bayes.study.assumptions import Settings, limits_of

SOURCE_DRAWS = 500
CANDIDATES_PER_DRAW, LEAST_CANDIDATES, MOST_CANDIDATES = 6, 10_000, 200_000
CORE_FIT = ("m", "n")
SOURCES = {
    "model": "Choice of model",
    "transfer": "Core-to-reservoir transfer",
    "rock_scatter": "Rock scatter about the law",
    "rw": "Rw and temperature",
    "porosity": "Porosity calibration",
    "rt": "Rt",
    "shale": "Shale and clay",
    "cutoffs": "Cutoffs",
    "wells": "Sampling by wells",
    "geometry": "Geometry",
    "bo": "Bo or Bg",
    "recovery": "Recovery factor",
    "free_water_level": "Free-water level",
    "height": "Saturation against height",
    "depth": "Depth of the map",
    "thickness": "Thickness",
    "contact": "Contact",
    "stress": "Stress correction of core",
    "permeability": "Permeability",
    "core_sw": "m, n, Rw and the logs, tied by core Sw",
}
TIED_BY_CORE_SW = frozenset(
    [*CORE_FIT, "model", "transfer", "rw", "porosity", "stress", "rt", "shale"]
)
VOLUMETRIC = {
    **dict.fromkeys(["area", "grv", "thickness", "contact", "upper_contact"], "geometry"),
    "gas_oil_contact": "geometry",
    "free_water_level": "free_water_level",
    **dict.fromkeys(["bo", "bg", "gor", "cgr"], "bo"),
    **dict.fromkeys(["recovery", "gas_recovery"], "recovery"),
}


@dataclass(frozen=True)
class Case:
    """A block of columns: the study's own realisations, or one of the what-if cases."""

    kind: str
    name: str
    size: int
    varying: frozenset[str] | None
    """The sources that vary here. None means all of them."""


@dataclass(frozen=True)
class Ensemble:
    """The columns of every array of realisations, and each named input's draws across them."""

    settings: Settings
    cases: tuple[Case, ...]
    posteriors: dict[str, Floats] = field(default_factory=dict)
    """Sorted draws, by name, of the inputs whose stated distribution was only their prior. Those
    of a sampler are by (batch, draw)."""
    follows: dict[str, tuple[str, float]] = field(default_factory=dict)
    """By name, the input that a posterior is joint with, and the correlation of their scores."""
    kept: Indices | None = None
    """The candidate that each realisation takes its tied inputs from, where core Sw chose them."""
    _drawn: dict[tuple[str, str], Floats] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, settings: Settings, models: list[str], explain: bool = False) -> "Ensemble":
        """Lay out the study's columns. With `explain`, add the cases that find the drivers."""
        cases = [Case("study", "", settings.draws, None), Case("centre", "", 1, frozenset())]
        if explain:
            size = min(settings.draws, SOURCE_DRAWS)
            cases.append(Case("textbook", "", 1, frozenset()))
            cases += [Case("model", name, settings.draws, None) for name in models if models[1:]]
            cases.append(Case("source", "core_fit", size, frozenset(CORE_FIT)))
            for group in _source_groups(settings):
                if group != ["model"] or models[1:]:
                    cases.append(Case("source", "+".join(group), size, frozenset(group)))
                # The value of data needs each of several correlated sources by itself.
                cases += [Case("member", one, size, frozenset([one])) for one in group if group[1:]]
        return cls(settings, tuple(cases))

    @cached_property
    def size(self) -> int:
        """Return the number of columns."""
        return sum(case.size for case in self.cases)

    @cached_property
    def _columns(self) -> dict[Case, slice]:
        ends = np.cumsum([case.size for case in self.cases]).tolist()
        return {
            case: slice(end - case.size, end) for case, end in zip(self.cases, ends, strict=True)
        }

    def columns(self, kind: str) -> dict[str, slice]:
        """Return the columns of each case of one kind, by the case's name."""
        return {case.name: at for case, at in self._columns.items() if case.kind == kind}

    @property
    def study(self) -> slice:
        """Return the columns of the study's own realisations."""
        return slice(0, self.settings.draws)

    @property
    def centre(self) -> int:
        """Return the column in which every input is at its median."""
        return self.settings.draws

    @property
    def fully_random(self) -> Flags:
        """Mark the columns in which every source varies."""
        return self.active("")

    @cached_property
    def batch(self) -> Indices:
        """Return the batch of each column."""
        return np.concatenate([batch_numbers(case.size) for case in self.cases])

    @property
    def candidates(self) -> int:
        """Return the number of realisations among which core Sw chooses."""
        wanted = CANDIDATES_PER_DRAW * self.settings.draws
        return min(max(wanted, LEAST_CANDIDATES), MOST_CANDIDATES)

    def active(self, source: str) -> Flags:
        """Mark the columns in which this source varies."""
        flags = [case.varying is None or source in case.varying for case in self.cases]
        return np.repeat(flags, [case.size for case in self.cases])

    def scores(self, name: str, source: str) -> Floats:
        """Return an input's standard normal draws, with 0 where its source is held fixed."""
        names, root = self._correlation_root
        if name not in names:
            independent = self._independent_scores(name, source)
            if name not in self.follows:
                return independent
            other, correlation = self.follows[name]
            return (
                correlation * self.scores(other, source) + np.sqrt(1 - correlation**2) * independent
            )
        mixed = zip(root[names.index(name)], names, strict=True)
        return np.sum([w * self._independent_scores(other, source) for w, other in mixed], axis=0)

    def draw(self, name: str, stated: Distribution, source: str, key: str | None = None) -> Floats:
        """Draw an input that the whole field shares, cut to the limits of its key."""
        if (name, source) not in self._drawn:
            scores = np.zeros(self.size) if stated.is_fixed else self.scores(name, source)
            self._drawn[name, source] = (
                self._from_posterior(self.posteriors[name], scores)
                if name in self.posteriors
                else stated.at_score(scores, *limits_of(key or name))
            )
        return self._drawn[name, source]

    def zone_input(self, zone: str, key: str) -> Floats | None:
        """Draw one of a zone's inputs, or return None if the study does not state it."""
        stated = self.settings.zone_input(zone, key)
        return (
            None if stated is None else self.draw(*stated, source_of(self.settings, zone, key), key)
        )

    def with_settings(self, settings: Settings) -> "Ensemble":
        """Return the same columns and posteriors. Inputs that have not changed keep their draws."""
        return replace(self, settings=settings, _drawn={})

    def with_posterior(self, name: str, draws: Floats) -> "Ensemble":
        """Return a copy that takes an input from these draws, in place of its prior."""
        return replace(self, posteriors=self.posteriors | {name: np.sort(draws)}, _drawn={})

    def prior(self, draws: int = 1) -> "Ensemble":
        """Return so many realisations and their centre, before core Sw has chosen among them."""
        unchosen = Ensemble.of(self.settings.model_copy(update={"draws": draws}), [])
        return replace(unchosen, posteriors=self.posteriors)

    def with_source(self, source: str, varying: frozenset[str] | None = None) -> "Ensemble":
        """Return a copy with a case for one more driver, if the drivers are wanted."""
        if not self.columns("source"):
            return self
        size = min(self.settings.draws, SOURCE_DRAWS)
        case = Case("source", source, size, varying or frozenset([source]))
        return replace(self, cases=(*self.cases, case), _drawn={})

    def given_core_sw(self, kept: Indices) -> "Ensemble":
        """Return a copy whose tied inputs are those of the `kept` of `prior(candidates)`."""
        return replace(self.with_source("core_sw", TIED_BY_CORE_SW), kept=kept, _drawn={})

    def is_tied(self, source: str) -> bool:
        """Say whether core Sw has chosen this source's draws jointly with the others'."""
        return self.kept is not None and source in {*TIED_BY_CORE_SW, "core_fit"}

    def pick(self, name: str, source: str, column: ArrayLike) -> Floats:
        """Draw from one column of joint draws, with its median where the source is held."""
        values = np.asarray(column)
        rows = self.picks(name, source, len(values), 0)
        middle = np.median(values[rows[self.study]] if self.is_tied(source) else values)
        return np.where(self.active(source), values[rows], middle)

    def picks(self, name: str, source: str, count: int, typical: int) -> Indices:
        """Choose a row of a table of joint draws for each column.

        One name gives the same rows to every source. The table must be in the order in which it
        was sampled, chain after chain.
        """
        return np.where(
            self.active(source), self._in_every_case(self._rows(name, source, count)), typical
        )

    def _rows(self, name: str, source: str, count: int) -> Indices:
        rng = stream(self.settings.seed, name)
        if self.is_tied(source):
            return rows_by_batch(count, self.candidates, rng)[self.kept]
        return rows_by_batch(count, self.settings.draws, rng)

    def _in_every_case(self, values: np.ndarray) -> np.ndarray:
        """Repeat the study's own values in the other cases, which may be smaller."""
        return np.concatenate([values[spread_over(len(values), case.size)] for case in self.cases])

    def _from_posterior(self, draws: Floats, scores: Floats) -> Floats:
        pooled = np.sort(draws, axis=None)[ranks(scores, draws.size)]
        if draws.ndim == 1:
            return pooled
        by_batch = draws[self.batch, ranks(scores, draws.shape[1])]
        return np.where(self.fully_random, by_batch, pooled)

    def _independent_scores(self, name: str, source: str) -> Floats:
        from scipy.special import ndtri

        rng = stream(self.settings.seed, name)
        if self.is_tied(source):
            tied = ndtri(stratified(self.candidates, rng))[self.kept]
            return np.where(self.active(source), self._in_every_case(tied), tied.mean())
        in_study, scores = ndtri(stratified(self.settings.draws, rng)), np.zeros(self.size)
        for case, columns in self._columns.items():
            if case.varying is None:
                scores[columns] = in_study
            elif source in case.varying:
                # Evenly spread scores measure a variance well from few draws.
                scores[columns] = ndtri((rng.permutation(case.size) + 0.5) / case.size)
        return scores

    @cached_property
    def _correlation_root(self) -> tuple[list[str], Floats]:
        names, matrix = correlation_matrix(self.settings)
        values, vectors = np.linalg.eigh(matrix)
        return names, vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def ranks(scores: Floats, count: int) -> Indices:
    """Return where standard normal scores fall among so many sorted draws."""
    from scipy.special import ndtr

    return np.minimum(ndtr(scores) * count, count - 1).astype(np.intp)


def source_of(settings: Settings, zone: str, key: str) -> str:
    """Return the source of uncertainty that a zone's input counts under."""
    if key == "contact" and settings.zone(zone).free_water_level:
        return "free_water_level"
    if settings.zone(zone).top_surface and VOLUMETRIC.get(key) == "geometry":
        return "thickness" if key == "thickness" else "contact"
    return VOLUMETRIC.get(key, key)


def volumetric_inputs(settings: Settings) -> dict[str, tuple[str, str]]:
    """Return the names that a correlation may use, with the compartment and key of each."""
    inputs = {}
    for name, zone in settings.zones.items():
        for compartment, key in product(settings.parts(name), VOLUMETRIC):
            if drawn := settings.zone_input(compartment, key):
                inputs[drawn[0]] = compartment, key
        if zone.has_volume:
            inputs[f"{name}.wells"] = name, "wells"
    return inputs


def _sources_in_use(settings: Settings) -> list[str]:
    """The later ones cost columns, so only a study that has them gets them."""
    used = {source_of(settings, *place) for place in volumetric_inputs(settings).values()}
    used |= {"height" for zone in settings.zones.values() if zone.shape}
    if any(zone.top_surface for zone in settings.zones.values()):
        used |= {"depth", "thickness"}
    usual = list(SOURCES)[: list(SOURCES).index("recovery") + 1]
    return [source for source in SOURCES if source in usual or source in used]


def correlation_matrix(settings: Settings) -> tuple[list[str], Floats]:
    """Return the correlated names, and their scores' correlations: 2 sin(π ρ / 6) for rank ρ."""
    names = sorted({name for correlation in settings.correlations for name in correlation.between})
    matrix = np.eye(len(names))
    for correlation in settings.correlations:
        row, column = (names.index(name) for name in correlation.between)
        matrix[row, column] = matrix[column, row] = 2 * np.sin(np.pi * correlation.value / 6)
    return names, matrix


def _source_groups(settings: Settings) -> list[list[str]]:
    """Sources that a correlation ties together vary together."""
    keys, groups = volumetric_inputs(settings), [[source] for source in _sources_in_use(settings)]
    for correlation in settings.correlations:
        tied = {source_of(settings, *keys[name]) for name in correlation.between}
        merged = [source for group in groups if tied & set(group) for source in group]
        groups = [group for group in groups if not tied & set(group)] + [merged]
    return groups
