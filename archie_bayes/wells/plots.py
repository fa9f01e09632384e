"""A well's log tracks as a figure, and density against neutron."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.physics.rock import MATRIX_DENSITY, neutron_shift
from archie_bayes.wells.summary import WellsSummary
from archie_bayes.wells.tracks import Track, TrackLine, WellTracks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TRACKS_SIZE, HEADING_POINTS, CROSSPLOTS_ABREAST = (10.0, 6.8), 10, 3


def plot_logs(result: ResultData, well: str, fig: Figure | None = None) -> Figure:
    """A well's tracks: its logs as recorded, then Vsh, porosity, Sw and the chance of pay.

    Flags, facies, permeability, plugs, cutoffs and the operator's curves are drawn where known.

    Parameters
    ----------
    result : Result
    well : str
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_logs(ab.load_results("results"), "SIM-1")  # doctest: +SKIP
    """
    if well not in result.curves:
        raise InputError(f"The results have no well '{well}'. {suggestion(well, result.curves)}")
    curves, fig = result.curves[well], style.figure_for(fig, TRACKS_SIZE)
    fig.suptitle(style.label(well))
    return plot_tracks(WellTracks.of(well, curves, stored(result, WellsSummary), len(curves)), fig)


def plot_tracks(well: WellTracks, fig: Figure) -> Figure:
    """Draw a well's tracks as they were laid out."""
    shares, depth = [track.share for track in well.tracks], well.curves["depth"]
    axes = fig.subplots(1, len(shares), width_ratios=shares, gridspec_kw={"wspace": 0.05})
    top, base = min(zone[1] for zone in well.zones), max(zone[2] for zone in well.zones)
    axes[0].set(ylim=(base, top), ylabel=f"Depth along hole ({well.unit})")
    axes[0].ticklabel_format(axis="y", useOffset=False)
    ticks = [tick for tick in axes[0].get_yticks() if top <= tick <= base]
    for ax, track in zip(axes, well.tracks, strict=True):
        ax.set(ylim=(base, top), yticks=ticks if ax is axes[0] else [])
        across: Any = {"xmin": 0, "xmax": 1, "transform": ax.get_yaxis_transform()}
        ax.hlines(ticks, color="#E4E7EB", linewidth=0.6, zorder=0, **across)
        ax.hlines([z for zone in well.zones for z in zone[1:]], color=style.INK, lw=0.8, **across)
        if track.lines:
            _draw_curves(ax, track, well.curves)
        else:
            _draw_beds(ax, track, base - top)
        ax.set_xticks([])
        ax.minorticks_off()
    for name, zone_top, _ in well.zones:
        place = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "top"}
        style.write_over(axes[-1], name, (0.97, zone_top + (base - top) / 150), **place)
    if "tvdss" in well.curves:
        known = well.curves["tvdss"].notna()
        vertical = np.interp(ticks, depth[known], well.curves["tvdss"][known], np.nan, np.nan)
        axes[-1].yaxis.set(ticks_position="right", label_position="right")
        axes[-1].set_yticks(ticks, [f"{z:.1f}" if np.isfinite(z) else "" for z in vertical])
        axes[-1].set_ylabel(f"TVDSS ({well.unit})")
    return fig


def _draw_curves(ax: Axes, track: Track, curves: pd.DataFrame) -> None:
    first, depth = track.lines[0], curves["depth"].to_numpy()
    scales = {line.curve: line for line in track.lines}

    def placed(curve: str | None) -> Floats:
        """Return a curve on the first line's scale, held inside the track."""
        line = scales.get(curve or "", first)
        values = curves[curve].to_numpy(float) if curve in curves else depth * np.nan
        share = (values - line.left) / (line.right - line.left) if curve else depth * 0
        return first.left + np.clip(share, 0, 1) * (first.right - first.left)

    ax.set(xscale="log" if track.logarithmic else "linear", xlim=(first.left, first.right))
    ax.vlines(track.grid, 0, 1, "#E4E7EB", lw=0.6, zorder=0, transform=ax.get_xaxis_transform())
    for shade in track.shades:
        left, right = placed(shade.left), placed(shade.right)
        right = (np.maximum if first.left < first.right else np.minimum)(left, right)
        ax.fill_betweenx(depth, left, right, color=shade.colour, linewidth=0)
    for row, line in enumerate(track.lines):
        # The first line is the study's own, and lies on top.
        look: Any = {"color": line.colour, "linewidth": 0.7, "zorder": 2 - row / 10}
        ax.plot(placed(line.curve), depth, "--" if line.dashed else "-", **look)
        _heading(ax, row, line, not row or line[2:4] != track.lines[row - 1][2:4])
    if track.plugs:
        at, values = np.transpose(track.plugs)
        values = np.clip(values, *sorted(ax.get_xlim()))
        ax.plot(values, at, "o", color=style.ORANGE, mec="k", mew=0.4, ms=2.5)


def _draw_beds(ax: Axes, track: Track, span: float) -> None:
    tops, bases, _, colours = zip(*track.beds, strict=True)
    spans = np.subtract(bases, tops)
    ax.barh(tops, 1, spans, align="edge", color=colours, edgecolor=colours, linewidth=0.4)
    ax.set_xlim(0, 1)
    named = -np.inf
    for bed in track.beds:
        middle = (bed.top + bed.base) / 2
        # A flag is named however thin it is, unless the last name is in the way.
        if abs(middle - named) > span / 50 and (
            track.title == "Flags" or np.ptp(bed[:2]) > span / 50
        ):
            ax.text(0.04, named := middle, style.label(bed.name), va="center", size=7, clip_on=True)
    _heading(ax, 0, TrackLine("", track.title, 0, 1), with_scale=False)


def _heading(ax: Axes, row: int, line: TrackLine, with_scale: bool) -> None:
    """Write a curve's name above its track, between the ends of its scale."""
    texts = {"center": line.label}
    if with_scale:
        texts |= {"left": f"{line.left:g}", "right": f"{line.right:g}"}
    for align, text in texts.items():
        place, lift = ("left", "center", "right").index(align) / 2, 3 + HEADING_POINTS * row
        look: Any = {"color": line.colour, "size": 7.5 if align == "center" else 6.5, "ha": align}
        ax.annotate(text, (place, 1), (0, lift), "axes fraction", "offset points", **look)


def plot_density_neutron(samples: pd.DataFrame, fig: Figure) -> Figure:
    """Draw `rhob` against limestone `nphi` in each `zone`, coloured by `vsh`, or `flagged`."""
    zones = samples.groupby("zone", sort=False)
    rows, porosity = -(-len(zones) // CROSSPLOTS_ABREAST), np.linspace(0, 0.4, 5)
    fig.set_layout_engine("constrained")
    axes = fig.subplots(rows, min(len(zones), CROSSPLOTS_ABREAST), squeeze=False).ravel()
    for ax, (zone, points) in zip(axes, zones, strict=False):
        sound, flagged = points[~points["flagged"]], points[points["flagged"]]
        look: Any = {"cmap": "viridis", "vmin": 0, "vmax": 1, "lw": 0, "rasterized": True}
        dots = style.tidy(ax).scatter(sound["nphi"], sound["rhob"], 7, sound["vsh"], **look)
        ax.plot(flagged["nphi"], flagged["rhob"], "x", color=style.RED, ms=3, rasterized=True)
        for name, grain in MATRIX_DENSITY.items():
            neutron = porosity + neutron_shift(grain, MATRIX_DENSITY["limestone"])
            density = grain + porosity * (1 - grain)
            ax.plot(neutron, density, ".-", color=style.INK, linewidth=0.6, ms=3)
            side = "bottom" if name == "sandstone" else "top"
            end = {"xytext": (3, 0), "textcoords": "offset points", "va": side}
            style.write_over(ax, name.capitalize(), (neutron[-1], density[-1]), **end)
        ax.set(xlim=(-0.1, 0.65), ylim=(3.05, min(1.85, points["rhob"].min() - 0.05)))
        ax.set(xlabel="Neutron porosity (limestone)", ylabel="Density (g/cm³)")
        ax.set_title(style.label(str(zone)), size="medium")
    for ax in axes[len(zones) :]:
        ax.set_axis_off()
    fig.colorbar(dots, ax=axes.tolist(), label="Vsh", aspect=20 * rows)
    return fig
