"""The model of capillary pressure: the forms of curve, each plug's curve, and their population.

A curve has three coordinates: ln Pc where half of the drainable water has gone, the logarithm of
the shape (λ or G), and the water that never drains. The half-way pressure is used because plugs
measure it, whereas the entry pressure trades off against the shape.

Readings on one plug repeat each other, so the model sees a plug as one observation: the coordinates
of its own curve, with their precision. What no such curve follows is kept as a misfit.

    coordinates of plug i = expected(rock i) + intercept + slope · (ln k_i − centre) + scatter_i

The scatter is a correlated Student's t, since a cracked or mislabelled plug lies far out. It is
integrated out together with the error of the plug's own curve, which leaves one term for a plug.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.physics.capillary import brooks_corey, leverett_j, thomeer

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.tensor import TensorVariable

COORDINATES = ("half_pressure", "shape", "irreducible")
USUAL_J = 0.4
"""Half-way down a curve. It centres a wide prior."""
USUAL_POROSITY = 0.2


class CurveEquation(NamedTuple):
    """An equation for Sw against Pc. `natural` turns coordinates into its `labels`' values."""

    equation: Callable[..., Floats]
    natural: Callable[[Floats], tuple[Floats, Floats, Floats]]
    labels: tuple[str, str, str]
    usual_shape: float

    def sw(self, pc: Floats, coordinates: Floats) -> Floats:
        """Return Sw at these pressures. The first axis of `coordinates` runs over the three."""
        return self.equation(pc, *self.natural(coordinates))


def _brooks_corey_arguments(coordinates: Floats) -> tuple[Floats, Floats, Floats]:
    exponent = np.exp(np.clip(coordinates[1], -3, 3))
    entry = np.exp(np.clip(coordinates[0], -30, 30) - np.log(2) / exponent)
    return entry, exponent, np.clip(coordinates[2], 0, 1)


def _thomeer_arguments(coordinates: Floats) -> tuple[Floats, Floats, Floats]:
    geometry = np.exp(np.clip(coordinates[1], -5, 2))
    entry = np.exp(np.clip(coordinates[0], -30, 30) - geometry * np.log(10) / np.log(2))
    # The hyperbola nears its limit so slowly that a plug full of mercury has Bv above its porosity.
    return entry, geometry, np.maximum(1 - coordinates[2], 0)


POWER = CurveEquation(brooks_corey, _brooks_corey_arguments, ("entry", "lambda", "swirr"), 0.7)
HYPERBOLA = CurveEquation(thomeer, _thomeer_arguments, ("entry", "g", "bv_share"), 0.3)


class Form(NamedTuple):
    """A curve and how rock moves it: as J says with `by_j`, or by a trend in each coordinate."""

    title: str
    curve: CurveEquation
    by_j: bool = False

    def expected(self, porosity: Floats, permeability: Floats, tension: float) -> Floats:
        """Return the coordinates (3, rock) from which the fitted trend departs."""
        per_bar = leverett_j(1.0, porosity if self.by_j else USUAL_POROSITY, permeability, tension)
        fixed = np.log(self.curve.usual_shape), 0.1
        return np.stack(np.broadcast_arrays(np.log(USUAL_J / per_bar), *fixed))


FORMS = {
    "leverett": Form("Leverett", POWER, by_j=True),
    "brooks_corey": Form("Brooks-Corey", POWER),
    "thomeer": Form("Thomeer", HYPERBOLA),
}


def forms_for(system: str) -> list[str]:
    """List the forms that suit a laboratory's fluid system."""
    return [name for name in FORMS if name != "thomeer" or system == "mercury"]


MOST_INDEPENDENT = 8
"""The misfit is smooth along a curve, so a hundred readings tell no more than about this many."""
LEAST_NOISE = 0.005
UNDRAINED = 0.95
LEVELS = np.array([0, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.75, 0.9, 1, 1.05, 1.15, 1.3, 1.5])
"""Of `level`, at which the misfit is kept."""
_LOOSE = np.array([4.0, 1.0, 0.3])  # keeps a plug with two readings from running away


class PlugReadings(NamedTuple):
    """One plug's readings, by rising pressure."""

    pc: Floats
    sw: Floats


class PlugCurves(NamedTuple):
    """Each plug's least-squares curve, with its precision and its misfit."""

    coordinates: Floats  # (plug, 3)
    root_precision: Floats  # (plug, 3, 3): R, where R'R is the precision, which may be singular
    misfit: Floats  # (plug, 3, level): the weight, and the weighted misfit and its square


def level(curve: CurveEquation, pc: Floats, coordinates: Floats) -> Floats:
    """Return the curve's Sw, carried on above 1 by a tenth for each factor e below its entry."""
    entry, *others = curve.natural(coordinates)
    below = np.log(np.maximum(entry / np.maximum(pc, 1e-30), 1))
    return curve.equation(pc, entry, *others) + 0.1 * below


def fit_plug_curves(curve: CurveEquation, plugs: list[PlugReadings]) -> PlugCurves:
    """Fit each plug's coordinates to its own readings."""
    coordinates = np.array([_least_squares(curve, plug) for plug in plugs])
    pairs = list(zip(plugs, coordinates, strict=True))
    errors = [plug.sw - curve.sw(plug.pc, fitted) for plug, fitted in pairs]
    counts = np.array([len(error) for error in errors])
    squares = np.array([error @ error for error in errors])
    spare = np.maximum(counts - 3, 0)
    pooled = (squares.sum() + 0.02**2) / (spare.sum() + 1)
    noise = np.maximum(np.sqrt((squares + 3 * pooled) / (spare + 3)), LEAST_NOISE)
    roots, misfit = np.zeros((len(plugs), 3, 3)), np.zeros((len(plugs), 3, len(LEVELS)))
    for k, (plug, fitted) in enumerate(pairs):
        if plug.sw.min() > UNDRAINED:
            # All that is known is that it drains somewhere above its highest pressure.
            coordinates[k, 0], roots[k, 0, 0] = np.log(plug.pc[-1]) + 2, 1.0
            continue
        slopes = _slopes(curve, plug.pc, fitted) * _worth(plug) / noise[k]
        roots[k] = np.linalg.qr(np.vstack([slopes, np.zeros((3, 3))]), mode="r")
        if spare[k]:
            at = level(curve, plug.pc, fitted)
            near = np.array([np.interp(at, LEVELS, hat) for hat in np.eye(len(LEVELS))])
            powers = [np.ones(counts[k]), errors[k], errors[k] ** 2 * counts[k] / spare[k]]
            misfit[k] = np.array(powers) @ near.T * _worth(plug) ** 2
    return PlugCurves(coordinates, roots, misfit)


def pooled_misfit(misfit: Floats) -> Floats:
    """Return the mean and sd (2, level) of the readings about their plugs' own curves."""
    weight, total, squares = misfit.sum(axis=0)
    usual = (squares.sum() + 0.02**2) / (weight.sum() + 1) * (LEVELS <= 1)
    # One imagined reading with no misfit steadies the levels that few plugs reach.
    mean = total / (weight + 1)
    sd = np.sqrt(np.maximum((squares + usual) / (weight + 1) - mean**2, 0))
    return np.stack([mean, sd]) * (LEVELS[-1] > LEVELS)


def sw_at_levels(misfit: Floats, scores: Floats) -> Floats:
    """Return the Sw (score, level) that is read at each level, for normal scores of misfit."""
    read = np.minimum(LEVELS, 1) + misfit[0] + scores[:, None] * misfit[1]
    return np.maximum.accumulate(np.clip(read, 0, 1), axis=1)


def _worth(plug: PlugReadings) -> float:
    return float(np.sqrt(min(1, MOST_INDEPENDENT / len(plug.pc))))


def _slopes(curve: CurveEquation, pc: Floats, coordinates: Floats) -> Floats:
    steps = coordinates[:, None, None] + 1e-5 * np.eye(3)[:, :, None]
    return (curve.sw(pc, steps) - curve.sw(pc, coordinates)).T / 1e-5


def _least_squares(curve: CurveEquation, plug: PlugReadings) -> Floats:
    from scipy.optimize import least_squares

    ln_pc, weight = np.log(plug.pc), _worth(plug) / 0.02
    usual = np.array([ln_pc[np.abs(plug.sw - 0.55).argmin()], np.log(curve.usual_shape), 0.1])
    # The kink at the entry pressure makes local minima, so the search starts from a grid's best.
    axes = usual[0] + np.linspace(-3, 3, 25), usual[1] + np.linspace(-1.5, 1.5, 7), [0.02, 0.2, 0.4]
    grid = np.array(np.meshgrid(*axes)).reshape(3, -1)
    cost = (((curve.sw(plug.pc, grid[..., None]) - plug.sw) * weight) ** 2).sum(axis=1)
    cost += (((grid.T - usual) / _LOOSE) ** 2).sum(axis=1)
    solution = least_squares(
        lambda x: np.r_[(curve.sw(plug.pc, x) - plug.sw) * weight, (x - usual) / _LOOSE],
        grid[:, cost.argmin()],
        lambda x: np.vstack([_slopes(curve, plug.pc, x) * weight, np.diag(1 / _LOOSE)]),
        bounds=([-29, -2.9, -1 if curve is HYPERBOLA else 0], [29, 1.9, 0.99]),
        ftol=1e-5,
    )
    return np.asarray(solution.x)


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
    """Return the model's arrays: each plug's departure from `expected`, in units of its error.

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
    """Build the PyMC model of the plugs' coordinates. One graph serves every form."""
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
    """Return the Cholesky factor of the scatter's scale matrix. `lean` sets its correlations."""
    rows = _BELOW_DIAGONAL @ lean + np.eye(3).ravel()
    return (rows * (_ROW @ scatter) / (_ROW @ _ROW.T @ rows**2) ** 0.5).reshape((3, 3))


def log_density(error: Array, spread: Array, log: Callable[[Array], Array]) -> Array:
    """Return each plug's log density under Student's t, up to a constant.

        −½ ln |S| − (ν + 3) / 2 ln(1 + e' S⁻¹ e / ν)

    `error` e is (3, plug). The scale matrix S is the identity plus `spread`, which is (6, plug).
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
    """Return the log likelihood (draw, plug), from draws of the trend (draw, 2, 3) and root."""
    count = len(trend)
    mean = trend[:, 0] @ data["by_intercept"] + trend[:, 1] @ data["by_slope"]
    spread = (roots @ roots.transpose(0, 2, 1)).reshape(count, 9) @ data["by_covariance"]
    error = data["departure"] - mean.reshape(count, 3, -1)
    return log_density(error.swapaxes(0, 1), spread.reshape(count, 6, -1).swapaxes(0, 1), np.log)


NODES = 64


@dataclass(frozen=True)
class Population:
    """One form's posterior for the curves of all plugs."""

    form: Form
    tension: float
    centre: float  # of ln k
    trend: Floats  # (draw, 2, 3): the intercept and the slope
    root: Floats  # (draw, 3, 3)
    misfit: Floats  # (2, level)

    def at(self, draws: Indices) -> "Population":
        """Return the same posterior with only these draws."""
        return replace(self, trend=self.trend[draws], root=self.root[draws])

    def new_plugs(
        self, pc: Floats, porosity: Floats, permeability: Floats, scores: Floats
    ) -> Floats:
        """Draw Sw (draw, point), as a laboratory would read it on one new plug for each draw."""
        read = sw_at_levels(self.misfit, scores[:, 3])
        intercept = self.trend[:, 0, :, None] + self.root @ scores[:, :3, None]
        departure = intercept + self.trend[:, 1, :, None] * (np.log(permeability) - self.centre)
        coordinates = self.form.expected(porosity, permeability, self.tension) + departure
        levels = level(self.form.curve, pc, coordinates.swapaxes(0, 1))
        sw = [np.interp(at, LEVELS, table) for at, table in zip(levels, read, strict=True)]
        return np.reshape(sw, levels.shape)

    def mean_sw(self, pc: Floats, porosity: Floats, permeability: Floats) -> Floats:
        """Return Sw (draw, point), averaged over the scatter between plugs."""
        scatter, misfit = _nodes()
        read = sw_at_levels(self.misfit, misfit).mean(axis=0)
        sw = np.empty((len(self.trend), len(pc)))
        expected = self.form.expected(porosity, permeability, self.tension)
        ln_k = np.log(permeability) - self.centre
        for draw, (intercept, slope) in enumerate(self.trend[..., None]):
            # Mirroring the nodes in turn keeps their own small error out of the mean of the draws.
            nodes = self.root[draw] * [1, (-1) ** draw, (-1) ** (draw // 2)] @ scatter
            coordinates = (expected + intercept + slope * ln_k)[:, None] + nodes[..., None]
            sw[draw] = np.interp(level(self.form.curve, pc, coordinates), LEVELS, read).mean(axis=0)
        return sw


def plug_scores(count: int, rng: np.random.Generator) -> Floats:
    """Return new plugs' three scores of scatter and one of misfit, spread evenly (Halton)."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    shares = qmc.Halton(4, seed=rng).random(count).T
    return np.c_[_t_scores(shares[:3]).T, ndtri(shares[3])]


@cache
def _nodes() -> tuple[Floats, Floats]:
    """Evenly spread scores of the scatter (3, node), in opposite pairs, and of the misfit."""
    from scipy.special import ndtri

    steps = np.outer([1 / NODES, *np.sqrt([2, 3])], np.arange(1, NODES // 2 + 1)) % 1
    shares = (steps.argsort().argsort() + 0.5) / (NODES // 2)
    shares[0] /= 2  # The pressure matters most, and its opposites fill the other half.
    scores = _t_scores(shares)
    return np.hstack([scores, -scores]), ndtri(shares[1])


def _t_scores(shares: Floats) -> Floats:
    """Return the multivariate t's scores at these quantiles. Each is a t, given those before it."""
    from scipy.special import stdtrit

    scores = np.zeros_like(shares)
    for k, share in enumerate(shares):
        scale = np.sqrt((TAIL + (scores**2).sum(axis=0)) / (TAIL + k))
        scores[k] = stdtrit(TAIL + k, share) * scale
    return scores
