"""Text tables that no separator divides: fixed-width columns, and Petrel's listed headers."""

import re
from itertools import pairwise

from archie_bayes.reading.tables.cell_values import is_number

Rows = list[tuple[int, list[str]]]  # with their line numbers

_RULER = re.compile(r"(?m)^[ #]*[-=]+(?: +[-=]+)+ *$")
_LISTED_HEADER = re.compile(r"(?ms)^BEGIN HEADER *\n(.{1,5000}?)^END HEADER *$")
_SAMPLE_LINES = 2000


def with_header_row(text: str) -> str | None:
    """Petrel lists the columns one to a line. This puts them in a row, and keeps line numbers."""
    if not (found := _LISTED_HEADER.search(text[:100_000])):
        return None
    names = [line.rpartition(",")[2].strip() for line in found[1].splitlines() if line.strip()]
    row = " ".join(f'"{name}"' for name in names)
    above = re.sub(r"(?m)^VERSION.*", "", text[: found.start()])
    return above + "\n" * found[0].count("\n") + row + text[found.end() :]


def fixed_width_rows(text: str) -> Rows | None:
    """None unless a ruler, or gutters that run through every row, show the columns."""
    text = text.replace("\xa0", " ").replace("\u202f", " ")
    ruler = _RULER.search(text[:100_000])
    sample = text[:400_000].split("\n")[:_SAMPLE_LINES]
    starts = _ruled(ruler[0], sample) if ruler else _gutters(sample)
    if not starts:
        return None
    rows: Rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip("-=# "):
            continue
        cells = [line[a:b].strip() for a, b in pairwise([0, *starts[1:], None])]
        if line.lstrip().startswith("#") or (_is_prose(line) and not _fits(line, starts, cells)):
            cells = [f"# {line.strip('# ')}"]
        elif _cuts_a_word(line, starts) or any(map(_holds_two_numbers, cells)):
            return None
        rows.append((number, cells))
    return rows


def _ruled(ruler: str, lines: list[str]) -> list[int] | None:
    starts = [dashes.start() for dashes in re.finditer("[-=]+", ruler)]
    # A header behind a comment sign is left to the reader of spaced columns.
    comments = (line for line in lines if line.startswith("#") and not _is_prose(line))
    return None if any(len(line.split()) - 1 == len(starts) for line in comments) else starts


def _gutters(lines: list[str]) -> list[int] | None:
    filled = [line for line in lines if line.strip("-=# ") and not line.lstrip().startswith("#")]
    body = [line for line in filled if not _is_prose(line)]
    if len(body) < max(2, len(filled) / 2) or any("\t" in line or '"' in line for line in body):
        return None
    if len({len(line.split()) for line in body}) == 1:
        return None  # spaces divide these as well
    width = max(map(len, body))
    if width > 1000:
        return None
    columns = zip(*(line.ljust(width) for line in body), strict=True)
    used = "".join(" " if set(column) == {" "} else "x" for column in columns)
    starts: list[int] = []
    for span in re.finditer("x+", used):
        head, *below = (line[span.start() : span.end()].strip() for line in body)
        wide = used[: span.start()].endswith("  ")
        if not starts or (head and any(below) and (wide or any(map(is_number, below)))):
            starts.append(span.start())
        elif wide and not head:
            return None
        elif wide:
            starts.append(span.start())
    return starts if len(starts) > 1 else None


def _is_prose(line: str) -> bool:
    return "  " not in line.strip()


def _fits(line: str, starts: list[int], cells: list[str]) -> bool:
    return not _cuts_a_word(line, starts) and (all(cells) or any(map(is_number, cells[1:])))


def _cuts_a_word(line: str, starts: list[int]) -> bool:
    return any(" " not in line[start - 1 : start + 1].ljust(2) for start in starts[1:])


def _holds_two_numbers(cell: str) -> bool:
    parts = cell.split()
    return len(parts) > 1 and all(map(is_number, parts))
