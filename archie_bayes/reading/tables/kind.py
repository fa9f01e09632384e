"""The declaration of a kind of table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import IntEnum

from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.tables.table import Table
from archie_bayes.reading.vocabulary.aliases import Vocabulary


class Match(IntEnum):
    """How well a table that has the needed columns suits a kind."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    CERTAIN = 3


@dataclass(frozen=True, eq=False)
class TableKind:
    """A kind of table: its columns, those that it needs, and how it is told from the others."""

    name: str
    title: str
    vocabulary: Vocabulary
    needs: tuple[str, ...]  # each is a choice of plain names
    match: Callable[[Table], Match] = lambda table: Match.LIKELY
    advice: str = ""  # told where a needed column is missing
    reshape: Callable[[Grid, Mapping[str, str]], Grid | None] = lambda grid, columns: None
    """Rewrites another layout with one measurement to a row, given the user's `columns`."""
    depths_vary: bool = False  # whether a well's rows cannot all lie at one depth
    per_well: bool = False  # whether a study names the table under a well

    def missing(self, present: Collection[str]) -> list[list[str]]:
        """Return the needs that these plain names leave unmet."""
        return [names for names in map(str.split, self.needs) if set(names).isdisjoint(present)]

    def lacks(self, present: Collection[str]) -> str | None:
        """Say why these plain names are not enough, if they are not."""
        if not (missing := self.missing(present)):
            return None
        option = "`curves` (--curve" if self.name == "log" else "`columns` (--column"
        *others, last = (name for names in missing for name in names)
        return (
            f"no column was recognised as {', '.join(others)}{' or ' * bool(others)}{last}. "
            f"Name it with {option} {missing[0][0]}=HEADER). {self.advice}"
        ).strip()
