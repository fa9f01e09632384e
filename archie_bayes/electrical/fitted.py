"""A fitted model: its posterior, its diagnostics, its residuals, and how it is stored."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import NUTS, Diagnostic
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.common.tables import ShownAsTable
from archie_bayes.electrical.covariates import POROSITY, plug_covariate, slope_name
from archie_bayes.electrical.fit_tree import CURVES
from archie_bayes.electrical.likelihood import Spreads
from archie_bayes.electrical.model_file import Model
from archie_bayes.electrical.plug_data import PlugData, gather
from archie_bayes.electrical.posterior import Engine
from archie_bayes.electrical.residuals import (
    NOTABLE_MISFIT,
    Residuals,
    SharedMisfit,
    Trend,
    unused_covariates,
)
from archie_bayes.electrical.response_model import (
    GROUP,
    NEW_GROUP,
    ResponseModel,
    with_covariates,
)
from archie_bayes.physics.laws import (
    FACTOR,
    INDEX,
    RESPONSES,
    Curve,
    Law,
    Response,
    TabulatedLaw,
)

if TYPE_CHECKING:
    import arviz as az

RECORD = "archie_bayes"
MEDIAN_DRAWS = 200
Json = dict[str, Any]


class BadPlug(TypedDict):
    """A plug that is more likely an outlier or a laboratory error than not."""

    plug: str
    law: str
    probability: float


class FitRecord(TypedDict):
    """What a fit keeps beside its draws, as JSON."""

    model: Json
    seed: int
    engine: NotRequired[Engine]
    convergence: tuple[float, float, int]
    """R-hat, the effective sample size and the divergences."""
    method: NotRequired[str]
    pareto_k: NotRequired[float | None]
    bad_plugs: list[BadPlug]
    p_n_below_m: float
    warnings: list[str]
    notices: NotRequired[list[dict[str, object]]]
    assessment: NotRequired[Json]


class Slope(TypedDict):
    """A covariate's effect in a user's terms: the exponent's `change` at the plugs' centre."""

    exponent: str
    covariate: str
    per: str
    change: Stat
    range: tuple[float, float]


@dataclass(frozen=True)
class JointDraws:
    """A fit's draws. Call it for a table, or index it by a parameter's name."""

    fit: "Fit"

    def __call__(self, group: str | None = None) -> pd.DataFrame:
        return pd.DataFrame(self.fit._named(group))

    def __getitem__(self, name: str) -> "pd.Series[float]":
        return self()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fit._named(None))


@dataclass(eq=False, repr=False)
class Fit(ShownAsTable):
    """One model fitted to core. `fit` makes it.

    Attributes
    ----------
    converged : bool
    diagnostics : list of Diagnostic
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit("data/simulated/plugs.csv")
    >>> fit.converged, "m" in fit.table().index
    (True, True)
    """

    _tree: xr.DataTree
    _record: FitRecord

    @cached_property
    def idata(self) -> xr.DataTree:
        """The draws and data, in ArviZ's groups."""
        from archie_bayes.electrical.arviz_tree import for_arviz

        return for_arviz(self._tree)

    @cached_property
    def model(self) -> Model:
        """The laws, priors and pooling that were fitted."""
        return Model.model_validate(self._record["model"])

    @property
    def name(self) -> str:
        """The model's name, which includes any covariates that were added to it."""
        return self.model.name

    @property
    def converged(self) -> bool:
        """True if the sampler passed its check."""
        return self.diagnostics[0].converged

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The sampler's check, as a list of one."""
        record, name = self._record, f"{self.name} fit to core"
        name += f", by {self.model.group_by}" if self.model.group_by else ""
        rhat, ess, divergences = record["convergence"]
        method = record.get("method", NUTS)
        counted = divergences if NUTS in method else None
        return [Diagnostic.checked(name, method, rhat, ess, counted, record.get("pareto_k"))]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What to know before using the fit, each with a code and a severity."""
        return (*stored_notices(self._record), *self._residual_warnings())

    @property
    def groups(self) -> list[str]:
        """The values of the `group_by` column, or none."""
        return self._plug_data[0].groups if self.model.group_by else []

    def to_arviz(self) -> "az.InferenceData | xr.DataTree":
        """Return the fit as the installed ArviZ holds one: InferenceData before ArviZ 1."""
        from archie_bayes.electrical.arviz_tree import TAKES_TREES, az

        groups = {k: node.to_dataset().copy() for k, node in self._tree.items() if k != CURVES}
        if not TAKES_TREES:
            return az.InferenceData(**groups)  # type: ignore[arg-type]
        return xr.DataTree.from_dict(groups)

    @property
    def draws(self) -> JointDraws:
        """`draws()` has one row for each joint draw, and `draws["m"]` is one of its columns.

        `draws(group)` is for a group. One that the core does not hold gets the predictive
        distribution for a new group.
        """
        return JointDraws(self)

    def summary(self) -> Json:
        """Return the parameters and diagnostics, as in an entry of `models` in summary.json."""
        rhat_max, ess_min, divergences = self._record["convergence"]
        summary = {
            "name": self.name,
            "rhat_max": rhat_max,
            "ess_min": round(ess_min),
            "divergences": divergences,
            "converged": self.converged,
            "laws": {response.name: self.model.law_priors(response).law for response in RESPONSES},
            "plugs": {e.response.name: len(e.plugs) for e in self._plug_data},
            "parameters": {name: describe(values) for name, values in self._named(None).items()},
            "bad_plugs": self._record["bad_plugs"],
            "p_n_below_m": self._record["p_n_below_m"],
            "law_parameters": [*self.model.published(FACTOR), *self.model.published(INDEX)],
            "misfit": {response.name: self._largest_misfit(response) for response in RESPONSES},
        }
        if self._slopes:
            summary["covariates"] = self._slopes
        if self.groups:
            summary["groups"] = {group: self._group_summary(group) for group in self.groups}
            summary["new_group"] = self._group_summary("")
        return summary

    def table(self) -> pd.DataFrame:
        """Return the field's parameters: mean, sd, q10, q50 and q90."""
        return pd.DataFrame(self.summary()["parameters"]).drop("mc_error").T.astype(float)

    def __repr__(self) -> str:
        notes = [*map(slope_sentence, self._slopes), *(f"Warning: {w}" for w in self.warnings)]
        return "\n".join([f"Fit of {self.name}", str(self.table().round(3)), *notes])

    def _title(self) -> str:
        slopes = " ".join(map(slope_sentence, self._slopes))
        return f"Fit of {self.name}. {slopes}".removesuffix(". ")

    @cached_property
    def _plugs(self) -> pd.DataFrame:
        return self._tree["constant_data"].to_dataset().to_dataframe()

    @cached_property
    def _plug_data(self) -> list[PlugData]:
        return [gather(self._plugs, response, self.model) for response in RESPONSES]

    @property
    def _informed(self) -> list[PlugData]:
        """The readings of F and of I, less either that has no plug."""
        return [plug_data for plug_data in self._plug_data if plug_data.plugs]

    @cached_property
    def _posterior(self) -> dict[str, Floats]:
        """The posterior's variables, as arrays of (draw,) or (group, draw)."""
        return {
            str(name): values.to_numpy().reshape(-1, *values.shape[2:]).T
            for name, values in self._tree["posterior"].data_vars.items()
        }

    def _named(self, group: str | None) -> dict[str, Floats]:
        """Return each parameter's draws: the field's, a group's, or those of a new group."""
        posterior = self._posterior
        named = {k: v for k, v in posterior.items() if not k.endswith((GROUP, NEW_GROUP))}
        if group is None or not self.groups:
            return named
        pooled = [name for name in named if name + GROUP in posterior]
        if group in self.groups:
            return named | {k: posterior[k + GROUP][self.groups.index(group)] for k in pooled}
        return named | {k: posterior[k + NEW_GROUP] for k in pooled}

    def _law(self, response: Response, group: str | None = None) -> Curve:
        """Return the draws of a law, for the field or a group, at the plugs' mean covariates."""
        if not self.model.law_priors(response).source:
            state = ResponseModel(self.model, response, 1.0).form.restored(self._named(group))
            return Law(*np.broadcast_arrays(*state.values()))
        levels = self._tree[CURVES][f"ln_{response.symbol}"].to_numpy()
        level = 0 if group is None or len(levels) == 1 else -1
        curves = levels[self.groups.index(group) + 1 if level and group in self.groups else level]
        count = len(self._posterior[f"{response.exponent}_scatter"])
        return TabulatedLaw(curves, np.arange(count) * len(curves) // count, np.ones(count))

    @cached_property
    def _residuals(self) -> dict[Response, Residuals]:
        """The residuals of each response that has plugs."""
        median = {k: float(np.median(v)) for k, v in self._posterior.items() if v.ndim == 1}
        residuals = {}
        for plug_data in self._informed:
            response, law = plug_data.response, np.empty(len(plug_data.u))
            step = len(self._posterior[f"{response.exponent}_scatter"]) // MEDIAN_DRAWS + 1
            for k in np.unique(plug_data.group):
                draws = self._law(response, plug_data.groups[k]).take(slice(None, None, step))
                in_group = plug_data.group == k
                law[in_group] = np.median(draws.value(plug_data.u[in_group, None]), axis=1)
            law = with_covariates(law, median, plug_data.scores)
            spreads = Spreads(*(median[k] for k in ResponseModel.of(self.model, plug_data).spreads))
            clay, bad_share = median.get("b_factor", 0.0), self.model.bad_plug_share
            residuals[response] = Residuals.of(plug_data, law, spreads, clay, bad_share)
        return residuals

    @cached_property
    def _misfits(self) -> dict[Response, dict[str, SharedMisfit]]:
        """The curve that each group's plugs share beyond the law. With no groups, the key is ""."""
        return {
            plug_data.response: {
                plug_data.groups[k]: misfit
                for k in np.unique(plug_data.group)
                if (misfit := self._residuals[plug_data.response].misfit(k))
            }
            for plug_data in self._plug_data
        }

    def _largest_misfit(self, response: Response) -> float:
        return max((misfit.size for misfit in self._misfits[response].values()), default=0.0)

    def _plug_porosity(self, plug_data: PlugData) -> Floats:
        """Return the porosity of each of these plugs, and NaN where it is not known."""
        if "constant_data" not in self._tree:
            return np.full(len(plug_data.plugs), np.nan)
        return plug_covariate(self._plugs, plug_data.plugs, POROSITY).values

    def _exponent(self, response: Response) -> Floats:
        """Return draws of the apparent exponent at the centre of the plugs."""
        pivot = self._plug_data[RESPONSES.index(response)].pivot
        return np.asarray(self._law(response).value(pivot) / pivot)

    @cached_property
    def _slopes(self) -> list[Slope]:
        return [
            {
                "exponent": response.exponent,
                "covariate": covariate.name,
                "per": covariate.step[1],
                "change": describe(
                    self._exponent(response)
                    * self._posterior[slope_name(response, covariate.name)]
                    * covariate.step[0]
                ),
                "range": covariate.covered,
            }
            for response, plug_data in zip(RESPONSES, self._plug_data, strict=True)
            for covariate in plug_data.covariates
        ]

    @cached_property
    def _trends(self) -> dict[Response, Trend]:
        """The numeric columns that the fit ignored, and that explain its residuals."""
        return unused_covariates(list(self._residuals.values()), self._plugs)

    @property
    def _advised_covariates(self) -> dict[str, list[str]]:
        """The fit's covariates together with those of `_trends`, by exponent."""
        advised = {r.exponent: [*self.model.law_priors(r).covariates] for r in RESPONSES}
        for response, trend in self._trends.items():
            advised[response.exponent].append(trend.covariate.name)
        return {exponent: names for exponent, names in advised.items() if names}

    def _trend_warning(self) -> Notice:
        changes = []
        for response in filter(self._trends.__contains__, RESPONSES):
            covariate, slope, _ = self._trends[response]
            change = np.median(self._exponent(response)) * slope * covariate.step[0]
            changes.append(f"{response.exponent} changes by {change:+.2g} for {covariate.step[1]}")
        line = ", ".join(
            f"{exponent} = {json.dumps(names, ensure_ascii=False)}"
            for exponent, names in self._advised_covariates.items()
        )
        return Notice(
            "covariate_unused",
            f"Among the plugs, {' and '.join(changes)}. The fit ignores that, which biases Sw in "
            f"rock unlike the average plug. Set covariates = {{ {line} }} under [core].",
        )

    def _residual_warnings(self) -> Iterator[Notice]:
        """Warn of a column that explains the residuals, and of a curve that the law misses."""
        if self._trends:
            yield self._trend_warning()
        for response in RESPONSES:
            if (size := self._largest_misfit(response)) > NOTABLE_MISFIT:
                yield Notice(
                    "law_misfit",
                    f"The {self.model.law_priors(response).law} law does not fit "
                    f"{response.symbol} well: the curve that the plugs share departs from it by "
                    f"{size:.0%} of ln {response.symbol}. Sw follows the plugs instead, with a "
                    "wider range. Compare it with other laws.",
                )

    def _group_summary(self, group: str) -> dict[str, Stat]:
        named = self._named(group)
        return {k: describe(v) for k, v in named.items() if k + GROUP in self._posterior}


def slope_sentence(slope: Slope) -> str:
    """Say how far an exponent changes with a covariate, with the 80% interval."""
    low, middle, high = (slope["change"][key] for key in ("q10", "q50", "q90"))
    return (
        f"{slope['exponent']} changes by {middle:+.3f} ({low:+.3f} to {high:+.3f}) for "
        f"{slope['per']}."
    )


def save_fit(fit: Fit, path: Path) -> None:
    """Write a fit as a NetCDF file that ArviZ can also open."""
    tree = fit._tree.copy()
    tree.attrs = {RECORD: json.dumps(fit._record)}
    tree.to_netcdf(path, engine="h5netcdf")


def load_fit(path: Path) -> Fit:
    """Read a fit that `save_fit` wrote, in this release or an earlier one."""
    try:
        with xr.open_datatree(path, engine="h5netcdf") as stored:
            tree = stored.load()
        return Fit(tree, json.loads(tree.attrs.pop(RECORD)))
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable fit ({error}). Run the fit again.") from None
