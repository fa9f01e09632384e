"""Properties of the rock that m or n may follow: the numeric columns of the plugs.

For any law g, ln F = g(u) exp(β · z), and likewise ln I. z holds the plug's covariates, centred and
scaled over the plugs, with permeability as its logarithm.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Floats, Values
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.physics.laws import FACTOR, Response
from archie_bayes.reading.core.routine_core import ROUTINE_CORE
from archie_bayes.reading.core.special_core import LABELS, READINGS
from archie_bayes.reading.logs.curve_values import fraction_unit
from archie_bayes.reading.tables.table import NULLS
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.reading.vocabulary.headers import header_words, meanings
from archie_bayes.reading.vocabulary.units import PERCENT, parse_unit, words

POROSITY, PERMEABILITY = "porosity", "permeability"
ELECTRICAL = ("formation_factor", "sw", "resistivity_index", "m", "n", *READINGS)
"""What the laws describe, or what that was computed from."""
NOT_NUMBERS = (*LABELS, "row", "group")
LEAST_PLUGS = 3
FRACTIONS = {role for role, column in LOG.items() if column.quantity == "fraction"}
"""The standard logs that a well always holds as fractions, such as vsh."""


@dataclass(frozen=True, eq=False)
class Covariate:
    """One column of the plugs of F or of I. `values` are by plug, and NaN where it has none."""

    name: str
    values: Floats

    @property
    def logarithmic(self) -> bool:
        """True for a permeability, which acts through its logarithm."""
        return self.name.startswith(PERMEABILITY)

    def transformed(self, values: Values) -> Floats:
        """Return values on the scale on which they act: log10 for permeability."""
        if not self.logarithmic:
            return np.asarray(values, float)
        return np.log10(np.where(np.greater(values, 0), values, np.nan))

    @cached_property
    def measured(self) -> Floats:
        """The transformed values of the plugs that have one."""
        transformed = self.transformed(self.values)
        return transformed[np.isfinite(transformed)]

    def score(self, values: Values) -> Floats:
        """Return z: the distance from the plugs' mean, in their standard deviations."""
        return (self.transformed(values) - self.measured.mean()) / self.measured.std()

    @cached_property
    def plug_scores(self) -> Floats:
        """Each plug's z. A plug with no value counts as an average one."""
        return np.nan_to_num(self.score(self.values))

    @cached_property
    def covered(self) -> tuple[float, float]:
        """The least and the greatest of the plugs' values."""
        usable = self.values[np.isfinite(self.transformed(self.values))]
        return float(usable.min()), float(usable.max())

    def is_on_another_scale(self, log: Values) -> bool:
        """Tell whether a log would be nearer the plugs' size if one of the two were in percent."""
        if self.logarithmic or (self.name in FRACTIONS and self.covered[1] <= 1):
            return False
        # Zeros are the same in every unit.
        plugs, logged = (np.extract(np.abs(v) > 0, np.abs(v)) for v in (self.measured, log))
        return bool(logged.size and abs(np.log10(logged.mean() / plugs.mean())) > 1)

    @property
    def step(self) -> tuple[float, str]:
        """A round change to quote a slope for, in standard deviations and in words."""
        if self.logarithmic:
            return float(1 / self.measured.std()), f"a decade of {self.name}"
        size = 10 ** np.floor(np.log10(np.ptp(self.measured)))
        return float(size / self.measured.std()), f"{size:g} of {self.name}"


def slope_name(response: Response, covariate: str) -> str:
    """Return the name of a slope among a fit's draws, such as n_slope_porosity."""
    return f"{response.exponent}_slope_{covariate}"


def numeric_columns(core: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that could be covariates, named without units, in mD and fractions.

    `attrs` gives the name of each header. Tables that spell one column differently are joined.
    """
    headers = [str(header) for header in core if header not in (*NOT_NUMBERS, *ELECTRICAL)]
    columns: dict[str, pd.Series] = {}
    names = {}
    for _, name, size, header in sorted(map(_meaning, headers), key=lambda meaning: meaning[0]):
        values = pd.to_numeric(core[header], errors="coerce").astype(float)
        values = values.where(np.isfinite(values))
        if values.count() <= (core[header].notna() & (core[header] != "")).sum() / 2:
            continue
        values = values.mask(values.round(2).isin(NULLS)) * size
        if name in FRACTIONS and size == 1:
            values *= values.groupby(core["file"], dropna=False).transform(_fraction_size)
        taken = name in columns and (columns[name].notna() & values.notna()).any()
        if taken or name in (*NOT_NUMBERS, *ELECTRICAL, ""):
            name = f"{name or 'column'}_{[*map(str, core)].index(header) + 1}"
        columns[name], names[header] = columns.get(name, values).fillna(values), name
    numbers = pd.DataFrame(columns, core.index)
    numbers.attrs = names
    return numbers


def covariate_names(core: pd.DataFrame, response: Response, asked: Iterable[str]) -> list[str]:
    """Return the names among `numeric_columns` of the columns that a user asked for."""
    known, names = numeric_columns(core).attrs, []
    for header in asked:
        name = header if header in known.values() else known.get(header) or _meaning(header)[1]
        if name == POROSITY and response is FACTOR:
            raise InputError(
                "Porosity is no covariate of m: how m changes with it is the law's own shape. Fit "
                "the winsauer, tsallis or shell law."
            )
        if name not in known.values():
            why = "it is an electrical reading" if name in ELECTRICAL else "it is no numeric column"
            raise InputError(
                f"{', '.join(dict.fromkeys(core['file']))}: '{header}' cannot be a covariate of "
                f"{response.exponent}, as {why}. {suggestion(name, sorted({*known.values()}))} "
                "A column of labels goes under `group_by`."
            )
        names.append(name)
    return list(dict.fromkeys(names))


def plug_covariate(table: pd.DataFrame, plugs: list[str], name: str) -> Covariate:
    """Return a column's mean on each of these plugs. Any of a plug's rows may hold it."""
    return Covariate(name, table[name].groupby(table["plug"]).mean()[plugs].to_numpy(float))


def require_variation(covariate: Covariate, response: Response) -> None:
    """Refuse a covariate that cannot give a slope."""
    count = len(covariate.measured)
    if count < LEAST_PLUGS or np.isclose(*covariate.covered, rtol=1e-9, atol=0):
        raise InputError(
            f"A slope of {response.exponent} on {covariate.name} needs {LEAST_PLUGS} plugs of "
            f"{response.symbol} that have it, with values that differ. {count} have it. Fill in "
            "that column, or remove the covariate."
        )


def _fraction_size(values: pd.Series) -> float:
    return fraction_unit(values.to_numpy(), None, "").scale


def _meaning(header: str) -> tuple[int, str, float, str]:
    """Return a header's rank among those of one name, that name, its unit's size, and itself."""
    if meant := meanings([header], {PERMEABILITY: ROUTINE_CORE[PERMEABILITY]}):
        rank, unit = -1 if header == PERMEABILITY else meant[0].rank, meant[0].unit
        return rank, PERMEABILITY, unit.scale if unit else 1.0, header
    # Outside brackets, some spellings of percent are names: Pc is a capillary pressure.
    percent, (stem, bracketed) = {"%", "pct", "percent", "pu"}, header_words(header)
    name = "_".join(word.rstrip("*'′") for word in stem if word not in percent)
    in_percent = percent & {*words(header)} or parse_unit("".join(bracketed), "fraction") == PERCENT
    return int(name != header), name, 0.01 if in_percent else 1.0, header
