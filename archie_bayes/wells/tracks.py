"""A well's log tracks: what they show, as a figure and as data for tracks.js, and its crossplot."""

from __future__ import annotations

import base64
import json
import math
import sys
import zlib
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.arrays import Floats
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.plotting import BLUE, GREEN, GREY, INK, RED
from archie_bayes.common.stored import ResultData, stored
from archie_bayes.common.tables import as_range
from archie_bayes.physics.rock import MATRIX_DENSITY, neutron_shift
from archie_bayes.wells.intervals import sample_edges
from archie_bayes.wells.outcome import FLAG
from archie_bayes.wells.summary import StoredWell, WellsSummary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Point = tuple[float, float]
FACIES_COLOURS = "#f5d98b #a9d7f2 #c3c6cc #9fd8c3 #e6bcd3 #f0b184 #b9b3e6 #d9e8a3"
FLAGGED, BORROWED = "#f4a08c", "#d9dee3"
ROCK_BAND, PLUG_BAND, CROSSOVER, WASHOUT = "#a9d7f2", "#fbe8c4", "#ffe45c", "#e4e7eb"
MAGENTA = "#d63fa0"
LEAST_DENSITY = {"sandstone": 1.9, "dolomite": 2.1}
"""The usual density scale starts here, or at 1.95 for limestone. Density and neutron then overlie
in water-filled rock of the neutron's matrix."""
FORMATS = {"depth": ".2f", "tvdss": ".2f", "p_pay": ".2f", "gr": ".0f", "caliper": ".1f"}
TRACKS_SIZE, HEADING_POINTS, CROSSPLOTS_ABREAST = (10.0, 6.8), 10, 3


class TrackLine(NamedTuple):
    """A curve with its own scale, from the track's left edge to its right."""

    curve: str
    label: str
    left: float
    right: float
    colour: str = INK
    dashed: bool = False


class TrackShade(NamedTuple):
    """Colour wherever one curve lies to the left of another. None is the track's left edge."""

    left: str | None
    right: str
    colour: str


class Bed(NamedTuple):
    """A named interval along the hole."""

    top: float
    base: float
    name: str
    colour: str


@dataclass(frozen=True)
class Track:
    """One column of the tracks. Plugs, and shaded curves with no line, take the first line's scale.

    `share` is its relative width. A track of `beds` has a `title` and no lines.
    """

    share: float
    lines: list[TrackLine] = field(default_factory=list)
    shades: list[TrackShade] = field(default_factory=list)
    grid: list[float] = field(default_factory=list)
    logarithmic: bool = False
    plugs: list[Point] = field(default_factory=list)
    title: str = ""
    beds: list[Bed] = field(default_factory=list)


@dataclass(frozen=True)
class WellTracks:
    """A well's tracks, with the curves that they draw. Depths are in `unit`."""

    name: str
    unit: str
    note: str
    zones: list[tuple[str, float, float]]
    tracks: list[Track]
    curves: pd.DataFrame

    @classmethod
    def of(cls, name: str, curves: pd.DataFrame, summary: WellsSummary, most: int) -> Self:
        """Lay out a well's curves, thinned to at most so many samples."""
        well, stride = summary.wells[name], -(-len(curves) // most) or 1
        unit, shown = summary.unit.length.label, curves.iloc[::stride].dropna(axis=1, how="all")
        plugs = {k: v[:: -(-len(v) // most)] for k, v in plug_points(well).items()}
        tracks = _curve_tracks(shown, plugs, well.neutron_matrix)
        flags, facies = _flagged_beds(curves, stride), _facies_beds(shown, summary, well)
        tracks[1:1] = [Track(2.6, title="Facies", beds=facies)] * bool(facies)
        tracks[1:1] = [Track(2.0, title="Flags", beds=flags)] * bool(flags)
        shaded = {curve for track in tracks for shade in track.shades for curve in shade[:2]}
        drawn = shaded | {line.curve for track in tracks for line in track.lines}
        legend = {
            "Blue bands hold 80% for the rock.": True,
            "Pale bands hold 80% for a plug.": "plug_sw_q10" in drawn,
            "Dots are plugs.": plugs,
            f"Yellow is crossover. Neutron matrix: {well.neutron_matrix}.": well.neutron_matrix,
            "The warnings say what was done with flagged rock.": flags,
            "Facies are coloured by rock type.": facies and "rock_type" in curves,
            f"One sample in {stride} is drawn; {well.curves} has them all.": stride > 1,
        }
        columns = "; ".join(f"{k} {as_range(zone.hc_column)}" for k, zone in well.zones.items())
        note = " ".join(text for text, applies in legend.items() if applies)
        zones = [(zone, entry.top, entry.base) for zone, entry in well.zones.items()]
        kept = curves.iloc[::stride].filter(["depth", "tvdss", *sorted(filter(None, drawn))])
        note += f" Hydrocarbon column ({unit}): {columns}."
        return cls(name, unit, note, zones, tracks, _broken_at_gaps(kept))

    def packed(self) -> str:
        """Return the tracks as compressed JSON in base 64, for the report's script."""

        def short(curve: str, value: float) -> float | None:
            usual = ".3g" if curve == "rt" or "permeability" in curve else ".3f"
            return float(format(value, FORMATS.get(curve, usual))) if math.isfinite(value) else None

        curves = {k: [short(k, value) for value in self.curves[k].tolist()] for k in self.curves}
        content = vars(self) | {"tracks": list(map(vars, self.tracks)), "curves": curves}
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        return base64.b64encode(zlib.compress(text.encode(), 4)).decode()


def plug_points(well: StoredWell) -> dict[str, list[Point]]:
    """Return the depth and value of a well's plugs, by what was measured."""
    points: dict[str, list[Point]] = {}
    for core in filter(None, (well.routine_core, well.core_sw)):
        for name in ("porosity", "permeability", "sw"):
            for depth, value in zip(core.depth, getattr(core, name), strict=False):
                if depth is not None and value is not None:
                    points.setdefault(name, []).append((round(depth, 2), round(value, 4)))
    return points


def _curve_tracks(curves: pd.DataFrame, plugs: dict[str, list[Point]], matrix: str) -> list[Track]:
    """Lay out the logs as recorded, and then what was computed. Absent curves are left out."""

    def largest(curve: str) -> float:
        return float(curves[curve].quantile(0.99)) if curve in curves else 0.0

    def logged(share: float, lines: list[TrackLine], shade: TrackShade, grid: list[float]) -> Track:
        shades = [shade] if shade.left in curves and shade.right in curves else []
        return Track(share, [line for line in lines if line.curve in curves], shades, grid)

    def computed(share: float, name: str, main: TrackLine, grid: list[float]) -> Track:
        others = {
            **({"rv": ("Rv", BLUE, True)} if name == "rt" else {}),
            f"operator_{name}": ("Operator's", MAGENTA, False),
            f"{name}_height": ("From height", INK, True),
            f"{name}_cutoff": ("Cutoff", RED, True),
        }
        lines = [TrackLine(k, v[0], *main[2:4], *v[1:]) for k, v in others.items() if k in curves]
        # Percentiles ascend, so on a reversed scale the upper one lies to the left.
        ends = ("q10", "q90") if main.left < main.right else ("q90", "q10")
        shades = [
            TrackShade(f"{band}_{ends[0]}", f"{band}_{ends[1]}", colour)
            for band, colour in ((f"plug_{name}", PLUG_BAND), (name, ROCK_BAND))
            if f"{band}_q10" in curves
        ]
        if name in ("vsh", "p_pay"):
            shades = [TrackShade(None, name, "#c3c6cc" if name == "vsh" else "#7fceb9")]
        is_log = name in ("rt", "permeability")
        return Track(share, [main, *lines], shades, grid, is_log, plugs.get(name, []))

    most_gr, most_hole = max(150, 50 * math.ceil(largest("gr") / 50)), 16
    most_hole += 10 * (largest("caliper") > most_hole)
    gamma_ray = [
        TrackLine("gr", "GR (API)", 0, most_gr, GREEN),
        TrackLine("caliper", "Caliper (in)", 6, most_hole, INK),
        TrackLine("bit_size", "Bit (in)", 6, most_hole, GREY, dashed=True),
    ]
    least, density = LEAST_DENSITY.get(matrix, 1.95), "dphi" if "dphi" in curves else "rhob"
    nuclear = [
        TrackLine("rhob", "Density", least, round(least + 1, 2), RED),
        TrackLine("dphi", "Density φ", 0.45, -0.15, RED),
        TrackLine("nphi", "Neutron", 0.45, -0.15, BLUE, dashed=True),
    ]
    rt = TrackLine("rt", "Rt (Ω·m)", *_resistivity_limits(curves), RED)
    porosity = TrackLine("porosity", "Porosity", 0.6 if largest("porosity") > 0.4 else 0.4, 0)
    limits = _permeability_limits(curves, plugs.get("permeability", []))
    flow = TrackLine("permeability_q50", "k (mD)", *limits)
    has_flow = flow.curve in curves or "permeability" in plugs
    steepest = max(3, math.ceil(largest("m")), math.ceil(largest("n")))
    exponents = [TrackLine("m", "m", 1, steepest), TrackLine("n", "n", 1, steepest, BLUE, True)]
    shale = computed(2.2, "vsh", TrackLine("vsh", "Vsh", 0, 1, "#5c6670"), [0.5])
    first = logged(3.6, gamma_ray, TrackShade("bit_size", "caliper", WASHOUT), [])
    tracks = [
        first if first.lines else shale,
        computed(3.6, "rt", rt, _decades(rt)),
        logged(3.8, nuclear, TrackShade(density, "nphi", CROSSOVER), []),
        *[shale] * bool(first.lines),
        computed(3.4, "porosity", porosity, [0.1, 0.2, 0.3]),
        *[computed(3.6, "permeability", flow, _decades(flow))] * has_flow,
        Track(2.0, [line for line in exponents if line.curve in curves], grid=[2.0]),
        computed(3.8, "sw", TrackLine("sw_q50", "Sw", 1, 0, BLUE), [0.2, 0.4, 0.6, 0.8]),
        computed(2.0, "p_pay", TrackLine("p_pay", "P(pay)", 0, 1, GREEN), []),
    ]
    return [track for track in tracks if track.lines]


def _decades(line: TrackLine) -> list[float]:
    return [10.0**power for power in range(-4, 7) if line.left < 10.0**power < line.right]


def _resistivity_limits(curves: pd.DataFrame) -> tuple[float, float]:
    """Return the usual 0.2 to 2000, widened by decades if the log needs it."""
    rt = curves["rt"].dropna().clip(1e-3) if "rt" in curves else [2.0]
    low, high = np.log10(np.quantile(rt, [0.01, 0.99]) / 2)
    return 2 * 10.0 ** min(math.floor(low), -1), 2 * 10.0 ** max(math.ceil(high), 3)


def _permeability_limits(curves: pd.DataFrame, plugs: list[Point]) -> tuple[float, float]:
    """Return whole decades: 0.01 to 10,000 mD, unless the rock goes beyond them."""
    values = np.array([*curves.get("permeability_q50", []), *(k for _, k in plugs), 0.01, 1e4])
    decades = np.log10(values[values > 0])
    return 10.0 ** max(np.floor(decades.min()), -4), 10.0 ** min(np.ceil(decades.max()), 5)


def _runs(depth: pd.Series, codes: pd.Series) -> list[tuple[int, float, float]]:
    """Return the first row, top and base of each unbroken run of one code that is not NaN."""
    if len(depth) < 2:
        return []
    (upper, lower), values = sample_edges(depth.to_numpy()), codes.to_numpy(float)
    breaks = (values[1:] != values[:-1]) | (upper[1:] > lower[:-1] + 1e-4)
    first = np.flatnonzero(np.r_[True, breaks])
    runs = zip(first.tolist(), upper[first], lower[[*first[1:] - 1, -1]], strict=True)
    return [(k, round(top, 2), round(base, 2)) for k, top, base in runs if np.isfinite(values[k])]


def _facies_beds(curves: pd.DataFrame, summary: WellsSummary, well: StoredWell) -> list[Bed]:
    """Return the facies, coloured by rock type, or by facies in a study that has no types."""
    if "facies" not in curves:
        return []
    names, colours = {code: name for name, code in well.facies.items()}, FACIES_COLOURS.split()
    every, beds = sorted({name for other in summary.wells.values() for name in other.facies}), []
    for row, top, base in _runs(curves["depth"], curves["facies"]):
        if name := names.get(curves["facies"].iloc[row]):
            k = curves["rock_type"].iloc[row] - 1 if "rock_type" in curves else every.index(name)
            beds.append(Bed(top, base, name, "#fff" if np.isnan(k) else colours[int(k) % 8]))
    return beds


def _flagged_beds(curves: pd.DataFrame, stride: int) -> list[Bed]:
    """Return the flagged intervals. Thinning widens a thin one, and never drops it."""
    kinds = [name for name in ("filled", "swept") if name in curves]
    beds = []
    for column in kinds + [name for name in curves if name.startswith(FLAG)]:
        flagged = curves[column].groupby(np.arange(len(curves)) // stride).max()
        name = column.removeprefix(FLAG).replace("_", " ")
        runs = _runs(curves["depth"].iloc[::stride], flagged.where(flagged > 0))
        colour = BORROWED if name in kinds else FLAGGED
        beds += [Bed(top, base, name, colour) for _, top, base in runs]
    return beds


def _broken_at_gaps(curves: pd.DataFrame) -> pd.DataFrame:
    """Add an empty row wherever rows are missing, so that no line is drawn across a gap."""
    if len(curves) < 2:
        return curves
    upper, lower = sample_edges(curves["depth"].to_numpy())
    blanks = pd.DataFrame({"depth": lower[:-1][upper[1:] - lower[:-1] > 1e-4]})
    if blanks.empty:
        return curves
    return pd.concat([curves, blanks]).sort_values("depth", ignore_index=True)


def plot_logs(result: ResultData, well: str, fig: Figure | None = None) -> Figure:
    """Plot a well's tracks: its logs as recorded, then Vsh, porosity, Sw and the chance of pay.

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
    >>> import archie_bayes as ab
    >>> result = ab.run(ab.one_well_study())
    >>> figure = ab.plot_logs(result, "A")
    """
    if well not in result.curves:
        raise InputError(f"The results have no well '{well}'. {suggestion(well, result.curves)}")
    curves, fig = result.curves[well], style.figure_for(fig, TRACKS_SIZE)
    fig.suptitle(style.label(well))
    return plot_tracks(WellTracks.of(well, curves, stored(result, WellsSummary), sys.maxsize), fig)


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
        place: Any = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "top"}
        style.write_over(axes[-1], name, (0.97, zone_top + (base - top) / 150), **place)
    if (known := well.curves.reindex(columns=["tvdss"])["tvdss"].notna()).any():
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
        with_scale = not row or line[2:4] != track.lines[row - 1][2:4]
        _heading(ax, row, line, with_scale, track.logarithmic)
    if track.plugs:
        at, values = np.transpose(track.plugs)
        values = values.clip(min(ax.get_xlim()), max(ax.get_xlim()))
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
        has_room = track.title == "Flags" or np.ptp(bed[:2]) > span / 50
        if has_room and abs(middle - named) > span / 50:
            ax.text(0.04, named := middle, style.label(bed.name), va="center", size=7, clip_on=True)
    _heading(ax, 0, TrackLine("", track.title, 0, 1), with_scale=False)


def _heading(ax: Axes, row: int, line: TrackLine, with_scale: bool, above: bool = False) -> None:
    """Write a curve's name over its track: between the ends of its scale, or `above` long ones."""
    texts = {"center": line.label}
    if with_scale:
        texts |= {"left": f"{line.left:g}", "right": f"{line.right:g}"}
    for align, text in texts.items():
        place, lift = ("left", "center", "right").index(align) / 2, 3 + HEADING_POINTS * row
        lift += HEADING_POINTS * (above and align == "center")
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
            end: Any = {"xytext": (3, 0), "textcoords": "offset points", "va": side}
            style.write_over(ax, name.capitalize(), (neutron[-1], density[-1]), **end)
        ax.set(xlim=(-0.1, 0.65), ylim=(3.05, min(1.85, points["rhob"].min() - 0.05)))
        ax.set(xlabel="Neutron porosity (limestone)", ylabel="Density (g/cm³)")
        ax.set_title(style.label(str(zone)), size="medium")
    for ax in axes[len(zones) :]:
        ax.set_axis_off()
    fig.colorbar(dots, ax=axes.tolist(), label="Vsh", aspect=20 * rows)
    return fig
