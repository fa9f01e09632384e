"""What the plots share. Colours are Okabe and Ito's, and never the only cue.

Matplotlib is slow to import and the terminal's tables do not need it, so no module imports it
until it draws.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, PURPLE, SKY = "#D55E00", "#CC79A7", "#56B4E9"
GREY, INK = "#8A8F98", "#1F2933"
MARKERS = "os^Dv<>p"
MANY_POINTS = 600
"""Beyond this, points are drawn as an image, which keeps a report small."""


def line_styles() -> Any:
    """Return endless pairs of a colour and a dash pattern."""
    return zip(cycle([BLUE, ORANGE, GREEN, PURPLE, SKY]), cycle(["-", "--", "-.", ":"]))


def point_styles() -> Any:
    """Return endless pairs of a colour and a marker."""
    return zip(cycle([BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY]), cycle(MARKERS))


def figure_for(fig: Figure | None, size: tuple[float, float]) -> Figure:
    """Return the caller's figure, or else a new one of this size in inches."""
    if fig is not None:
        return fig
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes_for(ax: Axes | None) -> Axes:
    """Return the caller's axes, or else those of a new figure, in the common style."""
    return tidy(ax or figure_for(None, (6.0, 4.2)).subplots())


def tidy(ax: Axes) -> Axes:
    """Give axes a grid, and take away their top and right frame."""
    ax.spines[["top", "right"]].set_visible(False)
    grid(ax)
    return ax


def grid(ax: Axes) -> None:
    """Draw a pale grid behind the data."""
    ax.grid(color="#E4E7EB", linewidth=0.6)
    ax.set_axisbelow(True)


def figure_of(ax: Axes) -> Any:
    """Return the figure that holds these axes."""
    return ax.get_figure()


def band(ax: Axes, x: Any, levels: Any, colour: str, name: str, dashes: str = "-") -> None:
    """Draw the low, middle and high `levels` along x, as a named line in a pale band."""
    low, middle, high = levels
    ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    ax.plot(x, middle, color=colour, linestyle=dashes, label=label(name))


def points(ax: Axes, x: Any, y: Any, name: str, marker: str = "o", **look: Any) -> None:
    """Draw named points, as an image if they are many."""
    look = {"color": INK, "ms": 4, **look}
    ax.plot(x, y, marker, label=label(name), rasterized=len(x) > MANY_POINTS, **look)


def legend(ax: Axes) -> None:
    """Put the legend above the axes, in as many columns as its longest label allows."""
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=0)
    look: Any = {"fontsize": "small", "frameon": False, "columnspacing": 1, "borderaxespad": 0.1}
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=max(78 // (longest + 7), 1), **look)


def with_legend(ax: Axes) -> Figure:
    """Finish a plot with its `legend`, and return the figure that holds it."""
    legend(ax)
    return figure_of(ax)


def legend_beside(ax: Axes) -> None:
    """Put the legend to the right of the axes."""
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def plain_log_ticks(axis: Any) -> None:
    """Label a log axis 0.1, 0.2, 0.5 as on log paper. Call it once the limits are set."""
    from matplotlib.ticker import LogLocator, NullLocator

    low, high = sorted(axis.get_view_interval())
    steps = (1, 1.5, 2, 3, 4, 5, 7) if high < 12 * low else (1, 2, 5) if high < 2000 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=20))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: f"{value:g}")


def percent_ticks(axis: Any) -> None:
    """Label an axis of fractions in per cent."""
    from matplotlib.ticker import PercentFormatter

    axis.set_major_formatter(PercentFormatter(1))


def name_ticks(ax: Axes, names: Iterable[object]) -> None:
    """Label the places 0, 1, 2 and so on of the x axis with names, on a slant."""
    labels = [label(str(name)) for name in names]
    ax.set_xticks(
        range(len(labels)), labels, rotation=45, ha="right", size="x-small", rotation_mode="anchor"
    )


def write_over(ax: Axes, text: object, place: Any, size: str = "x-small", **layout: Any) -> None:
    """Write a name with a white edge, so that it can be read over a map or a curve."""
    ax.annotate(label(str(text)), place, fontsize=size, path_effects=white_edge(2.5), **layout)


def white_edge(points: float) -> list[Any]:
    """Return the path effects that give text a white edge of this width."""
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=points, foreground="white")]


def label(text: str) -> str:
    """Make users' text safe from being read as mathematics or hidden from a legend."""
    printable = "".join(c if c.isprintable() else " " for c in text[:60])
    return (" " * printable.startswith("_") + printable).replace("$", r"\$")
