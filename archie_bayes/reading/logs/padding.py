"""Zeros that only fill a curve out to the length of its file."""

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.logs.curve_names import rank_of
from archie_bayes.reading.logs.depth_index import Run
from archie_bayes.reading.vocabulary.aliases import CORE_CURVES

_NEVER_ZERO = {"rt", "rhob", "dt", "caliper", "bit_size", "pef", *CORE_CURVES} - {
    "core_permeability"
}
_POROSITIES = ("porosity", "dphi", "nphi")
_FAR_FROM_ZERO = ("gr", "temperature", "inclination")
_SHORTEST_RUN = 3
_ABRUPT = 0.03  # a real porosity leaves zero by smaller steps
_TIGHT_DENSITY, _SHALY = 2.55, 0.35


def without_padding(run: Run, name: str, plain: str, values: Floats, record: Record) -> Floats:
    """`values` are in standard units."""
    zero = values == 0
    if not zero.any():
        return values
    live = np.flatnonzero(~zero & ~np.isnan(values))
    padding = np.zeros_like(zero)
    if plain in _NEVER_ZERO:
        padding = zero
    elif len(live) and (plain.startswith(_POROSITIES) or plain in _FAR_FROM_ZERO):
        rows = np.arange(len(values))
        for end, edge in ((rows < live[0], live[0]), (rows > live[-1], live[-1])):
            if _is_padding(run, plain, values, end & zero, abs(values[edge]), live):
                padding |= end & zero
    if padding.any():
        record.tell(
            "null_assumed",
            f"{padding.sum()} sample(s) of {name} are zeros that pad it, and were read as missing.",
            warn=plain == "porosity",
        )
    return np.where(padding, np.nan, values)


def _is_padding(
    run: Run, plain: str, values: Floats, end: Flags, first: float, live: Indices
) -> bool:
    if not end.any():
        return False
    zeros_within = float(np.mean(values[live[0] : live[-1] + 1] == 0))
    if plain in _FAR_FROM_ZERO:
        return first > 5 and zeros_within < 0.05
    density, gamma, vsh = (_beside(run, other) for other in ("rhob", "gr", "vsh"))
    if any(curve is not None and (curve[end] == 0).all() for curve in (density, gamma)):
        return True
    if end.sum() < _SHORTEST_RUN or first < _ABRUPT:
        return False
    if plain != "porosity":
        return True
    # A computed porosity is rightly zero in shale and in tight rock.
    if zeros_within:
        return False
    if density is not None and _typical(density[end], 1000) > _TIGHT_DENSITY:
        return False
    if vsh is not None and _typical(vsh[end], 100) > _SHALY:
        return False
    return gamma is None or not _typical(gamma[end]) > 1.3 * _typical(gamma[live])


def _beside(run: Run, plain: str) -> Floats | None:
    curve = next((each for each in run.raw.curves if rank_of(each, plain) is not None), None)
    return None if curve is None else run.values(curve, run.record.blank())


def _typical(values: Floats, other_unit: float = 1) -> float:
    known = values[~np.isnan(values)]
    middle = float(np.median(known)) if len(known) else np.nan
    return middle / other_unit if middle > other_unit / 50 else middle
