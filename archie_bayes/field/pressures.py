"""The wells' formation pressures as evidence on the contacts and the fluids' densities."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.field.fluids import Fluids, check_level
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.inference.pressures.fitted import PressureFit
from archie_bayes.inference.pressures.fitting import check_size, fit_tests
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.wells.interface import Wells

CONTACTS = ("free_water_level", "gas_oil_contact")
PRIOR_DRAWS, LEAST_OVERLAP = 4000, 0.01


@dataclass
class Pressures:
    """`fits` are by zone or segment. Those with one contact share a fit. `ensemble` ends up
    holding the contacts' posteriors."""

    ensemble: Ensemble
    fits: dict[str, PressureFit] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def of(
        cls, loaded: LoadedStudy, ensemble: Ensemble, wells: Wells, geometry: BuiltGeometry
    ) -> "Pressures":
        found, settings = cls(ensemble), ensemble.settings
        if not (tables := list(found._placed(loaded, wells, geometry))):
            return found
        tests = pd.concat(tables, ignore_index=True)
        every = [part for zone in settings.zones for part in settings.parts(zone)]
        names = {p: (settings.zone_input(p, "contact") or [p])[0] for p in {*every, *tests["part"]}}
        for name, own in tests.groupby(tests["part"].map(names)):
            parts = sorted(part for part in names if names[part] == name)
            check_size(own, f"Zone {parts[0]}")
            try:
                fit = fit_tests(own, settings.seed, f"Zone {parts[0]}")
            except InputError as error:
                text = f"{error} Its pressures were not used."
                found.notices.append(Notice("pressures_not_used", text, parts[0]))
                continue
            found.notices += fit.notices
            found.fits |= dict.fromkeys(parts, fit)
            updated: set[str] = set()
            for part in parts:
                for key in (key for key in CONTACTS if key in fit.draws):
                    found._update(part, key, fit.draws[key], updated)
        return found

    def density_difference(self, part: str, fluid: str) -> Distribution | None:
        """Of water less this fluid, where the tests have both."""
        draws = self.fits[part].draws if part in self.fits else {}
        if not {"water_density", f"{fluid}_density"} <= draws.keys():
            return None
        low, high = np.quantile(draws["water_density"] - draws[f"{fluid}_density"], [0.1, 0.9])
        stated = {"dist": "lognormal", "low": float(low), "high": float(high)}
        return Distribution.parse(stated) if low > 0 else None

    def check_against_logs(self, part: str, fluids: Fluids) -> list[Notice]:
        """Warn where the logs rule out the level that the pressures give, as for a fixed one."""
        settings, posteriors = self.ensemble.settings, self.ensemble.posteriors
        stated, unit = settings.zone_input(part, "free_water_level"), settings.unit.length
        if not stated or stated[0] not in posteriors:
            return []
        depths = np.quantile(posteriors[stated[0]], [[0.5], [0.1], [0.9]]) * unit.size
        conflicts = [list(check_level(part, fluids, depth, unit)) for depth in depths]
        advice = (
            "That level comes from the formation pressures, so check their depths too, and that "
            "they were taken before production."
        )
        notices = conflicts[0] if all(conflicts) else []
        return [replace(notice, message=f"{notice.message} {advice}") for notice in notices]

    def with_joint_contacts(self, ensemble: Ensemble) -> Ensemble:
        """`ensemble` has the levels after the logs. Each gas-oil contact moves with its level, by
        their regression in the pressures' draws, and less so where its prior narrowed it."""
        for part, fit in self.fits.items():
            names = [(ensemble.settings.zone_input(part, key) or [""])[0] for key in CONTACTS]
            joint = {*CONTACTS} <= fit.draws.keys() and {*names} <= ensemble.posteriors.keys()
            if not joint or names[1] in ensemble.follows:
                continue
            drawn = [fit.draws[key] / ensemble.settings.unit.length.size for key in CONTACTS]
            level, contact = (
                np.quantile(ensemble.posteriors[name], (own.argsort().argsort() + 0.5) / len(own))
                for name, own in zip(names, drawn, strict=True)
            )
            slope = np.polyfit(drawn[0], drawn[1], 1)[0] * min(contact.var() / drawn[1].var(), 1)
            contact = np.clip(contact + slope * (level - drawn[0]), contact.min(), contact.max())
            correlation = float(np.clip(slope * level.std() / contact.std(), -1, 1))
            follows = ensemble.follows | {names[1]: (names[0], correlation)}
            ensemble = replace(ensemble.with_posterior(names[1], contact), follows=follows)
        return ensemble

    def _placed(
        self, loaded: LoadedStudy, wells: Wells, geometry: BuiltGeometry
    ) -> Iterator[pd.DataFrame]:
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
            for zone, own in summary.zones.items():
                vertical = tvdss.between(own.top_tvdss, own.top_tvdss + own.gross)
                along = tests["depth"].between(own.top, own.base)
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

    def _update(self, part: str, key: str, draws: Floats, updated: set[str]) -> None:
        """The draws have a flat prior, so their density is the likelihood."""
        from scipy.special import ndtri

        settings = self.ensemble.settings
        unit, stated = settings.unit.length, settings.zone_input(part, key)
        depths = np.sort(draws) / unit.size
        low, middle, high = np.quantile(depths, [0.1, 0.5, 0.9])
        found = f"the pressures put it at {middle:.1f} {unit.label} ({low:.1f} to {high:.1f})"
        if not stated or stated[1].is_certain:
            if not (stated and depths[0] <= stated[1].median <= depths[-1]):
                text = f"Zone {part}: {key} was not updated, but {found}. Give it a distribution."
                self.notices.append(Notice("pressures_not_used", text, part))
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
                f"zones.{part}.{key}: {found}, which its prior does not allow. Widen the prior, or "
                "check the tests' depths and that they were taken before production."
            )
        edges = np.linspace(max(depths[0], known[0]), min(depths[-1], known[-1]), 61)
        below = [np.searchsorted(each, edges) for each in (depths, known)]
        mass = np.r_[0, np.cumsum(np.prod(np.diff(below) + 1e-3, axis=0))]
        self.ensemble = self.ensemble.with_posterior(
            name, np.interp(shares, mass / mass[-1], edges)
        )
