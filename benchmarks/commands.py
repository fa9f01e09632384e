"""Whole commands, beside `python -c "import pymc, nutpie"`. Give a study file, such as Volve's."""

import itertools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import best_time, report


def main(original: Path, scratch: Path) -> None:
    study = shutil.copytree(original.parent, scratch / "study", copy_function=shutil.copyfile)
    study.chmod(0o755)
    text, study = original.read_text(encoding="utf-8"), study / original.name
    fresh, environment = itertools.count(1), os.environ | {"ARCHIE_BAYES_CACHE": str(scratch)}

    def python(*arguments: object) -> None:
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, capture_output=True, env=environment)

    def run(seed: int) -> None:
        python("-m", "archie_bayes", "run", study, "--seed", seed, "--out", scratch / "out")

    def rerun() -> None:
        cutoff = f"porosity = {0.1 + next(fresh) / 1000}"
        study.write_text(re.sub(r"(?m)^porosity = [\d.]+", cutoff, text), encoding="utf-8")
        run(0)

    run(0)
    log = Path(__file__).parents[1] / "data" / "simulated" / "wells" / "SIM-1.las"
    for label, work in {
        "the study with a new fit": lambda: run(next(fresh)),
        "the study with a new cutoff": rerun,
        "--help": lambda: python("-m", "archie_bayes", "--help"),
        "inspect": lambda: python("-m", "archie_bayes", "inspect", log),
    }.items():
        report(label, best_time(work), best_time(lambda: python("-c", "import pymc, nutpie")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
