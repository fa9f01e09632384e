"""A study's routine core: from the wells' plugs to a calibrated log model."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice, messages
from archie_bayes.common.statistics import describe
from archie_bayes.common.tables import display_table
from archie_bayes.sampling.sampler import quiet
from archie_bayes.study.loading import Study
from archie_bayes.study.setting_checks import net_types
from archie_bayes.study.subject_keys import Calibration, Measurement
from archie_bayes.study.toml_file import refuse
from archie_bayes.wells import calibration_checks, core_porosity
from archie_bayes.wells.calibrated import Calibrated, CalibratedLog, MeanLogs, porosity_zone
from archie_bayes.wells.calibration_checks import Entry
from archie_bayes.wells.core_plugs import LEAST_PLUGS, RoutinePlugs
from archie_bayes.wells.core_porosity import PorosityFit, matrix_density
from archie_bayes.wells.core_saturation import MOBILE_SW, update_by_core_sw
from archie_bayes.wells.curves import Well
from archie_bayes.wells.log_model import NO_PERMEABILITY_MODEL, LogModel
from archie_bayes.wells.permeability import fit_permeability, trend_name
from archie_bayes.wells.porosity_and_shale import PorosityModel
from archie_bayes.wells.rock_types import NO_TYPE
from archie_bayes.wells.zone_samples import WellLogs

if TYPE_CHECKING:
    import pymc as pm

LEAST_PERMEABILITIES = 20
Builders = dict[str, Callable[[], "pm.Model"]]


@dataclass(frozen=True, eq=False, repr=False)
class CoreCalibration:
    """The calibration. With no routine core, the log model is unchanged and the rest is empty."""

    log_model: LogModel
    summary: calibration_checks.Summary | None = None
    """summary.json's `calibration`. It changes with anything that the wells take from here."""
    plugs: dict[str, Entry] = field(default_factory=dict)
    """By well, for its entry in summary.json."""
    evidence: dict[str, xr.Dataset] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    fitted_sw: set[str] = field(default_factory=set)
    """The wells whose core Sw was fitted, here or for a Pickett fit's n."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    _builders: Builders = field(default_factory=dict)

    def pymc_model(self, of: Literal["porosity", "permeability"]) -> "pm.Model":
        """Build the model that was fitted. Permeability's is given its estimated scatters."""
        if of not in self._builders:
            raise InputError(f"No model of '{of}' was fitted. {suggestion(of, self._builders)}")
        with quiet():
            return self._builders[of]()

    def table(self) -> pd.DataFrame:
        """Return the fitted errors of the porosity log and the other constants, with defaults."""
        errors = self.summary["errors"] if self.summary else {}
        table = pd.DataFrame.from_dict(errors, orient="index")
        return table.reindex(columns=["q10", "q50", "q90", "default"]).astype(float)

    def __repr__(self) -> str:
        return str(self.table()) if self.summary else "No routine core."

    def _repr_html_(self) -> str:
        return display_table("Calibration to routine core", self.table(), messages(self.notices))


def calibrate(loaded: Study, log_model: LogModel) -> CoreCalibration:
    """Calibrate the log model to the routine core of every well that has any."""
    stated = loaded.study.calibration
    gathered, errors = RoutinePlugs(loaded, log_model, stated or Calibration()), []
    for name, task in loaded.wells.items():
        if task.entry.routine_core:
            try:
                log = loaded.log(name)
                loaded.record.add(log.attrs)
                gathered.add(task, log)
            except InputError as error:
                errors.append(str(error))
    if errors and not loaded.skip_unreadable:
        raise refuse(loaded.source, errors)
    core = _Steps(gathered).run() if gathered.tables else CoreCalibration(log_model)
    skipped = (f"{error} Its routine core was skipped." for error in errors)
    notices = core.notices + [Notice("routine_core_unused", message) for message in skipped]
    if stated and not (gathered.tables or errors):
        message = "[calibration] was not used, since no well has `routine_core`."
        notices.append(Notice("setting_unused", message, "calibration", "info"))
    for_n = {p.pay_well or p.well for p in loaded.study.pickett if p.n_from == "core_sw"}
    fitted_sw = core.fitted_sw | for_n
    entries = [task.entry for well, task in loaded.wells.items() if well in fitted_sw]
    notices += calibration_checks.fitted_sw_notices(entries)
    if core.log_model.cuts_by_permeability and not core.log_model.has_transform:
        raise InputError(" ".join([f"{loaded.source}:", NO_PERMEABILITY_MODEL, *messages(notices)]))
    return replace(core, notices=notices, fitted_sw=fitted_sw)


class _Steps:
    """Each step takes the log model that the one before it left."""

    def __init__(self, gathered: RoutinePlugs) -> None:
        self.loaded, self.sources = gathered.loaded, gathered.sources
        self.stated, self.before = gathered.calibration, gathered.log_model
        self.plugs, self.notices = pd.concat(gathered.tables, ignore_index=True), gathered.notices
        by_well = self.plugs[["depth", "porosity", "permeability"]].groupby(self.plugs["well"])
        self.model = replace(self.before, plugs={str(well): plugs for well, plugs in by_well})
        self.fitted_sw: set[str] = set()
        self.models: Builders = {}
        origins = {shift["origin"] for well in gathered.shifts.values() for shift in well.values()}
        self.diagnostics = [Diagnostic("core depth shifts", EXACT)] * bool(origins - {"stated"})
        self.summary = calibration_checks.Summary(
            shifts=gathered.shifts,
            errors={},
            wells={},
            permeability=None,
            sw=None,
            check={},
            converged=True,
        )

    def run(self) -> CoreCalibration:
        self._grain_density()
        self.plugs["log"], self.plugs["vsh"] = self._read("porosity"), self._read("vsh")
        for well, plugs in self.plugs[self.plugs["used"]].groupby("well"):
            if mismatch := calibration_checks.mismatch(plugs, self.stated.stress_factor.median):
                self._warn("routine_core_unused", f"Well {well}: {mismatch}", str(well))
                self.plugs.loc[plugs.index, "used"] = False
        self._porosity()
        self.plugs["porosity_here"] = self._read("porosity")
        self._permeability()
        self._sw()
        for name in self.stated.use or ():
            if not self.plugs[name].notna().any():
                message = f"calibration.use has {name}, and no routine core gives it."
                self._warn("setting_unused", message, "calibration")
        settings = self.model.settings
        return CoreCalibration(
            self.model,
            self.summary,
            calibration_checks.plugs_by_well(self.plugs, settings),
            {"calibration": calibration_checks.plot_data(self.plugs, self.summary, settings)},
            self.notices,
            self.fitted_sw,
            self.diagnostics,
            self.models,
        )

    def _warn(self, code: str, message: str, subject: str = "") -> None:
        self.notices.append(Notice(code, message, subject))

    def _read(self, name: str) -> Floats:
        """Return the log's "porosity" or "vsh" at each plug, at the model's median inputs."""
        values, rows = np.full(len(self.plugs), np.nan), self.plugs["row"].to_numpy()
        for well, at in self.plugs.groupby("well").indices.items():
            values[at] = self.sources[str(well)].read(self.model.rock)[name][rows[at]]
        return values

    def _with(self, column: str, use: Measurement) -> pd.DataFrame:
        """Return the usable plugs that have this column, if the study lets them be used."""
        return self.plugs[self.plugs["used"] & self.plugs[column].notna() & self.stated.uses(use)]

    def _learn(self, source: str | None, **learned: object) -> None:
        calibrated = replace(self.model.calibrated or Calibrated(), **learned)  # type: ignore[arg-type]
        model = replace(self.model, calibrated=calibrated)
        self.model = model.with_ensemble(model.ensemble.with_source(source)) if source else model

    def _grain_density(self) -> None:
        settings, measured = self.model.settings, self._with("grain_density", "porosity")
        key, wells = "porosity.matrix_density", self._wells_in_zones()
        if not any("density" in method for well in wells for method in well.methods(settings)):
            return
        # A zone with its own matrix learns from its own plugs.
        inputs = {zone: settings.rock_input(key, zone) for zone in set(measured["zone"])}
        for name, plugs in measured.groupby(measured["zone"].map(lambda zone: inputs[zone][0])):
            stated = inputs[plugs["zone"].iloc[0]][1]
            if len(plugs) < LEAST_PLUGS or not stated:
                continue
            draws, conflict = matrix_density(plugs, stated)
            self.diagnostics.append(Diagnostic("grain density", EXACT))
            ensemble = self.model.ensemble.with_posterior(str(name), draws)
            self.model = self.model.with_ensemble(ensemble)
            if name == key:
                entry = describe(draws) | {"default": stated.median}
                self.summary["errors"]["matrix_density"] = entry
            if conflict:
                self._warn(
                    "grain_density_conflict",
                    f"The plugs' grain density, {draws.mean():.3f} g/cm³, conflicts with "
                    f"{name}, {stated}. The plugs' was used.",
                )

    def _wells_in_zones(self) -> list[Well]:
        settings, tasks = self.model.settings, self.loaded.wells.values()
        return [t.well.in_zone(settings, zone) for t in tasks for zone in t.zone_names or [""]]

    def _porosity(self) -> None:
        plugs, settings = self._with("porosity", "porosity"), self.model.settings
        # The plugs of each `porosity_zone` and list of methods, and then of each single method.
        by_list: dict[tuple[str, tuple[str, ...]], list[int]] = defaultdict(list)
        for (name, zone), rows in plugs.groupby(["well", "zone"], sort=False).groups.items():
            well = self.sources[name].in_zone(zone).well
            by_list[porosity_zone(settings, well), well.methods(settings)] += list(rows)
        by_method: dict[tuple[str, str | None], list[int]] = defaultdict(list)
        for (zone, methods), rows in by_list.items():
            for method in methods or [None]:
                by_method[zone, method] += rows
        read = {key: self._read_by(key[1], plugs.loc[sorted(at)]) for key, at in by_method.items()}
        logs = {key: self._fit(key[1], table) for key, table in read.items() if len(table)}

        weights, unlikely = {}, set()
        for (zone, methods), rows in by_list.items():
            keys = [(zone, method) for method in methods]
            if keys[1:] and logs.keys() >= set(keys):
                weights[zone, methods] = _weights([(read[k], logs[k].fit) for k in keys], rows)
                unlikely |= set(keys) - {keys[weights[zone, methods].argmax()]}
        # Each list's best method comes first, and is the one reported.
        logs = dict(sorted(logs.items(), key=lambda item: item[0] in unlikely))
        for (zone, method), (fit, _) in logs.items():
            table = read[zone, method]
            self.summary["wells"] = calibration_checks.wells(fit, table) | self.summary["wells"]
            self.summary["converged"] &= fit.diagnostic.converged
            name = ", ".join(filter(None, [fit.diagnostic.fit, zone, method]))
            self.diagnostics.append(fit.diagnostic.named(name))
            advice = "Look at the plot of core against log for a core that does not belong."
            self.notices += fit.diagnostic.notices(advice)
            if (zone, method) not in unlikely:
                self.notices += calibration_checks.porosity_notices(fit, table)
            if fit is Calibrated(logs).main:
                self.summary["errors"] |= calibration_checks.errors(fit, settings)
                self.models["porosity"] = partial(core_porosity.model_of, table, fit.priors)
                check = calibration_checks.porosity_check(fit, table, self.before, self.sources)
                self.summary["check"]["porosity"] = check
                self.plugs.loc[table.index, "log"] = table["log"]
        if not logs:
            return
        self._learn("stress", porosity=logs, weights=weights)
        if weights:
            self.summary["methods"] = [
                {"zone": zone or None, "method": method, "weight": float(weight)}
                for (zone, methods), shares in weights.items()
                for method, weight in zip(methods, shares, strict=True)
            ]
        for well in self._wells_in_zones():
            calibrated = Calibrated(logs, weights).fit_for(self.model.ensemble, well)
            if self.loaded.wells[well.name].zone_names and not calibrated:
                where = f", zone {well.zone}" * bool(porosity_zone(settings, well))
                self._warn(
                    "default_porosity_errors",
                    f"Well {well.name}{where}: no calibrated well gets porosity by its method, so "
                    "it keeps the default errors.",
                    well.name,
                )
        self.notices = list(dict.fromkeys(self.notices))

    def _read_by(self, method: str | None, plugs: pd.DataFrame) -> pd.DataFrame:
        """Return the plugs that can calibrate this method, with its porosity as their `log`."""
        plugs = plugs.copy()
        for (name, zone), rows in plugs.groupby(["well", "zone"])["row"]:
            source = self.sources[name].in_zone(zone)
            rock = PorosityModel.of(self.model.ensemble.prior(), source.well, method)
            plugs.loc[rows.index, "log"] = rock.read(source.logs.iloc[rows])["porosity"].to_numpy()
        for name, well_plugs in plugs.groupby("well"):
            if objection := calibration_checks.objection(well_plugs):
                self._warn("porosity_not_calibrated", f"Well {name}: {objection}", str(name))
                plugs = plugs[plugs["well"] != name]
        return plugs

    def _fit(self, method: str | None, plugs: pd.DataFrame) -> CalibratedLog:
        """Fit one method. The field's prior is the default, or the endpoints' effect if larger."""
        anchors = {str(w): _anchor(self.sources[str(w)], p) for w, p in plugs.groupby("well")}
        anchors[""] = pd.DataFrame(anchors).mean(axis=1).to_dict()
        settings, ensemble = self.model.settings, self.model.ensemble.prior(2000)
        exact = settings.errors.model_copy(update={"scale": 0.0})
        stated = replace(ensemble, settings=ensemble.settings.model_copy(update={"errors": exact}))
        name, zone = plugs[["well", "zone"]].iloc[0]
        rock = PorosityModel.of(stated, self.sources[name].in_zone(zone).well, method)
        spread = round(float(rock.read(anchors[name], stated.study)["porosity"].std()), 4)
        sizes = "porosity_field", "porosity_well", "porosity_noise"
        field, well, noise = map(settings.errors.sd, sizes)
        length, stress = settings.correlation_metres, self.stated.stress_factor
        priors = core_porosity.Priors(max(field, spread), well, noise, length, stress)
        return CalibratedLog(core_porosity.fit_porosity(plugs, priors, settings.seed), anchors)

    def _permeability(self) -> None:
        plugs = self._with("permeability", "permeability")
        # A plug with no porosity of its own takes the log's, unless enough others have one.
        if plugs["porosity"].count() >= max(len(plugs) / 2, LEAST_PERMEABILITIES):
            plugs = plugs.dropna(subset="porosity")
        if (measured := int(np.sum(~plugs["below_limit"]))) < LEAST_PERMEABILITIES:
            if len(plugs):
                self._warn(
                    "few_permeabilities",
                    f"Permeability was not fitted: that needs {LEAST_PERMEABILITIES} measured "
                    f"plugs, and there are {measured}.",
                )
            return
        at_stress = plugs["porosity"] * self.stated.stress_factor.median
        # The trend is applied to the log, so it is fitted with the offset of one left uncalibrated.
        apart = (plugs["porosity_here"] - at_stress).groupby(plugs["well"]).transform("mean")
        at_stress += apart.where(~plugs["well"].isin(list(self.summary["wells"])), 0.0)
        body = self.model.settings.same_rock
        plugs = plugs.assign(
            own_porosity=at_stress.fillna(plugs["porosity_here"]),
            zone=plugs["zone"].map({zone: body(zone)[0] for zone in set(plugs["zone"])}),
        )
        zones = sorted({body(z)[0] for task in self.loaded.wells.values() for z in task.zone_names})
        settings, trends = self.model.settings, zones
        if (plugs["rock_type"] != NO_TYPE).any():
            names = np.array([*settings.rock_types, None])
            plugs["zone"] = list(map(trend_name, plugs["zone"], names[plugs["rock_type"]]))
            trends = [trend_name(zone, name) for zone in zones for name in net_types(settings)]
            self.plugs["trend"] = plugs["zone"]
        fit, linear = fit_permeability(plugs, [*zones, *trends], settings.seed)
        self.models["permeability"] = linear.pymc_model
        self.diagnostics.append(Diagnostic("permeability, given its scatters", EXACT))
        self._learn("permeability" if self.model.cuts_by_permeability else None, permeability=fit)
        entry = calibration_checks.permeability(fit, plugs, trends)
        self.summary["permeability"] = entry | {"stress_factor": self.stated.stress_factor.median}
        check = calibration_checks.permeability_check(fit, linear, plugs)
        self.summary["check"]["permeability"] = check
        self.notices += calibration_checks.permeability_notices(entry)

    def _sw(self) -> None:
        plugs = self._with("sw", "sw")
        flushed = [name for name, task in self.loaded.wells.items() if task.entry.mud == "water"]
        plugs = plugs[~plugs["well"].isin(flushed)]
        if plugs.empty:
            return
        update = update_by_core_sw(self.model, self.sources, plugs[plugs["zone"] != ""])
        if update is None:
            message = (
                "Core Sw was not used: too few of its plugs lie in a zone's net rock, above the "
                f"contact, where the log's Sw is below {MOBILE_SW}."
            )
            message += " Each also needs a rock type." * self.model.laws.differ_by_type
            self.notices.append(Notice("core_sw_unused", message, severity="info"))
            return
        self._learn(None, sw_error=update.error)
        if update.diagnostic:
            self.diagnostics.append(update.diagnostic)
            advice = "Check core Sw against the logs, or leave it out."
            self.notices += update.diagnostic.notices(advice)
            self.summary["converged"] &= update.diagnostic.converged
        uninformed = self.model
        if update.kept is not None:
            self.model = self.model.with_ensemble(self.model.ensemble.given_core_sw(update.kept))
        self.fitted_sw = set(update.plugs["well"][update.plugs["used"]])
        self.plugs["log_sw"] = update.plugs["sw_q50"]
        entry = calibration_checks.saturation(update, uninformed, self.model, self.sources)
        self.summary["sw"] = entry
        self.summary["check"]["sw"] = calibration_checks.sw_check(update, self.before, self.sources)
        self.notices += calibration_checks.sw_notices(update)


def _anchor(source: WellLogs, plugs: pd.DataFrame) -> MeanLogs:
    """Return the mean of each log at a well's informative plugs."""
    by_zone = core_porosity.informative(plugs).groupby("zone")["row"]
    logs = pd.concat(source.in_zone(str(zone)).logs.iloc[rows] for zone, rows in by_zone)
    logs["root_conductivity"] = logs["rt"] ** -0.5
    return {str(k): float(v) for k, v in logs.mean().fillna(0.0).items()}


def _weights(methods: list[tuple[pd.DataFrame, PorosityFit]], rows: list[int]) -> Floats:
    """Weigh the methods by how probable each makes the plugs that inform them all."""
    for plugs, _ in methods:
        rows = core_porosity.informative(plugs).index.intersection(rows)
    if not len(rows):
        return np.ones(len(methods)) / len(methods)
    ln_weights = [core_porosity.ln_marginal_likelihood(p.loc[rows], fit) for p, fit in methods]
    weights = np.exp(ln_weights - np.max(ln_weights))
    return np.asarray(weights / weights.sum())
