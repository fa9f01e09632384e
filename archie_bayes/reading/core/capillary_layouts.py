"""The headers of capillary tables, and their wide layouts rewritten as one row to a reading."""

import re
from collections.abc import Mapping
from itertools import pairwise, zip_longest

from archie_bayes.reading.files import limits
from archie_bayes.reading.tables.cell_values import Cell, is_missing, is_number, label
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.vocabulary.aliases import CORE, Vocabulary, combined, qualified
from archie_bayes.reading.vocabulary.headers import meanings
from archie_bayes.reading.vocabulary.units import parse_unit, words

_SYSTEMS = {
    "mercury": "hg mercury airhg hgair airmercury mercuryair micp",
    "air_brine": "ab gb gw aw airbrine gasbrine airwater gaswater",
    "oil_brine": "ob ow oilbrine oilwater",
}
_IN_SYSTEM = " ".join(_SYSTEMS.values())
_INTRUDED = (
    f"shg {combined('hg mercury', 'sat saturation intrusion', bare=True)} intrusion "
    f"{combined('nonwetting nonwettingphase', 'sat saturation')}"
)
CAPILLARY: Vocabulary = {
    "plug": CORE["plug"],
    "well": CORE["well"],
    "depth": CORE["depth"],
    "porosity": CORE["porosity"],
    "permeability": qualified(
        "permeability",
        "permeability perm k проницаемость кпр permeabilidad permeabilidade | kl kinf kklink "
        "klinkenberg klinkenbergpermeability | kair ka kg kgas kh ckh ckha cperm airpermeability "
        "gaspermeability airperm gasperm permeabilitytoair horizontalpermeability",
    ),
    "pc": qualified(
        "pressure",
        "pc pcap capillarypressure cappressure cappres pclab labpc капиллярноедавление рк "
        "presióncapilar presioncapilar pressãocapilar pressaocapilar injectionpressure "
        f"pcow pcgw pcaw pchg {combined(_IN_SYSTEM, 'pc pressure capillarypressure')} "
        "mercuryinjectionpressure hginjectionpressure | pressure давление presión pressão",
    ),
    "sw": qualified(
        "fraction",
        f"{combined('water brine wetting wettingphase', 'sat saturation')} "
        f"{combined('equiv equivalent pseudo', 'sw brinesat brinesaturation watersaturation')} "
        f"pseudowettingsaturation swet 1shg {CORE['sw'].aliases} sat",
    ),
    "non_wetting": qualified(
        "fraction",
        f"nonwetting shg snw {combined('hg mercury nonwetting nonwettingphase', 'sat saturation')} "
        f"{combined('sat saturation', 'hg mercury')} {combined('cum cumul cumulative', _INTRUDED)} "
        f"{combined('bv bulkvolume pv porevolume', 'occ occupied hg')} hgbv hgpv "
        f"| so sg {combined('oil gas air', 'sat saturation')}",
    ),
}
_PROPERTIES = ("plug", "well", "depth", "porosity", "permeability")
_SATURATIONS = ("sw", "non_wetting")
UNNAMED = "Saturation"


def system_named(header: str) -> str | None:
    """Return the fluids that a header of pressure names.

    >>> system_named("O/B Pc (psia)"), system_named("Pc (bar)")
    ('oil_brine', None)
    """
    parts = words(header)
    runs = {*parts, *map("".join, pairwise(parts))}
    runs |= {run.removeprefix("pc") for run in runs}
    return next((name for name, marks in _SYSTEMS.items() if runs & set(marks.split())), None)


def as_long(grid: Grid, mapped: Mapping[str, str]) -> Grid | None:
    """Rewrite one plug to a column, a pair of columns or a row. Return None for other layouts."""
    return _from_columns(grid, mapped.get("pc")) or _from_rows(grid)


def _plain(cell: Cell) -> str | None:
    if not isinstance(cell, str) or not cell or is_number(cell):
        return None
    return next((meaning.plain for meaning in meanings([cell], CAPILLARY)), None)


def _saturation_header(cells: list[Cell]) -> str:
    """What the texts above the readings call them."""
    for cell in reversed(cells):
        if _plain(cell) in _SATURATIONS:
            return label(cell)
    return UNNAMED


def _from_columns(grid: Grid, pressure: str | None) -> Grid | None:
    top = grid.rows[: limits.HEADER_SEARCH_ROWS]
    for start, row in enumerate(top):
        axes = [c for c, cell in enumerate(row) if _plain(cell) == "pc" or cell == pressure]
        if axes and "permeability" not in map(_plain, row):
            width = max(map(len, grid.rows))
            rows = [[*each, *[""] * (width - len(each))] for each in grid.rows]
            if long := _unfolded(Grid(rows, grid.numbers, grid.sheet, grid.delimiter), start, axes):
                return long
    return None


def _unfolded(grid: Grid, start: int, axes: list[int]) -> Grid | None:
    """`start` is the row that heads the pressures, and `axes` are their columns."""
    rows, header = grid.rows, grid.rows[start]
    properties: dict[str, tuple[int, int]] = {}
    for index, row in enumerate(rows):
        for column, cell in enumerate(row[: axes[0] + 1]):
            if (plain := _plain(cell)) in _PROPERTIES and index != start:
                properties.setdefault(str(plain), (index, column))
    described = {index for index, _ in properties.values()}
    body = [
        index
        for index in range(start + 1, len(rows))
        if index not in described and any(_starts_as_number(rows[index][c]) for c in axes)
    ]
    if "permeability" not in properties or not body:
        return None
    if len(described) < len(properties):
        return None  # they head columns, so each plug has a row
    filled = [c for c in range(len(header)) if any(is_number(rows[i][c]) for i in body)]
    below = rows[start + 1] if start + 1 not in {*described, *body} else [""] * len(header)
    kinds = {c: _plain(header[c]) or _plain(below[c]) for c in filled if c not in axes}
    best = next((kind for kind in _SATURATIONS if kind in kinds.values()), None)
    columns = [c for c, kind in kinds.items() if kind == best and (best or c > axes[0])]
    if len(columns) == 1 < len(axes):
        return None  # one plug, with its pressures in several systems
    if not columns or len(axes) not in (1, len(columns)):
        return None

    def value(plain: str, column: int, axis: int) -> Cell:
        index, named_at = properties[plain]
        places = [column, axis] if len(axes) > 1 else [column]
        places += range(named_at + 1, len(header)) if len(columns) == 1 else []
        cells = (rows[index][c] for c in places if c > named_at)
        return next((cell for cell in cells if cell != ""), "")

    def pressures(axis: int) -> str:
        unit = label(below[axis]).strip("()[]")
        return label(header[axis]) + f" ({unit})" * bool(parse_unit(unit, "pressure"))

    if len({pressures(axis) for axis in axes}) > 1 and not _same_unit(list(map(pressures, axes))):
        return None
    above = [cell for row in rows[: start + 1] for cell in row]
    saturation = _saturation_header([*above, below[columns[0]], header[columns[0]]])
    known = [plain for plain in properties if plain != "plug"]
    titles = [rows[properties[plain][0]][properties[plain][1]] for plain in known]
    long = Grid([["plug", *titles, pressures(axes[0]), saturation]], [grid.numbers[start]])
    long.sheet, long.delimiter = grid.sheet, grid.delimiter
    taken: set[str] = set()
    for column, axis in zip(columns, axes * len(columns), strict=False):
        if "plug" in properties:
            name = label(value("plug", column, axis))
        else:
            name = _name_above(rows[: start + 1], described, column, axis, len(columns))
        if not name or name in taken:
            name = f"{name} (column {column + 1})".strip()
        taken.add(name)
        rock = [value(plain, column, axis) for plain in known]
        for index in body:
            if not is_missing(rows[index][column]):
                long.rows.append([name, *rock, rows[index][axis], rows[index][column]])
                long.numbers.append(grid.numbers[index])
    return long


def _starts_as_number(cell: Cell) -> bool:
    """A mistyped pressure is kept, so that its refusal can name the cell."""
    return is_number(cell) or label(cell)[:1].isdigit()


def _same_unit(headers: list[str]) -> bool:
    return len({m.unit for text in headers for m in meanings([text], CAPILLARY)}) == 1


def _name_above(
    rows: list[list[Cell]], described: set[int], column: int, axis: int, plugs: int
) -> str:
    """From the nearest row that has a different text for each plug."""
    for index in reversed(range(len(rows))):
        row = rows[index]
        name = row[column] if row[column] != "" else row[axis]
        if index not in described and name != "" and row.count(name) == 1 and plugs > 1:
            return label(name)
    return ""


def _from_rows(grid: Grid) -> Grid | None:
    """One plug to a row, under a header whose last cells are pressures."""
    for start, row in enumerate(grid.rows[: limits.HEADER_SEARCH_ROWS]):
        steps = {c: step for c, cell in enumerate(row) if (step := _step(cell))}
        earlier = grid.rows[max(start - 2, 0) : start]
        names = [
            " ".join(label(cell) for cell in cells if cell != "")
            for cells in zip_longest(*earlier[-1:], row, fillvalue="")
        ]
        names = [
            label(row[c]) if c < len(row) and _plain(row[c]) else n for c, n in enumerate(names)
        ]
        known = [
            c for c, name in enumerate(names) if _plain(name) in _PROPERTIES and c not in steps
        ]
        if len(steps) < 3 or "permeability" not in [_plain(names[c]) for c in known]:
            continue
        if any(is_number(cell) for c, cell in enumerate(row) if c in known):
            return None
        above = [cell for each in (*earlier, row) for cell in each]
        units = {unit for _, unit in steps.values()}
        title = next((label(cell) for cell in above if _plain(cell) == "pc"), None)
        if len(units) > 1 or not (title or all(units)):
            return None
        pressure = f"Pc ({units.pop()})" if all(units) else str(title)
        header: list[Cell] = [*(names[c] for c in known), pressure, _saturation_header(above)]
        long = Grid([header], [grid.numbers[start]], grid.sheet, grid.delimiter)
        for cells, number in zip(grid.rows[start + 1 :], grid.numbers[start + 1 :], strict=True):
            for column, (pc, _) in steps.items():
                if column < len(cells) and not is_missing(cells[column]):
                    rock = [cells[c] if c < len(cells) else "" for c in known]
                    long.rows.append([*rock, pc, cells[column]])
                    long.numbers.append(number)
        return long
    return None


def _step(cell: Cell) -> tuple[Cell, str] | None:
    """The pressure and unit in a header such as 5, "5 psi" or "Sw at 5 psi"."""
    if is_number(cell):
        return cell, ""
    found = re.fullmatch(r"(?i)(?:sw\D{0,8})?(\d[\d.,]*)[ _]?(\w+)\)?", label(cell))
    return (found[1], found[2]) if found and parse_unit(found[2], "pressure") else None
