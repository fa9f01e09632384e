"""What a study's logs and formation pressures show of its fluids, and conflicts with a contact."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.distributions import Z90, Distribution
from archie_bayes.common.errors import InputError, some
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import StudyUnit
from archie_bayes.contacts.pressure_fit import PressureFit, check_size, fit_tests
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.assumptions import IN_SEGMENT, Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.wells.outcome import Wells

OIL_SW, WATER_SW = 0.6, 0.85
LEAST_OIL, LEAST_WATER = 2.0, 3.0
"""Metres of it on end. Less may be noise."""
GOOD_ROCK = 0.85
"""Of the porosity that holds the oil. Poorer rock may be wet well above the level."""
TOLERANCE = 5.0
"""Metres by which water may lie above another well's oil, from its rock and its depth error."""
LONGEST_WET_FRINGE = 30.0
"""Metres that the level may lie below the shallowest water in good rock."""


class Fluids(NamedTuple):
    """The vertical depths of each well's deepest oil and shallowest water, where it has any."""

    oil: dict[str, float]
    water: dict[str, float]

    def without(self, wells: list[str]) -> "Fluids":
        """Return the same depths without these wells'."""
        return Fluids(*({k: v for k, v in depths.items() if k not in wells} for depths in self))

    def clashes(self) -> dict[str, list[str]]:
        """Return, for each well with water, the wells whose oil lies below that water."""
        deeper = {
            wet: [well for well, depth in self.oil.items() if depth > top + TOLERANCE]
            for wet, top in self.water.items()
        }
        return {wet: wells for wet, wells in deeper.items() if wells}


def fluids_in(blocks: pd.DataFrame) -> Fluids:
    """Find each well's deepest oil, and its shallowest water in good rock."""
    blocks = blocks[~blocks["swept"]]
    oily = blocks["sw"] < OIL_SW
    usual = blocks.loc[oily if oily.any() else ~oily, "porosity"].median()
    good, fluids = blocks["porosity"] >= GOOD_ROCK * usual, Fluids({}, {})
    for well, logged in blocks.groupby("well"):
        if (oil := in_runs(logged, oily[logged.index].to_numpy(), LEAST_OIL)).any():
            fluids.oil[str(well)] = float(logged["depth"][oil].max())
        logged = logged[good[logged.index] | oily[logged.index]]
        if (water := in_runs(logged, (logged["sw"] > WATER_SW).to_numpy(), LEAST_WATER)).any():
            fluids.water[str(well)] = float(logged["depth"][water].min())
    return fluids


def in_runs(blocks: pd.DataFrame, chosen: Flags, least: float) -> Flags:
    """Flag those of one well's chosen blocks that lie in a run of at least this thickness."""
    if not chosen.any():
        return chosen
    run = np.cumsum(~chosen)
    return chosen & (np.bincount(run, chosen * blocks["thickness"].to_numpy())[run] >= least - 0.05)


def odd_wells(fluids: Fluids, deepest_level: float) -> list[str]:
    """Return the fewest wells without which the rest can share one level.

    Between equals, the well with the water goes, unless the other's oil lies below any level that
    the prior allows.
    """
    odd: list[str] = []
    while clashes := fluids.without(odd).clashes():
        counts = dict.fromkeys([*fluids.oil, *fluids.water], 0.0)
        for wet, others in clashes.items():
            counts[wet] += len(others) + 0.25 + 1e6 * (wet in others)
            for well in others:
                counts[well] += 1 + 0.5 * (fluids.oil[well] > deepest_level + TOLERANCE)
        odd.append(max(counts, key=counts.__getitem__))
    return odd


def swept_advice(blocks: pd.DataFrame, unit: StudyUnit) -> str:
    """Write the advice on marking these blocks as swept, with the line to paste."""
    top, base = np.floor(blocks["md"].min() / unit.size), np.ceil(blocks["md"].max() / unit.size)
    return (
        "Porous rock of low permeability reads the same, and never held hydrocarbon. If it is "
        f"swept or perched water, give the well swept = [[{top:.0f}, {base:.0f}]]."
    )


def clash_notices(
    compartment: str, blocks: pd.DataFrame, odd: list[str], left_out: bool, unit: StudyUnit
) -> Iterator[Notice]:
    """Explain why the `odd` wells do not fit one level: swept rock, or another compartment."""
    clashes = (fluids := fluids_in(blocks)).clashes()
    swept = [well for well in odd if well in clashes.get(well, ())]
    done = "Left out of the height function" if left_out else "Its water counts against the volume"
    for well in swept:
        above_oil = blocks[(blocks["well"] == well) & (blocks["depth"] < fluids.oil[well])]
        wet = above_oil[(above_oil["sw"] > WATER_SW) & (above_oil["depth"] >= fluids.water[well])]
        yield Notice(
            "possibly_swept",
            f"Zone {compartment}: {some([well])} may be swept by production: good rock holds water "
            f"from {fluids.water[well] / unit.size:.0f} {unit.label} TVDSS, above the well's own "
            f"hydrocarbon. {done}. {swept_advice(wet, unit)}",
            compartment,
        )
    if apart := [well for well in odd if well not in swept]:
        wet = next(w for w, others in clashes.items() if {w, *others} & set(apart))
        oily = max(clashes[wet], key=fluids.oil.__getitem__)
        yield Notice(
            "levels_differ",
            f"Zone {compartment}: {some(apart)} cannot share one free-water level with the other "
            f"wells: '{wet}' has water at {fluids.water[wet] / unit.size:.0f} {unit.label}, and "
            f"'{oily}' hydrocarbon at {fluids.oil[oily] / unit.size:.0f}. {done}. Look for a "
            "sealing fault, rock swept by production, or a wrong datum.",
            compartment,
        )


def check_level(
    compartment: str, fluids: Fluids, prior: Floats, unit: StudyUnit
) -> Iterator[Notice]:
    """Refuse a prior of the level that the logs rule out, or warn if it is a single depth.

    `prior` is equally likely depths in metres.
    """
    deepest_oil, fixed = max(fluids.oil.values(), default=-np.inf), not np.ptp(prior)
    water = [depth for depth in fluids.water.values() if depth > deepest_oil - TOLERANCE]
    allowed = prior >= deepest_oil - 2 - TOLERANCE * fixed
    allowed &= prior <= min(water, default=np.inf) + LONGEST_WET_FRINGE
    if allowed.mean() >= 0.005:
        return
    shallow = deepest_oil > np.median(prior)
    fluid, depths = ("hydrocarbon down", fluids.oil) if shallow else ("water up", fluids.water)
    well = (max if shallow else min)(depths, key=depths.__getitem__)
    reason = (
        f"well {well} has {fluid} to {depths[well] / unit.size:.0f} {unit.label} below sea level, "
        f"which a free-water level near {np.median(prior) / unit.size:.0f} does not allow. Check "
        "the level, the well's datum and survey, and Rw."
    )
    if not fixed:
        raise InputError(f"zones.{compartment}.free_water_level: {reason}")
    yield Notice("level_contradicted", f"Zone {compartment}: {reason}", compartment)


def check_contact(settings: Settings, compartment: str, fluids: Fluids) -> Iterator[Notice]:
    """Warn where the logs rule out nine tenths of a stated contact's range."""
    stated, unit = settings.zone_input(compartment, "contact"), settings.unit.length
    assert stated
    high, low = stated[1].at_score(np.array([-Z90, Z90])) * unit.size
    deeper = {well: depth for well, depth in fluids.oil.items() if depth > low + TOLERANCE}
    if deeper and not _lies_on_a_rim(settings, compartment, stated[1].median):
        yield Notice(
            "hydrocarbon_below_contact",
            f"Zone {compartment}: the logs show hydrocarbon below the contact in "
            f"{some(list(deeper))}, down to {max(deeper.values()) / unit.size:.0f} {unit.label} "
            "below sea level. It is not counted. Unless it is residual, or an oil rim, check the "
            "contact and the datums.",
            compartment,
        )
    # Water above a well's own hydrocarbon says nothing of the contact.
    legs = {w: top for w, top in fluids.water.items() if top > fluids.oil.get(w, -np.inf)}
    wet = {well: top for well, top in legs.items() if top < high - TOLERANCE}
    if wet and fluids.oil and settings.zone(compartment).shape:
        yield Notice(
            "water_above_contact",
            f"Zone {compartment}: good rock holds water above the contact in {some(list(wet))}, up "
            f"to {min(wet.values()) / unit.size:.0f} {unit.label} below sea level. It is taken for "
            "a transition zone. Check the contact and the datums, and look for a sealing fault or "
            "swept rock.",
            compartment,
        )


def _lies_on_a_rim(settings: Settings, compartment: str, contact: float) -> bool:
    """Tell whether the study has another zone for the hydrocarbon below this contact."""
    zone = compartment.partition(IN_SEGMENT)[0]
    return any(
        other in settings.same_rock(zone) or abs(rim[1].median - contact) < TOLERANCE
        for other in settings.zones.keys() - {zone}
        if (rim := settings.zone_input(other, "upper_contact"))
    )


def lognormal_between(low: float, high: float) -> Distribution:
    """Return the lognormal distribution with these 10th and 90th percentiles."""
    return Distribution.parse({"dist": "lognormal", "low": float(low), "high": float(high)})


CONTACTS = ("free_water_level", "gas_oil_contact")
PRIOR_DRAWS, LEAST_OVERLAP = 4000, 0.01


@dataclass
class Pressures:
    """A study's fits to formation pressures, and the `ensemble` with the contacts' posteriors.

    `fits` are by zone or segment. Those with one contact share a fit.
    """

    ensemble: Ensemble
    fits: dict[str, PressureFit] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def of(cls, loaded: Study, ensemble: Ensemble, wells: Wells, geometry: Geometry) -> "Pressures":
        """Fit the wells' tests for each contact, and update the contacts' priors with them."""
        pressures, settings = cls(ensemble), ensemble.settings
        if not (tables := list(pressures._placed(loaded, wells, geometry))):
            return pressures
        tests = pd.concat(tables, ignore_index=True)
        every = [compartment for zone in settings.zones for compartment in settings.parts(zone)]
        names = {p: (settings.zone_input(p, "contact") or [p])[0] for p in {*every, *tests["part"]}}
        for name, sharing in tests.groupby(tests["part"].map(names)):
            parts = sorted(compartment for compartment in names if names[compartment] == name)
            check_size(sharing, f"Zone {parts[0]}")
            try:
                fit = fit_tests(sharing, settings.seed, f"Zone {parts[0]}")
            except InputError as error:
                text = f"{error} Its pressures were not used."
                pressures.notices.append(Notice("pressures_not_used", text, parts[0]))
                continue
            pressures.notices += fit.notices
            pressures.fits |= dict.fromkeys(parts, fit)
            updated: set[str] = set()
            for compartment in parts:
                for key in (key for key in CONTACTS if key in fit.draws):
                    pressures._update(compartment, key, fit.draws[key], updated)
        return pressures

    def density_difference(self, compartment: str, fluid: str) -> Distribution | None:
        """Return the density of water less this fluid's, where the tests have both."""
        draws = self.fits[compartment].draws if compartment in self.fits else {}
        if not {"water_density", f"{fluid}_density"} <= draws.keys():
            return None
        low, high = np.quantile(draws["water_density"] - draws[f"{fluid}_density"], [0.1, 0.9])
        return lognormal_between(low, high) if low > 0 else None

    def check_against_logs(self, compartment: str, fluids: Fluids) -> list[Notice]:
        """Warn where the logs rule out the level that the pressures give, as for a fixed one."""
        settings, posteriors = self.ensemble.settings, self.ensemble.posteriors
        stated, unit = settings.zone_input(compartment, "free_water_level"), settings.unit.length
        if not stated or stated[0] not in posteriors:
            return []
        depths = np.quantile(posteriors[stated[0]], [[0.5], [0.1], [0.9]]) * unit.size
        conflicts = [list(check_level(compartment, fluids, depth, unit)) for depth in depths]
        advice = (
            "That level comes from the formation pressures, so check their depths too, and that "
            "they were taken before production."
        )
        notices = conflicts[0] if all(conflicts) else []
        return [replace(notice, message=f"{notice.message} {advice}") for notice in notices]

    def with_joint_contacts(self, ensemble: Ensemble) -> Ensemble:
        """Tie each gas-oil contact to its level, which `ensemble` has as the logs left it.

        It moves by their regression in the pressures' draws, and less so where its prior narrowed
        it.
        """
        for compartment, fit in self.fits.items():
            names = [
                (ensemble.settings.zone_input(compartment, key) or [""])[0] for key in CONTACTS
            ]
            joint = {*CONTACTS} <= fit.draws.keys() and {*names} <= ensemble.posteriors.keys()
            if not joint or names[1] in ensemble.follows:
                continue
            drawn = [fit.draws[key] / ensemble.settings.unit.length.size for key in CONTACTS]
            level, contact = (
                np.quantile(
                    ensemble.posteriors[name], (draws.argsort().argsort() + 0.5) / len(draws)
                )
                for name, draws in zip(names, drawn, strict=True)
            )
            slope = np.polyfit(drawn[0], drawn[1], 1)[0] * min(contact.var() / drawn[1].var(), 1)
            contact = np.clip(contact + slope * (level - drawn[0]), contact.min(), contact.max())
            correlation = float(np.clip(slope * level.std() / contact.std(), -1, 1))
            follows = ensemble.follows | {names[1]: (names[0], correlation)}
            ensemble = replace(ensemble.with_posterior(names[1], contact), follows=follows)
        return ensemble

    def _placed(self, loaded: Study, wells: Wells, geometry: Geometry) -> Iterator[pd.DataFrame]:
        """Each well's tests, with their `tvdss` in metres and the `part` that they lie in."""
        settings = self.ensemble.settings
        size = settings.unit.length.size
        for well, summary in wells.summaries.items():
            if not (task := loaded.wells[well]).entry.pressures:
                continue
            tests, curves = task.read_pressures(settings), wells.curves(well)
            loaded.record.add(tests.attrs)
            tests = tests.reindex(columns=list({*tests, "depth", "tvd", "tvdss", "datum"}))
            # The well's own survey comes first, so that its tests and its logs agree in depth.
            surveyed = np.interp(tests["depth"], *curves[["depth", "tvdss"]].to_numpy().T * size)
            tvdss = pd.Series(surveyed).fillna(tests["tvdss"]).fillna(tests["tvd"] - tests["datum"])
            tests = tests.assign(well=well, tvdss=tvdss, part="")
            for zone, interval in summary.zones.items():
                vertical = tvdss.between(interval.top_tvdss, interval.top_tvdss + interval.gross)
                along = tests["depth"].between(interval.top, interval.base)
                tests.loc[along | (vertical & tests["depth"].isna()), "part"] = geometry.part_of(
                    well, zone
                )
            if outside := int(np.sum(tests["part"] == "")):
                text = (
                    f"Well {well}: {outside} of its {len(tests)} formation pressures lie in none "
                    "of its zones, and were not used. To count a water leg, extend a zone to it."
                )
                self.notices.append(Notice("pressures_not_used", text, well, "info"))
            yield tests[tests["part"] != ""]

    def _update(self, compartment: str, key: str, draws: Floats, updated: set[str]) -> None:
        """The draws have a flat prior, so their density is the likelihood."""
        from scipy.special import ndtri

        settings = self.ensemble.settings
        unit, stated = settings.unit.length, settings.zone_input(compartment, key)
        depths = np.sort(draws) / unit.size
        low, middle, high = np.quantile(depths, [0.1, 0.5, 0.9])
        finding = f"the pressures put it at {middle:.1f} {unit.label} ({low:.1f} to {high:.1f})"
        if not stated or stated[1].is_certain:
            if not (stated and depths[0] <= stated[1].median <= depths[-1]):
                text = f"Zone {compartment}: {key} was not updated, but {finding}."
                text += " Give it a distribution."
                self.notices.append(Notice("pressures_not_used", text, compartment))
            return
        name, prior = stated
        if name in updated:
            return
        updated.add(name)
        shares = (np.arange(PRIOR_DRAWS) + 0.5) / PRIOR_DRAWS
        known = self.ensemble.posteriors.get(name, prior.at_score(ndtri(shares)))
        if np.mean((depths > known[0]) & (depths < known[-1])) < LEAST_OVERLAP and not (
            depths[0] < known[0] < depths[-1]
        ):
            raise InputError(
                f"zones.{compartment}.{key}: {finding}, which its prior does not allow. Widen the "
                "prior, or check the tests' depths and that they were taken before production."
            )
        edges = np.linspace(max(depths[0], known[0]), min(depths[-1], known[-1]), 61)
        below = [np.searchsorted(values, edges) for values in (depths, known)]
        mass = np.r_[0, np.cumsum(np.prod(np.diff(below) + 1e-3, axis=0))]
        self.ensemble = self.ensemble.with_posterior(
            name, np.interp(shares, mass / mass[-1], edges)
        )
