"""Whether to believe a calibration: conflicts of core and logs, and the check on core left out."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from archie_bayes.calibration.plugs import LEAST_PLUGS
from archie_bayes.calibration.summaries import Entry
from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.notices import Notice
from archie_bayes.inference.calibration import left_out, saturation
from archie_bayes.inference.calibration.linear import Linear
from archie_bayes.inference.calibration.permeability import PermeabilityFit
from archie_bayes.inference.calibration.plug_averages import drawn_in
from archie_bayes.inference.calibration.porosity import (
    TIGHT,
    PorosityFit,
    as_linear,
    informative,
    misfit_of,
)
from archie_bayes.propagation import core_sw_update
from archie_bayes.propagation.core_bands import porosity_band
from archie_bayes.propagation.core_sw_update import BAND_DRAWS, SwUpdate, band_of
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.zone_samples import WellLogs
from archie_bayes.settings.study_file import WellEntry

BY = ("core", "well")
COPIED = 0.004
"""No log follows plugs as closely as this."""
ABSURD_OFFSET = 0.08
CONFLICT = 3.0
NOTABLE_TREND = 0.02
BED_METRES = 2.0
PLUGS_FOR_A_MEAN = 50


def mismatch(plugs: pd.DataFrame, stress: float) -> str | None:
    """Why one well's plugs cannot be of the rock that its log reads."""
    plug, log = plugs.dropna(subset="porosity")[["porosity", "log"]].mean()
    unlike = not 0.2 * log < plug < 5 * log and max(plug, log) > TIGHT
    if not (unlike or abs(stress * plug - log) > ABSURD_OFFSET):
        return None
    return (
        f"its plugs average {plug:.3f} in porosity and its log {log:.3f}, which is too far for a "
        "calibration. Its routine core was not used. Check the units, the well and the curve."
    )


def objection(plugs: pd.DataFrame) -> str | None:
    """Why one well's plugs cannot calibrate its porosity."""
    useful, outcome = len(informative(plugs)), "Its porosity was not calibrated on them."
    if useful < LEAST_PLUGS:
        return f"only {useful} plugs have porosity and lie in porous rock. {outcome}"
    if np.sqrt(np.mean((plugs["porosity"] - plugs["log"]) ** 2)) < COPIED:
        return f"its porosity log equals its plugs, so it seems to be made from them. {outcome}"
    return None


def porosity_doubts(fit: PorosityFit, plugs: pd.DataFrame) -> Iterator[Notice]:
    yield from fit.diagnostic.notices(
        "Look at the plot of core against log for a core that does not belong."
    )
    for well, own in informative(plugs).groupby("well"):
        offset, (_, sd) = fit.well_offsets[str(well)].mean(), fit.plug_offsets[str(well)]
        stress = fit.draws["stress_factor"].std() * own["porosity"].mean()
        if abs(offset) > CONFLICT * np.linalg.norm([fit.priors.field, fit.priors.well, sd, stress]):
            yield (
                Notice(
                    "core_porosity_conflict",
                    f"Well {well}: core and log conflict: the plugs add {offset:+.3f} to its "
                    "porosity, far beyond the stated errors. The plugs were used. Check the "
                    "matrix, the stress factor, and that both are total porosity.",
                    str(well),
                )
            )
        misfit = drawn_in(misfit_of(own, fit.priors))
        # The mean of the two shares neither's error with their difference, as either alone would.
        beds = own.assign(misfit=misfit, porosity=(own["porosity"] + own["log"]) / 2)
        beds = beds.groupby(["zone", own["depth"] // BED_METRES])[
            ["misfit", "porosity", "vsh"]
        ].mean()
        zones = beds.groupby("zone")["misfit"].agg(["mean", "sem", "size"]).query("size >= 4")
        if len(zones) > 1:
            ends = zones.sort_values("mean").iloc[[0, -1]]
            if (apart := np.ptp(ends["mean"])) > max(NOTABLE_TREND, 4 * np.hypot(*ends["sem"])):
                yield (
                    Notice(
                        "core_offset_by_zone",
                        f"Well {well}: core minus log is {apart:.3f} higher in zone "
                        f"{ends.index[1]} than in {ends.index[0]}, and one offset serves both. "
                        "Study them apart.",
                        str(well),
                    )
                )
                continue
        for name, label in (("vsh", "Vsh"), ("porosity", "porosity")):
            if change := _trend(beds[[name, "misfit"]].dropna().to_numpy()):
                yield (
                    Notice(
                        "core_offset_trend",
                        f"Well {well}: core minus log changes by {change:+.3f} from low to high "
                        f"{label}, and one offset cannot correct that. Check the endpoints, and "
                        "that both are total porosity.",
                        str(well),
                    )
                )
                break


def _trend(beds: Floats) -> float:
    """The change in the second column over the first's middle 80%, or 0 unless it is clear."""
    if len(beds) < 8 or np.ptp(beds, axis=0).min() < 1e-6:
        return 0.0
    (slope, _), covariance = np.polyfit(beds[:, 0], beds[:, 1], 1, cov=True)
    change = float(slope * np.ptp(np.quantile(beds[:, 0], [0.1, 0.9])))
    return change if abs(change) > NOTABLE_TREND and slope**2 > 25 * covariance[0, 0] else 0.0


def permeability_doubts(found: Entry) -> Iterator[Notice]:
    for zone, own in found["zones"].items():
        ratio = own["mean_over_plugs"]
        if own["plugs"] >= PLUGS_FOR_A_MEAN and not 0.5 < ratio < 2:
            yield (
                Notice(
                    "permeability_misfit",
                    f"Zone {zone}: where it is cored, the fitted permeability averages {ratio:.2g} "
                    "times the plugs'. One lognormal trend fits it badly, so kh is as far off.",
                    zone,
                )
            )
    if bare := [zone for zone, own in found["zones"].items() if own["plugs"] < LEAST_PLUGS]:
        yield (
            Notice(
                "few_permeabilities",
                f"Zone {listing(bare)} has under {LEAST_PLUGS} plugs of permeability, and takes "
                "its trend from the other plugs, with a wide range.",
                listing(bare),
            )
        )


def sw_doubts(update: SwUpdate) -> Iterator[Notice]:
    for well in update.conflicts:
        gap, sd = update.gaps[well]
        yield (
            Notice(
                "core_sw_conflict",
                f"Well {well}: core Sw and the logs conflict: core minus log is {gap:+.2f}, where "
                f"their errors allow ±{sd:.2f}. Core Sw was not used. It is evidence only if cut "
                'with oil-based mud. If it was, check Rw, m and n; if not, state mud = "water".',
                well,
            )
        )


def fitted_sw_doubts(wells: list[WellEntry]) -> Iterator[Notice]:
    """For the wells whose core Sw was fitted."""
    if unstated := [well.name for well in wells if well.mud is None]:
        yield (
            Notice(
                "mud_not_stated",
                f"Well {listing(unstated)}: core Sw was fitted, and the mud is not stated. That is "
                "valid only for core cut with oil-based mud: water-based filtrate raises core Sw, "
                'and the logs\' Sw would follow it. Under [[wells]], state mud = "oil", or mud = '
                '"water" to leave core Sw out of the fit.',
                listing(unstated),
            )
        )
    if checked := [well.name for well in wells if well.core_sw]:
        yield (
            Notice(
                "check_not_independent",
                f"Well {listing(checked)}: the check against `core_sw` is not independent, since "
                "this well's core Sw was also fitted. For an independent check, run without that "
                'fit: leave "sw" out of calibration.use, and take n from elsewhere.',
                listing(checked),
            )
        )


def porosity_check(
    fit: PorosityFit, plugs: pd.DataFrame, before: LogModel, sources: Mapping[str, WellLogs]
) -> Entry:
    """In the laboratory's terms. Before calibration, a plug had only the rock's band."""
    plugs, stress = _in_parts(plugs), fit.priors.usual_stress
    linear, rock = as_linear(plugs, fit.priors, fit.draws), np.empty((3, len(plugs)))
    noise, rows = before.settings.errors.sd("porosity_noise"), plugs["row"].to_numpy()
    for well, at in plugs.groupby("well").indices.items():
        rock[:, at] = porosity_band(before, sources[str(well)], rows[at], noise)
    misfit, log, found = misfit_of(plugs, fit.priors), plugs["log"].to_numpy(), {}
    for by in BY:
        after = log + left_out.bands_left_out(plugs, by, linear, linear.design, misfit)
        found[by] = left_out.compared(rock / stress, after / stress, plugs["porosity"].to_numpy())
    return found


def permeability_check(fit: PermeabilityFit, linear: Linear, plugs: pd.DataFrame) -> Entry:
    """In decades. There is no permeability before calibration."""
    plugs, design = _in_parts(plugs), fit.terms.design(plugs, "porosity_here")
    size = plugs["zone"].map({k: np.median(v) for k, v in fit.scatter.items()}).to_numpy(float)
    measured, found = np.where(plugs["below_limit"], np.nan, linear.values / np.log(10)), {}
    for by in BY:
        after = left_out.bands_left_out(plugs, by, linear, design, linear.values, size) / np.log(10)
        found[by] = left_out.compared(None, after + 0 * measured, measured)
    return found


def sw_check(update: SwUpdate, before: LogModel, sources: Mapping[str, WellLogs]) -> Entry:
    plugs, found = update.plugs, {}
    rock = pd.DataFrame(np.nan, plugs.index, range(3))
    model = before.with_ensemble(before.ensemble.prior(BAND_DRAWS))
    for core in core_sw_update.cored_pay(model, sources, plugs):
        rock.loc[core.plugs.index] = core.band(np.arange(BAND_DRAWS)).T
    for by in BY:
        after = np.full((3, len(plugs)), np.nan)
        for out in left_out.parts(plugs, by):
            error = core_sw_update.own_error(plugs[~out])
            after[:, out] = saturation.plug_band(band_of(plugs[out], by), error)
        after[:, rock[0].isna()] = np.nan
        found[by] = left_out.compared(rock.to_numpy().T, after, plugs["sw"].to_numpy())
    return found


def _in_parts(plugs: pd.DataFrame) -> pd.DataFrame:
    """A study's only core is left out a third at a time."""
    if plugs.groupby(["well", "core"]).ngroups > 1:
        return plugs
    return plugs.assign(core=(3 * np.arange(len(plugs)) // len(plugs)).astype(str))
