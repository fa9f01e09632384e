"""What the outcomes of all the steps have in common: their notices, display and copies."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from archie_bayes.common.cache import UNKNOWN
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.notices import Notice
from archie_bayes.common.tables import display_table
from archie_bayes.study.dependencies import StudyKeys

MOST_ROWS = 40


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
