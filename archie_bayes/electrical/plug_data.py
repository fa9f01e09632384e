"""A core table as the points that inform one law: y = ln F or ln I against u."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.electrical.covariates import (
    Covariate,
    numeric_columns,
    plug_covariate,
    slope_name,
)
from archie_bayes.electrical.model_file import Model
from archie_bayes.physics.laws import FACTOR, Response
from archie_bayes.physics.rock import reliability
from archie_bayes.physics.water import waxman_smits_b

NUMBERS = ["porosity", "formation_factor", "sw", "resistivity_index", "m", "n"]
CLAY_NUMBERS = ["rw", "qv", "temperature"]
MAX_GROUPS = 500
Core = pd.DataFrame | str | Path | Sequence[pd.DataFrame | str | Path]
"""What `read_core` takes."""
Named = dict[str, Floats]


@dataclass(frozen=True)
class PlugData:
    """The readings of F or of I, sorted by plug. `plug` and `group` index `plugs` and `groups`."""

    response: Response
    plugs: list[str]
    groups: list[str]
    plug: Indices
    group: Indices
    measured_u: Floats
    u: Floats
    """Corrected for the error in plug porosity."""
    u_error: Floats
    y: Floats
    located: Flags
    """False where only an exponent was given, so that u is the reference value."""
    clay: Floats
    """Rw B Qv, the clay's conductivity as a share of the brine's at Sw = 1."""
    rows: Indices
    """Of the table."""
    covariates: tuple[Covariate, ...] = ()

    @cached_property
    def scores(self) -> Named:
        """Each covariate's z at every reading, under the name of its slope."""
        return {
            slope_name(self.response, covariate.name): covariate.plug_scores[self.plug]
            for covariate in self.covariates
        }

    def per_plug(self, values: Floats) -> Floats:
        """Return the mean over each plug's readings."""
        return np.bincount(self.plug, values, len(self.plugs)) / self.counts

    @cached_property
    def counts(self) -> Floats:
        """The number of readings on each plug."""
        return np.bincount(self.plug, minlength=len(self.plugs)).astype(float)

    @property
    def has_curves(self) -> bool:
        """True if any plug has more than one reading."""
        return bool(np.any(self.counts > 1))

    @cached_property
    def pivot(self) -> float:
        """The u at the centre of the plugs."""
        return float(self.per_plug(self.u).mean()) if self.plugs else self.response.reference_u

    @property
    def covered(self) -> tuple[float, float] | None:
        """The range of porosity or Sw that was measured."""
        values = np.exp(-self.measured_u[self.located])
        return (float(values.min()), float(values.max())) if values.size else None

    @property
    def shows_shape(self) -> bool:
        """True if there are enough porosities or saturations to show a bend."""
        return np.unique(self.measured_u[self.located].round(6)).size >= 3


def plug_table(core: pd.DataFrame, group_by: str | None) -> pd.DataFrame:
    """Return the numbers that a fit reads, with one label for each plug and for each group."""
    table = core.reindex(columns=NUMBERS + CLAY_NUMBERS).astype(float)
    names, wells = core["plug"].astype(str), core["well"].astype(str)
    shared = wells.groupby(names).transform("nunique") > 1
    table["plug"] = names.where(~shared, wells + ": " + names)
    table["group"] = _group_labels(core, group_by) if group_by else ""
    return table.assign(**{str(k): v for k, v in numeric_columns(core).items() if k not in table})


def unused_labels(core: pd.DataFrame, table: pd.DataFrame) -> dict[str, list[str]]:
    """Return the columns that sort the plugs into classes, each in a way of its own."""
    plug = pd.factorize(table["plug"])[0]
    seen, columns = {pd.factorize(table["group"])[0].tobytes()}, {}
    for name in sorted(set(core) - {*NUMBERS, *CLAY_NUMBERS, "plug", "row"}, key=_label_order):
        values = core[name]
        if values.nunique() > plug.max() or values.nunique() < 2:
            continue
        # A number is a label if it is a code: whole, and the same all through a plug.
        if pd.api.types.is_numeric_dtype(values) and (
            (values.dropna().astype(float) % 1).any() or values.groupby(plug).nunique().max() > 1
        ):
            continue
        labels = values.map(_label)
        if (classes := pd.factorize(labels)[0].tobytes()) not in seen:
            seen.add(classes)
            columns[str(name)] = labels.tolist()
    return columns


def _label_order(name: object) -> tuple[bool, bool, str]:
    return name != "zone", name == "file", str(name)


def gather(table: pd.DataFrame, response: Response, model: Model) -> PlugData:
    """Return the readings of F or of I in a table from `plug_table`."""
    axis, value, exponent = table[response.axis], table[response.name], table[response.exponent]
    on_curve = value.notna() & (axis > 0) & (axis < 1)
    # An exponent beside a plug's own readings was derived from them, and is no new evidence.
    key = table["plug"] + "\n" + table["group"]
    quoted = exponent.notna() & ~key.isin(key[on_curve])
    quoted &= ~table.loc[:, ["plug", "group", response.exponent]].duplicated()
    located = on_curve | (quoted & (response is FACTOR) & (axis > 0) & (axis < 1))
    u = -np.log(axis.where(located, response.reference))
    rows = table.assign(u=u, y=np.log(value).where(on_curve, exponent * u), located=located)
    rows = rows.reset_index(drop=True)[(on_curve | quoted).to_numpy()]
    rows = rows.sort_values(["plug", "group", "u", "y"], kind="stable")

    plug, plugs = pd.factorize(rows["plug"], sort=True)
    groups = sorted(set(table["group"])) if model.group_by else [""]
    u_true, u_error = _allow_for_porosity_error(rows, model.porosity_error * (response is FACTOR))
    covariates = model.law_priors(response).covariates
    return PlugData(
        response=response,
        plugs=list(plugs),
        groups=groups,
        plug=plug.astype(np.int64),
        group=pd.Index(groups).get_indexer(rows["group"]).astype(np.int64),
        measured_u=rows["u"].to_numpy(float),
        u=u_true,
        u_error=u_error,
        y=rows["y"].to_numpy(float),
        located=rows["located"].to_numpy(bool),
        clay=_clay_share(rows, model),
        rows=rows.index.to_numpy(np.intp),
        covariates=tuple(plug_covariate(table, list(plugs), name) for name in covariates),
    )


def _group_labels(core: pd.DataFrame, group_by: str) -> pd.Series:
    # `read_core` adds some columns, blank, that the table never had.
    read = core.attrs.get("sources", ())
    present = [name for name in core if name in read or any(map(_label, core[name].unique()))]
    by_name = {str(column).lower(): column for column in reversed(present)}
    column = group_by if group_by in present else by_name.get(group_by.lower())
    files = ", ".join(dict.fromkeys(core["file"]))
    if column is None:
        raise InputError(
            f"{files}: no column '{group_by}' to group by. {suggestion(group_by, present)}"
        )
    labels = core[column].map(_label)
    blank = core[labels == ""]
    if len(blank):
        raise InputError(
            f"{blank['file'].iloc[0]}, row {blank['row'].iloc[0]}: '{group_by}' is empty "
            f"({len(blank)} of {len(core)} rows). Fill it in, or fit without group_by."
        )
    if labels.nunique() > MAX_GROUPS:
        raise InputError(
            f"{files}: '{group_by}' has {labels.nunique()} values, and the limit is {MAX_GROUPS} "
            "groups. Group by a coarser column, such as zone or rock type."
        )
    return labels


def _label(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if pd.isna(value) else str(value).strip()


def _allow_for_porosity_error(rows: pd.DataFrame, error: float) -> tuple[Floats, Floats]:
    """Regression calibration: error in porosity would otherwise flatten a fitted slope."""
    u, spread = rows["u"].to_numpy(float, copy=True), np.zeros(len(rows))
    located = rows["located"].to_numpy(bool)
    if not error:
        return u, spread
    for group in rows["group"].unique():
        chosen = located & (rows["group"] == group).to_numpy()
        if chosen.any():
            porosity = np.exp(-u[chosen])
            share = reliability(porosity, error)
            porosity = porosity.mean() + share * (porosity - porosity.mean())
            spread[chosen] = error * np.sqrt(share) / porosity
            u[chosen] = -np.log(porosity) + spread[chosen] ** 2 / 2
    return u, spread


def _clay_share(rows: pd.DataFrame, model: Model) -> Floats:
    if model.clay is None:
        return np.zeros(len(rows))
    for column in ("qv", "rw"):
        lacking = rows.loc[rows[column].isna(), "plug"]
        if len(lacking):
            raise InputError(
                f"Model {model.name} takes the clay's conductivity out of every plug, and plug "
                f"'{lacking.iloc[0]}' has no {column}. Add that column, or use another model."
            )
    temperature = rows["temperature"].fillna(model.clay.temperature)
    return (rows["rw"] * waxman_smits_b(temperature, rows["rw"]) * rows["qv"]).to_numpy(float)
