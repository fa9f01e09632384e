"""A table whose columns are known by their standard names."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from archie_bayes.common.arrays import Flags, Floats, Indices
from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import messages
from archie_bayes.common.record import Record, name_rows
from archie_bayes.reading.tables import preamble
from archie_bayes.reading.tables.cell_values import (
    Cell,
    Parsed,
    decimal_marks,
    is_missing,
    label,
    parse_numbers,
)
from archie_bayes.reading.tables.header_search import MAPPED, Candidates, Header
from archie_bayes.reading.tables.options import LogsBeside, Options, assumed_depth_unit
from archie_bayes.reading.tables.raw_rows import Grid
from archie_bayes.reading.vocabulary.aliases import Vocabulary
from archie_bayes.reading.vocabulary.headers import Meaning, header_words, meanings, unit_problem
from archie_bayes.reading.vocabulary.names import (
    first_spellings,
    uwi_key,
)
from archie_bayes.reading.vocabulary.units import (
    FOOT,
    METRE,
    UNITS,
    USUAL,
    Unit,
    given_unit,
    parse_unit,
    unit_fix,
    words,
)

NULLS = (-999.25, -999.0, -9999.0, -999.99, -9999.25, -9999.99, -99999.0)


@dataclass
class Table:
    """The rows of one table, and the column that each standard name stands for."""

    record: Record
    vocabulary: Vocabulary
    options: Options
    grid: Grid
    header: Header
    cells: list[list[Cell]]  # by column
    rows: Indices  # the number of each row in the file
    candidates: Candidates = field(default_factory=dict)
    chosen: dict[str, tuple[int, Meaning]] = field(default_factory=dict)
    above: list[str] = field(default_factory=list)  # the lines above the header
    scales: Floats | None = None  # metres per unit in each row, where no column states it
    selected_by: set[int] = field(default_factory=set)  # the columns that `select` names

    def __contains__(self, role: str) -> bool:
        return role in self.chosen

    @property
    def names(self) -> list[str]:
        """Return each column's header as one line."""
        return self.header.names

    @cached_property
    def _marks(self) -> list[set[str]]:
        return [decimal_marks(cells[:: 1 + len(cells) // 500]) for cells in self.cells]

    def is_mapped(self, role: str) -> bool:
        """Say whether the user named this column in `columns`."""
        return role in self and self.chosen[role][1].rank == MAPPED

    def mentions(self, vocabulary: Vocabulary) -> set[str]:
        """Return the standard names that the header has in another vocabulary."""
        return {m.role for parts in self.header.parts for m in meanings(parts, vocabulary)}

    def forget(self, role: str, column: int) -> None:
        """Rule out a column as a candidate for a standard name."""
        if others := [item for item in self.candidates.pop(role, []) if item[0] != column]:
            self.candidates[role] = others

    def unread(self, quantity: str | None = None) -> list[int]:
        """Return the filled columns that nothing claims, or those in a unit of this quantity."""
        taken = {column for columns in self.candidates.values() for column, _ in columns}
        free = set(range(len(self.cells))) - taken - self.selected_by
        if quantity in UNITS:
            bracketed = {column: " ".join(header_words(self.names[column])[1]) for column in free}
            free = {column for column in free if parse_unit(bracketed[column], quantity)}
        return [column for column in sorted(free) if not all(map(is_missing, self.cells[column]))]

    def warn_of_unread(self, columns: list[int], role: str, fallback: str) -> None:
        """Warn that a fallback was used, although one of these columns may be `role`."""
        if columns:
            self.record.warn(
                "column_unread",
                f"no column was read as {role}, so {fallback}. If it is "
                f"{' or '.join(repr(self.names[column]) for column in columns[:4])}, set `columns` "
                f'(--column {role}="{self.names[columns[0]]}").',
            )

    def column(self, role: str) -> int:
        """Return the column that is read under a standard name."""
        return self.chosen[role][0]

    def numeric_columns(self) -> set[int]:
        """Return the columns that are candidates for any quantity, as against a name."""
        roles = (role for role in self.candidates if self.vocabulary[role].quantity != "text")
        return {column for role in roles for column, _ in self.candidates[role]}

    def where(self, rows: Flags | Indices | list[int]) -> str:
        """Name some of the rows by their numbers in the file, as "rows 2-4, 9"."""
        return name_rows(self.rows[rows])

    def source(self, role: str) -> str:
        """Return the header of the column that was read under a standard name."""
        return self.names[self.column(role)]

    def choose(self, dispensable: Collection[str] = ()) -> None:
        """Settle on one column for each standard name. A tie is refused, unless `dispensable`."""
        for role, rivals in self.candidates.items():
            best = min(meaning.rank for _, meaning in rivals)
            tied = [item for item in rivals if item[1].rank == best]
            column, meaning = tied[0]
            minor = self.vocabulary[role].minor
            if not minor and any(self.cells[other] != self.cells[column] for other, _ in tied):
                if role not in dispensable:
                    raise self._tie(role, [self.names[other] for other, _ in tied])
                self.record.note(
                    f"several columns could be {role}, so none was used. Choose with `columns`."
                )
                continue
            self.chosen[role] = column, meaning
            name = self.record.sources[role] = self.names[column]
            others = listing(f"'{self.names[other]}'" for other, _ in rivals if other != column)
            if others:
                self.record.tell(
                    "column_choice",
                    f"'{name}' was read as {role}, and not {others}. To change that, set "
                    f"`columns` (--column {role}=HEADER).",
                    warn=not (minor or self.vocabulary[role].quantity == "text"),
                )
            elif name != role:
                self.record.note(f"'{name}' was read as {role}.")

    def _tie(self, role: str, names: list[str]) -> InputError:
        if len(set(names)) == 1:
            return self.record.error(
                f"{len(names)} columns are headed '{names[0]}'. Rename or remove all but one, "
                "and give each measurement a row of its own."
            )
        return self.record.error(
            f"several columns could be {role}: {listing(map(repr, names))}. Choose one with "
            f'`columns` (--column {role}="{names[0]}").'
        )

    def keep(self, mask: Flags) -> None:
        """Drop the other rows."""
        indices = np.flatnonzero(mask).tolist()
        self.cells = [[cells[index] for index in indices] for cells in self.cells]
        self.rows = self.rows[mask]
        self.scales = None if self.scales is None else self.scales[mask]

    def labels(self, role: str) -> list[str]:
        """Return a column as tidy text, with "" where it is blank or absent."""
        if role not in self:
            return [""] * len(self.rows)
        cells = self.cells[self.column(role)]
        # NA and ND are missing numbers, but may well be names.
        return [
            "" if is_missing(cell) and not label(cell).isalpha() else " ".join(label(cell).split())
            for cell in cells
        ]

    def parse(self, column: int) -> Parsed:
        """Read a column's numbers with the decimal mark that the column or the table proves."""
        decimal = self.options.decimal
        if decimal is None:
            others = (self._marks[other] for other in self.numeric_columns())
            marks = self._marks[column] or set().union(*others)
            decimal = next(iter(marks)) if len(marks) == 1 else None
        # Where semicolons separate the columns, 2.400 often means 2400.
        doubted = ".," if self.grid.delimiter == ";" else ","
        return parse_numbers(self.cells[column], decimal, doubted)

    def checked(self, column: int, strict: bool = True) -> Parsed:
        """Parse a column, with a message for each cell that is no number."""
        parsed = self.parse(column)
        cells, name = self.cells[column], self.names[column]
        if "," in self._marks[column]:
            self.record.note("the decimal mark is a comma.")
        if self.options.decimal and self._marks[column] == set(".,") - {self.options.decimal}:
            raise self.record.error(
                f"`decimal` (--decimal) is '{self.options.decimal}', but column '{name}' is "
                "written with the other mark. Correct the setting or leave it out."
            )
        for index in parsed.undecided:
            raise self.record.error(
                f"row {self.rows[index]}, column '{name}': the mark in '{cells[index]}' may be for "
                "decimals or thousands. Set `decimal` (--decimal) to ',' or '.'."
            )
        if parsed.grouped and not self.options.decimal:
            index = parsed.grouped[0]
            self.record.warn(
                "thousands_separator",
                f"column '{name}': '{cells[index]}' and its like in "
                f"{self.where(parsed.grouped)} were read as thousands "
                f"({parsed.values[index]:g}), going by the other numbers. To confirm or change "
                "that, set `decimal` (--decimal).",
            )
        for index in parsed.unreadable:
            if strict and any(map(str.isdigit, label(cells[index]))):
                raise self.record.error(
                    f"row {self.rows[index]}, column '{name}': '{label(cells[index])[:60]}' is not "
                    "a number. Correct the cell or empty it; a unit belongs in the header."
                )
        if parsed.unreadable:
            texts = listing((repr(cells[index]) for index in parsed.unreadable), 4)
            self.record.warn(
                "text_in_numbers",
                f"column '{name}' has text ({texts}) in {self.where(parsed.unreadable)}, "
                "which was read as missing.",
            )
        return parsed

    def numbers(self, role: str) -> Parsed:
        """Return the numbers under a standard name, in the file's own unit."""
        parsed = self.checked(self.column(role))
        if (null := np.isin(parsed.values, NULLS)).any():
            parsed.values[null] = np.nan
            self.record.note(f"'{self.source(role)}' holds a null value in {self.where(null)}.")
        return parsed

    def given_unit(self, role: str) -> Unit | None:
        """Return the unit that the user set for a column in `units`, if any."""
        if (text := (self.options.units or {}).get(role)) is None:
            return None
        return given_unit(text, self.vocabulary[role].quantity, f"{role} in `units`", self.record)

    def unit(self, role: str) -> Unit | None:
        """Return the unit that the user set, or else the one in the header."""
        meaning = self.chosen[role][1]
        if given := self.given_unit(role):
            return given
        unit = meaning.unit
        if problem := unit_problem(unit, meaning.rest, self.vocabulary[role]):
            raise self.record.error(
                f"'{self.source(role)}' {problem}. Correct the file or {unit_fix(role, 'UNIT')}."
            )
        if meaning.rest and not unit:
            self.record.warn(
                "unit_assumed",
                f"'{self.source(role)}' was read as {role}, although '{' '.join(meaning.rest)}' "
                f"is no known unit. If that is wrong, {unit_fix(role, 'UNIT')} or `columns`.",
            )
        elif meaning.rest and meaning.depth and not self.vocabulary[role].qualified:
            self.record.warn(
                "depth_reference",
                f"'{self.source(role)}' was read as {role}, although '{' '.join(meaning.rest)}' "
                "may name another zero of depth. To confirm or change that, set `columns`.",
            )
        return unit

    def converted(self, role: str, unit: Unit | None) -> Floats:
        """Return a column's numbers, converted from `unit` to the standard one."""
        values = self.numbers(role).values
        if unit and unit != Unit(unit.name):
            self.record.note(f"'{self.source(role)}' was converted from {unit.name}.")
        return unit.convert(values) if unit else values

    def values(self, role: str) -> Floats:
        """Return a column in standard units. One that states no unit is in the usual one."""
        if not (unit := self.unit(role)):
            usual = USUAL[self.vocabulary[role].quantity].name
            self.record.note(f"'{self.source(role)}' states no unit and was read as {usual}.")
        return self.converted(role, unit)

    def depths(self, role: str, siblings: Collection[str] = ()) -> Floats:
        """Return depths in metres. A column that states no unit takes that of its siblings."""
        unit = self.unit(role)
        stated_above = None if unit else self._unit_above(role)
        for sibling in siblings:
            if unit is None and sibling in self and (unit := self.unit(sibling)):
                self.record.note(f"'{self.source(role)}' takes the unit of {sibling}.")
        if unit is None and (unit := preamble.depth_unit(self.above)):
            self.record.note(f"'{self.source(role)}' is in {unit.name}, as a line above says.")
        if stated_above and stated_above != unit:
            self.record.tell(
                "unit_from_heading",
                f"'{self.source(role)}' is in {stated_above.name}, as a line above says of it.",
                warn=bool(unit),
            )
            unit = stated_above
        unit = unit or next(filter(None, map(self._unit_above, siblings)), None)
        if unit:
            return self.converted(role, unit)
        values, source = self.numbers(role).values, self.source(role)
        stated = self.options.depth_unit
        if self.scales is None and isinstance(stated, LogsBeside):
            is_survey = "inclination" in self.vocabulary
            self.scales = stated.scales(values, self.wells, is_survey, (source, role), self.record)
        elif self.scales is None:
            unit = assumed_depth_unit(stated, source, role, self.record)
            self.scales = np.full(len(values), unit.scale)
        return values * self.scales

    def depth_unit(self, depths: Collection[str]) -> Unit:
        """Return feet if the first of these depths that the table has is in feet, else metres."""
        role = next(role for role in depths if role in self)
        metres, written = self.depths(role, depths), self.numbers(role).values
        return FOOT if np.nansum(np.abs(metres)) < 0.5 * np.nansum(np.abs(written)) else METRE

    def _unit_above(self, role: str) -> Unit | None:
        name = words(self.source(role))[:1] if role in self else ()
        return preamble.column_unit(self.above, name)

    @property
    def wells(self) -> list[str]:
        """Return each row's well, under the first spelling that the table gives it."""
        written = self.labels("well" if "well" in self else "uwi")
        names = fill_down(written)
        if names != written:
            self.record.note("a blank well takes the name above it.")
        if "uwi" in self and "well" in self:
            names = _told_apart(names, self.labels("uwi"))
        return respell_wells(names, self.record)

    def readable(
        self, names: Iterable[str], read: Callable[[str], Floats] | None = None
    ) -> dict[str, Floats]:
        """Read minor columns, by default as written. Their faults are only notes."""
        record, self.record, columns = self.record, self.record.blank(), {}
        for role in filter(self.__contains__, names):
            try:
                columns[role] = read(role) if read else self.numbers(role).values
            except InputError as error:
                self.record.notes.append(f"{error} Until then the column is not used.")
        record.notes += self.record.notes + messages(self.record.notices)
        self.record = record
        return columns


def _told_apart(names: list[str], uwis: list[str]) -> list[str]:
    """Add their UWIs to the names of two wells that share one."""
    seen: dict[str, set[str]] = {}
    for name, uwi in zip(names, uwis, strict=True):
        seen.setdefault(name, set()).update([uwi_key(uwi)] if uwi else [])
    return [
        f"{name} ({uwi})" if len(seen[name]) > 1 else name
        for name, uwi in zip(names, fill_down(uwis), strict=True)
    ]


def fill_down(names: list[str]) -> list[str]:
    """Repeat each name on the blank rows below it."""
    return [*accumulate(names, lambda above, name: str(name or above))]


def warn_of_near_zones(zones: list[str], record: Record) -> None:
    """Warn of a slip such as UPPER for Upper, which makes two zones of one."""
    for name, first in first_spellings(filter(None, zones)).items():
        if name != first:
            said = f"the zones '{first}' and '{name}' were kept apart. Are they one?"
            record.warn("zone_names_alike", said, "info")


def respell_wells(names: list[str], record: Record, earlier: Iterable[str] = ()) -> list[str]:
    """Return each well under its first spelling, here or among the earlier names."""
    spelling = first_spellings([*earlier, *names])
    for name in dict.fromkeys(names):
        if name != spelling[name]:
            record.note(f"the well '{name}' was taken to be '{spelling[name]}'.")
    return [spelling[name] for name in names]
