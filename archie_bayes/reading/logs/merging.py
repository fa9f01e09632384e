"""`read_log`: each curve chosen among a well's files, and merged onto one set of depths."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from archie_bayes.common.arrays import Flags, Floats
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice, messages, notice_entries
from archie_bayes.common.record import Record
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.logs import header_facts
from archie_bayes.reading.logs.curve_values import standard_values
from archie_bayes.reading.logs.curves import (
    DESCRIBED,
    GUESSED,
    RawCurve,
    described_rank,
    is_described_otherwise,
    is_known,
    rank_of,
)
from archie_bayes.reading.logs.depth_index import LogRun, is_named, open_together
from archie_bayes.reading.tables.options import LogOptions, Select
from archie_bayes.reading.vocabulary.aliases import CORE_CURVES, LOG
from archie_bayes.reading.vocabulary.headers import header_words
from archie_bayes.reading.vocabulary.units import PERCENT, split_unit, states_no_unit, words

# Successive runs overlap a little. Beyond this share of the shorter one they are rivals.
_RUN_OVERLAP = 0.1
# Minor curves that can give a porosity, so that a tie is the user's to settle.
_NEVER_GUESSED = ("dphi", "dt")

_GAP_RATIO = 1.5
_SAME_DEPTH = 0.002  # metres: the rounding of depths in files, and of feet against metres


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
        From a standard name to a mnemonic, and to a unit. Where two curves are equally good,
        neither is used and `attrs["ambiguous"]` lists them.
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
    if len(merged.columns) == 1 and not merged.attrs["ambiguous"]:
        names = listing((curve.name for run in runs for curve in run.raw.curves), 60)
        merged.record.warn(
            "curve_unusable",
            f"no curve was recognised among {names}. Name them with `curves` (--curve rt=NAME).",
        )
    stated = next((run.unit.name for run in runs if run.unit_is_stated), None)
    return merged.record.attach(pd.DataFrame(merged.columns), **merged.attrs, depth_unit=stated)


@dataclass(eq=False)
class Candidate:
    """A curve that could serve under a standard name, with its values in standard units."""

    run: LogRun
    curve: RawCurve
    label: str  # what the user writes in `curves` to choose it
    values: Floats
    record: Record

    @cached_property
    def extent(self) -> tuple[float, float]:
        """Return the first and the last depth that have a value."""
        depth = self.run.depth[~np.isnan(self.values)]
        return depth[0], depth[-1]


@dataclass
class Merged:
    """A well's standard curves on one set of depths, with what the files say of them."""

    columns: dict[str, Floats]
    record: Record
    attrs: dict[str, Any]


def merge(runs: list[LogRun], options: LogOptions, need: Collection[str] = ()) -> Merged:
    """Choose each standard curve among the runs, and put all on the depths of the resistivity.

    The curves in `need` must be there, and must not be ambiguous.
    """
    record = Record(name=listing(run.record.name for run in runs))
    for run in runs:
        record.add(run.record)
    mnemonics = list(dict.fromkeys(curve.name for run in runs for curve in run.raw.curves))
    chosen: dict[str, list[Candidate]] = {}
    ambiguous = {}
    required = {*need, *options.curves}
    asides = {role: record.blank() for role in LOG if LOG[role].minor and role not in required}
    for role in list(LOG)[1:]:
        candidates = _candidates(runs, role, options, role in required, asides.get(role, record))
        if role in asides and role not in _NEVER_GUESSED:
            candidates = _without_rivals(candidates, role)
        if not candidates:
            if role in required:
                raise _missing(role, options.curves.get(role), mnemonics, record)
        elif any(_are_rivals(a, b, role) for a, b in combinations(candidates, 2)):
            names = ambiguous[role] = [candidate.label for candidate in candidates]
            problem = (
                f"several curves could be {role}: {listing(names)}. Choose one with `curves` "
                f"(--curve {role}={names[0]})."
            )
            if role in required:
                raise record.error(problem)
            asides.get(role, record).warn("curve_ambiguous", problem)
        else:
            chosen[role] = sorted(candidates, key=lambda candidate: candidate.extent[0])

    grid = _grid(chosen.get("rt") or next(iter(chosen.values()), []), runs)
    columns = {"depth": grid}
    for role, candidates in chosen.items():
        values = _splice(candidates, role, grid, asides.get(role, record))
        if not np.isnan(values).all():
            columns[role] = values
            record.sources[role] = listing(c.curve.name for c in candidates)
            continue
        top, base = candidates[0].extent
        problem = (
            f"{candidates[0].curve.name} ({top:.1f} to {base:.1f} m) has no value at the "
            f"depths of the log ({grid[0]:.1f} to {grid[-1]:.1f} m). Check the depth units."
        )
        if role in required:
            raise candidates[0].record.error(problem)
        asides.get(role, record).warn("curve_unusable", problem)
    if "bit_size" not in columns and "caliper" in columns:
        _add_bit_size(chosen["caliper"], columns, record)
    for role, aside in asides.items():
        record.notes += [] if role.startswith("nphi_") else aside.notes + messages(aside.notices)
    if (jumps := gaps(grid)).any():
        record.note(
            f"depth jumps {jumps.sum()} time(s), over {np.diff(grid)[jumps].sum():.2f} m in all, "
            f"first at {grid[:-1][jumps][0]:.2f} m. Nothing was interpolated there."
        )
    doubted = {
        role: notice_entries(asides[role].notices) for role in asides if asides[role].notices
    }
    attrs = {
        "well": next((run.raw.well for run in runs if run.raw.well), ""),
        "uwi": next(filter(None, (header_facts.uwi(run.raw) for run in runs)), ""),
        "location": next(filter(None, (header_facts.location(run.raw) for run in runs)), None),
        "ambiguous": ambiguous,
        "mnemonics": mnemonics,
        "unknown_curves": list(dict.fromkeys(_unknown_curves(runs, [*chosen.values()]))),
        "curve_warnings": {role: remarks["warnings"] for role, remarks in doubted.items()},
        "curve_notices": doubted,
        **_scales(runs, {role: chosen[role][0] for role in chosen if role in columns}),
    }
    return Merged(columns, record, attrs)


def other_curve(
    runs: list[LogRun], name: str, mnemonic: str | None, grid: Floats, record: Record
) -> tuple[dict[str, Floats], bool]:
    """Return a curve that has no standard name, if the files have it. The first file counts most.

    It is called `name`, unless the user gave its `mnemonic`, and then it must be there. Also
    return whether its unit says that it is a fraction, which percent has become.
    """
    values, wanted, is_fraction = np.full(len(grid), np.nan), mnemonic or name, False
    for run in runs:
        for curve in run.raw.curves:
            stem = [word for word in header_words(curve.mnemonic)[0] if word not in ("%", "pct")]
            if is_named(curve, wanted) or tuple(stem) == words(wanted):
                unit = split_unit(words(f"{curve.mnemonic} {curve.unit}")[len(stem) :], "fraction")
                read = run.values(curve, record) * (0.01 if unit[0] == PERCENT else 1.0)
                values = np.where(np.isnan(values), resample(run.depth, read, grid), values)
                record.sources[name] = curve.name
                is_fraction |= unit[0] is not None
    if not np.isnan(values).all():
        return {name: values}, is_fraction
    if mnemonic:
        raise _missing(name, mnemonic, [c.name for run in runs for c in run.raw.curves], record)
    return {}, False


def _unknown_curves(runs: list[LogRun], chosen: list[list[Candidate]]) -> Iterator[str]:
    """Yield the name and unit of each curve that is unused and has no known mnemonic."""
    used = {id(candidate.curve) for candidate in chain(*chosen)}
    for run in runs:
        for curve in run.raw.curves:
            if not (curve is run.index or id(curve) in used or is_known(curve)):
                yield curve.name if states_no_unit(curve.unit) else f"{curve.name} ({curve.unit})"


def _without_rivals(candidates: list[Candidate], role: str) -> list[Candidate]:
    """Return the fullest curve, and those that continue it."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda curve: curve.extent[0] - curve.extent[1]):
        if not any(_are_rivals(candidate, other, role) for other in kept):
            kept.append(candidate)
    return kept


def _add_bit_size(calipers: list[Candidate], columns: dict[str, Floats], record: Record) -> None:
    """Each caliper's own header gives the size of its stretch of hole."""
    depth, sizes = columns["depth"], np.full(len(columns["depth"]), np.nan)
    for caliper in reversed(calipers):
        if size := header_facts.bit_size(caliper.run.raw):
            sizes[(depth >= caliper.extent[0]) & (depth <= caliper.extent[1])] = size
            columns["bit_size"], record.sources["bit_size"] = sizes, "the header"


def _scales(runs: list[LogRun], chosen: dict[str, Candidate]) -> dict[str, object]:
    matrix, grains, fluid = {}, None, None
    if neutron := chosen.get("nphi"):
        matrix["nphi"] = header_facts.neutron_scale(neutron.curve, neutron.run.raw)
    if density := chosen.get("dphi"):
        matrix["dphi"], grains = header_facts.density_scale(density.curve, density.run.raw)
        fluid = header_facts.fluid_density(density.run.raw)
    return {
        "matrix": {role: scale for role, scale in matrix.items() if scale},
        "matrix_density": grains,
        "fluid_density": fluid,
        "neutron_scales": {
            curve.name: header_facts.neutron_scale(curve, run.raw)
            for run in runs
            for curve in run.raw.curves
            if rank_of(curve, "nphi") is not None or (neutron and curve is neutron.curve)
        },
    }


def _ranked(
    runs: list[LogRun], role: str, options: LogOptions
) -> list[tuple[int, LogRun, RawCurve, str]]:
    """Return each curve that could be `role`: its rank, its run, and its name with its file's."""
    spoken_for = [str(name) for other, name in options.curves.items() if other != role]
    scale = role.removeprefix("nphi_") if role.startswith("nphi_") else None
    ranked = []
    for number, run in enumerate(runs, 1):
        twins = sum(other.record.name == run.record.name for other in runs) > 1
        where = f"{run.record.name}#{number}" if twins else run.record.name
        for curve in run.raw.curves:
            full = f"{where}:{curve.name}"
            if (wanted := run.options.curves.get(role) or options.curves.get(role)) is not None:
                is_it = is_named(curve, str(wanted)) or str(wanted).casefold() == full.casefold()
                rank = 0 if is_it else None
            elif scale:
                named = is_named(curve, str(options.curves.get("nphi")))
                rank = -1 if named else rank_of(curve, "nphi")
                if rank is not None and header_facts.neutron_scale(curve, run.raw) != scale:
                    rank = None
            elif (rank := rank_of(curve, role)) is None:
                rank = described_rank(curve, role)
            if rank is not None and wanted is None and not scale and role not in ("tvd", "tvdss"):
                rank = None if any(is_named(curve, name) for name in spoken_for) else rank
            if rank is not None:
                ranked.append((rank, run, curve, full))
    return sorted(ranked, key=lambda item: item[0])


def _candidates(
    runs: list[LogRun], role: str, options: LogOptions, required: bool, record: Record
) -> list[Candidate]:
    """Return the best-named curves that hold values."""
    candidates: list[Candidate] = []
    ranked, best = _ranked(runs, role, options), None
    for rank, run, curve, full in ranked:
        lesser = best is not None and rank > best
        # Another run may have used another resistivity tool; any other lesser name just loses.
        if lesser and (role != "rt" or rank >= GUESSED or any(c.run is run for c in candidates)):
            record.note(f"{candidates[0].curve.name} was preferred to {curve.name} for {role}.")
            continue
        remarks, units = run.record.blank(), dict(run.options.units)
        if role.startswith("nphi_") and "nphi" in units:
            units.setdefault(role, units["nphi"])
        try:
            values = standard_values(run, curve, role, units, remarks)
        except InputError as error:
            if not lesser and (required or role in units):
                raise
            record.notices.append(Notice("curve_unusable", str(error), record.name))
            continue
        if np.isnan(values).all():
            remarks.note(f"{curve.name} holds no usable value.")
            record.add(remarks)
            continue
        shared = sum(other.name == curve.name for _, _, other, _ in ranked) > 1
        candidate = Candidate(run, curve, full if shared else curve.name, values, remarks)
        if lesser and not all(_are_successive(candidate, other) for other in candidates):
            record.note(f"{candidates[0].curve.name} was preferred to {curve.name} for {role}.")
            continue
        is_named_by_user = role in run.options.curves or role in options.curves
        is_contrary = not is_named_by_user and is_described_otherwise(curve, role)
        if rank >= DESCRIBED or is_contrary:
            why = f", although it is described as '{curve.description}'"
            remarks.tell(
                "curve_inferred",
                f"{curve.name} was taken for {role}"
                f"{why if is_contrary else ' by its unit and any description'}. To confirm or "
                f"change that, set `curves` (--curve {role}=NAME).",
                warn=is_contrary or rank >= GUESSED or role in ("porosity", "vsh", "tvd", "tvdss"),
            )
        best = rank if best is None else best
        candidates.append(candidate)
    return candidates


def _missing(role: str, wanted: str | None, mnemonics: list[str], record: Record) -> InputError:
    curves = f"The curves are: {listing(mnemonics, 60)}."
    if wanted is None:
        return record.error(
            f"no curve with values was recognised as {role}. Name it with `curves` "
            f"(--curve {role}=NAME). {curves}"
        )
    if str(wanted).casefold() in map(str.casefold, mnemonics):
        return record.error(
            f"the curve '{wanted}' holds no value that can be {role}. Choose another with "
            f"`curves` (--curve), or {role}'s unit with `units` (--unit). {curves}"
        )
    hint = suggestion(str(wanted), mnemonics)
    return record.error(
        f"there is no curve '{wanted}', which `curves` (--curve) gives for {role}. "
        f"{hint + ' ' if hint.startswith('Did') else ''}{curves}"
    )


def _are_successive(a: Candidate, b: Candidate) -> bool:
    upper, lower = sorted((a.extent, b.extent))
    shorter = min(upper[1] - upper[0], lower[1] - lower[0])
    overlap = upper[1] - lower[0]
    return a.run is not b.run and lower[1] > upper[1] and overlap <= _RUN_OVERLAP * shorter


def _agree(a: Candidate, b: Candidate) -> bool | None:
    """Say whether two curves are the same where both have values, or None if nowhere."""
    fine, coarse = sorted((a, b), key=lambda c: np.ptp(c.run.depth) / len(c.run.depth))
    moved = resample(fine.run.depth, fine.values, coarse.run.depth)
    both = ~np.isnan(moved) & ~np.isnan(coarse.values)
    if not both.any():
        return None
    return bool(np.allclose(moved[both], coarse.values[both], rtol=1e-3, atol=1e-4))


def _are_rivals(a: Candidate, b: Candidate, role: str) -> bool:
    agree = _agree(a, b)
    same_name = a.curve.mnemonic.casefold() == b.curve.mnemonic.casefold()
    if agree or (agree is None and same_name):
        return False
    return not ((same_name or role == "rt") and _are_successive(a, b))


def _grid(leaders: list[Candidate], runs: list[LogRun]) -> Floats:
    """Return the depths of the leading curve's file, continued by those of its later runs."""
    if not leaders:
        return runs[0].depth
    grid, reach = leaders[0].run.depth, leaders[0].extent[1]
    for candidate in leaders[1:]:
        depth = candidate.run.depth
        if candidate.extent[1] > reach:
            margin = np.median(np.diff(depth)) / 4 if len(depth) > 1 else 0.0
            below = depth[depth > reach + margin]
            grid, reach = np.r_[grid[grid <= reach], below], candidate.extent[1]
    return grid


def _codes(candidate: Candidate, grid: Floats, resampled: Floats) -> Floats:
    """Put codes on the log's depths: the nearest sample's, or the bed's where rows are beds."""
    depth, codes, said = candidate.run.depth, candidate.values, candidate.curve.description.lower()
    steps = np.diff(depth)
    is_coarse = len(steps) and len(grid) > 1 and steps.mean() > 2 * np.median(np.diff(grid))
    is_even = is_coarse and np.isclose(steps, np.median(steps), rtol=0.05).mean() > 0.8
    if not is_coarse or (is_even and (np.diff(codes) != 0).mean() < 0.7):
        nearest = codes[np.searchsorted((depth[1:] + depth[:-1]) / 2, grid)]
        return np.where(np.isnan(resampled), np.nan, nearest)
    at_bases = re.search(r"\b(base|bottom)\b", f"{said} {candidate.run.index.description.lower()}")
    upward = at_bases and not re.search(r"\btop\b", at_bases.string)
    candidate.record.warn(
        "curve_blocked",
        f"{candidate.curve.name} has a row for each bed, so each code holds "
        f"{'up to the row above' if upward else 'down to the next row'}.",
        "info",
    )
    rows = np.searchsorted(depth, grid, "right") - 1
    held = codes[np.minimum(rows + bool(upward), len(depth) - 1)]
    return np.where((rows >= 0) & (grid <= depth[-1]), held, np.nan)


def _splice(candidates: list[Candidate], role: str, grid: Floats, record: Record) -> Floats:
    values = np.full(len(grid), np.nan)
    for candidate in candidates:
        name, depth = candidate.curve.name, candidate.run.depth
        moved = (place if role in CORE_CURVES else resample)(depth, candidate.values, grid)
        if LOG[role].quantity in ("flag", "code"):
            moved = _codes(candidate, grid, moved)
        values = np.where(np.isnan(values), moved, values)
        candidate.record.note(f"{name} was read as {role}.")
        if role in CORE_CURVES:
            if lost := np.isfinite(candidate.values).sum() - np.isfinite(moved).sum():
                candidate.record.warn(
                    "samples_lost",
                    f"{lost} value(s) of {name} lie off the log, or share a sample with another.",
                )
        elif len(candidates) == 1 and not np.array_equal(depth, grid):
            candidate.record.note(
                f"{name} was moved onto the depths of the main log, between valid samples only."
            )
        record.add(candidate.record)
    if len(candidates) > 1:
        parts = listing(f"{c.label} ({c.extent[0]:.1f} to {c.extent[1]:.1f} m)" for c in candidates)
        if any(_agree(a, b) is False for a, b in combinations(candidates, 2)):
            record.warn(
                "curves_spliced",
                f"{role} joins {parts}. They differ where they overlap; the upper counts.",
            )
        else:
            record.note(f"{role} joins {parts}.")
    return values


def gaps(depth: Floats) -> Flags:
    """Mark the steps that are over 1.5 times the steps on both sides of them."""
    steps = np.diff(depth)
    if len(steps) < 2 or steps.max() <= _GAP_RATIO * steps.min():
        return np.zeros(len(steps), dtype=bool)
    medians = np.median(sliding_window_view(np.pad(steps, 5, mode="reflect"), 5), axis=1)
    # Each side is judged alone, so that a change of sampling rate is no gap.
    usual = np.maximum(medians[: len(steps)], medians[6:])
    if len(steps) < 6:
        usual = np.minimum(usual, np.median(steps) if len(steps) > 2 else steps.min())
    return steps > _GAP_RATIO * usual


def resample(depth: Floats, values: Floats, onto: Floats) -> Floats:
    """Return the values at other depths, interpolated only between neighbouring valid samples."""
    if depth is onto or np.array_equal(depth, onto):
        return values.copy()
    below = np.minimum(np.searchsorted(depth, onto), len(depth) - 1)
    above = np.maximum(below - 1, 0)
    result = np.interp(onto, depth, values, left=np.nan, right=np.nan)
    result[np.r_[False, gaps(depth)][below]] = np.nan
    nearest = np.where(onto - depth[above] < depth[below] - onto, above, below)
    same = np.abs(onto - depth[nearest]) <= _SAME_DEPTH
    result[same] = values[nearest[same]]
    return result


def place(depth: Floats, values: Floats, onto: Floats) -> Floats:
    """Put each of some sparse values at the nearest depth. Those that meet there are averaged."""
    reach = np.median(np.diff(onto)) if len(onto) > 1 else _SAME_DEPTH
    rows = np.searchsorted((onto[1:] + onto[:-1]) / 2, depth)
    kept = ~np.isnan(values) & (np.abs(onto[rows] - depth) <= reach)
    counts = np.bincount(rows[kept], minlength=len(onto))
    return np.bincount(rows[kept], values[kept], len(onto)) / np.where(counts, counts, np.nan)
