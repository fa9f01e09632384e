"""What the plugs' residuals share: a curve that the law misses, or a column that is not used."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.electrical.covariates import (
    ELECTRICAL,
    NOT_NUMBERS,
    POROSITY,
    Covariate,
    plug_covariate,
)
from archie_bayes.electrical.likelihood import ROUNDING, Spreads, clay_effect, likelihood_data
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.electrical.response_model import AtDraws
from archie_bayes.physics.laws import FACTOR, Response

FALSE_ALARMS = 0.01
LEAST_MISFIT = 0.005
NOTABLE_MISFIT = 0.01
"""In wet rock the departure is often twice the root mean square."""
LEAST_PLUGS_FOR_A_TREND = 6
LEAST_DIFFERENCE = 0.03
"""Between labels, or across 80% of a numeric column, as a share of the exponent."""


class SharedMisfit(NamedTuple):
    """The plugs' mean curve is the law times `ratio`."""

    size: float
    """The root mean square of the difference, as a share of the law."""
    polynomial: Floats
    span: tuple[float, float]

    def ratio(self, u: Floats) -> Floats:
        """Return the plugs' curve over the law. Beyond the plugs it keeps its last value."""
        return 1 + np.vander(_position(u, self.span), len(self.polynomial), True) @ self.polynomial


class Trend(NamedTuple):
    """A column's slope, as a share of the exponent for one sd, and the chance of it by luck."""

    covariate: Covariate
    slope: float
    chance: float


@dataclass(frozen=True)
class Residuals:
    """The residuals of the readings of F or I about the posterior's median curve."""

    plug_data: PlugData
    law: Floats
    residual: Floats
    sound: Flags
    spreads: Spreads

    @classmethod
    def of(
        cls, plug_data: PlugData, law: Floats, spreads: Spreads, b_factor: float, bad_share: float
    ) -> "Residuals":
        """Return the residuals about `law`, and mark the readings of sound plugs."""
        at_median = AtDraws(
            plug_data, bad_share, lambda at, _: law[at, None], np.c_[[*spreads]], np.r_[b_factor]
        )
        terms, (readings, _) = at_median.terms(), likelihood_data(plug_data, bad_share)
        residual = plug_data.y + clay_effect(readings, b_factor) - law
        return cls(plug_data, law, residual, (terms.sound > terms.bad)[plug_data.plug, 0], spreads)

    def misfit(self, group: int) -> SharedMisfit | None:
        """Fit a polynomial in u, if the group's plugs agree on it beyond chance."""
        from scipy.special import fdtri

        chosen = (self.plug_data.group == group) & self.sound & self.plug_data.located
        u, law, residual = self.plug_data.u[chosen], self.law[chosen], self.residual[chosen]
        plugs, plug = np.unique(self.plug_data.plug[chosen], return_inverse=True)
        distinct = np.unique(u.round(4)).size
        curves = len(np.unique(np.c_[plug, u.round(4)], axis=0)) >= 3 * len(plugs)
        if distinct < 3 or not (curves or len(plugs) >= LEAST_PLUGS_FOR_A_TREND):
            return None
        span, degree = (float(u.min()), float(u.max())), min(3 if curves else 2, distinct - 1)
        shapes = law[:, None] * np.vander(_position(u, span), degree + 1, increasing=True)

        # Generalised least squares: a plug's own exponent moves all its readings together.
        noise, square = np.hypot(self.spreads.noise, ROUNDING), np.bincount(plug, law**2)
        shared = (1 - noise / np.sqrt(noise**2 + self.spreads.scatter**2 * square)) / square
        *columns, white = (
            (column - law * (shared * np.bincount(plug, law * column))[plug]) / noise
            for column in (*shapes.T, residual)
        )
        basis, triangle = np.linalg.qr(np.transpose(columns))
        projected = basis.T @ white
        left, signal = white - basis @ projected, np.sum(projected[1:] ** 2)
        disagreement = sum(np.sum(np.bincount(plug, axis * left) ** 2) for axis in basis.T[1:])
        chance = max(disagreement * len(plugs) / max(len(plugs) - 1, 1), degree)
        if signal < chance * fdtri(1, max(len(plugs) - 1, 3), 1 - FALSE_ALARMS):
            return None
        polynomial = np.linalg.lstsq(triangle, projected)[0] * (1 - chance / signal)
        size = float(np.linalg.norm(shapes @ polynomial) / np.linalg.norm(law))
        return SharedMisfit(size, polynomial, span) if size > LEAST_MISFIT else None

    def difference(self, labels: pd.Series) -> tuple[float, pd.Series] | None:
        """Return the chance that labels differ this much by luck, and each label's exponent.

        It is an analysis of variance of the plugs' own exponents. A lone bad plug is no evidence,
        but several with one label are.
        """
        from scipy.special import fdtrc

        plug_data = self.plug_data
        sums = {"along": self.law * self.residual, "size": self.law**2, "sound": self.sound}
        sums |= {"y": plug_data.y * plug_data.measured_u, "u": plug_data.measured_u**2}
        keys = [labels.to_numpy()[plug_data.rows], plug_data.plug]
        units = pd.DataFrame(sums).groupby(keys).sum().drop("", level=0, errors="ignore")
        by_label = (sound := units["sound"] > 0).groupby(level=0)
        mostly_bad = (by_label.transform("mean") <= 0.5) & (by_label.transform("size") > 1)
        units = units[sound | mostly_bad]
        units = units[units.groupby(level=0)["size"].transform("size") > 1]
        departures = (units["along"] / units["size"]).groupby(level=0)
        between, within = departures.ngroups - 1, len(units) - departures.ngroups
        if between < 1 or np.ptp(departures.mean()) < LEAST_DIFFERENCE:
            return None
        means = departures.transform("mean")
        unexplained = np.sum((departures.obj - means) ** 2) / within + ROUNDING**2
        ratio = np.sum((means - means.mean()) ** 2) / between / unexplained
        exponents = (units["y"] / units["u"]).groupby(level=0).mean()
        return float(fdtrc(between, within, ratio)), exponents

    def trend(self, covariate: Covariate) -> Trend | None:
        """Regress the plugs' own exponents on a column, within groups and without bad plugs."""
        from scipy.special import stdtr

        plug_data = self.plug_data
        chosen = np.isfinite(covariate.transformed(covariate.values))
        chosen &= plug_data.per_plug(self.sound.astype(float)) > 0
        # A column with few values is a code, which `difference` tests.
        if np.unique(covariate.values[chosen]).size < LEAST_PLUGS_FOR_A_TREND:
            return None
        departure = plug_data.per_plug(self.law * self.residual) / plug_data.per_plug(self.law**2)
        plugs = pd.DataFrame({"z": covariate.plug_scores, "departure": departure})[chosen]
        groups = plugs.groupby(plug_data.per_plug(plug_data.group.astype(float))[chosen])
        z, departure = (plugs - groups.transform("mean")).to_numpy().T
        freedom = len(z) - groups.ngroups - 1
        if freedom < 1 or z @ z < 1e-9:
            return None
        slope = z @ departure / (z @ z)
        if abs(slope) * 2 * Z90 < LEAST_DIFFERENCE:
            return None
        variance = np.sum((departure - slope * z) ** 2) / freedom + ROUNDING**2
        chance = 2 * stdtr(freedom, -abs(slope) * np.sqrt(z @ z / variance))
        return Trend(covariate, float(slope), float(chance))


def unused_covariates(responses: list[Residuals], table: pd.DataFrame) -> dict[Response, Trend]:
    """Return, for F and for I, the numeric column that best explains the residuals, if one does.

    All the columns and both responses share one chance of a false alarm.
    """
    trends, tests = [], 0
    for residuals in responses:
        plug_data = residuals.plug_data
        skipped = {*NOT_NUMBERS, *ELECTRICAL, *(used.name for used in plug_data.covariates)}
        skipped |= {POROSITY} if plug_data.response is FACTOR else set()
        for name in (str(name) for name in table if name not in skipped):
            covariate = plug_covariate(table, plug_data.plugs, name)
            tests += np.unique(covariate.measured).size >= LEAST_PLUGS_FOR_A_TREND
            if trend := residuals.trend(covariate):
                trends.append((plug_data.response, trend))
    trends.sort(key=lambda pair: -pair[1].chance)
    return {response: trend for response, trend in trends if trend.chance * tests < FALSE_ALARMS}


def label_warnings(responses: list[Residuals], labels: pd.DataFrame, grouped: bool) -> list[Notice]:
    """Warn of the labels that best explain the residuals, if any do.

    All the columns and both responses share one chance of a false alarm.
    """
    tests = len(responses) * len(labels.columns)
    explaining = [
        (difference[0], str(column), residuals.plug_data.response.exponent, difference[1])
        for residuals in responses
        for column, values in labels.items()
        if (difference := residuals.difference(values)) and difference[0] * tests < FALSE_ALARMS
    ]
    if not explaining:
        return []
    best = min(explaining, key=lambda row: row[0])[1]
    differences = " and ".join(
        f"{exponent} is about {means.min():.2f} in '{means.idxmin()}' and {means.max():.2f} in "
        f"'{means.idxmax()}'"
        for _, column, exponent, means in sorted(explaining, key=lambda row: row[2])
        if column == best
    )
    others = sorted({f"'{column}'" for _, column, _, _ in explaining if column != best})
    also = f", as do{'es' * (len(others) == 1)} {listing(others)}" if others else ""
    fix = "Group by a column that tells both apart" if grouped else f'Set group_by = "{best}"'
    message = (
        f"The core's column '{best}' explains the plugs' residuals{also}: {differences}. The fit "
        f"pools them, which biases Sw in each. {fix}, or keep only the plugs that apply."
    )
    return [Notice("groups_pooled", message)]


def _position(u: Floats, span: tuple[float, float]) -> Floats:
    return np.interp(u, span, [-1.0, 1.0])
