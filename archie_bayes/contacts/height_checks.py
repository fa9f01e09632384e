"""Check a fitted height function against its level's prior, its wells and its plugs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.common.randomness import spread_over, stream
from archie_bayes.contacts.fluids import OIL_SW, in_runs, swept_advice
from archie_bayes.contacts.height_function import Height
from archie_bayes.contacts.height_prior import PlugPrior, usual_density
from archie_bayes.study.ensemble import Ensemble

if TYPE_CHECKING:
    from archie_bayes.contacts.capillary_fit import CapillaryFit

SWEPT_FACTOR, SWEPT_METRES = 1.8, 5.0
POOREST_SWEPT = 0.25
"""A quantile of quality in the pay. Poorer rock may be wet by its own nature."""
NOTABLE_RISE = 1.1
NOTABLE_RATIO = 1.5
"""Between the logs' mean Sw and the plugs'. Wide priors can hide that much from `conflict`."""
DRAWS = 500


class Agreement(NamedTuple):
    """Draws of the mean Sw of the wells' rock, from the logs alone and from the plugs alone."""

    logs: Floats
    core: Floats

    @classmethod
    def of(cls, ensemble: Ensemble, height: Height) -> "Agreement | None":
        """Draw both means, or return None where there are no plugs or no logged column."""
        column, rng = height.column, stream(ensemble.settings.seed, "agreement")
        if not height.plugs or column.empty:
            return None
        column = column.iloc[:: 1 + len(column) // DRAWS]
        pores, prior = (column["thickness"] * column["porosity"]).to_numpy(), height.plugs.prior
        curve = prior.curve(rng.standard_normal((DRAWS, len(prior.mean)))).take(slice(None))
        above = height.above_level(column, spread_over(len(height.fitted_levels), DRAWS))
        core = curve.sw(above, column["quality"].to_numpy()) @ pores / pores.sum()
        error = np.exp(height.readings.log_error * rng.standard_normal(DRAWS))
        return cls(np.minimum(np.average(column["sw"], weights=pores) * error, 1), core)

    @property
    def conflict(self) -> bool:
        """True if the 95% interval of their difference leaves out 0."""
        low, high = np.quantile(self.logs - self.core, [0.025, 0.975])
        return not low <= 0 <= high


def height_notices(
    ensemble: Ensemble, height: Height, capillary: "CapillaryFit | None"
) -> Iterator[Notice]:
    """Check a fitted function against its level's prior, its wells and its plugs."""
    stated = ensemble.settings.zone(height.part)
    if stated.free_water_level:
        yield from _level_notices(ensemble, height)
    elif not stated.shape:
        yield from _transition_zone_notices(height)
    yield from _swept_notices(ensemble, height)
    if height.plugs and capillary:
        yield from _conflict_notices(ensemble, height)
        yield from _capillary_notices(height, height.plugs, capillary)


def _level_notices(ensemble: Ensemble, height: Height) -> Iterator[Notice]:
    compartment, unit = height.part, ensemble.settings.unit.length
    low, middle, high = np.quantile(height.level[ensemble.study], [0.1, 0.5, 0.9])
    if high > low and not height.informed:
        yield Notice(
            "level_at_prior",
            f"Zone {compartment}: the logs cannot tell where the free-water level is, so it stays "
            "at its prior, or close to it. Check that the prior is the range that you believe.",
            compartment,
            "info",
        )
    for well, without in height.level_without.items():
        if abs(without - middle) > (high - low) / 2:
            yield Notice(
                "level_rests_on_one_well",
                f"Zone {compartment}: the free-water level rests on well {well}. Without it, the "
                f"median moves from {middle / unit.size:.0f} to {without / unit.size:.0f} "
                f"{unit.label}. Check that well's depths, and that no fault seals it off.",
                compartment,
            )


def _swept_notices(ensemble: Ensemble, height: Height) -> Iterator[Notice]:
    column, unit = height.column, ensemble.settings.unit.length
    original, pores = height.median_sw(ensemble, column), column["thickness"] * column["porosity"]
    poorest = column.loc[column["sw"] < OIL_SW, "quality"].quantile(POOREST_SWEPT)
    wetter = column["sw"] > np.maximum(SWEPT_FACTOR * original, 0.5)
    lost = pores * (column["sw"] - original) / max(np.sum(pores * (1 - original)), 1e-30)
    for well, logged in column.groupby("well"):
        rows = logged[in_runs(logged, wetter[logged.index].to_numpy(), SWEPT_METRES)]
        if rows["quality"].quantile(0.75) >= poorest:
            share, depth = float(lost[rows.index].sum()), rows["depth"] / unit.size
            yield Notice(
                "possibly_swept",
                f"Zone {height.part}: {some([str(well)])} may be partly swept: from "
                f"{depth.min():.0f} to {depth.max():.0f} {unit.label} TVDSS, good rock has about "
                f"twice the height function's Sw. That water costs the wells {share:.0%} of their "
                f"hydrocarbon. {swept_advice(rows, unit)}",
                height.part,
                volume_share=share,
            )


def _transition_zone_notices(height: Height) -> Iterator[Notice]:
    if height.column.empty:
        return
    logged = np.quantile(np.median(height.level) - height.column["depth"], [0.05, 0.95])
    low, high = height.curve.take(slice(None)).sw(logged, np.zeros(1)).T
    if np.quantile(low / high, 0.025) > NOTABLE_RISE:
        yield Notice(
            "transition_zone_ignored",
            f"Zone {height.part}: Sw rises towards the contact, from {np.median(high):.2f} to "
            f"{np.median(low):.2f}, as in a transition zone. The wells' mean does not allow for "
            "the rock that lies lower than they do. Give area_depth or a map.",
            height.part,
        )


def _conflict_notices(ensemble: Ensemble, height: Height) -> Iterator[Notice]:
    if not (both := Agreement.of(ensemble, height)):
        return
    logs, core = np.median(both.logs), np.median(both.core)
    if not both.conflict and max(logs / core, core / logs) < NOTABLE_RATIO:
        return
    verdict = "They conflict" if both.conflict else "Only their wide errors reconcile them"
    used = "the logs, as far as the plugs allow their error" if height.from_logs else "the plugs"
    yield Notice(
        "plugs_conflict_with_logs",
        f"Zone {height.part}: the logs give a mean Sw of {logs:.2f} in the wells, and the "
        f"capillary plugs {core:.2f}, a ratio of {logs / core:.2f}. {verdict}. The volume follows "
        f"{used}, so its range leaves out the disagreement. Check Rw, m and n, the plugs' rock "
        "type, and reservoir_tension.",
        height.part,
    )


def _capillary_notices(height: Height, plugs: PlugPrior, fit: "CapillaryFit") -> Iterator[Notice]:
    compartment = height.part
    if height.density_difference == usual_density(height.fluid):
        yield Notice(
            "default_density_difference",
            f"Zone {compartment}: saturation_height.density_difference is not given, so a usual "
            "range was taken. State it, from the fluids' densities in the reservoir.",
            compartment,
            "info",
        )
    needed = plugs.bar_per_metre * height.tallest if len(height.blocks) else 0.0
    if needed > 2 * fit.pc_range[1]:
        yield Notice(
            "plugs_extrapolated",
            f"Zone {compartment}: the wells' highest rock needs {needed:.3g} bar in the "
            f"laboratory's system, and the plugs reach {fit.pc_range[1]:.3g}. Their curves were "
            'extended. Measure at higher pressure, or set use = "logs".',
            compartment,
        )
