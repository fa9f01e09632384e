"""Which tests share a pressure system, and which fluids it holds.

Each run is cut into straight legs. Legs are then joined, within runs and across them, wherever one
system explains them better than two.
"""

from collections.abc import Iterable
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.inference.pressures.model import (
    DENSITY,
    DENSITY_SD,
    GRAVITY,
    OFFSET_SD,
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


class Group(NamedTuple):
    rows: Indices  # of its good tests
    fluids: tuple[int, ...]
    contacts: Floats
    evidence: float


def find_systems(tests: Tests) -> tuple[list[Group], float]:
    """The systems, largest first, and the gauge noise. The tests are in order of depth."""
    runs = [np.flatnonzero(tests.run == run) for run in np.unique(tests.run)]
    cuts = [_straight_legs(tests.at(rows)) for rows in runs]
    prior = log_normal(np.log(NOISES / 0.05), 1.0)
    best = int(np.argmax(prior + sum(scores for scores, _ in cuts)))
    found: list[tuple[float, list[Group], float]] = []
    # Scatter can pass for steps, so they must also beat one system with a noisier gauge.
    for k in range(best, min(best + 3, len(NOISES))):
        pieces = [
            [rows[leg] for leg in legs[k]] or list(rows[:, None])
            for rows, (_, legs) in zip(runs, cuts, strict=True)
        ]
        groups = _grouped(pieces, tests, NOISES[k])
        unused = np.delete(_as_stray(tests), np.concatenate([p for run in pieces for p in run]))
        score = prior[k] + sum(group.evidence for group in groups) + unused.sum()
        systems = [g for j, g in enumerate(groups) if _is_system(g, groups[:j], tests)]
        if not found or len(systems) == 1:
            found.append((score, systems, float(NOISES[k])))
        if len(systems) <= 1:
            break
    return max(found, key=lambda each: each[0])[1:]


def _grouped(pieces: list[list[Indices]], tests: Tests, noise: float) -> list[Group]:
    groups, before = [], np.inf
    for run in pieces:
        groups += _joined((_fitted(tests, piece, noise) for piece in run), tests, noise)
    while len(groups) < before:
        before = len(groups)
        groups = _joined(sorted(groups, key=lambda group: -len(group.rows)), tests, noise)
    return groups


def _is_system(group: Group, larger: list[Group], tests: Tests) -> bool:
    """Lost seals line up too, on the mud's gradient: they read high, among a run's good tests."""
    own = tests.at(group.rows)
    for other in (tests.at(each.rows) for each in larger if len(each.rows) > 2 * len(group.rows)):
        among = np.isin(other.run, own.run) & (own.depth[0] < other.depth)
        is_high = own.pressure > np.interp(own.depth, other.depth, other.pressure)
        if is_high.all() and (among & (other.depth < own.depth[-1])).any():
            return False
    is_mud = np.ptp(own.pressure) > GRAVITY * HEAVIEST_BRINE * np.ptp(own.depth) + OFFSET_SD
    return len(group.rows) >= FEWEST_TESTS and not (larger and is_mud and np.ptp(own.run) == 0)


def _as_stray(tests: Tests) -> Floats:
    """The log density of each test as an outlier of the usual size."""
    return np.logaddexp.reduce(tests.as_outliers(np.full(len(tests.depth), 2.0)), axis=1)


def _straight_legs(tests: Tests) -> tuple[Floats, list[list[Indices]]]:
    """For each noise, the score of the best cut into legs and outliers, and the legs' good tests.

    By dynamic programming. A leg is the line from its first test to its last.
    """
    depth, pressure, noise = tests.depth, tests.pressure, NOISES[:, None] ** 2
    alone = _as_stray(tests)
    scores = np.zeros((len(NOISES), len(depth) + 1))
    legs: list[list[list[Indices]]] = [[[]] for _ in NOISES]
    for last in range(len(depth)):
        rows = np.arange(max(last - LONGEST_LEG, 0), last)
        fall, rise = depth[last] - depth[rows], pressure[last] - pressure[rows]
        head = GRAVITY * fall[:, None]
        ends = log_normal(
            rise[:, None] - head * DENSITY, (head * DENSITY_SD) ** 2 + 2 * noise[..., None]
        )
        part = np.minimum(fall / np.maximum(fall[:, None], 1e-6), 1)  # (first, test)
        error, between = part * rise[:, None] - rise, rows > rows[:, None]
        variance = noise[..., None] * (1 + part**2 + (1 - part) ** 2)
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
    return scores[:, -1], [each[-1] for each in legs]


def _joined(groups: Iterable[Group], tests: Tests, noise: float) -> list[Group]:
    systems: list[Group] = []
    for group in groups:
        both = [_fitted(tests, np.union1d(old.rows, group.rows), noise) for old in systems]
        gains = [
            b.evidence - o.evidence - group.evidence for b, o in zip(both, systems, strict=True)
        ]
        if max(gains, default=0) > 0:
            systems[np.argmax(gains)] = both[np.argmax(gains)]
        else:
            systems.append(group)
    return systems


def _fitted(tests: Tests, rows: Indices, noise: float, spare: int = FEWEST_TESTS - 1) -> Group:
    """The best fluids and contacts for these tests, of which `spare` may prove to be outliers."""
    own = tests.at(rows)
    counts = range(1, min(len(DENSITY), max(len(rows) // 2, 1)) + 1)
    choices = [System(own, each) for count in counts for each in combinations(range(3), count)]
    evidence, contacts, system = max(
        ((*_best_contacts(choice, noise), choice) for choice in choices), key=lambda each: each[0]
    )
    group = Group(rows, system.fluids, contacts, evidence + np.log(own.shares[:, 0]).sum())
    if not spare or len(rows) <= FEWEST_TESTS:
        return group
    variance = np.full(len(rows), noise**2)
    fit = system.solve(contacts[None], 0 * variance, variance, system.prior[1])
    design = fit.design[0]
    free = 1 - (design * np.linalg.solve(fit.precision[0], design.T).T).sum(axis=1) / variance
    left_out = (own.pressure - design @ fit.mean[0]) / free
    bad = np.logaddexp.reduce(own.as_outliers(left_out), axis=1)
    odds = bad - np.log(own.shares[:, 0]) - log_normal(left_out, variance / free)
    if odds.max() < 0:
        return group
    rest = _fitted(tests, np.delete(rows, odds.argmax()), noise, spare - 1)
    return rest._replace(evidence=rest.evidence + bad[odds.argmax()])


def _best_contacts(system: System, noise: float) -> tuple[float, Floats]:
    """On a grid that closes in on its best point."""
    (top, base), count = system.span, len(system.fluids) - 1
    grid = np.array(list(product(np.linspace(-0.45, 0.45, 36 // max(count**2, 1)), repeat=count)))
    variance = np.full(len(system.tests.depth), noise**2)
    best, width = np.full(count, (top + base) / 2), base - top
    while True:
        contacts = np.clip(best + width * grid, top, base)
        contacts = contacts[(np.diff(contacts) >= 0).all(axis=1)]
        evidence = system.solve(contacts, 0 * variance, variance, system.prior[1]).evidence
        best, width = contacts[evidence.argmax()], width / (2.5 if count > 1 else 15)
        if not count or width < 1:
            break
    # An extra fluid at either end would explain any stray test or two.
    fluid = system.fluid_at(best[None])[0]
    for end in (system.fluids[0], system.fluids[-1]) if count else ():
        if np.sum(fluid == end) + np.sum(system.tests.label[fluid == end] == end) < FEWEST_TESTS:
            return -np.inf, best
    # Each contact pays for the part of its flat prior that the tests rule out.
    resolution = 2 * noise / (GRAVITY * (DENSITY[2] - DENSITY[1]))
    return evidence.max() - count * np.log1p((base - top) / resolution), best
