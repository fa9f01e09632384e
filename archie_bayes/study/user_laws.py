"""Laws that are one function, the users' and two built in, and a law or curve that is stated."""

import hashlib
import inspect
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.randomness import stratified, stream
from archie_bayes.physics.laws import INDEX, KNOTS, RESPONSES, Response, TabulatedLaw

F = TypeVar("F", bound=Callable[..., object])
BUILT_IN = ("archie", "winsauer", "tsallis", "waxman_smits")
KINDS = {response.name: response for response in RESPONSES}
USUAL = {"porosity": (0.02, 0.45), "sw": (0.05, 1.0)}
"""Where a law is checked. Elsewhere a law for I is held constant where it would turn."""
RESERVED = ("_scatter", "_noise", "_apparent", "_group")
TAKEN = ("law", "source", "parameters", "chain", "draw", "group", "b_factor", "covariates", *USUAL)
MOST_TURNING = 0.05
STATED_DRAWS = 1000
HOW_TO_LOAD = "A law of your own must be defined first: with @ab.law, or by --laws FILE.py."
REGISTERED: dict[str, "UserLaw"] = {}


@dataclass(frozen=True)
class UserLaw:
    """A function of porosity or Sw that gives F or I, with a prior for each further argument."""

    name: str
    response: Response
    function: Callable[..., object]
    priors: dict[str, Distribution]

    def curve(self, parameters: Mapping[str, Values], u: Values) -> Floats:
        """Return ln F or ln I at u. It is not finite where the function has no positive value."""
        given = {name: parameters[name] for name in self.priors}
        try:
            with np.errstate(all="ignore"):
                value = self.function(np.exp(-np.asarray(u) if np.isscalar(u) else -u), **given)
                if hasattr(value, "eval"):
                    value = _from_pytensor(value, u, *given.values())
                return np.log(value) + 0 * u  # type: ignore[call-overload]
        except Exception as error:
            raise InputError(
                f"Law {self.name} fails: {type(error).__name__}: {error}. It must work on whole "
                "arrays, with arithmetic and NumPy's elementwise functions such as np.exp, "
                "np.maximum and np.where."
            ) from error

    def table(self, draws: Mapping[str, Floats]) -> TabulatedLaw:
        """Return these draws of the law as a table, which needs no function to be read."""
        return TabulatedLaw.of(self.curve(draws, KNOTS[:, None]).T, rising=self.response is INDEX)

    def source(self, priors: Mapping[str, Distribution]) -> str:
        """Return a hash of its code and its values, which takes in its globals and its helpers."""
        scores = stream(0, "law").normal(0, 1.5, (len(priors), 64))
        drawn = {k: p.at_score(z) for (k, p), z in zip(priors.items(), scores, strict=True)}
        values = np.nan_to_num(self.curve(drawn, KNOTS[:, None]), nan=0, posinf=0, neginf=0)
        code = getattr(self.function, "__code__", None)
        numbers = [c for c in code.co_consts if isinstance(c, int | float)] if code else []
        text = repr([code and code.co_code, numbers]).encode()
        return hashlib.sha256(text + values.astype(np.float32).tobytes()).hexdigest()[:16]

    def check(
        self, draws: Mapping[str, Floats], where: str, covered: tuple[float, float] | None = None
    ) -> None:
        """Refuse a law whose F is mostly below 1, or that does not give one Sw for each I."""
        axis, name = self.response.axis, self.response.name.replace("_", " ")
        ends = [*USUAL[axis], *(covered or ())]
        x = np.geomspace(max(ends), min(ends), 200)[:, None]
        y = self.curve(draws, -np.log(x))
        finite = np.isfinite(y)
        if np.mean(finite.sum(axis=0) < 2) > MOST_TURNING:
            raise InputError(
                f"Law {self.name} has no positive value {where}. It must return the "
                f"{name} itself, for a {axis} given as a fraction."
            )
        if self.response is not INDEX:
            if np.mean(y[finite] < 0) > 0.5:
                raise InputError(
                    f"Law {self.name} gives a formation factor below 1 {where}. It must return "
                    "Ro / Rw, for a porosity given as a fraction."
                )
            return
        highest = np.fmax.accumulate(np.where(finite, y, np.nan), axis=0)
        turning = y < highest - 1e-3
        turning[-1] |= highest[-1] <= np.fmin.reduce(highest, axis=0)
        if np.mean(turning.any(axis=0)) > MOST_TURNING:
            at = x[turning.any(axis=1), 0]
            raise InputError(
                f"Law {self.name} is not monotonic {where}: the {name} "
                f"does not rise as {axis} falls to {at[0]:.2g}. Change the function or its priors."
            )


@dataclass(frozen=True)
class StatedCurve:
    """An exponent that is a curve of each well's logs, `times` a factor for the whole field."""

    curve: str
    times: Distribution

    def as_data(self) -> dict[str, object]:
        """Return it as a study file has it."""
        return {"curve": self.curve, "times": self.times.as_data()}

    def __str__(self) -> str:
        return f"the curve {self.curve}" + f", times {self.times}" * (self.times.as_data() != 1)


@dataclass(frozen=True)
class StatedLaw:
    """A law that is a function, with its parameters stated. `source` is the function's hash."""

    law: str
    parameters: tuple[tuple[str, Distribution], ...]
    source: str

    def draws(self, seed: int) -> dict[str, Floats]:
        """Return independent draws of the parameters, and after them their medians."""
        from scipy.special import ndtri

        return {
            name: stated.at_score(np.r_[ndtri(stratified(STATED_DRAWS, stream(seed, name))), 0])
            for name, stated in self.parameters
        }

    def table(self, seed: int) -> TabulatedLaw:
        """Return the law at each of `draws`."""
        function = REGISTERED.get(self.law)
        if not function or function.source(dict(self.parameters)) != self.source:
            raise InputError(f"Law {self.law} has changed since the study was read. Read it again.")
        return function.table(self.draws(seed))

    def as_data(self) -> dict[str, object]:
        """Return it as a study file has it, with the hash."""
        values = {name: stated.as_data() for name, stated in self.parameters}
        return {"law": self.law, **values, "source": self.source}

    def __str__(self) -> str:
        return f"the {self.law} law, with {', '.join(f'{k} {v}' for k, v in self.parameters)}"


def stated_exponent(raw: object, response: Response) -> Distribution | StatedCurve | StatedLaw:
    """Parse m or n under [parameters]: a number, a distribution, a curve or a named law."""
    if isinstance(raw, StatedCurve | StatedLaw):
        return raw
    if not (isinstance(raw, dict) and raw.keys() & {"curve", "law"}):
        return Distribution.parse(raw)
    if "law" not in raw:
        times = Distribution.parse(raw.get("times", 1))
        if raw.keys() - {"curve", "times"} or not (isinstance(raw["curve"], str) and raw["curve"]):
            raise ValueError('write { curve = "NAME" }, and perhaps `times`, a factor near 1')
        if not 0.5 <= times.median <= 2:
            raise ValueError(f"times is {times}. It multiplies the curve, so it is near 1")
        return StatedCurve(raw["curve"], times)
    known = {name: law for name, law in REGISTERED.items() if law.response is response}
    if not (function := known.get(name := str(raw["law"]))):
        raise ValueError(
            f"there is no law '{name}' for {response.symbol} to state. {suggestion(name, known)} "
            f"For Archie's, Winsauer's or the crossover law, state its parameters. {HOW_TO_LOAD}"
        )
    if raw.keys() - {"law", "source"} != function.priors.keys():
        raise ValueError(f"the {name} law takes {listing(function.priors)}. State each of them")
    parameters = {key: Distribution.parse(raw[key]) for key in function.priors}
    stated = StatedLaw(name, tuple(parameters.items()), function.source(parameters))
    try:
        function.check(stated.draws(0), "as it is stated")
    except InputError as error:
        raise ValueError(str(error)) from None
    return stated


def law(kind: str, /, **priors: object) -> Callable[[F], F]:
    """Make a function into a law that `fit` knows by the function's name.

    Parameters
    ----------
    kind : {"formation_factor", "resistivity_index"}
        For a function of porosity, or one of sw. Both are fractions.
    **priors
        One for each further argument of the function, written as in a study file.

    Returns
    -------
    callable
        A decorator.

    Examples
    --------
    >>> @law("resistivity_index", n={"dist": "lognormal", "low": 1.5, "high": 3.0}, floor=0.1)
    ... def oil_wet(sw, n, floor):
    ...     return ((sw - floor) / (1 - floor)) ** -n
    """
    if not isinstance(kind, str) or kind not in KINDS:
        word = getattr(kind, "__name__", str(kind))
        raise InputError(
            f"@law needs the kind of law first, not '{word}'. {suggestion(word, KINDS)}"
        )

    def register(function: F) -> F:
        name = getattr(function, "__name__", "")
        if name in BUILT_IN or not name.isidentifier():
            raise InputError(f"A law cannot be called '{name}'. Give the function another name.")
        parsed = _parsed_priors(name, function, KINDS[kind].axis, priors)
        made = UserLaw(name, KINDS[kind], function, parsed)
        # Just off the medians, which may be whole numbers at which a power changes its nature.
        centre = {k: prior.at_score(np.full(1, 1e-3)) for k, prior in made.priors.items()}
        made.check(centre, "at the medians of its priors")
        REGISTERED[name] = made
        return function

    return register


def load_laws(files: Iterable[Path]) -> None:
    """Run Python files that define laws. Only the command line's --laws leads here."""
    for path in files:
        if path.suffix.lower() != ".py" or not path.is_file():
            raise InputError(f"{path}: no such Python file. --laws takes a .py file.")
        before, folder = dict(REGISTERED), str(path.resolve().parent)
        sys.path.append(folder)
        try:
            runpy.run_path(str(path), run_name=path.stem)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            line = "".join([f", line {f.lineno}" for f in frames if f.filename == str(path)][-1:])
            raise InputError(f"{path}{line}: {type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(folder)
        if all(before.get(name) is registered for name, registered in REGISTERED.items()):
            raise InputError(f"{path} defines no law. Put @ab.law(...) above a function.")


def _parsed_priors(
    name: str, function: Callable[..., object], axis: str, priors: dict[str, object]
) -> dict[str, Distribution]:
    arguments = inspect.signature(function).parameters
    first, *rest = [*arguments] or [""]
    if first in ("", *priors) or (first != axis and first in USUAL):
        raise InputError(f"Law {name}: its first argument must be {axis}, not '{first}'.")
    errors = [f"'{k}' has a prior but is no argument of it" for k in priors if k not in rest]
    errors += [
        f"its argument '{key}' has no prior"
        for key in rest
        if key not in priors and arguments[key].default is inspect.Parameter.empty
    ]
    errors += [f"the name '{k}' is taken" for k in priors if k in TAKEN or k.endswith(RESERVED)]
    if errors:
        raise InputError(
            f"Law {name}: {'; '.join(errors)}. Give each argument after {axis} a name of its own "
            "and a prior of that name."
        )
    parsed = {}
    for key in filter(priors.__contains__, rest):
        try:
            parsed[key] = Distribution.parse(priors[key])
        except ValueError as error:
            raise InputError(f"Law {name}, prior on {key}: {str(error).rstrip('.')}.") from None
    if not parsed:
        raise InputError(f"Law {name} has no parameter to fit. Give it one, with a prior.")
    return parsed


def _from_pytensor(value: object, *inputs: Values) -> Floats:
    """Evaluate or trace what a function returned after calling pm.math or pytensor.tensor."""
    import pytensor

    for traced in (argument for argument in inputs if hasattr(argument, "tensor")):
        return type(traced)(value)  # type: ignore[return-value, arg-type]
    return pytensor.function([], value, mode="FAST_COMPILE")()  # type: ignore[arg-type]


@law(
    "formation_factor",
    m0={"dist": "lognormal", "low": 1.35, "high": 3.0},
    c={"dist": "lognormal", "low": 0.003, "high": 0.05},
)
def shell(porosity: Floats, m0: Floats, c: Floats) -> Floats:
    """Shell's formula for tight carbonates, published with m0 = 1.87 and c = 0.019."""
    return porosity ** -(m0 + c / porosity)


@law(
    "formation_factor",
    m={"dist": "lognormal", "low": 1.35, "high": 3.0},
    threshold={"dist": "uniform", "min": 0.0, "max": 0.04},
)
def percolation(porosity: Floats, m: Floats, threshold: Floats) -> Floats:
    """The pores stop conducting at a threshold of porosity."""
    return (np.maximum(porosity - threshold, 0.0) / (1 - threshold)) ** -m
