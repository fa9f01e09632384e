"""The fit to capillary pressure, as users hold it. All of it lives in one Dataset."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.diagnostics import NUTS, Diagnostic
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notebook import display_table
from archie_bayes.common.notices import messages, stored_notices
from archie_bayes.common.randomness import stream
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.inference.capillary.forms import FORMS, USUAL_POROSITY
from archie_bayes.inference.capillary.model import capillary_model
from archie_bayes.inference.capillary.plug_curves import Readings, fit_plug_curves
from archie_bayes.inference.capillary.population import Population
from archie_bayes.inference.capillary.ranking import Problem, fit_name, spread_by_weight
from archie_bayes.inference.sampling.sampler import quiet
from archie_bayes.physics.capillary import LABORATORY_TENSION

if TYPE_CHECKING:
    import pymc as pm

LEAST_PERMEABILITY, LEAST_POROSITY = 1e-4, 1e-3
ROUNDING = 1e-6


class CapillaryFit:
    """Sw against capillary pressure, averaged over the forms. `fit_capillary` makes it.

    Pressures are in bar in the laboratory's system, and permeability is in mD.

    Attributes
    ----------
    weights : dict
        By form.
    diagnostics : list of Diagnostic
    notices : tuple of Notice

    Examples
    --------
    >>> ab.fit_capillary("pc.csv", "air_brine").predict(0.5, 0.2, 100)  # doctest: +SKIP
    """

    def __init__(self, evidence: xr.Dataset) -> None:
        self._evidence = evidence
        self.test = json.loads(evidence.attrs["test"])
        self.system: str = self.test["system"]
        self.tension = LABORATORY_TENSION[self.system]
        self.reading = json.loads(evidence.attrs["reading"])
        own = {key: json.loads(evidence.attrs.get(key, "[]")) for key in ("warnings", "notices")}
        self.notices = (*stored_notices(self.reading), *stored_notices(own))
        self.warnings = messages(self.notices)
        self.converged = bool(evidence.attrs["converged"])
        self.pc_range = float(evidence["pc"].min()), float(evidence["pc"].max())
        self.weights = {str(k): float(v) for k, v in evidence["weight"].to_series().items()}
        self.plugs = evidence[["porosity", "permeability"]].to_dataframe().reset_index()
        self._centre = float(np.log(evidence["permeability"]).mean())

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The sampler's check of each form."""
        if stored := self._evidence.attrs.get("diagnostics"):
            return [Diagnostic(**entry) for entry in json.loads(stored)]
        # Releases up to 1.2 always used NUTS.
        figures = self._evidence[["rhat_max", "ess_min", "divergences"]].to_dataframe()
        return [
            Diagnostic.checked(fit_name(FORMS[form]), NUTS, *row)
            for form, *row in figures.itertuples()
        ]

    def evidence(self) -> xr.Dataset:
        """The draws, the corrected readings, and each reading's band with its plug left out."""
        return self._evidence

    def predict(
        self,
        pc: ArrayLike,
        porosity: ArrayLike | None = None,
        permeability: ArrayLike | None = None,
        draws: int = 1000,
    ) -> xr.DataArray:
        """The Sw (draw, point) that a laboratory would read on a new plug."""
        points = self._points(pc, porosity, permeability)
        sw = np.empty((draws, len(points[0])))
        rng = stream(int(self._evidence.attrs["seed"]), "capillary", "new plugs")
        for rows, population in self._mixture(draws):
            sw[rows] = population.new_plugs(*points, rng)
        return xr.DataArray(sw, dims=("draw", "point"), name="sw")

    def mean_sw(
        self,
        pc: ArrayLike,
        porosity: ArrayLike | None = None,
        permeability: ArrayLike | None = None,
        draws: int = 200,
    ) -> Floats:
        """The Sw (draw, point) of much rock: the scatter between plugs is averaged out."""
        points = self._points(pc, porosity, permeability)
        sw = np.empty((draws, len(points[0])))
        for rows, population in self._mixture(draws):
            sw[rows] = population.mean_sw(*points)
        return sw

    def table(self) -> pd.DataFrame:
        """The forms, best first. elpd is the accuracy on plugs left out: higher is better."""
        found = self._evidence[["weight", "rhat_max", "ess_min", "divergences"]].to_dataframe()
        elpd = self._evidence["elpd"].to_numpy()
        behind = elpd - elpd[elpd.sum(axis=1).argmax()]
        found.insert(1, "elpd", elpd.sum(axis=1))
        found.insert(2, "elpd_diff", behind.sum(axis=1))
        found.insert(3, "diff_se", behind.std(axis=1) * np.sqrt(elpd.shape[1]))
        return found.sort_values("elpd", ascending=False)

    def summary(self) -> Stat:
        """Plain data. The parameters are those of a typical plug of the `reference` rock."""
        _, porosity, permeability = np.ravel(self._points(1, None, np.exp(self._centre))).tolist()
        forms = json.loads(self.table().reset_index(names="name").to_json(orient="records"))
        return self.test | {
            "plugs": len(self.plugs),
            "readings": self._evidence.sizes["reading"],
            "converged": self.converged,
            "reference": {"porosity": porosity, "permeability": permeability},
            "forms": [
                row | {"parameters": self._parameters(row["name"], porosity)} for row in forms
            ],
            "left_out": self._check(),
        }

    def pymc_model(self, form: str) -> "pm.Model":
        """The model that was sampled for "leverett", "brooks_corey" or "thomeer"."""
        if form not in self.weights:
            raise InputError(f"No form '{form}' was fitted. {suggestion(form, self.weights)}")
        plugs = plug_readings(*(self._evidence[k].to_numpy() for k in ("owner", "pc", "sw")))
        _, porosity, permeability = self._points(1, self.plugs.porosity, self.plugs.permeability)
        curves = fit_plug_curves(FORMS[form].curve, plugs)
        problem = Problem(FORMS[form], plugs, curves, porosity, permeability, self.tension)
        with quiet():
            return capillary_model(problem.data())

    def inside_band(self) -> Flags:
        """Whether each reading lies in the 80% band that the other plugs give for it."""
        sw, (low, _, high) = self._evidence["sw"].to_numpy(), self._evidence["left_out"].to_numpy()
        return (low - ROUNDING <= sw) & (sw <= high + ROUNDING)

    def __repr__(self) -> str:
        lines = [self._title(), self.table().round(3).to_string()]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])

    def _repr_html_(self) -> str:
        return display_table(self._title(), self.table().round(3), self.warnings)

    def _title(self) -> str:
        return f"Capillary pressure ({self.system}) on {len(self.plugs)} plug(s)"

    def _population(self, form: str) -> Population:
        own = self._evidence.sel(form=form)
        arrays = (own[name].to_numpy() for name in ("trend", "root", "misfit"))
        return Population(FORMS[form], self.tension, self._centre, *arrays)

    def _mixture(self, draws: int) -> Iterator[tuple[Flags, Population]]:
        """The rows that each form fills, and its draws for them."""
        rng = stream(int(self._evidence.attrs["seed"]), "capillary", "forms")
        chosen = rng.permutation(spread_by_weight(self._evidence["weight"].to_numpy(), draws))
        picks = np.resize(rng.permutation(self._evidence.sizes["draw"]), draws)
        for k, form in enumerate(self.weights):
            yield chosen == k, self._population(form).at(picks[chosen == k])

    def _points(
        self, pc: ArrayLike, porosity: ArrayLike | None, permeability: ArrayLike | None
    ) -> tuple[Floats, Floats, Floats]:
        if permeability is None:
            raise InputError("Give `permeability`, in mD: every form depends on it.")
        given = (pc, np.nan if porosity is None else porosity, permeability)
        try:
            pressure, pores, k = map(
                np.ravel, np.broadcast_arrays(*(np.asarray(each, float) for each in given))
            )
        except ValueError:
            raise InputError(
                "`pc`, `porosity` and `permeability` must be numbers, or arrays of one length."
            ) from None
        if (pores > 1).any():
            raise InputError(f"`porosity` reaches {np.nanmax(pores):g}. Give it as a fraction.")
        pores = stand_in_porosity(np.maximum(pores, LEAST_POROSITY), self.plugs.porosity.to_numpy())
        return pressure, pores, np.maximum(k, LEAST_PERMEABILITY)

    def _parameters(self, form: str, porosity: float) -> dict[str, Stat]:
        population, curve = self._population(form), FORMS[form].curve
        expected = FORMS[form].expected(np.array([porosity]), np.exp([self._centre]), self.tension)
        values = curve.natural(expected + population.trend[:, 0].T)
        found = dict(zip(curve.labels, values, strict=True))
        found["pressure_slope"] = population.trend[:, 1, 0] - 0.5
        found["pressure_scatter"] = population.root[:, 0, 0]
        return {name: describe(draws) for name, draws in found.items()}

    def _check(self) -> dict[str, float]:
        error = self._evidence["left_out"].to_numpy()[1] - self._evidence["sw"].to_numpy()
        return {
            "coverage": float(self.inside_band().mean()),
            "bias": float(error.mean()),
            "rmse": float(np.sqrt((error**2).mean())),
        }


def plug_readings(owner: Indices, pc: Floats, sw: Floats) -> list[Readings]:
    return [Readings(pc[owner == k], sw[owner == k]) for k in range(owner.max() + 1)]


def stand_in_porosity(porosity: Floats, of_plugs: Floats) -> Floats:
    """A missing porosity is the plugs' median. Where no plug has one, J cannot depend on it."""
    if np.isnan(of_plugs).all():
        return np.full(len(porosity), USUAL_POROSITY)
    return np.where(np.isnan(porosity), np.nanmedian(of_plugs), porosity)
