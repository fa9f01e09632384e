"""Uncertain inputs: a number, or a distribution stated as plain data."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import suggestion

Z90 = 1.2815515655446004
FORMS: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean", "sd"), ("low", "high")],
    "lognormal": [("low", "high"), ("mean", "sd")],
    "uniform": [("min", "max")],
    "triangular": [("min", "mode", "max")],
    "pert": [("min", "mode", "max")],
}
Stated = float | dict[str, str | float]
"""An uncertain input as a user writes it."""


@dataclass(frozen=True)
class Distribution:
    """`low` and `high` are the 10th and 90th percentiles. A number is the family "fixed"."""

    family: str
    stated: tuple[tuple[str, float], ...]

    @classmethod
    def parse(cls, raw: object) -> "Distribution":
        """Read a number, or a table such as {"dist": "normal", "mean": 1.4, "sd": 0.05}."""
        if isinstance(raw, Distribution):
            return raw
        if not isinstance(raw, dict):
            return cls("fixed", (("value", _number(raw)),))
        family = raw.get("dist")
        if family is None:
            raise ValueError(f"the table needs `dist`, one of {', '.join(FORMS)}")
        if not isinstance(family, str) or family not in FORMS:
            raise ValueError(f"unknown distribution '{family}'. {suggestion(str(family), FORMS)}")
        given = set(raw) - {"dist"}
        form = next((keys for keys in FORMS[family] if set(keys) == given), None)
        if form is None:
            wanted = " or ".join(f"({', '.join(keys)})" for keys in FORMS[family])
            raise ValueError(f"{family} takes {wanted}, not ({', '.join(sorted(given))})")
        values = {key: _number(raw[key]) for key in form}
        _check_order(family, values)
        return cls(family, tuple(values.items()))

    @property
    def is_fixed(self) -> bool:
        """Say whether it was stated as one number."""
        return self.family == "fixed"

    @property
    def is_certain(self) -> bool:
        """Say whether it is fixed, or has no width."""
        return self.is_fixed or dict(self.stated).get("sd") == 0

    @property
    def median(self) -> float:
        """Return the median, before any cut to possible values."""
        return float(self.at_score(np.zeros(1))[0])

    @property
    def location_and_scale(self) -> tuple[float, float]:
        """Return the mean and sd of a normal, or of the logarithm of a lognormal."""
        values = dict(self.stated)
        logarithmic = self.family == "lognormal"
        if "low" in values:
            low, high = (math.log(v) if logarithmic else v for v in values.values())
            return (low + high) / 2, (high - low) / (2 * Z90)
        if not logarithmic:
            return values["mean"], values["sd"]
        variance = 2 * math.log(math.hypot(1, values["sd"] / values["mean"]))
        return math.log(values["mean"]) - variance / 2, math.sqrt(variance)

    def at_score(self, score: Floats, low: float = -math.inf, high: float = math.inf) -> Floats:
        """Return the value at each standard normal score, of the distribution cut to low..high."""
        from scipy.special import betaincinv, ndtr, ndtri

        values = dict(self.stated)
        if self.is_fixed:
            return np.full(np.shape(score), values["value"])
        below, within = self.share_below(low), 1 - self.share_outside(low, high)
        share = np.clip(below + within * ndtr(score), 1e-15, 1 - 1e-15)
        if self.family in ("normal", "lognormal"):
            location, scale = self.location_and_scale
            normal = location + scale * ndtri(share)
            return np.exp(normal) if self.family == "lognormal" else normal
        if self.family == "pert":
            share = betaincinv(*self.pert_shape(), share)
        elif self.family == "triangular":
            peak = self._peak()
            rising, falling = np.sqrt(share * peak), 1 - np.sqrt((1 - share) * (1 - peak))
            share = np.where(share < peak, rising, falling)
        return values["min"] + share * (values["max"] - values["min"])

    def log_density(self, value: Floats, low: float = -math.inf) -> Floats:
        """Return the log density of the distribution cut off below `low`, within its range."""
        from scipy.special import betaln

        values, kept = dict(self.stated), math.log1p(-self.share_below(low))
        if self.family in ("normal", "lognormal"):
            (location, scale), logarithmic = self.location_and_scale, self.family == "lognormal"
            x = np.log(value) if logarithmic else value
            constant = math.log(scale * math.sqrt(2 * math.pi)) + kept
            return -0.5 * ((x - location) / scale) ** 2 - logarithmic * x - constant
        width = values["max"] - values["min"]
        x = np.clip((value - values["min"]) / width, 1e-15, 1 - 1e-15)
        if self.family == "triangular":
            peak = self._peak()
            shape = np.log(2 * np.where(x < peak, x, 1 - x) / np.where(x < peak, peak, 1 - peak))
        else:
            a, b = self.pert_shape() if self.family == "pert" else (1, 1)
            shape = (a - 1) * np.log(x) + (b - 1) * np.log(1 - x) - betaln(a, b)
        return shape - math.log(width) - kept

    def share_below(self, limit: float) -> float:
        """Return the probability of a value below the limit."""
        from scipy.special import betainc, ndtr

        values = dict(self.stated)
        if self.is_fixed:
            return float(values["value"] < limit)
        if self.family in ("normal", "lognormal"):
            if self.family == "lognormal":
                limit = math.log(limit) if limit > 0 else -math.inf
            location, scale = self.location_and_scale
            return float(ndtr((limit - location) / scale) if scale else location < limit)
        width = values["max"] - values["min"]
        x = min(max((limit - values["min"]) / width, 0.0), 1.0)
        if self.family == "uniform" or x in (0.0, 1.0):
            return x
        if self.family == "pert":
            return float(betainc(*self.pert_shape(), x))
        peak = self._peak()
        return x * x / peak if x < peak else 1 - (1 - x) ** 2 / (1 - peak)

    def share_outside(self, low: float, high: float) -> float:
        """Return the probability of a value below `low` or above `high`."""
        return self.share_below(low) + 1 - self.share_below(math.nextafter(high, math.inf))

    def as_data(self) -> Stated:
        """Return the number or the table that a user would write."""
        return self.stated[0][1] if self.is_fixed else {"dist": self.family, **dict(self.stated)}

    def __str__(self) -> str:
        if self.is_fixed:
            return f"{self.stated[0][1]:g}"
        return f"{self.family}({', '.join(f'{key} {value:g}' for key, value in self.stated)})"

    def _peak(self) -> float:
        values = dict(self.stated)
        return (values["mode"] - values["min"]) / (values["max"] - values["min"])

    def pert_shape(self) -> tuple[float, float]:
        """Return α and β of the beta distribution behind a PERT."""
        return 1 + 4 * self._peak(), 5 - 4 * self._peak()


def lognormal_between(low: float, high: float) -> Distribution:
    """Return the lognormal distribution with these 10th and 90th percentiles."""
    return Distribution.parse({"dist": "lognormal", "low": float(low), "high": float(high)})


def _number(raw: object) -> float:
    if isinstance(raw, bool) or not isinstance(raw, int | float | np.number):
        raise ValueError(
            f"{raw!r} is not a number. Write one without quotes, or a distribution such as "
            '{ dist = "normal", mean = 1.4, sd = 0.05 }'
        )
    if not -1e15 < raw < 1e15:
        raise ValueError(f"{raw} is not a usable number. Write a finite one")
    return float(raw)


def _check_order(family: str, values: dict[str, float]) -> None:
    numbers = list(values.values())
    if "sd" in values:
        if values["sd"] < 0:
            raise ValueError(f"sd is {values['sd']:g}, and cannot be negative")
    elif numbers != sorted(numbers) or numbers[0] == numbers[-1]:
        stated = ", ".join(f"{key} = {value:g}" for key, value in values.items())
        raise ValueError(f"{stated} must rise in that order. For a fixed value write one number")
    if family == "lognormal" and numbers[0] < 1e-100:
        raise ValueError("a lognormal is always above 0, so its values must be too")


Uncertain = Annotated[
    Distribution, PlainValidator(Distribution.parse), PlainSerializer(Distribution.as_data)
]
