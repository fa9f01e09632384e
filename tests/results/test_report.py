import copy
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx

import archie_bayes as ab
from archie_bayes.common.statistics import describe, describe_volume
from archie_bayes.results.report import report_html
from tests.support import exact_study

QUESTIONS = ["How much", "Why that range", "Where", "The wells", "The core", "The fits"]
QUESTIONS += ["The assumptions"]


@pytest.fixture
def report(demo_folder):
    return demo_folder / "report.html"


def tracks_of(page, well):
    page.select_option("#well-choice", label=well)
    tracks = page.locator(f'.chosen svg[aria-label="Log tracks of {well}"][data-top]')
    tracks.wait_for()
    return tracks


def test_the_first_screen_on_a_laptop(visit, report, demo):
    page = visit(report)
    shown = [float(text) for text in page.locator(".card dd").all_inner_texts()[:3]]
    total = demo.summary()["total"]["stoiip"]
    assert shown == approx([total[case] / 1e6 for case in ("p90", "p50", "p10")], rel=0.025)
    assert page.locator("#warnings").bounding_box()["y"] < 400
    assert not page.locator("#audit details table").first.is_visible()
    assert "m′" in page.inner_text("#core")
    assert "m_prime" not in page.text_content("#core")


@pytest.mark.slow
@pytest.mark.parametrize("size", [(1366, 768), (390, 844)], ids=["laptop", "phone"])
def test_the_contents_stay_in_view_and_lead_to_each_question(visit, report, size):
    page = visit(report, *size)
    assert page.locator("nav a").all_inner_texts() == QUESTIONS
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    assert page.evaluate("document.documentElement.scrollWidth") <= size[0]
    for question in QUESTIONS[1:]:
        page.locator("nav").get_by_text(question).click()
        contents = page.locator("nav").bounding_box()
        heading = page.get_by_role("heading", name=question, exact=True).bounding_box()
        assert contents["y"] == approx(0, abs=1)
        assert contents["height"] <= heading["y"] < 120


def test_tracks_zoom_and_read_out(visit, report, demo):
    page = visit(report)
    tracks = tracks_of(page, "SIM-2")
    tracks.scroll_into_view_if_needed()

    def span():
        return float(tracks.get_attribute("data-base")) - float(tracks.get_attribute("data-top"))

    whole, box = span(), tracks.bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 300)
    page.mouse.up()
    assert span() == approx(whole / 5.2, rel=0.05)
    words = page.inner_text(".chosen output").split()
    curves = demo.curves["SIM-2"]
    row = curves.loc[(curves["depth"] - float(words[0])).abs().idxmin()]
    assert float(words[words.index("Sw") + 1]) == approx(row["sw_q50"], abs=6e-4)
    page.locator(".chosen").get_by_text("Whole well").click()
    assert span() == approx(whole)


@pytest.mark.slow
def test_paper_has_no_folds(visit, report, demo, tmp_path):
    reader = shutil.which("pdftotext") or pytest.skip("Poppler is not installed")
    page = visit(report)
    tracks_of(page, "SIM-4")
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.check_output([reader, tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert next(iter(demo.details["provenance"]["inputs"].values())) in re.sub(r"\s", "", text)
    assert all(words in text for words in [*QUESTIONS, "errors.rt_well", "Largest"])
    assert (text.count("Log tracks of"), text.count("Zoom in")) == (len(demo.curves), 0)
    assert not page.locator("#audit details table").first.is_visible()


@pytest.mark.slow
def test_any_of_a_thousand_wells_opens_from_a_light_page(visit, tmp_path):
    result, rng = ab.run(exact_study(tmp_path)), np.random.default_rng(0)
    noise = ["rt", "porosity", "vsh", "sw_q10", "sw_q50", "sw_q90", "p_pay"]
    curves = pd.DataFrame(rng.uniform(0.1, 0.4, (1000, 7)), columns=noise)
    curves["depth"] = np.linspace(1000, 1020, 1000)
    result._summary["wells"] = {f"W{k}": result._summary["wells"]["A"] for k in range(1000)}
    result.curves = dict.fromkeys(result._summary["wells"], curves) | {"W999": curves.assign(rt=77)}
    size = (tmp_path / "report.html").write_text(report_html(result), encoding="utf-8")
    assert size < 5e6
    page = visit(tmp_path / "report.html")
    tracks_of(page, "W999").hover()
    assert "Rt 77 " in page.inner_text(".chosen output")
    assert "One sample in 9" in page.inner_text(".chosen .note")
    assert (page.locator(".well").count(), page.locator(".on-paper img").count()) == (2, 12)


def test_segments_plugs_and_further_curves(visit, tmp_path):
    result = ab.run(exact_study(tmp_path))
    zone, well = result._summary["zones"]["All"], result._summary["wells"]["A"]
    volumes = {"grv": 4e7, "net_volume": 2e7, "pore_volume": 8e6, "hc_pore_volume": 6e6}
    zone |= {key: describe_volume(np.full(9, value)) for key, value in volumes.items()}
    zone["segments"] = {"North": copy.deepcopy(zone)}
    well["zones"]["All"] |= {"kh": describe([500.0]), "left_out": {"coal": 1.5}}
    well["routine_core"] = {"depth": [1005, 1006], "porosity": [0.2, None], "permeability": [9, 0]}
    more = {"sw_height": 0.3, "permeability_q10": 5, "permeability_q50": 20, "permeability_q90": 80}
    result.curves = {"A": result.curves["A"].assign(**more, plug_sw_q10=0.1, plug_sw_q90=0.4)}
    result.save(tmp_path / "out")

    page = visit(tmp_path / "out" / "report.html")
    cells = page.locator("#where tbody tr").nth(1).locator("td").all_inner_texts()
    assert cells[0] == "All, segment North"
    assert [float(cell.split()[0]) for cell in cells[1:]] == [40, 0.5, 0.4, 8, 0.75, 6, 1.25, 4.8]
    tracks = tracks_of(page, "A")
    assert tracks.locator("circle").count() == 3
    assert tracks.locator("[data-curve=sw_height], [data-curve=permeability_q50]").count() == 2
    assert {"rock_volumes", "left_out"} <= set(result.tables())
    assert len(ab.plot_logs(result, "A").axes) == 6
    pyplot.close("all")


def test_report_redraws_the_same_page(demo_folder, tmp_path, cli):
    folder = shutil.copytree(demo_folder, tmp_path / "copy")
    (folder / "report.html").unlink()
    assert cli("report", folder).code == 0
    assert (folder / "report.html").read_bytes() == (demo_folder / "report.html").read_bytes()


def test_one_table_lists_every_fit(demo, demo_folder):
    checks = demo.summary()["diagnostics"]
    names = [check["fit"] for check in checks]
    assert len(set(names)) == len(names) and all(check["converged"] for check in checks)
    for fit in (*demo.fits, "Pickett", "permeability"):
        assert any(fit in name for name in names), fit
    for check in checks:
        figures = [check[key] for key in ("rhat_max", "ess_min", "divergences", "pareto_k")]
        assert (check["method"] == "exact") == (figures == [None] * 4), check
    sheet = pd.read_excel(demo_folder / "tables.xlsx", "diagnostics", engine="openpyxl")
    saved = pd.read_csv(demo_folder / "tables" / "diagnostics.csv")
    assert sheet["fit"].tolist() == saved["fit"].tolist() == names
    page = (demo_folder / "report.html").read_text("utf-8").partition('id="fits"')[2]
    assert page.partition("</section>")[0].count("<td>yes</td>") == len(names)


def test_each_assumption_has_its_origin(demo):
    origins = demo.tables()["assumptions"].set_index("name")["origin"]
    wanted = ["water.rw", "errors.rt_well", "tsallis: n"]
    assert origins[wanted].tolist() == ["stated", "default", "fitted"]
    assert "P90 is the low case" in demo._repr_html_()


def test_plots_draw_on_the_axes_given(demo):
    fit = demo.fits["winsauer"]
    plots = {
        ab.plot_formation_factor: demo.fits.values(),
        ab.plot_resistivity_index: fit,
        ab.plot_joint: fit,
        ab.plot_predictive_check: fit,
        ab.plot_pickett: demo.log_fits["pickett 1"],
        ab.plot_tornado: demo,
        ab.plot_exceedance: demo,
    }
    for plot, subject in plots.items():
        figure, ax = pyplot.subplots()
        assert plot(subject, ax=ax) is figure
        assert ax.has_data()
    volume, chance = ax.lines[0].get_data()
    p90 = demo.summary()["total"]["stoiip"]["p90"]
    assert 1e6 * np.interp(0.9, chance, volume) == approx(p90, rel=1e-3)
    pyplot.close("all")


def test_tracks_have_the_industrys_layout(demo):
    _, rt, *_, sw, _ = ab.plot_logs(demo, "SIM-1").axes
    assert (rt.get_xscale(), sw.get_xlim(), sw.yaxis_inverted()) == ("log", (1, 0), True)
    pyplot.close("all")
