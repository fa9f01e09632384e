"""The laws for F and I in each realisation: fitted to core, fitted to logs, or stated."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices, Values
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.randomness import stream
from archie_bayes.electrical.comparison import Comparison
from archie_bayes.electrical.covariates import Covariate, slope_name
from archie_bayes.electrical.fitted import Fit
from archie_bayes.electrical.given_draws import ZONE_OR_WELL, Draws, GivenDraws, read_draws
from archie_bayes.electrical.model_file import load_model
from archie_bayes.electrical.plug_data import PlugData
from archie_bayes.electrical.residuals import NOTABLE_MISFIT, SharedMisfit
from archie_bayes.electrical.water_legs import LogFit
from archie_bayes.physics.laws import (
    FACTOR,
    KNOTS,
    RESPONSES,
    Curve,
    Law,
    Response,
    TabulatedLaw,
    choose,
    tabulated,
)
from archie_bayes.reading import match_well
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.log_keys import Parameters
from archie_bayes.study.setting_checks import stated_law
from archie_bayes.study.user_laws import StatedCurve, StatedLaw
from archie_bayes.wells.rock_types import BY_TYPE

LEAST_WEIGHT_TO_FOLLOW = 0.05
"""A model that the plugs rule out is not worth the slower path that a table takes."""
ALIKE_DRAWS = 20


@dataclass(frozen=True)
class LawDraws:
    """The posterior of the law for F or I. Element k of every array is of one joint draw."""

    pivot: float
    field: Curve
    groups: dict[str, Curve]
    new_group: Curve
    cored: frozenset[str]
    scatter: Floats
    covered: tuple[float, float] | None
    plugs: int
    misfit: dict[str | None, float]
    """By cored group, and under None for any other rock: a further error, as a share of the law."""
    slopes: dict[str, Floats]
    covariates: dict[str, Covariate]
    plug_groups: list[str]
    plug_porosity: Floats
    free_a: bool = False
    lacking: frozenset[str] = frozenset()
    """What draws from elsewhere did not give."""

    def for_group(self, group: str | None, rng: np.random.Generator) -> Curve:
        """Return a group's law, or for a group with no core one scattered about the field."""
        if group is None or not self.groups:
            return self.field
        if group in self.groups:
            return self.groups[group]
        # Uncored groups share the field's error and no more, so each takes the new group of
        # another draw whose field is nearly the same.
        order = np.argsort(self.field.value(self.pivot))
        near = np.arange(order.size) // min(ALIKE_DRAWS, order.size // ALIKE_DRAWS + 1)
        swapped = order[np.argsort(near + rng.random(order.size))]
        return self.new_group.take(swapped[np.argsort(order)])

    def typical(self, law: Curve | None = None) -> int:
        """Return the draw nearest the median curve. Medians of the parameters need not form one."""
        curves = np.array([(law or self.field).value(self.pivot * k) for k in (0.7, 1.0, 1.5)])
        spread = curves.std(axis=1, keepdims=True) + 1e-12
        distance = (curves - np.median(curves, axis=1, keepdims=True)) / spread
        return int((distance**2).sum(axis=0).argmin())

    def take(self, index: Indices) -> "LawDraws":
        """Return the chosen draws."""
        return replace(
            self,
            field=self.field.take(index),
            groups={name: law.take(index) for name, law in self.groups.items()},
            new_group=self.new_group.take(index),
            scatter=self.scatter[index],
            slopes={name: slope[index] for name, slope in self.slopes.items()},
        )


@dataclass(frozen=True)
class Constants:
    """One fitted model with its weight, reduced to the arrays that propagation draws from.

    `m_shift` and `m_transfer_left` are the transfer error's posterior, given a water leg.
    """

    name: str
    weight: float
    group_by: str | None
    factor: LawDraws
    index: LawDraws
    b_factor: Floats | None
    m_shift: Floats
    m_transfer_left: float = 1.0
    advice: Notice | None = None
    """For the best model refitted with covariates that it ignored: the warning about those."""

    def law(self, response: Response) -> LawDraws:
        """Return the draws of the law for F or for I."""
        return self.factor if response is FACTOR else self.index

    @classmethod
    def of_all(cls, fitted: "Fit | Comparison | Draws | None") -> list["Constants"]:
        """Return each model, best first. Draws from elsewhere are known by their names."""
        if fitted is None:
            return []
        if isinstance(fitted, Comparison):
            weighted = zip(fitted.fits, fitted.weights.items(), strict=True)
            return [cls.of(fit, name, weight) for fit, (name, weight) in weighted]
        fit = fitted if isinstance(fitted, Fit) else read_draws(fitted)
        return [cls.of(fit, fit.name, 1.0)]

    @classmethod
    def of(cls, fit: Fit, name: str, weight: float) -> "Constants":
        """Return one fit under this name and weight."""
        factor, index = (_law_draws(fit, plug_data, weight) for plug_data in fit._plug_data)
        b_factor, no_shift = fit._posterior.get("b_factor"), np.zeros_like(factor.scatter)
        return cls(name, weight, fit.model.group_by, factor, index, b_factor, no_shift)

    def given_water_leg(
        self, pickett: LogFit, group: str | None, transfer_error: float, seed: int
    ) -> "Constants":
        """Update m with the Pickett slope, whose likelihood is taken as normal.

        An m with covariates is left as it is, since their trend with porosity tilts that slope.
        """
        if self.factor.slopes:
            return self
        rng = stream(seed, "water leg", self.name)
        law, factor = self.factor.for_group(group, rng), self.factor
        if group is not None and factor.groups:
            # An interval in a group with no core informs that group, and the field only through it.
            factor = replace(factor, groups=factor.groups | {group: law})
        core = np.asarray(law.local_exponent(-np.log(pickett.porosity)))
        gap, log_variance = pickett.draws["m"].mean() - core, pickett.draws["m"].var()
        transfer_variance = (transfer_error * np.median(core)) ** 2
        weight = np.exp(-0.5 * (gap**2 - np.min(gap**2)) / (log_variance + transfer_variance))
        kept = rng.choice(core.size, core.size, p=weight / weight.sum())
        explained = transfer_variance / (log_variance + transfer_variance)
        return replace(
            self,
            factor=factor.take(kept),
            index=self.index.take(kept),
            b_factor=None if self.b_factor is None else self.b_factor[kept],
            m_shift=(explained * gap / core)[kept],
            m_transfer_left=float(np.sqrt(1 - explained)),
        )


def _law_draws(fit: Fit, plug_data: PlugData, weight: float) -> LawDraws:
    response, settings = plug_data.response, fit.model.law_priors(plug_data.response)
    covariates = {covariate.name: covariate for covariate in plug_data.covariates}
    first_readings = np.unique(plug_data.plug, return_index=True)[1]
    misfits, cored = fit._misfits[response], {plug_data.groups[k] for k in plug_data.group}
    sizes = {group: misfits[group].size if group in misfits else 0.0 for group in sorted(cored)}
    elsewhere = float(np.sqrt(np.mean(np.square([*sizes.values()])))) if sizes else 0.0

    def law(group: str | None) -> Curve:
        fitted, misfit = fit._law(response, group), misfits.get(group or "")
        if misfit and misfit.size > NOTABLE_MISFIT and weight >= LEAST_WEIGHT_TO_FOLLOW:
            return _following(fitted, misfit, response)
        return fitted

    return LawDraws(
        pivot=plug_data.pivot,
        field=law(None),
        groups={group: law(group) for group in fit.groups},
        new_group=fit._law(response, ""),
        cored=frozenset(cored),
        scatter=fit._posterior[f"{response.exponent}_scatter"],
        covered=plug_data.covered,
        plugs=len(plug_data.plugs),
        misfit={None: elsewhere} | sizes,
        slopes={name: fit._posterior[slope_name(response, name)] for name in covariates},
        covariates=covariates,
        plug_groups=[plug_data.groups[k] for k in plug_data.group[first_readings]],
        plug_porosity=fit._plug_porosity(plug_data),
        free_a=settings.has_free_a,
        lacking=frozenset(fit.lacking if isinstance(fit, GivenDraws) else ()),
    )


def _following(law: Curve, misfit: SharedMisfit, response: Response) -> TabulatedLaw:
    """Bend the law's draws onto the curve that the plugs share."""
    table = tabulated(law)
    bent = TabulatedLaw.of(table.curves * misfit.ratio(KNOTS), rising=response is not FACTOR)
    return replace(table, curves=bent.curves)


MOST_KEPT = 12
LEAST_TRANSFER_FACTOR = 0.2
CURVE_BASE = 2.0
"""The exponent of the law that a stated curve of m or n multiplies."""


class DrawnLaw(NamedTuple):
    """The law for F or I in each realisation, for one zone, well and rock type."""

    law: Curve
    scatter: Values
    origin: str
    """One of core, predicted (for a group with no core), prior, logs and stated."""
    covered: tuple[float, float] | None = None
    slopes: dict[str, Floats] = {}
    """By covariate or stated curve. A slope is 0 in a realisation whose model lacks it."""
    covariates: dict[str, Covariate] = {}
    weighted: frozenset[str] = frozenset()
    """The covariates of the models that have any weight."""
    alike: Flags = np.empty(0, bool)
    """Marks the plugs of this rock's group, or all of them where it has none."""
    curve: str | None = None

    def terms(self, exponent: str) -> dict[str, Values]:
        """Return it under the names of `Realisations`, for the exponent "m" or "n"."""
        law, terms = self.law, {f"{exponent}_scatter": self.scatter}
        if not isinstance(law, Law):
            terms[f"{exponent}_table"] = law.curves[law.rows]
            law = Law(law.scale, law.scale)
        names = [exponent, f"{exponent}_prime", f"{exponent}_crossover", "ln_a"]
        return terms | dict(zip(names[: 3 + (exponent == "m")], law, strict=False))


@dataclass(frozen=True)
class LawModel:
    """Every source of a law in a study, and which of them serves where."""

    ensemble: Ensemble
    constants: tuple[Constants, ...]
    stated_tables: dict[StatedLaw, TabulatedLaw]
    """Made where the functions are defined, which a worker's process may not be."""
    _recent: dict[object, DrawnLaw] = field(default_factory=dict, init=False, compare=False)

    @classmethod
    def of(cls, ensemble: Ensemble, constants: list[Constants]) -> "LawModel":
        """Join the fitted models with the laws that the settings state."""
        laws = (law for law in ensemble.settings.stated_exponents if isinstance(law, StatedLaw))
        tables = {law: law.table(ensemble.settings.seed) for law in laws}
        return cls(ensemble, tuple(constants), tables)

    @property
    def follow_the_rock(self) -> bool:
        """True if a weighted model has covariates, or a curve or a named law is stated."""
        fitted = (c.weight and (c.factor.slopes or c.index.slopes) for c in self.constants)
        return any(fitted) or bool(self.ensemble.settings.stated_exponents)

    @property
    def fitted_by_type(self) -> bool:
        """True if the plugs were grouped by the study's rock types."""
        grouped = any(model.group_by == BY_TYPE for model in self.constants)
        return grouped and bool(self.ensemble.settings.rock_types)

    @property
    def differ_by_type(self) -> bool:
        """True if any rock type has a law of its own, fitted or stated."""
        stated = self.ensemble.settings.rock_types.values()
        return self.fitted_by_type or any(rock_type.parameters for rock_type in stated)

    def drawn(
        self,
        response: Response,
        zone: str,
        well: str,
        from_logs: tuple[str, pd.DataFrame] | None = None,
        rock_type: str | None = None,
    ) -> DrawnLaw:
        """Return the law for a zone of a well. Most wells share theirs, so the latest are kept."""
        groups = (group_of(self.ensemble, model, zone, well, rock_type) for model in self.constants)
        key = (response.name, zone, rock_type, from_logs and from_logs[0], *groups)
        if (law := self._recent.get(key)) is None:
            if len(self._recent) >= MOST_KEPT:
                self._recent.clear()
            law = self._recent[key] = self._draw(response, zone, well, from_logs, rock_type)
        return law

    def _draw(
        self,
        response: Response,
        zone: str,
        well: str,
        from_logs: tuple[str, pd.DataFrame] | None,
        rock_type: str | None,
    ) -> DrawnLaw:
        ensemble, exponent = self.ensemble, response.exponent
        stated = stated_law(ensemble.settings, zone, exponent, rock_type)
        given = stated and getattr(stated[1], exponent)
        # A water leg's one exponent replaces only a plain one that the whole study shares.
        its_own = stated and stated[0] != "parameters"
        stands = its_own or isinstance(given, StatedCurve | StatedLaw)
        if from_logs and exponent in from_logs[1] and not stands:
            values = ensemble.pick(from_logs[0], exponent, from_logs[1][exponent])
            drawn = DrawnLaw(Law(values, values), self._scatter(response, None), "logs")
        elif stated:
            law = self._stated(response, *stated)
            drawn = DrawnLaw(law, self._scatter(response, stated[1]), "stated")
            if isinstance(given, StatedCurve):
                drawn = drawn._replace(curve=given.curve, slopes={given.curve: np.ones(1)})
        else:
            drawn = self._fitted(response, zone, well, rock_type)
        textbook = np.zeros(ensemble.size, np.intp)
        for columns in ensemble.columns("textbook").values():
            textbook[columns] = 1
        law = choose(textbook, [drawn.law, Law(*np.full((2, ensemble.size), 2.0))])
        return drawn._replace(
            law=law,
            scatter=np.where(ensemble.active("rock_scatter"), drawn.scatter, 0.0),
            slopes={name: slope * (1 - textbook) for name, slope in drawn.slopes.items()},
        )

    def model_index(self) -> Indices:
        """Return the model of each realisation: the best one, where the choice is held still."""
        from scipy.special import ndtr

        bounds = np.cumsum([model.weight for model in self.constants])[:-1]
        chosen = np.searchsorted(bounds, ndtr(self.ensemble.scores("model", "model")))
        chosen = np.where(self.ensemble.active("model"), chosen, 0)
        names = [model.name for model in self.constants]
        for name, columns in self.ensemble.columns("model").items():
            chosen[columns] = names.index(name)
        return chosen

    def b_factor(self) -> Floats | None:
        """Return each realisation's factor on Waxman and Smits's B, if the plugs gave one."""
        if not self.constants or self.constants[0].b_factor is None:
            return None
        values = [np.asarray(c.b_factor)[self._rows(c.factor, "m")] for c in self.constants]
        return np.choose(self.model_index(), values)

    def _rows(self, draws: LawDraws, source: str) -> Indices:
        return self.ensemble.picks("posterior", source, draws.scatter.size, draws.typical())

    def _fitted(self, response: Response, zone: str, well: str, rock_type: str | None) -> DrawnLaw:
        ensemble, exponent = self.ensemble, response.exponent
        error = ensemble.settings.errors.sd(f"{exponent}_transfer")
        transfer = error * ensemble.scores(f"{exponent}_transfer", "transfer")
        per_model, scatters, chosen, varies = [], [], self.model_index(), ensemble.active(exponent)
        covariates = {k: v for c in self.constants for k, v in c.law(response).covariates.items()}
        slopes = {name: np.zeros(ensemble.size) for name in covariates}
        for position, constants in enumerate(self.constants):
            draws = constants.law(response)
            if exponent in draws.lacking:
                raise InputError(
                    f"The draws hold no {exponent}. Add it to them, or state it in `parameters`."
                )
            group = group_of(ensemble, constants, zone, well, rock_type)
            rows = self._rows(draws, exponent)
            rng = stream(ensemble.settings.seed, "group", exponent, f"{group}")
            law = draws.for_group(group, rng)
            if draws.groups:
                rows = np.where(varies, rows, draws.typical(law))
            factor = 1 + transfer
            if response is FACTOR:
                factor = 1 + constants.m_shift[rows] + constants.m_transfer_left * transfer
            factor = np.maximum(factor, LEAST_TRANSFER_FACTOR)
            if misfit := draws.misfit.get(group, draws.misfit[None]):
                factor *= np.exp(misfit * ensemble.scores(f"{exponent}_misfit", exponent))
            per_model.append(law.take(rows).scaled(factor))
            scatters.append(np.where(varies, draws.scatter[rows], np.median(draws.scatter)))
            for name, slope in draws.slopes.items():
                slope = np.where(varies, slope[rows], np.median(slope))
                slopes[name] += slope * (chosen == position)

        best = self.constants[0]
        scatter: Values = np.array(scatters)[chosen, np.arange(ensemble.size)]
        draws, group = best.law(response), group_of(ensemble, best, zone, well, rock_type)
        cored = not draws.groups or group in draws.cored
        origin = "prior" if not draws.plugs else "core" if cored else "predicted"
        if f"{exponent}_scatter" in draws.lacking:
            scatter, origin = self._scatter(response, None), "stated"
        weighted = frozenset(k for c in self.constants if c.weight for k in c.law(response).slopes)
        alike = np.array([name == group or group not in draws.cored for name in draws.plug_groups])
        law = choose(chosen, per_model)
        return DrawnLaw(law, scatter, origin, draws.covered, slopes, covariates, weighted, alike)

    def _stated(self, response: Response, key: str, table: Parameters) -> Curve:
        ensemble, exponent = self.ensemble, response.exponent
        if isinstance(given := getattr(table, exponent), StatedLaw):
            law = self.stated_tables[given]
            return law.take(ensemble.picks(f"{key}.{exponent}", exponent, len(law.rows) - 1, -1))
        if isinstance(given, StatedCurve):
            times = ensemble.draw(f"{key}.{exponent}.times", given.times, exponent)
            return Law(CURVE_BASE * times, CURVE_BASE * times)
        names = [exponent, f"{exponent}_prime", response.ln_b, *["a"] * (response is FACTOR)]
        values = {
            name: self.ensemble.draw(f"{key}.{name}", getattr(table, name), response.exponent)
            for name in names
            if getattr(table, name)
        }
        prime, ln_b = values.get(names[1]), values.get(response.ln_b)
        try:
            return Law.of(values[exponent], prime, ln_b, values.get("a", 1))
        except ValueError:
            raise InputError(
                f"{key}.{response.ln_b}: it must have the sign of {names[0]} - {names[1]} in every "
                "draw, or the law has no crossover. Check the sign, or narrow the distributions."
            ) from None

    def _scatter(self, response: Response, table: Parameters | None) -> Values:
        for source in (table, self.ensemble.settings.parameters):
            if (stated := getattr(source, f"{response.exponent}_scatter", None)) is not None:
                return stated
        return self.ensemble.settings.errors.scale * usual_scatter()[response.exponent]


@cache
def usual_scatter() -> dict[str, float]:
    """Return the scatter of exponents that come with no plugs: the built-in prior's median."""
    model = load_model()
    return {response.exponent: model.law_priors(response).scatter.median for response in RESPONSES}


def group_of(
    ensemble: Ensemble, constants: Constants, zone: str, well: str, rock_type: str | None = None
) -> str | None:
    """Return the group of plugs that serves a zone of a well. It may be one that has no plugs."""
    if not constants.group_by:
        return None
    if rock_type and constants.group_by == BY_TYPE:
        return rock_type
    groups = list(constants.factor.groups)
    if stated := ensemble.settings.zone(zone).group:
        return stated
    if constants.group_by.lower() == "well":
        return match_well(well, groups) or well
    alike = [group for group in groups if group.casefold() == zone.casefold()]
    if constants.group_by == ZONE_OR_WELL and not alike:
        return match_well(well, groups) or zone
    return zone if zone in groups or not alike else alike[0]
