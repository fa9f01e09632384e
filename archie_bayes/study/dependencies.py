"""Which of a study's keys each step depends on, so that a stale step is never used."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from archie_bayes.common.cache import current_checksums
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.record import Checksums
from archie_bayes.electrical.model_file import Model
from archie_bayes.study.assumptions import IN_SEGMENT
from archie_bayes.study.ensemble import VOLUMETRIC
from archie_bayes.study.study_file import StudyFile
from archie_bayes.study.subject_keys import MapKeys

Step: TypeAlias = Literal[
    "fit_laws", "evaluate_logs", "build_geometry", "fit_field", "estimate_volumes"
]
Key: TypeAlias = tuple[str, ...]


def _in_zones(*keys: str) -> list[str]:
    return [f"zones.*.{within}{key}" for key in keys for within in ("", "segments.*.")]


_AFTER_FIELD = [
    *("name", "guesses", "accept", "statement", "licences"),
    *_in_zones("bo", "bg", "recovery", "gas_recovery", "gor", "cgr", "produced", "lowest_known"),
    *_in_zones("chance"),
]
_AFTER_LOGS = [
    *_AFTER_FIELD,
    "saturation_height",
    *(f"errors.{key}" for key in ("column_scatter", "quality_scatter", "well_sampling")),
    *_in_zones("property_range", "fluid"),
]
UNUSED: dict[Step, list[str]] = {
    "fit_laws": [
        *_AFTER_LOGS,
        *("percentiles", "cutoffs", "calibration", "correlations", "rock_types.*.cutoffs"),
        *_in_zones("cutoffs", "segments", "geometry", "area_depth"),
        *_in_zones(*VOLUMETRIC, *MapKeys.model_fields),
    ],
    "evaluate_logs": [*_AFTER_LOGS, *_in_zones("area", "grv")],
    "build_geometry": [
        *_AFTER_LOGS,
        *("core", "pickett", "rwa", "calibration", "percentiles", "equation", "parameters"),
        *("water", "temperature", "cutoffs", "porosity", "shale", "rock_types"),
        *_in_zones("equation", "group", "rw", "parameters", "cutoffs", "porosity", "shale"),
    ],
    "fit_field": _AFTER_FIELD,
    "estimate_volumes": [],
}
"""What each step does not read. A key that is not listed, such as a new one, counts for it."""


@dataclass(frozen=True)
class StudyKeys:
    """A study's values as text, with the checksum of each file that they name."""

    values: dict[Key, str]
    written: dict[Key, str]
    """Only what the study states, with its files' names. Messages depend on both."""
    checksums: Checksums
    """Of the files that the study names, as they were when it was read."""

    @classmethod
    def of(
        cls, study: StudyFile, models: list[Model], folder: Path, reads: Checksums
    ) -> "StudyKeys":
        """Flatten a study to keys. Files count as in `reads`, or else as they are now."""
        checksums: Checksums = {}

        def content(name: str) -> str:
            if (path := str(folder / name)) not in checksums:
                checksums[path] = reads.get(path) or current_checksums([path])[path]
            return checksums[path]

        apart = {"wells", "shared"}
        values = dict(_flat(study.model_dump(mode="json", exclude=apart), (), content))
        written = dict(_flat(study.model_dump(mode="json", exclude=apart, exclude_unset=True)))
        values["core", "models"] = json.dumps([model.model_dump() for model in models])
        for well in study.wells:
            values["wells", well.name] = str(list(_flat(well.model_dump(mode="json"), (), content)))
            written["wells", well.name] = well.model_dump_json(exclude_unset=True)
        for name, zone in study.zones.items():
            values["zones", name, "geometry"] = str([zone.area is None, zone.grv is None])
            for compartment in study.parts(name):
                segment = compartment.partition(IN_SEGMENT)[2]
                at = ("zones", name, "segments", segment) if segment else ("zones", name)
                values[*at, "fluid"] = study.zone(compartment).fluid
                # An input from [shared] counts wherever it is used.
                for key in (key for key in VOLUMETRIC if getattr(study.zone(compartment), key)):
                    if drawn := study.zone_input(compartment, key):
                        values[*at, key] = str([drawn[0], drawn[1].as_data()])
        return cls(values, written, checksums)

    def read_by(self, step: Step) -> list[object]:
        """Return all of the study that a step depends on."""
        both = (self.values, self.written)
        return [[item for item in keys.items() if _is_read(item[0], step)] for keys in both]

    def require_same(self, earlier: "StudyKeys", step: Step) -> None:
        """Refuse the outcome of a step that was given a study with the `earlier` keys."""
        if earlier is self:
            return
        changed = sorted({key for key, _ in self.values.items() ^ earlier.values.items()})
        if stale := [".".join(key) for key in changed if _is_read(key, step)]:
            raise InputError(
                f"The study differs from the one that {step} was given, in {listing(stale, 6)}. "
                f"Call {step} again with this study, and then the steps that follow it."
            )


def _is_read(key: Key, step: Step) -> bool:
    return not any(
        len(key) >= len(pattern) and all(map(_matches, key, pattern))
        for pattern in _patterns(step)
        if pattern[0] == key[0]
    )


def _matches(name: str, wanted: str) -> bool:
    return wanted in (name, "*")


@cache
def _patterns(step: Step) -> list[list[str]]:
    return [pattern.split(".") for pattern in UNUSED[step]]


def _flat(
    value: object, key: Key = (), content: Callable[[str], str] = str
) -> Iterator[tuple[Key, str]]:
    if isinstance(value, dict) and not isinstance(value.get("dist"), str):
        for name, item in value.items():
            yield from _flat(item, (*key, name), content)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        for position, item in enumerate(value, 1):
            yield from _flat(item, (*key, str(position)), content)
    else:
        yield key, repr(content(value) if key[-1] == "file" and isinstance(value, str) else value)
