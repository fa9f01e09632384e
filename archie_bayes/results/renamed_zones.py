"""Zones that two results hold under different names."""

from collections import Counter
from dataclasses import replace

from archie_bayes.common.units import UNITS
from archie_bayes.results.data import ResultData
from archie_bayes.results.mean_steps import IN_PLACE

Spans = dict[str, tuple[float, float]]
"""A zone's top and base by well, along the hole and in metres."""


def renamed_zones(old: ResultData, new: ResultData) -> dict[str, str]:
    """The new name for each old one. It must be the same fluid, in much the same rock."""
    before, after = (each._summary.get("zones", {}) for each in (old, new))
    pairs = [
        (was, now)
        for was in before
        for now in after
        if was not in after
        and now not in before
        and before[was].keys() & IN_PLACE == after[now].keys() & IN_PLACE
        and _holds_middle(_spans(old, was), _spans(new, now))
        and _holds_middle(_spans(new, now), _spans(old, was))
    ]
    times = Counter(name for pair in pairs for name in pair)
    return {was: now for was, now in pairs if times[was] == times[now] == 1}


def under_new_names(old: ResultData, names: dict[str, str]) -> ResultData:
    """As far as a comparison reads it."""
    zones = old._summary.get("zones", {})

    def dotted(key: str, prefix: str = "") -> str:
        owners = (zone for zone in zones if key.startswith(f"{prefix}{zone}."))
        zone = max(owners, key=len, default="")
        return prefix + names[zone] + key.removeprefix(prefix + zone) if zone in names else key

    assumptions = [
        row | {"name": dotted(row["name"], "zones.")} for row in old.details.get("assumptions", [])
    ]
    wells = [
        well | {"zones": {names.get(k, k): span for k, span in well["zones"].items()}}
        if well.get("zones")
        else well
        for well in old.details.get("wells", [])
    ]
    return replace(
        old,
        _summary=old._summary | {"zones": {names.get(k, k): zone for k, zone in zones.items()}},
        details=old.details | {"assumptions": assumptions, "wells": wells},
        realisations=old.realisations.rename(columns=dotted),
    )


def _spans(result: ResultData, zone: str) -> Spans:
    size = UNITS[result._summary["units"]].length.size
    return {
        name: (found["top"] * size, found["base"] * size)
        for name, well in result._summary.get("wells", {}).items()
        if (found := well["zones"].get(zone))
    }


def _holds_middle(zone: Spans, other: Spans) -> bool:
    """In every well that has both, of which there must be one."""
    wells = zone.keys() & other.keys()
    return bool(wells) and all(zone[w][0] < sum(other[w]) / 2 < zone[w][1] for w in wells)
