"""Results as users hold them: their data, with the ways to show and to save it."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from archie_bayes.reporting.display import section_tables
from archie_bayes.reporting.statement import statement_tables
from archie_bayes.reporting.text import result_html, result_text
from archie_bayes.results.data import ResultData
from archie_bayes.results.folder import read_results, replace_report, save_results
from archie_bayes.results.tables import result_tables, with_numbers
from archie_bayes.results.workbook import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ResultData):
    """The results of a study, in its units. `run` and `load_results` give one.

    Attributes
    ----------
    notices : tuple of Notice
        The gravest first. `warnings` are their messages.
    realisations : DataFrame
        One row for each realisation: its inputs and volumes.
    curves : mapping
        By well, a DataFrame with one row for each depth.
    fits, log_fits : dict
        The fits to core, best first, and to water legs.
    details : dict
        The ranking by law, every assumption, every reading decision, and provenance.
    evidence : dict of Dataset
        The fits to routine core, height, capillary plugs and maps.

    Examples
    --------
    >>> ab.load_results("results").summary()["total"]["stoiip"]["p50"]  # doctest: +SKIP
    """

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are saved as CSV and in the workbook, by name."""
        return result_tables(self) | {
            name: with_numbers(shown.table)
            for section in section_tables(self).values()
            for name, shown in section.items()
        }

    def save(self, folder: str | Path) -> None:
        """Write the results folder, whole or not at all."""
        statement: list[Block] = list(statement_tables(self).values())
        save_results(self, Path(folder), self.tables(), _report, statement)

    def plot(self) -> "Figure":
        """The chance of at least each total volume, as `plot_exceedance` draws it."""
        from archie_bayes.reporting.plots.volumes import plot_exceedance

        return plot_exceedance(self)

    def __repr__(self) -> str:
        return "\n".join([result_text(self), *(f"Warning: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return result_html(self)


def load_results(folder: str | Path) -> Result:
    """Open a results folder. A file that has changed since it was written is refused.

    Parameters
    ----------
    folder : path

    Returns
    -------
    Result

    Examples
    --------
    >>> ab.load_results("results").tables()["volumes"]  # doctest: +SKIP
    """
    return Result(**vars(read_results(folder)))


def redraw_report(folder: str | Path) -> Path:
    """Write report.html again from saved results, with no refit."""
    return replace_report(folder, _report(read_results(folder)))


def _report(result: ResultData) -> str:
    # Matplotlib is slow to import, and only the report needs it.
    from archie_bayes.reporting.report import report_html

    return report_html(result)
