"""A study's plugs, the models to fit to them, and their groups by rock type or by zone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record, recording_reads
from archie_bayes.electrical.comparison import models_for
from archie_bayes.electrical.model_file import Model, is_model_file, load_model
from archie_bayes.reading import match_well, read_core
from archie_bayes.reading.vocabulary.aliases import FACIES_NAMES
from archie_bayes.reading.vocabulary.names import match_zone
from archie_bayes.reading.vocabulary.units import words
from archie_bayes.reading.wells.facies import facies_name
from archie_bayes.study.study_file import Core, CoreOptions, StudyFile
from archie_bayes.study.toml_file import ErrorList
from archie_bayes.study.well_files import WellTask
from archie_bayes.wells.core_bands import nearest_rows
from archie_bayes.wells.rock_types import BY_TYPE, NO_TYPE, type_numbers, types_in

UNTYPED = "no rock type"


def read_plugs(core: Core, record: Record) -> pd.DataFrame:
    """Read the files under [core] as one table. A file's options come before the common ones."""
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


def named_models(names: list[str], record: Record, errors: ErrorList) -> list[Model]:
    """Load the models that a study names, and list the errors of those that cannot be loaded."""
    models = []
    for position, name in enumerate(names, 1):
        with errors.under(f"core.models[{position}]"):
            with recording_reads() as reads:
                models.append(load_model(record.folder / name if is_model_file(name) else name))
            if is_model_file(name):
                record.files[name] = reads[str(record.folder / name)]
    return models


def default_models(core: pd.DataFrame) -> list[Model]:
    """Return the models that the plugs can inform, for a study that names none."""
    # Clay-free exponents need a shaly-sand equation, so that model is never chosen unasked.
    return [load_model(name) for name in models_for(core) if name != "waxman_smits"]


def grouped_core(
    study: StudyFile,
    core: pd.DataFrame,
    models: list[Model],
    zones: list[str],
    wells: Mapping[str, WellTask],
    record: Record,
) -> tuple[pd.DataFrame, str | None]:
    """Return the plugs, and the column to group them by: a rock type, a zone or the stated one."""
    stated = study.core.group_by if study.core else None
    by_model = next((model.group_by for model in models if model.group_by), None)
    asked = by_model if stated is None else stated
    if (typed := _typed_core(study, core, asked, wells, record)) is not None:
        return typed, BY_TYPE
    if asked is None and (by_zone := _zone_grouping(study, core, zones, record)) is not None:
        return by_zone, "zone"
    return core, stated or None


def _zone_grouping(
    study: StudyFile, core: pd.DataFrame, zones: list[str], record: Record
) -> pd.DataFrame | None:
    """Give the core the study's zone names, if it has several zones and any is the study's."""
    written = [name for name in core["zone"].dropna().unique() if name] if "zone" in core else []
    stated = {zone.group for zone in study.zones.values()}
    same = {match_zone(zone, written): zone for zone in zones}
    matched = set(same.values())
    for name in written:
        if (zone := match_zone(name, zones)) and zone not in matched:
            same[name] = zone
    if len(written) < 2 or not (same.keys() | stated).intersection(written):
        return None
    record.notes.append(
        "The core names the study's zones, so each zone has its own constants. To pool them, set "
        "group_by = false under [core]."
    )
    renamed = {name: zone for name, zone in same.items() if name and name not in stated}
    return core.assign(zone=core["zone"].fillna("").replace(renamed | {"": "no zone"}))


def _typed_core(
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
    types, unnamed = named.copy(), named == NO_TYPE
    types[unnamed] = _at_depths(study, core[unnamed], wells)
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
        counts = (in_column != NO_TYPE) & (is_strict | (types == NO_TYPE))
        types = np.where(counts, in_column, types)
    return types


def _at_depths(study: StudyFile, plugs: pd.DataFrame, wells: Mapping[str, WellTask]) -> np.ndarray:
    types = pd.Series(NO_TYPE, plugs.index)
    for written, of_well in plugs.dropna(subset="depth").groupby("well"):
        only = next(iter(wells)) if len(wells) == 1 else None
        if name := match_well(str(written), list(wells)) if written else only:
            log, at = wells[name].read(study), of_well["depth"].to_numpy()
            depth = log["depth"].to_numpy()
            rows = nearest_rows(depth, at)
            on_log = np.abs(depth[rows] - at) <= np.median(np.diff(depth))
            types[of_well.index] = np.where(on_log, types_in(study, log)[rows], NO_TYPE)
    return types.to_numpy()
