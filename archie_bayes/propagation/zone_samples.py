"""One zone of one well made ready for the kernel: false pay left out, and gaps filled."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError
from archie_bayes.common.randomness import stream
from archie_bayes.propagation.false_pay import Suspect, suspects
from archie_bayes.propagation.gaps import donors
from archie_bayes.propagation.intervals import Cells
from archie_bayes.propagation.kernel.inputs import Realisations, Samples
from archie_bayes.propagation.kernel.noise import Noise, noise_along
from archie_bayes.propagation.kernel.sweep import sweep
from archie_bayes.propagation.log_model import LogModel, ZoneModel
from archie_bayes.propagation.rock_model import RockModel
from archie_bayes.propagation.rock_types import NO_TYPE, TRAITS
from archie_bayes.propagation.runs import Run, runs_of
from archie_bayes.propagation.swept import rt_for
from archie_bayes.propagation.well_curves import Well, no_curve
from archie_bayes.settings.assumptions import Settings

CLAY_CURVE = {"waxman_smits": ("qv", 1.0), "dual_water": ("swb", 0.0)}


@dataclass(frozen=True)
class WellLogs:
    well: Well
    table: pd.DataFrame
    logs: pd.DataFrame
    rock: RockModel
    types: Indices
    """The rock type at each depth."""


class Doubted(NamedTuple):
    """Suspect rock: its thickness, and the column that it would hold as logged, in metres."""

    suspect: Suspect
    thickness: float
    column: float


class Prepared(NamedTuple):
    """The kernel's inputs for one zone, and the well's rows that they come from."""

    samples: Samples
    model: ZoneModel
    noise: Noise
    rows: Indices
    filled: Flags
    """The samples that are another's, in place of a gap."""
    doubted: list[Doubted]
    any_complete: bool
    runs: list[Run]
    """The samples by rock type. `model` is that of one net type."""

    def by_run(self) -> list["Prepared"]:
        noise, by_sample = self.noise, ("knot", "upper_weight", "lower_weight")
        return [
            self._replace(
                samples=Samples(*(values[run.at] for values in self.samples)),
                model=run.model,
                noise=noise._replace(**{key: getattr(noise, key)[run.at] for key in by_sample}),
                rows=self.rows[run.at],
                filled=self.filled[run.at],
            )
            for run in self.runs
        ]

    @property
    def logged(self) -> float:
        return float(self.samples.thickness[~self.filled].sum(dtype=float))


def prepare(log_model: LogModel, source: WellLogs, zone: str, cells: Cells) -> Prepared:
    settings, centre, name = log_model.settings, log_model.ensemble.centre, source.well.name
    models = log_model.zone_models(source.well, source.rock, zone, set(source.table))
    is_net = np.array([*(each.net for each in settings.rock_types.values()), True])
    model, types = models[is_net.argmax()], source.types[cells.rows]
    logs, rows = _logs(settings, source, models, cells.rows), cells.rows
    any_complete = bool(_complete(logs).any())

    kept = _own_cutoff(settings, zone, "keep") or []
    found = suspects(source.table, source.well, settings, rows) if len(rows) else []
    found = [each for each in found if each.kind not in kept]
    doubted = [_as_logged(each, logs, cells, model, centre) for each in found]
    barren = ~is_net[types]
    for suspect in found:
        barren |= suspect.rows & (suspect.spoils is None)
        for log in suspect.spoils or ():
            logs[log] = np.where(suspect.rows, np.nan, logs[log])

    # Interpreters often leave porosity empty in shale. Rock known to fail a cutoff is no gap.
    complete, read = _complete(logs), source.rock.read(logs)
    barren |= read["porosity"] > (_own_cutoff(settings, zone, "max_porosity") or 1.0)
    limits = np.array(
        [[m.drawn.vsh_cutoff[centre], -m.drawn.porosity_cutoff[centre]] for m in models]
    )
    limits = np.r_[limits, limits.max(axis=0, keepdims=True)][types]  # With no type, the mildest.
    fails = (read["vsh"] >= limits[:, 0]) | (read["porosity"] <= -limits[:, 1])
    known, complete = complete | fails | barren, complete & ~barren

    vertical = source.table["tvdss"].to_numpy(float)[rows]
    shaliness = source.table.filter(["vsh", "gr"]).to_numpy(float)[rows, :1]
    traits = np.c_[read["porosity"], np.log(logs["rt"]), shaliness]
    contacts = [model.drawn.upper_contact[centre], model.drawn.contact[centre]]
    side, rng = np.digitize(vertical, sorted(contacts)).astype(float), stream(0, "gaps", name, zone)
    donor = donors(traits, ~known, known & ~barren, side + 0.01 * (types - NO_TYPE), rng)
    filled = donor >= 0
    taken = np.where(filled, donor, np.arange(len(rows)))
    known |= filled

    logs = {log: values[taken] for log, values in logs.items()}
    samples = _samples(logs, cells, complete[taken], known)
    # A gap takes its donor's type with its logs, since Rt means nothing under another's laws.
    rock = np.transpose([read[key] for key in TRAITS])[taken][known]
    runs = list(runs_of(log_model, models, types[taken][known], rock, (name, zone)))
    if original := log_model.original_sw.get(name):
        depth = source.table["depth"].iloc[rows[known]]
        swept = source.well.is_swept(depth / settings.unit.length.size).to_numpy()
        for run in (run for run in runs if swept[run.at].any()):
            at = run.at[swept[run.at]]
            sw = original.at(depth.to_numpy()[at], run.rock_type)
            own = Samples(*(values[at] for values in samples))
            samples.rt[at] = rt_for(sw, own, run.model.drawn, model.equation, centre)
    length, size = log_model.correlation_metres, log_model.ensemble.size
    noise = noise_along(vertical[known], length, size, settings.seed, name, zone)
    return Prepared(samples, model, noise, rows[known], filled[known], doubted, any_complete, runs)


def _logs(
    settings: Settings, source: WellLogs, models: list[ZoneModel], rows: Indices
) -> dict[str, Floats]:
    table = source.table
    logs = {str(name): column.to_numpy()[rows] for name, column in source.logs.items()}
    curve, default = CLAY_CURVE.get(models[0].equation, ("", 0.0))
    clay = table[curve].to_numpy(float)[rows] if curve in table else np.full(len(rows), default)
    if not any(_needs_vsh(model, set(table)) for model in models):
        logs["shale_log"] = np.zeros(len(rows))
    elif source.well.sources(settings, table)["shale_log"] not in table:
        raise InputError(no_curve(source.well.name, "vsh", table))
    return logs | {"clay_log": clay, "rt": np.where(logs["rt"] > 0, logs["rt"], np.nan)}


def _needs_vsh(model: ZoneModel, curves: set[str]) -> bool:
    from_curves = ["archie", "waxman_smits", *["dual_water"] * ("swb" in curves)]
    per_vsh = [values for name, values in model.drawn._asdict().items() if name.endswith("per_vsh")]
    in_rock = model.drawn.vsh_cutoff[0] <= 1 or np.any(per_vsh)
    return bool(in_rock or model.equation not in from_curves)


def _own_cutoff(settings: Settings, zone: str, key: str) -> Any:
    own = getattr(settings.zone(zone).cutoffs, key, None)
    return getattr(settings.cutoffs, key) if own is None else own


def _complete(logs: dict[str, Floats]) -> Flags:
    return np.asarray(np.isfinite(list(logs.values())).all(axis=0))


def _samples(logs: dict[str, Floats], cells: Cells, usable: Flags, chosen: Flags) -> Samples:
    arrays = {name: np.where(usable, values, float(name == "rt")) for name, values in logs.items()}
    arrays |= {
        "top": np.minimum(cells.top, cells.base),
        "thickness": np.abs(cells.base - cells.top),
        "may_be_net": usable,
        "layer": np.full(len(usable), -1) if cells.layer is None else cells.layer,
    }
    return Samples(**{name: values[chosen].astype(np.float32) for name, values in arrays.items()})


def _as_logged(
    suspect: Suspect, logs: dict[str, Floats], cells: Cells, model: ZoneModel, centre: int
) -> Doubted:
    samples = _samples(logs, cells, _complete(logs), suspect.rows)
    drawn = Realisations(*(values[centre : centre + 1] for values in model.drawn))
    # No error along depth acts at the centre, so any noise will do.
    noise = noise_along(np.zeros(len(samples.rt)), 1.0, 1, 0)
    swept = sweep(samples, drawn, noise, model.equation, 1, np.empty(0), threads=1)
    return Doubted(suspect, float(samples.thickness.sum()), float(swept.hydrocarbon[0]))
