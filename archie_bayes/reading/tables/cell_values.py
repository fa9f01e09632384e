"""Numbers and labels from the cells of a table."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats

Cell = str | float

_MISSING = re.compile(
    r"[-–—−.?*/_ ]*|n[./]?[adm]\.?|nan|null|none|nmp|missing|<na>|\\n|нет|н/д"
    r"|#(n/?a|div/0!|value!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_LARGEST = 1e100  # beyond any measurement, and far from overflow
_SPACES = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][+-]?\d+)?")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?")
    for mark, other in (",.", ".,")
}


class Parsed(NamedTuple):
    """A column's numbers, and the positions of the cells that need a message."""

    values: Floats
    percent: Flags  # cells that carry their own percent sign
    unreadable: list[int]
    undecided: list[int]  # cells such as 1,234, where the decimal mark is unknown
    grouped: list[int]  # such cells, where the mark was taken to separate thousands


def label(cell: Cell) -> str:
    """Return a cell as text. A workbook stores the name 302 as the number 302.0."""
    if isinstance(cell, str):
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell)
    return "" if math.isnan(cell) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Say whether a cell is empty, or marks a missing value as "n/a" does."""
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    """Say whether a cell is a number, with either decimal mark."""
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_tidy(cell)))
    return not math.isnan(cell)


def starts_as_number(cell: Cell) -> bool:
    """Say whether a cell is a number or a mistyped one, which is kept so that it can be refused."""
    return is_number(cell) or label(cell)[:1].isdigit()


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the marks that some cell proves to be decimal: 0,25 does and 1,250 does not."""
    marks = set()
    for cell in cells:
        news = isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks))
        if news and _NUMBER.fullmatch(text := _tidy(str(cell))):
            marks.add(_proven_mark(text))
    return marks - {""}


def parse_numbers(cells: Sequence[Cell], decimal: str | None, doubted: str = ",") -> Parsed:
    """Read cells as numbers, with NaN for missing cells.

    `decimal` settles cells that can be read two ways. Without it, those with a `doubted` mark are
    left undecided.
    """
    percent = np.zeros(len(cells), dtype=bool)
    dot_is_decimal = decimal == "." or (decimal is None and "." not in doubted)
    if dot_is_decimal and (simple := _plain_numbers(cells)) is not None:
        return Parsed(simple, percent, [], [], [])
    parsed = Parsed(np.full(len(cells), np.nan), percent, [], [], [])
    for index, cell in enumerate(cells):
        if not isinstance(cell, str):
            parsed.values[index] = cell
        elif _NUMBER.fullmatch(text := cell) or _NUMBER.fullmatch(text := _tidy(cell)):
            percent[index] = "%" in cell
            mark = _proven_mark(text) or decimal
            if mark is None and any(sign in text for sign in doubted):
                parsed.undecided.append(index)
            elif (value := _to_float(text, mark or ".")) is None:
                parsed.unreadable.append(index)
            else:
                parsed.values[index] = value
                if mark and mark not in text and text.count(".") + text.count(",") == 1:
                    parsed.grouped.append(index)
        elif not is_missing(cell):
            parsed.unreadable.append(index)
    infinite = np.abs(parsed.values) > _LARGEST
    parsed.unreadable.extend(np.flatnonzero(infinite).tolist())
    parsed.values[infinite] = np.nan
    return parsed


def _plain_numbers(cells: Sequence[Cell]) -> Floats | None:
    try:
        # Python would read 1_2 as 12.
        texts = (c.replace("_", "x") or "nan" if isinstance(c, str) else c for c in cells)
        values = np.array(list(map(float, texts)))
    except ValueError:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell[:100]).replace("−", "-").replace("–", "-")
    return _SPACES.sub("", text.lstrip("'").removesuffix("%").strip())


def _proven_mark(text: str) -> str:
    dot, comma = text.rfind("."), text.rfind(",")
    if dot == comma:
        return ""
    last, other = (".", ",") if dot > comma else (",", ".")
    if text.count(last) > 1:
        return other if _GROUPED[last].fullmatch(text) else ""
    return "" if _GROUPED[last].fullmatch(text) else last


def _to_float(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if other in text:
        if not _GROUPED[other].fullmatch(text):
            return None
        text = text.replace(other, "")
    try:
        return float(text.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None
