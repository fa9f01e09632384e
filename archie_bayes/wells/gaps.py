"""Filling gaps in the logs. A sample keeps what was measured, and borrows the rest from a donor.

This is nearest-neighbour hot-deck imputation: the donor is the logged sample of the same zone that
is most like it in every curve that it has.
"""

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.wells.false_pay import Suspect
from archie_bayes.wells.kernel_inputs import LEAST_POROSITY
from archie_bayes.wells.porosity_and_shale import PorosityModel

WALL_CURVES = ["porosity", "rhob", "dphi", "nphi", "pef"]
OTHER_CURVES = ["rt", "dt", "gr", "vsh", "qv", "swb"]
LIKENESS = 0.2
"""Donors within about this weighted distance of each other are equally alike."""
MOST_DONORS, ROWS_AT_ONCE = 400, 2000
BINS = 8
NEARLY_WET = 0.8
LEAST_LEG = 2.0
"""Metres of good rock. A thinner wet or oil-bearing streak may be noise."""
POROSITY_PER_UNIT = {"core_porosity": 1.0, "rhob": -0.6, "dphi": 1.0, "nphi": 1.0, "dt": 0.0075}
"""The usual slope of porosity on each curve, in water-filled rock."""
PLUG_REACH = 0.5
"""Metres, about a log's resolution."""


def curves_to_match(
    table: pd.DataFrame,
    sources: dict[str, str],
    plugs: pd.DataFrame | None,
    suspected: list[Suspect],
    side: Indices,
) -> pd.DataFrame:
    """Return every curve that describes the rock, without the readings that cannot be believed.

    `sources` names the curve behind each of the kernel's logs, and `side` is each row's side of
    the contacts. With no `plugs`, the log's own core curves serve.
    """
    names = [*WALL_CURVES, *OTHER_CURVES, sources["porosity_log"], sources.get("neutron_log", "")]
    curves = table.filter(dict.fromkeys(names)).astype(float).reset_index(drop=True)
    for suspect in suspected:
        invalid = [sources.get(log) for log in suspect.invalid_logs or ()]
        invalid += WALL_CURVES if suspect.kind == "washout" and suspect.invalid_logs else []
        curves.loc[suspect.rows, curves.columns.isin(invalid)] = np.nan
    if plugs is None:
        plugs = table.reindex(columns=["depth", "core_porosity", "core_permeability"])
    plug_depth, porosity, permeability = plugs.to_numpy(float).T
    depth, ln_k = table["depth"].to_numpy(float), np.log(np.maximum(permeability, 1e-3))
    curves["core_porosity"] = _plugs_at(depth, plug_depth, porosity)
    curves["core_permeability"] = _plugs_at(depth, plug_depth, ln_k)
    # Across a contact, Rt would compare the fluids and not the rock.
    rt = curves.pop("rt")
    return curves.assign(**{f"rt {k}": np.log(rt.where((side == k) & (rt > 0))) for k in set(side)})


def donors(
    curves: pd.DataFrame,
    vertical: Floats,
    logs: dict[str, Floats],
    labels: Indices,
    wanting: Flags,
    offered: Flags,
    excused: dict[str, Flags],
    rng: np.random.Generator,
) -> Indices:
    """Return each row's donor, which is the row itself where it needs none or none will do.

    A donor is `offered`, and has the logs that the row lacks. `excused` marks, by log, the rows
    in which that log rules out pay, and which need no other.
    """
    values = np.transpose(list((logs | {"rt": np.log(logs["rt"])}).values()))
    donor, absent = np.arange(len(values)), np.isnan(values)
    pattern = absent @ 2 ** np.arange(len(logs))
    for code in np.unique(pattern[wanting]):
        rows = wanting & (pattern == code)
        lacks = absent[rows.argmax()]
        names = {log for log, is_absent in zip(logs, lacks, strict=True) if is_absent}
        no_pay = [excused[log] for log in names & excused.keys()]
        # Saturation and temperature follow depth. The rock's own logs follow its beds.
        traits = np.c_[curves, vertical] if names & {"rt", "temperature_log"} else curves.to_numpy()
        eligible = offered & np.any([~absent[:, lacks].any(axis=1), *no_pay], axis=0)
        if eligible.any():
            donor[rows] = _choose(traits, values[:, lacks], labels, rows, eligible, rng)
    return donor


def with_borrowed_logs(
    rock: PorosityModel, logs: dict[str, Floats], donor: Indices, curves: pd.DataFrame
) -> dict[str, Floats]:
    """Return the logs, with only the missing values taken from each row's donor."""
    filled = {k: np.where(np.isnan(values), values[donor], values) for k, values in logs.items()}
    complete = np.isfinite(list(filled.values())).all(axis=0)
    rows = np.flatnonzero(np.isnan(logs["porosity_log"]) & complete)
    if rows.size:
        porosity = rock.read(logs)["porosity"]
        change = _porosity_beyond_donors(curves, porosity, rows, donor[rows])
        wanted = np.clip(porosity[donor[rows]] + change, LEAST_POROSITY, None)
        moved = (change != 0) & np.isfinite(wanted)
        there = {log: values[rows[moved]] for log, values in filled.items()}
        for log, values in rock.moved_to(wanted[moved], there).items():
            absent = np.isnan(logs[log][rows[moved]])
            filled[log][rows[moved][absent]] = values[absent]
    return filled


def _choose(
    traits: Floats,
    missing_logs: Floats,
    labels: Indices,
    wanting: Flags,
    eligible: Flags,
    rng: np.random.Generator,
) -> Indices:
    """Return a donor for each `wanting` row, from among the `eligible` rows.

    All arrays start with the row. `traits` are the curves to match, with NaN where one is absent,
    and `missing_logs` are those that the wanting rows lack. A donor shares each of the row's
    `labels` in turn, unless that is -1 or no donor has it.
    """
    rows, chosen = np.flatnonzero(wanting), np.empty(wanting.sum(), int)
    for label_set in np.unique(labels[rows], axis=0):
        pool = np.flatnonzero(eligible)
        for column, label in enumerate(label_set):
            if label >= 0 and (same := labels[pool, column] == label).any():
                pool = pool[same]
        pool = pool[:: 1 + len(pool) // MOST_DONORS]
        alike = (labels[rows] == label_set).all(axis=1)
        chosen[alike] = pool[_nearest(traits[rows[alike]], traits[pool], missing_logs[pool], rng)]
    return chosen


def _nearest(
    wanted: Floats, offered: Floats, missing_logs: Floats, rng: np.random.Generator
) -> Indices:
    """Return the nearest offered row to each wanted row, by a weighted distance."""
    present = np.isfinite(offered)
    counts = np.maximum(present.sum(axis=0), 1)
    mean = np.nansum(offered, axis=0) / counts
    sd = np.maximum(np.sqrt(np.nansum((offered - mean) ** 2, axis=0) / counts), 1e-9)
    offered, wanted = np.nan_to_num((offered - mean) / sd), (wanted - mean) / sd
    explained = np.max([_explained(offered, present, log) for log in missing_logs.T], axis=0)
    # A curve counts by its ratio of signal to noise, so one that is off depth hardly does.
    weight = np.sqrt(explained / (1 - explained))
    # A donor that lacks a curve is charged its expected distance.
    offered, squares = offered * weight, np.where(present, offered**2, 1) * weight**2
    wanted = wanted * weight
    # One more trait, a random one, spreads the choice over all the rock that is alike.
    chance = LIKENESS * rng.permutation(np.linspace(-2, 2, len(offered)))
    wanted = np.c_[wanted, LIKENESS * rng.uniform(-2, 2, len(wanted))]
    by_row = np.c_[np.isfinite(wanted), np.nan_to_num(wanted)]
    by_donor = np.c_[squares, chance**2, -2 * offered, -2 * chance].T
    chunks = np.array_split(by_row, 1 + len(by_row) // ROWS_AT_ONCE)
    return np.concatenate([(chunk @ by_donor).argmin(axis=1) for chunk in chunks])


def _explained(traits: Floats, present: Flags, log: Floats) -> Floats:
    """Return the share of each standardised trait's variance that bins of the log explain."""
    logged = log[np.isfinite(log)]
    edges = np.histogram_bin_edges(logged, BINS)[1:-1]
    member = np.eye(BINS + 1)[np.where(np.isfinite(log), np.digitize(log, edges), BINS)].T
    counts = member @ present
    between = ((member @ traits) ** 2 / np.maximum(counts, 1)).sum(axis=0)
    by_chance = np.maximum((counts > 0).sum(axis=0) - 1, 0)
    share = (between - by_chance) / np.maximum(counts.sum(axis=0) - by_chance, 1)
    return np.asarray(np.clip(share, 0, 0.99))


def _porosity_beyond_donors(
    curves: pd.DataFrame, porosity: Floats, rows: Indices, donor: Indices
) -> Floats:
    """Return how far each row's porosity lies from its donor's, where no logged rock is like it.

    Interpreters often leave porosity empty in all the tight rock. The curve that follows porosity
    best then lies outside its range in the logged rock, and gives the difference.
    """
    scaled = curves.reindex(columns=list(POROSITY_PER_UNIT)) * pd.Series(POROSITY_PER_UNIT)
    logged, change = scaled[np.isfinite(porosity)], np.full(len(rows), np.nan)
    misfit = logged.sub(porosity[np.isfinite(porosity)], axis=0).std()
    for name in misfit.dropna().sort_values().index:
        values, low, high = scaled[name].to_numpy(), logged[name].min(), logged[name].max()
        at_donor = np.nan_to_num(values[donor], nan=logged[name].median())
        beyond = (values[rows] - at_donor) * ((values[rows] < low) | (values[rows] > high))
        change = np.where(np.isnan(change), beyond, change)
    if logged["core_porosity"].isna().all():  # Core measures porosity itself, and needs no overlap.
        by_core = scaled["core_porosity"].to_numpy()[rows] - porosity[donor]
        change = np.where(np.isnan(by_core), change, by_core)
    return np.nan_to_num(change)


def _plugs_at(depth: Floats, plug_depth: Floats, values: Floats) -> Floats:
    """Interpolate the plugs' values to these depths, with NaN where no plug is near."""
    measured = np.flatnonzero(np.isfinite(values))
    if not measured.size:
        return np.full(len(depth), np.nan)
    measured = measured[np.argsort(plug_depth[measured], kind="stable")]
    at = plug_depth[measured]
    near = np.abs(at[np.searchsorted((at[1:] + at[:-1]) / 2, depth)] - depth) <= PLUG_REACH
    return np.where(near, np.interp(depth, at, values[measured]), np.nan)


def good_rock(porosity: Floats, vsh: Floats, oil: Floats) -> Flags:
    """Mark the clean rock that is nearly as porous as the pay. `oil` weighs the samples."""
    porosity = np.nan_to_num(porosity)
    return np.asarray((porosity > 0.75 * np.average(porosity, weights=oil)) & ~(vsh >= 0.3))


def water_legs(depth: Floats, thickness: Floats, sw: Floats) -> Floats:
    """Return the top and base of each water leg in turn, from these samples of good rock.

    A leg reaches halfway to the nearest good rock that holds hydrocarbon.
    """
    from scipy.ndimage import median_filter

    if not len(depth):
        return np.empty(0)
    order, reach = np.argsort(depth), int(LEAST_LEG / max(np.median(thickness), 0.01))
    wet = median_filter(sw[order], 2 * reach + 1, mode="mirror") > NEARLY_WET
    edges = np.r_[-np.inf, (depth[order][1:] + depth[order][:-1]) / 2, np.inf]
    return np.asarray(edges[np.diff(np.r_[False, wet, False])])


def gap_error(oil: Floats, thickness: Floats, gap: float, correlation_length: float) -> float:
    """Return how far a gap's rock may differ from its stand-in, by the variation along the log."""
    mean = np.average(oil, weights=thickness)
    variation = np.sqrt(np.average((oil - mean) ** 2, weights=thickness)) / max(mean, 1e-9)
    bed, logged = 2 * correlation_length, max(thickness.sum() - gap, correlation_length)
    return float(variation * np.sqrt(min(bed / gap, 1) + min(bed / logged, 1)))
