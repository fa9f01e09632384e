"""Porosity and shale volume from logs, as fractions. Densities are in g/cm³."""

import numpy as np

from archie_bayes.common.arrays import Floats, Values

MATRIX_DENSITY = {"sandstone": 2.65, "limestone": 2.71, "dolomite": 2.87}
NEUTRON_SHIFT = (0.04, 0.0, -0.06)
"""For each matrix, its porosity minus a limestone-scaled neutron's reading: a rule of thumb."""
EXCAVATION = 1.3
"""Gas lowers a neutron log by about this many times the hydrogen that it lacks."""
MOST_LAMINAR_SHALE = 0.85
"""Beyond this the sand's share is under three of Vsh's usual errors, so no log can measure it."""


def density_porosity(rhob: Values, matrix_density: Values, fluid_density: Values) -> Values:
    """Return the porosity (matrix - bulk) / (matrix - fluid).

    Parameters
    ----------
    rhob, matrix_density, fluid_density : array_like
        In one unit, such as g/cm³.

    Returns
    -------
    array_like
        Porosity as a fraction, not clipped.

    Examples
    --------
    >>> round(density_porosity(2.32, 2.65, 1.0), 3)
    0.2
    """
    return (matrix_density - rhob) / (matrix_density - fluid_density)


def wyllie_porosity(dt: Values, matrix_dt: Values, fluid_dt: Values) -> Values:
    """Return Wyllie's time average, (dt - matrix) / (fluid - matrix), with slownesses in one unit.

    >>> round(wyllie_porosity(82.2, 55.5, 189), 3)
    0.2
    """
    return (dt - matrix_dt) / (fluid_dt - matrix_dt)


def raymer_terms(matrix_dt: Values, fluid_dt: Values) -> tuple[Values, Values, Values]:
    """Solve Raymer, Hunt and Gardner's 1/dt = (1 - porosity)² / matrix + porosity / fluid.

    Its root is porosity = p - √(q + r / dt), and this gives p, q and r.
    """
    p = 1 - matrix_dt / (2 * fluid_dt)
    return p, p**2 - 1, matrix_dt


def neutron_shift(scale: float, matrix_density: float) -> float:
    """Return what to add to a neutron porosity that was scaled for another matrix density.

    >>> neutron_shift(2.71, 2.65)
    0.04
    """
    before, after = np.interp([scale, matrix_density], [*MATRIX_DENSITY.values()], NEUTRON_SHIFT)
    return float(after - before)


def hydrocarbon_effects(density: Values, matrix: Values, filtrate: Values) -> tuple[Values, Values]:
    """Return what a unit volume of hydrocarbon adds to density porosity, and to neutron porosity.

    The first is (filtrate - density) / (matrix - filtrate). The second follows the hydrogen index,
    9 density (4 - 2.5 density) / (16 - 2.5 density), with excavation.

    >>> [round(effect, 2) for effect in hydrocarbon_effects(0.22, 2.65, 1.0)]
    [0.47, -0.73]
    """
    hydrogen = 9 * density * (4 - 2.5 * density) / (16 - 2.5 * density)
    return (filtrate - density) / (matrix - filtrate), EXCAVATION * (hydrogen - 1)


def sand_porosity(porosity: Values, vsh: Values, shale_porosity: Values) -> Floats:
    """Return (porosity - vsh × shale's) / (1 - vsh): that of the sand between laminae of shale.

    >>> float(sand_porosity(0.215, 0.5, 0.15).round(3))
    0.28
    """
    sand = np.maximum(1 - vsh, 1 - MOST_LAMINAR_SHALE)
    return np.clip((porosity - vsh * shale_porosity) / sand, 0, 1) * (vsh < MOST_LAMINAR_SHALE)


def gamma_ray_index(gr: Values, gr_clean: Values, gr_shale: Values) -> Values:
    """Return (GR - clean) / (shale - clean): the linear shale volume, before clipping to 0..1.

    Parameters
    ----------
    gr, gr_clean, gr_shale : array_like
        In API units.

    Returns
    -------
    array_like
        A fraction.

    Examples
    --------
    >>> gamma_ray_index(45, 20, 120)
    0.25
    """
    return (gr - gr_clean) / (gr_shale - gr_clean)


def larionov_vsh(index: Values, curvature: Values) -> Values:
    """Return Vsh = (2^(c I) - 1) / (2^c - 1), with c = 3.7 in Tertiary rock and 2 in older rock.

    >>> round(larionov_vsh(0.5, 2.0), 3)
    0.333
    """
    return (2.0 ** (curvature * index) - 1) / (2.0**curvature - 1)


def stieber_vsh(index: Values, curvature: Values) -> Values:
    """Return Vsh = I / (c - (c - 1) I), usually with c = 3.

    >>> stieber_vsh(0.5, 3.0)
    0.25
    """
    return index / (curvature - (curvature - 1) * index)


def reliability(observed: Floats, noise: float) -> float:
    """Return the share of the variance of noisy readings that is real, kept to at least a half.

    Readings scatter more than the rock does. Pulling them toward their mean by this share gives
    the best linear estimate of the true values, whose error is noise * sqrt(share). Readings that
    vary by less than their stated noise contradict it, hence the floor.
    """
    spread = float(np.var(observed, ddof=1)) if np.size(observed) > 2 else 0.0
    if noise == 0 or spread < 1e-12:
        return 1.0
    return max(1 - noise**2 / spread, 0.5)
