"""The error of a stack of depth maps: Gaussian fields tied to the wells' picks, and their draws.

A surface's error is a signed sum of fields, its `loading`. A zone's top has the depth field, and
its base adds the thickness field, so a zone that starts at that base inherits both.

Each field is drawn by FFT on a coarse periodic lattice, which a finite range makes exact. Between
nodes it is bilinear. That would lose a little variance, so each lattice node gets it back as white
noise, too fine to change the variance of a volume. A draw is tied by subtracting from it the kriged
values that it has at the picks, plus the picks' own noise.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles, Values
from archie_bayes.common.randomness import stream
from archie_bayes.reading.maps.grid import Frame, Surface

if TYPE_CHECKING:
    from scipy.sparse import csr_array

STRIP = 250
LEAST_PICK_SD = 0.01
"""In metres. It keeps two picks at one place from making the kriging singular."""


def spherical(distance: Values, reach: float) -> Floats:
    """Return the spherical correlation, which falls to 0 at the range.

    >>> spherical(np.array([0, 500, 1000, 2000]), 1000).tolist()
    [1.0, 0.3125, 0.0, 0.0]
    """
    share = np.minimum(np.divide(distance, reach), 1.0)
    return 1 - share * (1.5 - 0.5 * share * share)


def distances(first: Floats, second: Floats) -> Floats:
    """Return the distance between each point of one list of (x, y) and each of another."""
    from scipy.spatial.distance import cdist

    return cdist(first, second)


@dataclass(frozen=True)
class ErrorField:
    """A Gaussian field of error, in metres. A map of `sd` is defined at all its nodes."""

    name: str
    source: str
    sd: float | Surface
    range: float

    def sd_at(self, x: Floats, y: Floats) -> Floats:
        """Return the sd at these places. Beyond its map, it is that of the nearest edge."""
        if not isinstance(self.sd, Surface):
            return np.full(np.shape(x), self.sd)
        frame = self.sd.frame
        column, row = frame.index(x, y)
        within = np.clip(column, 0, frame.shape[1] - 1), np.clip(row, 0, frame.shape[0] - 1)
        return self.sd.at(*frame.place(*within))


class SurfacePoints(NamedTuple):
    """Points on surfaces: `places` by (site, x or y), and `loading` by (site, field)."""

    places: Floats
    loading: Floats

    @classmethod
    def on(cls, loading: Floats, places: Floats) -> "SurfacePoints":
        """Put these places on the one surface that has this loading."""
        return cls(places, np.tile(loading, (len(places), 1)))

    def take(self, rows: Flags | slice) -> "SurfacePoints":
        """Return some of the points."""
        return SurfacePoints(self.places[rows], self.loading[rows])


@dataclass(frozen=True, eq=False)
class DepthError:
    """A stack's error fields, with the picks that tie them.

    `misfit` is each pick's depth less the map's, and `pick_sd` the pick's own error.
    """

    fields: tuple[ErrorField, ...]
    picks: SurfacePoints
    misfit: Floats
    pick_sd: Floats

    def scales(self, sites: SurfacePoints) -> Floats:
        """Return the metres that one sd of each field moves each site, by (site, field)."""
        sds = [field.sd_at(*sites.places.T) for field in self.fields]
        return sites.loading * np.reshape(sds, sites.loading.shape[::-1]).T

    def covariance(self, first: SurfacePoints, second: SurfacePoints) -> Floats:
        """Return the errors' covariance between two lists of sites, before the ties."""
        apart = distances(first.places, second.places)
        total = np.zeros_like(apart)
        scales = self.scales(first).T, self.scales(second).T
        for field, a, b in zip(self.fields, *scales, strict=True):
            total += a[:, None] * spherical(apart, field.range) * b
        return total

    @property
    def noise(self) -> Floats:
        """The sd of each pick's own error, with a floor."""
        return np.maximum(self.pick_sd, LEAST_PICK_SD)

    @cached_property
    def precision(self) -> Floats:
        """The inverse of the covariance of the picks' misfits."""
        from scipy.linalg import lapack

        # In strips and in place, since thousands of picks make this the largest array of a run.
        count, picks = len(self.misfit), self.picks
        matrix = np.zeros((count, count))
        strips = [slice(k, k + STRIP) for k in range(0, count, STRIP)]
        for rows in strips:
            above = slice(rows.stop)
            matrix[rows, above] = self.covariance(picks.take(rows), picks.take(above))
        matrix[np.diag_indices(count)] += self.noise**2
        if count:
            root, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
            assert not failed, "the picks' own noise makes the covariance positive definite"
            matrix = lapack.dpotri(root, overwrite_c=True)[0].T
        for rows in strips:
            matrix[:, rows] += np.tril(matrix[rows], rows.start - 1).T
        return matrix

    def tied_covariance(self, first: SurfacePoints, second: SurfacePoints) -> Floats:
        """Return the covariance after the ties, site by site, for two lists of one length."""
        apart = np.hypot(*(first.places - second.places).T)
        scales = self.scales(first) * self.scales(second)
        free = sum(scales[:, k] * spherical(apart, f.range) for k, f in enumerate(self.fields))
        told = self.covariance(first, self.picks) @ self.precision
        return np.subtract(free, np.sum(told * self.covariance(second, self.picks), axis=1))

    def tie_on(self, frame: Frame, loading: Floats) -> Floats:
        """Return the mean error at every node, by simple kriging of the picks within the range."""
        total = np.zeros(frame.shape)
        strengths = self.scales(self.picks) * (self.precision @ self.misfit)[:, None]
        columns, rows = frame.index(*self.picks.places.T)
        for k in np.flatnonzero(loading):
            field, felt = self.fields[k], np.zeros(frame.shape)
            for pick in np.flatnonzero(strengths[:, k]):
                along = (np.arange(frame.shape[1]) - columns[pick]) * frame.step[0]
                across = (np.arange(frame.shape[0]) - rows[pick]) * frame.step[1]
                ends = -field.range, field.range
                near = [slice(*np.searchsorted(offsets, ends)) for offsets in (across, along)]
                apart = np.hypot(across[near[0], None], along[near[1]])
                felt[near[0], near[1]] += strengths[pick, k] * spherical(apart, field.range)
            sd = field.sd_at(*frame.nodes()) if isinstance(field.sd, Surface) else field.sd
            total += loading[k] * sd * felt
        return total

    def of_picks(self, kept: Flags) -> "DepthError":
        """Return the same fields, tied by only these picks."""
        return DepthError(self.fields, self.picks.take(kept), self.misfit[kept], self.pick_sd[kept])

    def thinned(self, most: int) -> "DepthError":
        """Keep at most so many picks, each the furthest from those already kept on its surface."""
        if len(self.misfit) <= most:
            return self
        points = np.hstack([self.picks.places, 1e7 * self.picks.loading])
        nearest, kept = np.full(len(points), np.inf), np.zeros(len(points), bool)
        for _ in range(most):
            kept[pick := nearest.argmax()] = True
            nearest = np.minimum(nearest, distances(points, points[[pick]])[:, 0])
        return self.of_picks(kept)

    def outliers(self, wells: Indices, suspects: Flags, sds: float) -> Flags:
        """Flag the suspects that lie over `sds` from their leave-one-out prediction.

        Each is predicted from all other picks, and from other wells' alone, since one wrong datum
        moves all of a well's. The furthest goes first: it makes its neighbours look wrong too.
        """
        precision, kept = self.precision, np.ones(len(wells), bool)
        while True:
            pull, surprise = precision @ self.misfit, np.zeros(len(wells))
            for well in np.unique(wells[suspects & kept]):
                picks = np.flatnonzero(kept & (wells == well))
                covariance = np.linalg.inv(precision[np.ix_(picks, picks)])
                surprise[picks] = np.maximum(
                    abs(pull[picks]) / np.sqrt(precision[picks, picks]),
                    abs(covariance @ pull[picks]) / np.sqrt(np.diag(covariance)),
                )
            if not (outlying := suspects & (surprise > sds)).any():
                return ~kept
            worst = np.argmax(abs(self.misfit) * outlying)
            precision, row = precision.copy() if kept.all() else precision, precision[worst].copy()
            for start in range(0, len(row), STRIP):
                strip = slice(start, start + STRIP)
                precision[strip] -= np.outer(row[strip], row / row[worst])
            kept[worst] = False

    def surprise(self) -> Floats:
        """Return each misfit against what the other picks predict, in standard deviations."""
        return self.precision @ self.misfit / np.sqrt(np.diag(self.precision))


STEPS_IN_RANGE = 14
STEPS_ACROSS = 32
"""The least number of lattice steps in a field's range, and across the map."""
LONGEST_RANGE = 3.0
"""In diagonals. A longer one is drawn as this range plus a constant, with the same slope."""
BATCH_NODES, LARGEST_BATCH = 400_000, 32


class TiedFields:
    """Draws of a stack's errors about their tied mean.

    `lattice` is every `stride`-th node of `frame`, extended to take in the picks.
    """

    def __init__(self, error: DepthError, frame: Frame) -> None:
        self.error = error
        columns, rows = frame.index(*error.picks.places.T)
        first = [int(np.floor(indices.min(initial=0))) for indices in (rows, columns)]
        last = [rows.max(initial=frame.shape[0] - 1), columns.max(initial=frame.shape[1] - 1)]
        span, step = np.maximum(np.subtract(last, first), 1), np.array(frame.step[::-1])
        across = (np.multiply(frame.shape, step)).max() / STEPS_ACROSS
        wanted = [min(field.range / STEPS_IN_RANGE, across) / step for field in error.fields]
        stride = np.maximum(np.min([across / step, *wanted], axis=0), 1).astype(int)
        self.stride: tuple[int, int] = (int(stride[0]), int(stride[1]))
        self.nodes = frame.part(first[1], first[0], frame.shape)
        """The map's own steps, from the lattice's first node."""
        self.lattice = _lattice(self.nodes, span, stride)
        self._fields = [
            _Field(field, self.nodes, span, stride * np.maximum(steps // stride, 1).astype(int))
            for field, steps in zip(error.fields, wanted, strict=True)
        ]
        size = max((field.spectrum.size for field in self._fields), default=1)
        self.batch = 2 * int(np.clip(BATCH_NODES // size, 2, LARGEST_BATCH) // 2)

    def draw(self, seed: int, batch: int) -> list[Singles]:
        """Draw one batch of each field, in metres by (draw, row, column) of the lattice."""
        free = [f.draw(stream(seed, f.field.name, str(batch)), self.batch) for f in self._fields]
        if len(self.error.misfit) and free:
            readings, gains, precision = self._kriging
            rng = stream(seed, self.error.fields[0].name, "picks", str(batch))
            seen = rng.standard_normal((len(precision), self.batch)) * self.error.noise[:, None]
            seen += sum(read @ values.T for read, values in zip(readings, free, strict=True))
            strengths = (precision @ seen).astype(np.float32)
            for values, gain in zip(free, gains, strict=True):
                values -= (gain @ strengths).T
        return [f.on(self.lattice, values) for f, values in zip(self._fields, free, strict=True)]

    @cached_property
    def _kriging(self) -> tuple[list["csr_array"], list["csr_array"], Floats]:
        """Each field's interpolation to the picks and covariance with them, and their precision."""
        picks, scales = self.error.picks, self.error.scales(self.error.picks)
        pairs = [f.at(picks.places, scales[:, k]) for k, f in enumerate(self._fields)]
        among = sum((read @ gain).toarray() for read, gain in pairs)
        precision = np.linalg.inv(among + np.diag(self.error.noise**2))
        gains = [gain.astype(np.float32) for _, gain in pairs]
        return [read for read, _ in pairs], gains, precision


def _lattice(nodes: Frame, span: Floats, stride: np.ndarray) -> Frame:
    rows, columns = (span // stride).astype(int) + 2
    step = nodes.step[0] * stride[1], nodes.step[1] * stride[0]
    return Frame(nodes.origin, step, (int(rows), int(columns)), nodes.rotation)


class _Field:
    """One field with an sd of 1, on a lattice of its own."""

    def __init__(self, field: ErrorField, nodes: Frame, span: Floats, stride: np.ndarray) -> None:
        from scipy import fft

        self.field, self.lattice = field, _lattice(nodes, span, stride)
        shape, (dx, dy) = self.lattice.shape, self.lattice.step
        self.reach = min(field.range, LONGEST_RANGE * np.hypot(shape[0] * dy, shape[1] * dx))
        self.constant = 1 - self.reach / field.range
        self.nugget = self._lost_variance(stride)
        self.lags = int(self.reach / dy), int(self.reach / dx)
        period = [fft.next_fast_len(n + lag) for n, lag in zip(shape, self.lags, strict=True)]
        rows, columns = (np.arange(-lag, lag + 1) for lag in self.lags)
        wrapped = np.zeros(period)
        at = rows[:, None] % period[0], columns % period[1]
        np.add.at(wrapped, at, self._correlation(rows[:, None], columns) - self.constant)
        power = np.maximum(fft.fft2(wrapped + self.constant).real, 0)
        self.spectrum = np.sqrt(power / power.size).astype(np.float32)
        self.sd = field.sd_at(*self.lattice.nodes()).astype(np.float32)

    def draw(self, rng: np.random.Generator, count: int) -> Singles:
        """Draw by (draw, node). The real and imaginary parts of one transform are independent."""
        from scipy import fft

        (rows, columns), period = self.lattice.shape, self.spectrum.shape
        noise = rng.standard_normal((count // 2, *period, 2), np.float32).view(np.complex64)[..., 0]
        noise *= self.spectrum
        waves = fft.fft2(noise, overwrite_x=True)[:, :rows, :columns]
        return np.concatenate([waves.real, waves.imag]).reshape(count, -1)

    def at(self, places: Floats, scale: Floats) -> tuple["csr_array", "csr_array"]:
        """Return what each pick reads from the nodes, and its covariance with each node."""
        from scipy.sparse import csr_array, vstack

        (rows, columns), readings, gains = self.lattice.shape, [], []
        for column, row, size in zip(*self.lattice.index(*places.T), scale, strict=True):
            left, below = int(column), int(row)
            near_rows, near_columns = (
                np.arange(max(start - lag, 0), min(start + lag + 2, count))
                for start, lag, count in zip((below, left), self.lags, (rows, columns), strict=True)
            )
            near = (near_rows[:, None] * columns + near_columns).ravel()
            corners = [(j, i) for j in (below, below + 1) for i in (left, left + 1)]
            shares = [size * (1 - abs(row - j)) * (1 - abs(column - i)) for j, i in corners]
            gain = sum(
                share * self._correlation(near_rows[:, None] - j, near_columns - i)
                for share, (j, i) in zip(shares, corners, strict=True)
            )
            nodes, shape = [j * columns + i for j, i in corners], (1, rows * columns)
            readings.append(csr_array((shares, nodes, [0, 4]), shape))
            gains.append(csr_array((np.ravel(gain), near, [0, len(near)]), shape))
            gains[-1].eliminate_zeros()
        return csr_array(vstack(readings)), csr_array(vstack(gains).T)

    def on(self, lattice: Frame, drawn: Singles) -> Singles:
        """Return draws in metres, on a lattice that is this one or a finer one."""
        values = drawn.reshape(-1, *self.lattice.shape) * self.sd
        for axis in (1, 2) if lattice != self.lattice else ():
            fine, coarse = lattice.step[2 - axis], self.lattice.step[2 - axis]
            at = np.arange(lattice.shape[axis - 1]) * fine / coarse
            before = np.minimum(at.astype(int), values.shape[axis] - 2)
            share = (at - before).astype(np.float32).reshape((-1, 1) if axis == 1 else -1)
            values = values.take(before, axis) * (1 - share) + values.take(before + 1, axis) * share
        return values

    def _correlation(self, rows: np.ndarray, columns: np.ndarray) -> Floats:
        """Return the correlation between nodes this many steps apart."""
        apart = np.hypot(rows * self.lattice.step[1], columns * self.lattice.step[0])
        smooth = self.constant + (1 - self.constant) * spherical(apart, self.reach)
        return smooth + self.nugget * (apart == 0)

    def _lost_variance(self, stride: np.ndarray) -> float:
        """The white noise that brings the mean variance at the map's nodes back to 1."""
        dx, dy = self.lattice.step
        # The chance that two corners, drawn by their bilinear weights, differ along each axis.
        in_y, in_x = (1 - 1 / stride**2) / 3
        chances = np.array([in_x * (1 - in_y), in_y * (1 - in_x), in_x * in_y])
        lost = chances @ (1 - spherical(np.array([dx, dy, np.hypot(dx, dy)]), self.field.range))
        return float(lost / (1 - chances.sum()))
