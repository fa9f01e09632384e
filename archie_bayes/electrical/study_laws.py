"""A study's laws for F and I: fitted to its core, ranked, and joined with [pickett] and [rwa]."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from archie_bayes.common import plotting as style
from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.electrical import plots
from archie_bayes.electrical.comparison import Comparison, compare
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.fitting import cached_fit, fit_models, prepare
from archie_bayes.electrical.study_water_legs import WaterLegs
from archie_bayes.electrical.water_legs import (
    LogFit,
    fit_qv_trend,
)
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.loading import Study
from archie_bayes.study.step import StepOutcome, chosen
from archie_bayes.wells.law_model import Constants
from archie_bayes.wells.log_model import LogModel, WaterLeg
from archie_bayes.wells.rock_types import BY_TYPE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WITHOUT_TYPES = "one law for all rock types"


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
