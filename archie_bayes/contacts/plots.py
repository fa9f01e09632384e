"""Sw against height, the free-water level, formation pressures and capillary curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from archie_bayes.common import plotting as style
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.stored import ResultData, StoredSummary, datasets, stored
from archie_bayes.contacts.capillary_fit import CapillaryFit
from archie_bayes.contacts.pressure_fit import PressureFit
from archie_bayes.contacts.pressure_model import DENSITY, FLUIDS, GRAVITY
from archie_bayes.contacts.summary import HEIGHT_DATA, StoredHeight

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_NAMED, MOST_CURVES = 12, 25
CURVES = {"logs": ("Fitted", style.INK, "-"), "core": ("Plugs alone", style.RED, "--")}
FLUID_STYLES = {"gas": (style.RED, "^"), "oil": (style.GREEN, "o"), "water": (style.BLUE, "s")}
CONTACTS = {"gas_oil_contact": ("Gas-oil contact", ":"), "free_water_level": ("FWL", "--")}


def plot_saturation_height(result: ResultData, zone: str, ax: Axes | None = None) -> Figure:
    """Plot the wells' Sw, and the 80% band of the zone's mean Sw at each height.

    Parameters
    ----------
    result : Result
    zone : str
    ax : Axes, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> result = ab.run("data/simulated/study.toml", draws=200)
    >>> figure = ab.plot_saturation_height(result, "Lower")
    """
    if zone not in (zones := datasets(result, HEIGHT_DATA)):
        hint = suggestion(zone, zones)
        raise InputError(f"The results have no height model for '{zone}'. {hint}")
    return plot_height_function(zones[zone], stored(result, StoredSummary).unit.length.label, ax)


def plot_height_function(data: xr.Dataset, length: str, ax: Axes | None = None) -> Figure:
    """Draw `plot_saturation_height` from one zone's stored Dataset."""
    ax, wells = style.axes_for(ax), data["block_well"].to_numpy()
    names = list(dict.fromkeys(wells))
    few = len(names) <= MOST_NAMED
    series = {name: wells == name for name in names} if few else {"Wells": wells != ""}
    for (name, chosen), (colour, marker) in zip(series.items(), style.point_styles(), strict=False):
        points = data["block_sw"][chosen], data["block_height"][chosen]
        ax.plot(*points, marker, color=colour, ms=3.5, mew=0, alpha=0.85, label=style.label(name))
    for source, (name, colour, dashes) in CURVES.items():
        if f"sw_{source}" in data:
            (wet, middle, dry), height = data[f"sw_{source}"], data["height"]
            ax.fill_betweenx(height, dry, wet, color=colour, alpha=0.18, linewidth=0, zorder=3)
            ax.plot(middle, height, color=colour, linestyle=dashes, label=name, zorder=4)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set(xlim=(0, 1.02), xlabel="Sw", ylabel=f"Height above the free-water level ({length})")
    return style.with_legend(ax)


def plot_free_water_level(
    data: xr.Dataset, height: StoredHeight, length: str, ax: Axes | None = None
) -> Figure:
    """Draw the chance that the level lies below each depth, before and after the logs."""
    ax = style.axes_for(ax)
    ax.plot(1 - data["share"], data["prior"], "--", color=style.GREY, label="Prior")
    ax.plot(1 - data["share"], data["posterior"], color=style.BLUE, linewidth=2, label="Posterior")
    for title, by_well, pick, colour in (
        ("Deepest hydrocarbon", height.deepest_hydrocarbon, max, style.GREEN),
        ("Shallowest water", height.shallowest_water, min, style.SKY),
    ):
        depths = {k: v for k, v in by_well.items() if k not in height.wells_left_out}
        if depths:
            well = pick(depths, key=depths.__getitem__)
            name = style.label(f"{title}: {well}")
            ax.axhline(depths[well], color=colour, linestyle=":", linewidth=2, label=name)
    ax.set(xlabel="Chance of a deeper free-water level", ylabel=f"Depth below sea level ({length})")
    ax.invert_yaxis()
    style.percent_ticks(ax.xaxis)
    return style.with_legend(ax)


def plot_pressures(fit: PressureFit | xr.Dataset, fig: Figure | None = None) -> Figure:
    """Plot pressure, its excess over the densest fluid's gradient, and the contacts' 80% ranges.

    Parameters
    ----------
    fit : PressureFit, or its `evidence`
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit_pressures("data/simulated_pressures.csv")
    >>> figure = ab.plot_pressures(fit)
    """
    data = fit.evidence if isinstance(fit, PressureFit) else fit
    depth, pressure = data["tvdss"].to_numpy(), data["pressure"].to_numpy()
    fluids, good = data["fluid"].to_numpy(), data["outlier"].to_numpy() < 0.5
    corners, lines = data["line_tvdss"].to_numpy().T, data["line_pressure"].to_numpy().T
    known = [float(data[key].median()) for f in FLUIDS if (key := f"{f}_density") in data]
    density = max(known, default=DENSITY[-1])
    fig = style.figure_for(fig, (10.0, 5.0))
    axes = fig.subplots(1, 2, sharey=True)
    for ax, is_excess in zip(map(style.tidy, axes), (0, 1), strict=True):
        gradient = is_excess * GRAVITY * density
        zero = is_excess * lines[-1, 0] - gradient * corners[-1, 0]
        shown = pressure - zero - gradient * depth
        ax.plot(lines - zero - gradient * corners, corners, color=style.GREY, linewidth=1)
        for fluid, (colour, marker) in FLUID_STYLES.items():
            if (chosen := good & (fluids == fluid)).any():
                ax.plot(shown[chosen], depth[chosen], marker, c=colour, ms=4, label=fluid.title())
        # A lost seal would hide all else, so far outliers are drawn at the edge.
        low, high = ax.get_xlim()
        near = np.clip(shown, low - (high - low) / 4, high + (high - low) / 4)
        for chosen, marker, name in (
            (~good & (near == shown), "x", "Outlier"),
            (near < shown, ">", "Outlier, above the scale"),
            (near > shown, "<", "Outlier, below the scale"),
        ):
            if chosen.any():
                points = near[chosen], depth[chosen]
                ax.plot(*points, marker, c=style.INK, mfc="none", ms=5, label=name)
        for key, (name, dashes) in CONTACTS.items():
            if key in data:
                top, middle, base = np.quantile(data[key], [0.1, 0.5, 0.9])
                ax.axhspan(top, base, color=style.SKY, alpha=0.4, linewidth=0)
                ax.axhline(middle, c=style.INK, ls=dashes, lw=1, label=f"{name}, {middle:.1f} m")
    axes[0].set(xlabel="Pressure (bar)", ylabel="Vertical depth (m)")
    axes[0].invert_yaxis()
    axes[1].set_xlabel(f"Excess pressure over a gradient of {density:.2f} g/cm³ (bar)")
    style.legend_beside(axes[1])
    return fig


def plot_capillary(fit: CapillaryFit, fig: Figure | None = None) -> Figure:
    """Plot the plugs in up to three classes of permeability, each with the 80% band for a new plug.

    Parameters
    ----------
    fit : CapillaryFit
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit_capillary("data/simulated_capillary.csv", "air_brine")
    >>> figure = ab.plot_capillary(fit)
    """
    data, plugs = fit.evidence(), fit.plugs.sort_values("permeability")
    owner, pc, sw = (data[name].to_numpy() for name in ("owner", "pc", "sw"))
    classes = np.array_split(plugs.index.to_numpy(), min(3, len(plugs) // 3) or 1)
    fig, pressures = style.figure_for(fig, (10.0, 4.0)), np.geomspace(*fit.pc_range, 50)
    axes = fig.subplots(1, len(classes), sharey=True, squeeze=False)[0]
    for ax, members in zip(map(style.tidy, axes), classes, strict=True):
        shown = members[:: -(-len(members) // MOST_CURVES)]
        lines = np.hstack([[[*sw[owner == k], np.nan], [*pc[owner == k], np.nan]] for k in shown])
        marker = "." if lines.shape[1] < 16 * len(shown) else ""
        ax.plot(*lines, color=style.GREY, linewidth=0.7, marker=marker, ms=4, label="Plugs")
        rock = plugs.loc[members, ["porosity", "permeability"]].to_numpy()
        rock = rock[np.linspace(0, len(rock) - 1, 5).round().astype(int)]
        drawn = fit.predict(pressures, rock[:, :1], rock[:, 1:], draws=400).to_numpy()
        low, middle, high = np.quantile(drawn.reshape(-1, len(pressures)), [0.1, 0.5, 0.9], axis=0)
        ax.fill_betweenx(pressures, low, high, color=style.SKY, alpha=0.4, lw=0, label="80% band")
        ax.plot(middle, pressures, color=style.BLUE, linewidth=2, label="Median")
        span = " to ".join(dict.fromkeys(f"{float(f'{k:.3g}'):g}" for k in rock[[0, -1], 1]))
        ax.set(yscale="log", xlim=(0, 1.02), xlabel="Sw")
        ax.set_title(f"{span} mD ({len(members)} plug{'s' * (len(members) > 1)})", size="medium")
    axes[0].set_ylabel("Laboratory Pc (bar)")
    style.plain_log_ticks(axes[0].yaxis)
    style.legend_beside(axes[-1])
    return fig


def plot_left_out(fit: CapillaryFit, ax: Axes | None = None) -> Figure:
    """Draw each capillary reading against its prediction from the other plugs."""
    ax, data = style.axes_for(ax), fit.evidence()
    sw, middle = data["sw"].to_numpy(), data["left_out"].to_numpy()[1]
    inside, many = fit.inside_band(), len(sw) > style.MANY_POINTS
    for chosen, marker, colour, name in (
        (inside, ".", style.BLUE, "Inside its 80% band"),
        (~inside, "x", style.RED, "Outside"),
    ):
        points = middle[chosen], sw[chosen]
        ax.plot(*points, marker, color=colour, ms=2 if many else 5, label=name, rasterized=many)
    ax.plot([0, 1], [0, 1], color=style.INK, linewidth=0.8)
    ax.set(xlabel="Leave-one-out prediction of Sw", ylabel="Sw measured")
    return style.with_legend(ax)
