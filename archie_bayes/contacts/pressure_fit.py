"""Fit a table of formation pressures, for contacts, fluid densities and notices."""

import inspect
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.diagnostics import EXACT, Diagnostic
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.common.tables import ShownAsTable
from archie_bayes.contacts import pressure_model as model
from archie_bayes.contacts.pressure_model import (
    FLUIDS,
    GRAVITY,
    Draws,
    System,
    Tests,
    pressure_model,
    sample_system,
)
from archie_bayes.contacts.pressure_systems import (
    FEWEST_TESTS,
    BestFit,
    SystemCandidate,
    best_fit,
    find_systems,
)
from archie_bayes.reading.files import FilePath
from archie_bayes.reading.wells.pressures import DEPTHS, read_pressures
from archie_bayes.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True, repr=False, eq=False)
class PressureFit(ShownAsTable):
    """Contacts and fluid densities from formation pressures.

    Attributes
    ----------
    draws : mapping
        Those of `free_water_level` and `gas_oil_contact` (m), and of `gas_density`, `oil_density`
        and `water_density` (g/cm³), that the tests determine. The contacts' prior is flat.
    notices : tuple of Notice
    evidence : Dataset
        The draws, the tests, and each pressure system's line: all that `plot_pressures` needs.
    diagnostics : list of Diagnostic
        R-hat and the effective sample size, for each pressure system that gives a figure.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> fit = ab.fit_pressures("data/simulated_pressures.csv")
    >>> round(float(np.median(fit.draws["free_water_level"])), -1)
    2050.0
    """

    draws: Mapping[str, Floats]
    notices: tuple[Notice, ...]
    evidence: xr.Dataset
    _systems: tuple[System, ...]
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def tests(self) -> pd.DataFrame:
        """Each test's pressure system, fluid, residual (bar) and chance of being an outlier."""
        return self.evidence.drop_dims(["draw", "node"], errors="ignore").to_dataframe()

    def summary(self) -> dict[str, Stat]:
        """Return the mean, sd and percentiles of each contact and density, as plain data."""
        return {name: describe(draws) for name, draws in self.draws.items()}

    def table(self) -> pd.DataFrame:
        """Return the same as a table, with a row for each contact and density."""
        return pd.DataFrame(self.summary(), ["mean", "sd", "q10", "q50", "q90"]).T.astype(float)

    def pymc_model(self, system: int = 0) -> "pm.Model":
        """Return the model of one pressure system. The largest is 0."""
        with quiet():
            return pressure_model(self._systems[system])

    def _title(self) -> str:
        return f"{len(self.tests)} formation pressures in {len(self._systems)} pressure system(s)"


CONTACT_ABOVE = {"oil": "gas_oil_contact", "water": "free_water_level"}
MOST_TESTS, MOST_RUNS = 5000, 300
"""In one fit. A large field has some hundreds of tests."""
_CHECK = "Check the units, and that the depths are vertical."
_ADVICE = "The tests allow more than one reading. Leave out doubtful ones, or label their fluids."


def fit_pressures(
    table: FilePath | Mapping[str, object] | pd.DataFrame,
    *,
    seed: int = DEFAULT_SEED,
    **options: object,
) -> PressureFit:
    """Fit gas, oil and water lines to formation pressures, and find where they cross.

    In each fluid, pressure rises by 0.0981 bar/m for each g/cm³.

    Parameters
    ----------
    table : path, DataFrame, or a dict with `file` and reading options
        `pressure`, with `tvdss`, `tvd` or `depth`; optionally `well`, `run`, `date`, `fluid` and
        `mobility`. At most 5,000 tests, in 300 runs.
    **options
        `sheet`, `columns`, `select`, `units`, `encoding`, `decimal`, `depth_unit`, `well`, and
        `datum`: the height of the depths' zero above sea level, in metres.

    Returns
    -------
    PressureFit

    Examples
    --------
    >>> depth = np.arange(2000.0, 2100, 5)
    >>> bar = 200 + 0.0981 * np.where(depth < 2052, 0.7, 1.05) * (depth - 2052)
    >>> fit = fit_pressures(pd.DataFrame({"tvdss (m)": depth, "pressure (bar)": bar}))
    >>> round(fit.draws["free_water_level"].mean())
    2052
    """
    given = {**table, **options} if isinstance(table, Mapping) else {"file": table, **options}
    source = given.pop("file", None)
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError('Give the pressures as a path, a DataFrame or {"file": ...}.')
    known = list(inspect.signature(read_pressures).parameters)[1:]
    for name in given.keys() - known:
        raise InputError(f"'{name}' is not an option. {suggestion(name, known)}")
    read = read_pressures(source, **given)  # type: ignore[arg-type]
    name = "DataFrame" if isinstance(source, pd.DataFrame) else Path(source).name
    notices = stored_notices(read.attrs)
    used = next(column for column in DEPTHS if column in read and read[column].notna().any())
    tvdss, caveats = read[used], []
    if used == "depth":
        caveats.append("the holes were taken as vertical, and a deviated one gives wrong numbers")
    if used != "tvdss" and "datum" in read:
        tvdss = tvdss - read["datum"].groupby(read["well"]).transform("first")
    elif used != "tvdss":
        caveats.append("the contacts are below the depths' own zero, and not below sea level")
    if unplaced := tvdss.isna().sum():
        caveats.append(f"{unplaced} test(s) without it were left out")
    if caveats:
        text = f"{name}: the fit is on '{read.attrs['sources'][used]}': {'; '.join(caveats)}."
        notices.append(Notice("pressure_depths", f"{text} Give every test a tvdss.", name))
    fit = fit_tests(read.assign(tvdss=tvdss), seed, name)
    return replace(fit, notices=(*notices, *fit.notices))


def check_size(table: pd.DataFrame, name: str) -> None:
    """Refuse more tests, or more runs, than one fit takes."""
    runs = len(table.reindex(columns=["well", "run"]).drop_duplicates())
    if len(table) > MOST_TESTS or runs > MOST_RUNS:
        raise InputError(
            f"{name}: {len(table):,} formation pressures in {runs:,} run(s) are too many for one "
            f"fit. The limits are {MOST_TESTS:,} tests and {MOST_RUNS} runs. Give one pressure for "
            "each test, and keep only the wells from before production."
        )


def fit_tests(table: pd.DataFrame, seed: int, name: str) -> PressureFit:
    """Fit `well`, `tvdss` (m) and `pressure` (bar), with any of `run`, `fluid` and `mobility`.

    `name` is the file or zone that the notices name.
    """
    check_size(table, name)
    table = table.reindex(columns=["well", "run", "tvdss", "pressure", "fluid", "mobility"])
    table = table.dropna(subset=["tvdss", "pressure"]).rename(columns={"fluid": "label"})
    for column in ("well", "run", "label"):
        table[column] = table[column].astype(str).where(table[column].notna(), "")
    table = table.sort_values(["tvdss", "pressure", "well"], ignore_index=True)
    tests = Tests(
        table["tvdss"].to_numpy(float),
        table["pressure"].to_numpy(float),
        table.groupby(["well", "run"]).ngroup().to_numpy(),
        pd.Index(FLUIDS).get_indexer(pd.Index(table["label"])),
        np.where(table[["mobility"]].to_numpy(float) < 1, model.SHARES_IF_TIGHT, model.SHARES),
    )
    groups, noise = find_systems(tests) if len(table) >= FEWEST_TESTS else ([], 0.0)
    if not groups:
        raise InputError(
            f"{name}: no {FEWEST_TESTS} of the {len(table)} tests lie on the gradient of gas, oil "
            f"or water. {_CHECK}"
        )
    table["system"] = _nearest_system(tests, groups)
    members = [np.flatnonzero(table["system"] == k) for k in range(len(groups))]
    systems = [System(tests.at(rows), g.fluids) for rows, g in zip(members, groups, strict=True)]
    starts = [
        (system, group.contacts, np.isin(rows, group.rows), noise)
        for system, group, rows in zip(systems, groups, members, strict=True)
    ]
    # Which systems give which figures is settled before any sampling, so no seed changes it.
    fits = [best_fit(*start) for start in starts]
    good = _judge_tests(table, systems, fits)
    is_shared = bool((good.groupby(["well", "run"])["system"].max() == 0).mean() > 0.5)
    measured_in = _best_measured(good, systems, fits)
    samples: dict[int, Draws] = {}

    def sampled(k: int) -> Draws:
        if k not in samples:
            rng = stream(seed, "pressures", str(k))
            samples[k] = sample_system(*starts[k], rng, gives_contacts=is_shared and k == 0)
        return samples[k]

    draws: dict[str, Floats] = {}
    notices = list(_steps(good, len(systems), is_shared, name))
    if is_shared:
        drawn = sampled(0)
        contacts, line = (np.median(values, axis=0) for values in drawn[:2])
        fits[0] = BestFit(contacts, line, fits[0].sd, drawn.residual, drawn.outlier)
        good = _judge_tests(table, systems, fits)
        draws, contact_notices = _contacts(good[good["system"] == 0], systems[0], drawn, name)
        notices += contact_notices
    # A contact and its densities must come from the same draws.
    joint = systems[0].fluids if draws else ()
    for fluid, k in sorted((measured_in | dict.fromkeys(joint, 0)).items()):
        density = sampled(k).coefficients[:, systems[k].fluids.index(fluid)]
        if np.sum((good["system"] == k) & (good["fluid"] == FLUIDS[fluid])) > 1:
            draws[f"{FLUIDS[fluid]}_density"] = density
            notices += _unlikely_density(fluid, float(density.mean()), name)
    notices += _doubtful_tests(table, name)
    diagnostics = [
        samples[k].diagnostic.named(f"Pressure system {k} of {name}") for k in sorted(samples)
    ] or [Diagnostic(f"Pressure systems of {name}", EXACT)]
    notices += [notice for check in diagnostics for notice in check.notices(_ADVICE, name)]
    lines = np.array([_line(system, fit) for system, fit in zip(systems, fits, strict=True)])
    evidence = xr.Dataset({column: ("test", table[column].to_numpy()) for column in table})
    for key, values in draws.items():
        values.flags.writeable = False
        evidence[key] = "draw", values
    evidence["line_tvdss"] = ("line", "node"), lines[:, 0]
    evidence["line_pressure"] = ("line", "node"), lines[:, 1]
    read_only = MappingProxyType(draws)
    return PressureFit(read_only, tuple(notices), evidence, tuple(systems), diagnostics)


def _nearest_system(tests: Tests, groups: list[SystemCandidate]) -> Indices:
    """A test that fits no system is an outlier of the nearest, in its own run if there is one."""
    rows = np.concatenate([group.rows for group in groups])
    owner = np.repeat(range(len(groups)), [len(group.rows) for group in groups])
    nearest = np.full(len(tests.depth), -1)
    nearest[rows] = owner
    for stray in np.flatnonzero(nearest < 0):
        apart = np.abs(tests.depth[stray] - tests.depth[rows])
        nearest[stray] = owner[(apart + 1e6 * (tests.run[stray] != tests.run[rows])).argmin()]
    return nearest


def _judge_tests(table: pd.DataFrame, systems: list[System], fits: list[BestFit]) -> pd.DataFrame:
    """Write each test's `fluid`, `residual` and `outlier` into the table. Return the good tests."""
    order = np.argsort(np.argsort(table["system"].to_numpy(), kind="stable"))
    fluids = [s.fluid_at(fit.contacts[None])[0] for s, fit in zip(systems, fits, strict=True)]
    table["fluid"] = np.array(FLUIDS)[np.concatenate(fluids)[order]]
    table["residual"] = np.concatenate([fit.residual for fit in fits])[order]
    table["outlier"] = np.concatenate([fit.outlier for fit in fits])[order]
    return table[table["outlier"] < 0.5]


def _best_measured(
    good: pd.DataFrame, systems: list[System], fits: list[BestFit]
) -> dict[int, int]:
    """Return, by fluid, the system with the most tests in it, of those that narrow its density."""
    counts = good.groupby(["fluid", "system"]).size()
    measured = [
        (-counts[FLUIDS[fluid], k], k, fluid)
        for k, (system, fit) in enumerate(zip(systems, fits, strict=True))
        for fluid, sd in zip(system.fluids, fit.sd[:-1], strict=True)
        if counts.get((FLUIDS[fluid], k), 0) > 1 and sd < 0.9 * model.DENSITY_SD[fluid]
    ]
    return {fluid: k for _, k, fluid in sorted(measured, reverse=True)}


def _line(system: System, fit: BestFit) -> tuple[Floats, Floats]:
    """The depths and pressures of its corners, padded to the four that three fluids have."""
    depth = np.r_[system.span[0], fit.contacts, [system.span[1]] * (3 - len(fit.contacts))]
    *densities, intercept = fit.coefficients
    return depth, intercept + system.heads(depth, fit.contacts[None])[0] @ densities


def _steps(good: pd.DataFrame, systems: int, is_shared: bool, name: str) -> Iterator[Notice]:
    """Contacts come from the largest system, if it `is_shared`: it alone explains most runs."""
    if systems > 1:
        parts = [f"({k}) {_places(rows)}" for k, rows in good.groupby("system")]
        text = (
            f"{name}: steps in pressure split the tests into {systems} systems: "
            f"{'; '.join(parts)}. Depletion or barriers do that. "
            f"{'Only the first gives contacts' if is_shared else 'No contact is given'}. To fit "
            "one well or sand from before production, set `select`."
        )
        yield Notice("pressure_steps", text, name)


def _contacts(
    good: pd.DataFrame, system: System, drawn: Draws, name: str
) -> tuple[dict[str, Floats], list[Notice]]:
    """Return the contacts that this system's good tests establish."""
    draws, notices, names = {}, [], [FLUIDS[fluid] for fluid in system.fluids]
    legs = [good[good["fluid"] == fluid] for fluid in names]
    for k, pair in enumerate(pairwise(legs)):
        key = CONTACT_ABOVE[names[k + 1]]
        least, contrast = np.quantile(np.diff(drawn.coefficients)[:, k], [0.05, 0.5])
        # Over a shorter leg the two gradients differ by less than the noise, as across a step.
        shortest = 3 * np.median(drawn.noise) / (GRAVITY * max(contrast, 1e-9))
        if least <= 0 or not all(_is_established(leg, shortest) for leg in pair):
            continue
        draws[key] = drawn.contacts[:, k]
        if set(pair[0]["well"]).isdisjoint(pair[1]["well"]):
            text = (
                f"{name}: no well has both {names[k]} and {names[k + 1]}, so {key} holds only if "
                f"the wells are connected and undepleted. One bar between them moves it by about "
                f"{1 / (GRAVITY * contrast):.0f} m."
            )
            notices.append(Notice("contact_between_wells", text, name))
    if "free_water_level" not in draws:
        text = (
            f"{name}: the tests give no free-water level, which needs a clear gradient in both "
            f"water and oil or gas. They show: {'; '.join(_places(x) for x in legs if len(x))}."
        )
        notices.append(Notice("no_free_water_level", text, name, "info"))
    return draws, notices


def _unlikely_density(fluid: int, density: float, name: str) -> Iterator[Notice]:
    if abs(density - model.DENSITY[fluid]) > 3 * model.DENSITY_SD[fluid] or density < 0:
        text = f"{name}: {density:.2f} g/cm³ is unlikely for {FLUIDS[fluid]}. {_CHECK}"
        yield Notice("unlikely_density", text, name)


def _is_established(leg: pd.DataFrame, shortest: float) -> bool:
    if (leg["label"] == leg["fluid"]).sum() >= 2:
        return True
    return len(leg) > 1 and np.ptp(leg["tvdss"].to_numpy()) > shortest


def _places(tests: pd.DataFrame) -> str:
    places = []
    for (well, run), rows in tests.groupby(["well", "run"]):
        fluids, owner = "/".join(dict.fromkeys(rows["fluid"])), f"{well} {run}".strip()
        depths = f"{rows['tvdss'].min():.0f} to {rows['tvdss'].max():.0f} m"
        places.append(f"{fluids}{f' in {owner}' * bool(owner)} at {depths}")
    return ", ".join(places)


def _doubtful_tests(table: pd.DataFrame, name: str) -> Iterator[Notice]:
    where = (table["well"] + table["tvdss"].map(" at {:.1f} m".format)).str.strip()
    if (off := table["outlier"] >= 0.5).any():
        named = listing((where + table["residual"].map(" ({:+.2f} bar)".format))[off])
        text = (
            f"{name}: {off.sum()} of {len(off)} tests lie off the lines and hardly count: {named}. "
            "High ones may be supercharged or have lost their seal, and low ones may be depleted."
        )
        yield Notice("pressure_outliers", text, name, "warning" if off.mean() > 1 / 3 else "info")
    if (wrong := ~off & (table["label"] != "") & (table["label"] != table["fluid"])).any():
        named = listing((where + " (" + table["label"] + ", not " + table["fluid"] + ")")[wrong])
        text = f"{name}: some labels differ from the fitted fluid, and were overruled: {named}."
        yield Notice("fluid_labels", f"{text} Check them, and that the depths are vertical.", name)
