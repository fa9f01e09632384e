import os
import shutil
import subprocess
import sys

import pytest

from archie_bayes import warm_up
from archie_bayes.geometry import rock_sum
from archie_bayes.wells import kernel
from tests.support import ROOT

USER = """
import numba
from archie_bayes.common.compiling import cached
from archie_bayes.formula import answer

inner = numba.njit(answer)

@cached(numba.njit)
def outer():
    return inner()
"""


@pytest.fixture
def package(tmp_path):
    """A small stand-in for an install, with a compiled function that calls another file's."""
    folder = tmp_path / "archie_bayes"
    (folder / "common").mkdir(parents=True)
    for name in ("compiling.py", "locks.py", "progress.py"):
        shutil.copy(ROOT / "archie_bayes" / "common" / name, folder / "common")
    (folder / "__init__.py").touch()
    (folder / "user.py").write_text(USER)
    return folder


def answer_after_upgrade(package, value, **environment):
    (package / "formula.py").write_text(f"def answer():\n    return {value}\n")
    code = "from archie_bayes.user import outer; print(outer(), bool(outer.stats.cache_hits))"
    command, environment = [sys.executable, "-B", "-c", code], os.environ | environment
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_an_upgrade_never_runs_the_old_formula(package):
    found = [answer_after_upgrade(package, value) for value in (250, 250, 276)]
    assert found == [["250", "False"], ["250", "True"], ["276", "False"]]


def test_it_works_where_no_cache_can_be_written(package):
    (package / "__pycache__").touch()
    nowhere = dict.fromkeys(["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(package / "__pycache__"))
    assert answer_after_upgrade(package, 1, **nowhere) == ["1", "False"]


def test_the_second_process_compiles_what_a_study_calls(demo_folder):
    """A kernel would be compiled again for arguments of other types."""
    kernels = kernel._sweep_block, rock_sum.sum_rock
    assert [len(each.signatures) for each in kernels] == [1, 1]
    warm_up.compile_sweep()
    warm_up.compile_rock_sum()
    assert [len(each.signatures) for each in kernels] == [1, 1]
