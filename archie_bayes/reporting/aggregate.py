"""`aggregate`, and how its result is shown and saved."""

import copy
import json
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import pandas as pd

from archie_bayes.common.errors import InputError
from archie_bayes.common.fingerprint import checksum
from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED
from archie_bayes.common.statistics import EXCEEDANCE_NOTE, Stat
from archie_bayes.reporting.sections.parts import Shown, cells
from archie_bayes.reporting.statement import volume_row
from archie_bayes.reporting.text import table_html, table_text
from archie_bayes.results.aggregation import MAX_FIELDS, SCOPES, Source, aggregated
from archie_bayes.results.data import FORMAT, ResultData
from archie_bayes.results.folder import read_results, write_csv
from archie_bayes.results.numbers import QUANTITIES, case_label, unit_label, volume_unit
from archie_bayes.results.swap import MANIFEST, PRODUCT, read_manifest, replacing
from archie_bayes.results.tables import ARITHMETIC, PROBABILISTIC

KIND = "aggregate"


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
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> fields = [ab.run(one_well_study() | {"name": name}) for name in ("North", "South")]
    >>> round(ab.aggregate(fields).summary()["total"]["stoiip"]["p50"], -3)
    9600000.0
    """
    if isinstance(results, str | Path | ResultData):
        results = [results]
    given = list(islice(results, MAX_FIELDS + 1))
    if len(given) > MAX_FIELDS:
        raise InputError(f"aggregate adds up at most {MAX_FIELDS} fields. Give fewer.")
    sources = [
        Source(f"Result {place}", each)
        if isinstance(each, ResultData)
        else Source(str(each), read_results(each))
        for place, each in enumerate(given, 1)
    ]
    return Aggregate({"format": FORMAT, **aggregated(sources, correlation, units, seed)})


class Aggregate:
    """The sum of several fields, as `aggregate` gives it.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> from archie_bayes.examples.one_well import one_well_study
    >>> both = ab.aggregate(ab.run(one_well_study() | {"name": name}) for name in "AB")
    >>> both.table()["of"].tolist()
    ['A', 'B', 'Total (probabilistic)', 'Total (arithmetic sum)']
    """

    def __init__(self, summary: Stat) -> None:
        self._summary = summary

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(stored_notices(self._summary))

    @property
    def warnings(self) -> list[str]:
        return list(self._summary["warnings"])

    def summary(self) -> Stat:
        """summary.json as a dict."""
        return copy.deepcopy(self._summary)

    def table(self) -> pd.DataFrame:
        """Each field's volumes and both sums, as in volumes.csv."""
        return pd.DataFrame(
            {"scope": scope, "of": name, "quantity": k, "unit": unit_label(self._summary, k)}
            | {case_label(case): value for case, value in stat.items() if case != "mc_error"}
            for scope in SCOPES
            for k in self._summary.get(scope, ())
            for name, stat in self._rows(scope, k)
        )

    def save(self, folder: str | Path) -> None:
        """Write summary.json and volumes.csv. They replace only an earlier sum."""
        if (found := read_manifest(Path(folder).resolve())) and found.get("kind") != KIND:
            raise InputError(f"{folder} holds other results. Choose a new folder for the sum.")
        with replacing(Path(folder)) as new:
            write_csv(new / "volumes.csv", self.table())
            (new / "summary.json").write_text(json.dumps(self._summary, indent=1), "utf-8")
            files = {path.name: checksum(path) for path in sorted(new.iterdir())}
            manifest = {"product": PRODUCT, "format": FORMAT, "kind": KIND, "files": files}
            (new / MANIFEST).write_text(json.dumps(manifest, indent=1), "utf-8")

    def __repr__(self) -> str:
        return table_text(self._shown())

    def _repr_html_(self) -> str:
        return table_html("The sum of the fields", [self._shown()], self.warnings)

    def _rows(self, scope: str, quantity: str) -> list[tuple[str, Stat]]:
        found = self._summary
        own = [(each["name"], each[scope].get(quantity)) for each in found["fields"]]
        own += [(PROBABILISTIC, found[scope][quantity])]
        own += [(ARITHMETIC, found[f"{scope}_arithmetic"][quantity])]
        return [(name, stat) for name, stat in own if stat]

    def _shown(self) -> Shown:
        found = self._summary
        rows = [
            {"Volume": QUANTITIES[k][0], "Of": name, "Unit": volume_unit(found, k)[1]}
            | volume_row(found, k, stat)
            for k in found["total"]
            for name, stat in self._rows("total", k)
        ]
        title = (
            f"{len(found['fields'])} fields, with a rank correlation of {found['correlation']:g}"
        )
        return Shown(title, cells(rows), EXCEEDANCE_NOTE)
