"""From a table of formation pressures to contacts, densities and notices."""

import inspect
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.common.randomness import DEFAULT_SEED, stream
from archie_bayes.inference.pressures import model
from archie_bayes.inference.pressures.fitted import PressureFit
from archie_bayes.inference.pressures.model import FLUIDS, GRAVITY, System, Tests
from archie_bayes.inference.pressures.sampling import Draws, sample_system
from archie_bayes.inference.pressures.systems import FEWEST_TESTS, Group, find_systems
from archie_bayes.reading.files.text import FilePath
from archie_bayes.reading.wells.pressures import DEPTHS, read_pressures

CONTACT_ABOVE = {"oil": "gas_oil_contact", "water": "free_water_level"}
_CHECK = "Check the units, and that the depths are vertical."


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
        `mobility`.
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
    used = next(plain for plain in DEPTHS if plain in read and read[plain].notna().any())
    tvdss, doubts = read[used], []
    if used == "depth":
        doubts.append("the holes were taken as vertical, and a deviated one gives wrong numbers")
    if used != "tvdss" and "datum" in read:
        tvdss = tvdss - read["datum"].groupby(read["well"]).transform("first")
    elif used != "tvdss":
        doubts.append("the contacts are below the depths' own zero, and not below sea level")
    if unplaced := tvdss.isna().sum():
        doubts.append(f"{unplaced} test(s) without it were left out")
    if doubts:
        text = f"{name}: the fit is on '{read.attrs['sources'][used]}': {'; '.join(doubts)}."
        notices.append(Notice("pressure_depths", f"{text} Give every test a tvdss.", name))
    fit = fit_tests(read.assign(tvdss=tvdss), seed, name)
    return replace(fit, notices=(*notices, *fit.notices))


def fit_tests(table: pd.DataFrame, seed: int, name: str) -> PressureFit:
    """Fit `well`, `tvdss` (m) and `pressure` (bar), with any of `run`, `fluid` and `mobility`.

    `name` is the file or zone that the notices name.
    """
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
    systems, samples, lines = [], [], []
    for k, group in enumerate(groups):
        rows = np.flatnonzero(table["system"] == k)
        system, rng = System(tests.at(rows), group.fluids), stream(seed, "pressures", str(k))
        drawn = sample_system(system, group.contacts, np.isin(rows, group.rows), noise, rng)
        contacts = np.median(drawn.contacts, axis=0)
        table.loc[rows, "fluid"] = np.array(FLUIDS)[system.fluid_at(contacts[None])[0]]
        table.loc[rows, "residual"] = np.median(drawn.error, axis=0)
        table.loc[rows, "outlier"] = 1 - drawn.good.mean(axis=0)
        systems.append(system)
        samples.append(drawn)
        lines.append(_line(system, drawn, contacts))
    good = table[table["outlier"] < 0.5]
    draws, notices = _conclusions(good, systems, samples, name)
    notices += _doubtful_tests(table, name)
    for values in draws.values():
        values.flags.writeable = False
    evidence = xr.Dataset(
        {column: ("test", table[column].to_numpy()) for column in table}
        | {key: ("draw", values) for key, values in draws.items()}
    )
    evidence["line_tvdss"] = ("line", "node"), np.array(lines)[:, 0]
    evidence["line_pressure"] = ("line", "node"), np.array(lines)[:, 1]
    return PressureFit(MappingProxyType(draws), tuple(notices), evidence, tuple(systems))


def _nearest_system(tests: Tests, groups: list[Group]) -> Indices:
    """A test that fits no system is an outlier of the nearest, in its own run if there is one."""
    rows = np.concatenate([group.rows for group in groups])
    owner = np.repeat(range(len(groups)), [len(group.rows) for group in groups])
    apart = np.abs(tests.depth[:, None] - tests.depth[rows])
    nearest = owner[(apart + 1e6 * (tests.run[:, None] != tests.run[rows])).argmin(axis=1)]
    nearest[rows] = owner
    return nearest


def _line(system: System, drawn: Draws, contacts: Floats) -> tuple[Floats, Floats]:
    """The depths and pressures of its corners, padded to the four that three fluids have."""
    depth = np.r_[system.span[0], contacts, [system.span[1]] * (3 - len(contacts))]
    *densities, intercept = np.median(drawn.coefficients[:, : len(system.fluids) + 1], axis=0)
    return depth, intercept + system.heads(depth, contacts[None])[0] @ densities


def _conclusions(
    good: pd.DataFrame, systems: list[System], samples: list[Draws], name: str
) -> tuple[dict[str, Floats], list[Notice]]:
    """Contacts come from the largest system, if it alone explains most of the runs."""
    draws, notices = {}, []
    unbroken = good.groupby(["well", "run"])["system"].max() == 0
    is_shared = unbroken.mean() > 0.5
    if len(systems) > 1:
        parts = [f"({k}) {_places(rows)}" for k, (_, rows) in enumerate(good.groupby("system"))]
        text = (
            f"{name}: steps in pressure split the tests into {len(systems)} systems: "
            f"{'; '.join(parts)}. Depletion or barriers do that. "
            f"{'Only the first gives contacts' if is_shared else 'No contact is given'}. To fit "
            "one well or sand from before production, set `select`."
        )
        notices.append(Notice("pressure_steps", text, name))
    names = [FLUIDS[fluid] for fluid in systems[0].fluids]
    legs = [good[(good["system"] == 0) & (good["fluid"] == fluid)] for fluid in names]
    for k, pair in enumerate(pairwise(legs) if is_shared else ()):
        key, drawn = CONTACT_ABOVE[names[k + 1]], samples[0]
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
    if is_shared and "free_water_level" not in draws:
        text = (
            f"{name}: the tests give no free-water level, which needs a clear gradient in both "
            f"water and oil or gas. They show: {'; '.join(_places(x) for x in legs if len(x))}."
        )
        notices.append(Notice("no_free_water_level", text, name, "info"))
    # A contact and its densities must come from the same draws. Otherwise the best measured serves.
    counts, joint = good.groupby(["fluid", "system"]).size(), names if draws else []
    for index, fluid in enumerate(FLUIDS):
        measured = [
            drawn.coefficients[:, system.fluids.index(index)]
            for k, (system, drawn) in enumerate(zip(systems, samples, strict=True))
            if counts.get((fluid, k), 0) > 1
        ]
        if measured:
            density = measured[0] if fluid in joint else min(measured, key=np.std)
            if fluid not in joint and density.std() > 0.9 * model.DENSITY_SD[index]:
                continue  # It is only the prior.
            draws[f"{fluid}_density"] = density
            far = abs(density.mean() - model.DENSITY[index]) > 3 * model.DENSITY_SD[index]
            if far or density.mean() < 0:
                text = f"{name}: {density.mean():.2f} g/cm³ is unlikely for {fluid}. {_CHECK}"
                notices.append(Notice("unlikely_density", text, name))
    return draws, notices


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
