"""What changed between two results: the inputs, the volumes, and why the mean moved.

A mean volume is a product of factors, each a ratio of means along the chain from rock to the
surface: porosity is the mean pore volume over the mean net volume, and so on. That is exact,
however they are correlated. A factor's step is its effect averaged over every order of changing
them (its Shapley value), so the steps add up and have no order.
"""

import re
from collections import Counter
from itertools import permutations
from math import factorial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.stored import ResultData, StoredAssumption, StoredDetails, stored
from archie_bayes.common.units import UNITS, Units
from archie_bayes.volumes.summary import FORMATION_VOLUME_FACTORS, QUANTITIES, VolumeSummary
from archie_bayes.wells.summary import WellsSummary

Json = dict[str, Any]
CASES = ("p90", "p50", "p10", "mean")
STANDARD_ERRORS = 3
"""A change within this many is put down to chance."""
Spans = dict[str, tuple[float, float]]
"""A zone's top and base by well, along the hole and in metres."""
STEPS = {
    "rock": "GRV",
    "net_to_gross": "N/G",
    "porosity": "Porosity",
    "sw": "Sw",
    "fvf": "Bo or Bg",
    "chance": "Chance",
}
MeanChain = dict[str, float]
"""The mean volume in m³ once each step is applied, where that is known. "area" is in m²."""


class ComparedResult(NamedTuple):
    """What a comparison reads of one result."""

    summary: VolumeSummary
    details: StoredDetails
    realisations: pd.DataFrame


def changes(old_result: ResultData, new_result: ResultData) -> Json:
    """Compare two results, as diff.json holds it. Volumes are in the units of the new one."""
    old, new = (
        ComparedResult(stored(result, VolumeSummary), StoredDetails.of(result), result.realisations)
        for result in (old_result, new_result)
    )
    renamed = _renamed_zones(old_result, new_result)
    old, units = _under_new_names(old, renamed), new.summary.units or old.summary.units or "metric"
    zones = old.summary.zones | new.summary.zones
    by_zone = {zone: _volumes(old, new, zone, UNITS[units]) for zone in zones}
    steps: dict[str, dict[str, float]] = {}
    notes = _notes(old_result, new_result) + [
        f"Zone {was} is compared with {now}, which is the same rock in the wells."
        for was, now in renamed.items()
    ]
    names = {f"zones.{was}": {"old": was, "new": now} for was, now in renamed.items()}
    for zone, volumes in by_zone.items():
        for quantity in (name for name in FORMATION_VOLUME_FACTORS if name in volumes):
            by_step, caveats = zone_steps(old, new, zone, quantity)
            size = QUANTITIES[quantity].unit(UNITS[units]).size
            volumes[quantity]["steps"] = {step: volume / size for step, volume in by_step.items()}
            total = steps.setdefault(quantity, {})
            for step, volume in by_step.items():
                total[step] = total.get(step, 0.0) + volume / size
            notes += caveats
    steps = {k: {s: v[s] for s in sorted(v, key=_place)} for k, v in steps.items()}
    merged = sorted({step for by_step in steps.values() for step in by_step} - set(STEPS))
    notes += [
        f"{step_label(step)} are merged, since an older folder does not hold them apart."
        for step in merged
    ]
    return {
        "units": units,
        "unit_labels": {fluid: getattr(UNITS[units], fluid).label for fluid in ("oil", "gas")},
        "changed_inputs": names | _changed_inputs(old, new),
        "changed_files": _changed_files(old, new),
        "zones": by_zone,
        "total": _volumes(old, new, None, UNITS[units]),
        "steps": steps,
        "merged_steps": [step.split("+") for step in merged],
        "notes": list(dict.fromkeys(notes)),
    }


def _place(step: str) -> tuple[int, str]:
    return list(STEPS).index(step.partition("+")[0]), step


def _volumes(old: ComparedResult, new: ComparedResult, zone: str | None, units: Units) -> Json:
    """Compare the volumes of a zone, or with None those of the total."""
    volumes: Json = {}
    for quantity in QUANTITIES:
        before, after = (_volume(side, zone, quantity, units) for side in (old, new))
        if not (before or after):
            continue
        volumes[quantity] = {"old": before and before[0], "new": after and after[0]}
        if quantity not in FORMATION_VOLUME_FACTORS and not (before and after):
            continue  # A recovery factor that is not stated is unknown, and not zero.
        first, second = (side[1] if side else np.zeros(1) for side in (before, after))
        # Runs with one seed share their random numbers, so much of their error cancels.
        if len(first) == len(second):
            error = np.std(second - first) / np.sqrt(len(first))
        else:
            error = np.sqrt(first.var() / len(first) + second.var() / len(second))
        change, error = float(second.mean() - first.mean()), float(error)
        within = bool(abs(change) <= max(STANDARD_ERRORS * error, 1e-9 * first.mean()))
        volumes[quantity] |= {"change": change, "mc_error": error, "within_mc_error": within}
    return volumes


def _volume(
    result: ComparedResult, zone: str | None, quantity: str, units: Units
) -> tuple[dict[str, float], Floats] | None:
    held = result.summary.total
    if zone is not None:
        entry = result.summary.zones.get(zone)
        held = entry.risked or entry.volumes if entry else {}
    if quantity not in held:
        return None
    scale = result.summary.factor_to(units, quantity)
    draws = result.realisations[f"{'total' if zone is None else zone}.{quantity}"].to_numpy()
    return {case: getattr(held[quantity], case) * scale for case in CASES}, draws * scale


def _changed_inputs(old: ComparedResult, new: ComparedResult) -> Json:
    sides = _inputs(old), _inputs(new)
    changed = {}
    for key in sides[0] | sides[1]:
        (before, was), (after, now) = (side.get(key, (None, None)) for side in sides)
        # A default that only one side has comes with a release, or with a key that is listed.
        if before != after and {was, now} != {"default", None}:
            changed[key] = {"old": before, "new": after}
    wells = [{w["name"]: _bare(w) for w in result.details.wells or ()} for result in (old, new)]
    for name in wells[0] | wells[1]:
        first, second = (side.get(name) for side in wells)
        if first and second:
            changed |= _differences(first, second, f"wells.{name}")
        else:
            changed[f"wells.{name}"] = {"old": first and "present", "new": second and "present"}
    return changed


def _bare(value: object) -> object:
    """Write a file with no options as its name, whichever way a release has recorded it."""
    if isinstance(value, list):
        return [_bare(item) for item in value]
    if isinstance(value, dict) and value.keys() == {"file"}:
        return value["file"]
    return {k: _bare(v) for k, v in value.items()} if isinstance(value, dict) else value


def _differences(old: object, new: object, key: str) -> Json:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return {} if old == new else {key: {"old": old, "new": new}}
    changed: Json = {}
    for name in old | new:
        changed |= _differences(old.get(name), new.get(name), f"{key}.{name}")
    return changed


def _inputs(result: ComparedResult) -> dict[str, tuple[object, str | None]]:
    return {
        row.name: (_value(row), row.origin)
        for row in result.details.assumptions
        if row.origin in ("stated", "default") and not row.name.startswith("wells.")
    }


def _value(row: StoredAssumption) -> object:
    if row.number is None:
        return re.sub(r"\{file = ([^;{}]*)\}", r"\1", row.value)
    return int(row.value) if row.value.isdecimal() else row.number


def _changed_files(old: ComparedResult, new: ComparedResult) -> Json:
    """Return the checksums that differ, by name. A file that was only renamed has not changed."""
    before, after = old.details.provenance.inputs, new.details.provenance.inputs
    moved = {before[k] for k in before.keys() - after} & {after[k] for k in after.keys() - before}
    return {
        name: {"old": before.get(name), "new": after.get(name)}
        for name in sorted(before | after)
        if before.get(name) != after.get(name) and before.get(name, after.get(name)) not in moved
    }


def _notes(old: ResultData, new: ResultData) -> list[str]:
    notes, before, after = [], stored(old, VolumeSummary), stored(new, VolumeSummary)
    for side, result, summary in (("old", old, before), ("new", new, after)):
        if not summary.total:
            notes.append(f"The {side} results have no volumes.")
        if not result.converged:
            notes.append(f"NOT CONVERGED: a fit in the {side} results. Do not use their numbers.")
        if skipped := summary.skipped_wells:
            notes.append(f"The {side} results skipped unreadable wells: {listing(skipped)}.")
    if before.has_chance or after.has_chance:
        notes.append("The volumes are risked: they are 0 where a zone's or segment's chance fails.")
    first, second = before.units, after.units
    if first and second and first != second:
        notes.append(
            f"The old volumes were converted from {first} to {second} units. Inputs are listed as "
            "they were written, so one with the same number in both has changed in meaning."
        )
    first, second = StoredDetails.of(old).release, StoredDetails.of(new).release
    if first != second:
        change = f"The release changed from {first} to {second}"
        notes.append(f"{change}, which can itself move volumes.")
    return notes


def _renamed_zones(old: ResultData, new: ResultData) -> dict[str, str]:
    """Return the new name of each renamed zone, which is the same fluid in much the same rock."""
    before, after = (
        {k: z.volumes.keys() & FORMATION_VOLUME_FACTORS for k, z in summary.zones.items()}
        for summary in (stored(old, VolumeSummary), stored(new, VolumeSummary))
    )
    old_wells, new_wells = stored(old, WellsSummary), stored(new, WellsSummary)
    pairs = [
        (was, now)
        for was in before
        for now in after
        if was not in after and now not in before and before[was] == after[now]
        if _holds_middle(_spans(old_wells, was), _spans(new_wells, now))
        if _holds_middle(_spans(new_wells, now), _spans(old_wells, was))
    ]
    times = Counter(name for pair in pairs for name in pair)
    return {was: now for was, now in pairs if times[was] == times[now] == 1}


def _under_new_names(old: ComparedResult, names: dict[str, str]) -> ComparedResult:
    """Rename the old result's zones for comparison."""
    zones = old.summary.zones

    def dotted(key: str, prefix: str = "") -> str:
        owners = (zone for zone in zones if key.startswith(f"{prefix}{zone}."))
        zone = max(owners, key=len, default="")
        return prefix + names[zone] + key.removeprefix(prefix + zone) if zone in names else key

    def renamed(by_zone: dict[str, Any]) -> dict[str, Any]:
        return {names.get(name, name): value for name, value in by_zone.items()}

    assumptions = [
        row.model_copy(update={"name": dotted(row.name, "zones.")})
        for row in old.details.assumptions
    ]
    wells = [
        well | {"zones": renamed(well["zones"])} if well.get("zones") else well
        for well in old.details.wells or ()
    ]
    return ComparedResult(
        old.summary.model_copy(update={"zones": renamed(zones)}),
        old.details.model_copy(update={"assumptions": assumptions, "wells": wells}),
        old.realisations.rename(columns=dotted),
    )


def _spans(summary: WellsSummary, zone: str) -> Spans:
    size = summary.unit.length.size
    logged = {name: well.zones[zone] for name, well in summary.wells.items() if zone in well.zones}
    return {name: (entry.top * size, entry.base * size) for name, entry in logged.items()}


def _holds_middle(zone: Spans, other: Spans) -> bool:
    """Tell whether a zone holds the other's middle in every well that has both, and one has."""
    wells = zone.keys() & other.keys()
    return bool(wells) and all(zone[w][0] < sum(other[w]) / 2 < zone[w][1] for w in wells)


def step_label(step: str, quantity: str | None = None) -> str:
    """Name a step, or several merged ones, for people.

    >>> step_label("porosity+sw"), step_label("fvf", "giip")
    ('Porosity + Sw', 'Bg')
    """
    if step == "fvf" and quantity:
        return FORMATION_VOLUME_FACTORS[quantity].title()
    return " + ".join(STEPS[name] for name in step.split("+"))


def zone_steps(
    old: ComparedResult, new: ComparedResult, zone: str, quantity: str
) -> tuple[dict[str, float], list[str]]:
    """Split the change in a zone's mean volume into steps, in m³ at the surface, with notes.

    Merged steps have a key such as "porosity+sw".
    """
    before, after = _parts(old, zone, quantity), _parts(new, zone, quantity)
    if not (before and after):
        change = _summed(after).get("chance", 0.0) - _summed(before).get("chance", 0.0)
        side, fluid = "old" if before else "new", QUANTITIES[quantity].fluid
        note = f"Zone {zone} has {fluid} only in the {side} results, which counts as GRV."
        known = _summed(before or after)
        unchanged = {step: 0.0 for step in STEPS if "porosity" in known and step != "chance"}
        return unchanged | {"rock": change}, [note]
    if before.keys() != after.keys():
        before, after = {zone: _summed(before)}, {zone: _summed(after)}
    steps: dict[str, float] = {}
    notes = []
    for compartment, first in before.items():
        second = after[compartment]
        if "rock" not in first.keys() & second.keys() and "area" in first.keys() & second.keys():
            first, second = first | {"rock": first["area"]}, second | {"rock": second["area"]}
            notes.append(
                f"Zone {zone}: rock volume is the area alone. Thickness is in the merged step."
            )
        if all(chain["chance"] == chain["fvf"] for chain in (first, second)):
            first = {step: volume for step, volume in first.items() if step != "chance"}
        for step, share in _split(first, second).items():
            steps[step] = steps.get(step, 0.0) + share
    return steps, notes


def mean_chain(result: ComparedResult, prefix: str, quantity: str) -> MeanChain:
    """Return the chain of a zone or "ZONE.segments.NAME". All but its last link are on success."""
    table, unit = result.realisations, result.summary.unit

    def column(name: str) -> Floats:
        values = table.get(f"{prefix}.on_success.{name}", table[f"{prefix}.{name}"])
        return np.nan_to_num(values.to_numpy(float))

    def has(*names: str) -> bool:
        return all(f"{prefix}.{name}" in table for name in names)

    factor, size = FORMATION_VOLUME_FACTORS[quantity], QUANTITIES[quantity].unit(unit).size
    volumes = {"fvf": column(quantity) * size}
    volumes["chance"] = table[f"{prefix}.{quantity}"].to_numpy(float) * size
    if has(factor):
        volumes["sw"] = volumes["fvf"] * column(factor)
    if has("area"):
        volumes["area"] = column("area") * unit.area.size
    if has("grv"):
        volumes["rock"] = column("grv") * unit.rock.size
    if has("grv", "net_to_gross", "porosity"):
        volumes["net_to_gross"] = volumes["rock"] * column("net_to_gross")
        volumes["porosity"] = volumes["net_to_gross"] * column("porosity")
    return {step: float(values.mean()) for step, values in volumes.items()}


def _parts(result: ComparedResult, zone: str, quantity: str) -> dict[str, MeanChain]:
    if not (entry := result.summary.zones.get(zone)):
        return {}
    segments = [name for name, segment in entry.segments.items() if quantity in segment.volumes]
    prefixes = [f"{zone}.segments.{k}" for k in segments] or [zone] * (quantity in entry.volumes)
    return {prefix: mean_chain(result, prefix, quantity) for prefix in prefixes}


def _summed(parts: dict[str, MeanChain]) -> MeanChain:
    counts = Counter(step for chain in parts.values() for step in chain)
    whole = [step for step, count in counts.items() if count == len(parts)]
    return {step: sum(chain[step] for chain in parts.values()) for step in whole}


def _split(old: MeanChain, new: MeanChain) -> dict[str, float]:
    names, pending = [], []
    for step in STEPS:
        pending.append(step)
        if step in old and step in new:
            names.append("+".join(pending))
            pending = []
    links = np.array([[1.0, *(chain[n.rpartition("+")[2]] for n in names)] for chain in (old, new)])
    with np.errstate(all="ignore"):
        factors = links[:, 1:] / links[:, :-1]
    # No net rock has no porosity. A factor that one side lacks is taken not to have changed.
    before, after = np.nan_to_num(np.where(np.isfinite(factors), factors, factors[::-1]))
    shares = np.zeros(len(names))
    for order in permutations(range(len(names))):
        state = before.copy()
        for k in order:
            shares[k] += (after[k] - before[k]) * np.delete(state, k).prod()
            state[k] = after[k]
    return dict(zip(names, (shares / factorial(len(names))).tolist(), strict=True))
