"""Notices on the volumes: what is undiscovered, how much hydrocarbon is in doubt, and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypedDict

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.contacts.fluids import LEAST_OIL
from archie_bayes.electrical.residuals import FALSE_ALARMS
from archie_bayes.field.fitting import Field
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.study.assumptions import IN_SEGMENT, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.setting_checks import productions
from archie_bayes.volumes.in_place import ZoneVolumes, added
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.outcome import Wells, WellSummary, ZoneSummary
from archie_bayes.wells.zone import MOST_USUAL_POROSITY

NOTABLE_SHARE = 0.02
NOTABLE_GAIN = 0.1
WIDE_RW = 2.0
LEAST_OF_SEGMENTS = 0.02
"""A zone's own rock is only a sliver if it holds less than this share of what its segments do."""
UNDRILLED, NO_PAY, STATED_CHANCE = "undrilled", "no pay", "stated chance"


class Extrapolation(TypedDict):
    """The plugs' ranges, and the shares of the hydrocarbon beyond them. None where not fitted."""

    core_porosity: list[float] | None
    share_outside_porosity: float | None
    core_sw: list[float] | None
    share_outside_sw: float | None
    share: float | None


def fitted_exponents(wells: Mapping[str, WellSummary]) -> set[str]:
    """Return those of m and n that some zone takes from core."""
    zones = (zone for well in wells.values() for zone in well.zones.values())
    return {k for z in zones for k, origin in z.origins.items() if origin not in ("stated", "logs")}


def empty_zones(ensemble: Ensemble, zones: Mapping[str, ZoneVolumes]) -> Iterator[Notice]:
    """Warn of each zone whose P50 is zero."""
    for name, zone in zones.items():
        on_success = [compartment.chain.hc_pore_volume for compartment in zone.parts]
        if not np.median(np.sum(on_success, axis=0)[ensemble.study]):
            yield Notice(
                "zero_volume",
                f"Zone {name}: its P50 is zero. Check Rw, the cutoffs, the tops and any contact.",
                name,
            )


@dataclass(frozen=True)
class Checks:
    """The checks of the volumes. `outside` has, by zone, the wells outside the accumulation."""

    log_model: LogModel
    wells: Mapping[str, WellSummary]
    outside: Mapping[str, list[str]]
    zones: Mapping[str, ZoneVolumes]

    def notices(self) -> list[Notice]:
        """Return the notices on the hydrocarbon, the zones and the plugs."""
        return [
            *self._hydrocarbon_notices(),
            *self._zone_notices(),
            *self._independence_notices(),
            *self._unlike_the_pay(),
        ]

    @cached_property
    def extrapolation(self) -> Extrapolation | None:
        """The shares of the hydrocarbon that lie beyond the plugs' range. None without core."""
        if not (constants := self.log_model.laws.constants):
            return None
        fitted, shares = fitted_exponents(self.wells), self._shares
        porosity, sw = (
            list(draws.covered) if draws.covered and exponent in fitted else None
            for exponent, draws in (("m", constants[0].factor), ("n", constants[0].index))
        )
        return {
            "core_porosity": porosity,
            "share_outside_porosity": shares["outside_porosity"] if porosity else None,
            "core_sw": sw,
            "share_outside_sw": shares["outside_sw"] if sw else None,
            "share": shares["outside_core"] if porosity or sw else None,
        }

    @cached_property
    def _columns(self) -> dict[str, dict[str, float]]:
        """The sum of the wells' `hydrocarbon`, by zone."""
        columns: dict[str, Counter[str]] = defaultdict(Counter)
        for name, well in self.wells.items():
            for zone, logged in well.zones.items():
                is_outside = name in self.outside.get(zone, ())
                columns[zone].update({} if is_outside else logged.hydrocarbon)
        return {zone: defaultdict(float, sums) for zone, sums in columns.items()}

    @cached_property
    def _weights(self) -> dict[str, float]:
        """Each zone's share of the HCPV, or of the columns if none has a volume."""
        weights = {name: sums["all"] for name, sums in self._columns.items() if not self.zones}
        for name, zone in self.zones.items():
            hcpv = zone.counted().chain.hc_pore_volume
            weights[name] = float(hcpv[self.log_model.ensemble.study].mean())
        return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight}

    @cached_property
    def _shares(self) -> dict[str, float]:
        shares: dict[str, float] = defaultdict(float)
        for name, weight in self._weights.items():
            sums = self._columns[name]
            for kind, column in sums.items() if sums["all"] else ():
                shares[kind] += weight * column / sums["all"]
        return shares

    def with_study_share(self, notice: Notice) -> Notice:
        """Scale a notice's share of a zone, or of a well's zone, to the study's HCPV.

        A well counts by its share of the zone's columns. Any other share cannot be compared.
        """
        if notice.volume_share is None:
            return notice
        zone, share = notice.zone or notice.subject, None
        if zone in self._columns:
            share = notice.volume_share * self._weights.get(zone, 0.0)
            if notice.zone:
                column = self.wells[notice.subject].zones[zone].hydrocarbon["all"]
                counts = column and notice.subject not in self.outside.get(zone, ())
                share *= column / self._columns[zone]["all"] if counts else 0.0
        return replace(notice, volume_share=share)

    def _hydrocarbon_notices(self) -> Iterator[Notice]:
        shares, outside = self._shares, self.extrapolation
        if outside and (outside["share"] or 0) > NOTABLE_SHARE:
            clauses = []
            if outside["share_outside_porosity"] and (plugs := outside["core_porosity"]):
                clauses.append(
                    f"{shares['outside_porosity']:.0%} at porosities outside the plugs' "
                    f"{plugs[0]:.3f} to {plugs[1]:.3f}"
                )
            if outside["share_outside_sw"] and (plugs := outside["core_sw"]):
                clauses.append(
                    f"{shares['outside_sw']:.0%} at Sw below the plugs' lowest, {plugs[0]:.2f}"
                )
            yield Notice(
                "beyond_core",
                f"{outside['share']:.0%} of the hydrocarbon depends on extrapolation beyond "
                f"the core: {', and '.join(clauses)}. That is where the models diverge.",
                volume_share=outside["share"],
            )
        advice = {
            "beyond_covariates": "is in rock beyond the plugs' range of a covariate, which the "
            "curve beyond_plugs marks. m or n is held at the edge there, with a wider range. Check "
            "the log's unit, or measure plugs from that rock.",
            "perhaps_water": "is in rock that the logs cannot tell from water. Errors there can "
            f"only add hydrocarbon, so the volume is too high. {self._advice_on_water()}",
            "too_porous": f"is at a porosity above {MOST_USUAL_POROSITY}. If that is coal or a "
            "washout, the volume is too high: set max_porosity under [cutoffs].",
            "no_root": "is in rock whose Rt no Sw can explain, so the closest Sw was used (for "
            "dual water, the bound-water floor; for laminated sand, 0). Check the shale's inputs.",
            "two_roots": "is in rock where the equation has two roots, because the saturation "
            "exponent is below 1 there. The wetter root was used.",
        }
        for code, text in advice.items():
            if (share := shares[code]) > NOTABLE_SHARE / 2:
                yield Notice(code, f"{share:.0%} of the hydrocarbon {text}", volume_share=share)

    def unused_covariates(self, total: Mapping[str, Floats]) -> Iterator[Notice]:
        """Add to the warning of an ignored covariate how far it would move the best model's P50."""
        constants, columns = self.log_model.laws.constants, self.log_model.ensemble.columns("model")
        for advised in (model for model in constants if model.advice):
            changes = {
                label: np.median(total[quantity][columns[advised.name]]) / before - 1
                for quantity, label in (("stoiip", "oil"), ("giip", "gas"))
                if quantity in total
                and (before := np.median(total[quantity][columns[constants[0].name]]))
            }
            if changes and advised.advice:
                effect = " and ".join(f"{k} in place by {v:+.1%}" for k, v in changes.items())
                message = f"{advised.advice} That would change the P50 of {effect}."
                share = min(float(np.abs([*changes.values()]).max()), 1.0)
                yield replace(advised.advice, message=message, volume_share=share)

    def _unlike_the_pay(self) -> Iterator[Notice]:
        """Test the plugs' mean porosity against the pay's, as a label is tested on residuals."""
        from scipy.special import stdtr

        constants, fitted = self.log_model.laws.constants, fitted_exponents(self.wells)
        for zone, sums in ((k, v) for k, v in self._columns.items() if v["all"] and constants):
            pay, unlike = sums["porosity"] / sums["all"], []
            for response in (response for response in RESPONSES if response.exponent in fitted):
                law = self.log_model.law(response, zone, "")
                if law.origin != "core" or law.weighted:
                    continue
                plugs = constants[0].law(response).plug_porosity[law.alike]
                if len(plugs := plugs[np.isfinite(plugs)]) < 3 or not np.ptp(plugs):
                    continue
                gap = abs(pay - plugs.mean()) / plugs.std(ddof=1)
                if gap > 1 and 2 * stdtr(len(plugs) - 1, -gap * np.sqrt(len(plugs))) < FALSE_ALARMS:
                    unlike.append(f"{plugs.mean():.3f} on the plugs of {response.symbol}")
            if unlike:
                yield Notice(
                    "plugs_unlike_pay",
                    f"Zone {zone}: the plugs are no fair sample of the pay. The mean porosity is "
                    f"{pay:.3f} where the hydrocarbon lies, and {' and '.join(unlike)}. If m or n "
                    "follows the rock, Sw is biased: try `covariates` under [core].",
                    zone,
                )

    def _advice_on_water(self) -> str:
        model, settings = self.log_model, self.log_model.settings
        zones = [zone for zone, sums in self._columns.items() if sums["perhaps_water"]]
        ln_rw = [model.field_ln_water(zone)[model.ensemble.study] for zone in zones]
        spread = max((np.ptp(np.quantile(draws, [0.1, 0.9])) for draws in ln_rw), default=0)
        if (factor := np.exp(spread)) > WIDE_RW:
            return (
                f"The range of Rw is wide, a factor of {factor:.1f} from q10 to q90: narrow it, or "
                "give a contact."
            )
        if settings.cutoffs.sw or all(getattr(settings.zone(z).cutoffs, "sw", None) for z in zones):
            return "Give a contact, or lower the sw cutoff."
        return "Set an sw cutoff or a contact."

    def _zone_notices(self) -> Iterator[Notice]:
        predicted = defaultdict(list)
        for name, well in self.wells.items():
            for zone, logged in well.zones.items():
                if "predicted" in logged.origins.values():
                    predicted[zone].append(name)
        for zone, wells in predicted.items():
            which = wells[0] if len(wells) == 1 else f"{len(wells)} wells"
            yield Notice(
                "group_without_core",
                f"Zone {zone} has no core of its own in {which}, so its constants there are "
                "predicted from the cored groups, with a wider range.",
                zone,
            )
        if self.zones and (left_out := [zone for zone in self._columns if zone not in self.zones]):
            yield Notice(
                "zones_without_volume",
                f"The total leaves out {', '.join(left_out)}: [zones] gives no volume.",
            )

    def _independence_notices(self) -> Iterator[Notice]:
        zones = self.zones.values()
        on_success = [added(compartment.volumes for compartment in zone.parts) for zone in zones]
        study, total = self.log_model.ensemble.study, added(on_success)
        for quantity in () if self.log_model.settings.correlations else ("stoiip", "giip"):
            holding = [volumes[quantity] for volumes in on_success if quantity in volumes]
            low = sum(np.quantile(volume[study], 0.1) for volume in holding)
            if low and (gain := np.quantile(total[quantity][study], 0.1) / low - 1) > NOTABLE_GAIN:
                yield Notice(
                    "zones_independent",
                    f"The total's P90 is {gain:.0%} above the sum of the zones' own, as it takes "
                    "the errors of their geometry and wells as independent. If the zones would be "
                    "low together, state that under [[correlations]].",
                    volume_share=min(float(gain), 1.0),
                )
                return


@dataclass(frozen=True)
class Discovery:
    """The wells' evidence on each zone or segment. A gas cap and its oil leg count as one."""

    ensemble: Ensemble
    wells: dict[str, list[str]]
    """Those that lie in it."""
    discovered_by: dict[str, str]
    """The first well that has logged pay in it, if any has."""
    hcpv: dict[str, float]
    """The mean, on success."""

    @classmethod
    def of(
        cls, field: Field, ensemble: Ensemble, wells: Wells, parts: Mapping[str, ZoneVolumes]
    ) -> "Discovery":
        """Find which wells enter each zone or segment, and which first logged pay in it."""
        hcpv = dict.fromkeys(map(whole_column, parts), 0.0)
        for name, volumes in parts.items():
            hcpv[whole_column(name)] += float(volumes.chain.hc_pore_volume[ensemble.study].mean())
        inside: dict[str, list[str]] = {compartment: [] for compartment in hcpv}
        discovered_by, size = dict[str, str](), ensemble.settings.unit.length.size
        for well, summary in wells.summaries.items():
            passages = {zone: field.geometry.passage(well, zone) for zone in summary.zones}
            entered = {k: zone for zone, passage in passages.items() for k in passage.parts}
            for compartment in entered.keys() & inside:
                inside[compartment].append(well)
            if unproved := [k for k in entered if k in inside and k not in discovered_by]:
                curves = wells.curves(well)
                for compartment in unproved:
                    zone = entered[compartment]
                    rows = curves[curves["zone"] == zone]
                    parts_at = passages[zone].at(rows["depth"].to_numpy() * size)
                    if _has_pay(summary.zones[zone], rows["p_pay"] > 0.5, parts_at == compartment):
                        discovered_by[compartment] = well
        return cls(ensemble, inside, discovered_by, hcpv)

    @cached_property
    def discovered(self) -> set[str]:
        """Those with logged pay, and any that alone can have given a stated production."""
        proved = set(self.discovered_by)
        for production in productions(self.ensemble.settings, self.discovered_by):
            sources = set(filter(self._matters, map(whole_column, production.parts)))
            if production.amount and len(sources) == 1:
                proved |= sources
        return proved

    @property
    def undiscovered(self) -> dict[str, str]:
        """Return why each zone or segment that has a volume does not count as discovered."""
        reasons = {}
        for compartment in self.hcpv:
            if compartment not in self.discovered and self._matters(compartment):
                reasons[compartment] = NO_PAY if self.wells[compartment] else UNDRILLED
            elif self.ensemble.settings.chance(compartment) < 1:
                reasons[compartment] = STATED_CHANCE
        return reasons

    def notices(self) -> Iterator[Notice]:
        """Warn of a chance that is missing, and of one that a well contradicts."""
        settings = self.ensemble.settings
        total = sum(settings.chance(compartment) * hcpv for compartment, hcpv in self.hcpv.items())
        for compartment, reason in self.undiscovered.items():
            if not settings.chances(compartment):
                yield self._without_chance(compartment, reason, self.hcpv[compartment] / total)
        contradicted = {
            owner: (chance, well)
            for compartment, well in self.discovered_by.items()
            for owner, chance in settings.chances(compartment).items()
            if chance < 1
        }
        for owner, (chance, well) in contradicted.items():
            yield Notice(
                "chance_despite_pay",
                f"Zone {owner}: {some([well])} has logged pay there, yet `chance` = {chance:g} "
                f"leaves it out of {1 - chance:.0%} of the realisations. It is the chance of "
                "holding any hydrocarbon, and not that of development. Remove it, or give it only "
                "to an undrilled segment.",
                owner,
            )

    def _matters(self, compartment: str) -> bool:
        """Tell a volume from none, and from the slivers that segments' outlines leave of a zone."""
        prefix = compartment + IN_SEGMENT
        in_segments = sum(hcpv for name, hcpv in self.hcpv.items() if name.startswith(prefix))
        return self.hcpv[compartment] > LEAST_OF_SEGMENTS * in_segments

    def _without_chance(self, compartment: str, reason: str, share: float) -> Notice:
        is_rest = bool(self.ensemble.settings.zone(compartment).segments)
        where = "the rock outside its segments" if is_rest else "it"
        cause = f"no logged well lies in {where}"
        if reason == NO_PAY:
            cause = (
                f"{some(self.wells[compartment])} logged no pay in {where} (net rock above the "
                "contact with Sw below the cutoff, or below 0.6 if there is none)"
            )
        fix = "Make that rock a segment, and give" if is_rest else "Give"
        return Notice(
            "undiscovered",
            f"Zone {compartment}: {cause}, so PRMS would not count that as discovered. The "
            f"totals take it as certain, and it is {share:.0%} of their HCPV. {fix} it a `chance`.",
            compartment,
            volume_share=share,
        )


def _has_pay(zone: ZoneSummary, is_pay: "pd.Series[bool]", is_inside: Flags) -> bool:
    """Tell whether a well has enough pay in a zone, vertically, and as long a stretch inside."""
    vertical = zone.gross * is_pay.mean()
    along_hole = (zone.base - zone.top) * (is_pay & is_inside).mean()
    return bool(min(vertical, along_hole) > min(LEAST_OIL, zone.gross / 2))
