"""The manual's examples and the notebooks run, its links resolve, and its reference is current.

A page's `sh` and `python` blocks run in order, in a folder with `data/` and `models/`. A `toml`
block that starts with `# NAME.toml` is saved under that name. Any other is a change to the
simulated study, which must then run. Blocks in other languages are not run. The tutorial also has
the Volve example, served from the real data beside the checkout.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import archie_bayes as ab
from archie_bayes.study.toml_file import Section
from tests.downloads import serving_volve
from tests.notebooks import NOTEBOOKS, executed
from tests.reference_pages import FOLDER, GENERATED, description, page
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def run(*command):
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(command, env=os.environ | {"PATH": search}, check=True, timeout=900)


def run_changed_study(change):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("data/simulated")
        study = tomllib.loads(Path("study.toml").read_text(encoding="utf-8"))
        for key, value in tomllib.loads(change).items():
            study[key] = study.get(key, {}) | value if key in ("zones", "shale") else value
        assert ab.run(study, draws=200).converged


@pytest.mark.manual
@each([path for path in PAGES if BLOCK.search(path.read_text(encoding="utf-8"))])
def test_examples_run(path, tmp_path, monkeypatch, request):
    if path.stem == "tutorial":
        with serving_volve(request.getfixturevalue("shared"), tmp_path / "host"):
            ab.write_example("volve", tmp_path / "volve")
    for folder in ("data", "models"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    program = []
    for language, code in BLOCK.findall(path.read_text(encoding="utf-8")):
        if language == "sh":
            run("bash", "-euc", code)
        elif language == "python":
            program.append(code)
        elif named := re.match(r"# (\S+\.toml)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        else:
            run_changed_study(code)
    Path("page.py").write_text("\n".join(program), encoding="utf-8")
    run(sys.executable, "page.py")


@pytest.mark.manual
@each(NOTEBOOKS)
def test_notebook_runs_quietly(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # Jupyter chooses its own.
    outputs = [output for cell in executed(path).cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output.text for output in outputs if output.get("name") == "stderr"]


@each(PAGES)
def test_links_lead_somewhere(path):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", path.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", GENERATED)
def test_generated_page_is_current(name):
    assert (FOLDER / name).read_text(encoding="utf-8") == page(name), "Run `make reference`."


def test_a_study_key_needs_a_description():
    class Undescribed(Section):
        known: float = 1.0
        """A depth. Unit: m or ft."""
        new_key: float = 1.0

    assert description(Undescribed, "known") == "A depth. Unit: m or ft."
    with pytest.raises(LookupError, match="new_key"):
        description(Undescribed, "new_key")


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [
        path for path in PAGES[1:] if f"({path.relative_to(ROOT).as_posix()}" not in readme
    ] == []
