"""Resistivity of formation water. Temperatures are in °C and resistivities in ohm-metres."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Floats

ARPS_OFFSET = 21.5
SALINITY_REFERENCE_TEMPERATURE = (75 - 32) / 1.8


def rw_at_temperature(rw: ArrayLike, measured_at: ArrayLike, wanted_at: ArrayLike) -> Floats:
    """Convert Rw to another temperature by Arps: R2 = R1 (T1 + 21.5) / (T2 + 21.5).

    Parameters
    ----------
    rw : array_like
        In ohm-metres.
    measured_at, wanted_at : array_like
        In °C.

    Returns
    -------
    ndarray
        In ohm-metres.

    Examples
    --------
    >>> round(float(rw_at_temperature(0.07, 20, 111)), 4)
    0.0219
    """
    return np.asarray(rw) * np.add(measured_at, ARPS_OFFSET) / np.add(wanted_at, ARPS_OFFSET)


def rw_from_salinity(ppm: ArrayLike, temperature: ArrayLike) -> Floats:
    """Return Rw of NaCl brine by Bateman-Konen, 0.0123 + 3647.5 / ppm^0.955 at 75 °F, then Arps.

    Parameters
    ----------
    ppm : array_like
        NaCl, in parts per million.
    temperature : array_like
        In °C.

    Returns
    -------
    ndarray
        Rw, in ohm-metres.

    Examples
    --------
    >>> round(float(rw_from_salinity(35_000, 23.9)), 3)
    0.179
    """
    at_reference = 0.0123 + 3647.5 / np.power(ppm, 0.955)
    return rw_at_temperature(at_reference, SALINITY_REFERENCE_TEMPERATURE, temperature)


def waxman_smits_b(temperature: Any, rw: Any) -> Any:
    """Return Juhasz's counter-ion conductance B, in (S/m)/(meq/cm³), with Rw at that temperature.

    B = (-1.28 + 0.225 T - 0.0004059 T²) / (1 + Rw^1.23 (0.045 T - 0.27))

    Parameters
    ----------
    temperature, rw : array_like
        In °C and ohm-metres.

    Returns
    -------
    array_like

    Examples
    --------
    >>> round(waxman_smits_b(25, 0.1), 3)
    3.895
    """
    return (-1.28 + 0.225 * temperature - 0.0004059 * temperature**2) / (
        1 + rw**1.23 * (0.045 * temperature - 0.27)
    )
