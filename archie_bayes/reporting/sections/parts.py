"""What a section of the report is made of."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

HALF_WIDTH, WIDE = (5.6, 3.9), (11.2, 3.9)


def cells(
    content: Sequence[object] | Mapping[str, object], columns: list[str] | None = None
) -> pd.DataFrame:
    """From rows or named columns. Pandas' own type for text would drop a `Cell`'s numbers."""
    return pd.DataFrame(content, columns=columns, dtype=object)


class Shown(NamedTuple):
    title: str
    table: pd.DataFrame
    note: str = ""

    def head(self, most: int) -> "Shown":
        if len(self.table) <= most:
            return self
        more = f"Only the first {most} rows are shown; the saved results have them all."
        return Shown(self.title, self.table.head(most), f"{self.note} {more}".strip())


class Drawing(NamedTuple):
    """`plot` takes `ax`, or `fig` if it has `panels`. `size` is in inches, and so are `margins`
    (left, bottom, right, top), which a plot to scale needs: it defeats automatic layout.
    """

    plot: Callable[..., object]
    caption: str
    size: tuple[float, float] = HALF_WIDTH
    panels: bool = False
    margins: tuple[float, float, float, float] | None = None
