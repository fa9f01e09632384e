"""A process that starts beside another, after a killed one, or with no home to write in."""

import os
import subprocess
import sys

import pytest

from tests.support import DATA

# The other process moves ArviZ's temporary stamp into place just before this one does.
BEATEN_TO_THE_STAMP = """
import pathlib, sys
import archie_bayes as ab

replace = pathlib.Path.replace

def replace_second(path, target):
    if path.name == "daily_warning.tmp":
        replace(path, target)
    return replace(path, target)

pathlib.Path.replace = replace_second
print("m" in ab.pymc_model(sys.argv[1]).named_vars)
"""


@pytest.mark.slow
def test_the_first_two_runs_of_a_day_may_start_together(tmp_path):
    command = [sys.executable, "-c", BEATEN_TO_THE_STAMP, DATA / "simulated" / "plugs.csv"]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.slow
def test_a_home_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "home").write_text("")
    code = "import sys, archie_bayes as ab; print('m' in ab.pymc_model(sys.argv[1]).named_vars)"
    command = [sys.executable, "-c", code, DATA / "simulated" / "plugs.csv"]
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "PYTENSOR_"))}
    environment["HOME"] = str(tmp_path / "home")
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("True\n", "")
