"""What a user waits for, as multiples of `python -c "import pymc"` in the same run.

Give the study file that `archie-bayes example volve` writes, to time edits of that too.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import archie_bayes as ab

REPEATS = 3
CACHES = ("ARCHIE_BAYES_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR", "XDG_CACHE_HOME")
BO, RECOVERY = ("min = 1.28", "min = 1.2{}"), ("mode = 0.42", "mode = 0.4{}5")
LEVEL, TOP = ("max = 3250", "max = 324{}"), ("3821.50  3037.99", "382{}.00  3037.99")


def seconds(*arguments: object, caches: Path | None = None) -> float:
    environment = dict(os.environ)
    if caches:
        environment |= {name: str(caches / name) for name in CACHES}
        environment["PYTENSOR_FLAGS"] = f"base_compiledir={caches / 'pytensor'}"
    command, start = [sys.executable, *map(str, arguments)], time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def main(volve: Path | None, scratch: Path) -> None:
    def command(*arguments: object, caches: Path = scratch / "caches 0") -> float:
        return seconds("-m", "archie_bayes", *arguments, "--out", scratch / "out", caches=caches)

    def after_edit(study: Path, edited: Path, edit: tuple[str, str], k: int) -> float:
        original = edited.read_bytes()
        assert edit[0].encode() in original, f"{edited.name} lacks {edit[0]}"
        edited.write_bytes(original.replace(edit[0].encode(), edit[1].format(k + 1).encode()))
        taken = command("run", study)
        edited.write_bytes(original)
        return taken

    demo = ab.write_example("simulated", scratch / "demo")
    waits = {
        "The demo, with every cache empty": (
            12,
            lambda k: command("demo", caches=scratch / f"caches {k}"),
        ),
        "The demo again": (1.5, lambda k: command("demo")),
        "After an edit of Bo": (1.5, lambda k: after_edit(demo, demo, BO, k)),
        "After an edit of recovery": (1.5, lambda k: after_edit(demo, demo, RECOVERY, k)),
    }
    first_runs = {"After an edit of Bo": demo}
    if volve:
        folder = shutil.copytree(volve.parent, scratch / "volve", copy_function=shutil.copyfile)
        study, picks = folder / volve.name, folder / "maps" / "Well_picks_Volve_v1.dat"
        waits["Volve, after an edit of a top"] = (3, lambda k: after_edit(study, picks, TOP, k))
        waits["Volve, of the free-water level"] = (3, lambda k: after_edit(study, study, LEVEL, k))
        first_runs["Volve, after an edit of a top"] = study

    seconds("-c", "import pymc")
    print(f"{'Wait':<36}{'Seconds':>8}{'Import':>8}{'Multiple':>10}{'Aim':>6}")
    for label, (aim, wait) in waits.items():
        if label in first_runs:
            command("run", first_runs[label])
        pairs = [(wait(k), seconds("-c", "import pymc")) for k in range(REPEATS)]
        taken, beside = map(statistics.median, zip(*pairs, strict=True))
        print(f"{label:<36}{taken:8.1f}{beside:8.1f}{taken / beside:10.1f}{aim:6g}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("volve", type=Path, nargs="?")
    with tempfile.TemporaryDirectory() as name:
        main(parser.parse_args().volve, Path(name))
