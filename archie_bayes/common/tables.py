"""Tables of results: their numbers, a format for each column, and the rounding for people."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, Self

import pandas as pd

from archie_bayes.common.notices import WithNotices
from archie_bayes.common.stored import Percentiles

MAGNITUDES = ((1e12, "trillion "), (1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
MISSING = "–"
RANGE_NOTE = "Median, with the 10th to 90th percentile in brackets."


@dataclass(frozen=True)
class Rounded:
    """A number that prints to the second figure of its spread, and to at most four of its own.

    >>> print(Rounded(12.3456, 4.2), Rounded(1234.5, 830), Rounded(0.19912))
    12.3 1,230 0.1991
    """

    value: float | None
    spread: float = 0.0

    @property
    def decimals(self) -> int:
        """The decimal place that it is rounded to, which is negative for tens and above."""
        finest = max(abs(self.spread), abs(self.value or 0) / 100)
        return min(1 - math.floor(math.log10(finest)), 8) if finest else 0

    def __str__(self) -> str:
        if self.value is None or not math.isfinite(self.value):
            return MISSING
        return f"{round(self.value, self.decimals) + 0.0:,.{max(self.decimals, 0)}f}"


def magnitude(value: float) -> tuple[float, str]:
    """Return the power of a thousand in which to state a value, as in (1e6, "million ")."""
    return next(((size, word) for size, word in MAGNITUDES if value >= size), (1.0, ""))


def percent(share: float) -> str:
    """Write a fraction as a whole percentage, and never a small one as 0%."""
    return "<1%" if 0 < share < 0.005 else f"{share:.0%}"


def fixed(value: float | None, decimals: int = 2) -> str:
    """Write a number to so many decimals, with no negative zero."""
    return MISSING if value is None else f"{round(value, decimals) + 0.0:.{decimals}f}"


def signed(value: float, spread: float) -> str:
    """Write a change with its sign, to the second figure of the spread.

    >>> signed(0.1234, 0.1), signed(-12.345, 0.1), signed(-1e-9, 0.1)
    ('+0.12', '−12.35', '0')
    """
    decimals = max(1 - math.floor(math.log10(spread or 1)), 0)
    return f"{value:+,.{decimals}f}".replace("-", "−") if round(value, decimals) else "0"


class Cell:
    """Text for people, and the numbers behind it by the suffix of their columns in a saved file."""

    def __init__(self, text: str, **numbers: float | None) -> None:
        self.text, self.numbers = text, numbers

    def __str__(self) -> str:
        return self.text


Format = Callable[[Any], object]
"""It turns a column's value into a `Cell` or into text."""


def decimals(count: int) -> Format:
    """Return the format of a column that is shown to so many decimals."""
    return lambda value: Cell(fixed(value, count), value=value)


def as_percent(share: float) -> Cell:
    """Format a fraction as a percentage."""
    return Cell(percent(share), fraction=share)


def as_range(stat: Percentiles) -> Cell:
    """Format percentiles as the median, and then q10 to q90 if they differ."""
    levels = {"q10": stat.q10, "q50": stat.q50, "q90": stat.q90}
    spread = (stat.q90 or 0) - (stat.q10 or 0)
    low, middle, high = (str(Rounded(level, spread)) for level in levels.values())
    return Cell(middle if low == high else f"{middle} ({low} to {high})", **levels)


@dataclass(frozen=True, eq=False)
class ResultTable:
    """A titled table, which the terminal, Jupyter, the report and the saved files all draw on.

    In any column, percentiles are shown as a range, and text or a `Cell` as it is.
    """

    title: str
    data: pd.DataFrame
    note: str = ""
    formats: Mapping[str, Format | None] = field(default_factory=dict)
    folded: bool = False
    """In the report, it then shows only its title until it is opened."""

    @classmethod
    def of(
        cls,
        title: str,
        columns: Iterable[Any],
        rows: Iterable[Iterable[object]],
        note: str = "",
        folded: bool = False,
    ) -> Self:
        """Build a table from rows of values. A column that holds only None is left out.

        Each of `columns` is a heading, or a pair of a heading and its `Format`.

        >>> print(ResultTable.of("Plugs", ["Plug", ("m", decimals(1)), "n"], [("A", 1.87, None)]))
        Plugs
          Plug  m
          A     1.9
        """
        formats = dict((column, None) if isinstance(column, str) else column for column in columns)
        records = [
            {name: value for name, value in zip(formats, row, strict=True) if value is not None}
            for row in rows
        ]
        return cls(title, pd.DataFrame(records, dtype=object), note, formats, folded)

    @classmethod
    def of_records(cls, title: str, rows: Iterable[Mapping[str, object]], note: str = "") -> Self:
        """Build a table of plain values, which are saved and shown as they are.

        >>> print(ResultTable.of_records("Plugs", [{"Plug": "A", "m": 1.87}]))
        Plugs
          Plug  m
          A     1.87
        """
        return cls(title, pd.DataFrame(list(rows)), note)

    def __len__(self) -> int:
        return len(self.data)

    def head(self, most: int) -> Self:
        """Return the first rows, with a note if there are more."""
        if len(self) <= most:
            return self
        more = f"Only the first {most} rows are shown; the saved results have them all."
        return replace(self, data=self.data.head(most), note=f"{self.note} {more}".strip())

    def without(self, *columns: str) -> Self:
        """Return the table less some of its columns."""
        return replace(self, data=self.data.drop(columns=list(columns), errors="ignore"))

    def text(self) -> pd.DataFrame:
        """Return the cells as people read them."""
        return self.cells().map(str)

    def saved(self) -> pd.DataFrame:
        """Return the table for a file. After formatted text comes a column for each number."""
        if not self.formats:
            return self.data
        cells = self.cells()[self.data.columns]
        numbers = [
            {
                f"{column} {suffix}": number
                for column, cell in row.items()
                if isinstance(cell, Cell)
                for suffix, number in cell.numbers.items()
            }
            for row in cells.to_dict("records")
        ]
        text = cells.map(lambda cell: str(cell) if isinstance(cell, Cell | Rounded) else cell)
        return pd.concat([text.infer_objects(), pd.DataFrame(numbers, dtype=float)], axis=1)

    def __str__(self) -> str:
        text = self.text()
        lines = aligned([list(text.columns), *text.to_numpy().tolist()])
        return "\n  ".join([self.title, *lines, *[self.note] * bool(self.note)])

    def cells(self) -> pd.DataFrame:
        """Return the values with their columns' formats applied."""

        def formatted(value: Any, column_format: Format | None) -> object:
            if isinstance(value, Percentiles):
                return as_range(value)
            if pd.isna(value):
                return MISSING
            is_final = column_format is None or isinstance(value, str | Cell)
            return value if is_final else column_format(value)  # type: ignore[misc]

        columns = {
            name: [formatted(value, column_format) for value in self.data[name]]
            for name, column_format in (self.formats or dict.fromkeys(self.data)).items()
            if name in self.data
        }
        return pd.DataFrame(columns, dtype=object)


def aligned(rows: list[list[str]]) -> list[str]:
    """Pad rows of text so that their columns line up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def tables_html(heading: str, tables: Iterable[ResultTable], sentences: Sequence[str]) -> str:
    """Write tables for Jupyter, under a heading and above some sentences."""
    html = [f"<h3>{escape(heading)}</h3>"]
    for table in tables:
        html += [f"<p><b>{escape(table.title)}</b></p>", table.text().to_html(index=False)]
        html += [f"<p><small>{escape(table.note)}</small></p>"] * bool(table.note)
    return "".join(html + [f"<p>{escape(sentence)}</p>" for sentence in sentences])


class ShownAsTable(WithNotices):
    """A fit that a terminal and Jupyter show as its title, its table and its warnings."""

    _decimals = 3
    table: Callable[..., pd.DataFrame]
    _title: Callable[..., str]

    def __repr__(self) -> str:
        lines = [self._title(), self.table().round(self._decimals).to_string()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def _repr_html_(self) -> str:
        return display_table(self._title(), self.table().round(self._decimals), self.warnings)


def display_table(caption: str, table: pd.DataFrame, warnings: Iterable[str] = ()) -> str:
    """Return HTML for a captioned table, with its warnings below."""
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<p><b>{escape(caption)}</b></p>{table.to_html(na_rep='')}{notes}"
