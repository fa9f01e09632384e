import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import archie_bayes as ab
from archie_bayes import cached_steps
from archie_bayes import cli as command_line
from archie_bayes.common.cache import UNKNOWN
from archie_bayes.sampling.sampler import import_arviz
from tests.support import DATA

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These share the demo's PyMC models, which each process has to compile for itself.
WITH_THE_DEMO = {"test_height", "test_calibrated_study", "test_drafting"}


def pytest_configure():
    """The workers start together, and some test files import PyMC themselves."""
    import_arviz()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        together = "demo_folder" in item.fixturenames or item.path.stem in WITH_THE_DEMO
        item.add_marker(pytest.mark.xdist_group("demo" if together else item.path.stem))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout, which may not be redistributed."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "volve").is_dir():
        pytest.skip("the real data in ../shared is absent")
    return folder


@pytest.fixture
def uncached_steps(monkeypatch):
    """For a test that runs one study twice, and means to compute it twice."""
    monkeypatch.setattr(cached_steps, "origin", lambda _: UNKNOWN)


@pytest.fixture
def cli(monkeypatch, capsys):
    """The command line in this process, which keeps its compiled models."""

    def cli(*arguments):
        monkeypatch.setattr(sys, "argv", ["archie-bayes", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            command_line.main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stopped.value.code, out=out, err=err)

    return cli


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory, private_cache):
    folder = tmp_path_factory.mktemp("demo") / "results"
    ab.run(DATA / "simulated" / "study.toml", out=folder)
    return folder


@pytest.fixture(scope="session")
def demo(demo_folder):
    return ab.load_results(demo_folder)
