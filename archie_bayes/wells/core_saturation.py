"""Sw measured on core: a check on the logs' Sw, and evidence on all that it is computed from.

A core's mean Sw is compared with the log's in each of many candidate realisations, which are then
kept by their likelihood. So m, n, Rw and the logs' calibration move together, under any law and any
equation.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.diagnostics import IMPORTANCE, Diagnostic
from archie_bayes.common.randomness import batch_slices, spread_over, stratified, stream
from archie_bayes.wells import core_misfit
from archie_bayes.wells.core_bands import LEVELS
from archie_bayes.wells.core_misfit import Misfits, drawn_in
from archie_bayes.wells.intervals import SampleExtents
from archie_bayes.wells.kernel import Swept, sweep
from archie_bayes.wells.kernel_inputs import (
    ALL_ROCK,
    Realisations,
    Samples,
    noise_along,
)
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.rock_types import NO_TYPE
from archie_bayes.wells.zone import ALONG_DEPTH
from archie_bayes.wells.zone_samples import WellLogs, prepare

BAND_DRAWS = 1000
MOBILE_SW = 0.5
"""Where the log is wetter, the mud's filtrate may have driven water out of the core."""
LEAST_PLUGS = 5
SHARES = np.array([0.1, 0.5, 0.9])


class CoredPay(NamedTuple):
    """One core's plugs in one zone, as the kernel's samples."""

    log_model: LogModel
    plugs: pd.DataFrame
    samples: Samples
    drawn: Realisations
    equation: str

    def sweep(self, columns: Indices, **fixed: float) -> Swept:
        """Run the kernel on the plugs in these realisations, with some inputs fixed."""
        drawn = Realisations(*(values[columns] for values in self.drawn))
        for name, value in fixed.items():
            getattr(drawn, name)[:] = value
        length, seed = self.log_model.correlation_metres, self.log_model.settings.seed
        noise = noise_along(self.plugs["vertical"].to_numpy(), length, len(columns), seed, "plugs")
        counted = min(len(columns), BAND_DRAWS)
        return sweep(self.samples, drawn, noise, self.equation, counted, SHARES, threads=1)

    def band(self, columns: Indices) -> Floats:
        """Return the log's Sw by (percentile, plug), over these realisations."""
        return self.sweep(columns).sw.T

    def only(self, chosen: Flags) -> "CoredPay":
        """Return the same core with only the chosen plugs."""
        samples = Samples(*(values[chosen] for values in self.samples))
        return self._replace(plugs=self.plugs[chosen], samples=samples)

    @property
    def some_candidates(self) -> Indices:
        """An even sample of the candidates, large enough for a band."""
        return spread_over(self.log_model.settings.draws, BAND_DRAWS)

    def misfit(self) -> tuple[Floats, float, Floats]:
        """Compare the core's mean Sw with the log's, by pore volume, in each candidate.

        Return core minus log, the variance of its own error, and the log's hydrocarbon column.
        """
        every, some = np.arange(self.log_model.settings.draws), self.some_candidates
        even = self.sweep(every, **ALL_ROCK, **dict.fromkeys(ALONG_DEPTH, 0.0))
        uneven = self.sweep(some, **ALL_ROCK)
        logged, noisy = (1 - sums.hydrocarbon / sums.pore for sums in (even, uneven))
        residual = drawn_in(self.plugs["sw"].to_numpy() - even.sw[:, 1])
        weights = self.plugs["porosity_here"].to_numpy() + 1e-6
        measured = np.average(even.sw[:, 1] + residual, weights=weights)
        plugs = max(residual.var(), core_misfit.OWN_ERROR**2) / len(residual)
        rock = np.var(noisy - logged[some])
        return measured - logged, float(plugs + rock + core_misfit.CORE_ERROR**2), even.hydrocarbon


class SwUpdate(NamedTuple):
    """`plugs` gains the rock's band as `sw_q10`..., and for a plug left out, `core_q10`..."""

    kept: Indices | None
    plugs: pd.DataFrame
    error: float
    gaps: dict[str, tuple[float, float]]
    """By well: the mean of core minus log before the update, and the sd allowed to it."""
    conflicts: list[str]
    diagnostic: Diagnostic | None
    """None where no core was used."""


def update_by_core_sw(
    log_model: LogModel, sources: Mapping[str, WellLogs], plugs: pd.DataFrame
) -> SwUpdate | None:
    """Choose the realisations that core Sw supports, or None where few plugs lie in pay."""
    draws, rng = log_model.settings.draws, stream(log_model.settings.seed, "core sw")
    candidates = log_model.ensemble.prior(log_model.ensemble.candidates)
    cores = cored_pay(log_model.with_ensemble(candidates), sources, plugs)
    cores = [_in_pay(core) for core in cores]
    cores = [core for core in cores if len(core.plugs)]
    if sum(len(core.plugs) for core in cores) < LEAST_PLUGS:
        return None
    gaps, variances, hydrocarbon = map(np.array, zip(*(c.misfit() for c in cores), strict=True))
    misfits = Misfits(gaps, variances)
    wells, names = (np.array([c.plugs[key].iloc[0] for c in cores]) for key in ("well", "core"))
    by_well = {str(well): misfits.of(wells == well) for well in np.unique(wells)}
    used = ~np.isin(wells, [well for well, of_well in by_well.items() if of_well.conflicts()])
    if used.any() and misfits.of(used).conflicts():
        used[:] = False

    def columns(chosen: Flags, count: int = BAND_DRAWS) -> Indices:
        return _resampled(misfits.of(chosen).weights(), hydrocarbon.sum(axis=0), count, rng)

    fitted, parts = columns(used), []
    for core, well, name in zip(cores, wells, names, strict=True):
        bands = {"sw": core.band(fitted)}
        bands["core"] = core.band(columns(used & ~((wells == well) & (names == name))))
        bands["well"] = core.band(columns(used & (wells != well)))
        named = {f"{k}_{level}": bands[k][row] for k in bands for row, level in enumerate(LEVELS)}
        parts.append(core.plugs.assign(**named, used=well in wells[used]))
    table = pd.concat(parts)
    return SwUpdate(
        columns(used, draws) if used.any() else None,
        table,
        own_error(table),
        {well: of_well.gap() for well, of_well in by_well.items()},
        sorted(set(wells[~used].tolist())),
        _checked(misfits.of(used).weights()) if used.any() else None,
    )


def _resampled(weights: Floats, key: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Choose `count` candidates by weight, each batch from its own and stratified along `key`."""
    shares, kept = stratified(count, rng), []
    for among, batch in zip(batch_slices(len(weights)), batch_slices(count), strict=False):
        order = among.start + np.argsort(key[among], kind="stable")
        mass = np.cumsum(weights[order])
        kept.append(order[np.searchsorted(mass, shares[batch] * mass[-1])])
    return np.concatenate(kept)


def _checked(weights: Floats) -> Diagnostic:
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        _, pareto_k = array_stats.psislw(-np.log(weights + 1e-300))  # It takes a log likelihood.
    ess = float(1 / np.sum(weights**2))
    return Diagnostic.checked("Core Sw", IMPORTANCE, ess_min=ess, pareto_k=float(pareto_k))


def band_of(plugs: pd.DataFrame, name: str) -> Floats:
    """Return the plugs' columns `NAME_q10`, `NAME_q50` and `NAME_q90`, by (percentile, plug)."""
    return plugs[[f"{name}_{level}" for level in LEVELS]].to_numpy(float).T


def own_error(plugs: pd.DataFrame) -> float:
    """Return the sd of a plug's Sw about the rock's, from the plugs that were fitted."""
    used = plugs[plugs["used"]]
    return core_misfit.plug_error(band_of(used, "sw"), used["sw"].to_numpy())


def cored_pay(
    log_model: LogModel, sources: Mapping[str, WellLogs], plugs: pd.DataFrame
) -> list[CoredPay]:
    """Turn the plugs into the kernel's samples, by core and zone.

    Plugs where a log is missing are left out, and so is the second of two at one sample.
    """
    cores = []
    for (well, zone), in_zone in plugs.drop_duplicates(["well", "row"]).groupby(["well", "zone"]):
        source, in_zone = sources[str(well)].in_zone(str(zone)), in_zone.sort_values("row")
        source = replace(source, rock=log_model.rock(source.well))
        if log_model.laws.differ_by_type:
            in_zone = in_zone[source.types[in_zone["row"]] != NO_TYPE]
        elif log_model.settings.rock_types:
            # The types share their laws, so any net one will do for a plug that has none.
            net = np.argmax([rock_type.net for rock_type in log_model.settings.rock_types.values()])
            source = replace(source, types=np.where(source.types == NO_TYPE, net, source.types))
        if in_zone.empty:
            continue
        vertical = in_zone["vertical"].to_numpy()
        cells = SampleExtents(in_zone["row"].to_numpy(), vertical - 0.05, vertical + 0.05)
        for run in prepare(log_model, source, str(zone), cells).by_run():
            in_run, model = in_zone[in_zone["row"].isin(run.rows)], run.model
            whole = CoredPay(log_model, in_run, run.samples, model.drawn, model.equation)
            whole = whole.only(~run.filled & (run.samples.may_be_net > 0))
            names = whole.plugs["core"].to_numpy()
            cores += [whole.only(names == name) for name in np.unique(names)]
    return cores


def _in_pay(core: CoredPay) -> CoredPay:
    swept = core.sweep(core.some_candidates)
    return core.only((swept.tallies["p_net"] > 0.5) & (swept.sw[:, 1] < MOBILE_SW))


def check_core_sw(curves: pd.DataFrame, core_sw: pd.DataFrame) -> dict[str, Any]:
    """Return the bias (log minus core), RMSE and share of plugs inside the 80% band.

    Both tables' depths are in the same unit. A plug is paired with the nearest sample, unless that
    lies more than a step away or has no Sw.
    """
    step = float(np.median(np.diff(curves["depth"]))) if len(curves) > 1 else 1.0
    plugs = core_sw[["depth", "sw"]].dropna().astype(float).sort_values("depth")
    bands = curves[["depth", "sw_q10", "sw_q50", "sw_q90"]]
    paired = pd.merge_asof(plugs, bands, on="depth", direction="nearest", tolerance=step).dropna()
    error = paired["sw_q50"] - paired["sw"]
    inside = paired["sw"].between(paired["sw_q10"], paired["sw_q90"])
    scores = {"bias": error.mean(), "rmse": np.sqrt((error**2).mean()), "coverage": inside.mean()}
    return {
        "plugs": len(paired),
        "unmatched": len(plugs) - len(paired),
        **{name: float(value) if len(paired) else None for name, value in scores.items()},
        "depth": plugs["depth"].tolist(),
        "sw": plugs["sw"].tolist(),
    }
