"""Which column of a list of points is which: by the lines above it, or else by its values."""

import re
from itertools import pairwise

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.vocabulary.aliases import POINTS
from archie_bayes.reading.vocabulary.headers import meanings

LEAST_COORDINATE = 40_000
"""Beyond any depth, even in feet."""

_ZMAP_HEADER = re.compile(r"^[ \t]*@.*\n((?:[^@\n].*\n|\n)*?)[ \t]*@.*$", re.MULTILINE)
_PETREL_HEADER = re.compile(r"^VERSION.*\nBEGIN HEADER *\n((?:.*\n)*?)END HEADER", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*(?:[#!]+|//)[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_NUMBERED = re.compile(r"(?i)(?:field|col(?:umn)?)?[\s:#.]*(\d{1,2})\s*[\s:=.)-]\s*(\S.*)")
_INTRODUCTION = re.compile(r"(?i)^(?:columns?|fields?|format)\s*[:=]\s*")
_NAME = re.compile(r'"([^"]*)"|([^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?)')
_FIRST_ROW = re.compile(r"^(?![ \t]*(?:[#!]|//)).*\d[ \t,;|]+[-+]?\d.*$", re.MULTILINE)


def stated_names(text: str) -> tuple[list[str], int]:
    """The columns that a header block or comments name, and where such a block ends."""
    start = text[:20_000]
    if block := _ZMAP_HEADER.search(start):
        lines = [line for line in block[1].split("\n") if line.strip(" ")[:1] not in "!"]
        return [line.split(",")[0].strip() for line in lines], block.end()
    if block := _PETREL_HEADER.search(start):
        lines = [line for line in block[1].split("\n") if line.strip()]
        return [line.rpartition(",")[2].strip() for line in lines], block.end()
    first = _FIRST_ROW.search(start)
    comments = _COMMENT.findall(start[: first.start()]) if first else []
    numbered = {int(m[1]): m[2].strip('"') for m in map(_NUMBERED.fullmatch, comments) if m}
    lowest = 0 if 0 in numbered else 1
    by_number = [numbered.get(at, "") for at in range(lowest, max(numbered, default=0) + 1)]
    if _name_a_place(by_number):
        return by_number, 0
    width = len(_split(first[0], decimal_commas=True)) if first else 0
    for line in reversed(comments):
        names = _split(_INTRODUCTION.sub("", line))
        # A sentence may mention x and y too, but seldom has a word for each column.
        fits = len(names) == width or (len(names) > 2 and all(map(plain_name, names[:-1])))
        if fits and _name_a_place(names):
            return names, 0
    one_to_a_line = [line.strip('"') for line in comments if re.search(r"\w", line)][-width:]
    return (
        one_to_a_line if len(one_to_a_line) == width and _name_a_place(one_to_a_line) else []
    ), 0


def _split(line: str, decimal_commas: bool = False) -> list[str]:
    spaced = decimal_commas and re.search(r"\d +[-+]?\d", line)
    for delimiter in "\t;|" if spaced else "\t;|,":
        if delimiter in line:
            return [name.strip(' "') for name in line.split(delimiter) if name.strip()]
    return [quoted or bare for quoted, bare in _NAME.findall(line)]


def _name_a_place(names: list[str]) -> bool:
    """Inline and crossline count, so that they are never taken for coordinates."""
    pairs = map(set, pairwise(map(plain_name, names)))
    return any(pair in ({"x", "y"}, {"inline", "crossline"}) for pair in pairs)


def plain_name(header: str) -> str:
    return next((meaning.plain for meaning in meanings([header], POINTS)), "")


def usual_names(columns: list[Floats], record: Record) -> list[str]:
    """Names for columns that have none. A column of text is NaN throughout."""
    numeric = [at for at, column in enumerate(columns) if np.isfinite(column).any()]
    names = [""] * len(columns)
    for at in sorted(set(range(len(columns))) - set(numeric))[:1]:
        names[at] = "name"
    values = [columns[at] for at in numeric]
    if len(values) < 2:
        return names
    start = _first_coordinate(values)
    x, y, *after = values[start:]
    # Seismic packages put the inline and the crossline before the coordinates or after them.
    follows = [_is_grid_index(column, x, y) for column in after]
    skipped = 2 if follows[:3] == [True, True, False] else 0
    skipped = skipped or int(len(after) > 1 and _counts_rows(after[0]))
    before = {1: ["id"], 2: ["part", "point"]}.get(start, [""] * start)
    last = ["part"] if len(after) == 2 and not skipped and _is_whole(after[1]) else []
    for at, name in zip(numeric, [*before, "x", "y", *[""] * skipped, "z", *last], strict=False):
        names[at] = name
    places = ", ".join(
        f"{name} is column {names.index(name) + 1}" for name in "xyz" if name in names
    )
    if skipped or follows[:3] == [True] * 3 or not all(follows[1 + len(last) :]):
        record.warn(
            "column_choice",
            f"no header names the columns. Going by their values, {places}. To confirm or change "
            f"that, set `columns` (--column z={names.index('z') + 1}).",
        )
    elif start:
        record.note(f"no header names the columns. Going by their values, {places}.")
    return names


def _first_coordinate(values: list[Floats]) -> int:
    """Past any columns that number the points, their rings or the seismic lines."""
    sizes = [float(np.median(np.unique(np.abs(_known(column))))) for column in values]
    pairs = [at for at in range(len(sizes) - 1) if min(sizes[at : at + 2]) > LEAST_COORDINATE]
    if pairs and all(map(_is_whole, values[: pairs[0]])):
        return pairs[0]
    if len(values) == 5 and all(map(_is_whole, values[:2])):
        lines, places = (np.abs(np.concatenate(part)) for part in (values[:2], values[2:4]))
        if np.nanmax(lines) < np.nanmin(places):
            return 2
    return int(len(values) > 2 and _counts_rows(values[0]))


def _known(column: Floats) -> Floats:
    known = column[np.isfinite(column)]
    return known[:: 1 + len(known) // 20_000]


def _is_whole(column: Floats) -> bool:
    return bool((_known(column) % 1 == 0).all())


def _counts_rows(column: Floats) -> bool:
    return len(column) > 3 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _is_grid_index(column: Floats, x: Floats, y: Floats) -> bool:
    """Whole numbers that rise evenly across the map, as no real surface does."""
    rows = np.flatnonzero(np.abs([column, x, y]).max(axis=0) < 1e10)
    rows = rows[:: 1 + len(rows) // 20_000]
    if len(rows) < 4 or not _is_whole(column) or not np.ptp(column[rows]):
        return False
    design = np.c_[np.ones(len(rows)), x[rows] - x[rows[0]], y[rows] - y[rows[0]]]
    fitted = design @ np.linalg.lstsq(design, column[rows], rcond=None)[0]
    return bool(np.abs(fitted - column[rows]).max() < 0.25)
