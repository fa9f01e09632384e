"""What drives the range of a volume, and how much new data would narrow it."""

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.stored import Stored
from archie_bayes.study.ensemble import (
    SOURCES,
    Ensemble,
    correlation_matrix,
    source_of,
    volumetric_inputs,
)
from archie_bayes.volumes.in_place import IN_PLACE

WATER_SAMPLE_ERROR = 0.05
"""The sd of ln Rw that a good sample leaves: contamination, and the step to reservoir heat."""
LABELS = {"core_fit": "m and n (the core fit)", "chance": "Chance of success", **SOURCES}
ONE_MORE_WELL = "one more well"


class Driver(Stored):
    """A source's share of the variance, and its P90 and P10 as changes from the median."""

    source: str
    label: str
    share: float
    low: float
    high: float


class DataValue(TypedDict):
    """A row of `value_of_data`. Those of one `measurement` on plugs say which rock to sample."""

    option: str
    narrowing: float
    assumes: NotRequired[str]
    measurement: NotRequired[str]
    plugs: NotRequired[int]
    porosity: NotRequired[list[float]]
    sw: NotRequired[float]
    zones: NotRequired[list[str]]
    rock_types: NotRequired[list[str]]


class Variances(NamedTuple):
    """A volume's variance, and by source the part of it that knowing the source would remove."""

    total: float
    removable: dict[str, float]

    def narrowing(self, removed: Floats | float) -> Floats:
        """Return the share by which the range narrows, once so much variance is removed."""
        return 1 - np.sqrt(np.maximum(1 - removed / self.total, 0))


def variance_shares(
    ensemble: Ensemble, volume: Floats, quantity: str, by_chance: Floats | None
) -> list[Driver]:
    """Rank the sources by variance. Each varies alone, with the others at their medians.

    `by_chance` is the volume when only the zones' and segments' success varies.
    """
    alone = {name: volume[columns] for name, columns in ensemble.columns("source").items()}
    alone |= {} if by_chance is None else {"chance": by_chance}
    variances = {k: _variance(values) for k, values in alone.items() if not ensemble.is_tied(k)}
    total, rows = sum(variances.values()), list[Driver]()
    of_fluids = IN_PLACE[quantity] in (("stoiip",), ("giip",))
    labels = LABELS if of_fluids else LABELS | {"bo": "Bo, Bg, GOR and CGR"}
    for name in sorted(filter(variances.get, variances), key=lambda k: -variances[k]):
        low, middle, high = np.quantile(alone[name], [0.1, 0.5, 0.9])
        low, high = np.array([low - middle, high - middle]) / (middle or alone[name].mean())
        label, share = " with ".join(labels[k] for k in name.split("+")), variances[name] / total
        rows.append(Driver(source=name, label=label, share=share, low=low, high=high))
    return rows


def single_sources(ensemble: Ensemble) -> dict[str, slice]:
    """Return the columns in which each source varies without those that it is correlated with."""
    apart = {name: at for name, at in ensemble.columns("source").items() if "+" not in name}
    return apart | ensemble.columns("member")


def source_variances(ensemble: Ensemble, volume: Floats, by_chance: Floats | None) -> Variances:
    """Split a volume's variance. To know a source is to know part of those correlated with it."""
    sources = {name: _variance(volume[at]) for name, at in single_sources(ensemble).items()}
    sources |= {} if by_chance is None else {"chance": _variance(by_chance)}
    if together := sources.pop("core_sw", 0.0):
        # Tied sources offset each other, so each counts for its share of what they do together.
        tied = [name for name in sources if ensemble.is_tied(name)]
        share = together / sum(sources[name] for name in tied)
        sources |= {name: sources[name] * share for name in tied}
    shared = {
        k: covariance for k, covariance in _covariances(ensemble, volume).items() if sources[k]
    }
    removable = {k: (sources[k] + covariance) ** 2 / sources[k] for k, covariance in shared.items()}
    return Variances(max(sum(sources.values()) + sum(shared.values()), 0), sources | removable)


def value_of_data(
    variances: Variances, wells: float, rw_spread: float, coring: float
) -> list[DataValue]:
    """Return the share by which one more well, its core, or a water sample narrows P90 to P10.

    `wells` is a zone's usual number of them, and `rw_spread` the sd of ln Rw. New data shrink their
    source's variance as they would for a normal mean. `coring` is the share of porosity's that one
    more core removes.
    """
    sources, rows = variances.removable, []
    if not variances.total:
        return []

    def row(option: str, removed: float) -> DataValue:
        return {"option": option, "narrowing": float(variances.narrowing(removed))}

    if sources.get("wells"):
        rows.append(row(ONE_MORE_WELL, sources["wells"] / (wells + 1)))
    if coring:
        rows.append(row("coring another well", sources["porosity"] * coring))
    learned = rw_spread**2 / (rw_spread**2 + WATER_SAMPLE_ERROR**2)
    return [*rows, row("a water sample", sources["rw"] * learned)]


def narrowing_by_outcome(volume: Floats, succeeds: Flags) -> float:
    """Return the expected narrowing of P90 to P10, once it is known whether a part succeeds."""

    def width(values: Floats) -> float:
        return float(np.ptp(np.quantile(values, [0.1, 0.9])))

    after = sum(rows.mean() * width(volume[rows]) for rows in (succeeds, ~succeeds) if rows.any())
    return float(max(1 - after / before, 0)) if (before := width(volume)) else 0.0


def textbook_case(ensemble: Ensemble, volume: Floats, kept: Indices) -> dict[str, float]:
    """Return the volume with a = 1, m = n = 2 and median inputs, and the chance of exceeding it."""
    value, drawn = float(volume[ensemble.columns("textbook")[""]][0]), volume[kept]
    tied = np.isclose(drawn, value, rtol=1e-6, atol=0)
    return {"value": value, "exceedance": float(100 * np.mean(np.where(tied, 0.5, drawn > value)))}


def _covariances(ensemble: Ensemble, volume: Floats) -> dict[str, float]:
    """Return, by source, the covariance of its effect on the volume with the other sources'.

    It is the stated correlations times the volume's slopes against the correlated inputs' scores.
    """
    settings, members = ensemble.settings, ensemble.columns("member")
    if not members:
        return {}
    (names, matrix), inputs = correlation_matrix(settings), volumetric_inputs(settings)
    sources = np.array([source_of(settings, *inputs[name]) for name in names])
    slopes = np.zeros(len(names))
    for source, at in members.items():
        rows = np.flatnonzero(sources == source)
        scores = np.transpose([ensemble.scores(names[row], source)[at] for row in rows])
        slopes[rows] = np.linalg.lstsq(scores - scores.mean(axis=0), volume[at], rcond=1e-6)[0]
    return {k: float(slopes * (sources == k) @ matrix @ (slopes * (sources != k))) for k in members}


def _variance(values: Floats) -> float:
    """Return the variance, or 0 for what is only rounding."""
    return float(values.var()) if np.ptp(values) > 1e-5 * abs(values.mean()) else 0.0
