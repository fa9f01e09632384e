"""One well of a study, from its files to an outcome that is small enough to keep on disk."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from archie_bayes.common.arrays import Singles
from archie_bayes.common.errors import InputError
from archie_bayes.common.statistics import describe
from archie_bayes.propagation.core_bands import with_core_bands
from archie_bayes.propagation.core_sw_check import check_core_sw
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.well import WHOLE_LOG, Tops, WellResult, open_well, propagate_well
from archie_bayes.propagation.well_curves import Well
from archie_bayes.propagation.zone import ZoneResult
from archie_bayes.reading import read_core_sw, read_well
from archie_bayes.reading.wells.whole_well import beside_well
from archie_bayes.settings.assumptions import Settings
from archie_bayes.settings.study_file import WellEntry
from archie_bayes.field.well_sample import Column

LENGTHS = ("gross", "net_rock", "net_pay", "hc_column", "kh")


@dataclass(frozen=True)
class WellTask:
    entry: WellEntry
    folder: Path
    tops: Tops | None
    """None means the whole log, and an empty table a well that only supplies a water leg."""
    may_skip: bool

    @property
    def zone_names(self) -> list[str]:
        return [WHOLE_LOG] if self.tops is None else list(self.tops)

    @property
    def well(self) -> Well:
        endpoints = {"gr_clean": self.entry.gr_clean, "gr_shale": self.entry.gr_shale}
        stated = {key: value for key, value in endpoints.items() if value}
        return Well(
            self.entry.name,
            frozenset(self.entry.curves),
            stated,
            self.entry.porosity_method,
        )

    @property
    def paths(self) -> list[Path]:
        entry = self.entry
        names = [*entry.file_names, entry.core_sw and entry.core_sw.file]
        return [self.folder / name for name in names if name]

    def read(self, settings: Settings) -> pd.DataFrame:
        entry, length = self.entry, settings.unit.length
        try:
            datum = None if entry.datum is None else entry.datum * length.size
            return read_well(**entry.reading(self.folder), datum=datum, depth_unit=length.label)
        except InputError as error:
            raise InputError(f"Well {entry.name}: {error}") from None

    def read_core_sw(self, settings: Settings, log: pd.DataFrame) -> pd.DataFrame | None:
        if not (table := self.entry.core_sw):
            return None
        options = table.model_dump(exclude={"file"}, exclude_none=True)
        try:
            unit = beside_well(log, settings.unit.length.label)
            return read_core_sw(
                self.folder / table.file, depth_unit=unit, well=self.entry.name, **options
            )
        except InputError as error:
            raise InputError(f"Well {self.entry.name}: {error}") from None


@dataclass(frozen=True)
class Outcome:
    """`record` is plain data. By zone, `columns` is a `Column`, and `levels` its sums by level."""

    record: dict[str, Any]
    columns: dict[str, Singles]
    levels: dict[str, Singles]
    curves: pd.DataFrame

    def save(self, path: Path) -> None:
        zone = self.curves["zone"].map(list(self.columns).index).to_numpy(np.int32)
        numbers = self.curves.assign(zone=zone)
        text = json.dumps([self.record, list(self.columns), list(self.levels), list(numbers)])
        draft = path.with_suffix(".part")
        with draft.open("wb") as file:
            np.savez(
                file,
                record=np.frombuffer(text.encode(), np.uint8),
                columns=np.array(list(self.columns.values())),
                levels=np.array(list(self.levels.values())),
                curves=numbers.to_numpy(float),
            )
        draft.replace(path)

    @classmethod
    def load(cls, path: Path, sums: bool = True) -> "Outcome":
        with np.load(path, allow_pickle=False) as stored:
            record, zones, levelled, names = json.loads(stored["record"].tobytes())
            curves = pd.DataFrame(stored["curves"], columns=names)
            curves["zone"] = [zones[int(k)] for k in curves["zone"]]
            columns = dict(zip(zones, stored["columns"], strict=True)) if sums else {}
            levels = dict(zip(levelled, stored["levels"], strict=True)) if sums else {}
            return cls(record, columns, levels, curves)


def work_on_well(
    log_model: LogModel,
    task: WellTask,
    threads: int | None = None,
    table: pd.DataFrame | None = None,
) -> Outcome | str:
    """The outcome, or the reason why the well cannot be used."""
    settings = log_model.settings
    try:
        table = task.read(settings) if table is None else table
        core_sw = task.read_core_sw(settings, table)
        source = open_well(log_model, task.well, table)
        result = propagate_well(
            log_model, source, task.tops, may_skip=task.may_skip, threads=threads
        )
    except InputError as error:
        return str(error)

    attrs = [table.attrs] + ([] if core_sw is None else [core_sw.attrs])
    warnings = [w for each in attrs for w in each["warnings"]] + result.warnings
    summary: dict[str, Any] = {
        "zones": {name: _zone_summary(log_model, result, name) for name in result.zones}
    }
    if uwi := task.entry.uwi or table.attrs.get("uwi"):
        summary["uwi"] = uwi
    if core_sw is not None:
        in_units = core_sw.assign(depth=core_sw["depth"] / settings.unit.length.size)
        summary["core_sw"] = check_core_sw(result.curves, in_units)
        if not summary["core_sw"]["plugs"]:
            warnings.append(
                f"Well {task.entry.name}: no core Sw lies in its zones. Check the depths."
            )
    if task.entry.datum is None and "tvdss" not in table.attrs["sources"]:
        warnings += _datum_warning(settings, task)
    levels = {
        name: zone.levels
        for name, zone in result.zones.items()
        if zone.levels and settings.zone(name).shape
    }
    record = {
        "tops": {name: zone.top for name, zone in result.zones.items()},
        "logged": {name: each.logged.tolist() for name, each in levels.items()},
        "summary": summary,
        "oil": {name: zone.oil for name, zone in result.zones.items()},
        "notes": [note for each in attrs for note in each["notes"]],
        "warnings": warnings,
        "files": {name: digest for each in attrs for name, digest in each["files"].items()},
    }
    columns = {name: _columns(zone) for name, zone in result.zones.items()}
    sums = {name: each.sums.astype(np.float32) for name, each in levels.items()}
    return Outcome(record, columns, sums, with_core_bands(log_model, source, result.curves))


def _columns(zone: ZoneResult) -> Singles:
    return np.array([getattr(zone, name) for name in Column._fields], np.float32)


def _zone_summary(log_model: LogModel, result: WellResult, name: str) -> dict[str, Any]:
    zone, size = result.zones[name], log_model.settings.unit.length.size
    stats = {
        key: describe(values / (size if key in LENGTHS else 1), log_model.settings.percentiles)
        for key, values in zone.draws(log_model.ensemble.study).items()
    }
    top, base = (round(depth / size, 6) for depth in result.tops[name])
    left_out: dict[str, float] = defaultdict(float)
    for doubted in zone.doubted:
        if doubted.suspect.spoils != ():
            left_out[doubted.suspect.kind] += doubted.thickness / size
    return (
        stats
        | {
            "top": top,
            "base": base,
            "gap": zone.gap / size,
            "equation": zone.equation,
            "constants": zone.origins,
        }
        | ({"left_out": dict(left_out)} if left_out else {})
    )


def _datum_warning(settings: Settings, task: WellTask) -> list[str]:
    zones = map(settings.zone, task.zone_names)
    if not any(zone.has_contact or zone.shape for zone in zones):
        return []
    return [
        f"Well {task.entry.name} has no datum, so its depths were taken as from sea level when "
        "placing the contact. Give `datum`, the height of its depth reference."
    ]
