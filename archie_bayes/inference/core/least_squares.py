"""The spreadsheet's answer, for users to check against: ordinary least squares on all points."""

from collections.abc import Iterable

import numpy as np

from archie_bayes.inference.core.evidence import Core, PlugData, gather, plug_table
from archie_bayes.inference.core.model_file import load_model
from archie_bayes.physics.laws import FACTOR, RESPONSES
from archie_bayes.reading import read_core

TEXTBOOK = {"Archie": {"a": 1.0, "m": 2.0, "n": 2.0}, "Humble": {"a": 0.62, "m": 2.15, "n": 2.0}}


def least_squares(core: Core) -> dict[str, float]:
    """The exponents that a spreadsheet gives, by least squares in logarithms.

    Parameters
    ----------
    core : DataFrame, path, or a list of them
        As `read_core` takes or returns it.

    Returns
    -------
    dict
        `m` with a = 1, `a_free` and `m_free` together, and `n` through the origin. Only what the
        table can give is present.

    Examples
    --------
    >>> import pandas as pd
    >>> core = pd.DataFrame({"porosity": [0.1, 0.2], "formation_factor": [100, 25]})
    >>> round(least_squares(core)["m"], 3)
    2.0
    """
    table, model = plug_table(read_core(core), None), load_model("archie")
    return pooled_lines(gather(table, response, model) for response in RESPONSES)


def pooled_lines(responses: Iterable[PlugData], group: int | None = None) -> dict[str, float]:
    """Return least-squares m, n and Winsauer's pair, from all readings or one group's."""
    lines = {}
    for plug_data in responses:
        chosen = slice(None) if group is None else plug_data.group == group
        u, y = plug_data.measured_u[chosen], plug_data.y[chosen]
        if u.size:
            lines[plug_data.response.exponent] = float(u @ y / (u @ u))
        if plug_data.response is FACTOR and u.size and np.ptp(u) > 1e-6:
            slope, intercept = np.polyfit(u, y, 1)
            lines |= {"a_free": float(np.exp(min(intercept, 700))), "m_free": float(slope)}
    return lines
