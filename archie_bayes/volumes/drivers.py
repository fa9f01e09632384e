"""What drives the range of a volume, and how much new data would narrow it.

For new core, each realisation gives the mean readings y that the plugs would have, under its own
law, and the normal score v of its volume. If the plugs read y with precision P, they remove

    c' (1 + P Σ)⁻¹ P c,    where Σ = cov(y) and c = cov(y, v),

of the variance of v. So the choice between laws counts, and so does all else that moves with them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.common.stored import Stored
from archie_bayes.contacts.height_function import new_plug_readings
from archie_bayes.electrical.model_file import load_model
from archie_bayes.field.fitting import Field
from archie_bayes.physics.laws import FACTOR, INDEX, RESPONSES, Response
from archie_bayes.study.ensemble import (
    SOURCES,
    Ensemble,
    correlation_matrix,
    source_of,
    volumetric_inputs,
)
from archie_bayes.study.setting_checks import net_types
from archie_bayes.volumes.in_place import IN_PLACE
from archie_bayes.wells.law_model import DrawnLaw
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.outcome import Wells

WATER_SAMPLE_ERROR = 0.05
"""The sd of ln Rw that a good sample leaves: contamination, and the step to reservoir heat."""
LABELS = {"core_fit": "m and n (the core fit)", "chance": "Chance of success", **SOURCES}
ONE_MORE_WELL = "one more well"

MORE_PLUGS = (10, 20, 40)
CAPILLARY = "capillary"
MEASUREMENTS = {FACTOR.name: "F", INDEX.name: "I", CAPILLARY: "capillary pressure"}
SAMPLED_WELLS = 8
"""In each zone: enough to show the porosity and Sw at which its hydrocarbon lies."""
READINGS, WETTEST_READING = 4, 0.85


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


class Purchase(NamedTuple):
    """New plugs from some `pay`. Their `readings` are by (realisation, reading), and `precision`
    gives what a number of them add to the precision of those readings."""

    pay: pd.DataFrame
    readings: Floats
    precision: Callable[[float], Floats]
    fitted: bool = True


@dataclass(frozen=True)
class CoreValue:
    """The value of new plugs in a study. `kept` are the realisations that its results describe."""

    model: LogModel
    wells: Wells
    field: Field
    kept: Indices

    def rows(self, volume: Floats, zone_volumes: Mapping[str, Floats]) -> Iterator[DataValue]:
        """Yield the narrowing from plugs spread over all the pay, and then from each measurement
        alone, in the rock where it is worth most."""
        from scipy.special import ndtri
        from scipy.stats import rankdata

        means = {zone: values[self.kept].mean() for zone, values in zone_volumes.items()}
        pay = self._pay.assign(
            volume=self._pay["share"] * self._pay["zone"].map(means).astype(float)
        )
        pay = pay[pay["volume"] > 0]
        if pay.empty or np.ptp(volume := volume[self.kept]) <= 1e-5 * volume.mean():
            return
        scores = ndtri((rankdata(volume) - 0.5) / len(volume))
        options = {response.name: list(self._electrical(response, pay)) for response in RESPONSES}
        fitted = {k: [one for one in purchases if one.fitted] for k, purchases in options.items()}
        measured = " and ".join(MEASUREMENTS[k] for k, purchases in fitted.items() if purchases)
        for plugs in MORE_PLUGS if measured else ():
            spread = [
                (one, plugs * one.pay["volume"].sum() / sum(k.pay["volume"].sum() for k in alike))
                for alike in fitted.values()
                for one in alike
            ]
            yield {
                "option": f"{plugs} more plugs",
                "narrowing": _narrowing(scores, spread),
                "assumes": f"{measured} measured on each, across the pay's range",
            }
        for measurement, purchases in (options | {CAPILLARY: self._capillary(pay)}).items():
            if purchases:
                best = max(purchases, key=lambda one: _narrowing(scores, [(one, MORE_PLUGS[0])]))
                yield from (self._row(measurement, best, plugs, scores) for plugs in MORE_PLUGS)

    def _row(self, measurement: str, purchase: Purchase, plugs: int, scores: Floats) -> DataValue:
        pay, (low, high) = purchase.pay, _pay_range(purchase.pay, "porosity")
        zones, types = (
            pay.groupby(key)["volume"].sum().sort_values(ascending=False).index.tolist()
            for key in ("zone", "rock_type")
        )
        rock = listing(zones) + f", in {listing(types)}" * bool(types)
        row: DataValue = {
            "option": f"{plugs} plugs of {MEASUREMENTS[measurement]}",
            "narrowing": _narrowing(scores, [(purchase, plugs)]),
            "assumes": f"from {rock}, at a porosity of {low:.2f} to {high:.2f}",
            "measurement": measurement,
            "plugs": plugs,
            "porosity": [round(low, 3), round(high, 3)],
            "zones": zones,
            "rock_types": types,
        }
        if measurement != FACTOR.name:
            row["sw"] = round(_pay_range(pay, "sw")[0], 3)
            row["assumes"] += f", drained to an Sw of {row['sw']:.2f}"
        return row

    @cached_property
    def _pay(self) -> pd.DataFrame:
        """Samples of some wells' logs, each with its `share` of its zone's hydrocarbon."""
        summaries, settings, chosen = self.wells.summaries, self.model.settings, set()
        for zone in settings.zones:
            paying = [
                name
                for name, well in summaries.items()
                if zone in well.zones and well.zones[zone].hydrocarbon.get("all")
            ]
            chosen |= set(paying[:: 1 + len(paying) // (SAMPLED_WELLS + 1)])
        columns = ["zone", "rock_type", "porosity", "sw_q50", "p_pay", "tvdss"]
        tables = [
            self.wells.curves(well).reindex(columns=columns).assign(well=well)
            for well in sorted(chosen or list(summaries)[:1])
        ]
        pay = pd.concat(tables, ignore_index=True).rename(columns={"sw_q50": "sw"})
        thickness = pay.groupby(["well", "zone"])["tvdss"].diff().abs()
        pay["share"] = thickness * pay["p_pay"] * pay["porosity"] * (1 - pay["sw"])
        pay = pay[pay["share"] > 0]
        types = pay["rock_type"].map(dict(enumerate(settings.rock_types, 1)))
        return pay.assign(
            share=pay["share"] / pay.groupby("zone")["share"].transform("sum"),
            rock_type=types if self.model.laws.differ_by_type else None,
        )

    @cached_property
    def _in_plugs(self) -> LogModel:
        """The laws as a laboratory would find them, before their transfer to the reservoir."""
        constants = [replace(law, m_shift=0 * law.m_shift) for law in self.model.laws.constants]
        settings = self.model.settings
        errors = settings.errors.model_copy(update={"m_transfer": 0, "n_transfer": 0})
        ensemble = self.model.ensemble.with_settings(settings.model_copy(update={"errors": errors}))
        return self.model.with_ensemble(ensemble).with_constants(constants)

    def _electrical(self, response: Response, pay: pd.DataFrame) -> Iterator[Purchase]:
        """Yield one purchase for each body of pay that has a law of its own."""
        alike: dict[bytes, tuple[DrawnLaw, list[pd.DataFrame]]] = {}
        with_laws = net_types(self.model.settings) if self.model.laws.differ_by_type else [None]
        bodies = pay.groupby(["zone", "rock_type", "well"], dropna=False)
        for (zone, rock_type, well), rock in bodies:
            if (rock_type := None if pd.isna(rock_type) else rock_type) in with_laws:
                drawn = self._in_plugs.law(response, zone, well, rock_type)
                fingerprint = np.asarray(drawn.law.value(1.0)).tobytes()
                alike.setdefault(fingerprint, (drawn, []))[1].append(rock)
        for drawn, rocks in alike.values():
            yield self._purchase(response, drawn, pd.concat(rocks))

    def _purchase(self, response: Response, drawn: DrawnLaw, pay: pd.DataFrame) -> Purchase:
        """Plugs of F lie evenly over the pay's porosity, and each plug of I spans the pay's Sw."""
        from scipy.linalg import block_diag

        (low, high), priors = _pay_range(pay, response.axis), load_model().law_priors(response)
        u = -np.log(low + (high - low) * (np.arange(READINGS) + 0.5) / READINGS)
        if response is INDEX:
            u = -np.log(np.geomspace(max(low, 0.01), WETTEST_READING, READINGS))
        # A plug's scatter is a share of its law, so the readings are ln ln F, or ln ln I.
        readings = np.log(np.maximum(np.transpose(drawn.law.value(u[:, None]))[self.kept], 0.01))
        noise = priors.noise.median / np.exp(np.median(readings, axis=0))
        scatter = np.median(np.asarray(drawn.scatter)[self.kept])
        if response is INDEX:
            of_one_plug = np.diag(noise**2 + priors.bend_scatter.median**2) + scatter**2
        else:
            of_one_plug = READINGS * np.diag(noise**2 + scatter**2)
        if drawn.origin not in ("stated", "logs"):
            # The new plugs' covariates are taken to vary as much as the old ones'.
            slopes = [drawn.slopes[name][self.kept] for name in sorted(drawn.weighted)]
            of_slopes = np.eye(len(slopes)) * (scatter**2 + noise.mean() ** 2)
            per_plug = np.linalg.inv(block_diag(of_one_plug, of_slopes))
            learned = np.column_stack([readings, *slopes])
            return Purchase(pay, learned, lambda plugs: plugs * per_plug)

        # Plugs replace a stated law, and bring their own error of transfer to the reservoir.
        mean = readings.mean(axis=1, keepdims=True)
        transfer = self.model.settings.errors.sd(f"{response.exponent}_transfer")

        def precision(plugs: float) -> Floats:
            gained = 1 / (of_one_plug.mean() / plugs + transfer**2) - 1 / (mean.var() + 1e-30)
            return np.full((1, 1), max(gained, 0))

        return Purchase(pay, mean, precision, fitted=False)

    def _capillary(self, pay: pd.DataFrame) -> list[Purchase]:
        """List the purchase for the height function of the zone with most hydrocarbon, if any."""
        field, settings = self.field, self.model.settings
        for zone in pay.groupby("zone")["volume"].sum().sort_values(ascending=False).index:
            if parts := [part for part in settings.parts(zone) if part in field.heights]:
                height = max((field.heights[k] for k in parts), key=lambda one: len(one.column))
                ln_sw, precision = new_plug_readings(field.ensemble, height, field.capillary)
                return [Purchase(pay[pay["zone"] == zone], ln_sw[self.kept], precision)]
        return []


def _narrowing(scores: Floats, purchases: list[tuple[Purchase, float]]) -> float:
    """Return the share by which so many plugs of each purchase narrow the scores' range."""
    from scipy.linalg import block_diag

    readings = np.hstack([purchase.readings for purchase, _ in purchases])
    precision = block_diag(*(purchase.precision(plugs) for purchase, plugs in purchases))
    joint = np.cov(np.c_[scores / scores.std(ddof=1), readings].T)
    with_volume, among = joint[0, 1:], joint[1:, 1:]
    gain = np.linalg.solve(np.eye(len(among)) + precision @ among, precision)
    # As in an adjusted R²: each reading that is learned explains a little by chance.
    by_chance = min(np.trace(gain @ among) / (len(scores) - 1), 0.5)
    left = (1 - with_volume @ gain @ with_volume) / (1 - by_chance)
    return float(1 - np.sqrt(np.clip(left, 0, 1)))


def _pay_range(pay: pd.DataFrame, column: str) -> list[float]:
    """Return the range of porosity or Sw that holds the middle 80% of the hydrocarbon."""
    weights = pay["volume"].to_numpy(float)
    values = pay[column].to_numpy(float)
    return np.quantile(values, [0.1, 0.9], weights=weights, method="inverted_cdf").tolist()
