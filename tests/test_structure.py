import ast
import inspect
from graphlib import TopologicalSorter

import archie_bayes as ab
from tests.support import ROOT

STAGES = [
    "common",
    "physics",
    "reading",
    "settings",
    "inference",
    "propagation",
    "inputs",
    "electrical",
    "calibration",
    "geometry",
    "wells",
    "contacts",
    "field",
    "volumes",
    "results",
    "drafting",
    "study",
    "examples",
]


def imports(stage):
    for path in (ROOT / "archie_bayes" / stage).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module.split(".")
            elif isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)


def test_a_stage_imports_only_what_lies_beneath_it():
    for position, stage in enumerate(STAGES):
        ours = {name[1] for name in imports(stage) if name[0] == "archie_bayes"}
        assert not ours & {*STAGES[position + 1 :], "cli"}, stage
        assert stage in ("inference", "field", "study") or all(
            name[0] != "pymc" for name in imports(stage)
        )


def test_every_folder_is_a_stage():
    folders = {path.parent.name for path in ROOT.glob("archie_bayes/*/__init__.py")}
    assert folders == set(STAGES)


def test_every_public_name_is_documented():
    for name in ab.__all__:
        found = getattr(ab, name)
        for section in ["Examples"] + ["Parameters", "Returns"] * inspect.isfunction(found):
            assert f"{section}\n" in found.__doc__, (name, section)


def test_no_files_import_each_other_in_a_circle():
    files = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts): p
        for p in ROOT.glob("archie_bayes/**/*.py")
    }
    graph = {
        name: {
            imported
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for imported in (node.module, *(f"{node.module}.{each.name}" for each in node.names))
            if imported in files
        }
        for name, path in files.items()
    }
    assert set(TopologicalSorter(graph).static_order()) == set(files)
