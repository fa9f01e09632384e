"""One well of a study, from its files to an outcome kept on disk, and the sums the field takes."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Protocol, Self

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice, stored_notices
from archie_bayes.common.statistics import Stat, describe
from archie_bayes.common.units import FOOT
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.ensemble import Ensemble
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.core_bands import nearest_rows, with_core_bands
from archie_bayes.wells.core_saturation import check_core_sw
from archie_bayes.wells.intervals import OriginalSw, crosses
from archie_bayes.wells.log_model import LogModel
from archie_bayes.wells.rock_types import facies_legend
from archie_bayes.wells.well import WellResult, open_well, propagate_well
from archie_bayes.wells.zone import LayerSums, ZoneSums
from archie_bayes.wells.zone_samples import WellLogs

FLAG = "flag_"
"""With a kind of suspect rock after it, this names the curve that is 1 in such rock."""
AS_READ = dict.fromkeys(["gr", "rhob", "dphi", "nphi", "rv"], 1.0)
AS_READ |= dict.fromkeys(["caliper", "bit_size"], FOOT / 12)
"""Each is divided by the size of its usual unit, which for the hole is the inch."""


@dataclass(frozen=True)
class ZoneSummary:
    """One well's zone. Lengths are in metres, apart from those in `statistics`."""

    top: float
    base: float
    """Along the hole."""
    top_tvdss: float
    gross: float
    gap: float = 0.0
    equation: str = ""
    origins: dict[str, str] = field(default_factory=dict)
    """Where m and n each came from."""
    statistics: dict[str, Stat] = field(default_factory=dict)
    """Of each average and sum, in the study's units."""
    left_out: dict[str, float] = field(default_factory=dict)
    """The thickness of false pay, by its kind."""
    hydrocarbon: dict[str, float] = field(default_factory=dict)
    """The mean column (`all`), and the parts of it that deserve a warning."""
    crossed: bool = True
    """False where the hole runs along the zone or ends in it, and so gives a least thickness."""
    steep: bool = False
    """True where the hole still descends at the zone's end."""
    place: tuple[float, float] | None = None
    """The well's x and y in the zone, where its files or its `location` give them."""


@dataclass(frozen=True)
class WellSummary:
    """Small enough to keep in memory for every well of a basin."""

    zones: dict[str, ZoneSummary]
    uwi: str = ""
    core_sw: Stat | None = None
    """The check against core Sw."""
    notices: list[Notice] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    facies: dict[str, int] = field(default_factory=dict)
    """Each one's number in the `facies` curve."""
    neutron_matrix: str = ""


class Wells(Protocol):
    """Sums and curves are fetched one well at a time, as often as needed, to keep memory flat."""

    @property
    def ensemble(self) -> Ensemble: ...

    @property
    def summaries(self) -> Mapping[str, WellSummary]:
        """The usable wells' summaries, in the order of their names."""

    def sums(self, well: str) -> dict[str, ZoneSums]:
        """Return one well's sums, by zone."""

    def curves(self, well: str) -> pd.DataFrame:
        """Return one row for each depth in a zone, in the study's units."""

    def under(self, ensemble: Ensemble, original_sw: dict[str, OriginalSw]) -> Self:
        """Return the same wells under some contacts' posteriors, with swept rock restored."""


LENGTHS = ("gross", "net_rock", "net_pay", "hc_column", "kh")
_SUMMARY = TypeAdapter(WellSummary)


@dataclass(frozen=True)
class Outcome:
    """One finished well. Its sums are in single precision, and stacked as they lie on disk."""

    summary: WellSummary
    arrays: dict[str, np.ndarray]
    curves: pd.DataFrame

    def save(self, path: Path) -> None:
        """Write the well to one .npz file, whole or not at all."""
        zones = list(self.summary.zones)
        numbers = self.curves.assign(zone=self.curves["zone"].map(zones.index).to_numpy(np.int32))
        text = json.dumps([asdict(self.summary), list(numbers)])
        header, draft = np.frombuffer(text.encode(), np.uint8), path.with_suffix(".part")
        with draft.open("wb") as file:
            curves = numbers.to_numpy(float)
            np.savez(file, header=header, curves=curves, **self.arrays)  # type: ignore[arg-type]
        draft.replace(path)


def stored_summary(path: Path) -> WellSummary:
    """Read a well's summary, and the rest of its file so that any damage shows now."""
    with np.load(path, allow_pickle=False) as stored:
        return _SUMMARY.validate_python(json.loads(dict(stored)["header"].tobytes())[0])


def stored_curves(path: Path, zones: list[str]) -> pd.DataFrame:
    """Read a well's curves from its file."""
    with np.load(path, allow_pickle=False) as stored:
        curves = pd.DataFrame(stored["curves"], columns=json.loads(stored["header"].tobytes())[1])
    return curves.assign(zone=[zones[int(k)] for k in curves["zone"]])


def stored_sums(path: Path, zones: list[str]) -> dict[str, ZoneSums]:
    """Read a well's sums from its file, by zone."""
    by_zone = {}
    with np.load(path, allow_pickle=False) as stored:
        for k, zone in enumerate(zones):
            above_contact, net, pore, hydrocarbon = stored[f"column {k}"].astype(float)
            layers = None
            if f"layers {k}" in stored:
                layers = LayerSums.of(stored[f"thickness {k}"], stored[f"layers {k}"].astype(float))
            types = stored[f"types {k}"].astype(float) if f"types {k}" in stored else None
            by_zone[zone] = ZoneSums(above_contact, net, pore, hydrocarbon, layers, types)
    return by_zone


def work_on_well(
    log_model: LogModel,
    task: WellTask,
    threads: int | None = None,
    table: pd.DataFrame | None = None,
) -> Outcome | str:
    """Read and evaluate one well, and return its outcome or the reason why it cannot be used."""
    settings, name = log_model.settings, task.entry.name
    try:
        table = task.read(settings) if table is None else table
        core_sw = task.read_core_sw(settings, table)
        source = open_well(log_model, task.well, table, task.tops)
        result = propagate_well(
            log_model, source, task.tops, may_skip=task.may_skip, threads=threads
        )
    except InputError as error:
        return str(error)

    attrs, check = [table.attrs] + ([] if core_sw is None else [core_sw.attrs]), None
    notices = [notice for record in attrs for notice in stored_notices(record)] + result.notices
    if core_sw is not None:
        in_units = core_sw.assign(depth=core_sw["depth"] / settings.unit.length.size)
        check = check_core_sw(result.curves, in_units)
        if not check["plugs"]:
            message = "no core Sw lies in its zones. Check the depths."
            notices.append(Notice("core_sw_unused", message, severity="info").in_well(name))
    needs_datum = any(z.has_contact or z.shape for z in map(settings.zone, task.zone_names))
    if needs_datum and task.entry.datum is None and "tvdss" not in table.attrs["sources"]:
        message = (
            f"Well {name} has no datum, so its depths were taken as from sea level when placing "
            "the contact. Give `datum`, the height of its depth reference."
        )
        notices.append(Notice("datum_missing", message))
    summary = WellSummary(
        zones={k: _zone_summary(log_model, task, source.table, result, k) for k in result.tops},
        uwi=task.entry.uwi or table.attrs.get("uwi") or "",
        core_sw=check,
        facies=facies_legend(source.table),
        neutron_matrix=neutron_matrix(settings, source.table),
        notices=[replace(notice, subject=name) for notice in notices],
        notes=[note for record in attrs for note in record["notes"]],
        files={file: digest for record in attrs for file, digest in record["files"].items()},
    )
    arrays: dict[str, np.ndarray] = {}
    for k, sums in enumerate(result.zones.values()):
        column = [sums.above_contact, sums.net, sums.pore, sums.hydrocarbon]
        arrays[f"column {k}"] = np.array(column, np.float32)
        if sums.types is not None:
            arrays[f"types {k}"] = sums.types.astype(np.float32)
        if sums.layers:
            arrays[f"thickness {k}"] = sums.layers.thickness
            arrays[f"layers {k}"] = sums.layers.stacked().astype(np.float32)
    curves = with_core_bands(log_model, source, result.curves)
    return Outcome(summary, arrays, curves.join(review_curves(settings, source, result)))


def _zone_summary(
    log_model: LogModel, task: WellTask, log: pd.DataFrame, result: WellResult, name: str
) -> ZoneSummary:
    zone, span, size = result.zones[name], result.tops[name], log_model.settings.unit.length.size
    left_out: dict[str, float] = defaultdict(float)
    for doubted in zone.doubted:
        if doubted.suspect.invalid_logs != ():
            left_out[doubted.suspect.kind] += doubted.thickness
    steep = crosses(log, *span)
    return ZoneSummary(
        *span,
        top_tvdss=zone.top,
        gross=zone.gross,
        gap=zone.gap,
        equation=zone.equation,
        origins=zone.origins,
        statistics={
            key: describe(values / (size if key in LENGTHS else 1), log_model.settings.percentiles)
            for key, values in zone.draws(log_model.ensemble.study).items()
        },
        left_out=dict(left_out),
        hydrocarbon=zone.oil,
        crossed=steep and not task.well.ends_in(*span),
        steep=steep,
        place=_place(log_model.settings, task, log, sum(span) / 2),
    )


def _place(
    settings: Settings, task: WellTask, log: pd.DataFrame, depth: float
) -> tuple[float, float] | None:
    """Return x and y at a depth in metres, taking the coordinates to be in the study's unit."""
    size, at = settings.unit.length.size, log.iloc[np.abs(log["depth"] - depth).argmin()]
    if "x" in log:
        x, y = at["x"] * size, at["y"] * size
    elif task.entry.location and ("east" in log or np.isclose(at.get("tvd", depth), depth, 0, 5)):
        x, y = np.multiply(task.entry.location, size) + at.reindex(["east", "north"], fill_value=0)
    else:
        return None
    return (float(x), float(y)) if np.isfinite(x + y) else None


def review_curves(settings: Settings, source: WellLogs, result: WellResult) -> pd.DataFrame:
    """Return further curves for the rows of a well's computed ones. No result depends on them."""
    table, zones = source.table, result.curves["zone"].to_numpy()
    depth = result.curves["depth"].to_numpy() * settings.unit.length.size
    rows = nearest_rows(table["depth"].to_numpy(), depth)
    logged = table.drop(columns=["dphi"] * ("rhob" in table), errors="ignore").iloc[rows]
    curves = {k: logged[k].to_numpy() / size for k, size in AS_READ.items() if k in logged}
    types = np.array([*settings.rock_types, None])[source.types[rows]]
    rock = list(zip(zones, types, strict=True))
    for name in ("porosity", "vsh", "sw", "permeability"):
        # The operator's porosity or Vsh may be the study's, unchanged and so shown already.
        computed = result.curves.get(name, np.nan)
        if name in logged and not np.allclose(logged[name], computed, 0, 1e-4, equal_nan=True):
            curves[f"operator_{name}"] = logged[name].to_numpy()
        stated = {key: settings.cutoff(name, *key) for key in set(rock)}
        medians = {key: cutoff[1].median for key, cutoff in stated.items() if cutoff}
        curves[f"{name}_cutoff"] = np.array([medians.get(key, np.nan) for key in rock])
    if "total_porosity" in result.curves:  # The cutoff then applies to the sand, which is clean.
        curves["vsh_cutoff"][result.curves["total_porosity"].notna()] = np.nan
    for zone in result.zones.values():
        for doubted in zone.doubted:
            name = FLAG + doubted.suspect.kind
            curves[name] = np.maximum(curves.get(name, 0.0), np.isin(rows, doubted.rows))
    return pd.DataFrame(curves, dtype=float).dropna(axis=1, how="all").round(6)


def neutron_matrix(settings: Settings, table: pd.DataFrame) -> str:
    """Name the rock that the neutron log is scaled for, if there is a density log to go with it."""
    if "nphi" not in table or not ("rhob" in table or "dphi" in table):
        return ""
    stated = settings.porosity and settings.porosity.neutron_matrix
    return stated or table.attrs.get("matrix", {}).get("nphi") or "not stated"
