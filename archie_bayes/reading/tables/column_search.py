"""Which columns could be each plain name, and what to say when none is."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches

from archie_bayes.common.errors import listing, suggestion
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.tables.cell_values import Cell, is_missing, is_number, label
from archie_bayes.reading.tables.header_search import Header, same_header
from archie_bayes.reading.vocabulary.aliases import Vocabulary
from archie_bayes.reading.vocabulary.headers import Meaning, meanings, stated_unit
from archie_bayes.reading.vocabulary.units import words

Candidates = dict[str, list[tuple[int, Meaning]]]
MAPPED = -1  # the rank of a column that the user named


def candidate_columns(
    header: Header, vocabulary: Vocabulary, mapped: Mapping[str, str], record: Record | None
) -> Candidates:
    """Return the columns that could be each plain name. With no `record`, nothing is refused."""
    names = header.names
    candidates: Candidates = {}
    for plain, wanted in mapped.items():
        columns = [column for column, name in enumerate(names) if name == wanted] or [
            column for column, parts in enumerate(header.parts) if same_header(parts, wanted)
        ]
        if record and not columns:
            raise record.error(
                f"there is no column '{wanted}', which `columns` (--column) gives for {plain}. "
                + suggestion(wanted, filter(None, names))
            )
        candidates[plain] = [
            (column, Meaning(plain, MAPPED, *stated_unit(names[column], vocabulary[plain])))
            for column in columns
        ]
    taken = {column for columns in candidates.values() for column, _ in columns}
    for column, parts in enumerate(header.parts):
        for meaning in [] if column in taken else meanings(parts, vocabulary):
            if meaning.plain not in mapped:
                candidates.setdefault(meaning.plain, []).append((column, meaning))
    return {plain: columns for plain, columns in candidates.items() if columns}


def with_values(
    named: Candidates, cells: list[list[Cell]], text: Collection[str], numeric: Collection[int]
) -> Candidates:
    """Keep the candidates that hold names, for the plain names in `text`, or else numbers."""

    def holds_values(plain: str, column: int, meaning: Meaning) -> bool:
        if plain in text:
            has_names = not all(is_missing(cell) or is_number(cell) for cell in cells[column])
            # "Top" heads a column of names as well as a column of depths.
            return has_names or (
                column not in numeric and any(cell != "" for cell in cells[column])
            )
        # A column of "12 m" is kept, so that its refusal can name the cell.
        return any(is_number(cell) or label(cell)[:1].isdigit() for cell in cells[column])

    filled = {p: [item for item in items if holds_values(p, *item)] for p, items in named.items()}
    return {plain: columns for plain, columns in filled.items() if columns}


def unfilled(named: Candidates, filled: Candidates, header: Header, cells: list[list[Cell]]) -> str:
    """Say which of the named columns are empty, or hold no numbers."""
    columns = [named[plain][0][0] for plain in named if plain not in filled]
    blank = [column for column in columns if all(map(is_missing, cells[column]))]
    others = [column for column in columns if column not in blank]
    names = (listing(repr(header.names[column]) for column in part) for part in (blank, others))
    said = zip(("no values under", "no numbers under"), names, strict=True)
    return f"there are {' and '.join(f'{fault} {name}' for fault, name in said if name)}."


def nearest_header(header: Header, vocabulary: Vocabulary, named: Candidates) -> str:
    """Name the unread header that is most like the name of a missing column, in a sentence."""
    taken = {column for columns in named.values() for column, _ in columns}
    missing = {p: field for p, field in vocabulary.items() if p not in named and not field.minor}
    return nearest_of([n for c, n in enumerate(header.names) if c not in taken], missing)


def nearest_of(headers: Sequence[str], missing: Vocabulary) -> str:
    near = nearest_pair(headers, missing)
    return f" The nearest header to {near[1]} is '{near[0]}'." if near else ""


def nearest_pair(headers: Sequence[str], missing: Vocabulary) -> tuple[str, str] | None:
    """Return the first header that is nearly the name of a missing column, and that name."""
    aliases = {alias: plain for plain, field in missing.items() for alias in (plain, *field.ranks)}
    for name in headers[:100]:
        bare = "".join(words(name.partition("(")[0]))
        if near := get_close_matches(bare, aliases, 1, 0.75):
            return name, aliases[near[0]]
    return None
