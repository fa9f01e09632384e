"""Read a study with its core and tops, and report every error together, before any sampling."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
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
from archie_bayes.electrical.comparison import models_for
from archie_bayes.electrical.covariates import numeric_columns
from archie_bayes.electrical.fitting import with_and_without
from archie_bayes.electrical.model_file import Model, is_model_file, load_model
from archie_bayes.reading import match_well, read_area_depth, read_core
from archie_bayes.reading.vocabulary.aliases import FACIES_NAMES, LOG
from archie_bayes.reading.vocabulary.names import match_zone
from archie_bayes.reading.vocabulary.units import words
from archie_bayes.reading.wells.facies import facies_name
from archie_bayes.study import setting_checks
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.dependencies import StudyKeys
from archie_bayes.study.setting_checks import Provided, name_errors, setting_notices
from archie_bayes.study.step import MOST_ROWS, StepOutcome
from archie_bayes.study.study_file import Core, CoreOptions, StudyFile, TableFile, WellEntry
from archie_bayes.study.toml_file import read_toml, refuse, validate
from archie_bayes.study.tops import StudyTops, plot_tops
from archie_bayes.study.user_laws import StatedCurve
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.core_bands import nearest_rows
from archie_bayes.wells.rock_types import BY_TYPE, NO_TYPE, type_numbers, types_in
from archie_bayes.wells.well import WHOLE_LOG, Tops, check_well, top_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNTYPED = "no rock type"


FILE_KEYS = (
    "files",
    "file",
    "survey",
    "tops",
    "core_sw",
    "pressures",
    "facies",
    "routine_core",
    "top_surface",
    "base_surface",
    "boundary",
)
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
        rows = [
            (w, zone, *span) for w, zones in self._tops().items() for zone, span in zones.items()
        ]
        return pd.DataFrame(rows, columns=["well", "zone", "top", "base"]).set_index(
            ["well", "zone"]
        )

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


class _Errors(list[str]):
    @contextmanager
    def under(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.append(f"{key}: {error}")


def load_study(stated: StatedStudy, skip_unreadable: bool) -> Study:
    """Check a study and read its files. Its keys know each file by the content that was read."""
    with recording_reads() as reads:
        loaded = checked_study(stated, skip_unreadable)
        loaded = loaded if skip_unreadable else with_logs_read(loaded)
    if changing := [path for path, sha256 in reads.items() if sha256 == CHANGING]:
        raise InputError(f"{listing(changing, 6)} changed while the study was read. Try again.")
    models = [model for _, model in loaded.to_fit]
    keys = StudyKeys.of(loaded.study, models, loaded.record.folder, reads)
    # The keys hold the named files and the models. Any other file counts for every step.
    others = {k: reads[k] for k in sorted(reads.keys() - keys.checksums.keys())}
    others = {path: sha256 for path, sha256 in others.items() if not is_model_file(path)}
    return replace(loaded, keys=keys)._named(digest(others))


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


def checked_study(stated: StatedStudy, skip_unreadable: bool) -> Study:
    """Parse a study and read its core and tops, or refuse it with all its errors together."""
    label, raw, record = stated.label, stated.raw, Record.joined(stated.record)
    errors = _Errors()
    optional = ["wells"] if skip_unreadable else []
    for key in raw.keys() - {*optional, "rock_types"}:
        errors += _missing_files(raw[key], key, record.folder)
    raw = _with_area_depth_tables(raw, record, errors)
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
        models = _models(study.core.models or [], record, errors)
        if not any(error.startswith("core.") for error in errors):
            with errors.under("core"):
                core = _read_core(study.core, record)
                wells = _with_logs_of_covariates(wells, core)
                models = models or [load_model(name) for name in _default_models(core)]
                group_by = study.core.group_by
                by_model = next((model.group_by for model in models if model.group_by), None)
                stated_group = by_model if group_by is None else group_by
                if (typed := typed_core(study, core, stated_group, wells, record)) is not None:
                    core, group_by = typed, BY_TYPE
                elif group_by is None and not by_model:
                    by_zone = _zone_grouping(study, core, zones, record)
                    core, group_by = (core, None) if by_zone is None else (by_zone, "zone")
                asked = study.core.covariates and study.core.covariates.model_dump(
                    exclude_none=True
                )
                to_fit = with_and_without(core, models, group_by or None, asked or None)
    provided = _provided(study, models)
    errors += _cross_errors(study, models, zones, wells, tops)
    errors += setting_checks.setting_errors(study.settings(), zones, provided)
    if errors:
        raise refuse(label, errors)
    record.notices += setting_notices(study.settings(), zones, provided)
    return Study(stated, study, wells, record, core, to_fit, tops, {}, skip_unreadable)


def with_logs_read(loaded: Study) -> Study:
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


def _missing_files(value: Any, key: str, folder: Path, is_file: bool = False) -> Iterator[str]:
    """Works on the raw study, so that these errors are found even where others stop its parsing."""
    is_file = is_file or key.rpartition(".")[2] in FILE_KEYS
    if isinstance(value, dict):
        for name in value.keys() - {"columns", "select", "units", "curves", "zones", "shift"}:
            yield from _missing_files(value[name], f"{key}.{name}", folder)
    elif isinstance(value, list):
        for position, item in enumerate(value, 1):
            yield from _missing_files(item, f"{key}[{position}]", folder, is_file)
    elif is_file and isinstance(value, str) and not _is_file(folder / value):
        yield f"{key}: there is no file '{value}'. Paths are relative to the study file."


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _read_table(
    reader: Callable[..., pd.DataFrame], table: TableFile, record: Record, **more: Any
) -> pd.DataFrame:
    options = table.model_dump(exclude={"file"}, exclude_none=True)
    read = reader(record.folder / table.file, **options, **more)
    record.add(read.attrs)
    return read


def _with_area_depth_tables(raw: dict[str, Any], record: Record, errors: _Errors) -> dict[str, Any]:
    """Replace each file named as an area_depth by its contours, in the study's units."""
    if not isinstance(raw.get("zones"), dict):
        return raw
    field_units = raw.get("units") == "field"
    unit, zones = UNITS["field" if field_units else "metric"], dict(raw["zones"])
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
        with errors.under(key):
            if source:
                units = {
                    "depth_unit": unit.length.label,
                    "area_unit": "acre" if field_units else "km2",
                }
                table = _read_table(read_area_depth, source, record, **units)
                contours = {
                    column: (
                        values / (unit.length if column == "depth" else unit.area).size
                    ).tolist()
                    for column, values in table.items()
                    if column in ("depth", "area", "base_area") and values.notna().any()
                }
        zones[name] = zone | {"area_depth": contours}
    return raw | {"zones": zones}


def _models(names: list[str], record: Record, errors: _Errors) -> list[Model]:
    models = []
    for position, name in enumerate(names, 1):
        with errors.under(f"core.models[{position}]"):
            with recording_reads() as reads:
                models.append(load_model(record.folder / name if is_model_file(name) else name))
            if is_model_file(name):
                record.files[name] = reads[str(record.folder / name)]
    return models


def _default_models(core: pd.DataFrame) -> list[str]:
    """Clay-free exponents need a shaly-sand equation, so that model is never chosen unasked."""
    return [name for name in models_for(core) if name != "waxman_smits"]


def _read_core(core: Core, record: Record) -> pd.DataFrame:
    keys = set(CoreOptions.model_fields)
    common = core.model_dump(include=keys, exclude_none=True)
    by_file = [file.model_dump(include=keys, exclude_none=True) for file in core.files]
    paths = [record.folder / file.file for file in core.files]
    if any(by_file):
        parts = zip(paths, by_file, strict=True)
        table = read_core([read_core(path, **(common | options)) for path, options in parts])
    else:
        table = read_core(paths, **common)
    record.add(table.attrs)
    return table


def _zone_grouping(
    study: StudyFile, core: pd.DataFrame, zones: list[str], record: Record
) -> pd.DataFrame | None:
    """The core under the study's zone names, if it has several zones and any is the study's."""
    written = [name for name in core["zone"].dropna().unique() if name] if "zone" in core else []
    stated = {zone.group for zone in study.zones.values()}
    same = {match_zone(zone, written): zone for zone in zones}
    same |= {
        name: zone
        for name in written
        if (zone := match_zone(name, zones)) and zone not in same.values()
    }
    if len(written) < 2 or not (same.keys() | stated).intersection(written):
        return None
    record.notes.append(
        "The core names the study's zones, so each zone has its own constants. To pool them, set "
        "group_by = false under [core]."
    )
    renamed = {name: zone for name, zone in same.items() if name and name not in stated}
    return core.assign(zone=core["zone"].fillna("").replace(renamed | {"": "no zone"}))


def _open_tops(study: StudyFile, record: Record, errors: _Errors) -> StudyTops | None:
    if study.tops and _is_file(record.folder / study.tops.file):
        with errors.under("tops"):
            tops = StudyTops(study, record.folder, study.tops)
            record.add(tops.table.record.attrs())
            return tops
    return None


def _well_tasks(
    study: StudyFile, table: StudyTops | None, record: Record, errors: _Errors
) -> dict[str, WellTask]:
    size, settings = study.unit.length.size, study.settings()
    wet_only = {leg.well for leg in (*study.pickett, study.rwa) if leg}
    curves = tuple(m.curve for m in study.stated_exponents if isinstance(m, StatedCurve))
    tasks = {}
    for position, entry in enumerate(study.wells, 1):
        key, tops = f"wells[{position}] ({entry.name})", None
        if entry.name in tasks:
            errors.append(f"{key}: two wells have this name. Give a well's files in one entry.")
        if entry.zones is not None:
            tops = {name: (top * size, base * size) for name, (top, base) in entry.zones.items()}
        elif table:
            with errors.under(key):
                tops = table.of_well(entry, optional=entry.name in wet_only)
        elif entry.name in wet_only and len(study.wells) > 1:
            tops = {}
        errors += [f"{key}: {error}" for error in top_errors(tops or {}, settings)]
        errors += [f"{key}.swept: {error}" for error in _swept_errors(entry, tops, settings)]
        tasks[entry.name] = WellTask(entry, record.folder, tops, entry.zones is None, curves)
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


def _swept_errors(entry: WellEntry, tops: Tops | None, settings: Settings) -> Iterator[str]:
    spans = {WHOLE_LOG: (-math.inf, math.inf)} if tops is None else tops
    for interval in entry.swept:
        top, base = (depth * settings.unit.length.size for depth in interval)
        zones = [zone for zone, span in spans.items() if max(top, span[0]) < min(base, span[1])]
        for zone in zones:
            if not all(
                settings.zone(compartment).has_contact for compartment in settings.parts(zone)
            ):
                yield (
                    f"its Sw comes from the height function, so zone {zone} needs a contact or a "
                    "free_water_level."
                )


def _provided(study: StudyFile, models: list[Model]) -> Provided:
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


def _cross_errors(
    study: StudyFile,
    models: list[Model],
    zones: list[str],
    wells: dict[str, WellTask],
    tops: StudyTops | None,
) -> Iterator[str]:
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


def typed_core(
    study: StudyFile,
    core: pd.DataFrame,
    group_by: str | bool | None,
    wells: Mapping[str, WellTask],
    record: Record,
) -> pd.DataFrame | None:
    """Return the core with a `rock_type` for every plug, if its laws are to be fitted by type."""
    if not study.rock_types or group_by is False:
        return None
    named = _in_columns(study, core, str(group_by or ""))
    if group_by and not _is_of_types(str(group_by)) and (named == NO_TYPE).all():
        record.notices.append(_shared_laws(f"the plugs are grouped by {group_by}"))
        return None
    types = np.where(
        named == NO_TYPE, _at_depths(study, core[named == NO_TYPE], wells, core), named
    )
    keys = [core["well"], core["plug"]]
    types = pd.Series(types, core.index).groupby(keys).transform("max").to_numpy()
    fix = (
        "Give the core a rock_type column, or each plug a well and a depth, with its unit, where "
        "that well has facies."
    )
    if (types == NO_TYPE).all():
        record.notices.append(_shared_laws("no plug has a rock type", fix))
        return None
    if grouped := [name for name, zone in study.zones.items() if zone.group]:
        raise InputError(
            f"its plugs are grouped by rock type, so zones.{grouped[0]}.group cannot apply. Remove "
            "that key, or set group_by."
        )
    if count := len(core.loc[types == NO_TYPE, ["well", "plug"]].drop_duplicates()):
        message = f"{count} of the core's plugs have no rock type, and only inform the mean. {fix}"
        record.notices.append(Notice("plugs_without_type", message))
    return core.assign(**{BY_TYPE: np.array([*study.rock_types, UNTYPED])[types]})


def _shared_laws(cause: str, fix: str = "To fit them by type, remove core.group_by.") -> Notice:
    message = f"The rock types share the core's laws for F and I, since {cause}. {fix}"
    return Notice("plugs_without_type", message)


def _is_of_types(header: str) -> bool:
    return "".join(words(header)) in FACIES_NAMES.split()


def _in_columns(study: StudyFile, core: pd.DataFrame, stated: str) -> np.ndarray:
    """A column may name types or facies. One that is headed rock_type may hold nothing else."""
    numbers = type_numbers(study) | {name.casefold(): k for k, name in enumerate(study.rock_types)}
    types = np.full(len(core), NO_TYPE)
    for header in map(str, core):
        if header.casefold() != stated.casefold() and (stated or not _is_of_types(header)):
            continue
        labels = core[header].map(facies_name)
        in_column = labels.str.casefold().map(numbers).fillna(NO_TYPE).to_numpy(int)
        is_strict = "".join(words(header)) == "rocktype"
        if is_strict and len(wrong := core[(labels != "") & (in_column == NO_TYPE)]):
            row = wrong.iloc[0]
            raise InputError(
                f"{row['file']}, row {row['row']}: '{row[header]}' is no rock type or facies under "
                f"[rock_types]. {suggestion(str(row[header]), list(study.rock_types))}"
            )
        types = np.where(
            (in_column != NO_TYPE) & (is_strict | (types == NO_TYPE)), in_column, types
        )
    return types


def _at_depths(
    study: StudyFile, plugs: pd.DataFrame, wells: Mapping[str, WellTask], core: pd.DataFrame
) -> np.ndarray:
    types = pd.Series(NO_TYPE, core.index)
    for written, of_well in plugs.dropna(subset="depth").groupby("well"):
        only = next(iter(wells)) if len(wells) == 1 else None
        if name := match_well(str(written), list(wells)) if written else only:
            log, at = wells[name].read(study), of_well["depth"].to_numpy()
            depth = log["depth"].to_numpy()
            rows = nearest_rows(depth, at)
            on_log = np.abs(depth[rows] - at) <= np.median(np.diff(depth))
            types[of_well.index] = np.where(on_log, types_in(study, log)[rows], NO_TYPE)
    return types.to_numpy()
