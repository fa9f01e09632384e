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

    @property
    def logged(self) -> float:
        return float(self.samples.thickness[~self.filled].sum(dtype=float))


def prepare(log_model: LogModel, source: WellLogs, zone: str, cells: Cells) -> Prepared:
    settings, centre, name = log_model.settings, log_model.ensemble.centre, source.well.name
    model = log_model.zone_model(source.well, source.rock, zone, set(source.table))
    logs, rows = _logs(settings, source, model, cells.rows), cells.rows
    any_complete = bool(_complete(logs).any())

    kept = _own_cutoff(settings, zone, "keep") or []
    found = suspects(source.table, source.well, settings, rows) if len(rows) else []
    found = [each for each in found if each.kind not in kept]
    doubted = [_as_logged(each, logs, cells, model, centre) for each in found]
    barren = np.zeros(len(rows), bool)
    for suspect in found:
        barren |= suspect.rows & (suspect.spoils is None)
        for log in suspect.spoils or ():
            logs[log] = np.where(suspect.rows, np.nan, logs[log])

    # Interpreters often leave porosity empty in shale. Rock known to fail a cutoff is no gap.
    complete, read = _complete(logs), source.rock.read(logs)
    barren |= read["porosity"] > (_own_cutoff(settings, zone, "max_porosity") or 1.0)
    fails = read["vsh"] >= model.drawn.vsh_cutoff[centre]
    fails |= read["porosity"] <= model.drawn.porosity_cutoff[centre]
    known, complete = complete | fails | barren, complete & ~barren

    vertical = source.table["tvdss"].to_numpy(float)[rows]
    shaliness = source.table.filter(["vsh", "gr"]).to_numpy(float)[rows, :1]
    traits = np.c_[read["porosity"], np.log(logs["rt"]), shaliness]
    contacts = [model.drawn.upper_contact[centre], model.drawn.contact[centre]]
    side, rng = np.digitize(vertical, sorted(contacts)).astype(float), stream(0, "gaps", name, zone)
    donor = donors(traits, ~known, known & ~barren, side, rng)
    filled = donor >= 0
    taken = np.where(filled, donor, np.arange(len(rows)))
    known |= filled

    logs = {log: values[taken] for log, values in logs.items()}
    samples = _samples(logs, cells, complete[taken], known)
    if original := log_model.original_sw.get(name):
        depth = source.table["depth"].iloc[rows[known]]
        if (swept := source.well.is_swept(depth / settings.unit.length.size).to_numpy()).any():
            sw, own = np.interp(depth[swept], *original), Samples(*(v[swept] for v in samples))
            samples.rt[swept] = rt_for(sw, own, model.drawn, model.equation, centre)
    length, size = log_model.correlation_metres, log_model.ensemble.size
    noise = noise_along(vertical[known], length, size, settings.seed, name, zone)
    return Prepared(samples, model, noise, rows[known], filled[known], doubted, any_complete)


def _logs(
    settings: Settings, source: WellLogs, model: ZoneModel, rows: Indices
) -> dict[str, Floats]:
    table = source.table
    logs = {str(name): column.to_numpy()[rows] for name, column in source.logs.items()}
    curve, default = CLAY_CURVE.get(model.equation, ("", 0.0))
    clay = table[curve].to_numpy(float)[rows] if curve in table else np.full(len(rows), default)
    if not _needs_vsh(model, set(table)):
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
