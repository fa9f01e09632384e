"""The model of one pressure system: in PyMC, in closed form, and its Gibbs sampler.

    pressure = intercept + g Σ density(fluid) × thickness(fluid) + offset(run)
               + gradient × depth_shift(run) + error

Thickness is that of each fluid between the system's middle and the test. The error is gauge noise
or one of three kinds of outlier. Given the contacts and those kinds, all is linear and Gaussian.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit

from archie_bayes.common.arrays import Flags, Floats, Indices, Values
from archie_bayes.common.diagnostics import Diagnostic, rhat_and_ess

if TYPE_CHECKING:
    import pymc as pm

GRAVITY = 0.0980665
"""Bar per metre, for 1 g/cm³."""
FLUIDS = ("gas", "oil", "water")
DENSITY, DENSITY_SD = np.array([0.22, 0.75, 1.05]), np.array([0.1, 0.1, 0.06])
INTERCEPT_SD, OFFSET_SD = 50.0, 0.3
NOISE_PRIOR, SHIFT_PRIOR = (0.5, 0.5 * 0.03**2), (1.5, 1.0)
"""Inverse gamma, for the variances of gauge noise (bar²) and of a run's depth shift (m²)."""
OUTLIER_MEAN, OUTLIER_SD = np.array([0.3, 1.5, 0.0]), np.array([0.3, 2.0, 50.0])
"""In bar: slightly supercharged, supercharged, and failed."""
SHARES, SHARES_IF_TIGHT = np.array([0.85, 0.04, 0.07, 0.04]), np.array([0.3, 0.25, 0.4, 0.05])
"""Of good tests and of those kinds. A tight test has a mobility below 1 mD/cP."""
WRONG_LABEL = 0.05
BLUR = 0.55
"""The scale of a logistic whose sd is 1 m: how a run's depth shift blurs a test's fluid."""


def log_normal(error: Floats, variance: Floats | float) -> Floats:
    """Return the log density of a normal error with mean 0."""
    return -0.5 * (error**2 / variance + np.log(2 * np.pi * variance))


class Tests(NamedTuple):
    """Formation tests, with depths in metres and pressures in bar."""

    depth: Floats
    pressure: Floats
    run: Indices
    label: Indices  # a place in FLUIDS, or -1
    shares: Floats  # (test, kind)

    def at(self, rows: Indices) -> "Tests":
        """Return only these tests."""
        return Tests._make(column[rows] for column in self)

    def as_outliers(self, error: Floats) -> Floats:
        """Return the log density (..., test, kind) of each error as each kind of outlier."""
        density = log_normal(error[..., None] - OUTLIER_MEAN, OUTLIER_SD**2)
        return np.log(self.shares[:, 1:]) + density


class Linear(NamedTuple):
    """The coefficients' posterior for each row of contacts, and that row's log likelihood.

    The line's coefficients are the densities and the intercept. Given them the runs are
    independent, so the work grows only in step with the number of tests.
    """

    log_likelihood: Floats
    change: Floats  # the line's posterior mean, less its prior mean
    precision: Floats  # the line's
    run_covariance: Floats  # (row, run, 2, 2): of its offset and depth shift, given the line
    run_slopes: Floats  # (row, run, 2, column): of those two, on the line's columns and the misfit
    columns: Floats  # (row, test, column): the run's two, the line's, and the misfit to the prior


@dataclass(frozen=True)
class System:
    """Tests in one connected column of these fluids, from the top down.

    One run alone defines the pressure and depth scales, and has no offset or depth shift.
    """

    tests: Tests
    fluids: tuple[int, ...]

    @cached_property
    def run(self) -> Indices:
        """Each test's run, counted from 0."""
        return np.unique(self.tests.run, return_inverse=True)[1]

    @cached_property
    def runs(self) -> int:
        """The number of runs."""
        return int(self.run.max()) + 1

    @cached_property
    def _by_run(self) -> tuple[Indices, Indices]:
        """The tests in order of run, and the place where each run starts."""
        order = np.argsort(self.run, kind="stable")
        return order, np.searchsorted(self.run[order], np.arange(self.runs))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The depths of the shallowest and the deepest test."""
        return float(self.tests.depth.min()), float(self.tests.depth.max())

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The means and variances of the line's coefficients."""
        fluids = list(self.fluids)
        mean = np.append(DENSITY[fluids], np.median(self.tests.pressure))
        return mean, np.append(DENSITY_SD[fluids], INTERCEPT_SD) ** 2

    @cached_property
    def blur(self) -> float:
        """The scale over which a run's depth shift blurs a contact."""
        return BLUR if self.runs > 1 else 1e-6

    @cached_property
    def label_chances(self) -> Floats:
        """(test, fluid): the chance of the test's label if it lies in that fluid."""
        label = self.tests.label[:, None]
        chances = np.where(label == self.fluids, 1 - WRONG_LABEL, WRONG_LABEL / 2)
        return np.where(label < 0, 1, chances)

    def fluid_at(self, contacts: Floats) -> Indices:
        """Return each test's fluid by (row, test), for rows of contacts."""
        return np.array(self.fluids)[(self.tests.depth[:, None] > contacts[:, None]).sum(axis=2)]

    def heads(self, depth: Floats, contacts: Floats) -> Floats:
        """Return the pressure that each fluid adds by (row, depth, fluid), for a density of 1."""
        far = np.full((len(contacts), 1), np.inf)
        tops, bases = np.hstack([-far, contacts])[:, None], np.hstack([contacts, far])[:, None]
        middle = np.clip(sum(self.span) / 2, tops, bases)
        return GRAVITY * (np.clip(depth[:, None], tops, bases) - middle)

    def solve(
        self, contacts: Floats, bias: Values, variance: Floats, shift_variance: Values = 1.0
    ) -> Linear:
        """Integrate the coefficients out. `bias` and `variance` are those of the tests' errors."""
        tests, (mean, spread), (order, starts) = self.tests, self.prior, self._by_run
        is_below = expit((tests.depth[:, None] - contacts[:, None]) / self.blur)
        usual, has_runs = mean[:-1], self.runs > 1
        columns = np.ones((*is_below.shape[:2], len(mean) + 3))
        columns[..., 0] = has_runs
        columns[..., 1] = has_runs * GRAVITY * (usual[0] + is_below @ (usual[1:] - usual[:-1]))
        columns[..., 2:-2] = self.heads(tests.depth, contacts)
        columns[..., -1] = tests.pressure - bias - columns[..., 2:-1] @ mean
        weighted = columns / variance[..., None]

        products = weighted[:, order, :2, None] * columns[:, order, None]
        by_run = np.add.reduceat(products, starts, axis=1)
        run_precision, coupling = by_run[..., :2], by_run[..., 2:]
        run_precision[..., 0, 0] += OFFSET_SD**-2
        run_precision[..., 1, 1] += 1 / shift_variance
        run_covariance, run_determinant = _inverse(run_precision)
        slopes = run_covariance @ coupling
        # The Schur complement: what is left for the line once the runs are integrated out.
        left = weighted[..., 2:].swapaxes(1, 2) @ columns[..., 2:]
        left -= np.einsum("crij,crik->cjk", coupling, slopes)
        precision, pull = left[:, :-1, :-1] + np.diag(1 / spread), left[:, :-1, -1]
        change = np.asarray(np.linalg.solve(precision, pull[..., None])[..., 0], float)

        labels = self.label_chances[:, 0] + (is_below * np.diff(self.label_chances)).sum(axis=2)
        labels = np.maximum(labels, WRONG_LABEL / 2)  # Less only where a proposal's contacts cross.
        deviance = (
            left[:, -1, -1]
            - (pull * change).sum(axis=1)
            + np.log(2 * np.pi * variance).sum(axis=-1)
            + np.log(run_determinant * OFFSET_SD**2 * shift_variance).sum(axis=1)
            + np.linalg.slogdet(precision * spread)[1]
        )
        log_likelihood = np.log(labels).sum(axis=1) - deviance / 2
        return Linear(log_likelihood, change, precision, run_covariance, slopes, columns)

    def errors(self, fit: Linear, change: Floats, departure: Values = 0.0) -> tuple[Floats, Floats]:
        """Return each test's error less its bias, and each run's offset and depth shift.

        `change` is the line less its prior mean, and `departure` that of the runs from their
        means given this line.
        """
        less_line = np.concatenate([-change, np.ones((len(change), 1))], axis=1)[..., None]
        runs = (fit.run_slopes @ less_line[:, None])[..., 0] + departure
        by_runs = (fit.columns[..., :2] * runs[:, self.run]).sum(axis=2)
        return (fit.columns[..., 2:] @ less_line)[..., 0] - by_runs, runs

    def fitted_variance(self, fit: Linear) -> Floats:
        """Return the posterior variance of each test's fitted pressure, in the first row."""
        of_run, of_line = fit.columns[0, :, :2], fit.columns[0, :, 2:-1]
        of_line = of_line - np.einsum("ti,tij->tj", of_run, fit.run_slopes[0, self.run, :, :-1])
        within = np.einsum("ti,tij,tj->t", of_run, fit.run_covariance[0, self.run], of_run)
        return within + (of_line * np.linalg.solve(fit.precision[0], of_line.T).T).sum(axis=1)


def _inverse(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and determinants of symmetric 2 × 2 matrices."""
    determinant = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    adjugate = matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return adjugate / determinant[..., None, None], determinant


def pressure_model(system: System) -> "pm.Model":
    """Build the PyMC model that `sample_system` draws from."""
    import pymc as pm
    import pytensor.tensor as pt

    tests, fluids, (top, base) = system.tests, list(system.fluids), system.span
    names = [FLUIDS[fluid] for fluid in fluids]
    with pm.Model(coords={"fluid": names, "contact": names[1:]}) as model:
        density = pm.Normal("density", DENSITY[fluids], DENSITY_SD[fluids], dims="fluid")
        line = pm.Normal("intercept", np.median(tests.pressure), INTERCEPT_SD)
        line += GRAVITY * density[0] * (tests.depth - (top + base) / 2)
        gradient, labels = GRAVITY * DENSITY[fluids[0]], system.label_chances[:, 0]
        if len(fluids) > 1:
            contacts = pm.Uniform("contacts", top, base, dims="contact")
            pm.Potential("in_order", pt.switch(contacts[0] <= contacts[-1], 0, -np.inf))
        for k in range(len(fluids) - 1):
            below = pt.maximum(tests.depth, contacts[k]) - pt.maximum((top + base) / 2, contacts[k])
            line += GRAVITY * (density[k + 1] - density[k]) * below
            is_below = pt.sigmoid((tests.depth - contacts[k]) / system.blur)
            gradient = gradient + is_below * GRAVITY * np.diff(DENSITY[fluids])[k]
            labels = labels + is_below * np.diff(system.label_chances)[:, k]
        if (runs := system.runs) > 1:
            offset = pm.Normal("offset", 0, OFFSET_SD, shape=runs)
            shift_sd = pt.sqrt(pm.InverseGamma("shift_variance", *SHIFT_PRIOR))
            shift = pm.Normal("depth_shift", 0, shift_sd, shape=runs)
            line += offset[system.run] + gradient * shift[system.run]
        noise = pt.sqrt(pm.InverseGamma("noise_variance", *NOISE_PRIOR))
        mean, sd = line[:, None] + np.r_[0, OUTLIER_MEAN], pt.stack([noise, *OUTLIER_SD])
        pm.NormalMixture("pressure", tests.shares, mean, sd, observed=tests.pressure)
        pm.Potential("labels", pt.log(labels).sum())
    return model


CHAINS, WARM_UP, KEPT = 16, 50, 250
THINNING = (1, 4, 16)
"""The sweeps for each kept draw, at the first try and at each retry."""
RESIDUAL_DRAWS = 25
"""In each chain. Every test's error in every draw would take too much memory."""


class Draws(NamedTuple):
    """A system's posterior. The first four start with the draw, and the next two with the test."""

    contacts: Floats
    coefficients: Floats  # the densities, and the intercept
    runs: Floats  # (draw, run, offset or depth shift)
    noise: Floats
    outlier: Floats  # the chance of being one
    residual: Floats  # the median
    diagnostic: Diagnostic


def sample_system(
    system: System,
    start: Floats,
    good: Flags,
    noise: float,
    rng: np.random.Generator,
    gives_contacts: bool = True,
) -> Draws:
    """Run independent chains, and run them for longer while their check fails.

    They start scattered about the contacts and the noise that the search found, from its `good`
    tests. The check covers the line and the noise, and the contacts if they are to be used.
    """
    sweeps = islice(_sweeps(system, start, good, noise, rng), WARM_UP, None)
    for thinning in THINNING:
        kept, errors, outlier = [], [], np.zeros(len(good))
        for k, (state, chance, error) in enumerate(islice(sweeps, 0, KEPT * thinning, thinning)):
            kept.append(state)
            outlier += chance.mean(axis=0) / KEPT
            if k % (KEPT // RESIDUAL_DRAWS) == 0:
                errors.append(error)
        contacts, line, runs, sd = (np.array(values) for values in zip(*kept, strict=True))
        checked = [line.T, sd.T, *[contacts.T] * gives_contacts]
        check = Diagnostic.checked("pressures", "Gibbs", *rhat_and_ess(checked))
        if check.converged:
            break
    contacts, line, runs, sd = map(np.concatenate, (contacts, line, runs, sd))
    return Draws(contacts, line, runs, sd, outlier, np.median(errors, axis=(0, 1)), check)


def _sweeps(
    system: System, start: Floats, good: Flags, noise: float, rng: np.random.Generator
) -> Iterator[tuple[tuple[Floats, ...], Floats, Floats]]:
    """Yield without end the first four of `Draws`, each test's chance as an outlier, and its error.

    The chains share only the proposals, which are fixed after warm-up.
    """
    tests, (top, base) = system.tests, system.span
    contacts = np.sort(np.clip(start + 2 * rng.normal(size=(CHAINS, len(start))), top, base))
    kind = np.tile(np.where(good, 0, len(OUTLIER_SD)), (CHAINS, 1))
    variance, shift_variance = rng.lognormal(size=(2, CHAINS, 1))
    variance *= noise**2
    biases, variances = np.r_[0, OUTLIER_MEAN], np.r_[0, OUTLIER_SD**2]
    centre, scale, visited = start, np.full(len(start), 2.0), []
    for sweep in count():
        given = biases[kind], np.where(kind, variances[kind], variance), shift_variance
        now = system.solve(contacts, *given)
        for k in range(len(start)):
            moved = contacts.copy()
            moved[:, k], correction = _proposal(contacts[:, k], centre[k], scale[k], rng)
            new = system.solve(moved, *given)
            taken = (moved[:, 0] <= moved[:, -1]) & (top < moved[:, k]) & (moved[:, k] < base)
            odds = new.log_likelihood - now.log_likelihood + correction
            taken &= odds > -rng.exponential(size=CHAINS)
            for old, proposed in zip((contacts, *now), (moved, *new), strict=True):
                old[taken] = proposed[taken]
        if sweep < WARM_UP:
            visited.append(contacts.copy())
            recent = np.concatenate(visited[sweep // 3 :])
            centre, scale = recent.mean(axis=0), 0.05 + recent.std(axis=0)

        root = np.linalg.cholesky(now.precision).swapaxes(1, 2)
        change = now.change + np.linalg.solve(root, rng.normal(size=(*root.shape[:2], 1)))[..., 0]
        root = np.linalg.cholesky(now.run_covariance)
        departure = (root @ rng.normal(size=(*root.shape[:3], 1)))[..., 0]
        error, runs = system.errors(now, change, departure)
        error += biases[kind]

        as_good = np.log(tests.shares[:, 0]) + log_normal(error, variance)
        odds = np.dstack([as_good, tests.as_outliers(error)])
        ladder = np.exp(odds - odds.max(axis=2, keepdims=True)).cumsum(axis=2)
        kind = (ladder < ladder[..., -1:] * rng.random((*error.shape, 1))).sum(axis=2)
        variance = _variance(NOISE_PRIOR, error, kind == 0, rng)
        shift_variance = _variance(SHIFT_PRIOR, runs[..., 1], np.ones(system.runs, bool), rng)
        line, outlier = system.prior[0] + change, 1 - ladder[..., 0] / ladder[..., -1]
        yield (contacts.copy(), line, runs, np.sqrt(variance[:, 0])), outlier, error


def _proposal(
    now: Floats, centre: float, scale: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return a contact for each chain, and the log of its Hastings ratio.

    Most are independent draws from a Student t about the posterior. The rest are random steps,
    which bring a chain back from a tail.
    """
    step, walks = rng.standard_t(3, CHAINS), rng.random(CHAINS) < 0.25
    ratio = 2 * (np.log1p(step**2 / 3) - np.log1p(((now - centre) / scale) ** 2 / 3))
    return np.where(walks, now + 2 * scale * step, centre + scale * step), ratio * ~walks


def _variance(
    prior: tuple[float, float], values: Floats, counted: Flags, rng: np.random.Generator
) -> Floats:
    gamma = rng.gamma(prior[0] + counted.sum(axis=-1) / 2, size=CHAINS)
    return ((prior[1] + (values**2 * counted).sum(axis=1) / 2) / gamma)[:, None]
