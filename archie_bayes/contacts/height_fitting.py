"""Fit a study's saturation-height functions and free-water levels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.common.randomness import BATCHES, stream
from archie_bayes.contacts.fluids import (
    OIL_SW,
    TOLERANCE,
    FluidColumn,
    Fluids,
    check_contact,
    check_level,
    clash_notices,
    contact_name,
    fluids_in,
    median_contacts,
    odd_wells,
)
from archie_bayes.contacts.height_blocks import RockQuality, spaced
from archie_bayes.contacts.height_function import GasCap, Height
from archie_bayes.contacts.height_model import SCORES, CurvePrior, HeightCurve, LoggedSw
from archie_bayes.contacts.height_posterior import fit_saturation, rough_levels
from archie_bayes.contacts.height_prior import plug_prior, usual_density
from archie_bayes.contacts.pressure_contacts import Pressures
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
MEASURED = ("depth", "quality", "sw", "thickness")
SAMPLED_WELLS = 8
"""Enough to measure the error that all logs share."""


def prior_of(settings: Settings, compartment: str) -> Floats:
    """Return equally likely depths of the level's prior, sorted, in the study's unit."""
    from scipy.special import ndtri

    stated = settings.zone_input(compartment, "contact")
    assert stated
    return stated[1].at_score(ndtri((np.arange(PRIOR_DRAWS) + 0.5) / PRIOR_DRAWS))


class Screened(NamedTuple):
    """A compartment's blocks, with `used` for those that tell of its fluid, and their fluids."""

    blocks: pd.DataFrame
    fluids: Fluids
    left_out: list[str]


@dataclass
class HeightFitting:
    """The fits of a study's height functions. `ensemble` ends up with the levels' posteriors.

    `outside` has, by zone, the wells that are not in the accumulation. `pads` has, by compartment,
    one name for the wells that lie so close together that they see the same rock.
    """

    ensemble: Ensemble
    wells: Wells
    columns: dict[str, FluidColumn]
    outside: Mapping[str, list[str]]
    capillary: "CapillaryFit | None"
    pressures: Pressures
    pads: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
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
        # A level is drawn only now, once every posterior is in the ensemble.
        for compartment in wanted:
            level = np.asarray(self.ensemble.zone_input(compartment, "contact"))
            height = self.heights.pop(compartment)
            self.heights[compartment] = replace(height, level=level * settings.unit.length.size)

    def _screened(self, compartment: str) -> Screened:
        """Check the logs against the contact, and leave out the wells that cannot share it."""
        settings, blocks = self.ensemble.settings, self.columns[compartment].blocks
        unit = settings.unit.length
        below = blocks["depth"] > median_contacts(self.ensemble, compartment)[0]
        fluids, left_out = fluids_in(blocks[below]), []
        if settings.zone(compartment).free_water_level:
            prior = prior_of(settings, compartment) * unit.size
            odd = odd_wells(fluids, prior[-1])
            # Where most wells have water above oil, it is a trait of the rock and must count.
            apart = left_out = odd if 2 * len(odd) <= blocks["well"].nunique() else []
            self.notices += clash_notices(compartment, blocks[below], odd, bool(left_out), unit)
            self.notices += check_level(compartment, fluids.without(left_out), prior, unit)
            self.notices += self.pressures.check_against_logs(compartment, fluids.without(left_out))
        else:
            self.notices += check_contact(settings, compartment, fluids)
            apart = self.outside.get(compartment, [])
        used = below & ~blocks["well"].isin(apart) & ~blocks["swept"]
        pad = blocks["well"].replace(dict(self.pads.get(compartment, {})))
        return Screened(blocks.assign(used=used, pad=pad), fluids, left_out)

    def _fit(self, screened: dict[str, Screened]) -> None:
        settings, parts = self.ensemble.settings, list(screened)
        zones = list(dict.fromkeys(map(_zone_name, parts)))
        priors = {contact_name(settings, name): self._prior(name) for name in parts}
        fluid, use = settings.zone(parts[0]).fluid, settings.saturation_height.use
        caps = {compartment: self._cap(compartment) for compartment in parts}
        density = self._density(parts[0], fluid)
        tables = [
            rock.assign(
                part=compartment,
                oil_depth=caps[compartment].as_oil(rock["depth"].to_numpy()),
                zone=zones.index(_zone_name(compartment)),
                level=list(priors).index(contact_name(settings, compartment)),
            )
            for compartment, (rock, _, _) in screened.items()
        ]
        blocks = pd.concat(tables, ignore_index=True)
        # Each rock type of each zone has its own function, about the common one.
        pairs = list(zip(blocks["zone"], blocks["rock_type"], strict=True))
        bare = set(range(len(zones))) - set(blocks["zone"])
        groups = {pair: k for k, pair in enumerate(sorted({*pairs, *((z, NO_TYPE) for z in bare)}))}
        blocks["group"] = [groups[pair] for pair in pairs]
        quality = RockQuality.of(blocks[blocks["used"]] if blocks["used"].any() else blocks)
        blocks["quality"], levels = quality.at(blocks), np.array(list(priors.values()))
        plugs = None
        if self.capillary and use != "logs":
            above = np.median(levels, axis=1)[blocks["level"]] - blocks["oil_depth"].to_numpy()
            tallest = np.max(above, initial=0)
            plugs = plug_prior(settings, self.capillary, fluid, density, blocks, quality, tallest)
        informing = _informing(blocks.assign(depth=blocks["oil_depth"])[blocks["used"]], levels)
        names, well = np.unique(informing["well"].to_numpy(str), return_inverse=True)
        readings = LoggedSw(
            **{key: informing[key].to_numpy(float) for key in MEASURED},
            zone=informing["group"].to_numpy(int),
            level=informing["level"].to_numpy(int),
            well=well,
            layer=(informing["zone"] * LAYERS + informing["layer"]).to_numpy(int),
            levels=levels,
            zones=len(groups),
            prior=plugs.prior if plugs else CurvePrior.default(),
            log_error=self._log_error(names.tolist(), zones),
            log_noise=settings.errors.sd("rt_noise") / 2,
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
            name = contact_name(settings, compartment)
            k, rock = list(priors).index(name), blocks[blocks["part"] == compartment]
            bounding = _bounding_wells(fluids_in(blocks[blocks["used"] & (blocks["level"] == k)]))
            bounding = [w for w in bounding if k in readings.free and w in names and len(names) > 1]
            for left in (left for left in bounding if left not in refits):
                fewer = readings.only(np.flatnonzero(names[well] != left))
                refits[left] = rough_levels(fewer, rng)
            zone = zones.index(_zone_name(compartment))
            by_type = {kind: draws.curve(group) for (z, kind), group in groups.items() if z == zone}
            curve = _mean_curve(by_type, blocks[blocks["zone"] == zone])
            if plugs and use == "core":
                curve, by_type = plugs.prior.curve(rng.standard_normal(np.shape(curve)[::-1])), {}
            by_well = zip(names, draws.depth_errors.T, strict=True)
            errors = dict(by_well) if k in readings.free else {}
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
                from_logs=not (plugs and use == "core"),
            )

    def _density(self, compartment: str, fluid: str) -> Distribution:
        """Water less this fluid: as stated, or from the pressures, or the usual range."""
        stated = self.ensemble.settings.saturation_height
        zone = self.ensemble.settings.zone(compartment)
        given = stated.density_difference if fluid == zone.fluid else stated.gas_density_difference
        measured = given or self.pressures.density_difference(compartment, fluid)
        return measured or usual_density(fluid)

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
        stated = (settings.zone(name) for zone in zones for name in settings.parts(zone))
        if not (self.capillary or any(compartment.free_water_level for compartment in stated)):
            return 0.0
        for well in wells[:: 1 + len(wells) // SAMPLED_WELLS]:
            for sums in (sums for zone, sums in self.wells.sums(well).items() if zone in zones):
                water, pore = (sums.pore - sums.hydrocarbon)[None], sums.pore[None]
                if sums.layers:  # Those do not change with the contact.
                    water, pore = sums.layers.water, sums.layers.pore
                dry = water.mean(axis=1) < OIL_SW * pore.mean(axis=1)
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


def _sharing_a_function(settings: Settings, parts: list[str]) -> list[list[str]]:
    """Segments of one zone, and zones with one contact, where they hold the same fluid."""
    from scipy.sparse.csgraph import connected_components

    def traits(compartment: str) -> tuple[str, str, object]:
        stated = settings.zone_input(compartment, "contact") or ("", None)
        return settings.zone(compartment).fluid, _zone_name(compartment), stated[1]

    linked = np.eye(len(parts), dtype=bool)
    for (j, first), (k, second) in combinations(enumerate(map(traits, parts)), 2):
        linked[j, k] = first[0] == second[0] and (first[1] == second[1] or first[2] == second[2])
    if not parts:
        return []
    count, group = connected_components(linked, directed=False)
    return [sorted(compress(parts, group == k)) for k in range(count)]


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


def _zone_name(compartment: str) -> str:
    return compartment.partition(IN_SEGMENT)[0]
