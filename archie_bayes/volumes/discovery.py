"""Which zones and segments a well has discovered, and the notices on their chance of success."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from archie_bayes.common.errors import some
from archie_bayes.common.notices import Notice
from archie_bayes.contacts.fluids import LEAST_OIL
from archie_bayes.field.fitting import Field
from archie_bayes.geometry.building import Geometry
from archie_bayes.study.assumptions import IN_SEGMENT, whole_column
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.volumes.in_place import ZoneVolumes
from archie_bayes.wells.outcome import Wells

LEAST_OF_SEGMENTS = 0.02
"""A zone's own rock is only a sliver if it holds less than this share of what its segments do."""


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
        cls, field: Field, ensemble: Ensemble, wells: Wells, parts: Mapping[str, ZoneVolumes]
    ) -> "Discovery":
        """Find which wells enter each zone or segment, and which first logged pay in it."""
        hcpv = dict.fromkeys(map(whole_column, parts), 0.0)
        for name, volumes in parts.items():
            hcpv[whole_column(name)] += float(volumes.chain.hc_pore_volume[ensemble.study].mean())
        inside: dict[str, list[str]] = {compartment: [] for compartment in hcpv}
        discovered_by: dict[str, str] = {}
        for well, summary in wells.summaries.items():
            entered = {_part_entered(field.geometry, well, zone): zone for zone in summary.zones}
            for compartment in entered.keys() & inside:
                inside[compartment].append(well)
            if unproved := [k for k in entered if k in inside and k not in discovered_by]:
                curves = wells.curves(well)
                pay_share = (curves["p_pay"] > 0.5).groupby(curves["zone"]).mean()
                for compartment in unproved:
                    gross = summary.zones[entered[compartment]].gross
                    if gross * pay_share.get(entered[compartment], 0) > min(LEAST_OIL, gross / 2):
                        discovered_by[compartment] = well
        return cls(ensemble, inside, discovered_by, hcpv)

    @property
    def undiscovered(self) -> dict[str, str]:
        """Return why each zone or segment that has a volume does not count as discovered."""
        reasons = {}
        for compartment in self.hcpv:
            if compartment not in self.discovered_by and self._matters(compartment):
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


def _part_entered(geometry: Geometry, well: str, zone: str) -> str:
    """Return the zone or segment that a well lies in, or "" for a well outside every outline."""
    compartment = geometry.part_of(well, zone)
    if zone not in geometry.maps:
        return compartment
    on_map = geometry.maps[zone]
    if well not in on_map.nodes or compartment not in on_map.mapped.parts:
        return ""
    along_hole = on_map.mapped.parts[compartment].cover[tuple(on_map.nodes[well].T)]
    return compartment if along_hole.any() else ""
