"""Run code that was written for NumPy on PyTensor variables. Importing this loads PyTensor."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.variable import TensorVariable

from archie_bayes.common.arrays import Floats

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
