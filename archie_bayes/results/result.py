"""Results as users hold them: their data, with the ways to show and to save it."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from archie_bayes.common.stored import ResultData
from archie_bayes.common.tables import ResultTable
from archie_bayes.results.folder import REPORT, read_results, save_results
from archie_bayes.results.sections import chapters, result_html, result_text
from archie_bayes.results.swap import replace_text
from archie_bayes.volumes.plots import plot_exceedance
from archie_bayes.volumes.statement_page import statement_tables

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
    >>> import archie_bayes as ab
    >>> result = ab.run(ab.one_well_study())
    >>> round(result.summary()["total"]["stoiip"]["p50"], -3)
    4800000.0
    """

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that are saved as CSV and in the workbook, by name."""
        return {name: table.saved() for name, table in self._saved_tables().items()}

    def save(self, folder: str | Path) -> None:
        """Write the results folder, whole or not at all."""
        statement = list(statement_tables(self).values())
        save_results(self, Path(folder), self._saved_tables(), _report, statement)

    def plot(self) -> "Figure":
        """Draw the chance of at least each total volume, as `plot_exceedance` does."""
        return plot_exceedance(self)

    def _saved_tables(self) -> dict[str, ResultTable]:
        sections = (section for chapter in chapters(self) for section in chapter.sections)
        return {k: table for section in sections for k, table in section.saved.items() if table}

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
    >>> import archie_bayes as ab
    >>> _ = ab.run(ab.one_well_study(), out="results")
    >>> "volumes" in ab.load_results("results").tables()
    True
    """
    return Result(**vars(read_results(folder)))


def redraw_report(folder: str | Path) -> Path:
    """Write report.html again from saved results, with no refit."""
    return replace_text(Path(folder, REPORT), _report(read_results(folder)))


def _report(result: ResultData) -> str:
    # Matplotlib is slow to import, and only the report needs it.
    from archie_bayes.results.report import report_html

    return report_html(result)
