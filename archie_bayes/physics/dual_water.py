"""Ransom's dual-water Archie quantities (Ransom 2018). Equation numbers are the paper's.

`porosity` is total porosity, and `swb` is the bound-water share of it, phi_ne / phi_t.
"""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.physics.saturation import solve_saturation


class DualWater(NamedTuple):
    """Total and effective Sw, the floor on Swt, Rwe, the implied a and the single exponent m2."""

    swt: Floats
    swe: Values
    floor: Floats
    rwe: Values
    a: Values
    m2: Floats
    roots: Indices


def equivalent_rw(swt: Values, rw: Values, rwb: Values, swb: Values) -> Values:
    """Return Rwe, where 1/Rwe = 1/Rw + (swb / Swt) (1/Rwb - 1/Rw): Eq. 1b of Ransom (2018).

    Parameters
    ----------
    swt, swb : array_like
        Total and bound water, as fractions of total porosity.
    rw, rwb : array_like
        Of the free and the bound water, in ohm-metres.

    Returns
    -------
    array_like
        Rwe, in ohm-metres.

    Examples
    --------
    >>> round(equivalent_rw(1.0, 0.2, 0.1, 0.25), 3)
    0.16
    """
    return 1 / (1 / rw + swb / swt * (1 / rwb - 1 / rw))


def effective_sw(swt: Values, swb: Values) -> Values:
    """Return Swe = 1 - (1 - Swt) / (1 - swb): Eq. 6 of Ransom (2018).

    Parameters
    ----------
    swt, swb : array_like
        Total and bound water, as fractions of total porosity.

    Returns
    -------
    array_like
        A fraction of effective porosity, and 1 where all the water is bound.

    Examples
    --------
    >>> round(float(effective_sw(0.6, 0.2)), 3)
    0.5
    """
    return 1 - (1 - swt) / np.maximum(1 - swb, 1e-12)


def dual_water(
    rt: Values,
    porosity: Values,
    rw: Values,
    *,
    rwb: Values,
    swb: Values,
    m: Values = 2.0,
    n: Values = 2.0,
) -> DualWater:
    """Solve Eq. 4b of Ransom (2018) for Swt, and derive the rest.

    Parameters
    ----------
    rt, rw, rwb : array_like
        Of the rock, the free water and the bound water, in ohm-metres.
    porosity, swb : array_like
        Total porosity and its share of bound water, as fractions.
    m, n : array_like

    Returns
    -------
    DualWater
        `swt`, `swe`, `floor`, `rwe`, `a`, `m2`, and `roots`, which is 0 where Swt is at its floor.

    Examples
    --------
    >>> solved = dual_water(20, 0.22, 0.3, rwb=0.08, swb=0.09 / 0.22, m=2.17, n=2.92)
    >>> round(float(solved.swt), 3)
    0.485
    """
    swt, roots = solve_saturation(rt, porosity, rw, "dual_water", rwb=rwb, swb=swb, m=m, n=n)
    rwe = equivalent_rw(swt, rw, rwb, swb)
    m2 = np.log(rt / rwe) / -np.log(swt * porosity)
    return DualWater(swt, effective_sw(swt, swb), np.asarray(swb), rwe, rwe / rw, m2, roots)


def quick_look_sw(rwa: Values, rwz: Values, n: Values = 2.0) -> Floats:
    """Return Swt = (Rwz / Rwa)^(1/n): Eq. 4c of Ransom (2018).

    Parameters
    ----------
    rwa, rwz : array_like
        Apparent Rw, and its wet trend at the sample's clayiness, in ohm-metres.
    n : array_like

    Returns
    -------
    array_like
        A fraction, at most 1.

    Examples
    --------
    >>> float(quick_look_sw(0.4, 0.1))
    0.5
    """
    return np.minimum(np.divide(rwz, rwa), 1.0) ** (1 / np.asarray(n))


def n_from_saturation(
    swt: Values,
    rt: Values,
    porosity: Values,
    rw: Values,
    *,
    m: Values = 2.0,
    rwb: Values = 1.0,
    swb: Values = 0.0,
) -> Floats:
    """Solve Eq. 4b of Ransom (2018) for n.

    Parameters
    ----------
    swt : array_like
        Total Sw, a fraction below 1.
    rt, porosity, rw, m, rwb, swb : array_like
        As in `dual_water`. With swb = 0 the rock is clean.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> round(float(n_from_saturation(0.25, 20, 0.2, 0.05)), 3)
    2.0
    """
    corrected_ro = equivalent_rw(swt, rw, rwb, swb) / np.power(porosity, m)
    return np.log(rt / corrected_ro) / -np.log(swt)


def n_bounds(
    rt: Values,
    porosity: Values,
    rw: Values,
    *,
    irreducible_sw: Values,
    m: Values = 2.0,
    rwb: Values = 1.0,
    swb: Values = 0.0,
) -> tuple[Floats, Floats]:
    """Return the limits on n above the transition zone (Ransom 2018).

    Parameters
    ----------
    rt, porosity, rw, m, rwb, swb : array_like
        As in `dual_water`.
    irreducible_sw : array_like
        A fraction.

    Returns
    -------
    lower, upper : ndarray
        m, and the n that gives irreducible Sw. If upper is below lower, the inputs break n ≥ m.

    Examples
    --------
    >>> [round(float(n), 3) for n in n_bounds(80, 0.2, 0.05, irreducible_sw=0.25)]
    [2.0, 3.0]
    """
    upper = n_from_saturation(irreducible_sw, rt, porosity, rw, m=m, rwb=rwb, swb=swb)
    return np.broadcast_to(np.asarray(m, dtype=float), np.shape(upper)), upper
