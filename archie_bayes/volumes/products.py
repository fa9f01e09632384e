"""The products of oil and gas in place, and which of them add up."""

from collections.abc import Iterable, Mapping

import numpy as np

from archie_bayes.common.arrays import Floats

Volumes = dict[str, Floats]
"""By quantity, in each realisation."""
IN_PLACE = {
    "stoiip": ("stoiip",),
    "recoverable": ("stoiip",),
    "giip": ("giip",),
    "recoverable_gas": ("giip",),
    **{
        prefix + name: (name,)
        for name in ("solution_gas", "condensate", "oil_equivalent")
        for prefix in ("", "recoverable_")
    },
    "remaining": ("stoiip",),
    "remaining_gas": ("giip", "solution_gas"),
    "remaining_condensate": ("condensate",),
    "remaining_oil_equivalent": ("oil_equivalent",),
}
"""Every quantity, with the volumes in place that it comes from."""
MAIN = ("stoiip", "recoverable", "giip", "recoverable_gas")
RECOVERABLE = {
    "stoiip": "recoverable",
    "giip": "recoverable_gas",
    "solution_gas": "recoverable_solution_gas",
    "condensate": "recoverable_condensate",
}
REMAINING = {"oil": "remaining", "gas": "remaining_gas", "condensate": "remaining_condensate"}
GASES = ("giip", "solution_gas")


def added(parts: Iterable[Mapping[str, Floats]]) -> Volumes:
    """A sum exists only if every part that holds the product gives that quantity of it."""
    parts, summed = list(parts), {}
    for quantity, sources in IN_PLACE.items():
        holding = [part for part in parts if part.keys() & sources]
        if holding and all(quantity in part for part in holding):
            summed[quantity] = np.sum([part[quantity] for part in holding], axis=0)
    return summed


def with_oil_equivalent(volumes: Volumes, gas_per_oil: float) -> Volumes:
    """In place, and also recoverable and remaining where every product has that."""
    held = [name for name in RECOVERABLE if name in volumes]
    stages = {
        "": held,
        "recoverable_": [RECOVERABLE[name] for name in held],
        "remaining_": [name for name in REMAINING.values() if {*IN_PLACE[name]} & {*held}],
    }
    found = {name: each for name, each in volumes.items() if "oil_equivalent" not in name}
    for prefix, names in stages.items():
        if all(name in volumes for name in names):
            terms = [volumes[k] / (gas_per_oil if IN_PLACE[k][0] in GASES else 1) for k in names]
            found[f"{prefix}oil_equivalent"] = np.sum(terms, axis=0)
    return {name: found[name] for name in IN_PLACE if name in found}
