"""Every name that a user can give stays text in every plot, page and spreadsheet."""

import base64
import json
import re
import shutil
import tomllib
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import archie_bayes as ab
from tests.support import ROOT

# Mathematics that does not parse, a control character, markup, and an array formula.
AWKWARD = "{=$x^$\x01<b>%s}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The stored study of release 1.2, with every name replaced, and its results."""
    folder = tmp_path_factory.mktemp("names") / "study"
    shutil.copytree(ROOT / "tests" / "fixtures" / "release_1_2", folder)
    study = tomllib.loads((folder / "study.toml").read_text())
    study["statement"] |= {"author": "Author", "effective_date": "2026-06-30"}
    study["zones"]["Upper"]["segments"] = {"Block": {"boundary": "east.csv"}}
    study["zones"]["Lower"]["recovery"] = {"dist": "uniform", "min": 0.2, "max": 0.4}
    study["correlations"] = [{"between": ["Upper.recovery", "Lower.recovery"], "value": 0.5}]
    study["core"]["group_by"] = "zone"
    text, names = json.dumps(study), "Upper|Lower|West|East|Block|Channel|Overbank|Author|level"
    names += r"|channel|overbank|SIM-\d|Stored with release 1.2"
    text = re.sub(rf'"({names})(?="|\.recovery)', lambda m: json.dumps(AWKWARD % m[1])[:-1], text)
    for name in ("tops.csv", "facies.csv", "plugs.csv"):
        table = pd.read_csv(folder / name)
        for column in table.columns.intersection(["well", "zone", "facies", "plug"]):
            table[column] = [AWKWARD % cell for cell in table[column]]
        table.to_csv(folder / name, index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        study = ab.read_study(json.loads(text))
        ab.run(study, out="old")
        changed = study.with_changes(zones={AWKWARD % "Lower": {"area": 3}})
        ab.diff("old", ab.run(changed)).save("change")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", ["old", "change"])
def test_each_page_and_each_of_its_figures_holds_only_text(folder, name):
    [page] = (path.read_text(encoding="utf-8") for path in (folder / name).glob("*.html"))
    assert "&lt;b&gt;Lower" in page and "<b>Lower" not in page
    figures = re.findall(r"data:image/svg\+xml;base64,([\w+/=]+)", page)
    texts = ["".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in figures]
    assert figures and not any("\\$" in text for text in texts)
    if name == "old":
        for shown in ("Channel", "SIM-1", "Upper"):
            assert any(f"{{=$x^$ <b>{shown}}}" in text for text in texts), shown


@pytest.mark.slow
def test_no_cell_is_a_formula(folder):
    book = openpyxl.load_workbook(folder / "old" / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert any("$x^$" in str(cell.value) for cell in cells)
    assert not any(cell.data_type == "f" for cell in cells)
