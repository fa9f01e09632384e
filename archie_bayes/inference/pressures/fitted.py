"""The fit to formation pressures, as users hold it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import Diagnostic
from archie_bayes.common.notebook import display_table
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.inference.pressures.model import System, pressure_model
from archie_bayes.inference.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, repr=False, eq=False)
class PressureFit:
    """Contacts and fluid densities from formation pressures.

    Attributes
    ----------
    draws : mapping
        Those of `free_water_level` and `gas_oil_contact` (m), and of `gas_density`, `oil_density`
        and `water_density` (g/cm³), that the tests determine. The contacts' prior is flat.
    notices : tuple of Notice
    evidence : Dataset
        The draws, the tests, and each pressure system's line: all that `plot_pressures` needs.
    diagnostics : list of Diagnostic
        R-hat and the effective sample size, for each pressure system that gives a figure.

    Examples
    --------
    >>> ab.fit_pressures("rft.csv").draws["free_water_level"]  # doctest: +SKIP
    """

    draws: Mapping[str, Floats]
    notices: tuple[Notice, ...]
    evidence: xr.Dataset
    _systems: tuple[System, ...]
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [notice.message for notice in self.notices]

    @property
    def tests(self) -> pd.DataFrame:
        """Each test's pressure system, fluid, residual (bar) and chance of being an outlier."""
        return self.evidence.drop_dims(["draw", "node"], errors="ignore").to_dataframe()

    def summary(self) -> dict[str, Stat]:
        return {name: describe(draws) for name, draws in self.draws.items()}

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary(), ["mean", "sd", "q10", "q50", "q90"]).T.astype(float)

    def pymc_model(self, system: int = 0) -> "pm.Model":
        """The model of one pressure system. The largest is 0."""
        with quiet():
            return pressure_model(self._systems[system])

    def __repr__(self) -> str:
        lines = [self._title(), self.table().round(3).to_string()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def _repr_html_(self) -> str:
        return display_table(self._title(), self.table().round(3), self.warnings)

    def _title(self) -> str:
        return f"{len(self.tests)} formation pressures in {len(self._systems)} pressure system(s)"
