"""Each zone's height model: its fit to the wells, and its function in each realisation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError
from archie_bayes.field.height_function import (
    Agreement,
    HeightFunction,
    agreement,
    from_core,
    from_logs,
)
from archie_bayes.field.level_sample import LevelSample, Movement
from archie_bayes.field.zone_warnings import contact_doubts
from archie_bayes.inference.height.blocks import Fluids, fluids_in, rises_to_contact
from archie_bayes.inference.height.cuddy import MOST_WELLS
from archie_bayes.inference.height.water_level import LevelFit, fit_level
from archie_bayes.propagation.kernel.inputs import LAYERS
from archie_bayes.settings.ensemble import Ensemble

if TYPE_CHECKING:
    from archie_bayes.inference.capillary.fitted import CapillaryFit

PRIOR_DRAWS, SHOWN_DRAWS = 4000, 200


@dataclass(frozen=True)
class Height:
    """Of one zone or segment. `level` is in metres, in each realisation."""

    fit: LevelFit
    level: Floats
    fluid: str
    function: HeightFunction | None = None
    agreement: Agreement | None = None
    warnings: list[str] = field(default_factory=list)

    def median_sw(self, blocks: pd.DataFrame, draws: int) -> Floats:
        assert self.function
        columns = slice(0, min(draws, SHOWN_DRAWS))
        drawn = self.function.at_blocks(columns, blocks, self.level[columns])
        return np.median(drawn, axis=0).astype(float)

    @property
    def logged_over_expected(self) -> dict[str, float]:
        """Each well's share of hydrocarbon in its pores, over that of the level's usual rock."""
        blocks = self.fit.blocks
        if not self.function or blocks.empty:
            return {}
        pore = (blocks["thickness"] * blocks["porosity"]) * (
            blocks["depth"] < np.median(self.level)
        )
        usual = blocks.assign(porosity=blocks.groupby("level")["porosity"].transform("mean"))
        filled = pd.DataFrame(
            {"logged": 1 - blocks["sw"], "expected": 1 - self.median_sw(usual, 10)}
        )
        sums = filled.mul(pore, axis=0).groupby(blocks["well"]).sum().query("expected > 0")
        return (sums["logged"] / sums["expected"]).clip(upper=2).to_dict()


@dataclass
class HeightFits:
    """`ensemble` ends up holding the levels' posteriors."""

    ensemble: Ensemble
    capillary: "CapillaryFit | None" = None
    fits: dict[str, LevelFit] = field(default_factory=dict)
    dry: dict[str, set[str]] = field(default_factory=dict)
    """By part, the wells that have water and no hydrocarbon, or no net rock."""
    warnings: list[str] = field(default_factory=list)

    def add(self, part: str, blocks: pd.DataFrame, wells: Iterable[str] = ()) -> None:
        """`wells` may name some that have no block. Zones that share a level update it in turn."""
        settings, fluids = self.ensemble.settings, fluids_in(blocks)
        stated, unit = settings.zone(part), settings.unit.length
        self.dry[part] = {*fluids.water, *(set(wells) - set(blocks["well"]))} - fluids.oil.keys()
        if (upper := self.ensemble.zone_input(part, "upper_contact")) is not None:
            blocks = blocks[blocks["depth"] > upper[self.ensemble.centre] * unit.size]
        if not stated.free_water_level:
            self._add_rise(part, blocks, float(_level(self.ensemble, part)[self.ensemble.centre]))
            if part not in self.fits:
                doubts = contact_doubts(settings, part, fluids_in(blocks))
                self.warnings += [f"Zone {part}: {doubt}" for doubt in doubts]
            return
        name = (settings.zone_input(part, "contact") or [""])[0]
        prior = self.ensemble.posteriors.get(name, prior_of(self.ensemble, part)) * unit.size
        try:
            self.fits[part] = fit = fit_level(blocks, prior, LAYERS, settings.seed, unit)
        except InputError as error:
            raise InputError(f"zones.{part}.free_water_level: {error}") from None
        self.warnings += [f"Zone {part}: {warning}" for warning in fit.warnings]
        if fit.posterior is not None:
            self.ensemble = self.ensemble.with_posterior(name, fit.posterior / unit.size)

    def of_parts(
        self, ensemble: Ensemble, parts: list[str], levels: LevelSample | None
    ) -> dict[str, Height]:
        """A segment whose wells show no hydrocarbon takes another's function of height."""
        moved = (
            levels.movement()
            if levels
            else Movement(np.zeros(ensemble.size), np.ones(ensemble.size))
        )
        own = [part for part in parts if part in self.fits]
        best = max(own, key=lambda part: len(self.fits[part].fluids.oil), default="")
        return {
            part: self._height(ensemble, part, part if self.fits[part].draws else best, moved)
            for part in own
        }

    def _add_rise(self, part: str, blocks: pd.DataFrame, contact: float) -> None:
        settings = self.ensemble.settings
        blocks = blocks[blocks["well"].isin(sorted(set(blocks["well"]))[:MOST_WELLS])]
        blocks = blocks[blocks["depth"] < contact]
        if not rises_to_contact(blocks, contact):
            return
        effect = "The wells' mean does not allow for the rock that lies lower than they do"
        if settings.zone(part).shape:
            effect = "The volume follows that rise, as if the contact were the free-water level"
            fit = fit_level(
                blocks, np.array([contact]), LAYERS, settings.seed, settings.unit.length
            )
            self.warnings += [f"Zone {part}: {warning}" for warning in fit.warnings]
            self.fits |= {part: fit} if fit.draws else {}
        shape = "" if settings.zone(part).shape else ", with area_depth or a map"
        self.warnings.append(
            f"Zone {part}: Sw rises towards the contact, as in a transition zone. {effect}. Give "
            f"`free_water_level` in place of `contact`{shape}."
        )

    def _height(self, ensemble: Ensemble, part: str, source: str, moved: Movement) -> Height:
        settings, fit, level = ensemble.settings, self.fits[source], _level(ensemble, source)
        fluid = "gas" if settings.zone(part).bg else "oil"
        logs, core = from_logs(ensemble, source, fit, level, moved), None
        if self.capillary and settings.zone(part).free_water_level:
            core = from_core(ensemble, self.capillary, fit.blocks, fluid)
            if core is None:
                raise InputError(
                    "saturation_height.capillary: the plugs have no porosity, so the wells' "
                    "permeability must come from `routine_core`. Add that, or the plugs' porosity."
                )
        use, found = settings.saturation_height.use or "both", None
        function = HeightFunction(
            logs, core, np.full(ensemble.size, float(not logs or bool(core and use == "core")))
        )
        if logs and core:
            found = agreement(ensemble, function, fit.blocks, level)
            if use == "both":
                function = HeightFunction(logs, core, found.core_share(ensemble, source))
        usable = logs or (core and use != "logs")
        warnings = [
            f"Zone {part}: {w}" for w in self._doubts(ensemble, function, found, level, fit)
        ]
        stated = settings.zone_input(part, "free_water_level")
        if stated and not (stated[1].is_fixed or is_informed(ensemble, part)):
            warnings.append(
                f"Zone {part}: the logs cannot tell where the free-water level is, so it stays at "
                "its prior."
            )
        own = (
            fit if part == source else LevelFit(fit.blocks[:0], None, None, Fluids({}, {}), [], [])
        )
        return Height(
            own, _level(ensemble, part), fluid, function if usable else None, found, warnings
        )

    def _doubts(
        self,
        ensemble: Ensemble,
        function: HeightFunction,
        found: Agreement | None,
        level: Floats,
        fit: LevelFit,
    ) -> Iterator[str]:
        stated, centre = ensemble.settings.saturation_height, ensemble.centre
        if found and found.conflict:
            used = (
                "Half of the realisations take each"
                if stated.use in (None, "both")
                else f"The {stated.use} gave the volume"
            )
            yield (
                f"the logs give a mean Sw of {np.median(found.logs):.2f} in the wells, and the "
                f"capillary plugs {np.median(found.core):.2f}. They conflict. {used}. Check Rw, m "
                "and n, the plugs' rock type, and reservoir_tension."
            )
        if not (function.core and self.capillary and function.core_share.any()):
            return
        if not stated.density_difference:
            yield "saturation_height.density_difference is not given, so a usual range was taken."
        highest = function.core.bar_per_metre[centre] * (level[centre] - fit.blocks["depth"].min())
        if highest > 2 * self.capillary.pc_range[1]:
            yield (
                f"the wells' highest rock needs {highest:.3g} bar in the laboratory's system, and "
                f"the plugs reach {self.capillary.pc_range[1]:.3g}. Their curves were extended."
            )


def is_informed(ensemble: Ensemble, part: str) -> bool:
    """Whether any zone's logs have told of this part's level."""
    found = ensemble.settings.zone_input(part, "contact")
    return bool(found and found[0] in ensemble.posteriors)


def prior_of(ensemble: Ensemble, part: str) -> Floats:
    """Equally likely depths of the level, sorted, in the study's unit."""
    from scipy.special import ndtri

    found = ensemble.settings.zone_input(part, "contact")
    assert found
    return found[1].at_score(ndtri((np.arange(PRIOR_DRAWS) + 0.5) / PRIOR_DRAWS))


def _level(ensemble: Ensemble, part: str) -> Floats:
    return np.asarray(ensemble.zone_input(part, "contact")) * ensemble.settings.unit.length.size
