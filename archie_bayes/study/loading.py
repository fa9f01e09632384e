"""Read a study with its core and tops, and report every error together, before any sampling."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from archie_bayes.common.cache import digest
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.progress import track
from archie_bayes.common.record import CHANGING, Record, recording_reads
from archie_bayes.common.units import UNITS
from archie_bayes.electrical.covariates import numeric_columns
from archie_bayes.electrical.fitting import with_and_without
from archie_bayes.electrical.model_file import Model, is_model_file
from archie_bayes.reading import read_area_depth
from archie_bayes.reading.vocabulary.aliases import LOG
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.core_groups import default_models, grouped_core, named_models, read_plugs
from archie_bayes.study.setting_checks import Provided, name_errors, setting_errors
from archie_bayes.study.setting_notices import setting_notices
from archie_bayes.study.step import MOST_ROWS, StepOutcome, StudyKeys
from archie_bayes.study.study_file import (
    Covariates,
    StudyFile,
    TableFile,
    WellEntry,
)
from archie_bayes.study.toml_file import ErrorList, read_toml, refuse, validate
from archie_bayes.study.tops import StudyTops, plot_tops
from archie_bayes.study.user_laws import StatedCurve
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.well import WHOLE_LOG, Tops, check_well, top_errors

FILE_KEYS = (
    *("files", "file", "tops"),
    *("survey", "core_sw", "pressures", "facies", "routine_core"),
    *("top_surface", "base_surface", "boundary"),
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


WELLS_READ_AHEAD = 30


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


@dataclass(frozen=True, eq=False, repr=False)
class Study(StepOutcome):
    """A study's checked settings, and the files that they name. `read_study` makes one.

    Attributes
    ----------
    core : pandas.DataFrame or None
        The special core, as `read_core` gives it. `log(well)` gives a well's logs.
    notices : tuple of Notice

    Examples
    --------
    >>> import archie_bayes as ab
    >>> list(ab.read_study(ab.one_well_study()).table().index)
    [('A', 'Sand')]
    """

    caption = "Zones along the hole, in the study's unit"
    public = ("core", "log", "with_changes")
    stated: StatedStudy
    study: StudyFile
    wells: dict[str, WellTask]
    record: Record
    core: pd.DataFrame | None = None
    to_fit: list[tuple[pd.DataFrame, Model]] = field(default_factory=list)
    tops: StudyTops | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    skip_unreadable: bool = False

    @property
    def source(self) -> str:
        """Return the study file's name, for messages."""
        return self.stated.label

    def for_step(self) -> Self:
        """Return a copy with an empty record, for a step's own notes and warnings."""
        return replace(self, record=Record(self.record.folder))

    def log(self, well: str) -> pd.DataFrame:
        """Return a well's logs, as `read_well` gives them."""
        if well in self.tables:
            return self.tables[well].copy()
        return self.wells[well].read(self.study)

    def with_changes(self, **changes: object) -> "Study":
        """Return a new study, with its files read again.

        Parameters
        ----------
        **changes
            A study file's keys, such as ``zones={"Upper": {"bo": 1.4}}``. Sections are merged key
            by key. A distribution, a file or a list is replaced whole, and None removes a key.

        Returns
        -------
        Study
        """
        stated = self._original.stated.with_changes(changes)
        return load_study(stated, self.skip_unreadable)._for_user()

    def table(self) -> pd.DataFrame:
        """Return each well's zones, with top and base along the hole in the study's unit."""
        tops = self._tops()
        rows = [(well, zone, *span) for well in tops for zone, span in tops[well].items()]
        frame = pd.DataFrame(rows, columns=["well", "zone", "top", "base"])
        return frame.set_index(["well", "zone"])

    def plot(self) -> "Figure":
        """Plot the zones of the first 40 wells."""
        return plot_tops(dict(list(self._tops().items())[:MOST_ROWS]), self.study.unit.length.label)

    def _tops(self) -> dict[str, dict[str, tuple[float, float]]]:
        size, by_well = self.study.unit.length.size, {}
        for well, task in self.wells.items():
            depth = self.tables[well]["depth"] if well in self.tables else pd.Series([np.nan])
            tops = task.tops or dict.fromkeys(task.zone_names, (depth.min(), depth.max()))
            by_well[well] = {zone: (top / size, base / size) for zone, (top, base) in tops.items()}
        return by_well

    def _notices(self) -> Iterable[Notice]:
        return [*self.guess_notices(), *self.record.notices]

    def guess_notices(self) -> Iterator[Notice]:
        """Warn that a drafted study still has guesses."""
        if self.study.guesses:
            yield Notice(
                "guesses",
                f"NOT YOUR FIELD'S NUMBERS YET: {', '.join(self.study.guesses)} in the study "
                "file are only guesses. Replace each, then take it off the `guesses` list.",
                severity="critical",
            )


def load_study(stated: StatedStudy, skip_unreadable: bool) -> Study:
    """Check a study and read its files. Its keys know each file by the content that was read."""
    with recording_reads() as reads:
        loaded = checked_study(stated, skip_unreadable)
        loaded = loaded if skip_unreadable else _with_logs_read(loaded)
    if changing := [path for path, sha256 in reads.items() if sha256 == CHANGING]:
        raise InputError(f"{listing(changing, 6)} changed while the study was read. Try again.")
    models = [model for _, model in loaded.to_fit]
    keys = StudyKeys.of(loaded.study, models, loaded.record.folder, reads)
    # The keys hold the named files and the models. Any other file counts for every step.
    others = {k: reads[k] for k in sorted(reads.keys() - keys.checksums.keys())}
    others = {path: sha256 for path, sha256 in others.items() if not is_model_file(path)}
    return replace(loaded, keys=keys)._named(digest(others))


def checked_study(stated: StatedStudy, skip_unreadable: bool) -> Study:
    """Parse a study and read its core and tops, or refuse it with all its errors together."""
    label, raw, record = stated.label, stated.raw, Record.joined(stated.record)
    errors = ErrorList()
    optional = ["wells"] if skip_unreadable else []
    for key in raw.keys() - {*optional, "rock_types"}:
        errors += missing_files(raw[key], key, record.folder)
    raw = with_area_depth_tables(raw, record, errors)
    study, schema_errors = validate(StudyFile, raw)
    if study is None:
        raise refuse(label, [*schema_errors, *sorted(errors)])
    errors.sort()
    stated_zones = (zone for well in study.wells for zone in well.zones or ())
    if reserved := list(name_errors(study, stated_zones)):
        raise refuse(label, [*reserved, *errors])

    tops = _open_tops(study, record, errors)
    wells = _well_tasks(study, tops, record, errors)
    zones = list(dict.fromkeys(zone for task in wells.values() for zone in task.zone_names))
    core, to_fit, models = None, [], []
    if study.core:
        models = named_models(study.core.models or [], record, errors)
        if not any(error.startswith("core.") for error in errors):
            with errors.under("core"):
                core = read_plugs(study.core, record)
                wells = _with_logs_of_covariates(wells, core)
                models = models or default_models(core)
                core, group_by = grouped_core(study, core, models, zones, wells, record)
                asked = study.core.covariates or Covariates()
                covariates = asked.model_dump(exclude_none=True) or None
                to_fit = with_and_without(core, models, group_by, covariates)
    provided = provided_by_fits(study, models)
    errors += data_errors(study, models, zones, wells, tops)
    errors += setting_errors(study.settings(), zones, provided)
    if errors:
        raise refuse(label, errors)
    record.notices += setting_notices(study.settings(), zones, provided)
    return Study(stated, study, wells, record, core, to_fit, tops, {}, skip_unreadable)


def _with_logs_read(loaded: Study) -> Study:
    """Find the errors in a small study's logs before the sampler starts."""
    settings, tables, errors = loaded.study.settings(), {}, []
    first = list(loaded.wells.items())[:WELLS_READ_AHEAD]
    for name, task in track(first, "Reading the logs", len(first)):
        try:
            tables[name] = task.read(settings)
            task.read_core_sw(settings, tables[name])
            check_well(settings, task.well, tables[name], task.tops, task.may_skip)
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise refuse(loaded.source, errors)
    return replace(loaded, tables=tables)


def _open_tops(study: StudyFile, record: Record, errors: ErrorList) -> StudyTops | None:
    if study.tops and is_file(record.folder / study.tops.file):
        with errors.under("tops"):
            tops = StudyTops(study, record.folder, study.tops)
            record.add(tops.table.record.attrs())
            return tops
    return None


def _well_tasks(
    study: StudyFile, table: StudyTops | None, record: Record, errors: ErrorList
) -> dict[str, WellTask]:
    size, settings = study.unit.length.size, study.settings()
    wet_only = {leg.well for leg in (*study.pickett, study.rwa) if leg}
    curves = tuple(m.curve for m in study.stated_exponents if isinstance(m, StatedCurve))
    tasks = {}
    for position, entry in enumerate(study.wells, 1):
        key, tops, ends = f"wells[{position}] ({entry.name})", None, tuple[float, ...]()
        if entry.name in tasks:
            errors.append(f"{key}: two wells have this name. Give a well's files in one entry.")
        if entry.zones is not None:
            tops = {name: (top * size, base * size) for name, (top, base) in entry.zones.items()}
        elif table:
            with errors.under(key):
                tops = table.of_well(entry, optional=entry.name in wet_only)
        elif entry.name in wet_only and len(study.wells) > 1:
            tops = {}
        if table and tops:
            with errors.under(key):
                ends = table.hole_ends(entry)
        errors += [f"{key}: {error}" for error in top_errors(tops or {}, settings)]
        errors += [f"{key}.swept: {error}" for error in swept_errors(entry, tops, settings)]
        tasks[entry.name] = WellTask(entry, record.folder, tops, entry.zones is None, curves, ends)
    if table:
        record.notes += table.notes
        record.notices += table.notices
    return tasks


def _with_logs_of_covariates(wells: dict[str, WellTask], core: pd.DataFrame) -> dict[str, WellTask]:
    """Have each well read any log that is named as a column of the plugs."""
    # The laboratory's brine is no log, and a well's place must come from its survey.
    taken = (*LOG, "rw", "x", "y", "east", "north")
    names = tuple(str(name) for name in numeric_columns(core) if name not in taken)
    return {k: replace(task, other_curves=task.other_curves + names) for k, task in wells.items()}


def provided_by_fits(study: StudyFile, models: list[Model]) -> Provided:
    """Return what the study's core and water legs supply, so that its settings need not."""

    def reaches_all(uses: set[str], need_n: bool = False) -> bool:
        names = {well.name for well in study.wells if well.zones != {}}
        for pickett in study.pickett:
            if study.use_of(pickett) in uses and (pickett.n_from or not need_n):
                names -= set(pickett.applies_to or names)
        return not names

    core = study.core is not None
    return Provided(
        m=core or reaches_all({"alone"}),
        n=core or reaches_all({"alone"}, need_n=True),
        rw=bool(study.rwa) or reaches_all({"alone", "joint"}),
        rwb=bool(study.rwa) and all(study.use_of(leg) == "check" for leg in study.pickett),
        free_a=any(model.formation_factor.has_free_a for model in models),
        clay_corrected=any(model.clay for model in models),
        core=core,
        swept=any(well.swept for well in study.wells),
    )


def data_errors(
    study: StudyFile,
    models: list[Model],
    zones: list[str],
    wells: dict[str, WellTask],
    tops: StudyTops | None,
) -> Iterator[str]:
    """Yield each conflict between a study's models, zones and water legs, and its data."""
    if len({bool(model.clay) for model in models}) > 1:
        yield (
            "core.models: clay-free exponents (waxman_smits) and plain ones belong to different "
            "equations, so one study cannot average them. Rank them with `compare`."
        )
    if not zones:
        yield "wells: no well has a zone. Give `zones`, or check the tops table."
    yield from tops.unknown_ends() if tops else ()
    for zone in study.zones:
        if study.zones[zone].ends_at and not study.tops:
            yield f"zones.{zone}.ends_at: it names a pick, and the study has no `tops` table."
        if tops and zone not in zones and zone not in tops.zone_of:
            hint = suggestion(zone, [*zones, *tops.table.zones])
            yield f"zones.{zone}: no well has this zone. {hint}"
        elif zones and zone not in zones:
            hint = f"A well with no `zones` is one zone, '{WHOLE_LOG}'." * (zones == [WHOLE_LOG])
            yield f"zones.{zone}: no well has this zone. {hint or suggestion(zone, zones)}"
    yield from _water_leg_errors(study, wells)


def _water_leg_errors(study: StudyFile, wells: dict[str, WellTask]) -> Iterator[str]:
    named = [("rwa.well", study.rwa.well)] if study.rwa else []
    governed: list[str | None] = [None] * bool(study.rwa)
    for position, pickett in enumerate(study.pickett, 1):
        key, use = f"pickett[{position}]", study.use_of(pickett)
        others = [pickett.pay_well, *(pickett.applies_to or [])]
        named += [(key, name) for name in (pickett.well, *others) if name]
        if use != "check":
            governed += pickett.applies_to or [None]
        if use != "alone" and not study.core:
            yield f'{key}.use: "{use}" needs a [core] section. Without core, use "alone".'
        pay = wells.get(pickett.pay_well or pickett.well)
        if pickett.n_from == "core_sw" and pay and not pay.entry.core_sw:
            yield f"{key}.n_from: well {pay.entry.name} names no core_sw table. Add one."
        elif pickett.n_from == "core_sw" and pay and pay.entry.mud == "water":
            yield (
                f"{key}.n_from: well {pay.entry.name} was cored with water-based mud, whose "
                'filtrate changes core Sw, so that cannot give n. State n, or use "bulk_water".'
            )
    for key, name in named:
        if name not in wells:
            yield f"{key}: '{name}' is not among the [[wells]]. {suggestion(name, wells)}"
    if len(set(governed)) < len(governed):
        yield (
            'pickett: two intervals would set Rw for the same wells. Mark one use = "check", or '
            "give each its own applies_to."
        )


def swept_errors(entry: WellEntry, tops: Tops | None, settings: Settings) -> Iterator[str]:
    """Yield an error for each swept zone of a well that has no contact to give it a height."""
    spans = {WHOLE_LOG: (-math.inf, math.inf)} if tops is None else tops
    for interval in entry.swept:
        top, base = (depth * settings.unit.length.size for depth in interval)
        zones = [zone for zone, span in spans.items() if max(top, span[0]) < min(base, span[1])]
        for zone in zones:
            if not all(settings.zone(name).has_contact for name in settings.parts(zone)):
                yield (
                    f"its Sw comes from the height function, so zone {zone} needs a contact or a "
                    "free_water_level."
                )
