"""What a subject adds to the results: a section of the report, with its tables and figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeAlias

from archie_bayes.common.tables import ResultTable

HALF_WIDTH, SHORT, WIDE = (5.6, 3.9), (5.6, 3.2), (11.2, 3.9)
MOST_UNFOLDED_FIGURES = 4


class Drawing(NamedTuple):
    """A figure that is drawn only if a page is written, and is cached under `plot`'s arguments.

    `plot` takes `ax`, or `fig` if it has `panels`. `size` is in inches, and so are `margins`
    (left, bottom, right, top), which a plot to scale needs: it defeats automatic layout. A
    `raster` is for a figure so dense that it would swell the page as vectors.
    """

    plot: Callable[..., object]
    caption: str
    size: tuple[float, float] = HALF_WIDTH
    panels: bool = False
    margins: tuple[float, float, float, float] | None = None
    raster: bool = False


class Figures(NamedTuple):
    """Figures, two abreast, and perhaps a table beside the last."""

    drawings: Sequence[Drawing]
    table: ResultTable | None = None


class Fold(NamedTuple):
    """Content that shows only its title until it is opened."""

    title: str
    items: Sequence["Item"]
    is_open: bool = False


Item: TypeAlias = str | ResultTable | Figures | Fold | None
"""Text is a paragraph. None, empty text and a table with no rows are passed over."""


@dataclass(frozen=True)
class ReportSection:
    """One subject's results: `items` for the report, `printed` for the terminal and Jupyter, and
    `saved` by name for the CSV files and the workbook."""

    title: str = ""
    items: Sequence[Item] = ()
    printed: Sequence[ResultTable] = ()
    saved: Mapping[str, ResultTable] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        title: str,
        drawings: Sequence[Drawing],
        tables: Mapping[str, ResultTable],
        unfolded_tables: int = 2,
    ) -> Self:
        """Lay out figures above tables. Every table is saved, and the first is also printed."""
        tables = {name: table for name, table in tables.items() if table}
        if not (drawings or tables):
            return cls()
        first, more = drawings[:MOST_UNFOLDED_FIGURES], drawings[MOST_UNFOLDED_FIGURES:]
        shown = [replace(t, folded=k >= unfolded_tables) for k, t in enumerate(tables.values())]
        fold = Fold(f"More figures ({len(more)})", [Figures(more)]) if more else None
        return cls(title, [Figures(first), *shown, fold], shown[:1], tables)
