"""Users' names that the results could not tell from the names that they make themselves."""

from collections.abc import Iterable, Iterator

from archie_bayes.settings.assumptions import GAS_CAP, IN_SEGMENT, OIL_LEG, Settings
from archie_bayes.settings.ensemble import VOLUMETRIC
from archie_bayes.settings.statement import OUTSIDE

REST = "(rest)"
"""What a zone's segments leave of it."""


def name_faults(settings: Settings, zones: Iterable[str] = ()) -> Iterator[str]:
    """Check the study's zones, segments and licences, and the further `zones` of its wells.

    Check these first: `Settings.zone` takes such a name for that of a segment or a gas cap.
    """
    taken = _taken_by_results(settings)
    for zone in dict.fromkeys([*settings.zones, *zones]):
        if cause := _generated(zone):
            yield f"zone '{zone}': {cause} Rename it, in the wells' tops too."
        elif zone in taken and zone in settings.zones and settings.zones[zone].has_volume:
            yield f"zone '{zone}': that is the name of {taken[zone]}. Rename it, in the tops too."
    for zone, stated in settings.zones.items():
        seen = {"", REST}
        for segment in stated.segments:
            cause = _generated(segment)
            if segment.strip() in seen:
                cause = f"it needs a name unlike the other segments', and unlike '{REST}'."
            if cause:
                yield f"zones.{zone}.segments: '{segment}': {cause} Rename it."
            seen.add(segment.strip())
    if OUTSIDE in settings.licences:
        yield f"licences.{OUTSIDE}: the results keep that name for what lies in no licence."


def _generated(name: str) -> str:
    for ending in (OIL_LEG, GAS_CAP):
        if f" {name.rstrip()}".endswith(ending):
            return (
                f"the results keep the ending '{ending.strip()}' for the parts that a "
                f"gas_oil_contact makes. '{ending.strip(' ()')}' without brackets would serve."
            )
    if IN_SEGMENT in f"{name}.":
        return f"'{IN_SEGMENT.rstrip('.')}' joins a zone's name to a segment's in the results."
    return ""


def _taken_by_results(settings: Settings) -> dict[str, str]:
    """Return the names whose columns in realisations.csv a zone of that name would share."""
    zones, licences = settings.zones.values(), settings.licences
    taken = {f"licences.{name}": "a licence's results" for name in [*licences, OUTSIDE]}
    if sum(zone.has_volume for zone in zones) > 1:
        taken["total"] = "the sum of the zones"
    if any(licence.working_interest is not None for licence in licences.values()):
        taken["share"] = "the company's share"
    parts = [part for zone in zones for part in (zone, *zone.segments.values())]
    if any(part.lowest_known is not None for part in parts):
        taken["to_lowest_known"] = "the volume down to the lowest known hydrocarbon"
    if settings.shared.keys() & VOLUMETRIC.keys():
        taken["shared"] = "the inputs under [shared]"
    return taken
