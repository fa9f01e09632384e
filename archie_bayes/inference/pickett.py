"""A Pickett plot as a Bayesian fit: m and a·Rw from water-bearing rock, with error in both axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.distributions import Distribution
from archie_bayes.errors import InputError
from archie_bayes.inference import wet_line
from archie_bayes.inference.densities import log_prior, normal, prior_rows
from archie_bayes.inference.model import load_model
from archie_bayes.inference.sampler import Target, sample_until_converged
from archie_bayes.physics.laws import Floats
from archie_bayes.randomness import DEFAULT_SEED
from archie_bayes.statistics import describe

POROSITY_NOISE = Distribution.parse({"dist": "lognormal", "low": 0.007, "high": 0.025})
LINE_SCATTER = Distribution.parse({"dist": "lognormal", "low": 0.05, "high": 0.25})
MAX_VSH = 0.3


@dataclass(eq=False, repr=False)
class LogFit:
    """A fit to a water-bearing interval: joint `draws`, and the `samples` that it rests on."""

    draws: pd.DataFrame
    samples: pd.DataFrame
    _summary: dict[str, Any]

    @property
    def warnings(self) -> list[str]:
        return list(self._summary["warnings"])

    def summary(self) -> dict[str, Any]:
        parameters = {str(name): describe(values) for name, values in self.draws.items()}
        return {"parameters": parameters, **self._summary}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary()["parameters"]).drop("mc_error").T.astype(float)

    def __repr__(self) -> str:
        return "\n".join([str(self.table().round(4)), *self.warnings])

    def _repr_html_(self) -> str:
        from archie_bayes.notebook import display_table

        return display_table(
            "Fit to a water-bearing interval", self.table().round(4), self.warnings
        )


def fit_pickett(
    well: pd.DataFrame,
    top: float,
    base: float,
    *,
    max_vsh: float = MAX_VSH,
    porosity_noise: Any = POROSITY_NOISE,
    seed: int = DEFAULT_SEED,
) -> LogFit:
    """Fit Ro = a·Rw / porosity^m between two depths, in metres along the hole.

    `well` has `depth`, `rt`, `porosity` and perhaps `vsh`. `porosity_noise` is the sd of the
    porosity log about the truth, as a number or a distribution: the data can hardly tell it from
    scatter in Rt, and the slope depends on it. Logs alone identify only the product a·Rw, which
    is at the interval's temperature.
    """
    samples = wet_line.wet_interval(well, top, base, ["rt", "porosity"])
    if "vsh" in samples:
        samples = samples[~(samples["vsh"] > max_vsh)]
    wet_line.require_samples(samples, well, top, base)
    porosity, y = samples["porosity"].to_numpy(float), np.log(samples["rt"].to_numpy(float))
    if porosity.std() < 0.002:
        raise InputError(
            f"Porosity hardly varies between {top:g} and {base:g} m, so the plot has no slope. "
            "Choose an interval with a range of porosity."
        )

    centre = float(porosity.mean())
    x = np.log(centre / porosity)
    slope, level = wet_line.densest_line(x, y, np.linspace(0.5, 4.5, 41))
    independent = wet_line.independent_samples(y - slope * x)
    kept, weight = wet_line.thinned(len(y), independent)
    model = load_model("winsauer")
    priors = [model.formation_factor.m, _noise_prior(porosity_noise), LINE_SCATTER]
    data = {
        "porosity": porosity[kept],
        "y": y[kept],
        "weight": weight,
        "centre": centre,
        "variance": float(porosity.var()),
        "variance_worth": wet_line.independent_samples(porosity),
        "start": np.array([np.log(slope), level]),
        "priors": prior_rows(priors),
    }
    names = ["m", "level", "noise", "scatter", "spread", *wet_line.CONTAMINATION_SHAPES]
    target = Target("pickett", _density, dict.fromkeys(names, ()), data)
    chains = sample_until_converged(
        target, lambda free: _named(np, free, data) | _shares(free), seed, model.sampler
    )

    drawn = {name: values.ravel() for name, values in chains.draws.items()}
    some = {name: values[::20, None] for name, values in drawn.items()}
    wet, either, _ = _mixture(np, some, some, data | {"porosity": porosity, "y": y})
    p_wet = np.exp(wet - either).mean(axis=0)
    draws = pd.DataFrame(
        {
            "m": drawn["m"],
            "a_rw": np.exp(drawn["level"]) * centre ** drawn["m"],
            "ro": np.exp(drawn["level"]),
            "porosity_noise": drawn["noise"],
            "scatter": drawn["scatter"],
        }
    )
    plain_slope, plain_intercept = np.polyfit(-np.log(porosity), y, 1)
    summary = {
        "top": float(top),
        "base": float(base),
        "porosity": centre,
        "samples": len(y),
        "independent_samples": round(independent),
        "wet_share": float(p_wet.mean()),
        "least_squares": {"m": float(plain_slope), "a_rw": float(np.exp(plain_intercept))},
        **chains.convergence._asdict(),
        "converged": chains.convergence.converged,
        "warnings": chains.convergence.complaint("the Pickett fit") + _doubts(draws, p_wet),
    }
    return LogFit(draws, samples.assign(p_wet=p_wet), summary)


def _noise_prior(stated: Any) -> Distribution:
    try:
        prior = Distribution.parse(stated)
    except ValueError as error:
        raise InputError(f"porosity_noise: {error}.") from None
    if not 0 <= prior.median <= 0.1:
        raise InputError(f"porosity_noise is {prior}. Give a fraction between 0 and 0.1.")
    low, high = np.maximum(prior.at_score(np.array([-1.28, 1.28]), low=0), 1e-4)
    return Distribution.parse({"dist": "lognormal", "low": low * 0.99, "high": high * 1.01})


def _shares(free: dict[str, Floats]) -> dict[str, Floats]:
    return {name: free[name] for name in wet_line.CONTAMINATION_SHAPES}


def _named(xp: Any, free: dict[str, Any], data: dict[str, Any]) -> dict[str, Any]:
    priors = data["priors"]
    # The log's variance is split between noise and rock, so noise can never exceed it.
    total = data["variance"] * xp.exp(0.1 * free["spread"])
    wanted = xp.exp(priors[3, 1] + priors[4, 1] * free["noise"])
    return {
        "m": xp.exp(data["start"][0] + 0.1 * free["m"]),
        "level": data["start"][1] + 0.05 * free["level"],
        "noise": wanted / (1 + (wanted**2 / (0.8 * total)) ** 4) ** 0.125,
        "scatter": xp.exp(priors[3, 2] + priors[4, 2] * free["scatter"]),
        "total": total,
    }


def _mixture(
    xp: Any, free: dict[str, Any], named: dict[str, Any], data: dict[str, Any]
) -> tuple[Any, Any, Any]:
    # Regression calibration: fit Rt against the true porosity that each reading suggests.
    real = 1 - named["noise"] ** 2 / named["total"]
    porosity = data["centre"] + real * (data["porosity"] - data["centre"])
    variance = real * (named["noise"] / porosity) ** 2
    x = xp.log(data["centre"] / porosity) + variance / 2
    residual = data["y"] - named["level"] - named["m"] * x
    spread = named["scatter"] ** 2 + named["m"] ** 2 * variance + 1e-6
    return wet_line.wet_or_not(xp, free, residual, spread)


def _density(xp: Any, free: dict[str, Any], data: dict[str, Any]) -> Any:
    named = _named(xp, free, data)
    _, either, shares = _mixture(xp, free, named, data)
    return (
        data["weight"] * either.sum()
        + shares
        + data["variance_worth"] * normal(xp, data["variance"], named["total"])
        + log_prior(xp, xp.stack([xp.log(named["m"])]), data["priors"][:, :1])
        - 0.5 * (free["noise"] ** 2 + free["scatter"] ** 2 + (0.05 * free["level"]) ** 2)
    )


def _doubts(draws: pd.DataFrame, p_wet: Floats) -> list[str]:
    doubts = []
    if p_wet.mean() < 0.7:
        doubts.append(
            f"Only {p_wet.mean():.0%} of the Pickett interval lies on one wet line. Check that it "
            "is water-bearing and clean, or narrow it."
        )
    if draws["scatter"].median() > 0.35:
        doubts.append(
            f"Rt scatters by a factor of {np.exp(draws['scatter'].median()):.1f} about the Pickett "
            "line, more than wet rock usually does. The interval may hold hydrocarbon or shale."
        )
    if draws["m"].median() < 1.3:
        doubts.append(
            f"The Pickett slope gives m = {draws['m'].median():.2f}, below that of loose sand. Clay "
            "or noise in porosity flattens the slope: lower max_vsh, or raise porosity_noise."
        )
    return doubts
