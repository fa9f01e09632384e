import ast

import archie_bayes as ab
from tests.support import ROOT

STAGES = ["physics", "reading", "inference", "propagation", "volumes", "reporting", "study"]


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
        assert any(name[0] == "pymc" for name in imports(stage)) == (stage == "inference")


def test_every_public_name_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in ab.__all__:
        assert getattr(ab, name).__doc__
        assert f"`{name}" in manual, name
