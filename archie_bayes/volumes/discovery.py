"""Which zones and segments a well has discovered, and whether their chances agree with that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.field.fitting import FittedField
from archie_bayes.field.fluids import LEAST_OIL
from archie_bayes.geometry.building import BuiltGeometry
from archie_bayes.settings.assumptions import IN_SEGMENT, whole_column
from archie_bayes.settings.ensemble import Ensemble
from archie_bayes.volumes.doubts import NOTABLE_SHARE
from archie_bayes.volumes.in_place import ZoneVolumes
from archie_bayes.wells.interface import Wells

UNDRILLED, NO_PAY, STATED_CHANCE = "undrilled", "no pay", "stated chance"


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
        cls, field: FittedField, ensemble: Ensemble, wells: Wells, parts: Mapping[str, ZoneVolumes]
    ) -> "Discovery":
        hcpv = dict.fromkeys(map(whole_column, parts), 0.0)
        for name, volumes in parts.items():
            hcpv[whole_column(name)] += float(volumes.chain.hc_pore_volume[ensemble.study].mean())
        inside: dict[str, list[str]] = {part: [] for part in hcpv}
        discovered_by: dict[str, str] = {}
        for well, summary in wells.summaries.items():
            entered = {_part_entered(field.geometry, well, zone): zone for zone in summary.zones}
            entered = {part: zone for part, zone in entered.items() if part in inside}
            for part in entered:
                inside[part].append(well)
            if unproved := [part for part in entered if part not in discovered_by]:
                curves = wells.curves(well)
                pay_share = (curves["p_pay"] > 0.5).groupby(curves["zone"]).mean()
                for part in unproved:
                    gross = summary.zones[entered[part]].gross
                    if gross * pay_share.get(entered[part], 0) > min(LEAST_OIL, gross / 2):
                        discovered_by[part] = well
        return cls(ensemble, inside, discovered_by, hcpv)

    @property
    def undiscovered(self) -> dict[str, str]:
        """Return why each zone or segment that has a volume does not count as discovered."""
        reasons = {}
        for part in self.hcpv:
            if part not in self.discovered_by and self._matters(part):
                reasons[part] = NO_PAY if self.wells[part] else UNDRILLED
            elif self.ensemble.settings.chance(part) < 1:
                reasons[part] = STATED_CHANCE
        return reasons

    def notices(self) -> Iterator[Notice]:
        """Warn of a chance that is missing, and of one that a well contradicts."""
        settings = self.ensemble.settings
        total = sum(settings.chance(part) * hcpv for part, hcpv in self.hcpv.items())
        for part, reason in self.undiscovered.items():
            if not settings.chances(part):
                yield self._without_chance(part, reason, self.hcpv[part] / total)
        contradicted = {
            owner: (chance, well)
            for part, well in self.discovered_by.items()
            for owner, chance in settings.chances(part).items()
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

    def _is_rest(self, part: str) -> bool:
        return bool(self.ensemble.settings.zone(part).segments)

    def _matters(self, part: str) -> bool:
        """Tell a volume from none, and from the slivers that segments' outlines leave of a zone."""
        segments = (hcpv for name, hcpv in self.hcpv.items() if name.startswith(part + IN_SEGMENT))
        return self.hcpv[part] > NOTABLE_SHARE * sum(segments)

    def _without_chance(self, part: str, reason: str, share: float) -> Notice:
        where = "the rock outside its segments" if self._is_rest(part) else "it"
        evidence = f"no logged well lies in {where}"
        if reason == NO_PAY:
            evidence = (
                f"{some(self.wells[part])} logged no pay in {where} (net rock above the contact "
                "with Sw below the cutoff, or below 0.6 if there is none)"
            )
        fix = "Make that rock a segment, and give" if self._is_rest(part) else "Give"
        return Notice(
            "undiscovered",
            f"Zone {part}: {evidence}, so PRMS would not count that as discovered. The totals take "
            f"it as certain, and it is {share:.0%} of their HCPV. {fix} it a `chance`.",
            part,
            volume_share=share,
        )


def _part_entered(geometry: BuiltGeometry, well: str, zone: str) -> str:
    """Return the zone or segment that a well lies in, or "" for a well outside every outline."""
    part = geometry.part_of(well, zone)
    if zone not in geometry.maps:
        return part
    on_map = geometry.maps[zone]
    if well not in on_map.nodes or part not in on_map.mapped.parts:
        return ""
    return part if on_map.mapped.parts[part].cover[tuple(on_map.nodes[well].T)].any() else ""
