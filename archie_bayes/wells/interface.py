"""What the field step takes from wells, whether they come from a study or from `propagate`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, Self

import pandas as pd

from archie_bayes.common.arrays import Floats
from archie_bayes.common.notices import Notice
from archie_bayes.common.statistics import Stat
from archie_bayes.propagation.swept import OriginalSw
from archie_bayes.propagation.zone import LayerSums
from archie_bayes.settings.ensemble import Ensemble


@dataclass(frozen=True)
class ZoneSummary:
    """One well's zone. Lengths are in metres, apart from those in `statistics`."""

    top: float
    base: float
    """Along the hole."""
    top_tvdss: float
    gross: float
    gap: float = 0.0
    equation: str = ""
    origins: dict[str, str] = field(default_factory=dict)
    """Where m and n each came from."""
    statistics: dict[str, Stat] = field(default_factory=dict)
    """Of each average and sum, in the study's units."""
    left_out: dict[str, float] = field(default_factory=dict)
    """The thickness of false pay, by its kind."""
    hydrocarbon: dict[str, float] = field(default_factory=dict)
    """The mean column (`all`), and the parts of it that deserve a warning."""
    crossed: bool = True
    """False where the hole runs along the zone, and so gives only a least thickness."""
    place: tuple[float, float] | None = None
    """The well's x and y in the zone, where its files or its `location` give them."""


@dataclass(frozen=True)
class WellSummary:
    """Small enough to keep in memory for every well of a basin."""

    zones: dict[str, ZoneSummary]
    uwi: str = ""
    core_sw: Stat | None = None
    """The check against core Sw."""
    notices: list[Notice] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)
    facies: dict[str, int] = field(default_factory=dict)
    """Each one's number in the `facies` curve."""


@dataclass(frozen=True)
class ZoneSums:
    """One well's zone between the contacts: vertical metres, in each column of the ensemble."""

    above_contact: Floats
    net: Floats
    pore: Floats
    hydrocarbon: Floats
    layers: LayerSums | None
    """Where the zone has an area-depth table or a map."""
    types: Floats | None = None
    """By (rock type, net rock or pores or water, realisation), with the rock of no type last."""


class Wells(Protocol):
    """Sums and curves are fetched one well at a time, as often as needed, to keep memory flat."""

    @property
    def ensemble(self) -> Ensemble: ...

    @property
    def summaries(self) -> Mapping[str, WellSummary]:
        """Of the usable wells, in the order of their names."""

    def sums(self, well: str) -> dict[str, ZoneSums]:
        """By zone."""

    def curves(self, well: str) -> pd.DataFrame:
        """One row for each depth in a zone, in the study's units."""

    def under(self, ensemble: Ensemble, original_sw: dict[str, OriginalSw]) -> Self:
        """The same wells, with the posteriors of some contacts, and their swept rock restored."""
