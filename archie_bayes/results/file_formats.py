"""Tables, curves and maps as CSV, Excel, LAS, IRAP and netCDF. Users' names stay text in all."""

import io
import re
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.cache import write_cached
from archie_bayes.common.stored import ResultData, datasets
from archie_bayes.common.tables import ResultTable, Rounded
from archie_bayes.geometry.plots import frame_of
from archie_bayes.geometry.report import MAP_DATA
from archie_bayes.reading.maps.grid import Surface
from archie_bayes.reading.maps.grid_formats import as_irap_binary, as_irap_text
from archie_bayes.volumes.cases import CASE_MAPS, CASES
from archie_bayes.wells.summary import curve_header

if TYPE_CHECKING:
    from xlsxwriter import Workbook

STATEMENT_COLUMNS, STATEMENT_WIDTH = 6, 24
LENGTHS = ("top", "base", "oil_thickness", "hc_column", "hc_column_sd")
FRACTIONS = ("chance_of_oil", "net_to_gross", "net_to_gross_sd", "porosity", "porosity_sd")
WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
# A spreadsheet runs a cell that starts with one of these. The apostrophe escapes them, and itself.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Return a harmless file name for each name, distinct even where letter case does not count.

    >>> file_stems(["15/9-F-12", "15_9-f-12", ".."])
    {'..': 'unnamed', '15/9-F-12': '15_9-F-12', '15_9-f-12': '15_9-f-12-2'}
    """
    stems, taken = {}, set()
    for name in sorted(names):
        letters = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", name)).strip("_-")
        stem = base = letters[:50] or "unnamed"
        count = 1
        while stem.casefold() in taken or WINDOWS_DEVICES.fullmatch(stem):
            count += 1
            stem = f"{base}-{count}"
        stems[name] = stem
        taken.add(stem.casefold())
    return stems


def for_spreadsheet(table: pd.DataFrame) -> pd.DataFrame:
    """Escape the text that a spreadsheet would run as a formula."""

    def escape(cell: object) -> object:
        risky = isinstance(cell, str) and cell.startswith(FORMULA_STARTS)
        return f"'{cell}" if risky and not NEGATIVE_NUMBER.fullmatch(str(cell)) else cell

    text = table.select_dtypes(exclude=["number", "bool"])
    return table.assign(**{name: text[name].map(escape) for name in text}).rename(columns=escape)


def from_spreadsheet(table: pd.DataFrame) -> pd.DataFrame:
    """Undo the escapes of `for_spreadsheet`."""
    text = table.select_dtypes(exclude=["number", "bool"])
    restored = table.assign(**{name: text[name].str.removeprefix("'") for name in text})
    return restored.rename(columns=lambda name: name.removeprefix("'"))


def _for_las_header(text: str) -> str:
    """Return text on one line, with no colon to end the value early."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).replace(":", ";").split())


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table as a CSV file that Excel opens safely and in the right encoding."""
    path.parent.mkdir(exist_ok=True)
    text = for_spreadsheet(table).to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def write_workbook(
    path: Path, tables: Mapping[str, ResultTable], statement: list[ResultTable]
) -> None:
    """Write the statement, if there is one, a sheet of contents, and a sheet for each table."""
    import xlsxwriter

    # Users' text must stay text, and a full disk must surface as an ordinary OSError.
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True})
        if statement:
            _write_statement(book, statement)
        for name, titled in tables.items():
            if len(book.worksheets()) == 1:
                # Second, since programs that name no sheet read the first.
                _write_contents(book, tables, has_statement=bool(statement))
            sheet, table = book.add_worksheet(name), titled.saved()
            sheet.write_row(0, 0, list(table.columns), bold)
            sheet.freeze_panes(1, 0)
            for column, (header, values) in enumerate(table.items()):
                is_text = not pd.api.types.is_numeric_dtype(values)
                longest = values.map(lambda cell: len(str(cell))).max() if is_text else 12
                sheet.set_column(column, column, min(max(len(str(header)), longest) + 2, 90))
                for row, cell in enumerate(values.tolist(), 1):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell)
                    elif not pd.isna(cell):
                        sheet.write(row, column, cell)
            if titled.note and not titled.formats:
                sheet.write_string(len(table) + 2, 0, titled.note)
    path.write_bytes(content.getvalue())


def _write_contents(
    book: "Workbook", tables: Mapping[str, ResultTable], has_statement: bool
) -> None:
    """List the sheets, each with a link. The workbook opens here unless it has a statement."""
    sheet, titles = book.add_worksheet("contents"), {k: table.title for k, table in tables.items()}
    titles = {"statement": "Statement of volumes"} | titles if has_statement else titles
    sheet.write_row(0, 0, ["sheet", "content"], book.add_format({"bold": True}))
    for row, (name, title) in enumerate(titles.items(), 1):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
        sheet.write_string(row, 1, title)
    sheet.autofit()
    if not has_statement:
        sheet.activate()


def _write_statement(book: "Workbook", tables: list[ResultTable]) -> None:
    """Volumes keep their full precision, and are shown as the report rounds them."""
    sheet, row = book.add_worksheet("statement"), 0
    sheet.set_column(0, STATEMENT_COLUMNS - 1, STATEMENT_WIDTH)
    sheet.fit_to_pages(1, 0)
    top = {"align": "left", "valign": "top"}
    wrapped = book.add_format(top | {"text_wrap": True})
    for table in tables:
        cells = table.cells()
        sheet.write_string(row, 0, table.title, book.add_format({"bold": True, "font_size": 13}))
        sheet.write_row(row + 1, 0, list(cells.columns), book.add_format({"bold": True}))
        row += 2
        for line in [*cells.to_numpy().tolist(), *[[table.note]] * bool(table.note)]:
            if len(line) == 1:
                sheet.merge_range(row, 0, row, STATEMENT_COLUMNS - 1, "", wrapped)
                sheet.set_row(row, 15 * (1 + len(line[0]) // (STATEMENT_COLUMNS * STATEMENT_WIDTH)))
            for column, cell in enumerate(line):
                if isinstance(cell, Rounded):
                    digits = f"#,##0.{'0' * cell.decimals}".rstrip(".")
                    shown = book.add_format(top | {"num_format": digits})
                    sheet.write_number(row, column, cell.value, shown)
                else:
                    sheet.write_string(row, column, cell, wrapped)
            row += 1
        row += 1


def write_las(
    path: Path, well: str, curves: pd.DataFrame, depth_unit: str, uwi: str | None = None
) -> None:
    """Write a well's curves as LAS 2.0, each with its unit and meaning."""
    import lasio

    las = lasio.LASFile()
    depth, step = _regular(curves["depth"].to_numpy())
    las.well["WELL"].value = _for_las_header(well)
    las.well["UWI"].value = _for_las_header(uwi or "")
    las.well["NULL"].value = -999.25
    las.append_curve("DEPT", depth, unit=depth_unit, descr="Depth along hole")
    for name in curves.columns.drop(["depth", "zone"]):
        unit, meaning = curve_header(name, depth_unit)
        las.append_curve(name.upper().replace(".", "_"), curves[name].to_numpy(), unit, meaning)
    # A byte-order mark lets readers recognise a name that is not ASCII.
    with path.open("w", encoding="ascii" if f"{well}{uwi}".isascii() else "utf-8-sig") as file:
        las.write(file, version=2.0, fmt="%.6f", STEP=step)


def _regular(depth: Floats) -> tuple[Floats, float]:
    """Return even depths and their step if only rounding made them uneven, or else step 0."""
    if len(depth) < 2:
        return depth, 0
    even, step = np.linspace(depth[0], depth[-1], len(depth), retstep=True)
    return (even, round(float(step), 6)) if np.abs(depth - even).max() < 0.1 * step else (depth, 0)


def write_maps(result: ResultData, folder: Path) -> None:
    """Write each zone's mean maps as netCDF and IRAP, and those of its cases as IRAP."""
    zones = datasets(result, MAP_DATA)
    for zone, stem in file_stems(zones).items():
        data, frame = zones[zone], frame_of(zones[zone])
        names = [name for name in (*LENGTHS, *FRACTIONS) if name in data]
        maps, (x, y) = data[names].copy().drop_encoding(), frame.nodes()
        if frame.rotation:
            maps = maps.assign_coords(x=(("row", "column"), x), y=(("row", "column"), y))
        else:
            maps = maps.rename(row="y", column="x").assign_coords(x=x[0], y=y[:, 0])
        for name in names:
            maps[name].attrs["units"] = "1" if name in FRACTIONS else data.attrs["length_unit"]
            surface = Surface(frame, data[name].to_numpy().astype(np.float64))
            _write_irap(folder / "maps" / f"{stem}_{name}.irap", surface)
            (folder / "maps" / f"{stem}_{name}.gri").write_bytes(as_irap_binary(surface))
        maps["x"].attrs["units"] = maps["y"].attrs["units"] = data.attrs["xy_unit"]
        maps.encoding = {}  # that of a stored result names dimensions which the maps lack
        write_cached(folder / "maps" / f"{stem}.nc", write_netcdf, maps)
        for key, cases in result.evidence.get(CASE_MAPS + zone, xr.Dataset()).items():
            for case, values in zip(CASES, cases.to_numpy().astype(float), strict=True):
                _write_irap(folder / "cases" / case / f"{stem}_{key}.irap", Surface(frame, values))


def _write_irap(path: Path, surface: Surface) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(as_irap_text(surface), encoding="ascii", newline="")


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write a Dataset as netCDF 4, in the argument order that `write_cached` takes."""
    data.to_netcdf(path, engine="h5netcdf")
