"""From a table of capillary pressure to the averaged fit."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats
from archie_bayes.common.cache import cached
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice, messages, notice_entries
from archie_bayes.common.randomness import DEFAULT_SEED
from archie_bayes.inference.capillary.fitted import CapillaryFit, plug_readings, stand_in_porosity
from archie_bayes.inference.capillary.forms import COORDINATES, FORMS, forms_for
from archie_bayes.inference.capillary.plug_curves import (
    LEVELS,
    UNDRAINED,
    fit_plug_curves,
)
from archie_bayes.inference.capillary.ranking import (
    FORECASTS,
    LeftOut,
    Problem,
    leave_plugs_out,
    spread_by_weight,
)
from archie_bayes.inference.comparison.ranking import model_weights
from archie_bayes.physics.capillary import (
    LABORATORY_TENSION,
    closure_pressure,
    leverett_j,
    under_stress,
    without_closure,
)
from archie_bayes.reading.core.capillary import read_capillary
from archie_bayes.settings.capillary import Capillary, CapillaryTest
from archie_bayes.settings.toml_file import refuse, validate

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
    >>> ab.fit_capillary("pc.csv", system="air_brine").table()  # doctest: +SKIP
    """
    test, faults = validate(CapillaryTest, {"system": system, "closure": closure, "stress": stress})
    if test is None:
        raise refuse("Capillary pressure", faults)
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
    evidence = cached(key, lambda: _fit(_corrected(read, test, name), test, name, seed))
    return CapillaryFit(evidence.assign_attrs(reading=json.dumps(reading)))


def fit_section(section: Capillary, folder: Path, seed: int) -> CapillaryFit:
    """The fit that a study asks for. Its file is relative to `folder`."""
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
        Problem(FORMS[n], plugs, curves[FORMS[n].curve], porosity, permeability, tension)
        for n in names
    ]
    populations, checks = zip(*(problem.sample(seed) for problem in problems), strict=True)
    left_out = [leave_plugs_out(*pair, seed) for pair in zip(problems, populations, strict=True)]
    elpd = np.array([each.elpd for each in left_out])
    weights = model_weights(elpd.T)

    band = _band_left_out(left_out, weights)
    doubts = _doubts(problems[0], list(rock.index)) + _far_plugs(table, band)
    warnings = [replace(each, message=f"{name}: {each}", subject=name) for each in doubts]
    advice = f"Check {name} for errors, or keep one kind of rock with `select`."
    warnings += [notice for check in checks for notice in check.notices(advice, name)]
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
            "converged": int(all(check.converged for check in checks)),
            "diagnostics": json.dumps([asdict(check) for check in checks]),
            "warnings": json.dumps(messages(warnings)),
            "notices": json.dumps(notice_entries(warnings)["notices"]),
        },
    )


def _band_left_out(left_out: list[LeftOut], weights: Floats) -> Floats:
    chosen, draws = spread_by_weight(weights, FORECASTS), np.arange(FORECASTS)
    by_plug = zip(*(each.forecasts for each in left_out), strict=True)
    mixed = (np.array(forms)[chosen, draws] for forms in by_plug)
    return np.hstack([np.quantile(sw, [0.1, 0.5, 0.9], axis=0) for sw in mixed])


def _doubts(problem: Problem, names: list[str]) -> list[Notice]:
    doubts = []
    drained = np.array([plug.sw.min() <= UNDRAINED for plug in problem.plugs])
    j = leverett_j(
        np.exp(problem.curves.coordinates[:, 0]),
        problem.porosity,
        problem.permeability,
        problem.tension,
    )
    if not BELIEVABLE_J[0] <= (typical := np.median(j[drained])) <= BELIEVABLE_J[1]:
        doubts.append(
            Notice(
                "leverett_j_unusual",
                f"the typical plug is half drained at a Leverett J of {typical:.2g}, where "
                f"{BELIEVABLE_J[0]:g} to {BELIEVABLE_J[1]:g} is usual. Check `system`, and the "
                "units of pressure and permeability.",
            )
        )
    if not drained.all():
        doubts.append(
            Notice(
                "plugs_undrained",
                f"{(~drained).sum()} plug(s) never drain "
                f"({listing(np.array(names)[~drained], 5)}). Each is taken to drain somewhat above "
                "its highest pressure.",
            )
        )
    if len(names) < FEW_PLUGS:
        doubts.append(
            Notice(
                "few_plugs",
                f"with only {len(names)} plug(s), the scatter between plugs and the trend with "
                "permeability come largely from the priors.",
            )
        )
    return doubts


def _far_plugs(table: pd.DataFrame, band: Floats) -> list[Notice]:
    beyond = np.maximum(band[0] - table["sw"], table["sw"] - band[2]) > FAR
    far = table["plug"][beyond].unique()
    if not len(far):
        return []
    return [
        Notice(
            "outlying_plugs",
            f"{len(far)} plug(s) lie over {FAR} in Sw outside the band of the others "
            f"({listing(far, 8)}), and count for little. Check their permeability. If they stand "
            "for much rock, fit it apart with `select`.",
        )
    ]
