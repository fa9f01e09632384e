"""Rows of cells from text, workbooks and DataFrames, before any is understood."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import pandas as pd

from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.record import Record
from archie_bayes.reading.files import (
    HEADER_SEARCH_ROWS,
    MOST_TABLE_CELLS,
    MOST_TABLE_COLUMNS,
    MOST_TABLE_ROWS,
    MOST_UNPACKED_BYTES,
    decode_text,
)
from archie_bayes.reading.logs.las import is_las, las_tables
from archie_bayes.reading.tables.cell_values import Cell, is_number

SPACES = " "
_PADDING = " \t\n\xa0\u200b\ufeff\u202f\u3000"
# A bracketed unit belongs to the name before it.
_WORD = re.compile(r'"([^"]*)"|([^\s(\[]+ ?[(\[][^()\[\]]*[)\]]|\S+)')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>')

_RULER = re.compile(r"(?m)^[ #]*[-=]+(?: +[-=]+)+ *$")
_LISTED_HEADER = re.compile(r"(?ms)^BEGIN HEADER *\n(.{1,5000}?)^END HEADER *$")
_SAMPLE_LINES = 2000


@dataclass
class Grid:
    """The filled rows of a text file or of one sheet."""

    rows: list[list[Cell]]
    numbers: list[int]  # of each row in the file, from 1
    sheet: str | None = None
    delimiter: str | None = None
    hidden: bool = False

    def add(self, row: list[Cell], number: int) -> None:
        """Append a row, with its number in the file."""
        self.rows.append(row)
        self.numbers.append(number)


def is_workbook(data: bytes) -> bool:
    """Say whether a file starts as xlsx, ods or xls does."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_grids(
    data: bytes, record: Record, sheet: str | None = None, encoding: str | None = None
) -> list[Grid]:
    """Return one grid for a text file, or one for each filled sheet of a workbook."""
    if is_workbook(data):
        return _workbook_grids(data, sheet, record)
    if sheet is not None:
        record.note(f"`sheet` ('{sheet}') does not apply, as this is no workbook.")
    text = decode_text(data, encoding, record)
    if not is_las(text):
        return [text_grid(text, record)]
    tables = las_tables(text, record)
    return [
        Grid(rows, list(range(1, len(rows) + 1)), title if len(tables) > 1 else None)
        for title, rows in tables
    ]


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Return a DataFrame's header and rows, with any named index as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    levels = (name if isinstance(name, tuple) else [str(name).strip()] for name in frame.columns)
    header: list[Cell] = [" ".join(map(str, parts)) for parts in levels]
    rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    return Grid([header, *rows], list(range(len(rows) + 1)))


def text_grid(text: str, record: Record) -> Grid:
    """Split text into cells, by whichever delimiter or fixed widths it uses."""
    lines = text.count("\n")
    if lines > MOST_TABLE_ROWS:
        raise _too_large(f"{lines:,} rows", f"{MOST_TABLE_ROWS:,}", record)
    declared = re.match(r'"?sep=([^"\n])"?\n', text)
    if listed := _with_header_row(text):
        text, delimiter = listed, SPACES
    else:
        delimiter = declared[1] if declared else _find_delimiter(text[:100_000])
        loose = delimiter == SPACES or text.count(delimiter) < text.strip().count("\n") / 2
        if loose and (aligned := _fixed_width_rows(text)):
            record.note("the columns are of fixed width.")
            return aligned
    if delimiter != SPACES and (cells := text.count(delimiter)) > MOST_TABLE_CELLS:
        raise _too_large(f"{cells:,} cells", f"{MOST_TABLE_CELLS:,}", record)
    if delimiter != ",":
        name = {"\t": "tabs", ";": "semicolons", SPACES: "spaces"}.get(delimiter, delimiter)
        record.note(f"columns are separated by {name}.")
    grid = Grid([], [], delimiter=delimiter)
    start = 1
    try:
        for end, row in _split(text, delimiter, strict=True):
            if len(row) > MOST_TABLE_COLUMNS:
                raise _too_large(f"{len(row):,} columns", f"{MOST_TABLE_COLUMNS:,}", record)
            if any(row):
                grid.add(row, start)
            start = end + 1
    except csv.Error:
        raise record.error(
            f'row {start} has an unmatched quotation mark (") or an overlong cell. Correct it.'
        ) from None
    return grid


def _split(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter == SPACES:
        lines = text.split("\n")
        data = (line for line in lines if re.match(r"\s*[-+.]?\d", line))
        width = len(_WORD.findall(next(data, "")))
        for number, line in enumerate(lines, 1):
            cells: list[Cell] = [a or b for a, b in _WORD.findall(line.lstrip("# "))]
            # A header may stand behind a comment sign, but a sentence there is no header.
            is_prose = line.startswith("#") and (":" in line or 0 < width != len(cells) > 3)
            yield number, [line.strip()] if is_prose else cells
        return
    if strict and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    source = io.StringIO(text)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for row in reader:
        yield reader.line_num, [cell.strip(_PADDING) for cell in row]


def _find_delimiter(sample: str) -> str:
    """The delimiter that sets most numbers free. Commas lose ties, as they may be decimal."""
    lines = [line for line in sample.split("\n") if line.strip()][: HEADER_SEARCH_ROWS + 20]
    lines = [line for line in lines if not line.startswith("#")] or lines
    if len(lines) > 1 and "," not in lines[0] and all(map(is_number, lines[1:])):
        return ";" if "," in sample else ","  # a single column

    def score(delimiter: str) -> tuple[int, int]:
        if delimiter not in sample:
            return 0, 0
        rows = [row for _, row in _split("\n".join(lines), delimiter, False) if len(row) > 1]
        counts = [sum(map(is_number, row[:30])) for row in rows]
        return sum(count > 0 for count in counts), sum(counts)

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=lambda delimiter: scores[delimiter][0])
    if scores[best][0] < len(lines) / 2 and score(SPACES)[1] > max(2 * scores[best][1], len(lines)):
        return SPACES
    return best if scores[best][0] else max(",\t;|", key=sample.count)


def _workbook_grids(data: bytes, sheet: str | None, record: Record) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    grids = []
    try:
        if data.startswith(b"PK"):
            _check_unpacked_size(data, record)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = {s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
        for name in _sheets_wanted(book.sheet_names, sheet, record):
            grid = Grid([], [], sheet=name, hidden=name in hidden)
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for number, values in enumerate(cells, 1):
                row = [_cell(value) for value in values]
                if any(cell != "" for cell in row):
                    grid.add(row, number)
            if grid.rows:
                grids.append(grid)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise record.error(
            f"this is not a readable workbook ({error}). It may be damaged or protected by a "
            "password: save it again as xlsx or CSV."
        ) from None
    if not grids:
        raise record.error(f"sheet '{sheet}' is empty." if sheet else "the workbook is empty.")
    return grids


def _sheets_wanted(names: list[str], sheet: str | None, record: Record) -> list[str]:
    if sheet is None:
        return names
    wanted = str(sheet)
    if wanted in names:
        return [wanted]
    matching = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if not matching:
        hint = suggestion(wanted, names)
        sheets = f" The sheets are: {listing(names, 30)}." if hint.startswith("Did") else ""
        raise record.error(f"there is no sheet '{sheet}' (`sheet`, --sheet). {hint}{sheets}")
    return matching[:1]


def _check_unpacked_size(data: bytes, record: Record) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MOST_UNPACKED_BYTES:
            limit = f"{MOST_UNPACKED_BYTES / 1e6:,.0f} MB"
            raise _too_large(f"{size / 1e6:,.0f} MB when unpacked", limit, record)
        # The reader allocates a sheet's whole rectangle, however few of its cells are filled.
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                width, height = b"", 0
                for cell in _FILLED_CELL.finditer(archive.read(name)):
                    width, height = max(width, cell[1].rjust(3, b"@")), max(height, int(cell[2]))
                cells = height * sum((c - 64) * 26**i for i, c in enumerate(reversed(width)))
                if cells > MOST_TABLE_CELLS:
                    corner = f"{width.decode().lstrip('@')}{height}"
                    extent = f"{cells:,} cells (up to {corner})"
                    raise _too_large(extent, f"{MOST_TABLE_CELLS:,}", record)


def _too_large(size: str, limit: str, record: Record) -> InputError:
    return record.error(f"the file has {size} and the limit is {limit}. Keep only what is needed.")


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return value.strip(_PADDING)
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value) if value == value else ""
    return "" if value is None or value is pd.NA or value is pd.NaT else str(value)


def _with_header_row(text: str) -> str | None:
    """Petrel lists the columns one to a line. This puts them in a row, and keeps line numbers."""
    if not (block := _LISTED_HEADER.search(text[:100_000])):
        return None
    names = [line.rpartition(",")[2].strip() for line in block[1].splitlines() if line.strip()]
    row = " ".join(f'"{name}"' for name in names)
    above = re.sub(r"(?m)^VERSION.*", "", text[: block.start()])
    return above + "\n" * block[0].count("\n") + row + text[block.end() :]


def _fixed_width_rows(text: str) -> Grid | None:
    """Split fixed-width text, if a ruler or gutters through every row show its columns."""
    text = text.replace("\xa0", " ").replace("\u202f", " ")
    ruler = _RULER.search(text[:100_000])
    sample = text[:400_000].split("\n")[:_SAMPLE_LINES]
    starts = _ruled(ruler[0], sample) if ruler else _gutters(sample)
    if not starts:
        return None
    grid = Grid([], [])
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip("-=# "):
            continue
        cells = [line[a:b].strip() for a, b in pairwise([0, *starts[1:], None])]
        if line.lstrip().startswith("#") or (_is_prose(line) and not _fits(line, starts, cells)):
            cells = [f"# {line.strip('# ')}"]
        elif _cuts_a_word(line, starts) or any(map(_holds_two_numbers, cells)):
            return None
        grid.add([*cells], number)
    return grid if grid.rows else None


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
        if starts and wide and not head:
            return None
        if not starts or wide or (head and any(map(is_number, below))):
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
