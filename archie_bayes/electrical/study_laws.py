"""A study's laws for F and I: fitted to its core, ranked, and joined with [pickett] and [rwa]."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.cache import cached_call
from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.distributions import Distribution
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.electrical import plots
from archie_bayes.electrical.comparison import Comparison, compare
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.fitting import cached_fit, fit_models, prepare
from archie_bayes.electrical.water_legs import (
    LogFit,
    check_against_core,
    fit_pickett,
    fit_qv_trend,
    fit_rwa_trend,
    n_from_bulk_water,
    n_from_core_sw,
)
from archie_bayes.physics.laws import FACTOR, RESPONSES
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.loading import Study
from archie_bayes.study.setting_checks import stated_law
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.study.study_file import Pickett, WetInterval
from archie_bayes.study.user_laws import StatedCurve, StatedLaw
from archie_bayes.wells.core_bands import nearest_rows
from archie_bayes.wells.exponents import scale_notices
from archie_bayes.wells.kernel_inputs import LEAST_POROSITY
from archie_bayes.wells.law_model import Constants, group_of
from archie_bayes.wells.log_model import LogModel, WaterLeg
from archie_bayes.wells.rock_types import BY_TYPE, NO_TYPE, commonest_type
from archie_bayes.wells.well import WHOLE_LOG, open_well, zones_at
from archie_bayes.wells.zone_samples import WellLogs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLEAN_VSH = 0.03
WITHOUT_TYPES = "one law for all rock types"


@dataclass
class WaterLegs:
    """Fits the intervals one by one. `log_model` ends up holding those that set Rw."""

    loaded: Study
    log_model: LogModel
    best: Fit | None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    fits: dict[str, LogFit] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    @property
    def settings(self) -> Settings:
        """The study's settings."""
        return self.log_model.settings

    def fit_all(self) -> None:
        """Fit each [pickett] and [rwa] section, in the study's order."""
        study = self.loaded.study
        sections = [(f"pickett {k}", entry) for k, entry in enumerate(study.pickett, 1)]
        for name, section in [*sections, *([("rwa", study.rwa)] if study.rwa else [])]:
            try:
                if isinstance(section, Pickett):
                    self._pickett(name, section)
                else:
                    self._rwa(name, section)
            except InputError as error:
                place = f"{self.loaded.source}, {name} in {section.well}"
                raise InputError(f"{place}: {error}") from None
            self.notices += [entry.in_well(section.well) for entry in self.fits[name].notices]
        everywhere = any(not leg.applies_to for leg in self.log_model.water_legs)
        if everywhere and (study.water.rw or study.water.salinity):
            message = (
                "Rw comes from the water-bearing interval, so the value under [water] was not "
                'used. To use that value and only check the logs, set use = "check".'
            )
            self.notices.append(Notice("setting_unused", message, "water", "info"))

    def _pickett(self, name: str, section: Pickett) -> None:
        study, use = self.loaded.study, self.loaded.study.use_of(section)
        source, logs, rock_type = self._wet_logs(section)
        if rock_type and section.n_from:
            raise InputError(
                "n_from takes the pay to have the water leg's m, and the rock types have their "
                "own. State n, or fit it to plugs."
            )
        options = {key: getattr(section, key) for key in ("max_vsh", "porosity_noise")}
        interval, zone = self._metres(section.interval), self._zone(section)
        fit = cached_call(fit_pickett, logs, *interval, **options, seed=study.seed)
        fit = self._with_n(fit, section)
        extra: dict[str, Any] = {"use": use}
        if self.best:
            constants, error = self.log_model.laws.constants, study.errors.sd("m_transfer")
            groups = [
                group_of(self.log_model.ensemble, fitted, zone, section.well, rock_type)
                for fitted in constants
            ]
            extra["core_check"] = check = check_against_core(
                fit, self.best, group=groups[0], transfer_error=error, seed=study.seed
            )
            if check["conflict"]:
                kept = " The core's m was kept, and Rw is doubtful." * (use == "joint")
                message = f"Well {section.well}: {check['statement']}{kept}"
                self.notices.append(Notice("pickett_conflicts_with_core", message, section.well))
            elif use == "joint":
                pairs = zip(constants, groups, strict=True)
                updated = [fitted.given_water_leg(fit, g, error, study.seed) for fitted, g in pairs]
                self.log_model = self.log_model.with_constants(updated)
        self.fits[name] = self._labelled(fit, "pickett", section)._labelled(**extra)
        if use != "check":
            columns = ["ro", *(key for key in ("m", "n") if use == "alone" and key in fit.draws)]
            self._add_leg(name, section, source, fit.draws[columns])
            self.notices += self._use_notices(section, fit, columns)

    def _use_notices(self, section: Pickett, fit: LogFit, supplied: list[str]) -> Iterator[Notice]:
        given = {key: getattr(self.loaded.study.parameters, key) for key in ("m", "n")}
        stated = [key for key in given if isinstance(given[key], Distribution)]
        if not section.applies_to and (unused := [key for key in stated if key in supplied]):
            yield Notice(
                "setting_unused",
                f"The Pickett fit gives {' and '.join(unused)}, in place of [parameters]. A "
                "zone's own parameters would come first.",
                "parameters",
            )
        zones = {zone for task in self.loaded.wells.values() for zone in task.zone_names}
        equations = {self.log_model.equation(zone) for zone in zones} - {"archie"}
        clean = fit.samples["vsh"].mean() < CLEAN_VSH and "waxman_smits" not in equations
        if equations and not clean:
            yield Notice(
                "clay_counted_twice",
                f"Well {section.well}: the Pickett fit takes its interval to be free of clay. Any "
                f"clay there lowers Rw, and the {' or '.join(sorted(equations))} equation then "
                "counts it twice, which overstates the hydrocarbon. Lower max_vsh, or state Rw.",
                section.well,
            )

    def _with_n(self, fit: LogFit, section: Pickett) -> LogFit:
        if not section.n_from:
            return fit
        well, seed = section.pay_well or section.well, self.loaded.study.seed
        zone = self._zone(section)
        if section.pay_interval:
            zone = self._zone(WetInterval(well=well, interval=section.pay_interval))
        source, pay = self._logs(well, zone)
        zones = {self._zone(section), *self.loaded.wells[well].zone_names}
        tables = filter(None, (stated_law(self.settings, name, "m") for name in zones))
        if any(isinstance(table.m, StatedCurve | StatedLaw) for _, table in tables):
            raise InputError(
                "n_from takes the pay to have the water leg's one m, and `parameters` gives m as "
                "a curve or a law. State n, or fit it to plugs."
            )
        if source.well.corrects_hydrocarbon(self.settings):
            raise InputError(
                "n_from needs the pay's porosity, and hydrocarbon_density cannot correct that "
                "until n is known. State n or fit it to plugs, or remove hydrocarbon_density."
            )
        # a·Rw belongs to the water leg's temperature, so bring the pay's Rt there.
        wet = self._logs(section.well, self._zone(section))[0]
        there = np.mean(wet.rock.read(wet.logs.loc[fit.samples.index])["arps"])
        pay = pay.assign(rt=pay["rt"] * source.rock.read(source.logs)["arps"] / there)
        if section.pay_interval:
            assert section.bulk_water is not None
            top, base = self._metres(section.pay_interval)
            clean = pay[~(pay["vsh"] > section.max_vsh)]
            return n_from_bulk_water(fit, clean, top, base, section.bulk_water, seed=seed)
        core_sw = self.loaded.wells[well].read_core_sw(self.settings, self.tables[well])
        assert core_sw is not None
        rows = nearest_rows(source.curve("depth"), core_sw["depth"].to_numpy())
        core_sw = core_sw[~source.no_reservoir(self.settings)[rows]]
        return n_from_core_sw(fit, pay, core_sw, seed=seed)

    def _rwa(self, name: str, section: WetInterval) -> None:
        (source, logs, rock_type), centre = self._wet_logs(section), self.log_model.ensemble.centre
        top, base = self._metres(section.interval)
        if "swb" not in logs:
            shale = self.log_model.shale_porosity(source.well, set())[centre]
            logs["swb"] = logs["vsh"] * shale / logs["porosity"].clip(lower=LEAST_POROSITY)
        wet = logs.loc[logs["depth"].between(top, base), "porosity"]
        u = -np.log(np.clip(np.nan_to_num(wet.median(), nan=0.2), 0.01, 0.9))
        place = self._zone(section), section.well, None, rock_type
        laws = [self.log_model.laws.drawn(response, *place).law for response in RESPONSES]
        m, n = (float(law.take(centre).value(u) / u) for law in laws)
        fit = cached_call(fit_rwa_trend, logs, top, base, m=m, n=n, seed=self.settings.seed)
        self.fits[name] = self._labelled(fit, "rwa", section)
        rw, porosity = fit.draws["rw"], fit.porosity
        draws = pd.DataFrame({"ro": rw / porosity**m, "water_contrast": rw / fit.draws["rwb"]})
        self._add_leg(name, section, source, draws)

    def _add_leg(
        self, name: str, section: WetInterval, source: WellLogs, draws: pd.DataFrame
    ) -> None:
        """Have the log model take its Rw from these draws of the fit that has this name."""
        fit, applies_to = self.fits[name], isinstance(section, Pickett) and section.applies_to
        logs = source.logs.loc[fit.samples.index].mean().fillna(0.0).to_dict()
        wells = frozenset(applies_to) if applies_to else None
        leg = WaterLeg(name, source.well, self._zone(section), logs, fit.porosity, draws, wells)
        curves = source.table.loc[fit.samples.index].median(numeric_only=True)
        curves["vsh"] = fit.samples["vsh"].median()
        leg = replace(leg, rock_type=self._type(section, source), curves=curves.dropna().to_dict())
        self.log_model = replace(self.log_model, water_legs=(*self.log_model.water_legs, leg))
        # A water leg may lie in no zone, where nothing else checks its covariates.
        law = self.log_model.law(FACTOR, leg.zone, section.well, leg.rock_type)
        for covariate in sorted(law.weighted & leg.curves.keys()):
            log = source.curve(covariate)[fit.samples.index]
            notices = scale_notices(law.covariates[covariate], log)
            self.notices += [notice.in_well(section.well) for notice in notices]

    def _type(self, section: WetInterval, source: WellLogs) -> str | None:
        """Return the interval's commonest rock type, where the types have laws of their own."""
        if not self.log_model.laws.differ_by_type:
            return None
        inside = source.table["depth"].between(*self._metres(section.interval)).to_numpy()
        stated = self.settings.rock_types.values()
        is_net = np.array([*(rock_type.net for rock_type in stated), False])[source.types]
        is_net &= ~source.no_reservoir(self.settings)
        types = np.where(inside & is_net, source.types, NO_TYPE)
        if not (commonest := commonest_type(self.settings, types)):
            raise InputError(
                "the rock types have laws of their own, and the interval has no facies of a net "
                "type. Give that well `facies`, or state Rw."
            )
        return commonest

    def _wet_logs(self, section: WetInterval) -> tuple[WellLogs, pd.DataFrame, str | None]:
        """One line holds for one rock type, so the others are left out."""
        source, logs = self._logs(section.well, self._zone(section))
        if rock_type := self._type(section, source):
            of_type = source.types == list(self.settings.rock_types).index(rock_type)
            logs = logs.assign(rt=logs["rt"].where(of_type))
            note = f"Well {section.well}: the water leg was fitted in rock type {rock_type} alone."
            self.loaded.record.notes.append(note)
        return source, logs, rock_type

    def _logs(self, well: str, zone: str) -> tuple[WellLogs, pd.DataFrame]:
        """Open a well, and also return its porosity and shale volume as the study computes them.

        Rock that is no reservoir has no Rt there, so that no fit uses it.
        """
        task = self.loaded.wells[well]
        if well not in self.tables:
            self.tables[well] = self.loaded.log(well)
        self.loaded.record.add(self.tables[well].attrs)
        in_zone = task.well.in_zone(self.settings, zone)
        source = open_well(self.log_model, in_zone, self.tables[well], {})
        tops = {WHOLE_LOG: (-np.inf, np.inf)} if task.tops is None else task.tops
        zones = zones_at(self.settings, tops, source.curve("depth"), source.curve("tvdss"))
        source, read = replace(source, zone_by_row=zones), source.read()
        logs = source.table.filter(["depth", "rt", "swb"])
        logs = logs.assign(rt=logs["rt"].mask(source.no_reservoir(self.settings)))
        return source, logs.assign(porosity=read["porosity"], vsh=read["vsh"])

    def _metres(self, interval: tuple[float, float]) -> tuple[float, float]:
        size = self.settings.unit.length.size
        return interval[0] * size, interval[1] * size

    def _zone(self, section: WetInterval) -> str:
        middle = sum(self._metres(section.interval)) / 2
        tops = self.loaded.wells[section.well].tops or {}
        return next((zone for zone, (top, base) in tops.items() if top <= middle <= base), "")

    def _labelled(self, fit: LogFit, kind: str, section: WetInterval) -> LogFit:
        """Return a fit with its section's well and interval, and depths in the study's unit."""
        top, base = section.interval
        samples = fit.samples.assign(depth=fit.samples["depth"] / self.settings.unit.length.size)
        fit = replace(fit, samples=samples)
        return fit._labelled(kind=kind, well=section.well, top=top, base=base)


@dataclass(frozen=True, eq=False, repr=False)
class Laws(StepOutcome):
    """The laws for F and I, and the water legs. `fit_laws` makes them.

    Attributes
    ----------
    comparison : Comparison or None
        The fits to core, best first.
    log_fits : dict of LogFit
        The Pickett and Rwa fits, by name.
    diagnostics : list of Diagnostic
        Each fit's check of convergence.
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> laws = ab.fit_laws(ab.read_study("data/simulated/study.toml"))
    >>> laws.comparison.fits[0].name
    'tsallis'
    """

    caption = "Electrical laws"
    public = ("comparison", "diagnostics", "log_fits")
    comparison: Comparison | None
    log_fits: dict[str, LogFit]
    constants: tuple[Constants, ...]
    water_legs: tuple[WaterLeg, ...]
    qv_trend: pd.DataFrame | None
    record: Record
    fit_notices: list[Notice]
    type_comparison: Comparison | None = None
    """The best model by rock type, against the same model without the types."""
    advised: Fit | None = None
    """The best model with the covariates that it ignored, to show their effect on the volume."""

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The check of every fit to core and to a water leg."""
        rankings = filter(None, (self.comparison, self.type_comparison))
        checks = [check for ranking in rankings for check in ranking.diagnostics]
        checks += self.advised.diagnostics if self.advised else []
        checks += [check for fit in self.log_fits.values() for check in fit.diagnostics]
        checks += [Diagnostic("Qv trend", EXACT)] * (self.qv_trend is not None)
        return list(dict.fromkeys(checks))

    def log_model(self, settings: Settings) -> LogModel:
        """Return the model that carries these laws through the logs, under these settings."""
        model = _log_model(settings, list(self.constants))
        return replace(model, water_legs=self.water_legs, qv_trend=self.qv_trend)

    def table(self) -> pd.DataFrame:
        """Return the ranking of the laws, or without core the parameters of the water legs."""
        if self.comparison:
            return self.comparison.table()
        tables = {name: fit.table() for name, fit in self.log_fits.items()}
        return pd.concat(tables) if tables else pd.DataFrame()

    def plot(self) -> "Figure":
        """Plot F and I with their plugs, or without core the first water leg."""
        if self.comparison:
            fig = style.figure_for(None, (11.0, 4.2))
            left, right = fig.subplots(1, 2)
            plots.plot_formation_factor(self.comparison, left)
            return plots.plot_resistivity_index(self.comparison, right)
        name = chosen(None, self.log_fits, "fit to core or to a water leg")
        return (plots.plot_rwa if name == "rwa" else plots.plot_pickett)(self.log_fits[name])

    def _notices(self) -> Iterable[Notice]:
        return [*self.record.notices, *self.fit_notices]


def fit_laws(loaded: Study) -> Laws:
    """Fit and rank a study's models on its core, and then fit its water legs."""
    loaded, settings, comparison, qv_trend = loaded.for_step(), loaded.study.settings(), None, None
    notices: list[Notice] = []
    if loaded.to_fit:
        _check_groups(loaded)
        fits, notices = fit_models(loaded.to_fit, settings.seed)
        comparison = compare(fits)
    if loaded.core is not None:
        # Too few plugs for a trend is a fault only in a well that turns out to need one.
        with contextlib.suppress(InputError):
            qv_trend = fit_qv_trend(loaded.core, seed=settings.seed)
    constants, type_comparison = Constants.of_all(comparison), None
    if comparison and settings.rock_types and constants[0].group_by == BY_TYPE:
        best = comparison.fits[0]
        table = next(table for table, candidate in loaded.to_fit if candidate.name == best.name)
        pooled = best.model.model_copy(update={"group_by": None})
        untyped = cached_fit(table.assign(group=""), pooled, settings.seed)
        type_comparison = compare([best, untyped])
        notices += [notice for notice in untyped.notices if notice.code == "not_converged"]
        # With no weight it is in no realisation, but the volume under it is reported.
        constants.append(Constants.of(untyped, WITHOUT_TYPES, 0.0))
    advised = _with_advised_covariates(loaded, comparison) if comparison else None
    if advised and comparison:
        advice = next(n for n in comparison.notices if n.code == "covariate_unused")
        constants.append(replace(Constants.of(advised, advised.name, 0.0), advice=advice))
    model = _log_model(settings, constants)
    legs = WaterLegs(loaded, model, comparison.fits[0] if comparison else None)
    legs.fit_all()
    return Laws(
        keys=loaded.keys,
        comparison=comparison,
        log_fits=legs.fits,
        constants=legs.log_model.laws.constants,
        water_legs=legs.log_model.water_legs,
        qv_trend=qv_trend,
        record=loaded.record,
        type_comparison=type_comparison,
        advised=advised,
        fit_notices=[*notices, *legs.notices, *(comparison.notices if comparison else ())],
    )


def _with_advised_covariates(loaded: Study, comparison: Comparison) -> Fit | None:
    """Refit the best model with the columns that explain its residuals, if a volume is wanted."""
    best, study = comparison.fits[0], loaded.study
    has_volume = any(zone.has_volume for zone in study.zones.values())
    if not (has_volume and any(notice.code == "covariate_unused" for notice in comparison.notices)):
        return None
    assert loaded.core is not None
    fit = cached_fit(*prepare(loaded.core, best.model, None, best._advised_covariates), study.seed)
    return fit if fit.converged else None


def _log_model(settings: Settings, constants: list[Constants]) -> LogModel:
    explain = any(zone.has_volume for zone in settings.zones.values())
    return LogModel.of(settings, constants, explain)


def _check_groups(loaded: Study) -> None:
    groups = {g for table, model in loaded.to_fit if model.group_by for g in table["group"]}
    for name, zone in loaded.study.zones.items():
        if zone.group and zone.group not in groups:
            fix = suggestion(zone.group, sorted(groups)) if groups else "Set group_by under [core]."
            raise InputError(f"{loaded.source}: zones.{name}.group: no such group of plugs. {fix}")
