"""Time, memory and the report's size for 100 and for 1,000 simulated wells of 500 samples.

The 1,000 are run again on a local Dask cluster, with a worker for each core.
"""

import tempfile
import time
from pathlib import Path

import distributed

from benchmarks.timing import peak_mib, report
from benchmarks.workload import SETTINGS, simulated_log


def run_basin(folder: Path, count: int, scheduler: str | None = None) -> float:
    wells = [{"name": f"W{k}", "files": str(folder / f"{k}.csv")} for k in range(count)]
    study, out = (
        SETTINGS | {"wells": wells, "zones": {"All": {"area": 50, "bo": 1.2}}},
        folder / "out",
    )
    (folder / "study.txt").write_text(repr(study), encoding="utf-8")
    read = f"ast.literal_eval(open({str(folder / 'study.txt')!r}).read())"
    run = f"ab.run({read}, out={str(out)!r}, scheduler={scheduler!r})"
    start = time.perf_counter()
    peak = peak_mib(f"import ast, archie_bayes as ab; {run}")
    seconds, size = time.perf_counter() - start, (out / "report.html").stat().st_size
    where = f"{count} wells{' on Dask' * bool(scheduler)}"
    print(f"{where}: {seconds:.0f} s, peak {peak:.0f} MiB, report {size / 1e6:.2f} MB")
    return seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for well in range(1000):
            log = simulated_log(500, well).rename(columns={"depth": "depth (m)"})
            log.round(4).to_csv(Path(name, f"{well}.csv"), index=False)
        hundred, thousand = run_basin(Path(name), 100), run_basin(Path(name), 1000)
        report("ten times the wells", thousand, hundred)
        options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
        empty = {"ARCHIE_BAYES_CACHE": str(Path(name, "cache"))}
        with distributed.LocalCluster(**options, env=empty) as cluster:
            report("on Dask", run_basin(Path(name), 1000, cluster.scheduler_address), thousand)
