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


def candidate_columns(
    header: Header, vocabulary: Vocabulary, mapped: Mapping[str, str], rank: int, record: Record
) -> Candidates:
    names = header.names
    candidates: Candidates = {}
    for plain, wanted in mapped.items():
        columns = [column for column, name in enumerate(names) if name == wanted] or [
            column for column, parts in enumerate(header.parts) if same_header(parts, wanted)
        ]
        if not columns:
            raise record.error(
                f"there is no column '{wanted}', which `columns` (--column) gives for {plain}. "
                + suggestion(wanted, filter(None, names))
            )
        candidates[plain] = [
            (column, Meaning(plain, rank, *stated_unit(names[column], vocabulary[plain])))
            for column in columns
        ]
    taken = {column for found in candidates.values() for column, _ in found}
    for column, parts in enumerate(header.parts):
        for meaning in [] if column in taken else meanings(parts, vocabulary):
            if meaning.plain not in mapped:
                candidates.setdefault(meaning.plain, []).append((column, meaning))
    return candidates


def with_values(
    candidates: Candidates, cells: list[list[Cell]], text: Collection[str], numeric: Collection[int]
) -> Candidates:
    """`text` are the plain names of labels, and `numeric` the columns that could be numbers."""

    def holds_values(plain: str, column: int, meaning: Meaning) -> bool:
        if plain in text:
            named = not all(is_missing(cell) or is_number(cell) for cell in cells[column])
            # "Top" heads a column of names as well as a column of depths.
            return named or (column not in numeric and any(cell != "" for cell in cells[column]))
        # A column of "12 m" is kept, so that its refusal can name the cell.
        return any(is_number(cell) or label(cell)[:1].isdigit() for cell in cells[column])

    filled = {
        plain: [item for item in found if holds_values(plain, *item)]
        for plain, found in candidates.items()
    }
    return {plain: found for plain, found in filled.items() if found}


def unfilled(
    named: Candidates,
    filled: Collection[str],
    header: Header,
    cells: list[list[Cell]],
) -> str:
    columns = [found[0][0] for plain, found in named.items() if plain not in filled]
    blank = [column for column in columns if all(map(is_missing, cells[column]))]
    kinds = {"values": blank, "numbers": [column for column in columns if column not in blank]}
    said = (
        f"no {kind} under {listing(repr(header.names[column]) for column in found)}"
        for kind, found in kinds.items()
        if found
    )
    return f"there are {' and '.join(said)}."


def nearest_header(header: Header, vocabulary: Vocabulary, found: Candidates) -> str:
    """A sentence on the unread header that is most like the name of a missing column."""
    taken = {column for columns in found.values() for column, _ in columns}
    missing = {p: entry for p, entry in vocabulary.items() if p not in found and not entry.minor}
    return nearest_of([n for c, n in enumerate(header.names) if c not in taken], missing)


def nearest_of(headers: Sequence[str], missing: Vocabulary) -> str:
    near = nearest_pair(headers, missing)
    return f" The nearest header to {near[1]} is '{near[0]}'." if near else ""


def nearest_pair(headers: Sequence[str], missing: Vocabulary) -> tuple[str, str] | None:
    """The first header that is nearly the name of a missing column, and that plain name."""
    aliases = {alias: plain for plain, entry in missing.items() for alias in entry.ranks}
    for name in headers[:100]:
        bare = "".join(words(name.partition("(")[0]))
        if near := get_close_matches(bare, aliases, 1, 0.75):
            return name, aliases[near[0]]
    return None
