"""The change in a zone's mean volume, split among the factors whose product it is.

Each factor is a ratio of means along the chain from rock to the surface: porosity is the mean pore
volume over the mean net volume, and so on. So their product is the mean exactly, however they are
correlated. A factor's step is its effect averaged over every order of changing them (its Shapley
value), so the steps add up and have no order.
"""

from collections import Counter
from itertools import permutations
from math import factorial
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.stored import StoredDetails
from archie_bayes.volumes.stored import FORMATION_VOLUME_FACTORS, QUANTITIES, VolumeSummary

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
    before, after = (_parts(known_side, zone, quantity) for known_side in (old, new))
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
            first, second = (
                known_side | {"rock": known_side["area"]} for known_side in (first, second)
            )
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
