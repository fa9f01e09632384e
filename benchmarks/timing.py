"""What the speed benchmarks share."""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from typing import Any


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def output_of(code: str, python: str = sys.executable) -> str:
    """The last line that the code prints in a new process, which finds no work in the cache."""
    with tempfile.TemporaryDirectory() as cache:
        empty, command = os.environ | {"ARCHIE_BAYES_CACHE": cache}, [python, "-c", code]
        ran = subprocess.run(command, capture_output=True, text=True, check=True, env=empty)
    return ran.stdout.strip().rpartition("\n")[2]


def peak_mib(code: str) -> float:
    """Of a new process. Linux only."""
    status = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(output_of(f"{code}\n{status}")) / 1024


def report(label: str, seconds: float, beside: float) -> None:
    print(f"{label:<58}{seconds:9.3f} s {beside:9.3f} s {seconds / beside:8.2f}×", flush=True)
