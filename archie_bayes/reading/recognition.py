"""What kind of data a file holds, judged by its content."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain

from archie_bayes.common.errors import InputError, listing
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.kinds import READERS
from archie_bayes.reading.logs.dlis import is_dlis
from archie_bayes.reading.logs.las import curve_names, is_las
from archie_bayes.reading.maps.grid_formats import binary_reader, text_reader
from archie_bayes.reading.maps.points import table_points
from archie_bayes.reading.maps.recognition import map_kind, points_kind
from archie_bayes.reading.tables.column_search import nearest_pair
from archie_bayes.reading.tables.kind import Match, TableKind
from archie_bayes.reading.tables.options import Options
from archie_bayes.reading.tables.raw_rows import Grid, is_workbook, read_grids, text_grid
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.tables.table_search import preview
from archie_bayes.reading.vocabulary.aliases import LOG, POINTS
from archie_bayes.reading.vocabulary.headers import meanings


class UnknownKindError(InputError):
    """A file that was opened, and is of no known kind."""


def identify(path: FilePath) -> str | None:
    """Return the kind of data in a file, judged by its content, or None. It never raises."""
    try:
        return kind_of(path)
    except InputError:
        return None


def kind_of(path: FilePath, options: Options | None = None) -> str:
    """Return the name of a kind of table, or "surface" or "polygons"."""
    options = options or Options()
    record, data = Record.open(path)
    if is_dlis(data):
        return "log"
    if binary_reader(data):
        return "surface"
    columns = options.columns if isinstance(options.columns, Mapping) else {}
    of_points = Options(columns={p: columns[p] for p in columns if p in POINTS})
    of_points.decimal, encoding = options.decimal, options.encoding
    try:
        if is_workbook(data):
            grids = read_grids(data, record, options.sheet)
        elif is_las(text := record.decode(data, encoding)):
            return _las_kind(curve_names(text, record))
        elif text_reader(text):
            return "surface"
        else:
            start = text if len(text) < 200_000 else text[: text.rfind("\n", 0, 200_000)]
            grids = [text_grid(start if start.count('"') % 2 == 0 else text, record)]
    except InputError:
        if mapped := map_kind(data, encoding, of_points):
            return mapped
        raise
    sheets = [_previews(grid, columns) for grid in grids]
    # A workbook is of the first kind that any of its sheets is.
    order = [*(kind.name for kind in READERS), ""]
    match, name = min(map(_best_match, sheets), key=lambda best: order.index(best[1]))
    # A horizon with its name on every row has a zone and a depth, as tops have.
    if not match or (match, name) == (Match.POSSIBLE, "tops"):
        if is_workbook(data):
            with suppress(InputError):
                points = table_points(grids, of_points, record.blank(), strict=False)
                name = points_kind(points) or name
        else:
            name = map_kind(data, encoding, of_points) or name
    if not name:
        advice = _nearest([*chain(*sheets[:10])])
        raise UnknownKindError(f"{record.name}: the kind of this table is unknown. {advice}")
    return name


def _previews(grid: Grid, columns: Mapping[str, str]) -> list[tuple[TableKind, Table]]:
    return [(kind, table) for kind in READERS if (table := preview(grid, kind, columns))]


def _best_match(tables: list[tuple[TableKind, Table]]) -> tuple[Match, str]:
    """Return the kind that suits best, and of several the one that explains most columns."""
    scores = [
        (kind.match(table), len({column for column, _ in table.chosen.values()}), kind.name)
        for kind, table in tables
        if not kind.missing(table.chosen)
    ]
    match, _, name = max(scores, key=lambda score: score[:2], default=(Match.NONE, 0, ""))
    return match, name if match else ""


def _nearest(tables: list[tuple[TableKind, Table]]) -> str:
    """Name the kind that explains most of the columns, and what it lacks."""
    best, advice = (-99, 0), "It has no header row. Add a row that names the columns."
    for kind, table in tables:
        lacking, unread = kind.missing(table.chosen), [table.names[c] for c in table.unread()]
        near = nearest_pair(unread, {p: kind.vocabulary[p] for names in lacking for p in names})
        explained = len(table.chosen) + bool(near)
        score = (explained + bool(near) - len(lacking) if explained and lacking else -9, explained)
        if score > best:
            best, advice = score, f"Its columns are: {listing(filter(None, table.names), 20)}. "
            if explained and lacking:
                lacks = " and ".join(f"a column for {' or '.join(names)}" for names in lacking)
                hint = f" '{near[0]}' is nearest to {near[1]}." if near else ""
                advice += (
                    f"The nearest kind is {kind.title}, but it lacks {lacks}.{hint} If it has one, "
                    f"set `columns` (--column {near[1] if near else lacking[0][0]}=HEADER)."
                )
            else:
                advice += "Name them with `columns` (--column NAME=HEADER)."
    return advice


def _las_kind(mnemonics: list[str]) -> str:
    """Tell a log from the survey or the tops that a LAS file may hold instead."""
    curves = {meaning.plain for name in mnemonics for meaning in meanings([name], LOG)}
    if not mnemonics or curves - {"depth", "tvd", "tvdss", "inclination", "azimuth"}:
        return "log"
    tables = _previews(Grid([[*mnemonics], [0.0] * len(mnemonics)], [1, 2]), {})
    read = {kind.name: table.chosen for kind, table in tables if not kind.missing(table.chosen)}
    if "survey" in read and ("inclination" in curves or len(read["survey"]) == len(mnemonics)):
        return "survey"
    return "tops" if "tops" in read and "depth" not in curves else "log"
