"""The error of a stack of depth maps: independent Gaussian fields, tied to the wells' picks.

A surface's error is a signed sum of fields, its `loading`. A zone's top has the depth field, and
its base adds the thickness field, so a zone that starts at that base inherits both.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices, Values
from archie_bayes.reading.maps.grid import Frame, Surface

STRIP = 250
LEAST_PICK_SD = 0.01
"""In metres. It keeps two picks at one place from making the kriging singular."""


def spherical(distance: Values, reach: float) -> Floats:
    """The correlation, which falls to 0 at the range.

    >>> spherical(np.array([0, 500, 1000, 2000]), 1000).tolist()
    [1.0, 0.3125, 0.0, 0.0]
    """
    share = np.minimum(np.divide(distance, reach), 1.0)
    return 1 - share * (1.5 - 0.5 * share * share)


def distances(first: Floats, second: Floats) -> Floats:
    """Between two lists of (x, y)."""
    from scipy.spatial.distance import cdist

    return cdist(first, second)


@dataclass(frozen=True)
class ErrorField:
    """In metres. A map of `sd` is defined at all its nodes."""

    name: str
    source: str
    sd: float | Surface
    range: float

    def sd_at(self, x: Floats, y: Floats) -> Floats:
        if not isinstance(self.sd, Surface):
            return np.full(np.shape(x), self.sd)
        frame = self.sd.frame
        column, row = frame.index(x, y)
        within = np.clip(column, 0, frame.shape[1] - 1), np.clip(row, 0, frame.shape[0] - 1)
        return self.sd.at(*frame.place(*within))


class Sites(NamedTuple):
    """Points on surfaces: `places` by (site, x or y), and `loading` by (site, field)."""

    places: Floats
    loading: Floats

    @classmethod
    def on(cls, loading: Floats, places: Floats) -> "Sites":
        return cls(places, np.tile(loading, (len(places), 1)))


@dataclass(frozen=True, eq=False)
class DepthError:
    """`misfit` is each pick's depth less the map's, and `pick_sd` the pick's own error."""

    fields: tuple[ErrorField, ...]
    picks: Sites
    misfit: Floats
    pick_sd: Floats

    def scales(self, sites: Sites) -> Floats:
        """By (site, field): the metres that one sd of the field moves the site."""
        sds = [field.sd_at(*sites.places.T) for field in self.fields]
        return sites.loading * np.reshape(sds, sites.loading.shape[::-1]).T

    def covariance(self, first: Sites, second: Sites) -> Floats:
        """Before the ties."""
        apart = distances(first.places, second.places)
        total = np.zeros_like(apart)
        for field, a, b in zip(
            self.fields, self.scales(first).T, self.scales(second).T, strict=True
        ):
            total += a[:, None] * spherical(apart, field.range) * b
        return total

    @property
    def noise(self) -> Floats:
        return np.maximum(self.pick_sd, LEAST_PICK_SD)

    @cached_property
    def precision(self) -> Floats:
        """Of the picks' misfits."""
        from scipy.linalg import lapack

        # In strips and in place, since thousands of picks make this the largest array of a run.
        count, picks = len(self.misfit), self.picks
        matrix, strips = (
            np.zeros((count, count)),
            [slice(k, k + STRIP) for k in range(0, count, STRIP)],
        )
        for rows in strips:
            above = Sites(*(each[: rows.stop] for each in picks))
            matrix[rows, : rows.stop] = self.covariance(
                Sites(*(each[rows] for each in picks)), above
            )
        matrix[np.diag_indices(count)] += self.noise**2
        if count:
            root, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
            assert not failed, "the picks' own noise makes the covariance positive definite"
            matrix = lapack.dpotri(root, overwrite_c=True)[0].T
        for rows in strips:
            matrix[:, rows] += np.tril(matrix[rows], rows.start - 1).T
        return matrix

    def tied_covariance(self, first: Sites, second: Sites) -> Floats:
        """Site by site, for two lists of one length."""
        apart = np.hypot(*(first.places - second.places).T)
        each = self.scales(first) * self.scales(second)
        free = sum(each[:, k] * spherical(apart, f.range) for k, f in enumerate(self.fields))
        told = self.covariance(first, self.picks) @ self.precision
        return np.subtract(free, np.sum(told * self.covariance(second, self.picks), axis=1))

    def tie_on(self, frame: Frame, loading: Floats) -> Floats:
        """The mean error at every node, by simple kriging of the picks within the range."""
        total = np.zeros(frame.shape)
        strengths = self.scales(self.picks) * (self.precision @ self.misfit)[:, None]
        columns, rows = frame.index(*self.picks.places.T)
        for k in np.flatnonzero(loading):
            field, felt = self.fields[k], np.zeros(frame.shape)
            for pick in np.flatnonzero(strengths[:, k]):
                along = (np.arange(frame.shape[1]) - columns[pick]) * frame.step[0]
                across = (np.arange(frame.shape[0]) - rows[pick]) * frame.step[1]
                near = [
                    slice(*np.searchsorted(v, [-field.range, field.range])) for v in (across, along)
                ]
                apart = np.hypot(across[near[0], None], along[near[1]])
                felt[near[0], near[1]] += strengths[pick, k] * spherical(apart, field.range)
            sd = field.sd_at(*frame.nodes()) if isinstance(field.sd, Surface) else field.sd
            total += loading[k] * sd * felt
        return total

    def of_picks(self, kept: Flags) -> "DepthError":
        picks = Sites(self.picks.places[kept], self.picks.loading[kept])
        return DepthError(self.fields, picks, self.misfit[kept], self.pick_sd[kept])

    def thinned(self, most: int) -> "DepthError":
        """With no more picks than this. Each next one is the furthest from those of its surface."""
        if len(self.misfit) <= most:
            return self
        points = np.hstack([self.picks.places, 1e7 * self.picks.loading])
        nearest, kept = np.full(len(points), np.inf), np.zeros(len(points), bool)
        for _ in range(most):
            kept[pick := nearest.argmax()] = True
            nearest = np.minimum(nearest, distances(points, points[[pick]])[:, 0])
        return self.of_picks(kept)

    def outliers(self, wells: Indices, suspects: Flags, sds: float) -> Flags:
        """The suspects that lie over `sds` from their leave-one-out prediction.

        Each is predicted from all other picks, and from other wells' alone, since one wrong datum
        moves all of a well's. The furthest goes first: it makes its neighbours look wrong too.
        """
        precision, kept = self.precision, np.ones(len(wells), bool)
        while True:
            pull, surprise = precision @ self.misfit, np.zeros(len(wells))
            for well in np.unique(wells[suspects & kept]):
                own = np.flatnonzero(kept & (wells == well))
                covariance = np.linalg.inv(precision[np.ix_(own, own)])
                surprise[own] = np.maximum(
                    abs(pull[own]) / np.sqrt(precision[own, own]),
                    abs(covariance @ pull[own]) / np.sqrt(np.diag(covariance)),
                )
            if not (found := suspects & (surprise > sds)).any():
                return ~kept
            worst = np.argmax(abs(self.misfit) * found)
            precision, row = precision.copy() if kept.all() else precision, precision[worst].copy()
            for start in range(0, len(row), STRIP):
                precision[start : start + STRIP] -= np.outer(
                    row[start : start + STRIP], row / row[worst]
                )
            kept[worst] = False

    def surprise(self) -> Floats:
        """Each misfit against what the other picks predict, in standard deviations."""
        return self.precision @ self.misfit / np.sqrt(np.diag(self.precision))
