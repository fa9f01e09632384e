"""Draws of the depth error about its tied mean, on a lattice much coarser than the map.

Each field is drawn by FFT on a periodic lattice, which a finite range makes exact. Between lattice
nodes it is bilinear. That would lose a little variance, so each lattice node gets it back as white
noise, too fine to change the variance of a volume. A draw is tied by subtracting from it the kriged
values that it has at the picks, plus the picks' own noise.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.arrays import Floats, Singles
from archie_bayes.common.randomness import stream
from archie_bayes.geometry.maps.depth_error import DepthError, ErrorField, spherical
from archie_bayes.reading.maps.grid import Frame

if TYPE_CHECKING:
    from scipy.sparse import csr_array

STEPS_IN_RANGE = 14
STEPS_ACROSS = 32
"""The least number of lattice steps in a field's range, and across the map."""
LONGEST_RANGE = 3.0
"""In diagonals. A longer one is drawn as this range plus a constant, with the same slope."""
BATCH_NODES, LARGEST_BATCH = 400_000, 32


class TiedFields:
    """`lattice` is every `stride`-th node of `frame`, extended to take in the picks."""

    def __init__(self, error: DepthError, frame: Frame) -> None:
        self.error = error
        columns, rows = frame.index(*error.picks.places.T)
        first = [int(np.floor(each.min(initial=0))) for each in (rows, columns)]
        last = [
            each.max(initial=n - 1) for each, n in zip((rows, columns), frame.shape, strict=True)
        ]
        span, step = np.maximum(np.subtract(last, first), 1), np.array(frame.step[::-1])
        across = (np.multiply(frame.shape, step)).max() / STEPS_ACROSS
        wanted = [min(field.range / STEPS_IN_RANGE, across) / step for field in error.fields]
        stride = np.maximum(np.min([across / step, *wanted], axis=0), 1).astype(int)
        self.stride: tuple[int, int] = (int(stride[0]), int(stride[1]))
        self.nodes = frame.part(first[1], first[0], frame.shape)
        """The map's own steps, from the lattice's first node."""
        self.lattice = _lattice(self.nodes, span, stride)
        self._fields = [
            _Field(field, self.nodes, span, stride * np.maximum(own // stride, 1).astype(int))
            for field, own in zip(error.fields, wanted, strict=True)
        ]
        size = max((field.spectrum.size for field in self._fields), default=1)
        self.batch = 2 * int(np.clip(BATCH_NODES // size, 2, LARGEST_BATCH) // 2)

    def draw(self, seed: int, batch: int) -> list[Singles]:
        """For each field, metres by (draw, row, column) of the lattice."""
        free = [f.draw(stream(seed, f.field.name, str(batch)), self.batch) for f in self._fields]
        if len(self.error.misfit) and free:
            readings, gains, precision = self._kriging
            rng = stream(seed, self.error.fields[0].name, "picks", str(batch))
            seen = rng.standard_normal((len(precision), self.batch)) * self.error.noise[:, None]
            seen += sum(read @ each.T for read, each in zip(readings, free, strict=True))
            strengths = (precision @ seen).astype(np.float32)
            for each, gain in zip(free, gains, strict=True):
                each -= (gain @ strengths).T
        return [f.on(self.lattice, each) for f, each in zip(self._fields, free, strict=True)]

    @cached_property
    def _kriging(self) -> tuple[list["csr_array"], list["csr_array"], Floats]:
        """By field, the picks from the nodes, and the nodes' covariance with the picks."""
        picks, scales = self.error.picks, self.error.scales(self.error.picks)
        pairs = [f.at(picks.places, scales[:, k]) for k, f in enumerate(self._fields)]
        among = sum((read @ gain).toarray() for read, gain in pairs)
        precision = np.linalg.inv(among + np.diag(self.error.noise**2))
        return (
            [read for read, _ in pairs],
            [gain.astype(np.float32) for _, gain in pairs],
            precision,
        )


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
        """By (draw, node). The real and imaginary parts of one transform are independent draws."""
        from scipy import fft

        (rows, columns), period = self.lattice.shape, self.spectrum.shape
        noise = rng.standard_normal((count // 2, *period, 2), np.float32).view(np.complex64)[..., 0]
        noise *= self.spectrum
        waves = fft.fft2(noise, overwrite_x=True)[:, :rows, :columns]
        return np.concatenate([waves.real, waves.imag]).reshape(count, -1)

    def at(self, places: Floats, scale: Floats) -> tuple["csr_array", "csr_array"]:
        """What each pick reads from the nodes, and its covariance with each node."""
        from scipy.sparse import csr_array, vstack

        (rows, columns), readings, gains = self.lattice.shape, [], []
        for column, row, size in zip(*self.lattice.index(*places.T), scale, strict=True):
            left, below = int(column), int(row)
            near_rows = np.arange(max(below - self.lags[0], 0), min(below + self.lags[0] + 2, rows))
            near_columns = np.arange(
                max(left - self.lags[1], 0), min(left + self.lags[1] + 2, columns)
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
        """In metres, on a lattice that is this one or a finer one."""
        values = drawn.reshape(-1, *self.lattice.shape) * self.sd
        for axis in (1, 2) if lattice != self.lattice else ():
            at = (
                np.arange(lattice.shape[axis - 1])
                * lattice.step[2 - axis]
                / self.lattice.step[2 - axis]
            )
            before = np.minimum(at.astype(int), values.shape[axis] - 2)
            share = (at - before).astype(np.float32).reshape((-1, 1) if axis == 1 else -1)
            values = values.take(before, axis) * (1 - share) + values.take(before + 1, axis) * share
        return values

    def _correlation(self, rows: np.ndarray, columns: np.ndarray) -> Floats:
        """Between nodes this many steps apart."""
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
