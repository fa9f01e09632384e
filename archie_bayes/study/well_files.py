"""One well of a study: its entry, its zones, and the reading of its files."""

import math
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from archie_bayes.common.cache import cached
from archie_bayes.common.errors import InputError
from archie_bayes.common.notices import Notice
from archie_bayes.common.units import UNITS
from archie_bayes.reading import read_core_sw, read_well
from archie_bayes.reading.wells.facies import read_facies, with_facies
from archie_bayes.reading.wells.pressures import read_pressures
from archie_bayes.reading.wells.whole_well import beside_well
from archie_bayes.study.assumptions import Settings
from archie_bayes.study.study_file import WellEntry
from archie_bayes.wells.curves import Well
from archie_bayes.wells.rock_types import type_numbers
from archie_bayes.wells.well import WHOLE_LOG, Tops


@dataclass(frozen=True)
class WellTask:
    """One well of a study, with all that is needed to read and evaluate it in another process."""

    entry: WellEntry
    folder: Path
    tops: Tops | None
    """None means the whole log, and an empty table a well that only supplies a water leg."""
    may_skip: bool
    other_curves: tuple[str, ...] = ()
    """The curves that m or n may follow, beyond the standard ones."""

    @property
    def zone_names(self) -> list[str]:
        """Return the names of the well's zones."""
        return [WHOLE_LOG] if self.tops is None else list(self.tops)

    @property
    def well(self) -> Well:
        """Return what the entry states about evaluating the logs."""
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
        """Read the well's logs, survey and facies as one table, through the cache."""
        stated = self.entry.model_dump(exclude={"zones", "swept"})
        key: list[object] = ["logs", stated, settings.units, list(type_numbers(settings))]
        return cached([key, self.other_curves, self.folder], lambda: self._read(settings))

    def _read(self, settings: Settings) -> pd.DataFrame:
        entry, length = self.entry, settings.unit.length
        try:
            datum = None if entry.datum is None else entry.datum * length.size
            options = entry.reading(self.folder) | {"other_curves": self.other_curves}
            log = read_well(**options, datum=datum, depth_unit=length.label)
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
        """Read the well's formation pressures, with its datum where the table has none."""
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
        """Read the well's table of core Sw, if it has one."""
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


METRES_IN = {units.length.label: units.length.size for units in UNITS.values()}


def typed_depth_size(
    log: pd.DataFrame, top: float, base: float, stated: str | None
) -> tuple[float, list[Notice]]:
    """Return the metres in one unit of `top` and `base`, and a warning if the unit is in doubt.

    It is the `stated` unit, or else the log's own. Releases up to 1.2 took metres on any log, so
    an interval that meets a log in feet only when it is in metres is still read so.
    """
    if stated or log.attrs["span"][0] != "ft":
        return METRES_IN[stated or "m"], []
    meets = {
        unit: log["depth"].between(*sorted([top * size, base * size])).any()
        for unit, size in METRES_IN.items()
    }
    if not meets["m"]:
        return METRES_IN["ft"], []
    unit, cause = (
        ("ft", "as the log is. In metres, which releases up to 1.2 took, they lie in it too")
        if meets["ft"]
        else ("m", "although the log is in feet, since in feet they lie outside it")
    )
    message = f"The depths {top:g} to {base:g} were taken in {unit}, {cause}. Give --depth-unit."
    return METRES_IN[unit], [Notice("depth_unit", message)]
