"""The sum of several fields' results, arithmetic and probabilistic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, notice_entries
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat, describe_volume
from archie_bayes.common.units import UNITS
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import QUANTITIES
from archie_bayes.results.provenance import inputs_checksum
from archie_bayes.volumes.products import Volumes, added, with_oil_equivalent

DRAWS = 100_000
"""So many pairings of the fields' realisations that the pairing adds little error of its own."""
SCOPES = ("total", "share", "to_lowest_known")


@dataclass(frozen=True)
class Source:
    label: str
    result: ResultData

    @property
    def statement(self) -> Stat:
        return self.result._summary.get("statement", {})

    def volumes(self, scope: str, units: str) -> Volumes:
        summary, drawn = self.result._summary, self.result.realisations
        own, wanted = UNITS[summary["units"]], UNITS[units]
        scale = {k: getattr(own, k).size / getattr(wanted, k).size for k in ("oil", "gas")}
        return {
            quantity: drawn[f"{scope}.{quantity}"].to_numpy() * scale[QUANTITIES[quantity][1]]
            for quantity in summary.get(scope, {})
        }

    def gas_per_oil(self, units: str) -> float:
        own, wanted = UNITS[self.result._summary["units"]], UNITS[units]
        scale = own.gas.size / own.oil.size * wanted.oil.size / wanted.gas.size
        return float(self.statement["gas_per_oil_equivalent"] * scale)


def aggregated(sources: Sequence[Source], correlation: float, units: str | None, seed: int) -> Stat:
    """As summary.json has it."""
    _require_distinct_fields(sources)
    units = units or sources[0].result._summary["units"]
    if units not in UNITS:
        raise InputError(f"units: {units!r} is unknown. Choose metric or field.")
    ranks = _ranks(len(sources), correlation, seed)
    ratio = next((each.gas_per_oil(units) for each in sources if each.statement), None)
    least = min(len(each.result.realisations) for each in sources)
    notices, found = list(_doubts(sources, units)), {}
    fields: list[Stat] = [
        {"name": each.result._summary["name"], "source": each.label} for each in sources
    ]
    for scope in SCOPES:
        own = [each.volumes(scope, units) for each in sources]
        if not all(own):
            lacking = [s.label for s, volumes in zip(sources, own, strict=True) if not volumes]
            notices += [_left_out(scope, f"it is not in {listing(lacking, 6)}")] * any(own)
            continue
        own = [with_oil_equivalent(each, ratio) for each in own] if ratio else own
        total = added(
            {quantity: np.sort(v)[(rank * len(v)).astype(int)] for quantity, v in each.items()}
            for each, rank in zip(own, ranks, strict=True)
        )
        for entry, volumes in zip(fields, own, strict=True):
            entry[scope] = {quantity: describe_volume(v) for quantity, v in volumes.items()}
        found[scope] = {quantity: _described(v, least) for quantity, v in total.items()}
        found[f"{scope}_arithmetic"] = {k: _arithmetic(fields, scope, k) for k in total}
        if scope == "total" and (partial := {k for each in own for k in each} - total.keys()):
            cause = "not every field states a recovery factor, or its production (which may be 0)"
            notices.append(_left_out(listing(sorted(partial), 12), cause))
    return {
        "units": units,
        "unit_labels": {fluid: getattr(UNITS[units], fluid).label for fluid in ("oil", "gas")},
        "convention": EXCEEDANCE_NOTE,
        "correlation": correlation,
        "gas_per_oil_equivalent": ratio,
        "seed": seed,
        **found,
        "fields": fields,
        **notice_entries(notices),
    }


def _ranks(count: int, correlation: float, seed: int) -> Floats:
    """By (field, draw), evenly spread from 0 to 1, with this rank correlation between any two.

    They replace the order of each field's own realisations, which one seed makes alike.
    """
    least = 6 / np.pi * np.arcsin(-0.5 / (count - 1))
    if not least - 1e-9 <= correlation <= 1:
        raise InputError(f"correlation: for {count} fields, give {least:.2g} to 1.")
    normal = 2 * np.sin(np.pi * correlation / 6)
    free = stream(seed, "aggregate").standard_normal((count, DRAWS))
    own, common = np.sqrt(np.maximum([1 - normal, 1 + (count - 1) * normal], 0))
    scores = own * (free - free.mean(axis=0)) + common * free.mean(axis=0)
    return (scores.argsort(axis=1).argsort(axis=1) + 0.5) / DRAWS


def _described(volume: Floats, realisations: int) -> Stat:
    """The Monte Carlo error is that of the fields' own realisations."""
    found, factor = describe_volume(volume), max(DRAWS / realisations, 1) ** 0.5
    return found | {"mc_error": {case: factor * each for case, each in found["mc_error"].items()}}


def _arithmetic(fields: list[Stat], scope: str, quantity: str) -> dict[str, float]:
    stats = [each[scope][quantity] for each in fields if quantity in each[scope]]
    return {case: sum(stat[case] for stat in stats) for case in stats[0] if case != "mc_error"}


def _require_distinct_fields(sources: Sequence[Source]) -> None:
    if len(sources) < 2:
        raise InputError("Give the results of at least two fields to add up.")
    seen: dict[tuple[str, str], str] = {}
    for each in sources:
        if not each.result._summary.get("total"):
            raise InputError(f"{each.label} has no volumes. Give its study a [zones] section.")
        key = each.result._summary["name"], inputs_checksum(each.result)
        if key in seen:
            raise InputError(
                f"{seen[key]} and {each.label} are results of the same study, so that field would "
                "be counted twice. Leave one out, or give each field its own `name`."
            )
        seen[key] = each.label


def _left_out(what: str, cause: str) -> Notice:
    return Notice("not_in_every_field", f"The sum leaves out {what}: {cause}.")


def _doubts(sources: Sequence[Source], units: str) -> Iterator[Notice]:
    for each in sources:
        if not each.result.converged:
            text = f"{each.label} did not converge. Do not use this sum."
            yield Notice("not_converged", text, each.label, "critical")
        if guesses := each.result._summary.get("guesses"):
            text = f"{each.label} is a draft, with guesses for {', '.join(guesses)}. Replace them."
            yield Notice("guesses", text, each.label, "critical")
    for first, second in combinations(sources, 2):
        if (name := first.result._summary["name"]) == second.result._summary["name"]:
            text = f"{first.label} and {second.label} are both named '{name}'."
            yield Notice("fields_alike", f"{text} Check that they are not one field.")
    stated = [each for each in sources if each.statement]
    if len(dates := {each.statement["effective_date"] for each in stated} - {None}) > 1:
        text = f"The fields' effective dates differ: {', '.join(sorted(dates))}."
        yield Notice("statements_differ", f"{text} Bring their production to one date.")
    if len(ratios := list(dict.fromkeys(f"{each.gas_per_oil(units):.4g}" for each in stated))) > 1:
        text = f"The fields' gas_per_oil_equivalent differs: {', '.join(ratios)}."
        yield Notice("statements_differ", f"{text} The first is used for all.")
