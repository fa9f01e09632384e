"""Trends that carry clay along a log: Rwa against clayiness, and Qv against porosity."""

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.inference.core.model_file import load_model
from archie_bayes.inference.sampling.sampler import Problem, sample_model
from archie_bayes.inference.water_legs import wet_line
from archie_bayes.inference.water_legs.pickett import LogFit, sampling_entries
from archie_bayes.inference.water_legs.pymc_models import rwa_model
from archie_bayes.physics.dual_water import equivalent_rw, quick_look_sw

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
    >>> ab.fit_rwa_trend(ab.read_well("shaly.las"), 2496, 2535).table()  # doctest: +SKIP
    """
    curve = "swb" if "swb" in well else "vsh"
    samples = wet_line.wet_interval(well, top, base, ["rt", "porosity", curve])
    wet_line.require_samples(samples, well, top, base)
    clay = samples[curve].to_numpy(float).clip(0, 1)
    rwa = (samples["rt"] * samples["porosity"] ** m).to_numpy(float)
    if np.ptp(clay) < 0.1:
        raise InputError(
            f"Clayiness spans only {np.ptp(clay):.2f} between {top:g} and {base:g} m, too little "
            "to find Rwb. Include shalier rock, or state rwb."
        )

    y, centre = np.log(rwa), float(clay.mean())
    _, at_centre = wet_line.densest_line(clay - centre, y, np.linspace(-8, 4, 49))
    independent = wet_line.independent_samples(y - np.polyval(np.polyfit(clay, y, 2), clay))
    kept, weight = wet_line.thinned(len(y), independent)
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
        **sampling_entries(chains.diagnostic.named("Rwa trend"), []),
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
    return pd.DataFrame(
        {"intercept": at_centre - slope * x.mean(), "slope": slope, "scatter": scatter}
    )
