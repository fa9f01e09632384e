"""A PyMC model's density at many points, in PyTensor's Python mode. Importing this loads PyMC."""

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
