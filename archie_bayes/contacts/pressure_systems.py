"""Which tests share a pressure system, and which fluids it holds.

Each run is cut into straight legs. Legs are then joined, within runs and across them, wherever one
system explains them better than two.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.contacts.pressure_model import (
    DENSITY,
    DENSITY_SD,
    GRAVITY,
    OFFSET_SD,
    OUTLIER_SD,
    Linear,
    System,
    Tests,
    log_normal,
)

FEWEST_TESTS = 3
"""Any two tests lie on a line."""
NOISES = 0.02 * 2.0 ** np.arange(7)
LONGEST_LEG = 25
"""In tests. It bounds the work, and a longer leg is joined up again."""
STEP = 10.0
"""In bar: the range of the usual steps between sands."""
HEAVIEST_BRINE = 1.25
WIDEST_JOIN = 7 * OFFSET_SD
"""In bar: five times the sd between two gauges. Tests farther apart are not tried together."""
NEAREST_SYSTEMS, SAMPLED_RUNS, SAMPLED_TESTS = 3, 4, 80
"""These bound the work of one join: the systems that are tried, and what stands for a large one."""


class SystemCandidate(NamedTuple):
    """Tests that may share a system, with their best fluids and contacts."""

    rows: Indices  # of its good tests
    fluids: tuple[int, ...]
    contacts: Floats
    log_likelihood: float


@dataclass
class _Search:
    """The tests, one gauge noise, and the groups fitted so far, which later passes meet again."""

    tests: Tests
    noise: float
    groups: dict[bytes, SystemCandidate] = field(default_factory=dict)

    def fitted(self, rows: Indices) -> SystemCandidate:
        if (key := rows.tobytes()) not in self.groups:
            self.groups[key] = _fitted(self.tests, rows, self.noise)
        return self.groups[key]


def find_systems(tests: Tests) -> tuple[list[SystemCandidate], float]:
    """Return the systems, largest first, and the gauge noise. The tests are in order of depth."""
    runs = [np.flatnonzero(tests.run == run) for run in np.unique(tests.run)]
    cuts = [_straight_legs(tests.at(rows)) for rows in runs]
    prior = log_normal(np.log(NOISES / 0.05), 1.0)
    best = int(np.argmax(prior + sum(scores for scores, _ in cuts)))
    attempts: list[tuple[float, list[SystemCandidate], float]] = []
    # Scatter can pass for steps, so they must also beat one system with a noisier gauge.
    for k in range(best, min(best + 3, len(NOISES))):
        pieces = [
            [rows[leg] for leg in legs[k]] or list(rows[:, None])
            for rows, (_, legs) in zip(runs, cuts, strict=True)
        ]
        groups = _grouped(pieces, _Search(tests, NOISES[k]))
        unused = np.delete(_as_stray(tests), np.concatenate([p for run in pieces for p in run]))
        score = prior[k] + sum(group.log_likelihood for group in groups) + unused.sum()
        systems = [g for j, g in enumerate(groups) if _is_system(g, groups[:j], tests)]
        if not attempts or len(systems) == 1:
            attempts.append((score, systems, float(NOISES[k])))
        large = [system.rows for system in systems[1:] if len(system.rows) > 2 * FEWEST_TESTS]
        steps = [_pressure_step(tests, systems[0].rows, rows)[0] for rows in large]
        if len(systems) <= 1 or max(steps, default=0) > WIDEST_JOIN + 3 * NOISES[-1]:
            break  # No noisier gauge is needed, or none could explain the step.
    return max(attempts, key=lambda attempt: attempt[0])[1:]


def _grouped(pieces: list[list[Indices]], search: _Search) -> list[SystemCandidate]:
    groups, before = [], np.inf
    for run in pieces:
        groups += _joined(map(search.fitted, run), search)
    while len(groups) < before:
        before = len(groups)
        groups = _joined(sorted(groups, key=lambda group: -len(group.rows)), search)
    return groups


def _is_system(group: SystemCandidate, larger: list[SystemCandidate], tests: Tests) -> bool:
    """Lost seals line up too, on the mud's gradient: they read high, among a run's good tests."""
    candidate = tests.at(group.rows)
    much_larger = (system.rows for system in larger if len(system.rows) > 2 * len(group.rows))
    for other in map(tests.at, much_larger):
        among = np.isin(other.run, candidate.run) & (candidate.depth[0] < other.depth)
        is_high = candidate.pressure > np.interp(candidate.depth, other.depth, other.pressure)
        if is_high.all() and (among & (other.depth < candidate.depth[-1])).any():
            return False
    steepest = GRAVITY * HEAVIEST_BRINE * np.ptp(candidate.depth) + OFFSET_SD
    is_mud = np.ptp(candidate.pressure) > steepest and np.ptp(candidate.run) == 0
    return len(group.rows) >= FEWEST_TESTS and not (larger and is_mud)


def _as_stray(tests: Tests) -> Floats:
    """The log density of each test as an outlier of the usual size."""
    return np.logaddexp.reduce(tests.as_outliers(np.full(len(tests.depth), 2.0)), axis=1)


def _straight_legs(tests: Tests) -> tuple[Floats, list[list[Indices]]]:
    """Cut a run into legs and outliers, and return each noise's best score and legs.

    It is found by dynamic programming. A leg is the line from its first test to its last.
    """
    depth, pressure, noise = tests.depth, tests.pressure, NOISES[:, None] ** 2
    alone = _as_stray(tests)
    scores = np.zeros((len(NOISES), len(depth) + 1))
    legs: list[list[list[Indices]]] = [[[]] for _ in NOISES]
    for last in range(len(depth)):
        rows = np.arange(max(last - LONGEST_LEG, 0), last)
        fall, rise = depth[last] - depth[rows], pressure[last] - pressure[rows]
        head = GRAVITY * fall[:, None]
        spread = (head * DENSITY_SD) ** 2 + 2 * noise[..., None]
        ends = log_normal(rise[:, None] - head * DENSITY, spread)
        share = np.minimum(fall / np.maximum(fall[:, None], 1e-6), 1)  # (first, test)
        error, between = share * rise[:, None] - rise, rows > rows[:, None]
        variance = noise[..., None] * (1 + share**2 + (1 - share) ** 2)
        good = np.log(tests.shares[rows, 0]) + log_normal(error, variance)
        bad = np.logaddexp.reduce(tests.at(rows).as_outliers(error), axis=2)
        as_leg = (
            np.logaddexp.reduce(ends, axis=2)
            + np.log(tests.shares[rows, 0] * tests.shares[last, 0] / STEP)
            + (np.maximum(good, bad) * between).sum(axis=2)
        )
        choices = np.column_stack([scores[:, rows] + as_leg, scores[:, last] + alone[last]])
        scores[:, last + 1] = choices.max(axis=1)
        for k, first in enumerate(choices.argmax(axis=1)):
            if first == len(rows):
                legs[k].append(legs[k][last])
            else:
                inside = rows[between[first] & (good[k, first] > bad[first])]
                leg = np.concatenate([[rows[first]], inside, [last]])
                legs[k].append([*legs[k][rows[first]], leg])
    return scores[:, -1], [cuts[-1] for cuts in legs]


def _joined(groups: Iterable[SystemCandidate], search: _Search) -> list[SystemCandidate]:
    """Add each group to the system that it fits best, or else start a new one with it."""
    systems: list[SystemCandidate] = []
    tests, widest = search.tests, WIDEST_JOIN + 3 * search.noise
    for group in groups:
        steps = [_pressure_step(tests, old.rows, group.rows) for old in systems]
        nearest = sorted(range(len(systems)), key=steps.__getitem__)[:NEAREST_SYSTEMS]
        trials = {k: _trial(systems[k], group, search) for k in nearest if steps[k][0] < widest}
        best = max(trials, key=lambda k: trials[k][0], default=None)
        if best is not None and trials[best][0] > 0:
            systems[best] = trials[best][1]
        else:
            systems.append(group)
    return [
        search.fitted(system.rows) if np.isnan(system.log_likelihood) else system
        for system in systems
    ]


def _pressure_step(tests: Tests, first: Indices, second: Indices) -> tuple[float, float]:
    """Return the least and the mean step in bar between two groups that no gradient explains.

    Each test is set against its three nearest in depth, since two of those may prove outliers.
    """
    second = second[:: 1 + len(second) // SAMPLED_TESTS, None]
    beside = first[np.abs(tests.depth[second] - tests.depth[first]).argsort()[:, :FEWEST_TESTS]]
    head = GRAVITY * HEAVIEST_BRINE * (tests.depth[second] - tests.depth[beside])
    rise = tests.pressure[second] - tests.pressure[beside]
    steps = np.abs(rise - np.clip(rise, np.minimum(head, 0), np.maximum(head, 0)))
    return float(np.median(steps.min(axis=1))), float(steps.mean())


def _trial(
    first: SystemCandidate, second: SystemCandidate, search: _Search
) -> tuple[float, SystemCandidate]:
    """Return the gain in log likelihood from joining two groups, and the joined group.

    A sample stands for a large group. The joined group's log likelihood is then NaN.
    """
    tests, rows = search.tests, np.union1d(first.rows, second.rows)
    samples = [_sample(tests, first.rows, second.rows), _sample(tests, second.rows, first.rows)]
    apart = sum(
        group.log_likelihood
        if len(sample) == len(group.rows) and not np.isnan(group.log_likelihood)
        else search.fitted(sample).log_likelihood
        for group, sample in zip((first, second), samples, strict=True)
    )
    both = search.fitted(sampled := np.union1d(*samples))
    gain = both.log_likelihood - apart
    if len(sampled) == len(rows):
        return gain, both
    outliers = np.setdiff1d(sampled, both.rows)
    return gain, both._replace(rows=np.setdiff1d(rows, outliers), log_likelihood=np.nan)


def _sample(tests: Tests, rows: Indices, other: Indices) -> Indices:
    """Return the tests of a few runs that span these rows, and of any run that `other` shares."""
    runs = tests.run[rows]
    if len(np.unique(runs)) > SAMPLED_RUNS:
        spanning = runs[np.linspace(0, len(rows) - 1, SAMPLED_RUNS).astype(int)]
        rows = rows[np.isin(runs, np.r_[spanning, tests.run[other]])]
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), SAMPLED_TESTS)).round().astype(int)]


def _fitted(
    tests: Tests, rows: Indices, noise: float, spare: int = FEWEST_TESTS - 1
) -> SystemCandidate:
    """The best fluids and contacts for these tests, of which `spare` may prove to be outliers."""
    members = tests.at(rows)
    counts = range(1, min(len(DENSITY), max(len(rows) // 2, 1)) + 1)
    choices = [System(members, fluids) for n in counts for fluids in combinations(range(3), n)]
    fits = [(*_best_contacts(choice, noise), choice) for choice in choices]
    log_likelihood, contacts, system = max(fits, key=lambda fit: fit[0])
    log_likelihood += np.log(members.shares[:, 0]).sum()
    group = SystemCandidate(rows, system.fluids, contacts, log_likelihood)
    if not spare or len(rows) <= FEWEST_TESTS:
        return group
    _, _, bad, odds = _left_out(system, contacts, np.ones(len(rows), bool), noise)
    if odds.max() < 0:
        return group
    rest = _fitted(tests, np.delete(rows, odds.argmax()), noise, spare - 1)
    return rest._replace(log_likelihood=rest.log_likelihood + bad[odds.argmax()])


class BestFit(NamedTuple):
    """A system at the contacts and the noise that the search found, in closed form."""

    contacts: Floats
    coefficients: Floats
    sd: Floats  # of the coefficients
    residual: Floats
    outlier: Floats  # each test's chance of being one


def best_fit(system: System, contacts: Floats, good: Flags, noise: float) -> BestFit:
    """Fit the lines to the `good` tests, with no sampling."""
    fit, residual, _, odds = _left_out(system, contacts, good, noise)
    sd = np.sqrt(np.diag(np.linalg.inv(fit.precision[0])))
    return BestFit(contacts, system.prior[0] + fit.change[0], sd, residual, expit(odds))


def _left_out(
    system: System, contacts: Floats, good: Flags, noise: float
) -> tuple[Linear, Floats, Floats, Floats]:
    """Return the fit, and each test's residual, log density as an outlier and log odds of that.

    The last two come from the fit to the other `good` tests.
    """
    tests, variance = system.tests, np.where(good, noise, OUTLIER_SD[-1]) ** 2
    fit = system.solve(contacts[None], 0.0, variance)
    residual = system.errors(fit, fit.change)[0][0]
    free = 1 - system.fitted_variance(fit) / variance
    bad = np.logaddexp.reduce(tests.as_outliers(residual / free), axis=1)
    as_good = log_normal(residual / free, variance / free - variance + noise**2)
    return fit, residual, bad, bad - np.log(tests.shares[:, 0]) - as_good


def _best_contacts(system: System, noise: float) -> tuple[float, Floats]:
    """Search for the likeliest contacts, on a grid that closes in on its best point."""
    (top, base), count = system.span, len(system.fluids) - 1
    grid = np.array(list(product(np.linspace(-0.45, 0.45, 36 // max(count**2, 1)), repeat=count)))
    variance = np.full(len(system.tests.depth), noise**2)
    best, width = np.full(count, (top + base) / 2), base - top
    while True:
        contacts = np.clip(best + width * grid, top, base)
        contacts = contacts[(np.diff(contacts) >= 0).all(axis=1)]
        log_likelihood = system.solve(contacts, 0.0, variance).log_likelihood
        best, width = contacts[log_likelihood.argmax()], width / (2.5 if count > 1 else 15)
        if not count or width < 1:
            break
    # An extra fluid at either end would explain any stray test or two.
    fluid = system.fluid_at(best[None])[0]
    for end in (system.fluids[0], system.fluids[-1]) if count else ():
        if np.sum(fluid == end) + np.sum(system.tests.label[fluid == end] == end) < FEWEST_TESTS:
            return -np.inf, best
    # Each contact pays for the part of its flat prior that the tests rule out.
    resolution = 2 * noise / (GRAVITY * (DENSITY[2] - DENSITY[1]))
    return log_likelihood.max() - count * np.log1p((base - top) / resolution), best
