"""Porosity and shale volume from logs, as fractions. Densities are in g/cm³."""

from typing import Any

import numpy as np


def density_porosity(rhob: Any, matrix_density: Any, fluid_density: Any) -> Any:
    """(matrix - bulk) / (matrix - fluid).

    >>> round(density_porosity(2.32, 2.65, 1.0), 3)
    0.2
    """
    return (matrix_density - rhob) / (matrix_density - fluid_density)


def gamma_ray_index(gr: Any, gr_clean: Any, gr_shale: Any) -> Any:
    """(GR - clean) / (shale - clean): the linear shale volume, before clipping to 0..1.

    >>> gamma_ray_index(45, 20, 120)
    0.25
    """
    return (gr - gr_clean) / (gr_shale - gr_clean)


def reliability(observed: Any, noise: float) -> float:
    """The share of the variance of noisy readings that is real, kept to at least a half.

    Readings scatter more than the rock does. Pulling them toward their mean by this share gives
    the best linear estimate of the true values, whose error is noise * sqrt(share). Readings that
    vary by less than their stated noise contradict it, hence the floor.
    """
    spread = float(np.var(observed, ddof=1)) if np.size(observed) > 2 else 0.0
    if noise == 0 or spread < 1e-12:
        return 1.0
    return max(1 - noise**2 / spread, 0.5)
