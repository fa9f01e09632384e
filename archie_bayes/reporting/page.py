"""What the report and the page of a comparison share: figures inside one offline HTML file."""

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
from archie_bayes.reporting.sections.parts import HALF_WIDTH, Drawing
from archie_bayes.results.numbers import percent


class Picture(NamedTuple):
    source: str
    caption: str
    wide: bool


def pictures(drawings: Sequence[Drawing]) -> list[Picture]:
    # Keep a user's plot style out of the page, and notices of missing glyphs off the terminal.
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        mpl.rcdefaults()
        mpl.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "archie-bayes"})
        return [cached_call(_picture, each) for each in track(drawings, "Drawing", len(drawings))]


def render(template: str, **content: object) -> str:
    environment = Environment(
        loader=PackageLoader("archie_bayes.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["percent"] = percent
    return environment.get_template(template).render(**content)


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
    figure.savefig(content, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator"]))
    source = f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
    return Picture(source, drawing.caption, drawing.size[0] > HALF_WIDTH[0])
