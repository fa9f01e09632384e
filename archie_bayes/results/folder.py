"""The results folder: what goes into it, and how it is read back."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from archie_bayes.common.cache import write_cached
from archie_bayes.common.errors import InputError
from archie_bayes.common.fingerprint import checksum
from archie_bayes.common.progress import waiting
from archie_bayes.inference.core.fitted import load_fit, save_fit
from archie_bayes.inference.water_legs.pickett import LogFit
from archie_bayes.results.cases import save_case_maps
from archie_bayes.results.data import FORMAT, Curves, ResultData
from archie_bayes.results.las_output import write_las
from archie_bayes.results.maps import save_maps, write_netcdf
from archie_bayes.results.safe_text import file_stems, for_spreadsheet, from_spreadsheet
from archie_bayes.results.swap import MANIFEST, PRODUCT, read_manifest, replacing
from archie_bayes.results.workbook import Block, write_workbook

REPORT = "report.html"
REALISATIONS = "realisations.csv"


def save_results(
    result: ResultData,
    folder: Path,
    tables: dict[str, pd.DataFrame],
    report: Callable[[ResultData], str],
    statement: list[Block],
) -> None:
    with waiting("Writing the results"), replacing(folder) as new:
        _write_json(new / "summary.json", result._summary)
        _write_json(new / "details.json", result.details)
        contents = {"fits": _save_fits(result, new), "log_fits": _save_log_fits(result, new)}
        contents["evidence"] = _save_evidence(result, new)
        save_maps(result, new)
        save_case_maps(result, new)
        for name, table in tables.items():
            write_csv(new / "tables" / f"{name}.csv", table)
        write_workbook(new / "tables.xlsx", tables, statement)
        if not result.realisations.empty:
            write_csv(new / REALISATIONS, result.realisations)
        for well, curves in result.curves.items():
            path = new / result._summary["wells"][well]["curves"]
            write_csv(path, curves)
            unit, uwi = (
                result._summary["unit_labels"]["length"],
                result._summary["wells"][well].get("uwi", ""),
            )
            write_las(path.with_suffix(".las"), well, curves, unit, uwi=uwi)
        (new / REPORT).write_text(report(result), encoding="utf-8")
        files = {p.relative_to(new).as_posix(): checksum(p) for p in new.rglob("*") if p.is_file()}
        manifest = {"product": PRODUCT, "format": FORMAT, **contents}
        _write_json(new / MANIFEST, manifest | {"files": dict(sorted(files.items()))})


def read_results(folder: str | Path) -> ResultData:
    saved = _Saved(Path(folder))
    summary, manifest = saved.json("summary.json"), saved.manifest
    return ResultData(
        summary,
        saved.json("details.json"),
        fits={name: load_fit(saved.path(path)) for name, path in manifest["fits"].items()},
        log_fits={
            name: LogFit(saved.table(each["draws"]), saved.table(each["samples"]), each["summary"])
            for name, each in manifest["log_fits"].items()
        },
        realisations=saved.table(REALISATIONS) if summary.get("zones") else pd.DataFrame(),
        curves=saved.curves(summary),
        evidence={
            name: xr.load_dataset(saved.path(path), engine="h5netcdf")
            for name, path in manifest.get("evidence", {}).items()
        },
    )


def saved_curves(folder: Path, summary: dict[str, Any]) -> Curves:
    return _Saved(folder).curves(summary)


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

    def curves(self, summary: dict[str, Any]) -> Curves:
        paths = {name: well["curves"] for name, well in summary.get("wells", {}).items()}
        return Curves(paths, lambda well: self.table(paths[well]))


def replace_report(folder: str | Path, page: str) -> Path:
    path = Path(folder, REPORT)
    draft = path.with_name(f".{REPORT}.new")
    try:
        draft.write_text(page, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def _save_fits(result: ResultData, folder: Path) -> dict[str, str]:
    stems, paths = file_stems(result.fits), {}
    for name, fit in result.fits.items():
        paths[name] = f"posterior/{stems[name]}.nc"
        (folder / "posterior").mkdir(exist_ok=True)
        write_cached(folder / paths[name], save_fit, fit)
    return paths


def _save_evidence(result: ResultData, folder: Path) -> dict[str, str]:
    stems = file_stems(result.evidence)
    paths = {name: f"evidence/{stems[name]}.nc" for name in result.evidence}
    for name, path in paths.items():
        (folder / "evidence").mkdir(exist_ok=True)
        write_cached(folder / path, write_netcdf, result.evidence[name])
    return paths


def _save_log_fits(result: ResultData, folder: Path) -> dict[str, Any]:
    stems, entries = file_stems(result.log_fits), {}
    for name, fit in result.log_fits.items():
        paths = {part: f"log_fits/{stems[name]}_{part}.csv" for part in ("draws", "samples")}
        write_csv(folder / paths["draws"], fit.draws)
        write_csv(folder / paths["samples"], fit.samples)
        entries[name] = paths | {"summary": fit._summary}
    return entries


def _write_json(path: Path, content: Any) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        json.dump(content, file, indent=1, allow_nan=False)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    path.parent.mkdir(exist_ok=True)
    text = for_spreadsheet(table).to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")
