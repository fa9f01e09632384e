"""Draws from anywhere, such as `pm.sample` or a table, read as if they were a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.errors import InputError, listing
from archie_bayes.electrical.covariates import Covariate, slope_name
from archie_bayes.electrical.fit_tree import CURVES, tabulate
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.likelihood import Spreads
from archie_bayes.electrical.model_file import Model, load_model
from archie_bayes.electrical.plug_data import Named, PlugData, gather
from archie_bayes.electrical.response_model import GROUP, NEW_GROUP, ResponseModel, apparent
from archie_bayes.physics.laws import FACTOR, RESPONSES, Response
from archie_bayes.study.user_laws import HOW_TO_LOAD, REGISTERED

if TYPE_CHECKING:
    import arviz as az

Draws: TypeAlias = "az.InferenceData | xr.DataTree | xr.Dataset | pd.DataFrame"
ZONE_OR_WELL = "zone or well"
"""Draws do not say which column their groups came from."""


class GivenDraws(Fit):
    """A posterior from outside `fit`, with as much of a `Fit` as propagation needs."""

    lacking: set[str]
    """The names that the draws do not hold, and that stand at a placeholder."""


def read_draws(given: Draws) -> GivenDraws:
    """Return draws as a fit, whose laws are known by the names of the variables."""
    groups = _groups(given)
    posterior = groups["posterior"]
    labels = [str(k) for k in posterior["group"].to_numpy()] if "group" in posterior.dims else []
    named = _flat(posterior)
    laws = [_law_of(response, named) for response in RESPONSES]
    if not any(laws):
        raise InputError(
            f"The draws hold neither m nor n, but {listing(named) or 'nothing'}. Name them m, n "
            "and a, or m_prime, ln_bf, n_prime and ln_bi for the crossover law."
        )
    model = load_model("+".join(law or "archie" for law in laws))
    for response in RESPONSES:
        prefix = slope_name(response, "")
        covariates = [name.removeprefix(prefix) for name in named if name.startswith(prefix)]
        model = model.with_law(response, covariates=covariates)
        if f"{response.exponent}_outlier_odds" not in named:
            model = model.with_law(response, outlier_odds=None)
    size = next(iter(named.values())).shape[-1]
    kept, lacking = _checked(model, laws, named), set()
    for response in RESPONSES:
        priors = model.law_priors(response)
        usual = {f"{response.exponent}_{k}": prior.median for k, prior in priors.spreads.items()}
        usual |= {} if laws[RESPONSES.index(response)] else {response.exponent: 2.0}
        lacking |= usual.keys() - kept.keys()
        kept = {name: np.full(size, value) for name, value in usual.items()} | kept
    if not any(name.endswith(GROUP) for name in kept):
        labels = []
    model = model.model_copy(update={"group_by": ZONE_OR_WELL if labels else None})

    plug_data = [_plug_data(response, groups, model, labels) for response in RESPONSES]
    dims = ("chain", "draw", "group")
    tree = {
        "posterior": xr.Dataset({k: (dims[: v.ndim + 1], v.T[None]) for k, v in kept.items()}),
        CURVES: tabulate(plug_data, model, kept),
    }
    fit = GivenDraws(xr.DataTree.from_dict(tree), {"model": model.model_dump()})  # type: ignore[typeddict-item]
    fit._plug_data, fit.lacking = plug_data, lacking
    return fit


def _groups(given: Draws) -> dict[str, xr.Dataset]:
    if isinstance(given, pd.DataFrame):
        numbers = given.infer_objects().select_dtypes("number")
        given = xr.Dataset({k: ("draw", v.to_numpy(float)) for k, v in numbers.items()})
    if isinstance(given, xr.DataTree) and given.data_vars:
        given = given.to_dataset()
    if isinstance(given, xr.Dataset):
        return {"posterior": given}
    if not isinstance(given, Mapping) or "posterior" not in given:
        raise InputError(
            f"Cannot take draws from this {type(given).__name__}. Give a Fit, a Comparison, a "
            "DataFrame, a Dataset, or an InferenceData or DataTree with a posterior group."
        )
    wanted = {"posterior", "observed_data", "constant_data"} & set(given)
    return {name: xr.Dataset(dict(given[name].data_vars)) for name in wanted}


def _flat(posterior: xr.Dataset) -> Named:
    """Arrays whose last axis runs over all the draws."""
    dims = [dim for dim in ("chain", "draw", "sample") if dim in posterior.dims]
    dims = dims or [str(dim) for dim in posterior.dims if dim != "group"][:1]
    sizes = {dim: posterior.sizes[dim] for dim in dims}
    if not (count := int(np.prod([*sizes.values()]))):
        raise InputError("The draws are empty.")
    named = {}
    for name, array in posterior.data_vars.items():
        if array.dtype.kind in "fiu":
            full = array.variable.set_dims({**array.sizes, **sizes}).transpose(..., *dims)
            shape = full.shape[: full.ndim - len(dims)]
            named[str(name)] = full.to_numpy().astype(float).reshape(*shape, count)
    return named


def _law_of(response: Response, named: Named) -> str | None:
    """A law's name, from the names of the draws. The apparent exponent, if present, must agree."""
    exponent, shown = response.exponent, named.get(f"{response.exponent}_apparent")
    bend = {f"{exponent}_prime", response.ln_b}
    built_in_names = {exponent, *bend, *["a"] * (response is FACTOR)}
    functions = {
        name: law
        for name, law in REGISTERED.items()
        if law.response is response
        and all(key in named and named[key].ndim == 1 for key in law.priors)
        and (shown is not None or law.priors.keys() - built_in_names)
    }
    if shown is not None:
        u = response.reference_u
        exponents = {name: law.curve(named, u) / u for name, law in functions.items()}
        functions = {k: functions[k] for k in functions if np.allclose(exponents[k], shown, 1e-5)}
    if len(functions) > 1 and shown is None:
        raise InputError(
            f"The draws' names suit several laws: {listing(functions)}. Give the Fit itself, or "
            f"add {exponent}_apparent."
        )
    if functions:
        return [*functions][-1]
    if bend & set(named):
        if missing := sorted({exponent, *bend} - set(named)):
            raise InputError(f"The draws are of the crossover law, and lack {listing(missing)}.")
        if response is FACTOR and "a" in named:
            raise InputError("The draws hold both a and m_prime, and the crossover law has no a.")
        return "tsallis"
    if shown is not None:
        raise InputError(
            f"The draws hold {exponent}_apparent, which no known law gives from their other "
            f"variables. {HOW_TO_LOAD}"
        )
    if exponent not in named:
        return None
    return "winsauer" if response is FACTOR and "a" in named else "archie"


def _checked(model: Model, laws: list[str | None], named: Named) -> Named:
    """The draws that propagation uses."""
    kept = {name: named[name] for name in named.keys() & {"b_factor"}}
    for response in (response for response, law in zip(RESPONSES, laws, strict=True) if law):
        priors, exponent = model.law_priors(response), response.exponent
        names = model.published(response)
        spreads = (*Spreads._fields, "group_scatter", "group_shape_scatter")
        suffixed = [name + suffix for name in names for suffix in (GROUP, NEW_GROUP)]
        for name in (*names, *suffixed, *(f"{exponent}_{spread}" for spread in spreads)):
            if name in named:
                kept[name] = _usable(name, named[name], not priors.source and "ln_b" not in name)
        for name in (slope_name(response, covariate) for covariate in priors.covariates):
            kept[name] = _usable(name, named[name], False)
        try:
            form = ResponseModel(model, response, 1.0).form
            apparent(form, form.restored(kept))
        except ValueError as error:
            raise InputError(f"The draws of {listing(names)}: {error}.") from None
        grouped = {name for name in kept if name.endswith(GROUP)} & set(suffixed)
        if grouped and (missing := set(suffixed) - set(kept)):
            raise InputError(
                f"The draws hold {listing(sorted(grouped))}, and lack {listing(sorted(missing))}. "
                "Give all the variables of a grouped model, or only the field's."
            )
    return kept


def _usable(name: str, values: np.ndarray, positive: bool) -> np.ndarray:
    if values.ndim != 1 + name.endswith(GROUP):
        raise InputError(
            f"The draws of {name} have the wrong dimensions. Give one number for each draw, with "
            f"groups only in {name.removesuffix(GROUP)}{GROUP}, along `group`."
        )
    low = values < 0 if name.endswith(("scatter", "noise", "odds")) else values <= 0
    if wrong := int(np.sum(~np.isfinite(values) | (positive & low))):
        raise InputError(
            f"{wrong} of the {values.size} draws of {name} are missing"
            f"{' or not positive' * positive}. Leave those draws out."
        )
    return values


def _plug_data(
    response: Response, groups: dict[str, xr.Dataset], model: Model, labels: list[str]
) -> PlugData:
    """The plugs that the draws were fitted to, where they came along."""
    constant, observed = (groups.get(k, xr.Dataset()) for k in ("constant_data", "observed_data"))
    covariates = model.law_priors(response).covariates
    columns = ["plug", "group", response.axis, response.name, response.exponent, *covariates]
    has_table = "row" in constant.dims and set(columns) <= set(constant)
    if has_table and "b_factor" not in groups["posterior"]:
        table = constant.to_dataframe()
        if not labels or sorted(set(table["group"])) == labels:
            return gather(table, response, model)
    rows, symbol = pd.DataFrame(columns=["plug", "y", "x", "group", "clay"]), response.symbol
    y, x = observed.get(f"ln_{symbol}"), constant.get(response.axis)
    if y is not None and x is not None and y.ndim == 2 and y.shape == x.shape:
        parts = {"plug": np.indices(y.shape)[0], "y": y, "x": x}
        parts |= {k: constant.get(f"{symbol}_{k}", 0 * y) for k in ("group", "clay")}
        rows = pd.DataFrame({k: np.ravel(v) for k, v in parts.items()}).drop_duplicates()
        rows["group"] *= bool(labels)
    measured = {name: constant.get(f"{symbol}_covariate_{name}") for name in covariates}
    if unknown := [name for name, values in measured.items() if values is None or rows.empty]:
        raise InputError(
            f"The draws hold {slope_name(response, unknown[0])}, which means nothing without the "
            "plugs' values. Give the Fit itself, or all that `pm.sample` returned."
        )
    u = -np.log(rows["x"].to_numpy(float))
    quoted = np.isclose(u, response.reference_u) & ~rows["plug"].duplicated(keep=False).to_numpy()
    return PlugData(
        response=response,
        plugs=[str(plug) for plug in rows["plug"].unique()],
        groups=labels or [""],
        plug=rows["plug"].to_numpy(np.intp),
        group=rows["group"].to_numpy(np.intp),
        measured_u=u,
        u=u,
        u_error=0 * u,
        y=rows["y"].to_numpy(float),
        located=~quoted,
        clay=rows["clay"].to_numpy(float),
        rows=np.arange(len(u)),
        covariates=tuple(
            Covariate(name, np.nan_to_num(np.asarray(values), posinf=np.nan))
            for name, values in measured.items()
        ),
    )
