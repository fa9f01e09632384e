"""A core fit's draws, predictions and data, laid out in ArviZ's groups."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Indices
from archie_bayes.common.randomness import stream
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import Named, PlugData
from archie_bayes.electrical.response_model import (
    GROUP,
    LOG_PRIOR,
    NEW_GROUP,
    AtDraws,
    ResponseModel,
    UserForm,
)
from archie_bayes.physics.laws import (
    KNOTS,
)
from archie_bayes.sampling.sampler import CheckedDraws

if TYPE_CHECKING:
    pass

MOST_READINGS = 1000
"""Of F and of I, in the groups of predictions. A larger core has an evenly spaced sample there."""
PLUGS = "plugs"
MOST_CURVES = 32_000
CURVES = "curves"


def as_tree(
    table: pd.DataFrame,
    plug_data: list[PlugData],
    model: Model,
    chains: CheckedDraws,
    pointwise: pd.DataFrame,
    seed: int,
) -> xr.DataTree:
    """Return a fit's draws, predictions and data. `pointwise` is the log likelihood by plug."""
    shape, rng, groups = chains.diverging.shape, stream(seed, "prior"), plug_data[0].groups
    prior: Named = {}
    for readings in plug_data:
        prior |= ResponseModel.of(model, readings).prior_draws(len(groups), shape, rng)
    if model.clay:
        prior["b_factor"] = model.clay.b_factor.at_score(rng.standard_normal(shape), low=0.0)
    names = [name for name in prior if not name.startswith(LOG_PRIOR)]
    log_prior = {k.removeprefix(LOG_PRIOR): v for k, v in chains.draws.items() if k not in names}
    likelihood, plugs = {PLUGS: pointwise.to_numpy().reshape(-1, *shape)}, pointwise.index
    informed, new_plugs = [data for data in plug_data if data.plugs], stream(seed, "new plugs")
    tree = {
        "posterior": _dataset({name: chains.draws[name] for name in names}, "group", groups),
        "prior": _dataset({k: prior[k] for k in names if not k.endswith((GROUP, NEW_GROUP))}),
        "sample_stats": _dataset({"diverging": chains.diverging, **chains.stats}),
        "log_prior": _dataset(log_prior),
        "log_likelihood": _dataset(likelihood, "plug", list(plugs)),
        "observed_data": _observed(informed, plugs),
        "posterior_predictive": _predicted(informed, model, chains.draws, plugs, new_plugs),
        "prior_predictive": _predicted(informed, model, prior, plugs, rng),
        "constant_data": xr.Dataset({k: ("row", column.to_numpy()) for k, column in table.items()}),
    }
    if curves := tabulate(plug_data, model, chains.draws):
        tree[CURVES] = curves
    return xr.DataTree.from_dict(tree)


def tabulate(plug_data: list[PlugData], model: Model, draws: Named) -> xr.Dataset:
    """Return each user's law at the knots: for the field, each group and a new group.

    With many groups, only every few draws are kept.
    """
    tables = {}
    for readings in plug_data:
        if isinstance(form := ResponseModel.of(model, readings).form, UserForm):
            size, levels = draws["m_scatter"].size, {}
            for name in form.priors:
                keys = [name + level for level in ("", GROUP, NEW_GROUP) if name + level in draws]
                levels[name] = np.vstack([np.reshape(draws[key], (-1, size)) for key in keys])
            parts = np.array(np.broadcast_arrays(*levels.values()))
            parts = parts[..., :: -(-parts[0].size // MOST_CURVES)]
            states = [dict(zip(levels, row, strict=True)) for row in parts.swapaxes(0, 1)]
            for state in states[:-1] or states:
                form.law.check(state, "in its posterior", readings.covered)
            curves = [form.law.table(state).curves for state in states]
            symbol = readings.response.symbol
            tables[f"ln_{symbol}"] = (f"{symbol}_level", f"{symbol}_sample", "u"), np.array(curves)
    return xr.Dataset(tables, {"u": KNOTS})


def _observed(informed: list[PlugData], plugs: pd.Index) -> xr.Dataset:
    """Return the readings, and under the log likelihood's name one number for each plug.

    That is its mean exponent: the sum of its ln F and ln I, over the sum of their u.
    """
    sums = [(data.per_plug(data.y) * data.counts)[:, None] for data in informed]
    exponent = _mean_exponent(informed, sums, plugs)[:, 0]
    observed = xr.Dataset({PLUGS: ("plug", exponent)}, {"plug": plugs.to_numpy(object)})
    for data in informed:
        symbol, kept = data.response.symbol, _kept_readings(data)
        observed[f"ln_{symbol}"] = xr.DataArray(data.y[kept], {f"{symbol}_reading": kept})
    return observed


def _predicted(
    informed: list[PlugData], model: Model, draws: Named, plugs: pd.Index, rng: np.random.Generator
) -> xr.Dataset:
    """Return the variables of `_observed` for new plugs that are read at the same points."""
    readings, sums, shape = [], [], draws["m_scatter"].shape
    for data in informed:
        symbol, kept = data.response.symbol, _kept_readings(data)
        with np.errstate(all="ignore"):  # A user's law may have no value in part of its prior.
            y, by_plug = AtDraws.of(data, model, draws).new_plugs(kept, rng)
        named = {f"ln_{symbol}": y.reshape(-1, *shape)}
        readings.append(_dataset(named, f"{symbol}_reading", kept))
        sums.append(by_plug)
    exponent = _mean_exponent(informed, sums, plugs).reshape(-1, *shape)
    return xr.merge([_dataset({PLUGS: exponent}, "plug", list(plugs)), *readings])


def _mean_exponent(informed: list[PlugData], sums: list[np.ndarray], plugs: pd.Index) -> np.ndarray:
    y, u = np.zeros((len(plugs), sums[0].shape[1]), sums[0].dtype), np.zeros((len(plugs), 1))
    for data, by_plug in zip(informed, sums, strict=True):
        rows = plugs.get_indexer(data.plugs)
        y[rows] += by_plug
        u[rows, 0] += data.per_plug(data.measured_u) * data.counts
    y /= u
    return y


def _kept_readings(plug_data: PlugData) -> Indices:
    count = len(plug_data.y)
    return np.linspace(0, count - 1, min(count, MOST_READINGS)).round().astype(np.intp)


def _dataset(
    draws: Mapping[str, np.ndarray], dim: str = "", labels: list[str] | Indices | None = None
) -> xr.Dataset:
    """Return arrays of (chain, draw) or (dim, chain, draw) as a Dataset."""
    variables = {
        name: (("chain", "draw", dim)[: values.ndim], np.moveaxis(values, (-2, -1), (0, 1)))
        for name, values in draws.items()
    }
    dataset = xr.Dataset(variables)
    coords = {name: np.arange(dataset.sizes[name]) for name in ("chain", "draw")}
    if dim in dataset.dims:
        coords[dim] = np.array(labels, dtype=object if isinstance(labels, list) else None)
    return dataset.assign_coords(coords)
