"""Saturation equations, forward (Sw to Rt) and inverse. Resistivities are in ohm-metres."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.physics.laws import Curve, Law

A_WITH_DUAL_WATER = (
    "the dual-water equation needs a = 1: its Rwe already holds the clay's conductivity "
    "(a = Rwe / Rw), so another a would count that twice"
)
LOWEST_SW = 1e-4
SCAN_STEPS = 64
LEAST_SAND = 1e-3


class CleanRock(NamedTuple):
    """What every equation starts from: Sw, the resistivity index, Rw and Archie's 1/Rt."""

    sw: Values
    resistivity_index: Values
    rw: Values
    conductivity: Values


def _dual_water(rock: CleanRock, swb: Floats, rwb: Floats) -> Values:
    return rock.conductivity * (1 + swb * (rock.rw / rwb - 1) / rock.sw)


def _waxman_smits(rock: CleanRock, b: Floats, qv: Floats) -> Values:
    return rock.conductivity * (1 + b * qv * rock.rw / rock.sw)


def _simandoux(rock: CleanRock, vsh: Floats, rsh: Floats) -> Values:
    return rock.conductivity + vsh * rock.sw / rsh


def _modified_simandoux(rock: CleanRock, vsh: Floats, rsh: Floats) -> Values:
    return rock.conductivity / np.maximum(1 - vsh, LEAST_SAND) + vsh * rock.sw / rsh


def _indonesia(rock: CleanRock, vsh: Floats, rsh: Floats) -> Values:
    shale = vsh ** (1 - vsh / 2) / np.sqrt(rsh * rock.resistivity_index)
    return (shale + np.sqrt(rock.conductivity)) ** 2


def _laminated(rock: CleanRock, vsh: Floats, rsh: Floats) -> Values:
    return (1 - vsh) * rock.conductivity + vsh / rsh


class SaturationEquation(NamedTuple):
    """An equation for 1/Rt, and what it needs. A study's checks and draws follow its `terms`."""

    conductivity: Callable[..., Values]
    terms: tuple[str, ...] = ()
    explicit: bool = False
    """Whether Sw enters only through a factor 1/I, so that no root need be sought."""
    total_porosity: bool = False
    """Whether its porosity must include the clay's water."""
    laminar: bool = False
    """Whether its porosity and Sw are those of the sand between laminae of shale."""


EQUATIONS = {
    "archie": SaturationEquation(lambda rock: rock.conductivity, explicit=True),
    "dual_water": SaturationEquation(_dual_water, ("swb", "rwb"), total_porosity=True),
    "waxman_smits": SaturationEquation(_waxman_smits, ("b", "qv"), total_porosity=True),
    "simandoux": SaturationEquation(_simandoux, ("vsh", "rsh")),
    "modified_simandoux": SaturationEquation(_modified_simandoux, ("vsh", "rsh")),
    "indonesia": SaturationEquation(_indonesia, ("vsh", "rsh"), explicit=True),
    "laminated": SaturationEquation(_laminated, ("vsh", "rsh"), laminar=True),
}
"""Each also has its fast form in `wells.kernel`, which a test holds to the one here."""
if TYPE_CHECKING:
    Equation = str
else:
    Equation = Literal[*EQUATIONS]


def equations_with(term: str) -> tuple[str, ...]:
    """Return the names of the equations that take this term, such as "rsh"."""
    return tuple(name for name, equation in EQUATIONS.items() if term in equation.terms)


class Solution(NamedTuple):
    """Sw, and how many saturations fit the reading.

    With two roots, `sw` is the wetter. With none, it is the Sw whose Rt comes closest: the
    bound-water floor, or the turning point of an equation whose exponent is below 1.
    """

    sw: Floats
    roots: NDArray[np.int_]


def resistivity(
    sw: ArrayLike,
    porosity: ArrayLike,
    rw: ArrayLike,
    equation: Equation = "archie",
    **terms: ArrayLike,
) -> Floats:
    """Return Rt from Sw and porosity, both fractions.

    The terms are the laws' parameters (a, m, n, and m_prime, ln_bf, n_prime, ln_bi for the
    crossover) and the equation's own:

    archie              1/Rt = Cw / (F I)
    dual_water          1/Rt = (Cw + swb (1/rwb - Cw) / Sw) / (F I), swb = phi_ne / phi_t
    waxman_smits        1/Rt = (Cw + b qv / Sw) / (F I)
    simandoux           1/Rt = Cw / (F I) + vsh Sw / rsh
    modified_simandoux  the same, with the first term divided by 1 - vsh
    indonesia           1/√Rt = (vsh^(1 - vsh/2) / √rsh + √(Cw / F)) / √I
    laminated           1/Rt = (1 - vsh) Cw / (F I) + vsh / rsh, with the sand's porosity and Sw

    Parameters
    ----------
    sw, porosity : array_like
        Fractions.
    rw : array_like
        In ohm-metres, at formation temperature.
    equation : str
    **terms
        `rwb` and `rsh` are in ohm-metres, `qv` in meq/cm³ and `b` in (S/m)/(meq/cm³).

    Returns
    -------
    ndarray
        Rt, in ohm-metres.

    Examples
    --------
    >>> round(float(resistivity(0.3, 0.2, 0.05, "waxman_smits", b=4, qv=0.3)), 3)
    11.574
    """
    factor, index_law, clay = _split_terms(porosity, equation, terms)
    return 1 / conductivity(-np.log(sw), factor, np.asarray(rw), index_law, equation, clay)


def water_saturation(
    rt: ArrayLike,
    porosity: ArrayLike,
    rw: ArrayLike,
    equation: Equation = "archie",
    **terms: ArrayLike,
) -> Floats:
    """Return Sw from Rt: the inverse of `resistivity`.

    Parameters
    ----------
    rt, rw : array_like
        In ohm-metres, at one temperature.
    porosity : array_like
        A fraction.
    equation, **terms
        As in `resistivity`.

    Returns
    -------
    ndarray
        Sw as a fraction, at most 1.

    Examples
    --------
    >>> round(float(water_saturation(20, 0.2, 0.05, m=2, n=2)), 3)
    0.25
    """
    return solve_saturation(rt, porosity, rw, equation, **terms).sw


def solve_saturation(
    rt: ArrayLike,
    porosity: ArrayLike,
    rw: ArrayLike,
    equation: Equation = "archie",
    **terms: ArrayLike,
) -> Solution:
    """Return Sw from Rt, and say where the equation has two roots or none.

    Parameters
    ----------
    rt, rw : array_like
        In ohm-metres, at one temperature.
    porosity : array_like
        A fraction.
    equation, **terms
        As in `resistivity`.

    Returns
    -------
    Solution
        `sw` as a fraction, and the count of `roots`.

    Examples
    --------
    >>> int(solve_saturation(20, 0.2, 0.05).roots)
    1
    """
    factor, index_law, clay = _split_terms(porosity, equation, terms)
    return invert(np.asarray(rt), factor, np.asarray(rw), index_law, equation, clay)


def conductivity(
    u: Values, factor: Values, rw: Values, index_law: Curve, equation: str, clay: dict[str, Floats]
) -> Floats:
    """Return 1/Rt at u = -ln(Sw), given F, the law for I and the equation's own terms."""
    index, declared = np.exp(index_law.value(u)), EQUATIONS[equation]
    rock = CleanRock(np.exp(-u), index, rw, 1 / (rw * factor * index))
    return np.asarray(declared.conductivity(rock, *(clay[name] for name in declared.terms)))


def invert(
    rt: Values, factor: Values, rw: Values, index_law: Curve, equation: str, clay: dict[str, Floats]
) -> Solution:
    """Solve an equation for Sw, given F and the law for I."""

    def misfit(u: Values) -> Floats:
        return -np.log(rt * conductivity(u, factor, rw, index_law, equation, clay))

    if EQUATIONS[equation].explicit:
        sw = np.exp(-index_law.inverse(-misfit(0.0)))
        return Solution(sw, np.where(np.isnan(sw), 0, 1))
    if EQUATIONS[equation].laminar:
        # The laminae conduct alike at any Sw, and may leave nothing to the sand.
        shale = clay["vsh"] / clay["rsh"]
        wet, logged = conductivity(0.0, factor, rw, index_law, equation, clay), 1 / rt
        u = index_law.inverse(np.log((wet - shale) / np.maximum(logged - shale, 1e-9)))
        return Solution(np.maximum(np.exp(-u), LOWEST_SW), np.where(logged > shale, 1, 0))
    floor = np.clip(clay.get("swb", 0.0), LOWEST_SW, 1.0)
    u, roots = _first_root(misfit, -np.log(floor))
    return Solution(np.exp(-u), roots)


def _first_root(
    misfit: Callable[[Values], Floats], limit: Values
) -> tuple[Floats, NDArray[np.int_]]:
    """The least u in 0..limit at which the misfit reaches 0, or else where it is greatest."""
    at_start = misfit(0.0)
    step = limit / SCAN_STEPS
    best, peak = at_start, np.zeros_like(at_start)
    for k in range(1, SCAN_STEPS + 1):
        here = misfit(k * step)
        better = (best < 0) & (here > best)
        best, peak = np.where(better, here, best), np.where(better, k * step, peak)

    start = np.maximum(peak - step, 0.0)
    low, high = start, np.minimum(peak + step, limit)
    for _ in range(48 if np.any(best < 0) else 0):
        third = (high - low) / 3
        rising = misfit(low + third) < misfit(high - third)
        low, high = np.where(rising, low + third, low), np.where(rising, high, high - third)
    peak = np.where(best < 0, (low + high) / 2, peak)
    has_root = misfit(peak) >= -1e-9

    low, high = start, peak
    for _ in range(48):
        middle = (low + high) / 2
        short = misfit(middle) < 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    roots = np.where(has_root, np.where((misfit(limit) < -1e-9) & (at_start < 0), 2, 1), 0)
    return np.where(np.isnan(at_start), np.nan, np.where(has_root, high, peak)), roots


def _split_terms(
    porosity: ArrayLike, equation: str, terms: dict[str, ArrayLike]
) -> tuple[Floats, Law, dict[str, Floats]]:
    if equation not in EQUATIONS:
        raise InputError(f"Unknown equation '{equation}'. {suggestion(equation, EQUATIONS)}")
    needed = EQUATIONS[equation].terms
    known = ("a", "m", "m_prime", "ln_bf", "n", "n_prime", "ln_bi", *needed)
    for name in terms:
        if name not in known:
            raise InputError(f"The {equation} equation has no '{name}'. {suggestion(name, known)}")
    if not set(needed) <= set(terms):
        raise InputError(f"The {equation} equation needs {' and '.join(needed)}.")
    a = terms.get("a", 1.0)
    if "rwb" in needed and np.any(np.not_equal(a, 1)):
        raise InputError(f"Leave a out: {A_WITH_DUAL_WATER}.")
    if np.any(np.greater(porosity, 1)):
        raise InputError("Porosity must be a fraction. Divide a percentage by 100.")
    factor_law = Law.of(terms.get("m", 2.0), terms.get("m_prime"), terms.get("ln_bf"), a)
    index_law = Law.of(terms.get("n", 2.0), terms.get("n_prime"), terms.get("ln_bi"))
    clay = {name: np.asarray(terms[name], dtype=float) for name in needed}
    return np.exp(factor_law.value(-np.log(porosity))), index_law, clay
