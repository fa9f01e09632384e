"""A Pickett plot as a Bayesian fit: m and a·Rw from water-bearing rock, with error in both axes."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import NUTS, Diagnostic
from archie_bayes.common.distributions import Distribution, Stated
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, messages, notice_entries, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.statistics import describe
from archie_bayes.inference.core.fitted import Json
from archie_bayes.inference.core.model_file import load_model
from archie_bayes.inference.sampling.sampler import Problem, quiet, sample_model
from archie_bayes.inference.water_legs import wet_line
from archie_bayes.inference.water_legs.pymc_models import pickett_model
from archie_bayes.settings.study_file import MAX_VSH, POROSITY_NOISE

if TYPE_CHECKING:
    import pymc as pm

LINE_SCATTER = Distribution.parse({"dist": "lognormal", "low": 0.05, "high": 0.25})
ADVICE = "Check that the interval holds water alone, in one kind of rock, or narrow it."


@dataclass(eq=False, repr=False)
class LogFit:
    """A fit to a water-bearing interval. `fit_pickett` and `fit_rwa_trend` make one.

    Attributes
    ----------
    draws : DataFrame
        Joint draws, with resistivities in ohm-metres.
    samples : DataFrame
        The log samples used in the fit.
    diagnostics : list of Diagnostic
    notices : tuple of Notice

    Examples
    --------
    >>> ab.fit_pickett(ab.read_well("wet.las"), 2496, 2535).draws["m"]  # doctest: +SKIP
    """

    draws: pd.DataFrame
    samples: pd.DataFrame
    _summary: Json
    _problem: Problem | None = None

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The sampler's check, as a list of one."""
        summary = self._summary
        name = "Rwa trend" if "rwb" in self.draws else "Pickett fit"
        name += f" in {summary['well']}" if "well" in summary else ""
        name += f", {summary['top']:g} to {summary['base']:g}"
        method, rhat, ess = summary.get("method", NUTS), summary["rhat_max"], summary["ess_min"]
        divergences = summary["divergences"] if method == NUTS else None
        return [Diagnostic.checked(name, method, rhat, ess, divergences, summary.get("pareto_k"))]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What to know before using the fit, each with a code and a severity."""
        return tuple(stored_notices(self._summary))

    @property
    def warnings(self) -> list[str]:
        """The messages of `notices`."""
        return messages(self.notices)

    def summary(self) -> Json:
        """Return the parameters and checks, as in an entry of `pickett` in summary.json."""
        parameters = {str(name): describe(values) for name, values in self.draws.items()}
        return {"parameters": parameters, **self._summary}

    def table(self) -> pd.DataFrame:
        """Return the parameters: mean, sd, q10, q50 and q90."""
        return pd.DataFrame(self.summary()["parameters"]).drop("mc_error").T.astype(float)

    def pymc_model(self) -> "pm.Model":
        """Return the model that was sampled. In a Pickett fit's draws, `ro` has a further error."""
        if self._problem is None:
            raise InputError("A fit that was loaded from results has no model. Fit it again.")
        with quiet():
            return self._problem.build(self._problem.data)

    def __repr__(self) -> str:
        return "\n".join([str(self.table().round(4)), *self.warnings])

    def _repr_html_(self) -> str:
        from archie_bayes.common.notebook import display_table

        return display_table(
            "Fit to a water-bearing interval", self.table().round(4), self.warnings
        )


def fit_pickett(
    well: pd.DataFrame,
    top: float,
    base: float,
    *,
    max_vsh: float = MAX_VSH,
    porosity_noise: Stated | Distribution = POROSITY_NOISE,
    seed: int = DEFAULT_SEED,
) -> LogFit:
    """Fit Ro = a·Rw / porosity^m to a water-bearing interval.

    Parameters
    ----------
    well : DataFrame
        With `depth`, `rt`, `porosity` and perhaps `vsh`.
    top, base : float
        In metres along the hole.
    max_vsh : float
        Shalier rock is left out.
    porosity_noise : float or distribution
        The sd of the porosity log about the truth. The data can hardly tell it from scatter in Rt,
        and the slope depends on it.
    seed : int

    Returns
    -------
    LogFit
        Logs alone identify only the product a·Rw, in ohm-metres at the interval's temperature.

    Examples
    --------
    >>> pickett = ab.fit_pickett(ab.read_well("wet.las"), 2496, 2535)  # doctest: +SKIP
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
    slope, at_centre = wet_line.densest_line(x, y, np.linspace(0.5, 4.5, 41))
    residual = y - slope * x
    independent = wet_line.independent_samples(residual)
    for_slope = max(wet_line.worth_for_slope(x, residual), independent)
    kept, weight = wet_line.thinned(len(y), for_slope)
    model = load_model("winsauer")
    priors = {
        "m": Distribution.parse(model.formation_factor.m),
        "noise": _noise_prior(porosity_noise),
        "scatter": LINE_SCATTER,
    }
    data = {f"{name}_prior": prior.location_and_scale for name, prior in priors.items()} | {
        "logged": porosity[kept],
        "ln_rt": y[kept],
        "weight": weight,
        "centre": centre,
        "rough_ln_ro": at_centre,
        "logged_variance": porosity.var(),
        "independent_porosities": wet_line.independent_samples(porosity),
    }
    problem = Problem(pickett_model, {name: np.asarray(value) for name, value in data.items()})
    chains = sample_model(problem, seed, model.sampler)

    drawn = {name: values.ravel() for name, values in chains.draws.items()}
    p_wet = _chance_of_wet(
        {name: values[::20, None] for name, values in drawn.items()}, porosity, y
    )
    # The samples were weighted for the slope. They are worth less than that for the intercept.
    centre_error = wet_line.robust_sd(residual) * np.sqrt(1 / independent - 1 / for_slope)
    ro = stream(seed, "pickett level").lognormal(np.log(drawn["ro"]), centre_error)
    draws = pd.DataFrame(
        {
            "m": drawn["m"],
            "a_rw": ro * centre ** drawn["m"],
            "ro": ro,
            "porosity_noise": drawn["porosity_noise"],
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
        **sampling_entries(chains.diagnostic.named("Pickett fit"), _fit_notices(draws, p_wet)),
    }
    return LogFit(draws, samples.assign(p_wet=p_wet), summary, problem)


def sampling_entries(check: Diagnostic, notices: list[Notice]) -> Json:
    """Return the entries of a `LogFit`'s summary that hold its check and its notices."""
    entries = asdict(check) | {"divergences": check.divergences or 0}
    del entries["fit"]
    return entries | dict(notice_entries(check.notices(ADVICE) + notices))


def _noise_prior(stated: Stated | Distribution) -> Distribution:
    try:
        prior = Distribution.parse(stated)
    except ValueError as error:
        raise InputError(f"porosity_noise: {error}.") from None
    if not 0 <= prior.median <= 0.1:
        raise InputError(f"porosity_noise is {prior}. Give a fraction between 0 and 0.1.")
    low, high = np.maximum(prior.at_score(np.array([-1.28, 1.28]), low=0), 1e-4)
    return Distribution.parse({"dist": "lognormal", "low": low * 0.99, "high": high * 1.01})


def _chance_of_wet(drawn: dict[str, Floats], logged: Floats, y: Floats) -> Floats:
    # Regression calibration: Rt is fitted against the true porosity that each reading suggests.
    centre = logged.mean()
    porosity = centre + drawn["real_share"] * (logged - centre)
    variance = drawn["real_share"] * (drawn["porosity_noise"] / porosity) ** 2
    residual = y - np.log(drawn["ro"]) - drawn["m"] * (np.log(centre / porosity) + variance / 2)
    spread = drawn["scatter"] ** 2 + drawn["m"] ** 2 * variance + wet_line.LEAST_VARIANCE
    return wet_line.chance_of_wet(residual, spread, drawn["resistive"], drawn["conductive"]).mean(0)


def _fit_notices(draws: pd.DataFrame, p_wet: Floats) -> list[Notice]:
    notices = []
    if p_wet.mean() < 0.7:
        notices.append(
            Notice(
                "pickett_not_wet",
                f"Only {p_wet.mean():.0%} of the Pickett interval lies on one wet line. Check that "
                "it is water-bearing and clean, or narrow it.",
                severity="info",
            )
        )
    if draws["scatter"].median() > 0.35:
        notices.append(
            Notice(
                "pickett_scatter",
                f"Rt scatters by a factor of {np.exp(draws['scatter'].median()):.1f} about the "
                "Pickett line, more than wet rock usually does. The interval may hold hydrocarbon "
                "or shale.",
            )
        )
    if draws["m"].median() < 1.3:
        notices.append(
            Notice(
                "pickett_low_m",
                f"The Pickett slope gives m = {draws['m'].median():.2f}, below that of loose sand. "
                "Clay or noise in porosity flattens it: lower max_vsh, or raise porosity_noise.",
            )
        )
    return notices
