"""The CPU time of a first fit with every cache empty, and of ten times the core groups.

Give the table of COSTA's capillary plugs, to time that too.
"""

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import archie_bayes as ab
from benchmarks.fields import Field
from benchmarks.timing import report
from benchmarks.waits import seconds

LAW = """
import archie_bayes as ab

@ab.law(
    "resistivity_index",
    n={"dist": "lognormal", "low": 1.5, "high": 3.0},
    micro={"dist": "uniform", "min": 0.0, "max": 0.2},
)
def microporous(sw, n, micro):
    return 1 / ((1 - micro) * sw**n + micro * sw**0.3)
"""


def cpu_seconds(*arguments: object, caches: Path | None = None) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds(*arguments, caches=caches)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_run(label: str, *arguments: object) -> None:
    with tempfile.TemporaryDirectory() as caches:
        command = ("-m", "archie_bayes", *arguments, "--out", Path(caches) / "results")
        taken = cpu_seconds(*command, caches=Path(caches))
    report(f"{label}, beside importing PyMC", taken, cpu_seconds("-c", "import pymc"))


def grouped_fit(law: str, groups: int, plugs: int) -> float:
    """Time the fit and its leave-one-out, on so many plugs in each group."""
    zones = [Field(k).plugs(plugs).assign(zone=f"Z{k}") for k in range(groups)]
    core = pd.concat(zones).assign(plug=lambda table: table["zone"] + table["plug"])
    start = time.process_time()
    ab.compare([ab.fit(core, law, group_by="zone")])
    return time.process_time() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["ARCHIE_BAYES_CACHE"] = scratch
        laws, core = Path(scratch) / "laws.py", Path(scratch) / "plugs.csv"
        laws.write_text(LAW)
        Field(1).plugs(12).to_csv(core, index=False)
        first_run("A user's law on 12 plugs", "fit", core, "--laws", laws, "--model", "microporous")
        for table in sys.argv[1:]:
            first_run("COSTA's capillary plugs", "capillary", table, "--system", "oil_brine")
        grouped_fit("archie", 3, 6)
        for law in ("archie", "tsallis"):
            for plugs in (3, 6):
                times = [grouped_fit(law, groups, plugs) for groups in (30, 3)]
                report(f"{law}, 30 groups of {plugs} plugs, beside 3", *times)
