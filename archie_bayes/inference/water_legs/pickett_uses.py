"""What follows from a Pickett fit: n from known saturations, and a check against core."""

from dataclasses import replace

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Values
from archie_bayes.common.distributions import Distribution, Stated
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.statistics import describe
from archie_bayes.inference.core.fitted import Fit, Json
from archie_bayes.inference.water_legs.pickett import LogFit
from archie_bayes.inference.water_legs.wet_line import require_samples, wet_interval
from archie_bayes.physics.laws import FACTOR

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
    >>> ab.n_from_bulk_water(pickett, well, 2410, 2428, 0.04).draws["n"]  # doctest: +SKIP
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
    >>> ab.n_from_core_sw(pickett, well, core_sw).draws["n"]  # doctest: +SKIP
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
    """The logs' m minus the core's, at the interval's porosity, and the Rw that they imply.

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
    >>> ab.check_against_core(pickett, fit)["statement"]  # doctest: +SKIP
    """
    rng, u = stream(seed, "core against logs"), -np.log(pickett._summary["porosity"])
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
