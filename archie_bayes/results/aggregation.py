"""The sum of several fields' results, arithmetic and probabilistic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, notice_entries
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat, describe_volume
from archie_bayes.common.units import UNITS
from archie_bayes.results.data import ResultData
from archie_bayes.results.numbers import QUANTITIES
from archie_bayes.results.provenance import inputs_checksum
from archie_bayes.volumes.in_place import FLUIDS
from archie_bayes.volumes.products import Volumes, added, with_oil_equivalent

DRAWS = 100_000
"""So many pairings of the fields' realisations that the pairing adds little error of its own."""
BATCHES, LEAST_BATCH = 20, 20
"""The Monte Carlo error comes from so many batches of realisations, each at least so large."""
MAX_FIELDS = 500
SCOPES = ("total", "share", "to_lowest_known")


@dataclass(frozen=True)
class Source:
    label: str
    result: ResultData

    @property
    def named(self) -> str:
        return f"{self.result._summary['name']} ({self.label})"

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
    least = min(len(each.result.realisations) for each in sources)
    batches = int(np.clip(least // LEAST_BATCH, 2, BATCHES))
    pairing = _Pairing.of(len(sources), correlation, seed, batches)
    ratio = next((each.gas_per_oil(units) for each in sources if each.statement), None)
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
        total = added({k: v[:1] for k, v in each.items()} for each in own).keys()
        for entry, volumes in zip(fields, own, strict=True):
            entry[scope] = {quantity: describe_volume(v) for quantity, v in volumes.items()}
        found[scope] = {k: pairing.described([each.get(k) for each in own]) for k in total}
        found[f"{scope}_arithmetic"] = {k: _arithmetic(fields, scope, k) for k in total}
        if scope == "total" and (partial := {k for each in own for k in each} - total):
            cause = "not every field states a recovery factor, or its production (which may be 0)"
            notices.append(_left_out(listing(sorted(partial), 12), cause))
    notices += _missing_ratios(sources)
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


@dataclass(frozen=True)
class _Pairing:
    """Which realisations of the fields are added, as ranks from 0 to 1 by (field, draw).

    They replace the order of each field's own realisations, which one seed makes alike.
    """

    ranks: Singles
    batch_ranks: Singles
    """The same order, spread evenly within each batch of the draws."""
    batches: int

    @classmethod
    def of(cls, count: int, correlation: float, seed: int, batches: int) -> "_Pairing":
        """Any two of the `count` fields have this rank correlation."""
        least = 6 / np.pi * np.arcsin(-0.5 / (count - 1))
        if not least - 1e-9 <= correlation <= 1:
            raise InputError(f"correlation: for {count} fields, give {least:.2g} to 1.")
        normal = 2 * np.sin(np.pi * correlation / 6)
        own, common = np.sqrt(np.maximum([1 - normal, 1 + (count - 1) * normal], 0))
        ranks, rng = np.empty((count, DRAWS), np.float32), stream(seed, "aggregate")
        for row in ranks:
            row[:] = rng.standard_normal(DRAWS)
        mean, batch_ranks = ranks.mean(axis=0, dtype=float), np.empty_like(ranks)
        for row, in_batches in zip(ranks, batch_ranks, strict=True):
            scores = own * (row - mean) + common * mean
            row[:] = _ranks(scores)
            in_batches[:] = np.concatenate([*map(_ranks, np.array_split(scores, batches))])
        return cls(ranks, batch_ranks, batches)

    def described(self, volumes: Sequence[Floats | None]) -> Stat:
        """Describe the sum of one quantity, which a field may lack.

        The sum is repeated on each batch of every field's realisations, and its scatter gives
        `mc_error`. Fields that share a seed err alike in a batch, so their errors add in full.
        """
        total, by_batch = np.zeros(DRAWS), np.array_split(np.zeros(DRAWS), self.batches)
        for volume, ranks, batch_ranks in zip(volumes, self.ranks, self.batch_ranks, strict=True):
            if volume is None:
                continue
            total += _at_ranks(volume, ranks)
            parts = (np.array_split(each, self.batches) for each in (volume, batch_ranks))
            for summed, realisations, within in zip(by_batch, *parts, strict=True):
                summed += _at_ranks(realisations, within)
        stat, repeats = describe_volume(total), [*map(describe_volume, by_batch)]
        errors = {
            case: float(np.std([each[case] for each in repeats], ddof=1) / self.batches**0.5)
            for case in stat["mc_error"]
        }
        return stat | {"mc_error": errors}


def _ranks(scores: Floats) -> Floats:
    return (scores.argsort().argsort() + 0.5) / len(scores)


def _at_ranks(volume: Floats, ranks: Singles) -> Floats:
    return np.sort(volume)[(ranks * len(volume)).astype(int)]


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


def _missing_ratios(sources: Sequence[Source]) -> Iterator[Notice]:
    """Warn where one field's solution gas or condensate would pass for that of them all."""
    for in_place, ratio, product in FLUIDS.values():
        holding = [each for each in sources if in_place in each.result._summary["total"]]
        lacking = [each.named for each in holding if product not in each.result._summary["total"]]
        if 0 < len(lacking) < len(holding):
            yield Notice(
                "missing_ratio",
                f"The sum's {product.replace('_', ' ')}, and so its oil equivalent, leaves out "
                f"{listing(lacking, 6)}, with no `{ratio}`. Give it there too, as 0 if there "
                "is none.",
            )
    for each in sources:
        for notice in each.result.notices:
            if notice.code == "missing_ratio":
                yield replace(notice, message=f"{each.named}: {notice}", subject=each.label)


def _doubts(sources: Sequence[Source], units: str) -> Iterator[Notice]:
    for each in sources:
        codes = {notice.code for notice in each.result.notices}
        if not each.result.converged or "not_converged" in codes:
            text = f"{each.label} did not converge. Do not use this sum."
            yield Notice("not_converged", text, each.label, "critical")
        if guesses := each.result._summary.get("guesses"):
            text = f"{each.label} is a draft, with guesses for {', '.join(guesses)}. Replace them."
            yield Notice("guesses", text, each.label, "critical")
    first_named: dict[str, str] = {}
    for each in sources:
        name = each.result._summary["name"]
        if (first := first_named.setdefault(name, each.label)) != each.label:
            text = f"{first} and {each.label} are both named '{name}'."
            yield Notice("fields_alike", f"{text} Check that they are not one field.")
    stated = [each for each in sources if each.statement]
    if len(dates := {each.statement["effective_date"] for each in stated} - {None}) > 1:
        text = f"The fields' effective dates differ: {', '.join(sorted(dates))}."
        yield Notice("statements_differ", f"{text} Bring their production to one date.")
    if len(ratios := list(dict.fromkeys(f"{each.gas_per_oil(units):.4g}" for each in stated))) > 1:
        text = f"The fields' gas_per_oil_equivalent differs: {', '.join(ratios)}."
        yield Notice("statements_differ", f"{text} The first is used for all.")
