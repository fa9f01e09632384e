"""The results folder: what goes into it, and how it is read back."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.cache import checksum, write_cached
from archie_bayes.common.errors import InputError
from archie_bayes.common.progress import waiting
from archie_bayes.common.stored import FORMAT, Curves, ResultData, stored
from archie_bayes.common.tables import ResultTable
from archie_bayes.electrical.fitted import load_fit, save_fit
from archie_bayes.electrical.water_legs import LogFit
from archie_bayes.results.file_formats import (
    file_stems,
    from_spreadsheet,
    write_csv,
    write_las,
    write_maps,
    write_netcdf,
    write_workbook,
)
from archie_bayes.results.swap import MANIFEST, PRODUCT, read_manifest, replacing
from archie_bayes.wells.summary import WellsSummary

REPORT = "report.html"
REALISATIONS = "realisations.csv"


def save_results(
    result: ResultData,
    folder: Path,
    tables: dict[str, ResultTable],
    report: Callable[[ResultData], str],
    statement: list[ResultTable],
) -> None:
    """Write the results folder, whole or not at all. `report` makes the page."""
    with waiting("Writing the results"), replacing(folder) as new:
        write_json(new / "summary.json", result.summary())
        write_json(new / "details.json", result.details)
        fits = _save_netcdf(result.fits, new / "posterior", save_fit)
        log_fits = _save_log_fits(result, new)
        evidence = _save_netcdf(result.evidence, new / "evidence", write_netcdf)
        write_maps(result, new)
        for name, table in tables.items():
            write_csv(new / "tables" / f"{name}.csv", table.saved())
        write_workbook(new / "tables.xlsx", tables, statement)
        if not result.realisations.empty:
            write_csv(new / REALISATIONS, result.realisations)
        summary = stored(result, WellsSummary)
        for name, curves in result.curves.items():
            well, unit = summary.wells[name], summary.unit.length.label
            write_csv(new / well.curves, curves)
            write_las((new / well.curves).with_suffix(".las"), name, curves, unit, well.uwi)
        (new / REPORT).write_text(report(result), encoding="utf-8")
        write_manifest(new, {"fits": fits, "log_fits": log_fits, "evidence": evidence})


def write_manifest(folder: Path, contents: Mapping[str, object]) -> None:
    """Mark a folder as ours, with the checksum of every file in it."""
    paths = (path for path in folder.rglob("*") if path.is_file())
    files = dict(sorted((path.relative_to(folder).as_posix(), checksum(path)) for path in paths))
    manifest = {"product": PRODUCT, "format": FORMAT, **contents, "files": files}
    write_json(folder / MANIFEST, manifest)


def read_results(folder: str | Path) -> ResultData:
    """Read a results folder back, and refuse a file that has changed since it was written."""
    saved = _Saved(Path(folder))
    summary, manifest = saved.json("summary.json"), saved.manifest
    return ResultData(
        summary,
        saved.json("details.json"),
        fits={name: load_fit(saved.path(path)) for name, path in manifest["fits"].items()},
        log_fits={
            name: LogFit(saved.table(fit["draws"]), saved.table(fit["samples"]), fit["summary"])
            for name, fit in manifest["log_fits"].items()
        },
        realisations=saved.table(REALISATIONS) if summary.get("zones") else pd.DataFrame(),
        curves=saved.curves(WellsSummary.model_validate(summary)),
        evidence={
            name: xr.load_dataset(saved.path(path), engine="h5netcdf")
            for name, path in manifest.get("evidence", {}).items()
        },
    )


def saved_curves(folder: Path, result: ResultData) -> Curves:
    """Return the wells' curves, to be read from the folder where the results were saved."""
    return _Saved(folder).curves(stored(result, WellsSummary))


class _Saved:
    def __init__(self, folder: Path) -> None:
        self.folder, self.root = folder, folder.resolve()
        manifest = read_manifest(self.root)
        if manifest is None:
            raise InputError(
                f"{folder} is not an archie-bayes results folder: it has no readable {MANIFEST}. "
                "Give the folder that --out named."
            )
        if manifest.get("kind"):
            raise InputError(f"{folder} is a sum of fields. Give the fields' own results folders.")
        if manifest.get("format") != FORMAT:
            raise InputError(
                f"{folder} has results of format {manifest.get('format')}, and this release reads "
                f"format {FORMAT}. Upgrade archie-bayes."
            )
        self.manifest = manifest

    def path(self, name: str) -> Path:
        path = self.root / name
        inside = path.resolve().is_relative_to(self.root) and path.is_file()
        if not inside or checksum(path) != self.manifest["files"].get(name):
            raise InputError(
                f"{self.folder / name} is missing or has changed since the results were written. "
                "Restore it, or run the study again."
            )
        return path

    def json(self, name: str) -> Any:
        return json.loads(self.path(name).read_text(encoding="utf-8"))

    def table(self, name: str) -> pd.DataFrame:
        # Pandas' own parser may miss a number's last bit, and takes a zone named NA for a blank.
        read = pd.read_csv(self.path(name), dtype=object, na_filter=False)
        for column in read.columns.difference(["zone", "model"]):
            cells = read[column].to_numpy()
            read[column] = np.where(cells == "", "nan", cells).astype(float)
        kinds = {"zone": str, "model": str, "realisation": int}
        return from_spreadsheet(read.astype({k: kind for k, kind in kinds.items() if k in read}))

    def curves(self, summary: WellsSummary) -> Curves:
        paths = {name: well.curves for name, well in summary.wells.items()}
        return Curves(paths, lambda well: self.table(paths[well]))


def _save_netcdf(by_name: Mapping[str, Any], folder: Path, write: Callable) -> dict[str, str]:
    """Write a file for each value, and return their paths within the results, in the same order."""
    stems = file_stems(by_name)
    for name, value in by_name.items():
        folder.mkdir(exist_ok=True)
        write_cached(folder / f"{stems[name]}.nc", write, value)
    return {name: f"{folder.name}/{stems[name]}.nc" for name in by_name}


def _save_log_fits(result: ResultData, folder: Path) -> dict[str, Any]:
    stems, entries = file_stems(result.log_fits), {}
    for name, fit in result.log_fits.items():
        paths = {table: f"log_fits/{stems[name]}_{table}.csv" for table in ("draws", "samples")}
        write_csv(folder / paths["draws"], fit.draws)
        write_csv(folder / paths["samples"], fit.samples)
        summary = {key: value for key, value in fit.summary().items() if key != "parameters"}
        entries[name] = paths | {"summary": summary}
    return entries


def write_json(path: Path, content: Any) -> None:
    """Write JSON with the same bytes on every platform, and refuse a number that is not finite."""
    with path.open("w", encoding="utf-8", newline="\n") as file:
        json.dump(content, file, indent=1, allow_nan=False)
