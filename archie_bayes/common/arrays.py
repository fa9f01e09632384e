"""Names for the kinds of array that the stages pass around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[Any]
"""Kept in single precision, which NumPy's annotations do not follow through arithmetic."""
Flags: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Values: TypeAlias = float | Floats
"""One number, or an array of them."""
