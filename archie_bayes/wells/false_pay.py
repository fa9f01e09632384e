"""Rock that the logs would take for pay and is none, and readings that cannot be believed.

The limits are judgements, set wide of real reservoir: gas sand, chalk and diatomite pass them.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.physics.rock import MATRIX_DENSITY, density_porosity
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells.curves import Well, density_behind

WASHED_OUT = 0.0635
"""Metres over the bit's size: 2.5 inches."""
MOST_CORRECTION = 0.2
"""In g/cm³. Beyond it, the density pad had left the wall."""
HELD_METRES, HELD_SAMPLES = 3.0, 8
RT_CEILING = 1000.0
WALL_LOGS = ("porosity_log", "neutron_log", "density_log", "bulk_water", "bulk_hydrocarbon")
MOST_SEPARATION = 0.2
"""Neutron less density porosity on a limestone scale. Dolomite reaches about 0.17."""
SEPARATION_PER_VSH, SHALE_CONTRAST, CLEANEST = 0.35, 60.0, 30.0
"""Clay is allowed the most that it could add: as if shale lay only 60 API above clean rock."""
DENSEST = 2.92


class Suspect(NamedTuple):
    """Rows whose logs would mislead, with how they look and what is done about them."""

    kind: str
    """As `cutoffs.keep` names it."""
    looks: str
    rows: Flags
    invalid_logs: tuple[str, ...] | None = None
    """The kernel's logs that are then missing. None means that the rock is no reservoir, and an
    empty tuple that it is only named."""


def suspects(table: pd.DataFrame, well: Well, settings: Settings, rows: Indices) -> list[Suspect]:
    """Return the suspect rock among these rows of the well. A row may be in several."""

    def curve(name: str) -> Floats:
        return table[name].to_numpy(float)[rows] if name in table else np.full(len(rows), np.nan)

    stated = settings.porosity_in(well.zone)
    rt, neutron, dt, density = (curve(name) for name in ("rt", "nphi", "dt", "rhob"))
    if "dphi" in table and "rhob" not in table:
        density = density_behind(table, well, settings)[rows]
    # Gas sand is as light, but slower, and it holds some hydrogen.
    like_salt = (density > 1.85) & (density < 2.25) & (rt > 30) & ~(dt > 85) & ~(curve("pef") < 3)
    salt = like_salt & ((neutron < 0.025) | (~(neutron > 0.06) & (dt < 75) & (density < 2.15)))
    maybe_salt = like_salt & (density < 2.15) & (rt > 300) & ~(neutron > 0.06)
    coal = (density < 1.9) & (neutron > 0.45) & (rt > 10)
    coal |= (density < 1.65) & (rt > 10) & np.isnan(neutron)

    # No mixture of quartz, calcite, dolomite, clay and fluid is like basalt, gypsum or anhydrite.
    # Where no curve shows clay, such rock may be shale, which is no reservoir either.
    clay = np.nan_to_num(curve("vsh"))
    if "gr" in table:
        clean = np.fmin(table["gr"].quantile(0.05), CLEANEST)
        by_gamma_ray = np.maximum(curve("gr") - clean, 0) / SHALE_CONTRAST
        clay = np.where(np.isnan(by_gamma_ray), clay, by_gamma_ray)
    separation = neutron - density_porosity(density, MATRIX_DENSITY["limestone"], 1.0)
    matrix = stated.matrix_density.median if stated and stated.matrix_density else 0.0
    mineral = separation > MOST_SEPARATION + SEPARATION_PER_VSH * clay
    mineral |= density > max(DENSEST, matrix + 0.05)

    depth, excluded = curve("depth") / settings.unit.length.size, np.zeros(len(rows), bool)
    for top, base in well.excluded:
        excluded |= (top <= depth) & (depth < base)

    caliper, bit = curve("caliper"), curve("bit_size")
    if np.isfinite(caliper).any():
        bit = np.where(np.isnan(bit), np.nanquantile(caliper, 0.1), bit)
    washout = (caliper - bit > WASHED_OUT) | (np.abs(curve("drho")) > MOST_CORRECTION)
    washout |= curve("bad_hole") > 0.5
    sources = well.sources(settings, table)
    # An interpreter's porosity has been edited already, and the sonic sees past a washout.
    on_the_wall = sources["porosity_log"] not in ("porosity", "dt") and washout.mean() < 0.5
    suspected = [
        Suspect("excluded", "is excluded", excluded),
        Suspect("salt", "reads as salt", salt | (curve("salt_flag") > 0.5)),
        Suspect("coal", "reads as coal", coal | (curve("coal_flag") > 0.5)),
        Suspect("washout", "is washed out", washout, WALL_LOGS * bool(on_the_wall)),
        Suspect("mineral", "has logs that no reservoir rock would give", mineral & ~washout),
    ]
    for log, name in sources.items():
        if name in table and log != "temperature_log":
            looks = f"has {table.attrs.get('sources', {}).get(name, name)} held at one value"
            suspected.append(Suspect("held", looks, _held(table, name)[rows], (log,)))
    suspected.append(Suspect("salt", "may be salt", maybe_salt, ()))
    return [suspect for suspect in suspected if suspect.rows.any()]


def without_overlap(suspected: list[Suspect]) -> list[Suspect]:
    """Leave each row only in the first suspect that acts on it, so that it is reported once."""
    distinct: list[Suspect] = []
    for suspect in sorted(suspected, key=lambda suspect: suspect.invalid_logs == ()):
        taken = np.any([earlier.rows for earlier in distinct], axis=0)
        distinct.append(suspect._replace(rows=suspect.rows & ~taken))
    return [suspect for suspect in distinct if suspect.rows.any()]


def _held(table: pd.DataFrame, name: str) -> Flags:
    """Runs of one value, too long for chance, in a curve that elsewhere changes at most steps."""
    values, depth = table[name].to_numpy(float), table["depth"].to_numpy(float)
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    counts, value = np.diff(np.r_[starts, len(values)]), values[starts]
    long = (counts >= HELD_SAMPLES) & (depth[starts + counts - 1] - depth[starts] >= HELD_METRES)
    others = counts[~long & np.isfinite(value)]
    if others.size < HELD_SAMPLES:
        return np.zeros(len(values), bool)
    # A curve with few decimals repeats itself.
    repeats = 1 - others.size / others.sum()
    long &= repeats ** (counts - 1) * len(values) < 1e-3
    # Clipping is no fault: of a porosity in tight rock, of Vsh, and of Rt at the tool's ceiling.
    if name == "porosity":
        long &= value > 0.03
    elif name == "vsh":
        long &= (value > 0) & (value < 1)
    elif name == "rt":
        long &= value < max(np.nanmax(values), RT_CEILING)
    return np.repeat(long, counts)
