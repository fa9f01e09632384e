"""Saturation against capillary pressure. Pressure is in bar, permeability in mD."""

import numpy as np

from archie_bayes.common.arrays import Floats, Values

LABORATORY_TENSION = {"air_brine": 72.0, "oil_brine": 42.0, "mercury": 367.0}
RESERVOIR_TENSION = {"oil": 26.0, "gas": 50.0}
"""Both are the usual values of σ cos θ, in mN/m."""


def pressure_at_height(height: Values, density_difference: Values) -> Values:
    """Return Pc at a height in metres above the free-water level. The densities are in g/cm³.

    >>> round(pressure_at_height(100, 0.3), 3)
    2.943
    """
    return 0.0981 * density_difference * height


def leverett_j(pc: Values, porosity: Values, permeability: Values, tension: Values) -> Floats:
    """Return J = Pc √(k / porosity) / (σ cos θ), which has no unit.

    >>> float(leverett_j(1.0, 0.25, 100, 72).round(4))
    0.8726
    """
    return np.asarray(3.1415 * pc * np.sqrt(permeability / porosity) / tension)


def brooks_corey(pc: Values, entry: Values, exponent: Values, irreducible: Values) -> Floats:
    """Return Sw = Swirr + (1 − Swirr) (Pe / Pc)^λ above the entry pressure Pe, and 1 below it.

    Leverett's Swirr + (1 − Swirr) a J^−b is this curve with λ = b, and Pe where J = a^(1/b).

    >>> brooks_corey(np.array([0.0, 0.5, 2.0]), 0.5, 0.5, 0.2).round(3).tolist()
    [1.0, 1.0, 0.6]
    """
    return np.asarray(irreducible + (1 - irreducible) * (entry / np.maximum(pc, entry)) ** exponent)


def thomeer(pc: Values, entry: Values, geometry: Values, filled: Values) -> Floats:
    """Return Sw = 1 − `filled` exp(−G / log10(Pc / Pd)) above Pd. `filled` is Bv / porosity.

    >>> thomeer(np.array([1.0, 100.0]), 1.0, 0.4, 0.9).round(3).tolist()
    [1.0, 0.263]
    """
    decades = np.maximum(np.log10(np.maximum(pc, entry) / entry), 1e-12)
    return np.asarray(np.maximum(1 - filled * np.exp(-geometry / decades), 0))


def without_closure(pc: Floats, sw: Floats, closure: float) -> Floats:
    """Return a plug's Sw, if what entered below the pressure `closure` only filled its surface.

    >>> without_closure(np.array([1.0, 2, 4]), np.array([0.95, 0.9, 0.45]), 2).tolist()
    [1.0, 1.0, 0.5]
    """
    return np.minimum(sw / np.interp(np.log(closure), np.log(pc), sw, left=1.0), 1)


def closure_pressure(pc: Floats, sw: Floats) -> float | None:
    """Return the Pc at which the line through Sw = 0.8 and 0.6, against log Pc, reaches 1."""
    if sw[0] < 0.8 or sw.min() > 0.6:
        return None
    first, second = np.interp([-0.8, -0.6], -np.minimum.accumulate(sw), np.log(pc))
    return float(np.exp(2 * first - second))


def under_stress(pc: Floats, sw: Floats, factor: float) -> tuple[Floats, Floats]:
    """Return Pc and Sw in rock whose porosity is `factor` times the laboratory's.

    The throats narrow as the root of the porosity, and the drained pores take the loss of volume.
    """
    return pc / np.sqrt(factor), 1 - (1 - sw) * factor
