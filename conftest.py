"""What the tests and the examples in docstrings share."""

import shutil
from pathlib import Path

import pytest


def pytest_itemcollected(item):
    """Examples that fit the bundled data run with the manual's."""
    examples = item.dtest.examples if isinstance(item, pytest.DoctestItem) else []
    if any('"data/' in example.source for example in examples):
        item.add_marker(pytest.mark.manual)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ARCHIE_BAYES_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MPLBACKEND", "Agg")
        yield


@pytest.fixture(scope="session")
def examples_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    shutil.copytree(Path(__file__).parent / "data", folder / "data")
    return folder


@pytest.fixture(autouse=True)
def examples_write_outside_the_checkout(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("examples_folder"))
