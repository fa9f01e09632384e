"""A log as its file holds it, whatever the format."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from archie_bayes.common.arrays import Floats
from archie_bayes.reading.files.record import Record


class HeaderItem(NamedTuple):
    name: str
    unit: str
    value: str
    description: str


@dataclass
class RawCurve:
    mnemonic: str
    unit: str
    values: Floats
    description: str = ""
    # The plain names that a table's header could stand for, with their ranks.
    ranks: dict[str, int] | None = None
    remarks: Record | None = None  # told only if the curve is used
    name: str = ""  # the mnemonic, numbered where the file repeats it


@dataclass
class RawLog:
    record: Record
    curves: list[RawCurve]  # the index comes first
    well: str = ""
    nulls: list[float] = field(default_factory=list)
    index_unit: str = ""  # as the header states it, apart from the curve
    header: dict[str, HeaderItem] = field(default_factory=dict)  # by upper-case mnemonic
    has_survey: bool = False  # in a section of its own

    def __post_init__(self) -> None:
        totals = Counter(curve.mnemonic for curve in self.curves)
        seen: Counter[str] = Counter()
        for curve in self.curves:
            seen[curve.mnemonic] += 1
            suffix = f":{seen[curve.mnemonic]}" if totals[curve.mnemonic] > 1 else ""
            curve.name = curve.mnemonic + suffix
