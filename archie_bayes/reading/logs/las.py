"""LAS 1.2, 2.0 and 3.0. lasio splits the header lines, and NumPy reads the data."""

import csv
import re
from contextlib import suppress
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import listing
from archie_bayes.common.record import Record
from archie_bayes.reading.logs import header_facts
from archie_bayes.reading.logs.curves import HeaderItem, RawCurve, RawLog
from archie_bayes.reading.tables.cell_values import Cell, is_number, parse_numbers

_TITLE = re.compile(r"\n[ \t]*~([^\n]*)")
_DATA_TITLE = re.compile(r"a(?!\w*_(?:def|par|data))|log_data|log\s*(\||$)")
_CURVE_TITLE = re.compile(r"c(?!\w*_(?:def|par|data))(?!ore)|log_def")
_HEADER_TITLE = re.compile(r"[vw]|p(?!erf|\w*_(?:def|data))|log_par")
_NO_LOG = re.compile("core|inclinometry|tops|test|perforation")
_RUN_ON = re.compile(r"(?<=\d)-(?=\d)")


class _Section(NamedTuple):
    title: str
    body: str
    line: int  # of the title


def is_las(text: str) -> bool:
    """Say whether a text has the section titles of LAS."""
    return bool(re.search(r"^[ \t]*~[VWC]", text[:100_000], re.MULTILINE | re.IGNORECASE))


def read_las(text: str, record: Record) -> RawLog:
    """Read the header and the one section of log data. Nulls and units stay as written."""
    sections = _sections(text)
    header = _header(sections, record)
    data = _log_sections(sections)
    if len(data) > 1:
        raise record.error(
            f"the file has {len(data)} data sections (lines {listing(s.line for s in data)}). "
            "Export each as a file of its own."
        )
    if not data or not _has_rows(data[0]):
        raise record.error("the file has a header but no data (~A section). Export it again.")
    items = _definitions(data[0], sections, record)
    curves = _curves(items, data[0], *_layout(header), record)
    null, start, stop = _numbers(header, "NULL", "STRT", "STOP")
    _check_extent(curves[0].values, start, stop, null, record)
    units = (header[key].unit for key in ("STRT", "STOP", "STEP") if key in header)
    others = (s for s in _named_data(sections) if s is not data[0] and _has_rows(s))
    has_survey = any(section.title.startswith("inclinometry") for section in others)
    nulls, unit = [] if np.isnan(null) else [null], next(filter(None, units), "")
    return RawLog(record, curves, _well_name(header), nulls, unit, header, has_survey)


def curve_names(text: str, record: Record) -> list[str]:
    """Return the mnemonics of the main data section, without reading its rows."""
    sections = _sections(text)
    data = _log_sections(sections)
    return [item.name for item in _definitions(data[0], sections, record)] if data else []


def _log_sections(sections: list[_Section]) -> list[_Section]:
    named = _named_data(sections)  # LAS 3 lets a writer name the section
    usual = [section for section in sections if _DATA_TITLE.match(section.title)]
    return usual or [section for section in named if not _NO_LOG.match(section.title)] or named


def las_tables(text: str, record: Record) -> list[tuple[str, list[list[Cell]]]]:
    """Return each data section's title and rows, for the readers of surveys, tops and core."""
    sections = _sections(text)
    header = _header(sections, record)
    (null,), well = _numbers(header, "NULL"), _well_name(header)
    datum = header_facts.datum(RawLog(record, [], header=header), None)
    above: list[list[Cell]] = [] if datum is None else [[f"# Datum elevation: {datum} m"]]
    if "STRT" in header:
        above.append([f"# Depth unit: {header['STRT'].unit}"])
    main = [section for section in sections if _DATA_TITLE.match(section.title)]
    tables = []
    for section in filter(_has_rows, dict.fromkeys(main + _named_data(sections))):
        items = _definitions(section, sections, record)
        names: list[Cell] = [f"{i.name} ({i.unit})" if i.unit else i.name for i in items]
        rows = _rows(section.body.split("\n"), section.line, len(items), *_layout(header), record)
        cells = list(set(chain(*rows)))
        blank = set(compress(cells, parse_numbers(cells, ".").values == null))
        body: list[list[Cell]] = [["" if cell in blank else cell for cell in row] for row in rows]
        if well and "well" not in (item.name.lower() for item in items):
            names, body = [*names, "Well"], [[*row, well] for row in body]
        filled = [row for row in body if any(row)]
        tables.append((section.title.split("|")[0].strip(), [*above, names, *filled]))
    if not tables:
        raise record.error("the file has a header but no data (~A section). Export it again.")
    return tables


def _header(sections: list[_Section], record: Record) -> dict[str, HeaderItem]:
    header: dict[str, HeaderItem] = {}
    for section in sorted(sections, key=lambda section: section.title[:1] in ("v", "w")):
        if _HEADER_TITLE.match(section.title):
            items = _items(section, record, strict=False)
            header |= {i.name.upper(): i for i in items if i.value or i.name.upper() not in header}
    if _stated(header, "VERS").startswith("1"):
        header |= {key: _after_colon(header[key]) for key in ("UWI", "API") if key in header}
    return header


def _stated(header: dict[str, HeaderItem], name: str) -> str:
    return header[name].value if name in header else ""


def _numbers(header: dict[str, HeaderItem], *names: str) -> Floats:
    return parse_numbers([_stated(header, name).replace(",", ".") for name in names], ".").values


def _layout(header: dict[str, HeaderItem]) -> tuple[str | None, bool]:
    """The delimiter, and whether rows are wrapped."""
    delimiter = {"COMMA": ",", "TAB": "\t"}.get(_stated(header, "DLM").upper())
    return delimiter, _stated(header, "WRAP").upper().startswith("Y")


def _has_rows(section: _Section) -> bool:
    return bool(re.search(r"^[^\S\n]*[^#\s]", section.body, re.MULTILINE))


def _named_data(sections: list[_Section]) -> list[_Section]:
    return [s for s in sections if re.match(r"\w+(_data|(\[\d+\])?\s*\|)", s.title)]


def _definitions(data: _Section, sections: list[_Section], record: Record) -> list[HeaderItem]:
    name, _, linked = data.title.partition("|")
    wanted = linked.strip() or name.strip().replace("_data", "_definition")
    defining = [s for s in sections if s is not data and s.title.split()[:1] == [wanted]]
    defining = defining or [section for section in sections if _CURVE_TITLE.match(section.title)]
    items = _items(defining[0], record, strict=True) if defining else []
    if not items:
        raise record.error("the file names no curves (~C section). Export it again.")
    return items


def _after_colon(item: HeaderItem) -> HeaderItem:
    """LAS 1.2 has a caption where later versions have the value."""
    swapped = not any(map(str.isdigit, item.value)) and any(map(str.isdigit, item.description))
    return item._replace(value=item.description) if swapped else item


def _sections(text: str) -> list[_Section]:
    pieces = _TITLE.split("\n" + text)
    sections, line = [], pieces[0].count("\n") + 1
    for title, body in zip(pieces[1::2], pieces[2::2], strict=True):
        sections.append(_Section(title.strip().lower(), body, line))
        line += body.count("\n") + 1
    return sections


def _items(section: _Section, record: Record, strict: bool) -> list[HeaderItem]:
    from lasio.reader import read_header_line

    items = []
    for number, raw in enumerate(section.body.split("\n"), section.line):
        line = raw.strip()[:300]
        if not line or line.startswith("#"):
            continue
        try:
            parts = read_header_line(line, section_name="Curves" if strict else "Well")
        except AttributeError:  # lasio's way of saying that the line fits no pattern
            if strict:
                raise record.error(
                    f"line {number} ('{line[:40]}') is not a curve. Write it as NAME.UNIT : text."
                ) from None
            continue
        unit, value = parts["unit"], parts["value"]
        if re.match(r"0?\.?1 ?in", f"{unit} {value}", re.IGNORECASE):
            unit = "0.1 in"
        elif not unit and strict and value.lower() in ("m", "ft", "f"):
            unit = value
        items.append(HeaderItem(parts["name"], unit, value, parts["descr"]))
    return items


def _well_name(header: dict[str, HeaderItem]) -> str:
    if (item := header.get("WELL")) is None:
        return ""
    # LAS 1.2 puts the name after the colon, though not every writer obeys.
    captions = ("", "WELL", "WELL NAME", "NAME")
    if _stated(header, "VERS").startswith("1") and item.description.upper() not in captions:
        return " ".join(item.description.split())
    return "" if item.value.upper() in captions else " ".join(item.value.split())


def _curves(
    items: list[HeaderItem], section: _Section, delimiter: str | None, wrapped: bool, record: Record
) -> list[RawCurve]:
    lines = section.body.split("\n")
    with suppress(ValueError):
        values = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
        if values.shape[1] == len(items):
            columns = zip(items, values.T, strict=True)
            return [RawCurve(i.name, i.unit, column, i.description) for i, column in columns]

    rows = _rows(lines, section.line, len(items), delimiter, wrapped, record)
    curves = []
    for item, cells in zip(items, zip(*rows, strict=True), strict=True):
        remarks = record.blank()
        if any("," in cell for cell in cells):
            cells = tuple(cell.replace(",", ".") for cell in cells)
            remarks.note(f"a comma in {item.name} was read as a decimal mark.")
        parsed = parse_numbers(cells, ".")
        if parsed.unreadable:
            texts = listing((repr(cells[index]) for index in parsed.unreadable), 4)
            remarks.warn(
                "text_in_numbers",
                f"{len(parsed.unreadable)} sample(s) of {item.name} are text ({texts}), and were "
                "read as missing.",
            )
        if blank := int(np.isnan(parsed.values).sum()) - len(parsed.unreadable):
            remarks.note(f"{blank} sample(s) of {item.name} are marked as missing by text.")
        curves.append(
            RawCurve(item.name, item.unit, parsed.values, item.description, None, remarks)
        )
    return curves


def _rows(
    lines: list[str], first: int, width: int, delimiter: str | None, wrapped: bool, record: Record
) -> list[list[str]]:
    """The cells at each depth. A row of the wrong length would shift curves, so it is refused."""
    numbered = [(k, line) for k, line in enumerate(lines, first) if line.strip()[:1] not in "#"]
    if delimiter is None and width > 1 and numbered[0][1].count(",") == width - 1:
        delimiter = "," if len(numbered[0][1].split()) != width or ", " in numbered[0][1] else None
    rows: list[list[str]] = []
    pending: list[str] = []
    # A wrapped record opens with its depth on a line of its own, which shows any lost value.
    depth_alone = wrapped and len(_cells(numbered[0][1], delimiter)) == 1
    for number, line in numbered:
        cells = _cells(line, delimiter)
        if delimiter is None and (wrapped or len(cells) < width):
            cells = _cells(_RUN_ON.sub(" -", line), None)  # 12.5-999.25 in narrow columns
        if not pending and len(cells) != width and not any(map(is_number, cells)):
            record.note(f"skipped line {number}: text among the data.")
            continue
        is_last = number == numbered[-1][0]
        misplaced = depth_alone and not pending and len(cells) != 1
        pending += cells
        if len(pending) == width and not misplaced:
            rows.append(pending)
            pending = []
        elif misplaced or len(pending) > width or not (wrapped or (is_last and rows)):
            raise record.error(
                f"line {number} makes {len(pending)} values at one depth, and the ~C section "
                f"names {width} curves. Correct the file, or its WRAP or DLM line."
            )
    if not rows:
        raise record.error(f"no row of data has a value for each of the {width} curves.")
    if pending:
        said = "the last row is incomplete and was dropped. The file may be cut short."
        record.warn("file_cut_short", said, "info")
    return rows


def _cells(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.strip(" ").split(delimiter)]
    line = line.strip()[:100_000].expandtabs(1) if delimiter is None else line[:100_000]
    cells = csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True)
    return [cell.strip() for cell in next(cells)]


def _check_extent(index: Floats, start: float, stop: float, null: float, record: Record) -> None:
    index = index[np.isfinite(index) & (index != null)]
    if len(index) < 2 or null in (start, stop):
        return
    step = np.median(np.abs(np.diff(index)))
    if abs(stop - start) - np.ptp(index) > 2 * step:
        record.warn(
            "file_cut_short",
            f"the header says the log runs from {start:g} to {stop:g}, but the data run from "
            f"{index[0]:g} to {index[-1]:g}. The file may be cut short.",
            "info",
        )
