"""Where a table's header lies among titles and notes, and which column is which."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from archie_bayes.common.errors import listing, suggestion
from archie_bayes.common.record import Record
from archie_bayes.reading.files import HEADER_SEARCH_ROWS
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    starts_as_number,
)
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.vocabulary.aliases import Vocabulary
from archie_bayes.reading.vocabulary.headers import (
    PARTIAL,
    QUALIFIED,
    Meaning,
    meanings,
    stated_unit,
)
from archie_bayes.reading.vocabulary.units import UNITS, parse_unit, words

_LIKE_A_UNIT = re.compile(r"(?s)[(\[].*|[^\W\d]{1,6}/[a-z]{1,2}\d?")
Candidates = dict[str, list[tuple[int, Meaning]]]
MAPPED = -1  # the rank of a column that the user named


@dataclass
class Header:
    """The rows of a grid that head its columns, and how many of those columns are understood."""

    start: int
    stop: int
    parts: list[list[str]]  # for each column, its text in each row of the header
    score: float

    @cached_property
    def names(self) -> list[str]:
        """Return each column's header as one line."""
        return [" ".join(" ".join(parts).split()) for parts in self.parts]

    def columns_named(self, wanted: str) -> list[int]:
        """Return the columns that have exactly this header."""
        return [column for column, name in enumerate(self.names) if name == wanted]

    def columns_like(self, wanted: str) -> list[int]:
        """Return the columns that have this header in any spelling, with or without its unit."""
        return [column for column, parts in enumerate(self.parts) if same_header(parts, wanted)]


def same_header(parts: list[str], wanted: str) -> bool:
    """Say whether the user's text names this header, with or without its unit."""
    whole = " ".join(parts)
    forms = (whole, *parts[:1], re.split(r"[(\[,]", whole)[0])
    return any(words(form) == words(wanted) != () or form == wanted != "" for form in forms)


def find_header(grid: Grid, vocabulary: Vocabulary, mapped: Mapping[str, str]) -> Header | None:
    """Return the rows, three at most, in which most columns are understood."""
    best: Header | None = None
    for start, row in enumerate(grid.rows[:HEADER_SEARCH_ROWS]):
        numeric = sum(map(is_number, row))
        if 2 * numeric >= sum(cell != "" for cell in row):
            if best and best.score >= 2:
                break
            continue
        if best and _only_units(row, grid.rows[start - 1]):
            continue  # a row of units, in which (m) is no exponent
        header = header_at(grid, start, start + 1, vocabulary, mapped)
        if numeric and numeric >= header.score - 1:
            continue  # a line such as "Depth, 1500, Porosity, 0.2" above the table
        while header.stop < min(start + 3, len(grid.rows)):
            below = grid.rows[header.stop]
            if any(map(is_number, below)):
                break
            longer = header_at(grid, start, header.stop + 1, vocabulary, mapped)
            if longer.score < header.score and not (header.score and _is_units_row(below)):
                break
            if all(map(is_missing, below[1:])) and not _is_units_row(below):
                break
            header = longer
        # A header that begins inside an equally good one shows that the row above was a title.
        if best is None or (header.score, header.start < best.stop) > (best.score, False):
            best = header
    return best


def header_at(
    grid: Grid, start: int, stop: int, vocabulary: Vocabulary, mapped: Mapping[str, str]
) -> Header:
    """Read these rows of a grid as a header, and score it by the columns that are understood."""
    rows = grid.rows[start:stop]
    parts: list[list[str]] = [[] for _ in range(max(map(len, rows)))]
    for row in rows:
        bracket = row is not rows[0] and _is_units_row(row) and not _has_names(row, vocabulary)
        for column, cell in enumerate(row):
            text = label(cell)
            if text and not (row is not rows[0] and is_missing(cell)):
                is_unit = bracket and parts[column] and text[0] not in "(["
                parts[column].append(f"({text})" if is_unit else text)
    scores: dict[str, float] = {}
    for texts in filter(None, parts):
        named = [role for role, wanted in mapped.items() if same_header(texts, wanted)]
        scores.update(dict.fromkeys(named, 1.5))
        for meaning in [] if named else meanings(texts, vocabulary)[:1]:
            score = 0.7 if meaning.rank >= PARTIAL else 0.9 if meaning.rank >= QUALIFIED else 1
            score += 0.01 * bool(meaning.unit)
            scores[meaning.role] = max(scores.get(meaning.role, 0), score)
    return Header(start, stop, parts, sum(scores.values()))


def _is_unit(text: str) -> bool:
    return any(parse_unit(text, quantity) for quantity in UNITS)


def _is_units_row(row: list[Cell]) -> bool:
    filled = [label(cell) for cell in row if not is_missing(cell)]
    units = sum(_is_unit(text) or bool(_LIKE_A_UNIT.fullmatch(text)) for text in filled)
    return units > 0 and units >= len(filled) / 3


def _only_units(row: list[Cell], above: list[Cell]) -> bool:
    """Say whether a row holds units in brackets, or bare ones as no header would: `,m,m`."""
    texts = ["" if is_missing(cell) else label(cell) for cell in row]
    is_bare = all(above) and len(set(texts) - {""}) < len(row) == len(above)
    return all(text[:1] in "([" or (is_bare and _is_unit(text)) for text in texts)


def _has_names(row: list[Cell], vocabulary: Vocabulary) -> bool:
    """Say whether a row names columns, so that its m and F are no metres and feet."""
    texts = (label(cell) for cell in row if not is_missing(cell))
    names = (text for text in texts if text[0] not in "([" and not _is_unit(text))
    return any(meanings([name], vocabulary) for name in names)


def candidate_columns(
    header: Header, vocabulary: Vocabulary, mapped: Mapping[str, str], record: Record | None
) -> Candidates:
    """Return the columns that could be each standard name. With no `record`, nothing is refused."""
    names = header.names
    candidates: Candidates = {}
    for role, wanted in mapped.items():
        columns = header.columns_named(wanted) or header.columns_like(wanted)
        if record and not columns:
            raise record.error(
                f"there is no column '{wanted}', which `columns` (--column) gives for {role}. "
                + suggestion(wanted, filter(None, names))
            )
        candidates[role] = [
            (column, Meaning(role, MAPPED, *stated_unit(names[column], vocabulary[role])))
            for column in columns
        ]
    taken = {column for columns in candidates.values() for column, _ in columns}
    for column, parts in enumerate(header.parts):
        for meaning in [] if column in taken else meanings(parts, vocabulary):
            if meaning.role not in mapped:
                candidates.setdefault(meaning.role, []).append((column, meaning))
    return {role: columns for role, columns in candidates.items() if columns}


def with_values(
    named: Candidates, cells: list[list[Cell]], text: Collection[str], numeric: Collection[int]
) -> Candidates:
    """Keep the candidates that hold names, for the standard names in `text`, or else numbers."""

    def holds_values(role: str, column: int) -> bool:
        if role not in text:
            return any(map(starts_as_number, cells[column]))
        # "Top" heads a column of names as well as a column of depths.
        has_names = not all(is_missing(cell) or is_number(cell) for cell in cells[column])
        return has_names or (column not in numeric and any(cell != "" for cell in cells[column]))

    filled = {role: [item for item in named[role] if holds_values(role, item[0])] for role in named}
    return {role: columns for role, columns in filled.items() if columns}


def unfilled(named: Candidates, filled: Candidates, header: Header, cells: list[list[Cell]]) -> str:
    """Say which of the named columns are empty, or hold no numbers."""
    columns = [named[role][0][0] for role in named if role not in filled]
    blank = [column for column in columns if all(map(is_missing, cells[column]))]
    others = [column for column in columns if column not in blank]
    names = (listing(repr(header.names[column]) for column in group) for group in (blank, others))
    said = zip(("no values under", "no numbers under"), names, strict=True)
    return f"there are {' and '.join(f'{problem} {name}' for problem, name in said if name)}."


def nearest_of(headers: Sequence[str], missing: Vocabulary) -> str:
    """Name the first header that is nearly that of a missing column, in a sentence."""
    near = nearest_pair(headers, missing)
    return f" The nearest header to {near[1]} is '{near[0]}'." if near else ""


def nearest_pair(headers: Sequence[str], missing: Vocabulary) -> tuple[str, str] | None:
    """Return the first header that is nearly the name of a missing column, and that name."""
    aliases = {alias: role for role, field in missing.items() for alias in (role, *field.ranks)}
    for name in headers[:100]:
        bare = "".join(words(name.partition("(")[0]))
        if near := get_close_matches(bare, aliases, 1, 0.75):
            return name, aliases[near[0]]
    return None
