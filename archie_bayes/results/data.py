"""The results of a study, a fit or a comparison, whether fresh or loaded from a folder."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.inference.core.fitted import Fit
from archie_bayes.inference.water_legs.pickett import LogFit

FORMAT = 1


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
class ResultData:
    """What a results folder holds.

    details       the ranking by law, every assumption, every reading decision, and provenance
    fits          by model name, best first
    log_fits      Pickett and Rwa fits, by name
    realisations  one row for each realisation: its inputs and volumes
    curves        by well name, one row for each depth
    evidence      by name, what was learned from routine core, height, capillary plugs and maps
    """

    _summary: dict[str, Any]
    details: dict[str, Any]
    fits: dict[str, Fit] = field(default_factory=dict)
    log_fits: dict[str, LogFit] = field(default_factory=dict)
    realisations: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    evidence: dict[str, xr.Dataset] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return list(self._summary["warnings"])

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings as data, in the same order: the gravest first."""
        return tuple(stored_notices(self._summary))

    @property
    def converged(self) -> bool:
        log_fits = (fit._summary["converged"] for fit in self.log_fits.values())
        others = (each.attrs.get("converged", True) for each in self.evidence.values())
        listed = (check["converged"] for check in self._summary.get("diagnostics", ()))
        return all([*listed, *(fit.converged for fit in self.fits.values()), *log_fits, *others])

    def _only(self, entries: list[str], evidence: str) -> "ResultData":
        """What a figure draws from, so that it is not drawn again when the rest changes."""
        summary = {key: self._summary[key] for key in entries}
        return ResultData(summary, {}, evidence={evidence: self.evidence[evidence]})

    def summary(self) -> dict[str, Any]:
        """summary.json as a dict."""
        return copy.deepcopy(self._summary)
