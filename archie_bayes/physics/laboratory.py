"""Resistivity from a laboratory's raw readings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def plug_resistivity(
    voltage: ArrayLike, current: ArrayLike, diameter: ArrayLike, length: ArrayLike
) -> NDArray[np.float64]:
    """Resistivity of a cylinder, R = (V / I) π d² / (4 L).

    Parameters
    ----------
    voltage, current, diameter, length : array_like
        In volts, amperes and metres.

    Returns
    -------
    ndarray
        In ohm-metres.

    Examples
    --------
    >>> round(float(plug_resistivity(voltage=10, current=0.01, diameter=0.02, length=0.05)), 3)
    6.283
    """
    area = np.pi * np.asarray(diameter, dtype=float) ** 2 / 4
    resistance = np.asarray(voltage, dtype=float) / np.asarray(current, dtype=float)
    return resistance * area / np.asarray(length, dtype=float)
