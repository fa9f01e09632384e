"""The rock type of each electrical plug: from a column, or from its well and depth."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Record
from archie_bayes.inputs.well_files import WellTask
from archie_bayes.propagation.core_bands import nearest_rows
from archie_bayes.propagation.rock_types import BY_TYPE, NO_TYPE, type_numbers, types_in
from archie_bayes.reading import match_well
from archie_bayes.reading.vocabulary.aliases import FACIES_NAMES
from archie_bayes.reading.vocabulary.units import words
from archie_bayes.reading.wells.facies import facies_name
from archie_bayes.settings.study_file import Study

UNTYPED = "no rock type"


def typed_core(
    study: Study,
    core: pd.DataFrame,
    group_by: str | bool | None,
    wells: Mapping[str, WellTask],
    record: Record,
) -> pd.DataFrame | None:
    """The core with a `rock_type` for every plug, if its laws are to be fitted by type."""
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


def _in_columns(study: Study, core: pd.DataFrame, stated: str) -> np.ndarray:
    """A column may name types or facies. One that is headed rock_type may hold nothing else."""
    numbers = type_numbers(study) | {name.casefold(): k for k, name in enumerate(study.rock_types)}
    found = np.full(len(core), NO_TYPE)
    for header in map(str, core):
        if header.casefold() != stated.casefold() and (stated or not _is_of_types(header)):
            continue
        labels = core[header].map(facies_name)
        own = labels.str.casefold().map(numbers).fillna(NO_TYPE).to_numpy(int)
        is_strict = "".join(words(header)) == "rocktype"
        if is_strict and len(wrong := core[(labels != "") & (own == NO_TYPE)]):
            row = wrong.iloc[0]
            raise InputError(
                f"{row['file']}, row {row['row']}: '{row[header]}' is no rock type or facies under "
                f"[rock_types]. {suggestion(str(row[header]), list(study.rock_types))}"
            )
        found = np.where((own != NO_TYPE) & (is_strict | (found == NO_TYPE)), own, found)
    return found


def _at_depths(
    study: Study, plugs: pd.DataFrame, wells: Mapping[str, WellTask], core: pd.DataFrame
) -> np.ndarray:
    found = pd.Series(NO_TYPE, core.index)
    for written, own in plugs.dropna(subset="depth").groupby("well"):
        only = next(iter(wells)) if len(wells) == 1 else None
        if name := match_well(str(written), list(wells)) if written else only:
            log, at = wells[name].read(study), own["depth"].to_numpy()
            depth = log["depth"].to_numpy()
            rows = nearest_rows(depth, at)
            on_log = np.abs(depth[rows] - at) <= np.median(np.diff(depth))
            found[own.index] = np.where(on_log, types_in(study, log)[rows], NO_TYPE)
    return found.to_numpy()
