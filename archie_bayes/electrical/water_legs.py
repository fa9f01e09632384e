"""Fits to water-bearing logs: the Pickett plot, what follows from it, and trends with clay."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.diagnostics import NUTS, Diagnostic
from archie_bayes.common.distributions import Distribution, Stated, lognormal_between
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, notice_entries, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.statistics import describe
from archie_bayes.common.tables import ShownAsTable
from archie_bayes.electrical import water_leg_model
from archie_bayes.electrical.fitted import Fit, Json
from archie_bayes.electrical.model_file import load_model
from archie_bayes.electrical.water_leg_model import (
    pickett_model,
    require_samples,
    rwa_model,
    wet_interval,
)
from archie_bayes.physics.dual_water import equivalent_rw, quick_look_sw
from archie_bayes.physics.laws import FACTOR
from archie_bayes.sampling.sampler import Problem, quiet, sample_model
from archie_bayes.study.study_file import MAX_VSH, POROSITY_NOISE

if TYPE_CHECKING:
    import pymc as pm

LINE_SCATTER = lognormal_between(0.05, 0.25)
ADVICE = "Check that the interval holds water alone, in one kind of rock, or narrow it."


@dataclass(eq=False, repr=False)
class LogFit(ShownAsTable):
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
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> round(float(ab.fit_pickett(well, 2015, 2040).draws["m"].median()), 1)
    2.0
    """

    draws: pd.DataFrame
    samples: pd.DataFrame
    _summary: Json
    _problem: Problem | None = None
    _decimals = 4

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
    def porosity(self) -> float:
        """The interval's typical porosity, at which a Pickett fit's `ro` applies."""
        return float(self._summary["porosity"])

    def _labelled(self, **entries: object) -> "LogFit":
        """Return the same fit with further entries in its summary, such as its well."""
        return replace(self, _summary=self._summary | entries)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What to know before using the fit, each with a code and a severity."""
        return tuple(stored_notices(self._summary))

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

    def _title(self) -> str:
        return "Fit to a water-bearing interval"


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
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> pickett = ab.fit_pickett(well, 2015, 2040)
    >>> round(float(pickett.draws["a_rw"].median()), 2)
    0.05
    """
    samples = wet_interval(well, top, base, ["rt", "porosity"])
    if "vsh" in samples:
        samples = samples[~(samples["vsh"] > max_vsh)]
    require_samples(samples, well, top, base)
    porosity, y = samples["porosity"].to_numpy(float), np.log(samples["rt"].to_numpy(float))
    if porosity.std() < 0.002:
        raise InputError(
            f"Porosity hardly varies between {top:g} and {base:g} m, so the plot has no slope. "
            "Choose an interval with a range of porosity."
        )

    centre = float(porosity.mean())
    x = np.log(centre / porosity)
    slope, at_centre = water_leg_model.densest_line(x, y, np.linspace(0.5, 4.5, 41))
    residual = y - slope * x
    independent = water_leg_model.independent_samples(residual)
    for_slope = max(water_leg_model.worth_for_slope(x, residual), independent)
    kept, weight = water_leg_model.thinned(len(y), for_slope)
    model = load_model("winsauer")
    data = {
        "m_prior": Distribution.parse(model.formation_factor.m).location_and_scale,
        "noise_prior": _noise_prior(porosity_noise).location_and_scale,
        "scatter_prior": LINE_SCATTER.location_and_scale,
        "logged": porosity[kept],
        "ln_rt": y[kept],
        "weight": weight,
        "centre": centre,
        "rough_ln_ro": at_centre,
        "logged_variance": porosity.var(),
        "independent_porosities": water_leg_model.independent_samples(porosity),
    }
    problem = Problem(pickett_model, {name: np.asarray(value) for name, value in data.items()})
    chains = sample_model(problem, seed, model.sampler)

    drawn = {name: values.ravel() for name, values in chains.draws.items()}
    p_wet = water_leg_model.chance_of_wet(drawn, porosity, y)
    # The samples were weighted for the slope. They are worth less than that for the intercept.
    centre_error = water_leg_model.robust_sd(residual) * np.sqrt(1 / independent - 1 / for_slope)
    ro = stream(seed, "pickett level").lognormal(np.log(drawn["ro"]), centre_error)
    drawn |= {"ro": ro, "a_rw": ro * centre ** drawn["m"]}
    draws = pd.DataFrame({k: drawn[k] for k in ("m", "a_rw", "ro", "porosity_noise", "scatter")})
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


def sampling_entries(check: Diagnostic, notices: Iterable[Notice] = ()) -> Json:
    """Return the entries of a `LogFit`'s summary that hold its check and its notices."""
    entries = asdict(check) | {"divergences": check.divergences or 0}
    del entries["fit"]
    return entries | dict(notice_entries([*check.notices(ADVICE), *notices]))


def _noise_prior(stated: Stated | Distribution) -> Distribution:
    try:
        prior = Distribution.parse(stated)
    except ValueError as error:
        raise InputError(f"porosity_noise: {error}.") from None
    if not 0 <= prior.median <= 0.1:
        raise InputError(f"porosity_noise is {prior}. Give a fraction between 0 and 0.1.")
    low, high = np.maximum(prior.at_score(np.array([-1.28, 1.28]), low=0), 1e-4)
    return lognormal_between(low * 0.99, high * 1.01)


def _fit_notices(draws: pd.DataFrame, p_wet: Floats) -> Iterator[Notice]:
    if p_wet.mean() < 0.7:
        yield Notice(
            "pickett_not_wet",
            f"Only {p_wet.mean():.0%} of the Pickett interval lies on one wet line. Check that it "
            "is water-bearing and clean, or narrow it.",
            severity="info",
        )
    if (scatter := draws["scatter"].median()) > 0.35:
        yield Notice(
            "pickett_scatter",
            f"Rt scatters by a factor of {np.exp(scatter):.1f} about the Pickett line, more than "
            "wet rock usually does. The interval may hold hydrocarbon or shale.",
        )
    if (m := draws["m"].median()) < 1.3:
        yield Notice(
            "pickett_low_m",
            f"The Pickett slope gives m = {m:.2f}, below that of loose sand. Clay or noise in "
            "porosity flattens it: lower max_vsh, or raise porosity_noise.",
        )


MOST_INFORMATIVE_SW = 0.8
BLOCKS = 12


def n_from_bulk_water(
    pickett: LogFit,
    well: pd.DataFrame,
    top: float,
    base: float,
    bulk_water: Stated | Distribution,
    *,
    seed: int = DEFAULT_SEED,
) -> LogFit:
    """Add n, from pay at irreducible saturation, where porosity × Sw equals `bulk_water`.

    If that rock is in fact wetter than irreducible, the true n is higher than this.

    Parameters
    ----------
    pickett : LogFit
    well : DataFrame
        From `read_well`.
    top, base : float
        Of the pay, in metres along the hole.
    bulk_water : float or distribution
        A fraction of the rock's volume.
    seed : int

    Returns
    -------
    LogFit

    Examples
    --------
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> pickett = ab.fit_pickett(well, 2015, 2040)
    >>> fit = ab.n_from_bulk_water(pickett, well, 2000, 2014, 0.04)
    >>> round(float(fit.draws["n"].median()), 1)
    2.0
    """
    stated = Distribution.parse(bulk_water)
    if not 0 < stated.median < 0.3:
        raise InputError(f"bulk_water is {stated}. Give porosity × Sw as a fraction, such as 0.04.")
    pay = wet_interval(well, top, base, ["rt", "porosity"])
    pay = pay[stated.median < MOST_INFORMATIVE_SW * pay["porosity"]]
    require_samples(pay, well, top, base)
    rng = stream(seed, "bulk water")
    water = stated.at_score(rng.standard_normal(len(pickett.draws)), low=1e-3)
    return _with_n(pickett, pay, np.log(pay["porosity"]), -np.log(water), rng)


def n_from_core_sw(
    pickett: LogFit, well: pd.DataFrame, core_sw: pd.DataFrame, *, seed: int = DEFAULT_SEED
) -> LogFit:
    """Add n, from core saturations in a hydrocarbon-bearing well.

    Parameters
    ----------
    pickett : LogFit
    well : DataFrame
        From `read_well`.
    core_sw : DataFrame
        `depth` in metres on the log's depths, and `sw` as a fraction.
    seed : int

    Returns
    -------
    LogFit

    Examples
    --------
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> pickett = ab.fit_pickett(well, 2015, 2040)
    >>> core_sw = well.query("depth < 2015").eval("sw = 0.04 / porosity")[["depth", "sw"]]
    >>> round(float(ab.n_from_core_sw(pickett, well, core_sw).draws["n"].median()), 1)
    2.0
    """
    plugs = core_sw.loc[core_sw["sw"].between(0.005, MOST_INFORMATIVE_SW), ["depth", "sw"]]
    logs = well[["depth", "rt", "porosity"]].dropna().query("porosity > 0 and rt > 0")
    plugs = plugs.astype(float).sort_values("depth")
    pay = pd.merge_asof(plugs, logs, on="depth", direction="nearest", tolerance=0.5).dropna()
    if len(pay) < 3:
        raise InputError(
            f"Only {len(pay)} core saturations below {MOST_INFORMATIVE_SW} lie on the log, and n "
            "needs 3. Check that their depths are log depths of this well."
        )
    return _with_n(pickett, pay, -np.log(pay["sw"]), 0.0, stream(seed, "core sw"))


def check_against_core(
    pickett: LogFit,
    fit: Fit,
    *,
    group: str | None = None,
    transfer_error: float = 0.0,
    seed: int = DEFAULT_SEED,
) -> Json:
    """Return the logs' m minus the core's, at the interval's porosity, and the Rw that they imply.

    Parameters
    ----------
    pickett : LogFit
    fit : Fit
    group : str, optional
        The group of plugs to compare with.
    transfer_error : float
        The share by which m may differ between the laboratory and the reservoir.
    seed : int

    Returns
    -------
    dict
        With `difference` and `rw` (ohm-metres). `conflict` is true when the 95% interval of the
        difference leaves out 0.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> check = ab.check_against_core(ab.fit_pickett(well, 2015, 2040), fit)
    >>> statement = check["statement"]
    """
    rng, u = stream(seed, "core against logs"), -np.log(pickett.porosity)
    law = fit._law(FACTOR, group)
    logs = pickett.draws.iloc[rng.integers(len(pickett.draws), size=np.size(law.value(u)))]
    transfer = 1 + transfer_error * rng.standard_normal(len(logs))
    core_m = law.local_exponent(u) * transfer
    difference = logs["m"].to_numpy() - core_m
    low, high = np.quantile(difference, [0.025, 0.975]).tolist()
    conflict = not low <= 0 <= high
    statement = (
        f"The logs give m = {pickett.draws['m'].median():.2f} and the core "
        f"{np.median(core_m):.2f}: a difference of {np.median(difference):+.2f} "
        f"(95% interval {low:+.2f} to {high:+.2f})."
    )
    if conflict:
        statement += (
            " Core and logs conflict. Look for clay or hydrocarbon in the interval, a porosity log "
            "that is noisy or off, or plugs measured without stress."
        )
        if fit.model.formation_factor.covariates:
            statement += " m's covariates also tilt the logs' slope."
    return {
        "core_m": describe(core_m),
        "difference": describe(difference),
        "interval_95": [low, high],
        "conflict": conflict,
        "rw": describe(logs["ro"].to_numpy() / np.exp(law.value(u) * transfer)),
        "statement": statement,
    }


def _with_n(
    pickett: LogFit,
    pay: pd.DataFrame,
    u_by_sample: pd.Series,
    u_by_draw: Values,
    rng: np.random.Generator,
) -> LogFit:
    """n = mean ln I / mean(-ln Sw). Unlike a regression slope, noise in Sw does not flatten it."""
    draws = pickett.draws
    columns = np.column_stack([np.log(pay["rt"]), np.log(pay["porosity"]), u_by_sample])
    # Neighbours repeat each other, so the bootstrap weighs whole runs of samples.
    blocks = np.array([run.mean(axis=0) for run in np.array_split(columns, min(BLOCKS, len(pay)))])
    ln_rt, ln_porosity, u = (rng.dirichlet(np.ones(len(blocks)), len(draws)) @ blocks).T
    n = (ln_rt - np.log(draws["a_rw"]) + draws["m"] * ln_porosity) / (u + u_by_draw)
    if not np.mean((n > 0.3) & (n < 20)) > 0.98:
        raise InputError(
            f"The known saturations give n = {n.median():.2f}, with a range that reaches "
            "impossible values. Check that they come from hydrocarbon-bearing rock."
        )
    return replace(pickett, draws=draws.assign(n=n.clip(0.3, 20)))


LEAST_QV_PLUGS = 5


def fit_rwa_trend(
    well: pd.DataFrame,
    top: float,
    base: float,
    *,
    m: float = 2.0,
    n: float = 2.0,
    seed: int = DEFAULT_SEED,
) -> LogFit:
    """Fit Rw and Rwb: the ends of the wet trend of Rwa = Rt porosity^m (Ransom 2018).

    The trend is 1/Rwz = (1 - c)/Rw + c/Rwb, where c is clayiness.

    Parameters
    ----------
    well : DataFrame
        With `depth`, `rt`, `porosity`, and c as `swb` or else `vsh`.
    top, base : float
        Of a mostly water-bearing interval, in metres along the hole.
    m, n : float
    seed : int

    Returns
    -------
    LogFit
        Draws of `rw` and `rwb` in ohm-metres. `samples` also holds the quick-look Sw for this n.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> well = ab.read_well("data/simulated_water_leg.csv")
    >>> round(float(ab.fit_rwa_trend(well, 2015, 2040).draws["rw"].median()), 2)
    0.05
    """
    curve = "swb" if "swb" in well else "vsh"
    samples = wet_interval(well, top, base, ["rt", "porosity", curve])
    require_samples(samples, well, top, base)
    clay = samples[curve].to_numpy(float).clip(0, 1)
    rwa = (samples["rt"] * samples["porosity"] ** m).to_numpy(float)
    if np.ptp(clay) < 0.1:
        raise InputError(
            f"Clayiness spans only {np.ptp(clay):.2f} between {top:g} and {base:g} m, too little "
            "to find Rwb. Include shalier rock, or state rwb."
        )

    y, centre = np.log(rwa), float(clay.mean())
    _, at_centre = water_leg_model.densest_line(clay - centre, y, np.linspace(-8, 4, 49))
    independent = water_leg_model.independent_samples(y - np.polyval(np.polyfit(clay, y, 2), clay))
    kept, weight = water_leg_model.thinned(len(y), independent)
    data = {
        "clayiness": clay[kept],
        "ln_rwa": y[kept],
        "weight": weight,
        "centre": centre,
        "rough_ln_rwa": at_centre,
    }
    problem = Problem(rwa_model, {name: np.asarray(value) for name, value in data.items()})
    chains = sample_model(problem, seed, load_model().sampler)

    draws = pd.DataFrame({name: chains.draws[name].ravel() for name in ("rw", "rwb", "scatter")})
    rwz = equivalent_rw(1.0, draws["rw"].median(), draws["rwb"].median(), clay)
    summary = {
        "top": float(top),
        "base": float(base),
        "m": float(m),
        "n": float(n),
        "porosity": float(np.exp(np.log(samples["porosity"]).mean())),
        "samples": len(y),
        "independent_samples": round(independent),
        **sampling_entries(chains.diagnostic.named("Rwa trend")),
    }
    samples = samples.assign(clayiness=clay, rwa=rwa, rwz=rwz, quick_sw=quick_look_sw(rwa, rwz, n))
    return LogFit(draws, samples, summary, problem)


def fit_qv_trend(core: pd.DataFrame, *, seed: int = DEFAULT_SEED) -> pd.DataFrame:
    """Fit ln Qv = intercept + slope ln(porosity).

    Parameters
    ----------
    core : DataFrame
        From `read_core`, with `porosity` as a fraction and `qv` in meq/cm³.
    seed : int

    Returns
    -------
    DataFrame
        Joint draws of `intercept`, `slope`, and the `scatter` about the line.

    Examples
    --------
    >>> core = pd.DataFrame({"well": "A", "plug": range(8), "porosity": np.linspace(0.1, 0.3, 8)})
    >>> round(float(fit_qv_trend(core.assign(qv=0.05 / core["porosity"]))["slope"].median()), 2)
    -1.0
    """
    plugs = core.dropna(subset=["porosity", "qv"]).drop_duplicates(["well", "plug"])
    plugs = plugs[plugs["qv"] > 0]
    if len(plugs) < LEAST_QV_PLUGS or plugs["porosity"].nunique() < 3:
        raise InputError(
            f"The core has {len(plugs)} plugs with porosity and a Qv above 0, and a trend needs "
            f"{LEAST_QV_PLUGS} of differing porosity. Give a qv curve, or `qv` under [shale]."
        )
    # The exact posterior of a normal regression under flat priors.
    rng, count = stream(seed, "qv trend"), 4000
    x, y = np.log(plugs["porosity"].to_numpy()), np.log(plugs["qv"].to_numpy())
    offset = x - x.mean()
    best = offset @ y / (offset @ offset)
    misfit = np.sum((y - y.mean() - best * offset) ** 2)
    scatter = np.sqrt(misfit / rng.chisquare(len(x) - 2, count))
    slope = best + scatter * rng.standard_normal(count) / np.sqrt(offset @ offset)
    at_centre = y.mean() + scatter * rng.standard_normal(count) / np.sqrt(len(x))
    intercept = at_centre - slope * x.mean()
    return pd.DataFrame({"intercept": intercept, "slope": slope, "scatter": scatter})
