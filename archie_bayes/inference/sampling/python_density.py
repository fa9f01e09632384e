"""A PyMC model's density at many points, in PyTensor's Python mode. Importing this loads PyMC."""

from functools import reduce
from typing import cast

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.utils import local_remove_check_parameter
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.rewriting.basic import node_rewriter, out2in
from pytensor.graph.rewriting.utils import rewrite_graph

from archie_bayes.common.arrays import Floats

PYTHON = Mode("py", None)  # type: ignore[arg-type]  # No rewrites.
BLOCK = 200
"""Points evaluated together. The graph's arrays are this many times the data."""


class PythonDensity:
    """Of a model whose variables are scalars. A point holds their transformed values."""

    def __init__(self, model: pm.Model) -> None:
        named, points = [*model.free_RVs, *model.deterministics], pt.dmatrix()
        self.names: list[str] = [variable.name for variable in named]
        # Python mode would run checks and long sums one element at a time.
        outputs = rewrite_graph(
            [model.logp(), *model.replace_rvs_by_values(named)],
            include=(),
            custom_rewrite=out2in(local_remove_check_parameter, _in_pairs),
        )
        columns = {value: points[:, k] for k, value in enumerate(model.value_vars)}
        outputs = vectorize_graph(cast(list[Variable], outputs), columns)
        self._function = pytensor.function([points], outputs, mode=PYTHON)
        start = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        self.start: Floats = np.array(pytensor.function([], start, mode=PYTHON)(), float)

    def __call__(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density, which is NaN where it has no value, and a row for each of `names`."""
        with np.errstate(all="ignore"):
            blocks = [self._function(points[k : k + BLOCK]) for k in range(0, len(points), BLOCK)]
        rows = np.hstack(blocks)
        return rows[0], rows[1:]


@node_rewriter([pt.add, pt.mul])
def _in_pairs(_: FunctionGraph, node: Apply) -> list[Variable] | None:
    return [reduce(node.op, node.inputs)] if len(node.inputs) > 2 else None
