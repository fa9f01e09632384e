"""Trace NumPy code in PyTensor, and evaluate a model uncompiled. Importing this loads PyMC."""

from collections.abc import Callable
from functools import reduce
from typing import cast

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pymc.logprob.utils import local_remove_check_parameter
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.basic import node_rewriter, out2in
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.tensor.variable import TensorVariable

from archie_bayes.common.arrays import Floats, Indices

PYTHON = Mode("py", None)  # type: ignore[arg-type]  # No rewrites.
BLOCK, MOST_CELLS = 500, 3_000_000
"""The points that are evaluated together, and the limit on them times the largest `pm.Data`."""
PRIOR_DRAWS = 30


class PythonDensity:
    """The log density of a model. A point holds its free variables, transformed and flattened."""

    def __init__(self, model: pm.Model) -> None:
        self._model, named = model, [*model.free_RVs, *model.deterministics]
        self._names = [variable.name for variable in named]
        self._from_prior = make_initial_point_fn(model=model, default_strategy="prior")
        points, start, columns, end = pt.dmatrix(), self._from_prior(0), {}, 0
        for value in model.value_vars:
            first, end = end, end + start[value.name].size
            columns[value] = points[:, first:end].reshape((-1, *start[value.name].shape))
        # Python mode would run checks, long sums and `clip` one element at a time.
        outputs = rewrite_graph(
            [model.logp(), *model.replace_rvs_by_values(named)],
            include=(),
            custom_rewrite=out2in(local_remove_check_parameter, _in_pairs, _clip_by_extremes),
        )
        # A Deterministic of constants gets a value at each point too.
        zero = 0 * model.value_vars[0].sum()
        outputs = [output + zero for output in cast(list[pt.TensorVariable], outputs)]
        log_density, *values = vectorize_graph(outputs, columns)
        self._log_density = pytensor.function([points], log_density, mode=PYTHON)
        self._values = pytensor.function([points], values, mode=PYTHON)

    def set_data(self, data: dict[str, Floats | Indices]) -> None:
        """Give the model's `pm.Data` new values."""
        for name, values in data.items():
            self._model[name].set_value(np.asarray(values, self._model[name].dtype))

    def prior(self, rng: np.random.Generator) -> Floats:
        """Return draws of the prior, as (point, variable)."""
        drawn = map(self._from_prior, rng.integers(2**31, size=PRIOR_DRAWS).tolist())
        values = self._model.value_vars
        return np.array([np.hstack([point[v.name].ravel() for v in values]) for point in drawn])

    def __call__(self, points: Floats) -> Floats:
        """Return the log density, which is NaN where it has no value."""
        cells = max([1, *(data.get_value().size for data in self._model.data_vars)])
        step = int(np.clip(MOST_CELLS // cells, 1, BLOCK))
        with np.errstate(all="ignore"):
            blocks = [self._log_density(points[k : k + step]) for k in range(0, len(points), step)]
        return np.concatenate(blocks)

    def named(self, points: Floats) -> dict[str, Floats]:
        """Return the free variables and Deterministics, with (replicate, draw) as the last axes."""
        with np.errstate(all="ignore"):
            values = self._values(points.reshape(-1, points.shape[-1]))
        return {
            name: np.moveaxis(array, 0, -1).reshape(*array.shape[1:], *points.shape[:-1])
            for name, array in zip(self._names, values, strict=True)
        }


@node_rewriter([pt.add, pt.mul])
def _in_pairs(_: FunctionGraph, node: Apply) -> list[Variable] | None:
    return [reduce(node.op, node.inputs)] if len(node.inputs) > 2 else None


@node_rewriter([pt.clip])
def _clip_by_extremes(_: FunctionGraph, node: Apply) -> list[Variable]:
    value, low, high = node.inputs
    return [pt.minimum(pt.maximum(value, low), high)]


RENAMED = {
    "subtract": "sub",
    "multiply": "mul",
    "divide": "true_div",
    "negative": "neg",
    "absolute": "abs",
    "float_power": "power",
    "less": "lt",
    "less_equal": "le",
    "greater": "gt",
    "greater_equal": "ge",
    "equal": "eq",
    "not_equal": "neq",
}


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """A tensor that answers NumPy's functions with PyTensor's of the same name."""

    def __init__(self, tensor: TensorVariable) -> None:
        self.tensor = tensor

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *args: object, **kwargs: object) -> "Traced":
        return _apply(ufunc.__name__, args, {k: v for k, v in kwargs.items() if k != "out"})

    def __array_function__(
        self, call: Callable[..., object], _: object, args: tuple[object], kwargs: dict[str, object]
    ) -> "Traced":
        return _apply(call.__name__, args, kwargs)

    def __getitem__(self, index: object) -> "Traced":
        return Traced(self.tensor[index.tensor if isinstance(index, Traced) else index])

    def __array__(self, *_: object, **__: object) -> Floats:
        raise TypeError("a PyTensor variable cannot be made into an array")

    def __bool__(self) -> bool:
        raise TypeError("`if`, `min` and `max` cannot compare PyTensor variables")


def traced(value: object) -> Floats:
    """Wrap a tensor so that NumPy's functions take it. It is typed as the array it stands for."""
    return cast(Floats, Traced(tensor(value)))


def tensor(value: object) -> TensorVariable:
    """Return the PyTensor variable behind a traced value, an array or a number."""
    return pt.as_tensor_variable(value)  # type: ignore[arg-type]


def _apply(name: str, args: tuple[object, ...], kwargs: dict[str, object]) -> Traced:
    if name == "logaddexp":  # PyTensor's own overflows unless its graph is rewritten.
        first, second = map(tensor, args)
        return Traced(pt.maximum(first, second) + pt.log1p(pt.exp(-pt.abs(first - second))))
    if not (function := getattr(pt, RENAMED.get(name, name), None)):
        raise TypeError(f"PyTensor has no function like np.{name}")
    # PyTensor would hold a Python number in the smallest type that it fits.
    unwrapped = [np.float64(a) if isinstance(a, float) else getattr(a, "tensor", a) for a in args]
    return Traced(function(*unwrapped, **kwargs))


# This lets PyTensor's and PyMC's own functions take a traced value too.
pt._as_tensor_variable.register(Traced, lambda value, *_, **__: value.tensor)
