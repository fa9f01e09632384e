"""One well of a study: its entry, its zones, and the reading of its files."""

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from archie_bayes.common.cache import cached
from archie_bayes.common.errors import InputError
from archie_bayes.propagation.rock_types import type_numbers
from archie_bayes.propagation.well import WHOLE_LOG, Tops
from archie_bayes.propagation.well_curves import Well
from archie_bayes.reading import read_core_sw, read_well
from archie_bayes.reading.wells.facies import read_facies, with_facies
from archie_bayes.reading.wells.pressures import read_pressures
from archie_bayes.reading.wells.whole_well import beside_well
from archie_bayes.settings.assumptions import Settings
from archie_bayes.settings.study_file import WellEntry


@dataclass(frozen=True)
class WellTask:
    entry: WellEntry
    folder: Path
    tops: Tops | None
    """None means the whole log, and an empty table a well that only supplies a water leg."""
    may_skip: bool

    @property
    def zone_names(self) -> list[str]:
        return [WHOLE_LOG] if self.tops is None else list(self.tops)

    @property
    def well(self) -> Well:
        endpoints = {"gr_clean": self.entry.gr_clean, "gr_shale": self.entry.gr_shale}
        stated = {key: value for key, value in endpoints.items() if value}
        return Well(
            self.entry.name,
            frozenset(self.entry.curves),
            stated,
            self.entry.porosity_method,
            tuple(self.entry.swept),
        )

    def read(self, settings: Settings) -> pd.DataFrame:
        stated = self.entry.model_dump(exclude={"zones", "swept"})
        key: list[object] = ["logs", stated, settings.units, list(type_numbers(settings))]
        return cached([key, self.folder], lambda: self._read(settings))

    def _read(self, settings: Settings) -> pd.DataFrame:
        entry, length = self.entry, settings.unit.length
        try:
            datum = None if entry.datum is None else entry.datum * length.size
            log = read_well(**entry.reading(self.folder), datum=datum, depth_unit=length.label)
            if not entry.facies:
                return log
            intervals = read_facies(
                self.folder / entry.facies.file,
                depth_unit=beside_well(log, length.label),
                well=entry.name,
                wanted=list(type_numbers(settings)),
                **entry.facies.model_dump(exclude={"file"}, exclude_none=True),
            )
            return with_facies(log, intervals)
        except InputError as error:
            raise InputError(f"Well {entry.name}: {error}") from None

    def read_pressures(self, settings: Settings) -> pd.DataFrame:
        entry, length = self.entry, settings.unit.length
        assert entry.pressures
        options = entry.pressures.model_dump(exclude={"file"}, exclude_none=True)
        options |= {} if entry.datum is None else {"datum": entry.datum * length.size}
        log, path = self.read(settings), self.folder / entry.pressures.file
        try:
            unit = beside_well(log, length.label)
            tests = read_pressures(path, depth_unit=unit, well=entry.name, **options)
        except InputError as error:
            raise InputError(f"Well {entry.name}: {error}") from None
        # A vertical depth starts at the well's own datum, unless the table gives another.
        return tests if "datum" in tests else tests.assign(datum=log.attrs["datum"] or math.nan)

    def read_core_sw(self, settings: Settings, log: pd.DataFrame) -> pd.DataFrame | None:
        if not (table := self.entry.core_sw):
            return None
        options = table.model_dump(exclude={"file"}, exclude_none=True)
        try:
            unit = beside_well(log, settings.unit.length.label)
            return read_core_sw(
                self.folder / table.file, depth_unit=unit, well=self.entry.name, **options
            )
        except InputError as error:
            raise InputError(f"Well {self.entry.name}: {error}") from None
