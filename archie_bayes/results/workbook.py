"""The tables as one Excel workbook."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.results.numbers import Cell

if TYPE_CHECKING:
    from xlsxwriter import Workbook

Block = tuple[str, pd.DataFrame, str]
"""A title, a table and a note."""
STATEMENT_COLUMNS, STATEMENT_WIDTH = 6, 24
NOTES = {
    "volumes": EXCEEDANCE_NOTE,
    "drivers": "low is the P90 case and high the P10 case, each as a change from the median.",
}


def write_workbook(path: Path, tables: dict[str, pd.DataFrame], statement: list[Block]) -> None:
    import xlsxwriter

    # Users' text must stay text, and a full disk must surface as an ordinary OSError.
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True})
        if statement:
            _write_statement(book, statement)
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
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
            if name in NOTES:
                sheet.write_string(len(table) + 2, 0, NOTES[name])
    path.write_bytes(content.getvalue())


def _write_statement(book: "Workbook", blocks: list[Block]) -> None:
    """Volumes keep their full precision, and are shown as the report rounds them."""
    sheet, row = book.add_worksheet("statement"), 0
    sheet.set_column(0, STATEMENT_COLUMNS - 1, STATEMENT_WIDTH)
    sheet.fit_to_pages(1, 0)
    top = {"align": "left", "valign": "top"}
    wrapped = book.add_format(top | {"text_wrap": True})
    for title, table, note in blocks:
        sheet.write_string(row, 0, title, book.add_format({"bold": True, "font_size": 13}))
        sheet.write_row(row + 1, 0, list(table.columns), book.add_format({"bold": True}))
        row += 2
        for line in [*table.to_numpy().tolist(), *[[note]] * bool(note)]:
            if len(line) == 1:
                sheet.merge_range(row, 0, row, STATEMENT_COLUMNS - 1, "", wrapped)
                sheet.set_row(row, 15 * (1 + len(line[0]) // (STATEMENT_COLUMNS * STATEMENT_WIDTH)))
            for column, cell in enumerate(line):
                if isinstance(cell, Cell):
                    digits = f"#,##0.{'0' * len(cell.partition('.')[2])}".rstrip(".")
                    shown = book.add_format(top | {"num_format": digits})
                    sheet.write_number(row, column, cell.numbers["value"], shown)
                else:
                    sheet.write_string(row, column, cell, wrapped)
            row += 1
        row += 1
