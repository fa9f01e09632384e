"""Fit a study's saturation-height functions and free-water levels, and check them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.common.randomness import BATCHES, spread_over, stream
from archie_bayes.contacts import fluids as fluid_checks
from archie_bayes.contacts.fluids import (
    OIL_SW,
    TOLERANCE,
    Fluids,
    Pressures,
    fluids_in,
    in_runs,
    odd_wells,
    swept_advice,
)
from archie_bayes.contacts.height_function import (
    GasCap,
    Height,
    RockQuality,
    no_blocks,
    plug_prior,
    samples_of,
    spaced,
    usual_density,
    well_blocks,
)
from archie_bayes.contacts.height_model import SCORES, CurvePrior, HeightCurve, LoggedSw
from archie_bayes.contacts.height_posterior import fit_saturation, rough_levels
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.assumptions import IN_SEGMENT, Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.kernel_inputs import LAYERS
from archie_bayes.wells.outcome import Wells
from archie_bayes.wells.rock_types import NO_TYPE

if TYPE_CHECKING:
    from archie_bayes.contacts.capillary_fit import CapillaryFit

PRIOR_DRAWS = 4000
WATER_KEPT = 15.0
"""Metres of a water leg that tell of the level."""
LEAST_NARROWING, LEAST_SHIFT = 0.15, 0.1
"""As shares of the prior's 80% range. With less change, a notice calls the level the prior's."""
ADVICE = "Check the logs for swept rock, a wrong datum or a wrong Rw."
SAMPLED_WELLS = 8
"""Enough to measure the error that all logs share."""


@dataclass(frozen=True)
class FluidColumn:
    """What the wells of one zone or segment show. Some of the `wells` may have no net rock."""

    wells: list[str]
    blocks: pd.DataFrame
    fluids: Fluids

    def without(self, well: str) -> "FluidColumn":
        """Return what the other wells show."""
        blocks = self.blocks[self.blocks["well"] != well]
        return FluidColumn([name for name in self.wells if name != well], blocks, fluids_in(blocks))

    @property
    def dry(self) -> set[str]:
        """The wells that show water, or no net rock, and no hydrocarbon."""
        barren = set(self.wells) - set(self.blocks["well"])
        return {*self.fluids.water, *barren} - self.fluids.oil.keys()


def read_columns(ensemble: Ensemble, wells: Wells, geometry: Geometry) -> dict[str, FluidColumn]:
    """Cut the wells' logs into blocks, for each zone or segment that has a contact."""
    settings = ensemble.settings
    parts = [p for z in settings.zones for p in settings.parts(z) if settings.zone(p).has_contact]
    by_well: dict[str, dict[str, pd.DataFrame]] = {compartment: {} for compartment in parts}
    for name, summary in wells.summaries.items():
        entered = {geometry.part_of(name, zone): zone for zone in summary.zones}
        curves = wells.curves(name) if entered.keys() & by_well.keys() else pd.DataFrame()
        for compartment in entered.keys() & by_well.keys():
            rows = curves[curves["zone"].isin(settings.same_rock(entered[compartment]))]
            samples = samples_of(rows, settings.unit.length.size)
            by_well[compartment][name] = well_blocks(
                name, samples, _contacts(ensemble, compartment)
            )
    tables = {
        compartment: pd.concat([no_blocks(), *entered.values()], ignore_index=True)
        for compartment, entered in by_well.items()
    }
    return {
        compartment: FluidColumn(list(by_well[compartment]), entered, fluids_in(entered))
        for compartment, entered in tables.items()
    }


def prior_of(settings: Settings, compartment: str) -> Floats:
    """Return equally likely depths of the level's prior, sorted, in the study's unit."""
    from scipy.special import ndtri

    stated = settings.zone_input(compartment, "contact")
    assert stated
    return stated[1].at_score(ndtri((np.arange(PRIOR_DRAWS) + 0.5) / PRIOR_DRAWS))


@dataclass
class HeightFitting:
    """The fits of a study's height functions. `ensemble` ends up with the levels' posteriors.

    `outside` has, by zone, the wells that are not in the accumulation.
    """

    ensemble: Ensemble
    wells: Wells
    columns: dict[str, FluidColumn]
    outside: Mapping[str, list[str]]
    capillary: "CapillaryFit | None"
    pressures: Pressures
    heights: dict[str, Height] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def run(self) -> None:
        """Fit one function to each set of compartments that share a fluid and a zone or contact."""
        settings = self.ensemble.settings
        screened = {compartment: self._screened(compartment) for compartment in self.columns}
        wanted = [
            compartment
            for compartment, column in self.columns.items()
            if (zone := settings.zone(compartment)).has_volume
            or zone.free_water_level
            or column.blocks["swept"].any()
        ]
        for parts in _sharing_a_function(settings, wanted):
            self._fit({compartment: screened[compartment] for compartment in parts})
        self.heights = {
            compartment: replace(
                self.heights[compartment], level=_drawn_level(self.ensemble, compartment)
            )
            for compartment in wanted
        }

    def _screened(self, compartment: str) -> tuple[pd.DataFrame, Fluids, list[str]]:
        """The blocks, with `used` for those that tell of this fluid, and the wells left out."""
        settings, blocks = self.ensemble.settings, self.columns[compartment].blocks
        unit = settings.unit.length
        below = blocks["depth"] > _contacts(self.ensemble, compartment)[0]
        fluids, left_out = fluids_in(blocks[below]), []
        if settings.zone(compartment).free_water_level:
            prior = prior_of(settings, compartment) * unit.size
            odd = odd_wells(fluids, prior[-1])
            # Where most wells have water above oil, it is a trait of the rock and must count.
            left_out = odd if 2 * len(odd) <= blocks["well"].nunique() else []
            self.notices += fluid_checks.clash_notices(
                compartment, blocks[below], odd, bool(left_out), unit
            )
            self.notices += fluid_checks.check_level(
                compartment, fluids.without(left_out), prior, unit
            )
            self.notices += self.pressures.check_against_logs(compartment, fluids.without(left_out))
            apart = left_out
        else:
            self.notices += fluid_checks.check_contact(settings, compartment, fluids)
            apart = self.outside.get(compartment, [])
        return (
            blocks.assign(used=below & ~blocks["well"].isin(apart) & ~blocks["swept"]),
            fluids,
            left_out,
        )

    def _fit(self, screened: dict[str, tuple[pd.DataFrame, Fluids, list[str]]]) -> None:
        settings, parts = self.ensemble.settings, list(screened)
        zones = list(dict.fromkeys(compartment.partition(IN_SEGMENT)[0] for compartment in parts))
        priors = {
            _level_name(settings, compartment): self._prior(compartment) for compartment in parts
        }
        fluid = settings.zone(parts[0]).fluid
        caps = {compartment: self._cap(compartment) for compartment in parts}
        density = self._density(parts[0], fluid)
        blocks = pd.concat(
            [
                rock.assign(
                    part=compartment,
                    oil_depth=caps[compartment].as_oil(rock["depth"].to_numpy()),
                    zone=zones.index(compartment.partition(IN_SEGMENT)[0]),
                    level=list(priors).index(_level_name(settings, compartment)),
                )
                for compartment, (rock, _, _) in screened.items()
            ],
            ignore_index=True,
        )
        # Each rock type of each zone has its own function, about the common one.
        pairs = list(zip(blocks["zone"], blocks["rock_type"], strict=True))
        bare = set(range(len(zones))) - set(blocks["zone"])
        groups = {pair: k for k, pair in enumerate(sorted({*pairs, *((z, NO_TYPE) for z in bare)}))}
        blocks["group"] = [groups[pair] for pair in pairs]
        quality = RockQuality.of(blocks[blocks["used"]] if blocks["used"].any() else blocks)
        blocks["quality"], levels = quality.at(blocks), np.array(list(priors.values()))
        plugs = None
        if self.capillary and settings.saturation_height.use != "logs":
            tallest = np.max(
                np.median(levels, axis=1)[blocks["level"]] - blocks["oil_depth"].values, initial=0
            )
            plugs = plug_prior(settings, self.capillary, fluid, density, blocks, quality, tallest)
        informing = _informing(blocks.assign(depth=blocks["oil_depth"])[blocks["used"]], levels)
        names, well = np.unique(informing["well"].to_numpy(str), return_inverse=True)
        readings = LoggedSw(
            **{
                key: informing[key].to_numpy(float)
                for key in ("depth", "quality", "sw", "thickness")
            },
            zone=informing["group"].to_numpy(int),
            level=informing["level"].to_numpy(int),
            well=well,
            layer=(informing["zone"] * LAYERS + informing["layer"]).to_numpy(int),
            levels=levels,
            zones=len(groups),
            prior=plugs.prior if plugs else CurvePrior.default(),
            log_error=self._log_error(names.tolist(), zones),
        )
        rng = stream(settings.seed, "height", *parts)
        draws = fit_saturation(readings, rng)
        self.diagnostics.append(draws.diagnostic.named(f"Sw against height in {some(parts)}"))
        self.notices += self.diagnostics[-1].notices(ADVICE, parts[0])
        informed = {
            name: name in self.ensemble.posteriors or _differs(levels[k], draws.levels[:, k])
            for k, name in enumerate(priors)
        }
        for k in np.intersect1d(readings.free, readings.level):
            posterior = draws.levels[:, k].reshape(BATCHES, -1) / settings.unit.length.size
            self.ensemble = self.ensemble.with_posterior(list(priors)[k], posterior)
        refits: dict[str, Floats] = {}
        for compartment, (_, fluids, left_out) in screened.items():
            name = _level_name(settings, compartment)
            k, rock = list(priors).index(name), blocks[blocks["part"] == compartment]
            bounding = _bounding_wells(fluids_in(blocks[blocks["used"] & (blocks["level"] == k)]))
            bounding = [w for w in bounding if k in readings.free and w in names and len(names) > 1]
            for left in (left for left in bounding if left not in refits):
                fewer = readings.only(np.flatnonzero(names[well] != left))
                refits[left] = rough_levels(fewer, rng)
            zone = zones.index(compartment.partition(IN_SEGMENT)[0])
            by_type = {
                rock_type: draws.curve(group)
                for (z, rock_type), group in groups.items()
                if z == zone
            }
            curve = _mean_curve(by_type, blocks[blocks["zone"] == zone])
            if plugs and settings.saturation_height.use == "core":
                curve, by_type = plugs.prior.curve(rng.standard_normal(np.shape(curve)[::-1])), {}
            errors = (
                dict(zip(names, draws.depth_errors.T, strict=True)) if k in readings.free else {}
            )
            in_column = rock["used"] & _above_level(rock, draws.levels[:, k], errors)
            self.heights[compartment] = Height(
                part=compartment,
                fluid=fluid,
                readings=readings,
                draws=draws,
                curve=curve,
                fitted_levels=draws.levels[:, k],
                quality=quality,
                blocks=rock.assign(in_column=in_column),
                fluids=fluids,
                left_out=left_out,
                level=draws.levels[:, k],
                informed=informed[name],
                level_without={left: float(refits[left][k]) for left in bounding},
                cap=caps[compartment],
                density_difference=density,
                plugs=plugs,
                by_type=by_type,
                depth_errors=errors,
                from_logs=not (plugs and settings.saturation_height.use == "core"),
            )

    def _density(self, compartment: str, fluid: str) -> Distribution:
        """Water less this fluid: as stated, or from the pressures, or the usual range."""
        stated = self.ensemble.settings.saturation_height
        zone = self.ensemble.settings.zone(compartment)
        given = stated.density_difference if fluid == zone.fluid else stated.gas_density_difference
        return (
            given or self.pressures.density_difference(compartment, fluid) or usual_density(fluid)
        )

    def _cap(self, compartment: str) -> GasCap:
        if (contact := self.ensemble.zone_input(compartment, "gas_oil_contact")) is None:
            return GasCap()
        gas, oil = (self._density(compartment, fluid).median for fluid in ("gas", "oil"))
        size = self.ensemble.settings.unit.length.size
        return GasCap(float(contact[self.ensemble.centre]) * size, gas / oil)

    def _prior(self, compartment: str) -> Floats:
        """The depth at each of `SCORES`. A plain contact is held at its median."""
        from scipy.special import ndtr

        settings = self.ensemble.settings
        name, stated = settings.zone_input(compartment, "contact") or ("", None)
        assert stated
        depths = stated.at_score(SCORES * bool(settings.zone(compartment).free_water_level))
        if name in self.ensemble.posteriors:
            depths = np.quantile(self.ensemble.posteriors[name], ndtr(SCORES))
        return depths * settings.unit.length.size

    def _log_error(self, wells: list[str], zones: list[str]) -> float:
        """The sd of the wells' mean ln Sw over the realisations. Only a level or plugs use it."""
        settings, shifts = self.ensemble.settings, []
        parts = (
            settings.zone(compartment) for zone in zones for compartment in settings.parts(zone)
        )
        if not (self.capillary or any(compartment.free_water_level for compartment in parts)):
            return 0.0
        for well in wells[:: 1 + len(wells) // SAMPLED_WELLS]:
            for sums in (
                in_zone for zone, in_zone in self.wells.sums(well).items() if zone in zones
            ):
                water, pore = (sums.pore - sums.hydrocarbon)[None], sums.pore[None]
                if sums.layers:  # Those do not change with the contact.
                    water, pore = sums.layers.water, sums.layers.pore
                dry = water.mean(axis=1) < fluid_checks.OIL_SW * pore.mean(axis=1)
                if dry.any():
                    sw = (water[dry].sum(axis=0) + 1e-9) / (pore[dry].sum(axis=0) + 1e-9)
                    shifts.append(np.log(sw[self.ensemble.study]))
        spread = np.ptp(np.quantile(np.mean(shifts or [[0]], axis=0), [0.16, 0.84])) / 2
        return round(float(spread), 4)


def _mean_curve(by_type: dict[int, HeightCurve], blocks: pd.DataFrame) -> HeightCurve:
    if len(by_type) == 1:
        return next(iter(by_type.values()))
    pores = (blocks["thickness"] * blocks["porosity"]).groupby(blocks["rock_type"]).sum()
    return HeightCurve(*np.average(list(by_type.values()), axis=0, weights=pores[list(by_type)]))


def _sharing_a_function(settings: Settings, parts: list[str]) -> Iterator[list[str]]:
    """Segments of one zone, and zones with one contact, where they hold the same fluid."""
    from scipy.sparse.csgraph import connected_components

    def traits(compartment: str) -> tuple[str, str, object]:
        stated = settings.zone_input(compartment, "contact") or ("", None)
        return settings.zone(compartment).fluid, compartment.partition(IN_SEGMENT)[0], stated[1]

    linked = np.eye(len(parts), dtype=bool)
    for (j, first), (k, second) in combinations(enumerate(map(traits, parts)), 2):
        linked[j, k] = first[0] == second[0] and (first[1] == second[1] or first[2] == second[2])
    count, group = connected_components(linked, directed=False) if parts else (0, [])
    for k in range(count):
        yield sorted(
            compartment for compartment, label in zip(parts, group, strict=True) if label == k
        )


def _informing(blocks: pd.DataFrame, levels: Floats) -> pd.DataFrame:
    """Choose the blocks to fit: closest where Sw changes fastest, and none far down a water leg."""
    kept, heights = [blocks[:0]], [np.zeros(0)]
    for k, sharing in blocks.groupby("level"):
        shallowest, deepest = levels[k, [0, -1]]
        level = deepest
        if deepest > shallowest:
            fluids = fluids_in(sharing)
            oil = max(fluids.oil.values(), default=-np.inf)
            water = min((d for d in fluids.water.values() if d > oil - TOLERANCE), default=np.inf)
            level = max(oil, levels[k, np.searchsorted(SCORES, -2)]) if fluids.oil else water
            level = min(level, water, deepest)
            deepest = max(min(water, deepest), shallowest) + WATER_KEPT
        kept.append(sharing[sharing["depth"] < deepest])
        heights.append(level - kept[-1]["depth"].to_numpy())
    return spaced(pd.concat(kept), np.concatenate(heights))


def _bounding_wells(fluids: Fluids) -> list[str]:
    """List the wells that alone give the deepest hydrocarbon, or the shallowest water."""
    wells = []
    for depths, sign in ((fluids.oil, -1), (fluids.water, 1)):
        first, second, *_ = *sorted(sign * depth for depth in depths.values()), np.inf, np.inf
        if second > first + TOLERANCE:
            wells += [well for well, depth in depths.items() if sign * depth == first]
    return list(dict.fromkeys(wells))


def _above_level(blocks: pd.DataFrame, level: Floats, errors: dict[str, Floats]) -> Flags:
    """Flag the blocks that lie wholly above the level, as their own well logs it."""
    logged = {well: np.median(level - errors.get(well, 0)) for well in blocks["well"].unique()}
    # A stated contact ends a block, and an inferred level may cut one.
    base = blocks["depth"] + blocks["thickness"] / 2 * bool(errors)
    return (base < blocks["well"].map(logged).astype(float)).to_numpy()


def _differs(prior: Floats, posterior: Floats) -> bool:
    from scipy.special import ndtri

    shares = np.array([0.1, 0.5, 0.9])
    before, after = np.interp(ndtri(shares), SCORES, prior), np.quantile(posterior, shares)
    narrower = np.ptp(after) < (1 - LEAST_NARROWING) * np.ptp(before)
    moved = abs(after[1] - before[1]) > LEAST_SHIFT * np.ptp(before)
    return bool(np.ptp(prior) and (narrower or moved))


def _level_name(settings: Settings, compartment: str) -> str:
    return (settings.zone_input(compartment, "contact") or [""])[0]


def _drawn_level(ensemble: Ensemble, compartment: str) -> Floats:
    return (
        np.asarray(ensemble.zone_input(compartment, "contact")) * ensemble.settings.unit.length.size
    )


def _contacts(ensemble: Ensemble, compartment: str) -> list[float]:
    """The upper and the lower one, at their medians, in metres."""
    upper = ensemble.zone_input(compartment, "upper_contact")
    size = ensemble.settings.unit.length.size
    lower = float(_drawn_level(ensemble, compartment)[ensemble.centre])
    return [-np.inf if upper is None else float(upper[ensemble.centre]) * size, lower]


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
        yield from _capillary_notices(ensemble, height, capillary)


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


def _conflict_notices(height: Height, both: Agreement) -> Iterator[Notice]:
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


def _capillary_notices(ensemble: Ensemble, height: Height, fit: "CapillaryFit") -> Iterator[Notice]:
    assert height.plugs
    compartment = height.part
    if both := Agreement.of(ensemble, height):
        yield from _conflict_notices(height, both)
    if height.density_difference == usual_density(height.fluid):
        yield Notice(
            "default_density_difference",
            f"Zone {compartment}: saturation_height.density_difference is not given, so a usual "
            "range was taken. State it, from the fluids' densities in the reservoir.",
            compartment,
            "info",
        )
    if (
        len(height.blocks)
        and (needed := height.plugs.bar_per_metre * height.tallest) > 2 * fit.pc_range[1]
    ):
        yield Notice(
            "plugs_extrapolated",
            f"Zone {compartment}: the wells' highest rock needs {needed:.3g} bar in the "
            f"laboratory's system, and the plugs reach {fit.pc_range[1]:.3g}. Their curves were "
            "extended. "
            'Measure at higher pressure, or set use = "logs".',
            compartment,
        )
