"""The PyMC model of how plugs' curves follow their rock. One graph serves every form.

    coordinates of plug i = expected(rock i) + intercept + slope · (ln k_i − centre) + scatter_i

The scatter is a correlated Student's t, since a cracked or mislabelled plug lies far out. It is
integrated out together with the error of the plug's own curve, which leaves one term for a plug.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from archie_bayes.common.arrays import Floats
from archie_bayes.inference.capillary.forms import COORDINATES
from archie_bayes.inference.capillary.plug_curves import PlugCurves

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable

Array = TypeVar("Array", Floats, "TensorVariable")

TAIL = 5
"""The degrees of freedom of the scatter."""
INTERCEPT_SD = np.array([2.0, 0.8, 0.2])
SLOPE_SD = np.array([0.2, 0.12, 0.04])
USUAL_SCATTER = np.array([0.4, 0.25, 0.05])

# Constants that pick from a 3 × 3 matrix, which is far faster than a call to LAPACK for each plug.
_BELOW_DIAGONAL = np.eye(9)[:, [3, 6, 7]]
_ROW = np.repeat(np.eye(3), 3, axis=0)
_DISTINCT = ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2])
"""The rows and columns of a symmetric matrix's entries: xx, yy, zz, xy, xz and yz."""


def model_data(curves: PlugCurves, expected: Floats, ln_k: Floats) -> dict[str, Floats]:
    """Each plug's departure from `expected`, in units of its own error.

    `ln_k` is centred. Zeros there leave the slopes without effect, which is Leverett's form.
    """
    roots = curves.root_precision
    products = np.einsum("pia,pjb->abijp", roots, roots)[:, :, *_DISTINCT]
    return {
        "departure": np.einsum("pij,pj->ip", roots, curves.coordinates - expected.T).copy(),
        "by_intercept": roots.transpose(2, 1, 0).reshape(3, -1).copy(),
        "by_slope": (roots * ln_k[:, None, None]).transpose(2, 1, 0).reshape(3, -1).copy(),
        "by_covariance": products.reshape(9, -1).copy(),
    }


def capillary_model(data: dict[str, Floats]) -> "pm.Model":
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model(coords={"coordinate": COORDINATES}) as model:
        given = {name: pm.Data(name, values) for name, values in data.items()}
        intercept = pm.Normal("intercept", 0, INTERCEPT_SD, dims="coordinate")
        slope = pm.Normal("slope", 0, SLOPE_SD, dims="coordinate")
        ln_scatter = pm.Normal("ln_scatter", np.log(USUAL_SCATTER), 0.7, dims="coordinate")
        lean = pm.Normal("lean", 0, 1, shape=3)

        root = scatter_root(pt.exp(ln_scatter), lean)
        covariance = (root @ root.T).ravel()
        trend = intercept @ given["by_intercept"] + slope @ given["by_slope"]
        error = given["departure"] - trend.reshape((3, -1))
        spread = (covariance @ given["by_covariance"]).reshape((6, -1))
        pm.Potential("plugs", log_density(error, spread, pt.log))
    return model


def scatter_root(scatter: Array, lean: Array) -> Array:
    """The Cholesky factor of the scatter's scale matrix. `lean` sets the three correlations."""
    rows = _BELOW_DIAGONAL @ lean + np.eye(3).ravel()
    return (rows * (_ROW @ scatter) / (_ROW @ _ROW.T @ rows**2) ** 0.5).reshape((3, 3))


def log_density(error: Array, spread: Array, log: Callable[[Array], Array]) -> Array:
    """Of a Student's t for each plug, up to a constant.

    `error` is (3, plug). The scale matrix is the identity plus `spread`, which is (6, plug).
    """
    x, y, z = (error[k] for k in range(3))
    xx, yy, zz = (spread[k] + 1 for k in range(3))
    xy, xz, yz = (spread[k] for k in range(3, 6))
    # Gaussian elimination of x, and then of y.
    y_on_x, z_on_x = xy / xx, xz / xx
    y, yy, yz = y - y_on_x * x, yy - y_on_x * xy, yz - y_on_x * xz
    z_on_y = yz / yy
    z, zz = z - z_on_x * x - z_on_y * y, zz - z_on_x * xz - z_on_y * yz
    determinant, distance = xx * yy * zz, x * x / xx + y * y / yy + z * z / zz
    return -0.5 * log(determinant) - (TAIL + 3) / 2 * log(1 + distance / TAIL)


def plug_log_likelihood(data: dict[str, Floats], trend: Floats, roots: Floats) -> Floats:
    """(draw, plug), from draws of the intercept and slope (draw, 2, 3) and of the root."""
    count = len(trend)
    mean = trend[:, 0] @ data["by_intercept"] + trend[:, 1] @ data["by_slope"]
    spread = (roots @ roots.transpose(0, 2, 1)).reshape(count, 9) @ data["by_covariance"]
    error = data["departure"] - mean.reshape(count, 3, -1)
    return log_density(error.swapaxes(0, 1), spread.reshape(count, 6, -1).swapaxes(0, 1), np.log)
