"""Routine core analysis: porosity, permeability, Sw and grain density on plugs along a well."""

import re
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import stored_notices
from archie_bayes.common.record import Record
from archie_bayes.reading.core.conditions import continue_plugs, keep_one_kind
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.tables.cell_values import is_number
from archie_bayes.reading.tables.fractions import read_fractions, read_sw
from archie_bayes.reading.tables.header_search import MAPPED
from archie_bayes.reading.tables.kind import (
    Rating,
    TableKind,
    averages_zones,
    is_electrical,
    is_evenly_spaced,
    read_table,
    rock_curves,
)
from archie_bayes.reading.tables.options import Options, takes_options
from archie_bayes.reading.tables.selection import fill_group_names, keep_one_well
from archie_bayes.reading.tables.table import Table, fill_down
from archie_bayes.reading.vocabulary import aliases
from archie_bayes.reading.vocabulary.aliases import Column, Vocabulary
from archie_bayes.reading.vocabulary.units import KILOGRAM_PER_M3
from archie_bayes.reading.wells.depth_tables import CORE_SAMPLE_SW, SAMPLE_ENDS, sample_depths

MEASUREMENTS = ("porosity", "permeability", "sw", "grain_density")
POSSIBLE = {
    "porosity": (0.0, 0.6),
    "permeability": (0.0, 2e5),
    "sw": (0.0, 1.1),
    "grain_density": (1.8, 4.0),
}
CORE_GAP = 3.0
"""Metres without a plug that end a core, where the cores are not numbered."""
CLOSEST_PLUGS = 0.2
_LIMIT = re.compile(r"\s*([<>≤≥])=?\s*(.+)")
_FLAGGED = re.compile(
    r"\s*(?:[*+#]+|\(?[a-z]{1,4}\))?\s*[\d.,]+\s*(?:[*+#]+|f|frac|\([a-z]+\))?\s*"
)
_NOT_HORIZONTAL = re.compile(r"(?i)\b(vert|vertical|sum|summation|90|(?<!/)v(?!/))\b")


def _horizontal(stems: str) -> str:
    return aliases.combined(stems, "h hor horiz horizontal", bare=True)


_PERMEABILITY = "permeability perm проницаемость кпр permeabilidad permeabilidade permeabilitet"
ROUTINE_CORE: Vocabulary = {
    "well": aliases.CORE["well"],
    "core": Column(
        "text",
        "core coreno corenr corenum corenumber coreid corerun керн núcleo nucleo testemunho | run",
    ),
    "plug": aliases.CORE["plug"],
    **SAMPLE_ENDS,
    "porosity": aliases.qualified(
        "fraction",
        f"{_horizontal('porosity por poro')} {aliases.CORE['porosity'].aliases} corephi phicore "
        "ambientporosity",
    ),
    "permeability": Column(
        "permeability",
        f"{_horizontal('kl klink kinf klinkenberg')} ckhl khl klinkenbergpermeability "
        "klinkenbergperm permeabilityklinkenberg permklinkenberg kklinkenberg "
        f"| {_horizontal(_PERMEABILITY + ' k')} horizontalpermeability horizontalperm horperm "
        "corepermeability coreperm cperm ckh kcore "
        f"| {_horizontal('kg ka kair kgas')} ckhg ckha khg kha khair airpermeability airperm "
        "gaspermeability gasperm permeabilityair permair permeabilitytoair kmax permeabilitymax",
        qualified=True,
        fallback="the plugs have none",
    ),
    "sw": aliases.qualified("fraction", f"csw swcore {CORE_SAMPLE_SW.aliases}"),
    "grain_density": aliases.qualified(
        "density",
        _horizontal("graindensity graindens grainden grdens grden gd")
        + " cgd gden rhog rhograin rhoma matrixdensity densidaddegrano densidadedegrãos "
        "минералогическаяплотность",
    ),
}


def _match(table: Table) -> Rating:
    """Tell plugs from a log's samples, from electrical core and from the averages of zones."""
    curves = rock_curves(table)
    is_log = curves & {"rt", "vsh"} or (curves & {"gr", "nphi"} and "plug" not in table)
    of_zones = averages_zones(table) and "core" not in table
    if is_log or is_electrical(table) or of_zones or not table.chosen.keys() & MEASUREMENTS[:2]:
        return Rating.NONE
    named = table.chosen.keys() | table.mentions(aliases.LOG)
    if named & {"plug", "core", "grain_density", *aliases.CORE_CURVES}:
        return Rating.CERTAIN
    is_sampled = "permeability" in table or not is_evenly_spaced(table)
    return Rating.LIKELY if is_sampled else Rating.NONE


_NEEDS = ("depth", " ".join(MEASUREMENTS))
KIND = TableKind("routine_core", "routine core", ROUTINE_CORE, _NEEDS, _match, per_well=True)


@takes_options
def read_routine_core(path: FilePath, *, well: str | None = None, **options: Any) -> pd.DataFrame:
    """Read plugs: `core`, `depth` (m), `porosity`, `permeability` (mD), `sw` and `grain_density`.

    What was not measured is NaN. `below_limit` marks a permeability such as <0.01, and the value
    is then that limit. Horizontal plugs come before vertical, and Klinkenberg before gas. Each
    plug counts once, and `attrs["select"]` has the stress that was chosen if `select` did not.
    """
    table = read_table(path, KIND, Options(**options), _settle_columns)
    record = table.record
    keep_one_well(table, well)
    chosen = keep_one_kind(table, MEASUREMENTS)
    values, below = {"depth": sample_depths(table)}, np.zeros(len(table.rows), bool)
    one_well = [""] * len(table.rows)
    if "porosity" in table:
        values["porosity"] = read_fractions(table, "porosity", one_well)
    if "sw" in table:
        values["sw"] = read_sw(table, one_well, values.get("porosity"))
    if "permeability" in table:
        values["permeability"], below = _permeability(table)
    if "grain_density" in table:
        values["grain_density"] = _grain_density(table)
    for role in sorted(values.keys() & POSSIBLE):
        if (wrong := _impossible(role, values[role])).any():
            said = f"'{table.source(role)}' is impossible in {table.where(wrong)}"
            record.warn("impossible_values", f"{said} and was left out.")
    if (unplaced := np.isnan(values["depth"])).any():
        record.note(f"dropped {table.where(unplaced)}: no depth.")
    plugs = _plugs(values, below, fill_down(table.labels("core")))
    if plugs.empty:
        raise record.error("no row has both a depth and a usable measurement.")
    return record.attach(plugs, select=chosen)


def routine_core_in_log(log: pd.DataFrame, well: str) -> pd.DataFrame:
    """Return the same table from a log's core curves, without the values between plugs."""
    record, depth = Record(name=f"Well {well}"), log["depth"].to_numpy(float)
    roles = [role for role in MEASUREMENTS if f"core_{role}" in log]
    values = {role: log[f"core_{role}"].to_numpy(float) for role in roles}
    if not any(np.isfinite(curve).any() for curve in values.values()):
        raise InputError(
            'its logs have no core curve. Name one, as curves = { core_porosity = "..." }, or '
            "give `routine_core` a file."
        )
    plugs: Flags | None = None
    by_curve = log.attrs.get("curve_notices", {})
    for role, curve in values.items():
        record.notices += stored_notices(by_curve.get(f"core_{role}", {}))
        known = np.isfinite(curve)
        if np.sum(known[1:] & known[:-1]) < 0.8 * known.sum() or not known.any():
            continue
        if plugs is None or not (plugs & known).any():
            plugs = _measured(depth, curve)
        values[role] = np.where(plugs, curve, np.nan)
        if filled := int(np.sum(known & ~plugs)):
            record.note(f"{filled} of {known.sum()} values of core {role} lie between plugs.")
    none_below, unnumbered = np.zeros(len(depth), bool), [""] * len(depth)
    return record.attach(_plugs({"depth": depth, **values}, none_below, unnumbered))


def _measured(depth: Floats, curve: Floats) -> Flags:
    """Mark the corners of a continuous curve, no closer together than plugs are cut."""
    known = np.isfinite(curve)
    steps = np.diff(np.unique(curve[known]))
    rounding = min(steps.min(initial=np.inf), 2e-3 * np.nanstd(curve))
    straight = np.r_[False, np.abs(np.diff(curve, 2)) <= 1.5 * rounding, False]
    corners = known & ~straight if straight.sum() > 0.25 * known.sum() else known
    kept, last = np.zeros_like(known), -np.inf
    for row in np.flatnonzero(corners):
        if depth[row] - last >= CLOSEST_PLUGS:
            kept[row], last = True, depth[row]
    return kept


def _settle_columns(table: Table) -> None:
    """Choose among a laboratory's several of each measurement. The usual one needs no warning."""
    for role in sorted(table.candidates.keys() & {"depth", *MEASUREMENTS}):
        rivals = table.candidates[role]
        if rivals[0][1].rank == MAPPED:
            continue
        names = {column: table.names[column] for column, _ in rivals}
        upright = {c for c, name in names.items() if _NOT_HORIZONTAL.search(name.replace("_", " "))}
        horizontal = [(column, meaning) for column, meaning in rivals if column not in upright]
        best = min(meaning.rank for _, meaning in horizontal or rivals)
        kept = [item for item in horizontal or rivals if item[1].rank == best]
        if not horizontal:
            table.record.warn(
                "vertical_plugs", f"'{names[kept[0][0]]}' was read as {role}: none is horizontal."
            )
        elif role == "porosity":
            kept = horizontal  # Ambient or stressed is the user's choice, so that one is warned of.
        if others := [names[column] for column, _ in rivals if column not in dict(kept)]:
            table.record.note(f"not read as {role}: {', '.join(map(repr, others))}.")
        table.candidates[role] = kept
    table.choose(dispensable=["plug"])
    fill_group_names(table)
    continue_plugs(table)


def _permeability(table: Table) -> tuple[Floats, Flags]:
    cells, record = table.cells[table.column("permeability")], table.record
    marks = np.full(len(cells), "")
    for index, cell in enumerate(cells):
        if not isinstance(cell, str) or is_number(cell):
            continue
        if limit := _LIMIT.fullmatch(cell):
            marks[index], cells[index] = "<" if limit[1] in "<≤" else ">", limit[2]
        elif _FLAGGED.fullmatch(cell.lower()) and re.search(r"[*+#a-z]", cell.lower()):
            marks[index], cells[index] = "*", ""
    source = table.source("permeability")
    if (flagged := marks == "*").any():
        record.warn(
            "plugs_marked",
            f"'{source}' carries a mark in {table.where(flagged)}, as fractured plugs "
            "do, and was left out there.",
        )
    if (above := marks == ">").any():
        record.note(f"'{source}' in {table.where(above)} was taken at its upper limit.")
    return table.values("permeability"), marks == "<"


def _grain_density(table: Table) -> Floats:
    density = table.converted("grain_density", table.unit("grain_density"))
    if np.mean(density > 100) > np.mean(density < 100) and not table.given_unit("grain_density"):
        table.record.note(f"'{table.source('grain_density')}' was read as kg/m3, by its values.")
        return KILOGRAM_PER_M3.convert(density)
    return density


def _impossible(role: str, values: Floats) -> Flags:
    low, high = POSSIBLE[role]
    return ((values < low) | (values > high)) & (values != 0)


def _plugs(values: dict[str, Floats], below: Flags, cores: list[str]) -> pd.DataFrame:
    plugs = pd.DataFrame({"core": cores, "depth": values["depth"]})
    for role in MEASUREMENTS:
        column = values.get(role, np.full(len(plugs), np.nan))
        # Zero stands for "not measured", except in permeability, where it is "too low to measure".
        unusable = _impossible(role, column) | ((column == 0) & (role != "permeability"))
        plugs[role] = np.where(unusable, np.nan, column)
    plugs["sw"] = plugs["sw"].clip(upper=1.0)
    zero = (plugs["permeability"] == 0).to_numpy()
    plugs.loc[zero, "permeability"] = plugs.loc[~zero, "permeability"].min()
    # The limit is often written without its mark, and plugs then pile up at the least value.
    least = (plugs["permeability"] == plugs["permeability"].min()).to_numpy()
    piled = least.sum() >= max(5, 0.03 * plugs["permeability"].count())
    below = below | zero | (least & piled & (plugs["permeability"] <= 0.1).to_numpy())
    plugs["below_limit"] = below & plugs["permeability"].notna()
    plugs = plugs[plugs["depth"].abs() < 1e6].dropna(subset=list(MEASUREMENTS), how="all")
    plugs = plugs.drop_duplicates().sort_values("depth", kind="stable", ignore_index=True)
    if not any(cores):
        plugs["core"] = (1 + (plugs["depth"].diff() > CORE_GAP).cumsum()).astype(str)
    return plugs.assign(core=plugs["core"].replace("", "unnumbered"))
