"""One log file as a table of plain curves."""

from collections.abc import Mapping, Sequence

import pandas as pd

from archie_bayes.common.errors import listing
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.logs.depth_index import open_together
from archie_bayes.reading.logs.merging import merge
from archie_bayes.reading.tables.options import LogOptions, Select


def read_log(
    path: FilePath,
    *,
    curves: Mapping[str, str] | None = None,
    select: Select = None,
    units: Mapping[str, str] | None = None,
    nulls: Sequence[float] | float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    depth_unit: str | None = None,
) -> pd.DataFrame:
    """Read a LAS, DLIS, CSV or workbook log.

    Parameters
    ----------
    path : path
    curves, units : dict, optional
        From a plain name to a mnemonic, and to a unit. Where two curves are equally good, neither
        is used and `attrs["ambiguous"]` lists them.
    select : dict, optional
        Keeps the rows where a column has a value.
    nulls : float or list, optional
        Further null values.
    depth_unit : str, optional
        For a file that states none.
    sheet, encoding, decimal : str, optional

    Returns
    -------
    DataFrame
        Strictly increasing `depth`, and the curves found, such as `rt`, `porosity` and `gr`: in
        metres, ohm-metres, fractions, g/cm³ and µs/ft. `attrs` also has `well`, `uwi`, `mnemonics`,
        `unknown_curves` and the `depth_unit` that the file states, or None; `matrix`, the stated
        scale of `nphi` and `dphi`; the `matrix_density` and `fluid_density` behind `dphi`, or None;
        `neutron_scales`, by mnemonic; and `curve_warnings` and `curve_notices` on each minor curve,
        which matter only if it is used.

    Examples
    --------
    >>> from archie_bayes.common.bundled import bundled_folder
    >>> "rt" in read_log(bundled_folder("data") / "simulated/wells/SIM-1.las")
    True
    """
    options = LogOptions(
        curves or {}, units or {}, nulls, sheet, encoding, decimal, depth_unit, select
    )
    runs = open_together([(path, options)])
    merged = merge(runs, options)
    if len(merged.columns) == 1 and not merged.ambiguous:
        names = listing((curve.name for run in runs for curve in run.raw.curves), 60)
        merged.record.warn(
            "curve_unusable",
            f"no curve was recognised among {names}. Name them with `curves` (--curve rt=NAME).",
        )
    stated = next((run.unit.name for run in runs if run.unit_is_stated), None)
    return merged.record.attach(pd.DataFrame(merged.columns), **merged.attrs, depth_unit=stated)
