"""What the calibration studies share: a count on the command line, and one process per core."""

import argparse
import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd


def count_argument(description: str | None, default: int) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", nargs="?", type=int, default=default, help="simulated cases")
    return parser.parse_args().count


def gather(case: Callable[[int], list[dict[str, Any]]], seeds: Iterable[int]) -> pd.DataFrame:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame([row for rows in pool.map(case, seeds, chunksize=5) for row in rows])


def show(table: pd.DataFrame) -> None:
    print(table.round(3).to_string(), end="\n\n", flush=True)
