"""Lists of points, with or without a header: XYZ surfaces and most polygon files."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import listing
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.files import MOST_TABLE_ROWS
from archie_bayes.reading.tables.cell_values import (
    Cell,
    is_missing,
    is_number,
    label,
    parse_numbers,
)
from archie_bayes.reading.tables.header_search import MAPPED
from archie_bayes.reading.tables.kind import TableKind, find_table
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, text_grid
from archie_bayes.reading.tables.selection import select_rows
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import POINTS
from archie_bayes.reading.vocabulary.headers import Meaning, meanings, stated_unit
from archie_bayes.reading.vocabulary.units import Unit, check_names, given_unit, parse_unit

_COMMENT = re.compile(r"^[ \t]*(?:!|#(?!N/A|[A-Z/0]+[!?])|//|FF[A-Z]{4}\b).*$", re.MULTILINE)
_CHARISMA_LABEL = re.compile(r"(?i)\b(?:in|x|cross)-?line *:(?= *-?\d)")
_IESX_ROW = re.compile(r"^ *(\S+) +(\S+) +\d+ +\d+ *(-?\d+\.\d\d\S*).*$", re.MULTILINE)
_IESX_OTHER = re.compile(r"^(?:PROFILE|SNAPPING|EOD).*$", re.MULTILINE)
_TIME = re.compile(r"(?i)(?<![a-z])(twt|owt|time|ms|msec|milliseconds|seconds)(?![a-z])|\(s\)")
_NEW_PART = re.compile(r"^[ \t]*-?>.*$", re.MULTILINE)
END_OF_PART = 999.0
_LABELS = ("part", "id", "name", "point")
_NUMBER = re.compile(r"\d[\d.]*")
LEAST_COORDINATE = 40_000
"""Beyond any depth, even in feet."""

_ZMAP_HEADER = re.compile(r"^[ \t]*@.*\n((?:[^@\n].*\n|\n)*?)[ \t]*@.*$", re.MULTILINE)
_PETREL_HEADER = re.compile(r"^VERSION.*\nBEGIN HEADER *\n((?:.*\n)*?)END HEADER", re.MULTILINE)
_COMMENT_TEXT = re.compile(r"^[ \t]*(?:[#!]+|//)[ \t]*(.*?)[ \t]*$", re.MULTILINE)
_NUMBERED = re.compile(r"(?i)(?:field|col(?:umn)?)?[\s:#.]*(\d{1,2})\s*[\s:=.)-]\s*(\S.*)")
_INTRODUCTION = re.compile(r"(?i)^(?:columns?|fields?|format)\s*[:=]\s*")
_NAME = re.compile(r'"([^"]*)"|([^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?)')
_FIRST_ROW = re.compile(r"^(?![ \t]*(?:[#!]|//)).*\d[ \t,;|]+[-+]?\d.*$", re.MULTILINE)


@dataclass
class Points:
    """`columns` has x and y, and z if the file has it, in the file's own units."""

    columns: dict[str, Floats]
    rows: Indices
    labels: dict[str, list[str]] = field(default_factory=dict)
    """Those of "part", "id", "name" and "point" that the file has."""
    units: dict[str, Unit] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    """By standard name, for the columns that `select` has not named."""
    other_columns: dict[str, list[str]] = field(default_factory=dict)

    def several_names(self) -> str:
        """Advise, if the rows name several surfaces or outlines and `select` has not chosen."""
        names = list(dict.fromkeys(filter(None, self.labels.get("name", []))))
        if "name" not in self.headers or not 1 < len(names) <= len(self.rows) / 3:
            return ""
        return choice_of(names, self.headers["name"])


def choice_of(names: list[str], header: str) -> str:
    """Say how to choose among the surfaces or outlines that a column names."""
    return (
        f"The rows are of {listing(names, 5)}. Choose one or several with `select` "
        f'(--select "{header}={names[0]}").'
    )


def given_units(units: Mapping[str, str] | None, record: Record) -> dict[str, Unit]:
    """Return the user's units for "xy" and "z"."""
    names = {"xy": "xy", "x": "xy", "y": "xy", "z": "z", "depth": "z"}
    check_names(units, names, "units", record)
    for text in (units or {}).values():
        if str(text).lower() in ("ms", "s", "msec", "twt"):
            raise record.error("a map in time gives no volume. Convert it to depth first.")
    return {
        names[key]: given_unit(text, "length", f"{key} in `units`", record)
        for key, text in (units or {}).items()
    }


def header_units(text: str, given: Mapping[str, Unit], record: Record) -> dict[str, Unit]:
    """Return what the comments above the data say, as in "# Z_units: feet"."""
    comments = "\n".join(re.findall(r"^[ \t]*(?:[!#]|->).*", text[:20_000], re.MULTILINE))
    comments = re.sub(r"(?i)\b(?:U\.?S\.?|survey|international|intl\.?)[ _-]+", "", comments)
    patterns = {
        "z": r"(?:\b(?:z|depth|vertical)[ _-]?units?\s*[:=]?|Field: 3 z|Unit in depth:)[ \t]*(\w+)",
        "xy": r"(?:\b(?:x[/,]?y|horizontal|coordinate)[ _-]?units?\s*[:=]?|^# Units:|Y direction:"
        r"|\b(?:CRS|coordinate|projection)\b.*\((?=ftUS))[ \t]*(\w+)",
    }
    if iesx := re.match(r"PROFILE .*\s(\w+) +(\w+) *\n", text[:200]):
        comments += f"\nXY units: {iesx[1]}\nZ units: {iesx[2]}"
    stated = {}
    for key, pattern in patterns.items():
        for word in [] if key in given else re.findall(pattern, comments, re.I | re.M):
            if key == "z" and word.lower() in ("ms", "msec", "milliseconds", "s", "seconds"):
                raise record.error(
                    f"the header gives the values in '{word}', so this map is in time. Convert it "
                    "to depth first."
                )
            if unit := parse_unit(word, "length"):
                stated[key] = unit
    return stated


def header_nulls(text: str) -> list[float]:
    """Return what a comment such as "# Null_value: -1" says."""
    said = r"(?im)^[ \t]*[#!].*\b(?:null|undef(?:ined)?|no_?data|missing)[ _]?(?:value)?\s*[:=]?"
    number = r"[ \t]*([-+]?\d+\.?\d*(?:e[-+]?\d+)?)[ \t]*$"
    return [float(null) for null in re.findall(said + number, text[:20_000])]


def text_points(text: str, options: Options, record: Record, strict: bool = True) -> Points:
    """Read points from text. Unless `strict`, a cell that is no number is only missing."""
    # Rows keep their numbers, and a comment stays apart from a blank line, which may end a ring.
    names, end = _stated_names(text)
    text = "\n" * text.count("\n", 0, end) + text[end:]
    if text.startswith("PROFILE "):
        text, names = _IESX_ROW.sub(r"\1 \2 \3", _IESX_OTHER.sub("", text)), ["x", "y", "z"]
    elif _CHARISMA_LABEL.search(text[:20_000]):
        text = _CHARISMA_LABEL.sub("", text)
    text = _NEW_PART.sub("", _COMMENT.sub("", text)) if re.search("[!#/>F]", text) else text
    text = _without_footer(_with_surfer_parts(text), record)
    if options.select or options.decimal == "," or not (parsed := _plain_numbers(text)):
        return table_points([text_grid(text, record)], options, record, names, strict)

    # A few rows settle the columns, as they would for any table.
    numbers, rows = parsed
    header = _header(list(numbers.T), names, options, record)
    sample = Grid([header, *numbers[:3].tolist()], [0, *rows[:3].tolist()])
    table = _table([sample], options, record)
    columns = {role: numbers[:, table.column(role)] for role in "xyz" if role in table}
    numbering = {role: numbers[:, table.column(role)] for role in _LABELS if role in table}
    labels = {role: [f"{k:.15g}" for k in values.tolist()] for role, values in numbering.items()}
    return _points(table, columns, rows, labels)


def table_points(
    grids: list[Grid],
    options: Options,
    record: Record,
    names: Sequence[str] = (),
    strict: bool = True,
) -> Points:
    """Read points from a table. `names` are those that lines above it give its columns."""
    table = _table([_headed(grid, [*names], options, record) for grid in grids], options, record)
    select_rows(table, options.select)
    read = table.checked if strict else table.parse
    columns = {role: read(table.column(role)).values for role in "xyz" if role in table}
    if (lacking := np.isnan(columns["x"]) != np.isnan(columns["y"])).any() and strict:
        raise record.error(f"x or y is missing in {table.where(lacking)}. Correct the file.")
    labels = {role: table.labels(role) for role in _LABELS if role in table}
    return _points(table, columns, table.rows, labels)


def _points(
    table: Table, columns: dict[str, Floats], rows: Indices, labels: dict[str, list[str]]
) -> Points:
    units = {"z" if role == "z" else "xy": unit for role in columns if (unit := table.unit(role))}
    used = {column: role for role, (column, _) in table.chosen.items()}
    headers = {role: table.names[c] for c, role in used.items() if c not in table.selected_by}
    others = {
        name: list(map(label, table.cells[column]))
        for column, name in enumerate(table.names)
        if name and (column not in used or not _role(name))
    }
    return Points(columns, rows, labels, units, headers, others)


def _table(grids: list[Grid], options: Options, record: Record) -> Table:
    named = {role: name for role, name in (options.columns or {}).items() if not _place(name)}
    needed = [role for role in "xy" if role in named or role not in (options.columns or {})]
    kind = TableKind("points", "points", POINTS, tuple(needed))
    table = find_table(grids, kind, Options(columns=named, decimal=options.decimal), record)
    for role, name in (options.columns or {}).items():
        if (place := _place(name)) and role in POINTS:
            if place > len(table.names):
                raise record.error(f"there is no column {place}, which `columns` gives for {role}.")
            table.candidates[role] = [(place - 1, Meaning(role, MAPPED))]
    table.choose()
    spare = [column for column in table.unread() if table.names[column]]
    for column in [table.column("z")] if "z" in table else spare:
        if _TIME.search(table.names[column]) and "z" not in (options.units or {}):
            raise record.error(
                f"'{table.names[column]}' is a time. Convert the map to depth first."
            )
    spare = [c for c in spare if any(map(is_number, table.cells[c][:100]))]
    if "z" not in table and len(spare) == 1 and spare[0] > table.column("y"):
        name = table.names[spare[0]]
        if not table.parse(spare[0]).unreadable:
            record.note(f"'{name}' was read as z.")
            table.chosen["z"] = spare[0], Meaning("z", MAPPED, stated_unit(name, POINTS["z"])[0])
    return table


def _place(name: object) -> int:
    """A column may be given by its number, from 1."""
    return int(str(name)) if re.fullmatch("[0-9]{1,3}", str(name)) else 0


def _headed(grid: Grid, names: list[str], options: Options, record: Record) -> Grid:
    """Give the grid a header row, if it has none. Text above the points is then left out."""
    start = next((at for at, row in enumerate(grid.rows[:200]) if _is_point(row)), None)
    if start is None:
        return grid
    width = len(grid.rows[start])
    for row in grid.rows[:start]:
        recognised = {_role(label(cell)) for cell in row}
        if {"x", "y"} <= recognised or (len(row) == width and all(row) and not names):
            return grid
    if start and not all(map(_place, (options.columns or {}).values())):
        return grid
    if start:
        record.note(f"skipped {name_rows(grid.numbers[:start])} above the points.")
    rows = grid.rows[start:]
    cells = [*zip_longest(*rows, fillvalue="")][:width]
    columns = [parse_numbers(column, options.decimal, "").values for column in cells]
    header = _header(columns, names, options, record)
    return replace(grid, rows=[header, *rows], numbers=[0, *grid.numbers[start:]])


def _is_point(row: list[Cell]) -> bool:
    numbers = [is_number(cell) for cell in row if not is_missing(cell)]
    return any(map(all, pairwise(numbers))) and sum(numbers) >= len(numbers) / 2


def _header(
    columns: list[Floats], names: list[str], options: Options, record: Record
) -> list[Cell]:
    if not names:
        is_stated = "z" in (options.columns or {})
        return [*_usual_names(columns, record.blank() if is_stated else record)]
    recognised = [_role(name) for name in names]
    if "z" in recognised and not options.columns and len(columns) >= len(names):
        stated = [at for at, role in enumerate(recognised) if role in ("x", "y", "z")]
        is_usual = recognised[:3] == ["x", "y", "z"] or stated == [2, 3, 4]
        if not is_usual and {"x", "y"} <= set(recognised):
            record.warn(
                "column_choice",
                f"the columns were read as the header lists them: {listing(names)}. Release 1.1 "
                "may have taken the first three for x, y and z. To confirm, set `columns` "
                f"(--column z={recognised.index('z') + 1}).",
            )
    return [*names[: len(columns)], *[""] * (len(columns) - len(names))]


def _with_surfer_parts(text: str) -> str:
    """Mark the rings of a Surfer outline (.bln), each of which follows its count of points."""
    count = re.compile(r'\s*([1-9]\d{0,5})(?:[ ,\t]+[01])?(?:[ ,\t]+"[^"]*")?[ ,\t]*')
    if not count.fullmatch(text[:200].partition("\n")[0]):
        return text
    lines, at = text.rstrip().split("\n"), 0
    while at < len(lines) and (match := count.fullmatch(lines[at])) and int(match[1]) >= 3:
        width = len(re.findall(r"[^\s,]+", "".join(lines[at + 1 : at + 2])))
        delimiter = "," if "," in "".join(lines[at + 1 : at + 2]) else " "
        lines[at] = delimiter.join([f"{END_OF_PART:g}"] * width)
        at += int(match[1]) + 1
    return "\n".join(lines) + "\n" if at == len(lines) else text


def _without_footer(text: str, record: Record) -> str:
    """Exports end with lines such as EOD or "Number of points: 63"."""
    end = len(text)
    while end and len(text) - end < 2000:
        start = text.rfind("\n", 0, end - 1) + 1
        line = text[start:end].strip()
        if line and (not re.match(r"[^\W\d]|[*=_-]{2}", line) or len(_NUMBER.findall(line)) > 1):
            break
        end = start
    if not end or not text[end:].strip():
        return text
    record.note(f"skipped the text below row {text.count(chr(10), 0, end)}.")
    return text[:end]


def _plain_numbers(text: str) -> tuple[Floats, Indices] | None:
    """The quick way, for nothing but numbers and spaces. A large map has a million rows."""
    is_plain = text.strip() and not re.search(r"[^-+.\deE \t\n]", text)
    if not is_plain or text.count("\n") > MOST_TABLE_ROWS * 2:
        return None
    try:
        numbers = np.loadtxt(io.StringIO(text), ndmin=2)
    except ValueError:
        return None
    filled = [bool(line.strip()) for line in io.StringIO(text)]
    return numbers, np.flatnonzero(filled) + 1


def _stated_names(text: str) -> tuple[list[str], int]:
    """Return the columns that a header block or comments name, and where such a block ends."""
    start = text[:20_000]
    if block := _ZMAP_HEADER.search(start):
        lines = [line for line in block[1].split("\n") if line.strip(" ")[:1] not in "!"]
        return [line.split(",")[0].strip() for line in lines], block.end()
    if block := _PETREL_HEADER.search(start):
        lines = [line for line in block[1].split("\n") if line.strip()]
        return [line.rpartition(",")[2].strip() for line in lines], block.end()
    first = _FIRST_ROW.search(start)
    comments = _COMMENT_TEXT.findall(start[: first.start()]) if first else []
    numbered = {int(m[1]): m[2].strip('"') for m in map(_NUMBERED.fullmatch, comments) if m}
    lowest = 0 if 0 in numbered else 1
    by_number = [numbered.get(at, "") for at in range(lowest, max(numbered, default=0) + 1)]
    if _name_a_place(by_number):
        return by_number, 0
    width = len(_split(first[0], decimal_commas=True)) if first else 0
    for line in reversed(comments):
        names = _split(_INTRODUCTION.sub("", line))
        # A sentence may mention x and y too, but seldom has a word for each column.
        fits = len(names) == width or (len(names) > 2 and all(map(_role, names[:-1])))
        if fits and _name_a_place(names):
            return names, 0
    listed = [line.strip('"') for line in comments if re.search(r"\w", line)][-width:]
    return listed if len(listed) == width and _name_a_place(listed) else [], 0


def _split(line: str, decimal_commas: bool = False) -> list[str]:
    spaced = decimal_commas and re.search(r"\d +[-+]?\d", line)
    for delimiter in "\t;|" if spaced else "\t;|,":
        if delimiter in line:
            return [name.strip(' "') for name in line.split(delimiter) if name.strip()]
    return [quoted or bare for quoted, bare in _NAME.findall(line)]


def _name_a_place(names: list[str]) -> bool:
    """Inline and crossline count, so that they are never taken for coordinates."""
    pairs = map(set, pairwise(map(_role, names)))
    return any(pair in ({"x", "y"}, {"inline", "crossline"}) for pair in pairs)


def _role(header: str) -> str:
    return next((meaning.role for meaning in meanings([header], POINTS)), "")


def _usual_names(columns: list[Floats], record: Record) -> list[str]:
    """Name the columns that have no names. A column of text is NaN throughout."""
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
    places = (f"{name} is column {names.index(name) + 1}" for name in "xyz" if name in names)
    said = f"no header names the columns. Going by their values, {', '.join(places)}."
    if skipped or follows[:3] == [True] * 3 or not all(follows[1 + len(last) :]):
        fix = f"set `columns` (--column z={names.index('z') + 1})"
        record.warn("column_choice", f"{said} To confirm or change that, {fix}.")
    elif start:
        record.note(said)
    return names


def _first_coordinate(values: list[Floats]) -> int:
    """Return the column of x, past any that number the points, rings or seismic lines."""
    sizes = [float(np.median(np.unique(np.abs(_known(column))))) for column in values]
    pairs = [at for at in range(len(sizes) - 1) if min(sizes[at : at + 2]) > LEAST_COORDINATE]
    if pairs and all(map(_is_whole, values[: pairs[0]])):
        return pairs[0]
    if len(values) == 5 and all(map(_is_whole, values[:2])):
        lines, places = (np.abs(np.concatenate(pair)) for pair in (values[:2], values[2:4]))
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
