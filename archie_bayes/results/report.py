"""The report and the page of a comparison: HTML files that need no network."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from archie_bayes.common.cache import cached_call
from archie_bayes.common.progress import track
from archie_bayes.common.sections import HALF_WIDTH, Drawing, Figures, Fold
from archie_bayes.common.statistics import EXCEEDANCE_NOTE
from archie_bayes.common.stored import ResultData, StoredDetails, stored
from archie_bayes.results.sections import chapters
from archie_bayes.volumes.in_place import MAIN
from archie_bayes.volumes.statement_page import statement_tables
from archie_bayes.volumes.summary import QUANTITIES, VolumeSummary
from archie_bayes.wells.report import well_figures

LIMITS = {
    "most_rows": 90,
    "most_listed": 250,
    # Beyond these, the rest is folded away.
    "most_warnings": 5,
    "most_unfolded": 16,
}


class Picture(NamedTuple):
    """A drawn figure. `source` is its image as a data URL."""

    source: str
    caption: str
    wide: bool


def report_html(result: ResultData) -> str:
    """Write the report of a study, a fit or a comparison."""
    summary, details = stored(result, VolumeSummary), StoredDetails.of(result)
    units = {name: summary.shown_unit(name) for name in MAIN if name in summary.total}
    wells = well_figures(result)
    return render(
        "report.html",
        title=details.title,
        summary=summary,
        details=details,
        converged=result.converged,
        notices=[notice for notice in result.notices if not notice.accepted],
        accepted=[notice for notice in result.notices if notice.accepted],
        headlines=[
            (QUANTITIES[name].title, unit.label, summary.total[name].rounded(unit.size))
            for name, unit in units.items()
        ],
        convention=EXCEEDANCE_NOTE,
        statement=statement_tables(result),
        chapters=chapters(result, wells.pay),
        tracks=wells,
    )


def render(template: str, **content: object) -> str:
    """Fill a template, and draw the figures that it shows."""
    environment = Environment(
        loader=PackageLoader("archie_bayes.results"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(LIMITS)
    environment.filters["drawn"] = _drawn
    environment.tests["figures"] = lambda item: isinstance(item, Figures)
    environment.tests["fold"] = lambda item: isinstance(item, Fold)
    return environment.get_template(template).render(**content)


def _drawn(drawings: Sequence[Drawing]) -> list[Picture]:
    # Keep a user's plot style out of the page, and notices of missing glyphs off the terminal.
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mpl.rcdefaults()
        mpl.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "archie-bayes"})
        tracked = track(drawings, "Drawing", len(drawings))
        return [cached_call(_picture, drawing) for drawing in tracked]


def _picture(drawing: Drawing) -> Picture:
    figure = Figure(figsize=drawing.size)
    drawing.plot(**({"fig": figure} if drawing.panels else {"ax": figure.subplots()}))
    if drawing.margins:
        left, bottom, right, top = np.divide(drawing.margins, drawing.size * 2)
        figure.subplots_adjust(left, bottom, 1 - right, 1 - top)
    elif figure.get_layout_engine() is None:
        # Laid out once here. A layout engine would have the figure drawn twice.
        figure.tight_layout()
        figure.set_layout_engine(None)
    content = io.BytesIO()
    if drawing.raster:
        figure.savefig(content, format="webp", dpi=150, pil_kwargs={"quality": 75, "method": 2})
    else:
        figure.savefig(content, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator"]))
    kind = "webp" if drawing.raster else "svg+xml"
    source = f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
    return Picture(source, drawing.caption, drawing.size[0] > HALF_WIDTH[0])
