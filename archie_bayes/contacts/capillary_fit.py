"""Fit each form to a table of capillary pressure, rank the forms, and hold the averaged fit."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.cache import cached
from archie_bayes.common.diagnostics import MAX_PARETO_K, NUTS, Diagnostic
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import messages, notice_entries, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.record import Record
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.common.tables import ShownAsTable
from archie_bayes.contacts.capillary_model import (
    COORDINATES,
    FORMS,
    LEVELS,
    UNDRAINED,
    USUAL_POROSITY,
    Form,
    PlugCurves,
    PlugReadings,
    Population,
    capillary_model,
    fit_plug_curves,
    forms_for,
    model_data,
    plug_log_likelihood,
    plug_scores,
    pooled_misfit,
    scatter_root,
)
from archie_bayes.electrical.comparison import model_weights
from archie_bayes.physics.capillary import (
    LABORATORY_TENSION,
    closure_pressure,
    leverett_j,
    under_stress,
    without_closure,
)
from archie_bayes.reading.core.capillary import read_capillary
from archie_bayes.sampling import sampler
from archie_bayes.sampling.sampler import quiet
from archie_bayes.study.subject_keys import Capillary, CapillaryTest
from archie_bayes.study.toml_file import refuse, validate

if TYPE_CHECKING:
    import pymc as pm

SAMPLER = sampler.SamplerSettings(draws=500, tune=400, retries=2)
MAX_REFITS = 6
FORECASTS, SCORED_FORECASTS = 400, 2000
"""For the band of a plug that is left out, and for its score, where chance would move a weight."""
BLUR = 0.02
"""In Sw: the width of the kernel that makes a density of the forecasts."""


class PlugForecasts(NamedTuple):
    """Each plug's mean log density when it is left out, and its forecasts (draw, reading)."""

    elpd: Floats
    forecasts: list[Floats]
    refits: list[Diagnostic]


@dataclass(frozen=True)
class FormProblem:
    """One form of curve, and the plugs to which it is fitted."""

    form: Form
    plugs: list[PlugReadings]
    curves: PlugCurves
    porosity: Floats
    permeability: Floats
    tension: float

    @property
    def centre(self) -> float:
        """The mean ln k of the plugs."""
        return float(np.log(self.permeability).mean())

    def data(self, without: int | None = None) -> dict[str, Floats]:
        """Return the arrays of `capillary_model`, perhaps `without` one plug."""
        seen = np.arange(len(self.plugs)) != without
        roots = self.curves.root_precision * seen[:, None, None]
        expected = self.form.expected(self.porosity, self.permeability, self.tension)
        ln_k = (np.log(self.permeability) - self.centre) * (not self.form.by_j)
        return model_data(self.curves._replace(root_precision=roots), expected, ln_k)

    def sample(self, seed: int, without: int | None = None) -> tuple[Population, Diagnostic]:
        """Sample the form's posterior, or briefly refit it `without` one plug."""
        problem = sampler.Problem(capillary_model, {**self.data(without)})
        chains = sampler.sample_model(problem, seed, SAMPLER)
        draws = {name: values.reshape(3, -1).T for name, values in chains.draws.items()}
        trend = np.stack([draws["intercept"], draws["slope"] * (not self.form.by_j)], axis=1)
        roots = np.array(list(map(scatter_root, np.exp(draws["ln_scatter"]), draws["lean"])))
        misfit = pooled_misfit(self.curves.misfit)
        population = Population(self.form, self.tension, self.centre, trend, roots, misfit)
        return population, chains.diagnostic.named(fit_name(self.form))


def fit_name(form: Form) -> str:
    """Return the name of this form's fit in the table of diagnostics."""
    return f"{form.title} fit to capillary plugs"


def leave_plugs_out(problem: FormProblem, population: Population, seed: int) -> PlugForecasts:
    """Forecast each plug from the others, by PSIS, with refits where that is least reliable.

    The forms have different coordinates, so they are scored on what they share: the Sw that was
    read. A plug's score is the mean over its readings, so that each plug has one vote.
    """
    from arviz_stats.base import array_stats

    pointwise = plug_log_likelihood(problem.data(), population.trend, population.root)
    with np.errstate(all="ignore"):
        log_weights, pareto_k = array_stats.psislw(pointwise.T)
    worst = np.argsort(-pareto_k)[:MAX_REFITS]
    elpd, forecasts, refits = np.empty(len(problem.plugs)), [], []
    # Every form gets the same random numbers, so that they do not decide the ranking.
    scores = plug_scores(SCORED_FORECASTS, stream(seed, "capillary", "left out"))
    for k, plug in enumerate(problem.plugs):
        if k in worst and pareto_k[k] > MAX_PARETO_K:
            unseen, check = problem.sample(seed, without=k)
            refits.append(check.named(f"{check.fit}, without plug {k + 1}"))
        else:
            unseen = population.at(spread_by_weight(np.exp(log_weights[k]), SCORED_FORECASTS))
        unseen = replace(unseen, misfit=pooled_misfit(np.delete(problem.curves.misfit, k, axis=0)))
        sw = unseen.new_plugs(plug.pc, problem.porosity[[k]], problem.permeability[[k]], scores)
        kernel = np.exp(-0.5 * ((sw - plug.sw) / BLUR) ** 2) / (BLUR * np.sqrt(2 * np.pi))
        elpd[k] = np.log(kernel.mean(axis=0) + 1 / FORECASTS).mean()
        forecasts.append(sw[:FORECASTS].copy())
    return PlugForecasts(elpd, forecasts, refits)


def spread_by_weight(weights: Floats, count: int) -> Indices:
    """Return `count` positions, each as often as its weight says."""
    edges = np.cumsum(weights) / weights.sum()
    return np.searchsorted(edges, (np.arange(count) + 0.5) / count)


LEAST_PERMEABILITY, LEAST_POROSITY = 1e-4, 1e-3
ROUNDING = 1e-6


class CapillaryFit(ShownAsTable):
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
    >>> import archie_bayes as ab
    >>> fit = ab.fit_capillary("data/simulated_capillary.csv", "air_brine")
    >>> round(float(fit.predict(0.5, 0.2, 100).median()), 1)
    0.4
    """

    def __init__(self, evidence: xr.Dataset) -> None:
        self._evidence = evidence
        self.test = json.loads(evidence.attrs["test"])
        self.system: str = self.test["system"]
        self.tension = LABORATORY_TENSION[self.system]
        self.reading = json.loads(evidence.attrs["reading"])
        stored = {key: json.loads(evidence.attrs.get(key, "[]")) for key in ("warnings", "notices")}
        self.notices = (*stored_notices(self.reading), *stored_notices(stored))
        self.converged = bool(evidence.attrs["converged"])
        self.pc_range = float(evidence["pc"].min()), float(evidence["pc"].max())
        self.weights = {str(k): float(v) for k, v in evidence["weight"].to_series().items()}
        self.plugs = evidence[["porosity", "permeability"]].to_dataframe().reset_index()
        self._centre = float(np.log(evidence["permeability"]).mean())

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The sampler's check of each form, and of any refit that failed."""
        if stored := self._evidence.attrs.get("diagnostics"):
            return [Diagnostic(**entry) for entry in json.loads(stored)]
        # Releases up to 1.2 always used NUTS.
        figures = self._evidence[["rhat_max", "ess_min", "divergences"]].to_dataframe()
        return [
            Diagnostic.checked(fit_name(FORMS[form]), NUTS, *row)
            for form, *row in figures.itertuples()
        ]

    @property
    def scatter(self) -> Floats:
        """The scale of the scatter between plugs in ln Pc, ln λ and Swirr, under the best form."""
        root = self._evidence["root"].sel(form=max(self.weights, key=self.weights.__getitem__))
        return np.median(np.linalg.norm(root.to_numpy(), axis=2), axis=0)

    def evidence(self) -> xr.Dataset:
        """Return the draws, the corrected readings, and their bands with each plug left out."""
        return self._evidence

    def predict(
        self,
        pc: ArrayLike,
        porosity: ArrayLike | None = None,
        permeability: ArrayLike | None = None,
        draws: int = 1000,
    ) -> xr.DataArray:
        """Draw the Sw, by (draw, point), that a laboratory would read on a new plug."""
        points = self._points(pc, porosity, permeability)
        sw = np.empty((draws, len(points[0])))
        rng = stream(int(self._evidence.attrs["seed"]), "capillary", "new plugs")
        for rows, population in self._mixture(draws):
            sw[rows] = population.new_plugs(*points, plug_scores(len(population.trend), rng))
        return xr.DataArray(sw, dims=("draw", "point"), name="sw")

    def mean_sw(
        self,
        pc: ArrayLike,
        porosity: ArrayLike | None = None,
        permeability: ArrayLike | None = None,
        draws: int = 200,
    ) -> Floats:
        """Draw the mean Sw of much rock by (draw, point), in which plugs' scatter averages out."""
        points = self._points(pc, porosity, permeability)
        sw = np.empty((draws, len(points[0])))
        for rows, population in self._mixture(draws):
            sw[rows] = population.mean_sw(*points)
        return sw

    def table(self) -> pd.DataFrame:
        """List the forms, best first. elpd is the accuracy on plugs left out: higher is better."""
        forms = self._evidence[["weight", "rhat_max", "ess_min", "divergences"]].to_dataframe()
        elpd = self._evidence["elpd"].to_numpy()
        behind = elpd - elpd[elpd.sum(axis=1).argmax()]
        forms.insert(1, "elpd", elpd.sum(axis=1))
        forms.insert(2, "elpd_diff", behind.sum(axis=1))
        forms.insert(3, "diff_se", behind.std(axis=1) * np.sqrt(elpd.shape[1]))
        return forms.sort_values("elpd", ascending=False)

    def summary(self) -> Stat:
        """Return the fit as plain data, with the parameters of a plug of the `reference` rock."""
        _, porosity, permeability = np.ravel(self._points(1, None, np.exp(self._centre))).tolist()
        forms = json.loads(self.table().reset_index(names="name").to_json(orient="records"))
        for form in forms:
            form["parameters"] = self._parameters(form["name"], porosity)
        error = self._evidence["left_out"].to_numpy()[1] - self._evidence["sw"].to_numpy()
        return self.test | {
            "plugs": len(self.plugs),
            "readings": self._evidence.sizes["reading"],
            "converged": self.converged,
            "reference": {"porosity": porosity, "permeability": permeability},
            "forms": forms,
            "left_out": {
                "coverage": float(self.inside_band().mean()),
                "bias": float(error.mean()),
                "rmse": float(np.sqrt((error**2).mean())),
            },
        }

    def pymc_model(self, form: str) -> "pm.Model":
        """Return the model that was sampled for "leverett", "brooks_corey" or "thomeer"."""
        if form not in self.weights:
            raise InputError(f"No form '{form}' was fitted. {suggestion(form, self.weights)}")
        plugs = plug_readings(*(self._evidence[k].to_numpy() for k in ("owner", "pc", "sw")))
        _, porosity, permeability = self._points(1, self.plugs.porosity, self.plugs.permeability)
        curves = fit_plug_curves(FORMS[form].curve, plugs)
        problem = FormProblem(FORMS[form], plugs, curves, porosity, permeability, self.tension)
        with quiet():
            return capillary_model(problem.data())

    def inside_band(self) -> Flags:
        """Flag each reading that lies in the 80% band that the other plugs give for it."""
        sw, (low, _, high) = self._evidence["sw"].to_numpy(), self._evidence["left_out"].to_numpy()
        return (low - ROUNDING <= sw) & (sw <= high + ROUNDING)

    def _title(self) -> str:
        return f"Capillary pressure ({self.system}) on {len(self.plugs)} plug(s)"

    def _population(self, form: str) -> Population:
        of_form = self._evidence.sel(form=form)
        arrays = (of_form[name].to_numpy() for name in ("trend", "root", "misfit"))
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
            arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in given))
        except ValueError:
            raise InputError(
                "`pc`, `porosity` and `permeability` must be numbers, or arrays of one length."
            ) from None
        pressure, pores, k = map(np.ravel, arrays)
        if (pores > 1).any():
            raise InputError(f"`porosity` reaches {np.nanmax(pores):g}. Give it as a fraction.")
        pores = stand_in_porosity(np.maximum(pores, LEAST_POROSITY), self.plugs.porosity.to_numpy())
        return pressure, pores, np.maximum(k, LEAST_PERMEABILITY)

    def _parameters(self, form: str, porosity: float) -> dict[str, Stat]:
        population, curve = self._population(form), FORMS[form].curve
        expected = FORMS[form].expected(np.array([porosity]), np.exp([self._centre]), self.tension)
        values = curve.natural(expected + population.trend[:, 0].T)
        parameters = dict(zip(curve.labels, values, strict=True))
        parameters["pressure_slope"] = population.trend[:, 1, 0] - 0.5
        parameters["pressure_scatter"] = population.root[:, 0, 0]
        return {name: describe(draws) for name, draws in parameters.items()}


def plug_readings(owner: Indices, pc: Floats, sw: Floats) -> list[PlugReadings]:
    """Divide the readings among their plugs, which `owner` numbers from 0."""
    return [PlugReadings(pc[owner == k], sw[owner == k]) for k in range(owner.max() + 1)]


def stand_in_porosity(porosity: Floats, of_plugs: Floats) -> Floats:
    """Replace a missing porosity by the plugs' median, or by the usual one if none has any."""
    if np.isnan(of_plugs).all():
        return np.full(len(porosity), USUAL_POROSITY)
    return np.where(np.isnan(porosity), np.nanmedian(of_plugs), porosity)


FEW_PLUGS = 5
FAR = 0.5
BELIEVABLE_J = (0.05, 4.0)
"""Half-way down the typical plug's curve: a factor of ten or so about the usual value."""


def fit_capillary(
    table: str | Path | pd.DataFrame,
    system: str,
    *,
    closure: bool | float = False,
    stress: float = 1.0,
    seed: int = DEFAULT_SEED,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    select: Mapping[str, object] | None = None,
    units: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> CapillaryFit:
    """Fit Sw against capillary pressure: several forms, ranked on plugs left out, and averaged.

    Parameters
    ----------
    table : path or DataFrame
        With plug, pc (bar, unless it says otherwise), sw, porosity and permeability (mD).
    system : {"air_brine", "oil_brine", "mercury"}
    closure : float or bool
        The pressure in bar below which mercury only filled the plugs' surface, or True to find each
        plug's own.
    stress : float
        The reservoir's porosity over the laboratory's.
    seed : int
    sheet, columns, select, units, encoding, decimal
        As in `read_core`.

    Returns
    -------
    CapillaryFit

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit_capillary("data/simulated_capillary.csv", "air_brine")
    >>> round(float(fit.predict(10, 0.2, 100).median()), 1)
    0.2
    """
    test, errors = validate(CapillaryTest, {"system": system, "closure": closure, "stress": stress})
    if test is None:
        raise refuse("Capillary pressure", errors)
    read = read_capillary(
        table,
        system=system,
        sheet=sheet,
        columns=columns,
        select=select,
        units=units,
        encoding=encoding,
        decimal=decimal,
    )
    reading, read.attrs = read.attrs, {}
    name = "DataFrame" if isinstance(table, pd.DataFrame) else Path(table).name
    key = ["capillary", read, name, dict(test), seed]
    fitted = cached(key, lambda: _fit(_corrected(read, test, name), test, name, seed))
    return CapillaryFit(fitted.assign_attrs(reading=json.dumps(reading)))


def fit_section(section: Capillary, folder: Path, seed: int) -> CapillaryFit:
    """Fit the capillary table that a study names, whose file is relative to `folder`."""
    options = dict(section)
    return fit_capillary(folder / options.pop("file"), **options, seed=seed)


def _corrected(table: pd.DataFrame, test: CapillaryTest, name: str) -> pd.DataFrame:
    parts = []
    for plug, rows in table.groupby("plug", sort=False):
        pc, sw = rows["pc"].to_numpy(), rows["sw"].to_numpy()
        closure = closure_pressure(pc, sw) if test.closure is True else test.closure
        if closure:
            if np.interp(np.log(closure), np.log(pc), sw, left=1.0) < 0.5:
                raise InputError(
                    f"{name}: plug {plug} is more than half drained at the `closure` of "
                    f"{closure:g} bar, which is no filling of its surface. Lower it, or set it to "
                    "true to find each plug's own."
                )
            sw = without_closure(pc, sw, closure)
        pc, sw = under_stress(pc, sw, test.stress)
        parts.append(rows.assign(pc=pc, sw=sw, porosity=rows["porosity"] * test.stress))
    return pd.concat(parts, ignore_index=True)


def _fit(table: pd.DataFrame, test: CapillaryTest, name: str, seed: int) -> xr.Dataset:
    rock = table.groupby("plug", sort=False)[["porosity", "permeability"]].first()
    owner = rock.index.get_indexer(pd.Index(table["plug"]))
    plugs = plug_readings(owner, table["pc"].to_numpy(), table["sw"].to_numpy())
    if all(plug.sw.min() > UNDRAINED for plug in plugs):
        raise InputError(f"{name}: no plug drains below Sw = {UNDRAINED}, so there is no curve.")
    measured, permeability = rock.to_numpy().T
    porosity = stand_in_porosity(measured, measured)
    names, tension = forms_for(test.system), LABORATORY_TENSION[test.system]
    curves = {curve: fit_plug_curves(curve, plugs) for curve in {FORMS[n].curve for n in names}}
    problems = [
        FormProblem(FORMS[n], plugs, curves[FORMS[n].curve], porosity, permeability, tension)
        for n in names
    ]
    populations, checks = zip(*(problem.sample(seed) for problem in problems), strict=True)
    left_out = [leave_plugs_out(*pair, seed) for pair in zip(problems, populations, strict=True)]
    listed = [*checks, *(fit for form in left_out for fit in form.refits if not fit.converged)]
    elpd = np.array([form.elpd for form in left_out])
    weights = model_weights(elpd.T)

    band = _band_left_out(left_out, weights)
    record = Record(name=name)
    _check_plugs(record, problems[0], table, band)
    advice = f"Check {name} for errors, or keep one kind of rock with `select`."
    warnings = record.notices + [n for check in listed for n in check.notices(advice, name)]
    return xr.Dataset(
        {
            "trend": (("form", "draw", "term", "coordinate"), [p.trend for p in populations]),
            "root": (("form", "draw", "coordinate", "score"), [p.root for p in populations]),
            "misfit": (("form", "moment", "level"), [p.misfit for p in populations]),
            "weight": ("form", weights),
            "elpd": (("form", "plug"), elpd),
            "rhat_max": ("form", [check.rhat_max for check in checks]),
            "ess_min": ("form", [check.ess_min for check in checks]),
            "divergences": ("form", [check.divergences or 0 for check in checks]),
            "porosity": ("plug", measured),
            "permeability": ("plug", permeability),
            "owner": ("reading", owner),
            "pc": ("reading", table["pc"].to_numpy()),
            "sw": ("reading", table["sw"].to_numpy()),
            "left_out": (("quantile", "reading"), band),
        },
        coords={
            "form": names,
            "plug": np.array(rock.index, dtype=str),
            "term": ["intercept", "slope"],
            "coordinate": list(COORDINATES),
            "level": LEVELS,
            "quantile": [0.1, 0.5, 0.9],
        },
        attrs={
            "test": json.dumps(dict(test)),
            "seed": seed,
            "converged": int(all(check.converged for check in listed)),
            "diagnostics": json.dumps([asdict(check) for check in listed]),
            "warnings": json.dumps(messages(warnings)),
            "notices": json.dumps(notice_entries(warnings)["notices"]),
        },
    )


def _band_left_out(left_out: list[PlugForecasts], weights: Floats) -> Floats:
    chosen, draws = spread_by_weight(weights, FORECASTS), np.arange(FORECASTS)
    by_plug = zip(*(form.forecasts for form in left_out), strict=True)
    mixed = (np.array(forms)[chosen, draws] for forms in by_plug)
    return np.hstack([np.quantile(sw, [0.1, 0.5, 0.9], axis=0) for sw in mixed])


def _check_plugs(record: Record, problem: FormProblem, table: pd.DataFrame, band: Floats) -> None:
    """Warn of plugs that are unusual, undrained, too few, or far outside the others' `band`."""
    names = table["plug"].unique()
    drained = np.array([plug.sw.min() <= UNDRAINED for plug in problem.plugs])
    half_way = np.exp(problem.curves.coordinates[:, 0])
    j = leverett_j(half_way, problem.porosity, problem.permeability, problem.tension)
    if not BELIEVABLE_J[0] <= (typical := np.median(j[drained])) <= BELIEVABLE_J[1]:
        record.warn(
            "leverett_j_unusual",
            f"the typical plug is half drained at a Leverett J of {typical:.2g}, where "
            f"{BELIEVABLE_J[0]:g} to {BELIEVABLE_J[1]:g} is usual. Check `system`, and the units "
            "of pressure and permeability.",
        )
    if not drained.all():
        record.warn(
            "plugs_undrained",
            f"{(~drained).sum()} plug(s) never drain ({listing(names[~drained], 5)}). Each is "
            "taken to drain somewhat above its highest pressure.",
        )
    if len(names) < FEW_PLUGS:
        record.warn(
            "few_plugs",
            f"with only {len(names)} plug(s), the scatter between plugs and the trend with "
            "permeability come largely from the priors.",
        )
    beyond = np.maximum(band[0] - table["sw"], table["sw"] - band[2]) > FAR
    if len(far := table["plug"][beyond].unique()):
        record.warn(
            "outlying_plugs",
            f"{len(far)} plug(s) lie over {FAR} in Sw outside the band of the others "
            f"({listing(far, 8)}), and count for little. Check their permeability. If they stand "
            "for much rock, fit it apart with `select`.",
        )
