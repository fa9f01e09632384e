"""Formation pressures against depth."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from archie_bayes.inference.pressures.fitted import PressureFit
from archie_bayes.inference.pressures.model import DENSITY, FLUIDS, GRAVITY
from archie_bayes.reporting.plots import style

_COLOURS = {"gas": style.RED, "oil": style.GREEN, "water": style.BLUE}
_MARKERS = {"gas": "^", "oil": "o", "water": "s"}
_CONTACTS = {"gas_oil_contact": ("Gas-oil contact", ":"), "free_water_level": ("FWL", "--")}


def plot_pressures(fit: PressureFit | xr.Dataset, fig: Figure | None = None) -> Figure:
    """Pressure, and its excess over the densest fluid's gradient, with the contacts' 80% ranges.

    Parameters
    ----------
    fit : PressureFit, or its `evidence`
    fig : Figure, optional

    Returns
    -------
    Figure

    Examples
    --------
    >>> ab.plot_pressures(ab.fit_pressures("rft.csv"))  # doctest: +SKIP
    """
    found = fit.evidence if isinstance(fit, PressureFit) else fit
    depth, pressure = found["tvdss"].to_numpy(), found["pressure"].to_numpy()
    fluids, good = found["fluid"].to_numpy(), found["outlier"].to_numpy() < 0.5
    corners, lines = found["line_tvdss"].to_numpy().T, found["line_pressure"].to_numpy().T
    known = [float(found[key].median()) for f in FLUIDS if (key := f"{f}_density") in found]
    density = max(known, default=DENSITY[-1])
    fig = style.figure_for(fig, (10.0, 5.0))
    axes = fig.subplots(1, 2, sharey=True)
    for ax, part in zip(map(style.tidy, axes), (0, 1), strict=True):
        gradient = part * GRAVITY * density
        zero = part * lines[-1, 0] - gradient * corners[-1, 0]
        shown = pressure - zero - gradient * depth
        ax.plot(lines - zero - gradient * corners, corners, color=style.GREY, linewidth=1)
        for fluid in (fluid for fluid in FLUIDS if fluid in fluids[good]):
            own, colour = good & (fluids == fluid), _COLOURS[fluid]
            ax.plot(shown[own], depth[own], _MARKERS[fluid], c=colour, ms=4, label=fluid.title())
        # A lost seal would hide all else, so far outliers are drawn at the edge.
        low, high = ax.get_xlim()
        near = np.clip(shown, low - (high - low) / 4, high + (high - low) / 4)
        for own, marker, name in (
            (~good & (near == shown), "x", "Outlier"),
            (near < shown, ">", "Outlier, above the scale"),
            (near > shown, "<", "Outlier, below the scale"),
        ):
            if own.any():
                ax.plot(near[own], depth[own], marker, c=style.INK, mfc="none", ms=5, label=name)
        for key, (name, dashes) in _CONTACTS.items():
            if key in found:
                top, middle, base = np.quantile(found[key], [0.1, 0.5, 0.9])
                ax.axhspan(top, base, color=style.SKY, alpha=0.4, linewidth=0)
                ax.axhline(middle, c=style.INK, ls=dashes, lw=1, label=f"{name}, {middle:.1f} m")
    axes[0].set(xlabel="Pressure (bar)", ylabel="Vertical depth (m)")
    axes[0].invert_yaxis()
    axes[1].set_xlabel(f"Excess pressure over a gradient of {density:.2f} g/cm³ (bar)")
    style.legend(axes[0], "best")
    return fig
