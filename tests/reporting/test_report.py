import shutil

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import archie_bayes as ab


@pytest.fixture
def page(demo_folder):
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_context(viewport={"width": 1366, "height": 768}, offline=True).new_page()
        page.faults = []
        page.on("console", lambda message: page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.on(
            "request", lambda r: r.url.startswith(("data:", "file:")) or page.faults.append(r.url)
        )
        page.goto((demo_folder / "report.html").as_uri())
        yield page
        browser.close()


def test_the_report_in_a_browser(page, demo):
    shown = [float(text) for text in page.locator(".card dd").all_inner_texts()[:3]]
    total = demo.summary()["total"]["stoiip"]
    assert shown == approx([total[case] / 1e6 for case in ("p90", "p50", "p10")], rel=0.025)
    assert page.locator("#warnings").bounding_box()["y"] < 700
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366

    well = page.locator(".well").first
    tracks = well.locator("svg").first
    tracks.scroll_into_view_if_needed()

    def span():
        return float(tracks.get_attribute("data-base")) - float(tracks.get_attribute("data-top"))

    whole, box = span(), tracks.bounding_box()
    page.mouse.move(box["x"] + 500, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 300)
    page.mouse.up()
    assert span() == approx(whole / 5.2, rel=0.05)
    words = well.locator("output").inner_text().split()
    curves = demo.curves["SIM-1"].set_index("depth")
    assert float(words[words.index("Sw") + 1]) == approx(
        curves["sw_q50"][float(words[0])], abs=6e-4
    )
    well.get_by_text("Whole well").click()
    assert span() == approx(whole)
    assert page.faults == []


def test_report_redraws_the_same_page(demo_folder, tmp_path, cli):
    folder = shutil.copytree(demo_folder, tmp_path / "copy")
    (folder / "report.html").unlink()
    assert cli("report", folder).code == 0
    assert (folder / "report.html").read_bytes() == (demo_folder / "report.html").read_bytes()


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
    _, rt, _, sw, _ = ab.plot_logs(demo, "SIM-1").axes
    assert (rt.get_xscale(), sw.get_xlim(), sw.yaxis_inverted()) == ("log", (1, 0), True)
    pyplot.close("all")
