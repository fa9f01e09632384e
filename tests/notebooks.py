"""Runs the notebooks. As a script, it also stores their fresh outputs."""

from tests.support import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def executed(path):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    nbclient.execute(notebook, cwd=str(path.parent), timeout=600, record_timing=False)
    return notebook


if __name__ == "__main__":
    import nbformat

    for each in NOTEBOOKS:
        nbformat.write(executed(each), each)
