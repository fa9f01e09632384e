"""Results as tables in Jupyter."""

from collections.abc import Iterable
from html import escape

import pandas as pd


def display_table(caption: str, table: pd.DataFrame, warnings: Iterable[str] = ()) -> str:
    """Return HTML for a captioned table, with its warnings below."""
    notes = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    return f"<p><b>{escape(caption)}</b></p>{table.to_html(na_rep='')}{notes}"
