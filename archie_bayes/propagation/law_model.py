"""The laws for F and I in each realisation: fitted to core, fitted to logs, or stated."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.inference.core.given_draws import ZONE_OR_WELL
from archie_bayes.inference.core.model_file import load_model
from archie_bayes.physics.laws import FACTOR, RESPONSES, Law, Response
from archie_bayes.physics.tabulated import Curve, choose
from archie_bayes.propagation.constants import Constants, LawDraws
from archie_bayes.propagation.rock_types import BY_TYPE
from archie_bayes.reading import match_well
from archie_bayes.settings.assumptions import Parameters
from archie_bayes.settings.conflicts import stated_law
from archie_bayes.settings.ensemble import Ensemble

MOST_KEPT = 12
LEAST_TRANSFER_FACTOR = 0.2


class DrawnLaw(NamedTuple):
    law: Curve
    scatter: Values
    origin: str
    """One of core, predicted (for a group with no core), prior, logs and stated."""
    covered: tuple[float, float] | None = None

    def terms(self, exponent: str) -> dict[str, Values]:
        """Under the names of `Realisations`, for the half whose exponent is "m" or "n"."""
        law, terms = self.law, {f"{exponent}_scatter": self.scatter}
        if not isinstance(law, Law):
            terms[f"{exponent}_table"] = law.curves[law.rows]  # type: ignore[assignment]
            law = Law(law.scale, law.scale)
        names = [exponent, f"{exponent}_prime", f"{exponent}_crossover", "ln_a"]
        return terms | dict(zip(names[: 3 + (exponent == "m")], law, strict=False))


@dataclass(frozen=True)
class LawModel:
    ensemble: Ensemble
    constants: tuple[Constants, ...]
    _recent: dict[object, DrawnLaw] = field(default_factory=dict, init=False, compare=False)

    @property
    def fitted_by_type(self) -> bool:
        grouped = any(each.group_by == BY_TYPE for each in self.constants)
        return grouped and bool(self.ensemble.settings.rock_types)

    @property
    def differ_by_type(self) -> bool:
        stated = self.ensemble.settings.rock_types.values()
        return self.fitted_by_type or any(each.parameters for each in stated)

    def drawn(
        self,
        response: Response,
        zone: str,
        well: str,
        from_logs: tuple[str, pd.DataFrame] | None = None,
        rock_type: str | None = None,
    ) -> DrawnLaw:
        """Most wells share their zone's laws, so the latest are kept."""
        groups = (group_of(self.ensemble, each, zone, well, rock_type) for each in self.constants)
        key = (response.name, zone, rock_type, from_logs and from_logs[0], *groups)
        if (found := self._recent.get(key)) is None:
            if len(self._recent) >= MOST_KEPT:
                self._recent.clear()
            found = self._recent[key] = self._draw(response, zone, well, from_logs, rock_type)
        return found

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
        its_own = stated and stated[0] != "parameters"
        if from_logs and exponent in from_logs[1] and not its_own:
            values = pick_column(ensemble, *from_logs, exponent, exponent)
            drawn = DrawnLaw(Law(values, values), self._scatter(response, None), "logs")
        elif stated:
            drawn = DrawnLaw(
                self._stated(response, *stated), self._scatter(response, stated[1]), "stated"
            )
        else:
            drawn = self._fitted(response, zone, well, rock_type)
        textbook = np.zeros(ensemble.size, np.intp)
        for columns in ensemble.columns("textbook").values():
            textbook[columns] = 1
        law = choose(textbook, [drawn.law, Law(*np.full((2, ensemble.size), 2.0))])
        return drawn._replace(
            law=law, scatter=np.where(ensemble.active("rock_scatter"), drawn.scatter, 0.0)
        )

    def model_index(self) -> Indices:
        """Which model each realisation uses. The best one, where the choice is held still."""
        from scipy.special import ndtr

        bounds = np.cumsum([each.weight for each in self.constants])[:-1]
        chosen = np.searchsorted(bounds, ndtr(self.ensemble.scores("model", "model")))
        chosen = np.where(self.ensemble.active("model"), chosen, 0)
        names = [each.name for each in self.constants]
        for name, columns in self.ensemble.columns("model").items():
            chosen[columns] = names.index(name)
        return chosen

    def b_factor(self) -> Floats | None:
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
        per_model, scatters = [], []
        for constants in self.constants:
            draws = constants.factor if response is FACTOR else constants.index
            if exponent in draws.lacking:
                raise InputError(
                    f"The draws hold no {exponent}. Add it to them, or state it in `parameters`."
                )
            group = group_of(ensemble, constants, zone, well, rock_type)
            rows = self._rows(draws, exponent)
            law = draws.for_group(
                group, stream(ensemble.settings.seed, "group", exponent, f"{group}")
            )
            if draws.groups:
                rows = np.where(ensemble.active(exponent), rows, draws.typical(law))
            factor = 1 + transfer
            if response is FACTOR:
                factor = 1 + constants.m_shift[rows] + constants.m_transfer_left * transfer
            factor = np.maximum(factor, LEAST_TRANSFER_FACTOR)
            if misfit := draws.misfit.get(group, draws.misfit[None]):
                factor *= np.exp(misfit * ensemble.scores(f"{exponent}_misfit", exponent))
            per_model.append(law.take(rows).scaled(factor))
            scatters.append(
                np.where(ensemble.active(exponent), draws.scatter[rows], np.median(draws.scatter))
            )

        chosen, best = self.model_index(), self.constants[0]
        scatter: Values = np.array(scatters)[chosen, np.arange(ensemble.size)]
        draws = best.factor if response is FACTOR else best.index
        cored = not draws.groups or group_of(ensemble, best, zone, well, rock_type) in draws.cored
        origin = "prior" if not draws.plugs else "core" if cored else "predicted"
        if f"{exponent}_scatter" in draws.lacking:
            scatter, origin = self._scatter(response, None), "stated"
        return DrawnLaw(choose(chosen, per_model), scatter, origin, draws.covered)

    def _stated(self, response: Response, key: str, table: Parameters) -> Law:
        names = [
            response.exponent,
            f"{response.exponent}_prime",
            response.ln_b,
            *["a"] * (response is FACTOR),
        ]
        values = {
            name: self.ensemble.draw(f"{key}.{name}", getattr(table, name), response.exponent)
            for name in names
            if getattr(table, name)
        }
        try:
            return Law.of(
                values[names[0]], values.get(names[1]), values.get(names[2]), values.get("a", 1)
            )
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
    """For exponents that come with no plugs to measure it: the built-in prior's median."""
    return {
        response.exponent: load_model().law_priors(response).scatter.median
        for response in RESPONSES
    }


def group_of(
    ensemble: Ensemble, constants: Constants, zone: str, well: str, rock_type: str | None = None
) -> str | None:
    """The group of plugs that is used for a zone of a well. It may be one that has no plugs."""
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


def pick_column(
    ensemble: Ensemble, name: str, draws: pd.DataFrame, column: str, source: str
) -> Floats:
    """One column of a table of joint draws. Columns of one table keep their rows together."""
    values = draws[column].to_numpy()
    rows = ensemble.picks(name, source, len(values), 0)
    return np.where(ensemble.active(source), values[rows], np.median(values))
