"""A study's laws for F and I: fitted to its core, ranked, and joined with its water legs."""

import contextlib
from dataclasses import dataclass, replace

import pandas as pd

from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.electrical.water_legs import WaterLegs
from archie_bayes.inference.comparison.ranking import Comparison, compare
from archie_bayes.inference.core.fitting import cached_fit, fit_models
from archie_bayes.inference.water_legs.clay_trends import fit_qv_trend
from archie_bayes.inference.water_legs.pickett import LogFit
from archie_bayes.inputs.loading import LoadedStudy
from archie_bayes.propagation.constants import Constants
from archie_bayes.propagation.log_model import LogModel, WaterLeg
from archie_bayes.propagation.rock_types import BY_TYPE
from archie_bayes.settings.assumptions import Settings

WITHOUT_TYPES = "one law for all rock types"


@dataclass(frozen=True, eq=False, repr=False)
class FittedLaws:
    """A study's fits to core and to water legs. Without core, it has no `comparison`."""

    comparison: Comparison | None
    log_fits: dict[str, LogFit]
    constants: tuple[Constants, ...]
    water_legs: tuple[WaterLeg, ...]
    qv_trend: pd.DataFrame | None
    record: Record
    doubts: list[Notice]
    type_comparison: Comparison | None = None
    """The best model by rock type, against the same model without the types."""

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """The check of every fit to core and to a water leg."""
        rankings = filter(None, (self.comparison, self.type_comparison))
        checks = [check for ranking in rankings for check in ranking.diagnostics]
        checks += [check for fit in self.log_fits.values() for check in fit.diagnostics]
        checks += [Diagnostic("Qv trend", EXACT)] * (self.qv_trend is not None)
        return list(dict.fromkeys(checks))

    def log_model(self, settings: Settings) -> LogModel:
        """Return the model that carries these laws through the logs, under these settings."""
        model = _log_model(settings, list(self.constants))
        return replace(model, water_legs=self.water_legs, qv_trend=self.qv_trend)


def fit_laws(loaded: LoadedStudy) -> FittedLaws:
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
    model = _log_model(settings, constants)
    legs = WaterLegs(loaded, model, comparison.fits[0] if comparison else None)
    legs.fit_all()
    return FittedLaws(
        comparison=comparison,
        log_fits=legs.fits,
        constants=legs.log_model.laws.constants,
        water_legs=legs.log_model.water_legs,
        qv_trend=qv_trend,
        record=loaded.record,
        type_comparison=type_comparison,
        doubts=[*notices, *legs.notices, *(comparison.notices if comparison else ())],
    )


def _log_model(settings: Settings, constants: list[Constants]) -> LogModel:
    explain = any(zone.has_volume for zone in settings.zones.values())
    return LogModel.of(settings, constants, explain)


def _check_groups(loaded: LoadedStudy) -> None:
    groups = {g for table, model in loaded.to_fit if model.group_by for g in table["group"]}
    for name, zone in loaded.study.zones.items():
        if zone.group and zone.group not in groups:
            fix = suggestion(zone.group, sorted(groups)) if groups else "Set group_by under [core]."
            raise InputError(f"{loaded.source}: zones.{name}.group: no such group of plugs. {fix}")
