"""What a reviewer needs to check a well: its logs as read, with the cutoffs and flags."""

import re
import shutil
import subprocess

import lasio
import numpy as np
import openpyxl
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from pytest import approx

import archie_bayes as ab
from archie_bayes.results.provenance import KEYS, ranked_defaults
from archie_bayes.volumes.drivers import LABELS
from archie_bayes.wells.report import well_figures
from tests.support import exact_study, uniform_log, well_entry

GAS, COAL = (1002, 1006), (1012, 1014)
FEET = 0.3048


def simulated_log():
    """A sand of 0.2 in an 8.5 inch hole, with gas near its top and a seam of coal."""
    log, rng = uniform_log(sw=0.3, porosity=0.23), np.random.default_rng(0)
    gas, coal = (log["depth"].between(*span) for span in (GAS, COAL))
    noise = rng.normal(0, 0.002, (2, len(log)))
    return log.drop(columns="vsh").assign(
        gr=30.0,
        rhob=np.select([gas, coal], [2.2, 1.4], 2.32) + noise[0],
        nphi=np.select([gas, coal], [0.08, 0.6], 0.28) + noise[1],
        **{"caliper (mm)": 215.9},
    )


def study_of(folder, log, **keys):
    tops = {"Upper": [1000, 1010], "Lower": [1010, 1020]}
    if keys.get("units") == "field":
        tops = {zone: [depth / FEET for depth in span] for zone, span in tops.items()}
    zone = {"area": 2, "bo": {"dist": "uniform", "min": 1.1, "max": 1.5}}
    study = {
        "wells": [well_entry(folder, log=log, zones=tops)],
        "zones": {"Upper": zone, "Lower": zone | {"cutoffs": {"porosity": 0.12}}},
        "porosity": {"method": "density", "matrix_density": 2.65, "neutron_matrix": "limestone"},
        "shale": {"gr_clean": 20, "gr_shale": 120},
        "cutoffs": {"porosity": {"dist": "uniform", "min": 0.06, "max": 0.1}, "vsh": 0.5},
        "errors": {},
        "guesses": ["zones.Upper.bo", "water.rw"],
    }
    return exact_study(folder, **study | keys)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    ab.run(study_of(folder, simulated_log()), out=folder / "out")
    return folder / "out"


def test_the_files_have_the_logs_as_read_the_cutoffs_and_the_flags(folder):
    curves, log = ab.load_results(folder).curves["A"], simulated_log()
    assert curves[["gr", "rhob", "nphi"]].to_numpy() == approx(
        log[["gr", "rhob", "nphi"]].to_numpy(), abs=1e-5
    )
    stated = {"caliper": 8.5, "operator_porosity": 0.23, "operator_sw": 0.3, "vsh_cutoff": 0.5}
    for name, value in stated.items():
        assert curves[name].to_numpy() == approx(value), name
    assert curves.groupby("zone")["porosity_cutoff"].mean().to_dict() == approx(
        {"Upper": 0.08, "Lower": 0.12}
    )
    assert (curves["flag_coal"] == log["depth"].between(*COAL)).all()
    assert not {"sw_cutoff", "operator_vsh", "bit_size"} & set(curves)
    las = lasio.read(folder / "wells" / "A.las")
    assert [las.curves[k].unit for k in ("GR", "CALIPER", "RHOB")] == ["gAPI", "in", "g/cm3"]
    assert las["FLAG_COAL"].sum() == 8


def test_an_exported_well_is_read_back_by_its_own_curves(folder):
    written = ab.load_results(folder).curves["A"]
    for name in ("A.las", "A.csv"):
        log = ab.read_well(folder / "wells" / name, depth_unit="m")
        for curve in ("porosity", "vsh", "rhob"):
            assert log[curve].to_numpy() == approx(written[curve].to_numpy(), abs=1e-5), curve


def test_an_operator_s_curve_that_is_the_study_s_is_not_repeated(tmp_path):
    assert not [*ab.run(exact_study(tmp_path)).curves["A"].filter(regex="operator|flag")]


def test_a_zone_that_lies_between_two_samples_still_gets_its_report(tmp_path):
    wells = [well_entry(tmp_path, zones={"All": [1005.15, 1005.35]})]
    result = ab.run(exact_study(tmp_path, wells=wells), out=tmp_path / "out")
    assert result.curves["A"].empty
    assert ab.plot_logs(result, "A", Figure()).axes[0].get_ylim() == approx((1005.35, 1005.15))


def test_in_feet_the_flags_keep_their_depths(tmp_path):
    curves = ab.run(study_of(tmp_path, simulated_log(), units="field")).curves["A"]
    flagged = curves.loc[curves["flag_coal"] == 1, "depth"] * FEET
    assert (flagged.min(), flagged.max()) == approx(COAL, abs=0.13)


def test_a_logarithmic_track_s_name_is_clear_of_its_scale(folder):
    figure = ab.plot_logs(ab.load_results(folder), "A", pyplot.figure(figsize=(7, 6)))
    figure.draw_without_rendering()
    [track] = (ax for ax in figure.axes if ax.get_xscale() == "log")
    name, *ends = (text.get_window_extent() for text in track.texts)
    assert not name.count_overlaps(ends)
    pyplot.close(figure)


def test_crossover_is_shaded_only_where_density_reads_the_more_porous(folder):
    axes = ab.plot_logs(ab.load_results(folder), "A").axes
    [track] = (ax for ax in axes if ax.get_xlim() == (1.95, 2.95))
    [shade] = track.collections[-1].get_paths()
    # On these scales the gas's neutron of 0.08 lies where a density of 2.57 would.
    assert shade.contains_point((2.55, 1004)) and not shade.contains_point((2.59, 1004))
    assert not any(shade.contains_point((density, 1017)) for density in (2.2, 2.28, 2.4))
    pyplot.close("all")


def test_the_crossplot_has_a_panel_for_each_zone_with_its_flagged_rock(folder):
    [drawing] = well_figures(ab.load_results(folder)).crossplot
    upper, lower, _ = drawing.plot(fig=Figure()).axes
    assert (upper.get_title(), lower.get_title()) == ("Upper", "Lower")
    assert [len(ax.collections[0].get_offsets()) for ax in (upper, lower)] == [40, 32]
    assert lower.lines[0].get_xydata().mean(axis=0) == approx([0.6, 1.4], abs=0.01)


def test_the_screen_shows_and_reads_out_the_same(visit, folder):
    page = visit(folder / "report.html")
    page.locator(".chosen [data-bed=coal]").hover(force=True, position={"x": 50, "y": 20})
    drawn = {line.get_attribute("data-curve") for line in page.locator("polyline").all()}
    assert {"gr", "caliper", "rhob", "nphi", "operator_sw", "porosity_cutoff"} <= drawn
    assert re.search(r"GR 30 .* Density 1\.[34].* coal$", page.inner_text(".chosen output"))
    assert not page.locator(".on-paper img").is_visible()


def test_the_tracks_print_with_no_script_and_the_readers_log_does_not(browser, folder, tmp_path):
    reader = shutil.which("pdftotext") or pytest.skip("Poppler is not installed")
    page = browser.new_context(java_script_enabled=False, offline=True).new_page()
    page.goto((folder / "report.html").as_uri())
    assert page.locator(".on-paper img").is_visible()
    assert page.get_by_text("How the files were read").is_visible()
    page.pdf(path=tmp_path / "report.pdf", format="A4")
    text = subprocess.check_output([reader, tmp_path / "report.pdf", "-"], encoding="utf-8")
    images = subprocess.check_output(["pdfimages", "-list", tmp_path / "report.pdf"], text=True)
    assert text.count("Log tracks of A") == len(re.findall(r"image +1500 ", images)) == 1
    assert "How the files were read" not in text


def test_defaults_and_guesses_are_ranked_by_their_source(folder):
    result = ab.load_results(folder)
    table = ranked_defaults(result).data.set_index("Source")
    # Rw is one fixed number, so the range says nothing of that guess.
    assert table.iloc[0]["Guesses"] == "water.rw" and table.index[0] == "Not in the range"
    assert table["Share of variance"].dropna().is_monotonic_decreasing
    assert table.loc["Bo or Bg", "Guesses"] == "zones.Upper.bo"
    assert "errors.rt_well = 0.05" in table.loc["Rt", "Defaults"]
    assert KEYS.keys() <= LABELS.keys()


def test_the_contents_lead_to_every_sheet(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert book.sheetnames[:2] == ["volumes", "contents"] and book.active.title == "contents"
    rows = list(book["contents"].iter_rows(min_row=2))
    assert [name.value for name, _ in rows] == [k for k in book.sheetnames if k != "contents"]
    assert all(
        name.hyperlink.location == f"'{name.value}'!A1" and text.value for name, text in rows
    )


def test_no_legend_lies_on_the_data(demo):
    fit = demo.fits["winsauer"]
    plots = {
        ab.plot_formation_factor: [demo.fits.values()],
        ab.plot_joint: [fit],
        ab.plot_pickett: [demo.log_fits["pickett 1"]],
        ab.plot_saturation_height: [demo, "Upper"],
        ab.plot_tornado: [demo],
    }
    for plot, arguments in plots.items():
        figure = plot(*arguments)
        figure.draw_without_rendering()
        legend = figure.axes[0].get_legend().get_window_extent()
        assert not legend.fully_overlaps(figure.axes[0].bbox), plot
        assert legend.x0 >= 0 and legend.x1 <= figure.bbox.x1, plot
    pyplot.close("all")
