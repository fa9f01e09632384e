from functools import cache

import pytest

import archie_bayes as ab
from tests.properties.random_studies import Form, write_study


@pytest.fixture(scope="session")
def results_of(tmp_path_factory):
    """Run a field once, whichever tests ask for it."""

    @cache
    def results_of(field, form=Form()):  # noqa: B008
        return ab.run(write_study(tmp_path_factory.mktemp("study"), field, form))

    return results_of


@pytest.fixture(scope="session")
def folder_of(tmp_path_factory, results_of):
    """Save a field's results once, and give their folder."""

    @cache
    def folder_of(field):
        results_of(field).save(folder := tmp_path_factory.mktemp("saved") / "results")
        return folder

    return folder_of
