"""A zone of a well made ready for the kernel: false pay left out, gaps filled, types in runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices, Values
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.physics.laws import choose
from archie_bayes.physics.saturation import EQUATIONS
from archie_bayes.reading.wells.facies import facies_of
from archie_bayes.study.assumptions import Settings
from archie_bayes.wells import gaps
from archie_bayes.wells.curves import Well, no_curve
from archie_bayes.wells.false_pay import WALL_LOGS, Suspect, suspects, without_overlap
from archie_bayes.wells.intervals import SampleExtents
from archie_bayes.wells.kernel import Swept, sweep
from archie_bayes.wells.kernel_inputs import (
    ALL_ROCK,
    NO_LIMIT,
    OPTIONAL_LOGS,
    DepthNoise,
    Realisations,
    Samples,
    noise_along,
)
from archie_bayes.wells.log_model import LogModel, ZoneModel
from archie_bayes.wells.porosity_and_shale import PorosityModel
from archie_bayes.wells.rock_types import NO_TYPE, TRAITS


class TypeRun(NamedTuple):
    """Samples that share their realisations: those of one rock type, or of one mixture."""

    at: Indices
    """Among the zone's samples."""
    rock_type: int
    model: ZoneModel


def runs_of(
    log_model: LogModel,
    models: list[ZoneModel],
    types: Indices,
    traits: Floats,
    names: tuple[str, str],
) -> Iterator[TypeRun]:
    """Group a zone's samples into runs. `models` are by type, and `names` the well's and zone's."""
    for k in np.unique(types).tolist():
        at = np.flatnonzero(types == k)
        if k != NO_TYPE or not log_model.settings.rock_types:
            yield TypeRun(at, k, models[k])
        elif log_model.mixture is None:
            raise InputError(f"Well {names[0]}: no depth has a facies that [rock_types] lists.")
        else:
            for rows, drawn in log_model.mixture.drawn(log_model.ensemble, *names, traits[at]):
                yield TypeRun(at[rows], k, _mixed(models, drawn))


def _mixed(models: list[ZoneModel], chosen: Indices) -> ZoneModel:
    """Return the model whose realisation d is that of `models[chosen[d]]`."""
    columns, usual = np.arange(len(chosen)), models[np.bincount(chosen).argmax()]
    terms: dict[str, Values] = {
        name: np.array([getattr(model.drawn, name) for model in models])[chosen, columns]
        for name in Realisations._fields
        if not name.endswith("_table")
    }
    factor, index = (
        law._replace(law=choose(chosen, [model.laws[k].law for model in models]))
        for k, law in enumerate(usual.laws)
    )
    for exponent, law in zip("mn", (factor, index), strict=True):
        terms |= law._replace(scatter=terms[f"{exponent}_scatter"]).terms(exponent)
    return usual._replace(drawn=Realisations.of(terms, len(chosen)), laws=(factor, index))


def joined(runs: list[TypeRun], swept: list[Swept]) -> Swept:
    """Join the runs' results, as if their samples had been swept together."""
    if len(swept) == 1:
        return swept[0]
    order = np.argsort(np.concatenate([run.at for run in runs]))
    sw, tallies, *sums = zip(*swept, strict=True)
    tallied = {k: np.concatenate([of_run[k] for of_run in tallies])[order] for k in tallies[0]}
    return Swept(np.concatenate(sw)[order], tallied, *(np.sum(by_run, axis=0) for by_run in sums))


def sums_by_type(count: int, runs: list[TypeRun], swept: list[Swept], study: slice) -> Floats:
    """Return sums by (type, net rock or pores or water, realisation), with untyped rock last.

    With layers, these are of the layers that lie between the contacts, so that the sums show what a
    realisation does to Sw, and not where it puts a contact.
    """
    by_type = np.zeros((count + 1, 3, len(swept[0].net)))
    by_run = [run_sums.by_layer[[1, 3], :, study].mean(axis=2) for run_sums in swept]
    pore, in_column = np.sum(by_run, axis=0)
    weights = (in_column / np.maximum(pore, 1e-30)) ** 8
    for run, sums in zip(runs, swept, strict=True):
        in_pay = np.array([sums.net, sums.pore, sums.pore - sums.hydrocarbon])
        by_type[run.rock_type] += weights @ sums.by_layer[:3] if len(weights) > 1 else in_pay
    return by_type


COVARIATE = "covariate "
FLUID_ROUNDS = 8
RESISTIVITIES = np.geomspace(0.05, 2e4, 40)
CLAY_CURVES = {"qv": 1.0, "swb": 0.0}
"""The terms of an equation that a curve may give, and the kernel's log where none does."""


@dataclass(frozen=True)
class WellLogs:
    """A well's table of curves, with the kernel's logs and the model that reads them."""

    well: Well
    table: pd.DataFrame
    logs: pd.DataFrame
    rock: PorosityModel
    types: Indices
    """The rock type at each depth."""
    zone_by_row: np.ndarray
    zones: dict[str, "WellLogs"] = field(default_factory=dict)
    """The well as it is read in each zone that has its own keys, or a hydrocarbon correction."""

    def in_zone(self, zone: str) -> "WellLogs":
        """Return the well as it is read in this zone."""
        return self.zones.get(zone, self)

    def read(self, rock: Callable[[Well], PorosityModel] | None = None) -> dict[str, Floats]:
        """Read every depth by its zone's keys, at median inputs. `rock` gives another model."""
        logs = {str(name): log.to_numpy() for name, log in self.logs.items()}
        read = (rock(self.well) if rock else self.rock).read(logs)
        for zone, source in self.zones.items():
            inside = self.zone_by_row == zone
            read = {key: np.where(inside, new, read[key]) for key, new in source.read(rock).items()}
        return read

    def curve(self, name: str) -> Floats:
        """Return one of the well's curves. Vsh is as the study computes it."""
        values = self.read()["vsh"] if name == "vsh" else self.table[name]
        return np.asarray(values, float)

    def suspects(self, settings: Settings, zone: str, rows: Indices) -> list[Suspect]:
        """Return the suspect rock among these rows of a zone, less the kinds that it keeps."""
        kept, well = _own_cutoff(settings, zone, "keep") or [], self.in_zone(zone).well
        suspected = suspects(self.table, well, settings, rows) if len(rows) else []
        return [suspect for suspect in suspected if suspect.kind not in kept]

    def no_reservoir(self, settings: Settings) -> Flags:
        """Mark the rock that is excluded, or is salt, coal or mineral. No fit may learn from it."""
        marked = np.zeros(len(self.table), bool)
        for zone in set(self.zone_by_row):
            rows = np.flatnonzero(self.zone_by_row == zone)
            for suspect in self.suspects(settings, zone, rows):
                marked[rows] |= suspect.rows & (suspect.invalid_logs is None)
        return marked


class Doubted(NamedTuple):
    """Suspect rock: its thickness, and the column that it would hold as logged, in metres."""

    suspect: Suspect
    thickness: float
    column: float
    rows: Indices
    """Its rows in the well's table."""


class Prepared(NamedTuple):
    """The kernel's inputs for one zone, and the well's rows that they come from."""

    samples: Samples
    model: ZoneModel
    noise: DepthNoise
    rows: Indices
    filled: Flags
    """The samples that borrow a log from another."""
    measured: Floats
    """The thickness of each sample that is no gap."""
    leg: Indices
    """Which side of the contacts each sample lies on or, with none, 1 in a logged water leg."""
    unlogged: "pd.Series[int]"
    """The leg of each row that has no curve at all, and so is no sample."""
    doubted: list[Doubted]
    any_complete: bool
    runs: list[TypeRun]
    """The samples by rock type. `model` is that of one net type."""

    def by_run(self) -> list["Prepared"]:
        """Split the zone's inputs into one `Prepared` for each run."""
        noise, by_sample = self.noise, ("knot", "upper_weight", "lower_weight")
        return [
            self._replace(
                samples=Samples(*(values[run.at] for values in self.samples)),
                model=run.model,
                noise=noise._replace(**{key: getattr(noise, key)[run.at] for key in by_sample}),
                rows=self.rows[run.at],
                filled=self.filled[run.at],
                measured=self.measured[run.at],
                leg=self.leg[run.at],
            )
            for run in self.runs
        ]

    @property
    def logged(self) -> float:
        """The vertical thickness that is no gap, in metres."""
        return float(self.measured.sum(dtype=float))


def prepare(
    log_model: LogModel,
    source: WellLogs,
    zone: str,
    cells: SampleExtents,
    extent: tuple[float, float] | None = None,
) -> Prepared:
    """Make the kernel's inputs. `extent` is the zone's top and base, vertically."""
    settings, centre, name = log_model.settings, log_model.ensemble.centre, source.well.name
    models = log_model.zone_models(source.well, source.rock, zone, set(source.table))
    is_net = np.array([*(rock_type.net for rock_type in settings.rock_types.values()), True])
    model, types = models[is_net.argmax()], source.types[cells.rows]
    logs, rows = _logs(settings, source, models, cells.rows), cells.rows
    any_complete = bool(_complete(logs).any())

    suspected = source.suspects(settings, zone, rows)
    doubted = [_as_logged(rock, logs, cells, model, centre) for rock in without_overlap(suspected)]
    false_pay = np.zeros(len(rows), bool)
    for suspect in suspected:
        false_pay |= suspect.rows & (suspect.invalid_logs is None)
        for log in logs.keys() & (suspect.invalid_logs or ()):
            logs[log] = np.where(suspect.rows, np.nan, logs[log])

    # Interpreters often leave porosity empty in shale. Rock known to fail a cutoff is no gap.
    read = source.rock.read(logs)
    false_pay |= read["porosity"] > (_own_cutoff(settings, zone, "max_porosity") or 1.0)
    read = model.reservoir(read, centre)
    cutoffs = [[m.drawn.vsh_cutoff[centre], -m.drawn.porosity_cutoff[centre]] for m in models]
    limits = np.array([*cutoffs, np.max(cutoffs, axis=0)])[types]  # With no type, the mildest.
    shaly, tight = read["vsh"] >= limits[:, 0], read["porosity"] <= -limits[:, 1]
    barren = false_pay | ~is_net[types]
    known = _complete(logs) | shaly | tight | barren

    vertical = source.table["tvdss"].to_numpy(float)[rows]
    contacts = [model.drawn.upper_contact[centre], model.drawn.contact[centre]]
    side, water = np.digitize(vertical, sorted(contacts)), np.empty(0)
    thickness = np.abs(cells.base - cells.top)
    has_absent_rows = extent and thickness.sum() < (1 - 1e-5) * (extent[1] - extent[0])
    if has_absent_rows or np.isnan(logs["rt"][~known]).any():
        logged = _complete(logs) & ~(shaly | tight | barren)
        sw = _by_type(logs, cells, types, logged, models, centre)[0]
        water = _water_legs(sw, read, cells, logged)
    wet = np.digitize(vertical, water) % 2
    by_logs_alone = cells.layer is None and np.abs(contacts).min() >= NO_LIMIT
    leg = wet if by_logs_alone else side

    filled = np.zeros(len(rows), bool)
    if not known.all() and any_complete:
        sources, plugs = source.well.sources(settings, source.table), log_model.plugs.get(name)
        curves = gaps.curves_to_match(source.table.iloc[rows], sources, plugs, suspected, side)
        curves.loc[false_pay] = np.nan
        facies = facies_of(source.table).codes[rows]
        wanting = ~known & (curves.notna().any(axis=1).to_numpy() | (facies >= 0))
        # A donor needs the missing logs, unless what it has of them rules out pay.
        excused = {"shale_log": shaly} | dict.fromkeys([*WALL_LOGS, "sonic_log"], tight)
        # A row with an Rt of its own may borrow from either fluid.
        labels = np.c_[np.where(known | np.isnan(logs["rt"]), [side, wet], -1).T, types, facies]
        rng, offered = stream(0, "gaps", name, zone), known & ~false_pay
        donor = gaps.donors(curves, vertical, logs, labels, wanting, offered, excused, rng)
        filled = donor != np.arange(len(rows))
        # Rt means nothing under another type's laws, so it brings its type along.
        types = np.where(np.isnan(logs["rt"]) | (types == NO_TYPE), types[donor], types)
        logs = gaps.with_borrowed_logs(source.rock, logs, donor, curves)
        known |= filled

    samples = _samples(logs, cells, _complete(logs) & ~false_pay & is_net[types], known)
    measured = samples.thickness * ~filled[known]
    if extent and water.size and by_logs_alone:
        samples.thickness[:] *= _stretch(samples.thickness, wet[known], water, extent)
    rock = np.transpose(itemgetter(*TRAITS)(source.rock.read(logs)))[known]
    runs = list(runs_of(log_model, models, types[known], rock, (name, zone)))
    if original := log_model.original_sw.get(name):
        depth = source.table["depth"].iloc[rows[known]]
        swept = source.well.is_swept(depth / settings.unit.length.size).to_numpy()
        for run in (run for run in runs if swept[run.at].any()):
            if EQUATIONS[model.equation].laminar:
                raise InputError(
                    f"Well {name}: swept rock cannot be restored in laminated sand. End zone "
                    f"{zone} above the swept interval, or use another equation."
                )
            at = run.at[swept[run.at]]
            sw = original.at(depth.to_numpy()[at], run.rock_type)
            swept_samples = Samples(*(values[at] for values in samples))
            samples.rt[at] = _rt_for(sw, swept_samples, run.model, centre)
    length, size = log_model.correlation_metres, log_model.ensemble.size
    noise = noise_along(vertical[known], length, size, settings.seed, name, zone)
    return Prepared(
        samples=samples,
        model=model,
        noise=noise,
        rows=rows[known],
        filled=filled[known],
        measured=measured,
        leg=leg[known],
        unlogged=pd.Series(leg[~known], rows[~known]),
        doubted=doubted,
        any_complete=any_complete,
        runs=runs,
    )


def _water_legs(sw: Floats, read: dict[str, Floats], cells: SampleExtents, logged: Flags) -> Floats:
    """Return the vertical limits of the water legs that the `logged` rows show."""
    thickness = np.abs(cells.base - cells.top)
    oil = np.nan_to_num(read["porosity"]) * thickness * (sw < gaps.NEARLY_WET)
    if not oil.any():
        return np.empty(0)
    good = logged & gaps.good_rock(read["porosity"], read["vsh"], oil)
    return gaps.water_legs(((cells.top + cells.base) / 2)[good], thickness[good], sw[good])


def _by_type(
    logs: dict[str, Floats],
    cells: SampleExtents,
    types: Indices,
    logged: Flags,
    models: list[ZoneModel],
    centre: int,
) -> tuple[Floats, Floats]:
    """Return the `logged` rows' Sw and bulk hydrocarbon at median inputs, whatever the cutoffs."""
    sw, hydrocarbon = np.ones(len(types)), np.zeros(len(types))
    first_net = min(models, key=lambda model: model.drawn.porosity_cutoff[centre] >= NO_LIMIT)
    for rock_type in np.unique(types[logged]):
        chosen = logged & (types == rock_type)
        model = first_net if rock_type == NO_TYPE else models[rock_type]
        swept = _at_median(_samples(logs, cells, chosen, chosen), model, centre, **ALL_ROCK)
        sw[chosen], hydrocarbon[chosen] = swept.sw[:, 0], swept.tallies["oil"]
    return sw, hydrocarbon


def with_bulk_fluids(log_model: LogModel, source: WellLogs, zone: str, rows: Indices) -> WellLogs:
    """Add the logs of bulk water and hydrocarbon that correct the porosity of these rows.

    Each needs the corrected porosity in turn, so they are iterated, at median inputs.
    """
    models = log_model.zone_models(source.well, source.rock, zone, set(source.table))
    logs, centre = _logs(log_model.settings, source, models, rows), log_model.ensemble.centre
    cells, logged = SampleExtents(rows, np.zeros(len(rows)), np.ones(len(rows))), _complete(logs)
    fluids = {"bulk_water": np.zeros(len(rows)), "bulk_hydrocarbon": np.zeros(len(rows))}
    # With Vsh from neutron and density, more hydrocarbon means more shale and so fewer pores.
    terms = {name: values[centre] for name, values in source.rock.terms.items()}
    damping = 1 + terms["vsh_per_hydrocarbon"] * abs(terms["porosity_per_vsh"])
    for _ in range(FLUID_ROUNDS):
        porosity, before = source.rock.read(logs | fluids)["porosity"], fluids["bulk_hydrocarbon"]
        hydrocarbon = _by_type(logs | fluids, cells, source.types[rows], logged, models, centre)[1]
        change = (hydrocarbon - before) / damping
        fluids = {"bulk_water": porosity - hydrocarbon, "bulk_hydrocarbon": before + change}
        if np.abs(change).max(initial=0) < 1e-4:
            break
    added = pd.DataFrame(fluids, rows)[logged]
    return replace(source, logs=source.logs.join(added))


def _stretch(thickness: Floats, wet: Indices, water: Floats, extent: tuple[float, float]) -> Floats:
    """Return the factors that spread rock with no curve over the samples of the same fluid."""
    in_water = np.diff(np.clip(water, *extent))[::2].sum()
    gross, logged = np.array([np.ptp(extent) - in_water, in_water]), np.bincount(wet, thickness, 2)
    return np.asarray((gross / np.maximum(logged, 1e-9))[wet])


def _logs(
    settings: Settings, source: WellLogs, models: list[ZoneModel], rows: Indices
) -> dict[str, Floats]:
    table = source.table
    logs = {str(name): column.to_numpy()[rows] for name, column in source.logs.items()}
    curve = next((term for term in EQUATIONS[models[0].equation].terms if term in CLAY_CURVES), "")
    default = CLAY_CURVES.get(curve, 0.0)
    clay = table[curve].to_numpy(float)[rows] if curve in table else np.full(len(rows), default)
    if EQUATIONS[models[0].equation].laminar and "rv" in table:
        clay = np.fmax(table["rv"].to_numpy(float)[rows], 0)  # Where it is blank, Rh serves.
    if not any(_needs_vsh(model, set(table)) for model in models):
        logs["shale_log"] = np.zeros(len(rows))
    elif source.well.sources(settings, table)["shale_log"] not in table:
        raise InputError(no_curve(source.well.name, "vsh", table))
    for k, z in enumerate(models[0].exponent_inputs.logs(source.curve)):
        logs[f"{COVARIATE}{k}"] = z[rows]
    return logs | {"clay_log": clay, "rt": np.where(logs["rt"] > 0, logs["rt"], np.nan)}


def _needs_vsh(model: ZoneModel, curves: set[str]) -> bool:
    terms = set(EQUATIONS[model.equation].terms)
    per_vsh = [values for name, values in model.drawn._asdict().items() if name.endswith("per_vsh")]
    in_rock = model.drawn.vsh_cutoff[0] <= 1 or np.any(per_vsh)
    return bool(in_rock or "vsh" in terms or "swb" in terms - curves)


def _own_cutoff(settings: Settings, zone: str, key: str) -> Any:
    in_zone = getattr(settings.zone(zone).cutoffs, key, None)
    return getattr(settings.cutoffs, key) if in_zone is None else in_zone


def _complete(logs: dict[str, Floats]) -> Flags:
    return np.asarray(np.isfinite(list(logs.values())).all(axis=0))


def _samples(
    logs: dict[str, Floats], cells: SampleExtents, usable: Flags, chosen: Flags
) -> Samples:
    given = (OPTIONAL_LOGS | logs).items()
    arrays = {name: np.where(usable, values, float(name == "rt")) for name, values in given}
    covariates = [arrays.pop(name) for name in logs if name.startswith(COVARIATE)]
    arrays |= {
        "covariates": np.reshape(covariates, (len(covariates), len(usable))).T,
        "top": np.minimum(cells.top, cells.base),
        "thickness": np.abs(cells.base - cells.top),
        "may_be_net": usable,
        "layer": np.full(len(usable), -1) if cells.layer is None else cells.layer,
    }
    return Samples(**{k: values[chosen].astype(np.float32, "C") for k, values in arrays.items()})


def _as_logged(
    suspect: Suspect, logs: dict[str, Floats], cells: SampleExtents, model: ZoneModel, centre: int
) -> Doubted:
    samples = _samples(logs, cells, _complete(logs), suspect.rows)
    column = float(_at_median(samples, model, centre).hydrocarbon[0])
    return Doubted(suspect, float(samples.thickness.sum()), column, cells.rows[suspect.rows])


def _rt_for(sw: Floats, samples: Samples, model: ZoneModel, centre: int) -> Floats:
    """Return the Rt that gives each sample this Sw, at median inputs and by any equation."""
    trials = Samples(*(np.repeat(values, len(RESISTIVITIES), axis=0) for values in samples))
    trials.rt[:], trials.layer[:] = np.tile(RESISTIVITIES, len(sw)), -1
    tried = _at_median(trials, model, centre).sw.reshape(-1, len(RESISTIVITIES))
    # Where several give Sw = 1, the highest of them is the wet rock's own.
    pairs = zip(-np.log(np.clip(sw, 1e-3, 1)), -np.log(np.maximum(tried, 1e-9)), strict=True)
    return np.exp([np.interp(wanted, row, np.log(RESISTIVITIES)) for wanted, row in pairs])


def _at_median(samples: Samples, model: ZoneModel, centre: int, **fixed: float) -> Swept:
    drawn = Realisations(*(values[centre : centre + 1] for values in model.drawn))
    drawn = drawn._replace(**{name: np.array([value], "f4") for name, value in fixed.items()})
    # No error along depth acts at the centre, so any noise will do.
    noise = noise_along(np.zeros(len(samples.rt)), 1.0, 1, 0)
    return sweep(samples, drawn, noise, model.equation, 1, np.array([0.5]), threads=1)
