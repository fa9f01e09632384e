"""What a results folder holds, and the base of the types that its JSON is read through.

summary.json is kept as plain data, so that it is written back exactly as it was read. Each subject
declares the entries that it reads as a `Stored` type. A field that an older release did not write
has a default.
"""

import copy
import hashlib
import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict

from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.notices import Notice, WithNotices, stored_notices
from archie_bayes.common.units import UNITS, Units

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1


class Stored(BaseModel):
    """A typed view of some entries of a stored JSON file."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Percentiles(Stored, extra="allow"):
    """The draws of a quantity as `describe` gives them. All are None where it is undefined."""

    mean: float | None
    sd: float | None
    q10: float | None
    q50: float | None
    q90: float | None
    mc_error: dict[str, float] | None = None

    def columns(self) -> dict[str, float | None]:
        """Return the figures as one row of a saved table, with any further percentiles in order."""
        levels = sorted((key for key, _ in self if key[0] == "q"), key=lambda key: float(key[1:]))
        errors = {f"{key}_mc_error": error for key, error in (self.mc_error or {}).items()}
        return {key: getattr(self, key) for key in ("mean", "sd", *levels)} | errors


class StoredSummary(Stored):
    """The entries of summary.json that belong to no subject. A fit on its own has no `units`."""

    name: str = ""
    units: str | None = None
    draws: int = 0
    guesses: list[str] = []
    skipped_wells: dict[str, str] = {}
    diagnostics: list[Diagnostic] = []

    @property
    def unit(self) -> Units:
        """The study's system of units."""
        return UNITS[self.units or "metric"]


View = TypeVar("View", bound=Stored)


class Curves(Mapping[str, pd.DataFrame]):
    """Each well's curves, read when asked for, so that a basin need not fit in memory."""

    def __init__(self, wells: Iterable[str], read: Callable[[str], pd.DataFrame]) -> None:
        self._wells, self._read = dict.fromkeys(wells), read

    def __getitem__(self, well: str) -> pd.DataFrame:
        if well not in self._wells:
            raise KeyError(well)
        return self._read(well)

    def __contains__(self, well: object) -> bool:
        return well in self._wells

    def __iter__(self) -> Iterator[str]:
        return iter(self._wells)

    def __len__(self) -> int:
        return len(self._wells)


@dataclass(eq=False, repr=False)
class ResultData(WithNotices):
    """The results of a study, a fit or a comparison. `Result` describes its attributes."""

    _summary: dict[str, Any]
    details: dict[str, Any]
    fits: dict[str, Any] = field(default_factory=dict)
    log_fits: dict[str, Any] = field(default_factory=dict)
    realisations: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    evidence: dict[str, "xr.Dataset"] = field(default_factory=dict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings as data, in the same order: the gravest first."""
        return tuple(stored_notices(self._summary))

    @property
    def converged(self) -> bool:
        """True if every fit passed its check."""
        checks = [*stored(self, StoredSummary).diagnostics]
        # Releases up to 1.2 stored no list of checks.
        for fit in (*self.fits.values(), *self.log_fits.values()):
            checks += fit.diagnostics
        others = (data.attrs.get("converged", True) for data in self.evidence.values())
        return all(check.converged for check in checks) and all(others)

    def summary(self) -> dict[str, Any]:
        """Return summary.json as a dict."""
        return copy.deepcopy(self._summary)


class StoredAssumption(Stored):
    """An input or fitted value. `origin` is "stated", "default", "fitted", "prior" or "not set"."""

    name: str
    value: str
    origin: str

    @property
    def is_of_a_fit(self) -> bool:
        """True for a row of a fitted model, which is named "MODEL: KEY", and not of the study."""
        return ": " in self.name

    @property
    def number(self) -> float | None:
        """The value, if it is one finite number. details.json holds every value as text."""
        try:
            return float(self.value) if math.isfinite(float(self.value)) else None
        except ValueError:
            return None


class StoredProvenance(Stored):
    """The seed, each input file's SHA-256, and the versions of the libraries."""

    seed: int | None = None
    inputs: dict[str, str] = {}
    versions: dict[str, str] = {}


class StoredDetails(Stored):
    """details.json. `wells` are as the study states them, and `decisions` the readers' log."""

    title: str = ""
    assumptions: list[StoredAssumption] = []
    wells: list[dict[str, Any]] | None = None
    decisions: list[str] = []
    provenance: StoredProvenance = StoredProvenance.model_construct()

    @classmethod
    def of(cls, result: ResultData) -> "StoredDetails":
        """Read it from the results."""
        return cls.model_validate(result.details)

    @property
    def release(self) -> str | None:
        """The release that wrote the results."""
        return self.provenance.versions.get("archie-bayes")

    def inputs_checksum(self) -> str:
        """Return one SHA-256 for the input files and all that is stated, but the seed and draws."""
        stated = [row for row in self.assumptions if row.origin == "stated"]
        content = [
            sorted(self.provenance.inputs.values()),
            [dict(row) for row in stated if row.name not in ("seed", "draws")],
            self.wells,
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def stored(result: ResultData, view: type[View]) -> View:
    """Read the entries of summary.json that a subject's type declares."""
    return view.model_validate(result._summary)


def datasets(result: ResultData, prefix: str) -> dict[str, "xr.Dataset"]:
    """Return the stored Datasets whose names start with a prefix, by the rest of the name."""
    named = result.evidence.items()
    return {name.removeprefix(prefix): data for name, data in named if name.startswith(prefix)}
