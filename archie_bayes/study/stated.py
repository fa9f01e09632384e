"""A study as it was written, before it is parsed: its keys, changes to them, and its files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from archie_bayes.common.record import Record, recording_reads
from archie_bayes.common.units import UNITS
from archie_bayes.reading import read_area_depth
from archie_bayes.study.study_file import TableFile
from archie_bayes.study.toml_file import ErrorList, read_toml, validate

FILE_KEYS = (
    *("files", "file", "tops"),
    *("survey", "core_sw", "pressures", "facies", "routine_core"),
    *("top_surface", "base_surface", "boundary"),
)


@dataclass(frozen=True)
class StatedStudy:
    """A study as it was written. `record` is that of reading its file, if it has one."""

    label: str
    raw: dict[str, Any]
    record: Record

    def with_changes(self, changes: Mapping[str, object]) -> "StatedStudy":
        """Return a copy with these keys merged in. None removes a key."""
        note = f"{self.label}: {', '.join(changes) or 'nothing'} changed after it was read."
        record = Record.joined(self.record, Record(self.record.folder, [note]))
        return StatedStudy(self.label, _merged(self.raw, with_text_paths(dict(changes))), record)


def stated_study(source: str | Path | dict[str, Any], overrides: dict[str, Any]) -> StatedStudy:
    """Read a study file, or take a dict of its keys with paths from the current folder."""
    if isinstance(source, dict):
        label, record, raw = "The study", Record(Path.cwd()), with_text_paths(source)
    else:
        label, path = str(source), Path(source)
        record = Record(path.absolute().parent)
        with recording_reads() as reads:
            raw = read_toml(path, record.notices)
        record.files[path.name] = reads[str(path)]
    return StatedStudy(label, raw | {k: v for k, v in overrides.items() if v is not None}, record)


def _merged(section: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = section | changes
    for key, value in changes.items():
        if value is None:
            del merged[key]
        elif isinstance(value, dict) and not value.keys() & {"dist", "file", "curve", "law"}:
            old = section.get(key)
            merged[key] = _merged(old if isinstance(old, dict) else {}, value)
    return merged


def with_text_paths(value: Any) -> Any:
    """Return nested settings with every Path as text."""
    if isinstance(value, dict):
        return {key: with_text_paths(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_text_paths(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def missing_files(value: Any, key: str, folder: Path, of_files: bool = False) -> Iterator[str]:
    """Yield an error for each absent file under a key, even of a study that cannot be parsed."""
    of_files = of_files or key.rpartition(".")[2] in FILE_KEYS
    if isinstance(value, dict):
        for name in value.keys() - {"columns", "select", "units", "curves", "zones", "shift"}:
            yield from missing_files(value[name], f"{key}.{name}", folder)
    elif isinstance(value, list):
        for position, item in enumerate(value, 1):
            yield from missing_files(item, f"{key}[{position}]", folder, of_files)
    elif of_files and isinstance(value, str) and not is_file(folder / value):
        yield f"{key}: there is no file '{value}'. Paths are relative to the study file."


def is_file(path: Path) -> bool:
    """Say whether a file is there, even for a path that the system refuses."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def with_area_depth_tables(
    raw: dict[str, Any], record: Record, errors: ErrorList
) -> dict[str, Any]:
    """Replace each file named as an area_depth by its contours, in the study's units."""
    if not isinstance(raw.get("zones"), dict):
        return raw
    zones = dict(raw["zones"])
    for name, zone in raw["zones"].items():
        stated = zone.get("area_depth") if isinstance(zone, dict) else None
        stated = {"file": stated} if isinstance(stated, str) else stated
        if not (isinstance(stated, dict) and "file" in stated):
            continue
        key = f"zones.{name}.area_depth"
        source, wrong = validate(TableFile, stated)
        errors += [f"{key}.{error}" for error in wrong]
        # A stand-in keeps one unreadable file from showing as several errors.
        contours: dict[str, Any] = {"depth": [0, 1], "area": [0, 0]}
        if "thickness" not in zone:
            contours["base_area"] = [0, 0]
        if source:
            with errors.under(key):
                contours = _contours(source, raw.get("units") == "field", record)
        zones[name] = zone | {"area_depth": contours}
    return raw | {"zones": zones}


def _contours(source: TableFile, field_units: bool, record: Record) -> dict[str, list[float]]:
    unit, area_unit = (UNITS["field"], "acre") if field_units else (UNITS["metric"], "km2")
    options = source.source(record.folder) | {"depth_unit": unit.length.label}
    table = read_area_depth(options.pop("file"), area_unit=area_unit, **options)
    record.add(table.attrs)
    sizes = {"depth": unit.length.size, "area": unit.area.size, "base_area": unit.area.size}
    return {column: (table[column] / sizes[column]).tolist() for column in sizes if column in table}
