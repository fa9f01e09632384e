"""What the plots share. Colours are Okabe and Ito's, and never the only cue."""

from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#8A8F98", "#1F2933"
MANY_POINTS = 600
"""Beyond this, points are drawn as an image, which keeps a report small."""


def line_styles() -> Any:
    return zip(cycle([BLUE, ORANGE, GREEN, PURPLE, SKY]), cycle(["-", "--", "-.", ":"]))


def figure_for(fig: Figure | None, size: tuple[float, float]) -> Figure:
    if fig is not None:
        return fig
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes_for(ax: Axes | None) -> Axes:
    return tidy(ax or figure_for(None, (6.0, 4.2)).subplots())


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    grid(ax)
    return ax


def grid(ax: Axes) -> None:
    ax.grid(color="#E4E7EB", linewidth=0.6)
    ax.set_axisbelow(True)


def figure_of(ax: Axes) -> Any:
    return ax.get_figure()


def legend(ax: Axes, place: Any = "upper right") -> None:
    """Framed, so that its markers are not taken for data."""
    ax.legend(fontsize="small", loc=place, fancybox=False, edgecolor="#D9DEE3")


def plain_log_ticks(axis: Any) -> None:
    """0.1, 0.2, 0.5 as on log paper, not powers of ten. Call it once the limits are set."""
    low, high = sorted(axis.get_view_interval())
    steps = (1, 1.5, 2, 3, 4, 5, 7) if high < 12 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=20))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def label(text: str) -> str:
    """Users' text, safe from being read as mathematics or hidden from a legend."""
    printable = "".join(c if c.isprintable() else " " for c in text[:60])
    return (" " * printable.startswith("_") + printable).replace("$", r"\$")
