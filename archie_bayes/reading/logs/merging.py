"""Choosing each plain curve among a well's files, and merging them onto one set of depths."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice, messages, notice_entries
from archie_bayes.reading.files.record import Record
from archie_bayes.reading.logs import header_facts
from archie_bayes.reading.logs.curve_values import standard_values
from archie_bayes.reading.logs.depth_index import LogOptions, Run, is_named, rank_of
from archie_bayes.reading.logs.raw_curves import RawCurve
from archie_bayes.reading.logs.resampling import gaps, place, resample
from archie_bayes.reading.vocabulary.aliases import CORE_CURVES, LOG

# Successive runs overlap a little. Beyond this share of the shorter one they are rivals.
_RUN_OVERLAP = 0.1
# Minor curves that can give a porosity, so that a tie is the user's to settle.
_NEVER_GUESSED = ("dphi", "dt")


@dataclass(eq=False)
class Candidate:
    run: Run
    curve: RawCurve
    label: str  # what the user writes in `curves` to choose it
    values: Floats
    record: Record

    @cached_property
    def extent(self) -> tuple[float, float]:
        depth = self.run.depth[~np.isnan(self.values)]
        return depth[0], depth[-1]


@dataclass
class Merged:
    columns: dict[str, Floats]
    ambiguous: dict[str, list[str]]
    record: Record
    attrs: dict[str, Any]


def merge(runs: list[Run], options: LogOptions, need: Collection[str] = ()) -> Merged:
    record = Record(listing(run.record.name for run in runs))
    for run in runs:
        record.absorb(run.record)
    mnemonics = list(dict.fromkeys(curve.name for run in runs for curve in run.raw.curves))
    chosen: dict[str, list[Candidate]] = {}
    ambiguous = {}
    asides = {
        plain: record.blank()
        for plain, entry in LOG.items()
        if entry.minor and plain not in need and plain not in options.curves
    }
    for plain in list(LOG)[1:]:
        required = plain in need or plain in options.curves
        found = _candidates(runs, plain, options, required, asides.get(plain, record))
        if plain in asides and plain not in _NEVER_GUESSED:
            found = _without_rivals(found, plain)
        if not found:
            if required:
                raise _missing(plain, options.curves.get(plain), mnemonics, record)
        elif any(_are_rivals(a, b, plain) for a, b in combinations(found, 2)):
            names = ambiguous[plain] = [candidate.label for candidate in found]
            problem = (
                f"several curves could be {plain}: {listing(names)}. Choose one with `curves` "
                f"(--curve {plain}={names[0]})."
            )
            if required:
                raise record.error(problem)
            asides.get(plain, record).warn("curve_ambiguous", problem)
        else:
            chosen[plain] = sorted(found, key=lambda candidate: candidate.extent[0])

    grid = _grid(chosen.get("rt") or next(iter(chosen.values()), []), runs)
    columns = {"depth": grid}
    for plain, found in chosen.items():
        values = _splice(found, plain, grid, asides.get(plain, record))
        if not np.isnan(values).all():
            columns[plain] = values
            record.sources[plain] = listing(candidate.curve.name for candidate in found)
            continue
        top, base = found[0].extent
        problem = (
            f"{found[0].curve.name} ({top:.1f} to {base:.1f} m) has no value at the depths of the "
            f"log ({grid[0]:.1f} to {grid[-1]:.1f} m). Check the files and their depth units."
        )
        if plain in need or plain in options.curves:
            raise found[0].record.error(problem)
        asides.get(plain, record).warn("curve_unusable", problem)
    if "bit_size" not in columns and "caliper" in columns:
        _add_bit_size(chosen["caliper"], columns, record)
    for plain, aside in asides.items():
        record.notes += [] if plain.startswith("nphi_") else aside.notes + messages(aside.notices)
    if (jumps := gaps(grid)).any():
        record.note(
            f"depth jumps {jumps.sum()} time(s), over {np.diff(grid)[jumps].sum():.2f} m in all, "
            f"first at {grid[:-1][jumps][0]:.2f} m. Nothing was interpolated there."
        )
    doubted = {k: notice_entries(each.notices) for k, each in asides.items() if each.notices}
    attrs = {
        "well": next((run.raw.well for run in runs if run.raw.well), ""),
        "uwi": next(filter(None, (header_facts.uwi(run.raw) for run in runs)), ""),
        "location": next(filter(None, (header_facts.location(run.raw) for run in runs)), None),
        "ambiguous": ambiguous,
        "mnemonics": mnemonics,
        "curve_warnings": {plain: each["warnings"] for plain, each in doubted.items()},
        "curve_notices": doubted,
        **_scales(runs, {plain: found[0] for plain, found in chosen.items() if plain in columns}),
    }
    return Merged(columns, ambiguous, record, attrs)


def _without_rivals(found: list[Candidate], plain: str) -> list[Candidate]:
    """The fullest curve, and those that continue it."""
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda each: each.extent[0] - each.extent[1]):
        if not any(_are_rivals(candidate, other, plain) for other in kept):
            kept.append(candidate)
    return kept


def _add_bit_size(calipers: list[Candidate], columns: dict[str, Floats], record: Record) -> None:
    """Each caliper's own header gives the size of its stretch of hole."""
    depth, sizes = columns["depth"], np.full(len(columns["depth"]), np.nan)
    for caliper in reversed(calipers):
        if size := header_facts.bit_size(caliper.run.raw):
            sizes[(depth >= caliper.extent[0]) & (depth <= caliper.extent[1])] = size
            columns["bit_size"], record.sources["bit_size"] = sizes, "the header"


def _scales(runs: list[Run], chosen: dict[str, Candidate]) -> dict[str, object]:
    matrix, grains, fluid = {}, None, None
    if neutron := chosen.get("nphi"):
        matrix["nphi"] = header_facts.neutron_scale(neutron.curve, neutron.run.raw)
    if density := chosen.get("dphi"):
        matrix["dphi"], grains = header_facts.density_scale(density.curve, density.run.raw)
        fluid = header_facts.fluid_density(density.run.raw)
    return {
        "matrix": {plain: scale for plain, scale in matrix.items() if scale},
        "matrix_density": grains,
        "fluid_density": fluid,
        "neutron_scales": {
            curve.name: header_facts.neutron_scale(curve, run.raw)
            for run in runs
            for curve in run.raw.curves
            if rank_of(curve, "nphi") is not None or (neutron and curve is neutron.curve)
        },
    }


def _candidates(
    runs: list[Run], plain: str, options: LogOptions, required: bool, record: Record
) -> list[Candidate]:
    """The best-named curves that hold values."""
    spoken_for = [str(name) for other, name in options.curves.items() if other != plain]
    scale = plain.removeprefix("nphi_") if plain.startswith("nphi_") else None
    ranked: list[tuple[int, Run, RawCurve, str]] = []
    for number, run in enumerate(runs, 1):
        twins = sum(other.record.name == run.record.name for other in runs) > 1
        where = f"{run.record.name}#{number}" if twins else run.record.name
        for curve in run.raw.curves:
            full = f"{where}:{curve.name}"
            if (wanted := run.options.curves.get(plain) or options.curves.get(plain)) is not None:
                is_it = is_named(curve, str(wanted)) or str(wanted).casefold() == full.casefold()
                rank = 0 if is_it else None
            elif scale:
                named = is_named(curve, str(options.curves.get("nphi")))
                rank = -1 if named else rank_of(curve, "nphi")
                if rank is not None and header_facts.neutron_scale(curve, run.raw) != scale:
                    rank = None
            else:
                rank = rank_of(curve, plain)
                if rank is not None and plain not in ("tvd", "tvdss"):
                    rank = None if any(is_named(curve, name) for name in spoken_for) else rank
            if rank is not None:
                ranked.append((rank, run, curve, full))

    found: list[Candidate] = []
    best = None
    for rank, run, curve, full in sorted(ranked, key=lambda item: item[0]):
        lesser = best is not None and rank > best
        # Another run may have used another resistivity tool; any other lesser name just loses.
        if lesser and (plain != "rt" or any(candidate.run is run for candidate in found)):
            record.note(f"{found[0].curve.name} was preferred to {curve.name} for {plain}.")
            continue
        remarks, units = run.record.blank(), dict(run.options.units)
        if scale and "nphi" in units:
            units.setdefault(plain, units["nphi"])
        try:
            values = standard_values(run, curve, plain, units, remarks)
        except InputError as error:
            if not lesser and (required or plain in units):
                raise
            record.notices.append(Notice("curve_unusable", str(error), record.name))
            continue
        if np.isnan(values).all():
            remarks.note(f"{curve.name} holds no usable value.")
            record.absorb(remarks)
            continue
        shared = sum(other.name == curve.name for _, _, other, _ in ranked) > 1
        candidate = Candidate(run, curve, full if shared else curve.name, values, remarks)
        if lesser and not all(_are_successive(candidate, other) for other in found):
            record.note(f"{found[0].curve.name} was preferred to {curve.name} for {plain}.")
            continue
        best = rank if best is None else best
        found.append(candidate)
    return found


def _missing(plain: str, wanted: str | None, mnemonics: list[str], record: Record) -> InputError:
    curves = f"The curves are: {listing(mnemonics, 60)}."
    if wanted is None:
        return record.error(
            f"no curve with values was recognised as {plain}. Name it with `curves` "
            f"(--curve {plain}=NAME). {curves}"
        )
    if str(wanted).casefold() in map(str.casefold, mnemonics):
        return record.error(
            f"the curve '{wanted}' holds no value that can be {plain}. Choose another with "
            f"`curves` (--curve), or {plain}'s unit with `units` (--unit). {curves}"
        )
    hint = suggestion(str(wanted), mnemonics)
    return record.error(
        f"there is no curve '{wanted}', which `curves` (--curve) gives for {plain}. "
        f"{hint + ' ' if hint.startswith('Did') else ''}{curves}"
    )


def _are_successive(a: Candidate, b: Candidate) -> bool:
    upper, lower = sorted((a.extent, b.extent))
    shorter = min(upper[1] - upper[0], lower[1] - lower[0])
    overlap = upper[1] - lower[0]
    return a.run is not b.run and lower[1] > upper[1] and overlap <= _RUN_OVERLAP * shorter


def _agree(a: Candidate, b: Candidate) -> bool | None:
    """Whether two curves are the same where both have values, or None if that is nowhere."""
    fine, coarse = sorted((a, b), key=lambda c: np.ptp(c.run.depth) / len(c.run.depth))
    moved = resample(fine.run.depth, fine.values, coarse.run.depth)
    both = ~np.isnan(moved) & ~np.isnan(coarse.values)
    if not both.any():
        return None
    return bool(np.allclose(moved[both], coarse.values[both], rtol=1e-3, atol=1e-4))


def _are_rivals(a: Candidate, b: Candidate, plain: str) -> bool:
    agree = _agree(a, b)
    same_name = a.curve.mnemonic.casefold() == b.curve.mnemonic.casefold()
    if agree or (agree is None and same_name):
        return False
    return not ((same_name or plain == "rt") and _are_successive(a, b))


def _grid(leaders: list[Candidate], runs: list[Run]) -> Floats:
    """The depths of the leading curve's file, continued by those of its later runs."""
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


def _splice(found: list[Candidate], plain: str, grid: Floats, record: Record) -> Floats:
    values = np.full(len(grid), np.nan)
    for candidate in found:
        name, depth = candidate.curve.name, candidate.run.depth
        moved = (place if plain in CORE_CURVES else resample)(depth, candidate.values, grid)
        if LOG[plain].quantity == "flag":
            moved = moved.round()
        elif plain == "facies":
            nearest = candidate.values[np.searchsorted((depth[1:] + depth[:-1]) / 2, grid)]
            moved = np.where(np.isnan(moved), np.nan, nearest)
        values = np.where(np.isnan(values), moved, values)
        candidate.record.note(f"{name} was read as {plain}.")
        if plain in CORE_CURVES:
            if lost := np.isfinite(candidate.values).sum() - np.isfinite(moved).sum():
                candidate.record.warn(
                    "samples_lost",
                    f"{lost} value(s) of {name} lie off the log, or share a sample with another.",
                )
        elif len(found) == 1 and not np.array_equal(depth, grid):
            candidate.record.note(
                f"{name} was moved onto the depths of the main log, between valid samples only."
            )
        record.absorb(candidate.record)
    if len(found) > 1:
        parts = listing(f"{c.label} ({c.extent[0]:.1f} to {c.extent[1]:.1f} m)" for c in found)
        if any(_agree(a, b) is False for a, b in combinations(found, 2)):
            record.warn(
                "curves_spliced",
                f"{plain} joins {parts}. They differ where they overlap; the upper counts.",
            )
        else:
            record.note(f"{plain} joins {parts}.")
    return values
