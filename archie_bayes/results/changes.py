"""What changed between two results: the inputs, the volumes, and why the mean moved."""

import re
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.units import UNITS
from archie_bayes.results.data import ResultData
from archie_bayes.results.mean_steps import IN_PLACE, STEPS, step_label, zone_steps
from archie_bayes.results.numbers import QUANTITIES
from archie_bayes.results.renamed_zones import renamed_zones, under_new_names
from archie_bayes.results.tables import zones_and_segments

Json = dict[str, Any]
CASES = ("p90", "p50", "p10", "mean")
STANDARD_ERRORS = 3
"""A change within this many is put down to chance."""


def changes(old: ResultData, new: ResultData) -> Json:
    """Volumes are in the units of `new`."""
    renamed = renamed_zones(old, new)
    old = under_new_names(old, renamed) if renamed else old
    zones = list(old._summary.get("zones", {}) | new._summary.get("zones", {}))
    units = new._summary.get("units", old._summary.get("units", "metric"))
    by_zone = {zone: _volumes(old, new, zone, units) for zone in zones}
    steps: dict[str, dict[str, float]] = {}
    notes = _notes(old, new) + [
        f"Zone {was} is compared with {now}, which is the same rock in the wells."
        for was, now in renamed.items()
    ]
    names = {f"zones.{was}": {"old": was, "new": now} for was, now in renamed.items()}
    for zone, volumes in by_zone.items():
        for quantity in (name for name in IN_PLACE if name in volumes):
            parts, caveats = zone_steps(old, new, zone, quantity)
            size = getattr(UNITS[units], QUANTITIES[quantity][1]).size
            volumes[quantity]["steps"] = {step: part / size for step, part in parts.items()}
            total = steps.setdefault(quantity, {})
            for step, part in parts.items():
                total[step] = total.get(step, 0.0) + part / size
            notes += caveats
    steps = {k: {s: v[s] for s in sorted(v, key=_place)} for k, v in steps.items()}
    merged = sorted({step for parts in steps.values() for step in parts} - set(STEPS))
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
        "total": _volumes(old, new, None, units),
        "steps": steps,
        "merged_steps": [step.split("+") for step in merged],
        "notes": list(dict.fromkeys(notes)),
    }


def _place(step: str) -> tuple[int, str]:
    return list(STEPS).index(step.partition("+")[0]), step


def _volumes(old: ResultData, new: ResultData, zone: str | None, units: str) -> Json:
    """Of a zone, or with None of the total."""
    found: Json = {}
    for quantity in QUANTITIES:
        before, after = (_volume(each, zone, quantity, units) for each in (old, new))
        if not (before or after):
            continue
        found[quantity] = entry = {"old": before and before[0], "new": after and after[0]}
        if quantity not in IN_PLACE and not (before and after):
            continue  # A recovery factor that is not stated is unknown, and not zero.
        first, second = (each[1] if each else np.zeros(1) for each in (before, after))
        # Runs with one seed share their random numbers, so much of their error cancels.
        if len(first) == len(second):
            error = np.std(second - first) / np.sqrt(len(first))
        else:
            error = np.sqrt(first.var() / len(first) + second.var() / len(second))
        change = second.mean() - first.mean()
        within = abs(change) <= max(STANDARD_ERRORS * error, 1e-9 * first.mean())
        found[quantity] = entry | {
            "change": float(change),
            "mc_error": float(error),
            "within_mc_error": bool(within),
        }
    return found


def _volume(
    result: ResultData, zone: str | None, quantity: str, units: str
) -> tuple[dict[str, float], Floats] | None:
    summary, fluid = result._summary, QUANTITIES[quantity][1]
    held = summary.get("total", {}) if zone is None else summary.get("zones", {}).get(zone, {})
    if quantity not in held:
        return None
    held = held.get("risked", held)
    scale = getattr(UNITS[summary["units"]], fluid).size / getattr(UNITS[units], fluid).size
    draws = result.realisations[f"{'total' if zone is None else zone}.{quantity}"].to_numpy()
    return {case: held[quantity][case] * scale for case in CASES}, draws * scale


def _changed_inputs(old: ResultData, new: ResultData) -> Json:
    sides = _inputs(old), _inputs(new)
    changed = {}
    for key in sides[0] | sides[1]:
        (before, was), (after, now) = (side.get(key, (None, None)) for side in sides)
        # A default that only one side has comes with a release, or with a key that is listed.
        if before != after and {was, now} != {"default", None}:
            changed[key] = {"old": before, "new": after}
    wells = [{w["name"]: _bare(w) for w in each.details.get("wells", [])} for each in (old, new)]
    for name in wells[0] | wells[1]:
        first, second = (side.get(name) for side in wells)
        if first and second:
            changed |= _differences(first, second, f"wells.{name}")
        else:
            changed[f"wells.{name}"] = {"old": first and "present", "new": second and "present"}
    return changed


def _bare(value: object) -> object:
    """A file with no options is its name, whichever way a release has recorded it."""
    if isinstance(value, list):
        return [_bare(item) for item in value]
    if isinstance(value, dict):
        return (
            value["file"] if value.keys() == {"file"} else {k: _bare(v) for k, v in value.items()}
        )
    return value


def _differences(old: object, new: object, key: str) -> Json:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return {} if old == new else {key: {"old": old, "new": new}}
    found: Json = {}
    for name in old | new:
        found |= _differences(old.get(name), new.get(name), f"{key}.{name}")
    return found


def _inputs(result: ResultData) -> dict[str, tuple[object, str | None]]:
    return {
        row["name"]: (
            _as_number(re.sub(r"\{file = ([^;{}]*)\}", r"\1", row["value"])),
            row["origin"],
        )
        for row in result.details.get("assumptions", [])
        if row["origin"] in ("stated", "default") and not row["name"].startswith("wells.")
    }


def _as_number(text: str) -> object:
    if text.isdecimal():
        return int(text)
    try:
        return float(text) if np.isfinite(float(text)) else text
    except ValueError:
        return text


def _changed_files(old: ResultData, new: ResultData) -> Json:
    """Checksums by name. A file that was only moved or renamed has not changed."""
    before, after = (each.details.get("provenance", {}).get("inputs", {}) for each in (old, new))
    moved = {before[k] for k in before.keys() - after} & {after[k] for k in after.keys() - before}
    return {
        name: {"old": before.get(name), "new": after.get(name)}
        for name in sorted(before | after)
        if before.get(name) != after.get(name) and before.get(name, after.get(name)) not in moved
    }


def _notes(old: ResultData, new: ResultData) -> list[str]:
    notes = []
    for side, result in (("old", old), ("new", new)):
        if not result._summary.get("total"):
            notes.append(f"The {side} results have no volumes.")
        if not result.converged:
            notes.append(f"NOT CONVERGED: a fit in the {side} results. Do not use their numbers.")
        if skipped := result._summary.get("skipped_wells"):
            notes.append(f"The {side} results skipped unreadable wells: {listing(skipped)}.")
    parts = (part for each in (old, new) for _, part in zones_and_segments(each._summary))
    if any("chance" in part for part in parts):
        notes.append("The volumes are risked: they are 0 where a zone's or segment's chance fails.")
    first, second = (each._summary.get("units") for each in (old, new))
    if first and second and first != second:
        notes.append(
            f"The old volumes were converted from {first} to {second} units. Inputs are listed as "
            "they were written, so one with the same number in both has changed in meaning."
        )
    first, second = (
        each.details.get("provenance", {}).get("versions", {}).get("archie-bayes")
        for each in (old, new)
    )
    if first != second:
        notes.append(
            f"The release changed from {first} to {second}, which can itself move volumes."
        )
    return notes
