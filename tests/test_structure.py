import ast
import inspect
from graphlib import TopologicalSorter

import archie_bayes as ab
from tests.support import ROOT

# A module is in the layer of its own name, or else in that of its folder. A study is loaded once
# a well can be read, and the modules that take a loaded study come after that.
LAYERS = [
    "common",
    "physics",
    "reading",
    "study",
    "sampling",
    "electrical",
    "wells",
    "study.well_files study.tops study.step",
    "study.core_groups study.loading",
    "electrical.study_laws",
    "wells.core_plugs wells.calibration_checks wells.calibration wells.outcome",
    "wells.summary wells.report wells.tracks wells.workers wells.evaluation",
    "geometry",
    "contacts",
    "field",
    "volumes",
    "results",
    "study.draft_files study.draft_guesses study.draft",
    "cached_steps warm_up steps standalone_fits standalone_wells",
    "examples",
    "cli __main__ __init__",
]
LAYER = {name: position for position, names in enumerate(LAYERS) for name in names.split()}
PACKAGE = ROOT / "archie_bayes"
FILES = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for p in PACKAGE.rglob("*.py")}


def layer(module):
    return LAYER[module if module in LAYER else module.split(".")[0]]


def imports(module):
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def our_imports(module):
    ours = (name for name in imports(module) if name.startswith("archie_bayes."))
    return {name.removeprefix("archie_bayes.") for name in ours} & set(FILES)


def test_a_module_imports_only_what_lies_beneath_it():
    for module in FILES:
        assert not {name for name in our_imports(module) if layer(name) > layer(module)}, module


def test_the_equations_and_the_readers_know_nothing_of_pymc():
    for module in FILES:
        if module.split(".")[0] not in ("sampling", "electrical", "wells", "contacts", "field"):
            assert "pymc" not in imports(module), module


def test_every_layer_names_a_folder_or_a_module():
    assert set(LAYER) <= {*FILES, *(module.split(".")[0] for module in FILES)}


def test_every_public_name_is_documented():
    for name in ab.__all__:
        found = getattr(ab, name)
        is_function = inspect.isfunction(found)
        takes_any = is_function and bool(inspect.signature(found).parameters)
        for section in ["Examples", *["Returns"] * is_function, *["Parameters"] * takes_any]:
            assert f"{section}\n" in found.__doc__, (name, section)
        assert "+SKIP" not in found.__doc__, name


def test_no_files_import_each_other_in_a_circle():
    graph = {module: our_imports(module) for module in FILES}
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)
