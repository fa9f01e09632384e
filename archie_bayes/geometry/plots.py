"""A zone's depth map, where its oil is, a section through it, and how it ties to the picks."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from archie_bayes.common import plotting as style
from archie_bayes.common.arrays import Floats
from archie_bayes.common.distributions import Z90
from archie_bayes.geometry.mapped_zone import LEAST_CHANCE
from archie_bayes.reading.maps.grid import Frame, Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colorbar import Colorbar
    from matplotlib.contour import ContourSet
    from matplotlib.figure import Figure

CONTOURED_NODES = 160
"""Along a side. Finer contours would only swell the report."""
MOST_NAMES, MOST_PICKS_BY_WELL = 15, 30
MARGINS = (0.95, 0.55, 1.1, 0.3)
BAR = (1.04, 0, 0.04, 1)


def frame_of(data: xr.Dataset) -> Frame:
    """Return the grid on which a zone's stored maps lie."""
    (x, y), (dx, dy) = data.attrs["origin"], data.attrs["step"]
    shape = data.sizes["row"], data.sizes["column"]
    return Frame((x, y), (dx, dy), shape, data.attrs["rotation"])


def plot_depth(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Map the tied top, with the contact's low and high cases and the line of the section."""
    from matplotlib.ticker import MaxNLocator

    ax, top = _map_axes(data, ax), data["top"].to_numpy()
    low, high = np.nanquantile(np.where(_shown(data), top, np.nan), [0, 0.97])
    label = f"Top ({data.attrs['length_unit']} below sea level)"
    _image(ax, data, top, "YlGnBu", low, high, label).ax.invert_yaxis()
    levels = np.asarray(MaxNLocator(10).tick_values(low, high))
    contours = _contour(ax, data, top, levels, colors="#00000055", linewidths=0.4, linestyles="-")
    if contours:
        for text in ax.clabel(contours, levels[::2], fmt="%g", fontsize=6.5, colors=style.INK):
            text.set(clip_on=True, path_effects=style.white_edge(1.5))
    owner, contacts = data["node_part"].to_numpy(), data["contact"].to_numpy()
    cases = [(0, "Contact, low case", "--"), (2, "Contact, high case", "-")]
    for case, name, dashes in cases if np.ptp(contacts, axis=1).any() else [(1, "Contact", "-")]:
        for compartment, depth in enumerate(contacts[:, case]):
            inside = np.where(owner == compartment, top, np.nan)
            _contour(ax, data, inside, [depth], colors=style.RED, linewidths=1.3, linestyles=dashes)
        ax.plot([], [], dashes, color=style.RED, linewidth=1.3, label=name)
    line = data["section_place"].to_numpy()
    ax.plot(*line.T, ":", color=style.INK, linewidth=1, label="Section")
    for name, place in zip("AB", line[[0, -1]], strict=True):
        style.write_over(ax, name, place, size="medium", weight="bold", ha="center", va="center")
    return _finish(ax, data)


def plot_chance(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Map the share of realisations in which each node holds hydrocarbon."""
    ax, chance = _map_axes(data, ax), data["chance_of_oil"].to_numpy()
    label = f"Chance of {data.attrs['fluid']}"
    bar = _image(ax, data, np.where(chance > 0, chance, np.nan), "YlGn", 0, 1, label)
    style.percent_ticks(bar.ax.yaxis)
    return _finish(ax, data)


def plot_thickness(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Map the mean thickness of the rock between the contacts."""
    ax, oil = _map_axes(data, ax), data["oil_thickness"].to_numpy()
    label = f"Gross {data.attrs['fluid']} thickness ({data.attrs['length_unit']})"
    _image(ax, data, np.where(oil > 0, oil, np.nan), "YlOrBr", 0, np.nanmax(oil) or 1, label)
    return _finish(ax, data)


def plot_properties(data: xr.Dataset, fig: Figure | None = None) -> Figure:
    """Map N/G, porosity and the hydrocarbon column, each above its sd."""
    column = f"{data.attrs['fluid'].capitalize()} column ({data.attrs['length_unit']})"
    labels = {"net_to_gross": "N/G", "porosity": "Porosity", "hc_column": column}
    fig, (low, high) = style.figure_for(fig, (10, 6)), _corners(data)
    for axes, (name, label) in zip(fig.subplots(2, 3).T, labels.items(), strict=True):
        for ax, end, colours in zip(axes, ("", "_sd"), ("viridis", "Oranges"), strict=True):
            values = data[name + end].to_numpy()
            most = max(np.nanmax(values), 0.01)
            least = 0 if end or name == "hc_column" else min(np.nanmin(values), most - 0.01)
            _image(ax, data, values, colours, least, most, "")
            ax.plot(*data["well_place"].to_numpy().T, "o", color="white", mec=style.INK, ms=3.5)
            ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xticks=[], yticks=[])
            ax.set_title(label + ", sd" * bool(end), fontsize="medium")
    return fig


def plot_new_well(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Map how much a well at each place would narrow P90 to P10, and mark the best."""
    from scipy.spatial import KDTree

    ax, (x, y, narrowing) = _map_axes(data, ax), data["new_well"].to_numpy().T
    likely = (data["chance_of_oil"] >= LEAST_CHANCE).to_numpy()
    values = np.full(likely.shape, np.nan)
    nodes = np.transpose([axis[likely] for axis in frame_of(data).nodes()])
    values[likely] = narrowing[KDTree(np.c_[x, y]).query(nodes)[1]]
    bar = _image(ax, data, values, "Purples", 0, narrowing.max(), "Narrowing of P90 to P10")
    style.percent_ticks(bar.ax.yaxis)
    best = narrowing.argmax()
    ax.plot(x[best], y[best], "*", ms=14, color=style.ORANGE, mec="k", mew=0.6, label="Best place")
    return _finish(ax, data)


def plot_section(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Draw a section of the top, the base and the contact, with their 80% envelopes."""
    ax, unit = style.axes_for(ax), data.attrs["length_unit"]
    along, compartment = data["section_distance"].to_numpy(), data["section_part"].to_numpy()
    top, base = data["section_top"].to_numpy(), data["section_base"].to_numpy()
    contacts = np.c_[data["contact"], data["upper_contact"]][compartment].T
    low, middle, high, upper = np.where(compartment >= 0, contacts, np.nan)
    ax.fill_between(along, top, base, color="#EFE6D2", linewidth=0)
    roof, floor = np.maximum(top, upper), np.minimum(base, middle)
    chance = Surface(frame_of(data), data["chance_of_oil"].to_numpy().astype(float))
    holding = (chance.at(*data["section_place"].to_numpy().T) >= 0.5) & (floor > roof)
    fluid = data.attrs["fluid"].capitalize()
    ax.fill_between(along, roof, floor, holding, color=style.GREEN, alpha=0.45, lw=0, label=fluid)
    for key, depth, colour in (("top", top, style.BLUE), ("base", base, style.PURPLE)):
        reach = Z90 * data[f"section_{key}_sd"].to_numpy()
        ax.fill_between(along, depth - reach, depth + reach, color=colour, alpha=0.3, linewidth=0)
        ax.plot(along, depth, color=colour, linewidth=1.2, label=key.capitalize())
    ax.fill_between(along, low, high, color=style.RED, alpha=0.15, linewidth=0)
    ax.plot(along, middle, "--", color=style.RED, linewidth=1.2, label="Contact")
    for well, at in zip(data["bend_well"].values, data["bend_distance"].values, strict=True):
        ax.axvline(at, color=style.INK, linewidth=0.6)
        coordinates = "data", "axes fraction"
        style.write_over(ax, well, (at, 0.02), xycoords=coordinates, rotation=90, ha="right")
    ax.set(xlabel=f"From A to B ({unit})", ylabel=f"Below sea level ({unit})", xlim=(0, along[-1]))
    ax.invert_yaxis()
    style.legend_beside(ax)
    return style.figure_of(ax)


def plot_misfits(data: xr.Dataset, ax: Axes | None = None) -> Figure:
    """Draw each pick less the map as it was given: by well, or by depth if the wells are many."""
    ax, unit = style.axes_for(ax), data.attrs["length_unit"]
    picks = data.isel(pick=np.isfinite(data["pick_misfit"].to_numpy()))
    wells, position = np.unique(picks["pick_well"], return_inverse=True)
    by_well = len(wells) <= MOST_PICKS_BY_WELL
    across = position if by_well else picks["pick_tvdss"].to_numpy()
    tie, misfit = (picks["pick_left_out"] == "").to_numpy(), picks["pick_misfit"].to_numpy()
    for which, marker, colour in (("top", "^", style.BLUE), ("base", "v", style.PURPLE)):
        for used, face, name in ((tie, colour, ""), (~tie, "none", ", left out")):
            if (rows := used & (picks["pick_which"] == which).to_numpy()).any():
                label = which.capitalize() + name
                ax.plot(across[rows], misfit[rows], marker, color=colour, mfc=face, label=label)
    ax.axhline(0, color=style.INK, linewidth=0.7)
    if by_well:
        style.name_ticks(ax, wells)
    else:
        ax.set_xlabel(f"Pick ({unit} below sea level)")
    ax.set_ylabel(f"Pick below the map ({unit})")
    style.legend(ax)
    return style.figure_of(ax)


def _shown(data: xr.Dataset) -> np.ndarray:
    """Mark the nodes that may hold oil, or else all the zone's."""
    oil = (data["chance_of_oil"] > 0).to_numpy()
    return oil if oil.any() else (data["node_part"] >= 0).to_numpy()


def map_size(data: xr.Dataset, width: float) -> tuple[float, float]:
    """Return the size in inches of a figure that holds a map to scale, with its labels."""
    low, high = _corners(data)
    across, up = high - low
    left, bottom, right, top = MARGINS
    return width, float(np.clip(bottom + top + (width - left - right) * up / across, 2.8, width))


def _corners(data: xr.Dataset) -> tuple[Floats, Floats]:
    row, column = np.nonzero(_shown(data))
    nodes = np.transpose(frame_of(data).place(column, row))
    places = np.vstack([nodes, data["outline"], data["section_place"]])
    low, high = np.nanmin(places, axis=0), np.nanmax(places, axis=0)
    margin = 0.04 * (high - low).max()
    return low - margin, high + margin


def _map_axes(data: xr.Dataset, ax: Axes | None) -> Axes:
    ax, unit = ax or style.figure_for(None, map_size(data, 6)).subplots(), data.attrs["xy_unit"]
    low, high = _corners(data)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", autoscale_on=False)
    ax.set(xlabel=f"Easting ({unit})", ylabel=f"Northing ({unit})")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize="small")
    return ax


def _image(
    ax: Axes, data: xr.Dataset, values: Floats, colours: str, low: float, high: float, label: str
) -> Colorbar:
    from matplotlib.transforms import Affine2D

    frame = frame_of(data)
    placed = Affine2D().scale(*frame.step).rotate_deg(frame.rotation).translate(*frame.origin)
    layout: Any = {"origin": "lower", "transform": placed + ax.transData, "aspect": "equal"}
    image = ax.imshow(values, colours, vmin=low, vmax=high, **layout)
    return style.figure_of(ax).colorbar(image, cax=ax.inset_axes(BAR), label=label)


def _contour(
    ax: Axes, data: xr.Dataset, values: Floats, levels: Floats | list[float], **look: Any
) -> ContourSet | None:
    every = (slice(None, None, 1 + max(values.shape) // CONTOURED_NODES),) * 2
    x, y, values = (grid[every] for grid in (*frame_of(data).nodes(), values))
    if min(values.shape) < 2 or not np.isfinite(values).any():
        return None
    return ax.contour(x, y, values, levels, **look)


def _finish(ax: Axes, data: xr.Dataset) -> Figure:
    ax.plot(*data["outline"].to_numpy().T, color=style.INK, linewidth=1)
    ties = (data["pick_left_out"] == "").to_numpy()
    if (others := ties & ~np.isin(data["pick_well"], data["well_name"])).any():
        ax.plot(*data["pick_place"].to_numpy()[others].T, "+", color=style.INK, ms=4, mew=0.8)
    places = data["well_place"].to_numpy()
    ax.plot(*places.T, "o", color="white", mec=style.INK, ms=5)
    for name, place in zip(data["well_name"].to_numpy(), places, strict=True):
        if len(places) <= MOST_NAMES:
            style.write_over(ax, name, place, xytext=(4, 3), textcoords="offset points")
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
    return style.figure_of(ax)


def plot_draws(draws: Floats, label: str) -> Figure:
    """Draw a histogram of an input's realisations."""
    ax = style.axes_for(None)
    # Draws that differ only by rounding cannot be cut into bins.
    ax.hist(draws.astype(np.float32).astype(float), 30, color=style.BLUE)
    ax.set(xlabel=label, ylabel="Realisations")
    return style.figure_of(ax)
