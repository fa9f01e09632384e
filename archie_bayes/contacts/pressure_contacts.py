"""A study's fits to formation pressures, and the posteriors that they give its contacts."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution, lognormal_between
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.contacts.fluids import Fluids, check_level, contact_name
from archie_bayes.contacts.pressure_fit import PressureFit, check_size, fit_tests
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.loading import Study
from archie_bayes.wells.outcome import Wells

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
        names = {name: contact_name(settings, name) or name for name in {*every, *tests["part"]}}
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
            names = [contact_name(ensemble.settings, compartment, key) for key in CONTACTS]
            joint = {*CONTACTS} <= fit.draws.keys() and {*names} <= ensemble.posteriors.keys()
            if not joint or names[1] in ensemble.follows:
                continue
            drawn = [fit.draws[key] / ensemble.settings.unit.length.size for key in CONTACTS]
            shares = [(draws.argsort().argsort() + 0.5) / len(draws) for draws in drawn]
            level, contact = (np.quantile(ensemble.posteriors[names[k]], shares[k]) for k in (0, 1))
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
                inside = along | (vertical & tests["depth"].isna())
                tests.loc[inside, "part"] = geometry.part_of(well, zone)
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
        overlap = np.mean((depths > known[0]) & (depths < known[-1]))
        if overlap < LEAST_OVERLAP and not depths[0] < known[0] < depths[-1]:
            raise InputError(
                f"zones.{compartment}.{key}: {finding}, which its prior does not allow. Widen the "
                "prior, or check the tests' depths and that they were taken before production."
            )
        edges = np.linspace(max(depths[0], known[0]), min(depths[-1], known[-1]), 61)
        below = [np.searchsorted(values, edges) for values in (depths, known)]
        mass = np.r_[0, np.cumsum(np.prod(np.diff(below) + 1e-3, axis=0))]
        posterior = np.interp(shares, mass / mass[-1], edges)
        self.ensemble = self.ensemble.with_posterior(name, posterior)
