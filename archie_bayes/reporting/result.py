"""The results of a study, a fit or a comparison, whether fresh or loaded from a folder."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from archie_bayes.inference.fitted import Fit
from archie_bayes.inference.pickett import LogFit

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
class Result:
    """What a results folder holds.

    details       the ranking by law, every assumption, every reading decision, and provenance
    fits          by model name, best first
    log_fits      Pickett and Rwa fits, by name
    realisations  one row for each realisation: its inputs and volumes
    curves        by well name, one row for each depth
    """

    _summary: dict[str, Any]
    details: dict[str, Any]
    fits: dict[str, Fit] = field(default_factory=dict)
    log_fits: dict[str, LogFit] = field(default_factory=dict)
    realisations: pd.DataFrame = field(default_factory=pd.DataFrame)
    curves: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return list(self._summary["warnings"])

    @property
    def converged(self) -> bool:
        log_fits = (fit._summary["converged"] for fit in self.log_fits.values())
        return all(fit.converged for fit in self.fits.values()) and all(log_fits)

    def summary(self) -> dict[str, Any]:
        """summary.json as a dict."""
        return copy.deepcopy(self._summary)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are saved as CSV and in the workbook, by name."""
        from archie_bayes.reporting.tables import result_tables

        return result_tables(self)

    def save(self, folder: str | Path) -> None:
        """Write the results folder, whole or not at all."""
        from archie_bayes.reporting.folder import save_results

        save_results(self, Path(folder))

    def __repr__(self) -> str:
        from archie_bayes.reporting.text import result_text

        return "\n".join([result_text(self), *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        from archie_bayes.reporting.text import result_html

        return result_html(self)
