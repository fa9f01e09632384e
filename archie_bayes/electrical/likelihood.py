"""The likelihood of one plug, with that plug's own exponent and bends integrated out.

A plug's residuals split into three independent parts: its own exponent (normal), up to three
bends of its curve (heavy-tailed), and the rest (noise, heavy-tailed because each plug has its own
level of it). A bad plug has the same parts, far wider. An outlier is a bad plug whose exponent
alone is: its curve is as smooth as any other, as with a mistyped porosity or a vug.

The bends lie along fixed polynomials in u and share one scale, and noise is measured about the
plug's own smooth curve. A law that cannot match the plugs therefore comes as close as least
squares does: it gains nothing by missing their slope in order to match a finer detail.

`plug_terms` is the one statement of it: NumPy runs it, and `graph` traces it for PyMC.
"""

from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.sampling.densities import TAIL_FREEDOM, normal, student, student_constant

ROUNDING = 0.002
"""The least noise in ln F or ln I: tables carry about three figures."""
BAD_SCATTER = 0.4
BAD_NOISE = 0.3
LEAST_PLUGS_TO_SPOT_A_BAD_ONE = 3
MOST_BENDS = 3
ONE_DIMENSION = student_constant(1)
TINY, NEVER = 1e-12, 1e-300


class ReadingInputs(NamedTuple):
    """The last axis runs over readings, sorted by plug. `as_grid` makes it (reading, plug)."""

    u: Floats
    y: Floats
    clay_measured: Floats
    clay_saturated: Floats
    group: Floats
    along: Floats
    """For each plug, the unit vector of a change in its exponent."""
    across: Floats
    """Rows of unit vectors for its bends, and zeros for those that its readings cannot show."""
    present: Floats
    """0 where a grid is padded."""


class PlugInputs(NamedTuple):
    """The last axis runs over plugs."""

    readings: Floats
    porosity_variance: Floats
    bends: Floats
    bend_constant: Floats
    rest: Floats
    """The readings that are left to show noise."""
    rest_constant: Floats
    log_sound: Floats
    log_bad: Floats
    stepped: Floats
    """1 for a plug in several groups, whose curve is not smooth but steps with their laws."""
    reach: Floats
    """Each bend's size as a share of the curve's, for a bend scatter of 1."""
    comparable: Floats
    """0 where there are too few plugs to tell an outlier from the rest."""


class Spreads(NamedTuple):
    """The scales of a plug's own exponent, its noise and its bends, and the odds of an outlier."""

    scatter: Values
    noise: Values
    bend_scatter: Values
    outlier_odds: Values = 0.0


class PlugTerms(NamedTuple):
    """Each plug's log density as a sound and as a bad plug, and its standardised residuals."""

    sound: Floats
    bad: Floats
    exponent_score: Floats
    bend_score: Floats

    @property
    def either(self) -> Floats:
        """The log likelihood."""
        return np.logaddexp(self.sound, self.bad)


def log_shares(odds: Values) -> tuple[Floats, Floats]:
    """Return the log shares of ordinary plugs and of outliers, laboratory errors apart."""
    ordinary = -np.log(1 + odds)
    return ordinary, ordinary + np.log(odds + NEVER)


def plug_terms(
    y: Floats,
    law: Floats,
    grid: ReadingInputs,
    plugs: PlugInputs,
    spreads: Spreads,
    curves: bool = True,
) -> PlugTerms:
    """Return each plug's likelihood, for y = ln F or ln I without clay and its prediction `law`.

    A plug's readings are y = law (1 + e) + bends + noise. With s the length of `law` along the
    direction of a change in exponent, its residuals split into three independent parts:

            along ~ N(0, (scatter² + porosity variance) s² + noise²)
            bends ~ t₄(0, (bend_scatter s reach)² + noise²)       up to three, with one scale
            rest  ~ t₄(0, noise²)                                 the others, with one scale

    An outlier's `along` is t₄, with (0.4 s)² more variance. A laboratory error has that, and 0.3²
    more in the other two. `curves=False` only saves work, where every plug has one reading.
    """
    size = np.sum(grid.along * law, axis=0) + TINY
    along = np.sum(grid.along * y, axis=0) - size
    along_variance, bend_variance, noise_variance = _variances(size, plugs, spreads)
    ordinary, outlying = log_shares(spreads.outlier_odds * plugs.comparable)
    wild = student(along**2, along_variance + (BAD_SCATTER * size) ** 2, 1, ONE_DIMENSION)
    sound = plugs.log_sound + ordinary + normal(along**2, along_variance)
    outlier, bad = plugs.log_sound + outlying + wild, plugs.log_bad + wild
    exponent_score = along / np.sqrt(along_variance)
    if not curves:
        return PlugTerms(sound, np.logaddexp(outlier, bad), exponent_score, 0 * along)

    plug_curve = law * (1 + along / size)
    bends = np.sum(grid.across * (y - plug_curve), axis=1)
    rough = (y - plugs.stepped * plug_curve) * grid.present
    smooth = np.sum(np.sum(grid.across * rough, axis=1) ** 2, axis=0)
    rest = np.sum(rough**2, axis=0) - np.sum(grid.along * rough, axis=0) ** 2 - smooth
    bend_square = np.sum(bends**2, axis=0)

    def shape(extra: float) -> Floats:
        bent = student(bend_square, bend_variance + extra, plugs.bends, plugs.bend_constant)
        noisy = student(rest, noise_variance + extra, plugs.rest, plugs.rest_constant)
        return bent + (plugs.rest > 0) * noisy

    usual_shape = shape(0.0)
    bad = np.logaddexp(outlier + usual_shape, bad + shape(BAD_NOISE**2))
    return PlugTerms(sound + usual_shape, bad, exponent_score, bends[0] / np.sqrt(bend_variance))


def new_readings(
    law: Floats, grid: ReadingInputs, plugs: PlugInputs, spreads: Spreads, rng: np.random.Generator
) -> Floats:
    """Draw ln F or ln I on new plugs that are read at the same points."""
    size = np.sum(grid.along * law, axis=0) + TINY
    along_variance, bend_variance, noise_variance = _variances(size, plugs, spreads)
    kind, outlying = rng.random(along_variance.shape), spreads.outlier_odds * plugs.comparable
    bad = kind < np.exp(plugs.log_bad)
    far = bad | (1 - kind < np.exp(plugs.log_sound + log_shares(outlying)[1]))

    def tail() -> Floats:
        return TAIL_FREEDOM / rng.chisquare(TAIL_FREEDOM, bad.shape)

    wild = (along_variance + (BAD_SCATTER * size) ** 2) * tail()
    plug_curve = law * (1 + rng.normal(0, np.sqrt(np.where(far, wild, along_variance))) / size)
    if len(plug_curve) == 1:
        return plug_curve
    noise = np.sqrt((noise_variance + bad * BAD_NOISE**2) * tail())
    y = plugs.stepped * plug_curve + noise * rng.standard_normal(plug_curve.shape)
    bend = np.sqrt((bend_variance + bad * BAD_NOISE**2) * tail())
    bends = bend * rng.standard_normal((len(grid.across), *bad.shape))
    for direction, amount in zip([grid.along, *grid.across], [0.0, *bends], strict=True):
        y += direction * (amount + np.sum(direction * (plug_curve - y), axis=0))
    last = (plugs.readings[None] - 1).astype(np.intp)
    return np.where(grid.present, y, np.take_along_axis(y, last, axis=0))


def _variances(size: Floats, plugs: PlugInputs, spreads: Spreads) -> tuple[Floats, Floats, Values]:
    noise = spreads.noise**2 + ROUNDING**2
    along = (spreads.scatter**2 + plugs.porosity_variance) * size**2 + noise
    return along, (spreads.bend_scatter * size * plugs.reach) ** 2 + noise, noise


def clay_shares(exponent: str, clay: Floats, u: Floats) -> dict[str, Floats]:
    """Return the clay's share of the brine's conductivity: as measured, and at Sw = 1 for I."""
    if exponent == "m":
        return {"clay_measured": clay, "clay_saturated": 0 * clay}
    return {"clay_measured": clay * np.exp(u), "clay_saturated": clay}


def clay_effect(readings: ReadingInputs, b_factor: Values) -> Floats:
    """Return how far clay lowers ln F or ln I: ln(1 + B Qv Rw / Sw), less that at Sw = 1 for I."""
    measured, saturated = readings.clay_measured, readings.clay_saturated
    return np.log1p(b_factor * measured) - np.log1p(b_factor * saturated)


def likelihood_data(plug_data: PlugData, bad_plug_share: float) -> tuple[ReadingInputs, PlugInputs]:
    """Return all of the likelihood's inputs that do not depend on a parameter."""
    along, across, lengths = _directions(plug_data)
    bends = (lengths > 0).sum(axis=0).astype(float)
    rest = plug_data.counts - 1 - bends
    comparable = float(len(plug_data.plugs) >= LEAST_PLUGS_TO_SPOT_A_BAD_ONE)
    bad_plug_share *= comparable
    mean_group = plug_data.per_plug(plug_data.group.astype(float))
    readings = ReadingInputs(
        u=plug_data.u,
        y=plug_data.y,
        **clay_shares(plug_data.response.exponent, plug_data.clay, plug_data.u),
        group=plug_data.group.astype(float),
        along=along,
        across=across,
        present=np.ones(len(along)),
    )
    plugs = PlugInputs(
        readings=plug_data.counts,
        porosity_variance=plug_data.per_plug(plug_data.u_error / plug_data.u) ** 2,
        bends=bends,
        bend_constant=np.array([student_constant(k) for k in bends]),
        rest=rest,
        rest_constant=np.array([student_constant(k) for k in rest]),
        log_sound=np.full(len(rest), np.log1p(-bad_plug_share)),
        log_bad=np.full(len(rest), np.log(max(bad_plug_share, NEVER))),
        stepped=np.sign(plug_data.per_plug(np.abs(plug_data.group - mean_group[plug_data.plug]))),
        reach=lengths[0] / np.sqrt(np.maximum(bends, 1)),
        comparable=np.full(len(rest), comparable),
    )
    return readings, plugs


def _directions(plug_data: PlugData) -> tuple[Floats, Floats, Floats]:
    """Gram-Schmidt on u, u², u³ and u⁴ within each plug, and the lengths that it leaves.

    The first length is the spread of the plug's u.
    """
    u, plug = plug_data.measured_u, plug_data.plug

    def dot(first: Floats, second: Floats) -> Floats:
        return np.bincount(plug, first * second).astype(float)

    basis, lengths = [u / np.sqrt(dot(u, u))[plug]], []
    for _ in range(MOST_BENDS):
        new = basis[-1] * u
        for old in basis * 2:  # Twice, since close readings leave rounding errors after once.
            new = new - old * dot(old, new)[plug]
        length = np.sqrt(dot(new, new))
        lengths.append(np.where(length > 1e-4, length, 0.0))
        basis.append(new * (lengths[-1] / np.maximum(length, 1e-4) ** 2)[plug])
    return basis[0], np.array(basis[1:]), np.array(lengths)


def as_grid(
    readings: ReadingInputs, plugs: PlugInputs, chosen: Indices | slice = slice(None)
) -> tuple[ReadingInputs, PlugInputs, Indices]:
    """Lay the chosen plugs side by side, and also return which reading each cell holds.

    A plug with fewer readings than the others repeats its last, with no weight.
    """
    starts = (np.cumsum(plugs.readings) - plugs.readings)[chosen]
    plugs = PlugInputs(*(column[chosen] for column in plugs))
    position = np.arange(plugs.readings.max())[:, None]
    source = (starts + np.minimum(position, plugs.readings - 1)).astype(np.intp)
    present = (position < plugs.readings).astype(float)
    grid = ReadingInputs(*(column[..., source] for column in readings))
    across = grid.across[: max(int(plugs.bends.max()), 1)] * present
    return grid._replace(along=grid.along * present, across=across, present=present), plugs, source
