"""Which core to buy: how far new plugs of each kind would narrow the range of a volume.

Each realisation gives the mean readings y that new plugs would have, under its own law, and the
normal score v of its volume. If the plugs read y with precision P, they remove

    c' (1 + P Σ)⁻¹ P c,    where Σ = cov(y) and c = cov(y, v),

of the variance of v. So the choice between laws counts, and so does all else that moves with them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.contacts.height_function import new_plug_readings
from archie_bayes.electrical.model_file import load_model
from archie_bayes.field.fitting import Field
from archie_bayes.physics.laws import FACTOR, INDEX, RESPONSES, Response
from archie_bayes.study.setting_checks import net_types
from archie_bayes.volumes.drivers import DataValue
from archie_bayes.wells.law_model import DrawnLaw
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.outcome import Wells

MORE_PLUGS = (10, 20, 40)
CAPILLARY = "capillary"
MEASUREMENTS = {FACTOR.name: "F", INDEX.name: "I", CAPILLARY: "capillary pressure"}
SAMPLED_WELLS = 8
"""In each zone: enough to show the porosity and Sw at which its hydrocarbon lies."""
READINGS, WETTEST_READING = 4, 0.85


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
        for (zone, rock_type, well), rock in pay.groupby(
            ["zone", "rock_type", "well"], dropna=False
        ):
            if (rock_type := None if pd.isna(rock_type) else rock_type) in (
                net_types(self.model.settings) if self.model.laws.differ_by_type else [None]
            ):
                drawn = self._in_plugs.law(response, zone, well, rock_type)
                alike.setdefault(np.asarray(drawn.law.value(1.0)).tobytes(), (drawn, []))[1].append(
                    rock
                )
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
            return Purchase(
                pay, np.column_stack([readings, *slopes]), lambda plugs: plugs * per_plug
            )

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
