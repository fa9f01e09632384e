"""What the outcomes of all the steps have in common: their notices, display and copies.

Each keeps the keys of the study that it depends on, so that a stale step is never used.
"""

import copy
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, TypeAlias

import pandas as pd

from archie_bayes.common.cache import UNKNOWN, current_checksums
from archie_bayes.common.errors import InputError, listing, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.record import Checksums
from archie_bayes.common.tables import display_table
from archie_bayes.electrical.model_file import Model
from archie_bayes.study.assumptions import IN_SEGMENT
from archie_bayes.study.ensemble import VOLUMETRIC
from archie_bayes.study.study_file import StudyFile
from archie_bayes.study.subject_keys import MapKeys

Step: TypeAlias = Literal[
    "fit_laws", "evaluate_logs", "build_geometry", "fit_field", "estimate_volumes"
]
Key: TypeAlias = tuple[str, ...]

MOST_ROWS = 40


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StepOutcome:
    """A step's outcome. The steps work on originals, and a user gets only copies of them.

    So an edit in place changes neither a later step nor the cache. The private attributes below
    are not fields, and no copy takes them over, whether by `replace`, `copy` or `pickle`.
    """

    caption: ClassVar[str]
    public: ClassVar[tuple[str, ...]]
    """The attributes that are for users. The rest are for the later steps."""
    keys: StudyKeys = field(default_factory=lambda: StudyKeys({}, {}, {}))
    """Of the study that it was made from."""
    changed_files: tuple[str, ...] = ()
    """Those that this step or an earlier one read after they had changed."""
    _origin: ClassVar[object] = UNKNOWN
    """An original's name in the cache."""
    _copy_of: ClassVar[Any] = None
    """The original of what a user holds."""

    def __getstate__(self) -> dict[str, object]:
        return {stored.name: getattr(self, stored.name) for stored in fields(self)}

    def _named(self, origin: object) -> Self:
        object.__setattr__(self, "_origin", origin)
        return self

    def _for_user(self) -> Self:
        copied = copy.deepcopy(self)
        object.__setattr__(copied, "_copy_of", self)
        return copied

    @property
    def _original(self) -> Self:
        """One that the user built, as by `replace`, is taken as it is, and is never cached."""
        return self._copy_of or self

    def __dir__(self) -> list[str]:
        return [*self.public, "notices", "plot", "table"]

    def table(self) -> pd.DataFrame:
        """Return the step's main figures."""
        raise NotImplementedError

    def _notices(self) -> Iterable[Notice]:
        raise NotImplementedError

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings and notes that this step raised."""
        notices = [*changed_file_notices(self.changed_files), *self._notices()]
        return tuple({notice.message: notice for notice in notices}.values())

    def __repr__(self) -> str:
        warnings = (f"Warning: {notice}" for notice in self.notices)
        return "\n".join([self.caption, str(self.table().round(3)), *warnings])

    def _repr_html_(self) -> str:
        table = self.table().round(3)
        caption = self.caption + f" (the first {MOST_ROWS} rows)" * (len(table) > MOST_ROWS)
        return display_table(caption, table.head(MOST_ROWS), map(str, self.notices))


def changed_file_notices(paths: Iterable[str]) -> list[Notice]:
    """Warn of each file that a step read after it had changed."""
    return [
        Notice(
            "input_changed",
            f"{name} changed after the study was read, so the results may mix its old content "
            "with its new. Read the study again, and repeat the steps.",
            name,
        )
        for name in dict.fromkeys(Path(path).name for path in paths)
    ]


def chosen(name: str | None, known: Iterable[str], kind: str) -> str:
    """Return the name that a user gave, checked against the known ones, or else the first."""
    names = list(known)
    if name is None and names:
        return names[0]
    if name is None or name not in names:
        which = "." if name is None else f" '{name}'. {suggestion(name, names)}"
        raise InputError(f"The study has no {kind}{which}")
    return name
