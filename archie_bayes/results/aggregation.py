"""The sum of several fields' results, arithmetic and probabilistic."""

import copy
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, messages, notice_entries, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat, describe_volume
from archie_bayes.common.stored import FORMAT, ResultData, StoredDetails, stored
from archie_bayes.common.tables import ResultTable, tables_html
from archie_bayes.common.units import UNITS, Units
from archie_bayes.results.file_formats import write_csv
from archie_bayes.results.folder import read_results, write_json, write_manifest
from archie_bayes.results.swap import read_manifest, replacing
from archie_bayes.volumes.in_place import FLUIDS, Volumes, added, with_oil_equivalent
from archie_bayes.volumes.summary import (
    ARITHMETIC,
    PROBABILISTIC,
    QUANTITIES,
    ByQuantity,
    VolumeCases,
    VolumeSummary,
    arithmetic_sum,
)

KIND = "aggregate"
DRAWS = 100_000
"""So many pairings of the fields' realisations that the pairing adds little error of its own."""
BATCHES, LEAST_BATCH = 20, 20
"""The Monte Carlo error comes from so many batches of realisations, each at least so large."""
MAX_FIELDS = 500
SCOPES = ("total", "share", "to_lowest_known")


class StoredSum(VolumeSummary):
    """The summary.json of a sum of fields."""

    correlation: float
    fields: list[VolumeSummary]
    share_arithmetic: ByQuantity = {}
    to_lowest_known_arithmetic: ByQuantity = {}

    def rows(self, scope: str) -> Iterator[tuple[str, str, VolumeCases]]:
        """List each field's volumes and both sums, a quantity at a time."""
        named = [(field.name, getattr(field, scope)) for field in self.fields]
        named += [(PROBABILISTIC, getattr(self, scope))]
        named += [(ARITHMETIC, getattr(self, f"{scope}_arithmetic"))]
        for quantity in getattr(self, scope):
            yield from ((quantity, name, v[quantity]) for name, v in named if quantity in v)


def aggregate(
    results: Iterable[str | Path | ResultData],
    *,
    correlation: float = 0.0,
    units: str | None = None,
    seed: int = DEFAULT_SEED,
) -> "Aggregate":
    """Add up the volumes of several fields, arithmetically and probabilistically.

    Parameters
    ----------
    results : iterable of Result, str or Path
        One for each field, or its results folder. At most 500.
    correlation : float
        The rank correlation between any two fields' volumes. 0 takes them as independent.
    units : {"metric", "field"}, optional
        By default, those of the first.
    seed : int

    Returns
    -------
    Aggregate

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fields = [ab.run(ab.one_well_study() | {"name": name}) for name in ("North", "South")]
    >>> round(ab.aggregate(fields).summary()["total"]["stoiip"]["p50"], -3)
    9600000.0
    """
    if isinstance(results, str | Path | ResultData):
        results = [results]
    given = list(islice(results, MAX_FIELDS + 1))
    if len(given) > MAX_FIELDS:
        raise InputError(f"aggregate adds up at most {MAX_FIELDS} fields. Give fewer.")
    sources = [
        _FieldResult(f"Result {place}", result)
        if isinstance(result, ResultData)
        else _FieldResult(str(result), read_results(result))
        for place, result in enumerate(given, 1)
    ]
    return Aggregate({"format": FORMAT, **_summary_of_sum(sources, correlation, units, seed)})


class Aggregate:
    """The sum of several fields, as `aggregate` gives it.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> both = ab.aggregate(ab.run(ab.one_well_study() | {"name": name}) for name in "AB")
    >>> both.table()["of"].tolist()
    ['A', 'B', 'Total (probabilistic)', 'Total (arithmetic sum)']
    """

    def __init__(self, summary: Stat) -> None:
        self._summary, self._sum = summary, StoredSum.model_validate(summary)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings as data."""
        return tuple(stored_notices(self._summary))

    @property
    def warnings(self) -> list[str]:
        """The messages of the notices."""
        return messages(self.notices)

    def summary(self) -> Stat:
        """Return summary.json as a dict."""
        return copy.deepcopy(self._summary)

    def table(self) -> pd.DataFrame:
        """Tabulate each field's volumes and both sums, as in volumes.csv."""
        return pd.DataFrame(
            {"scope": scope, "of": name, "quantity": quantity, "unit": self._sum.label(quantity)}
            | volume.columns()
            for scope in SCOPES
            for quantity, name, volume in self._sum.rows(scope)
        )

    def save(self, folder: str | Path) -> None:
        """Write summary.json and volumes.csv. They replace only an earlier sum."""
        if (manifest := read_manifest(Path(folder).resolve())) and manifest.get("kind") != KIND:
            raise InputError(f"{folder} holds other results. Choose a new folder for the sum.")
        with replacing(Path(folder)) as new:
            write_csv(new / "volumes.csv", self.table())
            write_json(new / "summary.json", self._summary)
            write_manifest(new, {"kind": KIND})

    def __repr__(self) -> str:
        return str(self._shown())

    def _repr_html_(self) -> str:
        return tables_html("The sum of the fields", [self._shown()], self.warnings)

    def _shown(self) -> ResultTable:
        total, rows = self._sum, []
        for quantity, name, volume in total.rows("total"):
            unit = total.shown_unit(quantity)
            rows.append((QUANTITIES[quantity].title, name, unit.label, *volume.rounded(unit.size)))
        title = f"{len(total.fields)} fields, with a rank correlation of {total.correlation:g}"
        columns = ("Volume", "Of", "Unit", "P90", "P50", "P10")
        return ResultTable.of(title, columns, rows, EXCEEDANCE_NOTE)


class _FieldResult:
    """One of the results that are added. `label` is its folder, or its place in the list."""

    def __init__(self, label: str, result: ResultData) -> None:
        self.label, self.result, self.summary = label, result, stored(result, VolumeSummary)
        self.named = f"{self.summary.name} ({label})"

    def volumes(self, scope: str, units: Units) -> Volumes:
        return {
            quantity: self.result.realisations[f"{scope}.{quantity}"].to_numpy()
            * self.summary.factor_to(units, quantity)
            for quantity in getattr(self.summary, scope)
        }

    def gas_per_oil(self, units: Units) -> float | None:
        stated, given = self.summary.statement, self.summary.unit
        scale = given.gas.size / given.oil.size * units.oil.size / units.gas.size
        return stated.gas_per_oil_equivalent * scale if stated else None


def _summary_of_sum(
    sources: Sequence[_FieldResult], correlation: float, units: str | None, seed: int
) -> Stat:
    """Add up the fields, and return the sum's summary.json."""
    _require_distinct_fields(sources)
    units = units or sources[0].summary.units
    if units not in UNITS:
        raise InputError(f"units: {units!r} is unknown. Choose metric or field.")
    least = min(len(field.result.realisations) for field in sources)
    batches = int(np.clip(least // LEAST_BATCH, 2, BATCHES))
    pairing = _Pairing.of(len(sources), correlation, seed, batches)
    ratios = [ratio for field in sources if (ratio := field.gas_per_oil(UNITS[units]))]
    ratio = next(iter(ratios), None)
    notices, sums = list(_comparability_notices(sources, ratios)), {}
    fields: list[Stat] = [{"name": field.summary.name, "source": field.label} for field in sources]
    for scope in SCOPES:
        by_field = [field.volumes(scope, UNITS[units]) for field in sources]
        if not all(by_field):
            lacking = [s.label for s, volumes in zip(sources, by_field, strict=True) if not volumes]
            notices += [_left_out(scope, f"it is not in {listing(lacking, 6)}")] * any(by_field)
            continue
        by_field = [with_oil_equivalent(field, ratio) for field in by_field] if ratio else by_field
        total = added({k: v[:1] for k, v in field.items()} for field in by_field).keys()
        for entry, volumes in zip(fields, by_field, strict=True):
            entry[scope] = {quantity: describe_volume(v) for quantity, v in volumes.items()}
        sums[scope] = {k: pairing.described([field.get(k) for field in by_field]) for k in total}
        sums[f"{scope}_arithmetic"] = {
            k: arithmetic_sum([entry[scope] for entry in fields], k) for k in total
        }
        if scope == "total" and (partial := {k for field in by_field for k in field} - total):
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
        **sums,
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
        """Pair `count` fields so that any two have this rank correlation."""
        least = 6 / np.pi * np.arcsin(-0.5 / (count - 1))
        if not least - 1e-9 <= correlation <= 1:
            raise InputError(f"correlation: for {count} fields, give {least:.2g} to 1.")
        normal = 2 * np.sin(np.pi * correlation / 6)
        specific, common = np.sqrt(np.maximum([1 - normal, 1 + (count - 1) * normal], 0))
        ranks, rng = np.empty((count, DRAWS), np.float32), stream(seed, "aggregate")
        for row in ranks:
            row[:] = rng.standard_normal(DRAWS)
        mean, batch_ranks = ranks.mean(axis=0, dtype=float), np.empty_like(ranks)
        for row, in_batches in zip(ranks, batch_ranks, strict=True):
            scores = specific * (row - mean) + common * mean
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
            parts = (np.array_split(values, self.batches) for values in (volume, batch_ranks))
            for summed, realisations, within in zip(by_batch, *parts, strict=True):
                summed += _at_ranks(realisations, within)
        stat, repeats = describe_volume(total), [*map(describe_volume, by_batch)]
        errors = {
            case: float(np.std([values[case] for values in repeats], ddof=1) / self.batches**0.5)
            for case in stat["mc_error"]
        }
        return stat | {"mc_error": errors}


def _ranks(scores: Floats) -> Floats:
    return (scores.argsort().argsort() + 0.5) / len(scores)


def _at_ranks(volume: Floats, ranks: Singles) -> Floats:
    return np.sort(volume)[(ranks * len(volume)).astype(int)]


def _require_distinct_fields(sources: Sequence[_FieldResult]) -> None:
    if len(sources) < 2:
        raise InputError("Give the results of at least two fields to add up.")
    seen: dict[tuple[str, str], str] = {}
    for source in sources:
        if not source.summary.total:
            raise InputError(f"{source.label} has no volumes. Give its study a [zones] section.")
        key = source.summary.name, StoredDetails.of(source.result).inputs_checksum()
        if key in seen:
            raise InputError(
                f"{seen[key]} and {source.label} are results of the same study, so that field "
                "would be counted twice. Leave one out, or give each field its own `name`."
            )
        seen[key] = source.label


def _left_out(what: str, cause: str) -> Notice:
    return Notice("not_in_every_field", f"The sum leaves out {what}: {cause}.")


def _missing_ratios(sources: Sequence[_FieldResult]) -> Iterator[Notice]:
    """Warn where one field's solution gas or condensate would pass for that of them all."""
    for in_place, ratio, product in FLUIDS.values():
        holding = [source for source in sources if in_place in source.summary.total]
        lacking = [source.named for source in holding if product not in source.summary.total]
        if 0 < len(lacking) < len(holding):
            yield Notice(
                "missing_ratio",
                f"The sum's {product.replace('_', ' ')}, and so its oil equivalent, leaves out "
                f"{listing(lacking, 6)}, with no `{ratio}`. Give it there too, as 0 if there "
                "is none.",
            )
    for source in sources:
        for notice in source.result.notices:
            if notice.code == "missing_ratio":
                yield replace(notice, message=f"{source.named}: {notice}", subject=source.label)


def _comparability_notices(
    sources: Sequence[_FieldResult], ratios: list[float]
) -> Iterator[Notice]:
    for source in sources:
        codes = {notice.code for notice in source.result.notices}
        if not source.result.converged or "not_converged" in codes:
            text = f"{source.label} did not converge. Do not use this sum."
            yield Notice("not_converged", text, source.label, "critical")
        if keys := source.summary.guesses:
            text = f"{source.label} is a draft, with guesses for {', '.join(keys)}. Replace them."
            yield Notice("guesses", text, source.label, "critical")
    first_named: dict[str, str] = {}
    for source in sources:
        name = source.summary.name
        if (first := first_named.setdefault(name, source.label)) != source.label:
            text = f"{first} and {source.label} are both named '{name}'."
            yield Notice("fields_alike", f"{text} Check that they are not one field.")
    stated = filter(None, (source.summary.statement for source in sources))
    if len(dates := {statement.effective_date or "" for statement in stated} - {""}) > 1:
        text = f"The fields' effective dates differ: {', '.join(sorted(dates))}."
        yield Notice("statements_differ", f"{text} Bring their production to one date.")
    if len(distinct := dict.fromkeys(f"{ratio:.4g}" for ratio in ratios)) > 1:
        text = f"The fields' gas_per_oil_equivalent differs: {', '.join(distinct)}."
        yield Notice("statements_differ", f"{text} The first is used for all.")
