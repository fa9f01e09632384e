"""The compiled sum over a map's nodes, for one realisation at a time.

The volume is summed at every node, in loops that the processor does eight at a time. How it divides
by layer and height needs branches, so that comes from an even sample of the nodes.
"""

from functools import partial
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from archie_bayes.common.arrays import Flags, Floats, Indices, Singles
from archie_bayes.common.compiling import cached, compiled_once

ZERO, OUTSIDE = np.float32(0), np.float32(-1)
# With no wrappers, which are slow to compile, these can be called only from compiled code.
inner = partial(
    numba.njit, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)


class MapWindow(NamedTuple):
    """A part's window of the map, in metres. `cover` is the share of each cell that counts.

    `offset` is the window's first (row, column) from the lattice's first node. With `connected`,
    only what joins the `seeds` counts, and `edge` marks the nodes where the map runs out.
    """

    top: Singles
    thickness: Singles
    cover: Singles
    offset: tuple[int, int]
    stride: tuple[int, int]
    connected: bool
    seeds: Indices
    edge: Indices


class Tally(NamedTuple):
    """Sums over the study's realisations, at each node.

    `by_top` and `by_base` are the metres of oil gained for each metre that the surface sinks.
    """

    chance: Singles
    oil: Singles
    by_top: Singles
    by_base: Singles


@compiled_once
@cached(numba.njit, nogil=True, fastmath=True, error_model="numpy", no_cfunc_wrapper=True)
def sum_rock(
    nodes: MapWindow,
    top_error: Singles,
    thickness_error: Singles,
    draw: Indices,
    inputs: Floats,
    heights: Floats,
    samples: int,
    tally: Tally,
    volume: Singles,
    spilled: Flags,
) -> None:
    """Fill `volume` (geometry, layer, slice), in metres × cells, and `spilled`.

    The errors are by (draw, row, column) of the lattice. A row of `inputs` is a geometry's contact,
    upper contact, added thickness, count in the study, and a number that shifts its sample.
    """
    rows, columns = nodes.top.shape
    oil = np.empty((rows, columns), np.float32)
    reached = np.ones((rows, columns), np.uint8)
    stack = np.empty(rows * columns if nodes.connected else 0, np.int32)
    lines = np.empty(
        (2, (rows - 1 + nodes.offset[0] % nodes.stride[0]) // nodes.stride[0] + 2, columns),
        np.float32,
    )
    shares = np.empty(volume[0].shape)
    for k in range(len(draw)):
        contact, upper, added, count, phase = inputs[k]
        if k == 0 or draw[k] != draw[k - 1]:
            _widen(top_error[draw[k]], nodes, lines[0])
            _widen(thickness_error[draw[k]], nodes, lines[1])
        _oil(nodes, lines, np.float32(contact), np.float32(upper), np.float32(added), oil)
        if nodes.connected:
            _flood(oil, nodes.seeds, reached, stack)
            spilled[k] = reached.ravel()[nodes.edge].any()
        total, holding = _total(oil, reached, nodes.cover, np.float32(count), tally)
        shares[:] = 0
        step = max(int(np.sqrt(holding / samples)), 1)
        while total > 0 and step and not shares.any():
            _divide(nodes, lines, oil, inputs[k], heights, step, int(phase), tally, shares)
            step //= 2
        scale = total / max(shares.sum(), 1e-30)
        for layer in range(len(shares)):
            for band in range(len(heights) - 1):
                volume[k, layer, band] = shares[layer, band] * scale


@inner(fastmath=True)
def _widen(lattice: Singles, nodes: MapWindow, lines: Singles) -> None:
    """Interpolate the lattice's rows to every column of the window."""
    first, stride = nodes.offset[0] // nodes.stride[0], nodes.stride[1]
    per_step = np.float32(1 / stride)
    for row in range(lines.shape[0]):
        known, line = lattice[first + row], lines[row]
        left, within = divmod(nodes.offset[1], stride)
        value, slope = known[left], (known[left + 1] - known[left]) * per_step
        for column in range(len(line)):
            if within == stride:
                left, within = left + 1, 0
                value, slope = known[left], (known[left + 1] - known[left]) * per_step
            line[column] = value + slope * np.float32(within)
            within += 1


@inner(fastmath=True)
def _oil(
    nodes: MapWindow, lines: Singles, contact: float, upper: float, added: float, oil: Singles
) -> None:
    """The thickness between the contacts. Rock under a gas cap has 0, and the rest OUTSIDE."""
    stride = nodes.stride[0]
    for row in range(oil.shape[0]):
        line, within = divmod(row + nodes.offset[0] % stride, stride)
        far = np.float32(within / stride)
        near = np.float32(1) - far
        tops = nodes.top[row]
        thicknesses = nodes.thickness[row]
        cover = nodes.cover[row]
        out = oil[row]
        a, b, c, d = lines[0, line], lines[0, line + 1], lines[1, line], lines[1, line + 1]
        for i in range(len(out)):
            top = tops[i] + near * a[i] + far * b[i]
            thickness = thicknesses[i] + added + near * c[i] + far * d[i]
            held = min(thickness, contact - top)
            between = max(held - max(upper - top, ZERO), ZERO)
            out[i] = between if (held > ZERO) & (cover[i] > ZERO) else OUTSIDE


@inner(fastmath=True)
def _total(
    oil: Singles, reached: NDArray[np.uint8], cover: Singles, count: float, tally: Tally
) -> tuple[float, float]:
    """The volume and the number of nodes that hold it. Clears the rest of `oil`."""
    total, holding = 0.0, 0.0
    for row in range(oil.shape[0]):
        line, joined, share = oil[row], reached[row], cover[row]
        chance, mean = tally.chance[row], tally.oil[row]
        in_row, nodes = ZERO, ZERO
        for i in range(len(line)):
            line[i] = max(line[i], ZERO) * np.float32(joined[i])
            in_row += line[i] * share[i]
            nodes += np.float32(1) if line[i] > ZERO else ZERO
        if count and nodes:
            for i in range(len(line)):
                weight = count * share[i]
                chance[i] += weight if line[i] > ZERO else ZERO
                mean[i] += weight * line[i]
        total, holding = total + np.float64(in_row), holding + np.float64(nodes)
    return total, holding


@inner()
def _flood(
    oil: Singles, seeds: Indices, reached: NDArray[np.uint8], stack: NDArray[np.int32]
) -> None:
    """Mark the nodes that join the seeds, by a scanline flood fill."""
    rows, columns = oil.shape
    reached[:] = 0
    waiting = 0
    for seed in seeds:
        row, column = divmod(seed, columns)
        if oil[row, column] >= 0 and not reached[row, column]:
            stack[waiting] = _mark_run(oil[row], reached[row], column) + row * columns
            waiting = waiting + 1
    while waiting:
        waiting -= 1
        row, start = divmod(stack[waiting], columns)
        stop = start
        while stop < columns and reached[row, stop]:
            stop += 1
        for beside in range(max(row - 1, 0), min(row + 2, rows)):
            line, marks = oil[beside], reached[beside]
            for column in range(start, stop if beside != row else start):
                if not marks[column] and line[column] >= 0:
                    stack[waiting] = _mark_run(line, marks, column) + beside * columns
                    waiting += 1


@inner()
def _mark_run(line: Singles, marks: NDArray[np.uint8], column: int) -> int:
    while column > 0 and line[column - 1] >= 0:
        column -= 1
    start = column
    while column < len(line) and line[column] >= 0:
        marks[column] = 1
        column += 1
    return start


@inner(fastmath=True)
def _divide(
    nodes: MapWindow,
    lines: Singles,
    oil: Singles,
    inputs: Floats,
    heights: Floats,
    step: int,
    phase: int,
    tally: Tally,
    shares: Floats,
) -> None:
    """Add the column at every `step`-th node of every `step`-th row to its layers and slices."""
    contact, upper, added, count = inputs[0], inputs[1], inputs[2], inputs[3] * step * step
    (layers, slices), stride = shares.shape, nodes.stride[0]
    for row in range(phase % step, oil.shape[0], step):
        line, within = divmod(row + nodes.offset[0] % stride, stride)
        far = within / stride
        for i in range((phase // step + row // step) % step, oil.shape[1], step):
            if oil[row, i] <= 0:
                continue
            top = nodes.top[row, i] + (1 - far) * lines[0, line, i] + far * lines[0, line + 1, i]
            thickness = nodes.thickness[row, i] + added
            thickness += (1 - far) * lines[1, line, i] + far * lines[1, line + 1, i]
            cover = nodes.cover[row, i]
            tally.by_top[row, i] -= count * cover * (top > upper)
            tally.by_base[row, i] += count * cover * (top + thickness < contact)
            high, band = contact - max(top, upper), slices - 1
            for layer in range(layers):
                low = max(contact - top - thickness * (layer + 1) / layers, 0.0)
                while high > low:
                    floor = max(low, heights[band])
                    if high > floor:
                        shares[layer, band] += cover * (high - floor)
                        high = floor
                    if floor > low:
                        band -= 1
