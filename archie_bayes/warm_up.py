"""A first run compiles the kernels in a second process, while the core is being fitted."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from archie_bayes.common.compiling import PACKAGE, awaits_compiling
from archie_bayes.geometry import rock_sum
from archie_bayes.wells import kernel
from archie_bayes.wells.kernel_inputs import Realisations, Samples, noise_along

if TYPE_CHECKING:
    from archie_bayes.study.study_file import StudyFile


@contextlib.contextmanager
def compiling_meanwhile(study: "StudyFile", threads: int | None) -> Iterator[None]:
    """Compile the kernels in a second process during the block. If it fails, only time is lost."""
    needed = [(kernel.__name__, "_sweep_block")]
    if any(zone.top_surface for zone in study.zones.values()):
        needed.append((rock_sum.__name__, "sum_rock"))
    missing = [module for module, function in needed if awaits_compiling(module, function)]
    other = None
    if missing and (threads or os.cpu_count() or 1) > 1:
        with contextlib.suppress(OSError):
            other = subprocess.Popen(
                [sys.executable, "-m", __name__, *missing],
                cwd=PACKAGE.parent,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
    finally:
        if other:
            other.kill()
            other.wait()


def compile_sweep() -> None:
    """Compile the wells' kernel, by running it on one sample."""
    ones = np.ones((len(Samples._fields), 1), np.float32)
    samples = Samples(*ones)._replace(covariates=ones[:1])
    noise = noise_along(np.zeros(1), 1.0, 1, 0)
    kernel.sweep(samples, Realisations.of({}, 1), noise, "archie", 1, np.empty(0), 1)


def compile_rock_sum() -> None:
    """Compile the sum over a map, by running it on no realisation."""
    grid, stack = np.zeros((2, 2), np.float32), np.zeros((1, 2, 2), np.float32)
    none = np.empty(0, np.intp)
    nodes = rock_sum.MapWindow(grid, grid, grid, (0, 0), (1, 1), False, none, none)
    given = (stack, stack, none, np.empty((0, 5)), np.zeros(2), 1)
    rock_sum.sum_rock(nodes, *given, rock_sum.Tally(*[grid] * 4), stack, np.empty(0, bool))


if __name__ == "__main__":
    calls = {kernel.__name__: compile_sweep, rock_sum.__name__: compile_rock_sum}
    for module in sys.argv[1:]:
        calls[module]()
