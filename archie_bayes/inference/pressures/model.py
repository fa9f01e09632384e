"""The model of one pressure system, in PyMC, and the closed form of its linear part.

    pressure = intercept + g Σ density(fluid) × thickness(fluid) + offset(run)
               + gradient × depth_shift(run) + error

Thickness is that of each fluid between the system's middle and the test. The error is gauge noise
or one of three kinds of outlier. Given the contacts and those kinds, all is linear and Gaussian.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit

from archie_bayes.common.arrays import Floats, Indices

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
    return -0.5 * (error**2 / variance + np.log(2 * np.pi * variance))


class Tests(NamedTuple):
    depth: Floats
    pressure: Floats
    run: Indices
    label: Indices  # a place in FLUIDS, or -1
    shares: Floats  # (test, kind)

    def at(self, rows: Indices) -> "Tests":
        return Tests._make(column[rows] for column in self)

    def as_outliers(self, error: Floats) -> Floats:
        """The log density (..., test, kind) of each error as each kind of outlier."""
        return np.log(self.shares[:, 1:]) + log_normal(
            error[..., None] - OUTLIER_MEAN, OUTLIER_SD**2
        )


class Linear(NamedTuple):
    """The coefficients' posterior for each row of contacts, and that row's log likelihood."""

    evidence: Floats
    mean: Floats
    precision: Floats
    design: Floats


@dataclass(frozen=True)
class System:
    """Tests in one connected column of these fluids, from the top down.

    The coefficients are the densities, the intercept, and for several runs their offsets and
    depth shifts.
    """

    tests: Tests
    fluids: tuple[int, ...]

    @cached_property
    def runs(self) -> Floats:
        """(test, run). One run alone defines the pressure and depth scales, and has no column."""
        columns = self.tests.run[:, None] == np.unique(self.tests.run)
        return columns[:, : columns.shape[1] * (columns.shape[1] > 1)].astype(float)

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(self.tests.depth.min()), float(self.tests.depth.max())

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """Means and variances, with depth shifts of 1 m."""
        own, ones = list(self.fluids), np.ones(self.runs.shape[1])
        mean = np.concatenate([DENSITY[own], [np.median(self.tests.pressure)], 0 * ones, 0 * ones])
        return mean, np.concatenate([DENSITY_SD[own], [INTERCEPT_SD], OFFSET_SD * ones, ones]) ** 2

    @cached_property
    def blur(self) -> float:
        return BLUR if self.runs.size else 1e-6

    @cached_property
    def label_chances(self) -> Floats:
        """(test, fluid): the chance of the test's label if it lies in that fluid."""
        label = self.tests.label[:, None]
        chances = np.where(label == self.fluids, 1 - WRONG_LABEL, WRONG_LABEL / 2)
        return np.where(label < 0, 1, chances)

    def fluid_at(self, contacts: Floats) -> Indices:
        return np.array(self.fluids)[(self.tests.depth[:, None] > contacts[:, None]).sum(axis=2)]

    def heads(self, depth: Floats, contacts: Floats) -> Floats:
        """(row, depth, fluid): the pressure that each fluid adds, for a density of 1."""
        far = np.full((len(contacts), 1), np.inf)
        tops, bases = np.hstack([-far, contacts])[:, None], np.hstack([contacts, far])[:, None]
        middle = np.clip(sum(self.span) / 2, tops, bases)
        return GRAVITY * (np.clip(depth[:, None], tops, bases) - middle)

    def solve(self, contacts: Floats, bias: Floats, variance: Floats, spread: Floats) -> Linear:
        """`bias` and `variance` are those of the errors, and `spread` the priors' variances."""
        tests, count = self.tests, len(self.fluids)
        is_below = expit((tests.depth[:, None] - contacts[:, None]) / self.blur)
        design = np.ones((*is_below.shape[:2], len(self.prior[0])))
        design[..., :count] = self.heads(tests.depth, contacts)
        if runs := self.runs.shape[1]:
            design[..., -2 * runs : -runs] = self.runs
            usual = DENSITY[list(self.fluids)]
            gradient = GRAVITY * (usual[0] + is_below @ np.diff(usual))
            design[..., -runs:] = gradient[..., None] * self.runs
        misfit = tests.pressure - bias - design @ self.prior[0]
        weighted = (design / variance[..., None]).swapaxes(1, 2)
        precision = weighted @ design + np.eye(design.shape[2]) / spread[..., None]
        change = np.linalg.solve(precision, weighted @ misfit[..., None])
        labels = self.label_chances[:, 0] + (is_below * np.diff(self.label_chances)).sum(axis=2)
        labels = np.maximum(labels, WRONG_LABEL / 2)  # Less only where a proposal's contacts cross.
        evidence = (
            log_normal(misfit - (design @ change)[..., 0], variance).sum(axis=1)
            - 0.5 * (change[..., 0] ** 2 / spread + np.log(spread)).sum(axis=1)
            - 0.5 * np.linalg.slogdet(precision)[1]
            + np.log(labels).sum(axis=1)
        )
        return Linear(evidence, self.prior[0] + change[..., 0], precision, design)


def pressure_model(system: System) -> "pm.Model":
    """The model that `sample_system` draws from."""
    import pymc as pm
    import pytensor.tensor as pt

    tests, own, (top, base) = system.tests, list(system.fluids), system.span
    names = [FLUIDS[fluid] for fluid in own]
    with pm.Model(coords={"fluid": names, "contact": names[1:]}) as model:
        density = pm.Normal("density", DENSITY[own], DENSITY_SD[own], dims="fluid")
        line = pm.Normal("intercept", np.median(tests.pressure), INTERCEPT_SD)
        line += GRAVITY * density[0] * (tests.depth - (top + base) / 2)
        gradient, labels = GRAVITY * DENSITY[own[0]], system.label_chances[:, 0]
        if len(own) > 1:
            contacts = pm.Uniform("contacts", top, base, dims="contact")
            pm.Potential("in_order", pt.switch(contacts[0] <= contacts[-1], 0, -np.inf))
        for k in range(len(own) - 1):
            below = pt.maximum(tests.depth, contacts[k]) - pt.maximum((top + base) / 2, contacts[k])
            line += GRAVITY * (density[k + 1] - density[k]) * below
            is_below = pt.sigmoid((tests.depth - contacts[k]) / system.blur)
            gradient = gradient + is_below * GRAVITY * np.diff(DENSITY[own])[k]
            labels = labels + is_below * np.diff(system.label_chances)[:, k]
        if runs := system.runs.shape[1]:
            offset = pm.Normal("offset", 0, OFFSET_SD, shape=runs)
            shift_sd = pt.sqrt(pm.InverseGamma("shift_variance", *SHIFT_PRIOR))
            shift = pm.Normal("depth_shift", 0, shift_sd, shape=runs)
            line += pt.dot(system.runs, offset) + gradient * pt.dot(system.runs, shift)
        noise = pt.sqrt(pm.InverseGamma("noise_variance", *NOISE_PRIOR))
        mean, sd = line[:, None] + np.r_[0, OUTLIER_MEAN], pt.stack([noise, *OUTLIER_SD])
        pm.NormalMixture("pressure", tests.shares, mean, sd, observed=tests.pressure)
        pm.Potential("labels", pt.log(labels).sum())
    return model
