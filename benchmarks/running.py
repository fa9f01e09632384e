"""What the calibration studies share: a count on the command line, and one process per core."""

import argparse
import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest.mock import patch

import pandas as pd

import archie_bayes as ab
from archie_bayes.results import gathering
from archie_bayes.study import ensemble
from archie_bayes.volumes import estimate


def count_argument(description: str | None, default: int) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("count", nargs="?", type=int, default=default, help="simulated cases")
    return parser.parse_args().count


def gather(case: Callable[[int], list[dict[str, Any]]], seeds: Iterable[int]) -> pd.DataFrame:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.DataFrame([row for rows in pool.map(case, seeds, chunksize=5) for row in rows])


def realisations(study: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """Return a study's realisations and warnings, as `run` gives them.

    The drivers, maps and cases are not scored, and would take most of the time.
    """
    with (
        patch.object(ensemble, "SOURCE_DRAWS", 2),
        patch.object(gathering, "_field_data", lambda field: ({}, {})),
        patch.object(gathering, "case_data", lambda *_: {}),
        patch.object(estimate, "new_well_narrowing", lambda *_: None),
    ):
        result = ab.run(study, threads=1)
    return result.realisations, result.warnings


def show(table: pd.DataFrame) -> None:
    print(table.round(3).to_string(), end="\n\n", flush=True)
