"""m and n along a well: the factor that covariates, or a stated curve, put on a law.

At each depth ln F = g(u) exp(β · z), and likewise ln I. Beyond the plugs' range z is held at the
edge, and the rest of the trend counts w times, with one w ~ N(0, 1) for the whole field. A stated
curve is the same factor, with g(u) = 2u, β = 1 and z = ln(curve / 2).
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Indices, Values
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.electrical.covariates import PERMEABILITY, POROSITY, Covariate
from archie_bayes.physics.laws import RESPONSES
from archie_bayes.reading.logs.curve_values import fraction_unit
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.wells.kernel_inputs import (
    FROM_PERMEABILITY,
    FROM_POROSITY,
    LEAST_SCATTER_FACTOR,
    NO_LIMIT,
    CovariateTerm,
)
from archie_bayes.wells.law_model import CURVE_BASE, Constants, DrawnLaw

LawPair = Sequence[DrawnLaw]
"""The law for F, and the law for I."""


class Input(NamedTuple):
    """A covariate that a well can supply, or with no `covariate` a stated curve."""

    response: int
    name: str
    covariate: Covariate | None
    source: int
    """FROM_POROSITY, FROM_PERMEABILITY, or its place among the kernel's covariate logs."""
    column: str = ""


class ExponentInputs(NamedTuple):
    """What one well supplies to the laws of one zone."""

    inputs: list[Input]

    @classmethod
    def of(
        cls, by_type: Collection[LawPair], well: str, curves: Collection[str], has_transform: bool
    ) -> "ExponentInputs":
        """Find each covariate in a log, or else in the porosity or the permeability transform."""
        wanted: dict[tuple[int, str], Covariate | None] = {}
        for laws in by_type:
            for k, law in enumerate(laws):
                wanted |= {(k, name): covariate for name, covariate in law.covariates.items()}
                wanted |= {(k, law.curve): None} if law.curve else {}
        inputs: list[Input] = []
        for (k, name), covariate in wanted.items():
            if covariate and name == POROSITY:
                inputs.append(Input(k, name, covariate, FROM_POROSITY))
            elif column := _column(name, curves):
                place = sum(bool(given.column) for given in inputs)
                inputs.append(Input(k, name, covariate, place, column))
            elif name == PERMEABILITY and has_transform:
                inputs.append(Input(k, name, covariate, FROM_PERMEABILITY))
            elif not covariate:
                raise InputError(
                    f"Well {well}: no curve '{name}', which `parameters` gives for "
                    f"{RESPONSES[k].exponent}. Add it to the well's files, or to `other_curves` in "
                    "`read_well`."
                )
        return cls(inputs)

    @property
    def logged(self) -> list[Input]:
        """The inputs that come from a log, in the order of the kernel's covariate logs."""
        return [given for given in self.inputs if given.column]

    def logs(self, curve: Callable[[str], Values]) -> list[Floats]:
        """Return z from each log. A blank is NO_LIMIT in a covariate, and a gap in a curve."""
        logs = []
        for given in self.logged:
            values = curve(given.column)
            if given.covariate:
                logs.append(np.nan_to_num(given.covariate.score(values), nan=NO_LIMIT))
            else:
                ratio, least = values / CURVE_BASE, LEAST_SCATTER_FACTOR
                logs.append(np.log(np.where((ratio > least) & (ratio < 1 / least), ratio, np.nan)))
        return logs

    def missing(self, response: int, law: DrawnLaw) -> list[str]:
        """Return the law's covariates that the well cannot supply."""
        supplied = {given.name for given in self.inputs if given.response == response}
        return [name for name in law.covariates if name not in supplied]

    def applied(
        self, ensemble: Ensemble, laws: LawPair
    ) -> tuple[list[DrawnLaw], list[CovariateTerm]]:
        """Return the laws with the missing covariates integrated out, and the kernel's terms."""
        laws = [
            _without(ensemble, law, RESPONSES[k].exponent, self.missing(k, law))
            for k, law in enumerate(laws)
        ]
        return laws, [_term(ensemble, given, laws[given.response]) for given in self.inputs]

    def notices(self, laws: LawPair, curve: Callable[[str], Values]) -> Iterator[Notice]:
        """Say which covariates of the weighted models these rows lack, or have in other units."""
        for k, law in enumerate(laws):
            blank = dict.fromkeys(self.missing(k, law), 1.0)
            for given, z in zip(self.logged, self.logs(curve), strict=True):
                if given.response == k:
                    blank[given.name] = float(np.mean(z >= NO_LIMIT))
                    if given.covariate and given.name in law.weighted:
                        yield from scale_notices(given.covariate, curve(given.column))
            for name, share in blank.items():
                if round(100 * share) and name in law.weighted:
                    yield Notice(
                        "covariate_missing",
                        f"{share:.0%} of it has no {name}, so {RESPONSES[k].exponent} there is as "
                        f'the plugs have it. Name a log, as curves = {{ {name} = "..." }}'
                        + ", or give `routine_core` with permeability" * (name == PERMEABILITY)
                        + ".",
                    )

    def unusable_curves(
        self, curve: Callable[[str], Floats], rows: Indices, least: float
    ) -> Iterator[str]:
        """Name each stated curve that is an exponent in under the `least` share of these rows."""
        low, high = CURVE_BASE * LEAST_SCATTER_FACTOR, CURVE_BASE / LEAST_SCATTER_FACTOR
        for given, z in zip(self.logged, self.logs(curve), strict=True):
            if rows.size and (share := np.isnan(z[rows]).mean()) > 1 - least:
                yield (
                    f"The curve '{given.name}', which `parameters` gives for "
                    f"{RESPONSES[given.response].exponent}, is blank or outside {low:g} to "
                    f"{high:g} in {share:.0%} of it. Name a curve of that exponent."
                )


def in_units_of_plugs(table: pd.DataFrame, constants: Collection[Constants]) -> pd.DataFrame:
    """Put a well's fractions in percent, where the plugs hold percent under a bare header."""
    laws = [model.law(response) for model in constants for response in RESPONSES]
    for curve in table.columns.intersection(table.attrs.get("fractions", [])):
        plugs = [law.covariates[k].measured for law in laws if (k := _column(curve, law.slopes))]
        if plugs:
            size = fraction_unit(np.concatenate(plugs), None, "").scale
            table = table.assign(**{curve: table[curve] / size})
    return table


def scale_notices(covariate: Covariate, log: Values) -> Iterator[Notice]:
    """Warn if a covariate's log seems to be in another unit than the plugs' column."""
    if covariate.is_on_another_scale(log):
        yield Notice(
            "covariate_scale",
            f"its {covariate.name} runs from {np.nanmin(log):.3g} to {np.nanmax(log):.3g}, and the "
            f"plugs' from {covariate.covered[0]:.3g} to {covariate.covered[1]:.3g}. If their units "
            "differ, Sw is wrong. Put both in one unit, or mark the one in percent: with (%) in "
            "the plugs' header, or % as the log's unit.",
        )


def ln_permeability(terms: Mapping[str, Values], porosity: Values, vsh: Values) -> Values:
    """Return the transform's trend, from its terms in `Realisations`, and 0 if there is none."""
    clean = terms.get("ln_k", 0.0) + terms.get("k_per_porosity", 0.0) * porosity
    return clean + terms.get("k_per_vsh", 0.0) * np.nan_to_num(vsh)


def scores(
    terms: Sequence[CovariateTerm], porosity: Values, ln_k: Values, logs: Sequence[Values]
) -> list[Floats]:
    """Return each term's z, before it is held to the plugs' range."""
    sources = {FROM_POROSITY: porosity, FROM_PERMEABILITY: ln_k, **dict(enumerate(logs))}
    values = [sources[int(np.max(term.source))] for term in terms]
    return [
        np.where(np.greater(x, NO_LIMIT / 2), term.blank, (x - term.centre) * term.per_sd)
        for x, term in zip(values, terms, strict=True)
    ]


def factors(terms: Sequence[CovariateTerm], z: Sequence[Floats]) -> list[Values]:
    """Return the factors on ln F and on ln I, as the kernel computes them."""
    sums: list[Values] = [0.0, 0.0]
    for term, score in zip(terms, z, strict=True):
        held, k = np.clip(score, term.low, term.high), int(np.max(term.response))
        sums[k] = sums[k] + term.slope * held + term.beyond * (score - held)
    return [
        np.clip(np.exp(total), LEAST_SCATTER_FACTOR, 1 / LEAST_SCATTER_FACTOR) for total in sums
    ]


def _column(name: str, curves: Collection[str]) -> str | None:
    alike = (curve for curve in sorted(map(str, curves)) if curve.casefold() == name.casefold())
    return name if name in curves else next(alike, None)


def _term(ensemble: Ensemble, given: Input, law: DrawnLaw) -> CovariateTerm:
    response, name, covariate, source, _ = given
    slope = law.slopes.get(name, 0.0)
    if covariate is None:
        return CovariateTerm(response, source, 0.0, 1.0, -NO_LIMIT, NO_LIMIT, slope, 0.0, 0.0)
    exponent, measured = RESPONSES[response].exponent, covariate.measured
    unit = np.log(10) if source == FROM_PERMEABILITY else 1.0
    centre, sd = (0.0, 1.0) if source >= 0 else (unit * measured.mean(), unit * measured.std())
    low, high = covariate.score(np.array(covariate.covered))
    beyond = slope * ensemble.scores(f"{exponent} beyond {name}", exponent)
    blank = ensemble.scores(f"blank {name}", exponent)
    return CovariateTerm(response, source, centre, 1 / sd, low, high, slope, beyond, blank)


def _without(ensemble: Ensemble, law: DrawnLaw, exponent: str, missing: list[str]) -> DrawnLaw:
    """Draw the missing covariates as the plugs have them, given those that are known.

    Over the plugs, z_missing = B z_known + r. The known slopes gain β_missing B. The variance of
    β_missing · r joins the rock's scatter, and its mean has the error of a mean of so many plugs.
    """
    if not missing:
        return law
    known = [name for name in law.covariates if name not in missing]
    unseen, seen = (
        np.reshape([law.covariates[name].plug_scores for name in names], (-1, len(law.alike))).T
        for names in (missing, known)
    )
    regression = np.linalg.lstsq(seen, unseen)[0]
    rest, slopes = unseen - seen @ regression, np.array([law.slopes[name] for name in missing])
    variance = np.einsum("id,ij,jd->d", slopes, rest.T @ rest / len(rest), slopes)
    error = np.sqrt(variance / law.alike.sum()) * ensemble.scores(f"{exponent} unseen", exponent)
    mean = rest[law.alike].mean(axis=0) @ slopes + variance / 2
    return law._replace(
        law=law.law.scaled(np.exp(mean + error)),
        scatter=np.sqrt(law.scatter**2 + variance * ensemble.active("rock_scatter")),
        slopes={
            name: law.slopes[name] + row @ slopes
            for name, row in zip(known, regression, strict=True)
        },
    )
