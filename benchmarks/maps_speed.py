"""Rock from a depth map with five wells, beside plain SciPy on the same error model.

Times are of the processor, for each realisation. `--large` gives the peak memory of a 1,000 × 1,000
map at 4,000 draws.
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft

import archie_bayes as ab
from archie_bayes.geometry.cells import SLICES
from archie_bayes.geometry.depth_error import DepthError, ErrorField, SurfacePoints, TiedFields
from archie_bayes.geometry.mapped_zone import (
    NO_CONTACT,
    Compartment,
    CompartmentSum,
    Geometries,
    MappedZone,
    cells_of,
)
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.reading.maps.grid_formats import as_irap_text
from benchmarks.running import show

STEP, SD, RANGE, PICK_SD, THICKNESS, CONTACT = 25.0, 15.0, 1500.0, 1.0, 50.0, 2100.0
WELLS = np.array([[0.5, 0.5], [0.42, 0.55], [0.6, 0.58], [0.52, 0.35], [0.3, 0.4]])
MISFIT = np.array([4.0, -6.0, 9.0, 0.0, -3.0])


def dome(side: int) -> np.ndarray:
    """Its closure reaches four fifths of the way to the map's edge."""
    along = np.linspace(-1, 1, side)
    return 2000 + 100 * (along**2 + along[:, None] ** 2) / 0.8**2


def correlation(distance: np.ndarray) -> np.ndarray:
    share = np.minimum(distance / RANGE, 1)
    return 1 - 1.5 * share + 0.5 * share**3


def with_scipy(side: int, draws: int) -> np.ndarray:
    """An FFT field at every node, kriging and a sum, in single precision."""
    top, rng = dome(side).astype(np.float32), np.random.default_rng(1)
    size = fft.next_fast_len(side + int(RANGE / STEP), real=True)
    lag = np.minimum(np.arange(size), size - np.arange(size)) * STEP
    power = fft.rfft2(correlation(np.hypot(lag, lag[:, None]))).real
    root = (SD * np.sqrt(np.maximum(power, 0))).astype(np.float32)
    column, row = np.rint(WELLS * side).astype(int).T
    rows, columns = np.indices(top.shape).reshape(2, -1, 1)
    to_wells = correlation(STEP * np.hypot(rows - row, columns - column))
    among = to_wells[row * side + column] + np.eye(len(row)) * (PICK_SD / SD) ** 2
    kriging = (to_wells @ np.linalg.inv(among)).astype(np.float32)
    volumes = np.empty(draws)
    for draw in range(draws):
        noise = rng.standard_normal((size, size), np.float32)
        free = fft.irfft2(fft.rfft2(noise) * root, (size, size))[:side, :side]
        left = (MISFIT - free[row, column] - rng.normal(0, PICK_SD, len(row))).astype(np.float32)
        depth = top + free + (kriging @ left).reshape(top.shape)
        volumes[draw] = np.clip(CONTACT - depth, 0, THICKNESS).sum() * STEP**2
    return volumes


def with_ours(side: int, draws: int, slices: int = 1, connected: bool = False) -> np.ndarray:
    frame, nodes = Frame((0, 0), (STEP, STEP), (side, side)), np.rint(WELLS * side)
    one, field = np.ones(1), ErrorField("depth", "depth", SD, RANGE)
    error = DepthError((field,), SurfacePoints.on(one, nodes * STEP), MISFIT, np.full(5, PICK_SD))
    part = Compartment(
        np.ones(frame.shape, np.float32), nodes[:, ::-1].astype(int) if connected else None
    )
    top = dome(side) + error.tie_on(frame, one)
    zone = MappedZone("", frame, top, 0 * top, TiedFields(error, frame), one, one, {"": part})
    inputs = (np.full(draws, value) for value in (CONTACT, NO_CONTACT, THICKNESS))
    geometries = Geometries(*inputs, np.arange(draws), np.arange(draws), draws, seed=1)
    return cells_of([CompartmentSum(zone, "", geometries, slices)])[""].grv.sum(
        axis=(1, 2), dtype=float
    )


def main(draws: int) -> None:
    with_ours(40, 10)
    ways = {
        "SciPy": lambda: with_scipy(300, draws),
        "ours, by layer": lambda: with_ours(300, draws),
        "ours, by layer and height": lambda: with_ours(300, draws, SLICES),
        "ours, by layer and height, connected": lambda: with_ours(300, draws, SLICES, True),
    }
    rows = {}
    for name, way in ways.items():
        start = time.process_time()
        volumes = way() / 1e6
        each = 1000 * (time.process_time() - start) / draws
        rows[name] = {"ms": each, "mean (million m³)": volumes.mean(), "sd": volumes.std()}
    table = pd.DataFrame(rows).T
    show(table.assign(speed=table["ms"].iloc[0] / table["ms"]))


def large() -> None:
    """A whole study, with its report."""
    frame, top, wells = Frame((0, 0), (STEP, STEP), (1000, 1000)), dome(1000), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, depth in (("top", top), ("base", top + THICKNESS)):
            (folder / key).write_text(as_irap_text(Surface(frame, depth)))
        for number, (column, row) in enumerate(np.rint(WELLS * 1000).astype(int).tolist()):
            span = [float(top[row, column]), float(top[row, column]) + THICKNESS]
            log = {"depth (m)": np.arange(*span, 0.25), "rt": 20.0, "porosity": 0.2, "vsh": 0.1}
            pd.DataFrame(log).to_csv(folder / f"{number}.csv", index=False)
            place = {"location": [column * STEP, row * STEP], "datum": 0, "zones": {"Sand": span}}
            wells.append({"name": str(number), "files": folder / f"{number}.csv", **place})
        zone = {"top_surface": folder / "top", "base_surface": folder / "base", "bo": 1.3}
        zone |= {"contact": CONTACT, "depth_error": {"sd": SD, "range": RANGE}}
        study = {"parameters": {"m": 2, "n": 2}, "water": {"rw": 0.05}, "zones": {"Sand": zone}}
        start = time.process_time()
        ab.run(study | {"wells": wells, "draws": 4000}, out=folder / "results")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - start:.0f} s, and at most {peak:.0f} MiB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=4000)
    parser.add_argument("--large", action="store_true")
    given = parser.parse_args()
    large() if given.large else main(given.draws)
