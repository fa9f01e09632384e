"""The model of the core as a PyMC model. Importing this loads PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.linalg import helmert

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.distributions import Distribution
from archie_bayes.electrical import likelihood
from archie_bayes.electrical.likelihood import (
    PlugInputs,
    ReadingInputs,
    Spreads,
    as_grid,
    likelihood_data,
)
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import Named, PlugData
from archie_bayes.electrical.response_model import (
    GROUP,
    NEW_GROUP,
    ResponseModel,
    UserForm,
    apparent_exponent,
    with_covariates,
)
from archie_bayes.physics.laws import Response
from archie_bayes.sampling.pytensor_tools import tensor, traced

Layout = tuple[Response, bool]
"""A response, and whether any of its plugs has more than one reading."""


def whole_model(model: Model, plug_data: list[PlugData]) -> pm.Model:
    """Return the PyMC model of both F and I, with every published quantity named."""
    with pm.Model(coords={"group": plug_data[0].groups} if model.group_by else None) as built:
        b_factor = _prior("b_factor", model.clay.b_factor) if model.clay else None
        named: Named = {}
        for readings in plug_data:
            modelled, symbol = ResponseModel.of(model, readings), readings.response.symbol
            stated, groups = _laws(modelled, readings.has_curves)
            scores = {k: traced(pm.Normal(f"{symbol}_{k}_new_score")) for k in modelled.pooled}
            new_group = modelled.scattered(stated, scores)
            for name, value in modelled.published(stated, groups, new_group).items():
                dims = "group" if name.endswith(GROUP) else None
                if name not in built.named_vars:
                    pm.Deterministic(name, tensor(value), dims=dims)
                named[name] = traced(built[name])
            if readings.plugs:
                _observe(built, modelled, readings, stated, groups, b_factor)
        if model.n_at_least_m:
            kept = [
                pt.all(pt.ge(*(apparent_exponent(named, name, suffix) for name in "nm")))
                for suffix in (("", GROUP, NEW_GROUP) if model.group_by else ("",))
            ]
            pm.Potential("n_at_least_m", pt.switch(pt.all(kept), 0.0, -np.inf))
    return built


def model_to_sample(
    data: dict[str, Floats | Indices], model_json: str, groups: int, *layouts: Layout
) -> pm.Model:
    """Return the same model, cut down to what a sampler needs, with `sampling_data` as its data."""
    model = Model.model_validate_json(model_json)
    with pm.Model(coords={"group": range(groups)}) as built:
        b_factor = _prior("b_factor", model.clay.b_factor) if model.clay else None
        for response, curves in layouts:
            given = {
                key.partition(" ")[2]: traced(pm.Data(key, values))
                for key, values in data.items()
                if key.startswith(response.symbol)
            }
            modelled = ResponseModel(model, response, given["pivot"])  # type: ignore[arg-type]
            if isinstance(modelled.form, UserForm) and groups > 1:
                stated, in_groups = _laws_from_groups(modelled, modelled.form, curves, groups)
            else:
                stated, in_groups = _laws(modelled, curves)
            grid = ReadingInputs(*(given[name] for name in ReadingInputs._fields))
            plugs = PlugInputs(*(given[name] for name in PlugInputs._fields))
            law, clay = _expected(modelled, stated, in_groups, grid, b_factor)
            law = with_covariates(law, stated, {name: given[name] for name in modelled.slopes})
            spreads = Spreads(*(stated[name] for name in modelled.spreads))
            terms = likelihood.plug_terms(grid.y + clay, law, grid, plugs, spreads, curves)
            pm.Potential(f"ln_{response.symbol}", tensor(given["counted"] * terms.either))
    return built


def sampling_data(
    plug_data: PlugData, model: Model, left_out: tuple[int, ...]
) -> dict[str, Floats | Indices]:
    """Return the arrays that `model_to_sample` reads for F or I. Plugs left out get no weight."""
    grid, plugs, source = as_grid(*likelihood_data(plug_data, model.bad_plug_share))
    arrays = grid._asdict() | plugs._asdict() | {"group": grid.group.astype(np.intp)}
    arrays["counted"] = 1.0 * ~np.isin(np.arange(len(plug_data.plugs)), left_out)
    arrays |= {name: z[source] for name, z in plug_data.scores.items()}
    arrays["pivot"] = np.array(plug_data.pivot)
    return {f"{plug_data.response.symbol} {name}": values for name, values in arrays.items()}


def in_group(response: Response, coordinate: str) -> str:
    """Return the name of the variable that holds a coordinate for each group."""
    return f"{response.symbol}_{coordinate}_in_group"


def _laws(modelled: ResponseModel, curves: bool) -> tuple[Named, Named]:
    """The field's parameters, and the groups' coordinates about the field's."""
    form, response = modelled.form, modelled.response
    stated = {k: _prior(k, prior, modelled.least(k)) for k, prior in modelled.priors.items()}
    field = form.coordinates(form.state(stated)) if modelled.pooled else {}
    groups = {}
    for k, (coordinate, scatter) in enumerate(modelled.pooled.items()):
        name, mean, sd = in_group(response, coordinate), field[coordinate], stated[scatter]
        # Both forms are the same model. The first samples better where the plugs tell much.
        if modelled.priors[scatter].family == "lognormal" and (k == 0 or curves):
            variable = pm.Normal(name, tensor(mean), tensor(sd), dims="group")
        else:
            score = traced(pm.Normal(f"{response.symbol}_{coordinate}_score", dims="group"))
            variable = pm.Deterministic(name, tensor(mean + sd * score), dims="group")
        groups[coordinate] = traced(variable)
    return stated, groups


def _laws_from_groups(
    modelled: ResponseModel, form: UserForm, curves: bool, count: int
) -> tuple[Named, Named]:
    """The distribution of `_laws`, by the groups' mean, their contrasts and the field's offset.

    Sampled directly, the field has a funnel about well-measured groups, and the chains diverge.
    """
    means = {
        name: _prior(name + "_mean" * (name in modelled.pooled), prior, modelled.least(name))
        for name, prior in modelled.priors.items()
    }
    stated, groups, at = dict(means), {}, form.coordinates(form.state(means))
    for k, (name, scatter) in enumerate(modelled.pooled.items()):
        sd, label = means[scatter], f"{modelled.response.symbol}_{name}"
        offset = sd * traced(pm.Normal(f"{label}_offset")) / np.sqrt(count)
        field = form.state_at(at | {name: at[name] + offset})[name]
        stated[name] = traced(pm.Deterministic(name, tensor(field)))
        # The mean was given the prior only to have a start. It belongs to the field.
        moved = form.log_prior(name, field) - form.log_prior(name, means[name])
        pm.Potential(f"{label}_prior", tensor(moved))
        if modelled.priors[scatter].family == "lognormal" and (k == 0 or curves):
            contrasts = pm.Normal(f"{label}_contrast", 0, tensor(sd), shape=count - 1)
        else:
            contrasts = tensor(sd) * pm.Normal(f"{label}_contrast", shape=count - 1)
        by_group = tensor(at[name]) + pt.sum(helmert(count).T * contrasts, axis=1)
        variable = pm.Deterministic(in_group(modelled.response, name), by_group, dims="group")
        groups[name] = traced(variable)
    return stated, groups


def _expected(
    modelled: ResponseModel,
    stated: Named,
    groups: Named,
    grid: ReadingInputs,
    b_factor: Floats | None,
) -> tuple[Floats, Floats]:
    """The law at each reading, and what the clay's conductivity takes off it."""
    state = modelled.form.state(stated)
    if groups:
        state = {
            name: traced(tensor(values)[tensor(grid.group)])
            for name, values in modelled.state_of(stated, groups).items()
        }
    clay = 0 * grid.y if b_factor is None else likelihood.clay_effect(grid, b_factor)
    return modelled.form.curve(state, grid.u), clay


def _observe(
    built: pm.Model,
    modelled: ResponseModel,
    plug_data: PlugData,
    stated: Named,
    groups: Named,
    b_factor: Floats | None,
) -> None:
    """One observation for each plug: the row of its readings, padded with its last."""
    response, symbol = plug_data.response, plug_data.response.symbol
    grid, plugs, source = as_grid(*likelihood_data(plug_data, modelled.model.bad_plug_share))
    dims = (f"{symbol}_plug", f"{symbol}_reading")
    built.add_coords({dims[0]: plug_data.plugs, dims[1]: range(len(source))})

    def column(name: str, values: Floats | Indices) -> Floats:
        return traced(pm.Data(name, values[source].T, dims=dims).T)

    inputs = grid._replace(u=-np.log(column(response.axis, np.exp(-plug_data.u))))
    if groups:
        inputs = inputs._replace(group=column(f"{symbol}_group", plug_data.group))
    if b_factor is not None:
        share = column(f"{symbol}_clay", plug_data.clay)
        inputs = inputs._replace(**likelihood.clay_shares(response.exponent, share, inputs.u))
    law, clay = _expected(modelled, stated, groups, inputs, b_factor)
    for covariate in plug_data.covariates:
        # These give the slopes their scale when the draws come back. PyMC takes no NaN.
        values = np.nan_to_num(covariate.values, nan=np.inf)
        pm.Data(f"{symbol}_covariate_{covariate.name}", values, dims=dims[0])
    scores = {name: column(f"{name}_score", z) for name, z in plug_data.scores.items()}
    law = with_covariates(law, stated, scores)

    def logp(y: Floats, law: Floats, clay: Floats, *spreads: Floats) -> pt.TensorVariable:
        given = traced((y + clay).T), traced(law.T), grid, plugs, Spreads(*map(traced, spreads))
        return tensor(likelihood.plug_terms(*given, plug_data.has_curves).either)

    def random(
        law: Floats, clay: Floats, *spreads: Floats, rng: np.random.Generator, size: object
    ) -> Floats:
        return likelihood.new_readings(law.T, grid, plugs, Spreads(*spreads), rng).T - clay

    pm.CustomDist(
        f"ln_{symbol}",
        tensor(law).T,
        tensor(clay).T,
        *(tensor(stated[name]) for name in modelled.spreads),
        logp=logp,
        random=random,
        signature=f"(r),(r){',()' * len(modelled.spreads)}->(r)",
        class_name="Plug",
        observed=grid.y.T,
        dims=dims,
    )


def _prior(name: str, prior: Distribution, least: float = 0.0) -> Floats:
    values = dict(prior.stated)
    if prior.is_certain:
        variable = pm.Deterministic(name, pt.constant(prior.median, dtype="float64"))
    elif prior.family == "lognormal":
        variable = pm.LogNormal(name, *prior.location_and_scale)
    elif prior.family == "normal" and np.isfinite(least):
        variable = pm.TruncatedNormal(name, *prior.location_and_scale, lower=least)
    elif prior.family == "normal":
        variable = pm.Normal(name, *prior.location_and_scale)
    elif prior.family == "uniform":
        variable = pm.Uniform(name, values["min"], values["max"])
    elif prior.family == "triangular":
        variable = pm.Triangular(name, lower=values["min"], upper=values["max"], c=values["mode"])
    else:
        share = pm.Beta(f"{name}_share", *prior.pert_shape())
        variable = pm.Deterministic(name, values["min"] + (values["max"] - values["min"]) * share)
    return traced(variable)
